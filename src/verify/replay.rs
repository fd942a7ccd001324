//! Turns a path of states into steps of the real chart, which shows that the counterexample is one.

use rustc_hash::FxHashMap;

use super::molecules::{Molecules, distinct_moves};
use super::{Doubt, states};
use crate::chart::Chart;
use crate::machine::{Machine, Move, ThreadId};

/// The steps of `machine`, with no more than two of any threads that are equal.
fn moves(machine: &Machine) -> impl Iterator<Item = Move> + use<> {
    let mut equals: FxHashMap<_, Vec<ThreadId>> = FxHashMap::default();
    let mut offers = machine.live_offers();
    let mut twins = Vec::new();
    let mut last = None;
    offers.retain(|&offer| {
        let thread = machine.root(machine.offer(offer).thread);
        if let Some((_, kept)) = last.filter(|&(other, _)| other == thread) {
            return kept;
        }
        let (strand, store) = (machine.strand(thread), &machine.store);
        let names: Vec<_> = machine
            .program()
            .free_atoms(strand.closure.node)
            .map(|atom| store.value(atom, strand.closure.env))
            .collect();
        let threads = equals
            .entry((strand.closure.node, names, strand.scope, strand.past))
            .or_default();
        if threads.len() < 2 && !threads.contains(&thread) {
            twins.extend(threads.first().map(|&first| (thread, first, 0)));
            threads.push(thread);
        }
        last.insert((thread, threads.contains(&thread))).1
    });
    distinct_moves(machine, &offers, &twins)
}

/// The steps that pass through the states of `path` and then, unless it is a deadlock, violate in this `kind`.
pub(super) fn steps_along<'a>(
    chart: &mut Chart,
    molecules: &mut Molecules<'_>,
    path: impl Iterator<Item = &'a [u8]>,
    kind: &str,
) -> Result<Vec<Move>, Doubt> {
    let (violations, mut taken) = (chart.machine().violations().len(), Vec::new());
    let mut goals = path.map(Some).chain((kind != "deadlock").then_some(None));
    let found = goals.try_for_each(|goal| {
        for step in moves(chart.machine()) {
            if molecules.is_stopped() {
                return Err(Doubt::Interrupted);
            }
            chart.take(step).map_err(|_| Doubt::Growth)?;
            taken.push(step);
            let is_reached = match (goal, chart.machine().violations().get(violations)) {
                (Some(state), None) => states::pack(&molecules.state_of(chart.machine())?) == state,
                (None, Some(violation)) => violation.kind.word() == kind,
                _ => false,
            };
            if is_reached {
                return Ok(());
            }
            chart.undo();
            taken.pop();
        }
        unreachable!("the search took only steps that the machine has")
    });
    taken.iter().for_each(|_| _ = chart.undo());
    found.map(|()| taken)
}
