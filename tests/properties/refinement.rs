//! `refines` against the definitions of the three models, and its laws.

use std::collections::BTreeSet;

use crate::bisimilarity::{equiv, pairs_that_need_a_known_name};
use crate::generate::small::{self, ALL};
use crate::reference::{behaviour, parse};
use crate::transitions::Graph;
use crate::{ask, for_all};

pub const MODELS: [&str; 3] = ["traces", "failures", "failures-divergences"];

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
    for_all(80, |dice| {
        let [spec, implementation] = small::pair(dice, ALL);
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
    });
    assert_eq!(seen.len(), 6);
}

#[test]
fn a_received_name_is_followed_through_channels_that_are_passed() {
    let known = ["a", "b", "c"].map(str::to_owned);
    let mut verdicts = BTreeSet::new();
    for [meeting, expansion] in pairs_that_need_a_known_name() {
        let spec = [parse::process(&expansion)];
        let expected = behaviour::refines(&spec, &parse::process(&meeting), &known, true);
        assert_eq!(
            refines(&expansion, &meeting, "failures"),
            expected,
            "{meeting}"
        );
        verdicts.insert(expected);
    }
    assert_eq!(verdicts.len(), 2);
}

/// The states that a process can be in after some trace.
#[derive(Clone)]
struct After<'a> {
    graph: &'a Graph,
    states: BTreeSet<usize>,
}

impl<'a> After<'a> {
    fn nothing(graph: &'a Graph) -> After<'a> {
        let states = graph.weakly(0, "tau");
        After { graph, states }
    }

    fn then(&self, label: &str) -> After<'a> {
        let next = self
            .states
            .iter()
            .flat_map(|&state| self.graph.weakly(state, label));
        After {
            graph: self.graph,
            states: next.collect(),
        }
    }

    fn diverges(&self) -> bool {
        let graph = self.graph;
        let is_on_cycle =
            |&state: &usize| graph.closure(graph.after(state, "tau")).contains(&state);
        self.states.iter().any(is_on_cycle)
    }

    /// The channels of each stable state, with their directions.
    fn acceptances(&self) -> Vec<BTreeSet<&'a str>> {
        let mut all = Vec::new();
        for &state in &self.states {
            let moves = self.graph.moves[state].iter();
            let offer = |label: &'a str| label.find(['<', '(']).map_or(label, |at| &label[..=at]);
            let labels: BTreeSet<&str> = moves.map(|(label, _)| offer(label)).collect();
            if !labels.contains("tau") {
                all.push(labels);
            }
        }
        all
    }

    fn refuses_more_than(&self, spec: &After<'_>) -> bool {
        let allowed = spec.acceptances();
        let is_allowed = |own: &BTreeSet<&str>| allowed.iter().any(|least| least.is_subset(own));
        !self.acceptances().iter().all(is_allowed)
    }
}

/// The same as `failure`, by the sets of states after each trace.
pub fn naive_failure(spec: &Graph, own: &Graph, model: &str) -> Option<usize> {
    let sees_refusals = model != "traces";
    let sees_divergence = model == "failures-divergences";
    let mut seen = BTreeSet::new();
    let mut level = vec![(After::nothing(spec), After::nothing(own))];
    let mut length = 0;
    while !level.is_empty() {
        for (spec, own) in std::mem::take(&mut level) {
            if own.states.is_empty()
                || (sees_divergence && spec.diverges())
                || !seen.insert((spec.states.clone(), own.states.clone()))
            {
                continue;
            }
            if spec.states.is_empty()
                || (sees_divergence && own.diverges())
                || (sees_refusals && own.refuses_more_than(&spec))
            {
                return Some(length);
            }
            let moves = own.states.iter().flat_map(|&state| &own.graph.moves[state]);
            let labels: BTreeSet<&str> = moves.map(|(label, _)| label.as_str()).collect();
            let visible = labels.into_iter().filter(|&label| label != "tau");
            level.extend(visible.map(|label| (spec.then(label), own.then(label))));
        }
        length += 1;
    }
    None
}

#[test]
fn recursive_processes_fail_after_a_shortest_trace() {
    for_all(60, |dice| {
        let [spec, own] = small::recursive(dice);
        for model in MODELS {
            let expected =
                naive_failure(&Graph::of(&spec, "early"), &Graph::of(&own, "early"), model);
            assert_eq!(
                failure(&spec, &own, model),
                expected,
                "{spec}\n{own}\n{model}"
            );
        }
    });
}

#[test]
fn refinement_is_a_preorder_that_internal_choice_and_bisimilarity_respect() {
    for_all(24, |dice| {
        let pair = small::pair(dice, ALL);
        let model = dice.pick(&MODELS);
        let [p, q] = &pair;
        let either = format!("tau.{p} + tau.{q}");
        let wider = format!("tau.{p} + tau.{}", small::process(dice, ALL));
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
    });
}
