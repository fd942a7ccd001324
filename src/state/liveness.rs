//! Finds the threads that can never act again, as a tracing garbage collector finds dead objects.
//!
//! The roots are the threads that can act now, or that someone outside could act with. A thread
//! that waits on a private channel is live if a live thread holds that channel. So in
//! `(new a, b)(tau.a<> | a() | b().a<>)` the `tau` is a root, `a()` is live, and `b().a<>` is dead.
//!
//! A dead thread stays dead, since a name can only be learnt from a thread that holds it.

use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Direction {
    Output,
    Input,
}

impl Direction {
    pub(crate) fn opposite(self) -> Direction {
        match self {
            Direction::Output => Direction::Input,
            Direction::Input => Direction::Output,
        }
    }
}

/// How many threads one number stands for. Two summands of a choice meet only across two copies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Copies {
    One,
    Several,
}

/// An offer on a private channel. The order of the fields sorts those that could meet together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Wait {
    pub(crate) channel: u32,
    pub(crate) length: u32,
    pub(crate) direction: Direction,
    pub(crate) thread: u32,
    pub(crate) copies: Copies,
}

/// What the threads of one state offer. The caller numbers the threads from 0, and the names as it
/// likes.
pub(crate) struct Liveness {
    is_live: Vec<bool>,
    /// Live threads whose names have not been followed yet.
    unvisited: SmallVec<[u32; 32]>,
    waits: SmallVec<[Wait; 32]>,
}

impl Liveness {
    pub(crate) fn new(thread_count: usize) -> Liveness {
        Liveness {
            is_live: vec![false; thread_count],
            unvisited: SmallVec::new(),
            waits: SmallVec::new(),
        }
    }

    /// Notes a thread that needs no private partner: it offers a `tau`, or uses a public channel.
    /// An environment that holds private names is a root too.
    pub(crate) fn add_root(&mut self, thread: usize) {
        if !self.is_live[thread] {
            self.is_live[thread] = true;
            self.unvisited.push(thread as u32);
        }
    }

    pub(crate) fn add_wait(&mut self, wait: Wait) {
        self.waits.push(wait);
    }

    /// Whether each thread is live. `names_of` appends all the names that a thread could ever use
    /// or hand on.
    pub(crate) fn solve(mut self, mut names_of: impl FnMut(usize, &mut Vec<u32>)) -> Vec<bool> {
        let mut waits = std::mem::take(&mut self.waits);
        if waits.iter().all(|wait| self.is_live[wait.thread as usize]) {
            return self.is_live;
        }
        waits.sort_unstable();
        for port in waits.chunk_by(|a, b| a.channel == b.channel && a.length == b.length) {
            if can_meet(port) {
                for wait in port {
                    self.add_root(wait.thread as usize);
                }
            }
        }
        waits.retain(|wait| !self.is_live[wait.thread as usize]);

        // Marks the first wait on each channel that has been followed.
        let mut is_followed: SmallVec<[bool; 32]> = smallvec::smallvec![false; waits.len()];
        let mut unfollowed = waits.len();
        let mut names = Vec::new();
        while unfollowed > 0
            && let Some(thread) = self.unvisited.pop()
        {
            names_of(thread as usize, &mut names);
            for name in names.drain(..) {
                let first = waits.partition_point(|wait| wait.channel < name);
                if is_followed.get(first) != Some(&false) {
                    continue;
                }
                for wait in waits[first..].iter().take_while(|it| it.channel == name) {
                    is_followed[first] = true;
                    unfollowed -= 1;
                    self.add_root(wait.thread as usize);
                }
            }
        }
        self.is_live
    }
}

/// Whether two of these sorted waits, which agree on the channel and the length, can communicate.
fn can_meet(port: &[Wait]) -> bool {
    let first = port[0];
    let last = port[port.len() - 1];
    let has_two_threads =
        first.copies == Copies::Several || port.iter().any(|wait| wait.thread != first.thread);
    first.direction != last.direction && has_two_threads
}

#[cfg(test)]
mod tests {
    use super::Direction::{Input, Output};
    use super::*;

    fn wait(thread: u32, channel: u32, direction: Direction, copies: Copies) -> Wait {
        Wait {
            channel,
            length: 0,
            direction,
            thread,
            copies,
        }
    }

    #[test]
    fn a_thread_lives_if_a_chain_of_holders_leads_to_it() {
        let mut liveness = Liveness::new(4);
        liveness.add_root(0);
        liveness.add_wait(wait(1, 10, Input, Copies::One));
        liveness.add_wait(wait(2, 30, Input, Copies::One));
        liveness.add_wait(wait(3, 20, Input, Copies::One));
        let held = [[5, 10], [10, 30], [30, 30], [20, 10]];
        let is_live = liveness.solve(|thread, names| names.extend(held[thread]));
        assert_eq!(is_live, [true, true, true, false]);
    }

    #[test]
    fn a_choice_meets_itself_only_across_copies() {
        for (copies, expected) in [(Copies::One, false), (Copies::Several, true)] {
            let mut liveness = Liveness::new(1);
            liveness.add_wait(wait(0, 1, Input, copies));
            liveness.add_wait(wait(0, 1, Output, copies));
            assert_eq!(liveness.solve(|_, names| names.push(1)), [expected]);
        }
    }
}
