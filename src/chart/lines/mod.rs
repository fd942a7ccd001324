//! The nodes of a chart, shared out among lines that run down it.
//!
//! A line follows edges from parent to child. Threads are one way to draw such lines, and the parts
//! of parties are another. The two differ in which child of a fork a line goes on in.

mod ends;
mod owners;

use std::ops::Range;

use index_vec::{Idx, IndexVec};

pub(crate) use ends::NEVER;

use super::Chart;
use crate::machine::{ENVIRONMENT, Point};
use ends::Ends;
use owners::Owners;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Line {
    first: Point,
    last: Point,
}

/// Invariants: each node lies on one line, and the lines are in the order of their first nodes, but
/// for those that one fork starts.
#[derive(Debug, PartialEq)]
pub(crate) struct Lines<Id: Idx> {
    lines: IndexVec<Id, Line>,
    owners: Owners<Id>,
    ends: Ends,
}

impl<Id: Idx> Default for Lines<Id> {
    fn default() -> Self {
        Lines {
            lines: IndexVec::new(),
            owners: Owners::new(),
            ends: Ends::default(),
        }
    }
}

impl<Id: Idx> Lines<Id> {
    pub(crate) fn len(&self) -> usize {
        self.lines.len()
    }

    /// The line that `point` lies on.
    pub(crate) fn owner(&self, point: Point) -> Id {
        self.owners.get(point)
    }

    pub(crate) fn first(&self, line: Id) -> Point {
        self.lines[line].first
    }

    /// Its lowest node so far.
    pub(crate) fn last(&self, line: Id) -> Point {
        self.lines[line].last
    }

    /// The node with which `line` has come to nothing, or `NEVER`.
    pub(crate) fn end(&self, line: Id) -> Point {
        self.ends.get(line.index())
    }

    /// The first line that starts at `point` or later. The point must not lie within a fork.
    pub(crate) fn first_from(&self, point: Point) -> Id {
        Id::from_usize(self.lines.raw.partition_point(|it| it.first < point))
    }

    /// The lines that exist while these nodes are made. The range must not split a fork.
    pub(crate) fn during(&self, points: Range<Point>) -> impl Iterator<Item = Id> {
        let started = self.first_from(points.end).index();
        self.ends
            .reaching(points.start, started)
            .map(Id::from_usize)
    }

    /// The lines that have not ended, oldest first.
    pub(crate) fn live(&self) -> impl Iterator<Item = Id> {
        self.ends.reaching(NEVER, self.len()).map(Id::from_usize)
    }

    /// The node at which `line` rested just before `point` was made.
    pub(crate) fn node_before(&self, chart: &Chart, line: Id, point: Point) -> Point {
        let Line { first, last } = self.lines[line];
        if last < point {
            return last;
        }
        if first >= point {
            return first;
        }
        let mut later = (point.index()..=last.index()).map(Point::new);
        let next = later.find(|&it| self.owner(it) == line);
        let next = next.expect("its last node is among them");
        chart.above(next).map_or(first, |edge| edge.from)
    }

    /// The lowest of these nodes that lies on `line`.
    pub(crate) fn last_among(&self, line: Id, points: Range<Point>) -> Option<Point> {
        let first = points.start.max(self.first(line));
        let end = points.end.min(self.last(line) + 1);
        let upwards = (first.index()..end.index()).rev().map(Point::new);
        { upwards }.find(|&point| self.owner(point) == line)
    }

    /// Starts a line. Its first node is still to be placed.
    pub(super) fn start(&mut self, first: Point) -> Id {
        self.ends.push();
        self.lines.push(Line { first, last: first })
    }

    /// Puts the next node, which is `point`, on `line`.
    pub(super) fn place(&mut self, point: Point, line: Id) {
        debug_assert_eq!(self.owners.len(), point.index());
        self.owners.push(line);
    }

    /// Places the next nodes, which a fork has made: `parts` on their own lines, and the rest on
    /// that of the `parent`.
    pub(super) fn place_fork(
        &mut self,
        points: Range<Point>,
        parent: Id,
        parts: &mut [(Point, Id)],
    ) {
        parts.sort_unstable_by_key(|&(point, _)| point);
        let mut parts = parts.iter().peekable();
        for point in (points.start.index()..points.end.index()).map(Point::new) {
            let own = parts.next_if(|&&(part, _)| part == point);
            self.place(point, own.map_or(parent, |&(_, line)| line));
        }
    }

    /// Takes `line` down to `point`, where it ends if no thread stands there.
    pub(super) fn go_on(&mut self, chart: &Chart, line: Id, point: Point) {
        // The environment stays at its first node: each of its actions hangs off that one.
        if chart.machine().is_open() && self.first(line) == ENVIRONMENT {
            return;
        }
        self.lines[line].last = point;
        if chart.is_inert(point) {
            self.stop(line, point);
        }
    }

    pub(super) fn stop(&mut self, line: Id, end: Point) {
        self.ends.set(line.index(), end);
    }

    /// Takes back the last move of `chart`, which must still have it.
    pub(super) fn undo(&mut self, chart: &Chart) {
        let position = chart.move_count() - 1;
        let first_new = chart.points_of(position).start;
        for edge in chart.edges_in(chart.edges_of(position)) {
            if edge.is_to_child() && edge.from < first_new {
                let line = self.owner(edge.from);
                self.lines[line].last = edge.from;
                self.stop(line, NEVER);
            }
        }
        while self.lines.raw.pop_if(|it| it.first >= first_new).is_some() {}
        self.ends.truncate(self.len());
        self.owners.truncate(first_new.index());
    }
}
