//! The commands that take steps, take them back, and say where to stop.

use std::time::{Duration, Instant};

use super::app::{App, Outcome};
use super::panes::Pane;
use crate::base::text;
use crate::chart::Chart;
use crate::chart::Ending;
use crate::machine::Limit;
use crate::machine::Mode;
use crate::session::{Breakpoint, Stop};

/// A run that never ends would fill the memory, so `continue` pauses after this many moves.
pub(super) const MOVES_PER_CONTINUE: usize = 1_000_000;
/// How long `continue` runs between two looks at the keyboard.
pub(super) const SLICE: Duration = Duration::from_millis(40);
/// The moves between two looks at the clock.
const BATCH: usize = 16;

/// Random steps that are being taken.
pub(super) struct Running {
    moves: usize,
    moves_left: usize,
    /// With rates, the time at which they stop.
    until: f64,
}

pub(super) fn refusal(limit: Limit, chart: &Chart) -> String {
    format!("the step was not taken: {}", chart.refusal(limit).message)
}

impl App {
    fn nothing_left(&self) -> String {
        let how = match self.ending {
            Ending::Deadlock => "is stuck in a deadlock",
            Ending::AtRest => "has come to rest",
            Ending::Finished => "has finished",
            Ending::Paused => "has only steps of rate 0",
        };
        format!("the run {how}: u takes a step back, and R restarts")
    }

    fn announce_violation(&mut self) {
        let newest = self.session.chart().machine().violations().last();
        self.say(match newest.and_then(|violation| violation.kind.name()) {
            Some(_) => "A violation: n shows who saw each name, v lists violations, u goes back.",
            None => "A violation: d shows the state, v lists violations, u goes back.",
        });
    }

    pub(super) fn choose(&mut self, number: u64) -> Outcome {
        self.focus(Pane::Steps);
        if !self.panes.steps.choose_number(number) {
            self.session
                .chart()
                .pick(number, self.session.housekeeping())?;
        }
        Ok(())
    }

    pub(super) fn step(&mut self, number: Option<u64>) -> Outcome {
        let step = match number {
            Some(number) => Some(
                self.session
                    .chart()
                    .pick(number, self.session.housekeeping())?,
            ),
            None => self.panes.steps.chosen(&self.session),
        };
        let Some(step) = step else {
            self.say(self.nothing_left());
            return Ok(());
        };
        self.session
            .take(step)
            .map_err(|limit| refusal(limit, self.session.chart()))?;
        self.moved();
        if self.session.tree().violates(self.session.at()) {
            self.announce_violation();
        }
        Ok(())
    }

    pub(super) fn undo(&mut self) -> Outcome {
        let last = self.session.tree().step(self.session.at());
        if !self.session.undo() {
            return Err("there is nothing to undo".to_owned());
        }
        self.moved();
        self.panes.steps.choose_move(&self.session, last);
        Ok(())
    }

    pub(super) fn redo(&mut self) -> Outcome {
        if !self.session.redo() {
            return Err("there is nothing to redo".to_owned());
        }
        self.moved();
        Ok(())
    }

    /// Starts to take so many random moves, none of them later than `until`.
    pub(super) fn run(&mut self, moves: usize, until: f64) -> Outcome {
        self.running = Some(Running {
            moves,
            moves_left: moves,
            until,
        });
        self.run_a_slice()
    }

    pub(super) fn run_a_slice(&mut self) -> Outcome {
        let Some(mut running) = self.running.take() else {
            return Ok(());
        };
        let start = Instant::now();
        let mut stop = Stop::Count;
        while matches!(stop, Stop::Count) && running.moves_left > 0 && start.elapsed() < SLICE {
            let moves = running.moves_left.min(BATCH);
            running.moves_left -= moves;
            stop = self.session.advance(moves, running.until);
        }
        self.moved();
        match stop {
            Stop::Count if running.moves_left > 0 => {
                self.say("running: any key stops");
                self.running = Some(running);
            }
            Stop::Count if running.moves > 1 => {
                self.say("paused, with nothing found so far: c goes on, and V checks every run");
            }
            Stop::Count => {}
            Stop::Time => {
                let time = text::rounded(running.until);
                self.say(format!("reached time {time}: P moves along the plot"));
            }
            Stop::End => self.say(self.nothing_left()),
            Stop::Violation => self.announce_violation(),
            Stop::Breakpoint(hit) => {
                self.say(format!(
                    "stopped at the breakpoint `{}`",
                    self.session.breakpoints[hit]
                ));
            }
            Stop::Refused(limit) => return Err(refusal(limit, self.session.chart())),
        }
        Ok(())
    }

    pub(super) fn go_to(&mut self, number: Option<u64>) -> Outcome {
        let wanted = match number {
            Some(number) => Some(number as usize),
            None => self.panes.chart.selected_step(self.session.named()),
        };
        let wanted = wanted.ok_or("select a row of the chart first, or type `:goto N`")?;
        self.session.go_to_step(wanted);
        self.jumped();
        match self.session.chart().machine().steps() {
            reached if reached == wanted => Ok(()),
            reached => Err(format!("this branch ends at step {reached}")),
        }
    }

    pub(super) fn toggle_fine(&mut self) -> Outcome {
        let toggled = self.session.toggle_fine();
        self.moved();
        toggled.map_err(|limit| refusal(limit, self.session.chart()))
    }

    /// Gives the environment a lane, or takes it away. The other mode's runs are kept.
    pub(super) fn toggle_opponent(&mut self) -> Outcome {
        let program = self.session.chart().program().clone();
        let mode = match self.session.chart().machine().mode() {
            Mode::Closed => Mode::Open,
            Mode::Open => Mode::Closed,
        };
        let mut other = match self.other_mode.take() {
            Some(other) => other,
            None => self
                .session
                .carried_over(program, mode)
                .map_err(|error| error.message)?,
        };
        other.keep_breakpoints(&self.session.breakpoints);
        self.other_mode = Some(std::mem::replace(&mut self.session, other));
        self.replaced();
        self.say(if mode == Mode::Open {
            "open mode: you play the environment, which knows the free names; O goes back"
        } else {
            "closed mode: the environment's runs are kept, and O brings them back"
        });
        Ok(())
    }

    /// With no `words`, the breakpoint is on the source pane's line.
    pub(super) fn toggle_breakpoint(&mut self, words: &str) -> Outcome {
        let program = self.session.chart().program();
        let breakpoint = if words.is_empty() {
            let row = program.source.row(self.panes.source.row());
            Breakpoint::parse(&format!("line {}", program.source.line(row.start)), program)?
        } else {
            Breakpoint::parse(words, program)?
        };
        if self.session.breakpoints.contains(&breakpoint) {
            self.session
                .breakpoints
                .retain(|other| *other != breakpoint);
            self.say(format!("removed the breakpoint `{breakpoint}`"));
        } else {
            self.say(format!(
                "c will stop at `{breakpoint}`; B lists the breakpoints"
            ));
            self.session.breakpoints.push(breakpoint);
        }
        Ok(())
    }
}
