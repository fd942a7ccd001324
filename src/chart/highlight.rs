//! The nodes that are related to one node, and the stretch of each lifeline that they cover.

use std::ops::Range;

use index_vec::IndexVec;

use super::{LifelineId, NEVER, NamedChart, Points, Relation};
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
    /// Each relation follows a lifeline, so what it covers of one has no gaps.
    stretches: IndexVec<LifelineId, Option<Range<Point>>>,
}

impl Highlight {
    pub(crate) fn new(named: NamedChart<'_>, kin: Kin, of: Point) -> Highlight {
        let NamedChart { chart, lifelines } = named;
        let points = match kin {
            Kin::Ancestors => chart.before(of, Relation::Ancestor),
            Kin::Descendants => chart.after(of, Relation::Ancestor),
            Kin::Causes => chart.before(of, Relation::Causes),
            Kin::Enablers => chart.before(of, Relation::Enables),
        };
        let mut stretches = IndexVec::from_vec(vec![None; lifelines.len()]);
        for point in points.iter() {
            let stretch = stretches[lifelines.owner(point)].get_or_insert(point..point);
            stretch.end = point;
        }
        // A node is where its thread rests until its first child is made.
        for stretch in stretches.iter_mut().flatten() {
            let children = chart.below(stretch.end).map(|edge| edge.to);
            stretch.end = children.min().unwrap_or(NEVER);
        }
        Highlight {
            kin,
            of,
            points,
            stretches,
        }
    }

    pub(crate) fn touches(&self, line: LifelineId) -> bool {
        self.stretches.get(line).is_some_and(Option::is_some)
    }

    /// Whether `line` is at a highlighted node at some time while these nodes are made.
    pub(crate) fn covers(&self, line: LifelineId, points: &Range<Point>) -> bool {
        let stretch = self.stretches.get(line).and_then(Option::as_ref);
        stretch.is_some_and(|it| it.start < points.end && points.start <= it.end)
    }
}
