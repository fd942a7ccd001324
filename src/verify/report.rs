//! What was found or proved, and the words that say so.

use std::fmt;

use super::Options;
use super::method::{Method, Obstacle};
use crate::base::text;
use crate::machine::{Move, Property};
use crate::syntax::{Diagnostic, IntRange, Span};

/// How a run goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    Violation(Property),
    Deadlock,
}

impl Finding {
    pub(crate) fn word(self) -> &'static str {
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

/// What is known of the runs that are shorter than a counterexample.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shorter {
    NoneGoesWrong,
    /// A limit left out states that may be deadlocks.
    MayDeadlock,
    /// The environment could not send all the values that it should have.
    MayNeedOtherValues,
    Unknown,
}

pub(crate) struct Counterexample {
    pub(crate) finding: Finding,
    pub(crate) moves: Vec<Move>,
    pub(crate) shorter: Shorter,
}

pub(crate) enum Verdict {
    Holds,
    Violated(Counterexample),
    Undecided,
}

/// How far a search went.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    pub(crate) states: usize,
    pub(crate) transitions: u64,
    /// Every run of up to this many steps has been checked, unless the search was reduced.
    pub(crate) depth: Option<usize>,
}

/// No run has any of these `kinds`.
pub(crate) struct Proof {
    pub(crate) method: Method,
    pub(crate) kinds: Vec<Finding>,
}

pub(crate) struct Report {
    pub(crate) verdict: Verdict,
    /// The method that had the last word. A program with nothing to violate may need none.
    pub(crate) by: Option<Method>,
    /// Of that method, if it is a search.
    pub(crate) extent: Option<Extent>,
    /// The ways in which the program could go wrong at all.
    pub(crate) asked: Vec<Finding>,
    pub(crate) proofs: Vec<Proof>,
    /// What stood in the way of an undecided verdict. Those of `by` come first.
    pub(super) obstacles: Vec<(Method, Obstacle)>,
    /// The prefixes that no run takes, in the order of the source, if a search has finished.
    pub(crate) unreached: Option<Vec<Span>>,
    /// The choices at which all guards can fail, in that order too, if deadlocks are ruled out.
    pub(crate) failed_guards: Option<Vec<Span>>,
    /// The integers that the environment sends, if there is one.
    pub(crate) ints: Option<IntRange>,
    /// Why the question cannot be asked of this program. The verdict is then undecided.
    pub(crate) refusal: Option<Diagnostic>,
}

/// What it is to have none of these, such as "secrecy, usage and freedom from deadlock".
pub(super) fn kinds_text(kinds: &[Finding], conjunction: &str) -> String {
    let word = |kind: &Finding| match kind.word() {
        "never" => "`never`",
        "assertion" => "assertions",
        "fault" => "freedom from faults",
        "deadlock" => "freedom from deadlock",
        word => word,
    };
    text::series(&kinds.iter().map(word).collect::<Vec<_>>(), conjunction)
}

fn means(method: Method) -> &'static str {
    match method {
        Method::Search => "a search of every state",
        Method::Reduced => "a reduced search",
        Method::Types => "types",
        Method::Counting => "counting",
    }
}

impl Report {
    /// The verdict in one line.
    pub(crate) fn sentence(&self, options: &Options) -> String {
        let mut claim = match &self.verdict {
            Verdict::Holds => self.claim_of_a_proof(options),
            Verdict::Violated(counterexample) => {
                let steps = text::count(counterexample.moves.len(), "step");
                let shorter = match counterexample.shorter {
                    Shorter::NoneGoesWrong => "no shorter run goes wrong",
                    Shorter::MayDeadlock => "a limit may hide a shorter deadlock",
                    Shorter::MayNeedOtherValues => {
                        "values that could not be listed may make a shorter run"
                    }
                    Shorter::Unknown => "a reduced search found it, and a shorter run may go wrong",
                };
                let finding = counterexample.finding;
                format!("violated: {finding}, after {steps}; {shorter}")
            }
            Verdict::Undecided => {
                let (_, obstacle) = &self.obstacles[0];
                let mut claim = format!("undecided: {}", obstacle.reason);
                if let Some(depth) = self.extent.and_then(|extent| extent.depth) {
                    let steps = text::count(depth, "step");
                    claim += &format!("; no run of up to {steps} goes wrong");
                }
                claim
            }
        };
        if let Some(range) = self.ints {
            claim += &format!("; the environment sends the integers {range}");
        }
        let Some(extent) = self.extent else {
            return claim;
        };
        let states = text::count(extent.states, "state");
        let transitions = text::count(extent.transitions, "transition");
        format!("{claim} ({states}, {transitions})")
    }

    fn claim_of_a_proof(&self, options: &Options) -> String {
        let claim = if options.deadlock {
            "no run has a violation or a deadlock"
        } else {
            "no run has a violation; deadlocks were not looked for"
        };
        if self.by == Some(Method::Reduced) {
            return format!("holds, by a reduced search: {claim}");
        }
        if self.extent.is_some() || self.asked.is_empty() {
            return format!("holds: {claim}");
        }
        let methods: Vec<&str> = self.proofs.iter().map(|it| means(it.method)).collect();
        let methods = text::series(&methods, "and");
        format!("holds, by {methods}: {claim}")
    }

    /// What the verdict covers and how it was reached, or what else stood in its way and what to
    /// try. Each is one line.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if matches!(self.verdict, Verdict::Violated(_)) {
            return remarks;
        }
        if self.asked.is_empty() {
            remarks.push(
                "nothing was asked: the program has no `never`, assertion, created group, bound or \
                 `end` event"
                    .to_owned(),
            );
        }
        for proof in self.proofs.iter().filter(|it| !it.kinds.is_empty()) {
            let kinds = kinds_text(&proof.kinds, "and");
            remarks.push(format!("proved by {}: {kinds}", means(proof.method)));
        }
        let is_by_provers = self.extent.is_none() && !self.asked.is_empty();
        if matches!(self.verdict, Verdict::Holds) && is_by_provers {
            remarks.push(
                "this covers only the threads that this program starts: three for `3 * P`, and any \
                 number for `!tau.P`"
                    .to_owned(),
            );
        }
        for (method, obstacle) in self.obstacles.iter().skip(1) {
            remarks.push(format!("not by {}: {}", means(*method), obstacle.reason));
        }
        for advice in self.obstacles.iter().flat_map(|(_, it)| &it.advice) {
            let remark = format!("to try: {advice}");
            if !remarks.contains(&remark) {
                remarks.push(remark);
            }
        }
        remarks
    }
}
