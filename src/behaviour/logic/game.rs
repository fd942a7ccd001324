//! A parity game that is only partly known, and what is already certain about it.

use std::collections::VecDeque;

use index_vec::IndexVec;
use smallvec::SmallVec;

crate::base::ids! { VertexId; }

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Player {
    /// Claims that the formula holds.
    Verifier,
    Refuter,
}

/// The highest priority that an endless play meets again and again says who wins it: the verifier
/// if it is even.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Priority(u32);

#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// The other end.
    pub(super) vertex: VertexId,
    /// Whether the process moves.
    pub(super) is_move: bool,
}

pub(super) struct Vertex {
    pub(super) chooser: Player,
    pub(super) priority: Priority,
    pub(super) winner: Option<Player>,
    /// Missing until the vertex is expanded.
    successors: Option<Box<[Edge]>>,
    pub(super) predecessors: SmallVec<[Edge; 2]>,
    /// The successors that the chooser's opponent is not known to win.
    hopes: u32,
}

/// Invariants: only an expanded vertex has a winner. One that has none has a successor without a
/// winner, and no successor that its chooser wins. A winner has a strategy that stays among the
/// vertices that are marked as its own.
#[derive(Default)]
pub(super) struct Game {
    pub(super) vertices: IndexVec<VertexId, Vertex>,
}

impl Player {
    pub(super) const BOTH: [Player; 2] = [Player::Verifier, Player::Refuter];

    pub(super) fn opponent(self) -> Player {
        match self {
            Player::Verifier => Player::Refuter,
            Player::Refuter => Player::Verifier,
        }
    }

    /// This player if `condition` holds, and otherwise the opponent.
    pub(super) fn if_so(self, condition: bool) -> Player {
        if condition { self } else { self.opponent() }
    }
}

impl Priority {
    pub(super) const NONE: Priority = Priority(0);
    /// The least that a fixpoint has. The two below it are for endless silent steps.
    pub(super) const OF_FIXPOINT: Priority = Priority(2);

    pub(super) fn favoured(self) -> Player {
        Player::Verifier.if_so(self.0.is_multiple_of(2))
    }

    /// The least priority, from this one up, that favours `player`.
    pub(super) fn raised_for(self, player: Player) -> Priority {
        Priority(self.0 + u32::from(self.favoured() != player))
    }
}

impl Vertex {
    pub(super) fn is_expanded(&self) -> bool {
        self.successors.is_some()
    }

    pub(super) fn successors(&self) -> &[Edge] {
        self.successors.as_deref().unwrap_or_default()
    }
}

impl std::ops::Index<VertexId> for Game {
    type Output = Vertex;

    fn index(&self, id: VertexId) -> &Vertex {
        &self.vertices[id]
    }
}

impl Game {
    pub(super) fn len(&self) -> usize {
        self.vertices.len()
    }

    pub(super) fn add(&mut self, chooser: Player, priority: Priority) -> VertexId {
        self.vertices.push(Vertex {
            chooser,
            priority,
            winner: None,
            successors: None,
            predecessors: SmallVec::new(),
            hopes: 0,
        })
    }

    pub(super) fn expand(&mut self, id: VertexId, successors: Vec<Edge>) {
        debug_assert!(!self[id].is_expanded());
        let chooser = self[id].chooser;
        let mut hopes = 0;
        let mut can_win = false;
        for edge in &successors {
            let successor = &mut self.vertices[edge.vertex];
            successor.predecessors.push(Edge {
                vertex: id,
                ..*edge
            });
            hopes += u32::from(successor.winner.is_none());
            can_win |= successor.winner == Some(chooser);
        }
        self.vertices[id].successors = Some(successors.into());
        self.vertices[id].hopes = hopes;
        if can_win || hopes == 0 {
            self.award(chooser.if_so(can_win), vec![id]);
        }
    }

    /// Marks `region` as won by `winner`, and then each vertex from which that player can force
    /// the play there.
    pub(super) fn award(&mut self, winner: Player, region: Vec<VertexId>) {
        for &id in &region {
            debug_assert!(self[id].is_expanded() && self[id].winner.is_none());
            self.vertices[id].winner = Some(winner);
        }
        let mut queue = VecDeque::from(region);
        while let Some(won) = queue.pop_front() {
            for at in 0..self[won].predecessors.len() {
                let id = self[won].predecessors[at].vertex;
                let predecessor = &mut self.vertices[id];
                if predecessor.winner.is_some() {
                    continue;
                }
                predecessor.hopes -= 1;
                if predecessor.chooser == winner || predecessor.hopes == 0 {
                    predecessor.winner = Some(winner);
                    queue.push_back(id);
                }
            }
        }
    }
}
