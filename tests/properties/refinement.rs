//! `refines` against the definitions of the three models, and its laws.

use std::collections::BTreeSet;

use crate::bisimilarity::equiv;
use crate::generate::small::{self, ALL};
use crate::reference::{behaviour, parse};
use crate::transitions::Graph;
use crate::{ask, seeds};

const MODELS: [&str; 3] = ["traces", "failures", "failures-divergences"];

/// The length of a shortest trace that fails, if one does.
fn failure(spec: &str, implementation: &str, model: &str) -> Option<usize> {
    let answer = ask(&[
        "refines",
        "-e",
        spec,
        "-e",
        implementation,
        "--model",
        model,
    ]);
    let refines = answer["result"]
        .as_bool()
        .unwrap_or_else(|| panic!("{answer}\n{spec}\n{implementation}"));
    (!refines).then(|| answer["witness"]["moves"].as_array().unwrap().len())
}

fn refines(spec: &str, implementation: &str, model: &str) -> bool {
    failure(spec, implementation, model).is_none()
}

#[test]
fn finite_processes_refine_as_the_definitions_say() {
    let mut seen = BTreeSet::new();
    for mut dice in seeds(80) {
        let [spec, implementation] = small::pair(&mut dice, ALL);
        for model in MODELS {
            let known = ["a", "b"].map(str::to_owned);
            let expected = behaviour::refines(
                &[parse::process(&spec)],
                &parse::process(&implementation),
                &known,
                model != "traces",
            );
            assert_eq!(
                refines(&spec, &implementation, model),
                expected,
                "{spec}\n{implementation}\n{model}"
            );
            seen.insert((model, expected));
        }
    }
    assert_eq!(seen.len(), 6);
}

/// The same as `failure`, by the sets of states after each trace.
fn naive_failure(spec: &Graph, own: &Graph, model: &str) -> Option<usize> {
    let diverges = |graph: &Graph, states: &BTreeSet<usize>| {
        model == MODELS[2]
            && states
                .iter()
                .any(|&it| graph.closure(graph.after(it, "tau")).contains(&it))
    };
    let acceptances = |graph: &Graph, states: &BTreeSet<usize>| -> Vec<BTreeSet<String>> {
        let labels = states.iter().map(|&it| {
            graph.moves[it]
                .iter()
                .map(|(label, _)| label.clone())
                .collect::<BTreeSet<_>>()
        });
        labels
            .filter(|labels| model != MODELS[0] && !labels.contains("tau"))
            .collect()
    };
    let (mut level, mut seen) = (
        vec![(spec.weakly(0, "tau"), own.weakly(0, "tau"))],
        BTreeSet::new(),
    );
    for length in 0.. {
        level.retain(|pair| {
            !pair.1.is_empty() && !diverges(spec, &pair.0) && seen.insert(pair.clone())
        });
        let is_refused = |allowed: &BTreeSet<usize>, accepted: &BTreeSet<String>| {
            !acceptances(spec, allowed)
                .iter()
                .any(|it| it.is_subset(accepted))
        };
        if level.iter().any(|(allowed, states)| {
            allowed.is_empty()
                || diverges(own, states)
                || acceptances(own, states)
                    .iter()
                    .any(|it| is_refused(allowed, it))
        }) {
            return Some(length);
        } else if level.is_empty() {
            break;
        }
        let after = |graph: &Graph, states: &BTreeSet<usize>, label| {
            states
                .iter()
                .flat_map(|&it| graph.weakly(it, label))
                .collect()
        };
        level = level
            .iter()
            .flat_map(|(allowed, states)| {
                ["a<>", "a()", "b<>"].map(|it| (after(spec, allowed, it), after(own, states, it)))
            })
            .collect();
    }
    None
}

#[test]
fn recursive_processes_fail_after_a_shortest_trace() {
    for mut dice in seeds(60) {
        let [spec, own] = small::recursive(&mut dice);
        for model in MODELS {
            let expected =
                naive_failure(&Graph::of(&spec, "early"), &Graph::of(&own, "early"), model);
            assert_eq!(
                failure(&spec, &own, model),
                expected,
                "{spec}\n{own}\n{model}"
            );
        }
    }
}

#[test]
fn refinement_is_a_preorder_that_internal_choice_and_bisimilarity_respect() {
    for mut dice in seeds(24) {
        let (pair, model) = (small::pair(&mut dice, ALL), dice.pick(&MODELS));
        let [p, q] = &pair;
        let (either, wider) = (
            format!("tau.{p} + tau.{q}"),
            format!("tau.{p} + tau.{}", small::process(&mut dice, ALL)),
        );
        assert!(
            refines(p, &format!("{p} | (new z)(z() | [z = a]z<>)"), model) && refines(p, p, model),
            "{p}"
        );
        assert_eq!(
            refines(p, q, model),
            refines(p, &either, model) && refines(&either, p, model),
            "{pair:#?} {model}"
        );
        assert!(
            refines(&wider, p, model) && refines(p, q, model) <= refines(&wider, q, model),
            "{pair:#?} {wider} {model}"
        );
        assert!(
            !equiv(&pair, "--by early")
                || MODELS
                    .iter()
                    .all(|it| refines(p, q, it) && refines(q, p, it)),
            "{pair:#?}"
        );
    }
}
