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
/// A line of up to this many bytes is shown whole. Of a longer one, so many characters around each label.
const WHOLE_LINE: usize = 160;
const AROUND: usize = 30;

#[derive(Clone, Copy)]
pub(crate) struct Look {
    pub(crate) charset: Charset,
    pub(crate) colour: bool,
    pub(crate) width: usize,
}

/// Lines that follow each other in a file.
#[derive(Debug)]
struct Passage {
    file: String,
    first_line: usize,
    lines: usize,
    bytes: Range<usize>,
}

#[derive(Debug, Default)]
struct Excerpt {
    text: String,
    passages: Vec<Passage>,
    /// Where each label starts in `text`, with its true line and column.
    places: Vec<(usize, usize, usize)>,
    labels: Vec<LabeledSpan>,
}

impl Excerpt {
    fn new(source: &Source, labels: &[(Span, String)]) -> Excerpt {
        let mut excerpt = Excerpt::default();
        let mut sorted: Vec<(usize, usize, Span)> = (labels.iter().enumerate())
            .map(|(number, &(span, _))| (source.row_of(span.start), number, span))
            .collect();
        sorted.sort_by_key(|&(row, _, span)| (row, span));
        let mut last_row: Option<usize> = None;
        for same_row in sorted.chunk_by(|a, b| a.0 == b.0) {
            let (row, line) = (same_row[0].0, source.line(same_row[0].2.start));
            match last_row
                .replace(row)
                .filter(|last| row - last <= 2 && row - last < line)
            {
                Some(last) => (last + 1..row)
                    .for_each(|between| excerpt.add_line(source, between, &[], labels)),
                None => {
                    let (file, at) = (
                        text::clean(source.place(source.row(row).start).file).into_owned(),
                        excerpt.text.len(),
                    );
                    excerpt.passages.push(Passage {
                        file,
                        first_line: line - 1,
                        lines: 0,
                        bytes: at..at,
                    });
                }
            }
            excerpt.add_line(source, row, same_row, labels);
        }
        excerpt
    }

    fn add_line(
        &mut self,
        source: &Source,
        row: usize,
        marks: &[(usize, usize, Span)],
        labels: &[(Span, String)],
    ) {
        let whole = source.row(row);
        let line = source.text(whole);
        let forward = |from: usize, count| {
            line[from..]
                .char_indices()
                .nth(count)
                .map_or(line.len(), |(at, _)| from + at)
        };
        let back = |from: usize, count| {
            line[..from]
                .char_indices()
                .nth_back(count)
                .map_or(0, |(at, _)| at)
        };
        let long = line.len() > WHOLE_LINE;
        let spans: Vec<Range<usize>> = (marks.iter())
            .map(|&(_, _, span)| {
                (
                    (span.start - whole.start) as usize,
                    (span.end.min(whole.end) - whole.start) as usize,
                )
            })
            .map(|(start, end)| {
                start..if long {
                    end.min(forward(start, 2 * AROUND))
                } else {
                    end
                }
            })
            .collect();
        let mut windows: Vec<Range<usize>> = Vec::new();
        for span in &spans {
            let window = if long {
                back(span.start, AROUND)..forward(span.end, AROUND)
            } else {
                0..line.len()
            };
            match windows.last_mut().filter(|last| last.end >= window.start) {
                Some(last) => last.end = last.end.max(window.end),
                None => windows.push(window),
            }
        }
        if windows.is_empty() {
            windows.push(0..forward(0, WHOLE_LINE / 2));
        }
        for window in &windows {
            self.text += if window.start > 0 { "..." } else { "" };
            let base = self.text.len();
            let offset = |at: usize| base + text::clean(&line[window.start..at]).len();
            for (&(_, number, span), bytes) in marks
                .iter()
                .zip(&spans)
                .filter(|(_, bytes)| (window.start..=window.end).contains(&bytes.start))
            {
                let (place, start) = (source.place(span.start), offset(bytes.start));
                self.places.push((start, place.line - 1, place.column - 1));
                let (label, span) = (
                    Some(tidy(&labels[number].1)),
                    (start, offset(bytes.end) - start),
                );
                self.labels.push(if number == 0 {
                    LabeledSpan::new_primary_with_span(label, span)
                } else {
                    LabeledSpan::new_with_span(label, span)
                });
            }
            self.text += &text::clean(&line[window.clone()]);
        }
        self.text += if windows.last().is_some_and(|last| last.end < line.len()) {
            "...\n"
        } else {
            "\n"
        };
        if let Some(passage) = self.passages.last_mut() {
            (passage.lines, passage.bytes.end) = (passage.lines + 1, self.text.len());
        }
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
        let place = self
            .places
            .iter()
            .find(|place| before == 0 && place.0 == span.offset());
        let (line, column) = place.map_or((*first_line, 0), |&(_, line, column)| (line, column));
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
        Some(Box::new(format!(
            "{}[{}]",
            format!("{:?}", code.severity()).to_lowercase(),
            code.text()
        )))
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
            .map(|source| Excerpt::new(source, &diagnostic.labels))
            .unwrap_or_default();
        let mut drawn = String::new();
        handler
            .render_report(
                &mut drawn,
                &Report {
                    diagnostic,
                    excerpt,
                },
            )
            .expect("a string can be written to");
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
