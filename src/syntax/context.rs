//! Tells keywords from names, and comparisons from angle brackets, by where they stand.
//!
//! None of the words of data is reserved: `if(x).x<>` is an input, and `in(x).if x > 0 then in<x>`
//! uses a channel called `in`. One token of look-ahead cannot tell those apart, so this pass follows
//! the brackets of an item and rewrites such tokens before the parser sees them. It accepts
//! anything; refusing is the parser's job.

use super::ast::Operator;
use super::items::{closes, opens};
use super::lexer::{Keyword, Lexeme, Symbols, Token};

/// What is being read, between two brackets or two keywords.
#[derive(Clone, Debug, PartialEq)]
enum Place {
    Process {
        /// The positions of the `then`s that an `else` could still belong to.
        open_ifs: Vec<usize>,
        is_arm: bool,
    },
    Expression(Until),
    /// Binders, types and declarations, in which no word is special.
    Plain,
    /// After `case e {`, up to an arrow.
    Pattern,
    /// After `let` or `const`, up to the `=`. The value is read in the given way.
    Binding(Until),
    /// The calls of a `never` item.
    Watched,
}

/// What ends an expression.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Until {
    Then,
    In,
    Brace,
    Bracket,
    /// A bracket of an event, in which `not(x)` is a nested event.
    EventBracket,
    AssertionBracket,
    /// The `>` of an output.
    Angle,
    EndOfItem,
}

impl Place {
    fn process() -> Place {
        Place::Process {
            open_ifs: Vec::new(),
            is_arm: false,
        }
    }

    /// Whether a closing bracket of its own ends it.
    fn is_bracketed(&self) -> bool {
        !matches!(
            self,
            Place::Process { is_arm: true, .. }
                | Place::Expression(Until::Then | Until::In | Until::Brace | Until::EndOfItem)
                | Place::Binding(_)
        )
    }
}

/// One item, as far as it has been read.
pub(super) struct Context<'a> {
    symbols: &'a mut Symbols,
    read: Vec<Lexeme>,
    /// Innermost last. It is never empty.
    places: Vec<Place>,
    is_after_assertion: bool,
}

fn token_at(lexemes: &[Lexeme], at: usize) -> Option<Token> {
    lexemes.get(at).map(|lexeme| lexeme.token)
}

fn is_sign(lexemes: &[Lexeme], at: usize, sign: char) -> bool {
    token_at(lexemes, at) == Some(Token::Sign(sign))
}

/// Whether the first lexeme is followed by `sign`, with no space between.
fn touches(rest: &[Lexeme], sign: char) -> bool {
    is_sign(rest, 1, sign) && rest[0].span.end == rest[1].span.start
}

fn is_word_or_number(token: Token) -> bool {
    matches!(
        token,
        Token::Name(_) | Token::Upper(_) | Token::Zero | Token::Number(_)
    )
}

fn ends_operand(token: Token) -> bool {
    is_word_or_number(token) || token == Token::Sign(')')
}

/// Whether `rest` starts like the `!1 []` of a type, and not like a replication.
fn follows_a_group(rest: &[Lexeme]) -> bool {
    let token = |at: usize| rest.get(at).map(|lexeme| lexeme.token);
    match token(0) {
        Some(Token::Sign('!')) => {
            !matches!(
                token(1),
                Some(Token::Tau | Token::Upper(_) | Token::Sign(_))
            ) && matches!(token(2), Some(Token::Sign('[' | '?')))
        }
        first => matches!(first, Some(Token::Sign('[' | '?'))),
    }
}

/// Whether `rest` starts as an input or an output on its first word would.
fn starts_like_a_prefix(rest: &[Lexeme]) -> bool {
    if !is_sign(rest, 1, '(') {
        return is_sign(rest, 1, '<');
    }
    match token_at(rest, 2) {
        Some(Token::Name(_) | Token::Upper(_) | Token::Sign('_')) => {
            matches!(token_at(rest, 3), Some(Token::Sign(',' | ':' | ')')))
        }
        other => other == Some(Token::Sign(')')),
    }
}

/// The same for `then` and `else`, where `else (Done)` is a branch, and `else(x)` an input.
fn is_channel(rest: &[Lexeme]) -> bool {
    let is_call_in_brackets = is_sign(rest, 1, '(')
        && matches!(token_at(rest, 2), Some(Token::Upper(_)))
        && is_sign(rest, 3, ')')
        && !is_sign(rest, 4, '.');
    starts_like_a_prefix(rest) && !is_call_in_brackets
}

impl<'a> Context<'a> {
    pub(super) fn new(symbols: &'a mut Symbols) -> Context<'a> {
        Context {
            symbols,
            read: Vec::new(),
            places: vec![Place::process()],
            is_after_assertion: false,
        }
    }

    pub(super) fn finish(self) -> Vec<Lexeme> {
        self.read
    }

    /// The token that was taken last.
    pub(super) fn last(&self) -> Token {
        self.read[self.read.len() - 1].token
    }

    /// The token so many places before the next.
    fn earlier(&self, back: usize) -> Option<Token> {
        token_at(&self.read, self.read.len().checked_sub(back)?)
    }

    fn place(&self) -> &Place {
        &self.places[self.places.len() - 1]
    }

    fn enter(&mut self, place: Place) {
        self.places.push(place);
    }

    fn move_to(&mut self, place: Place) {
        self.places.pop();
        self.places.push(place);
    }

    fn word(&self, lexemes: &[Lexeme], at: usize) -> &str {
        match token_at(lexemes, at) {
            Some(Token::Name(word)) => &self.symbols[word],
            _ => "",
        }
    }

    pub(super) fn is_after_assertion(&self) -> bool {
        self.is_after_assertion
    }

    pub(super) fn is_in_expression(&self) -> bool {
        matches!(self.place(), Place::Expression(_))
    }

    /// Whether the item could end before `rest`, unless that depends only on its brackets.
    pub(super) fn is_complete(&self, rest: &[Lexeme]) -> Option<bool> {
        let ends_with_int = self.word(&self.read, self.read.len() - 1) == "int";
        match self.places[..] {
            [Place::Expression(Until::EndOfItem)] => Some(ends_operand(self.last())),
            [Place::Plain] if ends_with_int => {
                let is_a_group = follows_a_group(rest);
                let is_a_type = matches!(self.earlier(2), Some(Token::Sign(':' | '=')));
                (is_a_type && !is_a_group).then_some(true)
            }
            [_] => None,
            _ => Some(false),
        }
    }

    /// Whether a line that starts with `rest` goes on with this item, even if that is complete.
    pub(super) fn is_carried_on_by(&self, rest: &[Lexeme]) -> bool {
        let is_channel = starts_like_a_prefix(rest);
        match self.place() {
            Place::Process { .. } => self.is_else(rest),
            Place::Watched => self.word(rest, 0) == "where" && !is_channel,
            Place::Expression(_) => self.operator(rest).is_some() && !is_channel,
            Place::Plain | Place::Pattern | Place::Binding(_) => false,
        }
    }

    /// The keyword of the item that `rest` starts with, if it is one that could be a name too.
    pub(super) fn item_keyword(&self, rest: &[Lexeme]) -> Option<Keyword> {
        let second = rest.get(1).filter(|second| !second.starts_line)?;
        let is_upper = matches!(second.token, Token::Upper(_));
        let is_given = matches!(second.token, Token::Name(_) | Token::Upper(_))
            && matches!(token_at(rest, 2), Some(Token::Sign('=') | Token::Defined));
        match self.word(rest, 0) {
            "data" if is_upper || is_given => Some(Keyword::Data),
            "const" if is_given => Some(Keyword::Const),
            "never" if is_upper => Some(Keyword::Never),
            "idle" if is_upper => Some(Keyword::Idle),
            _ => None,
        }
    }

    /// Takes one token off `rest`. It may be made of two lexemes, as `<=` is.
    pub(super) fn take(&mut self, rest: &mut &[Lexeme]) {
        self.is_after_assertion = false;
        let mut lexeme = rest[0];
        let length = self.length_of_token(rest);
        lexeme.span = lexeme.span.to(rest[length - 1].span);
        lexeme.token = self.read_token(rest);
        self.read.push(lexeme);
        *rest = &rest[length..];
    }

    fn length_of_token(&self, rest: &[Lexeme]) -> usize {
        let has_second = match (self.place(), rest[0].token) {
            (Place::Pattern, Token::Sign('-')) => touches(rest, '>'),
            (Place::Expression(_), Token::Sign('<' | '>' | '=')) => {
                touches(rest, '=') && self.operator(rest).is_some()
            }
            _ => false,
        };
        1 + usize::from(has_second)
    }

    fn read_token(&mut self, rest: &[Lexeme]) -> Token {
        let token = rest[0].token;
        if self.read.is_empty()
            && let Some(first) = self.start_item(rest)
        {
            return first;
        }
        if token == Token::Sign('_') {
            return Token::Wildcard(self.symbols.intern("_"));
        }
        let special = match *self.place() {
            Place::Process { .. } => self.in_process(rest),
            Place::Expression(until) => self.in_expression(rest, until),
            Place::Pattern => self.in_pattern(rest),
            Place::Binding(until) => {
                if matches!(token, Token::Sign('=') | Token::Defined) {
                    self.move_to(Place::Expression(until));
                }
                None
            }
            Place::Watched if self.word(rest, 0) == "where" => {
                self.move_to(Place::Expression(Until::EndOfItem));
                Some(Token::Keyword(Keyword::Where))
            }
            Place::Watched | Place::Plain => None,
        };
        let token = special.unwrap_or(token);
        if opens(token) {
            self.open(rest);
        } else if closes(token) {
            self.close();
        }
        token
    }

    /// The first token of an item that is no process or definition.
    fn start_item(&mut self, rest: &[Lexeme]) -> Option<Token> {
        if rest[0].token.starts_declaration() {
            self.move_to(Place::Plain);
            return Some(rest[0].token);
        }
        let keyword = self.item_keyword(rest)?;
        self.move_to(match keyword {
            Keyword::Const => Place::Binding(Until::EndOfItem),
            Keyword::Never => Place::Watched,
            _ => Place::Plain,
        });
        Some(Token::Keyword(keyword))
    }

    fn open(&mut self, rest: &[Lexeme]) {
        let bracket = rest[0].token;
        let inside = match *self.place() {
            Place::Process { .. } => self.inside_bracket_of_process(rest),
            Place::Expression(Until::Brace) if bracket == Token::Sign('{') => {
                return self.move_to(Place::Pattern);
            }
            Place::Expression(_) if bracket == Token::Sign('{') => Place::process(),
            Place::Expression(Until::EventBracket) => Place::Expression(Until::EventBracket),
            Place::Expression(_) => Place::Expression(Until::Bracket),
            Place::Plain | Place::Pattern | Place::Binding(_) | Place::Watched => Place::Plain,
        };
        self.enter(inside);
    }

    /// The parameters of a definition pass as arguments: they have no operators.
    fn inside_bracket_of_process(&self, rest: &[Lexeme]) -> Place {
        let Token::Sign(bracket) = rest[0].token else {
            unreachable!("a bracket is a sign")
        };
        let until = match (self.earlier(1), bracket) {
            (_, '<') => Until::Angle,
            (Some(Token::Tau), '[') | (Some(Token::Subscript), '{') => Until::EventBracket,
            (_, '(') if self.earlier(2) == Some(Token::Subscript) => Until::EventBracket,
            (Some(Token::Keyword(Keyword::Assert)), _) => Until::AssertionBracket,
            (Some(Token::Name(_)), _) | (Some(Token::Upper(_)), '[') => return Place::Plain,
            (Some(Token::Upper(_)), _) => Until::Bracket,
            (_, '(') if self.is_after_groups() => Until::Bracket,
            (_, '[') => Until::Bracket,
            _ => return Place::process(),
        };
        Place::Expression(until)
    }

    /// Whether the last tokens are a constant and its groups, as in `A[g]`.
    fn is_after_groups(&self) -> bool {
        if self.earlier(1) != Some(Token::Sign(']')) {
            return false;
        }
        let mut before = self.read.iter().rev().skip(1).map(|lexeme| lexeme.token);
        let opener = before.find(|it| !matches!(it, Token::Name(_) | Token::Sign(',')));
        opener == Some(Token::Sign('[')) && matches!(before.next(), Some(Token::Upper(_)))
    }

    fn close(&mut self) {
        while self.places.len() > 1 {
            let place = self.places.pop().expect("there are two");
            if place.is_bracketed() {
                self.is_after_assertion = place == Place::Expression(Until::AssertionBracket);
                break;
            }
        }
    }

    fn in_process(&mut self, rest: &[Lexeme]) -> Option<Token> {
        let is_else = self.is_else(rest);
        let Some(Place::Process { open_ifs, is_arm }) = self.places.last_mut() else {
            unreachable!("this is a process")
        };
        match rest[0].token {
            Token::Name(_) if is_else => {
                let then = open_ifs.pop().expect("an `if` is open");
                self.read[then].token = Token::Keyword(Keyword::ThenBeforeElse);
                return Some(Token::Keyword(Keyword::Else));
            }
            Token::Sign('|' | '+') => open_ifs.clear(),
            Token::Sign(',') if *is_arm && !is_among_restricted(&self.read) => {
                self.places.pop();
            }
            _ => {}
        }
        let (keyword, place) = match self.word(rest, 0) {
            _ if self.earlier(1) == Some(Token::Subscript) => return None,
            "if" if self.starts_form(rest, Until::Then) => {
                (Keyword::If, Place::Expression(Until::Then))
            }
            "case" if self.starts_form(rest, Until::Brace) => {
                (Keyword::Case, Place::Expression(Until::Brace))
            }
            "let"
                if matches!(token_at(rest, 1), Some(Token::Name(_) | Token::Sign('_')))
                    && is_sign(rest, 2, '=') =>
            {
                (Keyword::Let, Place::Binding(Until::In))
            }
            "assert" if is_sign(rest, 1, '[') && !is_among_restricted(&self.read) => {
                return Some(Token::Keyword(Keyword::Assert));
            }
            _ => return None,
        };
        self.enter(place);
        Some(Token::Keyword(keyword))
    }

    fn is_else(&self, rest: &[Lexeme]) -> bool {
        let Place::Process { open_ifs, .. } = self.place() else {
            return false;
        };
        if open_ifs.is_empty() || self.word(rest, 0) != "else" {
            return false;
        }
        let follows_a_guard = matches!(
            self.last(),
            Token::Keyword(_) | Token::New | Token::Subscript | Token::Sign('.' | ',' | '!' | '*')
        );
        let is_bound = matches!(
            token_at(rest, 1),
            Some(Token::Sign(',' | ')' | ':' | '.' | '@'))
        );
        !is_channel(rest) && !follows_a_guard && !is_bound
    }

    /// Whether the `if` or `case` that starts `rest` is the keyword.
    fn starts_form(&self, rest: &[Lexeme], until: Until) -> bool {
        match token_at(rest, 1) {
            Some(Token::Sign('(')) if starts_like_a_prefix(rest) => {
                let Some(end) = self.end_of_expression(rest, 1) else {
                    return false;
                };
                match until {
                    Until::Then => self.word(rest, end) == "then" && !is_channel(&rest[end..]),
                    _ => is_sign(rest, end, '{'),
                }
            }
            Some(Token::Sign('(' | '-')) => true,
            // These start no expression, but were meant to. In a type, `!` follows a group.
            Some(Token::Sign('!' | '¬' | '"')) => self.earlier(1) != Some(Token::Sign(':')),
            other => other.is_some_and(is_word_or_number),
        }
    }

    /// The position after the expression that starts at `at`, if one does.
    fn end_of_expression(&self, lexemes: &[Lexeme], mut at: usize) -> Option<usize> {
        let mut depth = 0_usize;
        let mut wants_operand = true;
        loop {
            let rest = lexemes.get(at..).filter(|rest| !rest.is_empty())?;
            match (wants_operand, rest[0].token) {
                (true, Token::Name(_)) if self.is_not(rest) => {}
                (true, Token::Sign('-')) => {}
                (true, Token::Upper(_)) if is_sign(rest, 1, '(') => {}
                (true, Token::Sign('(')) => depth += 1,
                (true, token) if is_word_or_number(token) => wants_operand = false,
                (true, _) => return None,
                (false, Token::Sign(')')) if depth > 0 => depth -= 1,
                (false, Token::Sign(',')) if depth > 0 => wants_operand = true,
                (false, _) if self.operator(rest).is_some() => {
                    at += usize::from(touches(rest, '='));
                    wants_operand = true;
                }
                (false, _) => return (depth == 0).then_some(at),
            }
            at += 1;
        }
    }

    /// The operator that `rest` starts with, if it stands after an operand.
    fn operator(&self, rest: &[Lexeme]) -> Option<Operator> {
        Some(match rest[0].token {
            Token::Sign('>') if *self.place() == Place::Expression(Until::Angle) => return None,
            Token::Sign('<') if touches(rest, '=') => Operator::AtMost,
            Token::Sign('>') if touches(rest, '=') => Operator::AtLeast,
            Token::Sign('≤') => Operator::AtMost,
            Token::Sign('≥') => Operator::AtLeast,
            Token::Sign('<') => Operator::Less,
            Token::Sign('>') => Operator::Greater,
            Token::Sign('=') => Operator::Equal,
            Token::Differs => Operator::Unequal,
            Token::Sign('+') => Operator::Add,
            Token::Sign('-' | '−') => Operator::Subtract,
            Token::Sign('*') => Operator::Multiply,
            Token::Sign('/') => Operator::Divide,
            Token::Sign('%') => Operator::Remainder,
            _ if self.word(rest, 0) == "and" => Operator::And,
            _ if self.word(rest, 0) == "or" => Operator::Or,
            _ => return None,
        })
    }

    /// Whether `rest`, where an operand is due, starts with the operator `not`.
    fn is_not(&self, rest: &[Lexeme]) -> bool {
        self.word(rest, 0) == "not"
            && match token_at(rest, 1) {
                Some(Token::Sign('(')) => *self.place() != Place::Expression(Until::EventBracket),
                Some(Token::Sign('-')) => true,
                Some(Token::Name(_)) => !["and", "or", "then", "in"].contains(&self.word(rest, 1)),
                other => other.is_some_and(is_word_or_number),
            }
    }

    fn in_expression(&mut self, rest: &[Lexeme], until: Until) -> Option<Token> {
        let wants_operand = !ends_operand(self.last());
        if wants_operand && matches!(rest[0].token, Token::Name(_)) {
            return self.is_not(rest).then_some(Token::Keyword(Keyword::Not));
        }
        match (until, self.word(rest, 0)) {
            (Until::Then, "then") => {
                self.places.pop();
                if let Some(Place::Process { open_ifs, .. }) = self.places.last_mut() {
                    open_ifs.push(self.read.len());
                }
                return Some(Token::Keyword(Keyword::Then));
            }
            (Until::In, "in") => {
                self.places.pop();
                return Some(Token::Keyword(Keyword::In));
            }
            (Until::EndOfItem, _) if is_sign(rest, 0, ',') => {
                self.move_to(Place::Binding(Until::EndOfItem));
            }
            _ => {}
        }
        let operator = self.operator(rest)?;
        Some(Token::Operator(operator.level(), operator))
    }

    fn in_pattern(&mut self, rest: &[Lexeme]) -> Option<Token> {
        let is_arrow = is_sign(rest, 0, '→') || (is_sign(rest, 0, '-') && touches(rest, '>'));
        if !is_arrow {
            return None;
        }
        self.enter(Place::Process {
            open_ifs: Vec::new(),
            is_arm: true,
        });
        Some(Token::Arrow)
    }
}

/// Whether the tokens end within the list of `new x, y.P`. Its types are skipped.
fn is_among_restricted(read: &[Lexeme]) -> bool {
    let mut depth = 0_usize;
    for lexeme in read.iter().rev() {
        match lexeme.token {
            Token::New => return true,
            Token::Sign(']') => depth += 1,
            Token::Sign('[') if depth > 0 => depth -= 1,
            Token::Name(_) | Token::Upper(_) | Token::Group => {}
            Token::Zero | Token::Number(_) | Token::Real(_) => {}
            Token::Sign(',' | ':' | '@' | '?' | '!') => {}
            _ => return false,
        }
    }
    false
}
