//! The lanes of parties. Where they are too many, the most numerous role shares one first.

use std::cmp::Reverse;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Attendance, Key, Lane, Lanes, NARROWEST_LANE, Owner, Sharing};
use crate::base::text;
use crate::chart::{Capacity, Kind, NEVER, NamedChart, PartyId, RoleId, Who};
use crate::machine::Point;
use crate::render::notes::Topic;
use crate::render::rows::{Event, Row, Rows};

const MOST_LANES: usize = 8;

/// A lane for each party on each side, before any are shared.
#[derive(Default)]
struct Roster {
    lanes: IndexMap<Key, Lane, FxBuildHasher>,
    /// Those that do more than stand there, or send at the start what never arrives.
    active: FxHashSet<PartyId>,
}

impl Roster {
    fn add(&mut self, lane: Lane) {
        let known = self.lanes.entry(lane.key);
        known.and_modify(|it| it.absorb(lane)).or_insert(lane);
    }
}

/// How a party comes up in a row.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Presence {
    /// It acts there, so its lane reaches that far.
    InPerson,
    /// Only its place is needed: it may have ended since it sent the message, or left the note.
    ByName,
}

impl Lanes<'_> {
    pub(super) fn add_parties(&mut self, drawn: impl Iterator<Item = Row>) {
        let mut roster = Roster::default();
        self.add_threads_of_parties(&mut roster);
        for row in drawn {
            self.add_row(&mut roster, &row);
        }
        let named = self.named();
        let party_of = |lane: &Lane| named.parties.party_at(lane.member);
        let mut lanes: Vec<Lane> = roster.lanes.into_values().collect();
        let must_share = || match self.plan.sharing {
            Sharing::ToFit(room) => !roles_to_share(named, &lanes, room).is_empty(),
            Sharing::Given(_) => false,
        };
        let drops_bystanders = match self.plan.attendance {
            Attendance::Alive => false,
            Attendance::ActiveIfCrowded => must_share(),
            Attendance::Active => true,
        };
        if drops_bystanders && !roster.active.is_empty() {
            let idle = lanes.extract_if(.., |lane| !roster.active.contains(&party_of(lane)));
            self.bystanders = idle.map(|lane| Who::Party(party_of(&lane))).collect();
            self.bystanders.sort_by_key(|&who| named.order(who));
            self.bystanders.dedup();
        }
        self.shared_roles = match self.plan.sharing {
            Sharing::ToFit(room) => roles_to_share(named, &lanes, room),
            Sharing::Given(roles) => roles.to_vec(),
        };

        let set_up = named.chart.points_of(0);
        for mut lane in lanes {
            lane.key.owner = self.owner_of_party(party_of(&lane));
            // The set-up has several rows, and all its parties are there from the first.
            if lane.first < set_up.end {
                lane.first = Point::new(0);
                lane.entry = lane.entry.map(|_| lane.first);
            }
            self.join(lane);
        }
    }

    fn add_threads_of_parties(&self, roster: &mut Roster) {
        let Rows { named, filter, .. } = self.rows;
        let NamedChart { chart, parties, .. } = named;
        let mut points = self.plan.points.clone();
        // A row may end within a fork, or before the set-up has started all its parties.
        let last_made = chart.above(points.end - 1);
        let last_move = last_made.map_or(0, |edge| chart.move_of(edge.id));
        points.end = points.end.max(chart.points_of(last_move).end);

        for part in parties.during(points) {
            let first = parties.first(part);
            if parties[part].capacity != Capacity::Thread || !filter.keeps(named, first) {
                continue;
            }
            let owner = Owner::Party(parties[part].party);
            let whole = self.lane_of_line(owner, [first, parties.last(part)], parties.end(part));
            for lane in self.on_each_side(whole) {
                if last_move == 0 || self.is_in_sight(&lane) {
                    roster.add(lane);
                }
            }
        }
    }

    fn add_row(&self, roster: &mut Roster, row: &Row) {
        let rows = self.rows;
        let is_late = row
            .step_edge()
            .is_some_and(|it| rows.late_flight(it).is_some());
        let is_opening = row.position == 0 && matches!(row.event, Event::Departure(_));
        for (at, actor) in row.actors(rows.named.chart).into_iter().enumerate() {
            let presence = match at {
                0 if is_late => Presence::ByName,
                _ => Presence::InPerson,
            };
            let party = self.add_appearance(roster, row, actor, presence);
            roster.active.extend(party.filter(|_| !is_opening));
        }
        for note in rows.notes(row) {
            if !matches!(note.topic, Topic::FirstState) {
                let party = self.add_appearance(roster, row, note.point, Presence::ByName);
                roster.active.extend(party);
            }
        }
    }

    /// Gives the party at `point`, if it has a lane.
    fn add_appearance(
        &self,
        roster: &mut Roster,
        row: &Row,
        point: Point,
        presence: Presence,
    ) -> Option<PartyId> {
        let named = self.named();
        let party = named.parties.party_at(point);
        if named.parties[party].kind != Kind::Ordinary || self.rows.filter.hides(named, point) {
            return None;
        }
        let (first, end) = match presence {
            Presence::InPerson => (point.min(row.points.end - 1), row.points.start),
            Presence::ByName => (NEVER, Point::new(0)),
        };
        roster.add(Lane {
            key: Key {
                owner: Owner::Party(party),
                side: self.side(point),
            },
            member: point,
            first,
            end,
            entry: self.entry(point),
        });
        Some(party)
    }

    pub(super) fn owner_of_party(&self, party: PartyId) -> Owner {
        let named = self.named();
        let role = named.parties[party].role;
        if !self.shared_roles.contains(&role) {
            return Owner::Party(party);
        }
        let thread = || named.lifelines.owner(named.parties[party].head);
        let species = named.chart.rates().map(|_| named.lifelines[thread()].role);
        Owner::Parties { role, species }
    }
}

/// The roles that must each share a lane for the rest of `lanes` to be few, and to fit `room`.
fn roles_to_share(named: NamedChart<'_>, lanes: &[Lane], room: usize) -> Vec<RoleId> {
    let parties = named.parties;
    let mut by_role: IndexMap<RoleId, Vec<PartyId>, FxBuildHasher> = IndexMap::default();
    for lane in lanes {
        let party = parties.party_at(lane.member);
        by_role.entry(parties[party].role).or_default().push(party);
    }
    by_role.sort_by_cached_key(|&role, members| (Reverse(members.len()), role));

    let width = |title: &str| (text::width(title) + 2).max(NARROWEST_LANE);
    let fit = |shared: usize| {
        let own = || by_role.values().skip(shared).flatten();
        let shared_widths = (by_role.keys().take(shared)).map(|&it| width(parties.roles.text(it)));
        let own_widths = own().map(|&party| width(&named.name(Who::Party(party))));
        shared + own().take(MOST_LANES + 1).count() <= MOST_LANES
            && shared_widths.chain(own_widths).sum::<usize>() <= room
    };
    let has_several = |members: &&Vec<PartyId>| members.iter().any(|&it| it != members[0]);
    let candidates = by_role.values().take_while(has_several).count();
    let count = (0..candidates).find(|&shared| fit(shared));
    let roles = by_role.keys().copied();
    roles.take(count.unwrap_or(candidates)).collect()
}
