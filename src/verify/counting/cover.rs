//! Finds markings that together cover every marking that the net can reach.
//!
//! It is Karp and Miller's construction, with the economies of Valmari and Hansen's "Old and New
//! Algorithms for Minimal Coverability Sets": a marking that another covers is dropped, and the one
//! with the most tokens goes first. If a marking covers an ancestor, the way between them can be
//! repeated, so each place that has gained gets any number of tokens.
//!
//! A proof rests on little of that. A marking is left out, or left unfinished, only if a stored one
//! covers it, and strictly so if it is stored itself. So at the end each maximal marking has had all
//! its transitions fired, and each result is covered. More tokens never disable a transition, so by
//! induction every reachable marking is covered. To add tokens, for whatever reason, keeps this so.

use std::collections::BinaryHeap;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::abstraction::Stop;
use super::markings::{ANY_NUMBER, Covering, Marking, Markings, Places, Tokens, count_of};
use super::net::{Interest, Net, OfferId, PlaceId, Side, Transition};
use crate::state::liveness::Direction;
use crate::state::multiset;

/// A marking is compared with so many of its nearest ancestors, and beyond those with one in so many.
/// That still finds every repetition, as a cycle goes through each of its markings again.
const NEAR_ANCESTORS: u32 = 32;

crate::base::ids! { EntryId; }

struct Entry {
    marking: Marking,
    parent: Option<EntryId>,
    depth: u32,
    /// The nearest ancestor whose depth is a multiple of `NEAR_ANCESTORS`.
    milestone: Option<EntryId>,
}

/// The greatest goes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    unbounded_places: u32,
    tokens: u64,
    entry: EntryId,
}

pub(super) struct Cover<'n, 'a> {
    net: Net<'n, 'a>,
    /// The unbounded places of each family are closed: a transition that takes only from them gives
    /// only to them.
    markings: Markings,
    entries: IndexVec<EntryId, Entry>,
    waiting: BinaryHeap<Waiting>,
    /// The places that are unbounded in some marking, their offers, and those that are watched.
    ever_unbounded: Places,
    unbounded_offers: FxHashMap<Side, Vec<OfferId>>,
    unbounded_watched: Vec<PlaceId>,
    /// The least count that was taken for any number just because it was large.
    pub(super) least_widened: Option<u32>,
    bytes: usize,
}

fn pair(offer: OfferId, direction: Direction, partner: OfferId) -> Transition {
    let (output, input) = match direction {
        Direction::Output => (offer, partner),
        Direction::Input => (partner, offer),
    };
    Transition::Together { output, input }
}

impl<'n, 'a> Cover<'n, 'a> {
    pub(super) fn new(net: Net<'n, 'a>) -> Cover<'n, 'a> {
        Cover {
            net,
            markings: Markings::default(),
            entries: IndexVec::new(),
            waiting: BinaryHeap::new(),
            ever_unbounded: Places::default(),
            unbounded_offers: FxHashMap::default(),
            unbounded_watched: Vec::new(),
            least_widened: None,
            bytes: 0,
        }
    }

    /// If it succeeds, the net has raised all its alarms.
    pub(super) fn explore(&mut self) -> Result<(), Stop> {
        let first = Marking {
            family: self.markings.family(Places::default(), &mut 0),
            tokens: self.net.first_tokens()?,
        };
        self.add(first, None)?;
        while let Some(Waiting { entry, .. }) = self.waiting.pop() {
            self.check_limits()?;
            let marking = self.entries[entry].marking.clone();
            if self.is_covered(&marking, Covering::Strict)? {
                continue;
            }
            for transition in self.enabled(&marking)? {
                let next = self.fire(&marking, transition)?;
                if let Some(added) = self.add(next, Some(entry))?
                    && self
                        .markings
                        .is_below(&marking, &self.entries[added].marking)
                {
                    break;
                }
            }
        }
        Ok(())
    }

    fn spend(&mut self, units: usize) -> Result<(), Stop> {
        self.net.abstraction.meter.spend(units)
    }

    fn check_limits(&self) -> Result<(), Stop> {
        let bytes = self.bytes + self.markings.bytes() + self.net.bytes();
        let states = self.entries.len() + self.net.place_count();
        self.net.abstraction.meter.check(states, bytes)
    }

    fn is_covered(&mut self, marking: &Marking, covering: Covering) -> Result<bool, Stop> {
        let mut work = 5;
        let is_covered = self.markings.cover(marking, covering, &mut work);
        self.spend(work)?;
        Ok(is_covered)
    }

    /// The enabled transitions that take a token from a bounded place. The others change nothing.
    fn enabled(&mut self, marking: &Marking) -> Result<Vec<Transition>, Stop> {
        let mut transitions = Vec::new();
        let mut halves: Vec<(Side, OfferId)> = Vec::new();
        for &(place, _) in &marking.tokens {
            for offer in self.net.offers_of(place) {
                match self.net.side_of(offer) {
                    None => transitions.push(Transition::Alone(offer)),
                    Some(side) => halves.push((side, offer)),
                }
            }
        }
        halves.sort_unstable();
        for &((port, direction), offer) in &halves {
            let unbounded = self.markings.unbounded(marking.family);
            let mut work = 4 + self.pair_with(offer, unbounded, &mut transitions);
            if direction == Direction::Output {
                let wanted = (port, Direction::Input);
                let first = halves.partition_point(|&(side, _)| side < wanted);
                let place = self.net.place_of(offer);
                for &(_, input) in halves[first..].iter().take_while(|it| it.0 == wanted) {
                    work += 1;
                    // A choice cannot meet itself.
                    if self.net.place_of(input) != place || count_of(&marking.tokens, place) > 1 {
                        transitions.push(pair(offer, direction, input));
                    }
                }
            }
            self.spend(work)?;
        }
        Ok(transitions)
    }

    /// Adds the transitions of `offer` with a partner at one of the `unbounded` places. Gives the
    /// work.
    fn pair_with(&self, offer: OfferId, unbounded: &Places, found: &mut Vec<Transition>) -> usize {
        let (port, direction) = self.net.side_of(offer).expect("it needs a partner");
        let Some(partners) = self.unbounded_offers.get(&(port, direction.opposite())) else {
            return 0;
        };
        for &partner in partners {
            if unbounded.contains(self.net.place_of(partner)) {
                found.push(pair(offer, direction, partner));
            }
        }
        partners.len()
    }

    /// Its result may have `ANY_NUMBER` among its counts.
    fn fire(&mut self, marking: &Marking, transition: Transition) -> Result<Marking, Stop> {
        let mut tokens = marking.tokens.clone();
        let offers = match transition {
            Transition::Alone(offer) => [Some(offer), None],
            Transition::Together { output, input } => [Some(output), Some(input)],
        };
        for offer in offers.into_iter().flatten() {
            let taken = self.net.place_of(offer);
            if let Ok(position) = tokens.binary_search_by_key(&taken, |&(place, _)| place) {
                tokens[position].1 -= 1;
            }
        }
        let family = marking.family;
        let unbounded = self.markings.unbounded(family);
        let given = self.net.fire(transition)?;
        let work = 8 + tokens.len() + given.len();
        tokens.extend(given.iter().copied().filter(|it| !unbounded.contains(it.0)));
        multiset::normalise(&mut tokens);
        self.spend(work)?;
        Ok(Marking { family, tokens })
    }

    /// Stores `marking`, or one that covers it, unless one is stored already.
    fn add(
        &mut self,
        mut marking: Marking,
        parent: Option<EntryId>,
    ) -> Result<Option<EntryId>, Stop> {
        if self.is_covered(&marking, Covering::Weak)? {
            return Ok(None);
        }
        self.accelerate(&mut marking, parent)?;
        self.widen(&mut marking);
        if marking.tokens.iter().any(|&(_, count)| count == ANY_NUMBER) {
            self.saturate(&mut marking)?;
            if self.is_covered(&marking, Covering::Weak)? {
                return Ok(None);
            }
        }
        self.watch(&marking)?;
        self.spend(20 + 4 * marking.tokens.len())?;
        self.bytes += 2 * size_of::<Entry>() + size_of_val(&marking.tokens[..]);
        self.markings.insert(&marking);
        self.waiting.push(Waiting {
            unbounded_places: self.markings.unbounded(marking.family).len(),
            tokens: marking.tokens.iter().map(|it| u64::from(it.1)).sum(),
            entry: self.entries.next_idx(),
        });
        let above = parent.map(|parent| &self.entries[parent]);
        let entry = Entry {
            marking,
            parent,
            depth: above.map_or(0, |above| above.depth + 1),
            milestone: match above {
                Some(above) if above.depth % NEAR_ANCESTORS != 0 => above.milestone,
                Some(_) | None => parent,
            },
        };
        Ok(Some(self.entries.push(entry)))
    }

    /// Gives any number of tokens to each place that has gained on an ancestor which it covers.
    fn accelerate(&mut self, marking: &mut Marking, parent: Option<EntryId>) -> Result<(), Stop> {
        let mut ancestor = parent;
        let mut compared = 0;
        while let Some(entry) = ancestor.map(|id| &self.entries[id]) {
            if self.markings.is_below(&entry.marking, marking) {
                for (place, count) in &mut marking.tokens {
                    if *count > count_of(&entry.marking.tokens, *place) {
                        *count = ANY_NUMBER;
                    }
                }
            }
            compared += 1;
            let is_near = compared < NEAR_ANCESTORS;
            ancestor = if is_near {
                entry.parent
            } else {
                entry.milestone
            };
        }
        self.spend(compared as usize * (2 + marking.tokens.len() / 4))
    }

    /// Takes each large count for any number.
    fn widen(&mut self, marking: &mut Marking) {
        let most_tokens = self.net.abstraction.precision.most_tokens;
        for (place, count) in &mut marking.tokens {
            if self.net.interest(*place) == Interest::Tally && *count > 1 {
                *count = ANY_NUMBER;
            } else if *count > most_tokens && *count != ANY_NUMBER {
                self.least_widened = Some(self.least_widened.map_or(*count, |it| it.min(*count)));
                *count = ANY_NUMBER;
            }
        }
    }

    /// Moves the counts of `ANY_NUMBER` among the unbounded places, and closes those.
    fn saturate(&mut self, marking: &mut Marking) -> Result<(), Stop> {
        let mut unbounded = self.markings.unbounded(marking.family).clone();
        let new = marking.tokens.iter().filter(|it| it.1 == ANY_NUMBER);
        let mut unvisited: Vec<PlaceId> = new.map(|&(place, _)| place).collect();
        let mut transitions = Vec::new();
        while let Some(place) = unvisited.pop() {
            if !unbounded.insert(place) {
                continue;
            }
            self.check_limits()?;
            self.note_unbounded(place)?;
            for offer in self.net.offers_of(place) {
                if self.net.side_of(offer).is_some() {
                    let work = self.pair_with(offer, &unbounded, &mut transitions);
                    self.spend(2 + work)?;
                } else {
                    transitions.push(Transition::Alone(offer));
                }
            }
            for transition in transitions.drain(..) {
                let given = self.net.fire(transition)?;
                let work = 4 + given.len();
                let places = given.iter().map(|&(place, _)| place);
                unvisited.extend(places.filter(|&place| !unbounded.contains(place)));
                self.spend(work)?;
            }
        }
        marking.tokens.retain(|it| !unbounded.contains(it.0));
        let mut work = 10;
        marking.family = self.markings.family(unbounded, &mut work);
        self.spend(work)
    }

    fn note_unbounded(&mut self, place: PlaceId) -> Result<(), Stop> {
        if !self.ever_unbounded.insert(place) {
            return Ok(());
        }
        for offer in self.net.offers_of(place) {
            if let Some(side) = self.net.side_of(offer) {
                self.unbounded_offers.entry(side).or_default().push(offer);
            }
        }
        match self.net.interest(place) {
            Interest::None => {}
            Interest::Watched => self.unbounded_watched.push(place),
            Interest::Tally => self.net.watch_tally(place)?,
        }
        Ok(())
    }

    fn watch(&mut self, marking: &Marking) -> Result<(), Stop> {
        let unbounded = self.markings.unbounded(marking.family);
        let places = self.unbounded_watched.iter().copied();
        let places = places.filter(|&place| unbounded.contains(place));
        let mut watched: Tokens = places.map(|place| (place, ANY_NUMBER)).collect();
        let tokens = marking.tokens.iter().copied();
        watched.extend(tokens.filter(|it| self.net.interest(it.0) == Interest::Watched));
        self.spend(self.unbounded_watched.len() + watched.len())?;
        if watched.is_empty() {
            return Ok(());
        }
        self.net.watch_marking(watched)
    }
}
