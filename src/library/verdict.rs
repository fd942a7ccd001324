//! Checking all runs.

use std::fmt;
use std::ops::RangeInclusive;

use super::{Error, Program, Run};
use crate::base::progress::Progress;
use crate::base::with_deep_stack;
use crate::machine::Mode;
use crate::render::Format;
use crate::syntax::{IntRange, Settings};
use crate::verify::{self, Finding, Method};

/// What [`Program::verify`] is asked. Each method stands for the flag of the same name.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    method: Option<Method>,
    deadlock: bool,
    idle: Vec<String>,
    is_open: bool,
    ints: Option<RangeInclusive<i64>>,
    max_states: Option<usize>,
}

impl Options {
    /// Looks for violations in the program by itself, by whichever method answers first.
    pub fn new() -> Options {
        Options::default()
    }

    /// Uses only this method.
    pub fn by(mut self, method: Method) -> Options {
        self.method = Some(method);
        self
    }

    /// Looks for deadlocks too.
    pub fn deadlock(mut self) -> Options {
        self.deadlock = true;
        self
    }

    /// A thread may wait for ever at this constant, as at those of the program's `idle` items.
    pub fn idle(mut self, constant: &str) -> Options {
        self.idle.push(constant.to_owned());
        self
    }

    /// Adds the environment, which stands for every process that could run beside the program.
    pub fn open(mut self) -> Options {
        self.is_open = true;
        self
    }

    /// The integers that the environment sends.
    pub fn ints(mut self, range: RangeInclusive<i64>) -> Options {
        self.ints = Some(range);
        self
    }

    /// A search says undecided beyond so many states.
    pub fn max_states(mut self, states: usize) -> Options {
        self.max_states = Some(states);
        self
    }
}

/// The answer of [`Program::verify`]. It displays as the command line would show it, with the
/// chart of a counterexample. Each `summary` is in words, which may change.
#[derive(Debug)]
#[must_use]
pub enum Verdict {
    /// No run goes wrong.
    #[non_exhaustive]
    Holds {
        /// What was proved, and how.
        summary: String,
    },
    /// This run does.
    #[non_exhaustive]
    Violated {
        /// That of a [`Violation`](super::Violation), or `deadlock`.
        kind: &'static str,
        /// It stands at the state that is wrong, and can be stepped from there.
        counterexample: Box<Run>,
        /// It says whether a shorter run may go wrong too.
        summary: String,
    },
    /// A limit came first. It never means yes.
    #[non_exhaustive]
    Undecided {
        /// What stood in the way, and what to try.
        summary: String,
    },
}

impl Verdict {
    /// Whether it is proved that no run goes wrong.
    pub fn holds(&self) -> bool {
        matches!(self, Verdict::Holds { .. })
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Verdict::Holds { summary } | Verdict::Undecided { summary } => f.write_str(summary),
            Verdict::Violated {
                counterexample,
                summary,
                ..
            } => write!(f, "{}{summary}", counterexample.render(Format::Text)),
        }
    }
}

pub(super) fn reach(program: &Program, asked: &Options) -> Result<Verdict, Error> {
    let program = match &asked.ints {
        Some(range) => with_ints(program, range)?.resolved,
        None => program.resolved.clone(),
    };
    let mut options = verify::Options {
        method: asked.method,
        deadlock: asked.deadlock,
        ..verify::Options::default()
    };
    if let Some(states) = asked.max_states {
        options.max_states = states.max(1);
    }
    for constant in &asked.idle {
        let added = options.add_idle(constant, &program);
        added.map_err(Error::misuse)?;
    }
    let mode = if asked.is_open {
        Mode::Open
    } else {
        Mode::Closed
    };
    with_deep_stack(|| search(Run::start(program, mode)?, options))
}

/// The integers are a setting of the source, so it is read again.
fn with_ints(program: &Program, range: &RangeInclusive<i64>) -> Result<Program, Error> {
    if range.is_empty() {
        return Err(Error::misuse(format!("the range {range:?} is empty")));
    }
    let source = &program.resolved.source;
    let settings = Settings {
        ints: Some(IntRange {
            first: *range.start(),
            last: *range.end(),
        }),
        ..source.settings.clone()
    };
    let files = source.files().map(|(file, _)| file.clone());
    Program::load(files.collect(), settings)
}

fn search(mut run: Run, options: verify::Options) -> Result<Verdict, Error> {
    let report = verify::verify(&mut run.chart, 0, &options, &Progress::default());
    if let Some(refusal) = report.refusal {
        return Err(Error::new(Some(&run.chart.program().source), &[refusal]));
    }
    let mut lines = report.remarks();
    lines.push(report.sentence(&options));
    let summary = lines.join("\n");
    let found = match report.verdict {
        verify::Verdict::Holds => return Ok(Verdict::Holds { summary }),
        verify::Verdict::Undecided => return Ok(Verdict::Undecided { summary }),
        verify::Verdict::Violated(found) => found,
    };
    for step in found.moves {
        run.take(step)?;
    }
    run.deadlock = (found.finding == Finding::Deadlock).then_some(options.idle);
    Ok(Verdict::Violated {
        kind: found.finding.word(),
        counterexample: Box::new(run),
        summary,
    })
}
