//! A chart together with its threads and its parties: all that is needed to say who did what.

use super::parties::Follower;
use super::{Capacity, Chart, Kind, LifelineId, Lifelines, Parties, PartyId, Rank, RoleId};
use crate::machine::{ENVIRONMENT, Point};
use crate::program::{DefId, Node};

/// How many forks are climbed to see whether a thread lies in the scope of a restriction.
const FORKS_CLIMBED: usize = 64;

/// The threads and the parties of the first `moves` moves of a chart.
#[derive(Debug, PartialEq)]
pub(crate) struct Cast {
    lifelines: Lifelines,
    parties: Follower,
    moves: usize,
}

impl Cast {
    /// That of the top of `chart`, before its first move.
    pub(crate) fn at_top(chart: &Chart) -> Cast {
        Cast {
            lifelines: Lifelines::at_top(chart),
            parties: Follower::at_top(chart),
            moves: 0,
        }
    }

    pub(crate) fn of(chart: &Chart) -> Cast {
        let mut cast = Cast::at_top(chart);
        cast.extend(chart);
        cast
    }

    /// Follows all the moves that `chart` has taken since the last call.
    pub(crate) fn extend(&mut self, chart: &Chart) {
        while self.moves < chart.move_count() {
            self.follow_move(chart);
        }
    }

    pub(crate) fn follow_move(&mut self, chart: &Chart) {
        self.lifelines.follow_move(chart);
        self.parties.follow_move(chart);
        self.moves += 1;
    }

    /// Takes back the last move. `chart` must still have it.
    pub(crate) fn undo(&mut self, chart: &Chart) {
        self.lifelines.undo(chart);
        self.parties.undo(chart);
        self.moves -= 1;
    }

    pub(crate) fn named<'a>(&'a self, chart: &'a Chart, naming: Naming) -> NamedChart<'a> {
        NamedChart {
            chart,
            lifelines: &self.lifelines,
            parties: &self.parties.parties,
            naming,
        }
    }
}

/// Whose names tell who did what.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Naming {
    Threads,
    Parties,
}

/// One that has a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Who {
    Thread(LifelineId),
    Party(PartyId),
}

#[derive(Clone, Copy)]
pub(crate) struct NamedChart<'a> {
    pub(crate) chart: &'a Chart,
    pub(crate) lifelines: &'a Lifelines,
    pub(crate) parties: &'a Parties,
    pub(crate) naming: Naming,
}

/// The place of a thread or a party among the others, from left to right and in every list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Order {
    rank: Rank,
    role: RoleId,
    member: Option<(Kind, Who)>,
}

impl Order {
    /// That of a lane for the whole role.
    pub(crate) fn of_role(self) -> Order {
        let member = None;
        Order { member, ..self }
    }
}

impl NamedChart<'_> {
    /// Whom `point` belongs to.
    pub(crate) fn at(self, point: Point) -> Who {
        match self.naming {
            Naming::Threads => Who::Thread(self.lifelines.owner(point)),
            Naming::Parties => Who::Party(self.parties.party_at(point)),
        }
    }

    pub(crate) fn name(self, who: Who) -> String {
        match who {
            Who::Thread(line) => self.lifelines.name(line),
            Who::Party(party) => self.parties.name(self.chart, party),
        }
    }

    /// The name of the one that `point` belongs to.
    pub(crate) fn who(self, point: Point) -> String {
        self.name(self.at(point))
    }

    /// That of its thread, whatever the naming.
    pub(crate) fn thread_name(self, point: Point) -> String {
        self.lifelines.name(self.lifelines.owner(point))
    }

    /// That of its party, likewise.
    pub(crate) fn party_name(self, point: Point) -> String {
        self.parties.name(self.chart, self.parties.party_at(point))
    }

    /// The node with which `who` starts, unless it is of a later move than the chart has.
    pub(crate) fn first_node(self, who: Who) -> Option<Point> {
        match who {
            Who::Thread(line) => (line < self.lifelines.len()).then(|| self.lifelines.first(line)),
            Who::Party(party) => {
                (party < self.parties.all().len()).then(|| self.parties[party].first)
            }
        }
    }

    /// The one that forked `who`.
    pub(crate) fn parent(self, who: Who) -> Option<Who> {
        match who {
            Who::Thread(line) => Some(Who::Thread(self.lifelines.owner(self.forked_at(line)?))),
            Who::Party(party) => self.parties.parent(self.chart, party).map(Who::Party),
        }
    }

    pub(crate) fn order(self, who: Who) -> Order {
        let (roles, role, kind) = match who {
            Who::Thread(line) => {
                let thread = self.lifelines[line];
                (&self.lifelines.roles, thread.role, thread.kind)
            }
            Who::Party(party) => {
                let party = self.parties[party];
                (&self.parties.roles, party.role, party.kind)
            }
        };
        Order {
            rank: roles.rank(role),
            role,
            member: Some((kind, who)),
        }
    }

    /// Whether the process at `point` only unfolds into others, which have names of their own.
    pub(crate) fn only_starts_others(self, point: Point) -> bool {
        match self.naming {
            Naming::Threads => self.lifelines[self.lifelines.owner(point)].kind == Kind::SetUp,
            Naming::Parties => {
                let is_pool = self.chart.is_replication(point);
                self.parties.part_at(point).capacity == Capacity::Starter && !is_pool
            }
        }
    }

    /// Whether two nodes lie on one thread, or on one part of a party.
    pub(crate) fn are_in_line(self, one: Point, other: Point) -> bool {
        match self.naming {
            Naming::Threads => self.lifelines.owner(one) == self.lifelines.owner(other),
            Naming::Parties => self.parties.owner(one) == self.parties.owner(other),
        }
    }

    /// The node with which the line of `point` has come to nothing, or `NEVER`.
    pub(crate) fn end_of_line(self, point: Point) -> Point {
        match self.naming {
            Naming::Threads => self.lifelines.end(self.lifelines.owner(point)),
            Naming::Parties => self.parties.end(self.parties.owner(point)),
        }
    }

    /// The node at which the line of `point` rested just before `later` was made.
    pub(crate) fn resting(self, point: Point, later: Point) -> Point {
        let NamedChart {
            chart,
            lifelines,
            parties,
            ..
        } = self;
        match self.naming {
            Naming::Threads => lifelines.node_before(chart, lifelines.owner(point), later),
            Naming::Parties => parties.node_before(chart, parties.owner(point), later),
        }
    }

    pub(crate) fn is_environment(self, line: LifelineId) -> bool {
        self.chart.machine().is_open() && self.lifelines.first(line) == ENVIRONMENT
    }

    /// The live threads of the program, oldest first.
    pub(crate) fn threads(self) -> impl Iterator<Item = LifelineId> {
        let live = self.lifelines.live();
        live.filter(move |&line| !self.is_environment(line))
    }

    /// The constant that the thread is in at `point`.
    pub(crate) fn constant_at(self, point: Point) -> Option<DefId> {
        match self.chart.node(point) {
            Node::Call(call) => Some(call.def),
            Node::Nil | Node::Environment => None,
            _ => self.chart.program().owner(self.chart.closure(point).node),
        }
    }

    /// That constant, unless the thread's name already says it. A party's is on its lane, but with
    /// rates a numbered party needs its species, such as `Protein(a0)`.
    pub(crate) fn other_constant(self, point: Point) -> Option<String> {
        let Who::Thread(line) = self.at(point) else {
            self.chart.rates()?;
            let thread = self.lifelines[self.lifelines.owner(point)];
            let species = self.lifelines.role_name(thread.role);
            let is_news = species.contains('(') && self.who(point).contains('#');
            return is_news.then(|| species.to_owned());
        };
        let constant = self.chart.program().def_name(self.constant_at(point)?);
        let role = self.lifelines.role_name(self.lifelines[line].role);
        (role.split('(').next() != Some(constant)).then(|| constant.to_owned())
    }

    /// The node of the thread that forked `line`, at that fork.
    fn forked_at(self, line: LifelineId) -> Option<Point> {
        let above = self.chart.above(self.lifelines.first(line))?;
        Some(above.from)
    }

    /// Whether `point` is known to descend from `ancestor`. A very distant one is not found.
    pub(crate) fn descends_from(self, mut point: Point, ancestor: Point) -> bool {
        for _ in 0..FORKS_CLIMBED {
            if point < ancestor {
                return false;
            }
            let line = self.lifelines.owner(point);
            if line == self.lifelines.owner(ancestor) {
                return true;
            }
            match self.forked_at(line) {
                Some(fork) => point = fork,
                None => return false,
            }
        }
        false
    }
}
