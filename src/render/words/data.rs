//! The words for decisions, failures and `never` items, with the values at hand.

use indexmap::{IndexMap, IndexSet};

use super::{PHRASE, listed};
use crate::base::text;
use crate::chart::{Chart, Edge, NamedChart, Naming};
use crate::machine::{Breach, Closure, Culprit, Machine, Store, ViolationKind};
use crate::program::{Atom, Eval, EvalForm, Fault};
use crate::syntax::Span;

/// The variables whose values one sentence gives.
const VARIABLES: usize = 12;

/// Some of the program's text, on one line and without its comments.
pub(super) fn quote(machine: &Machine, span: Span) -> String {
    let words = crate::syntax::on_one_line(machine.program().source.text(span));
    text::shorten(&words, PHRASE, "...").into_owned()
}

fn line(machine: &Machine, span: Span) -> usize {
    machine.program().source.line(span.start)
}

/// What the `eval` at the top of `edge` did: `if 2 > 3: else`, `let id = 4`.
pub(super) fn decision(chart: &Chart, eval: &Eval, edge: Edge) -> String {
    let store = chart.store();
    let before = chart.closure(edge.from);
    let head = store.print(before.env, |printer| printer.head(eval));
    let branch = store.branch_taken(eval, before);
    match &eval.form {
        EvalForm::Let(var) => {
            let value = store.value(Atom::Var(*var), chart.closure(edge.to).env);
            let value = store.value_text_within(value, PHRASE);
            format!("let {} = {value}", store.program.word(Atom::Var(*var)))
        }
        EvalForm::Argument(_) => head,
        EvalForm::Test | EvalForm::Assert => format!("{head} {}", ["holds", "fails"][branch]),
        EvalForm::If => format!("{head}: {}", ["then", "else"][branch]),
        EvalForm::Case(arms) => {
            let pattern = quote(chart.machine(), arms[branch].pattern.span);
            format!("{head}: {pattern}")
        }
    }
}

/// The label of an edge on which a thread stops.
pub(super) fn failure(chart: &Chart, edge: Edge) -> String {
    let store = chart.store();
    for violation in chart.violations_on(edge.id..edge.id + 1) {
        match violation.kind {
            ViolationKind::Assertion(Closure { node, env }) => {
                let eval = store.program.nodes[node].as_eval();
                let eval = eval.expect("an assertion has a node");
                return store.print(env, |printer| printer.head(eval)) + " fails";
            }
            ViolationKind::Fault(_, fault) => return format!("faults: {}", reason(store, fault)),
            _ => {}
        }
    }
    "stops".to_owned()
}

fn reason(store: &Store, fault: Fault) -> String {
    (fault.kind).describe(|value| store.value_text_within(value, PHRASE))
}

/// `, with x = 1 and v = 2`, for the variables that the node of `closure` has within `span`.
fn values_at_hand(store: &Store, closure: Closure, span: Span) -> String {
    let program = &store.program;
    let mentions = program.nodes[closure.node].mentions();
    let vars = mentions.filter_map(|mention| match mention.atom {
        // The variable of an argument is written nowhere but as its expression.
        Atom::Var(var) if program.vars[var].span != mention.span => {
            span.contains(mention.span).then_some(mention.atom)
        }
        _ => None,
    });
    let vars: IndexSet<Atom> = vars.collect();
    if vars.is_empty() {
        return String::new();
    }
    let equations = vars.into_iter().map(|var| {
        let value = store.value_text_within(store.value(var, closure.env), PHRASE);
        format!("{} = {value}", program.word(var))
    });
    format!(
        ", with {}",
        text::series(&listed(equations, VARIABLES), "and")
    )
}

pub(super) fn assertion(named: NamedChart<'_>, edge: Edge, closure: Closure) -> String {
    let machine = named.chart.machine();
    let span = machine.program().spans[closure.node];
    format!(
        "{} fails `{}` (line {}){}",
        named.who(edge.from),
        quote(machine, span),
        line(machine, span),
        values_at_hand(&machine.store, closure, span),
    )
}

pub(super) fn fault(named: NamedChart<'_>, edge: Edge, closure: Closure, fault: Fault) -> String {
    let machine = named.chart.machine();
    format!(
        "{} stops at `{}` (line {}){}: {}",
        named.who(edge.from),
        quote(machine, fault.span),
        line(machine, fault.span),
        values_at_hand(&machine.store, closure, fault.span),
        reason(&machine.store, fault),
    )
}

pub(super) fn breach(named: NamedChart<'_>, breach: &Breach) -> String {
    let machine = named.chart.machine();
    let store = &machine.store;
    let item = &store.program.nevers[breach.item];
    // Only copies of one replication can read alike.
    let mut culprits: IndexMap<(Culprit, String), usize> = IndexMap::new();
    for (&culprit, call) in breach.culprits.iter().zip(&item.calls) {
        let (_, args) = machine.watched_call(culprit.thread);
        let text = |value| store.value_text_within(value, PHRASE);
        let args: Vec<String> = args.into_iter().map(text).collect();
        let mut call = store.program.def_name(call.def).to_owned();
        if !args.is_empty() {
            call += &format!("({})", args.join(", "));
        }
        *culprits.entry((culprit, call)).or_default() += 1;
    }
    let culprits = culprits.into_iter().map(|((culprit, call), count)| {
        let mut who = named.who(culprit.point);
        if named.naming == Naming::Parties && named.is_in_flight(culprit.point) {
            who.insert_str(0, "a message from ");
        }
        let verb = match (machine.has_ended(culprit.thread), count) {
            (true, _) => "ended",
            (false, 1) => "is",
            (false, _) => "are",
        };
        match (machine.is_in_template(culprit.thread), count) {
            (false, _) => format!("{who} {verb} at {call}"),
            (true, 1) => format!("a copy of {who} {verb} at {call}"),
            (true, _) => format!("{count} copies of {who} {verb} at {call}"),
        }
    });
    let culprits = text::series(&listed(culprits, VARIABLES), "and");
    let quoted = quote(machine, item.span);
    let line = line(machine, item.span);
    match &breach.fault {
        None => format!("{culprits}, which breaks `{quoted}` (line {line})"),
        Some(fault) => format!("{culprits}, and `{quoted}` (line {line}) has no value: {fault}"),
    }
}
