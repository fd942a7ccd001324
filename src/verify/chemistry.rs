//! The reactions of molecules, which the machine works out when they are first needed.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::Stoppage;
use super::molecules::{Kind, MoleculeId, Molecules, Multiset};
use super::pins::{PinFilter, PinId};
use super::reduced::{Footprint, Surveyor};
use crate::base::limits;
use crate::base::progress::Inconclusive;
use crate::machine::exploring::Moves;
use crate::machine::snapshot::Frame;
use crate::machine::{Endpoint, Machine, Move, OfferId, Property, Unrecorded};
use crate::state::budget::{Budget, Work};
use crate::state::liveness::Direction;
use crate::types::inputs::Refusal;

crate::base::ids! {
    /// A [`SharedPort`], numbered as they are met.
    PortId;
}

/// An undo leaves the causal histories in a machine's tables, so an empty one this large is
/// replaced.
const WORN_SCRATCH: usize = 1_000_000;

/// Where two molecules can meet: a free or pinned channel, with a length of message.
#[derive(PartialEq, Eq, Hash)]
struct SharedPort {
    constant: usize,
    length: u32,
}

/// What one step makes of the one or two molecules that take it.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Reaction {
    pub(super) products: Multiset,
    /// The pins of the names that it creates. The rest of the state must have none of them.
    pub(super) claims: Box<[PinId]>,
    pub(super) violation: Option<Property>,
    /// Whether a flag is among the products.
    pub(super) raises_flags: bool,
    /// Whether a `never` item looks at one of the products.
    pub(super) is_watched: bool,
}

/// Some consecutive reactions in `Chemistry::reactions`.
type Span = Range<u32>;

#[derive(Default)]
pub(super) struct Behaviour {
    /// The reactions that it has without a partner.
    pub(super) alone: Span,
    pub(super) sends: SmallVec<[PortId; 2]>,
    pub(super) receives: SmallVec<[PortId; 2]>,
    /// Whether it makes a state without steps a deadlock.
    pub(super) waits: bool,
    pub(super) pins: PinFilter,
    /// Only a reduced search has it.
    pub(super) footprint: Option<Box<Footprint>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Meeting {
    pub(super) sender: MoleculeId,
    pub(super) receiver: MoleculeId,
    pub(super) port: PortId,
}

/// Something that the machine must be asked.
pub(super) enum Question {
    Behaviour(MoleculeId),
    Meeting(Meeting),
    /// Whether these molecules together break a `never` item.
    Company(Multiset),
}

pub(super) struct Chemistry<'a> {
    pub(super) molecules: Molecules,
    /// It is empty between questions.
    pub(super) scratch: Machine,
    budget: Budget<'a>,
    ports: IndexSet<SharedPort, FxBuildHasher>,
    behaviours: IndexVec<MoleculeId, Option<Behaviour>>,
    meetings: FxHashMap<Meeting, Span>,
    /// How the watched molecules of a state break a `never` item, if they do.
    companies: FxHashMap<Multiset, Option<Property>>,
    reactions: Vec<Reaction>,
    /// What the reactions' lists take.
    list_bytes: usize,
    /// Whether some reaction makes a name in an unknown group.
    pub(super) has_unwatched_names: bool,
    /// Why the environment could not send some input all that it should have.
    pub(super) gap: Option<Refusal>,
    /// The nodes of the prefixes that some reaction takes.
    pub(super) taken: FixedBitSet,
    /// The nodes at which some reaction ends a thread, because all its guards fail.
    pub(super) failed_guards: FixedBitSet,
    /// Only a reduced search has one.
    pub(super) surveyor: Option<Surveyor>,
}

impl<'a> Chemistry<'a> {
    pub(super) fn new(molecules: Molecules, start: &Machine, budget: Budget<'a>) -> Chemistry<'a> {
        Chemistry {
            molecules,
            scratch: start.emptied(),
            budget,
            ports: IndexSet::default(),
            behaviours: IndexVec::new(),
            meetings: FxHashMap::default(),
            companies: FxHashMap::default(),
            reactions: Vec::new(),
            list_bytes: 0,
            has_unwatched_names: false,
            gap: None,
            taken: FixedBitSet::with_capacity(start.program().nodes.len()),
            failed_guards: FixedBitSet::with_capacity(start.program().nodes.len()),
            surveyor: None,
        }
    }

    #[inline]
    pub(super) fn behaviour(&self, molecule: MoleculeId) -> Option<&Behaviour> {
        self.behaviours.get(molecule)?.as_ref()
    }

    #[inline]
    pub(super) fn reactions_of(&self, meeting: &Meeting) -> Option<&[Reaction]> {
        self.meetings.get(meeting).map(|span| self.reactions(span))
    }

    #[inline]
    pub(super) fn reactions(&self, span: &Span) -> &[Reaction] {
        &self.reactions[span.start as usize..span.end as usize]
    }

    /// What is known of these watched molecules together.
    #[inline]
    pub(super) fn breach_by(&self, company: &[(MoleculeId, u32)]) -> Option<Option<Property>> {
        self.companies.get(company).copied()
    }

    pub(super) fn port_count(&self) -> usize {
        self.ports.len()
    }

    pub(super) fn meeting_count(&self) -> usize {
        self.meetings.len()
    }

    pub(super) fn company_count(&self) -> usize {
        self.companies.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.molecules.bytes()
            + self.behaviours.len() * size_of::<Behaviour>()
            + self.reactions.len() * size_of::<Reaction>()
            + self.meetings.len() * 2 * size_of::<(Meeting, Span)>()
            + self.list_bytes
    }

    /// If this halts, nothing of the answer is kept, and the question can be asked again.
    pub(super) fn learn(&mut self, question: Question, work: &mut Work) -> Result<(), Stoppage> {
        if self.scratch.size() > WORN_SCRATCH {
            self.scratch = self.scratch.emptied();
        }
        match question {
            Question::Behaviour(molecule) => {
                let behaviour = self.work_out_behaviour(molecule, work)?;
                self.behaviours.resize_with(self.molecules.len(), || None);
                self.behaviours[molecule] = Some(behaviour);
            }
            Question::Meeting(meeting) => {
                let reactions = self.work_out_meeting(meeting, work)?;
                self.meetings.insert(meeting, reactions);
            }
            // Several steps of one state may have led to it.
            Question::Company(company) if self.companies.contains_key(&company) => {}
            Question::Company(company) => {
                let frame = self.molecules.load(&mut self.scratch, &company, work)?;
                let found = self.scratch.forbidden(&frame);
                self.scratch.undo();
                let (breach, tries) = found.map_err(Inconclusive::from)?;
                work.add(tries);
                self.list_bytes += 2 * size_of::<Multiset>() + size_of_val(&*company);
                self.companies.insert(company, breach);
            }
        }
        Ok(())
    }

    /// The port of an offer of the scratch machine, if another molecule could be there too.
    fn shared_port(&self, offer: OfferId, frame: &Frame) -> Option<(SharedPort, Direction)> {
        // An open state is one molecule.
        if self.scratch.is_open() {
            return None;
        }
        let Endpoint { port, direction } = self.scratch.endpoint(offer)?;
        let shared = SharedPort {
            constant: frame.constant(port.channel, self.scratch.program())?,
            length: port.length,
        };
        Some((shared, direction))
    }

    fn work_out_behaviour(
        &mut self,
        molecule: MoleculeId,
        work: &mut Work,
    ) -> Result<Behaviour, Stoppage> {
        let mut behaviour = Behaviour {
            pins: PinFilter::of(&self.molecules[molecule].pins),
            ..Behaviour::default()
        };
        if self.molecules[molecule].kind == Kind::DeadWaiter {
            behaviour.waits = true;
            return Ok(behaviour);
        }
        let scratch = &mut self.scratch;
        self.molecules.learn_images(molecule, scratch, work)?;
        let frame = self.molecules.load(scratch, &[(molecule, 1)], work)?;
        debug_assert_eq!(
            (self
                .molecules
                .read(scratch, &frame, &mut Work::up_to(u64::MAX)))
            .as_deref(),
            Ok(&[(molecule, 1)][..]),
            "saving what was loaded must give the same molecule"
        );

        let offers = self.scratch.live_offers();
        for &offer in &offers {
            if self.scratch.opponent_forms(offer) > self.budget.max_messages() {
                self.scratch.undo();
                return Err(Inconclusive::Messages.into());
            }
            self.gap = self.gap.or_else(|| self.scratch.opponent_gap(offer));
            if let Some((port, direction)) = self.shared_port(offer, &frame) {
                let port = PortId::new(self.ports.insert_full(port).0);
                match direction {
                    Direction::Output => behaviour.sends.push(port),
                    Direction::Input => behaviour.receives.push(port),
                }
            }
        }
        for ports in [&mut behaviour.sends, &mut behaviour.receives] {
            ports.sort_unstable();
            ports.dedup();
        }
        if let Some(surveyor) = &mut self.surveyor {
            let footprint = surveyor.footprint(&self.scratch, &frame, &offers, work);
            self.list_bytes += footprint.bytes();
            behaviour.footprint = Some(Box::new(footprint));
        }
        let is_waiting = |thread| self.molecules.snapshots.is_waiting(&self.scratch, thread);
        behaviour.waits = self.scratch.live_threads().any(is_waiting);
        let moves = self.scratch.moves_among(&offers, &frame.twins);
        behaviour.alone = self.react(moves, &frame, work)?;
        Ok(behaviour)
    }

    fn work_out_meeting(&mut self, meeting: Meeting, work: &mut Work) -> Result<Span, Stoppage> {
        let both = [(meeting.sender, 1), (meeting.receiver, 1)];
        let frame = self.molecules.load(&mut self.scratch, &both, work)?;
        let first_of_receiver = frame.last_part.expect("two molecules were loaded");
        let mut offers = self.scratch.live_offers();
        offers.retain(|&offer| {
            let Some((port, direction)) = self.shared_port(offer, &frame) else {
                return false;
            };
            let is_receivers = self.scratch.owner(offer) >= first_of_receiver;
            port == self.ports[meeting.port.index()]
                && is_receivers == (direction == Direction::Input)
        });
        let moves = self.scratch.moves_among(&offers, &frame.twins);
        self.react(moves, &frame, work)
    }

    /// Records the reactions that `moves` of the scratch machine are, and empties that.
    fn react(&mut self, moves: Moves, frame: &Frame, work: &mut Work) -> Result<Span, Stoppage> {
        let reactions = self.try_each(moves, frame, work);
        self.scratch.undo();
        let reactions = reactions?;
        for reaction in &reactions {
            for &(product, _) in &reaction.products {
                self.molecules
                    .learn_images(product, &mut self.scratch, work)?;
            }
            self.list_bytes += reaction.list_bytes();
        }
        let start = self.reactions.len() as u32;
        self.reactions.extend(reactions);
        Ok(start..self.reactions.len() as u32)
    }

    /// The different reactions among `moves`.
    fn try_each(
        &mut self,
        mut moves: Moves,
        frame: &Frame,
        work: &mut Work,
    ) -> Result<IndexSet<Reaction, FxBuildHasher>, Stoppage> {
        self.scratch.unindex_large_choices();
        let mut reactions = IndexSet::default();
        let mut bytes = 0;
        work.check()?;
        while let Some(step) = moves.next(&self.scratch) {
            self.budget.check(0, self.bytes() + bytes)?;
            let reaction = self.reaction_of(step, frame, work)?;
            // It is held twice while it moves from this set to the list of all.
            let size = 2 * size_of::<Reaction>() + reaction.list_bytes();
            if reactions.insert(reaction) {
                bytes += size;
            }
        }
        Ok(reactions)
    }

    /// Takes one step in the scratch machine, reads the result, and takes the step back.
    fn reaction_of(
        &mut self,
        step: Move,
        frame: &Frame,
        work: &mut Work,
    ) -> Result<Reaction, Stoppage> {
        let machine = &mut self.scratch;
        let first_new = machine.store.names.next_idx();
        let size = machine.size();
        for node in machine.sources(step).into_iter().flatten() {
            self.taken.insert(node.index());
        }
        let taken = machine.take(step, limits::WORK_PER_STEP, &mut Unrecorded);
        taken.map_err(Inconclusive::from)?;
        work.add(40 + 6 * (machine.size() - size));
        for node in machine.failed_guards() {
            self.failed_guards.insert(node.index());
        }
        self.has_unwatched_names |= machine.unwatched().next().is_some();
        let violation = machine.violations().first().map(|it| it.kind.property());
        let reading = self.molecules.read_and_pin(machine, frame, first_new, work);
        machine.undo();

        let reading = reading?;
        let is_flag =
            |&(product, _): &(MoleculeId, u32)| self.molecules[product].kind != Kind::Threads;
        Ok(Reaction {
            raises_flags: reading.molecules.iter().any(is_flag),
            is_watched: reading
                .molecules
                .iter()
                .any(|&(it, _)| self.molecules[it].is_watched),
            products: reading.molecules,
            claims: reading.claims,
            violation,
        })
    }
}

impl Reaction {
    fn list_bytes(&self) -> usize {
        let mut bytes = size_of_val(&*self.claims);
        if self.products.spilled() {
            bytes += self.products.capacity() * size_of::<(MoleculeId, u32)>();
        }
        bytes
    }
}
