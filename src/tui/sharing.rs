//! The commands that reach outside: copy, export, save, open, and following an edited file.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::app::{App, Outcome};
use super::commands::Command;
use super::popup::Tone;
use super::prompt::Prompt;
use crate::base::text;
use crate::program::Rejected;
use crate::render::{self, Format};
use crate::syntax::Diagnostic;
use crate::system::clipboard::{self, Taker};
use crate::system::files::{self, Loaded, Origin};
use crate::types;

/// When each file of an origin was last changed, and its size.
#[derive(PartialEq)]
pub(super) struct Stamp(Vec<Option<(Option<SystemTime>, u64)>>);

impl Stamp {
    pub(super) fn of(origin: &Origin) -> Stamp {
        let files = origin
            .paths()
            .map(|path| path.metadata().ok().filter(|it| it.is_file()));
        Stamp(
            files
                .map(|file| file.map(|it| (it.modified().ok(), it.len())))
                .collect(),
        )
    }
}

fn path_of(typed: &str) -> PathBuf {
    typed
        .strip_prefix("~/")
        .zip(std::env::home_dir())
        .map_or(typed.into(), |(rest, home)| home.join(rest))
}

fn in_a_line(diagnostic: Diagnostic) -> String {
    diagnostic.message
        + &diagnostic
            .help
            .map(|help| format!("; {help}"))
            .unwrap_or_default()
}

fn first_error(rejected: &Rejected) -> String {
    let error = rejected
        .diagnostics
        .iter()
        .find(|it| it.is_error())
        .unwrap_or(&rejected.diagnostics[0]);
    let line = rejected
        .source
        .as_ref()
        .zip(error.span())
        .map(|(source, span)| format!("line {}: ", source.line(span.start)));
    line.unwrap_or_default() + &error.message
}

impl App {
    /// A file name that nothing has yet, after the program's.
    fn fresh_name(&self, extension: &str) -> String {
        let stem = Path::new(self.session.chart().program().source.name())
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let stem = if stem.starts_with('-') || stem.contains(' ') {
            "chart".into()
        } else {
            text::clean(&stem)
        };
        let numbers =
            std::iter::once(String::new()).chain((2..).map(|number| format!("-{number}")));
        numbers
            .map(|number| format!("{stem}{number}.{extension}"))
            .find(|name| !Path::new(name).exists())
            .unwrap_or_default()
    }

    /// What the command line starts with, after the name of `command`.
    pub(super) fn suggestion(&self, command: Command) -> String {
        match command {
            Command::Save => self
                .saved_as
                .clone()
                .unwrap_or_else(|| self.fresh_name("session.json")),
            Command::Export => self.fresh_name("svg"),
            _ => String::new(),
        }
    }

    /// Writes the chart, or with no format the state.
    fn write(&self, format: Option<Format>, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Some(format) => render::write(self.session.chart(), format, None, out),
            None => out.write_all(self.session.chart().state().as_bytes()),
        }
    }

    pub(super) fn copy(&mut self, format: Option<Format>) -> Outcome {
        let (what, extension) = match format {
            Some(Format::Text | Format::Unicode) => ("the chart as text", "txt"),
            Some(Format::Dot) => ("the chart as DOT", "dot"),
            Some(Format::Svg) => ("the chart as SVG", "svg"),
            Some(Format::Mermaid) => ("the chart as Mermaid", "mmd"),
            Some(Format::Json) => ("the chart as JSON", "json"),
            Some(Format::Summary) => ("the summary", "txt"),
            None => ("the state", "pi"),
        };
        match clipboard::copy(|out| self.write(format, out), &mut io::stdout()) {
            Ok(Taker::Terminal) => {
                self.say(format!("{}; e writes a file", Taker::Terminal.report(what)))
            }
            Ok(taker) => self.message = (taker.report(what), Tone::Good),
            Err(why) => {
                self.prompt = Some(Prompt::new(format!(
                    "export {}",
                    self.fresh_name(extension)
                )));
                return Err(format!(
                    "nothing was copied: {why}. Enter writes a file instead"
                ));
            }
        }
        Ok(())
    }

    pub(super) fn export(&mut self, typed: &str) -> Outcome {
        let path = path_of(typed);
        self.origin.guard(&path).map_err(in_a_line)?;
        let text = self.options.charset.pick(Format::Unicode, Format::Text);
        let format = path
            .extension()
            .is_none_or(|extension| extension != "pi")
            .then(|| {
                render::format_of(&path)
                    .and_then(|name| clap::ValueEnum::from_str(&name, true).ok())
                    .unwrap_or(text)
            });
        if files::holds_session(&path) {
            return Err(format!(
                "{typed} holds a session, which this would replace; choose another name"
            ));
        }
        files::write(&path, |out| self.write(format, out)).map_err(in_a_line)?;
        self.message = (format!("wrote {typed}"), Tone::Good);
        Ok(())
    }

    pub(super) fn save(&mut self, typed: &str) -> Outcome {
        let path = path_of(typed);
        self.origin
            .guard(&path)
            .and_then(|()| files::write(&path, |out| self.session.save(out)))
            .map_err(in_a_line)?;
        (self.saved_states, self.saved_as) = (self.session.tree().len(), Some(typed.to_owned()));
        self.message = (format!("saved the session as {typed}"), Tone::Good);
        Ok(())
    }

    pub(super) fn open_file(&mut self, typed: &str) -> Outcome {
        if typed == "-" {
            return Err("standard input is the keyboard here: give a file".to_owned());
        }
        let origin = Origin::file(path_of(typed));
        let loaded = origin
            .load()
            .map_err(|rejected| format!("{typed} was not opened: {}", first_error(&rejected)))?;
        // Going back to a save of one's own is the point of saving. Anything else would drop the runs unasked.
        let is_unsaved = self.session.tree().len() > self.saved_states
            && self.saved_as.as_deref() != Some(typed);
        if is_unsaved && self.unconfirmed.replace(typed.to_owned()).as_deref() != Some(typed) {
            self.prompt = Some(Prompt::new(format!("open {typed}")));
            return Err(
                "these runs are not saved: Enter opens it all the same, Esc keeps them".to_owned(),
            );
        }
        *self = App::new(
            origin,
            loaded,
            super::Options {
                seed: None,
                ..self.options
            },
        )
        .map_err(in_a_line)?;
        self.say(format!("opened {typed}"));
        Ok(())
    }

    /// Checks and replays the program if its file has changed, and tells whether it had.
    pub(super) fn reload_if_edited(&mut self) -> bool {
        let stamp = Stamp::of(&self.origin);
        if self.origin.reads_input() || self.stamp.as_ref().is_none_or(|old| *old == stamp) {
            return false;
        }
        self.stamp = Some(stamp);
        self.broken = self.reload().err();
        if let Some(broken) = &self.broken {
            self.message = (
                format!(
                    "{} (the old run is kept; t shows more)",
                    first_error(broken)
                ),
                Tone::Bad,
            );
        }
        true
    }

    fn reload(&mut self) -> Result<(), Rejected> {
        let Loaded::Program(program, warnings) = self.origin.load()? else {
            return Ok(());
        };
        program.top()?;
        // A half-made edit must not cost the run: until the user moves on, each edit replays the same one.
        let is_untouched = |(_, states, at): &mut (_, usize, _)| {
            (*states, *at) == (self.session.tree().len(), self.session.at())
        };
        let original = self
            .before_edits
            .take_if(is_untouched)
            .map(|(original, ..)| original);
        let from = original.as_ref().unwrap_or(&self.session);
        let (steps, breakpoints) = (
            from.chart().machine().steps(),
            self.session.breakpoints.len(),
        );
        let mut session =
            from.carried_over(program.clone(), self.session.chart().machine().is_open())?;
        session.keep_breakpoints(&self.session.breakpoints);
        let (states, at) = (session.tree().len(), session.at());
        let last = std::mem::replace(&mut self.session, session);
        self.before_edits = Some((original.unwrap_or(last), states, at));
        self.diagnostics = [types::check(&program), warnings].concat();
        self.inferred.take();
        self.source_row = self.source_row.min(program.source.rows() - 1);
        self.other_mode = None;
        self.replaced();
        let (kept, dropped) = (
            self.session.chart().machine().steps(),
            breakpoints - self.session.breakpoints.len(),
        );
        let dropped = if dropped > 0 {
            format!(", and dropped {}", text::count(dropped, "breakpoint"))
        } else {
            String::new()
        };
        self.say(format!(
            "the file changed: replayed {kept} of {}{dropped}",
            text::count(steps, "step")
        ));
        Ok(())
    }
}
