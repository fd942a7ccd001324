//! Transition systems and event structures, as text, DOT, Aldebaran's `.aut` and JSON.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::json;

use super::dot::quoted;
use super::json::VERSION;
use crate::base::text;
use crate::behaviour::events::Structure;
use crate::behaviour::lts::System;

/// The configurations that the text spells out, and the cells of a state in a picture.
const CONFIGURATIONS: usize = 20;
const STATE_CELLS: usize = 60;

pub(crate) fn system_text(system: &System, out: &mut dyn Write) -> io::Result<()> {
    let mut transitions: Vec<_> = system.transitions.iter().collect();
    transitions.sort_by_key(|transition| transition.from);
    let mut transitions = transitions.into_iter().peekable();
    for (id, state) in system.states.iter().enumerate() {
        writeln!(out, "{id}: {}", text::clean(&state.text))?;
        while let Some(transition) = transitions.next_if(|it| it.from == id) {
            writeln!(
                out,
                "    -- {} --> {}",
                text::clean(&transition.label),
                transition.to
            )?;
        }
    }
    Ok(())
}

pub(crate) fn system_dot(system: &System, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "digraph lts {{\n  node [shape=box, style=rounded, fontname=Courier]\n  edge [fontname=Courier]"
    )?;
    for (id, state) in system.states.iter().enumerate() {
        let style = if id == 0 {
            ", penwidth=2.5"
        } else if state.is_process {
            ""
        } else {
            ", style=dashed"
        };
        let (label, whole) = (
            quoted(&text::shorten(&state.text, STATE_CELLS, "...")),
            quoted(&state.text),
        );
        writeln!(out, "  {id} [label={label}, tooltip={whole}{style}]")?;
    }
    for transition in &system.transitions {
        writeln!(
            out,
            "  {} -> {} [label={}]",
            transition.from,
            transition.to,
            quoted(&format!(" {} ", transition.label))
        )?;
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
    system.transitions.iter().try_for_each(|it| {
        writeln!(
            out,
            "({}, \"{}\", {})",
            it.from,
            text::clean(&it.label),
            it.to
        )
    })
}

pub(crate) fn system_json(
    system: &System,
    reason: Option<&str>,
    out: &mut dyn Write,
) -> io::Result<()> {
    write!(
        out,
        "{{\"version\": {VERSION}, \"complete\": {}, \"reason\": {}, \"initial\": 0,\n\"states\": [",
        reason.is_none(),
        json!(reason)
    )?;
    for (id, state) in system.states.iter().enumerate() {
        let kind = if state.is_process {
            "process"
        } else {
            "abstraction"
        };
        write!(
            out,
            "{}\n{}",
            if id == 0 { "" } else { "," },
            json!({"id": id, "process": state.text, "kind": kind})
        )?;
    }
    write!(out, "],\n\"transitions\": [")?;
    for (at, it) in system.transitions.iter().enumerate() {
        write!(
            out,
            "{}\n{}",
            if at == 0 { "" } else { "," },
            json!({"from": it.from, "label": it.label, "to": it.to})
        )?;
    }
    writeln!(out, "]}}")
}

pub(crate) fn events_text(structure: &Structure, out: &mut dyn Write) -> io::Result<()> {
    let Structure {
        events,
        causes,
        conflicts,
        objective,
        bound,
        configurations,
        ..
    } = structure;
    let mut notes = vec![[const { Vec::new() }; 3]; events.len()];
    for (kind, pairs) in [causes, conflicts, objective].into_iter().enumerate() {
        for &[first, second] in pairs {
            notes[second][kind].push(format!("e{first}"));
            notes[first][kind].extend((kind == 1).then(|| format!("e{second}")));
        }
    }
    let room = events
        .iter()
        .map(|event| text::width(&event.label))
        .max()
        .unwrap_or(0)
        .min(40);
    for (event, notes) in events.iter().zip(notes) {
        let notes = ["after", "in conflict with", "extruded by"]
            .into_iter()
            .zip(notes)
            .filter(|(_, ids)| !ids.is_empty());
        let notes = event
            .incomplete
            .then(|| "incomplete".to_owned())
            .into_iter()
            .chain(notes.map(|(verb, ids)| format!("{verb} {}", ids.join(", "))));
        let line = format!(
            "e{:<4}{}  {}",
            event.id,
            text::pad(&text::clean(&event.label), room),
            notes.collect::<Vec<_>>().join("; ")
        );
        writeln!(out, "{}", line.trim_end())?;
    }
    writeln!(
        out,
        "\nBound names: {}",
        if bound.is_empty() {
            "none".into()
        } else {
            text::clean(&bound.join(", ")).into_owned()
        }
    )?;
    let is_within = |small: &[usize], large: &[usize]| {
        small.len() < large.len() && small.iter().all(|id| large.binary_search(id).is_ok())
    };
    if structure.all_configurations {
        let maximal: Vec<_> = configurations
            .iter()
            .filter(|it| !configurations.iter().any(|other| is_within(it, other)))
            .collect();
        writeln!(
            out,
            "Permitted configurations: {}, of which these are maximal:",
            configurations.len()
        )?;
        for configuration in maximal.iter().take(CONFIGURATIONS) {
            writeln!(
                out,
                "  {{{}}}",
                configuration
                    .iter()
                    .map(|id| format!("e{id}"))
                    .collect::<Vec<_>>()
                    .join(", ")
            )?;
        }
        if maximal.len() > CONFIGURATIONS {
            writeln!(out, "  and {} more", maximal.len() - CONFIGURATIONS)?;
        }
    } else {
        writeln!(
            out,
            "Permitted configurations: more than {}; the JSON has the smallest",
            text::grouped(configurations.len())
        )?;
    }
    let incomplete = events.iter().filter(|event| event.incomplete).count();
    let cut = if structure.cut {
        "; recursion and replication go on past `--depth`"
    } else {
        ""
    };
    writeln!(
        out,
        "{}, {incomplete} incomplete{cut}",
        text::count(events.len(), "event")
    )
}

/// As the paper draws it: causes upward, conflicts dotted, objective dependence dashed.
pub(crate) fn events_dot(structure: &Structure, out: &mut dyn Write) -> io::Result<()> {
    let bound = quoted(&format!("bound names: {{{}}}", structure.bound.join(", ")));
    writeln!(
        out,
        "digraph events {{\n  rankdir=BT\n  nodesep=0.6\n  fontname=Courier\n  label={bound}"
    )?;
    writeln!(
        out,
        "  node [shape=plaintext, fontname=Courier]\n  edge [arrowhead=none]"
    )?;
    for event in &structure.events {
        let style = if event.incomplete {
            ", shape=box, style=rounded, color=gray50, fontcolor=gray40"
        } else {
            ""
        };
        writeln!(
            out,
            "  e{} [label={}{style}]",
            event.id,
            quoted(&event.label)
        )?;
    }
    let relations = [
        (&structure.causes, ""),
        (
            &structure.conflicts,
            " [style=dotted, penwidth=1.5, constraint=false]",
        ),
        (
            &structure.objective,
            " [style=dashed, color=blue, arrowhead=open, constraint=false]",
        ),
    ];
    for (pairs, style) in relations {
        pairs
            .iter()
            .try_for_each(|[from, to]| writeln!(out, "  e{from} -> e{to}{style}"))?;
    }
    writeln!(out, "}}")
}

pub(crate) fn events_json(structure: &Structure, out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a> {
        version: u32,
        #[serde(flatten)]
        structure: &'a Structure,
    }
    serde_json::to_writer(
        &mut *out,
        &Document {
            version: VERSION,
            structure,
        },
    )?;
    writeln!(out)
}
