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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Domain {
    /// The program only passes it on or compares it, so names stand for all values.
    Any,
    Name,
    /// Those of `--ints`.
    Int,
    /// All the constructors of one `data` item, each with its fields.
    Terms(Box<[(ConstructorId, TupleId)]>),
}

/// How many forms there are with each number of holes. The counts saturate.
type Counts = BTreeMap<usize, u64>;

/// What is known of the values of a domain or a tuple without listing them.
#[derive(Clone, Copy, Default)]
struct Extent {
    /// The parts of the largest.
    parts: usize,
    has_integers: bool,
}

struct DomainInfo {
    domain: Domain,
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
    domain_ids: FxHashMap<Domain, DomainId>,
    tuple_ids: FxHashMap<Box<[DomainId]>, TupleId>,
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

    pub(crate) fn get(&self, id: DomainId) -> &Domain {
        &self.domains[id].domain
    }

    pub(crate) fn places(&self, tuple: TupleId) -> &[DomainId] {
        &self.tuples[tuple].places
    }

    pub(crate) fn has_integers(&self, tuple: TupleId) -> bool {
        self.tuples[tuple].extent.has_integers
    }

    pub(super) fn lacks_integers(&self, tuple: TupleId) -> bool {
        self.has_integers(tuple) && self.integers.is_none()
    }

    pub(super) fn domain(&mut self, domain: Domain) -> DomainId {
        if let Some(&id) = self.domain_ids.get(&domain) {
            return id;
        }
        let mut extent = Extent {
            parts: 1,
            has_integers: domain == Domain::Int,
        };
        let mut counts = Counts::new();
        match &domain {
            Domain::Any | Domain::Name => add(&mut counts, 1, 1),
            Domain::Int => add(&mut counts, 0, self.integers.map_or(0, IntRange::len)),
            Domain::Terms(constructors) => {
                for &(_, fields) in constructors {
                    let fields = &self.tuples[fields];
                    extent.parts = extent.parts.max(1 + fields.extent.parts);
                    extent.has_integers |= fields.extent.has_integers;
                    for (&holes, &count) in &fields.counts[0] {
                        add(&mut counts, holes, count);
                    }
                }
            }
        }
        let id = self.domains.next_idx();
        self.domain_ids.insert(domain.clone(), id);
        self.domains.push(DomainInfo {
            domain,
            extent,
            counts,
        })
    }

    pub(super) fn names(&mut self, length: usize) -> TupleId {
        let name = self.domain(Domain::Name);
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
        }
        extent
    }

    fn intern(&mut self, places: Box<[DomainId]>) -> TupleId {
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
        let constructors = match self.get(domain) {
            Domain::Any | Domain::Name => return out.push(Piece::Hole),
            Domain::Int => {
                let range = self
                    .integers
                    .expect("without a range there is no such form");
                return out.push(Piece::Int(range.first.wrapping_add_unsigned(rank)));
            }
            Domain::Terms(constructors) => constructors,
        };
        for &(constructor, fields) in constructors {
            let count = self.tuples[fields].counts[0].get(&holes).copied();
            if let Some(beyond) = rank.checked_sub(count.unwrap_or(0)) {
                rank = beyond;
                continue;
            }
            out.push(Piece::Constructor(constructor, self.places(fields).len()));
            return self.write_tuple(fields, holes, rank, out);
        }
        unreachable!("the rank is below the count")
    }
}
