//! One play that shows why the winner wins, with as few moves of the process as the known part of
//! the game allows.
//!
//! If the winner can force an end, the winner hurries and the loser holds out. Otherwise the loser
//! never gives up, and the play is a lasso: a way to a loop that the winner may go round for ever.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, VecDeque};

use index_vec::{IndexVec, index_vec};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::game::{Edge, Game, Player, Priority, VertexId};
use crate::base::progress::Inconclusive;
use crate::behaviour::space::Space;

/// The work of looking at a vertex or an edge.
const VISIT_WORK: usize = 8;

/// A vertex, and the position of the successor that is chosen there.
#[derive(Clone, Copy)]
struct Turn {
    vertex: VertexId,
    choice: usize,
}

pub(super) struct Play {
    /// At each turn, the position of the choice that is taken.
    pub(super) choices: Vec<usize>,
    /// The turn that the last one leads back to.
    pub(super) loop_start: Option<usize>,
    /// Whether the loser could have made the process move in other ways, which lose too.
    pub(super) is_example: bool,
}

/// How the winner forces an end from a vertex.
#[derive(Clone, Copy)]
struct Ending {
    /// The moves that it takes if the loser holds out.
    moves: u32,
    /// Where the winner goes, if the choice is the winner's.
    via: VertexId,
}

struct Planner<'a> {
    game: &'a Game,
    winner: Player,
    endings: IndexVec<VertexId, Option<Ending>>,
}

impl Play {
    /// `root` must have a winner.
    pub(super) fn from(
        root: VertexId,
        game: &Game,
        space: &mut Space<'_>,
    ) -> Result<Play, Inconclusive> {
        let winner = game[root].winner.expect("the game is decided");
        let planner = Planner {
            game,
            winner,
            endings: endings(game, winner),
        };
        let (turns, loop_start) = if planner.endings[root].is_some() {
            (planner.to_the_end(root), None)
        } else {
            let (mut stem, cycle) = planner.lasso(root, space)?;
            let loop_start = stem.len();
            stem.extend(cycle);
            (stem, Some(loop_start))
        };
        Ok(Play {
            choices: turns.iter().map(|turn| turn.choice).collect(),
            loop_start,
            is_example: turns.iter().any(|it| planner.has_other_ways(it.vertex)),
        })
    }
}

/// Dijkstra's algorithm, backwards from the vertices where the loser has no choice. A vertex of the
/// winner's is reached by its first edge, and one of the loser's by its last.
fn endings(game: &Game, winner: Player) -> IndexVec<VertexId, Option<Ending>> {
    let mut endings = index_vec![None; game.len()];
    let mut edges_needed: IndexVec<VertexId, usize> = index_vec![1; game.len()];
    let mut heap = BinaryHeap::new();
    for (id, vertex) in game.vertices.iter_enumerated() {
        if vertex.winner == Some(winner) && vertex.chooser != winner {
            match vertex.successors().len() {
                0 => heap.push(Reverse((0, id, id))),
                edges => edges_needed[id] = edges,
            }
        }
    }
    while let Some(Reverse((moves, id, via))) = heap.pop() {
        if endings[id].is_some() {
            continue;
        }
        edges_needed[id] -= 1;
        if edges_needed[id] > 0 {
            continue;
        }
        endings[id] = Some(Ending { moves, via });
        for edge in &game[id].predecessors {
            if game[edge.vertex].winner == Some(winner) {
                heap.push(Reverse((moves + u32::from(edge.is_move), edge.vertex, id)));
            }
        }
    }
    endings
}

impl Planner<'_> {
    /// The moves that a play has from `edge` on, if it ends.
    fn moves_by(&self, edge: &Edge) -> Option<u32> {
        Some(self.endings[edge.vertex]?.moves + u32::from(edge.is_move))
    }

    fn has_other_ways(&self, id: VertexId) -> bool {
        let successors = self.game[id].successors().iter();
        // Beside a way that never ends, one that soon does is not worth a mention.
        let is_endless = self.is_endless(id);
        let ways = successors.filter(|edge| match self.moves_by(edge) {
            Some(moves) => moves > 0 && !is_endless,
            None => true,
        });
        self.game[id].chooser != self.winner && ways.count() > 1
    }

    fn to_the_end(&self, mut vertex: VertexId) -> Vec<Turn> {
        let mut turns = Vec::new();
        loop {
            let ending = self.endings[vertex].expect("an end can be forced");
            let is_losers = self.game[vertex].chooser != self.winner;
            let successors = self.game[vertex].successors();
            let Some(choice) = successors.iter().position(|edge| {
                self.moves_by(edge) == Some(ending.moves)
                    && (is_losers || edge.vertex == ending.via)
            }) else {
                return turns;
            };
            turns.push(Turn { vertex, choice });
            vertex = successors[choice].vertex;
        }
    }

    /// Whether the winner wins from a vertex, but only by an endless play.
    fn is_endless(&self, id: VertexId) -> bool {
        self.game[id].winner == Some(self.winner) && self.endings[id].is_none()
    }

    /// The way to the nearest vertex on a cycle that the winner wins, and the shortest such cycle.
    fn lasso(
        &self,
        root: VertexId,
        space: &mut Space<'_>,
    ) -> Result<(Vec<Turn>, Vec<Turn>), Inconclusive> {
        let game = self.game;
        let endless = game.vertices.indices().filter(|&id| self.is_endless(id));
        let mut priorities: BTreeSet<Priority> = endless.map(|id| game[id].priority).collect();
        priorities.retain(|priority| priority.favoured() == self.winner);
        let mut decides_a_cycle = index_vec![false; game.len()];
        for priority in priorities {
            for id in self.on_cycles_up_to(priority, space)? {
                decides_a_cycle[id] |= game[id].priority == priority;
            }
        }

        let mut stem = Vec::new();
        let mut start = root;
        if !decides_a_cycle[root] {
            (stem, start) = self.way(root, |_| true, |id| decides_a_cycle[id]);
        }
        let may_pass = |id: VertexId| game[id].priority <= game[start].priority;
        let (cycle, _) = self.way(start, may_pass, |id| id == start);
        Ok((stem, cycle))
    }

    /// The endless vertices that lie on a cycle with no priority above `highest`.
    fn on_cycles_up_to(
        &self,
        highest: Priority,
        space: &mut Space<'_>,
    ) -> Result<Vec<VertexId>, Inconclusive> {
        let counts = |id: VertexId| self.is_endless(id) && self.game[id].priority <= highest;
        let mut graph = DiGraph::<(), ()>::new();
        for _ in 0..self.game.len() {
            graph.add_node(());
        }
        for id in self.game.vertices.indices().filter(|&id| counts(id)) {
            for edge in self.game[id].successors() {
                if counts(edge.vertex) {
                    graph.add_edge(id.raw().into(), edge.vertex.raw().into(), ());
                }
            }
        }
        space.spend(VISIT_WORK * (graph.node_count() + graph.edge_count()))?;
        let mut components = petgraph::algo::kosaraju_scc(&graph);
        components.retain(|it| it.len() > 1 || graph.contains_edge(it[0], it[0]));
        let vertex = |node: NodeIndex| VertexId::new(node.index());
        Ok(components.into_iter().flatten().map(vertex).collect())
    }

    /// The way of at least one turn, and with the fewest moves, from `start` to a goal, through
    /// endless vertices that it `may_pass`. There must be one.
    fn way(
        &self,
        start: VertexId,
        may_pass: impl Fn(VertexId) -> bool,
        is_goal: impl Fn(VertexId) -> bool,
    ) -> (Vec<Turn>, VertexId) {
        let mut reached_by: FxHashMap<VertexId, Turn> = FxHashMap::default();
        // The turns that take no further move are in front.
        let mut queue = VecDeque::new();
        let mut vertex = start;
        let goal = loop {
            let successors = self.game[vertex].successors().iter().enumerate();
            for (choice, edge) in successors {
                if !self.is_endless(edge.vertex) || !may_pass(edge.vertex) {
                    continue;
                }
                let entry = (Turn { vertex, choice }, edge.vertex);
                if edge.is_move {
                    queue.push_back(entry);
                } else {
                    queue.push_front(entry);
                }
            }
            let mut entries = std::iter::from_fn(|| queue.pop_front());
            let unseen = entries.find(|(_, next)| !reached_by.contains_key(next));
            let (turn, next) = unseen.expect("a winner who cannot force an end has a cycle");
            reached_by.insert(next, turn);
            if is_goal(next) {
                break next;
            }
            vertex = next;
        };
        let mut turns = vec![reached_by[&goal]];
        while let Some(last) = turns.last().filter(|turn| turn.vertex != start) {
            turns.push(reached_by[&last.vertex]);
        }
        turns.reverse();
        (turns, goal)
    }
}
