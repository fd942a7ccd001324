//! Theorem 4, and what inference promises.

use std::collections::BTreeMap;

use crate::chart::Chart;
use crate::generate::{Dice, typed, wild};
use crate::{for_all, load, random_run};

/// The kind of a violation of Theorem 4 in one of a few runs. Types say nothing of begin and end
/// events.
fn violation(text: &str, dice: &mut Dice) -> Option<String> {
    let runs = (0..4)
        .map(|_| random_run(text, dice, 30))
        .filter(|run| run.violations() > 0);
    runs.flat_map(|run| Chart::of(&run).violations)
        .map(|it| it.kind)
        .find(|kind| kind != "correspondence")
}

fn assert_well_typed(text: &str) {
    load(text)
        .check()
        .unwrap_or_else(|error| panic!("{error}\n{text}"));
}

#[test]
fn programs_built_by_the_rules_are_accepted_and_never_violate() {
    for_all(500, |dice| {
        let text = typed::program(dice, 0).whole();
        assert_well_typed(&text);
        assert_eq!(violation(&text, dice), None, "{text}");
    });
}

#[test]
fn erasing_annotations_keeps_a_program_well_typed() {
    for_all(500, |dice| {
        let program = typed::program(dice, 0);
        for percent in [20, 50, 80, 100] {
            let text = program.erased(dice, percent);
            assert_well_typed(&text);
            assert_eq!(random_run(&text, dice, 30).violations(), 0, "{text}");
        }
    });
}

#[test]
fn erasing_annotations_in_a_recursion_with_group_parameters_keeps_it_well_typed() {
    for_all(500, |dice| {
        let program = typed::recursive_program(dice, 0);
        for percent in [0, 20, 50, 80, 100] {
            let text = program.erased(dice, percent);
            assert_well_typed(&text);
            assert_eq!(random_run(&text, dice, 30).violations(), 0, "{text}");
        }
    });
}

/// Checks that only rejected programs violate, and counts the programs of each fate.
fn fates(count: u64, program: fn(&mut Dice) -> String) -> BTreeMap<String, usize> {
    let mut fates = BTreeMap::new();
    for_all(count, |dice| {
        let text = program(dice);
        let fate = match (load(&text).check(), violation(&text, dice)) {
            (Ok(()), Some(kind)) => panic!("a {kind} violation in the accepted program\n{text}"),
            (Ok(()), None) => "accepted".to_owned(),
            (Err(_), kind) => kind.unwrap_or("rejected".to_owned()),
        };
        *fates.entry(fate).or_insert(0) += 1;
    });
    fates
}

#[test]
fn near_misses_violate_only_if_rejected() {
    let fates = fates(1500, |dice| {
        let percent = dice.pick(&[0, 30, 60]);
        typed::program(dice, 12).erased(dice, percent)
    });
    for fate in ["accepted", "usage", "secrecy"] {
        assert!(fates.get(fate) >= Some(&20), "too few of {fate}: {fates:?}");
    }
}

#[test]
fn near_misses_in_a_recursion_violate_only_if_rejected() {
    let fates = fates(1500, |dice| {
        let percent = dice.pick(&[30, 60]);
        typed::recursive_program(dice, 12).erased(dice, percent)
    });
    for fate in ["accepted", "rejected"] {
        assert!(fates.get(fate) >= Some(&20), "too few of {fate}: {fates:?}");
    }
}

#[test]
fn arbitrary_programs_violate_only_if_rejected() {
    let fates = fates(1500, wild::small_program);
    for fate in ["accepted", "usage", "secrecy"] {
        assert!(fates.get(fate) >= Some(&10), "too few of {fate}: {fates:?}");
    }
}
