//! A chart as a Mermaid sequence diagram.

use std::io::{self, Write};

use super::lanes::{Lane, RowKind};
use super::words::{self, Drawn};
use crate::base::text;

/// Mermaid reads `;`, `#`, `%%`, `$$` and markup in a label, so all but the plainest characters go by number.
fn escaped(label: &str) -> String {
    let is_plain =
        |c: char| !c.is_ascii() || c.is_ascii_alphanumeric() || " (),.'?!=[]_".contains(c);
    let label = text::clean(label);
    let label = text::shorten(&label, words::PHRASE, "...");
    label
        .chars()
        .map(|c| {
            if is_plain(c) {
                c.to_string()
            } else {
                format!("#{};", c as u32)
            }
        })
        .collect()
}

pub(super) fn write(drawn: Drawn<'_>, seed: Option<u64>, out: &mut dyn Write) -> io::Result<()> {
    let Drawn { chart, lanes } = drawn;
    writeln!(
        out,
        "sequenceDiagram\n    %% {}",
        words::outcome(chart, seed)
    )?;
    for lane in 0..lanes.count() {
        writeln!(
            out,
            "    participant L{lane} as {}",
            escaped(&drawn.first_name(Lane::new(lane)))
        )?;
    }
    for (id, row) in lanes.rows.iter_enumerated() {
        let [first, last] = row.lanes.map(Lane::index);
        let violations = chart.violations_on(row.edges.clone());
        if !violations.is_empty() {
            writeln!(out, "    rect rgba(255, 0, 0, 0.15)")?;
        }
        if row.kind == RowKind::Message {
            let label = escaped(&words::row(chart, row).unwrap_or_default());
            writeln!(out, "    L{first}->>L{last}: {}. {label}", row.step(chart))?;
        } else {
            let takes_part = |&lane: &usize| {
                lanes
                    .until(Lane::new(lane), id)
                    .last()
                    .is_some_and(|stint| stint.row == id)
            };
            let parent = (row.kind == RowKind::Fork)
                .then(|| lanes.lane_of(chart.edge(row.edges.start).from).index());
            for lane in (first..=last).filter(takes_part) {
                if let Some(parent) = parent.filter(|&parent| parent != lane) {
                    writeln!(out, "    L{parent}--)L{lane}: fork")?;
                } else if let Some(label) = drawn.label_beside(Lane::new(lane), id) {
                    writeln!(out, "    Note over L{lane}: {}", escaped(&label))?;
                }
            }
        }
        for &violation in violations {
            let subject = escaped(&words::subject(chart.machine(), violation));
            writeln!(
                out,
                "    Note over L{last}: {} violation, {subject}",
                violation.kind.word()
            )?;
        }
        if !violations.is_empty() {
            writeln!(out, "    end")?;
        }
    }
    Ok(())
}
