//! Everyone who saw a group or any of its names, inside and outside, as a tree of descent.

use indexmap::IndexMap;

use super::{EDGES_READ, INSIDE, LISTED, OUTSIDE};
use crate::base::text;
use crate::chart::{NamedChart, Sighting, Who};
use crate::machine::{Label, Name, Point};
use crate::render::cells::Charset;
use crate::render::words;
use crate::tui::painter::Tone;
use crate::tui::panes::list::Item;

/// The names that are spelt out for one thread.
const NAMES_PER_THREAD: usize = 3;
/// How far up a thread's ancestors are searched for one that is in the tree.
const FORKS_CLIMBED: usize = 1_000;
/// Deeper branches are not indented further.
const DEEPEST: usize = 8;

/// A thread or a party on one side of the group. One that is outside first and creates it later is on both.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    who: Who,
    is_outside: bool,
}

pub(super) struct Family<'a> {
    named: NamedChart<'a>,
    /// The first sighting of each name by each thread, oldest first.
    members: IndexMap<Key, Vec<Sighting>>,
    /// Whether some threads inside the group may be missing.
    pub(super) is_cut: bool,
}

impl<'a> Family<'a> {
    pub(super) fn of(named: NamedChart<'a>, group: Name) -> Family<'a> {
        let chart = named.chart;
        let born = chart.store().names[group].born;
        let first = chart
            .above(born)
            .map_or(chart.edge_after_creation(group), |edge| edge.id);
        let mut family = Family {
            named,
            members: IndexMap::new(),
            is_cut: first + EDGES_READ < chart.next_edge(),
        };
        for edge in chart.edges_from(first).take(EDGES_READ) {
            if family.members.len() >= LISTED {
                family.is_cut = true;
                break;
            }
            family.add_all(chart.sightings_of_group(group, edge));
        }
        // However long the run, the monitors know each place at which the group got out.
        let is_of_group = |name: Name| chart.store().secret_of(name) == Some(group);
        let violations = chart.machine().violations().iter();
        let leaks = violations.filter(|it| it.kind.name().is_some_and(is_of_group));
        for leak in leaks.take(LISTED) {
            let edge = chart.edge(leak.edge);
            if let Label::Message(_) = edge.label {
                family.add_all(chart.sightings_of_group(group, chart.edge(edge.id + 2)));
            }
        }
        family
    }

    fn add_all(&mut self, sightings: Vec<Sighting>) {
        for sighting in sightings {
            if self.named.is_in_passing(sighting) {
                continue;
            }
            let key = Key {
                who: self.named.at(sighting.point),
                is_outside: sighting.outsider,
            };
            let seen = self.members.entry(key).or_default();
            // One more than is spelt out shows that there are more.
            if seen.len() <= NAMES_PER_THREAD && seen.iter().all(|it| it.name != sighting.name) {
                seen.push(sighting);
            }
        }
    }

    /// Where the first outsider saw something, or else where the first insider did.
    pub(super) fn most_telling(&self) -> Option<Point> {
        let outsider = self.members.iter().find(|(key, _)| key.is_outside);
        let (_, sightings) = outsider.or(self.members.first())?;
        sightings.first().map(|sighting| sighting.point)
    }

    /// ` to Logger`, or nothing if no outsider has seen any of it.
    pub(super) fn outsiders(&self) -> String {
        let outside = self.members.keys().filter(|key| key.is_outside);
        let outsiders: Vec<Who> = outside.map(|key| key.who).collect();
        if outsiders.is_empty() {
            return String::new();
        }
        format!(" to {}", words::several(self.named, &outsiders))
    }

    /// The place of the nearest ancestor of `key` that is a member on the same side.
    fn parent(&self, mut key: Key) -> Option<usize> {
        for _ in 0..FORKS_CLIMBED {
            key.who = self.named.parent(key.who)?;
            if let Some(place) = self.members.get_index_of(&key) {
                return Some(place);
            }
        }
        None
    }

    /// Each member's place with the branches to draw before it: the insiders, then the outsiders.
    fn branches(&self, charset: Charset) -> Vec<(usize, String)> {
        let mut children = vec![Vec::new(); self.members.len()];
        let mut roots = Vec::new();
        for (place, &key) in self.members.keys().enumerate() {
            match self.parent(key) {
                Some(parent) => children[parent].push(place),
                None => roots.push(place),
            }
        }
        roots.sort_by_key(|&place| self.members.get_index(place).map(|(key, _)| key.is_outside));

        struct Branch {
            place: usize,
            lead: String,
            /// What stands before the leads of its children.
            indent: String,
        }
        let root = |place| Branch {
            place,
            lead: String::new(),
            indent: String::new(),
        };
        let mut stack: Vec<Branch> = roots.into_iter().rev().map(root).collect();
        let mut lines = Vec::new();
        while let Some(Branch {
            place,
            lead,
            indent,
        }) = stack.pop()
        {
            lines.push((place, lead));
            for (from_last, &child) in children[place].iter().rev().enumerate() {
                let [fork, below] = match from_last {
                    0 => charset.pick(["╰ ", "  "], ["` ", "  "]),
                    _ => charset.pick(["├ ", "│ "], ["+ ", "| "]),
                };
                let below = if text::width(&indent) < 2 * DEEPEST {
                    below
                } else {
                    ""
                };
                stack.push(Branch {
                    place: child,
                    lead: format!("{indent}{fork}"),
                    indent: format!("{indent}{below}"),
                });
            }
        }
        lines
    }

    pub(super) fn items(&self, charset: Charset) -> Vec<Item> {
        let branches = self.branches(charset);
        let who = |(place, lead): &(usize, String)| {
            let (key, _) = self
                .members
                .get_index(*place)
                .expect("a branch is a member");
            format!("{lead}{}", self.named.name(key.who))
        };
        let width = branches.iter().map(|it| text::width(&who(it))).max();
        let width = width.unwrap_or(0).min(28);

        let mut items = Vec::new();
        for branch in &branches {
            let sightings = &self.members[branch.0];
            let mut seen = Vec::new();
            for &sighting in sightings.iter().take(NAMES_PER_THREAD) {
                let name = self.named.chart.store().text(sighting.name);
                seen.push(format!(
                    "{name}: {}",
                    words::how_learnt(self.named, sighting)
                ));
            }
            if sightings.len() > NAMES_PER_THREAD {
                seen.push("and more".to_owned());
            }
            let is_outside = sightings[0].outsider;
            let (mark, tone) = if is_outside {
                (charset.cross(), Tone::Bad)
            } else {
                (" ", Tone::Plain)
            };
            let who = text::pad(&who(branch), width);
            let line = format!(
                "{mark} {who}  {}{}",
                if is_outside { OUTSIDE } else { INSIDE },
                seen.join("; ")
            );
            items.push(Item::new(line, tone).hanging(width + 4));
        }
        items
    }
}
