//! The JSON documents. Their keys are a contract.

use std::io::{self, Write};

use serde::Serialize;

use super::{Framing, words};
use crate::base::limits;
use crate::chart::{Chart, Edge, Ending, NamedChart};
use crate::machine::{Label, OfferId, Point};
use crate::program::Printed;
use crate::syntax::{Diagnostic, Severity, Source, Span};

pub(crate) const VERSION: u32 = 1;

#[derive(Serialize)]
struct Node<'a> {
    id: usize,
    process: String,
    thread: String,
    role: &'a str,
    party: String,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    truncated: bool,
}

#[derive(Serialize)]
struct Arrow {
    from: usize,
    to: usize,
    #[serde(flatten)]
    kind: Kind,
    #[serde(skip_serializing_if = "Option::is_none")]
    step: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    left: Option<usize>,
}

#[derive(Serialize)]
struct InFlight {
    party: String,
    #[serde(flatten)]
    send: Send,
    /// The other sends, if it is a choice of several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    or: Vec<Send>,
    left: usize,
}

#[derive(Serialize)]
struct Send {
    channel: String,
    names: Vec<String>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Kind {
    Next,
    Taught,
    New {
        name: String,
    },
    Group {
        name: String,
    },
    Type {
        name: String,
        r#type: String,
        group: Option<String>,
        bound: Option<u32>,
    },
    Event {
        term: String,
    },
    Message {
        channel: String,
        names: Vec<String>,
    },
}

#[derive(Serialize)]
struct Violation {
    kind: &'static str,
    name: String,
    edge: usize,
}

fn values_sent(chart: &Chart, send: OfferId) -> Vec<String> {
    let values = chart.machine().sent(send).into_iter();
    values.map(|it| chart.store().value_text(it)).collect()
}

/// A choice of several sends is listed once, by its first.
fn in_flight(named: NamedChart<'_>) -> impl Iterator<Item = InFlight> {
    let chart = named.chart;
    named.in_flight().flat_map(move |flight| {
        named.threads_of(flight).filter_map(move |thread| {
            let mut sends = named.sends_of(thread).map(|send| Send {
                channel: chart.store().text(chart.machine().channel(send)),
                names: values_sent(chart, send),
            });
            Some(InFlight {
                party: named.party_name(flight.point),
                send: sends.next()?,
                or: sends.collect(),
                left: flight.left,
            })
        })
    })
}

fn kind(chart: &Chart, edge: Edge) -> Kind {
    let store = chart.store();
    match edge.label {
        Label::New => Kind::New {
            name: store.text(chart.created(edge)),
        },
        Label::Mark => {
            let marked = chart.created(edge);
            let name = store.text(marked);
            let group = store.names[marked].group.map(|group| store.text(group));
            match store.type_text(marked) {
                Some(r#type) => Kind::Type {
                    name,
                    r#type,
                    group,
                    bound: store.bound(marked),
                },
                None => Kind::Group { name },
            }
        }
        Label::Tau(offer) => {
            words::term(chart.machine(), offer).map_or(Kind::Next, |term| Kind::Event { term })
        }
        Label::Message(send) => Kind::Message {
            channel: store.text(chart.machine().channel(send)),
            names: values_sent(chart, send),
        },
        Label::Fork
        | Label::Match
        | Label::Fail
        | Label::Unfold
        | Label::Recur
        | Label::After(_)
        | Label::Act => Kind::Next,
        Label::Taught => Kind::Taught,
    }
}

/// Writes an item a line as it is made, so that a long chart is never held as text.
fn list(
    out: &mut dyn Write,
    key: &str,
    items: impl Iterator<Item = impl Serialize>,
) -> io::Result<()> {
    write!(out, ",\n \"{key}\": [")?;
    for (at, item) in items.enumerate() {
        out.write_all(if at == 0 { b"\n  " } else { b",\n  " })?;
        serde_json::to_writer(&mut *out, &item)?;
    }
    write!(out, "]")
}

fn node(named: NamedChart<'_>, point: Point) -> Node<'_> {
    let NamedChart {
        chart, lifelines, ..
    } = named;
    let Printed {
        text: process,
        is_cut: truncated,
    } = chart.store().process(chart.closure(point), limits::LABEL);
    Node {
        id: point.index(),
        process,
        thread: named.thread_name(point),
        role: lifelines.role_name(lifelines[lifelines.owner(point)].role),
        party: named.party_name(point),
        truncated,
    }
}

fn arrow(named: NamedChart<'_>, edge: Edge) -> Arrow {
    let chart = named.chart;
    let step = edge.label.is_step().then(|| chart.step_of(edge.id));
    Arrow {
        from: edge.from.index(),
        to: edge.to.index(),
        kind: kind(chart, edge),
        step,
        time: step.and_then(|step| chart.time_of(step)),
        left: step.and_then(|_| Some(named.flight_of(edge)?.left)),
    }
}

/// The whole chart, whatever the view and the filter of `framing`.
pub(super) fn chart(
    named: NamedChart<'_>,
    framing: &Framing<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let chart = named.chart;
    let machine = chart.machine();
    let seed = serde_json::to_string(&framing.seed)?;
    let steps = machine.steps();
    let end = serde_json::to_string(&machine.end())?;
    write!(
        out,
        r#"{{"version": {VERSION}, "seed": {seed}, "steps": {steps}, "end": {end}"#
    )?;
    list(out, "nodes", chart.points().map(|point| node(named, point)))?;
    list(out, "edges", chart.edges().map(|edge| arrow(named, edge)))?;
    let violations = machine.violations().iter().map(|&violation| Violation {
        kind: violation.kind.word(),
        name: words::subject(machine, violation),
        edge: violation.edge.index(),
    });
    list(out, "violations", violations)?;
    list(out, "in_flight", in_flight(named))?;
    if machine.unwatched().next().is_some() {
        let names = machine.unwatched().map(|name| chart.store().text(name));
        list(out, "unwatched", names)?;
    }
    if framing.ending(named) == Ending::Deadlock {
        list(out, "deadlock", framing.waits(named))?;
    }
    writeln!(out, "}}")
}

#[derive(Serialize)]
pub(crate) struct Reported<'a> {
    severity: Severity,
    code: &'static str,
    message: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
    help: Option<&'a str>,
    labels: Vec<Labelled<'a>>,
}

/// A diagnostic about no place in particular is at the start.
#[derive(Serialize)]
struct Place<'a> {
    file: Option<&'a str>,
    line: usize,
    column: usize,
}

#[derive(Serialize)]
struct Labelled<'a> {
    message: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
}

pub(crate) fn diagnostics<'a>(
    source: Option<&'a Source>,
    diagnostics: &'a [Diagnostic],
) -> Vec<Reported<'a>> {
    let place = |span: Option<Span>| match source
        .zip(span)
        .map(|(source, span)| source.place(span.start))
    {
        Some(place) => Place {
            file: Some(place.file),
            line: place.line,
            column: place.column,
        },
        None => Place {
            file: None,
            line: 1,
            column: 1,
        },
    };
    let reported = diagnostics.iter().map(|diagnostic| Reported {
        severity: diagnostic.code.severity(),
        code: diagnostic.code.text(),
        message: &diagnostic.message,
        place: place(diagnostic.span()),
        help: diagnostic.help.as_deref(),
        labels: diagnostic
            .labels
            .iter()
            .map(|(span, message)| Labelled {
                message,
                place: place(Some(*span)),
            })
            .collect(),
    });
    reported.collect()
}
