//! A chart as plain text: lanes and then what they come to, or a summary.

use std::io::{self, Write};

use super::cells::{Cells, Charset, Ink, gutter};
use super::lanes::Lanes;
use super::scene::{Columns, MOST_LANES, Stage};
use super::words::{self, Drawn};
use crate::base::text;
use crate::chart::Chart;
use crate::machine::End;

/// How many threads, waits or violations are spelt out. JSON has them all.
const LISTED: usize = 100;

pub(super) fn ascii(drawn: Drawn<'_>, seed: Option<u64>, out: &mut dyn Write) -> io::Result<()> {
    lanes(drawn, seed, Charset::Ascii, out)
}

pub(super) fn unicode(drawn: Drawn<'_>, seed: Option<u64>, out: &mut dyn Write) -> io::Result<()> {
    lanes(drawn, seed, Charset::Unicode, out)
}

fn lanes(
    drawn: Drawn<'_>,
    seed: Option<u64>,
    charset: Charset,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (chart, machine) = (drawn.chart, drawn.chart.machine());
    let columns = Columns::fitted(drawn);
    let stage = Stage::picture(drawn, &columns, charset.ellipsis());
    let mut line =
        |gutter: String, cells: Cells| writeln!(out, "{}", (gutter + &cells.text()).trim_end());
    let header = stage.header(|lane| Some(drawn.first_name(lane)));
    line(
        gutter(None, chart, charset),
        Cells::of_captions(&header, &stage.window, Ink::Title),
    )?;
    let mut cut = Vec::new();
    for id in stage.picture_rows() {
        let scene = stage.scene(id);
        line(
            gutter(Some(&scene), chart, charset),
            Cells::of_scene(&scene, &stage.window, charset),
        )?;
        let row = &drawn.lanes.rows[id];
        let undrawn = scene
            .captions
            .is_empty()
            .then(|| words::row(chart, row))
            .flatten();
        let step = row.step(chart);
        let whole = scene
            .captions
            .into_iter()
            .filter_map(|caption| caption.whole)
            .chain(undrawn);
        cut.extend(whole.map(|label| format!("step {step}: {label}")));
    }
    if let Some(group) = stage.group {
        let (heavy, group) = (charset.pick("┃", "#"), chart.store().text(group));
        writeln!(
            out,
            "\nLanes drawn with {heavy} descend from the creation of {group}."
        )?;
    }
    if let Some(note) = lanes_left_out(drawn) {
        writeln!(out, "\n{note}")?;
    }
    section(out, "Labels in full:", cut.into_iter(), usize::MAX)?;
    section(
        out,
        "Threads:",
        machine
            .live_threads()
            .map(|thread| drawn.thread(machine.strand(thread).at)),
        LISTED,
    )?;
    if machine.end() == End::Stuck {
        section(out, "Stuck:", drawn.waits(), LISTED)?;
    }
    section(
        out,
        "Violations:",
        machine
            .violations()
            .iter()
            .map(|&violation| drawn.violation(violation)),
        LISTED,
    )?;
    writeln!(out, "\n{}", words::outcome(chart, seed))
}

pub(super) fn lanes_left_out(drawn: Drawn<'_>) -> Option<String> {
    let more = drawn
        .lanes
        .count()
        .checked_sub(MOST_LANES)
        .filter(|&more| more > 0)?;
    Some(format!(
        "Left out: {} past the first {MOST_LANES}. The JSON format has the whole chart.",
        text::count(more, "lane")
    ))
}

/// What a picture says below its lanes.
pub(super) fn footer(drawn: Drawn<'_>, seed: Option<u64>) -> Vec<String> {
    let heavy = |group| {
        format!(
            "Heavy lanes descend from the creation of {}.",
            drawn.chart.store().text(group)
        )
    };
    let violations = drawn
        .chart
        .machine()
        .violations()
        .iter()
        .take(10)
        .map(|&violation| drawn.violation(violation));
    let notes = drawn
        .default_group()
        .map(heavy)
        .into_iter()
        .chain(lanes_left_out(drawn));
    let lines = notes
        .chain([words::outcome(drawn.chart, seed)])
        .chain(violations);
    lines
        .flat_map(|line| text::wrap(&text::shorten(&line, 1000, "..."), 90))
        .collect()
}

fn section(
    out: &mut dyn Write,
    title: &str,
    lines: impl Iterator<Item = String>,
    most: usize,
) -> io::Result<()> {
    for (at, line) in lines.enumerate() {
        if at == 0 {
            writeln!(out, "\n{title}")?;
        } else if at == most {
            return writeln!(out, "  and more");
        }
        writeln!(out, "  {line}")?;
    }
    Ok(())
}

pub(super) fn summary(chart: &Chart, seed: Option<u64>, out: &mut dyn Write) -> io::Result<()> {
    let (nodes, edges) = (
        text::count(chart.node_count(), "node"),
        text::count(chart.edge_count(), "edge"),
    );
    writeln!(out, "{}\n{nodes}, {edges}", words::outcome(chart, seed))?;
    let violations = chart.machine().violations();
    if violations.is_empty() {
        return Ok(());
    }
    let drawn = Drawn {
        chart,
        lanes: &Lanes::of(chart),
    };
    section(
        out,
        "Violations:",
        violations
            .iter()
            .map(|&violation| drawn.violation(violation)),
        LISTED,
    )
}
