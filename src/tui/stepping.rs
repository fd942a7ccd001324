//! The commands that take steps, take them back, and say where to stop.

use std::time::Instant;

use super::app::{App, Outcome, SLICE, refusal};
use super::popup::Tone;
use crate::base::text;
use crate::machine::End;
use crate::session::{Breakpoint, Stop};

impl App {
    fn nothing_left(&self) -> String {
        let how = match self.session.chart().machine().end() {
            End::Stuck => "is stuck",
            End::Finished => "has finished",
            End::Paused => "has only steps of rate 0",
        };
        format!("the run {how}: u takes a step back, and R restarts")
    }

    pub(super) fn step(&mut self, number: Option<u64>) -> Outcome {
        let step = match number {
            Some(number) => self.session.chart().pick(number, self.session.is_fine())?,
            None => self
                .steps
                .get(&self.session, self.steps.chosen)
                .ok_or_else(|| self.nothing_left())?,
        };
        self.session.take(step).map_err(refusal)?;
        self.moved();
        if self.session.tree()[self.session.at()].violates {
            self.announce_violation();
        }
        Ok(())
    }

    fn announce_violation(&mut self) {
        self.message = (
            "A violation: n shows who saw each name, v lists violations, u goes back.".to_owned(),
            Tone::Plain,
        );
    }

    pub(super) fn undo_or_redo(&mut self, undo: bool) -> Outcome {
        let last = self.session.tree()[self.session.at()].step;
        if !if undo {
            self.session.undo()
        } else {
            self.session.redo()
        } {
            return Err(format!(
                "there is nothing to {}",
                if undo { "undo" } else { "redo" }
            ));
        }
        self.moved();
        if undo {
            self.steps.choose(&self.session, last);
        }
        Ok(())
    }

    pub(super) fn run_a_slice(&mut self) -> Outcome {
        let (start, was_running) = (Instant::now(), self.moves_left > 1);
        let mut stop = Stop::Count;
        while matches!(stop, Stop::Count) && self.moves_left > 0 && start.elapsed() < SLICE {
            let moves = self.moves_left.min(16);
            stop = self.session.advance(moves, self.until);
            self.moves_left = if matches!(stop, Stop::Count) {
                self.moves_left - moves
            } else {
                0
            };
        }
        self.moved();
        match stop {
            Stop::Count if self.is_running() => self.say("running: any key stops"),
            Stop::Count if was_running => {
                self.say("paused, with nothing found so far: c goes on, and V checks every run")
            }
            Stop::Count => {}
            Stop::Time => self.say(format!(
                "reached time {}: P moves along the plot",
                text::rounded(self.until)
            )),
            Stop::End => self.say(self.nothing_left()),
            Stop::Violation => self.announce_violation(),
            Stop::Breakpoint(hit) => self.say(format!(
                "stopped at the breakpoint `{}`",
                self.session.breakpoints[hit]
            )),
            Stop::Refused(limit) => return Err(refusal(limit)),
        }
        Ok(())
    }

    pub(super) fn go_to(&mut self, number: Option<u64>) -> Outcome {
        let drawn = self.session.drawn();
        let of_row = self
            .view
            .cursor
            .and_then(|(row, _)| drawn.lanes.rows.get(row))
            .map(|row| row.step(drawn.chart));
        let wanted = number
            .map(|number| number as usize)
            .or(of_row)
            .ok_or("select a row of the chart first, or type `:goto N`")?;
        self.session.go_to_step(wanted);
        self.view.top = None;
        self.moved();
        let reached = self.session.chart().machine().steps();
        if reached == wanted {
            Ok(())
        } else {
            Err(format!("this branch ends at step {reached}"))
        }
    }

    pub(super) fn toggle_breakpoint(&mut self, words: &str) -> Outcome {
        let program = self.session.chart().program();
        let on_line = format!(
            "line {}",
            program
                .source
                .line(program.source.row(self.source_row).start)
        );
        let breakpoint =
            Breakpoint::parse(if words.is_empty() { &on_line } else { words }, program)?;
        if let Some(at) = self
            .session
            .breakpoints
            .iter()
            .position(|other| *other == breakpoint)
        {
            self.session.breakpoints.remove(at);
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
