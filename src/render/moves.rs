//! The moves that explain an answer, as lanes: one for each process, and one for the environment.

use super::cells::Charset;
use crate::base::text;
use crate::behaviour::{Row, Story};

/// The widest label that sets the distance between lanes. A longer one goes on below.
const WIDEST: usize = 44;

fn line(
    row: &Row,
    words: &str,
    lanes: usize,
    gap: usize,
    is_first: bool,
    charset: Charset,
) -> String {
    let (post, stroke) = (charset.pick("│", "|"), charset.pick("─", "-"));
    let spaces = (0..lanes).map(|lane| {
        let fill = stroke.repeat(gap.saturating_sub(text::width(words) + 4));
        // The environment's lane is the second, so the first process sends to the right.
        match (row.kind, (lane == 0) == (row.kind == "output")) {
            _ if lane != row.lane => " ".repeat(gap),
            ("output" | "input", true) if is_first => {
                format!("{stroke} {words} {fill}{}", charset.pick("▶", ">"))
            }
            ("output" | "input", false) if is_first => {
                format!("{}{fill} {words} {stroke}", charset.pick("◀", "<"))
            }
            _ if lane == 0 => text::pad(&format!(" {words}"), gap),
            _ => format!(
                "{}{words} ",
                " ".repeat(gap.saturating_sub(text::width(words) + 1))
            ),
        }
    });
    spaces.fold(format!("  {post}"), |line, space| line + &space + post)
}

pub(crate) fn story(story: &Story, charset: Charset) -> String {
    let mut lines = Vec::new();
    if !story.moves.is_empty() {
        let labels = story
            .moves
            .iter()
            .map(|row| text::width(&row.action).min(WIDEST) + 6);
        let gap = labels
            .chain(story.lanes.iter().map(|lane| lane.len() + 2))
            .fold(14, usize::max);
        let titles = [story.lanes[0], "Environment"]
            .into_iter()
            .chain(story.lanes.get(1).copied());
        lines.push(
            titles
                .fold("  ".to_owned(), |line, title| {
                    line + &text::pad(title, gap + 1)
                })
                .trim_end()
                .to_owned(),
        );
        for row in &story.moves {
            let parts = text::wrap(&text::clean(&row.action), WIDEST)
                .into_iter()
                .enumerate();
            lines
                .extend(parts.map(|(at, words)| {
                    line(row, &words, story.lanes.len(), gap, at == 0, charset)
                }));
        }
        lines.push(String::new());
    }
    lines.extend(text::wrap(&text::clean(&story.reason), 100));
    lines.extend(
        story
            .lanes
            .iter()
            .zip(&story.states)
            .map(|(lane, state)| format!("  {lane}: {}", text::clean(state))),
    );
    lines.join("\n") + "\n"
}
