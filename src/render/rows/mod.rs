//! The rows of a chart in a view. They are read off one move's edges when they are wanted, so
//! they take no memory, and any row of a long run is as quick to find as any other.

mod parties;
mod threads;

use std::ops::Range;

use smallvec::SmallVec;

use super::{Filter, Labels, View};
use crate::chart::{Chart, Edge, Fork, Kind, NamedChart};
use crate::machine::{EdgeId, Label, Point};

/// What a row shows.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Event {
    /// All the housekeeping before the first step.
    SetUp,
    Fork(Fork),
    /// The restrictions on these edges, all made by one thread.
    Restrictions(Range<EdgeId>),
    /// An unfolding, a match, a decision, a failure, or a mark that is a move by itself.
    Housekeeping(Edge),
    /// A step of one thread.
    Solo(Edge),
    Message(Edge),
    /// A message in flight leaves its party, and waits at this node.
    Departure(Point),
    /// A party starts another, whose first node this edge leads to.
    Start(Edge),
    /// The threads as they stand, below the last move.
    Now,
}

/// Invariant: the rows of a move share out its edges and its nodes, in order. So a row also
/// stands for the housekeeping next to its event that the view gives no row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    pub(crate) event: Event,
    /// The position of its move.
    pub(crate) position: usize,
    pub(crate) edges: Range<EdgeId>,
    pub(crate) points: Range<Point>,
}

impl Row {
    pub(crate) fn now(chart: &Chart) -> Row {
        let position = chart.move_count();
        Row {
            event: Event::Now,
            position,
            edges: chart.edges_of(position),
            points: chart.points_of(position),
        }
    }

    /// The edge of its step, if it shows one.
    pub(crate) fn step_edge(&self) -> Option<Edge> {
        match self.event {
            Event::Solo(edge) | Event::Message(edge) => Some(edge),
            _ => None,
        }
    }

    /// The nodes that act in it: the sender before the receiver, and a parent before its parts.
    pub(crate) fn actors(&self, chart: &Chart) -> SmallVec<[Point; 4]> {
        let mut actors = SmallVec::new();
        match &self.event {
            Event::SetUp | Event::Now => {}
            Event::Fork(fork) => {
                actors.push(fork.parent);
                actors.extend(fork.parts.iter().copied().filter(|&it| !chart.is_inert(it)));
            }
            Event::Restrictions(edges) => actors.push(chart.edge(edges.start).from),
            Event::Housekeeping(edge) | Event::Solo(edge) => actors.push(edge.from),
            Event::Message(edge) | Event::Start(edge) => actors.extend([edge.from, edge.to]),
            Event::Departure(point) => actors.push(*point),
        }
        actors
    }
}

/// The event that starts at the edge `first`, if it is worth drawing, and the edge after it.
fn event_at(chart: &Chart, first: EdgeId, limit: EdgeId) -> (Option<Event>, EdgeId) {
    let edge = chart.edge(first);
    let next = first + 1;
    match edge.label {
        Label::Fork => {
            let fork = chart.fork_at(first, limit);
            let end = fork.edges.end;
            (Some(Event::Fork(fork)), end)
        }
        Label::New => {
            let is_marked = next < limit && chart.edge(next).label == Label::Mark;
            let end = if is_marked { next + 1 } else { next };
            (Some(Event::Restrictions(first..end)), end)
        }
        Label::Mark | Label::Match | Label::Fail | Label::Unfold => {
            (Some(Event::Housekeeping(edge)), next)
        }
        Label::Tau(_) | Label::Recur => (Some(Event::Solo(edge)), next),
        Label::Message(_) => (Some(Event::Message(edge)), next),
        Label::After(_) | Label::Act | Label::Taught => (None, next),
    }
}

/// Whether `view` gives a row to `event`, which is part of a step.
fn has_row(named: NamedChart<'_>, view: View, event: &Event) -> bool {
    let is_ordinary = |point: Point| {
        let line = named.lifelines.owner(point);
        named.lifelines[line].kind == Kind::Ordinary
    };
    match (view, event) {
        (View::Full, _) | (_, Event::Solo(_) | Event::Message(_)) => true,
        (_, Event::Housekeeping(edge)) if edge.label == Label::Fail => true,
        (View::Threads, Event::Restrictions(_)) => true,
        // A forged name must not pass for a fault of the message beside it.
        (View::Parties | View::Roles, Event::Restrictions(edges)) => {
            !named.chart.violations_on(edges.clone()).is_empty()
        }
        // The lane of a replication's copy simply starts, next to the replication's.
        (View::Threads, Event::Fork(fork)) => {
            let parent = named.lifelines.owner(fork.parent);
            let is_new = |&part: &Point| named.lifelines.owner(part) != parent && is_ordinary(part);
            is_ordinary(fork.parent) && fork.parts.iter().any(is_new)
        }
        (View::Parties | View::Roles, Event::Fork(_)) => false,
        (_, Event::Departure(_) | Event::Start(_)) => view == View::Parties,
        (_, Event::Housekeeping(_) | Event::SetUp | Event::Now) => false,
    }
}

/// The rows that a view and a filter leave of a chart. A row is known by its first edge.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    /// In the names of the view.
    pub(crate) named: NamedChart<'a>,
    pub(crate) view: View,
    pub(crate) labels: Labels,
    /// The first edge that is only previewed. What it would do does not change the rows above it.
    pub(crate) preview: Option<EdgeId>,
    pub(crate) filter: Filter<'a>,
    /// The positions of the moves that have a row left, if someone has worked them out.
    pub(crate) kept: Option<&'a [u32]>,
}

impl<'a> Rows<'a> {
    pub(crate) fn of_move(self, position: usize) -> Vec<Row> {
        let mut rows = match self.view {
            View::Parties => self.rows_of_parties(position),
            view => threads::rows(self.named, view, position),
        };
        rows.retain(|row| self.filter.keeps_row(self.named, row));
        rows
    }

    /// Those of the moves at these positions.
    fn of_moves(self, positions: Range<usize>) -> impl DoubleEndedIterator<Item = Row> + use<'a> {
        let index = |position: usize| match self.kept {
            Some(kept) => kept.partition_point(|&it| (it as usize) < position),
            None => position,
        };
        (index(positions.start)..index(positions.end))
            .map(move |at| self.kept.map_or(at, |kept| kept[at] as usize))
            .flat_map(move |position| self.of_move(position))
    }

    fn position_of(self, edge: EdgeId) -> usize {
        let chart = self.named.chart;
        if edge < chart.next_edge() {
            chart.move_of(edge)
        } else {
            chart.move_count()
        }
    }

    /// Downwards from the row that has `edge`, or else the next. The last is `Event::Now`.
    pub(crate) fn from(self, edge: EdgeId) -> impl Iterator<Item = Row> + use<'a> {
        let chart = self.named.chart;
        self.of_moves(self.position_of(edge)..chart.move_count())
            .skip_while(move |row| row.edges.end <= edge)
            .chain([Row::now(chart)])
    }

    /// Upwards from the row above the one that has `edge`.
    pub(crate) fn above(self, edge: EdgeId) -> impl Iterator<Item = Row> + use<'a> {
        let end = (self.position_of(edge) + 1).min(self.named.chart.move_count());
        let upwards = self.of_moves(0..end).rev();
        upwards.skip_while(move |row| row.edges.end > edge)
    }

    /// The row that has `edge`, or else the next.
    pub(crate) fn at(self, edge: EdgeId) -> Row {
        self.from(edge).next().expect("the present has a row")
    }
}
