//! `pichart fmt`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::{Status, misuse, output};
use crate::base::text;
use crate::program::{Program, Rejected};
use crate::syntax::{self, Code, Diagnostic, Source};
use crate::system::files;

#[derive(Args)]
pub(super) struct Format {
    /// The files to rewrite, or - for standard input to standard output [default: -]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Change nothing, but list the files that are not formatted, and then exit with 1
    #[arg(long)]
    check: bool,
}

/// A file that fails does not stop the others.
pub(super) fn format(args: &Format) -> Result<Status, Rejected> {
    let mut paths: Vec<&Path> = args.files.iter().map(PathBuf::as_path).collect();
    if paths.is_empty() {
        if std::io::stdin().is_terminal() {
            let help = "give the files to format, or `-` for standard input";
            return Err(misuse("no program was given", help).into());
        }
        paths.push(Path::new("-"));
    }
    let mut worst = Status::Fine;
    for path in paths {
        let status = args.format_file(path).unwrap_or_else(|rejected| {
            output::report(rejected.source.as_deref(), &rejected.diagnostics);
            Status::Unusable
        });
        worst = std::cmp::max_by_key(worst, status, |&status| status as u8);
    }
    Ok(worst)
}

impl Format {
    fn format_file(&self, path: &Path) -> Result<Status, Rejected> {
        let name = files::name_of(path);
        let old = files::read(path)?;
        let new = formatted(&name, &old)?;
        if self.check {
            if new != old {
                output::print(|out| writeln!(out, "{}: not formatted", text::clean(&name)))?;
            }
            return Ok(Status::finding_if(new != old));
        }
        if path == "-" {
            output::print(|out| out.write_all(&new))?;
        } else if !files::would_replace(path) {
            // A sample, a device, a pipe or an open descriptor.
            let message = format!("{name} is not a file that can be replaced");
            let help = "to print it formatted, send it to `pichart fmt -`";
            return Err(Diagnostic::new(Code::File, message).help(help).into());
        } else if new != old {
            files::rewrite(path, &new)?;
        }
        Ok(Status::Fine)
    }
}

/// The formatted file, in the encoding and with the line endings of `bytes`.
fn formatted(name: &str, bytes: &[u8]) -> Result<Vec<u8>, Rejected> {
    let (file, _) = syntax::decode(name, bytes)?;
    let line_ending = syntax::line_ending(&file.text);
    let source = Source::new(vec![file]);
    match syntax::format(&source) {
        Ok(text) => {
            let text = text.replace('\n', line_ending);
            Ok(syntax::encode_like(name, &text, bytes)?)
        }
        Err(diagnostics) => Err(rejection(source, diagnostics)),
    }
}

/// The syntax errors as `check` reports them, which knows another tool's model when it sees one.
fn rejection(source: Source, diagnostics: Vec<Diagnostic>) -> Rejected {
    let has_syntax_errors = diagnostics.iter().any(|it| it.code == Code::Syntax);
    if has_syntax_errors
        && let Err(mut rejected) = Program::load(Source::single(source.name(), source.own_text()))
    {
        let stops_it = |it: &Diagnostic| matches!(it.code, Code::Syntax | Code::Limit);
        rejected.diagnostics.retain(stops_it);
        return rejected;
    }
    Rejected {
        source: Some(Arc::new(source)),
        diagnostics,
    }
}
