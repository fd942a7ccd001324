//! Resolves the `never` items, and finds where a thread is at one of their calls.
//!
//! A thread is *at* `A(v)` while it waits on the first prefixes of that call's body. Only a call of
//! `A` leads a thread to such a node, so the node alone tells the constant, and the thread's first
//! variables are the arguments.
//!
//! A thread that finds no prefix there takes no step, so it is at the call for good. Each watched
//! constant has one more node for that, its *ending*: a `0` that is in no body.

use super::expressions::PatternOf;
use super::scope::{Resolver, Within};
use super::*;
use crate::base::limits;
use crate::syntax::ast;

impl Resolver {
    pub(super) fn define_never(&mut self, never: &ast::Never) {
        self.within = Within::Never;
        self.excused.clear();
        if never.calls.len() > limits::NESTING {
            let error = Diagnostic::limit(limits::NESTING, "calls in a `never` item");
            let help = "count the threads with an integer, and use `assert`";
            return self
                .diagnostics
                .push(error.at(never.span, "too many").help(help));
        }
        let mut vars = Vec::new();
        let mut calls = Vec::new();
        for ast::Applied { name, args, span } in &never.calls {
            let def = self.constant(*name, None, args.len());
            let args = args
                .iter()
                .map(|arg| self.pattern(arg, PatternOf::Never, &mut vars));
            let args = args.collect();
            let span = *span;
            calls.extend(def.map(|def| WatchedCall { def, args, span }));
        }
        let condition = never.condition.as_ref().map(|it| self.expr(it));
        self.unbind(0);
        let is_value =
            |it: &Pattern| matches!(it.form, PatternForm::Int(_) | PatternForm::Term(..));
        self.program.has_data |= calls.iter().flat_map(|call| &call.args).any(is_value)
            || condition
                .as_ref()
                .is_some_and(|it| !only_compares_names(it));
        for (slot, &var) in vars.iter().enumerate() {
            self.program.vars[var].slot = slot as u32;
            self.warn_of_free_spelling(var);
        }
        self.program.nevers.push(Never {
            calls: calls.into(),
            vars: vars.into(),
            condition,
            span: never.span,
        });
    }

    fn warn_of_free_spelling(&mut self, var: VarId) {
        let Var { word, span, .. } = self.program.vars[var];
        let Some(&free) = self.free.get(&word) else {
            return;
        };
        let name = &self.program.symbols[word];
        let message = format!("this `{name}` is a variable, and fits any value");
        let warning = Diagnostic::new(Code::Misread, message)
            .at(span, "not the free name")
            .at(self.program.free[free].span, "used here, but not declared")
            .help(format!(
                "to mean that name, declare `free {name}`; if not, rename the variable"
            ));
        self.diagnostics.push(warning);
    }

    /// Fills in `Program::watched` and `Program::endings`, once the choices are opened.
    pub(super) fn find_watched_heads(&mut self) {
        let nevers = self.program.nevers.iter();
        let calls: Vec<WatchedCall> = nevers.flat_map(|it| it.calls.clone()).collect();
        let mut seen = rustc_hash::FxHashSet::default();
        for call in calls {
            if !seen.insert(call.def) {
                continue;
            }
            let heads = heads(&self.program, call.def);
            if heads.is_empty() && self.program.defs[call.def].body.is_some() {
                self.refuse_unwatchable(&call);
            }
            (self.program.watched).extend(heads.into_iter().map(|head| (head, call.def)));
            self.add_ending(call.def);
        }
    }

    fn add_ending(&mut self, def: DefId) {
        let Def { body, span, .. } = self.program.defs[def];
        let Some(body) = body else { return };
        let mut places: Vec<NodeId> = within_the_call(&self.program, body).collect();
        places.retain(|&node| may_come_to_nothing(&self.program.nodes[node]));
        let ending = self.node(Node::Nil, span);
        places.push(ending);
        self.program.watched.insert(ending, def);
        (self.program.endings).extend(places.into_iter().map(|node| (node, ending)));
    }

    fn refuse_unwatchable(&mut self, call: &WatchedCall) {
        let name = self.program.def_name(call.def);
        let message = format!("no thread ever waits at `{name}`, so this item could never fail");
        let error = Diagnostic::new(Code::Never, message)
            .at(call.span, "watched here")
            .at(self.program.defs[call.def].span, "its body does not start with a prefix")
            .help(format!(
                "name a constant that waits on a prefix; or to mark a point for good, declare `abstract {name}`"
            ));
        self.diagnostics.push(error);
    }
}

/// Whether a condition makes sense where every value is a name.
fn only_compares_names(condition: &Expr) -> bool {
    let mut operands = condition.operands().iter();
    match condition.form {
        ExprForm::Not(_) | ExprForm::Binary(Operator::And | Operator::Or, _) => {
            operands.all(only_compares_names)
        }
        ExprForm::Binary(Operator::Equal | Operator::Unequal, _) => {
            operands.all(|it| matches!(it.form, ExprForm::Atom(_)))
        }
        ExprForm::Atom(_)
        | ExprForm::Int(_)
        | ExprForm::Term(..)
        | ExprForm::Negate(_)
        | ExprForm::Binary(..) => false,
    }
}

/// The nodes where a thread waits while it is at a call of `def`.
fn heads(program: &Program, def: DefId) -> Vec<NodeId> {
    let Some(body) = program.defs[def].body else {
        let is_call = |node: &Node| node.as_call().is_some_and(|call| call.def == def);
        let calls = program
            .nodes
            .iter_enumerated()
            .filter(|(_, node)| is_call(node));
        return calls.map(|(id, _)| id).collect();
    };
    let waits = |&node: &NodeId| matches!(program.nodes[node], Node::Prefix(..) | Node::Choice(_));
    within_the_call(program, body).filter(waits).collect()
}

/// The nodes of a body that a thread comes to before it takes a step, forks or makes another call.
fn within_the_call(program: &Program, body: NodeId) -> impl Iterator<Item = NodeId> {
    let keeps_it_there = |node: &Node| match node {
        Node::New(..)
        | Node::Mark(..)
        | Node::Match { .. }
        | Node::Eval(_)
        | Node::Front { .. }
        | Node::Read(..) => true,
        Node::Nil
        | Node::Environment
        | Node::Par { .. }
        | Node::Copies { .. }
        | Node::Replicate(_)
        | Node::Call(_)
        | Node::Prefix(..)
        | Node::Choice(_) => false,
    };
    recursion::walk(program, body, keeps_it_there)
}

/// Whether a thread may end at this very node. An `Eval` goes on to a `0` first.
fn may_come_to_nothing(node: &Node) -> bool {
    match node {
        Node::Nil | Node::Match { .. } | Node::Choice(_) => true,
        Node::Copies { count, .. } => *count == 0,
        Node::Environment
        | Node::Par { .. }
        | Node::Replicate(_)
        | Node::New(..)
        | Node::Mark(..)
        | Node::Eval(_)
        | Node::Call(_)
        | Node::Prefix(..)
        | Node::Front { .. }
        | Node::Read(..) => false,
    }
}

impl Program {
    /// The most calls that one item has. More equal threads than this make no difference to any.
    pub(crate) fn most_watched_calls(&self) -> u32 {
        let counts = self.nevers.iter().map(|item| item.calls.len() as u32);
        counts.max().unwrap_or(0)
    }

    /// Whether a `never` item names the constant.
    pub(crate) fn is_watched(&self, def: DefId) -> bool {
        let mut calls = self.nevers.iter().flat_map(|item| &item.calls);
        calls.any(|call| call.def == def)
    }

    /// The constant of a `never` item that a thread at `node` is at.
    #[inline]
    pub(crate) fn watched_at(&self, node: NodeId) -> Option<DefId> {
        if self.watched.is_empty() {
            return None;
        }
        self.watched.get(&node).copied()
    }

    /// Where a thread stays that comes to nothing at `node`, if it is at a watched call there.
    #[inline]
    pub(crate) fn ending_of(&self, node: NodeId) -> Option<NodeId> {
        if self.endings.is_empty() {
            return None;
        }
        self.endings.get(&node).copied()
    }

    /// The arguments of the watched call that a thread at `node` is at.
    pub(crate) fn watched_arguments(&self, node: NodeId) -> Vec<Atom> {
        match (self.watched_at(node), &self.nodes[node]) {
            (None, _) => Vec::new(),
            (Some(_), Node::Call(call)) => call.args.iter().map(|arg| arg.atom).collect(),
            (Some(def), _) => self.defs[def]
                .params
                .iter()
                .map(|&it| Atom::Var(it))
                .collect(),
        }
    }
}
