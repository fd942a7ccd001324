//! Warnings about a program that is valid, but probably does not mean what its writer thinks.

mod hidden_names;
mod open_groups;
mod untyped_names;

use super::Program;
use crate::syntax::Diagnostic;

/// Call it only on a program without errors.
pub(super) fn find(program: &Program) -> Vec<Diagnostic> {
    let mut warnings = hidden_names::warnings(program);
    warnings.extend(open_groups::warnings(program));
    warnings
}
