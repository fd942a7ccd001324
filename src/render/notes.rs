//! What a row writes on the lanes of parties: states, notes, and the marks of a `never`.

use super::View;
use super::rows::{Event, Row, Rows};
use crate::chart::{Capacity, NamedChart};
use crate::machine::{Breach, Point, Violation, ViolationKind};

/// How many of the parts that one move begins are looked at for notes, and for first states.
const PARTS_READ: usize = 2_000;

#[derive(Clone, Copy)]
pub(crate) struct Note<'a> {
    /// It stands on the lane of this node, and tells of the call that the node is in.
    pub(crate) point: Point,
    pub(crate) topic: Topic<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Topic<'a> {
    /// The state in which a party starts.
    FirstState,
    /// What differs from the state at this earlier node.
    Change(Point),
    /// A call of an abstract constant, beside the party.
    Abstract,
    /// It is the call at this position in the item that was broken.
    Culprit(&'a Breach, usize),
}

/// For each thread of a party that takes part in the move at `position`, where it rests afterwards.
pub(crate) fn changes(named: NamedChart<'_>, position: usize) -> Vec<Note<'_>> {
    let NamedChart { chart, parties, .. } = named;
    let mut edges = chart.edges_in(chart.edges_of(position));
    let first = match chart.is_step(position) {
        true => edges.find(|edge| edge.label.is_step()),
        false => edges.next().filter(|_| position > 0),
    };
    let ends = first.map(|edge| [Some(edge.from), edge.label.is_message().then_some(edge.to)]);
    let change = |before: Point| {
        let topic = Topic::Change(before);
        let point = resting_after(named, before, position)?;
        (parties.part_at(before).capacity == Capacity::Thread).then_some(Note { point, topic })
    };
    let actors = ends.into_iter().flatten().flatten();
    actors.filter_map(change).collect()
}

/// Where the part of `point` rests after the move at `position`, unless it has ended.
fn resting_after(named: NamedChart<'_>, point: Point, position: usize) -> Option<Point> {
    let part = named.parties.owner(point);
    let points = named.chart.points_of(position);
    if named.parties.end(part) < points.end {
        return None;
    }
    Some(named.parties.last_among(part, points).unwrap_or(point))
}

/// It goes down from `first`, since the set-up may have thousands of parties to search through.
fn first_state(named: NamedChart<'_>, first: Point, position: usize) -> Option<Note<'_>> {
    let NamedChart { chart, parties, .. } = named;
    let part = parties.owner(first);
    let end = chart.points_of(position).end;
    if parties.end(part) < end || named.is_environment(named.lifelines.owner(first)) {
        return None;
    }
    let mut point = first;
    let mut unvisited = vec![first];
    while let Some(above) = unvisited.pop() {
        point = point.max(above);
        let children = chart.below(above).map(|edge| edge.to);
        let own = children.filter(|&it| it < end && parties.owner(it) == part);
        unvisited.extend(own.filter(|&it| !chart.is_inert(it)));
    }
    let topic = Topic::FirstState;
    Some(Note { point, topic })
}

/// The threads that the move at `position` has brought to the calls of a `never` item.
fn culprits(named: NamedChart<'_>, position: usize) -> Vec<Note<'_>> {
    let chart = named.chart;
    let mut notes = Vec::new();
    for violation in chart.violations_on(chart.edges_of(position)) {
        let ViolationKind::Breach(_, id) = violation.kind else {
            continue;
        };
        let breach = chart.machine().breach(id);
        notes.extend(
            breach
                .culprits
                .iter()
                .enumerate()
                .map(|(at, culprit)| Note {
                    point: culprit.point,
                    topic: Topic::Culprit(breach, at),
                }),
        );
    }
    notes
}

impl<'a> Rows<'a> {
    /// Whether `violation` is marked by notes on the lanes, and not on its row. Among parties, what
    /// a `never` forbids is.
    pub(crate) fn marks_on_lanes(self, violation: &Violation) -> bool {
        self.view == View::Parties && matches!(violation.kind, ViolationKind::Breach(..))
    }

    /// Those of `row`. The states that a move leads to stand at its step, and its marks last.
    pub(crate) fn notes(self, row: &Row) -> Vec<Note<'a>> {
        let named = self.named;
        let NamedChart { chart, parties, .. } = named;
        if self.view != View::Parties || row.event == Event::Now {
            return Vec::new();
        }
        let position = row.position;
        let edges = chart.edges_of(position);
        let mut notes = Vec::new();
        if let Event::Start(edge) = row.event {
            notes.extend(first_state(named, edge.to, position));
        }
        let leads = match chart.is_step(position) {
            true => row.step_edge().is_some(),
            false => row.edges.start == edges.start,
        };
        if leads {
            notes.extend(changes(named, position));
            for part in parties.begun_by(chart, position).take(PARTS_READ) {
                let point = parties.first(part);
                if parties[part].capacity == Capacity::Note {
                    let topic = Topic::Abstract;
                    notes.push(Note { point, topic });
                } else if position == 0 && parties[parties[part].party].first == point {
                    notes.extend(first_state(named, point, position));
                }
            }
        }

        let culprits = culprits(named, position);
        // The mark of an abstract call says all that its note would.
        notes.retain(|note| {
            let is_call = chart.node(note.point).as_call().is_some();
            !(is_call && culprits.iter().any(|it| it.point == note.point))
        });
        if row.edges.end == edges.end {
            notes.extend(culprits);
        }
        notes
    }
}
