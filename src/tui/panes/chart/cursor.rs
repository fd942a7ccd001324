//! Moving about in the chart: scrolling, selecting a node, and searching.

use super::ChartPane;
use crate::chart::NamedChart;
use crate::machine::{EdgeId, Point};
use crate::render::lanes::{Lanes, Plan, Sharing};
use crate::render::rows::{Event, Row, Rows};
use crate::render::{Labels, Subject, View, words};
use crate::tui::commands::Travel;

/// A search reads this many rows at a time, so that it never holds up the keys for long.
const ROWS_SEARCHED: usize = 500_000;

/// The selected place. It is kept in the chart's own terms, so it outlasts a change of view.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    /// An edge of the row.
    pub(super) row: EdgeId,
    /// A node of the thread.
    pub(super) node: Point,
}

pub(crate) struct Selection {
    pub(crate) row: Row,
    /// The node that acts in the row, or else the one that rests there.
    pub(crate) point: Point,
    /// What happens in the row, if the node takes part in it.
    pub(crate) label: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Forwards,
    Backwards,
}

pub(crate) enum Found {
    Match,
    Nothing,
    /// It has selected the row that it got to, so the next search goes on from there.
    NotYet,
}

/// The row that `travel` leads to from the one that has `edge`.
fn travel(rows: Rows<'_>, edge: EdgeId, travel: Travel) -> EdgeId {
    let reached = match travel {
        Travel::Up(count) => rows.above(edge).take(count).last(),
        Travel::Down(count) => rows.from(edge).take(count + 1).last(),
        Travel::Top => Some(rows.at(EdgeId::new(0))),
        Travel::Bottom => Some(Row::now(rows.named.chart)),
    };
    reached.map_or(edge, |row| row.edges.start)
}

/// The node that a row is mostly about: of a message, the receiver.
fn main_actor(named: NamedChart<'_>, row: &Row) -> Option<Point> {
    match row.event {
        Event::Message(edge) | Event::Start(edge) => Some(edge.to),
        _ => row.actors(named.chart).first().copied(),
    }
}

/// The node at which the thread of `node` acts in `row`, or else rests there.
fn in_row(named: NamedChart<'_>, row: &Row, node: Point) -> Point {
    let mut actors = row.actors(named.chart).into_iter();
    let acting = actors.find(|&actor| named.are_in_line(actor, node));
    acting.unwrap_or_else(|| named.resting(node, row.points.end))
}

impl ChartPane {
    pub(crate) fn page(&self) -> usize {
        self.height.max(2) - 1
    }

    /// The first row on a screen of so many, when the last is the present.
    fn top_when_following(&self, named: NamedChart<'_>, height: usize) -> EdgeId {
        let above = Travel::Up(height.saturating_sub(1));
        travel(self.rows(named), named.chart.next_edge(), above)
    }

    pub(super) fn first_row(&self, named: NamedChart<'_>, height: usize) -> EdgeId {
        let lowest = self.top_when_following(named, height);
        self.top.map_or(lowest, |top| top.min(lowest))
    }

    /// At the bottom, the view follows the run again.
    fn scroll_to(&mut self, named: NamedChart<'_>, top: EdgeId) {
        self.top = (top < self.top_when_following(named, self.height)).then_some(top);
    }

    pub(crate) fn scroll(&mut self, named: NamedChart<'_>, by: Travel) {
        let top = travel(self.rows(named), self.first_row(named, self.height), by);
        self.scroll_to(named, top);
    }

    /// Scrolls a little to a selected row that is just out of sight, and centres one that is far.
    pub(super) fn reveal_cursor(&mut self, named: NamedChart<'_>) {
        let Some(cursor) = self.cursor else { return };
        let rows = self.rows(named);
        let row = rows.at(cursor.row).edges.start;
        let first = rows.at(self.first_row(named, self.height)).edges.start;
        let last = travel(rows, first, Travel::Down(self.height.saturating_sub(1)));
        let near = travel(rows, first, Travel::Up(2))..=travel(rows, last, Travel::Down(2));
        let top = if !near.contains(&row) {
            travel(rows, row, Travel::Up(self.height / 2))
        } else if row > last {
            travel(rows, row, Travel::Up(self.height.saturating_sub(1)))
        } else {
            first.min(row)
        };
        self.scroll_to(named, top);
    }

    /// A node of each thread that can be selected in `row`, from left to right: in each lane those
    /// that act, or else one that rests there.
    fn stops(&self, named: NamedChart<'_>, row: &Row) -> Vec<Point> {
        let sharing = Sharing::Given(&self.picture.shared_roles);
        let plan = Plan {
            sharing,
            ..self.plan(named, row.points.clone(), 0)
        };
        let lanes = Lanes::new(self.rows(named), plan, std::iter::once(row.clone()));
        let mut acting: Vec<Vec<Point>> = vec![Vec::new(); lanes.all.len()];
        for actor in row.actors(named.chart) {
            if let Some(position) = lanes.position_of(actor)
                && (acting[position].first()).is_none_or(|&it| !named.are_in_line(it, actor))
            {
                acting[position].push(actor);
            }
        }
        let stops = lanes.all.iter().zip(acting).flat_map(|(lane, actors)| {
            if actors.is_empty() && lane.passes(row) {
                vec![lane.member]
            } else {
                actors
            }
        });
        stops.collect()
    }

    /// Selects the row that has `edge`, at the thread of `node` or as near to it as that row allows.
    pub(crate) fn select(&mut self, named: NamedChart<'_>, edge: EdgeId, node: Point) {
        let row = self.rows(named).at(edge);
        let stops = self.stops(named, &row);
        let find = |fits: &dyn Fn(Point) -> bool| stops.iter().copied().find(|&stop| fits(stop));
        let order = |point: Point| named.order(named.at(point));
        let shares_lanes = matches!(self.view, View::Parties | View::Roles);
        let role = Subject::role_at(named, node);
        let nearest = find(&|stop| named.are_in_line(stop, node))
            .or_else(|| find(&|stop| named.at(stop) == named.at(node)))
            .or_else(|| find(&|stop| shares_lanes && Subject::role_at(named, stop) == role))
            .or_else(|| find(&|stop| order(stop) >= order(node)))
            .or(stops.last().copied());
        self.cursor = Some(Cursor {
            row: row.edges.start,
            node: nearest.map_or(node, |stop| in_row(named, &row, stop)),
        });
        self.holds_left = false;
        self.has_cursor_moved = true;
    }

    /// Selects the row that has `edge`, at the thread that it is about.
    pub(crate) fn select_edge(&mut self, named: NamedChart<'_>, edge: EdgeId) {
        let node = main_actor(named, &self.rows(named).at(edge));
        let node = node.or(self.cursor.map(|cursor| cursor.node));
        self.select(named, edge, node.unwrap_or(Point::new(0)));
    }

    /// Selects the row that made `point`.
    pub(crate) fn select_node(&mut self, named: NamedChart<'_>, point: Point) {
        let edge = named
            .chart
            .above(point)
            .map_or(EdgeId::new(0), |edge| edge.id);
        self.select(named, edge, point);
    }

    /// Moves the cursor to a place that is still shown.
    pub(super) fn reselect(&mut self, named: NamedChart<'_>) {
        if let Some(cursor) = self.cursor {
            self.select(named, cursor.row, cursor.node);
        }
    }

    /// Selects the last row on the screen, unless something is selected.
    pub(super) fn ensure_cursor(&mut self, named: NamedChart<'_>) -> Cursor {
        if self.cursor.is_none() {
            let shown = self
                .rows(named)
                .from(self.first_row(named, self.height))
                .take(self.height);
            let last = shown.filter(|row| row.event != Event::Now).last();
            self.select_edge(
                named,
                last.map_or(named.chart.next_edge(), |it| it.edges.start),
            );
        }
        self.cursor.expect("something was just selected")
    }

    pub(crate) fn take_focus(&mut self, named: NamedChart<'_>) {
        self.ensure_cursor(named);
    }

    pub(crate) fn move_cursor(&mut self, named: NamedChart<'_>, by: Travel) {
        let cursor = self.ensure_cursor(named);
        let row = travel(self.rows(named), cursor.row, by);
        self.select(named, row, cursor.node);
    }

    pub(crate) fn move_across(&mut self, named: NamedChart<'_>, by: isize) {
        let cursor = self.ensure_cursor(named);
        let stops = self.stops(named, &self.rows(named).at(cursor.row));
        let here = stops
            .iter()
            .position(|&stop| named.are_in_line(stop, cursor.node));
        let next = here.and_then(|here| stops.get(here.checked_add_signed(by)?));
        self.select(named, cursor.row, next.copied().unwrap_or(cursor.node));
    }

    pub(crate) fn selection(&self, named: NamedChart<'_>) -> Option<Selection> {
        let Cursor { row, node } = self.cursor?;
        let rows = self.rows(named);
        let row = rows.at(row);
        let point = in_row(named, &row, node);
        let acts = row.actors(named.chart).contains(&point);
        if !acts && named.end_of_line(node) < row.points.start {
            return None;
        }
        let has_label = acts && !matches!(row.event, Event::Fork(_));
        let label = has_label.then(|| words::label(rows, &row));
        Some(Selection { row, point, label })
    }

    /// The step that the selected row is part of.
    pub(crate) fn selected_step(&self, named: NamedChart<'_>) -> Option<usize> {
        let row = self.rows(named).at(self.cursor?.row);
        (row.event != Event::Now).then(|| named.chart.steps_after(row.position))
    }

    /// Selects the next row, going round, that has `wanted` in its words.
    pub(crate) fn find(
        &mut self,
        named: NamedChart<'_>,
        wanted: &str,
        direction: Direction,
    ) -> Found {
        let wanted = wanted.to_lowercase();
        let rows = self.rows(named);
        let end = named.chart.next_edge();
        let here = rows.at(self.cursor.map_or(end, |it| it.row)).edges.start;
        let order: Box<dyn Iterator<Item = Row>> = match direction {
            Direction::Forwards => {
                let round = rows
                    .from(EdgeId::new(0))
                    .take_while(|it| it.edges.start <= here);
                Box::new(rows.from(here).skip(1).chain(round))
            }
            Direction::Backwards => {
                let round = rows.above(end).take_while(|it| it.edges.start >= here);
                Box::new(rows.above(here).chain(round))
            }
        };
        let has_it = |row: &Row| {
            let mut said = words::asides(rows, row);
            // A search finds the same whichever labels happen to fit.
            for labels in [Labels::Full, Labels::Brief] {
                said.push(words::label(Rows { labels, ..rows }, row));
            }
            let notes = rows.notes(row).into_iter();
            said.extend(notes.filter_map(|note| words::note(named, note, rows.labels)));
            said.extend(row.actors(named.chart).iter().map(|&it| named.who(it)));
            said.iter().any(|it| it.to_lowercase().contains(&wanted))
        };
        let stop = { order }.enumerate().find_map(|(count, row)| match count {
            _ if has_it(&row) => Some((row, Found::Match)),
            ROWS_SEARCHED => Some((row, Found::NotYet)),
            _ => None,
        });
        let Some((row, found)) = stop else {
            return Found::Nothing;
        };
        self.select_edge(named, row.edges.start);
        found
    }
}
