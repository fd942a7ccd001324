//! Who saw a name, and how it got there.
//!
//! A node *saw* a name if the name is free in its process, or if the node has just received it.
//! Either may be within a term.

use std::collections::BTreeSet;

use super::*;
use crate::program::stem;

/// How a node came to see a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Learnt {
    /// It is free, or is a group that a call read off a type.
    Knew,
    Created,
    /// From the node above it.
    Inherited,
    /// In this message.
    Received(EdgeId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting {
    pub(crate) name: Name,
    pub(crate) point: Point,
    pub(crate) learnt: Learnt,
    /// Whether the name is a secret, and the node does not descend from the creation of its group.
    pub(crate) outsider: bool,
}

/// Follows one name down the chart, an edge at a time.
struct Trace<'a> {
    chart: &'a Chart,
    name: Name,
    /// Whether it can turn up in a node whose parent did not see it, without a message.
    can_turn_up: bool,
    saw: Points,
    /// The nodes at the bottom so far that saw it. Once there is none, no later node can.
    holders: usize,
}

impl Trace<'_> {
    fn is_lost(&self) -> bool {
        self.holders == 0 && !self.can_turn_up
    }

    fn follow(&mut self, edge: Edge) -> Option<Sighting> {
        if !edge.is_to_child() {
            return None;
        }
        let inherits = self.saw.contains(edge.from);
        let message = self.chart.received_along(edge).filter(|message| {
            let could_send = self.can_turn_up || self.saw.contains(message.from);
            could_send && self.chart.carried_by(*message).contains(&self.name)
        });
        if inherits && self.chart.is_to_last_child(edge) {
            self.holders -= 1;
        }
        let learnt = match message {
            Some(message) => Learnt::Received(message.id),
            None if !inherits && !self.can_turn_up => return None,
            None if !self.chart.is_free_in(self.name, edge.to) => return None,
            None if inherits => Learnt::Inherited,
            None => Learnt::Knew,
        };
        Some(self.see(edge.to, learnt))
    }

    fn see(&mut self, point: Point, learnt: Learnt) -> Sighting {
        self.saw.insert(point);
        self.holders += 1;
        self.chart.sighting(self.name, point, learnt)
    }
}

impl Chart {
    /// The names that are free at `point`, some of them maybe twice.
    fn free_names(&self, point: Point) -> Names {
        let closure = self.closure(point);
        if closure.node == self.program().environment {
            return self.store().names_of(closure.env).collect();
        }
        self.store().free_names(closure).collect()
    }

    pub(crate) fn is_free_in(&self, name: Name, point: Point) -> bool {
        let closure = self.closure(point);
        if closure.node == self.program().environment {
            return self.store().names_of(closure.env).any(|it| it == name);
        }
        self.store().free_names(closure).any(|it| it == name)
    }

    /// The message that was received, if `edge` leads to what its receiver goes on as.
    fn received_along(&self, edge: Edge) -> Option<Edge> {
        // A message is followed by the sender's edge, and then by the receiver's.
        let is_after = matches!(edge.label, Label::After(_));
        let message = self.edge(EdgeId::new(edge.id.index().checked_sub(2)?));
        (is_after && message.label.is_message()).then_some(message)
    }

    /// The names that an edge carries, if it is a message.
    pub(crate) fn carried_by(&self, message: Edge) -> Names {
        match message.label {
            Label::Message(send) => self.machine.names_sent(send),
            _ => Names::new(),
        }
    }

    /// Whether the node above is no longer at the bottom after `edge`.
    fn is_to_last_child(&self, edge: Edge) -> bool {
        match edge.label {
            Label::Fork => edge.id > 0 && self.edge(edge.id - 1).from == edge.from,
            // The environment's first node stays for all its actions.
            Label::Act => false,
            _ => true,
        }
    }

    fn sighting(&self, name: Name, point: Point, learnt: Learnt) -> Sighting {
        let store = self.store();
        let outsider = match store.secret_of(name) {
            // A group's own `new` edge ends just above its scope.
            Some(group) if group == name && point == store.names[name].born => false,
            Some(group) => !self.is_inside(point, Boundary::Group(group)),
            None => false,
        };
        Sighting {
            name,
            point,
            learnt,
            outsider,
        }
    }

    /// The first edge after the creation of `name`.
    pub(crate) fn edge_after_creation(&self, name: Name) -> EdgeId {
        let born = self.store().names[name].born;
        self.above(born).map_or(EdgeId::new(0), |edge| edge.id + 1)
    }

    /// The nodes that saw `name`, in order, within so many `edges` of its creation.
    pub(crate) fn sightings(&self, name: Name, edges: usize) -> impl Iterator<Item = Sighting> {
        let born = self.store().names[name].born;
        let is_free = !self.is_created(name);
        let mut trace = Trace {
            chart: self,
            name,
            can_turn_up: is_free || self.store().is_created_group(name) || self.machine.is_open(),
            saw: Points::new(self),
            holders: 0,
        };
        let learnt = if is_free {
            Learnt::Knew
        } else {
            Learnt::Created
        };
        let first = self.is_free_in(name, born).then(|| trace.see(born, learnt));

        let later = self.edges_from(self.edge_after_creation(name)).take(edges);
        let later = later.map_while(move |edge| {
            // The sender may have let go of it just before the receiver gets it.
            let is_in_flight = matches!(edge.label, Label::After(_));
            (is_in_flight || !trace.is_lost()).then(|| trace.follow(edge))
        });
        first.into_iter().chain(later.flatten())
    }

    /// What the node that `edge` leads to saw of `group` and of its names.
    pub(crate) fn sightings_of_group(&self, group: Name, edge: Edge) -> Vec<Sighting> {
        let mut sightings = Vec::new();
        if !edge.is_to_child() {
            return sightings;
        }
        let store = self.store();
        let is_wanted = |&name: &Name| name == group || store.names[name].group == Some(group);
        let mut add = |name: Name, learnt: Learnt| {
            sightings.push(self.sighting(name, edge.to, learnt));
        };
        if let Some(message) = self.received_along(edge) {
            for name in self.carried_by(message).into_iter().filter(is_wanted) {
                add(name, Learnt::Received(message.id));
            }
        }
        for name in self.free_names(edge.to).into_iter().filter(is_wanted) {
            if store.names[name].born == edge.to {
                add(name, Learnt::Created);
            } else if edge.label == Label::Fork {
                add(name, Learnt::Inherited);
            } else {
                add(name, Learnt::Knew);
            }
        }
        sightings
    }

    /// Whether `name` is one that the run really has.
    pub(crate) fn has_name(&self, name: Name) -> bool {
        !self.store().is_in_template(name) && !self.store().is_unknown_group(name)
    }

    /// The names that exist, oldest first.
    pub(crate) fn names(&self) -> impl DoubleEndedIterator<Item = Name> {
        let all = self.store().names.indices();
        all.filter(|&name| self.has_name(name))
    }

    /// Whether `word` means `name`: `key#2` means one name, and `key` every `key#N`.
    pub(crate) fn is_called(&self, name: Name, word: &str) -> bool {
        let written = self.program().word(self.store().names[name].origin);
        stem(written) == stem(word) && (stem(word) == word || self.store().text(name) == word)
    }

    /// The names that `word` means. A group brings its names.
    pub(crate) fn names_called(&self, word: &str) -> Vec<Name> {
        let called: BTreeSet<Name> = self
            .names()
            .filter(|&it| self.is_called(it, word))
            .collect();
        let is_meant = |name: &Name| {
            let group = self.store().names[*name].group;
            called.contains(name) || group.is_some_and(|group| called.contains(&group))
        };
        self.names().filter(is_meant).collect()
    }
}
