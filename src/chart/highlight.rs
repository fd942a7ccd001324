//! The nodes that are related to one node, and the stretch of each thread or party that they cover.

use std::ops::Range;

use super::{NEVER, NamedChart, Naming, Points, Relation, Who};
use crate::machine::Point;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kin {
    Ancestors,
    Descendants,
    Causes,
    Enablers,
}

impl Kin {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Kin::Ancestors => "ancestors",
            Kin::Descendants => "descendants",
            Kin::Causes => "causes",
            Kin::Enablers => "enablers",
        }
    }
}

pub(crate) struct Highlight {
    pub(crate) kin: Kin,
    pub(crate) of: Point,
    pub(crate) points: Points,
    /// By the number of the thread or the party. Each relation follows a lifeline, so what it covers
    /// of one has no gaps.
    stretches: Vec<Option<Range<Point>>>,
}

fn number(who: Who) -> usize {
    match who {
        Who::Thread(line) => line.index(),
        Who::Party(party) => party.index(),
    }
}

impl Highlight {
    /// It knows those who have names in `named`.
    pub(crate) fn new(named: NamedChart<'_>, kin: Kin, of: Point) -> Highlight {
        let chart = named.chart;
        let points = match kin {
            Kin::Ancestors => chart.before(of, Relation::Ancestor),
            Kin::Descendants => chart.after(of, Relation::Ancestor),
            Kin::Causes => chart.before(of, Relation::Causes),
            Kin::Enablers => chart.before(of, Relation::Enables),
        };
        let is_off_the_lane = |point| named.naming == Naming::Parties && named.is_in_flight(point);
        let mut stretches: Vec<Option<Range<Point>>> = Vec::new();
        for point in points.iter() {
            let place = number(named.at(point));
            if place >= stretches.len() {
                stretches.resize(place + 1, None);
            }
            let stretch = stretches[place].get_or_insert(point..point);
            if !is_off_the_lane(point) {
                stretch.end = point;
            }
        }
        // A node is where its thread rests until its first child is made.
        for stretch in stretches.iter_mut().flatten() {
            if !is_off_the_lane(stretch.end) {
                let children = chart.below(stretch.end).map(|edge| edge.to);
                stretch.end = children.min().unwrap_or(NEVER);
            }
        }
        Highlight {
            kin,
            of,
            points,
            stretches,
        }
    }

    fn stretch(&self, who: Who) -> Option<&Range<Point>> {
        self.stretches.get(number(who))?.as_ref()
    }

    pub(crate) fn touches(&self, who: Who) -> bool {
        self.stretch(who).is_some()
    }

    /// Whether `who` is at a highlighted node at some time while these nodes are made.
    pub(crate) fn covers(&self, who: Who, points: &Range<Point>) -> bool {
        let stretch = self.stretch(who);
        stretch.is_some_and(|it| it.start < points.end && points.start <= it.end)
    }
}
