//! Cuts a run down to the steps that its violation needs.
//!
//! A reduced search takes whatever steps are independent first, so its run may have hundreds that
//! have nothing to do with the last. A step is *needed* if it is the last, or starts a thread that a
//! needed step uses or a `never` item sees, or is on the channel that is overused. A step that
//! leaves a thread as it found it does not count as starting that thread, so the other requests to
//! a server go too.
//!
//! The needed steps are then taken on the chart, so what this gives is always a real run.

use rustc_hash::FxHashMap;

use super::report::{Counterexample, Finding};
use crate::chart::Chart;
use crate::machine::{Machine, Move, Name, OfferId, Summand, ThreadId, ViolationKind};

/// A step of the long run.
struct Step {
    taken: Move,
    offers: Vec<Summand>,
    channel: Option<Name>,
    /// The threads that it makes have the numbers from this on, up to the next step's.
    first_thread: ThreadId,
    /// Those of them that are just as a thread that it used, each with that thread.
    renewals: Vec<(ThreadId, ThreadId)>,
}

#[derive(Default)]
struct Run {
    steps: Vec<Step>,
    /// For each thread that renews another, the first of their line.
    originals: FxHashMap<ThreadId, ThreadId>,
}

/// Shortens `found` if it can. The chart is left as it was.
pub(super) fn shorten(found: &mut Counterexample, chart: &mut Chart) {
    if found.finding == Finding::Deadlock || chart.machine().is_open() {
        return;
    }
    let known = chart.machine().violations().len();
    let mut run = Run::default();
    for &step in &found.moves {
        run.take(step, chart);
    }
    let is_needed = run.needed_steps(chart.machine(), known);
    for _ in &found.moves {
        chart.undo();
    }
    let moves = run.take_again(&is_needed, chart, known);
    if let Some(violation) = chart.machine().violations().get(known) {
        found.finding = Finding::Violation(violation.kind.property());
        found.moves.clone_from(&moves);
    }
    for _ in &moves {
        chart.undo();
    }
}

impl Run {
    fn original(&self, thread: ThreadId) -> ThreadId {
        self.originals.get(&thread).copied().unwrap_or(thread)
    }

    fn take(&mut self, taken: Move, chart: &mut Chart) {
        let machine = chart.machine();
        let position = machine.marks().len();
        let mut step = Step {
            taken,
            offers: taken.offers().map(|it| machine.place_of(it)).collect(),
            channel: match taken {
                Move::Meet { send, .. } => Some(machine.channel(send)),
                _ => None,
            },
            first_thread: ThreadId::new(machine.thread_count()),
            renewals: Vec::new(),
        };
        chart.take(taken).expect("the run has been taken before");
        let machine = chart.machine();
        for used in step.offers.iter().map(|offer| offer.thread) {
            let renews = |&heir: &ThreadId| {
                let is_unclaimed = machine.is_alive(heir) && !self.originals.contains_key(&heir);
                is_unclaimed && !machine.is_in_template(used) && machine.are_alike(used, heir)
            };
            let heir = machine.started_by(position).find(renews);
            if let Some(heir) = heir {
                let original = self.original(used);
                self.originals.insert(heir, original);
                step.renewals.push((heir, original));
            }
        }
        self.steps.push(step);
    }

    /// The step that started a thread, unless it was there before the run.
    fn maker(&self, thread: ThreadId) -> Option<usize> {
        let thread = self.original(thread);
        let later = self.steps.partition_point(|it| it.first_thread <= thread);
        later.checked_sub(1)
    }

    /// `machine` is at the end of the run, and its first violations are `known`.
    fn needed_steps(&self, machine: &Machine, known: usize) -> Vec<bool> {
        let mut wanted = Vec::from_iter(self.steps.len().checked_sub(1));
        for violation in &machine.violations()[known..] {
            if let ViolationKind::Breach(_, breach) = violation.kind {
                let culprits = machine.breach(breach).culprits.iter();
                wanted.extend(culprits.filter_map(|culprit| self.maker(culprit.thread)));
            } else if let ViolationKind::Usage(name, _) = violation.kind {
                let steps = 0..self.steps.len();
                wanted.extend(steps.filter(|&it| self.steps[it].channel == Some(name)));
            }
        }
        let mut is_needed = vec![false; self.steps.len()];
        while let Some(step) = wanted.pop() {
            if !std::mem::replace(&mut is_needed[step], true) {
                let offers = self.steps[step].offers.iter();
                wanted.extend(offers.filter_map(|offer| self.maker(offer.thread)));
            }
        }
        is_needed
    }

    /// Takes the needed steps until one violates or cannot be taken, and gives those that it took.
    fn take_again(&self, is_needed: &[bool], chart: &mut Chart, known: usize) -> Vec<Move> {
        // A step makes the same threads in the same order, but from another number on.
        let mut first_threads = vec![ThreadId::new(0); self.steps.len()];
        let mut latest: FxHashMap<ThreadId, ThreadId> = FxHashMap::default();
        let mut moves = Vec::new();
        for (number, step) in self.steps.iter().enumerate() {
            if !is_needed[number] {
                continue;
            }
            let machine = chart.machine();
            first_threads[number] = ThreadId::new(machine.thread_count());
            let renumbered = |thread: ThreadId, maker: usize| {
                first_threads[maker] + (thread.index() - self.steps[maker].first_thread.index())
            };
            let offers = step.offers.iter().map(|&Summand { thread, position }| {
                let original = self.original(thread);
                let thread = match (latest.get(&original), self.maker(original)) {
                    (Some(&heir), _) => heir,
                    (None, Some(maker)) => renumbered(original, maker),
                    (None, None) => original,
                };
                machine.offer_at(Summand { thread, position })
            });
            let offers: Option<Vec<OfferId>> = offers.collect();
            let Some(again) = offers.map(|offers| with_offers(step.taken, &offers)) else {
                break;
            };
            if !machine.is_enabled(again) || chart.take(again).is_err() {
                break;
            }
            moves.push(again);
            if chart.machine().violations().len() > known {
                break;
            }
            for &(heir, original) in &step.renewals {
                latest.insert(original, renumbered(heir, number));
            }
        }
        moves
    }
}

fn with_offers(mut step: Move, offers: &[OfferId]) -> Move {
    match &mut step {
        Move::Solo { offer, .. } | Move::Oppose { offer, .. } => *offer = offers[0],
        Move::Meet { send, receive, .. } => [*send, *receive] = [offers[0], offers[1]],
        Move::Housekeep(_) | Move::Tidy => {}
    }
    step
}
