//! Searches all runs from a state on another thread, and loads a shortest one that goes wrong as
//! a branch.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;

use clap::ValueEnum;

use super::app::{App, Outcome};
use super::painter::Tone;
use super::panes::Pane;
use super::stepping::refusal;
use crate::base::progress::Progress;
use crate::base::{text, with_deep_stack};
use crate::chart::Chart;
use crate::machine::Mode;
use crate::machine::Move;
use crate::program::Program;
use crate::session::StateId;
use crate::syntax::Diagnostic;
use crate::verify::{self, Counterexample, Finding, Method, Options, Report, Verdict};

struct Finished {
    report: Report,
    /// The housekeeping that was left to do before the search could start.
    tidy: Option<Move>,
}

/// What the worker is given.
struct Task {
    program: Arc<Program>,
    mode: Mode,
    /// From the top to the state that the search starts from.
    moves: Vec<Move>,
    options: Options,
    progress: Arc<Progress>,
}

impl Task {
    /// Gives nothing if it was stopped before it got to its state.
    fn run(self) -> Result<Option<Finished>, Diagnostic> {
        let mut chart = Chart::top(self.program, self.mode)?;
        for step in self.moves {
            if self.progress.is_stopped() {
                return Ok(None);
            }
            chart.take(step).map_err(|limit| chart.refusal(limit))?;
        }
        // Violations that the user has already seen are no finding, but those of the set-up are.
        let known = match chart.machine().steps() {
            0 => 0,
            _ => chart.machine().violations().len(),
        };
        let tidy = (!chart.machine().is_tidy()).then_some(Move::Tidy);
        if let Some(tidy) = tidy {
            chart.take(tidy).map_err(|limit| chart.refusal(limit))?;
        }
        let report = verify::verify(&mut chart, known, &self.options, &self.progress);
        Ok(Some(Finished { report, tidy }))
    }
}

pub(super) struct Search {
    from: StateId,
    /// Whether the run has a violation before that state, which the search does not count.
    follows_violation: bool,
    options: Options,
    progress: Arc<Progress>,
    worker: Option<JoinHandle<Result<Option<Finished>, Diagnostic>>>,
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
        let states = self.progress.states.load(Ordering::Relaxed);
        format!("searching: {} (Esc stops)", text::count(states, "state"))
    }

    fn is_finished(&self) -> bool {
        self.worker.as_ref().is_none_or(JoinHandle::is_finished)
    }

    fn result(&mut self) -> Result<Option<Finished>, Diagnostic> {
        match self.worker.take().map(JoinHandle::join) {
            Some(Ok(result)) => result,
            Some(Err(panic)) => std::panic::resume_unwind(panic),
            None => Ok(None),
        }
    }
}

impl App {
    /// `words` may be `deadlock`, `start`, a method, a limit of states, and constants that are idle.
    pub(super) fn start_search(&mut self, words: &str) -> Outcome {
        let program = self.session.chart().program().clone();
        let mut options = Options::default();
        let mut from = self.session.at();
        for word in words.split([' ', ',']).filter(|word| !word.is_empty()) {
            match (word, word.replace('_', "").parse::<usize>()) {
                ("deadlock", _) => options.deadlock = true,
                ("start", _) => from = self.session.start(),
                (_, Ok(states @ 1..)) => options.max_states = states,
                _ if let Ok(method) = Method::from_str(word, false) => {
                    options.method = Some(method);
                }
                _ if word.starts_with(char::is_uppercase) => options.add_idle(word, &program)?,
                _ => {
                    let forms =
                        "`deadlock`, `start`, a method, a number of states or an idle constant";
                    return Err(format!("`{word}` is not {forms}"));
                }
            }
        }
        options.deadlock |= !options.idle.is_empty();
        // One core is left to the screen.
        options.threads = (options.threads - 1).max(1);

        let progress = Arc::new(Progress::default());
        let task = Task {
            program,
            mode: self.session.chart().machine().mode(),
            moves: self.session.moves_to(from),
            options: options.clone(),
            progress: progress.clone(),
        };
        let worker = std::thread::spawn(move || with_deep_stack(|| task.run()));
        self.search = Some(Search {
            from,
            follows_violation: !self.session.chart().machine().violations().is_empty(),
            options,
            progress,
            worker: Some(worker),
        });
        Ok(())
    }

    /// Takes in the result of the search, if it has one.
    pub(super) fn finish_search(&mut self) -> Outcome {
        let Some(mut search) = self.search.take_if(|search| search.is_finished()) else {
            return Ok(());
        };
        let Some(Finished { report, tidy }) = search.result().map_err(|error| error.message)?
        else {
            self.say("the search was interrupted");
            return Ok(());
        };
        let mut sentence = report.sentence(&search.options);
        if matches!(report.verdict, Verdict::Undecided) {
            for remark in report.remarks() {
                sentence += &format!("; {remark}");
            }
        } else if report.asked.is_empty() {
            sentence += "; nothing was asked";
        }
        if let Some(choices @ [first, ..]) = report.failed_guards.as_deref() {
            let line = self.session.chart().program().source.line(first.start);
            let choices = text::count(choices.len(), "choice");
            sentence += &format!("; all guards can fail at {choices}, first on line {line}");
        }
        let unreached = report.unreached.unwrap_or_default();
        match unreached.len() {
            0 => {}
            1 => sentence += "; ? marks a prefix that no run takes",
            count => {
                let count = text::grouped(count);
                sentence += &format!("; ? marks {count} prefixes that no run takes");
            }
        }
        self.panes.source.mark_unreached(unreached);
        let is_from_start = search.from == self.session.start();
        let whence = match (is_from_start, search.follows_violation) {
            (true, _) => "From the start",
            (false, true) => "From that state on, past the violation that it has",
            (false, false) => "From that state",
        };
        let is_ill_typed = self.document.diagnostics.iter().any(Diagnostic::is_error);
        match &report.verdict {
            Verdict::Violated(Counterexample { finding, moves, .. }) => {
                self.popup = None;
                self.running = None;
                self.focus(Pane::Steps);
                self.session.jump(search.from);
                let taken = tidy
                    .iter()
                    .chain(moves)
                    .try_for_each(|&step| self.session.take(step));
                if *finding == Finding::Deadlock && taken.is_ok() {
                    self.session.mark_deadlock(&search.options.idle);
                }
                self.jumped();
                self.panes.chart.is_presenting = self.session.ends_in_a_finding();
                taken.map_err(|limit| refusal(limit, self.session.chart()))?;
                self.say(format!(
                    "{whence}, {sentence}. It is now a branch: u goes back along it."
                ));
            }
            Verdict::Holds if is_from_start && is_ill_typed => {
                let mut message = format!("{whence}, it {sentence}. No run shows the type error");
                if !self.session.chart().machine().is_open() {
                    message += "; O, then V, tries it against an opponent";
                }
                self.tell(message + ".", Tone::Good);
            }
            Verdict::Holds => {
                let mut message = format!("{whence}, it {sentence}");
                if !search.options.deadlock {
                    message += ". `:verify deadlock` looks for those too.";
                }
                self.tell(message, Tone::Good);
            }
            Verdict::Undecided => self.say(format!("{whence}, {sentence}")),
        }
        Ok(())
    }
}
