//! Which variables may hold a name that was created without a written type.
//!
//! Such a name flows from an argument to a parameter, and from an output to an input on the same
//! channel.
//! Which channels may be the same is settled by unification, as in Steensgaard's points-to
//! analysis.
//! That takes nearly linear time, and errs only towards "may".

use fixedbitset::FixedBitSet;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;
use petgraph::visit::Dfs;

use crate::program::*;

/// The number of a place where a name can be: a variable, a free name, or a position in the
/// messages of a channel.
type Holder = u32;

fn holder(program: &Program, atom: Atom) -> Holder {
    match atom {
        Atom::Var(var) => var.raw(),
        Atom::Free(free) => program.vars.len() as u32 + free.raw(),
    }
}

/// A range of `Channels::names`.
#[derive(Clone, Copy, Default)]
struct Message {
    first: u32,
    length: u32,
}

/// An output or an input.
struct Exchange {
    channel: Holder,
    message: Message,
    is_output: bool,
}

/// The atoms of a program, in classes that may stand for one channel.
struct Channels {
    classes: UnionFind<Holder>,
    /// The names of all messages, end to end.
    names: Vec<Holder>,
    /// By the root of a class: the longest message on it, which stands for them all.
    carried: Vec<Message>,
    /// Pairs whose classes are still to be merged.
    pending: Vec<(Holder, Holder)>,
}

impl Channels {
    fn names_of(&self, message: Message) -> &[Holder] {
        &self.names[message.first as usize..][..message.length as usize]
    }

    fn exchange(&mut self, program: &Program, action: &Action) -> Option<Exchange> {
        let first = self.names.len() as u32;
        let channel = match action {
            Action::Output { channel, args } => {
                self.names
                    .extend(args.iter().map(|arg| holder(program, arg.atom)));
                channel
            }
            Action::Input { channel, vars } => {
                self.names
                    .extend(vars.iter().map(|&var| holder(program, Atom::Var(var))));
                channel
            }
            Action::Tau { .. } => return None,
        };
        let length = self.names.len() as u32 - first;
        Some(Exchange {
            channel: holder(program, channel.atom),
            message: Message { first, length },
            is_output: matches!(action, Action::Output { .. }),
        })
    }

    /// Notes that the class of `root` carries `message`. Names at one position may then be one
    /// channel.
    fn carry(&mut self, root: Holder, message: Message) {
        let known = self.carried[root as usize];
        for position in 0..known.length.min(message.length) as usize {
            let pair = (
                self.names_of(known)[position],
                self.names_of(message)[position],
            );
            self.pending.push(pair);
        }
        if message.length > known.length {
            self.carried[root as usize] = message;
        }
    }

    fn merge_pending(&mut self) {
        while let Some((one, other)) = self.pending.pop() {
            let one = self.classes.find_mut(one);
            let other = self.classes.find_mut(other);
            if self.classes.union(one, other) {
                let root = self.classes.find_mut(one);
                let absorbed = if root == one { other } else { one };
                self.carry(root, self.carried[absorbed as usize]);
            }
        }
    }
}

/// An edge from each holder to those that it passes its names to.
fn flows(program: &Program) -> DiGraph<(), ()> {
    let atoms = program.vars.len() + program.free.len();
    let mut channels = Channels {
        classes: UnionFind::new(atoms),
        names: Vec::new(),
        carried: vec![Message::default(); atoms],
        pending: Vec::new(),
    };
    let mut edges: Vec<(Holder, Holder)> = Vec::new();
    let mut exchanges = Vec::new();
    for node in &program.nodes {
        if let Some(call) = node.as_call() {
            for (arg, &param) in call.args.iter().zip(&program.defs[call.def].params) {
                edges.push((holder(program, arg.atom), holder(program, Atom::Var(param))));
            }
        } else if let Some(action) = node.as_action() {
            exchanges.extend(channels.exchange(program, action));
        } else if let Some(eval) = node.as_eval() {
            // A term holds its names, and any variable of a pattern may get any of them.
            let sources: Vec<Atom> = eval.expr.mentions().map(|it| it.atom).collect();
            for var in eval.binders() {
                let target = holder(program, Atom::Var(var));
                edges.extend(sources.iter().map(|&it| (holder(program, it), target)));
            }
        }
    }
    channels.pending.extend(&edges);
    for exchange in &exchanges {
        channels.carry(exchange.channel, exchange.message);
    }
    channels.merge_pending();
    for exchange in &exchanges {
        let root = channels.classes.find_mut(exchange.channel);
        let first_position = atoms as u32 + channels.carried[root as usize].first;
        for (&name, position) in channels
            .names_of(exchange.message)
            .iter()
            .zip(first_position..)
        {
            edges.push(if exchange.is_output {
                (name, position)
            } else {
                (position, name)
            });
        }
    }
    let mut graph = DiGraph::with_capacity(atoms + channels.names.len(), edges.len());
    for _ in 0..atoms + channels.names.len() {
        graph.add_node(());
    }
    graph.extend_with_edges(edges);
    graph
}

/// The holders that a name without a written type may reach.
pub(super) struct UntypedNames(FixedBitSet);

impl UntypedNames {
    pub(super) fn of(program: &Program) -> UntypedNames {
        let is_restriction = |&var: &VarId| {
            matches!(
                program.vars[var].kind,
                VarKind::Restricted | VarKind::Trigger
            )
        };
        let restrictions = program.vars.indices().filter(is_restriction).map(Atom::Var);
        let flows = flows(program);
        let mut search = Dfs::empty(&flows);
        for name in restrictions.chain(program.free.indices().map(Atom::Free)) {
            if program.annotation(name).is_none() {
                search.stack.push(NodeIndex::from(holder(program, name)));
            }
        }
        while search.next(&flows).is_some() {}
        UntypedNames(search.discovered)
    }

    pub(super) fn may_reach(&self, program: &Program, atom: Atom) -> bool {
        self.0.contains(holder(program, atom) as usize)
    }
}
