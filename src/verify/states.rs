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

/// Appends the sum of two sorted multisets: for each molecule its distance from the last, and its count unless that is 1.
#[inline]
pub(super) fn pack_sum(state: &[(MoleculeId, u32)], mut more: &[(MoleculeId, u32)], bytes: &mut Vec<u8>) {
    let mut last = 0;
    let mut push = |molecule: MoleculeId, count: u32| {
        let distance = molecule.raw() - last;
        match count {
            0 => return,
            1 if distance < 0x40 => bytes.push((distance as u8) << 1),
            1 => push_number(bytes, u64::from(distance) << 1),
            _ => [u64::from(distance) << 1 | 1, u64::from(count)].into_iter().for_each(|it| push_number(bytes, it)),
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
    more.iter().for_each(|&(molecule, count)| push(molecule, count));
}

pub(super) fn unpack(bytes: &[u8]) -> impl Iterator<Item = (MoleculeId, u32)> {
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
        Some((MoleculeId::from_raw(last), if first & 1 == 1 { number()? as u32 } else { 1 }))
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
        self.table.find(hash, |&state| self.get(state as usize) == packed).is_some()
    }

    /// Adds a state that is not there yet.
    pub(super) fn add(&mut self, packed_hash: u64, packed: &[u8], parent: usize) {
        self.bytes.extend_from_slice(packed);
        self.ends.push(self.bytes.len());
        self.parents.push(parent as u32);
        let state = self.len() as u32 - 1;
        self.table.insert_unique(packed_hash, state, |&state| hash(slice(&self.bytes, &self.ends, state as usize)));
    }

    /// The states that lead to `state`, without the first of all.
    pub(super) fn path(&self, state: usize) -> Vec<usize> {
        let mut path: Vec<usize> = std::iter::successors(Some(state), |&at| Some(self.parents[at] as usize))
            .take_while(|&at| at > 0)
            .collect();
        path.reverse();
        path
    }
}
