//! Tries nets from the coarsest on, until no suspicion is left or no finer net could help.
//!
//! Each net is sound alone, so the order decides only how soon a proof is found. A net that leaves
//! suspicions adds finer ones, each of which mends one loss of precision that it really had. One that
//! does not finish in its turn is tried again later with a longer one. The shortest turn goes first.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::abstraction::{Abstraction, Data, Detail, Meter, Precision, Start, Stop};
use super::alarms::{Alarms, Suspicions};
use super::cover::Cover;
use super::net::Net;
use crate::base::progress::Inconclusive;
use crate::machine::Machine;
use crate::program::{Atom, NodeId};
use crate::state::budget::Work;
use crate::syntax::Span;
use crate::verify::method::Problem;

const FIRST_TURN: u64 = 1_000_000;
/// A net that has an alarm already waits as if its turn were so many times as long.
const HANDICAP: u64 = 16;
/// Finer nets get this share of a whole search's work to rule out one more suspicion. Mostly there is
/// none that they could, since the program does go wrong.
const PATIENCE: u64 = 8;
/// The first nets count up to this, or to the calls of the longest `never` item.
const FEW_TOKENS: usize = 4;

/// All that the nets have shown.
#[derive(Default)]
pub(super) struct Findings {
    /// Every violation of every run is of one of these. It is missing until some net has finished.
    pub(super) open: Option<Suspicions>,
    /// Those of a net that did not finish, while there is no other.
    pub(super) early: Suspicions,
    /// The binders that made several names of one class, each with its `new`.
    pub(super) merged: IndexSet<(Atom, NodeId), FxBuildHasher>,
    /// What first took too many values.
    pub(super) growth: Option<Span>,
    /// Whether a net with exact data has finished.
    pub(super) has_exact_data: bool,
    pub(super) limit: Option<Inconclusive>,
}

struct Turn {
    precision: Precision,
    length: u64,
    /// The least goes first.
    rank: u64,
}

/// How one net ended.
struct Outcome {
    end: Result<(), Stop>,
    standing: Suspicions,
    merged: Vec<(Atom, NodeId)>,
    least_widened: Option<u32>,
    has_large_data: bool,
}

struct Refinement<'a> {
    problem: Problem<'a>,
    findings: Findings,
    turns: Vec<Turn>,
    planned: FxHashSet<Precision>,
}

pub(super) fn refine(problem: Problem<'_>, work: &mut Work) -> Findings {
    let mut refinement = Refinement {
        problem,
        findings: Findings::default(),
        turns: Vec::new(),
        planned: FxHashSet::default(),
    };
    if problem.start.steps() > 0 {
        refinement.plan(refinement.coarsest(Start::Present));
    }
    refinement.plan(refinement.coarsest(Start::Top));
    let patience = problem.budget.max_work() / PATIENCE;
    let mut last_gain = work.spent();
    while let Some(turn) = refinement.next_turn() {
        let open_before = refinement.findings.open.as_ref().map(Suspicions::len);
        let outcome = refinement.explore(&turn, work);
        refinement.learn(&turn, outcome);
        let findings = &mut refinement.findings;
        let open = findings.open.as_ref().map(Suspicions::len);
        if open != open_before {
            last_gain = work.spent();
        }
        let is_in_vain = open.is_some() && work.spent() - last_gain > patience;
        if open == Some(0) {
            break;
        } else if problem.budget.progress.is_stopped() {
            findings.limit = Some(Inconclusive::Interrupted);
            break;
        } else if work.check().is_err() || is_in_vain {
            findings.limit = Some(Inconclusive::Work);
            break;
        }
    }
    refinement.findings
}

/// Whether one binder has made several of the names that exist.
fn has_names_alike(machine: &Machine) -> bool {
    let store = &machine.store;
    let mut binders = FxHashSet::default();
    let mut real = store
        .names
        .indices()
        .filter(|&name| !store.is_in_template(name));
    real.any(|name| !binders.insert(store.names[name].origin))
}

impl Refinement<'_> {
    fn coarsest(&self, start: Start) -> Precision {
        let nevers = self.problem.start.program().nevers.iter();
        let most_calls = nevers.map(|item| item.calls.len()).max();
        Precision {
            start,
            focus: None,
            detail: Detail::Plain,
            data: Data::Exact,
            most_tokens: FEW_TOKENS.max(most_calls.unwrap_or(0)) as u32,
        }
    }

    fn plan(&mut self, precision: Precision) {
        if self.planned.insert(precision) {
            self.turns.push(Turn {
                precision,
                length: FIRST_TURN,
                rank: FIRST_TURN,
            });
        }
    }

    fn next_turn(&mut self) -> Option<Turn> {
        let first = (0..self.turns.len()).min_by_key(|&position| self.turns[position].rank)?;
        Some(self.turns.remove(first))
    }

    fn explore(&self, turn: &Turn, work: &mut Work) -> Outcome {
        let meter = Meter {
            work: *work,
            end_of_turn: work.spent().saturating_add(turn.length),
            budget: self.problem.budget,
        };
        let alarms = Alarms::new(self.problem.goals, self.findings.open.as_ref());
        let mut abstraction = Abstraction::new(self.problem.start, turn.precision, alarms, meter);
        let (end, least_widened) = loop {
            let mut cover = Cover::new(Net::new(&mut abstraction));
            let end = cover.explore();
            let least_widened = cover.least_widened;
            match end {
                Err(Stop::Mistaken) => abstraction.start_again(),
                Ok(()) if abstraction.summaries.is_stale => abstraction.start_again(),
                Ok(()) | Err(_) => break (end, least_widened),
            }
        };
        *work = abstraction.meter.work;
        let crowded = abstraction.classes.crowded();
        let merged = crowded.filter_map(|class| Some((class.origin, class.execution()?.site)));
        Outcome {
            end,
            standing: abstraction.alarms.standing(),
            merged: merged.collect(),
            least_widened,
            has_large_data: abstraction.summaries.has_large_data,
        }
    }

    fn learn(&mut self, turn: &Turn, outcome: Outcome) {
        let precision = turn.precision;
        let handicap = if outcome.standing.is_empty() {
            1
        } else {
            HANDICAP
        };
        let findings = &mut self.findings;
        findings.merged.extend(&outcome.merged);
        match outcome.end {
            Ok(()) => {
                findings.open = Some(outcome.standing);
                findings.has_exact_data |= precision.data == Data::Exact;
            }
            Err(_) if findings.early.is_empty() => findings.early = outcome.standing,
            Err(_) => {}
        }
        match outcome.end {
            Ok(()) | Err(Stop::Futile) => self.plan_each_focus(precision),
            Err(Stop::Growth(span)) => findings.growth = findings.growth.or(Some(span)),
            Err(Stop::Limit(limit)) => findings.limit = Some(limit),
            Err(Stop::OutOfWork) => {}
            Err(Stop::Mistaken) => unreachable!("such a net is built again at once"),
        }
        if let Some(count) = outcome.least_widened {
            self.plan(Precision {
                most_tokens: count.max(precision.most_tokens.saturating_mul(2)),
                ..precision
            });
        }
        let is_too_large = !matches!(outcome.end, Ok(()) | Err(Stop::Futile));
        // Contexts can make a net smaller, by ending messages that go astray. Other detail cannot.
        let may_help = !is_too_large || precision.focus.is_none();
        if may_help && !outcome.merged.is_empty() {
            self.plan_more_detail(precision);
        }
        if is_too_large && outcome.has_large_data {
            let data = Data::Summarised;
            self.plan(Precision { data, ..precision });
        }
        if outcome.end == Err(Stop::OutOfWork) {
            let length = turn.length.saturating_mul(4);
            let rank = length.saturating_mul(handicap);
            self.turns.push(Turn {
                precision,
                length,
                rank,
            });
        }
    }

    /// A net with a focus has all the markings of the one without, so it is planned only once that
    /// has proved small enough. The `new`s whose names are under suspicion come first.
    fn plan_each_focus(&mut self, precision: Precision) {
        if precision.focus.is_some() {
            return;
        }
        let open = self.findings.open.iter().flatten();
        let suspected: FxHashSet<Atom> = open.flat_map(|it| it.binders.clone()).flatten().collect();
        let mut merged = Vec::from_iter(self.findings.merged.iter().copied());
        merged.sort_by_key(|(binder, _)| !suspected.contains(binder));
        for (_, site) in merged {
            let focus = Some(site);
            self.plan(Precision { focus, ..precision });
        }
    }

    fn plan_more_detail(&mut self, precision: Precision) {
        let detail = match precision.detail {
            Detail::Plain if precision.focus.is_some() => Detail::Memory,
            Detail::Memory => Detail::Near,
            Detail::Plain | Detail::Near => Detail::Context,
            // What is left is to give a class of its own to each name that exists already.
            Detail::Context if has_names_alike(self.problem.start) => {
                return self.plan(self.coarsest(Start::Present));
            }
            Detail::Context => return,
        };
        self.plan(Precision {
            detail,
            ..precision
        });
    }
}
