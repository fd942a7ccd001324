//! The lanes of a stretch of a chart, from left to right.
//!
//! Lanes are worked out for just the rows that are drawn: all of an export, or one screen. Within
//! those a lane is one thread, or one role on one side of the boundary, from top to bottom. No
//! column is ever handed on, so no header can stand over another thread's arrow.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::View;
use super::rows::{Event, Row, Rows};
use crate::chart::{Boundary, Kind, LifelineId, NEVER, NamedChart, RoleId};
use crate::machine::Point;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Side {
    Outside,
    Inside,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Key {
    Thread(LifelineId),
    Role(RoleId, Side),
}

pub(crate) struct Lane {
    key: Key,
    /// Its thread, or the oldest of its threads.
    pub(crate) member: LifelineId,
    /// The nodes with which it starts and ends.
    pub(super) first: Point,
    pub(super) end: Point,
    /// The node from which on it is inside the boundary.
    pub(super) entry: Option<Point>,
}

impl Lane {
    pub(crate) fn passes(&self, row: &Row) -> bool {
        self.first < row.points.end && self.end >= row.points.start
    }
}

pub(crate) struct Lanes<'a> {
    rows: Rows<'a>,
    boundary: Option<Boundary>,
    points: Range<Point>,
    most: usize,
    pub(crate) all: Vec<Lane>,
    positions: FxHashMap<Key, usize>,
    /// Whether there would have been more than `most`.
    pub(super) is_cut: bool,
}

impl<'a> Lanes<'a> {
    /// The lanes of the rows `drawn`, which make these `points`. Of more than `most`, the oldest.
    pub(crate) fn new(
        rows: Rows<'a>,
        boundary: Option<Boundary>,
        points: Range<Point>,
        drawn: impl Iterator<Item = Row>,
        most: usize,
    ) -> Lanes<'a> {
        let Rows { named, filter, .. } = rows;
        let mut lanes = Lanes {
            rows,
            boundary,
            points: points.clone(),
            most,
            all: Vec::new(),
            positions: FxHashMap::default(),
            is_cut: false,
        };
        for line in named.lifelines.during(points) {
            if filter.keeps_thread(named, line) {
                lanes.add(line);
            }
        }
        // A message that a slice keeps may have its other end outside the slice.
        if filter.slice.is_some() {
            for row in drawn {
                if let Event::Message(edge) = row.event {
                    lanes.add(named.lifelines.owner(edge.from));
                    lanes.add(named.lifelines.owner(edge.to));
                }
            }
        }
        lanes.sort();
        lanes
    }

    fn named(&self) -> NamedChart<'a> {
        self.rows.named
    }

    fn add(&mut self, line: LifelineId) {
        let NamedChart { chart, lifelines } = self.named();
        let lifeline = lifelines[line];
        if lifeline.kind == Kind::SetUp && self.rows.view != View::Full {
            return;
        }
        let whole = Lane {
            key: Key::Thread(line),
            member: line,
            first: lifeline.first,
            end: lifelines.end(line),
            entry: self.boundary.and_then(|it| chart.entry(lifeline.last, it)),
        };
        match self.rows.view {
            View::Full | View::Threads => self.join(whole),
            View::Roles => self.join_role(lifeline.role, whole),
        }
    }

    /// Adds the lane of one `thread` to its role's lane on each side of the boundary that it is on.
    fn join_role(&mut self, role: RoleId, thread: Lane) {
        let chart = self.named().chart;
        let outside = Lane {
            key: Key::Role(role, Side::Outside),
            entry: None,
            ..thread
        };
        let inside = Lane {
            key: Key::Role(role, Side::Inside),
            ..thread
        };
        let Some(entry) = thread.entry else {
            return self.join(outside);
        };
        // The set-up is one row, so a thread that enters during it is only seen inside.
        if entry <= thread.first || entry < chart.points_of(0).end {
            return self.join(inside);
        }
        // It creates the group itself. If it then only forks into others, it does nothing inside.
        if thread.end != NEVER && chart.step_at(entry) == chart.step_at(thread.end) {
            return self.join(outside);
        }
        self.join(Lane {
            end: entry,
            ..outside
        });
        self.join(Lane {
            first: entry,
            ..inside
        });
    }

    fn join(&mut self, new: Lane) {
        if new.first >= self.points.end || new.end < self.points.start {
            return;
        }
        if let Some(&position) = self.positions.get(&new.key) {
            let lane = &mut self.all[position];
            lane.first = lane.first.min(new.first);
            lane.end = lane.end.max(new.end);
            lane.entry = lane.entry.min(new.entry);
        } else if self.all.len() < self.most {
            self.positions.insert(new.key, self.all.len());
            self.all.push(new);
        } else {
            self.is_cut = true;
        }
    }

    fn sort(&mut self) {
        let named = self.named();
        self.all.sort_by_cached_key(|lane| match lane.key {
            Key::Thread(line) => (named.order(line), Side::Outside),
            Key::Role(role, side) => (named.order_of_role(role), side),
        });
        for (position, lane) in self.all.iter().enumerate() {
            self.positions.insert(lane.key, position);
        }
    }

    /// The position of the lane that `point` lies in, unless that has none.
    pub(crate) fn position_of(&self, point: Point) -> Option<usize> {
        let NamedChart { chart, lifelines } = self.named();
        let line = lifelines.owner(point);
        if self.rows.filter.hides(self.named(), line) {
            return None;
        }
        let key = match self.rows.view {
            View::Full | View::Threads => Key::Thread(line),
            View::Roles if lifelines[line].kind == Kind::SetUp => return None,
            View::Roles if self.boundary.is_some_and(|it| chart.is_inside(point, it)) => {
                Key::Role(lifelines[line].role, Side::Inside)
            }
            View::Roles => Key::Role(lifelines[line].role, Side::Outside),
        };
        self.positions.get(&key).copied()
    }

    /// The name of the thread or the role of the lane at `position`.
    pub(crate) fn name(&self, position: usize) -> String {
        let lifelines = self.named().lifelines;
        match self.all[position].key {
            Key::Thread(line) => lifelines.name(line),
            Key::Role(role, _) => lifelines.role_name(role).to_owned(),
        }
    }

    /// ` (inside)`, for the heavy one of a role's two lanes.
    pub(crate) fn side(&self, position: usize) -> &'static str {
        let has_twin = |role| self.positions.contains_key(&Key::Role(role, Side::Outside));
        match self.all[position].key {
            Key::Role(role, Side::Inside) if has_twin(role) => " (inside)",
            Key::Role(..) | Key::Thread(_) => "",
        }
    }

    /// What stands over the lane at `position`, where there is room.
    pub(super) fn title(&self, position: usize) -> String {
        self.name(position) + self.side(position)
    }

    /// What tells the thread at `point` from the others in its lane.
    pub(super) fn tag(&self, point: Point) -> String {
        let lifelines = self.named().lifelines;
        let line = lifelines.owner(point);
        match (self.rows.view, lifelines[line].kind) {
            (View::Full | View::Threads, _) => String::new(),
            (View::Roles, Kind::Replication) => format!("!{}", lifelines.tag(line)),
            (View::Roles, Kind::SetUp | Kind::Ordinary) => lifelines.tag(line),
        }
    }
}
