//! Refuses a program with data that reaches an assertion failure or a fault, or an input whose
//! values cannot be listed.
//!
//! The rules let a thread that fails just stop, so every search has a transition system to work on.
//! But an answer about that system is not what its author wants to hear. A search may well find
//! its answer without meeting the failure, so each program is first explored by itself.
//!
//! An environment sends any name where a name is expected, whatever that name's type. It can so
//! make a well-typed program send an integer to where a term is expected. That is not the
//! program's fault, and is no reason to refuse it.

use rustc_hash::FxHashSet;

use super::space::{Action, Next, Reduction, Space, StateId, significant_places, work};
use super::{Answer, Budget, Warning, reject};
use crate::base::progress::Inconclusive;
use crate::program::{EvalForm, ExprForm, Node, Operator, Program, Rejected};
use crate::syntax::Code;
use crate::terms::{Flow, FreeNames, Incidents, Kind, Significance, Terms, Thread, reachable};

/// The work for one program, as the number that the whole budget is divided by: about a second
/// if it is written so that it might fail, and a few milliseconds if only an overflow can stop it.
const THOROUGH: u64 = 32;
const BRIEF: u64 = 4_096;

/// The moves by which a state counts as reached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    AnyMove,
    SilentSteps,
}

/// What is known of some programs, none of which has been found to fail.
pub(super) struct Survey<'a> {
    /// Each with its position among those of the terms.
    unfinished: Vec<(usize, &'a Program)>,
}

fn may_fail(program: &Program) -> bool {
    let divides = |form: &ExprForm| match form {
        ExprForm::Binary(Operator::Divide | Operator::Remainder, operands) => {
            !matches!(operands[1].form, ExprForm::Int(1..))
        }
        _ => false,
    };
    reachable(program)
        .into_iter()
        .any(|id| match &program.nodes[id] {
            Node::Eval(eval) => {
                eval.form == EvalForm::Assert || eval.expr.parts().any(|part| divides(&part.form))
            }
            _ => false,
        })
}

/// The error for `program`, which is at `position`, if `incidents` has a failure of its own.
fn failure(
    incidents: &Incidents,
    position: usize,
    program: &Program,
    terms: &Terms,
) -> Option<Rejected> {
    let misfit = incidents
        .misfit
        .as_ref()
        .filter(|_| !terms.is_well_typed(position));
    let stop = incidents.violation.as_ref().or(misfit)?;
    let error = stop.diagnostic(Code::Unsupported, "this program reaches", position);
    let help =
        "`pichart verify` shows a shortest run to it; add `--open` if the environment takes part";
    Some(reject(program, error.help(help)))
}

/// The states after one move of `state`.
fn successors(
    state: StateId,
    space: &mut Space<'_>,
    significance: &Significance,
    reach: Reach,
    mut add: impl FnMut(StateId),
) -> Result<(), Inconclusive> {
    if reach == Reach::SilentSteps {
        // Making all the moves would also run what follows each output.
        let (commitments, scope) = space.commitments(state)?;
        for commitment in commitments.all {
            if commitment.prefix.kind == Kind::Tau
                && let Next::Process(next) = space.move_of(commitment, scope)?.next
            {
                add(next.state);
            }
        }
        return Ok(());
    }
    let process = space.itself(state);
    let fresh = space.public(state);
    for (at, step) in space.moves(state)?.all.iter().enumerate() {
        match &step.next {
            Next::Process(next) => add(next.state),
            Next::Abstraction { .. } => {
                let places = significant_places(step, significance);
                for (form, names) in space.messages(step, places, process.names.clone(), fresh)? {
                    let action = Action::input(step.names[0], form, &names, fresh);
                    add(space.receive(&process, at, &action)?.state);
                }
            }
        }
    }
    Ok(())
}

impl<'a> Survey<'a> {
    pub(super) fn of<const N: usize>(
        programs: [&'a Program; N],
        terms: &Terms,
        mains: &[Thread; N],
        reach: Reach,
        budget: Budget<'_>,
    ) -> Result<Survey<'a>, Rejected> {
        let mut unfinished = Vec::new();
        if !terms.has_data() {
            return Ok(Survey { unfinished });
        }
        let significance = Flow::of(&programs, FreeNames::Distinct).significance(terms);
        for (position, (program, main)) in programs.into_iter().zip(mains).enumerate() {
            let is_risky = may_fail(program) || !terms.is_well_typed(position);
            let share = if is_risky { THOROUGH } else { BRIEF };
            let mut space = Space::new(terms, FreeNames::Distinct, budget)
                .with_reduction(Reduction::Confluence)
                .with_work(work::allowed(&budget) / share);
            let found = || failure(&terms.incidents(), position, program, terms);
            let mut explore = || -> Result<(), Inconclusive> {
                let mut states = vec![space.start(main)?.state];
                let mut seen = FxHashSet::from_iter(states.clone());
                let mut next = 0;
                while let Some(&state) = states.get(next).filter(|_| found().is_none()) {
                    next += 1;
                    let add = |it: StateId| states.extend(seen.insert(it).then_some(it));
                    successors(state, &mut space, &significance, reach, add)?;
                }
                Ok(())
            };
            if explore().is_err() {
                unfinished.push((position, program));
            }
            if let Some(rejected) = found().or(terms.take_incidents().refusal) {
                return Err(rejected);
            }
        }
        Ok(Survey { unfinished })
    }

    pub(super) fn accept(&self, terms: &Terms, mut answer: Answer) -> Result<Answer, Rejected> {
        answer
            .warnings
            .extend(self.review(terms, answer.result.err())?);
        Ok(answer)
    }

    /// Refuses the programs after all, if the search has met what the survey did not get to.
    /// Otherwise gives the limit of data that a search which ended `inconclusive` has met.
    pub(super) fn review(
        &self,
        terms: &Terms,
        inconclusive: Option<Inconclusive>,
    ) -> Result<Option<Warning>, Rejected> {
        let incidents = terms.take_incidents();
        for &(position, program) in &self.unfinished {
            let mut own = incidents.clone();
            own.violation
                .take_if(|stop| stop.places_in(position).next().is_none());
            if let Some(rejected) = failure(&own, position, program, terms) {
                return Err(rejected);
            }
        }
        if let Some(rejected) = incidents.refusal {
            return Err(rejected);
        }
        let limit = incidents
            .limit
            .filter(|_| inconclusive == Some(Inconclusive::Growth));
        Ok(limit.map(|mut rejected| Warning {
            source: rejected.source,
            diagnostic: rejected.diagnostics.swap_remove(0),
        }))
    }
}
