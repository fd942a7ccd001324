//! One breadth-first search, which can be paused.
//!
//! Each batch of states is first expanded by several threads that only read, and that drop the
//! successors already known. One thread then goes through the results in order, and does all the
//! learning, adding and counting of work. So nothing that is reported depends on the number of
//! threads.

use std::sync::atomic::Ordering;

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use super::chemistry::Chemistry;
use super::expansion::{Batch, Expansion, Obstacle, Tables};
use super::molecules::Molecules;
use super::pins::Pins;
use super::reduced::{Ignoring, Surveyor};
use super::report::{Counterexample, Extent, Finding, Shorter};
use super::visited::{self, StateId, Visited};
use super::{Options, Stoppage, replay};
use crate::base::progress::Inconclusive;
use crate::chart::Chart;
use crate::machine::snapshot::Frame;
use crate::machine::{Limit, Machine, Name};
use crate::state::budget::{Budget, Work};

/// The states that one thread expands at a time. Fewer would not pay for starting it.
const BATCH: usize = 2_048;
const MOST_THREADS: usize = 64;
/// The sizes of so many levels are kept, to compare two searches by.
const RECORDED_LEVELS: usize = 100_000;

/// Which steps a search takes from a state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Coverage {
    Full,
    Reduced,
}

/// What two threads with equal values must share to be equal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Likeness {
    Shape,
    Place,
}

#[derive(Clone, Copy)]
pub(super) struct Plan<'a> {
    pub(super) options: &'a Options,
    pub(super) budget: Budget<'a>,
    pub(super) coverage: Coverage,
    pub(super) likeness: Likeness,
}

impl<'a> Plan<'a> {
    pub(super) fn full(options: &'a Options, budget: Budget<'a>) -> Plan<'a> {
        Plan {
            options,
            budget,
            coverage: Coverage::Full,
            likeness: Likeness::Shape,
        }
    }
}

pub(super) enum Ending {
    /// No run goes wrong.
    Exhausted,
    Found(Counterexample),
    GaveUp(Inconclusive),
}

/// The result of a search.
pub(super) struct Exploration {
    pub(super) ending: Ending,
    pub(super) extent: Extent,
    pub(super) work: u64,
    /// The nodes of the prefixes that it has taken.
    pub(super) taken: FixedBitSet,
    /// The nodes at which one of its steps has ended a thread, because all its guards failed.
    pub(super) failed_guards: FixedBitSet,
}

/// A state that is a deadlock, or from which one step violates.
#[derive(Clone, Copy)]
struct Culprit {
    state: StateId,
    finding: Finding,
}

/// The limit that made the search leave a state out, and the depth that it was at.
#[derive(Clone, Copy)]
struct Overflow {
    inconclusive: Inconclusive,
    depth: usize,
}

/// The states before `next` have been expanded. Those from there to `level_end` lie `depth` steps
/// from the start, and the rest one step further.
pub(super) struct Search<'a> {
    plan: Plan<'a>,
    chemistry: Chemistry<'a>,
    visited: Visited,
    next: usize,
    level_end: usize,
    depth: usize,
    /// For each depth, the states that lie no further from the start.
    states_by_depth: Vec<usize>,
    transitions: u64,
    steps_left_out: u64,
    ignoring: Ignoring,
    culprit: Option<Culprit>,
    /// Once this is set no state is added, but those already found are still expanded.
    overflow: Option<Overflow>,
    /// The states that have been expanded since the machine was last asked anything.
    streak: usize,
    work: Work,
    /// The part of the work that went into asking the machine.
    learning_work: u64,
}

impl<'a> Search<'a> {
    pub(super) fn new(start: &Machine, pins: Pins, plan: Plan<'a>) -> Search<'a> {
        let mut molecules = Molecules::new(start, plan.options, pins);
        if plan.likeness == Likeness::Place {
            molecules.snapshots.keep_places_apart();
        }
        let mut chemistry = Chemistry::new(molecules, start, plan.budget);
        if plan.coverage == Coverage::Reduced {
            chemistry.surveyor = Surveyor::new(start);
        }
        let mut work = Work::up_to(0);
        work.add(start.program().nodes.len() + 10 * start.program().vars.len());
        Search {
            plan,
            chemistry,
            visited: Visited::default(),
            next: 0,
            level_end: 1,
            depth: 0,
            states_by_depth: vec![1],
            transitions: 0,
            steps_left_out: 0,
            ignoring: Ignoring::default(),
            culprit: None,
            overflow: None,
            streak: 0,
            work,
            learning_work: 0,
        }
    }

    /// Starts again, having only learnt what not to pin.
    pub(super) fn restart(&mut self, start: &Machine) {
        let pins = std::mem::replace(&mut self.chemistry.molecules.pins, Pins::none(start));
        let spent = self.work.spent();
        *self = Search::new(start, pins.cleared(), self.plan);
        self.work.add(spent as usize);
    }

    pub(super) fn taken(&self) -> &FixedBitSet {
        &self.chemistry.taken
    }

    /// Of the steps of the states that it has expanded.
    pub(super) fn share_of_steps_taken(&self) -> f64 {
        (1 + self.transitions) as f64 / (1 + self.transitions + self.steps_left_out) as f64
    }

    pub(super) fn work(&self) -> u64 {
        self.work.spent()
    }

    pub(super) fn learning_work(&self) -> u64 {
        self.learning_work
    }

    pub(super) fn molecules(&self) -> &Molecules {
        &self.chemistry.molecules
    }

    pub(super) fn states_by_depth(&self) -> &[usize] {
        &self.states_by_depth
    }

    /// Goes on, with `allowance` more work, until it has a shortest finding or has seen every
    /// state.
    pub(super) fn advance(&mut self, start: &Machine, allowance: u64) -> Result<(), Stoppage> {
        self.work.allow(allowance);
        if self.visited.len() == 0 {
            self.learning(|search| search.add_first_state(start))?;
        }
        let mut batches = Vec::new();
        batches.resize_with(
            self.plan.options.threads.clamp(1, MOST_THREADS),
            Batch::default,
        );
        while !self.has_shortest_finding() {
            if self.next == self.level_end && self.next < self.visited.len() {
                self.begin_level();
            }
            self.show_progress();
            if self.plan.budget.progress.is_stopped() {
                return Err(Inconclusive::Interrupted.into());
            }
            if self.next < self.visited.len() {
                self.expand_some(&mut batches)?;
            } else if self.overflow.is_some() || !self.expand_an_ignorer(&mut batches[0])? {
                break;
            }
        }
        match self.overflow {
            Some(overflow) => Err(overflow.inconclusive.into()),
            None => Ok(()),
        }
    }

    /// A deadlock later in a level is a step shorter than a violation from that level.
    fn has_shortest_finding(&self) -> bool {
        self.culprit.is_some_and(|culprit| {
            culprit.finding == Finding::Deadlock
                || !self.plan.options.deadlock
                || self.next == self.level_end
                || self.plan.coverage == Coverage::Reduced
        })
    }

    /// Does something that asks the machine, and may meet new molecules even if it halts.
    fn learning(
        &mut self,
        learn: impl FnOnce(&mut Self) -> Result<(), Stoppage>,
    ) -> Result<(), Stoppage> {
        let before = self.work.spent();
        let learnt = learn(self);
        self.learning_work += self.work.spent() - before;
        self.visited.layout.admit(self.chemistry.molecules.len());
        learnt
    }

    fn add_first_state(&mut self, start: &Machine) -> Result<(), Stoppage> {
        let molecules = &mut self.chemistry.molecules;
        let reading =
            molecules.read_and_pin(start, &Frame::default(), Name::new(0), &mut self.work)?;
        self.visited.layout.admit(molecules.len());
        let mut packed = Vec::new();
        self.visited.layout.pack(reading.molecules, &mut packed);
        self.visited
            .add(visited::hash(&packed), &packed, StateId::new(0));
        Ok(())
    }

    fn begin_level(&mut self) {
        self.level_end = self.visited.len();
        self.depth += 1;
        if self.depth < RECORDED_LEVELS && self.overflow.is_none() {
            self.states_by_depth.push(self.level_end);
        }
        self.visited.review_layout(&mut self.work);
    }

    /// Two searches may take turns, and the one that is ahead is shown.
    fn show_progress(&self) {
        let progress = self.plan.budget.progress;
        if self.depth >= progress.depth.load(Ordering::Relaxed) {
            progress.depth.store(self.depth, Ordering::Relaxed);
            progress.states.store(self.visited.len(), Ordering::Relaxed);
        }
    }

    fn tables(&self) -> Tables<'_> {
        Tables {
            visited: &self.visited,
            chemistry: &self.chemistry,
            coverage: match self.chemistry.surveyor {
                Some(_) => Coverage::Reduced,
                None => Coverage::Full,
            },
        }
    }

    /// Expands some of this level, or else learns something that its next state needs.
    fn expand_some(&mut self, batches: &mut [Batch]) -> Result<(), Stoppage> {
        // Other threads pay only once the molecules are known, and the states are many.
        let mut threads = 1;
        if self.streak >= BATCH {
            threads = ((self.level_end - self.next) / BATCH).clamp(1, batches.len());
        }
        let first_state = self.next;
        let level_end = self.level_end;
        let share = |thread: usize| {
            let start = first_state + thread * BATCH;
            start..level_end.min(start + BATCH)
        };
        let tables = self.tables();
        let (own, others) = batches[..threads].split_first_mut().expect("there is one");
        let filled = if others.is_empty() {
            own.fill(share(0), tables)
        } else {
            let fill_and_sift = |batch: &mut Batch, thread| {
                let filled = batch.fill(share(thread), tables);
                batch.drop_known(tables.visited);
                filled
            };
            std::thread::scope(|scope| {
                for (batch, thread) in others.iter_mut().zip(1..) {
                    // What is in the way of a later share is met again when that share comes first.
                    scope.spawn(move || _ = fill_and_sift(batch, thread));
                }
                fill_and_sift(own, 0)
            })
        };
        if let Err(obstacle) = filled {
            self.streak = 0;
            self.work.add(2 * own.work);
            return self.overcome(obstacle);
        }
        for (thread, batch) in batches[..threads].iter().enumerate() {
            self.absorb(batch)?;
            if self.next < share(thread).end || self.has_shortest_finding() {
                break;
            }
        }
        Ok(())
    }

    /// Takes the steps that a reduced search would put off for ever in one state, or learns
    /// something that they need. Tells whether there was such a state.
    fn expand_an_ignorer(&mut self, batch: &mut Batch) -> Result<bool, Stoppage> {
        let Some(ignorer) = self.ignoring.next(self.visited.len(), &mut self.work) else {
            return Ok(false);
        };
        self.work.check()?;
        let tables = Tables {
            coverage: Coverage::Full,
            ..self.tables()
        };
        let state = ignorer.state.index();
        if let Err(obstacle) = batch.fill(state..state + 1, tables) {
            self.work.add(2 * batch.work);
            self.overcome(obstacle)?;
            return Ok(true);
        }
        self.ignoring.strike_off();
        self.transitions -= ignorer.transitions as u64;
        self.absorb_one(ignorer.state, &batch.expansions[0], batch);
        Ok(true)
    }

    fn overcome(&mut self, obstacle: Obstacle) -> Result<(), Stoppage> {
        match obstacle {
            Obstacle::TooLarge(inconclusive) => Err(inconclusive.into()),
            Obstacle::PinInUse(pin) => {
                self.chemistry.molecules.pins.ban(pin);
                Err(Stoppage::Unpinned)
            }
            Obstacle::Questions(questions) => self.learning(|search| {
                for question in questions {
                    search.plan.budget.check(0, search.bytes())?;
                    search.chemistry.learn(question, &mut search.work)?;
                }
                Ok(())
            }),
        }
    }

    fn bytes(&self) -> usize {
        self.visited.bytes() + self.chemistry.bytes() + self.ignoring.bytes()
    }

    /// Takes in the expansions of the states from `next` on.
    fn absorb(&mut self, batch: &Batch) -> Result<(), Stoppage> {
        for run in batch.runs() {
            batch.warm(run.clone(), &self.visited);
            for expansion in &batch.expansions[run] {
                self.work.check()?;
                let state = StateId::new(self.next);
                self.next += 1;
                self.streak += 1;
                self.absorb_one(state, expansion, batch);
                if self.has_shortest_finding() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn absorb_one(&mut self, state: StateId, expansion: &Expansion, batch: &Batch) {
        self.work.add(expansion.work);
        self.transitions += u64::from(expansion.transitions);
        if expansion.is_deadlock && self.plan.options.deadlock {
            let finding = Finding::Deadlock;
            self.culprit = Some(Culprit { state, finding });
            return;
        }
        if let Some(property) = expansion.violation {
            let finding = Finding::Violation(property);
            self.culprit.get_or_insert(Culprit { state, finding });
            if !self.plan.options.deadlock {
                return;
            }
        }
        for (hash, packed) in batch.successors(expansion) {
            if self.overflow.is_none() && !self.visited.contains(hash, packed) {
                self.add_state(hash, packed, state);
            }
        }
        if expansion.steps_left_out > 0 {
            self.steps_left_out += u64::from(expansion.steps_left_out);
            let successors = batch.successors(expansion);
            let successors: SmallVec<[StateId; 8]> = successors
                .filter_map(|(hash, packed)| self.visited.find(hash, packed))
                .collect();
            self.work.add(8 * successors.len());
            self.ignoring.add_partial(state, &successors);
        }
    }

    fn add_state(&mut self, hash: u64, packed: &[u8], parent: StateId) {
        let inconclusive =
            if self.visited.len() >= self.plan.budget.max_states.min(u32::MAX as usize) {
                Inconclusive::States
            } else if self.bytes() > self.plan.budget.max_bytes() {
                Inconclusive::Memory
            } else {
                self.work.add(40 + packed.len() / 8);
                return self.visited.add(hash, packed, parent);
            };
        let depth = self.depth;
        self.overflow = Some(Overflow {
            inconclusive,
            depth,
        });
    }

    /// Whether every state of the level that the search stopped in was found and expanded.
    fn has_seen_whole_level(&self) -> bool {
        let was_level_found = self.overflow.is_none_or(|it| it.depth == self.depth);
        was_level_found && self.next == self.level_end
    }

    pub(super) fn extent(&self) -> Extent {
        Extent {
            states: self.visited.len(),
            transitions: self.transitions,
            depth: self.depth_checked(),
        }
    }

    /// No run of up to so many steps goes wrong. A violation shows in the step that leads to a
    /// state, but a deadlock only once that state is expanded.
    fn depth_checked(&self) -> Option<usize> {
        if self.plan.coverage == Coverage::Reduced || self.chemistry.gap.is_some() {
            return None;
        }
        let found = self.overflow.map_or(self.depth, |overflow| overflow.depth);
        let has_deadlock = (self.culprit).is_some_and(|it| it.finding == Finding::Deadlock);
        let is_expanded = found < self.depth || self.next == self.level_end && !has_deadlock;
        if self.plan.options.deadlock && !is_expanded {
            found.checked_sub(1)
        } else {
            Some(found)
        }
    }

    fn shorter_runs(&self, finding: Finding) -> Shorter {
        let may_hide_a_deadlock = finding != Finding::Deadlock && self.plan.options.deadlock;
        if self.plan.coverage == Coverage::Reduced {
            Shorter::Unknown
        } else if self.chemistry.gap.is_some() {
            Shorter::MayNeedOtherValues
        } else if may_hide_a_deadlock && !self.has_seen_whole_level() {
            Shorter::MayDeadlock
        } else {
            Shorter::NoneGoesWrong
        }
    }

    /// The result of a search that is over, or else gave up as `inconclusive`.
    pub(super) fn result(
        mut self,
        chart: &mut Chart,
        inconclusive: Option<Inconclusive>,
    ) -> Exploration {
        let has_unwatched_names =
            self.chemistry.has_unwatched_names || chart.machine().unwatched().next().is_some();
        let is_interrupted = inconclusive == Some(Inconclusive::Interrupted);
        let ending = if let Some(Culprit { state, finding }) = self.culprit {
            let chemistry = &mut self.chemistry;
            match replay::run_to(state, finding, &self.visited, chemistry, chart, self.plan) {
                Ok(moves) => Ending::Found(Counterexample {
                    finding,
                    moves,
                    shorter: self.shorter_runs(finding),
                }),
                Err(inconclusive) => Ending::GaveUp(inconclusive),
            }
        } else if let Some(gap) = self.chemistry.gap.filter(|_| !is_interrupted) {
            Ending::GaveUp(Limit::Refused(gap).into())
        } else if let Some(inconclusive) = inconclusive {
            Ending::GaveUp(inconclusive)
        } else if has_unwatched_names {
            Ending::GaveUp(Inconclusive::UnknownGroup)
        } else {
            Ending::Exhausted
        };
        let mut extent = self.extent();
        // Even a short run may have leaked such a name unseen.
        extent.depth.take_if(|_| has_unwatched_names);
        Exploration {
            ending,
            extent,
            work: self.work(),
            taken: self.chemistry.taken,
            failed_guards: self.chemistry.failed_guards,
        }
    }
}
