//! The environment against concrete opponents, on programs whose inputs have open types.

use std::collections::BTreeSet;

use crate::generate::Dice;
use crate::{ask, for_all};

const DECLARATIONS: &str = "data M = Pay(n) | Stop; free a, b, k; abstract A(x), B(x)";

/// An opponent may send any of these to any input.
const VALUES: [&str; 10] = [
    "k",
    "0",
    "1",
    "True",
    "Stop",
    "Pay(k)",
    "Pay(1)",
    "Pay(Stop)",
    "Pay(Pay(1))",
    "Pay(Pay(k))",
];

/// Calls that can do nothing, and threads that share nothing with the rest.
const BYSTANDERS: [&str; 5] = [
    "(new q)(Take(q) | 0 * q<1>)",
    "(new q)(Take(q) | 0 * q<Stop>)",
    "(new q)Check(q, 1)",
    "(new q)q().Mark(Pay(True))",
    "(new q)(q<1> | q(n).assert [n = 1])",
];

#[derive(Clone)]
struct Model {
    items: Vec<String>,
    threads: Vec<String>,
}

fn never(dice: &mut Dice) -> String {
    let value = dice.pick(&VALUES);
    match dice.below(6) {
        0 => "never A(x) | B(x)".to_owned(),
        1 => "never A(Pay(x)) | B(x)".to_owned(),
        2 => format!("never A({value})"),
        3 => format!("never A({value}) | A({value}) | A({value})"),
        4 => format!("never B(x) where x = {value}"),
        _ => format!("never A({value}) | B({})", dice.pick(&VALUES)),
    }
}

/// It fixes the type of no input.
fn receiver(dice: &mut Dice, channel: &str) -> String {
    let marker = dice.pick(&["A", "B", "Mark"]);
    let value = dice.pick(&["x", "Pay(x)"]);
    match dice.below(5) {
        0 => format!("{channel}(x).{marker}({value})"),
        1 => format!("Take({channel})"),
        2 => format!("(new p)({channel}(x).p<{value}> | p(y).{marker}(y))"),
        3 => format!("{channel}(x).{channel}(y).[x != y]({marker}({value}) | A(y))"),
        _ => format!("{channel}(x).(new r)(Check(r, x) | {channel}(y).[x != y]r<y>)"),
    }
}

impl Model {
    fn new(dice: &mut Dice) -> Model {
        let definitions = [
            "Mark(x) := A(x)",
            "Take(c) := c(x).Mark(x)",
            "Check(c, y) := c(x).assert [x != y]",
        ];
        let mut items = Vec::from(definitions.map(str::to_owned));
        items.extend((0..=dice.below(2)).map(|_| never(dice)));
        let mut threads = vec![receiver(dice, "a")];
        if dice.chance(40) {
            threads.push(receiver(dice, "b"));
        }
        if dice.chance(60) {
            threads.push(format!("B({})", dice.pick(&VALUES)));
        }
        Model { items, threads }
    }

    fn beside(&self, thread: &str) -> Model {
        let mut model = self.clone();
        model.threads.push(thread.to_owned());
        model
    }

    fn text(&self) -> String {
        let [items, main] = [self.items.join("\n"), self.threads.join(" | ")];
        format!("{DECLARATIONS}\n{items}\n{main}")
    }

    fn verdict(&self, flags: &[&str]) -> String {
        let report = ask(&[&["verify", "-e", &self.text(), "--ints=0..1"], flags].concat());
        report["result"].as_str().unwrap().to_owned()
    }
}

/// Each run beside this is a run beside an opponent that just sends some of the values.
fn opponents() -> String {
    let senders = ["a", "a", "b", "b"].map(|channel| {
        let sends = VALUES.map(|value| format!("{channel}<{value}>"));
        format!("({})", sends.join(" + "))
    });
    senders.join(" | ")
}

#[test]
fn what_holds_against_the_environment_holds_beside_each_opponent() {
    let mut verdicts = BTreeSet::new();
    for_all(60, |dice| {
        let model = Model::new(dice);
        let verdict = model.verdict(&["--open"]);
        if verdict == "holds" {
            let beside = model.beside(&opponents()).verdict(&[]);
            assert_eq!(beside, "holds", "{}", model.text());
        }
        verdicts.insert(verdict);
    });
    assert!(verdicts.contains("holds") && verdicts.contains("violated"));
}

#[test]
fn a_dead_call_an_unrelated_thread_and_the_order_of_items_change_no_verdict() {
    let mut compared = 0;
    for_all(40, |dice| {
        let model = Model::new(dice);
        let mut shuffled = model.clone();
        dice.shuffle(&mut shuffled.items);
        dice.shuffle(&mut shuffled.threads);
        let verdict = model.verdict(&["--open"]);
        for variant in [model.beside(dice.pick(&BYSTANDERS)), shuffled] {
            // A refusal is no verdict.
            let verdicts = [verdict.clone(), variant.verdict(&["--open"])];
            if verdicts.iter().all(|it| it != "error") {
                assert_eq!(verdicts[0], verdicts[1], "{}", variant.text());
                compared += 1;
            }
        }
    });
    assert!(compared > 60);
}

/// Whether a forwarder tests for a value, which fixes the type of what it tests.
#[derive(Clone, Copy)]
enum Types {
    Open,
    Fixed,
}

/// It takes two values, and no value makes it fault.
fn forwarder(dice: &mut Dice, types: Types) -> String {
    let [one, other] = [(); 2].map(|_| dice.pick(&["c<x>", "c<y>", "0", "0"]));
    let value = dice.pick(&VALUES[1..]);
    let pattern = value.replace('k', "_");
    let body = match (types, dice.below(3)) {
        (Types::Open, 0) => one.to_owned(),
        (Types::Open, 1) => format!("([x = y]{one} + [x != y]{other})"),
        (Types::Open, _) => format!("if x = y then {one} else {other}"),
        (Types::Fixed, 0) => format!("if x = {value} then {one} else {other}"),
        (Types::Fixed, _) => format!("case x {{ {pattern} -> {one}, _ -> {other} }}"),
    };
    format!("a(x, y).{body}")
}

#[test]
fn what_refines_with_the_environment_does_beside_each_opponent_that_suits_it() {
    let mut checked = 0;
    for_all(50, |dice| {
        let of_spec = dice.pick(&[Types::Fixed, Types::Fixed, Types::Open]);
        let pair = [of_spec, Types::Open].map(|types| forwarder(dice, types));
        let text = |main: &str| format!("data M = Pay(n) | Stop; {main}");
        let refines = |pair: [String; 2]| {
            let [spec, implementation] = pair.map(|it| text(&it));
            let flags = ["--model=traces", "--ints=0..1"];
            let answer =
                ask(&[&["refines", "-e", &spec, "-e", &implementation], &flags[..]].concat());
            answer["result"] == true
        };
        if !refines(pair.clone()) {
            return;
        }
        for _ in 0..4 {
            let first = dice.pick(&VALUES);
            let second = dice.pick(&[first, "k", "0"]);
            let beside = pair
                .each_ref()
                .map(|it| format!("(new a)({it} | a<{first}, {second}>)"));
            if ask(&["check", "-e", &text(&beside[1])])["result"] == "well-typed" {
                assert!(refines(beside.clone()), "{beside:#?}");
                checked += 1;
            }
        }
    });
    assert!(checked > 10);
}
