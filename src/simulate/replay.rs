//! Takes each step of a simulation in the debugger's machine too, so that the run can be saved with
//! its chart.
//!
//! The simulation only counts equal threads, so a step says "one of these". The replay picks any
//! thread of the machine that is at the same place with the same names. To compare names, it keeps
//! track of which of the machine's each of the simulation's is.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::world::{Actor, Observer};
use super::{Model, series};
use crate::base::limits;
use crate::machine::{Housekeeping, Mode};
use crate::machine::{Machine, Move, Name, OfferId, ThreadId, Unrecorded};
use crate::program::{Atom, Node, NodeId, Value, View};
use crate::syntax::{Code, Diagnostic};
use crate::terms::{Commitment, Origin, Term, Thread};

pub(crate) struct TimedMove {
    pub(crate) step: Move,
    pub(crate) time: f64,
}

pub(super) struct Replay<'a> {
    model: &'a Model,
    machine: Machine,
    /// The machine's name for each of the simulation's, where it had made one by then.
    names: Vec<Option<Name>>,
    /// The created names of the machine that the simulation has made too.
    claimed: FxHashSet<Name>,
    /// The names that the machine has made, and the simulation not yet, by their binders.
    unclaimed: FxHashMap<Atom, VecDeque<Name>>,
    /// The real threads at each node, and all that each offers.
    threads: FxHashMap<NodeId, Vec<ThreadId>>,
    offers: FxHashMap<ThreadId, Vec<OfferId>>,
    /// How many of the machine's threads those two tables have taken in.
    indexed: usize,
    pub(super) moves: Vec<TimedMove>,
}

impl Actor<'_> {
    fn commitment(&self) -> &Commitment {
        &self.commitments.all[self.position]
    }

    /// One prefix may be offered several times, by several calls. The machine lists those in the
    /// same order, and this is how many come before the actor's.
    fn rank(&self) -> usize {
        let own = self.commitment();
        let mut earlier_ways = 0.0;
        for other in &self.commitments.all[..self.position] {
            if other.prefix.origin == own.prefix.origin
                && other.partner == own.partner
                && other.is_across == own.is_across
            {
                earlier_ways += other.ways;
            }
        }
        earlier_ways as usize
    }
}

impl<'a> Replay<'a> {
    pub(super) fn new(model: &'a Model) -> Result<Replay<'a>, Diagnostic> {
        let program = &model.program;
        let mut by_word: FxHashMap<&str, Name> = FxHashMap::default();
        for free in program.free.indices() {
            by_word.insert(program.word(Atom::Free(free)), Name::new(free.index()));
        }
        let words = model.terms.free.iter();
        let mut replay = Replay {
            model,
            machine: Machine::new(
                program.clone(),
                program.top()?,
                Mode::Closed,
                &mut Unrecorded,
            ),
            names: words
                .map(|word| by_word.get(word.as_str()).copied())
                .collect(),
            claimed: FxHashSet::default(),
            unclaimed: FxHashMap::default(),
            threads: FxHashMap::default(),
            offers: FxHashMap::default(),
            indexed: 0,
            moves: Vec::new(),
        };
        replay.take(Move::Tidy)?;
        Ok(replay)
    }

    fn is_claimed(&self, name: Name) -> bool {
        name < self.model.program.free.len() || self.claimed.contains(&name)
    }

    fn take(&mut self, step: Move) -> Result<(), Diagnostic> {
        // A restriction at the head of a sum is the machine's at once, and the simulation's only
        // when the sum acts, which is now.
        let mut to_claim = Vec::new();
        for id in step.offers() {
            let offer = self.machine.offer(id);
            if !self.machine.is_in_template(offer.thread) {
                let held = self.machine.store.names_of(offer.closure.env);
                to_claim.extend(held.filter(|&name| !self.is_claimed(name)));
            }
        }
        let first_new = self.machine.store.names.len();
        self.machine
            .take(step, limits::WORK_PER_STEP, &mut Unrecorded)
            .map_err(|limit| limit.diagnostic(self.machine.program()))?;
        self.forget_actors(step);
        self.index_new_threads();

        let store = &self.machine.store;
        let made = (first_new..store.names.len()).map(Name::new);
        to_claim.extend(made.filter(|&name| !store.is_in_template(name)));
        self.unclaimed.clear();
        for name in to_claim {
            let binder = store.names[name].origin;
            self.unclaimed.entry(binder).or_default().push_back(name);
        }
        Ok(())
    }

    fn forget_actors(&mut self, step: Move) {
        for offer in step.offers() {
            let thread = self.machine.offer(offer).thread;
            if self.machine.is_in_template(thread) {
                continue;
            }
            self.offers.remove(&thread);
            let node = self.machine.strand(thread).closure.node;
            let at_node = self.threads.entry(node).or_default();
            if let Some(at) = at_node.iter().rposition(|&other| other == thread) {
                at_node.swap_remove(at);
            }
        }
    }

    fn index_new_threads(&mut self) {
        let machine = &self.machine;
        for thread in (self.indexed..machine.thread_count()).map(ThreadId::new) {
            if !machine.is_alive(thread) {
                continue;
            }
            let offers = self.offers.entry(machine.root(thread)).or_default();
            offers.extend(machine.offers_of(thread));
            if !machine.is_in_template(thread) {
                let node = machine.strand(thread).closure.node;
                self.threads.entry(node).or_default().push(thread);
            }
        }
        self.indexed = machine.thread_count();
    }

    /// A thread of the machine, other than `taken`, that is one of the copies of the simulation's.
    fn copy_of(&self, wanted: &Thread, taken: Option<ThreadId>) -> Option<ThreadId> {
        let program = &self.model.program;
        let wanted = &self.model.terms.open(wanted.clone());
        let head = self.head_of(wanted)?;
        let fits = |&thread: &ThreadId| Some(thread) != taken && self.is_copy(thread, wanted, head);
        if let Some(at_head) = self.threads.get(&head)
            && let Some(thread) = at_head.iter().copied().rfind(fits)
        {
            return Some(thread);
        }
        // A constant whose unfolding is a step waits at any of its calls.
        let mut at_calls = Vec::new();
        for (&node, threads) in &self.threads {
            if matches!(program.nodes[node], Node::Call(_)) {
                at_calls.extend(threads.iter().copied().filter(fits));
            }
        }
        at_calls.into_iter().min()
    }

    /// The node at which the machine has the simulation's open `thread`.
    fn head_of(&self, thread: &Thread) -> Option<NodeId> {
        let Model { program, terms, .. } = self.model;
        let mut term = thread.term;
        if let Term::Call(constant) = terms[term]
            && !terms.constants[constant].is_head
        {
            term = terms.first_sum(thread).ok()??;
        }
        Some(series::head(program, terms.sources.get(&term)?.node))
    }

    /// Whether the machine's `value` is the simulation's `word`.
    fn is_same(&self, value: Value, word: u32) -> bool {
        let of_machine = &self.machine.store.values;
        self.model.terms.with_values(|own| {
            let mut pairs = SmallVec::<[_; 4]>::from_slice(&[[value, Value::of_word(word)]]);
            while let Some([value, word]) = pairs.pop() {
                match (of_machine.view(value), own.view(word)) {
                    (View::Name(name), View::Name(known))
                        if self.names[known as usize] == Some(Name::from_raw(name)) => {}
                    (View::Int(number), View::Int(known)) if number == known => {}
                    (View::Term(constructor, fields), View::Term(known, parts))
                        if constructor == known =>
                    {
                        pairs.extend(fields.iter().zip(parts).map(|(&a, &b)| [a, b]));
                    }
                    (View::Name(_) | View::Int(_) | View::Term(..), _) => return false,
                }
            }
            true
        })
    }

    /// Whether the machine's `thread` is one of the copies of the simulation's, which is open and
    /// waits at `head`.
    fn is_copy(&self, thread: ThreadId, wanted: &Thread, head: NodeId) -> bool {
        let Model { program, terms, .. } = self.model;
        let Some(written) = terms.sources.get(&wanted.term) else {
            return false;
        };
        let closure = self.machine.strand(thread).closure;
        let agree = |(atom, &word): (Atom, &u32)| {
            self.is_same(self.machine.store.value(atom, closure.env), word)
        };
        if let Node::Call(call) = &program.nodes[closure.node]
            && let Term::Call(constant) = terms[wanted.term]
        {
            let args = call.args.iter().map(|arg| arg.atom);
            return Some(call.def) == terms.constants[constant].def
                && args.zip(&wanted.names).all(agree);
        }
        closure.node == head && written.atoms.iter().copied().zip(&wanted.names).all(agree)
    }

    /// The offers of `thread` that are written at `origin`.
    fn offers_at(&self, thread: ThreadId, origin: Origin) -> Vec<OfferId> {
        let is_there = |&offer: &OfferId| match origin {
            Origin::Prefix(node) => self.machine.offer(offer).closure.node == node,
            // Only the unfolding of a constant has no prefix.
            Origin::Forgotten | Origin::StandsFor(_) | Origin::Name(_) => {
                self.machine.action(offer).is_none()
            }
        };
        let offers = self.offers.get(&thread).into_iter().flatten();
        offers.copied().filter(is_there).collect()
    }

    /// The offer of `thread` that the actor's commitment is.
    fn offer_of(&self, thread: ThreadId, actor: &Actor<'_>) -> Option<OfferId> {
        let mut offers = self.offers_at(thread, actor.commitment().prefix.origin);
        // The simulation lists no offer on a channel that only this thread will have.
        offers.retain(|&offer| {
            let endpoint = self.machine.endpoint(offer);
            endpoint.is_none_or(|it| self.is_claimed(it.port.channel))
        });
        offers.get(actor.rank()).copied()
    }

    /// A communication within the replication `thread`, whose input is at `partner`.
    fn inner_meeting(&self, thread: ThreadId, actor: &Actor<'_>, partner: Origin) -> Option<Move> {
        let machine = &self.machine;
        let commitment = actor.commitment();
        let inputs = self.offers_at(thread, partner);
        let mut to_skip = actor.rank();
        for send in self.offers_at(thread, commitment.prefix.origin) {
            for &receive in &inputs {
                let is_across = machine.offer(send).thread == machine.offer(receive).thread;
                if is_across == commitment.is_across
                    && let Some(step) = machine.timed_meeting(send, receive)
                    && machine.is_enabled(step)
                {
                    if to_skip == 0 {
                        return Some(step);
                    }
                    to_skip -= 1;
                }
            }
        }
        None
    }

    /// The machine's move for a step of the simulation.
    fn counterpart(&self, actors: &[Actor<'_>]) -> Option<Move> {
        let first = actors.first()?;
        let thread = self.copy_of(first.thread, None)?;
        if let Some(partner) = first.commitment().partner {
            return self.inner_meeting(thread, first, partner);
        }
        let offer = self.offer_of(thread, first)?;
        let step = match actors.get(1) {
            Some(receiver) => {
                let other = self.copy_of(receiver.thread, Some(thread))?;
                self.machine
                    .timed_meeting(offer, self.offer_of(other, receiver)?)?
            }
            None => Move::Solo {
                offer,
                housekeeping: Housekeeping::Automatic,
            },
        };
        self.machine.is_enabled(step).then_some(step)
    }
}

impl Observer for Replay<'_> {
    const SEES_STEPS: bool = true;

    fn step(&mut self, actors: &[Actor<'_>], time: f64) -> Result<(), Diagnostic> {
        let Some(step) = self.counterpart(actors) else {
            let number = self.moves.len() + 1;
            let message = format!("step {number} of this run has no match in a chart");
            return Err(Diagnostic::new(Code::Unsupported, message)
                .help("open the program in the debugger, and run it there with `:until T`"));
        };
        self.moves.push(TimedMove { step, time });
        self.take(step)
    }

    fn created(&mut self, first: u32, origins: &[Origin]) {
        self.names.truncate(first as usize);
        for origin in origins {
            let name = match origin {
                Origin::Name(binder) => {
                    self.unclaimed.get_mut(binder).and_then(VecDeque::pop_front)
                }
                Origin::Prefix(_) | Origin::Forgotten | Origin::StandsFor(_) => None,
            };
            self.claimed.extend(name);
            self.names.push(name);
        }
    }

    fn renumbered(&mut self, old: &[u32]) {
        self.names = old.iter().map(|&name| self.names[name as usize]).collect();
    }
}
