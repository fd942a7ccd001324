//! Finds the values that nothing will read, so that states which differ only in those are one.
//!
//! A value is *handed on* if it is an argument of a call, the value of a `let`, or a field of a term
//! that is. Any other use reads it. So in `Log(past) := tau.Log(Cons(1, past))` nothing reads `past`,
//! while `Count(n) := tau.Count(n + 1)` reads `n`, since the sum could overflow.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::program::{Atom, EvalForm, Expr, ExprForm, Node, NodeId, Program, VarId, VarKind};

/// One mention of a variable.
struct Use {
    var: VarId,
    /// The variable that gets its value, unless it is read on the spot.
    heir: Option<VarId>,
}

fn add(uses: &mut Vec<Use>, atom: Atom, heir: Option<VarId>) {
    if let Atom::Var(var) = atom {
        uses.push(Use { var, heir });
    }
}

fn add_expr(uses: &mut Vec<Use>, expr: &Expr, heir: Option<VarId>) {
    let mut unvisited = vec![(expr, heir)];
    while let Some((expr, heir)) = unvisited.pop() {
        let heir = match expr.form {
            ExprForm::Atom(atom) => {
                add(uses, atom, heir);
                continue;
            }
            ExprForm::Term(..) => heir,
            ExprForm::Int(_) | ExprForm::Not(_) | ExprForm::Negate(_) | ExprForm::Binary(..) => {
                None
            }
        };
        unvisited.extend(expr.operands().iter().map(|operand| (operand, heir)));
    }
}

fn add_node(uses: &mut Vec<Use>, program: &Program, id: NodeId) {
    let node = &program.nodes[id];
    let mut read = Vec::new();
    if let Some(eval) = node.as_eval() {
        let heir = match eval.form {
            EvalForm::Argument(var) | EvalForm::Let(var) => Some(var),
            EvalForm::Test | EvalForm::If | EvalForm::Assert | EvalForm::Case(_) => None,
        };
        add_expr(uses, &eval.expr, heir);
    } else if let Node::Call(call) = node {
        let def = &program.defs[call.def];
        // A group may be read off any argument, and a `never` item looks at all of them.
        let hands_on = def.groups.is_empty() && !program.is_watched(call.def);
        for (arg, &param) in call.args.iter().zip(&def.params) {
            add(uses, arg.atom, hands_on.then_some(param));
        }
        read.extend(call.groups.iter().flatten().map(|group| group.atom));
    } else {
        node.add_names(&mut read);
        for var in node.binders() {
            program.groups_of(var, &mut read);
        }
        if let Node::Mark(var, _) = node {
            program.groups_of(*var, &mut read);
        }
    }
    for atom in read {
        add(uses, atom, None);
    }
}

pub(crate) struct Unread {
    /// The variables that are read, themselves or through their heirs. It is missing if that leaves
    /// out no heir, so that whatever is mentioned is read.
    read: Option<FxHashSet<VarId>>,
}

impl Unread {
    pub(crate) fn of(program: &Program) -> Unread {
        if !program.has_data {
            return Unread { read: None };
        }
        let mut uses = Vec::new();
        for node in program.nodes.indices() {
            add_node(&mut uses, program, node);
        }
        let mut givers: FxHashMap<VarId, Vec<VarId>> = FxHashMap::default();
        let mut unvisited = Vec::new();
        for Use { var, heir } in uses {
            match heir {
                Some(heir) => givers.entry(heir).or_default().push(var),
                None => unvisited.push(var),
            }
        }
        let mut read = FxHashSet::default();
        while let Some(var) = unvisited.pop() {
            if read.insert(var) {
                unvisited.extend(givers.remove(&var).unwrap_or_default());
            }
        }
        Unread {
            read: (!givers.is_empty()).then_some(read),
        }
    }

    /// Removes from `vars`, which are free at `node`, those that a thread there will never read.
    pub(crate) fn remove(&self, vars: &mut Vec<VarId>, node: NodeId, program: &Program) {
        let Some(read) = &self.read else { return };
        let mut uses = Vec::new();
        for node in program.walk(node) {
            add_node(&mut uses, program, node);
        }
        uses.retain(|it| it.heir.is_none_or(|heir| read.contains(&heir)));
        let needed: FxHashSet<VarId> = uses.into_iter().map(|it| it.var).collect();
        // A choice may hold a name or a group that only a call which it opens mentions.
        let may_be_data = |var: VarId| {
            let kind = &program.vars[var].kind;
            matches!(kind, VarKind::Param | VarKind::Input | VarKind::Computed)
        };
        vars.retain(|&var| needed.contains(&var) || !may_be_data(var));
    }
}
