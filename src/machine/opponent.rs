//! Open mode: the environment stands for every opponent, and is inside no group.
//!
//! It takes any output and feeds any input on a channel that it knows. It may be many threads, so
//! each of its actions is a node of its own, caused only by the messages that told it the names in
//! that action.

use std::collections::BTreeSet;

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

/// The messages that the environment could give to an offer. To an output it gives the empty one.
fn messages(knowledge: &Knowledge, endpoint: Endpoint) -> Ranking {
    let length = match endpoint.direction {
        Direction::Input => endpoint.port.length as usize,
        Direction::Output => 0,
    };
    Ranking::new(length, knowledge.entries.len())
}

impl Machine {
    pub(super) fn environment_can_act(&self) -> bool {
        self.is_open() && self.index.channels().any(|channel| self.is_known(channel))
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
        let messages = messages(knowledge, endpoint).count();
        messages.saturating_mul(channels).min(MOST_CHOICES)
    }

    /// The channel and then the message that one of those ways uses.
    fn decode_choice(&self, endpoint: Endpoint, choice: u64) -> Vec<Chosen> {
        let knowledge = self.knowledge.as_ref().expect("this is open mode");
        let channels = knowledge.positions_of(endpoint.port.channel);
        let channel = channels[(choice % channels.len() as u64) as usize];
        let message = messages(knowledge, endpoint).nth(choice / channels.len() as u64);

        let mut chosen = vec![Chosen::Known(knowledge.entries[channel])];
        chosen.extend(message.into_iter().map(|filling| match filling {
            Filling::Known(position) => Chosen::Known(knowledge.entries[position]),
            Filling::Fresh(number) => Chosen::Fresh(number),
        }));
        chosen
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
        self.machine.knowledge = Some(Knowledge::default());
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
        let chosen = self.machine.decode_choice(endpoint, choice);
        let offer = self.make_real(offer)?;
        let mut strand = self.begin_action(&chosen)?;

        let mut fresh_names = Vec::new();
        let mut env = Env::EMPTY;
        for chosen in chosen {
            let name = match chosen {
                Chosen::Known(known) => known.name,
                Chosen::Fresh(number) => {
                    if number == fresh_names.len() {
                        fresh_names.push(self.invent(&mut strand)?);
                    }
                    fresh_names[number]
                }
            };
            env = self.machine.store.push(env, name);
        }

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
