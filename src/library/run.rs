//! Stepping a program, and drawing its chart.

use std::fmt;
use std::sync::Arc;

use super::Error;
use crate::chart::{Cast, Chart, Naming};
use crate::machine::{self, Housekeeping, Mode, Move};
use crate::program::{DefId, Program};
use crate::render::{self, Format, Framing, words};

/// A step at which something that the model claims turns out false.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// As in JSON, such as `secrecy`, `assertion` or `never`.
    pub kind: &'static str,
    /// The name that is at fault, or the text of the program that failed.
    pub name: String,
    /// It is 0 for a violation before any step.
    pub step: usize,
    /// Who did what, in a sentence. The wording may change.
    pub explanation: String,
}

/// One run of a program, with its chart.
pub struct Run {
    pub(super) chart: Chart,
    /// If a search has found the present state to be a deadlock, the constants that were idle.
    pub(super) deadlock: Option<Vec<DefId>>,
}

impl Run {
    pub(super) fn start(program: Arc<Program>, mode: Mode) -> Result<Run, Error> {
        Ok(Run {
            chart: Chart::start(program, mode).map_err(Error::plain)?,
            deadlock: None,
        })
    }

    /// How many steps could be taken next.
    pub fn choices(&self) -> u64 {
        self.chart.machine().listing(Housekeeping::Automatic).len()
    }

    /// Takes one of the next steps, numbered from 1 as the debugger lists them.
    pub fn step(&mut self, pick: u64) -> Result<(), Error> {
        match self.chart.pick(pick, Housekeeping::Automatic) {
            Ok(step) => self.take(step),
            Err(why) => Err(Error::misuse(format!("the pick is {pick}, but {why}"))),
        }
    }

    pub(super) fn take(&mut self, step: Move) -> Result<(), Error> {
        let taken = self.chart.take(step);
        taken.map_err(|limit| Error::plain(self.chart.refusal(limit)))
    }

    /// Takes back the last step, and tells whether there was one.
    pub fn undo(&mut self) -> bool {
        let is_undone = self.steps() > 0 && self.chart.undo();
        self.deadlock.take_if(|_| is_undone);
        is_undone
    }

    /// How many steps have been taken.
    pub fn steps(&self) -> usize {
        self.chart.machine().steps()
    }

    /// How many violations the chart has.
    pub fn violations(&self) -> usize {
        self.chart.machine().violations().len()
    }

    /// Those violations, oldest first.
    pub fn list_violations(&self) -> Vec<Violation> {
        let cast = Cast::of(&self.chart);
        let named = cast.named(&self.chart, Naming::Parties);
        let machine = self.chart.machine();
        let as_data = |&violation: &machine::Violation| Violation {
            kind: violation.kind.word(),
            name: words::subject(machine, violation),
            step: self.chart.step_of(violation.edge),
            explanation: words::violation(named, violation),
        };
        machine.violations().iter().map(as_data).collect()
    }

    /// The present state, as a program that [`Program::parse`](super::Program::parse) reads.
    pub fn state(&self) -> String {
        self.chart.state()
    }

    /// The chart so far.
    pub fn render(&self, format: Format) -> String {
        let framing = Framing {
            deadlock: self.deadlock.as_deref(),
            ..Framing::default()
        };
        let mut bytes = Vec::new();
        let written = render::export_chart(&self.chart, format, &framing, &mut bytes);
        written.expect("memory can be written to");
        String::from_utf8(bytes).expect("only text was written")
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("steps", &self.steps())
            .finish_non_exhaustive()
    }
}
