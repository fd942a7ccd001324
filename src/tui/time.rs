//! Moving in time, for a program with rates: along the plot, and on to a given moment.

use super::app::{App, Outcome};
use super::commands::Motion;
use super::panes::Pane;
use super::panes::plot::PlotPane;
use super::stepping::MOVES_PER_CONTINUE;

const NO_RATES: &str =
    "this program has no rates, so no time passes; see the sample `repressilator`";
/// The columns of the plot that PgUp and PgDn move by.
const PAGE: f64 = 10.0;

impl App {
    fn plot(&self) -> Result<&PlotPane, String> {
        self.panes.plot.as_ref().ok_or_else(|| NO_RATES.to_owned())
    }

    pub(super) fn toggle_plot(&mut self) -> Outcome {
        self.plot()?;
        self.focus(if self.panes.focus == Pane::Plot {
            Pane::Steps
        } else {
            Pane::Plot
        });
        Ok(())
    }

    pub(super) fn go_to_time(&mut self, time: f64) {
        if let Some(plot) = &mut self.panes.plot
            && let Some(state) = plot.choose_time(&self.session, time)
        {
            self.session.jump(state);
            self.jumped();
        }
    }

    pub(super) fn move_in_plot(&mut self, motion: Motion) {
        let Ok(plot) = self.plot() else { return };
        let now = plot.time(&self.session);
        let column = plot.column_time(&self.session);
        match motion {
            Motion::Left => self.go_to_time(now - column),
            Motion::Right => self.go_to_time(now + column),
            Motion::PageUp => self.go_to_time(now - PAGE * column),
            Motion::PageDown => self.go_to_time(now + PAGE * column),
            Motion::Top => self.go_to_time(0.0),
            Motion::Bottom => self.go_to_time(f64::INFINITY),
            Motion::Up => {
                self.session.undo();
                self.moved();
            }
            Motion::Down => {
                self.session.redo();
                self.moved();
            }
        }
    }

    /// Goes along the branch to a time that it has reached, or else runs on to it.
    pub(super) fn run_until(&mut self, typed: &str) -> Outcome {
        let end = self.plot()?.end(&self.session);
        let time = match typed.replace([',', '_'], "").parse::<f64>() {
            Ok(time) if time.is_finite() && time >= 0.0 => time,
            _ => return Err(format!("`{typed}` is no time: give a number, zero or more")),
        };
        self.go_to_time(time);
        if time > end {
            self.run(MOVES_PER_CONTINUE, time)?;
        }
        Ok(())
    }
}
