//! What is kept of a thread that comes to nothing.
//!
//! Mostly nothing is. But one that is at a call of a `never` item stays there, as a thread with no
//! offers at the constant's ending. Only that monitor and the snapshots see it. And where it was
//! guards that stopped a thread, the place is noted, since that may be a deadlock in disguise.

use super::steps::Turn;
use super::{Machine, Recorder, ThreadId};
use crate::program::{Node, NodeId};

/// A thread at an ending. Sessions number the threads as they are made, but for these.
#[derive(Clone, Copy)]
pub(super) struct Unnumbered {
    thread: ThreadId,
    /// The number of the next thread that gets one.
    next_number: u32,
}

impl Machine {
    /// Whether `thread` is at a call of a `never` item, and found no prefix there.
    pub(crate) fn has_ended(&self, thread: ThreadId) -> bool {
        let node = self.strand(thread).closure.node;
        let may_end_here = self.program().ending_of(node).is_some();
        may_end_here && self.is_watched(thread) && !self.has_offers(thread)
    }

    pub(super) fn is_at_an_ending(&self, thread: ThreadId) -> bool {
        let node = self.strand(thread).closure.node;
        matches!(self.program().nodes[node], Node::Nil)
    }

    /// The real threads at endings, which `live_threads` leaves out.
    pub(crate) fn threads_at_endings(&self) -> impl Iterator<Item = ThreadId> {
        let threads = self.unnumbered.iter().map(|it| it.thread);
        threads.filter(|&thread| !self.is_in_template(thread))
    }

    pub(super) fn leave_unnumbered(&mut self, newest: ThreadId) {
        self.unnumbered.push(Unnumbered {
            thread: newest,
            next_number: newest.raw() - self.unnumbered.len() as u32,
        });
    }

    pub(super) fn forget_unnumbered(&mut self, newest: ThreadId) {
        self.unnumbered.pop_if(|last| last.thread == newest);
    }

    /// The number that a session has for a thread that acts.
    pub(crate) fn number_of(&self, thread: ThreadId) -> u32 {
        let skipped = self.unnumbered.partition_point(|it| it.thread < thread);
        thread.raw() - skipped as u32
    }

    /// The thread with that number, if there is one.
    pub(crate) fn thread_numbered(&self, number: u32) -> Option<ThreadId> {
        let skipped = (self.unnumbered).partition_point(|it| it.next_number <= number);
        let position = (number as usize).checked_add(skipped)?;
        (position < self.threads.len()).then(|| ThreadId::new(position))
    }

    /// Where threads have ended because all their guards failed: at a choice, or at a lone guard.
    pub(crate) fn failed_guards(&self) -> &[NodeId] {
        &self.failed_guards
    }
}

impl<R: Recorder> Turn<'_, R> {
    /// A replication never waits, so its template hides no deadlock.
    pub(super) fn note_failed_guards(&mut self, node: NodeId) {
        if self.template.is_none() {
            self.machine.failed_guards.push(node);
        }
    }
}
