//! Exact stochastic simulation: Gillespie's direct method, with SPiM's rule for the rates.
//!
//! Run number `i` depends only on the seed and on `i`. The statistics are sums of whole numbers,
//! so they come out the same on any number of threads, and from parts that are pooled later.

mod patterns;
mod replay;
mod series;
mod statistics;
mod sum_tree;
mod world;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use replay::TimedMove;
pub(crate) use series::{Census, Series};
pub(crate) use statistics::{Curve, Ensemble, StuckRuns};

use crate::base::progress::Progress;
use crate::base::{self, limits, text};
use crate::machine::{Generator, Rates};
use crate::program::Program;
use crate::syntax::{Code, Diagnostic, Span};
use crate::terms::{Origin, Origins, Rules, Stop, Terms, Thread};
use replay::Replay;
use series::{Calls, Sampler};
use statistics::Sums;
use world::{Observer, Unobserved, World};

/// The steps of a progress bar that one run is.
pub(crate) const TICKS: usize = 1_000;
const MOST_THREADS: usize = 256;

pub(crate) struct Options {
    pub(crate) until: f64,
    pub(crate) samples: usize,
    pub(crate) runs: Range<u64>,
    pub(crate) seed: u64,
    pub(crate) threads: usize,
    /// If there are none, every series that occurs is kept.
    pub(crate) series: Vec<Series>,
}

/// A program that is ready to be simulated.
pub(crate) struct Model {
    program: Arc<Program>,
    terms: Terms,
    main: Thread,
    rates: Rates,
}

pub(crate) struct Simulation {
    pub(crate) ensemble: Ensemble,
    /// Of the threads that stopped, and of the steps that took no time.
    pub(crate) diagnostics: Vec<Diagnostic>,
}

/// Why a simulation has no result.
pub(crate) enum Failure {
    Error(Diagnostic),
    Interrupted,
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Failure {
        Failure::Error(error)
    }
}

/// Where a step without a rate is written, and what it is called.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct InstantStep {
    span: Span,
    words: String,
}

/// Makes runs one after the other, on one thread, and adds them up.
struct Worker<'a> {
    model: &'a Model,
    options: &'a Options,
    progress: &'a Progress,
    rules: Rules<'a>,
}

/// What some runs came to.
#[derive(Default)]
struct Totals {
    sums: Sums,
    instant_steps: BTreeSet<InstantStep>,
    /// In how many runs a thread met an assertion failure or a fault, and the first of those.
    runs_with_stops: u64,
    first_stop: Option<StopInRun>,
}

struct StopInRun {
    run: u64,
    time: f64,
    stop: Stop,
}

impl Totals {
    fn add_stops(&mut self, runs: u64, first: Option<StopInRun>) {
        self.runs_with_stops += runs;
        let both = self.first_stop.take().into_iter().chain(first);
        self.first_stop = both.min_by_key(|it| it.run);
    }
}

struct FailedRun {
    number: u64,
    failure: Failure,
}

impl Model {
    pub(crate) fn new(program: Arc<Program>) -> Result<Model, Diagnostic> {
        let mut terms = Terms::default();
        let main = terms.add(&program, Origins::Kept)?;
        let Some(rates) = Rates::of(&program) else {
            let message = format!(
                "{} has no rate, so no time would pass",
                program.source.name()
            );
            return Err(Diagnostic::new(Code::Rate, message).help(
                "give one to a free name or an event with `rate a = 0.5`, \
                 or write `tau@0.5` or `(new x @ 0.5)`",
            ));
        };
        Ok(Model {
            program,
            terms,
            main,
            rates,
        })
    }

    fn describe(&self, origin: Origin) -> InstantStep {
        let program = &self.program;
        match origin {
            Origin::Name(atom) => InstantStep {
                span: program.declared_at(atom),
                words: format!("messages on `{}`", program.word(atom)),
            },
            Origin::Prefix(node) => InstantStep {
                span: program.spans[node],
                words: format!("`{}`", program.source.text(program.spans[node])),
            },
            Origin::Forgotten | Origin::StandsFor(_) => {
                let unguarded = program.defs.iter().find(|def| def.unguarded);
                InstantStep {
                    span: unguarded.map(|def| def.span).unwrap_or_default(),
                    words: "the unfolding of a recursion without a prefix".to_owned(),
                }
            }
        }
    }

    pub(crate) fn simulate(
        &self,
        options: &Options,
        progress: &Progress,
    ) -> Result<Simulation, Failure> {
        let next_run = AtomicU64::new(options.runs.start);
        let work = || {
            // Values are numbered as they are made, and dropped again, so each worker has its own.
            let own = self
                .terms
                .has_data()
                .then(|| Model::new(self.program.clone()));
            let own = own.map(|model| model.expect("it was a model before"));
            Worker::new(own.as_ref().unwrap_or(self), options, progress).take_runs(&next_run)
        };
        let runs = options.runs.end - options.runs.start;
        let threads = runs.min(options.threads.clamp(1, MOST_THREADS) as u64);
        let results = std::thread::scope(|scope| {
            let mut others = Vec::new();
            for _ in 1..threads {
                others.push(scope.spawn(|| base::with_deep_stack(work)));
            }
            let mut results = vec![work()];
            for other in others {
                let result = other.join();
                results.push(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            results
        });

        let mut all = Totals::default();
        let mut failed = Vec::new();
        for result in results {
            match result {
                Ok(totals) => {
                    all.sums.merge(totals.sums);
                    all.add_stops(totals.runs_with_stops, totals.first_stop);
                    all.instant_steps.extend(totals.instant_steps);
                }
                Err(run) => failed.push(run),
            }
        }
        // The first by number, so that the error does not depend on the threads.
        if let Some(first) = failed.into_iter().min_by_key(|run| run.number) {
            return Err(first.failure);
        }
        let stops = all
            .first_stop
            .map(|it| self.warning_of(&it, all.runs_with_stops, runs));
        Ok(Simulation {
            diagnostics: stops
                .into_iter()
                .chain(note_of(&all.instant_steps))
                .collect(),
            ensemble: Ensemble::new(all.sums, options, &self.program),
        })
    }

    fn warning_of(&self, first: &StopInRun, runs_with_stops: u64, runs: u64) -> Diagnostic {
        let StopInRun { run, time, stop } = first;
        let subject = format!("at time {time:.4}, run {run} reaches");
        let mut warning = stop.diagnostic(Code::Stopped, &subject, 0);
        if let Some(prefix) = stop.prefix {
            warning = warning.at(self.program.spans[prefix], "here");
        }
        let mut help = "the thread stops there, and the run goes on".to_owned();
        if runs > 1 {
            help += &format!("; some thread does in {runs_with_stops} of the {runs} runs");
        }
        warning.help(help + &format!("; to see it, add `--first-run {run} --save SESSION`"))
    }

    /// The first of the runs, as moves of the debugger's machine.
    pub(crate) fn moves(
        &self,
        options: &Options,
        progress: &Progress,
    ) -> Result<Vec<TimedMove>, Failure> {
        let first = options.runs.start;
        let mut worker = Worker::new(self, options, progress);
        // The plain run is far quicker at finding that there is no end to the steps, or too many.
        let mut totals = Totals::default();
        worker.run(first, &mut Unobserved, &mut totals)?;
        if totals.sums.events > limits::SAVED_STEPS as u64 {
            let error = Diagnostic::limit(limits::SAVED_STEPS, "steps in a saved simulation");
            return Err(error.help("lower `--until`").into());
        }
        let mut replay = Replay::new(self)?;
        worker.run(first, &mut replay, &mut Totals::default())?;
        Ok(replay.moves)
    }
}

fn note_of(steps: &BTreeSet<InstantStep>) -> Option<Diagnostic> {
    const LISTED: usize = 20;
    const LABELLED: usize = 5;
    if steps.is_empty() {
        return None;
    }
    let words: Vec<&str> = steps
        .iter()
        .take(LISTED)
        .map(|step| step.words.as_str())
        .collect();
    let words = text::series(&words, "and");
    let message = format!("these steps have no rate, and took no time: {words}");
    let mut note = Diagnostic::new(Code::Instantaneous, message);
    for step in steps.iter().take(LABELLED) {
        note = note.at(step.span, "no rate");
    }
    Some(note)
}

impl<'a> Worker<'a> {
    fn new(model: &'a Model, options: &'a Options, progress: &'a Progress) -> Worker<'a> {
        Worker {
            model,
            options,
            progress,
            rules: Rules::new(&model.terms),
        }
    }

    /// Takes numbers from `next_run` until there is none left. A failure leaves none for the
    /// others.
    fn take_runs(&mut self, next_run: &AtomicU64) -> Result<Totals, FailedRun> {
        let end = self.options.runs.end;
        let mut totals = Totals::default();
        loop {
            let number = next_run.fetch_add(1, Ordering::Relaxed);
            if number >= end {
                return Ok(totals);
            }
            if let Err(failure) = self.run(number, &mut Unobserved, &mut totals) {
                next_run.store(end, Ordering::Relaxed);
                return Err(FailedRun { number, failure });
            }
        }
    }

    fn run(
        &mut self,
        number: u64,
        observer: &mut impl Observer,
        totals: &mut Totals,
    ) -> Result<(), Failure> {
        self.sample(number, observer, totals).map_err(|failure| {
            // The rules only say that a step is too large. If data made it so, the terms know why.
            let incidents = self.model.terms.take_incidents();
            let limit = incidents.refusal.or(incidents.limit);
            let error = limit.and_then(|rejected| rejected.diagnostics.into_iter().next());
            error.map_or(failure, Failure::Error)
        })
    }

    fn sample(
        &mut self,
        number: u64,
        observer: &mut impl Observer,
        totals: &mut Totals,
    ) -> Result<(), Failure> {
        let Options {
            until,
            samples,
            seed,
            ..
        } = *self.options;
        let generator = Generator::of_run(seed, number);
        let calls = self.options.series.is_empty().then(|| Calls::new(samples));
        let mut world = World::new(self.model, &mut self.rules, generator, observer, calls)?;
        let mut sampler = Sampler::new(self.model, &self.options.series);
        let mut ticks_shown = 0;
        for sample in 0..=samples {
            world.run_until(statistics::time(until, sample, samples), self.progress)?;
            for (waiting, count) in world.populations() {
                sampler.count(&waiting, count);
            }
            if sample == samples {
                // A call that lived only between the samples has a series too.
                for call in world.calls.take().into_iter().flat_map(|it| it.all) {
                    sampler.own_series(call);
                }
            }
            for (name, count) in sampler.take_counts() {
                totals.sums.add(name, sample, samples, count);
            }
            if totals.sums.points() > limits::SAMPLES {
                return Err(series::too_many_points().into());
            }
            let ticks = TICKS * sample / samples;
            self.progress
                .states
                .fetch_add(ticks - ticks_shown, Ordering::Relaxed);
            ticks_shown = ticks;
        }
        totals.sums.events += world.events;
        totals
            .sums
            .stuck
            .merge(StuckRuns::of_one(world.stuck_since()));
        if let Some((time, stop)) = world.first_stop {
            let run = number;
            totals.add_stops(1, Some(StopInRun { run, time, stop }));
        }
        for &origin in &world.instant_steps {
            totals.instant_steps.insert(self.model.describe(origin));
        }
        Ok(())
    }
}
