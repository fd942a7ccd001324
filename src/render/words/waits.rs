//! Who waits on what in a run that is stuck, and why no one answers.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};

use super::{flight_tag, several, some_of};
use crate::base::text;
use crate::chart::{Flight, LifelineId, NamedChart, Naming, PartId, Who};
use crate::machine::{Endpoint, Name, Point};
use crate::program::DefId;
use crate::state::liveness::Direction;

/// How many threads are asked whether they will use a channel later.
const THREADS_ASKED: usize = 300;

fn verb(direction: Direction) -> &'static str {
    match direction {
        Direction::Output => "send",
        Direction::Input => "receive",
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Wait {
    channel: Name,
    direction: Direction,
    length: u32,
}

/// What waits. Among parties, a message in flight does not hold up its sender.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Waiter {
    Thread,
    Message,
}

struct Waits<'a> {
    named: NamedChart<'a>,
    /// The threads that wait in each way. The list is empty if only replications and idle threads do.
    waiting: BTreeMap<Wait, Vec<LifelineId>>,
    /// The first thing that each thread or replication waits for.
    first_waits: IndexMap<LifelineId, Wait>,
}

/// What to say of each way in which threads wait. Servers at the heads of their loops come last. Those
/// that the program or `more_idle` calls idle come up only where others wait for them.
pub(crate) fn waits<'a>(
    named: NamedChart<'a>,
    more_idle: &[DefId],
) -> impl Iterator<Item = String> + use<'a> {
    let waits = Waits::of(named, more_idle);
    let mut order: Vec<(Wait, Waiter, LifelineId)> = Vec::new();
    for (&wait, threads) in &waits.waiting {
        for waiter in [Waiter::Thread, Waiter::Message] {
            let first = threads.iter().find(|&&line| waits.waiter(line) == waiter);
            order.extend(first.map(|&first| (wait, waiter, first)));
        }
    }
    order.sort_by_cached_key(|&(wait, waiter, first)| {
        let is_server = wait.direction == Direction::Input && named.is_at_head_of_loop(first);
        (is_server, named.order(named.at(waits.node(first))), waiter)
    });
    (order.into_iter()).map(move |(wait, waiter, _)| waits.explanation(wait, waiter))
}

impl<'a> Waits<'a> {
    fn of(named: NamedChart<'a>, more_idle: &[DefId]) -> Waits<'a> {
        let machine = named.chart.machine();
        let idle = machine.program().idle_nodes(more_idle);
        let mut waits = Waits {
            named,
            waiting: BTreeMap::new(),
            first_waits: IndexMap::new(),
        };
        for offer in machine.live_offers() {
            let Some(Endpoint { port, direction }) = machine.endpoint(offer) else {
                continue;
            };
            let wait = Wait {
                channel: port.channel,
                direction,
                length: port.length,
            };
            let thread = machine.offer(offer).thread;
            let strand = machine.strand(machine.root(thread));
            let line = named.lifelines.owner(strand.point);
            waits.first_waits.entry(line).or_insert(wait);
            let threads = waits.waiting.entry(wait).or_default();
            let counts = !machine.is_in_template(thread) && !idle.contains(&strand.closure.node);
            if counts && threads.last() != Some(&line) {
                threads.push(line);
            }
        }
        waits
    }

    fn node(&self, line: LifelineId) -> Point {
        self.named.lifelines.last(line)
    }

    fn waiter(&self, line: LifelineId) -> Waiter {
        if self.named.naming == Naming::Parties && self.named.is_in_flight(self.node(line)) {
            Waiter::Message
        } else {
            Waiter::Thread
        }
    }

    /// `Client waits to send`, or `Message 3a from Db waits to be received`.
    fn subject(&self, wait: Wait, waiter: Waiter) -> String {
        let named = self.named;
        let threads = self.waiting[&wait].iter();
        let own = threads.filter(|&&line| self.waiter(line) == waiter);
        let nodes: Vec<Point> = own.map(|&line| self.node(line)).collect();
        let verb = verb(wait.direction);
        if waiter == Waiter::Thread {
            let all: IndexSet<Who> = nodes.iter().map(|&node| named.at(node)).collect();
            let all = Vec::from_iter(all);
            let waits = if all.len() == 1 { "waits" } else { "wait" };
            return format!("{} {waits} to {verb}", several(named, &all));
        }
        let flights = (nodes.iter()).filter_map(|&node| named.flight(named.parties.owner(node)));
        // The copies of a replicated message have one tag.
        let flights: IndexMap<PartId, Flight> = flights.map(|it| (it.part, it)).collect();
        let name = |&it: &Flight| format!("{} from {}", flight_tag(named, it), named.who(it.point));
        let names = some_of(flights.values().map(name), flights.len());
        match flights.len() {
            1 => format!("Message {names} waits to be received"),
            _ => format!("Messages {names} wait to be received"),
        }
    }

    fn explanation(&self, wait: Wait, waiter: Waiter) -> String {
        let store = self.named.chart.store();
        let who_waits = format!(
            "{} on {}",
            self.subject(wait, waiter),
            store.text(wait.channel)
        );
        let answer = verb(wait.direction.opposite());

        let opposite = |length| Wait {
            direction: wait.direction.opposite(),
            length,
            ..wait
        };
        if self.waiting.contains_key(&opposite(wait.length)) {
            return format!("{who_waits}, but a choice cannot meet itself.");
        }
        let partners = self.waiting.range(opposite(0)..=opposite(u32::MAX));
        let lengths: Vec<String> = partners.map(|(it, _)| it.length.to_string()).collect();
        if !lengths.is_empty() {
            let has_data = self.named.chart.program().has_data;
            let own = text::count(wait.length, if has_data { "value" } else { "name" });
            let lengths = text::series(&lengths, "or");
            return format!(
                "{who_waits} with {own}, but the other side {answer}s {lengths}: the lengths differ."
            );
        }
        let Some((partner, first)) = self.later_partner(wait) else {
            return format!("{who_waits}, but no one {answer}s there.");
        };
        format!(
            "{who_waits}. {} would {answer} there, but first waits to {} on {}.",
            self.named.who(self.node(partner)),
            verb(first.direction),
            store.text(first.channel)
        )
    }

    /// The thread that is nearest to meeting `wait`, and what it waits for first.
    fn later_partner(&self, wait: Wait) -> Option<(LifelineId, Wait)> {
        let candidates = self.first_waits.iter().take(THREADS_ASKED);
        let others = candidates.filter(|(line, _)| !self.waiting[&wait].contains(line));
        let partners = others.filter_map(|(&line, &first)| {
            let direction = wait.direction.opposite();
            let chart = self.named.chart;
            let distance = chart.distance_to_use(self.node(line), wait.channel, direction)?;
            Some((distance, line, first))
        });
        let (_, line, first) = partners.min()?;
        Some((line, first))
    }
}
