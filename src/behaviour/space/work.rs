//! What things cost, in the units of `state::budget::Work`.

use crate::state::budget::Budget;

/// What a search may spend. A budget reckons with ten nanoseconds for a unit, and those below take
/// about seven.
pub(crate) fn allowed(budget: &Budget<'_>) -> u64 {
    (budget.max_work() / 2).saturating_mul(3)
}

/// For each unit of `Rules::work`.
pub(super) const RULE: usize = 3;
/// For each word of a canonical form, beside the labelling itself.
pub(super) const WORD_OF_STATE: usize = 4;

/// To tidy a state of so many threads before it is labelled. In a large state, each thread takes
/// longer, since it misses the processor's cache.
pub(crate) fn tidying(threads: usize) -> usize {
    const IN_CACHE: usize = 64;
    140 + 4 * threads + 40 * threads.saturating_sub(IN_CACHE)
}

/// To copy a list of so many names and look it up in a table.
pub(crate) fn lookup(names: usize) -> usize {
    6 + names / 2
}

/// To number so many names by first occurrence, and look the result up in a large table.
pub(crate) fn renumbering(names: usize) -> usize {
    20 + names + names * names / 32
}

/// To write a label or a state of so many bytes.
pub(crate) fn text(bytes: usize) -> usize {
    30 + bytes
}
