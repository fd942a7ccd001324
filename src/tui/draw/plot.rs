//! The pane that plots the populations of a program with rates.

use ratatui::layout::Rect;
use ratatui::style::{Color, Style};

use super::pen::Pen;
use crate::base::text;
use crate::render::plot;
use crate::tui::app::{App, Pane, Spot};

const COLOURS: [Color; 5] = [
    Color::Blue,
    Color::Red,
    Color::Green,
    Color::Magenta,
    Color::Cyan,
];

pub(super) fn draw(pen: &mut Pen<'_>, area: Rect, app: &mut App) {
    let Some(history) = app.history.as_ref().filter(|_| !area.is_empty()) else {
        return;
    };
    let now = app.plot_time();
    let area = pen.frame(
        area,
        &format!("Populations at time {}", text::rounded(now)),
        app.pane == Pane::Plot && app.open.is_none(),
    );
    let size = [area.width, area.height].map(usize::from);
    let curves = history.curves(size[0].saturating_sub(plot::MARGIN).max(2));
    let plot = plot::cells(&curves, history.end(), Some(now), size, pen.charset);
    for (y, line) in plot.lines.iter().enumerate() {
        line.iter().fold(0, |x, (words, series)| {
            let style = series.map_or(Style::new(), |series| {
                pen.coloured(COLOURS[series % COLOURS.len()])
            });
            pen.put(area, x, y, words, style)
        });
    }
    for column in 0..plot.columns {
        let cells = Rect {
            x: area.x + (plot.margin + column) as u16,
            width: 1,
            ..area
        };
        pen.spots.push((
            cells.intersection(area),
            Spot::Time(history.end() * column as f64 / (plot.columns - 1) as f64),
        ));
    }
    app.plot_columns = plot.columns;
}
