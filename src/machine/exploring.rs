//! The moves of a state for a search, which takes each and takes it back, and wants none twice.

use std::collections::hash_map::Entry;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Housekeeping;
use super::index::Endpoint;
use super::monitors::History;
use super::{Machine, Message, Move, OfferId, ThreadId};
use crate::program::NodeId;
use crate::state::liveness::Direction;

/// A choice with more offers than this is large.
const FEW_SUMMANDS: usize = 32;

/// Two equal threads, which stand for any number of them. Two are needed, since they may meet each
/// other.
#[derive(Clone, Copy)]
pub(crate) struct Twins {
    pub(super) first: ThreadId,
    pub(super) second: ThreadId,
    /// How many more there are that the machine does not have.
    pub(super) left_out: u32,
}

/// A receiver, and the only thread that it need meet if it is the second of twins.
#[derive(Clone, Copy)]
struct Receiver {
    offer: OfferId,
    only_with: Option<ThreadId>,
}

/// Offers that have moves, in the order that they are tried.
enum Task {
    Solo(OfferId),
    /// The receivers that are left to meet this sender, as positions in `Moves::receivers`.
    Send(OfferId, Range<usize>),
    /// The numbers of shared copies that are left for this sender and this receiver.
    Meet([OfferId; 2], Range<u32>),
    Oppose(OfferId, Range<u64>),
}

/// A cursor over moves. There may be too many to hold, and the machine changes between two of them,
/// so it borrows nothing. Each call of `next` must find the machine in the state that it was made
/// in.
pub(crate) struct Moves {
    /// The next is last.
    tasks: Vec<Task>,
    receivers: Vec<Receiver>,
}

impl Moves {
    pub(crate) fn next(&mut self, machine: &Machine) -> Option<Move> {
        let housekeeping = Housekeeping::Automatic;
        loop {
            match self.tasks.last_mut()? {
                &mut Task::Solo(offer) => {
                    self.tasks.pop();
                    return Some(Move::Solo {
                        offer,
                        housekeeping,
                    });
                }
                Task::Send(send, receivers) => {
                    if let Some(position) = receivers.next() {
                        let receiver = self.receivers[position];
                        let sharings = machine.sharings_with(*send, receiver);
                        if sharings.is_empty() {
                            // Nor can the other summands of that choice, of which there may be very
                            // many.
                            let choice = machine.offers[receiver.offer].thread;
                            let is_summand =
                                |it: &Receiver| machine.offers[it.offer].thread == choice;
                            receivers.start +=
                                self.receivers[receivers.clone()].partition_point(is_summand);
                        } else {
                            let pair = [*send, receiver.offer];
                            self.tasks.push(Task::Meet(pair, sharings));
                        }
                        continue;
                    }
                }
                Task::Meet([send, receive], sharings) => {
                    if let Some(shared) = sharings.next() {
                        return Some(Move::Meet {
                            send: *send,
                            receive: *receive,
                            shared,
                            housekeeping,
                        });
                    }
                }
                Task::Oppose(offer, choices) => {
                    if let Some(choice) = choices.next() {
                        return Some(Move::Oppose {
                            offer: *offer,
                            choice,
                            housekeeping,
                        });
                    }
                }
            }
            self.tasks.pop();
        }
    }
}

/// Threads that agree on these can take each other's place.
#[derive(PartialEq, Eq, Hash)]
struct Likeness {
    node: NodeId,
    values: Message,
    history: History,
}

impl Machine {
    /// The real thread that an offer belongs to, or lies in.
    pub(crate) fn owner(&self, offer: OfferId) -> ThreadId {
        self.root(self.offers[offer].thread)
    }

    fn sharings_with(&self, send: OfferId, receiver: Receiver) -> Range<u32> {
        if receiver.only_with.is_some_and(|it| it != self.owner(send)) {
            return 0..0;
        }
        self.sharings(self.channel(send), send, receiver.offer)
    }

    /// Every step among these offers, and of the environment with one of them, but for those that
    /// only use the second of some twins in place of the first.
    pub(crate) fn moves_among(&self, offers: &[OfferId], twins: &[Twins]) -> Moves {
        let first_twins: FxHashMap<ThreadId, ThreadId> =
            twins.iter().map(|it| (it.second, it.first)).collect();
        let first_twin = |offer| first_twins.get(&self.owner(offer)).copied();

        let mut tasks = Vec::new();
        let mut waiting: Vec<(Endpoint, OfferId)> = Vec::with_capacity(offers.len());
        for &offer in offers {
            match self.endpoint(offer) {
                Some(endpoint) => waiting.push((endpoint, offer)),
                None if first_twin(offer).is_none() => tasks.push(Task::Solo(offer)),
                None => {}
            }
        }
        waiting.sort_unstable();

        let mut receivers = Vec::new();
        for at_port in waiting.chunk_by(|(a, _), (b, _)| a.port == b.port) {
            let outputs = at_port.partition_point(|(it, _)| it.direction == Direction::Output);
            let (outputs, inputs) = at_port.split_at(outputs);
            let start = receivers.len();
            receivers.extend(inputs.iter().map(|&(_, offer)| Receiver {
                offer,
                only_with: first_twin(offer),
            }));
            for &(_, send) in outputs {
                if !inputs.is_empty() && first_twin(send).is_none() {
                    tasks.push(Task::Send(send, start..receivers.len()));
                }
            }
        }
        if self.is_open() {
            for &offer in offers {
                if first_twin(offer).is_none() {
                    tasks.push(Task::Oppose(offer, 0..self.opponent_choices(offer)));
                }
            }
        }
        tasks.reverse();
        Moves { tasks, receivers }
    }

    /// The steps of a machine with a history, in which any number of threads may be equal.
    pub(crate) fn distinct_moves(&self) -> Moves {
        let mut twins = Vec::new();
        let mut is_needed = vec![true; self.threads.len()];
        // The first thread of each likeness, until it has got its twin.
        let mut single: FxHashMap<Likeness, Option<ThreadId>> = FxHashMap::default();
        for thread in self.live_threads() {
            match single.entry(self.likeness(thread)) {
                Entry::Vacant(entry) => _ = entry.insert(Some(thread)),
                Entry::Occupied(mut entry) => match entry.get_mut().take() {
                    Some(first) => twins.push(Twins {
                        first,
                        second: thread,
                        left_out: 0,
                    }),
                    None => is_needed[thread.index()] = false,
                },
            }
        }
        let mut offers = self.live_offers();
        offers.retain(|&offer| is_needed[self.owner(offer).index()]);
        self.moves_among(&offers, &twins)
    }

    /// Whether one of two threads could take the other's place.
    pub(crate) fn are_alike(&self, one: ThreadId, other: ThreadId) -> bool {
        self.likeness(one) == self.likeness(other)
    }

    fn likeness(&self, thread: ThreadId) -> Likeness {
        let strand = self.strand(thread);
        let watched = self.program().watched_arguments(strand.closure.node);
        let atoms = self
            .program()
            .free_atoms(strand.closure.node)
            .chain(watched);
        Likeness {
            node: strand.closure.node,
            values: atoms
                .map(|atom| self.store.value(atom, strand.closure.env))
                .collect(),
            history: strand.history,
        }
    }

    /// How much the machine holds. What a move adds to this is a measure of its work.
    pub(crate) fn size(&self) -> usize {
        self.points.index()
            + self.offers.len()
            + self.store.cell_count() / 4
            + self.store.values.len()
            + self.monitors.correspondence.size()
    }

    /// Takes the large choices out of the index for good, once their moves are listed.
    /// Otherwise each of their moves would take all their offers out, and its undo put them back.
    pub(crate) fn unindex_large_choices(&mut self) {
        for thread in self.threads.indices() {
            let is_real = self.is_alive(thread) && !self.is_in_template(thread);
            if is_real && self.offers_of(thread).len() > FEW_SUMMANDS {
                self.unindex_offers(thread);
                self.threads[thread].is_indexed = false;
            }
        }
    }
}
