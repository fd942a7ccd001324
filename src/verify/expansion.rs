//! The successors of states, from the reactions that are known. This only reads the search's
//! tables, so several threads can do it at once, each into a batch of its own.

use std::ops::Range;

use smallvec::SmallVec;

use super::chemistry::{Chemistry, Meeting, Question, Reaction};
use super::molecules::{Kind, MoleculeId, Multiset};
use super::packing::{Entry, Unpacked};
use super::pins::{PinFilter, PinId};
use super::receivers::Receivers;
use super::reduced::{Footprint, Selection};
use super::search::Coverage;
use super::symmetry::Weights;
use super::visited::{self, StateId, Visited};
use crate::base::progress::Inconclusive;
use crate::machine::Property;
use crate::state::multiset;

/// A batch stops early once its successors take this many bytes, or it has taken this much work.
const BATCH_BYTES: usize = 8 << 20;
const BATCH_WORK: usize = 10_000_000;
/// The same for one state, which is then too large to expand.
const STATE_BYTES: usize = 128 << 20;
const STATE_WORK: usize = 200_000_000;
/// The expansions whose successors are fetched from memory together.
const RUN: usize = 16;
/// So many questions are always worth asking together. Beyond that, as many as have been answered.
const FEW_QUESTIONS: usize = 2_048;

/// Why a state cannot be expanded yet, or at all.
pub(super) enum Obstacle {
    Questions(Vec<Question>),
    /// A reaction claims a pin that the rest of the state still has.
    PinInUse(PinId),
    TooLarge(Inconclusive),
}

/// What expanding one state found.
#[derive(Default)]
pub(super) struct Expansion {
    pub(super) transitions: u32,
    /// The first that one of its steps has.
    pub(super) violation: Option<Property>,
    pub(super) is_deadlock: bool,
    /// The steps that a reduced search left out. If there are any, even the successors that were
    /// known are listed.
    pub(super) steps_left_out: u32,
    pub(super) work: usize,
    /// Positions in `Batch::successors`.
    successors: Range<usize>,
}

#[derive(Clone)]
struct Successor {
    hash: u64,
    /// Positions in `Batch::bytes`.
    bytes: Range<u32>,
}

impl Successor {
    #[inline]
    fn packed<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        &bytes[self.bytes.start as usize..self.bytes.end as usize]
    }
}

/// The tables that an expansion reads.
#[derive(Clone, Copy)]
pub(super) struct Tables<'a> {
    pub(super) visited: &'a Visited,
    pub(super) chemistry: &'a Chemistry<'a>,
    pub(super) coverage: Coverage,
}

/// The expansions of some consecutive states.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) expansions: Vec<Expansion>,
    successors: Vec<Successor>,
    bytes: Vec<u8>,
    /// The work of all its expansions, and of one that failed.
    pub(super) work: usize,

    // The rest is about the state that is being expanded, and is kept only for its room.
    state: Unpacked,
    receivers: Receivers,
    selection: Selection,
    weights: Weights,
    successor_weights: Weights,
}

impl Batch {
    /// Expands `states` from the first on, for as long as nothing is in the way.
    /// It fails only if it has no expansion at all.
    pub(super) fn fill(
        &mut self,
        states: Range<usize>,
        tables: Tables<'_>,
    ) -> Result<(), Obstacle> {
        self.expansions.clear();
        self.successors.clear();
        self.bytes.clear();
        self.work = 0;
        for state in states {
            if self.bytes.len() > BATCH_BYTES || self.work > BATCH_WORK {
                break;
            }
            match self.expand(StateId::new(state), tables) {
                Ok(()) => {}
                Err(obstacle) if self.expansions.is_empty() => return Err(obstacle),
                Err(_) => break,
            }
        }
        Ok(())
    }

    /// The hash and the packing of each successor that may be new.
    pub(super) fn successors(&self, of: &Expansion) -> impl Iterator<Item = (u64, &[u8])> {
        let successors = self.successors[of.successors.clone()].iter();
        successors.map(|it| (it.hash, it.packed(&self.bytes)))
    }

    /// Gets ready to look up the successors of some consecutive expansions.
    pub(super) fn warm(&self, expansions: Range<usize>, visited: &Visited) {
        let first = self.expansions[expansions.start].successors.start;
        let end = self.expansions[expansions.end - 1].successors.end;
        visited.warm(self.successors[first..end].iter().map(|it| it.hash));
    }

    /// The expansions, in runs whose successors can be warmed together.
    pub(super) fn runs(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let count = self.expansions.len();
        (0..count)
            .step_by(RUN)
            .map(move |first| first..count.min(first + RUN))
    }

    /// Spares the one thread that adds states the look-ups of those that are known by now.
    pub(super) fn drop_known(&mut self, visited: &Visited) {
        let mut kept = 0;
        for run in self.runs() {
            self.warm(run.clone(), visited);
            for expansion in &mut self.expansions[run] {
                let first = kept;
                for position in expansion.successors.clone() {
                    let successor = self.successors[position].clone();
                    let packed = successor.packed(&self.bytes);
                    if expansion.steps_left_out > 0 || !visited.contains(successor.hash, packed) {
                        self.successors[kept] = successor;
                        kept += 1;
                    }
                }
                expansion.successors = first..kept;
            }
        }
    }

    fn expand(&mut self, state: StateId, tables: Tables<'_>) -> Result<(), Obstacle> {
        let Tables {
            visited,
            chemistry,
            coverage,
        } = tables;
        let packed = visited.get(state);
        visited.layout.unpack(packed, &mut self.state);
        let mut questions = Vec::new();
        let mut waits = false;
        let mut pins = PinFilter::default();
        let mut work = 12 + self.state.entries.len();
        self.receivers.start(chemistry.port_count());
        for (position, &(molecule, _)) in self.state.entries.iter().enumerate().rev() {
            let Some(behaviour) = chemistry.behaviour(molecule) else {
                questions.push(Question::Behaviour(molecule));
                continue;
            };
            for &port in behaviour.receives.as_slice() {
                self.receivers.add_first(port, position);
            }
            work += (behaviour.receives.len() + behaviour.sends.len()) / 2;
            waits |= behaviour.waits;
            pins.add(behaviour.pins);
        }
        if !questions.is_empty() {
            questions.reverse();
            return Err(Obstacle::Questions(questions));
        }
        if let Some(symmetry) = &chemistry.molecules.pins.symmetry {
            self.weights.clear(symmetry.order());
            for &(molecule, copies) in &self.state.entries {
                self.weights
                    .add(molecule, i64::from(copies), &chemistry.molecules);
            }
            work += symmetry.order() * self.state.entries.len() / 8;
        }

        let mut chosen = None;
        if coverage == Coverage::Reduced {
            let entries = &self.state.entries;
            let selection = &mut self.selection;
            chosen = choose(selection, entries, &self.receivers, chemistry, &mut work);
        }

        let first_successor = self.successors.len();
        let mut expander = Expander {
            tables,
            packed,
            state: &self.state,
            pins,
            chosen,
            weights: &self.weights,
            successor_weights: &mut self.successor_weights,
            successors: &mut self.successors,
            bytes: &mut self.bytes,
            unknown_companies: Vec::new(),
            found: Expansion {
                work,
                ..Expansion::default()
            },
        };
        let expanded = expander.take_every_step(&self.receivers);
        let mut found = expander.found;
        self.work += found.work;
        expanded?;
        found.is_deadlock = waits && found.transitions == 0;
        found.successors = first_successor..self.successors.len();
        self.expansions.push(found);
        Ok(())
    }
}

/// Whether a reduced search takes the steps of each of the `entries`, unless it takes them all.
fn choose<'a>(
    selection: &'a mut Selection,
    entries: &[Entry],
    receivers: &Receivers,
    chemistry: &Chemistry<'_>,
    work: &mut usize,
) -> Option<&'a [bool]> {
    let behaviour = |position: usize| {
        let (molecule, _) = entries[position];
        chemistry.behaviour(molecule).expect("it was checked")
    };
    selection.start(entries.len());
    for (position, &(_, copies)) in entries.iter().enumerate() {
        let behaviour = behaviour(position);
        selection.add_steps_alone(position, behaviour.alone.len());
        for &port in behaviour.sends.as_slice() {
            for other in receivers.at(port) {
                *work += 1;
                if other != position || copies > 1 {
                    selection.add_meeting(position, other);
                }
            }
        }
    }
    let footprint = |position| behaviour(position).footprint.as_deref();
    selection.choose(
        |position| footprint(position).unwrap_or(Footprint::NONE),
        work,
    )
}

/// The expansion of one state in progress. All its molecules have known behaviours.
struct Expander<'a> {
    tables: Tables<'a>,
    packed: &'a [u8],
    state: &'a Unpacked,
    pins: PinFilter,
    /// By position. A step is taken if one of its molecules is chosen.
    chosen: Option<&'a [bool]>,
    weights: &'a Weights,
    successor_weights: &'a mut Weights,
    successors: &'a mut Vec<Successor>,
    bytes: &'a mut Vec<u8>,
    /// They are asked about together, since each answer has the state expanded again.
    unknown_companies: Vec<Question>,
    found: Expansion,
}

impl Expander<'_> {
    fn take_every_step(&mut self, receivers: &Receivers) -> Result<(), Obstacle> {
        let chemistry = self.tables.chemistry;
        let entries = &self.state.entries;
        let mut questions = Vec::new();
        for (position, &(sender, copies)) in entries.iter().enumerate() {
            let behaviour = chemistry.behaviour(sender).expect("it was checked");
            let is_chosen = self.chosen.is_none_or(|chosen| chosen[position]);
            if is_chosen {
                for reaction in chemistry.reactions(&behaviour.alone) {
                    self.apply(reaction, &[position])?;
                }
            } else {
                self.found.steps_left_out += behaviour.alone.len() as u32;
            }
            for &port in behaviour.sends.as_slice() {
                for other in receivers.at(port) {
                    if other == position && copies == 1 {
                        continue;
                    }
                    if !is_chosen && self.chosen.is_some_and(|chosen| !chosen[other]) {
                        self.found.steps_left_out += 1;
                        continue;
                    }
                    let (receiver, _) = entries[other];
                    let meeting = Meeting {
                        sender,
                        receiver,
                        port,
                    };
                    self.found.work += 2;
                    let Some(reactions) = chemistry.reactions_of(&meeting) else {
                        questions.push(Question::Meeting(meeting));
                        if questions.len() > FEW_QUESTIONS.max(chemistry.meeting_count()) {
                            return Err(Obstacle::Questions(questions));
                        }
                        continue;
                    };
                    // Once there is a question, the successors will be made again after its answer.
                    if questions.is_empty() {
                        for reaction in reactions {
                            self.apply(reaction, &[position, other])?;
                        }
                    }
                }
            }
        }
        questions.append(&mut self.unknown_companies);
        if questions.is_empty() {
            Ok(())
        } else {
            Err(Obstacle::Questions(questions))
        }
    }

    /// Takes one step, which uses a copy of each entry at the positions `used`.
    #[inline(always)]
    fn apply(&mut self, reaction: &Reaction, used: &[usize]) -> Result<(), Obstacle> {
        self.found.transitions += 1;
        let mut violation = reaction.violation;
        let mut products = &reaction.products[..];
        let without_old_flags;
        if reaction.raises_flags {
            if self.spends_a_name_again(reaction) {
                violation = Some(Property::Usage);
            }
            without_old_flags = self.without_old_flags(reaction);
            products = &without_old_flags;
        }
        if violation.is_some() {
            self.found.work += 1;
            self.found.violation = self.found.violation.or(violation);
            return Ok(());
        }
        if PinFilter::of(&reaction.claims).meets(self.pins) {
            self.check_claims(&reaction.claims, used)?;
        }
        if reaction.is_watched {
            match self.breach_after(used, products) {
                Ok(None) => {}
                Ok(Some(breach)) => {
                    self.found.violation = self.found.violation.or(Some(breach));
                    return Ok(());
                }
                Err(questions) => return self.ask_later(questions),
            }
        }

        let start = self.bytes.len();
        let visited = self.tables.visited;
        match self.lightest_permutation(used, products) {
            0 => {
                (visited.layout).pack_successor(self.state, self.packed, used, products, self.bytes)
            }
            permutation => self.pack_image(permutation, used, products),
        }
        let successor = &self.bytes[start..];
        self.found.work += 11 + successor.len() / 4;
        let hash = visited::hash(successor);
        let bytes = start as u32..self.bytes.len() as u32;
        self.successors.push(Successor { hash, bytes });
        if self.bytes.len() > STATE_BYTES {
            return Err(Obstacle::TooLarge(Inconclusive::Memory));
        }
        if self.found.work > STATE_WORK {
            return Err(Obstacle::TooLarge(Inconclusive::Growth));
        }
        Ok(())
    }

    #[cold]
    fn ask_later(&mut self, mut questions: Vec<Question>) -> Result<(), Obstacle> {
        let unknown = &mut self.unknown_companies;
        unknown.append(&mut questions);
        if unknown.len() > FEW_QUESTIONS.max(self.tables.chemistry.company_count()) {
            return Err(Obstacle::Questions(std::mem::take(unknown)));
        }
        Ok(())
    }

    /// How a successor breaks a `never` item, if it does. A reaction is worked out alone, so it
    /// cannot know of the threads of other molecules.
    fn breach_after(
        &mut self,
        used: &[usize],
        products: &[Entry],
    ) -> Result<Option<Property>, Vec<Question>> {
        let chemistry = self.tables.chemistry;
        let successor = Self::bystanders(self.state, used).chain(products.iter().copied());
        let watched = successor.filter(|&(molecule, _)| chemistry.molecules[molecule].is_watched);
        let mut company: SmallVec<[Entry; 16]> = watched.collect();
        multiset::normalise(&mut company);
        let enough = chemistry.scratch.program().most_watched_calls();
        for (_, copies) in &mut company {
            *copies = enough.min(*copies);
        }
        self.found.work += 4 + self.state.entries.len() / 4;
        if enough <= 2 && self.are_pairs_harmless(&company, products)? {
            return Ok(None);
        }
        let question = || vec![Question::Company(Multiset::from_slice(&company))];
        chemistry.breach_by(&company).ok_or_else(question)
    }

    /// Whether no member of the `company` breaks an item together with one of the `products`. A
    /// search meets far fewer pairs than whole companies.
    fn are_pairs_harmless(
        &mut self,
        company: &[Entry],
        products: &[Entry],
    ) -> Result<bool, Vec<Question>> {
        let chemistry = self.tables.chemistry;
        let mut questions = Vec::new();
        for &(product, _) in products {
            if !chemistry.molecules[product].is_watched {
                continue;
            }
            self.found.work += 2 * company.len();
            for &(other, copies) in company {
                let pair: &[Entry] = if other == product {
                    &[(product, copies)]
                } else {
                    &[(product.min(other), 1), (product.max(other), 1)]
                };
                match chemistry.breach_by(pair) {
                    Some(None) => {}
                    Some(Some(_)) => return Ok(false),
                    None => questions.push(Question::Company(Multiset::from_slice(pair))),
                }
            }
        }
        if questions.is_empty() {
            Ok(true)
        } else {
            Err(questions)
        }
    }

    fn kind(&self, molecule: MoleculeId) -> Kind {
        self.tables.chemistry.molecules[molecule].kind
    }

    fn copies_of(&self, molecule: MoleculeId) -> u32 {
        let entries = &self.state.entries;
        let found = entries.binary_search_by_key(&molecule, |&(it, _)| it);
        found.map_or(0, |position| entries[position].1)
    }

    /// A reaction is worked out without the flags, so it cannot know that its channel was used up.
    fn spends_a_name_again(&self, reaction: &Reaction) -> bool {
        let mut products = reaction.products.iter();
        products.any(|&(product, _)| {
            self.kind(product) == Kind::SpentName && self.copies_of(product) > 0
        })
    }

    fn without_old_flags(&self, reaction: &Reaction) -> Multiset {
        let mut products = reaction.products.clone();
        products.retain(|(product, copies)| {
            let most = self.tables.chemistry.molecules.most_copies(*product);
            *copies = (*copies).min(most - self.copies_of(*product));
            *copies > 0
        });
        products
    }

    /// What is left of the state without a copy of each entry at the positions `used`.
    fn bystanders<'a>(state: &'a Unpacked, used: &'a [usize]) -> impl Iterator<Item = Entry> {
        let entries = state.entries.iter().enumerate();
        entries.filter_map(|(position, &(molecule, copies))| {
            let taken = used.iter().filter(|&&it| it == position).count() as u32;
            (copies > taken).then(|| (molecule, copies - taken))
        })
    }

    fn check_claims(&mut self, claims: &[PinId], used: &[usize]) -> Result<(), Obstacle> {
        for (molecule, _) in Self::bystanders(self.state, used) {
            let pins = &self.tables.chemistry.molecules[molecule].pins;
            self.found.work += 1 + pins.len() / 4;
            if let Some(&pin) = pins.iter().find(|pin| claims.binary_search(pin).is_ok()) {
                return Err(Obstacle::PinInUse(pin));
            }
        }
        Ok(())
    }

    /// The permutation that takes a successor to the state that stands for its orbit. 0 is the
    /// identity.
    #[inline(always)]
    fn lightest_permutation(&mut self, used: &[usize], products: &[Entry]) -> usize {
        let molecules = &self.tables.chemistry.molecules;
        let Some(symmetry) = &molecules.pins.symmetry else {
            return 0;
        };
        self.successor_weights.copy_from(self.weights);
        for &position in used {
            let (molecule, _) = self.state.entries[position];
            self.successor_weights.add(molecule, -1, molecules);
        }
        for &(molecule, copies) in products {
            self.successor_weights
                .add(molecule, i64::from(copies), molecules);
        }
        self.found.work += symmetry.order() * (used.len() + products.len()) / 6;
        self.successor_weights.lightest()
    }

    fn pack_image(&mut self, permutation: usize, used: &[usize], products: &[Entry]) {
        let molecules = &self.tables.chemistry.molecules;
        let image = |(molecule, copies): Entry| match molecules[molecule].images.get(permutation) {
            Some(image) => (image.molecule, copies),
            None => (molecule, copies),
        };
        let successor = Self::bystanders(self.state, used).chain(products.iter().copied());
        let layout = &self.tables.visited.layout;
        layout.pack(successor.map(image), self.bytes);
        self.found.work += self.state.entries.len();
    }
}
