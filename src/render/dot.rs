//! A chart for Graphviz. Every node is pinned where the lane layout has it, so lanes stay straight.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use super::cells::Charset;
use super::flights::{Departures, Spot, move_label_to_head};
use super::page::Page;
use super::rows::{Event, Row};
use super::scene::{Blame, Caption, CaptionKind, Fate, Link, Post, Scene};
use super::words;
use crate::base::text;

/// A cell, with some slack for 12-point Courier, and a row, in points.
const CELL: f64 = 7.8;
const ROW: f64 = 28.0;
/// How far above its arrow a label stands.
const LIFT: f64 = 9.0;
/// The length of an arrow's head.
const HEAD: f64 = 9.0;
const WRONG: &str = "color=red, fontcolor=red, penwidth=2.5";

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
    /// The number of the line that is being written.
    row: usize,
    /// Each with its line, and the position of its lane.
    departures: Departures<(usize, usize)>,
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
            if goes_on && is_unchanged && !post.acts {
                continue;
            }
            let node = self.node_name(post);
            let place = format!("pos=\"{:.1},{:.1}\"", post.x as f64 * CELL, self.y());
            let mut attributes = format!("{place}, group={}", post.lane);
            if post.acts {
                let process = words::process(self.page.named.chart, post.node);
                let tooltip = format!("{}: {process}", self.page.named.who(post.node));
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
        let parts = scene.posts.iter().filter(|post| post.acts);
        let nodes: Vec<String> = parts.map(|post| self.node_name(post)).collect();
        for pair in nodes.windows(2) {
            let style = "style=dashed, constraint=false";
            writeln!(self.out, "  {} -> {} [{style}]", pair[0], pair[1])?;
        }
        Ok(())
    }

    /// The node at cell `x` of this line. One is made for it if no lane acts there.
    fn node_at(&mut self, scene: &Scene, x: usize) -> io::Result<String> {
        if let Some(post) = scene.posts.iter().find(|post| post.x == x && post.acts) {
            return Ok(self.node_name(post));
        }
        let node = format!("r{}_at{x}", self.row);
        let place = format!("{:.1},{:.1}", x as f64 * CELL, self.y());
        writeln!(self.out, "  {node} [pos=\"{place}\", style=invis]")?;
        Ok(node)
    }

    /// The attributes that put `label` where the scene has it, so many points above this line.
    fn label(&self, label: &Caption, lift: f64) -> String {
        let centre = (label.x as f64 + text::width(&label.text) as f64 / 2.0) * CELL;
        let text = quoted(label.text.trim());
        format!("label={text}, lp=\"{centre:.1},{:.1}\"", self.y() + lift)
    }

    /// The arrow along this line from the lane at cell `from` to that at `to`, which may be the same.
    fn message(
        &mut self,
        scene: &Scene,
        [from, to]: [usize; 2],
        label: &Caption,
    ) -> io::Result<()> {
        let sender = self.node_at(scene, from)?;
        let receiver = self.node_at(scene, to)?;
        let y = self.y();
        let [start, tip] = [from, to].map(|x| x as f64 * CELL);
        let path = if from == to {
            bow([start, y], y - 10.0)
        } else {
            straight([start, y], [tip, y])
        };
        let mut attributes = format!(
            "arrowhead=normal, {}, pos=\"{path}\"",
            self.label(label, LIFT)
        );
        if scene.blame == Blame::IsWrong {
            attributes += &format!(", {WRONG}");
        }
        writeln!(
            self.out,
            "  {{ rank=same; {sender} -> {receiver} [{attributes}] }}"
        )
    }

    /// The arrow from where a message left to the node `end`, which stands at `tip`.
    fn slant(
        &mut self,
        left: Spot<(usize, usize)>,
        (end, tip): (&str, [f64; 2]),
        attributes: &str,
    ) -> io::Result<()> {
        let (row, lane) = left.line;
        let start = [left.x as f64 * CELL, -ROW * row as f64];
        let path = if start[0] == tip[0] {
            bow(start, tip[1])
        } else {
            straight(start, tip)
        };
        writeln!(
            self.out,
            "  r{row}_{lane} -> {end} [style=dashed, {attributes}, pos=\"{path}\"]"
        )
    }

    /// Draws the link of `scene`, and tells whether its `label` went with it.
    fn link(
        &mut self,
        scene: &Scene,
        label: &Caption,
        left: Option<Spot<(usize, usize)>>,
    ) -> io::Result<bool> {
        let (to, head, lift) = match (&scene.link, left) {
            (&Some(Link::Message { from, to, .. }), None) => {
                return self.message(scene, [from, to], label).map(|()| true);
            }
            (&Some(Link::Loop(x)), None) => {
                return self.message(scene, [x, x], label).map(|()| true);
            }
            (&Some(Link::Message { to, .. }), Some(_)) => (to, "normal", -LIFT / 2.0),
            (&Some(Link::Loop(to)), Some(_)) => (to, "normal", 0.0),
            (&Some(Link::Stub { tip, .. }), Some(_)) => (tip, "dot", 0.0),
            (Some(Link::Fork(_) | Link::Stub { .. }) | None, _) => return Ok(false),
        };
        let colour = match (scene.blame, self.departures.colour(scene)) {
            (Blame::None | Blame::LeadsThere, Some(colour)) => coloured(colour),
            _ => WRONG.to_owned(),
        };
        let attributes = format!("arrowhead={head}, {}, {colour}", self.label(label, lift));
        let end = self.node_at(scene, to)?;
        if let Some(left) = left {
            self.slant(left, (&end, [to as f64 * CELL, self.y()]), &attributes)?;
        }
        Ok(true)
    }

    /// Those that are never seen again end in the air, in a ring.
    fn unfinished_flights(&mut self) -> io::Result<()> {
        let departures = std::mem::replace(&mut self.departures, Departures::new());
        for departure in departures.never_landed() {
            let (row, _) = departure.from.line;
            let [x, y] = [departure.reach as f64 * CELL, -ROW * (row as f64 + 0.3)];
            let end = format!("air{row}");
            writeln!(self.out, "  {end} [pos=\"{x:.1},{y:.1}\", style=invis]")?;
            let attributes = format!("arrowhead=odot, {}", coloured(departure.colour));
            self.slant(departure.from, (&end, [x, y]), &attributes)?;
        }
        Ok(())
    }

    fn line(&mut self, row: &Row, mut scene: Scene) -> io::Result<()> {
        self.row += 1;
        self.lanes(row, &scene)?;
        let is_start = matches!(scene.link, Some(Link::Fork(_)));
        if is_start {
            self.fork(&scene)?;
        }
        let actor = scene.posts.iter().find(|post| post.acts);
        let line = (self.row, actor.map_or(0, |post| post.lane));
        let left = self.departures.follow(&scene, line);
        if left.is_some() {
            move_label_to_head(&mut scene);
        }
        let has_arrow = matches!(scene.link, Some(Link::Message { .. } | Link::Loop(_)));
        let leaves = matches!(
            scene.link,
            Some(Link::Stub {
                fate: Fate::Leaves,
                ..
            })
        );
        let red = match scene.blame {
            Blame::IsWrong => ", fontcolor=red",
            Blame::None | Blame::LeadsThere => "",
        };
        let flying = self.departures.colour(&scene).map(coloured);
        let flying = flying.map_or(String::new(), |colour| format!(", {colour}"));
        for (at, caption) in scene.captions.iter().enumerate() {
            let (lift, style) = match caption.kind {
                CaptionKind::Label if self.link(&scene, caption, left)? => continue,
                CaptionKind::Label if leaves => (LIFT, &*flying),
                CaptionKind::Label => (0.0, red),
                CaptionKind::Aside if is_start => (LIFT, ", fontcolor=gray40"),
                CaptionKind::Tag if has_arrow => (LIFT, ", fontcolor=gray40"),
                CaptionKind::Tag | CaptionKind::Aside => (0.0, ", fontcolor=gray40"),
                CaptionKind::State => (0.0, ", fontcolor=darkgreen"),
                CaptionKind::Culprit => (0.0, ", fontcolor=red"),
            };
            let id = format!("r{}_text{at}", self.row);
            let x = caption.start() as f64 - 0.4;
            self.text(&id, x, self.y() + lift, caption.text.trim(), style)?;
        }

        let step = scene.step.map(|step| step.to_string()).unwrap_or_default();
        let (number, style) = match scene.blame {
            Blame::None => (step, ""),
            Blame::LeadsThere | Blame::IsWrong => (format!("violation {step}"), ", fontcolor=red"),
        };
        if !number.is_empty() {
            let x = -2.0 - number.len() as f64;
            self.text(&format!("step{}", self.row), x, self.y(), &number, style)?;
        }
        Ok(())
    }
}

fn coloured(colour: &str) -> String {
    format!("color=\"{colour}\", fontcolor=\"{colour}\"")
}

/// The path of an arrow. Graphviz keeps a label where it is put only if the edge has its path too.
fn straight([x, y]: [f64; 2], [tip_x, tip_y]: [f64; 2]) -> String {
    let share = HEAD / (tip_x - x).hypot(tip_y - y);
    let base = format!(
        "{:.1},{:.1}",
        tip_x - (tip_x - x) * share,
        tip_y - (tip_y - y) * share
    );
    format!("e,{tip_x:.1},{tip_y:.1} {x:.1},{y:.1} {x:.1},{y:.1} {base} {base}")
}

/// That of one which comes back to its lane at the height `low`.
fn bow([x, y]: [f64; 2], low: f64) -> String {
    let [far, base] = [x + 30.0, x + HEAD];
    format!("e,{x:.1},{low:.1} {x:.1},{y:.1} {far:.1},{y:.1} {far:.1},{low:.1} {base:.1},{low:.1}")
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
        departures: Departures::new(),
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
        for scene in stage.scenes(&row) {
            graph.line(&row, scene)?;
        }
    }
    graph.unfinished_flights()?;
    for (at, line) in page.footer().iter().enumerate() {
        let y = graph.y() - 24.0 - 15.0 * at as f64;
        graph.text(&format!("note{at}"), -0.5, y, line, "")?;
    }
    writeln!(graph.out, "}}")
}
