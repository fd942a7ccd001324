//! Results go to standard output, a file or the clipboard, and diagnostics to standard error.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{ArgMatches, CommandFactory};
use serde_json::{Value, json};

use super::args::{Cli, Output};
use crate::base::text;
use crate::program::Rejected;
use crate::render;
use crate::render::diagnostics::{self, Look};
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
    let terminal = io::stderr().is_terminal();
    let columns = terminal
        .then(crossterm::terminal::size)
        .and_then(Result::ok)
        .map(|(columns, _)| usize::from(columns));
    let width = columns.filter(|&columns| columns > 0).unwrap_or(120);
    say(&diagnostics::render(
        source,
        found,
        Look {
            charset: system::charset(),
            colour: terminal && system::wants_colour(),
            width,
        },
    ));
}

/// Ends with clap's help or complaint. A complaint quotes the user's words, so it is cleaned.
pub(super) fn usage(error: &clap::Error) -> ! {
    if !error.use_stderr() {
        error.exit();
    }
    error
        .to_string()
        .lines()
        .for_each(|line| say(&format!("{}\n", text::clean(line))));
    std::process::exit(super::Status::Unusable as i32)
}

pub(super) fn verdict(result: &str, source: Option<&Source>, found: &[Diagnostic]) -> Value {
    json!({"version": VERSION, "result": result, "diagnostics": documents::diagnostics(source, found)})
}

pub(super) fn rejection(rejected: &Rejected, as_json: bool) {
    let source = rejected.source.as_deref();
    report(source, &rejected.diagnostics);
    if as_json {
        _ = print(|out| writeln!(out, "{}", verdict("error", source, &rejected.diagnostics)));
    }
}

/// The arguments read again, if the extension of `-o` is to pick the format.
pub(super) fn by_extension(matches: &ArgMatches) -> Result<Option<ArgMatches>, Diagnostic> {
    let named = || {
        let (name, own) = matches.subcommand()?;
        let format = render::format_of(own.try_get_one::<PathBuf>("path").ok()??)?;
        (own.value_source("format")? == ValueSource::DefaultValue).then_some((name, format))
    };
    let Some((name, format)) = named() else {
        return Ok(None);
    };
    let cli = Cli::command();
    let arguments = cli
        .find_subcommand(name)
        .into_iter()
        .flat_map(clap::Command::get_arguments);
    let formats = arguments
        .filter(|arg| arg.get_id() == "format")
        .flat_map(clap::Arg::get_possible_values);
    let formats: Vec<String> = formats.map(|it| it.get_name().to_owned()).collect();
    if formats.contains(&format) {
        let cli = cli.mut_subcommand(name, |own| {
            own.mut_arg("format", |arg| arg.default_value(&*format.leak()))
        });
        return Ok(Some(
            cli.try_get_matches().unwrap_or_else(|error| usage(&error)),
        ));
    }
    // Other programs would fail to read plain text under these names.
    if ["aut", "csv", "dot", "json", "mermaid", "svg"].contains(&&*format) {
        let message =
            format!("the extension of `-o` asks for {format}, which `{name}` does not write");
        return Err(Diagnostic::new(Code::Call, message)
            .help(format!("it writes {}", text::series(&formats, "or"))));
    }
    Ok(None)
}

impl Output {
    /// `-o -` is standard output.
    pub(super) fn file(&self) -> Option<&Path> {
        self.path.as_deref().filter(|path| *path != "-")
    }

    /// Refuses, before any work is done, a path that holds the input.
    pub(super) fn guard(&self, origin: &files::Origin) -> Result<(), Diagnostic> {
        self.path
            .as_deref()
            .map_or(Ok(()), |path| origin.guard(path))
    }

    pub(super) fn deliver(
        &self,
        contents: impl Fn(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        match self.file() {
            Some(path) => files::write(path, &contents)?,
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
