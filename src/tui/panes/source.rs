//! The source pane. It points at the prefixes of the chosen step, or of the selected row.

use std::ops::Range;
use std::sync::Arc;

use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::base::text;
use crate::session::Breakpoint;
use crate::syntax::{Diagnostic, Source, Span};
use crate::tui::commands::Travel;
use crate::tui::painter::{Focus, Hit, Painter, Tone, inside};
use crate::tui::wrapping::{HANG, break_code, lines_round};

/// No more bytes of a line than this are read, on either side of what is pointed at.
const REACH: usize = 2_000;
/// The rows that are measured to tell how much room the pane could use.
const ROWS_MEASURED: usize = 80;

/// One line on the screen.
enum Line {
    Code {
        row: usize,
        is_numbered: bool,
        /// Whether lines are left out just above it.
        follows_gap: bool,
        text: String,
        /// The pieces of the text that no run takes, each with its first cell.
        unreached: Vec<(usize, String)>,
    },
    /// The cells to point at in the line above.
    Carets(Vec<Range<usize>>),
}

#[derive(Default)]
pub(crate) struct SourcePane {
    source: Option<Arc<Source>>,
    /// What is pointed at, in order.
    spans: Vec<Span>,
    /// The prefixes that the last search found no run to take, in order.
    unreached: Vec<Span>,
    /// The row of the cursor, counted over all the files from 0.
    row: usize,
    /// How many lines into that row the pane has been scrolled.
    shift: usize,
    lines: Vec<Line>,
}

fn width_of(code: &str) -> usize {
    text::width(&text::clean(code))
}

impl SourcePane {
    pub(crate) fn row(&self) -> usize {
        self.row
    }

    pub(crate) fn go_to_row(&mut self, row: usize) {
        self.row = row;
        self.shift = 0;
    }

    pub(crate) fn travel(&mut self, travel: Travel) {
        let rows = self.source.as_ref().map_or(1, |source| source.rows());
        self.go_to_row(travel.from(self.row, rows));
    }

    /// Moves along a row that is longer than the pane.
    pub(crate) fn shift(&mut self, lines: isize) {
        self.shift = self.shift.saturating_add_signed(lines);
    }

    pub(crate) fn mark_unreached(&mut self, prefixes: Vec<Span>) {
        self.unreached = prefixes;
    }

    fn unreached_in(&self, row: Span) -> &[Span] {
        let first = self.unreached.partition_point(|it| it.start < row.start);
        let last = self.unreached.partition_point(|it| it.start < row.end);
        &self.unreached[first..last]
    }

    pub(crate) fn read(&mut self, source: &Arc<Source>, mut spans: Vec<Span>, focus: Focus) {
        spans.sort_unstable();
        spans.dedup();
        if focus == Focus::Elsewhere
            && let Some(first) = spans.first()
        {
            self.go_to_row(source.row_of(first.start));
        }
        self.row = self.row.min(source.rows() - 1);
        self.spans = spans;
        self.source = Some(source.clone());
    }

    /// The cells for a breakpoint's mark and the number of the line.
    fn margin(source: &Source) -> usize {
        source.rows().to_string().len() + 2
    }

    /// Comments are left out, since they may be long and are seldom pointed at.
    pub(crate) fn width_needed(&self) -> usize {
        let Some(source) = &self.source else { return 0 };
        let rows = (0..source.rows().min(ROWS_MEASURED)).map(|row| source.text(source.row(row)));
        let code = rows.filter(|row| !is_comment(row));
        code.map(|row| row.len().min(REACH)).max().unwrap_or(0) + Self::margin(source)
    }

    pub(crate) fn lines_needed(&self, width: usize) -> usize {
        let Some(source) = &self.source else { return 0 };
        let rows = 0..source.rows().min(ROWS_MEASURED);
        rows.map(|row| self.lines_of(source, row, width).len())
            .sum()
    }

    /// The lines of `row`. Of a very long one, those round what is pointed at.
    fn lines_of(&self, source: &Source, row: usize, width: usize) -> Vec<Line> {
        let whole = source.row(row);
        let code = source.text(whole);
        let offset = |at: u32| (at.min(whole.end) - whole.start) as usize;
        let here = self
            .spans
            .iter()
            .filter(|it| source.row_of(it.start) == row);
        let pointed: Vec<Range<usize>> = here.map(|it| offset(it.start)..offset(it.end)).collect();
        let centre = pointed.first().map_or(0, |first| first.start);
        let start = code.floor_char_boundary(centre.saturating_sub(REACH));
        let end = code.floor_char_boundary(start + 2 * REACH);

        let mut lines = Vec::new();
        let room = width.saturating_sub(Self::margin(source));
        for part in break_code(&code[start..end], room) {
            let is_first = lines.is_empty();
            let part = start + part.start..start + part.end;
            let hang = if is_first { 0 } else { HANG };
            let cell =
                |at: usize| hang + width_of(&code[part.start..at.clamp(part.start, part.end)]);
            let carets = pointed.iter().map(|it| cell(it.start)..cell(it.end));
            let carets: Vec<Range<usize>> = carets.filter(|cells| !cells.is_empty()).collect();
            let mut unreached = Vec::new();
            for prefix in self.unreached_in(whole) {
                let piece = offset(prefix.start).max(part.start)..offset(prefix.end).min(part.end);
                if !piece.is_empty() {
                    unreached.push((cell(piece.start), code[piece].to_owned()));
                }
            }
            lines.push(Line::Code {
                row,
                unreached,
                is_numbered: is_first,
                follows_gap: false,
                text: " ".repeat(hang) + &code[part.clone()],
            });
            if !carets.is_empty() {
                lines.push(Line::Carets(carets));
            }
        }
        lines
    }

    pub(crate) fn arrange(&mut self, area: Rect, focus: Focus) {
        let Some(source) = self.source.clone() else {
            return;
        };
        let area = inside(area);
        let height = usize::from(area.height);
        let mut centres = vec![self.row];
        if focus == Focus::Elsewhere {
            centres.extend(self.spans.last().map(|last| source.row_of(last.start)));
        }
        let near = |&row: &usize| row.saturating_sub(height)..(row + height + 1).min(source.rows());
        let mut rows: Vec<usize> = centres.iter().flat_map(near).collect();
        rows.sort_unstable();
        rows.dedup();
        let lines_of = |row| self.lines_of(&source, row, usize::from(area.width));
        let lines: Vec<Line> = rows.into_iter().flat_map(lines_of).collect();

        let is_carets = |&at: &usize| matches!(lines[at], Line::Carets(_));
        let is_current =
            |&at: &usize| matches!(lines[at], Line::Code { row, .. } if row == self.row);
        let carets = (0..lines.len()).filter(is_carets);
        let mut marked: Vec<Range<usize>> = carets.map(|at| at - 1..at + 1).collect();
        if focus == Focus::Here || marked.is_empty() {
            let own: Vec<usize> = (0..lines.len()).filter(is_current).collect();
            self.shift = self.shift.min(own.len() - 1);
            marked = Vec::from_iter(Some(own[self.shift]..own[self.shift] + 1));
        }
        let shown = lines_round(&marked, height, lines.len());
        let numbered = lines.into_iter().enumerate();
        self.lines = numbered
            .filter(|(at, _)| shown.contains(at))
            .map(|(_, it)| it)
            .collect();
        // After a gap, carets would point at the wrong line, and code would seem to continue it.
        let mut has_gap = false;
        for (at, line) in self.lines.iter_mut().enumerate() {
            let is_joined = at > 0 && shown[at - 1] + 1 == shown[at];
            has_gap |= at > 0 && !is_joined;
            match line {
                Line::Carets(carets) if !is_joined => carets.clear(),
                Line::Carets(_) => {}
                Line::Code {
                    is_numbered,
                    follows_gap,
                    ..
                } => {
                    *is_numbered |= !is_joined;
                    *follows_gap = std::mem::take(&mut has_gap);
                }
            }
        }
    }

    pub(crate) fn draw(
        &self,
        painter: &mut Painter<'_>,
        area: Rect,
        focus: Focus,
        breakpoints: &[Breakpoint],
        diagnostics: &[Diagnostic],
    ) {
        let area = painter.frame(area, "Source", focus);
        let Some(source) = &self.source else { return };
        let margin = Self::margin(source);
        for (y, line) in self.lines.iter().enumerate() {
            let (row, is_numbered, text, unreached) = match line {
                Line::Code {
                    row,
                    is_numbered,
                    follows_gap,
                    text,
                    unreached,
                } => {
                    if *follows_gap {
                        let gap = painter.charset.pick("⋮", ":");
                        painter.say(area, margin - 1, y, gap, Tone::Title);
                    }
                    (*row, *is_numbered, text, unreached)
                }
                Line::Carets(carets) => {
                    let style = painter.style(Tone::Good).bold();
                    for cells in carets {
                        painter.put(
                            area,
                            margin + cells.start,
                            y,
                            &"^".repeat(cells.len()),
                            style,
                        );
                    }
                    continue;
                }
            };
            let whole = source.row(row);
            let tone = if is_comment(source.text(whole)) {
                Tone::Quiet
            } else {
                Tone::Plain
            };
            painter.say(area, margin, y, text, tone);
            for (cell, piece) in unreached {
                let style = painter.style(Tone::Bad).underlined();
                painter.put(area, margin + cell, y, piece, style);
            }
            painter.target_line(area, y, Hit::SourceRow(row));
            if !is_numbered {
                continue;
            }

            let number = source.line(whole.start);
            let mut faults = diagnostics.iter().take(200).filter_map(Diagnostic::span);
            if !source.is_lent(whole) && breakpoints.contains(&Breakpoint::Line(number)) {
                painter.say(area, 0, y, painter.charset.pick("●", "*"), Tone::Bad);
            } else if faults.any(|span| source.row_of(span.start) == row) {
                painter.say(area, 0, y, "!", Tone::Bad);
            } else if !self.unreached_in(whole).is_empty() {
                painter.say(area, 0, y, "?", Tone::Bad);
            }
            let number = format!("{number:>digits$}", digits = margin - 2);
            if focus == Focus::Here && row == self.row {
                painter.put(
                    area,
                    1,
                    y,
                    &(number + painter.pointer()),
                    Style::new().reversed(),
                );
            } else {
                painter.say(area, 1, y, &number, Tone::Quiet);
            }
        }
    }
}

fn is_comment(row: &str) -> bool {
    let row = row.trim_start();
    row.starts_with('#') || row.starts_with("//")
}
