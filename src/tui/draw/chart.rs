//! The chart pane: pinned headers, the rows in view, a preview, and a note on what is selected.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style};

use super::pen::Pen;
use crate::base::text;
use crate::render::cells::{Cells, Ink, gutter};
use crate::render::lanes::{Lane, RowId, RowKind};
use crate::render::scene::{Columns, Stage};
use crate::render::words::{self, Drawn};
use crate::tui::app::{App, Pane, Spot};
use crate::tui::commands::{Command, Motion};
use crate::tui::popup::Tone;
use crate::tui::view::View;

pub(super) fn draw(pen: &mut Pen<'_>, area: Rect, app: &mut App) {
    let (focused, is_running) = (app.pane == Pane::Chart, app.is_running());
    let (drawn, view) = (app.session.drawn(), &mut app.view);
    let inside = pen.frame(area, &title(drawn, view, pen), focused);
    let notes = notes(drawn, view, focused, inside, pen);
    let [lanes, below] = Layout::vertical([Fill(1), Length(notes.len() as u16)]).areas(inside);
    for (y, (line, tone)) in notes.iter().enumerate() {
        pen.put(below, 0, y, line, pen.style(*tone));
    }
    if lanes.is_empty() {
        return;
    }
    view.height = usize::from(lanes.height) - 1;
    let previews =
        app.pane == Pane::Steps && view.top.is_none() && !view.is_filtered() && !is_running;
    let step = app
        .steps
        .get(&app.session, app.steps.chosen)
        .filter(|_| previews);
    let previewed = step.and_then(|step| {
        app.session.peek(step, |drawn, first| {
            rows(pen, lanes, drawn, view, Some(first), false)
        })
    });
    let out_of_sight =
        previewed.unwrap_or_else(|| rows(pen, lanes, app.session.drawn(), view, None, focused));
    let away = view.top.map(|_| "End follows the run".to_owned());
    let footnotes: Vec<String> = out_of_sight.into_iter().chain(away).collect();
    if !footnotes.is_empty() {
        pen.footnote(inside, &footnotes.join(", "));
    }
}

fn title(drawn: Drawn<'_>, view: &View, pen: &Pen<'_>) -> String {
    let mut parts = Vec::new();
    if let Some(group) = view.group.or(drawn.default_group()) {
        parts.push(format!(
            "{} is inside {}",
            pen.charset.pick("┃", "#"),
            drawn.chart.store().text(group)
        ));
    }
    parts.extend(view.highlight.as_ref().map(|it| {
        format!(
            "{} of node {}",
            format!("{:?}", it.kin).to_lowercase(),
            it.of.index()
        )
    }));
    parts.extend(
        view.mark
            .map(|mark| format!("node {} is marked", mark.index())),
    );
    parts.extend(
        (!view.hidden.is_empty())
            .then(|| format!("{} hidden", text::count(view.hidden.len(), "lane"))),
    );
    if parts.is_empty() {
        "Chart".to_owned()
    } else {
        format!("Chart: {}", parts.join(", "))
    }
}

/// The selected row in full, and the violation that is on it or else is the newest.
fn notes(
    drawn: Drawn<'_>,
    view: &View,
    focused: bool,
    inside: Rect,
    pen: &Pen<'_>,
) -> Vec<(String, Tone)> {
    let (chart, room, most) = (
        drawn.chart,
        usize::from(inside.width),
        usize::from(inside.height / 3),
    );
    let lines = |words: String, tone| {
        text::wrap(&text::shorten(&words, room * most, "..."), room)
            .into_iter()
            .map(move |line| (line, tone))
    };
    let row = view
        .cursor
        .filter(|_| focused)
        .and_then(|(row, _)| drawn.lanes.rows.get(row));
    let mut notes = Vec::new();
    if let Some(point) = view.selected(drawn).filter(|_| focused) {
        let label = row
            .and_then(|row| words::row_in_lane(chart, row, drawn.lanes.lane_of(point)))
            .unwrap_or_else(|| words::process(chart, point));
        notes.extend(lines(
            format!("node {}, in {}: {label}", point.index(), drawn.who(point)),
            Tone::Plain,
        ));
    }
    let violation = if focused {
        row.and_then(|row| chart.violations_on(row.edges.clone()).first())
    } else {
        chart.machine().violations().last()
    };
    notes.extend(violation.into_iter().flat_map(|&it| {
        lines(
            format!("{} {}", pen.charset.cross(), drawn.violation(it)),
            Tone::Bad,
        )
    }));
    notes.truncate(most);
    notes
}

/// Scrolls sideways, if need be, to show `lanes`. If they do not fit, the second wins.
fn keep_in_sight(view: &mut View, columns: &Columns, lanes: [Lane; 2], room: usize) {
    for lane in lanes {
        let end = columns.x(lane + 1).min(columns.x(lane) + room);
        view.left = view
            .left
            .min(lane.index())
            .max(columns.first_lane_from(end.saturating_sub(room)).index());
    }
}

/// Draws the header and the rows. Those from `preview` on have not happened. Says which lanes are out of sight.
fn rows(
    pen: &mut Pen<'_>,
    area: Rect,
    drawn: Drawn<'_>,
    view: &mut View,
    preview: Option<RowId>,
    focused: bool,
) -> Option<String> {
    let Drawn { chart, lanes } = drawn;
    let margin = text::width(&gutter(None, chart, pen.charset));
    let room = usize::from(area.width).saturating_sub(margin);
    let columns = view.columns(lanes.count(), room);

    // A preview takes the place of the row that shows what each thread offers, and no more than half of the pane.
    let end = preview.map_or(view.lines(drawn), |first| {
        lanes
            .rows
            .len()
            .min(first.index() + (view.height / 2).max(1))
    });
    let first = if preview.is_some() {
        end.saturating_sub(view.height)
    } else {
        view.first_line(drawn)
    };
    let ids: Vec<RowId> = (first..end)
        .take(view.height)
        .map(|line| view.row_at(drawn, line))
        .collect();
    let cursor = view.cursor.filter(|_| focused);
    let is_step = |&&id: &&RowId| {
        lanes
            .rows
            .get(id)
            .is_some_and(|row| !row.edges.is_empty() && chart.edge(row.edges.start).label.is_step())
    };
    let newest = ids
        .iter()
        .rev()
        .find(is_step)
        .map(|&id| lanes.rows[id].lanes)
        .filter(|_| view.top.is_none());
    if let Some(wanted) = cursor
        .map(|(_, lane)| [lane; 2])
        .or(newest)
        .filter(|_| !view.holds_left)
    {
        keep_in_sight(view, &columns, wanted, room);
    }
    view.left = view
        .left
        .min(
            columns
                .first_lane_from(columns.width().saturating_sub(room))
                .index(),
        )
        .min(lanes.count() - 1);

    let window = columns.x(Lane::new(view.left))..columns.x(Lane::new(view.left)) + room;
    let group = view.group.or(drawn.default_group());
    let stage = Stage {
        drawn,
        columns: &columns,
        window: window.clone(),
        group,
        ellipsis: pen.charset.ellipsis(),
    };
    let (top, bottom) = (
        ids.first().copied().unwrap_or(RowId::new(0)),
        ids.last().copied().unwrap_or(RowId::new(0)),
    );
    let name = |lane: Lane| {
        let at_cursor = cursor.and_then(|(row, _)| {
            lanes
                .until(lane, row)
                .last()
                .filter(|stint| stint.alive || stint.row == row)
        });
        let real = preview.and_then(|first| {
            lanes
                .until(lane, first - 1)
                .last()
                .filter(|stint| stint.alive)
        });
        let stint = at_cursor.or(real).or(lanes
            .until(lane, bottom)
            .last()
            .filter(|stint| stint.alive || stint.row >= top))?;
        Some(words::lane_name(chart, stint.name))
    };
    for caption in stage.header(name) {
        let style = if cursor.is_some_and(|(_, lane)| lane == caption.lane) {
            Style::new().bold().underlined()
        } else {
            Style::new().bold()
        };
        pen.put(
            area,
            margin + caption.x - window.start,
            0,
            &caption.text,
            style,
        );
    }
    for (&id, y) in ids.iter().zip(1..) {
        let row = Row {
            id,
            y,
            margin,
            is_preview: preview.is_some_and(|first| id >= first),
            cursor: cursor.filter(|(row, _)| *row == id),
        };
        row.draw(pen, area, &stage, view);
    }
    let (before, after) = (
        columns.lanes_in(&(0..window.start)).count(),
        columns.lanes_in(&(window.end..usize::MAX)).count(),
    );
    let [left, right] = [Motion::Left, Motion::Right].map(|motion| {
        Command::Move(motion)
            .entry()
            .key_names(pen.charset)
            .swap_remove(0)
    });
    (before + after > 0).then(|| format!("{left} {before} more, {after} more {right}"))
}

struct Row {
    id: RowId,
    y: usize,
    margin: usize,
    is_preview: bool,
    cursor: Option<(RowId, Lane)>,
}

impl Row {
    fn draw(&self, pen: &mut Pen<'_>, area: Rect, stage: &Stage<'_>, view: &View) {
        let scene = stage.scene(self.id);
        let alarm = pen.style(if scene.violated {
            Tone::Bad
        } else {
            Tone::Quiet
        });
        let mut number = gutter(Some(&scene), stage.drawn.chart, pen.charset);
        if self.is_preview && scene.step.is_some() {
            number = number.replace(|c: char| c.is_ascii_digit(), " ");
            number.replace_range(number.len() - 2.., "? ");
        }
        pen.put(area, 0, self.y, &number, alarm);
        if self.cursor.is_some() {
            pen.put(
                area,
                self.margin - 1,
                self.y,
                pen.pointer(),
                Style::new().bold(),
            );
        }

        let highlight = view.highlight.as_ref().filter(|_| !self.is_preview);
        let row_is_lit = highlight.is_none_or(|it| it.has_row(stage.drawn, self.id));
        let posts = Cells::of_scene(&scene, &stage.window, pen.charset);
        for (at, cell) in posts
            .cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| cell.text != " " && !cell.text.is_empty())
        {
            let post = scene
                .posts
                .iter()
                .find(|post| post.x == stage.window.start + at)
                .filter(|_| scene.kind.is_some());
            let is_lit = post.map_or(row_is_lit, |post| {
                highlight.is_none_or(|it| it.points.contains(post.point))
            });
            let mut style = match cell.ink {
                Ink::Line | Ink::Step => Style::new(),
                Ink::Heavy => pen.coloured(Color::Magenta),
                Ink::Housekeeping => pen.style(Tone::Quiet),
                Ink::Title => pen.style(Tone::Plain).italic(),
                Ink::Violation => pen.style(Tone::Bad),
            };
            // What is previewed or left out of a highlight is dotted too, for terminals that cannot dim.
            let faint = self.is_preview || !is_lit;
            if faint && cell.ink != Ink::Violation {
                style = style.dim();
            } else if highlight.is_some() {
                style = style.not_dim().bold();
            }
            let is_line = post.is_some()
                || (cell.lane.is_none()
                    && matches!(scene.kind, Some(RowKind::Message | RowKind::Fork)));
            let glyph = if faint && is_line {
                dotted(&cell.text)
            } else {
                &cell.text
            };
            let is_selected = post.is_some() || scene.kind.is_none();
            let is_selected =
                is_selected && self.cursor.is_some_and(|(_, lane)| cell.lane == Some(lane));
            pen.put(
                area,
                self.margin + at,
                self.y,
                glyph,
                if is_selected { style.reversed() } else { style },
            );
        }
        for post in scene.posts.iter().filter(|_| !self.is_preview) {
            let x = self.margin + post.x - stage.window.start;
            pen.spot(
                area,
                x.saturating_sub(2)..usize::from(area.width),
                self.y,
                Spot::Cell(self.id, post.lane),
            );
        }
    }
}

fn dotted(glyph: &str) -> &str {
    match glyph {
        "│" => "┊",
        "┃" => "┋",
        "─" | "═" => "┈",
        "|" => ":",
        "-" | "=" => ".",
        other => other,
    }
}
