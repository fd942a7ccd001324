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

/// The type errors of `program`, in the order of its source. One with `Code::Limit` is a refusal to check it.
pub(crate) fn check(program: &Program) -> Vec<Diagnostic> {
    let checked = rules::apply(program, false).and_then(|mut typing| {
        let solution = solve::solve(&typing)?;
        typing.errors.extend(overuse::errors(program, &typing, &solution));
        Ok(typing.errors)
    });
    let mut errors = checked.unwrap_or_else(|refusal| vec![refusal]);
    errors.sort_by_key(Diagnostic::span);
    errors
}

/// The least types of all names. In an ill-typed program, what is at fault is left out of account.
pub(crate) fn infer(program: &Program) -> Result<Inferred, Diagnostic> {
    let typing = rules::apply(program, true)?;
    let solution = solve::solve(&typing)?;
    Ok(Inferred { typing, solution })
}
