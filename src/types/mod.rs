//! The type system of section 4 of the pi-charts paper. Checking and inference are one engine:
//! a missing annotation is an unknown, and a written one is a known.
//!
//! `rules` walks the program, callees first. It unifies groups and payloads in `parts` as it goes,
//! and notes in a `Tally` how uses add up. `solve` then finds the least multiplicities.

mod listing;
mod overuse;
mod parts;
mod rules;
mod solve;
mod story;
mod tally;

use crate::program::Program;
use crate::syntax::Diagnostic;

pub(crate) use listing::Inferred;

fn analyse(program: &Program, counts_all: bool) -> Result<(Inferred, Vec<Diagnostic>), Diagnostic> {
    let mut typing = rules::apply(program, counts_all)?;
    let solution = solve::solve(&typing)?;
    let mut errors = std::mem::take(&mut typing.errors);
    errors.extend(overuse::errors(program, &typing, &solution));
    errors.sort_by_key(Diagnostic::span);
    Ok((Inferred { typing, solution }, errors))
}

/// The type errors of `program`, in the order of its source. One with `Code::Limit` is a refusal to check it.
pub(crate) fn check(program: &Program) -> Vec<Diagnostic> {
    analyse(program, false).map_or_else(|refusal| vec![refusal], |(_, errors)| errors)
}

/// The least types of all names, and the type errors. What is at fault is left out of the types.
pub(crate) fn infer(program: &Program) -> Result<(Inferred, Vec<Diagnostic>), Diagnostic> {
    analyse(program, true)
}
