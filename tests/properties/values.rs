//! `equiv`, `refines` and `holds` on processes with data, against twins that have none. And the
//! failures that the terms meet, against those of the machine.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::generate::data::{self, Features};
use crate::generate::encoded;
use crate::{ask, for_all};

fn compare(command: &str, [left, right]: [&str; 2], flags: &str) -> Value {
    let mut args = vec![command, "-e", left, "-e", right, "--ints=0..1"];
    args.extend(flags.split_whitespace());
    let answer = ask(&args);
    assert!(answer["result"].is_boolean(), "{args:#?}\n{answer}");
    answer
}

#[test]
fn values_are_told_apart_as_a_channel_for_each_would_be() {
    let mut verdicts = BTreeSet::new();
    for_all(30, |dice| {
        let [left, right] = encoded::pair(dice);
        let with_data = [&*left.with_data, &right.with_data];
        let encoded = [&*left.encoded, &right.encoded];
        for (command, flags) in [
            ("equiv", ""),
            ("equiv", "--weak"),
            ("refines", "--model=traces"),
        ] {
            let expected = compare(command, encoded, flags)["result"] == true;
            let found = compare(command, with_data, flags)["result"] == true;
            assert_eq!(
                found, expected,
                "{with_data:#?} {encoded:#?} {command} {flags}"
            );
            verdicts.insert((flags, expected));
        }
    });
    assert_eq!(verdicts.len(), 6, "some verdict never came up");
}

#[test]
fn with_data_each_no_has_a_formula_and_an_observer_and_the_hierarchy_holds() {
    let mut differences = 0;
    for_all(20, |dice| {
        let pair = encoded::pair(dice);
        let sides = pair.each_ref().map(|it| &*it.with_data);
        let answers = ["--by=open", "--by=late", "--observer", "--by=barbed"]
            .map(|flags| compare("equiv", sides, flags));
        let verdicts = answers.each_ref().map(|answer| answer["result"] == true);
        assert!(verdicts.is_sorted(), "{sides:#?} {verdicts:?}");
        for answer in answers[1..3].iter().filter(|it| it["result"] == false) {
            let formula = answer["formula"].as_str().unwrap();
            let holds = |side| ask(&["holds", "-e", side, formula, "--ints=0..1"])["result"].take();
            assert_eq!(sides.map(holds), [true, false], "{sides:#?}\n{formula}");
        }
        if !verdicts[2] {
            let observer = answers[2]["observer"].as_str().unwrap();
            let [left, right] = sides.map(|side| format!("{side} | {observer}"));
            let barbed = compare("equiv", [&left, &right], "--by=barbed");
            assert_eq!(barbed["result"], false, "{left}\n{right}");
            differences += 1;
        }
    });
    assert!(differences > 2);
}

const FAILING: Features = Features {
    slips: 2,
    nevers: false,
    ..Features::CLAIMS
};

/// Barbed bisimilarity has no environment that sends, so it reaches just what `verify` does.
#[test]
fn a_program_is_refused_just_if_the_machine_can_fail() {
    let mut outcomes = BTreeSet::new();
    for_all(80, |dice| {
        let text = data::program(dice, FAILING);
        let report = ask(&["verify", "-e", &text, "--by=search", "--max-states=300"]);
        let can_fail = match (report["result"].as_str(), report["kind"].as_str()) {
            (Some("holds"), _) => false,
            (_, Some("assertion" | "fault")) => true,
            _ => return,
        };
        let answer = ask(&[
            "equiv",
            "-e",
            &text,
            "-e",
            &text,
            "--by=barbed",
            "--max-states=2000",
        ]);
        if answer["diagnostics"].to_string().contains("unguarded") {
            return;
        }
        let is_refused = answer["diagnostics"]
            .to_string()
            .contains("this program reaches");
        assert_eq!(is_refused, can_fail, "{text}\n{answer}");
        outcomes.insert(can_fail);
    });
    assert_eq!(outcomes.len(), 2);
}

#[test]
fn a_saved_simulation_with_data_has_the_same_steps_and_failures() {
    let folder = tempfile::tempdir().unwrap();
    let session = folder.path().join("run.json").display().to_string();
    let mut steps = 0;
    let mut outcomes = BTreeSet::new();
    for_all(80, |dice| {
        let text = data::program(dice, FAILING)
            .replace("tau.", "tau@1.0.")
            .replace(")].", ")]@1.0.");
        let text = format!("rate a = 1, b = 1, c = 1\n{text}");
        let result = ask(&[
            "simulate",
            "-e",
            &text,
            "--until=1",
            "--samples=1",
            "--save",
            &session,
        ]);
        let mut codes = result["diagnostics"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| &it["code"]);
        if result["result"] == "error" {
            assert!(
                codes.any(|code| code == "rate" || code == "limit"),
                "{result}\n{text}"
            );
            return;
        }
        let chart = ask(&["run", &session]);
        assert_eq!(chart["steps"], result["events"], "{text}");
        let mut violations = chart["violations"].as_array().unwrap().iter();
        let has_failed = violations.any(|it| it["kind"] == "assertion" || it["kind"] == "fault");
        assert_eq!(codes.any(|code| code == "stopped"), has_failed, "{text}");
        outcomes.insert(has_failed);
        steps += result["events"].as_u64().unwrap();
    });
    assert!(
        steps > 100 && outcomes.len() == 2,
        "{steps} steps, {outcomes:?}"
    );
}
