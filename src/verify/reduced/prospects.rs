//! How a name may come to be used as a channel, by the thread that holds it or by any that gets it
//! from there.
//!
//! Uses flow backwards: from a parameter to the arguments of its calls, from the variable of a `let`
//! or a pattern to all that its expression mentions, and from the variable of an input to whatever
//! is sent in that position of a message of that length, on any channel. A use of a term is one of
//! every name in it. In
//! `Relay(i, o) := i(x).o<x>.Relay(i, o)`, `i` is only received on and `o` only sent on, so two
//! relays into one channel do not wait for each other.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::program::{Action, Atom, DefId, Node, NodeId, Program, VarId};
use crate::state::budget::Work;
use crate::state::liveness::Direction;

/// Where a name goes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sink {
    Channel(Direction),
    Variable(VarId),
    Message { length: usize, position: usize },
}

/// An atom that may be used as a channel, in this direction.
pub(super) type Use = (Atom, Direction);

pub(super) struct Prospects {
    program: Arc<Program>,
    /// The sinks from which a name may get to be a channel in each direction.
    leads_to: [(Direction, FxHashSet<Sink>); 2],
    /// The uses of free names by a constant, and by those that it can reach.
    of_constant: FxHashMap<DefId, Arc<[Use]>>,
}

/// Calls `flow` with each atom that the node itself uses as a channel or hands on.
fn flows(program: &Program, node: NodeId, mut flow: impl FnMut(Atom, Sink)) {
    match &program.nodes[node] {
        Node::Prefix(action, _) => match &**action {
            Action::Output { channel, args } => {
                flow(channel.atom, Sink::Channel(Direction::Output));
                let length = args.len();
                for (position, arg) in args.iter().enumerate() {
                    flow(arg.atom, Sink::Message { length, position });
                }
            }
            Action::Input { channel, .. } => flow(channel.atom, Sink::Channel(Direction::Input)),
            Action::Tau { .. } => {}
        },
        Node::Call(call) => {
            for (arg, &param) in call.args.iter().zip(&program.defs[call.def].params) {
                flow(arg.atom, Sink::Variable(param));
            }
        }
        Node::Eval(eval) => {
            for var in eval.binders() {
                for mention in eval.expr.mentions() {
                    flow(mention.atom, Sink::Variable(var));
                }
            }
        }
        Node::Nil
        | Node::Environment
        | Node::Par { .. }
        | Node::Copies { .. }
        | Node::Replicate(_)
        | Node::New(..)
        | Node::Mark(..)
        | Node::Match { .. }
        | Node::Choice(_)
        | Node::Front { .. }
        | Node::Read(..) => {}
    }
}

impl Prospects {
    /// The program must use no group parameter as a name: that could be any name in a type.
    pub(super) fn new(program: Arc<Program>) -> Prospects {
        debug_assert!(!program.has_groups_as_names());
        let mut sources: FxHashMap<Sink, Vec<Sink>> = FxHashMap::default();
        for (id, node) in program.nodes.iter_enumerated() {
            flows(&program, id, |atom, sink| {
                if let Atom::Var(var) = atom {
                    sources.entry(sink).or_default().push(Sink::Variable(var));
                }
            });
            if let Some(Action::Input { vars, .. }) = node.as_action() {
                let length = vars.len();
                for (position, &var) in vars.iter().enumerate() {
                    let of_var = sources.entry(Sink::Variable(var)).or_default();
                    of_var.push(Sink::Message { length, position });
                }
            }
        }
        let leads_to = [Direction::Output, Direction::Input].map(|direction| {
            let mut found = FxHashSet::default();
            let mut unvisited = vec![Sink::Channel(direction)];
            while let Some(sink) = unvisited.pop() {
                if found.insert(sink) {
                    unvisited.extend(sources.get(&sink).into_iter().flatten());
                }
            }
            (direction, found)
        });
        Prospects {
            program,
            leads_to,
            of_constant: FxHashMap::default(),
        }
    }

    /// The uses that may follow from the process at `root`, but for the calls that are `skipped`.
    /// They include those of the variables that it binds.
    pub(super) fn of_process(
        &mut self,
        root: NodeId,
        skipped: &[NodeId],
        work: &mut Work,
    ) -> Vec<Use> {
        let mut uses = Vec::new();
        for def in self.add_own_uses(root, skipped, &mut uses, work) {
            let of_constant = self.of_constant(def, work);
            work.add(of_constant.len());
            uses.extend_from_slice(&of_constant);
        }
        uses.sort_unstable();
        uses.dedup();
        uses
    }

    /// The same for a prefix, without the use of its own channel.
    pub(super) fn after_prefix(
        &mut self,
        prefix: NodeId,
        skipped: &[NodeId],
        work: &mut Work,
    ) -> Vec<Use> {
        let next = self.program.nodes[prefix].children()[0];
        let mut uses = self.of_process(next, skipped, work);
        flows(&self.program, prefix, |atom, sink| {
            if !matches!(sink, Sink::Channel(_)) {
                self.add_uses(atom, sink, &mut uses);
            }
        });
        uses
    }

    fn add_uses(&self, atom: Atom, sink: Sink, uses: &mut Vec<Use>) {
        for (direction, sinks) in &self.leads_to {
            if sinks.contains(&sink) {
                uses.push((atom, *direction));
            }
        }
    }

    /// Gives the constants that it calls.
    fn add_own_uses(
        &self,
        root: NodeId,
        skipped: &[NodeId],
        uses: &mut Vec<Use>,
        work: &mut Work,
    ) -> Vec<DefId> {
        let mut callees = Vec::new();
        for node in self.program.walk(root) {
            work.add(3);
            if skipped.contains(&node) {
                continue;
            }
            flows(&self.program, node, |atom, sink| {
                self.add_uses(atom, sink, uses)
            });
            callees.extend(self.program.nodes[node].as_call().map(|call| call.def));
        }
        callees.sort_unstable();
        callees.dedup();
        callees
    }

    fn of_constant(&mut self, constant: DefId, work: &mut Work) -> Arc<[Use]> {
        if let Some(uses) = self.of_constant.get(&constant) {
            return uses.clone();
        }
        let mut uses = Vec::new();
        let mut reached = FxHashSet::default();
        let mut unvisited = vec![constant];
        while let Some(def) = unvisited.pop() {
            if let Some(body) = self.program.defs[def].body
                && reached.insert(def)
            {
                unvisited.extend(self.add_own_uses(body, &[], &mut uses, work));
            }
        }
        uses.retain(|(atom, _)| matches!(atom, Atom::Free(_)));
        uses.sort_unstable();
        uses.dedup();
        self.of_constant
            .entry(constant)
            .or_insert(uses.into())
            .clone()
    }
}
