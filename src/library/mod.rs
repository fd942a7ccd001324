//! The public library. What is here stays supported, so it is small, and owns its types.

mod diagnostics;
mod run;
mod verdict;

use std::fmt;
use std::sync::Arc;

pub use diagnostics::{Diagnostic, Error};
pub use run::{Run, Violation};
pub use verdict::{Options, Verdict};

use crate::base::with_deep_stack;
use crate::machine::Mode;
use crate::syntax::{self, Settings, Source, SourceFile};
use crate::{program, types};

/// A program whose syntax and scopes are sound. It displays as text that parses back.
#[derive(Clone)]
pub struct Program {
    resolved: Arc<program::Program>,
    warnings: Arc<[Diagnostic]>,
}

impl Program {
    /// Reads the text of a `.pi` file.
    pub fn parse(text: &str) -> Result<Program, Error> {
        Program::parse_with(text, &[])
    }

    /// The same, with other values for some of its `const` items, as `--set` gives them.
    pub fn parse_with(text: &str, consts: &[(&str, i64)]) -> Result<Program, Error> {
        let (file, _) = syntax::decode("program", text.as_bytes()).map_err(Error::plain)?;
        let mut settings = Settings::default();
        for &(name, value) in consts {
            let name = syntax::normal_spelling(name).to_string();
            settings.consts.insert(name, value);
        }
        Program::load(vec![file], settings)
    }

    fn load(files: Vec<SourceFile>, settings: Settings) -> Result<Program, Error> {
        let source = Source::new(files).with_settings(settings);
        let (resolved, warnings) = with_deep_stack(|| program::Program::load(source))
            .map_err(|it| Error::new(it.source.as_deref(), &it.diagnostics))?;
        program::check_settings(&[&resolved]).map_err(Error::plain)?;
        Ok(Program {
            warnings: Diagnostic::all(Some(&resolved.source), &warnings).into(),
            resolved: Arc::new(resolved),
        })
    }

    /// What is legal but probably not meant, such as a parameter that hides a free name.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Succeeds if the program is well-typed. Missing annotations are inferred.
    pub fn check(&self) -> Result<(), Error> {
        let errors = with_deep_stack(|| types::check(&self.resolved));
        if errors.is_empty() {
            Ok(())
        } else {
            Err(Error::new(Some(&self.resolved.source), &errors))
        }
    }

    /// Starts a run of the main process. An ill-typed program runs too.
    pub fn start(&self) -> Result<Run, Error> {
        Run::start(self.resolved.clone(), Mode::Closed)
    }

    /// Checks all runs, as `pichart verify` does. It fails only if the question cannot be asked.
    pub fn verify(&self, options: &Options) -> Result<Verdict, Error> {
        verdict::reach(self, options)
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.resolved.fmt(f)
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.to_string()).finish()
    }
}
