//! Every code has a snapshot that shows a source with its message, and a row in the manual.

use std::collections::BTreeSet;

use crate::piped;

const CHECK: &[&str] = &["check", "-"];

#[rustfmt::skip]
const EXAMPLES: &[(&str, &[&str], &[u8])] = &[
    ("file", &["check", "missing.pi"], b""),
    ("call", &["run", "-", "--pick", "2"], b"tau"),
    ("session", &["run", "-"], b"{\"format\": \"pichart-session\", \"version\": 99}"),
    ("limit", &["run", "-"], b"1000000000 * a<>"),
    ("syntax", CHECK, b"A(x) := x<>.\nB(x) := x(y.0\n'a<b>"),
    ("mark", CHECK, b"group g; tau[x : g[]].0"),
    ("rate", CHECK, b"rate decya = 1\ntau[decay].tau@-2"),
    ("undefined", CHECK, b"Server := tau\nSever"),
    ("undeclared", CHECK, b"Log(x) := log<x>"),
    ("repeated", CHECK, b"a(x, x)"),
    ("argument-count", CHECK, b"A(x) := x<>\nA(a, b)"),
    ("unguarded", CHECK, b"a<> + (b<> | c<>)"),
    ("endless-alias", CHECK, b"type T = U\ntype U = T"),
    ("constant", CHECK, b"const n = 2 * half\nconst half = n / 2"),
    ("never", CHECK, b"never Both(_)\nBoth(c) := c<> | c()"),
    ("no-main", &["run", "-"], b"A := tau"),
    ("unsupported", &["events", "-"], b"[a = b]tau"),
    ("escape", CHECK, b"Relay(from, to) := from(x).to<x>\n(new group g)(new key : g[], box)\n  (box<key> | Relay(box, net))"),
    ("overuse", CHECK, b"group g\nTwice(r) := r<>.r<>\n(new reply : g ?1 !1 [])Twice(reply)"),
    ("length-mismatch", CHECK, b"Echo(a) := a(x).a<x>\nEcho(c) | c<one, two>"),
    ("group-mismatch", CHECK, b"group red, blue\nfree r : red[], b : blue[]\nc<r> | c<b>"),
    ("multiplicity-mismatch", CHECK, b"group g\nUse(c : g[g !1 []]) := c(x).x<>\n(new c : g[g[]])Use(c)"),
    ("not-a-group", CHECK, b"a(h).(new x : h[])0"),
    ("group-as-name", CHECK, b"(new group g)a<g>"),
    ("kind-mismatch", CHECK, b"Serve(ask) := ask(reply).reply<>\nServe(desk) | desk<3>"),
    ("missing-arm", CHECK, b"data Light = Red | Amber | Green\nsee(light).case light { Red -> stop<>, Green -> go<> }"),
    ("scope-ends", CHECK, b"(new x)x<> | x()"),
    ("dialect", CHECK, b"a'<b>.0 | a(x).0"),
    ("names-left", &["holds", "-", "[a!] [c!] false"], b"a<b>.c<>"),
    ("unused-channel", &["holds", "-", "[[paid!]] false"], b"tau[paid].a<>"),
    ("mixed-lengths", &["refines", "-", "-e", "a<b>"], b"a<>"),
    ("stopped", &["simulate", "-", "--until=9", "--samples=1"], b"Fill(n) := tau@1.assert [n < 2] Fill(n + 1)\nFill(0)"),
    ("hidden-name", CHECK, b"free c\nPing := c<>\n(new c)(Ping | c())"),
    ("open-group", CHECK, b"group pub\nMint[g](out) := (new key : g[])out<key>\n(new group secret)Mint(box)"),
    ("stray-text", &["check", "-", "--from=mwb"], b"agent A(a) = a.0\n/"),
    ("redefined", &["check", "-", "--from=mwb"], b"agent A(a) = a.0\nagent A(a) = t.0"),
    ("misread", CHECK, b"a(ok).assert(ok).b<>"),
    ("borrowed-type", &["equiv", "-", "-e", "a(x).b<not not x>"], b"a(x).b<x>"),
    ("may-fail", &["holds", "-", "true", "--max-states=50"], b"Up(n) := tau.Up(n + 1)\nUp(0)"),
    ("encoding", CHECK, b"caf\xe9<>"),
    ("unknown-group", &["run", "-", "--format=summary"], b"Mint[h](out : h[h[]]) := (new coin : h[])out<coin>\nMint(till)"),
    ("instantaneous", &["simulate", "-", "--until=9", "--samples=1"], b"X := tau@1.tau.X\nX"),
    ("skipped", &["check", "-", "--from=mwb"], b"agent A(a) = a.0\nstep A(a)"),
];

#[test]
fn every_code_has_an_example_and_a_row() {
    let shown = EXAMPLES.iter().map(|&(code, args, source)| {
        let outcome = piped(source, args);
        assert!(
            outcome.err.contains(&format!("[{code}]\n")),
            "{code}: {outcome:?}"
        );
        format!(
            "$ pichart {}\n{}\n\n{}",
            args.join(" "),
            String::from_utf8_lossy(source),
            outcome.err
        )
    });
    insta::assert_snapshot!(shown.collect::<String>());
    let rows = include_str!("../../docs/diagnostics.md")
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    assert_eq!(
        rows.collect::<BTreeSet<_>>(),
        EXAMPLES.iter().map(|example| example.0).collect()
    );
}

#[test]
fn a_newcomers_slips_get_their_own_advice() {
    for (program, advice) in [
        ("S(a) := a(x).S(a\nS(a) | a<b>", "this `(` is never closed"),
        ("(nu x)a<x>", "write `(new x)`"),
        ("(nev x)a<x>", "did you mean `new`?"),
        ("a<b>.nil", "does nothing is `0`"),
        ("rate a 0.5", "as in `rate a = 0.5`"),
        ("a<>@1.0", "has its channel's rate"),
        ("rate k = 1; tau@k", "write `tau[k]`"),
        ("a!b", "an output is written `a<b>`"),
        (
            "(new k : secret[])a<k>",
            "create a secret one with `(new group secret)`",
        ),
    ] {
        assert!(piped(program, CHECK).err.contains(advice), "{program}");
    }
    assert!(
        piped("", &["chek", "leak.pi"])
            .err
            .contains("did you mean `pichart check`?")
    );
    assert!(
        piped("tau", &["run", "-", "-o", "chart.png"])
            .err
            .contains("does not write .png files")
    );
    assert!(
        piped("", &["equiv", "buffers", "-e", "0", "-e", "0"])
            .err
            .contains("`--defs FILE`")
    );
    assert!(
        piped("", &["equiv", "A(x)", "B(x)"])
            .err
            .contains("put `-e` before it")
    );
}

#[test]
fn a_leak_is_blamed_on_the_outer_channel_and_on_no_parameter_along_the_way() {
    for callees in [
        "R(s, k) := log<k>; C(s) := s(k).R(s, k)",
        "C(s) := s(k).log<k>.s<k>",
        "C(s) := s(k).log<k>.C(s)",
    ] {
        let main = "(new group g)(new s, key : g[])(s<key> | C(s))";
        let said = piped(format!("free log; {callees}; {main}"), CHECK).err;
        assert!(said.contains("escape through `log`"), "{said}");
        assert!(said.contains("`k` is sent on `log`"), "{said}");
    }
}

#[test]
fn only_a_formula_that_skips_names_is_warned_of() {
    let warning = |formula| piped("a(x, y).b<x>.c<>", &["holds", "-", formula]).err;
    assert!(warning("[a?] all x. [b!] false").contains("an input on `a`"));
    assert!(warning("[a?] all x. all y. [b!] <c!> true").contains("an output on `b`"));
    assert_eq!(warning("[a?] all x. all y. [b!] sent z. <c!> true"), "");
    assert_eq!(warning("<a?> true"), "");
}

#[test]
fn a_file_holds_the_format_that_its_extension_names_or_is_not_written() {
    let folder = tempfile::tempdir().unwrap();
    let written = |args: &[&str], name: &str| {
        let path = folder.path().join(name);
        let status = piped(
            "X := tau@1; X",
            &[args, &["-o", path.to_str().unwrap()]].concat(),
        )
        .status;
        (
            status,
            std::fs::read_to_string(path)
                .ok()
                .and_then(|text| text.chars().next()),
        )
    };
    assert_eq!(written(&["check", "-"], "check.json"), (0, Some('{')));
    assert_eq!(
        written(&["equiv", "-", "-e", "tau"], "equiv.JSON"),
        (0, Some('{'))
    );
    assert_eq!(written(&["lts", "-"], "lts.gv"), (0, Some('d')));
    assert_eq!(
        written(&["run", "-", "--steps=0"], "run.summary"),
        written(&["run", "-", "--steps=0", "--format=summary"], "s")
    );
    assert_eq!(written(&["lts", "-"], "lts.summary"), (0, Some('0')));
    assert_eq!(written(&["lts", "-"], "lts.svg"), (2, None));
    assert_eq!(
        written(&["lts", "-", "--format=text"], "text.svg"),
        (0, Some('0'))
    );
    assert_eq!(
        written(&["simulate", "-", "--until=1"], "plot.dot"),
        (2, None)
    );
    assert_eq!(written(&["verify", "-"], "holds.svg"), (0, None));
    assert_eq!(
        piped("tau", &["verify", "-", "--format=dot", "-o", "-"]).err,
        ""
    );
}

pub(crate) fn codes(program: &str) -> Vec<String> {
    let found = piped(program, &["check", "-", "--format=json"]).json();
    found["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["code"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn one_fault_gives_one_error_and_independent_faults_are_all_reported() {
    for (program, expected) in [
        (
            "group g; free c : g[]; c<a> | c<b> | c(x)",
            &["length-mismatch"][..],
        ),
        (
            "(new group g)(new k : g[])(net<k> | net<k> | net(x).x<>)",
            &["escape"],
        ),
        (
            "group g; free o : g !1 []; A := o<>.o<>; B := A; C := B; C",
            &["overuse"],
        ),
        (
            "(new group g)(new k : g[], j : g[])(a<k> | b<j>)",
            &["escape", "escape"],
        ),
        (
            "group g; free c : g[g !1 []]; c(x).x<>.x<> | c(y).!y<>",
            &["overuse", "overuse"],
        ),
        (
            "(new group g)(new k : g !1 [])(a<k> | k<>.k<> | c<> | c(x))",
            &["escape", "overuse", "length-mismatch"],
        ),
        ("free net; Leak[h](x : h[]) := net<x>", &["escape"]),
        (
            "group g; Idle(x) := 0 * x<> | tau.Idle(x); (new k : g ?0 !0 [])Idle(k)",
            &[],
        ),
    ] {
        assert_eq!(codes(program), expected, "{program}");
    }
}

#[test]
fn inferred_types_are_listed_and_can_be_written_back() {
    let body = "from(x).(to<x>.Pass(from, to) + x<x>)";
    let listing = piped(
        format!("Pass(from, to) := {body}\nPass(a, b) | a<c> | (new k)b(y).k<y>"),
        &["check", "-", "--types"],
    )
    .out;
    insta::assert_snapshot!(listing);
    let declarations: Vec<&str> = listing
        .lines()
        .filter(|line| {
            ["group", "type", "free"]
                .iter()
                .any(|it| line.starts_with(it))
        })
        .collect();
    let header = listing
        .lines()
        .find(|line| line.starts_with("Pass"))
        .unwrap();
    let written = format!(
        "{}\n{header} := {body}\nPass(a, b) | a<c> | (new k)b(y).k<y>",
        declarations.join("\n")
    );
    assert_eq!(codes(&written), [""; 0], "{written}");
}

#[test]
fn a_chain_of_doubling_calls_is_checked_without_doubling() {
    let chain: String = (1..=40)
        .map(|at| format!("D{at}(x, y) := D{0}(x, y) | D{0}(y, x)\n", at - 1))
        .collect();
    assert_eq!(
        codes(&format!(
            "group g; D0(x, y) := x(z).y<z>\n{chain}(new k : g !1 [])(D40(a, b) | a<k> | b(z).z<>)"
        )),
        [""; 0]
    );
    assert_eq!(
        codes(&format!(
            "group g; D0(x, y) := x<>\n{chain}(new k : g !1 [])D40(k, b)"
        )),
        ["overuse"]
    );
}

#[test]
fn the_type_of_a_free_name_allows_for_definitions_that_nothing_calls() {
    for program in ["free a; B := a(); a<>", "free a; A := a<>; B := a(); 0"] {
        assert!(
            piped(program, &["check", "-", "--types"])
                .out
                .contains("free a : g1 ?1 !1 []"),
            "{program}"
        );
    }
}

#[test]
fn a_correct_annotation_never_makes_a_recursion_ill_typed() {
    for program in [
        "A[h](p : h[]) := p<>.B[h](p); B[h](p) := p().A[h](p)",
        "A[h](p) := p<>.B[h](p); B[h](p : h[]) := p().A[h](p)",
        "A[h](p : h[]) := tau.B(p); C[k](q : k[]) := tau.B(q); B(p) := p().(A(p) | C(p))",
        "A[h, k](p : h[], q : k[]) := tau.(B[h](p) | B[k](q)); B[j](r) := r<>.A[j, j](r, r)",
        "A[h](p : h[]) := (new group g)(new k : g[])tau.B(k); B(p) := p<>.A(p)",
    ] {
        assert_eq!(codes(program), [""; 0], "{program}");
    }
}

#[test]
fn a_recursion_with_some_signatures_still_hides_no_fault() {
    for (program, code) in [
        (
            "free net; A[h](p : h[]) := tau.B(p); B(p) := net<p>.A(p)",
            "escape",
        ),
        ("A[h](p : h !1 []) := p<>.B(p); B(p) := tau.A(p)", "overuse"),
        (
            "A[h](c : h[h !1 []]) := tau.B(c); B(c) := c(x).x<>.x<>.Again; Again := (new group g)(new c)A[g](c)",
            "overuse",
        ),
        (
            "A[h, k](p : h[h[]], q : k[]) := tau.B(p, q); B(p, q) := p<q>.A(p, q)",
            "group-mismatch",
        ),
    ] {
        assert_eq!(codes(program), [code], "{program}");
    }
}
