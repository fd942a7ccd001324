//! `pichart lts`, `equiv`, `holds`, `refines`, `events` and `convert`.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde_json::{Value, json};

use super::analysis_args::*;
use super::args::{self, Output, Style};
use super::{Status, load_telling, misuse, output, watch};
use crate::base::text;
use crate::behaviour::{self, Answer, Budget, Comparison, Equivalence, Evidence, Strength};
use crate::program::{Program, Rejected, check_settings};
use crate::render::cells::Charset;
use crate::render::json::{self as documents, VERSION};
use crate::render::{graphs, moves};
use crate::syntax::formula::Parsed;
use crate::syntax::{self, Choices, Diagnostic, Dialect, IntRange, Source, SourceFile, Span};
use crate::system::abstractions::{self, Arguments};
use crate::system::files::{Origin, Text};
use crate::types::inputs;

/// Of a transition system that is only a part, no more states than this are worth reading.
const STATES_OF_A_PART: usize = 10_000;

/// Shows a command's warnings and notes on standard error, and keeps them for its JSON.
#[derive(Default)]
pub(super) struct Warnings {
    pub(super) json: Vec<Value>,
    /// Two programs both hold the file that `--defs` lends, and what is said of it is said once.
    of_lent_file: FxHashSet<(Span, String)>,
}

impl Warnings {
    /// Reads a program, once it is sure that neither `output` nor `save` would be written over it.
    pub(super) fn load(
        &mut self,
        origin: &Origin,
        output: &Output,
        save: Option<&Path>,
    ) -> Result<Arc<Program>, Rejected> {
        let program = self.load_one_of_two(origin, output, save)?;
        check_settings(&[&program])?;
        Ok(program)
    }

    /// The same, but what is set may be a constant of the other program's.
    fn load_one_of_two(
        &mut self,
        origin: &Origin,
        output: &Output,
        save: Option<&Path>,
    ) -> Result<Arc<Program>, Rejected> {
        load_telling(origin, output, save, |source, warning| {
            let is_news = match warning.span() {
                Some(span) if source.is_lent(span) => {
                    self.of_lent_file.insert((span, warning.message.clone()))
                }
                Some(_) | None => true,
            };
            if is_news {
                self.keep(Some(source), warning);
            }
            is_news
        })
    }

    /// The same for a command that needs only transitions, and so allows any summand.
    fn load_unguarded(
        &mut self,
        mut origin: Origin,
        output: &Output,
    ) -> Result<Arc<Program>, Rejected> {
        origin.settings.choices = Choices::Unguarded;
        self.load(&origin, output, None)
    }

    pub(super) fn report(&mut self, source: Option<&Source>, warning: &Diagnostic) {
        output::report(source, std::slice::from_ref(warning));
        self.keep(source, warning);
    }

    fn keep(&mut self, source: Option<&Source>, warning: &Diagnostic) {
        let reported = documents::diagnostics(source, std::slice::from_ref(warning));
        self.json.extend(reported.iter().map(|it| json!(it)));
    }
}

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

/// Of two programs, which kind the command line has first. Clap keeps the two kinds apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum GivenFirst {
    File,
    Text,
}

impl GivenFirst {
    pub(super) fn in_arguments(pair: &clap::ArgMatches) -> GivenFirst {
        if pair.index_of("texts") < pair.index_of("files") {
            GivenFirst::Text
        } else {
            GivenFirst::File
        }
    }
}

impl Pair {
    /// The two programs, in the order of the command line.
    fn texts(&self, first: GivenFirst) -> Result<[Text; 2], Diagnostic> {
        let mut all: Vec<Text> = self.files.iter().cloned().map(Text::File).collect();
        all.extend(self.texts.iter().map(|text| Text::given(text)));
        if first == GivenFirst::Text && self.files.len() == 1 {
            all.reverse();
        }
        let given = text::count(all.len(), "program");
        let Ok(both) = <[Text; 2]>::try_from(all) else {
            let help = if self.files.len() == 1 && self.texts.len() == 2 {
                "to lend the file's definitions to both, write `--defs FILE`"
            } else {
                "give each as a FILE or as `-e TEXT`"
            };
            let message = format!("this compares two programs, but was given {given}");
            return Err(misuse(message, help));
        };
        if self.files.iter().filter(|file| *file == "-").count() > 1 {
            return Err(misuse(
                "standard input can be only one of the two",
                "give the other as a FILE or as `-e TEXT`",
            ));
        }
        Ok(both)
    }

    fn load(
        &self,
        [left, right]: [Text; 2],
        output: &Output,
        warnings: &mut Warnings,
    ) -> Result<[Arc<Program>; 2], Rejected> {
        let mut load = |main: Text| {
            let mut origin = Origin {
                main,
                defs: self.reading.defs.clone(),
                dialect: self.reading.from,
                settings: self.reading.settings(),
            };
            origin.settings.choices = Choices::Unguarded;
            warnings.load_one_of_two(&origin, output, None)
        };
        let both = [load(left)?, load(right)?];
        check_settings(&[&both[0], &both[1]])?;
        Ok(both)
    }
}

/// An answer, with all that is needed to write it.
struct Report<'a> {
    answer: Answer,
    warnings: Warnings,
    /// What to call each result.
    yes: String,
    no: String,
    search: &'a Search,
    integers: Option<IntRange>,
}

/// The integers that the environment of `programs` sends, if it may send any.
fn integers(programs: &[&Program], formula: Option<&Parsed>) -> Option<IntRange> {
    let range = programs[0].source.settings.ints;
    range.filter(|_| inputs::has_data(programs, formula))
}

/// What a verdict says of the `integers` that it rests on.
fn proviso(integers: Option<IntRange>) -> String {
    integers.map_or(String::new(), |range| format!(", for integers in {range}"))
}

impl Report<'_> {
    fn deliver(mut self, format: Verdict, output: &Output) -> Result<Status, Rejected> {
        for warning in &self.answer.warnings {
            self.warnings
                .report(warning.source.as_deref(), &warning.diagnostic);
        }
        output.deliver(|out| match format {
            Verdict::Text => self.write_text(Charset::Ascii, out),
            Verdict::Unicode => self.write_text(Charset::Unicode, out),
            Verdict::Json => writeln!(out, "{}", self.json()),
        })?;
        Ok(match self.answer.result {
            Ok(true) => Status::Fine,
            Ok(false) => Status::Finding,
            Err(_) => Status::Undecided,
        })
    }

    fn json(&self) -> Value {
        let answer = &self.answer;
        let mut document = json!({
            "version": VERSION,
            "result": answer.result.ok(),
            "states": answer.states,
            "diagnostics": self.warnings.json,
        });
        if let Err(inconclusive) = answer.result {
            document["reason"] = json!(inconclusive.reason(self.search.max_states.get()));
        }
        if let Some(range) = self.integers {
            document["ints"] = json!(range);
        }
        if let Some(witness) = &answer.witness {
            document["witness"] = json!(witness);
        }
        if let Some(formula) = &answer.formula {
            document["formula"] = json!(formula);
        }
        if let Some(Ok(observer)) = &answer.observer {
            document["observer"] = json!(observer);
        }
        document
    }

    fn write_text(&self, charset: Charset, out: &mut dyn Write) -> io::Result<()> {
        let answer = &self.answer;
        if let Some(witness) = &answer.witness {
            writeln!(out, "{}", moves::explanation(witness, charset))?;
        }
        if let Some(formula) = &answer.formula {
            writeln!(out, "Left has this formula, and Right has not:")?;
            writeln!(out, "  {}\n", text::clean(formula))?;
        }
        if let Some(Ok(observer)) = &answer.observer {
            writeln!(
                out,
                "Beside this observer, Left and Right are not barbed bisimilar:"
            )?;
            writeln!(out, "  {}\n", text::clean(observer))?;
        }
        let verdict = match answer.result {
            Ok(true) => self.yes.clone() + &proviso(self.integers),
            Ok(false) => self.no.clone() + &proviso(self.integers),
            Err(inconclusive) => format!(
                "undecided: {}",
                inconclusive.reason(self.search.max_states.get())
            ),
        };
        writeln!(out, "{verdict} ({})", text::count(answer.states, "state"))
    }
}

impl Equiv {
    /// Gives arguments to two Workbench agents that have none.
    fn apply_abstractions(&self, texts: [Text; 2]) -> [Text; 2] {
        let reading = &self.pair.reading;
        let (Some(Dialect::Mwb), Some(defs)) = (reading.from, &reading.defs) else {
            return texts;
        };
        // An input in front would hide a first `tau` from a congruence, and everything from barbs.
        let needs_free_names = matches!(self.by, Equivalence::Open | Equivalence::Barbed);
        let arguments = if needs_free_names || self.congruence {
            Arguments::Free
        } else {
            Arguments::Received
        };
        abstractions::applied(texts, defs, arguments)
    }
}

pub(super) fn equiv(args: &Equiv, first: GivenFirst) -> Result<Status, Rejected> {
    let mut warnings = Warnings::default();
    let texts = args.apply_abstractions(args.pair.texts(first)?);
    let [left, right] = args.pair.load(texts, &args.output, &mut warnings)?;
    if args.debug {
        super::require_terminal()?;
    }
    let comparison = Comparison {
        equivalence: args.by,
        strength: if args.weak {
            Strength::Weak
        } else {
            Strength::Strong
        },
        is_congruence: args.congruence,
        distinct: args.distinct.clone(),
        evidence: if args.observer || args.debug {
            Evidence::WithObserver
        } else {
            Evidence::Usual
        },
    };
    let decide = |budget: Budget<'_>| {
        behaviour::equiv([&left, &right], &comparison, args.pair.method, budget)
    };
    let answer = args.search.run(decide)?;
    let experiment = experiment(&answer, [&left, &right]);
    match &answer.observer {
        Some(Err(why)) => output::say(&format!("{why}\n")),
        None if args.debug => output::say("there is no difference to open\n"),
        Some(Ok(_)) | None => {}
    }
    let report = Report {
        answer,
        warnings,
        yes: format!("equivalent, by {}", comparison.name()),
        no: format!("not equivalent, by {}", comparison.name()),
        search: &args.search,
        integers: integers(&[&left, &right], None),
    };
    let status = report.deliver(args.format, &args.output)?;
    if let Some(origin) = experiment.filter(|_| args.debug) {
        let loaded = origin.load()?;
        let options = super::screen_options(&args::Drawing::default());
        crate::tui::run(Some((origin, loaded)), options)?;
    }
    Ok(status)
}

/// The side whose last move in the witness has no answer, beside the observer.
fn experiment(answer: &Answer, programs: [&Program; 2]) -> Option<Origin> {
    let observer = answer.observer.as_ref()?.as_ref().ok()?;
    let witness = answer.witness.as_ref()?;
    let side = witness.moves.last()?.lane;
    let mut text = programs[side].to_string();
    text.truncate(text.trim_end().len());
    Some(Origin {
        main: Text::Given(SourceFile {
            name: format!("{} and its observer", witness.lanes[side]),
            text: format!("{text}\n  | {observer}\n"),
        }),
        defs: None,
        dialect: None,
        settings: programs[side].source.settings.clone(),
    })
}

pub(super) fn refines(args: &Refines, first: GivenFirst) -> Result<Status, Rejected> {
    let mut warnings = Warnings::default();
    let texts = args.pair.texts(first)?;
    let [spec, implementation] = args.pair.load(texts, &args.output, &mut warnings)?;
    let decide = |budget: Budget<'_>| {
        behaviour::refines(
            [&spec, &implementation],
            args.model,
            args.pair.method,
            budget,
        )
    };
    let model = super::name_of(&args.model);
    let report = Report {
        answer: args.search.run(decide)?,
        warnings,
        yes: format!("refines, in the {model} model"),
        no: format!("does not refine, in the {model} model"),
        search: &args.search,
        integers: integers(&[&spec, &implementation], None),
    };
    report.deliver(args.format, &args.output)
}

impl Holds {
    fn take_formula(&mut self) -> Result<String, Diagnostic> {
        if let Some(formula) = self.formula.take() {
            return Ok(formula);
        }
        // With `-e` there is no file, so the word that was taken for one is the formula.
        if self.input.text.is_some()
            && let Some(word) = self.input.file.take()
        {
            return Ok(word.to_string_lossy().into_owned());
        }
        Err(misuse(
            "no formula was given",
            "give it after the program, in quotes: `'<a!> true'`",
        ))
    }
}

pub(super) fn holds(mut args: Holds) -> Result<Status, Rejected> {
    let written = args.take_formula()?;
    let mut warnings = Warnings::default();
    let program = warnings.load_unguarded(args.input.origin()?, &args.output)?;
    let source = Arc::new(Source::single("the formula", &written));
    let formula = syntax::formula::parse(&source).map_err(|error| Rejected {
        source: Some(source),
        diagnostics: vec![error],
    })?;
    let decide = |budget: Budget<'_>| behaviour::holds(&program, &formula, budget);
    let report = Report {
        answer: args.search.run(decide)?,
        warnings,
        yes: "holds".to_owned(),
        no: "does not hold".to_owned(),
        search: &args.search,
        integers: integers(&[&program], Some(&formula)),
    };
    report.deliver(args.format, &args.output)
}

pub(super) fn lts(args: &Lts) -> Result<Status, Rejected> {
    let mut warnings = Warnings::default();
    let program = warnings.load_unguarded(args.input.origin()?, &args.output)?;
    let explore = |budget: Budget<'_>| behaviour::lts::explore(&program, args.style, budget);
    let mut system = args.search.run(explore)?;
    let states = text::count(system.states.len(), "state");
    let transitions = text::count(system.transitions.len(), "transition");
    let integers = integers(&[&program], None);
    let mut summary = format!("{states}, {transitions}{}", proviso(integers));
    if let Some(limit) = &system.limit {
        warnings.report(limit.source.as_deref(), &limit.diagnostic);
    }
    let reason = system
        .inconclusive
        .map(|inconclusive| inconclusive.reason(args.search.max_states.get()));
    if let Some(reason) = &reason {
        summary = format!("undecided: {reason}, so this is only a part ({summary})");
        system.states.truncate(STATES_OF_A_PART);
        system
            .transitions
            .retain(|it| it.from.max(it.to) < STATES_OF_A_PART);
    }
    args.output.deliver(|out| match args.format {
        Graph::Text => {
            graphs::system_text(&system, out)?;
            writeln!(out, "{summary}")
        }
        Graph::Dot => graphs::system_dot(&system, out),
        Graph::Aut => graphs::system_aut(&system, out),
        Graph::Json => {
            graphs::system_json(&system, reason.as_deref(), integers, &warnings.json, out)
        }
    })?;
    if reason.is_none() {
        return Ok(Status::Fine);
    }
    if args.format != Graph::Text {
        output::say(&format!("{summary}\n"));
    }
    Ok(Status::Undecided)
}

pub(super) fn events(args: &Events) -> Result<Status, Rejected> {
    let mut warnings = Warnings::default();
    let program = warnings.load(&args.input.origin()?, &args.output, None)?;
    let structure = behaviour::events::structure(&program, args.depth)?;
    args.output.deliver(|out| match args.format {
        Drawing::Text => graphs::events_text(&structure, out),
        Drawing::Dot => graphs::events_dot(&structure, out),
        Drawing::Json => graphs::events_json(&structure, &warnings.json, out),
    })?;
    Ok(Status::Fine)
}

pub(super) fn convert(args: &Convert) -> Result<Status, Rejected> {
    let mut warnings = Warnings::default();
    let program = warnings.load_unguarded(args.input.origin()?, &args.output)?;
    let program = program.to_string();
    args.output.deliver(|out| match args.format {
        Style::Text => out.write_all(program.as_bytes()),
        Style::Json => {
            let diagnostics = &warnings.json;
            let document =
                json!({"version": VERSION, "program": program, "diagnostics": diagnostics});
            writeln!(out, "{document}")
        }
    })?;
    Ok(Status::Fine)
}
