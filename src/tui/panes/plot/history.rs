//! The populations along a branch. It reaches past the present, so that the user can move along it.

use crate::base::text;
use crate::session::{Session, StateId};
use crate::simulate::{Census, Curve};

/// Of very many series, the first that occurred are enough for a plot.
const MOST_SERIES: usize = 2_000;
/// The counts are noted after every so many changes, so that a plot need not add up a whole run.
const CHANGES_PER_CHECKPOINT: usize = 4_096;

/// The state after one move.
struct Moment {
    state: StateId,
    /// Where its changes end.
    end: u32,
}

/// A series gains a thread, or loses one.
#[derive(Clone, Copy)]
struct Change {
    series: u16,
    by: i8,
}

pub(super) struct History {
    census: Census,
    moments: Vec<Moment>,
    changes: Vec<Change>,
    /// The counts before each multiple of `CHANGES_PER_CHECKPOINT` changes.
    checkpoints: Vec<Vec<i32>>,
}

impl History {
    pub(super) fn new(session: &Session) -> History {
        let mut history = History {
            census: Census::new(session.chart().program()),
            moments: Vec::new(),
            changes: Vec::new(),
            checkpoints: vec![Vec::new()],
        };
        history.follow(session);
        history
    }

    /// Catches up with a session that may have left the branch, or gone past its end.
    pub(super) fn follow(&mut self, session: &Session) {
        let mut unknown = Vec::new();
        let mut state = session.at();
        let mut known = session.chart().move_count();
        while known > 0
            && self
                .moments
                .get(known - 1)
                .is_none_or(|it| it.state != state)
        {
            unknown.push(state);
            state = session.tree().parent(state).unwrap_or(state);
            known -= 1;
        }
        if unknown.is_empty() {
            return;
        }
        self.moments.truncate(known);
        self.changes
            .truncate(self.moments.last().map_or(0, |last| last.end as usize));
        self.checkpoints
            .truncate(self.changes.len() / CHANGES_PER_CHECKPOINT + 1);

        let machine = session.chart().machine();
        for (state, position) in unknown.into_iter().rev().zip(known..) {
            let gains = machine.started_by(position).map(|thread| (thread, 1));
            let losses = machine.ended_by(position).map(|thread| (thread, -1));
            for (thread, by) in gains.chain(losses) {
                if let Some(series @ ..MOST_SERIES) = self.census.series(machine, thread) {
                    self.push(Change {
                        series: series as u16,
                        by,
                    });
                }
            }
            let end = self.changes.len() as u32;
            self.moments.push(Moment { state, end });
        }
    }

    fn push(&mut self, change: Change) {
        self.changes.push(change);
        if self.changes.len().is_multiple_of(CHANGES_PER_CHECKPOINT) {
            self.checkpoints.push(self.counts_after(self.changes.len()));
        }
    }

    fn counts_after(&self, changes: usize) -> Vec<i32> {
        let checkpoint = (changes / CHANGES_PER_CHECKPOINT).min(self.checkpoints.len() - 1);
        let mut counts = self.checkpoints[checkpoint].clone();
        counts.resize(self.census.names.len().min(MOST_SERIES), 0);
        for change in &self.changes[checkpoint * CHANGES_PER_CHECKPOINT..changes] {
            counts[usize::from(change.series)] += i32::from(change.by);
        }
        counts
    }

    /// The time of the branch's last step.
    pub(super) fn end(&self, session: &Session) -> f64 {
        let last = self.moments.last();
        last.and_then(|last| session.time_of(last.state))
            .unwrap_or(0.0)
    }

    fn moment_at(&self, session: &Session, time: f64) -> Option<&Moment> {
        let is_past = |moment: &Moment| session.time_of(moment.state).unwrap_or(0.0) <= time;
        self.moments
            .get(self.moments.partition_point(is_past).saturating_sub(1))
    }

    /// The last state at or before `time`.
    pub(super) fn state_at(&self, session: &Session, time: f64) -> Option<StateId> {
        self.moment_at(session, time).map(|moment| moment.state)
    }

    /// Each series at so many even times.
    pub(super) fn curves(&self, session: &Session, samples: usize) -> Vec<Curve> {
        let end = self.end(session);
        let mut values = vec![Vec::new(); self.census.names.len().min(MOST_SERIES)];
        for sample in 0..samples {
            let time = end * (sample as f64 / (samples - 1) as f64);
            let changes = self
                .moment_at(session, time)
                .map_or(0, |it| it.end as usize);
            for (series, count) in values.iter_mut().zip(self.counts_after(changes)) {
                series.push(f64::from(count));
            }
        }
        let mut curves = Vec::new();
        for (name, values) in self.census.names.iter().zip(values) {
            if values.iter().any(|&value| value > 0.0) {
                curves.push(Curve::exact(name.clone(), values));
            }
        }
        curves.sort_by_cached_key(|curve| text::natural_order(&curve.name));
        curves
    }
}
