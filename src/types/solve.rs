//! The least multiplicities that satisfy all tallies.
//!
//! A tally is solved once with nothing at its ports, and once more for each other set of values that a call
//! brings. Calls that bring the same values share that work, so a chain of doubling calls stays linear.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::parts::{Kind, PartId};
use super::rules::Typing;
use super::tally::*;
use crate::base::limits;
use crate::syntax::Diagnostic;

crate::base::ids! { CellId; }

/// Why a cell reached a number: a source reached `reached`, and passed it on.
#[derive(Clone, Copy)]
pub(super) struct Reason {
    pub(super) from: CellId,
    pub(super) reached: u8,
    /// The position of the flow in the tally of `from`, unless the value crossed a call.
    pub(super) flow: Option<u32>,
}

/// One count of one solving of a tally, or a payload of a free name.
#[derive(Clone, Default)]
pub(super) struct Cell {
    pub(super) value: Uses,
    passed_on: Uses,
    /// The tally, and the first cell of this solving.
    pub(super) of: Option<(TallyId, CellId)>,
    /// Positions in `Solution::reasons`, from 1: for inputs and outputs, for one and for many.
    reasons: [[u32; 2]; 2],
    /// The head of its list in `Solver::watchers`, from 1.
    watchers: u32,
}

/// An attempt to raise the multiplicities of a written payload.
pub(super) struct Excess {
    pub(super) payload: PartId,
    pub(super) side: usize,
    pub(super) reason: Reason,
}

#[derive(Default)]
pub(super) struct Solution {
    pub(super) cells: IndexVec<CellId, Cell>,
    reasons: Vec<Reason>,
    /// Every solving, by its first cell.
    pub(super) solvings: Vec<(TallyId, CellId)>,
    /// The solving of each tally that has nothing at its ports.
    least: IndexVec<TallyId, CellId>,
    /// Where each unknown payload is counted.
    local: FxHashMap<PartId, (TallyId, CountId)>,
    global: FxHashMap<PartId, CellId>,
    pub(super) excesses: Vec<Excess>,
}

impl Solution {
    pub(super) fn least(&self, tally: TallyId, count: CountId) -> Uses {
        self.cells[self.least[tally] + count.index()].value
    }

    /// The least multiplicities of an unknown payload, given by its root.
    pub(super) fn payload(&self, root: PartId) -> Uses {
        let global = self.global.get(&root).map(|&cell| self.cells[cell].value);
        global
            .or_else(|| {
                self.local
                    .get(&root)
                    .map(|&(tally, count)| self.least(tally, count))
            })
            .unwrap_or_default()
    }

    pub(super) fn reason(&self, cell: CellId, side: usize, reached: u8) -> Option<Reason> {
        let at = self.cells[cell].reasons[side][usize::from(reached) - 1];
        at.checked_sub(1).map(|at| self.reasons[at as usize])
    }
}

/// A tally, arranged for solving.
struct Plan {
    /// Counts of payloads that were unified are one count.
    same: IndexVec<CountId, CountId>,
    /// What each count affects, sorted: a flow, or past the flows an invocation.
    affects: Vec<(CountId, u32)>,
    starts: Vec<u32>,
}

struct Solver<'a> {
    typing: &'a Typing,
    solution: Solution,
    plans: IndexVec<TallyId, Plan>,
    /// Lists of cells that are at least some other cell.
    watchers: Vec<(CellId, u32)>,
    raised: Vec<CellId>,
    /// Invocations to look at, each with the first cell of its caller's solving.
    stale: Vec<(TallyId, CellId, usize)>,
    is_stale: FxHashSet<(CellId, usize)>,
    callees: FxHashMap<(CellId, usize), CellId>,
    known: FxHashMap<(TallyId, Vec<(CountId, Uses)>), CellId>,
}

pub(super) fn solve(typing: &Typing) -> Result<Solution, Diagnostic> {
    let mut solver = Solver {
        typing,
        solution: Solution::default(),
        plans: IndexVec::new(),
        watchers: Vec::new(),
        raised: Vec::new(),
        stale: Vec::new(),
        is_stale: FxHashSet::default(),
        callees: FxHashMap::default(),
        known: FxHashMap::default(),
    };
    for tally in typing.tallies.indices() {
        solver.plan(tally);
        let first = solver.start(tally);
        solver.solution.least.push(first);
        loop {
            while let Some(cell) = solver.raised.pop() {
                solver.pass_on(cell);
            }
            let Some((tally, first, invocation)) = solver.stale.pop() else {
                break;
            };
            solver.is_stale.remove(&(first, invocation));
            solver.invoke(tally, first, invocation);
            if solver.solution.cells.len().max(solver.watchers.len()) > 3 * limits::ALL_TYPE_PARTS {
                let error = Diagnostic::limit(limits::ALL_TYPE_PARTS, "parts of types in all");
                return Err(error.help(
                    "annotate the parameters of the constants that are called at many types",
                ));
            }
        }
    }
    Ok(solver.solution)
}

impl Solver<'_> {
    fn plan(&mut self, id: TallyId) {
        let (tally, parts) = (&self.typing.tallies[id], &self.typing.parts);
        let mut first: FxHashMap<PartId, CountId> = FxHashMap::default();
        let same = tally
            .counts
            .iter_enumerated()
            .map(|(count, kind)| match *kind {
                Count::Payload(part) => *first.entry(parts.root(part)).or_insert(count),
                _ => count,
            });
        let same: IndexVec<CountId, CountId> = same.collect();
        let local = first.into_iter().filter(|&(root, _)| parts.level(root) > 0);
        self.solution
            .local
            .extend(local.map(|(root, count)| (root, (id, count))));
        let mut affects: Vec<(CountId, u32)> = tally
            .flows
            .iter()
            .map(|flow| same[flow.from])
            .zip(0..)
            .collect();
        for (invocation, at) in tally.invocations.iter().zip(tally.flows.len() as u32..) {
            affects.extend(invocation.ports.iter().map(|&(_, count)| (same[count], at)));
        }
        affects.sort_unstable();
        affects.dedup();
        let mut starts = vec![0; same.len() + 1];
        affects
            .iter()
            .for_each(|&(count, _)| starts[count.index() + 1] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        self.plans.push(Plan {
            same,
            affects,
            starts,
        });
    }

    /// Adds the cells of one more solving of a tally.
    fn start(&mut self, id: TallyId) -> CellId {
        let (tally, parts) = (&self.typing.tallies[id], &self.typing.parts);
        let first = self.solution.cells.next_idx();
        self.solution.cells.resize(
            first.index() + tally.counts.len(),
            Cell {
                of: Some((id, first)),
                ..Cell::default()
            },
        );
        self.solution.solvings.push((id, first));
        for (count, &kind) in tally.counts.iter_enumerated().rev() {
            let cell = first + count.index();
            let value = match kind {
                Count::Constant(uses) => uses,
                Count::Payload(part) if self.plans[id].same[count] == count => {
                    match parts.kind(part) {
                        Kind::Fixed { uses, .. } => uses,
                        _ if parts.level(part) == 0 => {
                            let Solution { global, cells, .. } = &mut self.solution;
                            let shared = *global
                                .entry(parts.root(part))
                                .or_insert_with(|| cells.push(Cell::default()));
                            self.watch(shared, cell);
                            self.watch(cell, shared);
                            continue;
                        }
                        _ => continue,
                    }
                }
                _ => continue,
            };
            self.solution.cells[cell].value = value;
            self.raised.push(cell);
        }
        (0..tally.invocations.len())
            .rev()
            .for_each(|invocation| self.make_stale(id, first, invocation));
        first
    }

    fn make_stale(&mut self, tally: TallyId, first: CellId, invocation: usize) {
        if self.is_stale.insert((first, invocation)) {
            self.stale.push((tally, first, invocation));
        }
    }

    /// Keeps `to` at least as high as `from`.
    fn watch(&mut self, from: CellId, to: CellId) {
        self.watchers.push((to, self.solution.cells[from].watchers));
        self.solution.cells[from].watchers = self.watchers.len() as u32;
        self.lift(from, to, None);
    }

    fn lift(&mut self, from: CellId, to: CellId, flow: Option<u32>) {
        for (side, reached) in self.solution.cells[from].value.into_iter().enumerate() {
            self.raise(
                to,
                side,
                reached,
                Reason {
                    from,
                    reached,
                    flow,
                },
            );
        }
    }

    fn raise(&mut self, id: CellId, side: usize, value: u8, reason: Reason) {
        let Solution {
            cells,
            reasons,
            excesses,
            ..
        } = &mut self.solution;
        let (cell, value) = (&mut cells[id], value.min(MANY));
        if value <= cell.value[side] {
            return;
        }
        if let Some((tally, first)) = cell.of
            && let Count::Payload(payload) =
                self.typing.tallies[tally].counts[id.index() - first.index()]
            && matches!(self.typing.parts.kind(payload), Kind::Fixed { .. })
        {
            return excesses.push(Excess {
                payload,
                side,
                reason,
            });
        }
        for reached in cell.value[side]..value {
            // One use needs only one of its source.
            reasons.push(Reason {
                reached: reason.reached.min(reached + 1),
                ..reason
            });
            cell.reasons[side][usize::from(reached)] = reasons.len() as u32;
        }
        cell.value[side] = value;
        self.raised.push(id);
    }

    fn pass_on(&mut self, from: CellId) {
        let Cell {
            value,
            passed_on,
            of,
            mut watchers,
            ..
        } = self.solution.cells[from];
        if value == passed_on {
            return;
        }
        self.solution.cells[from].passed_on = value;
        while let Some(at) = watchers.checked_sub(1) {
            let (to, next) = self.watchers[at as usize];
            self.lift(from, to, None);
            watchers = next;
        }
        let Some((id, first)) = of else { return };
        let (tally, count) = (&self.typing.tallies[id], from.index() - first.index());
        for at in self.plans[id].starts[count]..self.plans[id].starts[count + 1] {
            let affected = self.plans[id].affects[at as usize].1;
            let Some(flow) = tally.flows.get(affected as usize) else {
                self.make_stale(id, first, affected as usize - tally.flows.len());
                continue;
            };
            let to = first + self.plans[id].same[flow.to].index();
            if tally.counts[flow.to] != Count::Sum {
                self.lift(from, to, Some(affected));
                continue;
            }
            for side in 0..2 {
                for reached in passed_on[side] + 1..=value[side] {
                    let sum = self.solution.cells[to].value[side]
                        + if flow.repeated.is_some() { MANY } else { 1 };
                    self.raise(
                        to,
                        side,
                        sum,
                        Reason {
                            from,
                            reached,
                            flow: Some(affected),
                        },
                    );
                }
            }
        }
    }

    /// Ties a call to a solving of its callee that covers the values at its ports.
    fn invoke(&mut self, tally: TallyId, first: CellId, at: usize) {
        let Invocation {
            callee,
            ports,
            spends,
        } = &self.typing.tallies[tally].invocations[at];
        let counted = |&(port, ours): &(PartId, CountId)| {
            let &(_, theirs) = self.solution.local.get(&port)?;
            Some((theirs, first + self.plans[tally].same[ours].index()))
        };
        let ports: Vec<(CountId, CellId)> = ports.iter().filter_map(counted).collect();
        let cells = &self.solution.cells;
        let above = |solving: CellId| {
            let is_above = move |&(theirs, ours): &(CountId, CellId)| {
                (0..2).any(|side| {
                    cells[ours].value[side] > cells[solving + theirs.index()].value[side]
                })
            };
            ports.iter().copied().filter(is_above)
        };
        if self
            .callees
            .get(&(first, at))
            .is_some_and(|&solving| above(solving).next().is_none())
        {
            return;
        }
        let least = self.solution.least[*callee];
        let brought: Vec<(CountId, CellId)> = above(least).collect();
        let key = (
            *callee,
            brought
                .iter()
                .map(|&(theirs, ours)| (theirs, cells[ours].value))
                .collect(),
        );
        let solving = match self.known.get(&key) {
            _ if brought.is_empty() => least,
            Some(&solving) => solving,
            None => {
                let solving = self.start(*callee);
                self.known.insert(key, solving);
                brought
                    .into_iter()
                    .for_each(|(theirs, ours)| self.lift(ours, solving + theirs.index(), None));
                solving
            }
        };
        self.callees.insert((first, at), solving);
        for (theirs, ours) in ports.into_iter().chain(
            spends
                .iter()
                .map(|&(theirs, ours)| (theirs, first + ours.index())),
        ) {
            self.watch(solving + theirs.index(), ours);
        }
    }
}
