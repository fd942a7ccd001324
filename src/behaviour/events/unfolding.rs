//! Unfolds a net into events, with their causes and conflicts, after Nielsen, Plotkin and Winskel.
//!
//! A *condition* is a sum that has been reached in one way. An event takes one condition, or two
//! that are concurrent, and produces those of its continuations. So an event's causes are the
//! producers of what it takes, and two events that take the same condition are in conflict.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::net::{Name, Net, Prefix, Sort, SumId};
use super::{Event, Structure, no_events, too_large, too_many_events};
use crate::base::limits;
use crate::syntax::Diagnostic;
use crate::terms::Kind;

const CONDITIONS: usize = 4 * limits::EVENTS;
const CONFLICTS: usize = 200 * limits::EVENTS;

/// What the synchronisations in a history have put for variables.
type Substitution = Rc<FxHashMap<Name, Name>>;

/// A sum, with what its variables stand for.
struct Continuation {
    sum: SumId,
    substitution: Substitution,
}

struct Condition {
    continuation: Continuation,
    producer: Option<usize>,
    /// The conditions that can hold at the same time. The relation is symmetric, and irreflexive.
    concurrent: FixedBitSet,
    consumers: Vec<usize>,
}

/// One summand of a condition.
#[derive(Clone, Copy)]
struct Offer {
    condition: usize,
    summand: usize,
}

/// What an event is made of.
#[derive(Clone, Copy)]
enum Occurrence {
    Alone(Offer),
    Synchronisation { output: Offer, input: Offer },
}

struct Unfolding<'a> {
    net: &'a Net,
    conditions: Vec<Condition>,
    /// The conditions that each event takes.
    presets: Vec<Vec<usize>>,
    structure: Structure,
    /// The names in all labels and substitutions so far. Few events can still hold very many.
    names_held: usize,
}

impl Occurrence {
    fn conditions(self) -> Vec<usize> {
        match self {
            Occurrence::Alone(offer) => vec![offer.condition],
            Occurrence::Synchronisation { output, input } => {
                vec![output.condition, input.condition]
            }
        }
    }
}

impl<'a> Unfolding<'a> {
    fn prefix(&self, offer: Offer) -> &'a Prefix {
        let sum = self.conditions[offer.condition].continuation.sum;
        &self.net.sums[sum][offer.summand]
    }

    fn substitution(&self, offer: Offer) -> &Substitution {
        &self.conditions[offer.condition].continuation.substitution
    }

    /// The channel and the message.
    fn names(&self, offer: Offer) -> impl Iterator<Item = Name> {
        let substitution = self.substitution(offer);
        let names = self.prefix(offer).names.iter();
        names.map(|name| *substitution.get(name).unwrap_or(name))
    }

    fn channel(&self, offer: Offer) -> Option<Name> {
        self.names(offer).next()
    }

    fn label(&self, offer: Offer) -> String {
        let word = |name: Name| self.net.names[name].word.as_str();
        let words: Vec<&str> = self.names(offer).map(word).collect();
        match self.prefix(offer).kind {
            Kind::Tau => "tau".to_owned(),
            Kind::Output => format!("{}<{}>", words[0], words[1..].join(", ")),
            Kind::Input => format!("{}({})", words[0], words[1..].join(", ")),
        }
    }

    fn offers(&self, condition: usize) -> impl Iterator<Item = Offer> + use<> {
        let summands = self.net.sums[self.conditions[condition].continuation.sum].len();
        (0..summands).map(move |summand| Offer { condition, summand })
    }

    /// Adds conditions that hold together, and with each of `concurrent`.
    fn produce(
        &mut self,
        continuations: Vec<Continuation>,
        producer: Option<usize>,
        mut concurrent: FixedBitSet,
    ) -> Result<(), Diagnostic> {
        let new = self.conditions.len()..self.conditions.len() + continuations.len();
        if new.end > CONDITIONS {
            return Err(too_many_events());
        }
        for other in concurrent.ones() {
            self.conditions[other].concurrent.insert_range(new.clone());
        }
        concurrent.insert_range(new.clone());
        for (continuation, id) in continuations.into_iter().zip(new) {
            let mut concurrent = concurrent.clone();
            concurrent.remove(id);
            self.conditions.push(Condition {
                continuation,
                producer,
                concurrent,
                consumers: Vec::new(),
            });
        }
        Ok(())
    }

    /// The next event, without its relations.
    fn event_of(&self, occurrence: Occurrence) -> Event {
        let mut event = Event {
            id: self.structure.events.len(),
            label: "tau".to_owned(),
            incomplete: false,
            subject: None,
            sent: Vec::new(),
            history: no_events(),
            rivals: no_events(),
        };
        match occurrence {
            Occurrence::Alone(offer) => {
                event.label = self.label(offer);
                event.subject = self.channel(offer);
                if self.prefix(offer).kind == Kind::Output {
                    event.sent = self.names(offer).skip(1).collect();
                }
            }
            Occurrence::Synchronisation { output, input } => {
                if self.channel(output) != self.channel(input) {
                    event.label = format!("({}, {})", self.label(output), self.label(input));
                    event.incomplete = true;
                }
            }
        }
        event
    }

    /// The sums that an event starts.
    fn continuations(&mut self, occurrence: Occurrence) -> Vec<Continuation> {
        let parts = match occurrence {
            Occurrence::Alone(offer) => vec![(offer, self.substitution(offer).clone())],
            Occurrence::Synchronisation { output, input } => {
                let mut received = self.substitution(input).clone();
                let message = self.names(input).zip(self.names(output)).skip(1);
                Rc::make_mut(&mut received).extend(message);
                self.names_held += received.len();
                vec![
                    (output, self.substitution(output).clone()),
                    (input, received),
                ]
            }
        };
        let mut continuations = Vec::new();
        for (offer, substitution) in parts {
            let prefix = self.prefix(offer);
            self.names_held += prefix.names.len();
            for &sum in &prefix.next {
                let substitution = substitution.clone();
                continuations.push(Continuation { sum, substitution });
            }
        }
        continuations
    }

    /// The events that produced these conditions.
    fn producers(&self, conditions: &[usize]) -> impl Iterator<Item = usize> {
        conditions
            .iter()
            .filter_map(|&id| self.conditions[id].producer)
    }

    fn add_event(&mut self, occurrence: Occurrence) -> Result<(), Diagnostic> {
        if self.structure.events.len() >= limits::EVENTS {
            return Err(too_many_events());
        }
        if self.names_held > limits::TERM_NAMES {
            return Err(too_large(limits::TERM_NAMES, "names in all events"));
        }
        let mut event = self.event_of(occurrence);
        let id = event.id;
        let preset = occurrence.conditions();
        // The later producer goes first: if it has the other in its history, that one is no
        // immediate cause.
        let mut producers: Vec<usize> = self.producers(&preset).collect();
        producers.sort_unstable();
        for cause in producers.into_iter().rev() {
            if !event.history.contains(cause) {
                self.structure.causes.push([cause, id]);
                event
                    .history
                    .union_with(&self.structure.events[cause].history);
            }
        }
        event.history.insert(id);
        self.structure.events.push(event);

        let mut concurrent = self.conditions[preset[0]].concurrent.clone();
        for &taken in &preset {
            let condition = &mut self.conditions[taken];
            condition.consumers.push(id);
            concurrent.intersect_with(&condition.concurrent);
        }
        self.presets.push(preset);
        let continuations = self.continuations(occurrence);
        self.produce(continuations, Some(id), concurrent)
    }

    /// The synchronisation of two offers of concurrent conditions, if they may have one. A variable
    /// may turn out to be any channel.
    fn synchronisation(&self, one: Offer, other: Offer) -> Option<Occurrence> {
        let (output, input) = match (self.prefix(one).kind, self.prefix(other).kind) {
            (Kind::Output, Kind::Input) => (one, other),
            (Kind::Input, Kind::Output) => (other, one),
            (Kind::Output, Kind::Output) | (Kind::Input, Kind::Input) => return None,
            (Kind::Tau, _) | (_, Kind::Tau) => return None,
        };
        if self.prefix(output).names.len() != self.prefix(input).names.len() {
            return None;
        }
        let from = self.channel(output)?;
        let to = self.channel(input)?;
        let is_variable = |name: Name| self.net.names[name].sort == Sort::Variable;
        let may_be_equal = from == to || is_variable(from) || is_variable(to);
        may_be_equal.then_some(Occurrence::Synchronisation { output, input })
    }

    /// Adds the events that take `condition`, alone or with an earlier one.
    fn extend(&mut self, condition: usize) -> Result<(), Diagnostic> {
        let concurrent = self.conditions[condition].concurrent.ones();
        let earlier = concurrent.take_while(|&other| other < condition);
        let partners: Vec<Offer> = earlier.flat_map(|other| self.offers(other)).collect();
        for offer in self.offers(condition) {
            self.add_event(Occurrence::Alone(offer))?;
        }
        for offer in self.offers(condition) {
            for &partner in &partners {
                if let Some(occurrence) = self.synchronisation(offer, partner) {
                    self.add_event(occurrence)?;
                }
            }
        }
        Ok(())
    }

    /// The other events that take a condition of this one.
    fn direct_rivals(&self, event: usize) -> FixedBitSet {
        let mut rivals = no_events();
        for &condition in &self.presets[event] {
            rivals.extend(self.conditions[condition].consumers.iter().copied());
        }
        rivals.remove(event);
        rivals
    }

    /// Whether all that both events need can hold at once. Otherwise their conflict is inherited.
    fn are_enabled_together(&self, one: usize, other: usize) -> bool {
        self.presets[one].iter().all(|&own| {
            let concurrent = &self.conditions[own].concurrent;
            self.presets[other]
                .iter()
                .all(|&it| it == own || concurrent.contains(it))
        })
    }

    fn find_conflicts(&mut self) -> Result<(), Diagnostic> {
        let count = self.presets.len();
        // For each event so far, the direct rivals of all its history.
        let mut of_histories: Vec<FixedBitSet> = Vec::with_capacity(count);
        for id in 0..count {
            let mut rivals = self.direct_rivals(id);
            for other in rivals.ones() {
                if other > id && self.are_enabled_together(id, other) {
                    self.structure.conflicts.push([id, other]);
                }
            }
            if self.structure.conflicts.len() > CONFLICTS {
                return Err(too_large(CONFLICTS, "immediate conflicts"));
            }
            for cause in self.producers(&self.presets[id]) {
                rivals.union_with(&of_histories[cause]);
            }
            of_histories.push(rivals.clone());
            // What a rival causes is a rival too. Causes come first, so one pass finds all.
            for (other, preset) in self.presets.iter().enumerate() {
                if self.producers(preset).any(|cause| rivals.contains(cause)) {
                    rivals.insert(other);
                }
            }
            self.structure.events[id].rivals = rivals;
        }
        Ok(())
    }
}

pub(super) fn unfold(net: &Net) -> Result<Structure, Diagnostic> {
    let mut unfolding = Unfolding {
        net,
        conditions: Vec::new(),
        presets: Vec::new(),
        structure: Structure::default(),
        names_held: 0,
    };
    let initial = net.initial.iter().map(|&sum| Continuation {
        sum,
        substitution: Substitution::default(),
    });
    unfolding.produce(
        initial.collect(),
        None,
        FixedBitSet::with_capacity(CONDITIONS),
    )?;
    let mut next = 0;
    while next < unfolding.conditions.len() {
        unfolding.extend(next)?;
        next += 1;
    }
    unfolding.find_conflicts()?;
    unfolding.structure.causes.sort_unstable();
    Ok(unfolding.structure)
}
