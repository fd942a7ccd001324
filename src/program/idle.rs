//! Where the threads of an idle constant stand. A server that waits there is no sign of a deadlock.

use rustc_hash::{FxHashMap, FxHashSet};

use super::scope::Resolver;
use super::{DefId, Node, NodeId, Program, Referent};
use crate::syntax::ast::Word;
use crate::syntax::{Code, Diagnostic};

impl Resolver {
    pub(super) fn define_idle(&mut self, constants: &[Word]) {
        for &word in constants {
            if let Some(&def) = self.defs.get(&word.symbol) {
                self.note(word, Referent::Def(def));
                self.program.idle.push(def);
                continue;
            }
            let message = format!("there is no constant `{}` to be idle", self.spelling(word));
            let error = Diagnostic::new(Code::Undefined, message)
                .at(word.span, "not defined")
                .help("`idle` lists the constants at which a thread may wait for ever");
            self.unknown(word, error, |this| this.defs.keys().copied().collect());
        }
    }
}

impl Program {
    /// The nodes at which a thread is idle, by the `idle` items or by these `more` constants.
    pub(crate) fn idle_nodes(&self, more: &[DefId]) -> FxHashSet<NodeId> {
        heads_of(self, &[&self.idle, more].concat())
    }
}

/// How a node lies in the body of an idle constant.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    WholeBody,
    PartOfAParallel,
}

/// The nodes at which a thread stands at the head of one of the constants.
fn heads_of(program: &Program, constants: &[DefId]) -> FxHashSet<NodeId> {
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
