//! Weights that can be changed, and drawn from, in logarithmic time.
//!
//! It is a binary tree in an array, whose leaves are the weights and whose other nodes are the sums
//! of their two children. Each sum is worked out afresh from those, so rounding error never builds
//! up.

#[derive(Clone)]
pub(super) struct SumTree {
    /// The root is at 1, and the second half holds the weights.
    sums: Vec<f64>,
    length: usize,
}

impl Default for SumTree {
    fn default() -> SumTree {
        SumTree {
            sums: vec![0.0; 2],
            length: 0,
        }
    }
}

impl SumTree {
    /// Adds a weight of zero, and gives its position.
    pub(super) fn push(&mut self) -> usize {
        let half = self.sums.len() / 2;
        if self.length == half {
            let mut sums = vec![0.0; 4 * half];
            sums[2 * half..3 * half].copy_from_slice(&self.sums[half..]);
            for at in (1..2 * half).rev() {
                sums[at] = sums[2 * at] + sums[2 * at + 1];
            }
            self.sums = sums;
        }
        self.length += 1;
        self.length - 1
    }

    pub(super) fn total(&self) -> f64 {
        self.sums[1]
    }

    #[inline]
    pub(super) fn set(&mut self, position: usize, weight: f64) {
        let mut at = self.sums.len() / 2 + position;
        if self.sums[at] == weight {
            return;
        }
        let mut sum = weight;
        while at > 1 {
            self.sums[at] = sum;
            let sibling = at ^ 1;
            sum += self.sums[sibling];
            at /= 2;
        }
        self.sums[1] = sum;
    }

    /// The position at `fraction` of the way along a total that is not zero. Its weight is not zero
    /// either.
    #[inline]
    pub(super) fn find(&self, fraction: f64) -> usize {
        let half = self.sums.len() / 2;
        let mut at = 1;
        let mut left = fraction * self.total();
        while at < half {
            let first = self.sums[2 * at];
            let second = self.sums[2 * at + 1];
            // The way is random, so a branch here would be mispredicted half of the time.
            let goes_right = (left >= first) & (second > 0.0);
            left -= std::hint::select_unpredictable(goes_right, first, 0.0);
            at = 2 * at + usize::from(goes_right);
        }
        at - half
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_weight_leaves_no_trace_and_a_zero_is_never_drawn() {
        let mut tree = SumTree::default();
        for _ in 0..5 {
            tree.push();
        }
        tree.set(1, 1e-9);
        tree.set(3, 1e18);
        tree.set(3, 0.0);
        assert_eq!(tree.total(), 1e-9);
        assert_eq!([0.0, 0.5, 1.0].map(|fraction| tree.find(fraction)), [1; 3]);
    }
}
