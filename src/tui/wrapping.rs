//! Fits the text of processes into a pane: breaks its lines, and picks those to show.

use std::ops::Range;

use unicode_segmentation::UnicodeSegmentation;

use crate::base::text;

/// The cells by which the later lines of a broken one are indented.
pub(super) const HANG: usize = 2;

/// Breaks a process into byte ranges of at most `room` cells, the later ones `HANG` fewer.
///
/// A process has few spaces, so this also breaks after the dot that ends a prefix. The ranges
/// cover all of `code`, so that a place in it can be found again.
pub(super) fn break_code(code: &str, room: usize) -> Vec<Range<usize>> {
    let mut lines = Vec::new();
    let mut start = 0;
    while start < code.len() || lines.is_empty() {
        let room = if lines.is_empty() {
            room
        } else {
            room.saturating_sub(HANG)
        };
        let end = start + first_line(&code[start..], room);
        lines.push(start..end);
        start = end;
    }
    lines
}

/// The bytes of `code` that go on its first line: at least one character, if it has any.
fn first_line(code: &str, room: usize) -> usize {
    let mut used = 0;
    let mut between_prefixes = None;
    let mut anywhere = None;
    for (at, cluster) in code.grapheme_indices(true) {
        used += text::width(&text::clean(cluster));
        if used > room && at > 0 && cluster != " " {
            return between_prefixes.or(anywhere).unwrap_or(at);
        }
        let after = at + cluster.len();
        let ends_restriction =
            cluster == ")" && code[after..].starts_with(|c: char| c.is_alphabetic() || c == '«');
        if !(matches!(cluster, " " | ".") || ends_restriction) || code[..after].trim().is_empty() {
            continue;
        }
        anywhere = Some(after);
        // A list of names is kept whole, unless that would leave most of the line empty.
        let is_in_list = code[..at].ends_with([',', ':'])
            || code[..at].ends_with("(new")
            || code[after..].starts_with(':');
        if !is_in_list && used * 3 >= room {
            between_prefixes = Some(after);
        }
    }
    code.len()
}

/// Which of `total` lines to show in `height`: one stretch if all the `marked` ones fit in it,
/// and otherwise one round the first mark and one round the last.
pub(super) fn lines_round(marked: &[Range<usize>], height: usize, total: usize) -> Vec<usize> {
    let round = |wanted: Range<usize>, height: usize| {
        let above = height.saturating_sub(wanted.len()) / 2;
        let start = wanted
            .start
            .saturating_sub(above)
            .min(total.saturating_sub(height));
        start..(start + height).min(total)
    };
    let (Some(first), Some(last)) = (marked.first(), marked.last()) else {
        return round(0..0, height).collect();
    };
    if last.end - first.start <= height {
        return round(first.start..last.end, height).collect();
    }
    // Marks that touch are one, as those of a prefix that is broken over two lines.
    let mut runs = marked.chunk_by(|above, below| above.end >= below.start);
    let whole = |run: &[Range<usize>]| run[0].start..run[run.len() - 1].end;
    let first = runs.next().map_or(first.clone(), whole);
    let Some(last) = runs.next_back().map(whole) else {
        return round(first, height).collect();
    };
    let spare = height.saturating_sub(first.len() + last.len());
    let upper_height = (first.len() + spare.div_ceil(2)).min(height - last.len().min(height / 2));
    let upper = round(first, upper_height);
    let lower = round(last, height - upper_height);
    upper
        .clone()
        .chain(lower.start.max(upper.end)..lower.end)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn code_breaks_after_prefixes_and_loses_nothing() {
        let code = "request<job>.reply(x).비밀비밀비밀비밀<x> | b()";
        let lines: Vec<&str> = break_code(code, 16)
            .into_iter()
            .map(|it| &code[it])
            .collect();
        assert_eq!(
            lines,
            [
                "request<job>.",
                "reply(x).",
                "비밀비밀비밀비",
                "밀<x> | b()"
            ]
        );
        assert_eq!(break_code("ab", 0), [0..1, 1..2]);
    }

    #[test]
    fn marks_that_are_far_apart_are_both_shown() {
        assert_eq!(lines_round(&[3..4, 5..6], 5, 100), [2, 3, 4, 5, 6]);
        assert_eq!(lines_round(&[3..4, 50..51], 6, 100), [2, 3, 4, 49, 50, 51]);
    }
}
