//! Open mode: the environment stands for every opponent, and is inside no group.
//!
//! It takes any output and feeds any input on a channel that it knows. It may be many threads, so
//! each of its actions is a node of its own, caused only by the messages that told it the names in
//! that action.
//!
//! With data, it sends every value that `types::inputs` lists for an input, with any names in it.
//! Where there is no list, the input has one move, which is refused with the reason.
//!
//! The ways to meet an offer are numbered: the *first* ones, and then the *later* ones. If they are
//! too many for that, the later numbers are seeds, from which each part of a message is drawn.

use std::collections::BTreeSet;
use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::knowledge::{Knowledge, KnownName};
use super::monitors::History;
use super::moves::Housekeeping;
use super::random::Generator;
use super::replication::REAL;
use super::steps::Turn;
use super::threads::Strand;
use super::{Closure, Env, Label, Limit, Machine, Name, OfferId, Point, Recorder};
use crate::base::limits;
use crate::base::sets::Set;
use crate::program::Value;
use crate::state::liveness::Direction;
use crate::state::tuples::{self, Filling, Ranking};
use crate::types::inputs::{Form, Messages, Piece, Refusal, TupleId};

/// The environment's first node. Each of its actions is a child of it.
pub(crate) const ENVIRONMENT: Point = Point::from_raw_unchecked(1);

/// A name in an action of the environment's.
#[derive(Clone, Copy)]
enum Chosen {
    Known(KnownName),
    /// The fresh names of one action are numbered from 0, in the order of their first places.
    Fresh(usize),
}

/// One way to meet an offer.
struct Way {
    /// The channel, and then the names in the message.
    names: Vec<Chosen>,
    /// Missing if the message has only names.
    form: Option<Form>,
}

/// The messages of one tuple whose forms have one number of holes.
struct Batch {
    /// Missing if they have only names.
    tuple: Option<TupleId>,
    holes: usize,
    forms: u64,
    fillings: Ranking,
}

type Batches = SmallVec<[Batch; 1]>;

impl Batch {
    fn count(&self) -> u64 {
        self.forms.saturating_mul(self.fillings.count())
    }
}

/// The ways in which the environment could meet an offer.
struct Ways<'a> {
    /// Where its knowledge has the channel.
    channels: &'a [usize],
    first: Batches,
    later: Batches,
    /// Missing if the messages have only names.
    all: Option<TupleId>,
}

impl Ways<'_> {
    /// It saturates.
    fn count(&self, batches: &[Batch]) -> u64 {
        let messages = batches
            .iter()
            .map(Batch::count)
            .fold(0, u64::saturating_add);
        messages.saturating_mul(self.channels.len() as u64)
    }

    fn are_drawn(&self) -> bool {
        self.count(&self.first).max(self.count(&self.later)) > limits::NUMBERED_MESSAGES
    }

    fn numbers(&self) -> Choices {
        let first = self.count(&self.first).min(limits::NUMBERED_MESSAGES);
        let later = if self.are_drawn() {
            limits::NUMBERED_MESSAGES
        } else {
            self.count(&self.later)
        };
        Choices { first, later }
    }
}

/// How many ways to meet an offer have each sort of number.
#[derive(Clone, Copy, Default)]
pub(super) struct Choices {
    pub(super) first: u64,
    pub(super) later: u64,
}

impl Choices {
    /// An input that is refused has one move, which tells why.
    fn among(ways: &Result<Option<Ways<'_>>, Refusal>) -> Choices {
        match ways {
            Ok(Some(ways)) => ways.numbers(),
            Ok(None) => Choices::default(),
            Err(_) => Choices { first: 1, later: 0 },
        }
    }
}

impl Machine {
    pub(super) fn environment_can_act(&self) -> bool {
        self.is_open() && self.index.channels().any(|channel| self.is_known(channel))
    }

    /// The messages for `offer`, if it is an input of a program with data.
    fn messages(&self, offer: OfferId) -> Option<Result<Messages<'_>, Refusal>> {
        let inputs = self.inputs()?;
        let endpoint = self.endpoint(offer)?;
        let channel = endpoint.port.channel;
        if endpoint.direction == Direction::Output || !self.is_known(channel) {
            return None;
        }
        let input = self.offers[offer].closure.node;
        Some(inputs.messages(self.program(), input, self.store.names[channel].origin))
    }

    /// Missing if the environment cannot meet `offer`. To an output it gives the empty message.
    fn ways(&self, offer: OfferId) -> Result<Option<Ways<'_>>, Refusal> {
        let (Some(knowledge), Some(endpoint)) = (&self.knowledge, self.endpoint(offer)) else {
            return Ok(None);
        };
        let channels = knowledge.positions_of(endpoint.port.channel);
        if channels.is_empty() {
            return Ok(None);
        }
        let batch = |tuple, (holes, forms)| Batch {
            tuple,
            holes,
            forms,
            fillings: Ranking::new(holes, knowledge.entries.len()),
        };
        let Some((inputs, messages)) = self.inputs().zip(self.messages(offer).transpose()?) else {
            let length = match endpoint.direction {
                Direction::Output => 0,
                Direction::Input => endpoint.port.length as usize,
            };
            return Ok(Some(Ways {
                channels,
                first: smallvec![batch(None, (length, 1))],
                later: Batches::new(),
                all: None,
            }));
        };
        let batches = |&tuple: &TupleId| {
            let counts = inputs.domains.counts(tuple);
            counts.map(move |count| batch(Some(tuple), count))
        };
        Ok(Some(Ways {
            channels,
            first: batches(&messages.first).collect(),
            later: messages.later.iter().flat_map(batches).collect(),
            all: Some(messages.all),
        }))
    }

    /// Why the environment cannot feed `offer`, though it knows the channel.
    pub(crate) fn opponent_refusal(&self, offer: OfferId) -> Option<Refusal> {
        self.messages(offer)?.err()
    }

    /// Why the environment can send `offer` only some of what it could tell apart.
    pub(crate) fn opponent_gap(&self, offer: OfferId) -> Option<Refusal> {
        self.messages(offer)?.ok()?.gap
    }

    /// How many messages the environment can send to `offer`, up to the names in them.
    pub(crate) fn opponent_forms(&self, offer: OfferId) -> u64 {
        match (self.inputs(), self.messages(offer)) {
            (Some(inputs), Some(Ok(messages))) => inputs.domains.forms(messages.all),
            _ => 0,
        }
    }

    pub(super) fn opponent_numbers(&self, offer: OfferId) -> Choices {
        Choices::among(&self.ways(offer))
    }

    /// In how many ways the environment can meet `offer`.
    pub(crate) fn opponent_choices(&self, offer: OfferId) -> u64 {
        let Choices { first, later } = self.opponent_numbers(offer);
        first + later
    }

    /// The numbers among which a random run picks, so that any part of a message may be anything.
    pub(super) fn fair_choices(&self, offer: OfferId) -> Range<u64> {
        let ways = self.ways(offer);
        let Choices { first, later } = Choices::among(&ways);
        match ways {
            Ok(Some(ways)) if ways.are_drawn() => first..first + later,
            Ok(_) | Err(_) => 0..first + later,
        }
    }

    /// The way with the number `choice`.
    fn decode_choice(&self, offer: OfferId, choice: u64) -> Result<Way, Refusal> {
        let ways = self.ways(offer)?.expect("the move is enabled");
        let (batches, number) = match choice.checked_sub(ways.numbers().first) {
            None => (&ways.first, choice),
            Some(seed) if ways.are_drawn() => return Ok(self.drawn_way(&ways, seed)),
            Some(later) => (&ways.later, later),
        };
        let channels = ways.channels.len() as u64;
        let channel = ways.channels[(number % channels) as usize];
        let mut rank = number / channels;
        for batch in batches {
            if let Some(beyond) = rank.checked_sub(batch.count()) {
                rank = beyond;
                continue;
            }
            let fillings = batch.fillings.count();
            let typed = self.inputs().zip(batch.tuple);
            let form = typed
                .map(|(inputs, tuple)| inputs.domains.form(tuple, batch.holes, rank / fillings));
            return Ok(self.way(channel, form, batch.fillings.nth(rank % fillings)));
        }
        unreachable!("the move is enabled")
    }

    fn drawn_way(&self, ways: &Ways<'_>, seed: u64) -> Way {
        let mut generator = Generator::new(seed);
        let channel = generator.among(ways.channels);
        let mut below = |bound| generator.below(bound);
        let typed = self.inputs().zip(ways.all);
        let form = typed.map(|(inputs, all)| inputs.domains.drawn_form(all, &mut below));
        let holes = form.as_ref().map_or(ways.first[0].holes, Form::holes);
        let fillings = tuples::drawn(holes, self.known_names().len(), below);
        self.way(channel, form, fillings)
    }

    /// `channel` is a position among the known names.
    fn way(&self, channel: usize, form: Option<Form>, fillings: Vec<Filling>) -> Way {
        let known = self.known_names();
        let mut names = vec![Chosen::Known(known[channel])];
        names.extend(fillings.into_iter().map(|filling| match filling {
            Filling::Known(position) => Chosen::Known(known[position]),
            Filling::Fresh(number) => Chosen::Fresh(number),
        }));
        Way { names, form }
    }

    /// The constructors and integers of an enabled way to meet `offer`, with `_` for each name.
    pub(crate) fn opponent_form(&self, offer: OfferId, choice: u64) -> Option<Vec<String>> {
        let way = self.decode_choice(offer, choice).ok()?;
        let pieces = way
            .form
            .map_or(vec![Piece::Hole; way.names.len() - 1], |it| it.pieces);
        let word = |piece| match piece {
            Piece::Hole => "_".to_owned(),
            Piece::Int(number) => number.to_string(),
            Piece::Constructor(constructor, _) => {
                self.program().constructor_name(constructor).to_owned()
            }
        };
        Some(pieces.into_iter().map(word).collect())
    }

    /// The values on an action of the environment's: its channel, and then what it sends.
    pub(super) fn opponent_values(&self, offer: OfferId) -> Option<Vec<Value>> {
        let Closure { node, env } = self.offers[offer].closure;
        (node == self.program().environment).then(|| self.store.list(env))
    }
}

impl<R: Recorder> Turn<'_, R> {
    /// Adds the environment's first node, which knows the free names.
    pub(super) fn add_environment(&mut self) {
        self.machine.knowledge = Some(Knowledge::new(self.program));
        let point = self.add_node(Closure::closed(self.program.environment), Env::EMPTY);
        debug_assert_eq!(point, ENVIRONMENT);
        for (id, free) in self.program.free.iter_enumerated() {
            if free.is_written() {
                self.machine
                    .learn(Name::new(id.index()), Set::EMPTY, ENVIRONMENT);
            }
        }
    }

    /// The environment takes the output `offer`, or feeds that input.
    pub(super) fn oppose(
        &mut self,
        offer: OfferId,
        choice: u64,
        housekeeping: Housekeeping,
    ) -> Result<(), Limit> {
        let endpoint = self.machine.endpoint(offer);
        let endpoint = endpoint.expect("the environment meets only inputs and outputs");
        let way = self
            .machine
            .decode_choice(offer, choice)
            .map_err(Limit::Refused)?;
        let offer = self.make_real(offer)?;
        let mut strand = self.begin_action(&way.names)?;

        let mut fresh_names = Vec::new();
        let mut values: Vec<Value> = Vec::with_capacity(way.names.len());
        for chosen in way.names {
            let name = match chosen {
                Chosen::Known(known) => known.name,
                Chosen::Fresh(number) => {
                    if number == fresh_names.len() {
                        fresh_names.push(self.invent(&mut strand)?);
                    }
                    fresh_names[number]
                }
            };
            values.push(name.into());
        }
        let store = &mut self.machine.store;
        if let Some(form) = way.form {
            let in_holes = values.split_off(1);
            values.extend(form.fill(&in_holes, &mut store.values));
        }
        let env = values
            .into_iter()
            .fold(Env::EMPTY, |env, value| store.push(env, value));

        // The action is a thread that never waits, with the one offer that it makes at once.
        self.machine.add_thread(strand, REAL);
        let node = self.program.environment;
        let action = self.machine.add_offer(Closure { node, env });
        match endpoint.direction {
            Direction::Input => self.communicate(action, offer, housekeeping),
            Direction::Output => self.communicate(offer, action, housekeeping),
        }
    }

    /// Makes the node of an action, with an edge from each node where one of its names was learnt.
    fn begin_action(&mut self, chosen: &[Chosen]) -> Result<Strand, Limit> {
        let environment = Strand {
            closure: Closure::closed(self.program.environment),
            history: History::EMPTY,
            point: ENVIRONMENT,
        };
        let mut action = self.child(environment, environment.closure, Label::Act)?;
        let mut causes = BTreeSet::new();
        for chosen in chosen {
            let Chosen::Known(known) = chosen else {
                continue;
            };
            let correspondence = &mut self.machine.monitors.correspondence;
            action.history.past = correspondence.join(action.history.past, known.past);
            // A name that the environment made itself has no cause, whatever else that action knew.
            let was_received = self.machine.store.names[known.name].born < known.point;
            if was_received && known.point != ENVIRONMENT {
                causes.insert(known.point);
            }
        }
        for cause in causes {
            self.add_edge(cause, action.point, Label::Taught);
        }
        Ok(action)
    }

    /// Makes a fresh name, on a `new` edge below `strand`, and moves `strand` past that.
    fn invent(&mut self, strand: &mut Strand) -> Result<Name, Limit> {
        let born = self.machine.points;
        let store = &mut self.machine.store;
        let name = store.create(self.program.invented, Env::EMPTY, Env::EMPTY, born, 0);
        let closure = Closure {
            node: self.program.environment,
            env: store.push(Env::EMPTY, name),
        };
        *strand = self.child(*strand, closure, Label::New)?;
        self.machine.learn(name, Set::EMPTY, strand.point);
        Ok(name)
    }
}
