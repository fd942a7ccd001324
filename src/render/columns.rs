//! Where the lanes stand, in cells from the first.

use std::collections::BTreeMap;
use std::ops::Range;

use super::lanes::{Lanes, NARROWEST_LANE};
use super::rows::{Event, Row};
use super::{View, words};
use crate::base::text;

/// No label asks for a wider gap between two lanes. A longer one stands beside its arrow.
const WIDEST_GAP: usize = 60;
/// The cells of an arrow besides its label: two dashes and a space on each side, and its head.
const ARROW: usize = 8;
/// Those that a label beside a lane needs besides its own.
const BESIDE: usize = 4;
/// Nor does a note ask for a wider gap than this. A longer one gets a line of its own.
const WIDEST_NOTE: usize = 36;

pub(crate) struct Columns {
    /// The position of the first lane that is drawn.
    first: usize,
    xs: Vec<usize>,
    /// The cells that lanes and labels should keep within.
    pub(crate) room: usize,
}

/// Raises the narrowest of `widths` evenly, each at most to its `widest`, until they fill `room`.
pub(crate) fn fill(widths: &mut [usize], widest: &[usize], room: usize) {
    let mut spare = room.saturating_sub(widths.iter().sum());
    while spare > 0 {
        let growing = (0..widths.len()).filter(|&at| widths[at] < widest[at]);
        let Some(narrowest) = growing.min_by_key(|&at| widths[at]) else {
            return;
        };
        widths[narrowest] += 1;
        spare -= 1;
    }
}

impl Columns {
    /// The lanes from position `first` on, at these distances from each to the next.
    pub(crate) fn new(first: usize, widths: &[usize], room: usize) -> Columns {
        let mut xs = Vec::new();
        let mut x = 0;
        for width in widths {
            xs.push(x);
            x += width;
        }
        Columns { first, xs, room }
    }

    /// Each lane as wide as its labels ask, as far as `room` allows, and as its title in any case.
    pub(super) fn fitted(
        lanes: &Lanes<'_>,
        rows: impl Iterator<Item = Row>,
        room: Option<usize>,
    ) -> Columns {
        let title_width = |at| (text::width(&lanes.title(at)) + 2).max(NARROWEST_LANE);
        let mut widths: Vec<usize> = (0..lanes.all.len()).map(title_width).collect();

        let mut arrows = Needs::default();
        let mut all = Needs::default();
        for row in rows {
            let need = need(lanes, &row);
            // Among parties, the rest can run across a lane, or take a line of its own.
            if lanes.rows.view != View::Parties || matches!(row.event, Event::Message(_)) {
                arrows.extend(need);
            }
            all.extend(need.into_iter().chain(needs_of_notes(lanes, &row)));
        }
        let Some(room) = room else {
            return Columns::new(0, &all.met(&widths), usize::MAX / 2);
        };
        for needs in [arrows, all] {
            let wanted = needs.met(&widths);
            fill(&mut widths, &wanted, room);
        }
        Columns::new(0, &widths, room.max(widths.iter().sum()))
    }

    /// The positions of the lanes that are drawn.
    pub(crate) fn drawn(&self) -> Range<usize> {
        self.first..self.first + self.xs.len()
    }

    pub(crate) fn x(&self, position: usize) -> Option<usize> {
        self.xs.get(position.checked_sub(self.first)?).copied()
    }

    pub(super) fn last_x(&self) -> usize {
        self.xs.last().copied().unwrap_or(0)
    }
}

/// So many gaps between lanes, from the one to the right of the lane at `first`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Stretch {
    gaps: usize,
    first: usize,
}

/// The cells that one gap of each stretch should have.
#[derive(Default)]
struct Needs(BTreeMap<Stretch, usize>);

impl Needs {
    fn extend(&mut self, needs: impl IntoIterator<Item = (Stretch, usize)>) {
        for (stretch, cells) in needs {
            let most = self.0.entry(stretch).or_default();
            *most = cells.min(WIDEST_GAP).max(*most);
        }
    }

    /// `widths`, raised to meet them all.
    fn met(&self, widths: &[usize]) -> Vec<usize> {
        let mut wanted = widths.to_vec();
        // Long arrows come last, since a gap that they cross may by then be wide enough.
        for (&Stretch { gaps, first }, &cells) in &self.0 {
            let widest = (first..first + gaps).rev().max_by_key(|&gap| wanted[gap]);
            let widest = widest.expect("a stretch has a gap");
            wanted[widest] = wanted[widest].max(cells);
        }
        wanted
    }
}

/// Where the label of `row` goes, and the cells that one gap there should have for it.
fn need(lanes: &Lanes<'_>, row: &Row) -> Option<(Stretch, usize)> {
    if matches!(row.event, Event::SetUp | Event::Fork(_) | Event::Now) {
        return None;
    }
    let named = lanes.rows.named;
    let actors = row.actors(named.chart);
    let positions: Option<Vec<usize>> = actors.iter().map(|&it| lanes.position_of(it)).collect();
    let positions = positions?;
    let mut left = *positions.iter().min()?;
    let right = *positions.iter().max()?;

    let tags = actors.iter().map(|&actor| text::width(&lanes.tag(actor)));
    let label = text::width(&words::label(lanes.rows, row));
    let cells = match row.event {
        Event::Message(_) if left == right => label + tags.sum::<usize>() + ARROW,
        Event::Message(_) | Event::Start(_) => label + tags.max()? + ARROW,
        Event::Departure(point) => {
            left = lanes.gap_for(named.flight(named.parties.owner(point))?)?;
            label + tags.sum::<usize>() + ARROW
        }
        _ => label + tags.sum::<usize>() + BESIDE,
    };
    let stretch = Stretch {
        gaps: (right - left).max(1),
        first: left,
    };
    Some((stretch, cells))
}

/// The same for each note of `row`, which would stand to the right of its lane.
fn needs_of_notes(lanes: &Lanes<'_>, row: &Row) -> impl Iterator<Item = (Stretch, usize)> {
    let rows = lanes.rows;
    rows.notes(row).into_iter().filter_map(move |note| {
        let first = lanes.position_of(note.point)?;
        let words = words::note(rows.named, note, rows.labels)?;
        let cells = text::width(&words) + text::width(&lanes.tag(note.point)) + "[]".len() + BESIDE;
        Some((Stretch { gaps: 1, first }, cells.min(WIDEST_NOTE)))
    })
}
