//! Undo leaves no trace.

use pichart::{Format, Run};

use crate::generate::data::{self, Features};
use crate::generate::{Dice, typed, wild};
use crate::{for_all, start, step};

/// All that the library shows of a run.
#[derive(Debug, PartialEq)]
struct Snapshot {
    steps: usize,
    choices: u64,
    violations: usize,
    state: String,
    chart: String,
}

fn snapshot(run: &Run) -> Snapshot {
    Snapshot {
        steps: run.steps(),
        choices: run.choices(),
        violations: run.violations(),
        state: run.state(),
        chart: run.render(Format::Json),
    }
}

#[test]
fn undo_restores_exactly() {
    for_all(250, |dice| {
        let text = if dice.chance(70) {
            wild::program(dice)
        } else {
            typed::program(dice, 20).whole()
        };
        wander(&text, dice);
    });
}

#[test]
fn undo_restores_values_failures_and_watched_calls() {
    let features = Features {
        slips: 2,
        secrets: true,
        ..Features::CLAIMS
    };
    for_all(40, |dice| wander(&data::program(dice, features), dice));
}

/// Takes steps and takes them back, at random.
fn wander(text: &str, dice: &mut Dice) {
    let mut run = start(text);
    let mut history = Vec::new();
    for _ in 0..25 {
        let before = snapshot(&run);
        if dice.chance(60)
            && let Some(pick) = step(&mut run, dice)
        {
            history.push((pick, before));
        } else {
            let last = history.pop();
            assert_eq!(run.undo(), last.is_some(), "{text}");
            assert_eq!(
                snapshot(&run),
                last.map_or(before, |(_, earlier)| earlier),
                "{text}"
            );
        }
    }
    // A run that never took the detours numbers its picks and its names in the same way.
    let mut direct = start(text);
    for (pick, _) in history {
        direct.step(pick).unwrap();
    }
    assert_eq!(snapshot(&direct), snapshot(&run), "{text}");
    assert_eq!(
        direct.render(Format::Text),
        run.render(Format::Text),
        "{text}"
    );
}

#[test]
fn a_pick_out_of_range_changes_nothing() {
    let mut run = start("a<b> | a(x) | tau");
    let before = snapshot(&run);
    for pick in [0, run.choices() + 1, u64::MAX] {
        assert!(run.step(pick).is_err());
        assert_eq!(snapshot(&run), before);
    }
}
