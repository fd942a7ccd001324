//! The line of each node, in about two bytes. With four, a long run would pass 500 bytes a step.
//!
//! Neighbouring nodes lie on few lines. So each block of nodes has a palette of its lines, and a node
//! has only its place in that.

use crate::machine::Point;

/// A place in a palette is one byte.
const BLOCK: usize = 256;
/// How far back a palette is searched before a line is entered again.
const RECENT: usize = 8;

#[derive(Debug, PartialEq)]
pub(super) struct Owners<Id> {
    places: Vec<u8>,
    /// Those of all blocks, one after the other.
    palettes: Vec<Id>,
    /// Where each starts.
    starts: Vec<u32>,
}

impl<Id: Copy + PartialEq> Owners<Id> {
    pub(super) fn new() -> Self {
        Owners {
            places: Vec::new(),
            palettes: Vec::new(),
            starts: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    fn start(&self, node: usize) -> usize {
        self.starts[node / BLOCK] as usize
    }

    #[inline]
    pub(super) fn get(&self, point: Point) -> Id {
        let node = point.index();
        self.palettes[self.start(node) + usize::from(self.places[node])]
    }

    pub(super) fn push(&mut self, line: Id) {
        if self.len().is_multiple_of(BLOCK) {
            self.starts.push(self.palettes.len() as u32);
        }
        let start = self.start(self.len());
        let mut recent = (start..self.palettes.len()).rev().take(RECENT);
        let entry = recent
            .find(|&at| self.palettes[at] == line)
            .unwrap_or_else(|| {
                self.palettes.push(line);
                self.palettes.len() - 1
            });
        self.places.push((entry - start) as u8);
    }

    pub(super) fn truncate(&mut self, count: usize) {
        self.places.truncate(count);
        self.starts.truncate(count.div_ceil(BLOCK));
        let last_block = self.places.chunks(BLOCK).next_back().unwrap_or_default();
        let in_use = last_block
            .iter()
            .max()
            .map_or(0, |&place| self.start(count - 1) + usize::from(place) + 1);
        self.palettes.truncate(in_use);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_pushed_is_read_back_and_truncation_leaves_no_trace() {
        let line = |node: usize| {
            if node.is_multiple_of(3) {
                0
            } else {
                node * node % 701
            }
        };
        let of = |count: usize| {
            let mut owners = Owners::new();
            (0..count).for_each(|node| owners.push(line(node)));
            owners
        };
        let mut owners = of(1_000);
        assert!((0..1_000).all(|node| owners.get(Point::new(node)) == line(node)));
        for count in [999, 769, 768, 257, 256, 1, 0] {
            owners.truncate(count);
            assert_eq!(owners, of(count));
        }
    }
}
