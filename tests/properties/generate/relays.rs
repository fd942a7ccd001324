//! Recursive threads that talk on private wires, in pairs that differ in one place.
//!
//! Each thread holds one value, `x`. Unless a network is open, the values are `u` and `v`, and the
//! environment sends no name. So its labels have only free names, and can be compared as text.

use super::Dice;

#[derive(Clone, Copy, PartialEq)]
pub enum Names {
    Closed,
    /// The environment sends names too, and new ones are made.
    Open,
    /// As closed, but the values are the integers 0 and 1.
    Integers,
}

#[derive(Clone)]
struct Summand {
    prefix: String,
    next: String,
}

/// The summands of each state of each thread.
type Threads = Vec<[Vec<Summand>; 2]>;

const WIRES: [&str; 3] = ["p", "q", "r"];
const PARAMETERS: &str = "p, q, r, k";

fn call(thread: usize, state: usize, value: &str) -> String {
    format!("T{thread}_{state}({PARAMETERS}, {value})")
}

/// A thread mostly takes from the wire before it, and then gives to the one after it.
fn prefix(dice: &mut Dice, thread: usize, state: usize, names: Names) -> String {
    let [before, after] = [thread + 2, thread].map(|at| WIRES[at % 3]);
    match dice.below(24) {
        0..=11 if state == 0 && thread == 0 && names == Names::Open => "b(x).".to_owned(),
        0..=11 if state == 0 && thread == 0 => "b().".to_owned(),
        0..=11 if state == 0 => format!("{before}(x)."),
        0..=11 => format!("{after}<x>."),
        12..=14 => "a<x>.".to_owned(),
        15 | 16 => "tau.".to_owned(),
        17 => format!("{}(x).", dice.pick(&WIRES)),
        18 => format!("{}<{}>.", dice.pick(&WIRES), dice.pick(&["u", "v"])),
        19 => "[x = u]tau.".to_owned(),
        20 if names == Names::Integers => format!("{after}<1 - x>."),
        20 => "x<>.".to_owned(),
        21 => format!("k<x>.{after}<x>."),
        22 if names == Names::Open => format!("(new x){after}<x>."),
        _ => "b().".to_owned(),
    }
}

fn summand(dice: &mut Dice, thread: usize, state: usize, names: Names) -> Summand {
    let prefix = prefix(dice, thread, state, names);
    let next = if dice.chance(20) { state } else { 1 - state };
    let value = dice.pick(&["x", "x", "x", "x", "u", "v"]);
    Summand {
        prefix,
        next: call(thread, next, value),
    }
}

fn text(threads: &Threads, sink: &str) -> String {
    let mut text = "free a, b, u, v\n".to_owned();
    let mut parts = vec![sink.to_owned()];
    for (thread, states) in threads.iter().enumerate() {
        for (state, summands) in states.iter().enumerate() {
            let written = |it: &Summand| format!("{}{}", it.prefix, it.next);
            let summands: Vec<String> = summands.iter().map(written).collect();
            text += &format!("{} := {}\n", call(thread, state, "x"), summands.join(" + "));
        }
        parts.push(call(thread, 0, ["u", "v"][thread % 2]));
    }
    text += "Sink(w) := w(y).a<y>.Sink(w)\n";
    format!("{text}(new {PARAMETERS})({})", parts.join(" | "))
}

pub fn pair(dice: &mut Dice, names: Names) -> [String; 2] {
    let mut threads = Threads::new();
    for thread in 0..2 + dice.below(2) {
        threads.push([0, 1].map(|state| {
            let count = 1 + usize::from(dice.chance(35));
            let summands = (0..count).map(|_| summand(dice, thread, state, names));
            summands.collect()
        }));
    }
    let last_wire = WIRES[threads.len() - 1];
    let sink = format!("Sink({last_wire}) | {}", dice.pick(&["!k(y)", "Sink(k)"]));
    let original = text(&threads, &sink);

    let thread = dice.below(threads.len());
    let state = dice.below(2);
    let other = summand(dice, thread, state, names);
    let summands = &mut threads[thread][state];
    let same = summands[0].clone();
    let stay = call(thread, state, "x");
    match dice.below(12) {
        0 => summands[0].prefix += "tau.",
        1 => summands[0].next = format!("(new n)(n<x> | n(x).{})", same.next),
        2 => summands[0].next = format!("(tau.{0} + tau.tau.{0})", same.next),
        3 => summands[0].prefix.insert_str(0, "tau."),
        4 => summands.push(Summand {
            prefix: "tau.".to_owned(),
            next: stay,
        }),
        5 => summands[0].next = other.next,
        6 | 8 | 9 => summands[0].prefix = other.prefix,
        7 => summands[0].next = format!("(tau.{} + tau.{stay})", same.next),
        10 => summands[0].next = "0".to_owned(),
        _ => summands.push(other),
    }
    let mut pair = [original, text(&threads, &sink)];
    if names == Names::Integers {
        pair =
            pair.map(|text| text.replace("free a, b, u, v", "free a, b; const u = 0; const v = 1"));
    }
    dice.shuffle(&mut pair);
    pair
}
