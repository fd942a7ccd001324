//! Turns the parser's "unexpected token" into plain words and a mend.

use std::convert::Infallible;

use lalrpop_util::ParseError;

use super::items::{closes, defines, opens};
use super::lexer::{Lexeme, Token};
use super::{Code, Diagnostic, Source, Span};
use crate::base::text;

/// Where the parser stopped.
struct Stop<'a> {
    source: &'a Source,
    item: &'a [Lexeme],
    before: &'a [Lexeme],
    /// Missing at the end of the item.
    found: Option<Lexeme>,
    expected: Vec<String>,
}

pub(super) fn explain(
    error: ParseError<u32, Token, Infallible>,
    item: &[Lexeme],
    source: &Source,
) -> Diagnostic {
    let (offset, expected) = match error {
        ParseError::UnrecognizedToken { token, expected } => (token.0, expected),
        ParseError::ExtraToken { token } => (token.0, Vec::new()),
        ParseError::InvalidToken { location } => (location, Vec::new()),
        ParseError::UnrecognizedEof { expected, .. } => (u32::MAX, expected),
    };
    let at = item.partition_point(|lexeme| lexeme.span.start < offset);
    let expected = expected
        .iter()
        .map(|quoted| quoted.trim_matches('"').to_owned())
        .collect();
    let stop = Stop {
        source,
        item,
        before: &item[..at],
        found: item.get(at).copied(),
        expected,
    };
    (stop.odd_character())
        .or_else(|| stop.wrong_word())
        .or_else(|| stop.unfinished_word())
        .or_else(|| stop.brackets())
        .or_else(|| stop.missing_join())
        .unwrap_or_else(|| stop.unexpected())
}

/// What the parser of a formula or a dialect found, and what it expected. `last` is the last token's place.
pub(super) fn plainly<T>(
    error: ParseError<u32, T, Infallible>,
    last: Span,
    source: &Source,
) -> Diagnostic {
    let (span, expected) = match error {
        ParseError::UnrecognizedToken { token, expected } => {
            (Some(Span::new(token.0, token.2)), expected)
        }
        ParseError::UnrecognizedEof { expected, .. } => (None, expected),
        _ => (None, Vec::new()),
    };
    let word = |quoted: &String| match &quoted[1..quoted.len() - 1] {
        "name" => "a name".to_owned(),
        "Name" => "a constant".to_owned(),
        "arguments" => "`(`".to_owned(),
        sign => format!("`{}`", sign.replace(r"\\", r"\")),
    };
    let expected: indexmap::IndexSet<String> = expected
        .iter()
        .filter(|it| !it.contains("definition"))
        .map(word)
        .collect();
    let expected = if expected.is_empty() {
        "nothing more".to_owned()
    } else {
        text::series(&Vec::from_iter(expected), "or")
    };
    match span {
        Some(span) => {
            let found = text::shorten(source.text(span), 40, "...");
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
    fn quote(&self, lexeme: Lexeme) -> String {
        text::shorten(self.source.text(lexeme.span), 40, "...").into_owned()
    }

    fn expects(&self, token: &str) -> bool {
        self.expected.iter().any(|expected| expected == token)
    }

    fn expects_process(&self) -> bool {
        self.expects("tau")
    }

    fn odd_character(&self) -> Option<Diagnostic> {
        let found = self.found?;
        let Token::Sign(c) = found.token else {
            return None;
        };
        let help = match c {
            _ if "()[]<>{}.,:=|+*!?@".contains(c) => return None,
            '\'' | '′' | '’' => {
                "a prime follows a name, as in `x'`; an output is written `a<b>`"
            }
            '^' | '$' | '\\' => "a restriction is written `(new x)P`",
            '_' => "a name starts with a letter",
            '-' => "a name may hold `_`, but not `-`",
            '/' | '%' => "a comment starts with `#` or `//`",
            '&' => "processes run side by side with `|`",
            _ => "remove it, or put it in a comment, after `#`",
        };
        let shown = if c.is_ascii_graphic() {
            format!("`{c}`")
        } else {
            format!("the character U+{:04X}", c as u32)
        };
        Some(
            syntax(format!("{shown} has no meaning here"))
                .at(found.span, "not part of the language")
                .help(help),
        )
    }

    fn wrong_word(&self) -> Option<Diagnostic> {
        let found = self.found?;
        let word = self.quote(found);
        let (message, label, help) = match found.token {
            Token::Zero | Token::Number(_)
                if self.before.first().is_some_and(|it| it.token == Token::Rate) && self.expects("=") =>
            {
                ("this rate has no `=`".to_owned(), "expected `=` before this", "write `rate a = 0.5`".to_owned())
            }
            Token::Sign('@') if self.expects(".") => (
                "a rate cannot stand here".to_owned(),
                "unexpected",
                "a message has its channel's rate: declare `rate a = 0.5`, or write `(new a @ 0.5)`".to_owned(),
            ),
            _ if self.expects("real") => {
                let help = match (self.before.last().map(|it| it.token), found.token) {
                    (Some(Token::Sign('@')), Token::Name(_)) => {
                        format!(
                            "to name the rate of a silent step, write `tau[{word}]`, and declare `rate {word} = 0.5`"
                        )
                    }
                    _ => "a rate is a finite number, such as `2`, `0.5` or `1e-3`".to_owned(),
                };
                (format!("`{word}` is not a rate"), "expected a number", help)
            }
            Token::Name(_) if self.before.is_empty() && defines(self.item) => (
                format!("`{word}` cannot be defined: a constant starts with an upper-case letter"),
                "this is a name",
                format!("write `{}`", capitalised(&word)),
            ),
            Token::Name(_) if self.expects("Name") && !self.expects("name") => (
                format!("`{word}` must start with an upper-case letter"),
                "a constant or an alias stands here",
                format!("write `{}`", capitalised(&word)),
            ),
            Token::Zero | Token::Number(_) if self.expects("name") && !self.expects("0") => (
                format!("`{word}` cannot be a name: there are no numbers"),
                "a name stands here",
                format!("use a name for it, such as `n{word}`"),
            ),
            Token::Upper(_) if self.expects("name") && !self.expects("Name") => (
                format!("`{word}` cannot be a name or a group: it starts with an upper-case letter"),
                "a name stands here",
                format!("write `{}`", word.to_lowercase()),
            ),
            Token::Group | Token::Type | Token::Free | Token::Abstract | Token::Rate | Token::New | Token::Tau
                if self.expects("name") =>
            {
                let help = match word.as_str() {
                    "ν" | "τ" => "no name starts with `ν` or `τ`: choose another letter".to_owned(),
                    "group" | "grp" if self.expects_process() => "a group is created by `(new group g)P`".to_owned(),
                    _ => format!("choose another name, such as `{word}'`"),
                };
                (format!("`{word}` is a keyword, and cannot be a name"), "a keyword", help)
            }
            _ => return None,
        };
        Some(syntax(message).at(found.span, label).help(help))
    }

    /// A name or a number that is no process alone, and a call with the wrong brackets.
    fn unfinished_word(&self) -> Option<Diagnostic> {
        let last = *self.before.last()?;
        let word = self.quote(last);
        let (message, help) = match last.token {
            Token::Name(_) if self.expects("<") => {
                let keywords = ["new", "tau", "group", "type", "free", "abstract", "rate"];
                let help = match text::nearest(&word, keywords) {
                    _ if ["nil", "stop", "skip"].contains(&&*word) => {
                        "the process that does nothing is `0`".to_owned()
                    }
                    _ if word == "if" => "a test is written `[x = y]P + [x != y]Q`".to_owned(),
                    _ if self
                        .found
                        .is_some_and(|found| matches!(found.token, Token::Sign('!' | '?'))) =>
                    {
                        format!("an output is written `{word}<b>`, and an input `{word}(x)`")
                    }
                    Some(keyword) => format!("did you mean `{keyword}`?"),
                    None if self
                        .before
                        .iter()
                        .rev()
                        .nth(1)
                        .is_some_and(|it| it.token == Token::Sign('('))
                        && matches!(
                            self.found,
                            Some(Lexeme {
                                token: Token::Name(_),
                                ..
                            })
                        ) =>
                    {
                        "a restriction is written `(new x)P`".to_owned()
                    }
                    None => format!("write `{word}<>` to send on it, or `{word}()` to receive"),
                };
                (format!("the name `{word}` is not a process"), help)
            }
            Token::Name(_) if self.expects("?") => (
                format!("the group `{word}` is not a type"),
                format!("write `{word}[]`, with the types of what it carries between the brackets"),
            ),
            Token::Number(_) if self.expects("*") => (
                format!("`{word}` is not a process"),
                format!("write `0` for nothing, or `{word} * P` for copies of P"),
            ),
            Token::Upper(_) if self.found?.token == Token::Sign('<') => (
                format!("`{word}` cannot be a channel: it starts with an upper-case letter"),
                format!(
                    "write `{word}(a, b)` for a call, or `{}<a, b>` for an output",
                    word.to_lowercase()
                ),
            ),
            _ => return None,
        };
        Some(
            syntax(message)
                .at(last.span, "this is not complete")
                .help(help),
        )
    }

    fn brackets(&self) -> Option<Diagnostic> {
        let mut open = Vec::new();
        for &lexeme in self.before {
            if opens(lexeme.token) {
                open.push(lexeme);
            } else if closes(lexeme.token) {
                open.pop();
            }
        }
        let Some(&opener) = open.last() else {
            let found = self.found.filter(|found| closes(found.token))?;
            let message = format!("this `{}` closes nothing", self.quote(found));
            return Some(
                syntax(message)
                    .at(found.span, "no bracket is open")
                    .help("remove it, or open it earlier"),
            );
        };
        let wanted = closer(opener.token);
        // Inside a message or a list of names, these can only mean that its end is missing.
        let in_list = self.expects(",") && self.expects(&wanted.to_string());
        let place = match self.found {
            None if self.expects_process() => return None,
            None => (
                *self.before.last()?,
                format!("expected `{wanted}` after this"),
            ),
            Some(found) if found.token == Token::Sign(wanted) => return None,
            Some(found)
                if closes(found.token)
                    || (in_list && matches!(found.token, Token::Sign('.' | '|' | '+'))) =>
            {
                (found, format!("expected `{wanted}` before this"))
            }
            Some(found) if in_list && found.starts_line => (
                *self.before.last()?,
                format!("expected `{wanted}` after this"),
            ),
            Some(_) => return None,
        };
        let error = syntax(format!("this `{}` is never closed", self.quote(opener)))
            .at(opener.span, "opened here");
        let error = if place.0.span == opener.span {
            error
        } else {
            error.at(place.0.span, place.1)
        };
        Some(error.help(format!("add the `{wanted}`")))
    }

    /// Something follows a whole process, with nothing to join the two.
    fn missing_join(&self) -> Option<Diagnostic> {
        let found = self.found.filter(|_| self.expects("|"))?;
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
            | Token::Zero
            | Token::Number(_) => (
                "two processes stand side by side with nothing between them",
                "join them with `.` (then), `|` (in parallel) or `+` (choice)",
            ),
            _ => return None,
        };
        Some(syntax(message).at(found.span, "unexpected").help(help))
    }

    fn unexpected(&self) -> Diagnostic {
        let (wanted, example) = if self.expects_process() {
            (
                "a process".to_owned(),
                Some("a process is `0`, `a<b>.P`, `a(x).P`, `tau.P`, `(new x)P` or a call `A(b)`"),
            )
        } else if self.expects("name") && self.expects("0") {
            (
                "a multiplicity".to_owned(),
                Some("a multiplicity is `0`, `1` or `w`"),
            )
        } else if self
            .before
            .last()
            .is_some_and(|last| last.token == Token::Sign(':'))
        {
            (
                "a type".to_owned(),
                Some("a type is `g[]`, `g ?1 !1 [T]` or an alias"),
            )
        } else {
            let words = self
                .expected
                .iter()
                .filter_map(|token| match token.as_str() {
                    "name" => Some("a name".to_owned()),
                    "Name" => (!self.expects("name")).then(|| "a word in upper case".to_owned()),
                    "real" => Some("a rate".to_owned()),
                    "subscript" | "definition" => None,
                    sign => Some(format!("`{sign}`")),
                });
            let words: Vec<String> = words.collect();
            (
                if words.is_empty() {
                    "the end of the item".to_owned()
                } else {
                    text::series(&words, "or")
                },
                None,
            )
        };
        let (place, message, mend) = match self.found {
            Some(found) => {
                let word = self.quote(found);
                (
                    found,
                    format!("expected {wanted}, but found `{word}`"),
                    format!("put {wanted} here, or remove `{word}`"),
                )
            }
            None => {
                let last = self.item[self.item.len() - 1];
                (
                    last,
                    format!("expected {wanted} after `{}`", self.quote(last)),
                    format!("add {wanted}"),
                )
            }
        };
        let label = if self.found.is_some() {
            "unexpected"
        } else {
            "the item ends here"
        };
        syntax(message)
            .at(place.span, label)
            .help(example.map_or(mend, str::to_owned))
    }
}

fn capitalised(word: &str) -> String {
    let mut letters = word.chars();
    let upper: String = letters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(letters)
        .collect();
    if upper == word {
        format!("P{word}")
    } else {
        upper
    }
}
