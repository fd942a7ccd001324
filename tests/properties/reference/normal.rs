//! Normal forms, for comparing processes up to bound names and states up to structural equivalence.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::parse::words;
use super::term::*;

/// The process with every choice as a chart shows it: calls opened, restrictions in front, and
/// flat.
pub fn opened(source: &Source, term: &Term) -> Term {
    // With fresh binders, none can capture a free name of an opened call.
    open_choices(source, &term.substitute(&Renaming::new()))
}

fn open_choices(source: &Source, term: &Term) -> Term {
    let Term::Sum(_) = term else {
        return term.map(|part| open_choices(source, part));
    };
    let mut front = Vec::new();
    let choice = Term::Sum(open(source, term, &mut front));
    front
        .into_iter()
        .rfold(choice, |body, binder| Term::New(binder, Box::new(body)))
}

fn open(source: &Source, summand: &Term, front: &mut Vec<Binder>) -> Vec<Term> {
    match summand {
        Term::Sum(parts) => parts
            .iter()
            .flat_map(|part| open(source, part, front))
            .collect(),
        // How often it would be opened depends on its values.
        Term::Call(constant, _) if source.reaches_itself(constant, &[]) => vec![summand.clone()],
        Term::Decide(..) => vec![summand.map(|arm| Term::Sum(open(source, arm, front)))],
        Term::Call(constant, args) => open(source, &source.unfold(constant, args).unwrap(), front),
        Term::New(binder, body) => {
            front.push(binder.clone());
            open(source, body, front)
        }
        Term::Match(test, body) => open(source, body, front)
            .into_iter()
            .map(|part| Term::Match(test.clone(), Box::new(part)))
            .collect(),
        _ => vec![open_choices(source, summand)],
    }
}

/// A text that two processes share when they differ only in bound names and in the opening of
/// choices.
pub fn text(source: &Source, term: &Term) -> String {
    opened(source, term).numbered(&Renaming::new()).to_string()
}

/// A description of a state that ignores the order of threads and summands, and the spelling of
/// created names.
///
/// Each created name is replaced by a hash of the places where it occurs, refined a few times.
/// Equivalent states always get the same description; different ones share it only if they are very
/// symmetric.
pub fn state(source: &Source, threads: &[Term]) -> Vec<String> {
    let texts = |thread: &Term| match thread {
        Term::Sum(summands) => summands
            .iter()
            .map(|summand| text(source, summand))
            .collect(),
        Term::At(constant, args, choice) => {
            let Term::Sum(summands) = &**choice else {
                unreachable!("a thread waits on a choice")
            };
            let texts = summands.iter().map(|summand| text(source, summand));
            texts
                .chain([format!("at {constant}({})", args.join(", "))])
                .collect()
        }
        _ => vec![text(source, thread)],
    };
    let threads: Vec<Vec<String>> = threads.iter().map(texts).collect();
    let created = threads
        .iter()
        .flatten()
        .flat_map(|text| words(text))
        .filter(|word| is_created(word));
    let mut colours: BTreeMap<&str, u16> = created.map(|name| (name, 0)).collect();
    for _ in 0..2 {
        let refined = |&name: &&str| {
            let mut hasher = DefaultHasher::new();
            let holders = threads
                .iter()
                .filter(|thread| thread.iter().any(|text| words(text).any(|it| it == name)));
            sorted(holders.map(|thread| paint(thread, &colours, name))).hash(&mut hasher);
            hasher.finish() as u16
        };
        colours = colours.keys().map(|name| (*name, refined(name))).collect();
    }
    sorted(threads.iter().map(|thread| paint(thread, &colours, "")))
}

/// A thread with colours for its created names, and `@` for one of them.
fn paint(summands: &[String], colours: &BTreeMap<&str, u16>, chosen: &str) -> String {
    let piece = |piece: &str| match words(piece).next() {
        Some(name) if name == chosen => piece.replace(name, "@"),
        Some(name) if is_created(name) => piece.replace(name, &format!("#{}", colours[name])),
        _ => piece.to_owned(),
    };
    let summand = |text: &String| {
        text.split_inclusive(|c| " ,.<>()[]".contains(c))
            .map(piece)
            .collect()
    };
    sorted(summands.iter().map(summand)).join(" + ")
}

pub fn sorted(texts: impl Iterator<Item = String>) -> Vec<String> {
    let mut texts: Vec<String> = texts.collect();
    texts.sort();
    texts
}
