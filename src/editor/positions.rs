//! Offsets in a source, as the lines and columns that the client counts.

use lsp_types::{Position, PositionEncodingKind, Range};
use serde_json::Value;

use super::Document;
use super::protocol::Location;
use crate::syntax::Span;

/// What a column counts.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Encoding {
    Utf8,
    #[default]
    Utf16,
    Utf32,
}

impl Encoding {
    /// The first known one of those that a client has `offered`.
    pub(super) fn among(offered: &Value) -> Encoding {
        let known = |name: &Value| {
            let mut all = [Encoding::Utf8, Encoding::Utf16, Encoding::Utf32].into_iter();
            all.find(|it| name == it.kind().as_str())
        };
        let mut offered = offered.as_array().into_iter().flatten();
        offered.find_map(known).unwrap_or_default()
    }

    pub(super) fn kind(self) -> PositionEncodingKind {
        match self {
            Encoding::Utf8 => PositionEncodingKind::UTF8,
            Encoding::Utf16 => PositionEncodingKind::UTF16,
            Encoding::Utf32 => PositionEncodingKind::UTF32,
        }
    }

    fn units(self, c: char) -> u32 {
        match self {
            Encoding::Utf8 => c.len_utf8() as u32,
            Encoding::Utf16 => c.len_utf16() as u32,
            Encoding::Utf32 => 1,
        }
    }

    fn length(self, text: &str) -> u32 {
        if text.is_ascii() {
            return text.len() as u32;
        }
        text.chars().map(|c| self.units(c)).sum()
    }
}

impl Document {
    /// The column of a line's first character. The client counts a byte-order mark, if it sent one.
    fn first_column(&self, row: usize) -> u32 {
        if row == 0 {
            self.encoding.length(&self.mark)
        } else {
            0
        }
    }

    /// A position past the end of its line, or of the file, is at that end.
    pub(super) fn offset(&self, position: Position) -> u32 {
        let row = position.line as usize;
        if row >= self.source.rows() {
            return self.source.own_text().len() as u32;
        }
        let line = self.source.row(row);
        let mut column = self.first_column(row);
        for (at, c) in self.source.text(line).char_indices() {
            column += self.encoding.units(c);
            if column > position.character {
                return line.start + at as u32;
            }
        }
        line.end
    }

    fn position(&self, offset: u32) -> Position {
        let row = self.source.row_of(offset);
        let before = Span::new(self.source.row(row).start, offset);
        let column = self.first_column(row) + self.encoding.length(self.source.text(before));
        Position::new(row as u32, column)
    }

    pub(super) fn range(&self, span: Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end))
    }

    pub(super) fn location(&self, span: Span) -> Location {
        Location {
            uri: self.uri.clone(),
            range: self.range(span),
        }
    }
}
