//! The line at the top, which says how the run stands, and the keys at the bottom.

use ratatui::layout::Rect;

use super::app::App;
use super::commands::{Command, Motion};
use super::painter::{Painter, Tone};
use super::panes::Pane;
use super::popup::Content;
use crate::base::text;
use crate::chart::{Ending, Kin};
use crate::render::words;
use crate::syntax::Code;

fn types(app: &App) -> (String, Tone) {
    let diagnostics = &app.document.diagnostics;
    let errors = diagnostics.iter().filter(|it| it.is_error()).count();
    if app.document.broken.is_some() {
        ("the file has an error (t)".to_owned(), Tone::Bad)
    } else if diagnostics.iter().any(|it| it.code == Code::Limit) {
        ("types not checked (t)".to_owned(), Tone::Bad)
    } else if errors > 0 {
        (
            format!("ill-typed: {} (t)", text::count(errors, "error")),
            Tone::Bad,
        )
    } else if !diagnostics.is_empty() {
        let warnings = text::count(diagnostics.len(), "warning");
        (format!("well-typed, {warnings} (t)"), Tone::Plain)
    } else {
        ("well-typed".to_owned(), Tone::Good)
    }
}

/// What stands at the right of the title, from left to right.
fn standing(app: &App) -> Vec<(String, Tone)> {
    let chart = app.session.chart();
    let mut parts = Vec::new();
    if let Some(search) = &app.search {
        parts.push((search.status(), Tone::Title));
    }
    let (ending, tone) = match app.ending {
        Ending::Paused => ("", Tone::Plain),
        Ending::Finished => (", finished", Tone::Plain),
        Ending::AtRest => (", at rest", Tone::Plain),
        Ending::Deadlock => (", stuck in a deadlock", Tone::Bad),
    };
    parts.push((
        format!("step {}{ending}", text::grouped(chart.machine().steps())),
        tone,
    ));
    if let Some(unwatched) = words::not_watched(chart) {
        parts.push((format!("{unwatched} (t)"), Tone::Bad));
    }
    if let violations @ 1.. = chart.machine().violations().len() {
        let violations = text::count(violations, "violation");
        parts.push((
            format!("{} {violations} (v)", app.options.charset.cross()),
            Tone::Bad,
        ));
    }
    parts
}

pub(super) fn draw_title(painter: &mut Painter<'_>, area: Rect, app: &App) {
    let standing = standing(app);
    let width: usize = standing
        .iter()
        .map(|(words, _)| text::width(words) + 2)
        .sum();
    let mut x = usize::from(area.width).saturating_sub(width - 1);

    let (types, types_tone) = types(app);
    let path = app.session.chart().program().source.name();
    let file = text::clean(path.rsplit('/').next().unwrap_or_default());
    let room = x.saturating_sub(text::width(&types) + 5).max(8);
    let file = text::shorten(&file, room, painter.charset.ellipsis());
    let left = Rect {
        width: x.saturating_sub(1) as u16,
        ..area
    };
    let after = painter.say(left, 1, 0, &file, Tone::Title);
    painter.say(left, after + 2, 0, &types, types_tone);
    for (words, tone) in standing {
        x = painter.say(area, x, 0, &words, tone) + 2;
    }
}

pub(super) struct Key {
    pub(super) name: String,
    pub(super) verb: &'static str,
}

type Bindings = &'static [(Command, &'static str)];

const STEPPING: Bindings = &[
    (Command::Step, "step"),
    (Command::Undo, "undo"),
    (Command::View, "view"),
    (Command::State, "state"),
    (Command::Names, "names"),
    (Command::CopyText, "copy"),
    (Command::Continue, "continue"),
    (Command::CopyDot, "copy DOT"),
    (Command::Verify, "verify"),
    (Command::Random, "random"),
    (Command::NextPane, "chart"),
    (Command::Branches, "tree"),
    (Command::Break, "break"),
    (Command::Save, "save"),
];
const STEPPING_IN_TIME: Bindings = &[
    (Command::Step, "step"),
    (Command::Undo, "undo"),
    (Command::Random, "random"),
    (Command::Until, "until"),
    (Command::Plot, "plot"),
    (Command::View, "view"),
    (Command::State, "state"),
    (Command::CopyText, "copy"),
    (Command::Names, "names"),
    (Command::Save, "save"),
];
const IN_THE_CHART: Bindings = &[
    (Command::Inspect, "inspect"),
    (Command::Highlight(Kin::Causes), "causes"),
    (Command::Slice, "slice"),
    (Command::GoTo, "go here"),
    (Command::Clear, "back"),
    (Command::Hide, "hide"),
    (Command::View, "view"),
    (Command::Highlight(Kin::Descendants), "descendants"),
    (Command::Fold, "fold"),
    (Command::Search, "search"),
];
const IN_THE_PLOT: Bindings = &[
    (Command::Move(Motion::Left), "earlier"),
    (Command::Move(Motion::Right), "later"),
    (Command::Until, "until"),
    (Command::Clear, "back"),
];
const IN_THE_SOURCE: Bindings = &[
    (Command::Break, "break here"),
    (Command::NextPane, "next pane"),
];
const IN_THE_STATE: Bindings = &[
    (Command::Term, "parties or term"),
    (Command::CopyState, "copy"),
    (Command::NextPane, "steps"),
];

/// The keys that matter most where the user is. The arrows come first.
pub(super) fn keys(app: &App) -> Vec<Key> {
    let (arrows, mut bindings) = match app.popup.as_ref().map(|popup| &popup.content) {
        Some(Content::List(titled)) if titled.list.chosen().is_some() => {
            ("choose", vec![(Command::Step, titled.verb)])
        }
        Some(Content::Names(_)) => {
            let scroll = Command::Move(Motion::PageDown);
            (
                "choose",
                vec![(Command::Step, "show in the chart"), (scroll, "scroll")],
            )
        }
        Some(Content::Diagnostics(_)) if app.document.broken.is_none() => (
            "scroll",
            vec![(Command::Verify, "find a run that goes wrong")],
        ),
        Some(Content::List(_) | Content::Diagnostics(_)) => ("scroll", Vec::new()),
        None => match app.panes.focus {
            Pane::Steps if app.panes.plot.is_some() => ("choose", STEPPING_IN_TIME.to_vec()),
            Pane::Steps => ("choose", STEPPING.to_vec()),
            Pane::Chart => ("select", IN_THE_CHART.to_vec()),
            Pane::Plot => ("step", IN_THE_PLOT.to_vec()),
            Pane::Source => ("line", IN_THE_SOURCE.to_vec()),
            Pane::State => ("scroll", IN_THE_STATE.to_vec()),
        },
    };
    match app.popup {
        Some(_) => bindings.push((Command::Clear, "close")),
        None => bindings.extend([(Command::Help, "help"), (Command::Quit, "quit")]),
    }
    let charset = app.options.charset;
    let mut keys = vec![Key {
        name: charset.pick("↑↓", "Up/Down").to_owned(),
        verb: arrows,
    }];
    for (command, verb) in bindings {
        let name = command.entry().key_names(charset).swap_remove(0);
        keys.push(Key { name, verb });
    }
    keys
}

/// Draws as many of `keys` as fit. The last two always stay.
pub(super) fn draw_keys(painter: &mut Painter<'_>, area: Rect, keys: &[Key]) {
    let width = |key: &&Key| text::width(&key.name) + key.verb.len() + 3;
    let mut keys: Vec<&Key> = keys.iter().collect();
    while keys.len() > 2 && keys.iter().map(width).sum::<usize>() > usize::from(area.width) + 1 {
        keys.remove(keys.len() - 3);
    }
    let mut x = 1;
    for key in keys {
        x = painter.say(area, x, 0, &key.name, Tone::Title) + 1;
        x = painter.say(area, x, 0, key.verb, Tone::Plain) + 2;
    }
}
