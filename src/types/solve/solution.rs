//! The values that the solver finds, each with the reason for it.

use std::num::NonZeroU32;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::program::Multiplicity;
use crate::types::parts::PartId;
use crate::types::usage::{CountId, Direction, SystemId, Uses};

crate::base::ids! { CellId; }

/// One copy of a system that is being solved. It has a cell for each count, in the same order.
#[derive(Clone, Copy)]
pub(in crate::types) struct Instance {
    pub(in crate::types) system: SystemId,
    pub(super) first: CellId,
}

impl Instance {
    pub(in crate::types) fn cell(self, count: CountId) -> CellId {
        self.first + count.index()
    }

    pub(in crate::types) fn count(self, cell: CellId) -> CountId {
        CountId::new(cell.index() - self.first.index())
    }
}

/// A position in a list, counted from 1 so that an `Option` of it takes no more room. There are
/// millions of cells.
#[derive(Clone, Copy)]
pub(super) struct Entry(NonZeroU32);

impl Entry {
    pub(super) fn push<T>(list: &mut Vec<T>, item: T) -> Entry {
        list.push(item);
        Entry(NonZeroU32::new(list.len() as u32).expect("the list has an item"))
    }

    pub(super) fn of<T: Copy>(self, list: &[T]) -> T {
        list[self.0.get() as usize - 1]
    }
}

/// Why a cell rose: the cell `from` reached `reached`, and passed it on.
#[derive(Clone, Copy)]
pub(in crate::types) struct Reason {
    pub(in crate::types) from: CellId,
    pub(in crate::types) reached: Multiplicity,
    /// The position of the flow in the system of `from`, unless the value crossed a call.
    pub(in crate::types) flow: Option<u32>,
}

/// Why a cell reached `1`, and why `w`, in one direction. They are entries of `Solution::reasons`.
#[derive(Clone, Copy, Default)]
pub(super) struct Reasons {
    pub(super) one: Option<Entry>,
    pub(super) many: Option<Entry>,
}

/// One count of one instance, or a payload of a free name, which all instances share.
#[derive(Clone, Copy)]
pub(in crate::types) struct Cell {
    pub(in crate::types) value: Uses,
    /// As much of the value as the cells that depend on it have seen.
    pub(super) passed_on: Uses,
    pub(in crate::types) instance: Option<Instance>,
    /// By direction.
    pub(super) reasons: [Reasons; 2],
    /// The head of its list in `Solver::watchers`.
    pub(super) watchers: Option<Entry>,
}

impl Cell {
    pub(super) fn new(instance: Option<Instance>) -> Cell {
        Cell {
            value: Uses::NONE,
            passed_on: Uses::NONE,
            instance,
            reasons: Default::default(),
            watchers: None,
        }
    }
}

/// An attempt to raise the multiplicities of a written payload.
pub(in crate::types) struct Excess {
    pub(in crate::types) payload: PartId,
    pub(in crate::types) direction: Direction,
    pub(in crate::types) needed: Multiplicity,
    pub(in crate::types) reason: Reason,
}

#[derive(Default)]
pub(in crate::types) struct Solution {
    pub(in crate::types) cells: IndexVec<CellId, Cell>,
    pub(super) reasons: Vec<Reason>,
    pub(in crate::types) instances: Vec<Instance>,
    /// The instance of each system that has nothing at its ports.
    pub(super) least: IndexVec<SystemId, Instance>,
    /// Where each unknown payload is counted, by its root.
    pub(super) local: FxHashMap<PartId, (SystemId, CountId)>,
    pub(super) global: FxHashMap<PartId, CellId>,
    pub(in crate::types) excesses: Vec<Excess>,
}

impl Solution {
    pub(in crate::types) fn least(&self, system: SystemId, count: CountId) -> Uses {
        self.cells[self.least[system].cell(count)].value
    }

    /// The least multiplicities of an unknown payload, given by its root.
    pub(in crate::types) fn payload(&self, root: PartId) -> Uses {
        if let Some(&cell) = self.global.get(&root) {
            self.cells[cell].value
        } else if let Some(&(system, count)) = self.local.get(&root) {
            self.least(system, count)
        } else {
            Uses::NONE
        }
    }

    /// Why `cell` got as far as `reached`, unless it started there.
    pub(in crate::types) fn reason(
        &self,
        cell: CellId,
        direction: Direction,
        reached: Multiplicity,
    ) -> Option<Reason> {
        let reasons = self.cells[cell].reasons[direction as usize];
        let entry = match reached {
            Multiplicity::Zero => None,
            Multiplicity::One => reasons.one,
            Multiplicity::Many => reasons.many,
        };
        Some(entry?.of(&self.reasons))
    }
}
