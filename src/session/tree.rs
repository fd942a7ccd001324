//! Every run that was tried. Undo and another pick make a branch, and lose nothing.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::machine::Move;
use crate::program::NodeId;

crate::base::ids! {
    /// A state comes after its parent.
    StateId;
}

const NO_SOURCE: NodeId = NodeId::from_raw_unchecked(u32::MAX);

/// A move, and what the list of branches says of it without taking it again.
pub(super) struct Arrival {
    pub(super) step: Move,
    /// The places in the program that the move runs.
    pub(super) sources: [Option<NodeId>; 2],
    pub(super) violates: bool,
}

/// Each state with the move that leads to it.
///
/// Nearly every state of a long run is the only child of the one before it, so links are stored
/// only where that is not so. Invariant: a state has an entry in `children` unless it has no
/// child, or the next state is its only one.
pub(crate) struct Tree {
    steps: IndexVec<StateId, Move>,
    sources: IndexVec<StateId, [NodeId; 2]>,
    violates: IndexVec<StateId, bool>,
    parents: FxHashMap<StateId, StateId>,
    /// The child that was entered last comes first.
    children: FxHashMap<StateId, Vec<StateId>>,
}

impl Tree {
    /// The top of the chart, before any housekeeping.
    pub(crate) const ROOT: StateId = StateId::from_raw_unchecked(0);

    pub(super) fn new() -> Tree {
        Tree {
            steps: IndexVec::from_vec(vec![Move::Tidy]),
            sources: IndexVec::from_vec(vec![[NO_SOURCE; 2]]),
            violates: IndexVec::from_vec(vec![false]),
            parents: FxHashMap::default(),
            children: FxHashMap::default(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.steps.len()
    }

    pub(crate) fn step(&self, state: StateId) -> Move {
        self.steps[state]
    }

    pub(crate) fn sources(&self, state: StateId) -> impl Iterator<Item = NodeId> {
        self.sources[state]
            .into_iter()
            .filter(|&it| it != NO_SOURCE)
    }

    pub(crate) fn violates(&self, state: StateId) -> bool {
        self.violates[state]
    }

    pub(crate) fn parent(&self, state: StateId) -> Option<StateId> {
        match self.parents.get(&state) {
            Some(&parent) => Some(parent),
            None => (state != Tree::ROOT).then(|| state - 1),
        }
    }

    /// The one that was entered last comes first.
    pub(crate) fn children(&self, state: StateId) -> impl Iterator<Item = StateId> {
        let listed = self.children.get(&state);
        let next = state + 1;
        let is_only_child =
            listed.is_none() && next < self.len() && self.parent(next) == Some(state);
        listed
            .into_iter()
            .flatten()
            .copied()
            .chain(is_only_child.then_some(next))
    }

    /// The child that `step` leads to, if it has been taken there.
    pub(super) fn child_by(&self, parent: StateId, step: Move) -> Option<StateId> {
        self.children(parent)
            .find(|&child| self.steps[child] == step)
    }

    /// Every state but the root, oldest first, with its parent.
    pub(super) fn moves(&self) -> impl Iterator<Item = (StateId, StateId)> {
        let states = self.steps.indices();
        states.filter_map(|state| Some((state, self.parent(state)?)))
    }

    /// The child that a move leads to, made if it is new.
    pub(super) fn enter(&mut self, parent: StateId, arrival: Arrival) -> StateId {
        if let Some(known) = self.child_by(parent, arrival.step) {
            if let Some(children) = self.children.get_mut(&parent) {
                children.retain(|&child| child != known);
                children.insert(0, known);
            }
            return known;
        }
        let child = self.steps.next_idx();
        if child != parent + 1 {
            let children = std::iter::once(child)
                .chain(self.children(parent))
                .collect();
            self.children.insert(parent, children);
            self.parents.insert(child, parent);
        }
        self.steps.push(arrival.step);
        self.sources
            .push(arrival.sources.map(|it| it.unwrap_or(NO_SOURCE)));
        self.violates.push(arrival.violates);
        child
    }

    /// The way from one state to another.
    pub(super) fn route(&self, mut from: StateId, mut to: StateId) -> Route {
        let up = |state| self.parent(state).expect("only the root is nobody's child");
        let mut route = Route::default();
        while from != to {
            if from > to {
                route.back += 1;
                from = up(from);
            } else {
                route.forward.push(to);
                to = up(to);
            }
        }
        route.forward.reverse();
        route
    }
}

#[derive(Default)]
pub(super) struct Route {
    /// How many moves to take back.
    pub(super) back: usize,
    /// The states to pass after that.
    pub(super) forward: Vec<StateId>,
}
