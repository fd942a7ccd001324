//! A debugger and type checker for the π-calculus, as a library: load a program, check it, step it,
//! verify it, draw its chart.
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
mod library;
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

pub use library::{Diagnostic, Error, Options, Program, Run, Verdict, Violation};
pub use render::Format;
pub use verify::Method;

/// Has the README's example run with the tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

/// The body of the `pichart` command. It is no part of the library's interface.
#[doc(hidden)]
pub fn main() -> std::process::ExitCode {
    cli::main()
}
