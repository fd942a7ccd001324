//! Finite sets of values, up to the names in them.
//!
//! A message is a *form*, which has a hole for each name, and the names that fill it. The ways to
//! fill a form depend only on how many holes it has, so forms are counted by that number. Any one
//! of them is found from its rank, as digits are from a number, without making the others.

use std::collections::BTreeMap;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::Reason;
use crate::base::limits;
use crate::program::{ConstructorId, Value, Values};
use crate::syntax::IntRange;

crate::base::ids! { DomainId; TupleId; }

/// Some of the values of a domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ValueKind {
    /// Nothing fixes its type. It counts as the names, until it is widened.
    Open,
    Name,
    /// Those of `--ints`.
    Int,
    Term(ConstructorId, TupleId),
    /// Values that belong here, and cannot be listed.
    Unlisted(Reason),
}

impl ValueKind {
    pub(super) fn term(constructor: ConstructorId, fields: Result<TupleId, Reason>) -> ValueKind {
        fields.map_or_else(ValueKind::Unlisted, |fields| {
            ValueKind::Term(constructor, fields)
        })
    }
}

/// How many forms there are with each number of holes. The counts saturate.
type Counts = BTreeMap<usize, u64>;

/// What is known of the values of a domain or a tuple without listing them.
#[derive(Clone, Copy, Default)]
struct Extent {
    /// The parts of the largest.
    parts: usize,
    has_integers: bool,
    has_open_types: bool,
    /// Why some are not listed.
    gap: Option<Reason>,
}

struct DomainInfo {
    kinds: Box<[ValueKind]>,
    extent: Extent,
    counts: Counts,
}

struct TupleInfo {
    places: Box<[DomainId]>,
    extent: Extent,
    /// For the places from each one on, and last for none.
    counts: Vec<Counts>,
}

/// Equal domains have one id, and so do equal tuples.
#[derive(Default)]
pub(crate) struct Domains {
    integers: Option<IntRange>,
    domains: IndexVec<DomainId, DomainInfo>,
    tuples: IndexVec<TupleId, TupleInfo>,
    domain_ids: FxHashMap<Box<[ValueKind]>, DomainId>,
    tuple_ids: FxHashMap<Box<[DomainId]>, TupleId>,
    pub(super) differences: FxHashMap<[DomainId; 2], DomainId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    Hole,
    Int(i64),
    /// So many fields follow.
    Constructor(ConstructorId, usize),
}

/// The values of a message, as they would be written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Form {
    pub(crate) pieces: Vec<Piece>,
}

impl Form {
    pub(crate) fn holes(&self) -> usize {
        self.pieces.iter().filter(|&&it| it == Piece::Hole).count()
    }

    /// Makes the values, with `names` in the holes from the left.
    pub(crate) fn fill(&self, names: &[Value], values: &mut Values) -> Vec<Value> {
        let mut names = names.iter().rev();
        // From the right, so that a constructor finds its fields on top, the first one last.
        let mut made: Vec<Value> = Vec::new();
        for &piece in self.pieces.iter().rev() {
            let value = match piece {
                Piece::Hole => *names.next().expect("there is a name for each hole"),
                Piece::Int(number) => values.int(number),
                Piece::Constructor(constructor, count) => {
                    let fields: Vec<Value> = made.drain(made.len() - count..).rev().collect();
                    let term = values.term(constructor, &fields);
                    term.expect("the limit of a message is below that of a term")
                }
            };
            made.push(value);
        }
        made.reverse();
        made
    }
}

fn add(counts: &mut Counts, holes: usize, count: u64) {
    let total = counts.entry(holes).or_default();
    *total = total.saturating_add(count);
}

impl Domains {
    pub(super) fn new(integers: Option<IntRange>) -> Domains {
        Domains {
            integers,
            ..Domains::default()
        }
    }

    pub(crate) fn integers(&self) -> Option<IntRange> {
        self.integers
    }

    pub(crate) fn kinds(&self, id: DomainId) -> &[ValueKind] {
        &self.domains[id].kinds
    }

    /// What the terms of `domain` with this constructor have for fields.
    pub(crate) fn fields(
        &self,
        domain: DomainId,
        constructor: ConstructorId,
    ) -> impl Iterator<Item = TupleId> {
        self.kinds(domain)
            .iter()
            .filter_map(move |&kind| match kind {
                ValueKind::Term(own, fields) => (own == constructor).then_some(fields),
                ValueKind::Open | ValueKind::Name | ValueKind::Int | ValueKind::Unlisted(_) => None,
            })
    }

    pub(crate) fn places(&self, tuple: TupleId) -> &[DomainId] {
        &self.tuples[tuple].places
    }

    pub(super) fn listable(&self, tuple: TupleId) -> Result<TupleId, Reason> {
        if self.tuples[tuple].extent.has_integers && self.integers.is_none() {
            return Err(Reason::NoIntegers);
        }
        Ok(tuple)
    }

    pub(super) fn has_open_types(&self, tuple: TupleId) -> bool {
        self.tuples[tuple].extent.has_open_types
    }

    /// Why some of the messages of `tuple` are not listed.
    pub(super) fn gap(&self, tuple: TupleId) -> Option<Reason> {
        self.tuples[tuple].extent.gap
    }

    pub(super) fn domain(&mut self, kinds: &[ValueKind]) -> DomainId {
        if let Some(&id) = self.domain_ids.get(kinds) {
            return id;
        }
        let mut extent = Extent {
            parts: 1,
            ..Extent::default()
        };
        let mut counts = Counts::new();
        for &kind in kinds {
            for (holes, count) in self.counts_of(kind) {
                add(&mut counts, holes, count);
            }
            match kind {
                ValueKind::Name => {}
                ValueKind::Open => extent.has_open_types = true,
                ValueKind::Int => extent.has_integers = true,
                ValueKind::Term(_, fields) => {
                    let fields = self.tuples[fields].extent;
                    extent.parts = extent.parts.max(1 + fields.parts);
                    extent.has_integers |= fields.has_integers;
                    extent.has_open_types |= fields.has_open_types;
                    extent.gap = extent.gap.or(fields.gap);
                }
                ValueKind::Unlisted(reason) => extent.gap = extent.gap.or(Some(reason)),
            }
        }
        let id = self.domains.next_idx();
        self.domain_ids.insert(kinds.into(), id);
        self.domains.push(DomainInfo {
            kinds: kinds.into(),
            extent,
            counts,
        })
    }

    fn counts_of(&self, kind: ValueKind) -> impl Iterator<Item = (usize, u64)> {
        let (own, fields) = match kind {
            ValueKind::Open | ValueKind::Name => (Some((1, 1)), None),
            ValueKind::Int => (self.integers.map(|range| (0, range.len())), None),
            ValueKind::Term(_, fields) => (None, Some(self.counts(fields))),
            ValueKind::Unlisted(_) => (None, None),
        };
        own.into_iter().chain(fields.into_iter().flatten())
    }

    pub(super) fn names(&mut self, length: usize) -> TupleId {
        let name = self.domain(&[ValueKind::Name]);
        self.intern(vec![name; length].into())
    }

    pub(super) fn tuple(&mut self, places: Box<[DomainId]>) -> Result<TupleId, Reason> {
        if self.extent(&places).parts > limits::MESSAGE {
            return Err(Reason::TooLarge);
        }
        Ok(self.intern(places))
    }

    fn extent(&self, places: &[DomainId]) -> Extent {
        let mut extent = Extent::default();
        for &place in places {
            extent.parts += self.domains[place].extent.parts;
            extent.has_integers |= self.domains[place].extent.has_integers;
            extent.has_open_types |= self.domains[place].extent.has_open_types;
            extent.gap = extent.gap.or(self.domains[place].extent.gap);
        }
        extent
    }

    pub(super) fn intern(&mut self, places: Box<[DomainId]>) -> TupleId {
        if let Some(&id) = self.tuple_ids.get(&places) {
            return id;
        }
        let mut counts = vec![Counts::from([(0, 1)])];
        for (done, &place) in places.iter().rev().enumerate() {
            let mut longer = Counts::new();
            for (&holes, &count) in &self.domains[place].counts {
                for (&later_holes, &later) in &counts[done] {
                    add(
                        &mut longer,
                        holes + later_holes,
                        count.saturating_mul(later),
                    );
                }
            }
            counts.push(longer);
        }
        counts.reverse();
        let id = self.tuples.next_idx();
        self.tuple_ids.insert(places.clone(), id);
        self.tuples.push(TupleInfo {
            extent: self.extent(&places),
            places,
            counts,
        })
    }

    /// Each number of holes, from the least, with how many forms have it. The counts saturate.
    pub(crate) fn counts(&self, tuple: TupleId) -> impl Iterator<Item = (usize, u64)> {
        let counts = self.tuples[tuple].counts[0].iter();
        counts.map(|(&holes, &count)| (holes, count))
    }

    /// How many values it has, up to the names in them. It saturates.
    pub(crate) fn size(&self, domain: DomainId) -> u64 {
        let counts = self.domains[domain].counts.values().copied();
        counts.fold(0, u64::saturating_add)
    }

    /// How many forms there are in all. It saturates.
    pub(crate) fn forms(&self, tuple: TupleId) -> u64 {
        let counts = self.counts(tuple).map(|(_, count)| count);
        counts.fold(0, u64::saturating_add)
    }

    /// One of the forms with so many holes. `rank` is below their count.
    pub(crate) fn form(&self, tuple: TupleId, holes: usize, rank: u64) -> Form {
        let mut form = Form::default();
        self.write_tuple(tuple, holes, rank, &mut form.pieces);
        form
    }

    fn write_tuple(&self, tuple: TupleId, mut holes: usize, mut rank: u64, out: &mut Vec<Piece>) {
        let tuple = &self.tuples[tuple];
        for (&place, later) in tuple.places.iter().zip(&tuple.counts[1..]) {
            for (&own_holes, &own) in self.domains[place].counts.range(..=holes) {
                let rest = later.get(&(holes - own_holes)).copied().unwrap_or(0);
                if let Some(beyond) = rank.checked_sub(own.saturating_mul(rest)) {
                    rank = beyond;
                    continue;
                }
                self.write_value(place, own_holes, rank / rest, out);
                holes -= own_holes;
                rank %= rest;
                break;
            }
        }
        debug_assert_eq!((holes, rank), (0, 0));
    }

    fn write_value(&self, domain: DomainId, holes: usize, mut rank: u64, out: &mut Vec<Piece>) {
        for &kind in self.kinds(domain) {
            let count = self.counts_of(kind).find(|&(own, _)| own == holes);
            if let Some(beyond) = rank.checked_sub(count.map_or(0, |(_, count)| count)) {
                rank = beyond;
                continue;
            }
            out.push(self.piece(kind, rank));
            if let ValueKind::Term(_, fields) = kind {
                self.write_tuple(fields, holes, rank, out);
            }
            return;
        }
        unreachable!("the rank is below the count")
    }

    /// How the value of `kind` with this rank starts.
    fn piece(&self, kind: ValueKind, rank: u64) -> Piece {
        match (kind, self.integers) {
            (ValueKind::Open | ValueKind::Name, _) => Piece::Hole,
            (ValueKind::Int, Some(range)) => Piece::Int(range.first.wrapping_add_unsigned(rank)),
            (ValueKind::Term(constructor, fields), _) => {
                Piece::Constructor(constructor, self.places(fields).len())
            }
            (ValueKind::Int, None) | (ValueKind::Unlisted(_), _) => unreachable!("it has no value"),
        }
    }

    /// A form whose parts are chosen one by one, so that there may be more than could be numbered.
    /// `below` chooses a number under the one that it is given.
    pub(crate) fn drawn_form(&self, tuple: TupleId, below: &mut impl FnMut(u64) -> u64) -> Form {
        let mut form = Form::default();
        let mut unwritten = Vec::from_iter(self.places(tuple).iter().rev().copied());
        while let Some(domain) = unwritten.pop() {
            let mut kinds = self.kinds(domain).to_vec();
            kinds.retain(|&kind| self.counts_of(kind).next().is_some());
            let kind = kinds[below(kinds.len() as u64) as usize];
            let rank = below(self.integers.map_or(1, IntRange::len));
            form.pieces.push(self.piece(kind, rank));
            if let ValueKind::Term(_, fields) = kind {
                unwritten.extend(self.places(fields).iter().rev());
            }
        }
        form
    }
}
