//! Carries a tree of runs over to an edited program: each step is taken again if it still applies.

use std::cmp::Reverse;

use super::*;
use crate::machine::Endpoint;
use crate::machine::{Machine, OfferId};
use crate::program::{Action, Event, Node, stem};
use crate::state::liveness::Direction;

/// How many of the new program's offers are tried in place of one of the old.
const CANDIDATES: usize = 30;

/// What an offer does. This much must survive an edit for a step to be the same step.
#[derive(PartialEq)]
enum Gist {
    /// The channel is without its count, which an edit may shift.
    Output(String),
    Input(String),
    /// With the word of its event, if it has one.
    Tau(Option<String>),
    Unfolding(String),
}

impl Gist {
    fn of(machine: &Machine, offer: OfferId) -> Gist {
        let Some(Endpoint { port, direction }) = machine.endpoint(offer) else {
            let program = machine.program();
            if let Node::Call(call) = &program.nodes[machine.offer(offer).closure.node] {
                return Gist::Unfolding(program.def_name(call.def).to_owned());
            }
            let event = machine
                .action(offer)
                .and_then(Action::event)
                .and_then(Event::word);
            return Gist::Tau(event.map(|word| program.symbols[word].to_owned()));
        };
        let channel = stem(&machine.store.text(port.channel)).to_owned();
        match direction {
            Direction::Output => Gist::Output(channel),
            Direction::Input => Gist::Input(channel),
        }
    }
}

/// What an offer is, in terms that outlast an edit.
#[derive(PartialEq)]
struct Likeness {
    gist: Gist,
    constant: Option<String>,
    prefix: String,
    /// The names that its thread holds, in order. They tell two calls of one constant apart.
    names: Vec<String>,
}

/// How well one offer could be another after an edit. The fields count in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Similarity {
    same_constant: bool,
    same_prefix: bool,
    shared_names: usize,
}

impl Likeness {
    fn of(machine: &Machine, offer: OfferId) -> Likeness {
        let program = machine.program();
        let closure = machine.offer(offer).closure;
        let name = |atom| {
            machine
                .store
                .value_text(machine.store.value(atom, closure.env))
        };
        let mut names: Vec<String> = program.free_atoms(closure.node).map(name).collect();
        names.sort_unstable();
        Likeness {
            gist: Gist::of(machine, offer),
            constant: program
                .owner(closure.node)
                .map(|def| program.def_name(def).to_owned()),
            prefix: words::offer(machine, offer),
            names,
        }
    }

    fn similarity(&self, other: &Likeness) -> Similarity {
        let is_shared = |name: &&String| other.names.binary_search(name).is_ok();
        Similarity {
            same_constant: self.constant == other.constant,
            same_prefix: self.prefix == other.prefix,
            shared_names: self.names.iter().filter(is_shared).count(),
        }
    }
}

/// One state of a program before an edit, and the state that answers to it after the edit.
#[derive(Clone, Copy)]
struct Edit<'a> {
    old: &'a Machine,
    new: &'a Machine,
}

impl Edit<'_> {
    /// The offer at the same place, if it is unchanged. Most edits leave most threads as they were.
    fn unmoved(self, offer: OfferId) -> Vec<OfferId> {
        let is_same =
            |&other: &OfferId| Likeness::of(self.new, other) == Likeness::of(self.old, offer);
        Vec::from_iter(self.new.offer_at(self.old.place_of(offer)).filter(is_same))
    }

    /// The offers that `offer` may have become, likeliest first.
    fn similar(self, offer: OfferId) -> Vec<OfferId> {
        let wanted = Likeness::of(self.old, offer);
        let mut candidates = Vec::new();
        for other in self.new.live_offers() {
            if Gist::of(self.new, other) != wanted.gist {
                continue;
            }
            let similarity = wanted.similarity(&Likeness::of(self.new, other));
            if similarity.same_constant || similarity.same_prefix {
                candidates.push((similarity, other));
            }
        }
        let distance = |other: OfferId| other.index().abs_diff(offer.index());
        candidates.sort_by_key(|&(similarity, other)| (Reverse(similarity), distance(other)));
        candidates
            .into_iter()
            .map(|(_, other)| other)
            .take(CANDIDATES)
            .collect()
    }

    /// The number of a way to feed an input keeps its meaning only while the environment knows
    /// the same names.
    fn keeps_choices(self, offer: OfferId) -> bool {
        let known = |machine: &Machine| -> Vec<String> {
            machine
                .known_names()
                .iter()
                .map(|it| machine.store.text(it.name))
                .collect()
        };
        let needs_names = self
            .old
            .endpoint(offer)
            .is_some_and(|it| it.direction == Direction::Input && it.port.length > 0);
        !needs_names || known(self.old) == known(self.new)
    }

    /// The moves that `step` may have become, if each offer is one of those that `find` gives.
    fn moves(self, step: Move, find: impl Fn(OfferId) -> Vec<OfferId>) -> Vec<Move> {
        let housekeeping = Housekeeping::Automatic;
        let mut moves = Vec::new();
        match step {
            Move::Solo { offer, .. } => {
                moves.extend(find(offer).into_iter().map(|offer| Move::Solo {
                    offer,
                    housekeeping,
                }));
            }
            Move::Meet {
                send,
                receive,
                shared,
                ..
            } => {
                let receivers = find(receive);
                for send in find(send) {
                    for &receive in &receivers {
                        // The two may no longer lie in one replication, and then share no copy.
                        moves.extend([shared, 0].map(|shared| Move::Meet {
                            send,
                            receive,
                            shared,
                            housekeeping,
                        }));
                    }
                }
            }
            Move::Oppose { offer, choice, .. } if self.keeps_choices(offer) => {
                // An edit may have changed the input's type, and so what the number stands for.
                let sends_the_same = |&other: &OfferId| {
                    choice < self.new.opponent_choices(other)
                        && self.new.opponent_form(other, choice)
                            == self.old.opponent_form(offer, choice)
                };
                let offers = find(offer).into_iter().filter(sends_the_same);
                moves.extend(offers.map(|offer| Move::Oppose {
                    offer,
                    choice,
                    housekeeping,
                }));
            }
            Move::Oppose { .. } | Move::Housekeep(_) | Move::Tidy => {}
        }
        moves
    }

    /// The move that `step` has become, if it still applies.
    fn counterpart(self, step: Move) -> Option<Move> {
        let first_enabled =
            |moves: Vec<Move>| moves.into_iter().find(|&it| self.new.is_enabled(it));
        first_enabled(self.moves(step, |offer| self.unmoved(offer)))
            .or_else(|| first_enabled(self.moves(step, |offer| self.similar(offer))))
    }
}

impl Session {
    /// Takes over those of `breakpoints` that this program can hit.
    pub(crate) fn keep_breakpoints(&mut self, breakpoints: &[Breakpoint]) {
        let reread =
            |it: &Breakpoint| Breakpoint::parse(&it.to_string(), self.chart.program()).ok();
        self.breakpoints = breakpoints.iter().filter_map(reread).collect();
    }

    /// A session of `program` with all of these branches that still apply.
    pub(crate) fn carried_over(
        &self,
        program: Arc<Program>,
        mode: Mode,
    ) -> Result<Session, Diagnostic> {
        let mut new = Session::new(program, mode, self.seed)?;
        // For each of this session's states, the one that it has become.
        let mut states = vec![new.at];
        self.replay(|old, state| {
            let parent = self.tree.parent(state).unwrap_or(Tree::ROOT);
            new.jump(states[parent.index()]);
            let edit = Edit {
                old: old.machine(),
                new: new.chart.machine(),
            };
            if let Some(step) = edit.counterpart(self.tree.step(state)) {
                let time = self.time_of(state).map(|time| time.max(new.now()));
                // A step that would pass a limit no longer applies.
                _ = new.take_at(step, time);
            }
            states.push(new.at);
        });
        new.jump(states[self.at.index()]);
        new.housekeeping = self.housekeeping;
        Ok(new)
    }
}
