//! A chart as plain text: its lanes and what they come to, its reductions, or a summary.

use std::io::{self, Write};

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::cells::{Cells, Charset, Gutter};
use super::page::{Page, TEXT_WIDTH};
use super::scene::{Caption, CaptionKind};
use super::{Framing, words};
use crate::base::text;
use crate::chart::{Chart, Ending, LifelineId, Lifelines, NamedChart};
use crate::machine::Name;

/// How many waits or violations are spelt out. JSON has them all.
const LISTED: usize = 100;
/// How many lines say where the threads have come to. The state as a program has them all.
const THREADS_LISTED: usize = 12;

pub(super) fn lanes(page: &Page<'_>, charset: Charset, out: &mut dyn Write) -> io::Result<()> {
    let chart = page.named.chart;
    let gutter = Gutter::new(chart, 1..=chart.machine().steps());
    let columns = page.columns(Some(TEXT_WIDTH - gutter.width()));
    let stage = page.stage(&columns, charset);

    let mut header = Cells::default();
    for position in columns.drawn() {
        header.write(&Caption {
            kind: CaptionKind::Label,
            x: columns.x(position).unwrap_or_default(),
            text: page.lanes.title(position),
        });
    }
    let indent = " ".repeat(gutter.width());
    writeln!(out, "{}", (indent + &header.text()).trim_end())?;
    for row in page.rows() {
        let scene = stage.scene(&row);
        let line = gutter.text(chart, &scene, charset) + &Cells::of(&scene, charset).text();
        writeln!(out, "{}", line.trim_end())?;
    }

    let legend = page.legend(&format!("Lanes drawn with {}", charset.heavy_lane()));
    for note in legend.into_iter().chain(page.left_out()) {
        writeln!(out, "\n{note}")?;
    }
    section(
        out,
        "Threads:",
        words::listed(threads(page), THREADS_LISTED),
    )?;
    findings(page.named, page.framing, out)?;
    writeln!(out, "\n{}", outcome(chart, page.framing))
}

/// Where the live threads have come to. Those of one role with the same process share a line.
fn threads(page: &Page<'_>) -> impl Iterator<Item = String> {
    let named = page.named;
    let is_shown = |&line: &LifelineId| page.framing.filter.keeps_thread(named, line);
    let mut lines: Vec<LifelineId> = named.threads().filter(is_shown).take(10_000).collect();
    lines.sort_by_key(|&line| named.order(line));

    let mut alike: IndexMap<_, Vec<LifelineId>> = IndexMap::new();
    for line in lines {
        let lifeline = named.lifelines[line];
        let process = words::closure(named.chart, named.chart.folded(lifeline.last));
        alike
            .entry((lifeline.role, process))
            .or_default()
            .push(line);
    }
    alike.into_iter().map(move |((_, process), lines)| {
        let line = format!("{}: {process}", words::several(named, &lines));
        text::shorten(&line, TEXT_WIDTH - 2, "...").into_owned()
    })
}

/// Who waits on what, if that is why the run ended, and the violations.
fn findings(named: NamedChart<'_>, framing: &Framing<'_>, out: &mut dyn Write) -> io::Result<()> {
    match framing.ending(named) {
        Ending::Deadlock => {
            let title = "Stuck in a deadlock:";
            section(out, title, words::listed(words::waits(named), LISTED))?;
        }
        Ending::AtRest => writeln!(out, "\n{}", words::AT_REST)?,
        Ending::Paused | Ending::Finished => {}
    }
    let violations = named.chart.machine().violations().iter();
    let violations = violations.map(|&violation| words::violation(named, violation));
    section(out, "Violations:", words::listed(violations, LISTED))
}

/// Scripts read this line, so it says `stuck` as JSON does, unless a search was after deadlocks.
fn outcome(chart: &Chart, framing: &Framing<'_>) -> String {
    words::outcome(chart, framing.known_ending, framing.seed)
}

fn section(out: &mut dyn Write, title: &str, lines: Vec<String>) -> io::Result<()> {
    if !lines.is_empty() {
        writeln!(out, "\n{title}")?;
    }
    for line in lines {
        for (at, part) in text::wrap(&line, TEXT_WIDTH - 2).iter().enumerate() {
            let indent = if at == 0 { "  " } else { "    " };
            writeln!(out, "{indent}{part}")?;
        }
    }
    Ok(())
}

/// The first two lines of a summary, which need no names.
pub(super) fn counts(chart: &Chart, framing: &Framing<'_>, out: &mut dyn Write) -> io::Result<()> {
    let nodes = text::count(chart.node_count(), "node");
    let edges = text::count(chart.edge_count(), "edge");
    writeln!(out, "{}\n{nodes}, {edges}", outcome(chart, framing))
}

pub(super) fn summary(
    named: NamedChart<'_>,
    framing: &Framing<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    counts(named.chart, framing, out)?;
    findings(named, framing, out)
}

/// The term at the start and after each step, as a book writes a run.
pub(super) fn reductions(
    named: NamedChart<'_>,
    framing: &Framing<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let chart = named.chart;
    let mut lifelines = Lifelines::at_top(chart);
    let mut known: FxHashSet<Name> = FxHashSet::default();
    let mut lead = "";
    for position in 0..=chart.move_count() {
        // Housekeeping that was picked by hand belongs to the term before the next step.
        if position == chart.move_count() || chart.is_step(position) {
            let lifelines = &lifelines;
            let term = NamedChart { chart, lifelines }.state_in_a_line(&|it| known.contains(&it));
            writeln!(out, "{lead}{term}")?;
            lead = "-> ";
        }
        if position == chart.move_count() {
            break;
        }
        lifelines.follow_move(chart);
        let is_environment = |point| named.is_environment(named.lifelines.owner(point));
        for edge in chart.edges_in(chart.edges_of(position)) {
            if is_environment(edge.from) || is_environment(edge.to) {
                known.extend(chart.carried_by(edge));
            }
        }
    }
    findings(named, framing, out)?;
    writeln!(out, "\n{}", outcome(chart, framing))
}
