//! The messages that an environment can send, up to the renaming of its fresh names.
//!
//! Each place holds a known name, a fresh name that an earlier place has, or the next fresh name.
//! With the one known name `k`, the pairs are `k,k`, `k,0`, `0,k`, `0,0` and `0,1`: `1,0` is only a
//! renaming.
//! These are Knuth's restricted growth strings (TAOCP 7.2.1.5), with constants added.
//!
//! There are two orders. [`Ranking`] numbers the tuples with known names first, as the debugger
//! lists steps. [`fresh_first`] starts with the most general tuple, which most often settles a
//! comparison.

use smallvec::SmallVec;

/// What fills one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Filling {
    /// The known name at this position.
    Known(usize),
    /// Fresh names are numbered from 0, in the order of their first places.
    Fresh(usize),
}

/// Longer tuples have more fillings than can be counted, and only the first of them get a rank.
const COUNTED_PLACES: usize = 24;

/// Counts the tuples of one length, and finds any one without making the others.
pub(crate) struct Ranking {
    length: usize,
    known: u64,
    /// `completions[left][made]` counts the ways to fill `left` places once `made` fresh names are
    /// in use.
    completions: Vec<Vec<u64>>,
}

impl Ranking {
    pub(crate) fn new(length: usize, known: usize) -> Ranking {
        let known = known as u64;
        let counted = length.min(COUNTED_PLACES);
        let mut completions = vec![vec![1_u64; counted + 1]];
        for left in 1..=counted {
            let shorter = &completions[left - 1];
            let count = |made: usize| {
                let with_old_name = (known + made as u64).saturating_mul(shorter[made]);
                with_old_name.saturating_add(shorter[made + 1])
            };
            completions.push((0..=counted - left).map(count).collect());
        }
        Ranking {
            length,
            known,
            completions,
        }
    }

    /// It saturates.
    pub(crate) fn count(&self) -> u64 {
        self.completions[self.length.min(COUNTED_PLACES)][0]
    }

    pub(crate) fn nth(&self, mut rank: u64) -> Vec<Filling> {
        let mut tuple = Vec::with_capacity(self.length);
        let mut made = 0;
        for left in (0..self.length).rev() {
            let counted = self.completions.get(left).and_then(|row| row.get(made));
            let per_old_name = counted.copied().unwrap_or(u64::MAX);
            let old_names = self.known + made as u64;
            let digit = (rank / per_old_name).min(old_names);
            rank -= digit * per_old_name;
            tuple.push(match digit.checked_sub(self.known) {
                None => Filling::Known(digit as usize),
                Some(fresh) => Filling::Fresh(fresh as usize),
            });
            if digit == old_names {
                made += 1;
            }
        }
        tuple
    }
}

/// A tuple whose places are chosen one by one. `below` chooses a number under the one that it is
/// given.
pub(crate) fn drawn(
    length: usize,
    known: usize,
    mut below: impl FnMut(u64) -> u64,
) -> Vec<Filling> {
    let mut made = 0;
    let mut draw = || {
        let digit = below((known + made + 1) as u64) as usize;
        let Some(fresh) = digit.checked_sub(known) else {
            return Filling::Known(digit);
        };
        made = made.max(fresh + 1);
        Filling::Fresh(fresh)
    };
    (0..length).map(|_| draw()).collect()
}

/// Which names are worth trying in a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    AnyName,
    /// The receiver cannot tell names apart here, so a fresh name of its own stands for all.
    OnlyFresh,
}

/// The tuples for `places`, from the `known` names and the fresh ones, which are numbered from
/// `first_fresh`.
pub(crate) fn fresh_first(
    places: Vec<Place>,
    known: SmallVec<[u32; 6]>,
    first_fresh: u32,
) -> impl Iterator<Item = SmallVec<[u32; 6]>> {
    // An odometer. A digit of 0 is the next fresh name, and any other counts through `old_names`.
    let mut next_digits = Some(vec![0; places.len()]);
    let known_count = known.len();
    let mut old_names = known;
    std::iter::from_fn(move || {
        let mut digits = next_digits.take()?;
        let mut tuple = SmallVec::with_capacity(digits.len());
        let mut next_fresh = first_fresh;
        let mut last_that_can_turn = None;
        old_names.truncate(known_count);
        for (at, &digit) in digits.iter().enumerate() {
            let takes_any = places[at] == Place::AnyName;
            if takes_any && digit < old_names.len() {
                last_that_can_turn = Some(at);
            }
            if digit > 0 {
                tuple.push(old_names[digit - 1]);
                continue;
            }
            tuple.push(next_fresh);
            if takes_any {
                old_names.push(next_fresh);
            }
            next_fresh += 1;
        }
        if let Some(at) = last_that_can_turn {
            digits[at] += 1;
            digits[at + 1..].fill(0);
            next_digits = Some(digits);
        }
        Some(tuple)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_orders_give_each_tuple_once() {
        for (length, known, count) in [(0, 2, 1), (2, 1, 5), (4, 0, 15), (3, 2, 37)] {
            let ranking = Ranking::new(length, known);
            assert_eq!(ranking.count(), count);
            let name = |filling| match filling {
                Filling::Known(at) => at as u32,
                Filling::Fresh(number) => (known + number) as u32,
            };
            let ranked: Vec<SmallVec<[u32; 6]>> = (0..count)
                .map(|rank| ranking.nth(rank).into_iter().map(name).collect())
                .collect();
            let places = vec![Place::AnyName; length];
            let mut listed: Vec<_> =
                fresh_first(places, (0..known as u32).collect(), known as u32).collect();
            listed.sort();
            listed.dedup();
            assert_eq!(ranked, listed);
        }
    }

    #[test]
    fn a_place_that_is_only_fresh_shares_its_name_with_no_other() {
        let places = vec![Place::OnlyFresh, Place::AnyName];
        let tuples = fresh_first(places, smallvec::smallvec![3], 7).map(|it| it.to_vec());
        assert_eq!(tuples.collect::<Vec<_>>(), [[7, 8], [7, 3]]);
    }
}
