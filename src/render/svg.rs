//! A chart as an SVG picture.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::lanes::RowKind;
use super::scene::{Columns, Scene, Stage};
use super::text::footer;
use super::words::Drawn;
use crate::base::text;

/// A cell and a row, in pixels.
const CELL: usize = 8;
const ROW: usize = 26;

const STYLE: &str = "text{font:13.3px 'DejaVu Sans Mono',Menlo,Consolas,monospace;fill:#222;white-space:pre}\
    path{stroke:#555;fill:none}.heavy{stroke:#1558a6;stroke-width:3.5}.head{fill:#222;stroke:none}\
    .message{stroke:#222}.title{font-weight:bold}.quiet{fill:#666}\
    .violation text,.violation .head{fill:#c4141c;font-weight:bold}.violation .message{stroke:#c4141c;stroke-width:2.5}";

pub(super) fn escaped(label: &str) -> String {
    text::clean(label)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

/// The picture so far. Its size is known only at the end.
struct Picture {
    body: String,
    /// The cells before the first lane, and the cells in use.
    margin: usize,
    cells: usize,
}

impl Picture {
    fn text(&mut self, cell: usize, y: usize, class: &str, label: &str) {
        self.cells = self.cells.max(cell + text::width(label));
        _ = writeln!(
            self.body,
            r#"<text x="{}" y="{y}" class="{class}">{}</text>"#,
            cell * CELL - CELL / 2,
            escaped(label)
        );
    }

    fn path(&mut self, class: &str, path: std::fmt::Arguments<'_>) {
        _ = writeln!(self.body, r#"<path class="{class}" d="{path}"/>"#);
    }

    fn row(&mut self, scene: &Scene, y: usize) {
        let margin = self.margin;
        let x_of = |cell: usize| (margin + cell) * CELL;
        self.body += if scene.violated {
            "<g class=\"violation\">\n"
        } else {
            "<g>\n"
        };
        for post in scene.posts.iter().filter(|_| scene.kind.is_some()) {
            let (x, top, bottom) = (
                x_of(post.x),
                y - usize::from(post.up) * ROW / 2,
                y + usize::from(post.down) * ROW / 2,
            );
            let end = if post.down { "" } else { "m-5 0h10" };
            self.path(
                if post.heavy { "heavy" } else { "lane" },
                format_args!("M{x} {top}V{bottom}{end}"),
            );
            self.cells = self.cells.max(margin + post.x);
        }
        let is_message = scene.kind == Some(RowKind::Message);
        if let Some([from, to]) = scene.link.map(|ends| ends.map(x_of)) {
            self.path(
                if is_message { "message" } else { "fork" },
                format_args!("M{from} {y}H{to}"),
            );
            if is_message {
                self.path(
                    "head",
                    format_args!("M{to} {y}l{} -4v8z", if from < to { -10 } else { 10 }),
                );
            }
        }
        let class = match scene.kind {
            Some(RowKind::Titles) => "title",
            _ if scene.step.is_some() => "step",
            _ => "quiet",
        };
        for caption in &scene.captions {
            let indent = caption.text.len() - caption.text.trim_start().len();
            self.text(
                margin + caption.x + indent,
                if is_message { y - 6 } else { y + 4 },
                class,
                caption.text.trim(),
            );
        }
        let mark = if scene.violated { "✗" } else { "" };
        let number = format!(
            "{mark}{}",
            scene.step.map(|step| step.to_string()).unwrap_or_default()
        );
        if !number.is_empty() {
            self.text(margin - 1 - text::width(&number), y + 4, "quiet", &number);
        }
        self.body += "</g>\n";
    }
}

pub(super) fn write(drawn: Drawn<'_>, seed: Option<u64>, out: &mut dyn Write) -> io::Result<()> {
    let columns = Columns::fitted(drawn);
    let stage = Stage::picture(drawn, &columns, "…");
    let margin = drawn.chart.machine().steps().to_string().len() + 4;
    let mut picture = Picture {
        body: String::new(),
        margin,
        cells: 0,
    };
    for caption in stage.header(|lane| Some(drawn.first_name(lane))) {
        picture.text(margin + caption.x, ROW, "title", &caption.text);
    }
    let mut y = ROW / 2;
    for id in stage.picture_rows().chain([drawn.lanes.rows.next_idx()]) {
        y += ROW;
        picture.row(&stage.scene(id), y);
    }
    y += ROW / 2;
    for line in footer(drawn, seed) {
        y += 18;
        picture.text(margin, y, "note", &line);
    }
    let (width, height) = ((picture.cells + 2) * CELL, y + ROW / 2);
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">"#
    )?;
    writeln!(
        out,
        "<style>{STYLE}</style>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}</svg>",
        picture.body
    )
}
