//! The moves that explain an answer, as lanes: one for each process, and one for the environment.
//!
//! ```text
//! Left           Environment    Right
//! |- a<b> ------>|              |
//! |              |<------ a<b> -|
//! ```

use super::cells::Charset;
use crate::base::text;
use crate::behaviour::{Explanation, Row, RowKind};

/// The widest label that sets the distance between lanes. A longer one goes on below.
const WIDEST: usize = 44;
const LEAST_GAP: usize = 14;
/// The cells of an arrow beside its label and its shaft: two spaces, the tail and the head.
const ARROW: usize = 4;
const PAGE_WIDTH: usize = 100;

/// How a line of a label is drawn, in the gap between its process and the environment.
#[derive(Clone, Copy)]
enum Look {
    ArrowRight,
    ArrowLeft,
    AtTheLeft,
    AtTheRight,
    /// Across the whole gap.
    Divider,
}

struct Lanes {
    processes: usize,
    gap: usize,
    charset: Charset,
}

impl Look {
    /// The environment's lane is the second, so the first process sends to the right.
    fn of_first_line(row: &Row) -> Look {
        match (row.kind, row.lane) {
            (RowKind::Output, 0) | (RowKind::Input, 1..) => Look::ArrowRight,
            (RowKind::Input, 0) | (RowKind::Output, 1..) => Look::ArrowLeft,
            (RowKind::Tau | RowKind::Note, _) => Look::beside_process(row),
            (RowKind::Loop, _) => Look::Divider,
        }
    }

    fn beside_process(row: &Row) -> Look {
        if row.lane == 0 {
            Look::AtTheLeft
        } else {
            Look::AtTheRight
        }
    }
}

impl Lanes {
    fn of(explanation: &Explanation, charset: Charset) -> Lanes {
        let mut gap = LEAST_GAP;
        for row in &explanation.moves {
            gap = gap.max(text::width(&row.action).min(WIDEST) + ARROW + 2);
        }
        for title in &explanation.lanes {
            gap = gap.max(title.len() + 2);
        }
        Lanes {
            processes: explanation.lanes.len(),
            gap,
            charset,
        }
    }

    fn heading(&self, processes: &[&str]) -> String {
        let mut titles = processes.to_vec();
        titles.insert(1, "Environment");
        let mut line = "  ".to_owned();
        for title in titles {
            line += &text::pad(title, self.gap + 1);
        }
        line.trim_end().to_owned()
    }

    fn label(&self, words: &str, look: Look) -> String {
        let stroke = self.charset.pick("─", "-");
        let room = self.gap.saturating_sub(text::width(words));
        let shaft = stroke.repeat(room.saturating_sub(ARROW));
        match look {
            Look::ArrowRight => format!("{stroke} {words} {shaft}{}", self.charset.pick("▶", ">")),
            Look::ArrowLeft => format!("{}{shaft} {words} {stroke}", self.charset.pick("◀", "<")),
            Look::Divider => {
                let rule = self.charset.pick("═", "=");
                format!("{rule} {words} {}", rule.repeat(room.saturating_sub(3)))
            }
            Look::AtTheLeft => text::pad(&format!(" {words}"), self.gap),
            Look::AtTheRight => format!("{}{words} ", " ".repeat(room.saturating_sub(1))),
        }
    }

    fn line(&self, lane: usize, words: &str, look: Look) -> String {
        let post = self.charset.pick("│", "|");
        let mut line = format!("  {post}");
        for process in 0..self.processes {
            if process == lane {
                line += &self.label(words, look);
            } else {
                line += &" ".repeat(self.gap);
            }
            line += post;
        }
        line
    }
}

pub(crate) fn explanation(explanation: &Explanation, charset: Charset) -> String {
    let mut lines = Vec::new();
    if !explanation.moves.is_empty() {
        let lanes = Lanes::of(explanation, charset);
        lines.push(lanes.heading(&explanation.lanes));
        for row in &explanation.moves {
            let mut look = Look::of_first_line(row);
            for words in text::wrap(&text::clean(&row.action), WIDEST) {
                lines.push(lanes.line(row.lane, &words, look));
                look = Look::beside_process(row);
            }
        }
        lines.push(String::new());
    }
    lines.extend(text::wrap(&text::clean(&explanation.reason), PAGE_WIDTH));
    for (lane, state) in explanation.lanes.iter().zip(&explanation.states) {
        lines.push(format!("  {lane}: {}", text::clean(state)));
    }
    lines.join("\n") + "\n"
}
