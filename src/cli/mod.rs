//! Arguments to a result to an exit status.

mod analysis_args;
mod args;
mod behaviour;
mod check;
mod completions;
mod format;
mod lsp;
mod output;
mod run;
mod simulate;
mod verify;
mod watch;

use std::io::IsTerminal;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{ArgMatches, CommandFactory, FromArgMatches, ValueEnum};

use crate::base::text;
use crate::machine::Mode;
use crate::program::{Program, Rejected, check_settings};
use crate::render::cells::Charset;
use crate::syntax::{Code, Diagnostic, Settings, Source};
use crate::system::files::{Loaded, Origin, Text};
use crate::system::samples::{SAMPLES, Sample};
use crate::system::{self, clipboard};
use args::{Cli, Command, Input, Output, Style};
use behaviour::GivenFirst;

/// What a command that could be carried out found.
#[derive(Clone, Copy)]
enum Status {
    Fine = 0,
    Finding = 1,
    Unusable = 2,
    Undecided = 3,
}

impl Status {
    fn finding_if(found: bool) -> Status {
        if found { Status::Finding } else { Status::Fine }
    }
}

pub(crate) fn main() -> ExitCode {
    let matches = match read_arguments() {
        Ok(matches) => matches,
        Err(error) => {
            output::report(None, &[error]);
            return ExitCode::from(Status::Unusable as u8);
        }
    };
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let command = cli.command.unwrap_or(Command::Debug(cli.debug));
    let own = matches.subcommand().map_or(&matches, |(_, own)| own);

    let status = match crate::base::with_deep_stack(|| carry_out(command, own)) {
        Ok(status) => status,
        Err(rejected) => {
            output::rejection(&rejected, style(own));
            Status::Unusable
        }
    };
    ExitCode::from(status as u8)
}

/// The arguments, with the format that the extension of `-o` picks.
fn read_arguments() -> Result<ArgMatches, Diagnostic> {
    if let Some(first) = std::env::args_os().nth(1)
        && let Some(first) = first.to_str()
    {
        refuse_misspelt_command(first)?;
    }
    let matches = Cli::command().try_get_matches();
    let matches = matches.unwrap_or_else(|error| output::usage(&error));
    Ok(output::by_extension(&matches)?.unwrap_or(matches))
}

/// How an error is to be written. Every command that writes JSON calls that format `json`.
fn style(command: &ArgMatches) -> Style {
    let formats = command.try_get_raw("format").ok().flatten();
    if formats.is_some_and(|mut formats| formats.any(|it| it == "json")) {
        Style::Json
    } else {
        Style::Text
    }
}

/// The first word may be a file for the debugger, so clap cannot tell a slip for a command.
fn refuse_misspelt_command(word: &str) -> Result<(), Diagnostic> {
    let cli = Cli::command();
    let is_command = cli.find_subcommand(word).is_some() || word == "help";
    let is_program = Sample::named(word).is_some() || Path::new(word).exists();
    if is_command || is_program || word.starts_with('-') {
        return Ok(());
    }
    match text::nearest(word, cli.get_subcommands().map(clap::Command::get_name)) {
        Some(near) => Err(misuse(
            format!("`{word}` is neither a command nor a file"),
            format!("did you mean `pichart {near}`?"),
        )),
        None => Ok(()),
    }
}

fn carry_out(command: Command, arguments: &ArgMatches) -> Result<Status, Rejected> {
    match command {
        Command::Debug(debug) => open_debugger(&debug),
        Command::Check(check) => check::check(&check),
        Command::Run(run) => run::run(&run),
        Command::Ask(ask) => run::ask(ask),
        Command::Verify(verify) => verify::verify(&verify),
        Command::Simulate(simulate) => simulate::simulate(&simulate),
        Command::Pool(pool) => simulate::pool(&pool),
        Command::Lts(lts) => behaviour::lts(&lts),
        Command::Equiv(equiv) => behaviour::equiv(&equiv, GivenFirst::in_arguments(arguments)),
        Command::Holds(holds) => behaviour::holds(holds),
        Command::Refines(refines) => {
            behaviour::refines(&refines, GivenFirst::in_arguments(arguments))
        }
        Command::Events(events) => behaviour::events(&events),
        Command::Convert(convert) => behaviour::convert(&convert),
        Command::Fmt(format) => format::format(&format),
        Command::Lsp(lsp) => lsp::serve(&lsp),
        Command::Samples { name } => samples(name.as_deref()),
        Command::Completions { shell } => completions::print(shell),
        Command::HoldClipboard => Ok(clipboard::hold().map_or(Status::Unusable, |()| Status::Fine)),
    }
}

fn misuse(message: impl Into<String>, help: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::Call, message).help(help)
}

impl args::Reading {
    fn settings(&self) -> Settings {
        let consts = self.set.iter().map(|it| (it.name.clone(), it.value));
        Settings {
            consts: consts.collect(),
            ints: self.ints,
            ..Settings::default()
        }
    }
}

impl Input {
    fn origin(&self) -> Result<Origin, Diagnostic> {
        let main = match (&self.file, &self.text) {
            (Some(path), None) => Text::File(path.clone()),
            (None, Some(text)) => Text::given(text),
            (None, None) => {
                return Err(misuse(
                    "no program was given",
                    "give a FILE, `-` for standard input, or `-e TEXT`",
                ));
            }
            (Some(_), Some(_)) => {
                return Err(misuse(
                    "both a file and `-e` were given",
                    "to lend its definitions to `-e`, write `--defs FILE`",
                ));
            }
        };
        Ok(Origin {
            main,
            defs: self.reading.defs.clone(),
            dialect: self.reading.from,
            settings: self.reading.settings(),
        })
    }
}

/// Reads a program and shows its warnings, once it is sure that neither result would be written
/// over it.
fn load(origin: &Origin, output: &Output, save: Option<&Path>) -> Result<Arc<Program>, Rejected> {
    let program = load_telling(origin, output, save, |_, _| true)?;
    check_settings(&[&program])?;
    Ok(program)
}

/// The same, but of the warnings it shows only those that are `news`.
fn load_telling(
    origin: &Origin,
    output: &Output,
    save: Option<&Path>,
    mut news: impl FnMut(&Source, &Diagnostic) -> bool,
) -> Result<Arc<Program>, Rejected> {
    output.guard(origin)?;
    if let Some(path) = save {
        origin.guard(path)?;
    }
    let loaded = origin.load()?;
    if let Loaded::Program(program, warnings) = &loaded {
        let warnings: Vec<Diagnostic> = warnings
            .iter()
            .filter(|it| news(&program.source, it))
            .cloned()
            .collect();
        output::report(Some(&program.source), &warnings);
    }
    Ok(loaded.program().clone())
}

/// How the command line spells a value.
fn name_of(value: &impl ValueEnum) -> String {
    value
        .to_possible_value()
        .map(|it| it.get_name().to_owned())
        .unwrap_or_default()
}

fn open_debugger(debug: &args::Debug) -> Result<Status, Rejected> {
    let mut opened = None;
    if debug.input.file.is_some() || debug.input.text.is_some() {
        let origin = debug.input.origin()?;
        let loaded = origin.load()?;
        check_settings(&[loaded.program()])?;
        opened = Some((origin, loaded));
    } else if require_terminal().is_err() {
        samples(None)?;
    }
    require_terminal()?;
    let mut options = crate::tui::Options {
        seed: debug.seed,
        mode: debug.mode,
        ..screen_options(&debug.drawing)
    };
    if debug.ascii {
        options.charset = Charset::Ascii;
    }
    crate::tui::run(opened, options)?;
    Ok(Status::Fine)
}

/// Says on standard error what an export warned of.
fn warn(warning: Option<String>) {
    if let Some(warning) = warning {
        output::say(&format!("{warning}\n"));
    }
}

fn require_terminal() -> Result<(), Diagnostic> {
    let help =
        "use `pichart run FILE` to print a chart, or `pichart check FILE` to check its types";
    if std::io::stdout().is_terminal() {
        Ok(())
    } else {
        Err(misuse("the debugger needs a terminal", help))
    }
}

fn screen_options(drawing: &args::Drawing) -> crate::tui::Options {
    crate::tui::Options {
        charset: system::charset(),
        colour: system::wants_colour(),
        view: drawing.view,
        labels: drawing.labels,
        seed: None,
        mode: Mode::Closed,
    }
}

fn samples(name: Option<&str>) -> Result<Status, Rejected> {
    let text = match name {
        None => SAMPLES
            .iter()
            .map(|it| format!("{:<23}{}\n", it.name, it.about().next().unwrap_or_default()))
            .collect(),
        Some(name) => {
            let unknown = || {
                misuse(
                    format!("there is no sample `{name}`"),
                    "`pichart samples` lists them",
                )
            };
            Sample::named(name).ok_or_else(unknown)?.text.to_owned()
        }
    };
    output::print(|out| out.write_all(text.as_bytes()))?;
    Ok(Status::Fine)
}
