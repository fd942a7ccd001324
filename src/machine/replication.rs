//! Replication: `!P` is `P | !P`, unfolded only when a step needs the copy.
//!
//! A replication offers what a copy of its body would. That copy is made once, as a *template*:
//! threads that have offers but no nodes in the chart. A step that uses one of those offers first
//! makes a real copy, and finds the same offer in it by position. In `!(a<> | !b())` the template
//! has two threads, and the second has a template of its own, so `b()` lies at depth 2.

use std::ops::Range;

use smallvec::SmallVec;

use super::Summand;
use super::moves::Housekeeping;
use super::steps::Turn;
use super::{Change, Label, Limit, Machine, Name, OfferId, Recorder, TemplateId, ThreadId};
use crate::program::Node;

/// Where a thread lies in a template.
#[derive(Clone, Copy, Debug)]
pub(super) struct Template {
    pub(super) replication: ThreadId,
    /// Its place among the threads of the copy.
    pub(super) ordinal: u32,
    /// How many replications it lies in.
    pub(super) depth: u32,
}

/// The entry that all real threads share.
pub(super) const REAL: TemplateId = TemplateId::from_raw_unchecked(0);

impl Template {
    pub(super) const NONE: Template = Template {
        replication: ThreadId::from_raw_unchecked(0),
        ordinal: 0,
        depth: 0,
    };
}

/// The way to an offer from the real thread that it lies in.
struct Path {
    root: ThreadId,
    /// A thread of each copy, from the outermost.
    ordinals: SmallVec<[u32; 4]>,
    summand: usize,
}

impl Machine {
    fn template(&self, thread: ThreadId) -> Template {
        self.templates[self.threads[thread].template]
    }

    pub(crate) fn template_depth(&self, thread: ThreadId) -> u32 {
        self.template(thread).depth
    }

    /// Whether the thread is part of a template.
    #[inline]
    pub(crate) fn is_in_template(&self, thread: ThreadId) -> bool {
        self.threads[thread].template != REAL
    }

    /// Whether the thread is a real replication.
    pub(crate) fn is_replication(&self, thread: ThreadId) -> bool {
        let node = &self.program().nodes[self.strand(thread).closure.node];
        !self.is_in_template(thread) && matches!(node, Node::Replicate(_))
    }

    /// `thread`, and then the replications in whose templates it lies, ending with a real thread.
    pub(super) fn lineage(&self, thread: ThreadId) -> impl Iterator<Item = ThreadId> {
        std::iter::successors(Some(thread), |&inner| {
            self.is_in_template(inner)
                .then(|| self.template(inner).replication)
        })
    }

    /// The real thread that `thread` is, or lies in.
    pub(crate) fn root(&self, thread: ThreadId) -> ThreadId {
        self.lineage(thread).last().unwrap_or(thread)
    }

    fn path_to(&self, offer: OfferId) -> Path {
        let Summand {
            mut thread,
            position: summand,
        } = self.place_of(offer);
        let mut ordinals = SmallVec::new();
        while self.is_in_template(thread) {
            let template = self.template(thread);
            ordinals.push(template.ordinal);
            thread = template.replication;
        }
        ordinals.reverse();
        Path {
            root: thread,
            ordinals,
            summand,
        }
    }

    /// The numbers of nested copies that an output and an input on `channel` can share as they
    /// meet.
    ///
    /// They must share the copy that creates the channel. They can share all the replications
    /// that both lie in, unless that would make one choice meet itself.
    pub(super) fn sharings(&self, channel: Name, send: OfferId, receive: OfferId) -> Range<u32> {
        let mut sender = self.offers[send].thread;
        let mut receiver = self.offers[receive].thread;
        let least = self.store.names[channel].template_depth;
        if sender == receiver {
            return least..self.template_depth(sender);
        }
        // Climb to the innermost replication that holds both.
        while sender != receiver {
            let deeper = if self.template_depth(sender) >= self.template_depth(receiver) {
                &mut sender
            } else {
                &mut receiver
            };
            if !self.is_in_template(*deeper) {
                return 0..1;
            }
            *deeper = self.template(*deeper).replication;
        }
        let most = self.template_depth(sender) + 1;
        least..most + 1
    }
}

impl<R: Recorder> Turn<'_, R> {
    /// Makes the template of each replication among the threads from `first` on, and of those in
    /// the templates.
    #[inline]
    pub(super) fn make_templates(&mut self, first: ThreadId) -> Result<(), Limit> {
        let mut thread = first;
        while thread < self.machine.threads.next_idx() {
            let strand = self.machine.strand(thread);
            if let Node::Replicate(body) = self.program.nodes[strand.closure.node] {
                self.template = Some(Template {
                    replication: thread,
                    ordinal: 0,
                    depth: self.machine.template_depth(thread) + 1,
                });
                let copy = self.child(strand, strand.closure.at(body), Label::Fork)?;
                self.housekeep_fully(copy)?;
                self.template = None;
            }
            thread += 1;
        }
        Ok(())
    }

    /// A replication faults, or fails an assertion, where one copy of it would. So that copy is
    /// made at once.
    #[inline]
    pub(super) fn copy_failed_templates(&mut self) -> Result<(), Limit> {
        if self.failed.is_empty() {
            return Ok(());
        }
        let mut failed = std::mem::take(&mut self.failed);
        failed.sort_unstable();
        failed.dedup();
        for replication in failed {
            self.copy(replication, Housekeeping::Automatic)?;
        }
        Ok(())
    }

    /// Rule *replication*, which is not in the paper: `!P` forks into `P` and `!P`. Gives the first
    /// thread of the copy.
    ///
    /// The replication stays the same thread at a new node, so that its template stays good.
    pub(super) fn copy(
        &mut self,
        replication: ThreadId,
        housekeeping: Housekeeping,
    ) -> Result<ThreadId, Limit> {
        let strand = self.machine.strand(replication);
        let Node::Replicate(body) = self.program.nodes[strand.closure.node] else {
            unreachable!("only a replication is copied")
        };
        let copy = self.child(strand, strand.closure.at(body), Label::Fork)?;
        let rest = self.child(strand, strand.closure, Label::Fork)?;
        self.machine.threads[replication].strand = rest;
        self.machine
            .trail
            .push(Change::Copied(replication).packed());
        self.machine.former_nodes.push(strand.point);
        let first = self.machine.threads.next_idx();
        self.go_on(copy, housekeeping)?;
        Ok(first)
    }

    /// Makes a copy for each ordinal of `path` after the `done` first, and gives the real offer at
    /// its end.
    fn follow(&mut self, path: &Path, done: usize) -> Result<OfferId, Limit> {
        let mut thread = path.root;
        for &ordinal in &path.ordinals[done..] {
            thread = self.copy(thread, Housekeeping::Automatic)? + ordinal as usize;
        }
        Ok(self.machine.threads[thread].first_offer + path.summand)
    }

    /// Makes the copies that an offer in a template needs, and gives the real offer.
    pub(super) fn make_real(&mut self, offer: OfferId) -> Result<OfferId, Limit> {
        let path = self.machine.path_to(offer);
        self.follow(&path, 0)
    }

    /// The same for two offers, which lie together in the first `shared` copies.
    #[inline]
    pub(super) fn make_both_real(
        &mut self,
        send: OfferId,
        receive: OfferId,
        shared: usize,
    ) -> Result<[OfferId; 2], Limit> {
        let is_real = |offer| {
            !self
                .machine
                .is_in_template(self.machine.offer(offer).thread)
        };
        if is_real(send) && is_real(receive) {
            return Ok([send, receive]);
        }
        let mut to_send = self.machine.path_to(send);
        let mut to_receive = self.machine.path_to(receive);
        for level in 0..shared {
            debug_assert_eq!(to_send.root, to_receive.root);
            let first = self.copy(to_send.root, Housekeeping::Automatic)?;
            to_send.root = first + to_send.ordinals[level] as usize;
            to_receive.root = first + to_receive.ordinals[level] as usize;
        }
        let send = self.follow(&to_send, shared)?;
        let receive = self.follow(&to_receive, shared)?;
        Ok([send, receive])
    }
}
