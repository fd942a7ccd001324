//! What `holds` shows and says of formulas with fixpoints.

use crate::pichart;

fn moves(process: &str, formula: &str) -> Vec<String> {
    let answer = pichart(&["holds", "-e", process, formula, "--format=json"]).json();
    let rows = answer["witness"]["moves"].as_array().unwrap().iter();
    rows.map(|row| row["action"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn a_refutation_is_a_shortest_run_and_marks_its_loop() {
    let lossy =
        "L(i, o) := i(x).T(i, o, x); T(i, o, x) := tau.tau.T(i, o, x) + tau.o<x>.L(i, o); L(i, o)";
    assert_eq!(
        moves(lossy, "always [i?] all x. eventually <o!> true"),
        ["i(n1)", "loop", "tau", "tau"]
    );
    assert_eq!(
        moves("a<>.a<>.a<> + b<>.b<> + c<>.c<>.c<>", "always <-> true"),
        ["b<>", "b<>"]
    );
    assert_eq!(
        moves("G(a) := (new n)a<n>.G(n); G(a)", "eventually false"),
        ["loop", "(new n1)a<n1>"]
    );
}

#[test]
fn a_variable_needs_a_fixpoint_and_an_even_number_of_nots() {
    for (formula, words) in [
        ("max X. not X", "odd number"),
        ("min X. not max Y. (Y and <a!> X)", "odd number"),
        ("max X. <a!> true and [-] X", "put the body in"),
        ("(max X. X) or X", "no fixpoint binds `X`"),
        ("max x. true", "expected `X`"),
    ] {
        let outcome = pichart(&["holds", "-e", "a<>", formula]);
        assert!(
            outcome.status == 2 && outcome.err.contains(words),
            "{outcome:?}"
        );
    }
}

#[test]
fn an_invariant_of_endless_states_is_undecided() {
    let outcome = pichart(&[
        "holds",
        "-e",
        "!tau.a<>",
        "always <-> true",
        "--max-states=500",
    ]);
    assert_eq!(outcome.status, 3);
}

#[test]
fn a_channel_that_is_received_on_an_earlier_round_gets_no_warning() {
    let outcome = pichart(&["holds", "-e", "a(x).x<>", "possibly <b!> true"]);
    assert_eq!((outcome.status, &*outcome.err), (0, ""));
}
