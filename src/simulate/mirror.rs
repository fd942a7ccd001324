//! Takes each step of a simulation in the debugger's machine too, so that the run can be saved with its chart.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::world::Observer;
use super::{Model, series};
use crate::base::limits;
use crate::machine::{Machine, Move, Name, OfferId, ThreadId, Unrecorded};
use crate::program::{Atom, Node, NodeId};
use crate::syntax::{Code, Diagnostic};
use crate::terms::{Commitments, Origin, Term, Thread};

pub(super) struct Mirror<'a> {
    model: &'a Model,
    machine: Machine,
    /// The machine's name for each of the simulation's, where it had made one by then.
    names: Vec<Option<Name>>,
    /// The names that the machine has made, and the simulation not yet, by their binders.
    unclaimed: FxHashMap<Atom, VecDeque<Name>>,
    /// The real threads at each node, and all that each offers.
    threads: FxHashMap<NodeId, Vec<ThreadId>>,
    offers: FxHashMap<ThreadId, Vec<OfferId>>,
    indexed: usize,
    claimed: rustc_hash::FxHashSet<Name>,
    pub(super) moves: Vec<(Move, f64)>,
}

impl<'a> Mirror<'a> {
    pub(super) fn new(model: &'a Model) -> Result<Mirror<'a>, Diagnostic> {
        let program = &model.program;
        let machine = Machine::new(program.clone(), program.top()?, false, &mut Unrecorded);
        let free: FxHashMap<&str, Name> = program
            .free
            .indices()
            .map(|it| (program.word(Atom::Free(it)), Name::new(it.index())))
            .collect();
        let names = model
            .terms
            .free
            .iter()
            .map(|word| free.get(word.as_str()).copied())
            .collect();
        let mut mirror = Mirror {
            model,
            machine,
            names,
            unclaimed: FxHashMap::default(),
            claimed: Default::default(),
            threads: Default::default(),
            offers: Default::default(),
            indexed: 0,
            moves: Vec::new(),
        };
        mirror.take(Move::Tidy)?;
        Ok(mirror)
    }

    fn take(&mut self, step: Move) -> Result<(), Diagnostic> {
        let first = self.machine.store.names.next_idx();
        // A restriction at the head of a sum is the machine's at once, and the simulation's when the sum acts.
        let mut early = Vec::new();
        for offer in step
            .offers()
            .filter(|&offer| !self.machine.is_sketched(self.machine.offer(offer).thread))
        {
            let (store, closure) = (&self.machine.store, self.machine.offer(offer).closure);
            early.extend(
                store
                    .list(closure.env)
                    .into_iter()
                    .filter(|&name| !self.is_claimed(name)),
            );
        }
        self.machine
            .take(step, limits::WORK_PER_STEP, &mut Unrecorded)?;
        self.index(step);
        let store = &self.machine.store;
        let made = (first.index()..store.names.len())
            .map(Name::new)
            .filter(|&name| !store.is_sketched(name));
        self.unclaimed.clear();
        early.into_iter().chain(made).for_each(|name| {
            self.unclaimed
                .entry(store.names[name].origin)
                .or_default()
                .push_back(name)
        });
        Ok(())
    }

    fn index(&mut self, step: Move) {
        let machine = &self.machine;
        for thread in step
            .offers()
            .map(|offer| machine.offer(offer).thread)
            .filter(|&it| !machine.is_sketched(it))
        {
            self.offers.remove(&thread);
            let there = self
                .threads
                .entry(machine.strand(thread).closure.node)
                .or_default();
            there
                .iter()
                .rposition(|&it| it == thread)
                .into_iter()
                .for_each(|at| _ = there.swap_remove(at));
        }
        for thread in (std::mem::replace(&mut self.indexed, machine.thread_count())
            ..machine.thread_count())
            .map(ThreadId::new)
        {
            if machine.is_alive(thread) {
                self.offers
                    .entry(machine.root(thread))
                    .or_default()
                    .extend(machine.offers_of(thread));
                self.threads
                    .entry(machine.strand(thread).closure.node)
                    .or_default()
                    .extend((!machine.is_sketched(thread)).then_some(thread));
            }
        }
    }

    /// A thread of the machine, other than `taken`, that is one of the copies of the simulation's.
    fn copy_of(&self, wanted: &Thread, taken: Option<ThreadId>) -> Option<ThreadId> {
        let (node, _) = self.model.terms.sources.get(&wanted.term)?;
        let at_head = self
            .threads
            .get(&series::head(&self.model.program, *node))
            .into_iter()
            .flatten()
            .rev();
        // A constant whose unfolding is a step waits at any of its calls.
        let at_call = self
            .threads
            .iter()
            .filter(|(node, _)| matches!(self.model.program.nodes[**node], Node::Call(_)))
            .flat_map(|it| it.1);
        let fits = |thread: &&ThreadId| Some(**thread) != taken && self.is_copy(**thread, wanted);
        at_head
            .into_iter()
            .find(fits)
            .or_else(|| at_call.filter(fits).min())
            .copied()
    }

    fn is_claimed(&self, name: Name) -> bool {
        name < self.model.program.free.len() || self.claimed.contains(&name)
    }

    /// Whether the machine's `thread` is one of the copies of the simulation's.
    fn is_copy(&self, thread: ThreadId, wanted: &Thread) -> bool {
        let (program, store, closure) = (
            &self.model.program,
            &self.machine.store,
            self.machine.strand(thread).closure,
        );
        let Some((node, atoms)) = self.model.terms.sources.get(&wanted.term) else {
            return false;
        };
        let holds = |atom: Atom, name: &u32| {
            self.names[*name as usize] == Some(store.value(atom, closure.env))
        };
        match (&program.nodes[closure.node], &self.model.terms[wanted.term]) {
            (Node::Call(call), &Term::Call(constant)) => {
                call.def == self.model.terms.constants[constant].def
                    && call
                        .args
                        .iter()
                        .zip(&wanted.names)
                        .all(|(arg, name)| holds(arg.atom, name))
            }
            _ => {
                closure.node == series::head(program, *node)
                    && atoms
                        .iter()
                        .zip(&wanted.names)
                        .all(|(&atom, name)| holds(atom, name))
            }
        }
    }

    /// Those of `offers` that are written at `origin`.
    fn alike(&self, offers: &[OfferId], origin: Origin) -> Vec<OfferId> {
        let is_from = |offer: &OfferId| match origin {
            Origin::Prefix(node) => self.machine.offer(*offer).closure.node == node,
            _ => self.machine.action(*offer).is_none(),
        };
        offers.iter().copied().filter(is_from).collect()
    }

    fn counterpart(&self, actors: &[(&Thread, &Commitments, usize)]) -> Option<Move> {
        let machine = &self.machine;
        let (mut taken, mut chosen) = (None, Vec::new());
        for &(wanted, commitments, at) in actors {
            let thread = self.copy_of(wanted, taken)?;
            let own = self.offers.get(&thread)?;
            let commitment = &commitments.all[at];
            let is_like = |other: &&crate::terms::Commitment| {
                (other.prefix.origin, other.partner, other.is_across)
                    == (
                        commitment.prefix.origin,
                        commitment.partner,
                        commitment.is_across,
                    )
            };
            // One prefix may be offered several times, by several calls. Both sides list those in the same order.
            let nth: f64 = commitments.all[..at]
                .iter()
                .filter(is_like)
                .map(|other| other.ways)
                .sum();
            let mut offers = self.alike(own, commitment.prefix.origin);
            if let Some(partner) = commitment.partner {
                let inputs = self.alike(own, partner);
                let pairs = offers
                    .iter()
                    .flat_map(|&send| inputs.iter().map(move |&receive| (send, receive)));
                let meet = |(send, receive)| {
                    machine
                        .timed_meeting(send, receive)
                        .filter(|&step| machine.is_enabled(step))
                };
                let is_across = |&(send, receive): &(OfferId, OfferId)| {
                    machine.offer(send).thread == machine.offer(receive).thread
                };
                return pairs
                    .filter(|pair| is_across(pair) == commitment.is_across)
                    .filter_map(meet)
                    .nth(nth as usize);
            }
            offers.retain(|&offer| {
                machine
                    .port(offer)
                    .is_none_or(|(port, _)| self.is_claimed(port.channel))
            });
            chosen.push(*offers.get(nth as usize)?);
            taken = Some(thread);
        }
        let step = match chosen[..] {
            [send, receive] => machine.timed_meeting(send, receive)?,
            _ => Move::Solo {
                offer: chosen[0],
                fine: false,
            },
        };
        machine.is_enabled(step).then_some(step)
    }
}

impl Observer for Mirror<'_> {
    fn step(
        &mut self,
        actors: &[(&Thread, &Commitments, usize)],
        time: f64,
    ) -> Result<(), Diagnostic> {
        let step = self.counterpart(actors).ok_or_else(|| {
            Diagnostic::new(
                Code::Unsupported,
                format!(
                    "step {} of this run has no match in a chart",
                    self.moves.len() + 1
                ),
            )
            .help("open the program in the debugger, and run it there with `:until T`")
        })?;
        self.moves.push((step, time));
        self.take(step)
    }

    fn created(&mut self, first: u32, origins: &[Origin]) {
        self.names.truncate(first as usize);
        for origin in origins {
            let queue = if let Origin::Name(atom) = origin {
                self.unclaimed.get_mut(atom)
            } else {
                None
            };
            let name = queue.and_then(VecDeque::pop_front);
            self.claimed.extend(name);
            self.names.push(name);
        }
    }

    fn renumbered(&mut self, old: &[u32]) {
        self.names = old.iter().map(|&name| self.names[name as usize]).collect();
    }
}
