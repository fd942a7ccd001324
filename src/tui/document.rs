//! The file that is being debugged: what is known of it, and following it as it is edited.

use std::cell::OnceCell;
use std::time::SystemTime;

use crate::base::text;
use crate::machine::Mode;
use crate::program::{Program, Rejected};
use crate::session::{Session, StateId};
use crate::syntax::Diagnostic;
use crate::system::files::{self, Loaded, Origin};
use crate::types::{self, Inferred};

#[derive(PartialEq)]
struct FileStamp {
    modified: Option<SystemTime>,
    size: u64,
}

/// How each file of `origin` is now. One that is not there has no stamp.
fn stamps(origin: &Origin) -> Vec<Option<FileStamp>> {
    let stamp = |path: &std::path::Path| {
        let metadata = path.metadata().ok().filter(|it| it.is_file())?;
        Some(FileStamp {
            modified: metadata.modified().ok(),
            size: metadata.len(),
        })
    };
    origin.paths().map(stamp).collect()
}

/// The runs from before the file was edited. A half-made edit must not cost them, so until the
/// user moves on, each edit replays these same ones.
struct BeforeEdits {
    session: Session,
    /// The size and the state of the tree that they were last carried over to.
    states: usize,
    at: StateId,
}

pub(super) struct Document {
    pub(super) origin: Origin,
    /// How its files were when they were read. A saved session is not watched.
    stamps: Option<Vec<Option<FileStamp>>>,
    /// Why the file, as it is now, cannot be run.
    pub(super) broken: Option<Rejected>,
    pub(super) diagnostics: Vec<Diagnostic>,
    inferred: OnceCell<Option<Inferred>>,
    before_edits: Option<BeforeEdits>,
    /// The size of the tree when it was last saved or opened.
    pub(super) saved_states: usize,
    pub(super) saved_as: Option<String>,
}

impl Document {
    pub(super) fn open(
        origin: Origin,
        loaded: Loaded,
        mode: Mode,
    ) -> Result<(Document, Session), Diagnostic> {
        let (session, warnings) = match loaded {
            Loaded::Program(program, warnings) => (Session::new(program, mode, 1)?, warnings),
            Loaded::Session(session) => (*session, Vec::new()),
        };
        // A counterexample comes from a program, which is watched like any other.
        let saved = origin
            .paths()
            .next()
            .filter(|path| files::holds_session(path));
        let saved_as = saved.map(|path| path.display().to_string());
        let document = Document {
            stamps: saved_as.is_none().then(|| stamps(&origin)),
            origin,
            broken: None,
            diagnostics: [types::check(session.chart().program()), warnings].concat(),
            inferred: OnceCell::new(),
            before_edits: None,
            saved_states: session.tree().len(),
            saved_as,
        };
        Ok((document, session))
    }

    pub(super) fn inferred(&self, program: &Program) -> Option<&Inferred> {
        let infer = || types::infer(program).ok().map(|(types, _)| types);
        self.inferred.get_or_init(infer).as_ref()
    }

    /// Whether its files have changed since the last call.
    pub(super) fn was_edited(&mut self) -> bool {
        let Some(old) = &mut self.stamps else {
            return false;
        };
        let new = stamps(&self.origin);
        let differs = *old != new;
        *old = new;
        differs && !self.origin.reads_input()
    }

    /// Checks the program again, and replaces `session` by its runs that still apply. Says how
    /// that went, unless the file now holds a session.
    pub(super) fn reload(&mut self, session: &mut Session) -> Result<Option<String>, Rejected> {
        let Loaded::Program(program, warnings) = self.origin.load()? else {
            return Ok(None);
        };
        program.top()?;
        self.before_edits
            .take_if(|it| it.states != session.tree().len() || it.at != session.at());
        let original = self
            .before_edits
            .as_ref()
            .map_or(&*session, |it| &it.session);
        let steps = original.chart().machine().steps();
        let mut new = original.carried_over(program.clone(), session.chart().machine().mode())?;
        new.keep_breakpoints(&session.breakpoints);

        let replayed = new.chart().machine().steps();
        let mut report = format!(
            "the file changed: replayed {replayed} of {}",
            text::count(steps, "step")
        );
        if let dropped @ 1.. = session.breakpoints.len() - new.breakpoints.len() {
            report += &format!(", and dropped {}", text::count(dropped, "breakpoint"));
        }
        let last = std::mem::replace(session, new);
        self.before_edits = Some(BeforeEdits {
            session: self.before_edits.take().map_or(last, |it| it.session),
            states: session.tree().len(),
            at: session.at(),
        });
        self.diagnostics = [types::check(&program), warnings].concat();
        self.inferred.take();
        Ok(Some(report))
    }
}

/// The first error of `rejected`, in a line.
pub(super) fn first_error(rejected: &Rejected) -> String {
    let first = rejected.diagnostics.iter().find(|it| it.is_error());
    let error = first.unwrap_or(&rejected.diagnostics[0]);
    match (&rejected.source, error.span()) {
        (Some(source), Some(span)) => {
            format!("line {}: {}", source.line(span.start), error.message)
        }
        _ => error.message.clone(),
    }
}
