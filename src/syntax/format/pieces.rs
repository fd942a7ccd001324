//! A source as the formatter sees it: its tokens, the spaces that they need, and the comments and
//! line breaks between them.

use std::collections::BTreeSet;

use crate::base::text;
use crate::syntax::ast::Operator;
use crate::syntax::items::{self, closes, opens};
use crate::syntax::lexer::{Keyword, Lexeme, Token};
use crate::syntax::{Source, Span};

/// All the tokens of a file, and after them an empty piece, which has the last comments before it.
pub(super) struct Pieces<'a>(Vec<Piece<'a>>);

pub(super) struct Piece<'a> {
    pub(super) token: Token,
    pub(super) text: &'a str,
    offset: u32,
    /// The position of the other bracket of a pair. For any other token, its own.
    pub(super) partner: usize,
    /// Whether a space stands before it, unless it starts a line.
    pub(super) is_spaced: bool,
    /// False where a line break before it would end the item, or start a comment.
    pub(super) may_start_line: bool,
    pub(super) follows_semicolon: bool,
    pub(super) line_break: Option<Box<LineBreak<'a>>>,
}

/// What stands between two tokens on different lines.
#[derive(Default)]
pub(super) struct LineBreak<'a> {
    /// The comment that ends the first line, and those that are lined up under it.
    pub(super) trailing: Vec<&'a str>,
    pub(super) lines: Vec<Between<'a>>,
}

/// A line without a token.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Between<'a> {
    Blank,
    Comment(&'a str),
    /// One that follows an item at once, and is indented as a part of it.
    InnerComment(&'a str),
    /// It gets a line of its own, wherever it stood.
    PageBreak(char),
}

impl<'a> std::ops::Index<usize> for Pieces<'a> {
    type Output = Piece<'a>;

    fn index(&self, at: usize) -> &Piece<'a> {
        &self.0[at]
    }
}

impl<'a> Pieces<'a> {
    /// Every item must have been parsed, so that its brackets match.
    pub(super) fn new(source: &'a Source, items: &[Vec<Lexeme>]) -> Pieces<'a> {
        let mut pieces = Pieces(Vec::new());
        for item in items {
            let first = pieces.0.len();
            for lexeme in item {
                pieces.push(source, lexeme.token, lexeme.span);
            }
            pieces.pair_brackets(first);
            let mut upper_would_define = item[0].token == Token::Rate || items::defines(item);
            for at in first + 1..pieces.0.len() {
                let token = pieces[at].token;
                let would_define = upper_would_define && matches!(token, Token::Upper(_));
                pieces.0[at].is_spaced = pieces.needs_space(at);
                pieces.0[at].may_start_line = !would_define && !pieces.would_be_misread(at);
                if matches!(token, Token::Defined | Token::Sign('=')) {
                    upper_would_define = item[0].token == Token::Rate;
                }
            }
            pieces.move_breaks_past_signs(first);
        }
        let end = source.own_text().len() as u32;
        pieces.push(source, Token::Sign(';'), Span::new(end, end));
        pieces
    }

    fn push(&mut self, source: &'a Source, token: Token, span: Span) {
        let gap_start = self.0.last().map(|it| it.offset + it.text.len() as u32);
        let gap = Span::new(gap_start.unwrap_or(0), span.start);
        let has_semicolon = |line| split_comment(line).0.contains(';');
        self.0.push(Piece {
            token,
            text: source.text(span),
            offset: span.start,
            partner: self.0.len(),
            is_spaced: true,
            may_start_line: true,
            follows_semicolon: gap_start.is_some() && source.text(gap).lines().any(has_semicolon),
            line_break: LineBreak::read(source, gap).map(Box::new),
        });
    }

    fn pair_brackets(&mut self, first: usize) {
        let mut open = Vec::new();
        for at in first..self.0.len() {
            if opens(self[at].token) {
                open.push(at);
            } else if closes(self[at].token) {
                let opener = open.pop().expect("the item was parsed");
                self.0[at].partner = opener;
                self.0[opener].partner = at;
            }
        }
    }

    /// The position of the first piece that starts no earlier than `offset`.
    pub(super) fn position(&self, offset: u32) -> usize {
        self.0.partition_point(|piece| piece.offset < offset)
    }

    /// The positions of the pieces that start a line in the source.
    pub(super) fn written_breaks(&self) -> BTreeSet<usize> {
        let positions = 0..self.0.len();
        positions
            .filter(|&at| self[at].line_break.is_some())
            .collect()
    }

    /// The token so many places before the one at `at`.
    fn earlier(&self, at: usize, back: usize) -> Option<Token> {
        Some(self[at.checked_sub(back)?].token)
    }

    fn later(&self, at: usize, ahead: usize) -> Option<Token> {
        Some(self.0.get(at + ahead)?.token)
    }

    fn follows_operand(&self, at: usize) -> bool {
        use Token::{Name, Number, Sign, Upper, Zero};
        matches!(
            self.earlier(at, 1),
            Some(Name(_) | Upper(_) | Number(_) | Zero | Sign(')'))
        )
    }

    /// Whether the piece at `at` stands between two operands, processes or constructors.
    pub(super) fn is_infix(&self, at: usize) -> bool {
        match self[at].token {
            Token::Operator(..) => self.follows_operand(at),
            token => matches!(
                token,
                Token::Sign('|' | '+') | Token::Keyword(Keyword::Where)
            ),
        }
    }

    /// At the start of a line, `%` opens a comment, and `or (x)` is an input.
    fn would_be_misread(&self, at: usize) -> bool {
        let is_like_an_input = self.later(at, 1) == Some(Token::Sign('('))
            && self.later(at, 3) == Some(Token::Sign(')'));
        match self[at].token {
            Token::Operator(_, Operator::Remainder) => true,
            Token::Operator(..) | Token::Keyword(Keyword::Where) => {
                self.is_infix(at) && is_like_an_input
            }
            _ => false,
        }
    }

    /// An operator starts its line, while a dot or a comma ends it.
    fn move_breaks_past_signs(&mut self, first: usize) {
        for at in first + 1..self.0.len() - 1 {
            let ends_a_line = matches!(
                self[at].token,
                Token::Sign('.' | ',' | '=') | Token::Defined | Token::Arrow
            );
            let starts_a_line = self.is_infix(at) && self[at].may_start_line;
            let [sign, next] = &mut self.0[at..at + 2] else {
                unreachable!("these are two")
            };
            let should_move = match (&sign.line_break, &next.line_break) {
                (Some(_), None) => ends_a_line && next.may_start_line,
                (None, Some(_)) => starts_a_line,
                (Some(_), Some(_)) | (None, None) => false,
            };
            if should_move {
                std::mem::swap(&mut sign.line_break, &mut next.line_break);
            }
        }
    }

    /// Whether the piece at `at` is the `?` or the `!` of a type.
    fn is_multiplicity_sign(&self, at: usize) -> bool {
        let before = self.earlier(at, 1);
        matches!(self[at].token, Token::Sign('?' | '!'))
            && matches!(
                before,
                Some(Token::Name(_) | Token::Number(_) | Token::Zero)
            )
    }

    /// Whether the piece at `at` is a brace of a `case`.
    pub(super) fn is_brace_of_case(&self, at: usize) -> bool {
        let opener = at.min(self[at].partner);
        self[opener].token == Token::Sign('{') && self.follows_operand(opener)
    }

    /// Whether the piece at `at` is the last of a `tau` and its event.
    fn ends_tau(&self, at: usize) -> bool {
        let start = self[at].partner;
        let before = self.earlier(start, 1);
        self[at].token == Token::Tau
            || matches!(before, Some(Token::Tau | Token::Subscript))
            || (start < at && self.earlier(start, 2) == Some(Token::Subscript))
    }

    /// Whether a space belongs before the piece at `at`, which is not the first of its item.
    fn needs_space(&self, at: usize) -> bool {
        use Token::{Name, Number, Real, Sign, Subscript, Tau, Upper, Zero};
        let previous = at - 1;
        let token = self[at].token;
        match (self[previous].token, token) {
            (Sign('{'), _) => self.is_brace_of_case(previous),
            (_, Sign('}')) => self.is_brace_of_case(at),
            (_, Sign(',' | '.' | ')' | ']' | '>') | Subscript) => false,
            // In `tau@1. 2 * P`, the rate is 1.
            (Sign('.'), Zero | Number(_)) => {
                let is_whole = |rate: &str| !rate.contains(['.', 'e', 'E']);
                matches!(self.earlier(at, 2), Some(Real(_))) && is_whole(self[at - 2].text)
            }
            (Sign('.' | '(' | '[' | '<' | '?' | '!' | '-') | Subscript, _) => false,
            (Token::New, _) => self[previous].text != "ν",
            (_, Sign('@')) => !self.ends_tau(previous),
            (Sign('@'), _) => self[previous].is_spaced,
            // Two minus signs would start a comment.
            (Token::Operator(_, Operator::Subtract), _) if !self.is_infix(previous) => {
                matches!(token, Token::Operator(_, Operator::Subtract))
            }
            (Name(_), Sign('[')) => at >= 2 && self.is_multiplicity_sign(at - 2),
            (Name(_) | Upper(_) | Tau, Sign('(' | '[' | '<')) => false,
            (Sign(')' | ']'), _) if starts_process(token) => {
                self.earlier(self[previous].partner, 1) == Some(Token::Keyword(Keyword::Assert))
            }
            _ => true,
        }
    }
}

fn starts_process(token: Token) -> bool {
    matches!(
        token,
        Token::Name(_)
            | Token::Upper(_)
            | Token::Zero
            | Token::Number(_)
            | Token::Tau
            | Token::New
            | Token::Sign('(' | '[' | '!')
            | Token::Keyword(Keyword::If | Keyword::Let | Keyword::Case | Keyword::Assert)
    )
}

/// A form feed and its like: white space that divides a text, though it ends no line of a program.
fn is_page_break(c: char) -> bool {
    matches!(c, '\u{b}' | '\u{c}' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

/// Those of a line without tokens, unless they are in its comment.
fn page_breaks<'a>(line: &str) -> impl Iterator<Item = Between<'a>> {
    let blanks = split_comment(line).0.chars();
    blanks.filter(|&c| is_page_break(c)).map(Between::PageBreak)
}

/// A line without tokens, as what precedes its comment, and that comment.
fn split_comment(line: &str) -> (&str, Option<&str>) {
    let is_blank = |c: char| c.is_whitespace() && !is_page_break(c);
    match line.find(['#', '/']) {
        Some(start) => (
            &line[..start],
            Some(line[start..].trim_end_matches(is_blank)),
        ),
        None => (line, None),
    }
}

impl<'a> LineBreak<'a> {
    /// Reads the `gap` between two tokens, unless it has no break and no comment.
    fn read(source: &'a Source, gap: Span) -> Option<LineBreak<'a>> {
        let is_kept = |c| matches!(c, '\n' | '#' | '/') || is_page_break(c);
        if !source.text(gap).contains(is_kept) {
            return None;
        }
        let mut found = LineBreak::default();
        let mut lines = source.text(gap).split('\n').peekable();
        let last_line = source.text(gap).rsplit('\n').next().unwrap_or_default();
        let next_column = width_of_code(split_comment(last_line).0);
        let is_end_of_file = gap.end as usize == source.own_text().len();

        let after_code = lines.next_if(|_| gap.start > 0).unwrap_or_default();
        found.lines.extend(page_breaks(after_code));
        if let (blanks, Some(comment)) = split_comment(after_code) {
            found.trailing.push(comment);
            let line_start = source.row(source.row_of(gap.start)).start;
            let code = source.text(Span::new(line_start, gap.start));
            let column = width_of_code(code) + width_of_code(blanks);
            let is_lined_up = |line: &&str| {
                let (blanks, comment) = split_comment(line);
                comment.is_some()
                    && width_of_code(blanks) == column
                    && !blanks.contains(is_page_break)
            };
            while let Some(line) = lines.next_if(is_lined_up) {
                found.trailing.extend(split_comment(line).1);
            }
        }

        let mut follows_code = gap.start > 0 && found.lines.is_empty();
        while let Some(line) = lines.next() {
            let (blanks, comment) = split_comment(line);
            let outer_column = if is_end_of_file { 0 } else { next_column };
            let starts_page = blanks.contains(is_page_break);
            found.lines.extend(page_breaks(line));
            follows_code &= comment.is_some() && width_of_code(blanks) > outer_column;
            follows_code &= !starts_page;
            // The last line is that of the next token.
            let is_blank = lines.peek().is_some() && !blanks.contains(';') && !starts_page;
            match comment {
                Some(text) if follows_code => found.lines.push(Between::InnerComment(text)),
                Some(text) => found.lines.push(Between::Comment(text)),
                None if is_blank => found.lines.push(Between::Blank),
                None => {}
            }
        }
        Some(found)
    }

    /// A page break counts as one.
    pub(super) fn has_comments(&self) -> bool {
        !self.trailing.is_empty() || self.lines.iter().any(|&line| line != Between::Blank)
    }
}

/// A tab counts as one column, and a page break as none.
fn width_of_code(code: &str) -> usize {
    let parts = code.split(|c| c == '\t' || is_page_break(c));
    parts.map(text::width).sum::<usize>() + code.matches('\t').count()
}
