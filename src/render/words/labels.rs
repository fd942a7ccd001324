//! The words of one row of a chart.

use std::ops::Range;

use super::{data, offer, process, sent, several, term};
use crate::base::text;
use crate::chart::{Chart, Edge, Kind, LifelineId, NamedChart};
use crate::machine::{EdgeId, Label, OfferId, Point};
use crate::program::Node;
use crate::render::View;
use crate::render::cells::Charset;
use crate::render::rows::{Event, Row};

/// One move can have millions of edges. A row's words are read off this many.
const EDGES_READ: usize = 5_000;
/// The cells after which a list of restrictions is cut short.
const RESTRICTIONS_WIDTH: usize = 64;

/// The paper's label of a message: `<b, c> on a`.
fn message(chart: &Chart, send: OfferId) -> String {
    let machine = chart.machine();
    let channel = chart.store().text(machine.channel(send));
    format!("<{}> on {channel}", sent(machine, send))
}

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
        Label::Message(send) => message(chart, send),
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

/// What happens in `row`.
pub(crate) fn label(named: NamedChart<'_>, row: &Row) -> String {
    let chart = named.chart;
    match &row.event {
        Event::Now => String::new(),
        Event::SetUp => restrictions(chart, row.edges.clone()),
        Event::Restrictions(edges) => restrictions(chart, edges.clone()),
        Event::Housekeeping(call) if call.label == Label::Unfold => process(chart, call.from),
        Event::Housekeeping(it) | Event::Solo(it) | Event::Message(it) => edge(chart, *it),
        Event::Fork(fork) => {
            let parent = named.lifelines.owner(fork.parent);
            let parts = fork.parts.iter().map(|&part| named.lifelines.owner(part));
            let new: Vec<LifelineId> = parts.filter(|&line| line != parent).collect();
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
        (Event::Message(edge), _) => {
            let arrow = charset.arrow();
            format!("{} {arrow} {}", named.who(edge.from), named.who(edge.to))
        }
        (Event::SetUp, _) => "set-up:".to_owned(),
        (_, Some(&actor)) => named.who(actor),
        (_, None) => String::new(),
    }
}

/// What follows from the event of `row` and has no row of its own in `view`, most telling first.
pub(crate) fn asides(named: NamedChart<'_>, view: View, row: &Row) -> Vec<String> {
    let chart = named.chart;
    let mut asides = Vec::new();
    if let Some(step) = row.step_edge() {
        let end = chart.edges_of(row.position).end;
        let later: Vec<Edge> = chart.edges_in(step.id..end).take(EDGES_READ).collect();
        if view != View::Full {
            asides.extend(new_constants(named, row, &later));
        }
        if view == View::Roles {
            asides.extend(started(named, &later));
            asides.extend(new_groups(chart, row));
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
    let NamedChart { chart, lifelines } = named;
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
        if lifelines[line].first == edge.to && lifelines[line].kind != Kind::SetUp {
            new.push(line);
        }
    }
    (!new.is_empty()).then(|| format!("starts {}", several(named, &new)))
}

/// The creation of a group, which moves a thread to a heavy lane.
fn new_groups(chart: &Chart, row: &Row) -> Option<String> {
    let edges = chart.edges_in(row.edges.clone()).take(EDGES_READ);
    let mut marked = edges
        .filter(|it| it.label == Label::Mark)
        .map(|it| chart.created(it));
    let group = marked.find(|&name| chart.store().is_created_group(name))?;
    Some(format!("new {}", chart.binder(group)))
}
