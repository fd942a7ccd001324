//! How many states a search may find, how much memory it may hold, and how much work it may do.
//!
//! Work and memory are counted by the search, not measured, so a command gives the same answer on
//! every machine and under any load.

use crate::base::limits;
use crate::base::progress::{Inconclusive, Progress};

/// The limits of one search. Allowing more states than the default raises the others in proportion.
#[derive(Clone, Copy)]
pub(crate) struct Budget<'a> {
    pub(crate) max_states: usize,
    pub(crate) progress: &'a Progress,
}

impl Budget<'_> {
    fn scale(&self) -> usize {
        self.max_states.max(limits::STATES)
    }

    pub(crate) fn max_bytes(&self) -> usize {
        self.scale().saturating_mul(limits::BYTES_PER_STATE)
    }

    /// For one input. Each may lead to a state of its own, and all are tried before any other step.
    pub(crate) fn max_messages(&self) -> u64 {
        self.scale() as u64
    }

    /// In the units of [`Work`].
    pub(crate) fn max_work(&self) -> u64 {
        (self.scale() as u64).saturating_mul(limits::WORK_PER_STATE)
    }

    /// Whether a search that holds so many states and bytes may go on.
    pub(crate) fn check(&self, states: usize, bytes: usize) -> Result<(), Inconclusive> {
        if self.progress.is_stopped() {
            Err(Inconclusive::Interrupted)
        } else if states > self.max_states {
            Err(Inconclusive::States)
        } else if bytes > self.max_bytes() {
            Err(Inconclusive::Memory)
        } else {
            Ok(())
        }
    }
}

/// A meter of work. One unit is about a visit to one name of one thread: some ten nanoseconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Work {
    spent: u64,
    limit: u64,
}

/// A [`Work`] has passed its limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OutOfWork;

impl From<OutOfWork> for Inconclusive {
    fn from(_: OutOfWork) -> Inconclusive {
        Inconclusive::Work
    }
}

impl Work {
    pub(crate) fn up_to(limit: u64) -> Work {
        Work { spent: 0, limit }
    }

    pub(crate) fn spent(&self) -> u64 {
        self.spent
    }

    /// Moves the limit to `more` units past what has been spent.
    pub(crate) fn allow(&mut self, more: u64) {
        self.limit = self.spent.saturating_add(more);
    }

    /// Counts work, and leaves it to a later call to notice the limit.
    pub(crate) fn add(&mut self, units: usize) {
        self.spent += units as u64;
    }

    pub(crate) fn spend(&mut self, units: usize) -> Result<(), OutOfWork> {
        self.add(units);
        self.check()
    }

    pub(crate) fn check(&self) -> Result<(), OutOfWork> {
        if self.spent > self.limit {
            return Err(OutOfWork);
        }
        Ok(())
    }
}
