//! Says what an open type stands for.
//!
//! | What may look at it | The environment sends |
//! | --- | --- |
//! | a comparison, a pattern, a `never` item or a formula | every kind of value |
//! | only the other program, which fixes its type | what that expects |
//! | nothing | names, which stand for all values |
//!
//! Every kind is the names, the integers and each constructor, whose fields are open in turn. The
//! list ends because few fields are looked at. A kind that the value's class lacks does what a
//! fresh name does, so one value of it is enough, and nothing is lost if it has none.

use rustc_hash::{FxHashMap, FxHashSet};

use super::classes::{ClassSet, Look};
use super::uses::{TypedInput, Uses};
use super::{DomainId, Domains, Question, Reason, TupleId, ValueKind};
use crate::base::limits;
use crate::program::ConstructorId;

/// The sets of classes whose values may be listed. They could be exponentially many.
const LISTS: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Aliases {
    Followed,
    /// They have led back to where they started, which no types would let a value do.
    Ignored,
}

pub(super) struct Widener<'a> {
    pub(super) uses: Uses<'a>,
    domains: &'a mut Domains,
    /// Of all the parties, each with its number of fields.
    constructors: Vec<(ConstructorId, usize)>,
    /// The one whose input is being widened.
    party: usize,
    widened: FxHashMap<(usize, DomainId, ClassSet, Vec<DomainId>), DomainId>,
    listed: FxHashMap<(ClassSet, Aliases), DomainId>,
    /// Those whose lists are being made.
    unfinished: FxHashSet<(ClassSet, Aliases)>,
    pub(super) has_met_an_open_type: bool,
    /// Whether one has got values because the other program expects them.
    pub(super) has_borrowed: bool,
}

impl<'a> Widener<'a> {
    pub(super) fn new(
        question: &Question<'a>,
        inputs: &[TypedInput],
        domains: &'a mut Domains,
    ) -> Widener<'a> {
        let mut constructors = Vec::new();
        for party in &question.parties {
            let all = party.constructors.iter().zip(&party.program.constructors);
            constructors.extend(all.map(|(&shared, own)| (shared, own.fields.len())));
        }
        constructors.sort_unstable();
        constructors.dedup();
        Widener {
            uses: Uses::of(question, inputs, domains),
            party: 0,
            domains,
            constructors,
            widened: FxHashMap::default(),
            listed: FxHashMap::default(),
            unfinished: FxHashSet::default(),
            has_met_an_open_type: false,
            has_borrowed: false,
        }
    }

    /// The messages for an input of `party`, of the type `own` and on `channels`, for which the
    /// other program has inputs of the types `others`.
    pub(super) fn messages(
        &mut self,
        party: usize,
        own: TupleId,
        channels: &ClassSet,
        others: &[TupleId],
    ) -> Result<TupleId, Reason> {
        self.party = party;
        self.tuple(own, others, |uses, place| uses.values_at(channels, place))
    }

    fn tuple(
        &mut self,
        own: TupleId,
        others: &[TupleId],
        classes_at: impl Fn(&Uses<'_>, usize) -> ClassSet,
    ) -> Result<TupleId, Reason> {
        let mut places = self.domains.places(own).to_vec();
        for (place, domain) in places.iter_mut().enumerate() {
            let others = others.iter().map(|&it| self.domains.places(it)[place]);
            *domain = self.domain(*domain, classes_at(&self.uses, place), others.collect());
        }
        self.domains.tuple(places.into())
    }

    fn domain(&mut self, own: DomainId, classes: ClassSet, others: Vec<DomainId>) -> DomainId {
        let key = (self.party, own, self.uses.with_aliases(&classes), others);
        if let Some(&known) = self.widened.get(&key) {
            return known;
        }
        let (_, _, classes, others) = &key;
        let mut parts = Vec::new();
        for kind in self.domains.kinds(own).to_vec() {
            match kind {
                ValueKind::Open => parts.extend(self.open(classes, others)),
                ValueKind::Name | ValueKind::Int | ValueKind::Unlisted(_) => {
                    parts.push(self.domains.domain(&[kind]));
                }
                ValueKind::Term(constructor, fields) => {
                    let others = others.iter();
                    let others = others.flat_map(|&it| self.domains.fields(it, constructor));
                    let others: Vec<TupleId> = others.collect();
                    let fields = self.tuple(fields, &others, |uses, field| {
                        uses.values.of_field(classes, constructor, field)
                    });
                    parts.push(self.domains.domain(&[ValueKind::term(constructor, fields)]));
                }
            }
        }
        let widened = self.domains.union(&parts);
        self.widened.insert(key, widened);
        widened
    }

    /// The domains that together stand for an open type.
    fn open(&mut self, classes: &ClassSet, others: &[DomainId]) -> Vec<DomainId> {
        let is_looked_at = !self.uses.examined[self.party].is_disjoint(classes);
        self.has_met_an_open_type = true;
        let mut parts = Vec::new();
        if is_looked_at || others.is_empty() {
            parts.push(self.told_apart(classes, Aliases::Followed));
        }
        for &other in others {
            parts.push(self.domain(other, classes.clone(), Vec::new()));
            let is_value = |kind: &ValueKind| !matches!(kind, ValueKind::Open | ValueKind::Name);
            self.has_borrowed |= self.domains.kinds(other).iter().any(is_value);
        }
        parts
    }

    /// The values to try where `classes`, with their aliases, have all that can look at them.
    fn told_apart(&mut self, own: &ClassSet, aliases: Aliases) -> DomainId {
        let classes = match aliases {
            Aliases::Followed => self.uses.with_aliases(own),
            Aliases::Ignored => own.clone(),
        };
        let look = self.uses.values.closest_look(&classes);
        if look == Look::Never {
            return self.domains.domain(&[ValueKind::Name]);
        }
        let key = (classes, aliases);
        if let Some(&known) = self.listed.get(&key) {
            return known;
        }
        let mut cut = |reason| {
            self.domains
                .domain(&[ValueKind::Name, ValueKind::Unlisted(reason)])
        };
        if self.unfinished.len() == limits::MESSAGE || self.listed.len() >= LISTS {
            return cut(Reason::TooLarge);
        }
        if !self.unfinished.insert(key.clone()) {
            if aliases == Aliases::Ignored {
                return cut(Reason::OpenToAnyDepth);
            }
            return self.told_apart(own, Aliases::Ignored);
        }
        let kinds = self.kinds(&key.0, look, aliases);
        let domain = self.domains.domain(&kinds);
        self.unfinished.remove(&key);
        self.listed.insert(key, domain);
        domain
    }

    fn kinds(&mut self, classes: &ClassSet, look: Look, aliases: Aliases) -> Vec<ValueKind> {
        let members = || classes.iter().map(|&class| self.uses.values.get(class));
        let has_integers = members().any(|class| class.has_integers);
        let terms = members().flat_map(|class| class.terms.keys());
        let terms: FxHashSet<ConstructorId> = terms.copied().collect();

        let takes_every_kind = look > Look::AsOperand;
        let mut kinds = vec![ValueKind::Name];
        if self.domains.integers().is_none() {
            kinds.extend(has_integers.then_some(ValueKind::Unlisted(Reason::OpenToIntegers)));
        } else if has_integers || takes_every_kind {
            kinds.push(ValueKind::Int);
        }
        let nothing = self.domains.names(0);
        let filler = self
            .domains
            .domain(&[ValueKind::Term(ConstructorId::FALSE, nothing)]);
        for (constructor, length) in self.constructors.clone() {
            if terms.contains(&constructor) {
                let fields = (0..length).map(|field| {
                    self.told_apart(
                        &self.uses.values.of_field(classes, constructor, field),
                        aliases,
                    )
                });
                let fields = fields.collect();
                kinds.push(ValueKind::term(constructor, self.domains.tuple(fields)));
            } else if takes_every_kind
                && let Ok(fields) = self.domains.tuple(vec![filler; length].into())
            {
                kinds.push(ValueKind::Term(constructor, fields));
            }
        }
        kinds
    }
}
