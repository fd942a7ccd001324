//! A whole chart laid out for export: its rows, its lanes, and what is said below them.

use super::cells::Charset;
use super::columns::Columns;
use super::lanes::{Attendance, Lanes, Plan, Sharing};
use super::rows::{Event, Row, Rows};
use super::stage::{Medium, Stage};
use super::{Framing, Labels, View, words};
use crate::base::text;
use crate::chart::{Boundary, Ending, NamedChart};
use crate::machine::{EdgeId, Point};

/// A picture draws at most this many lanes: its size is their number times its rows.
const MOST_LANES: usize = 200;
/// The cells of a line of plain text, where the lanes allow.
pub(super) const TEXT_WIDTH: usize = 110;
/// With brief labels, so many lanes keep within a narrower line.
const FEW_LANES: usize = 4;
const NARROW_TEXT_WIDTH: usize = 80;
/// How many waits, and how many violations, a picture spells out.
const LISTED: usize = 12;

pub(super) const IN_FLIGHT: &str = "Still in flight:";

pub(super) struct Page<'a> {
    pub(super) named: NamedChart<'a>,
    pub(super) framing: &'a Framing<'a>,
    pub(super) boundary: Option<Boundary>,
    pub(super) lanes: Lanes<'a>,
}

impl<'a> Page<'a> {
    pub(super) fn new(named: NamedChart<'a>, framing: &'a Framing<'a>) -> Page<'a> {
        let rows = Rows {
            named,
            view: framing.view,
            labels: framing.labels,
            preview: None,
            filter: framing.filter,
            kept: None,
        };
        let boundary = framing.boundary.or(named.chart.default_boundary());
        let plan = Plan {
            boundary,
            points: Point::new(0)..Point::new(named.chart.node_count()),
            most: MOST_LANES,
            attendance: Attendance::Active,
            sharing: Sharing::ToFit(TEXT_WIDTH - 6),
        };
        Page {
            named,
            framing,
            boundary,
            lanes: Lanes::new(rows, plan, rows.from(EdgeId::new(0))),
        }
    }

    pub(super) fn text_width(&self) -> usize {
        match self.framing.labels {
            Labels::Brief if self.lanes.all.len() <= FEW_LANES => NARROW_TEXT_WIDTH,
            Labels::Brief | Labels::Full => TEXT_WIDTH,
        }
    }

    /// The rows of the moves. What is no step is left out if it has no lane, or nothing to say.
    pub(super) fn rows(&self) -> impl Iterator<Item = Row> {
        let rows = self.lanes.rows;
        let has_lane = |point: Point| self.lanes.position_of(point).is_some();
        rows.from(EdgeId::new(0))
            .filter(move |row| match row.event {
                Event::Now => false,
                Event::SetUp => {
                    let mut notes = rows.notes(row).into_iter().filter(|it| has_lane(it.point));
                    !words::label(rows, row).is_empty()
                        || notes.any(|note| words::note(self.named, note, rows.labels).is_some())
                }
                Event::Solo(_) | Event::Message(_) => true,
                // The marks of a `never` may stand under it.
                Event::Departure(point) => has_lane(point) || !rows.notes(row).is_empty(),
                Event::Fork(_)
                | Event::Start(_)
                | Event::Restrictions(_)
                | Event::Housekeeping(_) => {
                    !self.lanes.is_cut || has_lane(row.actors(self.named.chart)[0])
                }
            })
    }

    /// The rows, and one more in which the lanes that go on are seen to.
    pub(super) fn rows_and_present(&self) -> impl Iterator<Item = Row> {
        self.rows().chain([Row::now(self.named.chart)])
    }

    /// With no `room`, every label gets the width that it asks for.
    pub(super) fn columns(&self, room: Option<usize>) -> Columns {
        Columns::fitted(&self.lanes, self.rows(), room)
    }

    pub(super) fn stage<'s>(&'s self, columns: &'s Columns, charset: Charset) -> Stage<'s> {
        Stage {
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

    /// What the tag of the first message in flight means, if there is one.
    pub(super) fn legend_of_flights(&self) -> Option<String> {
        if self.framing.view != View::Parties {
            return None;
        }
        let named = self.named;
        let flight = self.rows().find_map(|row| match row.event {
            Event::Departure(point) => named.flight(named.parties.owner(point)),
            _ => None,
        })?;
        let when = match flight.left {
            0 => "at the start".to_owned(),
            step => format!("after step {step}"),
        };
        let tag = words::flight_tag(named, flight);
        Some(format!(
            "Dashed messages travel while others act: {tag} left {when}."
        ))
    }

    pub(super) fn left_out(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        if self.lanes.is_cut {
            sentences.push(format!(
                "Left out: the lanes past the first {MOST_LANES}. The view of roles has fewer, \
                 and JSON has the whole chart."
            ));
        }
        let bystanders = &self.lanes.bystanders;
        if !bystanders.is_empty() {
            let who = words::several(self.named, bystanders);
            sentences.push(format!("Left out: {who}, which took part in no step."));
        }
        sentences
    }

    /// A line for each message that has not arrived.
    pub(super) fn in_flight(&self) -> impl Iterator<Item = String> {
        let Framing {
            view,
            labels,
            filter,
            ..
        } = *self.framing;
        let named = self.named;
        let flights = (view == View::Parties).then(|| named.in_flight());
        let shown = (flights.into_iter().flatten()).filter(move |it| filter.shows(named, it.point));
        shown.map(move |flight| words::in_flight(named, flight, labels))
    }

    /// What went wrong, how the run ended, and why: the caption of a picture.
    pub(super) fn verdict(&self) -> Vec<String> {
        let violations = self.named.chart.machine().violations().iter();
        let violations = violations.map(|&it| words::violation(self.named, it));
        let mut lines = words::listed(violations, LISTED);
        let ending = self.framing.ending(self.named);
        lines.push(words::outcome(
            self.named.chart,
            Some(ending),
            self.framing.seed,
        ));
        if ending == Ending::Deadlock {
            lines.extend(words::listed(self.framing.waits(self.named), LISTED));
        }
        let mut in_flight = self.in_flight().peekable();
        lines.extend(in_flight.peek().map(|_| IN_FLIGHT.to_owned()));
        lines.extend(in_flight);
        lines
    }

    /// All that a picture says below its lanes, in lines of a readable length.
    pub(super) fn footer(&self) -> Vec<String> {
        let mut sentences = self.verdict();
        sentences.extend(self.legend("Heavy lanes"));
        if let Some(mut legend) = self.legend_of_flights() {
            if self.in_flight().next().is_some() {
                legend += " A ring: not yet arrived.";
            }
            sentences.push(legend);
        }
        sentences.extend(self.left_out());
        let wrap = |sentence: &String| text::wrap(&text::shorten(sentence, 1000, "..."), 90);
        sentences.iter().flat_map(wrap).collect()
    }
}
