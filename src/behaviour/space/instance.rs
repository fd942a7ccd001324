//! A state at some names, and its moves as the environment sees them.

use super::StateId;
use crate::terms::{Commitment, Form, Kind, Names, Port, TermId, Triggers, name_at, renamed};

/// A process: a state, with the name that its context has for each of the state's public names.
///
/// Invariant: there is one name for each public name of the state, and they all differ. Only
/// `Space::rebuilt` takes an instance whose names do not.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Instance {
    pub(crate) state: StateId,
    pub(crate) names: Names,
}

/// A move of a state, in the state's own names. Those that an output extrudes come after them.
pub(crate) struct Move {
    pub(crate) kind: Kind,
    /// The channel and the names in the message. A silent step has neither.
    pub(crate) names: Names,
    pub(crate) form: Form,
    pub(crate) triggers: Triggers,
    pub(crate) next: Next,
}

pub(crate) enum Next {
    /// After a silent step or an output.
    Process(Instance),
    /// After an input. It is no state yet, since its matches wait for the names that it gets.
    Abstraction {
        commitment: Box<Commitment>,
        /// The first name that it does not use.
        end: u32,
    },
}

pub(crate) struct Moves {
    pub(crate) all: Vec<Move>,
    /// The pairs of public names that would allow more if they were one.
    pub(crate) blocked: Vec<[u32; 2]>,
}

/// What the environment sees, in the names of a context.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Action {
    pub(crate) kind: Kind,
    /// The channel and the names in the message. A silent step has neither.
    pub(crate) names: Names,
    pub(crate) form: Form,
    /// The names from this one on are new.
    pub(crate) fresh: u32,
}

/// The least name that is at least `floor`, and above all of `names`.
pub(crate) fn above(names: &[u32], floor: u32) -> u32 {
    names.iter().fold(floor, |least, name| least.max(name + 1))
}

fn port_of(names: &[u32], form: Form) -> Option<Port> {
    let (&channel, message) = names.split_first()?;
    Some(Port {
        channel,
        length: form.length(message.len()),
    })
}

impl Action {
    pub(crate) fn tau() -> Action {
        Action {
            kind: Kind::Tau,
            names: Names::new(),
            form: Form::NAMES,
            fresh: 0,
        }
    }

    pub(crate) fn input(channel: u32, form: Form, message: &[u32], fresh: u32) -> Action {
        let mut names = Names::from_slice(&[channel]);
        names.extend_from_slice(message);
        Action {
            kind: Kind::Input,
            names,
            form,
            fresh,
        }
    }

    pub(crate) fn port(&self) -> Option<Port> {
        port_of(&self.names, self.form)
    }

    pub(crate) fn has_new_names(&self) -> bool {
        self.message().iter().any(|&name| name >= self.fresh)
    }

    /// The names in its message.
    pub(crate) fn message(&self) -> &[u32] {
        self.names.get(1..).unwrap_or_default()
    }
}

impl Move {
    /// The number of values in its message.
    pub(crate) fn length(&self) -> usize {
        self.form.length(self.names.len().saturating_sub(1))
    }

    /// The term that an input starts.
    pub(crate) fn term(&self) -> TermId {
        let Next::Abstraction { commitment, .. } = &self.next else {
            unreachable!("only an input receives")
        };
        commitment.term
    }
}

impl Instance {
    /// The context's name for one of the state's. A name past those is new, and the context's new
    /// names start at `fresh`.
    pub(crate) fn outer(&self, name: u32, fresh: u32) -> u32 {
        name_at(name, &self.names, fresh)
    }

    fn outer_names(&self, names: &[u32], fresh: u32) -> Names {
        renamed(names, |name| self.outer(name, fresh))
    }

    /// `inner`, which has only names of this state, in the names of this context.
    pub(crate) fn lift(&self, inner: &Instance) -> Instance {
        Instance {
            state: inner.state,
            names: renamed(&inner.names, |name| self.names[name as usize]),
        }
    }

    /// The action of a silent step or an output, and what follows it. An input has neither until
    /// it is given names.
    pub(crate) fn perform(&self, step: &Move, fresh: u32) -> Option<(Action, Instance)> {
        let Next::Process(next) = &step.next else {
            return None;
        };
        let action = Action {
            kind: step.kind,
            names: self.outer_names(&step.names, fresh),
            form: step.form,
            fresh,
        };
        let next = Instance {
            state: next.state,
            names: self.outer_names(&next.names, fresh),
        };
        Some((action, next))
    }

    /// The port of a move, in the names of this context.
    pub(crate) fn port(&self, step: &Move) -> Option<Port> {
        let own = port_of(&step.names, step.form)?;
        Some(Port {
            channel: self.names[own.channel as usize],
            ..own
        })
    }

    pub(crate) fn channel(&self, step: &Move) -> Option<u32> {
        self.port(step).map(|port| port.channel)
    }
}
