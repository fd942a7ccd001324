//! Explains a count that passes its bound, by the uses that add up to it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::parts::Kind;
use super::rules::Typing;
use super::solve::{CellId, Reason, Solution};
use super::usage::*;
use super::wording::spelling;
use crate::program::{Atom, Multiplicity, Program};
use crate::syntax::{Code, Diagnostic, Span};

/// The uses that one error shows, and the reasons that are followed to find them.
const SHOWN: usize = 12;
const FOLLOWED: usize = 10_000;
const ERRORS: usize = 1_000;

/// A written multiplicity that is too low.
struct Overuse {
    /// The name that has the type. Without one it is a payload, and the name is whichever receives
    /// it.
    name: Option<Atom>,
    bound: Span,
    direction: Direction,
    allowed: Multiplicity,
    /// Why the count got past `allowed`.
    reasons: Vec<Reason>,
}

#[derive(Default)]
struct Overuses {
    found: Vec<Overuse>,
    /// For each bound, the least that would do for all its uses.
    needed: FxHashMap<(Span, Direction), Multiplicity>,
}

#[derive(Default)]
struct Trace {
    /// From the bounded name inwards.
    uses: Vec<Use>,
    replication: Option<Span>,
    /// The uses that owe nothing to others. They tell one fault from another.
    leaves: Vec<Span>,
}

pub(super) fn errors(program: &Program, typing: &Typing, solution: &Solution) -> Vec<Diagnostic> {
    let mut overuses = Overuses::default();
    overuses.add_names(typing, solution);
    overuses.add_payloads(program, typing, solution);
    let mut errors = Vec::new();
    let mut reported = FxHashSet::default();
    for overuse in &overuses.found {
        if errors.len() == ERRORS {
            break;
        }
        let trace = trace(typing, solution, overuse);
        if reported.insert((overuse.bound, overuse.direction, trace.leaves.clone())) {
            let needed = overuses.needed[&(overuse.bound, overuse.direction)];
            errors.push(describe(program, overuse, needed, &trace));
        }
    }
    errors
}

impl Overuses {
    fn need(&mut self, bound: Span, direction: Direction, value: Multiplicity) {
        let needed = self.needed.entry((bound, direction)).or_insert(value);
        *needed = value.max(*needed);
    }

    /// Adds the names that are used more than their annotations allow, in any instance.
    fn add_names(&mut self, typing: &Typing, solution: &Solution) {
        let mut seen = FxHashSet::default();
        for instance in &solution.instances {
            for bound in &typing.systems[instance.system].bounds {
                let cell = instance.cell(bound.count);
                for direction in Direction::BOTH {
                    let value = solution.cells[cell].value[direction];
                    let allowed = bound.allowed[direction];
                    if value <= allowed {
                        continue;
                    }
                    self.need(bound.span, direction, value);
                    if seen.insert((instance.system, bound.count, direction)) {
                        self.found.push(Overuse {
                            name: Some(bound.name),
                            bound: bound.span,
                            direction,
                            allowed,
                            reasons: reasons(solution, cell, direction, one_more(allowed)),
                        });
                    }
                }
            }
        }
    }

    /// Adds the written payloads that allow less than a receiver uses.
    fn add_payloads(&mut self, program: &Program, typing: &Typing, solution: &Solution) {
        for excess in &solution.excesses {
            let Kind::Fixed { uses, ty, .. } = typing.unifier.kind(excess.payload) else {
                unreachable!("only a written payload has an excess")
            };
            let bound = program.channel(ty).expect("a value has no bound").span;
            let allowed = uses[excess.direction];
            self.need(bound, excess.direction, excess.needed);
            self.found.push(Overuse {
                name: None,
                bound,
                direction: excess.direction,
                allowed,
                reasons: vec![Reason {
                    reached: one_more(allowed),
                    ..excess.reason
                }],
            });
        }
    }
}

/// Why `cell` got as far as `reached`: one source got as far, or two got to one each.
fn reasons(
    solution: &Solution,
    cell: CellId,
    direction: Direction,
    reached: Multiplicity,
) -> Vec<Reason> {
    let Some(last) = solution.reason(cell, direction, reached) else {
        return Vec::new();
    };
    let mut reasons = vec![last];
    if last.reached < reached {
        reasons.extend(solution.reason(cell, direction, Multiplicity::One));
    }
    reasons
}

/// The reasons before `reason`, if it comes from a product. The openings of the term matter only if
/// one of them would not use so much.
fn factors(
    typing: &Typing,
    solution: &Solution,
    reason: Reason,
    direction: Direction,
) -> Option<Vec<Reason>> {
    let instance = solution.cells[reason.from].instance?;
    let count = typing.systems[instance.system].counts[instance.count(reason.from)];
    let Count::Product { openings, field } = count else {
        return None;
    };
    let because_of = |count| {
        let from = instance.cell(count);
        Reason {
            from,
            reached: reason.reached.min(solution.cells[from].value[direction]),
            flow: None,
        }
    };
    let mut factors = vec![because_of(field)];
    if factors[0].reached < reason.reached {
        factors.push(because_of(openings));
    }
    Some(factors)
}

/// Follows the reasons back to the uses in the source.
fn trace(typing: &Typing, solution: &Solution, overuse: &Overuse) -> Trace {
    let mut trace = Trace::default();
    let mut seen = FxHashSet::default();
    let mut stack = overuse.reasons.clone();
    while seen.len() < FOLLOWED
        && let Some(reason) = stack.pop()
    {
        let mut earlier = reasons(solution, reason.from, overuse.direction, reason.reached);
        if let Some(factors) = factors(typing, solution, reason, overuse.direction) {
            earlier = factors;
        }
        if let Some(position) = reason.flow
            && let Some(instance) = solution.cells[reason.from].instance
        {
            let flow = typing.systems[instance.system].flows[position as usize];
            trace.replication = trace.replication.or(flow.replication);
            if let Some(cause) = flow.cause {
                trace.uses.push(cause);
                if earlier.is_empty() {
                    trace.leaves.push(cause.span);
                }
            }
        }
        if seen.insert((reason.from, reason.reached)) {
            stack.extend(earlier);
        }
    }
    trace.leaves.sort_unstable();
    trace.leaves.dedup();
    trace
}

fn describe_use(program: &Program, cause: Use, direction: &str) -> String {
    let word = spelling(program, cause.name);
    match cause.kind {
        UseKind::Channel => format!("an {direction} on `{word}`"),
        UseKind::Sent => format!("`{word}` is sent, with the right to {direction}"),
        UseKind::Passed(def) => format!(
            "`{word}` is passed to `{}`, for {direction}",
            program.def_name(def)
        ),
        UseKind::Called(def) => {
            format!("`{}` uses `{word}` for {direction}", program.def_name(def))
        }
        UseKind::Received => format!("received as `{word}`"),
        UseKind::Asked => format!("`{word}` asks for this"),
        UseKind::Stored => format!("`{word}` is put in a term"),
        UseKind::Opened => format!("`{word}` is opened"),
        UseKind::Taken => format!("taken out as `{word}`"),
        UseKind::Named => format!("`{word}` is given to another variable"),
    }
}

fn describe(
    program: &Program,
    overuse: &Overuse,
    needed: Multiplicity,
    trace: &Trace,
) -> Diagnostic {
    let (direction, sign) = match overuse.direction {
        Direction::Input => ("input", '?'),
        Direction::Output => ("output", '!'),
    };
    let subject = match overuse.name.or(trace.uses.first().map(|cause| cause.name)) {
        Some(name) => format!("`{}`", program.word(name)),
        None => "a name".to_owned(),
    };
    let whose = match overuse.name {
        Some(_) => "its type",
        None => "the type of its channel",
    };
    let allows_one = overuse.allowed == Multiplicity::One;
    let message = if allows_one {
        format!("{subject} may be used for {direction} more than once, but {whose} allows one")
    } else {
        format!("{subject} may be used for {direction}, but {whose} allows none")
    };
    let mut error = Diagnostic::new(Code::Overuse, message);

    let mut uses = trace.uses.clone();
    let mut seen = FxHashSet::default();
    uses.retain(|cause| seen.insert((cause.span, cause.kind)));
    if uses.len() > SHOWN {
        uses.drain(SHOWN / 2..uses.len() - SHOWN / 2);
    }
    for (cause, number) in uses.into_iter().zip(1..) {
        let deed = describe_use(program, cause, direction);
        error = error.at(cause.span, format!("{number}. {deed}"));
    }
    if needed == Multiplicity::Many
        && let Some(span) = trace.replication
    {
        error = error.at(span, "repeated by this");
    }
    let allows = if allows_one { "one" } else { "no" };
    error
        .at(overuse.bound, format!("allows {allows} {direction}"))
        .help(format!(
            "remove a use, or allow more: write `{sign}{needed}` in the type"
        ))
}
