//! Gives each variable its slot: its position in the list of names that a thread keeps.
//!
//! These are de Bruijn levels. They count the binders that run before the variable, from the start
//! of its definition and in the order in which the machine binds them.

use super::*;

/// A node, with the first slot that is free when it runs.
struct Visit {
    node: NodeId,
    slot: u32,
    role: Role,
}

/// Gives `binders` the slots from `first` on, and tells the next free one.
fn assign(vars: &mut IndexVec<VarId, Var>, binders: &[VarId], first: u32) -> u32 {
    for (&var, slot) in binders.iter().zip(first..) {
        vars[var].slot = slot;
    }
    first + binders.len() as u32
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
            Node::Prefix(..) => slot = assign(vars, node.binders(), slot),
            // What a summand binds before its prefix has its slot from the `Front`.
            Node::New(..) | Node::Read(..) | Node::Call(_) if role == Role::Summand => {}
            Node::New(..) | Node::Read(..) => slot = assign(vars, node.binders(), slot),
            Node::Call(call) => {
                if let Some(opening) = &call.opening {
                    assign(vars, &opening.front, slot);
                }
            }
            Node::Nil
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
