//! Paints the chart pane's picture.

use ratatui::layout::Rect;
use ratatui::style::{Color, Style};

use super::ChartPane;
use super::picture::{Emphasis, Line};
use crate::base::text;
use crate::render::cells::{Cells, Ink};
use crate::render::scene::{Blame, CaptionKind};
use crate::tui::painter::{Focus, Hit, Painter, Tone};

impl ChartPane {
    pub(crate) fn draw(&self, painter: &mut Painter<'_>, area: Rect, focus: Focus) {
        let inside = painter.frame(area, &self.title, focus);
        let picture = &self.picture;
        let first_note = usize::from(inside.height) - self.notes.len();
        let lanes = Rect {
            height: first_note as u16,
            ..inside
        };
        // A title on the upper of two lines is joined to its lane, unless a lower one is in the
        // way.
        for (at, header) in picture.headers.iter().enumerate() {
            let before = picture.headers[..at].last();
            let is_free = before.is_none_or(|it| it.x + text::width(&it.title) < header.x);
            if header.y + 1 < picture.header_lines && is_free {
                let stem = painter.charset.pick("╷", ".");
                painter.say(lanes, picture.gutter_width + header.x, 1, stem, Tone::Quiet);
            }
        }
        for header in &picture.headers {
            let mut style = Style::new().bold().not_dim();
            if header.is_selected {
                style = style.underlined();
            }
            let end = painter.put(
                lanes,
                picture.gutter_width + header.x,
                header.y,
                &header.title,
                style,
            );
            painter.say(lanes, end, header.y, &header.remark, Tone::Quiet);
        }
        for (line, y) in picture.lines.iter().zip(picture.header_lines..) {
            line.draw(painter, lanes, picture.gutter_width, y);
        }
        for ((note, tone), y) in self.notes.iter().zip(first_note..) {
            painter.say(inside, 0, y, note, *tone);
        }

        let mut footnotes = Vec::new();
        if picture.lanes_before + picture.lanes_after > 0 {
            let [left, right] = painter.charset.pick(["←", "→"], ["Left", "Right"]);
            let before = picture.lanes_before;
            let after = picture.lanes_after;
            footnotes.push(format!("{left} {before} more, {after} more {right}"));
        }
        if self.top.is_some() {
            footnotes.push("End follows the run".to_owned());
        }
        painter.footnote(inside, &footnotes.join(", "));
    }
}

impl Line {
    fn draw(&self, painter: &mut Painter<'_>, area: Rect, margin: usize, y: usize) {
        let scene = &self.scene;
        let tone = match scene.blame {
            Blame::None => Tone::Quiet,
            Blame::LeadsThere | Blame::IsWrong => Tone::Bad,
        };
        painter.say(area, 0, y, &self.gutter, tone);
        if self.selected_lane.is_some() {
            painter.put(
                area,
                margin - 1,
                y,
                painter.pointer(),
                Style::new().bold().not_dim(),
            );
        }
        for (x, cell) in Cells::of(scene, painter.charset).0.iter().enumerate() {
            if cell.text == " " || cell.text.is_empty() {
                continue;
            }
            let (mut style, emphasis) = self.look(painter, cell.ink);
            let mut glyph = &*cell.text;
            match emphasis {
                Emphasis::Usual => {}
                Emphasis::Highlighted => style = style.not_dim().bold(),
                Emphasis::Faint => {
                    let is_culprit = cell.ink == Ink::Text(CaptionKind::Culprit);
                    if scene.blame != Blame::IsWrong && !is_culprit {
                        style = style.dim();
                    }
                    if matches!(cell.ink, Ink::Post(_) | Ink::Link) {
                        glyph = dotted(glyph);
                    }
                }
            }
            painter.put(area, margin + x, y, glyph, style);
        }
        if let Some(row) = self.row {
            for post in &scene.posts {
                let cells = (margin + post.x).saturating_sub(2)..usize::MAX;
                let node = post.node;
                painter.target_cells(area, cells, y, Hit::Post { row, node });
            }
        }
    }

    fn look(&self, painter: &Painter<'_>, ink: Ink) -> (Style, Emphasis) {
        let tone = match ink {
            Ink::Post(at) => {
                let post = &self.scene.posts[at];
                let mut style = if post.is_heavy {
                    painter.coloured(Color::Magenta)
                } else {
                    Style::new()
                };
                if self.selected_lane == Some(post.lane) {
                    style = style.reversed();
                }
                return (style, self.post_emphasis[at]);
            }
            Ink::Text(CaptionKind::Aside) => Tone::Quiet,
            Ink::Text(CaptionKind::State) => Tone::Good,
            Ink::Text(CaptionKind::Culprit) => Tone::Bad,
            _ if self.scene.blame == Blame::IsWrong => Tone::Bad,
            _ if self.scene.flight.is_some() => {
                return (painter.coloured(Color::Blue), self.emphasis);
            }
            Ink::Text(_) if !self.is_of_a_step => Tone::Quiet,
            Ink::Blank | Ink::Link | Ink::Text(_) => Tone::Plain,
        };
        (painter.style(tone), self.emphasis)
    }
}

/// Faint lines are dotted too, for terminals that cannot dim.
fn dotted(glyph: &str) -> &str {
    match glyph {
        "│" => "┊",
        "┃" => "┋",
        "─" | "═" => "┈",
        "|" => ":",
        "-" | "=" => ".",
        other => other,
    }
}
