//! The formatter. It changes the white space of a source, and nothing else.
//!
//! As `gofmt` does, it keeps the writer's line breaks, since they group what belongs together. It
//! adds breaks to a line that is too long as Oppen's printer does, outermost first.
//!
//! A layout depends only on the tokens, the comments and the set of line breaks. The source is laid
//! out again until that set stays the same, so formatting the result changes nothing.

mod layout;
mod page;
mod pieces;

use super::lexer::{self, Lexeme, Symbols, Token};
use super::{Code, Diagnostic, Source, items};
use page::{Breaks, Page};
use pieces::Pieces;

/// The formatted text of a file in the native syntax, with `\n` between its lines; or its syntax
/// errors.
pub(crate) fn format(source: &Source) -> Result<String, Vec<Diagnostic>> {
    let parsed = super::parse(source);
    if !parsed.diagnostics.is_empty() {
        return Err(parsed.diagnostics);
    }
    let lexemes = lexemes_by_item(source);
    let pieces = Pieces::new(source, &lexemes);

    // The first layout only drops the breaks that stand where none belongs.
    let written = pieces.written_breaks();
    let mut page = Page::new(&pieces, written, Breaks::OnlyKept);
    layout::lay_out(&mut page, &parsed.items, &lexemes);
    loop {
        page = Page::new(&pieces, page.into_breaks(), Breaks::Added);
        layout::lay_out(&mut page, &parsed.items, &lexemes);
        if page.is_settled() {
            break;
        }
    }
    let text = page.into_text();
    check_same_items(&lexemes, &text).map_err(|error| vec![error])?;
    Ok(text)
}

fn lexemes_by_item(source: &Source) -> Vec<Vec<Lexeme>> {
    let mut symbols = Symbols::default();
    let lexemes = lexer::lex(source.own_text(), 0, &mut symbols);
    items::split(&lexemes, source, &mut symbols)
}

/// A line break can end an item, so the result is read again before anyone relies on it.
fn check_same_items(before: &[Vec<Lexeme>], text: &str) -> Result<(), Diagnostic> {
    let after = lexemes_by_item(&Source::single("", text));
    let tokens = |item: &[Lexeme]| item.iter().map(|it| it.token).collect::<Vec<Token>>();
    for (position, item) in before.iter().enumerate() {
        if after.get(position).map(|it| tokens(it)) != Some(tokens(item)) {
            let message = "this item would be read differently once it is formatted";
            return Err(Diagnostic::new(Code::Unsupported, message)
                .at(item[0].span, "the item starts here")
                .help("move its comments and page breaks above it, and put it on one line"));
        }
    }
    Ok(())
}
