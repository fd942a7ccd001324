//! A chart for Graphviz. Every node is pinned where the lane layout has it, so that lanes stay straight.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use super::lanes::{Lane, RowKind};
use super::scene::{Caption, Columns, Stage};
use super::text::footer;
use super::words::{self, Drawn};
use crate::base::text;

/// A cell, with some slack for 12-point Courier, and a row, in points.
const CELL: f64 = 7.8;
const ROW: f64 = 26.0;

pub(super) fn quoted(label: &str) -> String {
    // Graphviz refuses a string of over 16,384 bytes.
    let label: String = text::clean(label).chars().take(1500).collect();
    format!(
        "\"{}\"",
        label
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
    )
}

fn centre(caption: &Caption) -> f64 {
    (caption.x as f64 + text::width(&caption.text) as f64 / 2.0) * CELL
}

/// A line of text that starts at cell `x`.
fn words_at(
    out: &mut dyn Write,
    id: &str,
    x: f64,
    y: f64,
    label: &str,
    style: &str,
) -> io::Result<()> {
    let width = text::width(label) as f64 * CELL;
    let (x, inches, label) = (x * CELL + width / 2.0, width / 72.0, quoted(label));
    // `\l` sets the text against the left of its box.
    let label = format!("{}\\l\"", &label[..label.len() - 1]);
    writeln!(
        out,
        "  {id} [shape=none, width={inches:.2}, label={label}, pos=\"{x:.1},{y:.1}\"{style}]"
    )
}

pub(super) fn write(drawn: Drawn<'_>, seed: Option<u64>, out: &mut dyn Write) -> io::Result<()> {
    const BOLD: &str = ", fontname=\"Courier-Bold\"";
    let columns = Columns::fitted(drawn);
    let stage = Stage::picture(drawn, &columns, "...");
    writeln!(
        out,
        "digraph pichart {{\n  layout=nop2\n  splines=line\n  pad=0.2"
    )?;
    writeln!(
        out,
        "  node [shape=point, width=0.05, height=0.05, margin=0, fontname=Courier, fontsize=12]"
    )?;
    writeln!(
        out,
        "  edge [arrowhead=none, arrowsize=0.8, fontname=Courier, fontsize=12]"
    )?;
    for caption in stage.header(|lane| Some(drawn.first_name(lane))) {
        words_at(
            out,
            &format!("lane{}", caption.lane.index()),
            caption.x as f64 - 0.5,
            14.0,
            &caption.text,
            BOLD,
        )?;
    }
    // Of each lane, its last node so far, and whether it goes on heavy from there.
    let mut last: FxHashMap<Lane, (String, bool)> = FxHashMap::default();
    let mut y = ROW;
    for id in stage.picture_rows().chain([drawn.lanes.rows.next_idx()]) {
        let (scene, row) = (stage.scene(id), id.index());
        y -= ROW;
        let node = |lane: Lane| format!("r{row}_{}", lane.index());
        let red = if scene.violated {
            ", color=red, fontcolor=red"
        } else {
            ""
        };
        let parts: Vec<_> = scene
            .posts
            .iter()
            .filter(|post| post.takes_part || scene.kind.is_none())
            .collect();
        for post in &parts {
            let (lane, process) = (post.lane, quoted(&words::process(drawn.chart, post.point)));
            let end = if post.down {
                ""
            } else {
                ", shape=box, style=filled, label=\"\", width=0.12, height=0.02"
            };
            let x = post.x as f64 * CELL;
            writeln!(
                out,
                "  {} [pos=\"{x:.1},{y:.1}\", group={}, tooltip={process}{end}]",
                node(lane),
                lane.index()
            )?;
            if let Some((above, heavy)) = last
                .insert(lane, (node(lane), post.heavy))
                .filter(|_| post.up)
            {
                writeln!(
                    out,
                    "  {above} -> {}{}",
                    node(lane),
                    if heavy { " [penwidth=3]" } else { "" }
                )?;
            }
        }
        let mut captions = scene.captions.iter();
        if scene.kind == Some(RowKind::Fork) {
            for pair in parts.windows(2) {
                writeln!(
                    out,
                    "  {} -> {} [style=dashed, constraint=false]",
                    node(pair[0].lane),
                    node(pair[1].lane)
                )?;
            }
        } else if let (Some(RowKind::Message), [_, _], Some(caption)) =
            (scene.kind, &parts[..], captions.clone().next())
        {
            let [from, to] = drawn.lanes.rows[id].lanes.map(node);
            // Graphviz keeps a label where it is put only if the edge has its path too.
            let [start, tip] = drawn.lanes.rows[id]
                .lanes
                .map(|lane| columns.x(lane) as f64 * CELL);
            let base = tip - (tip - start).signum() * 9.0;
            let path = format!(
                "e,{tip:.1},{y:.1} {start:.1},{y:.1} {start:.1},{y:.1} {base:.1},{y:.1} {base:.1},{y:.1}"
            );
            let (label, x, bold) = (
                quoted(caption.text.trim()),
                centre(caption),
                if scene.violated { ", penwidth=2.5" } else { "" },
            );
            writeln!(
                out,
                "  {{ rank=same; {from} -> {to} [arrowhead=normal, label={label}, lp=\"{x:.1},{:.1}\", pos=\"{path}\"{red}{bold}] }}",
                y + 9.0
            )?;
            captions.next();
        }
        for caption in captions {
            let style = format!(
                "{red}{}",
                if scene.kind == Some(RowKind::Titles) {
                    BOLD
                } else {
                    ""
                }
            );
            let (x, y) = if scene.kind.is_some() {
                (caption.x as f64 - 1.0, y)
            } else {
                (caption.x as f64 - 0.5, y - 12.0)
            };
            words_at(
                out,
                &format!("{}_label", node(caption.lane)),
                x,
                y,
                &caption.text,
                &style,
            )?;
        }
        if scene.step.is_some() || scene.violated {
            let step = scene.step.map(|step| step.to_string()).unwrap_or_default();
            let label = if scene.violated {
                format!("violation {step}")
            } else {
                step
            };
            words_at(
                out,
                &format!("step{row}"),
                -2.0 - label.len() as f64,
                y,
                &label,
                red,
            )?;
        }
    }
    for (at, line) in footer(drawn, seed).iter().enumerate() {
        words_at(
            out,
            &format!("note{at}"),
            -0.5,
            y - 44.0 - 15.0 * at as f64,
            line,
            "",
        )?;
    }
    writeln!(out, "}}")
}
