//! The groups that each node is inside, and the boundary that pictures draw round them.

use super::Chart;
use crate::machine::{Env, Name, Point, ViolationKind};

/// From this node on, until the next stretch, every node has this scope.
#[derive(Clone, Copy)]
struct Stretch {
    start: Point,
    scope: Env,
}

/// The scope of each node. Neighbours mostly share theirs, so only the changes are kept.
#[derive(Default)]
pub(super) struct Scopes {
    stretches: Vec<Stretch>,
    /// The first node inside each created group.
    creations: Vec<Stretch>,
}

impl Scopes {
    #[inline]
    pub(super) fn push(&mut self, start: Point, scope: Env) {
        if scope == last_scope(&self.stretches) {
            return;
        }
        self.stretches.push(Stretch { start, scope });
        // Lists are numbered as they are made, and only the creation of a group makes a scope.
        if scope > last_scope(&self.creations) {
            self.creations.push(Stretch { start, scope });
        }
    }

    /// Forgets the nodes from `end` on.
    pub(super) fn truncate(&mut self, end: Point) {
        for stretches in [&mut self.stretches, &mut self.creations] {
            while stretches.pop_if(|last| last.start >= end).is_some() {}
        }
    }
}

fn last_scope(stretches: &[Stretch]) -> Env {
    stretches.last().map_or(Env::EMPTY, |last| last.scope)
}

/// What a picture tells insiders from outsiders by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Boundary {
    Group(Name),
    /// For a run with several groups. A secret outside this has leaked, whichever group it is of.
    AnyGroup,
}

impl Chart {
    /// The groups whose creation `point` descends from.
    pub(crate) fn scope(&self, point: Point) -> Env {
        let stretches = &self.record.scopes.stretches;
        let after = stretches.partition_point(|stretch| stretch.start <= point);
        last_scope(&stretches[..after])
    }

    pub(crate) fn is_inside(&self, point: Point, boundary: Boundary) -> bool {
        match boundary {
            Boundary::Group(group) => self.store().is_inside(self.scope(point), group),
            Boundary::AnyGroup => self.scope(point) != Env::EMPTY,
        }
    }

    /// The first ancestor of `point` that is inside `boundary`, if `point` is.
    pub(crate) fn entry(&self, point: Point, boundary: Boundary) -> Option<Point> {
        if !self.is_inside(point, boundary) {
            return None;
        }
        let group = match boundary {
            Boundary::Group(group) => group,
            Boundary::AnyGroup => self.store().oldest(self.scope(point))?,
        };
        // A group's `new` edge is followed by its `group` edge, in fine mode maybe much later.
        let mark = self.below(self.store().names[group].born).next()?;
        Some(mark.to)
    }

    /// The boundary to draw unless the user picks one.
    pub(crate) fn default_boundary(&self) -> Option<Boundary> {
        match self.record.scopes.creations[..] {
            [] => None,
            [only] => Some(Boundary::Group(self.store().newest(only.scope))),
            _ => Some(
                self.leak_between_groups()
                    .map_or(Boundary::AnyGroup, Boundary::Group),
            ),
        }
    }

    /// The group of the first leak, if that stayed within other groups, and so would not show.
    fn leak_between_groups(&self) -> Option<Name> {
        let leak = self
            .machine()
            .violations()
            .iter()
            .take(100)
            .find_map(|violation| {
                let ViolationKind::Secrecy(name) = violation.kind else {
                    return None;
                };
                Some((self.edge(violation.edge), self.store().secret_of(name)?))
            });
        let (message, group) = leak?;
        let ends = [message.from, message.to];
        ends.iter()
            .all(|&end| self.is_inside(end, Boundary::AnyGroup))
            .then_some(group)
    }
}
