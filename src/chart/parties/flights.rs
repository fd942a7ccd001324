//! Messages in flight: when each left, and what became of it.

use super::{Capacity, PartId};
use crate::chart::{Edge, NEVER, NamedChart};
use crate::machine::{OfferId, Point, ThreadId};
use crate::program::Action;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Flight {
    pub(crate) part: PartId,
    /// The node at which it waits.
    pub(crate) point: Point,
    /// The step after which it left, or 0.
    pub(crate) left: usize,
    /// Whether it is replicated, and so may arrive many times.
    pub(crate) repeats: bool,
    first_send: OfferId,
}

impl NamedChart<'_> {
    /// The message that `part` is, or is a copy of.
    pub(crate) fn flight(self, part: PartId) -> Option<Flight> {
        let first_send = match self.parties[part].capacity {
            Capacity::Message(send) => send,
            Capacity::CopyOf(message) => return self.flight(message),
            Capacity::Thread | Capacity::Starter | Capacity::Note => return None,
        };
        let point = self.parties.first(part);
        Some(Flight {
            part,
            point,
            left: self.chart.step_at(point),
            repeats: self.chart.is_replication(point),
            first_send,
        })
    }

    /// Whether `point` lies on a message, and not on the party that sent it.
    pub(crate) fn is_in_flight(self, point: Point) -> bool {
        let capacity = self.parties.part_at(point).capacity;
        matches!(capacity, Capacity::Message(_) | Capacity::CopyOf(_))
    }

    /// The message in flight that arrives, or is lost, by `step`. What a replication's copy sends in
    /// the very step that makes it was never in flight.
    pub(crate) fn flight_of(self, step: Edge) -> Option<Flight> {
        let flight = self.flight(self.parties.owner(step.from))?;
        (step.label.is_step() && flight.left < self.chart.step_of(step.id)).then_some(flight)
    }

    /// The messages that are in flight now, oldest first.
    pub(crate) fn in_flight(self) -> impl Iterator<Item = Flight> {
        self.flying().filter_map(move |part| self.flight(part))
    }

    /// Their parts, which are quicker to count.
    pub(crate) fn flying(self) -> impl Iterator<Item = PartId> {
        let live = self.parties.live();
        live.filter(move |&part| matches!(self.parties[part].capacity, Capacity::Message(_)))
    }

    /// The step by which `flight` arrived or was lost, unless it repeats.
    pub(crate) fn landing(self, flight: Flight) -> Option<Edge> {
        if flight.repeats || self.parties.end(flight.part) == NEVER {
            return None;
        }
        let chart = self.chart;
        (chart.message_from(flight.point)).or_else(|| chart.below(flight.point).next())
    }

    /// How many messages left before `flight`, after the same step.
    pub(crate) fn ordinal(self, flight: Flight) -> usize {
        let first = self
            .parties
            .first_from(self.chart.first_point_of(flight.left));
        let is_message = |&part: &usize| {
            let capacity = self.parties[PartId::new(part)].capacity;
            matches!(capacity, Capacity::Message(_))
        };
        let earlier = first.index()..flight.part.index();
        // Past this, a number that is quick to tell matters more than one without gaps.
        const COUNTED: usize = 200;
        let counted = earlier.clone().take(COUNTED).filter(is_message).count();
        counted + earlier.len().saturating_sub(COUNTED)
    }

    /// The threads of `flight`: one, unless it is a replication of several.
    pub(crate) fn threads_of(self, flight: Flight) -> impl Iterator<Item = ThreadId> {
        let machine = self.chart.machine();
        let first = machine.offer(flight.first_send).thread;
        let later = (first.index()..machine.thread_count()).map(ThreadId::new);
        later.take_while(move |&thread| machine.strand(thread).point == flight.point)
    }

    /// The sends that one of those offers.
    pub(crate) fn sends_of(self, thread: ThreadId) -> impl Iterator<Item = OfferId> {
        let machine = self.chart.machine();
        let is_send =
            |&offer: &OfferId| matches!(machine.action(offer), Some(Action::Output { .. }));
        machine.offers_of(thread).filter(is_send)
    }
}
