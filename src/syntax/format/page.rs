//! The text that is being written: it takes the pieces in order, and decides where lines break.

use std::collections::BTreeSet;
use std::ops::Range;

use super::pieces::{Between, Pieces};
use crate::base::text;
use crate::syntax::Span;
use crate::syntax::items::closes;
use crate::syntax::lexer::{Keyword, Token};

/// The columns of a line, without its comment.
pub(super) const WIDTH: usize = 80;

/// One level of indentation.
pub(super) const STEP: usize = 2;

/// Deeper nesting is indented no further, so that the text stays linear in its tokens.
const DEEPEST_INDENT: usize = 60;

/// A bracket that spreads over lines, and opens past this column, moves to a line of its own.
const FAR_BRACKET: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Breaks {
    OnlyKept,
    Added,
}

pub(super) struct Page<'a> {
    pub(super) pieces: &'a Pieces<'a>,
    /// The positions of the pieces that started a line in the layout before this one.
    earlier: BTreeSet<usize>,
    /// Those that do in this one.
    taken: BTreeSet<usize>,
    breaks: Breaks,
    /// The position of the piece that is written next.
    next: usize,
    lines: Vec<Line<'a>>,
    line: Line<'a>,
    /// The pieces that get a space which their tokens do not ask for.
    padded: BTreeSet<usize>,
    /// The column at which the process on this line starts, past any `|`, `+` or open bracket.
    pub(super) margin: usize,
    /// While the main process is being written.
    pub(super) main: Option<Main>,
}

#[derive(Clone, Copy)]
pub(super) struct Main {
    pub(super) span: Span,
    /// Its outermost parallel, if the whole is too long for a line, so that each part gets its own.
    pub(super) spread: Option<Span>,
}

#[derive(Default)]
struct Line<'a> {
    text: String,
    width: usize,
    trailing: &'a [&'a str],
}

impl Line<'_> {
    fn indented(indent: usize) -> Self {
        let mut line = Line::default();
        line.push(&" ".repeat(indent.min(DEEPEST_INDENT)));
        line
    }

    fn push(&mut self, text: &str) {
        self.text += text;
        self.width += text::width(text);
    }
}

impl<'a> Page<'a> {
    pub(super) fn new(
        pieces: &'a Pieces<'a>,
        earlier: BTreeSet<usize>,
        breaks: Breaks,
    ) -> Page<'a> {
        Page {
            pieces,
            earlier,
            taken: BTreeSet::new(),
            breaks,
            next: 0,
            lines: Vec::new(),
            line: Line::default(),
            padded: BTreeSet::new(),
            margin: 0,
            main: None,
        }
    }

    pub(super) fn next(&self) -> usize {
        self.next
    }

    pub(super) fn next_token(&self) -> Token {
        self.pieces[self.next].token
    }

    /// The column of the next piece, if it stays on this line.
    pub(super) fn next_column(&self) -> usize {
        self.line.width + usize::from(self.is_next_spaced())
    }

    fn starts_line(&self) -> bool {
        self.taken.last() == Some(&self.next)
    }

    fn is_next_spaced(&self) -> bool {
        !self.starts_line() && self.is_spaced(self.next)
    }

    fn is_spaced(&self, at: usize) -> bool {
        self.pieces[at].is_spaced || self.padded.contains(&at)
    }

    /// Puts a space inside both the bracket that comes next and its partner.
    pub(super) fn pad_brackets(&mut self) {
        let closer = self.pieces[self.next].partner;
        self.padded.extend([self.next + 1, closer]);
    }

    /// Makes the margin the column of the next piece.
    pub(super) fn set_margin(&mut self) {
        self.margin = self.next_column();
    }

    fn has_comments(&self) -> bool {
        let line_break = self.pieces[self.next].line_break.as_ref();
        line_break.is_some_and(|it| it.has_comments())
    }

    /// Writes the next piece.
    pub(super) fn write(&mut self) {
        if self.has_comments() {
            self.break_line(self.margin + STEP);
        }
        if self.is_next_spaced() {
            self.line.push(" ");
        }
        self.line.push(self.pieces[self.next].text);
        self.next += 1;
    }

    pub(super) fn breaks_before(&self, position: usize) -> bool {
        self.earlier.contains(&position)
    }

    /// Whether a line breaks between two of the `pieces`.
    fn has_break(&self, pieces: Range<usize>) -> bool {
        let first = self.earlier.range(pieces.start + 1..).next();
        first.is_some_and(|&at| at < pieces.end)
    }

    /// The columns that these `pieces` would take on a line of their own.
    pub(super) fn unbroken_width(&self, pieces: Range<usize>) -> usize {
        let first = pieces.start;
        let width = |at: usize| {
            usize::from(at > first && self.pieces[at].is_spaced) + text::width(self.pieces[at].text)
        };
        pieces.map(width).sum()
    }

    /// Whether the pieces from the next up to `end` will take more than one line.
    pub(super) fn spreads(&self, end: usize) -> bool {
        self.has_break(self.next..end) || !self.fits(end)
    }

    /// Whether this line has room for the pieces up to `reach` or the next break, and for the signs
    /// that cling to them.
    fn fits(&self, reach: usize) -> bool {
        let next_break = self.earlier.range(self.next + 1..).next().copied();
        let mut width = self.next_column() + text::width(self.pieces[self.next].text);
        for at in self.next + 1.. {
            width += usize::from(self.pieces[at].follows_semicolon);
            if width > WIDTH || Some(at) == next_break || (at >= reach && !self.clings(at)) {
                break;
            }
            width += usize::from(self.is_spaced(at)) + text::width(self.pieces[at].text);
        }
        width <= WIDTH
    }

    fn clings(&self, at: usize) -> bool {
        match self.pieces[at].token {
            Token::Sign('.' | ',' | '=') | Token::Defined | Token::Arrow => true,
            Token::Keyword(Keyword::Then | Keyword::ThenBeforeElse | Keyword::In) => true,
            token => closes(token) || self.pieces.is_brace_of_case(at),
        }
    }

    /// Breaks the line here only if the writer did.
    pub(super) fn keep_break(&mut self, indent: usize) {
        let is_kept = self.breaks_before(self.next) && self.pieces[self.next].may_start_line;
        if is_kept || self.has_comments() {
            self.break_line(indent);
        }
    }

    /// Also breaks it if that makes room for the pieces up to `reach`.
    pub(super) fn break_to_fit(&mut self, indent: usize, reach: usize) {
        let gains_room = indent.min(DEEPEST_INDENT) < self.next_column();
        let is_wanted = gains_room && (!self.fits(reach) || self.is_far_bracket());
        self.break_if(is_wanted, indent);
    }

    /// Breaks it unless the pieces of `whole`, which lie to both sides, share this line.
    pub(super) fn break_with(&mut self, indent: usize, whole: Range<usize>) {
        let is_broken = self.taken.last().is_some_and(|&at| at > whole.start);
        let is_wanted = is_broken || self.has_break(whole.clone()) || !self.fits(whole.end);
        self.break_if(is_wanted, indent);
    }

    fn break_if(&mut self, is_wanted: bool, indent: usize) {
        if is_wanted && self.breaks == Breaks::Added && self.pieces[self.next].may_start_line {
            self.break_line(indent);
        } else {
            self.keep_break(indent);
        }
    }

    fn is_far_bracket(&self) -> bool {
        self.next_token() == Token::Sign('(')
            && self.next_column() > FAR_BRACKET
            && !self.breaks_before(self.next + 1)
            && self.has_break(self.next..self.pieces[self.next].partner)
    }

    /// Moves on to an item that ends before `end`. After a `;` it may share the line of the item
    /// before, which started at `previous`.
    pub(super) fn start_item(&mut self, previous: usize, end: usize) {
        let follows_semicolon = self.pieces[self.next].follows_semicolon;
        if follows_semicolon {
            self.line.push(";");
        }
        if follows_semicolon && self.next < end {
            self.break_with(0, previous..end);
        } else {
            self.break_line(0);
        }
    }

    /// Ends the line, and writes the comments that come before the next piece.
    fn break_line(&mut self, indent: usize) {
        if !self.taken.insert(self.next) {
            return;
        }
        let pieces = self.pieces;
        let piece = &pieces[self.next];
        let mut line = std::mem::replace(&mut self.line, Line::indented(indent));
        self.margin = self.line.width;
        let mut between: &[Between<'_>] = &[];
        if let Some(line_break) = &piece.line_break {
            line.trailing = &line_break.trailing;
            between = &line_break.lines;
        }
        if self.next > 0 {
            self.lines.push(line);
        }
        let inner_indent = match indent {
            0 => STEP,
            _ if closes(piece.token) => indent + STEP,
            _ => indent,
        };
        for &between in between {
            match between {
                Between::Blank => self.add_blank_line(),
                Between::Comment(comment) => self.add_comment(comment, indent),
                Between::InnerComment(comment) => self.add_comment(comment, inner_indent),
                Between::PageBreak(c) => self.add_comment(&c.to_string(), 0),
            }
        }
    }

    fn add_blank_line(&mut self) {
        if self.lines.last().is_some_and(|it| !it.text.is_empty()) {
            self.lines.push(Line::default());
        }
    }

    fn add_comment(&mut self, comment: &str, indent: usize) {
        let mut line = Line::indented(indent);
        line.push(comment);
        self.lines.push(line);
    }

    /// Whether it has the same line breaks as the layout before it.
    pub(super) fn is_settled(&self) -> bool {
        self.taken == self.earlier
    }

    pub(super) fn into_breaks(self) -> BTreeSet<usize> {
        self.taken
    }

    /// The comments that end neighbouring lines start in one column.
    pub(super) fn into_text(mut self) -> String {
        self.lines.pop_if(|line| line.text.is_empty());
        let mut text = String::new();
        let share_a_column = |above: &Line<'_>, below: &Line<'_>| {
            above.trailing.len() == 1 && !below.trailing.is_empty()
        };
        for block in self.lines.chunk_by(share_a_column) {
            let column = block.iter().map(|line| line.width).max().unwrap_or(0) + 2;
            for line in block {
                text += &line.text;
                let mut filled = line.width;
                for comment in line.trailing {
                    text += &" ".repeat(column - filled);
                    text += comment;
                    text.push('\n');
                    filled = 0;
                }
                if line.trailing.is_empty() {
                    text.push('\n');
                }
            }
        }
        text
    }
}
