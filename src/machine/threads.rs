//! Threads, which are the bottom of the chart, and the prefixes that they offer.

use super::evaluation::Stop;
use super::housekeeping::is_housekeeping;
use super::index::Place;
use super::monitors::History;
use super::replication::REAL;
use super::steps::Turn;
use super::{
    Closure, Limit, Machine, Message, Move, Name, Names, OfferId, Point, Recorder, TemplateId,
    ThreadId,
};
use crate::base::limits;
use crate::program::{Action, Node, NodeId};

/// A process at a node of the chart. It becomes a thread once it stops there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strand {
    pub(crate) closure: Closure,
    pub(crate) history: History,
    /// Its node. In a template, the node that the replication had when the template was made.
    pub(crate) point: Point,
}

/// An offer, by its thread and its position among that thread's. Sessions store offers so.
#[derive(Clone, Copy)]
pub(crate) struct Summand {
    pub(crate) thread: ThreadId,
    pub(crate) position: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Thread {
    pub(super) strand: Strand,
    pub(super) template: TemplateId,
    pub(super) first_offer: OfferId,
    pub(super) is_alive: bool,
    /// Only a search takes a thread out of the index: see `Machine::unindex_large_choices`.
    pub(super) is_indexed: bool,
    /// Only the top can be: it could not make its offers, and that is left to the first move, which
    /// can have an edge or be refused.
    pub(super) is_postponed: bool,
}

/// A summand that a thread could take: a prefix, or the call of a constant whose unfolding is a
/// step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    pub(crate) thread: ThreadId,
    pub(crate) closure: Closure,
    pub(super) place: Place,
}

/// How many threads are alive.
#[derive(Default)]
pub(super) struct Census {
    pub(super) real: usize,
    in_templates: usize,
    /// The real threads that have an offer.
    pub(super) waiting: usize,
}

impl Machine {
    pub(crate) fn strand(&self, thread: ThreadId) -> Strand {
        self.threads[thread].strand
    }

    /// The created groups that a thread is inside, from the outermost.
    pub(crate) fn groups_round(&self, thread: ThreadId) -> impl Iterator<Item = Name> {
        self.store.names_of(self.strand(thread).history.scope)
    }

    pub(crate) fn offer(&self, offer: OfferId) -> Offer {
        self.offers[offer]
    }

    /// The one or two places in the program that `step` runs.
    pub(crate) fn sources(&self, step: Move) -> [Option<NodeId>; 2] {
        if let Move::Housekeep(thread) = step {
            return [Some(self.strand(thread).closure.node), None];
        }
        let mut prefixes = step.offers().map(|offer| self.offers[offer].closure.node);
        [prefixes.next(), prefixes.next()]
    }

    /// The prefix of an offer, unless it is an unfolding, or an action of the environment's.
    pub(crate) fn action(&self, offer: OfferId) -> Option<&Action> {
        let Node::Prefix(action, _) = &self.program().nodes[self.offers[offer].closure.node] else {
            return None;
        };
        Some(action)
    }

    /// The values that an offer sends.
    pub(crate) fn sent(&self, offer: OfferId) -> Message {
        let mut message = Message::new();
        if let Some(Action::Output { args, .. }) = self.action(offer) {
            let env = self.offers[offer].closure.env;
            for arg in args {
                message.push(self.store.value(arg.atom, env));
            }
        } else if let Some(channel_and_message) = self.opponent_values(offer) {
            message.extend_from_slice(&channel_and_message[1..]);
        }
        message
    }

    /// The names in those values.
    pub(crate) fn names_sent(&self, offer: OfferId) -> Names {
        let values = self.sent(offer).into_iter();
        values
            .flat_map(|value| self.store.names_in(value))
            .collect()
    }

    /// The channel of an offer that is part of a message.
    pub(crate) fn channel(&self, offer: OfferId) -> Name {
        match self.endpoint(offer) {
            Some(endpoint) => endpoint.port.channel,
            None => {
                let channel = self.opponent_values(offer).and_then(|it| Name::of(it[0]));
                channel.expect("a message has a channel")
            }
        }
    }

    #[inline]
    pub(crate) fn offers_of(
        &self,
        thread: ThreadId,
    ) -> impl ExactSizeIterator<Item = OfferId> + use<> {
        let start = self.threads[thread].first_offer.index();
        let end = match self.threads.get(thread + 1) {
            Some(next) => next.first_offer.index(),
            None => self.offers.len(),
        };
        (start..end).map(OfferId::new)
    }

    #[inline]
    pub(crate) fn has_offers(&self, thread: ThreadId) -> bool {
        self.offers_of(thread).len() > 0
    }

    /// The thread of an offer, and its place among that thread's offers.
    pub(crate) fn place_of(&self, offer: OfferId) -> Summand {
        let thread = self.offers[offer].thread;
        let position = offer.index() - self.threads[thread].first_offer.index();
        Summand { thread, position }
    }

    /// The offer at that place, if there is one.
    pub(crate) fn offer_at(&self, Summand { thread, position }: Summand) -> Option<OfferId> {
        let first = self.threads.get(thread)?.first_offer;
        (position < self.offers_of(thread).len()).then(|| first + position)
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads.len()
    }

    pub(crate) fn is_alive(&self, thread: ThreadId) -> bool {
        self.threads[thread].is_alive
    }

    /// The real threads that have not ended, oldest first.
    pub(crate) fn live_threads(&self) -> impl Iterator<Item = ThreadId> {
        self.threads.indices().filter(|&thread| {
            self.is_alive(thread) && !self.is_in_template(thread) && !self.is_at_an_ending(thread)
        })
    }

    /// Adds a thread that is not alive yet. Its offers are those that are added next.
    #[inline]
    pub(super) fn add_thread(&mut self, strand: Strand, template: TemplateId) -> ThreadId {
        self.threads.push(Thread {
            strand,
            template,
            first_offer: self.offers.next_idx(),
            is_alive: false,
            is_indexed: true,
            is_postponed: false,
        })
    }

    #[inline]
    pub(super) fn add_offer(&mut self, closure: Closure) -> OfferId {
        self.offers.push(Offer {
            thread: self.threads.last_idx(),
            closure,
            place: Place::NONE,
        })
    }

    pub(super) fn remove_last_thread(&mut self) {
        let last = self.threads.last_idx();
        if self.is_alive(last) {
            self.retire(last);
        }
        if self.is_in_template(last) {
            self.templates.pop();
        }
        self.forget_unnumbered(last);
        self.offers.truncate(self.threads[last].first_offer.index());
        self.threads.pop();
    }

    #[inline]
    pub(super) fn has_housekeeping(&self, thread: ThreadId) -> bool {
        let thread = &self.threads[thread];
        thread.is_postponed || is_housekeeping(self.program(), thread.strand.closure.node)
    }

    /// Makes a thread alive, and enters it in the census, the index and the list of untidy threads.
    #[inline(always)]
    pub(super) fn wake(&mut self, thread: ThreadId) {
        debug_assert!(!self.is_alive(thread));
        self.threads[thread].is_alive = true;
        let has_offers = self.has_offers(thread);
        if self.is_in_template(thread) {
            self.census.in_templates += 1;
        } else {
            self.census.real += 1;
            self.census.waiting += usize::from(has_offers);
        }
        if self.is_watched(thread) {
            self.start_watching(thread);
        }
        if has_offers && self.threads[thread].is_indexed {
            self.index_offers(thread);
        } else if self.has_housekeeping(thread) {
            debug_assert!(!has_offers);
            self.untidy.insert(thread);
        }
    }

    /// The reverse of `wake`.
    #[inline(always)]
    pub(super) fn retire(&mut self, thread: ThreadId) {
        debug_assert!(self.is_alive(thread));
        self.threads[thread].is_alive = false;
        let has_offers = self.has_offers(thread);
        if self.is_in_template(thread) {
            self.census.in_templates -= 1;
        } else {
            self.census.real -= 1;
            self.census.waiting -= usize::from(has_offers);
        }
        if self.has_watched_threads() {
            self.stop_watching(thread);
        }
        if has_offers && self.threads[thread].is_indexed {
            self.unindex_offers(thread);
        } else {
            self.untidy.remove(&thread);
        }
    }
}

impl<R: Recorder> Turn<'_, R> {
    /// Makes a thread at `strand`, with what it offers, unless the process there is inert or fails.
    /// An inert one at a call of a `never` item makes a thread at that constant's ending.
    #[inline]
    pub(super) fn spawn(&mut self, strand: Strand) -> Result<(), Limit> {
        if let Err(stop) = self.try_to_spawn(strand) {
            self.fail(strand, stop)?;
        }
        Ok(())
    }

    /// If the process cannot make its offers, no thread is left.
    pub(super) fn try_to_spawn(&mut self, mut strand: Strand) -> Result<(), Stop> {
        let node = strand.closure.node;
        let is_inert = self.machine.store.is_inert(strand.closure);
        if is_inert {
            if matches!(self.program.nodes[node], Node::Match { .. }) {
                self.note_failed_guards(node);
            }
            match self.program.ending_of(node) {
                Some(ending) => strand.closure.node = ending,
                None => return Ok(()),
            }
        }
        let thread = self.machine.add_thread(strand, REAL);
        let offered = self.add_offers(strand.closure);
        if let Err(stop) = offered.and_then(|work| Ok(self.burn(work)?)) {
            self.machine.remove_last_thread();
            return Err(stop);
        }
        if is_inert {
            self.machine.leave_unnumbered(thread);
        } else if !self.machine.has_offers(thread)
            && matches!(self.program.nodes[node], Node::Choice(_))
        {
            self.note_failed_guards(node);
        }
        if let Some(next) = &mut self.template {
            self.machine.threads[thread].template = self.machine.templates.push(*next);
            next.ordinal += 1;
        }
        self.machine.wake(thread);
        let census = &self.machine.census;
        if census.real.max(census.in_templates) > limits::LIVE_THREADS {
            return Err(Limit::Threads.into());
        }
        Ok(())
    }
}
