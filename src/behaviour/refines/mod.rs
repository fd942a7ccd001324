//! CSP refinement, after Roscoe's "CSP is Expressive Enough for π": fresh names are standardised
//! (section 16.5.3), and what is refused is a channel (16.5.2).
//!
//! The specification is made deterministic (`normal_form`). Then the implementation refines it if
//! none of its processes does anything that the node after the same trace cannot (`search`).

mod divergence;
mod normal_form;
mod search;
mod witness;

use super::space::{Reduction, Space};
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
    fn sees_refusals(self) -> bool {
        self != Model::Traces
    }

    fn sees_divergence(self) -> bool {
        self == Model::FailuresDivergences
    }
}

/// What the searches so far have found. It stands even if a later one reaches a limit.
#[derive(Default)]
struct Findings {
    witness: Option<Explanation>,
    pairs: usize,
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

/// Whether the second program refines the first.
pub(crate) fn refines(
    programs: [&Program; 2],
    model: Model,
    budget: Budget<'_>,
) -> Result<Answer, Rejected> {
    let (terms, mains) = compile(programs)?;
    let flow = Flow::of(&programs, FreeNames::Distinct);
    let significance = flow.significance(&terms);
    let warnings = warnings::mixed_lengths(programs, &flow);
    drop(flow);

    let mut space = Space::new(&terms, FreeNames::Distinct, budget)
        .with_reduction(Reduction::ConfluenceAndSupplies);
    let mut findings = Findings::default();
    let ended = search_until_sure(&mut space, &mains, &significance, model, &mut findings);
    let result = match findings.witness {
        Some(_) => Ok(false),
        None => ended.map(|()| true),
    };
    Ok(Answer {
        result,
        states: findings.pairs.max(space.len()),
        witness: findings.witness,
        formula: None,
        observer: None,
        warnings,
    })
}
