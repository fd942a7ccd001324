//! Who saw a name, and how it got there.

use std::collections::BTreeSet;

use super::*;
use crate::program::stem;

/// How a thread came to know a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Learnt {
    /// It is free, or is a group that a call read off a type.
    Knew,
    Created,
    /// From its parent, at a fork.
    Inherited,
    /// In this message.
    Received(EdgeId),
}

/// A node that saw a name.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting {
    pub(crate) point: Point,
    /// Missing if the node only goes on from one in its thread that saw the name.
    pub(crate) learnt: Option<Learnt>,
    /// Whether the name is a secret, and the node does not descend from the creation of its group.
    pub(crate) outsider: bool,
}

impl Chart {
    fn is_free_in(&self, name: Name, point: Point) -> bool {
        let Closure { node, env } = self.vertex(point).closure;
        if node == self.program().environment {
            return self.store().list(env).contains(&name);
        }
        self.program()
            .free_atoms(node)
            .any(|atom| self.store().value(atom, env) == name)
    }

    /// The nodes that have `name` free or have just received it, in order, within so many `edges` of its creation.
    pub(crate) fn sightings(&self, name: Name, edges: usize) -> impl Iterator<Item = Sighting> {
        let (store, born) = (self.store(), self.store().names[name].born);
        let is_free = born == 0;
        // Any other name reaches a node only from its parent or in a message.
        let appears = is_free || store.is_created_group(name) || self.machine.is_open();
        let sighting = move |point: Point, learnt| {
            // A group's own `new` edge ends just above its scope.
            let secret = store
                .secret_of(name)
                .filter(|&group| group != name || point != born);
            let outsider =
                secret.is_some_and(|group| !store.is_inside(self.vertex(point).scope, group));
            Sighting {
                point,
                learnt,
                outsider,
            }
        };
        let mut saw = Points::new(self);
        let first = self.is_free_in(name, born).then(|| {
            saw.insert(born);
            sighting(
                born,
                Some(if is_free {
                    Learnt::Knew
                } else {
                    Learnt::Created
                }),
            )
        });
        // Once no node that saw the name is left at the bottom, no later one can see it.
        let (mut holders, mut carried) = (usize::from(first.is_some()), None);
        let edges = self
            .edges_from(self.above(born).map_or(EdgeId::new(0), |edge| edge.id + 1))
            .take(edges);
        let later = edges.map_while(move |edge| {
            let inherits = saw.contains(edge.from);
            if let Label::Message(send) = edge.label {
                carried = Some(edge.id)
                    .filter(|_| (inherits || appears) && self.machine.sent(send).contains(&name));
                return (holders > 0 || appears).then_some(None);
            }
            let received = carried.filter(|&message| message + 2 == edge.id);
            if (!inherits && !appears && received.is_none()) || edge.label == Label::Taught {
                return Some(None);
            }
            // The first child of a fork is the same thread.
            let second_child = edge.label == Label::Fork
                && edge.id > 0
                && self.edge(edge.id - 1).from == edge.from;
            holders -=
                usize::from(inherits && !appears && (edge.label != Label::Fork || second_child));
            if received.is_none() && !self.is_free_in(name, edge.to) {
                return Some(None);
            }
            saw.insert(edge.to);
            holders += 1;
            let learnt = match received {
                Some(message) => Some(Learnt::Received(message)),
                None if !inherits => Some(Learnt::Knew),
                None => second_child.then_some(Learnt::Inherited),
            };
            Some(Some(sighting(edge.to, learnt)))
        });
        first.into_iter().chain(later.flatten())
    }

    /// The names that exist, oldest first.
    pub(crate) fn names(&self) -> impl DoubleEndedIterator<Item = Name> {
        let store = self.store();
        store
            .names
            .indices()
            .filter(|&name| !store.is_sketched(name) && !store.is_unknown_group(name))
    }

    /// Whether `word` means `name`: `key#2` means one name, and `key` every `key#N`.
    pub(crate) fn is_called(&self, name: Name, word: &str) -> bool {
        let store = self.store();
        stem(self.program().word(store.names[name].origin)) == stem(word)
            && (stem(word) == word || store.text(name) == word)
    }

    /// The names that `word` means. A group brings its names.
    pub(crate) fn names_called(&self, word: &str) -> Vec<Name> {
        let called: BTreeSet<Name> = self
            .names()
            .filter(|&name| self.is_called(name, word))
            .collect();
        let of_group = |name: Name| {
            self.store().names[name]
                .group
                .is_some_and(|group| called.contains(&group))
        };
        self.names()
            .filter(|&name| called.contains(&name) || of_group(name))
            .collect()
    }
}
