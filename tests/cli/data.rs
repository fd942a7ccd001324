//! Integers, terms, assertions and `never`, as the commands show them. What they mean is tested by
//! the programs in `tests/cases`, and against the naive calculus.

use crate::{Outcome, chart, pichart, piped};

const LIST: &str = "data List = Nil | Cons(head, tail)\n";

fn run(program: &str, options: &[&str]) -> Outcome {
    piped(program, &[&["run", "-"], options].concat())
}

fn verify(program: &str, options: &[&str]) -> Outcome {
    piped(
        program,
        &[&["verify", "-", "--by=search"], options].concat(),
    )
}

/// The text on one line, as it was before it was wrapped.
fn unwrapped(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_says(outcome: &Outcome, status: i32, words: &str) {
    let all = unwrapped(&format!("{} {}", outcome.out, outcome.err).replace('│', ""));
    assert!(
        outcome.status == status && all.contains(words),
        "{words}: {outcome:?}"
    );
}

#[test]
fn a_slip_with_data_gets_its_place_and_its_mend() {
    for (marked, advice) in [
        ("data V = Yes | No; a<«Yse>", "did you mean `Yes`?"),
        ("a<«Get(1)>", "`data Message = Get(_)`"),
        ("data R = Get(r); a<«Get>", "add 1 field"),
        (
            "data R = Get(r); a(m).case m { «Get(x, y) -> 0 }",
            "remove 1 field",
        ),
        ("a<«\"hi\">", "there are no strings"),
        ("a<«'c'>", "there are no strings"),
        ("a<1 «< 2>", "`a<(x < y)>`"),
        ("a<x «> 1>", "`a<(x < y)>`"),
        ("a<x «>= 1>.b<>", "`a<(x < y)>`"),
        ("a<x «= y>", "`a<(x < y)>`"),
        ("if 1 < 2 «< 3 then tau", "do not chain"),
        ("a<1«.5>", "there are no fractions"),
        ("a<«[1, 2]>", "there are no lists"),
        ("a<(1«, 2)>", "there are no tuples"),
        ("a<«_>", "`_` has no value"),
        ("a<«f(1)>", "there are no functions"),
        ("if (x > 0) «a<>", "has no `then`"),
        (
            "if x > 0 then a<> | b<> «else c<>",
            "put brackets round the branch",
        ),
        (
            "let y = «if x > 0 then 1 else 0 in tau",
            "between processes",
        ),
        ("a<1, «if x then 1 else 0>", "between processes"),
        ("let x = 1 «a<x>", "has no `in`"),
        ("case 1 { 1 -> a<> «2 -> b<> }", "commas separate the arms"),
        (
            "case 1 { 1 -> a<> | 2 «-> b<> }",
            "commas separate the arms",
        ),
        (
            "data R = Get(r); a(Get«(r))",
            "`a(m).case m { Get(r) -> P }`",
        ),
        ("a<«9223372036854775808>", "does not fit in 64 bits"),
        ("const n = «1 / 0", "division by zero"),
        ("const «n = m; const m = n", "depends on itself"),
        ("const n = -1; «n * tau", "cannot be negative"),
        ("const n = 2; (n «- 1) * tau", "`const m = n - 1`"),
        ("A(k) := «k * tau", "`k` is a variable"),
        ("assert(x «> 0)", "`assert [x > 0] P`"),
        ("a<> + «assert [True] b<>", "put it before the whole choice"),
        ("never A(x «+ 1); A(x) := x<>", "`where y = x + 1`"),
        (
            "never A(x) where x > «y; A(x) := x<>",
            "`y` is not in scope",
        ),
        ("data «Bool = False | True", "is built in"),
        (
            "data P = P(a, b); a(m).case m { P(x, «x) -> 0 }",
            "bound twice",
        ),
        (
            "free c; A(i) := if i < 3 then ((new r)c<r> + «A(i + 1))",
            "make it before the choice",
        ),
    ] {
        let (before, after) = marked.split_once('«').unwrap();
        let found = piped(format!("{before}{after}"), &["check", "-", "--format=json"]);
        let first = &found.json()["diagnostics"][0];
        assert_eq!(found.status, 2, "{marked}");
        assert!(
            first.to_string().replace("\\\"", "\"").contains(advice),
            "{marked}: {first}"
        );
        assert_eq!(
            first["column"],
            before.chars().count() + 1,
            "{marked}: {first}"
        );
    }
}

#[test]
fn a_word_that_is_probably_misread_is_warned_of() {
    for (program, advice) in [
        ("a(ok).assert(ok).b<>", "checks nothing"),
        ("a<true, 1>", "write `True`"),
        (
            "data V = Yes | No; a(v).case v { yes -> 0, No -> 0 }",
            "write `Yes`",
        ),
        ("a(x).case x { false -> 0 }", "write `False`"),
        ("never A(c); A(x) := x<>; A(c)", "declare `free c`"),
        ("const top = 1; a(x).case x { top -> 0 }", "not the `const`"),
    ] {
        assert_says(&piped(program, &["convert", "-"]), 0, advice);
    }
    for quiet in ["a<true, false>", "free assert; assert(ok).b<>"] {
        assert_eq!(piped(quiet, &["convert", "-"]).err, "");
    }
}

#[test]
fn a_line_break_ends_an_item_only_where_the_manual_says() {
    for (broken, meant) in [
        ("A := assert [True]\ntau", "A := assert [True]; tau"),
        ("A := assert [True]\n  tau", "A := assert [True] tau"),
        ("  A := assert [True]\n  tau", "A := assert [True]; tau"),
        ("if True then a<>\nelse b<>", "if True then a<> else b<>"),
        (
            "A := if True then tau\nelse<>",
            "A := if True then tau; else<>",
        ),
        ("A := tau\nelse(x)", "A := tau; else(x)"),
        ("const n = 1\n  + 2\n  - 4\nn<>", "const n = -1; n<>"),
        (
            "data T =\n  | A\n  | B(x)\n(new c)c<A>",
            "data T = A | B(x); (new c)c<A>",
        ),
        ("free x : int\n(new c)c<>", "free x : int; (new c)c<>"),
        ("group int; free x : int\n[]", "group int; free x : int[]"),
        (
            "abstract A(x)\nnever A(x)\n  | A(y)\n  where x < y\n  and y < 9\nA(1)",
            "abstract A(x); never A(x) | A(y) where x < y and y < 9; A(1)",
        ),
        (
            "data L = N; a(x).if\nN = x then tau",
            "data L = N; a(x).if N = x then tau",
        ),
        ("a<1--1, 2 - -3, --4>", "a<1 - (-1), 2 - (-3), -(-4)>"),
        (
            "rate a = 1, b = 2; const m = 1, n = 2; a<> | b<m, n>",
            "rate a = 1; rate b = 2; const m = 1; const n = 2; a<> | b<1, 2>",
        ),
    ] {
        let printed = |text: &str| piped(text, &["convert", "-"]);
        assert_eq!(printed(broken), printed(meant), "{broken}");
        assert_eq!(printed(meant).status, 0, "{meant}");
    }
}

#[test]
fn a_violation_is_explained_with_the_values_at_hand() {
    for (program, explanation) in [
        (
            "Cell(v) := tau.let x = v - 1 in assert [x >= v] 0; Cell(2)",
            "assertion, step 1: Cell fails `assert [x >= v]` (line 1), with x = 1 and v = 2",
        ),
        (
            "A(n, out) := out<12 / n> + tau; A(0, out)",
            "fault, step 0: A stops at `12 / n` (line 1), with n = 0: division by zero",
        ),
        (
            "a<3> | a(x).x<>",
            "recv_a stops at `x` (line 1), with x = 3: `3` is not a channel",
        ),
        ("tau.case 4 { 1 -> 0 }", "no arm fits `4`"),
        ("tau.if 4 then 0", "`4` is not `True` or `False`"),
        ("tau.a<b + 1>", "`b` is not an integer"),
        ("a<-9223372036854775808 / -1>", "does not fit in 64 bits"),
        (
            "never In(i) | In(j) where i < j; In(i) := tau; W(i) := tau.In(i); W(1) | W(2)",
            "never, step 2: W(1) is at In(1) and W(2) is at In(2), which breaks `never In(i) | In(j) where i < j` (line 1)",
        ),
        ("never In | In; In := tau; !In", "2 copies of !In are at In"),
        ("abstract A; never A; A", "never, step 0: A is at A"),
        (
            "abstract A(x); never A(x) where 1 / x > 0; tau.A(0)",
            "has no value: division by zero",
        ),
    ] {
        assert_says(&verify(program, &[]), 1, explanation);
    }
}

#[test]
fn a_never_item_marks_the_step_that_completes_its_set() {
    let run = chart(
        "abstract Done(x); never Done(_) | Done(_); a<1>.Done(1) | a(x).Done(x)",
        &[],
    );
    let violation = &run["violations"][0];
    let edge = &run["edges"][violation["edge"].as_u64().unwrap() as usize];
    assert_eq!(violation["kind"], "never");
    assert_eq!(
        (&edge["kind"], &edge["step"]),
        (&"message".into(), &1.into())
    );
    assert_eq!(edge["names"], serde_json::json!(["1"]));
}

#[test]
fn a_thread_that_fails_stops_and_the_others_go_on() {
    let run = chart("assert [False] a<> | a() | tau.tau.b<1 / 0> | tau", &[]);
    let kinds = run["violations"].as_array().unwrap().iter();
    assert!(kinds.map(|it| &it["kind"]).eq(["assertion", "fault"]));
    assert_eq!(run["steps"], 3);
}

#[test]
fn a_fault_at_the_very_top_is_one_in_every_mode() {
    for program in [
        "a<1 / 0>",
        "a<1 / 0> + tau",
        "!a<1 / 0>",
        "!!assert [False]",
    ] {
        for mode in [&[][..], &["--open"]] {
            assert_says(&verify(program, mode), 1, "after 0 steps");
        }
    }
}

#[test]
fn copies_of_a_replication_share_just_the_names_from_outside_them() {
    let items = "abstract A(x, y); never A(x, y) | A(x, z) where y != z\n";
    for (main, status) in [
        ("!(new x, y)A(x, y)", 0),
        ("(new x)!(new y)A(x, y)", 1),
        ("!(new x)!(new y)A(x, y)", 1),
        ("!(new y)!(new x)A(x, y)", 0),
        ("!(new x, y)!A(x, y)", 0),
    ] {
        assert_eq!(
            verify(&format!("{items}tau.{main}"), &[]).status,
            status,
            "{main}"
        );
    }
}

#[test]
fn a_new_marker_finds_its_match_among_many() {
    let program =
        "abstract Done(i); never Done(i) | Done(i); W(i) := tau.(Done(i % 3000) | W(i + 1)); W(0)";
    let outcome = run(program, &["--steps=3001", "--format=summary"]);
    assert_says(&outcome, 1, "never, step 3001");
    assert_says(&outcome, 1, "1 violation");
}

#[test]
fn a_holds_that_rests_on_a_message_of_the_wrong_length_points_to_it() {
    let outcome = verify("vote<1> | vote(v, r).assert [v = 0]", &[]);
    assert_says(&outcome, 0, "those never meet; `pichart check` shows where");
}

#[test]
fn equal_threads_on_a_private_name_all_count() {
    let program = |copies| {
        format!(
            "never A(c) | A(c) | A(c) | A(c); A(c) := c(); B(c) := tau.A(c); (new c){copies} * B(c)"
        )
    };
    assert_says(&verify(&program(3), &[]), 0, "holds");
    assert_says(&verify(&program(9), &[]), 1, "never, after 4 steps");
}

#[test]
fn every_format_shows_values() {
    let program = format!("{LIST}(new k)a<Cons(k, Cons(2 * -3, Nil))> | a(list).tau[got(list)]");
    for format in [
        "text",
        "unicode",
        "dot",
        "svg",
        "mermaid",
        "json",
        "reductions",
    ] {
        let printed = run(&program, &["--format", format])
            .out
            .replace("#45;", "-")
            .replace("#35;", "#");
        assert!(
            printed.contains("Cons(k#1, Cons(-6, Nil))"),
            "{format}: {printed}"
        );
    }
    let saw = piped(&*program, &["ask", "-", "saw", "k"]).out;
    assert!(saw.contains("recv_a") && saw.contains("on a"), "{saw}");
}

#[test]
fn a_family_that_a_recursion_builds_is_named_by_its_members() {
    let program =
        "Node(i) := tau; Ring(i) := if i = 3 then Node(i) else (Node(i) | Ring(i + 1)); Ring(1)";
    let header = run(program, &["--view=threads"]).out;
    assert_eq!(
        unwrapped(header.lines().next().unwrap()),
        "Node#1 Node#2 Node#3"
    );
}

#[test]
fn a_recursion_through_if_gives_a_choice_over_a_range() {
    let program = "free c; const n = 3; Any(i) := if i < n then (c<i> + Any(i + 1)); Any(0) | c(x).assert [x < 5]";
    assert_says(&verify(program, &[]), 0, "(2 states, ");
    assert_says(&verify(program, &["--set", "n=6"]), 1, "with x = 5");
}

#[test]
fn an_opened_call_keeps_its_names_apart_under_a_decision() {
    let program = "
        Give(c, i) := let j = i + 1 in if j = 1 then (new a)c<a, a, j> else (new a)Pair(c, a, j)
        Pair(c, a, j) := (new b)c<a, b, j> + (new z)[j = 9]c<z, z, 0>
        (Give(c, 0) + Give(c, 1)) | c(x, y, n).assert [(x = y) = (n = 1) and n > 0]";
    assert_says(&verify(program, &[]), 0, "holds");
    assert_says(&verify(&program.replace("n > 0", "n < 2"), &[]), 1, "n = 2");
}

#[test]
fn states_that_differ_only_in_what_nothing_reads_are_one() {
    let log = format!("{LIST}Log(past) := tau.Log(Cons(1, past)); Log(Nil)");
    assert_says(&verify(&log, &[]), 0, "(1 state, ");
    let counter = "Count(n) := tau.Count(n + 1); Count(0)";
    assert_says(
        &verify(counter, &["--max-states=50"]),
        3,
        "limit of 50 states",
    );
}

#[test]
fn an_abstract_call_is_one_state_however_it_was_reached() {
    let program = "abstract Done(i); never Done(2); tau.Done(1) + tau.tau.Done(1)";
    assert_says(&verify(program, &[]), 0, "(3 states, ");
}

#[test]
fn endless_growth_meets_a_limit_that_names_its_cause() {
    let doubling =
        "data T = Leaf | Pair(a, b); Grow(t) := tau[big(t)].Grow(Pair(t, t)); Grow(Leaf)";
    assert_says(
        &run(doubling, &["--format=summary"]),
        2,
        "1,000,000 parts in one term",
    );
    assert_says(&verify(doubling, &[]), 3, "limit of 1,000,000 parts");

    let endless = "Spin(i) := if i >= 0 then Spin(i + 1)\n";
    assert_says(
        &run(&format!("{endless}tau + Spin(0)"), &[]),
        2,
        "`Spin` (line 1)",
    );
    assert_says(
        &verify(&format!("{endless}tau.Spin(0)"), &[]),
        3,
        "`Spin` (line 1)",
    );
}

#[test]
fn a_constant_can_be_set_and_a_session_keeps_that() {
    let folder = tempfile::tempdir().unwrap();
    let session = folder.path().join("run.json").display().to_string();
    let program = "const n = 2, twice = 2 * n; twice * tau";
    assert_says(
        &run(program, &["--set", "n=5", "--save", &session]),
        0,
        "10 steps",
    );
    assert_says(&pichart(&["run", &session]), 0, "10 steps");
    assert_says(&pichart(&["run", &session, "--set", "n=5"]), 0, "10 steps");
    assert_says(
        &pichart(&["run", &session, "--set", "n=6"]),
        2,
        "a session keeps",
    );
    assert_says(
        &run(program, &["--set", "twise=1"]),
        2,
        "did you mean `twice`?",
    );
    assert_says(&run(program, &["--set", "n=many"]), 2, "as in `n=5`");
    let one_side = [
        "equiv",
        "-e",
        "const n = 1; n * a<>",
        "-e",
        "a<>.a<>",
        "--set",
        "n=2",
    ];
    assert_says(&pichart(&one_side), 0, "equivalent");
}

#[test]
fn a_session_of_version_2_opens_as_it_was_saved() {
    let opened = pichart(&["run", "tests/cases/sessions/v2-settings.json"]);
    assert_says(
        &opened,
        1,
        "Audit fails `assert [balance = tellers * deposit]`",
    );
    assert_says(&opened, 1, "Teller#3");
}

/// A search keeps long lists between steps, and must still tell them apart and find them again.
#[test]
fn long_lists_are_one_state_only_if_they_are_equal() {
    let program = "data L = Nil | Cons(h, t)
        Fill(n, l) := if n = 0 then Edit(l, 0, 3) else tau.Fill(n - 1, Cons(n, l))
        Edit(l, pushed, most) :=
          [pushed < most](tau.Edit(Cons(0, l), pushed + 1, most) + tau.Edit(Cons(1, l), pushed + 1, most))
          + [pushed > 0]tau.case l { Cons(_, t) -> Edit(t, pushed - 1, most), Nil -> assert [False] }
        Fill(40, Nil)";
    let result = pichart(&["verify", "-e", program, "--by=search", "--format=json"]).json();
    assert_eq!(result["result"], "holds");
    assert_eq!(result["states"], 40 + 1 + 2 + 4 + 8);
}
