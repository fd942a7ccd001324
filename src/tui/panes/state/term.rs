//! The process as it now stands, a thread to a line, as a book would write it.
//!
//! A thread that has just called a constant is written as that call. The threads of the chosen
//! step are written out as far as their prefixes, which are marked.

use super::{Contents, Entry, MOST_ENTRIES};
use crate::chart::{Chart, LifelineId, NamedChart, Naming, Term};
use crate::machine::{Closure, Move, OfferId};
use crate::program::{Atom, Focus, Node, NodeId, Printed};
use crate::render::words::{self, PHRASE};

const MOST_BINDERS: usize = 24;
/// How many nodes of a thread are searched for the call that leads to a prefix.
const NODES_READ: usize = 2_000;

pub(super) fn read(named: NamedChart<'_>, step: Option<Move>) -> Contents {
    let machine = named.chart.machine();
    let thread_of = |offer: OfferId| {
        let real = machine.root(machine.offer(offer).thread);
        named.lifelines.owner(machine.strand(real).point)
    };
    let offers = step.into_iter().flat_map(Move::offers);
    let offers: Vec<(LifelineId, OfferId)> = offers.map(|it| (thread_of(it), it)).collect();

    let mut live = named.threads();
    let mut threads: Vec<LifelineId> = live.by_ref().take(MOST_ENTRIES).collect();
    for &(thread, _) in &offers {
        if !threads.contains(&thread) {
            threads.push(thread);
        }
    }
    let has_more = live.any(|thread| !threads.contains(&thread));

    let mut writer = Writer {
        named,
        offers,
        entries: Vec::new(),
    };
    writer.term(&named.term(&threads, &|name| machine.is_known(name)), 0, "");
    Contents {
        entries: writer.entries,
        has_more,
    }
}

fn print(chart: &Chart, closure: Closure, focus: &Focus) -> String {
    let Printed { text, is_cut } = chart.store().focused(closure, focus, PHRASE);
    if is_cut { text + "..." } else { text }
}

/// The call in `process` whose own body has `prefix`, and that body.
fn call_with(chart: &Chart, process: Closure, prefix: Closure) -> Option<(NodeId, Closure)> {
    let program = chart.program();
    let store = chart.store();
    let def = program.owner(prefix.node)?;
    // An argument that is computed on the way has no value yet, and so rules nothing out.
    let agrees = |(argument, &param): (Atom, &_)| match argument {
        Atom::Var(var) if program.vars[var].slot >= store.length(process.env) => true,
        _ => store.value(argument, process.env) == store.value(Atom::Var(param), prefix.env),
    };
    let is_it = |&node: &NodeId| {
        let arguments = program.nodes[node].arguments().map(|it| it.atom);
        program.nodes[node]
            .as_call()
            .is_some_and(|call| call.def == def)
            && arguments.zip(&program.defs[def].params).all(agrees)
    };
    let mut calls = program
        .unguarded_nodes(process.node)
        .take(NODES_READ)
        .filter(is_it);
    let only = calls.next().filter(|_| calls.next().is_none())?;
    let node = program.defs[def].body?;
    Some((only, Closure { node, ..prefix }))
}

/// `process`, with the prefixes of `offers` marked, if they are in it or in a call that it makes.
fn marked(chart: &Chart, process: Closure, offers: &[OfferId]) -> Option<String> {
    let program = chart.program();
    let prefixes = offers.iter().map(|&it| chart.machine().offer(it).closure);
    let mut focus = Focus::default();
    focus.prefixes.extend(prefixes.clone().map(|it| it.node));
    let mut unfolded = Vec::new();
    for prefix in prefixes {
        let mut own = program.unguarded_nodes(process.node).take(NODES_READ);
        if own.any(|node| node == prefix.node) {
            continue;
        }
        let (call, body) = call_with(chart, process, prefix)?;
        let text = print(chart, body, &focus);
        let is_summand = matches!(program.nodes[process.node], Node::Choice(_));
        let needs_brackets = chart.is_loose(body) && !is_summand;
        unfolded.push((
            call,
            if needs_brackets {
                format!("({text})")
            } else {
                text
            },
        ));
    }
    focus.unfolded = unfolded;
    let text = print(chart, process, &focus);
    text.contains(Focus::CLOSE).then_some(text)
}

/// Just the summand of `offer`, with dots for the others of its thread.
fn summand(chart: &Chart, offer: OfferId) -> String {
    let machine = chart.machine();
    let closure = machine.offer(offer).closure;
    let focus = Focus {
        prefixes: vec![closure.node],
        unfolded: Vec::new(),
    };
    let text = match machine.action(offer) {
        Some(_) => print(chart, closure, &focus),
        None => format!(
            "{}{}{}",
            Focus::OPEN,
            words::offer(machine, offer),
            Focus::CLOSE
        ),
    };
    let place = machine.place_of(offer);
    let before = if place.position > 0 { "... + " } else { "" };
    let is_last = place.position + 1 == machine.offers_of(place.thread).len();
    format!("{before}{text}{}", if is_last { "" } else { " + ..." })
}

/// Turns a term into entries.
struct Writer<'a> {
    named: NamedChart<'a>,
    /// The prefixes of the chosen step, each with the thread that offers it.
    offers: Vec<(LifelineId, OfferId)>,
    entries: Vec<Entry>,
}

impl Writer<'_> {
    fn thread(&mut self, line: LifelineId, indent: usize, lead: &str, restriction: &str) {
        let chart = self.named.chart;
        let point = self.named.lifelines.last(line);
        let own = self.offers.iter().filter(|(thread, _)| *thread == line);
        let offers: Vec<OfferId> = own.map(|&(_, offer)| offer).collect();
        let closure = match offers[..] {
            [] => chart.folded(point),
            _ => chart.unmarked(point),
        };
        let mut is_loose = chart.is_loose(closure);
        let unmarked = || print(chart, closure, &Focus::default());
        let mut process = if offers.is_empty() {
            unmarked()
        } else if let Some(marked) = marked(chart, closure, &offers) {
            marked
        } else {
            let mut parts: Vec<String> = offers.iter().map(|&it| summand(chart, it)).collect();
            parts.extend(chart.is_replication(point).then(unmarked));
            is_loose |= parts.len() > 1;
            parts.join(" | ")
        };
        if !restriction.is_empty() && is_loose {
            process = format!("({process})");
        }
        let mut name = self.named.who(point);
        if let Some(constant) = self.named.other_constant(point) {
            name += &format!(" in {constant}");
        } else if self.named.naming == Naming::Parties
            && let Some(flight) = self.named.flight(self.named.parties.owner(point))
        {
            name = format!("{} from {name}", words::flight_tag(self.named, flight));
        }
        let code = format!("{lead}{restriction}{process}");
        self.entries.push(Entry { name, indent, code });
    }

    fn unnamed(&mut self, indent: usize, code: String) {
        let name = String::new();
        self.entries.push(Entry { name, indent, code });
    }

    fn term(&mut self, term: &Term, indent: usize, lead: &str) {
        match term {
            Term::Thread(line) => self.thread(*line, indent, lead, ""),
            Term::Parallel(parts) if parts.is_empty() => self.unnamed(indent, "0".to_owned()),
            Term::Parallel(parts) => {
                for (at, part) in parts.iter().enumerate() {
                    self.term(part, indent, if at == 0 { "  " } else { "| " });
                }
            }
            Term::Restriction(names, body) => {
                let listed = &names[..names.len().min(MOST_BINDERS)];
                let mut restriction = self.named.chart.restriction(listed);
                if listed.len() < names.len() {
                    let more = format!(" and {} more", names.len() - listed.len());
                    restriction.insert_str(restriction.len() - 1, &more);
                }
                if let Term::Thread(line) = **body {
                    return self.thread(line, indent, lead, &restriction);
                }
                self.unnamed(indent, format!("{lead}{restriction}("));
                self.term(body, indent + lead.len(), "");
                if let Some(last) = self.entries.last_mut() {
                    last.code.push(')');
                }
            }
        }
    }
}
