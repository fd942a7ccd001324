//! Mistakes within a bracket that is closed further on, so that no bracket is missing.

use super::{Stop, closer, syntax};
use crate::syntax::Diagnostic;
use crate::syntax::items::{self, closes, opens};
use crate::syntax::lexer::{Lexeme, Token};

impl Stop<'_> {
    /// Whether the item has a closing bracket for `opener`, which is open where the parser stopped.
    pub(super) fn is_closed_later(&self, opener: Lexeme) -> bool {
        if opener.token == Token::Sign('<') {
            return self.is_message_closed_later();
        }
        // The next one may belong to an outer bracket, so all are counted.
        let count = |token| self.item.iter().filter(|it| it.token == token).count();
        count(opener.token) <= count(Token::Sign(closer(opener.token)))
    }

    /// A message that lacks its end takes a later output's `<` for a comparison, and ends at its `>`.
    fn is_message_closed_later(&self) -> bool {
        let mut depth = 0_usize;
        for at in self.at..self.item.len() {
            match self.item[at].token {
                Token::Sign('>') if self.text(at - 1) == "-" => return false,
                Token::Sign('>') if depth == 0 => {
                    let next = self.token(at + 1);
                    let is_comparison = matches!(
                        next,
                        Some(Token::Name(_) | Token::Number(_) | Token::Zero | Token::Sign('='))
                    );
                    return !is_comparison || self.item[at + 1].starts_line;
                }
                Token::Operator(..) if depth == 0 && self.text(at) == "<" => return false,
                token if opens(token) => depth += 1,
                token if closes(token) && depth == 0 => return false,
                token if closes(token) => depth -= 1,
                _ => {}
            }
        }
        false
    }

    pub(super) fn item_within_brackets(&self) -> Option<Diagnostic> {
        self.open_bracket()?;
        self.enclosed_semicolon().or_else(|| self.enclosed_item())
    }

    fn enclosed_semicolon(&self) -> Option<Diagnostic> {
        let found = self.found().filter(|it| it.token == Token::Sign(';'))?;
        let here = self.at..self.at + 1;
        let message = "`;` ends an item, and cannot stand within brackets";
        Some(if self.token(self.at + 1).is_some_and(closes) {
            self.rewrite(here, message, "")
        } else if self.expects(",") && self.expects("}") {
            self.rewrite(here, "commas separate the arms of a `case`", ",")
        } else if self.expects("|") {
            syntax(message)
                .at(found.span, "unexpected")
                .help("join processes with `.` (then), `|` (in parallel) or `+` (choice)")
        } else if self.expects(",") {
            self.rewrite(here, message, ",")
        } else {
            self.rewrite(here, message, "")
        })
    }

    /// The parser has stopped on a line that starts as a definition or a declaration does.
    fn enclosed_item(&self) -> Option<Diagnostic> {
        self.found()?;
        let start = (1..=self.at).rfind(|&at| self.item[at].starts_line)?;
        let line = items::first_line(&self.item[start..]);
        let has_word = line.get(1).is_some_and(|it| it.token.is_word());
        let kind = match line[0].token {
            Token::Upper(_) if items::defines(line) && !self.expects("->") => "definition",
            token if token.starts_declaration() && has_word && self.at == start => "declaration",
            Token::Name(_) if has_word && self.at <= start + 1 => match self.text(start) {
                "const" | "data" | "never" | "idle" => "declaration",
                _ => return None,
            },
            _ => return None,
        };
        // Past its `=`, the line has been taken for a comparison.
        let is_sign = |it: &Lexeme| matches!(it.token, Token::Defined | Token::Sign('='));
        let sign = line.iter().position(is_sign);
        let opener = self.open_bracket()?;
        let is_enclosed = opener.span.start < line[0].span.start;
        if !is_enclosed || (kind == "definition" && sign.map(|it| start + it) != Some(self.at)) {
            return None;
        }
        let help = match line[0].token {
            Token::Group => "move it out of the brackets, or create a group with `(new group g)P`",
            Token::Free => "move it out of the brackets, or make a name with `(new x)P`",
            _ => "move it out of the brackets, to lines of its own",
        };
        let error = syntax(format!("a {kind} cannot stand within brackets"))
            .at(line[0].span, "it starts here")
            .at(opener.span, "this is still open");
        Some(error.help(help))
    }
}
