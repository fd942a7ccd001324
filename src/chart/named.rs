//! A chart together with its lifelines: all that is needed to say who did what.

use super::{Chart, Kind, LifelineId, Lifelines, Rank, RoleId};
use crate::machine::{ENVIRONMENT, Point};
use crate::program::{DefId, Node};

/// How many forks are climbed to see whether a thread lies in the scope of a restriction.
const FORKS_CLIMBED: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct NamedChart<'a> {
    pub(crate) chart: &'a Chart,
    pub(crate) lifelines: &'a Lifelines,
}

/// The place of a thread among the others, from left to right and in every list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Order {
    rank: Rank,
    role: RoleId,
    thread: Option<(Kind, LifelineId)>,
}

impl NamedChart<'_> {
    /// The name of the thread that `point` belongs to.
    pub(crate) fn who(self, point: Point) -> String {
        self.lifelines.name(self.lifelines.owner(point))
    }

    pub(crate) fn order(self, line: LifelineId) -> Order {
        Order {
            thread: Some((self.lifelines[line].kind, line)),
            ..self.order_of_role(self.lifelines[line].role)
        }
    }

    pub(crate) fn order_of_role(self, role: RoleId) -> Order {
        Order {
            rank: self.lifelines.rank(role),
            role,
            thread: None,
        }
    }

    pub(crate) fn is_environment(self, line: LifelineId) -> bool {
        self.chart.machine().is_open() && self.lifelines[line].first == ENVIRONMENT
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
            Node::Environment => None,
            _ => self.chart.program().owner(self.chart.closure(point).node),
        }
    }

    /// That constant, unless the thread's name already says it.
    pub(crate) fn other_constant(self, point: Point) -> Option<String> {
        let constant = self.chart.program().def_name(self.constant_at(point)?);
        let role = self.lifelines[self.lifelines.owner(point)].role;
        let named_after = self.lifelines.role_name(role).split('(').next();
        (named_after != Some(constant)).then(|| constant.to_owned())
    }

    /// The node of the thread that forked `line`, at that fork.
    pub(crate) fn forked_at(self, line: LifelineId) -> Option<Point> {
        let above = self.chart.above(self.lifelines[line].first)?;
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
