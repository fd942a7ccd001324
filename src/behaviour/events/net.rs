//! A process with its recursions and replications unfolded, as a finite tree of sums in which all binders differ.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::too_large;
use crate::base::limits;
use crate::program::{Action, Atom, DefId, Node, NodeId, Program, VarId};
use crate::syntax::Diagnostic;
use crate::terms::Kind;

crate::base::ids! { Name; SumId; ScopeId; }

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    Free,
    Bound,
    Variable,
}

pub(super) struct Prefix {
    pub(super) kind: Kind,
    /// The channel, and what is sent or bound.
    pub(super) names: Vec<Name>,
    pub(super) next: Vec<SumId>,
}

#[derive(Default)]
pub(super) struct Net {
    pub(super) names: IndexVec<Name, (String, Sort)>,
    pub(super) sums: IndexVec<SumId, Vec<Prefix>>,
    pub(super) initial: Vec<SumId>,
    pub(super) is_cut: bool,
}

/// What is in force at a place: a list of bindings and of the calls that were entered.
#[derive(Clone, Copy)]
enum Entry {
    Binds(VarId, Name),
    Entered(DefId),
}

/// Where the sums of a process go: beside the first ones, after a prefix, or into a sum as more summands.
#[derive(Clone, Copy)]
enum Target {
    Initial,
    After(SumId, usize),
    Into(SumId),
}

struct Builder<'a> {
    program: &'a Program,
    net: Net,
    scopes: IndexVec<ScopeId, (Entry, Option<ScopeId>)>,
    taken: FxHashSet<String>,
    copies: FxHashMap<&'a str, usize>,
    work: usize,
}

impl Net {
    pub(super) fn is_bound(&self, name: Name) -> bool {
        self.names[name].1 == Sort::Bound
    }

    /// Each constant is entered at most `depth` times along a path if it is recursive, and `!P` is `depth` copies.
    pub(super) fn of(program: &Program, main: NodeId, depth: usize) -> Result<Net, Diagnostic> {
        let names: IndexVec<Name, _> = program
            .free
            .indices()
            .map(|it| (program.word(Atom::Free(it)).to_owned(), Sort::Free))
            .collect();
        let taken = names.iter().map(|(word, _)| word.clone()).collect();
        let mut builder = Builder {
            program,
            net: Net {
                names,
                ..Net::default()
            },
            scopes: IndexVec::new(),
            taken,
            copies: FxHashMap::default(),
            work: 0,
        };
        let is_cycle = |members: &Vec<DefId>| {
            members.len() > 1 || program.defs[members[0]].callees.contains(&members[0])
        };
        let recursive: FxHashSet<DefId> = program
            .recursions()
            .into_iter()
            .filter(is_cycle)
            .flatten()
            .collect();
        let (mut stack, mut prefixes) = (vec![(main, None, Target::Initial, 1)], 0);
        while let Some((id, mut scope, mut target, copies)) = stack.pop() {
            builder.work += 1;
            if prefixes > limits::EVENTS
                || builder.work > limits::WORK_PER_STEP * 4
                || builder.net.names.len() > 50 * limits::EVENTS + program.free.len()
            {
                return Err(too_large(limits::EVENTS, "events"));
            }
            match copies {
                0 => continue,
                1 => {}
                _ => stack.push((id, scope, target, copies - 1)),
            }
            let (node, mut copies) = (&program.nodes[id], 1);
            let mut children = node.children();
            match node {
                Node::Copies { count, .. } => copies = *count,
                Node::Replicate(_) => (copies, builder.net.is_cut) = (depth as u64, true),
                Node::New(var, _) => _ = builder.bind(*var, Sort::Bound, &mut scope),
                Node::Choice(_) => target = Target::Into(builder.sum(target)),
                Node::Prefix(action, _) => {
                    let (sum, prefix) = (builder.sum(target), builder.prefix(action, &mut scope));
                    target = Target::After(sum, builder.net.sums[sum].len());
                    builder.net.sums[sum].push(prefix);
                    prefixes += 1;
                }
                Node::Call(call) => {
                    let def = &program.defs[call.def];
                    let is_entry =
                        |entry: &Entry| matches!(entry, Entry::Entered(it) if *it == call.def);
                    if recursive.contains(&call.def)
                        && builder.entries(scope).filter(is_entry).count() >= depth
                    {
                        builder.net.is_cut = true;
                        continue;
                    }
                    let args: Vec<Name> = call
                        .args
                        .iter()
                        .map(|arg| builder.name(arg.atom, scope))
                        .collect();
                    let entries = def
                        .params
                        .iter()
                        .zip(args)
                        .map(|(&param, name)| Entry::Binds(param, name));
                    for entry in entries.chain(
                        recursive
                            .contains(&call.def)
                            .then_some(Entry::Entered(call.def)),
                    ) {
                        scope = Some(builder.scopes.push((entry, scope)));
                    }
                    builder.work += 8 * (1 + def.params.len());
                    children = def.body.as_slice();
                }
                _ => {}
            }
            stack.extend(
                children
                    .iter()
                    .rev()
                    .map(|&child| (child, scope, target, copies)),
            );
        }
        Ok(builder.net)
    }
}

impl Builder<'_> {
    fn entries(&mut self, scope: Option<ScopeId>) -> impl Iterator<Item = Entry> {
        let Builder { scopes, work, .. } = self;
        std::iter::successors(scope.map(|it| scopes[it]), |(_, outer)| {
            outer.map(|it| scopes[it])
        })
        .map(|(entry, _)| entry)
        .inspect(|_| *work += 1)
    }

    fn name(&mut self, atom: Atom, scope: Option<ScopeId>) -> Name {
        let var = match atom {
            Atom::Var(var) => var,
            Atom::Free(free) => return Name::new(free.index()),
        };
        let bound = self.entries(scope).find_map(|entry| {
            if let Entry::Binds(it, name) = entry {
                (it == var).then_some(name)
            } else {
                None
            }
        });
        bound.expect("a name in scope is bound")
    }

    /// A new name for a binder. The first of a word keeps it, and later ones get a count.
    fn bind(&mut self, var: VarId, sort: Sort, scope: &mut Option<ScopeId>) -> Name {
        let written = self.program.word(Atom::Var(var));
        let (mut word, copies) = (written.to_owned(), self.copies.entry(written).or_insert(1));
        while !self.taken.insert(word.clone()) {
            *copies += 1;
            word = format!("{}#{copies}", crate::program::stem(written));
        }
        let name = self.net.names.push((word, sort));
        *scope = Some(self.scopes.push((Entry::Binds(var, name), *scope)));
        name
    }

    fn sum(&mut self, target: Target) -> SumId {
        let sum = self.net.sums.next_idx();
        match target {
            Target::Into(sum) => return sum,
            Target::Initial => self.net.initial.push(sum),
            Target::After(before, at) => self.net.sums[before][at].next.push(sum),
        }
        self.work += 100;
        self.net.sums.push(Vec::new())
    }

    fn prefix(&mut self, action: &Action, scope: &mut Option<ScopeId>) -> Prefix {
        let (kind, names) = match action {
            Action::Tau { .. } => (Kind::Tau, Vec::new()),
            Action::Output { channel, args } => (
                Kind::Output,
                [channel]
                    .into_iter()
                    .chain(args)
                    .map(|it| self.name(it.atom, *scope))
                    .collect(),
            ),
            Action::Input { channel, vars } => {
                let channel = self.name(channel.atom, *scope);
                (
                    Kind::Input,
                    [channel]
                        .into_iter()
                        .chain(
                            vars.iter()
                                .map(|&var| self.bind(var, Sort::Variable, scope)),
                        )
                        .collect(),
                )
            }
        };
        Prefix {
            kind,
            names,
            next: Vec::new(),
        }
    }
}
