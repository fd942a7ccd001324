//! CSP refinement, after Roscoe's "CSP is Expressive Enough for π": fresh names are standardised
//! (section 16.5.3), and what is refused is a channel (16.5.2).
//!
//! The specification is made deterministic (`normal_form`). Then the implementation refines it if
//! none of its processes does anything that the node after the same trace cannot (`search`).
//!
//! Where threads pile up there is no end to that, and a game of simulation takes turns with it.

mod normal_form;
mod search;
mod witness;

use super::alphabet::{self, Observed};
use super::equiv::{Attackers, Comparison, Equivalence, Evidence, Question, Strength};
use super::minimise::Divergence;
use super::portfolio::{self, Method, Portfolio, Shortcut, Stage, Turn};
use super::space::{Reduction, Space};
use super::survey::{Reach, Survey};
use super::{Answer, Budget, CAP_GROWTH, Explanation, FIRST_CAP, compile, warnings};
use crate::base::progress::Inconclusive;
use crate::program::{Program, Rejected};
use crate::terms::{Flow, FreeNames, Significance, Thread};
use search::Search;

/// Past this cap, a failure is reported even if a shorter one may lie behind more silent steps.
const PATIENCE: usize = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Model {
    /// What can happen
    Traces,
    /// That, and what can be refused
    Failures,
    /// That, and endless silent steps
    FailuresDivergences,
}

impl Model {
    pub(super) fn sees_refusals(self) -> bool {
        self != Model::Traces
    }

    pub(super) fn sees_divergence(self) -> bool {
        self == Model::FailuresDivergences
    }
}

/// What the searches so far have found. It stands even if a later one reaches a limit.
#[derive(Default)]
struct Findings {
    witness: Option<Explanation>,
    pairs: usize,
    /// Whether silent steps add threads without end, so that no cap is large enough.
    has_seen_growth: bool,
}

/// Searches with ever larger caps, until the cap hides nothing that matters.
fn search_until_sure(
    space: &mut Space<'_>,
    [spec, implementation]: &[Thread; 2],
    significance: &Significance,
    model: Model,
    findings: &mut Findings,
) -> Result<(), Inconclusive> {
    let spec = space.start(spec)?;
    let implementation = space.start(implementation)?;
    if spec == implementation {
        return Ok(());
    }
    let mut cap = FIRST_CAP;
    loop {
        let mut search = Search::new(space, significance, model, cap);
        let outcome = search.run(&spec, &implementation);
        findings.pairs = search.pairs.len();
        findings.has_seen_growth |= search.normal_form.divergences.has_seen_growth;
        if let Some(counterexample) = outcome? {
            findings.witness = Some(witness::explain(&search, &counterexample));
        }
        let next_cap = cap.saturating_mul(CAP_GROWTH);
        let is_short_enough = match &findings.witness {
            Some(witness) => witness.moves.is_empty() || next_cap > PATIENCE,
            None => false,
        };
        if !search.is_cut || is_short_enough {
            return Ok(());
        }
        if cap > space.max_states() {
            return Err(Inconclusive::Growth);
        }
        cap = next_cap;
    }
}

/// The search that can answer either way.
fn search(turn: Turn<'_>, significance: &Significance, model: Model) -> Answer {
    let mut space = turn.space(FreeNames::Distinct, Reduction::ConfluenceAndSupplies);
    let mut findings = Findings::default();
    let ended = search_until_sure(&mut space, turn.mains, significance, model, &mut findings);
    let mut answer = Answer::new(ended.map(|()| true), findings.pairs.max(space.len()));
    // A later turn may yet find a shorter failure, unless there is no end to what it must look at.
    let may_be_bettered = ended == Err(Inconclusive::Work) && turn.stage != Stage::Last;
    if findings.has_seen_growth || !may_be_bettered {
        answer.witness = findings.witness;
    }
    if answer.witness.is_some() {
        answer.result = Ok(false);
    } else if ended.is_err() && findings.has_seen_growth {
        drop(space);
        let by_channel = refute_by_channel(turn, model);
        if by_channel.result.is_ok() {
            return by_channel;
        }
    }
    answer
}

/// A focused search need not find a shortest trace, so it lets the whole one have its turns first.
fn search_late(turn: Turn<'_>, significance: &Significance, model: Model) -> Answer {
    if turn.stage == Stage::Early {
        return Answer::new(Err(Inconclusive::Work), 0);
    }
    let mut answer = search(turn, significance, model);
    if let Some(witness) = &mut answer.witness {
        witness.reason += " There may be a shorter failure.";
    }
    answer
}

/// Its trace need not be a shortest one, so it is asked only where the search has no end.
fn refute_by_channel(turn: Turn<'_>, model: Model) -> Answer {
    // Where divergence counts, the specification may have come to allow anything.
    if model.sees_divergence() {
        return Answer::new(Err(Inconclusive::Method), 0);
    }
    let [spec, implementation] = turn.mains;
    alphabet::refute(
        turn,
        [implementation, spec],
        Observed::All,
        |space, trace| Ok(witness::explain_foreign(space, trace)),
    )
}

/// Whether the second program refines the first.
pub(crate) fn refines(
    programs: [&Program; 2],
    model: Model,
    method: Method,
    budget: Budget<'_>,
) -> Result<Answer, Rejected> {
    let (mut terms, mains) = compile(programs, None, FreeNames::Distinct)?;
    let flow = Flow::of(&programs, FreeNames::Distinct);
    let significance = flow.significance(&terms);
    let warnings = warnings::mixed_lengths(programs, &flow);
    drop(flow);
    let survey = Survey::of(programs, &terms, &mains, Reach::AnyMove, budget)?;

    let weak_early = Comparison {
        equivalence: Equivalence::Early,
        strength: Strength::Weak,
        is_congruence: false,
        distinct: Vec::new(),
        evidence: Evidence::Usual,
    };
    let attackers = Attackers::Right(model);
    let simulation = Question::new(
        programs,
        &mut terms,
        &weak_early,
        attackers,
        Some(&significance),
    );
    let mut shortcuts = simulation.proofs_by_parts(&survey);
    if simulation.can_grow || method == Method::Focus {
        shortcuts.extend(portfolio::focused(|turn| {
            search_late(turn, &significance, model)
        }));
    }
    if method == Method::Channels {
        let run = Box::new(|turn: Turn<'_>| refute_by_channel(turn, model));
        shortcuts.push(Shortcut { method, run });
    }
    let portfolio = Portfolio {
        search: &|turn| search(turn, &significance, model),
        shortcuts,
        // A process that never comes to rest has no failure, so that model needs divergence too.
        minimising: Some(match model {
            Model::Traces => Divergence::Ignored,
            Model::Failures | Model::FailuresDivergences => Divergence::Kept,
        }),
    };
    let answer = portfolio.decide(&mut terms, &mains, method, budget);
    if answer.result != Ok(false) {
        terms.refuse_gaps()?;
    }
    survey.accept(&terms, Answer { warnings, ..answer })
}
