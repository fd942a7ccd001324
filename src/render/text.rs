//! A chart as plain text: its lanes and what they come to, its reductions, or a summary.

use std::io::{self, Write};

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::cells::{Cells, Charset, Gutter};
use super::page::{IN_FLIGHT, Page, TEXT_WIDTH};
use super::scene::{Caption, CaptionKind};
use super::{Framing, View, words};
use crate::base::text;
use crate::chart::{Cast, Chart, Ending, LifelineId, NamedChart, Naming, Who};
use crate::machine::Name;

/// How many waits or violations are spelt out. JSON has them all.
const LISTED: usize = 100;
/// How many lines say where the threads have come to. The state as a program has them all.
const THREADS_LISTED: usize = 12;

pub(super) fn lanes(page: &Page<'_>, charset: Charset, out: &mut dyn Write) -> io::Result<()> {
    let chart = page.named.chart;
    let gutter = Gutter::new(chart, 1..=chart.machine().steps());
    let width = page.text_width();
    let columns = page.columns(Some(width - gutter.width()));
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
    for scene in page.rows().flat_map(|row| stage.scenes(&row)) {
        let line = gutter.text(chart, &scene, charset) + &Cells::of(&scene, charset).text();
        writeln!(out, "{}", line.trim_end())?;
    }

    let legend = page.legend(&format!("Lanes drawn with {}", charset.heavy_lane()));
    let remarks = legend.into_iter().chain(page.legend_of_flights());
    for (at, remark) in remarks.chain(page.left_out()).enumerate() {
        let gap = if at == 0 { "\n" } else { "" };
        writeln!(out, "{gap}{}", text::wrap(&remark, width).join("\n"))?;
    }
    let mut sections = Sections { out, width };
    sections.findings(page.named, page.framing)?;
    sections.write(IN_FLIGHT, page.in_flight())?;
    match page.framing.view {
        View::Parties => sections.write("Parties:", parties(page))?,
        View::Threads | View::Roles | View::Full => {
            sections.write("Threads:", words::listed(threads(page), THREADS_LISTED))?;
        }
    }
    writeln!(out, "\n{}", outcome(chart, page.framing))
}

/// Where the parties that have a lane and have not ended have come to.
fn parties(page: &Page<'_>) -> Vec<String> {
    let named = page.named;
    let (standings, has_more) = words::standings(named, page.framing.labels, THREADS_LISTED);
    let mut lines = Vec::new();
    for standing in standings {
        let is_shown = page
            .framing
            .filter
            .keeps(named, named.parties[standing.party].first)
            && !page.lanes.bystanders.contains(&Who::Party(standing.party));
        if is_shown && standing.is_alive {
            let facts: Vec<String> = standing.facts.into_iter().map(|it| it.text).collect();
            let mut phrases = vec![facts.join(" "), standing.doing];
            phrases.retain(|phrase| !phrase.is_empty());
            lines.push(format!("{}: {}", standing.name, phrases.join(", ")));
        }
    }
    lines.extend(has_more.then(|| "and more".to_owned()));
    lines
}

/// Where the live threads have come to. Those of one role with the same process share a line.
fn threads(page: &Page<'_>) -> impl Iterator<Item = String> {
    let named = page.named;
    let last = move |line: LifelineId| named.lifelines.last(line);
    let is_shown = |&line: &LifelineId| page.framing.filter.keeps(named, last(line));
    let mut lines: Vec<LifelineId> = named.threads().filter(is_shown).take(10_000).collect();
    lines.sort_by_key(|&line| named.order(Who::Thread(line)));

    let mut alike: IndexMap<_, Vec<Who>> = IndexMap::new();
    for line in lines {
        let process = words::closure(named.chart, named.chart.folded(last(line)));
        let role = named.lifelines[line].role;
        alike
            .entry((role, process))
            .or_default()
            .push(Who::Thread(line));
    }
    alike.into_iter().map(move |((_, process), all)| {
        let line = format!("{}: {process}", words::several(named, &all));
        text::shorten(&line, page.text_width() - 2, "...").into_owned()
    })
}

/// Scripts read this line, so it says `stuck` as JSON does, unless a search was after deadlocks.
fn outcome(chart: &Chart, framing: &Framing<'_>) -> String {
    words::outcome(chart, framing.known_ending(), framing.seed)
}

/// Writes titled lists, in lines of at most `width` cells.
struct Sections<'a> {
    out: &'a mut dyn Write,
    width: usize,
}

impl Sections<'_> {
    fn write(&mut self, title: &str, lines: impl IntoIterator<Item = String>) -> io::Result<()> {
        for (position, line) in lines.into_iter().enumerate() {
            if position == 0 {
                writeln!(self.out, "\n{title}")?;
            }
            for (at, part) in text::wrap(&line, self.width - 4).iter().enumerate() {
                let indent = if at == 0 { "  " } else { "    " };
                writeln!(self.out, "{indent}{part}")?;
            }
        }
        Ok(())
    }

    /// The violations, and then who waits on what, if that is why the run ended.
    fn findings(&mut self, named: NamedChart<'_>, framing: &Framing<'_>) -> io::Result<()> {
        let violations = named.chart.machine().violations().iter();
        let violations = violations.map(|&violation| words::violation(named, violation));
        self.write("Violations:", words::listed(violations, LISTED))?;
        match framing.ending(named) {
            Ending::Deadlock => self.write(
                "Stuck in a deadlock:",
                words::listed(framing.waits(named), LISTED),
            ),
            Ending::AtRest => {
                let sentence = text::wrap(words::AT_REST, self.width).join("\n");
                writeln!(self.out, "\n{sentence}")
            }
            Ending::Paused | Ending::Finished => Ok(()),
        }
    }
}

fn findings(named: NamedChart<'_>, framing: &Framing<'_>, out: &mut dyn Write) -> io::Result<()> {
    let width = TEXT_WIDTH;
    Sections { out, width }.findings(named, framing)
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
    let mut cast = Cast::at_top(chart);
    let mut known: FxHashSet<Name> = FxHashSet::default();
    let mut lead = "";
    for position in 0..=chart.move_count() {
        // Housekeeping that was picked by hand belongs to the term before the next step.
        if position == chart.move_count() || chart.is_step(position) {
            let term =
                (cast.named(chart, Naming::Threads)).state_in_a_line(&|it| known.contains(&it));
            writeln!(out, "{lead}{term}")?;
            lead = "-> ";
        }
        if position == chart.move_count() {
            break;
        }
        cast.follow_move(chart);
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
