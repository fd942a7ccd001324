//! Symmetry reduction for pinned names, after Clarke, Enders, Filkorn and Jha, "Exploiting symmetry
//! in temporal logic model checking": a search keeps one state of each orbit.
//!
//! Names that are made together are of three sorts.
//! - One that is used as no other is has no symmetry to lose, and is pinned.
//! - The reply channels of fifty equal clients can be exchanged in 50! ways. They are left to
//!   canonical labelling.
//! - The forks of a ring of ten philosophers have only ten rotations. They are pinned, and each
//!   state is replaced by the lightest of its ten images.
//!
//! A permutation of private names is only a renaming, so every image of a state has the same
//! future.

use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::molecules::{MoleculeId, Molecules};
use super::pins::PinId;
use crate::state::budget::{OutOfWork, Work};
use crate::state::canonical::Labeller;
use crate::state::graph::{Arg, Hyperedge, StateGraph};

/// A cluster with fewer names makes molecules that are cheap enough as they are.
const FEWEST_NAMES: usize = 6;
/// Each step looks at every permutation.
const MOST_PERMUTATIONS: usize = 128;
/// How many vertices of different colours are tried as the one that fixes a whole cluster.
const MOST_ANCHORS: usize = 4;
/// The label of the edge that singles out a vertex. No snapshot has it.
const ANCHOR: u32 = u32::MAX;

/// What it leaves out stays where it is.
pub(super) type Permutation<T> = FxHashMap<T, T>;

/// A group of permutations of pins. The first is the identity, and there is another.
pub(super) struct Symmetry {
    permutations: Vec<Permutation<PinId>>,
    moved: FxHashSet<PinId>,
}

impl Symmetry {
    pub(super) fn new(permutations: Vec<Permutation<PinId>>) -> Option<Symmetry> {
        let pairs = permutations.iter().flatten();
        let moved: FxHashSet<PinId> = pairs
            .filter_map(|(&pin, &image)| (pin != image).then_some(pin))
            .collect();
        if moved.is_empty() {
            return None;
        }
        debug_assert!(permutations[0].iter().all(|(pin, image)| pin == image));
        Some(Symmetry {
            permutations,
            moved,
        })
    }

    pub(super) fn order(&self) -> usize {
        self.permutations.len()
    }

    pub(super) fn moves(&self, pin: PinId) -> bool {
        self.moved.contains(&pin)
    }

    pub(super) fn apply(&self, permutation: usize, pin: PinId) -> PinId {
        *self.permutations[permutation].get(&pin).unwrap_or(&pin)
    }
}

/// What one permutation makes of a molecule.
#[derive(Clone, Copy)]
pub(super) struct Image {
    pub(super) molecule: MoleculeId,
    /// A hash of that molecule. If two states weigh the same by chance, an orbit may be visited
    /// twice.
    weight: u64,
}

impl Image {
    pub(super) fn new(molecule: MoleculeId) -> Image {
        // The finaliser of SplitMix64. Sums of a linear hash would often agree.
        let mut weight = u64::from(molecule.raw()).wrapping_add(0x9e37_79b9_7f4a_7c15);
        weight = (weight ^ weight >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        weight = (weight ^ weight >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        weight ^= weight >> 31;
        Image { molecule, weight }
    }
}

/// The weight of each image of one state: the sum of its molecules' weights, so a step changes it
/// cheaply.
#[derive(Default)]
pub(super) struct Weights(Vec<u64>);

impl Weights {
    pub(super) fn clear(&mut self, order: usize) {
        self.0.clear();
        self.0.resize(order, 0);
    }

    pub(super) fn copy_from(&mut self, other: &Weights) {
        self.0.clone_from(&other.0);
    }

    pub(super) fn add(&mut self, molecule: MoleculeId, copies: i64, molecules: &Molecules) {
        for (sum, image) in self.0.iter_mut().zip(&molecules[molecule].images) {
            *sum = sum.wrapping_add(image.weight.wrapping_mul(copies.cast_unsigned()));
        }
    }

    /// The permutation that gives the state which stands for the orbit.
    pub(super) fn lightest(&self) -> usize {
        let lightest = (0..self.0.len()).min_by_key(|&permutation| self.0[permutation]);
        lightest.expect("the identity is always there")
    }
}

/// The symmetries of the graph in which some names are new.
pub(super) struct Survey {
    /// By vertex: whether it has too many symmetries to be pinned, or too few neighbours to gain by
    /// it.
    pub(super) is_interchangeable: Vec<bool>,
    /// By vertex: whether it lies in a cluster that is large enough to gain by pins.
    pub(super) is_in_large_cluster: Vec<bool>,
    /// The symmetries of the first cluster that has only a few. It may be empty.
    pub(super) group: Vec<Permutation<usize>>,
}

/// Looks at the clusters that have one of the `candidates`. A *cluster* is a connected set of
/// vertices which all share their colours with some other.
pub(super) fn survey(
    graph: &StateGraph,
    candidates: &[usize],
    work: &mut Work,
) -> Result<Survey, OutOfWork> {
    let mut labeller = Labeller::default();
    let colours = labeller.stable_colours(graph, work)?.to_vec();
    let mut class_sizes: FxHashMap<u64, usize> = FxHashMap::default();
    for &colour in &colours {
        *class_sizes.entry(colour).or_default() += 1;
    }
    // Vertices that share a colour count as interchangeable, unless their cluster turns out to have
    // only a few symmetries, which the search can then apply to each state.
    let shares_colour: Vec<bool> = colours.iter().map(|it| class_sizes[it] > 1).collect();
    let mut survey = Survey {
        is_interchangeable: shares_colour.clone(),
        is_in_large_cluster: vec![false; graph.vertex_count],
        group: Vec::new(),
    };
    for mut cluster in clusters(graph, &shares_colour, candidates) {
        for &vertex in &cluster {
            survey.is_in_large_cluster[vertex] = cluster.len() >= FEWEST_NAMES;
        }
        cluster.sort_by_key(|&vertex| (class_sizes[&colours[vertex]], colours[vertex]));
        let classes: Vec<&[usize]> = cluster
            .chunk_by(|&a, &b| colours[a] == colours[b])
            .collect();
        // If a class goes on outside, then the cluster is one of several that are alike.
        let is_unique = (classes.iter()).all(|it| it.len() == class_sizes[&colours[it[0]]]);
        if cluster.len() < FEWEST_NAMES || !is_unique {
            continue;
        }
        for class in classes.into_iter().take(MOST_ANCHORS) {
            if let Some(group) = automorphisms(graph, &cluster, class, &mut labeller, work)? {
                for &vertex in &cluster {
                    survey.is_interchangeable[vertex] = false;
                }
                if survey.group.is_empty() {
                    survey.group = group;
                }
                break;
            }
        }
    }
    Ok(survey)
}

/// The connected sets of `is_member` vertices that have a candidate, in the order of their first
/// candidates.
fn clusters(graph: &StateGraph, is_member: &[bool], candidates: &[usize]) -> Vec<Vec<usize>> {
    let mut sets = UnionFind::<usize>::new(graph.vertex_count);
    for edge in &graph.edges {
        let mut members = edge.vertices().filter(|&vertex| is_member[vertex]);
        if let Some(first) = members.next() {
            for other in members {
                sets.union(first, other);
            }
        }
    }
    let mut by_root: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    for vertex in (0..graph.vertex_count).filter(|&vertex| is_member[vertex]) {
        by_root.entry(sets.find(vertex)).or_default().push(vertex);
    }
    let cluster_of = |&candidate: &usize| by_root.remove(&sets.find(candidate));
    candidates.iter().filter_map(cluster_of).collect()
}

/// All the symmetries of `cluster`, if fixing the first vertex of `class` fixes all of it.
/// Then there is at most one for each vertex of the class: the one that takes the first to it.
fn automorphisms(
    graph: &StateGraph,
    cluster: &[usize],
    class: &[usize],
    labeller: &mut Labeller,
    work: &mut Work,
) -> Result<Option<Vec<Permutation<usize>>>, OutOfWork> {
    if class.len() > MOST_PERMUTATIONS {
        return Ok(None);
    }
    let anchored_at = |vertex: usize| {
        let mut graph = graph.clone();
        let anchor = Hyperedge::single(ANCHOR, smallvec![Arg::vertex(vertex)]);
        graph.edges.push(anchor);
        graph
    };
    let colours = labeller.stable_colours(&anchored_at(class[0]), work)?;
    let distinct: FxHashSet<u64> = cluster.iter().map(|&vertex| colours[vertex]).collect();
    if distinct.len() < cluster.len() {
        return Ok(None);
    }
    let members: FxHashSet<usize> = cluster.iter().copied().collect();
    let first = labeller.canonical_form(&anchored_at(class[0]), work)?;
    let mut group = Vec::new();
    for &vertex in class {
        let other = labeller.canonical_form(&anchored_at(vertex), work)?;
        if other.form == first.form {
            let pairs = first.order.iter().copied().zip(other.order);
            group.push(pairs.filter(|(from, _)| members.contains(from)).collect());
        }
    }
    Ok(Some(group))
}
