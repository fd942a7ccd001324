//! Cuts a file's tokens into items, at `;` and at line breaks where an item could end.

use super::lexer::{Lexeme, Symbol, Token};
use super::{Diagnostic, Span};
use crate::base::limits;

pub(super) fn opens(token: Token) -> bool {
    matches!(token, Token::Sign('(' | '[' | '<' | '{'))
}

pub(super) fn closes(token: Token) -> bool {
    matches!(token, Token::Sign(')' | ']' | '>' | '}'))
}

fn declares(token: Token) -> bool {
    matches!(
        token,
        Token::Group | Token::Type | Token::Free | Token::Abstract | Token::Rate
    )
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
    let kind = lexemes[0].token;
    let mut depth = 0_usize;
    // Of the outermost bracket: whether an item could end where it closes.
    let mut complete_when_closed = true;
    let mut complete = false;
    let mut in_type = false;
    for (at, lexeme) in lexemes.iter().enumerate() {
        let (token, previous) = (lexeme.token, lexemes[at.saturating_sub(1)].token);
        if token == Token::Sign(';') {
            return at;
        }
        if at > 0 && lexeme.starts_line {
            // The second test keeps an unclosed bracket from swallowing the rest of the file.
            if (complete && can_start_item(token)) || must_start_item(&lexemes[at..], previous) {
                return at;
            }
        }
        if opens(token) {
            if depth == 0 {
                let next = lexemes.get(at + 1).map(|next| next.token);
                let attached = at > 0 && matches!(previous, Token::Tau | Token::Upper(_));
                complete_when_closed = match token {
                    Token::Sign('(') => next != Some(Token::New),
                    Token::Sign('[') => attached || declares(kind),
                    _ => true,
                };
            }
            depth += 1;
        } else if closes(token) {
            depth = depth.saturating_sub(1);
        } else if depth == 1 && token == Token::Sign('.') {
            // `(new x.P)` is a whole process, unlike `(new x)`.
            complete_when_closed = true;
        } else if depth == 0 && matches!(token, Token::Sign(':' | ',')) {
            in_type = token == Token::Sign(':');
        }
        complete = depth == 0
            && match token {
                Token::Name(_) => {
                    (matches!(kind, Token::Group | Token::Free) && !in_type)
                        || previous == Token::Subscript
                }
                Token::Zero => !declares(kind),
                Token::Upper(_) | Token::Real(_) | Token::Tau => true,
                _ => closes(token) && complete_when_closed,
            };
    }
    lexemes.len()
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
        token => declares(token),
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
    let head = if declares(item[0].token) {
        item
    } else {
        &item[..1]
    };
    head.iter().filter_map(|lexeme| match lexeme.token {
        Token::Name(word) | Token::Upper(word) => Some(word),
        _ => None,
    })
}

/// Refuses nesting before a tree is built: passes over the tree recurse on brackets.
pub(super) fn check_nesting(item: &[Lexeme]) -> Result<(), Diagnostic> {
    // The brackets of a prefix, a restriction or a call at the very bottom are no nesting.
    let mut open: Vec<Span> = Vec::new();
    for (at, lexeme) in item.iter().enumerate() {
        if opens(lexeme.token) {
            open.push(lexeme.span);
            let attached = at > 0
                && matches!(
                    item[at - 1].token,
                    Token::Name(_) | Token::Upper(_) | Token::Tau
                );
            let restricts = item
                .get(at + 1)
                .is_some_and(|next| next.token == Token::New);
            let leaf = attached || restricts || lexeme.token == Token::Sign('[');
            if open.len() > limits::NESTING + usize::from(leaf) {
                return Err(Diagnostic::limit(limits::NESTING, "nested brackets")
                    .at(lexeme.span, "too deep from here")
                    .help("move the inner part into a definition"));
            }
        } else if closes(lexeme.token) {
            open.pop();
        }
    }
    Ok(())
}
