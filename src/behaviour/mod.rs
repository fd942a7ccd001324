//! What a process does with an environment: transitions, bisimilarity, modal logic, refinement and event structures.
//!
//! All but the last explore one `Space` of states, whose moves are the commitments of `terms`.

mod attacks;
mod equiv;
pub(crate) mod events;
mod game;
mod logic;
pub(crate) mod lts;
mod reasons;
mod refines;
mod shortcuts;
mod space;
mod story;

pub(crate) use attacks::By;
pub(crate) use equiv::{Comparison, equiv};
pub(crate) use logic::holds;
pub(crate) use refines::{Model, refines};
pub(crate) use story::{Row, Story};

use crate::base::limits;
use crate::base::progress::{Doubt, Progress};
use crate::program::{Action, Node, Program, Rejected};
use crate::syntax::{Code, Diagnostic};
use crate::terms::{Terms, Thread};

/// How far a search may go.
#[derive(Clone, Copy)]
pub(crate) struct Budget<'a> {
    pub(crate) max_states: usize,
    pub(crate) progress: &'a Progress,
}

pub(crate) struct Answer {
    pub(crate) result: Result<bool, Doubt>,
    pub(crate) states: usize,
    pub(crate) witness: Option<Story>,
    /// True of the left process, and false of the right.
    pub(crate) formula: Option<String>,
}

fn reject(program: &Program, error: Diagnostic) -> Rejected {
    Rejected {
        source: Some(program.source.clone()),
        diagnostics: vec![error],
    }
}

/// The nodes that the main process can come to.
fn reachable(program: &Program) -> impl Iterator<Item = (crate::program::NodeId, &Node)> {
    let (mut seen, mut roots, mut all) = (
        rustc_hash::FxHashSet::default(),
        Vec::from_iter(program.main),
        Vec::new(),
    );
    while let Some(root) = roots.pop() {
        for id in program.walk(root) {
            all.push((id, &program.nodes[id]));
            if let Node::Call(call) = &program.nodes[id]
                && seen.insert(call.def)
            {
                roots.extend(program.defs[call.def].body);
            }
        }
    }
    all.into_iter()
}

/// A call takes no transition, so a recursion without a prefix would have no end of them.
fn refuse_unguarded(program: &Program) -> Result<(), Rejected> {
    let mut calls = reachable(program).filter_map(|(_, node)| {
        if let Node::Call(call) = node {
            Some(call.def)
        } else {
            None
        }
    });
    let Some(def) = calls.find(|&def| program.defs[def].unguarded) else {
        return Ok(());
    };
    let cycle = program.unguarded_cycle(def);
    let words: Vec<&str> = cycle
        .iter()
        .chain([&def])
        .map(|&def| program.def_name(def))
        .collect();
    let error = Diagnostic::new(
        Code::Unguarded,
        format!("a recursion without a prefix: {}", words.join(" -> ")),
    )
    .help("put a prefix, such as `tau`, before one of the calls, or use a replication");
    Err(reject(
        program,
        cycle.iter().take(5).fold(error, |error, &def| {
            error.at(program.defs[def].span, "on the cycle")
        }),
    ))
}

/// The terms of `programs`, and their main processes.
fn compile<const N: usize>(programs: [&Program; N]) -> Result<(Terms, [Thread; N]), Rejected> {
    let (mut terms, mut mains) = (Terms::default(), Vec::new());
    for program in programs {
        refuse_unguarded(program)?;
        let length = |action: &Action| match action {
            Action::Output { args, .. } => args.len(),
            Action::Input { vars, .. } => vars.len(),
            Action::Tau { .. } => 0,
        };
        if let Some((id, _)) = reachable(program)
            .find(|(_, node)| matches!(node, Node::Prefix(it, _) if length(it) > limits::MESSAGE))
        {
            return Err(reject(
                program,
                Diagnostic::limit(limits::MESSAGE, "names in one message")
                    .at(program.spans[id], "this one"),
            ));
        }
        mains.push(
            terms
                .add(program, false)
                .map_err(|error| reject(program, error))?,
        );
    }
    Ok((terms, std::array::from_fn(|at| mains[at].clone())))
}
