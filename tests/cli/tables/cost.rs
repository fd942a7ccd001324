//! Changes to a model that mean nothing must cost nothing. The cost is counted in states.

use crate::pichart;

const CHAIN: &str = "B(i, o) := i(x).o<x>.B(i, o); (new m, n)(B(i, m) | B(m, n) | B(n, o))";
const QUEUE: &str = "Q0(i, o) := i(x).Q1(i, o, x)
    Q1(i, o, x) := i(y).Q2(i, o, x, y) + o<x>.Q0(i, o)
    Q2(i, o, x, y) := i(z).o<x>.Q2(i, o, y, z) + o<x>.Q1(i, o, y)
    Q0(i, o)";

/// The states of the proofs that a chain of buffers is a queue, with the same text around both.
fn states(before: &str, after: &str) -> [u64; 2] {
    let [chain, queue] = [CHAIN, QUEUE].map(|text| format!("{before}{text}{after}"));
    [["equiv", "--weak"], ["refines", "--model=failures"]].map(|[command, flag]| {
        let answer = pichart(&[command, flag, "-e", &queue, "-e", &chain, "--format=json"]).json();
        assert_eq!(answer["result"], true);
        answer["states"].as_u64().unwrap()
    })
}

#[test]
fn a_definition_that_is_never_called_costs_nothing() {
    assert_eq!(states("Unused(a) := !a(x).x<>; ", ""), states("", ""));
}

#[test]
fn using_what_arrives_on_one_channel_costs_nothing_on_another() {
    // It waits for ever, so the only states that it could add are those of the buffers' names.
    let user = "Use(a) := (new never)never().a(x).x<>; ";
    assert_eq!(states(user, " | Use(c)"), states("", ""));
}

#[test]
fn equal_private_pairs_have_one_transition_from_each_state() {
    let system = pichart(&["lts", "-e", "1000 * (new y)(y<> | y())", "--format=aut"]);
    assert_eq!(system.out.lines().next(), Some("des (0, 1000, 1001)"));
}

#[test]
fn the_length_of_a_name_changes_no_state() {
    let heading = |name: &str| {
        let program = format!("free {name}; B := {name}().B; B | 8 * tau.tau.{name}<>");
        let system = pichart(&["lts", "-e", &program, "--format=aut"]).out;
        system.lines().next().unwrap().to_owned()
    };
    assert_eq!(heading(&"x".repeat(420)), heading("x"));
}
