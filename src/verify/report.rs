//! What a search found, and the sentence that says so.

use std::fmt;

use super::Options;
use crate::base::progress::Inconclusive;
use crate::base::text;
use crate::machine::{Move, Property};

/// How a run goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    Violation(Property),
    Deadlock,
}

impl Finding {
    fn word(self) -> &'static str {
        match self {
            Finding::Violation(property) => property.word(),
            Finding::Deadlock => "deadlock",
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.word())
    }
}

pub(crate) enum Verdict {
    Holds,
    /// What goes wrong, and the steps that lead to it.
    Violated(Finding, Vec<Move>),
    Undecided(Inconclusive),
}

pub(crate) struct Report {
    pub(crate) verdict: Verdict,
    pub(crate) states: usize,
    pub(crate) transitions: u64,
    /// Every run of up to this many steps has been checked.
    pub(crate) depth: usize,
    /// Whether a limit left out states that may be deadlocks, sooner than the violation that was
    /// found.
    pub(crate) may_be_longer: bool,
}

impl Report {
    pub(crate) fn sentence(&self, options: &Options) -> String {
        let claim = match &self.verdict {
            Verdict::Holds if options.deadlock => {
                "holds: no run has a violation or a deadlock".to_owned()
            }
            Verdict::Holds => {
                "holds: no run has a violation; deadlocks were not looked for".to_owned()
            }
            Verdict::Violated(finding, moves) => {
                let steps = text::count(moves.len(), "step");
                let shorter = if self.may_be_longer {
                    "a limit may hide a shorter deadlock"
                } else {
                    "no shorter run goes wrong"
                };
                format!("violated: {finding}, after {steps}; {shorter}")
            }
            Verdict::Undecided(inconclusive) => {
                let reason = inconclusive.reason(options.max_states);
                let steps = text::count(self.depth, "step");
                if *inconclusive == Inconclusive::UnknownGroup {
                    format!("undecided: {reason}")
                } else {
                    format!("undecided: {reason}; no run of up to {steps} goes wrong")
                }
            }
        };
        let states = text::count(self.states, "state");
        let transitions = text::count(self.transitions, "transition");
        format!("{claim} ({states}, {transitions})")
    }
}
