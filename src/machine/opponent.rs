//! Open mode: the environment stands for every opponent, and is inside no group.
//!
//! It takes any output and feeds any input on a channel that it knows. It may be many threads, so
//! each of its actions is a node of its own, caused only by the messages that told it the names in
//! that action.
//!
//! With data, it sends every value of the type that is inferred for an input, with any names in it.
//! Where those cannot be listed, the input has one move, which is refused with the reason.

use std::collections::BTreeSet;

use smallvec::{SmallVec, smallvec};

use super::index::Endpoint;
use super::knowledge::{Knowledge, KnownName};
use super::monitors::History;
use super::moves::Housekeeping;
use super::replication::REAL;
use super::steps::Turn;
use super::threads::Strand;
use super::{Closure, Env, Label, Limit, Machine, Name, OfferId, Point, Recorder};
use crate::base::sets::Set;
use crate::program::Value;
use crate::state::liveness::Direction;
use crate::state::tuples::{Filling, Ranking};
use crate::types::inputs::{Form, Piece, Refusal, TupleId};

/// The environment's first node. Each of its actions is a child of it.
pub(crate) const ENVIRONMENT: Point = Point::from_raw_unchecked(1);

/// No search or list gets through this many, and the moves of all offers must still fit in a `u64`.
const MOST_CHOICES: u64 = 1 << 40;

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

/// The messages whose forms have one number of holes.
struct Batch {
    holes: usize,
    forms: u64,
    fillings: Ranking,
}

impl Batch {
    fn count(&self) -> u64 {
        self.forms.saturating_mul(self.fillings.count())
    }
}

/// The messages that the environment could give to an offer, in the order of their numbers.
struct Messages {
    /// Missing if they have only names.
    tuple: Option<TupleId>,
    batches: SmallVec<[Batch; 1]>,
}

impl Machine {
    pub(super) fn environment_can_act(&self) -> bool {
        self.is_open() && self.index.channels().any(|channel| self.is_known(channel))
    }

    /// To an output the environment gives the empty message.
    fn messages(&self, offer: OfferId, endpoint: Endpoint) -> Result<Messages, Refusal> {
        let batch = |(holes, forms)| Batch {
            holes,
            forms,
            fillings: Ranking::new(holes, self.known_names().len()),
        };
        let of_names = |length| Messages {
            tuple: None,
            batches: smallvec![batch((length, 1))],
        };
        let inputs = match (endpoint.direction, self.inputs()) {
            (Direction::Output, _) => return Ok(of_names(0)),
            (Direction::Input, None) => return Ok(of_names(endpoint.port.length as usize)),
            (Direction::Input, Some(inputs)) => inputs,
        };
        let input = self.offers[offer].closure.node;
        let origin = self.store.names[endpoint.port.channel].origin;
        let tuple = inputs.message(self.program(), input, Some(origin))?;
        Ok(Messages {
            tuple: Some(tuple),
            batches: inputs.domains.counts(tuple).map(batch).collect(),
        })
    }

    /// Why the environment cannot feed `offer`, though it knows the channel.
    pub(crate) fn opponent_refusal(&self, offer: OfferId) -> Option<Refusal> {
        self.inputs()?;
        let endpoint = self.endpoint(offer)?;
        let refusal = self.messages(offer, endpoint).err();
        refusal.filter(|_| self.is_known(endpoint.port.channel))
    }

    /// In how many ways the environment can meet `offer`.
    pub(crate) fn opponent_choices(&self, offer: OfferId) -> u64 {
        let (Some(knowledge), Some(endpoint)) = (&self.knowledge, self.endpoint(offer)) else {
            return 0;
        };
        let channels = knowledge.positions_of(endpoint.port.channel).len() as u64;
        if channels == 0 {
            return 0;
        }
        let Ok(messages) = self.messages(offer, endpoint) else {
            return 1;
        };
        let counts = messages.batches.iter().map(Batch::count);
        let count = counts.fold(0, u64::saturating_add);
        count.saturating_mul(channels).min(MOST_CHOICES)
    }

    /// The way with the number `choice`.
    fn decode_choice(&self, offer: OfferId, choice: u64) -> Result<Way, Refusal> {
        let knowledge = self.knowledge.as_ref().expect("this is open mode");
        let endpoint = self.endpoint(offer);
        let endpoint = endpoint.expect("the environment meets only inputs and outputs");
        let channels = knowledge.positions_of(endpoint.port.channel);
        let channel = channels[(choice % channels.len() as u64) as usize];
        let messages = self.messages(offer, endpoint)?;

        let mut rank = choice / channels.len() as u64;
        for batch in &messages.batches {
            if let Some(beyond) = rank.checked_sub(batch.count()) {
                rank = beyond;
                continue;
            }
            let fillings = batch.fillings.count();
            let mut names = vec![Chosen::Known(knowledge.entries[channel])];
            let filled = batch.fillings.nth(rank % fillings).into_iter();
            names.extend(filled.map(|filling| match filling {
                Filling::Known(position) => Chosen::Known(knowledge.entries[position]),
                Filling::Fresh(number) => Chosen::Fresh(number),
            }));
            let typed = self.inputs().zip(messages.tuple);
            let form = typed
                .map(|(inputs, tuple)| inputs.domains.form(tuple, batch.holes, rank / fillings));
            return Ok(Way { names, form });
        }
        unreachable!("the move is enabled")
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
