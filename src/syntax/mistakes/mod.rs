//! Turns the parser's "unexpected token" into plain words and a mend.
//!
//! Following a hint must give what the writer meant. So a hint that starts "write `X`" gives the
//! exact text to put in place of what is underlined, and one that starts "remove" asks for nothing
//! else.

mod data;
pub(super) mod formulas;
mod habits;
mod nesting;
mod words;

use std::convert::Infallible;
use std::ops::Range;

use indexmap::IndexSet;
use lalrpop_util::ParseError;

use super::items::{closes, opens};
use super::lexer::{Lexeme, Token};
use super::{Code, Diagnostic, Source, Span};
use crate::base::text;

pub(super) use habits::foreign_comments;

/// A message quotes at most so many cells of the source.
const QUOTED: usize = 40;

/// Where the parser stopped.
struct Stop<'a> {
    source: &'a Source,
    item: &'a [Lexeme],
    /// The position in `item` of the token that was refused, or the length of `item` if it ended
    /// too early.
    at: usize,
    /// The tokens that could have stood there, as the grammar names them.
    expected: Vec<String>,
}

/// The error for an `item` of a .pi file that the parser refused.
pub(super) fn explain(
    error: ParseError<u32, Token, Infallible>,
    item: &[Lexeme],
    source: &Source,
) -> Diagnostic {
    let (offset, expected) = match error {
        ParseError::UnrecognizedToken {
            token: (start, ..),
            expected,
        } => (start, expected),
        ParseError::ExtraToken { token: (start, ..) } => (start, Vec::new()),
        ParseError::InvalidToken { location } => (location, Vec::new()),
        ParseError::UnrecognizedEof { expected, .. } => (u32::MAX, expected),
    };
    let unquoted = |token: &String| token.trim_matches('"').to_owned();
    let stop = Stop {
        source,
        item,
        at: item.partition_point(|lexeme| lexeme.span.start < offset),
        expected: expected.iter().map(unquoted).collect(),
    };
    // The most specific explanation comes first.
    stop.foreign_import()
        .or_else(|| stop.item_within_brackets())
        .or_else(|| stop.slip_with_data())
        .or_else(|| stop.foreign_habit())
        .or_else(|| stop.odd_character())
        .or_else(|| stop.wrong_word())
        .or_else(|| stop.unfinished_word())
        .or_else(|| stop.brackets())
        .or_else(|| stop.missing_join())
        .unwrap_or_else(|| stop.unexpected())
}

/// What the parser of a formula or a dialect found, and what it expected. `last` is the last
/// token's place.
pub(super) fn plainly<T>(
    error: ParseError<u32, T, Infallible>,
    last: Span,
    source: &Source,
) -> Diagnostic {
    let (found, tokens) = match error {
        ParseError::UnrecognizedToken {
            token: (start, _, end),
            expected,
        } => (Some(Span::new(start, end)), expected),
        ParseError::UnrecognizedEof { expected, .. } => (None, expected),
        ParseError::InvalidToken { .. } | ParseError::ExtraToken { .. } => (None, Vec::new()),
    };
    let mut words = IndexSet::new();
    for quoted in &tokens {
        words.insert(match &quoted[1..quoted.len() - 1] {
            "definition" => continue,
            "name" => "a name".to_owned(),
            "Name" => "a constant".to_owned(),
            "arguments" => "`(`".to_owned(),
            sign => format!("`{}`", sign.replace(r"\\", r"\")),
        });
    }
    let expected = if words.is_empty() {
        "nothing more".to_owned()
    } else {
        text::series(&Vec::from_iter(words), "or")
    };
    match found {
        Some(span) => {
            let found = text::shorten(source.text(span), QUOTED, "...");
            syntax(format!("`{found}` cannot stand here")).at(span, format!("expected {expected}"))
        }
        None => syntax("this ends too early").at(last, format!("expected {expected} after this")),
    }
}

fn syntax(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::Syntax, message)
}

fn closer(opener: Token) -> char {
    match opener {
        Token::Sign('(') => ')',
        Token::Sign('[') => ']',
        Token::Sign('<') => '>',
        _ => '}',
    }
}

impl Stop<'_> {
    /// The token that was refused. There is none at the end of the item.
    fn found(&self) -> Option<Lexeme> {
        self.item.get(self.at).copied()
    }

    /// The last token that was accepted.
    fn last(&self) -> Option<Lexeme> {
        self.item[..self.at].last().copied()
    }

    fn token(&self, at: usize) -> Option<Token> {
        self.item.get(at).map(|lexeme| lexeme.token)
    }

    fn is_sign(&self, at: usize, sign: char) -> bool {
        self.token(at) == Some(Token::Sign(sign))
    }

    fn is_name(&self, at: usize) -> bool {
        matches!(self.token(at), Some(Token::Name(_)))
    }

    /// The text of the token at `at`, or nothing past the end.
    fn text(&self, at: usize) -> &str {
        let lexeme = self.item.get(at);
        lexeme.map_or("", |lexeme| self.source.text(lexeme.span))
    }

    fn span(&self, tokens: Range<usize>) -> Span {
        self.item[tokens.start]
            .span
            .to(self.item[tokens.end - 1].span)
    }

    fn quote(&self, lexeme: Lexeme) -> String {
        text::shorten(self.source.text(lexeme.span), QUOTED, "...").into_owned()
    }

    fn expects(&self, token: &str) -> bool {
        self.expected.iter().any(|expected| expected == token)
    }

    fn expects_process(&self) -> bool {
        self.expects("tau")
    }

    /// The innermost bracket that is open where the parser stopped.
    fn open_bracket(&self) -> Option<Lexeme> {
        let mut open = Vec::new();
        for &lexeme in &self.item[..self.at] {
            if opens(lexeme.token) {
                open.push(lexeme);
            } else if closes(lexeme.token) {
                open.pop();
            }
        }
        open.pop()
    }

    fn brackets(&self) -> Option<Diagnostic> {
        let Some(opener) = self.open_bracket() else {
            let found = self.found().filter(|found| closes(found.token))?;
            let error = syntax(format!("this `{}` closes nothing", self.quote(found)))
                .at(found.span, "no bracket is open")
                .help("remove it, or open it earlier")
                .mend("");
            return Some(error);
        };
        if self.is_closed_later(opener) && self.found().is_some() {
            return None;
        }
        let wanted = closer(opener.token);
        // Inside a message or a list of names, an operator or a new line can only mean that its end
        // is missing.
        let in_list = self.expects(",") && self.expects(&wanted.to_string());
        let is_operator = |token| matches!(token, Token::Sign('.' | '|' | '+'));
        let (neighbour, side) = match self.found() {
            None if self.expects_process() => return None,
            None => (self.last()?, "after"),
            Some(found) if found.token == Token::Sign(wanted) => return None,
            Some(found) if closes(found.token) => (found, "before"),
            Some(found) if in_list && is_operator(found.token) => (found, "before"),
            Some(found) if in_list && found.starts_line => (self.last()?, "after"),
            Some(_) => return None,
        };
        let mut error = syntax(format!("this `{}` is never closed", self.quote(opener)))
            .at(opener.span, "opened here")
            .help(format!("add the `{wanted}`"));
        let end = self.last()?.span.end;
        if self.expects(&wanted.to_string()) {
            error = error.mend_at(vec![Span::new(end, end)], wanted);
        }
        if neighbour.span != opener.span {
            error = error.at(neighbour.span, format!("expected `{wanted}` {side} this"));
        }
        Some(error)
    }

    /// Something follows a whole process, with nothing to join the two.
    fn missing_join(&self) -> Option<Diagnostic> {
        if !self.expects("|") {
            return None;
        }
        let found = self.found()?;
        let (message, help) = match found.token {
            Token::Sign('.') => (
                "only a prefix can stand before `.`",
                "nothing follows a call, `0` or a process in brackets: move what comes next inside, or use `|`",
            ),
            Token::Defined | Token::Sign('=') => (
                "a definition cannot start here",
                "start it on a new line, or after `;`, as `Name(x, y) := P`",
            ),
            Token::Sign('(' | '[' | '!')
            | Token::Name(_)
            | Token::Upper(_)
            | Token::Tau
            | Token::New
            | Token::Keyword(_)
            | Token::Zero
            | Token::Number(_) => (
                "two processes stand side by side with nothing between them",
                "join them with `.` (then), `|` (in parallel) or `+` (choice)",
            ),
            _ => return None,
        };
        Some(syntax(message).at(found.span, "unexpected").help(help))
    }

    /// The kind of phrase that was expected, with examples of it.
    fn expected_phrase(&self) -> Option<(&'static str, &'static str)> {
        if self.expects_process() {
            let examples =
                "a process is `0`, `a<b>.P`, `a(x).P`, `tau.P`, `(new x)P` or a call `A(b)`";
            Some(("a process", examples))
        } else if self.expects_operand() {
            let examples =
                "a value is a name, an integer, a constructor, or an expression of those";
            Some(("a value", examples))
        } else if self.expects("_") && self.expects("0") {
            let examples =
                "a pattern is `_`, a variable, an integer, or a constructor over patterns";
            Some(("a pattern", examples))
        } else if self.expects("name") && self.expects("0") {
            Some(("a multiplicity", "a multiplicity is `0`, `1` or `w`"))
        } else if self.last()?.token == Token::Sign(':') {
            let examples = "a type is an alias, or for a group `g` it is `g[]` or `g ?1 !1 [T]`";
            Some(("a type", examples))
        } else {
            None
        }
    }

    fn expected_tokens(&self) -> String {
        let mut words = Vec::new();
        for token in &self.expected {
            words.push(match token.as_str() {
                "subscript" | "definition" | "then before else" | "_" => continue,
                "or" | "and" | "comparison" | "plus" | "minus" => continue,
                "times" => "an operator".to_owned(),
                "Name" if self.expects("name") => continue,
                "Name" => "a word in upper case".to_owned(),
                "name" => "a name".to_owned(),
                "real" => "a rate".to_owned(),
                sign => format!("`{sign}`"),
            });
        }
        if words.is_empty() {
            "the end of the item".to_owned()
        } else {
            text::series(&words, "or")
        }
    }

    /// The explanation of last resort.
    fn unexpected(&self) -> Diagnostic {
        let phrase = self.expected_phrase();
        let wanted = match phrase {
            Some((kind, _)) => kind.to_owned(),
            None => self.expected_tokens(),
        };
        let error = match self.found() {
            Some(found) => {
                let word = self.quote(found);
                syntax(format!("expected {wanted}, but found `{word}`"))
                    .at(found.span, "unexpected")
                    .help(format!("put {wanted} here, or remove `{word}`"))
            }
            None => {
                let last = self.item[self.item.len() - 1];
                syntax(format!("expected {wanted} after `{}`", self.quote(last)))
                    .at(last.span, "the item ends here")
                    .help(format!("add {wanted}"))
            }
        };
        match phrase {
            Some((_, examples)) => error.help(examples),
            None => error,
        }
    }
}
