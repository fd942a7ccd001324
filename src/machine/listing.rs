//! The enabled moves in a fixed order, without making each: a thousand senders and receivers have a
//! million.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Housekeeping;
use super::opponent::Choices;
use super::{Machine, Move, Name, OfferId, ThreadId};

/// The moves of one state. The order depends on that state alone: by the oldest offer of each `tau`
/// or channel.
pub(crate) struct Listing {
    blocks: Numbered<Block>,
    housekeeping: Housekeeping,
}

/// Moves that are listed together.
enum Block {
    One(Move),
    /// Ways in which the environment can meet this offer, from the number `first` on.
    Opposed {
        offer: OfferId,
        first: u64,
    },
    /// By sender, then by receiver, and then from the most shared copies to the fewest.
    Channel {
        channel: Name,
        senders: Numbered<OfferId>,
        receivers: Vec<OfferId>,
    },
}

/// The moves on one channel.
#[derive(Clone)]
pub(crate) struct Crowd {
    pub(crate) moves: Range<u64>,
    pub(crate) channel: Name,
    /// The senders and the receivers, unless the moves are the environment's.
    pub(crate) sides: Option<Sides>,
}

#[derive(Clone, Copy)]
pub(crate) struct Sides {
    pub(crate) senders: usize,
    pub(crate) receivers: usize,
}

/// Items that each take up some consecutive numbers, from 0 and without gaps.
struct Numbered<T> {
    items: Vec<(Range<u64>, T)>,
}

impl<T> Numbered<T> {
    fn new() -> Numbered<T> {
        Numbered { items: Vec::new() }
    }

    fn total(&self) -> u64 {
        self.items.last().map_or(0, |(numbers, _)| numbers.end)
    }

    fn push(&mut self, count: u64, item: T) {
        let start = self.total();
        self.items.push((start..start + count, item));
    }

    /// The item that has `number`, and how many of its numbers come before that.
    fn find(&self, number: u64) -> Option<(&T, u64)> {
        let at = self.items.partition_point(|(its, _)| its.end <= number);
        let (numbers, item) = self.items.get(at)?;
        Some((item, number - numbers.start))
    }
}

impl Machine {
    /// By hand, each primitive chart is a move, and a replication acts only by making a copy.
    pub(crate) fn listing(&self, housekeeping: Housekeeping) -> Listing {
        let is_by_hand = housekeeping == Housekeeping::ByHand;
        let mut blocks = Numbered::new();
        if is_by_hand && !self.untidy.is_empty() {
            for &thread in &self.untidy {
                blocks.push(1, Block::One(Move::Housekeep(thread)));
            }
        } else if !self.is_tidy() {
            blocks.push(1, Block::One(Move::Tidy));
            return Listing {
                blocks,
                housekeeping,
            };
        }
        let listed = |offers: &[OfferId]| {
            let mut offers = offers.to_vec();
            if is_by_hand {
                offers.retain(|&offer| !self.is_in_template(self.offers[offer].thread));
            }
            offers.sort_unstable();
            offers
        };

        let mut by_oldest_offer: Vec<(OfferId, Block)> = Vec::new();
        for offer in listed(self.index.solos()) {
            by_oldest_offer.push((
                offer,
                Block::One(Move::Solo {
                    offer,
                    housekeeping,
                }),
            ));
        }
        for &site in &self.index.active {
            let site = &self.index.sites[site];
            let channel = site.port.channel;
            let senders = listed(&site.outputs);
            let receivers = listed(&site.inputs);
            if senders.is_empty() || receivers.is_empty() {
                continue;
            }
            let oldest = senders[0].min(receivers[0]);
            let block = Block::Channel {
                channel,
                senders: self.count_meetings(channel, &senders, &receivers),
                receivers,
            };
            by_oldest_offer.push((oldest, block));
        }
        by_oldest_offer.sort_unstable_by_key(|&(oldest, _)| oldest);
        for (_, block) in by_oldest_offer {
            let count = match &block {
                Block::Channel { senders, .. } => senders.total(),
                Block::One(_) | Block::Opposed { .. } => 1,
            };
            blocks.push(count, block);
        }

        let mut opposed = Vec::new();
        if self.is_open() {
            let offers = listed(&self.live_offers()).into_iter();
            opposed.extend(offers.map(|offer| (offer, self.opponent_numbers(offer))));
        }
        for &(offer, choices) in &opposed {
            blocks.push(choices.first, Block::Opposed { offer, first: 0 });
        }
        if is_by_hand {
            for thread in self.live_threads() {
                if self.is_replication(thread) {
                    blocks.push(1, Block::One(Move::Housekeep(thread)));
                }
            }
        }
        // These come last, since `--pick` counts through the whole list.
        for (offer, Choices { first, later }) in opposed {
            blocks.push(later, Block::Opposed { offer, first });
        }
        Listing {
            blocks,
            housekeeping,
        }
    }

    /// For each sender, the sum of its `sharings` with all receivers, without a visit to each pair.
    ///
    /// A pair has one way to meet, one more for each replication that holds both, one fewer if they
    /// are summands of one choice, and one fewer for each copy that they must share to share the
    /// channel.
    fn count_meetings(
        &self,
        channel: Name,
        senders: &[OfferId],
        receivers: &[OfferId],
    ) -> Numbered<OfferId> {
        let mut receivers_within: FxHashMap<ThreadId, u64> = FxHashMap::default();
        for &receiver in receivers {
            for thread in self.lineage(self.offers[receiver].thread) {
                *receivers_within.entry(thread).or_default() += 1;
            }
        }
        let within = |thread| receivers_within.get(&thread).copied().unwrap_or(0);
        let all = receivers.len() as u64;
        let must_share = all * u64::from(self.store.names[channel].template_depth);

        let mut numbered = Numbered::new();
        for &sender in senders {
            let choice = self.offers[sender].thread;
            let in_same_replications: u64 = self.lineage(choice).skip(1).map(within).sum();
            let meetings = all + in_same_replications - within(choice) - must_share;
            numbered.push(meetings, sender);
        }
        numbered
    }
}

impl Listing {
    pub(crate) fn len(&self) -> u64 {
        self.blocks.total()
    }

    /// The move at `position`, counted from 0. `machine` is in the state that was listed.
    pub(crate) fn get(&self, machine: &Machine, position: u64) -> Option<Move> {
        let housekeeping = self.housekeeping;
        let (block, position) = self.blocks.find(position)?;
        match block {
            Block::One(step) => Some(*step),
            &Block::Opposed { offer, first } => Some(Move::Oppose {
                offer,
                choice: first + position,
                housekeeping,
            }),
            Block::Channel {
                channel,
                senders,
                receivers,
            } => {
                let (&send, position) = senders.find(position)?;
                let meetings = |&receive: &OfferId| {
                    let sharings = machine.sharings(*channel, send, receive);
                    sharings.rev().map(move |shared| Move::Meet {
                        send,
                        receive,
                        shared,
                        housekeeping,
                    })
                };
                receivers.iter().flat_map(meetings).nth(position as usize)
            }
        }
    }

    /// The like moves, wherever there are more than `most`.
    pub(crate) fn crowds(&self, machine: &Machine, most: u64) -> impl Iterator<Item = Crowd> {
        self.blocks.items.iter().filter_map(move |(moves, block)| {
            if moves.end - moves.start <= most {
                return None;
            }
            let moves = moves.clone();
            match block {
                Block::One(_) => None,
                Block::Opposed { offer, .. } => Some(Crowd {
                    moves,
                    channel: machine.channel(*offer),
                    sides: None,
                }),
                Block::Channel {
                    channel,
                    senders,
                    receivers,
                } => Some(Crowd {
                    moves,
                    channel: *channel,
                    sides: Some(Sides {
                        senders: senders.items.len(),
                        receivers: receivers.len(),
                    }),
                }),
            }
        })
    }
}
