//! Gives each variable its slot: its position in the list of names that a thread keeps.
//!
//! These are de Bruijn levels. They count the binders that run before the variable, from the start
//! of its definition and in the order in which the machine binds them.

use std::borrow::Borrow;

use super::*;

/// A node, with the first slot that is free when it runs.
struct Visit {
    node: NodeId,
    slot: u32,
    role: Role,
}

/// Gives `binders` the slots from `first` on, and tells the next free one.
fn assign(
    vars: &mut IndexVec<VarId, Var>,
    binders: impl IntoIterator<Item = impl Borrow<VarId>>,
    first: u32,
) -> u32 {
    let mut slot = first;
    for var in binders {
        vars[*var.borrow()].slot = slot;
        slot += 1;
    }
    slot
}

pub(super) fn assign_slots(program: &mut Program) {
    let vars = &mut program.vars;
    let process = |node, slot| Visit {
        node,
        slot,
        role: Role::Process,
    };
    let mut stack = Vec::from_iter(program.main.map(|main| process(main, 0)));
    for def in &program.defs {
        let after_groups = assign(vars, &def.groups, 0);
        let after_params = assign(vars, &def.params, after_groups);
        stack.extend(def.body.map(|body| process(body, after_params)));
    }
    while let Some(Visit {
        node,
        mut slot,
        role,
    }) = stack.pop()
    {
        let node = &program.nodes[node];
        match node {
            Node::Front { first, .. } => {
                stack.push(process(*first, slot));
                continue;
            }
            Node::Eval(eval) => {
                for (branch, &node) in eval.branches.iter().enumerate() {
                    let slot = assign(vars, eval.binders_of(branch), slot);
                    stack.push(Visit { node, slot, role });
                }
                continue;
            }
            Node::Prefix(..) => slot = assign(vars, node.binders(), slot),
            // What a summand binds before its prefix has its slot from the `Front`.
            Node::New(..) | Node::Read(..) if role == Role::Summand => {}
            Node::New(..) | Node::Read(..) => slot = assign(vars, node.binders(), slot),
            Node::Call(_)
            | Node::Nil
            | Node::Environment
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::Replicate(_)
            | Node::Mark(..)
            | Node::Match { .. }
            | Node::Choice(_) => {}
        }
        let role = node.role_of_children(role);
        stack.extend(
            node.children()
                .iter()
                .map(|&node| Visit { node, slot, role }),
        );
    }
}
