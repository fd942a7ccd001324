//! Each violation as a sentence that gives its reason.

use super::{data, term};
use crate::base::text;
use crate::chart::{Boundary, Edge, NamedChart};
use crate::machine::{Machine, Name, Violation, ViolationKind};

/// The name, the event, or the text of the program that a violation is about.
pub(crate) fn subject(machine: &Machine, violation: Violation) -> String {
    match violation.kind {
        ViolationKind::Usage(name, _)
        | ViolationKind::Creation(name)
        | ViolationKind::Secrecy(name) => machine.store.text(name),
        ViolationKind::Correspondence(offer) => term(machine, offer).unwrap_or_default(),
        ViolationKind::Assertion(closure) => {
            data::quote(machine, machine.program().spans[closure.node])
        }
        ViolationKind::Fault(_, fault) => data::quote(machine, fault.span),
        ViolationKind::Breach(_, id) => data::quote(
            machine,
            machine.program().nevers[machine.breach(id).item].span,
        ),
    }
}

/// `secrecy, step 3: ...`, with the reason.
pub(crate) fn violation(named: NamedChart<'_>, violation: Violation) -> String {
    let chart = named.chart;
    let store = chart.store();
    let edge = chart.edge(violation.edge);
    let subject = subject(chart.machine(), violation);
    let group_of = |name: Name| store.secret_of(name).unwrap_or(name);
    let reason = match violation.kind {
        ViolationKind::Usage(name, uses) => {
            let ty = store.type_text(name).unwrap_or_default();
            let allowed = if store.bound(name) == Some(0) {
                "none"
            } else {
                "only one"
            };
            let line = line_of(named, name);
            format!(
                "this is communication {uses} on {subject}, and its type {ty} allows {allowed} \
                 (line {line})"
            )
        }
        ViolationKind::Creation(name) => {
            let group = store.text(group_of(name));
            let outsiders = outsiders(named, edge, group_of(name));
            format!("{subject} is created in {group}, and {outsiders}")
        }
        ViolationKind::Secrecy(name) => {
            let what = if group_of(name) == name {
                format!("the group {subject} itself is passed on")
            } else {
                format!("{subject} belongs to {}", store.text(group_of(name)))
            };
            let outsiders = outsiders(named, edge, group_of(name));
            format!(
                "{what}, and {outsiders}; the sender is {}",
                named.who(edge.from)
            )
        }
        ViolationKind::Assertion(closure) => data::assertion(named, edge, closure),
        ViolationKind::Fault(closure, fault) => data::fault(named, edge, closure, fault),
        ViolationKind::Breach(_, id) => data::breach(named, chart.machine().breach(id)),
        ViolationKind::Correspondence(_) => {
            let begin = subject.replacen("end", "begin", 1);
            format!(
                "{} marks {subject}, and no {begin} causes it",
                named.who(edge.from)
            )
        }
    };
    let step = chart.step_of(violation.edge);
    format!("{}, step {step}: {reason}", violation.kind.word())
}

fn line_of(named: NamedChart<'_>, name: Name) -> usize {
    let span = named.chart.store().span(name);
    named.chart.program().source.line(span.start)
}

/// Which of the threads that take part in `edge` are outside `group`.
fn outsiders(named: NamedChart<'_>, edge: Edge, group: Name) -> String {
    let mut ends = vec![edge.from];
    if edge.label.is_message() {
        ends.push(edge.to);
    }
    ends.retain(|&end| !named.chart.is_inside(end, Boundary::Group(group)));
    let who: Vec<String> = ends.iter().map(|&end| named.who(end)).collect();
    let verb = if who.len() == 1 { "does" } else { "do" };
    format!(
        "{} {verb} not descend from the thread that created {} (line {})",
        text::series(&who, "and"),
        named.chart.store().text(group),
        line_of(named, group),
    )
}
