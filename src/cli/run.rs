//! `pichart run` and `pichart ask`.

use super::args::{Ask, Input, Output, Run, Steps, Style};
use super::{Status, misuse, output};
use crate::base::text;
use crate::chart::{Cast, Chart};
use crate::machine::Housekeeping;
use crate::machine::{Generator, Move};
use crate::program::Rejected;
use crate::render::{self, Framing, words};
use crate::session::Session;
use crate::session::ask::{self, Reply};
use crate::syntax::{Code, Diagnostic};
use crate::system::files::{self, Loaded};

const DEFAULT_STEPS: usize = 200;
const DEFAULT_SEED: u64 = 1;

/// A run keeps a tree of its moves only if it has one already or is to be saved.
enum Runner {
    Plain { chart: Box<Chart>, seed: u64 },
    Kept(Box<Session>),
}

impl Runner {
    fn new(loaded: Loaded, options: &Steps) -> Result<Runner, Diagnostic> {
        let (program, warnings) = match loaded {
            Loaded::Program(program, warnings) => (program, warnings),
            Loaded::Session(mut session) => {
                session.seed = options.seed.unwrap_or(session.seed);
                return Ok(Runner::Kept(session));
            }
        };
        output::report(Some(&program.source), &warnings);
        let seed = options.seed.unwrap_or(DEFAULT_SEED);
        if options.save.is_some() {
            let session = Session::new(program, options.mode, seed)?;
            return Ok(Runner::Kept(Box::new(session)));
        }
        let chart = Box::new(Chart::start(program, options.mode)?);
        Ok(Runner::Plain { chart, seed })
    }

    fn chart(&self) -> &Chart {
        match self {
            Runner::Plain { chart, .. } => chart,
            Runner::Kept(session) => session.chart(),
        }
    }

    fn seed(&self) -> u64 {
        match self {
            Runner::Plain { seed, .. } => *seed,
            Runner::Kept(session) => session.seed,
        }
    }

    fn take(&mut self, step: Move, time: Option<f64>) -> Result<(), Diagnostic> {
        let taken = match self {
            Runner::Plain { chart, .. } => chart.take_at(step, time),
            Runner::Kept(session) => session.take_at(step, time),
        };
        taken.map_err(|limit| self.chart().refusal(limit))
    }

    fn take_picks(&mut self, picks: &[u64]) -> Result<(), Diagnostic> {
        let housekeeping = match self {
            Runner::Plain { .. } => Housekeeping::Automatic,
            Runner::Kept(session) => session.housekeeping(),
        };
        for (&pick, number) in picks.iter().zip(1..) {
            let step = self.chart().pick(pick, housekeeping).map_err(|why| {
                misuse(
                    format!("pick {number} is {pick}, but {why}"),
                    "the debugger lists the steps with their numbers",
                )
            })?;
            self.take(step, None)?;
        }
        Ok(())
    }

    fn run_at_random(&mut self, until_steps: usize) -> Result<(), Diagnostic> {
        let mut generator = Generator::new(self.seed());
        while self.chart().machine().steps() < until_steps
            && let Some((step, time)) = self.chart().random_move(&mut generator, 0.0)
        {
            self.take(step, time)?;
        }
        Ok(())
    }
}

/// Takes the steps that the options ask for.
fn take_steps(input: &Input, options: &Steps, output: &Output) -> Result<Runner, Rejected> {
    let origin = input.origin()?;
    output.guard(&origin)?;
    if let Some(path) = &options.save {
        origin.guard(path)?;
    }
    let loaded = origin.load()?;
    super::check_settings(&[loaded.program()])?;
    let is_steered = matches!(loaded, Loaded::Session(_)) || !options.pick.is_empty();
    let default_steps = if is_steered { 0 } else { DEFAULT_STEPS };

    let mut runner = Runner::new(loaded, options)?;
    runner.take_picks(&options.pick)?;
    runner.run_at_random(options.steps.unwrap_or(default_steps))?;
    let chart = runner.chart();
    output::report(Some(&chart.program().source), &words::unwatched(chart));
    if let (Some(path), Runner::Kept(session)) = (&options.save, &runner) {
        files::write(path, |out| session.save(out))?;
    }
    Ok(runner)
}

pub(super) fn run(args: &Run) -> Result<Status, Rejected> {
    let runner = take_steps(&args.input, &args.steps, &args.output)?;
    let chart = runner.chart();
    let framing = Framing {
        view: args.drawing.view.unwrap_or_default(),
        labels: args.drawing.labels.unwrap_or_default(),
        seed: Some(runner.seed()),
        ..Framing::default()
    };
    let warning = std::cell::Cell::new(None);
    args.output.deliver(|out| {
        warning.set(render::export_chart(chart, args.format, &framing, out)?);
        Ok(())
    })?;
    super::warn(warning.take());

    Ok(if !chart.machine().violations().is_empty() {
        Status::Finding
    } else if chart.machine().unwatched().next().is_some() {
        Status::Undecided
    } else {
        Status::Fine
    })
}

pub(super) fn ask(mut args: Ask) -> Result<Status, Rejected> {
    // With `-e`, the first word belongs to the question.
    if args.input.text.is_some()
        && let Some(word) = args.input.file.take()
    {
        args.question.insert(0, word.to_string_lossy().into_owned());
    }
    let runner = take_steps(&args.input, &args.steps, &args.output)?;
    let chart = runner.chart();
    let reply = ask::ask(chart, &args.question.join(" ")).map_err(|why| {
        Diagnostic::new(Code::Call, why).help("`pichart ask --help` explains the questions")
    })?;

    let cast = Cast::of(chart);
    let named = cast.named(chart, args.view.naming());
    args.output.deliver(|out| {
        if args.format == Style::Json {
            return writeln!(out, "{}", reply.json(named, runner.seed()));
        }
        for line in reply.lines(named) {
            writeln!(out, "{}", text::clean(&line))?;
        }
        writeln!(
            out,
            "\n{}",
            words::outcome(chart, None, Some(runner.seed()))
        )
    })?;
    let is_no = matches!(reply, Reply::Verdict { answer, .. } if !answer.holds);
    Ok(Status::finding_if(is_no))
}
