//! The words that can stand at the cursor.
//!
//! The source is read with a word there, made up if none has been started. The grammar then tells
//! what kind of word fits, and the resolver which binders are in force.

use std::sync::Arc;

use lsp_types::{CompletionItem, CompletionItemKind, CompletionTextEdit};
use rustc_hash::FxHashSet;

use super::document::Reading;
use super::{Client, Document, hover};
use crate::program::{Atom, FreeKind, Outline, Referent};
use crate::syntax::ast::Item;
use crate::syntax::{self, Expected, Source, Span};

const ITEM_KEYWORDS: [&str; 9] = [
    "abstract", "const", "data", "free", "group", "idle", "never", "rate", "type",
];
const PROCESS_KEYWORDS: [&str; 6] = ["assert", "case", "if", "let", "new", "tau"];

pub(super) fn complete(
    document: &Document,
    offset: u32,
    client: &Client,
) -> Option<Vec<CompletionItem>> {
    let started = syntax::word_at(&document.source, offset)?;
    let text = document.source.own_text();
    // `never` and `idle` are keywords only before a word in upper case.
    let line_so_far = text[..started.start as usize].rsplit(['\n', ';']).next();
    let is_upper = document
        .source
        .text(started)
        .starts_with(char::is_uppercase)
        || line_so_far.is_some_and(|it| matches!(it.trim(), "never" | "idle"));
    let stand_in = if is_upper { "Cursor#0" } else { "cursor#0" };
    let source = Source::single("", &document.with_replaced(&[started], stand_in));
    let Reading { recovered, outline } = Reading::new(&Arc::new(source));

    let item = recovered.item_at(started.start)?;
    let expected = item.expected_at(started.start);
    let is_in_main = matches!(item.tree(), Some(Item::Main(_)));
    let binders = outline.binders_at(started.start);
    let in_scope = binders
        .map(|var| Referent::Atom(Atom::Var(var)))
        .chain(outline.globals());

    let mut offers: Vec<CompletionItem> = Vec::new();
    let mut seen = FxHashSet::default();
    for referent in in_scope {
        let word = outline.spelling(referent);
        let is_undeclared = matches!(referent, Referent::Atom(Atom::Free(id))
            if outline.program.free[id].kind == FreeKind::Undeclared);
        let is_visible = !is_undeclared || is_in_main || expected == Expected::Rated;
        let is_written = word != stand_in && syntax::is_word(word);
        if is_visible && is_written && fits(&outline, referent, expected) && seen.insert(word) {
            offers.push(CompletionItem {
                label: word.to_owned(),
                kind: Some(client.completion_kind(kind(&outline, referent))),
                detail: Some(hover::summary(&outline, referent)),
                ..Default::default()
            });
        }
    }
    for keyword in keywords(expected) {
        if seen.insert(keyword) {
            offers.push(CompletionItem {
                label: keyword.to_owned(),
                kind: Some(CompletionItemKind::KEYWORD),
                ..Default::default()
            });
        }
    }
    for (rank, offer) in offers.iter_mut().enumerate() {
        offer.sort_text = Some(format!("{rank:06}"));
        // An editor may not take a prime for a part of the word.
        let edit = document.edit(Span::new(started.start, offset), &offer.label);
        offer.text_edit = Some(CompletionTextEdit::Edit(edit));
    }
    Some(offers)
}

fn fits(outline: &Outline, referent: Referent, expected: Expected) -> bool {
    use Expected::{Item, Pattern, Process, Rated, Type, Value, Watched, WatchedValue};
    let expected = if expected == WatchedValue {
        Value
    } else {
        expected
    };
    match referent {
        Referent::Atom(atom) if outline.program.is_group(atom) => matches!(expected, Type | Value),
        Referent::Atom(Atom::Var(_)) => matches!(expected, Process | Value),
        Referent::Atom(Atom::Free(_)) => matches!(expected, Item | Process | Value | Rated),
        Referent::Def(_) => matches!(expected, Item | Process | Watched),
        Referent::Alias(_) | Referent::Data(_) => expected == Type,
        Referent::Constructor(_) => matches!(expected, Value | Pattern),
        Referent::Const(_) => matches!(expected, Item | Process | Value),
        Referent::Event(_) => expected == Rated,
    }
}

fn keywords(expected: Expected) -> Vec<&'static str> {
    match expected {
        // The line may also carry on an `if` of the item before.
        Expected::Item => [&ITEM_KEYWORDS[..], &PROCESS_KEYWORDS, &["else"]].concat(),
        Expected::Process => PROCESS_KEYWORDS.to_vec(),
        Expected::Value => vec!["not"],
        Expected::Type => vec!["int"],
        Expected::Keyword(keyword @ ("then" | "in" | "and")) => vec![keyword, "and", "or"],
        Expected::Keyword(keyword) => vec![keyword],
        Expected::Pattern
        | Expected::Watched
        | Expected::WatchedValue
        | Expected::Rated
        | Expected::NewWord => Vec::new(),
    }
}

fn kind(outline: &Outline, referent: Referent) -> CompletionItemKind {
    match referent {
        Referent::Atom(atom) if outline.program.is_group(atom) => CompletionItemKind::MODULE,
        Referent::Atom(_) => CompletionItemKind::VARIABLE,
        Referent::Def(_) => CompletionItemKind::FUNCTION,
        Referent::Alias(_) => CompletionItemKind::INTERFACE,
        Referent::Data(_) => CompletionItemKind::ENUM,
        Referent::Constructor(_) => CompletionItemKind::ENUM_MEMBER,
        Referent::Const(_) => CompletionItemKind::CONSTANT,
        Referent::Event(_) => CompletionItemKind::EVENT,
    }
}
