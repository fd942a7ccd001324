//! Checks every run, breadth first, and gives a shortest one that goes wrong.
//!
//! A state is a multiset of molecules: sets of threads that created names hold together, each up to the
//! renaming of those names. What a molecule does alone, or with another over a free channel, is asked
//! of the machine once and remembered, so the search itself only adds and removes small numbers.

mod facts;
mod molecules;
mod replay;
mod search;
mod states;

use crate::base::progress::{Doubt, Progress};
use crate::base::{limits, text};
use crate::chart::Chart;
use crate::machine::Move;
use crate::program::{DefId, Program};

#[derive(Clone)]
pub(crate) struct Options {
    pub(crate) deadlock: bool,
    /// The constants at whose heads a thread does not count as waiting.
    pub(crate) idle: Vec<DefId>,
    pub(crate) max_states: usize,
    pub(crate) threads: usize,
}

impl Default for Options {
    fn default() -> Options {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Options {
            deadlock: false,
            idle: Vec::new(),
            max_states: limits::STATES,
            threads,
        }
    }
}

impl Options {
    pub(crate) fn add_idle(&mut self, name: &str, program: &Program) -> Result<(), String> {
        let name = crate::syntax::normal_spelling(name.trim());
        let def = program
            .defs
            .indices()
            .find(|&def| program.def_name(def) == name)
            .ok_or_else(|| {
                let near = text::nearest(
                    &name,
                    program.defs.indices().map(|def| program.def_name(def)),
                );
                format!(
                    "there is no constant `{name}` to be idle{}",
                    near.map(|near| format!("; did you mean `{near}`?"))
                        .unwrap_or_default()
                )
            })?;
        self.idle.push(def);
        Ok(())
    }
}

pub(crate) enum Verdict {
    Holds,
    /// The kind of violation or `deadlock`, and the steps that lead to it.
    Violated(&'static str, Vec<Move>),
    Undecided(Doubt),
}

pub(crate) struct Report {
    pub(crate) verdict: Verdict,
    pub(crate) states: usize,
    pub(crate) transitions: u64,
    /// Every run of up to this many steps has been checked.
    pub(crate) depth: usize,
    /// Whether a limit left out states that may be deadlocks, sooner than the violation that was found.
    pub(crate) may_be_longer: bool,
}

impl Report {
    pub(crate) fn sentence(&self, options: &Options) -> String {
        let size = format!(
            "{}, {}",
            text::count(self.states, "state"),
            text::count(self.transitions, "transition")
        );
        match &self.verdict {
            Verdict::Holds => format!(
                "holds: no run has a violation{} ({size})",
                if options.deadlock {
                    " or a deadlock"
                } else {
                    "; deadlocks were not looked for"
                }
            ),
            Verdict::Violated(kind, moves) => {
                let shorter = if self.may_be_longer {
                    "a limit may hide a shorter deadlock"
                } else {
                    "no shorter run goes wrong"
                };
                format!(
                    "violated: {kind}, after {}; {shorter} ({size})",
                    text::count(moves.len(), "step")
                )
            }
            Verdict::Undecided(doubt @ Doubt::UnknownGroup) => {
                format!("undecided: {} ({size})", doubt.reason(0))
            }
            Verdict::Undecided(doubt) => {
                let (why, steps) = (
                    doubt.reason(options.max_states),
                    text::count(self.depth, "step"),
                );
                format!("undecided: {why}; no run of up to {steps} goes wrong ({size})")
            }
        }
    }
}

/// Checks every run that goes on from the bottom of `chart`, which is tidy and is left as it was.
/// Its first violations are `known`, and are no finding.
pub(crate) fn verify(
    chart: &mut Chart,
    known: usize,
    options: &Options,
    progress: &Progress,
) -> Report {
    match chart.machine().violations().get(known) {
        Some(early) => Report {
            verdict: Verdict::Violated(early.kind.word(), Vec::new()),
            states: 1,
            transitions: 0,
            depth: 0,
            may_be_longer: false,
        },
        None => search::search(chart, options, progress),
    }
}
