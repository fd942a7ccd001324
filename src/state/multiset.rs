//! Multisets as lists of items with their counts. In normal form the items rise, and no count is
//! zero.

use std::ops::DerefMut;

use smallvec::{Array, SmallVec};

/// A number of copies. Whole numbers saturate. A simulation's changes are `f64`, and may be
/// negative.
pub(crate) trait Count: Copy + Default + PartialEq {
    fn plus(self, other: Self) -> Self;
}

impl Count for u32 {
    fn plus(self, other: u32) -> u32 {
        self.saturating_add(other)
    }
}

impl Count for u64 {
    fn plus(self, other: u64) -> u64 {
        self.saturating_add(other)
    }
}

impl Count for f64 {
    fn plus(self, other: f64) -> f64 {
        self + other
    }
}

/// A `Vec` or a `SmallVec`.
pub(crate) trait List<T>: DerefMut<Target = [T]> {
    fn shorten(&mut self, length: usize);
}

impl<T> List<T> for Vec<T> {
    fn shorten(&mut self, length: usize) {
        self.truncate(length);
    }
}

impl<A: Array> List<A::Item> for SmallVec<A> {
    fn shorten(&mut self, length: usize) {
        self.truncate(length);
    }
}

/// Offers each entry to the last one that was kept, and drops it if `absorb` says that it took it
/// in.
pub(crate) fn merge_neighbours<T>(
    entries: &mut impl List<T>,
    mut absorb: impl FnMut(&mut T, &T) -> bool,
) {
    let mut kept = entries.len().min(1);
    for next in 1..entries.len() {
        let (before, rest) = entries.split_at_mut(next);
        if !absorb(&mut before[kept - 1], &rest[0]) {
            entries.swap(kept, next);
            kept += 1;
        }
    }
    entries.shorten(kept);
}

/// Brings a list of items and counts to normal form.
pub(crate) fn normalise<T: Ord, C: Count>(entries: &mut impl List<(T, C)>) {
    entries.sort_by(|(a, _), (b, _)| a.cmp(b));
    merge_neighbours(entries, |(item, total), (other, count)| {
        let is_equal = item == other;
        if is_equal {
            *total = total.plus(*count);
        }
        is_equal
    });
    let mut kept = 0;
    for next in 0..entries.len() {
        let (_, count) = entries[next];
        if count != C::default() {
            entries.swap(kept, next);
            kept += 1;
        }
    }
    entries.shorten(kept);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    proptest! {
        #[test]
        fn the_normal_form_has_each_items_total(
            mut entries in prop::collection::vec((0..6_u8, 0..3_u32), 0..12),
        ) {
            let mut totals = BTreeMap::new();
            for &(item, count) in &entries {
                *totals.entry(item).or_insert(0) += count;
            }
            totals.retain(|_, total| *total > 0);
            super::normalise(&mut entries);
            prop_assert_eq!(entries, Vec::from_iter(totals));
        }
    }
}
