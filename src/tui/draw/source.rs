//! The source pane. It points at the prefixes of the chosen step, or of the selected row.

use std::ops::Range;

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::pen::Pen;
use crate::base::text;
use crate::session::Breakpoint;
use crate::syntax::{Source, Span};
use crate::tui::app::{App, Pane, Spot};
use crate::tui::popup::Tone;

/// No more of a line than this is measured, on either side of what is shown.
const REACH: usize = 2_000;

fn pointed_at(app: &mut App) -> Vec<Span> {
    if app.pane == Pane::Chart {
        let drawn = app.session.drawn();
        let row = app
            .view
            .cursor
            .and_then(|(row, _)| drawn.lanes.rows.get(row))
            .filter(|row| !row.edges.is_empty());
        return match row {
            Some(row) => drawn
                .chart
                .edges_from(row.edges.start)
                .take((row.edges.end - row.edges.start).index().min(3))
                .map(|edge| drawn.chart.span(edge))
                .collect(),
            None => app
                .view
                .selected(drawn)
                .map(|point| drawn.chart.program().spans[drawn.chart.vertex(point).closure.node])
                .into_iter()
                .collect(),
        };
    }
    let machine = app.session.chart().machine();
    let nodes: Vec<_> = match app.steps.get(&app.session, app.steps.chosen) {
        Some(step) => machine.sources(step).into_iter().flatten().collect(),
        None => machine
            .live_offers()
            .into_iter()
            .take(2)
            .map(|offer| machine.offer(offer).closure.node)
            .collect(),
    };
    nodes
        .into_iter()
        .map(|node| machine.program().spans[node])
        .collect()
}

/// The rows to show in `height` lines: one stretch if the `marked` rows fit in it, and else one around each.
fn stretches(marked: &[usize], height: usize, rows: usize) -> Vec<Range<usize>> {
    let around = |first: usize, last: usize, height: usize| {
        let start = first
            .saturating_sub(height.saturating_sub(last - first + 1) / 2)
            .min(rows.saturating_sub(height));
        start..(start + height).min(rows)
    };
    // Each marked row takes a second line, for its carets.
    let height = height.saturating_sub(marked.len()).max(1);
    match *marked {
        [first, last] if last - first >= height => {
            vec![
                around(first, first, height.div_ceil(2)),
                around(last, last, (height / 2).max(1)),
            ]
        }
        _ => vec![around(
            marked.first().copied().unwrap_or(0),
            marked.last().copied().unwrap_or(0),
            height,
        )],
    }
}

/// What to show of `line` in `room` cells, and the cells of each span in that.
fn excerpt(
    source: &Source,
    line: Span,
    spans: &[Span],
    room: usize,
    shift: usize,
    ellipsis: &str,
) -> (String, Vec<Range<usize>>) {
    let whole = source.text(line);
    let offset = |at: u32| (at.min(line.end) - line.start) as usize;
    let start = whole.floor_char_boundary(
        spans
            .first()
            .map_or(0, |span| offset(span.start))
            .saturating_sub(REACH),
    );
    let end = whole.floor_char_boundary(start + 2 * REACH + shift);
    let cell = |at: u32| text::width(&text::clean(&whole[start..offset(at).clamp(start, end)]));
    let cells: Vec<Range<usize>> = spans
        .iter()
        .map(|span| cell(span.start)..cell(span.end))
        .collect();
    let needed = cells
        .last()
        .map_or(0, |last| (last.end + 2).saturating_sub(room));
    let skipped = if shift > 0 {
        shift
    } else {
        cells
            .first()
            .map_or(0, |first| needed.min(first.start.saturating_sub(2)))
    };
    let lead = if skipped > 0 { ellipsis } else { "" };
    let shown = format!(
        "{lead}{}",
        text::skip(
            &text::clean(&whole[start..end]),
            skipped + text::width(lead)
        )
    );
    let cells = cells.into_iter().map(|cells| {
        cells.start.saturating_sub(skipped)..cells.end.saturating_sub(skipped).min(room)
    });
    (
        text::shorten(&shown, room, ellipsis).into_owned(),
        cells.collect(),
    )
}

pub(super) fn draw(pen: &mut Pen<'_>, area: Rect, app: &mut App) {
    let focused = app.pane == Pane::Source;
    let area = pen.frame(area, "Source", focused);
    let mut spans = pointed_at(app);
    spans.sort_unstable();
    spans.dedup();
    let source = &app.session.chart().program().source;
    let mut marked: Vec<usize> = spans.iter().map(|span| source.row_of(span.start)).collect();
    marked.dedup();
    if !focused {
        (app.source_row, app.source_shift) = (marked.first().copied().unwrap_or(app.source_row), 0);
    }
    let wanted = if focused || marked.is_empty() {
        &[app.source_row][..]
    } else {
        &marked
    };
    let height =
        usize::from(area.height) + usize::from(focused && !marked.contains(&app.source_row));
    let rows: Vec<usize> = stretches(wanted, height, source.rows())
        .into_iter()
        .flatten()
        .collect();
    let digits = rows.last().map_or(1, |&last| (last + 1).to_string().len());
    let (margin, mut y) = (digits + 2, 0);
    for row in rows {
        let (line, number) = (source.row(row), source.line(source.row(row).start));
        let on_line = |span: &Span| source.row_of(span.start) == row;
        let here: Vec<Span> = spans.iter().copied().filter(on_line).collect();
        let room = usize::from(area.width).saturating_sub(margin);
        let (words, cells) = excerpt(
            source,
            line,
            &here,
            room,
            app.source_shift,
            pen.charset.ellipsis(),
        );
        if !source.is_lent(line) && app.session.breakpoints.contains(&Breakpoint::Line(number)) {
            pen.put(area, 0, y, pen.charset.pick("●", "*"), pen.style(Tone::Bad));
        } else if app
            .diagnostics
            .iter()
            .take(200)
            .filter_map(|it| it.span())
            .any(|span| on_line(&span))
        {
            pen.put(area, 0, y, "!", pen.style(Tone::Bad));
        }
        let is_current = focused && row == app.source_row;
        pen.put(
            area,
            1,
            y,
            &format!(
                "{number:>digits$}{}",
                if is_current { pen.pointer() } else { "" }
            ),
            if is_current {
                Style::new().reversed()
            } else {
                Style::new().dim()
            },
        );
        pen.put(
            area,
            margin,
            y,
            &words,
            pen.style(if words.trim_start().starts_with('#') {
                Tone::Quiet
            } else {
                Tone::Plain
            }),
        );
        pen.spot(area, 0..usize::from(area.width), y, Spot::SourceRow(row));
        y += 1;
        for cells in &cells {
            pen.put(
                area,
                margin + cells.start,
                y,
                &"^".repeat(cells.len()),
                pen.style(Tone::Good).bold(),
            );
        }
        y += usize::from(!cells.is_empty());
    }
}
