//! The resolved program: an immutable arena of nodes, shared by everything that checks or runs it.

mod annotations;
mod choices;
mod declarations;
mod free_atoms;
mod model;
mod print;
mod recursion;
mod resolve;
mod scope;

use std::sync::{Arc, OnceLock};

use index_vec::IndexVec;

pub(crate) use model::*;
pub(crate) use print::Printer;

use crate::syntax::{self, Code, Diagnostic, Source, Span, Symbol, Symbols};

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
    /// The rates of free names and event words.
    pub(crate) rates: Vec<(Symbol, f64)>,
    pub(crate) main: Option<NodeId>,
    /// The node of the environment, and the binder of its fresh names.
    pub(crate) environment: NodeId,
    pub(crate) invented: VarId,
    free_atoms: OnceLock<free_atoms::FreeAtoms>,
}

/// A source that is no program, with at least one error.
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
        let program = Program {
            source: Arc::new(source),
            symbols,
            nodes: IndexVec::new(),
            spans: IndexVec::new(),
            vars: IndexVec::new(),
            free: IndexVec::new(),
            defs: IndexVec::new(),
            types: IndexVec::new(),
            aliases: IndexVec::new(),
            rates: Vec::new(),
            main: None,
            environment: NodeId::new(0),
            invented: VarId::new(0),
            free_atoms: OnceLock::new(),
        };
        let (program, mut diagnostics) =
            declarations::resolve(program, items, doubtful, diagnostics);
        diagnostics.sort_by_key(Diagnostic::span);
        program.suspect_dialect(&mut diagnostics);
        if diagnostics.iter().any(Diagnostic::is_error) {
            return Err(Rejected {
                source: Some(program.source),
                diagnostics,
            });
        }
        Ok((program, diagnostics))
    }

    /// Names the flag if the source is another tool's. pifra's `a'<b>` would otherwise pass as an output on `a'`.
    fn suspect_dialect(&self, diagnostics: &mut Vec<Diagnostic>) {
        let has_errors = diagnostics.iter().any(Diagnostic::is_error);
        let is_primed = |free: &Free| {
            free.kind == FreeKind::Undeclared && self.symbols[free.word].ends_with('\'')
        };
        let given = self.source.dialect;
        if !(has_errors || (given.is_none() && self.free.iter().any(is_primed))) {
            return;
        }
        let Some((dialect, sign)) =
            syntax::Dialect::suspect(&self.source).filter(|it| Some(it.0) != given)
        else {
            return;
        };
        if has_errors {
            let expected = if given.is_some() {
                "the syntax that `--from` names"
            } else {
                "pichart's own syntax"
            };
            let error = Diagnostic::new(Code::Syntax, format!("this is not {expected}"));
            *diagnostics = vec![
                error
                    .at(sign, "another tool writes this")
                    .help(dialect.advice()),
            ];
        } else {
            let warning = Diagnostic::new(
                Code::Dialect,
                "this prime is read as part of the channel's name",
            );
            diagnostics.push(
                warning
                    .at(sign, "not the sign of an output")
                    .help(dialect.advice()),
            );
        }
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
            .help("add a line with the process to run, such as `a<b> | a(x)`")
        })
    }

    /// The spelling of a variable or a free name.
    pub(crate) fn word(&self, atom: Atom) -> &str {
        &self.symbols[match atom {
            Atom::Var(var) => self.vars[var].word,
            Atom::Free(free) => self.free[free].word,
        }]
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
        let vars: &[VarId] = match &self.nodes[node] {
            Node::New(var, _) => std::slice::from_ref(var),
            Node::Prefix(action, _) => {
                if let Action::Input { vars, .. } = &**action {
                    vars
                } else {
                    &[]
                }
            }
            _ => &[],
        };
        vars.iter()
            .map(|&var| &self.vars[var])
            .find(|var| var.is_process || matches!(var.kind, VarKind::Trigger))
            .map(|var| var.span)
    }

    /// The nodes from `root` down, as written and from the left.
    pub(crate) fn walk(&self, root: NodeId) -> impl Iterator<Item = NodeId> {
        recursion::walk(self, root, |_| true)
    }

    /// The constants in groups that call each other, callees first.
    pub(crate) fn recursions(&self) -> Vec<Vec<DefId>> {
        let calls = self
            .defs
            .iter_enumerated()
            .flat_map(|(id, def)| def.callees.iter().map(move |&to| (id, to)));
        let mut recursions = recursion::components(self, calls);
        recursions
            .iter_mut()
            .for_each(|members| members.sort_unstable());
        recursions
    }

    /// The definition that has `node` in its body, unless the main process does.
    pub(crate) fn owner(&self, node: NodeId) -> Option<DefId> {
        let start = self.spans[node].start;
        let def = DefId::new(
            self.defs
                .raw
                .partition_point(|def| def.span.start <= start)
                .checked_sub(1)?,
        );
        let main = self.main.map(|main| self.spans[main].start);
        main.is_none_or(|main| main > start || main < self.defs[def].span.start)
            .then_some(def)
    }

    pub(crate) fn def_name(&self, def: DefId) -> &str {
        &self.symbols[self.defs[def].word]
    }

    /// What `ty` means, past any aliases.
    pub(crate) fn channel(&self, ty: TypeId) -> &Channel {
        match &self.types[ty] {
            Type::Channel(channel) => channel,
            // A target is never an alias.
            Type::Alias { target, .. } => self.channel(*target),
        }
    }
}

/// A name without its count: the `c` of `c#1`.
pub(crate) fn stem(name: &str) -> &str {
    name.split('#').next().unwrap_or(name)
}
