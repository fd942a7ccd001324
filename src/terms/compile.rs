//! Turns a resolved program into terms, from the leaves up.

use std::rc::Rc;

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::data::Translation;
use super::laws::{Arranger, Counted};
use super::{
    Constant, ConstantId, Form, Kind, Laws, Origin, Prefix, Term, TermId, Terms, Thread, Triggers,
    Written, parameters,
};
use crate::base::limits;
use crate::program::{
    Action, Atom, ConstructorId, DefId, Eval, Expr, FreeId, Node, NodeId, Program, VarId, VarKind,
};
use crate::syntax::{Code, Diagnostic};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origins {
    /// No two places in the source share a term, and no parameter is dropped. Rates need that.
    Kept,
    /// Equal processes share a term, wherever they are written.
    Forgotten,
}

/// A term, with the atoms that are its names.
#[derive(Clone, PartialEq)]
pub(super) struct Compiled {
    pub(super) term: TermId,
    pub(super) atoms: Vec<Atom>,
}

/// Numbers the names of a term in the making: the free ones by first occurrence, and then those
/// that it binds.
struct Numbering {
    free: IndexSet<Atom, FxBuildHasher>,
    bound: IndexSet<Atom, FxBuildHasher>,
}

/// The compiler keeps its own stack, since a chain of prefixes can be long.
enum Task {
    Enter(NodeId),
    /// The terms of the node's parts are the last on the stack of results.
    Finish {
        node: NodeId,
        parts: usize,
        restricted: Vec<VarId>,
    },
}

struct Compiler<'a> {
    terms: &'a mut Terms,
    program: &'a Program,
    origins: Origins,
    /// Missing where terms stay as they are written.
    arranger: Option<Arranger<'a>>,
    /// Missing until a definition is declared, or found to be one of an earlier program.
    constants: IndexVec<DefId, Option<ConstantId>>,
    constructors: IndexVec<ConstructorId, ConstructorId>,
    free_names: IndexVec<DefId, Rc<[FreeId]>>,
    inputs: FxHashMap<NodeId, TermId>,
    nil: TermId,
}

impl Numbering {
    /// For a term that mentions `own` itself, binds `bound`, and has these `parts`.
    fn new(own: impl IntoIterator<Item = Atom>, bound: &[VarId], parts: &[Compiled]) -> Numbering {
        let bound: IndexSet<Atom, FxBuildHasher> = bound.iter().copied().map(Atom::Var).collect();
        let of_parts = parts.iter().flat_map(|part| part.atoms.iter().copied());
        let atoms = own.into_iter().chain(of_parts);
        Numbering {
            free: atoms.filter(|atom| !bound.contains(atom)).collect(),
            bound,
        }
    }

    fn name(&self, atom: Atom) -> u32 {
        if let Some(free) = self.free.get_index_of(&atom) {
            return free as u32;
        }
        let bound = self.bound.get_index_of(&atom);
        (self.free.len() + bound.expect("a name is free or bound")) as u32
    }

    fn thread(&self, part: &Compiled) -> Thread {
        Thread {
            term: part.term,
            names: part.atoms.iter().map(|&atom| self.name(atom)).collect(),
        }
    }

    fn threads(&self, parts: &[Compiled]) -> Box<[Thread]> {
        parts.iter().map(|part| self.thread(part)).collect()
    }
}

pub(super) fn too_many_names() -> Diagnostic {
    Diagnostic::limit(
        limits::TERM_NAMES,
        "names held by all the parts of a process",
    )
    .help("use fewer names in one thread")
}

/// Without types, nothing tells which group a parameter stands for.
pub(crate) fn refuse_groups_as_names(program: &Program) -> Result<(), Diagnostic> {
    for node in &program.nodes {
        for mention in node.mentions().chain(node.arguments()) {
            if program.is_group_parameter(mention.atom) {
                let word = program.word(mention.atom);
                let message = format!("the group parameter `{word}` is used as a name");
                let label = "this command ignores types, so this has no value";
                return Err(Diagnostic::new(Code::Unsupported, message)
                    .at(mention.span, label)
                    .help("make it an ordinary parameter"));
            }
        }
    }
    Ok(())
}

impl Terms {
    /// Adds a program, and gives its main process at names that are positions in `free`.
    pub(crate) fn add(
        &mut self,
        program: &Program,
        origins: Origins,
    ) -> Result<Thread, Diagnostic> {
        let main = program.top()?;
        refuse_groups_as_names(program)?;
        self.data.is_used |= program.has_data;
        self.data.sources.push(program.source.clone());
        let mut compiler = Compiler {
            constructors: self.data.constructors_of(program, self.inputs.len()),
            free_names: parameters::free_names(program)?,
            nil: self.intern(Term::Nil, 0),
            arranger: (self.laws == Laws::Applied).then(|| Arranger::new(program)),
            terms: self,
            program,
            origins,
            constants: index_vec![None; program.defs.len()],
            inputs: FxHashMap::default(),
        };
        compiler.add_constants()?;
        let main = compiler.process(main)?;
        let inputs = compiler.inputs;
        self.inputs.push(inputs);
        let names = main.atoms.into_iter().map(|atom| {
            let (name, _) = self.free.insert_full(program.word(atom).to_owned());
            name as u32
        });
        Ok(Thread {
            term: main.term,
            names: names.collect(),
        })
    }
}

impl Compiler<'_> {
    fn constant(&self, def: DefId) -> ConstantId {
        self.constants[def].expect("a constant is declared before a call of it is compiled")
    }

    fn add_constants(&mut self) -> Result<(), Diagnostic> {
        let program = self.program;
        let used = parameters::used_atoms(program);
        self.share_constants(&used)?;
        let mut own: Vec<DefId> = program.defs.indices().collect();
        own.retain(|&def| self.constants[def].is_none());
        for &def in &own {
            self.constants[def] = Some(self.terms.constants.push(Constant {
                def: Some(def),
                word: program.def_name(def).to_owned(),
                kept: self.kept_parameters(def, &used),
                body: None,
                stands_for: None,
                is_head: true,
                is_unguarded: program.defs[def].unguarded,
                loops: program.defs[def].loops,
                may_be_head: false,
                program: self.terms.inputs.len(),
                span: program.defs[def].span,
            }));
        }
        own.into_iter().try_for_each(|def| self.define(def))
    }

    fn kept_parameters(&self, def: DefId, used: &FxHashSet<Atom>) -> Vec<bool> {
        let is_kept = |&parameter: &VarId| {
            self.origins == Origins::Kept || used.contains(&Atom::Var(parameter))
        };
        self.program.defs[def].params.iter().map(is_kept).collect()
    }

    /// Takes over each constant of an earlier program that this one defines in the same way. So two
    /// versions of a model have the same threads but for what an edit can reach.
    fn share_constants(&mut self, used: &FxHashSet<Atom>) -> Result<(), Diagnostic> {
        if self.terms.constants.is_empty() {
            return Ok(());
        }
        let program = self.program;
        let earlier = self.terms.constants.iter_enumerated();
        let namesakes: FxHashMap<String, ConstantId> =
            earlier.map(|(id, it)| (it.word.clone(), id)).collect();
        // A term that is shared does not count against the limit again.
        let size = self.terms.size;
        for recursion in program.recursions() {
            // The bodies are compared as if the constants that they call were the same already.
            for &def in &recursion {
                let kept = self.kept_parameters(def, used);
                let namesake = namesakes.get(program.def_name(def)).copied();
                self.constants[def] = namesake.filter(|&it| self.terms.constants[it].kept == kept);
            }
            let callees = recursion.iter().flat_map(|&def| &program.defs[def].callees);
            let mut needed = recursion.iter().chain(callees);
            let mut is_same = needed.all(|&def| self.constants[def].is_some());
            for &def in &recursion {
                self.terms.size = 0;
                is_same =
                    is_same && self.body(def)? == self.terms.constants[self.constant(def)].body;
            }
            if !is_same {
                for def in recursion {
                    self.constants[def] = None;
                }
            }
        }
        self.terms.size = size;
        Ok(())
    }

    /// The names of a call of `def` with its own parameters.
    fn formal_atoms(&self, def: DefId) -> Vec<Atom> {
        let parameters = self.program.defs[def].params.iter();
        self.call_atoms(def, parameters.copied().map(Atom::Var))
    }

    /// The body of a constant that is not abstract, at the names of its call.
    fn body(&mut self, def: DefId) -> Result<Option<Thread>, Diagnostic> {
        let Some(node) = self.program.defs[def].body else {
            return Ok(None);
        };
        let body = self.process(node)?;
        let numbering = Numbering::new(self.formal_atoms(def), &[], &[]);
        Ok(Some(numbering.thread(&body)))
    }

    fn define(&mut self, def: DefId) -> Result<(), Diagnostic> {
        let (Some(body), Some(node)) = (self.body(def)?, self.program.defs[def].body) else {
            return Ok(());
        };
        let waits =
            self.terms.is_sum[body.term] || matches!(self.terms[body.term], Term::Replicate(_));
        let constant = self.constant(def);
        if self.origins == Origins::Kept {
            let atoms = self.formal_atoms(def);
            let call = self.terms.intern(Term::Call(constant), atoms.len());
            self.terms.sources.insert(call, Written { node, atoms });
        }
        let may_wait = self.origins == Origins::Kept && self.terms.may_come_to_sum(body.term);
        let constant = &mut self.terms.constants[constant];
        constant.may_be_head = may_wait;
        constant.body = Some(body);
        constant.is_head = waits || constant.is_unguarded;
        Ok(())
    }

    /// The names of a call: the arguments that are kept, and then the constant's free names.
    fn call_atoms(&self, def: DefId, arguments: impl Iterator<Item = Atom>) -> Vec<Atom> {
        let kept = &self.terms.constants[self.constant(def)].kept;
        let mut atoms = Vec::with_capacity(kept.len());
        for (argument, &is_kept) in arguments.zip(kept) {
            if is_kept {
                atoms.push(argument);
            }
        }
        atoms.extend(self.free_names[def].iter().copied().map(Atom::Free));
        atoms
    }

    /// The processes that the term of a node is made from, and the names that it restricts. A run
    /// of restrictions becomes one term, and so does a tree of parallels.
    fn parts(&self, root: NodeId) -> (Vec<NodeId>, Vec<VarId>) {
        let nodes = &self.program.nodes;
        let mut parts = Vec::new();
        let mut restricted = Vec::new();
        let mut stack = vec![root];
        while let Some(id) = stack.pop() {
            let is_merged = matches!(
                (&nodes[root], &nodes[id]),
                (Node::New(..), Node::New(..) | Node::Mark(..))
                    | (Node::Par { .. }, Node::Par { .. })
            );
            if id != root && !is_merged {
                parts.push(id);
                continue;
            }
            if let Node::New(var, _) = nodes[id] {
                restricted.push(var);
            }
            stack.extend(nodes[id].children().iter().rev());
        }
        (parts, restricted)
    }

    fn process(&mut self, root: NodeId) -> Result<Compiled, Diagnostic> {
        let mut tasks = vec![Task::Enter(root)];
        let mut results: Vec<Compiled> = Vec::new();
        while let Some(task) = tasks.pop() {
            match task {
                Task::Enter(node) => {
                    let (parts, restricted) = self.parts(node);
                    tasks.push(Task::Finish {
                        node,
                        parts: parts.len(),
                        restricted,
                    });
                    tasks.extend(parts.into_iter().rev().map(Task::Enter));
                }
                Task::Finish {
                    node,
                    parts,
                    restricted,
                } => {
                    let parts = results.split_off(results.len() - parts);
                    let compiled = self.node(node, parts, restricted);
                    self.record(node, &compiled)?;
                    results.push(compiled);
                }
            }
        }
        Ok(results.pop().expect("the root has a term"))
    }

    fn record(&mut self, node: NodeId, compiled: &Compiled) -> Result<(), Diagnostic> {
        self.terms.size += compiled.atoms.len();
        if self.terms.size > limits::TERM_NAMES {
            return Err(too_many_names().at(self.program.spans[node], "with this one"));
        }
        let is_call = matches!(self.terms[compiled.term], Term::Call(_));
        if self.origins == Origins::Kept && !is_call {
            let source = self.terms.sources.entry(compiled.term);
            source.or_insert_with(|| Written {
                node,
                atoms: compiled.atoms.clone(),
            });
        }
        Ok(())
    }

    fn origin(&self, origin: Origin) -> Origin {
        match self.origins {
            Origins::Kept => origin,
            Origins::Forgotten => Origin::Forgotten,
        }
    }

    fn nil(&self) -> Compiled {
        Compiled {
            term: self.nil,
            atoms: Vec::new(),
        }
    }

    fn intern(&mut self, term: Term, numbering: Numbering) -> Compiled {
        Compiled {
            term: self.terms.intern(term, numbering.free.len()),
            atoms: numbering.free.into_iter().collect(),
        }
    }

    /// The term of a node, from the terms of its parts.
    fn node(&mut self, id: NodeId, mut parts: Vec<Compiled>, restricted: Vec<VarId>) -> Compiled {
        let node = &self.program.nodes[id];
        // A prefix is a step even before `0`, a computation can fault, and a call has no parts.
        // Anything else that is made only of `0` is `0`.
        if !matches!(node, Node::Prefix(..) | Node::Eval(_) | Node::Call(_)) {
            parts.retain(|part| part.term != self.nil);
            if parts.is_empty() {
                return self.nil();
            }
        }
        if let Some(arranger) = &self.arranger {
            if matches!(node, Node::Choice(_)) {
                parts = arranger.summands(parts, self.terms);
            } else if matches!(node, Node::Par { .. }) {
                let counted = arranger.parts(parts, self.terms);
                parts = counted.into_iter().map(|it| self.copies(it)).collect();
            }
        }
        let numbering = || Numbering::new(node.mentions().map(|it| it.atom), &[], &parts);
        // A chart forks even where one part is `0`, and a simulation must be able to follow it.
        let is_redundant = parts.len() == 1 && self.origins == Origins::Forgotten;
        match node {
            Node::Eval(eval) => self.computation(id, eval, parts),
            Node::Nil | Node::Environment | Node::Copies { count: 0, .. } => self.nil(),
            // These matter to types and charts only.
            Node::Mark(..) | Node::Front { .. } | Node::Read(..) => parts.swap_remove(0),
            Node::Par { .. } | Node::Choice(_) if is_redundant => parts.swap_remove(0),
            Node::Par { .. } => {
                let numbering = numbering();
                let term = if parts.len() > 1 && parts.iter().all(|part| *part == parts[0]) {
                    Term::Copies(parts.len() as u64, numbering.thread(&parts[0]))
                } else {
                    Term::Par(numbering.threads(&parts))
                };
                self.intern(term, numbering)
            }
            Node::Choice(_) => {
                let numbering = numbering();
                self.intern(Term::Choice(numbering.threads(&parts)), numbering)
            }
            Node::Copies { count, .. } => {
                let numbering = numbering();
                self.intern(Term::Copies(*count, numbering.thread(&parts[0])), numbering)
            }
            Node::Match {
                left, right, equal, ..
            } => {
                let numbering = numbering();
                let term = Term::Match {
                    names: [numbering.name(left.atom), numbering.name(right.atom)],
                    equal: *equal,
                    body: numbering.thread(&parts[0]),
                };
                self.intern(term, numbering)
            }
            Node::Replicate(_) => self.replication(numbering(), &parts[0]),
            Node::New(..) => self.restriction(restricted, parts.swap_remove(0)),
            Node::Prefix(action, _) => self.prefix(id, action, &parts[0]),
            Node::Call(call) => {
                let atoms = self.call_atoms(call.def, call.args.iter().map(|arg| arg.atom));
                let call = Term::Call(self.constant(call.def));
                let term = self.terms.intern(call, atoms.len());
                Compiled { term, atoms }
            }
        }
    }

    fn computation(&mut self, id: NodeId, eval: &Eval, mut branches: Vec<Compiled>) -> Compiled {
        let is_unread = |var: VarId| !branches[0].atoms.contains(&Atom::Var(var));
        let mut read = vec![&eval.expr];
        if self.origins == Origins::Forgotten && parameters::result_of(eval).is_some_and(is_unread)
        {
            read = parameters::operations(&eval.expr).collect();
            if read.is_empty() {
                return branches.swap_remove(0);
            }
        }
        let mentions = read.into_iter().flat_map(Expr::mentions);
        let operands: IndexSet<Atom, FxBuildHasher> = mentions.map(|it| it.atom).collect();
        let operands = Vec::from_iter(operands);
        let translation = Translation {
            constructors: &self.constructors,
            operands: &operands,
        };
        let origin = self.origin(Origin::Prefix(id));
        let computation = self
            .terms
            .data
            .add_computation(eval, &translation, origin, self.program);

        let binders: Vec<VarId> = eval.binders().collect();
        let mut numbering = Numbering::new(operands, &binders, &branches);
        let mut threads = Vec::with_capacity(branches.len());
        for (at, branch) in branches.iter().enumerate() {
            numbering.bound = eval.binders_of(at).iter().copied().map(Atom::Var).collect();
            threads.push(numbering.thread(branch));
        }
        self.intern(Term::Eval(computation, threads.into()), numbering)
    }

    fn copies(&mut self, Counted { part, copies }: Counted) -> Compiled {
        if copies == 1 {
            return part;
        }
        let numbering = Numbering::new([], &[], std::slice::from_ref(&part));
        self.intern(Term::Copies(copies, numbering.thread(&part)), numbering)
    }

    fn replication(&mut self, numbering: Numbering, body: &Compiled) -> Compiled {
        let body = numbering.thread(body);
        if self.origins == Origins::Kept {
            return self.intern(Term::Replicate(body), numbering);
        }
        let Thread { term, names } = self.terms.replicate(body);
        let atoms = names.iter().map(|&name| numbering.free[name as usize]);
        Compiled {
            term,
            atoms: atoms.collect(),
        }
    }

    /// Restricts those of `vars` that `body` holds.
    fn restriction(&mut self, mut vars: Vec<VarId>, body: Compiled) -> Compiled {
        let held: IndexSet<Atom, FxBuildHasher> = body.atoms.iter().copied().collect();
        vars.retain(|&var| held.contains(&Atom::Var(var)));
        if self.arranger.is_some() {
            vars.sort_by_key(|&var| held.get_index_of(&Atom::Var(var)));
        }
        if vars.is_empty() {
            return body;
        }
        let numbering = Numbering::new([], &vars, std::slice::from_ref(&body));
        let origins = vars
            .iter()
            .map(|&var| self.origin(Origin::Name(Atom::Var(var))))
            .collect();
        self.intern(Term::New(origins, numbering.thread(&body)), numbering)
    }

    fn prefix(&mut self, id: NodeId, action: &Action, next: &Compiled) -> Compiled {
        let (kind, bound): (Kind, &[VarId]) = match action {
            Action::Output { .. } => (Kind::Output, &[]),
            Action::Input { vars, .. } => (Kind::Input, vars),
            Action::Tau { .. } => (Kind::Tau, &[]),
        };
        let mentioned = || self.program.nodes[id].mentions().map(|it| it.atom);
        let numbering = Numbering::new(mentioned(), bound, std::slice::from_ref(next));
        let atoms = mentioned().chain(bound.iter().copied().map(Atom::Var));
        let prefix = Prefix {
            kind,
            names: atoms.map(|atom| numbering.name(atom)).collect(),
            form: Form::NAMES,
            expected: self.terms.data.expected_at(self.terms.inputs.len(), id),
            triggers: self.triggers(action),
            origin: self.origin(Origin::Prefix(id)),
        };
        let compiled = self.intern(Term::Prefix(prefix, numbering.thread(next)), numbering);
        if kind == Kind::Input {
            self.inputs.insert(id, compiled.term);
        }
        compiled
    }

    /// Where an action sends a process that is written there, or binds a process variable.
    fn triggers(&self, action: &Action) -> Triggers {
        let all_vars = &self.program.vars;
        let mut triggers = Triggers::default();
        match action {
            Action::Output { args, .. } => {
                for (place, arg) in args.iter().enumerate() {
                    if let Atom::Var(var) = arg.atom
                        && matches!(all_vars[var].kind, VarKind::Trigger)
                    {
                        triggers.insert(place);
                    }
                }
            }
            Action::Input { vars, .. } => {
                for (place, &var) in vars.iter().enumerate() {
                    if all_vars[var].is_process {
                        triggers.insert(place);
                    }
                }
            }
            Action::Tau { .. } => {}
        }
        triggers
    }
}
