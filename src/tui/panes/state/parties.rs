//! A line for each party, and then the messages in flight. What the last step changed is marked.

use super::{Contents, Entry, MOST_ENTRIES};
use crate::base::text;
use crate::chart::{NamedChart, Naming};
use crate::program::Focus;
use crate::render::{Labels, words};

/// It stands before the first message. No name has a space.
pub(super) const IN_FLIGHT: &str = "In flight";

fn marked_if(is_new: bool, text: String) -> String {
    if is_new {
        format!("{}{text}{}", Focus::OPEN, Focus::CLOSE)
    } else {
        text
    }
}

pub(super) fn read(named: NamedChart<'_>, labels: Labels) -> Contents {
    let naming = Naming::Parties;
    let named = NamedChart { naming, ..named };
    let (standings, has_more) = words::standings(named, labels, MOST_ENTRIES);
    let mut entries = Vec::new();
    let mut add = |name: String, code: String| {
        let indent = 0;
        entries.push(Entry { name, indent, code });
    };
    for standing in standings {
        let facts = standing.facts.into_iter();
        let mut words: Vec<String> = facts.map(|it| marked_if(it.is_new, it.text)).collect();
        words.push(standing.doing);
        add(standing.name, words.join("  ").trim_end().to_owned());
    }

    // The newest are the likeliest to matter.
    let flying: Vec<_> = named.flying().collect();
    let unlisted = flying.len().saturating_sub(MOST_ENTRIES);
    let mut title = IN_FLIGHT.to_owned();
    if unlisted > 0 {
        let older = format!("{} older, and", text::grouped(unlisted));
        add(std::mem::take(&mut title), older);
    }
    for flight in flying[unlisted..].iter().filter_map(|&it| named.flight(it)) {
        let is_new = flight.left > 0 && flight.left == named.chart.machine().steps();
        let line = words::in_flight(named, flight, labels);
        add(std::mem::take(&mut title), marked_if(is_new, line));
    }
    Contents { entries, has_more }
}
