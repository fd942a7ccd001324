//! The commands that reach outside: copy, export, save, open, and following an edited file.

use std::cell::Cell;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::app::{App, Outcome};
use super::commands::Command;
use super::document::first_error;
use super::painter::Tone;
use super::prompt::Prompt;
use crate::base::text;
use crate::render::{self, Format};
use crate::syntax::Diagnostic;
use crate::system::clipboard::{self, Taker};
use crate::system::files::{self, Origin};

#[derive(Clone, Copy)]
pub(super) enum Export {
    Chart(Format),
    /// The present state, as a program.
    State,
}

impl Export {
    fn description(self) -> &'static str {
        match self {
            Export::Chart(Format::Text | Format::Unicode) => "the chart as text",
            Export::Chart(Format::Dot) => "the chart as DOT",
            Export::Chart(Format::Svg) => "the chart as SVG",
            Export::Chart(Format::Mermaid) => "the chart as Mermaid",
            Export::Chart(Format::Json) => "the chart as JSON",
            Export::Chart(Format::Summary) => "the summary",
            Export::Chart(Format::Reductions) => "the reductions",
            Export::State => "the state",
        }
    }

    fn extension(self) -> &'static str {
        match self {
            Export::Chart(Format::Text | Format::Unicode) => "txt",
            Export::Chart(Format::Dot) => "dot",
            Export::Chart(Format::Svg) => "svg",
            Export::Chart(Format::Mermaid) => "mmd",
            Export::Chart(Format::Json) => "json",
            Export::Chart(Format::Summary) => "summary",
            Export::Chart(Format::Reductions) => "reductions",
            Export::State => "pi",
        }
    }
}

fn path_of(typed: &str) -> PathBuf {
    match (typed.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => typed.into(),
    }
}

fn in_a_line(diagnostic: Diagnostic) -> String {
    match diagnostic.help {
        Some(help) => format!("{}; {help}", diagnostic.message),
        None => diagnostic.message,
    }
}

impl App {
    /// A file name that nothing has yet, after the program's.
    fn fresh_name(&self, extension: &str) -> String {
        let program = Path::new(self.session.chart().program().source.name());
        let stem = program.file_stem().unwrap_or_default().to_string_lossy();
        let is_awkward = stem.starts_with('-') || stem.contains(' ');
        let stem = if is_awkward {
            "chart".into()
        } else {
            text::clean(&stem)
        };
        let mut name = format!("{stem}.{extension}");
        for number in 2.. {
            if !Path::new(&name).exists() {
                break;
            }
            name = format!("{stem}-{number}.{extension}");
        }
        name
    }

    /// What the command line starts with, after the name of `command`.
    pub(super) fn suggestion(&self, command: Command) -> String {
        match (command, &self.document.saved_as) {
            (Command::Save, Some(last)) => last.clone(),
            (Command::Save, None) => self.fresh_name("session.json"),
            (Command::Export, _) => self.fresh_name("svg"),
            _ => String::new(),
        }
    }

    pub(super) fn text_format(&self) -> Format {
        self.options.charset.pick(Format::Unicode, Format::Text)
    }

    /// Writes what the screen shows: its view, without its hidden lanes, and its slice. Gives a
    /// warning if the program that reads the format will not take it.
    pub(super) fn write(&self, export: Export, out: &mut dyn Write) -> io::Result<Option<String>> {
        let Export::Chart(format) = export else {
            out.write_all(self.session.chart().state().as_bytes())?;
            return Ok(None);
        };
        let framing = self.panes.chart.framing(&self.session);
        render::export(self.session.named(), format, &framing, out)
    }

    fn confirm(&mut self, done: String, warning: Option<String>) {
        match warning {
            Some(warning) => self.tell(format!("{done}, but {warning}"), Tone::Bad),
            None => self.tell(done, Tone::Good),
        }
    }

    pub(super) fn copy(&mut self, export: Export) -> Outcome {
        let warning = Cell::new(None);
        let contents = |out: &mut dyn Write| self.write(export, out).map(|it| warning.set(it));
        match clipboard::copy(contents, &mut io::stdout()) {
            Ok(taker) => {
                let mut done = taker.report(export.description());
                // A terminal never confirms, so the user may need another way.
                if matches!(taker, Taker::Terminal) {
                    done += "; e writes a file";
                }
                self.confirm(done, warning.take());
                Ok(())
            }
            Err(why) => {
                let line = format!("export {}", self.fresh_name(export.extension()));
                self.prompt = Some(Prompt::new(line));
                Err(format!(
                    "nothing was copied: {why}. Enter writes a file instead"
                ))
            }
        }
    }

    pub(super) fn export(&mut self, typed: &str) -> Outcome {
        let path = path_of(typed);
        self.document.origin.guard(&path).map_err(in_a_line)?;
        let export = match render::format_of(&path).as_deref() {
            Some("pi") => Export::State,
            Some(name) => Export::Chart(Format::named(name).unwrap_or(self.text_format())),
            None => Export::Chart(self.text_format()),
        };
        if files::holds_session(&path) {
            return Err(format!(
                "{typed} holds a session, which this would replace; choose another name"
            ));
        }
        let mut warning = None;
        let written = files::write(&path, |out| self.write(export, out).map(|it| warning = it));
        written.map_err(in_a_line)?;
        self.confirm(format!("wrote {typed}"), warning);
        Ok(())
    }

    pub(super) fn save(&mut self, typed: &str) -> Outcome {
        let path = path_of(typed);
        self.document.origin.guard(&path).map_err(in_a_line)?;
        files::write(&path, |out| self.session.save(out)).map_err(in_a_line)?;
        self.document.saved_states = self.session.tree().len();
        self.document.saved_as = Some(typed.to_owned());
        self.tell(format!("saved the session as {typed}"), Tone::Good);
        Ok(())
    }

    pub(super) fn open_file(&mut self, typed: &str) -> Outcome {
        if typed == "-" {
            return Err("standard input is the keyboard here: give a file".to_owned());
        }
        let origin = Origin::file(path_of(typed));
        let loaded = origin
            .load()
            .map_err(|it| format!("{typed} was not opened: {}", first_error(&it)))?;
        // Going back to a save of one's own is the point of saving. Anything else would drop the
        // runs unasked.
        let has_new_runs = self.session.tree().len() > self.document.saved_states;
        let is_own_save = self.document.saved_as.as_deref() == Some(typed);
        let is_confirmed = self.unconfirmed.as_deref() == Some(typed);
        if has_new_runs && !is_own_save && !is_confirmed {
            self.unconfirmed = Some(typed.to_owned());
            self.prompt = Some(Prompt::new(format!("open {typed}")));
            return Err(
                "these runs are not saved: Enter opens it all the same, Esc keeps them".to_owned(),
            );
        }
        let options = super::Options {
            seed: None,
            ..self.options
        };
        *self = App::new(origin, loaded, options).map_err(in_a_line)?;
        self.say(format!("opened {typed}"));
        Ok(())
    }

    /// Checks and replays the program if its file has changed, and tells whether it had.
    pub(super) fn reload_if_edited(&mut self) -> bool {
        if !self.document.was_edited() {
            return false;
        }
        self.document.broken = None;
        match self.document.reload(&mut self.session) {
            Ok(Some(report)) => {
                self.other_mode = None;
                self.replaced();
                self.say(report);
            }
            Ok(None) => {}
            Err(broken) => {
                let error = first_error(&broken);
                self.tell(
                    format!("{error} (the old run is kept; t shows more)"),
                    Tone::Bad,
                );
                self.document.broken = Some(broken);
            }
        }
        true
    }
}
