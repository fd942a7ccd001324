//! How created names print: the binder's stem and a count, as in `c#1`.
//!
//! A saved state is a program, so the source may itself have a `c#1`. Counts that it uses are
//! skipped.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::program::{Program, VarId, stem};
use crate::syntax::Symbol;

/// The names that print alike, but for their counts.
#[derive(Default)]
struct Stem {
    made: u32,
    /// The counts that the source uses, in rising order.
    taken: Vec<u64>,
    /// Whether a free name is spelt as the bare stem.
    is_free: bool,
}

pub(super) struct Spellings {
    stem_of: IndexVec<VarId, usize>,
    stems: Vec<Stem>,
}

/// The stem and the count of a word that a created name could print as.
fn split_count(word: &str) -> Option<(&str, u64)> {
    let (stem, count) = word.split_once('#')?;
    if count.starts_with('0') {
        return None;
    }
    Some((stem, count.parse().ok()?))
}

impl Spellings {
    pub(super) fn new(program: &Program) -> Spellings {
        let mut numbers: FxHashMap<&str, usize> = FxHashMap::default();
        let mut stem_of = IndexVec::with_capacity(program.vars.len());
        for var in &program.vars {
            let next = numbers.len();
            let word = &program.symbols[var.word];
            stem_of.push(*numbers.entry(stem(word)).or_insert(next));
        }
        let mut stems = Vec::new();
        stems.resize_with(numbers.len(), Stem::default);
        for symbol in (0..program.symbols.len()).map(Symbol::new) {
            if let Some((stem, count)) = split_count(&program.symbols[symbol])
                && let Some(&number) = numbers.get(stem)
            {
                stems[number].taken.push(count);
            }
        }
        for free in &program.free {
            if let Some(&number) = numbers.get(&program.symbols[free.word]) {
                stems[number].is_free = true;
            }
        }
        for stem in &mut stems {
            stem.taken.sort_unstable();
        }
        Spellings { stem_of, stems }
    }

    /// Counts a new name of the binder `var`, and gives the number of those with its stem that came
    /// before.
    pub(super) fn take_ordinal(&mut self, var: VarId) -> u32 {
        let stem = &mut self.stems[self.stem_of[var]];
        stem.made += 1;
        stem.made - 1
    }

    /// Whether only one name with the stem of `var` has been made, and the source has none.
    pub(super) fn is_alone(&self, var: VarId) -> bool {
        let stem = &self.stems[self.stem_of[var]];
        stem.made == 1 && stem.taken.is_empty() && !stem.is_free
    }

    pub(super) fn give_back_ordinal(&mut self, var: VarId) {
        self.stems[self.stem_of[var]].made -= 1;
    }

    /// The name with this ordinal that `var`, which is written `word`, has made.
    pub(super) fn text(&self, word: &str, var: VarId, ordinal: u32) -> String {
        let taken = &self.stems[self.stem_of[var]].taken;
        let ordinal = u64::from(ordinal);
        // A binary search for how many taken counts lie below the one that is wanted.
        let mut skipped = 0;
        let mut most = taken.len();
        while skipped < most {
            let middle = (skipped + most) / 2;
            let unused_below = taken[middle] - 1 - middle as u64;
            if unused_below <= ordinal {
                skipped = middle + 1;
            } else {
                most = middle;
            }
        }
        format!("{}#{}", stem(word), ordinal + 1 + skipped as u64)
    }
}
