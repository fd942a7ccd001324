//! The rows and lanes that fit in the pane, laid out and ready to be drawn.

use std::ops::Range;

use ratatui::layout::Rect;

use super::{ChartPane, Request};
use crate::base::text;
use crate::chart::{NEVER, NamedChart, RoleId};
use crate::machine::{EdgeId, Point};
use crate::program::Node;
use crate::render::cells::{Charset, Gutter};
use crate::render::columns::{Columns, fill};
use crate::render::lanes::{Attendance, Lanes, NARROWEST_LANE, Plan, Sharing};
use crate::render::rows::{Event, Row, Rows};
use crate::render::scene::{CaptionKind, Scene};
use crate::render::stage::{Medium, Stage};
use crate::render::{View, words};
use crate::tui::painter::Focus;

/// The widths of a lane: at most, when there are too many to fit, when names take two lines, and
/// when it is folded.
const WIDEST: usize = 44;
const SCROLLED: usize = 12;
const TIGHTEST: usize = 6;
const FOLDED: usize = 3;
const LONGEST_TITLE: usize = 32;
const LOWEST_FOR_TWO_LINES: u16 = 5;

#[derive(Default)]
pub(super) struct Picture {
    pub(super) gutter_width: usize,
    pub(super) header_lines: usize,
    pub(super) headers: Vec<Header>,
    pub(super) lines: Vec<Line>,
    /// The lanes that are out of sight on each side.
    pub(super) lanes_before: usize,
    pub(super) lanes_after: usize,
    /// The roles whose parties share a lane.
    pub(super) shared_roles: Vec<RoleId>,
    /// How many of the lines each row has.
    heights: Vec<usize>,
}

pub(super) struct Header {
    pub(super) x: usize,
    pub(super) y: usize,
    pub(super) title: String,
    /// ` in Blocked` or ` (inside)`, if there is room for it.
    pub(super) remark: String,
    pub(super) is_selected: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Emphasis {
    Usual,
    Highlighted,
    /// It is previewed, or lies outside the highlight.
    Faint,
}

pub(super) struct Line {
    /// Missing in a preview.
    pub(super) row: Option<EdgeId>,
    pub(super) is_of_a_step: bool,
    pub(super) gutter: String,
    pub(super) scene: Scene,
    pub(super) emphasis: Emphasis,
    /// That of each of the scene's posts.
    pub(super) post_emphasis: Vec<Emphasis>,
    /// The position of the lane that the cursor is on, if it is in this row.
    pub(super) selected_lane: Option<usize>,
}

/// The widths at which all the lanes fit, and the lines that their titles then take.
struct Fit {
    widths: Vec<usize>,
    header_lines: usize,
}

fn title_width(lanes: &Lanes<'_>, position: usize) -> usize {
    text::width(&lanes.name(position)).min(LONGEST_TITLE)
}

/// What the thread at `point` offers next: its prefix, or else its process.
fn next_action(named: NamedChart<'_>, point: Point) -> String {
    let chart = named.chart;
    match chart.node(point) {
        Node::Prefix(action, _) => {
            let env = chart.closure(point).env;
            chart.store().print(env, |printer| printer.prefix(action))
        }
        Node::Environment => String::new(),
        _ => words::closure(chart, chart.folded(point)),
    }
}

impl ChartPane {
    /// Lays out the rows for `area`. Those from `preview` on have not happened.
    pub(super) fn lay_out(
        &mut self,
        named: NamedChart<'_>,
        area: Rect,
        preview: Option<EdgeId>,
        request: Request,
    ) {
        // The rows decide the lanes, and the lanes decide how many lines the header and each row
        // take. So fewer rows are tried until they fit.
        self.height = usize::from(area.height).saturating_sub(1).max(1);
        loop {
            if self.has_cursor_moved && preview.is_none() {
                self.reveal_cursor(named);
            }
            let rows = self.rows_in_sight(named, self.height, preview);
            self.picture = self.picture(named, &rows, area, preview, request);
            let room = usize::from(area.height).saturating_sub(self.picture.header_lines);
            let mut heights = self.picture.heights.clone();
            if self.top.is_none() {
                heights.reverse();
            }
            let mut used = 0;
            let fitting = heights.into_iter().take_while(|height| {
                used += height;
                used <= room
            });
            let fitting = fitting.count().max(1);
            if fitting >= rows.len() {
                self.left = self.picture.lanes_before;
                return;
            }
            self.height = fitting;
        }
    }

    /// The picture that `area` would have if every row were one line.
    pub(super) fn trial(&self, named: NamedChart<'_>, area: Rect, request: Request) -> Picture {
        let rows = self.rows_in_sight(named, usize::from(area.height).max(1), None);
        self.picture(named, &rows, area, None, request)
    }

    pub(super) fn plan(
        &self,
        named: NamedChart<'_>,
        points: Range<Point>,
        room: usize,
    ) -> Plan<'_> {
        Plan {
            boundary: self.boundary(named),
            points,
            most: usize::MAX,
            attendance: match self.is_presenting {
                true => Attendance::ActiveIfCrowded,
                false => Attendance::Alive,
            },
            sharing: Sharing::ToFit(room),
        }
    }

    /// At least one row, and at most `height`.
    fn rows_in_sight(
        &self,
        named: NamedChart<'_>,
        height: usize,
        preview: Option<EdgeId>,
    ) -> Vec<Row> {
        let rows = Rows {
            preview,
            ..self.rows(named)
        };
        // A counterexample is shown without the present.
        let ends_early = self.is_presenting && self.top.is_none();
        let end = preview.or(ends_early.then(|| named.chart.next_edge()));
        let Some(first) = end else {
            return rows
                .from(self.first_row(named, height))
                .take(height)
                .collect();
        };
        // A preview takes the place of the present, and no more than half of the pane.
        let coming = rows.from(first).filter(|row| row.event != Event::Now);
        let mut coming: Vec<Row> = coming.collect();
        let step = coming.iter().position(|row| row.step_edge().is_some());
        coming.truncate((height / 2).max(step.map_or(1, |step| step + 1)));
        coming.drain(..coming.len().saturating_sub(height));

        let mut shown: Vec<Row> = rows.above(first).take(height - coming.len()).collect();
        shown.reverse();
        shown.extend(coming);
        if shown.is_empty() {
            shown.push(Row::now(named.chart));
        }
        shown
    }

    fn is_folded(&self, named: NamedChart<'_>, lanes: &Lanes<'_>, position: usize) -> bool {
        self.folded.covers(named, lanes.all[position].member)
    }

    /// Shares `room` among all the lanes, if they fit: with their titles on one line, or on two.
    fn fit(&self, named: NamedChart<'_>, lanes: &Lanes<'_>, room: usize) -> Option<Fit> {
        let count = lanes.all.len();
        if count * FOLDED > room {
            return None;
        }
        let titles: Vec<usize> = (0..count).map(|at| title_width(lanes, at)).collect();
        let on_one_line = |at: usize| match at + 1 == count {
            true => titles[at].max(NARROWEST_LANE),
            false => (titles[at] + 2).max(NARROWEST_LANE),
        };
        // On two lines a title has its own lane's width and the next one's.
        let on_two_lines = |at: usize| match at + 1 == count {
            true => titles[at].max(TIGHTEST),
            false => (titles[at].max(titles[at.saturating_sub(1)]) / 2 + 1).max(TIGHTEST),
        };
        let or_folded = |width: &dyn Fn(usize) -> usize| -> Vec<usize> {
            let of_lane = |at| {
                if self.is_folded(named, lanes, at) {
                    FOLDED
                } else {
                    width(at)
                }
            };
            (0..count).map(of_lane).collect()
        };
        // No arrow needs the room after the last lane, so it gives way where there are several.
        let widest = or_folded(&|at| {
            if at + 1 == count && count > 3 {
                SCROLLED
            } else {
                WIDEST
            }
        });
        for (mut widths, header_lines) in
            [(or_folded(&on_one_line), 1), (or_folded(&on_two_lines), 2)]
        {
            if widths.iter().sum::<usize>() <= room {
                fill(&mut widths, &widest, room);
                return Some(Fit {
                    widths,
                    header_lines,
                });
            }
        }
        None
    }

    /// The lanes that get a place, starting as near to the last frame's as shows all of `wanted`.
    /// If those do not fit together, the last of them wins.
    fn columns(
        &self,
        named: NamedChart<'_>,
        lanes: &Lanes<'_>,
        fit: Option<&Fit>,
        wanted: &[usize],
        room: usize,
    ) -> Columns {
        let width = |position: usize| {
            if self.is_folded(named, lanes, position) {
                return FOLDED;
            }
            let usual = match fit {
                Some(fit) => fit.widths[position],
                None => (title_width(lanes, position) + 2).max(SCROLLED),
            };
            usual
                .saturating_add_signed(self.extra_width)
                .max(FOLDED + 1)
        };
        let how_many_fit = |positions: &mut dyn Iterator<Item = usize>| {
            let mut used = 0;
            let fitting = positions.take_while(|&position| {
                used += width(position);
                used <= room
            });
            fitting.count().max(1)
        };
        let leftmost_showing =
            |position: usize| position + 1 - how_many_fit(&mut (0..=position).rev());

        let Some(last) = lanes.all.len().checked_sub(1) else {
            return Columns::new(0, &[], room);
        };
        let mut left = self.left;
        for &position in wanted {
            left = left.clamp(leftmost_showing(position), position);
        }
        left = left.min(leftmost_showing(last));
        let count = how_many_fit(&mut (left..=last));
        let widths: Vec<usize> = (left..left + count).map(width).collect();
        Columns::new(left, &widths, room)
    }

    fn picture(
        &self,
        named: NamedChart<'_>,
        rows: &[Row],
        area: Rect,
        preview: Option<EdgeId>,
        request: Request,
    ) -> Picture {
        let chart = named.chart;
        let is_real = |row: &Row| preview.is_none_or(|first| row.edges.start < first);
        let steps = rows
            .iter()
            .filter(|it| is_real(it))
            .map(|it| chart.steps_after(it.position));
        let gutter = Gutter::new(chart, steps);
        let room = usize::from(area.width).saturating_sub(gutter.width());
        let points = rows[0].points.start..rows[rows.len() - 1].points.end;
        let all_rows = Rows {
            preview,
            ..self.rows(named)
        };
        let lanes = Lanes::new(
            all_rows,
            self.plan(named, points, room),
            rows.iter().cloned(),
        );

        let selection = match request.focus {
            Focus::Here => self.selection(named),
            Focus::Elsewhere => None,
        };
        let selected_lane = selection
            .as_ref()
            .and_then(|it| lanes.position_of(it.point));
        let newest_step = rows.iter().rfind(|row| row.step_edge().is_some());
        let wanted: Vec<usize> = match (selected_lane, newest_step) {
            _ if self.holds_left => Vec::new(),
            (Some(lane), _) => vec![lane],
            (None, Some(row)) if self.top.is_none() => row
                .actors(chart)
                .iter()
                .filter_map(|&it| lanes.position_of(it))
                .collect(),
            (None, _) => Vec::new(),
        };
        let leaves_rows = |fit: &Fit| fit.header_lines == 1 || area.height >= LOWEST_FOR_TWO_LINES;
        let fit = self.fit(named, &lanes, room).filter(leaves_rows);
        let columns = self.columns(named, &lanes, fit.as_ref(), &wanted, room);
        let stage = Stage {
            lanes: &lanes,
            columns: &columns,
            charset: request.charset,
            medium: Medium::Screen,
        };

        let mut lines = Vec::new();
        let mut heights = Vec::new();
        for row in rows {
            let scenes = stage.scenes(row);
            heights.push(scenes.len());
            let event = scenes
                .iter()
                .position(|it| it.posts.iter().any(|it| it.acts));
            for (at, scene) in scenes.into_iter().enumerate() {
                let mut line = self.line(&stage, row, scene, gutter);
                if !is_real(row) {
                    line.row = None;
                    line.gutter = gutter.preview(&line.scene, request.charset);
                    line.emphasis = Emphasis::Faint;
                    line.post_emphasis.fill(Emphasis::Faint);
                } else if at == event.unwrap_or(0)
                    && selection.as_ref().is_some_and(|it| it.row == *row)
                {
                    line.selected_lane = selected_lane;
                }
                lines.push(line);
            }
        }
        let header_lines = fit.map_or(1, |fit| fit.header_lines);
        let last_real = rows.iter().rfind(|row| is_real(row)).unwrap_or(&rows[0]);
        Picture {
            gutter_width: gutter.width(),
            header_lines,
            headers: headers(&stage, header_lines, last_real, selected_lane),
            lines,
            lanes_before: columns.drawn().start,
            lanes_after: lanes.all.len() - columns.drawn().end,
            shared_roles: lanes.shared_roles.clone(),
            heights,
        }
    }

    fn line(&self, stage: &Stage<'_>, row: &Row, mut scene: Scene, gutter: Gutter) -> Line {
        let named = stage.rows().named;
        if row.event == Event::Now {
            add_next_actions(stage, &mut scene);
        }
        let lit_if = |is_lit: bool| {
            if is_lit {
                Emphasis::Highlighted
            } else {
                Emphasis::Faint
            }
        };
        let mut emphasis = Emphasis::Usual;
        let mut post_emphasis = vec![Emphasis::Usual; scene.posts.len()];
        if let Some(highlight) = &self.highlight {
            emphasis = lit_if(row.is_in(named, highlight));
            for (post, own) in scene.posts.iter().zip(&mut post_emphasis) {
                *own = if stage.lanes.all[post.lane].is_shared() {
                    emphasis
                } else {
                    lit_if(highlight.covers(named.at(post.node), &row.points))
                };
            }
        }
        Line {
            row: Some(row.edges.start),
            is_of_a_step: row.step_edge().is_some(),
            gutter: gutter.text(named.chart, &scene, stage.charset),
            scene,
            emphasis,
            post_emphasis,
            selected_lane: None,
        }
    }
}

/// Writes beside each lane what its thread offers now.
fn add_next_actions(stage: &Stage<'_>, scene: &mut Scene) {
    let named = stage.rows().named;
    let posts = scene.posts.clone();
    for (at, post) in posts.iter().enumerate() {
        if stage.lanes.all[post.lane].is_shared() {
            continue;
        }
        let x = post.x + 2;
        let end = (posts.get(at + 1)).map_or(stage.columns.room, |next| next.x - 1);
        let action = next_action(named, named.resting(post.node, NEVER));
        let text = text::shorten(&action, end.saturating_sub(x), stage.charset.ellipsis());
        scene.write(CaptionKind::Aside, x, text);
    }
}

/// The titles of the lanes, which take turns among `lines`.
fn headers(stage: &Stage<'_>, lines: usize, lowest: &Row, selected: Option<usize>) -> Vec<Header> {
    let Stage { lanes, columns, .. } = *stage;
    let named = stage.rows().named;
    let mut headers = Vec::new();
    for position in columns.drawn() {
        let x = columns.x(position).unwrap_or_default();
        let end = columns
            .x(position + lines)
            .map_or(columns.room, |next| next - 1);
        let room = end.saturating_sub(x);
        let title = shortened_title(&lanes.name(position), room, stage.charset);

        let lane = &lanes.all[position];
        let mut remark = lanes.side_remark(position).to_owned();
        if matches!(stage.rows().view, View::Threads | View::Full) && lane.passes(lowest) {
            let point = named.resting(lane.member, lowest.points.end);
            remark.extend(named.other_constant(point).map(|it| format!(" in {it}")));
        }
        if lines > 1 || text::width(&title) + text::width(&remark) >= room {
            remark.clear();
        }
        headers.push(Header {
            x,
            y: (position - columns.drawn().start) % lines,
            title,
            remark,
            is_selected: selected == Some(position),
        });
    }
    headers
}

/// Cuts the role and keeps the number, which is what tells neighbours apart.
fn shortened_title(title: &str, room: usize, charset: Charset) -> String {
    let (role, tag) = title.split_at(title.rfind(['#', '(']).unwrap_or(title.len()));
    match room.checked_sub(text::width(tag)) {
        Some(left @ 3..) => format!("{}{tag}", text::shorten(role, left, charset.ellipsis())),
        _ => text::shorten(title, room, charset.ellipsis()).into_owned(),
    }
}
