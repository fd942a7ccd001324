//! Refuses a program with data that reaches an assertion failure or a fault, or an input whose
//! values cannot be listed.
//!
//! The rules let a thread that fails just stop, so every search has a transition system to work on.
//! But an answer about that system is not what its author wants to hear. A search may well find
//! its answer without meeting the failure, so each program is first explored by itself:
//! breadth first, and if that does not finish, along some long runs. A failure that a method meets
//! later counts too, and a yes comes with a warning if one may be left.
//!
//! An environment sends any name where a name is expected, whatever that name's type. It can so
//! make a well-typed program send an integer to where a term is expected. That is not the
//! program's fault, and is no reason to refuse it.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use super::space::{Action, Next, Reduction, Space, StateId, significant_places, work};
use super::{Answer, Budget, Warning, reject};
use crate::base::progress::Inconclusive;
use crate::machine::Generator;
use crate::program::{EvalForm, Expr, ExprForm, Operator, Program, Rejected};
use crate::syntax::{Code, Diagnostic};
use crate::terms::{
    Flow, FreeNames, Incidents, Kind, Significance, Stop, Terms, Thread, reachable,
};

/// The work for one program, as the number that the whole budget is divided by: about a second
/// if it is written so that it might fail, and a few milliseconds if only an overflow can stop it.
const THOROUGH: u64 = 32;
const BRIEF: u64 = 4_096;
/// The same for the long runs, which only a program of the first sort gets.
const LONG_RUNS: u64 = 256;
/// The moves of the first of those. Each is twice as long as the last.
const FIRST_RUN: usize = 64;

const FIND_THE_RUN: &str =
    "`pichart verify` shows a shortest run to it; add `--open` if the environment takes part";
const LOOK_FURTHER: &str =
    "`pichart verify` looks further; add `--open` if the environment takes part";

/// The moves by which a state counts as reached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    AnyMove,
    SilentSteps,
}

/// What could make a program fail, by its text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Risk {
    None,
    Overflow,
    /// An assertion, a divisor that may be zero, or a value that does not fit its use.
    Written,
}

/// One program, in which no failure has been found.
struct Surveyed<'a> {
    program: &'a Program,
    /// Among the programs of the terms.
    position: usize,
    risk: Risk,
    /// Whether all its states have been seen.
    is_finished: bool,
}

/// What is known of some programs, none of which has been found to fail.
pub(super) struct Survey<'a> {
    programs: Vec<Surveyed<'a>>,
    reach: Reach,
    /// The first failure that has kept a proof from counting.
    doubt: OnceCell<Warning>,
}

fn risk(program: &Program, is_well_typed: bool) -> Risk {
    let of_part = |part: &Expr| match &part.form {
        ExprForm::Binary(Operator::Divide | Operator::Remainder, operands) => {
            match operands[1].form {
                ExprForm::Int(1..) => Risk::None,
                _ => Risk::Written,
            }
        }
        _ if part.is_arithmetic() => Risk::Overflow,
        _ => Risk::None,
    };
    if !is_well_typed {
        return Risk::Written;
    }
    let mut risk = Risk::None;
    for id in reachable(program) {
        if let Some(eval) = program.nodes[id].as_eval() {
            if eval.form == EvalForm::Assert {
                return Risk::Written;
            }
            risk = eval.expr.parts().map(of_part).fold(risk, Risk::max);
        }
    }
    risk
}

impl Surveyed<'_> {
    /// The failure among `incidents` that may be this program's, and its own fault.
    fn failure<'i>(&self, incidents: &'i Incidents, terms: &Terms) -> Option<&'i Stop> {
        let misfit = incidents.misfit.as_ref();
        let misfit = misfit.filter(|_| !terms.is_well_typed(self.position));
        let mut stops = incidents.violation.iter().chain(misfit);
        stops.find(|stop| stop.may_be_in(self.position))
    }

    fn refusal(&self, stop: &Stop) -> Rejected {
        let error = stop.diagnostic(Code::Unsupported, "this program reaches", self.position);
        reject(self.program, error.help(FIND_THE_RUN))
    }

    fn warning(&self, diagnostic: Diagnostic) -> Warning {
        Warning {
            source: Some(self.program.source.clone()),
            diagnostic: diagnostic.help(LOOK_FURTHER),
        }
    }

    /// What a yes must be read with, if a failure may be left.
    fn reservation(&self) -> Option<Warning> {
        let failure = match self.risk {
            _ if self.is_finished => return None,
            Risk::None => return None,
            Risk::Overflow => "an overflow",
            Risk::Written => "an assertion failure or a fault",
        };
        let name = self.program.source.name();
        let message = format!(
            "the look for {failure} in {name} did not finish; a thread that meets one counts as stopped"
        );
        Some(self.warning(Diagnostic::new(Code::MayFail, message)))
    }
}

fn borrowed_type() -> Warning {
    let message = "one program leaves the type of an input open, and was sent only what the other \
                   expects there";
    Warning {
        source: None,
        diagnostic: Diagnostic::new(Code::BorrowedType, message),
    }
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

/// A look for the failures of one program. Each way to look ends as soon as there is one.
struct Look<'a> {
    surveyed: &'a Surveyed<'a>,
    terms: &'a Terms,
    main: &'a Thread,
    significance: &'a Significance,
    reach: Reach,
    budget: Budget<'a>,
}

impl Look<'_> {
    fn space(&self, share: u64) -> Space<'_> {
        Space::new(self.terms, FreeNames::Distinct, self.budget)
            .with_reduction(Reduction::Confluence)
            .with_work(work::allowed(&self.budget) / share)
    }

    fn has_found_one(&self) -> bool {
        let incidents = self.terms.incidents();
        self.surveyed.failure(&incidents, self.terms).is_some()
    }

    fn breadth_first(&self, share: u64) -> Result<(), Inconclusive> {
        let mut space = self.space(share);
        let mut states = vec![space.start(self.main)?.state];
        let mut seen = FxHashSet::from_iter(states.clone());
        let mut next = 0;
        while let Some(&state) = states.get(next).filter(|_| !self.has_found_one()) {
            next += 1;
            let add = |it: StateId| states.extend(seen.insert(it).then_some(it));
            successors(state, &mut space, self.significance, self.reach, add)?;
        }
        Ok(())
    }

    /// Finds a failure that lies deep, beside threads which make every level wide.
    fn along_long_runs(&self) -> Result<(), Inconclusive> {
        let mut space = self.space(LONG_RUNS);
        let mut generator = Generator::new(1);
        let start = space.start(self.main)?.state;
        let mut length = FIRST_RUN;
        while !self.has_found_one() {
            let mut state = start;
            for _ in 0..length {
                let mut next = Vec::new();
                successors(state, &mut space, self.significance, self.reach, |it| {
                    next.push(it)
                })?;
                space.spend(20 + 4 * next.len())?;
                if next.is_empty() || self.has_found_one() {
                    break;
                }
                state = generator.among(&next);
            }
            length = length.saturating_mul(2);
        }
        Ok(())
    }
}

impl<'a> Survey<'a> {
    pub(super) fn of<const N: usize>(
        programs: [&'a Program; N],
        terms: &Terms,
        mains: &[Thread; N],
        reach: Reach,
        budget: Budget<'_>,
    ) -> Result<Survey<'a>, Rejected> {
        let mut survey = Survey {
            programs: Vec::new(),
            reach,
            doubt: OnceCell::new(),
        };
        if !terms.has_data() {
            return Ok(survey);
        }
        let significance = Flow::of(&programs, FreeNames::Distinct).significance(terms);
        for (position, (program, main)) in programs.into_iter().zip(mains).enumerate() {
            let mut surveyed = Surveyed {
                program,
                position,
                risk: risk(program, terms.is_well_typed(position)),
                is_finished: false,
            };
            let look = Look {
                surveyed: &surveyed,
                terms,
                main,
                significance: &significance,
                reach,
                budget,
            };
            let is_risky = surveyed.risk == Risk::Written;
            let is_finished = (look.breadth_first(if is_risky { THOROUGH } else { BRIEF })).is_ok();
            if is_risky && !is_finished {
                // They go on until they find a failure or run out of work.
                _ = look.along_long_runs();
            }
            let incidents = terms.take_incidents();
            let failure = surveyed.failure(&incidents, terms);
            if let Some(rejected) = failure.map(|it| surveyed.refusal(it)).or(incidents.refusal) {
                return Err(rejected);
            }
            surveyed.is_finished = is_finished;
            survey.programs.push(surveyed);
        }
        Ok(survey)
    }

    /// The survey has kept all free names apart, so it has not seen what happens if some are one.
    pub(super) fn allow_for_identified_names(&mut self) {
        for surveyed in &mut self.programs {
            surveyed.is_finished &= surveyed.risk != Risk::Written;
        }
    }

    pub(super) fn reach(&self) -> Reach {
        self.reach
    }

    /// Whether a proof counts that has `met` these in states which the programs may never reach. It
    /// does not if one of them is a failure that the survey has not ruled out.
    pub(super) fn admits(&self, met: &Incidents, terms: &Terms) -> bool {
        for surveyed in self.programs.iter().filter(|it| !it.is_finished) {
            if let Some(stop) = surveyed.failure(met, terms) {
                let subject = "a proof by parts does not count, as a part by itself reaches";
                let doubt = stop.diagnostic(Code::MayFail, subject, surveyed.position);
                self.doubt.get_or_init(|| surveyed.warning(doubt));
                return false;
            }
        }
        true
    }

    pub(super) fn accept(&self, terms: &Terms, mut answer: Answer) -> Result<Answer, Rejected> {
        let warnings = &mut answer.warnings;
        warnings.extend(self.review(terms, answer.result.err())?);
        match answer.result {
            Ok(true) => {
                warnings.extend(terms.borrows_types().then(borrowed_type));
                warnings.extend(self.programs.iter().filter_map(Surveyed::reservation));
                // Two programs that are given with `-e` have one name.
                warnings.dedup_by(|one, other| {
                    let [one, other] = [&one.diagnostic, &other.diagnostic];
                    one.code == Code::MayFail && one.message == other.message
                });
            }
            Ok(false) => {}
            Err(_) => warnings.extend(self.doubt.get().cloned()),
        }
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
        let mut suspects = Vec::from_iter(self.programs.iter().filter(|it| !it.is_finished));
        // Even a finished survey has identified no names, as a congruence does. But a search that
        // takes only silent steps also runs what follows each output, which it never reaches.
        if self.reach == Reach::AnyMove {
            suspects.extend(self.programs.iter().filter(|it| it.is_finished));
        }
        for surveyed in suspects {
            if let Some(stop) = surveyed.failure(&incidents, terms) {
                return Err(surveyed.refusal(stop));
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
