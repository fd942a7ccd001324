//! Moving in time, for a program with rates: along the plot, and on to a given moment.

use super::app::{App, MOVES_PER_CONTINUE, Outcome};
use super::commands::Motion;

const NO_RATES: &str =
    "this program has no rates, so no time passes; see the sample `repressilator`";

impl App {
    /// Where the plot's cursor is: at the moment that the user chose, for as long as the state is that moment's.
    pub(super) fn plot_time(&self) -> f64 {
        let is_current = |&time: &f64| {
            self.history
                .as_ref()
                .is_some_and(|it| it.state_at(time) == Some(self.session.at()))
        };
        self.moment.filter(is_current).unwrap_or(self.session.now())
    }

    pub(super) fn go_to_time(&mut self, time: f64) {
        let Some(history) = &self.history else { return };
        let time = time.clamp(0.0, history.end());
        history
            .state_at(time)
            .into_iter()
            .for_each(|state| self.session.jump(state));
        (self.moment, self.view.top) = (Some(time), None);
        self.moved();
    }

    pub(super) fn move_in_plot(&mut self, motion: Motion) {
        let end = self.history.as_ref().map_or(0.0, |history| history.end());
        let column = end / (self.plot_columns.max(2) - 1) as f64;
        let by = match motion {
            Motion::Left => -column,
            Motion::Right => column,
            Motion::PageUp => -10.0 * column,
            Motion::PageDown => 10.0 * column,
            Motion::Top => -end,
            Motion::Bottom => end,
            Motion::Up | Motion::Down => {
                _ = if motion == Motion::Up {
                    self.session.undo()
                } else {
                    self.session.redo()
                };
                return self.moved();
            }
        };
        self.go_to_time(self.plot_time() + by);
    }

    pub(super) fn require_rates(&self) -> Outcome {
        self.history
            .as_ref()
            .map(drop)
            .ok_or_else(|| NO_RATES.to_owned())
    }

    /// Goes along the branch to a time that it has reached, or else runs on to it.
    pub(super) fn run_until(&mut self, typed: &str) -> Outcome {
        self.require_rates()?;
        let time = typed
            .replace([',', '_'], "")
            .parse::<f64>()
            .ok()
            .filter(|time| time.is_finite() && *time >= 0.0);
        let time =
            time.ok_or_else(|| format!("`{typed}` is no time: give a number, zero or more"))?;
        self.go_to_time(time);
        if self
            .history
            .as_ref()
            .is_some_and(|history| time > history.end())
        {
            (self.until, self.moves_left) = (time, MOVES_PER_CONTINUE);
            return self.run_a_slice();
        }
        Ok(())
    }
}
