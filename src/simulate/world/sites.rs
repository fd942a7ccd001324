//! The places where steps happen, each with its propensity: the rate of all its steps together.
//!
//! By SPiM's rule, a channel of rate `r` has the propensity `r × (outputs × inputs − mixed)`, where
//! `mixed` counts the pairs of an output and an input that lie in one choice and so cannot meet.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Changes, Species, SpeciesId};
use crate::machine::Generator;
use crate::simulate::sum_tree::SumTree;
use crate::terms::Origin;

crate::base::ids! { SiteId; }

/// A side of a channel with more offers than this keeps them in a tree.
const FEW: usize = 8;

/// One commitment of a species.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Offer {
    pub(super) species: SpeciesId,
    /// Its position among the commitments.
    pub(super) position: u32,
}

/// Numbers of offers. They are whole, and exact below the limit of copies.
#[derive(Clone, Copy, Default)]
pub(super) struct Activity {
    pub(super) outputs: f64,
    pub(super) inputs: f64,
    pub(super) mixed: f64,
}

/// What one thread of a species adds to a site.
#[derive(Clone, Copy)]
pub(super) struct Stake {
    pub(super) site: SiteId,
    pub(super) activity: Activity,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Timing {
    Timed,
    /// It has no rate, and comes before any step that has.
    Instant,
}

/// A port, or a silent step of one species. That counts as outputs which all meet one input.
///
/// Invariant: `activity` is the sum of the stakes of all threads.
pub(super) struct Site {
    pub(super) activity: Activity,
    pub(super) rate: f64,
    pub(super) timing: Timing,
    /// Whether a side has a tree. It is kept here so that most steps need not look at the sides.
    pub(super) has_tree: bool,
    /// Its position in the race of its timing.
    pub(super) leaf: u32,
    pub(super) origin: Origin,
    pub(super) kind: SiteKind,
}

pub(super) enum SiteKind {
    Solo {
        offer: Offer,
        /// What it changes, once that is known to make no names.
        changes: Option<Changes>,
    },
    Port(Box<Sides>),
}

#[derive(Default)]
pub(super) struct Sides {
    pub(super) outputs: Side,
    pub(super) inputs: Side,
}

/// The outputs of a port, or its inputs.
#[derive(Default)]
pub(super) struct Side {
    entries: SmallVec<[Entry; 1]>,
    tree: Option<Box<Tree>>,
}

#[derive(Clone, Copy)]
struct Entry {
    offer: Offer,
    /// The ways in which one thread makes it.
    ways: f64,
}

/// The weight of each entry of a side, and the positions of each species' entries.
#[derive(Default)]
struct Tree {
    weights: SumTree,
    positions: FxHashMap<SpeciesId, SmallVec<[u32; 1]>>,
}

/// The sites of one timing, weighted by their propensities.
#[derive(Default)]
pub(super) struct Race {
    pub(super) propensities: SumTree,
    pub(super) sites: Vec<SiteId>,
}

impl Activity {
    #[inline(always)]
    pub(super) fn add(&mut self, copies: f64, each: Activity) {
        self.outputs += copies * each.outputs;
        self.inputs += copies * each.inputs;
        self.mixed += copies * each.mixed;
    }

    /// The pairs that can meet.
    #[inline(always)]
    pub(super) fn pairs(self) -> f64 {
        self.outputs * self.inputs - self.mixed
    }
}

impl Race {
    #[inline(always)]
    pub(super) fn total(&self) -> f64 {
        self.propensities.total()
    }

    #[inline(always)]
    pub(super) fn site_at(&self, fraction: f64) -> SiteId {
        self.sites[self.propensities.find(fraction)]
    }
}

impl Side {
    pub(super) fn has_tree(&self) -> bool {
        self.tree.is_some()
    }

    /// Adds an offer of a species that has no thread yet, and may not be in `species` yet.
    pub(super) fn push(&mut self, offer: Offer, ways: f64, species: &IndexVec<SpeciesId, Species>) {
        self.entries.push(Entry { offer, ways });
        if self.entries.len() <= FEW {
            return;
        }
        let first_not_in_tree = if self.has_tree() {
            self.entries.len() - 1
        } else {
            0
        };
        let tree = self.tree.get_or_insert_default();
        for Entry { offer, ways } in &self.entries[first_not_in_tree..] {
            let count = species.get(offer.species).map_or(0.0, |it| it.count);
            let at = tree.weights.push();
            tree.weights.set(at, count * ways);
            tree.positions
                .entry(offer.species)
                .or_default()
                .push(at as u32);
        }
    }

    /// An offer, with a chance in proportion to its threads and ways. Those come to `total`.
    #[inline]
    pub(super) fn draw(
        &self,
        total: f64,
        species: &IndexVec<SpeciesId, Species>,
        generator: &mut Generator,
    ) -> Offer {
        if let [only] = self.entries[..] {
            return only.offer;
        }
        if let Some(tree) = &self.tree {
            return self.entries[tree.weights.find(generator.fraction())].offer;
        }
        let mut left = total * generator.fraction();
        let mut chosen = self.entries[0].offer;
        for &Entry { offer, ways } in &self.entries {
            let count = species[offer.species].count;
            if count > 0.0 {
                chosen = offer;
                left -= count * ways;
            }
            // Rounding may leave some over at the end. Then the last offer that is there is taken.
            if left < 0.0 {
                break;
            }
        }
        chosen
    }

    fn reweigh(&mut self, species: SpeciesId, count: f64) {
        let Some(Tree { weights, positions }) = self.tree.as_deref_mut() else {
            return;
        };
        for &at in positions.get(&species).into_iter().flatten() {
            weights.set(at as usize, count * self.entries[at as usize].ways);
        }
    }
}

impl Site {
    /// Tells the trees of its sides the new `count` of a species.
    #[cold]
    pub(super) fn reweigh(&mut self, species: SpeciesId, count: f64) {
        if let SiteKind::Port(sides) = &mut self.kind {
            sides.outputs.reweigh(species, count);
            sides.inputs.reweigh(species, count);
        }
    }
}
