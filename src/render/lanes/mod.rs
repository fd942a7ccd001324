//! The lanes of a stretch of a chart, from left to right.
//!
//! Lanes are worked out for just the rows that are drawn: all of an export, or one screen. Within
//! those a lane is one thread; or one party or role, on one side of the boundary. No column is ever
//! handed on, so no header can stand over another's arrow.

mod parties;

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::View;
use super::rows::{Event, Row, Rows};
use crate::chart::{
    Boundary, Edge, Flight, Kind, LifelineId, NEVER, NamedChart, PartyId, RoleId, Who,
};
use crate::machine::Point;

/// The least distance between two lanes whose names stand on one line.
pub(crate) const NARROWEST_LANE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Side {
    Outside,
    Inside,
}

/// Whose a lane is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Owner {
    Thread(LifelineId),
    Role(RoleId),
    Party(PartyId),
    /// The parties of one role. With rates, those whose threads have one role, as the plot has them.
    Parties {
        role: RoleId,
        species: Option<RoleId>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Key {
    owner: Owner,
    /// A thread's own lane counts as outside, wherever it is.
    side: Side,
}

#[derive(Clone, Copy)]
pub(crate) struct Lane {
    key: Key,
    /// A node of its thread, or of the one of its threads that lasts longest.
    pub(crate) member: Point,
    /// The nodes with which it starts and ends. A party that has ended may have a lane that passes
    /// no row, for its messages to come from.
    pub(super) first: Point,
    pub(super) end: Point,
    /// The node from which on it is inside the boundary.
    pub(super) entry: Option<Point>,
}

impl Lane {
    pub(crate) fn passes(&self, row: &Row) -> bool {
        self.first < row.points.end && self.end >= row.points.start
    }

    /// Whether it is that of several threads or parties, which tags then tell apart.
    pub(crate) fn is_shared(&self) -> bool {
        matches!(self.key.owner, Owner::Role(_) | Owner::Parties { .. })
    }

    fn absorb(&mut self, other: Lane) {
        if other.end > self.end {
            self.member = other.member;
        }
        self.first = self.first.min(other.first);
        self.end = self.end.max(other.end);
        self.entry = self.entry.min(other.entry);
    }
}

/// Which parties get a lane.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Attendance {
    /// All that are alive in the rows, or take part.
    Alive,
    /// Those that take part, if any does.
    Active,
    /// The first, unless some would then have to share a lane.
    ActiveIfCrowded,
}

/// Which roles of parties have one lane.
#[derive(Clone, Copy)]
pub(crate) enum Sharing<'a> {
    /// As few as leave a handful of lanes, whose names fit in so many cells.
    ToFit(usize),
    Given(&'a [RoleId]),
}

/// What lanes are wanted for.
#[derive(Clone)]
pub(crate) struct Plan<'a> {
    pub(crate) boundary: Option<Boundary>,
    /// The nodes that the rows make.
    pub(crate) points: Range<Point>,
    /// Of more lanes than this, the oldest are kept.
    pub(crate) most: usize,
    pub(crate) attendance: Attendance,
    pub(crate) sharing: Sharing<'a>,
}

pub(crate) struct Lanes<'a> {
    pub(crate) rows: Rows<'a>,
    plan: Plan<'a>,
    pub(crate) all: Vec<Lane>,
    positions: FxHashMap<Key, usize>,
    /// Whether there would have been more than `most`.
    pub(super) is_cut: bool,
    pub(crate) shared_roles: Vec<RoleId>,
    /// The parties that took no part, and so have no lane.
    pub(super) bystanders: Vec<Who>,
}

impl<'a> Lanes<'a> {
    /// The lanes of the rows `drawn`.
    pub(crate) fn new(rows: Rows<'a>, plan: Plan<'a>, drawn: impl Iterator<Item = Row>) -> Self {
        let mut lanes = Lanes {
            rows,
            plan,
            all: Vec::new(),
            positions: FxHashMap::default(),
            is_cut: false,
            shared_roles: Vec::new(),
            bystanders: Vec::new(),
        };
        match rows.view {
            View::Parties => lanes.add_parties(drawn),
            View::Threads | View::Roles | View::Full => lanes.add_threads(drawn),
        }
        lanes.sort();
        lanes
    }

    fn named(&self) -> NamedChart<'a> {
        self.rows.named
    }

    fn add_threads(&mut self, drawn: impl Iterator<Item = Row>) {
        let Rows { named, filter, .. } = self.rows;
        for line in named.lifelines.during(self.plan.points.clone()) {
            if filter.keeps(named, named.lifelines.first(line)) {
                self.add_thread(line);
            }
        }
        // A message that a slice keeps may have its other end outside the slice.
        if filter.slice.is_some() {
            for row in drawn {
                if let Event::Message(edge) = row.event {
                    self.add_thread(named.lifelines.owner(edge.from));
                    self.add_thread(named.lifelines.owner(edge.to));
                }
            }
        }
    }

    fn add_thread(&mut self, line: LifelineId) {
        let lifelines = self.named().lifelines;
        if lifelines[line].kind == Kind::SetUp && self.rows.view != View::Full {
            return;
        }
        let nodes = [lifelines.first(line), lifelines.last(line)];
        let owner = self.owner_at(nodes[0]);
        let whole = self.lane_of_line(owner, nodes, lifelines.end(line));
        let lanes = match owner {
            Owner::Thread(_) => smallvec![whole],
            _ => self.on_each_side(whole),
        };
        for lane in lanes {
            if self.is_in_sight(&lane) {
                self.join(lane);
            }
        }
    }

    fn lane_of_line(&self, owner: Owner, [first, last]: [Point; 2], end: Point) -> Lane {
        let side = Side::Outside;
        Lane {
            key: Key { owner, side },
            member: first,
            first,
            end,
            entry: self.entry(last),
        }
    }

    fn entry(&self, point: Point) -> Option<Point> {
        self.named().chart.entry(point, self.plan.boundary?)
    }

    fn side(&self, point: Point) -> Side {
        let chart = self.named().chart;
        match self.plan.boundary {
            Some(boundary) if chart.is_inside(point, boundary) => Side::Inside,
            _ => Side::Outside,
        }
    }

    fn is_in_sight(&self, lane: &Lane) -> bool {
        lane.first < self.plan.points.end && lane.end >= self.plan.points.start
    }

    /// The lane of one `thread`, cut where it enters the boundary.
    fn on_each_side(&self, thread: Lane) -> SmallVec<[Lane; 2]> {
        let chart = self.named().chart;
        let outside = Lane {
            entry: None,
            ..thread
        };
        let Some(entry) = thread.entry else {
            return smallvec![outside];
        };
        let side = Side::Inside;
        let inside = Lane {
            key: Key { side, ..thread.key },
            member: thread.member.max(entry),
            ..thread
        };
        // The set-up is one row, so a thread that enters during it is only seen inside.
        if entry <= thread.first || entry < chart.points_of(0).end {
            return smallvec![inside];
        }
        // It creates the group itself. If it then only forks into others, it does nothing inside.
        if thread.end != NEVER && chart.step_at(entry) == chart.step_at(thread.end) {
            return smallvec![outside];
        }
        smallvec![
            Lane {
                end: entry,
                ..outside
            },
            Lane {
                first: entry,
                ..inside
            },
        ]
    }

    fn join(&mut self, new: Lane) {
        if let Some(&position) = self.positions.get(&new.key) {
            self.all[position].absorb(new);
        } else if self.all.len() < self.plan.most {
            self.positions.insert(new.key, self.all.len());
            self.all.push(new);
        } else {
            self.is_cut = true;
        }
    }

    fn sort(&mut self) {
        let named = self.named();
        self.all.sort_by_cached_key(|lane| {
            let order = named.order(named.at(lane.member));
            match lane.key.owner {
                Owner::Thread(_) | Owner::Party(_) => (order, None, lane.key.side),
                Owner::Role(_) => (order.of_role(), None, lane.key.side),
                Owner::Parties { species, .. } => (order.of_role(), species, lane.key.side),
            }
        });
        for (position, lane) in self.all.iter().enumerate() {
            self.positions.insert(lane.key, position);
        }
    }

    fn owner_at(&self, point: Point) -> Owner {
        let named = self.named();
        let thread = || named.lifelines.owner(point);
        match self.rows.view {
            View::Parties => self.owner_of_party(named.parties.party_at(point)),
            View::Threads | View::Full => Owner::Thread(thread()),
            View::Roles => Owner::Role(named.lifelines[thread()].role),
        }
    }

    /// The position of the lane that `point` lies in, unless that has none.
    pub(crate) fn position_of(&self, point: Point) -> Option<usize> {
        let named = self.named();
        let has_lane = match named.at(point) {
            Who::Thread(line) => {
                named.lifelines[line].kind != Kind::SetUp || self.rows.view == View::Full
            }
            Who::Party(party) => named.parties[party].kind == Kind::Ordinary,
        };
        if !has_lane || self.rows.filter.hides(named, point) {
            return None;
        }
        let owner = self.owner_at(point);
        let side = match owner {
            Owner::Thread(_) => Side::Outside,
            _ => self.side(point),
        };
        self.positions.get(&Key { owner, side }).copied()
    }

    /// The position of the lane to whose right the departure of `flight` is best written: that
    /// before its sender's if it is known to arrive to the left, and else its sender's.
    pub(super) fn gap_for(&self, flight: Flight) -> Option<usize> {
        let sender = self.position_of(flight.point)?;
        let landing = self.named().landing(flight);
        // A preview must not move the rows above it.
        let is_real = |step: &Edge| self.rows.preview.is_none_or(|first| step.id < first);
        let receiver = landing
            .filter(is_real)
            .and_then(|it| self.position_of(it.to));
        Some(sender - usize::from(receiver.is_some_and(|receiver| receiver < sender)))
    }

    /// The name of the one, or of the role, whose lane is at `position`.
    pub(crate) fn name(&self, position: usize) -> String {
        let named = self.named();
        match self.all[position].key.owner {
            Owner::Thread(line) => named.name(Who::Thread(line)),
            Owner::Party(party) => named.name(Who::Party(party)),
            Owner::Role(role)
            | Owner::Parties {
                species: Some(role),
                ..
            } => named.lifelines.role_name(role).to_owned(),
            Owner::Parties { role, .. } => named.parties.roles.text(role).to_owned(),
        }
    }

    /// ` (inside)`, for the heavy one of an owner's two lanes.
    pub(crate) fn side_remark(&self, position: usize) -> &'static str {
        let key = self.all[position].key;
        let side = Side::Outside;
        if key.side == Side::Inside && self.positions.contains_key(&Key { side, ..key }) {
            " (inside)"
        } else {
            ""
        }
    }

    /// What stands over the lane at `position`, where there is room.
    pub(super) fn title(&self, position: usize) -> String {
        self.name(position) + self.side_remark(position)
    }

    /// What tells the one at `point` from the others in its lane.
    pub(super) fn tag(&self, point: Point) -> String {
        let named = self.named();
        match self.owner_at(point) {
            Owner::Thread(_) | Owner::Party(_) => String::new(),
            Owner::Parties { .. } => named
                .parties
                .tag(named.chart, named.parties.party_at(point)),
            Owner::Role(_) => {
                let line = named.lifelines.owner(point);
                match named.lifelines[line].kind {
                    Kind::Replication => format!("!{}", named.lifelines.tag(line)),
                    Kind::SetUp | Kind::Ordinary => named.lifelines.tag(line),
                }
            }
        }
    }
}
