//! Splits a goal into goals about its parts: bisimulation up to contexts with several holes, from
//! Sangiorgi's "On the bisimulation proof method".
//!
//! `(new k)(P1 | P2)` is equivalent to `(new k)(Q1 | Q2)` if each `Pi` is to `Qi`, with `k` public.
//! That holds of early, late and open bisimilarity, strong and weak, since each is preserved by
//! parallel and restriction. A goal that is still being proved may serve as one of the parts,
//! because a split is only ever made after a move, or at the start.
//!
//! So after an input on `a`, the pair `!a().b().tau.c<>` and `!a().b().c<>` splits into itself and the
//! finite pair `b().tau.c<>` and `b().c<>`.
//!
//! With data, the environment sends only some values, and one part may send another any. So there a
//! goal is lost if it has an input that an output of its own program may meet.
//!
//! Any way to pair the parts is sound. All below is guesswork at a pairing that will do, and a wrong
//! guess only loses the split.

use std::collections::BTreeMap;

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;

use super::goal::{Goal, Side};
use super::private_names::{self, Opening};
use super::resources::Resources;
use crate::base::progress::Inconclusive;
use crate::behaviour::space::{Space, work};
use crate::state::multiset;
use crate::terms::{Kind, Names, Port, TermId, Thread, Threads};

/// One way to split a goal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Split {
    opening: Opening,
    grain: Grain,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Grain {
    /// Parts are paired by the names that they hold, and by what they offer.
    Fine,
    /// There is one part for each lifetime.
    Coarse,
}

/// The threads of both sides of a goal, in one numbering.
pub(super) struct Sides<'a> {
    pub(super) threads: [Threads; 2],
    /// For each name, whether the parts take it to be public. No private one is on both sides.
    pub(super) is_public: Vec<bool>,
    is_finite: &'a IndexVec<TermId, bool>,
}

/// Copies of one thread, or threads that private names tie together.
struct Part {
    threads: Threads,
    copies: u64,
    look: Look,
}

/// What a part has in common with most that are equivalent to it.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Look {
    lifetime: Lifetime,
    names: Names,
    offers: Vec<(Port, Kind)>,
}

/// Of a part, it is the longest that one of its threads has.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Lifetime {
    #[default]
    Finite,
    Endless,
    /// It is there again after each of its moves.
    Server,
}

impl Split {
    /// In the order of trial.
    pub(super) const ALL: [Split; 6] = [
        Split::new(Opening::Shared, Grain::Fine),
        Split::new(Opening::Shared, Grain::Coarse),
        Split::new(Opening::Alike, Grain::Fine),
        Split::new(Opening::Alike, Grain::Coarse),
        Split::new(Opening::Nothing, Grain::Fine),
        Split::new(Opening::Nothing, Grain::Coarse),
    ];

    pub(super) const CLOSED: [Split; 2] = [Split::ALL[4], Split::ALL[5]];

    const fn new(opening: Opening, grain: Grain) -> Split {
        Split { opening, grain }
    }

    /// Its position among all.
    pub(super) fn number(self) -> u32 {
        let position = Split::ALL.iter().position(|&other| other == self);
        position.expect("every split is listed") as u32
    }

    /// Goals that together imply `goal`.
    pub(super) fn parts(
        self,
        goal: &Goal,
        is_finite: &IndexVec<TermId, bool>,
        space: &mut Space<'_>,
    ) -> Result<Vec<Goal>, Inconclusive> {
        let mut sides = Sides::of(goal, is_finite, space)?;
        sides.remove_supplies(space)?;
        let opened = private_names::open(&mut sides, self.opening, space)?;
        let mut whole = goal.clone();
        if space.identifies_names() {
            // A name that was private differs from all that are known by now.
            let mut known = goal.known();
            for new in opened {
                whole.distinct.extend(known.iter().map(|&old| [old, new]));
                known.push(new);
            }
        }
        sides.remove_common_threads();
        let resources = [
            Resources::take(&mut sides, Side::Left, space)?,
            Resources::take(&mut sides, Side::Right, space)?,
        ];
        let parts = [
            sides.parts(Side::Left, &resources[Side::Left], space)?,
            sides.parts(Side::Right, &resources[Side::Right], space)?,
        ];
        let end = sides.is_public.len() as u32;
        let public_name = |name: u32| sides.is_public(name).then_some(name);
        let mut goals = Vec::new();
        for [mut left, mut right] in pair(parts, self.grain) {
            resources[Side::Left].add_to(&mut left);
            resources[Side::Right].add_to(&mut right);
            let left = space.normalise(left, end, &public_name)?;
            let right = space.normalise(right, end, &public_name)?;
            space.spend(whole.cost())?;
            goals.push(whole.next(Side::Left, left, right));
        }
        Ok(goals)
    }
}

impl<'a> Sides<'a> {
    fn of(
        goal: &Goal,
        is_finite: &'a IndexVec<TermId, bool>,
        space: &mut Space<'_>,
    ) -> Result<Sides<'a>, Inconclusive> {
        let mut is_public = vec![true; goal.fresh(0) as usize];
        let threads = goal.sides.each_ref().map(|side| {
            let (mut threads, scope) = space.threads(side.state);
            let first_restricted = is_public.len();
            for (thread, _) in &mut threads {
                *thread = thread.renamed(|name| side.outer(name, first_restricted as u32));
            }
            let restricted = (scope.end - scope.public) as usize;
            is_public.resize(first_restricted + restricted, false);
            threads
        });
        space.spend(threads.iter().map(|it| work::tidying(it.len())).sum())?;
        Ok(Sides {
            threads,
            is_public,
            is_finite,
        })
    }

    /// A supply belongs to the part that makes it, whose state gets it back.
    fn remove_supplies(&mut self, space: &mut Space<'_>) -> Result<(), Inconclusive> {
        let unused = self.is_public.len() as u32;
        for side in Side::BOTH {
            let is_public = |name: u32| self.is_public(name);
            for supply in space.supplies(&self.threads[side], unused, &is_public)? {
                if !space.persists(&supply)? {
                    self.threads[side].retain(|(thread, _)| *thread != supply);
                }
            }
        }
        Ok(())
    }

    pub(super) fn is_public(&self, name: u32) -> bool {
        self.is_public.get(name as usize) == Some(&true)
    }

    pub(super) fn is_finite(&self, thread: &Thread, space: &Space<'_>) -> bool {
        let (term, _) = space.terms.origin_of(thread.term);
        self.is_finite[term]
    }

    /// A thread that both sides have holds no private name.
    fn remove_common_threads(&mut self) {
        let [left, right] = &mut self.threads;
        multiset::normalise(right);
        for (thread, count) in left.iter_mut() {
            if let Ok(at) = right.binary_search_by(|(other, _)| other.cmp(thread)) {
                let (_, other_count) = &mut right[at];
                let common = (*count).min(*other_count);
                *count -= common;
                *other_count -= common;
            }
        }
        for threads in [left, right] {
            threads.retain(|&(_, count)| count > 0);
        }
    }

    fn parts(
        &self,
        side: Side,
        resources: &Resources,
        space: &mut Space<'_>,
    ) -> Result<Vec<Part>, Inconclusive> {
        let threads = &self.threads[side];
        let ties_threads = |name: u32| !self.is_public(name) && !resources.has_channel(name);
        let mut ties = UnionFind::<usize>::new(threads.len());
        let mut first_holders: Vec<Option<usize>> = vec![None; self.is_public.len()];
        for (at, (thread, _)) in threads.iter().enumerate() {
            for &name in thread.names.iter().filter(|&&name| ties_threads(name)) {
                ties.union(*first_holders[name as usize].get_or_insert(at), at);
            }
        }
        let mut tied: BTreeMap<usize, Threads> = BTreeMap::new();
        for (counted, root) in threads.iter().zip(ties.into_labeling()) {
            tied.entry(root).or_default().push(counted.clone());
        }
        let mut parts = Vec::with_capacity(tied.len());
        for mut threads in tied.into_values() {
            let mut copies = 1;
            if let [(thread, count)] = &mut threads[..]
                && !thread.names.iter().copied().any(ties_threads)
            {
                copies = std::mem::replace(count, 1);
            }
            let mut look = self.look(&threads, space)?;
            let mut with_resources = threads.clone();
            resources.add_to(&mut with_resources);
            look.names = self.look(&with_resources, space)?.names;
            parts.push(Part {
                look,
                threads,
                copies,
            });
        }
        Ok(parts)
    }

    fn look(&self, threads: &Threads, space: &mut Space<'_>) -> Result<Look, Inconclusive> {
        let mut look = Look::default();
        for (thread, _) in threads {
            let lifetime = if self.is_finite(thread, space) {
                Lifetime::Finite
            } else if space.persists(thread)? {
                Lifetime::Server
            } else {
                Lifetime::Endless
            };
            look.lifetime = look.lifetime.max(lifetime);
            look.names.extend_from_slice(&thread.names);
            look.offers.extend(space.offers(thread)?);
        }
        look.names.retain(|name| self.is_public(*name));
        look.names.sort_unstable();
        look.names.dedup();
        look.offers.retain(|(port, _)| self.is_public(port.channel));
        look.offers.sort_unstable();
        look.offers.dedup();
        Ok(look)
    }
}

/// The parts of both sides, in groups that have the same `key`.
fn grouped<K: Ord>(parts: [Vec<Part>; 2], key: impl Fn(&Look) -> K) -> Vec<[Vec<Part>; 2]> {
    let mut groups: BTreeMap<K, [Vec<Part>; 2]> = BTreeMap::new();
    for (side, parts) in Side::BOTH.into_iter().zip(parts) {
        for part in parts {
            groups.entry(key(&part.look)).or_default()[side].push(part);
        }
    }
    groups.into_values().collect()
}

fn joined(parts: Vec<Part>) -> Threads {
    let mut all = Threads::new();
    for Part {
        threads, copies, ..
    } in parts
    {
        all.extend(threads.into_iter().map(|(it, count)| (it, count * copies)));
    }
    all
}

/// Pairs one part with another that looks the same, as often as there are copies of both. Gives the
/// parts that are left.
fn pair_singly(parts: [Vec<Part>; 2], pairs: &mut Vec<[Threads; 2]>) -> [Vec<Part>; 2] {
    let mut rest: [Vec<Part>; 2] = Default::default();
    for [mut lefts, mut rights] in grouped(parts, Look::clone) {
        while let (Some(left), Some(right)) = (lefts.last_mut(), rights.last_mut()) {
            pairs.push([left.threads.clone(), right.threads.clone()]);
            let common = left.copies.min(right.copies);
            left.copies -= common;
            right.copies -= common;
            lefts.pop_if(|part| part.copies == 0);
            rights.pop_if(|part| part.copies == 0);
        }
        rest[Side::Left].extend(lefts);
        rest[Side::Right].extend(rights);
    }
    rest
}

/// Makes a pair of each group that has parts of both sides. Gives the parts that are left.
fn pair_groups(groups: Vec<[Vec<Part>; 2]>, pairs: &mut Vec<[Threads; 2]>) -> [Vec<Part>; 2] {
    let mut rest: [Vec<Part>; 2] = Default::default();
    for [lefts, rights] in groups {
        if lefts.is_empty() || rights.is_empty() {
            rest[Side::Left].extend(lefts);
            rest[Side::Right].extend(rights);
        } else {
            pairs.push([lefts, rights].map(joined));
        }
    }
    rest
}

/// Each copy of each part is in one of the pairs, or is paired just as another copy is.
fn pair(mut parts: [Vec<Part>; 2], grain: Grain) -> Vec<[Threads; 2]> {
    let mut pairs = Vec::new();
    if grain == Grain::Fine {
        parts = pair_singly(parts, &mut pairs);
        let by_names = grouped(parts, |look| (look.lifetime, look.names.clone()));
        parts = pair_groups(by_names, &mut pairs);
    }
    let rest = pair_groups(grouped(parts, |look| look.lifetime), &mut pairs);
    pairs.push(rest.map(joined));
    pairs
}
