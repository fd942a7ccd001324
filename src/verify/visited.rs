//! The states that a search has reached, in the order that they were found.

use std::cmp::Reverse;
use std::hash::BuildHasher;
use std::hint::black_box;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::molecules::MoleculeId;
use super::packing::{BITS, Layout, SHORTEST, Unpacked};
use super::table::Table;
use crate::state::budget::Work;

crate::base::ids! { StateId; }

/// The layout is first reviewed at so many states, and then whenever they have grown by half.
const FIRST_REVIEW: usize = 2_048;
/// With more states than this, a second copy of them would take too much memory.
const LAST_REVIEW: usize = 1 << 18;
/// How many states a review looks at. They are spread over the newest third, since neighbours are
/// alike.
const SAMPLE: usize = 512;
/// So many states stay in the cache by themselves.
const FITS_IN_CACHE: usize = 1 << 14;

/// Its highest bits are as good as the others.
#[inline]
pub(super) fn hash(packed: &[u8]) -> u64 {
    (FxBuildHasher.hash_one(packed)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Packed states, end to end.
#[derive(Default)]
struct Arena {
    bytes: Vec<u8>,
    /// So many of the first states have the shortest length. They are found without a visit to
    /// `ends`, which would often miss the cache.
    short: usize,
    /// Where each of the others ends.
    ends: Vec<usize>,
}

impl Arena {
    #[inline(always)]
    fn get(&self, state: StateId) -> &[u8] {
        let Some(later) = state.index().checked_sub(self.short) else {
            return &self.bytes[state.index() * SHORTEST..][..SHORTEST];
        };
        let start = match later.checked_sub(1) {
            Some(before) => self.ends[before],
            None => self.short * SHORTEST,
        };
        &self.bytes[start..self.ends[later]]
    }

    fn push(&mut self, packed: &[u8]) {
        self.bytes.extend_from_slice(packed);
        if packed.len() == SHORTEST && self.ends.is_empty() {
            self.short += 1;
        } else {
            self.ends.push(self.bytes.len());
        }
    }
}

/// `a == b`, without a call in the common case.
#[inline(always)]
fn are_equal(a: &[u8], b: &[u8]) -> bool {
    let is_short = a.len() == SHORTEST && b.len() == SHORTEST;
    a[..SHORTEST] == b[..SHORTEST] && (is_short || a[SHORTEST..] == b[SHORTEST..])
}

/// No state is here twice, all are packed by the present layout, and each but the first has an
/// earlier parent.
#[derive(Default)]
pub(super) struct Visited {
    pub(super) layout: Layout,
    arena: Arena,
    parents: Vec<StateId>,
    table: Table,
    /// The number of states at the last review.
    reviewed: usize,
}

impl Visited {
    pub(super) fn len(&self) -> usize {
        self.parents.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.arena.bytes.len()
            + size_of_val(&self.arena.ends[..])
            + size_of_val(&self.parents[..])
            + self.table.bytes()
            + self.layout.molecule_count() * BITS / 8
    }

    #[inline]
    pub(super) fn get(&self, state: StateId) -> &[u8] {
        self.arena.get(state)
    }

    /// The hash only finds the candidates: states are compared whole.
    #[inline]
    pub(super) fn contains(&self, hash: u64, packed: &[u8]) -> bool {
        self.find(hash, packed).is_some()
    }

    #[inline]
    pub(super) fn find(&self, hash: u64, packed: &[u8]) -> Option<StateId> {
        self.table
            .find(hash, |state| are_equal(self.get(state), packed))
    }

    /// Brings into the cache what the look-ups of these `hashes` will read. Here the processor
    /// waits for all of it at once, and not for each in turn.
    #[inline]
    pub(super) fn warm(&self, hashes: impl Iterator<Item = u64> + Clone) {
        if self.len() < FITS_IN_CACHE {
            return;
        }
        let tags = hashes.clone().map(|hash| self.table.touch(hash));
        black_box(tags.fold(0, |all, tag| all ^ tag));
        let likeliest = hashes.filter_map(|hash| self.table.find(hash, |_| true));
        black_box(likeliest.fold(0, |all, state| all ^ self.get(state)[0]));
    }

    /// Adds a state that is not there yet. The first is its own parent.
    pub(super) fn add(&mut self, packed_hash: u64, packed: &[u8], parent: StateId) {
        debug_assert!(!self.contains(packed_hash, packed));
        let state = StateId::new(self.len());
        self.arena.push(packed);
        self.parents.push(parent);
        self.table.insert(packed_hash, state);
    }

    /// The states that lead to `state`, ending with it, and without the first of all.
    pub(super) fn path(&self, mut state: StateId) -> Vec<StateId> {
        let mut path = Vec::new();
        while state > 0 {
            path.push(state);
            state = self.parents[state.index()];
        }
        path.reverse();
        path
    }

    /// Now and then gives the bits to the molecules that the newest states have most often.
    /// Otherwise a long start-up would keep them all. Every packing that was made before is then
    /// void.
    pub(super) fn review_layout(&mut self, work: &mut Work) {
        let count = self.len();
        let is_due = count >= FIRST_REVIEW.max(self.reviewed + self.reviewed / 2);
        if !is_due || count > LAST_REVIEW || self.layout.molecule_count() <= BITS {
            return;
        }
        self.reviewed = count;
        let newest_first = (0..count).rev().step_by(count / 3 / SAMPLE);
        let mut frequencies: FxHashMap<MoleculeId, usize> = FxHashMap::default();
        let mut unpacked = Unpacked::default();
        for state in newest_first.take(SAMPLE).map(StateId::new) {
            self.layout.unpack(self.get(state), &mut unpacked);
            work.add(2 * unpacked.entries.len());
            for &(molecule, _) in &unpacked.entries {
                *frequencies.entry(molecule).or_default() += 1;
            }
        }
        let mut commonest: Vec<MoleculeId> = frequencies.keys().copied().collect();
        commonest.sort_unstable_by_key(|molecule| Reverse((frequencies[molecule], *molecule)));
        let frequency = |molecule: &MoleculeId| frequencies[molecule];
        let all: usize = commonest.iter().map(frequency).sum();
        let with_bits = commonest.iter().filter(|&&it| self.layout.has_bit(it));
        let misses_now = all - with_bits.map(frequency).sum::<usize>();
        commonest.truncate(BITS);
        let misses_then = all - commonest.iter().map(frequency).sum::<usize>();
        // Bits save time only in the steps that leave the list alone, so a small gain is none.
        if misses_now > SAMPLE / 2 && misses_then < SAMPLE / 8 {
            commonest.sort_unstable();
            work.add(self.arena.bytes.len() / 2 + 10 * count);
            self.repack(Layout::new(self.layout.molecule_count(), commonest));
        }
    }

    fn repack(&mut self, layout: Layout) {
        let old_layout = std::mem::replace(&mut self.layout, layout);
        let old_arena = std::mem::take(&mut self.arena);
        self.table = Table::default();
        let mut unpacked = Unpacked::default();
        let mut packed = Vec::new();
        for (state, parent) in std::mem::take(&mut self.parents).into_iter().enumerate() {
            old_layout.unpack(old_arena.get(StateId::new(state)), &mut unpacked);
            packed.clear();
            self.layout
                .pack(unpacked.entries.iter().copied(), &mut packed);
            self.add(hash(&packed), &packed, parent);
        }
    }
}
