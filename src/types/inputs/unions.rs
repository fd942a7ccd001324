//! Unions and differences of domains, so that no message is offered twice.

use super::{DomainId, Domains, TupleId, ValueKind};
use crate::base::limits;

impl Domains {
    /// The values of the first of `parts` come first.
    pub(super) fn union(&mut self, parts: &[DomainId]) -> DomainId {
        let mut union = self.domain(&[]);
        for &part in parts {
            let added = self.without(part, union);
            union = self.domain(&[self.kinds(union), self.kinds(added)].concat());
        }
        union
    }

    fn without(&mut self, domain: DomainId, other: DomainId) -> DomainId {
        if domain == other {
            return self.domain(&[]);
        }
        if let Some(&known) = self.differences.get(&[domain, other]) {
            return known;
        }
        let others = self.kinds(other).to_vec();
        let mut left = Vec::new();
        for kind in self.kinds(domain).to_vec() {
            match kind {
                ValueKind::Name if others.contains(&ValueKind::Open) => {}
                ValueKind::Open | ValueKind::Name | ValueKind::Int | ValueKind::Unlisted(_) => {
                    left.extend((!others.contains(&kind)).then_some(kind));
                }
                ValueKind::Term(constructor, fields) => {
                    let mut rest = vec![fields];
                    for taken in Vec::from_iter(self.fields(other, constructor)) {
                        let pieces = rest.into_iter().map(|it| self.tuple_without(it, taken));
                        rest = pieces.flatten().collect();
                    }
                    left.extend(rest.into_iter().map(|it| ValueKind::Term(constructor, it)));
                }
            }
        }
        let difference = self.domain(&left);
        self.differences.insert([domain, other], difference);
        difference
    }

    /// The messages of `tuple` that `other` lacks, by the first place in which they are new. Of one
    /// that nothing could go through, it gives all.
    pub(super) fn tuple_without(&mut self, tuple: TupleId, other: TupleId) -> Vec<TupleId> {
        let mut places = self.places(tuple).to_vec();
        let others = self.places(other).to_vec();
        let differences = places.iter().zip(others);
        let differences: Vec<DomainId> = differences
            .map(|(&own, it)| self.without(own, it))
            .collect();
        let mut pieces = Vec::new();
        for (place, new) in differences.into_iter().enumerate() {
            if self.kinds(new).is_empty() {
                continue;
            }
            if self.forms(tuple) > limits::NUMBERED_MESSAGES {
                return vec![tuple];
            }
            let whole = std::mem::replace(&mut places[place], new);
            pieces.push(self.intern(places.clone().into()));
            places[place] = self.without(whole, new);
            if self.kinds(places[place]).is_empty() {
                break;
            }
        }
        pieces
    }
}
