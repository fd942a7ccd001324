//! Never: each pattern is typed as a call that spends nothing, and the `where` as a condition.
//!
//! That alone would let the condition fault, since another call of the same constant may have other
//! types. So a variable that it uses as an integer or a truth value fixes that part of the
//! constant's own parameter, for every call.

use super::calls::Relation;
use super::data::{BOOL, operand_type};
use super::*;
use crate::types::parts::{BODY, Via};

/// What the conditions need of the calls that they watch.
#[derive(Default)]
pub(super) struct Watched<'a> {
    calls: FxHashMap<DefId, Vec<&'a WatchedCall>>,
    /// The type that a variable must have, and an operand that shows it.
    needs: FxHashMap<VarId, (ValueType, Span)>,
}

pub(super) fn watched(program: &Program) -> Watched<'_> {
    let mut watched = Watched::default();
    for never in &program.nevers {
        let Some(condition) = &never.condition else {
            continue;
        };
        for call in &never.calls {
            watched.calls.entry(call.def).or_default().push(call);
        }
        watched.need(condition, BOOL);
        for part in condition.parts() {
            let wanted = match part.form {
                ExprForm::Not(_) => Some(BOOL),
                ExprForm::Negate(_) => Some(ValueType::Int),
                ExprForm::Binary(operator, _) => operand_type(operator),
                ExprForm::Atom(_) | ExprForm::Int(_) | ExprForm::Term(..) => None,
            };
            let Some(wanted) = wanted else { continue };
            for operand in part.operands() {
                watched.need(operand, wanted);
            }
        }
    }
    watched
}

impl Watched<'_> {
    fn need(&mut self, operand: &Expr, ty: ValueType) {
        if let ExprForm::Atom(Atom::Var(var)) = operand.form {
            self.needs.entry(var).or_insert((ty, operand.span));
        }
    }
}

impl Rules<'_> {
    /// Gives the parameters of `def`, which have just been bound, what the conditions need.
    pub(super) fn suit_conditions(&mut self, def: DefId) -> Result<(), Diagnostic> {
        let program = self.program;
        for call in self.watched.calls.remove(&def).unwrap_or_default() {
            for (pattern, &param) in call.args.iter().zip(&program.defs[def].params) {
                // A whole annotation holds for every call as it is.
                let annotation = program.vars[param].annotation;
                if annotation.is_none_or(|it| self.incomplete.contains(&it.ty))
                    && let Some(needed) = self.needed(pattern)?
                    && let Some(binding) = self.typing.vars[param]
                {
                    self.unify([needed, binding.part].map(End::itself), pattern.span);
                }
            }
        }
        Ok(())
    }

    /// The least shape that gives the variables of `pattern` the types that they need.
    fn needed(&mut self, pattern: &Pattern) -> Result<Option<PartId>, Diagnostic> {
        let (constructor, patterns) = match &pattern.form {
            PatternForm::Var(var) => {
                let need = self.watched.needs.get(var).copied();
                return Ok(need.map(|(ty, span)| self.value(ty, Site::Watched(span), BODY)));
            }
            PatternForm::Term(constructor, patterns) => (*constructor, patterns),
            PatternForm::Any | PatternForm::Free(_) | PatternForm::Int(_) => return Ok(None),
        };
        let needed = patterns.iter().map(|it| self.needed(it));
        let needed: Vec<Option<PartId>> = needed.collect::<Result<_, _>>()?;
        if needed.iter().all(Option::is_none) {
            return Ok(None);
        }
        self.check_size(pattern.span)?;
        let spans: Vec<Span> = patterns.iter().map(|it| it.span).collect();
        let (term, fields) = self.term(constructor, &spans, Site::Opened(pattern.span), BODY);
        for (field, needed) in fields.into_iter().zip(needed) {
            if let Some(needed) = needed {
                self.unify([field.shape, needed].map(End::itself), pattern.span);
            }
        }
        Ok(Some(term))
    }

    /// All the constants are done.
    pub(super) fn never(&mut self, never: &Never) -> Result<(), Diagnostic> {
        for &var in &never.vars {
            self.typing.vars[var] = Some(Binding {
                part: self.part_for(Atom::Var(var), BODY, None),
                account: None,
            });
        }
        for call in &never.calls {
            let templates = self.templates(call.def);
            let relation = Relation::EarlierRecursion;
            let instance = self.instance(&templates, relation, Caller::Never, BODY, call.span)?;
            let groups = self.program.defs[call.def].groups.len();
            for (pattern, position) in call.args.iter().zip(groups..) {
                let wanted = End {
                    part: instance.parts[position],
                    via: Via::Parameter(templates[position]),
                };
                let given = self.pattern(pattern, BODY)?.shape;
                self.unify([wanted, End::itself(given)], pattern.span);
            }
            self.check_size(call.span)?;
        }
        let context = Context {
            level: BODY,
            region: self.body.region,
        };
        match &never.condition {
            Some(condition) => self.operand(condition, BOOL, context),
            None => Ok(()),
        }
    }
}
