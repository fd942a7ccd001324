//! What a picture leaves out: hidden lanes, and all that lies outside a slice.

use std::collections::BTreeSet;

use super::rows::{Event, Row};
use crate::chart::{Highlight, Kin, LifelineId, NamedChart, RoleId};
use crate::machine::Point;

/// What the user picked a lane for: one thread, or in the view of roles all those of a role.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    Thread(LifelineId),
    Role(RoleId),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Subjects(pub(crate) BTreeSet<Subject>);

impl Subjects {
    pub(crate) fn covers(&self, named: NamedChart<'_>, line: LifelineId) -> bool {
        self.0.contains(&Subject::Thread(line))
            || self.0.contains(&Subject::Role(named.lifelines[line].role))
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

    pub(super) fn hides(self, named: NamedChart<'_>, line: LifelineId) -> bool {
        self.hidden.is_some_and(|hidden| hidden.covers(named, line))
    }

    /// Whether `line` has a lane even where it takes part in no row.
    pub(super) fn keeps_thread(self, named: NamedChart<'_>, line: LifelineId) -> bool {
        !self.hides(named, line) && self.slice.is_none_or(|slice| slice.touches(line))
    }

    pub(super) fn keeps_row(self, named: NamedChart<'_>, row: &Row) -> bool {
        if !self.is_active() {
            return true;
        }
        let is_hidden = |point: Point| self.hides(named, named.lifelines.owner(point));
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
