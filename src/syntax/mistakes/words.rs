//! Mistakes in one word or character: the wrong case, a keyword as a name, a name as a process.

use super::{Stop, syntax};
use crate::base::text;
use crate::syntax::Diagnostic;
use crate::syntax::lexer::{Lexeme, Token, is_name};

/// `word` as the name of a constant.
pub(super) fn as_constant(word: &str) -> String {
    let mut letters = word.chars();
    let mut upper = String::new();
    if let Some(first) = letters.next() {
        upper.extend(first.to_uppercase());
    }
    upper.extend(letters);
    // Some scripts have no upper case.
    if upper.starts_with(char::is_uppercase) {
        upper
    } else {
        format!("P{word}")
    }
}

/// `word` as a name. `Type` cannot become `type`, which is a keyword.
pub(super) fn as_name(word: &str) -> String {
    let lower = word.to_lowercase();
    if is_name(&lower) {
        lower
    } else {
        format!("my_{lower}")
    }
}

impl Stop<'_> {
    pub(super) fn odd_character(&self) -> Option<Diagnostic> {
        let found = self.found()?;
        let Token::Sign(c) = found.token else {
            return None;
        };
        let help = match c {
            _ if "()[]<>{}.,:=|+*!?@".contains(c) => return None,
            '\'' | '′' | '’' => {
                "a prime follows a name, as in `x'`; an output is written `a<b>`"
            }
            '^' | '$' | '\\' => "a restriction is written `(new x)P`",
            '-' => "a name may hold `_`, but not `-`",
            '/' | '%' => "a comment starts with `#` or `//`",
            _ => "remove it, or put it in a comment, after `#`",
        };
        let shown = if c.is_ascii_graphic() {
            format!("`{c}`")
        } else {
            format!("the character U+{:04X}", c as u32)
        };
        let error = syntax(format!("{shown} has no meaning here"));
        Some(error.at(found.span, "not part of the language").help(help))
    }

    /// The word that was refused is of the wrong kind for its place.
    pub(super) fn wrong_word(&self) -> Option<Diagnostic> {
        let found = self.found()?;
        let word = self.quote(found);
        let is_number = matches!(found.token, Token::Zero | Token::Number(_));
        let error = if is_number && self.token(0) == Some(Token::Rate) && self.expects("=") {
            syntax("this rate has no `=`")
                .at(found.span, "expected `=` before this")
                .help("put `=` before the number, as in `rate a = 0.5`")
        } else if found.token == Token::Sign('@') && self.expects(".") {
            syntax("a rate cannot stand here")
                .at(found.span, "unexpected")
                .help("a message has its channel's rate: declare `rate a = 0.5`, or write `(new a @ 0.5)`")
        } else if self.expects("real") {
            syntax(format!("`{word}` is not a rate"))
                .at(found.span, "expected a number")
                .help(self.rate_advice(&word))
        } else if self.is_name(self.at) && self.expects("Name") && !self.expects("name") {
            syntax(format!("`{word}` must start with an upper-case letter"))
                .at(found.span, "a constant or an alias stands here")
                .help(format!("write `{}`", as_constant(&word)))
                .mend(as_constant(self.text(self.at)))
        } else if !self.expects("name") {
            return None;
        } else if is_number && !self.expects("0") {
            syntax(format!("`{word}` cannot be a name"))
                .at(found.span, "a name stands here")
                .help(self.number_advice(&word))
        } else if matches!(found.token, Token::Upper(_)) && !self.expects("Name") {
            syntax(format!(
                "`{word}` cannot be a name or a group: it starts with an upper-case letter"
            ))
            .at(found.span, "a name stands here")
            .help(format!(
                "write `{}`, here and wherever it is used",
                as_name(&word)
            ))
        } else if found.token.is_keyword() {
            syntax(format!("`{word}` is a keyword, and cannot be a name"))
                .at(found.span, "a keyword")
                .help(self.keyword_advice(&word))
        } else {
            return None;
        };
        Some(error)
    }

    fn number_advice(&self, word: &str) -> String {
        if self.expects("_") {
            format!("take a variable, and test it: `if x = {word} then ...`")
        } else {
            format!("use a name for it, such as `n{word}`")
        }
    }

    fn rate_advice(&self, word: &str) -> String {
        let after_at_sign = self
            .last()
            .is_some_and(|last| last.token == Token::Sign('@'));
        if after_at_sign && self.is_name(self.at) {
            format!(
                "to name the rate of a silent step, write `tau[{word}]`, and declare `rate {word} = 0.5`"
            )
        } else {
            "a rate is a finite number, such as `2`, `0.5` or `1e-3`".to_owned()
        }
    }

    fn keyword_advice(&self, word: &str) -> String {
        match word {
            "ν" | "τ" => "no name starts with `ν` or `τ`: choose another letter".to_owned(),
            "group" | "grp" if self.expects_process() && self.is_name(self.at + 1) => {
                "a group is created by `(new group g)P`".to_owned()
            }
            _ => format!("choose another name, such as `{word}'`"),
        }
    }

    /// A name or a number that is no process alone, and a call with the wrong brackets.
    pub(super) fn unfinished_word(&self) -> Option<Diagnostic> {
        let last = self.last()?;
        let word = self.quote(last);
        let error = match last.token {
            Token::Name(_) if self.expects("<") => {
                let error = syntax(format!("the name `{word}` is not a process"));
                let error = error.at(last.span, "this is not complete");
                return Some(self.advise_on_lone_name(error, &word));
            }
            Token::Name(_) if self.expects("?") => {
                syntax(format!("the group `{word}` is not a type")).help(format!(
                    "write `{word}[]`, with the types of what it carries between the brackets"
                ))
            }
            Token::Number(_) if self.expects("*") => syntax(format!("`{word}` is not a process"))
                .help(format!(
                    "write `0` for nothing, or `{word} * P` for copies of P"
                )),
            Token::Upper(_) if self.is_sign(self.at, '<') => {
                let channel = as_name(&word);
                syntax(format!(
                    "`{word}` cannot be a channel: it starts with an upper-case letter"
                ))
                .help(format!(
                    "a call is `{word}(...)`, and an output is `{channel}<...>`"
                ))
            }
            _ => return None,
        };
        Some(error.at(last.span, "this is not complete"))
    }

    /// Whether the parser stopped at a name or a number that starts no line and no process.
    fn is_at_a_bare_value(&self) -> bool {
        let is_value = |it: Lexeme| matches!(it.token, Token::Name(_) | Token::Number(_));
        let ends_a_branch = matches!(self.text(self.at), "else" | "in");
        self.found()
            .is_some_and(|it| is_value(it) && !it.starts_line)
            && !ends_a_branch
            && !matches!(self.text(self.at + 1), "<" | "(" | "*")
    }

    fn advise_on_lone_name(&self, error: Diagnostic, word: &str) -> Diagnostic {
        // A keyword is offered only where it could stand: `date.P` is no slip for `rate`.
        let before_a_word = matches!(self.token(self.at), Some(Token::Name(_) | Token::Upper(_)));
        let keywords: &[&str] = match (before_a_word, self.at) {
            (true, 1) => &["new", "group", "type", "free", "abstract", "rate"],
            (true, _) => &["new"],
            (false, _) => &["tau"],
        };
        let help = match word {
            "nil" | "stop" | "skip" | "end" => {
                return error.help("the process that does nothing is `0`").mend("0");
            }
            "if" => "an `if` is written `if x > 0 then P else Q`".to_owned(),
            "let" => "a `let` is written `let x = e in P`".to_owned(),
            "case" | "match" | "switch" => {
                "a `case` is written `case e { A(x) -> P, _ -> Q }`".to_owned()
            }
            "assert" => "an assertion is written `assert [x > 0] P`".to_owned(),
            "const" => "a constant is declared as `const n = 3`, on a line of its own".to_owned(),
            "never" => "the item is written `never A(x) | B(y) where x != y`, on a line of its own"
                .to_owned(),
            "idle" => "the item is written `idle Server, Fork`, on a line of its own".to_owned(),
            "data" | "enum" => {
                "a type is declared as `data Vote = Yes | No`, on a line of its own".to_owned()
            }
            "rec" | "mu" | "μ" if before_a_word => {
                "a recursion is a definition that calls itself, as in `X(a) := a<>.X(a)`".to_owned()
            }
            "var" | "val" | "int" if before_a_word => {
                "a value is named by `let x = e in P`, or by the item `const n = 3`".to_owned()
            }
            "chan" | "channel" if before_a_word => {
                "a channel is made by `(new c)P`, or declared by the item `free c`".to_owned()
            }
            "t" => "write `tau` for a silent step, `t<>` to send on `t`, or `t()` to receive"
                .to_owned(),
            _ => match text::nearest(word, keywords.iter().copied()) {
                Some(keyword) => {
                    return error
                        .help(format!("did you mean `{keyword}`?"))
                        .mend(keyword);
                }
                None if self.is_at_a_bare_value() => format!(
                    "a message stands in brackets: `{word}<x, y>` sends on `{word}`, and `{word}(x, y)` receives"
                ),
                None => {
                    let help = format!("write `{word}<>` to send on it, or `{word}()` to receive");
                    let name = self.text(self.at - 1);
                    let error = error.mend(format!("{name}<>")).mend(format!("{name}()"));
                    return error.help(help);
                }
            },
        };
        error.help(help)
    }
}
