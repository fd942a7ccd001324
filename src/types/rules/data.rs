//! The rules for data.
//!
//! | Form | Rule |
//! | --- | --- |
//! | `C(e1, …, en)` | It has the type of the whole `data` item, in which only the fields of `C` are fixed |
//! | `e1 = e2` | Both have one outline |
//! | `let x = e in P` | As if `e` were sent to `x` |
//! | `if`, `case` | The branches are typed as the summands of a choice |
//!
//! Theorem 4 carries over, because a term behaves as a replicated output of its fields would, which
//! each opening reads. So its type has theirs in it, and it spends of each field what one opening
//! may do with that, times the openings. An operator hands no name on, so it spends nothing.

use super::*;
use crate::types::parts::Via;

pub(in crate::types) const BOOL: ValueType = ValueType::Data(DataId::BOOL);

/// Where the value of an expression goes.
#[derive(Clone, Copy)]
enum Taker {
    /// Only an operator looks at it.
    Nobody,
    /// It is used this much.
    Spends(CountId, UseKind),
}

/// What a pattern asks of a value.
pub(super) struct Fit {
    pub(super) shape: PartId,
    /// Missing if the pattern binds nothing.
    amount: Option<CountId>,
}

/// The type that both operands of `operator` must have, unless it takes any.
pub(in crate::types) fn operand_type(operator: Operator) -> Option<ValueType> {
    match operator {
        Operator::Equal | Operator::Unequal => None,
        Operator::Or | Operator::And => Some(BOOL),
        Operator::Less
        | Operator::AtMost
        | Operator::Greater
        | Operator::AtLeast
        | Operator::Add
        | Operator::Subtract
        | Operator::Multiply
        | Operator::Divide
        | Operator::Remainder => Some(ValueType::Int),
    }
}

pub(in crate::types) fn result_type(operator: Operator) -> ValueType {
    match operator {
        Operator::Add
        | Operator::Subtract
        | Operator::Multiply
        | Operator::Divide
        | Operator::Remainder => ValueType::Int,
        Operator::Or
        | Operator::And
        | Operator::Equal
        | Operator::Unequal
        | Operator::Less
        | Operator::AtMost
        | Operator::Greater
        | Operator::AtLeast => BOOL,
    }
}

impl Rules<'_> {
    /// Types one node, and gives the contexts of its branches.
    pub(super) fn eval(
        &mut self,
        id: NodeId,
        eval: &Eval,
        context: Context,
    ) -> Result<Vec<Context>, Diagnostic> {
        match &eval.form {
            EvalForm::Argument(var) | EvalForm::Let(var) => {
                let part = self.bind(*var, context, None)?;
                let taker = Taker::Spends(self.demand(*var), UseKind::Named);
                let value = self.expression(&eval.expr, taker, context)?;
                let via = if eval.is_argument() {
                    Via::Itself
                } else {
                    Via::Named(id)
                };
                self.unify([End { part, via }, End::itself(value)], eval.expr.span);
                Ok(vec![context])
            }
            EvalForm::Test | EvalForm::Assert => {
                self.operand(&eval.expr, BOOL, context)?;
                Ok(vec![context; eval.branches.len()])
            }
            EvalForm::If => {
                self.operand(&eval.expr, BOOL, context)?;
                Ok(self.alternatives(eval.branches.len(), context))
            }
            EvalForm::Case(arms) => self.case(id, &eval.expr, arms, context),
        }
    }

    /// The contexts of branches of which only one runs.
    fn alternatives(&mut self, count: usize, context: Context) -> Vec<Context> {
        let choice = self.builder.enter(context.region, RegionKind::Choice);
        let enter = |_| Context {
            region: self.builder.enter(choice, RegionKind::Summand),
            ..context
        };
        (0..count).map(enter).collect()
    }

    fn case(
        &mut self,
        id: NodeId,
        subject: &Expr,
        arms: &[Arm],
        context: Context,
    ) -> Result<Vec<Context>, Diagnostic> {
        // A variable is spent by the arm that opens it, so that another arm may pass it on.
        let most = self.builder.count(Count::Max);
        let taker = match subject.form {
            ExprForm::Atom(_) => Taker::Nobody,
            _ => Taker::Spends(most, UseKind::Opened),
        };
        let value = self.expression(subject, taker, context)?;
        let branches = self.alternatives(arms.len(), context);
        let clashes = self.typing.clashes;
        for (arm, &branch) in arms.iter().zip(&branches) {
            for &var in &arm.vars {
                self.bind(var, branch, None)?;
            }
            let Fit { shape, amount } = self.pattern(&arm.pattern, context.level)?;
            let (via, kind) = match arm.pattern.form {
                PatternForm::Var(_) => (Via::Named(id), UseKind::Named),
                _ => (Via::Itself, UseKind::Opened),
            };
            let fits = self.unify(
                [End { part: shape, via }, End::itself(value)],
                arm.pattern.span,
            );
            match (amount.filter(|_| fits), &subject.form) {
                (None, _) => {}
                (Some(amount), &ExprForm::Atom(atom)) => {
                    let span = subject.span;
                    self.spend(Mention { atom, span }, branch.region, amount, kind);
                }
                (Some(amount), _) => self.builder.flow(amount, most, None),
            }
        }
        if self.typing.clashes == clashes && self.typing.clashes < self.most_clashes {
            let error = coverage::check(self.program, arms, self.program.spans[id])?;
            self.typing.errors.extend(error);
        }
        Ok(branches)
    }

    /// Its variables are bound already.
    pub(super) fn pattern(&mut self, pattern: &Pattern, level: Level) -> Result<Fit, Diagnostic> {
        let span = pattern.span;
        let mut amount = None;
        let shape = match &pattern.form {
            PatternForm::Any => self.typing.unifier.unknown(level),
            PatternForm::Var(var) => {
                amount = self.bound_account(*var).map(|account| account.total);
                let atom = Atom::Var(*var);
                self.name(Mention { atom, span })
            }
            PatternForm::Free(free) => {
                let atom = Atom::Free(*free);
                self.name(Mention { atom, span })
            }
            PatternForm::Int(_) => self.value(ValueType::Int, Site::Opened(span), level),
            PatternForm::Term(constructor, patterns) => {
                self.check_size(span)?;
                let spans: Vec<Span> = patterns.iter().map(|it| it.span).collect();
                let (term, fields) = self.term(*constructor, &spans, Site::Opened(span), level);
                for (pattern, field) in patterns.iter().zip(fields) {
                    let fit = self.pattern(pattern, level)?;
                    self.unify([field.shape, fit.shape].map(End::itself), pattern.span);
                    if let Some(taken) = fit.amount {
                        self.take(pattern, taken, field);
                        amount = Some(self.builder.constant(Uses::ONE_OPENING));
                    }
                }
                term
            }
        };
        Ok(Fit { shape, amount })
    }

    /// The type of a field must allow what the `pattern` for it takes.
    fn take(&mut self, pattern: &Pattern, taken: CountId, field: Carried) {
        let cause = match pattern.form {
            PatternForm::Var(var) => Some(Use {
                name: Atom::Var(var),
                span: pattern.span,
                kind: UseKind::Taken,
            }),
            _ => None,
        };
        let allowed = self.builder.count(Count::Payload(field.uses));
        self.builder.flow(taken, allowed, cause);
    }

    /// `E ⊢ e : T`. It gives the shape of `T`.
    fn expression(
        &mut self,
        expr: &Expr,
        taker: Taker,
        context: Context,
    ) -> Result<PartId, Diagnostic> {
        let span = expr.span;
        let ty = match &expr.form {
            &ExprForm::Atom(atom) => {
                if let Taker::Spends(amount, kind) = taker {
                    self.spend(Mention { atom, span }, context.region, amount, kind);
                }
                return Ok(self.name(Mention { atom, span }));
            }
            ExprForm::Term(constructor, fields) => {
                return self.build(*constructor, fields, span, taker, context);
            }
            ExprForm::Int(_) => ValueType::Int,
            ExprForm::Not(operand) => {
                self.operand(operand, BOOL, context)?;
                BOOL
            }
            ExprForm::Negate(operand) => {
                self.operand(operand, ValueType::Int, context)?;
                ValueType::Int
            }
            ExprForm::Binary(operator, operands) => {
                let [left, right] = &**operands;
                if let Some(wanted) = operand_type(*operator) {
                    self.operand(left, wanted, context)?;
                    self.operand(right, wanted, context)?;
                } else {
                    let left = self.expression(left, Taker::Nobody, context)?;
                    let right = self.expression(right, Taker::Nobody, context)?;
                    self.compare([left, right], span, context.level);
                }
                result_type(*operator)
            }
        };
        Ok(self.value(ty, Site::Built(span), context.level))
    }

    fn build(
        &mut self,
        constructor: ConstructorId,
        values: &[Expr],
        span: Span,
        taker: Taker,
        context: Context,
    ) -> Result<PartId, Diagnostic> {
        self.check_size(span)?;
        let spans: Vec<Span> = values.iter().map(|it| it.span).collect();
        let (term, fields) = self.term(constructor, &spans, Site::Built(span), context.level);
        for (value, field) in values.iter().zip(fields) {
            let taker = match taker {
                Taker::Nobody => Taker::Nobody,
                Taker::Spends(openings, _) => {
                    Taker::Spends(self.builder.product(openings, field.uses), UseKind::Stored)
                }
            };
            let shape = self.expression(value, taker, context)?;
            self.unify([field.shape, shape].map(End::itself), value.span);
        }
        Ok(term)
    }

    /// `E ⊢ e : wanted`.
    pub(super) fn operand(
        &mut self,
        expr: &Expr,
        wanted: ValueType,
        context: Context,
    ) -> Result<(), Diagnostic> {
        let given = self.expression(expr, Taker::Nobody, context)?;
        let wanted = self.value(wanted, Site::Operand(expr.span), context.level);
        self.unify([wanted, given].map(End::itself), expr.span);
        Ok(())
    }

    /// `[x = y]` and `[x != y]`. A group may stand there, and is then a name like any other.
    pub(super) fn match_names(&mut self, sides: [Mention; 2], span: Span, context: Context) {
        if self.program.has_data && !sides.iter().any(|side| self.program.is_group(side.atom)) {
            let shapes = sides.map(|side| self.name(side));
            self.compare(shapes, span, context.level);
        }
    }

    fn compare(&mut self, sides: [PartId; 2], span: Span, level: Level) {
        let outline = self.typing.unifier.unknown(level);
        for side in sides {
            let wanted = self
                .typing
                .unifier
                .outlined(outline, Site::Compared(span), level);
            self.unify([wanted, side].map(End::itself), span);
        }
    }

    /// A part for a value of `ty`, whose fields may have any types.
    pub(super) fn value(&mut self, ty: ValueType, site: Site, level: Level) -> PartId {
        self.value_with(ty, site, level, |_| Site::Nowhere)
    }

    /// A part for a term whose fields stand at `spans`, and the types of those.
    pub(super) fn term(
        &mut self,
        constructor: ConstructorId,
        spans: &[Span],
        site: Site,
        level: Level,
    ) -> (PartId, Vec<Carried>) {
        let ty = ValueType::Data(self.program.constructors[constructor].data);
        let own = self.fields.range(constructor);
        let term = self.value_with(ty, site, level, |position| {
            if own.contains(&position) {
                Site::Field(spans[position - own.start])
            } else {
                Site::Nowhere
            }
        });
        let fields = self.typing.unifier.payload_of(term);
        (term, fields.take(own.end).skip(own.start).collect())
    }

    fn value_with(
        &mut self,
        ty: ValueType,
        site: Site,
        level: Level,
        site_of_field: impl Fn(usize) -> Site,
    ) -> PartId {
        let unifier = &mut self.typing.unifier;
        let count = self.fields.count(ty);
        let (ValueType::Data(data), 1..) = (ty, count) else {
            return unifier.add(Kind::Value(ty), site, level);
        };
        let term = unifier.add(Kind::Unknown, site, level);
        let mut outlines = Vec::with_capacity(count);
        let mut fields = Vec::with_capacity(count);
        for position in 0..count {
            let outline = unifier.unknown(level);
            outlines.push(outline);
            fields.push(Carried {
                uses: unifier.unknown(level),
                shape: unifier.outlined(outline, site_of_field(position), level),
            });
        }
        let outline = unifier.add(Kind::Unknown, Site::OutlineOf(term), level);
        unifier.fill(outline, Kind::TermOutline(data), outlines);
        unifier.fill(term, Kind::Value(ty), Carried::after(outline, &fields));
        term
    }
}
