//! What each of the lists that open over the chart says.

mod branches;

pub(super) use branches::branches;

use super::commands::SECTIONS;
use super::document::Document;
use super::painter::Tone;
use super::panes::list::{Item, List, Target};
use crate::base::{limits, text};
use crate::chart::{Chart, Ending, NamedChart};
use crate::machine::Point;
use crate::render::cells::Charset;
use crate::render::diagnostics::{self, Look, SourceLines};
use crate::render::words;
use crate::session::Session;
use crate::session::ask::{self, Operands, Question, Reply};

/// The most items of a list.
const LISTED: usize = 2_000;

#[derive(Default)]
pub(crate) struct Titled {
    pub(super) title: String,
    /// What `Enter` does.
    pub(super) verb: &'static str,
    pub(super) list: List,
}

fn titled(
    title: impl Into<String>,
    verb: &'static str,
    items: impl IntoIterator<Item = Item>,
) -> Titled {
    let mut items: Vec<Item> = items.into_iter().take(LISTED + 1).collect();
    if let Some(last) = items.get_mut(LISTED) {
        *last = Item::new("and more, which the command line can list", Tone::Quiet);
    }
    Titled {
        title: title.into(),
        verb,
        list: List::new(items),
    }
}

pub(super) fn help(charset: Charset) -> Titled {
    let legend = format!(
        "Each lane is a party, a thread or a role, and time runs down. A party's state is in \
         square brackets. A message that is under way is dashed, and 2a is the first that left \
         after step 2. Lanes drawn with {} descend from the creation of a group. Dotted rows \
         preview the chosen step. {} marks a violation. The mouse scrolls and selects. Ctrl-L redraws, and Ctrl-Z suspends.",
        charset.heavy_lane(),
        charset.cross(),
    );
    let mut items = vec![Item::plain(legend).hanging(0)];
    for section in SECTIONS {
        items.extend([Item::plain(""), Item::new(section.title, Tone::Title)]);
        for entry in section.entries {
            let keys = text::pad(&entry.key_names(charset).join(" "), 10);
            let colon = if entry.usage.is_empty() { " " } else { ":" };
            let line = format!("{keys}{colon}{:<17}{}", entry.usage, entry.help);
            items.push(Item::plain(line).hanging(28));
        }
    }
    titled("Help", "", items)
}

pub(super) fn violations(named: NamedChart<'_>) -> Titled {
    let all = named.chart.machine().violations();
    let items = all.iter().map(|&violation| {
        Item::new(words::violation(named, violation), Tone::Bad)
            .leading_to(Target::Edge(violation.edge))
    });
    let none = all
        .is_empty()
        .then(|| match words::not_watched(named.chart) {
            Some(unwatched) => {
                Item::plain(format!("None so far, but with {unwatched}: t says why."))
            }
            None => Item::plain("No violation so far in this run."),
        });
    let title = format!("Violations: {}", text::grouped(all.len()));
    titled(title, "show its row", items.chain(none))
}

/// How the run stands, and who waits for what if it can go no further.
pub(super) fn ending(session: &Session) -> impl Iterator<Item = Item> {
    let ending = session.ending();
    let verdict = match ending {
        Ending::Paused => Item::new("The run can go on.", Tone::Title),
        Ending::Finished => Item::new(
            "Finished: no step is left, and no thread waits.",
            Tone::Good,
        ),
        Ending::AtRest => Item::new(words::AT_REST, Tone::Good),
        Ending::Deadlock => Item::new(
            "Stuck in a deadlock: threads wait, and no step is left.",
            Tone::Bad,
        ),
    };
    // A thread that stops at a violation often leaves others waiting. The violation is the news.
    let violation = session.chart().machine().violations().first();
    let cause = violation
        .filter(|_| ending == Ending::Deadlock)
        .map(|violation| {
            let step = session.chart().step_of(violation.edge);
            let kind = violation.kind.word();
            Item::new(
                format!("The run went wrong at step {step}: {kind} (v)."),
                Tone::Bad,
            )
        });
    let idle = session.known_deadlock().unwrap_or_default();
    let waits = (ending == Ending::Deadlock).then(|| words::waits(session.named(), idle));
    let waits = waits.into_iter().flatten().map(Item::plain);
    cause.into_iter().chain([verdict]).chain(waits)
}

pub(super) fn waits(session: &Session) -> Titled {
    let named = session.named();
    let threads = named.threads().map(|line| {
        let point = named.lifelines.last(line);
        let process = words::process(named.chart, point);
        Item::plain(format!("{}: {process}", named.who(point)))
    });
    let ending = ending(session).take(LISTED / 2);
    titled(
        "Threads",
        "",
        ending.chain([Item::plain("")]).chain(threads),
    )
}

pub(super) fn breakpoints(session: &Session) -> Titled {
    let mut items = Vec::new();
    for (place, breakpoint) in session.breakpoints.iter().enumerate() {
        items.push(Item::plain(breakpoint.to_string()).leading_to(Target::Breakpoint(place)));
    }
    if items.is_empty() {
        items.push(Item::plain("None. Press b to add one."));
    }
    titled("Breakpoints", "remove", items)
}

/// The first line of a verdict is its sentence, and each later one is a node of its witness.
pub(super) fn reply(named: NamedChart<'_>, reply: &Reply) -> Titled {
    let witness: &[Point] = match reply {
        Reply::Verdict { answer, .. } => &answer.witness,
        Reply::Saw(_) => &[],
    };
    let items = reply.lines(named).enumerate().map(|(at, line)| match at {
        0 => Item::new(line, Tone::Title),
        _ if at <= witness.len() => Item::plain(line).leading_to(Target::Node(witness[at - 1])),
        _ => Item::plain(line),
    });
    titled("Answer", "show the node", items)
}

/// A node in full, and the answers to the questions about it and the marked one.
pub(super) fn node(
    named: NamedChart<'_>,
    point: Point,
    label: Option<String>,
    mark: Option<Point>,
) -> Titled {
    let chart = named.chart;
    let id = point.index();
    let process = chart
        .store()
        .process(chart.closure(point), limits::LABEL)
        .text;
    let mut items = Vec::from_iter(label.map(|label| Item::new(label, Tone::Title)));
    items.extend([Item::plain(process), Item::plain("")]);
    for question in Question::ALL {
        let operands = match (question.operands(), mark) {
            (Operands::Sender, _) => id.to_string(),
            (Operands::TwoNodes, Some(mark)) => format!("{} {id}", mark.index()),
            (Operands::TwoNodes, None) | (Operands::Name, _) => continue,
        };
        let reply = ask::ask(chart, &format!("{} {operands}", question.word()));
        if let Ok(Reply::Verdict { sentence, .. }) = reply {
            items.push(Item::plain(sentence));
        }
    }
    if mark.is_none() {
        let hint = "Mark a node with m and inspect another, to see how the two relate.";
        items.push(Item::new(hint, Tone::Quiet));
    }
    titled(format!("Node {id}, in {}", named.who(point)), "", items)
}

/// The errors of the file as it now is, or else what the types and the run have to say.
pub(super) fn diagnostics(
    document: &Document,
    chart: &Chart,
    width: usize,
    charset: Charset,
) -> (&'static str, Vec<Item>) {
    const SHOWN: usize = 200;
    let look = Look {
        charset,
        colour: false,
        width: width.saturating_sub(2),
        source_lines: SourceLines::Wrapped,
    };
    let (title, rendered) = match &document.broken {
        Some(broken) => {
            let rendered = diagnostics::render(broken.source.as_deref(), &broken.diagnostics, look);
            ("The file as it is now", rendered)
        }
        None => {
            let mut all: Vec<_> = document.diagnostics.iter().take(SHOWN).cloned().collect();
            all.extend(words::unwatched(chart));
            (
                "Types",
                diagnostics::render(Some(&chart.program().source), &all, look),
            )
        }
    };
    let mut items = Vec::new();
    for line in rendered.trim_end().lines() {
        let tone = if line.starts_with("error[") {
            Tone::Bad
        } else {
            Tone::Plain
        };
        items.push(Item::new(line, tone).hanging(8));
    }
    if items.is_empty() {
        let verdict = "Well-typed: by Theorem 4, no run leaks a secret or passes a usage bound.";
        items.push(Item::new(verdict, Tone::Good));
    }
    (title, items)
}
