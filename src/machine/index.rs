//! The live offers, by channel, kept up to date as threads come and go.
//!
//! Offers are taken out by swapping in the last of their list, so the order of the lists depends on
//! the history. A random run draws from them as they are, so a change to that order changes what a
//! seed means.

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::{Machine, Move, Name, OfferId, ThreadId};
use crate::program::Action;
use crate::state::liveness::Direction;

crate::base::ids! {
    SiteId;
}

/// Where an output and an input can meet: they must agree on the channel and on the length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Port {
    pub(crate) channel: Name,
    pub(crate) length: u32,
}

/// One side of a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Endpoint {
    pub(crate) port: Port,
    pub(crate) direction: Direction,
}

/// The offers at one port.
pub(super) struct Site {
    pub(super) port: Port,
    pub(super) outputs: Vec<OfferId>,
    pub(super) inputs: Vec<OfferId>,
    /// The pairs that cannot meet, because they are summands of one choice.
    blocked: u64,
    /// Its place in `Index::active`, while some pair can meet.
    position: Option<u32>,
    /// The channel's site for another length, or else `SOLO`.
    next: SiteId,
}

/// Where the index has an offer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    site: SiteId,
    position: u32,
}

/// Each port that something waits at has one site, and a site is active exactly if a pair there can
/// meet.
pub(super) struct Index {
    pub(super) sites: IndexVec<SiteId, Site>,
    /// The first site of each name. Names are dense, so nothing is hashed.
    first: IndexVec<Name, SiteId>,
    /// Empty sites, kept for their lists' room.
    spare: Vec<SiteId>,
    pub(super) active: Vec<SiteId>,
}

/// The site whose outputs are the offers that need no partner. It belongs to no name, so it also
/// ends a name's list.
const SOLO: SiteId = SiteId::from_raw_unchecked(0);

impl Place {
    pub(super) const NONE: Place = Place {
        site: SOLO,
        position: 0,
    };
}

impl Site {
    fn empty() -> Site {
        Site {
            port: Port {
                channel: Name::new(0),
                length: 0,
            },
            outputs: Vec::new(),
            inputs: Vec::new(),
            blocked: 0,
            position: None,
            next: SOLO,
        }
    }

    /// How many pairs of an output and an input can meet.
    #[inline]
    pub(super) fn pairs(&self) -> u64 {
        let all = self.outputs.len() as u64 * self.inputs.len() as u64;
        all.saturating_sub(self.blocked)
    }

    fn is_empty(&self) -> bool {
        self.outputs.is_empty() && self.inputs.is_empty()
    }

    #[inline]
    fn side(&mut self, direction: Direction) -> &mut Vec<OfferId> {
        match direction {
            Direction::Output => &mut self.outputs,
            Direction::Input => &mut self.inputs,
        }
    }

    /// The side that has `offer` at this position.
    fn direction_of(&self, offer: OfferId, position: u32) -> Direction {
        if self.outputs.get(position as usize) == Some(&offer) {
            return Direction::Output;
        }
        debug_assert_eq!(self.inputs[position as usize], offer);
        Direction::Input
    }
}

impl Index {
    pub(super) fn new() -> Index {
        Index {
            sites: IndexVec::from_vec(vec![Site::empty()]),
            first: IndexVec::new(),
            spare: Vec::new(),
            active: Vec::new(),
        }
    }

    pub(super) fn solos(&self) -> &[OfferId] {
        &self.sites[SOLO].outputs
    }

    pub(super) fn has_steps(&self) -> bool {
        !self.active.is_empty() || !self.solos().is_empty()
    }

    /// The channels that something waits on.
    pub(super) fn channels(&self) -> impl Iterator<Item = Name> {
        let sites = self.sites.iter_enumerated();
        let waited_at = sites.filter(|&(id, site)| id != SOLO && !site.is_empty());
        waited_at.map(|(_, site)| site.port.channel)
    }

    /// The site of `port`, made if there is none.
    #[inline(always)]
    fn site(&mut self, port: Port) -> SiteId {
        if self.first.len() <= port.channel.index() {
            self.first.resize(port.channel.index() + 64, SOLO);
        }
        let mut id = self.first[port.channel];
        while id != SOLO {
            if self.sites[id].port.length == port.length {
                return id;
            }
            id = self.sites[id].next;
        }
        let id = match self.spare.pop() {
            Some(spare) => spare,
            None => self.sites.push(Site::empty()),
        };
        self.sites[id].port = port;
        self.sites[id].next = self.first[port.channel];
        self.first[port.channel] = id;
        id
    }

    /// Takes an empty site out of its channel's list.
    fn release(&mut self, id: SiteId) {
        let site = &self.sites[id];
        debug_assert!(site.is_empty() && site.blocked == 0 && site.position.is_none());
        let next = site.next;
        let mut link = &mut self.first[site.port.channel];
        while *link != id {
            let earlier = *link;
            link = &mut self.sites[earlier].next;
        }
        *link = next;
        self.spare.push(id);
    }

    /// Makes a site that has changed active or not.
    #[inline(always)]
    fn review(&mut self, id: SiteId) {
        let site = &mut self.sites[id];
        let has_pairs = site.pairs() > 0;
        if has_pairs && site.position.is_none() {
            site.position = Some(self.active.len() as u32);
            self.active.push(id);
        } else if !has_pairs && let Some(position) = site.position.take() {
            self.active.swap_remove(position as usize);
            if let Some(&moved) = self.active.get(position as usize) {
                self.sites[moved].position = Some(position);
            }
        }
    }
}

/// The pairs at one site that a choice keeps from meeting, since it offers both sides of them.
struct Blocked {
    site: SiteId,
    pairs: u64,
}

impl Machine {
    /// Where `offer` waits, unless it needs no partner.
    #[inline]
    pub(crate) fn endpoint(&self, offer: OfferId) -> Option<Endpoint> {
        let (channel, length, direction) = match self.action(offer)? {
            Action::Output { channel, args } => (channel, args.len(), Direction::Output),
            Action::Input { channel, vars } => (channel, vars.len(), Direction::Input),
            Action::Tau { .. } => return None,
        };
        let env = self.offers[offer].closure.env;
        let port = Port {
            channel: (self.store.name(channel.atom, env)).expect("an offer's channel is a name"),
            length: length as u32,
        };
        Some(Endpoint { port, direction })
    }

    /// Every live offer, those of templates too, oldest first.
    pub(crate) fn live_offers(&self) -> Vec<OfferId> {
        let mut offers = Vec::new();
        for site in &self.index.sites {
            offers.extend(&site.outputs);
            offers.extend(&site.inputs);
        }
        offers.sort_unstable();
        offers
    }

    #[inline]
    pub(super) fn index_offers(&mut self, thread: ThreadId) {
        let offers = self.offers_of(thread);
        let is_choice = offers.len() > 1;
        for offer in offers {
            let (site, direction) = match self.endpoint(offer) {
                Some(endpoint) => (self.index.site(endpoint.port), endpoint.direction),
                None => (SOLO, Direction::Output),
            };
            let side = self.index.sites[site].side(direction);
            let position = side.len() as u32;
            self.offers[offer].place = Place { site, position };
            side.push(offer);
            self.index.review(site);
        }
        if is_choice {
            for Blocked { site, pairs } in self.blocked_by(thread) {
                self.index.sites[site].blocked += pairs;
                self.index.review(site);
            }
        }
    }

    #[inline]
    pub(super) fn unindex_offers(&mut self, thread: ThreadId) {
        let offers = self.offers_of(thread);
        if offers.len() > 1 {
            for Blocked { site, pairs } in self.blocked_by(thread) {
                self.index.sites[site].blocked -= pairs;
                self.index.review(site);
            }
        }
        for offer in offers {
            let Place { site, position } = self.offers[offer].place;
            let direction = self.index.sites[site].direction_of(offer, position);
            let side = self.index.sites[site].side(direction);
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

    /// `choice` has its offers in the index.
    fn blocked_by(&self, choice: ThreadId) -> Vec<Blocked> {
        let mut sides: SmallVec<[(SiteId, Direction); 4]> = SmallVec::new();
        for offer in self.offers_of(choice) {
            let Place { site, position } = self.offers[offer].place;
            sides.push((site, self.index.sites[site].direction_of(offer, position)));
        }
        sides.sort_unstable();
        let mut blocked = Vec::new();
        for at_site in sides.chunk_by(|(a, _), (b, _)| a == b) {
            let (site, _) = at_site[0];
            let outputs = at_site.partition_point(|&(_, side)| side == Direction::Output);
            let pairs = (outputs * (at_site.len() - outputs)) as u64;
            if pairs == 0 {
                continue;
            }
            // Two copies of a choice in a template can meet, unless each copy has a channel of its
            // own.
            let channel = self.index.sites[site].port.channel;
            if self.store.names[channel].template_depth == self.template_depth(choice) {
                blocked.push(Blocked { site, pairs });
            }
        }
        blocked
    }

    /// Whether `step`, which may come from a file, can be taken now.
    pub(crate) fn is_enabled(&self, step: Move) -> bool {
        let can_act = |thread: ThreadId| {
            !self.marks.is_empty() && thread < self.threads.next_idx() && self.is_alive(thread)
        };
        let is_live =
            |offer: OfferId| offer < self.offers.next_idx() && can_act(self.offers[offer].thread);
        if !step.offers().all(is_live) {
            return false;
        }
        match step {
            Move::Solo { offer, .. } => self.endpoint(offer).is_none(),
            Move::Meet {
                send,
                receive,
                shared,
                ..
            } => self.can_meet(send, receive, shared),
            Move::Oppose { offer, choice, .. } => choice < self.opponent_choices(offer),
            Move::Housekeep(thread) => {
                self.untidy.contains(&thread) || (can_act(thread) && self.is_replication(thread))
            }
            Move::Tidy => !self.is_tidy(),
        }
    }

    fn can_meet(&self, send: OfferId, receive: OfferId, shared: u32) -> bool {
        let (Some(from), Some(to)) = (self.endpoint(send), self.endpoint(receive)) else {
            return false;
        };
        from.port == to.port
            && from.direction == Direction::Output
            && to.direction == Direction::Input
            && self
                .sharings(from.port.channel, send, receive)
                .contains(&shared)
    }
}

/// The order of the index's lists in one state, which settles what a seed draws there.
pub(crate) struct DrawOrder {
    /// Each live offer, with its position among those on its side of its port.
    positions: Vec<(OfferId, u32)>,
    /// An offer at each active site. The sites themselves may be numbered anew.
    active: Vec<OfferId>,
}

impl Machine {
    pub(crate) fn draw_order(&self) -> DrawOrder {
        let sites = &self.index.sites;
        let offers = sites
            .iter()
            .flat_map(|site| site.outputs.iter().chain(&site.inputs));
        DrawOrder {
            positions: offers
                .map(|&offer| (offer, self.offers[offer].place.position))
                .collect(),
            active: self
                .index
                .active
                .iter()
                .map(|&site| sites[site].outputs[0])
                .collect(),
        }
    }

    /// Puts back the order of this same state, after moves that were only tried.
    pub(crate) fn restore_draw_order(&mut self, order: &DrawOrder) {
        for &(offer, position) in &order.positions {
            let direction = self
                .endpoint(offer)
                .map_or(Direction::Output, |it| it.direction);
            let place = &mut self.offers[offer].place;
            place.position = position;
            self.index.sites[place.site].side(direction)[position as usize] = offer;
        }
        debug_assert_eq!(order.active.len(), self.index.active.len());
        for (position, &offer) in order.active.iter().enumerate() {
            let site = self.offers[offer].place.site;
            self.index.active[position] = site;
            self.index.sites[site].position = Some(position as u32);
        }
    }
}
