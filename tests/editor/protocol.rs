//! Clients differ in how they spell a URI, and in what they can take.

use serde_json::{Value, json};

use crate::client::Client;

/// Gives the notification of its diagnostics.
fn open(client: &mut Client, uri: &str, text: &str) -> Value {
    let file = json!({"uri": uri, "languageId": "pi", "version": 1, "text": text});
    client.notify("textDocument/didOpen", json!({"textDocument": file}));
    client.receive()["params"].take()
}

fn ask(client: &mut Client, method: &str, uri: &str, mut params: Value) -> Value {
    params["textDocument"] = json!({"uri": uri});
    params["position"] = json!({"line": 0, "character": 0});
    client.request(&format!("textDocument/{method}"), params)["result"].take()
}

#[test]
fn every_spelling_of_a_file_is_served_and_answered_as_it_was_opened() {
    let mut client = Client::start();
    for spellings in [
        &[
            "file:///a [b]/é.pi",
            "file:///a%20%5Bb%5D/%C3%A9.pi",
            "file:/a%20%5bb%5d/%c3%a9.pi",
            "FILE://localhost/a%20[b]/é.pi",
        ][..],
        &["file:///C:/x.pi", "file:///c%3A/x.pi", r"file://C:\x.pi"],
        &["file://Server/x.pi", "file:////server/x.pi"],
        &["file:///100% #1.pi", "file:///100%25%20%231.pi"],
        &["file:///%ff.pi", "file:///%FF.pi"],
        &["untitled:Untitled 1", "untitled:Untitled%201"],
    ] {
        for &opened in spellings {
            let published = open(&mut client, opened, "A := (a<> | a(x)\nfree a");
            assert_eq!(published["uri"], opened);
            let diagnostic = &published["diagnostics"][0];
            let related = &diagnostic["relatedInformation"][0];
            assert_eq!(related["location"]["uri"], opened);
            for asked in spellings {
                let mut ask = |method, params| ask(&mut client, method, asked, params);
                assert_eq!(ask("definition", json!({}))["uri"], opened, "{asked}");
                assert_eq!(
                    ask("documentSymbol", json!({}))[0]["location"]["uri"],
                    opened
                );
                assert!(ask("rename", json!({"newName": "B"}))["changes"][opened].is_array());
                let context = json!({"diagnostics": [diagnostic]});
                let params = json!({"range": diagnostic["range"], "context": context});
                assert!(ask("codeAction", params)[0]["edit"]["changes"][opened].is_array());
            }
            let file = json!({"textDocument": {"uri": spellings[0]}});
            client.notify("textDocument/didClose", file);
            let cleared = json!({"uri": opened, "diagnostics": []});
            assert_eq!(client.receive()["params"], cleared);
        }
    }
}

#[test]
fn different_files_stay_apart() {
    let mut client = Client::start();
    let uris = [
        "file:///a b",
        "file:///a%2520b",
        "file:///A b",
        "file://host/a b",
        "untitled:/a b",
        "file:///%fe",
        "file:///%ff",
    ];
    for (number, uri) in uris.iter().enumerate() {
        open(&mut client, uri, &format!("A{number} := 0"));
    }
    for (number, uri) in uris.iter().enumerate() {
        let symbols = ask(&mut client, "documentSymbol", uri, json!({}));
        assert_eq!(symbols[0]["name"], format!("A{number}"));
    }
}

#[test]
fn hover_comes_in_the_format_that_the_client_prefers() {
    let plain = "data My_T_ = C\n\nA constructor of My_T_.";
    let markdown = "```pi\ndata My_T_ = C\n```\n\nA constructor of My\\_T\\_.";
    for (formats, kind, value) in [
        (json!(null), "plaintext", plain),
        (json!(["plaintext"]), "plaintext", plain),
        (json!(["plaintext", "markdown"]), "plaintext", plain),
        (json!(["html", "markdown"]), "markdown", markdown),
    ] {
        let hover = json!({"hover": {"contentFormat": formats}});
        let mut client = Client::with_capabilities(json!({"textDocument": hover}));
        let offset = client.write_marked("data My_T_ = $C");
        let found = client.ask("hover", offset, json!({}));
        assert_eq!(found["contents"], json!({"kind": kind, "value": value}));
    }
}

#[test]
fn a_client_gets_only_what_it_has_claimed() {
    let mut client = Client::connect();
    let offer = client.request("initialize", json!({"capabilities": {}}));
    let offer = &offer["result"]["capabilities"];
    assert_eq!(offer["codeActionProvider"], false);
    assert_eq!(offer["renameProvider"], true);

    let diagnostic = &client.write("(a<>\n| b<>")[0];
    assert_eq!(diagnostic.get("relatedInformation"), None);
    let message = diagnostic["message"].as_str().unwrap();
    assert!(message.contains("\nline 2: expected `)`"), "{message}");
    let params = json!({"range": diagnostic["range"], "context": {"diagnostics": []}});
    assert_eq!(client.ask("codeAction", 0, params), json!([]));
}

#[test]
fn a_later_kind_goes_only_to_a_client_that_knows_it() {
    let all = json!({"valueSet": Vec::from_iter(1..=25)});
    let claims = json!({"textDocument": {
        "documentSymbol": {"symbolKind": all},
        "completion": {"completionItemKind": all},
    }});
    for (capabilities, has_later_kinds) in [(json!({}), false), (claims, true)] {
        let mut client = Client::with_capabilities(capabilities);
        let offset = client.write_marked("data D = C; const n = 1; a<$>");
        for method in ["documentSymbol", "completion"] {
            let found = client.ask(method, offset, json!({}));
            let mut kinds = found.as_array().unwrap().iter().map(|it| &it["kind"]);
            let is_later = |kind: &Value| kind.as_u64().unwrap() > 18;
            assert_eq!(kinds.any(is_later), has_later_kinds, "{found}");
        }
    }
}

#[test]
fn what_needs_no_answer_gets_none() {
    let code = |response: Value| response["error"]["code"].as_i64();
    let file = json!({"textDocument": {"uri": "untitled:1", "version": 1, "text": "("}});
    let mut client = Client::connect();
    client.notify("textDocument/didOpen", file.clone());
    assert_eq!(code(client.request("shutdown", json!(null))), Some(-32002));
    client.request("initialize", json!({"capabilities": {}}));
    client.notify("$/cancelRequest", json!({"id": 1}));
    client.notify("no/such", json!(7));
    client.send(r#"{"id": null, "error": {"code": -32700, "message": ""}}"#);
    assert_eq!(code(client.request("$/unknown", json!(null))), Some(-32601));
    assert_eq!(code(client.request("shutdown", json!(null))), None);
    client.notify("textDocument/didOpen", file);
    assert_eq!(code(client.request("shutdown", json!(null))), Some(-32600));

    let mut early = Client::connect();
    early.notify("exit", json!(null));
    assert_eq!(early.hang_up(), Some(1));
}
