//! The rates of a program, and steps that follow them: SPiM's rule, from appendix A of the pi-charts paper.

use rustc_hash::FxHashMap;

use super::*;
use crate::program::Atom;
use crate::syntax::Symbol;

pub(crate) struct Rates {
    program: Arc<Program>,
    of_word: FxHashMap<Symbol, f64>,
}

impl Rates {
    /// Missing if the program has no rate at all.
    pub(crate) fn of(program: &Arc<Program>) -> Option<Rates> {
        let is_timed = |node: &Node| matches!(node, Node::Prefix(it, _) if matches!(**it, Action::Tau { rate: Some(_), .. }));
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
    Site(index::SiteId),
}

/// What can happen next, each with its weight. Steps without a rate come before all others.
pub(crate) struct Race {
    sources: Vec<(Source, f64)>,
    total: f64,
    is_instant: bool,
}

impl Race {
    /// The mean time to the next step, unless there is none.
    pub(crate) fn mean_wait(&self) -> Option<f64> {
        (self.total > 0.0).then(|| {
            if self.is_instant {
                0.0
            } else {
                1.0 / self.total
            }
        })
    }
}

impl Machine {
    /// The rate of one move, unless it is instantaneous.
    pub(crate) fn rate(&self, step: Move, rates: &Rates) -> Option<f64> {
        match step {
            Move::Solo { offer, .. } => rates.of_tau(self.offers[offer].closure.node),
            Move::Meet {
                send,
                receive,
                shared,
                ..
            } => {
                let rate = rates.of_name(self.store.names[self.channel(send)].origin)?;
                Some(if self.timed_way(send, receive) == Some(shared) {
                    rate
                } else {
                    0.0
                })
            }
            _ => None,
        }
    }

    /// A pair of offers has its rate once: within one copy of a replication if it can, and otherwise across two.
    fn timed_way(&self, send: OfferId, receive: OfferId) -> Option<u32> {
        self.ways(self.channel(send), send, receive).last()
    }

    pub(crate) fn race(&self, rates: &Rates) -> Race {
        let solo = |&offer: &OfferId| {
            (
                Source::Solo(offer),
                rates.of_tau(self.offers[offer].closure.node),
                1.0,
            )
        };
        let paired = |&id: &index::SiteId| {
            let site = &self.index.sites[id];
            (
                Source::Site(id),
                rates.of_name(self.store.names[site.port.channel].origin),
                site.pairs() as f64,
            )
        };
        let all: Vec<_> = self
            .index
            .solos()
            .iter()
            .map(solo)
            .chain(self.index.active.iter().map(paired))
            .collect();
        let is_instant = all
            .iter()
            .any(|&(_, rate, ways)| rate.is_none() && ways > 0.0);
        let weighed = |(source, rate, ways): (Source, Option<f64>, f64)| match rate {
            Some(rate) if !is_instant => Some((source, rate * ways)),
            Some(_) => None,
            None => Some((source, ways)),
        };
        let sources: Vec<(Source, f64)> = all
            .into_iter()
            .filter_map(weighed)
            .filter(|&(_, weight)| weight > 0.0)
            .collect();
        Race {
            total: sources.iter().map(|(_, weight)| weight).sum(),
            sources,
            is_instant,
        }
    }

    /// The winner of a race, and how long it took.
    pub(crate) fn timed_move(&self, race: &Race, dice: &mut Dice) -> Option<(Move, f64)> {
        let wait = race.mean_wait()? * dice.exponential();
        let mut left = race.total * dice.fraction();
        let winner = race.sources.iter().find(|(_, weight)| {
            left -= weight;
            left < 0.0
        });
        let [senders, receivers] = match winner.or(race.sources.last())?.0 {
            Source::Solo(offer) => return Some((Move::Solo { offer, fine: false }, wait)),
            Source::Site(site) => &self.index.sites[site].sides,
        };
        loop {
            let (send, receive) = (dice.among(senders), dice.among(receivers));
            if let Some(shared) = self.timed_way(send, receive) {
                return Some((
                    Move::Meet {
                        send,
                        receive,
                        shared,
                        fine: false,
                    },
                    wait,
                ));
            }
        }
    }

    /// The way for two offers to meet that has a rate.
    pub(crate) fn timed_meeting(&self, send: OfferId, receive: OfferId) -> Option<Move> {
        self.timed_way(send, receive).map(|shared| Move::Meet {
            send,
            receive,
            shared,
            fine: false,
        })
    }

    /// The real threads that the move with this number started, and those that it ended.
    pub(crate) fn turnover(&self, number: usize) -> impl Iterator<Item = (ThreadId, bool)> {
        let (before, after) = (
            self.marks[number],
            self.marks.get(number + 1).copied().unwrap_or(self.mark()),
        );
        let first = if number == 0 {
            0
        } else {
            before.threads.index()
        };
        let started = (first..after.threads.index())
            .map(ThreadId::new)
            .filter(|&thread| !self.is_sketched(thread));
        let changes = self.trail[before.trail as usize..after.trail as usize].iter();
        let ended = changes.filter_map(|change| {
            if let Change::Ended(thread) = change {
                Some((*thread, false))
            } else {
                None
            }
        });
        started.map(|thread| (thread, true)).chain(ended)
    }
}
