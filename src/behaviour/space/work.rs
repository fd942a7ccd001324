//! What things cost, in the units of `state::budget::Work`: about ten nanoseconds.

/// For each unit of `Rules::work`.
pub(super) const RULE: usize = 3;
/// To bring a state to its canonical form, beside the labelling itself.
pub(super) const STATE: usize = 100;
pub(super) const THREAD: usize = 10;
pub(super) const WORD_OF_STATE: usize = 4;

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
