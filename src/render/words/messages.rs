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
    if labels == Labels::Full {
        return format!("<{}> on {channel}", sent(machine, send));
    }
    let listed = |values: &[Value]| {
        let texts = values.iter().map(|&it| value(chart, it, labels, PHRASE));
        texts.collect::<Vec<_>>().join(", ")
    };
    let values = machine.sent(send);
    if values.is_empty() {
        return channel;
    }
    let store = chart.store();
    // `True` alone says nothing without its channel.
    let is_tagged = values.len() == 1 && ![Value::TRUE, Value::FALSE].contains(&values[0]);
    let (true, View::Term(constructor, fields)) = (is_tagged, store.values.view(values[0])) else {
        return format!("{channel}<{}>", listed(&values));
    };
    // A secret is never left out: where it goes is what the chart is for.
    let only_routes = |name: Name| chart.is_created(name) && store.secret_of(name).is_none();
    let mut fields = fields.to_vec();
    fields.retain(|&field| !Name::of(field).is_some_and(only_routes));
    let constructor = chart.program().constructor_name(constructor);
    match fields[..] {
        [] => constructor.to_owned(),
        _ => format!("{constructor}({})", listed(&fields)),
    }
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
    let of_thread = |thread| {
        let sends = named.sends_of(thread);
        let sends = sends.map(|send| message(named.chart, send, labels));
        super::listed(sends, SENDS).join(" or ")
    };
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

/// `2a: Fill(0) from Db, sent at 2`.
pub(crate) fn in_flight(named: NamedChart<'_>, flight: Flight, labels: Labels) -> String {
    format!(
        "{}: {} from {}, {}",
        flight_tag(named, flight),
        cargo(named, flight, labels),
        named.who(flight.point),
        departure(flight)
    )
}
