//! The event structure with bound names of Crafa, Varacca and Yoshida (their definition 9).
//!
//! The paper builds it by products. The same structure comes from unfolding a Petri net whose
//! places are the sums of the process: an event is one prefix, or an output with an input, together
//! with its history.
//!
//! Each of the three passes has its own bound: `net` on its work, `unfolding` on its events and
//! conflicts, and `permitted` on the configurations that it tries.

mod net;
mod permitted;
mod unfolding;

use fixedbitset::FixedBitSet;
use serde::Serialize;

use super::{refuse_unguarded, reject};
use crate::base::limits;
use crate::program::{Node, Program, Rejected};
use crate::syntax::{Code, Diagnostic};
use crate::terms::{reachable, refuse_groups_as_names};
use net::{Name, Net};

#[derive(Serialize)]
pub(crate) struct Event {
    /// Its position among the events, which is after those of its causes.
    pub(crate) id: usize,
    pub(crate) label: String,
    /// A synchronisation that happens only if a received name turns out to be the other channel.
    pub(crate) incomplete: bool,
    /// The channel of a visible event.
    #[serde(skip)]
    subject: Option<Name>,
    /// What a visible output sends.
    #[serde(skip)]
    sent: Vec<Name>,
    /// Itself and all its causes.
    #[serde(skip)]
    history: FixedBitSet,
    /// All that it is in conflict with, by inheritance too.
    #[serde(skip)]
    rivals: FixedBitSet,
}

/// Relations are pairs of ids, the earlier first.
#[derive(Default, Serialize)]
pub(crate) struct Structure {
    pub(crate) events: Vec<Event>,
    pub(crate) causes: Vec<[usize; 2]>,
    pub(crate) conflicts: Vec<[usize; 2]>,
    pub(crate) objective: Vec<[usize; 2]>,
    pub(crate) bound: Vec<String>,
    /// The permitted configurations, smallest first, and whether they are all there.
    pub(crate) configurations: Vec<Vec<usize>>,
    pub(crate) all_configurations: bool,
    /// Whether a recursion or a replication was cut off.
    pub(crate) cut: bool,
}

fn too_large(limit: usize, things: &str) -> Diagnostic {
    Diagnostic::limit(limit, things)
        .help("lower `--depth`, which is 2 unless given, or take a smaller part of the process")
}

fn too_many_events() -> Diagnostic {
    too_large(limits::EVENTS, "events")
}

fn no_events() -> FixedBitSet {
    FixedBitSet::with_capacity(limits::EVENTS)
}

fn refuse_data(program: &Program) -> Result<(), Diagnostic> {
    for id in reachable(program) {
        if let Node::Eval(eval) = &program.nodes[id] {
            let message = "event structures are not defined for a process with data";
            return Err(Diagnostic::new(Code::Unsupported, message)
                .at(eval.expr.span, "a value")
                .help(
                    "`pichart lts` shows its transitions, and `pichart run` the causes in one run",
                ));
        }
    }
    Ok(())
}

fn refuse_matches(program: &Program) -> Result<(), Diagnostic> {
    for id in reachable(program) {
        if let Node::Match { .. } = program.nodes[id] {
            let message = "event structures are not defined for a match";
            return Err(Diagnostic::new(Code::Unsupported, message)
                .at(program.spans[id], "a match")
                .help("remove it, or see the transitions with `pichart lts`"));
        }
    }
    Ok(())
}

pub(crate) fn structure(program: &Program, depth: usize) -> Result<Structure, Rejected> {
    let main = program.top()?;
    refuse_unguarded(program)?;
    refuse_groups_as_names(program).map_err(|error| reject(program, error))?;
    refuse_data(program).map_err(|error| reject(program, error))?;
    refuse_matches(program).map_err(|error| reject(program, error))?;

    let net = Net::of(program, main, depth)?;
    let mut structure = unfolding::unfold(&net)?;
    structure.cut = net.is_cut;
    for name in net.names.indices().filter(|&name| net.is_bound(name)) {
        structure.bound.push(net.names[name].word.clone());
    }
    structure.objective = permitted::objective(&structure.events, &net)?;
    (structure.configurations, structure.all_configurations) =
        permitted::configurations(&structure.events, &net);
    Ok(structure)
}
