//! Every run that was tried. Undo and another pick make a branch, and lose nothing.

use index_vec::IndexVec;

use crate::machine::Move;
use crate::program::NodeId;

crate::base::ids! {
    /// A state comes after its parent.
    StateId;
}

type Sources = [Option<NodeId>; 2];

/// A state, and the move that leads to it.
pub(crate) struct State {
    pub(crate) step: Move,
    /// The places in the program that the move runs.
    pub(crate) sources: Sources,
    pub(crate) violates: bool,
    parent: StateId,
    // The root is nobody's child, so it ends these lists.
    first_child: StateId,
    next_sibling: StateId,
}

pub(crate) struct Tree(IndexVec<StateId, State>);

impl std::ops::Index<StateId> for Tree {
    type Output = State;

    fn index(&self, state: StateId) -> &State {
        &self.0[state]
    }
}

impl Tree {
    /// The top of the chart, before any housekeeping.
    pub(crate) const ROOT: StateId = StateId::from_raw_unchecked(0);

    pub(super) fn new() -> Tree {
        let mut tree = Tree(IndexVec::new());
        tree.add(Tree::ROOT, Move::Tidy, [None; 2], false);
        tree
    }

    fn add(&mut self, parent: StateId, step: Move, sources: Sources, violates: bool) -> StateId {
        self.0.push(State {
            step,
            sources,
            violates,
            parent,
            first_child: Tree::ROOT,
            next_sibling: Tree::ROOT,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn parent(&self, state: StateId) -> Option<StateId> {
        (state != Tree::ROOT).then(|| self[state].parent)
    }

    /// The one that was entered last comes first.
    pub(crate) fn children(&self, state: StateId) -> impl Iterator<Item = StateId> {
        let links = std::iter::successors(Some(self[state].first_child), |&child| {
            Some(self[child].next_sibling)
        });
        links.take_while(|&child| child != Tree::ROOT)
    }

    /// Every state but the root, oldest first, with its parent.
    pub(super) fn moves(&self) -> impl Iterator<Item = (StateId, StateId)> {
        self.0
            .iter_enumerated()
            .skip(1)
            .map(|(id, state)| (id, state.parent))
    }

    /// The child that `step` leads to, made if it is new.
    pub(super) fn enter(
        &mut self,
        parent: StateId,
        step: Move,
        sources: Sources,
        violates: bool,
    ) -> StateId {
        let known = self
            .children(parent)
            .find(|&child| self[child].step == step);
        if known == Some(self[parent].first_child) {
            return self[parent].first_child;
        }
        let child = known.unwrap_or_else(|| self.add(parent, step, sources, violates));
        let elder = self
            .children(parent)
            .find(|&elder| self[elder].next_sibling == child);
        if let Some(elder) = elder {
            self.0[elder].next_sibling = self[child].next_sibling;
        }
        self.0[child].next_sibling = std::mem::replace(&mut self.0[parent].first_child, child);
        child
    }

    /// How many moves to take back, and the states to pass after that.
    pub(super) fn route(&self, mut from: StateId, mut to: StateId) -> (usize, Vec<StateId>) {
        let (mut back, mut forward) = (0, Vec::new());
        while from != to {
            if from > to {
                (back, from) = (back + 1, self[from].parent);
            } else {
                forward.push(to);
                to = self[to].parent;
            }
        }
        forward.reverse();
        (back, forward)
    }
}
