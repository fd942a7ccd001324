//! Reading programs and sessions, and writing files whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::samples::Sample;
use crate::base::limits;
use crate::program::{Program, Rejected};
use crate::session::{Session, saved};
use crate::syntax::{self, Code, Diagnostic, Dialect, Source, SourceFile};

/// A session of ten million steps fits.
const SESSION_BYTES: u64 = 2 << 30;

/// Where a program comes from.
#[derive(Clone)]
pub(crate) struct Origin {
    pub(crate) main: Text,
    /// A file that lends its declarations.
    pub(crate) defs: Option<PathBuf>,
    pub(crate) dialect: Option<Dialect>,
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
            name: "-e".to_owned(),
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

fn name_of(path: &Path) -> String {
    if path == "-" {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    }
}

/// An error of the system's, without its number.
fn reason(error: &io::Error) -> String {
    error
        .to_string()
        .split(" (os error")
        .next()
        .unwrap_or_default()
        .to_lowercase()
}

/// Reads no more than is needed to see that a file is past its limit.
fn read_from(mut input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input
        .by_ref()
        .take(limits::FILE_BYTES as u64 + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() > limits::FILE_BYTES && saved::is_session(&bytes) {
        input.take(SESSION_BYTES).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    // Standard input may lend its definitions to two programs.
    static INPUT: OnceLock<Result<Vec<u8>, io::ErrorKind>> = OnceLock::new();
    let input = || {
        INPUT
            .get_or_init(|| read_from(io::stdin().lock()).map_err(|error| error.kind()))
            .clone()
    };
    let read = if path == "-" {
        input().map_err(io::Error::from)
    } else {
        File::open(path).and_then(read_from)
    };
    read.or_else(|error| {
        let name = name_of(path);
        let (message, help) = match error.kind() {
            io::ErrorKind::NotFound => match Sample::named(&name) {
                Some(sample) => return Ok(sample.text.into()),
                None if name.contains(['(', '<', '|']) => (
                    format!("there is no file {name}"),
                    "to give a process and not a file, put `-e` before it",
                ),
                None => (
                    format!("there is no file {name}"),
                    "check the path, or run `pichart samples` for the built-in ones",
                ),
            },
            _ if path.is_dir() => (format!("{name} is a folder"), "give a .pi file in it"),
            _ => (
                format!("cannot read {name}: {}", reason(&error)),
                "check the path and its permissions",
            ),
        };
        Err(Diagnostic::new(Code::File, message).help(help))
    })
}

impl Origin {
    pub(crate) fn file(path: impl Into<PathBuf>) -> Origin {
        Origin {
            main: Text::File(path.into()),
            defs: None,
            dialect: None,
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
        }
    }

    /// Whether it reads standard input, which cannot be read twice.
    pub(crate) fn reads_input(&self) -> bool {
        matches!(&self.main, Text::File(path) if path == "-")
            || self.defs.as_ref().is_some_and(|path| path == "-")
    }

    /// The files on disk that it is read from.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        let main = if let Text::File(path) = &self.main {
            Some(path)
        } else {
            None
        };
        main.into_iter()
            .chain(&self.defs)
            .map(PathBuf::as_path)
            .filter(|path| *path != "-")
    }

    pub(crate) fn load(&self) -> Result<Loaded, Rejected> {
        let (mut files, mut notes) = (Vec::new(), Vec::new());
        for text in self.defs.clone().map(Text::File).iter().chain([&self.main]) {
            let (file, note) = match text {
                Text::Given(file) => (file.clone(), None),
                Text::File(path) => match read(path)? {
                    bytes if saved::is_session(&bytes) && self.defs.is_none() => {
                        return Ok(Loaded::Session(Box::new(Session::open(
                            &name_of(path),
                            &bytes,
                        )?)));
                    }
                    bytes => syntax::decode(&name_of(path), &bytes)?,
                },
            };
            files.push(file);
            notes.extend(note);
        }
        match Program::load(Source::new(files).in_dialect(self.dialect)) {
            Ok((program, warnings)) => Ok(Loaded::Program(
                Arc::new(program),
                [notes, warnings].concat(),
            )),
            Err(rejected) => Err(Rejected {
                diagnostics: [notes, rejected.diagnostics].concat(),
                ..rejected
            }),
        }
    }

    /// Refuses to write over a program, this one or any other `.pi` file, and to pass text off as a picture.
    pub(crate) fn guard(&self, target: &Path) -> Result<(), Diagnostic> {
        let extension = target
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        if ["png", "jpg", "jpeg", "gif", "pdf", "eps"].contains(&&*extension) {
            let error = Diagnostic::new(
                Code::File,
                format!("pichart does not write .{extension} files"),
            );
            return Err(error.help(format!(
                "write a .dot for `dot -T{extension}`, or for a chart or a plot an .svg"
            )));
        }
        let is_source = |path: &Path| {
            fs::canonicalize(path)
                .is_ok_and(|path| fs::canonicalize(target).is_ok_and(|it| it == path))
        };
        let is_program = target
            .extension()
            .is_some_and(|extension| extension == "pi")
            || self.paths().any(is_source);
        if is_program && target.is_file() && !holds_session(target) {
            let error = Diagnostic::new(
                Code::File,
                format!(
                    "{} holds a program, which this would replace",
                    target.display()
                ),
            );
            return Err(error.help("choose another name"));
        }
        Ok(())
    }
}

pub(crate) fn holds_session(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = path.is_file()
        && File::open(path)
            .and_then(|file| file.take(256).read_to_end(&mut start))
            .is_ok();
    read && saved::is_session(&start) && String::from_utf8_lossy(&start).contains(saved::FORMAT)
}

pub(crate) fn write_error(name: &str, error: &io::Error) -> Diagnostic {
    let help = if error.kind() == io::ErrorKind::NotFound {
        "create its folder first"
    } else {
        "choose another place, or make room"
    };
    Diagnostic::new(
        Code::File,
        format!("cannot write {name}: {}", reason(error)),
    )
    .help(help)
}

/// Writes beside `path` and then renames, so that a failure leaves the old file whole.
pub(crate) fn write(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        contents(&mut out).and_then(|()| out.flush())
    };
    let written = || {
        let old = fs::metadata(path).ok();
        // A device or a pipe is written to, not replaced.
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return fill(&File::create(path)?);
        }
        if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let new = tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), |name| {
            File::create_new(name)
        })?;
        old.map_or(Ok(()), |old| {
            new.as_file().set_permissions(old.permissions())
        })?;
        fill(new.as_file())?;
        new.as_file().sync_all()?;
        new.persist(&path).map(drop).map_err(|failed| failed.error)
    };
    written().map_err(|error| write_error(&name_of(path), &error))
}
