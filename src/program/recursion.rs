//! Which constants can reach themselves, and by which calls.

use petgraph::graph::{DiGraph, NodeIndex};

use super::*;

/// The nodes from `root` down, as written and from the left, going on below those that `enter` accepts.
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

/// The constants in groups that reach each other by `calls`, callees first.
pub(super) fn components(
    program: &Program,
    calls: impl Iterator<Item = (DefId, DefId)>,
) -> Vec<Vec<DefId>> {
    let mut graph = DiGraph::<(), ()>::new();
    program.defs.iter().for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(
        calls.map(|(from, to)| (NodeIndex::new(from.index()), NodeIndex::new(to.index()))),
    );
    let components = petgraph::algo::kosaraju_scc(&graph);
    components
        .into_iter()
        .map(|members| {
            members
                .into_iter()
                .map(|node| DefId::new(node.index()))
                .collect()
        })
        .collect()
}

/// The constants that `root` calls before any prefix.
pub(super) fn unguarded_calls(
    program: &Program,
    root: Option<NodeId>,
) -> impl Iterator<Item = DefId> {
    let nodes = root
        .into_iter()
        .flat_map(|root| walk(program, root, |node| !matches!(node, Node::Prefix(..))));
    nodes.filter_map(|id| match &program.nodes[id] {
        Node::Call(call) => Some(call.def),
        _ => None,
    })
}

/// The components of the calls that stand before any prefix.
pub(super) fn unguarded_components(program: &Program) -> Vec<Vec<DefId>> {
    let calls = |(id, def): (DefId, &Def)| {
        unguarded_calls(program, def.body).map(move |callee| (id, callee))
    };
    components(program, program.defs.iter_enumerated().flat_map(calls))
}

pub(super) fn mark_unguarded(program: &mut Program) {
    for members in unguarded_components(program) {
        let first = members[0];
        let cyclic = members.len() > 1
            || unguarded_calls(program, program.defs[first].body).any(|def| def == first);
        members
            .into_iter()
            .for_each(|def| program.defs[def].unguarded = cyclic);
    }
}

impl Program {
    /// A shortest way from an unguarded constant back to itself without a prefix, starting with it.
    pub(crate) fn unguarded_cycle(&self, start: DefId) -> Vec<DefId> {
        let (mut reached, mut next) = (indexmap::IndexMap::<DefId, usize>::from([(start, 0)]), 0);
        while let Some((&def, _)) = reached.get_index(next) {
            if unguarded_calls(self, self.defs[def].body).any(|callee| callee == start) {
                break;
            }
            unguarded_calls(self, self.defs[def].body)
                .for_each(|callee| _ = reached.entry(callee).or_insert(next));
            next += 1;
        }
        let back = std::iter::successors(Some(next), |&at| (at > 0).then(|| reached[at]));
        let mut cycle: Vec<DefId> = back
            .filter_map(|at| reached.get_index(at))
            .map(|(&def, _)| def)
            .collect();
        cycle.reverse();
        cycle
    }
}
