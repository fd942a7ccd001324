//! `reduced`, `types` and the default's mixture against `search`, and the unreached prefixes against
//! violations that are planted in their place.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::generate::data::{self, Features};
use crate::generate::networks::{self, Dialect, PROBE};
use crate::generate::{Dice, races, typed, wild};
use crate::{ask, for_all};

const STATES: &str = "300";

fn verify(text: &str, method: &str, flags: &[&str]) -> Value {
    let args = ["verify", "-e", text, "--by", method, "--max-states", STATES];
    let report = ask(&[&args, flags].concat());
    assert!(report["result"] != "error", "{report}\n{text}");
    report
}

/// How often each thing has been seen, so that a test can tell that it was no empty one.
#[derive(Debug, Default)]
struct Tally(BTreeMap<String, usize>);

impl Tally {
    fn add(&mut self, seen: &str) {
        *self.0.entry(seen.to_owned()).or_default() += 1;
    }

    fn add_verdict(&mut self, report: &Value) {
        self.add(
            report["kind"]
                .as_str()
                .or(report["result"].as_str())
                .unwrap(),
        );
    }

    fn assert_has(&self, wanted: &[&str]) {
        println!("{self:?}");
        assert!(wanted.iter().all(|&it| self.0.contains_key(it)), "{self:?}");
    }
}

/// The run of a report, if it has one, must end as the report says.
fn check_run(report: &Value, context: &str) {
    let chart = &report["chart"];
    if report["kind"] == "deadlock" {
        assert_eq!(chart["end"], "stuck", "{context}");
    } else if let Some(violations) = chart["violations"].as_array() {
        assert!(
            violations.iter().any(|it| it["kind"] == report["kind"]),
            "{context}"
        );
    }
}

/// A reduction that leaves out too much seldom changes a verdict, but often leaves a prefix untaken.
fn compare_reduced(text: &str, flags: &[&str], tally: &mut Tally) {
    let full = verify(text, "search", flags);
    tally.add_verdict(&full);
    if full["result"] == "undecided" {
        return;
    }
    let reduced = verify(text, "reduced", flags);
    let context = format!("{flags:?}\n{text}");
    if full["result"] == "holds" {
        // Pins may keep dead threads, so even a reduced search can meet the limit.
        if reduced["result"] == "undecided" {
            return tally.add("only reduced is undecided");
        }
        assert_eq!(reduced["result"], "holds", "{context}");
        assert_eq!(reduced["unreached"], full["unreached"], "{context}");
        assert_eq!(reduced["failed_guards"], full["failed_guards"], "{context}");
        if reduced["states"].as_u64() < full["states"].as_u64() {
            tally.add("fewer states");
        }
    } else {
        assert_ne!(reduced["result"], "holds", "{context}");
        if reduced["result"] == "violated" {
            check_run(&reduced, &context);
            // With so few states there is seldom a shortest run to put in the place of its own.
            let hurried = [
                "verify",
                "-e",
                text,
                "--by",
                "reduced",
                "--max-states",
                "14",
            ];
            check_run(&ask(&[&hurried, flags].concat()), &context);
        }
        if reduced["shortest"] == true && full["shortest"] == true {
            assert_eq!(reduced["steps"], full["steps"], "{context}");
        }
    }
}

fn deadlock_flags(dice: &mut Dice) -> &'static [&'static str] {
    dice.pick(&[
        &[][..],
        &[],
        &[],
        &[],
        &["--deadlock"],
        &["--deadlock", "--idle", "A,B"],
    ])
}

#[test]
fn reduced_agrees_with_search_on_a_race() {
    let mut tally = Tally::default();
    for_all(120, |dice| {
        compare_reduced(&races::program(dice), &[], &mut tally)
    });
    tally.assert_has(&["fewer states", "never", "correspondence"]);
}

#[test]
fn reduced_agrees_with_search_on_networks() {
    let mut tally = Tally::default();
    for_all(80, |dice| {
        let text = networks::program(dice, Dialect::Names);
        compare_reduced(&text, deadlock_flags(dice), &mut tally);
    });
    tally.assert_has(&["fewer states", "deadlock"]);
}

#[test]
fn reduced_agrees_with_search_on_programs_with_data_and_never() {
    let mut tally = Tally::default();
    for_all(120, |dice| {
        let (text, flags) = match dice.below(8) {
            0 => (data::program(dice, Features::CLAIMS), &[][..]),
            1 => (data::courier(dice), &[][..]),
            _ => (networks::program(dice, Dialect::Data), deadlock_flags(dice)),
        };
        compare_reduced(&text, flags, &mut tally);
    });
    tally.assert_has(&["fewer states", "never"]);
}

#[test]
fn reduced_agrees_with_search_on_arbitrary_and_nearly_typed_programs() {
    let mut tally = Tally::default();
    for_all(40, |dice| {
        compare_reduced(&wild::program(dice), deadlock_flags(dice), &mut tally);
        compare_reduced(&typed::program(dice, 6).whole(), &[], &mut tally);
    });
    tally.assert_has(&["fewer states", "usage", "secrecy"]);
}

/// The program with so many copies in place of each replication.
pub fn bounded(text: &str, copies: usize) -> String {
    let mut bounded = String::new();
    for (at, letter) in text.char_indices() {
        // A type has `!0 `, `!1 ` and `!w `.
        let rest = &text[at + 1..];
        let is_other = ["=", "0 ", "1 ", "w "]
            .iter()
            .any(|it| rest.starts_with(it));
        if letter == '!' && !is_other {
            bounded += &format!("{copies} * ");
        } else {
            bounded.push(letter);
        }
    }
    bounded
}

/// No kind that `claim` says is proved may be found in the program, or in a bounded instance.
fn check_proofs(claim: &Value, text: &str, flags: &[&str], tally: &mut Tally) {
    let Some(proved) = claim["proved"].as_object().filter(|it| !it.is_empty()) else {
        return tally.add("nothing proved");
    };
    for (kind, method) in proved {
        tally.add(&format!("{kind} by {}", method.as_str().unwrap()));
    }
    for instance in [text.to_owned(), bounded(text, 2)] {
        let full = verify(&instance, "search", flags);
        if let Some(kind) = full["kind"].as_str() {
            let is_wrong = claim["result"] == "holds" || proved.contains_key(kind);
            assert!(!is_wrong, "{kind}, but {claim} {flags:?}\n{instance}");
        }
        let is_unwatched = full["reason"]
            .as_str()
            .is_some_and(|it| it.contains("unknown group"));
        assert!(!is_unwatched, "{claim} {flags:?}\n{instance}");
    }
}

#[test]
fn search_finds_nothing_that_types_have_ruled_out() {
    let mut tally = Tally::default();
    let with_slips = Features {
        slips: 2,
        secrets: true,
        ..Features::CLAIMS
    };
    for_all(120, |dice| {
        let text = match dice.below(7) {
            4 => data::program(dice, with_slips),
            5 => data::courier(dice),
            6 => networks::program(dice, Dialect::Data),
            0 => wild::small_program(dice),
            1 => typed::recursive_program(dice, 3).erased(dice, 30),
            _ => typed::program(dice, 3).erased(dice, 30),
        };
        let has_data = text.contains("data ");
        let is_open = !has_data && dice.chance(35);
        let flags: &[&str] = if is_open { &["--open"] } else { &[] };
        check_proofs(&verify(&text, "types", flags), &text, flags, &mut tally);
    });
    tally.assert_has(&[
        "nothing proved",
        "secrecy by types",
        "usage by types",
        "fault by types",
    ]);
}

#[test]
fn search_finds_nothing_that_the_default_has_ruled_out() {
    let mut tally = Tally::default();
    for_all(60, |dice| {
        let text = networks::program(dice, Dialect::Data);
        // So low a limit makes it turn to the other methods.
        let claim = ask(&["verify", "-e", &text, "--max-states", "6"]);
        check_proofs(&claim, &text, &[], &mut tally);
    });
    tally.assert_has(&["usage by search", "usage by reduced"]);
}

#[test]
fn a_prefix_is_unreached_just_if_a_violation_in_its_place_is() {
    let mut tally = Tally::default();
    for_all(60, |dice| {
        let text = networks::program(dice, Dialect::Data);
        // All that the main process has is listed, whatever it calls.
        let start_of_main = text.trim_end().rfind('\n').unwrap() + 1;
        let Some(column) = text[start_of_main..].find(PROBE) else {
            return;
        };
        let report = verify(&text, "search", &[]);
        let Some(unreached) = report["unreached"].as_array() else {
            return;
        };
        let place = serde_json::json!({"line": text.lines().count(), "column": column + 1});
        let (before, after) = text.split_at(start_of_main + column);
        let planted = before.to_owned() + &after.replacen(PROBE, "tau[end(b)]", 1);
        let verdict = verify(&planted, "search", &[]);
        if verdict["result"] != "undecided" {
            assert_eq!(
                unreached.contains(&place),
                verdict["result"] == "holds",
                "{text}"
            );
            tally.add_verdict(&verdict);
        }
    });
    tally.assert_has(&["holds", "correspondence"]);
}
