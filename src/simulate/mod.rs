//! Exact stochastic simulation: Gillespie's direct method, with SPiM's rule for the rates.
//!
//! Run number `i` depends only on the seed and on `i`. The statistics are sums of whole numbers,
//! so they come out the same on any number of threads, and from parts that are pooled later.

mod mirror;
mod series;
mod statistics;
mod sum_tree;
mod world;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use series::{Census, Series};
pub(crate) use statistics::{Curve, Ensemble};

use crate::base::limits;
use crate::base::progress::Progress;
use crate::machine::{Dice, Move, Rates};
use crate::program::Program;
use crate::syntax::{Code, Diagnostic};
use crate::terms::{Origin, Rules, Terms, Thread};
use world::{Observer, World};

/// The steps of a progress bar that one run is.
pub(crate) const TICKS: usize = 1_000;

pub(crate) struct Options {
    pub(crate) until: f64,
    pub(crate) samples: usize,
    pub(crate) runs: std::ops::Range<u64>,
    pub(crate) seed: u64,
    pub(crate) threads: usize,
    /// If there are none, every series that occurs is kept.
    pub(crate) series: Vec<Series>,
}

pub(crate) struct Model {
    program: Arc<Program>,
    terms: Terms,
    main: Thread,
    rates: Rates,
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

/// What one thread has made of its runs.
#[derive(Default)]
struct Share {
    sums: statistics::Sums,
    instantaneous: BTreeSet<(crate::syntax::Span, String)>,
}

impl Model {
    pub(crate) fn new(program: Arc<Program>) -> Result<Model, Diagnostic> {
        let mut terms = Terms::default();
        let main = terms.add(&program, true)?;
        let rates = Rates::of(&program).ok_or_else(|| {
            Diagnostic::new(Code::Rate, format!("{} has no rate, so no time would pass", program.source.name()))
                .help("give one to a free name or an event with `rate a = 0.5`, or write `tau@0.5` or `(new x @ 0.5)`")
        })?;
        Ok(Model {
            program,
            terms,
            main,
            rates,
        })
    }

    /// Where a step without a rate is written, and what it is called.
    fn describe(&self, origin: Origin) -> (crate::syntax::Span, String) {
        let program = &self.program;
        match origin {
            Origin::Name(atom) => (
                program.declared_at(atom),
                format!("messages on `{}`", program.word(atom)),
            ),
            Origin::Prefix(node) => (
                program.spans[node],
                format!("`{}`", program.source.text(program.spans[node])),
            ),
            Origin::Forgotten => {
                let def = program.defs.iter().find(|def| def.unguarded);
                (
                    def.map(|def| def.span).unwrap_or_default(),
                    "the unfolding of a recursion without a prefix".to_owned(),
                )
            }
        }
    }

    fn run(
        &self,
        rules: &mut Rules<'_>,
        options: &Options,
        run: u64,
        observer: &mut impl Observer,
        progress: &Progress,
        share: &mut Share,
    ) -> Result<(), Failure> {
        let mut world = World::new(self, rules, Dice::of_run(options.seed, run), observer)?;
        let (mut sampler, mut ticks) = (series::Sampler::new(&options.series), 0);
        for sample in 0..=options.samples {
            world.run_until(
                statistics::time(options.until, sample, options.samples),
                progress,
            )?;
            let passed = world
                .calls
                .iter()
                .take(if sample == options.samples {
                    usize::MAX
                } else {
                    0
                })
                .map(|call| (call.clone(), 0));
            sampler.sample(self, world.populations().chain(passed), |name, count| {
                share.sums.add(name, sample, options.samples, count)
            });
            if share.sums.size() > limits::SAMPLES {
                return Err(Diagnostic::limit(limits::SAMPLES, "points in all series")
                    .help("use `--plot`, or fewer `--samples`")
                    .into());
            }
            let reached = TICKS * sample / options.samples;
            progress.states.fetch_add(
                reached - std::mem::replace(&mut ticks, reached),
                Ordering::Relaxed,
            );
        }
        share.sums.events += world.events;
        share.instantaneous.extend(
            world
                .instantaneous
                .iter()
                .map(|&origin| self.describe(origin)),
        );
        Ok(())
    }

    /// The statistics of the runs, and a note on the steps that took no time.
    pub(crate) fn simulate(
        &self,
        options: &Options,
        progress: &Progress,
    ) -> Result<(Ensemble, Option<Diagnostic>), Failure> {
        let next = AtomicU64::new(options.runs.start);
        let work = || {
            let (mut rules, mut share) = (Rules::new(&self.terms), Share::default());
            loop {
                let run = next.fetch_add(1, Ordering::Relaxed);
                if run >= options.runs.end {
                    return Ok(share);
                }
                if let Err(failure) =
                    self.run(&mut rules, options, run, &mut (), progress, &mut share)
                {
                    next.store(options.runs.end, Ordering::Relaxed);
                    return Err((run, failure));
                }
            }
        };
        let threads =
            (options.runs.end - options.runs.start).min(options.threads.clamp(1, 256) as u64);
        let shares: Vec<Result<Share, (u64, Failure)>> = std::thread::scope(|scope| {
            let others: Vec<_> = (1..threads)
                .map(|_| scope.spawn(|| crate::base::with_deep_stack(work)))
                .collect();
            let own = work();
            others
                .into_iter()
                .map(|it| {
                    it.join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
                .chain([own])
                .collect()
        });
        let (mut all, mut failures) = (Share::default(), Vec::new());
        for share in shares {
            match share {
                Ok(share) => {
                    all.sums.merge(share.sums);
                    all.instantaneous.extend(share.instantaneous);
                }
                Err(failure) => failures.push(failure),
            }
        }
        if let Some((_, failure)) = failures.into_iter().min_by_key(|&(run, _)| run) {
            return Err(failure);
        }
        let words: Vec<&str> = all
            .instantaneous
            .iter()
            .map(|(_, word)| word.as_str())
            .take(20)
            .collect();
        let note = (!words.is_empty()).then(|| {
            let message = format!(
                "these steps have no rate, and took no time: {}",
                crate::base::text::series(&words, "and")
            );
            let note = Diagnostic::new(Code::Instantaneous, message);
            all.instantaneous
                .iter()
                .take(5)
                .fold(note, |note, (span, _)| note.at(*span, "no rate"))
        });
        Ok((Ensemble::new(all.sums, options, &self.program), note))
    }

    /// The first of the runs, as moves of the debugger's machine with their times.
    pub(crate) fn moves(
        &self,
        options: &Options,
        progress: &Progress,
    ) -> Result<Vec<(Move, f64)>, Failure> {
        // The plain run is far quicker at finding that there is no end to the steps, or too many.
        let mut plain = Share::default();
        self.run(
            &mut Rules::new(&self.terms),
            options,
            options.runs.start,
            &mut (),
            progress,
            &mut plain,
        )?;
        if plain.sums.events > limits::SAVED_STEPS as u64 {
            return Err(
                Diagnostic::limit(limits::SAVED_STEPS, "steps in a saved simulation")
                    .help("lower `--until`")
                    .into(),
            );
        }
        let mut mirror = mirror::Mirror::new(self)?;
        self.run(
            &mut Rules::new(&self.terms),
            options,
            options.runs.start,
            &mut mirror,
            progress,
            &mut Share::default(),
        )?;
        Ok(mirror.moves)
    }
}
