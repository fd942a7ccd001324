//! Populations as numbers: a table to read, and CSV.

use std::io::{self, Write};

use super::{caption, stuck_runs};
use crate::base::text;
use crate::simulate::Ensemble;

struct Column<'a> {
    heading: String,
    values: &'a [f64],
}

/// The times come first. One run has no deviation.
fn columns(ensemble: &Ensemble) -> Vec<Column<'_>> {
    let mut columns = vec![Column {
        heading: "time".to_owned(),
        values: &ensemble.times,
    }];
    for curve in &ensemble.series {
        let name = text::clean(&curve.name);
        columns.push(Column {
            heading: name.to_string(),
            values: &curve.mean,
        });
        if ensemble.runs > 1 {
            columns.push(Column {
                heading: format!("sd {name}"),
                values: &curve.sd,
            });
        }
    }
    columns
}

fn population(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        value.to_string()
    } else {
        text::rounded(value)
    }
}

/// To ten digits, since the four of a population would make close times look alike.
fn time(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    rounded.to_string()
}

pub(crate) fn table(ensemble: &Ensemble, out: &mut dyn Write) -> io::Result<()> {
    let mut lines = vec![String::new(); 1 + ensemble.times.len()];
    for (at, Column { heading, values }) in columns(ensemble).into_iter().enumerate() {
        let number = if at == 0 { time } else { population };
        let mut cells = vec![heading];
        cells.extend(values.iter().copied().map(number));
        let widest = cells
            .iter()
            .map(|cell| text::width(cell))
            .max()
            .unwrap_or(0);
        let gap = if at == 0 { 0 } else { 2 };
        for (line, cell) in lines.iter_mut().zip(&cells) {
            *line += &" ".repeat(gap + widest - text::width(cell));
            *line += cell;
        }
    }
    for line in lines {
        writeln!(out, "{line}")?;
    }
    if let Some(sentence) = stuck_runs(ensemble) {
        writeln!(out, "# {sentence}")?;
    }
    writeln!(out, "# {}", caption(ensemble))
}

pub(crate) fn csv(ensemble: &Ensemble, out: &mut dyn Write) -> io::Result<()> {
    let columns = columns(ensemble);
    let mut writer = csv::Writer::from_writer(Vec::new());
    // A spreadsheet would take a heading that starts with a sign for a formula.
    writer.write_record(columns.iter().map(|Column { heading, .. }| {
        if heading.starts_with(char::is_alphabetic) {
            heading.clone()
        } else {
            format!("'{heading}")
        }
    }))?;
    for row in 0..ensemble.times.len() {
        writer.write_record(columns.iter().map(|column| column.values[row].to_string()))?;
    }
    out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}
