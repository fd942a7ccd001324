//! What is printed reads back as the same thing.

use crate::chart::Chart;
use crate::generate::data::{self, Features};
use crate::generate::{Dice, typed, wild};
use crate::reduction::{has_failing_replication, shown};
use crate::reference::term::{Binder, Never, Prefix, Renaming, Term};
use crate::reference::{parse, reduce};
use crate::{for_all, load, random_run, start};

/// The items of a program as the reference reads them, up to bound names.
fn items(text: &str) -> (Vec<Binder>, Vec<Never>, Vec<Term>) {
    let source = parse::source(text);
    // An input binds as a definition's parameters do.
    let definitions = source
        .definitions
        .into_iter()
        .map(|(constant, definition)| {
            Term::Act(
                Prefix::Input(constant, definition.params),
                Box::new(definition.body.unwrap_or(Term::Nil)),
            )
        });
    (
        source.free,
        source.nevers,
        definitions
            .chain([source.main])
            .map(|term| term.numbered(&Renaming::new()))
            .collect(),
    )
}

/// The encoding of a process message puts the server beside the continuation, with or without
/// brackets.
fn flat(term: &Term) -> Term {
    match term.map(flat) {
        Term::Par(parts) if matches!(parts.last(), Some(Term::Replicate(_))) => Term::Par(
            parts
                .into_iter()
                .flat_map(|it| {
                    if let Term::Par(inner) = it {
                        inner
                    } else {
                        vec![it]
                    }
                })
                .collect(),
        ),
        other => other,
    }
}

fn assert_reads_back(text: &str) {
    let printed = load(text).to_string();
    let [written, read] = [text, &printed].map(|text| {
        let (free, nevers, terms) = items(text);
        (free, nevers, terms.iter().map(flat).collect::<Vec<_>>())
    });
    assert!(written == read, "{text}\nwas printed as\n{printed}");
    assert_eq!(load(&printed).to_string(), printed);
}

#[test]
fn a_printed_program_is_the_program() {
    for_all(1000, |dice| assert_reads_back(&wild::program(dice)));
}

#[test]
fn a_printed_program_with_data_is_the_program() {
    for_all(300, |dice| {
        assert_reads_back(&data::program(dice, Features::CLAIMS))
    });
}

#[test]
fn a_printed_program_keeps_its_verdict() {
    for_all(300, |dice| {
        let text = typed::program(dice, 5).erased(dice, 30);
        let printed = load(&text).to_string();
        assert_eq!(load(&printed).to_string(), printed);
        assert_eq!(
            load(&printed).check().is_ok(),
            load(&text).check().is_ok(),
            "{text}\n{printed}"
        );
    });
}

fn assert_state_reads_back(text: &str, dice: &mut Dice) {
    let run = random_run(text, dice, 4);
    let (source, state) = (parse::source(text), run.state());
    let printed = parse::source(&state);
    assert_eq!(
        shown(&printed, &reduce::threads(&printed, &printed.main)),
        shown(&source, &Chart::of(&run).bottom(&source)),
        "{text}\n{state}"
    );
    // A replication that fails would make one more copy.
    if !has_failing_replication(&source, &Chart::of(&run).bottom(&source)) {
        assert_eq!(start(&state).choices(), run.choices(), "{text}\n{state}");
    }
}

#[test]
fn a_printed_state_is_the_bottom_of_the_chart() {
    for_all(400, |dice| {
        assert_state_reads_back(&wild::program(dice), dice)
    });
}

#[test]
fn a_printed_state_with_data_is_the_bottom_of_the_chart() {
    for_all(200, |dice| {
        assert_state_reads_back(&data::program(dice, Features::CLAIMS), dice)
    });
}
