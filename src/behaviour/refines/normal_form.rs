//! The normal form of the specification, made on the fly by the subset construction, as in FDR.
//!
//! A node is all the processes that one trace can lead to, so each action leads to just one node.
//! Like a state, a node numbers its own names from 0.

use std::rc::Rc;

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Model;
use crate::base::progress::Inconclusive;
use crate::behaviour::space::{
    Action, Divergence, Divergences, Extent, Instance, Instances, Space, work,
};
use crate::terms::{Kind, Names, position};

crate::base::ids! { SpecId; }

/// A channel with a direction. That is what can be refused, and not a single message.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Offer {
    pub(super) channel: u32,
    pub(super) kind: Kind,
}

/// All that a stable process offers, sorted. It refuses the rest.
pub(super) type Acceptance = Vec<Offer>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Members {
    processes: Rc<[Instance]>,
    /// Of the silent steps along the whole trace.
    extent: Extent,
}

pub(super) struct Node {
    /// How many names its members have.
    pub(super) names: u32,
    /// Whether it has no member: the trace is not one of the specification's.
    pub(super) is_empty: bool,
    pub(super) acceptances: Vec<Acceptance>,
    pub(super) diverges: bool,
    /// A cap hid some of its members, so a failure against it proves nothing.
    pub(super) is_cut: bool,
}

/// A node, with the name that its context has for each of the node's.
#[derive(Clone)]
pub(super) struct NodeAt {
    pub(super) id: SpecId,
    pub(super) names: Names,
}

/// Invariant: `members` and `nodes` have the same ids.
pub(super) struct NormalForm {
    model: Model,
    cap: usize,
    members: IndexSet<Members, FxBuildHasher>,
    pub(super) nodes: IndexVec<SpecId, Node>,
    /// Each edge has the names of its node, and then the new ones of its action.
    edges: FxHashMap<(SpecId, Action), NodeAt>,
    pub(super) divergences: Divergences,
}

/// What `process` offers, unless it has a silent step and so is not stable.
pub(super) fn acceptance(
    process: &Instance,
    space: &mut Space<'_>,
) -> Result<Option<Acceptance>, Inconclusive> {
    let mut offers = Acceptance::new();
    for step in &space.moves(process.state)?.all {
        let Some(channel) = process.channel(step) else {
            return Ok(None);
        };
        let kind = step.kind;
        offers.push(Offer { channel, kind });
    }
    offers.sort_unstable();
    offers.dedup();
    Ok(Some(offers))
}

impl Node {
    /// Whether it can refuse all that a process with this acceptance does.
    pub(super) fn allows(&self, accepted: &Acceptance) -> bool {
        let is_offered = |offer: &Offer| accepted.binary_search(offer).is_ok();
        self.acceptances
            .iter()
            .any(|least| least.iter().all(is_offered))
    }
}

impl NormalForm {
    pub(super) fn new(model: Model, cap: usize) -> NormalForm {
        NormalForm {
            model,
            cap,
            members: IndexSet::default(),
            nodes: IndexVec::new(),
            edges: FxHashMap::default(),
            divergences: Divergences::default(),
        }
    }

    /// The node of `kernel` and all that its silent steps lead to. `so_far` is of the trace that
    /// led to the kernel.
    pub(super) fn node_of(
        &mut self,
        kernel: &[Instance],
        so_far: Extent,
        space: &mut Space<'_>,
    ) -> Result<NodeAt, Inconclusive> {
        let mut set: Instances = kernel.iter().cloned().collect();
        // After a divergence anything is allowed, so it does not matter what else can follow.
        let is_chaos =
            self.model.sees_divergence() && self.divergence(kernel, space)? == Divergence::Diverges;
        let mut extent = so_far;
        if !is_chaos && space.close(&mut set, self.cap + kernel.len())? == Extent::Cut {
            extent = Extent::Cut;
        }
        let mut processes: Vec<Instance> = set.into_iter().collect();
        processes.sort_unstable();
        let mut names = Names::new();
        for process in &mut processes {
            for name in &mut process.names {
                *name = position(&mut names, *name);
            }
        }
        processes.sort_unstable();
        space.spend((1 + processes.len()) * work::renumbering(names.len()))?;

        let members = Members {
            processes: processes.into(),
            extent,
        };
        let (id, is_new) = self.members.insert_full(members.clone());
        if is_new {
            let node = self.describe(&members, kernel, names.len() as u32, space)?;
            self.nodes.push(node);
        }
        debug_assert_eq!(self.members.len(), self.nodes.len());
        Ok(NodeAt {
            id: SpecId::new(id),
            names,
        })
    }

    /// Of any of `kernel`, and so of all that its silent steps lead to.
    fn divergence(
        &mut self,
        kernel: &[Instance],
        space: &mut Space<'_>,
    ) -> Result<Divergence, Inconclusive> {
        let mut of_all = Divergence::Converges;
        for process in kernel {
            match self.divergences.of(process.state, space, self.cap)? {
                Divergence::Diverges => return Ok(Divergence::Diverges),
                Divergence::Converges => {}
                Divergence::Unknown => of_all = Divergence::Unknown,
            }
        }
        Ok(of_all)
    }

    fn describe(
        &mut self,
        members: &Members,
        kernel: &[Instance],
        names: u32,
        space: &mut Space<'_>,
    ) -> Result<Node, Inconclusive> {
        let mut node = Node {
            names,
            is_empty: members.processes.is_empty(),
            acceptances: Vec::new(),
            diverges: false,
            is_cut: members.extent == Extent::Cut,
        };
        space.bytes += 150;
        for process in members.processes.iter() {
            space.bytes += 48 + 4 * process.names.len();
            if self.model.sees_refusals() {
                node.acceptances.extend(acceptance(process, space)?);
            }
        }
        node.acceptances.sort_unstable();
        node.acceptances.dedup();
        // In any model, it is worth knowing whether a cap hid an endless growth.
        if self.model.sees_divergence() || node.is_cut {
            match self.divergence(kernel, space)? {
                Divergence::Diverges => node.diverges = self.model.sees_divergence(),
                Divergence::Converges => {}
                Divergence::Unknown => node.is_cut = true,
            }
        }
        space.check(0)?;
        Ok(node)
    }

    /// The node after `action`, whose names are first those of the node `from`, and then those that
    /// only the implementation holds.
    pub(super) fn after(
        &mut self,
        from: SpecId,
        action: &Action,
        space: &mut Space<'_>,
    ) -> Result<NodeAt, Inconclusive> {
        let node = &self.nodes[from];
        let so_far = if node.is_cut {
            Extent::Cut
        } else {
            Extent::Complete
        };
        space.spend(work::renumbering(node.names as usize + action.names.len()))?;
        // A name that only the implementation still holds is no fresh name for the specification
        // to send.
        let of_implementation = node.names..action.fresh;
        if action.kind == Kind::Output
            && action.names.iter().any(|it| of_implementation.contains(it))
        {
            return self.node_of(&[], so_far, space);
        }

        let mut context: Names = (0..node.names).collect();
        let own_names = action
            .names
            .iter()
            .map(|&name| position(&mut context, name));
        let own_action = Action {
            kind: action.kind,
            names: own_names.collect(),
            form: action.form,
            fresh: node.names,
        };
        let edge = (from, own_action);
        let mut next = match self.edges.get(&edge) {
            Some(known) => known.clone(),
            None => {
                let (_, own_action) = &edge;
                let mut kernel = Vec::new();
                for process in self.members[from.index()].processes.iter() {
                    space.after(process, own_action, &mut kernel)?;
                }
                let next = self.node_of(&kernel, so_far, space)?;
                space.bytes += 130;
                self.edges.insert(edge, next.clone());
                next
            }
        };
        for name in &mut next.names {
            *name = context[*name as usize];
        }
        Ok(next)
    }
}
