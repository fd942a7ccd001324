//! Populations over time: as a plot in cells or in SVG, as a table, and as CSV.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::cells::Charset;
use super::svg::escaped;
use crate::base::text;
use crate::simulate::{Curve, Ensemble};

/// Each series has a mark or a dash of its own, so nothing rests on colour.
const MARKS: [[&str; 2]; 8] = [
    ["●", "*"],
    ["○", "o"],
    ["▲", "+"],
    ["×", "x"],
    ["■", "#"],
    ["◇", "%"],
    ["▽", "v"],
    ["·", "."],
];
const COLOURS: [&str; 8] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444", "#8c6d31",
];
const DASHES: [&str; 4] = ["none", "7 3", "2 2", "9 3 2 3"];

/// The series that a picture has room for, in their order: those that get highest, and past `share` of the highest.
fn shown(series: &[Curve], share: f64) -> Vec<&Curve> {
    let least = share
        * series
            .iter()
            .map(|curve| peak(&curve.mean))
            .fold(0.0, f64::max);
    let mut order: Vec<usize> = (0..series.len())
        .filter(|&at| peak(&series[at].mean) >= least)
        .collect();
    order.sort_by(|&a, &b| peak(&series[b].mean).total_cmp(&peak(&series[a].mean)));
    order.truncate(MARKS.len());
    order.sort_unstable();
    order.into_iter().map(|at| &series[at]).collect()
}

fn peak(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

/// A round distance between ticks, for about so many up to `most`.
fn tick(most: f64, ticks: f64) -> f64 {
    let power = 10_f64.powf((most / ticks).log10().floor());
    [1.0, 2.0, 5.0, 10.0]
        .into_iter()
        .map(|it| it * power)
        .find(|&it| it * ticks >= most)
        .filter(|it| it.is_normal())
        .unwrap_or(1.0)
}

/// A piece of a line of a plot, and the series that it belongs to.
pub(crate) type Stroke = (String, Option<usize>);

pub(crate) struct Plot {
    pub(crate) lines: Vec<Vec<Stroke>>,
    /// The cells before the first column of data, and the columns.
    pub(crate) margin: usize,
    pub(crate) columns: usize,
}

/// The cells that the numbers of the vertical axis take, with the axis.
pub(crate) const MARGIN: usize = 8;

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
    let (curves, columns) = (shown(series, share), width.saturating_sub(MARGIN).max(2));
    let mark = |at: usize| charset.pick(MARKS[at][0], MARKS[at][1]);
    let mut legend: Vec<Vec<Stroke>> = vec![Vec::new()];
    let more = (series.len() > curves.len())
        .then(|| (format!("and {} lower", series.len() - curves.len()), None));
    let names = curves.iter().enumerate().map(|(at, it)| {
        (
            format!(
                "{} {}",
                mark(at),
                text::shorten(&text::clean(&it.name), 30, "..")
            ),
            Some(at),
        )
    });
    for (words, at) in names.chain(more) {
        let used: usize = legend[legend.len() - 1]
            .iter()
            .map(|(words, _)| text::width(words))
            .sum();
        legend.extend((used > 0 && used + text::width(&words) + 2 > width).then(Vec::new));
        legend
            .last_mut()
            .into_iter()
            .for_each(|line| line.push((format!("  {words}"), at)));
    }
    legend.truncate((height / 4).max(1));
    let rows = height.saturating_sub(legend.len() + 1).max(2);
    let top = curves
        .iter()
        .map(|curve| peak(&curve.mean))
        .fold(0.0, f64::max);
    let top = if top > 0.0 {
        (top / tick(top, 10.0)).ceil() * tick(top, 10.0)
    } else {
        1.0
    };
    let mut grid: Vec<Vec<Option<usize>>> = vec![vec![None; rows]; columns];
    for (column, cells) in grid.iter_mut().enumerate() {
        // Where series overlap, they take turns to be on top.
        for at in (0..curves.len()).map(|at| (at + column) % curves.len()) {
            let values = &curves[at].mean;
            let place = column as f64 / (columns - 1) as f64 * (values.len() - 1) as f64;
            let value = values[place as usize]
                + place.fract() * (values[place.ceil() as usize] - values[place as usize]);
            let cell =
                &mut cells[((value / top * (rows - 1) as f64).round() as usize).min(rows - 1)];
            *cell = if value > 0.0 { Some(at) } else { *cell };
        }
    }
    let cursor = cursor.map(|time| {
        if end > 0.0 {
            (time / end * (columns - 1) as f64).round() as usize
        } else {
            0
        }
    });
    let mut lines: Vec<Vec<Stroke>> = Vec::new();
    for row in (0..rows).rev() {
        let is_numbered =
            row == 0 || row == rows - 1 || (rows > 6 && rows % 2 == 1 && row == rows / 2);
        let number = if is_numbered {
            text::rounded(top * row as f64 / (rows - 1) as f64)
        } else {
            String::new()
        };
        let number = if number.len() < MARGIN {
            number
        } else {
            format!("{:.1e}", top * row as f64 / (rows - 1) as f64)
        };
        let axis = if is_numbered {
            charset.pick("┤", "+")
        } else {
            charset.pick("│", "|")
        };
        let blank = |column| {
            if cursor == Some(column) {
                charset.pick("┊", ":")
            } else {
                " "
            }
        };
        let marks = grid
            .iter()
            .map(|cells| &cells[row])
            .enumerate()
            .map(|(column, at)| (at.map_or(blank(column), mark).to_owned(), *at));
        lines.push(
            std::iter::once((format!("{number:>0$}{axis}", MARGIN - 1), None))
                .chain(marks)
                .collect(),
        );
    }
    let last = format!(" time {}", text::rounded(end));
    let axis = (0..columns.saturating_sub(last.len() + 1)).map(|column| {
        if cursor == Some(column + 1) {
            "^"
        } else {
            charset.pick("─", "-")
        }
    });
    lines.push(vec![(
        format!("{:>MARGIN$}0{}{last}", "", axis.collect::<String>()),
        None,
    )]);
    lines.extend(legend);
    Plot {
        lines,
        margin: MARGIN,
        columns,
    }
}

pub(crate) fn caption(ensemble: &Ensemble) -> String {
    let runs = if ensemble.runs == 1 {
        "1 run".to_owned()
    } else {
        format!("mean of {}", text::count(ensemble.runs, "run"))
    };
    format!(
        "{runs}, {}, seed {}",
        text::count(ensemble.events, "event"),
        ensemble.seed
    )
}

/// The heading and the numbers of each column. One run has no deviation.
fn columns(ensemble: &Ensemble) -> Vec<(String, &[f64])> {
    let of_series = ensemble.series.iter().flat_map(|curve| {
        let name = text::clean(&curve.name);
        [
            (name.to_string(), &curve.mean[..]),
            (format!("sd {name}"), &curve.sd[..]),
        ]
        .into_iter()
        .take(if ensemble.runs > 1 { 2 } else { 1 })
    });
    std::iter::once(("time".to_owned(), &ensemble.times[..]))
        .chain(of_series)
        .collect()
}

pub(crate) fn table(ensemble: &Ensemble, out: &mut dyn Write) -> io::Result<()> {
    let number = |value: &f64| {
        if value.fract() == 0.0 && value.abs() < 1e15 {
            value.to_string()
        } else {
            text::rounded(*value)
        }
    };
    let mut columns: Vec<Vec<String>> = columns(ensemble)
        .into_iter()
        .map(|(name, all)| {
            std::iter::once(name)
                .chain(all.iter().map(number))
                .collect()
        })
        .collect();
    // Four digits would make close times look alike.
    columns[0].splice(
        1..,
        ensemble
            .times
            .iter()
            .map(|time| format!("{time:.9e}").parse().unwrap_or(*time).to_string()),
    );
    let widths: Vec<usize> = columns
        .iter()
        .map(|cells| cells.iter().map(|it| text::width(it)).max().unwrap_or(0))
        .collect();
    for row in 0..=ensemble.times.len() {
        let cells = columns
            .iter()
            .zip(&widths)
            .map(|(cells, width)| " ".repeat(width - text::width(&cells[row])) + &cells[row]);
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  "))?;
    }
    writeln!(out, "# {}", caption(ensemble))
}

pub(crate) fn csv(ensemble: &Ensemble, out: &mut dyn Write) -> io::Result<()> {
    let (columns, mut writer) = (columns(ensemble), csv::Writer::from_writer(Vec::new()));
    // A spreadsheet would take a heading that starts with a sign for a formula.
    writer.write_record(columns.iter().map(|(name, _)| {
        if name.starts_with(char::is_alphabetic) {
            name.clone()
        } else {
            format!("'{name}")
        }
    }))?;
    (0..ensemble.times.len()).try_for_each(|row| {
        writer.write_record(columns.iter().map(|(_, values)| values[row].to_string()))
    })?;
    out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}

pub(crate) fn svg(ensemble: &Ensemble, out: &mut dyn Write) -> io::Result<()> {
    let [left, right, top, bottom] = [70.0, 710.0, 36.0, 376.0];
    let (curves, end) = (
        shown(
            &ensemble.series,
            if ensemble.series.len() > MARKS.len() {
                0.02
            } else {
                0.0
            },
        ),
        ensemble
            .times
            .last()
            .copied()
            .filter(|&end| end > 0.0)
            .unwrap_or(1.0),
    );
    let most = curves
        .iter()
        .flat_map(|it| it.mean.iter().zip(&it.sd).map(|(mean, sd)| mean + sd))
        .fold(1e-9, f64::max);
    let step = tick(most, 7.0);
    let most = (most / step).ceil() * step;
    let (x, y) = (
        |time: f64| left + time / end * (right - left),
        |value: f64| bottom - value.max(0.0) / most * (bottom - top),
    );
    let (mut body, mut widest) = (String::new(), 12);
    let mut label = |x: f64, y: f64, anchor: &str, words: &str| {
        _ = writeln!(
            body,
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#,
            escaped(words)
        )
    };
    let mut lines = String::new();
    for value in (0..=20)
        .map(|at| f64::from(at) * step)
        .take_while(|&value| value <= most * 1.001)
    {
        label(left - 8.0, y(value) + 4.0, "end", &text::rounded(value));
        _ = writeln!(
            lines,
            r##"<path d="M{left} {:.1}H{right}" stroke="#e4e4e4"/>"##,
            y(value)
        );
    }
    for time in (0..=20)
        .map(|at| f64::from(at) * tick(end, 8.0))
        .take_while(|&time| time <= end * 1.001)
    {
        label(x(time), bottom + 20.0, "middle", &text::rounded(time));
        _ = writeln!(
            lines,
            r##"<path d="M{:.1} {bottom}v5" stroke="#333"/>"##,
            x(time)
        );
    }
    label((left + right) / 2.0, bottom + 42.0, "middle", "time");
    label(left - 50.0, top - 16.0, "start", "population");
    let band = if ensemble.runs > 1 {
        "; bands are one deviation"
    } else {
        ""
    };
    label(right, top - 16.0, "end", &(caption(ensemble) + band));
    for (at, curve) in curves.iter().enumerate() {
        let points = |sign: f64| {
            (0..ensemble.times.len()).map(move |it| {
                format!(
                    "{:.1},{:.1} ",
                    x(ensemble.times[it]),
                    y(curve.mean[it] + sign * curve.sd[it])
                )
            })
        };
        let (colour, row, name) = (
            COLOURS[at],
            top + 10.0 + 22.0 * at as f64,
            text::shorten(&curve.name, 40, "…"),
        );
        if ensemble.runs > 1 {
            let outline: String = points(1.0).chain(points(-1.0).rev()).collect();
            _ = writeln!(
                lines,
                r#"<polygon points="{outline}" fill="{colour}" opacity="0.15"/>"#
            );
        }
        let style = format!(
            r#"fill="none" stroke="{colour}" stroke-width="1.8" stroke-dasharray="{}""#,
            DASHES[at % DASHES.len()]
        );
        _ = writeln!(
            lines,
            r#"<polyline points="{}" {style}/><path d="M{} {row}h28" {style}/>"#,
            points(0.0).collect::<String>(),
            right + 16.0
        );
        label(right + 50.0, row + 4.0, "start", &name);
        widest = widest.max(text::width(&name));
    }
    if ensemble.series.len() > curves.len() {
        label(
            right + 16.0,
            top + 14.0 + 22.0 * curves.len() as f64,
            "start",
            &format!("and {} lower", ensemble.series.len() - curves.len()),
        );
    }
    let (width, height) = (right + 60.0 + 8.0 * widest as f64, bottom + 56.0);
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">"#
    )?;
    writeln!(
        out,
        "<style>text{{font:13px 'DejaVu Sans',Helvetica,Arial,sans-serif;fill:#222}}</style>"
    )?;
    writeln!(
        out,
        r##"<rect width="100%" height="100%" fill="white"/>{lines}<path d="M{left} {top}V{bottom}H{right}" fill="none" stroke="#333"/>"##
    )?;
    writeln!(out, "{body}</svg>")
}
