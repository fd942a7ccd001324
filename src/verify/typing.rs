//! The method `types`: a well-typed program needs no search.
//!
//! Theorem 4 of Borgström, Gordon and Phillips, "A Chart Semantics for the Pi-Calculus", says that
//! in every chart of a well-typed program each name keeps to the bound of its type, and the names
//! of a created group are made and seen only by threads that descend from its creation. Those are
//! the monitors of usage, creation and secrecy. With data, each value also has the kind that its
//! place expects and each `case` has an arm for it, so only arithmetic can fault. Types say nothing
//! of assertions, `never` items, events or deadlocks.
//!
//! An opponent need not be well-typed. But Cardelli, Ghelli and Gordon, in "Secrecy and Group
//! Creation", give every name that it can know one public type, which mentions no created group.
//! With that type any opponent is well-typed, so secrecy and creation still hold. Bounds do not: the
//! opponent can send a request twice, or a reply channel back.
//!
//! The monitors take a call's groups from the types of its arguments. Where those may tell nothing,
//! a name escapes their watch, and no method is asked at all: see `goals::may_lose_a_group`.

use super::Finding;
use super::method::{Attempt, Method, Obstacle, Problem, Prover};
use crate::machine::{Machine, Property};
use crate::program::{Expr, Node, Program};
use crate::state::budget::Work;
use crate::syntax::{Code, Diagnostic, Span};
use crate::types;

pub(super) const PROVER: Prover = Prover {
    method: Method::Types,
    covers,
    prove,
};

fn covers(goal: Finding, start: &Machine) -> bool {
    let Finding::Violation(property) = goal else {
        return false;
    };
    match property {
        Property::Secrecy | Property::Creation => true,
        Property::Usage | Property::Fault => !start.is_open(),
        Property::Correspondence | Property::Assertion | Property::Never => false,
    }
}

/// The checker has limits of its own, so it counts no work.
fn prove(problem: Problem<'_>, _: &mut Work) -> Attempt {
    let program = problem.start.program();
    let mut attempt = Attempt::default();
    if let Some(error) = types::check(program).first() {
        attempt.obstacles.push(refusal(error));
        return attempt;
    }
    for &goal in problem.goals {
        if goal == Finding::Violation(Property::Fault)
            && let Some(span) = first_arithmetic(program)
        {
            let line = program.source.line(span.start);
            attempt.obstacles.push(Obstacle {
                reason: format!("the arithmetic on line {line} might overflow or divide by zero"),
                advice: None,
            });
        } else {
            attempt.proved.push(goal);
        }
    }
    attempt
}

fn refusal(error: &Diagnostic) -> Obstacle {
    if error.code == Code::Limit {
        return Obstacle {
            reason: "the program is too large for the type checker".to_owned(),
            advice: None,
        };
    }
    Obstacle {
        reason: "the program is ill-typed".to_owned(),
        advice: Some("mend what `pichart check` reports".to_owned()),
    }
}

/// The first operation that may fault though its operands are integers.
fn first_arithmetic(program: &Program) -> Option<Span> {
    let evals = program.nodes.iter().filter_map(Node::as_eval);
    let conditions = program.nevers.iter().flat_map(|item| &item.condition);
    let expressions = evals.map(|eval| &eval.expr).chain(conditions);
    let operations = expressions
        .flat_map(Expr::parts)
        .filter(|it| it.is_arithmetic());
    operations.map(|it| it.span).min()
}
