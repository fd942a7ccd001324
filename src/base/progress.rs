//! What every search shares: how far it has got, and why it may end without an answer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::{limits, text};

/// How far a search has got, and the way to stop it, for another thread.
#[derive(Default)]
pub(crate) struct Progress {
    pub(crate) states: AtomicUsize,
    pub(crate) depth: AtomicUsize,
    pub(crate) stop: Arc<AtomicBool>,
}

impl Progress {
    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// Why a search that found nothing proves nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inconclusive {
    States,
    Memory,
    Work,
    /// One state is too large to go on from.
    Growth,
    /// One step recurs without end through the constant with this number.
    Loop {
        def: u32,
    },
    /// A term grows too large.
    Value,
    /// An environment can send one input too many messages.
    Messages,
    /// An environment can feed the input with this number, whose values cannot be listed.
    Refused {
        input: u32,
        reason: u32,
    },
    Interrupted,
    /// No monitor can keep the secret of a name whose group no call could tell.
    UnknownGroup,
    /// The one method that was asked for cannot answer the question.
    Method,
}

impl Inconclusive {
    pub(crate) fn reason(self, max_states: usize) -> String {
        let reason = match self {
            Inconclusive::States => {
                let limit = text::count(max_states, "state");
                return format!("the limit of {limit} was reached");
            }
            Inconclusive::Memory => "the limit of memory for states was reached",
            Inconclusive::Work => "the limit of work was reached",
            Inconclusive::Growth => "the states grow past the limit of size",
            Inconclusive::Loop { .. } => {
                let limit = text::count(limits::CALLS_PER_STEP, "call");
                return format!("a recursion passes the limit of {limit} in one step");
            }
            Inconclusive::Value => {
                let limit = text::count(limits::VALUE_PARTS, "part");
                return format!("a term grows past the limit of {limit}");
            }
            Inconclusive::Messages => {
                let limit = text::count(max_states.max(limits::STATES), "message");
                return format!("the environment could send one input more than {limit}");
            }
            Inconclusive::Refused { .. } => "the values for an input cannot be listed",
            Inconclusive::Interrupted => "the search was interrupted",
            Inconclusive::Method => {
                "this method cannot tell; leave out `--method` to try the others"
            }
            Inconclusive::UnknownGroup => {
                "a name is created in an unknown group; spell the group out at the call, as `A[g](...)`"
            }
        };
        reason.to_owned()
    }
}
