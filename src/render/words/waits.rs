//! Who waits on what in a run that is stuck, and why no one answers.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::several;
use crate::base::text;
use crate::chart::{LifelineId, NamedChart};
use crate::machine::Endpoint;
use crate::machine::Name;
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

struct Waits<'a> {
    named: NamedChart<'a>,
    /// The threads that wait in each way. The list is empty if only a replication does.
    waiting: BTreeMap<Wait, Vec<LifelineId>>,
    /// The first thing that each thread or replication waits for.
    first_waits: IndexMap<LifelineId, Wait>,
}

/// A sentence for each way in which threads wait. Servers at the heads of their loops come last.
pub(crate) fn waits(named: NamedChart<'_>) -> impl Iterator<Item = String> {
    let waits = Waits::of(named);
    let waiting = waits.waiting.iter();
    let mut order: Vec<(Wait, LifelineId)> = waiting
        .filter_map(|(&wait, threads)| Some((wait, *threads.first()?)))
        .collect();
    order.sort_by_cached_key(|&(wait, first)| {
        let is_server = wait.direction == Direction::Input && named.is_at_head_of_loop(first);
        (is_server, named.order(first))
    });
    order.into_iter().map(move |(wait, _)| waits.sentence(wait))
}

impl Waits<'_> {
    fn of(named: NamedChart<'_>) -> Waits<'_> {
        let machine = named.chart.machine();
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
            let line = named
                .lifelines
                .owner(machine.strand(machine.root(thread)).point);
            waits.first_waits.entry(line).or_insert(wait);
            let threads = waits.waiting.entry(wait).or_default();
            if !machine.is_in_template(thread) && threads.last() != Some(&line) {
                threads.push(line);
            }
        }
        waits
    }

    fn sentence(&self, wait: Wait) -> String {
        let threads = &self.waiting[&wait];
        let who = several(self.named, threads);
        let waits = if threads.len() == 1 { "waits" } else { "wait" };
        let other_verb = verb(wait.direction.opposite());
        let verb = verb(wait.direction);
        let channel = self.named.chart.store().text(wait.channel);

        let opposite = |length| Wait {
            direction: wait.direction.opposite(),
            length,
            ..wait
        };
        let partners = self.waiting.range(opposite(0)..=opposite(u32::MAX));
        let lengths: Vec<String> = partners.map(|(it, _)| it.length.to_string()).collect();
        if self.waiting.contains_key(&opposite(wait.length)) {
            return format!(
                "{who} {waits} to {verb} on {channel}, but a choice cannot meet itself"
            );
        }
        if !lengths.is_empty() {
            let has_data = self.named.chart.program().has_data;
            let names = text::count(wait.length, if has_data { "value" } else { "name" });
            let lengths = text::series(&lengths, "or");
            return format!(
                "{who} {waits} to {verb} {names} on {channel}, but the other side {other_verb}s \
                 {lengths}: the lengths differ"
            );
        }
        let Some((partner, until)) = self.later_partner(wait) else {
            return format!("{who} {waits} to {verb} on {channel}, but no one {other_verb}s there");
        };
        let partner = self.named.lifelines.name(partner);
        let will_not = match wait.direction {
            Direction::Output => "take",
            Direction::Input => "send",
        };
        let until = self.named.chart.store().text(until.channel);
        format!(
            "{who} {waits} to {verb} on {channel}, which {partner} will not {will_not} until {until}"
        )
    }

    /// The thread that is nearest to meeting `wait`, and what it waits for first.
    fn later_partner(&self, wait: Wait) -> Option<(LifelineId, Wait)> {
        let NamedChart { chart, lifelines } = self.named;
        let candidates = self.first_waits.iter().take(THREADS_ASKED);
        let others = candidates.filter(|(line, _)| !self.waiting[&wait].contains(line));
        let partners = others.filter_map(|(&line, &first)| {
            let direction = wait.direction.opposite();
            let distance = chart.distance_to_use(lifelines[line].last, wait.channel, direction)?;
            Some((distance, line, first))
        });
        let (_, line, first) = partners.min()?;
        Some((line, first))
    }
}
