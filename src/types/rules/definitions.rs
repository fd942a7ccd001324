//! Definition: `h1, …, hm, x1 : T1, …, xn : Tn ⊢ P` for each
//! `A[h1, …, hm](x1 : T1, …, xn : Tn) := P`.
//!
//! The paper is given every signature. Here the missing ones are inferred, in the order of the
//! Haskell report's dependency analysis. A constant whose parameters are all annotated can be
//! called at any type from the start, so a call of it ties nothing together. The other constants
//! that reach each other without such a call form a **binding group**, within which each has one
//! type. An annotation such as `List`, which says nothing of its fields, counts as none here.
//!
//! Uses cannot be taken apart so, since a signature does not say what a body spends of free names.
//! So a whole recursion has one system of usage constraints.

use super::*;
use crate::types::parts::BODY;

impl Rules<'_> {
    pub(super) fn has_signature(&self, def: DefId) -> bool {
        let is_annotated = |&param: &VarId| {
            let annotation = self.program.vars[param].annotation;
            annotation.is_some_and(|it| !self.incomplete.contains(&it.ty))
        };
        self.program.defs[def].params.iter().all(is_annotated)
    }

    /// The number of the binding group of a constant that has no signature. A callee's is no higher
    /// than its caller's.
    pub(super) fn binding_group(&self, def: DefId) -> usize {
        let numbers = self.binding_groups.get_or_init(|| {
            let groups = self
                .program
                .recursions_through(|callee| !self.has_signature(callee));
            component_numbers(&groups)
        });
        numbers[def]
    }

    /// Types the constants that reach each other. All others that they call are done.
    pub(super) fn recursion(&mut self, mut members: Vec<DefId>) -> Result<(), Diagnostic> {
        let program = self.program;
        if members.len() > 1 {
            // A binding group must be complete before a call from outside it copies its types.
            members.sort_by_key(|&def| {
                if self.has_signature(def) {
                    usize::MAX
                } else {
                    self.binding_group(def)
                }
            });
        }
        let regions: Vec<RegionId> = members.iter().map(|_| self.builder.body()).collect();
        for (&def, &region) in members.iter().zip(&regions) {
            self.system_of[def] = Some(self.current_system());
            let shared_by = (!self.has_signature(def)).then_some(def);
            for &var in program.defs[def]
                .groups
                .iter()
                .chain(&program.defs[def].params)
            {
                self.bind(
                    var,
                    Context {
                        level: BODY,
                        region,
                    },
                    shared_by,
                )?;
            }
            self.suit_conditions(def)?;
        }
        let mut bodies = Vec::with_capacity(members.len());
        for (&def, &region) in members.iter().zip(&regions) {
            self.body = Body::new(Some(def), region);
            let is_wanted = self.wanted.as_ref().is_none_or(|it| it.contains(&def));
            if let Some(body) = program.defs[def].body.filter(|_| is_wanted) {
                self.process(
                    body,
                    Context {
                        level: BODY,
                        region,
                    },
                )?;
            }
            bodies.push(self.take_body());
        }
        self.spend_free_names(&members, bodies)?;
        self.finish_system();
        Ok(())
    }

    fn take_body(&mut self) -> Body {
        std::mem::replace(&mut self.body, Body::new(None, RegionId::new(0)))
    }

    /// Has each call within a recursion spend what its callee spends of free names.
    fn spend_free_names(
        &mut self,
        members: &[DefId],
        mut bodies: Vec<Body>,
    ) -> Result<(), Diagnostic> {
        // Each member reaches all the others, so each may spend any free name that one of them
        // does.
        let mut names: Vec<FreeId> = bodies
            .iter()
            .flat_map(|body| body.free_totals.keys().copied())
            .collect();
        names.sort_unstable();
        names.dedup();
        for (&def, body) in members.iter().zip(&mut bodies) {
            std::mem::swap(&mut self.body, body);
            for &free in &names {
                self.free_account(free);
            }
            std::mem::swap(&mut self.body, body);
            self.free_totals[def] = std::mem::take(&mut body.free_totals);
            self.check_size(self.program.defs[def].span)?;
        }
        for (&def, body) in members.iter().zip(bodies) {
            for call in body.recursive_calls {
                for &free in &names {
                    let account = Account {
                        region: body.region,
                        total: self.free_totals[def][&free],
                    };
                    let cause = Use {
                        name: Atom::Free(free),
                        span: call.span,
                        kind: UseKind::Called(call.callee),
                    };
                    let amount = self.free_totals[call.callee][&free];
                    self.builder.spend(account, call.region, amount, cause);
                }
                self.check_size(call.span)?;
            }
        }
        Ok(())
    }

    /// Types the main process, and notes where the uses of each free name are counted.
    pub(super) fn main(&mut self) -> Result<(), Diagnostic> {
        let region = self.builder.body();
        self.body = Body::new(None, region);
        if let Some(main) = self.program.main {
            self.process(
                main,
                Context {
                    level: BODY,
                    region,
                },
            )?;
        }
        if self.purpose != Purpose::Outline(Items::ThatRun) {
            for never in &self.program.nevers {
                self.never(never)?;
            }
        }
        for (free, total) in self.take_body().free_totals {
            self.typing.free[free].account =
                Some((self.current_system(), Account { region, total }));
        }
        for (def, totals) in self.free_totals.iter_enumerated() {
            let system = self.system_of[def].expect("every constant is done");
            for (&free, &total) in totals {
                if self.program.free[free].annotation.is_none() {
                    self.typing
                        .spent
                        .entry(free)
                        .or_default()
                        .push((system, total));
                }
            }
        }
        self.finish_system();
        Ok(())
    }

    fn finish_system(&mut self) {
        let system = self.builder.finish();
        self.finished_counts += system.counts.len();
        self.typing.systems.push(system);
    }
}
