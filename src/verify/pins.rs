//! Pinned names: created names that a search treats as constants, as it does the free ones.
//!
//! A restriction round a whole system ties all its threads into one molecule, so that every state
//! needs the machine and a canonical labelling. With its names pinned the system falls apart, and
//! costs what it would with free names.
//!
//! A name's pin is decided by the restriction that makes it: the code of `(new x)P`, and the
//! constants that its variables hold. So `Link(a, b)` and `Link(b, c)` get different pins for their
//! wires, in whichever order they start, and a client that makes a reply channel for each call gets
//! the same pin each time.
//!
//! Pinning is sound as long as no pin stands for two names in one state. A reaction lists the pins
//! that it claims, and the search checks that the rest of the state has none of them. If it has,
//! the restriction is banned and the search starts again. A poor choice of pins can then only cost
//! states: two that differ by a renaming of pins count twice. `symmetry` avoids that where it shows
//! at once, and `portfolio` elsewhere.

use std::borrow::Borrow;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Stoppage;
use super::search::Coverage;
use super::symmetry::{self, Permutation, Symmetry};
use crate::machine::snapshot::{Declaration, Frame, Snapshot, Snapshots};
use crate::machine::{Machine, Name};
use crate::program::{Atom, Node, NodeId, Value, VarId};
use crate::state::budget::{OutOfWork, Work};
use crate::state::graph::{Hyperedge, StateGraph};
use crate::state::shapes::{Shape, ShapeId, Shapes};

crate::base::ids! { PinId; }

/// A restriction that needs more pins than this is probably making an endless chain of names.
const MOST_PINS_OF_A_RESTRICTION: usize = 256;
/// A pin's key lists the names in scope, so the work for one long list of restrictions is
/// quadratic.
const MOST_RESTRICTIONS_AT_ONCE: usize = 2_000;

/// A Bloom filter of pins, with one bit for each. Two sets whose filters do not meet have no pin in
/// common.
#[derive(Clone, Copy, Default)]
pub(super) struct PinFilter(u128);

impl PinFilter {
    pub(super) fn of(pins: &[PinId]) -> PinFilter {
        let mut bits = 0;
        for pin in pins {
            bits |= 1 << (pin.raw() % u128::BITS);
        }
        PinFilter(bits)
    }

    pub(super) fn add(&mut self, other: PinFilter) {
        self.0 |= other.0;
    }

    pub(super) fn meets(self, other: PinFilter) -> bool {
        self.0 & other.0 != 0
    }
}

#[derive(PartialEq, Eq, Hash)]
struct Key {
    restriction: ShapeId,
    /// For each variable of the restriction.
    values: Vec<Held>,
    declaration: Declaration,
    /// How many names with the same key otherwise were made before it in the same step.
    occurrence: usize,
}

#[derive(PartialEq, Eq, Hash)]
enum Held {
    Constant(usize),
    /// A small integer, or a constructor without fields.
    Immediate(Value),
    Other,
}

/// A new name that could be pinned.
pub(super) struct Candidate {
    name: Name,
    vertex: usize,
    restriction: Shape,
}

/// The pins are the constants after the free names. A name's pin comes after those of the groups in
/// its type.
pub(super) struct Pins {
    first_constant: usize,
    shapes: Shapes,
    /// The node that creates each binder's names. It is empty if nothing is to be pinned.
    restrictions: FxHashMap<VarId, NodeId>,
    /// A reduced search gains more by taking large molecules apart than by their symmetry. So it
    /// pins even the wires of two equal pipelines.
    coverage: Coverage,
    banned: FxHashSet<ShapeId>,
    keys: IndexSet<Key, FxBuildHasher>,
    counts: FxHashMap<ShapeId, usize>,
    pub(super) symmetry: Option<Symmetry>,
}

impl Pins {
    /// For a search that pins nothing.
    pub(super) fn none(machine: &Machine) -> Pins {
        Pins {
            first_constant: machine.program().free.len(),
            shapes: Shapes::new(machine.program().clone()),
            restrictions: FxHashMap::default(),
            coverage: Coverage::Full,
            banned: FxHashSet::default(),
            keys: IndexSet::default(),
            counts: FxHashMap::default(),
            symmetry: None,
        }
    }

    pub(super) fn wherever_possible(machine: &Machine, coverage: Coverage) -> Pins {
        let mut pins = Pins::none(machine);
        pins.coverage = coverage;
        // A restriction that was moved out of a choice has two nodes. The one that runs is the
        // later.
        for (id, node) in machine.program().nodes.iter_enumerated() {
            if let Node::New(var, _) = node {
                pins.restrictions.insert(*var, id);
            }
        }
        pins
    }

    /// For a search that starts again: only the bans are kept.
    pub(super) fn cleared(mut self) -> Pins {
        self.keys.clear();
        self.counts.clear();
        self.symmetry = None;
        self
    }

    pub(super) fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    fn constant(&self, pin: PinId) -> usize {
        self.first_constant + pin.index()
    }

    fn pin_of(&self, constant: usize) -> Option<PinId> {
        constant.checked_sub(self.first_constant).map(PinId::new)
    }

    /// The constant of a pin, and how to make its name.
    pub(super) fn declaration(&self, pin: PinId) -> (usize, &Declaration) {
        (self.constant(pin), &self.keys[pin.index()].declaration)
    }

    fn pinned_groups<'a>(&'a self, of: &'a Declaration) -> impl Iterator<Item = PinId> {
        of.groups.iter().filter_map(|&group| self.pin_of(group))
    }

    /// The pins among the arguments of `edges`, and those of the groups in their types, in rising
    /// order.
    pub(super) fn mentioned_by(
        &self,
        edges: impl Iterator<Item = impl Borrow<Hyperedge>>,
    ) -> Box<[PinId]> {
        if self.is_empty() {
            return Box::default();
        }
        let mut pins: IndexSet<PinId, FxBuildHasher> = IndexSet::default();
        for edge in edges {
            let args = edge.borrow().args.iter();
            pins.extend(args.filter_map(|arg| self.pin_of(arg.as_constant()?)));
        }
        let mut next = 0;
        while let Some(&pin) = pins.get_index(next) {
            pins.extend(self.pinned_groups(&self.keys[pin.index()].declaration));
            next += 1;
        }
        pins.sort_unstable();
        pins.into_iter().collect()
    }

    /// Bans the restriction of a pin that was claimed while it was in use.
    pub(super) fn ban(&mut self, pin: PinId) {
        self.banned.insert(self.keys[pin.index()].restriction);
    }

    /// `frame`, with its pins exchanged by one permutation of the symmetry.
    pub(super) fn permuted(&self, frame: &Frame, permutation: usize) -> Frame {
        let symmetry = self.symmetry.as_ref().expect("it has permutations");
        let mut frame = frame.clone();
        for constant in frame.shared.values_mut() {
            let pin = self.pin_of(*constant).expect("a shared name has a pin");
            *constant = self.constant(symmetry.apply(permutation, pin));
        }
        frame
    }

    /// The live names from `first_new` on that nothing rules out, oldest first.
    pub(super) fn candidates(
        &mut self,
        machine: &Machine,
        snapshot: &Snapshot,
        first_new: Name,
        work: &mut Work,
    ) -> Result<Vec<Candidate>, OutOfWork> {
        let mut new_names = Vec::new();
        let mut nodes = FxHashSet::default();
        for (vertex, &name) in snapshot.names.iter().enumerate() {
            // What a monitor remembers of a name is part of its molecule, so such a name must stay
            // in one.
            if name >= first_new
                && let Atom::Var(var) = machine.store.names[name].origin
                && let Some(&node) = self.restrictions.get(&var)
                && !machine.is_followed(name)
            {
                new_names.push((name, vertex, node));
                nodes.insert(node);
            }
        }
        let mut candidates = Vec::new();
        if nodes.len() > MOST_RESTRICTIONS_AT_ONCE {
            return Ok(candidates);
        }
        new_names.sort_unstable();
        for (name, vertex, node) in new_names {
            let restriction = self.shapes.of_process(node);
            if !self.banned.contains(&restriction.id) {
                work.spend(30 + 2 * restriction.vars.len())?;
                candidates.push(Candidate {
                    name,
                    vertex,
                    restriction,
                });
            }
        }
        Ok(candidates)
    }

    /// Pins those candidates whose symmetry allows it, enters them in `frame`, and gives their
    /// pins.
    /// `graph` is the machine's, from before this.
    pub(super) fn claim(
        &mut self,
        mut candidates: Vec<Candidate>,
        graph: &StateGraph,
        machine: &Machine,
        frame: &mut Frame,
        snapshots: &mut Snapshots,
        work: &mut Work,
    ) -> Result<Box<[PinId]>, Stoppage> {
        let vertices: Vec<usize> = candidates.iter().map(|it| it.vertex).collect();
        let survey = symmetry::survey(graph, &vertices, work)?;
        let is_reduced = self.coverage == Coverage::Reduced;
        let breaks_symmetry = |it: &Candidate| is_reduced && survey.is_in_large_cluster[it.vertex];
        let mut must_restart = false;
        for candidate in &candidates {
            if survey.is_interchangeable[candidate.vertex] && !breaks_symmetry(candidate) {
                self.banned.insert(candidate.restriction.id);
                must_restart |= self.counts.contains_key(&candidate.restriction.id);
            }
        }
        candidates.retain(|candidate| !self.banned.contains(&candidate.restriction.id));

        let first_unused = PinId::new(self.keys.len());
        let is_first_reading = self.keys.is_empty();
        let mut in_use: FxHashSet<PinId> =
            self.mentioned_by(graph.edges.iter()).into_iter().collect();
        let mut pin_of_vertex = FxHashMap::default();
        let mut claimed = FxHashSet::default();
        for candidate in candidates {
            let Some(mut key) = self.key(&candidate, machine, frame, snapshots) else {
                continue;
            };
            while breaks_symmetry(&candidate)
                && (self.keys.get_index_of(&key))
                    .is_some_and(|it| claimed.contains(&PinId::new(it)))
            {
                key.occurrence += 1;
                work.add(5);
            }
            let (pin, is_new) = self.keys.insert_full(key);
            let pin = PinId::new(pin);
            let count = self.counts.entry(candidate.restriction.id).or_default();
            *count += usize::from(is_new);
            // The first names to be pinned are made in one step, so they are no endless chain.
            let has_too_many = is_new && *count > MOST_PINS_OF_A_RESTRICTION && !is_first_reading;
            if has_too_many || !in_use.insert(pin) {
                self.ban(pin);
                must_restart = true;
            }
            frame.shared.insert(candidate.name, self.constant(pin));
            pin_of_vertex.insert(candidate.vertex, pin);
            claimed.insert(pin);
        }
        if must_restart {
            return Err(Stoppage::Unpinned);
        }
        if self.symmetry.is_none() {
            self.symmetry = self.symmetry_of(&survey.group, &pin_of_vertex, first_unused);
        }
        let mut claims: Box<[PinId]> = claimed.into_iter().collect();
        claims.sort_unstable();
        Ok(claims)
    }

    fn key(
        &self,
        candidate: &Candidate,
        machine: &Machine,
        frame: &Frame,
        snapshots: &mut Snapshots,
    ) -> Option<Key> {
        let declaration = snapshots.declaration(machine, frame, candidate.name)?;
        // A permutation would move the group, and leave this name's type behind.
        if let Some(symmetry) = &self.symmetry
            && self
                .pinned_groups(&declaration)
                .any(|it| symmetry.moves(it))
        {
            return None;
        }
        let env = machine.store.names[candidate.name].env;
        let value = |&var: &VarId| {
            let value = machine.store.value(Atom::Var(var), env);
            match Name::of(value).and_then(|name| frame.constant(name, machine.program())) {
                Some(constant) => Held::Constant(constant),
                None if value.is_immediate() => Held::Immediate(value),
                None => Held::Other,
            }
        };
        Some(Key {
            restriction: candidate.restriction.id,
            values: candidate.restriction.vars.iter().map(value).collect(),
            declaration,
            occurrence: 0,
        })
    }

    /// A group of permutations of vertices as one of their pins, if it is a renaming of every
    /// state.
    ///
    /// It must keep each pin's type, and move no group. It must move only pins from `first_unused`
    /// on, since the molecules that are known already have no images.
    fn symmetry_of(
        &self,
        group: &[Permutation<usize>],
        pin_of_vertex: &FxHashMap<usize, PinId>,
        first_unused: PinId,
    ) -> Option<Symmetry> {
        let declaration = |pin: PinId| &self.keys[pin.index()].declaration;
        let mut permutations = Vec::new();
        for of_vertices in group {
            let mut of_pins = Permutation::default();
            for (vertex, image) in of_vertices {
                let Some(&pin) = pin_of_vertex.get(vertex) else {
                    continue;
                };
                let &image = pin_of_vertex.get(image)?;
                if pin < first_unused || declaration(pin) != declaration(image) {
                    return None;
                }
                of_pins.insert(pin, image);
            }
            permutations.push(of_pins);
        }
        let symmetry = Symmetry::new(permutations)?;
        let mut groups = (self.keys.iter()).flat_map(|key| self.pinned_groups(&key.declaration));
        let moves_a_group = groups.any(|group| symmetry.moves(group));
        (!moves_a_group).then_some(symmetry)
    }
}
