//! The monitors mark exactly the edges that a plain search of the finished chart condemns.

use std::collections::{BTreeMap, BTreeSet};

use crate::chart::Chart;
use crate::data::Tally;
use crate::generate::{data, wild};
use crate::reference::parse;
use crate::reference::term::{Sort, Source, Type};
use crate::{for_all, random_run};

/// The edge, the kind and the name of every violation.
fn offences<'a>(source: &Source, chart: &'a Chart) -> BTreeSet<(usize, &'a str, &'a str)> {
    let made = |kind: &str, name: &str| {
        chart
            .edges
            .iter()
            .find(|edge| edge.kind == kind && edge.name == name)
    };
    let type_of = |name: &str| -> Option<Type> {
        let declared = source
            .free
            .iter()
            .find(|free| free.name == name)
            .map(|free| &free.sort);
        if let Some(Sort::Typed(ty)) = declared {
            Some(ty.clone())
        } else {
            made("type", name).map(|it| parse::ty(&it.ty))
        }
    };
    let outside = |group: &str, node| {
        made("group", group).is_some_and(|edge| !chart.is_ancestor(edge.to, node))
    };
    let mut found = BTreeSet::new();
    for (at, edge) in chart.edges.iter().enumerate() {
        if edge.is_message() {
            let earlier = chart.edges[..at]
                .iter()
                .filter(|other| other.channel == edge.channel)
                .count() as u64;
            if type_of(&edge.channel)
                .and_then(|ty| ty.bound())
                .is_some_and(|bound| earlier >= bound)
            {
                found.insert((at, "usage", &*edge.channel));
            }
            // No name is spelt like a constructor or a number, so all words may be tried.
            let sent = edge.names.iter().flat_map(|value| parse::words(value));
            for name in sent.chain([&*edge.channel]) {
                let group = type_of(name).map_or(name.to_owned(), |ty| ty.group);
                if outside(&group, edge.from) || outside(&group, edge.to) {
                    found.insert((at, "secrecy", name));
                }
            }
        } else if edge.kind == "type" && outside(&edge.group, edge.from) {
            found.insert((at, "creation", &edge.name));
        } else if let Some(rest) = edge.term.strip_prefix("end(") {
            let mut begins = chart
                .edges
                .iter()
                .filter(|other| other.term.strip_prefix("begin(") == Some(rest));
            if !begins.any(|begin| chart.causes(begin.to, edge.from)) {
                found.insert((at, "correspondence", &edge.term));
            }
        }
    }
    found
}

fn marks(chart: &Chart) -> BTreeSet<(usize, &str, &str)> {
    let violations = chart.violations.iter();
    violations
        .map(|it| (it.edge, &*it.kind, &*it.name))
        .collect()
}

#[test]
fn monitors_see_the_names_inside_terms() {
    let mut tally = Tally::default();
    for_all(600, |dice| {
        let text = data::courier(dice);
        let chart = Chart::of(&random_run(&text, dice, 20));
        assert_eq!(
            marks(&chart),
            offences(&parse::source(&text), &chart),
            "{text}"
        );
        chart.violations.iter().for_each(|it| tally.add(&it.kind));
    });
    tally.assert_each(&["secrecy", "usage"], 10);
}

#[test]
fn monitors_agree_with_graph_search() {
    let mut seen = BTreeMap::new();
    for_all(1500, |dice| {
        let text = wild::program(dice);
        let run = random_run(&text, dice, 20);
        let chart = Chart::of(&run);
        let marked = marks(&chart);
        assert_eq!(marked, offences(&parse::source(&text), &chart), "{text}");
        assert_eq!(run.violations(), marked.len(), "{text}");
        assert!(
            chart
                .violations
                .is_sorted_by_key(|violation| violation.edge),
            "{text}"
        );
        let mut count = |kind: &str| *seen.entry(kind.to_owned()).or_insert(0) += 1;
        for violation in &chart.violations {
            count(&violation.kind);
        }
        for (at, edge) in chart.edges.iter().enumerate() {
            let is_marked = marked.contains(&(at, "correspondence", &edge.term));
            if edge.term.starts_with("end(") && !is_marked {
                count("an end with its begin");
            }
        }
    });
    assert!(
        seen.len() == 5 && seen.values().all(|&count| count >= 20),
        "some are hardly tested: {seen:?}"
    );
}
