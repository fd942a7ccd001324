//! A chart for Graphviz. Every node is pinned where the lane layout has it, so lanes stay straight.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use super::cells::Charset;
use super::page::Page;
use super::rows::{Event, Row};
use super::scene::{Caption, CaptionKind, Link, Post, Scene};
use super::words;
use crate::base::text;

/// A cell, with some slack for 12-point Courier, and a row, in points.
const CELL: f64 = 7.8;
const ROW: f64 = 28.0;
/// How far above its arrow a label stands.
const LIFT: f64 = 9.0;

const PREAMBLE: &str = "digraph pichart {
  layout=nop2
  splines=line
  pad=0.2
  node [shape=point, width=0.05, height=0.05, margin=0, fontname=Courier, fontsize=12]
  edge [arrowhead=none, arrowsize=0.8, fontname=Courier, fontsize=12]";

pub(super) fn quoted(label: &str) -> String {
    // Graphviz refuses a string of over 16,384 bytes.
    let label: String = text::clean(label).chars().take(1500).collect();
    let label = label.replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", label.replace('&', "&amp;"))
}

/// The lowest node that a lane has so far.
struct LaneEnd {
    node: String,
    /// That of the edge that goes down from it.
    style: &'static str,
}

fn line_style(post: &Post) -> &'static str {
    if post.is_heavy { " [penwidth=3]" } else { "" }
}

struct Graph<'a> {
    page: &'a Page<'a>,
    out: &'a mut dyn Write,
    ends: FxHashMap<usize, LaneEnd>,
    /// The number of the row that is being written.
    row: usize,
}

impl Graph<'_> {
    fn y(&self) -> f64 {
        -ROW * self.row as f64
    }

    fn node_name(&self, post: &Post) -> String {
        format!("r{}_{}", self.row, post.lane)
    }

    /// A line of text that starts at cell `x`.
    fn text(&mut self, id: &str, x: f64, y: f64, label: &str, style: &str) -> io::Result<()> {
        let width = text::width(label) as f64 * CELL;
        let centre = x * CELL + width / 2.0;
        let inches = width / 72.0;
        // `\l` sets the text against the left of its box.
        let mut label = quoted(label);
        label.insert_str(label.len() - 1, "\\l");
        let place = format!("pos=\"{centre:.1},{y:.1}\"");
        writeln!(
            self.out,
            "  {id} [shape=none, width={inches:.2}, label={label}, {place}{style}]"
        )
    }

    /// Starts a lane below its title. Down to a thread that starts later, it is only a faint guide.
    fn start_lane(&mut self, post: &Post) -> io::Result<()> {
        let (row, style) = match (post.arms.up, self.row) {
            (true, row) => (row, line_style(post)),
            (false, 1) => return Ok(()),
            (false, _) => (2, " [style=dotted, color=gray60]"),
        };
        let node = format!("top{}", post.lane);
        let place = format!(
            "{:.1},{:.1}",
            post.x as f64 * CELL,
            (0.7 - row as f64) * ROW
        );
        writeln!(
            self.out,
            "  {node} [pos=\"{place}\", group={}, style=invis]",
            post.lane
        )?;
        self.ends.insert(post.lane, LaneEnd { node, style });
        Ok(())
    }

    /// A node wherever a lane starts, ends, changes its weight or takes part.
    fn lanes(&mut self, row: &Row, scene: &Scene) -> io::Result<()> {
        for post in &scene.posts {
            if !self.ends.contains_key(&post.lane) {
                self.start_lane(post)?;
            }
            let goes_on = post.arms.down && row.event != Event::Now;
            let is_unchanged = self
                .ends
                .get(&post.lane)
                .is_some_and(|it| it.style == line_style(post));
            if goes_on && is_unchanged && post.actor.is_none() {
                continue;
            }
            let node = self.node_name(post);
            let place = format!("pos=\"{:.1},{:.1}\"", post.x as f64 * CELL, self.y());
            let mut attributes = format!("{place}, group={}", post.lane);
            if let Some(actor) = post.actor {
                let process = words::process(self.page.named.chart, actor);
                let tooltip = format!("{}: {process}", self.page.named.who(actor));
                attributes += &format!(", tooltip={}", quoted(&tooltip));
            }
            if !post.arms.down {
                attributes += ", shape=box, style=filled, label=\"\", width=0.12, height=0.02";
            }
            writeln!(self.out, "  {node} [{attributes}]")?;

            let end = LaneEnd {
                node: node.clone(),
                style: line_style(post),
            };
            if let Some(above) = self.ends.insert(post.lane, end) {
                writeln!(self.out, "  {} -> {node}{}", above.node, above.style)?;
            }
        }
        Ok(())
    }

    fn fork(&mut self, scene: &Scene) -> io::Result<()> {
        let parts = scene.posts.iter().filter(|post| post.actor.is_some());
        let nodes: Vec<String> = parts.map(|post| self.node_name(post)).collect();
        for pair in nodes.windows(2) {
            let style = "style=dashed, constraint=false";
            writeln!(self.out, "  {} -> {} [{style}]", pair[0], pair[1])?;
        }
        Ok(())
    }

    /// The arrow from the lane at cell `from` to that at `to`, which may be the same.
    fn message(
        &mut self,
        scene: &Scene,
        from: usize,
        to: usize,
        label: &Caption,
    ) -> io::Result<()> {
        let [sender, receiver] = [from, to].map(|x| {
            let post = scene.posts.iter().find(|post| post.x == x);
            self.node_name(post.expect("an arrow ends at posts"))
        });
        // Graphviz keeps a label where it is put only if the edge has its path too.
        let y = self.y();
        let start = from as f64 * CELL;
        let tip = to as f64 * CELL;
        let path = if from == to {
            let far = start + 30.0;
            let low = y - 10.0;
            let base = tip + 9.0;
            format!(
                "e,{tip:.1},{low:.1} {start:.1},{y:.1} {far:.1},{y:.1} {far:.1},{low:.1} {base:.1},{low:.1}"
            )
        } else {
            let base = tip - (tip - start).signum() * 9.0;
            format!(
                "e,{tip:.1},{y:.1} {start:.1},{y:.1} {start:.1},{y:.1} {base:.1},{y:.1} {base:.1},{y:.1}"
            )
        };
        let centre = (label.x as f64 + text::width(&label.text) as f64 / 2.0) * CELL;
        let mut attributes = format!("arrowhead=normal, label={}", quoted(label.text.trim()));
        attributes += &format!(", lp=\"{centre:.1},{:.1}\", pos=\"{path}\"", y + LIFT);
        if scene.is_violation {
            attributes += ", color=red, fontcolor=red, penwidth=2.5";
        }
        writeln!(
            self.out,
            "  {{ rank=same; {sender} -> {receiver} [{attributes}] }}"
        )
    }

    fn row(&mut self, row: &Row, scene: &Scene) -> io::Result<()> {
        self.lanes(row, scene)?;
        let arrow = match scene.link {
            Some(Link::Message { from, to, .. }) => Some((from, to)),
            Some(Link::Loop(x)) => Some((x, x)),
            Some(Link::Fork(_)) => return self.fork(scene),
            None => None,
        };
        let red = if scene.is_violation {
            ", fontcolor=red"
        } else {
            ""
        };
        for (at, caption) in scene.captions.iter().enumerate() {
            let (y, style) = match (caption.kind, arrow) {
                (CaptionKind::Label, Some((from, to))) => {
                    self.message(scene, from, to, caption)?;
                    continue;
                }
                (CaptionKind::Label, None) => (self.y(), red),
                (CaptionKind::Tag, Some(_)) => (self.y() + LIFT, ", fontcolor=gray40"),
                (CaptionKind::Tag | CaptionKind::Aside, _) => (self.y(), ", fontcolor=gray40"),
            };
            let indent = caption.text.len() - caption.text.trim_start().len();
            let x = (caption.x + indent) as f64 - 0.4;
            self.text(
                &format!("r{}_text{at}", self.row),
                x,
                y,
                caption.text.trim(),
                style,
            )?;
        }

        let step = scene.step.map(|step| step.to_string()).unwrap_or_default();
        let number = if scene.is_violation {
            format!("violation {step}")
        } else {
            step
        };
        if !number.is_empty() {
            let x = -2.0 - number.len() as f64;
            self.text(&format!("step{}", self.row), x, self.y(), &number, red)?;
        }
        Ok(())
    }
}

pub(super) fn write(page: &Page<'_>, out: &mut dyn Write) -> io::Result<()> {
    let columns = page.columns(None);
    let stage = page.stage(&columns, Charset::Ascii);
    writeln!(out, "{PREAMBLE}")?;
    let mut graph = Graph {
        page,
        out,
        ends: FxHashMap::default(),
        row: 0,
    };
    for position in columns.drawn() {
        let x = columns.x(position).unwrap_or_default() as f64 - 0.5;
        let title = page.lanes.title(position);
        graph.text(
            &format!("lane{position}"),
            x,
            0.0,
            &title,
            ", fontname=\"Courier-Bold\"",
        )?;
    }
    for row in page.rows_and_present() {
        graph.row += 1;
        graph.row(&row, &stage.scene(&row))?;
    }
    for (at, line) in page.footer().iter().enumerate() {
        let y = graph.y() - 24.0 - 15.0 * at as f64;
        graph.text(&format!("note{at}"), -0.5, y, line, "")?;
    }
    writeln!(graph.out, "}}")
}
