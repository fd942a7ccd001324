//! Builds the game of a formula and a process, until the winner at its start is certain.
//!
//! The search goes in rounds, each with twice the work of the one before. A round expands the
//! vertices that still matter, and then solves what is known. It goes breadth first, so every
//! finite proof or refutation is found in the end, however many states there are, and a short one
//! is found first. A dive, depth first, finds those that lie too deep for that.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::game::{Edge, Game, Player, Priority, Vertex, VertexId};
use super::parity;
use super::parts::PartId;
use super::position::Position;
use super::rules::Rules;
use crate::base::progress::Inconclusive;
use crate::behaviour::space::work;
use crate::state::interner::{Interned, Interner};

/// The work of the first round.
const FIRST_ROUND: u64 = 1 << 14;
/// The work of the first round in which a recursive formula gets a dive, about half a second. What
/// a dive finds can be thousands of moves long, so a short answer is worth waiting for.
const FIRST_DIVE: u64 = 1 << 26;
/// The work of passing a vertex that is already expanded.
const VISIT_WORK: usize = 3;

/// Invariant: `keys` and the vertices of `game` have the same ids.
pub(super) struct Search<'a> {
    pub(super) rules: Rules<'a>,
    pub(super) game: Game,
    keys: Interner<VertexId>,
    /// How many positions each part has. The limit on states holds for each.
    positions: IndexVec<PartId, usize>,
}

impl<'a> Search<'a> {
    pub(super) fn new(rules: Rules<'a>) -> Search<'a> {
        let mut search = Search {
            positions: index_vec![0; rules.parts.len()],
            rules,
            game: Game::default(),
            keys: Interner::default(),
        };
        for winner in Player::BOTH {
            search.keys.intern(vec![winner as u32]);
            let id = search.game.add(winner.opponent(), Priority::NONE);
            search.game.expand(id, Vec::new());
        }
        search
    }

    /// The vertex of a settled position. All that are plainly won by one player share a vertex.
    pub(super) fn vertex(
        &mut self,
        position: &Position,
        winner: Option<Player>,
    ) -> Result<VertexId, Inconclusive> {
        if let Some(winner) = winner {
            return Ok(VertexId::new(winner as usize));
        }
        let rules = &mut self.rules;
        let key = position.key(rules.parts, rules.space.terms);
        rules.space.spend(work::renumbering(key.len()))?;
        let bytes_before = self.keys.bytes();
        let Interned { id, is_new } = self.keys.intern(key);
        if is_new {
            self.game
                .add(rules.chooser(position), rules.priority(position));
            self.positions[position.part] += 1;
            rules.space.bytes += self.keys.bytes() - bytes_before + size_of::<Vertex>();
            rules.space.check(self.positions[position.part])?;
        }
        Ok(id)
    }

    /// Gives a vertex its successors, if it has none yet, and tells how much work that took.
    fn expand(&mut self, id: VertexId) -> Result<u64, Inconclusive> {
        let space = &mut self.rules.space;
        if self.game[id].is_expanded() {
            space.spend(VISIT_WORK + self.game[id].successors().len())?;
            return Ok(0);
        }
        let spent_before = space.spent();
        let position = Position::of_key(self.keys.form(id), self.rules.parts, space);
        let choices = self.rules.choices(&position, self.rules.first_fresh())?;
        let mut successors = Vec::with_capacity(choices.len());
        for choice in choices {
            successors.push(Edge {
                vertex: self.vertex(&choice.next, choice.winner)?,
                is_move: choice.is_move(),
            });
        }
        self.rules.space.bytes += 16 + 2 * size_of_val(&successors[..]);
        self.game.expand(id, successors);
        Ok(self.rules.space.spent() - spent_before)
    }

    fn is_open(&self, id: VertexId) -> bool {
        self.game[id].winner.is_none()
    }

    fn breadth_first(&mut self, root: VertexId, allowed: u64) -> Result<(), Inconclusive> {
        let mut seen = FixedBitSet::new();
        let mut queue = VecDeque::from([root]);
        let mut spent = 0;
        while let Some(id) = queue.pop_front()
            && spent < allowed
            && self.is_open(root)
        {
            let mut askers = self.game[id].predecessors.iter();
            if id != root && !askers.any(|edge| self.is_open(edge.vertex)) {
                continue;
            }
            spent += self.expand(id)?;
            if !self.is_open(id) {
                continue;
            }
            seen.grow(self.game.len());
            for edge in self.game[id].successors() {
                if self.is_open(edge.vertex) && !seen.put(edge.vertex.index()) {
                    queue.push_back(edge.vertex);
                }
            }
        }
        Ok(())
    }

    fn depth_first(&mut self, root: VertexId, allowed: u64) -> Result<(), Inconclusive> {
        let mut seen = FixedBitSet::new();
        // Each vertex on the way, with the number of its successors that have been tried.
        let mut path = vec![(root, 0)];
        let mut spent = self.expand(root)?;
        while let Some((id, tried)) = path.last_mut()
            && spent < allowed
            && self.is_open(root)
        {
            let next = self.game[*id].successors().get(*tried).copied();
            let (Some(Edge { vertex, .. }), true) = (next, self.is_open(*id)) else {
                path.pop();
                continue;
            };
            *tried += 1;
            seen.grow(self.game.len());
            if self.is_open(vertex) && !seen.put(vertex.index()) {
                spent += self.expand(vertex)?;
                path.push((vertex, 0));
            }
        }
        Ok(())
    }

    fn rounds(&mut self, root: VertexId) -> Result<(), Inconclusive> {
        let is_recursive = self.rules.parts.is_recursive();
        let mut allowed = FIRST_ROUND;
        while self.is_open(root) {
            self.breadth_first(root, allowed)?;
            if !is_recursive {
                self.depth_first(root, allowed)?;
            } else if allowed >= FIRST_DIVE {
                self.depth_first(root, allowed / 4)?;
            }
            if self.is_open(root) {
                parity::solve(&mut self.game, &mut self.rules.space)?;
            }
            allowed = allowed.saturating_mul(2);
        }
        Ok(())
    }

    /// Who wins from `root`.
    pub(super) fn winner(&mut self, root: VertexId) -> Result<Player, Inconclusive> {
        let outcome = self.rounds(root);
        self.rules.space.allow_for_explaining();
        if let Err(reason) = outcome {
            // What the last round had found when it met a limit may yet be enough.
            parity::solve(&mut self.game, &mut self.rules.space).map_err(|_| reason)?;
            return self.game[root].winner.ok_or(reason);
        }
        Ok(self.game[root]
            .winner
            .expect("the rounds end with a winner"))
    }
}
