//! The prefixes that no run takes. A misspelt channel makes every property hold, and shows here.
//!
//! A finished search has taken every prefix that some run takes, but only up to shape: it runs one
//! thread in place of all that differ in the spelling of their variables, such as `ask<>` and
//! `aks<>`. So a prefix is unreached if none of its shape was taken. Where a shape that was taken
//! stands in several places, a second search keeps the places apart, and stops once it has seen
//! each one taken. If that would be slow, they count as one.

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::portfolio::Portfolio;
use super::search::{Ending, Exploration, Likeness, Plan};
use crate::chart::Chart;
use crate::program::{Node, NodeId, Program};
use crate::state::shapes::{ShapeId, Shapes};
use crate::syntax::Span;

const FIRST_TURN: u64 = 50_000;

pub(super) fn work_for_a_second_search(first: &Exploration) -> u64 {
    const LEAST_WORK: u64 = 8_000_000;
    LEAST_WORK + first.work / 10
}

/// Their spans, in the order of the source. `plan` is for the second search.
pub(super) fn prefixes(chart: &mut Chart, finished: &Exploration, plan: Plan<'_>) -> Vec<Span> {
    let program = chart.program().clone();
    let mut shapes = Shapes::new(program.clone());
    let mut places: FxHashMap<ShapeId, Vec<NodeId>> = FxHashMap::default();
    let mut unreached = Vec::new();
    for prefix in callable_prefixes(&program) {
        match shapes.of_small_process(prefix) {
            Some(shape) => places.entry(shape).or_default().push(prefix),
            None if finished.taken.contains(prefix.index()) => {}
            None => unreached.push(prefix),
        }
    }
    let mut doubtful = Vec::new();
    for alike in places.into_values() {
        if !alike.iter().any(|it| finished.taken.contains(it.index())) {
            unreached.extend(alike);
        } else if alike.len() > 1 {
            doubtful.extend(alike);
        }
    }
    let allowance = work_for_a_second_search(finished);
    unreached.extend(untaken_among(doubtful, chart, plan, allowance));

    let mut spans: Vec<Span> = unreached.iter().map(|&it| program.spans[it]).collect();
    spans.sort_unstable();
    spans.dedup_by_key(|span| span.start);
    spans
}

/// The prefixes of the main process, and of the constants that it can reach.
fn callable_prefixes(program: &Program) -> Vec<NodeId> {
    let mut prefixes = Vec::new();
    let mut called = FxHashSet::default();
    let mut bodies: Vec<NodeId> = program.main.into_iter().collect();
    while let Some(body) = bodies.pop() {
        for id in program.walk(body) {
            let node = &program.nodes[id];
            if matches!(node, Node::Prefix(..)) {
                prefixes.push(id);
            } else if let Some(call) = node.as_call()
                && called.insert(call.def)
            {
                bodies.extend(program.defs[call.def].body);
            }
        }
    }
    prefixes
}

/// Those of the `prefixes` that no run takes, or none if that is not found out in time.
fn untaken_among(
    mut prefixes: Vec<NodeId>,
    chart: &mut Chart,
    plan: Plan<'_>,
    allowance: u64,
) -> Vec<NodeId> {
    if prefixes.is_empty() {
        return prefixes;
    }
    let plan = Plan {
        likeness: Likeness::Place,
        ..plan
    };
    let strike_off = |prefixes: &mut Vec<NodeId>, taken: &FixedBitSet| {
        prefixes.retain(|prefix| !taken.contains(prefix.index()));
    };
    let mut portfolio = Portfolio::new(chart.machine(), plan);
    while !prefixes.is_empty() && portfolio.work() < allowance {
        let turn = FIRST_TURN.max(portfolio.work() / 2);
        let Some(exploration) = portfolio.advance(chart, turn) else {
            strike_off(&mut prefixes, &portfolio.taken());
            continue;
        };
        if !matches!(exploration.ending, Ending::Exhausted) {
            break;
        }
        strike_off(&mut prefixes, &exploration.taken);
        return prefixes;
    }
    Vec::new()
}
