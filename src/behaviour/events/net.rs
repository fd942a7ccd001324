//! A process with its recursions and replications unfolded, as a finite tree of sums in which all
//! binders differ.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::too_many_events;
use crate::base::limits;
use crate::program::{self, Action, Atom, Call, DefId, Node, NodeId, Program, VarId};
use crate::syntax::Diagnostic;
use crate::terms::Kind;

crate::base::ids! { Name; SumId; ScopeId; }

/// The work of building a net, where a visit to one node or one binding is a unit.
const MOST_WORK: usize = 4 * limits::WORK_PER_STEP;
const WORK_OF_SUM: usize = 100;
const WORK_OF_BINDING: usize = 8;
const MOST_BINDERS: usize = 50 * limits::EVENTS;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    Free,
    /// By a restriction.
    Bound,
    /// By an input.
    Variable,
}

pub(super) struct NameInfo {
    /// No two names have the same.
    pub(super) word: String,
    pub(super) sort: Sort,
}

pub(super) struct Prefix {
    pub(super) kind: Kind,
    /// The channel, and what is sent or bound.
    pub(super) names: Vec<Name>,
    /// The sums that it starts, in parallel.
    pub(super) next: Vec<SumId>,
}

/// Invariant: each sum is initial, or follows exactly one prefix.
#[derive(Default)]
pub(super) struct Net {
    /// The program's free names come first, in their order.
    pub(super) names: IndexVec<Name, NameInfo>,
    pub(super) sums: IndexVec<SumId, Vec<Prefix>>,
    pub(super) initial: Vec<SumId>,
    pub(super) is_cut: bool,
}

/// What is in force at a place, as a linked list.
struct Scope {
    entry: Entry,
    outer: Option<ScopeId>,
}

#[derive(Clone, Copy, PartialEq)]
enum Entry {
    Binds(VarId, Name),
    /// The body of a recursive constant.
    Entered(DefId),
}

/// Where the sums of a process go.
#[derive(Clone, Copy)]
enum Target {
    Initial,
    After {
        sum: SumId,
        summand: usize,
    },
    /// They are more summands of this one.
    Into(SumId),
}

/// Some copies of a process, which are still to be added.
#[derive(Clone, Copy)]
struct Task {
    node: NodeId,
    scope: Option<ScopeId>,
    target: Target,
    copies: u64,
}

struct Builder<'a> {
    program: &'a Program,
    depth: usize,
    recursive: FxHashSet<DefId>,
    net: Net,
    tasks: Vec<Task>,
    scopes: IndexVec<ScopeId, Scope>,
    taken_words: FxHashSet<String>,
    /// The last count that was tried for each word of the source.
    counts: FxHashMap<&'a str, usize>,
    prefixes: usize,
    work: usize,
}

fn recursive_constants(program: &Program) -> FxHashSet<DefId> {
    let mut recursive = FxHashSet::default();
    for members in program.recursions() {
        if members.len() > 1 || program.defs[members[0]].callees.contains(&members[0]) {
            recursive.extend(members);
        }
    }
    recursive
}

impl Net {
    pub(super) fn is_bound(&self, name: Name) -> bool {
        self.names[name].sort == Sort::Bound
    }

    /// A recursive constant is entered at most `depth` times along a path, and `!P` is `depth`
    /// copies.
    pub(super) fn of(program: &Program, main: NodeId, depth: usize) -> Result<Net, Diagnostic> {
        let mut net = Net::default();
        for free in program.free.indices() {
            net.names.push(NameInfo {
                word: program.word(Atom::Free(free)).to_owned(),
                sort: Sort::Free,
            });
        }
        let mut builder = Builder {
            program,
            depth,
            recursive: recursive_constants(program),
            taken_words: net.names.iter().map(|name| name.word.clone()).collect(),
            net,
            tasks: vec![Task {
                node: main,
                scope: None,
                target: Target::Initial,
                copies: 1,
            }],
            scopes: IndexVec::new(),
            counts: FxHashMap::default(),
            prefixes: 0,
            work: 0,
        };
        while let Some(task) = builder.tasks.pop() {
            builder.work += 1;
            if builder.is_too_large() {
                return Err(too_many_events());
            }
            if task.copies > 1 {
                let copies = task.copies - 1;
                builder.tasks.push(Task { copies, ..task });
            }
            if task.copies > 0 {
                builder.add_one_copy(task)?;
            }
        }
        Ok(builder.net)
    }
}

impl Builder<'_> {
    fn is_too_large(&self) -> bool {
        self.prefixes > limits::EVENTS
            || self.work > MOST_WORK
            || self.net.names.len() > MOST_BINDERS + self.program.free.len()
    }

    /// Adds the top of a process, and leaves its parts as tasks.
    fn add_one_copy(&mut self, task: Task) -> Result<(), Diagnostic> {
        let node = &self.program.nodes[task.node];
        let mut parts = node.children();
        let mut inner = Task { copies: 1, ..task };
        match node {
            Node::Eval(_) => unreachable!("data is refused before a net is built"),
            Node::Copies { count, .. } => inner.copies = *count,
            Node::Replicate(_) => {
                inner.copies = self.depth as u64;
                self.net.is_cut = true;
            }
            Node::New(var, _) => {
                self.bind(*var, Sort::Bound, &mut inner.scope);
            }
            Node::Choice(_) => inner.target = Target::Into(self.sum(task.target)),
            Node::Prefix(action, _) => {
                let sum = self.sum(task.target);
                let prefix = self.prefix(action, &mut inner.scope)?;
                let summand = self.net.sums[sum].len();
                self.net.sums[sum].push(prefix);
                self.prefixes += 1;
                inner.target = Target::After { sum, summand };
            }
            Node::Call(call) if self.is_too_deep(call.def, task.scope) => self.net.is_cut = true,
            Node::Call(call) => {
                self.enter(call, &mut inner.scope)?;
                parts = self.program.defs[call.def].body.as_slice();
            }
            Node::Match { .. } => unreachable!("a program with a match is refused"),
            Node::Nil
            | Node::Environment
            | Node::Par { .. }
            | Node::Mark(..)
            | Node::Front { .. }
            | Node::Read(..) => {}
        }
        for &node in parts.iter().rev() {
            self.tasks.push(Task { node, ..inner });
        }
        Ok(())
    }

    fn push_scope(&mut self, entry: Entry, scope: &mut Option<ScopeId>) {
        let outer = *scope;
        *scope = Some(self.scopes.push(Scope { entry, outer }));
    }

    fn is_too_deep(&mut self, def: DefId, mut scope: Option<ScopeId>) -> bool {
        if !self.recursive.contains(&def) {
            return false;
        }
        let mut entered = 0;
        while let Some(id) = scope {
            self.work += 1;
            entered += usize::from(self.scopes[id].entry == Entry::Entered(def));
            scope = self.scopes[id].outer;
        }
        entered >= self.depth
    }

    fn enter(&mut self, call: &Call, scope: &mut Option<ScopeId>) -> Result<(), Diagnostic> {
        let params = &self.program.defs[call.def].params;
        let of_caller = *scope;
        for (&param, arg) in params.iter().zip(&call.args) {
            let name = self.name(arg.atom, of_caller)?;
            self.push_scope(Entry::Binds(param, name), scope);
        }
        if self.recursive.contains(&call.def) {
            self.push_scope(Entry::Entered(call.def), scope);
        }
        self.work += WORK_OF_BINDING * (1 + params.len());
        Ok(())
    }

    fn name(&mut self, atom: Atom, mut scope: Option<ScopeId>) -> Result<Name, Diagnostic> {
        // One node can have very many names, and each can be far out.
        self.work += WORK_OF_BINDING;
        if self.work > MOST_WORK {
            return Err(too_many_events());
        }
        let wanted = match atom {
            Atom::Free(free) => return Ok(Name::new(free.index())),
            Atom::Var(var) => var,
        };
        while let Some(id) = scope {
            self.work += 1;
            if let Entry::Binds(var, name) = self.scopes[id].entry
                && var == wanted
            {
                return Ok(name);
            }
            scope = self.scopes[id].outer;
        }
        unreachable!("a name in scope is bound")
    }

    /// A new name for a binder. The first of a word keeps it, and later ones get a count.
    fn bind(&mut self, var: VarId, sort: Sort, scope: &mut Option<ScopeId>) -> Name {
        let written = self.program.word(Atom::Var(var));
        let count = self.counts.entry(written).or_insert(1);
        let mut word = written.to_owned();
        while !self.taken_words.insert(word.clone()) {
            *count += 1;
            word = format!("{}#{count}", program::stem(written));
        }
        let name = self.net.names.push(NameInfo { word, sort });
        self.push_scope(Entry::Binds(var, name), scope);
        name
    }

    /// The sum that a prefix or a choice at `target` belongs to.
    fn sum(&mut self, target: Target) -> SumId {
        let new = self.net.sums.next_idx();
        match target {
            Target::Into(sum) => return sum,
            Target::Initial => self.net.initial.push(new),
            Target::After { sum, summand } => self.net.sums[sum][summand].next.push(new),
        }
        self.work += WORK_OF_SUM;
        self.net.sums.push(Vec::new())
    }

    fn prefix(
        &mut self,
        action: &Action,
        scope: &mut Option<ScopeId>,
    ) -> Result<Prefix, Diagnostic> {
        let mut names = Vec::new();
        let kind = match action {
            Action::Tau { .. } => Kind::Tau,
            Action::Output { channel, args } => {
                names.push(self.name(channel.atom, *scope)?);
                for arg in args {
                    names.push(self.name(arg.atom, *scope)?);
                }
                Kind::Output
            }
            Action::Input { channel, vars } => {
                names.push(self.name(channel.atom, *scope)?);
                for &var in vars {
                    names.push(self.bind(var, Sort::Variable, scope));
                }
                Kind::Input
            }
        };
        Ok(Prefix {
            kind,
            names,
            next: Vec::new(),
        })
    }
}
