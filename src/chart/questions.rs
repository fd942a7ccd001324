//! The properties that section 2 of the paper states of a chart.

use rustc_hash::FxHashSet;

use super::*;

/// A verdict, with the nodes that show it where there are any: a path, or the two ends of a message.
pub(crate) struct Answer {
    pub(crate) holds: bool,
    pub(crate) witness: Vec<Point>,
}

fn ends(message: Option<Edge>) -> Vec<Point> {
    message
        .into_iter()
        .flat_map(|edge| [edge.from, edge.to])
        .collect()
}

impl Chart {
    fn find_message(&self, test: impl Fn(Edge, OfferId) -> bool) -> Option<Edge> {
        self.edges()
            .find(|&edge| matches!(edge.label, Label::Message(send) if test(edge, send)))
    }

    pub(crate) fn related(&self, from: Point, to: Point, relation: Relation) -> Answer {
        let path = self.path(from, to, relation);
        Answer {
            holds: path.is_some(),
            witness: path.unwrap_or_default(),
        }
    }

    /// Whether a descendant of the receiver of `message` sent something to a descendant of its sender.
    pub(crate) fn answered(&self, message: Edge) -> Answer {
        let [asker, asked] =
            [message.from, message.to].map(|end| self.after(end, Relation::Ancestor));
        let answer =
            self.find_message(|edge, _| asked.contains(edge.from) && asker.contains(edge.to));
        Answer {
            holds: answer.is_some(),
            witness: ends(answer),
        }
    }

    /// Whether the descendants of `me` sent to descendants of `other` alone.
    pub(crate) fn only_talked_to(&self, me: Point, other: Point) -> Answer {
        let [me, other] = [me, other].map(|point| self.after(point, Relation::Ancestor));
        let stray = self.find_message(|edge, _| me.contains(edge.from) && !other.contains(edge.to));
        Answer {
            holds: stray.is_none(),
            witness: ends(stray),
        }
    }

    /// Whether no name that a descendant of `me` created was sent, by a descendant of that creation, to one of `other`.
    pub(crate) fn never_sent(&self, me: Point, other: Point) -> Answer {
        let [me, other] = [me, other].map(|point| self.after(point, Relation::Ancestor));
        let creations = self
            .edges()
            .filter(|edge| edge.label == Label::New && me.contains(edge.from));
        let mine: FxHashSet<Name> = creations.map(|edge| self.created(edge)).collect();
        let tree = self.family_tree();
        let sent = self.find_message(|edge, send| {
            let by_creator = |name: Name| {
                tree[self.store().names[name].born.index()].contains(&tree[edge.from.index()].start)
            };
            other.contains(edge.to)
                && self
                    .machine
                    .sent(send)
                    .into_iter()
                    .any(|name| mine.contains(&name) && by_creator(name))
        });
        Answer {
            holds: sent.is_none(),
            witness: ends(sent),
        }
    }

    /// Numbers the nodes so that each has the range of its descendants, its own number first.
    fn family_tree(&self) -> Vec<std::ops::Range<u32>> {
        let next_edges = || self.edges().filter(|edge| edge.is_to_child());
        let mut sizes = vec![1; self.node_count()];
        next_edges()
            .rev()
            .for_each(|edge| sizes[edge.from.index()] += sizes[edge.to.index()]);
        let mut ranges = vec![0..1; self.node_count()];
        for edge in next_edges() {
            let start = ranges[edge.from.index()].end;
            ranges[edge.from.index()].end += sizes[edge.to.index()];
            ranges[edge.to.index()] = start..start + 1;
        }
        ranges
    }
}
