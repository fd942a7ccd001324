//! `pichart simulate` and `pichart pool`.

use std::io::{self, IsTerminal, Write};
use std::ops::Range;
use std::sync::atomic::Ordering;

use crossterm::style::{Color, Stylize};

use super::analysis_args::{Plot, Pool, Simulate};
use super::args::Output;
use super::behaviour::Warnings;
use super::{Status, misuse, output, watch};
use crate::base::limits;
use crate::base::progress::Progress;
use crate::machine::Mode;
use crate::program::Rejected;
use crate::render::plot;
use crate::session::Session;
use crate::simulate::{self, Ensemble, Failure, Model, Options, Series, Simulation, TimedMove};
use crate::syntax::{Code, Diagnostic};
use crate::system::{self, files};

const COLOURS: [Color; 5] = [
    Color::DarkBlue,
    Color::DarkRed,
    Color::DarkGreen,
    Color::DarkMagenta,
    Color::DarkCyan,
];
/// The width and the height of a plot that has no terminal to fit.
const PLOT_SIZE: [usize; 2] = [100, 24];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Destination {
    Terminal,
    Elsewhere,
}

impl Simulate {
    fn check_times(&self) -> Result<(), Diagnostic> {
        if !(self.until >= 0.0 && self.until.is_finite()) {
            let message = format!("`--until {}` is no time", self.until);
            return Err(misuse(message, "give a finite number, zero or more"));
        }
        if self.samples.get() >= limits::SAMPLES {
            let error = Diagnostic::limit(limits::SAMPLES, "points in all series");
            return Err(error.help("ask for fewer `--samples`"));
        }
        Ok(())
    }

    fn run_numbers(&self) -> Result<Range<u64>, Diagnostic> {
        match self.first_run.checked_add(self.runs.get()) {
            // The threads count a little past the end.
            Some(end) if end < u64::MAX / 2 => Ok(self.first_run..end),
            Some(_) | None => Err(misuse(
                "the numbers of the runs are too large",
                "lower `--first-run`",
            )),
        }
    }

    fn options(&self, runs: Range<u64>, model: &Model) -> Result<Options, Diagnostic> {
        let threads = self.threads.or(std::thread::available_parallelism().ok());
        let series = self
            .plot
            .iter()
            .map(|written| Series::parse(written, model));
        Ok(Options {
            until: self.until,
            samples: self.samples.get(),
            runs,
            seed: self.seed,
            threads: threads.map_or(1, usize::from),
            series: series.collect::<Result<_, _>>()?,
        })
    }
}

pub(super) fn simulate(args: &Simulate) -> Result<Status, Rejected> {
    args.check_times()?;
    let runs = args.run_numbers()?;
    let mut warnings = Warnings::default();
    let program = warnings.load(&args.input.origin()?, &args.output, args.save.as_deref())?;
    let in_source = |error: Diagnostic| Rejected {
        source: Some(program.source.clone()),
        diagnostics: vec![error],
    };
    let model = Model::new(program.clone()).map_err(in_source)?;
    let options = args.options(runs, &model)?;

    let mut moves_to_save = Vec::new();
    let work = |progress: &Progress| {
        if args.save.is_some() {
            moves_to_save = model.moves(&options, progress)?;
            progress.states.store(0, Ordering::Relaxed);
        }
        model.simulate(&options, progress)
    };
    let ticks = args.runs.get().saturating_mul(simulate::TICKS as u64);
    let Simulation {
        mut ensemble,
        diagnostics,
    } = match watch::watch(watch::SHARE, ticks, work) {
        Ok(simulation) => simulation,
        Err(Failure::Error(error)) => return Err(in_source(error)),
        Err(Failure::Interrupted) => {
            output::say("the simulation was interrupted\n");
            return Ok(Status::Undecided);
        }
    };
    for diagnostic in &diagnostics {
        warnings.report(Some(&program.source), diagnostic);
    }
    ensemble.diagnostics = warnings.json;
    if ensemble.series.is_empty() {
        output::say(
            "no thread waited at the head of a constant, so there is no series; \
             name the threads, as in `X := tau@0.1`\n",
        );
    }
    if let Some(path) = &args.save {
        let mut session = Session::new(program, Mode::Closed, args.seed)?;
        for TimedMove { step, time } in moves_to_save {
            session
                .take_at(step, Some(time))
                .map_err(|limit| session.chart().refusal(limit))?;
        }
        files::write(path, |out| session.save(out))?;
    }
    deliver(&ensemble, args.format, &args.output)
}

pub(super) fn pool(args: &Pool) -> Result<Status, Rejected> {
    let mut pooled: Option<Ensemble> = None;
    for path in &args.parts {
        args.output.guard(&files::Origin::file(path))?;
        let unusable = |why: String| {
            let message = format!("{} cannot be pooled: {why}", path.display());
            Diagnostic::new(Code::File, message).help(
                "give results of `simulate --format json` \
                 that differ only in `--first-run` and `--runs`",
            )
        };
        let part = Ensemble::read(&files::read(path)?).map_err(unusable)?;
        pooled = Some(match pooled {
            Some(earlier) => earlier.pool(part).map_err(unusable)?,
            None => part,
        });
    }
    let pooled = pooled.expect("the command line requires a part");
    deliver(&pooled, args.format, &args.output)
}

fn deliver(ensemble: &Ensemble, format: Plot, to: &Output) -> Result<Status, Rejected> {
    let destination = if to.path.is_none() && !to.copy && io::stdout().is_terminal() {
        Destination::Terminal
    } else {
        Destination::Elsewhere
    };
    to.deliver(|out| match format {
        Plot::Json => {
            serde_json::to_writer(&mut *out, ensemble)?;
            writeln!(out)
        }
        Plot::Csv => plot::csv(ensemble, out),
        Plot::Svg => plot::svg(ensemble, out),
        Plot::Text if destination == Destination::Elsewhere => plot::table(ensemble, out),
        Plot::Table => plot::table(ensemble, out),
        Plot::Text | Plot::Cells => draw(ensemble, destination, out),
    })?;
    // Where programs read the result, a person may never see it.
    if matches!(format, Plot::Csv | Plot::Json)
        && let Some(sentence) = plot::stuck_runs(ensemble)
    {
        output::say(&format!("{sentence}\n"));
    }
    Ok(Status::Fine)
}

fn plot_size(destination: Destination) -> [usize; 2] {
    if destination == Destination::Terminal
        && let Ok((width @ 1.., height)) = crossterm::terminal::size()
    {
        // Leaves room for the caption and the prompt.
        let width = usize::from(width).clamp(20, 160) - 1;
        let height = usize::from(height).clamp(10, 30) - 3;
        return [width, height];
    }
    PLOT_SIZE
}

fn draw(ensemble: &Ensemble, destination: Destination, out: &mut dyn Write) -> io::Result<()> {
    let has_colour = destination == Destination::Terminal && system::wants_colour();
    let end = ensemble.times.last().copied().unwrap_or(0.0);
    let size = plot_size(destination);
    let plot::Plot { lines, .. } =
        plot::cells(&ensemble.series, end, None, size, system::charset());
    for strokes in lines {
        let mut line = String::new();
        for (words, series) in strokes {
            match series {
                Some(series) if has_colour => {
                    line += &words.with(COLOURS[series % COLOURS.len()]).to_string();
                }
                Some(_) | None => line += &words,
            }
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    if let Some(sentence) = plot::stuck_runs(ensemble) {
        writeln!(out, "{sentence}")?;
    }
    writeln!(out, "{}", plot::caption(ensemble))
}
