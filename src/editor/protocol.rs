//! The structures of the protocol that hold a URI.
//!
//! Those of `lsp_types` take only a well-formed one, and so could not give a client its own back.

use std::collections::BTreeMap;

use lsp_types::{self as lsp, CodeActionKind, Range, SymbolKind, TextEdit};
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct Location {
    pub(super) uri: String,
    pub(super) range: Range,
}

#[derive(Serialize)]
pub(super) struct WorkspaceEdit {
    /// By URI.
    pub(super) changes: BTreeMap<String, Vec<TextEdit>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Diagnostic {
    #[serde(flatten)]
    pub(super) own: lsp::Diagnostic,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) related_information: Vec<RelatedInformation>,
}

#[derive(Serialize)]
pub(super) struct RelatedInformation {
    pub(super) location: Location,
    pub(super) message: String,
}

#[derive(Serialize)]
pub(super) struct PublishDiagnosticsParams {
    pub(super) uri: String,
    pub(super) diagnostics: Vec<Diagnostic>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) version: Option<i32>,
}

#[derive(Serialize)]
pub(super) struct CodeAction {
    pub(super) title: String,
    pub(super) kind: CodeActionKind,
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) edit: WorkspaceEdit,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SymbolInformation {
    pub(super) name: String,
    pub(super) kind: SymbolKind,
    pub(super) location: Location,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) container_name: Option<String>,
}
