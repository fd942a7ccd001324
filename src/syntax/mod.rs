//! Bytes to a tree with spans. Nothing here knows what a process means.

pub(crate) mod ast;
mod context;
mod diagnostic;
mod dialects;
mod encoding;
mod format;
pub(crate) mod formula;
mod items;
mod lexer;
mod mistakes;
mod recovery;
mod settings;
mod source;

pub(crate) use diagnostic::{Code, Diagnostic, Mend, Severity};
pub(crate) use dialects::Dialect;
pub(crate) use encoding::{decode, decode_lossily, encode_like, line_ending};
pub(crate) use format::format;
pub(crate) use lexer::{Symbol, Symbols, has_bar, is_name, normal_spelling};
pub(crate) use recovery::{Expected, Recovered, RecoveredItem, Repairs, recover};
pub(crate) use settings::{Assignment, Choices, IntRange, Settings};
pub(crate) use source::{Source, SourceFile, Span};

use lexer::{Lexeme, Token};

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
        let mut lexemes = lexer::lex(&file.text, start, &mut parsed.symbols);
        let comments = take_foreign_comments(&mut lexemes);
        parsed
            .diagnostics
            .extend(mistakes::foreign_comments(source, &comments));
        for item in items::split(&lexemes, source, &mut parsed.symbols) {
            match parse_item(&parser, &item, source) {
                Ok(item) => parsed.items.push(item),
                Err(diagnostic) => {
                    parsed.diagnostics.push(diagnostic);
                    parsed.doubtful.extend(items::declared(&item));
                }
            }
        }
    }
    parsed
}

/// Removes them, so that what they say causes no further errors.
fn take_foreign_comments(lexemes: &mut Vec<Lexeme>) -> Vec<Span> {
    let mut comments = Vec::new();
    let mut comment_started_line = false;
    lexemes.retain_mut(|lexeme| {
        lexeme.starts_line |= comment_started_line;
        let is_comment = lexeme.token == Token::ForeignComment;
        comment_started_line = is_comment && lexeme.starts_line;
        if is_comment {
            comments.push(lexeme.span);
        }
        !is_comment
    });
    comments
}

fn parse_item(
    parser: &grammar::ItemParser,
    item: &[Lexeme],
    source: &Source,
) -> Result<ast::Item, Diagnostic> {
    items::check_nesting(item)?;
    // A header reads like a call until its `:=`, so the grammar is told in advance.
    let start = item[0].span.start;
    let announcement = items::defines(item).then_some((start, Token::Definition, start));
    let tokens = announcement.into_iter().chain(lexer::tokens(item));
    parser
        .parse(tokens)
        .map_err(|error| mistakes::explain(error, item, source))
}

/// A piece of a program, with one space for each run of blanks and comments.
pub(crate) fn on_one_line(text: &str) -> String {
    let mut line = String::new();
    let mut end = 0;
    for Lexeme { span, .. } in lexer::lex(text, 0, &mut Symbols::default()) {
        if span.start > end {
            line.push(' ');
        }
        line.push_str(&text[span.start as usize..span.end as usize]);
        end = span.end;
    }
    line
}

/// Whether all of `text` is one word, which is not reserved.
pub(crate) fn is_word(text: &str) -> bool {
    match lexer::lex(text, 0, &mut Symbols::default())[..] {
        [only] => only.token.is_word() && only.span == Span::new(0, text.len() as u32),
        _ => false,
    }
}

/// The word that is being typed at `offset`, which is empty if none is. In a comment there is no
/// place for one.
pub(crate) fn word_at(source: &Source, offset: u32) -> Option<Span> {
    let line = source.row(source.row_of(offset));
    let lexemes = lexer::lex(source.text(line), line.start, &mut Symbols::default());
    let is_at_cursor = |&&Lexeme { token, span, .. }: &&Lexeme| {
        let is_spelt = token.is_word() || (token.is_keyword() && source.text(span).is_ascii());
        is_spelt && (span.start..=span.end).contains(&offset)
    };
    if let Some(word) = lexemes.iter().find(is_at_cursor) {
        return Some(word.span);
    }
    let last = lexemes.iter().rfind(|it| it.span.start < offset);
    let blanks_start = last.map_or(line.start, |it| it.span.end.min(offset));
    let blanks = source.text(Span::new(blanks_start, offset));
    (!blanks.contains(['#', '/'])).then_some(Span::new(offset, offset))
}

/// Whether `text` is somebody's program, in any syntax, though it may have mistakes or be cut
/// short.
pub(crate) fn looks_like_a_program(text: &str) -> bool {
    let is_program_in = |dialect| {
        let parsed = parse(&Source::single("", text).in_dialect(dialect));
        let errors = parsed.diagnostics.iter().filter(|it| it.is_error()).count();
        let is_telling = |item: &&ast::Item| match item {
            ast::Item::Definition(..) => true,
            // Any text may have a line that is just `0` or a word.
            ast::Item::Main(term) => !matches!(term.form, ast::Form::Nil | ast::Form::Call { .. }),
            // The listing of `check --types` has declarations among its other lines.
            _ => errors == 0,
        };
        parsed.items.iter().filter(is_telling).count() >= errors.max(1)
    };
    [None, Some(Dialect::Mwb), Some(Dialect::Pifra)]
        .into_iter()
        .any(is_program_in)
}
