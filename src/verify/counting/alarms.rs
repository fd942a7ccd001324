//! The violations that a net may have, and the ones that it rules out.
//!
//! A violation of a run has *anchors*, in a fixed order: for each thread that takes part, the
//! execution of the focus that it last dealt with; then the values that the check is about; then the
//! variables of those threads. Its [`Suspicion`] is the check and the binders of those values, which
//! no precision changes. So it is the same in every net.
//!
//! A net with a focus rules a suspicion out if there is one anchor which, in *every* alarm of that
//! suspicion, is of an execution other than the chosen one. For take a run with such a violation. If
//! that anchor is of some execution of the focus, let the net choose that one, and else none. Either
//! way it gives an alarm in which the anchor is not of another execution.
//!
//! It must be one anchor for all the alarms. If each had its own, a violation that needs two
//! executions would slip through, since only one can be chosen.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::abstraction::{Abstraction, Stop};
use super::threads::Thread;
use crate::machine::Property;
use crate::program::{Atom, NeverId, NodeId, Value, VarId};
use crate::verify::Finding;

/// What may go wrong, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Check {
    Never(NeverId),
    /// The condition of that item faults.
    Condition(NeverId),
    Assertion(NodeId),
    Fault(NodeId),
    End(NodeId),
    /// These have the binder of the name.
    Secrecy(Atom),
    Creation(VarId),
    Usage(Atom),
    /// A name is created in an unknown group, and so escapes the monitor of this property.
    Unwatched(VarId, Property),
}

impl Check {
    pub(super) fn goal(self) -> Finding {
        Finding::Violation(match self {
            Check::Never(_) => Property::Never,
            Check::Assertion(_) => Property::Assertion,
            Check::Condition(_) | Check::Fault(_) => Property::Fault,
            Check::End(_) => Property::Correspondence,
            Check::Secrecy(_) => Property::Secrecy,
            Check::Creation(_) => Property::Creation,
            Check::Usage(_) => Property::Usage,
            Check::Unwatched(_, property) => property,
        })
    }
}

/// The violations that have one check, and the same binders for their anchors.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Suspicion {
    pub(super) check: Check,
    /// For each anchor that is a value, where it was made, if it is a name.
    pub(super) binders: Vec<Option<Atom>>,
}

pub(super) type Suspicions = IndexSet<Suspicion, FxBuildHasher>;

/// A bit for each of the first anchors of a suspicion.
type Anchors = u64;

pub(super) struct Alarms<'a> {
    goals: &'a [Finding],
    /// Those that the earlier nets have left, if one has finished.
    open: Option<&'a Suspicions>,
    /// The anchors that were of another execution in every alarm so far.
    raised: IndexMap<Suspicion, Anchors, FxBuildHasher>,
    /// How many have no such anchor left.
    standing: usize,
}

impl<'a> Alarms<'a> {
    pub(super) fn new(goals: &'a [Finding], open: Option<&'a Suspicions>) -> Alarms<'a> {
        Alarms {
            goals,
            open,
            raised: IndexMap::default(),
            standing: 0,
        }
    }

    pub(super) fn clear(&mut self) {
        *self = Alarms::new(self.goals, self.open);
    }

    pub(super) fn wants(&self, property: Property) -> bool {
        self.goals.contains(&Finding::Violation(property))
    }

    pub(super) fn is_wanted(&self, check: Check) -> bool {
        self.goals.contains(&check.goal())
    }

    pub(super) fn bytes(&self) -> usize {
        self.raised.len() * 4 * size_of::<Suspicion>()
    }

    fn add(&mut self, suspicion: Suspicion, of_another: Anchors) -> Result<(), Stop> {
        if self.open.is_some_and(|open| !open.contains(&suspicion)) {
            return Ok(());
        }
        let anchors = self.raised.entry(suspicion).or_insert(Anchors::MAX);
        if *anchors != 0 && *anchors & of_another == 0 {
            self.standing += 1;
        }
        *anchors &= of_another;
        if self.open.is_some_and(|open| open.len() == self.standing) {
            return Err(Stop::Futile);
        }
        Ok(())
    }

    /// The suspicions that the net has not ruled out. Once it is finished, there are no others.
    pub(super) fn standing(&self) -> Suspicions {
        let standing = self.raised.iter().filter(|(_, anchors)| **anchors == 0);
        standing.map(|(suspicion, _)| suspicion.clone()).collect()
    }
}

impl Abstraction<'_> {
    /// Notes that `check` may fail in these `threads`, over these `values`.
    pub(super) fn raise(
        &mut self,
        check: Check,
        values: &[Value],
        threads: &[&Thread],
    ) -> Result<(), Stop> {
        if !self.alarms.is_wanted(check) {
            return Ok(());
        }
        let held = threads.iter().flat_map(|thread| thread.env.values());
        let values: Vec<Value> = values.iter().copied().chain(held).collect();
        self.meter.spend(20 + 4 * values.len())?;

        let memories = threads.iter().map(|thread| thread.last_met_another);
        let names = values.iter().map(|&it| self.is_of_another_execution(it));
        let mut of_another = 0;
        for (anchor, is_of_another) in (0..Anchors::BITS).zip(memories.chain(names)) {
            of_another |= Anchors::from(is_of_another) << anchor;
        }
        let binder = |&value| Some(self.classes[self.class_of(value)?].origin);
        let binders = values.iter().map(binder).collect();
        self.alarms.add(Suspicion { check, binders }, of_another)
    }
}
