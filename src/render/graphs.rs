//! Transition systems and event structures, as text, DOT, Aldebaran's `.aut` and JSON.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};

use super::dot::quoted;
use super::json::VERSION;
use crate::base::text;
use crate::behaviour::events::{Event, Structure};
use crate::behaviour::lts::{StateKind, System, Transition};
use crate::syntax::IntRange;

/// The configurations that the text spells out.
const CONFIGURATIONS: usize = 20;
/// The cells of a state in a picture, and the most that the labels of events are padded to.
const STATE_CELLS: usize = 60;
const EVENT_CELLS: usize = 40;

pub(crate) fn system_text(system: &System, out: &mut dyn Write) -> io::Result<()> {
    let mut transitions: Vec<&Transition> = system.transitions.iter().collect();
    transitions.sort_by_key(|transition| transition.from);
    let mut transitions = transitions.into_iter().peekable();
    for (id, state) in system.states.iter().enumerate() {
        writeln!(out, "{id}: {}", text::clean(&state.text))?;
        while let Some(Transition { label, to, .. }) = transitions.next_if(|it| it.from == id) {
            writeln!(out, "    -- {} --> {to}", text::clean(label))?;
        }
    }
    Ok(())
}

pub(crate) fn system_dot(system: &System, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "digraph lts {{")?;
    writeln!(out, "  node [shape=box, style=rounded, fontname=Courier]")?;
    writeln!(out, "  edge [fontname=Courier]")?;
    for (id, state) in system.states.iter().enumerate() {
        let style = match state.kind {
            StateKind::Process if id == 0 => ", penwidth=2.5",
            StateKind::Process => "",
            StateKind::Abstraction => ", style=dashed",
        };
        let label = quoted(&text::shorten(&state.text, STATE_CELLS, "..."));
        let tooltip = quoted(&state.text);
        writeln!(out, "  {id} [label={label}, tooltip={tooltip}{style}]")?;
    }
    for Transition { from, label, to } in &system.transitions {
        let label = quoted(&format!(" {label} "));
        writeln!(out, "  {from} -> {to} [label={label}]")?;
    }
    writeln!(out, "}}")
}

pub(crate) fn system_aut(system: &System, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "des (0, {}, {})",
        system.transitions.len(),
        system.states.len()
    )?;
    for Transition { from, label, to } in &system.transitions {
        writeln!(out, "({from}, \"{}\", {to})", text::clean(label))?;
    }
    Ok(())
}

/// `reason` says why the system is only a part. There can be millions of lines, so the document is
/// written as it goes.
pub(crate) fn system_json(
    system: &System,
    reason: Option<&str>,
    integers: Option<IntRange>,
    diagnostics: &[Value],
    out: &mut dyn Write,
) -> io::Result<()> {
    write!(
        out,
        "{{\"version\": {VERSION}, \"complete\": {}, ",
        reason.is_none()
    )?;
    writeln!(out, "\"reason\": {}, \"initial\": 0,", json!(reason))?;
    if let Some(range) = integers {
        writeln!(out, "\"ints\": {},", json!(range))?;
    }
    writeln!(out, "\"diagnostics\": {},", json!(diagnostics))?;
    let states = system.states.iter().enumerate();
    let states = states.map(|(id, it)| json!({"id": id, "process": it.text, "kind": it.kind}));
    json_list("states", states, out)?;
    writeln!(out, ",")?;
    let transitions = system.transitions.iter();
    let transitions =
        transitions.map(|it| json!({"from": it.from, "label": it.label, "to": it.to}));
    json_list("transitions", transitions, out)?;
    writeln!(out, "}}")
}

/// A key and its array, with an item on each line.
fn json_list(key: &str, items: impl Iterator<Item = Value>, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "\"{key}\": [")?;
    for (at, item) in items.enumerate() {
        let comma = if at == 0 { "" } else { "," };
        write!(out, "{comma}\n{item}")?;
    }
    write!(out, "]")
}

/// The events that one event is related to.
#[derive(Clone, Default)]
struct Relatives {
    causes: Vec<usize>,
    rivals: Vec<usize>,
    extruders: Vec<usize>,
}

fn event_list(ids: &[usize]) -> String {
    let words: Vec<String> = ids.iter().map(|id| format!("e{id}")).collect();
    words.join(", ")
}

fn event_notes(event: &Event, relatives: &Relatives) -> String {
    let mut notes = Vec::new();
    if event.incomplete {
        notes.push("incomplete".to_owned());
    }
    for (relation, ids) in [
        ("after", &relatives.causes),
        ("in conflict with", &relatives.rivals),
        ("extruded by", &relatives.extruders),
    ] {
        if !ids.is_empty() {
            notes.push(format!("{relation} {}", event_list(ids)));
        }
    }
    notes.join("; ")
}

pub(crate) fn events_text(structure: &Structure, out: &mut dyn Write) -> io::Result<()> {
    let events = &structure.events;
    let mut relatives = vec![Relatives::default(); events.len()];
    for &[cause, effect] in &structure.causes {
        relatives[effect].causes.push(cause);
    }
    for &[one, other] in &structure.conflicts {
        relatives[one].rivals.push(other);
        relatives[other].rivals.push(one);
    }
    for &[extruder, user] in &structure.objective {
        relatives[user].extruders.push(extruder);
    }
    let widest = events.iter().map(|event| text::width(&event.label)).max();
    let room = widest.unwrap_or(0).min(EVENT_CELLS);
    for (event, relatives) in events.iter().zip(&relatives) {
        let label = text::pad(&text::clean(&event.label), room);
        let line = format!("e{:<4}{label}  {}", event.id, event_notes(event, relatives));
        writeln!(out, "{}", line.trim_end())?;
    }

    if structure.bound.is_empty() {
        writeln!(out, "\nBound names: none")?;
    } else {
        writeln!(
            out,
            "\nBound names: {}",
            text::clean(&structure.bound.join(", "))
        )?;
    }
    configurations_text(structure, out)?;
    let incomplete = events.iter().filter(|event| event.incomplete).count();
    write!(
        out,
        "{}, {incomplete} incomplete",
        text::count(events.len(), "event")
    )?;
    if structure.cut {
        write!(out, "; recursion and replication go on past `--depth`")?;
    }
    writeln!(out)
}

fn configurations_text(structure: &Structure, out: &mut dyn Write) -> io::Result<()> {
    let all = &structure.configurations;
    write!(out, "Permitted configurations: ")?;
    if !structure.all_configurations {
        let listed = text::grouped(all.len());
        return writeln!(out, "more than {listed}; the JSON has the smallest");
    }
    writeln!(out, "{}, of which these are maximal:", all.len())?;
    let is_within = |small: &[usize], large: &[usize]| {
        small.len() < large.len() && small.iter().all(|id| large.binary_search(id).is_ok())
    };
    let is_maximal = |one: &&Vec<usize>| !all.iter().any(|other| is_within(one, other));
    let maximal: Vec<&Vec<usize>> = all.iter().filter(is_maximal).collect();
    for configuration in maximal.iter().take(CONFIGURATIONS) {
        writeln!(out, "  {{{}}}", event_list(configuration))?;
    }
    if maximal.len() > CONFIGURATIONS {
        writeln!(out, "  and {} more", maximal.len() - CONFIGURATIONS)?;
    }
    Ok(())
}

/// As the paper draws it: causes upward, conflicts dotted, objective dependence dashed.
pub(crate) fn events_dot(structure: &Structure, out: &mut dyn Write) -> io::Result<()> {
    const INCOMPLETE: &str = ", shape=box, style=rounded, color=gray50, fontcolor=gray40";
    const CONFLICT: &str = "[style=dotted, penwidth=1.5, constraint=false]";
    const OBJECTIVE: &str = "[style=dashed, color=blue, arrowhead=open, constraint=false]";
    let bound = quoted(&format!("bound names: {{{}}}", structure.bound.join(", ")));
    writeln!(out, "digraph events {{")?;
    writeln!(out, "  rankdir=BT\n  nodesep=0.6\n  fontname=Courier")?;
    writeln!(out, "  label={bound}")?;
    writeln!(out, "  node [shape=plaintext, fontname=Courier]")?;
    writeln!(out, "  edge [arrowhead=none]")?;
    for event in &structure.events {
        let style = if event.incomplete { INCOMPLETE } else { "" };
        let label = quoted(&event.label);
        writeln!(out, "  e{} [label={label}{style}]", event.id)?;
    }
    for [cause, effect] in &structure.causes {
        writeln!(out, "  e{cause} -> e{effect}")?;
    }
    for [one, other] in &structure.conflicts {
        writeln!(out, "  e{one} -> e{other} {CONFLICT}")?;
    }
    for [extruder, user] in &structure.objective {
        writeln!(out, "  e{extruder} -> e{user} {OBJECTIVE}")?;
    }
    writeln!(out, "}}")
}

pub(crate) fn events_json(
    structure: &Structure,
    diagnostics: &[Value],
    out: &mut dyn Write,
) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a> {
        version: u32,
        #[serde(flatten)]
        structure: &'a Structure,
        diagnostics: &'a [Value],
    }
    let document = Document {
        version: VERSION,
        structure,
        diagnostics,
    };
    serde_json::to_writer(&mut *out, &document)?;
    writeln!(out)
}
