//! Decides the endless plays of a game that is only partly known, by Zielonka's algorithm.
//!
//! To be sure of a win, a player must never come to a vertex that is not expanded yet. So those
//! from which the opponent can force the play to one are left out. What remains is a game that the
//! opponent cannot leave, and whatever the player wins in it is won in the whole game too.

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::game::{Game, Player, VertexId};
use crate::base::progress::Inconclusive;
use crate::behaviour::space::Space;

/// The work of following one edge.
const EDGE_WORK: usize = 2;

struct Solver<'a, 's> {
    game: &'a Game,
    space: &'a mut Space<'s>,
    /// The subgame that is being solved. Each vertex of it has a successor in it.
    inside: FixedBitSet,
    /// While an attractor is being found, the edges by which a vertex can still avoid it.
    escapes: IndexVec<VertexId, Option<u32>>,
}

/// Marks each vertex whose winner follows from the part of `game` that is known.
pub(super) fn solve(game: &mut Game, space: &mut Space<'_>) -> Result<(), Inconclusive> {
    for player in Player::BOTH {
        space.spend(game.len())?;
        let open = game.vertices.indices();
        let mut open: Vec<VertexId> = open.filter(|&id| game[id].winner.is_none()).collect();
        let mut solver = Solver {
            game,
            space,
            inside: FixedBitSet::with_capacity(game.len()),
            escapes: index_vec![None; game.len()],
        };
        solver.put_back(&open);
        let unknown = open.iter().copied().filter(|&id| !game[id].is_expanded());
        solver.remove_attractor(player.opponent(), unknown.collect())?;
        open.retain(|id| solver.inside[id.index()]);
        let won = solver.regions(open)?.take(player);
        game.award(player, won);
    }
    Ok(())
}

/// What each player wins.
#[derive(Default)]
struct Regions([Vec<VertexId>; 2]);

impl Regions {
    fn add(&mut self, winner: Player, vertices: Vec<VertexId>) {
        self.0[winner as usize].extend(vertices);
    }

    fn take(mut self, winner: Player) -> Vec<VertexId> {
        std::mem::take(&mut self.0[winner as usize])
    }
}

impl Solver<'_, '_> {
    fn put_back(&mut self, vertices: &[VertexId]) {
        self.inside.extend(vertices.iter().map(|id| id.index()));
    }

    /// Solves the subgame, which is `subgame`, and leaves it as it was.
    fn regions(&mut self, mut subgame: Vec<VertexId>) -> Result<Regions, Inconclusive> {
        let game = self.game;
        let mut regions = Regions::default();
        while let Some(highest) = subgame.iter().map(|&id| game[id].priority).max() {
            self.space.spend(subgame.len())?;
            let player = highest.favoured();
            let top = subgame.iter().filter(|&&id| game[id].priority == highest);
            let attracted = self.remove_attractor(player, top.copied().collect())?;
            let rest = subgame.iter().filter(|id| self.inside[id.index()]);
            let lost = self
                .regions(rest.copied().collect())?
                .take(player.opponent());
            self.put_back(&attracted);
            if lost.is_empty() {
                // A play either ends up in the rest, or meets the highest priority for ever.
                regions.add(player, subgame);
                break;
            }
            // The player cannot leave the rest, so what is lost there is lost.
            let lost = self.remove_attractor(player.opponent(), lost)?;
            regions.add(player.opponent(), lost);
            subgame.retain(|id| self.inside[id.index()]);
        }
        for region in &regions.0 {
            self.put_back(region);
        }
        Ok(regions)
    }

    /// Takes out of the subgame, and gives, all from which `player` can force a play to `targets`.
    fn remove_attractor(
        &mut self,
        player: Player,
        targets: Vec<VertexId>,
    ) -> Result<Vec<VertexId>, Inconclusive> {
        let game = self.game;
        for &id in &targets {
            self.escapes[id] = Some(0);
        }
        let mut counted = targets.clone();
        let mut attracted = targets;
        let mut next = 0;
        while let Some(&target) = attracted.get(next) {
            next += 1;
            let mut edges = game[target].predecessors.len();
            for id in game[target].predecessors.iter().map(|edge| edge.vertex) {
                if !self.inside[id.index()] || self.escapes[id] == Some(0) {
                    continue;
                }
                let escapes = self.escapes[id].get_or_insert_with(|| {
                    counted.push(id);
                    if game[id].chooser == player {
                        return 1;
                    }
                    let successors = game[id].successors().iter();
                    edges += successors.len();
                    let staying = successors.filter(|it| self.inside[it.vertex.index()]);
                    staying.count() as u32
                });
                *escapes -= 1;
                if *escapes == 0 {
                    attracted.push(id);
                }
            }
            self.space.spend(EDGE_WORK * (1 + edges))?;
        }
        for id in counted {
            self.escapes[id] = None;
        }
        for id in &attracted {
            self.inside.remove(id.index());
        }
        Ok(attracted)
    }
}
