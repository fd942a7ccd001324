//! Theorem 2: the steps of a chart are the reductions of the process at its bottom, no more and no
//! fewer.

use std::collections::BTreeSet;

use crate::chart::Chart;
use crate::generate::data::{self, Features};
use crate::generate::{Dice, wild};
use crate::reference::explore;
use crate::reference::term::{Source, Term};
use crate::reference::{normal, parse, reduce};
use crate::{for_all, start, step};

/// Whether a thread is at a watched call, and has no prefix there.
pub fn has_ended(thread: &Term) -> bool {
    matches!(thread.waiting(), Term::Sum(summands) if summands.is_empty())
}

/// A state as a chart shows it, which has `0` for a thread that has failed or ended.
pub fn shown(source: &Source, state: &[Term]) -> Vec<String> {
    let is_over = |thread: &Term| matches!(thread, Term::Failed(_)) || has_ended(thread);
    let threads = state.iter().filter(|it| !is_over(it));
    let threads: Vec<Term> = threads.map(|it| it.waiting().clone()).collect();
    normal::state(source, &threads)
}

/// Whether a replication fails. The chart then has one copy of it, to show where.
pub fn has_failing_replication(source: &Source, state: &[Term]) -> bool {
    let replications = state.iter().filter(|it| matches!(it, Term::Replicate(_)));
    let copies: Vec<Term> = replications
        .flat_map(|it| reduce::threads(source, it))
        .collect();
    explore::failures(&copies).next().is_some()
}

/// Follows one run, trying every pick on the way. Gives how many it compared.
fn agrees(text: &str, dice: &mut Dice) -> u64 {
    let source = parse::source(text);
    let mut run = start(text);
    let mut compared = 0;
    let mut state = reduce::threads(&source, &source.main);
    if has_failing_replication(&source, &state) {
        return 0;
    }
    assert_eq!(
        shown(&source, &Chart::of(&run).bottom(&source)),
        shown(&source, &state),
        "{text}"
    );
    while run.steps() < 4 && run.choices() <= 30 {
        let successors = reduce::successors(&source, &state);
        if successors
            .iter()
            .any(|it| has_failing_replication(&source, it))
        {
            break;
        }
        let expected: BTreeSet<_> = successors.iter().map(|next| shown(&source, next)).collect();
        let mut found = BTreeSet::new();
        for pick in 1..=run.choices() {
            run.step(pick).unwrap();
            found.insert(shown(&source, &Chart::of(&run).bottom(&source)));
            assert!(run.undo());
        }
        let missing = expected.difference(&found).next();
        let extra = found.difference(&expected).next();
        assert!(
            found == expected,
            "{text}\nin the state\n{}\nmissing {missing:#?}\nextra {extra:#?}",
            run.state()
        );
        compared += run.choices();
        if step(&mut run, dice).is_none() {
            break;
        }
        state = Chart::of(&run).bottom(&source);
    }
    compared
}

#[test]
fn successors_agree_with_substitution() {
    let mut compared = 0;
    for_all(250, |dice| compared += agrees(&wild::program(dice), dice));
    assert!(compared > 1000, "only {compared} steps were compared");
}

#[test]
fn successors_with_data_agree_with_substitution() {
    let mut compared = 0;
    for_all(80, |dice| {
        compared += agrees(&data::program(dice, Features::CLAIMS), dice)
    });
    assert!(compared > 300, "only {compared} steps were compared");
}

#[test]
fn successors_agree_where_machines_tend_to_go_wrong() {
    let programs = [
        "!(a<b> | a(x).x<>)",
        "!(a<b>.b<> + a(x).x())",
        "!(new c)(c<c> | c(x).a<x>)",
        "!(new c)(a<c> + a(x).[x != c]x<c>)",
        "!!(a<b> + a(x).x<>)",
        "!(new c)!(c<a> + c(x).x<c>)",
        "!(new c)(!c<a> | !c(x).x<c> | b<>)",
        "a<b> | a(x).(new b)(x<b> | b() | x(b).b<x>)",
        "a<{b<c>}> | a(X).(new b)(X | X | b(y)) | !b(y).y<>",
        "Offer(x) := (new c)x<c>.c()\nOffer(a) + Offer(a) + [a = b]tau | 2 * a(c).c<>",
        "free a\nA := a<> | A\n!A | a()",
    ];
    for text in programs {
        for seed in 0..3 {
            assert!(agrees(text, &mut Dice::new(seed)) > 0, "{text} has no step");
        }
    }
}
