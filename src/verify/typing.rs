//! The method `types`: a well-typed program needs no search.
//!
//! Theorem 4 of Borgström, Gordon and Phillips, "A Chart Semantics for the Pi-Calculus", says that
//! in every chart of a well-typed program each name keeps to the bound of its type, and the names
//! of a created group are made and seen only by threads that descend from its creation. Those are
//! the monitors of usage, creation and secrecy. It says nothing of events or deadlocks.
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
use crate::state::budget::Work;
use crate::syntax::Code;
use crate::types;

pub(super) const PROVER: Prover = Prover {
    method: Method::Types,
    covers,
    prove,
};

fn covers(goal: Finding, start: &Machine) -> bool {
    match goal {
        Finding::Violation(Property::Secrecy | Property::Creation) => true,
        Finding::Violation(Property::Usage) => !start.is_open(),
        Finding::Violation(
            Property::Correspondence | Property::Assertion | Property::Fault | Property::Never,
        )
        | Finding::Deadlock => false,
    }
}

/// The checker has limits of its own, so it counts no work.
fn prove(problem: Problem<'_>, _: &mut Work) -> Attempt {
    let errors = types::check(problem.start.program());
    let Some(first) = errors.first() else {
        return Attempt {
            proved: problem.goals.to_vec(),
            obstacles: Vec::new(),
        };
    };
    let obstacle = if first.code == Code::Limit {
        Obstacle {
            reason: "the program is too large for the type checker".to_owned(),
            advice: None,
        }
    } else {
        Obstacle {
            reason: "the program is ill-typed".to_owned(),
            advice: Some("mend what `pichart check` reports".to_owned()),
        }
    };
    Attempt {
        proved: Vec::new(),
        obstacles: vec![obstacle],
    }
}
