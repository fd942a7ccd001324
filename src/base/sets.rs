//! Immutable sets of numbers that share their parts.
//!
//! Each is a big-endian Patricia tree, as in Okasaki and Gill's "Fast Mergeable Integer Maps".
//! Equal trees are stored once (hash consing), so a set is a `u32`, equal sets have equal ids,
//! and a union costs in proportion to what is new in it, not to its size.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Set(u32);

impl Set {
    pub(crate) const EMPTY: Set = Set(u32::MAX);
}

/// The members agree with `prefix` above `bit`. A leaf has no bit, and `prefix` is its member.
///
/// The members of the first half have `bit` clear, and those of the second have it set. Neither
/// half is empty.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Tree {
    prefix: u32,
    bit: u32,
    halves: [Set; 2],
}

impl Tree {
    fn spans(self, member: u32) -> bool {
        above(member, self.bit) == self.prefix
    }

    fn side(self, member: u32) -> usize {
        usize::from(member & self.bit != 0)
    }
}

/// The bits of `member` that are higher than `bit`.
fn above(member: u32, bit: u32) -> u32 {
    if bit == 0 {
        member
    } else {
        member & !(bit | (bit - 1))
    }
}

#[derive(Default)]
pub(crate) struct Sets {
    trees: IndexSet<Tree, FxBuildHasher>,
    unions: FxHashMap<(Set, Set), Set>,
}

impl Sets {
    fn tree(&self, set: Set) -> Option<Tree> {
        self.trees.get_index(set.0 as usize).copied()
    }

    fn store(&mut self, tree: Tree) -> Set {
        match tree.halves {
            [Set::EMPTY, only] | [only, Set::EMPTY] if tree.bit != 0 => only,
            _ => Set(self.trees.insert_full(tree).0 as u32),
        }
    }

    pub(crate) fn contains(&self, mut set: Set, member: u32) -> bool {
        while let Some(tree) = self.tree(set).filter(|tree| tree.spans(member)) {
            if tree.bit == 0 {
                return true;
            }
            set = tree.halves[tree.side(member)];
        }
        false
    }

    pub(crate) fn insert(&mut self, set: Set, member: u32) -> Set {
        let leaf = self.store(Tree {
            prefix: member,
            bit: 0,
            halves: [Set::EMPTY; 2],
        });
        self.union(set, leaf)
    }

    pub(crate) fn remove(&mut self, set: Set, member: u32) -> Set {
        match self.tree(set).filter(|tree| tree.spans(member)) {
            None => set,
            Some(Tree { bit: 0, .. }) => Set::EMPTY,
            Some(mut tree) => {
                let side = tree.side(member);
                tree.halves[side] = self.remove(tree.halves[side], member);
                self.store(tree)
            }
        }
    }

    pub(crate) fn union(&mut self, a: Set, b: Set) -> Set {
        let Some(mut wide) = self.tree(a) else {
            return b;
        };
        let Some(narrow) = self.tree(b) else {
            return a;
        };
        if a == b {
            return a;
        }
        if wide.bit < narrow.bit {
            return self.union(b, a);
        }
        if !wide.spans(narrow.prefix) {
            // The two are disjoint, and become the halves at the highest bit in which they differ.
            let bit = 1 << (wide.prefix ^ narrow.prefix).ilog2();
            let halves = if wide.prefix & bit == 0 {
                [a, b]
            } else {
                [b, a]
            };
            return self.store(Tree {
                prefix: above(wide.prefix, bit),
                bit,
                halves,
            });
        }
        if wide.bit > narrow.bit {
            let side = wide.side(narrow.prefix);
            wide.halves[side] = self.union(wide.halves[side], b);
            return self.store(wide);
        }
        if let Some(&known) = self.unions.get(&(a, b)) {
            return known;
        }
        wide.halves = [0, 1].map(|side| self.union(wide.halves[side], narrow.halves[side]));
        let union = self.store(wide);
        self.unions.insert((a, b), union);
        union
    }

    /// The members, in rising order.
    pub(crate) fn members(&self, set: Set) -> impl Iterator<Item = u32> + '_ {
        let mut stack: smallvec::SmallVec<[Set; 16]> = smallvec::smallvec![set];
        std::iter::from_fn(move || {
            loop {
                let tree = self.tree(stack.pop()?)?;
                if tree.bit == 0 {
                    return Some(tree.prefix);
                }
                stack.extend([tree.halves[1], tree.halves[0]]);
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn sets_agree_with_the_standard_ones() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut sets = Sets::default();
        let mut made = vec![(Set::EMPTY, BTreeSet::new())];
        for _ in 0..5000 {
            let mut any = || made[random.next_u32() as usize % made.len()].clone();
            let ((a, mut model), (b, other)) = (any(), any());
            let member = (random.next_u32() % 20) << (random.next_u32() % 2 * 27);
            let set = match random.next_u32() % 3 {
                0 => (sets.insert(a, member), model.insert(member)).0,
                1 => (sets.remove(a, member), model.remove(&member)).0,
                _ => (sets.union(a, b), model.extend(other)).0,
            };
            assert!(sets.members(set).eq(model.iter().copied()));
            assert_eq!(sets.contains(set, member), model.contains(&member));
            made.push((set, model));
        }
    }
}
