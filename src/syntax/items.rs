//! Cuts a file's tokens into items, at `;` and at line breaks where an item could end.

use super::Diagnostic;
use super::lexer::{Lexeme, Symbol, Token};
use crate::base::limits;

pub(super) fn opens(token: Token) -> bool {
    matches!(token, Token::Sign('(' | '[' | '<' | '{'))
}

pub(super) fn closes(token: Token) -> bool {
    matches!(token, Token::Sign(')' | ']' | '>' | '}'))
}

pub(super) fn split(mut lexemes: &[Lexeme]) -> Vec<&[Lexeme]> {
    let mut items = Vec::new();
    while let Some(first) = lexemes.first() {
        if first.token == Token::Sign(';') {
            lexemes = &lexemes[1..];
        } else {
            let (item, rest) = lexemes.split_at(item_length(lexemes));
            items.push(item);
            lexemes = rest;
        }
    }
    items
}

fn item_length(lexemes: &[Lexeme]) -> usize {
    let mut item = OpenItem {
        first: lexemes[0].token,
        depth: 0,
        is_complete: false,
        is_complete_when_closed: true,
        in_type: false,
    };
    let mut previous = None;
    for (at, lexeme) in lexemes.iter().enumerate() {
        let token = lexeme.token;
        if token == Token::Sign(';') {
            return at;
        }
        if lexeme.starts_line
            && let Some(previous) = previous
        {
            // The second test keeps an unclosed bracket from swallowing the rest of the file.
            if (item.is_complete && can_start_item(token))
                || must_start_item(&lexemes[at..], previous)
            {
                return at;
            }
        }
        item.add(previous, token, lexemes.get(at + 1).map(|next| next.token));
        previous = Some(token);
    }
    lexemes.len()
}

/// What is known of an item from its tokens so far.
struct OpenItem {
    first: Token,
    /// The brackets that are open.
    depth: usize,
    /// Whether the item could end here.
    is_complete: bool,
    /// Whether it could end where the outermost bracket closes: after `a(x)`, but not after
    /// `(new x)`.
    is_complete_when_closed: bool,
    /// Between a `:` and the next `,` outside all brackets.
    in_type: bool,
}

impl OpenItem {
    fn add(&mut self, previous: Option<Token>, token: Token, next: Option<Token>) {
        if opens(token) {
            if self.depth == 0 {
                self.is_complete_when_closed = match token {
                    Token::Sign('(') => next != Some(Token::New),
                    // Otherwise it is a test, and a process must follow.
                    Token::Sign('[') => {
                        matches!(previous, Some(Token::Tau | Token::Upper(_)))
                            || self.first.starts_declaration()
                    }
                    _ => true,
                };
            }
            self.depth += 1;
        } else if closes(token) {
            self.depth = self.depth.saturating_sub(1);
        } else if self.depth == 1 && token == Token::Sign('.') {
            // `(new x.P)` is a whole process, unlike `(new x)`.
            self.is_complete_when_closed = true;
        } else if self.depth == 0 && matches!(token, Token::Sign(':' | ',')) {
            self.in_type = token == Token::Sign(':');
        }
        self.is_complete = self.depth == 0 && self.can_end_with(previous, token);
    }

    fn can_end_with(&self, previous: Option<Token>, token: Token) -> bool {
        match token {
            Token::Name(_) => {
                let lists_names = matches!(self.first, Token::Group | Token::Free);
                (lists_names && !self.in_type) || previous == Some(Token::Subscript)
            }
            Token::Zero => !self.first.starts_declaration(),
            Token::Upper(_) | Token::Real(_) | Token::Tau => true,
            _ => closes(token) && self.is_complete_when_closed,
        }
    }
}

fn can_start_item(token: Token) -> bool {
    let continues = matches!(
        token,
        Token::Sign('|' | '+' | '.' | '=' | '*' | ':' | ',' | '@') | Token::Defined
    );
    !continues && !closes(token)
}

/// Whether `rest` starts with a declaration or a definition's header, which no process contains.
fn must_start_item(rest: &[Lexeme], previous: Token) -> bool {
    match rest[0].token {
        Token::Group => !matches!(previous, Token::New | Token::Sign(',')),
        Token::Upper(_) => previous != Token::Type && has_header(rest),
        token => token.starts_declaration(),
    }
}

/// Whether a word and its brackets are followed, on the same line, by `:=`.
fn has_header(rest: &[Lexeme]) -> bool {
    let line = rest[1..]
        .iter()
        .position(|lexeme| lexeme.starts_line)
        .map_or(rest.len(), |length| length + 1);
    defines(&rest[..line])
}

/// Whether `item` is a word, any brackets, and then `:=` or `=`.
pub(super) fn defines(item: &[Lexeme]) -> bool {
    if !matches!(item[0].token, Token::Upper(_) | Token::Name(_)) {
        return false;
    }
    let mut depth = 0_usize;
    for lexeme in &item[1..] {
        match lexeme.token {
            Token::Defined => return true,
            token if opens(token) => depth += 1,
            token if depth == 0 => return token == Token::Sign('='),
            token if closes(token) => depth -= 1,
            _ => {}
        }
    }
    false
}

/// The words that an unreadable item may have been meant to declare.
pub(super) fn declared(item: &[Lexeme]) -> impl Iterator<Item = Symbol> {
    let head = match item[0].token {
        token if token.starts_declaration() => item,
        // As in `def P(x) = ...`.
        Token::Name(_) => &item[..item.len().min(2)],
        _ => &item[..1],
    };
    head.iter().filter_map(|lexeme| match lexeme.token {
        Token::Name(word) | Token::Upper(word) => Some(word),
        _ => None,
    })
}

/// Refuses nesting before a tree is built: passes over the tree recurse on brackets.
pub(super) fn check_nesting(item: &[Lexeme]) -> Result<(), Diagnostic> {
    let mut depth = 0_usize;
    for (at, lexeme) in item.iter().enumerate() {
        if opens(lexeme.token) {
            depth += 1;
            // The brackets of a prefix, a restriction or a call at the very bottom are no nesting.
            let is_attached = at > 0
                && matches!(
                    item[at - 1].token,
                    Token::Name(_) | Token::Upper(_) | Token::Tau
                );
            let restricts = item
                .get(at + 1)
                .is_some_and(|next| next.token == Token::New);
            let is_leaf = is_attached || restricts || lexeme.token == Token::Sign('[');
            if depth > limits::NESTING + usize::from(is_leaf) {
                return Err(Diagnostic::limit(limits::NESTING, "nested brackets")
                    .at(lexeme.span, "too deep from here")
                    .help("move the inner part into a definition"));
            }
        } else if closes(lexeme.token) {
            depth = depth.saturating_sub(1);
        }
    }
    Ok(())
}
