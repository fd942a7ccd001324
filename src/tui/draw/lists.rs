//! The pane of next steps, and the list that is open.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;

use super::pen::Pen;
use crate::base::text;
use crate::render::diagnostics::{self, Look};
use crate::render::words;
use crate::tui::app::{App, Pane, Spot};
use crate::tui::popup::{self, Item, Popup, Tone};
use crate::tui::steps::{Description, describe, describe_crowd, tell_apart};

pub(super) fn steps(pen: &mut Pen<'_>, area: Rect, app: &mut App) {
    let (focused, total) = (
        app.pane == Pane::Steps && app.open.is_none(),
        app.steps.len(),
    );
    let title = match (total, app.session.is_fine()) {
        (0, _) => "No next step".to_owned(),
        (_, false) => format!("Next steps: {}", text::grouped(total)),
        (_, true) => format!("Next fine steps: {}", text::grouped(total)),
    };
    let area = pen.frame(area, &title, focused);
    let (room, height) = (usize::from(area.width), usize::from(area.height));
    if total == 0 {
        let items: Vec<Item> = popup::ending(app.session.drawn())
            .take(height + 1)
            .collect();
        let fits = items
            .iter()
            .map(|item| text::wrap(&item.text, room.saturating_sub(3)).len())
            .sum::<usize>()
            <= height;
        pen.items(area, &items, None, &mut 0);
        return if fits {
        } else {
            pen.footnote(area, "w shows who waits for what")
        };
    }

    // The chosen line stays near the middle, unless the list ends first.
    let steps = &app.steps;
    let below: Vec<u64> = std::iter::successors(Some(steps.chosen), |&at| steps.after(at))
        .take(height)
        .collect();
    let above = std::iter::successors(steps.before(steps.chosen), |&at| steps.before(at));
    let mut positions: Vec<u64> = above
        .take((height - below.len()).max(height.saturating_sub(1) / 2))
        .collect();
    positions.reverse();
    positions.extend(below);
    let mut lines: Vec<(u64, Description)> = (positions.into_iter().take(height))
        .filter_map(|position| match steps.closed_crowd(position) {
            Some(crowd) => Some((position, describe_crowd(&app.session, crowd, pen.charset))),
            None => steps
                .get(&app.session, position)
                .map(|step| (position, describe(&mut app.session, step, pen.charset))),
        })
        .collect();

    tell_apart(&mut lines);
    let digits = lines
        .last()
        .map_or(1, |(position, _)| (position + 1).to_string().len());
    let who_room = lines
        .iter()
        .map(|(_, line)| text::width(&line.who))
        .max()
        .unwrap_or(0)
        .min(room * 2 / 5);
    let (indent, mut rows) = (digits + 2, Vec::new());
    for (
        position,
        Description {
            who,
            what,
            warning,
            rate,
            ..
        },
    ) in &lines
    {
        let flag = warning
            .map(|word| format!(" {} {word}", pen.charset.cross()))
            .unwrap_or_default();
        let room = room.saturating_sub(indent + text::width(&flag) + rate.len());
        let whole = format!("{}  {what}", text::pad(who, who_room));
        let whole = if text::width(&whole) > room {
            format!("{who}  {what}")
        } else {
            whole
        };
        let parts = if *position == steps.chosen {
            text::wrap(&whole, room)
        } else {
            vec![text::shorten(&whole, room, pen.charset.ellipsis()).into_owned()]
        };
        rows.extend(parts.into_iter().enumerate().map(|(part, words)| {
            (
                *position,
                words + if part == 0 { rate } else { "" },
                (part == 0).then(|| flag.clone()),
            )
        }));
    }
    let [first, end] = [steps.chosen, steps.chosen + 1]
        .map(|position| rows.partition_point(|row| row.0 < position));
    for (y, (position, words, flag)) in rows
        .iter()
        .skip(end.saturating_sub(height).min(first))
        .take(height)
        .enumerate()
    {
        let is_chosen = *position == steps.chosen;
        let after = pen.put(
            area,
            indent,
            y,
            words,
            if is_chosen && focused {
                Style::new().reversed()
            } else {
                Style::new()
            },
        );
        if let Some(flag) = flag {
            let pointer = if is_chosen { pen.pointer() } else { " " };
            pen.put(
                area,
                0,
                y,
                &format!("{pointer}{:>digits$}", position + 1),
                Style::new().bold(),
            );
            pen.put(area, after, y, flag, pen.style(Tone::Bad));
        }
        pen.spot(area, 0..room, y, Spot::Step(*position));
    }
    if rows.len() > height
        || lines
            .last()
            .is_some_and(|&(last, _)| steps.after(last).is_some())
    {
        pen.footnote(area, "more");
    }
}

/// Draws the open list at the foot of `body`, and gives its height.
pub(super) fn popup(pen: &mut Pen<'_>, body: Rect, app: &mut App) -> u16 {
    let Some(open) = &mut app.open else { return 0 };
    let (chart, mut height) = (app.session.chart(), 0);
    // A short list leaves the chart in sight.
    let mut lower = |lines: usize| {
        let least = if body.width < super::WIDE {
            (body.height / 3).clamp(5, 12)
        } else {
            5
        };
        height = (lines.min(1000) as u16 + 2).max(least).min(body.height);
        Rect {
            y: body.bottom() - height,
            height,
            ..body
        }
    };
    let lines_of = |items: &[Item], room: usize| {
        items
            .iter()
            .take(200)
            .map(|item| text::wrap(&item.text, room).len())
            .sum::<usize>()
    };
    match &mut open.popup {
        Popup::List(list) => {
            let area = pen.frame(
                lower(lines_of(
                    &list.items,
                    usize::from(body.width).saturating_sub(6),
                )),
                &list.title,
                true,
            );
            pen.items(area, &list.items, list.chosen, &mut list.scroll);
        }
        Popup::Errors { scroll } => {
            let look = Look {
                charset: pen.charset,
                colour: false,
                width: usize::from(body.width).saturating_sub(4),
            };
            let (title, drawn) = match &app.broken {
                Some(broken) => (
                    "The file as it is now",
                    diagnostics::render(broken.source.as_deref(), &broken.diagnostics, look),
                ),
                None => {
                    let all = [
                        &app.diagnostics[..app.diagnostics.len().min(200)],
                        &words::unwatched(chart),
                    ]
                    .concat();
                    (
                        "Types",
                        diagnostics::render(Some(&chart.program().source), &all, look),
                    )
                }
            };
            let tone = |line: &str| {
                if line.starts_with("error[") {
                    Tone::Bad
                } else {
                    Tone::Plain
                }
            };
            let mut items: Vec<Item> = drawn
                .trim_end()
                .lines()
                .map(|line| Item {
                    hang: 8,
                    ..Item::new(line, tone(line))
                })
                .collect();
            if items.is_empty() {
                items.push(Item::new(
                    "Well-typed: by Theorem 4, no run leaks a secret or passes a usage bound.",
                    Tone::Good,
                ));
            }
            let area = pen.frame(
                lower(lines_of(&items, usize::from(body.width).saturating_sub(3))),
                title,
                true,
            );
            pen.items(area, &items, None, scroll);
        }
        Popup::Names(names) => {
            let lines = lines_of(&names.details, usize::from(body.width).saturating_sub(24))
                .max(names.names.len().min(8));
            let [list, details] = Layout::horizontal([Length((body.width / 4).min(32)), Fill(1)])
                .areas(lower(lines.min(usize::from(body.height * 2 / 3))));
            let list = pen.frame(list, "Names", true);
            let height = usize::from(list.height);
            let first = names
                .chosen
                .saturating_sub(height / 2)
                .min(names.names.len().saturating_sub(height));
            for (y, (at, &name)) in names
                .names
                .iter()
                .enumerate()
                .skip(first)
                .take(height)
                .enumerate()
            {
                let (mark, tone) = if at < names.violated {
                    (pen.charset.cross(), Tone::Bad)
                } else {
                    (" ", Tone::Plain)
                };
                let word = format!(
                    "{}{}",
                    if chart.store().is_group(name) {
                        "group "
                    } else {
                        ""
                    },
                    chart.store().text(name)
                );
                let word = text::shorten(
                    &word,
                    usize::from(list.width).saturating_sub(3),
                    pen.charset.ellipsis(),
                );
                let (pointer, style) = if at == names.chosen {
                    (pen.pointer(), pen.style(tone).reversed())
                } else {
                    (" ", pen.style(tone))
                };
                pen.put(list, 0, y, &format!("{pointer}{mark}"), pen.style(tone));
                pen.put(list, 3, y, &word, style);
                pen.spot(list, 0..usize::from(list.width), y, Spot::Item(at));
            }
            if names.names.len() > height {
                pen.footnote(list, &text::grouped(names.names.len()));
            }
            let name = names
                .name()
                .map(|name| chart.store().text(name))
                .unwrap_or_default();
            let details = pen.frame(details, &format!("Who saw {name}"), false);
            pen.items(details, &names.details, None, &mut names.scroll);
        }
    }
    height
}
