//! `pichart run` and `pichart ask`.

use super::args::{Ask, Input, Output, Run, Steps, Style};
use super::{Status, misuse, output};
use crate::base::text;
use crate::chart::Chart;
use crate::machine::{Dice, Limit, Move};
use crate::program::Rejected;
use crate::render;
use crate::render::lanes::Lanes;
use crate::render::words::{self, Drawn};
use crate::session::Session;
use crate::session::ask::{self, Reply};
use crate::syntax::{Code, Diagnostic};
use crate::system::files::{self, Loaded};

const DEFAULT_STEPS: usize = 200;

/// A run keeps a tree of its moves only if it has one already or is to be saved.
enum Runner {
    Plain(Box<Chart>),
    Kept(Box<Session>),
}

impl Runner {
    fn chart(&self) -> &Chart {
        match self {
            Runner::Plain(chart) => chart,
            Runner::Kept(session) => session.chart(),
        }
    }

    fn take(&mut self, step: Move, time: Option<f64>) -> Result<(), Limit> {
        match self {
            Runner::Plain(chart) => chart.take_at(step, time),
            Runner::Kept(session) => session.take_at(step, time),
        }
    }
}

/// Takes the steps that the options ask for. Gives the run and its seed.
fn take_steps(input: &Input, options: &Steps, output: &Output) -> Result<(Runner, u64), Rejected> {
    let origin = input.origin()?;
    output.guard(&origin)?;
    options
        .save
        .as_deref()
        .map_or(Ok(()), |path| origin.guard(path))?;
    let loaded = origin.load()?;
    let program = loaded.program().clone();
    let is_new = matches!(loaded, Loaded::Program(..));
    let (mut runner, seed, fine) = match loaded {
        Loaded::Session(mut session) => {
            session.seed = options.seed.unwrap_or(session.seed);
            let (seed, fine) = (session.seed, session.is_fine());
            (Runner::Kept(session), seed, fine)
        }
        Loaded::Program(program, warnings) => {
            output::report(Some(&program.source), &warnings);
            let seed = options.seed.unwrap_or(1);
            let runner = match options.save {
                Some(_) => Runner::Kept(Box::new(Session::new(program, options.open, seed)?)),
                None => Runner::Plain(Box::new(Chart::start(program, options.open)?)),
            };
            (runner, seed, false)
        }
    };
    for (&pick, number) in options.pick.iter().zip(1..) {
        let step = runner.chart().pick(pick, fine).map_err(|why| {
            misuse(
                format!("pick {number} is {pick}, but {why}"),
                "the debugger lists the steps with their numbers",
            )
        })?;
        runner.take(step, None).map_err(Diagnostic::from)?;
    }
    let steps = options
        .steps
        .unwrap_or(if is_new && options.pick.is_empty() {
            DEFAULT_STEPS
        } else {
            0
        });
    let mut dice = Dice::new(seed);
    while runner.chart().machine().steps() < steps
        && let Some((step, time)) = runner.chart().random_move(&mut dice, 0.0)
    {
        runner.take(step, time).map_err(Diagnostic::from)?;
    }
    output::report(Some(&program.source), &words::unwatched(runner.chart()));
    if let (Some(path), Runner::Kept(session)) = (&options.save, &runner) {
        files::write(path, |out| session.save(out))?;
    }
    Ok((runner, seed))
}

pub(super) fn run(args: &Run) -> Result<Status, Rejected> {
    let (runner, seed) = take_steps(&args.input, &args.steps, &args.output)?;
    args.output
        .deliver(|out| render::write(runner.chart(), args.format, Some(seed), out))?;
    Ok(Status::finding_if(
        !runner.chart().machine().violations().is_empty(),
    ))
}

pub(super) fn ask(mut args: Ask) -> Result<Status, Rejected> {
    // With `-e`, the first word belongs to the question.
    if let Some(word) = args.input.file.take_if(|_| args.input.text.is_some()) {
        args.question.insert(0, word.to_string_lossy().into_owned());
    }
    let (runner, seed) = take_steps(&args.input, &args.steps, &args.output)?;
    let (chart, question) = (runner.chart(), args.question.join(" "));
    let reply =
        ask::ask(chart, &question.split_whitespace().collect::<Vec<_>>()).map_err(|why| {
            Diagnostic::new(Code::Call, why).help("`pichart ask --help` explains the questions")
        })?;
    args.output.deliver(|out| {
        if args.format == Style::Json {
            return writeln!(out, "{}", reply.json(chart, seed));
        }
        let lanes = Lanes::of(chart);
        reply
            .lines(Drawn {
                chart,
                lanes: &lanes,
            })
            .try_for_each(|line| writeln!(out, "{}", text::clean(&line)))?;
        writeln!(out, "\n{}", words::outcome(chart, Some(seed)))
    })?;
    Ok(Status::finding_if(
        matches!(reply, Reply::Verdict(answer, _) if !answer.holds),
    ))
}
