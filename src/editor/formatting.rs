//! Formatting as small edits, since an editor drops the marks and the folds in what is replaced.
//!
//! The formatter changes only white space and `;`. So a line has the same place in both texts if
//! places are counted in the other characters, the *ink*, and one pass pairs the lines. A general
//! diff would take quadratic time where most of them change.

use lsp_types::TextEdit;

use super::Document;
use crate::syntax::{self, Span};

#[derive(Clone, Copy)]
struct Line<'a> {
    /// With its line break.
    text: &'a str,
    offset: usize,
    /// The ink up to its start, and up to its end.
    ink: [usize; 2],
}

fn lines(text: &str) -> Vec<Line<'_>> {
    let is_ink = |&c: &char| !c.is_whitespace() && c != ';';
    let mut lines = Vec::new();
    let mut offset = 0;
    let mut before = 0;
    for text in text.split_inclusive('\n') {
        let after = before + text.chars().filter(is_ink).count();
        let ink = [before, after];
        lines.push(Line { text, offset, ink });
        offset += text.len();
        before = after;
    }
    lines
}

/// Each line of `old` that is still one line in `new`, with that line.
fn pairs<'a>(old: &'a str, new: &'a str) -> Vec<[Line<'a>; 2]> {
    let mut pairs = Vec::new();
    let mut new_lines = lines(new).into_iter().peekable();
    for line in lines(old) {
        while new_lines.next_if(|it| it.ink < line.ink).is_some() {}
        // Blank lines in a row all have one place.
        let is_blank = line.ink[0] == line.ink[1];
        let is_same = |it: &Line<'_>| it.ink == line.ink && (!is_blank || it.text == line.text);
        pairs.extend(new_lines.next_if(is_same).map(|it| [line, it]));
    }
    pairs
}

/// A file with a syntax error gets none.
pub(super) fn edits(document: &Document) -> Option<Vec<TextEdit>> {
    let old = document.source.own_text();
    let new = syntax::format(&document.source).ok()?;
    let mut cuts = vec![[0, 0]];
    for pair in pairs(old, &new) {
        cuts.push(pair.map(|line| line.offset));
        cuts.push(pair.map(|line| line.offset + line.text.len()));
    }
    cuts.push([old.len(), new.len()]);

    let mut edits = Vec::new();
    for &[[old_start, new_start], [old_end, new_end]] in cuts.array_windows() {
        let old_part = &old[old_start..old_end];
        let new_part = &new[new_start..new_end];
        if old_part == new_part {
            continue;
        }
        let head = common_length(old_part.chars(), new_part.chars());
        let [old_rest, new_rest] = [old_part, new_part].map(|it| it[head..].chars().rev());
        let tail = common_length(old_rest, new_rest);
        let mut changed = Span::new((old_start + head) as u32, (old_end - tail) as u32);
        // Neovim drops the marks of the line at whose start an edit ends. So lines that follow a
        // blank one are removed with the line breaks before them.
        if new_part.is_empty() && old_part.ends_with('\n') && old[..old_start].ends_with("\n\n") {
            changed = Span::new(changed.start - 1, changed.end - 1);
        }
        edits.push(document.edit(changed, &new_part[head..new_part.len() - tail]));
    }
    Some(edits)
}

/// The bytes of the characters that both start with.
fn common_length(old: impl Iterator<Item = char>, new: impl Iterator<Item = char>) -> usize {
    let same = old.zip(new).take_while(|(old, new)| old == new);
    same.map(|(c, _)| c.len_utf8()).sum()
}
