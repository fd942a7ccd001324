//! The breadth-first search.
//!
//! Each batch of states is first expanded by several threads that only read, and that drop the successors
//! already known. One thread then goes through the results in order, and does all the learning and adding.
//! So the numbers of the states, and with them the counterexample, do not depend on the threads.

use std::ops::Range;
use std::sync::atomic::Ordering;

use index_vec::IndexVec;

use super::molecules::{MoleculeId, Molecules, PortId, Reaction};
use super::states::{self, Early, States};
use super::{Doubt, Options, Progress, Report, Verdict, replay};
use crate::base::progress;
use crate::chart::Chart;

/// The states that one thread expands at a time. Fewer would not pay for starting it.
const BATCH: usize = 2_048;
/// A batch stops early once its successors take this many bytes.
const BATCH_BYTES: usize = 8 << 20;

/// The most that the successors of one state may take.
const STATE_BYTES: usize = 128 << 20;

/// What must be learnt before a state can be expanded.
enum Unknown {
    Behaviour(MoleculeId),
    Pair((MoleculeId, MoleculeId, PortId)),
    /// Its successors alone would fill the memory.
    Room,
}

/// What expanding one state found.
struct Expansion {
    transitions: u32,
    violation: Option<&'static str>,
    is_deadlock: bool,
    /// Where its successors end in `Batch::successors`.
    end: usize,
}

#[derive(Default)]
struct Batch {
    expansions: Vec<Expansion>,
    /// The successors that may be new, each with its hash and its bytes.
    successors: Vec<(u64, Range<usize>)>,
    bytes: Vec<u8>,
    state: Vec<(MoleculeId, u32)>,
    /// For each port, the molecules of `state` that receive there, by their places. Empty between states.
    receivers: IndexVec<PortId, Vec<usize>>,
}

impl Batch {
    fn clear(&mut self) {
        self.expansions.clear();
        self.successors.clear();
        self.bytes.clear();
    }

    /// Expands `range` for as long as all that it needs is known.
    fn fill(&mut self, range: Range<usize>, states: &States, molecules: &Molecules<'_>) {
        self.clear();
        for state in range {
            if self.bytes.len() > BATCH_BYTES || !self.expand(state, states, molecules).is_empty() {
                break;
            }
        }
    }

    /// Adds the expansion of `state`, or else says what is missing for it.
    fn expand(&mut self, state: usize, states: &States, molecules: &Molecules<'_>) -> Vec<Unknown> {
        let packed = states.get(state);
        states::unpack(packed, &mut self.state);
        let is_new =
            |&&(molecule, _): &&(MoleculeId, u32)| molecules.behaviours[molecule].is_none();
        let mut unknown: Vec<Unknown> = self
            .state
            .iter()
            .filter(is_new)
            .map(|it| Unknown::Behaviour(it.0))
            .collect();
        if !unknown.is_empty() {
            return unknown;
        }
        let (mut receivers, mut waits) = (std::mem::take(&mut self.receivers), false);
        receivers.resize(molecules.port_count(), Vec::new());
        for (at, &(molecule, _)) in self.state.iter().enumerate() {
            let behaviour = molecules.behaviour(molecule);
            behaviour.ports[1]
                .iter()
                .for_each(|&port| receivers[port].push(at));
            waits |= behaviour.waits;
        }
        let first = self.successors.len();
        let mut expansion = Expansion {
            transitions: 0,
            violation: None,
            is_deadlock: false,
            end: 0,
        };
        'senders: for at in 0..self.state.len() {
            let (sender, copies) = self.state[at];
            let behaviour = molecules.behaviour(sender);
            if self.bytes.len() > STATE_BYTES || unknown.len() > BATCH.max(molecules.pairs.len()) {
                break;
            }
            if !behaviour.alone.is_empty() {
                self.apply(
                    &behaviour.alone,
                    packed,
                    &[at],
                    &mut expansion,
                    states,
                    molecules,
                );
            }
            for &port in &behaviour.ports[0] {
                for &other in receivers[port]
                    .iter()
                    .filter(|&&other| other != at || copies > 1)
                {
                    let pair = (sender, self.state[other].0, port);
                    match molecules.pairs.get(&pair) {
                        _ if self.bytes.len() > STATE_BYTES => break 'senders,
                        Some(_) if !unknown.is_empty() => {}
                        Some(reactions) => self.apply(
                            reactions,
                            packed,
                            &[at, other],
                            &mut expansion,
                            states,
                            molecules,
                        ),
                        None => unknown.push(Unknown::Pair(pair)),
                    }
                }
            }
        }
        for &(molecule, _) in &self.state {
            molecules.behaviour(molecule).ports[1]
                .iter()
                .for_each(|&port| receivers[port].clear());
        }
        self.receivers = receivers;
        if self.bytes.len() > STATE_BYTES {
            unknown = vec![Unknown::Room];
        }
        if unknown.is_empty() {
            let is_deadlock = waits && expansion.transitions == 0;
            self.expansions.push(Expansion {
                is_deadlock,
                end: self.successors.len(),
                ..expansion
            });
        } else {
            self.successors.truncate(first);
        }
        unknown
    }

    fn apply(
        &mut self,
        reactions: &Range<u32>,
        packed: &[u8],
        used: &[usize],
        expansion: &mut Expansion,
        states: &States,
        molecules: &Molecules<'_>,
    ) {
        let reactants = Early::of(used.iter().map(|&at| self.state[at]));
        for Reaction {
            products,
            early,
            violation,
            spends,
        } in &molecules.reactions[reactions.start as usize..reactions.end as usize]
        {
            expansion.transitions += 1;
            let is_spent = spends
                .is_some_and(|token| self.state.iter().any(|&(molecule, _)| molecule == token));
            if let Some(kind) = is_spent.then_some("usage").or(*violation) {
                expansion.violation.get_or_insert(kind);
                continue;
            }
            let start = self.bytes.len();
            if !reactants
                .zip(*early)
                .is_some_and(|(used, products)| used.replace(products, packed, &mut self.bytes))
            {
                used.iter().for_each(|&at| self.state[at].1 -= 1);
                states::pack_sum(&self.state, products, &mut self.bytes);
                used.iter().for_each(|&at| self.state[at].1 += 1);
            }
            let hash = states::hash(&self.bytes[start..]);
            if states.contains(hash, &self.bytes[start..]) {
                self.bytes.truncate(start);
            } else {
                self.successors.push((hash, start..self.bytes.len()));
            }
        }
    }
}

/// A state that is a deadlock, or from which one step violates.
struct Finding {
    state: usize,
    kind: &'static str,
}

struct Search<'a> {
    options: &'a Options,
    progress: &'a Progress,
    molecules: Molecules<'a>,
    states: States,
    transitions: u64,
    depth: usize,
    finding: Option<Finding>,
    /// Set once states are being left out. Those already found are still expanded.
    full: Option<(Doubt, usize)>,
}

impl Search<'_> {
    /// Takes in the expansions of the states from `first` on. Tells whether the search is over.
    fn absorb(&mut self, batch: &Batch, first: usize) -> bool {
        let mut start = 0;
        for (expansion, state) in batch.expansions.iter().zip(first..) {
            self.transitions += u64::from(expansion.transitions);
            // A deadlock later in this level is a step shorter than a violation from it.
            if expansion.is_deadlock && self.options.deadlock {
                self.finding = Some(Finding {
                    state,
                    kind: "deadlock",
                });
                return true;
            }
            self.finding = self
                .finding
                .take()
                .or(expansion.violation.map(|kind| Finding { state, kind }));
            if self.finding.is_some() && !self.options.deadlock {
                return true;
            }
            for (hash, bytes) in
                &batch.successors[std::mem::replace(&mut start, expansion.end)..expansion.end]
            {
                let packed = &batch.bytes[bytes.clone()];
                if self.full.is_some() || self.states.contains(*hash, packed) {
                    continue;
                }
                if self.states.len() >= self.options.max_states.min(u32::MAX as usize) {
                    self.full = Some((Doubt::States, self.depth));
                } else if self.is_out_of_memory() {
                    self.full = Some((Doubt::Memory, self.depth));
                } else {
                    self.states.add(*hash, packed, state);
                }
            }
        }
        false
    }

    fn is_out_of_memory(&self) -> bool {
        self.states.bytes() + self.molecules.bytes() > progress::memory_for(self.options.max_states)
    }

    /// Expands one state, after learning what that needs.
    fn expand_slowly(&mut self, batch: &mut Batch, state: usize) -> Result<(), Doubt> {
        loop {
            batch.clear();
            let unknown = batch.expand(state, &self.states, &self.molecules);
            if unknown.is_empty() {
                return Ok(());
            }
            for missing in unknown {
                match missing {
                    _ if self.is_out_of_memory() => return Err(Doubt::Memory),
                    Unknown::Behaviour(molecule) => self.molecules.learn_behaviour(molecule)?,
                    Unknown::Room => return Err(Doubt::Memory),
                    Unknown::Pair(pair) => self.molecules.learn_pair(pair)?,
                }
            }
        }
    }

    fn run(&mut self) -> Result<(), Doubt> {
        let mut batches: Vec<Batch> = (0..self.options.threads.clamp(1, 64))
            .map(|_| Batch::default())
            .collect();
        let (mut next, mut level_end, mut streak) = (0, 1, 0);
        while next < self.states.len() {
            if next == level_end {
                if self.finding.is_some() {
                    break;
                }
                (level_end, self.depth) = (self.states.len(), self.depth + 1);
            }
            self.progress
                .states
                .store(self.states.len(), Ordering::Relaxed);
            self.progress.depth.store(self.depth, Ordering::Relaxed);
            if self.progress.stop.load(Ordering::Relaxed) {
                return Err(Doubt::Interrupted);
            }
            // Other threads pay only once the molecules are known, and the states are many.
            let threads = if streak < BATCH {
                1
            } else {
                ((level_end - next) / BATCH).clamp(1, batches.len())
            };
            let share =
                |thread: usize| next + thread * BATCH..(next + (thread + 1) * BATCH).min(level_end);
            let (states, molecules, shares) = (
                &self.states,
                &self.molecules,
                (0..threads).map(share).collect::<Vec<_>>(),
            );
            if let [only] = &shares[..] {
                batches[0].fill(only.clone(), states, molecules);
            } else {
                std::thread::scope(|scope| {
                    let mut work = batches.iter_mut().zip(shares.clone());
                    let own = work.next();
                    work.for_each(|(batch, share)| {
                        _ = scope.spawn(move || batch.fill(share, states, molecules))
                    });
                    own.into_iter()
                        .for_each(|(batch, share)| batch.fill(share, states, molecules));
                });
            }
            for (batch, share) in batches.iter_mut().zip(shares) {
                streak = if batch.expansions.is_empty() {
                    0
                } else {
                    streak + batch.expansions.len()
                };
                if batch.expansions.is_empty() {
                    self.expand_slowly(batch, next)?;
                }
                if self.absorb(batch, next) {
                    return Ok(());
                }
                next += batch.expansions.len();
                if next < share.end {
                    break;
                }
            }
        }
        self.full.map_or(Ok(()), |(doubt, _)| Err(doubt))
    }
}

pub(super) fn search(chart: &mut Chart, options: &Options, progress: &Progress) -> Report {
    let molecules = Molecules::new(chart.machine(), &options.idle, &progress.stop);
    let mut search = Search {
        options,
        progress,
        molecules,
        states: States::default(),
        transitions: 0,
        depth: 0,
        finding: None,
        full: None,
    };
    let ended = search
        .molecules
        .state_of(chart.machine())
        .and_then(|start| {
            let packed = states::pack(&start);
            search.states.add(states::hash(&packed), &packed, 0);
            search.run()
        });
    let is_cut = ended.is_err()
        && search
            .full
            .is_none_or(|(doubt, depth)| depth < search.depth || ended != Err(doubt));
    let may_be_longer = options.deadlock
        && is_cut
        && search
            .finding
            .as_ref()
            .is_some_and(|it| it.kind != "deadlock");
    let verdict = match (search.finding, ended) {
        (Some(Finding { state, kind }), _) => {
            let path = search
                .states
                .path(state)
                .into_iter()
                .map(|state| search.states.get(state));
            replay::steps_along(chart, &mut search.molecules, path, kind)
                .map_or_else(Verdict::Undecided, |moves| Verdict::Violated(kind, moves))
        }
        (None, Err(doubt)) => Verdict::Undecided(doubt),
        (None, Ok(()))
            if search.molecules.unwatched || chart.machine().unwatched().next().is_some() =>
        {
            Verdict::Undecided(Doubt::UnknownGroup)
        }
        (None, Ok(())) => Verdict::Holds,
    };
    let depth = search.full.map_or(search.depth, |(_, depth)| depth);
    Report {
        verdict,
        states: search.states.len(),
        transitions: search.transitions,
        depth,
        may_be_longer,
    }
}
