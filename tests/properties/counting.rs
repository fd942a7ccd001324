//! `counting` against `search` and against random runs. What it proves of any number of threads, they
//! may not refute with a few.

use std::collections::BTreeSet;

use pichart::Program;
use serde_json::Value;

use crate::chart::Chart;
use crate::data::Tally;
use crate::generate::networks::{self, Dialect};
use crate::generate::{Dice, crowds, data, slips, typed, wild};
use crate::methods::bounded;
use crate::{ask, for_all, scaled, start, step};

/// The states of a search. More rounds look deeper too.
fn search_limit() -> u64 {
    scaled(60).min(1_500)
}

fn verify(text: &str, method: &str, max_states: u64) -> Value {
    let max_states = max_states.to_string();
    let flags = [
        "--by",
        method,
        "--max-states",
        &max_states,
        "--threads",
        "1",
    ];
    ask(&[&["verify", "-e", text][..], &flags].concat())
}

/// The kinds of violation in a few runs, which go on after the first.
fn kinds_in_random_runs(text: &str, dice: &mut Dice) -> BTreeSet<String> {
    let mut kinds = BTreeSet::new();
    let mut dice = Dice::new(dice.below(1000) as u64);
    let mut run = start(text);
    for _ in 0..4 {
        while run.undo() {}
        while run.steps() < 40 && step(&mut run, &mut dice).is_some() {}
        if run.violations() > 0 {
            kinds.extend(Chart::of(&run).violations.into_iter().map(|it| it.kind));
        }
    }
    kinds
}

fn compare(text: &str, dice: &mut Dice, tally: &mut Tally) {
    let claim = verify(text, "counting", 2_000);
    assert!(claim["result"] != "error", "{claim}\n{text}");
    if claim["result"] == "violated" || claim["asked"] == Value::Array(Vec::new()) {
        return tally.add("nothing to count");
    }
    let proved = claim["proved"].as_object().unwrap();
    let mut found = kinds_in_random_runs(text, dice);
    found.extend(kinds_in_random_runs(&bounded(text, 3), dice));
    let instance = dice.pick(&[bounded(text, 2), bounded(text, 3), text.to_owned()]);
    let mut is_finite_and_sound = false;
    if found.is_empty() {
        let report = verify(&instance, "search", search_limit());
        is_finite_and_sound = instance == text && report["result"] == "holds";
        found.extend(report["kind"].as_str().map(str::to_owned));
    }
    for kind in &found {
        assert!(!proved.contains_key(kind), "{kind}, but {claim}\n{text}");
        tally.add(&format!("{kind} found"));
    }
    for kind in proved.keys() {
        tally.add(&format!("{kind} proved"));
    }
    if claim["result"] == "holds" {
        assert!(found.is_empty(), "{found:?}, but {claim}\n{text}");
        tally.add("holds");
    } else if found.is_empty() {
        tally.add("undecided, and nothing found");
        // With nothing merged, only a copy that no step makes can raise a false alarm.
        let reason = claim["reason"].as_str().unwrap();
        let is_exact = reason.contains(" may ") && !reason.contains(", as ");
        let is_false_alarm = is_exact && is_finite_and_sound && !reason.contains("group");
        assert!(!is_false_alarm, "{reason}\n{text}");
    } else {
        tally.add("undecided, and rightly");
    }
}

#[test]
fn no_run_has_what_counting_has_ruled_out_for_crowds() {
    let mut tally = Tally::default();
    for_all(120, |dice| {
        compare(&crowds::program(dice), dice, &mut tally);
    });
    println!("{tally:?}");
    for kind in [
        "never",
        "assertion",
        "fault",
        "secrecy",
        "usage",
        "correspondence",
    ] {
        tally.assert_each(&[&format!("{kind} proved"), &format!("{kind} found")], 1);
    }
}

#[test]
fn no_run_has_what_counting_has_ruled_out_for_arbitrary_programs() {
    let mut tally = Tally::default();
    for_all(60, |dice| {
        let text = match dice.below(7) {
            0 => wild::program(dice),
            1 => typed::recursive_program(dice, 4).erased(dice, 30),
            2 => typed::program(dice, 4).whole(),
            3 => data::courier(dice),
            4 => data::program(dice, data::Features::CLAIMS),
            5 => data::program(
                dice,
                data::Features {
                    slips: 2,
                    secrets: true,
                    ..data::Features::CLAIMS
                },
            ),
            _ => networks::program(dice, Dialect::Data),
        };
        compare(&text, dice, &mut tally);
    });
    println!("{tally:?}");
    tally.assert_each(&["holds", "undecided, and rightly"], 1);
}

/// Each holds, and has no bound on its threads or too many for a search.
fn models() -> Vec<String> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/unbounded");
    let files = std::fs::read_dir(folder).unwrap();
    let paths: BTreeSet<_> = files.map(|file| file.unwrap().path()).collect();
    let read = |path| std::fs::read_to_string(path).unwrap();
    paths.into_iter().map(read).collect()
}

#[test]
fn counting_proves_each_unbounded_model() {
    for model in models() {
        let report = ask(&["verify", "-e", &model, "--by", "counting"]);
        assert_eq!(report["result"], "holds", "{report}\n{model}");
        assert_ne!(report["asked"], Value::Array(Vec::new()), "{model}");
    }
}

#[test]
fn no_run_has_what_counting_has_ruled_out_after_a_slip_in_a_model() {
    let models = models();
    let mut tally = Tally::default();
    for_all(50, |dice| {
        let mut text = slips::one(&dice.pick(&models), dice);
        if dice.chance(30) {
            text = slips::one(&text, dice);
        }
        if Program::parse(&text).is_ok_and(|program| program.start().is_ok()) {
            compare(&text, dice, &mut tally);
        }
    });
    println!("{tally:?}");
    tally.assert_each(&["holds", "undecided, and rightly"], 1);
}

/// Programs that go wrong, each with the shortcut that would prove it sound.
const TRAPS: [[&str; 2]; 17] = [
    [
        "only the first execution is chosen",
        "never Got(x) | Got(x)
        Maker(n) := tau.(new a)(Got(a) | [n = 1]Got(a) | Maker(1)); Maker(0)",
    ],
    [
        "all the executions of one step are chosen",
        "never Pair(x, y) where x != y
        tau.2 * (new a)(c<a> + c(b).Pair(a, b))",
    ],
    [
        "a merged name equals itself",
        "!tau.(new a)c<a> | c(x).c(y).[x != y](let z = 1 in tau.assert [z = 0])",
    ],
    [
        "a merged name differs from itself",
        "!tau.(new a)c<a, a> | c(x, y).[x = y]tau.assert [False]",
    ],
    [
        "every anchor must be chosen",
        "never Got(x) | Got(y) where x != y; !tau.(new a)Got(a)",
    ],
    [
        "some anchor must be chosen",
        "never Got(x) | Got(x); !tau.(new a)Got(a) | 2 * tau.Got(c)",
    ],
    [
        "only the chosen names of the chosen group are secret",
        "!net(x) | !tau.(new group g)(new box)(!tau.(new key : g[])box<key> | tau.box(k).net<k>)",
    ],
    [
        "a thread inside one group of a class is inside all",
        "!tau.(new group g)(new key : g[])(c<key> + c(x))",
    ],
    [
        "a class that seemed single stays so",
        "Maker(c, d, first) := (new a)(c<a> | first<a> | d().Maker(c, d, first))
        Check(c, d, x) := c(y).assert [x = y] d<>.Check(c, d, x)
        Maker(c, d, first) | first(x).Check(c, d, x)",
    ],
    [
        "a summary does not grow once it is read",
        "Grow(list) := tau.Grow(Cons(0, list)); Send(c, list) := c<list>
        Look(c, done) := !c(list).case list { Cons(_, Cons(x, _)) -> assert [x = 0] done<>, _ -> 0 }
        Grow(Nil) | Look(c, done) | Send(c, Cons(0, Cons(0, Nil)))
          | done().Send(c, Cons(0, Cons(1, Nil)))",
    ],
    [
        "two threads of one shape do not meet",
        "2 * (c<> + c().assert [False])",
    ],
    [
        "a replication makes one copy",
        "never Got(_) | Got(_) | Got(_); !tau.Got(c)",
    ],
    [
        "a begin on a merged name is remembered",
        "!tau.(new a)c<a> | c(x).c(y).tau[begin(x)].tau[end(y)]",
    ],
    [
        "a thread that has met another execution never counts again",
        "Ask(n) := tau.(new a)(a<n> | a(m).tau.assert [m = 0] Ask(1)); Ask(0)",
    ],
    [
        "the calls of an item take different shapes",
        "never Got(_) | Got(_); 2 * tau.Got(c)",
    ],
    [
        "a bound of 0 allows one use",
        "(new a : pub ?0 !1 [])(a<> | a())",
    ],
    [
        "a summarised integer is small",
        "Count(n) := tau.assert [n < 20 * 20] Count(n + 1); Count(0)",
    ],
];

#[test]
fn no_trap_is_proved_sound() {
    for [shortcut, text] in TRAPS {
        let text = format!(
            "group pub; data List = Nil | Cons(head, tail); abstract Got(x), Pair(x, y)\n{text}"
        );
        let found = verify(&text, "search", 5_000);
        let kind = found["kind"]
            .as_str()
            .unwrap_or_else(|| panic!("{found}\n{text}"));
        let claim = verify(&text, "counting", 5_000);
        assert_eq!(claim["result"], "undecided", "as if {shortcut}");
        assert!(claim["proved"][kind].is_null(), "as if {shortcut}");
    }
}
