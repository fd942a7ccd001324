//! Merges the branching bisimilar nodes of a part's graph, by Blom and Orzan's signature refinement.
//!
//! First each node forgets the names that no action from there on can have, such as a stale copy of a
//! message on a wire. The others are its *active* names. A label then says which active registers an
//! action has, by their age, and which are still active after it. Two nodes with the same labels hold
//! their names in the same way, so plain bisimilarity of the labelled graph is bisimilarity of the
//! processes.
//!
//! A cycle of silent steps is collapsed to one component. The signature of a component is the moves
//! that leave its block, its own and those of all that it reaches silently within the block. Blocks
//! are split by signature until none splits.

use fixedbitset::FixedBitSet;
use indexmap::{IndexMap, IndexSet};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxBuildHasher;

use super::Divergence;
use super::explore::{Edge, Graph};
use crate::base::progress::Inconclusive;
use crate::behaviour::space::{Space, work};
use crate::terms::{AutomatonState, Form, Kind, Names, TermId, Threads, Transition, position};

/// The first state is the start.
pub(super) struct Minimal {
    pub(super) states: Vec<AutomatonState>,
    /// The names of the interface that the first state holds.
    pub(super) first_names: Names,
    pub(super) is_smaller: bool,
}

/// Its names are the interface, the active registers of its source, and then the new ones.
#[derive(PartialEq, Eq, Hash)]
struct Label {
    kind: Kind,
    /// How many registers are active, and so where the new names start.
    registers: usize,
    action: Names,
    form: Form,
    /// The active registers of the target.
    kept: Names,
    /// Of an input, where two on one channel may differ in what an environment sends them: on a
    /// register, or with data.
    input: Option<TermId>,
}

/// A label, by its position, and the block that it leads to.
type Exit = (usize, usize);

/// The label of a silent step that keeps every active name.
const SILENT: usize = 0;
/// In a signature, it says that silent steps can go on for ever within the block.
const DIVERGES: Exit = (usize::MAX, 0);

/// A graph, with what is known of its names.
struct Labelled<'a> {
    graph: &'a Graph,
    has_data: bool,
    /// The active names of each node, in order.
    active: Vec<Names>,
    /// The label of each edge of each node.
    labels: Vec<Vec<usize>>,
}

fn active_names(graph: &Graph, space: &mut Space<'_>) -> Result<Vec<Names>, Inconclusive> {
    let nodes = graph.edges.len();
    let mut arrivals: Vec<Vec<(usize, &Edge)>> = vec![Vec::new(); nodes];
    let mut found: Vec<(usize, u32)> = Vec::new();
    for (source, edges) in graph.edges.iter().enumerate() {
        for edge in edges {
            arrivals[edge.target].push((source, edge));
            found.extend(edge.action.iter().map(|&name| (source, name)));
        }
    }
    let none = |node: usize| FixedBitSet::with_capacity(graph.names(node) as usize);
    let mut active: Vec<FixedBitSet> = (0..nodes).map(none).collect();
    while let Some((node, name)) = found.pop() {
        if name >= graph.names(node) || active[node].put(name as usize) {
            continue;
        }
        space.spend(2 * arrivals[node].len())?;
        for &(source, edge) in &arrivals[node] {
            found.push((source, edge.name_in_source(name, graph)));
        }
    }
    let listed = |set: &FixedBitSet| set.ones().map(|name| name as u32).collect();
    Ok(active.iter().map(listed).collect())
}

impl Edge {
    fn name_in_source(&self, of_target: u32, graph: &Graph) -> u32 {
        match of_target.checked_sub(graph.links) {
            Some(register) => self.kept[register as usize],
            None => of_target,
        }
    }
}

impl<'a> Labelled<'a> {
    fn new(graph: &'a Graph, space: &mut Space<'_>) -> Result<Labelled<'a>, Inconclusive> {
        let mut labelled = Labelled {
            graph,
            has_data: space.terms.has_data(),
            active: active_names(graph, space)?,
            labels: Vec::new(),
        };
        let mut table = IndexSet::<Label, FxBuildHasher>::default();
        for (source, edges) in graph.edges.iter().enumerate() {
            space.spend(edges.len() * work::renumbering(labelled.active[source].len()))?;
            let number = |edge: &Edge| match labelled.label(source, edge) {
                Some(label) => SILENT + 1 + table.insert_full(label).0,
                None => SILENT,
            };
            let labels = edges.iter().map(number).collect();
            labelled.labels.push(labels);
        }
        Ok(labelled)
    }

    /// The action of `edge` and the active names of its target, where the active names of its source
    /// are numbered from 0, and new names after them.
    fn in_active_names(&self, source: usize, edge: &Edge) -> (Names, Names) {
        let active = &self.active[source];
        let number = |name: u32| match name.checked_sub(self.graph.names(source)) {
            Some(nth) => active.len() as u32 + nth,
            None => active.partition_point(|&other| other < name) as u32,
        };
        let of_target = self.active[edge.target].iter();
        let arguments = of_target.map(|&name| number(edge.name_in_source(name, self.graph)));
        let action = edge.action.iter().copied().map(number);
        (action.collect(), arguments.collect())
    }

    /// Nothing for a silent step that keeps every active register.
    fn label(&self, source: usize, edge: &Edge) -> Option<Label> {
        let links = self.graph.links;
        let active = &self.active[source];
        let active_links = active.partition_point(|&name| name < links) as u32;
        let with_all_links = |name: u32| match name.checked_sub(active_links) {
            Some(register) => links + register,
            None => active[name as usize],
        };
        let (action, arguments) = self.in_active_names(source, edge);
        let action: Names = action.into_iter().map(with_all_links).collect();
        let arguments = arguments.into_iter().map(with_all_links);
        let kept: Names = arguments.filter(|&name| name >= links).collect();
        let registers = active.len() - active_links as usize;
        if edge.kind == Kind::Tau && kept.len() == registers {
            return None;
        }
        Some(Label {
            kind: edge.kind,
            registers,
            form: edge.form,
            input: edge.input.filter(|_| self.has_data || action[0] >= links),
            action,
            kept,
        })
    }

    fn edges(&self, source: usize) -> impl Iterator<Item = (usize, &'a Edge)> {
        let labels = self.labels[source].iter().copied();
        labels.zip(&self.graph.edges[source])
    }

    /// The nodes in groups that reach each other silently. Each comes after those that it reaches.
    fn silent_components(&self) -> Vec<Vec<usize>> {
        let mut silent = DiGraph::<(), ()>::new();
        for _ in &self.labels {
            silent.add_node(());
        }
        for source in 0..self.labels.len() {
            for (_, edge) in self.edges(source).filter(|&(label, _)| label == SILENT) {
                silent.add_edge(NodeIndex::new(source), NodeIndex::new(edge.target), ());
            }
        }
        let numbers = |nodes: Vec<NodeIndex>| nodes.into_iter().map(NodeIndex::index).collect();
        let components = petgraph::algo::kosaraju_scc(&silent);
        components.into_iter().map(numbers).collect()
    }

    /// For each node, its block and whether that diverges.
    fn blocks(
        &self,
        divergence: Divergence,
        space: &mut Space<'_>,
    ) -> Result<Vec<(usize, bool)>, Inconclusive> {
        let components = self.silent_components();
        let mut component_of = vec![0; self.labels.len()];
        for (component, nodes) in components.iter().enumerate() {
            for &node in nodes {
                component_of[node] = component;
            }
        }
        let mut exits: Vec<Vec<Exit>> = Vec::with_capacity(components.len());
        for nodes in &components {
            let edges = nodes.iter().flat_map(|&node| self.edges(node));
            let exit = |(label, edge): (usize, &Edge)| (label, component_of[edge.target]);
            let mut own: Vec<Exit> = edges.map(exit).collect();
            own.sort_unstable();
            own.dedup();
            exits.push(own);
        }

        let mut blocks = vec![0; components.len()];
        let mut count = 1;
        loop {
            let mut signatures = IndexSet::<(usize, Vec<Exit>), FxBuildHasher>::default();
            let mut finer: Vec<usize> = Vec::with_capacity(blocks.len());
            for (component, own) in exits.iter().enumerate() {
                let mut signature = Vec::new();
                for &(label, target) in own {
                    if label != SILENT || blocks[target] != blocks[component] {
                        signature.push((label, blocks[target]));
                    } else if target != component {
                        let (_, inherited) = &signatures[finer[target]];
                        signature.extend(inherited);
                    } else if divergence == Divergence::Kept {
                        signature.push(DIVERGES);
                    }
                }
                space.spend(8 + 2 * (own.len() + signature.len()))?;
                signature.sort_unstable();
                signature.dedup();
                finer.push(signatures.insert_full((blocks[component], signature)).0);
            }
            if signatures.len() == count {
                let described = |&component: &usize| {
                    let (_, signature) = &signatures[finer[component]];
                    (finer[component], signature.contains(&DIVERGES))
                };
                return Ok(component_of.iter().map(described).collect());
            }
            count = signatures.len();
            blocks = finer;
        }
    }

    /// The threads of `node`, with its active names first.
    fn threads(&self, node: usize, space: &Space<'_>) -> Threads {
        let process = &self.graph.nodes[node].process;
        let (mut threads, _) = space.threads(process.state);
        let mut names = self.active[node].clone();
        for (thread, _) in &mut threads {
            let outer = |name: u32| process.outer(name, self.graph.names(node));
            *thread = thread.renamed(|name| position(&mut names, outer(name)));
        }
        threads
    }
}

pub(super) fn minimal(
    graph: &Graph,
    divergence: Divergence,
    space: &mut Space<'_>,
) -> Result<Minimal, Inconclusive> {
    let labelled = Labelled::new(graph, space)?;
    let blocks = labelled.blocks(divergence, space)?;
    // The blocks are numbered as they are first met, so that the start's is 0.
    let mut members = IndexMap::<(usize, bool), Vec<usize>, FxBuildHasher>::default();
    let mut state_of = Vec::with_capacity(blocks.len());
    for (node, &block) in blocks.iter().enumerate() {
        let entry = members.entry(block);
        state_of.push(entry.index());
        entry.or_default().push(node);
    }

    let mut states = Vec::with_capacity(members.len());
    for (state, (&(_, diverges), nodes)) in members.iter().enumerate() {
        let mut transitions = IndexMap::<Exit, Transition, FxBuildHasher>::default();
        for &node in nodes {
            for (label, edge) in labelled.edges(node) {
                let target = state_of[edge.target];
                if (label, target) == (SILENT, state) && !diverges {
                    continue;
                }
                transitions.entry((label, target)).or_insert_with(|| {
                    let (action, arguments) = labelled.in_active_names(node, edge);
                    Transition {
                        kind: edge.kind,
                        action,
                        form: edge.form,
                        input: edge.input,
                        target,
                        arguments,
                    }
                });
            }
        }
        // An explanation reads best with a process that has taken its silent steps.
        let silent_steps = |&&node: &&usize| {
            let edges = graph.edges[node].iter();
            edges.filter(|edge| edge.kind == Kind::Tau).count()
        };
        let shown = *nodes
            .iter()
            .min_by_key(silent_steps)
            .expect("a block has a node");
        states.push(AutomatonState {
            names: labelled.active[shown].len() as u32,
            transitions: transitions.into_values().collect(),
            stands_for: labelled.threads(shown, space),
        });
    }
    Ok(Minimal {
        is_smaller: states.len() < blocks.len(),
        states,
        first_names: labelled.active[0].clone(),
    })
}
