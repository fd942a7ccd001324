//! What the environment sends where a type is open, and where there is very much to send.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::{Outcome, chart, pichart};

const ITEMS: &str = "data M = Pay(n) | Stop; abstract A(x), B(x)";

fn case(name: &str) -> String {
    format!("tests/cases/environment/{name}.pi")
}

/// `line` is split at its spaces, and each `_` in it is the next of `texts`.
fn ask(line: &str, texts: &[&str]) -> Outcome {
    let mut texts = texts.iter();
    let fill = |word| match word {
        "_" => *texts.next().unwrap(),
        _ => word,
    };
    pichart(&line.split(' ').map(fill).collect::<Vec<_>>())
}

#[track_caller]
fn assert_says(outcome: &Outcome, status: i32, words: &str) {
    let says = outcome.err.contains(words) || outcome.out.contains(words);
    assert!(outcome.status == status && says, "{outcome:#?}");
}

/// The first message of a chart, as `lts` would label it.
fn first_message(chart: &Value) -> Option<String> {
    let mut edges = chart["edges"].as_array()?.iter();
    let message = edges.find(|it| it["kind"] == "message")?;
    let values = message["names"].as_array()?.iter();
    let values: Vec<&str> = values.map(|it| it.as_str().unwrap()).collect();
    let channel = message["channel"].as_str()?;
    Some(format!("{channel}({})", values.join(", ")))
}

/// What each `--pick` sends as the first step.
fn picks(program: &str) -> Vec<String> {
    let pick = |number: usize| {
        let pick = format!("--pick={number}");
        first_message(&chart(program, &["--open", "--ints=0..1", &pick]))
    };
    (1..).map_while(pick).collect()
}

fn first_labels(program: &str) -> Vec<String> {
    let system = ask("lts -e _ --ints=0..1 --format=json", &[program]).json();
    let transitions = system["transitions"].as_array().unwrap().iter();
    let first = transitions.filter(|it| it["from"] == system["initial"]);
    first
        .map(|it| it["label"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn no_call_and_no_never_item_narrows_an_open_type() {
    for (name, kind) in [
        ("open-type-that-a-dead-call-fixes", "assertion"),
        ("open-type-that-two-calls-share", "never"),
        ("open-type-that-two-items-want", "never"),
    ] {
        let outcome = ask("verify --open --ints=0..3 _", &[&case(name)]);
        assert_says(&outcome, 1, &format!("violated: {kind}"));
    }
    for program in [
        "never A(x) where x = Pay(Pay(2)); a(x).A(x)",
        "never A(x) | B(x); a(x).A(x) | B(Pay(Pay(Stop)))",
        "never A(x) | B(x); a(x).A(x) | b(y).B(Pay(Pay(y)))",
        "never A(x) | B(y) where Pay(x) = y; a(x).A(x) | B(Pay(True))",
        "never A(Pay(Stop)) | B(1); (new p)(a(x).p<x> | p(y).A(Pay(y))) | b(z).B(z)",
        // The item is about a parameter that has the type of a free name.
        "free a; W(x) := a<x>; never W(Stop) | W(Stop) | B(0); never A(x) | B(x); a(x).A(x) | B(1)",
        // The open call's channel is one that the environment has made.
        "never A(x) | B(x); T(c) := c(x).A(x); a(c).T(c) | B(Stop) | (new q)(T(q) | 0 * q<1>)",
    ] {
        let outcome = ask(
            "verify --open --ints=0..3 -e _",
            &[&format!("{ITEMS}; {program}")],
        );
        assert_says(&outcome, 1, "violated: never");
    }
}

#[test]
fn the_other_program_does_not_narrow_a_type_that_is_looked_at() {
    let login = case("type-borrowed-from-the-other-side");
    let outcome = ask(
        "refines -e _ _ --model=traces",
        &["login(x).if x then 0", &login],
    );
    assert_says(&outcome, 1, "login(root)");
    for [left, right] in [
        ["a(x).[x = k]b<>", "a(x).if x then 0"],
        ["a(x).[x != k]b<x>", "a(x).if x = 0 then b<0> else b<1>"],
        ["a(x).[x != k]b<x>", "a(x).case x { 0 -> b<0>, _ -> b<1> }"],
    ] {
        for pair in [[left, right], [right, left]] {
            assert_says(
                &ask("equiv -e _ -e _ --ints=0..1", &pair),
                1,
                "not equivalent",
            );
        }
    }
}

#[test]
fn a_buffer_is_compared_at_the_type_of_the_other_program_and_the_yes_says_so() {
    for copier in [
        "a(x).if x then b<True> else b<False>",
        "a(x).if x = True then b<True> else b<False>",
        "a(x).case x { 0 -> b<0>, _ -> b<1> }",
    ] {
        let outcome = ask("equiv -e _ -e _ --ints=0..1", &["a(x).b<x>", copier]);
        assert_says(&outcome, 0, "borrowed-type");
    }
}

#[test]
fn an_open_value_can_equal_whatever_a_typed_input_is_sent() {
    let items = "data T = U | K(f); abstract P(x), Q(x)";
    let program = format!("{items}; never P(x) | Q(x); a(x).P(x) | b(y).if y != U then Q(y)");
    assert_says(
        &ask("verify --open -e _", &[&program]),
        1,
        "violated: never",
    );
    let two = format!("{items}; a(x).b(y).case y {{ U -> 0, _ -> c<> }}");
    let formula = "[a?] all x. [b?] all y. (x != y or [c!] false)";
    assert_says(&ask("holds -e _ _", &[&two, formula]), 1, "does not hold");
}

#[test]
fn a_value_is_followed_through_any_number_of_chosen_channels() {
    for (program, formula) in [
        (
            "data T = U | K(f); a(x, r).case x { U -> 0, _ -> r<x> } | b()",
            "[a?] all x. all r. [b!] not sent K(1). true",
        ),
        (
            "a(x, r).r<b, x> | c(s, y).s<y>",
            "[a?] all x. all r. [tau] [b!] not sent 1. true",
        ),
        (
            "data T = K(f); a(x, r).r<b, K(x)> | c(s, y).s<y>",
            "[a?] all x. all r. [tau] [b!] not sent K(1). true",
        ),
        (
            "data T = K(f); a(x, r).r<x> | b()",
            "[a?] all x. all r. [b!] sent y. (y != K(x) and y != K(1))",
        ),
    ] {
        let outcome = ask("holds -e _ _ --ints=0..1", &[program, formula]);
        assert!(matches!(outcome.status, 1 | 2), "{program} {outcome:#?}");
    }
}

#[test]
fn two_values_can_meet_in_a_formula_through_two_chosen_channels() {
    let formula = "[a?] all x. all r. all s. [b!] sent y. [c!] sent z. y != z";
    for first in ["K(x)", "x"] {
        let program = format!("data T = K(f); a(x, r, s).r<{first}>.s<K(1)>");
        let outcome = ask("holds -e _ _ --ints=0..1", &[&program, formula]);
        assert_says(&outcome, 1, "does not hold");
    }
}

#[test]
fn two_echo_servers_are_decided_though_each_could_be_sent_the_others_reply() {
    let servers = "data R = Echo(v, r) | Stop
        S(c) := c(m).case m { Echo(v, r) -> r<v>, _ -> 0 }
        S(a) | S(b)";
    assert_says(&ask("verify --open -e _", &[servers]), 0, "119 states");
    let beside_nothing = format!("{servers} | 0");
    assert_eq!(
        ask("equiv -e _ -e _", &[servers, &beside_nothing]).status,
        0
    );
    assert_eq!(
        ask("holds -e _ _", &[servers, "<a?> some m. true"]).status,
        0
    );
}

#[test]
fn a_buffer_that_is_called_twice_is_not_told_from_its_copies() {
    let equiv = |left: &str, right| {
        let left = format!("B(i, o) := i(x).o<x>; B(a, b) | B(c, d){left}");
        ask("equiv -e _ -e _ --ints=0..1", &[&left, right])
    };
    let tester = " | d(y).case y { z -> [z = e]f<> } | (new q)q<1>";
    let written_out = format!("a(x).b<x> | c(x).d<x>{tester}");
    assert_eq!(equiv(tester, &written_out).status, 0);
    assert_eq!(equiv("", "a(x).b<x + 0> | c(x).d<x + 0>").status, 0);
    let outcome = equiv("", "a(x).b<x> | c(x).d<x + 0>");
    assert_says(&outcome, 2, "a definition of its own");
}

#[test]
fn a_definition_that_nothing_calls_fixes_no_type() {
    let program = "free a, b; abstract P(x); never P(b); Unused := a<True>; a(x).P(x)";
    assert_says(&ask("verify --open -e _", &[program]), 1, "violated: never");
    let constant = "data U = One; free a; Unused := a<One>; a(x).b<One>";
    let outcome = ask("equiv -e _ -e _", &["data U = One; a(x).b<x>", constant]);
    assert_says(&outcome, 1, "not equivalent");
}

#[test]
fn a_violation_among_too_few_values_is_found_in_any_order_and_not_called_shortest() {
    for items in ["never A(1); never A(b)", "never A(b); never A(1)"] {
        let program = format!("free b; {ITEMS}; {items}; a(x).A(x)");
        assert_says(
            &ask("verify --open -e _", &[&program]),
            1,
            "violated: never",
        );
    }
    let late = format!("{ITEMS}; never A(x) | B(x); a(x).A(x) | B(1) | tau.tau.assert [False]");
    let verdict = ask("verify --open --format=json -e _", &[&late]).json();
    assert_eq!(verdict["shortest"], false, "{verdict}");
}

#[test]
fn a_congruence_warns_of_failures_that_need_equal_names() {
    let pair = [
        "[a = b]tau.assert [1 = 2] | c<>",
        "c<> | [a = b]tau.assert [1 = 2]",
    ];
    assert_says(&ask("equiv --congruence -e _ -e _", &pair), 0, "may-fail");
}

#[test]
fn a_formula_looks_at_an_open_type() {
    let cell = case("formula-that-no-input-fits");
    let reads_back = "always [c?] all Put(x). [c?] all Get(r). <r!> sent y. y = x";
    let outcome = ask("holds _ _ --ints=0..3", &[&cell, reads_back]);
    assert_says(&outcome, 1, "does not hold, for integers in 0..3");
    for (program, formula) in [
        ("a(x).b<x>", "[a?] all x. [b!] sent y. y != Pay(Pay(1))"),
        ("a(x).b<x>", "[a?] all x. [b!] sent y. y != two"),
        ("a(x, y)", "[a?] all x. all y. not x < y"),
        ("a(x, y)", "[a?] max X. (all Pay(1). false and all x. X)"),
        (
            "a(x).b<Pay(x)>",
            "[a?] all x. [b!] not sent Pay(Stop). true",
        ),
        // The channel in the formula is not the one that the program has written.
        ("a(r).r(x)", "[a?] all r. [c?] all Stop. false"),
        ("a(r) | c(x)", "[a?] all r. [r?] all Stop. false"),
    ] {
        let program = format!("const two = 2; {ITEMS}; {program}");
        assert_says(
            &ask("holds -e _ _ --ints=0..3", &[&program, formula]),
            1,
            "does not hold",
        );
    }
}

#[test]
fn a_value_is_followed_through_channels_that_turn_out_to_be_one() {
    let reader = "c(y).if y then d<>";
    let expansion = format!("r<x>.{reader} + c(y).(r<x> | if y then d<>) + [r = c]tau");
    let [left, right] = [format!("r<x> | {reader}"), expansion].map(|it| format!("a(x, r).({it})"));
    assert_says(&ask("equiv -e _ -e _", &[&left, &right]), 1, "a(True, c)");

    let formula = "[a?] all x. all r. [tau] [d!] false";
    assert_says(&ask("holds -e _ _", &[&left, formula]), 1, "a(True, c)");
}

#[test]
fn every_command_sends_every_kind_and_the_released_picks_come_first() {
    let program = format!("{ITEMS}; never A(Stop); never A(Pay(1)); a(x).A(x) | b(y).if y then 0");
    let picks = picks(&program);
    let is_fresh = |message: &String| message.contains('#') || message.contains("n1");
    let spelt =
        |messages: &[String]| Vec::from_iter(messages.iter().filter(|it| !is_fresh(it)).cloned());
    let first = ["a(Stop)", "a(Pay(a))", "a(Pay(b))", "b(False)", "b(True)"];
    assert_eq!(spelt(&picks[..6]), first);

    let offered = BTreeSet::from_iter(spelt(&picks));
    assert_eq!(BTreeSet::from_iter(&picks).len(), picks.len(), "{picks:?}");
    assert_eq!(offered, BTreeSet::from_iter(spelt(&first_labels(&program))));
    for message in ["a(a)", "a(0)", "a(True)", "a(Pay(1))", "a(Pay(Stop))"] {
        assert!(offered.contains(message), "{message} {offered:?}");
    }
}

#[test]
fn a_session_keeps_a_message_that_comes_after_the_first_ones() {
    let folder = tempfile::tempdir().unwrap();
    let session = folder.path().join("run.json").display().to_string();
    let model = case("open-type-that-two-items-want");
    ask("verify --open --ints=0..3 _ --save _", &[&model, &session]);
    let replayed = ask("run _ --format=json", &[&session]).json();
    assert_eq!(first_message(&replayed).unwrap(), "a(Pay(1))");
}

#[test]
fn names_stand_for_all_values_where_nothing_looks() {
    let echo = "data R = Echo(x, r); c(m).case m { Echo(x, r) -> r<x> }";
    assert!(
        first_labels(echo)
            .iter()
            .all(|it| it.starts_with("c(Echo(n1") || it.starts_with("c(Echo(c"))
    );
    // What one call compares says nothing of another.
    let two_buffers =
        "B(i, o) := i(x).o<x>; (new o)B(a, o) | (new p, q)(B(p, q) | p<1> | q(z).assert [z = 1])";
    assert_eq!(ask("verify --open -e _", &[two_buffers]).status, 0);
    // Nor does a program without data get any.
    assert_eq!(first_labels("a(x).[x = a]tau"), ["a(n1)", "a(a)"]);
}

#[test]
fn an_open_type_that_cannot_be_listed_is_refused_unless_a_run_goes_wrong() {
    let growing = "G(t) := B(t) | tau.if False then G(Pay(t))";
    for (main, reason) in [
        ("a(x).A(x) | B(1)".to_owned(), "`--ints` is not given"),
        (format!("{growing}; a(x).A(Pay(x)) | G(Stop)"), "any depth"),
    ] {
        let program = format!("{ITEMS}; never A(x) | B(x); {main}");
        for command in ["verify --open -e _", "lts -e _"] {
            let outcome = ask(&format!("{command} --format=json"), &[&program]);
            assert_says(&outcome, 2, "its type is open");
            assert_says(&outcome, 2, reason);
        }
        assert_eq!(ask("run --open -e _", &[&program]).status, 0);
        let wrong = format!("{program} | b(y).B(Pay(y)) | b(y).B(y)");
        assert_says(&ask("verify --open -e _", &[&wrong]), 1, "violated: never");
    }
}

#[test]
fn a_difference_stands_though_some_values_cannot_be_listed() {
    let equiv = |right| ask("equiv -e _ -e _", &["a(x).a(y).[x = y]b<x>", right]);
    assert_says(&equiv("a(x).a(y).[x = y]b<1>"), 1, "not equivalent");
    let unless_one = "a(x).a(y).if x = y then (b<x> | 0 * c<1> | 0 * c<y>)";
    assert_says(&equiv(unless_one), 2, "`--ints` is not given");
}

#[test]
fn two_items_that_need_different_kinds_are_refused() {
    for condition in ["never A(n) where n > 5", "never A(Pay(n)) where n > 5"] {
        let program = format!("{ITEMS}; {condition}; never A(True); a(x).A(x)");
        let outcome = ask("verify --open --ints=0..3 --format=json -e _", &[&program]);
        assert_says(&outcome, 2, "cannot be inferred");
    }
}

#[test]
fn a_formula_is_given_only_if_holds_confirms_it() {
    let answer = |pair: [&str; 2]| ask("equiv -e _ -e _ --ints=0..1 --format=json", &pair).json();
    // No formula says that what was received is a name, and not 1.
    assert_eq!(answer(["a(x).b<x>", "a(x).b<1>"])["formula"], Value::Null);
    let pair = ["a(x).b<Pay(x)>", "a(x).c<Pay(x)>"].map(|it| format!("{ITEMS}; {it}"));
    let answer = answer([&pair[0], &pair[1]]);
    let formula = answer["formula"].as_str().unwrap();
    let status = |side: &String| ask("holds -e _ _ --ints=0..1", &[side, formula]).status;
    assert_eq!(pair.each_ref().map(status), [0, 1]);
}

#[test]
fn a_random_run_varies_every_place_however_many_messages_there_are() {
    let whole_range = "--ints=-9223372036854775808..9223372036854775807";
    let places = Vec::from_iter((0..30).map(|place| format!("x{place}")));
    for (program, ints) in [
        ("a(w, x, y, z).[w < x and y < z]0", "--ints=0..9999"),
        ("a(w, x, y, z).[w < x and y < z]0", whole_range),
        (&format!("a({})", places.join(", ")), "--ints=0..0"),
    ] {
        let first_value = |seed: u32| {
            let chart = chart(program, &["--open", ints, &format!("--seed={seed}")]);
            first_message(&chart)
                .unwrap()
                .split(',')
                .next()
                .unwrap()
                .to_owned()
        };
        let seen: BTreeSet<String> = (1..=8).map(first_value).collect();
        assert!(seen.len() > 1, "{program} {seen:?}");
    }
}

#[test]
fn verify_blames_a_vast_range_and_not_its_states() {
    for (program, ints) in [
        ("a(x).assert [x >= 0]", "--ints=0..999999999"),
        (
            "tau.a(w, x, y, z).assert [w + x + y + z >= 0]",
            "--ints=0..9999",
        ),
    ] {
        let outcome = ask("verify --open -e _ _", &[program, ints]);
        assert_says(&outcome, 3, "more than 5,000,000 messages");
        assert_says(&outcome, 3, "give `--ints` a smaller range");
        assert!(!outcome.out.contains("--max-states"), "{outcome:#?}");
    }
    let outcome = ask(
        "verify --open -e _ --ints=0..999 --max-states=50",
        &["a(x).b<x + 1>"],
    );
    assert_says(&outcome, 3, "give `--ints` a smaller range");
}

#[test]
fn a_missing_observer_has_its_true_reason() {
    let observe = |pair: [&str; 2]| ask("equiv -e _ -e _ --observer", &pair);
    let apart = observe(["data T = A | B; a<A>", "data U = C | D; a<C>"]);
    assert_says(&apart, 1, "it would name `A`, which Right does not declare");
    let declared = "data T = A | B; data U = C | D";
    let together = observe([&format!("{declared}; a<A>"), &format!("{declared}; a<C>")]);
    assert_says(&together, 1, "a(x1).[x1 = A]ok1<>");
    assert_says(
        &observe(["(new k)a<k> + a<1>", "a<1>"]),
        1,
        "tell a new name from an integer",
    );
}
