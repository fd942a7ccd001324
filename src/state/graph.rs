//! A state as a labelled hypergraph. The vertices are the names that may be renamed, and each edge
//! states something about its arguments: most often, that a thread with some code holds them.
//!
//! With the labels 7 for `_<_>` and 8 for `_(y)`, `(new x)(a<x> | x(y) | x(y))` has one vertex and
//! two edges: 7 on the constant `a` and the vertex, and 8 on the vertex, with a count of 2.

use smallvec::SmallVec;

/// An argument of an edge: a vertex, or a constant, which no renaming changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Arg(u32);

/// An [`Arg`], unpacked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ArgKind {
    Vertex(usize),
    Constant(usize),
}

pub(crate) type Args = SmallVec<[Arg; 4]>;

impl Arg {
    pub(crate) fn vertex(number: usize) -> Arg {
        Arg(number as u32 * 2)
    }

    pub(crate) fn constant(number: usize) -> Arg {
        Arg(number as u32 * 2 + 1)
    }

    pub(crate) fn kind(self) -> ArgKind {
        let number = self.0 as usize / 2;
        if self.0.is_multiple_of(2) {
            ArgKind::Vertex(number)
        } else {
            ArgKind::Constant(number)
        }
    }

    pub(crate) fn as_vertex(self) -> Option<usize> {
        match self.kind() {
            ArgKind::Vertex(vertex) => Some(vertex),
            ArgKind::Constant(_) => None,
        }
    }

    pub(crate) fn as_constant(self) -> Option<usize> {
        match self.kind() {
            ArgKind::Vertex(_) => None,
            ArgKind::Constant(constant) => Some(constant),
        }
    }

    pub(super) fn word(self) -> u32 {
        self.0
    }
}

/// `count` copies of one statement. What a label means is up to the maker of the graph.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Hyperedge {
    pub(crate) label: u32,
    pub(crate) args: Args,
    pub(crate) count: u32,
}

impl Hyperedge {
    pub(crate) fn single(label: u32, args: Args) -> Hyperedge {
        Hyperedge {
            label,
            args,
            count: 1,
        }
    }

    pub(crate) fn vertices(&self) -> impl Iterator<Item = usize> {
        self.args.iter().filter_map(|arg| arg.as_vertex())
    }

    /// Whether all its arguments are constants.
    pub(crate) fn is_ground(&self) -> bool {
        self.vertices().next().is_none()
    }

    /// Appends the edge to a form: its label, its count, its number of arguments, and those.
    pub(crate) fn encode(&self, rename: impl Fn(Arg) -> Arg, form: &mut Vec<u32>) {
        form.extend([self.label, self.count, self.args.len() as u32]);
        form.extend(self.args.iter().map(|&arg| rename(arg).word()));
    }
}

/// The edges of a form, in its order.
pub(crate) fn decode(mut form: &[u32]) -> impl Iterator<Item = Hyperedge> {
    std::iter::from_fn(move || {
        let (&[label, count, length], rest) = form.split_first_chunk()?;
        let (words, rest) = rest.split_at(length as usize);
        form = rest;
        let args = words.iter().map(|&word| Arg(word)).collect();
        Some(Hyperedge { label, args, count })
    })
}

/// The vertices are numbered from 0 without gaps. Two graphs have one canonical form only if both
/// have merged their equal edges.
#[derive(Clone, Debug, Default)]
pub(crate) struct StateGraph {
    pub(crate) vertex_count: usize,
    pub(crate) edges: Vec<Hyperedge>,
}

impl StateGraph {
    pub(crate) fn from_form(form: &[u32]) -> StateGraph {
        let edges: Vec<Hyperedge> = decode(form).collect();
        let last_vertex = edges.iter().flat_map(Hyperedge::vertices).max();
        StateGraph {
            vertex_count: last_vertex.map_or(0, |last| last + 1),
            edges,
        }
    }

    /// Sorts the edges, and makes one of those that differ only in their counts.
    pub(crate) fn merge_equal_edges(&mut self) {
        self.edges.sort_unstable();
        super::multiset::merge_neighbours(&mut self.edges, |first, later| {
            let is_equal = first.label == later.label && first.args == later.args;
            if is_equal {
                first.count = first.count.saturating_add(later.count);
            }
            is_equal
        });
    }
}
