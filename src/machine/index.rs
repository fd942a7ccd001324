//! The live offers, by channel, kept up to date as threads come and go.

use smallvec::SmallVec;

use super::*;

crate::base::ids! {
    SiteId;
}

/// Where an output and an input can meet: they must agree on the channel and on the length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Port {
    pub(crate) channel: Name,
    pub(crate) length: u32,
}

/// The offers at one port.
pub(super) struct Site {
    pub(super) port: Port,
    /// The outputs, and the inputs.
    pub(super) sides: [Vec<OfferId>; 2],
    /// The pairs that cannot meet, because they are summands of one choice.
    blocked: u64,
    /// Its place in `Index::active`, while some pair can meet.
    position: Option<u32>,
    /// The channel's site for another length.
    next: SiteId,
}

/// Where the index has an offer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    site: SiteId,
    position: u32,
}

pub(super) struct Index {
    pub(super) sites: IndexVec<SiteId, Site>,
    /// The first site of each name. Names are dense, so nothing is hashed.
    first: IndexVec<Name, SiteId>,
    /// Empty sites, kept for their lists' room.
    spare: Vec<SiteId>,
    pub(super) active: Vec<SiteId>,
}

/// The site of the offers that need no partner. It belongs to no name, so it also ends a name's list.
const SOLO: SiteId = SiteId::from_raw_unchecked(0);

impl Place {
    pub(super) const NONE: Place = Place {
        site: SOLO,
        position: 0,
    };
}

impl Site {
    fn empty() -> Site {
        let port = Port {
            channel: Name::new(0),
            length: 0,
        };
        Site {
            port,
            sides: Default::default(),
            blocked: 0,
            position: None,
            next: SOLO,
        }
    }

    /// The outputs and inputs that can meet.
    pub(super) fn pairs(&self) -> u64 {
        (self.sides[0].len() as u64 * self.sides[1].len() as u64).saturating_sub(self.blocked)
    }

    fn is_empty(&self) -> bool {
        self.sides.iter().all(Vec::is_empty)
    }
}

impl Index {
    pub(super) fn new() -> Index {
        let sites = IndexVec::from_vec(vec![Site::empty()]);
        Index {
            sites,
            first: IndexVec::new(),
            spare: Vec::new(),
            active: Vec::new(),
        }
    }

    pub(super) fn solos(&self) -> &[OfferId] {
        &self.sites[SOLO].sides[0]
    }

    pub(super) fn has_steps(&self) -> bool {
        !self.active.is_empty() || !self.solos().is_empty()
    }

    /// The channels that something waits on.
    pub(super) fn channels(&self) -> impl Iterator<Item = Name> {
        self.sites
            .iter()
            .skip(1)
            .filter(|site| !site.is_empty())
            .map(|site| site.port.channel)
    }

    /// The site of `port`, made if there is none.
    #[inline(always)]
    fn site(&mut self, port: Port) -> SiteId {
        if self.first.len() <= port.channel.index() {
            self.first.resize(port.channel.index() + 64, SOLO);
        }
        let mut id = self.first[port.channel];
        while id != SOLO && self.sites[id].port.length != port.length {
            id = self.sites[id].next;
        }
        if id == SOLO {
            id = self
                .spare
                .pop()
                .unwrap_or_else(|| self.sites.push(Site::empty()));
            let site = &mut self.sites[id];
            (site.port, site.next) = (port, std::mem::replace(&mut self.first[port.channel], id));
        }
        id
    }

    fn release(&mut self, id: SiteId) {
        let Site { port, next, .. } = self.sites[id];
        let mut link = &mut self.first[port.channel];
        while *link != id {
            let elder = *link;
            link = &mut self.sites[elder].next;
        }
        *link = next;
        self.spare.push(id);
    }

    /// Makes a site that has changed active or not.
    #[inline(always)]
    fn review(&mut self, id: SiteId) {
        let site = &mut self.sites[id];
        match (site.pairs() > 0, site.position) {
            (true, None) => {
                site.position = Some(self.active.len() as u32);
                self.active.push(id);
            }
            (false, Some(position)) => {
                site.position = None;
                self.active.swap_remove(position as usize);
                if let Some(&moved) = self.active.get(position as usize) {
                    self.sites[moved].position = Some(position);
                }
            }
            _ => {}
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
        let channel = self
            .store
            .value(channel.atom, self.offers[offer].closure.env);
        Some((
            Port {
                channel,
                length: length as u32,
            },
            input,
        ))
    }

    /// Every live offer, sketched ones too, oldest first.
    pub(crate) fn live_offers(&self) -> Vec<OfferId> {
        let mut offers: Vec<OfferId> = self
            .index
            .sites
            .iter()
            .flat_map(|site| &site.sides)
            .flatten()
            .copied()
            .collect();
        offers.sort_unstable();
        offers
    }

    /// Adds the offers of `thread` to the index.
    #[inline]
    pub(super) fn index_offers(&mut self, thread: ThreadId) {
        let offers = self.offers_of(thread);
        let is_choice = offers.len() > 1;
        for offer in offers {
            let (site, input) = self.port(offer).map_or((SOLO, false), |(port, input)| {
                (self.index.site(port), input)
            });
            let side = &mut self.index.sites[site].sides[usize::from(input)];
            self.offers[offer].place = Place {
                site,
                position: side.len() as u32,
            };
            side.push(offer);
            self.index.review(site);
        }
        if is_choice {
            self.count_blocked(thread, true);
        }
    }

    #[inline]
    pub(super) fn unindex_offers(&mut self, thread: ThreadId) {
        let offers = self.offers_of(thread);
        if offers.len() > 1 {
            self.count_blocked(thread, false);
        }
        for offer in offers {
            let Place { site, position } = self.offers[offer].place;
            let [outputs, inputs] = &mut self.index.sites[site].sides;
            let side = if outputs.get(position as usize) == Some(&offer) {
                outputs
            } else {
                inputs
            };
            side.swap_remove(position as usize);
            if let Some(&moved) = side.get(position as usize) {
                self.offers[moved].place.position = position;
            }
            self.index.review(site);
            if site != SOLO && self.index.sites[site].is_empty() {
                self.index.release(site);
            }
        }
    }

    fn count_blocked(&mut self, thread: ThreadId, add: bool) {
        let side = |offer: OfferId| {
            let Place { site, position } = self.offers[offer].place;
            (
                site,
                self.index.sites[site].sides[0].get(position as usize) != Some(&offer),
            )
        };
        let mut sides: SmallVec<[(SiteId, bool); 4]> = self.offers_of(thread).map(side).collect();
        sides.sort_unstable();
        for same in sides
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|same| same[0].1 != same[same.len() - 1].1)
        {
            let (depth, outputs) = (
                self.sketch(thread).depth,
                same.partition_point(|&(_, input)| !input),
            );
            let site = &mut self.index.sites[same[0].0];
            // Two copies of a sketched choice can meet, unless each copy has a channel of its own.
            if self.store.names[site.port.channel].sketch_depth == depth {
                let pairs = (outputs * (same.len() - outputs)) as u64;
                site.blocked = if add {
                    site.blocked + pairs
                } else {
                    site.blocked - pairs
                };
                self.index.review(same[0].0);
            }
        }
    }

    /// The numbers of nested copies that an output and an input on `channel` can share as they meet.
    ///
    /// They must share the copy that creates the channel. They can share all the replications
    /// that both lie in, unless that would make one choice meet itself.
    pub(super) fn ways(&self, channel: Name, send: OfferId, receive: OfferId) -> Range<u32> {
        let [mut a, mut b] = [send, receive].map(|offer| self.offers[offer].thread);
        let depth = |thread: ThreadId| self.sketch(thread).depth;
        let least = self.store.names[channel].sketch_depth;
        if a == b {
            return least..depth(a);
        }
        while a != b {
            let deeper = if depth(a) >= depth(b) { &mut a } else { &mut b };
            if depth(*deeper) == 0 {
                return 0..1;
            }
            *deeper = self.sketch(*deeper).replication;
        }
        least..depth(a) + 2
    }

    /// Whether `step`, which may come from a file, can be taken now.
    pub(crate) fn is_enabled(&self, step: Move) -> bool {
        let alive = |thread: ThreadId| {
            !self.marks.is_empty() && self.threads.get(thread).is_some_and(|it| it.alive)
        };
        let live = |offer: OfferId| {
            self.offers
                .get(offer)
                .is_some_and(|offer| alive(offer.thread))
        };
        match step {
            Move::Solo { offer, .. } => live(offer) && self.port(offer).is_none(),
            Move::Meet {
                send,
                receive,
                shared,
                ..
            } if live(send) && live(receive) => {
                matches!((self.port(send), self.port(receive)), (Some((from, false)), Some((to, true)))
                    if from == to && self.ways(from.channel, send, receive).contains(&shared))
            }
            Move::Meet { .. } => false,
            Move::Oppose { offer, choice, .. } => {
                live(offer) && choice < self.opponent_choices(offer)
            }
            Move::Housekeep(thread) => {
                self.untidy.contains(&thread) || (alive(thread) && self.is_replication(thread))
            }
            Move::Tidy => !self.is_tidy(),
        }
    }
}
