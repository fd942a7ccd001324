//! Text that is safe to show, measured in terminal cells.

use std::borrow::Cow;

use textwrap::WordSeparator;
use textwrap::core::Fragment;
use textwrap::wrap_algorithms::wrap_first_fit;
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

/// Whether showing `c` could act on a terminal or reorder the text around it.
fn acts(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        || matches!(c, '\u{fffe}' | '\u{ffff}')
}

/// One line of a user's text, with one harmless character for each that would act.
pub(crate) fn clean(text: &str) -> Cow<'_, str> {
    if !text.contains(acts) {
        return Cow::Borrowed(text);
    }
    let harmless = |c| match c {
        '\t' => ' ',
        c if acts(c) => char::REPLACEMENT_CHARACTER,
        c => c,
    };
    Cow::Owned(text.chars().map(harmless).collect())
}

/// The clusters of `text` that take room, each with its width.
pub(crate) fn cells(text: &str) -> impl Iterator<Item = (&str, usize)> {
    text.graphemes(true)
        .map(|cluster| (cluster, cluster.width()))
        .filter(|&(_, width)| width > 0)
}

pub(crate) fn width(text: &str) -> usize {
    if text.is_ascii() {
        text.len()
    } else {
        cells(text).map(|(_, width)| width).sum()
    }
}

/// `text` in at most `room` cells, ending in `ellipsis` if it was cut.
pub(crate) fn shorten<'a>(text: &'a str, room: usize, ellipsis: &str) -> Cow<'a, str> {
    if width(text) <= room {
        return Cow::Borrowed(text);
    }
    let Some(mut left) = room.checked_sub(width(ellipsis)) else {
        return Cow::Borrowed("");
    };
    let mut short = String::new();
    for (cluster, width) in cells(text) {
        let Some(rest) = left.checked_sub(width) else {
            break;
        };
        short.push_str(cluster);
        left = rest;
    }
    Cow::Owned(short + ellipsis)
}

/// `text` without its first `room` cells.
pub(crate) fn skip(text: &str, room: usize) -> &str {
    let mut passed = 0;
    for (at, cluster) in text.grapheme_indices(true) {
        if passed >= room {
            return &text[at..];
        }
        passed += cluster.width();
    }
    ""
}

/// `text`, filled with spaces to `room` cells.
pub(crate) fn pad(text: &str, room: usize) -> String {
    format!("{text}{}", " ".repeat(room.saturating_sub(width(text))))
}

/// What a line does not break inside: a word, or one cluster of a word that is too long for any
/// line.
///
/// Textwrap's own words are measured by character, and a terminal goes by cluster.
#[derive(Debug)]
struct Unbroken<'a> {
    /// With the spaces that follow it.
    text: &'a str,
    width: usize,
    spaces: usize,
}

impl Fragment for Unbroken<'_> {
    fn width(&self) -> f64 {
        self.width as f64
    }

    fn whitespace_width(&self) -> f64 {
        self.spaces as f64
    }

    fn penalty_width(&self) -> f64 {
        0.0
    }
}

impl<'a> Unbroken<'a> {
    fn new(text: &'a str) -> Unbroken<'a> {
        let word = text.trim_end_matches(' ');
        Unbroken {
            text,
            width: width(word),
            spaces: text.len() - word.len(),
        }
    }
}

/// Breaks `text` into lines of at most `room` cells, at spaces where it can.
///
/// There is always a line, and only the spaces at a break are dropped. So a cluster that is wider
/// than `room` gets a line to itself.
pub(crate) fn wrap(text: &str, room: usize) -> Vec<String> {
    let mut fragments = Vec::new();
    let mut rest = text;
    for word in WordSeparator::AsciiSpace.find_words(text) {
        let (spaced, after) = rest.split_at(word.word.len() + word.whitespace.len());
        rest = after;
        let whole = Unbroken::new(spaced);
        if whole.width <= room {
            fragments.push(whole);
            continue;
        }
        let last = word.word.grapheme_indices(true).next_back();
        let (first_clusters, last_cluster) = spaced.split_at(last.map_or(0, |(at, _)| at));
        fragments.extend(first_clusters.graphemes(true).map(Unbroken::new));
        fragments.push(Unbroken::new(last_cluster));
    }
    let mut lines = Vec::new();
    for fragments in wrap_first_fit(&fragments, &[room as f64]) {
        let mut line: String = fragments.iter().map(|fragment| fragment.text).collect();
        line.truncate(line.trim_end().len());
        lines.push(line);
    }
    lines
}

/// A key by which `a2` sorts before `a10`: each run of digits is preceded by its length.
pub(crate) fn natural_order(text: &str) -> Vec<(usize, Vec<u8>)> {
    let same_kind = |a: &u8, b: &u8| a.is_ascii_digit() == b.is_ascii_digit();
    let mut key = Vec::new();
    for run in text.as_bytes().chunk_by(same_kind) {
        let digits = if run[0].is_ascii_digit() {
            run.len()
        } else {
            0
        };
        key.push((digits, run.to_vec()));
    }
    key
}

/// A number to four significant digits, without an exponent unless it is very large or small.
pub(crate) fn rounded(number: f64) -> String {
    let short: f64 = format!("{number:.3e}").parse().unwrap_or(number);
    match number.abs() {
        0.0 => "0".to_owned(),
        1e-4..1e4 => short.to_string(),
        1e4..1e9 => format!("{number:.0}"),
        _ => format!("{short:e}"),
    }
}

/// `1234567` as `1,234,567`.
pub(crate) fn grouped(number: impl std::fmt::Display) -> String {
    let mut digits = number.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

/// `1 step`, `2 steps`.
pub(crate) fn count(number: impl std::fmt::Display, noun: &str) -> String {
    let number = grouped(number);
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// `a`, `a or b`, `a, b or c`.
pub(crate) fn series(items: &[impl AsRef<str>], conjunction: &str) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => {
            format!("{} {conjunction} {last}", rest.join(", "))
        }
        _ => items.concat(),
    }
}

/// The candidate that `word` is most likely a slip for.
pub(crate) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let length = word.chars().count();
    if length > 64 {
        return None;
    }
    let lower = word.to_lowercase();
    let mut best: Option<(usize, &str)> = None;
    for candidate in candidates {
        if candidate == word || candidate.len().abs_diff(word.len()) > 8 {
            continue;
        }
        let distance = strsim::osa_distance(&lower, &candidate.to_lowercase());
        if distance <= length / 3 && best.is_none_or(|best| (distance, candidate) < best) {
            best = Some((distance, candidate));
        }
    }
    best.map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shortening_counts_cells_and_keeps_clusters_whole() {
        assert_eq!(shorten("비밀열쇠", 6, "…"), "비밀…");
        assert_eq!(shorten("x\u{304}x\u{304}x\u{304}", 2, "…"), "x\u{304}…");
        assert_eq!(shorten("abc", 3, "…"), "abc");
        assert_eq!(shorten("abc", 1, ".."), "");
    }

    #[test]
    fn wrapping_breaks_at_spaces_and_inside_long_words() {
        assert_eq!(wrap("one two three", 7), ["one two", "three"]);
        assert_eq!(wrap("a 비밀열쇠", 4), ["a 비", "밀열", "쇠"]);
    }

    #[test]
    fn wrapping_loses_only_spaces_and_fits_whatever_can_fit() {
        assert_eq!(wrap("", 0), [""]);
        assert_eq!(wrap("ab 비", 0), ["a", "b", "비"]);
        assert_eq!(wrap("  indented  twice", 20), ["  indented  twice"]);
        let text =
            " x\u{304}y  👩\u{200d}🔬👩\u{200d}🔬 a-long-word 비밀열쇠 ❤\u{fe0f}❤\u{fe0f} end ";
        for room in 0..50 {
            let lines = wrap(text, room);
            assert_eq!(lines.concat().replace(' ', ""), text.replace(' ', ""));
            assert!(
                lines.iter().all(|line| width(line) <= room.max(2)),
                "{lines:?}"
            );
        }
    }

    #[test]
    fn numbers_are_grouped() {
        assert_eq!(
            [0, 999, 1000, 1234567].map(grouped),
            ["0", "999", "1,000", "1,234,567"]
        );
    }

    #[test]
    fn escapes_and_overrides_are_disarmed() {
        assert_eq!(clean("a\x1b[2J\u{202e}\tb"), "a\u{fffd}[2J\u{fffd} b");
    }
}
