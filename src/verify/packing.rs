//! A state as bytes.
//!
//! Up to 128 common molecules have a bit each, which says that the state has a copy. The bits come
//! first.
//! Further copies, and the other molecules, follow as a list of varints: each molecule's distance
//! from the one before, and its count unless that is 1. Many systems need no list, and a step then
//! only flips bits.
//!
//! Under one layout a multiset has just one packing, so states are compared as bytes.

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::molecules::MoleculeId;

type Bits = u128;
pub(super) const BITS: usize = Bits::BITS as usize;
/// The length of a packing that has no list. None is shorter.
pub(super) const SHORTEST: usize = size_of::<Bits>();

/// A molecule, and its number of copies.
pub(super) type Entry = (MoleculeId, u32);

/// Which molecules have a bit.
#[derive(Default)]
pub(super) struct Layout {
    /// For every molecule that is known, its bit, or else 0.
    masks: IndexVec<MoleculeId, Bits>,
    owners: Vec<MoleculeId>,
}

/// A state in the forms that its expansion needs.
#[derive(Default)]
pub(super) struct Unpacked {
    /// The whole multiset, in normal form.
    pub(super) entries: Vec<Entry>,
    bits: Bits,
    /// What the bits leave over, in normal form.
    listed: Vec<Entry>,
}

impl Layout {
    /// The layout for so many molecules, in which `owners`, which rise, have the first bits.
    pub(super) fn new(molecule_count: usize, owners: Vec<MoleculeId>) -> Layout {
        debug_assert!(owners.len() <= BITS && owners.is_sorted());
        let mut masks = IndexVec::from_vec(vec![0; molecule_count]);
        for (bit, &owner) in owners.iter().enumerate() {
            masks[owner] = 1 << bit;
        }
        Layout { masks, owners }
    }

    pub(super) fn molecule_count(&self) -> usize {
        self.masks.len()
    }

    pub(super) fn has_bit(&self, molecule: MoleculeId) -> bool {
        self.masks[molecule] != 0
    }

    /// Takes in new molecules, which get bits while any are left. No state can have them yet, so no
    /// packing changes.
    pub(super) fn admit(&mut self, molecule_count: usize) {
        while self.masks.len() < molecule_count {
            if self.owners.len() < BITS {
                let molecule = self.masks.push(1 << self.owners.len());
                self.owners.push(molecule);
            } else {
                self.masks.push(0);
            }
        }
    }

    /// Appends the packing of `entries`, which may come in any order, and may repeat a molecule.
    pub(super) fn pack(&self, entries: impl IntoIterator<Item = Entry>, bytes: &mut Vec<u8>) {
        let mut bits = 0;
        let mut changes = Changes::new();
        for entry in entries {
            self.add(entry, &mut bits, &mut changes);
        }
        bytes.extend_from_slice(&bits.to_le_bytes());
        write_list(&[], &mut changes, bytes);
    }

    #[inline(always)]
    fn add(&self, (molecule, mut copies): Entry, bits: &mut Bits, changes: &mut Changes) {
        debug_assert!(copies > 0);
        let mask = self.masks[molecule];
        if mask & !*bits != 0 {
            *bits |= mask;
            copies -= 1;
        }
        if copies > 0 {
            changes.push((molecule, i64::from(copies)));
        }
    }

    /// Appends the packing of `state`, less a copy of each entry at the positions `used`, and with
    /// `products` added.
    /// `packed` is the state's own packing.
    #[inline(always)]
    pub(super) fn pack_successor(
        &self,
        state: &Unpacked,
        packed: &[u8],
        used: &[usize],
        products: &[Entry],
        bytes: &mut Vec<u8>,
    ) {
        debug_assert!(used.len() <= 2, "a step has one or two molecules");
        let mut bits = state.bits;
        let mut changes = Changes::new();
        for (turn, &position) in used.iter().enumerate() {
            let (molecule, copies) = state.entries[position];
            let was_used = turn > 0 && used[0] == position;
            let is_last_copy = copies - u32::from(was_used) == 1;
            let mask = self.masks[molecule];
            if is_last_copy && mask != 0 {
                bits &= !mask;
            } else {
                changes.push((molecule, -1));
            }
        }
        for &product in products {
            self.add(product, &mut bits, &mut changes);
        }
        bytes.extend_from_slice(&bits.to_le_bytes());
        if !changes.is_empty() {
            write_list(&state.listed, &mut changes, bytes);
        } else if !state.listed.is_empty() {
            bytes.extend_from_slice(&packed[SHORTEST..]);
        }
    }

    pub(super) fn unpack(&self, packed: &[u8], state: &mut Unpacked) {
        let (bits, mut list) = packed.split_first_chunk().expect("a state has its bits");
        state.bits = Bits::from_le_bytes(*bits);
        state.listed.clear();
        let mut molecule = 0;
        while !list.is_empty() {
            let head = read_varint(&mut list);
            molecule += (head >> 1) as u32;
            let has_count = head & 1 == 1;
            let copies = if has_count { read_varint(&mut list) } else { 1 };
            state
                .listed
                .push((MoleculeId::from_raw(molecule), copies as u32));
        }

        // The owners of bits rise, so this is a merge.
        state.entries.clear();
        let mut listed = &state.listed[..];
        let mut bits = state.bits;
        while bits != 0 {
            let owner = self.owners[bits.trailing_zeros() as usize];
            bits &= bits - 1;
            let mut copies: u32 = 1;
            while let [entry @ (molecule, more), rest @ ..] = listed
                && *molecule <= owner
            {
                if *molecule == owner {
                    copies = copies.saturating_add(*more);
                } else {
                    state.entries.push(*entry);
                }
                listed = rest;
            }
            state.entries.push((owner, copies));
        }
        state.entries.extend_from_slice(listed);
        debug_assert!(state.entries.is_sorted_by(|(a, _), (b, _)| a < b));
    }
}

/// Copies to add to a list, or to take from it, in any order.
type Changes = SmallVec<[(MoleculeId, i64); 8]>;

/// Appends the encoding of `list` with the `changes` made.
fn write_list(mut list: &[Entry], changes: &mut Changes, bytes: &mut Vec<u8>) {
    changes.sort_unstable_by_key(|&(molecule, _)| molecule);
    let mut previous = 0;
    let mut write = |molecule: MoleculeId, copies: u32| {
        let distance = u64::from(molecule.raw() - previous);
        previous = molecule.raw();
        write_varint(distance << 1 | u64::from(copies != 1), bytes);
        if copies != 1 {
            write_varint(u64::from(copies), bytes);
        }
    };
    for of_molecule in changes.chunk_by(|(a, _), (b, _)| a == b) {
        let (changed, _) = of_molecule[0];
        let mut total: i64 = of_molecule.iter().map(|&(_, change)| change).sum();
        while let [(molecule, copies), rest @ ..] = list
            && *molecule <= changed
        {
            if *molecule == changed {
                total += i64::from(*copies);
            } else {
                write(*molecule, *copies);
            }
            list = rest;
        }
        debug_assert!(total >= 0);
        if total > 0 {
            write(changed, u32::try_from(total).unwrap_or(u32::MAX));
        }
    }
    for &(molecule, copies) in list {
        write(molecule, copies);
    }
}

/// LEB128: seven bits to a byte from the lowest, with the top bit set in all but the last.
#[inline(always)]
fn write_varint(mut number: u64, bytes: &mut Vec<u8>) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline(always)]
fn read_varint(bytes: &mut &[u8]) -> u64 {
    let mut number = 0;
    let mut shift = 0;
    while let Some(&byte) = bytes.split_off_first() {
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
        shift += 7;
    }
    number
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select, subsequence};

    use super::*;
    use crate::state::multiset::normalise;

    const MOLECULES: [usize; 6] = [0, 1, 64, 127, 128, 20_000];

    fn entries(least: usize) -> impl Strategy<Value = Vec<Entry>> {
        let molecule = select(&MOLECULES[..]).prop_map(MoleculeId::new);
        prop::collection::vec((molecule, select(&[1, 1, 1, 2, 300][..])), least..5)
    }

    proptest! {
        #[test]
        fn a_state_has_one_packing_however_it_is_reached(
            owners in subsequence(&MOLECULES[..], 0..=6),
            state in entries(1),
            products in entries(0),
            picks in prop::collection::vec(any::<Index>(), 1..=2),
        ) {
            let layout = Layout::new(20_001, owners.into_iter().map(MoleculeId::new).collect());
            let mut packed = Vec::new();
            layout.pack(state.iter().copied(), &mut packed);
            let mut unpacked = Unpacked::default();
            layout.unpack(&packed, &mut unpacked);
            let mut next = state;
            normalise(&mut next);
            prop_assert_eq!(&unpacked.entries, &next);

            let mut used = Vec::new();
            for pick in picks {
                let position = pick.index(next.len());
                let (_, copies) = &mut next[position];
                if *copies > 0 {
                    *copies -= 1;
                    used.push(position);
                }
            }
            next.extend(&products);
            normalise(&mut next);
            let mut directly = Vec::new();
            layout.pack(next, &mut directly);
            let mut by_a_step = Vec::new();
            layout.pack_successor(&unpacked, &packed, &used, &products, &mut by_a_step);
            prop_assert_eq!(by_a_step, directly);
        }
    }
}
