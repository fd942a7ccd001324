//! Permitted configurations and objective causality: definitions 14 and 15.
//!
//! A configuration is permitted if its events can be taken in some order in which each bound
//! subject has been sent before it is used. An incomplete synchronisation is never taken.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::net::{Name, Net};
use super::{Event, no_events, too_large};
use crate::base::limits;
use crate::syntax::Diagnostic;

/// The configurations that are listed.
const LISTED: usize = 1_000;
/// The work of finding objective causes, where a look at one event is a unit.
const MOST_WORK: usize = 4 * limits::STATES;
const WORK_OF_CONFIGURATION: usize = 20;

/// Some events that have been taken, and the bound names that they have made public.
struct Run {
    taken: FixedBitSet,
    extruded: FxHashSet<Name>,
}

/// How far some events can be taken.
enum Attempt {
    AllTaken,
    /// The rest wait for these names to be sent.
    StuckOn(Vec<Name>),
    /// One of them is incomplete.
    Hopeless,
}

struct Search<'a> {
    events: &'a [Event],
    net: &'a Net,
    /// The outputs of each name.
    extruders: &'a FxHashMap<Name, Vec<usize>>,
    work: usize,
}

impl Run {
    fn new() -> Run {
        Run {
            taken: no_events(),
            extruded: FxHashSet::default(),
        }
    }

    fn take(&mut self, event: &Event) {
        self.taken.insert(event.id);
        self.extruded.extend(&event.sent);
    }

    /// Whether causes and conflicts allow `event` next.
    fn enables(&self, event: &Event) -> bool {
        !event.incomplete
            && !self.taken.contains(event.id)
            && event.history.difference_count(&self.taken) == 1
            && event.rivals.is_disjoint(&self.taken)
    }

    /// The bound name that must be sent before `event` can be taken.
    fn awaited_by(&self, event: &Event, net: &Net) -> Option<Name> {
        let subject = event.subject?;
        (net.is_bound(subject) && !self.extruded.contains(&subject)).then_some(subject)
    }
}

/// The first permitted configurations, breadth first, and whether there are no more.
pub(super) fn configurations(events: &[Event], net: &Net) -> (Vec<Vec<usize>>, bool) {
    let mut found = IndexSet::from([no_events()]);
    let mut next = 0;
    while next < found.len() && found.len() <= LISTED {
        let mut run = Run::new();
        for id in found[next].ones() {
            run.take(&events[id]);
        }
        for event in events {
            if run.enables(event) && run.awaited_by(event, net).is_none() {
                let mut larger = run.taken.clone();
                larger.insert(event.id);
                found.insert(larger);
            }
        }
        next += 1;
    }
    let listed = found
        .iter()
        .take(LISTED)
        .map(|taken| taken.ones().collect());
    (listed.collect(), found.len() <= LISTED)
}

impl Search<'_> {
    fn spend(&mut self, work: usize) -> Result<(), Diagnostic> {
        self.work += work;
        if self.work > MOST_WORK {
            return Err(too_large(limits::STATES, "configurations to try"));
        }
        Ok(())
    }

    /// Takes as many of `wanted` as can be. Taking one never disables another, so any order will
    /// do.
    fn attempt(&mut self, wanted: &FixedBitSet) -> Result<Attempt, Diagnostic> {
        let mut run = Run::new();
        loop {
            let mut awaited = Vec::new();
            let mut has_moved = false;
            for event in wanted.ones().map(|id| &self.events[id]) {
                self.spend(1)?;
                if event.incomplete {
                    return Ok(Attempt::Hopeless);
                }
                if !run.enables(event) {
                    continue;
                }
                if let Some(name) = run.awaited_by(event, self.net) {
                    awaited.push(name);
                } else {
                    self.spend(event.sent.len() / 8)?;
                    run.take(event);
                    has_moved = true;
                }
            }
            if awaited.is_empty() {
                return Ok(Attempt::AllTaken);
            }
            if !has_moved {
                return Ok(Attempt::StuckOn(awaited));
            }
        }
    }

    /// Whether some permitted configuration has all of `start`. Where it is stuck on a name, each
    /// output of that name is tried, with its history.
    fn can_complete(&mut self, start: FixedBitSet) -> Result<bool, Diagnostic> {
        let mut seen = FxHashSet::default();
        let mut stack = vec![start];
        while let Some(wanted) = stack.pop() {
            let awaited = match self.attempt(&wanted)? {
                Attempt::AllTaken => return Ok(true),
                Attempt::Hopeless => continue,
                Attempt::StuckOn(names) => names,
            };
            for &id in awaited
                .iter()
                .filter_map(|name| self.extruders.get(name))
                .flatten()
            {
                self.spend(WORK_OF_CONFIGURATION)?;
                let extruder = &self.events[id];
                let larger = &wanted | &extruder.history;
                let is_possible = extruder.rivals.is_disjoint(&wanted) && larger != wanted;
                if is_possible && seen.insert(larger.clone()) {
                    stack.push(larger);
                }
            }
        }
        Ok(false)
    }
}

/// Each output of a bound name, with each event on that name that a permitted configuration has
/// beside it.
pub(super) fn objective(events: &[Event], net: &Net) -> Result<Vec<[usize; 2]>, Diagnostic> {
    let mut extruders: FxHashMap<Name, Vec<usize>> = FxHashMap::default();
    for event in events {
        for &name in event.sent.iter().filter(|&&name| net.is_bound(name)) {
            let outputs = extruders.entry(name).or_default();
            // One message may have the name twice.
            if outputs.last() != Some(&event.id) {
                outputs.push(event.id);
            }
        }
    }
    let mut search = Search {
        events,
        net,
        extruders: &extruders,
        work: 0,
    };
    let mut pairs = Vec::new();
    for event in events {
        let Some(outputs) = event.subject.and_then(|name| extruders.get(&name)) else {
            continue;
        };
        for &extruder in outputs {
            if extruder != event.id
                && !event.rivals.contains(extruder)
                && search.can_complete(&event.history | &events[extruder].history)?
            {
                pairs.push([extruder, event.id]);
            }
        }
    }
    pairs.sort_unstable();
    Ok(pairs)
}
