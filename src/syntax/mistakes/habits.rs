//! The notations of textbooks, other tools and programming languages, each with its translation.

use std::ops::Range;

use unicode_normalization::UnicodeNormalization;

use super::words::as_constant;
use super::{Stop, syntax};
use crate::base::text;
use crate::syntax::items::{closes, opens};
use crate::syntax::lexer::{Token, is_bar, is_name};
use crate::syntax::{Diagnostic, Source, Span};

/// What other languages put before a definition.
const DEFINERS: [&str; 8] = [
    "def", "define", "let", "proc", "process", "agent", "fun", "fn",
];

/// What other languages put before the name of another file, and before that of their own.
const IMPORTERS: [&str; 10] = [
    "import", "include", "use", "using", "require", "from", "open", "load", "extends", "EXTENDS",
];
const EXPORTERS: [&str; 5] = ["module", "package", "namespace", "export", "mod"];

const RESTRICTION: &str = "a restriction is written `(new x, y)P`";

/// One error for all the `comments` that are written as in another language.
pub(in crate::syntax) fn foreign_comments(
    source: &Source,
    comments: &[Span],
) -> Option<Diagnostic> {
    let first = *comments.first()?;
    let (opener, mut help) = match source.text(first) {
        text if text.starts_with('%') => (1, "write `#`".to_owned()),
        text if text.starts_with("--") => (2, "write `#`".to_owned()),
        _ => (
            2,
            "put it on lines of its own, and start each with `#`".to_owned(),
        ),
    };
    if comments.len() > 1 {
        help += &format!(
            ", here and in {}",
            text::count(comments.len() - 1, "more comment")
        );
    }
    let error = syntax("a comment runs from `#` or `//` to the end of its line").at(
        Span::new(first.start, first.start + opener),
        "another language's comment",
    );
    let line_opener = |comment: &Span| {
        let mut openers = ["%", "--"].into_iter();
        let opener = openers.find(|it| source.text(*comment).starts_with(it))?;
        Some(Span::new(
            comment.start,
            comment.start + opener.len() as u32,
        ))
    };
    let error = error.help(help);
    Some(match line_opener(&first) {
        Some(_) => error.mend_at(comments.iter().filter_map(line_opener).collect(), "#"),
        None => error,
    })
}

/// The names of a list, and the position after it.
struct Names<'a> {
    words: Vec<&'a str>,
    end: usize,
}

impl Stop<'_> {
    /// `import list`, `require("list")`, `include <list.pi>` and `module Main`.
    pub(super) fn foreign_import(&self) -> Option<Diagnostic> {
        let word = self.text(0);
        let is_quote = |at| matches!(self.text(at), "\"" | "'" | "“");
        let second = self.item.get(1).filter(|it| !it.starts_line)?;
        let has_argument = match second.token {
            Token::Sign('(') => is_quote(2),
            Token::Sign('<') => word == "include" && !self.touches_next(0),
            Token::Sign('{' | '*') => true,
            Token::Sign('.') => self.is_sign(2, '/'),
            // `open door<>` lacks a dot.
            token => (token.is_word() && !self.is_sign(2, '<')) || is_quote(1),
        };
        let (message, help) = if !has_argument {
            return None;
        } else if IMPORTERS.contains(&word) {
            (
                "a program cannot import another file",
                "remove this line, and copy the definitions here, or lend them with `--defs FILE` on the command line",
            )
        } else if EXPORTERS.contains(&word) {
            (
                "there are no modules",
                "remove it: `--defs FILE` on the command line lends all that a file declares",
            )
        } else {
            return None;
        };
        let error = syntax(message).at(self.item[0].span, "another language's keyword");
        Some(error.help(help))
    }

    pub(super) fn foreign_habit(&self) -> Option<Diagnostic> {
        self.foreign_header()
            .or_else(|| self.foreign_restriction())
            .or_else(|| self.bare_restriction())
            .or_else(|| self.foreign_operator())
            .or_else(|| self.foreign_prefix())
            .or_else(|| self.hyphenated_word())
            .or_else(|| self.missing_commas())
    }

    /// An error that gives the `native` text for `tokens`, which may be none at all.
    pub(super) fn rewrite(&self, tokens: Range<usize>, message: &str, native: &str) -> Diagnostic {
        let span = self.span(tokens);
        let help = if native.is_empty() {
            format!("remove `{}`", self.source.text(span))
        } else {
            format!("write `{native}`")
        };
        syntax(message)
            .at(span, "another notation")
            .help(help)
            .mend(native)
    }

    /// Whether nothing stands between the token at `at` and the next.
    pub(super) fn touches_next(&self, at: usize) -> bool {
        let next = self.item.get(at + 1);
        next.is_some_and(|next| next.span.start == self.item[at].span.end)
    }

    /// The names from `start` on, with commas between them or without. It stops before a prefix and
    /// before `in`.
    fn names_from(&self, start: usize) -> Names<'_> {
        let mut names = Names {
            words: Vec::new(),
            end: start,
        };
        loop {
            let has_comma = !names.words.is_empty() && self.is_sign(names.end, ',');
            let at = names.end + usize::from(has_comma);
            let is_channel =
                self.is_sign(at + 1, '<') || (self.is_sign(at + 1, '(') && self.touches_next(at));
            let is_in = self.text(at) == "in" && !has_comma && !self.is_sign(at + 1, ')');
            if !self.is_name(at) || (!names.words.is_empty() && (is_channel || is_in)) {
                return names;
            }
            names.words.push(self.text(at));
            names.end = at + 1;
        }
    }

    /// The names in a pair of brackets of any kind, if one opens at `start`.
    fn bracketed_names(&self, start: usize) -> Option<Names<'_>> {
        let mut names = self.names_from(start + 1);
        let is_bracketed = opens(self.token(start)?) && closes(self.token(names.end)?);
        names.end += 1;
        is_bracketed.then_some(names)
    }

    /// The position of the `=` or `:=` that ends the item's header, if it has one.
    fn end_of_header(&self) -> Option<usize> {
        let mut depth = 0_usize;
        for (at, lexeme) in self.item.iter().enumerate() {
            match lexeme.token {
                Token::Defined | Token::Sign('=') if depth == 0 => return Some(at),
                Token::Sign('.' | '|' | '+') => return None,
                token if opens(token) => depth += 1,
                token if closes(token) => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        None
    }

    /// `main = P`, `def A(x) = P`, `a(x) = P`, `A x y = P`, `A<x> = P` and `A ::= P`.
    fn foreign_header(&self) -> Option<Diagnostic> {
        let sign = self.end_of_header().filter(|&sign| self.at <= sign)?;
        let is_word = |at| matches!(self.token(at), Some(Token::Name(_) | Token::Upper(_)));
        let name = usize::from(DEFINERS.contains(&self.text(0)) && is_word(1));
        if !is_word(name) {
            return None;
        }
        if self.text(name) == "main" {
            return Some(self.rewrite(0..sign + 1, "the main process has no name", ""));
        }
        let end = sign - usize::from(self.is_sign(sign - 1, ':'));
        let names = self
            .bracketed_names(name + 1)
            .unwrap_or_else(|| self.names_from(name + 1));
        let is_lower = self.is_name(name);
        let params = if end == name + 1 {
            String::new()
        } else if names.end == end && !self.is_sign(name + 1, '[') {
            // `if x = y` is no header.
            if is_lower && name == 0 && self.is_name(1) {
                return None;
            }
            format!("({})", names.words.join(", "))
        } else if (self.at <= name || self.at >= end) && opens(self.token(name + 1)?) {
            self.source.text(self.span(name + 1..end)).to_owned()
        } else {
            return None;
        };
        let constant = as_constant(self.text(name));
        let header = format!("{constant}{params} :=");
        if is_lower {
            let word = self.quote(self.item[name]);
            let message =
                format!("`{word}` cannot be defined: a constant starts with an upper-case letter");
            // A call in lower case would pass as an input.
            let help = format!("write `{header}`, and `{constant}` in each call too");
            let error = self.rewrite(0..sign + 1, &message, &header);
            return Some(error.help(help).without_mends());
        }
        Some(self.rewrite(
            0..sign + 1,
            "a definition is written `Name(x, y) := P`",
            &header,
        ))
    }

    /// Whether the token at `at` is `new`, or what another notation has for it.
    fn means_new(&self, at: usize) -> bool {
        match self.item[at].token {
            Token::New | Token::Sign('^' | '$') => true,
            Token::Name(_) => {
                ["nu", "v", "res", "restrict"].contains(&self.text(at)) && self.is_name(at + 1)
            }
            _ => false,
        }
    }

    /// `new(x)`, `(new a b)`, `(new x).P`, `new x in P`, `(nu x)` and `(^x)`.
    fn foreign_restriction(&self) -> Option<Diagnostic> {
        // A sign is refused where it stands, and a word only after it.
        let reach = self.at + usize::from(self.expects_process() && self.found().is_some());
        let keyword = (0..reach).rfind(|&at| self.means_new(at))?;
        let names = self
            .bracketed_names(keyword + 1)
            .unwrap_or_else(|| self.names_from(keyword + 1));
        let mut tokens = keyword..names.end;
        if keyword > 0 && self.is_sign(keyword - 1, '(') && self.is_sign(names.end, ')') {
            tokens = keyword - 1..names.end + 1;
        }
        let has_in = self.text(tokens.end) == "in" && !self.touches_next(tokens.end);
        if has_in || self.is_sign(tokens.end, '.') {
            tokens.end += 1;
        }
        let follows = self.token(tokens.end);
        let has_body =
            follows.is_some_and(|it| !closes(it) && !matches!(it, Token::Sign(':' | '@' | ',')));
        let native = format!("(new {})", names.words.join(", "));
        let is_the_fault =
            self.at < tokens.end || (self.at == tokens.end && tokens == (keyword..names.end));
        if names.words.is_empty() || !has_body || !is_the_fault {
            return None;
        }
        let has_comma = self.item[tokens.clone()]
            .iter()
            .any(|it| it.token == Token::Sign(','));
        let error = self.rewrite(tokens, RESTRICTION, &native);
        let help = match names.words[..] {
            [kind, name] if !has_comma && text::nearest(kind, ["group"]).is_some() => {
                return Some(error.without_mends().write(&format!("(new group {name})")));
            }
            ["secret", name] if !has_comma => format!(
                "write `{native}` for two names, or `(new group secret)(new {name} : secret[])` for one that is a secret"
            ),
            ["chan" | "channel" | "name" | "fresh" | "private", name] if !has_comma => {
                let help = format!("write `(new {name})`, or `{native}` for two names");
                let error = error.without_mends().mend(format!("(new {name})"));
                return Some(error.mend(native).help(help));
            }
            _ if has_in => {
                let help = format!("write `{native}`, and put brackets around all that it covers");
                return Some(error.help(help).without_mends());
            }
            _ => return Some(error),
        };
        Some(error.help(help))
    }

    /// `(x)P`, as the first papers have it, and `(vx)P`, with a Latin letter for `ν`.
    fn bare_restriction(&self) -> Option<Diagnostic> {
        let start = self.at.checked_sub(2)?;
        // `(nev x)` is more likely a slip for `new`.
        if !self.is_sign(start, '(') || !self.expects("<") || self.is_name(self.at) {
            return None;
        }
        let mut names = self.bracketed_names(start)?;
        let has_body = matches!(
            self.token(names.end)?,
            Token::Name(_) | Token::Upper(_) | Token::Tau | Token::Sign('(' | '[' | '!')
        );
        let first = names.words.first_mut()?;
        if let Some(rest) = first.strip_prefix('v')
            && rest.len() == 1
            && rest.starts_with(char::is_lowercase)
        {
            *first = rest;
        }
        let native = format!("(new {})", names.words.join(", "));
        has_body.then(|| self.rewrite(start..names.end, RESTRICTION, &native))
    }

    /// `P || Q`, `P & Q`, `P [] Q`, `a<b> -> P`, `*P`, `[a == b]` and the like.
    fn foreign_operator(&self) -> Option<Diagnostic> {
        const PARALLEL: &str = "processes run side by side with `|`";
        const DIFFERENCE: &str = "a test for a difference is written `[x != y]`";
        let at = self.at;
        let before = at.checked_sub(1).map_or("", |at| self.text(at));
        let after_process = self.expects("|");
        // A comma may follow a process in a `case`, so the parser finishes the process first.
        let ends_process = after_process || self.expected.is_empty() || self.expects(")");
        let in_test = self
            .open_bracket()
            .is_some_and(|it| it.token == Token::Sign('['));
        let error = match (before, self.text(at), self.text(at + 1)) {
            ("|", "|", "|") => self.rewrite(at - 1..at + 2, PARALLEL, "|"),
            ("|", "|", _) => self.rewrite(at - 1..at + 1, PARALLEL, "|"),
            (_, "&", "&") if after_process => self.rewrite(at..at + 2, PARALLEL, "|"),
            (_, "&" | ",", _) if ends_process && !self.expects(",") => {
                self.rewrite(at..at + 1, PARALLEL, "|")
            }
            (_, "[", "]") if after_process => {
                self.rewrite(at..at + 2, "a choice is written `P + Q`", "+")
            }
            (_, "-", ">") if after_process => {
                self.rewrite(at..at + 2, "a dot follows a prefix", ".")
            }
            (_, "→", _) if after_process => {
                self.rewrite(at..at + 1, "a dot follows a prefix", ".")
            }
            (_, "*", _) if self.expects_process() => {
                self.rewrite(at..at + 1, "a replication is written `!P`", "!")
            }
            (_, "~", "=") if in_test => self.rewrite(at..at + 2, DIFFERENCE, "!="),
            ("<", ">", _) | ("/", "=", _) if in_test => {
                self.rewrite(at - 1..at + 1, DIFFERENCE, "!=")
            }
            (")" | "]" | "!", ".", _) if self.expects_process() => self.rewrite(
                at..at + 1,
                "no dot follows a restriction, a test, an assertion or `!`",
                "",
            ),
            (_, "in", _) if after_process && self.end_of_header().is_some() => {
                self.rewrite(at..at + 1, "a definition is an item of its own", ";")
            }
            (_, ".", "") if after_process => self.rewrite(at..at + 1, "no dot ends an item", ""),
            ("Tau" | "TAU", ".", _) => {
                self.rewrite(at - 1..at, "a silent step is in lower case", "tau")
            }
            _ => return None,
        };
        Some(error)
    }

    /// `x̄y`, `'a<b>`, `a!b` and `a?(x)`.
    fn foreign_prefix(&self) -> Option<Diagnostic> {
        const OUTPUT: &str = "an output is written `a<b>`";
        let at = self.at;
        let names_after = |start| {
            self.bracketed_names(start)
                .unwrap_or_else(|| self.names_from(start))
        };
        if self.expects_process() && matches!(self.text(at), "'" | "’") && self.is_name(at + 1) {
            let names = names_after(at + 2);
            let native = format!("{}<{}>", self.text(at + 1), names.words.join(", "));
            return Some(self.rewrite(at..names.end, OUTPUT, &native));
        }
        let start = at.checked_sub(1)?;
        if !self.is_name(start) || !self.expects("<") {
            return None;
        }
        let channel = self.text(start);
        if self.is_sign(at, '!') || self.is_sign(at, '?') {
            let names = names_after(at + 1);
            let list = names.words.join(", ");
            return Some(if self.is_sign(at, '!') {
                self.rewrite(start..names.end, OUTPUT, &format!("{channel}<{list}>"))
            } else {
                self.rewrite(
                    start..names.end,
                    "an input is written `a(x)`",
                    &format!("{channel}({list})"),
                )
            });
        }
        let (channel, attached) = split_at_bar(channel)?;
        let mut names = names_after(at);
        if is_name(&attached) && !attached.is_empty() {
            names.words.insert(0, &attached);
        }
        let native = format!("{channel}<{}>", names.words.join(", "));
        Some(self.rewrite(start..names.end, OUTPUT, &native))
    }

    /// `key-server`.
    fn hyphenated_word(&self) -> Option<Diagnostic> {
        let is_part = |at| {
            matches!(
                self.token(at),
                Some(Token::Name(_) | Token::Upper(_) | Token::Number(_) | Token::Zero)
            )
        };
        let start = self.at.checked_sub(1)?;
        let mut last = start;
        while is_part(last)
            && self.is_sign(last + 1, '-')
            && is_part(last + 2)
            && self.touches_next(last)
            && self.touches_next(last + 1)
        {
            last += 2;
        }
        if last == start || !self.text(start).starts_with(char::is_alphabetic) {
            return None;
        }
        let native = self
            .source
            .text(self.span(start..last + 1))
            .replace('-', "_");
        Some(self.rewrite(start..last + 1, "a word may hold `_`, but not `-`", &native))
    }

    /// `a<x y>` and `free a b`.
    fn missing_commas(&self) -> Option<Diagnostic> {
        let start = self.at.checked_sub(1)?;
        if !self.expects(",") || !self.is_name(self.at) {
            return None;
        }
        let names = self.names_from(start);
        let ends_the_list = self
            .token(names.end)
            .is_none_or(|it| closes(it) || it == Token::Sign(':'));
        if names.words.len() < 2 || !ends_the_list {
            return None;
        }
        Some(self.rewrite(
            start..names.end,
            "commas separate the names of a list",
            &names.words.join(", "),
        ))
    }
}

/// The two names of `x̄y`, without the bar. Primes and digits after the bar belong to the first.
fn split_at_bar(word: &str) -> Option<(String, String)> {
    let decomposed: String = word.nfd().collect();
    let bar = decomposed.rfind(is_bar)?;
    let second = decomposed[bar..]
        .find(char::is_alphabetic)
        .map_or(decomposed.len(), |at| bar + at);
    let (channel, name) = decomposed.split_at(second);
    Some((
        channel.replace(is_bar, "").nfc().collect(),
        name.nfc().collect(),
    ))
}
