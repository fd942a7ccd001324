//! The text of a program, and places in it.

use serde::{Deserialize, Serialize};

use super::{Dialect, Settings};

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    pub(crate) fn new(start: u32, end: u32) -> Span {
        Span { start, end }
    }

    pub(crate) fn to(self, last: Span) -> Span {
        Span::new(self.start, last.end)
    }

    pub(crate) fn contains(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SourceFile {
    pub(crate) name: String,
    pub(crate) text: String,
}

impl SourceFile {
    /// The name of a program that was given on the command line.
    pub(crate) const COMMAND_LINE: &str = "-e";
}

/// A file of a [`Source`], with the offset of its first byte.
#[derive(Debug)]
struct PlacedFile {
    file: SourceFile,
    start: u32,
}

/// The files of one program, end to end, so that one offset names a file and a place.
///
/// The last file is the program's own. One before it only lends its declarations.
#[derive(Debug)]
pub(crate) struct Source {
    /// Never empty. One unused offset lies between two files, so that the end of one is not the
    /// start of the next.
    files: Vec<PlacedFile>,
    line_starts: Vec<u32>,
    /// The syntax of all the files, unless it is the native one.
    pub(crate) dialect: Option<Dialect>,
    pub(crate) settings: Settings,
}

/// A place as people count: from 1, in characters.
pub(crate) struct Place<'a> {
    pub(crate) file: &'a str,
    pub(crate) line: usize,
    pub(crate) column: usize,
}

impl Source {
    pub(crate) fn new(files: Vec<SourceFile>) -> Source {
        let mut source = Source {
            files: Vec::new(),
            line_starts: Vec::new(),
            dialect: None,
            settings: Settings::default(),
        };
        let mut start = 0;
        for mut file in files {
            file.text = file
                .text
                .trim_start_matches('\u{feff}')
                .replace("\r\n", "\n")
                .replace('\r', "\n");
            source.line_starts.push(start);
            for (at, _) in file.text.match_indices('\n') {
                source.line_starts.push(start + at as u32 + 1);
            }
            let next = start + file.text.len() as u32 + 1;
            source.files.push(PlacedFile { file, start });
            start = next;
        }
        source
    }

    pub(crate) fn in_dialect(self, dialect: Option<Dialect>) -> Source {
        Source { dialect, ..self }
    }

    pub(crate) fn with_settings(self, settings: Settings) -> Source {
        Source { settings, ..self }
    }

    pub(crate) fn single(name: &str, text: &str) -> Source {
        Source::new(vec![SourceFile {
            name: name.to_owned(),
            text: text.to_owned(),
        }])
    }

    /// Each file, with the offset at which it starts.
    pub(crate) fn files(&self) -> impl Iterator<Item = (&SourceFile, u32)> {
        self.files.iter().map(|it| (&it.file, it.start))
    }

    fn file_at(&self, offset: u32) -> &PlacedFile {
        &self.files[self.files.partition_point(|it| it.start <= offset) - 1]
    }

    fn own_file(&self) -> &PlacedFile {
        self.file_at(u32::MAX)
    }

    pub(crate) fn name(&self) -> &str {
        &self.own_file().file.name
    }

    /// The text of the program's own file.
    pub(crate) fn own_text(&self) -> &str {
        &self.own_file().file.text
    }

    /// Whether `span` lies in a file that only lends its declarations.
    pub(crate) fn is_lent(&self, span: Span) -> bool {
        span.start < self.own_file().start
    }

    pub(crate) fn text(&self, span: Span) -> &str {
        let PlacedFile { file, start } = self.file_at(span.start);
        &file.text[(span.start - start) as usize..(span.end - start) as usize]
    }

    /// The number of rows: the lines of all the files.
    pub(crate) fn rows(&self) -> usize {
        self.line_starts.len()
    }

    pub(crate) fn row_of(&self, offset: u32) -> usize {
        self.line_starts.partition_point(|&start| start <= offset) - 1
    }

    /// A row's text, without its line break.
    pub(crate) fn row(&self, row: usize) -> Span {
        let start = self.line_starts[row];
        let end = match self.line_starts.get(row + 1) {
            Some(next) => next - 1,
            None => self.own_file().start + self.own_file().file.text.len() as u32,
        };
        Span::new(start, end)
    }

    /// The line of `offset` in its own file, from 1.
    pub(crate) fn line(&self, offset: u32) -> usize {
        self.row_of(offset) - self.row_of(self.file_at(offset).start) + 1
    }

    pub(crate) fn place(&self, offset: u32) -> Place<'_> {
        let before = self.text(Span::new(self.line_starts[self.row_of(offset)], offset));
        Place {
            file: &self.file_at(offset).file.name,
            line: self.line(offset),
            column: before.chars().count() + 1,
        }
    }
}
