//! With data: what types promise, and `verify` against a search of the reference's states.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::chart::Chart;
use crate::generate::data::{self, Features, Ty};
use crate::generate::{Dice, guarded};
use crate::reduction::has_ended;
use crate::reference::data::Failure;
use crate::reference::explore::{self, Nearest};
use crate::reference::term::{Binder, Definition, Name, Prefix, Sort, Source, Term, bind, fresh};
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

#[test]
fn every_method_sees_a_thread_that_ends_at_a_watched_call() {
    let mut tally = Tally::default();
    for_all(200, |dice| {
        let text = guarded::program(dice);
        let source = parse::source(&text);
        let nearest_among = |counts: fn(&Term) -> bool| {
            let violations = |state: &[Term]| {
                let counted = state.iter().filter(|it| counts(it)).cloned();
                explore::violations(&source, &Vec::from_iter(counted))
            };
            let start = reduce::threads(&source, &source.main);
            let successors = |state: &[Term]| reduce::successors(&source, state);
            explore::nearest(&source, start, 20, successors, violations)
        };
        let nearest = nearest_among(|_| true);
        if nearest != nearest_among(|thread| !has_ended(thread)) {
            tally.add("ended");
        }
        let by = |method| ask(&["verify", "-e", &text, "--by", method, "--max-states", "300"]);
        let search = by("search");
        let verdict = assert_agreement(&search, &nearest, &text);
        tally.add(&verdict);
        for method in ["reduced", "counting"] {
            let result = by(method)["result"].clone();
            if result != "undecided" && verdict != "undecided" {
                assert_eq!(result, search["result"], "{method}\n{text}");
                tally.add(method);
            }
        }
    });
    tally.assert_each(&["holds", "never", "ended", "reduced", "counting"], 5);
}

/// A state has a call of this for each created name that the environment knows.
const KNOWS: &str = "Knows";

/// Every list of values of these types, with the integers 0 and 1. A name is `known`, or new, and
/// each list comes with the names that are known after it.
fn messages(types: &[Ty], known: &[Name]) -> Vec<(Vec<Name>, Vec<Name>)> {
    let Some((first, others)) = types.split_first() else {
        return vec![(Vec::new(), known.to_vec())];
    };
    let mut firsts = Vec::new();
    match first {
        Ty::Int => firsts.extend(["0", "1"].map(|it| (it.to_owned(), known.to_vec()))),
        Ty::Channel(_) => {
            firsts.extend(known.iter().map(|name| (name.clone(), known.to_vec())));
            let new = fresh();
            firsts.push((new.clone(), [known, &[new]].concat()));
        }
        _ => {
            for (constructor, fields) in first.constructors() {
                let terms = messages(&fields, known).into_iter();
                firsts.extend(
                    terms.map(|(values, known)| (data::apply(constructor, &values), known)),
                );
            }
        }
    }
    let mut found = Vec::new();
    for (value, known) in firsts {
        for (mut values, known) in messages(others, &known) {
            values.insert(0, value.clone());
            found.push((values, known));
        }
    }
    found
}

/// The states after one exchange with the environment.
fn opposed(source: &Source, aliases: &[Ty], state: &[Term]) -> Vec<Vec<Term>> {
    let mut known: Vec<Name> = source.free.iter().map(|it| it.name.clone()).collect();
    known.push("pub".to_owned());
    for thread in state {
        if let Term::Call(constant, names) = thread
            && constant == KNOWS
        {
            known.extend_from_slice(names);
        }
    }
    let type_of = |binder: &Binder| match &binder.sort {
        Sort::Value(alias) => aliases[alias[1..].parse::<usize>().unwrap()].clone(),
        _ => Ty::Channel(Vec::new()),
    };
    let mut found = Vec::new();
    for offer in reduce::offers(source, state) {
        let exchanges = match &offer.prefix {
            Prefix::Output(channel, values) if known.contains(channel) => {
                vec![(values.clone(), offer.next.clone())]
            }
            Prefix::Input(channel, binders) if known.contains(channel) => {
                let types: Vec<Ty> = binders.iter().map(type_of).collect();
                let receive = |(values, _): (Vec<Name>, _)| {
                    let next = offer.next.substitute(&bind(binders, &values));
                    (values, next)
                };
                messages(&types, &known).into_iter().map(receive).collect()
            }
            _ => Vec::new(),
        };
        for (values, next) in exchanges {
            let names = values.iter().flat_map(|value| parse::expr(value).words());
            let learnt: BTreeSet<Name> = names.filter(|name| !known.contains(name)).collect();
            let learnt = learnt
                .into_iter()
                .map(|name| Term::Call(KNOWS.to_owned(), vec![name]));
            found.push(
                [
                    reduce::threads(source, &next),
                    offer.beside.clone(),
                    learnt.collect(),
                ]
                .concat(),
            );
        }
    }
    found
}

#[test]
fn the_environment_finds_the_references_nearest_violation() {
    let mut tally = Tally::default();
    for_all(40, |dice| {
        let features = Features {
            open: true,
            ..Features::CLAIMS
        };
        let data::Generated { text, aliases } = data::generate(dice, features);
        let mut source = parse::source(&text);
        let params = Vec::new();
        source
            .definitions
            .insert(KNOWS.to_owned(), Definition { params, body: None });
        let nearest = explore::nearest(
            &source,
            reduce::threads(&source, &source.main),
            80,
            |state| {
                [
                    reduce::successors(&source, state),
                    opposed(&source, &aliases, state),
                ]
                .concat()
            },
            |state| explore::violations(&source, state),
        );
        let limits = ["--ints", "0..1", "--by", "search", "--max-states", "100"];
        let report = ask(&[&["verify", "-e", &text, "--open"], &limits[..]].concat());
        tally.add(&assert_agreement(&report, &nearest, &text));
    });
    tally.assert_each(&["holds", "assertion", "never"], 1);
}
