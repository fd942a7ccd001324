//! The three causal relations of section 2 of the pi-charts paper. Each is reflexive and
//! transitive.

use std::collections::VecDeque;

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
        self.sweep(point, relation, self.edges())
    }

    /// The nodes that are related to `point`: its ancestors, its causes, or what enables it.
    pub(crate) fn before(&self, point: Point, relation: Relation) -> Points {
        let reversed = |edge: Edge| Edge {
            from: edge.to,
            to: edge.from,
            ..edge
        };
        self.sweep(point, relation, self.edges().rev().map(reversed))
    }

    /// Every edge into a node is made before any edge out of it, so one pass finds all paths.
    fn sweep(&self, start: Point, relation: Relation, edges: impl Iterator<Item = Edge>) -> Points {
        let mut reached = Points::new(self);
        reached.insert(start);
        for edge in edges {
            let leads_back = relation == Relation::Enables && edge.label.is_message();
            if reached.contains(edge.from) && edge.label.leads(relation) {
                reached.insert(edge.to);
            } else if leads_back && reached.contains(edge.to) {
                reached.insert(edge.from);
            }
        }
        reached
    }

    /// The nodes that are related to `point` by one edge.
    fn just_before(&self, point: Point, relation: Relation) -> Vec<Point> {
        let incoming = self.edges_at(point, Incoming);
        let followed = incoming.filter(|edge| edge.label.leads(relation));
        let mut before: Vec<Point> = followed.map(|edge| edge.from).collect();
        if relation == Relation::Enables {
            before.extend(self.message_from(point).map(|message| message.to));
        }
        before
    }

    /// A shortest path that shows `from` to be related to `to`, found breadth first from its end.
    pub(super) fn path(&self, from: Point, to: Point, relation: Relation) -> Option<Vec<Point>> {
        let mut next: Vec<Option<Point>> = vec![None; self.node_count()];
        let mut queue = VecDeque::from([to]);
        while let Some(point) = queue.pop_front() {
            if point == from {
                return Some(std::iter::successors(Some(from), |it| next[it.index()]).collect());
            }
            for earlier in self.just_before(point, relation) {
                if earlier != to && next[earlier.index()].is_none() {
                    next[earlier.index()] = Some(point);
                    queue.push_back(earlier);
                }
            }
        }
        None
    }
}
