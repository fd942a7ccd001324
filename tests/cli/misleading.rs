//! An error names the mistake that was made, where it was made.

use serde_json::Value;

use crate::{pichart, piped};

/// The only diagnostic of a program, in which `$` marks where that must be.
#[track_caller]
fn only_error(marked: &str) -> Value {
    let program = marked.replacen('$', "", 1);
    let found = piped(program, &["check", "-", "--format=json"]).json();
    let [error] = &found["diagnostics"].as_array().unwrap()[..] else {
        panic!("{marked}\n{found:#}");
    };
    let before: Vec<&str> = marked.split('$').next().unwrap().split('\n').collect();
    let column = before.last().unwrap().chars().count() + 1;
    let place = [&error["line"], &error["column"]];
    assert_eq!(place, [before.len(), column], "{marked}\n{error:#}");
    error.clone()
}

#[track_caller]
fn assert_says(marked: &str, words: &str) {
    let error = only_error(marked).to_string();
    assert!(error.contains(words), "{marked}\n{error}");
}

#[test]
fn a_mistake_within_brackets_is_no_missing_bracket() {
    for (marked, words) in [
        (
            "data T = A | B(x)\nP(c) := c(m).case m {\n  A $=> 0,\n  B(x) => c<x>\n}\nP(a)",
            "write `->`",
        ),
        (
            "P := case True {\n  True $:= 0,\n  False := 0\n}",
            "write `->`",
        ),
        ("P(c) := (\n  c<>$;\n  c<>\n)", "join processes"),
        (
            "P(c) := (\n  $Q := c<>\n  | c<>\n)",
            "a definition cannot stand",
        ),
        ("P(c) := (\n  $free x\n  c<x>\n)", "(new x)P"),
        (
            "P(c) := (\n  $const n = 1\n  c<n>\n)",
            "a declaration cannot",
        ),
        ("P(c) := c(\n  x,\n  $rate\n).0", "is a keyword"),
        ("P(c, n) := tau.P(\n  c\n  $1\n)", "but found `1`"),
        ("c<x $| y>", "but found `|`"),
    ] {
        assert_says(marked, words);
    }
}

#[test]
fn a_bracket_that_is_missing_is_still_found() {
    for marked in [
        "a$<b.c<>",
        "a$<b.c(x).if x > 1 then 0",
        "a$<b | c<d>",
        "A := 0; case 1 { 0 -> a$<b.A, _ -> 0 }",
        "(a$(x.b<>)",
        "P := $(a<> | b<>\nQ := (tau)\nfree a, b",
        "P := case True ${\n  True -> 0,\n  False -> 0\nQ := 0",
    ] {
        assert_says(marked, "is never closed");
    }
}

#[test]
fn a_field_is_reached_by_a_pattern() {
    for marked in [
        "c(x).c<x$.head>",
        "c(x).c<x$.head.tail + 1>.c<x>",
        "A(x) := tau.A(x$.head)",
        "c(x).if x$.head = 1 then 0",
        "c(x).let y = x$.head in 0",
        "c(x).case x$.head { _ -> 0 }",
        "c(x).[x$.len() > 1]0",
        "c(x).c<x$.0>",
        "c(x).c<x$[0]>",
        "c(x).c<x$->head>",
    ] {
        assert_says(marked, "as in `case x { C(");
    }
}

#[test]
fn another_languages_statement_is_not_taken_for_an_output() {
    for (marked, words) in [
        ("$import list", "--defs FILE"),
        ("a<>\n$import Data.List\nA := 0", "--defs FILE"),
        ("$include \"list.pi\"", "--defs FILE"),
        ("$include <list.pi>", "--defs FILE"),
        ("$use list::{head, tail};", "--defs FILE"),
        ("$from list import head", "--defs FILE"),
        ("$require(\"list\")", "--defs FILE"),
        ("$module Main", "there are no modules"),
        ("$var x = 1", "`let x = e in P`"),
        ("$chan c", "`(new c)P`"),
        ("$print x", "`print<x, y>` sends"),
        ("$open.close<>", "write `open<>`"),
    ] {
        assert_says(marked, words);
    }
    assert_eq!(piped("import<use> | use(open)", &["check", "-"]).status, 0);
}

#[test]
fn a_constant_in_a_formula_is_pointed_to_what_can_be_said() {
    let program = "free done; Done := done<>; tau.Done";
    let help = |formula| {
        let found = pichart(&["holds", "-e", program, formula, "--format=json"]).json();
        found["diagnostics"][0]["help"].as_str().unwrap().to_owned()
    };
    for (formula, words) in [
        ("eventually Done", "`never Done`"),
        ("max X. (Done or [-] X)", "`never Done`"),
        ("always (not Done(1, x) or true)", "`never Done(1, x)`"),
        ("eventually done", "can send"),
    ] {
        let help = help(formula);
        assert!(
            help.contains(words) && help.contains("`<done!> true`"),
            "{help}"
        );
        assert!(!help.contains("max"), "{help}");
    }
    assert!(help("max X. [-] Y").starts_with("did you mean `X`?"));

    let advised = pichart(&["holds", "-e", program, "eventually <done!> true"]);
    assert_eq!(advised.status, 0);
    assert_eq!(
        piped(format!("{program}; never Done"), &["verify", "-"]).status,
        1
    );
}

#[test]
fn swapped_arguments_are_reported_at_their_call() {
    for marked in [
        "S(c, n) := c<n + 1>\nM(out) := $S(1, out)\n(new o)M(o)",
        "S(a, b) := a<1>.b<>\n(new x, y)($S(y, x)\n | x(z)\n | y())",
        "S(a, k, b) := a<k>.b<>\n(new x, y)($S(y, 1 + 2, x)\n | x(z)\n | y())",
        "S(a, b) := a<1>.b<>\nR(a, b) := a(n).b()\n$S(y, x) | R(x, y) | S(x, y)",
        "S(a, b) := a<1>.b<>\nR(a, b) := a(n).b()\nR(a, b) | $S(b, a)",
        "S(c, n) := tau.$S(n, c)\n + c<n + 1>\n(new o)S(o, 1)",
        "S(c, n) := c<n>\nT(o, n) := $S(n, o)\n | o(x).\n [n > 1]0\n(new o)T(o, 1)",
        "group g, h\nS(a : g[], b : h[]) := 0\nT(a, b) := $S(b, a)\nfree p : g[], q : h[]\nS(p, q) | T(p, q)",
    ] {
        assert_says(marked, "may be swapped here");
    }
    let either = "S(a, b) := a<1>.b<>\nR(a, b) := a(n).b()\nS(y, x) | $R(x, y)";
    assert_says(either, "`y` and `x` may be swapped here");
}

#[test]
fn a_call_that_no_one_swap_mends_is_still_marked() {
    let program = "S(a, b) := a<>.b<1>\nS(y, z)\n| y() | z(m, n)";
    let said = piped(program, &["check", "-"]).err;
    assert!(said.contains("`z` is passed to `S` as `b`"), "{said}");
}

#[test]
fn a_leak_marks_the_swapped_call_that_causes_it() {
    let sound = include_str!("../../samples/key-service-mended.pi");
    let call = "tau[accept].done<>.Signer(sign, get, err)";
    let program = sound.replace(call, &call.replace("get, err", "err, get"));
    let said = piped(program, &["check", "-"]).err;
    assert!(said.starts_with("error[escape]"), "{said}");
    assert!(said.contains("`err` and `get` may be swapped"), "{said}");
}
