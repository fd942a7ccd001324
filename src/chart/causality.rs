//! The three causal relations of section 2. Each is reflexive and transitive.

use fixedbitset::FixedBitSet;

use super::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    /// Along next edges.
    Ancestor,
    /// Along messages too.
    Causes,
    /// Along messages backwards too: a sender learns that it was heard.
    Enables,
}

impl Label {
    /// Whether `relation` follows such an edge forwards.
    fn leads(self, relation: Relation) -> bool {
        relation != Relation::Ancestor || !matches!(self, Label::Message(_) | Label::Taught)
    }
}

/// A set of nodes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Points(FixedBitSet);

impl Points {
    pub(super) fn new(chart: &Chart) -> Points {
        Points(FixedBitSet::with_capacity(chart.node_count()))
    }

    pub(super) fn insert(&mut self, point: Point) {
        self.0.insert(point.index());
    }

    pub(crate) fn contains(&self, point: Point) -> bool {
        self.0.contains(point.index())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Point> {
        self.0.ones().map(Point::new)
    }
}

impl Chart {
    /// The nodes that `point` is related to: its descendants, or what it causes or enables.
    pub(crate) fn after(&self, point: Point, relation: Relation) -> Points {
        self.sweep(
            point,
            relation,
            self.edges().map(|edge| (edge.from, edge.to, edge.label)),
        )
    }

    /// The nodes that are related to `point`: its ancestors, its causes, or what enables it.
    pub(crate) fn before(&self, point: Point, relation: Relation) -> Points {
        self.sweep(
            point,
            relation,
            self.edges()
                .rev()
                .map(|edge| (edge.to, edge.from, edge.label)),
        )
    }

    /// Every edge into a node is made before any edge out of it, so one pass in order finds all paths.
    fn sweep(
        &self,
        start: Point,
        relation: Relation,
        edges: impl Iterator<Item = (Point, Point, Label)>,
    ) -> Points {
        let mut reached = Points::new(self);
        reached.insert(start);
        for (from, to, label) in edges {
            if reached.contains(from) && label.leads(relation) {
                reached.insert(to);
            } else if label.is_message() && relation == Relation::Enables && reached.contains(to) {
                reached.insert(from);
            }
        }
        reached
    }

    /// A shortest path that shows `from` to be related to `to`.
    pub(super) fn path(&self, from: Point, to: Point, relation: Relation) -> Option<Vec<Point>> {
        let mut next = vec![None; self.node_count()];
        let mut queue = std::collections::VecDeque::from([to]);
        while let Some(at) = queue.pop_front() {
            if at == from {
                return Some(
                    std::iter::successors(Some(from), |point| next[point.index()]).collect(),
                );
            }
            let into = self.edges_at(at, Direction::Incoming);
            let into = into.filter(|edge| edge.label.leads(relation));
            let heard_by = self
                .message_from(at)
                .filter(|_| relation == Relation::Enables)
                .map(|edge| edge.to);
            for earlier in into.map(|edge| edge.from).chain(heard_by) {
                if earlier != to && next[earlier.index()].is_none() {
                    next[earlier.index()] = Some(at);
                    queue.push_back(earlier);
                }
            }
        }
        None
    }
}
