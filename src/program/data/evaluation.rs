//! What expressions and patterns mean. Everything that runs a program asks here.

use smallvec::SmallVec;

use super::{
    Eval, EvalForm, Expr, ExprForm, Operator, Pattern, PatternForm, TooLarge, Value, Values, View,
};
use crate::program::{Atom, VarId};
use crate::syntax::Span;

/// Why a thread cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fault {
    pub(crate) kind: FaultKind,
    /// The expression or the channel at fault.
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FaultKind {
    WrongKind { value: Value, wanted: Wanted },
    Overflow,
    DivisionByZero,
    NoArm(Value),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wanted {
    Channel,
    Integer,
    Truth,
}

/// Why an expression has no value. Only a fault is the program's: the other is a limit of ours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Fault(Fault),
    TooLarge,
}

impl From<TooLarge> for Halt {
    fn from(_: TooLarge) -> Halt {
        Halt::TooLarge
    }
}

impl FaultKind {
    fn at(self, span: Span) -> Halt {
        Halt::Fault(Fault { kind: self, span })
    }

    /// `text` says how a value is written.
    pub(crate) fn describe(self, text: impl FnOnce(Value) -> String) -> String {
        match self {
            FaultKind::WrongKind { value, wanted } => {
                let wanted = match wanted {
                    Wanted::Channel => "a channel",
                    Wanted::Integer => "an integer",
                    Wanted::Truth => "`True` or `False`",
                };
                format!("`{}` is not {wanted}", text(value))
            }
            FaultKind::Overflow => "the result does not fit in 64 bits".to_owned(),
            FaultKind::DivisionByZero => "division by zero".to_owned(),
            FaultKind::NoArm(value) => format!("no arm fits `{}`", text(value)),
        }
    }
}

/// The variables of patterns that have their values so far, in the order of their first places.
pub(crate) type Bindings = SmallVec<[(VarId, Value); 4]>;

/// What an [`Eval`] node does.
pub(crate) enum Outcome {
    /// Goes on with the branch at this position, with its binders bound so.
    Branch(usize, Bindings),
    AssertionFails,
}

impl Values {
    /// `value_of` gives the values of the atoms.
    pub(crate) fn evaluate(
        &mut self,
        expr: &Expr,
        value_of: &impl Fn(Atom) -> Value,
    ) -> Result<Value, Halt> {
        Ok(match &expr.form {
            ExprForm::Atom(atom) => value_of(*atom),
            ExprForm::Int(number) => self.int(*number),
            ExprForm::Term(constructor, fields) => {
                let mut values: SmallVec<[Value; 4]> = SmallVec::new();
                for field in fields {
                    values.push(self.evaluate(field, value_of)?);
                }
                self.term(*constructor, &values)?
            }
            ExprForm::Not(operand) => Value::truth(!self.holds(operand, value_of)?),
            ExprForm::Negate(operand) => {
                let negated = self.integer(operand, value_of)?.checked_neg();
                self.int(negated.ok_or(FaultKind::Overflow.at(expr.span))?)
            }
            ExprForm::Binary(operator, operands) => {
                self.binary(*operator, operands, expr.span, value_of)?
            }
        })
    }

    pub(crate) fn holds(
        &mut self,
        condition: &Expr,
        value_of: &impl Fn(Atom) -> Value,
    ) -> Result<bool, Halt> {
        match self.evaluate(condition, value_of)? {
            Value::TRUE => Ok(true),
            Value::FALSE => Ok(false),
            value => {
                let wanted = Wanted::Truth;
                Err(FaultKind::WrongKind { value, wanted }.at(condition.span))
            }
        }
    }

    pub(crate) fn integer(
        &mut self,
        expr: &Expr,
        value_of: &impl Fn(Atom) -> Value,
    ) -> Result<i64, Halt> {
        let value = self.evaluate(expr, value_of)?;
        let View::Int(number) = self.view(value) else {
            let wanted = Wanted::Integer;
            return Err(FaultKind::WrongKind { value, wanted }.at(expr.span));
        };
        Ok(number)
    }

    fn binary(
        &mut self,
        operator: Operator,
        [left, right]: &[Expr; 2],
        span: Span,
        value_of: &impl Fn(Atom) -> Value,
    ) -> Result<Value, Halt> {
        let holds = match operator {
            Operator::Or => self.holds(left, value_of)? || self.holds(right, value_of)?,
            Operator::And => self.holds(left, value_of)? && self.holds(right, value_of)?,
            Operator::Equal => self.evaluate(left, value_of)? == self.evaluate(right, value_of)?,
            Operator::Unequal => {
                self.evaluate(left, value_of)? != self.evaluate(right, value_of)?
            }
            _ => {
                let left = self.integer(left, value_of)?;
                let right = self.integer(right, value_of)?;
                let result = self.on_integers(operator, left, right);
                return result.map_err(|kind| kind.at(span));
            }
        };
        Ok(Value::truth(holds))
    }

    /// An ordering, or arithmetic. Division is Euclidean, so a remainder is never negative.
    pub(crate) fn on_integers(
        &mut self,
        operator: Operator,
        left: i64,
        right: i64,
    ) -> Result<Value, FaultKind> {
        let result = match operator {
            Operator::Less => return Ok(Value::truth(left < right)),
            Operator::AtMost => return Ok(Value::truth(left <= right)),
            Operator::Greater => return Ok(Value::truth(left > right)),
            Operator::AtLeast => return Ok(Value::truth(left >= right)),
            Operator::Divide | Operator::Remainder if right == 0 => {
                return Err(FaultKind::DivisionByZero);
            }
            Operator::Add => left.checked_add(right),
            Operator::Subtract => left.checked_sub(right),
            Operator::Multiply => left.checked_mul(right),
            Operator::Divide => left.checked_div_euclid(right),
            // The least integer by -1 leaves 0, though the quotient overflows.
            Operator::Remainder => Some(left.wrapping_rem_euclid(right)),
            Operator::Or | Operator::And | Operator::Equal | Operator::Unequal => {
                unreachable!("these are not about integers")
            }
        };
        Ok(self.int(result.ok_or(FaultKind::Overflow)?))
    }

    /// Whether `value` fits `pattern`. It adds to `bindings`, even if not.
    ///
    /// A free name is the name with the number of its `FreeId`.
    pub(crate) fn fits(&self, value: Value, pattern: &Pattern, bindings: &mut Bindings) -> bool {
        match (&pattern.form, self.view(value)) {
            (PatternForm::Any, _) => true,
            (PatternForm::Var(var), _) => {
                let earlier = bindings.iter().find(|(bound, _)| bound == var);
                if let Some(&(_, earlier)) = earlier {
                    return earlier == value;
                }
                bindings.push((*var, value));
                true
            }
            (PatternForm::Free(free), View::Name(name)) => name == free.raw(),
            (PatternForm::Int(wanted), View::Int(number)) => number == *wanted,
            (PatternForm::Term(wanted, patterns), View::Term(constructor, fields)) => {
                let mut pairs = fields.iter().zip(patterns);
                constructor == *wanted && pairs.all(|(&it, part)| self.fits(it, part, bindings))
            }
            (PatternForm::Free(_) | PatternForm::Int(_) | PatternForm::Term(..), _) => false,
        }
    }

    /// Runs one node.
    pub(crate) fn decide(
        &mut self,
        eval: &Eval,
        value_of: &impl Fn(Atom) -> Value,
    ) -> Result<Outcome, Halt> {
        let mut bindings = Bindings::new();
        let branch = match &eval.form {
            EvalForm::Argument(var) | EvalForm::Let(var) => {
                bindings.push((*var, self.evaluate(&eval.expr, value_of)?));
                0
            }
            EvalForm::Test | EvalForm::If => usize::from(!self.holds(&eval.expr, value_of)?),
            EvalForm::Assert if self.holds(&eval.expr, value_of)? => 0,
            EvalForm::Assert => return Ok(Outcome::AssertionFails),
            EvalForm::Case(arms) => {
                let value = self.evaluate(&eval.expr, value_of)?;
                let fitting = arms.iter().position(|arm| {
                    bindings.clear();
                    self.fits(value, &arm.pattern, &mut bindings)
                });
                fitting.ok_or(FaultKind::NoArm(value).at(eval.expr.span))?
            }
        };
        Ok(Outcome::Branch(branch, bindings))
    }
}
