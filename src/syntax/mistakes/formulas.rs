//! Words that stand in a formula as if they were propositions.

use std::convert::Infallible;

use lalrpop_util::ParseError;

use super::words::as_name;
use crate::base::text;
use crate::syntax::formula::{Token, WORDS};
use crate::syntax::lexer::{self, Lexeme};
use crate::syntax::{Code, Diagnostic, Source, Span, Symbols};

/// The variables of all the fixpoints, wherever they stand.
pub(in crate::syntax) fn binders<'a>(lexemes: &[Lexeme], symbols: &'a Symbols) -> Vec<&'a str> {
    let binder = |[keyword, variable]: &[Lexeme; 2]| match (keyword.token, variable.token) {
        (lexer::Token::Name(keyword), lexer::Token::Upper(variable)) => {
            matches!(&symbols[keyword], "max" | "min").then(|| &symbols[variable])
        }
        _ => None,
    };
    lexemes.array_windows().filter_map(binder).collect()
}

pub(in crate::syntax) fn unbound(word: &str, span: Span, binders: &[&str]) -> Diagnostic {
    let is_slip_for =
        |binder: &&&str| word.chars().count() == 1 || text::nearest(word, [**binder]).is_some();
    let help = match word {
        "True" | "TT" => "write `true`".to_owned(),
        "False" | "FF" => "write `false`".to_owned(),
        _ if binders.contains(&word) => format!(
            "`max {word}.` and `min {word}.` bind as tightly as `not`, so put the body in \
             brackets: `max {word}. (<a!> true and [-] {word})`"
        ),
        _ => match binders.iter().find(is_slip_for) {
            Some(binder) => format!(
                "did you mean `{binder}`? If not, {}",
                constant_advice(word, word)
            ),
            None => return constant_as_a_formula(Code::Undefined, word, word, span),
        },
    };
    Diagnostic::new(Code::Undefined, format!("no fixpoint binds `{word}` here"))
        .at(span, "outside every `max` and `min` of that name")
        .help(help)
}

/// `call` is the constant `word` with any arguments.
fn constant_advice(word: &str, call: &str) -> String {
    let channel = as_name(word);
    format!(
        "a formula sees actions, and no constants: have `{word}` send on a free name `{channel}`, and write \
         `<{channel}!> true` here. To ask whether any run comes to `{word}`, add the item \
         `never {call}` to the program, and run `pichart verify`"
    )
}

fn constant_as_a_formula(code: Code, word: &str, call: &str, span: Span) -> Diagnostic {
    Diagnostic::new(code, format!("`{call}` is no formula"))
        .at(span, "a formula cannot tell which constant a thread is at")
        .help(constant_advice(word, call))
}

/// The error for `done` or `Done(x)` where a formula belongs, if that is what the `accepted` lexemes
/// end with. The parser takes either for the start of a comparison.
pub(in crate::syntax) fn lone_value(accepted: &[Lexeme], source: &Source) -> Option<Diagnostic> {
    use lexer::Token as Native;
    let mut depth = 0_usize;
    let start = accepted.iter().rposition(|it| {
        match it.token {
            Native::Sign(')') => depth += 1,
            Native::Sign('(') => depth = depth.saturating_sub(1),
            _ => return depth == 0,
        }
        false
    })?;
    let is_operand = start > 0
        && matches!(
            accepted[start - 1].token,
            Native::Sign('+' | '-' | '*' | '/' | '%')
        );
    let word = source.text(accepted[start].span);
    let span = accepted[start].span.to(accepted.last()?.span);
    match accepted[start].token {
        _ if is_operand || WORDS.contains(&word) => None,
        Native::Upper(_) => Some(constant_as_a_formula(
            Code::Syntax,
            word,
            source.text(span),
            span,
        )),
        Native::Name(_) if span == accepted[start].span => {
            let help = format!(
                "write `<{word}!> true` for \"it can send on `{word}`\", or `<{word}?> true` for \
                 \"it can receive\"; or compare it, as in `{word} = b`"
            );
            let error = Diagnostic::new(Code::Syntax, format!("the name `{word}` is no formula"));
            Some(error.at(span, "this is not complete").help(help))
        }
        _ => None,
    }
}

/// The lexemes that the parser took, if it wanted a comparison after them, and the formula ends or
/// goes on with a connective.
pub(in crate::syntax) fn before_missing_comparison<'a>(
    error: &ParseError<u32, Token, Infallible>,
    lexemes: &'a [Lexeme],
) -> Option<&'a [Lexeme]> {
    let (offset, expected) = match error {
        ParseError::UnrecognizedEof { expected, .. } => (u32::MAX, expected),
        ParseError::UnrecognizedToken {
            token: (start, Token::Word("and" | "or") | Token::Sign(')'), _),
            expected,
        } => (*start, expected),
        _ => return None,
    };
    let accepted = lexemes.partition_point(|it| it.span.start < offset);
    let wants_comparison = expected.iter().any(|it| it.trim_matches('"') == "!=");
    wants_comparison.then(|| &lexemes[..accepted])
}
