//! Which variables may hold a name that was created without a written type.
//!
//! Such a name flows from an argument to a parameter, and from an output to an input on the same channel.
//! Which channels may be the same is settled by unification, as in Steensgaard's points-to analysis.
//! That takes nearly linear time, and errs only towards "may".

use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::program::*;

/// Where a name can be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Atom(Atom),
    /// One position in the messages of a class of channels.
    Message {
        class: usize,
        position: usize,
    },
}

/// An output or an input.
struct Exchange {
    channel: Atom,
    names: Vec<Atom>,
    is_output: bool,
}

/// Classes of atoms that may stand for one name.
struct Classes<'a> {
    program: &'a Program,
    sets: UnionFind<usize>,
    /// By the root of a class: a member of the class that it carries at each position.
    carried: FxHashMap<usize, Vec<usize>>,
}

impl Classes<'_> {
    fn number(&self, atom: Atom) -> usize {
        match atom {
            Atom::Var(var) => var.index(),
            Atom::Free(free) => self.program.vars.len() + free.index(),
        }
    }

    /// Notes that the class of `root` carries `names`, and adds the merges that follow to `pending`.
    fn carry(&mut self, root: usize, mut names: Vec<usize>, pending: &mut Vec<(usize, usize)>) {
        let known = self.carried.entry(root).or_default();
        pending.extend(known.iter().copied().zip(names.iter().copied()));
        if names.len() > known.len() {
            std::mem::swap(known, &mut names);
        }
    }

    fn merge(&mut self, mut pending: Vec<(usize, usize)>) {
        while let Some((one, other)) = pending.pop() {
            let roots = [one, other].map(|member| self.sets.find_mut(member));
            if self.sets.union(one, other) {
                let root = self.sets.find_mut(one);
                let absorbed = if root == roots[0] { roots[1] } else { roots[0] };
                if let Some(names) = self.carried.remove(&absorbed) {
                    self.carry(root, names, &mut pending);
                }
            }
        }
    }
}

fn exchange(action: &Action) -> Option<Exchange> {
    match action {
        Action::Output { channel, args } => Some(Exchange {
            channel: channel.atom,
            names: args.iter().map(|arg| arg.atom).collect(),
            is_output: true,
        }),
        Action::Input { channel, vars } => Some(Exchange {
            channel: channel.atom,
            names: vars.iter().copied().map(Atom::Var).collect(),
            is_output: false,
        }),
        Action::Tau { .. } => None,
    }
}

/// For each holder, those that it passes its names to.
fn flows(program: &Program) -> FxHashMap<Holder, Vec<Holder>> {
    let mut flows: FxHashMap<Holder, Vec<Holder>> = FxHashMap::default();
    let mut classes = Classes {
        program,
        sets: UnionFind::new(program.vars.len() + program.free.len()),
        carried: FxHashMap::default(),
    };
    let mut merges = Vec::new();
    for call in program.nodes.iter().filter_map(Node::as_call) {
        for (arg, &param) in call.args.iter().zip(&program.defs[call.def].params) {
            let param = Atom::Var(param);
            merges.push((classes.number(arg.atom), classes.number(param)));
            flows
                .entry(Holder::Atom(arg.atom))
                .or_default()
                .push(Holder::Atom(param));
        }
    }
    let actions = program.nodes.iter().filter_map(Node::as_action);
    let exchanges: Vec<Exchange> = actions.filter_map(exchange).collect();
    for exchange in &exchanges {
        let names = exchange.names.iter().map(|&name| classes.number(name));
        classes.carry(
            classes.number(exchange.channel),
            names.collect(),
            &mut merges,
        );
    }
    classes.merge(merges);
    for exchange in &exchanges {
        let class = classes.sets.find(classes.number(exchange.channel));
        for (position, &name) in exchange.names.iter().enumerate() {
            let message = Holder::Message { class, position };
            if exchange.is_output {
                flows.entry(Holder::Atom(name)).or_default().push(message);
            } else {
                flows.entry(message).or_default().push(Holder::Atom(name));
            }
        }
    }
    flows
}

pub(super) fn untyped_names(program: &Program) -> FxHashSet<Atom> {
    let is_restriction = |&var: &VarId| {
        matches!(
            program.vars[var].kind,
            VarKind::Restricted | VarKind::Trigger
        )
    };
    let restrictions = program.vars.indices().filter(is_restriction).map(Atom::Var);
    let created = restrictions.chain(program.free.indices().map(Atom::Free));
    let mut pending: Vec<Holder> = created
        .filter(|&name| program.annotation(name).is_none())
        .map(Holder::Atom)
        .collect();
    let mut flows = flows(program);
    let mut untyped = FxHashSet::default();
    while let Some(holder) = pending.pop() {
        if let Holder::Atom(atom) = holder {
            untyped.insert(atom);
        }
        pending.extend(flows.remove(&holder).unwrap_or_default());
    }
    untyped
}
