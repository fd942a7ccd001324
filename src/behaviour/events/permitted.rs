//! Permitted configurations and objective causality: definitions 14 and 15.
//!
//! A configuration is permitted if its events can be taken in some order in which each bound subject
//! has been sent before it is used. An incomplete synchronisation is never taken.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Event;
use super::net::{Name, Net};
use crate::base::limits;

/// The configurations that are listed.
const LISTED: usize = 1_000;

fn is_ready(event: &Event, taken: &FixedBitSet) -> bool {
    !event.incomplete
        && !taken.contains(event.id)
        && event.history.difference_count(taken) == 1
        && event.rivals.is_disjoint(taken)
}

/// The bound name that must be sent before `event` can be taken.
fn awaited(event: &Event, net: &Net, extruded: &FxHashSet<Name>) -> Option<Name> {
    event
        .subject
        .filter(|name| net.is_bound(*name) && !extruded.contains(name))
}

/// The first permitted configurations, and whether there are no more.
pub(super) fn configurations(events: &[Event], net: &Net) -> (Vec<Vec<usize>>, bool) {
    let mut found = IndexSet::from([FixedBitSet::with_capacity(limits::EVENTS)]);
    let mut next = 0;
    while let Some(taken) = found
        .get_index(next)
        .filter(|_| found.len() <= LISTED)
        .cloned()
    {
        let extruded = taken
            .ones()
            .flat_map(|id| &events[id].sent)
            .copied()
            .collect();
        for event in events
            .iter()
            .filter(|it| is_ready(it, &taken) && awaited(it, net, &extruded).is_none())
        {
            let mut more = taken.clone();
            more.insert(event.id);
            found.insert(more);
        }
        next += 1;
    }
    (
        found
            .iter()
            .take(LISTED)
            .map(|taken| taken.ones().collect())
            .collect(),
        found.len() <= LISTED,
    )
}

struct Search<'a> {
    events: &'a [Event],
    net: &'a Net,
    extruders: FxHashMap<Name, Vec<usize>>,
    fuel: usize,
}

impl Search<'_> {
    /// The names that keep the rest of `wanted` from being taken, or nothing if no order could take it all.
    fn stuck_on(&mut self, wanted: &FixedBitSet) -> Option<Option<Vec<Name>>> {
        let (mut taken, mut extruded) = (
            FixedBitSet::with_capacity(limits::EVENTS),
            FxHashSet::default(),
        );
        loop {
            let (mut stuck, mut has_moved) = (Vec::new(), false);
            for event in wanted.ones().map(|id| &self.events[id]) {
                self.fuel = self.fuel.checked_sub(1)?;
                match awaited(event, self.net, &extruded) {
                    _ if event.incomplete => return Some(None),
                    _ if !is_ready(event, &taken) => {}
                    Some(name) => stuck.push(name),
                    None => {
                        taken.insert(event.id);
                        extruded.extend(&event.sent);
                        has_moved = true;
                    }
                }
            }
            if stuck.is_empty() || !has_moved {
                return Some(Some(stuck));
            }
        }
    }

    /// Whether some permitted configuration has all of `start`, unless that takes too long to tell.
    fn can_complete(&mut self, start: FixedBitSet) -> Option<bool> {
        let (mut seen, mut stack) = (FxHashSet::default(), vec![start]);
        while let Some(wanted) = stack.pop() {
            let Some(stuck) = self.stuck_on(&wanted)? else {
                continue;
            };
            if stuck.is_empty() {
                return Some(true);
            }
            for extruder in stuck
                .iter()
                .filter_map(|name| self.extruders.get(name))
                .flatten()
                .map(|&id| &self.events[id])
            {
                self.fuel = self.fuel.checked_sub(20)?;
                let more = &wanted | &extruder.history;
                if extruder.rivals.is_disjoint(&wanted)
                    && more != wanted
                    && seen.insert(more.clone())
                {
                    stack.push(more);
                }
            }
        }
        Some(false)
    }
}

/// Each output of a bound name, with each event on that name that a permitted configuration has beside it.
pub(super) fn objective(events: &[Event], net: &Net) -> Option<Vec<[usize; 2]>> {
    let mut search = Search {
        events,
        net,
        extruders: FxHashMap::default(),
        fuel: 4 * limits::STATES,
    };
    for event in events {
        event
            .sent
            .iter()
            .collect::<IndexSet<_>>()
            .into_iter()
            .for_each(|&name| search.extruders.entry(name).or_default().push(event.id));
    }
    let mut pairs = Vec::new();
    for event in events {
        let extruders = event
            .subject
            .filter(|&name| net.is_bound(name))
            .and_then(|name| search.extruders.get(&name).cloned());
        for extruder in extruders
            .into_iter()
            .flatten()
            .filter(|&id| id != event.id && !event.rivals.contains(id))
        {
            if search.can_complete(&event.history | &events[extruder].history)? {
                pairs.push([extruder, event.id]);
            }
        }
    }
    pairs.sort_unstable();
    Some(pairs)
}
