//! Reads as much as it can of a source that is still being typed.
//!
//! An item that the parser refuses is repaired as in Röhrich's method. Where the parser stops,
//! a short way to finish the item is worked out from the tokens that it expects. As few tokens as
//! possible are skipped, and as little as possible of that ending is put in, so that the parser can
//! go on.
//!
//! A repair is a guess. It serves to find one's way in an editor, and never to run or to judge a
//! program.

use lalrpop_util::ParseError;

use super::context::Context;
use super::lexer::{self, Lexeme, Symbol, Symbols, Token};
use super::{Source, Span, ast, grammar, items};

/// The tokens that all the attempts to repair one source may read.
const WORK: usize = 3_000_000;

/// A repair skips or puts in at most so many tokens at one place.
const REACH: usize = 8;

/// A repair is taken if the parser accepts so many tokens after it.
const CONFIRMATION: usize = 3;

/// The tokens that finish an item, as the grammar names them. The first that is expected is taken.
const FINISHERS: [&str; 19] = [
    ")", "]", ">", "}", "then", "in", "else", "->", ":=", "=", "0", "name", "Name", "real", "{",
    "(", "[", "*", ".",
];

/// What may be missing between two phrases.
const JOINTS: [Option<char>; 4] = [None, Some('.'), Some(','), Some('|')];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repairs {
    /// Only the header of a broken definition is read.
    Headers,
    All,
}

/// The items of a source in the native syntax.
pub(crate) struct Recovered {
    pub(crate) symbols: Symbols,
    pub(crate) items: Vec<RecoveredItem>,
}

pub(crate) struct RecoveredItem {
    pub(crate) span: Span,
    /// Whether it is read as it is written.
    pub(crate) is_whole: bool,
    /// The words that it may be meant to declare.
    pub(crate) declared: Vec<Symbol>,
    /// All its words, those that a repair skips too.
    pub(crate) words: Vec<ast::Word>,
    /// Tokens that the parser accepts, or none at all. One that was put in has an empty span.
    tokens: Vec<Lexeme>,
}

/// What the grammar has room for at some place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Expected {
    Item,
    Process,
    Value,
    Pattern,
    /// A type, or one of its groups.
    Type,
    /// The constant of a `never` or an `idle` item.
    Watched,
    /// An argument of that constant.
    WatchedValue,
    /// A channel or an event word, in a `rate` item or after `tau`.
    Rated,
    /// A word that the writer makes up, or any word of an item that cannot be read.
    NewWord,
    /// What carries on a whole phrase.
    Keyword(&'static str),
}

pub(crate) fn recover(source: &Source, repairs: Repairs) -> Recovered {
    let mut symbols = Symbols::default();
    let mut lexemes = lexer::lex(source.own_text(), 0, &mut symbols);
    super::take_foreign_comments(&mut lexemes);
    let split = items::split(&lexemes, source, &mut symbols);
    let mut repairer = Repairer {
        symbols,
        work_left: WORK,
    };
    let mut items = Vec::new();
    for item in split {
        if items::check_nesting(&item).is_ok() && refusal(&item).is_none() {
            items.push(RecoveredItem::new(&item.clone(), item, true));
            continue;
        }
        let start = lexemes.partition_point(|it| it.span.start < item[0].span.start);
        let end = lexemes.partition_point(|it| it.span.start < span_of(&item).end);
        // An open bracket swallows the lines after it, but their indentation still tells.
        let depth = items::indentation(item[0], source);
        let carries_on = |_: &Lexeme, next: &Lexeme| {
            !next.starts_line
                || !items::can_start_item(next.token)
                || items::indentation(*next, source) > depth
        };
        for part in lexemes[start..end].chunk_by(carries_on) {
            let tokens = match repairs {
                Repairs::Headers => repairer.header(part),
                Repairs::All => repairer.repair(part).or_else(|| repairer.header(part)),
            };
            let written = repairer.classify(part).tokens;
            items.push(RecoveredItem::new(
                &written,
                tokens.unwrap_or_default(),
                false,
            ));
        }
    }
    Recovered {
        symbols: repairer.symbols,
        items,
    }
}

fn span_of(item: &[Lexeme]) -> Span {
    item[0].span.to(item[item.len() - 1].span)
}

impl Recovered {
    /// The position of the last item that starts no later than `offset`.
    pub(crate) fn position_at(&self, offset: u32) -> Option<usize> {
        let started = self.items.partition_point(|it| it.span.start <= offset);
        started.checked_sub(1)
    }

    pub(crate) fn item_at(&self, offset: u32) -> Option<&RecoveredItem> {
        Some(&self.items[self.position_at(offset)?])
    }
}

impl RecoveredItem {
    fn new(written: &[Lexeme], tokens: Vec<Lexeme>, is_whole: bool) -> RecoveredItem {
        let as_word = |&Lexeme { token, span, .. }: &Lexeme| match token {
            Token::Name(symbol) | Token::Upper(symbol) => Some(ast::Word {
                symbol,
                span,
                upper: matches!(token, Token::Upper(_)),
            }),
            _ => None,
        };
        RecoveredItem {
            span: span_of(written),
            is_whole,
            declared: items::declared(written).collect(),
            words: written.iter().filter_map(as_word).collect(),
            tokens,
        }
    }

    pub(crate) fn tree(&self) -> Option<ast::Item> {
        let start = self.tokens.first()?.span.start;
        let announcement =
            items::defines(&self.tokens).then_some((start, Token::Definition, start));
        let tokens = announcement.into_iter().chain(lexer::tokens(&self.tokens));
        grammar::ItemParser::new().parse(tokens).ok()
    }

    /// The sign that follows the word which ends at `offset`.
    pub(crate) fn sign_after(&self, offset: u32) -> Option<char> {
        let next = self.tokens.partition_point(|it| it.span.start < offset);
        match self.tokens.get(next)?.token {
            Token::Sign(sign) => Some(sign),
            _ => None,
        }
    }

    /// What could stand in place of the word that starts at `offset`.
    pub(crate) fn expected_at(&self, offset: u32) -> Expected {
        let earlier = self.tokens.partition_point(|it| it.span.start < offset);
        let mut before = &self.tokens[..earlier];
        // The word may be meant to be the very keyword that a repair has put before it.
        while let [rest @ .., last] = before
            && last.span.start == last.span.end
            && last.token != Token::Subscript
        {
            before = rest;
        }
        if self.tokens.is_empty() {
            return Expected::NewWord;
        }
        let Some(last) = before.last() else {
            return Expected::Item;
        };
        let expected = expected_after(before, items::defines(&self.tokens));
        let has = |token: &str| expected.iter().any(|it| it == token);
        let is_listing = matches!(last.token, Token::Group | Token::Free | Token::Sign(','))
            && matches!(before[0].token, Token::Group | Token::Free);
        if has("tau") {
            Expected::Process
        } else if !has("name") && !has("Name") {
            let mut keywords = ["then", "in", "where", "and", "else"].into_iter();
            let keyword = keywords.find(|&keyword| has(keyword));
            Expected::Keyword(keyword.unwrap_or("else"))
        } else if has("minus") {
            Expected::Value
        } else if let Token::Keyword(lexer::Keyword::Never | lexer::Keyword::Idle) = before[0].token
        {
            if has("_") {
                Expected::WatchedValue
            } else {
                Expected::Watched
            }
        } else if has("_") && has("0") {
            Expected::Pattern
        } else if before[0].token == Token::Rate || ends_with_event_bracket(before) {
            Expected::Rated
        } else if has("_") || has("group") || !has("name") || (is_listing && !has("Name")) {
            Expected::NewWord
        } else {
            Expected::Type
        }
    }
}

fn ends_with_event_bracket(tokens: &[Lexeme]) -> bool {
    matches!(tokens, [.., tau, _] if tau.token == Token::Tau)
}

/// Where the parser stops, and what it expects there.
struct Refusal {
    /// The position of a token, or the number of tokens if they end too early.
    at: usize,
    expected: Vec<String>,
}

fn refusal(item: &[Lexeme]) -> Option<Refusal> {
    parse(item.iter().map(|it| it.token), items::defines(item))
}

fn expected_after(start: &[Lexeme], is_definition: bool) -> Vec<String> {
    // No grammar takes it.
    let tokens = start.iter().map(|it| it.token);
    let refusal = parse(tokens.chain([Token::ForeignComment]), is_definition);
    refusal.map(|it| it.expected).unwrap_or_default()
}

/// The tokens are given their positions for places, since some of them have no text.
fn parse(tokens: impl Iterator<Item = Token>, is_definition: bool) -> Option<Refusal> {
    let announcement = is_definition.then_some((0, Token::Definition, 0));
    let placed = tokens.zip(0..).map(|(token, at)| (at, token, at + 1));
    let error = grammar::ItemParser::new().parse(announcement.into_iter().chain(placed));
    let (at, expected) = match error.err()? {
        ParseError::UnrecognizedToken {
            token: (at, ..),
            expected,
        }
        | ParseError::UnrecognizedEof {
            location: at,
            expected,
        } => (at, expected),
        ParseError::ExtraToken { token: (at, ..) } | ParseError::InvalidToken { location: at } => {
            (at, Vec::new())
        }
    };
    let unquoted = |token: &String| token.trim_matches('"').to_owned();
    Some(Refusal {
        at: at as usize,
        expected: expected.iter().map(unquoted).collect(),
    })
}

/// It edits the lexer's own lexemes, since what a word or a sign means depends on the brackets
/// before it.
struct Repairer {
    symbols: Symbols,
    work_left: usize,
}

struct Classified {
    tokens: Vec<Lexeme>,
    /// The position of each token's first lexeme, and then the number of lexemes.
    origins: Vec<usize>,
}

enum Attempt {
    Accepted(Vec<Lexeme>),
    /// At the lexeme of this position.
    Refused(Refusal),
}

impl Repairer {
    fn classify(&mut self, lexemes: &[Lexeme]) -> Classified {
        let mut context = Context::new(&mut self.symbols);
        let mut origins = vec![0];
        let mut rest = lexemes;
        while !rest.is_empty() {
            context.take(&mut rest);
            origins.push(lexemes.len() - rest.len());
        }
        let tokens = context.finish();
        Classified { tokens, origins }
    }

    /// Nothing, if the work is spent or the item passes a limit.
    fn attempt(&mut self, lexemes: &[Lexeme]) -> Option<Attempt> {
        self.work_left = self.work_left.checked_sub(lexemes.len() + REACH)?;
        let Classified { tokens, origins } = self.classify(lexemes);
        tokens.first()?;
        items::check_nesting(&tokens).ok()?;
        Some(match refusal(&tokens) {
            None => Attempt::Accepted(tokens),
            Some(Refusal { at, expected }) => Attempt::Refused(Refusal {
                at: origins[at],
                expected,
            }),
        })
    }

    /// The header of a definition, with `0` for its body.
    fn header(&mut self, lexemes: &[Lexeme]) -> Option<Vec<Lexeme>> {
        let is_sign = |it: &Lexeme| matches!(it.token, Token::Defined | Token::Sign('='));
        let mut header = lexemes[..=lexemes.iter().position(is_sign)?].to_vec();
        push_unwritten(&mut header, Token::Zero);
        let tokens = self.classify(&header).tokens;
        let is_header = items::defines(&tokens) && items::check_nesting(&tokens).is_ok();
        (is_header && refusal(&tokens).is_none()).then_some(tokens)
    }

    fn repair(&mut self, lexemes: &[Lexeme]) -> Option<Vec<Lexeme>> {
        let mut lexemes = lexemes.to_vec();
        loop {
            match self.attempt(&lexemes)? {
                Attempt::Accepted(tokens) => return Some(tokens),
                Attempt::Refused(Refusal { at: 0, .. }) => _ = lexemes.remove(0),
                Attempt::Refused(refusal) if is_lone_header(&lexemes, refusal.at) => {
                    push_unwritten(&mut lexemes, Token::Defined);
                }
                Attempt::Refused(refusal) => {
                    let (accepted, rest) = lexemes.split_at(refusal.at);
                    lexemes = self.bridge(accepted, rest, &refusal.expected)?;
                }
            }
        }
    }

    /// Joins the lexemes that were `accepted` to the `rest`, or else drops the start of that.
    fn bridge(
        &mut self,
        accepted: &[Lexeme],
        rest: &[Lexeme],
        expected: &[String],
    ) -> Option<Vec<Lexeme>> {
        let finished = self.finished(accepted, expected)?;
        if rest.is_empty() {
            return (finished.len() > accepted.len()).then_some(finished);
        }
        for skipped in 0..rest.len().min(REACH) {
            let kept = &rest[skipped..];
            for length in accepted.len()..=finished.len() {
                for joint in JOINTS {
                    let mut candidate = finished[..length].to_vec();
                    if let Some(sign) = joint {
                        push_unwritten(&mut candidate, Token::Sign(sign));
                    }
                    let goal = candidate.len() + kept.len().min(CONFIRMATION);
                    candidate.extend(kept);
                    match self.attempt(&candidate)? {
                        Attempt::Refused(refusal) if refusal.at < goal => {}
                        _ => return Some(candidate),
                    }
                }
            }
        }
        Some([accepted, &rest[rest.len().min(REACH)..]].concat())
    }

    /// `start`, and the first tokens of a way to finish it.
    fn finished(&mut self, start: &[Lexeme], expected: &[String]) -> Option<Vec<Lexeme>> {
        let mut lexemes = start.to_vec();
        let mut expected = expected.to_vec();
        for _ in 0..REACH {
            let is_expected = |finisher: &&str| expected.iter().any(|it| it == finisher);
            let Some(finisher) = FINISHERS.into_iter().find(is_expected) else {
                break;
            };
            push_unwritten(&mut lexemes, self.token(finisher));
            match self.attempt(&lexemes)? {
                Attempt::Refused(refusal) if refusal.at == lexemes.len() => {
                    expected = refusal.expected;
                }
                _ => break,
            }
        }
        Some(lexemes)
    }

    fn token(&mut self, finisher: &str) -> Token {
        match finisher {
            "then" | "in" | "else" => Token::Name(self.symbols.intern(finisher)),
            // No source has these words.
            "name" => Token::Name(self.symbols.intern("?")),
            "Name" => Token::Upper(self.symbols.intern("?")),
            "->" => Token::Sign('→'),
            ":=" => Token::Defined,
            "0" => Token::Zero,
            "real" => Token::Real(1.0),
            sign => Token::Sign(sign.chars().next().expect("a sign has a character")),
        }
    }
}

/// A header without its `:=` reads as a call, until the parser stops at the `:` of a type.
fn is_lone_header(lexemes: &[Lexeme], stop: usize) -> bool {
    matches!(lexemes[0].token, Token::Upper(_))
        && lexemes.get(stop).map(|it| it.token) == Some(Token::Sign(':'))
        && lexemes.iter().all(|it| it.token != Token::Defined)
}

fn push_unwritten(lexemes: &mut Vec<Lexeme>, token: Token) {
    let end = lexemes.last().map_or(0, |it| it.span.end);
    lexemes.push(Lexeme {
        token,
        span: Span::new(end, end),
        starts_line: false,
    });
}
