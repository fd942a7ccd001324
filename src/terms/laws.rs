//! The structural laws, applied while compiling, so that they hold under prefixes too.
//!
//! | Law | Its normal form |
//! | --- | --- |
//! | `\|` and `+` are associative | no part of a parallel is a parallel, and no summand a choice |
//! | they are commutative | parts are sorted, by their terms and then by their names |
//! | `P + P = P` | each summand stands once |
//! | `P \| P = 2 * P` | equal parts are counted |
//! | `(new a)(new b)P = (new b)(new a)P` | names are restricted as they first occur in `P` |
//!
//! Both sides of each law have the same commitments under every substitution, so they are equal in
//! every context and for every equivalence here. Any order of the parts would be sound. This one is
//! meant not to depend on how a process is written, and where it does, a search has more to do.

use std::hash::BuildHasher;

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::compile::Compiled;
use super::{Term, TermId, Terms, Thread};
use crate::program::{Action, Atom, Node, Program, VarId, VarKind};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Laws {
    /// Terms keep the order of the source, which is how a reader expects to see them.
    #[default]
    AsWritten,
    Applied,
}

/// The place of a name among all those in scope. Two programs agree on it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rank<'a> {
    Free(&'a str),
    /// Of two variables in scope, the one that is bound further out is the lesser.
    Bound(VarId),
    /// Restrictions can be swapped, so a restricted name goes first by how it is used.
    Restricted {
        roles: u64,
        var: VarId,
    },
}

/// A part of a parallel, with its number of copies.
pub(super) struct Counted {
    pub(super) part: Compiled,
    pub(super) copies: u64,
}

/// Puts the parts of one program's parallels and choices in order.
pub(super) struct Arranger<'a> {
    program: &'a Program,
    /// For each variable, a hash of the set of places where it is used.
    roles: IndexVec<VarId, u64>,
}

impl Compiled {
    /// A part of its term, which binds nothing.
    fn part(&self, part: &Thread) -> Compiled {
        let atoms = part.names.iter().map(|&name| self.atoms[name as usize]);
        Compiled {
            term: part.term,
            atoms: atoms.collect(),
        }
    }
}

impl<'a> Arranger<'a> {
    pub(super) fn new(program: &'a Program) -> Arranger<'a> {
        let mut roles = index_vec![0_u64; program.vars.len()];
        let mut seen = FxHashSet::default();
        let bodies = program.defs.iter().filter_map(|def| def.body);
        let roots = bodies.chain(program.main);
        let mut stack: Vec<_> = roots.map(|root| (root, 0_usize)).collect();
        while let Some((id, prefixes_above)) = stack.pop() {
            let node = &program.nodes[id];
            let is_input = matches!(node.as_action(), Some(Action::Input { .. }));
            let callee = node.as_call().map(|call| program.def_name(call.def));
            for (place, mention) in node.mentions().chain(node.arguments()).enumerate() {
                let role = FxBuildHasher.hash_one((prefixes_above, is_input, callee, place));
                if let Atom::Var(var) = mention.atom
                    && seen.insert((var, role))
                {
                    roles[var] = roles[var].wrapping_add(role);
                }
            }
            let above = prefixes_above + usize::from(matches!(node, Node::Prefix(..)));
            stack.extend(node.children().iter().map(|&child| (child, above)));
        }
        Arranger { program, roles }
    }

    fn rank(&self, atom: Atom) -> Rank<'a> {
        match atom {
            Atom::Free(_) => Rank::Free(self.program.word(atom)),
            Atom::Var(var) if matches!(self.program.vars[var].kind, VarKind::Restricted) => {
                let roles = self.roles[var];
                Rank::Restricted { roles, var }
            }
            Atom::Var(var) => Rank::Bound(var),
        }
    }

    fn key(&self, part: &Compiled) -> (TermId, Vec<Rank<'a>>) {
        let ranks = part.atoms.iter().map(|&atom| self.rank(atom));
        (part.term, ranks.collect())
    }

    /// The different summands of the choice between `written`, in order.
    pub(super) fn summands(&self, written: Vec<Compiled>, terms: &Terms) -> Vec<Compiled> {
        let mut summands = Vec::with_capacity(written.len());
        for summand in written {
            if let Term::Choice(inner) = &terms[summand.term] {
                summands.extend(inner.iter().map(|part| summand.part(part)));
            } else {
                summands.push(summand);
            }
        }
        summands.sort_by_cached_key(|summand| self.key(summand));
        summands.dedup();
        summands
    }

    /// The different parts of the parallel of `written`, in order.
    pub(super) fn parts(&self, mut written: Vec<Compiled>, terms: &Terms) -> Vec<Counted> {
        let mut parts = Vec::with_capacity(written.len());
        while let Some(part) = written.pop() {
            if let Term::Par(inner) = &terms[part.term] {
                written.extend(inner.iter().map(|inner| part.part(inner)));
            } else if let Term::Copies(copies, body) = &terms[part.term] {
                parts.push(Counted {
                    part: part.part(body),
                    copies: *copies,
                });
            } else {
                parts.push(Counted { part, copies: 1 });
            }
        }
        parts.sort_by_cached_key(|counted| self.key(&counted.part));
        parts.dedup_by(
            |later, earlier| match earlier.copies.checked_add(later.copies) {
                Some(sum) if later.part == earlier.part => {
                    earlier.copies = sum;
                    true
                }
                Some(_) | None => false,
            },
        );
        parts
    }
}
