//! What the machine can be asked to do, and what it tells of the result.

use super::{Closure, Env, OfferId, Point, ThreadId};
use crate::base::progress::Inconclusive;
use crate::base::{limits, text};
use crate::program::{DefId, Program};
use crate::syntax::{Code, Diagnostic};
use crate::types::inputs::{Inputs, Refusal};

/// One choice of the user's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    /// A `tau`, or an unfolding that is a step.
    Solo {
        offer: OfferId,
        housekeeping: Housekeeping,
    },
    /// If both offers lie in one replication, they share this many of its nested copies.
    Meet {
        send: OfferId,
        receive: OfferId,
        shared: u32,
        housekeeping: Housekeeping,
    },
    /// The environment takes this output, or feeds this input, in the way with this number.
    Oppose {
        offer: OfferId,
        choice: u64,
        housekeeping: Housekeeping,
    },
    /// One primitive chart of housekeeping, or one copy of a replication.
    Housekeep(ThreadId),
    /// All the housekeeping that is left to do.
    Tidy,
}

impl Move {
    /// The offers that it uses, the sender's first.
    pub(crate) fn offers(self) -> impl Iterator<Item = OfferId> {
        let offers = match self {
            Move::Solo { offer, .. } | Move::Oppose { offer, .. } => [Some(offer), None],
            Move::Meet { send, receive, .. } => [Some(send), Some(receive)],
            Move::Housekeep(_) | Move::Tidy => [None, None],
        };
        offers.into_iter().flatten()
    }
}

/// What becomes of the housekeeping that a move uncovers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Housekeeping {
    /// It is part of the move.
    Automatic,
    /// Each primitive chart of it is a move of its own. The debugger calls these fine steps.
    ByHand,
}

impl Housekeeping {
    pub(super) fn after(step: Move) -> Housekeeping {
        match step {
            Move::Solo { housekeeping, .. }
            | Move::Meet { housekeeping, .. }
            | Move::Oppose { housekeeping, .. } => housekeeping,
            Move::Housekeep(_) => Housekeeping::ByHand,
            Move::Tidy => Housekeeping::Automatic,
        }
    }
}

/// Whether a run has an environment, which stands for every process that could run beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Closed,
    Open,
}

/// Which primitive chart an edge is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    /// To a child of a parallel or a replication. The first child's edge comes first.
    Fork,
    New,
    Mark,
    /// From a match that holds, or from an `if`, a `case`, a `let` or an `assert`.
    Match,
    /// From a process that faults or fails an assertion, to `0`.
    Fail,
    Unfold,
    /// The unfolding of a constant that can reach itself without a prefix: a step.
    Recur,
    Tau(OfferId),
    /// With the sender's offer. The sender's `After` edge comes next, and then the receiver's.
    Message(OfferId),
    After(OfferId),
    /// From the environment's first node to one of its actions.
    Act,
    /// To an action of the environment's, from the node where it learnt a name that the action
    /// uses.
    Taught,
}

impl Label {
    pub(crate) fn is_step(self) -> bool {
        matches!(self, Label::Recur | Label::Tau(_) | Label::Message(_))
    }

    pub(crate) fn is_message(self) -> bool {
        matches!(self, Label::Message(_))
    }
}

/// Hears of each node and edge of the chart, in the order of their numbers.
pub(crate) trait Recorder {
    /// The next node. `scope` is the groups that it is inside.
    fn node(&mut self, closure: Closure, scope: Env);
    fn edge(&mut self, from: Point, to: Point, label: Label);
}

/// For a search, which wants states and no chart.
pub(crate) struct Unrecorded;

impl Recorder for Unrecorded {
    fn node(&mut self, _: Closure, _: Env) {}

    fn edge(&mut self, _: Point, _: Point, _: Label) {}
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum End {
    /// No step is left, and no thread waits.
    Finished,
    /// No step is left, but threads wait.
    Stuck,
    Paused,
}

/// A move that was refused, because it would pass a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limit {
    Threads,
    Work,
    /// A recursion through `if` or `case`, of which this constant is part, does not end in time.
    Loop(DefId),
    /// The `never` items have too many sets of threads to try.
    Sets,
    /// A term has too many parts.
    Value,
    /// The environment cannot list the values for an input.
    Refused(Refusal),
}

impl Limit {
    pub(crate) fn diagnostic(self, program: &Program) -> Diagnostic {
        const FEWER: &str = "run fewer copies, or fewer steps";
        match self {
            Limit::Threads => {
                Diagnostic::limit(limits::LIVE_THREADS, "live threads in a chart").help(FEWER)
            }
            Limit::Work => {
                let things = "nodes and waiting prefixes made by one step";
                Diagnostic::limit(limits::WORK_PER_STEP, things).help(FEWER)
            }
            Limit::Loop(def) => {
                let line = program.source.line(program.defs[def].span.start);
                let message = format!(
                    "`{}` (line {line}) recurs past the limit of one step: {} calls or threads, or {} nodes",
                    program.def_name(def),
                    text::grouped(limits::CALLS_PER_STEP),
                    text::grouped(limits::WORK_PER_STEP),
                );
                Diagnostic::new(Code::Limit, message)
                    .help("see that an `if` or a `case` ends the recursion, or put `tau.` before the call")
            }
            Limit::Refused(refusal) => Inputs::of(program).explain(program, refusal),
            Limit::Sets => {
                Diagnostic::limit(limits::SETS_TRIED, "sets of threads tried for `never`").help(
                    "to ask for equal values, repeat a variable in the calls; or run fewer copies",
                )
            }
            Limit::Value => Diagnostic::limit(limits::VALUE_PARTS, "parts in one term")
                .help("keep less in the term: a count, or only the newest items"),
        }
    }
}

impl From<Limit> for Inconclusive {
    fn from(limit: Limit) -> Inconclusive {
        match limit {
            Limit::Threads | Limit::Work | Limit::Sets => Inconclusive::Growth,
            Limit::Loop(def) => Inconclusive::Loop { def: def.raw() },
            Limit::Value => Inconclusive::Value,
            Limit::Refused(Refusal { input, reason }) => Inconclusive::Refused {
                input: input.raw(),
                reason,
            },
        }
    }
}
