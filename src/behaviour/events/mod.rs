//! The event structure with bound names of Crafa, Varacca and Yoshida (their definition 9).
//!
//! The paper builds it by products. The same structure comes from unfolding a Petri net whose places are
//! the sums of the process: an event is one prefix, or an output with an input, together with its history.

mod net;
mod permitted;
mod unfolding;

use fixedbitset::FixedBitSet;
use serde::Serialize;

use super::{reachable, refuse_unguarded, reject};
use crate::base::limits;
use crate::program::{Node, Program, Rejected};
use crate::syntax::{Code, Diagnostic};
use net::{Name, Net};

#[derive(Serialize)]
pub(crate) struct Event {
    pub(crate) id: usize,
    pub(crate) label: String,
    /// A synchronisation that happens only if a received name turns out to be the other channel.
    pub(crate) incomplete: bool,
    #[serde(skip)]
    subject: Option<Name>,
    #[serde(skip)]
    sent: Vec<Name>,
    /// Itself and all its causes, and all that it is in conflict with.
    #[serde(skip)]
    history: FixedBitSet,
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

pub(crate) fn structure(program: &Program, depth: usize) -> Result<Structure, Rejected> {
    let main = program.top()?;
    refuse_unguarded(program)?;
    crate::terms::refuse_groups_as_names(program).map_err(|error| reject(program, error))?;
    if let Some((id, _)) = reachable(program).find(|(_, node)| matches!(node, Node::Match { .. })) {
        let error = Diagnostic::new(
            Code::Unsupported,
            "event structures are not defined for a match",
        );
        return Err(reject(
            program,
            error
                .at(program.spans[id], "a match")
                .help("remove it, or see the transitions with `pichart lts`"),
        ));
    }
    let net = Net::of(program, main, depth)?;
    let mut structure = unfolding::unfold(&net)?;
    let bound: Vec<Name> = net
        .names
        .indices()
        .filter(|&name| net.is_bound(name))
        .collect();
    structure.bound = bound
        .iter()
        .map(|&name| net.names[name].0.clone())
        .collect();
    structure.objective = permitted::objective(&structure.events, &net)
        .ok_or_else(|| too_large(limits::STATES, "configurations to try"))?;
    (structure.configurations, structure.all_configurations) =
        permitted::configurations(&structure.events, &net);
    Ok(Structure {
        cut: net.is_cut,
        ..structure
    })
}
