//! The housekeeping that data adds. None of it is in the paper.
//!
//! | Rule | Edge |
//! | --- | --- |
//! | decision | from an `if`, a `case`, a `let`, an `assert` or a match on a condition, to the branch that it takes |
//! | failure | from a process that faults, or whose assertion fails, to `0` |
//!
//! The arguments of a prefix or a call are evaluated with no edge of their own.

use rustc_hash::FxHashMap;

use super::steps::Turn;
use super::threads::Strand;
use super::{Closure, Label, Limit, Recorder, Store, Violation, ViolationKind};
use crate::base::limits;
use crate::program::{
    Action, Atom, DefId, Eval, EvalForm, Fault, FaultKind, Halt, Outcome, Value, Values, Wanted,
};

/// Why a process cannot go on.
#[derive(Clone, Copy)]
pub(super) enum Stop {
    Violation(ViolationKind),
    Limit(Limit),
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Stop {
        Stop::Limit(limit)
    }
}

/// The calls of the present move to constants that loop.
#[derive(Clone, Copy, Default)]
pub(super) struct Loops {
    calls: usize,
    last: Option<DefId>,
}

impl Loops {
    /// A move with more such calls than this has met its limit because of them.
    const MANY: usize = 10_000;

    pub(super) fn count(&mut self, def: DefId) -> Result<(), Limit> {
        self.calls += 1;
        self.last = Some(def);
        if self.calls > limits::CALLS_PER_STEP {
            return Err(Limit::Loop(def));
        }
        Ok(())
    }

    /// The loop that is to blame for `limit`, or else that limit.
    pub(super) fn blame(self, limit: Limit) -> Limit {
        match (self.last, limit) {
            (Some(def), Limit::Threads | Limit::Work) if self.calls > Loops::MANY => {
                Limit::Loop(def)
            }
            _ => limit,
        }
    }
}

impl Store {
    /// The branch that `eval`, the node of `closure`, takes, with its variables bound.
    pub(super) fn decide(&mut self, eval: &Eval, closure: Closure) -> Result<Closure, Stop> {
        let mut values = std::mem::take(&mut self.values);
        let outcome = values.decide(eval, &|atom| self.value(atom, closure.env));
        self.values = values;
        match outcome {
            Ok(Outcome::Branch(branch, bindings)) => {
                let mut env = closure.env;
                for (_, value) in bindings {
                    env = self.push(env, value);
                }
                let node = eval.branches[branch];
                Ok(Closure { node, env })
            }
            Ok(Outcome::AssertionFails) => Err(Stop::Violation(ViolationKind::Assertion(closure))),
            Err(Halt::Fault(fault)) => Err(Stop::Violation(ViolationKind::Fault(closure, fault))),
            Err(Halt::TooLarge) => Err(Stop::Limit(Limit::Value)),
        }
    }

    /// The position of the branch that `eval`, the node of `closure`, has taken.
    pub(crate) fn branch_taken(&self, eval: &Eval, closure: Closure) -> usize {
        // Deciding again makes terms, so it is done in a table of its own.
        let mut values = Values::default();
        let mut copy =
            |atom| values.import(&self.values, self.value(atom, closure.env), |name| name);
        let copies: FxHashMap<Atom, Value> = (eval.expr.mentions())
            .map(|mention| (mention.atom, copy(mention.atom)))
            .collect();
        match values.decide(eval, &|atom| copies[&atom]) {
            Ok(Outcome::Branch(branch, _)) => branch,
            Ok(Outcome::AssertionFails) | Err(_) => unreachable!("it has taken one"),
        }
    }

    /// Faults if the channel of `action`, the prefix of `closure`, is no name.
    #[inline]
    pub(super) fn check_channel(&self, action: &Action, closure: Closure) -> Result<(), Stop> {
        let (Action::Output { channel, .. } | Action::Input { channel, .. }) = action else {
            return Ok(());
        };
        if !self.program.has_data || self.name(channel.atom, closure.env).is_some() {
            return Ok(());
        }
        let kind = FaultKind::WrongKind {
            value: self.value(channel.atom, closure.env),
            wanted: Wanted::Channel,
        };
        let span = channel.span;
        let fault = Fault { kind, span };
        Err(Stop::Violation(ViolationKind::Fault(closure, fault)))
    }
}

impl<R: Recorder> Turn<'_, R> {
    /// Rule *decision*.
    pub(super) fn decide(&mut self, strand: Strand, eval: &Eval) -> Result<Strand, Limit> {
        match self.machine.store.decide(eval, strand.closure) {
            Ok(branch) => {
                if eval.form == EvalForm::Test && branch.node != eval.branches[0] {
                    self.note_failed_guards(strand.closure.node);
                }
                self.child(strand, branch, Label::Match)
            }
            Err(stop) => self.fail(strand, stop),
        }
    }

    /// Rule *failure*. It gives the `0` that is left.
    ///
    /// A template has no edges, so one that fails has a real copy made, which fails in the same way.
    #[cold]
    pub(super) fn fail(&mut self, strand: Strand, stop: Stop) -> Result<Strand, Limit> {
        let kind = match stop {
            Stop::Violation(kind) => kind,
            Stop::Limit(limit) => return Err(limit),
        };
        match self.template {
            Some(template) => self.failed.push(self.machine.root(template.replication)),
            None => {
                let edge = self.machine.edges;
                self.machine.violations.push(Violation { kind, edge });
            }
        }
        self.child(strand, Closure::closed(self.program.nil), Label::Fail)
    }
}
