//! The layout: a lane for each thread, and a row for each thing worth drawing.
//!
//! It grows and shrinks a move at a time, and any row can be drawn without those above it.

use std::collections::BTreeSet;
use std::ops::Range;

use index_vec::IndexVec;
use smallvec::{SmallVec, smallvec};

use crate::chart::{Chart, Edge};
use crate::machine::{ENVIRONMENT, EdgeId, Label, Name, Point};
use crate::program::{DefId, Node, NodeId, Program};

crate::base::ids! {
    Lane;
    RowId;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RowKind {
    /// The top, or calls that give their lanes new names.
    Titles,
    /// All the forks of one parallel.
    Fork,
    /// Something that one thread does.
    Note,
    Message,
    /// A lane ends that has no row of its own to end on.
    End,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    pub(crate) kind: RowKind,
    /// Titles and ends have no edges: their range is empty, and stands after the edges that led to them.
    pub(crate) edges: Range<EdgeId>,
    /// The sender and the receiver, or else the leftmost and the rightmost lane that take part.
    pub(crate) lanes: [Lane; 2],
}

impl Row {
    /// The last edge that is drawn in this row or leads to it. The top has none.
    pub(crate) fn last_edge(&self) -> Option<EdgeId> {
        self.edges.end.index().checked_sub(1).map(EdgeId::new)
    }

    /// The step that this row is part of.
    pub(crate) fn step(&self, chart: &Chart) -> usize {
        self.last_edge().map_or(0, |edge| chart.step_of(edge))
    }
}

/// A lane, from one row that it takes part in until the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stint {
    pub(crate) row: RowId,
    /// Its node just after that row.
    pub(crate) point: Point,
    /// The call that it last made, or else its first action.
    pub(crate) name: NodeId,
    /// Whether it has made that call. Then the parts of its forks have the name too.
    called: bool,
    pub(crate) alive: bool,
}

impl Stint {
    fn naming(self) -> (NodeId, bool) {
        (self.name, self.called)
    }
}

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Lanes {
    pub(crate) rows: IndexVec<RowId, Row>,
    stints: IndexVec<Lane, Vec<Stint>>,
    /// The lane of each stint, in the order that they were made.
    log: Vec<Lane>,
    lane_of: IndexVec<Point, Lane>,
    ended: BTreeSet<Lane>,
    /// The number of rows before each move that has been laid out.
    moves: Vec<RowId>,
    /// The first group that was created, and its row.
    first_group: Option<(RowId, Name)>,
}

fn constant(program: &Program, node: NodeId) -> Option<DefId> {
    if let Node::Call(call) = &program.nodes[node] {
        Some(call.def)
    } else {
        None
    }
}

/// The call or prefix that a process starts with, if one is near, and whether it is that call itself.
fn named_after(program: &Program, node: NodeId) -> (NodeId, bool) {
    let path = std::iter::successors(Some(node), |&at| {
        program.nodes[at].children().first().copied()
    });
    let first = path
        .take(200)
        .find(|&at| matches!(program.nodes[at], Node::Call(_) | Node::Prefix(..)));
    (first.unwrap_or(node), constant(program, node).is_some())
}

impl Lanes {
    pub(crate) fn of(chart: &Chart) -> Lanes {
        let mut lanes = Lanes::default();
        lanes.extend(chart);
        lanes
    }

    pub(crate) fn count(&self) -> usize {
        self.stints.len()
    }

    pub(crate) fn lane_of(&self, point: Point) -> Lane {
        self.lane_of[point]
    }

    pub(crate) fn first_group(&self) -> Option<Name> {
        self.first_group.map(|(_, group)| group)
    }

    /// The stints of `lane` that start at `row` or above.
    pub(crate) fn until(&self, lane: Lane, row: RowId) -> &[Stint] {
        let stints = &self.stints[lane];
        &stints[..stints.partition_point(|stint| stint.row <= row)]
    }

    pub(crate) fn stints(&self, lane: Lane) -> &[Stint] {
        &self.stints[lane]
    }

    /// The stint that `point` lies in. A fork that has no row of its own counts as its first part.
    pub(crate) fn stint_of(&self, chart: &Chart, point: Point) -> Stint {
        let stints = &self.stints[self.lane_of[point]];
        let after = stints.partition_point(|stint| stint.point <= point);
        let from_fork = chart
            .above(point)
            .is_some_and(|edge| edge.label == Label::Fork);
        let inner = from_fork
            && after
                .checked_sub(1)
                .is_none_or(|last| stints[last].point != point);
        stints[if inner {
            after.min(stints.len() - 1)
        } else {
            after.saturating_sub(1)
        }]
    }

    /// The row that draws `edge`, or the nearest above it.
    pub(crate) fn row_of(&self, edge: EdgeId) -> RowId {
        RowId::new(
            self.rows
                .raw
                .partition_point(|row| row.edges.start <= edge)
                .saturating_sub(1),
        )
    }

    /// Lays out the moves that `chart` has taken since the last call.
    pub(crate) fn extend(&mut self, chart: &Chart) {
        if self.rows.is_empty() {
            self.add_row(
                RowKind::Titles,
                EdgeId::new(0)..EdgeId::new(0),
                [Lane::new(0); 2],
            );
            self.lane_of.resize(2, Lane::new(0));
            for top in chart
                .machine()
                .is_open()
                .then_some(ENVIRONMENT)
                .into_iter()
                .chain([Point::new(0)])
            {
                let (lane, closure) = (self.stints.push(Vec::new()), chart.vertex(top).closure);
                self.lane_of[top] = lane;
                self.add_stint(
                    lane,
                    top,
                    named_after(chart.program(), closure.node),
                    !chart.store().is_inert(closure),
                );
            }
        }
        self.lane_of.resize(chart.node_count(), Lane::new(0));
        let marks = chart.machine().marks();
        for at in self.moves.len()..marks.len() {
            self.moves.push(self.rows.next_idx());
            let edges = marks[at].edges
                ..marks
                    .get(at + 1)
                    .map_or(EdgeId::new(chart.edge_count()), |next| next.edges);
            let mut next = edges.start;
            while next < edges.end {
                next = self.lay_out(chart, chart.edge(next), &edges);
            }
        }
    }

    /// Forgets the moves that `chart` has taken back.
    pub(crate) fn truncate(&mut self, chart: &Chart) {
        let moves = chart.machine().marks().len();
        let Some(&rows) = self.moves.get(moves) else {
            return;
        };
        self.moves.truncate(moves);
        self.rows.truncate(rows.index());
        self.lane_of.truncate(chart.node_count());
        self.first_group.take_if(|(row, _)| *row >= rows);
        while let Some(lane) = self.log.pop_if(|&mut lane| {
            self.stints[lane]
                .last()
                .is_some_and(|last| last.row >= rows)
        }) {
            self.stints[lane].pop();
            let ended = self.stints[lane].last().is_some_and(|last| !last.alive);
            _ = if ended {
                self.ended.insert(lane)
            } else {
                self.ended.remove(&lane)
            };
        }
        while self.stints.raw.pop_if(|stints| stints.is_empty()).is_some() {}
    }

    fn add_row(&mut self, kind: RowKind, edges: Range<EdgeId>, lanes: [Lane; 2]) {
        self.rows.push(Row { kind, edges, lanes });
    }

    fn add_stint(&mut self, lane: Lane, point: Point, (name, called): (NodeId, bool), alive: bool) {
        self.stints[lane].push(Stint {
            row: self.rows.last_idx(),
            point,
            name,
            called,
            alive,
        });
        let row = self.rows.raw.last_mut().expect("a stint starts in a row");
        if row.kind != RowKind::Message {
            row.lanes = [row.lanes[0].min(lane), row.lanes[1].max(lane)];
        }
        self.log.push(lane);
    }

    fn last(&self, lane: Lane) -> Stint {
        *self.stints[lane]
            .last()
            .expect("a lane starts with a stint")
    }

    /// Lays out `edge`, and those after it that share its row. Gives the first edge that is left.
    fn lay_out(&mut self, chart: &Chart, edge: Edge, of_move: &Range<EdgeId>) -> EdgeId {
        let lane = self.lane_of[edge.from];
        let (kind, length, lanes) = match edge.label {
            Label::Fork => return self.lay_out_forks(chart, edge, of_move.end),
            Label::Message(_) => (Some(RowKind::Message), 3, [lane, self.lane_of[edge.to]]),
            Label::New
                if edge.id + 1 < of_move.end && chart.edge(edge.id + 1).label == Label::Mark =>
            {
                (Some(RowKind::Note), 2, [lane; 2])
            }
            Label::Act | Label::Taught => (None, 1, [lane; 2]),
            // These are drawn only when they are a move by themselves.
            Label::Unfold | Label::Match if of_move.start + 1 < of_move.end => (None, 1, [lane; 2]),
            _ => (Some(RowKind::Note), 1, [lane; 2]),
        };
        let end = edge.id + length;
        let mut arrivals: SmallVec<[Point; 2]> = SmallVec::new();
        for next in chart
            .edges_from(edge.id)
            .take(length)
            .filter(|next| !next.label.is_message())
        {
            self.lane_of[next.to] = self.lane_of[next.from];
            arrivals.retain(|point| *point != next.from);
            arrivals.push(next.to);
            if next.label == Label::Mark
                && self.first_group.is_none()
                && chart.store().is_created_group(chart.created(next))
            {
                self.first_group = Some((self.rows.next_idx(), chart.created(next)));
            }
        }
        if let Some(kind) = kind {
            self.add_row(kind, edge.id..end, lanes);
            for &point in &arrivals {
                self.add_stint(
                    self.lane_of[point],
                    point,
                    self.last(self.lane_of[point]).naming(),
                    true,
                );
            }
        }
        self.arrive(chart, &arrivals, end);
        end
    }

    fn lay_out_forks(&mut self, chart: &Chart, first: Edge, limit: EdgeId) -> EdgeId {
        let mut end = first.id + 2;
        while end < limit
            && chart.edge(end).label == Label::Fork
            && chart.edge(end).from >= first.to
        {
            end += 2;
        }
        let (program, parent) = (chart.program(), self.lane_of[first.from]);
        let inherited = self.last(parent);
        self.add_row(RowKind::Fork, first.id..end, [parent; 2]);
        let mut parts: SmallVec<[Point; 4]> = SmallVec::new();
        let mut stack: SmallVec<[(Point, bool); 4]> = smallvec![(first.from, true)];
        while let Some((point, keeps_lane)) = stack.pop() {
            if !keeps_lane {
                self.lane_of[point] = self.free_lane(parent);
            }
            let (lane, node) = (self.lane_of[point], chart.vertex(point).closure.node);
            let mut children = chart
                .below(point)
                .filter(|edge| edge.id < end)
                .map(|edge| edge.to);
            if let (Some(second), Some(first)) = (children.next(), children.next()) {
                // A replication is one thread for good, so it is the copy that moves out.
                let (stays, moves) = if matches!(program.nodes[node], Node::Replicate(_)) {
                    (second, first)
                } else {
                    (first, second)
                };
                self.lane_of[stays] = lane;
                stack.extend([(moves, false), (stays, true)]);
                continue;
            }
            let inherits = inherited.called && constant(program, node).is_none();
            self.add_stint(
                lane,
                point,
                if inherits {
                    inherited.naming()
                } else {
                    named_after(program, node)
                },
                true,
            );
            parts.push(point);
        }
        self.arrive(chart, &parts, end);
        end
    }

    /// The nearest lane that has ended, to the right if there is one, or else a new one.
    fn free_lane(&mut self, near: Lane) -> Lane {
        match self
            .ended
            .range(near..)
            .next()
            .or_else(|| self.ended.last())
            .copied()
        {
            Some(lane) => self.ended.take(&lane).unwrap_or(lane),
            None => self.stints.push(Vec::new()),
        }
    }

    /// Titles the lanes that have come to a call of another constant, and ends those that have come to nothing.
    fn arrive(&mut self, chart: &Chart, points: &[Point], next: EdgeId) {
        let program = chart.program();
        let mut titled = false;
        for &point in points {
            let (lane, node) = (self.lane_of[point], chart.vertex(point).closure.node);
            // A part of a fork already has its name, so it is compared with the lane's last thread.
            let forked = self.rows[self.last(lane).row].kind == RowKind::Fork
                && self.last(lane).point == point;
            let before = self.stints[lane].iter().rev().nth(usize::from(forked));
            let is_new =
                |def| before.is_none_or(|it| !it.called || constant(program, it.name) != Some(def));
            if constant(program, node).is_some_and(is_new) {
                if !std::mem::replace(&mut titled, true) {
                    self.add_row(RowKind::Titles, next..next, [lane; 2]);
                }
                self.add_stint(lane, point, (node, true), true);
            }
        }
        for &point in points
            .iter()
            .filter(|&&point| chart.store().is_inert(chart.vertex(point).closure))
        {
            let (lane, node) = (self.lane_of[point], chart.vertex(point).closure.node);
            let last = self.last(lane);
            let in_this_move = self.moves.last().is_some_and(|&first| last.row >= first);
            let silent = !matches!(program.nodes[node], Node::Match { .. });
            if in_this_move && silent && self.rows[last.row].kind != RowKind::Fork {
                self.stints[lane]
                    .last_mut()
                    .into_iter()
                    .for_each(|last| last.alive = false);
            } else {
                self.add_row(RowKind::End, next..next, [lane; 2]);
                self.add_stint(lane, point, last.naming(), false);
            }
            self.ended.insert(lane);
        }
    }
}
