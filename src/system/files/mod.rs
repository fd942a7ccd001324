//! Reading programs and sessions, and writing files without losing anyone's work.

mod guard;
mod reading;
mod replacing;
mod writing;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use guard::{guard_session, holds_session, would_replace};
pub(crate) use reading::read;
pub(crate) use writing::{is_standard_output, rewrite, write, write_error};

use super::samples::Sample;
use crate::program::{Program, Rejected};
use crate::session::{Session, saved};
use crate::syntax::{self, Code, Diagnostic, Dialect, Settings, Source, SourceFile};

/// Where a program comes from.
#[derive(Clone)]
pub(crate) struct Origin {
    pub(crate) main: Text,
    /// A file that lends its declarations.
    pub(crate) defs: Option<PathBuf>,
    pub(crate) dialect: Option<Dialect>,
    pub(crate) settings: Settings,
}

#[derive(Clone)]
pub(crate) enum Text {
    /// `-` is standard input. A word that is no file may be the name of a sample.
    File(PathBuf),
    Given(SourceFile),
}

impl Text {
    /// A program on the command line.
    pub(crate) fn given(text: &str) -> Text {
        Text::Given(SourceFile {
            name: SourceFile::COMMAND_LINE.to_owned(),
            text: text.to_owned(),
        })
    }
}

pub(crate) enum Loaded {
    /// With its warnings and notes.
    Program(Arc<Program>, Vec<Diagnostic>),
    Session(Box<Session>),
}

impl Loaded {
    pub(crate) fn program(&self) -> &Arc<Program> {
        match self {
            Loaded::Program(program, _) => program,
            Loaded::Session(session) => session.chart().program(),
        }
    }
}

/// What messages call a path.
pub(crate) fn name_of(path: &Path) -> String {
    if path == "-" {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    }
}

/// An error of the system's, without its number.
fn reason(error: &std::io::Error) -> String {
    let message = error.to_string().to_lowercase();
    match message.split_once(" (os error") {
        Some((words, _)) => words.to_owned(),
        None => message,
    }
}

impl Origin {
    pub(crate) fn file(path: impl Into<PathBuf>) -> Origin {
        Origin {
            main: Text::File(path.into()),
            defs: None,
            dialect: None,
            settings: Settings::default(),
        }
    }

    pub(crate) fn sample(sample: &Sample) -> Origin {
        Origin {
            main: Text::Given(SourceFile {
                name: sample.name.to_owned(),
                text: sample.text.to_owned(),
            }),
            defs: None,
            dialect: None,
            settings: Settings::default(),
        }
    }

    /// The paths that it is read from, `-` too.
    fn inputs(&self) -> impl Iterator<Item = &Path> {
        let main = match &self.main {
            Text::File(path) => Some(path.as_path()),
            Text::Given(_) => None,
        };
        main.into_iter().chain(self.defs.as_deref())
    }

    /// Whether it reads standard input, which cannot be read twice.
    pub(crate) fn reads_input(&self) -> bool {
        self.inputs().any(|path| path == "-")
    }

    /// The files on disk that it is read from.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.inputs().filter(|path| *path != "-")
    }

    /// The steps of a session belong to the settings that it was saved with.
    fn check_settings_of(&self, session: &Session) -> Result<(), Diagnostic> {
        let program = session.chart().program();
        let is_kept = |(name, &value): (&String, &i64)| program.const_value(name) == Some(value);
        let saved_ints = program.source.settings.ints;
        let keeps_ints = self.settings.ints.is_none() || self.settings.ints == saved_ints;
        if keeps_ints && self.settings.consts.iter().all(is_kept) {
            return Ok(());
        }
        let message = "a session keeps the `--set` and `--ints` that it was saved with";
        Err(Diagnostic::new(Code::Call, message).help("leave them out, or give the program's file"))
    }

    pub(crate) fn load(&self) -> Result<Loaded, Rejected> {
        let mut files = Vec::new();
        let mut notes = Vec::new();
        if let Some(path) = &self.defs {
            let (file, note) = syntax::decode(&name_of(path), &read(path)?)?;
            files.push(file);
            notes.extend(note);
        }
        match &self.main {
            Text::Given(file) => files.push(file.clone()),
            Text::File(path) => {
                let bytes = read(path)?;
                if saved::is_session(&bytes) && reading::is_json(&bytes) && self.defs.is_none() {
                    let session = Session::open(&name_of(path), &bytes)?;
                    self.check_settings_of(&session)?;
                    return Ok(Loaded::Session(Box::new(session)));
                }
                let (file, note) = syntax::decode(&name_of(path), &bytes)?;
                files.push(file);
                notes.extend(note);
            }
        }
        let source = Source::new(files).in_dialect(self.dialect);
        match Program::load(source.with_settings(self.settings.clone())) {
            Ok((program, warnings)) => {
                notes.extend(warnings);
                Ok(Loaded::Program(Arc::new(program), notes))
            }
            Err(mut rejected) => {
                rejected.diagnostics.splice(..0, notes);
                Err(rejected)
            }
        }
    }
}
