//! What a chart says, in words: its labels, who did what, its violations, and how it ends.

mod data;
mod labels;
mod messages;
mod outcome;
mod states;
mod violations;
mod waits;
mod witnesses;

pub(crate) use labels::{actors, asides, edge, label, step};
pub(crate) use messages::{flight_tag, in_flight};
pub(crate) use outcome::{AT_REST, not_watched, outcome, unwatched};
pub(crate) use states::{note, standings};
pub(crate) use violations::{subject, violation};
pub(crate) use waits::waits;
pub(crate) use witnesses::{Witness, heading, how_learnt, standing, witnesses};

use crate::base::text;
use crate::chart::{Boundary, Chart, NamedChart, Who};
use crate::machine::{Closure, Machine, OfferId, Point};
use crate::program::Printed;

/// The most characters of a process in a sentence or a picture.
pub(crate) const PHRASE: usize = 400;

pub(crate) fn closure(chart: &Chart, closure: Closure) -> String {
    let Printed { text, is_cut } = chart.store().process(closure, PHRASE);
    if is_cut { text + "..." } else { text }
}

pub(crate) fn process(chart: &Chart, point: Point) -> String {
    closure(chart, chart.closure(point))
}

/// What an offer sends: `a, 3, Get(r#1)`.
pub(crate) fn sent(machine: &Machine, offer: OfferId) -> String {
    let text = |value| machine.store.value_text_within(value, PHRASE);
    let texts: Vec<String> = machine.sent(offer).into_iter().map(text).collect();
    texts.join(", ")
}

/// A prefix, or the call that an unfolding offers.
pub(crate) fn offer(machine: &Machine, offer: OfferId) -> String {
    let closure = machine.offer(offer).closure;
    match machine.action(offer) {
        Some(action) => machine.store.print(closure.env, |it| it.prefix(action)),
        None if closure.node == machine.program().environment => {
            let channel = machine.store.text(machine.channel(offer));
            format!("{channel}<{}>", sent(machine, offer))
        }
        None => machine.store.process(closure, PHRASE).text,
    }
}

/// The event that a `tau` records, if it has one.
pub(crate) fn term(machine: &Machine, offer: OfferId) -> Option<String> {
    let event = machine.action(offer)?.event()?;
    let env = machine.offer(offer).closure.env;
    Some(machine.store.print(env, |printer| printer.term(event)))
}

pub(crate) fn boundary(chart: &Chart, boundary: Boundary) -> String {
    match boundary {
        Boundary::Group(group) => chart.store().text(group),
        Boundary::AnyGroup => "a group".to_owned(),
    }
}

/// `Phil#1, Phil#2, Phil#3 and 4 more`.
pub(crate) fn several(named: NamedChart<'_>, all: &[Who]) -> String {
    some_of(all.iter().map(|&who| named.name(who)), all.len())
}

/// The first few of `count` names, and how many more there are.
fn some_of(names: impl Iterator<Item = String>, count: usize) -> String {
    const NAMED: usize = 3;
    let mut names: Vec<String> = names.take(NAMED).collect();
    if count > NAMED {
        names.push(format!("{} more", text::grouped(count - NAMED)));
    }
    text::series(&names, "and")
}

/// The first `most` of `lines`, and a line that says so if there are more.
pub(crate) fn listed(mut lines: impl Iterator<Item = String>, most: usize) -> Vec<String> {
    let mut first: Vec<String> = lines.by_ref().take(most).collect();
    if lines.next().is_some() {
        first.push("and more".to_owned());
    }
    first
}
