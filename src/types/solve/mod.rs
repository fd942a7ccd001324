//! The least multiplicities that satisfy all usage constraints.
//!
//! It is a worklist iteration to the least fixed point: every count starts at `?0 !0`, and is
//! raised only when something that flows into it demands that. A count can rise at most four times.
//!
//! Calls follow the functional approach of Sharir and Pnueli. A system is solved once with nothing
//! at its ports, and once more for each other set of values that a call brings. Calls that bring
//! the same values share that work, so a chain of doubling calls stays linear.

mod solution;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::parts::{GLOBAL, Kind, PartId};
use super::rules::Typing;
use super::usage::*;
use crate::base::limits;
use crate::program::Multiplicity;
use crate::syntax::Diagnostic;
use solution::{Cell, Entry, Excess, Instance};
pub(super) use solution::{CellId, Reason, Solution};

/// What must be looked at again when a count rises, by its position in its system.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Dependent {
    Flow(u32),
    Invocation(u32),
}

/// A system, arranged for solving.
struct Plan {
    /// Counts of payloads that were unified are one count: the first of them.
    representative: IndexVec<CountId, CountId>,
    /// What must be looked at again when a count rises, for all counts in one list.
    dependents: Vec<Dependent>,
    /// The dependents of count `c` are those from `starts[c]` up to `starts[c + 1]`.
    starts: Vec<u32>,
}

/// A link in the list of the cells that are at least as high as some cell.
#[derive(Clone, Copy)]
struct Watcher {
    cell: CellId,
    next: Option<Entry>,
}

/// One invocation in one instance.
#[derive(Clone, Copy)]
struct CallSite {
    caller: Instance,
    invocation: u32,
}

/// Tells call sites apart. An instance is known by its first cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct CallKey {
    instance: CellId,
    invocation: u32,
}

impl CallSite {
    fn key(self) -> CallKey {
        CallKey {
            instance: self.caller.first,
            invocation: self.invocation,
        }
    }
}

/// A port, as a count of the callee's and a cell of the caller's.
#[derive(Clone, Copy)]
struct Connection {
    callee: CountId,
    caller: CellId,
}

struct Solver<'a> {
    typing: &'a Typing,
    solution: Solution,
    plans: IndexVec<SystemId, Plan>,
    watchers: Vec<Watcher>,
    /// The worklist: cells that have risen, and after them, calls whose ports have.
    raised: Vec<CellId>,
    stale: Vec<CallSite>,
    is_stale: FxHashSet<CallKey>,
    /// The instance that each call is tied to at present.
    callees: FxHashMap<CallKey, Instance>,
    /// The instances of each system, by the values at their ports that are above the least.
    known: FxHashMap<(SystemId, Vec<(CountId, Uses)>), Instance>,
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
    for system in typing.systems.indices() {
        solver.plan(system);
        let least = solver.start(system);
        solver.solution.least.push(least);
        solver.settle()?;
    }
    debug_assert!(
        solver
            .solution
            .cells
            .iter()
            .all(|cell| cell.value == cell.passed_on)
    );
    Ok(solver.solution)
}

impl Solver<'_> {
    /// Works until the worklist is empty.
    fn settle(&mut self) -> Result<(), Diagnostic> {
        loop {
            while let Some(cell) = self.raised.pop() {
                self.pass_on(cell);
            }
            let Some(site) = self.stale.pop() else {
                return Ok(());
            };
            self.is_stale.remove(&site.key());
            self.invoke(site);
            if self.solution.cells.len().max(self.watchers.len()) > 3 * limits::ALL_TYPE_PARTS {
                return Err(
                    Diagnostic::limit(limits::ALL_TYPE_PARTS, "parts of types in all").help(
                        "annotate the parameters of the constants that are called at many types",
                    ),
                );
            }
        }
    }

    fn plan(&mut self, id: SystemId) {
        let system = &self.typing.systems[id];
        let unifier = &self.typing.unifier;
        let mut first_counts: FxHashMap<PartId, CountId> = FxHashMap::default();
        let mut representative = IndexVec::with_capacity(system.counts.len());
        for (count, &kind) in system.counts.iter_enumerated() {
            representative.push(match kind {
                Count::Payload(part) => *first_counts.entry(unifier.root(part)).or_insert(count),
                Count::Sum | Count::Max | Count::Constant(_) | Count::Product { .. } => count,
            });
        }
        for (root, count) in first_counts {
            if unifier.level(root) != GLOBAL {
                self.solution.local.insert(root, (id, count));
            }
        }

        let mut pairs: Vec<(CountId, Dependent)> = Vec::with_capacity(system.flows.len());
        for (flow, position) in system.flows.iter().zip(0..) {
            pairs.push((representative[flow.from], Dependent::Flow(position)));
        }
        for (invocation, position) in system.invocations.iter().zip(0..) {
            for port in &invocation.ports {
                pairs.push((representative[port.caller], Dependent::Invocation(position)));
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        let mut starts = vec![0; representative.len() + 1];
        for (count, _) in &pairs {
            starts[count.index() + 1] += 1;
        }
        for count in 1..starts.len() {
            starts[count] += starts[count - 1];
        }
        self.plans.push(Plan {
            representative,
            dependents: pairs.into_iter().map(|(_, dependent)| dependent).collect(),
            starts,
        });
    }

    /// Adds the cells of one more instance of a system, and puts what is known of them on the
    /// worklist.
    fn start(&mut self, id: SystemId) -> Instance {
        let system = &self.typing.systems[id];
        let unifier = &self.typing.unifier;
        let instance = Instance {
            system: id,
            first: self.solution.cells.next_idx(),
        };
        let end = instance.first.index() + system.counts.len();
        self.solution.cells.resize(end, Cell::new(Some(instance)));
        self.solution.instances.push(instance);
        // Backwards, so that the worklist gives them in the order of the source.
        for (count, &kind) in system.counts.iter_enumerated().rev() {
            let cell = instance.cell(count);
            match kind {
                Count::Constant(uses) => self.set(cell, uses),
                Count::Payload(part) if self.plans[id].representative[count] == count => {
                    if let Kind::Fixed { uses, .. } = unifier.kind(part) {
                        self.set(cell, uses);
                    } else if unifier.level(part) == GLOBAL {
                        self.share(cell, unifier.root(part));
                    }
                }
                Count::Payload(_) | Count::Sum | Count::Max | Count::Product { .. } => {}
            }
        }
        for invocation in (0..system.invocations.len() as u32).rev() {
            self.make_stale(CallSite {
                caller: instance,
                invocation,
            });
        }
        instance
    }

    fn set(&mut self, cell: CellId, value: Uses) {
        self.solution.cells[cell].value = value;
        self.raised.push(cell);
    }

    /// Keeps `cell` equal to the one that all instances have for a payload of a free name.
    fn share(&mut self, cell: CellId, root: PartId) {
        let Solution { global, cells, .. } = &mut self.solution;
        let shared = *global
            .entry(root)
            .or_insert_with(|| cells.push(Cell::new(None)));
        self.watch(shared, cell);
        self.watch(cell, shared);
    }

    fn make_stale(&mut self, site: CallSite) {
        if self.is_stale.insert(site.key()) {
            self.stale.push(site);
        }
    }

    /// Keeps `to` at least as high as `from`.
    fn watch(&mut self, from: CellId, to: CellId) {
        let head = &mut self.solution.cells[from].watchers;
        *head = Some(Entry::push(
            &mut self.watchers,
            Watcher {
                cell: to,
                next: *head,
            },
        ));
        self.lift(from, to, None);
    }

    /// Makes `to` as high as `from` is now.
    fn lift(&mut self, from: CellId, to: CellId, flow: Option<u32>) {
        let value = self.solution.cells[from].value;
        for direction in Direction::BOTH {
            let reached = value[direction];
            self.raise(
                to,
                direction,
                reached,
                Reason {
                    from,
                    reached,
                    flow,
                },
            );
        }
    }

    /// The payload that `cell` counts, if the source has written its multiplicities.
    fn written_payload(&self, cell: CellId) -> Option<PartId> {
        let instance = self.solution.cells[cell].instance?;
        let Count::Payload(payload) =
            self.typing.systems[instance.system].counts[instance.count(cell)]
        else {
            return None;
        };
        matches!(self.typing.unifier.kind(payload), Kind::Fixed { .. }).then_some(payload)
    }

    fn raise(&mut self, id: CellId, direction: Direction, value: Multiplicity, reason: Reason) {
        let old = self.solution.cells[id].value[direction];
        if value <= old {
            return;
        }
        if let Some(payload) = self.written_payload(id) {
            self.solution.excesses.push(Excess {
                payload,
                direction,
                needed: value,
                reason,
            });
            return;
        }
        let Solution { cells, reasons, .. } = &mut self.solution;
        let entries = &mut cells[id].reasons[direction as usize];
        if old == Multiplicity::Zero {
            // One use needs only one of its source.
            let reached = Multiplicity::One;
            entries.one = Some(Entry::push(reasons, Reason { reached, ..reason }));
        }
        if value == Multiplicity::Many {
            entries.many = Some(Entry::push(reasons, reason));
        }
        cells[id].value[direction] = value;
        self.raised.push(id);
    }

    /// Tells all that depends on a cell that it has risen.
    fn pass_on(&mut self, from: CellId) {
        let cell = self.solution.cells[from];
        if cell.value == cell.passed_on {
            return;
        }
        self.solution.cells[from].passed_on = cell.value;
        let mut next = cell.watchers;
        while let Some(entry) = next {
            let watcher = entry.of(&self.watchers);
            self.lift(from, watcher.cell, None);
            next = watcher.next;
        }
        let Some(instance) = cell.instance else {
            return;
        };
        let count = instance.count(from).index();
        let starts = &self.plans[instance.system].starts;
        for position in starts[count]..starts[count + 1] {
            match self.plans[instance.system].dependents[position as usize] {
                Dependent::Flow(flow) => self.follow(instance, flow, from, &cell),
                Dependent::Invocation(invocation) => self.make_stale(CallSite {
                    caller: instance,
                    invocation,
                }),
            }
        }
    }

    /// Passes the rise of the cell `from` along one flow. `source` is that cell as it was when it
    /// was taken up.
    fn follow(&mut self, instance: Instance, position: u32, from: CellId, source: &Cell) {
        let system = &self.typing.systems[instance.system];
        let flow = &system.flows[position as usize];
        let to = instance.cell(self.plans[instance.system].representative[flow.to]);
        if let Count::Product { openings, field } = system.counts[flow.to] {
            self.multiply([openings, field].map(|it| instance.cell(it)), to);
            return;
        }
        if system.counts[flow.to] != Count::Sum {
            self.lift(from, to, Some(position));
            return;
        }
        // A sum gains one for each step that its source has risen by.
        for direction in Direction::BOTH {
            let mut reached = source.passed_on[direction];
            while reached < source.value[direction] {
                reached = one_more(reached);
                let sum = match flow.replication {
                    Some(_) => Multiplicity::Many,
                    None => one_more(self.solution.cells[to].value[direction]),
                };
                let flow = Some(position);
                self.raise(
                    to,
                    direction,
                    sum,
                    Reason {
                        from,
                        reached,
                        flow,
                    },
                );
            }
        }
    }

    fn multiply(&mut self, [openings, field]: [CellId; 2], to: CellId) {
        for direction in Direction::BOTH {
            let reached = self.solution.cells[field].value[direction];
            let product = times(self.solution.cells[openings].value[direction], reached);
            let reason = Reason {
                from: field,
                reached,
                flow: None,
            };
            self.raise(to, direction, product, reason);
        }
    }

    /// Whether the caller has more at a port than the instance `callee` does.
    fn brings_more(&self, port: Connection, callee: Instance) -> bool {
        let cells = &self.solution.cells;
        cells[port.caller]
            .value
            .exceeds(cells[callee.cell(port.callee)].value)
    }

    /// Ties a call to an instance of its callee that covers the values at its ports.
    fn invoke(&mut self, site: CallSite) {
        let caller = site.caller;
        let invocation = &self.typing.systems[caller.system].invocations[site.invocation as usize];
        let mut ports = Vec::with_capacity(invocation.ports.len());
        for port in &invocation.ports {
            if let Some(&(_, count)) = self.solution.local.get(&port.callee) {
                ports.push(Connection {
                    callee: count,
                    caller: caller.cell(self.plans[caller.system].representative[port.caller]),
                });
            }
        }
        if let Some(&present) = self.callees.get(&site.key())
            && !ports.iter().any(|&port| self.brings_more(port, present))
        {
            return;
        }
        let callee = self.instance_for(invocation.callee, &ports);
        self.callees.insert(site.key(), callee);
        for port in ports {
            self.watch(callee.cell(port.callee), port.caller);
        }
        for charge in &invocation.charges {
            self.watch(callee.cell(charge.callee), caller.cell(charge.caller));
        }
    }

    /// The instance of `system` for the values that a caller has at these ports.
    fn instance_for(&mut self, system: SystemId, ports: &[Connection]) -> Instance {
        let least = self.solution.least[system];
        let mut brought = ports.to_vec();
        brought.retain(|&port| self.brings_more(port, least));
        if brought.is_empty() {
            return least;
        }
        let value = |port: &Connection| (port.callee, self.solution.cells[port.caller].value);
        let key = (system, brought.iter().map(value).collect());
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let instance = self.start(system);
        self.known.insert(key, instance);
        for port in brought {
            self.lift(port.caller, instance.cell(port.callee), None);
        }
        instance
    }
}
