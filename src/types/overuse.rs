//! Explains a count that passes its bound, by the uses that add up to it.

use rustc_hash::FxHashSet;

use super::parts::Kind;
use super::rules::Typing;
use super::solve::{CellId, Excess, Reason, Solution};
use super::tally::*;
use crate::program::{Atom, Program};
use crate::syntax::{Code, Diagnostic, Span};

/// The uses that one error shows, and the reasons that are followed to find them.
const SHOWN: usize = 12;
const FOLLOWED: usize = 10_000;
const ERRORS: usize = 1_000;
const SIDES: [&str; 2] = ["input", "output"];

#[derive(Default)]
struct Trace {
    /// From the bounded name inwards.
    uses: Vec<Use>,
    replications: Vec<Span>,
    /// The uses that owe nothing to others. They tell one fault from another.
    leaves: Vec<Span>,
}

fn trace(typing: &Typing, solution: &Solution, side: usize, mut stack: Vec<Reason>) -> Trace {
    let (mut trace, mut seen) = (Trace::default(), FxHashSet::default());
    while let Some(Reason {
        from,
        reached,
        flow,
    }) = stack.pop().filter(|_| seen.len() < FOLLOWED)
    {
        let flow = flow
            .zip(solution.cells[from].of)
            .map(|(at, (tally, _))| typing.tallies[tally].flows[at as usize]);
        let before = reasons(solution, from, side, reached);
        trace
            .replications
            .extend(flow.and_then(|flow| flow.repeated));
        if let Some(by) = flow.and_then(|flow| flow.by) {
            trace.leaves.extend(before.is_empty().then_some(by.span));
            trace.uses.push(by);
        }
        if seen.insert((from, reached)) {
            stack.extend(before);
        }
    }
    trace.leaves.sort_unstable();
    trace.leaves.dedup();
    trace
}

/// Why `cell` got as far as `reached`: one source got as far, or two got to one each.
fn reasons(solution: &Solution, cell: CellId, side: usize, reached: u8) -> Vec<Reason> {
    let last = solution.reason(cell, side, reached);
    let first = solution
        .reason(cell, side, 1)
        .filter(|_| last.is_some_and(|last| last.reached < reached));
    last.into_iter().chain(first).collect()
}

pub(super) fn errors(program: &Program, typing: &Typing, solution: &Solution) -> Vec<Diagnostic> {
    let (mut errors, mut told, mut looked_at) =
        (Vec::new(), FxHashSet::default(), FxHashSet::default());
    let mut tell =
        |name: Option<Atom>, bound: Span, side: usize, allowed: u8, reasons: Vec<Reason>| {
            if errors.len() < ERRORS {
                let trace = trace(typing, solution, side, reasons);
                if told.insert((bound, side, trace.leaves.clone())) {
                    errors.push(describe(program, name, bound, side, allowed, &trace));
                }
            }
        };
    for &(tally, first) in &solution.solvings {
        for &Bound {
            name,
            count,
            allowed,
            span,
        } in &typing.tallies[tally].bounds
        {
            let cell = first + count.index();
            for side in (0..2).filter(|&side| solution.cells[cell].value[side] > allowed[side]) {
                if looked_at.insert((tally, count, side)) {
                    tell(
                        Some(name),
                        span,
                        side,
                        allowed[side],
                        reasons(solution, cell, side, allowed[side] + 1),
                    );
                }
            }
        }
    }
    for &Excess {
        payload,
        side,
        reason,
    } in &solution.excesses
    {
        if let Kind::Fixed { uses, ty, .. } = typing.parts.kind(payload) {
            tell(
                None,
                program.channel(ty).span,
                side,
                uses[side],
                vec![Reason {
                    reached: uses[side] + 1,
                    ..reason
                }],
            );
        }
    }
    errors
}

/// Without a `name`, the bound is that of a payload, and the name is the one that receives it.
fn describe(
    program: &Program,
    name: Option<Atom>,
    bound: Span,
    side: usize,
    allowed: u8,
    trace: &Trace,
) -> Diagnostic {
    let side_word = SIDES[side];
    let subject = name.or(trace.uses.first().map(|by| by.name));
    let subject = subject.map_or("a name".to_owned(), |name| {
        format!("`{}`", program.word(name))
    });
    let whose = if name.is_some() {
        "its type"
    } else {
        "the type of its channel"
    };
    let (fault, allows) = match allowed {
        0 => (
            format!("may be used for {side_word}, but {whose} allows none"),
            "no",
        ),
        _ => (
            format!("may be used for {side_word} more than once, but {whose} allows one"),
            "one",
        ),
    };
    let mut error = Diagnostic::new(Code::Overuse, format!("{subject} {fault}"));
    let mut seen = FxHashSet::default();
    let mut uses: Vec<Use> = trace
        .uses
        .iter()
        .copied()
        .filter(|by| seen.insert((by.span, by.how)))
        .collect();
    if uses.len() > SHOWN {
        uses.drain(SHOWN / 2..uses.len() - SHOWN / 2);
    }
    for (Use { name, span, how }, number) in uses.into_iter().zip(1..) {
        let word = program.word(name);
        let deed = match how {
            How::Channel => format!("an {side_word} on `{word}`"),
            How::Sent => format!("`{word}` is sent, with the right to {side_word}"),
            How::Passed(def) => format!(
                "`{word}` is passed to `{}`, for {side_word}",
                program.def_name(def)
            ),
            How::Called(def) => {
                format!("`{}` uses `{word}` for {side_word}", program.def_name(def))
            }
            How::Received => format!("received as `{word}`"),
            How::Asked => format!("`{word}` asks for this"),
        };
        error = error.at(span, format!("{number}. {deed}"));
    }
    if let Some(&span) = trace.replications.first().filter(|_| allowed > 0) {
        error = error.at(span, "repeated by this");
    }
    let (sign, more) = (["?", "!"][side], if allowed == 0 { "1" } else { "w" });
    error
        .at(bound, format!("allows {allows} {side_word}"))
        .help(format!(
            "remove a use, or allow more: write `{sign}{more}` in the type"
        ))
}
