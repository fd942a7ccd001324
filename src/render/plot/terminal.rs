//! A plot in the cells of a terminal.

use super::{MOST_SERIES, peak, shown, tick};
use crate::base::text;
use crate::render::cells::Charset;
use crate::simulate::Curve;

/// Each series has a mark of its own, in Unicode and in ASCII, so nothing rests on colour.
const MARKS: [[&str; 2]; MOST_SERIES] = [
    ["●", "*"],
    ["○", "o"],
    ["▲", "+"],
    ["×", "x"],
    ["■", "#"],
    ["◇", "%"],
    ["▽", "v"],
    ["·", "."],
];
/// The cells that the numbers of the vertical axis take, with the axis.
pub(crate) const MARGIN: usize = 8;
/// The cells of a name in the legend.
const NAME: usize = 30;

/// A piece of a line of a plot, and the series that it belongs to.
type Stroke = (String, Option<usize>);

pub(crate) struct Plot {
    pub(crate) lines: Vec<Vec<Stroke>>,
    /// The cells before the first column of data, and the columns.
    pub(crate) margin: usize,
    pub(crate) columns: usize,
}

/// The area between the axes. Its rows count from the bottom.
struct Canvas {
    rows: usize,
    columns: usize,
    /// The population of the top row.
    top: f64,
    /// The column of the cursor.
    cursor: Option<usize>,
    charset: Charset,
}

fn mark(series: usize, charset: Charset) -> &'static str {
    let [unicode, ascii] = MARKS[series];
    charset.pick(unicode, ascii)
}

/// A plot of series that are sampled evenly from time 0 to `end`, with a `cursor` at some time.
pub(crate) fn cells(
    series: &[Curve],
    end: f64,
    cursor: Option<f64>,
    [width, height]: [usize; 2],
    charset: Charset,
) -> Plot {
    // Among several series, one that never leaves the bottom row would only clutter it.
    let share = if series.len() > 4 {
        0.5 / height.max(4) as f64
    } else {
        0.0
    };
    let curves = shown(series, share);
    let mut legend = legend(&curves, series.len() - curves.len(), width, charset);
    legend.truncate((height / 4).max(1));

    let columns = width.saturating_sub(MARGIN).max(2);
    let column_of = |time: f64| {
        let fraction = if end > 0.0 { time / end } else { 0.0 };
        (fraction * (columns - 1) as f64).round() as usize
    };
    let canvas = Canvas {
        rows: height.saturating_sub(legend.len() + 1).max(2),
        columns,
        top: round_top(&curves),
        cursor: cursor.map(column_of),
        charset,
    };
    let grid: Vec<_> = (0..columns).map(|at| canvas.column(at, &curves)).collect();
    let mut lines = Vec::new();
    for row in (0..canvas.rows).rev() {
        lines.push(canvas.line(row, &grid));
    }
    lines.push(vec![(canvas.time_axis(end), None)]);
    lines.extend(legend);
    Plot {
        lines,
        margin: MARGIN,
        columns,
    }
}

fn round_top(curves: &[&Curve]) -> f64 {
    let peaks: Vec<f64> = curves.iter().map(|curve| peak(&curve.mean)).collect();
    let highest = peak(&peaks);
    if highest <= 0.0 {
        return 1.0;
    }
    let step = tick(highest, 10.0);
    (highest / step).ceil() * step
}

fn legend(curves: &[&Curve], left_out: usize, width: usize, charset: Charset) -> Vec<Vec<Stroke>> {
    let mut entries: Vec<Stroke> = Vec::new();
    for (at, curve) in curves.iter().enumerate() {
        let name = text::clean(&curve.name);
        let name = text::shorten(&name, NAME, "..");
        entries.push((format!("  {} {name}", mark(at, charset)), Some(at)));
    }
    if left_out > 0 {
        entries.push((format!("  and {left_out} lower"), None));
    }
    let mut lines = Vec::new();
    let mut line = Vec::new();
    let mut used = 0;
    for (words, series) in entries {
        let cells = text::width(&words);
        if used > 0 && used + cells > width {
            lines.push(std::mem::take(&mut line));
            used = 0;
        }
        line.push((words, series));
        used += cells;
    }
    lines.push(line);
    lines
}

/// The value at some `fraction` of the way along the samples, between the two nearest.
fn interpolate(samples: &[f64], fraction: f64) -> f64 {
    let place = fraction * (samples.len() - 1) as f64;
    let before = samples[place as usize];
    let after = samples[place.ceil() as usize];
    before + place.fract() * (after - before)
}

impl Canvas {
    /// The series that shows in each row of a column.
    fn column(&self, column: usize, curves: &[&Curve]) -> Vec<Option<usize>> {
        let top_row = self.rows - 1;
        let fraction = column as f64 / (self.columns - 1) as f64;
        let mut cells = vec![None; self.rows];
        // Where series overlap, they take turns to be on top.
        for series in (0..curves.len()).map(|nth| (nth + column) % curves.len()) {
            let value = interpolate(&curves[series].mean, fraction);
            if value > 0.0 {
                let row = (value / self.top * top_row as f64).round() as usize;
                cells[row.min(top_row)] = Some(series);
            }
        }
        cells
    }

    /// The number of a row, if it has one, and the axis.
    fn margin(&self, row: usize) -> String {
        let has_middle = self.rows > 6 && self.rows % 2 == 1;
        let is_numbered = row == 0 || row == self.rows - 1 || (has_middle && row == self.rows / 2);
        if !is_numbered {
            return " ".repeat(MARGIN - 1) + self.charset.pick("│", "|");
        }
        let value = self.top * row as f64 / (self.rows - 1) as f64;
        let mut number = text::rounded(value);
        if number.len() >= MARGIN {
            number = format!("{value:.1e}");
        }
        let axis = self.charset.pick("┤", "+");
        format!("{number:>room$}{axis}", room = MARGIN - 1)
    }

    fn line(&self, row: usize, grid: &[Vec<Option<usize>>]) -> Vec<Stroke> {
        let mut line = vec![(self.margin(row), None)];
        for (column, cells) in grid.iter().enumerate() {
            let series = cells[row];
            let sign = match series {
                Some(series) => mark(series, self.charset),
                None if self.cursor == Some(column) => self.charset.pick("┊", ":"),
                None => " ",
            };
            line.push((sign.to_owned(), series));
        }
        line
    }

    fn time_axis(&self, end: f64) -> String {
        let last = format!(" time {}", text::rounded(end));
        let mut axis = " ".repeat(MARGIN) + "0";
        for column in 1..self.columns.saturating_sub(last.len()) {
            if self.cursor == Some(column) {
                axis += "^";
            } else {
                axis += self.charset.pick("─", "-");
            }
        }
        axis + &last
    }
}
