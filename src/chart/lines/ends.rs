//! Where each line ends, kept so that the few that reach some row are found among millions.

use crate::machine::Point;

/// The end of a line that has none yet.
pub(crate) const NEVER: Point = Point::from_raw_unchecked(u32::MAX);
const BLOCK: usize = 256;

/// Invariant: `latest[b]` is the greatest of the ends in block `b`.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Ends {
    ends: Vec<Point>,
    latest: Vec<Point>,
}

impl Ends {
    pub(super) fn get(&self, line: usize) -> Point {
        self.ends[line]
    }

    pub(super) fn set(&mut self, line: usize, end: Point) {
        if self.get(line) != end {
            self.ends[line] = end;
            self.update(line / BLOCK);
        }
    }

    /// Adds a line that has not ended.
    pub(super) fn push(&mut self) {
        self.latest.truncate(self.ends.len() / BLOCK);
        self.latest.push(NEVER);
        self.ends.push(NEVER);
    }

    pub(super) fn truncate(&mut self, count: usize) {
        if count < self.ends.len() {
            self.ends.truncate(count);
            self.latest.truncate(count.div_ceil(BLOCK));
            if let Some(last) = self.latest.len().checked_sub(1) {
                self.update(last);
            }
        }
    }

    fn update(&mut self, block: usize) {
        let ends = self.ends[block * BLOCK..].iter().take(BLOCK);
        self.latest[block] = ends.copied().max().expect("no block is empty");
    }

    /// Those of the first `count` lines that do not end before `point`, oldest first.
    pub(super) fn reaching(&self, point: Point, count: usize) -> impl Iterator<Item = usize> {
        (0..count.div_ceil(BLOCK))
            .filter(move |&block| self.latest[block] >= point)
            .flat_map(move |block| block * BLOCK..count.min((block + 1) * BLOCK))
            .filter(move |&line| self.ends[line] >= point)
    }
}
