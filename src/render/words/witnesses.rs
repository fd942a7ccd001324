//! A name in words: what it is, and which threads saw it.

use rustc_hash::FxHashSet;

use crate::base::text;
use crate::chart::{Chart, Kind, Learnt, NamedChart, Sighting, Who};
use crate::machine::{Label, Name, Point};
use crate::program::Node;

/// A thread or a party that saw a name.
pub(crate) struct Witness {
    pub(crate) point: Point,
    pub(crate) who: String,
    pub(crate) how: String,
    pub(crate) outsider: bool,
}

/// `reply#1 : g#1 ?1 !1 [], used 0 of 1`.
pub(crate) fn heading(chart: &Chart, name: Name) -> String {
    let store = chart.store();
    let mut heading = store.text(name);
    if store.is_group(name) {
        return format!("group {heading}");
    }
    if let Some(ty) = store.type_text(name) {
        heading += &format!(" : {ty}");
    }
    match (store.bound(name), store.names[name].uses) {
        (Some(bound), uses) => format!("{heading}, used {uses} of {bound}"),
        (None, 0) => format!("{heading}, no limit on its uses"),
        (None, uses) => {
            let times = text::count(uses, "time");
            format!("{heading}, used {times}, no limit on its uses")
        }
    }
}

/// Who may know `name`.
pub(crate) fn standing(chart: &Chart, name: Name) -> String {
    let store = chart.store();
    let word = store.text(name);
    match (store.secret_of(name), store.names[name].group) {
        (Some(group), _) => {
            let group = store.text(group);
            format!("only threads inside {group} may see it")
        }
        (None, Some(group)) if store.is_unknown_group(group) => {
            format!("the group of {word} is unknown, so its secrecy is not watched")
        }
        (None, _) if !chart.is_created(name) => format!("{word} is free, so anyone may know it"),
        (None, Some(group)) => format!(
            "{word} is private, and {} keeps no secrets",
            store.text(group)
        ),
        (None, None) => format!("{word} is private, and has no group"),
    }
}

/// `step 3, from Vault on r#1`.
pub(crate) fn how_learnt(named: NamedChart<'_>, sighting: Sighting) -> String {
    let chart = named.chart;
    let step = chart.step_at(sighting.point);
    match sighting.learnt {
        Learnt::Knew => "knew it".to_owned(),
        Learnt::Created => format!("step {step}, created it"),
        Learnt::Inherited => match named.parent(named.at(sighting.point)) {
            Some(parent @ Who::Party(party)) if named.parties[party].kind == Kind::Ordinary => {
                format!("step {step}, by a fork of {}", named.name(parent))
            }
            _ => format!("step {step}, by a fork"),
        },
        Learnt::Received(message) => {
            let message = chart.edge(message);
            let Label::Message(send) = message.label else {
                unreachable!("a name is received in a message");
            };
            let channel = chart.store().text(chart.machine().channel(send));
            format!("step {step}, from {} on {channel}", named.who(message.from))
        }
    }
}

impl NamedChart<'_> {
    /// Whether `sighting` is only on the way to the parts of a fork, which count for themselves.
    pub(crate) fn is_in_passing(self, sighting: Sighting) -> bool {
        let node = self.chart.node(sighting.point);
        let only_forks = self.only_starts_others(sighting.point)
            || matches!(node, Node::Par { .. } | Node::Copies { .. });
        only_forks && matches!(sighting.learnt, Learnt::Inherited | Learnt::Knew)
    }
}

/// Those that saw `name` within so many `edges`: each when it first did, and whenever it
/// received it.
pub(crate) fn witnesses(
    named: NamedChart<'_>,
    name: Name,
    edges: usize,
) -> impl Iterator<Item = Witness> {
    let mut met = FxHashSet::default();
    let sightings = named.chart.sightings(name, edges);
    let telling = sightings.filter(move |&sighting| {
        if named.is_in_passing(sighting) {
            return false;
        }
        let is_first = met.insert((named.at(sighting.point), sighting.outsider));
        is_first || matches!(sighting.learnt, Learnt::Received(_))
    });
    telling.map(move |sighting| Witness {
        point: sighting.point,
        who: named.who(sighting.point),
        how: how_learnt(named, sighting),
        outsider: sighting.outsider,
    })
}
