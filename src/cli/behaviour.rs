//! `pichart lts`, `equiv`, `holds`, `refines`, `events` and `convert`.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde_json::json;

use super::analysis_args::*;
use super::args::{Output, Style};
use super::{Status, load, load_telling, misuse, output, watch};
use crate::base::text;
use crate::behaviour::{self, Answer, Budget, Comparison};
use crate::program::{Program, Rejected};
use crate::render::cells::Charset;
use crate::render::json::VERSION;
use crate::render::{graphs, moves};
use crate::syntax::{self, Source};
use crate::system::files::{Origin, Text};

impl Search {
    fn run<T>(&self, work: impl FnOnce(Budget<'_>) -> T) -> T {
        let max_states = self.max_states.get();
        watch::watch(watch::STATES, max_states as u64, |progress| {
            work(Budget {
                max_states,
                progress,
            })
        })
    }
}

impl Pair {
    /// The two programs, in the order of the command line.
    fn load(&self, text_comes_first: bool, output: &Output) -> Result<[Arc<Program>; 2], Rejected> {
        let mut all: Vec<Text> = self
            .files
            .iter()
            .cloned()
            .map(Text::File)
            .chain(self.texts.iter().map(|it| Text::given(it)))
            .collect();
        if text_comes_first && self.files.len() == 1 {
            all.reverse();
        }
        let Ok([left, right]) = <[Text; 2]>::try_from(all) else {
            let given = text::count(self.files.len() + self.texts.len(), "program");
            let help = match (self.files.len(), self.texts.len()) {
                (1, 2) => "to lend the file's definitions to both, write `--defs FILE`",
                _ => "give each as a FILE or as `-e TEXT`",
            };
            return Err(misuse(
                format!("this compares two programs, but was given {given}"),
                help,
            )
            .into());
        };
        if self.files.iter().filter(|file| *file == "-").count() > 1 {
            return Err(misuse(
                "standard input can be only one of the two",
                "give the other as a FILE or as `-e TEXT`",
            )
            .into());
        }
        // Both programs hold the lent file, and what is said of it is said once.
        let mut said = FxHashSet::default();
        let mut load = |main| {
            let origin = Origin {
                main,
                defs: self.reading.defs.clone(),
                dialect: self.reading.from,
            };
            load_telling(&origin, output, None, |source, warning| {
                warning.span().is_some_and(|span| !source.is_lent(span))
                    || said.insert((warning.span(), warning.message.clone()))
            })
        };
        Ok([load(left)?, load(right)?])
    }
}

/// Writes an answer. `verdicts` are what to call a no and a yes.
fn deliver(
    answer: &Answer,
    verdicts: [String; 2],
    search: &Search,
    format: Verdict,
    output: &Output,
) -> Result<Status, Rejected> {
    let reason = answer
        .result
        .err()
        .map(|doubt| doubt.reason(search.max_states.get()));
    output.deliver(|out| {
        let charset = match format {
            Verdict::Text => Charset::Ascii,
            Verdict::Unicode => Charset::Unicode,
            Verdict::Json => {
                let mut document = json!({"version": VERSION, "result": answer.result.ok(), "states": answer.states});
                let extras =
                    [("reason", json!(reason)), ("witness", json!(answer.witness)), ("formula", json!(answer.formula))];
                extras.into_iter().filter(|(_, value)| !value.is_null()).for_each(|(key, value)| document[key] = value);
                return writeln!(out, "{document}");
            }
        };
        answer.witness.iter().try_for_each(|story| writeln!(out, "{}", moves::story(story, charset)))?;
        answer
            .formula
            .iter()
            .try_for_each(|it| writeln!(out, "Left has this formula, and Right has not:\n  {}\n", text::clean(it)))?;
        let verdict = reason.as_ref().map_or_else(
            || verdicts[usize::from(answer.result == Ok(true))].clone(),
            |why| format!("undecided: {why}"),
        );
        writeln!(out, "{verdict} ({})", text::count(answer.states, "state"))
    })?;
    Ok(answer
        .result
        .map_or(Status::Undecided, |holds| Status::finding_if(!holds)))
}

pub(super) fn equiv(args: &Equiv, text_comes_first: bool) -> Result<Status, Rejected> {
    let [left, right] = args.pair.load(text_comes_first, &args.output)?;
    let comparison = Comparison {
        by: args.by,
        weak: args.weak,
        congruence: args.congruence,
        distinct: args.distinct.clone(),
    };
    let answer = args
        .search
        .run(|budget| behaviour::equiv([&left, &right], &comparison, budget))?;
    let verdicts = ["not equivalent", "equivalent"]
        .map(|verdict| format!("{verdict}, by {}", comparison.name()));
    deliver(&answer, verdicts, &args.search, args.format, &args.output)
}

pub(super) fn refines(args: &Refines, text_comes_first: bool) -> Result<Status, Rejected> {
    let [spec, implementation] = args.pair.load(text_comes_first, &args.output)?;
    let answer = args
        .search
        .run(|budget| behaviour::refines([&spec, &implementation], args.model, budget))?;
    let verdicts = ["does not refine", "refines"]
        .map(|verdict| format!("{verdict}, in the {} model", super::name_of(&args.model)));
    deliver(&answer, verdicts, &args.search, args.format, &args.output)
}

pub(super) fn holds(mut args: Holds) -> Result<Status, Rejected> {
    // With `-e`, the first word is the formula.
    let first = args
        .input
        .file
        .take_if(|_| args.input.text.is_some() && args.formula.is_none());
    let written = args
        .formula
        .take()
        .or(first.map(|it| it.to_string_lossy().into_owned()));
    let written = written.ok_or_else(|| {
        misuse(
            "no formula was given",
            "give it after the program, in quotes: `'<a!> true'`",
        )
    })?;
    let program = load(&args.input.origin()?, &args.output, None)?;
    let source = Arc::new(Source::single("the formula", &written));
    let formula = syntax::formula::parse(&source).map_err(|error| Rejected {
        source: Some(source),
        diagnostics: vec![error],
    })?;
    let (answer, warning) = args
        .search
        .run(|budget| behaviour::holds(&program, &formula, budget))?;
    output::report(None, warning.as_slice());
    deliver(
        &answer,
        ["does not hold", "holds"].map(str::to_owned),
        &args.search,
        args.format,
        &args.output,
    )
}

pub(super) fn lts(args: &Lts) -> Result<Status, Rejected> {
    /// Of a system that is only a part, no more states than this are worth reading.
    const PART: usize = 10_000;
    let program = load(&args.input.origin()?, &args.output, None)?;
    let mut system = args
        .search
        .run(|budget| behaviour::lts::explore(&program, args.style, budget))?;
    let size = format!(
        "{}, {}",
        text::count(system.states.len(), "state"),
        text::count(system.transitions.len(), "transition")
    );
    let reason = system
        .doubt
        .map(|doubt| doubt.reason(args.search.max_states.get()));
    if reason.is_some() {
        system.states.truncate(PART);
        system
            .transitions
            .retain(|transition| transition.from.max(transition.to) < PART);
    }
    let outcome = reason.as_ref().map_or(format!("{size}\n"), |why| {
        format!("undecided: {why}, so this is only a part ({size})\n")
    });
    args.output.deliver(|out| match args.format {
        Graph::Text => {
            graphs::system_text(&system, out).and_then(|()| out.write_all(outcome.as_bytes()))
        }
        Graph::Dot => graphs::system_dot(&system, out),
        Graph::Aut => graphs::system_aut(&system, out),
        Graph::Json => graphs::system_json(&system, reason.as_deref(), out),
    })?;
    if reason.is_some() && args.format != Graph::Text {
        output::say(&outcome);
    }
    Ok(if reason.is_some() {
        Status::Undecided
    } else {
        Status::Fine
    })
}

pub(super) fn events(args: &Events) -> Result<Status, Rejected> {
    let program = load(&args.input.origin()?, &args.output, None)?;
    let structure = behaviour::events::structure(&program, args.depth)?;
    args.output.deliver(|out| match args.format {
        Drawing::Text => graphs::events_text(&structure, out),
        Drawing::Dot => graphs::events_dot(&structure, out),
        Drawing::Json => graphs::events_json(&structure, out),
    })?;
    Ok(Status::Fine)
}

pub(super) fn convert(args: &Convert) -> Result<Status, Rejected> {
    let program = load(&args.input.origin()?, &args.output, None)?.to_string();
    args.output.deliver(|out| match args.format {
        Style::Text => out.write_all(program.as_bytes()),
        Style::Json => writeln!(out, "{}", json!({"version": VERSION, "program": program})),
    })?;
    Ok(Status::Fine)
}
