//! Plays a bisimulation game on the fly, after Liu and Smolka's local algorithm for fixed points.
//!
//! Each attack rests on one answer at a time, and only that answer is explored, breadth first. When it is lost,
//! the attack tries the next. So a difference is found even among infinitely many states, and if nothing is left
//! to explore, the answers that attacks rest on are a bisimulation.

use std::collections::VecDeque;

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::attacks::{Arena, Attack, Effort, Goal};
use crate::base::progress::Doubt;

crate::base::ids! { GoalId; ChallengeId; }

/// The answers that are looked at to make an explanation shorter.
const SHORTENING: usize = 30_000;

/// How a goal was lost.
#[derive(Clone, Copy)]
pub(super) struct Loss {
    /// Its position among the goal's attacks.
    pub(super) attack: u32,
    /// The most rounds that the defender can hold out.
    pub(super) rounds: u32,
}

#[derive(Default)]
struct Standing {
    /// Set once it is explored.
    challenges: Option<std::ops::Range<u32>>,
    loss: Option<Loss>,
    is_queued: bool,
    /// The challenges that rest on it, or once did.
    waiters: SmallVec<[ChallengeId; 2]>,
}

struct Challenge {
    goal: GoalId,
    attack: u32,
    effort: Option<Effort>,
    /// The answers at that effort which are not known to be lost. It rests on the last.
    answers: SmallVec<[GoalId; 2]>,
    is_cut: bool,
    rounds: u32,
}

pub(super) enum Outcome {
    Won,
    Lost,
    /// Nothing was lost, but some attack has answers that the cap hid.
    Cut,
}

#[derive(Default)]
pub(super) struct Game {
    keys: IndexSet<Box<[u32]>, FxBuildHasher>,
    goals: IndexVec<GoalId, Standing>,
    challenges: IndexVec<ChallengeId, Challenge>,
    queue: VecDeque<GoalId>,
    lost: Vec<GoalId>,
    pub(super) explored: usize,
    pub(super) bytes: usize,
}

impl Game {
    pub(super) fn loss(&self, goal: &Goal) -> Option<Loss> {
        self.goals[self.keys.get_index_of(&goal.key())?].loss
    }

    fn intern(&mut self, goal: &Goal) -> GoalId {
        let (id, is_new) = self.keys.insert_full(goal.key());
        if is_new {
            self.goals.push(Standing::default());
            self.bytes += 130 + 4 * self.keys[id].len();
        }
        GoalId::new(id)
    }

    fn rests_on(&self, challenge: ChallengeId, goal: GoalId) -> bool {
        let challenge = &self.challenges[challenge];
        challenge.answers.last() == Some(&goal) && self.goals[challenge.goal].loss.is_none()
    }

    /// Finds the next answer for a challenge to rest on, or else loses its goal.
    fn advance(
        &mut self,
        arena: &mut Arena<'_>,
        id: ChallengeId,
        attack: Option<(&Goal, &Attack)>,
    ) -> Result<(), Doubt> {
        let recalled = std::cell::OnceCell::new();
        let mut attack = attack;
        loop {
            let Game {
                challenges, goals, ..
            } = self;
            let challenge = &mut challenges[id];
            while let Some(loss) = challenge
                .answers
                .last()
                .and_then(|&answer| goals[answer].loss)
            {
                challenge.rounds = challenge.rounds.max(loss.rounds);
                challenge.answers.pop();
            }
            if let Some(&answer) = challenge.answers.last() {
                let standing = &mut goals[answer];
                standing.waiters.push(id);
                if standing.challenges.is_none()
                    && !std::mem::replace(&mut standing.is_queued, true)
                {
                    self.queue.push_back(answer);
                }
                return Ok(());
            }
            let effort = match challenge.effort {
                None => Effort::Direct,
                Some(effort) if effort == arena.most_effort() => {
                    if !challenge.is_cut {
                        goals[challenge.goal].loss = Some(Loss {
                            attack: challenge.attack,
                            rounds: challenge.rounds + 1,
                        });
                        self.lost.push(challenge.goal);
                    }
                    return Ok(());
                }
                Some(Effort::Direct) => Effort::Before,
                Some(_) => Effort::BeforeAndAfter,
            };
            let (goal, made) = match attack {
                Some(known) => known,
                None => {
                    let goal = Goal::of_key(&self.keys[challenge.goal.index()], &arena.space);
                    let made = arena
                        .attacks(&goal, 0)?
                        .swap_remove(challenge.attack as usize);
                    let (goal, made) = recalled.get_or_init(|| (goal, made));
                    *attack.insert((goal, made))
                }
            };
            let answers = arena.answers(goal, made, effort)?;
            (challenge.effort, challenge.is_cut) =
                (Some(effort), answers.is_cut && !answers.is_settled);
            if answers.is_settled {
                return Ok(());
            }
            let mut answers: SmallVec<[GoalId; 2]> = answers
                .shortcuts
                .iter()
                .chain(&answers.goals)
                .rev()
                .map(|answer| self.intern(answer))
                .collect();
            // An answer that is explored already costs nothing more.
            answers.sort_by_key(|&answer| {
                self.goals[answer].challenges.is_some() || self.goals[answer].is_queued
            });
            self.bytes += 4 * answers.len();
            self.challenges[id].answers = answers;
        }
    }

    fn explore(&mut self, arena: &mut Arena<'_>, id: GoalId) -> Result<(), Doubt> {
        let (goal, first) = (
            Goal::of_key(&self.keys[id.index()], &arena.space),
            self.challenges.len() as u32,
        );
        self.goals[id].challenges = Some(first..first);
        self.explored += 1;
        for (attack, at) in arena.attacks(&goal, 0)?.iter().zip(0..) {
            let challenge = Challenge {
                goal: id,
                attack: at,
                effort: None,
                answers: SmallVec::new(),
                is_cut: false,
                rounds: 0,
            };
            let challenge = self.challenges.push(challenge);
            self.bytes += 64;
            self.advance(arena, challenge, Some((&goal, attack)))?;
            if self.goals[id].loss.is_some() {
                break;
            }
        }
        self.goals[id].challenges = Some(first..self.challenges.len() as u32);
        while let Some(lost) = self.lost.pop() {
            for waiter in std::mem::take(&mut self.goals[lost].waiters) {
                if self.rests_on(waiter, lost) {
                    self.advance(arena, waiter, None)?;
                }
            }
        }
        Ok(())
    }

    /// Queues exactly the unexplored goals that `root` rests on. Tells whether it rests on a challenge that was cut.
    fn survey(&mut self, root: GoalId) -> bool {
        self.queue
            .drain(..)
            .for_each(|goal| self.goals[goal].is_queued = false);
        let (mut seen, mut is_cut) = (IndexSet::<GoalId, FxBuildHasher>::from_iter([root]), false);
        let mut next = 0;
        while let Some(&goal) = seen.get_index(next) {
            next += 1;
            let Some(challenges) = self.goals[goal].challenges.clone() else {
                self.goals[goal].is_queued = true;
                self.queue.push_back(goal);
                continue;
            };
            for challenge in challenges.map(|at| &self.challenges[at as usize]) {
                is_cut |= challenge.is_cut && challenge.answers.is_empty();
                seen.extend(challenge.answers.last());
            }
        }
        is_cut
    }

    /// Whether `goal` can be lost within so many `rounds`. `lasts` has the rounds that each goal is known to survive.
    fn falls(
        &mut self,
        arena: &mut Arena<'_>,
        goal: &Goal,
        rounds: u32,
        lasts: &mut FxHashMap<GoalId, u32>,
        fuel: &mut usize,
    ) -> Option<bool> {
        let id = self.intern(goal);
        if self.goals[id]
            .loss
            .is_some_and(|loss| loss.rounds <= rounds)
            || lasts.get(&id).copied().unwrap_or(0) >= rounds
        {
            return Some(
                self.goals[id]
                    .loss
                    .is_some_and(|loss| loss.rounds <= rounds),
            );
        }
        'attacks: for (attack, at) in arena.attacks(goal, 0).ok()?.iter().zip(0..) {
            let (answers, mut longest) =
                (arena.answers(goal, attack, arena.most_effort()).ok()?, 0);
            *fuel = fuel.checked_sub(1 + answers.goals.len())?;
            if answers.is_settled || answers.is_cut {
                continue;
            }
            for answer in &answers.goals {
                if !self.falls(arena, answer, rounds - 1, lasts, fuel)? {
                    continue 'attacks;
                }
                longest = longest.max(self.loss(answer)?.rounds);
            }
            self.goals[id].loss = Some(Loss {
                attack: at,
                rounds: longest + 1,
            });
            return Some(true);
        }
        lasts.insert(id, rounds);
        Some(false)
    }

    /// Looks for the quickest way to win against a goal that is lost, for as long as that is cheap.
    pub(super) fn shorten(&mut self, arena: &mut Arena<'_>, goal: &Goal) {
        let (known, mut lasts, mut fuel) = (
            self.loss(goal).map_or(0, |loss| loss.rounds),
            FxHashMap::default(),
            SHORTENING,
        );
        _ = (1..known.min(200))
            .find(|&rounds| self.falls(arena, goal, rounds, &mut lasts, &mut fuel) != Some(false));
    }

    pub(super) fn play(&mut self, arena: &mut Arena<'_>, root: &Goal) -> Result<Outcome, Doubt> {
        if root.is_trivial() {
            return Ok(Outcome::Won);
        }
        let (root, start) = (self.intern(root), self.explored);
        while self.goals[root].loss.is_none() {
            let is_cut = self.survey(root);
            if self.queue.is_empty() {
                return Ok(if is_cut { Outcome::Cut } else { Outcome::Won });
            }
            // Goals that nothing rests on any more are dropped at the next survey.
            for _ in 0..(self.explored - start).max(256) {
                let Some(goal) = self
                    .queue
                    .pop_front()
                    .filter(|_| self.goals[root].loss.is_none())
                else {
                    break;
                };
                self.goals[goal].is_queued = false;
                if goal == root
                    || self.goals[goal]
                        .waiters
                        .iter()
                        .any(|&waiter| self.rests_on(waiter, goal))
                {
                    let before = self.bytes;
                    self.explore(arena, goal)?;
                    arena.space.bytes += self.bytes - before;
                    arena.space.check(self.explored)?;
                }
            }
            if self.goals[root].loss.is_some() {
                self.goals
                    .iter_mut()
                    .for_each(|goal| goal.is_queued = false);
            }
        }
        Ok(Outcome::Lost)
    }
}
