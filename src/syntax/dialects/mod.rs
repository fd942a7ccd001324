//! Other tools' syntax. Each has a grammar of its own, and gives the same tree as the native one.
//!
//! A word that the native syntax would read otherwise is respelt as it is read, in a way that no other word can be.

mod mwb;
mod pifra;

use serde::{Deserialize, Serialize};

use super::lexer::{self, Lexeme, Token};
use super::{Parsed, Source, Span};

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
        let mut parsed = Parsed::default();
        for (file, start) in source.files() {
            match self {
                Dialect::Pifra => pifra::parse(source, &file.text, start, &mut parsed),
                Dialect::Mwb => mwb::parse(source, file, start, &mut parsed),
            }
        }
        parsed
    }

    /// The dialect that `source` looks to be in, with the place of a sign of it.
    pub(crate) fn suspect(source: &Source) -> Option<(Dialect, Span)> {
        let (file, start) = source.files().last()?;
        let signs: [(Dialect, &[&str]); 2] = [
            (Dialect::Mwb, &["agent ", "agent\t", "(^", "(*"]),
            (Dialect::Pifra, &["$", "'<"]),
        ];
        signs.into_iter().find_map(|(dialect, signs)| {
            let (at, sign) = signs
                .iter()
                .filter_map(|sign| Some((file.text.find(sign)?, sign)))
                .min()?;
            let parsed = dialect.parse(source);
            let fits =
                !parsed.items.is_empty() && !parsed.diagnostics.iter().any(|it| it.is_error());
            fits.then(|| {
                (
                    dialect,
                    Span::new(
                        start + at as u32,
                        start + (at + sign.trim_end().len()) as u32,
                    ),
                )
            })
        })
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

/// The pieces of `text`. `skipped` gives the length of a comment at the start of a text.
fn pieces<'a>(text: &'a str, base: u32, skipped: impl Fn(&str) -> usize) -> Vec<Piece<'a>> {
    let (mut pieces, mut at, mut starts_line) = (Vec::new(), 0, true);
    let is_letter = |c: char| unicode_ident::is_xid_continue(c) && !lexer::is_prime(c);
    while let Some(c) = text[at..].chars().next() {
        let (rest, is_word) = (&text[at..], is_letter(c) && !lexer::is_invisible(c));
        let blank = if c.is_whitespace() || lexer::is_invisible(c) {
            c.len_utf8()
        } else {
            skipped(rest)
        };
        if blank > 0 {
            starts_line |= c == '\n';
            at += blank;
            continue;
        }
        let length = match () {
            () if is_word => rest
                .find(|c| !is_letter(c) && !lexer::is_invisible(c))
                .unwrap_or(rest.len()),
            () if rest.starts_with("!=") => 2,
            () => c.len_utf8(),
        };
        let length = rest[..length].trim_end_matches(lexer::is_invisible).len();
        let span = Span::new(base + at as u32, base + (at + length) as u32);
        pieces.push(Piece {
            text: if lexer::is_prime(c) {
                "'"
            } else {
                &rest[..length]
            },
            span,
            is_word,
            starts_line,
        });
        (at, starts_line) = (at + length, false);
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

    /// Neither dialect has primes in its words, so one at the end keeps a respelt word apart from all others.
    fn word(&self, is_constant: bool, symbols: &mut lexer::Symbols) -> Token {
        let word = lexer::normal_spelling(self.text);
        let starts_well = word.starts_with(|c: char| {
            lexer::starts_word(c) && c.is_uppercase() == is_constant && !"ντ".contains(c)
        });
        let symbol = match (starts_well && self.text != "ω", is_constant) {
            (false, _) => {
                symbols.intern(&format!("{}{word}'", if is_constant { "P_" } else { "n_" }))
            }
            (true, false) if !lexer::is_name(&word) => symbols.intern(&format!("{word}'")),
            (true, _) => symbols.intern(&word),
        };
        if is_constant {
            Token::Upper(symbol)
        } else {
            Token::Name(symbol)
        }
    }
}

fn tokens(item: &[Lexeme]) -> impl Iterator<Item = (u32, Token, u32)> {
    item.iter()
        .map(|lexeme| (lexeme.span.start, lexeme.token, lexeme.span.end))
}
