//! Draws diagnostics with miette.
//!
//! Miette is shown only an excerpt: the labelled lines, cleaned and cut to a window.
//! It would otherwise pass escapes through, count columns in bytes, and panic far along a line.

use std::fmt::{self, Display};
use std::ops::Range;

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents,
    SourceSpan, SpanContents,
};
use miette::{ThemeCharacters, ThemeStyles};

use super::cells::Charset;
use crate::base::text;
use crate::syntax::{Diagnostic, Severity, Source, Span};

/// The diagnostics that are drawn. The rest are counted.
const DRAWN: usize = 50;
/// A line of up to this many bytes is shown whole. Of a longer one, so many characters around each
/// label.
const WHOLE_LINE: usize = 160;
const AROUND: usize = 30;

#[derive(Clone, Copy)]
pub(crate) struct Look {
    pub(crate) charset: Charset,
    pub(crate) colour: bool,
    pub(crate) width: usize,
    pub(crate) source_lines: SourceLines,
}

/// What becomes of a line of the source that is wider than the look.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SourceLines {
    /// A terminal or an editor deals with it.
    Whole,
    /// It is broken, and each piece has its own carets.
    Wrapped,
}

/// Lines that follow each other in a file.
#[derive(Debug)]
struct Passage {
    file: String,
    first_line: usize,
    lines: usize,
    bytes: Range<usize>,
}

/// Where a label starts in an excerpt, with its true line and column, from 0.
#[derive(Debug)]
struct LabelStart {
    offset: usize,
    line: usize,
    column: usize,
}

#[derive(Debug, Default)]
struct Excerpt {
    text: String,
    passages: Vec<Passage>,
    starts: Vec<LabelStart>,
    labels: Vec<LabeledSpan>,
    /// The number of each of its lines in the source. A later piece of a line has none.
    numbers: Vec<Option<usize>>,
    /// The cells in which lines are broken, if they are.
    room: Option<usize>,
}

/// A label of a diagnostic, on the row where it starts.
struct Label<'a> {
    row: usize,
    span: Span,
    text: &'a str,
    is_primary: bool,
}

/// The offset in `line` that is `count` characters after `from`, or its end.
fn forward(line: &str, from: usize, count: usize) -> usize {
    let character = line[from..].char_indices().nth(count);
    character.map_or(line.len(), |(at, _)| from + at)
}

fn back(line: &str, from: usize, count: usize) -> usize {
    let character = line[..from].char_indices().nth_back(count);
    character.map_or(0, |(at, _)| at)
}

/// The parts of `line` to show, given the sorted ranges that are `underlined`.
fn windows(line: &str, underlined: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut windows: Vec<Range<usize>> = Vec::new();
    for bytes in underlined {
        let window = if line.len() > WHOLE_LINE {
            back(line, bytes.start, AROUND)..forward(line, bytes.end, AROUND)
        } else {
            0..line.len()
        };
        match windows.last_mut() {
            Some(last) if last.end >= window.start => last.end = last.end.max(window.end),
            _ => windows.push(window),
        }
    }
    if windows.is_empty() {
        windows.push(0..forward(line, 0, WHOLE_LINE / 2));
    }
    windows
}

/// Breaks `window` into pieces of at most `room` cells: after a space or a dot if it can, and not
/// within what is `underlined`.
fn pieces(
    line: &str,
    mut window: Range<usize>,
    underlined: &[Range<usize>],
    room: usize,
) -> Vec<Range<usize>> {
    let mut pieces = Vec::new();
    loop {
        let mut used = 0;
        let mut characters = line[window.clone()].char_indices();
        let overflow = characters.find(|&(at, c)| {
            used += text::width(&text::clean(c.encode_utf8(&mut [0; 4])));
            used > room && at > 0
        });
        let Some((limit, _)) = overflow else {
            pieces.push(window);
            return pieces;
        };
        let limit = window.start + limit;
        let places = (window.start + 1..=limit).rev();
        let mut free = places.filter(|&at| {
            line.is_char_boundary(at) && !underlined.iter().any(|it| it.start < at && at < it.end)
        });
        let natural = free.clone().find(|&at| line[..at].ends_with([' ', '.']));
        let is_far_enough = |&at: &usize| !line[window.start..at].trim().is_empty();
        let end = natural
            .filter(is_far_enough)
            .or(free.next().filter(is_far_enough));
        let end = end.unwrap_or(limit);
        pieces.push(window.start..end);
        window.start = end;
    }
}

impl Excerpt {
    fn new(source: &Source, labels: &[(Span, String)], look: Look) -> Excerpt {
        let mut sorted = Vec::new();
        for (position, (span, text)) in labels.iter().enumerate() {
            sorted.push(Label {
                row: source.row_of(span.start),
                span: *span,
                text,
                is_primary: position == 0,
            });
        }
        sorted.sort_by_key(|label| label.span);
        let mut excerpt = Excerpt::default();
        if look.source_lines == SourceLines::Wrapped {
            let margin = source.rows().to_string().len() + "   | ......".len();
            excerpt.room = Some(look.width.saturating_sub(margin).max(20));
        }
        let mut last_row: Option<usize> = None;
        for same_row in sorted.chunk_by(|a, b| a.row == b.row) {
            let row = same_row[0].row;
            let place = source.place(source.row(row).start);
            // A passage goes on over one line without labels, but not into another file.
            match last_row {
                Some(last) if row - last <= 2 && row - last < place.line => {
                    for between in last + 1..row {
                        excerpt.add_line(source, between, &[]);
                    }
                }
                _ => excerpt.passages.push(Passage {
                    file: text::clean(place.file).into_owned(),
                    first_line: place.line - 1,
                    lines: 0,
                    bytes: excerpt.text.len()..excerpt.text.len(),
                }),
            }
            excerpt.add_line(source, row, same_row);
            last_row = Some(row);
        }
        excerpt
    }

    fn add_line(&mut self, source: &Source, row: usize, labels: &[Label<'_>]) {
        let whole = source.row(row);
        let line = source.text(whole);
        let mut underlined = Vec::new();
        for label in labels {
            let start = (label.span.start - whole.start) as usize;
            let mut end = (label.span.end.min(whole.end) - whole.start) as usize;
            if line.len() > WHOLE_LINE {
                end = end.min(forward(line, start, 2 * AROUND));
            }
            underlined.push(start..end);
        }
        let mut windows = windows(line, &underlined);
        if let Some(room) = self.room {
            let broken = |window| pieces(line, window, &underlined, room);
            windows = windows.into_iter().flat_map(broken).collect();
        }
        let mut number = Some(source.line(whole.start));
        let mut unplaced = labels.iter().zip(&underlined).peekable();
        for (at, window) in windows.iter().enumerate() {
            let previous_end = at.checked_sub(1).map_or(0, |it| windows[it].end);
            if at > 0 && self.room.is_some() {
                self.end_line(number.take());
            }
            if window.start > previous_end {
                self.text += "...";
            }
            let base = self.text.len();
            // Cleaning may change the length of a character.
            let offset =
                |at: usize| base + text::clean(&line[window.start..at.min(window.end)]).len();
            let next_start = windows.get(at + 1).map_or(usize::MAX, |next| next.start);
            while let Some((label, bytes)) = unplaced.next_if(|(_, it)| it.start < next_start) {
                self.add_label(source, label, offset(bytes.start)..offset(bytes.end));
            }
            self.text += &text::clean(&line[window.clone()]);
        }
        if windows.last().is_some_and(|last| last.end < line.len()) {
            self.text += "...";
        }
        self.end_line(number);
    }

    fn end_line(&mut self, number: Option<usize>) {
        self.text.push('\n');
        self.numbers.push(number);
        if let Some(passage) = self.passages.last_mut() {
            passage.lines += 1;
            passage.bytes.end = self.text.len();
        }
    }

    /// Miette has counted each piece of a line as a line. This puts the true numbers in `drawn`.
    fn renumber(&self, drawn: &str) -> String {
        let mut numbers = self.numbers.iter();
        let renumbered = drawn.split_inclusive('\n').map(|line| {
            let code = line
                .trim_start()
                .trim_start_matches(|c: char| c.is_ascii_digit());
            let margin = line.len() - code.len();
            let is_numbered = code.len() < line.trim_start().len()
                && (code.starts_with(" │") || code.starts_with(" |"));
            match is_numbered.then(|| numbers.next()).flatten() {
                Some(Some(number)) => format!("{number:>margin$}{code}"),
                Some(None) => " ".repeat(margin) + code,
                None => line.to_owned(),
            }
        });
        renumbered.collect()
    }

    fn add_label(&mut self, source: &Source, label: &Label<'_>, bytes: Range<usize>) {
        let place = source.place(label.span.start);
        self.starts.push(LabelStart {
            offset: bytes.start,
            line: place.line - 1,
            column: place.column - 1,
        });
        let text = Some(tidy(label.text));
        self.labels.push(if label.is_primary {
            LabeledSpan::new_primary_with_span(text, bytes)
        } else {
            LabeledSpan::new_with_span(text, bytes)
        });
    }
}

impl miette::SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        before: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let holds_span = |passage: &&Passage| {
            passage.bytes.start <= span.offset() && span.offset() + span.len() < passage.bytes.end
        };
        let Passage {
            file,
            first_line,
            lines,
            bytes,
        } = self
            .passages
            .iter()
            .find(holds_span)
            .ok_or(MietteError::OutOfBounds)?;
        // Miette asks without context for the place that it prints in the header.
        let start = self.starts.iter().find(|it| it.offset == span.offset());
        let (line, column) = match start {
            Some(start) if before == 0 => (start.line, start.column),
            _ => (*first_line, 0),
        };
        let data = &self.text.as_bytes()[bytes.clone()];
        Ok(Box::new(MietteSpanContents::new_named(
            file.clone(),
            data,
            bytes.clone().into(),
            line,
            column,
            *lines,
        )))
    }
}

/// A message may quote a user's text, of any length.
fn tidy(message: &str) -> String {
    text::shorten(&text::clean(message), 600, "...").into_owned()
}

#[derive(Debug)]
struct Report<'a> {
    diagnostic: &'a Diagnostic,
    excerpt: Excerpt,
}

impl Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&tidy(&self.diagnostic.message))
    }
}

impl std::error::Error for Report<'_> {}

impl miette::Diagnostic for Report<'_> {
    fn code<'a>(&'a self) -> Option<Box<dyn Display + 'a>> {
        let code = self.diagnostic.code;
        let severity = match code.severity() {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "note",
        };
        Some(Box::new(format!("{severity}[{}]", code.text())))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(match self.diagnostic.code.severity() {
            Severity::Error => miette::Severity::Error,
            Severity::Warning => miette::Severity::Warning,
            Severity::Note => miette::Severity::Advice,
        })
    }

    fn help<'a>(&'a self) -> Option<Box<dyn Display + 'a>> {
        Some(Box::new(tidy(self.diagnostic.help.as_ref()?)))
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        Some(&self.excerpt)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.excerpt.labels.iter().cloned()))
    }
}

pub(crate) fn render(source: Option<&Source>, diagnostics: &[Diagnostic], look: Look) -> String {
    let characters = look
        .charset
        .pick(ThemeCharacters::unicode(), ThemeCharacters::ascii());
    let styles = if look.colour {
        ThemeStyles::ansi()
    } else {
        ThemeStyles::none()
    };
    let handler = GraphicalReportHandler::new_themed(GraphicalTheme { characters, styles })
        .with_width(look.width.max(20))
        .with_links(false)
        .with_break_words(false)
        .with_context_lines(1);
    let mut out = String::new();
    for diagnostic in diagnostics.iter().take(DRAWN) {
        let excerpt = source
            .map(|source| Excerpt::new(source, &diagnostic.labels, look))
            .unwrap_or_default();
        let report = Report {
            diagnostic,
            excerpt,
        };
        let mut drawn = String::new();
        handler
            .render_report(&mut drawn, &report)
            .expect("a string can be written to");
        if look.source_lines == SourceLines::Wrapped {
            drawn = report.excerpt.renumber(&drawn);
        }
        // Miette leaves an empty line after the code.
        out += &drawn.replacen("\n\n", "\n", 1);
        out.push('\n');
    }
    if diagnostics.len() > DRAWN {
        out += &format!(
            "... and {} more\n",
            text::grouped(diagnostics.len() - DRAWN)
        );
    }
    out
}
