//! Which names matter: the parameters that are ever used, and the names that can decide what a process does.

use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::program::{Action, Atom, Node, Program, VarId};

/// All that `roots` reach along `edges`.
fn reached<T: Copy + Eq + Hash>(mut roots: Vec<T>, edges: Vec<(T, T)>) -> FxHashSet<T> {
    let mut next: FxHashMap<T, Vec<T>> = FxHashMap::default();
    edges
        .into_iter()
        .for_each(|(from, to)| next.entry(from).or_default().push(to));
    let mut seen = FxHashSet::default();
    while let Some(at) = roots.pop() {
        if seen.insert(at) {
            roots.extend(next.remove(&at).into_iter().flatten());
        }
    }
    seen
}

/// Each parameter, with each argument that it is given.
fn passings(program: &Program) -> impl Iterator<Item = (VarId, Atom)> {
    let calls = program.nodes.iter().filter_map(|node| {
        if let Node::Call(call) = node {
            Some(call)
        } else {
            None
        }
    });
    calls.flat_map(|call| {
        program.defs[call.def]
            .params
            .iter()
            .copied()
            .zip(call.args.iter().map(|arg| arg.atom))
    })
}

/// The atoms that some prefix or match uses, directly or through calls.
pub(super) fn used(program: &Program) -> FxHashSet<Atom> {
    let roots = program
        .nodes
        .iter()
        .flat_map(Node::mentions)
        .map(|mention| mention.atom)
        .collect();
    reached(
        roots,
        passings(program)
            .map(|(param, arg)| (Atom::Var(param), arg))
            .collect(),
    )
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder<'a> {
    /// Of the program with this number.
    Var(usize, VarId),
    Free(&'a str),
    /// A place in the messages of some length.
    Place(usize, usize),
}

/// The names that may come to be a channel or to be compared.
///
/// Any other name is only handed on, so what holds with a fresh name there holds with every name.
pub(crate) struct Significance {
    places: FxHashSet<(usize, usize)>,
    free: FxHashSet<String>,
}

impl Significance {
    pub(crate) fn of(programs: &[&Program]) -> Significance {
        let (mut roots, mut edges) = (Vec::new(), Vec::new());
        for (number, &program) in programs.iter().enumerate() {
            let holder = |atom| match atom {
                Atom::Var(var) => Holder::Var(number, var),
                Atom::Free(_) => Holder::Free(program.word(atom)),
            };
            edges.extend(
                passings(program).map(|(param, arg)| (Holder::Var(number, param), holder(arg))),
            );
            for node in &program.nodes {
                let deciding = if matches!(node, Node::Match { .. }) {
                    2
                } else {
                    1
                };
                roots.extend(
                    node.mentions()
                        .take(deciding)
                        .map(|mention| holder(mention.atom)),
                );
                match node {
                    Node::Prefix(action, _) => match &**action {
                        Action::Output { args, .. } => {
                            edges.extend(args.iter().enumerate().map(|(at, arg)| {
                                (Holder::Place(args.len(), at), holder(arg.atom))
                            }));
                        }
                        Action::Input { vars, .. } => {
                            let binds = |(at, &var)| {
                                (Holder::Var(number, var), Holder::Place(vars.len(), at))
                            };
                            edges.extend(vars.iter().enumerate().map(binds));
                        }
                        Action::Tau { .. } => {}
                    },
                    _ => continue,
                }
            }
        }
        let mut significance = Significance {
            places: FxHashSet::default(),
            free: FxHashSet::default(),
        };
        for holder in reached(roots, edges) {
            match holder {
                Holder::Place(length, at) => _ = significance.places.insert((length, at)),
                Holder::Free(word) => _ = significance.free.insert(word.to_owned()),
                Holder::Var(..) => {}
            }
        }
        significance
    }

    pub(crate) fn of_place(&self, length: usize, at: usize) -> bool {
        self.places.contains(&(length, at))
    }

    pub(crate) fn of_free(&self, word: &str) -> bool {
        self.free.contains(word)
    }
}
