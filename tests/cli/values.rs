//! Data in the commands that draw no chart.

use crate::{Outcome, pichart};

const STORE: &str = "data Request = Get(reply) | Put(value, ack)
    Cell(c, v) := c(m).case m { Get(r) -> r<v>.Cell(c, v), Put(x, ack) -> ack<>.Cell(c, x) }\n";

fn compare(command: &str, [left, right]: [&str; 2], flags: &str) -> Outcome {
    let mut args = vec![command, "-e", left, "-e", right];
    args.extend(flags.split_whitespace());
    pichart(&args)
}

fn labels(program: &str) -> Vec<String> {
    let system = pichart(&["lts", "-e", program, "--ints=0..1", "--format=json"]).json();
    let transitions = system["transitions"].as_array().unwrap().iter();
    transitions
        .map(|it| it["label"].as_str().unwrap().to_owned())
        .collect()
}

#[track_caller]
fn assert_says(outcome: &Outcome, status: i32, words: &str) {
    let says = outcome.err.contains(words) || outcome.out.contains(words);
    assert!(outcome.status == status && says, "{outcome:#?}");
}

#[test]
fn the_environment_sends_every_value_of_the_inferred_type() {
    assert_eq!(labels("a(x).[x > 0]tau"), ["a(0)", "a(1)", "tau"]);
    assert_eq!(labels("a(x).if x then 0"), ["a(False)", "a(True)"]);
    assert_eq!(labels("a(x) | (new p)p<1>"), ["a(n1)", "a(a)"]);
    assert_eq!(
        labels("data T = U | V(n, k); a(t).case t { U -> 0, V(n, k) -> [n < 0]k<> }"),
        [
            "a(U)",
            "a(V(0, n1))",
            "a(V(0, a))",
            "a(V(1, n1))",
            "a(V(1, a))"
        ]
    );
    assert_eq!(
        labels("data T = V(n, k); (new k)a<V(k, V(-7, k))>.k<5000000000>"),
        ["(new n1)a<V(n1, V(-7, n1))>", "n1<5000000000>"]
    );
}

#[test]
fn a_verdict_repeats_the_range_that_it_rests_on() {
    let pair = ["a(x).b<x % 3>", "a(x).b<x + 0>"];
    assert_says(
        &compare("equiv", pair, "--ints 0..2"),
        0,
        "for integers in 0..2",
    );
    assert_says(
        &compare("refines", pair, "--ints 0..3"),
        1,
        "for integers in 0..3",
    );
    assert_eq!(
        compare("equiv", pair, "--ints 0..3 --format json").json()["ints"],
        "0..3"
    );
}

#[test]
fn all_four_commands_refuse_what_fails_and_what_cannot_be_fed() {
    for (program, ints, words) in [
        ("a(x).b<x + 1>", "", "`--ints` is not given"),
        (
            "data L = N | C(h, t); a(l).case l { N -> 0, C(_, t) -> a<t> }",
            "0..1",
            "recursive",
        ),
        ("a(x).(x<> | b<x + 1>)", "0..1", "cannot be inferred"),
        ("a(x).b<x + 1>", "0..99999999", "1,000,000 values"),
        (
            "a(x).tau.assert [x < 2] b<>",
            "0..2",
            "assertion failure: x = 2",
        ),
        ("a(x).(c<> + b<6 / x>)", "0..2", "division by zero"),
        ("tau.!a<9223372036854775807 + 1>", "", "does not fit"),
        ("(new p)(p<3> | p(x).x<>)", "", "`3` is not a channel"),
        (
            "data T = U | V; a(t).case t { U -> 0 }",
            "",
            "no arm fits `V`",
        ),
        ("(new p)(p<2> | p(x).assert [x = 1])", "", "pichart verify"),
    ] {
        for mut args in [
            vec!["lts", "-e", program],
            vec!["holds", "-e", program, "true"],
            vec!["equiv", "-e", program, "-e", program, "--weak"],
            vec!["refines", "-e", "0", "-e", program],
        ] {
            args.extend(["--ints", ints].iter().filter(|_| !ints.is_empty()));
            assert_says(&pichart(&args), 2, words);
        }
    }
    assert_says(&pichart(&["events", "-e", "a<1>"]), 2, "with data");
}

#[test]
fn a_private_channel_may_carry_what_the_environment_could_not_list() {
    let sum = "data L = N | C(h, t)
        Sum(l, s, o) := case l { N -> o<s>, C(h, t) -> Sum(t, s + h, o) }
        (new p)(p<C(1, C(2, C(4, N)))> | p(l).Sum(l, 0, o))";
    assert_eq!(compare("equiv", [sum, "o<7>"], "--weak").status, 0);
}

#[test]
fn a_definition_for_several_kinds_is_sent_those_of_its_public_channel() {
    let sink = "Sink(c, v) := c(x).[x = v]0";
    let mixed = format!("{sink}; Sink(a, 0) | (new p)(Sink(p, True) | p<False>)");
    assert_eq!(labels(&mixed)[..2], ["a(0)", "a(1)"]);
    for main in [
        "Sink(a, 0) | Sink(b, True)",
        "Sink(a, 0) | (new p)b<p>.Sink(p, True)",
    ] {
        let outcome = pichart(&["lts", "-e", &format!("{sink}; {main}"), "--ints=0..1"]);
        assert_says(&outcome, 2, "different kinds of value");
    }
    let lock = ["holds", "peterson-mended", "always <-> true", "--ints=0..1"];
    assert_eq!(pichart(&lock).status, 0);
}

#[test]
fn a_name_of_the_wrong_type_from_the_environment_is_not_the_programs_fault() {
    let server = "data R = Get(r); c(m).case m { Get(r) -> r<5> } | c(m).case m { Get(r) -> r<6> }";
    assert_eq!(pichart(&["lts", "-e", server, "--ints=0..0"]).status, 0);
}

#[test]
fn equivalences_with_data() {
    let late = [
        "a(x).[x = 0]tau + a(x).[x = 1]tau",
        "a(x).[x = 0]tau + a(x).[x = 1]tau + a(x).[x < 5]tau",
    ];
    let front = format!(
        "{STORE}Front(c, d) := c(m).case m {{
           Get(r) -> (new k)d<Get(k)>.k(v).r<v>.Front(c, d),
           Put(x, ack) -> (new k)d<Put(x, k)>.k().ack<>.Front(c, d) }}
         (new d)(Front(c, d) | Cell(d, 0))"
    );
    let cell = format!("{STORE}Cell(c, 0)");
    let boxed = |body: &str| format!("data B = B(k); {body}");
    let [test, nothing] = ["let x = B(a) in let y = B(b) in [x = y]tau", "0"].map(boxed);
    for (pair, flags, status) in [
        (late, "--by early", 0),
        (late, "--by late", 1),
        (late, "--by open", 1),
        ([&cell, &front], "--weak", 0),
        ([&cell, &front], "--weak --by open", 0),
        ([&cell, &front], "", 1),
        ([&test, &nothing], "", 0),
        ([&test, &nothing], "--congruence", 1),
        ([&test, &nothing], "--by open", 1),
        (["if a = b then tau", "0"], "--congruence", 1),
        (["if a = b then tau", "0"], "--by open", 2),
        (["a(x).[x != 1]tau", "a(x).[x < 1]tau"], "--by open", 0),
        (["!a(x).a<x * 1>", "0"], "--by async --weak", 0),
        (["!a(x).a<1 - x>", "0"], "--by async --weak", 1),
        (["a<1>", "a<2>"], "--by barbed", 0),
        (["a<1>.assert [False]", "a<2>"], "--by barbed", 0),
        // One side leaves the type open, or has no data at all.
        (["a(x).b<x>", "a(x).b<x * x>"], "", 0),
        (["a(x).b<x>", "a(x).b<x + x>"], "", 1),
        (["a(x).x<>", "a(x).[x = 7]b<>"], "", 1),
        (["data T = U | V; a<V>", "data T = V | U; a<V>"], "", 0),
        (["data T = U | V; a<U>", "data T = V | U; a<V>"], "", 1),
        (["!a(x).b<x + 1>", "!a(x).tau.b<1 + x>"], "--weak", 0),
        // The environment never sends 7, but a thread that both sides have does.
        (
            [
                "tau.(a<7> | !a(x).[x = 7]b<>)",
                "tau.(a<7> | !a(x).[x = 8]b<>)",
            ],
            "",
            1,
        ),
        (
            [
                "(new p)(p<7> | !p(x).[x = 7]b<>)",
                "(new p)(p<7> | !p(x).[x = 8]b<>)",
            ],
            "--weak",
            1,
        ),
    ] {
        let outcome = compare("equiv", pair, &format!("{flags} --ints 0..1"));
        assert_eq!(outcome.status, status, "{pair:?} {flags} {outcome:#?}");
    }
}

#[test]
fn formulas_compare_values_and_take_them_apart() {
    let cell = format!("const top = 2\n{STORE}Cell(c, 0)");
    for (formula, status) in [
        ("[c?] all Get(r). <r!> sent 0. true", 0),
        ("<c?> some m. m = Put(top, c)", 0),
        ("<c?> some m. m = Put(top + 1, c)", 1),
        (
            "always [c?] all Put(x, k). [k!] [c?] all Get(r). <r!> sent y. y = x",
            0,
        ),
        (
            "always [c?] all Get(r). [r!] sent y. (y >= 0 and y <= top)",
            0,
        ),
        ("always [c?] all Get(r). [r!] sent y. (y + 1) * 2 < 6", 1),
        ("<c?> some Get(r). (r < 1 or r >= 1)", 1),
        ("<c?> all Put(-1, _). false", 0),
        ("<c?> some Got(r). true", 2),
        ("<c?> some Get. true", 2),
        ("<c?> some Put(x, x). true", 2),
        ("1 < 99999999999999999999", 2),
    ] {
        let outcome = pichart(&["holds", "-e", &cell, formula, "--ints=0..2"]);
        assert_eq!(outcome.status, status, "{formula} {outcome:#?}");
    }
}

#[test]
fn states_that_differ_only_in_what_nothing_reads_are_one() {
    let log = "data L = N | C(h, t); Log(l, n) := a<>.Log(C(n % 2, l), n); free a; Log(N, 3)";
    assert_eq!(labels(log), ["a<>"]);
    assert_eq!(labels("a(x).if x < 9 then b<>"), ["a(0)", "a(1)", "b<>"]);
    let counter = ["lts", "-e", "C(n) := tau.C(n + 1); C(0)", "--max-states=50"];
    assert_eq!(pichart(&counter).status, 3);
}

#[test]
fn a_term_that_doubles_and_a_recursion_without_end_meet_their_limits() {
    let doubling =
        |first: &str| format!("data T = L | P(a, b); A(t) := [t != L]tau@1.A(P(t, t)); A({first})");
    for (first, words) in [("P(L, L)", "1,000,000 parts"), ("a", "2,000 parts")] {
        let program = doubling(first);
        assert_says(
            &pichart(&["holds", "-e", &program, "always <-> true"]),
            3,
            words,
        );
        assert_says(
            &pichart(&["simulate", "-e", &program, "--until=99"]),
            2,
            words,
        );
    }
    let endless = "Up(n) := if True then Up(n); tau@1.Up(0)";
    assert_says(&pichart(&["lts", "-e", endless]), 2, "calls of `Up`");
}

#[test]
fn a_series_has_the_values_of_its_call() {
    let program = "data S = Idle | Busy(job, owner); const two = 2
        W(s, n) := if n < 3 then tau@1.(new k)W(Busy(n, k), n + 1) else (Done(s) | Done(Idle))
        abstract Done(s); W(Idle, 0)";
    let series = |plots: &[&str]| {
        let args = [
            "simulate",
            "-e",
            program,
            "--until=999",
            "--samples=1",
            "--format=csv",
        ];
        let out = pichart(&[&args, plots].concat()).out;
        out.lines().map(str::to_owned).collect::<Vec<_>>()
    };
    assert_eq!(
        series(&[]),
        [
            r#"time,"Done(Busy(2, _))",Done(Idle),"W(Busy(0, _), 1)","W(Busy(1, _), 2)","W(Idle, 0)""#,
            "0,0,0,0,0,1",
            "999,1,1,0,0,0"
        ]
    );
    let chosen = series(&[
        "--plot=Done(Busy(2,_))",
        "--plot=Done(_)",
        "--plot=W(_, two)",
        "--plot=W(Idle,0)",
    ]);
    assert_eq!(chosen[1..], ["0,0,0,0,1", "999,1,2,0,0"]);
}

#[test]
fn a_simulated_thread_that_fails_stops_and_the_run_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let session = folder.path().join("run.json").display().to_string();
    let program = "C(n) := tau@1.assert [n < 2] C(n + 1); T := tau@1.T; C(0) | T";
    let outcome = pichart(&[
        "simulate",
        "-e",
        program,
        "--until=50",
        "--runs=3",
        "--save",
        &session,
    ]);
    assert_says(&outcome, 0, "assertion failure: n = 2");
    assert_says(&outcome, 0, "3 of the 3 runs");
    let chart = pichart(&["run", &session, "--format=json"]).json();
    assert_eq!(chart["violations"][0]["kind"], "assertion");
    assert!(chart["steps"].as_u64().unwrap() > 20);
}
