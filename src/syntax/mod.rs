//! Bytes to a tree with spans. Nothing here knows what a process means.

pub(crate) mod ast;
mod diagnostic;
mod dialects;
pub(crate) mod formula;
mod items;
mod lexer;
mod mistakes;
mod source;

pub(crate) use diagnostic::{Code, Diagnostic, Severity};
pub(crate) use dialects::Dialect;
pub(crate) use lexer::{Symbol, Symbols, has_bar, is_name, normal_spelling};
pub(crate) use source::{Source, SourceFile, Span, decode};

use lexer::Token;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unreachable_pub)]
    grammar,
    "/pi.rs"
);

/// What could be read of a source.
#[derive(Default)]
pub(crate) struct Parsed {
    pub(crate) items: Vec<ast::Item>,
    pub(crate) symbols: Symbols,
    /// Words that an unreadable item may declare. Their uses are not reported as unknown.
    pub(crate) doubtful: Vec<Symbol>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

/// Parses each item alone, so that a mistake in one does not hide those in the others.
pub(crate) fn parse(source: &Source) -> Parsed {
    if let Some(dialect) = source.dialect {
        return dialect.parse(source);
    }
    let mut parsed = Parsed::default();
    let parser = grammar::ItemParser::new();
    for (file, start) in source.files() {
        let lexemes = lexer::lex(&file.text, start, &mut parsed.symbols);
        for item in items::split(&lexemes) {
            // A header reads like a call until its `:=`, so the grammar is told in advance.
            let start = item[0].span.start;
            let define = items::defines(item).then_some((start, Token::Definition, start));
            let tokens = define
                .into_iter()
                .chain(item.iter().map(|l| (l.span.start, l.token, l.span.end)));
            let result = items::check_nesting(item).and_then(|()| {
                parser
                    .parse(tokens)
                    .map_err(|error| mistakes::explain(error, item, source))
            });
            match result {
                Ok(item) => parsed.items.push(item),
                Err(diagnostic) => {
                    parsed.diagnostics.push(diagnostic);
                    parsed.doubtful.extend(items::declared(item));
                }
            }
        }
    }
    parsed
}
