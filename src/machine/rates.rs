//! The rates of a program, and steps that follow them: SPiM's rule, from appendix A of the
//! pi-charts paper.
//!
//! A step is drawn by Gillespie's direct method. A `tau` weighs its rate, and a channel its rate
//! times the pairs that can meet on it. The wait is exponential, with the sum of all weights as its
//! rate.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Housekeeping;
use super::index::SiteId;
use super::{Generator, Machine, Move, Name, OfferId};
use crate::program::{Action, Atom, Node, NodeId, Program};
use crate::syntax::Symbol;

pub(crate) struct Rates {
    program: Arc<Program>,
    of_word: FxHashMap<Symbol, f64>,
}

impl Rates {
    /// Missing if the program has no rate at all.
    pub(crate) fn of(program: &Arc<Program>) -> Option<Rates> {
        let is_timed = |node: &Node| {
            let Node::Prefix(action, _) = node else {
                return false;
            };
            matches!(**action, Action::Tau { rate: Some(_), .. })
        };
        let has_any = !program.rates.is_empty()
            || program.vars.iter().any(|var| var.rate.is_some())
            || program.nodes.iter().any(is_timed);
        has_any.then(|| Rates {
            program: program.clone(),
            of_word: program.rates.iter().copied().collect(),
        })
    }

    pub(crate) fn of_name(&self, origin: Atom) -> Option<f64> {
        match origin {
            Atom::Var(var) => self.program.vars[var].rate,
            Atom::Free(free) => self.of_word.get(&self.program.free[free].word).copied(),
        }
    }

    pub(crate) fn of_tau(&self, node: NodeId) -> Option<f64> {
        let Node::Prefix(action, _) = &self.program.nodes[node] else {
            return None;
        };
        let Action::Tau { event, rate } = &**action else {
            return None;
        };
        rate.or_else(|| self.of_word.get(&event.as_ref()?.word()?).copied())
    }
}

/// A `tau`, or a channel with all its pairs.
#[derive(Clone, Copy)]
enum Source {
    Solo(OfferId),
    Site(SiteId),
}

struct Runner {
    source: Source,
    /// Above zero.
    weight: f64,
}

/// What can happen next. Steps without a rate come before all others, and are equally likely.
pub(crate) struct Race {
    runners: Vec<Runner>,
    total: f64,
    is_instant: bool,
}

impl Race {
    /// The mean time to the next step, unless there is none.
    pub(crate) fn mean_wait(&self) -> Option<f64> {
        if self.runners.is_empty() {
            None
        } else if self.is_instant {
            Some(0.0)
        } else {
            Some(1.0 / self.total)
        }
    }

    fn winner(&self, generator: &mut Generator) -> Option<Source> {
        let mut left = self.total * generator.fraction();
        for runner in &self.runners {
            left -= runner.weight;
            if left < 0.0 {
                return Some(runner.source);
            }
        }
        // Rounding may leave a little over.
        self.runners.last().map(|runner| runner.source)
    }
}

impl Machine {
    /// The rate of one move, unless it is instantaneous.
    pub(crate) fn rate(&self, step: Move, rates: &Rates) -> Option<f64> {
        match step {
            Move::Solo { offer, .. } => self.rate_of_solo(offer, rates),
            Move::Meet {
                send,
                receive,
                shared,
                ..
            } => {
                let rate = self.rate_of_channel(self.channel(send), rates)?;
                let is_timed = self.timed_sharing(send, receive) == Some(shared);
                Some(if is_timed { rate } else { 0.0 })
            }
            Move::Oppose { .. } | Move::Housekeep(_) | Move::Tidy => None,
        }
    }

    fn rate_of_solo(&self, offer: OfferId, rates: &Rates) -> Option<f64> {
        rates.of_tau(self.offers[offer].closure.node)
    }

    fn rate_of_channel(&self, channel: Name, rates: &Rates) -> Option<f64> {
        rates.of_name(self.store.names[channel].origin)
    }

    /// A pair of offers has its rate once: within one copy of a replication if it can, and
    /// otherwise across two.
    fn timed_sharing(&self, send: OfferId, receive: OfferId) -> Option<u32> {
        self.sharings(self.channel(send), send, receive).last()
    }

    pub(crate) fn race(&self, rates: &Rates) -> Race {
        let mut instant = Vec::new();
        let mut timed = Vec::new();
        let mut enter = |source, rate: Option<f64>, ways: f64| {
            let weight = rate.unwrap_or(1.0) * ways;
            if weight > 0.0 {
                let runners = if rate.is_some() {
                    &mut timed
                } else {
                    &mut instant
                };
                runners.push(Runner { source, weight });
            }
        };
        for &offer in self.index.solos() {
            enter(Source::Solo(offer), self.rate_of_solo(offer, rates), 1.0);
        }
        for &id in &self.index.active {
            let site = &self.index.sites[id];
            let rate = self.rate_of_channel(site.port.channel, rates);
            enter(Source::Site(id), rate, site.pairs() as f64);
        }
        let is_instant = !instant.is_empty();
        let runners = if is_instant { instant } else { timed };
        Race {
            total: runners.iter().map(|runner| runner.weight).sum(),
            runners,
            is_instant,
        }
    }

    /// The winner of a race, and how long it took.
    pub(crate) fn timed_move(&self, race: &Race, generator: &mut Generator) -> Option<(Move, f64)> {
        let wait = race.mean_wait()? * generator.exponential();
        let site = match race.winner(generator)? {
            Source::Solo(offer) => {
                return Some((
                    Move::Solo {
                        offer,
                        housekeeping: Housekeeping::Automatic,
                    },
                    wait,
                ));
            }
            Source::Site(site) => &self.index.sites[site],
        };
        // The site is active, so some pair can meet.
        loop {
            let send = generator.among(&site.outputs);
            let receive = generator.among(&site.inputs);
            if let Some(step) = self.timed_meeting(send, receive) {
                return Some((step, wait));
            }
        }
    }

    /// The way for two offers to meet that has a rate.
    pub(crate) fn timed_meeting(&self, send: OfferId, receive: OfferId) -> Option<Move> {
        Some(Move::Meet {
            send,
            receive,
            shared: self.timed_sharing(send, receive)?,
            housekeeping: Housekeeping::Automatic,
        })
    }
}
