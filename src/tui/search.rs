//! Searches all runs from a state on another thread, and loads a shortest one that goes wrong as a branch.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;

use super::app::{App, Outcome, Pane};
use super::popup::Tone;
use crate::base::progress::{Doubt, Progress};
use crate::base::{text, with_deep_stack};
use crate::chart::Chart;
use crate::machine::Move;
use crate::session::StateId;
use crate::syntax::Diagnostic;
use crate::verify::{self, Options, Report, Verdict};

/// The report, and the housekeeping that was left to do first.
type Found = Result<(Report, Option<Move>), Diagnostic>;

pub(super) struct Search {
    from: StateId,
    options: Options,
    progress: Arc<Progress>,
    worker: Option<JoinHandle<Found>>,
}

impl Drop for Search {
    fn drop(&mut self) {
        self.stop();
    }
}

impl Search {
    pub(super) fn stop(&self) {
        self.progress.stop.store(true, Ordering::Relaxed);
    }

    pub(super) fn status(&self) -> String {
        format!(
            "searching: {} (Esc stops)",
            text::count(self.progress.states.load(Ordering::Relaxed), "state")
        )
    }
}

impl App {
    /// `words` may be `deadlock`, `start`, a limit of states, and constants that are idle.
    pub(super) fn start_search(&mut self, words: &str) -> Outcome {
        let (program, is_open) = (
            self.session.chart().program().clone(),
            self.session.chart().machine().is_open(),
        );
        let (mut options, mut from) = (Options::default(), self.session.at());
        for word in words.split([' ', ',']).filter(|word| !word.is_empty()) {
            match (word, word.replace('_', "").parse::<usize>()) {
                ("deadlock", _) => options.deadlock = true,
                ("start", _) => from = self.session.start(),
                (_, Ok(states @ 1..)) => options.max_states = states,
                _ if word.starts_with(char::is_uppercase) => options.add_idle(word, &program)?,
                _ => {
                    return Err(format!(
                        "`{word}` is not `deadlock`, `start`, a number of states or an idle constant"
                    ));
                }
            }
        }
        options.deadlock |= !options.idle.is_empty();
        // One core is left to the screen.
        options.threads = (options.threads - 1).max(1);
        let (moves, progress) = (self.session.moves_to(from), Arc::new(Progress::default()));
        let (its_options, its_progress) = (options.clone(), progress.clone());
        let work = move || {
            let mut chart = Chart::top(program, is_open)?;
            for &step in &moves {
                if its_progress.is_stopped() {
                    let verdict = Verdict::Undecided(Doubt::Interrupted);
                    return Ok((
                        Report {
                            verdict,
                            states: 0,
                            transitions: 0,
                            depth: 0,
                            may_be_longer: false,
                        },
                        None,
                    ));
                }
                chart.take(step)?;
            }
            let (before, tidy) = (
                chart.machine().violations().len(),
                (!chart.machine().is_tidy()).then_some(Move::Tidy),
            );
            tidy.map_or(Ok(()), |step| chart.take(step))?;
            let known = if chart.machine().steps() == 0 {
                0
            } else {
                before
            };
            Ok((
                verify::verify(&mut chart, known, &its_options, &its_progress),
                tidy,
            ))
        };
        self.search = Some(Search {
            from,
            options,
            progress,
            worker: Some(std::thread::spawn(move || with_deep_stack(work))),
        });
        Ok(())
    }

    /// Takes in the result of the search, if it has one.
    pub(super) fn finish_search(&mut self) -> Outcome {
        let Some(mut search) = self
            .search
            .take_if(|it| it.worker.as_ref().is_none_or(JoinHandle::is_finished))
        else {
            return Ok(());
        };
        let Some(worker) = search.worker.take() else {
            return Ok(());
        };
        let (report, tidy) = worker
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            .map_err(|error| error.message)?;
        let (sentence, is_start) = (
            report.sentence(&search.options),
            search.from == self.session.start(),
        );
        let whence = if is_start {
            "From the start"
        } else {
            "From that state"
        };
        self.message = match &report.verdict {
            Verdict::Violated(_, moves) => {
                (self.open, self.pane, self.moves_left) = (None, Pane::Steps, 0);
                self.session.jump(search.from);
                let taken = tidy
                    .iter()
                    .chain(moves)
                    .try_for_each(|&step| self.session.take(step));
                self.jumped();
                taken.map_err(|limit| Diagnostic::from(limit).message)?;
                (
                    format!("{whence}, {sentence}. It is now a branch: u goes back along it."),
                    Tone::Plain,
                )
            }
            Verdict::Holds if is_start && self.diagnostics.iter().any(Diagnostic::is_error) => {
                let opponent = if self.session.chart().machine().is_open() {
                    ""
                } else {
                    "; O, then V, tries it against an opponent"
                };
                (
                    format!("{whence}, it {sentence}. No run shows the type error{opponent}."),
                    Tone::Good,
                )
            }
            Verdict::Holds => {
                let more = if search.options.deadlock {
                    ""
                } else {
                    ". `:verify deadlock` looks for those too."
                };
                (format!("{whence}, it {sentence}{more}"), Tone::Good)
            }
            Verdict::Undecided(_) => (format!("{whence}, {sentence}"), Tone::Plain),
        };
        Ok(())
    }

    /// Gives the environment a lane, or takes it away. The runs of the other mode are kept for the way back.
    pub(super) fn toggle_opponent(&mut self) -> Outcome {
        let (program, open) = (
            self.session.chart().program().clone(),
            !self.session.chart().machine().is_open(),
        );
        let mut other = match self.other_mode.take() {
            Some(other) => other,
            None => self
                .session
                .carried_over(program, open)
                .map_err(|error| error.message)?,
        };
        other.keep_breakpoints(&self.session.breakpoints);
        self.other_mode = Some(std::mem::replace(&mut self.session, other));
        self.replaced();
        self.say(match open {
            true => "open mode: you play the environment, which knows the free names; O goes back",
            false => "closed mode: the environment's runs are kept, and O brings them back",
        });
        Ok(())
    }
}
