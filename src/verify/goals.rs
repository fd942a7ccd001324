//! The ways in which a program could go wrong at all, by its text.
//!
//! A method proves just these, so to leave one out would be a wrong "holds".

use super::{Finding, Options};
use crate::machine::{Machine, Property};
use crate::program::{Annotation, EvalForm, Event, Node, Program, VarKind};

/// Every property, in the order of a verdict.
const PROPERTIES: [Property; 7] = [
    Property::Never,
    Property::Assertion,
    Property::Fault,
    Property::Secrecy,
    Property::Creation,
    Property::Usage,
    Property::Correspondence,
];

pub(super) fn of(start: &Machine, options: &Options) -> Vec<Finding> {
    let mut goals = Vec::new();
    for property in PROPERTIES {
        if may_violate(start, property) {
            goals.push(Finding::Violation(property));
        }
    }
    if options.deadlock {
        goals.push(Finding::Deadlock);
    }
    goals
}

/// Whether some run may create a name in a group that a call left open.
pub(super) fn may_lose_a_group(start: &Machine) -> bool {
    if start.unwatched().next().is_some() {
        true
    } else if start.is_open() {
        start.program().reads_a_group_to_create_in()
    } else {
        start.program().has_call_that_leaves_a_group_open()
    }
}

/// A new property belongs in `PROPERTIES` too.
fn may_violate(start: &Machine, property: Property) -> bool {
    let program = start.program();
    match property {
        Property::Secrecy => creates_a_group(program) || may_lose_a_group(start),
        Property::Creation => creates_a_group(program) && created_types(program).next().is_some(),
        Property::Usage => {
            let of_free_names = program.free.iter().filter_map(|free| free.annotation);
            let types = of_free_names.chain(created_types(program));
            let mut channels = types.filter_map(|annotation| program.channel(annotation.ty));
            channels.any(|channel| channel.bound().is_some())
        }
        Property::Correspondence => has_end_event(program),
        Property::Assertion => {
            let mut evals = program.nodes.iter().filter_map(Node::as_eval);
            evals.any(|eval| matches!(eval.form, EvalForm::Assert))
        }
        Property::Fault => {
            program.has_data || program.nevers.iter().any(|item| item.condition.is_some())
        }
        Property::Never => !program.nevers.is_empty(),
    }
}

fn creates_a_group(program: &Program) -> bool {
    let mut vars = program.vars.iter();
    vars.any(|var| matches!(var.kind, VarKind::Group))
}

/// The written types of the restrictions.
fn created_types(program: &Program) -> impl Iterator<Item = Annotation> {
    program.nodes.iter().filter_map(|node| {
        let Node::New(var, _) = node else { return None };
        program.vars[*var].annotation
    })
}

pub(super) fn has_end_event(program: &Program) -> bool {
    let actions = program.nodes.iter().filter_map(Node::as_action);
    let mut events = actions.filter_map(|action| action.event());
    events.any(|event| matches!(event, Event::Apply(word, _) if program.symbols[*word] == *"end"))
}
