//! `pichart verify`.

use std::cell::Cell;
use std::io::{self, Write};
use std::sync::Arc;

use super::args::{Output, Verify};
use super::{Status, misuse, output, watch};
use crate::chart::Chart;
use crate::program::{Program, Rejected};
use crate::render::json::VERSION;
use crate::render::{self, Format, Framing};
use crate::session::Session;
use crate::syntax::Diagnostic;
use crate::system::files::{self, Loaded};
use crate::verify::{self, Finding, Options, Report, Verdict};

fn options(args: &Verify, program: &Program) -> Result<Options, Diagnostic> {
    let mut options = Options {
        deadlock: args.deadlock,
        max_states: args.search.max_states.get(),
        ..Options::default()
    };
    if let Some(threads) = args.threads {
        options.threads = threads.get();
    }
    if !args.deadlock && !args.idle.is_empty() {
        output::say("`--idle` matters only with `--deadlock`\n");
    }
    for name in &args.idle {
        let added = options.add_idle(name, program);
        added.map_err(|why| misuse(why, "`--idle` takes constants, as in `--idle Server,Fork`"))?;
    }
    Ok(options)
}

fn search(args: &Verify, program: Arc<Program>, options: &Options) -> Result<Report, Diagnostic> {
    let mut chart = Chart::start(program, args.mode)?;
    Ok(watch::watch(
        watch::STATES,
        options.max_states as u64,
        |progress| verify::verify(&mut chart, 0, options, progress),
    ))
}

pub(super) fn verify(args: &Verify) -> Result<Status, Rejected> {
    let origin = args.input.origin()?;
    let program = super::load(&origin, &args.output, args.save.as_deref())?;
    if args.debug {
        super::require_terminal()?;
    }
    let options = options(args, &program)?;
    let report = search(args, program.clone(), &options)?;
    let sentence = report.sentence(&options);

    let Verdict::Violated(finding, moves) = &report.verdict else {
        if args.save.is_some() || args.debug {
            output::say("there is no counterexample to save or to open\n");
        }
        deliver_verdict(args, &report, &sentence)?;
        return Ok(match report.verdict {
            Verdict::Holds => Status::Fine,
            _ => Status::Undecided,
        });
    };
    let mut session = Session::new(program, args.mode, 1)?;
    for &step in moves {
        session.take(step).map_err(Diagnostic::from)?;
    }
    let is_deadlock = *finding == Finding::Deadlock;
    if is_deadlock {
        session.mark_deadlock();
    }
    if let Some(path) = &args.save {
        files::write(path, |out| session.save(out))?;
    }
    deliver_counterexample(args, &report, &sentence, &session)?;
    if is_deadlock && args.idle.is_empty() && args.format != Format::Json {
        output::say("if a thread that waits here is a server, name its constant with `--idle`\n");
    }
    if args.debug {
        let options = crate::tui::Options {
            mode: args.mode,
            ..super::screen_options(&args.drawing)
        };
        crate::tui::run(Some((origin, Loaded::Session(Box::new(session)))), options)?;
    }
    Ok(Status::Finding)
}

fn is_picture(format: Format) -> bool {
    matches!(format, Format::Dot | Format::Svg | Format::Mermaid)
}

/// Writes a verdict that has no run to show.
fn deliver_verdict(args: &Verify, report: &Report, sentence: &str) -> Result<(), Diagnostic> {
    let write = |out: &mut dyn Write| match args.format {
        Format::Json => {
            open_json(report, sentence, out)?;
            writeln!(out, "}}")
        }
        _ => writeln!(out, "{sentence}"),
    };
    if args.output.file().is_none() || !is_picture(args.format) {
        return args.output.deliver(write);
    }
    let standard_output = Output {
        path: None,
        ..args.output
    };
    standard_output.deliver(write)?;
    output::say("there is no counterexample to draw, so no file was written\n");
    Ok(())
}

fn deliver_counterexample(
    args: &Verify,
    report: &Report,
    sentence: &str,
    session: &Session,
) -> Result<(), Diagnostic> {
    let framing = Framing {
        view: args.drawing.view,
        known_ending: session.known_ending(),
        seed: (args.format == Format::Json).then_some(session.seed),
        ..Framing::default()
    };
    let warning = Cell::new(None);
    args.output.deliver(|out| {
        if args.format == Format::Json {
            open_json(report, sentence, out)?;
            writeln!(out, r#", "chart":"#)?;
        }
        warning.set(render::export(session.named(), args.format, &framing, out)?);
        match args.format {
            Format::Json => writeln!(out, "}}"),
            format if is_picture(format) => Ok(()),
            _ => writeln!(out, "{sentence}"),
        }
    })?;
    if is_picture(args.format) {
        output::say(&format!("{sentence}\n"));
    }
    super::warn(warning.take());
    Ok(())
}

/// Every key but `chart`, which is written as it is made. The closing brace is left to write.
fn open_json(report: &Report, sentence: &str, out: &mut dyn Write) -> io::Result<()> {
    let result = match report.verdict {
        Verdict::Holds => "holds",
        Verdict::Violated(..) => "violated",
        Verdict::Undecided(_) => "undecided",
    };
    write!(out, r#"{{"version": {VERSION}, "result": "{result}""#)?;
    write!(
        out,
        r#", "states": {}, "transitions": {}"#,
        report.states, report.transitions
    )?;
    match &report.verdict {
        Verdict::Holds => Ok(()),
        Verdict::Violated(finding, moves) => {
            write!(out, r#", "kind": "{finding}", "steps": {}"#, moves.len())
        }
        Verdict::Undecided(_) => {
            let reason = serde_json::to_string(sentence)?;
            write!(out, r#", "depth": {}, "reason": {reason}"#, report.depth)
        }
    }
}
