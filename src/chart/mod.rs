//! The pi-chart of a run: the graph that the machine's moves build, and what can be read off it.

mod causality;
mod questions;
mod saw;
mod state;
mod time;

use std::sync::Arc;

use petgraph::Direction;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

pub(crate) use causality::{Points, Relation};
pub(crate) use questions::Answer;
pub(crate) use saw::Learnt;

use crate::base::limits;
use crate::machine::*;
use crate::program::Program;
use crate::syntax::{Diagnostic, Span};

/// A node: a process, and the groups that it is inside.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Vertex {
    pub(crate) closure: Closure,
    pub(crate) scope: Env,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub(crate) id: EdgeId,
    pub(crate) from: Point,
    pub(crate) to: Point,
    pub(crate) label: Label,
}

impl Edge {
    fn is_to_child(self) -> bool {
        !matches!(self.label, Label::Message(_) | Label::Taught)
    }
}

/// A label in four bytes, since edges are most of a long run's memory: its kind, and above that its offer.
#[derive(Clone, Copy)]
struct Packed(u32);

impl Packed {
    const PLAIN: [Label; 8] = [
        Label::Fork,
        Label::New,
        Label::Mark,
        Label::Match,
        Label::Unfold,
        Label::Recur,
        Label::Act,
        Label::Taught,
    ];

    #[inline(always)]
    fn of(label: Label) -> Packed {
        Packed(match label {
            Label::Tau(offer) => offer.raw() << 2 | 1,
            Label::Message(offer) => offer.raw() << 2 | 2,
            Label::After(offer) => offer.raw() << 2 | 3,
            plain => {
                (Packed::PLAIN
                    .iter()
                    .position(|&it| it == plain)
                    .unwrap_or(0) as u32)
                    << 2
            }
        })
    }

    fn label(self) -> Label {
        let offer = OfferId::from_raw(self.0 >> 2);
        match self.0 & 3 {
            0 => Packed::PLAIN[offer.index()],
            1 => Label::Tau(offer),
            2 => Label::Message(offer),
            _ => Label::After(offer),
        }
    }
}

type Graph = DiGraph<Vertex, Packed>;

fn index(point: Point) -> NodeIndex {
    NodeIndex::new(point.index())
}

impl Recorder for Graph {
    fn node(&mut self, closure: Closure, scope: Env) {
        self.add_node(Vertex { closure, scope });
    }

    #[inline(always)]
    fn edge(&mut self, from: Point, to: Point, label: Label) {
        self.add_edge(index(from), index(to), Packed::of(label));
    }
}

/// A machine, and the chart of the moves that it has taken.
pub(crate) struct Chart {
    machine: Machine,
    graph: Graph,
    /// Missing in open mode, where no time passes.
    rates: Option<Rates>,
    /// If it has rates, the time of each step that is no preview.
    times: Vec<f64>,
}

impl Chart {
    /// The chart of one node, which holds the main process. If it is `open`, a second holds the environment.
    pub(crate) fn top(program: Arc<Program>, open: bool) -> Result<Chart, Diagnostic> {
        let (top, mut graph) = (program.top()?, Graph::new());
        let rates = Rates::of(&program).filter(|_| !open);
        Ok(Chart {
            machine: Machine::new(program, top, open, &mut graph),
            graph,
            rates,
            times: Vec::new(),
        })
    }

    /// The chart after the main process's housekeeping.
    pub(crate) fn start(program: Arc<Program>, open: bool) -> Result<Chart, Diagnostic> {
        let mut chart = Chart::top(program, open)?;
        chart.take(Move::Tidy)?;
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

    /// The move with this number, counted from 1, or why there is none.
    pub(crate) fn pick(&self, number: u64, fine: bool) -> Result<Move, String> {
        let listing = self.machine.listing(fine);
        number
            .checked_sub(1)
            .and_then(|position| listing.get(&self.machine, position))
            .ok_or_else(|| match listing.len() {
                0 => "no step is left".to_owned(),
                1 => "the only step there is number 1".to_owned(),
                steps => format!("the steps there are numbered 1 to {steps}"),
            })
    }

    pub(crate) fn take(&mut self, step: Move) -> Result<(), Limit> {
        self.take_at(step, None)
    }

    pub(crate) fn take_within(&mut self, step: Move, fuel: usize) -> Result<(), Limit> {
        self.machine
            .take(step, fuel, &mut self.graph)
            .inspect_err(|_| self.truncate())
    }

    pub(crate) fn undo(&mut self) -> bool {
        let undone = self.machine.undo();
        self.truncate();
        undone
    }

    /// Removes from the end only, so that petgraph renumbers nothing.
    fn truncate(&mut self) {
        let Mark {
            edges,
            points,
            steps,
            ..
        } = self.machine.mark();
        self.times.truncate(steps as usize);
        (edges.index()..self.edge_count())
            .rev()
            .for_each(|edge| _ = self.graph.remove_edge(EdgeIndex::new(edge)));
        (points.index()..self.node_count())
            .rev()
            .for_each(|node| _ = self.graph.remove_node(NodeIndex::new(node)));
    }

    pub(crate) fn node_count(&self) -> usize {
        self.graph.node_count()
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.graph.edge_count()
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = Point> + use<> {
        (0..self.node_count()).map(Point::new)
    }

    pub(crate) fn vertex(&self, point: Point) -> Vertex {
        self.graph[index(point)]
    }

    pub(crate) fn edge(&self, id: EdgeId) -> Edge {
        let edge = &self.graph.raw_edges()[id.index()];
        Edge {
            id,
            from: Point::new(edge.source().index()),
            to: Point::new(edge.target().index()),
            label: edge.weight.label(),
        }
    }

    /// The edges from `first` on, in the order that they were made.
    pub(crate) fn edges_from(&self, first: EdgeId) -> impl DoubleEndedIterator<Item = Edge> {
        (first.index()..self.edge_count()).map(|id| self.edge(EdgeId::new(id)))
    }

    pub(crate) fn edges(&self) -> impl DoubleEndedIterator<Item = Edge> {
        self.edges_from(EdgeId::new(0))
    }

    fn edges_at(&self, point: Point, direction: Direction) -> impl Iterator<Item = Edge> {
        self.graph
            .edges_directed(index(point), direction)
            .map(|edge| self.edge(EdgeId::new(edge.id().index())))
    }

    /// The edge from a node's parent.
    pub(crate) fn above(&self, point: Point) -> Option<Edge> {
        self.edges_at(point, Direction::Incoming)
            .find(|edge| edge.is_to_child())
    }

    /// The edges to a node's children, last child first.
    pub(crate) fn below(&self, point: Point) -> impl Iterator<Item = Edge> {
        self.edges_at(point, Direction::Outgoing)
            .filter(|edge| edge.is_to_child())
    }

    /// The message that a node sends.
    pub(crate) fn message_from(&self, point: Point) -> Option<Edge> {
        self.edges_at(point, Direction::Outgoing)
            .find(|edge| edge.label.is_message())
    }

    /// The name that a `New` edge creates, or that a `Mark` edge marks.
    pub(crate) fn created(&self, edge: Edge) -> Name {
        if edge.label == Label::Mark {
            return self.store().newest(self.vertex(edge.from).closure.env);
        }
        // A sketched name is stamped with the next node too, but it comes before the real one.
        Name::new(
            self.store()
                .names
                .raw
                .partition_point(|name| name.born <= edge.to)
                - 1,
        )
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
        let next = self.machine.marks().get(self.move_of(edge) + 1);
        next.map_or(self.machine.steps(), |next| next.steps as usize)
    }

    /// The violations on these edges.
    pub(crate) fn violations_on(&self, edges: std::ops::Range<EdgeId>) -> &[Violation] {
        let all = self.machine.violations();
        &all[all.partition_point(|it| it.edge < edges.start)
            ..all.partition_point(|it| it.edge < edges.end)]
    }

    /// The text of the source that `edge` runs.
    pub(crate) fn span(&self, edge: Edge) -> Span {
        let node = match edge.label {
            Label::Tau(offer) | Label::Message(offer) | Label::After(offer) => {
                self.machine.offer(offer).closure.node
            }
            _ => self.vertex(edge.from).closure.node,
        };
        self.program().spans[node]
    }
}
