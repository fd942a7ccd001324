//! Line breaks, precedence and the papers' notation, judged by the chart that results.

use crate::{chart, piped};

#[track_caller]
fn assert_same(pairs: &[(&str, &str)]) {
    for (written, plain) in pairs {
        assert_eq!(
            chart(written, &["--steps", "5"]),
            chart(plain, &["--steps", "5"]),
            "{written:?}"
        );
    }
}

#[test]
fn an_item_goes_on_over_a_line_break_only_when_it_must_or_is_asked_to() {
    assert_same(&[
        ("a<>\n| a()", "a<> | a()"),
        ("a<> |\na()", "a<> | a()"),
        ("a<>\n\n  # note\n  + b() // note", "a<> + b()"),
        ("a<>\n.b()", "a<>.b()"),
        ("a<>.\nb()", "a<>.b()"),
        ("(new x)\n(x<> | x())", "(new x)(x<> | x())"),
        ("[a = a]\ntau", "[a = a]tau"),
        ("!\na(x,\ny)", "!a(x, y)"),
        ("A :=\ntau\nA", "A := tau; A"),
        ("A\r\nA := tau\r\n", "A := tau; A"),
        ("B := tau\nA := B\n(A | A)", "B := tau; A := B; A | A"),
        ("A := tau\n[a = a]A", "A := tau; [a = a]A"),
        ("\u{feff}tau;", "tau"),
    ]);
}

#[test]
fn the_notation_of_the_papers_means_the_same_as_ascii() {
    assert_same(&[
        ("(νc)a\u{2329}c\u{232a} ‖ a(n′)", "(new c)a<c> | a(n')"),
        ("a\u{3008}b\u{3009}.a\u{27e8}b\u{27e9}", "a<b>.a<b>"),
        (
            "x\u{304}⟨y⟩ | \u{101}⟨b⟩ | x(u).a(v)",
            "x<y> | a<b> | x(u).a(v)",
        ),
        (
            "(νgrp g)(νx : g ?ω !1 [])0",
            "(new group g)(new x : g ?w !1 [])0",
        ),
        ("τ.τdegrade.τ_degrade", "tau.tau[degrade].tau[degrade]"),
        ("[a ≠ b]τ", "[a != b]tau"),
        ("A ≜ B; B = τ; A", "A := B; B := tau; A"),
    ]);
}

#[test]
fn short_forms_mean_their_long_forms() {
    assert_same(&[
        ("a<>.0", "a<>"),
        ("new x.x<>", "(new x)x<>"),
        ("(new group g, x : g[])x<>", "(new group g)(new x : g[])x<>"),
        ("(new x)a<x> + b() | c()", "(((new x)a<x>) + b()) | c()"),
        ("!a().b<> | c()", "(!(a().(b<>))) | c()"),
        (
            "a<{b<>}>.c<> | a(X).X",
            "(new p)a<p>.(c<> | !p().b<>) | a(x).x<>",
        ),
    ]);
}

#[test]
fn words_that_look_reserved_are_names() {
    assert_eq!(
        chart("in<out, w> | in(名, tau2).名<tau2> | out(newer)", &[])["steps"],
        2
    );
}

#[test]
fn a_created_name_never_takes_the_spelling_of_a_written_one() {
    let chart = chart("(new c)c<> | c#1()", &[]);
    assert_eq!(chart["end"], "stuck");
    assert!(
        chart["edges"]
            .as_array()
            .unwrap()
            .iter()
            .all(|edge| edge["name"] != "c#1")
    );
}

#[test]
fn malformed_text_is_an_error_with_a_place() {
    let texts: [&[u8]; 11] = [
        b"a<>\nb<>",
        b"a<> |",
        b"(a<>",
        b"a<>)",
        b"new<>",
        b"a<> + !b()",
        b"a<> + (new group g)b()",
        b"A := A + tau; A",
        b"A := 0; A := 0",
        b"tau[group g]",
        b"a<\x00>",
    ];
    for text in texts {
        let outcome = piped(text, &["check", "-", "--format", "json"]);
        assert_eq!(outcome.status, 2, "{}", text.escape_ascii());
        assert!(
            outcome.json()["diagnostics"][0]["line"].as_u64() >= Some(1),
            "{outcome:?}"
        );
    }
}
