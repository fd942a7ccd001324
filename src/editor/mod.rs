//! The language server without its pipes: a message comes in, and messages go out.
//!
//! Each file is a program of its own. A change replaces its `Document`, which works out what it is
//! asked for, once.

mod capabilities;
mod completion;
mod diagnostics;
mod document;
mod formatting;
mod hover;
mod navigation;
mod positions;
mod protocol;
mod rename;
mod uri;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types as lsp;
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{self, Request as _};
use serde::Deserialize;
use serde_json::{Value, json};

use capabilities::Client;
use document::Document;
use positions::Encoding;
use uri::Identity;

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
    client: Client,
    documents: BTreeMap<Identity, Document>,
    /// The URIs whose diagnostics the client has yet to hear of, open or closed, oldest first.
    changed: Vec<String>,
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

/// The parameter at a `path` such as `context/only`. Only those that matter are read, so a client's
/// slip in another costs nothing.
fn read<'a, Param: Deserialize<'a>>(params: &'a Value, path: &str) -> Result<Param, Failure> {
    let param = path.split('/').fold(params, |outer, key| &outer[key]);
    Param::deserialize(param).map_err(|error| {
        let message = format!("the parameter `{path}` cannot be read: {error}");
        Failure::new(ErrorCode::InvalidParams, message)
    })
}

impl Server {
    /// Gives the reply, if there is one.
    pub(crate) fn handle(&mut self, message: Message) -> Option<Message> {
        match message {
            Message::Request(Request { id, method, params }) => {
                let response = match guarded(|| self.answer(&method, &params)) {
                    Ok(result) => Response::new_ok(id, result),
                    Err(Failure { code, message }) => Response::new_err(id, code as i32, message),
                };
                Some(response.into())
            }
            Message::Notification(Notification { method, params })
                if self.phase == Phase::Running =>
            {
                let failure = guarded(|| self.take_note(&method, &params)).err();
                failure.map(Failure::into_log_message)
            }
            Message::Notification(_) | Message::Response(_) => None,
        }
    }

    /// The diagnostics of one file that has changed. Ask when no message waits, so that a burst of
    /// keystrokes is checked once.
    pub(crate) fn next_diagnostics(&mut self) -> Option<Message> {
        let uri = (!self.changed.is_empty()).then(|| self.changed.remove(0))?;
        let document = self.documents.get(&Identity::of(&uri));
        let document = document.filter(|it| it.uri == uri);
        let all = |document| diagnostics::all(document, &self.client);
        let diagnostics = guarded(|| Ok(document.map(all).unwrap_or_default()));
        Some(match diagnostics {
            Ok(diagnostics) => {
                let params = protocol::PublishDiagnosticsParams {
                    uri,
                    diagnostics,
                    version: document.and_then(|it| it.version),
                };
                let method = notification::PublishDiagnostics::METHOD;
                Notification::new(method.to_owned(), params).into()
            }
            Err(failure) => failure.into_log_message(),
        })
    }

    fn answer(&mut self, method: &str, params: &Value) -> Result<Value, Failure> {
        match (self.phase, method) {
            (Phase::Uninitialized, request::Initialize::METHOD) => {
                self.phase = Phase::Running;
                self.client = Client::new(&params["capabilities"]);
                Ok(json!(self.client.offer()))
            }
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

    /// The document that a message is about.
    fn document(&self, params: &Value) -> Result<&Document, Failure> {
        let uri = read(params, "textDocument/uri")?;
        self.documents.get(&Identity::of(uri)).ok_or_else(|| {
            let message = format!("{uri} is not open");
            Failure::new(ErrorCode::InvalidParams, message)
        })
    }

    /// The document and the offset that a request is about.
    fn place(&self, params: &Value) -> Result<(&Document, u32), Failure> {
        let document = self.document(params)?;
        Ok((document, document.offset(read(params, "position")?)))
    }

    fn answer_about_a_file(&self, method: &str, params: &Value) -> Result<Value, Failure> {
        let client = &self.client;
        Ok(match method {
            request::HoverRequest::METHOD => {
                let (document, offset) = self.place(params)?;
                json!(hover::hover(document, offset, client.markup))
            }
            request::GotoDefinition::METHOD => {
                let (document, offset) = self.place(params)?;
                json!(navigation::definition(document, offset))
            }
            request::References::METHOD => {
                let (document, offset) = self.place(params)?;
                let context = read(params, "context")?;
                json!(navigation::references(document, offset, context))
            }
            request::DocumentHighlightRequest::METHOD => {
                let (document, offset) = self.place(params)?;
                json!(navigation::highlights(document, offset))
            }
            request::DocumentSymbolRequest::METHOD => {
                let document = self.document(params)?;
                if client.nests_symbols {
                    json!(navigation::symbol_tree(document, client))
                } else {
                    json!(navigation::symbol_list(document, client))
                }
            }
            request::Completion::METHOD => {
                let (document, offset) = self.place(params)?;
                json!(completion::complete(document, offset, client))
            }
            request::PrepareRenameRequest::METHOD => {
                let (document, offset) = self.place(params)?;
                json!(rename::prepare(document, offset).map_err(Failure::refusal)?)
            }
            request::Rename::METHOD => {
                let (document, offset) = self.place(params)?;
                let edit = rename::rename(document, offset, read(params, "newName")?);
                json!(edit.map_err(Failure::refusal)?)
            }
            request::CodeActionRequest::METHOD => {
                let document = self.document(params)?;
                let range = read(params, "range")?;
                let only = read(params, "context/only")?;
                json!(diagnostics::quick_fixes(document, range, only, client))
            }
            request::Formatting::METHOD => json!(formatting::edits(self.document(params)?)),
            _ => {
                let message = format!("pichart does not answer `{method}`");
                return Err(Failure::new(ErrorCode::MethodNotFound, message));
            }
        })
    }

    fn take_note(&mut self, method: &str, params: &Value) -> Result<(), Failure> {
        match method {
            notification::DidOpenTextDocument::METHOD => {
                let uri = read(params, "textDocument/uri")?;
                let version = read(params, "textDocument/version")?;
                let text = read(params, "textDocument/text")?;
                self.keep(Document::new(uri, version, text, self.client.encoding));
            }
            notification::DidChangeTextDocument::METHOD => {
                let version = read(params, "textDocument/version")?;
                for change in read::<Vec<_>>(params, "contentChanges")? {
                    self.keep(self.document(params)?.after(change, version));
                }
            }
            notification::DidCloseTextDocument::METHOD => {
                self.close(read(params, "textDocument/uri")?);
            }
            _ => {}
        }
        Ok(())
    }

    fn keep(&mut self, document: Document) {
        // It may have been open under another spelling, whose diagnostics must go.
        self.close(&document.uri);
        self.note_change(document.uri.clone());
        self.documents.insert(Identity::of(&document.uri), document);
    }

    fn close(&mut self, uri: &str) {
        if let Some(document) = self.documents.remove(&Identity::of(uri)) {
            self.note_change(document.uri);
        }
    }

    fn note_change(&mut self, uri: String) {
        self.changed.retain(|it| *it != uri);
        self.changed.push(uri);
    }
}
