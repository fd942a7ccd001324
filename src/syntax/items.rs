//! Cuts a file's tokens into items, at `;` and at line breaks where an item could end.

use super::context::Context;
use super::lexer::{Keyword, Lexeme, Symbol, Symbols, Token};
use super::{Diagnostic, Source, Span};
use crate::base::limits;

pub(super) fn opens(token: Token) -> bool {
    matches!(token, Token::Sign('(' | '[' | '<' | '{'))
}

pub(super) fn closes(token: Token) -> bool {
    matches!(token, Token::Sign(')' | ']' | '>' | '}'))
}

/// The items, with their keywords and operators read by their place.
pub(super) fn split(
    mut lexemes: &[Lexeme],
    source: &Source,
    symbols: &mut Symbols,
) -> Vec<Vec<Lexeme>> {
    let enclosures = Enclosures::of(lexemes, source);
    let mut items = Vec::new();
    while let Some(first) = lexemes.first() {
        if first.token == Token::Sign(';') {
            lexemes = &lexemes[1..];
        } else {
            items.push(take_item(&mut lexemes, &enclosures, source, symbols));
        }
    }
    items
}

/// The outermost pairs of round, square and curly brackets, in order. No item ends within one, so a
/// mistake there is not taken for a missing bracket.
struct Enclosures(Vec<Span>);

impl Enclosures {
    fn of(lexemes: &[Lexeme], source: &Source) -> Enclosures {
        let mut pairs: Vec<Span> = Vec::new();
        let mut open: Vec<Lexeme> = Vec::new();
        for (at, &lexeme) in lexemes.iter().enumerate() {
            // An item that is not indented under a bracket shows that the bracket lacks its end.
            if lexeme.starts_line
                && let Some(&outermost) = open.first()
                && starts_like_an_item(&lexemes[at..])
                && indentation(lexeme, source) <= indentation(outermost, source)
            {
                open.clear();
            }
            let wanted = match lexeme.token {
                Token::Sign('(' | '[' | '{') => {
                    open.push(lexeme);
                    continue;
                }
                Token::Sign(')') => '(',
                Token::Sign(']') => '[',
                Token::Sign('}') => '{',
                _ => continue,
            };
            match open.pop_if(|it| it.token == Token::Sign(wanted)) {
                Some(opener) => {
                    let outside = pairs.partition_point(|it| it.start < opener.span.start);
                    pairs.truncate(outside);
                    pairs.push(opener.span.to(lexeme.span));
                }
                None => open.clear(),
            }
        }
        Enclosures(pairs)
    }

    fn enclose(&self, lexeme: Lexeme) -> bool {
        let opened = self.0.partition_point(|it| it.start < lexeme.span.start);
        let last = self.0[..opened].last();
        last.is_some_and(|pair| pair.contains(lexeme.span))
    }
}

fn starts_like_an_item(rest: &[Lexeme]) -> bool {
    match rest[0].token {
        Token::Upper(_) => defines(first_line(rest)),
        token => token.starts_declaration(),
    }
}

fn take_item(
    rest: &mut &[Lexeme],
    enclosures: &Enclosures,
    source: &Source,
    symbols: &mut Symbols,
) -> Vec<Lexeme> {
    let start = rest[0];
    let mut context = Context::new(symbols);
    context.take(rest);
    let mut item = OpenItem {
        first: context.last(),
        depth: 0,
        is_complete: false,
        is_complete_when_closed: true,
        in_type: false,
    };
    let mut previous = None;
    loop {
        let last = context.last();
        let next = rest.first();
        item.add(previous, last, next.map(|next| next.token));
        previous = Some(last);
        let Some(next) = next else {
            break;
        };
        if next.token == Token::Sign(';') && !enclosures.enclose(*next) {
            break;
        }
        if next.starts_line && !enclosures.enclose(*next) {
            let is_complete = if context.is_after_assertion() {
                item.depth == 0 && indentation(*next, source) <= indentation(start, source)
            } else {
                context.is_complete(rest).unwrap_or(item.is_complete)
            };
            let may_start = can_start_item(next.token) && !context.is_carried_on_by(rest);
            // The second test keeps an unclosed bracket from swallowing the rest of the file.
            if (is_complete && may_start) || must_start_item(rest, &context) {
                break;
            }
        }
        context.take(rest);
    }
    context.finish()
}

/// The blanks that start the line of `lexeme`.
pub(super) fn indentation(lexeme: Lexeme, source: &Source) -> usize {
    let line = source.text(source.row(source.row_of(lexeme.span.start)));
    line.chars().take_while(|c| c.is_whitespace()).count()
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

pub(super) fn can_start_item(token: Token) -> bool {
    let continues = matches!(
        token,
        Token::Sign('|' | '+' | '.' | '=' | '*' | ':' | ',' | '@') | Token::Defined
    );
    !continues && !closes(token)
}

/// Whether `rest` starts with a declaration or a definition's header, which no process contains.
fn must_start_item(rest: &[Lexeme], context: &Context<'_>) -> bool {
    let previous = context.last();
    match rest[0].token {
        Token::Group => !matches!(previous, Token::New | Token::Sign(',')),
        Token::Upper(_) if context.is_in_expression() => {
            let mut line = first_line(rest).iter();
            line.any(|lexeme| lexeme.token == Token::Defined)
        }
        Token::Upper(_) => previous != Token::Type && defines(first_line(rest)),
        token => token.starts_declaration() || context.item_keyword(rest).is_some(),
    }
}

/// Up to a `;`, after which comes another item.
pub(super) fn first_line(rest: &[Lexeme]) -> &[Lexeme] {
    let is_later = |lexeme: &Lexeme| lexeme.starts_line || lexeme.token == Token::Sign(';');
    let later = rest[1..].iter().position(is_later);
    &rest[..later.map_or(rest.len(), |length| length + 1)]
}

/// Whether `item` is a word, any brackets, and then `:=` or `=`.
pub(super) fn defines(item: &[Lexeme]) -> bool {
    if !matches!(item[0].token, Token::Upper(_) | Token::Name(_)) {
        return false;
    }
    let has_angles = item.get(1).is_some_and(|it| it.token == Token::Sign('<'));
    let mut depth = 0_usize;
    for (at, lexeme) in item.iter().enumerate().skip(1) {
        let is_before_angle = || item.get(at + 1).map(|it| it.token) == Some(Token::Sign('>'));
        match lexeme.token {
            Token::Defined => return true,
            // `A => P` is meant for an arm of a `case`.
            Token::Sign('=') if depth == 0 && is_before_angle() => return false,
            // In `A(x >= 1)` this is no bracket.
            Token::Sign('<' | '>') if depth > 0 && !has_angles => {}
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
        Token::Keyword(Keyword::Data | Keyword::Const) => item,
        // As in `def P(x) = ...`.
        Token::Name(_) => &item[..item.len().min(2)],
        _ => &item[..1],
    };
    head.iter().filter_map(|lexeme| match lexeme.token {
        Token::Name(word) | Token::Upper(word) => Some(word),
        _ => None,
    })
}

/// Refuses nesting before a tree is built: passes over the tree recurse on brackets, on the first
/// branch of an `if`, and on operators.
pub(super) fn check_nesting(item: &[Lexeme]) -> Result<(), Diagnostic> {
    // The operators of the expression that is being read: in all, and when each open bracket opened.
    let mut operators = 0;
    let mut operators_outside: Vec<usize> = Vec::new();
    for (at, lexeme) in item.iter().enumerate() {
        match lexeme.token {
            token if opens(token) || token == Token::Keyword(Keyword::ThenBeforeElse) => {
                operators_outside.push(operators);
                if operators_outside.len() > limits::NESTING + usize::from(opens_leaf(item, at)) {
                    return Err(Diagnostic::limit(limits::NESTING, "nested brackets")
                        .at(lexeme.span, "too deep from here")
                        .help("move the inner part into a definition"));
                }
            }
            token if closes(token) || token == Token::Keyword(Keyword::Else) => {
                operators_outside.pop();
                // An operator after a bracket stands above all those inside it.
                if token != Token::Sign(')') {
                    operators = operators_outside.last().copied().unwrap_or(0);
                }
            }
            Token::Operator(..) | Token::Keyword(Keyword::Not) => {
                operators += 1;
                if operators > limits::OPERATORS {
                    return Err(Diagnostic::limit(limits::OPERATORS, "operators in a row")
                        .at(lexeme.span, "too many from here")
                        .help("name a part of the expression with `let`"));
                }
            }
            Token::Name(_) | Token::Upper(_) | Token::Zero | Token::Number(_) => {}
            Token::Sign(',') => operators = operators_outside.last().copied().unwrap_or(0),
            _ => operators = 0,
        }
    }
    Ok(())
}

/// The brackets of a prefix, a restriction or a call at the very bottom are no nesting.
fn opens_leaf(item: &[Lexeme], at: usize) -> bool {
    let before = at.checked_sub(1).map(|before| item[before].token);
    let is_attached = matches!(before, Some(Token::Name(_) | Token::Upper(_) | Token::Tau));
    let restricts = item.get(at + 1).is_some_and(|it| it.token == Token::New);
    is_attached || restricts || item[at].token == Token::Sign('[')
}
