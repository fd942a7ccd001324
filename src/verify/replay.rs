//! Turns a path of states into steps of the real chart, which shows that the counterexample is one.
//!
//! A state does not say which threads moved. So each step is tried, until one leads to the next
//! state.

use std::cmp::Reverse;

use super::chemistry::Chemistry;
use super::molecules::{Molecules, Multiset};
use super::packing::Unpacked;
use super::report::Finding;
use super::search::{Coverage, Plan};
use super::visited::{StateId, Visited};
use crate::base::progress::Inconclusive;
use crate::chart::Chart;
use crate::machine::snapshot::Frame;
use crate::machine::{Move, Property, Violation, ViolationKind};
use crate::state::budget::{Budget, Work};

/// Of the moves of one state, so many are tried in the order of their age.
const MOST_SORTED: usize = 10_000;

/// What one step must bring about.
enum Goal {
    State(Multiset),
    Violation(Property),
}

struct Replay<'a> {
    chart: &'a mut Chart,
    budget: Budget<'a>,
    coverage: Coverage,
    /// How many violations the chart had to start with.
    old_violations: usize,
    taken: Vec<Move>,
    work: Work,
}

/// The steps that lead to `state` and then, unless the finding is a deadlock, the one that
/// violates.
/// The chart is left as it was.
pub(super) fn run_to(
    state: StateId,
    finding: Finding,
    visited: &Visited,
    chemistry: &mut Chemistry<'_>,
    chart: &mut Chart,
    Plan {
        budget, coverage, ..
    }: Plan<'_>,
) -> Result<Vec<Move>, Inconclusive> {
    let mut replay = Replay {
        old_violations: chart.machine().violations().len(),
        chart,
        budget,
        coverage,
        taken: Vec::new(),
        // What was found at the end of a long search is worth a budget of its own.
        work: Work::up_to(budget.max_work()),
    };
    let replayed = replay.follow(state, finding, visited, chemistry);
    for _ in &replay.taken {
        replay.chart.undo();
    }
    replayed.map(|()| replay.taken)
}

impl Replay<'_> {
    fn follow(
        &mut self,
        last: StateId,
        finding: Finding,
        visited: &Visited,
        chemistry: &mut Chemistry<'_>,
    ) -> Result<(), Inconclusive> {
        let molecules = &mut chemistry.molecules;
        let mut unpacked = Unpacked::default();
        for state in visited.path(last) {
            visited.layout.unpack(visited.get(state), &mut unpacked);
            let state = Multiset::from_slice(&unpacked.entries);
            let state = molecules.unpinned(state, &mut chemistry.scratch, &mut self.work)?;
            self.step_to(&Goal::State(state), molecules)?;
        }
        match finding {
            Finding::Deadlock => Ok(()),
            Finding::Violation(property) => self.step_to(&Goal::Violation(property), molecules),
        }
    }

    fn step_to(&mut self, goal: &Goal, molecules: &mut Molecules) -> Result<(), Inconclusive> {
        let machine = self.chart.machine();
        let mut moves = machine.distinct_moves();
        let mut likeliest = Vec::new();
        if self.coverage == Coverage::Reduced {
            // Its runs are long, and it tends to take the step that has been ready for longest.
            likeliest.extend(std::iter::from_fn(|| moves.next(machine)).take(MOST_SORTED));
            likeliest.sort_by_key(|step| Reverse(step.offers().max()));
            self.work.spend(4 * likeliest.len())?;
        }
        while let Some(step) = likeliest.pop().or_else(|| moves.next(self.chart.machine())) {
            self.budget.check(0, molecules.bytes())?;
            let size = self.chart.machine().size();
            self.chart.take(step)?;
            self.taken.push(step);
            self.work
                .spend(40 + 8 * (self.chart.machine().size() - size))?;
            if self.has_reached(goal, molecules)? {
                return Ok(());
            }
            self.chart.undo();
            self.taken.pop();
        }
        unreachable!("the search took only steps that the machine has")
    }

    fn has_reached(
        &mut self,
        goal: &Goal,
        molecules: &mut Molecules,
    ) -> Result<bool, Inconclusive> {
        let machine = self.chart.machine();
        let violations = &machine.violations()[self.old_violations..];
        Ok(match goal {
            Goal::State(state) => {
                violations.is_empty()
                    && molecules.read(machine, &Frame::default(), &mut self.work)? == *state
            }
            Goal::Violation(property) => {
                // A reaction tells its first violation, but may not see a breach that others share.
                let mut kinds = violations.iter().map(|it| it.kind);
                let first = kinds.find(|kind| !matches!(kind, ViolationKind::Breach(..)));
                let is_wanted = |it: &Violation| {
                    let counts =
                        Some(it.kind) == first || matches!(it.kind, ViolationKind::Breach(..));
                    counts && it.kind.property() == *property
                };
                violations.iter().any(is_wanted)
            }
        })
    }
}
