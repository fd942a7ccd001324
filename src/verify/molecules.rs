//! The molecules that a search has met, and the way between them and a machine.
//!
//! `(new x)(a<x> | x()) | a(y) | a(y)` is one copy of the molecule `(new x)(a<x> | x())`, and two
//! of `a(y)`.

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::pins::{PinId, Pins};
use super::symmetry::Image;
use super::{Options, Stoppage};
use crate::base::progress::Inconclusive;
use crate::machine::snapshot::{Frame, Snapshot, Snapshots};
use crate::machine::{Machine, Name};
use crate::state::budget::{OutOfWork, Work};
use crate::state::canonical::Labeller;
use crate::state::graph::{self, Args, Hyperedge, StateGraph};
use crate::state::interner::Interner;
use crate::state::multiset;

crate::base::ids! { MoleculeId; }

/// Molecules with their numbers of copies, in the normal form of a multiset.
pub(super) type Multiset = SmallVec<[(MoleculeId, u32); 2]>;

/// The label of the one edge of a `Kind::DeadWaiter`. No snapshot has it.
const DEAD_WAITER: u32 = u32::MAX;

/// All but `Threads` are flags: they never react, and a state has only so many copies of each.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Threads,
    /// Threads that have all ended at calls of `never` items.
    Ended,
    /// A free name has had the one communication that its type allows.
    SpentName,
    /// Stands for all the threads that were dropped as dead while they waited.
    DeadWaiter,
}

pub(super) struct Molecule {
    pub(super) kind: Kind,
    /// Whether a `never` item looks at some thread of its.
    pub(super) is_watched: bool,
    /// The pinned names that it mentions, and the groups in their types, in rising order.
    pub(super) pins: Box<[PinId]>,
    /// What each permutation of the search's symmetry makes of it. Empty if none moves a pin of
    /// its.
    /// It is filled in before the molecule is expanded or is the product of a reaction.
    pub(super) images: Box<[Image]>,
}

/// The molecules of a machine.
pub(super) struct Reading {
    pub(super) molecules: Multiset,
    /// The pins that were given to its new names, in rising order.
    pub(super) claims: Box<[PinId]>,
}

pub(super) struct Molecules {
    pub(super) snapshots: Snapshots,
    pub(super) pins: Pins,
    labeller: Labeller,
    forms: Interner<MoleculeId>,
    table: IndexVec<MoleculeId, Molecule>,
    /// What the lists in the table take.
    list_bytes: usize,
    is_open: bool,
    looks_for_deadlock: bool,
    most_watched_calls: u32,
    /// Whether some molecule has had a created name.
    pub(super) has_private_names: bool,
}

impl std::ops::Index<MoleculeId> for Molecules {
    type Output = Molecule;

    fn index(&self, molecule: MoleculeId) -> &Molecule {
        &self.table[molecule]
    }
}

impl Molecules {
    pub(super) fn new(start: &Machine, options: &Options, pins: Pins) -> Molecules {
        let idle = start.program().idle_nodes(&options.idle);
        Molecules {
            snapshots: Snapshots::new(start, idle),
            pins,
            labeller: Labeller::default(),
            forms: Interner::default(),
            table: IndexVec::new(),
            list_bytes: 0,
            is_open: start.is_open(),
            looks_for_deadlock: options.deadlock,
            most_watched_calls: start.program().most_watched_calls(),
            has_private_names: false,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.table.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.forms.bytes()
            + self.len() * size_of::<Molecule>()
            + self.list_bytes
            + self.snapshots.bytes()
    }

    /// More copies of `molecule` in one state would make no difference.
    pub(super) fn most_copies(&self, molecule: MoleculeId) -> u32 {
        match self[molecule].kind {
            Kind::Threads => u32::MAX,
            Kind::Ended => self.most_watched_calls,
            Kind::SpentName | Kind::DeadWaiter => 1,
        }
    }

    fn intern(&mut self, form: Vec<u32>, mut kind: Kind) -> MoleculeId {
        let interned = self.forms.intern(form);
        if interned.is_new {
            let edges = graph::decode(self.forms.form(interned.id));
            let pins = self.pins.mentioned_by(edges);
            self.list_bytes += size_of_val(&*pins);
            let images = Box::default();
            let mut edges = graph::decode(self.forms.form(interned.id));
            let is_watched =
                kind == Kind::Threads && edges.any(|edge| self.snapshots.is_watched(edge.label));
            let labels = graph::decode(self.forms.form(interned.id)).map(|edge| edge.label);
            if is_watched && self.snapshots.have_all_ended(labels) {
                kind = Kind::Ended;
            }
            self.table.push(Molecule {
                kind,
                is_watched,
                pins,
                images,
            });
        }
        interned.id
    }

    /// The molecule of one copy of an edge that has no vertex.
    fn intern_ground(&mut self, label: u32, args: Args, kind: Kind) -> MoleculeId {
        let mut form = Vec::with_capacity(3 + args.len());
        Hyperedge::single(label, args).encode(|arg| arg, &mut form);
        self.intern(form, kind)
    }

    fn split(&mut self, snapshot: Snapshot, work: &mut Work) -> Result<Multiset, OutOfWork> {
        let graph = snapshot.graph;
        self.has_private_names |= graph.vertex_count > 0;
        let mut molecules = Multiset::new();
        if self.is_open {
            // The environment can pass any name that it knows to any thread, so an open state does
            // not fall apart.
            let form = self.labeller.canonical_form(&graph, work)?.form;
            molecules.push((self.intern(form, Kind::Threads), 1));
        } else {
            for edge in graph.edges.iter().filter(|edge| edge.is_ground()) {
                let kind = if self.snapshots.is_spent_name(edge.label) {
                    Kind::SpentName
                } else {
                    Kind::Threads
                };
                let molecule = self.intern_ground(edge.label, edge.args.clone(), kind);
                molecules.push((molecule, edge.count));
            }
            for form in self.labeller.component_forms(&graph, work)? {
                molecules.push((self.intern(form, Kind::Threads), 1));
            }
        }
        if snapshot.has_dead_waiter && self.looks_for_deadlock {
            let flag = self.intern_ground(DEAD_WAITER, Args::new(), Kind::DeadWaiter);
            molecules.push((flag, 1));
        }
        work.spend(15 * molecules.len())?;
        multiset::normalise(&mut molecules);
        for (molecule, copies) in &mut molecules {
            *copies = self.most_copies(*molecule).min(*copies);
        }
        Ok(molecules)
    }

    /// The molecules of a machine, with no pins but those that `frame` gives.
    pub(super) fn read(
        &mut self,
        machine: &Machine,
        frame: &Frame,
        work: &mut Work,
    ) -> Result<Multiset, OutOfWork> {
        let snapshot = self.snapshots.save(machine, frame, work);
        self.split(snapshot, work)
    }

    /// The same, after pinning those of the names from `first_new` on that are worth it.
    pub(super) fn read_and_pin(
        &mut self,
        machine: &Machine,
        frame: &Frame,
        first_new: Name,
        work: &mut Work,
    ) -> Result<Reading, Stoppage> {
        let mut snapshot = self.snapshots.save(machine, frame, work);
        let mut claims = Box::default();
        let candidates = self.pins.candidates(machine, &snapshot, first_new, work)?;
        if !candidates.is_empty() {
            let mut frame = frame.clone();
            claims = self.pins.claim(
                candidates,
                &snapshot.graph,
                machine,
                &mut frame,
                &mut self.snapshots,
                work,
            )?;
            snapshot = self.snapshots.save(machine, &frame, work);
        }
        let molecules = self.split(snapshot, work)?;
        Ok(Reading { molecules, claims })
    }

    /// Puts so many copies of each of these molecules into an empty machine, in this order.
    pub(super) fn load(
        &self,
        machine: &mut Machine,
        molecules: &[(MoleculeId, u32)],
        work: &mut Work,
    ) -> Result<Frame, Inconclusive> {
        let mut pins = Vec::new();
        let mut graphs = Vec::new();
        for &(molecule, copies) in molecules {
            if self[molecule].kind == Kind::DeadWaiter {
                continue;
            }
            pins.extend_from_slice(&self[molecule].pins);
            let form = self.forms.form(molecule);
            let mut graph = StateGraph::from_form(form);
            work.add(5 * form.len());
            if graph.vertex_count > 0 {
                graphs.extend(std::iter::repeat_n(graph, copies as usize));
                continue;
            }
            for edge in &mut graph.edges {
                edge.count *= copies;
            }
            graphs.push(graph);
        }
        pins.sort_unstable();
        pins.dedup();
        let declarations = pins.into_iter().map(|pin| self.pins.declaration(pin));
        let size = machine.size();
        let loaded = self
            .snapshots
            .load(machine, declarations, graphs.into_iter());
        work.add(60 + 8 * (machine.size() - size));
        Ok(loaded?)
    }

    /// The same state with no name pinned, as a reading of the real machine would give it.
    pub(super) fn unpinned(
        &mut self,
        state: Multiset,
        scratch: &mut Machine,
        work: &mut Work,
    ) -> Result<Multiset, Inconclusive> {
        if state.iter().all(|&(it, _)| self[it].pins.is_empty()) {
            return Ok(state);
        }
        let mut frame = self.load(scratch, &state, work)?;
        frame.shared.clear();
        let read = self.read(scratch, &frame, work);
        scratch.undo();
        let mut unpinned = read?;
        for entry @ (molecule, _) in state {
            if self[molecule].kind == Kind::DeadWaiter && !unpinned.contains(&entry) {
                unpinned.push(entry);
            }
        }
        multiset::normalise(&mut unpinned);
        Ok(unpinned)
    }

    /// Fills in the images of a molecule, if it needs any. `scratch` is empty.
    pub(super) fn learn_images(
        &mut self,
        molecule: MoleculeId,
        scratch: &mut Machine,
        work: &mut Work,
    ) -> Result<(), Stoppage> {
        let Some(symmetry) = &self.pins.symmetry else {
            return Ok(());
        };
        let is_moved = self[molecule].pins.iter().any(|&pin| symmetry.moves(pin));
        if !is_moved || !self[molecule].images.is_empty() {
            return Ok(());
        }
        let order = symmetry.order();
        let frame = self.load(scratch, &[(molecule, 1)], work)?;
        let image = |permutation| {
            let frame = self.pins.permuted(&frame, permutation);
            let [(image, 1)] = self.read(scratch, &frame, work)?[..] else {
                unreachable!("a renaming leaves a molecule whole")
            };
            Ok(Image::new(image))
        };
        let images: Result<Box<[Image]>, OutOfWork> = (0..order).map(image).collect();
        scratch.undo();
        self.table[molecule].images = images?;
        self.list_bytes += order * size_of::<Image>();
        Ok(())
    }
}
