//! The properties that section 2 of the pi-charts paper states of a chart.

use std::ops::Range;

use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::*;

/// A verdict, with the nodes that show it where there are any: a path, or the ends of a message.
pub(crate) struct Answer {
    pub(crate) holds: bool,
    pub(crate) witness: Vec<Point>,
}

impl Answer {
    /// Yes, if there is such a message.
    fn exists(message: Option<Edge>) -> Answer {
        Answer {
            holds: message.is_some(),
            witness: message.map_or(Vec::new(), |edge| vec![edge.from, edge.to]),
        }
    }

    fn negated(self) -> Answer {
        Answer {
            holds: !self.holds,
            ..self
        }
    }
}

/// The nodes numbered in preorder, so that the descendants of each are a range of numbers.
struct Preorder(IndexVec<Point, Range<u32>>);

impl Preorder {
    fn of(chart: &Chart) -> Preorder {
        let next_edges = || chart.edges().filter(|edge| edge.is_to_child());
        let mut sizes: IndexVec<Point, u32> = IndexVec::from_vec(vec![1; chart.node_count()]);
        for edge in next_edges().rev() {
            sizes[edge.from] += sizes[edge.to];
        }
        // Each range starts as its own node's number, and grows by each child's subtree in turn.
        let mut ranges = IndexVec::from_vec(vec![0..1; chart.node_count()]);
        for edge in next_edges() {
            let parent: &mut Range<u32> = &mut ranges[edge.from];
            let number = parent.end;
            parent.end += sizes[edge.to];
            ranges[edge.to] = number..number + 1;
        }
        Preorder(ranges)
    }

    fn is_ancestor(&self, ancestor: Point, point: Point) -> bool {
        self.0[ancestor].contains(&self.0[point].start)
    }
}

impl Chart {
    fn messages(&self) -> impl Iterator<Item = Edge> {
        self.edges().filter(|edge| edge.label.is_message())
    }

    fn descendants(&self, point: Point) -> Points {
        self.after(point, Relation::Ancestor)
    }

    pub(crate) fn related(&self, from: Point, to: Point, relation: Relation) -> Answer {
        let path = self.path(from, to, relation);
        Answer {
            holds: path.is_some(),
            witness: path.unwrap_or_default(),
        }
    }

    /// Whether a descendant of the receiver of `message` sent to a descendant of its sender.
    pub(crate) fn answered(&self, message: Edge) -> Answer {
        let asker = self.descendants(message.from);
        let asked = self.descendants(message.to);
        let is_answer = |edge: &Edge| asked.contains(edge.from) && asker.contains(edge.to);
        Answer::exists(self.messages().find(is_answer))
    }

    /// Whether the descendants of `me` sent to descendants of `other` alone.
    pub(crate) fn only_talked_to(&self, me: Point, other: Point) -> Answer {
        let mine = self.descendants(me);
        let theirs = self.descendants(other);
        let is_stray = |edge: &Edge| mine.contains(edge.from) && !theirs.contains(edge.to);
        Answer::exists(self.messages().find(is_stray)).negated()
    }

    /// Whether no name that a descendant of `me` created was sent, by a descendant of that
    /// creation, to a descendant of `other`.
    pub(crate) fn never_sent(&self, me: Point, other: Point) -> Answer {
        let mine = self.descendants(me);
        let theirs = self.descendants(other);
        let is_my_creation = |edge: &Edge| edge.label == Label::New && mine.contains(edge.from);
        let creations = self.edges().filter(is_my_creation);
        let my_names: FxHashSet<Name> = creations.map(|edge| self.created(edge)).collect();

        let preorder = Preorder::of(self);
        let gives_away = |edge: &Edge| {
            let is_from_creator = |&name: &Name| {
                let born = self.store().names[name].born;
                my_names.contains(&name) && preorder.is_ancestor(born, edge.from)
            };
            theirs.contains(edge.to) && self.carried_by(*edge).iter().any(is_from_creator)
        };
        Answer::exists(self.messages().find(gives_away)).negated()
    }
}
