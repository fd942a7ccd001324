//! What a process does with an environment: transitions, bisimilarity, modal logic, refinement and
//! event structures.
//!
//! All but the last explore one `Space` of states, whose moves are the commitments of `terms`.

mod alphabet;
mod equiv;
pub(crate) mod events;
mod explanation;
mod logic;
pub(crate) mod lts;
mod minimise;
mod naming;
mod portfolio;
mod refines;
mod space;
mod survey;
mod warnings;

pub(crate) use crate::state::budget::Budget;
pub(crate) use equiv::{Comparison, Equivalence, Evidence, NoObserver, Strength, equiv};
pub(crate) use explanation::{Explanation, Row, RowKind};
pub(crate) use logic::holds;
pub(crate) use portfolio::Method;
pub(crate) use refines::{Model, refines};
pub(crate) use warnings::Warning;

use crate::base::limits;
use crate::base::progress::Inconclusive;
use crate::program::{Action, Node, Program, Rejected};
use crate::syntax::formula::Parsed;
use crate::syntax::{Code, Diagnostic};
use crate::terms::{FreeNames, Laws, Origins, Terms, Thread, reachable};

/// The first cap on the states that silent steps lead to, and on the tuples of one input. A search
/// that a cap keeps from its answer starts again with one that is `CAP_GROWTH` times as large. So a
/// difference near the start is found even where there is no end to the silent steps.
const FIRST_CAP: usize = 512;
const CAP_GROWTH: usize = 16;

pub(crate) struct Answer {
    pub(crate) result: Result<bool, Inconclusive>,
    pub(crate) states: usize,
    pub(crate) witness: Option<Explanation>,
    /// True of the left process, and false of the right.
    pub(crate) formula: Option<String>,
    /// A process beside which the left and the right are not barbed bisimilar, if they differ and
    /// one was asked for.
    pub(crate) observer: Option<Result<String, NoObserver>>,
    /// Reasons to think that the question was not the one that was meant.
    pub(crate) warnings: Vec<Warning>,
}

impl Answer {
    /// A result with nothing more to say of it.
    fn new(result: Result<bool, Inconclusive>, states: usize) -> Answer {
        Answer {
            result,
            states,
            witness: None,
            formula: None,
            observer: None,
            warnings: Vec::new(),
        }
    }
}

fn reject(program: &Program, error: Diagnostic) -> Rejected {
    Rejected {
        source: Some(program.source.clone()),
        diagnostics: vec![error],
    }
}

/// A call takes no transition, so a recursion without a prefix would have no end of them.
fn refuse_unguarded(program: &Program) -> Result<(), Rejected> {
    const LABELS: usize = 5;
    for id in reachable(program) {
        let Node::Call(call) = &program.nodes[id] else {
            continue;
        };
        if !program.defs[call.def].unguarded {
            continue;
        }
        let cycle = program.unguarded_cycle(call.def);
        let round = cycle.iter().chain([&call.def]);
        let words: Vec<&str> = round.map(|&def| program.def_name(def)).collect();
        let message = format!("a recursion without a prefix: {}", words.join(" -> "));
        let mut error = Diagnostic::new(Code::Unguarded, message)
            .help("put a prefix, such as `tau`, before one of the calls, or use a replication");
        for &def in cycle.iter().take(LABELS) {
            error = error.at(program.defs[def].span, "on the cycle");
        }
        return Err(reject(program, error));
    }
    Ok(())
}

fn refuse_long_messages(program: &Program) -> Result<(), Rejected> {
    for id in reachable(program) {
        let Node::Prefix(action, _) = &program.nodes[id] else {
            continue;
        };
        let length = match &**action {
            Action::Output { args, .. } => args.len(),
            Action::Input { vars, .. } => vars.len(),
            Action::Tau { .. } => 0,
        };
        if length > limits::MESSAGE {
            let error = Diagnostic::limit(limits::MESSAGE, "names in one message");
            return Err(reject(program, error.at(program.spans[id], "this one")));
        }
    }
    Ok(())
}

/// The terms of `programs`, and their main processes. A program that stands alone keeps the order in
/// which it is written. Two are to be compared, and should have as much in common as can be.
/// `formula` and `free_names` bear on what the environment sends.
fn compile<const N: usize>(
    programs: [&Program; N],
    formula: Option<&Parsed>,
    free_names: FreeNames,
) -> Result<(Terms, [Thread; N]), Rejected> {
    let mut terms = Terms::new(if N == 1 {
        Laws::AsWritten
    } else {
        Laws::Applied
    });
    terms.meet_environment(&programs, formula, free_names);
    let mut mains = Vec::new();
    for program in programs {
        refuse_unguarded(program)?;
        refuse_long_messages(program)?;
        let main = terms.add(program, Origins::Forgotten);
        mains.push(main.map_err(|error| reject(program, error))?);
    }
    let mains = mains.try_into().expect("each program has a main process");
    Ok((terms, mains))
}
