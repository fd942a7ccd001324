//! Errors and warnings, as text and as data.

use std::fmt;

use crate::render::cells::Charset;
use crate::render::diagnostics::{self, Look, SourceLines};
use crate::syntax::{self, Code, Source};

/// One error or warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Its kind, such as `escape`. The manual lists them all, and they stay as they are.
    pub code: &'static str,
    /// What is wrong. The wording may change.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    /// Its line and its column, both from 1 and in characters, if it is about a place.
    pub place: Option<(usize, usize)>,
}

impl Diagnostic {
    pub(super) fn all(source: Option<&Source>, found: &[syntax::Diagnostic]) -> Vec<Diagnostic> {
        let as_data = |diagnostic: &syntax::Diagnostic| {
            let place = source.zip(diagnostic.span());
            let place = place.map(|(source, span)| source.place(span.start));
            Diagnostic {
                code: diagnostic.code.text(),
                message: diagnostic.message.clone(),
                help: diagnostic.help.clone(),
                place: place.map(|it| (it.line, it.column)),
            }
        };
        found.iter().map(as_data).collect()
    }
}

/// What is wrong with a program or a step. It displays as the command line would show it.
#[derive(Clone)]
pub struct Error {
    text: String,
    diagnostics: Vec<Diagnostic>,
}

impl Error {
    /// Each error, in the order of the source. There is at least one.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub(super) fn new(source: Option<&Source>, found: &[syntax::Diagnostic]) -> Error {
        let look = Look {
            charset: Charset::Ascii,
            colour: false,
            width: 120,
            source_lines: SourceLines::Whole,
        };
        let errors: Vec<_> = found.iter().filter(|it| it.is_error()).cloned().collect();
        Error {
            text: diagnostics::render(source, found, look),
            diagnostics: Diagnostic::all(source, &errors),
        }
    }

    pub(super) fn plain(diagnostic: impl Into<syntax::Diagnostic>) -> Error {
        Error::new(None, &[diagnostic.into()])
    }

    /// The fault is the caller's, and not the program's.
    pub(super) fn misuse(message: String) -> Error {
        Error::plain(syntax::Diagnostic::new(Code::Call, message))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text.trim_end())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
