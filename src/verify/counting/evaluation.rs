//! All that an expression, a comparison or a pattern may give, on classes and summaries.
//!
//! Each function lists every result that the machine could get from the values that its arguments
//! stand for. It may list more.

use smallvec::{SmallVec, smallvec};

use super::abstraction::{Abstraction, Stop};
use super::summaries::{ANY_INT, Fields, Form};
use super::threads::Env;
use crate::program::{
    Bindings, ConstructorId, Expr, ExprForm, Operator, Pattern, PatternForm, Value,
};
use crate::syntax::Span;

/// A larger term ends the attempt. This keeps the recursions on values shallow.
pub(super) const MOST_PARTS: usize = 1_000;

/// The remainders of any integer by at most this are listed one by one.
const SMALL_MODULUS: u64 = 32;

pub(super) type Possible = SmallVec<[Value; 2]>;

/// What a condition may give.
#[derive(Clone, Copy, Default)]
pub(super) struct Truths {
    pub(super) may_hold: bool,
    pub(super) may_fail: bool,
}

impl Truths {
    const EITHER: Truths = Truths {
        may_hold: true,
        may_fail: true,
    };

    pub(super) fn negated(self) -> Truths {
        Truths {
            may_hold: self.may_fail,
            may_fail: self.may_hold,
        }
    }

    fn values(self) -> Possible {
        let holds = self.may_hold.then_some(Value::TRUE);
        let fails = self.may_fail.then_some(Value::FALSE);
        holds.into_iter().chain(fails).collect()
    }
}

/// The evaluation of expressions with the same variables.
pub(super) struct Evaluation<'e, 'a> {
    abstraction: &'e mut Abstraction<'a>,
    env: &'e Env,
    pub(super) may_fault: bool,
}

impl<'e, 'a> Evaluation<'e, 'a> {
    pub(super) fn new(abstraction: &'e mut Abstraction<'a>, env: &'e Env) -> Self {
        Evaluation {
            abstraction,
            env,
            may_fault: false,
        }
    }

    /// It has no value if it always faults.
    pub(super) fn values(&mut self, expr: &Expr) -> Result<Possible, Stop> {
        self.abstraction.meter.spend(3)?;
        let mut values = match &expr.form {
            ExprForm::Atom(atom) => smallvec![self.env.value(*atom)],
            ExprForm::Int(number) => smallvec![self.abstraction.values.int(*number)],
            ExprForm::Term(constructor, fields) => {
                let fields = fields.iter().map(|field| self.values(field));
                let fields: Vec<Possible> = fields.collect::<Result<_, _>>()?;
                self.abstraction.terms(*constructor, &fields, expr.span)?
            }
            ExprForm::Not(operand) => self.truths(operand)?.negated().values(),
            ExprForm::Negate(operand) => {
                let zero = [self.abstraction.values.int(0)];
                let operand = self.values(operand)?;
                self.on_each_pair(Operator::Subtract, &zero, &operand)?
            }
            ExprForm::Binary(operator, operands) => self.binary(*operator, operands)?,
        };
        values.sort_unstable();
        values.dedup();
        Ok(values)
    }

    pub(super) fn truths(&mut self, condition: &Expr) -> Result<Truths, Stop> {
        let mut truths = Truths::default();
        for value in self.values(condition)? {
            match value {
                Value::TRUE => truths.may_hold = true,
                Value::FALSE => truths.may_fail = true,
                _ => self.may_fault = true,
            }
        }
        Ok(truths)
    }

    fn binary(&mut self, operator: Operator, [left, right]: &[Expr; 2]) -> Result<Possible, Stop> {
        if !matches!(operator, Operator::And | Operator::Or) {
            let left = self.values(left)?;
            let right = self.values(right)?;
            return self.on_each_pair(operator, &left, &right);
        }
        let decisive = Value::truth(operator == Operator::Or);
        let mut values = self.truths(left)?.values();
        if values.iter().any(|&value| value != decisive) {
            values.retain(|value| *value == decisive);
            values.extend(self.truths(right)?.values());
        }
        Ok(values)
    }

    fn on_each_pair(
        &mut self,
        operator: Operator,
        lefts: &[Value],
        rights: &[Value],
    ) -> Result<Possible, Stop> {
        let mut results = Possible::new();
        for &left in lefts {
            for &right in rights {
                let more = match operator {
                    Operator::Equal => self.abstraction.compare(left, right).values(),
                    Operator::Unequal => self.abstraction.compare(left, right).negated().values(),
                    _ => self.on_integers(operator, left, right),
                };
                self.abstraction.meter.spend(2 + more.len())?;
                results.extend(more);
            }
        }
        Ok(results)
    }

    fn on_integers(&mut self, operator: Operator, left: Value, right: Value) -> Possible {
        let abstraction = &mut *self.abstraction;
        let result = match (abstraction.form(left), abstraction.form(right)) {
            (Form::Int(left), Form::Int(right)) => {
                abstraction.values.on_integers(operator, left, right).ok()
            }
            (Form::AnyInt, Form::Int(right)) => return self.on_any_integer(operator, Some(right)),
            (Form::AnyInt | Form::Int(_), Form::AnyInt) => {
                return self.on_any_integer(operator, None);
            }
            _ => None,
        };
        self.may_fault |= result.is_none();
        result.into_iter().collect()
    }

    /// One operand at least is any integer. `right` is the other, if it is known.
    fn on_any_integer(&mut self, operator: Operator, right: Option<i64>) -> Possible {
        match (operator, right) {
            (Operator::Less | Operator::AtMost | Operator::Greater | Operator::AtLeast, _) => {
                Truths::EITHER.values()
            }
            (Operator::Remainder, Some(modulus)) if modulus != 0 => {
                if modulus.unsigned_abs() > SMALL_MODULUS {
                    return smallvec![ANY_INT];
                }
                let values = &mut self.abstraction.values;
                (0..modulus.abs()).map(|it| values.int(it)).collect()
            }
            (Operator::Divide, Some(divisor)) if divisor > 0 => smallvec![ANY_INT],
            _ => {
                self.may_fault = true;
                smallvec![ANY_INT]
            }
        }
    }
}

impl Abstraction<'_> {
    /// Every term with one of the values of each field.
    fn terms(
        &mut self,
        constructor: ConstructorId,
        fields: &[Possible],
        span: Span,
    ) -> Result<Possible, Stop> {
        let mut terms = Possible::new();
        for fields in self.combinations(fields)? {
            match self.values.term(constructor, &fields) {
                Ok(term) if self.values.parts(term) <= MOST_PARTS => terms.push(term),
                Ok(_) | Err(_) => return Err(Stop::Growth(span)),
            }
        }
        Ok(terms)
    }

    /// Every way to take one value from each of `choices`.
    pub(super) fn combinations(&mut self, choices: &[Possible]) -> Result<Vec<Fields>, Stop> {
        let mut combinations = vec![Fields::new()];
        for choice in choices {
            let mut longer = Vec::new();
            for combination in &combinations {
                self.meter.spend(choice.len() * (10 + choices.len()))?;
                for &value in choice {
                    longer.push(combination.iter().copied().chain([value]).collect());
                }
            }
            combinations = longer;
        }
        Ok(combinations)
    }

    /// Whether two values are equal.
    pub(super) fn compare(&mut self, left: Value, right: Value) -> Truths {
        self.meter.work.add(self.values.parts(left));
        Truths {
            may_hold: self.may_be_equal(left, right),
            may_fail: left != right || !self.is_definite(left),
        }
    }

    fn may_be_equal(&self, left: Value, right: Value) -> bool {
        if left == right {
            return true;
        }
        let constructor = |summary| self.summaries.constructor(summary);
        match (self.form(left), self.form(right)) {
            (Form::AnyInt, Form::Int(_)) | (Form::Int(_), Form::AnyInt) => true,
            (Form::Term(one, lefts), Form::Term(other, rights)) => {
                let mut pairs = lefts.into_iter().zip(rights);
                one == other && pairs.all(|(left, right)| self.may_be_equal(left, right))
            }
            (Form::Summary(summary), Form::Term(other, _))
            | (Form::Term(other, _), Form::Summary(summary)) => constructor(summary) == other,
            (Form::Summary(one), Form::Summary(other)) => constructor(one) == constructor(other),
            _ => false,
        }
    }

    /// Whether `value` stands for just one value in each run.
    pub(super) fn is_definite(&mut self, value: Value) -> bool {
        let names = self.values.names(value);
        let classes: Option<SmallVec<[_; 4]>> = names
            .map(|number| self.class_of(Value::name(number)))
            .collect();
        classes.is_some_and(|classes| {
            // Looking first spares the trust in the others.
            !classes.iter().any(|&class| self.classes.is_crowded(class))
                && classes.iter().all(|&class| self.classes.trust(class))
        })
    }

    /// Splits `value` into cases, so that no summary hides whether one of them fits `pattern`.
    ///
    /// Against an integer, any integer is either that one or stays as it is, and then does not fit.
    pub(super) fn cases(&mut self, value: Value, pattern: &Pattern) -> Result<Possible, Stop> {
        self.meter.spend(2)?;
        match (&pattern.form, self.form(value)) {
            (PatternForm::Int(number), Form::AnyInt) => {
                Ok(smallvec![self.values.int(*number), ANY_INT])
            }
            (PatternForm::Term(wanted, _), Form::Summary(summary))
                if self.summaries.constructor(summary) == *wanted =>
            {
                let mut cases = Possible::new();
                for member in self.summaries.read(summary) {
                    cases.extend(self.cases(member, pattern)?);
                }
                Ok(cases)
            }
            (PatternForm::Term(wanted, patterns), Form::Term(constructor, fields))
                if constructor == *wanted =>
            {
                let fields = self.cases_of_each(&fields, patterns)?;
                self.terms(constructor, &fields, pattern.span)
            }
            _ => Ok(smallvec![value]),
        }
    }

    pub(super) fn cases_of_each(
        &mut self,
        values: &[Value],
        patterns: &[Pattern],
    ) -> Result<Vec<Possible>, Stop> {
        let pairs = values.iter().zip(patterns);
        pairs
            .map(|(&it, pattern)| self.cases(it, pattern))
            .collect()
    }

    /// Whether one of the `cases` of a value may fit `pattern`. Only a repeated variable leaves a
    /// doubt. It adds to `bindings`, even if not.
    pub(super) fn may_fit(&self, value: Value, pattern: &Pattern, bindings: &mut Bindings) -> bool {
        if let PatternForm::Var(var) = pattern.form
            && let Some(&(_, earlier)) = bindings.iter().find(|(bound, _)| *bound == var)
        {
            return self.may_be_equal(earlier, value);
        }
        if let PatternForm::Term(wanted, patterns) = &pattern.form
            && let Form::Term(constructor, fields) = self.form(value)
        {
            let mut pairs = fields.into_iter().zip(patterns);
            return constructor == *wanted
                && pairs.all(|(it, part)| self.may_fit(it, part, bindings));
        }
        self.values.fits(value, pattern, bindings)
    }
}
