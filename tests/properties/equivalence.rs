//! Theorem 3: structurally equivalent processes have the same charts, up to housekeeping.

use std::collections::BTreeSet;

use pichart::Run;

use crate::chart::{Chart, Edge};
use crate::generate::{Dice, wild};
use crate::reference::term::{Renaming, Source, Term, is_created};
use crate::reference::{normal, parse};
use crate::{for_all, start};

/// Applies the laws of `|`, `+` and restriction outside prefixes. Binders must be fresh, so that a
/// scope can widen.
fn rearranged(term: &Term, dice: &mut Dice) -> Term {
    let (Term::Par(_) | Term::New(..) | Term::Sum(_)) = term else {
        return term.clone();
    };
    match term.map(|part| rearranged(part, dice)) {
        Term::Sum(mut parts) => {
            dice.shuffle(&mut parts);
            Term::Sum(parts)
        }
        Term::Par(mut parts) => {
            dice.shuffle(&mut parts);
            match (parts.remove(0), dice.chance(70)) {
                (Term::New(binder, body), true) => {
                    Term::New(binder, Box::new(Term::Par([vec![*body], parts].concat())))
                }
                (Term::Par(inner), true) => Term::Par([inner, parts].concat()),
                (first, _) if parts.is_empty() => first,
                (first, _) => {
                    parts[0] = Term::Par(vec![first, parts[0].clone()]);
                    Term::Par(parts)
                }
            }
        }
        Term::New(outer, body) => match *body {
            Term::New(inner, body) if !inner.to_string().contains(&outer.name) => {
                Term::New(inner, Box::new(Term::New(outer, body)))
            }
            body => Term::New(outer, Box::new(body)),
        },
        other => other,
    }
}

/// A chart without its housekeeping: the steps, which of their ends descend from which, and the
/// bottom.
fn outline(source: &Source, chart: &Chart) -> Vec<String> {
    let steps: Vec<&Edge> = chart
        .edges
        .iter()
        .filter(|edge| edge.step.is_some())
        .collect();
    let ends = |edge: &Edge| {
        if edge.is_message() {
            vec![edge.from, edge.to]
        } else {
            vec![edge.from]
        }
    };
    let all_ends: Vec<usize> = steps.iter().flat_map(|edge| ends(edge)).collect();
    let describe = |edge: &&Edge| {
        let label = format!(
            "{} {} {} {}",
            edge.kind,
            edge.term,
            edge.channel,
            edge.names.join(" ")
        );
        let label: Vec<&str> = parse::words(&label)
            .map(|word| if is_created(word) { "#" } else { word })
            .collect();
        let ancestry = |end| {
            all_ends
                .iter()
                .map(|&other| chart.is_ancestor(other, end))
                .collect::<Vec<_>>()
        };
        format!(
            "{label:?} {:?}",
            ends(edge).into_iter().map(ancestry).collect::<Vec<_>>()
        )
    };
    steps
        .iter()
        .map(describe)
        .chain(normal::state(source, &chart.bottom(source)))
        .collect()
}

fn outlines(source: &Source, run: &mut Run, depth: usize) -> BTreeSet<Vec<String>> {
    let mut found = BTreeSet::from([outline(source, &Chart::of(run))]);
    if depth > 0 && run.choices() <= 12 {
        for pick in 1..=run.choices() {
            run.step(pick).unwrap();
            found.extend(outlines(source, run, depth - 1));
            assert!(run.undo());
        }
    }
    found
}

#[test]
fn equivalent_processes_have_the_same_charts() {
    let mut compared = 0;
    for_all(150, |dice| {
        let text = wild::program(dice);
        let source = parse::source(&text);
        let main = (0..3).fold(source.main.substitute(&Renaming::new()), |main, _| {
            rearranged(&main, dice)
        });
        let other = format!("{}\n{main}", text.trim_end().rsplit_once('\n').unwrap().0);
        let [left, right] = [&text, &other].map(|text| outlines(&source, &mut start(text), 2));
        let difference = left.symmetric_difference(&right).next();
        assert!(
            difference.is_none(),
            "{text}\nand\n{main}\ndiffer in {difference:#?}"
        );
        compared += left.len();
    });
    assert!(compared > 500, "only {compared} charts were compared");
}
