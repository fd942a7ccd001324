//! `pichart verify`.

use std::cell::Cell;
use std::io::{self, Write};
use std::sync::Arc;

use serde_json::{Value, json};

use super::args::{Output, Verify};
use super::{Status, misuse, output, watch};
use crate::base::text;
use crate::chart::Chart;
use crate::program::{Program, Rejected};
use crate::render::json::VERSION;
use crate::render::{self, Format, Framing};
use crate::session::Session;
use crate::syntax::{Code, Diagnostic, Source, Span};
use crate::system::files::{self, Loaded};
use crate::verify::{self, Counterexample, Finding, Method, Options, Report, Shorter, Verdict};

/// The source lines that a note shows, and the cells of each.
const LINES_SHOWN: usize = 10;
const LINE_WIDTH: usize = 100;

fn options(args: &Verify, program: &Program) -> Result<Options, Diagnostic> {
    let mut options = Options {
        method: args.by,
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
    if let Some(refusal) = report.refusal {
        return Err(Rejected {
            source: Some(program.source.clone()),
            diagnostics: vec![refusal],
        });
    }
    let sentence = report.sentence(&options);

    let Verdict::Violated(Counterexample { finding, moves, .. }) = &report.verdict else {
        if args.save.is_some() || args.debug {
            output::say("there is no counterexample to save or to open\n");
        }
        if report.unreached.as_ref().is_some_and(|it| !it.is_empty()) {
            point_to_mixed_lengths(&program);
        }
        deliver_verdict(args, &report, &sentence, &program.source)?;
        return Ok(match report.verdict {
            Verdict::Holds => Status::Fine,
            _ => Status::Undecided,
        });
    };
    let mut session = Session::new(program, args.mode, 1)?;
    for &step in moves {
        session
            .take(step)
            .map_err(|limit| session.chart().refusal(limit))?;
    }
    let is_deadlock = *finding == Finding::Deadlock;
    if is_deadlock {
        session.mark_deadlock(&options.idle);
    }
    if let Some(path) = &args.save {
        files::write(path, |out| session.save(out))?;
    }
    deliver_counterexample(args, &report, &sentence, &session)?;
    let has_idle = !args.idle.is_empty() || !session.chart().program().idle.is_empty();
    if is_deadlock && !has_idle && args.format != Format::Json {
        output::say(
            "if a thread that waits here is a server, name its constant with `--idle`, or in an \
             item such as `idle Server`\n",
        );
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

/// Messages of two lengths never meet, which is a likely reason why some prefix is never taken.
fn point_to_mixed_lengths(program: &Program) {
    let errors = crate::types::check(program);
    if let Some(error) = errors.iter().find(|it| it.code == Code::LengthMismatch) {
        let message = &error.message;
        output::say(&format!(
            "{message}, so those never meet; `pichart check` shows where\n"
        ));
    }
}

fn is_picture(format: Format) -> bool {
    matches!(format, Format::Dot | Format::Svg | Format::Mermaid)
}

/// Writes a verdict that has no run to show.
fn deliver_verdict(
    args: &Verify,
    report: &Report,
    sentence: &str,
    source: &Source,
) -> Result<(), Diagnostic> {
    let write = |out: &mut dyn Write| match args.format {
        Format::Json => {
            open_json(report, sentence, out)?;
            if let Some(prefixes) = &report.unreached {
                write!(out, r#", "unreached": {}"#, places(prefixes, source))?;
            }
            if let Some(choices) = &report.failed_guards {
                write!(out, r#", "failed_guards": {}"#, places(choices, source))?;
            }
            writeln!(out, "}}")
        }
        _ => {
            write_unreached(report.unreached.as_deref().unwrap_or(&[]), source, out)?;
            write_failed_guards(report.failed_guards.as_deref().unwrap_or(&[]), source, out)?;
            for remark in report.remarks() {
                writeln!(out, "{remark}")?;
            }
            writeln!(out, "{sentence}")
        }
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

fn places(spans: &[Span], source: &Source) -> Value {
    let place = |span: &Span| {
        let place = source.place(span.start);
        let mut value = json!({"line": place.line, "column": place.column});
        if source.is_lent(*span) {
            value["file"] = place.file.into();
        }
        value
    };
    spans.iter().map(place).collect()
}

fn write_unreached(prefixes: &[Span], source: &Source, out: &mut dyn Write) -> io::Result<()> {
    match prefixes.len() {
        0 => return Ok(()),
        1 => writeln!(out, "no run takes this prefix:")?,
        count => writeln!(out, "no run takes these {} prefixes:", text::grouped(count))?,
    }
    write_lines(prefixes, source, out)
}

fn write_failed_guards(choices: &[Span], source: &Source, out: &mut dyn Write) -> io::Result<()> {
    let these = match choices.len() {
        0 => return Ok(()),
        1 => "this choice".to_owned(),
        count => format!("these {} choices", text::grouped(count)),
    };
    writeln!(
        out,
        "in some run all guards fail at {these}; the thread then counts as finished, not as deadlocked:"
    )?;
    write_lines(choices, source, out)
}

/// Shows the lines of the `spans`, and points at them.
fn write_lines(spans: &[Span], source: &Source, out: &mut dyn Write) -> io::Result<()> {
    let mut lines = spans.chunk_by(|a, b| source.row_of(a.start) == source.row_of(b.start));
    for on_line in lines.by_ref().take(LINES_SHOWN) {
        let place = source.place(on_line[0].start);
        let mut label = format!("{:>4}", place.line);
        if source.is_lent(on_line[0]) {
            label = format!("  {}:{}", text::clean(place.file), place.line);
        }
        let [code, carets] = pointed_at(on_line, source);
        writeln!(out, "{label} | {code}")?;
        writeln!(out, "{} | {carets}", " ".repeat(text::width(&label)))?;
    }
    match lines.count() {
        0 => Ok(()),
        more => writeln!(out, "  and {}", text::count(more, "more line")),
    }
}

/// The line of some spans, and carets for those that fit. A long line is shown from the first on.
fn pointed_at(spans: &[Span], source: &Source) -> [String; 2] {
    let mut row = source.row(source.row_of(spans[0].start));
    let cells = |from: u32, to: u32| text::width(&text::clean(source.text(Span::new(from, to))));
    let mut code = String::new();
    if cells(row.start, spans[0].end.min(row.end)) > LINE_WIDTH {
        row.start = spans[0].start;
        code += "... ";
    }
    let mut carets = " ".repeat(code.len());
    code += &text::shorten(&text::clean(source.text(row)), LINE_WIDTH, " ...");
    let width = text::width(&code);
    let mut done = row.start;
    for span in spans {
        let [start, end] = [span.start, span.end].map(|it| it.clamp(done, row.end));
        let gap = cells(done, start);
        if carets.len() + gap >= width {
            break;
        }
        carets += &" ".repeat(gap);
        carets += &"^".repeat(cells(start, end).min(width - carets.len()));
        done = end;
    }
    [code, carets]
}

fn deliver_counterexample(
    args: &Verify,
    report: &Report,
    sentence: &str,
    session: &Session,
) -> Result<(), Diagnostic> {
    let framing = Framing {
        view: args.drawing.view.unwrap_or_default(),
        labels: args.drawing.labels.unwrap_or_default(),
        deadlock: session.known_deadlock(),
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

/// Every key but `chart`, `unreached` and `failed_guards`. The closing brace is left to write.
fn open_json(report: &Report, sentence: &str, out: &mut dyn Write) -> io::Result<()> {
    let result = match report.verdict {
        Verdict::Holds => "holds",
        Verdict::Violated(..) => "violated",
        Verdict::Undecided => "undecided",
    };
    write!(out, r#"{{"version": {VERSION}, "result": "{result}""#)?;
    let extent = report.extent.unwrap_or_default();
    let asked = report.asked.iter().map(|kind| kind.word());
    let mut proved = serde_json::Map::new();
    for proof in &report.proofs {
        for kind in &proof.kinds {
            proved.insert(kind.word().to_owned(), proof.method.word().into());
        }
    }
    let mut keys = vec![
        ("states", json!(extent.states)),
        ("transitions", json!(extent.transitions)),
        ("by", json!(report.by.map(Method::word))),
        ("asked", asked.collect()),
    ];
    match &report.verdict {
        Verdict::Holds => keys.push(("proved", proved.into())),
        Verdict::Violated(counterexample) => keys.extend([
            ("kind", json!(counterexample.finding.word())),
            ("steps", json!(counterexample.moves.len())),
            (
                "shortest",
                json!(counterexample.shorter == Shorter::NoneGoesWrong),
            ),
        ]),
        Verdict::Undecided => keys.extend([
            ("proved", proved.into()),
            ("depth", json!(extent.depth.unwrap_or(0))),
            ("reason", json!(sentence)),
            ("remarks", json!(report.remarks())),
        ]),
    }
    keys.extend(report.ints.map(|range| ("ints", json!(range))));
    for (key, value) in keys {
        write!(out, r#", "{key}": {value}"#)?;
    }
    Ok(())
}
