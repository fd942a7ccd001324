//! The populations along a branch, for the plot. It reaches past the present, so that the user can move along it.

use crate::base::text;
use crate::session::{Session, StateId};
use crate::simulate::{Census, Curve};

struct Moment {
    state: StateId,
    time: f64,
    /// Where its changes end.
    end: usize,
}

pub(super) struct History {
    census: Census,
    /// One for each move.
    moments: Vec<Moment>,
    /// A series, and whether it gains a thread or loses one.
    changes: Vec<(u32, bool)>,
}

impl History {
    /// Missing for a program without rates.
    pub(super) fn of(session: &Session) -> Option<History> {
        session.chart().rates()?;
        let mut history = History {
            census: Census::new(session.chart().program()),
            moments: Vec::new(),
            changes: Vec::new(),
        };
        history.follow(session);
        Some(history)
    }

    /// Catches up with a session that may have left the branch, or gone past its end.
    pub(super) fn follow(&mut self, session: &Session) {
        let (machine, mut new) = (session.chart().machine(), Vec::new());
        let (mut state, mut moves) = (session.at(), machine.marks().len());
        while moves > 0
            && self
                .moments
                .get(moves - 1)
                .is_none_or(|moment| moment.state != state)
        {
            new.push(state);
            (state, moves) = (session.tree().parent(state).unwrap_or(state), moves - 1);
        }
        if !new.is_empty() {
            self.moments.truncate(moves);
            self.changes
                .truncate(self.moments.last().map_or(0, |moment| moment.end));
        }
        for (state, number) in new.into_iter().rev().zip(moves..) {
            let change =
                |(thread, gains)| Some((self.census.series(machine, thread)? as u32, gains));
            self.changes
                .extend(machine.turnover(number).filter_map(change));
            self.moments.push(Moment {
                state,
                time: session.time_of(state).unwrap_or(0.0),
                end: self.changes.len(),
            });
        }
    }

    pub(super) fn end(&self) -> f64 {
        self.moments.last().map_or(0.0, |moment| moment.time)
    }

    /// The last state at or before `time`.
    pub(super) fn state_at(&self, time: f64) -> Option<StateId> {
        self.moments
            .get(
                self.moments
                    .partition_point(|moment| moment.time <= time)
                    .saturating_sub(1),
            )
            .map(|it| it.state)
    }

    /// Each series at so many even times.
    pub(super) fn curves(&self, samples: usize) -> Vec<Curve> {
        let (mut counts, mut done) = (vec![0.0; self.census.names.len()], 0);
        // Of very many series, the first that occurred are enough for a plot.
        let mut values = vec![Vec::new(); counts.len().min(2_000)];
        for sample in 0..samples {
            let time = if sample + 1 == samples {
                self.end()
            } else {
                self.end() * sample as f64 / (samples - 1) as f64
            };
            let moments = self.moments.partition_point(|moment| moment.time <= time);
            let end = moments
                .checked_sub(1)
                .map_or(0, |last| self.moments[last].end);
            for &(series, gains) in &self.changes[std::mem::replace(&mut done, end)..end] {
                counts[series as usize] += if gains { 1.0 } else { -1.0 };
            }
            values
                .iter_mut()
                .zip(&counts)
                .for_each(|(values, &count)| values.push(count));
        }
        let curves = self
            .census
            .names
            .iter()
            .zip(values)
            .filter(|(_, values)| values.iter().any(|&it| it > 0.0));
        let mut curves: Vec<Curve> = curves
            .map(|(name, values)| Curve::exact(name.clone(), values))
            .collect();
        curves.sort_by_cached_key(|curve| text::natural_order(&curve.name));
        curves
    }
}
