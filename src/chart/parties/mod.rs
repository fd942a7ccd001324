//! The parties of a run, as a person would draw them: each has a state, and sends messages.
//!
//! The calculus has only threads. Here they are joined into *parts*, each of which belongs to one
//! party. The main process starts the parties. At any other fork, as in
//!
//! ```text
//! Db(v) := read(from).(from<Fill(v)> | Served(from) | Audit(from) | Db(v))
//! ```
//!
//! the party goes on in the call that can come back. The send is a message in flight from it, the
//! abstract `Served` is a note on its lane, and `Audit` is a new party. docs/charts.md has the rules.

mod flights;
mod forecast;
mod names;

use index_vec::IndexVec;
use smallvec::SmallVec;

pub(crate) use flights::Flight;

use super::lifelines::outlook;
use super::lines::Lines;
use super::roles::{ENVIRONMENT_ROLE, Kind, MAIN, Rank, RoleId, Roles};
use super::{Chart, Descent, Edge, Fork, NEVER};
use crate::machine::{ENVIRONMENT, Label, OfferId, Point};
use forecast::{Constants, Forecasts, Start};
use names::Arguments;

crate::base::ids! {
    /// Parties are numbered as they start, and so are their parts.
    PartyId;
    PartId;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Party {
    pub(crate) first: Point,
    /// The call or the action that it is named after.
    pub(crate) head: Point,
    pub(crate) role: RoleId,
    /// Only an ordinary party has a lane. The others just start parties.
    pub(crate) kind: Kind,
    /// From 1, among the parties of its role and kind.
    number: u32,
    /// Where its second thread starts, or `NEVER`.
    pub(crate) second_thread: Point,
}

/// What a part is to its party.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Capacity {
    /// It acts as the party.
    Thread,
    /// It only unfolds into other parts.
    Starter,
    /// It ends where it starts, at a call of an abstract constant.
    Note,
    /// A message in flight, with the first of its sends.
    Message(OfferId),
    /// What comes of a copy of this replicated message.
    CopyOf(PartId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Part {
    pub(crate) party: PartyId,
    pub(crate) capacity: Capacity,
}

/// What a process is, if it does not go on as the part above it.
enum Beginning {
    Part(Capacity),
    Party { head: Point, kind: Kind },
}

/// Invariants: the parts are lines of the chart; a node at which a step is taken lies on a thread or
/// a message of an ordinary party; no two parties have the same name.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Parties {
    lines: Lines<PartId>,
    parts: IndexVec<PartId, Part>,
    parties: IndexVec<PartyId, Party>,
    pub(crate) roles: Roles,
    arguments: IndexVec<RoleId, Arguments>,
    moves: usize,
}

impl std::ops::Deref for Parties {
    type Target = Lines<PartId>;

    fn deref(&self) -> &Lines<PartId> {
        &self.lines
    }
}

impl std::ops::Index<PartyId> for Parties {
    type Output = Party;

    fn index(&self, party: PartyId) -> &Party {
        &self.parties[party]
    }
}

impl std::ops::Index<PartId> for Parties {
    type Output = Part;

    fn index(&self, part: PartId) -> &Part {
        &self.parts[part]
    }
}

impl Parties {
    pub(crate) fn all(&self) -> impl ExactSizeIterator<Item = PartyId> + use<> {
        (0..self.parties.len()).map(PartyId::new)
    }

    pub(crate) fn part_at(&self, point: Point) -> Part {
        self[self.owner(point)]
    }

    pub(crate) fn party_at(&self, point: Point) -> PartyId {
        self.part_at(point).party
    }

    /// The party that started `party`. It may be no ordinary one.
    pub(crate) fn parent(&self, chart: &Chart, party: PartyId) -> Option<PartyId> {
        let above = chart.above(self[party].first)?;
        Some(self.party_at(above.from))
    }

    /// The parts that the move at `position` began. Those of the top count as the first move's.
    pub(crate) fn begun_by(&self, chart: &Chart, position: usize) -> impl Iterator<Item = PartId> {
        let points = chart.points_of(position);
        let first = match position {
            0 => 0,
            _ => self.first_from(points.start).index(),
        };
        (first..self.first_from(points.end).index()).map(PartId::new)
    }
}

/// Keeps the parties in step with a chart.
#[derive(Debug, PartialEq)]
pub(super) struct Follower {
    constants: Constants,
    pub(super) parties: Parties,
}

impl Follower {
    pub(super) fn at_top(chart: &Chart) -> Follower {
        let constants = Constants::of(chart.program());
        let parties = Parties::at_top(chart, &Forecasts::from_text(chart, &constants));
        Follower { constants, parties }
    }

    pub(super) fn follow_move(&mut self, chart: &Chart) {
        let position = self.parties.moves;
        let mut edges = chart.edges_in(chart.edges_of(position));
        // A step that does not fork only takes its threads further down.
        let forecasts = if chart.is_step(position) && !edges.any(|it| it.label == Label::Fork) {
            Forecasts::from_text(chart, &self.constants)
        } else {
            Forecasts::of_move(chart, &self.constants, position)
        };
        if position == 0 {
            // Only now does the chart tell what the top is.
            self.parties = Parties::at_top(chart, &forecasts);
        }
        for descent in chart.descents_of(position) {
            match descent {
                Descent::Fork(fork) => self.parties.follow_fork(chart, &forecasts, &fork),
                Descent::Edge(edge) => self.parties.follow_edge(chart, &forecasts, edge),
            }
        }
        self.parties.moves += 1;
    }

    /// Takes back the last move. `chart` must still have it.
    pub(super) fn undo(&mut self, chart: &Chart) {
        debug_assert_eq!(self.parties.moves, chart.move_count());
        if self.parties.moves == 1 {
            self.parties = Parties::at_top(chart, &Forecasts::from_text(chart, &self.constants));
        } else {
            self.parties.undo(chart);
        }
    }
}

impl Parties {
    fn at_top(chart: &Chart, forecasts: &Forecasts<'_>) -> Parties {
        let mut parties = Parties::default();
        let top = Point::new(0);
        let beginning = Beginning::in_set_up(forecasts.at(top).start);
        let (head, kind) = match beginning {
            Beginning::Party { head, kind } => (head, kind),
            Beginning::Part(_) => (top, Kind::SetUp),
        };
        let main = parties.start_party(chart, top, head, kind, None);
        parties.lines.place(top, main);
        parties.lines.go_on(chart, main, top);
        if chart.machine().is_open() {
            let leftmost = Rank::default();
            let role = (parties.roles).intern(ENVIRONMENT_ROLE.to_owned(), leftmost);
            let party = parties.add_party(chart, ENVIRONMENT, ENVIRONMENT, role, Kind::Ordinary);
            let part = parties.start_part(ENVIRONMENT, party, Capacity::Thread);
            parties.lines.place(ENVIRONMENT, part);
        }
        parties
    }

    fn undo(&mut self, chart: &Chart) {
        self.moves -= 1;
        self.lines.undo(chart);
        let first_new = chart.points_of(self.moves).start;
        for part in self.parts.raw.drain(self.lines.len()..) {
            let second_thread = &mut self.parties[part.party].second_thread;
            if *second_thread >= first_new {
                *second_thread = NEVER;
            }
        }
        while let Some(party) = self.parties.raw.pop_if(|it| it.first >= first_new) {
            if party.kind == Kind::Ordinary {
                self.arguments[party.role].leave(party.number);
            }
            self.roles.leave(party.role, party.kind);
        }
        self.arguments.truncate(self.roles.len());
    }

    fn follow_edge(&mut self, chart: &Chart, forecasts: &Forecasts<'_>, edge: Edge) {
        let part = self.owner(edge.from);
        let beginning = (self[part].capacity == Capacity::Starter)
            .then(|| self.beginning(forecasts, part, edge.to));
        match beginning {
            None | Some(Beginning::Part(Capacity::Starter)) => {
                self.lines.place(edge.to, part);
                self.lines.go_on(chart, part, edge.to);
            }
            Some(beginning) => {
                self.lines.stop(part, edge.to);
                let successor = self.begin(chart, beginning, part, edge.to);
                self.lines.place(edge.to, successor);
            }
        }
    }

    /// The nodes between a fork and its parts, and parts that are inert, stay with the parent.
    fn follow_fork(&mut self, chart: &Chart, forecasts: &Forecasts<'_>, fork: &Fork) {
        let parent = self.owner(fork.parent);
        let heir = match self[parent].capacity {
            _ if chart.is_replication(fork.parent) => fork.parts.last().copied(),
            Capacity::Thread => heir(forecasts, &fork.parts),
            Capacity::Starter | Capacity::Note | Capacity::Message(_) | Capacity::CopyOf(_) => None,
        };
        let mut others: SmallVec<[_; 4]> = SmallVec::new();
        for &point in &fork.parts {
            if Some(point) != heir && !chart.is_inert(point) {
                let beginning = self.beginning(forecasts, parent, point);
                others.push((point, self.begin(chart, beginning, parent, point)));
            }
        }
        (self.lines).place_fork(fork.points.clone(), parent, &mut others);
        match heir {
            Some(heir) => self.lines.go_on(chart, parent, heir),
            None => self.lines.stop(parent, fork.points.end - 1),
        }
    }

    /// What the process at `point`, which `parent` has left behind, is.
    fn beginning(&self, forecasts: &Forecasts<'_>, parent: PartId, point: Point) -> Beginning {
        let Part { party, capacity } = self[parent];
        let forecast = forecasts.at(point);
        Beginning::Part(match (capacity, forecast.start) {
            (Capacity::Message(_), _) => Capacity::CopyOf(parent),
            (Capacity::CopyOf(message), _) => Capacity::CopyOf(message),
            (_, start) if self[party].kind != Kind::Ordinary => return Beginning::in_set_up(start),
            (_, start @ (Start::Call(_) | Start::Pool(_))) if forecast.activity.is_some() => {
                return Beginning::in_set_up(start);
            }
            (_, Start::Action(_)) => Capacity::Thread,
            (_, Start::Message(at, send)) if at == point => Capacity::Message(send),
            (_, Start::Note(at)) if at == point => Capacity::Note,
            (
                _,
                Start::Open | Start::Call(_) | Start::Pool(_) | Start::Message(..) | Start::Note(_),
            ) => Capacity::Starter,
        })
    }

    fn begin(&mut self, chart: &Chart, what: Beginning, parent: PartId, point: Point) -> PartId {
        let party = self[parent].party;
        match what {
            Beginning::Part(capacity) => self.start_part(point, party, capacity),
            Beginning::Party { head, kind } => {
                self.start_party(chart, point, head, kind, Some(party))
            }
        }
    }

    fn start_part(&mut self, first: Point, party: PartyId, capacity: Capacity) -> PartId {
        self.parts.push(Part { party, capacity });
        let part = self.lines.start(first);
        let party = &mut self.parties[party];
        if capacity == Capacity::Thread && party.first != first {
            party.second_thread = party.second_thread.min(first);
        }
        if capacity == Capacity::Note {
            self.lines.stop(part, first);
        }
        part
    }

    /// Starts a party, and gives its first part.
    fn start_party(
        &mut self,
        chart: &Chart,
        first: Point,
        head: Point,
        kind: Kind,
        parent: Option<PartyId>,
    ) -> PartId {
        let word = match kind {
            Kind::SetUp => None,
            _ => outlook::action_role(chart.program(), chart.closure(head).node),
        };
        let parent_rank = parent.map(|parent| self.roles.rank(self[parent].role));
        let rank = Rank::at(chart, first, self.moves, parent_rank);
        let role = (self.roles).intern(word.unwrap_or_else(|| MAIN.to_owned()), rank);
        let party = self.add_party(chart, first, head, role, kind);
        let capacity = match kind {
            Kind::Ordinary => Capacity::Thread,
            Kind::SetUp | Kind::Replication => Capacity::Starter,
        };
        self.start_part(first, party, capacity)
    }

    fn add_party(
        &mut self,
        chart: &Chart,
        first: Point,
        head: Point,
        role: RoleId,
        kind: Kind,
    ) -> PartyId {
        let number = self.roles.join(role, kind);
        (self.arguments.raw).resize_with(self.roles.len(), Arguments::default);
        if kind == Kind::Ordinary {
            self.arguments[role].join(chart, head, number);
        }
        self.parties.push(Party {
            first,
            head,
            role,
            kind,
            number,
            second_thread: NEVER,
        })
    }
}

impl Beginning {
    /// Whatever the main process starts is a party.
    fn in_set_up(start: Start) -> Beginning {
        match start {
            Start::Open => Beginning::Part(Capacity::Starter),
            Start::Pool(head) => Beginning::Party {
                head,
                kind: Kind::Replication,
            },
            Start::Call(head)
            | Start::Action(head)
            | Start::Message(head, _)
            | Start::Note(head) => {
                let kind = Kind::Ordinary;
                Beginning::Party { head, kind }
            }
        }
    }
}

/// The part of a fork in which a party's thread goes on.
fn heir(forecasts: &Forecasts<'_>, parts: &[Point]) -> Option<Point> {
    let active = || {
        let activities = parts
            .iter()
            .map(|&part| (part, forecasts.at(part).activity));
        activities.filter(|(_, activity)| activity.is_some())
    };
    let heir = match active().nth(1) {
        None => active().next(),
        Some(_) => active()
            .find(|(_, activity)| activity.comes_back)
            .or_else(|| active().find(|(_, activity)| activity.acts_itself)),
    };
    heir.map(|(part, _)| part)
}
