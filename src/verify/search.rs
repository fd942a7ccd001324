//! One breadth-first search, which can be paused.
//!
//! Each batch of states is first expanded by several threads that only read, and that drop the
//! successors already known. One thread then goes through the results in order, and does all the
//! learning, adding and counting of work. So nothing that is reported depends on the number of
//! threads.

use std::sync::atomic::Ordering;

use super::chemistry::Chemistry;
use super::expansion::{Batch, Obstacle, Tables};
use super::molecules::Molecules;
use super::pins::Pins;
use super::report::Finding;
use super::visited::{self, StateId, Visited};
use super::{Halt, Options, Report, Verdict, replay};
use crate::base::progress::Inconclusive;
use crate::chart::Chart;
use crate::machine::snapshot::Frame;
use crate::machine::{Machine, Name};
use crate::state::budget::{Budget, Work};

/// The states that one thread expands at a time. Fewer would not pay for starting it.
const BATCH: usize = 2_048;
const MOST_THREADS: usize = 64;
/// The sizes of so many levels are kept, to compare two searches by.
const RECORDED_LEVELS: usize = 100_000;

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
    options: &'a Options,
    budget: Budget<'a>,
    chemistry: Chemistry<'a>,
    visited: Visited,
    next: usize,
    level_end: usize,
    depth: usize,
    /// For each depth, the states that lie no further from the start.
    states_by_depth: Vec<usize>,
    transitions: u64,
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
    pub(super) fn new(
        start: &Machine,
        pins: Pins,
        options: &'a Options,
        budget: Budget<'a>,
    ) -> Search<'a> {
        let molecules = Molecules::new(start, options, pins);
        let mut work = Work::up_to(0);
        work.add(start.program().nodes.len() + 10 * start.program().vars.len());
        Search {
            options,
            budget,
            chemistry: Chemistry::new(molecules, start, budget),
            visited: Visited::default(),
            next: 0,
            level_end: 1,
            depth: 0,
            states_by_depth: vec![1],
            transitions: 0,
            culprit: None,
            overflow: None,
            streak: 0,
            work,
            learning_work: 0,
        }
    }

    /// A search from the start again, which has only learnt what not to pin.
    pub(super) fn restarted(self, start: &Machine) -> Search<'a> {
        let pins = self.chemistry.molecules.pins.cleared();
        let mut search = Search::new(start, pins, self.options, self.budget);
        search.work.add(self.work.spent() as usize);
        search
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
    pub(super) fn advance(&mut self, start: &Machine, allowance: u64) -> Result<(), Halt> {
        self.work.allow(allowance);
        if self.visited.len() == 0 {
            self.learning(|search| search.add_first_state(start))?;
        }
        let mut batches = Vec::new();
        batches.resize_with(self.options.threads.clamp(1, MOST_THREADS), Batch::default);
        while self.next < self.visited.len() && !self.has_shortest_finding() {
            if self.next == self.level_end {
                self.begin_level();
            }
            self.show_progress();
            if self.budget.progress.is_stopped() {
                return Err(Inconclusive::Interrupted.into());
            }
            self.expand_some(&mut batches)?;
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
                || !self.options.deadlock
                || self.next == self.level_end
        })
    }

    /// Does something that asks the machine, and may meet new molecules even if it halts.
    fn learning(&mut self, learn: impl FnOnce(&mut Self) -> Result<(), Halt>) -> Result<(), Halt> {
        let before = self.work.spent();
        let learnt = learn(self);
        self.learning_work += self.work.spent() - before;
        self.visited.layout.admit(self.chemistry.molecules.len());
        learnt
    }

    fn add_first_state(&mut self, start: &Machine) -> Result<(), Halt> {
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
        let progress = self.budget.progress;
        if self.depth >= progress.depth.load(Ordering::Relaxed) {
            progress.depth.store(self.depth, Ordering::Relaxed);
            progress.states.store(self.visited.len(), Ordering::Relaxed);
        }
    }

    fn tables(&self) -> Tables<'_> {
        Tables {
            visited: &self.visited,
            chemistry: &self.chemistry,
        }
    }

    /// Expands some of this level, or else learns something that its next state needs.
    fn expand_some(&mut self, batches: &mut [Batch]) -> Result<(), Halt> {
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
            std::thread::scope(|scope| {
                for (batch, thread) in others.iter_mut().zip(1..) {
                    // What is in the way of a later share is met again when that share comes first.
                    scope.spawn(move || _ = batch.fill(share(thread), tables));
                }
                own.fill(share(0), tables)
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

    fn overcome(&mut self, obstacle: Obstacle) -> Result<(), Halt> {
        match obstacle {
            Obstacle::TooLarge(inconclusive) => Err(inconclusive.into()),
            Obstacle::PinInUse(pin) => {
                self.chemistry.molecules.pins.ban(pin);
                Err(Halt::Unpinned)
            }
            Obstacle::Questions(questions) => self.learning(|search| {
                for question in questions {
                    search.budget.check(0, search.bytes())?;
                    search.chemistry.learn(question, &mut search.work)?;
                }
                Ok(())
            }),
        }
    }

    fn bytes(&self) -> usize {
        self.visited.bytes() + self.chemistry.bytes()
    }

    /// Takes in the expansions of the states from `next` on.
    fn absorb(&mut self, batch: &Batch) -> Result<(), Halt> {
        for expansion in &batch.expansions {
            self.work.check()?;
            self.work.add(expansion.work);
            let state = StateId::new(self.next);
            self.next += 1;
            self.streak += 1;
            self.transitions += u64::from(expansion.transitions);
            if expansion.is_deadlock && self.options.deadlock {
                let finding = Finding::Deadlock;
                self.culprit = Some(Culprit { state, finding });
                return Ok(());
            }
            if let Some(property) = expansion.violation {
                let finding = Finding::Violation(property);
                self.culprit.get_or_insert(Culprit { state, finding });
                if !self.options.deadlock {
                    return Ok(());
                }
            }
            for (hash, packed) in batch.successors(expansion) {
                if self.overflow.is_none() && !self.visited.contains(hash, packed) {
                    self.add_state(hash, packed, state);
                }
            }
        }
        Ok(())
    }

    fn add_state(&mut self, hash: u64, packed: &[u8], parent: StateId) {
        let inconclusive = if self.visited.len() >= self.budget.max_states.min(u32::MAX as usize) {
            Inconclusive::States
        } else if self.bytes() > self.budget.max_bytes() {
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

    /// The report of a search that is over, or else gave up as `inconclusive`.
    pub(super) fn report(
        mut self,
        chart: &mut Chart,
        inconclusive: Option<Inconclusive>,
    ) -> Report {
        let is_violation = self
            .culprit
            .is_some_and(|it| it.finding != Finding::Deadlock);
        let may_be_longer = is_violation && self.options.deadlock && !self.has_seen_whole_level();
        let has_unwatched_names =
            self.chemistry.has_unwatched_names || chart.machine().unwatched().next().is_some();
        let verdict = if let Some(Culprit { state, finding }) = self.culprit {
            let chemistry = &mut self.chemistry;
            match replay::run_to(state, finding, &self.visited, chemistry, chart, self.budget) {
                Ok(moves) => Verdict::Violated(finding, moves),
                Err(inconclusive) => Verdict::Undecided(inconclusive),
            }
        } else if let Some(inconclusive) = inconclusive {
            Verdict::Undecided(inconclusive)
        } else if has_unwatched_names {
            Verdict::Undecided(Inconclusive::UnknownGroup)
        } else {
            Verdict::Holds
        };
        Report {
            verdict,
            states: self.visited.len(),
            transitions: self.transitions,
            depth: self.overflow.map_or(self.depth, |overflow| overflow.depth),
            may_be_longer,
        }
    }
}
