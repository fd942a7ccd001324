//! Source text as people save it, and places in it.

use serde::{Deserialize, Serialize};

use super::{Code, Diagnostic, Dialect};
use crate::base::limits;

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

/// The files of one program, end to end, so that one offset names a file and a place.
///
/// The last file is the program's own. One before it only lends its declarations.
#[derive(Debug)]
pub(crate) struct Source {
    files: Vec<(SourceFile, u32)>,
    line_starts: Vec<u32>,
    /// The syntax of all the files, unless it is the native one.
    pub(crate) dialect: Option<Dialect>,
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
        };
        let mut start = 0;
        for mut file in files {
            file.text = file
                .text
                .trim_start_matches('\u{feff}')
                .replace("\r\n", "\n")
                .replace('\r', "\n");
            source.line_starts.push(start);
            source.line_starts.extend(
                file.text
                    .match_indices('\n')
                    .map(|(at, _)| start + at as u32 + 1),
            );
            let next = start + file.text.len() as u32 + 1;
            source.files.push((file, start));
            start = next;
        }
        source
    }

    pub(crate) fn in_dialect(self, dialect: Option<Dialect>) -> Source {
        Source { dialect, ..self }
    }

    pub(crate) fn single(name: &str, text: &str) -> Source {
        Source::new(vec![SourceFile {
            name: name.to_owned(),
            text: text.to_owned(),
        }])
    }

    /// Each file, with the offset at which it starts.
    pub(crate) fn files(&self) -> impl Iterator<Item = (&SourceFile, u32)> {
        self.files.iter().map(|(file, start)| (file, *start))
    }

    fn file_at(&self, offset: u32) -> &(SourceFile, u32) {
        &self.files[self.files.partition_point(|&(_, start)| start <= offset) - 1]
    }

    pub(crate) fn name(&self) -> &str {
        &self.file_at(u32::MAX).0.name
    }

    /// Whether `span` lies in a file that only lends its declarations.
    pub(crate) fn is_lent(&self, span: Span) -> bool {
        span.start < self.file_at(u32::MAX).1
    }

    pub(crate) fn text(&self, span: Span) -> &str {
        let (file, start) = self.file_at(span.start);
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
        let (file, file_start) = self.file_at(start);
        Span::new(
            start,
            self.line_starts
                .get(row + 1)
                .map_or(file_start + file.text.len() as u32, |next| next - 1),
        )
    }

    pub(crate) fn line(&self, offset: u32) -> usize {
        self.row_of(offset) - self.row_of(self.file_at(offset).1) + 1
    }

    pub(crate) fn place(&self, offset: u32) -> Place<'_> {
        let before = self.text(Span::new(self.line_starts[self.row_of(offset)], offset));
        Place {
            file: &self.file_at(offset).0.name,
            line: self.line(offset),
            column: before.chars().count() + 1,
        }
    }
}

/// The text of a file, and a note if its encoding had to be guessed.
pub(crate) fn decode(
    name: &str,
    bytes: &[u8],
) -> Result<(SourceFile, Option<Diagnostic>), Diagnostic> {
    use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
    if bytes.len() > limits::FILE_BYTES {
        return Err(Diagnostic::new(
            Code::Limit,
            format!("{name} is larger than 16 MiB, the limit for a file"),
        ));
    }
    // Programs are mostly ASCII, so UTF-16 without a mark has a zero in most pairs.
    let mostly_zero = |side| {
        bytes
            .iter()
            .skip(side)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
            * 4
            > bytes.len()
    };
    let marked = Encoding::for_bom(bytes);
    let encoding = match marked {
        Some((encoding, _)) => encoding,
        None if mostly_zero(1) => UTF_16LE,
        None if mostly_zero(0) => UTF_16BE,
        None if str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    let (text, damaged) =
        encoding.decode_without_bom_handling(&bytes[marked.map_or(0, |(_, length)| length)..]);
    let odd = text
        .chars()
        .filter(|c| c.is_control() && !c.is_whitespace())
        .count();
    if damaged || text.contains('\0') || (encoding == WINDOWS_1252 && odd * 20 > text.len()) {
        let message =
            format!("{name} is not text: it is a binary file, or its encoding is damaged");
        return Err(Diagnostic::new(Code::File, message).help("give a .pi file, saved as UTF-8"));
    }
    let guess = (encoding == WINDOWS_1252).then(|| {
        Diagnostic::new(
            Code::Encoding,
            format!("{name} is not UTF-8, so it was read as Windows-1252"),
        )
        .help("if a letter looks wrong, save the file as UTF-8")
    });
    Ok((
        SourceFile {
            name: name.to_owned(),
            text: text.into_owned(),
        },
        guess,
    ))
}
