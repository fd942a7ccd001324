//! The enabled moves in a fixed order, without making each: a thousand senders and receivers have a million.

use rustc_hash::FxHashMap;

use super::*;

/// The moves of one state. The order depends on that state alone: by the oldest offer of each `tau` or channel.
pub(crate) struct Listing {
    /// Each with the number of moves before it.
    blocks: Vec<(u64, Block)>,
    length: u64,
    fine: bool,
}

enum Block {
    One(Move),
    /// The ways in which the environment can meet this offer.
    Opposed(OfferId),
    /// Each sender has the number of this block's moves before its own.
    Channel {
        channel: Name,
        senders: Vec<(u64, OfferId)>,
        receivers: Vec<OfferId>,
    },
}

/// The moves on one channel.
#[derive(Clone)]
pub(crate) struct Crowd {
    pub(crate) moves: Range<u64>,
    pub(crate) channel: Name,
    /// The senders and the receivers, unless the moves are the environment's.
    pub(crate) pairs: Option<[usize; 2]>,
}

impl Machine {
    /// In `fine` mode each primitive chart is a move, and a replication acts only by making a copy.
    pub(crate) fn listing(&self, fine: bool) -> Listing {
        let mut listing = Listing {
            blocks: Vec::new(),
            length: 0,
            fine,
        };
        if fine && !self.untidy.is_empty() {
            self.untidy
                .iter()
                .for_each(|&thread| listing.push(1, Block::One(Move::Housekeep(thread))));
        } else if !self.is_tidy() {
            listing.push(1, Block::One(Move::Tidy));
            return listing;
        }
        let listed = |offer: &OfferId| !fine || !self.is_sketched(self.offers[*offer].thread);
        let solos = self.index.solos().iter().copied().filter(listed);
        let mut blocks: Vec<_> = solos
            .map(|offer| (offer, 1, Block::One(Move::Solo { offer, fine })))
            .collect();
        for index::Site { port, sides, .. } in self
            .index
            .active
            .iter()
            .map(|&site| &self.index.sites[site])
        {
            let [senders, receivers] = sides.each_ref().map(|side| {
                let mut offers: Vec<OfferId> = side.iter().copied().filter(listed).collect();
                offers.sort_unstable();
                offers
            });
            if let (Some(&sender), Some(&receiver)) = (senders.first(), receivers.first()) {
                let (length, senders) = self.count_meetings(port.channel, &senders, &receivers);
                blocks.push((
                    sender.min(receiver),
                    length,
                    Block::Channel {
                        channel: port.channel,
                        senders,
                        receivers,
                    },
                ));
            }
        }
        blocks.sort_unstable_by_key(|&(oldest, ..)| oldest);
        blocks
            .into_iter()
            .for_each(|(_, length, block)| listing.push(length, block));
        for offer in self
            .is_open()
            .then(|| self.live_offers())
            .into_iter()
            .flatten()
            .filter(listed)
        {
            listing.push(self.opponent_choices(offer), Block::Opposed(offer));
        }
        if fine {
            let replications = self
                .live_threads()
                .filter(|&thread| self.is_replication(thread));
            replications.for_each(|thread| listing.push(1, Block::One(Move::Housekeep(thread))));
        }
        listing
    }

    /// Sums `ways` over all pairs, by counting the receivers that lie in each replication.
    fn count_meetings(
        &self,
        channel: Name,
        senders: &[OfferId],
        receivers: &[OfferId],
    ) -> (u64, Vec<(u64, OfferId)>) {
        let mut within: FxHashMap<ThreadId, i64> = FxHashMap::default();
        for &receiver in receivers {
            self.lineage(self.offers[receiver].thread)
                .for_each(|thread| *within.entry(thread).or_default() += 1);
        }
        let to_strangers =
            receivers.len() as i64 * (1 - i64::from(self.store.names[channel].sketch_depth));
        let mut total = 0;
        let starts = senders.iter().map(|&sender| {
            let mut near = self
                .lineage(self.offers[sender].thread)
                .map(|at| within.get(&at).copied().unwrap_or(0));
            let in_own_choice = near.next().unwrap_or(0);
            let start = total;
            total += (to_strangers + near.sum::<i64>() - in_own_choice) as u64;
            (start, sender)
        });
        let starts = starts.collect();
        (total, starts)
    }
}

impl Listing {
    fn push(&mut self, length: u64, block: Block) {
        if length > 0 {
            self.blocks.push((self.length, block));
            self.length += length;
        }
    }

    pub(crate) fn len(&self) -> u64 {
        self.length
    }

    /// The move at `position`, counted from 0. `machine` is in the state that was listed.
    pub(crate) fn get(&self, machine: &Machine, position: u64) -> Option<Move> {
        let (block, position) = find(&self.blocks, position).filter(|_| position < self.length)?;
        let (channel, senders, receivers) = match block {
            Block::One(step) => return Some(*step),
            &Block::Opposed(offer) => {
                return Some(Move::Oppose {
                    offer,
                    choice: position,
                    fine: self.fine,
                });
            }
            Block::Channel {
                channel,
                senders,
                receivers,
            } => (*channel, senders, receivers),
        };
        let (&send, position) = find(senders, position)?;
        let meetings = |&receive| {
            machine
                .ways(channel, send, receive)
                .rev()
                .map(move |shared| (receive, shared))
        };
        let (receive, shared) = receivers.iter().flat_map(meetings).nth(position as usize)?;
        Some(Move::Meet {
            send,
            receive,
            shared,
            fine: self.fine,
        })
    }

    /// The like moves, wherever there are more than `most`.
    pub(crate) fn crowds(&self, machine: &Machine, most: u64) -> impl Iterator<Item = Crowd> {
        self.blocks
            .iter()
            .enumerate()
            .filter_map(move |(at, (start, block))| {
                let moves = *start..self.blocks.get(at + 1).map_or(self.length, |next| next.0);
                let (channel, pairs) = match block {
                    Block::Channel {
                        channel,
                        senders,
                        receivers,
                    } => (*channel, Some([senders.len(), receivers.len()])),
                    Block::Opposed(offer) => (machine.channel(*offer), None),
                    Block::One(_) => return None,
                };
                (moves.end - moves.start > most).then_some(Crowd {
                    moves,
                    channel,
                    pairs,
                })
            })
    }
}

/// The last of `items` that starts at or before `position`, and how far into it that is.
fn find<T>(items: &[(u64, T)], position: u64) -> Option<(&T, u64)> {
    let (start, item) = &items[items
        .partition_point(|&(start, _)| start <= position)
        .checked_sub(1)?];
    Some((item, position - start))
}
