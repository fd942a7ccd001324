//! Results go to standard output, a file or the clipboard, and diagnostics to standard error.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{ArgMatches, CommandFactory};
use serde_json::{Value, json};

use super::args::{Cli, Output, Style};
use crate::base::text;
use crate::program::Rejected;
use crate::render;
use crate::render::diagnostics::{self, Look, SourceLines};
use crate::render::json::{self as documents, VERSION};
use crate::syntax::{Code, Diagnostic, Source};
use crate::system::{self, clipboard, files};

/// Writes to standard output. A reader that has gone, as in `| head`, is no error.
pub(super) fn print(
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    let mut out = BufWriter::new(io::stdout().lock());
    match contents(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(files::write_error("the output", &error))
        }
        _ => Ok(()),
    }
}

/// With standard error closed there is nowhere left to complain.
pub(super) fn say(text: &str) {
    _ = io::stderr().write_all(text.as_bytes());
}

pub(super) fn report(source: Option<&Source>, found: &[Diagnostic]) {
    const DEFAULT_WIDTH: usize = 120;
    let is_terminal = io::stderr().is_terminal();
    let mut look = Look {
        charset: system::charset(),
        colour: is_terminal && system::wants_colour(),
        width: DEFAULT_WIDTH,
        source_lines: SourceLines::Whole,
    };
    if is_terminal && let Ok((columns @ 1.., _)) = crossterm::terminal::size() {
        look.width = usize::from(columns);
    }
    say(&diagnostics::render(source, found, look));
}

/// Ends with clap's help or complaint. A complaint quotes the user's words, so it is cleaned.
pub(super) fn usage(error: &clap::Error) -> ! {
    if !error.use_stderr() {
        error.exit();
    }
    for line in error.to_string().lines() {
        say(&format!("{}\n", text::clean(line)));
    }
    std::process::exit(super::Status::Unusable as i32)
}

pub(super) fn verdict(result: &str, source: Option<&Source>, found: &[Diagnostic]) -> Value {
    json!({"version": VERSION, "result": result, "diagnostics": documents::diagnostics(source, found)})
}

pub(super) fn rejection(rejected: &Rejected, style: Style) {
    let source = rejected.source.as_deref();
    report(source, &rejected.diagnostics);
    if style == Style::Json {
        _ = print(|out| writeln!(out, "{}", verdict("error", source, &rejected.diagnostics)));
    }
}

/// The format that the extension of `-o` names, unless `--format` was given.
fn format_by_extension(arguments: &ArgMatches) -> Option<String> {
    let path = arguments.try_get_one::<PathBuf>("path").ok()??;
    let format = render::format_of(path)?;
    let is_unset = arguments.value_source("format")? == ValueSource::DefaultValue;
    is_unset.then_some(format)
}

/// The values that a command's `--format` takes.
fn formats_of(command: &clap::Command) -> Vec<String> {
    let Some(format) = command.get_arguments().find(|arg| arg.get_id() == "format") else {
        return Vec::new();
    };
    let values = format.get_possible_values();
    values.iter().map(|it| it.get_name().to_owned()).collect()
}

/// The arguments read again, if the extension of `-o` is to pick the format.
pub(super) fn by_extension(matches: &ArgMatches) -> Result<Option<ArgMatches>, Diagnostic> {
    let Some((name, arguments)) = matches.subcommand() else {
        return Ok(None);
    };
    let Some(format) = format_by_extension(arguments) else {
        return Ok(None);
    };
    let cli = Cli::command();
    let formats = cli
        .find_subcommand(name)
        .map(formats_of)
        .unwrap_or_default();
    if formats.contains(&format) {
        let default: &'static str = format.leak();
        let cli = cli.mut_subcommand(name, |command| {
            command.mut_arg("format", |arg| arg.default_value(default))
        });
        let matches = cli.try_get_matches().unwrap_or_else(|error| usage(&error));
        return Ok(Some(matches));
    }
    // Other programs would fail to read plain text under these names.
    if ["aut", "csv", "dot", "json", "mermaid", "svg"].contains(&format.as_str()) {
        let message =
            format!("the extension of `-o` asks for {format}, which `{name}` does not write");
        let help = format!("it writes {}", text::series(&formats, "or"));
        return Err(Diagnostic::new(Code::Call, message).help(help));
    }
    Ok(None)
}

impl Output {
    /// The file to write, unless the result goes to standard output.
    pub(super) fn file(&self) -> Option<&Path> {
        let path = self.path.as_deref()?;
        (!files::is_standard_output(path)).then_some(path)
    }

    /// Refuses, before any work is done, a path that holds a program or a session.
    pub(super) fn guard(&self, origin: &files::Origin) -> Result<(), Diagnostic> {
        if let Some(path) = self.file() {
            origin.guard(path)?;
            files::guard_session(path)?;
        }
        Ok(())
    }

    pub(super) fn deliver(
        &self,
        contents: impl Fn(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        match self.file() {
            Some(path) => {
                // This very command may have saved a session there, with `--save`.
                files::guard_session(path)?;
                files::write(path, &contents)?;
            }
            None => print(&contents)?,
        }
        if self.copy {
            let taker = clipboard::copy(&contents, &mut io::stderr()).map_err(|why| {
                Diagnostic::new(Code::File, format!("nothing was copied: {why}"))
                    .help("write a file instead, with `-o PATH`")
            })?;
            say(&format!("{}\n", taker.report("the result")));
        }
        Ok(())
    }
}
