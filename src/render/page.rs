//! A whole chart laid out for export: its rows, its lanes, and what is said below them.

use super::cells::Charset;
use super::columns::Columns;
use super::lanes::Lanes;
use super::rows::{Event, Row, Rows};
use super::scene::{Medium, Stage};
use super::{Framing, View, words};
use crate::base::text;
use crate::chart::{Boundary, Ending, NamedChart};
use crate::machine::{EdgeId, Point};

/// A picture draws at most this many lanes: its size is their number times its rows.
const MOST_LANES: usize = 200;
/// The cells of a line of plain text, where the lanes allow.
pub(super) const TEXT_WIDTH: usize = 110;
/// How many waits, and how many violations, a picture spells out.
const LISTED: usize = 12;

pub(super) struct Page<'a> {
    pub(super) named: NamedChart<'a>,
    pub(super) framing: &'a Framing<'a>,
    pub(super) boundary: Option<Boundary>,
    pub(super) lanes: Lanes<'a>,
    rows: Rows<'a>,
}

impl<'a> Page<'a> {
    pub(super) fn new(named: NamedChart<'a>, framing: &'a Framing<'a>) -> Page<'a> {
        let fitting = || View::fitting(named, TEXT_WIDTH - 6);
        let rows = Rows {
            named,
            view: framing.view.unwrap_or_else(fitting),
            filter: framing.filter,
            kept: None,
        };
        let boundary = framing.boundary.or(named.chart.default_boundary());
        let points = Point::new(0)..Point::new(named.chart.node_count());
        Page {
            named,
            framing,
            boundary,
            lanes: Lanes::new(
                rows,
                boundary,
                points,
                rows.from(EdgeId::new(0)),
                MOST_LANES,
            ),
            rows,
        }
    }

    pub(super) fn view(&self) -> View {
        self.rows.view
    }

    /// The rows of the moves. Housekeeping of threads that have no lane is left out.
    pub(super) fn rows(&self) -> impl Iterator<Item = Row> {
        self.rows
            .from(EdgeId::new(0))
            .filter(|row| match row.event {
                Event::Now => false,
                Event::SetUp => !words::label(self.named, row).is_empty(),
                Event::Solo(_) | Event::Message(_) => true,
                Event::Fork(_) | Event::Restrictions(_) | Event::Housekeeping(_) => {
                    let actor = row.actors(self.named.chart)[0];
                    !self.lanes.is_cut || self.lanes.position_of(actor).is_some()
                }
            })
    }

    /// The rows, and one more in which the lanes that go on are seen to.
    pub(super) fn rows_and_present(&self) -> impl Iterator<Item = Row> {
        self.rows().chain([Row::now(self.named.chart)])
    }

    /// With no `room`, every label gets the width that it asks for.
    pub(super) fn columns(&self, room: Option<usize>) -> Columns {
        Columns::fitted(self.named, &self.lanes, self.rows(), room)
    }

    pub(super) fn stage<'s>(&'s self, columns: &'s Columns, charset: Charset) -> Stage<'s> {
        Stage {
            named: self.named,
            view: self.view(),
            lanes: &self.lanes,
            columns,
            charset,
            medium: Medium::Page,
        }
    }

    /// What the lanes that are `drawn` heavily mean, if there are any.
    pub(super) fn legend(&self, drawn: &str) -> Option<String> {
        let boundary = words::boundary(self.named.chart, self.boundary?);
        Some(format!("{drawn} descend from the creation of {boundary}."))
    }

    pub(super) fn left_out(&self) -> Option<String> {
        self.lanes.is_cut.then(|| {
            format!(
                "Left out: the lanes past the first {MOST_LANES}. The view of roles has fewer, \
                 and JSON has the whole chart."
            )
        })
    }

    /// How the run ended, and why: the caption of a picture.
    pub(super) fn verdict(&self) -> Vec<String> {
        let ending = self.framing.ending(self.named);
        let mut lines = vec![words::outcome(
            self.named.chart,
            Some(ending),
            self.framing.seed,
        )];
        if ending == Ending::Deadlock {
            lines.extend(words::listed(words::waits(self.named), LISTED));
        }
        let violations = self.named.chart.machine().violations().iter();
        let violations = violations.map(|&it| words::violation(self.named, it));
        lines.extend(words::listed(violations, LISTED));
        lines
    }

    /// All that a picture says below its lanes, in lines of a readable length.
    pub(super) fn footer(&self) -> Vec<String> {
        let mut sentences: Vec<String> = self.legend("Heavy lanes").into_iter().collect();
        sentences.extend(self.left_out());
        sentences.extend(self.verdict());
        let wrap = |sentence: &String| text::wrap(&text::shorten(sentence, 1000, "..."), 90);
        sentences.iter().flat_map(wrap).collect()
    }
}
