//! A debugger and type checker for the π-calculus, as a library: load a program, check it, step it,
//! draw its chart.
//!
//! ```
//! use pichart::{Format, Program};
//!
//! let program = Program::parse("net(x) | (new group g)(new key : g[])net<key>")?;
//! assert!(program.check().is_err(), "the key can get out");
//!
//! let mut run = program.start()?;
//! assert_eq!(run.choices(), 1);
//! run.step(1)?;
//! assert_eq!(run.violations(), 1);
//! assert!(run.render(Format::Text).contains("<key#1> on net"));
//! # Ok::<(), pichart::Error>(())
//! ```

mod base;
mod behaviour;
mod chart;
mod cli;
mod editor;
mod machine;
mod program;
mod render;
mod session;
mod simulate;
mod state;
mod syntax;
mod system;
mod terms;
mod tui;
mod types;
mod verify;

use std::fmt;
use std::sync::Arc;

pub use render::Format;

use base::with_deep_stack;
use machine::{Housekeeping, Mode};
use render::cells::Charset;
use render::diagnostics::{Look, SourceLines};
use syntax::{Code, Diagnostic, Source};

/// What is wrong with a program or a step. It displays as the command line would show it.
#[derive(Clone)]
pub struct Error(String);

impl Error {
    fn new(source: Option<&Source>, diagnostics: &[Diagnostic]) -> Error {
        let look = Look {
            charset: Charset::Ascii,
            colour: false,
            width: 120,
            source_lines: SourceLines::Whole,
        };
        Error(render::diagnostics::render(source, diagnostics, look))
    }

    fn plain(diagnostic: impl Into<Diagnostic>) -> Error {
        Error::new(None, &[diagnostic.into()])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.trim_end())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// A program whose syntax and scopes are sound. It displays as text that parses back.
#[derive(Clone)]
pub struct Program(Arc<program::Program>);

impl Program {
    /// Reads the text of a `.pi` file.
    pub fn parse(text: &str) -> Result<Program, Error> {
        let (file, _) = syntax::decode("program", text.as_bytes()).map_err(Error::plain)?;
        match with_deep_stack(|| program::Program::load(Source::new(vec![file]))) {
            Ok((program, _)) => Ok(Program(Arc::new(program))),
            Err(rejected) => Err(Error::new(
                rejected.source.as_deref(),
                &rejected.diagnostics,
            )),
        }
    }

    /// Succeeds if the program is well-typed. Missing annotations are inferred.
    pub fn check(&self) -> Result<(), Error> {
        let errors = with_deep_stack(|| types::check(&self.0));
        if errors.is_empty() {
            Ok(())
        } else {
            Err(Error::new(Some(&self.0.source), &errors))
        }
    }

    /// Starts a run of the main process. An ill-typed program runs too.
    pub fn start(&self) -> Result<Run, Error> {
        chart::Chart::start(self.0.clone(), Mode::Closed)
            .map(Run)
            .map_err(Error::plain)
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.to_string()).finish()
    }
}

/// One run of a program, with its chart.
pub struct Run(chart::Chart);

impl Run {
    /// How many steps could be taken next.
    pub fn choices(&self) -> u64 {
        self.0.machine().listing(Housekeeping::Automatic).len()
    }

    /// Takes one of the next steps, numbered from 1 as the debugger lists them.
    pub fn step(&mut self, pick: u64) -> Result<(), Error> {
        let step = self.0.pick(pick, Housekeeping::Automatic).map_err(|why| {
            let message = format!("the pick is {pick}, but {why}");
            Error::plain(Diagnostic::new(Code::Call, message))
        })?;
        let taken = self.0.take(step);
        taken.map_err(|limit| Error::plain(self.0.refusal(limit)))
    }

    /// Takes back the last step, and tells whether there was one.
    pub fn undo(&mut self) -> bool {
        self.steps() > 0 && self.0.undo()
    }

    /// How many steps have been taken.
    pub fn steps(&self) -> usize {
        self.0.machine().steps()
    }

    /// How many violations the chart has.
    pub fn violations(&self) -> usize {
        self.0.machine().violations().len()
    }

    /// The present state, as a program that [`Program::parse`] reads.
    pub fn state(&self) -> String {
        self.0.state()
    }

    /// The chart so far.
    pub fn render(&self, format: Format) -> String {
        let mut bytes = Vec::new();
        render::write(&self.0, format, None, &mut bytes).expect("memory can be written to");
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

/// The body of the `pichart` command. It is no part of the library's interface.
#[doc(hidden)]
pub fn main() -> std::process::ExitCode {
    cli::main()
}
