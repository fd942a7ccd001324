//! What one net is built from: how precise it is, its tables of values, and its meter of work.

use super::alarms::Alarms;
use super::classes::Classes;
use super::correspondence::Events;
use super::summaries::Summaries;
use crate::base::progress::Inconclusive;
use crate::machine::Machine;
use crate::program::{NodeId, Program, Values};
use crate::state::budget::{Budget, Work};
use crate::syntax::Span;

/// Where the runs start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Start {
    /// At the main process, which covers every state that a run reaches.
    Top,
    /// At the machine's state. Each name that exists there is exact.
    Present,
}

/// How much a shape tells. Each adds to the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Detail {
    Plain,
    /// A thread remembers whether it last dealt with the chosen execution of the focus.
    Memory,
    /// The names made by a thread that holds a chosen name, or is inside a chosen group, are merged
    /// only with each other. So are those made by a holder of one of these, and so on.
    Near,
    /// Names are merged only if their makers held the same values.
    Context,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Data {
    Exact,
    /// See `summaries`.
    Summarised,
}

/// One way to turn a program into a net. Every one of them is sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Precision {
    pub(super) start: Start,
    /// The `new` of which one execution is exact: the first node of directly nested restrictions.
    pub(super) focus: Option<NodeId>,
    pub(super) detail: Detail,
    pub(super) data: Data,
    /// More threads of one shape than this count as any number.
    pub(super) most_tokens: u32,
}

/// Why a net was not explored to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    /// Its turn is over, or all the work is spent.
    OutOfWork,
    /// It took for granted what has proved false, and must be built again.
    Mistaken,
    /// It has every alarm that it was meant to rule out.
    Futile,
    /// What is written there takes too many values, or too large a one.
    Growth(Span),
    Limit(Inconclusive),
}

/// Counts the work of one turn of one net.
pub(super) struct Meter<'a> {
    /// Of all the nets so far.
    pub(super) work: Work,
    pub(super) end_of_turn: u64,
    pub(super) budget: Budget<'a>,
}

impl Meter<'_> {
    pub(super) fn spend(&mut self, units: usize) -> Result<(), Stop> {
        if self.work.spend(units).is_err() || self.work.spent() > self.end_of_turn {
            return Err(Stop::OutOfWork);
        }
        Ok(())
    }

    pub(super) fn check(&self, states: usize, bytes: usize) -> Result<(), Stop> {
        self.budget.check(states, bytes).map_err(Stop::Limit)
    }
}

/// The rules of the calculus, on classes of names. Its methods are in the file of their topic.
pub(super) struct Abstraction<'a> {
    pub(super) machine: &'a Machine,
    pub(super) program: &'a Program,
    pub(super) precision: Precision,
    /// The number of a name in a value is that of a class, or of a summary.
    pub(super) values: Values,
    pub(super) classes: Classes,
    pub(super) summaries: Summaries,
    pub(super) events: Events,
    pub(super) alarms: Alarms<'a>,
    pub(super) meter: Meter<'a>,
}

impl<'a> Abstraction<'a> {
    pub(super) fn new(
        machine: &'a Machine,
        precision: Precision,
        alarms: Alarms<'a>,
        meter: Meter<'a>,
    ) -> Abstraction<'a> {
        Abstraction {
            machine,
            program: machine.program(),
            precision,
            values: Values::default(),
            classes: Classes::default(),
            summaries: Summaries::new(machine.program()),
            events: Events::default(),
            alarms,
            meter,
        }
    }

    /// Gets ready to build the net again. It keeps what it has learnt of classes and summaries.
    pub(super) fn start_again(&mut self) {
        self.classes.forget_trust();
        self.summaries.forget_reads();
        self.alarms.clear();
    }
}
