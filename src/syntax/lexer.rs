//! Text to tokens. The papers' notation becomes the ASCII one here.

use std::borrow::Cow;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use unicode_normalization::UnicodeNormalization;

use super::Span;

crate::base::ids! {
    /// A word of the source, in its normal spelling.
    Symbol;
}

#[derive(Debug, Default)]
pub(crate) struct Symbols(IndexSet<Box<str>, FxBuildHasher>);

impl Symbols {
    pub(crate) fn intern(&mut self, word: &str) -> Symbol {
        self.get(word)
            .unwrap_or_else(|| Symbol::new(self.0.insert_full(word.into()).0))
    }

    pub(crate) fn get(&self, word: &str) -> Option<Symbol> {
        self.0.get_index_of(word).map(Symbol::new)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }
}

impl std::ops::Index<Symbol> for Symbols {
    type Output = str;

    fn index(&self, symbol: Symbol) -> &str {
        &self.0[symbol.index()]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token {
    Name(Symbol),
    Upper(Symbol),
    Zero,
    Number(u64),
    Real(f64),
    Group,
    Type,
    Free,
    Abstract,
    Rate,
    New,
    Tau,
    /// Between `τ` and an event that is written straight after it. In pifra's syntax, the bracket that opens arguments.
    Subscript,
    /// `:=` or `≜`.
    Defined,
    /// `!=` or `≠`.
    Differs,
    /// One of the ASCII signs, or a character that has no meaning.
    Sign(char),
    /// Stands before a definition. It has no text.
    Definition,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Lexeme {
    pub(crate) token: Token,
    pub(crate) span: Span,
    pub(crate) starts_line: bool,
}

fn keyword(word: &str) -> Option<Token> {
    Some(match word {
        "group" | "grp" => Token::Group,
        "type" => Token::Type,
        "free" => Token::Free,
        "abstract" => Token::Abstract,
        "rate" => Token::Rate,
        "new" => Token::New,
        "tau" => Token::Tau,
        _ => return None,
    })
}

pub(super) fn starts_word(c: char) -> bool {
    c.is_alphabetic() && unicode_ident::is_xid_start(c) && !is_prime(c) && !is_invisible(c)
}

pub(super) fn is_prime(c: char) -> bool {
    matches!(c, '\'' | '′' | '″' | '’' | '‘' | 'ʼ' | 'ʹ')
}

pub(super) fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{ad}' | '\u{200b}'..='\u{200d}' | '\u{2060}' | '\u{feff}'
    )
}

fn continues_word(c: char) -> bool {
    unicode_ident::is_xid_continue(c) || is_prime(c) || is_invisible(c) || matches!(c, '₀'..='₉')
}

/// Whether `word`, already made of a word's characters, reads back as that name.
pub(crate) fn is_name(word: &str) -> bool {
    keyword(word).is_none()
        && word != "ω"
        && !word.starts_with(|c: char| c.is_uppercase() || matches!(c, 'ν' | 'τ'))
}

/// `word` without the bar, if it is one letter under a bar, with any primes and digits.
fn without_bar(word: &str) -> Option<String> {
    if word.is_ascii() {
        return None;
    }
    let letter = word.trim_end_matches(|c: char| c == '\'' || c == '#' || c.is_ascii_digit());
    let mut parts: Vec<char> = letter.nfd().collect();
    let marks_only = parts
        .iter()
        .skip(1)
        .all(|&c| unicode_normalization::char::is_combining_mark(c));
    let barred = marks_only && matches!(parts.pop(), Some('\u{304}' | '\u{305}'));
    barred.then(|| {
        parts
            .into_iter()
            .chain(word[letter.len()..].chars())
            .nfc()
            .collect()
    })
}

/// Whether `name` would lose a bar as the channel of an output.
pub(crate) fn has_bar(name: &str) -> bool {
    without_bar(name).is_some()
}

/// `word` with plain primes, no invisible characters, and its accents composed.
pub(crate) fn normal_spelling(word: &str) -> Cow<'_, str> {
    if word.is_ascii() {
        return Cow::Borrowed(word);
    }
    let plain = word
        .replace('″', "''")
        .replace(is_prime, "'")
        .replace(is_invisible, "");
    if plain == "ω" {
        Cow::Borrowed("w")
    } else {
        Cow::Owned(plain.nfc().collect())
    }
}

fn digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

fn word_length(text: &str) -> usize {
    let letters = text.find(|c| !continues_word(c)).unwrap_or(text.len());
    // `c#1` is one name, while `c# one` ends in a comment.
    match text[letters..].strip_prefix('#').map(digits) {
        Some(count @ 1..) => letters + 1 + count,
        _ => letters,
    }
}

/// The length of the number, such as `-1.5e-3`, that starts `text`.
fn real_length(text: &str) -> Option<usize> {
    let mut end = usize::from(text.starts_with('-'));
    end += digits(&text[end..]);
    for lead in [&["."][..], &["e-", "E-", "e+", "E+", "e", "E"]] {
        if let Some(rest) = lead
            .iter()
            .find_map(|lead| text[end..].strip_prefix(lead))
            .filter(|rest| digits(rest) > 0)
        {
            end = text.len() - rest.len() + digits(rest);
        }
    }
    text[..end].parse::<f64>().is_ok().then_some(end)
}

/// Whether a rate comes next. Elsewhere `0.a<>` and `3 * P` hold whole numbers.
fn wants_rate(before: &[Lexeme]) -> bool {
    let token = |back: usize| before.len().checked_sub(back).map(|at| before[at].token);
    token(1) == Some(Token::Sign('@'))
        || (matches!(token(1), Some(Token::Sign('=') | Token::Defined))
            && matches!(token(3), Some(Token::Rate | Token::Sign(','))))
}

fn sign(c: char) -> Token {
    match c {
        'ν' => Token::New,
        'τ' => Token::Tau,
        '≜' | '≔' => Token::Defined,
        '≠' => Token::Differs,
        '‖' | '∣' | '∥' => Token::Sign('|'),
        '\u{2329}' | '\u{3008}' | '\u{27e8}' => Token::Sign('<'),
        '\u{232a}' | '\u{3009}' | '\u{27e9}' => Token::Sign('>'),
        _ => Token::Sign(c),
    }
}

/// The tokens of `text`, whose first byte is at offset `base`.
pub(crate) fn lex(text: &str, base: u32, symbols: &mut Symbols) -> Vec<Lexeme> {
    let mut lexemes: Vec<Lexeme> = Vec::new();
    let (mut at, mut starts_line) = (0, true);
    while let Some(c) = text[at..].chars().next() {
        let rest = &text[at..];
        if c.is_whitespace() || is_invisible(c) {
            starts_line |= c == '\n';
            at += c.len_utf8();
            continue;
        }
        if c == '#' || rest.starts_with("//") {
            at += rest.find('\n').unwrap_or(rest.len());
            continue;
        }
        let after_tau = text[..at].ends_with('τ')
            && lexemes.last().is_some_and(|last| last.token == Token::Tau);
        let (token, length) = if after_tau && (c == '_' || starts_word(c)) {
            (Token::Subscript, usize::from(c == '_'))
        } else if let Some(length) = wants_rate(&lexemes).then(|| real_length(rest)).flatten() {
            (
                Token::Real(rest[..length].parse().unwrap_or(f64::NAN)),
                length,
            )
        } else if c.is_ascii_digit() {
            let number = rest[..digits(rest)].parse().unwrap_or(u64::MAX);
            (
                if number == 0 {
                    Token::Zero
                } else {
                    Token::Number(number)
                },
                digits(rest),
            )
        } else if starts_word(c) && !matches!(c, 'ν' | 'τ') {
            let length = word_length(rest);
            let word = normal_spelling(&rest[..length]);
            let kind = if c.is_uppercase() {
                Token::Upper
            } else {
                Token::Name
            };
            (
                keyword(&word).unwrap_or_else(|| kind(symbols.intern(&word))),
                length,
            )
        } else if rest.starts_with(":=") {
            (Token::Defined, 2)
        } else if let Some(spelling) = ["!=", "=\u{338}"]
            .iter()
            .find(|spelling| rest.starts_with(**spelling))
        {
            (Token::Differs, spelling.len())
        } else {
            (sign(c), c.len_utf8())
        };
        if token == Token::Sign('<')
            && let Some(Lexeme {
                token: Token::Name(channel),
                ..
            }) = lexemes.last_mut()
            && let Some(bare) = without_bar(&symbols[*channel])
        {
            *channel = symbols.intern(&normal_spelling(&bare));
        }
        let span = Span::new(base + at as u32, base + (at + length) as u32);
        lexemes.push(Lexeme {
            token,
            span,
            starts_line,
        });
        starts_line = false;
        at += length;
    }
    lexemes
}
