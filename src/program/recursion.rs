//! The call graph: which constants can reach themselves, and by which calls.

use indexmap::IndexMap;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashSet;

use super::*;

/// The nodes from `root` down, as written and from the left, going on below those that `enter`
/// accepts.
pub(super) fn walk(
    program: &Program,
    root: NodeId,
    enter: impl Fn(&Node) -> bool,
) -> impl Iterator<Item = NodeId> {
    let mut stack = vec![root];
    std::iter::from_fn(move || {
        let id = stack.pop()?;
        if enter(&program.nodes[id]) {
            stack.extend(program.nodes[id].children().iter().rev());
        }
        Some(id)
    })
}

/// The strongly connected components of the graph of `calls`, each from a caller to a callee.
/// Callees come first.
///
/// It is Kosaraju's algorithm, since petgraph's version of Tarjan's recurses.
pub(super) fn components(
    program: &Program,
    calls: impl IntoIterator<Item = (DefId, DefId)>,
) -> Vec<Vec<DefId>> {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in &program.defs {
        graph.add_node(());
    }
    for (caller, callee) in calls {
        graph.add_edge(
            NodeIndex::new(caller.index()),
            NodeIndex::new(callee.index()),
            (),
        );
    }
    let as_constants = |members: Vec<NodeIndex>| {
        members
            .into_iter()
            .map(|node| DefId::new(node.index()))
            .collect()
    };
    let components = petgraph::algo::kosaraju_scc(&graph);
    components.into_iter().map(as_constants).collect()
}

/// For each constant, the position of its component in `components`.
pub(crate) fn component_numbers(components: &[Vec<DefId>]) -> IndexVec<DefId, usize> {
    let mut numbers = index_vec::index_vec![0; components.iter().map(Vec::len).sum()];
    for (number, members) in components.iter().enumerate() {
        for &def in members {
            numbers[def] = number;
        }
    }
    numbers
}

/// What a recursion must pass through to be guarded.
#[derive(Clone, Copy)]
pub(super) enum Guards {
    Prefixes,
    /// Prefixes, `if` and `case`.
    PrefixesAndBranches,
}

/// The constants that `root` calls before any of the `guards`.
pub(super) fn unguarded_calls(
    program: &Program,
    root: Option<NodeId>,
    guards: Guards,
) -> impl Iterator<Item = DefId> {
    let is_no_guard = move |node: &Node| match (node, guards) {
        (Node::Eval(eval), Guards::PrefixesAndBranches) => !eval.is_branching(),
        _ => node.as_action().is_none(),
    };
    root.into_iter()
        .flat_map(move |root| walk(program, root, is_no_guard))
        .filter_map(|id| program.nodes[id].as_call())
        .map(|call| call.def)
}

/// The components of the calls that stand before any of the `guards`.
pub(super) fn unguarded_components(program: &Program, guards: Guards) -> Vec<Vec<DefId>> {
    let mut calls = Vec::new();
    for (caller, def) in program.defs.iter_enumerated() {
        let callees = unguarded_calls(program, def.body, guards);
        calls.extend(callees.map(|callee| (caller, callee)));
    }
    components(program, calls)
}

/// The constants that can reach themselves through none of the `guards`.
fn cyclic(program: &Program, guards: Guards) -> Vec<DefId> {
    let mut components = unguarded_components(program, guards);
    components.retain(|members| {
        let first = members[0];
        let mut callees = unguarded_calls(program, program.defs[first].body, guards);
        members.len() > 1 || callees.any(|def| def == first)
    });
    components.concat()
}

pub(super) fn mark_unguarded(program: &mut Program) {
    for def in cyclic(program, Guards::PrefixesAndBranches) {
        program.defs[def].unguarded = true;
    }
    if program.has_data {
        for def in cyclic(program, Guards::Prefixes) {
            program.defs[def].loops = !program.defs[def].unguarded;
        }
    }
}

impl Program {
    /// The constants that the main process can reach.
    pub(crate) fn called_from_main(&self) -> FxHashSet<DefId> {
        let nodes = self.main.into_iter().flat_map(|main| self.walk(main));
        let calls = nodes.filter_map(|node| self.nodes[node].as_call());
        let mut pending: Vec<DefId> = calls.map(|call| call.def).collect();
        let mut reached = FxHashSet::default();
        while let Some(def) = pending.pop() {
            if reached.insert(def) {
                pending.extend(&self.defs[def].callees);
            }
        }
        reached
    }

    /// The nodes from `root` down that no prefix stands in front of.
    pub(crate) fn unguarded_nodes(&self, root: NodeId) -> impl Iterator<Item = NodeId> {
        walk(self, root, |node| node.as_action().is_none())
    }

    /// The constants in groups that call each other, callees first.
    pub(crate) fn recursions(&self) -> Vec<Vec<DefId>> {
        self.recursions_through(|_| true)
    }

    /// The same, counting only the calls of those constants that `is_followed` accepts.
    pub(crate) fn recursions_through(
        &self,
        is_followed: impl Fn(DefId) -> bool,
    ) -> Vec<Vec<DefId>> {
        let mut calls = Vec::new();
        for (caller, def) in self.defs.iter_enumerated() {
            let callees = def.callees.iter().filter(|&&callee| is_followed(callee));
            calls.extend(callees.map(|&callee| (caller, callee)));
        }
        let mut recursions = components(self, calls);
        for members in &mut recursions {
            members.sort_unstable();
        }
        recursions
    }

    /// A shortest way from an unguarded constant back to itself without a prefix, starting with it.
    pub(crate) fn unguarded_cycle(&self, start: DefId) -> Vec<DefId> {
        // A breadth-first search. Each constant that is reached has the one that called it.
        let mut callers: IndexMap<DefId, Option<DefId>> = IndexMap::from([(start, None)]);
        let mut next = 0;
        while let Some((&def, _)) = callers.get_index(next) {
            for callee in unguarded_calls(self, self.defs[def].body, Guards::PrefixesAndBranches) {
                if callee == start {
                    let mut cycle: Vec<DefId> =
                        std::iter::successors(Some(def), |def| callers[def]).collect();
                    cycle.reverse();
                    return cycle;
                }
                callers.entry(callee).or_insert(Some(def));
            }
            next += 1;
        }
        Vec::new()
    }
}
