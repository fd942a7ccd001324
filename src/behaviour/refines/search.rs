//! Explores the implementation beside the normal form of the specification.
//!
//! The search goes by the length of the trace, so the first fault that it finds has a shortest one.

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Model;
use super::normal_form::{Acceptance, NodeAt, NormalForm, SpecId, acceptance};
use crate::base::progress::Inconclusive;
use crate::behaviour::space::{
    Action, Divergence, Extent, Instance, Space, significant_places, work,
};
use crate::terms::{Kind, Names, Significance, position};

crate::base::ids! { PairId; }

/// A node of the specification, and a process of the implementation after the same trace. The
/// pair's names are the node's, and then those that only the process holds.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Pair {
    pub(super) spec: SpecId,
    pub(super) process: Instance,
}

/// How a pair was first reached.
pub(super) struct Arrival {
    /// Missing for the first pair, whose context is the free names.
    pub(super) parent: Option<PairId>,
    /// These two are in the names of the parent, and new ones after those.
    pub(super) action: Action,
    pub(super) names: Names,
}

/// What the implementation can do and the specification cannot.
pub(super) enum Fault {
    Trace(Action),
    /// It comes to rest with only these offers.
    Refusal(Acceptance),
    Divergence,
}

pub(super) struct Counterexample {
    pub(super) pair: PairId,
    pub(super) fault: Fault,
}

/// Invariant: `pairs` and `arrivals` have the same ids.
pub(super) struct Search<'s, 'a> {
    pub(super) space: &'s mut Space<'a>,
    significance: &'s Significance,
    model: Model,
    cap: usize,
    pub(super) normal_form: NormalForm,
    pub(super) pairs: IndexSet<Pair, FxBuildHasher>,
    pub(super) arrivals: IndexVec<PairId, Arrival>,
    /// Whether the cap has hidden anything, so that finding no fault proves nothing.
    pub(super) is_cut: bool,
}

impl<'s, 'a> Search<'s, 'a> {
    pub(super) fn new(
        space: &'s mut Space<'a>,
        significance: &'s Significance,
        model: Model,
        cap: usize,
    ) -> Search<'s, 'a> {
        Search {
            space,
            significance,
            model,
            cap,
            normal_form: NormalForm::new(model, cap),
            pairs: IndexSet::default(),
            arrivals: IndexVec::new(),
            is_cut: false,
        }
    }

    pub(super) fn run(
        &mut self,
        spec: &Instance,
        implementation: &Instance,
    ) -> Result<Option<Counterexample>, Inconclusive> {
        let kernel = std::slice::from_ref(spec);
        let root = self
            .normal_form
            .node_of(kernel, Extent::Complete, self.space)?;
        // The pairs after the traces of one length.
        let mut level = Vec::new();
        level.extend(self.reach(None, Action::tau(), root, implementation.clone())?);
        while !level.is_empty() {
            if let Some(found) = self.take_silent_steps(&mut level)? {
                return Ok(Some(found));
            }
            for pair in std::mem::take(&mut level) {
                if let Some(fault) = self.take_visible_steps(pair, &mut level)? {
                    return Ok(Some(Counterexample { pair, fault }));
                }
            }
        }
        Ok(None)
    }

    /// Adds to `level` what silent steps lead to, and looks for a fault in each of its pairs.
    fn take_silent_steps(
        &mut self,
        level: &mut Vec<PairId>,
    ) -> Result<Option<Counterexample>, Inconclusive> {
        let most = self.cap.saturating_add(2 * level.len());
        let mut next = 0;
        while let Some(&id) = level.get(next) {
            next += 1;
            let pair = self.pairs[id.index()].clone();
            // Once the specification can diverge, anything is allowed.
            if self.normal_form.nodes[pair.spec].diverges {
                continue;
            }
            if let Some(fault) = self.fault_at(&pair)? {
                if !self.normal_form.nodes[pair.spec].is_cut {
                    return Ok(Some(Counterexample { pair: id, fault }));
                }
                self.is_cut = true;
            }
            for process in self.space.silent(&pair.process)? {
                if next > most {
                    self.is_cut = true;
                    break;
                }
                let same_node = NodeAt {
                    id: pair.spec,
                    names: (0..self.normal_form.nodes[pair.spec].names).collect(),
                };
                level.extend(self.reach(Some(id), Action::tau(), same_node, process)?);
            }
        }
        Ok(None)
    }

    /// What is wrong with a pair itself.
    fn fault_at(&mut self, Pair { spec, process }: &Pair) -> Result<Option<Fault>, Inconclusive> {
        if self.model.sees_divergence() {
            match self
                .normal_form
                .divergences
                .of(process.state, self.space, self.cap)?
            {
                Divergence::Diverges => return Ok(Some(Fault::Divergence)),
                Divergence::Converges => {}
                Divergence::Unknown => self.is_cut = true,
            }
        }
        if self.model.sees_refusals()
            && let Some(accepted) = acceptance(process, self.space)?
        {
            let node = &self.normal_form.nodes[*spec];
            self.space.spend(node.acceptances.len())?;
            if !node.allows(&accepted) {
                return Ok(Some(Fault::Refusal(accepted)));
            }
        }
        Ok(None)
    }

    /// Adds to `next_level` what the inputs and outputs of a pair lead to.
    fn take_visible_steps(
        &mut self,
        id: PairId,
        next_level: &mut Vec<PairId>,
    ) -> Result<Option<Fault>, Inconclusive> {
        let spec = self.pairs[id.index()].spec;
        if self.normal_form.nodes[spec].diverges {
            return Ok(None);
        }
        for (action, process) in self.visible_steps(id)? {
            let after = self.normal_form.after(spec, &action, self.space)?;
            let node = &self.normal_form.nodes[after.id];
            if !node.is_empty {
                next_level.extend(self.reach(Some(id), action, after, process)?);
            } else if node.is_cut {
                self.is_cut = true;
            } else {
                return Ok(Some(Fault::Trace(action)));
            }
        }
        Ok(None)
    }

    fn visible_steps(&mut self, id: PairId) -> Result<Vec<(Action, Instance)>, Inconclusive> {
        let process = self.pairs[id.index()].process.clone();
        let fresh = self.arrivals[id].names.len() as u32;
        let mut found = Vec::new();
        let moves = self.space.moves(process.state)?;
        for (at, step) in moves.all.iter().enumerate() {
            match step.kind {
                Kind::Tau => {}
                Kind::Output => found.extend(process.perform(step, fresh)),
                Kind::Input => {
                    let channel = process.outer(step.names[0], fresh);
                    let places = significant_places(step, self.significance);
                    let mut messages =
                        self.space
                            .messages(step, places, (0..fresh).collect(), fresh)?;
                    for (form, names) in messages.by_ref().take(self.cap) {
                        let action = Action::input(channel, form, &names, fresh);
                        let next = self.space.receive(&process, at, &action)?;
                        found.push((action, next));
                    }
                    self.is_cut |= messages.next().is_some();
                }
            }
        }
        Ok(found)
    }

    /// Adds the pair of `node` and `process`, and gives it if it is new.
    fn reach(
        &mut self,
        parent: Option<PairId>,
        action: Action,
        node: NodeAt,
        mut process: Instance,
    ) -> Result<Option<PairId>, Inconclusive> {
        let NodeAt {
            id: spec,
            mut names,
        } = node;
        for name in &mut process.names {
            *name = position(&mut names, *name);
        }
        self.space.spend(work::renumbering(names.len()))?;
        if !self.pairs.insert(Pair { spec, process }) {
            return Ok(None);
        }
        self.space.bytes += 200 + 8 * names.len();
        let id = self.arrivals.push(Arrival {
            parent,
            action,
            names,
        });
        debug_assert_eq!(self.pairs.len(), self.arrivals.len());
        self.space.check(self.pairs.len())?;
        Ok(Some(id))
    }
}
