//! A client of `pichart lsp`, with one file open.

#![allow(dead_code, reason = "each of its users needs a part")]

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use serde_json::{Value, json};

pub const URI: &str = "file:///model.pi";

pub struct Client {
    server: Child,
    messages: mpsc::Receiver<Value>,
    version: u64,
    /// What the open file holds.
    pub text: String,
}

fn read_message(input: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        input.read_line(&mut header).ok().filter(|&it| it > 0)?;
    }
    let length = header.strip_prefix("Content-Length: ").unwrap();
    let body = input.take(length.trim().parse().unwrap());
    Some(serde_json::from_reader(body).unwrap())
}

impl Client {
    /// Before `initialize`.
    pub fn connect() -> Client {
        let mut server = Command::new(env!("CARGO_BIN_EXE_pichart"))
            .arg("lsp")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            while let Some(message) = read_message(&mut output) {
                _ = sender.send(message);
            }
        });
        Client {
            server,
            messages,
            version: 0,
            text: String::new(),
        }
    }

    /// One that takes Markdown, related places and quick fixes.
    pub fn start() -> Client {
        let kinds = json!({"codeActionKind": {"valueSet": ["quickfix"]}});
        Client::with_capabilities(json!({"textDocument": {
            "hover": {"contentFormat": ["markdown", "plaintext"]},
            "publishDiagnostics": {"relatedInformation": true},
            "codeAction": {"codeActionLiteralSupport": kinds},
        }}))
    }

    pub fn with_capabilities(capabilities: Value) -> Client {
        let mut client = Client::connect();
        client.request("initialize", json!({"capabilities": capabilities}));
        client.notify("initialized", json!({}));
        client
    }

    pub fn server_id(&self) -> u32 {
        self.server.id()
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        let input = self.server.stdin.as_mut().unwrap();
        input.write_all(bytes).unwrap();
    }

    pub fn send(&mut self, body: &str) {
        self.send_bytes(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn receive(&mut self) -> Value {
        let message = self.messages.recv_timeout(Duration::from_secs(120));
        message.unwrap_or_else(|error| panic!("{error}, with this open:\n{}", self.text))
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
    }

    /// The whole response.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        self.send(&request.to_string());
        let response = self.receive();
        assert_eq!(response["id"], 1, "{response}");
        response
    }

    /// Opens or changes the file, and gives its diagnostics.
    pub fn write(&mut self, text: &str) -> Vec<Value> {
        self.version += 1;
        self.text = text.to_owned();
        let version = self.version;
        if version == 1 {
            let file = json!({"uri": URI, "languageId": "pi", "version": 1, "text": text});
            self.notify("textDocument/didOpen", json!({"textDocument": file}));
        } else {
            let file = json!({"uri": URI, "version": version});
            let params = json!({"textDocument": file, "contentChanges": [{"text": text}]});
            self.notify("textDocument/didChange", params);
        }
        let message = self.receive();
        assert_eq!(message["params"]["version"], version, "{message}\n{text}");
        message["params"]["diagnostics"].as_array().unwrap().clone()
    }

    /// Writes the text without its `$`, and gives the offset of that.
    pub fn write_marked(&mut self, marked: &str) -> usize {
        self.write(&marked.replacen('$', "", 1));
        marked.find('$').unwrap()
    }

    /// The response to `textDocument/METHOD` at an offset, with any further `params`.
    pub fn try_at(&mut self, method: &str, offset: usize, mut params: Value) -> Value {
        params["textDocument"] = json!({"uri": URI});
        params["position"] = self.position(offset);
        self.request(&format!("textDocument/{method}"), params)
    }

    #[track_caller]
    pub fn ask(&mut self, method: &str, offset: usize, params: Value) -> Value {
        let response = self.try_at(method, offset, params);
        let result = response.get("result").cloned();
        result.unwrap_or_else(|| panic!("{response} at {offset} of\n{}", self.text))
    }

    /// In units of UTF-16.
    pub fn position(&self, offset: usize) -> Value {
        let before = &self.text[..offset];
        let line = before.rsplit('\n').next().unwrap();
        json!({"line": before.matches('\n').count(), "character": line.encode_utf16().count()})
    }

    fn offset(&self, position: &Value) -> usize {
        let [row, column] = ["line", "character"].map(|key| position[key].as_u64().unwrap());
        let lines = self.text.split_inclusive('\n').take(row as usize);
        let start: usize = lines.map(str::len).sum();
        let units = self.text[start..].encode_utf16().take(column as usize);
        start + String::from_utf16(&Vec::from_iter(units)).unwrap().len()
    }

    pub fn bytes(&self, range: &Value) -> std::ops::Range<usize> {
        self.offset(&range["start"])..self.offset(&range["end"])
    }

    /// What the file would hold after these edits.
    pub fn edited(&self, edits: &Value) -> String {
        let mut text = self.text.clone();
        for edit in edits.as_array().unwrap().iter().rev() {
            let new = edit["newText"].as_str().unwrap();
            text.replace_range(self.bytes(&edit["range"]), new);
        }
        text
    }

    /// The renamed text, or why the server refuses.
    pub fn rename(&mut self, offset: usize, name: &str) -> Result<String, String> {
        let response = self.try_at("rename", offset, json!({"newName": name}));
        let Some(error) = response.get("error") else {
            return Ok(self.edited(&response["result"]["changes"][URI]));
        };
        assert_eq!(error["code"], -32803, "{response}\n{}", self.text);
        Err(error["message"].as_str().unwrap().to_owned())
    }

    pub fn references(&mut self, offset: usize) -> Vec<std::ops::Range<usize>> {
        let params = json!({"context": {"includeDeclaration": true}});
        let found = self.ask("references", offset, params);
        let places = found.as_array().into_iter().flatten();
        places.map(|it| self.bytes(&it["range"])).collect()
    }

    pub fn completions(&mut self, offset: usize) -> Vec<String> {
        let found = self.ask("completion", offset, json!({}));
        let offers = found.as_array().into_iter().flatten();
        let label = |it: &Value| it["label"].as_str().unwrap().to_owned();
        offers.map(label).collect()
    }

    /// Closes the server's input, and gives its exit status.
    pub fn hang_up(&mut self) -> Option<i32> {
        self.server.wait().unwrap().code()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}
