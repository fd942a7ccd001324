//! Which names a call must hold: the parameters that are ever used, and the constant's free names.

use std::rc::Rc;

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::compile::too_many_names;
use crate::base::limits;
use crate::program::{Atom, DefId, Eval, EvalForm, Expr, ExprForm, FreeId, Node, Program, VarId};
use crate::syntax::Diagnostic;

/// The variable of a `let`, or of an argument that is computed.
pub(super) fn result_of(eval: &Eval) -> Option<VarId> {
    match eval.form {
        EvalForm::Argument(var) | EvalForm::Let(var) => Some(var),
        EvalForm::Test | EvalForm::If | EvalForm::Assert | EvalForm::Case(_) => None,
    }
}

/// The greatest parts of `expr` that are not constructors: its atoms, integers and operators.
pub(super) fn fillings(expr: &Expr) -> impl Iterator<Item = &Expr> {
    let mut unvisited = vec![expr];
    std::iter::from_fn(move || {
        loop {
            let part = unvisited.pop()?;
            match &part.form {
                ExprForm::Term(_, fields) => unvisited.extend(fields.iter().rev()),
                _ => return Some(part),
            }
        }
    })
}

/// The parts of `expr` that must be evaluated even if nothing reads its value, as they can fault.
pub(super) fn operations(expr: &Expr) -> impl Iterator<Item = &Expr> {
    fillings(expr).filter(|part| !part.operands().is_empty())
}

/// The atoms that some prefix, match or operator uses, directly or through calls and `let`s.
pub(super) fn used_atoms(program: &Program) -> FxHashSet<Atom> {
    let mut arguments: FxHashMap<Atom, Vec<Atom>> = FxHashMap::default();
    let mut stack = Vec::new();
    for node in &program.nodes {
        if let Some(eval) = node.as_eval()
            && let Some(var) = result_of(eval)
        {
            let given = arguments.entry(Atom::Var(var)).or_default();
            given.extend(eval.expr.mentions().map(|mention| mention.atom));
            let read = operations(&eval.expr).flat_map(Expr::mentions);
            stack.extend(read.map(|mention| mention.atom));
            continue;
        }
        stack.extend(node.mentions().map(|mention| mention.atom));
        if let Node::Call(call) = node {
            for (&parameter, argument) in program.defs[call.def].params.iter().zip(&call.args) {
                let given = arguments.entry(Atom::Var(parameter)).or_default();
                given.push(argument.atom);
            }
        }
    }
    let mut used = FxHashSet::default();
    while let Some(atom) = stack.pop() {
        if used.insert(atom) {
            stack.extend(arguments.remove(&atom).unwrap_or_default());
        }
    }
    used
}

/// The free names that each constant uses, itself or through its calls. They are sorted by
/// spelling, so that two programs with the same definitions agree.
pub(super) fn free_names(program: &Program) -> Result<IndexVec<DefId, Rc<[FreeId]>>, Diagnostic> {
    let mut of_constant: IndexVec<DefId, Rc<[FreeId]>> =
        index_vec![Rc::from([]); program.defs.len()];
    let mut size = 0;
    // Callees come first, and constants that call each other have the same free names.
    for recursion in program.recursions() {
        let mut names = Vec::new();
        for &member in &recursion {
            let def = &program.defs[member];
            for id in def.body.into_iter().flat_map(|body| program.walk(body)) {
                let node = &program.nodes[id];
                for mention in node.mentions().chain(node.arguments()) {
                    if let Atom::Free(free) = mention.atom {
                        names.push(free);
                    }
                }
            }
            for &callee in &def.callees {
                names.extend(of_constant[callee].iter());
            }
            if size + names.len() > limits::TERM_NAMES {
                return Err(too_many_names());
            }
        }
        size += names.len();
        names.sort_unstable_by_key(|&free| program.word(Atom::Free(free)));
        names.dedup();
        let names: Rc<[FreeId]> = names.into();
        for member in recursion {
            of_constant[member] = names.clone();
        }
    }
    Ok(of_constant)
}
