//! Sees to it that a reduced search puts no step off for ever.
//!
//! In `A | a<> | a()` with `A := tau.A`, the chosen set may always be `A`. So when the search has
//! nothing left to expand, one state is expanded fully in each terminal strongly connected component
//! that has no such state, and the search goes on from there. This is Valmari's condition, and is
//! the least that makes a fully expanded state reachable from every state.
//!
//! That holds of all the states of earlier rounds, so each round looks only at its own.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::state::budget::Work;
use crate::verify::visited::StateId;

/// A state that is to be expanded again, fully.
#[derive(Clone, Copy)]
pub(in crate::verify) struct Ignorer {
    pub(in crate::verify) state: StateId,
    /// How many it had the first time.
    pub(in crate::verify) transitions: usize,
}

#[derive(Default)]
pub(in crate::verify) struct Ignoring {
    /// The first state of this round.
    first: usize,
    /// The states of this round, from the first on. One that is known to reach a fully expanded
    /// state has no edges, and each of the others has some.
    graph: DiGraph<(), ()>,
    /// What is left from the last round. The next is last.
    ignorers: Vec<Ignorer>,
}

impl Ignoring {
    pub(in crate::verify) fn bytes(&self) -> usize {
        size_of_val(self.graph.raw_nodes()) + size_of_val(self.graph.raw_edges())
    }

    fn node(&mut self, state: StateId) -> NodeIndex {
        let index = state.index() - self.first;
        while self.graph.node_count() <= index {
            self.graph.add_node(());
        }
        NodeIndex::new(index)
    }

    /// Notes where the chosen steps of a state lead, when it has others too.
    pub(in crate::verify) fn add_partial(&mut self, state: StateId, successors: &[StateId]) {
        if successors.iter().any(|&successor| successor < self.first) {
            return;
        }
        let from = self.node(state);
        for &successor in successors {
            let to = self.node(successor);
            self.graph.add_edge(from, to, ());
        }
    }

    /// The next state to expand fully, once all the `states` so far have been expanded.
    pub(in crate::verify) fn next(&mut self, states: usize, work: &mut Work) -> Option<Ignorer> {
        if self.ignorers.is_empty() {
            self.end_round(states, work);
        }
        self.ignorers.last().copied()
    }

    /// The state that `next` gave has been expanded.
    pub(in crate::verify) fn strike_off(&mut self) {
        self.ignorers.pop();
    }

    fn end_round(&mut self, states: usize, work: &mut Work) {
        let graph = std::mem::take(&mut self.graph);
        work.add(12 * graph.node_count() + 3 * graph.edge_count());
        let components = kosaraju_scc(&graph);
        let mut component_of = vec![0; graph.node_count()];
        for (number, component) in components.iter().enumerate() {
            for node in component {
                component_of[node.index()] = number;
            }
        }
        for (number, component) in components.iter().enumerate() {
            let oldest = *component.iter().min().expect("a component has a node");
            let transitions = graph.neighbors(oldest).count();
            let mut successors = component.iter().flat_map(|&node| graph.neighbors(node));
            if transitions > 0 && successors.all(|node| component_of[node.index()] == number) {
                let state = StateId::new(self.first + oldest.index());
                self.ignorers.push(Ignorer { state, transitions });
            }
        }
        self.first = states;
    }
}
