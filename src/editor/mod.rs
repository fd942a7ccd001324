//! The language server without its pipes: a message comes in, and messages go out.
//!
//! Each file is a program of its own. A change replaces its `Document`, which works out what it is
//! asked for, once.

mod completion;
mod diagnostics;
mod document;
mod hover;
mod navigation;
mod positions;
mod rename;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::{self as lsp, Uri};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use document::Document;
use positions::Encoding;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    Uninitialized,
    Running,
    ShutDown,
}

#[derive(Default)]
pub(crate) struct Server {
    pub(crate) phase: Phase,
    encoding: Encoding,
    /// Whether the client takes a tree of symbols, rather than a list.
    nests_symbols: bool,
    /// By URI.
    documents: BTreeMap<String, Document>,
    /// The files whose diagnostics the client has yet to hear of, open or closed.
    changed: BTreeMap<String, Uri>,
}

/// Why a message was not acted on.
struct Failure {
    code: ErrorCode,
    message: String,
}

impl Failure {
    fn new(code: ErrorCode, message: impl Into<String>) -> Failure {
        let message = message.into();
        Failure { code, message }
    }

    /// A well-formed request that cannot be met. Editors show the message to their user.
    fn refusal(message: impl Into<String>) -> Failure {
        Failure::new(ErrorCode::RequestFailed, message)
    }

    fn into_log_message(self) -> Message {
        let params = lsp::LogMessageParams {
            typ: lsp::MessageType::ERROR,
            message: self.message,
        };
        Notification::new(notification::LogMessage::METHOD.to_owned(), params).into()
    }
}

/// A bug in answering one message must not cost the user the server.
fn guarded<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        let message = "pichart has a bug here; its standard error tells where";
        Err(Failure::new(ErrorCode::InternalError, message))
    })
}

fn read<Params: DeserializeOwned>(params: Value) -> Result<Params, Failure> {
    serde_json::from_value(params).map_err(|error| {
        let message = format!("the parameters cannot be read: {error}");
        Failure::new(ErrorCode::InvalidParams, message)
    })
}

impl Server {
    /// Gives the reply, if there is one.
    pub(crate) fn handle(&mut self, message: Message) -> Option<Message> {
        match message {
            Message::Request(Request { id, method, params }) => {
                let response = match guarded(|| self.answer(&method, params)) {
                    Ok(result) => Response::new_ok(id, result),
                    Err(Failure { code, message }) => Response::new_err(id, code as i32, message),
                };
                Some(response.into())
            }
            Message::Notification(Notification { method, params })
                if self.phase == Phase::Running =>
            {
                let failure = guarded(|| self.take_note(&method, params)).err();
                failure.map(Failure::into_log_message)
            }
            Message::Notification(_) | Message::Response(_) => None,
        }
    }

    /// The diagnostics of one file that has changed. Ask when no message waits, so that a burst of
    /// keystrokes is checked once.
    pub(crate) fn next_diagnostics(&mut self) -> Option<Message> {
        let (key, uri) = self.changed.pop_first()?;
        let document = self.documents.get(&key);
        let diagnostics = guarded(|| Ok(document.map(diagnostics::all).unwrap_or_default()));
        Some(match diagnostics {
            Ok(diagnostics) => {
                let version = document.map(|it| it.version);
                let params = lsp::PublishDiagnosticsParams::new(uri, diagnostics, version);
                let method = notification::PublishDiagnostics::METHOD;
                Notification::new(method.to_owned(), params).into()
            }
            Err(failure) => failure.into_log_message(),
        })
    }

    fn answer(&mut self, method: &str, params: Value) -> Result<Value, Failure> {
        match (self.phase, method) {
            (Phase::Uninitialized, request::Initialize::METHOD) => Ok(self.initialize(&params)),
            (Phase::Uninitialized, _) => Err(Failure::new(
                ErrorCode::ServerNotInitialized,
                "send `initialize` first",
            )),
            (Phase::Running, request::Initialize::METHOD) => Err(Failure::new(
                ErrorCode::InvalidRequest,
                "the server is already initialized",
            )),
            (Phase::Running, request::Shutdown::METHOD) => {
                self.phase = Phase::ShutDown;
                self.changed.clear();
                Ok(Value::Null)
            }
            (Phase::Running, _) => self.answer_about_a_file(method, params),
            (Phase::ShutDown, _) => Err(Failure::new(
                ErrorCode::InvalidRequest,
                "the server has shut down; only `exit` may follow",
            )),
        }
    }

    /// Only the capabilities that matter are read, so a client's slip in another costs nothing.
    fn initialize(&mut self, params: &Value) -> Value {
        let client = &params["capabilities"];
        let document = &client["textDocument"];
        self.phase = Phase::Running;
        self.encoding = Encoding::among(&client["general"]["positionEncodings"]);
        self.nests_symbols =
            document["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true;

        let rename = if document["rename"]["prepareSupport"] == true {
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
            code_action_provider: Some(true.into()),
            document_formatting_provider: Some(lsp::OneOf::Left(true)),
            rename_provider: Some(rename),
            ..Default::default()
        };
        let server_info = Some(lsp::ServerInfo {
            name: env!("CARGO_PKG_NAME").to_owned(),
            version: Some(env!("CARGO_PKG_VERSION").to_owned()),
        });
        json!(lsp::InitializeResult {
            capabilities,
            server_info
        })
    }

    fn document(&self, uri: &Uri) -> Result<&Document, Failure> {
        self.documents.get(uri.as_str()).ok_or_else(|| {
            let message = format!("{} is not open", uri.as_str());
            Failure::new(ErrorCode::InvalidParams, message)
        })
    }

    /// The document and the offset that a request is about.
    fn place(&self, at: &lsp::TextDocumentPositionParams) -> Result<(&Document, u32), Failure> {
        let document = self.document(&at.text_document.uri)?;
        Ok((document, document.offset(at.position)))
    }

    fn answer_about_a_file(&self, method: &str, params: Value) -> Result<Value, Failure> {
        Ok(match method {
            request::HoverRequest::METHOD => {
                let (document, offset) = self.place(&read(params)?)?;
                json!(hover::hover(document, offset))
            }
            request::GotoDefinition::METHOD => {
                let (document, offset) = self.place(&read(params)?)?;
                json!(navigation::definition(document, offset))
            }
            request::References::METHOD => {
                let params: lsp::ReferenceParams = read(params)?;
                let (document, offset) = self.place(&params.text_document_position)?;
                json!(navigation::references(document, offset, params.context))
            }
            request::DocumentHighlightRequest::METHOD => {
                let (document, offset) = self.place(&read(params)?)?;
                json!(navigation::highlights(document, offset))
            }
            request::DocumentSymbolRequest::METHOD => {
                let params: lsp::DocumentSymbolParams = read(params)?;
                let document = self.document(&params.text_document.uri)?;
                if self.nests_symbols {
                    json!(navigation::symbol_tree(document))
                } else {
                    json!(navigation::symbol_list(document))
                }
            }
            request::Completion::METHOD => {
                let (document, offset) = self.place(&read(params)?)?;
                json!(completion::complete(document, offset))
            }
            request::PrepareRenameRequest::METHOD => {
                let (document, offset) = self.place(&read(params)?)?;
                json!(rename::prepare(document, offset).map_err(Failure::refusal)?)
            }
            request::Rename::METHOD => {
                let params: lsp::RenameParams = read(params)?;
                let (document, offset) = self.place(&params.text_document_position)?;
                let edit = rename::rename(document, offset, &params.new_name);
                json!(edit.map_err(Failure::refusal)?)
            }
            request::CodeActionRequest::METHOD => {
                let params: lsp::CodeActionParams = read(params)?;
                let document = self.document(&params.text_document.uri)?;
                json!(diagnostics::quick_fixes(document, &params))
            }
            request::Formatting::METHOD => {
                let params: lsp::DocumentFormattingParams = read(params)?;
                json!(self.document(&params.text_document.uri)?.formatting())
            }
            _ => {
                let message = format!("pichart does not answer `{method}`");
                return Err(Failure::new(ErrorCode::MethodNotFound, message));
            }
        })
    }

    fn take_note(&mut self, method: &str, params: Value) -> Result<(), Failure> {
        match method {
            notification::DidOpenTextDocument::METHOD => {
                let params: lsp::DidOpenTextDocumentParams = read(params)?;
                let file = params.text_document;
                self.keep(Document::new(
                    file.uri,
                    file.version,
                    &file.text,
                    self.encoding,
                ));
            }
            notification::DidChangeTextDocument::METHOD => {
                let params: lsp::DidChangeTextDocumentParams = read(params)?;
                let file = params.text_document;
                for change in params.content_changes {
                    self.keep(self.document(&file.uri)?.after(change, file.version));
                }
            }
            notification::DidCloseTextDocument::METHOD => {
                let params: lsp::DidCloseTextDocumentParams = read(params)?;
                let uri = params.text_document.uri;
                self.documents.remove(uri.as_str());
                self.changed.insert(uri.as_str().to_owned(), uri);
            }
            _ => {}
        }
        Ok(())
    }

    fn keep(&mut self, document: Document) {
        let key = document.uri.as_str().to_owned();
        self.changed.insert(key.clone(), document.uri.clone());
        self.documents.insert(key, document);
    }
}
