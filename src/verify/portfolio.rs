//! Runs a search without pins and, where that is slow, one with pins beside it. The first to finish
//! answers.
//!
//! Both are sound, and both find a shortest run. Without pins a search has the fewest states, but
//! may pay for each with a canonical labelling. With pins a state is some fifty times cheaper, but
//! a symmetry that shows only later may multiply the states. So the two take turns, and the pinned
//! search gets most of the work for as long as it has not many more states at the same depth.
//!
//! The turns are counted in work, not time, so the same search always answers.

use super::pins::Pins;
use super::search::Search;
use super::{Halt, Options, Report, Verdict};
use crate::base::progress::Inconclusive;
use crate::chart::Chart;
use crate::machine::Machine;
use crate::program::Node;
use crate::state::budget::Budget;

/// The work of the first turn, in which small models finish. Each turn is twice the last.
const FIRST_TURN: u64 = 400_000;
/// How many times longer the pinned search's turns are. Its excess of states divides this, and may
/// not pass it.
const ADVANTAGE: u64 = 24;
/// Pins also keep some dead threads, so a smaller excess of states is no sign of a symmetry.
const NOTABLE_EXCESS: f64 = 1.25;

/// How a turn ended.
enum Outcome {
    Paused,
    Over,
    GaveUp(Inconclusive),
}

impl Outcome {
    fn inconclusive(&self) -> Option<Inconclusive> {
        match self {
            Outcome::Paused => Some(Inconclusive::Work),
            Outcome::Over => None,
            Outcome::GaveUp(inconclusive) => Some(*inconclusive),
        }
    }
}

/// The work that the searches may still do between them.
struct Purse {
    left: u64,
}

impl Purse {
    /// Lets `search` do `turn` more work, if there is that much, starting it again as often as it
    /// asks.
    fn pay<'a>(
        &mut self,
        mut search: Search<'a>,
        start: &Machine,
        turn: u64,
    ) -> (Search<'a>, Outcome) {
        let before = search.work();
        let limit = before.saturating_add(turn.min(self.left));
        let outcome = loop {
            match search.advance(start, limit.saturating_sub(search.work())) {
                Ok(()) => break Outcome::Over,
                Err(Halt::OutOfWork) => break Outcome::Paused,
                Err(Halt::GaveUp(inconclusive)) => break Outcome::GaveUp(inconclusive),
                Err(Halt::Unpinned) => search = search.restarted(start),
            }
        };
        self.left = self.left.saturating_sub(search.work() - before);
        (search, outcome)
    }

    fn finish(&mut self, search: Search<'_>, chart: &mut Chart) -> Report {
        let (search, outcome) = self.pay(search, chart.machine(), u64::MAX);
        search.report(chart, outcome.inconclusive())
    }
}

pub(super) fn search(chart: &mut Chart, options: &Options, budget: Budget<'_>) -> Report {
    let mut turn = FIRST_TURN;
    let mut purse = Purse {
        left: budget.max_work(),
    };
    let start = chart.machine();
    let mut exact = Search::new(start, Pins::none(start), options, budget);
    // An open state is one molecule, whatever is pinned.
    let mut nodes = start.program().nodes.iter();
    if start.is_open() || !nodes.any(|node| matches!(node, Node::New(..))) {
        return purse.finish(exact, chart);
    }
    let mut paused_rival: Option<Search<'_>> = None;
    while purse.left > 0 {
        // While the rival has pinned nothing it is the same search, and further on.
        let is_rival_exact =
            (paused_rival.as_ref()).is_some_and(|it| it.molecules().pins.is_empty());
        let mut could_pins_help = true;
        if !is_rival_exact {
            let learnt_before = exact.learning_work();
            let outcome;
            (exact, outcome) = purse.pay(exact, start, turn);
            if !matches!(outcome, Outcome::Paused) {
                return exact.report(chart, outcome.inconclusive());
            }
            let is_mostly_learning = exact.learning_work() - learnt_before > turn / 2;
            could_pins_help = is_mostly_learning && exact.molecules().has_private_names;
        }
        if could_pins_help && purse.left > 0 {
            let new_rival = || Search::new(start, Pins::wherever_possible(start), options, budget);
            let rival = paused_rival.take().unwrap_or_else(new_rival);
            let advantage = ADVANTAGE as f64 / excess_of_states(&rival, &exact);
            let (rival, outcome) = purse.pay(rival, start, (turn as f64 * advantage) as u64);
            let excess = excess_of_states(&rival, &exact);
            match outcome {
                Outcome::Over => return rival.report(chart, None),
                Outcome::GaveUp(inconclusive) if rival.molecules().pins.is_empty() => {
                    return rival.report(chart, Some(inconclusive));
                }
                Outcome::GaveUp(inconclusive) => {
                    // Unless it has shown that it needs fewer states, the other would only meet the
                    // same limit.
                    if excess < NOTABLE_EXCESS {
                        purse.left = purse.left.min(budget.max_work() / ADVANTAGE);
                    }
                    let report = rival.report(chart, Some(inconclusive));
                    return second_opinion(report, exact, &mut purse, chart);
                }
                Outcome::Paused if excess > ADVANTAGE as f64 => {
                    drop(rival);
                    return purse.finish(exact, chart);
                }
                Outcome::Paused => paused_rival = Some(rival),
            }
        }
        turn = turn.saturating_mul(2);
    }
    let exact = exact.report(chart, Some(Inconclusive::Work));
    match paused_rival {
        Some(rival) => better(rival.report(chart, Some(Inconclusive::Work)), exact),
        None => exact,
    }
}

/// How many times more states `pinned` has than `exact`, at the greatest depth that both have
/// reached.
fn excess_of_states(pinned: &Search<'_>, exact: &Search<'_>) -> f64 {
    let mut depths = pinned.states_by_depth().iter().zip(exact.states_by_depth());
    let (&with_pins, &without) = depths.next_back().expect("both have the depth 0");
    with_pins as f64 / without as f64
}

/// Lets the search without pins finish, if the one with pins has met a limit and found nothing.
fn second_opinion(
    pinned: Report,
    exact: Search<'_>,
    purse: &mut Purse,
    chart: &mut Chart,
) -> Report {
    match pinned.verdict {
        Verdict::Holds | Verdict::Violated(..) | Verdict::Undecided(Inconclusive::Interrupted) => {
            pinned
        }
        Verdict::Undecided(_) => better(pinned, purse.finish(exact, chart)),
    }
}

/// The report that says more. Of two that say the same, it is the first.
fn better(first: Report, second: Report) -> Report {
    let worth = |report: &Report| match report.verdict {
        Verdict::Holds | Verdict::Violated(..) => usize::MAX,
        // The first comes only when every state has been seen. The second must not be passed off as
        // a limit.
        Verdict::Undecided(Inconclusive::UnknownGroup | Inconclusive::Interrupted) => {
            usize::MAX - 1
        }
        Verdict::Undecided(_) => report.depth,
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
    use crate::syntax::{self, Source};

    /// The verdict of an open search with this much work, and its states and transitions.
    fn search_with(text: &str, work: u64, threads: usize) -> (Verdict, [u64; 2]) {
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
        let start = chart.machine();
        let search = Search::new(start, Pins::none(start), &options, budget);
        let report = Purse { left: work }.finish(search, &mut chart);
        (report.verdict, [report.states as u64, report.transitions])
    }

    #[test]
    fn a_search_that_runs_out_of_work_is_undecided_and_always_at_the_same_point() {
        for endless in [
            "(new group g)(new k : g[])!a(r).r<v>",
            "a(x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16)",
        ] {
            let (verdict, counts) = search_with(endless, 2_000_000, 1);
            assert!(matches!(verdict, Verdict::Undecided(Inconclusive::Work)));
            let (_, with_more_threads) = search_with(endless, 2_000_000, 3);
            assert_eq!(counts, with_more_threads);
        }
    }
}
