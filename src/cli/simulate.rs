//! `pichart simulate` and `pichart pool`.

use std::io::{self, IsTerminal, Write};

use crossterm::style::{Color, Stylize};

use super::analysis_args::{Plot, Pool, Simulate};
use super::args::Output;
use super::{Status, misuse, output, watch};
use crate::base::limits;
use crate::machine::Move;
use crate::program::Rejected;
use crate::render::plot;
use crate::session::Session;
use crate::simulate::{self, Ensemble, Failure, Model, Options, Series};
use crate::syntax::{Code, Diagnostic};
use crate::system::{self, files};

pub(super) fn simulate(args: &Simulate) -> Result<Status, Rejected> {
    if !(args.until >= 0.0 && args.until.is_finite()) {
        return Err(misuse(
            format!("`--until {}` is no time", args.until),
            "give a finite number, zero or more",
        )
        .into());
    }
    if args.samples.get() >= limits::SAMPLES {
        return Err(Diagnostic::limit(limits::SAMPLES, "points in all series")
            .help("ask for fewer `--samples`")
            .into());
    }
    let end = args
        .first_run
        .checked_add(args.runs.get())
        .filter(|&end| end < u64::MAX / 2);
    let runs = args.first_run..end.ok_or_else(|| {
        misuse(
            "the numbers of the runs are too large",
            "lower `--first-run`",
        )
    })?;
    let program = super::load(&args.input.origin()?, &args.output, args.save.as_deref())?;
    let in_source = |error: Diagnostic| Rejected {
        source: Some(program.source.clone()),
        diagnostics: vec![error],
    };
    let model = Model::new(program.clone()).map_err(in_source)?;
    let series = args
        .plot
        .iter()
        .map(|written| Series::parse(written, &model))
        .collect::<Result<_, _>>()?;
    let threads = args
        .threads
        .or(std::thread::available_parallelism().ok())
        .map_or(1, usize::from);
    let options = Options {
        until: args.until,
        samples: args.samples.get(),
        runs,
        seed: args.seed,
        threads,
        series,
    };

    let done = watch::watch(
        watch::SHARE,
        args.runs.get().saturating_mul(simulate::TICKS as u64),
        |progress| {
            let moves = args
                .save
                .as_ref()
                .map(|_| model.moves(&options, progress))
                .transpose()?;
            progress
                .states
                .store(0, std::sync::atomic::Ordering::Relaxed);
            Ok((model.simulate(&options, progress)?, moves))
        },
    );
    let ((ensemble, note), moves) = match done {
        Ok(done) => done,
        Err(Failure::Error(error)) => return Err(in_source(error)),
        Err(Failure::Interrupted) => {
            output::say("the simulation was interrupted\n");
            return Ok(Status::Undecided);
        }
    };
    output::report(Some(&program.source), note.as_slice());
    if ensemble.series.is_empty() {
        output::say(
            "no thread waited at the head of a constant, so there is no series; name the threads, as in `X := tau@0.1`\n",
        );
    }
    if let (Some(path), Some(moves)) = (&args.save, moves) {
        let mut session = Session::new(program, false, args.seed)?;
        let take = |(step, time): (Move, f64)| session.take_at(step, Some(time));
        moves
            .into_iter()
            .try_for_each(take)
            .map_err(Diagnostic::from)?;
        files::write(path, |out| session.save(out))?;
    }
    deliver(&ensemble, args.format, &args.output)
}

pub(super) fn pool(args: &Pool) -> Result<Status, Rejected> {
    let mut all: Option<Ensemble> = None;
    for path in &args.parts {
        args.output.guard(&files::Origin::file(path))?;
        let unusable = |why: String| {
            Diagnostic::new(Code::File, format!("{} cannot be pooled: {why}", path.display()))
                .help("give results of `simulate --format json` that differ only in `--first-run` and `--runs`")
        };
        let part = Ensemble::read(&files::read(path)?).map_err(unusable)?;
        all = Some(match all {
            Some(all) => all.pool(part).map_err(unusable)?,
            None => part.pool_alone(),
        });
    }
    all.map_or(Ok(Status::Fine), |all| {
        deliver(&all, args.format, &args.output)
    })
}

fn deliver(ensemble: &Ensemble, format: Plot, to: &Output) -> Result<Status, Rejected> {
    let is_screen = to.path.is_none() && !to.copy && io::stdout().is_terminal();
    to.deliver(|out| match format {
        Plot::Json => serde_json::to_writer(&mut *out, ensemble)
            .map_err(io::Error::from)
            .and_then(|()| writeln!(out)),
        Plot::Csv => plot::csv(ensemble, out),
        Plot::Svg => plot::svg(ensemble, out),
        Plot::Text if !is_screen => plot::table(ensemble, out),
        Plot::Table => plot::table(ensemble, out),
        Plot::Text | Plot::Cells => draw(ensemble, is_screen, out),
    })?;
    Ok(Status::Fine)
}

fn draw(ensemble: &Ensemble, is_screen: bool, out: &mut dyn Write) -> io::Result<()> {
    const COLOURS: [Color; 5] = [
        Color::DarkBlue,
        Color::DarkRed,
        Color::DarkGreen,
        Color::DarkMagenta,
        Color::DarkCyan,
    ];
    let size = is_screen
        .then(crossterm::terminal::size)
        .and_then(Result::ok)
        .filter(|size| size.0 > 0);
    let size = size.map_or([100, 24], |(width, height)| {
        [
            usize::from(width).clamp(20, 160) - 1,
            usize::from(height).clamp(10, 30) - 3,
        ]
    });
    let end = ensemble.times.last().copied().unwrap_or(0.0);
    for line in plot::cells(&ensemble.series, end, None, size, system::charset()).lines {
        let paint = |(words, series): plot::Stroke| match series
            .filter(|_| is_screen && system::wants_colour())
        {
            Some(series) => words.with(COLOURS[series % COLOURS.len()]).to_string(),
            None => words,
        };
        writeln!(
            out,
            "{}",
            line.into_iter().map(paint).collect::<String>().trim_end()
        )?;
    }
    writeln!(out, "{}", plot::caption(ensemble))
}
