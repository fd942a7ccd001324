//! Mistakes in expressions, patterns, and the forms that use them.

use super::{Stop, syntax};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Level;
use crate::syntax::lexer::{Keyword, Token};

const IN_BRACKETS: &str = "put round brackets about the comparison, as in `a<(x < y)>`";

impl Stop<'_> {
    pub(super) fn slip_with_data(&self) -> Option<Diagnostic> {
        self.process_as_a_value()
            .or_else(|| self.foreign_arrow())
            .or_else(|| self.selection())
            .or_else(|| self.comparison_out_of_place())
            .or_else(|| self.foreign_connective())
            .or_else(|| self.odd_operand())
            .or_else(|| self.missing_keyword())
            .or_else(|| self.form_of_another_language())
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

    /// Whether the innermost open bracket follows an operator, or starts an argument.
    fn is_in_expression(&self) -> bool {
        let Some(opener) = self.open_bracket() else {
            return false;
        };
        let position = self
            .item
            .partition_point(|it| it.span.start < opener.span.start);
        let before = position.checked_sub(1).and_then(|at| self.token(at));
        matches!(before, Some(Token::Sign('<' | ',') | Token::Operator(..)))
    }

    /// In an expression, `if` and `case` are variables, so the parser stops just after one.
    fn process_as_a_value(&self) -> Option<Diagnostic> {
        let last = self.last()?;
        let word = self.text(self.at - 1);
        let starts_operand = matches!(
            self.found()?.token,
            Token::Name(_) | Token::Upper(_) | Token::Zero | Token::Number(_)
        );
        let is_variable = self.is_name(self.at - 1) && self.expects_operator();
        if !(is_variable && starts_operand && matches!(word, "if" | "case")) {
            return None;
        }
        let error = syntax(format!(
            "`{word}` chooses between processes, not between values"
        ))
        .at(last.span, "a value stands here")
        .help("put it round the whole process, as in `if c then A(1) else A(2)`");
        Some(error)
    }

    /// What other languages put after a pattern.
    fn foreign_arrow(&self) -> Option<Diagnostic> {
        let (length, native) = match (self.text(self.at), self.text(self.at + 1)) {
            _ if !self.expects("->") => return None,
            ("=", ">") => (2, "->"),
            ("=" | ":=" | "⇒" | "⟹" | "⟶" | "↦" | "then", _) => (1, "->"),
            (":", _) => (1, " ->"),
            _ => return None,
        };
        let tokens = self.at..self.at + length;
        Some(self.rewrite(tokens, "an arm is written `pattern -> P`", native))
    }

    /// `x.head`, `x.0`, `x[0]`, `x->head` and `Colour::Red`.
    fn selection(&self) -> Option<Diagnostic> {
        let at = self.at;
        let before = at.checked_sub(1)?;
        let follows_value = self.expects_operator();
        let (value, part) = match (self.text(before), self.text(at), self.text(at + 1)) {
            (_, ":", ":") if follows_value => (before, at + 2),
            (_, "." | "[", _) if follows_value => (before, at + 1),
            ("-", ">", _) if self.touches_next(before) => (before.checked_sub(1)?, at + 1),
            _ => return None,
        };
        let is_selection = (value..part).all(|at| self.touches_next(at))
            && match (self.token(value)?, self.token(part)?) {
                (Token::Number(_) | Token::Zero, _) => false,
                (_, Token::Number(_) | Token::Zero) => true,
                (_, part) => part.is_word(),
            };
        // In `a<b.c<>`, the dot is a prefix's.
        let has_its_end = self.is_sign(at, '>') || self.is_expression_ended_later();
        if !is_selection || !has_its_end {
            return None;
        }
        let is_upper = |at| matches!(self.token(at), Some(Token::Upper(_)));
        if is_upper(value) && is_upper(part) && !self.is_sign(at, '[') {
            let message = "a constructor is written without its type";
            return Some(self.rewrite(value..part + 1, message, self.text(part)));
        }
        let subject = if self.is_name(value) {
            self.text(value)
        } else {
            "e"
        };
        let field = if self.is_name(part) {
            self.text(part)
        } else {
            "first"
        };
        let error = syntax("only a pattern takes a value apart")
            .at(self.span(value + 1..part + 1), "there are no fields, methods or indices")
            .help(format!(
                "open the value first, as in `case {subject} {{ C({field}, _) -> P }}` for its constructor `C`, and use `{field}` in `P`"
            ));
        Some(error)
    }

    /// Whether the word or the bracket that the expression lacks so far comes further on.
    fn is_expression_ended_later(&self) -> bool {
        match ["then", "in", "{"].into_iter().find(|it| self.expects(it)) {
            Some(end) => (self.at..self.item.len()).any(|at| self.text(at) == end),
            None => self
                .open_bracket()
                .is_none_or(|it| self.is_closed_later(it)),
        }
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
        // `a<x >= 1>` reads like the header of a definition.
        if let [_, open, _, close, equals, _, end, ..] = self.item
            && [open, close, equals, end].map(|it| it.token)
                == ['<', '>', '=', '>'].map(Token::Sign)
        {
            let error = syntax("a comparison in a message needs brackets");
            return Some(
                error
                    .at(close.span, "this ends the message")
                    .help(IN_BRACKETS),
            );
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
            Token::Sign('[') if self.expects_operand() => syntax("there are no lists")
                .help("declare them: `data List = Nil | Cons(head, tail)`"),
            Token::Sign(',') if self.expects(")") && !self.expects(",") && self.is_in_expression() => {
                syntax("there are no tuples")
                    .help("send the parts side by side, as in `a<x, y>`, or declare `data Pair = Pair(a, b)`")
            }
            Token::Sign('"' | '“' | '”' | '\'') if self.expects_operand() || found.token != Token::Sign('\'') => syntax("there are no strings")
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

    fn form_of_another_language(&self) -> Option<Diagnostic> {
        let found = self.found()?;
        let last = self.last()?;
        let is_never = self.item[0].token == Token::Keyword(Keyword::Never);
        let in_assert = self.at >= 2
            && self.open_bracket().is_some_and(|it| {
                let before = self
                    .item
                    .iter()
                    .rfind(|other| other.span.end <= it.span.start);
                it.token == Token::Sign('(') && before.is_some_and(|it| self.quote(*it) == "assert")
            });
        let is_arithmetic = matches!(self.text(self.at), "+" | "-" | "*" | "/" | "%");
        let (message, help) = match self.text(self.at) {
            _ if in_assert => (
                "an assertion has square brackets",
                "an assertion is written `assert [x > 0] P`",
            ),
            "and" | "&" if is_never && self.expects("|") => {
                return Some(self.rewrite(
                    self.at..self.at + 1,
                    "`|` joins the calls of the item",
                    "|",
                ));
            }
            "elif" | "elsif" | "elseif" => {
                return Some(self.rewrite(self.at..self.at + 1, "this is two words", "else if"));
            }
            _ if is_never && is_arithmetic => (
                "a pattern has no arithmetic",
                "take a variable, and say the rest after `where`, as in `where y = x + 1`",
            ),
            "-" if self.text(self.at + 1) == ">" && self.is_in_arm() => (
                "commas separate the arms of a `case`",
                "put a `,` in place of the `|` before this arm",
            ),
            "-" | "+"
                if self.expects("*")
                    && matches!(self.token(self.at + 1), Some(Token::Number(_))) =>
            {
                (
                    "a number of copies is a number or a `const`",
                    "name the expression, as in `const m = n - 1`, and write `m * P`",
                )
            }
            "(" if matches!(last.token, Token::Upper(_)) && self.expects(":") => (
                "an input or a parameter takes a whole value",
                "bind it, and then open it: `a(m).case m { Get(r) -> P }`",
            ),
            _ => return None,
        };
        Some(syntax(message).at(found.span, "unexpected").help(help))
    }

    fn is_in_arm(&self) -> bool {
        let mut before = self.item[..self.at].iter();
        before.any(|it| it.token == Token::Arrow)
    }

    /// Whether an arrow comes soon, where an arm could have ended.
    fn lacks_comma_before_arm(&self) -> bool {
        let is_part_of_pattern = |&at: &usize| {
            !matches!(
                self.token(at),
                None | Some(Token::Sign('.' | '+' | '}' | '<' | '{'))
            )
        };
        let mut ahead = (self.at..).take_while(is_part_of_pattern);
        self.is_in_arm()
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
