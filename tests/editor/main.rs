//! `pichart lsp`, as an editor uses it. In a text, `$` marks the cursor.

mod client;
mod protocol;

use serde_json::{Value, json};

use client::{Client, URI};

fn codes(diagnostics: &[Value]) -> Vec<&str> {
    let codes = diagnostics.iter().map(|it| it["code"].as_str().unwrap());
    codes.collect()
}

fn hover(client: &mut Client, marked: &str) -> String {
    let offset = client.write_marked(marked);
    let found = client.ask("hover", offset, json!({}));
    found["contents"]["value"].as_str().unwrap_or("").to_owned()
}

/// The text after each quick fix.
fn fixed(client: &mut Client, text: &str) -> Vec<String> {
    client.write(text);
    let range = json!({"start": client.position(0), "end": client.position(text.len())});
    let params = json!({"range": range, "context": {"diagnostics": []}});
    let fixes = client.ask("codeAction", 0, params);
    let fixes = fixes.as_array().unwrap().iter();
    let apply = |fix: &Value| client.edited(&fix["edit"]["changes"][URI]);
    fixes.map(apply).collect()
}

#[test]
fn an_escape_lists_its_hops_in_order() {
    let mut client = Client::start();
    let diagnostics = client.write(include_str!("../../samples/key-service-leak.pi"));
    assert_eq!(codes(&diagnostics), ["escape"]);
    let mut hops = String::new();
    for place in diagnostics[0]["relatedInformation"].as_array().unwrap() {
        let code = &client.text[client.bytes(&place["location"]["range"])];
        hops += &format!("{code}: {}\n", place["message"].as_str().unwrap());
    }
    insta::assert_snapshot!(hops);
}

#[test]
fn an_error_hides_no_type_error_elsewhere_and_causes_none() {
    let mut client = Client::start();
    let leak = "Leak(net) := (new group g)(new key : g[])net<key>";
    for (faulty, expected) in [
        ("A(x) := x<.", &["syntax", "escape"][..]),
        ("A(x := x<>\nB(y) := A(y)", &["syntax", "escape"]),
        ("A(x) := Missing(x)\nA(a) | A(b)", &["undefined", "escape"]),
        ("A(x) := (x<> | x()) + tau", &["unguarded", "escape"]),
        ("const n = (\nA := 0\na<n + 1>", &["syntax", "escape"]),
        ("const n = 1 / 0\na<n + 1>", &["constant", "escape"]),
        (
            "type T = g[]\nA(x : T) := x<>\nA(a)",
            &["undeclared", "escape"],
        ),
        ("data D = C(\nA(x) := x<C(1)>.x<x>", &["syntax", "escape"]),
        ("type T = T\nfree a : T", &["endless-alias", "escape"]),
    ] {
        let diagnostics = client.write(&format!("{faulty}\n{leak}"));
        assert_eq!(codes(&diagnostics), expected, "{faulty}");
    }
    assert_eq!(client.write("a<> | a()"), [Value::Null; 0]);
}

#[test]
fn a_quick_fix_gives_what_was_meant() {
    let mut client = Client::start();
    for (text, meant) in [
        ("a<> || a()", &["a<> | a()"][..]),
        ("def P(x) = x<>", &["P(x) := x<>"]),
        ("(nu x)a<x>", &["(new x)a<x>"]),
        ("(new x).a<x>", &["(new x)a<x>"]),
        ("(nev x)a<x>", &["(new x)a<x>"]),
        ("a(x).[x>1&&x<3]0", &["a(x).[x>1 and x<3]0"]),
        ("a<b.c<>", &["a<b>.c<>"]),
        ("a().(b<> | c<>", &["a().(b<> | c<>)"]),
        ("a<>)", &["a<>"]),
        ("a<>.b", &["a<>.b<>", "a<>.b()"]),
        (
            "S(c, n) := c<n + 1>; S(2 * 3, a)",
            &["S(c, n) := c<n + 1>; S(a, 2 * 3)"],
        ),
        ("a<>.nil", &["a<>.0"]),
        ("-- one\na<> -- two", &["# one\na<> # two"]),
        ("A(x : bool) := 0", &["A(x : Bool) := 0"]),
        ("A(x) := x<true>", &["A(x) := x<True>"]),
        ("A(x) := x<>; A[a]", &["A(x) := x<>; A(a)"]),
        (
            "Server := tau.Sever",
            &[
                "Server := tau.Server",
                "abstract Sever\nServer := tau.Sever",
            ],
        ),
        (
            "group g # public\r\n\r\nA := log<>",
            &["group g # public\r\nfree log\r\n\r\nA := log<>"],
        ),
        (
            "# Title\n\n(new x : g[])0",
            &["# Title\n\ngroup g\n(new x : g[])0"],
        ),
        // To declare it would silently make two names of it.
        ("A := c<>\n(new c)(A | c())", &[]),
    ] {
        assert_eq!(fixed(&mut client, text), meant, "{text}");
        for text in meant {
            assert_eq!(client.write(text), [Value::Null; 0], "{text}");
        }
    }
}

#[test]
fn hovering_tells_types_and_uses() {
    let model = "const size = 1 + 2
data Request = Get(reply) | Stop
group g

# Answers until it is stopped.
Server(ask, count) := ask(request).case request {
  Get(to) -> to<count>.Server(ask, count + size),
  Stop -> 0 }

(new ask, back : g ?1 !1 [int])
  (Server(ask, 0) | ask<Get(back)>.back(value).ask<Stop>)";
    let mut client = Client::start();
    let mut all = String::new();
    for word in [
        "size)",
        "Get(to",
        "g ?",
        "Server(ask, 0",
        "count +",
        "to<",
        "back(",
        "ask<G",
    ] {
        let marked = model.replacen(word, &format!("${word}"), 1);
        all += &format!("== {word}\n{}\n", hover(&mut client, &marked));
    }
    insta::assert_snapshot!(all);
    assert_eq!(hover(&mut client, "a<> $| b<>"), "");
}

#[test]
fn hovering_gives_types_beside_an_error() {
    let mut client = Client::start();
    for marked in [
        "B := (\nA(c, $n) := c<n + 1>",
        "A(c, $n) := c<n + 1>.Missing(c)",
        "A(c, $n) := c<n + 1>.c(",
        "A(c, n) := c<n.c<> | ? c<$n * 2>",
    ] {
        let told = hover(&mut client, marked);
        assert!(told.contains("n : int\n"), "{marked}\n{told}");
    }
}

#[test]
fn a_definition_is_found_from_within_a_broken_item() {
    let mut client = Client::start();
    for marked in [
        "A(x) := x(«y»).x<$y",
        "A(«x») := x(y.(y<> + $x<y>)",
        "A(x) := x(«y») y<>.$y<>",
        "A(x) := x(«y»).if then $y<>",
        "«A»(x) := x(y.\n\n$A(a) | b<>",
        "«A»(x, ) := 0\nB := $A(a)",
        "data D = «C»(x) | \nA(x) := case x { $C(y) -> ",
        "A(x) := case x { C(«y») -> tau.\n  $y<> }}",
        "free «a», ,b\nA := $a<>",
    ] {
        let plain = marked.replace(['«', '»'], "");
        let offset = client.write_marked(&plain);
        let found = client.ask("definition", offset, json!({}));
        assert!(found.is_object(), "{marked}");
        assert_eq!(
            client.bytes(&found["range"]).start,
            marked.find('«').unwrap()
        );
    }
}

#[test]
fn completion_offers_what_fits_and_is_in_scope() {
    let declarations = "group g; free log; const n = 1; data D = C; type T = g[]\n";
    let process = "log n A assert case if let new tau";
    let mut client = Client::start();
    for (marked, expected) in [
        (
            "A(x) := x(y).$",
            &*format!("y x {}", process.replace("n A", "A n")),
        ),
        ("A(x) := x(y) | x(z).x<$", "z x g log False True C n not"),
        (
            "A(x) := (new y)x<lo$>.y<>\nA(other)",
            "y x g log False True C n not",
        ),
        ("a<> | b<$>", "g log a b False True C n not"),
        ("A[h](x : $", "h g T Bool D int"),
        ("A(x) := case x { $", "False True C"),
        ("A(x) := if x th$", "then and or"),
        ("A := tau\nnever $", "A"),
        ("never A($)", "g log False True C n"),
        ("A := tau[decay]\nrate $", "log decay"),
        ("A(x) := x($", ""),
        ("(new a, $", ""),
        ("a<> # $", ""),
    ] {
        let offset = client.write_marked(&format!("{declarations}{marked}"));
        assert_eq!(client.completions(offset).join(" "), expected, "{marked}");
    }
}

#[test]
fn renaming_reaches_every_kind_of_word() {
    let mut client = Client::start();
    for (marked, name, expected) in [
        ("a($x).x̄〈x〉 | a(x)", "y", "a(y).y〈y〉 | a(x)"),
        ("a(X).($X | a<X>)", "Job", "a(Job).(Job | a<Job>)"),
        (
            "rate $a = 1; tau[e(a)].a<>",
            "b",
            "rate b = 1; tau[e(b)].b<>",
        ),
        ("rate e = 1; tau[$e] | τe", "f", "rate f = 1; tau[f] | τf"),
        ("const $n = 1; n * a<n>", "m", "const m = 1; m * a<m>"),
        (
            "data A = $A; A := a<A>; free a",
            "B",
            "data A = B; A := a<B>; free a",
        ),
        ("type T[$h] = h[T[h]]", "k", "type T[k] = k[T[k]]"),
        (
            "abstract A(x); never A($v) | A(v) where v > 0",
            "w",
            "abstract A(x); never A(w) | A(w) where w > 0",
        ),
        ("A($x) := x<x\nB := A(", "y", "A(y) := y<y\nB := A("),
    ] {
        let offset = client.write_marked(marked);
        assert_eq!(client.rename(offset, name).as_deref(), Ok(expected));
    }
}

#[test]
fn a_renaming_that_would_change_the_meaning_is_refused() {
    let mut client = Client::start();
    for (marked, name, reason) in [
        ("a($x).\nb<x>", "b", "meaning of line 2"),
        ("(new $x)a(y).x<y>", "y", "meaning of line 1"),
        ("$a<> | b<>", "b", "meaning"),
        ("a(x, $y)", "x", "a second time"),
        ("$A := 0\nB := 0", "B", "a second time"),
        ("$A := 0; a<True>", "True", "meaning"),
        ("a($x).a<x - 1>", "not", "meaning"),
        ("rate a = 1; tau[a].$a<>", "b", "meaning"),
        ("tau[$paid]", "end", "meaning of its own"),
        ("tau[$begin(a)]", "start", "built in"),
        ("a<$True>", "Yes", "built in"),
        ("$a<>", "A", "lower case"),
        ("$a<>", "new", "reserved"),
        ("$a<>", "b<>.c", "no word"),
        ("$a<>", "", "no word"),
        ("a<> $| b<>", "c", "nothing here"),
        ("free $a; A(x) := x<>; A[a]", "b", "mend the error"),
    ] {
        let offset = client.write_marked(marked);
        let refusal = client.rename(offset, name).expect_err(marked);
        assert!(refusal.contains(reason), "{marked}: {refusal}");
    }
}

#[test]
fn symbols_come_as_a_tree_or_as_a_list() {
    let text = "free a\ndata D = C | E\nA := a<(\nabstract B\n\nA | B";
    let tree = json!({"documentSymbol": {"hierarchicalDocumentSymbolSupport": true}});
    for (capabilities, expected) in [
        (json!({}), "a, D, C, E, A, B, the main process"),
        (
            json!({"textDocument": tree}),
            "a, D, A, B, the main process",
        ),
    ] {
        let mut client = Client::with_capabilities(capabilities);
        client.write(text);
        let symbols = client.ask("documentSymbol", 0, json!({}));
        let names = symbols.as_array().unwrap().iter();
        let names: Vec<&str> = names.map(|it| it["name"].as_str().unwrap()).collect();
        assert_eq!(names.join(", "), expected);
    }
}

#[test]
fn formatting_edits_the_lines_that_change() {
    let mut client = Client::start();
    let options = json!({"options": {"tabSize": 8, "insertSpaces": false}});
    client.write("A := 0\r\nB:=A\r\n\r\n\r\nA\r\n");
    let edits = client.ask("formatting", 0, options.clone());
    assert_eq!(edits[0]["range"]["start"]["line"], 1);
    assert_eq!(client.edited(&edits), "A := 0\r\nB := A\r\n\r\nA\r\n");
    client.write("A:=(");
    assert_eq!(client.ask("formatting", 0, options), Value::Null);
}

#[test]
fn formatting_replaces_only_what_differs() {
    let mut client = Client::start();
    for (text, expected) in [
        ("A:= 0\nB := 0\n\nC :=0\n", &[("", " "), ("", " ")][..]),
        (
            "A := 0 \n\n\n\nB := 0",
            &[(" ", ""), ("\n\n", ""), ("", "\n")],
        ),
        ("𝑥<é>|𝑦<>\r\n", &[("|", " | ")]),
        ("a<> |\r\n  b<>\r\n", &[(" |\r\n ", "\r\n  |")]),
        ("A := 0\n\u{c}\nA\n", &[]),
    ] {
        client.write(text);
        let edits = client.ask("formatting", 0, json!({}));
        let changes = edits.as_array().unwrap().iter().map(|edit| {
            let old = &text[client.bytes(&edit["range"])];
            (old, edit["newText"].as_str().unwrap())
        });
        assert_eq!(changes.collect::<Vec<_>>(), expected, "{text:?}");
    }
}

#[test]
fn columns_are_counted_as_the_client_asks() {
    for (offered, letter, constant) in [
        (json!(null), 4, 8),
        (json!(["ebcdic"]), 4, 8),
        (json!(["utf-8", "utf-16"]), 8, 13),
        (json!(["utf-32"]), 3, 7),
    ] {
        let general = json!({"general": {"positionEncodings": offered}});
        let mut client = Client::with_capabilities(general);
        let diagnostics = client.write("\u{feff}𝑥<é>.!Missing");
        let start = &diagnostics[0]["range"]["start"];
        assert_eq!(start["character"], constant);
        let params =
            json!({"textDocument": {"uri": URI}, "position": {"line": 0, "character": letter}});
        let word = client.request("textDocument/hover", params);
        assert!(
            word["result"]["contents"]["value"]
                .as_str()
                .unwrap()
                .contains("é")
        );
    }
}

#[test]
fn a_change_of_a_range_is_applied_and_closing_clears_the_diagnostics() {
    let mut client = Client::start();
    client.write("𝑥<>.\r\nB");
    let range = json!({"start": {"line": 1, "character": 0}, "end": {"line": 7, "character": 9}});
    let changes = json!([{"range": range, "text": "\r\nMissing"}]);
    let file = json!({"uri": URI, "version": 2});
    client.notify(
        "textDocument/didChange",
        json!({"textDocument": file, "contentChanges": changes}),
    );
    let diagnostic = &client.receive()["params"]["diagnostics"][0];
    assert_eq!(
        diagnostic["range"]["end"],
        json!({"line": 2, "character": 7})
    );
    client.notify(
        "textDocument/didClose",
        json!({"textDocument": {"uri": URI}}),
    );
    assert_eq!(client.receive()["params"]["diagnostics"], json!([]));
}

#[test]
fn a_bad_request_gets_an_error_and_the_server_goes_on() {
    let code = |response: Value| response["error"]["code"].as_i64().unwrap();
    let mut client = Client::connect();
    assert_eq!(code(client.try_at("hover", 0, json!({}))), -32002);
    client.request("initialize", json!(null));
    assert_eq!(code(client.request("initialize", json!({}))), -32600);
    assert_eq!(code(client.request("no/such", json!({}))), -32601);
    assert_eq!(
        code(client.request("textDocument/hover", json!([1]))),
        -32602
    );
    assert_eq!(
        code(client.try_at("hover", 0, json!({}))),
        -32602,
        "not open"
    );
    for (body, expected) in [
        ("{", -32700),
        ("", -32700),
        ("[]", -32600),
        (r#"{"id": 1, "method": 5}"#, -32600),
        (r#"{"id": 1.5, "method": "shutdown"}"#, -32600),
    ] {
        client.send(body);
        assert_eq!(code(client.receive()), expected, "{body}");
    }
    client.send_bytes(b"Content-Length: many\r\n\r\n{\xff}");
    assert_eq!(code(client.receive()), -32700);
    client.notify("textDocument/didOpen", json!({"textDocument": 3}));
    assert_eq!(client.receive()["method"], "window/logMessage");

    assert_eq!(codes(&client.write(&" ".repeat(17 << 20))), ["limit"]);
    assert_eq!(codes(&client.write(&"(".repeat(5_000))), ["limit"]);
    assert_eq!(client.completions(5_000), [""; 0]);
    let far = json!({"textDocument": {"uri": URI}, "position": {"line": u32::MAX, "character": u32::MAX}});
    assert_eq!(
        client.request("textDocument/hover", far).get("result"),
        Some(&Value::Null)
    );

    client.request("shutdown", json!(null));
    assert_eq!(code(client.try_at("hover", 0, json!({}))), -32600);
    client.notify("exit", json!(null));
    assert_eq!(client.hang_up(), Some(0));
    assert_eq!(Client::start().hang_up(), Some(1), "without a shutdown");
}
