//! `pichart verify`.

use std::io::{self, Write};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::args::Verify;
use super::{Status, misuse, output};
use crate::chart::Chart;
use crate::program::Rejected;
use crate::render::json::VERSION;
use crate::render::{self, Format};
use crate::session::Session;
use crate::syntax::Diagnostic;
use crate::system::files::{self, Loaded};
use crate::verify::{self, Options, Progress, Report, Verdict};

/// Searches with a progress bar, which indicatif draws only on a terminal. Ctrl-C ends the search.
fn search(chart: &mut Chart, options: &Options) -> Report {
    let progress = Progress::default();
    let hook = signal_hook::flag::register(signal_hook::consts::SIGINT, progress.stop.clone());
    let style = ProgressStyle::with_template("{bar:24} {human_pos} of at most {human_len} states, {msg}, {elapsed}");
    let bar = ProgressBar::new(options.max_states as u64)
        .with_style(style.expect("the template is sound").progress_chars("#>-"));
    let (done, ticks) = mpsc::channel::<()>();
    let report = std::thread::scope(|scope| {
        let (bar, progress) = (&bar, &progress);
        scope.spawn(move || {
            while ticks.recv_timeout(Duration::from_millis(150)) == Err(RecvTimeoutError::Timeout) {
                bar.set_message(format!("depth {}", progress.depth.load(Ordering::Relaxed)));
                bar.set_position(progress.states.load(Ordering::Relaxed) as u64);
            }
        });
        let _done = done;
        verify::verify(chart, options, progress)
    });
    bar.finish_and_clear();
    hook.into_iter().for_each(|hook| _ = signal_hook::low_level::unregister(hook));
    report
}

pub(super) fn verify(args: &Verify) -> Result<Status, Rejected> {
    let origin = args.input.origin()?;
    args.output.guard(&origin)?;
    args.save.as_deref().map_or(Ok(()), |path| origin.guard(path))?;
    let loaded = origin.load()?;
    let program = loaded.program().clone();
    if let Loaded::Program(_, warnings) = &loaded {
        output::report(Some(&program.source), warnings);
    }
    if args.debug {
        super::require_terminal()?;
    }
    let mut options = Options { deadlock: args.deadlock, ..Options::default() };
    options.max_states = args.max_states.map_or(options.max_states, usize::from);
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
    let report = match chart.machine().violations().first() {
        Some(early) => {
            Report { verdict: Verdict::Violated(early.kind.word(), Vec::new()), states: 1, transitions: 0, depth: 0 }
        }
        None => search(&mut chart, &options),
    };
    drop(chart);
    let mut counterexample = None;
    if let Verdict::Violated(_, moves) = &report.verdict {
        let session = counterexample.insert(Session::new(program, args.open, 1)?);
        moves.iter().try_for_each(|&step| session.take(step)).map_err(Diagnostic::from)?;
        args.save.as_deref().map_or(Ok(()), |path| files::write(path, |out| session.save(out)))?;
    } else if args.save.is_some() || args.debug {
        output::say("there is no counterexample to save or to open\n");
    }

    if !args.debug {
        // Removing a signal's hook does not bring its default back.
        _ = signal_hook::flag::register_conditional_default(
            signal_hook::consts::SIGINT,
            std::sync::Arc::new(true.into()),
        );
    }
    let format = args.output.format(args.format);
    let chart = counterexample.as_ref().map(Session::chart);
    let sentence = report.sentence(&options);
    args.output.deliver(|out| match (format, chart) {
        (Format::Json, _) => json(&report, &sentence, chart, out),
        (Format::Text | Format::Unicode | Format::Summary, Some(chart)) => {
            render::write(chart, format, None, out).and_then(|()| writeln!(out, "{sentence}"))
        }
        (_, Some(chart)) => render::write(chart, format, None, out).inspect(|()| output::say(&format!("{sentence}\n"))),
        (_, None) => writeln!(out, "{sentence}"),
    })?;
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

fn json(report: &Report, sentence: &str, chart: Option<&Chart>, out: &mut dyn Write) -> io::Result<()> {
    let result = sentence.split(':').next().unwrap_or_default();
    let Report { states, transitions, depth, .. } = report;
    write!(
        out,
        "{{\"version\": {VERSION}, \"result\": \"{result}\", \"states\": {states}, \"transitions\": {transitions}"
    )?;
    match (&report.verdict, chart) {
        (Verdict::Violated(kind, moves), Some(chart)) => {
            writeln!(out, ", \"kind\": \"{kind}\", \"steps\": {}, \"chart\":", moves.len())?;
            render::write(chart, Format::Json, Some(1), out)?;
        }
        (Verdict::Undecided(_), _) => {
            write!(out, ", \"depth\": {depth}, \"reason\": {}", serde_json::to_string(sentence)?)?
        }
        _ => {}
    }
    writeln!(out, "}}")
}
