//! The violations of a state that need no history, and a breadth-first search for the nearest.

use std::collections::BTreeSet;

use super::data::Failure;
use super::term::*;
use super::{normal, parse, reduce};

/// The kinds of violation, in the words of `verify`.
pub type Kinds = BTreeSet<&'static str>;

/// The calls that the threads are at. A replication stands for `copies` of its body.
fn calls(source: &Source, state: &[Term], copies: usize) -> Vec<(String, Vec<Name>)> {
    let mut found = Vec::new();
    for thread in state {
        match thread {
            Term::At(constant, args, _) => found.push((constant.clone(), args.clone())),
            Term::Call(constant, args) if source.definitions[constant].body.is_none() => {
                found.push((constant.clone(), args.clone()));
            }
            Term::Replicate(body) => {
                for _ in 0..copies {
                    found.extend(calls(source, &reduce::threads(source, body), copies));
                }
            }
            _ => {}
        }
    }
    found
}

/// What the condition of `item` gives, for each way to find its calls from `next` on among `at`.
fn conditions(
    item: &Never,
    next: usize,
    at: &[(String, Vec<Name>)],
    bound: &Renaming,
) -> Vec<Result<bool, Failure>> {
    let Some((constant, patterns)) = item.calls.get(next) else {
        return vec![parse::expr(&rename(&item.condition, bound)).holds()];
    };
    let mut found = Vec::new();
    for (position, (_, args)) in at.iter().enumerate().filter(|(_, it)| it.0 == *constant) {
        let mut bound = bound.clone();
        let mut pairs = patterns.iter().zip(args);
        if pairs.all(|(pattern, arg)| parse::expr(pattern).fits(&parse::expr(arg), &mut bound)) {
            let others = [&at[..position], &at[position + 1..]].concat();
            found.extend(conditions(item, next + 1, &others, &bound));
        }
    }
    found
}

pub fn failures(state: &[Term]) -> impl Iterator<Item = Failure> {
    state.iter().filter_map(|thread| match thread {
        Term::Failed(failure) => Some(*failure),
        _ => None,
    })
}

/// What the conditions of the `never` items give, for all the threads that fit their calls.
pub fn nevers(source: &Source, state: &[Term]) -> Vec<Result<bool, Failure>> {
    // In a pattern, a declared free name stands for itself.
    let free = source
        .free
        .iter()
        .map(|it| (it.name.clone(), it.name.clone()));
    let free: Renaming = free.collect();
    let of_item =
        |item: &Never| conditions(item, 0, &calls(source, state, item.calls.len()), &free);
    source.nevers.iter().flat_map(of_item).collect()
}

pub fn violations(source: &Source, state: &[Term]) -> Kinds {
    let mut kinds: Kinds = failures(state).map(Failure::kind).collect();
    for outcome in nevers(source, state) {
        match outcome {
            Ok(is_broken) => kinds.extend(is_broken.then_some("never")),
            Err(failure) => _ = kinds.insert(failure.kind()),
        }
    }
    kinds
}

#[derive(Debug, PartialEq)]
pub enum Nearest {
    /// All that go wrong after so many steps.
    Found(usize, Kinds),
    Nothing,
    /// No run of up to so many steps goes wrong.
    Beyond(usize),
}

/// Looks at up to `fuel` states.
pub fn nearest(
    source: &Source,
    start: Vec<Term>,
    mut fuel: usize,
    successors: impl Fn(&[Term]) -> Vec<Vec<Term>>,
    violations: impl Fn(&[Term]) -> Kinds,
) -> Nearest {
    let mut seen = BTreeSet::new();
    let mut layer = vec![start];
    for steps in 0.. {
        let kinds: Kinds = layer.iter().flat_map(|state| violations(state)).collect();
        if !kinds.is_empty() {
            return Nearest::Found(steps, kinds);
        }
        layer.retain(|state| seen.insert(normal::state(source, state)));
        if layer.is_empty() {
            break;
        }
        let mut next = Vec::new();
        for state in &layer {
            next.extend(successors(state));
            if next.len() > fuel {
                return Nearest::Beyond(steps);
            }
        }
        fuel -= next.len();
        layer = next;
    }
    Nearest::Nothing
}
