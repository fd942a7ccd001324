//! The one table of commands. It feeds the keys, the key bar, the help, the command line and the
//! manual.

use crossterm::event::KeyCode::{self, *};

use super::panes::chart::Direction;
use crate::chart::Kin;
use crate::render::cells::Charset;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Command {
    Move(Motion),
    NextPane,
    PreviousPane,
    Choose,
    Step,
    Undo,
    Redo,
    Random,
    Continue,
    GoTo,
    Restart,
    Branches,
    Fine,
    Seed,
    Verify,
    Opponent,
    Until,
    Plot,
    Break,
    Breakpoints,
    Names,
    Types,
    Violations,
    Waits,
    Inspect,
    Mark,
    Ask,
    View,
    Labels,
    State,
    Term,
    Highlight(Kin),
    Slice,
    Hide,
    Fold,
    Clear,
    Search,
    Again(Direction),
    Widen(isize),
    Ascii,
    CopyText,
    CopyDot,
    CopyState,
    Copy,
    Export,
    Save,
    Open,
    Prompt,
    Help,
    Quit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Motion {
    Up,
    Down,
    Left,
    Right,
    PageUp,
    PageDown,
    Top,
    Bottom,
}

/// A move up or down a list.
#[derive(Clone, Copy)]
pub(crate) enum Travel {
    Up(usize),
    Down(usize),
    Top,
    Bottom,
}

impl Motion {
    /// What this means in a list that has no left and right, whose page has so many lines.
    pub(super) fn travel(self, page: usize) -> Travel {
        match self {
            Motion::Up | Motion::Left => Travel::Up(1),
            Motion::Down | Motion::Right => Travel::Down(1),
            Motion::PageUp => Travel::Up(page),
            Motion::PageDown => Travel::Down(page),
            Motion::Top => Travel::Top,
            Motion::Bottom => Travel::Bottom,
        }
    }
}

impl Travel {
    /// Where it leads from `place`, among `count` places.
    pub(super) fn from(self, place: usize, count: usize) -> usize {
        let last = count.saturating_sub(1);
        match self {
            Travel::Up(by) => place.saturating_sub(by),
            Travel::Down(by) => (place + by).min(last),
            Travel::Top => 0,
            Travel::Bottom => last,
        }
    }
}

pub(super) struct Section {
    pub(super) title: &'static str,
    pub(super) entries: &'static [Entry],
}

pub(super) struct Entry {
    pub(super) command: Command,
    pub(super) keys: &'static [KeyCode],
    /// What is typed after `:`. A word in capitals is an argument, and brackets make it optional.
    pub(super) usage: &'static str,
    pub(super) help: &'static str,
}

const fn entry(
    command: Command,
    keys: &'static [KeyCode],
    usage: &'static str,
    help: &'static str,
) -> Entry {
    Entry {
        command,
        keys,
        usage,
        help,
    }
}

#[rustfmt::skip]
pub(super) const SECTIONS: &[Section] = &[
    Section { title: "Stepping", entries: &[
        entry(Command::Move(Motion::Up), &[Up, Char('k')], "up", "choose the step, row or line above"),
        entry(Command::Move(Motion::Down), &[Down, Char('j')], "down", "choose the one below"),
        entry(Command::Choose, &[], "choose N", "choose the step with that number"),
        entry(Command::Step, &[Enter], "step [N]", "take the chosen step, or step number N"),
        entry(Command::Undo, &[Char('u')], "undo", "take back a step"),
        entry(Command::Redo, &[Char('U')], "redo", "take it again"),
        entry(Command::Random, &[Char('r')], "random", "take one step at random"),
        entry(Command::Continue, &[Char('c')], "continue [N]", "run to a breakpoint, a violation or the end; any key stops"),
        entry(Command::Break, &[Char('b')], "break KIND WORD", "stop at: channel, sent, event, call or line"),
        entry(Command::Breakpoints, &[Char('B')], "breakpoints", "list the breakpoints, to remove one"),
        entry(Command::Branches, &[Char('T')], "tree", "the tree of runs: go to any step of any branch"),
        entry(Command::GoTo, &[Char('J')], "goto [N]", "go to the selected row's step, or to step N"),
        entry(Command::Restart, &[Char('R')], "restart", "go back to the start, keeping the branches"),
        entry(Command::Fine, &[Char('f')], "fine", "pick forks, restrictions and unfoldings by hand too"),
        entry(Command::Opponent, &[Char('O')], "opponent", "open mode: give the environment a lane, and play it"),
        entry(Command::Until, &[Char('@')], "until TIME", "with rates: run on, or go back, to this time"),
        entry(Command::Seed, &[], "seed S", "seed the random steps"),
    ] },
    Section { title: "Finding out", entries: &[
        entry(Command::Names, &[Char('n')], "names [NAME]", "names and groups: who saw each, and its uses"),
        entry(Command::Types, &[Char('t')], "types", "type errors, at their source"),
        entry(Command::Violations, &[Char('v')], "violations", "violations, explained; Enter shows the row"),
        entry(Command::Verify, &[Char('V')], "verify [HOW]", "check all runs from here; HOW: deadlock, start, method, idle constants, limit"),
        entry(Command::Plot, &[Char('P')], "plot", "with rates: move along the plot of populations"),
        entry(Command::Waits, &[Char('w')], "waits", "the threads, and why the run is stuck"),
        entry(Command::Inspect, &[Char('i')], "inspect", "the selected node in full, and how it relates to the mark"),
        entry(Command::Mark, &[Char('m')], "mark", "mark the selected node, to compare another with it"),
        entry(Command::Ask, &[], "ask QUESTION", "as `pichart ask`; nodes default to the marked and the selected"),
        entry(Command::Highlight(Kin::Ancestors), &[Char('A')], "ancestors", "highlight the selected node's ancestors"),
        entry(Command::Highlight(Kin::Descendants), &[Char('D')], "descendants", "highlight its descendants"),
        entry(Command::Highlight(Kin::Causes), &[Char('C')], "causes", "highlight its causes"),
        entry(Command::Highlight(Kin::Enablers), &[Char('E')], "enablers", "highlight all that enables it"),
        entry(Command::Slice, &[Char('S')], "slice", "hide what is not highlighted"),
    ] },
    Section { title: "Looking around", entries: &[
        entry(Command::View, &[Char('L')], "view [VIEW]", "the next view; or parties, threads, roles, full, or auto"),
        entry(Command::Labels, &[Char('#')], "labels [HOW]", "the other spelling of messages; or brief, full, or auto"),
        entry(Command::State, &[Char('d')], "state", "show or hide the State pane"),
        entry(Command::Term, &[Char('F')], "term", "in the State pane, switch between the parties and the term"),
        entry(Command::NextPane, &[Tab], "pane", "next pane: steps, chart, plot, source, state"),
        entry(Command::PreviousPane, &[BackTab], "back", "previous pane"),
        entry(Command::Move(Motion::Left), &[Left, Char('h')], "left", "the lane to the left; closes a group of steps"),
        entry(Command::Move(Motion::Right), &[Right, Char('l')], "right", "the lane to the right; opens a group of steps"),
        entry(Command::Move(Motion::PageUp), &[PageUp], "page-up", "scroll up"),
        entry(Command::Move(Motion::PageDown), &[PageDown], "page-down", "scroll down"),
        entry(Command::Move(Motion::Top), &[Home, Char('g')], "top", "the top of the chart"),
        entry(Command::Move(Motion::Bottom), &[End, Char('G')], "bottom", "its bottom, and follow the run again"),
        entry(Command::Search, &[Char('/')], "search TEXT", "find a label or a thread in the chart"),
        entry(Command::Again(Direction::Forwards), &[Char('.')], "next", "the next match"),
        entry(Command::Again(Direction::Backwards), &[Char(',')], "previous", "the previous match"),
        entry(Command::Hide, &[Char('x')], "hide", "hide the selected lane and its messages"),
        entry(Command::Fold, &[Char('z')], "fold", "narrow the selected lane, or widen it again"),
        entry(Command::Clear, &[Esc], "clear", "drop the highlight and the mark, and show every lane"),
        entry(Command::Widen(4), &[Char('+'), Char('=')], "wider", "wider lanes"),
        entry(Command::Widen(-4), &[Char('-')], "narrower", "narrower lanes"),
        entry(Command::Ascii, &[Char('a')], "ascii", "switch between box drawing and ASCII"),
    ] },
    Section { title: "Keeping", entries: &[
        entry(Command::CopyText, &[Char('y')], "copy-text", "copy the chart as text"),
        entry(Command::CopyDot, &[Char('Y')], "copy-dot", "copy the chart as DOT"),
        entry(Command::CopyState, &[Char('p')], "copy-state", "copy the present state, as a program"),
        entry(Command::Copy, &[], "copy FORMAT", "copy the chart in any format"),
        entry(Command::Export, &[Char('e')], "export FILE", "write a .txt, .dot, .svg, .mmd or .json chart, or a .pi state"),
        entry(Command::Save, &[Char('s')], "save FILE", "save the session: source, branches, breakpoints"),
        entry(Command::Open, &[Char('o')], "open FILE", "open a session, a program or a sample"),
        entry(Command::Prompt, &[Char(':')], "", "the command line; Tab completes"),
        entry(Command::Help, &[Char('?'), F(1)], "help", "this help"),
        entry(Command::Quit, &[Char('q')], "quit", "close a list, or quit"),
    ] },
];

pub(super) fn entries() -> impl Iterator<Item = &'static Entry> {
    SECTIONS.iter().flat_map(|section| section.entries)
}

pub(super) fn for_key(key: KeyCode) -> Option<Command> {
    entries()
        .find(|entry| entry.keys.contains(&key))
        .map(|entry| entry.command)
}

impl Command {
    /// Whether the start of its name means another command where it could mean both, since it
    /// already did before this one came: `:st` is `:step`.
    pub(super) fn yields_its_start(self) -> bool {
        matches!(
            self,
            Command::Choose | Command::View | Command::State | Command::Labels | Command::Term
        )
    }

    pub(super) fn entry(self) -> &'static Entry {
        entries()
            .find(|entry| entry.command == self)
            .expect("every command is in the table")
    }
}

impl Entry {
    pub(super) fn name(&self) -> &'static str {
        self.usage.split(' ').next().unwrap_or_default()
    }

    pub(super) fn takes_argument(&self) -> bool {
        self.usage.contains(' ')
    }

    pub(super) fn needs_argument(&self) -> bool {
        self.takes_argument() && !self.usage.contains('[')
    }

    pub(super) fn key_names(&self, charset: Charset) -> Vec<String> {
        if self.command == Command::Choose {
            return vec!["0-9".to_owned()];
        }
        let name = |key: &KeyCode| match key {
            Up => charset.pick("↑", "Up").to_owned(),
            Down => charset.pick("↓", "Down").to_owned(),
            Left => charset.pick("←", "Left").to_owned(),
            Right => charset.pick("→", "Right").to_owned(),
            PageUp => "PgUp".to_owned(),
            PageDown => "PgDn".to_owned(),
            BackTab => "Shift-Tab".to_owned(),
            Enter => "Enter".to_owned(),
            key => key.to_string(),
        };
        self.keys.iter().map(name).collect()
    }
}
