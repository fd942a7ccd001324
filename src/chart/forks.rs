//! The binary forks of one parallel, or of one copy of a replication, seen as a single fork.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::{Chart, Edge};
use crate::machine::{EdgeId, Label, Point};
use crate::program::Node;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fork {
    pub(crate) parent: Point,
    pub(crate) edges: Range<EdgeId>,
    /// The nodes that it makes: its parts, and the smaller parallels on the way to them.
    pub(crate) points: Range<Point>,
    /// In the order of the source. A replication has two: the copy, and then itself.
    pub(crate) parts: SmallVec<[Point; 4]>,
}

/// One way down from a node.
pub(crate) enum Descent {
    Fork(Fork),
    /// To an only child.
    Edge(Edge),
}

impl Chart {
    /// How the move at `position` makes its nodes, in their order.
    pub(crate) fn descents_of(&self, position: usize) -> impl Iterator<Item = Descent> {
        let mut edges = self.edges_of(position);
        std::iter::from_fn(move || {
            let edge = self.edges_in(edges.clone()).find(|it| it.is_to_child())?;
            if edge.label != Label::Fork {
                edges.start = edge.id + 1;
                return Some(Descent::Edge(edge));
            }
            let fork = self.fork_at(edge.id, edges.end);
            edges.start = fork.edges.end;
            Some(Descent::Fork(fork))
        })
    }

    pub(crate) fn is_replication(&self, point: Point) -> bool {
        matches!(self.node(point), Node::Replicate(_))
    }

    /// The fork that starts with the edge `first`, in a move that ends before `limit`.
    ///
    /// The machine makes the two edges of a binary fork together, and all the forks of one
    /// parallel in a row, so they can be read off in pairs.
    pub(crate) fn fork_at(&self, first: EdgeId, limit: EdgeId) -> Fork {
        let top = self.edge(first);
        debug_assert_eq!(top.label, Label::Fork);

        // For each node that the fork makes, the first of its two children.
        let mut first_child: SmallVec<[Option<Point>; 4]> = smallvec![None, None];
        let mut end = first + 2;
        while end < limit && !self.is_replication(top.from) {
            let next = self.edge(end);
            if next.label != Label::Fork || next.from < top.to || self.is_replication(next.from) {
                break;
            }
            first_child[(next.from - top.to).index()] = Some(next.to);
            first_child.extend([None, None]);
            end += 2;
        }

        let mut parts = SmallVec::new();
        let mut stack: SmallVec<[Point; 4]> = smallvec![top.to + 1, top.to];
        while let Some(point) = stack.pop() {
            match first_child[(point - top.to).index()] {
                Some(child) => stack.extend([child + 1, child]),
                None => parts.push(point),
            }
        }
        Fork {
            parent: top.from,
            edges: first..end,
            points: top.to..top.to + first_child.len(),
            parts,
        }
    }
}
