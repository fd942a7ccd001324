//! How a run ended, and what its monitors could not watch.

use rustc_hash::FxHashSet;

use crate::base::text;
use crate::chart::{Chart, Ending};
use crate::machine::End;
use crate::program::Def;
use crate::syntax::{Code, Diagnostic};

pub(crate) const AT_REST: &str =
    "The run has come to rest: only servers are left, each at the head of its loop.";

/// `key#1 not watched`, if the run has made a name whose secrecy no monitor can keep.
pub(crate) fn not_watched(chart: &Chart) -> Option<String> {
    let mut names = chart.machine().unwatched();
    let first = chart.store().text(names.next()?);
    let more = if names.next().is_some() {
        " and more"
    } else {
        ""
    };
    Some(format!("{first}{more} not watched"))
}

/// `4 steps, stuck, 1 violation`. With an `ending`, it tells a deadlock from a run at rest.
pub(crate) fn outcome(chart: &Chart, ending: Option<Ending>, seed: Option<u64>) -> String {
    let machine = chart.machine();
    let end = match (machine.end(), ending) {
        (End::Finished, _) => "finished",
        (End::Paused, _) => "paused",
        (End::Stuck, Some(Ending::Deadlock)) => "stuck in a deadlock",
        (End::Stuck, Some(Ending::AtRest)) => "at rest",
        (End::Stuck, _) => "stuck",
    };
    let mut parts = vec![text::count(machine.steps(), "step"), end.to_owned()];
    let not_watched = not_watched(chart);
    match machine.violations().len() {
        0 if not_watched.is_some() || ending == Some(Ending::Deadlock) => {}
        0 => parts.push("no violation".to_owned()),
        count => parts.push(text::count(count, "violation")),
    }
    parts.extend(not_watched);
    parts.extend(seed.map(|seed| format!("seed {seed}")));
    parts.join(", ")
}

/// A note for each restriction that has made a name in an unknown group.
pub(crate) fn unwatched(chart: &Chart) -> Vec<Diagnostic> {
    let store = chart.store();
    let program = chart.program();
    let mut restrictions = FxHashSet::default();
    let mut notes = Vec::new();
    for name in chart.machine().unwatched() {
        let Some(group) = store.names[name].group.map(|group| store.span(group)) else {
            continue;
        };
        if !restrictions.insert(store.span(name)) {
            continue;
        }
        let binds_it = |def: &&Def| {
            def.groups
                .iter()
                .any(|&var| program.vars[var].span == group)
        };
        let Some(def) = program.defs.iter().find(binds_it) else {
            continue;
        };
        let constant = &program.symbols[def.word];
        let message = format!(
            "{} was created in an unknown group, so its secrecy is not watched",
            store.text(name)
        );
        let note = Diagnostic::new(Code::UnknownGroup, message)
            .at(store.span(name), "created here")
            .at(group, "no declared type of an argument gave this group")
            .help(format!(
                "spell out the group at the call: `{constant}[g](...)`"
            ));
        notes.push(note);
    }
    notes
}
