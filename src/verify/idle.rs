//! Where the threads of an idle constant stand. A server that waits there is no sign of a deadlock.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::program::{DefId, Node, NodeId, Program};

/// How a node lies in the body of an idle constant.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    WholeBody,
    PartOfAParallel,
}

/// The nodes at which a thread stands at the head of one of the constants.
pub(super) fn heads_of(program: &Program, constants: &[DefId]) -> FxHashSet<NodeId> {
    let mut heads = FxHashSet::default();
    if constants.is_empty() {
        return heads;
    }
    let mut call_counts: FxHashMap<DefId, usize> = FxHashMap::default();
    for node in &program.nodes {
        if let Node::Call(call) = node {
            *call_counts.entry(call.def).or_default() += 1;
        }
    }
    let body_of = |def: DefId| Some((program.defs[def].body?, Extent::WholeBody));
    let mut unvisited: Vec<_> = constants.iter().copied().filter_map(body_of).collect();
    while let Some((node, extent)) = unvisited.pop() {
        if !heads.insert(node) {
            continue;
        }
        match &program.nodes[node] {
            Node::Nil | Node::Environment | Node::Prefix(..) | Node::Choice(_) => {}
            // A constant that only calls another has the other's head, unless a thread can get
            // there in another way.
            Node::Call(call) => {
                if extent == Extent::WholeBody && call_counts[&call.def] == 1 {
                    unvisited.extend(body_of(call.def));
                }
            }
            Node::Par { children, .. } => {
                unvisited.extend(children.map(|child| (child, Extent::PartOfAParallel)));
            }
            Node::Eval(eval) => {
                unvisited.extend(eval.branches.iter().map(|&branch| (branch, extent)));
            }
            Node::Copies { body, .. }
            | Node::Replicate(body)
            | Node::New(_, body)
            | Node::Mark(_, body)
            | Node::Match { body, .. }
            | Node::Front { choice: body, .. }
            | Node::Read(_, body) => unvisited.push((*body, extent)),
        }
    }
    heads
}
