//! The resolved program: an immutable arena of nodes, shared by everything that checks or runs it.

mod advice;
mod annotations;
mod choices;
mod constants;
mod data;
mod declarations;
mod expressions;
mod free_atoms;
mod idle;
mod model;
mod never;
mod outline;
mod print;
mod recursion;
mod resolve;
mod salvage;
mod scope;
mod slots;
mod warnings;

use std::sync::{Arc, OnceLock};

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

pub(crate) use constants::check_settings;
pub(crate) use data::*;
pub(crate) use model::*;
pub(crate) use outline::{Occurrence, Outline, Referent};
pub(crate) use print::{Focus, Printed, Printer};
pub(crate) use recursion::component_numbers;
pub(crate) use salvage::Guesses;

use crate::syntax::{self, Code, Diagnostic, Dialect, Source, Span, Symbol, Symbols};

/// A program in which every word has been resolved to what it stands for.
///
/// A process is the id of a node, and nothing is ever substituted into one: a running thread is a
/// node and a list of names, in which each variable has its `slot`.
///
/// These hold once it is loaded, and `assert_invariants` checks them:
/// - Every node has a span, and the definitions are in the order of the source.
/// - A call has as many arguments, and if it spells them as many groups, as its constant takes.
/// - The body of a typed restriction or a group creation is its `Mark`.
/// - A summand is `0`, a prefix, or a choice, restriction, match, opened call or `Eval` that
///   leads to those. No such `Eval` is an assertion.
pub(crate) struct Program {
    pub(crate) source: Arc<Source>,
    pub(crate) symbols: Symbols,
    pub(crate) nodes: IndexVec<NodeId, Node>,
    /// Of a prefix, a restriction or a match, the guard alone; of any other node, its whole text.
    pub(crate) spans: IndexVec<NodeId, Span>,
    pub(crate) vars: IndexVec<VarId, Var>,
    pub(crate) free: IndexVec<FreeId, Free>,
    pub(crate) defs: IndexVec<DefId, Def>,
    pub(crate) types: IndexVec<TypeId, Type>,
    pub(crate) aliases: IndexVec<AliasId, Alias>,
    pub(crate) data: IndexVec<DataId, Data>,
    pub(crate) constructors: IndexVec<ConstructorId, Constructor>,
    pub(crate) consts: IndexVec<ConstId, Const>,
    pub(crate) nevers: IndexVec<NeverId, Never>,
    /// The constants of the `idle` items.
    pub(crate) idle: Vec<DefId>,
    /// The nodes where a thread is at a call that a `never` item names.
    watched: FxHashMap<NodeId, DefId>,
    /// For each node at which such a call may come to nothing, the `0` where its thread then stays.
    endings: FxHashMap<NodeId, NodeId>,
    /// Whether there is an `Eval` node, a type of values, or a `never` item that looks for one. If
    /// not, every value is a name.
    pub(crate) has_data: bool,
    /// The rates of free names and event words.
    pub(crate) rates: Vec<(Symbol, f64)>,
    pub(crate) main: Option<NodeId>,
    /// An unknown group for a type whose group turns out to be an integer or a term. Only a program
    /// with data and with types has it.
    pub(crate) no_group: Option<FreeId>,
    /// A `0`, which is what is left of a thread that has failed.
    pub(crate) nil: NodeId,
    /// The node of the environment, and the binder of its fresh names.
    pub(crate) environment: NodeId,
    pub(crate) invented: VarId,
    free_atoms: OnceLock<free_atoms::FreeAtoms>,
}

/// A source that is no program, with at least one error.
#[derive(Clone)]
pub(crate) struct Rejected {
    pub(crate) source: Option<Arc<Source>>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl From<Diagnostic> for Rejected {
    fn from(diagnostic: Diagnostic) -> Rejected {
        Rejected {
            source: None,
            diagnostics: vec![diagnostic],
        }
    }
}

impl Program {
    /// Parses and resolves `source`. A program comes with its warnings.
    pub(crate) fn load(source: Source) -> Result<(Program, Vec<Diagnostic>), Rejected> {
        let syntax::Parsed {
            items,
            symbols,
            doubtful,
            diagnostics,
        } = syntax::parse(&source);
        let empty = Program::empty(Arc::new(source), symbols);
        let mut resolver = scope::Resolver::new(empty, doubtful, diagnostics);
        resolver.read_items(items);
        let (program, mut diagnostics) = resolver.finish();
        if !diagnostics.iter().any(Diagnostic::is_error) {
            if cfg!(debug_assertions) {
                program.assert_invariants();
            }
            diagnostics.extend(warnings::find(&program));
        }
        diagnostics.sort_by_key(Diagnostic::span);
        if diagnostics.iter().any(Diagnostic::is_error) {
            if let Some(error) = program.wrong_dialect() {
                diagnostics = vec![error];
            }
            return Err(Rejected {
                source: Some(program.source),
                diagnostics,
            });
        }
        diagnostics.extend(program.misread_prime());
        Ok((program, diagnostics))
    }

    fn empty(source: Arc<Source>, symbols: Symbols) -> Program {
        Program {
            source,
            symbols,
            nodes: IndexVec::new(),
            spans: IndexVec::new(),
            vars: IndexVec::new(),
            free: IndexVec::new(),
            defs: IndexVec::new(),
            types: IndexVec::new(),
            aliases: IndexVec::new(),
            data: IndexVec::new(),
            constructors: IndexVec::new(),
            consts: IndexVec::new(),
            nevers: IndexVec::new(),
            idle: Vec::new(),
            watched: FxHashMap::default(),
            endings: FxHashMap::default(),
            has_data: false,
            rates: Vec::new(),
            no_group: None,
            nil: NodeId::new(0),
            main: None,
            environment: NodeId::new(0),
            invented: VarId::new(0),
            free_atoms: OnceLock::new(),
        }
    }

    fn assert_invariants(&self) {
        assert_eq!(self.nodes.len(), self.spans.len());
        assert!(self.defs.iter().is_sorted_by_key(|def| def.span));
        let bodies = self.defs.iter().filter_map(|def| def.body).chain(self.main);
        let mut stack: Vec<(NodeId, Role)> = bodies.map(|body| (body, Role::Process)).collect();
        while let Some((id, role)) = stack.pop() {
            let node = &self.nodes[id];
            match node {
                Node::Call(call) => {
                    let def = &self.defs[call.def];
                    assert_eq!(call.args.len(), def.params.len());
                    assert!(
                        call.groups
                            .as_ref()
                            .is_none_or(|it| it.len() == def.groups.len())
                    );
                    assert!(role == Role::Process || call.opening.is_some());
                }
                Node::New(var, body) => {
                    let has_mark =
                        matches!(self.nodes[*body], Node::Mark(marked, _) if marked == *var);
                    assert_eq!(has_mark, self.vars[*var].is_marked());
                }
                Node::Par { .. } | Node::Copies { .. } | Node::Replicate(_) => {
                    let choices = self.source.settings.choices;
                    assert!(role == Role::Process || choices == syntax::Choices::Unguarded);
                }
                Node::Eval(eval) => {
                    assert!(self.has_data);
                    assert!(role == Role::Process || !matches!(eval.form, EvalForm::Assert));
                }
                Node::Environment | Node::Read(..) => panic!("no source has {node:?}"),
                Node::Nil
                | Node::Mark(..)
                | Node::Match { .. }
                | Node::Prefix(..)
                | Node::Choice(_)
                | Node::Front { .. } => {}
            }
            let role = node.role_of_children(role);
            stack.extend(node.children().iter().map(|&child| (child, role)));
        }
    }

    /// The one error to give in place of all others, if the source is in another syntax than it was
    /// read in.
    fn wrong_dialect(&self) -> Option<Diagnostic> {
        let (dialect, sign) = Dialect::suspect(&self.source)?;
        let expected = match self.source.dialect {
            Some(given) if given == dialect => return None,
            Some(_) => "the syntax that `--from` names",
            None => "pichart's own syntax",
        };
        let error = Diagnostic::new(Code::Syntax, format!("this is not {expected}"));
        Some(
            error
                .at(sign, "another tool writes this")
                .help(dialect.advice()),
        )
    }

    /// pifra's `a'<b>` passes as an output on `a'`.
    fn misread_prime(&self) -> Option<Diagnostic> {
        let is_primed = |free: &Free| {
            free.kind == FreeKind::Undeclared && self.symbols[free.word].ends_with('\'')
        };
        if self.source.dialect.is_some() || !self.free.iter().any(is_primed) {
            return None;
        }
        let (dialect, sign) = Dialect::suspect(&self.source)?;
        let warning = Diagnostic::new(
            Code::Dialect,
            "this prime is read as part of the channel's name",
        );
        Some(
            warning
                .at(sign, "not the sign of an output")
                .help(dialect.advice()),
        )
    }

    /// The main process, for a command that needs one.
    pub(crate) fn top(&self) -> Result<NodeId, Diagnostic> {
        self.main.ok_or_else(|| {
            let empty = self.defs.is_empty() && self.free.is_empty() && self.aliases.is_empty();
            let fault = if empty {
                "is empty"
            } else {
                "has no main process"
            };
            Diagnostic::new(
                Code::NoMain,
                format!("{} {fault}, so there is nothing to run", self.source.name()),
            )
            .help(self.main_process_advice())
        })
    }

    /// The spelling of a variable or a free name.
    pub(crate) fn word(&self, atom: Atom) -> &str {
        let symbol = match atom {
            Atom::Var(var) => self.vars[var].word,
            Atom::Free(free) => self.free[free].word,
        };
        &self.symbols[symbol]
    }

    /// The kind of binder that an atom has, unless it is free.
    pub(crate) fn var_kind(&self, atom: Atom) -> Option<&VarKind> {
        match atom {
            Atom::Var(var) => Some(&self.vars[var].kind),
            Atom::Free(_) => None,
        }
    }

    /// Whether an atom is bound or declared as a group, however it is used.
    pub(crate) fn is_group(&self, atom: Atom) -> bool {
        match atom {
            Atom::Var(var) => match self.vars[var].kind {
                VarKind::Group | VarKind::GroupParam { .. } | VarKind::Read { .. } => true,
                VarKind::Param
                | VarKind::Input
                | VarKind::Computed
                | VarKind::Restricted
                | VarKind::Trigger
                | VarKind::Invented => false,
            },
            Atom::Free(free) => match self.free[free].kind {
                FreeKind::Group | FreeKind::UnknownGroup => true,
                FreeKind::Declared | FreeKind::Undeclared => false,
            },
        }
    }

    pub(crate) fn is_group_parameter(&self, atom: Atom) -> bool {
        matches!(self.var_kind(atom), Some(VarKind::GroupParam { .. }))
    }

    /// Where the source binds or declares an atom.
    pub(crate) fn declared_at(&self, atom: Atom) -> Span {
        match atom {
            Atom::Var(var) => self.vars[var].span,
            Atom::Free(free) => self.free[free].span,
        }
    }

    pub(crate) fn annotation(&self, atom: Atom) -> Option<Annotation> {
        match atom {
            Atom::Var(var) => self.vars[var].annotation,
            Atom::Free(free) => self.free[free].annotation,
        }
    }

    /// Where a node sends a process or binds one, if it does.
    pub(crate) fn process_message(&self, node: NodeId) -> Option<Span> {
        self.nodes[node]
            .binders()
            .map(|var| &self.vars[var])
            .find(|var| var.is_process || matches!(var.kind, VarKind::Trigger))
            .map(|var| var.span)
    }

    /// The nodes from `root` down, as written and from the left.
    pub(crate) fn walk(&self, root: NodeId) -> impl Iterator<Item = NodeId> {
        recursion::walk(self, root, |_| true)
    }

    /// The definition that has `node` in its body, unless the main process does.
    pub(crate) fn owner(&self, node: NodeId) -> Option<DefId> {
        self.owner_of(self.spans[node])
    }

    /// The same for a place in the source.
    pub(crate) fn owner_of(&self, Span { start, .. }: Span) -> Option<DefId> {
        let def = self.last_def_before(start)?;
        let since_header = self.defs[def].span.start..=start;
        let is_in_main = self
            .main
            .is_some_and(|main| since_header.contains(&self.spans[main].start));
        (!is_in_main).then_some(def)
    }

    /// The last definition whose header starts no later than `offset`.
    fn last_def_before(&self, offset: u32) -> Option<DefId> {
        let count = self
            .defs
            .raw
            .partition_point(|def| def.span.start <= offset);
        count.checked_sub(1).map(DefId::new)
    }

    pub(crate) fn def_name(&self, def: DefId) -> &str {
        &self.symbols[self.defs[def].word]
    }

    pub(crate) fn constructor_name(&self, constructor: ConstructorId) -> &str {
        &self.symbols[self.constructors[constructor].word]
    }

    /// What `ty` means, past any aliases.
    pub(crate) fn meaning(&self, ty: TypeId) -> &Type {
        match &self.types[ty] {
            // A target is never an alias.
            Type::Alias { target, .. } => &self.types[*target],
            meaning @ (Type::Channel(_) | Type::Value(_)) => meaning,
        }
    }

    /// The channel type that `ty` means, unless it is a type of values.
    pub(crate) fn channel(&self, ty: TypeId) -> Option<&Channel> {
        let Type::Channel(channel) = self.meaning(ty) else {
            return None;
        };
        Some(channel)
    }
}

/// A name without its count: the `c` of `c#1`.
pub(crate) fn stem(name: &str) -> &str {
    name.split('#').next().unwrap_or(name)
}
