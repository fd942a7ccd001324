//! Plays a bisimulation game on the fly, after Liu and Smolka's local algorithm for fixed points.
//!
//! Each attack rests on one answer at a time, and only that answer is explored, breadth first. When
//! it is lost, the attack tries the next, and when none is left its own goal is lost. So a
//! difference is found even among infinitely many states, and if nothing is left to explore, the
//! answers that attacks rest on are a bisimulation.

use std::collections::VecDeque;
use std::ops::Range;

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::attacks::{Answers, Arena, Attack, Effort};
use super::goal::Goal;
use crate::base::progress::Inconclusive;

crate::base::ids! { GoalId; ChallengeId; }

/// The fewest goals that are explored between two surveys.
const BETWEEN_SURVEYS: usize = 256;
/// The work that a survey does for each challenge.
const SURVEY_WORK: usize = 4;
/// The answers that are looked at to make an explanation shorter, and the most rounds that a
/// shorter one is looked for with.
const SHORTENING_ANSWERS: usize = 30_000;
const SHORTENING_ROUNDS: u32 = 200;

/// How a goal was lost.
///
/// Invariant: every answer to that attack is lost, in fewer rounds.
#[derive(Clone, Copy)]
pub(super) struct Loss {
    /// The position of the winning attack among the goal's.
    pub(super) attack: u32,
    /// The most rounds that the defender can hold out.
    pub(super) rounds: u32,
}

#[derive(Default)]
struct Standing {
    /// Set once the goal is explored.
    challenges: Option<Range<u32>>,
    loss: Option<Loss>,
    is_queued: bool,
    /// The challenges that rest on it, or once did.
    waiters: SmallVec<[ChallengeId; 2]>,
}

/// An attack on a goal, and how far its defence has got.
struct Challenge {
    goal: GoalId,
    /// Its position among the goal's attacks.
    attack: u32,
    /// Missing until the first answers are made.
    effort: Option<Effort>,
    /// The answers at that effort which are not known to be lost. It rests on the last.
    answers: SmallVec<[GoalId; 2]>,
    is_cut: bool,
    /// The most rounds that a lost answer held out.
    rounds: u32,
}

pub(super) enum Outcome {
    Won,
    Lost,
    /// Nothing was lost, but some attack has answers that the cap hid.
    Cut,
}

/// What is known of the goals so far. It holds keys only, and makes goals and attacks again from
/// those when it needs them.
#[derive(Default)]
pub(super) struct Game {
    keys: IndexSet<Box<[u32]>, FxBuildHasher>,
    goals: IndexVec<GoalId, Standing>,
    challenges: IndexVec<ChallengeId, Challenge>,
    /// The goals to explore.
    queue: VecDeque<GoalId>,
    /// The goals that are lost, and whose waiters do not know yet.
    lost: Vec<GoalId>,
    pub(super) explored: usize,
    pub(super) bytes: usize,
}

/// The state of the search for a shorter win.
struct Shortening {
    /// The rounds that each goal is known to survive.
    survives: FxHashMap<GoalId, u32>,
    answers_left: usize,
}

impl Game {
    pub(super) fn loss(&self, goal: &Goal) -> Option<Loss> {
        let id = self.keys.get_index_of(&goal.key())?;
        self.goals[id].loss
    }

    pub(super) fn play(
        &mut self,
        arena: &mut Arena<'_>,
        root: &Goal,
    ) -> Result<Outcome, Inconclusive> {
        if root.is_trivial() {
            return Ok(Outcome::Won);
        }
        let root = self.intern(root);
        let explored_before = self.explored;
        while !self.is_lost(root) {
            let if_all_explored = self.survey(arena, root)?;
            if self.queue.is_empty() {
                return Ok(if_all_explored);
            }
            // Surveys come ever more rarely, so that together they cost no more than exploring.
            for _ in 0..(self.explored - explored_before).max(BETWEEN_SURVEYS) {
                let Some(goal) = self.queue.pop_front() else {
                    break;
                };
                self.goals[goal].is_queued = false;
                if goal == root || self.is_needed(goal) {
                    let bytes_before = self.bytes;
                    self.explore(arena, goal)?;
                    arena.space.bytes += self.bytes - bytes_before;
                    arena.space.check(self.explored)?;
                }
                if self.is_lost(root) {
                    break;
                }
            }
        }
        Ok(Outcome::Lost)
    }

    fn intern(&mut self, goal: &Goal) -> GoalId {
        let (id, is_new) = self.keys.insert_full(goal.key());
        if is_new {
            self.goals.push(Standing::default());
            self.bytes += 130 + 4 * self.keys[id].len();
        }
        GoalId::new(id)
    }

    fn is_lost(&self, goal: GoalId) -> bool {
        self.goals[goal].loss.is_some()
    }

    fn rests_on(&self, challenge: ChallengeId, goal: GoalId) -> bool {
        let challenge = &self.challenges[challenge];
        challenge.answers.last() == Some(&goal) && !self.is_lost(challenge.goal)
    }

    fn is_needed(&self, goal: GoalId) -> bool {
        let mut waiters = self.goals[goal].waiters.iter();
        waiters.any(|&waiter| self.rests_on(waiter, goal))
    }

    fn enqueue_if_unexplored(&mut self, goal: GoalId) {
        let standing = &mut self.goals[goal];
        if standing.challenges.is_none() && !standing.is_queued {
            standing.is_queued = true;
            self.queue.push_back(goal);
        }
    }

    /// Queues exactly the unexplored goals that `root` rests on, and gives the outcome in case
    /// there are none.
    fn survey(&mut self, arena: &mut Arena<'_>, root: GoalId) -> Result<Outcome, Inconclusive> {
        for goal in self.queue.drain(..) {
            self.goals[goal].is_queued = false;
        }
        let mut outcome = Outcome::Won;
        let mut seen = IndexSet::<GoalId, FxBuildHasher>::from_iter([root]);
        let mut next = 0;
        while let Some(&goal) = seen.get_index(next) {
            next += 1;
            debug_assert!(!self.is_lost(goal), "nothing rests on a lost goal");
            self.enqueue_if_unexplored(goal);
            let challenges = self.goals[goal].challenges.clone().unwrap_or_default();
            arena.space.spend(SURVEY_WORK * (1 + challenges.len()))?;
            for id in challenges {
                let challenge = &self.challenges[ChallengeId::from_raw(id)];
                if challenge.is_cut && challenge.answers.is_empty() {
                    outcome = Outcome::Cut;
                }
                seen.extend(challenge.answers.last());
            }
        }
        Ok(outcome)
    }

    /// Makes the challenges of a goal, and passes on any loss that comes of them.
    fn explore(&mut self, arena: &mut Arena<'_>, id: GoalId) -> Result<(), Inconclusive> {
        let goal = Goal::of_key(&self.keys[id.index()], &arena.space);
        let first = self.challenges.len() as u32;
        // It counts as explored from here on, since it may be an answer to its own attacks.
        self.goals[id].challenges = Some(first..first);
        self.explored += 1;
        for (attack, position) in arena.attacks(&goal, 0)?.iter().zip(0..) {
            let challenge = self.challenges.push(Challenge {
                goal: id,
                attack: position,
                effort: None,
                answers: SmallVec::new(),
                is_cut: false,
                rounds: 0,
            });
            self.bytes += 64;
            self.defend(arena, challenge, &goal, attack)?;
            if self.is_lost(id) {
                break;
            }
        }
        self.goals[id].challenges = Some(first..self.challenges.len() as u32);

        while let Some(lost) = self.lost.pop() {
            for waiter in std::mem::take(&mut self.goals[lost].waiters) {
                if self.rests_on(waiter, lost) {
                    self.defend_again(arena, waiter)?;
                }
            }
        }
        Ok(())
    }

    /// Rests a challenge that has no answer on one that takes more effort, or else gives it up.
    fn defend(
        &mut self,
        arena: &mut Arena<'_>,
        id: ChallengeId,
        goal: &Goal,
        attack: &Attack,
    ) -> Result<(), Inconclusive> {
        while let Some(effort) = self.next_effort(arena, id) {
            let answers = arena.answers(goal, attack, effort)?;
            let challenge = &mut self.challenges[id];
            challenge.effort = Some(effort);
            challenge.is_cut = answers.is_cut && !answers.is_settled;
            if answers.is_settled {
                return Ok(());
            }
            self.challenges[id].answers = self.in_order_of_trial(&answers);
            if self.rest_on_next_answer(id) {
                return Ok(());
            }
        }
        self.give_up(id);
        Ok(())
    }

    /// For a challenge whose answer has just been lost.
    fn defend_again(&mut self, arena: &mut Arena<'_>, id: ChallengeId) -> Result<(), Inconclusive> {
        if self.rest_on_next_answer(id) {
            return Ok(());
        }
        if self.next_effort(arena, id).is_none() {
            self.give_up(id);
            return Ok(());
        }
        let challenge = &self.challenges[id];
        let goal = Goal::of_key(&self.keys[challenge.goal.index()], &arena.space);
        let attack = arena
            .attacks(&goal, 0)?
            .swap_remove(challenge.attack as usize);
        self.defend(arena, id, &goal, &attack)
    }

    fn next_effort(&self, arena: &Arena<'_>, id: ChallengeId) -> Option<Effort> {
        let next = match self.challenges[id].effort {
            None => Effort::Direct,
            Some(Effort::Direct) => Effort::Before,
            Some(Effort::Before) => Effort::BeforeAndAfter,
            Some(Effort::BeforeAndAfter) => return None,
        };
        (next <= arena.most_effort()).then_some(next)
    }

    /// The answer to try first comes last: one that is being explored anyway, or else the smallest.
    fn in_order_of_trial(&mut self, answers: &Answers) -> SmallVec<[GoalId; 2]> {
        let all = answers.reduced.iter().chain(&answers.goals);
        let mut ids: SmallVec<[GoalId; 2]> = all.rev().map(|goal| self.intern(goal)).collect();
        ids.sort_by_key(|&id| self.goals[id].challenges.is_some() || self.goals[id].is_queued);
        self.bytes += 4 * ids.len();
        ids
    }

    /// Drops the lost answers of a challenge, and tells whether it has another to rest on.
    fn rest_on_next_answer(&mut self, id: ChallengeId) -> bool {
        let challenge = &mut self.challenges[id];
        while let Some(&answer) = challenge.answers.last() {
            let Some(loss) = self.goals[answer].loss else {
                self.goals[answer].waiters.push(id);
                self.enqueue_if_unexplored(answer);
                return true;
            };
            challenge.rounds = challenge.rounds.max(loss.rounds);
            challenge.answers.pop();
        }
        false
    }

    /// Loses the goal of a challenge, unless a cap may have hidden an answer.
    fn give_up(&mut self, id: ChallengeId) {
        let challenge = &self.challenges[id];
        debug_assert!(challenge.answers.is_empty());
        if !challenge.is_cut {
            self.goals[challenge.goal].loss = Some(Loss {
                attack: challenge.attack,
                rounds: challenge.rounds + 1,
            });
            self.lost.push(challenge.goal);
        }
    }

    /// Looks for the quickest way to win against a goal that is lost, by iterative deepening, for
    /// as long as that is cheap.
    pub(super) fn shorten(&mut self, arena: &mut Arena<'_>, goal: &Goal) {
        let known = self.loss(goal).map_or(0, |loss| loss.rounds);
        let mut search = Shortening {
            survives: FxHashMap::default(),
            answers_left: SHORTENING_ANSWERS,
        };
        for rounds in 1..known.min(SHORTENING_ROUNDS) {
            if self.is_lost_within(arena, goal, rounds, &mut search) != Some(false) {
                break;
            }
        }
    }

    /// Whether `goal` can be lost within so many `rounds`, unless that takes too long to tell.
    fn is_lost_within(
        &mut self,
        arena: &mut Arena<'_>,
        goal: &Goal,
        rounds: u32,
        search: &mut Shortening,
    ) -> Option<bool> {
        let id = self.intern(goal);
        if self.goals[id]
            .loss
            .is_some_and(|loss| loss.rounds <= rounds)
        {
            return Some(true);
        }
        if search.survives.get(&id).copied().unwrap_or(0) >= rounds {
            return Some(false);
        }
        'attacks: for (attack, position) in arena.attacks(goal, 0).ok()?.iter().zip(0..) {
            let answers = arena.answers(goal, attack, arena.most_effort()).ok()?;
            search.answers_left = search.answers_left.checked_sub(1 + answers.goals.len())?;
            if answers.is_settled || answers.is_cut {
                continue;
            }
            let mut longest = 0;
            for answer in &answers.goals {
                if !self.is_lost_within(arena, answer, rounds - 1, search)? {
                    continue 'attacks;
                }
                longest = longest.max(self.loss(answer)?.rounds);
            }
            self.goals[id].loss = Some(Loss {
                attack: position,
                rounds: longest + 1,
            });
            return Some(true);
        }
        search.survives.insert(id, rounds);
        Some(false)
    }
}
