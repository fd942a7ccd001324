//! Draws a frame: the title, the panes or an open list, a message and the keys.

mod chart;
mod lists;
mod pen;
mod plot;
mod source;

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::Options;
use super::app::{App, Pane, Spot};
use super::commands::{Command, Motion};
use super::popup::{Item, Popup, Tone};
use crate::base::text;
use crate::machine::End;
use crate::system::samples::SAMPLES;
use pen::Pen;

/// From this width on, the lists stand beside the chart and not below it.
const WIDE: u16 = 132;
const PANES: [Pane; 4] = [Pane::Chart, Pane::Steps, Pane::Plot, Pane::Source];

pub(super) fn frame(frame: &mut Frame<'_>, app: &mut App) {
    let area = frame.area();
    let mut pen = Pen::new(frame.buffer_mut(), app.options);
    let program = app.session.chart().program();
    let hint = app
        .prompt
        .as_ref()
        .filter(|_| app.message.0.is_empty() || app.message.1 != Tone::Bad);
    let (message, tone) = hint.map_or(app.message.clone(), |prompt| {
        (prompt.hint(program), Tone::Quiet)
    });
    let most = if hint.is_some() { 1 } else { 3 };
    let message: Vec<String> = text::wrap(
        &text::clean(&message),
        usize::from(area.width.saturating_sub(2)),
    )
    .into_iter()
    .take(most)
    .collect();
    let [top, body, below, bottom] =
        Layout::vertical([Length(1), Fill(1), Length(message.len() as u16), Length(1)]).areas(area);

    title(&mut pen, top, app);
    let covered = lists::popup(&mut pen, body, app);
    panes(&mut pen, body, covered, app);
    for (y, line) in message.iter().enumerate() {
        pen.put(below, 1, y, line, pen.style(tone));
    }
    let cursor = match &app.prompt {
        Some(prompt) => {
            let scroll = prompt
                .input
                .visual_scroll(usize::from(bottom.width.saturating_sub(2)));
            pen.put(bottom, 0, 0, ":", pen.style(Tone::Title));
            pen.put(
                bottom,
                1,
                0,
                text::skip(prompt.input.value(), scroll),
                pen.style(Tone::Plain),
            );
            Some((
                1 + prompt.input.visual_cursor().saturating_sub(scroll) as u16,
                bottom.y,
            ))
        }
        None => {
            pen.keys(bottom, &keys(app));
            None
        }
    };
    app.spots = pen.spots;
    cursor
        .filter(|&position| area.contains(position.into()))
        .into_iter()
        .for_each(|position| frame.set_cursor_position(position));
}

fn title(pen: &mut Pen<'_>, area: Rect, app: &App) {
    let (chart, cross) = (app.session.chart(), pen.charset.cross());
    let errors = app
        .diagnostics
        .iter()
        .filter(|diagnostic| diagnostic.is_error())
        .count();
    let is_refused = app
        .diagnostics
        .iter()
        .any(|diagnostic| diagnostic.code == crate::syntax::Code::Limit);
    let types = match (errors, app.diagnostics.len()) {
        _ if app.broken.is_some() => ("the file has an error (t)".to_owned(), Tone::Bad),
        _ if is_refused => ("types not checked (t)".to_owned(), Tone::Bad),
        (0, 0) => ("well-typed".to_owned(), Tone::Good),
        (0, warnings) => (
            format!("well-typed, {} (t)", text::count(warnings, "warning")),
            Tone::Plain,
        ),
        (errors, _) => (
            format!("ill-typed: {} (t)", text::count(errors, "error")),
            Tone::Bad,
        ),
    };
    let end = match chart.machine().end() {
        End::Finished => ", finished",
        End::Stuck => ", stuck",
        End::Paused => "",
    };
    let mut right = vec![(
        format!("step {}{end}", text::grouped(chart.machine().steps())),
        Tone::Plain,
    )];
    right.splice(
        ..0,
        app.search
            .as_ref()
            .map(|search| (search.status(), Tone::Title)),
    );
    right.extend(
        chart
            .machine()
            .unwatched()
            .next()
            .map(|_| ("a note (t)".to_owned(), Tone::Title)),
    );
    let violations = chart.machine().violations().len();
    right.extend((violations > 0).then(|| {
        (
            format!("{cross} {} (v)", text::count(violations, "violation")),
            Tone::Bad,
        )
    }));

    let right_width: usize = right.iter().map(|(words, _)| text::width(words) + 2).sum();
    let mut x = usize::from(area.width).saturating_sub(right_width - 1);
    let name = chart
        .program()
        .source
        .name()
        .rsplit('/')
        .next()
        .unwrap_or_default();
    let name = text::clean(name);
    let name = text::shorten(
        &name,
        x.saturating_sub(text::width(&types.0) + 5).max(8),
        pen.charset.ellipsis(),
    );
    let left = Rect {
        width: x.saturating_sub(1) as u16,
        ..area
    };
    let after = pen.put(left, 1, 0, &name, pen.style(Tone::Title));
    pen.put(left, after + 2, 0, &types.0, pen.style(types.1));
    for (words, tone) in right {
        x = pen.put(area, x, 0, &words, pen.style(tone)) + 2;
    }
}

/// The panes keep their places, but end above the rows that an open list has `covered`.
fn panes(pen: &mut Pen<'_>, body: Rect, covered: u16, app: &mut App) {
    let (has_plot, none) = (app.history.is_some(), Rect::default());
    let areas: [Rect; 4] = if body.width >= WIDE {
        let [main, side] =
            Layout::horizontal([Fill(1), Length((body.width * 3 / 10).clamp(48, 80))]).areas(body);
        let [chart, plot] =
            Layout::vertical([Fill(1), Length(if has_plot { body.height / 3 } else { 0 })])
                .areas(main);
        let [steps, source] = Layout::vertical([Fill(2), Fill(3)]).areas(side);
        [chart, steps, plot, source]
    } else if body.height >= 12 && app.pane == Pane::Plot {
        let [chart, plot] = Layout::vertical([Fill(1), Fill(1)]).areas(body);
        [chart, none, plot, none]
    } else if body.height >= 12 && body.width >= 50 {
        let [chart, low] =
            Layout::vertical([Fill(1), Length((body.height / 3).clamp(5, 12))]).areas(body);
        let [steps, side] = Layout::horizontal([Fill(11), Fill(9)]).areas(low);
        if has_plot && app.pane != Pane::Source {
            [chart, steps, side, none]
        } else {
            [chart, steps, none, side]
        }
    } else if body.height >= 7 && matches!(app.pane, Pane::Steps | Pane::Chart) {
        Layout::vertical([
            Fill(1),
            Length((body.height / 3).max(3)),
            Length(0),
            Length(0),
        ])
        .areas(body)
    } else {
        // A small screen has one pane at a time.
        PANES.map(|pane| if pane == app.pane { body } else { none })
    };
    let above = Rect {
        height: body.height - covered,
        ..body
    };
    let [chart, steps, plot, source] = areas.map(|area| {
        Some(area.intersection(above))
            .filter(|it| it.height >= area.height.min(3))
            .unwrap_or(none)
    });
    pen.spots.extend(
        [chart, steps, plot, source]
            .into_iter()
            .zip(PANES.map(Spot::Pane)),
    );
    plot::draw(pen, plot, app);
    chart::draw(pen, chart, app);
    lists::steps(pen, steps, app);
    source::draw(pen, source, app);
}

/// The key bar. When room is short, its middle goes.
fn keys(app: &App) -> Vec<(String, &'static str)> {
    let key = |command: Command| {
        command
            .entry()
            .key_names(app.options.charset)
            .swap_remove(0)
    };
    let arrows = key(Command::Move(Motion::Up))
        + app.options.charset.pick("", "/")
        + &key(Command::Move(Motion::Down));
    let (verb, commands): (_, &[(Command, &str)]) = match app.open.as_ref().map(|open| &open.popup)
    {
        Some(Popup::List(list)) if list.chosen.is_some() => {
            return vec![
                (arrows, "choose"),
                (key(Command::Step), list.verb),
                (key(Command::Clear), "close"),
            ];
        }
        Some(Popup::Names(_)) => (
            "choose",
            &[
                (Command::Step, "show in the chart"),
                (Command::Move(Motion::PageDown), "scroll"),
                (Command::Clear, "close"),
            ],
        ),
        Some(Popup::Errors { .. }) if app.broken.is_none() => (
            "scroll",
            &[
                (Command::Verify, "find a run that goes wrong"),
                (Command::Clear, "close"),
            ],
        ),
        None if app.pane == Pane::Plot => (
            "step",
            &[
                (Command::Move(Motion::Left), "earlier"),
                (Command::Move(Motion::Right), "later"),
                (Command::Until, "until"),
                (Command::Clear, "back"),
                (Command::Help, "help"),
                (Command::Quit, "quit"),
            ],
        ),
        None if app.pane == Pane::Steps && app.history.is_some() => (
            "choose",
            &[
                (Command::Step, "step"),
                (Command::Undo, "undo"),
                (Command::Random, "random"),
                (Command::Until, "until"),
                (Command::Plot, "plot"),
                (Command::CopyText, "copy"),
                (Command::Names, "names"),
                (Command::Save, "save"),
                (Command::Help, "help"),
                (Command::Quit, "quit"),
            ],
        ),
        Some(_) => ("scroll", &[(Command::Clear, "close")]),
        None if app.pane == Pane::Steps => (
            "choose",
            &[
                (Command::Step, "step"),
                (Command::Undo, "undo"),
                (Command::Continue, "continue"),
                (Command::Names, "names"),
                (Command::CopyText, "copy"),
                (Command::CopyDot, "copy DOT"),
                (Command::Verify, "verify"),
                (Command::Random, "random"),
                (Command::NextPane, "chart"),
                (Command::Branches, "tree"),
                (Command::Break, "break"),
                (Command::Save, "save"),
                (Command::Help, "help"),
                (Command::Quit, "quit"),
            ],
        ),
        None if app.pane == Pane::Chart => (
            "select",
            &[
                (Command::Inspect, "inspect"),
                (Command::Highlight(super::view::Kin::Causes), "causes"),
                (Command::Slice, "slice"),
                (Command::GoTo, "go here"),
                (Command::Clear, "back"),
                (
                    Command::Highlight(super::view::Kin::Descendants),
                    "descendants",
                ),
                (Command::Hide, "hide"),
                (Command::Fold, "fold"),
                (Command::Search, "search"),
                (Command::Help, "help"),
                (Command::Quit, "quit"),
            ],
        ),
        None => (
            "line",
            &[
                (Command::Break, "break here"),
                (Command::NextPane, "steps"),
                (Command::Help, "help"),
                (Command::Quit, "quit"),
            ],
        ),
    };
    std::iter::once((arrows, verb))
        .chain(commands.iter().map(|&(command, word)| (key(command), word)))
        .collect()
}

/// The first screen when no file is given.
pub(super) fn samples(frame: &mut Frame<'_>, chosen: usize, options: Options) {
    let [top, list, about, bottom] =
        Layout::vertical([Length(1), Fill(1), Length(7), Length(1)]).areas(frame.area());
    let mut pen = Pen::new(frame.buffer_mut(), options);
    pen.put(
        top,
        1,
        0,
        "pichart: pick a sample, or start again with `pichart FILE`",
        pen.style(Tone::Title),
    );
    let items = SAMPLES.iter().map(|sample| {
        Item::plain(format!(
            "{:<22}{}",
            sample.name,
            sample.about().next().unwrap_or_default()
        ))
    });
    let list = pen.frame(list, "Samples", true);
    pen.items(
        list,
        &items
            .map(|item| Item { hang: 22, ..item })
            .collect::<Vec<_>>(),
        Some(chosen),
        &mut 0,
    );
    let about = pen.frame(about, "What to try", false);
    let words: Vec<&str> = SAMPLES[chosen].about().skip(1).collect();
    pen.items(
        about,
        &[Item {
            hang: 0,
            ..Item::plain(words.join(" "))
        }],
        None,
        &mut 0,
    );
    pen.keys(
        bottom,
        &[
            (options.charset.pick("↑↓", "Up/Down").to_owned(), "choose"),
            ("Enter".to_owned(), "open"),
            ("q".to_owned(), "quit"),
        ],
    );
}
