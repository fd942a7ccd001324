//! Constant: `E ⊢ A(c1, …, cn)` if each `Ei ⊢ ci : Tiσ`, where `E = E1 + … + En`.
//!
//! The `Ti` are the types of the parameters of `A`, and `σ` puts groups of `E` for its group
//! parameters.

use super::*;
use crate::types::instance::{Instance, Multiplicities, instantiate};
use crate::types::parts::Via;

/// Where a callee stands to its caller. See `definitions.rs`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    /// Its types are still being inferred, so the call takes them as they are.
    SameBindingGroup,
    /// Its shapes are known, but its uses are still being counted.
    SameRecursion,
    EarlierRecursion,
}

impl Rules<'_> {
    pub(super) fn call(
        &mut self,
        id: NodeId,
        call: &Call,
        context: Context,
    ) -> Result<(), Diagnostic> {
        let def = &self.program.defs[call.def];
        let span = self.program.spans[id];
        let system = self.system_of[call.def].expect("callees come first");
        let relation = self.relation(call.def, system);
        let templates = self.templates(call.def);
        let caller = self.body.def.map_or(Caller::Main, Caller::Definition);
        let instance = self.instance(&templates, relation, caller, context.level, span)?;

        let first_error = self.typing.errors.len();
        for (&group, &wanted) in call.groups.iter().flatten().zip(&instance.parts) {
            self.require_group(group, Some(call.def));
            let given = self.group(group.atom);
            self.unify([End::itself(wanted), End::itself(given)], group.span);
        }
        let mut charges = Vec::new();
        let mut args = call.args.to_vec();
        if let Some(swap) = self.swap.filter(|it| it.call == id) {
            args.swap(swap.positions[0], swap.positions[1]);
        }
        for (position, (&arg, &param)) in args.iter().zip(&def.params).enumerate() {
            let wanted = End {
                part: instance.parts[def.groups.len() + position],
                via: Via::Parameter(templates[def.groups.len() + position]),
            };
            let given = End {
                part: self.name(arg),
                via: Via::Argument {
                    call: id,
                    position: position as u32,
                },
            };
            if self.unify([wanted, given], arg.span) {
                let mut amount = self.demand(param);
                // What a bare parameter uses is a count in the callee's own system.
                if relation == Relation::EarlierRecursion
                    && self.allowed(Atom::Var(param)).is_none()
                {
                    amount = self.charge(amount, &mut charges);
                }
                self.spend(arg, context.region, amount, UseKind::Passed(call.def));
            }
        }
        if relation == Relation::SameBindingGroup {
            self.advise_a_signature(call.def, first_error);
        }

        // A call also spends what its callee spends of free names.
        if relation != Relation::EarlierRecursion {
            self.body.recursive_calls.push(RecursiveCall {
                callee: call.def,
                span,
                region: context.region,
            });
            return Ok(());
        }
        for (free, total) in self.free_totals[call.def].clone() {
            let amount = self.charge(total, &mut charges);
            let name = Mention {
                atom: Atom::Free(free),
                span,
            };
            self.spend(name, context.region, amount, UseKind::Called(call.def));
        }
        let ports = instance.copied_uses.iter().map(|uses| Port {
            callee: uses.original,
            caller: self.builder.count(Count::Payload(uses.copy)),
        });
        let invocation = Invocation {
            callee: system,
            ports: ports.collect(),
            charges,
        };
        self.builder.system.invocations.push(invocation);
        Ok(())
    }

    fn relation(&self, callee: DefId, system: SystemId) -> Relation {
        if system != self.current_system() {
            return Relation::EarlierRecursion;
        }
        let is_bound_with = |caller: DefId| {
            caller == callee || self.binding_group(caller) == self.binding_group(callee)
        };
        if !self.has_signature(callee) && self.body.def.is_some_and(is_bound_with) {
            Relation::SameBindingGroup
        } else {
            Relation::SameRecursion
        }
    }

    /// The group parameters, and then the `Ti`.
    pub(super) fn templates(&self, def: DefId) -> Vec<PartId> {
        let def = &self.program.defs[def];
        let binders = def.groups.iter().chain(&def.params);
        let bindings = binders.filter_map(|&var| self.typing.vars[var]);
        bindings.map(|it| it.part).collect()
    }

    /// The `Tiσ`, after the groups.
    pub(super) fn instance(
        &mut self,
        templates: &[PartId],
        relation: Relation,
        caller: Caller,
        level: Level,
        span: Span,
    ) -> Result<Instance, Diagnostic> {
        let multiplicities = match relation {
            Relation::SameBindingGroup => {
                return Ok(Instance {
                    parts: templates.to_vec(),
                    copied_uses: Vec::new(),
                });
            }
            Relation::SameRecursion => Multiplicities::Shared,
            Relation::EarlierRecursion => Multiplicities::Copied,
        };
        let unifier = &mut self.typing.unifier;
        let first = unifier.len();
        let instance = instantiate(unifier, templates, level, multiplicities);
        if self.purpose.is_outline() {
            self.typing.log.copies.push((caller, first..unifier.len()));
        }
        instance.ok_or_else(|| too_large(limits::TYPE_PARTS, "parts of one inferred type", span))
    }

    /// A count of the caller's that follows the count `callee` of an earlier system.
    fn charge(&mut self, callee: CountId, charges: &mut Vec<Charge>) -> CountId {
        let caller = self.builder.count(Count::Max);
        charges.push(Charge { callee, caller });
        caller
    }

    /// A mismatch of groups in a recursive call may only mean that it calls `def` at another type.
    fn advise_a_signature(&mut self, def: DefId, first_error: usize) {
        let constant = self.program.def_name(def);
        for error in &mut self.typing.errors[first_error..] {
            if error.code == Code::GroupMismatch {
                error.help = Some(format!(
                    "within its own recursion `{constant}` has one type: to call it at other groups, annotate every parameter"
                ));
            }
        }
    }
}
