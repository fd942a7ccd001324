//! The rules of the bisimulation games: how each equivalence lets a goal be attacked, and how an
//! attack is answered.
//!
//! | Equivalence | Source | Its own attack or answer |
//! | --- | --- | --- |
//! | early | Milner, Parrow and Walker | an input is attacked together with its names |
//! | late | Milner, Parrow and Walker | `Commit`, and only then the names |
//! | barbed | Milner and Sangiorgi | `Barb`, in place of inputs and outputs |
//! | open | Sangiorgi | `Merge`; an input gets only fresh names, which can be merged later |
//! | asynchronous | rule (aIn) of the paper on structured transitions | an input is answered by keeping the message |
//!
//! Where only the right side attacks, the game is one of weak simulation, which implies that the
//! right refines the left in traces. Two more rules make it imply the other models:
//!
//! - `Rest`: where the right has no silent step, the left must be able to come to rest with no more
//!   offers. So each failure of the right is one of the left.
//! - Where the right may diverge, its silent step needs one in answer. So the left diverges too.
//!
//! Both rules survive a parallel, so goals can still be split. Parts of the left that offer no more
//! than parts of the right cannot meet unless those can. And a part that cannot diverge leaves only
//! finitely many steps in a row unanswered.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::goal::{Goal, Phase, Side};
use super::up_to::UpTo;
use super::{Equivalence, Strength};
use crate::base::progress::Inconclusive;
use crate::behaviour::Model;
use crate::behaviour::space::{
    Action, Divergence, Divergences, Extent, Instance, Instances, Move, Space, significant_places,
    work,
};
use crate::state::tuples::Place;
use crate::terms::{Kind, Names, Port, Significance, TermId, Thread, position};

/// The tuples that are tried for one input. If it has more, it can be lost but never won.
const TUPLES: usize = 200_000;
/// The answers to one attack that up-to techniques are tried on. A weak one can have thousands.
const REDUCED: usize = 16;

pub(super) enum Attack {
    Move {
        side: Side,
        action: Action,
        next: Instance,
    },
    /// A late input, by its position among the moves.
    Commit {
        side: Side,
        input: usize,
        port: Port,
    },
    /// This side is ready on a channel.
    Barb {
        side: Side,
        channel: u32,
    },
    Merge(Identification),
    /// Stands for the tuples that were left out.
    Untried,
    /// One of the goals that a split makes, or else what no goal can express and so has no answer.
    Part(Option<Goal>),
    /// The right side has no silent step, and only these offers.
    Rest(Vec<(Port, Kind)>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::behaviour) enum Attackers {
    Both,
    /// A win then shows that the right side refines the left in this model.
    Right(Model),
}

/// The names that an input is tried with.
#[derive(Clone, Copy)]
pub(super) enum Inputs<'a> {
    /// For open bisimilarity, which identifies them later.
    OnlyFresh,
    Significant(&'a Significance),
    AnyName,
}

/// The name `gone` is taken to be `kept`.
#[derive(Clone, Copy)]
pub(super) struct Identification {
    pub(super) kept: u32,
    pub(super) gone: u32,
}

/// Where a weak answer may add silent steps. The cheap answers are tried first.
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
    pub(super) reduced: Vec<Goal>,
    /// One answer needs no further proof.
    pub(super) is_settled: bool,
    /// There may be more than these.
    pub(super) is_cut: bool,
}

/// The rules of one equivalence, over the states of two processes.
pub(super) struct Arena<'a> {
    pub(super) space: Space<'a>,
    pub(super) equivalence: Equivalence,
    pub(super) strength: Strength,
    pub(super) attackers: Attackers,
    pub(super) up_to: UpTo,
    pub(super) inputs: Inputs<'a>,
    /// Where goals with data are split, it tells the inputs that another part may feed.
    pub(super) guarded_inputs: Option<&'a Significance>,
    /// The term of a message of each length, for rule (aIn).
    pub(super) messages: &'a FxHashMap<usize, TermId>,
    pub(super) is_finite: &'a IndexVec<TermId, bool>,
    pub(super) divergences: Divergences,
    /// The most states of a closure under `tau`, and the most tuples of an input.
    pub(super) cap: usize,
}

impl Arena<'_> {
    pub(super) fn most_effort(&self) -> Effort {
        match self.strength {
            Strength::Strong => Effort::Direct,
            Strength::Weak => Effort::BeforeAndAfter,
        }
    }

    /// The attacks on `goal`, in an order that does not depend on its names, so that a position
    /// among them means the same for all goals with its key. New names are at least `floor`.
    pub(super) fn attacks(&mut self, goal: &Goal, floor: u32) -> Result<Vec<Attack>, Inconclusive> {
        self.space.spend(goal.cost())?;
        let fresh = goal.fresh(floor);
        let mut attacks = Vec::new();
        if let Phase::Receiving { attacker, inputs } = goal.phase {
            self.add_inputs(goal, attacker, inputs[attacker], fresh, &mut attacks)?;
            return Ok(attacks);
        }
        if let Phase::Split(split) = goal.phase {
            let parts = split.parts(goal, self.is_finite, &mut self.space)?;
            return Ok(parts.into_iter().map(Some).map(Attack::Part).collect());
        }
        let attackers: &[Side] = match self.attackers {
            Attackers::Both => &Side::BOTH,
            Attackers::Right(model) => {
                if model.sees_refusals() {
                    attacks.extend(
                        self.offers_at_rest(&goal.sides[Side::Right])?
                            .map(Attack::Rest),
                    );
                }
                &[Side::Right]
            }
        };
        let mut merges = Vec::new();
        for &side in attackers {
            let own = &goal.sides[side];
            let moves = self.space.moves(own.state)?;
            self.space
                .spend(moves.all.len() * work::lookup(own.names.len()))?;
            let mut barbs = Names::new();
            for (at, step) in moves.all.iter().enumerate() {
                let port = own.port(step);
                if let (Equivalence::Barbed, Some(port)) = (self.equivalence, port) {
                    position(&mut barbs, port.channel);
                } else if let Some((action, next)) = own.perform(step, fresh) {
                    attacks.push(Attack::Move { side, action, next });
                } else if let Some(port) = port
                    && self.is_late(step)
                {
                    let input = at;
                    attacks.push(Attack::Commit { side, input, port });
                } else {
                    self.add_inputs(goal, side, at, fresh, &mut attacks)?;
                }
            }
            // A barb wins at once or not at all, so barbs go first.
            let barbs = barbs
                .into_iter()
                .map(|channel| Attack::Barb { side, channel });
            attacks.splice(..0, barbs);

            self.space
                .spend(moves.blocked.len() * (1 + goal.distinct.len() / 8))?;
            for pair in &moves.blocked {
                let [a, b] = pair.map(|name| own.names[name as usize]);
                if !goal.distinct.contains(&[a, b]) && !goal.distinct.contains(&[b, a]) {
                    merges.push(Attack::Merge(Identification {
                        kept: a.min(b),
                        gone: a.max(b),
                    }));
                }
            }
        }
        attacks.extend(merges);
        Ok(attacks)
    }

    /// Whether an answer to `input` must be picked before the message is. Under open bisimilarity
    /// names are told apart later anyway, but values are not.
    fn is_late(&self, input: &Move) -> bool {
        match self.equivalence {
            Equivalence::Late => input.length() > 0,
            Equivalence::Open => self.space.terms.expects_values(input.term()),
            Equivalence::Early | Equivalence::Barbed | Equivalence::Async => false,
        }
    }

    /// What `process` offers, unless it has a silent step.
    fn offers_at_rest(
        &mut self,
        process: &Instance,
    ) -> Result<Option<Vec<(Port, Kind)>>, Inconclusive> {
        let moves = self.space.moves(process.state)?;
        let offers = moves
            .all
            .iter()
            .map(|it| Some((process.port(it)?, it.kind)));
        Ok(offers.collect())
    }

    /// Adds an attack for each message that an `input` of `side` is worth trying with.
    fn add_inputs(
        &mut self,
        goal: &Goal,
        side: Side,
        input: usize,
        fresh: u32,
        attacks: &mut Vec<Attack>,
    ) -> Result<(), Inconclusive> {
        let own = &goal.sides[side];
        let moves = self.space.moves(own.state)?;
        let step = &moves.all[input];
        let channel = own.outer(step.names[0], fresh);
        // Another part may send it a value that no environment does, so the split proves nothing.
        if self
            .guarded_inputs
            .is_some_and(|it| it.is_fed_from_within(step.term()))
        {
            attacks.push(Attack::Part(None));
            return Ok(());
        }
        let places = match self.inputs {
            Inputs::OnlyFresh => vec![Place::OnlyFresh; step.length()],
            Inputs::Significant(significance) => significant_places(step, significance),
            Inputs::AnyName => vec![Place::AnyName; step.length()],
        };
        let mut messages = self.space.messages(step, places, goal.known(), fresh)?;
        for (form, names) in messages.by_ref().take(self.cap.min(TUPLES)) {
            let action = Action::input(channel, form, &names, fresh);
            let next = self.space.receive(own, input, &action)?;
            attacks.push(Attack::Move { side, action, next });
        }
        if messages.next().is_some() {
            attacks.push(Attack::Untried);
        }
        Ok(())
    }

    pub(super) fn answers(
        &mut self,
        goal: &Goal,
        attack: &Attack,
        effort: Effort,
    ) -> Result<Answers, Inconclusive> {
        let mut answers = Answers::default();
        if self.is_on_unknown_channel(goal, attack) {
            return Ok(answers);
        }
        match *attack {
            Attack::Move {
                side,
                ref action,
                ref next,
            } => {
                for reply in self.replies(goal, side.other(), action, effort, &mut answers)? {
                    let after = goal.next(side, next.clone(), reply);
                    self.add_answer(after, action, &mut answers)?;
                }
            }
            Attack::Commit { side, input, port } => {
                for start in self.starts(&goal.sides[side.other()], effort, &mut answers)? {
                    let moves = self.space.moves(start.state)?;
                    for (at, step) in moves.all.iter().enumerate() {
                        if step.kind != Kind::Input || start.port(step) != Some(port) {
                            continue;
                        }
                        let mut committed =
                            goal.next(side, goal.sides[side].clone(), start.clone());
                        committed.phase = Phase::Receiving {
                            attacker: side,
                            inputs: side.arrange(input, at),
                        };
                        self.space.spend(committed.cost())?;
                        answers.goals.push(committed);
                    }
                }
            }
            Attack::Barb { side, channel } => {
                for start in self.starts(&goal.sides[side.other()], effort, &mut answers)? {
                    let moves = self.space.moves(start.state)?;
                    let is_on_channel = |step| start.channel(step) == Some(channel);
                    answers.is_settled |= moves.all.iter().any(is_on_channel);
                }
            }
            Attack::Merge(identification) => answers.goals.push(self.merged(goal, identification)?),
            Attack::Untried => answers.is_cut = true,
            Attack::Part(ref part) => answers.goals.extend(part.clone()),
            Attack::Rest(ref offers) => {
                for start in self.starts(&goal.sides[Side::Left], effort, &mut answers)? {
                    let own = self.offers_at_rest(&start)?;
                    answers.is_settled |=
                        own.is_some_and(|own| own.iter().all(|offer| offers.contains(offer)));
                }
            }
        }
        let mut all = answers.goals.iter().chain(&answers.reduced);
        answers.is_settled |= all.any(Goal::is_trivial);
        Ok(answers)
    }

    /// Whether the attack needs a channel that the defender does not hold. No silent step gives it
    /// one, so there is no answer, even if there is no end to its silent steps.
    fn is_on_unknown_channel(&self, goal: &Goal, attack: &Attack) -> bool {
        let (side, channel) = match attack {
            Attack::Move { side, action, .. } => match action.port() {
                Some(port) if !self.may_keep_message(action) => (*side, port.channel),
                Some(_) | None => return false,
            },
            Attack::Commit { side, port, .. } => (*side, port.channel),
            Attack::Barb { side, channel } => (*side, *channel),
            Attack::Merge(_) | Attack::Untried | Attack::Part(_) | Attack::Rest(_) => return false,
        };
        !goal.sides[side.other()].names.contains(&channel)
    }

    /// Whether rule (aIn) applies.
    pub(super) fn may_keep_message(&self, action: &Action) -> bool {
        self.equivalence == Equivalence::Async && action.kind == Kind::Input
    }

    /// Adds the goal that is left `after` both sides have done `action`.
    fn add_answer(
        &mut self,
        mut after: Goal,
        action: &Action,
        answers: &mut Answers,
    ) -> Result<(), Inconclusive> {
        if self.equivalence == Equivalence::Open && action.kind == Kind::Output {
            // An extruded name was made new, so it equals none that is known by now.
            for &new in action
                .message()
                .iter()
                .filter(|&&name| name >= action.fresh)
            {
                let others = after.known().into_iter().filter(|&old| old != new);
                after.distinct.extend(others.map(|old| [old, new]));
            }
        }
        self.space.spend(after.cost())?;
        if self.equivalence == Equivalence::Async || answers.goals.len() < REDUCED {
            let splits = self.up_to.splits().iter();
            answers.reduced.extend(splits.map(|&it| after.split(it)));
            answers
                .reduced
                .extend(self.up_to.reduce(&after, &mut self.space)?);
        }
        answers.goals.push(after);
        Ok(())
    }

    fn merged(
        &mut self,
        goal: &Goal,
        identification: Identification,
    ) -> Result<Goal, Inconclusive> {
        let Identification { kept, gone } = identification;
        let substitute = |name: u32| if name == gone { kept } else { name };
        let mut merged = goal.clone();
        for side in &mut merged.sides {
            for name in &mut side.names {
                *name = substitute(*name);
            }
            let rebuild = |space: &mut Space<'_>| space.rebuilt(side, goal.fresh(0), |_| {});
            // A silent step that the merge enables is still a first one, which needs an answer.
            *side = match goal.phase {
                Phase::Rooted => self.space.unreduced(rebuild)?,
                Phase::Plain | Phase::Receiving { .. } | Phase::Split(_) => {
                    rebuild(&mut self.space)?
                }
            };
        }
        for pair in &mut merged.distinct {
            *pair = pair.map(substitute);
        }
        self.space.spend(merged.cost())?;
        Ok(merged)
    }

    /// `instances`, with all that silent steps lead to.
    fn closed(
        &mut self,
        instances: &[Instance],
        answers: &mut Answers,
    ) -> Result<Vec<Instance>, Inconclusive> {
        let mut all = Instances::default();
        for instance in instances {
            // What a member leads to is there already.
            if all.contains(instance) {
                continue;
            }
            let closure = self.space.closure(instance.state, self.cap)?;
            self.space
                .spend(closure.members.len() * work::lookup(instance.names.len()))?;
            answers.is_cut |= closure.extent == Extent::Cut;
            all.extend(closure.members.iter().map(|member| instance.lift(member)));
        }
        Ok(all.into_iter().collect())
    }

    /// The processes that the `defender` may make its visible move from.
    fn starts(
        &mut self,
        defender: &Instance,
        effort: Effort,
        answers: &mut Answers,
    ) -> Result<Vec<Instance>, Inconclusive> {
        match effort {
            Effort::Direct => Ok(vec![defender.clone()]),
            Effort::Before | Effort::BeforeAndAfter => {
                self.closed(std::slice::from_ref(defender), answers)
            }
        }
    }

    /// What the `defender` can become in answer to `action`.
    fn replies(
        &mut self,
        goal: &Goal,
        defender: Side,
        action: &Action,
        effort: Effort,
        answers: &mut Answers,
    ) -> Result<Vec<Instance>, Inconclusive> {
        let own = &goal.sides[defender];
        let mut found = Vec::new();
        if let Phase::Receiving { inputs, .. } = goal.phase {
            found.push(self.space.receive(own, inputs[defender], action)?);
        } else if action.kind == Kind::Tau {
            if self.may_stay(goal)? {
                found.push(own.clone());
            }
            found.extend(self.space.silent(own)?);
        } else {
            return self.visible_replies(own, action, effort, answers);
        }
        // In these two cases, all the silent steps come at the end.
        if effort > Effort::Direct {
            found = self.closed(&found, answers)?;
        }
        Ok(found)
    }

    /// Whether the defender may answer a silent step with none.
    fn may_stay(&mut self, goal: &Goal) -> Result<bool, Inconclusive> {
        if let Attackers::Right(model) = self.attackers
            && model.sees_divergence()
        {
            let attacker = goal.sides[Side::Right].state;
            let divergence = self.divergences.of(attacker, &mut self.space, self.cap)?;
            return Ok(divergence == Divergence::Converges);
        }
        Ok(self.strength == Strength::Weak && goal.phase != Phase::Rooted)
    }

    fn visible_replies(
        &mut self,
        defender: &Instance,
        action: &Action,
        effort: Effort,
        answers: &mut Answers,
    ) -> Result<Vec<Instance>, Inconclusive> {
        let starts = self.starts(defender, effort, answers)?;
        let mut found = Vec::new();
        for start in &starts {
            self.space.after(start, action, &mut found)?;
        }
        if effort == Effort::BeforeAndAfter {
            found = self.closed(&found, answers)?;
        }
        if self.may_keep_message(action) {
            // (aIn): `a(b)` is answered by a silent step, with `a<b>` put beside its result.
            let stepped = match self.strength {
                Strength::Strong => self.space.silent(defender)?,
                Strength::Weak => starts,
            };
            let mut words = self.space.terms.fill(action.form, action.message());
            let term = self.messages[&words.len()];
            words.insert(0, action.names[0]);
            let message = self.space.terms.close(Thread { term, names: words });
            let first_restricted = action.fresh + action.names.len() as u32;
            for process in stepped {
                let with_message = |threads: &mut Vec<_>| threads.push((message.clone(), 1));
                found.push(
                    self.space
                        .rebuilt(&process, first_restricted, with_message)?,
                );
            }
        }
        Ok(found)
    }
}
