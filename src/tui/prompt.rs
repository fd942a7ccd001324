//! The command line, and its completions.

use std::path::Path;

use clap::ValueEnum;
use crossterm::event::{Event, KeyEvent};
use ratatui::layout::Rect;
use tui_input::backend::crossterm::to_input_request;
use tui_input::{Input, InputRequest};

use super::commands::{self, Command, Entry};
use super::painter::{Painter, Tone};
use crate::base::text;
use crate::program::Program;
use crate::render::{Format, View};
use crate::session::BreakpointKind;
use crate::session::ask::Question;
use crate::system::samples::SAMPLES;
use crate::verify::Method;

const LONGEST_PASTE: usize = 2_000;
const MOST_FILES: usize = 5_000;
const MOST_HINTS: usize = 60;

/// What the last word of a line could be.
struct Completions {
    /// The line before that word.
    before: String,
    words: Vec<String>,
    /// The one that Tab puts in next.
    next: usize,
}

pub(super) struct Prompt {
    input: Input,
    /// While Tab goes round them.
    completions: Option<Completions>,
}

/// The commands whose names start with `start`. A start that has meant one command keeps doing so
/// when another is added.
fn starting_with(start: &str) -> Vec<&'static Entry> {
    let all = commands::entries().filter(|entry| entry.name().starts_with(start));
    let (later, first): (Vec<&Entry>, Vec<&Entry>) =
        all.partition(|it| it.command.yields_its_start());
    if first.len() == 1 {
        first
    } else {
        [first, later].concat()
    }
}

/// The command that a line names, and its argument. The start of a name will do if it is clear.
pub(super) fn parse(line: &str) -> Result<(&'static Entry, &str), String> {
    let line = line.trim();
    let (name, argument) = line.split_once(' ').unwrap_or((line, ""));
    let exact = commands::entries().find(|entry| entry.name() == name);
    let entry = match (exact, &starting_with(name)[..]) {
        (Some(entry), _) | (None, &[entry]) => entry,
        (None, []) => {
            return Err(
                match text::nearest(name, commands::entries().map(Entry::name)) {
                    Some(near) => format!("there is no command `{name}`; did you mean `{near}`?"),
                    None => format!("there is no command `{name}`; ? lists them"),
                },
            );
        }
        (None, several) => {
            let names: Vec<&str> = several.iter().map(|entry| entry.name()).collect();
            return Err(format!("`{name}` could be {}", text::series(&names, "or")));
        }
    };
    if !argument.is_empty() && !entry.takes_argument() {
        return Err(format!("`{}` takes nothing after it", entry.name()));
    }
    Ok((entry, argument.trim()))
}

/// What is in the folder that `typed` has got to. A folder ends in `/`.
fn paths(typed: &str) -> Vec<String> {
    let folder = &typed[..typed.rfind('/').map_or(0, |slash| slash + 1)];
    let Ok(entries) = std::fs::read_dir(Path::new(".").join(folder)) else {
        return Vec::new();
    };
    let mut paths = Vec::new();
    for entry in entries.flatten().take(MOST_FILES) {
        let name = entry.file_name().to_string_lossy().into_owned();
        if !name.starts_with('.') {
            let slash = if entry.path().is_dir() { "/" } else { "" };
            paths.push(format!("{folder}{name}{slash}"));
        }
    }
    paths
}

fn owned<'a>(words: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    words.into_iter().map(str::to_owned).collect()
}

/// The words that can follow `before`. Of files, those in the folder of `typed`.
fn next_words(before: &str, typed: &str, program: &Program) -> Vec<String> {
    if before.trim().is_empty() {
        return owned(
            commands::entries()
                .map(Entry::name)
                .filter(|it| !it.is_empty()),
        );
    }
    let Ok((entry, argument)) = parse(before) else {
        return Vec::new();
    };
    let targets = |kind: BreakpointKind| owned(kind.targets(program));
    match (entry.command, argument) {
        (Command::Break, "") => owned(BreakpointKind::ALL.map(BreakpointKind::word)),
        (Command::Break, kind) => BreakpointKind::named(kind).map(targets).unwrap_or_default(),
        (Command::Ask, "") => owned(Question::ALL.map(Question::word)),
        (Command::Ask, "saw") | (Command::Names | Command::Search, "") => {
            targets(BreakpointKind::Sent)
        }
        (Command::Verify, _) => {
            let methods = owned(Method::value_variants().iter().map(|it| it.word()));
            [
                owned(["deadlock", "start"]),
                methods,
                targets(BreakpointKind::Call),
            ]
            .concat()
        }
        (Command::View, "") => owned(
            View::value_variants()
                .iter()
                .map(|it| it.word())
                .chain(["auto"]),
        ),
        (Command::Labels, "") => owned(["brief", "full", "auto"]),
        (Command::Copy, "") => Format::value_variants()
            .iter()
            .map(|it| it.name())
            .collect(),
        (Command::Open, "") => [paths(typed), owned(SAMPLES.iter().map(|it| it.name))].concat(),
        (Command::Save | Command::Export, "") => paths(typed),
        _ => Vec::new(),
    }
}

impl Prompt {
    pub(super) fn new(line: String) -> Prompt {
        Prompt {
            input: Input::new(line),
            completions: None,
        }
    }

    pub(super) fn line(&self) -> &str {
        self.input.value()
    }

    pub(super) fn edit(&mut self, key: KeyEvent) {
        if let Some(request) = to_input_request(&Event::Key(key)) {
            self.input.handle(request);
        }
        self.completions = None;
    }

    pub(super) fn paste(&mut self, text: &str) {
        for letter in text.chars().filter(|c| !c.is_control()).take(LONGEST_PASTE) {
            self.input.handle(InputRequest::InsertChar(letter));
        }
        self.completions = None;
    }

    fn completions(&self, program: &Program) -> Completions {
        let line = self.line();
        let (before, typed) = line.split_at(line.rfind(' ').map_or(0, |space| space + 1));
        let mut words = next_words(before, typed, program);
        words.retain(|word| word.starts_with(typed));
        words.sort();
        Completions {
            before: before.to_owned(),
            words,
            next: 0,
        }
    }

    /// What to show beside the line: the words that could come next, or what its command does.
    pub(super) fn hint(&self, program: &Program) -> String {
        let mut words = match &self.completions {
            Some(completions) => completions.words.clone(),
            None => self.completions(program).words,
        };
        if let Ok((entry, argument)) = parse(self.line())
            && !entry.usage.is_empty()
            && (words.len() <= 1 || (argument.is_empty() && entry.usage.ends_with("FILE")))
        {
            return format!(":{}  {}", entry.usage, entry.help);
        }
        words.truncate(MOST_HINTS);
        if words.is_empty() {
            String::new()
        } else {
            format!("Tab: {}", words.join(" "))
        }
    }

    pub(super) fn complete(&mut self, program: &Program) {
        let mut completions = self
            .completions
            .take()
            .unwrap_or_else(|| self.completions(program));
        let before = &completions.before;
        match &completions.words[..] {
            [] => {}
            [folder] if folder.ends_with('/') => {
                self.input = Input::new(format!("{before}{folder}"))
            }
            [only] => self.input = Input::new(format!("{before}{only} ")),
            several => {
                self.input = Input::new(format!("{before}{}", several[completions.next]));
                completions.next = (completions.next + 1) % several.len();
                self.completions = Some(completions);
            }
        }
    }

    /// Gives the column of the cursor.
    pub(super) fn draw(&self, painter: &mut Painter<'_>, area: Rect) -> u16 {
        let scroll = self
            .input
            .visual_scroll(usize::from(area.width.saturating_sub(2)));
        painter.say(area, 0, 0, ":", Tone::Title);
        painter.say(area, 1, 0, text::skip(self.line(), scroll), Tone::Plain);
        1 + self.input.visual_cursor().saturating_sub(scroll) as u16
    }
}
