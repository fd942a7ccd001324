//! pifra's syntax, in which only its place tells a name from a constant, and line breaks mean
//! nothing.

use super::{Piece, Role, pieces};
use crate::base::limits;
use crate::syntax::lexer::{Lexeme, Symbols, Token, tokens};
use crate::syntax::{Diagnostic, Parsed, Source, Span, items, mistakes};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unreachable_pub)]
    grammar,
    "/pifra.rs"
);

const FORMS: &str = "in pifra's syntax, a process is `a(x).P`, `a'<b>.P`, `$a.P`, `[a=b]P`, `P + Q`, `P | Q`, `A(a,b)` or `0`";

/// The position after a list of names in round brackets, if one starts at `at`.
fn past_list(pieces: &[Piece<'_>], at: usize) -> Option<usize> {
    if pieces.get(at)?.text != "(" {
        return None;
    }
    let rest = &pieces[at + 1..];
    let length = rest
        .iter()
        .position(|piece| !piece.is_word && piece.text != ",")?;
    (rest[length].text == ")").then_some(at + length + 2)
}

/// The tokens of each definition, and of anything before the first.
fn split(pieces: &[Piece<'_>], symbols: &mut Symbols) -> Vec<Vec<Lexeme>> {
    let text = |at: usize| pieces.get(at).map_or("", |piece| piece.text);
    let mut items = Vec::new();
    let mut item = Vec::new();
    // The words before this position are in a list of names.
    let mut names_end = 0;
    // The position of the bracket that opens the arguments of the last constant.
    let mut arguments = None;
    for (at, piece) in pieces.iter().enumerate() {
        if !piece.is_word {
            if matches!(piece.text, "[" | "<") {
                let is_inside = |it: &&Piece<'_>| it.is_word || matches!(it.text, "," | "=" | "!=");
                names_end = at + 1 + pieces[at + 1..].iter().take_while(is_inside).count();
            }
            let token = if arguments == Some(at) {
                Token::Subscript
            } else {
                piece.sign()
            };
            item.push(piece.lexeme(token));
            continue;
        }
        let is_restricted = at > 0 && text(at - 1) == "$";
        let is_output = matches!(text(at + 1), "'" | "<");
        if at < names_end || is_restricted || is_output {
            item.push(piece.lexeme(piece.word(Role::Name, symbols)));
            continue;
        }
        // After `0`, a bracket may open the main process.
        let list_end =
            past_list(pieces, at + 1).filter(|&end| piece.text != "0" || text(end) == ".");
        let follows = text(list_end.unwrap_or(at + 1));
        let is_input = list_end.is_some() && follows == ".";
        names_end = list_end.unwrap_or(0);
        arguments = (list_end.is_some() && !is_input).then_some(at + 1);
        if follows == "=" {
            items.push(std::mem::take(&mut item));
            item.push(Lexeme {
                span: Span::new(piece.span.start, piece.span.start),
                ..piece.lexeme(Token::Definition)
            });
        }
        let token = if is_input {
            piece.word(Role::Name, symbols)
        } else if piece.text == "0" {
            Token::Zero
        } else {
            piece.word(Role::Constant, symbols)
        };
        item.push(piece.lexeme(token));
    }
    items.push(item);
    items
}

/// A match is a bracket that stays open for as long as it can.
fn check_nesting(item: &[Lexeme]) -> Result<(), Diagnostic> {
    let is_too_deep = |depth: usize| depth > limits::NESTING + 1;
    let mut depth = 0;
    // The depth outside each round bracket that is open.
    let mut outside = Vec::new();
    for lexeme in item {
        match lexeme.token {
            Token::Sign('(') | Token::Subscript => {
                outside.push(depth);
                depth += 1;
            }
            Token::Sign(')') if !outside.is_empty() => depth = outside.pop().unwrap_or(0),
            Token::Sign('[') => depth += 1,
            _ if is_too_deep(depth) => {
                return Err(
                    Diagnostic::limit(limits::NESTING, "nested brackets and matches")
                        .at(lexeme.span, "too deep from here")
                        .help("move the inner part into a definition"),
                );
            }
            _ => {}
        }
    }
    if is_too_deep(depth) {
        return items::check_nesting(item);
    }
    Ok(())
}

pub(super) fn parse(source: &Source) -> Parsed {
    let mut parsed = Parsed::default();
    let parser = grammar::ItemsParser::new();
    for (file, base) in source.files() {
        let pieces = pieces(&file.text, base, |_| 0);
        for item in split(&pieces, &mut parsed.symbols) {
            let Some(last) = item.last() else { continue };
            let explain = |error| mistakes::plainly(error, last.span, source).help(FORMS);
            match check_nesting(&item).and_then(|()| parser.parse(tokens(&item)).map_err(explain)) {
                Ok(items) => parsed.items.extend(items),
                Err(error) => parsed.reject_definition(&item, error),
            }
        }
    }
    parsed
}
