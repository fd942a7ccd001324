//! Runs a search without pins and, where that is slow, one with pins beside it. The first to finish
//! answers.
//!
//! Both are sound, and both find a shortest run. Without pins a search has the fewest states, but
//! may pay for each with a canonical labelling. With pins a state is some fifty times cheaper, but
//! a symmetry that shows only later may multiply the states. So the two take turns, and the pinned
//! search gets most of the work for as long as it has not many more states at the same depth.
//!
//! A reduced search can leave out only the steps of whole molecules, so there the pins go first.
//!
//! The turns are counted in work, not time, so the same search always answers.

use fixedbitset::FixedBitSet;

use super::Stoppage;
use super::pins::Pins;
use super::report::Extent;
use super::search::{Coverage, Ending, Exploration, Plan, Search};
use crate::base::progress::Inconclusive;
use crate::chart::Chart;
use crate::machine::Machine;
use crate::program::Node;

/// The work of the first turn, in which small models finish. Each turn is twice the last.
const FIRST_TURN: u64 = 400_000;
/// How many times longer the pinned search's turns are. Its excess of states divides this, and may
/// not pass it.
const ADVANTAGE: u64 = 24;
/// Pins also keep some dead threads, so a smaller excess of states is no sign of a symmetry.
const NOTABLE_EXCESS: f64 = 1.25;

/// Whose turn it is.
#[derive(Clone, Copy)]
enum Turn {
    /// That of the search without pins, which had done so much learning before.
    Exact {
        learnt_before: u64,
    },
    Pinned,
    /// The search without pins goes on alone.
    Last,
}

/// It can be paused at any time, and then goes on in the middle of the same turn.
pub(super) struct Portfolio<'a> {
    plan: Plan<'a>,
    /// It is there until the portfolio has answered.
    exact: Option<Search<'a>>,
    pinned: Option<Search<'a>>,
    /// The result of the pinned search, if it met a limit.
    first_opinion: Option<Exploration>,
    turn: Turn,
    /// The length of the exact search's turn in this round.
    round: u64,
    /// The work of both searches: so far, at the end of this turn, and at the most.
    spent: u64,
    turn_end: u64,
    max_work: u64,
}

impl<'a> Portfolio<'a> {
    pub(super) fn new(start: &Machine, plan: Plan<'a>) -> Portfolio<'a> {
        let mut portfolio = Portfolio {
            plan,
            exact: Some(Search::new(start, Pins::none(start), plan)),
            pinned: None,
            first_opinion: None,
            turn: Turn::Exact { learnt_before: 0 },
            round: FIRST_TURN,
            spent: 0,
            turn_end: FIRST_TURN,
            max_work: plan.budget.max_work(),
        };
        // An open state is one molecule, whatever is pinned.
        let mut nodes = start.program().nodes.iter();
        if start.is_open() || !nodes.any(|node| matches!(node, Node::New(..))) {
            portfolio.begin(Turn::Last, u64::MAX);
        } else if plan.coverage == Coverage::Reduced {
            portfolio.begin_pinned_turn(start);
        }
        portfolio
    }

    pub(super) fn work(&self) -> u64 {
        self.spent
    }

    pub(super) fn halve_its_budget(&mut self) {
        self.max_work /= 2;
    }

    fn exact(&self) -> &Search<'a> {
        self.exact.as_ref().expect("it has not answered")
    }

    fn searches(&self) -> impl Iterator<Item = &Search<'a>> {
        self.exact.iter().chain(&self.pinned)
    }

    /// Of the search that has gone deepest.
    pub(super) fn extent(&self) -> Extent {
        let extents = self.searches().map(Search::extent);
        extents.max_by_key(|it| it.depth).unwrap_or_default()
    }

    /// Of the search that leaves most steps out.
    pub(super) fn share_of_steps_taken(&self) -> f64 {
        let shares = self.searches().map(Search::share_of_steps_taken);
        shares.fold(1.0, f64::min)
    }

    /// The nodes of the prefixes that have been taken so far.
    pub(super) fn taken(&self) -> FixedBitSet {
        let mut taken = FixedBitSet::new();
        for search in self.searches() {
            taken.union_with(search.taken());
        }
        taken
    }

    /// Does about `allowance` more work, and gives the result if there is one by then. After that
    /// it is of no more use.
    pub(super) fn advance(&mut self, chart: &mut Chart, allowance: u64) -> Option<Exploration> {
        let pause = self.spent.saturating_add(allowance);
        while self.spent < self.max_work {
            if self.spent >= pause {
                return None;
            }
            let limit = pause.min(self.turn_end).min(self.max_work);
            let inconclusive = match self.work_until(limit, chart.machine()) {
                Ok(()) => None,
                Err(Stoppage::GaveUp(inconclusive)) => Some(inconclusive),
                Err(Stoppage::OutOfWork | Stoppage::Unpinned) => {
                    if self.spent >= self.turn_end {
                        self.next_turn(chart.machine());
                    }
                    continue;
                }
            };
            let result = match self.turn {
                Turn::Exact { .. } | Turn::Last => Some(self.exact_result(chart, inconclusive)),
                Turn::Pinned => self.pinned_result(chart, inconclusive),
            };
            if result.is_some() {
                return result;
            }
        }
        let out_of_work = Some(Inconclusive::Work);
        if let Some(pinned) = self.pinned.take() {
            self.first_opinion = Some(pinned.result(chart, out_of_work));
        }
        Some(self.exact_result(chart, out_of_work))
    }

    /// Lets the search whose turn it is go on, and starts it again if it asks for that.
    fn work_until(&mut self, limit: u64, start: &Machine) -> Result<(), Stoppage> {
        let search = match self.turn {
            Turn::Exact { .. } | Turn::Last => &mut self.exact,
            Turn::Pinned => &mut self.pinned,
        };
        let search = search.as_mut().expect("a search has the turn");
        let before = search.work();
        let outcome = search.advance(start, limit - self.spent);
        if outcome == Err(Stoppage::Unpinned) {
            search.restart(start);
        }
        self.spent += search.work() - before;
        outcome
    }

    fn begin(&mut self, turn: Turn, length: u64) {
        self.turn = turn;
        self.turn_end = self.spent.saturating_add(length);
    }

    fn begin_pinned_turn(&mut self, start: &Machine) {
        let pins = || Pins::wherever_possible(start, self.plan.coverage);
        let new_search = || Search::new(start, pins(), self.plan);
        let pinned = self.pinned.take().unwrap_or_else(new_search);
        let advantage = ADVANTAGE as f64 / excess_of_states(&pinned, self.exact());
        self.pinned = Some(pinned);
        self.begin(Turn::Pinned, (self.round as f64 * advantage) as u64 + 1);
    }

    fn begin_round(&mut self, start: &Machine) {
        self.round = self.round.saturating_mul(2);
        // While the rival has pinned nothing it is the same search, and further on.
        if (self.pinned.as_ref()).is_some_and(|it| it.molecules().pins.is_empty()) {
            return self.begin_pinned_turn(start);
        }
        let learnt_before = self.exact().learning_work();
        self.begin(Turn::Exact { learnt_before }, self.round);
    }

    fn next_turn(&mut self, start: &Machine) {
        match self.turn {
            Turn::Exact { learnt_before } => {
                let exact = self.exact();
                let is_mostly_learning = exact.learning_work() - learnt_before > self.round / 2;
                let could_pins_help = is_mostly_learning || self.plan.coverage == Coverage::Reduced;
                if could_pins_help && exact.molecules().has_private_names {
                    self.begin_pinned_turn(start);
                } else {
                    self.begin_round(start);
                }
            }
            Turn::Pinned => {
                let pinned = self.pinned.as_ref().expect("it had the turn");
                if excess_of_states(pinned, self.exact()) > ADVANTAGE as f64 {
                    self.pinned = None;
                    self.begin(Turn::Last, u64::MAX);
                } else {
                    self.begin_round(start);
                }
            }
            Turn::Last => unreachable!("the last turn has no end"),
        }
    }

    fn exact_result(
        &mut self,
        chart: &mut Chart,
        inconclusive: Option<Inconclusive>,
    ) -> Exploration {
        let exact = self.exact.take().expect("it has not answered");
        self.pinned = None;
        let result = exact.result(chart, inconclusive);
        match self.first_opinion.take() {
            Some(first) => better(first, result),
            None => result,
        }
    }

    /// Gives nothing if it has met a limit, and the search without pins may yet do better.
    fn pinned_result(
        &mut self,
        chart: &mut Chart,
        inconclusive: Option<Inconclusive>,
    ) -> Option<Exploration> {
        let pinned = self.pinned.take().expect("it had the turn");
        let is_exact = pinned.molecules().pins.is_empty();
        let excess = excess_of_states(&pinned, self.exact());
        let result = pinned.result(chart, inconclusive);
        let has_met_a_limit =
            matches!(result.ending, Ending::GaveUp(it) if it != Inconclusive::Interrupted);
        if inconclusive.is_none() || is_exact || !has_met_a_limit {
            self.exact = None;
            return Some(result);
        }
        // Unless it has shown that it needs fewer states, the other would only meet the same limit.
        if excess < NOTABLE_EXCESS {
            self.max_work = self.max_work.min(self.spent + self.max_work / ADVANTAGE);
        }
        self.first_opinion = Some(result);
        self.begin(Turn::Last, u64::MAX);
        None
    }
}

/// How many times more states `pinned` has than `exact`, at the greatest depth that both have
/// reached.
fn excess_of_states(pinned: &Search<'_>, exact: &Search<'_>) -> f64 {
    let mut depths = pinned.states_by_depth().iter().zip(exact.states_by_depth());
    let (&with_pins, &without) = depths.next_back().expect("both have the depth 0");
    (with_pins as f64 / without as f64).max(1.0)
}

/// The result that says more. Of two that say the same, it is the first.
fn better(first: Exploration, second: Exploration) -> Exploration {
    let worth = |result: &Exploration| match result.ending {
        Ending::Exhausted | Ending::Found(_) => usize::MAX,
        // The first comes only when every state has been seen. The others must not be passed off as
        // a limit.
        Ending::GaveUp(
            Inconclusive::UnknownGroup | Inconclusive::Interrupted | Inconclusive::Refused { .. },
        ) => usize::MAX - 1,
        Ending::GaveUp(_) => result.extent.depth.unwrap_or(0),
    };
    if worth(&second) > worth(&first) {
        second
    } else {
        first
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::base::progress::Progress;
    use crate::program::Program;
    use crate::state::budget::Budget;
    use crate::syntax::{self, Source};
    use crate::verify::Options;

    /// The ending of an open search with this much work, and its states and transitions.
    fn search_with(text: &str, work: u64, threads: usize) -> (Ending, [u64; 2]) {
        let (file, _) = syntax::decode("test", text.as_bytes()).unwrap();
        let (program, _) = Program::load(Source::new(vec![file])).ok().unwrap();
        let mut chart = Chart::start(Arc::new(program), crate::machine::Mode::Open).unwrap();
        let options = Options {
            threads,
            ..Options::default()
        };
        let budget = Budget {
            max_states: options.max_states,
            progress: &Progress::default(),
        };
        let mut portfolio = Portfolio::new(chart.machine(), Plan::full(&options, budget));
        portfolio.max_work = work;
        let Exploration { ending, extent, .. } = portfolio.advance(&mut chart, u64::MAX).unwrap();
        (ending, [extent.states as u64, extent.transitions])
    }

    #[test]
    fn a_search_that_runs_out_of_work_is_undecided_and_always_at_the_same_point() {
        for endless in [
            "(new group g)(new k : g[])!a(r).r<v>",
            "a(x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16)",
        ] {
            let (ending, counts) = search_with(endless, 2_000_000, 1);
            assert!(matches!(ending, Ending::GaveUp(Inconclusive::Work)));
            let (_, with_more_threads) = search_with(endless, 2_000_000, 3);
            assert_eq!(counts, with_more_threads);
        }
    }
}
