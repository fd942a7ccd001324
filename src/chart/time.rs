//! The time of each step, for a program with rates.

use super::*;

impl Chart {
    pub(crate) fn rates(&self) -> Option<&Rates> {
        self.rates.as_ref()
    }

    /// The time of the last step, if there are rates.
    pub(crate) fn now(&self) -> Option<f64> {
        self.rates.as_ref()?;
        Some(self.time_of(self.machine.steps()).unwrap_or(0.0))
    }

    /// The time of a step, counted from 1.
    pub(crate) fn time_of(&self, step: usize) -> Option<f64> {
        self.times.get(step.checked_sub(1)?).copied()
    }

    /// How long `step` is expected to take. One that has no rate takes no time.
    fn mean_wait(&self, step: Move) -> Option<f64> {
        let rates = self.rates.as_ref()?;
        self.machine.rate(step, rates)?;
        self.machine.race(rates).mean_wait()
    }

    /// Takes an enabled move. Without a `time`, a step with a rate comes after the mean wait.
    pub(crate) fn take_at(&mut self, step: Move, time: Option<f64>) -> Result<(), Limit> {
        let Some(now) = self.now() else {
            return self.take_within(step, limits::WORK_PER_STEP);
        };
        let time = time.unwrap_or_else(|| now + self.mean_wait(step).unwrap_or(0.0));
        self.take_within(step, limits::WORK_PER_STEP)?;
        self.times.resize(self.machine.steps(), time.min(f64::MAX));
        Ok(())
    }

    /// A random move. If there are rates it follows them, and comes with its time, which is no
    /// earlier than `from`.
    pub(crate) fn random_move(
        &self,
        generator: &mut Generator,
        from: f64,
    ) -> Option<(Move, Option<f64>)> {
        if let (Some(rates), Some(now)) = (&self.rates, self.now())
            && self.machine.is_tidy()
        {
            let (step, wait) = self
                .machine
                .timed_move(&self.machine.race(rates), generator)?;
            let time = (now.max(from) + wait).min(f64::MAX);
            return Some((step, Some(time)));
        }
        Some((self.machine.random_move(generator)?, None))
    }
}
