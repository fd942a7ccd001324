//! The index of the visited states: open addressing, with linear probing.
//!
//! A large search spends most of its time waiting for memory. Here a look-up needs one cache line
//! and not the two of a general table, and that line can be fetched well before it is needed.

use super::visited::StateId;

const FIRST_BITS: u32 = 6;

/// A state, and the highest bits of its hash. The highest of those are its home in the table, so
/// the table can grow without a look at any state.
#[derive(Clone, Copy)]
struct Slot {
    tag: u32,
    state: u32,
}

/// No state has this number.
const VACANT: u32 = u32::MAX;
const EMPTY: Slot = Slot {
    tag: 0,
    state: VACANT,
};

/// At most three quarters of the slots are taken.
pub(super) struct Table {
    slots: Vec<Slot>,
    /// There are two to the power of this many.
    bits: u32,
    len: usize,
}

impl Default for Table {
    fn default() -> Table {
        Table::with_bits(FIRST_BITS)
    }
}

#[inline(always)]
fn tag_of(hash: u64) -> u32 {
    (hash >> u32::BITS) as u32
}

impl Table {
    fn with_bits(bits: u32) -> Table {
        Table {
            slots: vec![EMPTY; 1 << bits],
            bits,
            len: 0,
        }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.slots[..])
    }

    #[inline(always)]
    fn home(&self, tag: u32) -> usize {
        ((u64::from(tag) << u32::BITS) >> (u64::BITS - self.bits)) as usize
    }

    #[inline(always)]
    fn after(&self, position: usize) -> usize {
        (position + 1) & (self.slots.len() - 1)
    }

    /// Reads the place of `hash`, without a branch that would have to wait for it.
    #[inline(always)]
    pub(super) fn touch(&self, hash: u64) -> u32 {
        self.slots[self.home(tag_of(hash))].tag
    }

    #[inline(always)]
    pub(super) fn find(&self, hash: u64, is_it: impl Fn(StateId) -> bool) -> Option<StateId> {
        let tag = tag_of(hash);
        let mut position = self.home(tag);
        loop {
            let slot = self.slots[position];
            if slot.state == VACANT {
                return None;
            }
            let state = StateId::from_raw(slot.state);
            if slot.tag == tag && is_it(state) {
                return Some(state);
            }
            position = self.after(position);
        }
    }

    /// Adds a state that is not there yet.
    #[inline]
    pub(super) fn insert(&mut self, hash: u64, state: StateId) {
        debug_assert_ne!(state.raw(), VACANT);
        if self.len >= self.slots.len() / 4 * 3 {
            self.grow();
        }
        self.place(Slot {
            tag: tag_of(hash),
            state: state.raw(),
        });
    }

    #[inline(always)]
    fn place(&mut self, slot: Slot) {
        let mut position = self.home(slot.tag);
        while self.slots[position].state != VACANT {
            position = self.after(position);
        }
        self.slots[position] = slot;
        self.len += 1;
    }

    #[cold]
    fn grow(&mut self) {
        let old = std::mem::replace(self, Table::with_bits(self.bits + 1));
        for slot in old.slots {
            if slot.state != VACANT {
                self.place(slot);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_just_what_was_added_even_if_the_hashes_collide() {
        let hash = |number: usize| u64::MAX - ((number as u64 % 7) << 59);
        let mut table = Table::default();
        for number in 0..500 {
            assert_eq!(table.find(hash(number), |it| it == number), None);
            table.insert(hash(number), StateId::new(number));
        }
        for number in 0..500 {
            let found = table.find(hash(number), |it| it == number);
            assert_eq!(found, Some(StateId::new(number)));
        }
    }
}
