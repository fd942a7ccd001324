//! The rows of a move in the view of parties: its step, each message that leaves, each party that
//! starts, and what goes wrong.

use smallvec::SmallVec;

use super::{Event, Row, Rows, event_at, has_row};
use crate::chart::{Capacity, Edge, Flight, Kind, NamedChart, PartId};
use crate::machine::{EdgeId, Label};
use crate::render::View;

impl Rows<'_> {
    /// The message that arrives or is lost by `step`, if it has left in a row of its own. One that
    /// arrives in the very next step is a plain arrow.
    pub(crate) fn late_flight(self, step: Edge) -> Option<Flight> {
        if self.view != View::Parties {
            return None;
        }
        let flight = self.named.flight_of(step)?;
        let is_next = self.named.chart.step_of(step.id) == flight.left + 1;
        let is_previewed = self.preview.is_some_and(|first| step.id >= first);
        let is_plain = is_next && step.label.is_message() && !flight.repeats && !is_previewed;
        (!is_plain).then_some(flight)
    }

    /// The parts that send as plain arrows in the move at `position`, or in the step after it.
    fn plain_senders(self, position: usize) -> SmallVec<[PartId; 2]> {
        let chart = self.named.chart;
        let next = (position + 1..chart.move_count()).find(|&later| chart.is_step(later));
        let steps = [position].into_iter().chain(next).filter_map(|position| {
            let mut edges = chart.edges_in(chart.edges_of(position));
            edges.find(|edge| edge.label.is_step())
        });
        let plain = steps.filter(|&step| self.late_flight(step).is_none());
        plain
            .map(|step| self.named.parties.owner(step.from))
            .collect()
    }

    /// The departure or the start that `part` begins with, if it has one to draw.
    fn beginning(self, part: PartId, position: usize) -> Option<(EdgeId, Event)> {
        let NamedChart { chart, parties, .. } = self.named;
        let edge = chart.above(parties.first(part))?;
        let party = parties[parties[part].party];
        let is_started = || {
            let parent = parties[parties.party_at(edge.from)];
            party.first == edge.to && parent.kind == Kind::Ordinary && position > 0
        };
        match parties[part].capacity {
            Capacity::Message(_) => Some((edge.id, Event::Departure(edge.to))),
            Capacity::Thread if is_started() => Some((edge.id, Event::Start(edge))),
            Capacity::Thread | Capacity::Starter | Capacity::Note | Capacity::CopyOf(_) => None,
        }
    }

    /// What the move at `position` shows, each with an edge of its own, in order.
    fn events_of_parties(self, position: usize) -> Vec<(EdgeId, Event)> {
        let NamedChart { chart, parties, .. } = self.named;
        let edges = chart.edges_of(position);
        let mut events = Vec::new();
        let violations = chart.violations_on(edges.clone());
        // Only a step, and what goes wrong, has a row among the edges.
        let mut marked: Vec<EdgeId> = violations.iter().map(|it| it.edge).collect();
        if chart.is_step(position) {
            let step = chart.edges_in(edges.clone()).find(|it| it.label.is_step());
            marked.extend(step.map(|step| step.id));
        }
        marked.retain(|&edge| chart.edge(edge).label != Label::Fork);
        for mut edge in marked {
            // A restriction is drawn with its mark.
            if chart.edge(edge).label == Label::Mark && edge > edges.start {
                edge -= 1;
            }
            let (event, _) = event_at(chart, edge, edges.end);
            let event = event.filter(|event| has_row(self.named, View::Parties, event));
            events.extend(event.map(|event| (edge, event)));
        }

        let mut begun = parties.begun_by(chart, position).peekable();
        if begun.peek().is_some() {
            let plain = self.plain_senders(position);
            let own_rows = begun.filter(|part| {
                !plain.contains(part) || parties[*part].capacity == Capacity::Thread
            });
            events.extend(own_rows.filter_map(|part| self.beginning(part, position)));
        }
        events.sort_by_key(|&(edge, _)| edge);
        events.dedup_by_key(|&mut (edge, _)| edge);

        let starts_with_an_event = events.first().is_some_and(|it| it.0 == edges.start);
        if position == 0 && !starts_with_an_event && !edges.is_empty() {
            events.insert(0, (edges.start, Event::SetUp));
        } else if events.is_empty() && !edges.is_empty() {
            // Housekeeping that the user picked by hand is drawn in every view.
            let (event, _) = event_at(chart, edges.start, edges.end);
            events.extend(event.map(|event| (edges.start, event)));
        }
        events
    }

    pub(super) fn rows_of_parties(self, position: usize) -> Vec<Row> {
        let chart = self.named.chart;
        let all_edges = chart.edges_of(position);
        let mut first_edge = all_edges.start;
        let mut first_point = chart.points_of(position).start;
        let mut events = self.events_of_parties(position).into_iter().peekable();
        let mut rows = Vec::new();
        while let Some((_, event)) = events.next() {
            let edges = first_edge..events.peek().map_or(all_edges.end, |&(next, _)| next);
            let made = chart.edges_in(edges.clone()).filter(|it| it.is_to_child());
            let points = first_point..first_point + made.count();
            (first_edge, first_point) = (edges.end, points.end);
            rows.push(Row {
                event,
                position,
                edges,
                points,
            });
        }
        rows
    }
}
