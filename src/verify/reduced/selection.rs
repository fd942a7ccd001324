//! Chooses the molecules whose steps a reduced search takes from one state.
//!
//! A set grows from one molecule that has a step, by every molecule that may come to offer what a
//! member awaits. The set with the fewest steps wins, and of those the one that grew from the
//! molecule that the search met first. That order is the same in every state, so independent steps
//! are always taken in the same order, and their interleavings never appear.

use index_vec::IndexVec;

use super::footprint::{Footprint, Gate};

/// A step has two halves, one for each partner. A molecule that steps alone has both.
const ONE_STEP: usize = 2;

#[derive(Clone, Copy, Default)]
struct Member {
    half_steps: usize,
    /// The last set that it was put in, counted from 1.
    last_set: usize,
    /// Whether a set has been grown from it. Any set that it joins contains that one.
    was_seed: bool,
}

/// It is about one state at a time, whose molecules are known by their positions.
#[derive(Default)]
pub(in crate::verify) struct Selection {
    members: Vec<Member>,
    /// For each gate, the molecules that may come to stand there.
    suppliers: IndexVec<Gate, Vec<usize>>,
    /// The gates whose lists are not empty.
    in_use: Vec<Gate>,
    growing: Vec<usize>,
    best: Vec<usize>,
    is_chosen: Vec<bool>,
}

impl Selection {
    /// Starts on a state with so many different molecules.
    pub(in crate::verify) fn start(&mut self, molecules: usize) {
        self.members.clear();
        self.members.resize(molecules, Member::default());
    }

    pub(in crate::verify) fn add_steps_alone(&mut self, position: usize, steps: usize) {
        self.members[position].half_steps += ONE_STEP * steps;
    }

    pub(in crate::verify) fn add_meeting(&mut self, sender: usize, receiver: usize) {
        self.members[sender].half_steps += 1;
        self.members[receiver].half_steps += 1;
    }

    /// Whether each molecule is chosen, unless no set will do but that of all.
    pub(in crate::verify) fn choose<'f>(
        &mut self,
        footprint: impl Fn(usize) -> &'f Footprint,
        work: &mut usize,
    ) -> Option<&[bool]> {
        self.list_suppliers(&footprint, work);
        let mut fewest: usize = self.members.iter().map(|it| it.half_steps).sum();
        self.best.clear();
        for seed in 0..self.members.len() {
            // A server that is chosen for its own sake would go on for ever.
            if self.members[seed].half_steps == 0 || footprint(seed).only_serves {
                continue;
            }
            if let Some(half_steps) = self.grow(seed, fewest, &footprint, work) {
                fewest = half_steps;
                std::mem::swap(&mut self.best, &mut self.growing);
                if fewest <= ONE_STEP {
                    break;
                }
            }
            self.members[seed].was_seed = true;
        }
        if self.best.is_empty() {
            return None;
        }
        self.is_chosen.clear();
        self.is_chosen.resize(self.members.len(), false);
        for &position in &self.best {
            self.is_chosen[position] = true;
        }
        Some(&self.is_chosen)
    }

    fn list_suppliers<'f>(&mut self, footprint: impl Fn(usize) -> &'f Footprint, work: &mut usize) {
        for gate in self.in_use.drain(..) {
            self.suppliers[gate].clear();
        }
        for position in 0..self.members.len() {
            let gates = footprint(position).may_offer.as_slice();
            if let Some(&last) = gates.last()
                && last >= self.suppliers.len()
            {
                self.suppliers.resize_with(last.index() + 1, Vec::new);
            }
            for &gate in gates {
                self.suppliers[gate].push(position);
                self.in_use.push(gate);
            }
        }
        *work += self.members.len() + self.in_use.len() / 2;
    }

    /// Grows the set of `seed`, and gives its half steps if it may be chosen and has fewer than
    /// `fewest`.
    fn grow<'f>(
        &mut self,
        seed: usize,
        fewest: usize,
        footprint: impl Fn(usize) -> &'f Footprint,
        work: &mut usize,
    ) -> Option<usize> {
        let set = seed + 1;
        self.growing.clear();
        self.growing.push(seed);
        self.members[seed].last_set = set;
        let mut half_steps = 0;
        let mut next = 0;
        while let Some(&position) = self.growing.get(next) {
            next += 1;
            let member = self.members[position];
            let footprint = footprint(position);
            half_steps += member.half_steps;
            let is_visible = footprint.is_watched && member.half_steps > 0;
            if member.was_seed || is_visible || half_steps >= fewest {
                return None;
            }
            for &gate in footprint.awaits.as_slice() {
                let suppliers = self.suppliers.get(gate).map_or(&[][..], Vec::as_slice);
                *work += 1 + suppliers.len() / 4;
                for &supplier in suppliers {
                    if self.members[supplier].last_set != set {
                        self.members[supplier].last_set = set;
                        self.growing.push(supplier);
                    }
                }
            }
        }
        Some(half_steps)
    }
}
