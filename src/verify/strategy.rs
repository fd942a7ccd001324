//! Runs the method that the user names, or picks among them all.
//!
//! | When | Who works |
//! | --- | --- |
//! | first | `search`, long enough for a small model |
//! | then | `types`, `reduced` and `counting`, each long enough for what it proves easily |
//! | from then on | the two searches in turns, and `counting` afresh now and then, with more work |
//!
//! The provers may each rule out some kinds of violation. A search decides all or nothing. All turns
//! are counted in work, so the same method answers on every machine.

use super::method::{Method, Obstacle, Problem, Prover};
use super::portfolio::Portfolio;
use super::report::{Counterexample, Extent, Finding, Proof, Report, Shorter, Verdict, kinds_text};
use super::search::{Coverage, Ending, Exploration, Plan};
use super::{counting, failed_guards, goals, slicing, typing, unreached};
use crate::base::progress::Inconclusive;
use crate::chart::Chart;
use crate::machine::Limit;
use crate::program::{DefId, Node, NodeId};
use crate::state::budget::Work;
use crate::types::inputs::Refusal;

/// The work of each method's first turn. A hundred million units take a second at most.
const FIRST_SEARCH: u64 = 22_000_000;
const FIRST_REDUCED: u64 = 6_000_000;
const FIRST_COUNTING: u64 = 25_000_000;
/// A later turn is this share of all the work so far, so that a long question fits in one at last.
const TURNS: u64 = 16;
/// After `reduced` has found a run, `search` gets this share of its whole budget for a shorter one.
const SHARE_FOR_A_SHORTEST: u64 = 16;
/// No try of `counting` gets more than this share of the budget.
const SHARE_FOR_COUNTING: u64 = 4;
/// A reduced search that takes a smaller share of the steps is likely to finish first.
const PROMISING: f64 = 0.6;
/// One that takes a larger share has about as many states as a full one.
const HOPELESS: f64 = 0.9;
/// A wider `--ints` is the likely reason why a search meets a limit.
const FEW_INTEGERS: u64 = 16;

/// A search that takes turns with another.
enum Contender<'a> {
    Running(Box<Portfolio<'a>>),
    GaveUp(Inconclusive, Extent),
}

impl<'a> Contender<'a> {
    fn new(chart: &Chart, plan: Plan<'a>) -> Contender<'a> {
        Contender::Running(Box::new(Portfolio::new(chart.machine(), plan)))
    }

    fn running(&self) -> Option<&Portfolio<'a>> {
        match self {
            Contender::Running(portfolio) => Some(portfolio),
            Contender::GaveUp(..) => None,
        }
    }

    /// Gives a result if no other method could improve on it.
    fn advance(&mut self, chart: &mut Chart, allowance: u64) -> Option<Exploration> {
        let Contender::Running(portfolio) = self else {
            return None;
        };
        let exploration = portfolio.advance(chart, allowance)?;
        match exploration.ending {
            Ending::GaveUp(inconclusive) if is_a_limit(inconclusive) => {
                *self = Contender::GaveUp(inconclusive, exploration.extent);
                None
            }
            Ending::Exhausted | Ending::Found(_) | Ending::GaveUp(_) => Some(exploration),
        }
    }

    fn extent(&self) -> Extent {
        match self {
            Contender::Running(portfolio) => portfolio.extent(),
            Contender::GaveUp(_, extent) => *extent,
        }
    }
}

fn is_a_limit(inconclusive: Inconclusive) -> bool {
    match inconclusive {
        Inconclusive::States
        | Inconclusive::Memory
        | Inconclusive::Work
        | Inconclusive::Growth
        | Inconclusive::Loop { .. }
        | Inconclusive::Messages
        | Inconclusive::Value => true,
        Inconclusive::Refused { .. }
        | Inconclusive::Interrupted
        | Inconclusive::UnknownGroup
        | Inconclusive::Method => false,
    }
}

/// One verification in progress.
pub(super) struct Inquiry<'a> {
    chart: &'a mut Chart,
    /// That of a full search.
    plan: Plan<'a>,
    report: Report,
    /// The work for the next try of `counting`, unless more work would not help it.
    counting_allowance: Option<u64>,
}

impl<'a> Inquiry<'a> {
    pub(super) fn new(chart: &'a mut Chart, plan: Plan<'a>) -> Inquiry<'a> {
        let ints = chart.program().source.settings.ints;
        let report = Report {
            verdict: Verdict::Undecided,
            by: None,
            extent: None,
            asked: goals::of(chart.machine(), plan.options),
            proofs: Vec::new(),
            obstacles: Vec::new(),
            unreached: None,
            failed_guards: None,
            ints: ints.filter(|_| chart.machine().is_open()),
            refusal: None,
        };
        Inquiry {
            chart,
            plan,
            report,
            counting_allowance: Some(FIRST_COUNTING),
        }
    }

    /// The report of a start that has gone wrong already.
    pub(super) fn violated_at_once(mut self, finding: Finding) -> Report {
        self.report.verdict = Verdict::Violated(Counterexample {
            finding,
            moves: Vec::new(),
            shorter: Shorter::NoneGoesWrong,
        });
        self.report.by = self.plan.options.method.or(Some(Method::Search));
        self.report.extent = Some(Extent {
            states: 1,
            ..Extent::default()
        });
        self.report
    }

    pub(super) fn decide(mut self) -> Report {
        match self.plan.options.method {
            None => self.pick(),
            Some(Method::Search) => {
                let exploration = self.finish(self.plan);
                self.conclude(Method::Search, exploration);
            }
            Some(Method::Reduced) => {
                let exploration = self.finish(self.reduced_plan());
                self.conclude_reduced(exploration, &mut Contender::new(self.chart, self.plan));
            }
            Some(Method::Types) => self.prove_alone(typing::PROVER),
            Some(Method::Counting) => self.prove_alone(counting::PROVER),
        }
        self.report
    }

    fn reduced_plan(&self) -> Plan<'a> {
        Plan {
            coverage: Coverage::Reduced,
            ..self.plan
        }
    }

    fn finish(&mut self, plan: Plan<'_>) -> Exploration {
        let mut portfolio = Portfolio::new(self.chart.machine(), plan);
        let exploration = portfolio.advance(self.chart, u64::MAX);
        exploration.expect("its own budget runs out first")
    }

    fn pick(&mut self) {
        let mut search = Contender::new(self.chart, self.plan);
        if let Some(exploration) = search.advance(self.chart, FIRST_SEARCH) {
            return self.conclude(Method::Search, exploration);
        }
        self.attempt(typing::PROVER, u64::MAX);
        if self.settle() {
            return;
        }
        // An open state is one molecule, so there is nothing to leave out.
        let is_open = self.chart.machine().is_open();
        let mut reduced = (!is_open).then(|| Contender::new(self.chart, self.reduced_plan()));
        // It cannot finish on an endless model, and must not keep `search` from it for too long.
        if let Some(Contender::Running(portfolio)) = &mut reduced {
            portfolio.halve_its_budget();
        }
        if self.race(&mut search, reduced.as_mut()) {
            return;
        }
        if !self.could_counting_finish() {
            // What it can prove is still worth telling.
            self.count(FIRST_COUNTING);
        }
        while let Some(allowance) = self.next_counting() {
            self.count(allowance);
        }
        if self.settle() {
            return;
        }
        for (method, contender) in [(Method::Reduced, reduced), (Method::Search, Some(search))] {
            if let Some(Contender::GaveUp(inconclusive, extent)) = contender {
                self.give_up(method, inconclusive, extent);
            }
        }
    }

    /// Lets the searches and `counting` take turns. Tells whether that has decided the matter.
    fn race(
        &mut self,
        search: &mut Contender<'a>,
        mut reduced: Option<&mut Contender<'a>>,
    ) -> bool {
        let mut spent = FIRST_SEARCH;
        // How much more work the searches get than `counting`. A replication is most often endless.
        let mut nodes = self.chart.program().nodes.iter();
        let is_replicated = nodes.any(|node| matches!(node, Node::Replicate(_)));
        let patience = if is_replicated { 3 } else { 8 };
        // What a turn leaves half done is done again, so a search without a rival takes only one.
        let has_rival = reduced.is_some() || self.could_counting_finish();
        let mut turn = if has_rival { FIRST_REDUCED } else { u64::MAX };
        loop {
            let shares = Shares::of(reduced.as_deref().and_then(Contender::running), turn);
            if let Some(reduced) = &mut reduced
                && let Some(exploration) = reduced.advance(self.chart, shares.reduced)
            {
                self.conclude_reduced(exploration, search);
                return true;
            }
            if let Some(allowance) = self.next_counting()
                && (allowance == FIRST_COUNTING || spent >= patience * allowance)
            {
                self.count(allowance);
                if self.settle() {
                    return true;
                }
            }
            if let Some(exploration) = search.advance(self.chart, shares.search) {
                self.conclude(Method::Search, exploration);
                return true;
            }
            if search.running().is_none() {
                let rival = reduced.as_deref().and_then(Contender::running);
                // One that leaves little out would only meet the same limit.
                let is_hopeless = |it: &Portfolio<'_>| {
                    it.work() > FIRST_SEARCH && it.share_of_steps_taken() > HOPELESS
                };
                if rival.is_none_or(is_hopeless) {
                    return false;
                }
            }
            spent += shares.reduced + shares.search;
            turn = FIRST_REDUCED.max(spent / TURNS);
        }
    }

    fn goals_left(&self) -> Vec<Finding> {
        let is_proved =
            |goal: &Finding| self.report.proofs.iter().any(|it| it.kinds.contains(goal));
        let asked = self.report.asked.iter().copied();
        asked.filter(|goal| !is_proved(goal)).collect()
    }

    fn could_counting_finish(&self) -> bool {
        let mut left = self.goals_left().into_iter();
        left.all(|goal| (counting::PROVER.covers)(goal, self.chart.machine()))
    }

    fn next_counting(&self) -> Option<u64> {
        if self.plan.budget.progress.is_stopped() || !self.could_counting_finish() {
            return None;
        }
        self.counting_allowance
    }

    fn count(&mut self, allowance: u64) {
        let work = self.attempt(counting::PROVER, allowance);
        let most = self.plan.budget.max_work() / SHARE_FOR_COUNTING;
        let could_more_help = work.check().is_err() && 4 * allowance <= most;
        self.counting_allowance = could_more_help.then_some(4 * allowance);
    }

    /// Gives `prover` the goals that are left and that it covers, if there are any.
    fn attempt(&mut self, prover: Prover, allowance: u64) -> Work {
        let mut goals = self.goals_left();
        goals.retain(|&goal| (prover.covers)(goal, self.chart.machine()));
        let mut work = Work::up_to(allowance);
        if !goals.is_empty() || self.report.asked.is_empty() {
            self.prove(prover, &goals, &mut work);
        }
        work
    }

    fn prove(&mut self, prover: Prover, goals: &[Finding], work: &mut Work) {
        let method = prover.method;
        let start = self.chart.machine();
        let obstacles = &mut self.report.obstacles;
        obstacles.retain(|&(other, _)| other != method);
        if goals::may_lose_a_group(start) {
            let obstacle = Obstacle {
                reason: "a name may be created in a group that a call leaves open".to_owned(),
                advice: Some("spell the group out at the call, as `A[g](...)`".to_owned()),
            };
            return obstacles.push((method, obstacle));
        }
        let problem = Problem {
            start,
            goals,
            budget: self.plan.budget,
        };
        let attempt = (prover.prove)(problem, work);
        debug_assert!(attempt.proved.iter().all(|kind| goals.contains(kind)));
        debug_assert!(attempt.proved.len() == goals.len() || !attempt.obstacles.is_empty());
        if attempt.obstacles.is_empty() {
            self.report.by = Some(method);
        }
        obstacles.extend(attempt.obstacles.into_iter().map(|it| (method, it)));
        let proofs = &mut self.report.proofs;
        if let Some(proof) = proofs.iter_mut().find(|it| it.method == method) {
            proof.kinds.extend(attempt.proved);
        } else if !attempt.proved.is_empty() {
            let kinds = attempt.proved;
            proofs.push(Proof { method, kinds });
        }
    }

    /// Says "holds" if the provers have left no goal, and tells whether it did.
    fn settle(&mut self) -> bool {
        let is_settled = self.goals_left().is_empty();
        if is_settled {
            self.report.verdict = Verdict::Holds;
            self.report.obstacles.clear();
        }
        is_settled
    }

    fn prove_alone(&mut self, prover: Prover) {
        self.attempt(prover, self.plan.budget.max_work());
        self.report.by = Some(prover.method);
        let start = self.chart.machine();
        let mut uncovered = self.goals_left();
        uncovered.retain(|&goal| !(prover.covers)(goal, start));
        if !uncovered.is_empty() {
            let kinds = kinds_text(&uncovered, "or");
            let mode = if start.is_open() {
                " against an opponent"
            } else {
                ""
            };
            let obstacle = Obstacle {
                reason: format!("`{}` does not cover {kinds}{mode}", prover.method),
                advice: Some("leave `--by` out".to_owned()),
            };
            self.report.obstacles.push((prover.method, obstacle));
        }
        if self.report.obstacles.is_empty() {
            self.settle();
        }
    }

    /// If the reduced search has found a run, `search` first gets some work to find a shorter one.
    fn conclude_reduced(&mut self, mut exploration: Exploration, search: &mut Contender<'_>) {
        if let Ending::Found(found) = &mut exploration.ending {
            slicing::shorten(found, self.chart);
            let allowance = self.plan.budget.max_work() / SHARE_FOR_A_SHORTEST;
            let second = search.advance(self.chart, allowance);
            let depth = second
                .as_ref()
                .map_or(search.extent(), |it| it.extent)
                .depth;
            if let Some(Ending::Found(shortest)) = second.map(|it| it.ending) {
                *found = shortest;
            } else if found.moves.len() <= depth.map_or(0, |checked| checked + 1) {
                found.shorter = Shorter::NoneGoesWrong;
            }
        }
        self.conclude(Method::Reduced, exploration);
    }

    fn conclude(&mut self, method: Method, exploration: Exploration) {
        self.report.verdict = match exploration.ending {
            Ending::GaveUp(inconclusive) => {
                return self.give_up(method, inconclusive, exploration.extent);
            }
            Ending::Found(counterexample) => Verdict::Violated(counterexample),
            Ending::Exhausted => {
                let kinds = self.report.asked.clone();
                self.report.proofs = vec![Proof { method, kinds }];
                let second = self.reduced_plan();
                let prefixes = unreached::prefixes(self.chart, &exploration, second);
                self.report.unreached = Some(prefixes);
                if self.plan.options.deadlock {
                    let choices = failed_guards::choices(self.chart, &exploration, second);
                    self.report.failed_guards = Some(choices);
                }
                Verdict::Holds
            }
        };
        self.report.by = Some(method);
        self.report.extent = Some(exploration.extent);
        self.report.obstacles.clear();
    }

    fn refuse(&mut self, method: Method, refusal: Refusal) {
        let error = self.chart.refusal(Limit::Refused(refusal));
        let obstacle = Obstacle {
            reason: error.message.clone(),
            advice: error.help.clone(),
        };
        self.report.obstacles = vec![(method, obstacle)];
        self.report.refusal = Some(error);
    }

    fn give_up(&mut self, method: Method, inconclusive: Inconclusive, extent: Extent) {
        let has_many_integers = self.report.ints.is_some_and(|it| it.len() > FEW_INTEGERS);
        let advice = match inconclusive {
            Inconclusive::States | Inconclusive::Memory | Inconclusive::Work
                if has_many_integers =>
            {
                Some(
                    "give `--ints` a smaller range, or bound the threads and the values of the model",
                )
            }
            Inconclusive::Messages if self.report.ints.is_some_and(|it| it.len() > 1) => {
                Some("give `--ints` a smaller range, or receive the parts one by one")
            }
            Inconclusive::Messages => Some("receive the parts one by one"),
            Inconclusive::States | Inconclusive::Memory | Inconclusive::Work => {
                Some("raise `--max-states`, or bound the threads and the values of the model")
            }
            Inconclusive::Growth | Inconclusive::Value => Some("bound what the model creates"),
            Inconclusive::Loop { .. } => Some("see that an `if` or a `case` ends the recursion"),
            Inconclusive::Interrupted | Inconclusive::Method => None,
            Inconclusive::Refused { input, reason } => {
                let input = NodeId::from_raw(input);
                return self.refuse(method, Refusal { input, reason });
            }
            // Every state has been seen, and the reason has its own advice.
            Inconclusive::UnknownGroup => {
                self.report.obstacles.clear();
                None
            }
        };
        let reason = match inconclusive {
            Inconclusive::Loop { def } => {
                let limit = Limit::Loop(DefId::from_raw(def));
                limit.diagnostic(self.chart.program()).message
            }
            _ => inconclusive.reason(self.plan.budget.max_states),
        };
        let obstacle = Obstacle {
            reason,
            advice: advice.map(str::to_owned),
        };
        self.report.obstacles.insert(0, (method, obstacle));
        self.report.by = Some(method);
        self.report.extent = Some(extent);
    }
}

/// The work of each search in one round.
struct Shares {
    search: u64,
    reduced: u64,
}

impl Shares {
    /// The likely winner gets the `turn`, and the other a part of one.
    fn of(reduced: Option<&Portfolio<'_>>, turn: u64) -> Shares {
        if reduced.is_some_and(|it| it.work() == 0 || it.share_of_steps_taken() < PROMISING) {
            Shares {
                search: turn / 6,
                reduced: turn,
            }
        } else {
            Shares {
                search: turn,
                reduced: turn / 6,
            }
        }
    }
}
