//! The methods of `verify`, the choice among them, and the prefixes that no run takes.

use serde_json::{Value, json};

use crate::pichart;

fn verify(program: &str, flags: &[&str]) -> Value {
    pichart(&[&["verify", "-e", program, "--format", "json"], flags].concat()).json()
}

/// The kind that is found, or else the result.
fn by(method: &str, program: &str, flags: &[&str]) -> String {
    let report = verify(
        program,
        &[&["--by", method, "--max-states", "2000"], flags].concat(),
    );
    assert_eq!(report["by"], method, "{report}");
    let verdict = report["kind"].as_str().or(report["result"].as_str());
    verdict.unwrap().to_owned()
}

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(" | ")
}

/// Every customer has a group, and hands its key down an ever longer chain.
const RELAYS: &str = "Relay(from) := from(k).(new to)(!to<k> | Relay(to) | Relay(from))
    !tau.(new group g)(new key : g[], head)(head<key> | Relay(head))";

#[test]
fn types_prove_an_endless_program_and_the_default_turns_to_them() {
    let report = verify(RELAYS, &["--max-states", "20"]);
    assert_eq!([&report["result"], &report["by"]], ["holds", "types"]);
    assert_eq!(
        report["proved"],
        json!({"secrecy": "types", "creation": "types"})
    );
    let text = pichart(&["verify", "-e", RELAYS, "--by", "types", "--open"]).out;
    assert!(text.contains("holds, by types"), "{text}");
}

#[test]
fn each_model_with_any_number_of_threads_gets_its_verdict() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/proofs");
    for entry in std::fs::read_dir(folder).unwrap() {
        let text = std::fs::read_to_string(entry.unwrap().path()).unwrap();
        let mut lines = text.lines();
        let expected = lines
            .find_map(|line| line.strip_prefix("# expect verify: "))
            .unwrap();
        if let Some(others) = expected.strip_prefix("holds") {
            // So low a limit makes it turn to the other methods at once.
            let report = verify(&text, &["--max-states", "300"]);
            let may_be_undecided = !others.is_empty() && report["result"] == "undecided";
            assert!(
                report["result"] == "holds" || may_be_undecided,
                "{report}\n{text}"
            );
        } else {
            let report = verify(&text, &[]);
            let kind = report["kind"].as_str().unwrap();
            assert_eq!(format!("{kind} {}", report["steps"]), expected, "{text}");
            for method in ["types", "counting"] {
                assert_eq!(by(method, &text, &[]), "undecided", "{text}");
            }
        }
    }
}

#[test]
fn two_methods_may_share_a_proof() {
    let program = "never Inside(_) | Inside(_); Inside(lock) := lock<>
        (new lock)(lock<> | !tau.(new group g)(new key : g[])(key<> | key().lock().Inside(lock)))";
    let report = verify(program, &["--max-states", "30"]);
    assert_eq!([&report["result"], &report["by"]], ["holds", "counting"]);
    let proved = json!({"never": "counting", "secrecy": "types", "creation": "types"});
    assert_eq!(report["proved"], proved);
}

#[test]
fn a_proof_about_a_few_threads_does_not_pass_for_one_about_more() {
    let client = "(new group g)(new key : g[])(key<> | key())";
    for copies in ["3 * ", "!tau.a<> | 3 * ", "!tau.3 * "] {
        let program = format!("{copies}{client}");
        let text = pichart(&["verify", "-e", &program, "--by", "types"]).out;
        assert!(text.contains("only the threads that this program starts"));
        assert!(!text.contains("any number of threads"), "{text}");
    }
}

#[test]
fn types_are_undecided_beyond_their_theorem_and_say_why() {
    let linear = "group g; (new r : g ?1 !1 [])(r<> | r())";
    let mint = "Mint[h](out) := (new key : h[])out<key>; (new group g)(new box)Mint(box)";
    let told = "group p; free c : p[p[]]; Mint[h](x : h[]) := (new key : h[])0; c(x).Mint(x)";
    assert_eq!(by("types", linear, &[]), "holds");
    for (program, flags, reason) in [
        ("(new group g)(new k : g[])net<k>", &[][..], "ill-typed"),
        (
            linear,
            &["--deadlock"],
            "does not cover freedom from deadlock",
        ),
        (
            linear,
            &["--open"],
            "does not cover usage against an opponent",
        ),
        (
            "tau[begin(a)].tau[end(a)]",
            &[],
            "does not cover correspondence",
        ),
        (mint, &[], "a group that a call leaves open"),
        (told, &["--open"], "a group that a call leaves open"),
    ] {
        let report = verify(program, &[&["--by", "types"], flags].concat());
        assert_eq!(report["result"], "undecided", "{program}");
        assert!(
            report["reason"].as_str().unwrap().contains(reason),
            "{report}"
        );
    }
}

#[test]
fn no_method_says_holds_where_a_group_is_left_open() {
    let program = "Mint[h](out) := (new key : h[])out<key>; !tau.Mint(net)";
    for method in ["search", "reduced", "types", "counting"] {
        assert_eq!(by(method, program, &[]), "undecided");
    }
    assert_eq!(
        verify(program, &["--max-states", "50"])["result"],
        "undecided"
    );
}

#[test]
fn an_undecided_verdict_keeps_what_was_proved_and_says_what_to_try() {
    let outcome = pichart(&["verify", "-e", RELAYS, "--deadlock", "--max-states", "20"]);
    assert_eq!(outcome.status, 3);
    for line in [
        "proved by types: secrecy and creation",
        "to try: raise `--max-states`",
        "undecided: the limit of 20 states was reached; no run of up to",
    ] {
        assert!(outcome.out.contains(line), "{outcome:?}");
    }
}

#[test]
fn a_program_with_nothing_to_violate_is_told_so() {
    for program in ["a<> | a()", "!tau.a<>", "!tau.(a<> | a<a>)"] {
        let outcome = pichart(&["verify", "-e", program, "--max-states", "50"]);
        assert!(
            outcome.status == 0 && outcome.out.contains("nothing was asked"),
            "{outcome:?}"
        );
    }
    assert_eq!(verify("a<> | a()", &[])["asked"], json!([]));
}

#[test]
fn the_reduction_takes_independent_steps_in_one_order() {
    let cyclers = list(20, |at| format!("Cycler(g{at}, g{})", (at + 1) % 20));
    let names: Vec<String> = (0..20).map(|at| format!("g{at}")).collect();
    let cycler =
        "Cycler(go, next) := go().tau.(tau.next<>.Cycler(go, next) + next<>.tau.Cycler(go, next))";
    for restriction in [String::new(), format!("(new {})", names.join(", "))] {
        let program = format!("{cycler}; {restriction}(g0<> | {cyclers})");
        let report = verify(&program, &["--deadlock", "--max-states", "1000"]);
        assert_eq!([&report["result"], &report["by"]], ["holds", "reduced"]);
        assert!(report["states"].as_u64() < Some(120), "{report}");
    }
}

#[test]
fn the_clients_of_a_server_are_served_in_one_order() {
    let clients = list(12, |at| format!("ask<r{at}> | r{at}()"));
    for server in ["!ask(r).r<>", "Serve(ask)"] {
        let program = format!("Serve(ask) := ask(r).(r<> | Serve(ask)); {server} | {clients}");
        assert_eq!(verify(&program, &["--by", "reduced"])["states"], 25);
    }
}

/// In each, the step that goes wrong is lost if the first thread is taken to be independent.
#[test]
fn the_reduction_waits_for_every_partner_that_may_come() {
    for program in [
        // Later, through a definition, by way of a message, and from a server.
        "a<> | a() | tau.tau.a().tau[end(a)]",
        "free a; Late := tau.a().tau[end(a)]; a<> | a() | tau.Late",
        "a<> | a() | tau.b<a> | b(x).x().tau[end(a)]",
        "a<> | a() | !b(x).x().tau[end(a)] | tau.b<a>",
        "a<> | a() | !b().a().tau[end(a)] | tau.tau.b<>",
        // Through a group that a call reads off a type.
        "group p; Wake[h](k : p[h[]]) := h().tau[end(k)]
        (new g)(new k : p[g[]])(g<> | g() | tau.tau.Wake(k))",
        // From a thread that only looks like a server.
        "S(x, y) := x(z).(S(y, x) | [z = y]tau[end(z)]); a<c> | S(a, b) | tau.a<b>",
        "S(x) := x().S(x) + tau.x().tau[end(x)]; a<> | S(a)",
        "S(c) := c().(S(c) | tau[end(c)]); tau[begin(a)].a<> | S(a) | tau.tau.a<>",
        // A loop that is always there to be chosen.
        "A := tau.tau.A; A | tau.tau.tau[end(a)]",
    ] {
        for method in ["search", "reduced"] {
            assert_eq!(by(method, program, &[]), "correspondence", "{program}");
        }
    }
}

/// In each, the first step that the reduction would like to take makes the violation impossible.
#[test]
fn the_reduction_heeds_never_and_follows_names_through_terms() {
    let watched = "free b; Here := tau; There := b<>; never Here | There";
    let boxed = "data Box = Box(name); a<> | a()";
    for (program, kind) in [
        (format!("{watched}; Here | tau.tau.There"), "never"),
        (format!("{watched}; tau.Here | tau.tau.tau.There"), "never"),
        (
            format!("{boxed} | tau.b<Box(a)> | b(m).case m {{ Box(x) -> x().assert [False] }}"),
            "assertion",
        ),
        (
            format!("{boxed} | let m = Box(a) in tau.case m {{ Box(x) -> x().b<1 / 0> }}"),
            "fault",
        ),
        (
            "S(a, n) := a(x).(S(a, n + 1) | assert [x != 1 or n = 0]); a<1> | S(a, 0) | tau.a<2>"
                .to_owned(),
            "assertion",
        ),
    ] {
        assert_eq!(by("reduced", &program, &[]), kind, "{program}");
    }
}

#[test]
fn the_reduction_takes_equal_private_pipelines_apart() {
    let program = "Source(o) := o<>.Source(o); Cell(i, o) := i().o<>.Cell(i, o)
        Line(k, i) := if k = 0 then !i() else (new o)(Cell(i, o) | Line(k - 1, o))
        2 * (new c)(Source(c) | Line(14, c))";
    assert_eq!(by("reduced", program, &["--deadlock"]), "holds");
}

#[test]
fn types_rule_out_every_fault_but_those_of_arithmetic() {
    let server = |reply| format!("!ask(n, r).r<{reply}> | !tau.(new r)ask<-1, r>.r(x)");
    assert_eq!(by("types", &server("(n < 0)"), &[]), "holds");
    let report = verify(&server("n + 1"), &["--by", "types"]);
    assert!(
        report["reason"]
            .as_str()
            .unwrap()
            .contains("the arithmetic on line 1"),
        "{report}"
    );
}

#[test]
fn a_run_that_the_reduction_finds_is_called_shortest_only_if_it_is() {
    let idlers = list(14, |at| format!("tau.tau.c{at}<>"));
    let program = format!("{idlers} | tau.tau.tau.tau[end(a)]");
    for (states, is_known) in [("10000", true), ("60", false)] {
        let report = verify(&program, &["--by", "reduced", "--max-states", states]);
        assert_eq!(report["steps"], 4);
        assert_eq!(report["shortest"], is_known);
    }
}

#[test]
fn a_run_that_the_reduction_finds_has_only_the_steps_that_it_needs() {
    let others = list(12, |at| format!("ask<r{at}>.r{at}().tau"));
    let items = "group g; free once : g ?1 !1 []; abstract Done(x); never Done(_) | Done(_)
        Serve(ask) := ask(r).(r<> | Serve(ask))";
    for (culprits, kind, steps) in [
        (
            "ask<b>.b().tau.Done(b) | tau.tau.ask<c>.c().Done(c)",
            "never",
            7,
        ),
        ("!once() | once<> | tau.tau.ask<c>.c().once<>", "usage", 6),
        (
            "!ask(r, s).r<> | tau.tau.ask<c, c>.c().assert [False]",
            "assertion",
            4,
        ),
    ] {
        let program = format!("{items}; Serve(ask) | {others} | {culprits}");
        let report = verify(&program, &["--by", "reduced", "--max-states", "100"]);
        assert_eq!(
            [&report["kind"], &report["steps"]],
            [&json!(kind), &json!(steps)]
        );
        assert_eq!(report["chart"]["violations"][0]["kind"], kind);
    }
}

#[test]
fn a_misspelt_channel_shows_as_prefixes_that_no_run_takes() {
    let program = "Unused := tau
Reply(to) := to<>
(new ask, aks, r)(ask<r> | aks<r> | ask(x).Reply(x) | r())";
    for method in ["search", "reduced"] {
        let unreached = &verify(program, &["--by", method])["unreached"];
        assert_eq!(unreached, &json!([{"line": 3, "column": 28}]));
    }
    assert_eq!(
        pichart(&[
            "verify",
            "-e",
            "(new group g)(new k : g[])nett<k>.tau | net(x)"
        ])
        .out,
        "no run takes these 3 prefixes:
   1 | (new group g)(new k : g[])nett<k>.tau | net(x)
     |                           ^^^^^^^ ^^^   ^^^^^^
proved by a search of every state: secrecy and creation
holds: no run has a violation; deadlocks were not looked for (1 state, 0 transitions)
"
    );
}
