//! Text to tokens. The papers' notation becomes the ASCII one here.

use std::borrow::Cow;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use unicode_normalization::UnicodeNormalization;

use super::Span;
use super::ast::{Level, Operator};

crate::base::ids! {
    /// A word of the source, in its normal spelling.
    Symbol;
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols(IndexSet<Box<str>, FxBuildHasher>);

impl Symbols {
    pub(crate) fn intern(&mut self, word: &str) -> Symbol {
        self.get(word).unwrap_or_else(|| {
            let (position, _) = self.0.insert_full(word.into());
            Symbol::new(position)
        })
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
    /// Between `τ` and an event that is written straight after it. In pifra's syntax, the bracket
    /// that opens arguments.
    Subscript,
    /// `:=` or `≜`.
    Defined,
    /// `!=` or `≠`.
    Differs,
    /// One of the ASCII signs, or a character that has no meaning.
    Sign(char),
    /// Stands before a definition. It has no text.
    Definition,
    /// A comment in another language's notation, such as `-- so`. No grammar takes it.
    ForeignComment,
    // The lexer makes none of the rest. They are words and signs that `context` has read by their
    // place.
    Keyword(Keyword),
    /// With its level, by which the grammar tells operators apart.
    Operator(Level, Operator),
    /// `_`, which binds nothing.
    Wildcard(Symbol),
    /// `->`, in an arm of a `case`.
    Arrow,
}

/// A word that is a keyword only where no name could stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    Assert,
    Case,
    Const,
    Data,
    Else,
    Idle,
    If,
    In,
    Let,
    Never,
    Not,
    Then,
    /// The `then` of an `if` that has an `else`. With two tokens, the grammar is unambiguous.
    ThenBeforeElse,
    Where,
}

impl Token {
    pub(super) fn is_word(self) -> bool {
        matches!(self, Token::Name(_) | Token::Upper(_))
    }

    pub(super) fn is_keyword(self) -> bool {
        self.starts_declaration() || matches!(self, Token::New | Token::Tau)
    }

    pub(super) fn starts_declaration(self) -> bool {
        matches!(
            self,
            Token::Group | Token::Type | Token::Free | Token::Abstract | Token::Rate
        )
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Lexeme {
    pub(crate) token: Token,
    pub(crate) span: Span,
    pub(crate) starts_line: bool,
}

/// Lexemes as the generated parsers take them.
pub(super) fn tokens(lexemes: &[Lexeme]) -> impl Iterator<Item = (u32, Token, u32)> {
    lexemes
        .iter()
        .map(|it| (it.span.start, it.token, it.span.end))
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

/// Whether `c` puts a bar over the letter before it.
pub(super) fn is_bar(c: char) -> bool {
    matches!(c, '\u{304}' | '\u{305}')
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
    if !marks_only || !parts.pop().is_some_and(is_bar) {
        return None;
    }
    parts.extend(word[letter.len()..].chars());
    Some(parts.into_iter().nfc().collect())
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
    let fraction: &[&str] = &["."];
    let exponent: &[&str] = &["e-", "E-", "e+", "E+", "e", "E"];
    for leads in [fraction, exponent] {
        let after_lead = leads.iter().find_map(|lead| text[end..].strip_prefix(lead));
        if let Some(rest) = after_lead
            && digits(rest) > 0
        {
            end = text.len() - rest.len() + digits(rest);
        }
    }
    text[..end].parse::<f64>().is_ok().then_some(end)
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
    let mut lexer = Lexer {
        text,
        at: 0,
        starts_line: true,
        symbols,
        lexemes: Vec::new(),
        missing_closers: Vec::new(),
    };
    while let Some(first) = lexer.skip_blanks() {
        let (token, length) = lexer.token(first);
        if token == Token::Sign('<') {
            lexer.drop_bar_of_channel();
        }
        let start = base + lexer.at as u32;
        lexer.lexemes.push(Lexeme {
            token,
            span: Span::new(start, start + length as u32),
            starts_line: lexer.starts_line,
        });
        lexer.starts_line = false;
        lexer.at += length;
    }
    lexer.lexemes
}

struct Lexer<'a> {
    text: &'a str,
    at: usize,
    starts_line: bool,
    symbols: &'a mut Symbols,
    lexemes: Vec<Lexeme>,
    /// The ends of foreign comments that the rest of the text lacks, so that none is searched for
    /// twice.
    missing_closers: Vec<&'static str>,
}

fn line_length(text: &str) -> usize {
    text.find('\n').unwrap_or(text.len())
}

impl Lexer<'_> {
    /// Passes spaces and comments, and gives the character after them.
    fn skip_blanks(&mut self) -> Option<char> {
        loop {
            let rest = &self.text[self.at..];
            let c = rest.chars().next()?;
            if c.is_whitespace() || is_invisible(c) {
                self.starts_line |= c == '\n';
                self.at += c.len_utf8();
            } else if c == '#' || rest.starts_with("//") {
                self.at += line_length(rest);
            } else {
                return Some(c);
            }
        }
    }

    /// The token that starts with the character `first`, and its length in bytes.
    fn token(&mut self, first: char) -> (Token, usize) {
        let rest = &self.text[self.at..];
        let after_tau = self.earlier(1) == Some(Token::Tau) && self.text[..self.at].ends_with('τ');
        if after_tau && (first == '_' || starts_word(first)) {
            return (Token::Subscript, usize::from(first == '_'));
        }
        if self.wants_rate()
            && let Some(length) = real_length(rest)
        {
            return (
                Token::Real(rest[..length].parse().unwrap_or(f64::NAN)),
                length,
            );
        }
        if first.is_ascii_digit() {
            let length = digits(rest);
            return match rest[..length].parse().unwrap_or(u64::MAX) {
                0 => (Token::Zero, length),
                number => (Token::Number(number), length),
            };
        }
        if starts_word(first) && !matches!(first, 'ν' | 'τ') {
            let length = word_length(rest);
            let word = normal_spelling(&rest[..length]);
            return match keyword(&word) {
                Some(keyword) => (keyword, length),
                None if first.is_uppercase() => (Token::Upper(self.symbols.intern(&word)), length),
                None => (Token::Name(self.symbols.intern(&word)), length),
            };
        }
        match rest.as_bytes() {
            [b':', b'=', ..] => (Token::Defined, 2),
            [b'!', b'=', ..] => (Token::Differs, 2),
            // `≠`, decomposed.
            [b'=', ..] if rest[1..].starts_with('\u{338}') => (Token::Differs, 3),
            [b'-', b'-', ..] if !self.is_two_minus_signs() => {
                (Token::ForeignComment, line_length(rest))
            }
            [b'%', ..] if self.starts_line => (Token::ForeignComment, line_length(rest)),
            [b'/', b'*', ..] => self.foreign_comment(first, "*/"),
            [b'(', b'*', ..] => self.foreign_comment(first, "*)"),
            [b'{', b'-', ..] => self.foreign_comment(first, "-}"),
            _ => (sign(first), first.len_utf8()),
        }
    }

    /// Whether the `--` that comes next is arithmetic, as in `x--1`, and no comment.
    fn is_two_minus_signs(&self) -> bool {
        let next = self.text[self.at + 2..].chars().next().unwrap_or(' ');
        let may_end_a_process = matches!(
            self.earlier(1),
            Some(Token::Sign('>' | ')') | Token::Upper(_))
        );
        let starts_operand = next == '(' || (starts_word(next) && !may_end_a_process);
        !self.starts_line && (next.is_ascii_digit() || starts_operand)
    }

    /// A comment up to `closer`; or if that never comes, the sign `first` alone.
    fn foreign_comment(&mut self, first: char, closer: &'static str) -> (Token, usize) {
        if !self.missing_closers.contains(&closer) {
            match self.text[self.at + 2..].find(closer) {
                Some(inside) => return (Token::ForeignComment, 2 + inside + closer.len()),
                None => self.missing_closers.push(closer),
            }
        }
        (Token::Sign(first), 1)
    }

    /// The token so many places back.
    fn earlier(&self, back: usize) -> Option<Token> {
        let at = self.lexemes.len().checked_sub(back)?;
        Some(self.lexemes[at].token)
    }

    /// Whether a rate comes next: after `@`, `rate a =` or `, b =`. Elsewhere `0.a<>` and `3 * P`
    /// hold whole numbers.
    fn wants_rate(&self) -> bool {
        match self.earlier(1) {
            Some(Token::Sign('@')) => true,
            Some(Token::Sign('=') | Token::Defined) => {
                let follows_a_rate = self.earlier(3) == Some(Token::Sign(','))
                    && matches!(self.earlier(4), Some(Token::Real(_)));
                self.earlier(3) == Some(Token::Rate) || follows_a_rate
            }
            _ => false,
        }
    }

    /// `ā<b>` is an output on `a`.
    fn drop_bar_of_channel(&mut self) {
        if let Some(last) = self.lexemes.last_mut()
            && let Token::Name(channel) = &mut last.token
            && let Some(bare) = without_bar(&self.symbols[*channel])
        {
            *channel = self.symbols.intern(&normal_spelling(&bare));
        }
    }
}
