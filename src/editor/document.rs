//! One version of an open file, and what has been worked out about it.

use std::cell::OnceCell;
use std::sync::Arc;

use lsp_types::{TextDocumentContentChangeEvent, TextEdit};

use super::Encoding;
use super::protocol::WorkspaceEdit;
use crate::base::limits;
use crate::program::{Guesses, Outline, Program};
use crate::syntax::{self, Diagnostic, Recovered, Repairs, Source, Span};
use crate::types::{self, Inferred};

pub(super) struct Document {
    /// As the client spelt it when it opened the file.
    pub(super) uri: String,
    pub(super) version: Option<i32>,
    pub(super) encoding: Encoding,
    /// It is empty if the file is too large.
    pub(super) source: Arc<Source>,
    /// The byte-order mark that the source drops.
    pub(super) mark: String,
    line_ending: &'static str,
    is_too_large: bool,
    diagnostics: OnceCell<Vec<Diagnostic>>,
    reading: OnceCell<Reading>,
    typed: OnceCell<Option<Typed>>,
}

/// The items and the words of a source, with its broken items repaired.
pub(super) struct Reading {
    pub(super) recovered: Recovered,
    pub(super) outline: Outline,
}

/// As much of a source as can be given types.
pub(super) struct Typed {
    pub(super) program: Program,
    pub(super) inferred: Inferred,
}

impl Reading {
    pub(super) fn new(source: &Arc<Source>) -> Reading {
        let recovered = syntax::recover(source, Repairs::All);
        let outline = Outline::new(source, &recovered);
        Reading { recovered, outline }
    }
}

impl Document {
    pub(super) fn new(
        uri: String,
        version: Option<i32>,
        text: &str,
        encoding: Encoding,
    ) -> Document {
        let is_too_large = text.len() > limits::FILE_BYTES;
        let text = if is_too_large { "" } else { text };
        Document {
            uri,
            version,
            encoding,
            source: Arc::new(Source::single("this file", text)),
            mark: text.chars().take_while(|&c| c == '\u{feff}').collect(),
            line_ending: syntax::line_ending(text),
            is_too_large,
            diagnostics: OnceCell::new(),
            reading: OnceCell::new(),
            typed: OnceCell::new(),
        }
    }

    /// The server asks for the whole text, but takes the change of a range too.
    pub(super) fn after(
        &self,
        change: TextDocumentContentChangeEvent,
        version: Option<i32>,
    ) -> Document {
        let text = match change.range {
            None => change.text,
            Some(range) => {
                let start = self.offset(range.start);
                let span = Span::new(start, self.offset(range.end).max(start));
                let inserted = change.text.replace("\r\n", "\n");
                let text = self.with_replaced(&[span], &inserted);
                self.mark.clone() + &text.replace('\n', self.line_ending)
            }
        };
        Document::new(self.uri.clone(), version, &text, self.encoding)
    }

    /// The source's text, with `new` in each of the `places`, which are in order.
    pub(super) fn with_replaced(&self, places: &[Span], new: &str) -> String {
        let old = self.source.own_text();
        let mut text = String::new();
        let mut copied = 0;
        for place in places {
            text += &old[copied..place.start as usize];
            text += new;
            copied = place.end as usize;
        }
        text + &old[copied..]
    }

    /// Those of `pichart check`. While it would stop before the types, the type errors of the sound
    /// items are added.
    pub(super) fn diagnostics(&self) -> &[Diagnostic] {
        self.diagnostics.get_or_init(|| {
            if self.is_too_large {
                return vec![Diagnostic::limit(limits::FILE_BYTES, "bytes in a file")];
            }
            let source = Source::single(self.source.name(), self.source.own_text());
            let (program, mut diagnostics) = match Program::load(source) {
                Ok((program, warnings)) => (Some(program), warnings),
                Err(rejected) => {
                    let recovered = syntax::recover(&self.source, Repairs::Headers);
                    let rest = Program::salvage(&self.source, &recovered, Guesses::Refused);
                    (rest, rejected.diagnostics)
                }
            };
            diagnostics.extend(program.iter().flat_map(types::check));
            diagnostics
        })
    }

    pub(super) fn reading(&self) -> &Reading {
        self.reading.get_or_init(|| Reading::new(&self.source))
    }

    pub(super) fn typed(&self) -> Option<&Typed> {
        let infer = || {
            let recovered = &self.reading().recovered;
            let program = Program::salvage(&self.source, recovered, Guesses::Accepted)?;
            let (inferred, _errors) = types::infer(&program).ok()?;
            Some(Typed { program, inferred })
        };
        self.typed.get_or_init(infer).as_ref()
    }

    pub(super) fn edit(&self, span: Span, text: &str) -> TextEdit {
        TextEdit::new(self.range(span), text.replace('\n', self.line_ending))
    }

    pub(super) fn workspace_edit(&self, edits: Vec<TextEdit>) -> WorkspaceEdit {
        let changes = [(self.uri.clone(), edits)].into();
        WorkspaceEdit { changes }
    }
}
