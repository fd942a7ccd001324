//! The rules of the bisimulation games: how each equivalence lets a pair be attacked, and how an attack is answered.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::shortcuts::Shortcuts;
use super::space::{Action, Instance, Move, Space, StateId, tuples};
use crate::base::progress::Doubt;
use crate::terms::{Kind, Names, Significance, TermId, Thread, position};

/// The tuples that are tried for one input. If it has more, it can be lost but never won.
const TUPLES: usize = 200_000;
/// The answers to one attack that get a shortcut. A weak one can have thousands.
const SHORTENED: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum By {
    /// The answer to an input may depend on the names received
    Early,
    /// One answer to an input must do for all names
    Late,
    /// Names may turn out to be equal at any moment
    Open,
    /// Only silent steps, and which channels are ready
    Barbed,
    /// Inputs cannot be observed
    Async,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Plain,
    /// A `tau` must be answered by at least one.
    Rooted,
    /// Both sides have committed to these inputs, and the attacker picks the names.
    Receiving {
        attacker: usize,
        inputs: [usize; 2],
    },
}

/// Two processes that are claimed to be equivalent.
#[derive(Clone)]
pub(super) struct Goal {
    pub(super) sides: [Instance; 2],
    pub(super) phase: Phase,
    /// The names that can never be found equal.
    pub(super) distinct: Vec<[u32; 2]>,
}

pub(super) enum Attack {
    Move {
        side: usize,
        action: Action,
        next: Instance,
    },
    /// A late input, by its position among the moves.
    Commit {
        side: usize,
        input: usize,
        port: (u32, usize),
    },
    Barb {
        side: usize,
        channel: u32,
    },
    /// The second name becomes the first.
    Merge([u32; 2]),
    /// Stands for the tuples that were left out.
    Untried,
}

/// How many `tau`s a weak answer may add. The cheap answers are tried first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Effort {
    Direct,
    Before,
    BeforeAndAfter,
}

#[derive(Default)]
pub(super) struct Answers {
    pub(super) goals: Vec<Goal>,
    /// Smaller goals, each of which implies one of those.
    pub(super) shortcuts: Vec<Goal>,
    /// One answer needs no further proof.
    pub(super) is_settled: bool,
    /// There may be more than these.
    pub(super) is_cut: bool,
}

pub(super) struct Arena<'a> {
    pub(super) space: Space<'a>,
    pub(super) by: By,
    pub(super) weak: bool,
    pub(super) shortcuts: Shortcuts,
    pub(super) significance: Significance,
    /// The term of a message of each length, for rule (aIn).
    pub(super) messages: FxHashMap<usize, TermId>,
    /// The most states of a closure under `tau`.
    pub(super) cap: usize,
}

impl Goal {
    /// The names of both sides, each once, in an order that does not depend on what they are.
    pub(super) fn known(&self) -> Names {
        let mut known = self.sides[0].names.clone();
        self.sides[1]
            .names
            .iter()
            .for_each(|&name| _ = position(&mut known, name));
        known
    }

    pub(super) fn fresh(&self, floor: u32) -> u32 {
        self.sides
            .iter()
            .flat_map(|side| &side.names)
            .fold(floor, |fresh, name| fresh.max(name + 1))
    }

    /// The same for all goals that differ only in their names.
    pub(super) fn key(&self) -> Box<[u32]> {
        let [left, right] = &self.sides;
        let mut key = Vec::with_capacity(5 + right.names.len());
        key.extend([left.state.raw(), right.state.raw()]);
        key.extend(match self.phase {
            Phase::Plain => [0; 3],
            Phase::Rooted => [1, 0, 0],
            Phase::Receiving { attacker, inputs } => {
                [2 + attacker, inputs[0], inputs[1]].map(|it| it as u32)
            }
        });
        let mut known = left.names.clone();
        key.extend(right.names.iter().map(|&name| position(&mut known, name)));
        let number = |name: u32| known.iter().position(|&it| it == name).map(|at| at as u32);
        let pairs = self
            .distinct
            .iter()
            .filter_map(|&[a, b]| number(a).zip(number(b)));
        let mut pairs: Vec<[u32; 2]> = pairs.map(|(a, b)| [a.min(b), a.max(b)]).collect();
        pairs.sort_unstable();
        pairs.dedup();
        key.extend(pairs.into_iter().flatten());
        key.into()
    }

    pub(super) fn of_key(key: &[u32], space: &Space<'_>) -> Goal {
        let [left, right] = [key[0], key[1]].map(StateId::from_raw);
        let (names, distinct) = key[5..].split_at(space.public(right) as usize);
        let phase = match key[2] {
            0 => Phase::Plain,
            1 => Phase::Rooted,
            tag => Phase::Receiving {
                attacker: tag as usize - 2,
                inputs: [key[3] as usize, key[4] as usize],
            },
        };
        let sides = [
            Instance {
                state: left,
                names: (0..space.public(left)).collect(),
            },
            Instance {
                state: right,
                names: names.into(),
            },
        ];
        Goal {
            sides,
            phase,
            distinct: distinct.as_chunks().0.to_vec(),
        }
    }

    pub(super) fn is_trivial(&self) -> bool {
        self.sides[0] == self.sides[1]
            && !matches!(self.phase, Phase::Receiving { inputs: [a, b], .. } if a != b)
    }

    /// The goal in which `side` has become `own`, and the other side `other`.
    fn next(&self, side: usize, own: &Instance, other: Instance) -> Goal {
        let sides = if side == 0 {
            [own.clone(), other]
        } else {
            [other, own.clone()]
        };
        let is_live = |name: &u32| sides.iter().any(|side| side.names.contains(name));
        Goal {
            distinct: self
                .distinct
                .iter()
                .copied()
                .filter(|pair| pair.iter().all(is_live))
                .collect(),
            sides,
            phase: Phase::Plain,
        }
    }
}

/// Which places of an input are worth trying with names that are not fresh.
pub(super) fn open_places(input: &Move, significance: &Significance) -> Vec<bool> {
    let length = input.names.len() - 1;
    (0..length)
        .map(|at| significance.of_place(length, at) && (at >= 64 || input.triggers >> at & 1 == 0))
        .collect()
}

impl Arena<'_> {
    pub(super) fn most_effort(&self) -> Effort {
        if self.weak {
            Effort::BeforeAndAfter
        } else {
            Effort::Direct
        }
    }

    fn inputs(
        &mut self,
        goal: &Goal,
        side: usize,
        at: usize,
        fresh: u32,
        attacks: &mut Vec<Attack>,
    ) -> Result<(), Doubt> {
        let (own, moves) = (&goal.sides[side], self.space.moves(goal.sides[side].state)?);
        let mut places = open_places(&moves.all[at], &self.significance);
        places
            .iter_mut()
            .for_each(|is_open| *is_open &= self.by != By::Open);
        let mut tuples = tuples(places, goal.known(), fresh);
        for tuple in tuples.by_ref().take(self.cap.min(TUPLES)) {
            let next = self.space.receive(own, at, &tuple)?;
            let names = std::iter::once(own.outer(moves.all[at].names[0], fresh))
                .chain(tuple)
                .collect();
            attacks.push(Attack::Move {
                side,
                action: Action {
                    kind: Kind::Input,
                    names,
                    fresh,
                },
                next,
            });
        }
        attacks.extend(tuples.next().map(|_| Attack::Untried));
        Ok(())
    }

    /// The attacks on `goal`, in an order that does not depend on its names. New names are at least `floor`.
    pub(super) fn attacks(&mut self, goal: &Goal, floor: u32) -> Result<Vec<Attack>, Doubt> {
        let (fresh, mut attacks, mut merges) = (goal.fresh(floor), Vec::new(), Vec::new());
        if let Phase::Receiving { attacker, inputs } = goal.phase {
            return self
                .inputs(goal, attacker, inputs[attacker], fresh, &mut attacks)
                .map(|()| attacks);
        }
        for (side, own) in goal.sides.iter().enumerate() {
            let (moves, mut barbs) = (self.space.moves(own.state)?, Names::new());
            for (input, step) in moves.all.iter().enumerate() {
                match (own.port(step), own.perform(step, fresh)) {
                    (Some((channel, _)), _) if self.by == By::Barbed => {
                        _ = position(&mut barbs, channel)
                    }
                    (_, Some((action, next))) => attacks.push(Attack::Move { side, action, next }),
                    (Some(port @ (_, 1..)), _) if self.by == By::Late => {
                        attacks.push(Attack::Commit { side, input, port })
                    }
                    _ => self.inputs(goal, side, input, fresh, &mut attacks)?,
                }
            }
            attacks.splice(
                ..0,
                barbs
                    .into_iter()
                    .map(|channel| Attack::Barb { side, channel }),
            );
            merges.extend(
                moves
                    .blocked
                    .iter()
                    .map(|pair| pair.map(|name| own.outer(name, 0))),
            );
        }
        merges
            .retain(|&[a, b]| !goal.distinct.contains(&[a, b]) && !goal.distinct.contains(&[b, a]));
        attacks.extend(
            merges
                .into_iter()
                .map(|[a, b]| Attack::Merge([a.min(b), a.max(b)])),
        );
        Ok(attacks)
    }

    /// `instances`, with all that `tau`s lead to if `with_taus`.
    fn closed(
        &mut self,
        instances: Vec<Instance>,
        with_taus: bool,
        answers: &mut Answers,
    ) -> Result<Vec<Instance>, Doubt> {
        if !with_taus {
            return Ok(instances);
        }
        let mut all: IndexSet<Instance, FxBuildHasher> = IndexSet::default();
        for instance in instances {
            // What a member leads to is there already.
            if !all.contains(&instance) {
                let closure = self.space.closure(instance.state, self.cap)?;
                answers.is_cut |= !closure.is_complete;
                all.extend(
                    closure
                        .members
                        .iter()
                        .map(|member| instance.lift(member, 0)),
                );
            }
        }
        Ok(all.into_iter().collect())
    }

    /// What the other side can become in answer to a move.
    fn replies(
        &mut self,
        goal: &Goal,
        side: usize,
        action: &Action,
        effort: Effort,
        answers: &mut Answers,
    ) -> Result<Vec<Instance>, Doubt> {
        let (other, mut found) = (&goal.sides[1 - side], Vec::new());
        if let Phase::Receiving { inputs, .. } = goal.phase {
            found.push(
                self.space
                    .receive(other, inputs[1 - side], &action.names[1..])?,
            );
            return self.closed(found, effort > Effort::Direct, answers);
        }
        if action.kind == Kind::Tau {
            found.extend((self.weak && goal.phase != Phase::Rooted).then(|| other.clone()));
            found.extend(self.space.silent(other)?);
            return self.closed(found, effort > Effort::Direct, answers);
        }
        let starts = self.closed(vec![other.clone()], effort > Effort::Direct, answers)?;
        starts
            .iter()
            .try_for_each(|start| self.space.after(start, action, &mut found))?;
        let mut found = self.closed(found, effort > Effort::Before, answers)?;
        if self.by == By::Async && action.kind == Kind::Input {
            let message = Thread {
                term: self.messages[&(action.names.len() - 1)],
                names: action.names.clone(),
            };
            let first = action.fresh + action.names.len() as u32;
            for start in if self.weak {
                starts
            } else {
                self.space.silent(other)?
            } {
                found.push(
                    self.space
                        .rebuilt(&start, first, |threads| threads.push((message.clone(), 1)))?,
                );
            }
        }
        Ok(found)
    }

    pub(super) fn answers(
        &mut self,
        goal: &Goal,
        attack: &Attack,
        effort: Effort,
    ) -> Result<Answers, Doubt> {
        let mut answers = Answers::default();
        let unheard = |side: usize, channel: &u32| !goal.sides[1 - side].names.contains(channel);
        match *attack {
            // No `tau` gives a process a channel that it does not hold, so its closure need not be finite.
            Attack::Move {
                side,
                action: Action {
                    kind, ref names, ..
                },
                ..
            } if names.first().is_some_and(|it| unheard(side, it))
                && (self.by, kind) != (By::Async, Kind::Input) => {}
            Attack::Commit {
                side,
                port: (channel, _),
                ..
            }
            | Attack::Barb { side, channel }
                if unheard(side, &channel) => {}
            Attack::Move {
                side,
                ref action,
                ref next,
            } => {
                let extruded = action
                    .names
                    .iter()
                    .filter(|&&name| name >= action.fresh && action.kind == Kind::Output);
                let extruded: Names = extruded.copied().filter(|_| self.by == By::Open).collect();
                for reply in self.replies(goal, side, action, effort, &mut answers)? {
                    let mut after = goal.next(side, next, reply);
                    for &new in &extruded {
                        after.distinct.extend(
                            after
                                .known()
                                .into_iter()
                                .filter(|&old| old != new)
                                .map(|old| [old, new]),
                        );
                    }
                    if self.by == By::Async || answers.goals.len() < SHORTENED {
                        answers
                            .shortcuts
                            .extend(self.shortcuts.shorten(&after, &mut self.space)?);
                    }
                    answers.goals.push(after);
                }
            }
            Attack::Commit { side, input, port } => {
                for start in self.closed(
                    vec![goal.sides[1 - side].clone()],
                    effort > Effort::Direct,
                    &mut answers,
                )? {
                    let moves = self.space.moves(start.state)?;
                    for (at, _) in
                        moves.all.iter().enumerate().filter(|(_, it)| {
                            it.kind == Kind::Input && start.port(it) == Some(port)
                        })
                    {
                        let phase = Phase::Receiving {
                            attacker: side,
                            inputs: if side == 0 { [input, at] } else { [at, input] },
                        };
                        answers.goals.push(Goal {
                            phase,
                            ..goal.next(side, &goal.sides[side], start.clone())
                        });
                    }
                }
            }
            Attack::Barb { side, channel } => {
                for start in self.closed(
                    vec![goal.sides[1 - side].clone()],
                    effort > Effort::Direct,
                    &mut answers,
                )? {
                    answers.is_settled |= self
                        .space
                        .moves(start.state)?
                        .all
                        .iter()
                        .any(|it| start.port(it).is_some_and(|it| it.0 == channel));
                }
            }
            Attack::Merge([kept, gone]) => {
                let merged = |name: u32| if name == gone { kept } else { name };
                let mut sides = goal.sides.clone();
                for side in &mut sides {
                    side.names.iter_mut().for_each(|name| *name = merged(*name));
                    *side = self.space.rebuilt(side, goal.fresh(0), |_| {})?;
                }
                answers.goals.push(Goal {
                    sides,
                    phase: goal.phase,
                    distinct: goal.distinct.iter().map(|pair| pair.map(merged)).collect(),
                });
            }
            Attack::Untried => answers.is_cut = true,
        }
        answers.is_settled |= answers
            .goals
            .iter()
            .chain(&answers.shortcuts)
            .any(Goal::is_trivial);
        Ok(answers)
    }
}
