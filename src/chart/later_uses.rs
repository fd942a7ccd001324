//! Whether a waiting thread will use a channel later, as far as its text shows.

use rustc_hash::FxHashSet;

use super::Chart;
use crate::machine::{Name, Point};
use crate::program::{Action, Atom, Node, NodeId, Program};
use crate::state::liveness::Direction;

/// How far a process is read.
const NODES_READ: usize = 2_000;

/// A place in the program, with the variables that stand for the channel there.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Place {
    node: NodeId,
    aliases: Vec<Atom>,
}

struct Reader<'a> {
    program: &'a Program,
    /// The channel itself, if it is a free name. Every definition may mention that.
    free: Option<Atom>,
    direction: Direction,
}

impl Reader<'_> {
    fn means_channel(&self, place: &Place, atom: Atom) -> bool {
        Some(atom) == self.free || place.aliases.contains(&atom)
    }

    fn is_use(&self, place: &Place) -> bool {
        let Node::Prefix(action, _) = &self.program.nodes[place.node] else {
            return false;
        };
        match (&**action, self.direction) {
            (Action::Output { channel, .. }, Direction::Output)
            | (Action::Input { channel, .. }, Direction::Input) => {
                self.means_channel(place, channel.atom)
            }
            _ => false,
        }
    }

    fn after(&self, place: &Place) -> Vec<Place> {
        let node = &self.program.nodes[place.node];
        let Node::Call(call) = node else {
            let below = |&node: &NodeId| Place {
                node,
                ..place.clone()
            };
            return node.children().iter().take(NODES_READ).map(below).collect();
        };
        let def = &self.program.defs[call.def];
        let mut aliases = Vec::new();
        for (&param, arg) in def.params.iter().zip(&call.args) {
            if self.means_channel(place, arg.atom) {
                aliases.push(Atom::Var(param));
            }
        }
        Vec::from_iter(def.body.map(|node| Place { node, aliases }))
    }
}

impl Chart {
    /// How many nodes lie between `point` and its nearest prefix that uses `channel` in
    /// `direction`.
    ///
    /// This reads the text breadth first. It follows the channel through calls, but not through
    /// messages.
    pub(crate) fn distance_to_use(
        &self,
        point: Point,
        channel: Name,
        direction: Direction,
    ) -> Option<usize> {
        let program = self.program();
        let closure = self.closure(point);
        let reader = Reader {
            program,
            free: Some(self.store().names[channel].origin).filter(|it| matches!(it, Atom::Free(_))),
            direction,
        };
        let is_channel = |&atom: &Atom| self.store().name(atom, closure.env) == Some(channel);
        let mut level = vec![Place {
            node: closure.node,
            aliases: program
                .free_atoms(closure.node)
                .filter(is_channel)
                .collect(),
        }];
        let mut read = FxHashSet::default();
        let mut distance = 0;
        while !level.is_empty() && read.len() < NODES_READ {
            if level.iter().any(|place| reader.is_use(place)) {
                return Some(distance);
            }
            let next = level.iter().flat_map(|place| reader.after(place));
            level = next.filter(|place| read.insert(place.clone())).collect();
            distance += 1;
        }
        None
    }
}
