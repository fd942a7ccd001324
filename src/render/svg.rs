//! A chart as an SVG picture.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::cells::Charset;
use super::page::Page;
use super::scene::{CaptionKind, Link, Scene};
use crate::base::text;

/// A cell and a row, in pixels.
const CELL: usize = 8;
const ROW: usize = 28;
/// The height at which the first row is drawn.
const FIRST_ROW: usize = 2 * ROW - 4;

/// Text has a white edge, so that a lane that passes behind it does not strike it through.
const STYLE: &str = "text{font:13.3px 'DejaVu Sans Mono',Menlo,Consolas,monospace;fill:#222;\
    white-space:pre;stroke:white;stroke-width:4;stroke-linejoin:round;paint-order:stroke}\
    path{stroke:#555;fill:none}.heavy{stroke:#1558a6;stroke-width:3.5}.head{fill:#222;stroke:none}\
    .guide{stroke:#bbb;stroke-dasharray:1 4}\
    .message{stroke:#222}.title{font-weight:bold}.quiet{fill:#666}.dot{fill:#222}\
    .violation text,.violation .head{fill:#c4141c;font-weight:bold}\
    .violation .message{stroke:#c4141c;stroke-width:2.5}";

pub(super) fn escaped(label: &str) -> String {
    let label = text::clean(label).replace('&', "&amp;");
    label.replace('<', "&lt;").replace('>', "&gt;")
}

/// The picture so far. Its size is known only at the end.
struct Picture {
    body: String,
    /// The cells before the first lane.
    margin: usize,
    /// The cells in use.
    width: usize,
}

impl Picture {
    fn x(&self, cell: usize) -> usize {
        (self.margin + cell) * CELL
    }

    /// Writes from a cell that is counted from the picture's edge.
    fn text(&mut self, cell: usize, y: usize, class: &str, label: &str) {
        self.width = self.width.max(cell + text::width(label));
        let x = cell * CELL - CELL / 2;
        let label = escaped(label);
        _ = writeln!(
            self.body,
            r#"<text x="{x}" y="{y}" class="{class}">{label}</text>"#
        );
    }

    fn path(&mut self, class: &str, path: &str) {
        _ = writeln!(self.body, r#"<path class="{class}" d="{path}"/>"#);
    }

    fn lanes(&mut self, scene: &Scene, y: usize) {
        for post in &scene.posts {
            let x = self.x(post.x);
            // A lane that starts further down is joined to its title.
            if !post.arms.up && y > FIRST_ROW {
                self.path("guide", &format!("M{x} {}V{y}", FIRST_ROW + ROW / 2));
            }
            let top = if post.arms.up { y - ROW / 2 } else { y - 4 };
            let bottom = if post.arms.down { y + ROW / 2 } else { y + 4 };
            let bar = if post.arms.down { "" } else { "m-5 0h10" };
            let class = if post.is_heavy { "heavy" } else { "lane" };
            self.path(class, &format!("M{x} {top}V{bottom}{bar}"));
            self.width = self.width.max(self.margin + post.x);
        }
    }

    fn link(&mut self, scene: &Scene, y: usize) {
        match &scene.link {
            Some(Link::Fork(span)) => {
                self.path(
                    "fork",
                    &format!("M{} {y}H{}", self.x(span.start), self.x(span.end)),
                );
            }
            Some(Link::Message { from, to, .. }) => {
                let back = if from < to { -10 } else { 10 };
                self.path(
                    "message",
                    &format!("M{} {y}H{}", self.x(*from), self.x(*to)),
                );
                self.path("head", &format!("M{} {y}l{back} -4v8z", self.x(*to)));
            }
            Some(Link::Loop(x)) => {
                self.path("message", &format!("M{} {y}h24v9h-24", self.x(*x)));
                self.path("head", &format!("M{} {}l10 -4v8z", self.x(*x), y + 9));
            }
            None => {
                for post in scene.posts.iter().filter(|post| post.actor.is_some()) {
                    let x = self.x(post.x);
                    _ = writeln!(
                        self.body,
                        r#"<circle cx="{x}" cy="{y}" r="2.5" class="dot"/>"#
                    );
                }
            }
        }
    }

    fn row(&mut self, scene: &Scene, y: usize) {
        self.body += if scene.is_violation {
            "<g class=\"violation\">\n"
        } else {
            "<g>\n"
        };
        self.lanes(scene, y);
        self.link(scene, y);
        let has_arrow = matches!(scene.link, Some(Link::Message { .. } | Link::Loop(_)));
        for caption in &scene.captions {
            let class = match caption.kind {
                CaptionKind::Label if scene.step.is_some() => "step",
                CaptionKind::Label | CaptionKind::Tag | CaptionKind::Aside => "quiet",
            };
            let is_above = has_arrow && caption.kind != CaptionKind::Aside;
            let baseline = if is_above { y - 6 } else { y + 4 };
            let indent = caption.text.len() - caption.text.trim_start().len();
            self.text(
                self.margin + caption.x + indent,
                baseline,
                class,
                caption.text.trim(),
            );
        }
        let mark = if scene.is_violation { "✗" } else { "" };
        let step = scene.step.map(|step| step.to_string());
        let number = format!("{mark}{}", step.unwrap_or_default());
        if !number.is_empty() {
            self.text(
                self.margin - 1 - text::width(&number),
                y + 4,
                "quiet",
                &number,
            );
        }
        self.body += "</g>\n";
    }
}

pub(super) fn write(page: &Page<'_>, out: &mut dyn Write) -> io::Result<()> {
    let columns = page.columns(None);
    let stage = page.stage(&columns, Charset::Unicode);
    let margin = page.named.chart.machine().steps().to_string().len() + 4;
    let mut picture = Picture {
        body: String::new(),
        margin,
        width: 0,
    };
    for position in columns.drawn() {
        let x = columns.x(position).unwrap_or_default();
        picture.text(margin + x, ROW, "title", &page.lanes.title(position));
    }
    let mut y = FIRST_ROW - ROW;
    for row in page.rows_and_present() {
        y += ROW;
        picture.row(&stage.scene(&row), y);
    }
    y += ROW / 2 + 4;
    for line in page.footer() {
        y += 18;
        picture.text(margin, y, "note", &line);
    }

    let width = (picture.width + 2) * CELL;
    let height = y + ROW / 2;
    let size = format!(r#"width="{width}" height="{height}" viewBox="0 0 {width} {height}""#);
    writeln!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" {size}>"#)?;
    writeln!(out, "<style>{STYLE}</style>")?;
    writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    writeln!(out, "{}</svg>", picture.body)
}
