//! The parts of a resolved program that are about data: expressions, patterns and their items.
//!
//! A prefix or a call carries only atoms. An argument that is more is computed first, by an
//! [`Eval`] node that binds a variable for it: `a<x + 1>.P` is `let t = x + 1 in a<t>.P`. So a
//! program without data has no such node, and pays nothing.

mod evaluation;
mod values;

pub(crate) use evaluation::{Bindings, Fault, FaultKind, Halt, Outcome, Wanted};
pub(crate) use values::{TermCopies, TooLarge, Value, Values, View};

use super::{Atom, FreeId, Mention, NodeId, VarId};
pub(crate) use crate::syntax::ast::{Level, Operator};
use crate::syntax::{Span, Symbol};

crate::base::ids! {
    DataId;
    ConstructorId;
    ConstId;
    NeverId;
}

impl DataId {
    pub(crate) const BOOL: DataId = DataId::from_raw_unchecked(0);
}

impl ConstructorId {
    pub(crate) const FALSE: ConstructorId = ConstructorId::from_raw_unchecked(0);
    pub(crate) const TRUE: ConstructorId = ConstructorId::from_raw_unchecked(1);
}

/// A `data` item. `Bool` and its constructors are in every program, and have empty spans.
#[derive(Clone, Debug)]
pub(crate) struct Data {
    pub(crate) word: Symbol,
    pub(crate) span: Span,
    pub(crate) constructors: Vec<ConstructorId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Constructor {
    pub(crate) word: Symbol,
    pub(crate) span: Span,
    pub(crate) data: DataId,
    /// They only document the fields.
    pub(crate) fields: Box<[Symbol]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Const {
    pub(crate) word: Symbol,
    pub(crate) span: Span,
    /// Of its expression, or else the one that was set.
    pub(crate) value: i64,
}

/// The depth of one is at most that of the limits on brackets and on operators together.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Expr {
    pub(crate) form: ExprForm,
    pub(crate) span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ExprForm {
    Atom(Atom),
    /// A number, or a `const`.
    Int(i64),
    Term(ConstructorId, Box<[Expr]>),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pattern {
    pub(crate) form: PatternForm,
    pub(crate) span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PatternForm {
    Any,
    /// In a `never` item it may be repeated, and then asks for equal values.
    Var(VarId),
    /// Only in a `never` item.
    Free(FreeId),
    Int(i64),
    Term(ConstructorId, Box<[Pattern]>),
}

/// Housekeeping with data: it evaluates one expression, and goes on with one branch.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Eval {
    pub(crate) expr: Expr,
    pub(crate) form: EvalForm,
    pub(crate) branches: Box<[NodeId]>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum EvalForm {
    /// Computes an argument of the prefix, match or call below it. It leaves no trace in a chart.
    Argument(VarId),
    Let(VarId),
    /// `[e]P`. Its second branch is `0`.
    Test,
    /// If there is no `else`, its second branch is `0`.
    If,
    Assert,
    /// An arm for each branch.
    Case(Box<[Arm]>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Arm {
    pub(crate) pattern: Pattern,
    /// Those of the pattern, from the left.
    pub(crate) vars: Box<[VarId]>,
}

/// `never A(x) | B(y) where x != y`.
#[derive(Clone, Debug)]
pub(crate) struct Never {
    pub(crate) calls: Box<[WatchedCall]>,
    /// In the order of their first places, which is that of their slots.
    pub(crate) vars: Box<[VarId]>,
    pub(crate) condition: Option<Expr>,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct WatchedCall {
    pub(crate) def: super::DefId,
    pub(crate) args: Box<[Pattern]>,
    pub(crate) span: Span,
}

impl Expr {
    /// The expressions directly inside this one.
    pub(crate) fn operands(&self) -> &[Expr] {
        match &self.form {
            ExprForm::Atom(_) | ExprForm::Int(_) => &[],
            ExprForm::Term(_, fields) => fields,
            ExprForm::Not(operand) | ExprForm::Negate(operand) => std::slice::from_ref(operand),
            ExprForm::Binary(_, operands) => &operands[..],
        }
    }

    /// This expression and all those inside it, from the left.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Expr> {
        let mut unvisited = vec![self];
        std::iter::from_fn(move || {
            let part = unvisited.pop()?;
            unvisited.extend(part.operands().iter().rev());
            Some(part)
        })
    }

    /// Whether its outermost operation may fault though the operands are integers.
    pub(crate) fn is_arithmetic(&self) -> bool {
        use Operator::*;
        match &self.form {
            ExprForm::Atom(_) | ExprForm::Int(_) | ExprForm::Term(..) | ExprForm::Not(_) => false,
            ExprForm::Negate(operand) => !matches!(operand.form, ExprForm::Int(0..)),
            ExprForm::Binary(operator, _) => match operator {
                Add | Subtract | Multiply | Divide | Remainder => true,
                Or | And | Equal | Unequal | Less | AtMost | Greater | AtLeast => false,
            },
        }
    }

    /// Its variables and free names, from the left.
    pub(crate) fn mentions(&self) -> impl Iterator<Item = Mention> {
        self.parts().filter_map(|part| match part.form {
            ExprForm::Atom(atom) => Some(Mention {
                atom,
                span: part.span,
            }),
            _ => None,
        })
    }
}

impl Eval {
    /// The variables that are bound on the way to a branch, in the order of their slots.
    pub(crate) fn binders_of(&self, branch: usize) -> &[VarId] {
        match &self.form {
            EvalForm::Argument(var) | EvalForm::Let(var) => std::slice::from_ref(var),
            EvalForm::Test | EvalForm::If | EvalForm::Assert => &[],
            EvalForm::Case(arms) => &arms[branch].vars,
        }
    }

    /// Those of all its branches.
    pub(crate) fn binders(&self) -> impl Iterator<Item = VarId> {
        (0..self.branches.len()).flat_map(|branch| self.binders_of(branch).iter().copied())
    }

    /// Whether it is an `if` or a `case`, through which a constant recurs without a step.
    pub(crate) fn is_branching(&self) -> bool {
        matches!(self.form, EvalForm::If | EvalForm::Case(_))
    }

    pub(crate) fn is_argument(&self) -> bool {
        matches!(self.form, EvalForm::Argument(_))
    }
}
