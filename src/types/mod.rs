//! The type system of section 4 of the pi-charts paper. Checking and inference are one engine:
//! a missing annotation is an unknown, and a written one is a known.
//!
//! A type `g ?i !o [T1, …, Tn]` is found in two halves.
//!
//! 1. Its **shape**, which is its group and its payload, comes from unification. `rules` walks the
//!    program, callees first, and gives equations to the `unifier`. `explanation` words a clash,
//!    and `swaps` looks for a call to blame.
//! 2. Its **multiplicities** come from counting. On the same walk, `rules` collects `usage`
//!    constraints, which say how uses add up. `solve` finds their least solution, and `overuse`
//!    words an excess.
//!
//! A term is typed as a channel is, with the fields of all its constructors for a payload. So a
//! secret in a term is in the term's type, and cannot leave its scope.
//!
//! `listing` writes the inferred types out, and `inputs` tells what an environment may send.

mod explanation;
mod fields;
pub(crate) mod inputs;
mod instance;
mod listing;
mod overuse;
mod parts;
mod rules;
mod solve;
mod swaps;
mod unifier;
mod usage;
mod wording;

use crate::program::Program;
use crate::syntax::Diagnostic;

pub(crate) use listing::Inferred;
use rules::Purpose;

fn analyse(program: &Program, purpose: Purpose) -> Result<(Inferred, Vec<Diagnostic>), Diagnostic> {
    let typing = rules::apply(program, purpose)?;
    let solution = solve::solve(&typing)?;
    let mut errors = swaps::blame(program, purpose, &typing);
    errors.extend(overuse::errors(program, &typing, &solution));
    errors.sort_by_key(Diagnostic::span);
    Ok((Inferred { typing, solution }, errors))
}

/// The type errors of `program`, in the order of its source. One with `Code::Limit` is a refusal to
/// check it.
pub(crate) fn check(program: &Program) -> Vec<Diagnostic> {
    match analyse(program, Purpose::Check) {
        Ok((_, errors)) => errors,
        Err(refusal) => vec![refusal],
    }
}

/// The least types of all names, and the type errors. What is at fault is left out of the types.
pub(crate) fn infer(program: &Program) -> Result<(Inferred, Vec<Diagnostic>), Diagnostic> {
    analyse(program, Purpose::List)
}
