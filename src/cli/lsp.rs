//! `pichart lsp`: carries the language server's messages over standard input and output.
//!
//! The transport of `lsp_server` stops for good at the first message that it cannot read, so the
//! frames are read here.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::sync::mpsc;

use clap::Args;
use lsp_server::{ErrorCode, Message};
use lsp_types::notification::{Exit, Notification};
use serde_json::{Value, json};

use super::{Status, misuse};
use crate::editor::{Phase, Server};
use crate::program::Rejected;
use crate::system::files;

#[derive(Args)]
pub(super) struct Lsp {
    /// Some editors pass this, to ask for the only transport that there is
    #[arg(long, hide = true)]
    stdio: bool,
    /// The protocol lets an editor pass this. The server ends with its input, and so with the editor
    #[arg(long = "clientProcessId", hide = true)]
    client_process_id: Option<u32>,
}

pub(super) fn serve(_: &Lsp) -> Result<Status, Rejected> {
    if io::stdin().is_terminal() {
        let help = "have your editor start `pichart lsp` for .pi files, as docs/editors.md shows";
        return Err(misuse("the language server talks to an editor", help).into());
    }
    let (sender, frames) = mpsc::channel();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Ok(Some(frame)) = read_frame(&mut input)
            && sender.send(frame).is_ok()
        {}
    });
    let mut server = Server::default();
    match converse(&mut server, &frames, &mut io::stdout().lock()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(files::write_error("the output", &error).into())
        }
        // The protocol asks for 1 after an exit without a shutdown.
        _ => Ok(Status::finding_if(server.phase != Phase::ShutDown)),
    }
}

fn converse(
    server: &mut Server,
    frames: &mpsc::Receiver<Vec<u8>>,
    out: &mut impl Write,
) -> io::Result<()> {
    loop {
        let waiting = frames.try_recv().ok();
        if waiting.is_none()
            && let Some(diagnostics) = server.next_diagnostics()
        {
            diagnostics.write(out)?;
            continue;
        }
        let Some(frame) = waiting.or_else(|| frames.recv().ok()) else {
            return Ok(());
        };
        match decode(&frame) {
            Ok(None) => {}
            Ok(Some(Message::Notification(it))) if it.method == Exit::METHOD => return Ok(()),
            Ok(Some(message)) => {
                if let Some(reply) = server.handle(message) {
                    reply.write(out)?;
                }
            }
            Err(reply) => {
                write!(out, "Content-Length: {}\r\n\r\n{reply}", reply.len())?;
                out.flush()?;
            }
        }
    }
}

/// The body of the next message, which is empty if its headers give no length.
fn read_frame(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut length = 0;
    let mut has_header = false;
    loop {
        let mut line = Vec::new();
        if input.read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        // What is left of a body with a wrong length stands before the next header.
        if let Some((_, number)) = line.rsplit_once("content-length:") {
            length = number.trim().parse().unwrap_or(0);
        }
        if has_header && line.trim().is_empty() {
            break;
        }
        has_header |= !line.trim().is_empty();
    }
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body)?;
    Ok(Some(body))
}

/// The request or the notification, or else the text of the reply that says why it is neither. A
/// response is dropped, since the server asks nothing, and to refuse one could start an endless
/// exchange.
fn decode(frame: &[u8]) -> Result<Option<Message>, String> {
    let refusal = |id: &Value, code: ErrorCode, message: String| {
        let error = json!({"code": code as i32, "message": message});
        json!({"jsonrpc": "2.0", "id": id, "error": error}).to_string()
    };
    // An editor may pass on the stray bytes of a file as they are.
    let text = String::from_utf8_lossy(frame);
    let value: Value = serde_json::from_str(&text).map_err(|error| {
        let message = format!("this is not JSON: {error}");
        refusal(&Value::Null, ErrorCode::ParseError, message)
    })?;
    let has = |key| value.get(key).is_some();
    if !has("method") && (has("result") || has("error")) {
        return Ok(None);
    }
    let id = value["id"].clone();
    match serde_json::from_value(value) {
        // A request with an odd id would pass as a notification, and go unanswered.
        Ok(message) if id.is_null() || !matches!(message, Message::Notification(_)) => {
            Ok(Some(message))
        }
        _ => {
            let message = "a request has a `method`, and an `id` that is an integer or a string";
            let is_id = id.is_number() || id.is_string();
            let id = if is_id { id } else { Value::Null };
            Err(refusal(&id, ErrorCode::InvalidRequest, message.to_owned()))
        }
    }
}
