//! The variables and free names that occur free in each node, as a chart prints it.
//!
//! A call that is a summand is opened, so it has the free names of its callee's body too. Any other
//! call has only its arguments.

use rustc_hash::FxHashSet;

use super::*;
use crate::base::sets::{Set, Sets};

pub(super) struct FreeAtoms {
    sets: Sets,
    /// For each node, a set for each `Role`.
    of: IndexVec<NodeId, [Option<Set>; 2]>,
    /// For each constant, the free names of all that opening it leads to. Empty if no opening is
    /// recursive.
    endlessly_opened: IndexVec<DefId, Set>,
}

/// A node in a role.
#[derive(Clone, Copy)]
struct Key {
    node: NodeId,
    role: Role,
}

enum Task {
    Visit(Key),
    /// Its parts are done.
    Compute(Key),
}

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
        let role = Role::Process;
        all.sets.members(all.get(Key { node, role })).map(decode)
    }

    /// The words of the events under `roots`.
    pub(crate) fn event_words(&self, roots: impl Iterator<Item = NodeId>) -> FxHashSet<Symbol> {
        let roots: FxHashSet<NodeId> = roots.collect();
        let nodes = roots.into_iter().flat_map(|root| self.walk(root));
        nodes
            .filter_map(|id| self.nodes[id].as_action()?.event()?.word())
            .collect()
    }

    /// Whether a group parameter is used as a name: in a prefix, an event, a match or an argument.
    pub(crate) fn has_groups_as_names(&self) -> bool {
        let mut atoms = Vec::new();
        for node in &self.nodes {
            node.add_names(&mut atoms);
        }
        atoms.into_iter().any(|atom| self.is_group_parameter(atom))
    }

    /// Adds the groups that the annotation of `var` mentions.
    pub(crate) fn groups_of(&self, var: VarId, atoms: &mut Vec<Atom>) {
        let Some(annotation) = self.vars[var].annotation else {
            return;
        };
        let mut types = vec![annotation.ty];
        while let Some(ty) = types.pop() {
            match &self.types[ty] {
                Type::Channel(channel) => {
                    atoms.push(channel.group.atom);
                    types.extend(&channel.payload);
                }
                Type::Value(_) => {}
                Type::Alias { groups, .. } => atoms.extend(groups.iter().map(|group| group.atom)),
            }
        }
    }
}

/// How `call` is opened, if it is in this role.
fn opening_in(call: &Call, role: Role) -> Option<&Opening> {
    match role {
        Role::Summand => call.opening.as_deref(),
        Role::Process => None,
    }
}

/// The sets that the set of `key` is made from.
fn parts_of(program: &Program, key: Key) -> Vec<Key> {
    let node = &program.nodes[key.node];
    let (parts, role) = match node {
        Node::Front { first, .. } if key.role == Role::Process => {
            (std::slice::from_ref(first), Role::Process)
        }
        Node::Call(call) => match opening_in(call, key.role) {
            Some(opening) if !opening.recursive => {
                (program.defs[call.def].body.as_slice(), Role::Summand)
            }
            _ => return Vec::new(),
        },
        Node::Nil
        | Node::Environment
        | Node::Par { .. }
        | Node::Copies { .. }
        | Node::Replicate(_)
        | Node::New(..)
        | Node::Mark(..)
        | Node::Match { .. }
        | Node::Eval(_)
        | Node::Prefix(..)
        | Node::Choice(_)
        | Node::Front { .. }
        | Node::Read(..) => (node.children(), node.role_of_children(key.role)),
    };
    parts.iter().map(|&node| Key { node, role }).collect()
}

/// For each constant, the free names in its body and in all the bodies that its choices open.
///
/// A recursive opening cannot take the set of its callee's body, which is made from its own.
fn endlessly_opened(program: &Program, sets: &mut Sets) -> IndexVec<DefId, Set> {
    let mut calls = program.nodes.iter().filter_map(Node::as_call);
    if !calls.any(|call| call.opening.as_ref().is_some_and(|it| it.recursive)) {
        return IndexVec::new();
    }
    let mut names = index_vec::index_vec![Set::EMPTY; program.defs.len()];
    let mut opens: IndexVec<DefId, Vec<DefId>> =
        index_vec::index_vec![Vec::new(); program.defs.len()];
    let mut edges = Vec::new();
    for (id, def) in program.defs.iter_enumerated() {
        let mut atoms = Vec::new();
        let mut stack = Vec::from_iter(def.body.map(|body| (body, Role::Summand)));
        while let Some((node, role)) = stack.pop() {
            let node = &program.nodes[node];
            node.add_atoms(&mut atoms);
            for var in node.binders() {
                program.groups_of(var, &mut atoms);
            }
            if let Some(call) = node.as_call()
                && role == Role::Summand
            {
                opens[id].push(call.def);
                edges.push((id, call.def));
            }
            let role = node.role_of_children(role);
            stack.extend(node.children().iter().map(|&child| (child, role)));
        }
        for atom in atoms.into_iter().filter(|it| matches!(it, Atom::Free(_))) {
            names[id] = sets.insert(names[id], encode(atom));
        }
    }
    for members in recursion::components(program, edges) {
        let mut all = Set::EMPTY;
        for &def in &members {
            all = sets.union(all, names[def]);
            for &callee in &opens[def] {
                all = sets.union(all, names[callee]);
            }
        }
        for def in members {
            names[def] = all;
        }
    }
    names
}

impl FreeAtoms {
    fn new(program: &Program) -> FreeAtoms {
        let mut sets = Sets::default();
        let mut all = FreeAtoms {
            endlessly_opened: endlessly_opened(program, &mut sets),
            sets,
            of: index_vec::index_vec![[None; 2]; program.nodes.len()],
        };
        let mut tasks = Vec::new();
        for node in program.nodes.indices() {
            let role = Role::Process;
            tasks.push(Task::Visit(Key { node, role }));
            while let Some(task) = tasks.pop() {
                match task {
                    Task::Visit(key) if all.of[key.node][key.role as usize].is_some() => {}
                    Task::Visit(key) => {
                        tasks.push(Task::Compute(key));
                        tasks.extend(parts_of(program, key).into_iter().map(Task::Visit));
                    }
                    Task::Compute(key) => {
                        all.of[key.node][key.role as usize] = Some(all.compute(program, key));
                    }
                }
            }
        }
        all
    }

    fn get(&self, key: Key) -> Set {
        self.of[key.node][key.role as usize].expect("parts are computed first")
    }

    fn compute(&mut self, program: &Program, key: Key) -> Set {
        let mut set = Set::EMPTY;
        for part in parts_of(program, key) {
            set = self.sets.union(set, self.get(part));
        }
        let mut bound: Vec<VarId> = Vec::new();
        let mut used: Vec<Atom> = Vec::new();
        let node = &program.nodes[key.node];
        match node {
            // The `Front` of the choice binds and marks it instead.
            Node::New(..) | Node::Mark(..) if key.role == Role::Summand => {}
            Node::New(var, _) => bound.push(*var),
            Node::Mark(var, _) => {
                used.push(Atom::Var(*var));
                program.groups_of(*var, &mut used);
            }
            Node::Read(var, _) => {
                bound.push(*var);
                if let VarKind::Read { args, .. } = &program.vars[*var].kind {
                    used.extend(args);
                }
            }
            Node::Call(call) => match opening_in(call, key.role) {
                Some(opening) => {
                    if opening.recursive {
                        set = self.endlessly_opened[call.def];
                    }
                    for &(var, atom) in &opening.bindings {
                        if opening.recursive || self.sets.contains(set, encode(Atom::Var(var))) {
                            bound.push(var);
                            used.push(atom);
                        }
                    }
                }
                None => node.add_atoms(&mut used),
            },
            Node::Match { .. } | Node::Eval(_) | Node::Prefix(..) => {
                node.add_atoms(&mut used);
                for var in node.binders() {
                    bound.push(var);
                    program.groups_of(var, &mut used);
                }
            }
            Node::Nil
            | Node::Environment
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::Replicate(_)
            | Node::Choice(_)
            | Node::Front { .. } => {}
        }
        for var in bound {
            set = self.sets.remove(set, encode(Atom::Var(var)));
        }
        for atom in used {
            set = self.sets.insert(set, encode(atom));
        }
        set
    }
}
