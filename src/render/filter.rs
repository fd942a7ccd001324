//! What a picture leaves out: hidden lanes, and all that lies outside a slice.

use std::collections::BTreeSet;

use super::rows::{Event, Row};
use crate::chart::{Highlight, Kin, NamedChart, Naming, RoleId, Who};
use crate::machine::Point;

/// What the user picked a lane for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    One(Who),
    /// All the threads of a role, or all the parties.
    Role(Naming, RoleId),
}

impl Subject {
    /// The whole role of the one at `point`.
    pub(crate) fn role_at(named: NamedChart<'_>, point: Point) -> Subject {
        let role = match named.at(point) {
            Who::Thread(line) => named.lifelines[line].role,
            Who::Party(party) => named.parties[party].role,
        };
        Subject::Role(named.naming, role)
    }

    /// Whether the first `moves` moves of the chart already had it.
    pub(crate) fn is_older(self, named: NamedChart<'_>, moves: usize) -> bool {
        match self {
            Subject::One(who) => {
                let first = named.first_node(who);
                first.is_some_and(|first| first < named.chart.points_of(moves).start)
            }
            Subject::Role(Naming::Threads, role) => named.lifelines.roles.is_older(role, moves),
            Subject::Role(Naming::Parties, role) => named.parties.roles.is_older(role, moves),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Subjects(pub(crate) BTreeSet<Subject>);

impl Subjects {
    pub(crate) fn covers(&self, named: NamedChart<'_>, point: Point) -> bool {
        self.0.contains(&Subject::One(named.at(point)))
            || self.0.contains(&Subject::role_at(named, point))
    }

    pub(crate) fn toggle(&mut self, subject: Subject) {
        if !self.0.remove(&subject) {
            self.0.insert(subject);
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Filter<'a> {
    pub(crate) hidden: Option<&'a Subjects>,
    pub(crate) slice: Option<&'a Highlight>,
}

impl Filter<'_> {
    pub(crate) fn is_active(self) -> bool {
        self.hidden.is_some() || self.slice.is_some()
    }

    pub(super) fn hides(self, named: NamedChart<'_>, point: Point) -> bool {
        self.hidden
            .is_some_and(|hidden| hidden.covers(named, point))
    }

    /// Whether the one at `point` has a lane even where it takes part in no row.
    pub(super) fn keeps(self, named: NamedChart<'_>, point: Point) -> bool {
        !self.hides(named, point) && self.slice.is_none_or(|it| it.touches(named.at(point)))
    }

    /// Whether the node `point` itself is in the picture.
    pub(super) fn shows(self, named: NamedChart<'_>, point: Point) -> bool {
        !self.hides(named, point) && self.slice.is_none_or(|it| it.points.contains(point))
    }

    pub(super) fn keeps_row(self, named: NamedChart<'_>, row: &Row) -> bool {
        if !self.is_active() {
            return true;
        }
        let is_hidden = |point: Point| self.hides(named, point);
        let is_shown = match &row.event {
            Event::Fork(fork) => !is_hidden(fork.parent),
            _ => !row.actors(named.chart).into_iter().any(is_hidden),
        };
        is_shown && self.slice.is_none_or(|slice| row.is_in(named, slice))
    }
}

impl Row {
    pub(crate) fn is_in(&self, named: NamedChart<'_>, highlight: &Highlight) -> bool {
        let has = |point: Point| highlight.points.contains(point);
        match (&self.event, highlight.kin) {
            (Event::SetUp, _) => has(Point::new(0)) || highlight.of < self.points.end,
            (Event::Now, _) => true,
            (Event::Start(edge), _) => has(edge.to),
            (Event::Message(edge), Kin::Ancestors | Kin::Descendants) => {
                has(edge.from) || has(edge.to)
            }
            // A message is a cause only of what follows its receipt.
            (Event::Message(edge), Kin::Causes | Kin::Enablers) => {
                has(edge.to) || edge.from == highlight.of
            }
            _ => self.actors(named.chart).first().is_some_and(|&it| has(it)),
        }
    }
}
