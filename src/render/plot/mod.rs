//! Populations over time: as a plot in cells or in SVG, as a table, and as CSV.

mod picture;
mod tables;
mod terminal;

pub(crate) use picture::svg;
pub(crate) use tables::{csv, table};
pub(crate) use terminal::{MARGIN, Plot, cells};

use crate::base::text;
use crate::simulate::{Curve, Ensemble};

/// The series that a picture has marks and colours for.
const MOST_SERIES: usize = 8;

/// The series that a picture has room for, in their order: those that get highest, and past `share`
/// of the highest.
fn shown(series: &[Curve], share: f64) -> Vec<&Curve> {
    let peaks: Vec<f64> = series.iter().map(|curve| peak(&curve.mean)).collect();
    let least = share * peak(&peaks);
    let mut order: Vec<usize> = (0..series.len()).filter(|&at| peaks[at] >= least).collect();
    order.sort_by(|&a, &b| peaks[b].total_cmp(&peaks[a]));
    order.truncate(MOST_SERIES);
    order.sort_unstable();
    order.into_iter().map(|at| &series[at]).collect()
}

fn peak(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

/// A round distance between ticks, for about so many up to `most`.
fn tick(most: f64, ticks: f64) -> f64 {
    let power = 10_f64.powf((most / ticks).log10().floor());
    let round = [1.0, 2.0, 5.0, 10.0].map(|digit| digit * power);
    match round.into_iter().find(|distance| distance * ticks >= most) {
        Some(distance) if distance.is_normal() => distance,
        Some(_) | None => 1.0,
    }
}

pub(crate) fn caption(ensemble: &Ensemble) -> String {
    let runs = if ensemble.runs == 1 {
        "1 run".to_owned()
    } else {
        format!("mean of {}", text::count(ensemble.runs, "run"))
    };
    let events = text::count(ensemble.events, "event");
    format!("{runs}, {events}, seed {}", ensemble.seed)
}

/// Says that runs had no step left before their end, and from when. Their series are flat from
/// there on, which could be taken for an equilibrium.
pub(crate) fn stuck_runs(ensemble: &Ensemble) -> Option<String> {
    let stuck = ensemble.stuck;
    let earliest = text::rounded(stuck.earliest?);
    let latest = text::rounded(stuck.latest?);
    if ensemble.runs == 1 {
        return Some(format!(
            "the run can go no further: no step is possible from time {earliest} on"
        ));
    }
    let when = if earliest == latest {
        format!("from time {earliest} on")
    } else {
        format!("the first from time {earliest} on and the last from {latest}")
    };
    let mut sentence = format!(
        "{} of {} can go no further, {when}",
        text::grouped(stuck.runs),
        text::count(stuck.of, "run")
    );
    if stuck.of < ensemble.runs {
        let unknown = text::grouped(ensemble.runs - stuck.of);
        sentence += &format!("; the parts with the other {unknown} do not say");
    }
    Some(sentence)
}
