//! The variables and free names that occur free in each node, as a chart prints it.

use rustc_hash::FxHashSet;

use super::*;
use crate::base::sets::{Set, Sets};

/// Each node has two sets: as a process, and as a summand, where its restrictions bind nothing.
pub(super) struct FreeAtoms {
    sets: Sets,
    of: IndexVec<NodeId, [Option<Set>; 2]>,
}

type Key = (NodeId, bool);

fn encode(atom: Atom) -> u32 {
    match atom {
        Atom::Var(var) => var.raw() * 2,
        Atom::Free(free) => free.raw() * 2 + 1,
    }
}

fn decode(member: u32) -> Atom {
    let id = member / 2;
    if member.is_multiple_of(2) {
        Atom::Var(VarId::from_raw(id))
    } else {
        Atom::Free(FreeId::from_raw(id))
    }
}

impl Program {
    pub(crate) fn free_atoms(&self, node: NodeId) -> impl Iterator<Item = Atom> {
        let all = self.free_atoms.get_or_init(|| FreeAtoms::new(self));
        all.sets.members(all.get((node, false))).map(decode)
    }

    /// The sets that the set of `key` is made from.
    fn parts_of(&self, (id, summand): Key) -> Vec<Key> {
        match &self.nodes[id] {
            Node::Front { first, .. } if !summand => vec![(*first, false)],
            Node::Call(call)
                if summand
                    && call
                        .opening
                        .as_ref()
                        .is_some_and(|opening| !opening.recursive) =>
            {
                self.defs[call.def]
                    .body
                    .map(|body| (body, true))
                    .into_iter()
                    .collect()
            }
            node => {
                let below = matches!(node, Node::Choice(_))
                    || (summand && !matches!(node, Node::Prefix(..)));
                node.children()
                    .iter()
                    .map(|&child| (child, below))
                    .collect()
            }
        }
    }

    /// The words of the events under `roots`.
    pub(crate) fn event_words(&self, roots: impl Iterator<Item = NodeId>) -> FxHashSet<Symbol> {
        let roots: FxHashSet<NodeId> = roots.collect();
        let nodes = roots
            .into_iter()
            .flat_map(|root| recursion::walk(self, root, |_| true));
        let words = nodes.filter_map(|id| match &self.nodes[id] {
            Node::Prefix(action, _) => action.event()?.word(),
            _ => None,
        });
        words.collect()
    }

    /// Whether a group parameter is used as a name: in a prefix, an event, a match or an argument.
    pub(crate) fn has_groups_as_names(&self) -> bool {
        let mut atoms = Vec::new();
        for node in &self.nodes {
            atoms.extend(
                node.mentions()
                    .chain(node.arguments())
                    .map(|mention| mention.atom),
            );
            if let Node::Prefix(action, _) = node {
                action
                    .event()
                    .into_iter()
                    .for_each(|event| event.atoms(&mut atoms));
            }
        }
        atoms.into_iter().any(|atom| self.is_group_parameter(atom))
    }

    pub(crate) fn is_group_parameter(&self, atom: Atom) -> bool {
        matches!(atom, Atom::Var(var) if matches!(self.vars[var].kind, VarKind::GroupParam { .. }))
    }

    /// Adds the groups that the annotation of `var` mentions.
    pub(crate) fn groups_of(&self, var: VarId, atoms: &mut Vec<Atom>) {
        let mut types: Vec<TypeId> = self.vars[var]
            .annotation
            .iter()
            .map(|annotation| annotation.ty)
            .collect();
        while let Some(ty) = types.pop() {
            match &self.types[ty] {
                Type::Channel(channel) => {
                    atoms.push(channel.group.atom);
                    types.extend(&channel.payload);
                }
                Type::Alias { groups, .. } => atoms.extend(groups.iter().map(|group| group.atom)),
            }
        }
    }
}

impl Event {
    pub(crate) fn atoms(&self, atoms: &mut Vec<Atom>) {
        match self {
            Event::Name(atom) => atoms.push(*atom),
            Event::Word(_) => {}
            Event::Apply(_, args) => args.iter().for_each(|arg| arg.atoms(atoms)),
        }
    }
}

impl FreeAtoms {
    fn new(program: &Program) -> FreeAtoms {
        let mut all = FreeAtoms {
            sets: Sets::default(),
            of: IndexVec::from_vec(vec![[None; 2]; program.nodes.len()]),
        };
        for root in program.nodes.indices() {
            let mut stack = vec![((root, false), false)];
            while let Some((key, parts_done)) = stack.pop() {
                if parts_done {
                    all.of[key.0][usize::from(key.1)] = Some(all.compute(program, key));
                } else if all.of[key.0][usize::from(key.1)].is_none() {
                    stack.push((key, true));
                    stack.extend(program.parts_of(key).into_iter().map(|part| (part, false)));
                }
            }
        }
        all
    }

    fn get(&self, (id, summand): Key) -> Set {
        self.of[id][usize::from(summand)].expect("parts are computed first")
    }

    fn compute(&mut self, program: &Program, key @ (id, summand): Key) -> Set {
        let parts = program.parts_of(key);
        let mut set = parts.iter().fold(Set::EMPTY, |set, &part| {
            let part = self.get(part);
            self.sets.union(set, part)
        });
        let (mut bound, mut used): (Vec<VarId>, Vec<Atom>) = (Vec::new(), Vec::new());
        match &program.nodes[id] {
            Node::New(var, _) if !summand => bound.push(*var),
            Node::Mark(var, _) if !summand => {
                used.push(Atom::Var(*var));
                program.groups_of(*var, &mut used);
            }
            Node::Read(var, _) => {
                bound.push(*var);
                if let VarKind::Read { args, .. } = &program.vars[*var].kind {
                    used.extend(args);
                }
            }
            Node::Match { left, right, .. } => used.extend([left.atom, right.atom]),
            Node::Call(call) => match call.opening.as_ref().filter(|_| summand) {
                Some(opening) => {
                    for &(var, atom) in &opening.bindings {
                        if opening.recursive || self.sets.contains(set, encode(Atom::Var(var))) {
                            bound.push(var);
                            used.push(atom);
                        }
                    }
                }
                None => used.extend(
                    call.groups
                        .iter()
                        .flatten()
                        .chain(&call.args)
                        .map(|arg| arg.atom),
                ),
            },
            Node::Prefix(action, _) => match &**action {
                Action::Output { channel, args } => {
                    used.extend(args.iter().chain([channel]).map(|arg| arg.atom))
                }
                Action::Input { channel, vars } => {
                    used.push(channel.atom);
                    bound.extend(vars);
                    vars.iter()
                        .for_each(|&var| program.groups_of(var, &mut used));
                }
                Action::Tau { event, .. } => event.iter().for_each(|event| event.atoms(&mut used)),
            },
            _ => {}
        }
        for var in bound {
            set = self.sets.remove(set, encode(Atom::Var(var)));
        }
        used.into_iter()
            .fold(set, |set, atom| self.sets.insert(set, encode(atom)))
    }
}
