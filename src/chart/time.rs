//! The time of each step, for a program with rates.

use super::*;

impl Chart {
    pub(crate) fn rates(&self) -> Option<&Rates> {
        self.rates.as_ref()
    }

    pub(crate) fn now(&self) -> Option<f64> {
        self.rates
            .as_ref()
            .map(|_| self.time_of(self.machine.steps()).unwrap_or(0.0))
    }

    /// The time of a step, counted from 1.
    pub(crate) fn time_of(&self, step: usize) -> Option<f64> {
        self.times.get(step.checked_sub(1)?).copied()
    }

    /// Takes an enabled move. Without a `time`, a step with a rate comes after the mean wait.
    pub(crate) fn take_at(&mut self, step: Move, time: Option<f64>) -> Result<(), Limit> {
        let wait = |rates| {
            self.machine
                .rate(step, rates)
                .and_then(|_| self.machine.race(rates).mean_wait())
        };
        let time = self
            .now()
            .map(|now| time.unwrap_or_else(|| now + self.rates().and_then(wait).unwrap_or(0.0)));
        self.take_within(step, limits::WORK_PER_STEP)?;
        time.into_iter()
            .for_each(|time| self.times.resize(self.machine.steps(), time.min(f64::MAX)));
        Ok(())
    }

    /// A random move. If there are rates it follows them, and comes with its time, which is no earlier than `from`.
    pub(crate) fn random_move(&self, dice: &mut Dice, from: f64) -> Option<(Move, Option<f64>)> {
        match self
            .rates
            .as_ref()
            .filter(|_| self.machine.is_tidy())
            .zip(self.now())
        {
            Some((rates, now)) => {
                let (step, wait) = self.machine.timed_move(&self.machine.race(rates), dice)?;
                Some((step, Some((now.max(from) + wait).min(f64::MAX))))
            }
            None => self.machine.random_move(dice).map(|step| (step, None)),
        }
    }
}
