//! Unfolds a net into events, with their causes and conflicts.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::net::{Name, Net, Sort, SumId};
use super::{Event, Structure, too_large};
use crate::base::limits;
use crate::syntax::Diagnostic;
use crate::terms::Kind;

/// The conditions that there may be for each event that is allowed.
const CONDITIONS: usize = 4 * limits::EVENTS;
const CONFLICTS: usize = 200 * limits::EVENTS;

/// What the synchronisations in a history have put for variables.
type Substitution = Rc<FxHashMap<Name, Name>>;

/// A sum that has been reached, in one way.
struct Condition {
    sum: SumId,
    producer: Option<usize>,
    substitution: Substitution,
    /// The conditions that can hold at the same time.
    concurrent: FixedBitSet,
    consumers: Vec<usize>,
}

/// A condition, and one of its summands.
type Offer = (usize, usize);

struct Unfolding<'a> {
    net: &'a Net,
    conditions: Vec<Condition>,
    /// The conditions that each event takes.
    takes: Vec<Vec<usize>>,
    structure: Structure,
}

impl Unfolding<'_> {
    fn names(&self, (condition, summand): Offer) -> (Kind, Vec<Name>) {
        let Condition {
            sum, substitution, ..
        } = &self.conditions[condition];
        let prefix = &self.net.sums[*sum][summand];
        (
            prefix.kind,
            prefix
                .names
                .iter()
                .map(|name| *substitution.get(name).unwrap_or(name))
                .collect(),
        )
    }

    fn label(&self, offer: Offer) -> String {
        let (kind, names) = self.names(offer);
        let words: Vec<&str> = names
            .iter()
            .map(|&name| self.net.names[name].0.as_str())
            .collect();
        match kind {
            Kind::Tau => "tau".to_owned(),
            Kind::Output => format!("{}<{}>", words[0], words[1..].join(", ")),
            Kind::Input => format!("{}({})", words[0], words[1..].join(", ")),
        }
    }

    /// Adds conditions that hold together, and with each of `concurrent`.
    fn produce(
        &mut self,
        sums: Vec<(SumId, Substitution)>,
        producer: Option<usize>,
        mut concurrent: FixedBitSet,
    ) -> Result<(), Diagnostic> {
        let new = self.conditions.len()..self.conditions.len() + sums.len();
        if new.end > CONDITIONS {
            return Err(too_large(limits::EVENTS, "events"));
        }
        concurrent
            .ones()
            .for_each(|other| self.conditions[other].concurrent.insert_range(new.clone()));
        concurrent.insert_range(new.clone());
        for ((sum, substitution), id) in sums.into_iter().zip(new) {
            let mut concurrent = concurrent.clone();
            concurrent.remove(id);
            self.conditions.push(Condition {
                sum,
                producer,
                substitution,
                concurrent,
                consumers: Vec::new(),
            });
        }
        Ok(())
    }

    /// Adds the event of one offer, or of an output and an input.
    fn add(&mut self, offers: &[Offer], incomplete: bool) -> Result<(), Diagnostic> {
        let id = self.structure.events.len();
        if id >= limits::EVENTS {
            return Err(too_large(limits::EVENTS, "events"));
        }
        let (kind, names) = self.names(offers[0]);
        let mut event = Event {
            id,
            label: match offers {
                &[output, input] if incomplete => {
                    format!("({}, {})", self.label(output), self.label(input))
                }
                [_, _] => "tau".to_owned(),
                _ => self.label(offers[0]),
            },
            incomplete,
            subject: names.first().copied().filter(|_| offers.len() == 1),
            sent: names
                .iter()
                .skip(1)
                .copied()
                .filter(|_| offers.len() == 1 && kind == Kind::Output)
                .collect(),
            history: FixedBitSet::with_capacity(limits::EVENTS),
            rivals: FixedBitSet::with_capacity(limits::EVENTS),
        };
        let mut producers: Vec<usize> = offers
            .iter()
            .filter_map(|offer| self.conditions[offer.0].producer)
            .collect();
        producers.sort_unstable();
        producers.dedup();
        for &cause in producers.iter().rev() {
            if !event.history.contains(cause) {
                self.structure.causes.push([cause, id]);
                event
                    .history
                    .union_with(&self.structure.events[cause].history);
            }
        }
        event.history.insert(id);
        self.structure.events.push(event);
        self.takes
            .push(offers.iter().map(|offer| offer.0).collect());

        let (mut concurrent, mut next) =
            (self.conditions[offers[0].0].concurrent.clone(), Vec::new());
        for (at, &offer @ (condition, summand)) in offers.iter().enumerate() {
            let mut substitution = self.conditions[condition].substitution.clone();
            if at == 1 {
                Rc::make_mut(&mut substitution).extend(
                    self.names(offer)
                        .1
                        .into_iter()
                        .zip(names.iter().copied())
                        .skip(1),
                );
            }
            let condition = &mut self.conditions[condition];
            condition.consumers.push(id);
            concurrent.intersect_with(&condition.concurrent);
            next.extend(
                self.net.sums[condition.sum][summand]
                    .next
                    .iter()
                    .map(|&sum| (sum, substitution.clone())),
            );
        }
        self.produce(next, Some(id), concurrent)
    }

    fn offers(&self, condition: usize) -> impl Iterator<Item = Offer> + use<> {
        (0..self.net.sums[self.conditions[condition].sum].len())
            .map(move |summand| (condition, summand))
    }

    /// The kind, channel and length of an offer.
    fn port(&self, (condition, summand): Offer) -> Option<(Kind, Name, usize)> {
        let Condition {
            sum, substitution, ..
        } = &self.conditions[condition];
        let prefix = &self.net.sums[*sum][summand];
        prefix.names.first().map(|name| {
            (
                prefix.kind,
                *substitution.get(name).unwrap_or(name),
                prefix.names.len(),
            )
        })
    }

    fn synchronise(&mut self, one: Offer, other: Offer) -> Result<(), Diagnostic> {
        let (Some((kind, a, length)), Some((other_kind, b, other_length))) =
            (self.port(one), self.port(other))
        else {
            return Ok(());
        };
        let may_be_equal = a == b
            || [a, b]
                .iter()
                .any(|&name| self.net.names[name].1 == Sort::Variable);
        if kind == other_kind || length != other_length || !may_be_equal {
            return Ok(());
        }
        self.add(
            &if kind == Kind::Output {
                [one, other]
            } else {
                [other, one]
            },
            a != b,
        )
    }

    fn conflicts(&mut self) -> Result<(), Diagnostic> {
        let Unfolding {
            conditions,
            takes,
            structure: Structure {
                events, conflicts, ..
            },
            ..
        } = self;
        let mut direct = vec![FixedBitSet::with_capacity(limits::EVENTS); events.len()];
        for (id, taken) in takes.iter().enumerate() {
            direct[id].extend(
                taken
                    .iter()
                    .flat_map(|&it| &conditions[it].consumers)
                    .copied()
                    .filter(|&other| other != id),
            );
            // A conflict is immediate if all that both events need can hold at once.
            let is_immediate = |&other: &usize| {
                taken.iter().all(|&a| {
                    takes[other]
                        .iter()
                        .all(|&b| a == b || conditions[a].concurrent.contains(b))
                })
            };
            conflicts.extend(
                direct[id]
                    .ones()
                    .filter(|&other| other > id)
                    .filter(is_immediate)
                    .map(|other| [id, other]),
            );
            if conflicts.len() > CONFLICTS {
                return Err(too_large(CONFLICTS, "immediate conflicts"));
            }
        }
        // First what each history is in direct conflict with, and then all that comes after those.
        for id in 0..events.len() {
            for cause in takes[id].iter().filter_map(|&it| conditions[it].producer) {
                let inherited = direct[cause].clone();
                direct[id].union_with(&inherited);
            }
            let mut rivals = direct[id].clone();
            for (other, taken) in takes.iter().enumerate() {
                let is_inherited = taken
                    .iter()
                    .filter_map(|&it| conditions[it].producer)
                    .any(|it| rivals.contains(it));
                rivals.set(other, is_inherited || rivals.contains(other));
            }
            events[id].rivals = rivals;
        }
        Ok(())
    }
}

pub(super) fn unfold(net: &Net) -> Result<Structure, Diagnostic> {
    let mut unfolding = Unfolding {
        net,
        conditions: Vec::new(),
        takes: Vec::new(),
        structure: Structure::default(),
    };
    let initial = net
        .initial
        .iter()
        .map(|&sum| (sum, Substitution::default()))
        .collect();
    unfolding.produce(initial, None, FixedBitSet::with_capacity(CONDITIONS))?;
    let mut next = 0;
    while let Some(condition) = unfolding.conditions.get(next) {
        let earlier: Vec<usize> = condition
            .concurrent
            .ones()
            .take_while(|&other| other < next)
            .collect();
        for offer in unfolding.offers(next) {
            unfolding.add(&[offer], false)?;
        }
        for (offer, &other) in unfolding
            .offers(next)
            .flat_map(|offer| earlier.iter().map(move |other| (offer, other)))
        {
            unfolding
                .offers(other)
                .try_for_each(|other| unfolding.synchronise(offer, other))?;
        }
        next += 1;
    }
    unfolding.conflicts()?;
    unfolding.structure.causes.sort_unstable();
    Ok(unfolding.structure)
}
