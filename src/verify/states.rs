//! The states that a search has reached, packed into bytes, in the order that they were found.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::molecules::MoleculeId;

fn push_number(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// One copy each of some of the molecules that were met first. A packed state starts with its own.
///
/// Many systems have no others, and then a step only flips a few bits.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Early(u128);

const EARLY_BYTES: usize = size_of::<Early>();

impl Early {
    fn one(molecule: MoleculeId) -> Option<u128> {
        1_u128.checked_shl(molecule.raw())
    }

    /// The multiset, if it is just that.
    pub(super) fn of(multiset: impl IntoIterator<Item = (MoleculeId, u32)>) -> Option<Early> {
        let add = |bits, (molecule, count)| {
            Early::one(molecule)
                .filter(|_| count == 1)
                .map(|bit| bits | bit)
        };
        multiset.into_iter().try_fold(0, add).map(Early)
    }

    fn split(packed: &[u8]) -> (u128, &[u8]) {
        let (early, rest) = packed
            .split_first_chunk()
            .expect("a state starts with its early molecules");
        (u128::from_le_bytes(*early), rest)
    }

    /// Appends `packed` with these molecules, of which it has no second copy, replaced by `products`.
    /// Does nothing if that would make a second copy.
    #[inline]
    pub(super) fn replace(self, products: Early, packed: &[u8], bytes: &mut Vec<u8>) -> bool {
        let (early, rest) = Early::split(packed);
        let fits = early & !self.0 & products.0 == 0;
        if fits {
            bytes.extend_from_slice(&(early & !self.0 | products.0).to_le_bytes());
            bytes.extend(rest);
        }
        fits
    }
}

/// Appends the sum of two sorted multisets: its early molecules, and then, of what is left,
/// each molecule's distance from the last, and its count unless that is 1.
pub(super) fn pack_sum(
    state: &[(MoleculeId, u32)],
    mut more: &[(MoleculeId, u32)],
    bytes: &mut Vec<u8>,
) {
    let (start, mut early, mut last) = (bytes.len(), 0, 0);
    bytes.extend_from_slice(&[0; EARLY_BYTES]);
    let mut push = |molecule: MoleculeId, mut count: u32| {
        if let Some(bit) = Early::one(molecule).filter(|_| count > 0) {
            (early, count) = (early | bit, count - 1);
        }
        let distance = molecule.raw() - last;
        match count {
            0 => return,
            1 if distance < 0x40 => bytes.push((distance as u8) << 1),
            1 => push_number(bytes, u64::from(distance) << 1),
            _ => [u64::from(distance) << 1 | 1, u64::from(count)]
                .into_iter()
                .for_each(|it| push_number(bytes, it)),
        }
        last = molecule.raw();
    };
    for &(molecule, mut count) in state {
        while let [(other, added), rest @ ..] = more
            && *other <= molecule
        {
            if *other == molecule {
                count = count.saturating_add(*added)
            } else {
                push(*other, *added)
            }
            more = rest;
        }
        push(molecule, count);
    }
    more.iter()
        .for_each(|&(molecule, count)| push(molecule, count));
    bytes[start..][..EARLY_BYTES].copy_from_slice(&early.to_le_bytes());
}

pub(super) fn pack(state: &[(MoleculeId, u32)]) -> Vec<u8> {
    let mut packed = Vec::new();
    pack_sum(state, &[], &mut packed);
    packed
}

/// Puts the multiset that `packed` holds into `state`.
pub(super) fn unpack(packed: &[u8], state: &mut Vec<(MoleculeId, u32)>) {
    let (mut early, rest) = Early::split(packed);
    state.clear();
    while early != 0 {
        state.push((MoleculeId::from_raw(early.trailing_zeros()), 1));
        early &= early - 1;
    }
    for (molecule, count) in counts(rest) {
        match Early::one(molecule)
            .and_then(|_| state.binary_search_by_key(&molecule, |it| it.0).ok())
        {
            Some(at) => state[at].1 += count,
            None => state.push((molecule, count)),
        }
    }
}

fn counts(bytes: &[u8]) -> impl Iterator<Item = (MoleculeId, u32)> {
    let (mut bytes, mut last) = (bytes.iter(), 0);
    let mut number = move || {
        let mut number = 0;
        for shift in (0..).step_by(7) {
            let byte = bytes.next()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                break;
            }
        }
        Some(number)
    };
    std::iter::from_fn(move || {
        let first = number()?;
        last += (first >> 1) as u32;
        Some((
            MoleculeId::from_raw(last),
            if first & 1 == 1 { number()? as u32 } else { 1 },
        ))
    })
}

pub(super) fn hash(packed: &[u8]) -> u64 {
    FxBuildHasher.hash_one(packed)
}

#[derive(Default)]
pub(super) struct States {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    parents: Vec<u32>,
    table: HashTable<u32>,
}

fn slice<'a>(bytes: &'a [u8], ends: &[usize], state: usize) -> &'a [u8] {
    &bytes[state.checked_sub(1).map_or(0, |before| ends[before])..ends[state]]
}

impl States {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes.len() + self.len() * 12 + self.table.capacity() * 6
    }

    pub(super) fn get(&self, state: usize) -> &[u8] {
        slice(&self.bytes, &self.ends, state)
    }

    /// The hash only finds the candidates: states are compared whole.
    pub(super) fn contains(&self, hash: u64, packed: &[u8]) -> bool {
        self.table
            .find(hash, |&state| self.get(state as usize) == packed)
            .is_some()
    }

    /// Adds a state that is not there yet.
    pub(super) fn add(&mut self, packed_hash: u64, packed: &[u8], parent: usize) {
        self.bytes.extend_from_slice(packed);
        self.ends.push(self.bytes.len());
        self.parents.push(parent as u32);
        let state = self.len() as u32 - 1;
        self.table.insert_unique(packed_hash, state, |&state| {
            hash(slice(&self.bytes, &self.ends, state as usize))
        });
    }

    /// The states that lead to `state`, without the first of all.
    pub(super) fn path(&self, state: usize) -> Vec<usize> {
        let mut path: Vec<usize> =
            std::iter::successors(Some(state), |&at| Some(self.parents[at] as usize))
                .take_while(|&at| at > 0)
                .collect();
        path.reverse();
        path
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::machine::Dice;

    type Multiset = Vec<(MoleculeId, u32)>;

    /// Its molecules lie on both sides of the last early one.
    fn multiset(dice: &mut Dice) -> Multiset {
        let molecule =
            |dice: &mut Dice| MoleculeId::new(dice.among(&[0, 1, 64, 126, 127, 128, 129, 70_000]));
        sum((0..dice.below(5)).map(|_| (molecule(dice), dice.among(&[1, 1, 1, 2, 300]))))
    }

    fn sum(parts: impl IntoIterator<Item = (MoleculeId, u32)>) -> Multiset {
        let mut counts = BTreeMap::new();
        parts
            .into_iter()
            .for_each(|(molecule, count)| *counts.entry(molecule).or_default() += count);
        counts.into_iter().collect()
    }

    #[test]
    fn a_state_has_one_packing_however_it_is_reached() {
        let (mut dice, mut replaced) = (Dice::new(1), 0);
        for _ in 0..5_000 {
            let (state, products) = (multiset(&mut dice), multiset(&mut dice));
            let Some((&used, rest)) = state.split_first() else {
                continue;
            };
            let next = sum(rest.iter().chain(&products).copied());
            let (mut packed, mut unpacked) = (Vec::new(), Vec::new());
            pack_sum(rest, &products, &mut packed);
            unpack(&packed, &mut unpacked);
            assert_eq!((&packed, &unpacked), (&pack(&next), &next));
            let (mut flipped, early) = (Vec::new(), Early::of([used]).zip(Early::of(products)));
            if early
                .is_some_and(|(used, products)| used.replace(products, &pack(&state), &mut flipped))
            {
                assert_eq!(flipped, packed);
                replaced += 1;
            }
        }
        assert!(replaced > 100);
    }
}
