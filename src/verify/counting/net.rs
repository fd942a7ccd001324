//! The Petri net. A place or a transition is made when a marking first needs it, so a model may have
//! endlessly many shapes that no marking reaches.

use std::ops::Range;

use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::abstraction::{Abstraction, Stop};
use super::alarms::Check;
use super::classes::ClassId;
use super::markings::Tokens;
use super::never::Crowd;
use super::steps::{Offer, Port};
use super::threads::Thread;
use crate::program::{Atom, NodeId, Value};
use crate::state::liveness::Direction;
use crate::state::multiset;
use crate::syntax::Span;

/// More shapes at one node of the program end the attempt.
const MOST_SHAPES_AT_A_NODE: usize = 10_000;

crate::base::ids! {
    PlaceId;
    OfferId;
    PortId;
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Place {
    /// A token for each thread of this shape.
    Thread(Thread),
    /// One token, until an execution of the focus is chosen.
    Permit,
    /// A token for each name that has been made in the class.
    Made(ClassId),
    /// A token for each communication on a name of the class.
    Used(ClassId),
}

/// Tokens on places that may have no number yet.
pub(super) type Produce = Vec<(Place, u32)>;

/// One end of a port.
pub(super) type Side = (PortId, Direction);

/// What the checks need to know of a place's tokens.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Interest {
    None,
    /// Its threads may be at a call that a `never` item names.
    Watched,
    /// Nothing takes its tokens, and all that matters is whether there are two.
    Tally,
}

struct PlaceInfo {
    offers: Range<usize>,
    interest: Interest,
}

struct OfferInfo {
    offer: Offer,
    place: PlaceId,
    side: Option<Side>,
}

/// It takes a token from the place of each of its offers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Transition {
    Alone(OfferId),
    Together { output: OfferId, input: OfferId },
}

pub(super) struct Net<'n, 'a> {
    pub(super) abstraction: &'n mut Abstraction<'a>,
    places: IndexMap<Place, PlaceInfo, FxBuildHasher>,
    offers: IndexVec<OfferId, OfferInfo>,
    ports: IndexSet<Port, FxBuildHasher>,
    /// What each transition that has fired gives.
    effects: IndexMap<Transition, Tokens, FxBuildHasher>,
    shapes_at: FxHashMap<NodeId, usize>,
    /// The tokens on watched places that have been checked.
    checked: FxHashSet<Tokens>,
    bytes: usize,
}

impl<'n, 'a> Net<'n, 'a> {
    pub(super) fn new(abstraction: &'n mut Abstraction<'a>) -> Net<'n, 'a> {
        Net {
            abstraction,
            places: IndexMap::default(),
            offers: IndexVec::new(),
            ports: IndexSet::default(),
            effects: IndexMap::default(),
            shapes_at: FxHashMap::default(),
            checked: FxHashSet::default(),
            bytes: 0,
        }
    }

    pub(super) fn place_count(&self) -> usize {
        self.places.len()
    }

    pub(super) fn bytes(&self) -> usize {
        let tables = &*self.abstraction;
        self.bytes + tables.values.bytes() + tables.classes.bytes() + tables.alarms.bytes()
    }

    pub(super) fn first_tokens(&mut self) -> Result<Tokens, Stop> {
        let mut produce = self.abstraction.start()?;
        if self.abstraction.precision.focus.is_some() {
            produce.push((Place::Permit, 1));
        }
        self.tokens(produce)
    }

    pub(super) fn offers_of(&self, place: PlaceId) -> impl Iterator<Item = OfferId> + use<> {
        self.places[place.index()].offers.clone().map(OfferId::new)
    }

    pub(super) fn place_of(&self, offer: OfferId) -> PlaceId {
        self.offers[offer].place
    }

    /// It has none if it needs no partner.
    pub(super) fn side_of(&self, offer: OfferId) -> Option<Side> {
        self.offers[offer].side
    }

    pub(super) fn interest(&self, place: PlaceId) -> Interest {
        self.places[place.index()].interest
    }

    /// The tokens that `transition` gives. It must be enabled, for this raises its alarms.
    pub(super) fn fire(&mut self, transition: Transition) -> Result<&Tokens, Stop> {
        if let Some(position) = self.effects.get_index_of(&transition) {
            return Ok(&self.effects[position]);
        }
        let offer = |id: OfferId| self.offers[id].offer.clone();
        let produce = match transition {
            Transition::Alone(alone) => self.abstraction.react(offer(alone), None)?,
            Transition::Together { output, input } => {
                self.abstraction.react(offer(output), Some(offer(input)))?
            }
        };
        let tokens = self.tokens(produce)?;
        self.bytes += 2 * size_of::<(Transition, Tokens)>() + size_of_val(&tokens[..]);
        Ok(self.effects.entry(transition).or_insert(tokens))
    }

    fn tokens(&mut self, produce: Produce) -> Result<Tokens, Stop> {
        let mut tokens = Tokens::new();
        for (place, count) in produce {
            self.abstraction.meter.spend(40)?;
            let place = self.intern(place)?;
            let info = &self.places[place.index()];
            if !info.offers.is_empty() || info.interest != Interest::None {
                tokens.push((place, count));
            }
        }
        multiset::normalise(&mut tokens);
        Ok(tokens)
    }

    fn intern(&mut self, place: Place) -> Result<PlaceId, Stop> {
        if let Some(position) = self.places.get_index_of(&place) {
            return Ok(PlaceId::new(position));
        }
        let (offers, interest) = match &place {
            Place::Thread(thread) => self.examine(thread)?,
            Place::Permit => (vec![Offer::Permit], Interest::None),
            Place::Made(_) | Place::Used(_) => (Vec::new(), Interest::Tally),
        };
        self.abstraction.meter.spend(40 * (1 + offers.len()))?;
        self.bytes += 2 * (1 + offers.len()) * size_of::<OfferInfo>();
        let id = PlaceId::new(self.places.len());
        let first = self.offers.len();
        for offer in offers {
            let side = offer.side().map(|(port, direction)| {
                let (position, _) = self.ports.insert_full(port);
                (PortId::new(position), direction)
            });
            let place = id;
            self.offers.push(OfferInfo { offer, place, side });
        }
        let offers = first..self.offers.len();
        self.places.insert(place, PlaceInfo { offers, interest });
        Ok(id)
    }

    fn examine(&mut self, thread: &Thread) -> Result<(Vec<Offer>, Interest), Stop> {
        let shapes = self.shapes_at.entry(thread.node).or_default();
        *shapes += 1;
        if *shapes > MOST_SHAPES_AT_A_NODE {
            return Err(Stop::Growth(self.most_varied(thread)));
        }
        let program = self.abstraction.program;
        let offers = self.abstraction.offers(thread)?;
        if program.watched_at(thread.node).is_some() {
            return Ok((offers, Interest::Watched));
        }
        Ok((offers, Interest::None))
    }

    /// The variable that has the most values among the shapes at the node of `thread`.
    fn most_varied(&self, thread: &Thread) -> Span {
        let variety = |&var: &_| {
            let shapes = self.places.keys().filter_map(Place::thread);
            let here = shapes.filter(|shape| shape.node == thread.node);
            let values = here.filter_map(|shape| shape.env.get(Atom::Var(var)));
            values.collect::<FxHashSet<Value>>().len()
        };
        let program = self.abstraction.program;
        let vars = thread.env.bindings().iter().map(|&(var, _)| var);
        let most_varied = vars.max_by_key(variety);
        most_varied.map_or(program.spans[thread.node], |var| program.vars[var].span)
    }

    /// Draws the consequences if `place` is a tally, given that it can have two tokens.
    pub(super) fn watch_tally(&mut self, place: PlaceId) -> Result<(), Stop> {
        let abstraction = &mut *self.abstraction;
        match self.places.keys()[place.index()] {
            Place::Made(class) => abstraction.classes.crowd(class),
            Place::Used(class) => {
                let check = Check::Usage(abstraction.classes[class].origin);
                abstraction.raise(check, &[class.into()], &[])
            }
            Place::Thread(_) | Place::Permit => Ok(()),
        }
    }

    /// Checks the `never` items on the tokens that a marking has on watched places.
    pub(super) fn watch_marking(&mut self, watched: Tokens) -> Result<(), Stop> {
        if self.checked.contains(&watched) {
            return Ok(());
        }
        let crowds = watched.iter().filter_map(|&(place, count)| {
            let thread = self.places.get_index(place.index())?.0.thread()?;
            Some(Crowd { thread, count })
        });
        self.abstraction
            .watch_marking(&crowds.collect::<Vec<_>>())?;
        self.bytes += 2 * size_of::<Tokens>() + size_of_val(&watched[..]);
        self.checked.insert(watched);
        Ok(())
    }
}

impl Place {
    fn thread(&self) -> Option<&Thread> {
        match self {
            Place::Thread(thread) => Some(thread),
            Place::Permit | Place::Made(_) | Place::Used(_) => None,
        }
    }
}
