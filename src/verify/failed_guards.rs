//! The choices at which some run ends a thread, because all its guards fail.
//!
//! Such a thread counts as finished. But in a model of guarded commands it is stuck, so a verdict
//! of no deadlock lists these places.
//!
//! A search runs one thread in place of all of its shape. So where a choice that it found is
//! written alike in several places, a second search keeps those apart, as in `unreached`. If that
//! would be slow, one of them stands for all.

use rustc_hash::FxHashMap;

use super::portfolio::Portfolio;
use super::search::{Ending, Exploration, Likeness, Plan};
use super::unreached;
use crate::chart::Chart;
use crate::program::NodeId;
use crate::state::shapes::{ShapeId, Shapes};
use crate::syntax::Span;

/// Their spans, in the order of the source. `plan` is for the second search.
pub(super) fn choices(chart: &mut Chart, finished: &Exploration, plan: Plan<'_>) -> Vec<Span> {
    let mut found = finished.failed_guards.clone();
    if is_some_written_twice(found.ones().map(NodeId::new).collect(), chart) {
        let plan = Plan {
            likeness: Likeness::Place,
            ..plan
        };
        let allowance = unreached::work_for_a_second_search(finished);
        if let Some(second) = Portfolio::new(chart.machine(), plan).advance(chart, allowance)
            && matches!(second.ending, Ending::Exhausted)
        {
            found = second.failed_guards;
        }
    }
    let before_any_step = chart.machine().failed_guards().iter().copied();
    let nodes = found.ones().map(NodeId::new).chain(before_any_step);
    let mut spans: Vec<Span> = nodes.map(|node| chart.program().spans[node]).collect();
    spans.sort_unstable();
    spans.dedup_by_key(|span| span.start);
    spans
}

fn is_some_written_twice(choices: Vec<NodeId>, chart: &Chart) -> bool {
    if choices.is_empty() {
        return false;
    }
    let program = chart.program();
    let mut shapes = Shapes::new(program.clone());
    let mut places: FxHashMap<ShapeId, usize> = FxHashMap::default();
    let bodies = program.defs.iter().filter_map(|def| def.body);
    for node in bodies.chain(program.main).flat_map(|it| program.walk(it)) {
        if let Some(shape) = shapes.of_small_process(node) {
            *places.entry(shape).or_default() += 1;
        }
    }
    choices.into_iter().any(|choice| {
        let shape = shapes.of_small_process(choice);
        shape.and_then(|it| places.get(&it)) > Some(&1)
    })
}
