//! A chart as an SVG picture.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::cells::Charset;
use super::flights::{Departures, Spot, move_label_to_head};
use super::page::Page;
use super::scene::{Blame, CaptionKind, Fate, Link, Scene};
use crate::base::text;

/// A cell and a row, in pixels.
const CELL: usize = 8;
const ROW: usize = 28;
/// The height at which the first row is drawn.
const FIRST_ROW: usize = 2 * ROW - 4;
/// The room below a slanted arrow's head, for its label.
const UNDER_HEAD: usize = 8;
const WRONG: &str = "#c4141c";

/// Text has a white edge, so that a lane that passes behind it does not strike it through.
const STYLE: &str = "text{font:13.3px 'DejaVu Sans Mono',Menlo,Consolas,monospace;fill:#222;\
    white-space:pre;stroke:white;stroke-width:5;stroke-linejoin:round;paint-order:stroke}\
    path{stroke:#555;fill:none}.heavy{stroke:#1558a6;stroke-width:3.5}.head{fill:#222;stroke:none}\
    .guide{stroke:#bbb;stroke-dasharray:1 4}\
    .message{stroke:#222}.title{font-weight:bold}.quiet{fill:#666}.dot{fill:#222}\
    .flight{stroke:currentColor;stroke-width:1.4;stroke-dasharray:6 3}.flying{fill:currentColor}\
    .ring{fill:white;stroke:currentColor;stroke-width:1.4}\
    .state{fill:#1a6b36}.culprit{fill:#c4141c;font-weight:bold}\
    .violation text,.violation .head{fill:#c4141c;font-weight:bold}\
    .violation .message{stroke:#c4141c;stroke-width:2.5}";

pub(super) fn escaped(label: &str) -> String {
    let label = text::clean(label).replace('&', "&amp;");
    label.replace('<', "&lt;").replace('>', "&gt;")
}

/// The picture so far. Its size is known only at the end.
struct Picture {
    /// The slanted arrows, which lie under all text.
    slants: String,
    body: String,
    /// The cells before the first lane.
    margin: usize,
    /// The cells in use.
    width: usize,
    /// The height down to which the lanes are drawn.
    bottom: usize,
    departures: Departures<usize>,
    /// That of the message in flight that is being drawn.
    colour: &'static str,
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
                self.path("guide", &format!("M{x} {}V{y}", FIRST_ROW - ROW / 2));
            }
            let top = if post.arms.up { y - ROW / 2 } else { y - 4 };
            let bottom = if post.arms.down { self.bottom } else { y + 4 };
            let bar = if post.arms.down { "" } else { "m-5 0h10" };
            let class = if post.is_heavy { "heavy" } else { "lane" };
            self.path(class, &format!("M{x} {top}V{bottom}{bar}"));
            self.width = self.width.max(self.margin + post.x);
        }
    }

    fn dot(&mut self, cell: usize, y: usize, radius: f64, class: &str) {
        let x = self.x(cell);
        _ = writeln!(
            self.body,
            r#"<circle cx="{x}" cy="{y}" r="{radius}" class="{class}"/>"#
        );
    }

    /// A dashed line from where a message left. It bows out if it comes back to its lane.
    fn slant(&mut self, from: Spot<usize>, to: Spot<usize>) {
        let [x1, x2] = [from.x, to.x].map(|cell| self.x(cell));
        let [y1, y2] = [from.line, to.line];
        let path = if x1 == x2 {
            format!("M{x1} {y1}C{0} {y1} {0} {y2} {x2} {y2}", x1 + 40)
        } else {
            format!("M{x1} {y1}L{x2} {y2}")
        };
        let colour = self.colour;
        _ = writeln!(
            self.slants,
            r#"<path class="flight" color="{colour}" d="{path}"/>"#
        );
    }

    /// The head of that line.
    fn slanted_head(&mut self, from: Spot<usize>, to: Spot<usize>) {
        let [x, y] = [self.x(to.x), to.line];
        let run = x as f64 - self.x(from.x) as f64;
        let angle = if run == 0.0 {
            180.0
        } else {
            ((y - from.line) as f64).atan2(run).to_degrees()
        };
        let turned = format!(r#"transform="rotate({angle:.1} {x} {y})""#);
        _ = writeln!(
            self.body,
            r#"<path class="head flying" d="M{x} {y}l-10 -4v8z" {turned}/>"#
        );
    }

    /// `left` is where its message left, if that was in an earlier row.
    fn link(&mut self, scene: &Scene, y: usize, left: Option<Spot<usize>>) {
        let here = |x: usize| Spot { x, line: y };
        match (&scene.link, left) {
            (Some(Link::Fork(span)), _) => {
                let path = format!("M{} {y}H{}", self.x(span.start), self.x(span.end));
                self.path("fork", &path);
            }
            (&Some(Link::Message { to, .. } | Link::Loop(to)), Some(left)) => {
                self.slant(left, here(to));
                self.slanted_head(left, here(to));
            }
            (&Some(Link::Message { from, to, .. }), None) => {
                let back = if from < to { -10 } else { 10 };
                self.path("message", &format!("M{} {y}H{}", self.x(from), self.x(to)));
                self.path("head", &format!("M{} {y}l{back} -4v8z", self.x(to)));
            }
            (&Some(Link::Loop(x)), None) => {
                self.path("message", &format!("M{} {y}h24v9h-24", self.x(x)));
                self.path("head", &format!("M{} {}l10 -4v8z", self.x(x), y + 9));
            }
            (
                &Some(Link::Stub {
                    from,
                    fate: Fate::Leaves,
                    ..
                }),
                _,
            ) => {
                self.dot(from, y, 2.5, "flying");
            }
            (
                &Some(Link::Stub {
                    from,
                    tip,
                    fate: Fate::IsLost,
                }),
                left,
            ) => {
                self.slant(left.unwrap_or(here(from)), here(tip));
                self.dot(tip, y, 4.5, "flying");
            }
            (None, _) => {
                for post in scene.posts.iter().filter(|post| post.acts) {
                    self.dot(post.x, y, 2.5, "dot");
                }
            }
        }
    }

    /// Those that are never seen again end in the air, in a ring.
    fn unfinished_flights(&mut self) {
        let departures = std::mem::replace(&mut self.departures, Departures::new());
        for departure in departures.never_landed() {
            let x = departure.reach;
            let y = departure.from.line + ROW / 3;
            self.colour = departure.colour;
            self.slant(departure.from, Spot { x, line: y });
            let ring = format!(r#"r="4" class="ring" color="{}""#, self.colour);
            _ = writeln!(self.body, r#"<circle cx="{}" cy="{y}" {ring}/>"#, self.x(x));
            self.width = self.width.max(self.margin + x);
        }
    }

    fn captions(&mut self, scene: &Scene, y: usize, arrives_slanted: bool) {
        let has_arrow = match scene.link {
            Some(Link::Message { .. } | Link::Loop(_)) => true,
            Some(Link::Stub { fate, .. }) => fate == Fate::Leaves,
            Some(Link::Fork(_)) | None => false,
        };
        for caption in &scene.captions {
            let class = match caption.kind {
                CaptionKind::Label if scene.flight.is_some() => "flying",
                CaptionKind::Label if scene.step.is_some() => "step",
                CaptionKind::Label | CaptionKind::Tag | CaptionKind::Aside => "quiet",
                CaptionKind::State => "state",
                CaptionKind::Culprit => "culprit",
            };
            let baseline = match caption.kind {
                CaptionKind::Label if arrives_slanted => y + 4 + UNDER_HEAD,
                CaptionKind::Label | CaptionKind::Tag if has_arrow => y - 6,
                _ => y + 4,
            };
            self.text(
                self.margin + caption.start(),
                baseline,
                class,
                caption.text.trim(),
            );
        }
    }

    fn line(&mut self, mut scene: Scene) {
        let y = self.bottom + ROW / 2;
        let left = self.departures.follow(&scene, y);
        let arrives_slanted = left.is_some() && matches!(scene.link, Some(Link::Message { .. }));
        self.bottom += ROW;
        if arrives_slanted {
            move_label_to_head(&mut scene);
            self.bottom += UNDER_HEAD;
        }
        let mut attributes = String::new();
        if let Some(colour) = self.departures.colour(&scene) {
            self.colour = if scene.blame == Blame::IsWrong {
                WRONG
            } else {
                colour
            };
            attributes += &format!(r#" color="{}""#, self.colour);
        }
        if scene.blame == Blame::IsWrong {
            attributes += r#" class="violation""#;
        }
        _ = writeln!(self.body, "<g{attributes}>");
        self.lanes(&scene, y);
        self.link(&scene, y, left);
        self.captions(&scene, y, arrives_slanted);

        let (mark, class) = match scene.blame {
            Blame::None => ("", "quiet"),
            Blame::LeadsThere | Blame::IsWrong => ("✗", "culprit"),
        };
        let step = scene.step.map(|step| step.to_string());
        let number = format!("{mark}{}", step.unwrap_or_default());
        if !number.is_empty() {
            self.text(
                self.margin - 1 - text::width(&number),
                y + 4,
                class,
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
        slants: String::new(),
        body: String::new(),
        margin,
        width: 0,
        bottom: FIRST_ROW - ROW / 2,
        departures: Departures::new(),
        colour: WRONG,
    };
    for position in columns.drawn() {
        let x = columns.x(position).unwrap_or_default();
        picture.text(margin + x, ROW, "title", &page.lanes.title(position));
    }
    for scene in page.rows_and_present().flat_map(|row| stage.scenes(&row)) {
        picture.line(scene);
    }
    picture.unfinished_flights();
    let mut y = picture.bottom + 4;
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
    writeln!(out, "{}{}</svg>", picture.slants, picture.body)
}
