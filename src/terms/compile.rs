//! Turns a resolved program into terms, from the leaves up.

use index_vec::index_vec;

use super::*;
use crate::base::limits;
use crate::program::{Action, FreeId, Node, Program, VarId, VarKind};
use crate::syntax::{Code, Diagnostic};

/// A term, with the atoms that are its names.
type Open = (TermId, Vec<Atom>);

struct Compiler<'a> {
    terms: &'a mut Terms,
    program: &'a Program,
    keeps_origins: bool,
    first: ConstantId,
    /// The free names that each constant uses, itself or through its calls.
    globals: IndexVec<DefId, std::rc::Rc<[FreeId]>>,
}

/// Numbers the names of a term in the making.
#[derive(Default)]
struct Numbers {
    free: IndexSet<Atom, FxBuildHasher>,
    bound: IndexSet<Atom, FxBuildHasher>,
}

impl Numbers {
    fn of<'a>(
        own: impl IntoIterator<Item = Atom>,
        bound: &[VarId],
        parts: impl IntoIterator<Item = &'a Open>,
    ) -> Numbers {
        let bound: IndexSet<Atom, FxBuildHasher> =
            bound.iter().map(|&var| Atom::Var(var)).collect();
        let atoms = own.into_iter().chain(
            parts
                .into_iter()
                .flat_map(|(_, atoms)| atoms.iter().copied()),
        );
        Numbers {
            free: atoms.filter(|atom| !bound.contains(atom)).collect(),
            bound,
        }
    }

    fn name(&self, atom: Atom) -> u32 {
        let bound = || {
            self.free.len()
                + self
                    .bound
                    .get_index_of(&atom)
                    .expect("a name is free or bound")
        };
        self.free.get_index_of(&atom).unwrap_or_else(bound) as u32
    }

    fn link(&self, (term, atoms): &Open) -> Thread {
        Thread {
            term: *term,
            names: atoms.iter().map(|&atom| self.name(atom)).collect(),
        }
    }
}

fn too_large() -> Diagnostic {
    Diagnostic::limit(
        limits::TERM_NAMES,
        "names held by all the parts of a process",
    )
    .help("use fewer names in one thread")
}

impl Terms {
    /// Adds a program, and gives its main process at names that are positions in `free`.
    /// With `keeps_origins`, no two places in the source share a term, and no parameter is dropped.
    pub(crate) fn add(
        &mut self,
        program: &Program,
        keeps_origins: bool,
    ) -> Result<Thread, Diagnostic> {
        let main = program.top()?;
        refuse_groups_as_names(program)?;
        let declarations = program.declarations(|_| false);
        let shared = self
            .declared
            .as_ref()
            .filter(|(other, _)| *other == declarations)
            .map(|&(_, first)| first);
        let first = shared.unwrap_or(self.constants.next_idx());
        self.declared = Some((declarations, first));
        let mut compiler = Compiler {
            globals: globals(program)?,
            terms: self,
            program,
            keeps_origins,
            first,
        };
        if shared.is_none() {
            compiler.constants()?;
        }
        let (term, atoms) = compiler.process(main)?;
        let names = atoms
            .into_iter()
            .map(|atom| self.free.insert_full(program.word(atom).to_owned()).0 as u32);
        Ok(Thread {
            term,
            names: names.collect(),
        })
    }
}

/// Without types, nothing tells which group a parameter stands for.
pub(crate) fn refuse_groups_as_names(program: &Program) -> Result<(), Diagnostic> {
    for node in &program.nodes {
        for mention in node.mentions().chain(node.arguments()) {
            if program.is_group_parameter(mention.atom) {
                let word = program.word(mention.atom);
                return Err(Diagnostic::new(
                    Code::Unsupported,
                    format!("the group parameter `{word}` is used as a name"),
                )
                .at(
                    mention.span,
                    "this command ignores types, so this has no value",
                )
                .help("make it an ordinary parameter"));
            }
        }
    }
    Ok(())
}

fn globals(program: &Program) -> Result<IndexVec<DefId, std::rc::Rc<[FreeId]>>, Diagnostic> {
    let (mut globals, mut size) = (
        index_vec![std::rc::Rc::<[FreeId]>::from([]); program.defs.len()],
        0,
    );
    for members in program.recursions() {
        let mut free = Vec::new();
        for def in members.iter().map(|&def| &program.defs[def]) {
            for node in def
                .body
                .into_iter()
                .flat_map(|body| program.walk(body))
                .map(|id| &program.nodes[id])
            {
                let atoms = node
                    .mentions()
                    .chain(node.arguments())
                    .map(|mention| mention.atom);
                free.extend(atoms.filter_map(|atom| {
                    if let Atom::Free(free) = atom {
                        Some(free)
                    } else {
                        None
                    }
                }));
            }
            free.extend(
                def.callees
                    .iter()
                    .flat_map(|&callee| globals[callee].iter()),
            );
            if size + free.len() > limits::TERM_NAMES {
                return Err(too_large());
            }
        }
        size += free.len();
        // By spelling, so that two programs with the same definitions agree.
        free.sort_unstable_by_key(|&free| program.word(Atom::Free(free)));
        free.dedup();
        let free: std::rc::Rc<[FreeId]> = free.into();
        members
            .into_iter()
            .for_each(|def| globals[def] = free.clone());
    }
    Ok(globals)
}

impl Compiler<'_> {
    fn constants(&mut self) -> Result<(), Diagnostic> {
        let (program, used) = (self.program, flow::used(self.program));
        for (id, def) in program.defs.iter_enumerated() {
            let kept = def
                .params
                .iter()
                .map(|&param| self.keeps_origins || used.contains(&Atom::Var(param)))
                .collect();
            let word = program.def_name(id).to_owned();
            self.terms.constants.push(Constant {
                def: id,
                word,
                kept,
                body: None,
                is_head: true,
                unguarded: def.unguarded,
            });
        }
        for (id, def) in program.defs.iter_enumerated() {
            let Some(node) = def.body else { continue };
            let (body, constant) = (self.process(node)?, self.first + id.index());
            let atoms = self.call_atoms(id, def.params.iter().map(|&param| Atom::Var(param)));
            let body = Numbers::of(atoms.iter().copied(), &[], []).link(&body);
            let is_head =
                self.terms.is_sum[body.term] || matches!(self.terms[body.term], Term::Replicate(_));
            if self.keeps_origins {
                let call = self.terms.intern(Term::Call(constant), atoms.len());
                self.terms.sources.insert(call, (node, atoms));
            }
            let constant = &mut self.terms.constants[constant];
            (constant.body, constant.is_head) = (Some(body), is_head || def.unguarded);
        }
        Ok(())
    }

    fn call_atoms(&self, def: DefId, args: impl Iterator<Item = Atom>) -> Vec<Atom> {
        let kept = args
            .zip(&self.terms.constants[self.first + def.index()].kept)
            .filter(|(_, kept)| **kept);
        kept.map(|(arg, _)| arg)
            .chain(self.globals[def].iter().map(|&free| Atom::Free(free)))
            .collect()
    }

    /// The processes that the term of a node is made from, and the names that it restricts.
    fn parts(&self, id: NodeId) -> (Vec<NodeId>, Vec<VarId>) {
        let nodes = &self.program.nodes;
        let (mut parts, mut restricted, mut stack) = (Vec::new(), Vec::new(), vec![id]);
        while let Some(at) = stack.pop() {
            match (&nodes[id], &nodes[at]) {
                (Node::New(..), Node::New(var, _)) => restricted.push(*var),
                (Node::New(..), Node::Mark(..)) | (Node::Par { .. }, Node::Par { .. }) => {}
                _ if at == id => {}
                _ => {
                    parts.push(at);
                    continue;
                }
            }
            stack.extend(nodes[at].children().iter().rev());
        }
        (parts, restricted)
    }

    fn process(&mut self, root: NodeId) -> Result<Open, Diagnostic> {
        let (mut tasks, mut done) = (vec![(root, None)], Vec::<Open>::new());
        while let Some((id, started)) = tasks.pop() {
            let Some((count, restricted)) = started else {
                let (parts, restricted) = self.parts(id);
                tasks.push((id, Some((parts.len(), restricted))));
                tasks.extend(parts.into_iter().rev().map(|part| (part, None)));
                continue;
            };
            let parts = done.split_off(done.len() - count);
            let (term, atoms) = self.term(id, parts, restricted);
            self.terms.size += atoms.len();
            if self.terms.size > limits::TERM_NAMES {
                return Err(too_large().at(self.program.spans[id], "with this one"));
            }
            if self.keeps_origins && !matches!(self.terms[term], Term::Call(_)) {
                self.terms
                    .sources
                    .entry(term)
                    .or_insert_with(|| (id, atoms.clone()));
            }
            done.push((term, atoms));
        }
        Ok(done.swap_remove(0))
    }

    fn origin(&self, origin: Origin) -> Origin {
        if self.keeps_origins {
            origin
        } else {
            Origin::Forgotten
        }
    }

    fn term(&mut self, id: NodeId, mut parts: Vec<Open>, mut restricted: Vec<VarId>) -> Open {
        let (program, nil) = (self.program, self.terms.intern(Term::Nil, 0));
        let node = &program.nodes[id];
        if !matches!(node, Node::Prefix(..)) {
            parts.retain(|&(term, _)| term != nil);
        }
        if let (Node::New(..), [(_, atoms)]) = (node, &parts[..]) {
            let held: rustc_hash::FxHashSet<&Atom> = atoms.iter().collect();
            restricted.retain(|&var| held.contains(&Atom::Var(var)));
        }
        let bound = match node {
            Node::Prefix(action, _) => {
                if let Action::Input { vars, .. } = &**action {
                    &vars[..]
                } else {
                    &[]
                }
            }
            _ => &restricted[..],
        };
        let numbers = Numbers::of(node.mentions().map(|mention| mention.atom), bound, &parts);
        let links = || parts.iter().map(|part| numbers.link(part));
        let term = match (node, &parts[..]) {
            (Node::Call(call), _) => {
                let atoms = self.call_atoms(call.def, call.args.iter().map(|arg| arg.atom));
                return (
                    self.terms
                        .intern(Term::Call(self.first + call.def.index()), atoms.len()),
                    atoms,
                );
            }
            (_, []) | (Node::Copies { count: 0, .. }, _) => return (nil, Vec::new()),
            (Node::Par { .. }, [first, _, ..]) if parts.iter().all(|part| part == first) => {
                Term::Copies(parts.len() as u64, numbers.link(first))
            }
            // A chart forks here even if one part is `0`, and a simulation must be able to follow it.
            (Node::Par { .. }, _) if parts.len() > 1 || self.keeps_origins => {
                Term::Par(links().collect())
            }
            (Node::Choice(_), [only]) if !self.keeps_origins => return only.clone(),
            (Node::Choice(_), _) => Term::Choice(links().collect()),
            (Node::New(..), [body]) if !restricted.is_empty() => Term::New(
                restricted
                    .iter()
                    .map(|&var| self.origin(Origin::Name(Atom::Var(var))))
                    .collect(),
                numbers.link(body),
            ),
            (
                Node::Match {
                    left, right, equal, ..
                },
                [body],
            ) => Term::Match {
                names: [left, right].map(|it| numbers.name(it.atom)),
                equal: *equal,
                body: numbers.link(body),
            },
            (Node::Copies { count, .. }, [body]) => Term::Copies(*count, numbers.link(body)),
            (Node::Replicate(_), [body]) if self.keeps_origins => {
                Term::Replicate(numbers.link(body))
            }
            (Node::Replicate(_), [body]) => {
                let (link, atoms) = (self.terms.replicate(numbers.link(body)), numbers.free);
                return (
                    link.term,
                    link.names
                        .iter()
                        .map(|&name| atoms[name as usize])
                        .collect(),
                );
            }
            (Node::Prefix(action, _), [next]) => {
                let atoms = node
                    .mentions()
                    .map(|it| it.atom)
                    .chain(bound.iter().map(|&var| Atom::Var(var)));
                let is_trigger = |atom: Atom| match (atom, &**action) {
                    (Atom::Var(var), Action::Output { .. }) => {
                        matches!(program.vars[var].kind, VarKind::Trigger)
                    }
                    (Atom::Var(var), _) => program.vars[var].is_process,
                    (Atom::Free(_), _) => false,
                };
                let atoms: Vec<Atom> = atoms.collect();
                let triggers = atoms
                    .iter()
                    .skip(1)
                    .zip(0..64)
                    .map(|(&atom, at)| u64::from(is_trigger(atom)) << at)
                    .sum();
                let kind = match **action {
                    Action::Output { .. } => Kind::Output,
                    Action::Input { .. } => Kind::Input,
                    Action::Tau { .. } => Kind::Tau,
                };
                let names = atoms.into_iter().map(|atom| numbers.name(atom)).collect();
                Term::Prefix(
                    Prefix {
                        kind,
                        names,
                        triggers,
                        origin: self.origin(Origin::Prefix(id)),
                    },
                    numbers.link(next),
                )
            }
            _ => return parts.swap_remove(0),
        };
        (
            self.terms.intern(term, numbers.free.len()),
            numbers.free.into_iter().collect(),
        )
    }
}
