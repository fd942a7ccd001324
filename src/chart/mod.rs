//! The pi-chart of a run: the graph that the machine's moves build, and what can be read off it.

mod causality;
mod ending;
mod forks;
mod highlight;
mod instance;
mod later_uses;
mod lifelines;
mod lines;
mod named;
mod parties;
mod questions;
mod roles;
mod saw;
mod scopes;
mod state;
mod time;

use std::ops::Range;
use std::sync::Arc;

use petgraph::Direction::{Incoming, Outgoing};
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

pub(crate) use causality::{Points, Relation};
pub(crate) use ending::Ending;
pub(crate) use forks::{Descent, Fork};
pub(crate) use highlight::{Highlight, Kin};
pub(crate) use instance::Instance;
pub(crate) use lifelines::{LifelineId, Lifelines};
pub(crate) use lines::NEVER;
pub(crate) use named::{Cast, NamedChart, Naming, Who};
pub(crate) use parties::{Capacity, Flight, PartId, Parties, PartyId};
pub(crate) use questions::Answer;
pub(crate) use roles::{Kind, Rank, RoleId};
pub(crate) use saw::{Learnt, Sighting};
pub(crate) use scopes::Boundary;
pub(crate) use state::Term;

use crate::base::limits;
use crate::machine::*;
use crate::program::{Node, Program};
use crate::syntax::{Diagnostic, Span};
use scopes::Scopes;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Edge {
    pub(crate) id: EdgeId,
    pub(crate) from: Point,
    pub(crate) to: Point,
    pub(crate) label: Label,
}

impl Edge {
    /// Whether this is one of the paper's next edges. Each of those makes the node that it leads
    /// to.
    pub(crate) fn is_to_child(self) -> bool {
        !matches!(self.label, Label::Message(_) | Label::Taught)
    }
}

/// A label in four bytes, since edges are most of a long run's memory. The lowest two bits tell
/// its kind. The rest are its offer, or else its place in `PLAIN`.
#[derive(Clone, Copy)]
struct PackedLabel(u32);

impl PackedLabel {
    const PLAIN: [Label; 9] = [
        Label::Fork,
        Label::New,
        Label::Mark,
        Label::Match,
        Label::Unfold,
        Label::Recur,
        Label::Act,
        Label::Taught,
        Label::Fail,
    ];

    #[inline(always)]
    fn of(label: Label) -> PackedLabel {
        let (kind, rest) = match label {
            Label::Tau(offer) => (1, offer.raw()),
            Label::Message(offer) => (2, offer.raw()),
            Label::After(offer) => (3, offer.raw()),
            plain => {
                let place = PackedLabel::PLAIN.iter().position(|&it| it == plain);
                (0, place.expect("a label with no offer is listed") as u32)
            }
        };
        PackedLabel(rest << 2 | kind)
    }

    fn label(self) -> Label {
        let rest = self.0 >> 2;
        match self.0 & 3 {
            0 => PackedLabel::PLAIN[rest as usize],
            1 => Label::Tau(OfferId::from_raw(rest)),
            2 => Label::Message(OfferId::from_raw(rest)),
            _ => Label::After(OfferId::from_raw(rest)),
        }
    }
}

/// What the machine has told of its nodes and edges.
#[derive(Default)]
struct Record {
    graph: DiGraph<Closure, PackedLabel>,
    scopes: Scopes,
}

fn index(point: Point) -> NodeIndex {
    NodeIndex::new(point.index())
}

impl Recorder for Record {
    #[inline]
    fn node(&mut self, closure: Closure, scope: Env) {
        let node = self.graph.add_node(closure);
        self.scopes.push(Point::new(node.index()), scope);
    }

    #[inline(always)]
    fn edge(&mut self, from: Point, to: Point, label: Label) {
        self.graph
            .add_edge(index(from), index(to), PackedLabel::of(label));
    }
}

/// A machine, and the chart of the moves that it has taken.
///
/// Invariants: the graph has just the nodes and edges that the machine has counted, under the
/// machine's numbers. So each move owns a range of each, and every edge into a node comes before
/// any edge out of it.
pub(crate) struct Chart {
    machine: Machine,
    record: Record,
    /// Missing in open mode, where no time passes.
    rates: Option<Rates>,
    /// If it has rates, the time of each step that is no preview.
    times: Vec<f64>,
}

impl Chart {
    /// The chart of one node, which holds the main process. In open mode, a second holds the
    /// environment.
    pub(crate) fn top(program: Arc<Program>, mode: Mode) -> Result<Chart, Diagnostic> {
        let top = program.top()?;
        let rates = if mode == Mode::Open {
            None
        } else {
            Rates::of(&program)
        };
        let mut record = Record::default();
        Ok(Chart {
            machine: Machine::new(program, top, mode, &mut record),
            record,
            rates,
            times: Vec::new(),
        })
    }

    /// The chart after the main process's housekeeping.
    pub(crate) fn start(program: Arc<Program>, mode: Mode) -> Result<Chart, Diagnostic> {
        let mut chart = Chart::top(program, mode)?;
        chart
            .take(Move::Tidy)
            .map_err(|limit| chart.refusal(limit))?;
        Ok(chart)
    }

    pub(crate) fn machine(&self) -> &Machine {
        &self.machine
    }

    pub(crate) fn store(&self) -> &Store {
        &self.machine.store
    }

    pub(crate) fn program(&self) -> &Arc<Program> {
        self.machine.program()
    }

    /// The error for a move that was refused.
    pub(crate) fn refusal(&self, limit: Limit) -> Diagnostic {
        limit.diagnostic(self.program())
    }

    /// The move with this number, counted from 1, or why there is none.
    pub(crate) fn pick(&self, number: u64, housekeeping: Housekeeping) -> Result<Move, String> {
        let listing = self.machine.listing(housekeeping);
        if number > 0
            && let Some(step) = listing.get(&self.machine, number - 1)
        {
            return Ok(step);
        }
        Err(match listing.len() {
            0 => "no step is left".to_owned(),
            1 => "the only step there is number 1".to_owned(),
            steps => format!("the steps there are numbered 1 to {steps}"),
        })
    }

    pub(crate) fn take(&mut self, step: Move) -> Result<(), Limit> {
        self.take_at(step, None)
    }

    pub(crate) fn take_within(&mut self, step: Move, fuel: usize) -> Result<(), Limit> {
        let taken = self.machine.take(step, fuel, &mut self.record);
        if taken.is_err() {
            self.truncate();
        }
        debug_assert_eq!(self.machine.mark().points, self.node_count());
        debug_assert_eq!(self.machine.mark().edges, self.edge_count());
        taken
    }

    pub(crate) fn restore_draw_order(&mut self, order: &DrawOrder) {
        self.machine.restore_draw_order(order);
    }

    pub(crate) fn undo(&mut self) -> bool {
        let undone = self.machine.undo();
        self.truncate();
        undone
    }

    /// Removes from the end only, so that petgraph renumbers nothing.
    fn truncate(&mut self) {
        let mark = self.machine.mark();
        self.times.truncate(mark.steps as usize);
        self.record.scopes.truncate(mark.points);
        for edge in (mark.edges.index()..self.edge_count()).rev() {
            self.record.graph.remove_edge(EdgeIndex::new(edge));
        }
        for node in (mark.points.index()..self.node_count()).rev() {
            self.record.graph.remove_node(NodeIndex::new(node));
        }
    }

    pub(crate) fn node_count(&self) -> usize {
        self.record.graph.node_count()
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.record.graph.edge_count()
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = Point> + use<> {
        (0..self.node_count()).map(Point::new)
    }

    /// The process at `point`.
    pub(crate) fn closure(&self, point: Point) -> Closure {
        self.record.graph[index(point)]
    }

    /// The place in the program that `point` has come to.
    pub(crate) fn node(&self, point: Point) -> &Node {
        &self.program().nodes[self.closure(point).node]
    }

    /// Whether no thread stands at `point`: it is `0`, or a match that fails.
    pub(crate) fn is_inert(&self, point: Point) -> bool {
        self.store().is_inert(self.closure(point))
    }

    pub(crate) fn edge(&self, id: EdgeId) -> Edge {
        let edge = &self.record.graph.raw_edges()[id.index()];
        Edge {
            id,
            from: Point::new(edge.source().index()),
            to: Point::new(edge.target().index()),
            label: edge.weight.label(),
        }
    }

    /// The id that the next edge will get.
    pub(crate) fn next_edge(&self) -> EdgeId {
        EdgeId::new(self.edge_count())
    }

    /// These edges, in the order that they were made.
    pub(crate) fn edges_in(&self, ids: Range<EdgeId>) -> impl DoubleEndedIterator<Item = Edge> {
        (ids.start.index()..ids.end.index()).map(|id| self.edge(EdgeId::new(id)))
    }

    pub(crate) fn edges_from(&self, first: EdgeId) -> impl DoubleEndedIterator<Item = Edge> {
        self.edges_in(first..self.next_edge())
    }

    pub(crate) fn edges(&self) -> impl DoubleEndedIterator<Item = Edge> {
        self.edges_from(EdgeId::new(0))
    }

    fn edges_at(&self, point: Point, direction: petgraph::Direction) -> impl Iterator<Item = Edge> {
        let edges = self.record.graph.edges_directed(index(point), direction);
        edges.map(|edge| self.edge(EdgeId::new(edge.id().index())))
    }

    /// The edge from a node's parent.
    pub(crate) fn above(&self, point: Point) -> Option<Edge> {
        self.edges_at(point, Incoming)
            .find(|edge| edge.is_to_child())
    }

    /// The edges to a node's children, last child first.
    pub(crate) fn below(&self, point: Point) -> impl Iterator<Item = Edge> {
        self.edges_at(point, Outgoing)
            .filter(|edge| edge.is_to_child())
    }

    /// The message that a node sends.
    pub(crate) fn message_from(&self, point: Point) -> Option<Edge> {
        self.edges_at(point, Outgoing)
            .find(|edge| edge.label.is_message())
    }

    /// The name that a `New` edge creates, or that a `Mark` edge marks.
    pub(crate) fn created(&self, edge: Edge) -> Name {
        if edge.label == Label::Mark {
            return self.store().newest(self.closure(edge.from).env);
        }
        // A name in a template is stamped with the next node too, but it comes before the real one.
        let names = &self.store().names.raw;
        Name::new(names.partition_point(|name| name.born <= edge.to) - 1)
    }

    pub(crate) fn move_count(&self) -> usize {
        self.machine.marks().len()
    }

    /// The sizes of the tables before the move at `position`, or now if it is past the last.
    fn mark_before(&self, position: usize) -> Mark {
        let taken = self.machine.marks().get(position);
        taken.copied().unwrap_or_else(|| self.machine.mark())
    }

    /// The edges that the move at `position` made.
    pub(crate) fn edges_of(&self, position: usize) -> Range<EdgeId> {
        self.mark_before(position).edges..self.mark_before(position + 1).edges
    }

    /// The nodes that the move at `position` made.
    pub(crate) fn points_of(&self, position: usize) -> Range<Point> {
        self.mark_before(position).points..self.mark_before(position + 1).points
    }

    /// The steps among the moves up to and including the one at `position`.
    pub(crate) fn steps_after(&self, position: usize) -> usize {
        self.mark_before(position + 1).steps as usize
    }

    pub(crate) fn is_step(&self, position: usize) -> bool {
        self.steps_after(position) > self.mark_before(position).steps as usize
    }

    /// The position, among the moves taken, of the one that made `edge`.
    pub(crate) fn move_of(&self, edge: EdgeId) -> usize {
        self.machine
            .marks()
            .partition_point(|mark| mark.edges <= edge)
            - 1
    }

    /// The number of the step that `edge` is part of. Housekeeping before the first is step 0.
    pub(crate) fn step_of(&self, edge: EdgeId) -> usize {
        self.steps_after(self.move_of(edge))
    }

    /// The first node of the step with this number, or of the housekeeping before the first.
    pub(crate) fn first_point_of(&self, step: usize) -> Point {
        let marks = self.machine.marks();
        match marks.partition_point(|mark| (mark.steps as usize) < step) {
            0 => Point::new(0),
            later => marks[later - 1].points,
        }
    }

    /// The number of the step that made `point`.
    pub(crate) fn step_at(&self, point: Point) -> usize {
        self.above(point).map_or(0, |edge| self.step_of(edge.id))
    }

    /// The violations on these edges.
    pub(crate) fn violations_on(&self, edges: Range<EdgeId>) -> &[Violation] {
        let all = self.machine.violations();
        let first = all.partition_point(|it| it.edge < edges.start);
        let end = all.partition_point(|it| it.edge < edges.end);
        &all[first..end]
    }

    /// The text of the source that `edge` runs.
    pub(crate) fn span(&self, edge: Edge) -> Span {
        let node = match edge.label {
            Label::Tau(offer) | Label::Message(offer) | Label::After(offer) => {
                self.machine.offer(offer).closure.node
            }
            _ => self.closure(edge.from).node,
        };
        self.program().spans[node]
    }
}
