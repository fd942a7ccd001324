//! Canonical labelling: numbers the vertices of a graph so that all its renamings get the same
//! form.
//!
//! This is individualisation and refinement, after McKay and Piperno, "Practical graph isomorphism,
//! II".
//! Vertices are coloured by how the edges use them, until the colours tell no more apart. A vertex
//! with a colour of its own is then fixed. The rest fall into components, which are labelled alone
//! and sorted.
//! Where nothing is fixed, each vertex of one colour is tried as the first, and the least form
//! wins.
//!
//! In `x<y> | y<z>`, only `x` is a channel and never sent, and only `z` is sent and never a
//! channel, so one round fixes all three. In `x<y> | y<x>` no round does, and both choices give the
//! same form.
//!
//! Colours are hashes. A collision can only make the search try more vertices: the form is the
//! edges themselves, so two graphs that differ never share one.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::budget::{OutOfWork, Work};
use super::graph::{Arg, ArgKind, Hyperedge, StateGraph};

/// The field order makes the least form the least value.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Canonical {
    /// The edges, renumbered and sorted. [`super::graph::decode`] reads them.
    pub(crate) form: Vec<u32>,
    /// The graph's vertex for each vertex of the form.
    pub(crate) order: Vec<usize>,
}

/// Some vertices, and the edges that touch them. Any other vertex of those edges is already fixed.
#[derive(Default)]
struct Subgraph<'a> {
    edges: Vec<&'a Hyperedge>,
    vertices: Vec<usize>,
}

impl<'a> Subgraph<'a> {
    fn whole(graph: &'a StateGraph) -> Subgraph<'a> {
        Subgraph {
            edges: graph.edges.iter().collect(),
            vertices: (0..graph.vertex_count).collect(),
        }
    }
}

/// The tables of the algorithm, by vertex. They are kept from graph to graph only to save
/// allocations.
#[derive(Default)]
pub(crate) struct Labeller {
    colours: Vec<u64>,
    /// In a round of refinement, the sum of the hashes of the vertex's uses.
    uses: Vec<u64>,
    /// The number that the vertex gets in the form.
    numbers: Vec<usize>,
    /// A union-find forest over the vertices that are being split. At other times it is all `None`.
    parents: Vec<Option<usize>>,
    component_of_root: Vec<usize>,
    sorted_colours: Vec<u64>,
}

fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243f_6a88_85a3_08d3)
        * u128::from(b.wrapping_mul(2) ^ 0x9e37_79b9_7f4a_7c15);
    (product >> 64) as u64 ^ product as u64
}

impl Labeller {
    pub(crate) fn canonical_form(
        &mut self,
        graph: &StateGraph,
        work: &mut Work,
    ) -> Result<Canonical, OutOfWork> {
        self.reset(graph);
        self.label(&Subgraph::whole(graph), 0, work)
    }

    /// The canonical form of each connected component. An edge without a vertex is in none.
    pub(crate) fn component_forms(
        &mut self,
        graph: &StateGraph,
        work: &mut Work,
    ) -> Result<Vec<Vec<u32>>, OutOfWork> {
        self.reset(graph);
        let whole = Subgraph::whole(graph);
        let mut forms = Vec::new();
        for component in self.split(&whole.edges, &whole.vertices) {
            forms.push(self.label(&component, 0, work)?.form);
        }
        Ok(forms)
    }

    /// A colour for each vertex. A symmetry of the graph can exchange only vertices of one colour.
    pub(crate) fn stable_colours(
        &mut self,
        graph: &StateGraph,
        work: &mut Work,
    ) -> Result<&[u64], OutOfWork> {
        self.reset(graph);
        self.refine(&Subgraph::whole(graph), work)?;
        Ok(&self.colours)
    }

    fn reset(&mut self, graph: &StateGraph) {
        let count = graph.vertex_count;
        debug_assert!(
            (graph.edges.iter().flat_map(Hyperedge::vertices)).all(|vertex| vertex < count)
        );
        self.colours.clear();
        self.colours.resize(count, 0);
        self.uses.resize(count, 0);
        self.numbers.resize(count, 0);
        self.parents.resize(count, None);
        self.component_of_root.resize(count, 0);
    }

    /// The root of a vertex's tree, unless the vertex is not being split.
    fn root(&mut self, mut vertex: usize) -> Option<usize> {
        loop {
            let parent = self.parents[vertex]?;
            if parent == vertex {
                return Some(vertex);
            }
            self.parents[vertex] = self.parents[parent];
            vertex = self.parents[vertex]?;
        }
    }

    /// The components that `vertices` hold together. An edge with none of them is in no component.
    fn split<'a>(&mut self, edges: &[&'a Hyperedge], vertices: &[usize]) -> Vec<Subgraph<'a>> {
        for &vertex in vertices {
            self.parents[vertex] = Some(vertex);
        }
        for edge in edges {
            let mut first_root = None;
            for vertex in edge.vertices() {
                if let Some(root) = self.root(vertex) {
                    // Union-find: every vertex of the edge joins the set of its first.
                    let joined = *first_root.get_or_insert(root);
                    self.parents[root] = Some(joined);
                }
            }
        }
        let mut components: Vec<Subgraph<'a>> = Vec::new();
        for &vertex in vertices {
            if self.parents[vertex] == Some(vertex) {
                self.component_of_root[vertex] = components.len();
                components.push(Subgraph::default());
            }
        }
        if let [only] = &mut components[..] {
            only.vertices.reserve(vertices.len());
            only.edges.reserve(edges.len());
        }
        for &vertex in vertices {
            let root = self.root(vertex).expect("it is being split");
            components[self.component_of_root[root]]
                .vertices
                .push(vertex);
        }
        for &edge in edges {
            if let Some(root) = edge.vertices().find_map(|vertex| self.root(vertex)) {
                components[self.component_of_root[root]].edges.push(edge);
            }
        }
        for &vertex in vertices {
            self.parents[vertex] = None;
        }
        components
    }

    fn assign_numbers(&mut self, order: &[usize], first_number: usize) {
        for (&vertex, number) in order.iter().zip(first_number..) {
            self.numbers[vertex] = number;
        }
    }

    /// The sorted edges of `part`, with its vertices numbered as in `order`.
    fn form(
        &mut self,
        part: &Subgraph<'_>,
        order: &[usize],
        first_number: usize,
        work: &mut Work,
    ) -> Vec<u32> {
        self.assign_numbers(order, first_number);
        let renumber = |arg: Arg| match arg.kind() {
            ArgKind::Vertex(vertex) => Arg::vertex(self.numbers[vertex]),
            ArgKind::Constant(_) => arg,
        };
        let mut unsorted: Vec<u32> = Vec::with_capacity(part.edges.len() * 7);
        let mut edges: SmallVec<[Range<usize>; 32]> = SmallVec::new();
        for edge in &part.edges {
            let start = unsorted.len();
            edge.encode(renumber, &mut unsorted);
            edges.push(start..unsorted.len());
        }
        edges.sort_unstable_by(|a, b| unsorted[a.clone()].cmp(&unsorted[b.clone()]));
        work.add(unsorted.len());
        let mut form = Vec::with_capacity(unsorted.len());
        for edge in edges {
            form.extend_from_slice(&unsorted[edge]);
        }
        form
    }

    /// Colour refinement: mixes each vertex's uses into its colour, until that splits no class.
    fn refine(&mut self, part: &Subgraph<'_>, work: &mut Work) -> Result<(), OutOfWork> {
        let mut classes_before = 0;
        loop {
            for &vertex in &part.vertices {
                self.uses[vertex] = 0;
            }
            for edge in &part.edges {
                self.add_uses(edge);
                work.add(edge.args.len());
            }
            self.sorted_colours.clear();
            for &vertex in &part.vertices {
                self.colours[vertex] = mix(self.colours[vertex], self.uses[vertex]);
                self.sorted_colours.push(self.colours[vertex]);
            }
            self.sorted_colours.sort_unstable();
            let classes = self.sorted_colours.chunk_by(|a, b| a == b).count();
            work.check()?;
            if classes <= classes_before || classes == part.vertices.len() {
                return Ok(());
            }
            classes_before = classes;
        }
    }

    #[inline]
    fn add_uses(&mut self, edge: &Hyperedge) {
        let mut edge_colour = u64::from(edge.label) << 32 | u64::from(edge.count);
        for arg in &edge.args {
            let colour = match arg.kind() {
                ArgKind::Vertex(vertex) => self.colours[vertex],
                ArgKind::Constant(_) => u64::from(arg.word()),
            };
            edge_colour = mix(edge_colour, colour);
        }
        for (arg, place) in edge.args.iter().zip(1..) {
            if let Some(vertex) = arg.as_vertex() {
                self.uses[vertex] = self.uses[vertex].wrapping_add(mix(edge_colour, place));
            }
        }
    }

    /// Labels `part`. The fixed vertices of its edges have numbers below `first_number`.
    fn label(
        &mut self,
        part: &Subgraph<'_>,
        first_number: usize,
        work: &mut Work,
    ) -> Result<Canonical, OutOfWork> {
        // Allocating, sorting and splitting, which the other counts leave out.
        work.add(40 + 4 * part.vertices.len() + 4 * part.edges.len());
        let order = self.order(part, first_number, work)?;
        let form = self.form(part, &order, first_number, work);
        Ok(Canonical { form, order })
    }

    fn order(
        &mut self,
        part: &Subgraph<'_>,
        first_number: usize,
        work: &mut Work,
    ) -> Result<Vec<usize>, OutOfWork> {
        if part.vertices.len() <= 1 {
            return Ok(part.vertices.clone());
        }
        self.refine(part, work)?;
        let mut by_colour = part.vertices.clone();
        by_colour.sort_unstable_by_key(|&vertex| self.colours[vertex]);

        let mut order = Vec::with_capacity(by_colour.len());
        let mut unfixed = Vec::new();
        let mut smallest_class: Option<&[usize]> = None;
        for class in by_colour.chunk_by(|&a, &b| self.colours[a] == self.colours[b]) {
            if let [only] = class {
                order.push(*only);
                continue;
            }
            unfixed.extend_from_slice(class);
            if smallest_class.is_none_or(|smallest| class.len() < smallest.len()) {
                smallest_class = Some(class);
            }
        }
        let Some(smallest_class) = smallest_class else {
            return Ok(order);
        };

        let components = self.split(&part.edges, &unfixed);
        if order.is_empty() && components.len() == 1 {
            return self.individualise(part, smallest_class, first_number, work);
        }
        self.assign_numbers(&order, first_number);
        let mut labelled = Vec::with_capacity(components.len());
        for component in &components {
            labelled.push(self.label(component, first_number + order.len(), work)?);
        }
        labelled.sort_unstable();
        for component in labelled {
            order.extend(component.order);
        }
        Ok(order)
    }

    /// Gives each vertex of `class` in turn a colour of its own, and keeps the order with the least
    /// form.
    fn individualise(
        &mut self,
        part: &Subgraph<'_>,
        class: &[usize],
        first_number: usize,
        work: &mut Work,
    ) -> Result<Vec<usize>, OutOfWork> {
        let colours: Vec<u64> = part.vertices.iter().map(|&it| self.colours[it]).collect();
        let unswapped = self.form(part, &part.vertices, first_number, work);
        let mut best: Option<Canonical> = None;
        // A vertex that a symmetry takes to one that has been tried would give the same form.
        let mut covered = FxHashSet::default();
        for &chosen in class {
            work.check()?;
            if covered.contains(&chosen) {
                continue;
            }
            if chosen != class[0] {
                let swapped = swap(&part.vertices, chosen, class[0]);
                if self.form(part, &swapped, first_number, work) == unswapped {
                    continue;
                }
            }
            for (&vertex, &colour) in part.vertices.iter().zip(&colours) {
                self.colours[vertex] = colour;
            }
            self.colours[chosen] = mix(self.colours[chosen], 1);
            let labelled = self.label(part, first_number, work)?;
            covered.insert(chosen);
            match &best {
                Some(best) if best.form == labelled.form => {
                    close_under_symmetry(&mut covered, &best.order, &labelled.order);
                }
                Some(best) if best.form < labelled.form => {}
                _ => best = Some(labelled),
            }
        }
        Ok(best.expect("a class has a vertex").order)
    }
}

fn swap(vertices: &[usize], a: usize, b: usize) -> Vec<usize> {
    let image = |&vertex: &usize| match vertex {
        _ if vertex == a => b,
        _ if vertex == b => a,
        _ => vertex,
    };
    vertices.iter().map(image).collect()
}

/// Adds to `vertices` all their images under the symmetry that takes the order `from` to the order
/// `to`.
fn close_under_symmetry(vertices: &mut FxHashSet<usize>, from: &[usize], to: &[usize]) {
    let image: FxHashMap<usize, usize> = from.iter().copied().zip(to.iter().copied()).collect();
    let mut unvisited: Vec<usize> = vertices.iter().copied().collect();
    while let Some(vertex) = unvisited.pop() {
        if vertices.insert(image[&vertex]) {
            unvisited.push(image[&vertex]);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// A label, and two vertices.
    type Arrow = (u32, usize, usize);

    fn form(arrows: &[Arrow], renaming: &[usize]) -> Vec<u32> {
        let edge = |&(label, from, to): &Arrow| {
            let args = [renaming[from], renaming[to]].map(Arg::vertex);
            Hyperedge::single(label, args.into_iter().collect())
        };
        let graph = StateGraph {
            vertex_count: renaming.len(),
            edges: arrows.iter().map(edge).collect(),
        };
        let canonical = Labeller::default().canonical_form(&graph, &mut Work::up_to(10_000_000));
        canonical.unwrap().form
    }

    fn identity(size: usize) -> Vec<usize> {
        (0..size).collect()
    }

    fn three_permutations() -> impl Strategy<Value = [Vec<usize>; 3]> {
        (2..15_usize).prop_flat_map(|size| [(); 3].map(|()| Just(identity(size)).prop_shuffle()))
    }

    proptest! {
        /// A union of permutations gives every vertex the same colour, whatever its symmetries.
        #[test]
        fn renamings_of_a_regular_graph_have_one_form(
            [first, second, renaming] in three_permutations(),
            has_odd_edge: bool,
        ) {
            let mut arrows: Vec<Arrow> = Vec::new();
            for from in 0..renaming.len() {
                arrows.extend([(0, from, first[from]), (0, from, second[from])]);
            }
            if has_odd_edge {
                arrows.push((1, 0, first[1]));
            }
            prop_assert_eq!(form(&arrows, &renaming), form(&arrows, &identity(renaming.len())));
        }
    }

    #[test]
    fn a_complete_graph_is_labelled_without_trying_every_order() {
        let arrows: Vec<Arrow> = (0..14 * 14).map(|at| (0, at / 14, at % 14)).collect();
        let reversed: Vec<usize> = (0..14).rev().collect();
        assert_eq!(form(&arrows, &reversed), form(&arrows, &identity(14)));
    }

    #[test]
    fn graphs_that_no_colour_tells_apart_have_different_forms() {
        let hexagon: Vec<Arrow> = (0..6).map(|at| (0, at, (at + 1) % 6)).collect();
        let triangles: Vec<Arrow> = (0..6).map(|at| (0, at, (at + 2) % 6)).collect();
        assert_ne!(form(&hexagon, &identity(6)), form(&triangles, &identity(6)));
    }
}
