//! Messages in words, in full or briefly, and the tags that pair a departure with its arrival.

use super::{PHRASE, sent};
use crate::base::text;
use crate::chart::{Chart, Flight, NamedChart};
use crate::machine::{Name, OfferId};
use crate::program::{Value, View};
use crate::render::Labels;

/// The sends of one message in flight that are spelt out.
const SENDS: usize = 3;

pub(crate) fn name(chart: &Chart, name: Name, labels: Labels) -> String {
    match labels {
        Labels::Brief => chart.store().short_text(name),
        Labels::Full => chart.store().text(name),
    }
}

/// It stops soon after `limit` bytes.
pub(super) fn value(chart: &Chart, value: Value, labels: Labels, limit: usize) -> String {
    let name = |number| name(chart, Name::from_raw(number), labels);
    (chart.store().values).text(value, chart.program(), limit, name)
}

/// The paper's label, `<b, c> on a`; or briefly `a<b, c>`, `a` or `Get(7)`.
pub(super) fn message(chart: &Chart, send: OfferId, labels: Labels) -> String {
    let machine = chart.machine();
    let channel = name(chart, machine.channel(send), labels);
    let values = machine.sent(send);
    match labels {
        Labels::Full => format!("<{}> on {channel}", sent(machine, send)),
        Labels::Brief if values.is_empty() => channel,
        Labels::Brief => tagged_term(chart, send)
            .unwrap_or_else(|| format!("{channel}<{}>", briefly(chart, &values))),
    }
}

fn briefly(chart: &Chart, values: &[Value]) -> String {
    let texts = values
        .iter()
        .map(|&it| value(chart, it, Labels::Brief, PHRASE));
    texts.collect::<Vec<_>>().join(", ")
}

/// `Get(7)`, if `send` carries one term, which says enough without the private channels.
fn tagged_term(chart: &Chart, send: OfferId) -> Option<String> {
    let store = chart.store();
    let [only] = chart.machine().sent(send)[..] else {
        return None;
    };
    // `True` alone says nothing without its channel.
    if [Value::TRUE, Value::FALSE].contains(&only) {
        return None;
    }
    let View::Term(constructor, fields) = store.values.view(only) else {
        return None;
    };
    // A secret is never left out: where it goes is what the chart is for.
    let only_routes = |name: Name| chart.is_created(name) && store.secret_of(name).is_none();
    let mut fields = fields.to_vec();
    fields.retain(|&field| !Name::of(field).is_some_and(only_routes));
    let constructor = chart.program().constructor_name(constructor);
    Some(match fields[..] {
        [] => constructor.to_owned(),
        _ => format!("{constructor}({})", briefly(chart, &fields)),
    })
}

/// `3b`, for the second message that left after step 3.
pub(crate) fn flight_tag(named: NamedChart<'_>, flight: Flight) -> String {
    let mut letters = String::new();
    let mut number = named.ordinal(flight) + 1;
    while let Some(rest) = number.checked_sub(1) {
        letters.insert(0, char::from(b'a' + (rest % 26) as u8));
        number = rest / 26;
    }
    format!("{}{letters}", flight.left)
}

/// What `flight` may deliver.
pub(super) fn cargo(named: NamedChart<'_>, flight: Flight, labels: Labels) -> String {
    each_send(named, flight, |send| message(named.chart, send, labels))
}

fn each_send(named: NamedChart<'_>, flight: Flight, spell: impl Fn(OfferId) -> String) -> String {
    let of_thread = |thread| super::listed(named.sends_of(thread).map(&spell), SENDS).join(" or ");
    let threads = super::listed(named.threads_of(flight).map(of_thread), SENDS);
    let cargo = text::series(&threads, "and");
    if flight.repeats {
        format!("{cargo}, any number of times")
    } else {
        cargo
    }
}

/// `sent at 2`.
pub(crate) fn departure(flight: Flight) -> String {
    match flight.left {
        0 => "sent at the start".to_owned(),
        step => format!("sent at {step}"),
    }
}

/// `2a: Fill(0) on eu, from Db, sent at 2`. No arrow tells where it goes, so it has its channel.
pub(crate) fn in_flight(named: NamedChart<'_>, flight: Flight, labels: Labels) -> String {
    let chart = named.chart;
    let cargo = each_send(named, flight, |send| {
        match (labels, tagged_term(chart, send)) {
            (Labels::Brief, Some(term)) => {
                format!(
                    "{term} on {}",
                    name(chart, chart.machine().channel(send), labels)
                )
            }
            _ => message(chart, send, labels),
        }
    });
    let tag = flight_tag(named, flight);
    let sender = named.who(flight.point);
    format!("{tag}: {cargo}, from {sender}, {}", departure(flight))
}
