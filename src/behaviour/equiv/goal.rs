//! The positions of a bisimulation game.

use std::ops::{Index, IndexMut};

use super::parts::Split;
use crate::behaviour::space::{Instance, Space, StateId, above, work};
use crate::terms::{Names, position};

/// The words of a key before its names: two states, and three for the phase.
const KEY_HEAD: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Left,
    Right,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Plain,
    /// The first round of a weak congruence: a `tau` must be answered by at least one.
    Rooted,
    /// The middle of a late input. Both sides have committed to the input at this position among
    /// their moves, and the attacker picks the names.
    Receiving {
        attacker: Side,
        inputs: [usize; 2],
    },
    /// The defender claims that the parts are equivalent, and the attacker picks one.
    Split(Split),
}

/// The claim that two processes are equivalent. Both have the names of one context.
#[derive(Clone)]
pub(super) struct Goal {
    pub(super) sides: [Instance; 2],
    pub(super) phase: Phase,
    /// The distinction of open bisimilarity: the pairs of names that can never be found equal.
    pub(super) distinct: Vec<[u32; 2]>,
}

impl Side {
    pub(super) const BOTH: [Side; 2] = [Side::Left, Side::Right];

    pub(super) fn other(self) -> Side {
        match self {
            Side::Left => Side::Right,
            Side::Right => Side::Left,
        }
    }

    /// The left and the right, from this side's and the other's.
    pub(super) fn arrange<T>(self, own: T, other: T) -> [T; 2] {
        match self {
            Side::Left => [own, other],
            Side::Right => [other, own],
        }
    }
}

impl<T> Index<Side> for [T; 2] {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        &self[side as usize]
    }
}

impl<T> IndexMut<Side> for [T; 2] {
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self[side as usize]
    }
}

impl Phase {
    fn encode(self) -> [u32; 3] {
        match self {
            Phase::Plain => [0, 0, 0],
            Phase::Rooted => [1, 0, 0],
            Phase::Receiving {
                attacker,
                inputs: [left, right],
            } => [2 + attacker as u32, left as u32, right as u32],
            Phase::Split(split) => [4, split.number(), 0],
        }
    }

    fn decode([tag, left, right]: [u32; 3]) -> Phase {
        match tag {
            0 => Phase::Plain,
            1 => Phase::Rooted,
            4 => Phase::Split(Split::ALL[left as usize]),
            _ => Phase::Receiving {
                attacker: Side::BOTH[tag as usize - 2],
                inputs: [left as usize, right as usize],
            },
        }
    }
}

impl Goal {
    /// The names of both sides, each once, in an order that does not depend on what they are.
    pub(super) fn known(&self) -> Names {
        let [left, right] = &self.sides;
        let mut known = left.names.clone();
        for &name in &right.names {
            position(&mut known, name);
        }
        known
    }

    /// A name from which on neither side has any, and which is at least `floor`.
    pub(super) fn fresh(&self, floor: u32) -> u32 {
        let [left, right] = &self.sides;
        above(&left.names, above(&right.names, floor))
    }

    /// The work of making it and finding its key.
    pub(super) fn cost(&self) -> usize {
        let [left, right] = &self.sides;
        let names = left.names.len() + right.names.len();
        work::renumbering(names) + self.distinct.len() * (2 + names / 8)
    }

    /// The same for all goals that differ only in their names: the two states, the phase, the
    /// right side's names and the distinction, where the left side's names count from 0.
    pub(super) fn key(&self) -> Box<[u32]> {
        let [left, right] = &self.sides;
        let mut key = Vec::with_capacity(KEY_HEAD + right.names.len());
        key.extend([left.state.raw(), right.state.raw()]);
        key.extend(self.phase.encode());
        let mut known = left.names.clone();
        key.extend(right.names.iter().map(|&name| position(&mut known, name)));

        let number = |name: u32| known.iter().position(|&other| other == name);
        let mut distinct: Vec<[u32; 2]> = Vec::new();
        for &pair in &self.distinct {
            if let [Some(a), Some(b)] = pair.map(number) {
                distinct.push([a.min(b) as u32, a.max(b) as u32]);
            }
        }
        distinct.sort_unstable();
        distinct.dedup();
        key.extend(distinct.as_flattened());
        key.into()
    }

    pub(super) fn of_key(key: &[u32], space: &Space<'_>) -> Goal {
        let (&[left, right, phase @ ..], rest) = key
            .split_first_chunk::<KEY_HEAD>()
            .expect("a key has its head");
        let right = StateId::from_raw(right);
        let (names, distinct) = rest.split_at(space.public(right) as usize);
        let right = Instance {
            state: right,
            names: Names::from_slice(names),
        };
        let (distinct, _) = distinct.as_chunks();
        let goal = Goal {
            sides: [space.itself(StateId::from_raw(left)), right],
            phase: Phase::decode(phase),
            distinct: distinct.to_vec(),
        };
        debug_assert_eq!(*goal.key(), *key);
        goal
    }

    /// Whether it holds by reflexivity.
    pub(super) fn is_trivial(&self) -> bool {
        let [left, right] = &self.sides;
        let in_step = match self.phase {
            Phase::Plain | Phase::Rooted | Phase::Split(_) => true,
            Phase::Receiving { inputs, .. } => inputs[Side::Left] == inputs[Side::Right],
        };
        left == right && in_step
    }

    pub(super) fn split(&self, split: Split) -> Goal {
        Goal {
            phase: Phase::Split(split),
            ..self.clone()
        }
    }

    /// The goal in which `side` has become `own`, and the other side `other`.
    pub(super) fn next(&self, side: Side, own: Instance, other: Instance) -> Goal {
        let is_held = |name: &u32| own.names.contains(name) || other.names.contains(name);
        let mut distinct = self.distinct.clone();
        distinct.retain(|pair| pair.iter().all(is_held));
        Goal {
            sides: side.arrange(own, other),
            phase: Phase::Plain,
            distinct,
        }
    }
}
