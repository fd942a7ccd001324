//! pifra's syntax, in which only its place tells a name from a constant, and line breaks mean nothing.

use super::{Piece, pieces, tokens};
use crate::base::limits;
use crate::syntax::lexer::{Lexeme, Token};
use crate::syntax::{Diagnostic, Parsed, Source, Span, items, mistakes};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unreachable_pub)]
    grammar,
    "/pifra.rs"
);

/// The position after a list of names in brackets, if one starts at `at`.
fn past_list(pieces: &[Piece<'_>], at: usize) -> Option<usize> {
    let rest = pieces.get(at + 1..).filter(|_| pieces[at].text == "(")?;
    let length = rest
        .iter()
        .position(|piece| !piece.is_word && piece.text != ",")?;
    (rest[length].text == ")").then_some(at + length + 2)
}

/// The tokens of each definition, and of anything before the first.
fn split(pieces: &[Piece<'_>], parsed: &mut Parsed) -> Vec<Vec<Lexeme>> {
    let text = |at: usize| pieces.get(at).map_or("", |piece| piece.text);
    let (mut items, mut names_end, mut arguments) = (vec![Vec::new()], 0, None);
    for (at, piece) in pieces.iter().enumerate() {
        let token = if !piece.is_word {
            if matches!(piece.text, "[" | "<") {
                names_end = at
                    + 1
                    + pieces[at + 1..]
                        .iter()
                        .take_while(|it| it.is_word || matches!(it.text, "," | "=" | "!="))
                        .count();
            }
            if arguments == Some(at) {
                Token::Subscript
            } else {
                piece.sign()
            }
        } else if at < names_end
            || (at > 0 && text(at - 1) == "$")
            || matches!(text(at + 1), "'" | "<")
        {
            piece.word(false, &mut parsed.symbols)
        } else {
            let list =
                past_list(pieces, at + 1).filter(|&end| piece.text != "0" || text(end) == ".");
            let after = text(list.unwrap_or(at + 1));
            names_end = list.unwrap_or(0);
            arguments = list.filter(|_| after != ".").map(|_| at + 1);
            if after == "=" {
                items.push(vec![Lexeme {
                    span: Span::new(piece.span.start, piece.span.start),
                    ..piece.lexeme(Token::Definition)
                }]);
            }
            if piece.text == "0" && list.is_none() {
                Token::Zero
            } else {
                piece.word(list.is_none() || after != ".", &mut parsed.symbols)
            }
        };
        items
            .last_mut()
            .into_iter()
            .for_each(|item| item.push(piece.lexeme(token)));
    }
    items
}

/// A match is a bracket that stays open for as long as it can.
fn check_nesting(item: &[Lexeme]) -> Result<(), Diagnostic> {
    let mut depths = vec![0];
    for lexeme in item {
        let depth = depths[depths.len() - 1];
        match lexeme.token {
            Token::Sign('(') | Token::Subscript => depths.push(depth + 1),
            Token::Sign(')') if depths.len() > 1 => _ = depths.pop(),
            Token::Sign('[') => depths.last_mut().into_iter().for_each(|depth| *depth += 1),
            _ if depth > limits::NESTING + 1 => {
                let error = Diagnostic::limit(limits::NESTING, "nested brackets and matches")
                    .at(lexeme.span, "too deep from here");
                return Err(error.help("move the inner part into a definition"));
            }
            _ => {}
        }
    }
    if depths.iter().any(|&depth| depth > limits::NESTING + 1) {
        items::check_nesting(item)
    } else {
        Ok(())
    }
}

pub(super) fn parse(source: &Source, text: &str, base: u32, parsed: &mut Parsed) {
    let parser = grammar::ItemsParser::new();
    for item in split(&pieces(text, base, |_| 0), parsed) {
        let Some(last) = item.last() else { continue };
        let help = "in pifra's syntax, a process is `a(x).P`, `a'<b>.P`, `$a.P`, `[a=b]P`, `P + Q`, `P | Q`, `A(a,b)` or `0`";
        let explain = |error| mistakes::plainly(error, last.span, source).help(help);
        match check_nesting(&item).and_then(|()| parser.parse(tokens(&item)).map_err(explain)) {
            Ok(items) => parsed.items.extend(items),
            Err(diagnostic) => {
                parsed.diagnostics.push(diagnostic);
                parsed.doubtful.extend(item.get(1).and_then(|it| {
                    if let Token::Upper(word) = it.token {
                        Some(word)
                    } else {
                        None
                    }
                }));
            }
        }
    }
}
