//! Following a hint gives the program that the writer meant.

use serde_json::Value;

use crate::piped;

fn diagnostics(program: &str) -> Vec<Value> {
    let found = piped(program, &["check", "-", "--format=json"]).json();
    found["diagnostics"].as_array().unwrap().clone()
}

#[track_caller]
fn first_hint(program: &str) -> String {
    let found = diagnostics(program);
    let first = found
        .first()
        .unwrap_or_else(|| panic!("no fault in {program}"));
    first["help"].as_str().unwrap().to_owned()
}

/// The pieces of code that a hint quotes.
fn quoted(hint: &str) -> Vec<&str> {
    hint.split('`').skip(1).step_by(2).collect()
}

#[track_caller]
fn assert_means(mended: &str, meant: &str) {
    assert_eq!(diagnostics(mended), [Value::Null; 0], "{mended}");
    let printed = |text: &str| piped(text, &["convert", "-"]).out;
    assert_eq!(printed(mended), printed(meant), "{mended}");
}

/// Takes a program with its fault between `«` and `»`, and puts there what the hint says.
#[track_caller]
fn follow_hint(marked: &str) -> String {
    let (before, rest) = marked.split_once('«').unwrap();
    let (fault, after) = rest.split_once('»').unwrap();
    let hint = first_hint(&format!("{before}{fault}{after}"));
    let mut mend = quoted(&hint)[0];
    if hint.starts_with("remove `") {
        assert_eq!(mend, fault);
        mend = "";
    }
    format!("{before}{mend}{after}")
}

#[test]
fn a_hint_gives_the_text_that_was_meant() {
    for (marked, meant) in [
        // Definitions.
        ("«main =» a<b> | a(x)", "a<b> | a(x)"),
        ("A := tau\n«def main() :=» A", "A := tau; A"),
        ("«def P(x) =» x<>\nP(a)", "P(x) := x<>; P(a)"),
        ("«let P =» tau; P", "P := tau; P"),
        (
            "group g; «proc P(x : g[]) =» x<>",
            "group g; P(x : g[]) := x<>",
        ),
        ("«server(x) =» x<>", "Server(x) := x<>"),
        ("«A x y =» x<y>", "A(x, y) := x<y>"),
        ("«A<x> =» x<>", "A(x) := x<>"),
        ("«A(x) ::=» x<>", "A(x) := x<>"),
        ("A(x) := x<>; «A[a]»", "A(x) := x<>; A(a)"),
        ("P := tau «in» P", "P := tau; P"),
        // Comments.
        ("«--» the (first; server\na<>", "a<>"),
        ("a<> «--» sends\n| a()", "a<> | a()"),
        ("«%» a comment\na<>", "a<>"),
        // Prefixes.
        ("«x̄y».0 | x(z)", "x<y> | x(z)"),
        ("«āb» | a(z)", "a<b> | a(z)"),
        ("«x̄ y».b<>", "x<y>.b<>"),
        ("«x̄».x<>", "x<>.x<>"),
        ("«x̄[y, z]»", "x<y, z>"),
        ("«'a<b>».0", "a<b>"),
        ("«'a».b<>", "a<>.b<>"),
        ("«a!b».b<>", "a<b>.b<>"),
        ("«a!(b, c)»", "a<b, c>"),
        ("«a?x».x<>", "a(x).x<>"),
        ("«t».a<>", "tau.a<>"),
        ("«Tau».a<>", "tau.a<>"),
        ("«date».a<>", "date<>.a<>"),
        ("a<«x y»>", "a<x, y>"),
        ("a(«x y z»)", "a(x, y, z)"),
        ("free «a b»", "free a, b"),
        ("(new «Type»)0", "(new my_type)0"),
        ("«key-server»<>", "key_server<>"),
        // Restrictions.
        ("«(ν a b)»a<b>", "(new a, b)a<b>"),
        ("«(νa b c)»(a<b> | c())", "(new a, b, c)(a<b> | c())"),
        (
            "«(new secret token)»secret<token>",
            "(new secret, token)secret<token>",
        ),
        ("«(new chan c)»c<>", "(new c)c<>"),
        (
            "«(new grop g)»(new k : g[])0",
            "(new group g)(new k : g[])0",
        ),
        ("«new(x)» a<x>", "(new x)a<x>"),
        ("«new(x, y).»(x<y> | x(z))", "(new x, y)(x<y> | x(z))"),
        ("b().(«new(x)» a<x>)", "b().(new x)a<x>"),
        ("«new a b.»a<b>", "(new a, b)a<b>"),
        ("«new x» a<x>", "(new x)a<x>"),
        ("«new x in» a<x>", "(new x)a<x>"),
        ("«(new x).»a<x>", "(new x)a<x>"),
        ("«(nu x)»a<x>", "(new x)a<x>"),
        ("«(^x, y)»x<y>", "(new x, y)x<y>"),
        ("(«nev» x)a<x>", "(new x)a<x>"),
        ("«(x, y)»x<y>", "(new x, y)x<y>"),
        ("«(vx)»(x<> | x())", "(new x)(x<> | x())"),
        // Operators.
        ("a<> «||» a()", "a<> | a()"),
        ("(new x)(x<> «||» x())", "(new x)(x<> | x())"),
        ("a<> «&» a()", "a<> | a()"),
        ("a<>«,» a()", "a<> | a()"),
        ("a<> «[]» b<>", "a<> + b<>"),
        ("a<> «->» b<>", "a<>.b<>"),
        ("«*»a(x)", "!a(x)"),
        ("[a «<>» b]tau", "[a != b]tau"),
        ("[a = b]«.»tau", "[a = b]tau"),
        ("a<>.0«.»", "a<>"),
        ("a<>.«nil»", "a<>"),
        ("a<>.«STOP»", "a<>"),
        // Data.
        (
            "if 1 < 2 «&&» 2 < 3 then tau",
            "if 1 < 2 and 2 < 3 then tau",
        ),
        ("if 1 < 2 «||» 2 < 3 then tau", "if 1 < 2 or 2 < 3 then tau"),
        ("if «!»True then tau", "if not True then tau"),
        ("a<7 «mod» 2>", "a<7 % 2>"),
        (
            "case 1 { 1 «=>» tau, _ -> 0 }",
            "case 1 { 1 -> tau, _ -> 0 }",
        ),
        (
            "case True {\n  True «=>» tau,\n  _ -> 0\n}",
            "case True { True -> tau, _ -> 0 }",
        ),
        (
            "case True {\nFalse -> 0,\nTrue «=>» tau\n}",
            "case True { False -> 0, True -> tau }",
        ),
        (
            "case True {\n  True «=» tau,\n  _ -> 0\n}",
            "case True { True -> tau, _ -> 0 }",
        ),
        (
            "case 1 {\n  1 -> tau«;»\n  _ -> 0\n}",
            "case 1 { 1 -> tau, _ -> 0 }",
        ),
        ("case 1 {\n  _ «⇒» tau\n}", "case 1 { _ -> tau }"),
        ("(\n  a<>«;»\n)", "a<>"),
        ("a<«Bool.True»>", "a<True>"),
        ("a<«Bool::True»>", "a<True>"),
        ("case 1 «of» { _ -> tau }", "case 1 { _ -> tau }"),
        ("a(«_»x)", "a(x)"),
        ("A(c) := c<«true»>", "A(c) := c<True>"),
        ("a<1, «false»>", "a<1, False>"),
        ("a(x : «Int»)", "a(x : int)"),
        ("a(x : «bool»)", "a(x : Bool)"),
        ("const «N» = 3", "const n = 3"),
        ("data «vote» = Yes", "data Vote = Yes"),
        ("data Vote = «yes» | No", "data Vote = Yes | No"),
    ] {
        assert_means(&follow_hint(marked), meant);
    }
}

#[test]
fn a_secret_name_is_offered_its_group() {
    let hint = first_hint("(new secret token)a<token>");
    let mended = format!("{}a<token>", quoted(&hint)[1]);
    assert_eq!(diagnostics(&mended)[0]["code"], "escape");
}

#[test]
fn a_block_comment_is_one_error() {
    for [open, close] in [["/*", "*/"], ["(*", "*)"], ["{-", "-}"]] {
        let program = format!("{open} One line,\nand = another. {close}\na<>");
        assert_eq!(diagnostics(&program).len(), 1, "{program}");
        assert!(first_hint(&program).contains("start each with `#`"));
    }
}

#[test]
fn square_brackets_around_names_become_round_ones() {
    for main in ["A[a]", "new a.A[a]"] {
        let program = format!("A[x] := x(y).A[y]; {main}");
        for error in diagnostics(&program) {
            let hint = error["help"].as_str().unwrap();
            assert!(
                hint.starts_with("write `A(x)`, and round brackets in each call"),
                "{hint}"
            );
        }
        let mended = program.replace('[', "(").replace(']', ")");
        assert_eq!(diagnostics(&mended).len(), 0);
    }
}

#[test]
fn an_overuse_asks_at_once_for_all_that_is_needed() {
    for (marked, needed) in [
        ("(new a : g «?0» !1 [])a()", "?1"),
        ("(new a : g «?0» !1 [])!a()", "?w"),
        ("(new a : g ?1 «!0» [])(a<> | a<>)", "!w"),
        ("Loop(x) := x().Loop(x); (new a : g «?0» [])Loop(a)", "?w"),
        ("free c : g[g «!0» []]; c(x).x<> | c(y).!y<>", "!w"),
        ("free c : g[g «!0» []]; c(x).x<>", "!1"),
    ] {
        let program = format!("group g; {marked}");
        let meant = follow_hint(&program);
        assert!(meant.contains(needed), "{meant}");
        assert_eq!(diagnostics(&meant).len(), 0, "{meant}");
    }
}

#[test]
fn a_name_that_a_caller_binds_is_offered_only_as_a_parameter() {
    for program in [
        "Ping := c<>; (new c)(Ping | c())",
        "Ping := c<>; a(c).Ping",
        "Ping := c<>; Outer(c) := Ping",
    ] {
        let hint = "add `c` to the parameters of `Ping`, and pass it in each call";
        assert_eq!(first_hint(program), hint);
    }
    let hint = first_hint("Mint := (new k : g[])0; (new group g)Mint");
    assert_eq!(quoted(&hint), ["Mint[g]"]);

    let program = "Ping := c<>; Ping | c()";
    let mended = format!("{}; {program}", quoted(&first_hint(program))[2]);
    assert_eq!(crate::chart(&mended, &[])["steps"], 1);
}

#[test]
fn a_suggested_item_fits_its_use() {
    for (program, choice) in [
        ("Done(a, b)", 1),
        ("group h; Done[h](a)", 1),
        ("a(x : T)", 0),
    ] {
        let mended = format!("{}; {program}", quoted(&first_hint(program))[choice]);
        assert_eq!(diagnostics(&mended).len(), 0, "{mended}");
    }
    for (program, main) in [
        ("Main := A | A; A := tau; B := 0", "Main"),
        ("System(a) := A | a<>; A := tau", "System(a)"),
    ] {
        let error = piped(program, &["run", "-", "--format=json"]).json();
        assert_eq!(
            quoted(error["diagnostics"][0]["help"].as_str().unwrap()),
            [main]
        );
    }
}
