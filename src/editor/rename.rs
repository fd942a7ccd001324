//! Renaming, which is refused if it would change what any word stands for.
//!
//! The renamed text is read again, and each word must stand for what it did before. That one test
//! covers capture in both directions, and a name that would turn into a keyword where it stands.

use std::sync::Arc;

use lsp_types::Range;
use rustc_hash::FxHashMap;

use super::Document;
use super::document::Reading;
use super::protocol::WorkspaceEdit;
use crate::program::{Occurrence, Referent};
use crate::syntax::{self, Code, Diagnostic, RecoveredItem, Source, Span};

/// The event words that the monitor of correspondence looks for.
const WATCHED_EVENTS: [&str; 2] = ["begin", "end"];

/// The word at `offset`, if it can be renamed.
fn target(reading: &Reading, offset: u32) -> Result<Occurrence, String> {
    let outline = &reading.outline;
    let Some(occurrence) = outline.occurrence_at(offset) else {
        return Err("there is nothing here to rename".to_owned());
    };
    let word = outline.spelling(occurrence.referent);
    let is_built_in = match occurrence.referent {
        Referent::Event(_) => WATCHED_EVENTS.contains(&word),
        other => outline.declaration(other).is_none(),
    };
    if is_built_in {
        return Err(format!("`{word}` is built in"));
    }
    Ok(occurrence)
}

pub(super) fn prepare(document: &Document, offset: u32) -> Result<Range, String> {
    Ok(document.range(target(document.reading(), offset)?.span))
}

pub(super) fn rename(document: &Document, offset: u32, new: &str) -> Result<WorkspaceEdit, String> {
    let reading = document.reading();
    let referent = target(reading, offset)?.referent;
    let old = reading.outline.spelling(referent);
    check_spelling(referent, old, new)?;
    check_nothing_unread(document, [old, &syntax::normal_spelling(new)])?;

    let places: Vec<Span> = reading.outline.occurrences_of(referent).collect();
    let renamed = Arc::new(Source::single("", &document.with_replaced(&places, new)));
    let after = Reading::new(&renamed);
    if let Some(line) = clash(&after, &renamed, new) {
        return Err(format!(
            "line {line} would declare `{new}` a second time; choose another name"
        ));
    }
    let old_words = classes(reading, &document.source);
    let old_items = items(reading, &document.source);
    let changed = first_difference(&old_words, &classes(&after, &renamed))
        .or_else(|| first_difference(&old_items, &items(&after, &renamed)));
    if let Some(line) = changed {
        return Err(format!(
            "calling it `{new}` would change the meaning of line {line}; choose another name"
        ));
    }
    let edits = places.iter().map(|&place| document.edit(place, new));
    Ok(document.workspace_edit(edits.collect()))
}

fn check_spelling(referent: Referent, old: &str, new: &str) -> Result<(), String> {
    let is_upper = |word: &str| word.starts_with(char::is_uppercase);
    if !syntax::is_word(new) {
        Err(format!(
            "`{new}` is no word, or is reserved; write a letter, and then letters, digits, `_` and `'`"
        ))
    } else if matches!(referent, Referent::Event(_)) {
        if WATCHED_EVENTS.contains(&new) {
            return Err(format!("the event `{new}` has a meaning of its own"));
        }
        Ok(())
    } else if is_upper(old) != is_upper(new) {
        let case = if is_upper(old) { "upper" } else { "lower" };
        Err(format!("like `{old}`, it must start in {case} case"))
    } else {
        Ok(())
    }
}

/// In an item with a mistake, a word that could not be placed may be one that matters here.
fn check_nothing_unread(document: &Document, spellings: [&str; 2]) -> Result<(), String> {
    let Reading { recovered, outline } = document.reading();
    let errors = outline.errors.iter();
    let mut faulty: Vec<usize> = errors
        .filter_map(|it| recovered.position_at(it.span()?.start))
        .collect();
    faulty.sort_unstable();
    for (position, item) in recovered.items.iter().enumerate() {
        if item.is_whole && faulty.binary_search(&position).is_err() {
            continue;
        }
        for word in &item.words {
            let spelling = &recovered.symbols[word.symbol];
            let occurrence = outline.occurrence_at(word.span.start);
            if spellings.contains(&spelling) && occurrence.is_none_or(|it| it.span != word.span) {
                let line = document.source.line(word.span.start);
                return Err(format!(
                    "it is not clear what the `{spelling}` of line {line} stands for; mend the error there first"
                ));
            }
        }
    }
    Ok(())
}

/// Something that two readings should agree on.
#[derive(PartialEq, Eq)]
struct OnLine<Fact> {
    line: usize,
    fact: Fact,
}

/// What a word stands for, whatever its spelling.
#[derive(PartialEq, Eq)]
enum Class {
    Declared(Referent),
    /// The position of the first word of this event.
    Event(usize),
}

fn classes(reading: &Reading, source: &Source) -> Vec<OnLine<Class>> {
    let mut events = FxHashMap::default();
    let mut classes = Vec::new();
    for (position, it) in reading.outline.occurrences().iter().enumerate() {
        classes.push(OnLine {
            line: source.line(it.span.start),
            fact: match it.referent {
                Referent::Event(word) => Class::Event(*events.entry(word).or_insert(position)),
                other => Class::Declared(other),
            },
        });
    }
    classes
}

/// Where each item starts, and whether it parses.
fn items(reading: &Reading, source: &Source) -> Vec<OnLine<bool>> {
    let on_line = |item: &RecoveredItem| OnLine {
        line: source.line(item.span.start),
        fact: item.is_whole,
    };
    reading.recovered.items.iter().map(on_line).collect()
}

/// The line where two readings part.
fn first_difference<Fact: Eq>(before: &[OnLine<Fact>], after: &[OnLine<Fact>]) -> Option<usize> {
    let same = before.iter().zip(after).take_while(|(old, new)| old == new);
    let position = same.count();
    let parted = [before, after].map(|facts| Some(facts.get(position)?.line));
    parted.into_iter().flatten().min()
}

/// Two declarations of one word clash even if neither is used.
fn clash(after: &Reading, source: &Source, new: &str) -> Option<usize> {
    let new = syntax::normal_spelling(new);
    let errors = after.outline.errors.iter();
    let repeated = errors.filter(|it| it.code == Code::Repeated);
    let mut places = repeated.filter_map(Diagnostic::span);
    let span = places.find(|&span| syntax::normal_spelling(source.text(span)) == new)?;
    Some(source.line(span.start))
}
