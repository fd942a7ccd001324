//! Warnings about a program that is valid, but probably does not mean what its writer thinks.

mod hidden_names;
mod open_groups;
mod untyped_names;

use super::Program;
use crate::syntax::Diagnostic;

impl Program {
    /// Whether it has a warning that a call leaves a group open.
    pub(crate) fn has_call_that_leaves_a_group_open(&self) -> bool {
        !open_groups::warnings(self).is_empty()
    }

    /// Whether a call leaves it to its arguments to tell a group in which names are created. An
    /// opponent's names tell none.
    pub(crate) fn reads_a_group_to_create_in(&self) -> bool {
        open_groups::reads_a_group_to_create_in(self)
    }
}

/// Call it only on a program without errors.
pub(super) fn find(program: &Program) -> Vec<Diagnostic> {
    let mut warnings = hidden_names::warnings(program);
    warnings.extend(open_groups::warnings(program));
    warnings
}
