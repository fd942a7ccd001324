//! What the client can take, and what the server offers it.
//!
//! A client that does not claim a capability lacks it.

use lsp_types::{self as lsp, CompletionItemKind, MarkupKind, SymbolKind};
use serde::Deserialize;
use serde_json::Value;

use super::positions::Encoding;

#[derive(Default)]
pub(super) struct Client {
    pub(super) encoding: Encoding,
    pub(super) markup: Markup,
    /// Whether it takes a tree of symbols, rather than a list.
    pub(super) nests_symbols: bool,
    /// Whether a diagnostic may point to further places.
    pub(super) takes_related_places: bool,
    /// Whether a code action may be an edit, rather than a command.
    pub(super) takes_quick_fixes: bool,
    prepares_renaming: bool,
    symbol_kinds: Vec<SymbolKind>,
    completion_kinds: Vec<CompletionItemKind>,
}

#[derive(Clone, Copy, Default)]
pub(super) enum Markup {
    #[default]
    PlainText,
    Markdown,
}

/// The entries of a list that can be read, in order.
fn known<'a, Entry: Deserialize<'a>>(list: &'a Value) -> Vec<Entry> {
    let entries = list.as_array().into_iter().flatten();
    let read = |entry| Entry::deserialize(entry).ok();
    entries.filter_map(read).collect()
}

impl Client {
    /// Only the capabilities that matter are read, so a client's slip in another costs nothing.
    pub(super) fn new(capabilities: &Value) -> Client {
        let document = &capabilities["textDocument"];
        let symbols = &document["documentSymbol"];
        Client {
            encoding: Encoding::among(&capabilities["general"]["positionEncodings"]),
            markup: match known(&document["hover"]["contentFormat"]).first() {
                Some(MarkupKind::Markdown) => Markup::Markdown,
                Some(MarkupKind::PlainText) | None => Markup::PlainText,
            },
            nests_symbols: symbols["hierarchicalDocumentSymbolSupport"] == true,
            takes_related_places: document["publishDiagnostics"]["relatedInformation"] == true,
            takes_quick_fixes: document["codeAction"]["codeActionLiteralSupport"].is_object(),
            prepares_renaming: document["rename"]["prepareSupport"] == true,
            symbol_kinds: known(&symbols["symbolKind"]["valueSet"]),
            completion_kinds: known(&document["completion"]["completionItemKind"]["valueSet"]),
        }
    }

    /// `kind`, or else the nearest one of the protocol's first version, which every client knows.
    pub(super) fn symbol_kind(&self, kind: SymbolKind) -> SymbolKind {
        match kind {
            _ if self.symbol_kinds.contains(&kind) => kind,
            SymbolKind::ENUM_MEMBER => SymbolKind::CONSTRUCTOR,
            SymbolKind::EVENT => SymbolKind::CONSTANT,
            _ => kind,
        }
    }

    /// The same for a completion.
    pub(super) fn completion_kind(&self, kind: CompletionItemKind) -> CompletionItemKind {
        match kind {
            _ if self.completion_kinds.contains(&kind) => kind,
            CompletionItemKind::ENUM_MEMBER => CompletionItemKind::CONSTRUCTOR,
            CompletionItemKind::CONSTANT | CompletionItemKind::EVENT => CompletionItemKind::VALUE,
            _ => kind,
        }
    }

    pub(super) fn offer(&self) -> lsp::InitializeResult {
        let rename = if self.prepares_renaming {
            lsp::OneOf::Right(lsp::RenameOptions {
                prepare_provider: Some(true),
                work_done_progress_options: Default::default(),
            })
        } else {
            lsp::OneOf::Left(true)
        };
        let capabilities = lsp::ServerCapabilities {
            position_encoding: Some(self.encoding.kind()),
            text_document_sync: Some(lsp::TextDocumentSyncKind::FULL.into()),
            hover_provider: Some(true.into()),
            completion_provider: Some(lsp::CompletionOptions::default()),
            definition_provider: Some(lsp::OneOf::Left(true)),
            references_provider: Some(lsp::OneOf::Left(true)),
            document_highlight_provider: Some(lsp::OneOf::Left(true)),
            document_symbol_provider: Some(lsp::OneOf::Left(true)),
            code_action_provider: Some(self.takes_quick_fixes.into()),
            document_formatting_provider: Some(lsp::OneOf::Left(true)),
            rename_provider: Some(rename),
            ..Default::default()
        };
        let server_info = Some(lsp::ServerInfo {
            name: env!("CARGO_PKG_NAME").to_owned(),
            version: Some(env!("CARGO_PKG_VERSION").to_owned()),
        });
        lsp::InitializeResult {
            capabilities,
            server_info,
        }
    }
}
