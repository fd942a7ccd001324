//! `verify` against an explorer that tries every pick and merges nothing.

use std::collections::BTreeSet;

use pichart::Run;

use crate::chart::Chart;
use crate::generate::{Dice, typed, wild};
use crate::{ask, seeds, start};

/// The kinds that go wrong after exactly so many more steps. Gives nothing once `fuel` runs out.
fn wrong_after(
    run: &mut Run,
    steps: usize,
    deadlock: bool,
    fuel: &mut usize,
) -> Option<BTreeSet<String>> {
    *fuel = fuel.checked_sub(1)?;
    if run.violations() > 0 {
        return Some([Chart::of(run).violations[0].kind.clone()].into());
    }
    let is_stuck =
        deadlock && run.choices() == 0 && run.render(pichart::Format::Summary).contains("stuck");
    let mut kinds = BTreeSet::from_iter(is_stuck.then(|| "deadlock".to_owned()));
    for pick in 1..=if steps > 0 { run.choices() } else { 0 } {
        run.step(pick).unwrap();
        let below = wrong_after(run, steps - 1, deadlock, fuel);
        run.undo();
        kinds.extend(below?);
    }
    Some(kinds)
}

/// Gives the verdict, after holding it to the explorer's for as deep as that can go.
fn agrees(text: &str, deadlock: bool) -> String {
    let folder = tempfile::tempdir().unwrap();
    let session = folder.path().join("found.json").display().to_string();
    let flags = [
        "verify",
        "-e",
        text,
        "--max-states",
        "400",
        "--save",
        &session,
        "--deadlock",
    ];
    let report = ask(&flags[..7 + usize::from(deadlock)]);
    let (mut run, mut fuel) = (start(text), 3_000);
    let checked = if report["result"] == "undecided" {
        report["depth"].as_u64().unwrap_or(0).saturating_sub(1) as usize
    } else {
        12
    };
    for steps in 0..=checked {
        let Some(kinds) = wrong_after(&mut run, steps, deadlock, &mut fuel) else {
            break;
        };
        assert_eq!(
            report["steps"] == steps,
            !kinds.is_empty(),
            "after {steps} steps: {kinds:?}\n{text}"
        );
        if !kinds.is_empty() {
            assert!(
                kinds.contains(report["kind"].as_str().unwrap()),
                "{kinds:?}\n{text}"
            );
            break;
        }
    }
    if let Some(kind) = report["kind"].as_str() {
        let replayed = ask(&["run", &session]);
        assert_eq!(replayed, report["chart"], "{text}");
        assert!(
            if kind == "deadlock" {
                replayed["end"] == "stuck"
            } else {
                replayed["violations"][0]["kind"] == kind
            },
            "{text}"
        );
    }
    report["kind"]
        .as_str()
        .or(report["result"].as_str())
        .unwrap()
        .to_owned()
}

fn verdicts(program: fn(&mut Dice) -> String) -> BTreeSet<String> {
    seeds(70)
        .map(|mut dice| agrees(&program(&mut dice), dice.chance(40)))
        .collect()
}

#[test]
fn arbitrary_programs_get_the_explorers_verdict_and_length() {
    let verdicts = verdicts(wild::program);
    assert!(
        ["holds", "deadlock", "secrecy", "usage", "correspondence"]
            .iter()
            .all(|&it| verdicts.contains(it)),
        "{verdicts:?}"
    );
}

#[test]
fn nearly_typed_programs_get_the_explorers_verdict_and_length() {
    let verdicts = verdicts(|dice| typed::program(dice, 12).whole());
    assert!(
        verdicts.contains("holds") && verdicts.len() > 2,
        "{verdicts:?}"
    );
}

#[test]
fn an_opponent_finds_whatever_goes_wrong_without_it_and_its_runs_replay() {
    let folder = tempfile::tempdir().unwrap();
    let session = folder.path().join("found.json").display().to_string();
    for mut dice in seeds(40) {
        let text = wild::small_program(&mut dice);
        let closed = ask(&["verify", "-e", &text, "--max-states", "300"]);
        let open = ask(&[
            "verify",
            "-e",
            &text,
            "--max-states",
            "300",
            "--open",
            "--save",
            &session,
        ]);
        // A bound on a name that the opponent knows is not watched.
        if closed["result"] == "violated"
            && closed["kind"] != "usage"
            && open["result"] != "undecided"
        {
            assert!(
                open["steps"].is_u64() && open["steps"].as_u64() <= closed["steps"].as_u64(),
                "{text}"
            );
        }
        if open["result"] == "violated" {
            assert_eq!(
                ask(&["run", &session])["violations"][0]["kind"],
                open["kind"],
                "{text}"
            );
        }
    }
}
