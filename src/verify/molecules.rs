//! The molecules that a search has met, and their reactions, which the machine works out on first use.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Doubt;
use super::facts::{Facts, Head, Loaded};
use super::states::Early;
use crate::base::limits;
use crate::machine::canonical::{self, Exhausted, Fact, Numbering, Part};
use crate::machine::*;
use crate::program::{DefId, Node, NodeId, Program};

crate::base::ids! {
    MoleculeId;
    /// A free channel with a length, numbered as they are met.
    PortId;
}

/// Molecules with their numbers of copies, in rising order.
pub(super) type Multiset = SmallVec<[(MoleculeId, u32); 2]>;

/// The work that may go into molecules far larger than the first: about half a minute.
const GROWTH_WORK: u64 = 1_500_000_000;
/// The same for any one molecule, which may have more steps or symmetries than can be tried.
const MOLECULE_WORK: u64 = 1_000_000_000;

#[derive(PartialEq, Eq, Hash, Clone)]
pub(super) struct Reaction {
    pub(super) products: Multiset,
    /// The same, if it can be put so.
    pub(super) early: Option<Early>,
    pub(super) violation: Option<&'static str>,
    /// The token of the free name whose one communication this is. It is among the products.
    pub(super) spends: Option<MoleculeId>,
}

pub(super) struct Behaviour {
    pub(super) alone: Range<u32>,
    /// Where it offers to send, and to receive.
    pub(super) ports: [SmallVec<[PortId; 2]>; 2],
    pub(super) waits: bool,
}

pub(super) struct Molecules<'a> {
    facts: Facts,
    numbering: Numbering,
    scratch: Machine,
    spellings: IndexSet<Box<[u32]>, FxBuildHasher>,
    ports: IndexSet<Port, FxBuildHasher>,
    stop: &'a AtomicBool,
    pub(super) behaviours: IndexVec<MoleculeId, Option<Behaviour>>,
    /// The reactions of a sender with a receiver.
    pub(super) pairs: FxHashMap<(MoleculeId, MoleculeId, PortId), Range<u32>>,
    pub(super) reactions: Vec<Reaction>,
    /// Whether some reaction makes a name in an unknown group.
    pub(super) unwatched: bool,
    words: usize,
    /// A molecule of more words than this has grown, and work on it is rationed.
    modest: usize,
    growth_work: u64,
}

/// The nodes at which a thread stands at the head of one of the constants.
fn heads_of(program: &Program, constants: &[DefId]) -> FxHashSet<NodeId> {
    let (mut heads, mut calls) = (FxHashSet::default(), FxHashMap::<DefId, usize>::default());
    for node in program.nodes.iter().filter(|_| !constants.is_empty()) {
        if let Node::Call(call) = node {
            *calls.entry(call.def).or_default() += 1;
        }
    }
    let mut stack: Vec<(NodeId, bool)> = constants
        .iter()
        .filter_map(|&def| Some((program.defs[def].body?, true)))
        .collect();
    while let Some((id, is_whole_body)) = stack.pop() {
        match &program.nodes[id] {
            _ if !heads.insert(id) => {}
            Node::Prefix(..) | Node::Choice(_) => {}
            // A constant that only calls another has the other's head, unless a thread can get there in another way.
            Node::Call(call) => {
                let body = program.defs[call.def]
                    .body
                    .filter(|_| is_whole_body && calls[&call.def] == 1);
                stack.extend(body.map(|body| (body, true)))
            }
            node => stack.extend(
                node.children()
                    .iter()
                    .map(|&child| (child, is_whole_body && node.children().len() == 1)),
            ),
        }
    }
    heads
}

/// The steps of `machine`, but for those that only use a second one of two equal threads in place of the first.
pub(super) fn distinct_moves(
    machine: &Machine,
    offers: &[OfferId],
    twins: &[(ThreadId, ThreadId, u32)],
) -> impl Iterator<Item = Move> + use<> {
    let first_of: FxHashMap<ThreadId, ThreadId> = twins
        .iter()
        .map(|&(second, first, _)| (second, first))
        .collect();
    let root = |offer: OfferId| machine.root(machine.offer(offer).thread);
    let roots: FxHashMap<OfferId, ThreadId> = offers
        .iter()
        .filter(|_| !twins.is_empty())
        .map(|&it| (it, root(it)))
        .collect();
    machine.moves_among(offers).filter(move |step| {
        let mut threads = step.offers().filter_map(|offer| roots.get(&offer));
        let (one, other) = (threads.next(), threads.next());
        one.is_none_or(|one| !first_of.contains_key(one))
            && other
                .and_then(|other| first_of.get(other))
                .is_none_or(|first| Some(first) == one)
    })
}

impl<'a> Molecules<'a> {
    pub(super) fn new(start: &Machine, idle: &[DefId], stop: &'a AtomicBool) -> Molecules<'a> {
        let program = start.program();
        Molecules {
            facts: Facts::new(program.clone(), heads_of(program, idle)),
            numbering: Numbering::default(),
            scratch: Machine::empty(program.clone(), start.is_open()),
            spellings: IndexSet::default(),
            ports: IndexSet::default(),
            stop,
            behaviours: IndexVec::new(),
            pairs: FxHashMap::default(),
            reactions: Vec::new(),
            unwatched: false,
            words: 0,
            modest: 0,
            growth_work: 0,
        }
    }

    pub(super) fn behaviour(&self, molecule: MoleculeId) -> &Behaviour {
        self.behaviours[molecule]
            .as_ref()
            .expect("it is learnt before it is used")
    }

    pub(super) fn port_count(&self) -> usize {
        self.ports.len()
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub(super) fn bytes(&self) -> usize {
        self.words * 4
            + self.behaviours.len() * 120
            + self.reactions.len() * size_of::<Reaction>()
            + self.pairs.len() * 40
    }

    fn intern(&mut self, words: Vec<u32>) -> MoleculeId {
        let length = words.len();
        let (id, is_new) = self.spellings.insert_full(words.into());
        if is_new {
            self.behaviours.push(None);
            self.words += length;
        }
        MoleculeId::new(id)
    }

    fn token(&mut self, name: Name) -> MoleculeId {
        let head = self.facts.head(Head::Spent(name));
        self.intern(vec![head, 1, 0])
    }

    /// The whole state of a machine that has a history.
    pub(super) fn state_of(&mut self, machine: &Machine) -> Result<Multiset, Doubt> {
        self.numbering.most_work = self.numbering.work + MOLECULE_WORK;
        let facts = self.facts.of(machine, &Loaded::default());
        let mut state = self.molecules_of(facts)?;
        let (store, free) = (
            &machine.store,
            (0..machine.program().free.len()).map(Name::new),
        );
        for name in free.filter(|&name| {
            store.bound(name) == Some(1) && store.names[name].uses > 0 && !machine.is_known(name)
        }) {
            state.push((self.token(name), 1));
        }
        state.sort_unstable();
        self.modest = self.modest.max(400).max(
            4 * state
                .iter()
                .map(|it| self.spellings[it.0.index()].len())
                .max()
                .unwrap_or(0),
        );
        Ok(state)
    }

    fn molecules_of(&mut self, (facts, vertices): (Vec<Fact>, usize)) -> Result<Multiset, Doubt> {
        self.numbering.reset(vertices);
        self.numbering.work += 20 * facts.len() as u64 + 100;
        let (all, vertices): (Vec<&Fact>, Vec<usize>) =
            (facts.iter().collect(), (0..vertices).collect());
        let mut molecules = Multiset::new();
        // The environment can pass any name that it knows to any thread, so an open state does not fall apart.
        let parts = if self.scratch.is_open() {
            vec![Part {
                facts: all,
                vertices,
            }]
        } else {
            for fact in facts
                .iter()
                .filter(|fact| fact.args.iter().all(|arg| arg.vertex().is_none()))
            {
                let words = [fact.head, 1, fact.args.len() as u32]
                    .into_iter()
                    .chain(fact.args.iter().map(|arg| arg.0));
                molecules.push((self.intern(words.collect()), fact.count));
            }
            self.numbering.split(&all, &vertices)
        };
        for part in parts {
            let words = self
                .numbering
                .spell(&part)
                .map_err(|Exhausted| Doubt::Growth)?;
            molecules.push((self.intern(words), 1));
        }
        molecules.sort_unstable();
        molecules.dedup_by(|later, first| {
            first.1 += if later.0 == first.0 { later.1 } else { 0 };
            later.0 == first.0
        });
        Ok(molecules)
    }

    /// Puts `molecules` into the scratch machine. Gives the first thread of the last, and the twins.
    fn load(&mut self, molecules: &[MoleculeId]) -> Result<(ThreadId, Loaded), Doubt> {
        let (mut loaded, mut second) = (Loaded::default(), ThreadId::new(0));
        let fill = |loading: &mut Loading<'_>| {
            molecules.iter().try_for_each(|molecule| {
                second = loading.next_thread();
                self.facts.load(
                    &canonical::decode(&self.spellings[molecule.index()]).collect::<Vec<_>>(),
                    loading,
                    &mut loaded,
                )
            })
        };
        self.scratch.load(fill).map_err(|_| Doubt::Growth)?;
        Ok((second, loaded))
    }

    /// Takes each of `moves` in the scratch machine, and then empties that.
    fn react(
        &mut self,
        molecules: &[MoleculeId],
        loaded: &Loaded,
        moves: impl Iterator<Item = Move>,
    ) -> Result<Range<u32>, Doubt> {
        let is_grown = molecules
            .iter()
            .any(|molecule| self.spellings[molecule.index()].len() > self.modest);
        let before = self.numbering.work;
        self.numbering.most_work = before
            + if is_grown {
                MOLECULE_WORK.min(GROWTH_WORK.saturating_sub(self.growth_work))
            } else {
                MOLECULE_WORK
            };
        let mut reactions: IndexSet<Reaction, FxBuildHasher> = IndexSet::default();
        let (words, offers) = (self.words, self.scratch.offer_count());
        self.scratch.unindex_large();
        for step in moves {
            if self.is_stopped() {
                return Err(Doubt::Interrupted);
            }
            if self.numbering.work > self.numbering.most_work
                || (self.words - words) / 4 + reactions.len() * 16 > limits::STATES * 4
            {
                return Err(Doubt::Growth);
            }
            let channel = if let Move::Meet { send, .. } = step {
                Some(self.scratch.channel(send))
            } else {
                None
            };
            let is_free = |&name: &Name| {
                name < self.scratch.program().free.len() && !self.scratch.is_known(name)
            };
            let spends = channel
                .filter(is_free)
                .filter(|&name| self.scratch.store.bound(name) == Some(1))
                .map(|name| self.token(name));
            self.scratch
                .take(step, limits::WORK_PER_STEP, &mut Unrecorded)
                .map_err(|_| Doubt::Growth)?;
            self.numbering.work += 30 * (self.scratch.offer_count() - offers) as u64;
            self.unwatched |= self.scratch.unwatched().next().is_some();
            let violation = self
                .scratch
                .violations()
                .first()
                .map(|violation| violation.kind.word());
            let facts = self.facts.of(&self.scratch, loaded);
            self.scratch.undo();
            let mut products = self.molecules_of(facts)?;
            if let Some(token) = spends {
                products.insert(products.partition_point(|it| it.0 < token), (token, 1));
            }
            let early = Early::of(products.iter().copied());
            reactions.insert(Reaction {
                products,
                early,
                violation,
                spends,
            });
        }
        self.scratch.undo();
        self.growth_work += if is_grown {
            self.numbering.work - before
        } else {
            0
        };
        let start = self.reactions.len() as u32;
        self.reactions.extend(reactions);
        Ok(start..self.reactions.len() as u32)
    }

    pub(super) fn learn_behaviour(&mut self, molecule: MoleculeId) -> Result<(), Doubt> {
        let (_, loaded) = self.load(&[molecule])?;
        let (machine, offers) = (&self.scratch, self.scratch.live_offers());
        let mut ports: [SmallVec<[PortId; 2]>; 2] = Default::default();
        let is_shared = |(port, _): &(Port, bool)| {
            port.channel < machine.program().free.len() && !machine.is_open()
        };
        for (port, input) in offers
            .iter()
            .filter_map(|&offer| machine.port(offer))
            .filter(is_shared)
        {
            ports[usize::from(input)].push(PortId::new(self.ports.insert_full(port).0));
        }
        for side in &mut ports {
            side.sort_unstable();
            side.dedup();
        }
        let is_waiting = |thread| {
            machine.offers_of(thread).len() > 0
                && !self
                    .facts
                    .idle
                    .contains(&machine.strand(thread).closure.node)
        };
        let waits = machine.live_threads().any(is_waiting);
        let alone = self.react(
            &[molecule],
            &loaded,
            distinct_moves(machine, &offers, &loaded.twins),
        )?;
        self.behaviours[molecule] = Some(Behaviour {
            alone,
            ports,
            waits,
        });
        Ok(())
    }

    pub(super) fn learn_pair(
        &mut self,
        key @ (sender, receiver, port): (MoleculeId, MoleculeId, PortId),
    ) -> Result<(), Doubt> {
        let (second, loaded) = self.load(&[sender, receiver])?;
        let machine = &self.scratch;
        let mut offers = machine.live_offers();
        offers.retain(|&offer| {
            machine.port(offer)
                == Some((
                    self.ports[port.index()],
                    machine.root(machine.offer(offer).thread) >= second,
                ))
        });
        let reactions = self.react(
            &[sender, receiver],
            &loaded,
            distinct_moves(machine, &offers, &loaded.twins),
        )?;
        self.pairs.insert(key, reactions);
        Ok(())
    }
}
