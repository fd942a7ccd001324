//! With data: what types promise, and `verify` against a search of the reference's states.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::chart::Chart;
use crate::generate::Dice;
use crate::generate::data::{self, Features};
use crate::reference::data::Failure;
use crate::reference::explore::{self, Nearest};
use crate::reference::{parse, reduce};
use crate::{ask, for_all, load, random_run};

/// How often each outcome came up.
#[derive(Debug, Default)]
pub struct Tally(BTreeMap<String, usize>);

impl Tally {
    pub fn add(&mut self, outcome: &str) {
        *self.0.entry(outcome.to_owned()).or_default() += 1;
    }

    pub fn assert_each(&self, outcomes: &[&str], least: usize) {
        for &outcome in outcomes {
            assert!(
                self.0.get(outcome) >= Some(&least),
                "too few of {outcome}: {self:?}"
            );
        }
    }
}

#[test]
fn programs_whose_values_have_their_types_are_accepted() {
    for_all(400, |dice| {
        let text = data::program(dice, Features::CLAIMS);
        load(&text)
            .check()
            .unwrap_or_else(|error| panic!("{error}\n{text}"));
    });
}

/// Whether one of a few runs of the reference faults by more than its arithmetic.
fn misfits(text: &str, dice: &mut Dice) -> bool {
    let source = parse::source(text);
    let start = reduce::threads(&source, &source.main);
    (0..2).any(|_| {
        let mut state = start.clone();
        for _ in 0..5 {
            let in_conditions = explore::nevers(&source, &state)
                .into_iter()
                .filter_map(Result::err);
            if explore::failures(&state)
                .chain(in_conditions)
                .any(|it| it == Failure::Misfit)
            {
                return true;
            }
            let successors = reduce::successors(&source, &state);
            if successors.is_empty() {
                break;
            }
            state = dice.pick(&successors);
        }
        false
    })
}

#[test]
fn a_well_typed_program_faults_only_by_its_arithmetic() {
    let mut tally = Tally::default();
    for_all(300, |dice| {
        let features = Features {
            slips: 2,
            replication: false,
            ..Features::CLAIMS
        };
        let text = data::program(dice, features);
        tally.add(match (load(&text).check().is_ok(), misfits(&text, dice)) {
            (true, true) => panic!("a fault in the accepted program\n{text}"),
            (true, false) => "accepted",
            (false, true) => "faults",
            (false, false) => "rejected",
        });
    });
    tally.assert_each(&["accepted", "faults"], 20);
}

#[test]
fn a_name_in_a_term_leaks_or_is_overused_only_if_the_program_is_rejected() {
    let mut tally = Tally::default();
    for_all(600, |dice| {
        let text = data::courier(dice);
        let runs = (0..2).map(|_| random_run(&text, dice, 30));
        let mut charts = runs
            .filter(|run| run.violations() > 0)
            .map(|run| Chart::of(&run));
        let kind = charts.next().map(|chart| chart.violations[0].kind.clone());
        match (load(&text).check(), kind) {
            (Ok(()), Some(kind)) => panic!("a {kind} violation in the accepted program\n{text}"),
            (Ok(()), None) => tally.add("accepted"),
            (Err(_), kind) => tally.add(kind.as_deref().unwrap_or("rejected")),
        }
    });
    tally.assert_each(&["accepted", "usage", "secrecy"], 10);
}

/// Holds the report of a search to what the reference has found, and gives its verdict.
pub fn assert_agreement(report: &Value, nearest: &Nearest, text: &str) -> String {
    let verdict = report["kind"].as_str().or(report["result"].as_str());
    let verdict = verdict.unwrap_or_default();
    let steps = report["steps"].as_u64().map(|it| it as usize);
    let agrees = match (nearest, verdict) {
        (Nearest::Found(least, _), "undecided") => report["depth"].as_u64() < Some(*least as u64),
        (Nearest::Found(least, kinds), kind) => steps == Some(*least) && kinds.contains(kind),
        (Nearest::Nothing, _) => verdict == "holds",
        (Nearest::Beyond(safe), _) => verdict != "error" && steps.is_none_or(|it| it > *safe),
    };
    assert!(
        agrees,
        "the reference has {nearest:?}, but `verify` {verdict} {steps:?}\n{text}"
    );
    verdict.to_owned()
}

#[test]
fn verify_finds_the_references_nearest_violation() {
    let mut tally = Tally::default();
    for_all(100, |dice| {
        let features = Features {
            slips: dice.pick(&[0, 0, 2]),
            ..Features::CLAIMS
        };
        let text = data::program(dice, features);
        let source = parse::source(&text);
        let nearest = explore::nearest(
            &source,
            reduce::threads(&source, &source.main),
            60,
            |state| reduce::successors(&source, state),
            |state| explore::violations(&source, state),
        );
        let report = ask(&[
            "verify",
            "-e",
            &text,
            "--by",
            "search",
            "--max-states",
            "300",
        ]);
        tally.add(&assert_agreement(&report, &nearest, &text));
    });
    tally.assert_each(&["holds", "assertion", "fault", "never"], 3);
}
