//! Definitions, references and the symbols of a file.

use lsp_types::{self as lsp, DocumentHighlightKind, DocumentSymbol, SymbolKind};

use super::protocol::{Location, SymbolInformation};
use super::{Client, Document};
use crate::program::{Atom, FreeKind, Outline, Referent};
use crate::syntax::Span;

pub(super) fn definition(document: &Document, offset: u32) -> Option<Location> {
    let outline = &document.reading().outline;
    let referent = outline.occurrence_at(offset)?.referent;
    let span = match referent {
        Referent::Event(_) => outline.occurrences_of(referent).next(),
        _ => outline.declaration(referent),
    };
    Some(document.location(span?))
}

/// Where it is declared. The first use of an undeclared name is only a use.
pub(super) fn written_declaration(outline: &Outline, referent: Referent) -> Option<Span> {
    match referent {
        Referent::Atom(Atom::Free(id)) if outline.program.free[id].kind == FreeKind::Undeclared => {
            None
        }
        _ => outline.declaration(referent),
    }
}

pub(super) fn references(
    document: &Document,
    offset: u32,
    context: lsp::ReferenceContext,
) -> Option<Vec<Location>> {
    let outline = &document.reading().outline;
    let referent = outline.occurrence_at(offset)?.referent;
    let declaration = written_declaration(outline, referent);
    let spans = outline.occurrences_of(referent);
    let wanted = spans.filter(|&span| context.include_declaration || Some(span) != declaration);
    Some(wanted.map(|span| document.location(span)).collect())
}

pub(super) fn highlights(document: &Document, offset: u32) -> Option<Vec<lsp::DocumentHighlight>> {
    let outline = &document.reading().outline;
    let referent = outline.occurrence_at(offset)?.referent;
    let declaration = written_declaration(outline, referent);
    let highlight = |span| lsp::DocumentHighlight {
        range: document.range(span),
        kind: Some(if Some(span) == declaration {
            DocumentHighlightKind::WRITE
        } else {
            DocumentHighlightKind::READ
        }),
    };
    Some(outline.occurrences_of(referent).map(highlight).collect())
}

fn symbol_kind(outline: &Outline, referent: Referent) -> SymbolKind {
    match referent {
        Referent::Atom(atom) if outline.program.is_group(atom) => SymbolKind::NAMESPACE,
        Referent::Atom(_) => SymbolKind::VARIABLE,
        Referent::Def(_) => SymbolKind::FUNCTION,
        Referent::Alias(_) => SymbolKind::INTERFACE,
        Referent::Data(_) => SymbolKind::ENUM,
        Referent::Constructor(_) => SymbolKind::ENUM_MEMBER,
        Referent::Const(_) => SymbolKind::CONSTANT,
        Referent::Event(_) => SymbolKind::EVENT,
    }
}

/// A symbol that is `named` at one place, and `covers` another.
#[expect(deprecated, reason = "the field has no default")]
fn symbol(
    document: &Document,
    name: &str,
    kind: SymbolKind,
    named: Span,
    covers: Span,
) -> DocumentSymbol {
    DocumentSymbol {
        name: name.to_owned(),
        detail: None,
        kind,
        tags: None,
        deprecated: None,
        range: document.range(covers),
        selection_range: document.range(named),
        children: None,
    }
}

fn declared_symbol(
    document: &Document,
    referent: Referent,
    client: &Client,
) -> Option<DocumentSymbol> {
    let reading = document.reading();
    let outline = &reading.outline;
    let word = written_declaration(outline, referent)?;
    let has_own_item = match referent {
        Referent::Def(def) => outline.program.defs[def].body.is_some(),
        _ => matches!(referent, Referent::Alias(_) | Referent::Data(_)),
    };
    let item = reading.recovered.item_at(word.start)?.span;
    let covers = if has_own_item { item } else { word };
    let kind = client.symbol_kind(symbol_kind(outline, referent));
    let mut symbol = symbol(document, outline.spelling(referent), kind, word, covers);
    if let Referent::Data(data) = referent {
        let constructors = outline.program.data[data].constructors.iter();
        let child = |&id| declared_symbol(document, Referent::Constructor(id), client);
        symbol.children = Some(constructors.filter_map(child).collect());
    }
    Some(symbol)
}

/// All that the items declare, and the main process, in the order of the source.
pub(super) fn symbol_tree(document: &Document, client: &Client) -> Vec<DocumentSymbol> {
    let reading = document.reading();
    let program = &reading.outline.program;
    let mut symbols = Vec::new();
    for referent in reading.outline.globals() {
        if !matches!(referent, Referent::Constructor(_)) {
            symbols.extend(declared_symbol(document, referent, client));
        }
    }
    if let Some(main) = program.main
        && let Some(item) = reading.recovered.item_at(program.spans[main].start)
    {
        let name = "the main process";
        symbols.push(symbol(
            document,
            name,
            SymbolKind::MODULE,
            item.span,
            item.span,
        ));
    }
    symbols.sort_by_key(|it| it.selection_range.start);
    symbols
}

pub(super) fn symbol_list(document: &Document, client: &Client) -> Vec<SymbolInformation> {
    let entry = |symbol: &DocumentSymbol, parent: Option<&DocumentSymbol>| SymbolInformation {
        name: symbol.name.clone(),
        kind: symbol.kind,
        location: Location {
            uri: document.uri.clone(),
            range: symbol.range,
        },
        container_name: parent.map(|it| it.name.clone()),
    };
    let mut list = Vec::new();
    for symbol in &symbol_tree(document, client) {
        list.push(entry(symbol, None));
        let children = symbol.children.iter().flatten();
        list.extend(children.map(|child| entry(child, Some(symbol))));
    }
    list
}
