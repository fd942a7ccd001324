//! `pichart verify`.

use std::io::{self, Write};

use super::args::{Output, Verify};
use super::{Status, misuse, output, watch};
use crate::chart::Chart;
use crate::program::Rejected;
use crate::render::json::VERSION;
use crate::render::{self, Format};
use crate::session::Session;
use crate::syntax::Diagnostic;
use crate::system::files::{self, Loaded};
use crate::verify::{self, Options, Report, Verdict};

pub(super) fn verify(args: &Verify) -> Result<Status, Rejected> {
    let origin = args.input.origin()?;
    let program = super::load(&origin, &args.output, args.save.as_deref())?;
    if args.debug {
        super::require_terminal()?;
    }
    let mut options = Options {
        deadlock: args.deadlock,
        ..Options::default()
    };
    options.max_states = args.search.max_states.get();
    options.threads = args.threads.map_or(options.threads, usize::from);
    if !args.deadlock && !args.idle.is_empty() {
        output::say("`--idle` matters only with `--deadlock`\n");
    }
    for name in &args.idle {
        options
            .add_idle(name, &program)
            .map_err(|why| misuse(why, "`--idle` takes constants, as in `--idle Server,Fork`"))?;
    }

    let mut chart = Chart::start(program.clone(), args.open)?;
    let report = watch::watch(watch::STATES, options.max_states as u64, |it| {
        verify::verify(&mut chart, 0, &options, it)
    });
    drop(chart);
    let mut counterexample = None;
    if let Verdict::Violated(_, moves) = &report.verdict {
        let session = counterexample.insert(Session::new(program, args.open, 1)?);
        moves
            .iter()
            .try_for_each(|&step| session.take(step))
            .map_err(Diagnostic::from)?;
        args.save
            .as_deref()
            .map_or(Ok(()), |path| files::write(path, |out| session.save(out)))?;
    } else if args.save.is_some() || args.debug {
        output::say("there is no counterexample to save or to open\n");
    }

    let (format, chart) = (args.format, counterexample.as_ref().map(Session::chart));
    let sentence = report.sentence(&options);
    let write = |out: &mut dyn Write| match (format, chart) {
        (Format::Json, _) => json(&report, &sentence, chart, out),
        (Format::Text | Format::Unicode | Format::Summary, Some(chart)) => {
            render::write(chart, format, None, out).and_then(|()| writeln!(out, "{sentence}"))
        }
        (_, Some(chart)) => render::write(chart, format, None, out)
            .inspect(|()| output::say(&format!("{sentence}\n"))),
        (_, None) => writeln!(out, "{sentence}"),
    };
    if chart.is_none()
        && args.output.file().is_some()
        && matches!(format, Format::Dot | Format::Svg | Format::Mermaid)
    {
        Output {
            path: None,
            ..args.output
        }
        .deliver(write)?;
        output::say("there is no counterexample to draw, so no file was written\n");
    } else {
        args.output.deliver(write)?;
    }
    if matches!(report.verdict, Verdict::Violated("deadlock", _))
        && args.idle.is_empty()
        && format != Format::Json
    {
        output::say("if a thread that waits here is a server, name its constant with `--idle`\n");
    }
    if let Some(session) = counterexample.filter(|_| args.debug) {
        crate::tui::run(
            Some((origin, Loaded::Session(Box::new(session)))),
            super::screen_options(false, None, args.open),
        )?;
    }
    Ok(match report.verdict {
        Verdict::Holds => Status::Fine,
        Verdict::Violated(..) => Status::Finding,
        Verdict::Undecided(_) => Status::Undecided,
    })
}

fn json(
    report: &Report,
    sentence: &str,
    chart: Option<&Chart>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let result = sentence.split(':').next().unwrap_or_default();
    let Report {
        states,
        transitions,
        depth,
        ..
    } = report;
    write!(
        out,
        "{{\"version\": {VERSION}, \"result\": \"{result}\", \"states\": {states}, \"transitions\": {transitions}"
    )?;
    match (&report.verdict, chart) {
        (Verdict::Violated(kind, moves), Some(chart)) => {
            writeln!(
                out,
                ", \"kind\": \"{kind}\", \"steps\": {}, \"chart\":",
                moves.len()
            )?;
            render::write(chart, Format::Json, Some(1), out)?;
        }
        (Verdict::Undecided(_), _) => write!(
            out,
            ", \"depth\": {depth}, \"reason\": {}",
            serde_json::to_string(sentence)?
        )?,
        _ => {}
    }
    writeln!(out, "}}")
}
