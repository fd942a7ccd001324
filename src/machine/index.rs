//! The live offers, by channel, kept up to date as threads come and go.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::*;

/// Where an output and an input can meet: they must agree on the channel and on the length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Port {
    pub(crate) channel: Name,
    pub(crate) length: u32,
}

type Offers = SmallVec<[OfferId; 4]>;

#[derive(Default)]
pub(super) struct Site {
    /// The outputs, and the inputs.
    pub(super) sides: [Offers; 2],
    /// The pairs that cannot meet, because they are summands of one choice.
    blocked: u64,
    /// Its place in `Index::active`, while some pair can meet.
    position: Option<u32>,
}

#[derive(Default)]
pub(super) struct Index {
    pub(super) sites: FxHashMap<Port, Site>,
    pub(super) active: Vec<Port>,
    /// The offers that need no partner.
    pub(super) solos: Offers,
}

impl Site {
    /// The outputs and inputs that can meet.
    pub(super) fn pairs(&self) -> u64 {
        self.sides[0].len() as u64 * self.sides[1].len() as u64 - self.blocked
    }
}

impl Index {
    pub(super) fn has_steps(&self) -> bool {
        !self.active.is_empty() || !self.solos.is_empty()
    }

    /// Changes a site, and then whether it is active.
    #[inline(always)]
    fn update(&mut self, port: Port, change: impl FnOnce(&mut Site)) {
        let mut entry = match self.sites.entry(port) {
            Entry::Occupied(entry) => entry,
            Entry::Vacant(entry) => entry.insert_entry(Site::default()),
        };
        let site = entry.get_mut();
        change(site);
        let [outputs, inputs] = [site.sides[0].len() as u64, site.sides[1].len() as u64];
        let left = site.position.take_if(|_| outputs * inputs <= site.blocked);
        if outputs * inputs > site.blocked && site.position.is_none() {
            site.position = Some(self.active.len() as u32);
            self.active.push(port);
        } else if outputs + inputs + site.blocked == 0 {
            entry.remove();
        }
        if let Some(position) = left {
            self.active.swap_remove(position as usize);
            if let Some(moved) = self.active.get(position as usize).and_then(|moved| self.sites.get_mut(moved)) {
                moved.position = Some(position);
            }
        }
    }
}

impl Machine {
    /// Where `offer` waits, and whether it is an input.
    pub(crate) fn port(&self, offer: OfferId) -> Option<(Port, bool)> {
        let (channel, length, input) = match self.action(offer)? {
            Action::Output { channel, args } => (channel, args.len(), false),
            Action::Input { channel, vars } => (channel, vars.len(), true),
            Action::Tau { .. } => return None,
        };
        let channel = self.store.value(channel.atom, self.offers[offer].closure.env);
        Some((Port { channel, length: length as u32 }, input))
    }

    /// Every live offer, sketched ones too, oldest first.
    pub(crate) fn live_offers(&self) -> Vec<OfferId> {
        let paired = self.index.sites.values().flat_map(|site| site.sides.iter().flatten());
        let mut offers: Vec<OfferId> = paired.chain(&self.index.solos).copied().collect();
        offers.sort_unstable();
        offers
    }

    #[inline(always)]
    fn index_offer(&mut self, offer: OfferId, add: bool) {
        let (port, offers) = (self.port(offer), &mut self.offers);
        let mut change = |list: &mut Offers| {
            if add {
                offers[offer].position = list.len() as u32;
                return list.push(offer);
            }
            let position = offers[offer].position;
            list.swap_remove(position as usize);
            list.get(position as usize).into_iter().for_each(|&moved| offers[moved].position = position);
        };
        match port {
            Some((port, input)) => self.index.update(port, |site| change(&mut site.sides[usize::from(input)])),
            None => change(&mut self.index.solos),
        }
    }

    /// Adds the offers of `thread` to the index, or removes them.
    pub(super) fn index_offers(&mut self, thread: ThreadId, add: bool) {
        for offer in self.offers_of(thread) {
            self.index_offer(offer, add);
        }
        if self.offers_of(thread).len() > 1 {
            self.count_blocked(thread, add);
        }
    }

    fn count_blocked(&mut self, thread: ThreadId, add: bool) {
        let mut ports: SmallVec<[(Port, bool); 4]> =
            self.offers_of(thread).filter_map(|offer| self.port(offer)).collect();
        ports.sort_unstable();
        for same in ports.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1) {
            let (port, outputs) = (same[0].0, same.partition_point(|&(_, input)| !input));
            // Two copies of a sketched choice can meet, unless each copy has a channel of its own.
            if self.store.names[port.channel].sketch_depth == self.threads[thread].sketch.depth {
                let pairs = (outputs * (same.len() - outputs)) as u64;
                self.index
                    .update(port, |site| site.blocked = if add { site.blocked + pairs } else { site.blocked - pairs });
            }
        }
    }

    /// The numbers of nested copies that an output and an input on `channel` can share as they meet.
    ///
    /// They must share the copy that creates the channel. They can share all the replications
    /// that both lie in, unless that would make one choice meet itself.
    pub(super) fn ways(&self, channel: Name, send: OfferId, receive: OfferId) -> Range<u32> {
        let [mut a, mut b] = [send, receive].map(|offer| self.offers[offer].thread);
        let depth = |thread: ThreadId| self.threads[thread].sketch.depth;
        let least = self.store.names[channel].sketch_depth;
        if a == b {
            return least..depth(a);
        }
        while a != b {
            let deeper = if depth(a) >= depth(b) { &mut a } else { &mut b };
            if depth(*deeper) == 0 {
                return 0..1;
            }
            *deeper = self.threads[*deeper].sketch.replication;
        }
        least..depth(a) + 2
    }

    /// Whether `step`, which may come from a file, can be taken now.
    pub(crate) fn is_enabled(&self, step: Move) -> bool {
        let alive = |thread: ThreadId| !self.marks.is_empty() && self.threads.get(thread).is_some_and(|it| it.alive);
        let live = |offer: OfferId| self.offers.get(offer).is_some_and(|offer| alive(offer.thread));
        match step {
            Move::Solo { offer, .. } => live(offer) && self.port(offer).is_none(),
            Move::Meet { send, receive, shared, .. } if live(send) && live(receive) => {
                matches!((self.port(send), self.port(receive)), (Some((from, false)), Some((to, true)))
                    if from == to && self.ways(from.channel, send, receive).contains(&shared))
            }
            Move::Meet { .. } => false,
            Move::Oppose { offer, choice, .. } => live(offer) && choice < self.opponent_choices(offer),
            Move::Housekeep(thread) => self.untidy.contains(&thread) || (alive(thread) && self.is_replication(thread)),
            Move::Tidy => !self.is_tidy(),
        }
    }
}
