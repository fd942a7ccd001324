//! Diagnostics as an editor shows them, and their mends as quick fixes.

use lsp_types::{self as lsp, CodeActionKind, DiagnosticSeverity, TextEdit};

use super::protocol::{self, CodeAction, RelatedInformation};
use super::{Client, Document};
use crate::base::text;
use crate::syntax::ast::Item;
use crate::syntax::{Diagnostic, Mend, RecoveredItem, Severity, Span};

/// More than so many help nobody, and slow the editor.
const SHOWN: usize = 500;

/// The cells of code in the title of a quick fix.
const QUOTED: usize = 60;

pub(super) fn all(document: &Document, client: &Client) -> Vec<protocol::Diagnostic> {
    let shown = document.diagnostics().iter().take(SHOWN);
    shown.map(|it| convert(document, it, client)).collect()
}

fn convert(document: &Document, diagnostic: &Diagnostic, client: &Client) -> protocol::Diagnostic {
    let mut message = diagnostic.message.clone();
    if let Some((_, label)) = diagnostic.labels.first() {
        message += &format!(" ({label})");
    }
    let mut related_information = related(document, diagnostic);
    if !client.takes_related_places {
        for place in related_information.drain(..) {
            let line = place.location.range.start.line + 1;
            message += &format!("\nline {line}: {}", place.message);
        }
    }
    if let Some(help) = &diagnostic.help {
        message += &format!("\nhelp: {help}");
    }
    let lines: Vec<_> = message.lines().map(text::clean).collect();
    let own = lsp::Diagnostic {
        range: document.range(diagnostic.span().unwrap_or_default()),
        severity: Some(match diagnostic.code.severity() {
            Severity::Error => DiagnosticSeverity::ERROR,
            Severity::Warning => DiagnosticSeverity::WARNING,
            Severity::Note => DiagnosticSeverity::INFORMATION,
        }),
        code: Some(lsp::NumberOrString::String(
            diagnostic.code.text().to_owned(),
        )),
        source: Some(env!("CARGO_PKG_NAME").to_owned()),
        message: lines.join("\n"),
        ..Default::default()
    };
    protocol::Diagnostic {
        own,
        related_information,
    }
}

/// The places other than its own. Numbered hops come first and in their order, its own among them.
fn related(document: &Document, diagnostic: &Diagnostic) -> Vec<RelatedInformation> {
    let hop = |label: &str| label.split_once(". ")?.0.parse::<usize>().ok();
    let Some((_, own)) = diagnostic.labels.first() else {
        return Vec::new();
    };
    let skipped = usize::from(hop(own).is_none());
    let mut labels: Vec<_> = diagnostic.labels[skipped..].iter().collect();
    labels.sort_by_key(|(_, label)| hop(label).unwrap_or(usize::MAX));
    let place = |(span, label): &&(Span, String)| RelatedInformation {
        location: document.location(*span),
        message: text::clean(label).into_owned(),
    };
    labels.iter().map(place).collect()
}

/// Those of the diagnostics on the lines that are `asked` about, unless `only` other kinds of action
/// are wanted.
pub(super) fn quick_fixes(
    document: &Document,
    asked: lsp::Range,
    only: Option<Vec<CodeActionKind>>,
    client: &Client,
) -> Vec<CodeAction> {
    // Kinds form a tree, whose root is the empty one.
    let covers_fixes = |kind| [CodeActionKind::EMPTY, CodeActionKind::QUICKFIX].contains(&kind);
    let is_wanted = only.is_none_or(|kinds| kinds.into_iter().any(covers_fixes));
    if !is_wanted || !client.takes_quick_fixes {
        return Vec::new();
    }
    let mut fixes = Vec::new();
    for diagnostic in document.diagnostics().iter().take(SHOWN) {
        let range = document.range(diagnostic.span().unwrap_or_default());
        if range.end.line < asked.start.line || range.start.line > asked.end.line {
            continue;
        }
        for mend in &diagnostic.mends {
            fixes.push(CodeAction {
                title: title(document, mend),
                kind: CodeActionKind::QUICKFIX,
                diagnostics: vec![convert(document, diagnostic, client)],
                edit: document.workspace_edit(edits(document, mend)),
            });
        }
    }
    fixes
}

fn title(document: &Document, mend: &Mend) -> String {
    let (verb, code) = match mend {
        Mend::Declare(item) => ("Declare", item.as_str()),
        Mend::Replace { places, text } => match document.source.text(places[0]) {
            old if text.is_empty() => ("Remove", old),
            "" => ("Add", text.as_str()),
            _ => ("Write", text.as_str()),
        },
    };
    let code = text::clean(code.trim());
    format!("{verb} `{}`", text::shorten(&code, QUOTED, "..."))
}

fn edits(document: &Document, mend: &Mend) -> Vec<TextEdit> {
    match mend {
        Mend::Replace { places, text } => {
            let edit = |&place: &Span| document.edit(place, &kept_apart(document, place, text));
            places.iter().map(edit).collect()
        }
        Mend::Declare(item) => vec![declaration(document, item)],
    }
}

/// `text`, with a space where it would otherwise run into a word beside its `place`.
fn kept_apart(document: &Document, place: Span, text: &str) -> String {
    let source = document.source.own_text();
    let space = |left: &str, right: &str| {
        let would_join = left.ends_with(|c: char| c.is_alphanumeric() || c == '\'')
            && right.starts_with(char::is_alphanumeric);
        if would_join { " " } else { "" }
    };
    let before = space(&source[..place.start as usize], text);
    let after = space(text, &source[place.end as usize..]);
    format!("{before}{text}{after}")
}

/// Puts `item` after the declarations that open the file, or else before its first item.
fn declaration(document: &Document, item: &str) -> TextEdit {
    let source = &document.source;
    let items = &document.reading().recovered.items;
    let ends_its_line = |[item, next]: &&[RecoveredItem; 2]| {
        source.row_of(item.span.end) < source.row_of(next.span.start)
    };
    let declares = |[item, _]: &&[RecoveredItem; 2]| {
        item.is_whole && !matches!(item.tree(), Some(Item::Definition(..) | Item::Main(_)))
    };
    let opening = items.array_windows().take_while(declares);
    let row = match opening.filter(ends_its_line).last() {
        Some([last, _]) => source.row_of(last.span.end) + 1,
        None => items.first().map_or(0, |it| source.row_of(it.span.start)),
    };
    let start = source.row(row).start;
    document.edit(Span::new(start, start), &format!("{item}\n"))
}
