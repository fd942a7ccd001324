//! The words of one row of a chart.

use std::ops::Range;

use super::messages::{cargo, departure, flight_tag, message};
use super::{data, offer, process, several, term};
use crate::base::text;
use crate::chart::{Chart, Edge, Kind, NamedChart, Naming, Who};
use crate::machine::{EdgeId, Label, Point};
use crate::program::Node;
use crate::render::cells::Charset;
use crate::render::rows::{Event, Row, Rows};
use crate::render::{Labels, View};

/// One move can have millions of edges. A row's words are read off this many.
const EDGES_READ: usize = 5_000;
/// The cells after which a list of restrictions is cut short.
const RESTRICTIONS_WIDTH: usize = 64;

/// The match at `point`, without its body.
fn test(chart: &Chart, point: Point) -> String {
    let process = process(chart, point);
    let test = process.split_inclusive(']').next();
    test.unwrap_or_default().to_owned()
}

/// What one edge does.
pub(crate) fn edge(chart: &Chart, edge: Edge) -> String {
    match edge.label {
        Label::Fork => "fork".to_owned(),
        Label::New => format!("new {}", chart.store().text(chart.created(edge))),
        Label::Mark => chart.binder(chart.created(edge)),
        Label::Match => match chart.node(edge.from) {
            Node::Eval(eval) => data::decision(chart, eval, edge),
            _ => format!("{} holds", test(chart, edge.from)),
        },
        Label::Fail => data::failure(chart, edge),
        Label::Unfold | Label::Recur => format!("unfold {}", process(chart, edge.from)),
        Label::Tau(offer) => term(chart.machine(), offer).unwrap_or_else(|| "tau".to_owned()),
        Label::Message(send) => message(chart, send, Labels::Full),
        Label::Act | Label::Taught => "the environment acts".to_owned(),
        Label::After(taken) => offer(chart.machine(), taken),
    }
}

/// `new group g#1, key#1 : g#1[]`, for the restrictions among `edges`. Empty if there are none.
fn restrictions(chart: &Chart, edges: Range<EdgeId>) -> String {
    let end = edges.end;
    let read = chart.edges_in(edges).take(EDGES_READ);
    let mut list = String::new();
    for edge in read.filter(|edge| edge.label == Label::New) {
        let is_marked = edge.id + 1 < end && chart.edge(edge.id + 1).label == Label::Mark;
        let binder = if is_marked {
            chart.binder(chart.created(edge))
        } else {
            chart.store().text(chart.created(edge))
        };
        if list.is_empty() {
            list = format!("new {binder}");
        } else if text::width(&list) + text::width(&binder) > RESTRICTIONS_WIDTH {
            return list + " and more";
        } else {
            list += &format!(", {binder}");
        }
    }
    list
}

/// What `edge` does, with these `labels`. Among parties, the `tau` of a message in flight loses it.
fn deed(named: NamedChart<'_>, edge: Edge, labels: Labels) -> String {
    let chart = named.chart;
    let flight = (named.naming == Naming::Parties).then(|| named.flight_of(edge));
    match (edge.label, flight.flatten()) {
        (Label::Message(send), _) => message(chart, send, labels),
        (Label::Tau(offer), Some(flight)) => {
            let lost = match flight.repeats {
                true => "a copy is lost".to_owned(),
                false => format!("{} is lost", cargo(named, flight, labels)),
            };
            match term(chart.machine(), offer) {
                Some(event) => format!("{lost} ({event})"),
                None => lost,
            }
        }
        _ => self::edge(chart, edge),
    }
}

/// The same, where no row shows when a message left: `Fill(0), sent at 2`.
pub(crate) fn step(named: NamedChart<'_>, edge: Edge, labels: Labels) -> String {
    let deed = deed(named, edge, labels);
    match named.flight_of(edge) {
        Some(flight) if named.naming == Naming::Parties => format!("{deed}, {}", departure(flight)),
        _ => deed,
    }
}

/// What happens in `row`.
pub(crate) fn label(rows: Rows<'_>, row: &Row) -> String {
    let Rows { named, labels, .. } = rows;
    let chart = named.chart;
    match &row.event {
        Event::Now => String::new(),
        // Parties make names all the time. Only those of a new group are worth a line.
        Event::SetUp if rows.view == View::Parties => {
            let edges = chart.edges_of(row.position);
            let has_group = new_group(chart, edges.clone()).is_some();
            restrictions(
                chart,
                if has_group {
                    edges
                } else {
                    edges.end..edges.end
                },
            )
        }
        Event::SetUp => restrictions(chart, row.edges.clone()),
        Event::Restrictions(edges) => restrictions(chart, edges.clone()),
        Event::Housekeeping(call) if call.label == Label::Unfold => process(chart, call.from),
        Event::Housekeeping(it) => edge(chart, *it),
        Event::Solo(it) | Event::Message(it) => match rows.late_flight(*it) {
            Some(flight) => format!(
                "{}: {}",
                flight_tag(named, flight),
                deed(named, *it, labels)
            ),
            None => deed(named, *it, labels),
        },
        Event::Departure(point) => {
            let flight = named.flight(named.parties.owner(*point));
            let flight = flight.expect("a message leaves");
            format!(
                "{}: {}",
                flight_tag(named, flight),
                cargo(named, flight, labels)
            )
        }
        Event::Start(_) => "starts".to_owned(),
        Event::Fork(fork) => {
            let parent = named.at(fork.parent);
            let parts = fork.parts.iter().map(|&part| named.at(part));
            let new: Vec<Who> = parts.filter(|&who| who != parent).collect();
            match new[..] {
                [] => "forks".to_owned(),
                _ => format!("forks {}", several(named, &new)),
            }
        }
    }
}

/// Who acts in `row`: `Client#2 → Server#1`.
pub(crate) fn actors(named: NamedChart<'_>, row: &Row, charset: Charset) -> String {
    match (&row.event, row.actors(named.chart).first()) {
        (Event::Message(edge) | Event::Start(edge), _) => {
            let arrow = charset.arrow();
            format!("{} {arrow} {}", named.who(edge.from), named.who(edge.to))
        }
        (Event::SetUp, _) => "set-up:".to_owned(),
        (_, Some(&actor)) => named.who(actor),
        (_, None) => String::new(),
    }
}

/// What follows from the event of `row` and has no row of its own in the view, most telling first.
pub(crate) fn asides(rows: Rows<'_>, row: &Row) -> Vec<String> {
    let Rows { named, view, .. } = rows;
    let chart = named.chart;
    let mut asides = Vec::new();
    if let Some(step) = row.step_edge() {
        let end = chart.edges_of(row.position).end;
        let later: Vec<Edge> = chart.edges_in(step.id..end).take(EDGES_READ).collect();
        if matches!(view, View::Threads | View::Roles) {
            asides.extend(new_constants(named, row, &later));
        }
        if view == View::Roles {
            asides.extend(started(named, &later));
        }
        if matches!(view, View::Parties | View::Roles) {
            asides.extend(new_group(chart, chart.edges_of(row.position)));
        }
    }
    let made = (row.points.start.index()..row.points.end.index()).map(Point::new);
    let has_failed =
        |&it: &Point| matches!(chart.node(it), Node::Match { .. }) && chart.is_inert(it);
    for point in made.take(EDGES_READ).filter(has_failed).take(2) {
        asides.push(format!("{} fails", test(chart, point)));
    }
    asides
}

/// `Gene#2 now in Blocked`, for each thread that the step leaves in another constant.
fn new_constants(named: NamedChart<'_>, row: &Row, later: &[Edge]) -> Vec<String> {
    let NamedChart {
        chart, lifelines, ..
    } = named;
    let actors = row.actors(chart);
    let mut changes = Vec::new();
    for &actor in &actors {
        let line = lifelines.owner(actor);
        let is_call = |edge: &&Edge| {
            matches!(chart.node(edge.to), Node::Call(_)) && lifelines.owner(edge.to) == line
        };
        let Some(call) = later.iter().rfind(is_call) else {
            continue;
        };
        if lifelines.end(line) >= chart.points_of(row.position).end
            && let Some(constant) = named.constant_at(call.to)
            && named.constant_at(actor) != Some(constant)
        {
            let who = match actors.len() {
                1 => String::new(),
                _ => lifelines.name(line) + " ",
            };
            let when = if named.other_constant(call.to).is_some() {
                "now"
            } else {
                "back"
            };
            changes.push(format!(
                "{who}{when} in {}",
                chart.program().def_name(constant)
            ));
        }
    }
    changes
}

/// `starts Worker#5`, for the threads that are forked on these edges.
fn started(named: NamedChart<'_>, later: &[Edge]) -> Option<String> {
    let lifelines = named.lifelines;
    let mut new = Vec::new();
    for edge in later.iter().filter(|edge| edge.label == Label::Fork) {
        let line = lifelines.owner(edge.to);
        if lifelines.first(line) == edge.to && lifelines[line].kind != Kind::SetUp {
            new.push(Who::Thread(line));
        }
    }
    (!new.is_empty()).then(|| format!("starts {}", several(named, &new)))
}

/// The creation of a group, which moves a thread to a heavy lane.
fn new_group(chart: &Chart, edges: Range<EdgeId>) -> Option<String> {
    let edges = chart.edges_in(edges).take(EDGES_READ);
    let mut marked = edges
        .filter(|it| it.label == Label::Mark)
        .map(|it| chart.created(it));
    let group = marked.find(|&name| chart.store().is_created_group(name))?;
    Some(format!("new {}", chart.binder(group)))
}
