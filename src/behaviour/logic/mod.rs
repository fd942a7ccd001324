//! The modal logic of the Sussex lectures on the π-calculus, checked on the fly.
//!
//! A modality names a channel and a direction, and leads to an abstraction or a concretion. A
//! quantifier then takes one name of the message: `<a!> sent x. x = b` holds of `a<b>`.

mod checker;
mod verdict;

use super::naming::Naming;
use super::space::{Action, Instance, Space};
use super::{Answer, Budget, Explanation, Row, Warning, compile, warnings};
use crate::program::{Program, Rejected};
use crate::syntax::formula::Parsed;
use crate::syntax::{Code, Diagnostic};
use crate::terms::{FreeNames, Kind};
use checker::{Binding, Checker};
use verdict::Verdict;

pub(crate) fn holds(
    program: &Program,
    formula: &Parsed,
    budget: Budget<'_>,
) -> Result<Answer, Rejected> {
    let (mut terms, [main]) = compile([program])?;
    let mut free = Vec::new();
    for variable in formula.free() {
        let (name, _) = terms.free.insert_full(formula.symbols[variable].to_owned());
        let name = name as u32;
        free.push(Binding { variable, name });
    }
    let naming = Naming::new(&terms);
    let mut checker = Checker::new(Space::new(&terms, FreeNames::Distinct, budget), free);

    let mut witness = None;
    let result = checker.space.start(&main).and_then(|start| {
        let verdict = checker.decide(&start, &formula.formula)?;
        witness = Some(explain(&verdict, &start, &checker.space, &naming));
        Ok(verdict.holds == Some(true))
    });
    let mut warnings = warnings::unused_channels(program, formula);
    if let Some(action) = &checker.unfinished {
        warnings.push(names_left(action, &naming));
    }
    Ok(Answer {
        result,
        states: checker.space.len(),
        witness,
        formula: None,
        warnings,
    })
}

fn explain(
    verdict: &Verdict,
    start: &Instance,
    space: &Space<'_>,
    naming: &Naming<'_>,
) -> Explanation {
    let moves: Vec<Row> = verdict.moves().map(|it| naming.row(0, it)).collect();
    let (if_it_holds, if_it_fails) = if moves.is_empty() {
        (
            "It holds of the process as it stands, before any move.",
            "It fails of the process as it stands, before any move.",
        )
    } else if verdict.is_example {
        (
            "It holds along these moves, and along the others that it asks about.",
            "It fails along these moves, and along the others that could have made it hold.",
        )
    } else {
        ("These moves are a witness.", "These moves refute it.")
    };
    let reason = if verdict.holds == Some(true) {
        if_it_holds
    } else {
        if_it_fails
    };
    Explanation {
        lanes: vec!["Process"],
        moves,
        reason: reason.to_owned(),
        states: vec![naming.state(space, verdict.end.as_ref().unwrap_or(start))],
    }
}

/// The warning that the formula asked for a move in the middle of `action`.
fn names_left(action: &Action, naming: &Naming<'_>) -> Warning {
    let (message, quantifiers) = if action.kind == Kind::Output {
        ("an output", "`sent x.`")
    } else {
        ("an input", "`all x.` or `some x.`")
    };
    let channel = naming.name(action.names[0]);
    let text = format!("the formula asks for a move in the middle of {message} on `{channel}`");
    let help = format!(
        "no move is possible there, so `[..]` holds and `<..>` fails: \
         first take each name with {quantifiers}"
    );
    Warning {
        source: None,
        diagnostic: Diagnostic::new(Code::NamesLeft, text).help(help),
    }
}
