//! The command line, and its completions.

use std::path::Path;

use clap::ValueEnum;
use tui_input::Input;

use super::commands::{self, Command, Entry};
use crate::base::text;
use crate::program::Program;
use crate::render::Format;
use crate::session::{Breakpoint, ask};
use crate::system::samples::SAMPLES;

pub(super) struct Prompt {
    pub(super) input: Input,
    /// While Tab goes round: the line before its last word, the words, and which one is in place.
    cycle: Option<(String, Vec<String>, usize)>,
}

/// The command that a line names, and its argument. The start of a name will do if it is the only one.
pub(super) fn parse(line: &str) -> Result<(&'static Entry, &str), String> {
    let (name, argument) = line.trim().split_once(' ').unwrap_or((line.trim(), ""));
    let starts: Vec<&Entry> = commands::entries()
        .filter(|entry| entry.name().starts_with(name))
        .collect();
    let entry = match (
        starts.iter().find(|entry| entry.name() == name),
        &starts[..],
    ) {
        (Some(entry), _) | (None, [entry]) => entry,
        (None, []) => {
            let near = text::nearest(name, commands::entries().map(Entry::name));
            return Err(format!(
                "there is no command `{name}`; {}",
                near.map_or("? lists them".to_owned(), |near| format!(
                    "did you mean `{near}`?"
                ))
            ));
        }
        (None, _) => {
            return Err(format!(
                "`{name}` could be {}",
                text::series(&starts.iter().map(|it| it.name()).collect::<Vec<_>>(), "or")
            ));
        }
    };
    if !argument.is_empty() && !entry.takes_argument() {
        return Err(format!("`{}` takes nothing after it", entry.name()));
    }
    Ok((entry, argument.trim()))
}

fn paths(typed: &str) -> Vec<String> {
    let folder = &typed[..typed.rfind('/').map_or(0, |slash| slash + 1)];
    let entries = std::fs::read_dir(Path::new(".").join(folder))
        .into_iter()
        .flatten()
        .flatten()
        .take(5_000);
    let named = entries.map(|entry| {
        (
            entry.file_name().to_string_lossy().into_owned(),
            entry.path().is_dir(),
        )
    });
    named
        .filter(|(name, _)| !name.starts_with('.'))
        .map(|(name, dir)| format!("{folder}{name}{}", if dir { "/" } else { "" }))
        .collect()
}

impl Prompt {
    pub(super) fn new(line: String) -> Prompt {
        Prompt {
            input: Input::new(line),
            cycle: None,
        }
    }

    /// The line before its last word, and what that word could be.
    fn candidates(&self, program: &Program) -> (String, Vec<String>) {
        let line = self.input.value();
        let (before, word) = line.split_at(line.rfind(' ').map_or(0, |space| space + 1));
        let owned =
            |words: &mut dyn Iterator<Item = &str>| words.map(str::to_owned).collect::<Vec<_>>();
        let targets = |kind| owned(&mut Breakpoint::targets(kind, program).into_iter());
        let mut words = match parse(before).map(|(entry, argument)| (entry.command, argument)) {
            _ if before.trim().is_empty() => owned(
                &mut commands::entries()
                    .map(Entry::name)
                    .filter(|name| !name.is_empty()),
            ),
            Ok((Command::Break, "")) => owned(&mut Breakpoint::KINDS.into_iter()),
            Ok((Command::Break, kind)) => targets(kind),
            Ok((Command::Ask, "")) => owned(&mut ask::QUESTIONS.iter().map(|(word, _)| *word)),
            Ok((Command::Ask, "saw") | (Command::Names | Command::Search, "")) => targets("sent"),
            Ok((Command::Verify, _)) => [
                owned(&mut ["deadlock", "start"].into_iter()),
                targets("call"),
            ]
            .concat(),
            Ok((Command::Copy, "")) => Format::value_variants()
                .iter()
                .map(|format| format.name())
                .collect(),
            Ok((Command::Open, "")) => [
                paths(word),
                owned(&mut SAMPLES.iter().map(|sample| sample.name)),
            ]
            .concat(),
            Ok((Command::Save | Command::Export, "")) => paths(word),
            _ => Vec::new(),
        };
        words.retain(|candidate| candidate.starts_with(word));
        words.sort();
        (before.to_owned(), words)
    }

    /// What to show beside the line: the words that could come next, or what its command does.
    pub(super) fn hint(&self, program: &Program) -> String {
        let words = self
            .cycle
            .as_ref()
            .map_or_else(|| self.candidates(program).1, |(_, words, _)| words.clone());
        match parse(self.input.value()) {
            Ok((entry, argument))
                if !entry.usage.is_empty()
                    && (words.len() <= 1
                        || (argument.is_empty() && entry.usage.ends_with("FILE"))) =>
            {
                format!(":{}  {}", entry.usage, entry.help)
            }
            _ if words.is_empty() => String::new(),
            _ => format!("Tab: {}", words[..words.len().min(60)].join(" ")),
        }
    }

    pub(super) fn edited(&mut self) {
        self.cycle = None;
    }

    pub(super) fn complete(&mut self, program: &Program) {
        let (before, words, at) = self
            .cycle
            .take()
            .map(|(before, words, at)| (before, words, at + 1))
            .unwrap_or_else(|| {
                let (before, words) = self.candidates(program);
                (before, words, 0)
            });
        match &words[..] {
            [] => {}
            [only] => {
                self.input = Input::new(format!(
                    "{before}{only}{}",
                    if only.ends_with('/') { "" } else { " " }
                ))
            }
            _ => {
                self.input = Input::new(format!("{before}{}", words[at % words.len()]));
                self.cycle = Some((before, words, at));
            }
        }
    }
}
