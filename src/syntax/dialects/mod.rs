//! Other tools' syntax. Each has a grammar of its own, and gives the same tree as the native one.
//!
//! A word that the native syntax would read otherwise is respelt as it is read, in a way that no
//! other word can be.

mod mwb;
mod pifra;

use serde::{Deserialize, Serialize};

use super::lexer::{self, Lexeme, Symbols, Token};
use super::{Diagnostic, Parsed, Source, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Dialect {
    /// pifra's
    Pifra,
    /// The Mobility Workbench's and ABC's
    Mwb,
}

impl Dialect {
    pub(super) fn parse(self, source: &Source) -> Parsed {
        match self {
            Dialect::Pifra => pifra::parse(source),
            Dialect::Mwb => mwb::parse(source),
        }
    }

    /// Text that is common in this dialect, and rare in pichart's own syntax.
    fn signs(self) -> &'static [&'static str] {
        match self {
            Dialect::Pifra => &["$", "'<"],
            Dialect::Mwb => &["agent ", "agent\t", "(^", "(*"],
        }
    }

    /// The dialect that `source` looks to be in, with the place of a sign of it.
    pub(crate) fn suspect(source: &Source) -> Option<(Dialect, Span)> {
        let (file, base) = source.files().last()?;
        for dialect in [Dialect::Mwb, Dialect::Pifra] {
            let place = |sign: &&str| {
                let start = base + file.text.find(sign)? as u32;
                Some(Span::new(start, start + sign.trim_end().len() as u32))
            };
            let Some(first_sign) = dialect.signs().iter().filter_map(place).min() else {
                continue;
            };
            let parsed = dialect.parse(source);
            if !parsed.items.is_empty() && !parsed.diagnostics.iter().any(Diagnostic::is_error) {
                return Some((dialect, first_sign));
            }
        }
        None
    }

    pub(crate) fn advice(self) -> &'static str {
        match self {
            Dialect::Pifra => "this looks like pifra's syntax: use `--from pifra`",
            Dialect::Mwb => {
                "this looks like the syntax of the Mobility Workbench or ABC: use `--from mwb`"
            }
        }
    }
}

/// A word or a sign, before its role is known.
#[derive(Clone, Copy)]
struct Piece<'a> {
    text: &'a str,
    span: Span,
    is_word: bool,
    starts_line: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Name,
    Constant,
}

/// The pieces of `text`, whose first byte is at offset `base`.
/// `comment_length` gives the length of the comment that starts a text, or zero.
fn pieces(text: &str, base: u32, mut comment_length: impl FnMut(&str) -> usize) -> Vec<Piece<'_>> {
    let is_letter = |c: char| unicode_ident::is_xid_continue(c) && !lexer::is_prime(c);
    let mut pieces = Vec::new();
    let mut at = 0;
    let mut starts_line = true;
    while let Some(c) = text[at..].chars().next() {
        let rest = &text[at..];
        let blank = if c.is_whitespace() || lexer::is_invisible(c) {
            c.len_utf8()
        } else {
            comment_length(rest)
        };
        if blank > 0 {
            starts_line |= c == '\n';
            at += blank;
            continue;
        }
        let is_word = is_letter(c);
        let length = if is_word {
            let end = rest.find(|c| !is_letter(c) && !lexer::is_invisible(c));
            let word = &rest[..end.unwrap_or(rest.len())];
            word.trim_end_matches(lexer::is_invisible).len()
        } else if rest.starts_with("!=") {
            2
        } else {
            c.len_utf8()
        };
        pieces.push(Piece {
            text: if lexer::is_prime(c) {
                "'"
            } else {
                &rest[..length]
            },
            span: Span::new(base + at as u32, base + (at + length) as u32),
            is_word,
            starts_line,
        });
        at += length;
        starts_line = false;
    }
    pieces
}

impl Piece<'_> {
    fn lexeme(&self, token: Token) -> Lexeme {
        Lexeme {
            token,
            span: self.span,
            starts_line: self.starts_line,
        }
    }

    fn sign(&self) -> Token {
        if self.text == "!=" {
            Token::Differs
        } else {
            Token::Sign(self.text.chars().next().unwrap_or(' '))
        }
    }

    /// Neither dialect has primes in its words, so one at the end keeps a respelt word apart from
    /// all others.
    fn word(&self, role: Role, symbols: &mut Symbols) -> Token {
        let word = lexer::normal_spelling(self.text);
        let suits_role = |first: char| {
            lexer::starts_word(first)
                && first.is_uppercase() == (role == Role::Constant)
                && !matches!(first, 'ν' | 'τ')
        };
        let starts_well = word.starts_with(suits_role) && self.text != "ω";
        match role {
            Role::Constant if starts_well => Token::Upper(symbols.intern(&word)),
            Role::Constant => Token::Upper(symbols.intern(&format!("P_{word}'"))),
            Role::Name if !starts_well => Token::Name(symbols.intern(&format!("n_{word}'"))),
            Role::Name if lexer::is_name(&word) => Token::Name(symbols.intern(&word)),
            Role::Name => Token::Name(symbols.intern(&format!("{word}'"))),
        }
    }
}

impl Parsed {
    /// Notes that a definition could not be read. In both dialects its second token is its
    /// constant.
    fn reject_definition(&mut self, item: &[Lexeme], error: Diagnostic) {
        self.diagnostics.push(error);
        if let Some(Token::Upper(constant)) = item.get(1).map(|lexeme| lexeme.token) {
            self.doubtful.push(constant);
        }
    }
}
