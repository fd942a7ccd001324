//! Markings in which a place may have any number of tokens, and the question whether one of a set
//! covers another: has at least as many tokens on every place.
//!
//! The markings with the same unbounded places form a *family*. The other tokens of a family's
//! markings are kept in a trie, in which a search turns back as soon as too little lies below.

use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::net::PlaceId;

/// The ω of Karp and Miller. Sums and products of counts stop there.
pub(super) const ANY_NUMBER: u32 = u32::MAX;

/// A multiset of places, in normal form.
pub(super) type Tokens = SmallVec<[(PlaceId, u32); 4]>;

crate::base::ids! {
    FamilyId;
    BranchId;
}

/// Its last word is never 0, so equal sets have equal words.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Places(Vec<u64>);

impl Places {
    pub(super) fn contains(&self, place: PlaceId) -> bool {
        let word = self.0.get(place.index() / 64);
        word.is_some_and(|word| word & bit(place) != 0)
    }

    /// Tells whether it is new.
    pub(super) fn insert(&mut self, place: PlaceId) -> bool {
        let is_new = !self.contains(place);
        let word = place.index() / 64;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= bit(place);
        is_new
    }

    pub(super) fn len(&self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    pub(super) fn words(&self) -> usize {
        self.0.len()
    }

    fn is_subset(&self, other: &Places) -> bool {
        let mut pairs = self.0.iter().zip(&other.0);
        self.0.len() <= other.0.len() && pairs.all(|(own, other)| own & !other == 0)
    }
}

fn bit(place: PlaceId) -> u64 {
    1 << (place.index() % 64)
}

#[derive(Clone)]
pub(super) struct Marking {
    /// It tells the places that have any number of tokens.
    pub(super) family: FamilyId,
    /// On the other places.
    pub(super) tokens: Tokens,
}

/// A node of a trie. The way to it spells the first tokens of some marking.
struct Branch {
    place: PlaceId,
    count: u32,
    /// The most places of a marking, from this one on.
    height: u32,
    /// The `bit` of each place from this one on.
    below: u64,
    /// In the order of their places and counts.
    children: SmallVec<[BranchId; 4]>,
}

struct Family {
    /// Missing until it has a marking.
    root: Option<BranchId>,
    /// The families whose unbounded places include its own, itself first.
    wider: Vec<FamilyId>,
}

/// Whether a marking counts as covering itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Covering {
    Weak,
    Strict,
}

/// A point of a search in a trie.
struct Visit {
    branch: BranchId,
    /// How many of the wanted places lie on the way.
    found: usize,
    /// Whether to find the rest will do, with nothing to spare.
    is_enough: bool,
}

#[derive(Default)]
pub(super) struct Markings {
    families: IndexMap<Places, Family, FxBuildHasher>,
    branches: IndexVec<BranchId, Branch>,
    bytes: usize,
}

impl Markings {
    pub(super) fn bytes(&self) -> usize {
        self.bytes + 2 * self.branches.len() * size_of::<Branch>()
    }

    pub(super) fn unbounded(&self, family: FamilyId) -> &Places {
        let (places, _) = self
            .families
            .get_index(family.index())
            .expect("it is interned");
        places
    }

    pub(super) fn family(&mut self, unbounded: Places, work: &mut usize) -> FamilyId {
        *work += unbounded.words();
        if let Some(position) = self.families.get_index_of(&unbounded) {
            return FamilyId::new(position);
        }
        let id = FamilyId::new(self.families.len());
        let mut wider = vec![id];
        for (position, (places, other)) in self.families.iter_mut().enumerate() {
            *work += 1 + unbounded.words() / 8;
            if unbounded.is_subset(places) {
                wider.push(FamilyId::new(position));
            } else if places.is_subset(&unbounded) {
                other.wider.push(id);
                self.bytes += size_of::<FamilyId>();
            }
        }
        self.bytes += size_of_val(&wider[..]) + size_of_val(&unbounded.0[..]);
        self.families
            .insert(unbounded, Family { root: None, wider });
        id
    }

    fn add_branch(&mut self, place: PlaceId, count: u32) -> BranchId {
        self.branches.push(Branch {
            place,
            count,
            height: 0,
            below: 0,
            children: SmallVec::new(),
        })
    }

    pub(super) fn insert(&mut self, marking: &Marking) {
        let root = self.families[marking.family.index()].root;
        let mut parent = root.unwrap_or_else(|| self.add_branch(PlaceId::new(0), 0));
        self.families[marking.family.index()].root = Some(parent);
        let rests = rests(&marking.tokens);
        for (position, &(place, count)) in marking.tokens.iter().enumerate() {
            let label =
                |&child: &BranchId| (self.branches[child].place, self.branches[child].count);
            let children = &self.branches[parent].children;
            parent = match children.binary_search_by_key(&(place, count), label) {
                Ok(at) => children[at],
                Err(at) => {
                    let child = self.add_branch(place, count);
                    self.branches[parent].children.insert(at, child);
                    child
                }
            };
            let branch = &mut self.branches[parent];
            branch.height = branch.height.max((marking.tokens.len() - position) as u32);
            branch.below |= rests[position];
        }
    }

    /// Whether some marking of the set covers `marking`.
    pub(super) fn cover(&self, marking: &Marking, covering: Covering, work: &mut usize) -> bool {
        let wider = &self.families[marking.family.index()].wider;
        // The newest are the likeliest.
        let (own, others) = wider.split_at(1);
        own.iter().chain(others.iter().rev()).any(|&family| {
            *work += 1;
            let Some(root) = self.families[family.index()].root else {
                return false;
            };
            *work += marking.tokens.len();
            let unbounded = self.unbounded(family);
            let tokens = marking.tokens.iter().copied();
            let wanted = tokens.filter(|&(place, _)| !unbounded.contains(place));
            let start = Visit {
                branch: root,
                found: 0,
                is_enough: covering == Covering::Weak || family != marking.family,
            };
            self.has_above(start, &wanted.collect::<SmallVec<[_; 16]>>(), work)
        })
    }

    fn has_above(&self, start: Visit, wanted: &[(PlaceId, u32)], work: &mut usize) -> bool {
        let rests = rests(wanted);
        let mut unvisited: SmallVec<[Visit; 16]> = smallvec::smallvec![start];
        while let Some(visit) = unvisited.pop() {
            let children = &self.branches[visit.branch].children;
            let Some(&(place, count)) = wanted.get(visit.found) else {
                if visit.is_enough || !children.is_empty() {
                    return true;
                }
                continue;
            };
            // Those that have the place come last, and so are tried first.
            for &child in children {
                *work += 1;
                let branch = &self.branches[child];
                if branch.place > place {
                    break;
                }
                let is_wanted = branch.place == place;
                let height = wanted.len() - visit.found + usize::from(!is_wanted);
                let has_room =
                    branch.height as usize >= height && rests[visit.found] & !branch.below == 0;
                if has_room && (!is_wanted || branch.count >= count) {
                    unvisited.push(Visit {
                        branch: child,
                        found: visit.found + usize::from(is_wanted),
                        is_enough: visit.is_enough || !is_wanted || branch.count > count,
                    });
                }
            }
        }
        false
    }

    /// Whether `larger` covers `smaller`, given that it has all its unbounded places.
    pub(super) fn is_below(&self, smaller: &Marking, larger: &Marking) -> bool {
        let unbounded = self.unbounded(larger.family);
        smaller.tokens.iter().all(|&(place, count)| {
            count <= count_of(&larger.tokens, place) || unbounded.contains(place)
        })
    }
}

pub(super) fn count_of(tokens: &[(PlaceId, u32)], place: PlaceId) -> u32 {
    let position = tokens.binary_search_by_key(&place, |&(place, _)| place);
    position.map_or(0, |position| tokens[position].1)
}

/// For each position, the `bit` of each place from there on.
fn rests(tokens: &[(PlaceId, u32)]) -> SmallVec<[u64; 16]> {
    let mut rests: SmallVec<[u64; 16]> = smallvec::smallvec![0; tokens.len() + 1];
    for (position, &(place, _)) in tokens.iter().enumerate().rev() {
        rests[position] = rests[position + 1] | bit(place);
    }
    rests
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The counts of a few places, some of which share a bit.
    fn marking(counts: &[u32], markings: &mut Markings) -> Marking {
        let mut unbounded = Places::default();
        let mut tokens = Tokens::new();
        for (position, &count) in counts.iter().enumerate() {
            let place = PlaceId::new(32 * position);
            if count == ANY_NUMBER {
                unbounded.insert(place);
            } else if count > 0 {
                tokens.push((place, count));
            }
        }
        let family = markings.family(unbounded, &mut 0);
        Marking { family, tokens }
    }

    proptest! {
        #[test]
        fn a_set_covers_just_what_one_of_its_markings_does(
            all in prop::collection::vec(
                prop::collection::vec(prop::sample::select(vec![0, 0, 0, 1, 1, 2, ANY_NUMBER]), 5),
                1..40,
            ),
        ) {
            let mut markings = Markings::default();
            for (known, new) in all.iter().enumerate() {
                for asked in &all {
                    let covers = |other: &&Vec<u32>| other.iter().zip(asked).all(|(a, b)| a >= b);
                    let covering: Vec<_> = all[..known].iter().filter(covers).collect();
                    let question = marking(asked, &mut markings);
                    let weakly = markings.cover(&question, Covering::Weak, &mut 0);
                    prop_assert_eq!(weakly, !covering.is_empty());
                    let strictly = markings.cover(&question, Covering::Strict, &mut 0);
                    prop_assert_eq!(strictly, covering.iter().any(|&other| other != asked));
                }
                let new = marking(new, &mut markings);
                markings.insert(&new);
            }
        }
    }
}
