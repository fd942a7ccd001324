//! Guesses which private name of one side plays the role of which of the other, so that a split can
//! take the two for one public name.
//!
//! Any one-to-one matching is sound: it is a choice of how to write `(new k)` around both sides.
//! Names are matched by the threads that hold them, and each match tells more of their neighbours.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::goal::Side;
use super::parts::Sides;
use crate::base::progress::Inconclusive;
use crate::behaviour::space::{Space, work};
use crate::terms::{Names, Thread};

/// In the names of a thread, these stand for the one that is described, and for any other that is
/// still private.
const ITSELF: u32 = u32::MAX;
const UNMATCHED: u32 = u32::MAX - 1;

/// The private names that a split makes public. Only those of an endless thread are worth it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Opening {
    Nothing,
    /// Those that are in the same place of the same thread on both sides.
    Shared,
    /// Also those that are only used in the same way.
    Alike,
}

/// Hashes of what the holders of a name are like. A collision only makes a guess worse.
#[derive(Default)]
struct Role {
    exact: FxHashSet<u64>,
    rough: FxHashSet<u64>,
    has_endless_holder: bool,
}

/// How well two names fit. The better is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    shared: usize,
    differing: std::cmp::Reverse<usize>,
}

struct Candidate {
    names: [u32; 2],
    fit: Fit,
}

impl Role {
    fn fit(&self, other: &Role, opening: Opening) -> Option<Fit> {
        let exact = self.exact.intersection(&other.exact).count();
        let shared = exact + self.rough.intersection(&other.rough).count();
        let is_enough = match opening {
            Opening::Nothing => false,
            Opening::Shared => exact > 0,
            Opening::Alike => shared > 0,
        };
        let all = self.exact.len() + self.rough.len() + other.exact.len() + other.rough.len();
        is_enough.then_some(Fit {
            shared,
            differing: std::cmp::Reverse(all - 2 * shared),
        })
    }

    fn add(&mut self, name: u32, holder: &Thread, sides: &Sides<'_>, space: &mut Space<'_>) {
        let pattern = holder.renamed(|other| match other {
            _ if other == name => ITSELF,
            _ if sides.is_public(other) => other,
            _ => UNMATCHED,
        });
        let mut public: Names = pattern.names.clone();
        public.retain(|other| *other < UNMATCHED);
        public.sort_unstable();
        public.dedup();
        let is_finite = sides.is_finite(holder, space);
        let manner = (space.uses(holder, name), is_finite);
        self.exact.insert(FxBuildHasher.hash_one(&pattern));
        self.rough.insert(FxBuildHasher.hash_one(manner));
        self.rough.insert(FxBuildHasher.hash_one((manner, public)));
        self.has_endless_holder |= !is_finite;
    }
}

fn roles(
    sides: &Sides<'_>,
    side: Side,
    space: &mut Space<'_>,
) -> Result<BTreeMap<u32, Role>, Inconclusive> {
    let mut roles: BTreeMap<u32, Role> = BTreeMap::new();
    for (thread, _) in &sides.threads[side] {
        for &name in thread.names.iter().filter(|&&name| !sides.is_public(name)) {
            space.spend(3 * work::renumbering(thread.names.len()))?;
            roles
                .entry(name)
                .or_default()
                .add(name, thread, sides, space);
        }
    }
    roles.retain(|_, role| role.has_endless_holder);
    Ok(roles)
}

/// Each pair that is better than all its rivals, or else one of the best. No name is in two.
fn best_pairs(mut candidates: Vec<Candidate>) -> Vec<[u32; 2]> {
    candidates.sort_by_key(|candidate| std::cmp::Reverse(candidate.fit));
    let mut pairs = Vec::new();
    let mut has_better = FxHashSet::default();
    for equals in candidates.chunk_by(|a, b| a.fit == b.fit) {
        let mut chances: BTreeMap<u32, usize> = BTreeMap::new();
        for &name in equals.iter().flat_map(|candidate| &candidate.names) {
            *chances.entry(name).or_default() += 1;
        }
        let is_sure = |name: &u32| chances[name] == 1 && !has_better.contains(name);
        let sure = equals.iter().filter(|it| it.names.iter().all(is_sure));
        pairs.extend(sure.map(|candidate| candidate.names));
        has_better.extend(chances.into_keys());
    }
    if pairs.is_empty() {
        pairs.extend(candidates.first().map(|candidate| candidate.names));
    }
    pairs
}

/// Gives each matched name of the right side the left side's number, and makes it public. Gives those
/// numbers.
pub(super) fn open(
    sides: &mut Sides<'_>,
    opening: Opening,
    space: &mut Space<'_>,
) -> Result<Vec<u32>, Inconclusive> {
    let mut opened = Vec::new();
    if opening == Opening::Nothing {
        return Ok(opened);
    }
    loop {
        let lefts = roles(sides, Side::Left, space)?;
        let rights = roles(sides, Side::Right, space)?;
        let mut candidates = Vec::new();
        for (&left, own) in &lefts {
            space.spend(rights.len() * (10 + own.exact.len() + own.rough.len()))?;
            for (&right, other) in &rights {
                let names = [left, right];
                candidates.extend(own.fit(other, opening).map(|fit| Candidate { names, fit }));
            }
        }
        if candidates.is_empty() {
            return Ok(opened);
        }
        for [left, right] in best_pairs(candidates) {
            for (thread, _) in &mut sides.threads[Side::Right] {
                *thread = thread.renamed(|name| if name == right { left } else { name });
            }
            sides.is_public[left as usize] = true;
            opened.push(left);
        }
    }
}
