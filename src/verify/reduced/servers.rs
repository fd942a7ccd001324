//! The constants that call themselves again, unchanged, in each of their steps, such as
//! `Listen(c) := c(x).(Listen(c) | P)`. A thread of one is as good as a replication.

use rustc_hash::FxHashMap;

use crate::program::{Atom, DefId, Node, NodeId, Program};
use crate::verify::goals;

/// A call that lies deeper than this in a body is not looked for.
const DEEPEST: usize = 16;

/// For the body of each such constant, the calls by which it comes back.
///
/// Only a thread that stands at the whole body counts. One in a branch of an `if` may stand for a
/// thread of the same shape elsewhere, whose call would take the other branch.
pub(super) fn renewals(program: &Program) -> FxHashMap<NodeId, Vec<NodeId>> {
    let mut renewals = FxHashMap::default();
    // A receiver takes on the causal history of the sender, so it does not come back the same.
    if goals::has_end_event(program) {
        return renewals;
    }
    for (constant, def) in program.defs.iter_enumerated() {
        // A group that was spelt out at first may be read differently the next time.
        if let Some(body) = def.body
            && def.groups.is_empty()
            && !def.unguarded
            && let Some(calls) = (Server { program, constant }).in_every_summand(body, DEEPEST)
        {
            renewals.insert(body, calls);
        }
    }
    renewals
}

/// All that `find` gives for the `nodes`, if it gives something for each.
fn in_each(nodes: &[NodeId], find: impl Fn(NodeId) -> Option<Vec<NodeId>>) -> Option<Vec<NodeId>> {
    let mut calls = Vec::new();
    for &node in nodes {
        calls.extend(find(node)?);
    }
    Some(calls)
}

struct Server<'a> {
    program: &'a Program,
    constant: DefId,
}

impl Server<'_> {
    /// The calls that renew the constant after the prefixes of `node`, if each prefix has one.
    fn in_every_summand(&self, node: NodeId, depth: usize) -> Option<Vec<NodeId>> {
        let depth = depth.checked_sub(1)?;
        match &self.program.nodes[node] {
            Node::Prefix(_, next) => self.at_once(*next, depth),
            summands @ (Node::Choice(_) | Node::Match { .. } | Node::Eval(_) | Node::Nil) => {
                in_each(summands.children(), |it| self.in_every_summand(it, depth))
            }
            Node::Environment
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::Replicate(_)
            | Node::New(..)
            | Node::Mark(..)
            | Node::Call(_)
            | Node::Front { .. }
            | Node::Read(..) => None,
        }
    }

    /// Calls of the constant with its own parameters, of which the housekeeping of `node` is sure to
    /// make just one, in the same groups.
    fn at_once(&self, node: NodeId, depth: usize) -> Option<Vec<NodeId>> {
        let depth = depth.checked_sub(1)?;
        match &self.program.nodes[node] {
            Node::Call(call) => {
                let params = self.program.defs[self.constant].params.iter();
                let args = call.args.iter().map(|arg| arg.atom);
                let is_same = call.def == self.constant && args.eq(params.map(|&it| Atom::Var(it)));
                is_same.then(|| vec![node])
            }
            Node::Par { children, .. } => children.iter().find_map(|&it| self.at_once(it, depth)),
            Node::Eval(eval) => in_each(&eval.branches, |it| self.at_once(it, depth)),
            Node::New(var, body) | Node::Mark(var, body) => {
                if self.program.is_group(Atom::Var(*var)) {
                    return None;
                }
                self.at_once(*body, depth)
            }
            Node::Nil
            | Node::Environment
            | Node::Copies { .. }
            | Node::Replicate(_)
            | Node::Match { .. }
            | Node::Prefix(..)
            | Node::Choice(_)
            | Node::Front { .. }
            | Node::Read(..) => None,
        }
    }
}
