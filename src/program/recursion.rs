//! The call graph: which constants can reach themselves, and by which calls.

use indexmap::IndexMap;
use petgraph::graph::{DiGraph, NodeIndex};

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

/// The constants that `root` calls before any prefix.
pub(super) fn unguarded_calls(
    program: &Program,
    root: Option<NodeId>,
) -> impl Iterator<Item = DefId> {
    let is_no_prefix = |node: &Node| node.as_action().is_none();
    root.into_iter()
        .flat_map(move |root| walk(program, root, is_no_prefix))
        .filter_map(|id| program.nodes[id].as_call())
        .map(|call| call.def)
}

/// The components of the calls that stand before any prefix.
pub(super) fn unguarded_components(program: &Program) -> Vec<Vec<DefId>> {
    let mut calls = Vec::new();
    for (caller, def) in program.defs.iter_enumerated() {
        calls.extend(unguarded_calls(program, def.body).map(|callee| (caller, callee)));
    }
    components(program, calls)
}

pub(super) fn mark_unguarded(program: &mut Program) {
    for members in unguarded_components(program) {
        let first = members[0];
        let is_cyclic = members.len() > 1
            || unguarded_calls(program, program.defs[first].body).any(|def| def == first);
        for def in members {
            program.defs[def].unguarded = is_cyclic;
        }
    }
}

impl Program {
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
            for callee in unguarded_calls(self, self.defs[def].body) {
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
