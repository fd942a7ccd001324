//! Mistakes in expressions, patterns, and the forms that use them.

use super::{Stop, syntax};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Level;
use crate::syntax::lexer::{Keyword, Token};

const IN_BRACKETS: &str = "put round brackets about the comparison, as in `a<(x < y)>`";

impl Stop<'_> {
    pub(super) fn slip_with_data(&self) -> Option<Diagnostic> {
        self.comparison_out_of_place()
            .or_else(|| self.foreign_connective())
            .or_else(|| self.odd_operand())
            .or_else(|| self.missing_keyword())
            .or_else(|| self.stray_else())
    }

    fn expects_operator(&self) -> bool {
        self.expects("times")
    }

    pub(super) fn expects_operand(&self) -> bool {
        self.expects("minus") && !self.expects_operator()
    }

    /// Whether the parser stopped directly between the angle brackets of an output.
    fn is_in_message(&self) -> bool {
        self.open_bracket()
            .is_some_and(|it| it.token == Token::Sign('<'))
    }

    fn comparison_out_of_place(&self) -> Option<Diagnostic> {
        let found = self.found()?;
        let is_comparison = matches!(found.token, Token::Operator(Level::Comparison, _));
        if is_comparison && !self.expects_operand() {
            let (message, help) = if self.is_in_message() {
                ("a comparison in a message needs brackets", IN_BRACKETS)
            } else if self.text(self.at) == "<" && self.text(self.at + 1) == ">" {
                return None;
            } else {
                let help = "join two with `and`, as in `a < b and b < c`";
                ("comparisons do not chain", help)
            };
            return Some(syntax(message).at(found.span, "here").help(help));
        }
        // In `a<x > 1>`, the first `>` has ended the message.
        let is_operand = matches!(
            found.token,
            Token::Name(_) | Token::Zero | Token::Number(_) | Token::Sign('=')
        );
        let operand = self.at + usize::from(found.token == Token::Sign('='));
        let is_closed_later = self.is_sign(operand + 1, '>') || self.is_sign(operand + 1, ',');
        let last = self.last()?;
        (last.token == Token::Sign('>') && is_operand && is_closed_later).then(|| {
            syntax("a comparison in a message needs brackets")
                .at(last.span, "this ends the message")
                .help(IN_BRACKETS)
        })
    }

    /// `&&`, `||` and `!`.
    fn foreign_connective(&self) -> Option<Diagnostic> {
        const WORDS: &str = "conditions are joined by words";
        let at = self.at;
        Some(match (self.text(at), self.text(at + 1)) {
            ("&", "&") if self.expects_operator() => self.rewrite(at..at + 2, WORDS, "and"),
            ("|", "|") if self.expects_operator() => self.rewrite(at..at + 2, WORDS, "or"),
            ("∧", _) if self.expects_operator() => self.rewrite(at..at + 1, WORDS, "and"),
            ("∨", _) if self.expects_operator() => self.rewrite(at..at + 1, WORDS, "or"),
            ("mod", _) if self.expects_operator() => {
                self.rewrite(at..at + 1, "a remainder is written `a % b`", "%")
            }
            ("!" | "¬", _) if self.expects("not") => {
                self.rewrite(at..at + 1, "a negation is a word", "not ")
            }
            ("=", ">") if self.expects("->") => {
                self.rewrite(at..at + 2, "an arm is written `pattern -> P`", "->")
            }
            ("of", "{") if self.expects("{") => {
                self.rewrite(at..at + 1, "the arms follow the value at once", "")
            }
            _ => return None,
        })
    }

    fn odd_operand(&self) -> Option<Diagnostic> {
        let found = self.found()?;
        let is_number = |at| matches!(self.token(at), Some(Token::Zero | Token::Number(_)));
        let error = match found.token {
            Token::Wildcard(_) if self.touches_next(self.at) && self.is_name(self.at + 1) => {
                syntax("a name starts with a letter").help("remove `_`")
            }
            Token::Name(_)
                if matches!(self.last()?.token, Token::Wildcard(_))
                    && self.touches_next(self.at - 1) =>
            {
                return Some(self.rewrite(self.at - 1..self.at, "a name starts with a letter", ""));
            }
            Token::Wildcard(_) if self.expects("name") => syntax("`_` has no value")
                .help("`_` only stands where a name is bound; give that a name to use it"),
            Token::Sign('.')
                if self.expects_operator() && is_number(self.at - 1) && is_number(self.at + 1) =>
            {
                syntax("there are no fractions")
                    .help("numbers are integers: count in smaller units")
            }
            Token::Sign('"' | '“' | '”') => syntax("there are no strings")
                .help("use a name, without quotes, or a constructor: `data Colour = Red | Green`"),
            _ => return None,
        };
        Some(error.at(found.span, "unexpected"))
    }

    /// An expression has ended, and the word that should follow it does not.
    fn missing_keyword(&self) -> Option<Diagnostic> {
        let place = self.found().or(self.last())?.span;
        let is_bracket_open = self.expects(")");
        let (message, help) = if self.expects("then") && !is_bracket_open {
            (
                "this `if` has no `then`",
                "an `if` is written `if x > 0 then P else Q`",
            )
        } else if self.expects("in") && !is_bracket_open {
            (
                "this `let` has no `in`",
                "a `let` is written `let x = e in P`",
            )
        } else if self.expects("{") && self.expects_operator() {
            (
                "this `case` has no arms",
                "a `case` is written `case e { A(x) -> P, _ -> Q }`",
            )
        } else if self.lacks_comma_before_arm() {
            (
                "commas separate the arms of a `case`",
                "put a `,` at the end of the arm before this",
            )
        } else {
            return None;
        };
        Some(syntax(message).at(place, "expected here").help(help))
    }

    /// Whether an arrow comes soon, where an arm could have ended.
    fn lacks_comma_before_arm(&self) -> bool {
        let is_in_arm = self.item[..self.at]
            .iter()
            .any(|it| it.token == Token::Arrow);
        let is_part_of_pattern = |&at: &usize| {
            !matches!(
                self.token(at),
                None | Some(Token::Sign('.' | '+' | '}' | '<' | '{'))
            )
        };
        let mut ahead = (self.at..).take_while(is_part_of_pattern);
        is_in_arm
            && self.expects(",")
            && self.expects("}")
            && ahead.any(|at| self.text(at) == "-" && self.text(at + 1) == ">")
    }

    fn stray_else(&self) -> Option<Diagnostic> {
        let at = [self.at, self.at.checked_sub(1)?].into_iter().find(|&at| {
            self.text(at) == "else" && self.token(at) != Some(Token::Keyword(Keyword::Else))
        })?;
        let error = syntax("this `else` has no `if`")
            .at(self.item[at].span, "no `if` is open here")
            .help("a `|` or a `+` ends an `if`; put brackets round the branch: `if c then (P | Q) else R`");
        Some(error)
    }
}
