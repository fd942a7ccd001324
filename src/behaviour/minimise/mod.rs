//! Minimises the parts of a system before they are put together, as CADP and mCRL2 do.
//!
//! A *part* is some of the threads of a main process. Its *interface* is the names that it shares
//! with the environment or the other threads, and all its other names are hidden. The part's states
//! are listed (`explore`), those that are branching bisimilar are merged (`quotient`), and one thread
//! that runs the resulting automaton takes its place. That thread can be in a larger part in turn. So
//! a protocol over lossy wires becomes the buffer that it implements, before it meets the next one.
//!
//! Branching bisimilarity implies weak early and late bisimilarity, and is preserved by parallel and
//! restriction. With divergence kept, it implies the same failures and divergences too. So the
//! system's verdict is the same either way. It is not preserved when free names are identified.
//! Data does no harm, since an automaton is right for whatever values it is sent.
//!
//! The choice of parts affects only the cost. Each is all the holders of some private name, the
//! smallest first, as in Crouzen and Lang's "Smart reduction".

mod explore;
mod quotient;

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::Budget;
use super::space::{Reduction, Space};
use crate::base::progress::Inconclusive;
use crate::terms::{FreeNames, Names, TermId, Terms, Thread, Threads, position};
use explore::{Link, Obstacle, Part};

/// The bits of state that a thread is taken to have, until it is an automaton and they are known.
const BITS_OF_A_THREAD: u32 = 2;
/// One part may take so much of a turn's work, as the number that it is divided by.
const SHARE_OF_A_PART: u64 = 4;

/// Whether it matters that a process can take silent steps for ever.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Divergence {
    Ignored,
    Kept,
}

/// The positions of some threads of a system.
type Members = BTreeSet<usize>;

/// Why a part stays as it is.
#[derive(Clone, Copy)]
enum Failure {
    /// It looks at what it receives, on this channel if that is known.
    LooksAtInput(Option<u32>),
    /// It needs more work than this.
    TooLarge(u64),
    /// It is one thread, and as small as can be.
    Minimal,
    /// It may come to a fault or a failed assertion, which an automaton would hide.
    MayFail,
}

/// A main process, whose names are the free ones and then restricted ones.
struct System {
    threads: Threads,
    free: u32,
    divergence: Divergence,
    /// For the first state of each automaton, the logarithm of its size.
    bits: FxHashMap<TermId, u32>,
    failures: FxHashMap<Threads, Failure>,
    /// Whether more work would change nothing.
    is_done: bool,
}

/// Minimises two main processes, a turn at a time.
pub(super) struct Minimiser {
    divergence: Divergence,
    /// Missing before the first turn.
    systems: Option<[System; 2]>,
}

impl Minimiser {
    pub(super) fn new(divergence: Divergence) -> Minimiser {
        Minimiser {
            divergence,
            systems: None,
        }
    }

    pub(super) fn is_done(&self) -> bool {
        let systems = self.systems.as_ref();
        systems.is_some_and(|both| both.iter().all(|system| system.is_done))
    }

    /// Spends about `work` on each of `mains`. Gives what they have become, unless that is the same.
    pub(super) fn go_on(
        &mut self,
        terms: &mut Terms,
        mains: &[Thread; 2],
        budget: Budget<'_>,
        work: u64,
    ) -> Option<[Thread; 2]> {
        if self.systems.is_none() {
            let mut space = Space::new(terms, FreeNames::Distinct, budget)
                .with_reduction(Reduction::Confluence)
                .with_work(work);
            let mut start = |main| System::of(main, self.divergence, &mut space).ok();
            self.systems = Some([start(&mains[0])?, start(&mains[1])?]);
        }
        let systems = self.systems.as_mut()?;
        for system in systems.iter_mut() {
            system.minimise(terms, budget, work);
        }
        let has_changed = systems.iter().any(|system| !system.bits.is_empty());
        let process = |system: &System| terms.process_of(&system.threads, system.free);
        has_changed.then(|| systems.each_ref().map(process))
    }
}

impl System {
    fn of(
        main: &Thread,
        divergence: Divergence,
        space: &mut Space<'_>,
    ) -> Result<System, Inconclusive> {
        let free = space.terms.free.len() as u32;
        let start = space.start(main)?;
        let (mut threads, _) = space.threads(start.state);
        for (thread, _) in &mut threads {
            *thread = thread.renamed(|name| start.outer(name, free));
        }
        Ok(System {
            threads,
            free,
            divergence,
            bits: FxHashMap::default(),
            failures: FxHashMap::default(),
            is_done: false,
        })
    }

    fn minimise(&mut self, terms: &mut Terms, budget: Budget<'_>, work: u64) {
        let for_a_part = work / SHARE_OF_A_PART;
        self.failures.retain(|_, failure| match *failure {
            Failure::TooLarge(had) => had >= for_a_part,
            Failure::LooksAtInput(_) | Failure::Minimal | Failure::MayFail => true,
        });
        let mut spent = 0;
        while spent < work && !budget.progress.is_stopped() {
            let Some(members) = self.next_part(&mut spent) else {
                let is_too_large = |failure: &Failure| matches!(failure, Failure::TooLarge(_));
                self.is_done = !self.failures.values().any(is_too_large);
                return;
            };
            let mut space = Space::new(terms, FreeNames::Distinct, budget).with_work(for_a_part);
            let (part, interface) = self.part(&members, &mut space);
            let (minimal, met) = terms.supposing(|| {
                let graph = explore::explore(&part, &mut space)?;
                Ok(quotient::minimal(&graph, self.divergence, &mut space)?)
            });
            spent += space.spent();
            let failure = match minimal {
                Ok(_) if met.violation.is_some() || met.misfit.is_some() => Failure::MayFail,
                Ok(minimal) if minimal.is_smaller || members.len() > 1 => {
                    let states = terms.add_automaton(&minimal.states);
                    let first = Thread {
                        term: states[0],
                        names: minimal.first_names,
                    };
                    self.bits.insert(first.term, states.len().ilog2() + 1);
                    self.replace(&members, first.renamed(|name| interface[name as usize]));
                    continue;
                }
                Ok(_) => Failure::Minimal,
                Err(Obstacle::LooksAtInput(link)) => {
                    Failure::LooksAtInput(link.map(|link| interface[link as usize]))
                }
                Err(Obstacle::Limit) => Failure::TooLarge(for_a_part),
            };
            self.failures.insert(self.threads_of(&members), failure);
        }
    }

    fn threads_of(&self, members: &Members) -> Threads {
        members.iter().map(|&at| self.threads[at].clone()).collect()
    }

    fn replace(&mut self, members: &Members, automaton: Thread) {
        for &at in members.iter().rev() {
            self.threads.remove(at);
        }
        self.threads.push((automaton.clone(), 1));
        self.failures.insert(vec![(automaton, 1)], Failure::Minimal);
    }

    /// The threads that hold each restricted name.
    fn holders(&self) -> BTreeMap<u32, Members> {
        let mut holders: BTreeMap<u32, Members> = BTreeMap::new();
        for (at, (thread, _)) in self.threads.iter().enumerate() {
            for &name in thread.names.iter().filter(|&&name| name >= self.free) {
                holders.entry(name).or_default().insert(at);
            }
        }
        holders
    }

    /// The part that promises the fewest states, among those that have not failed.
    fn next_part(&self, spent: &mut u64) -> Option<Members> {
        let holders = self.holders();
        let singles = (0..self.threads.len()).map(|at| Members::from([at]));
        let seeds: BTreeSet<Members> = singles.chain(holders.values().cloned()).collect();
        let parts = seeds
            .into_iter()
            .filter_map(|seed| self.grown(seed, &holders, spent));
        parts.min_by_key(|members| {
            let bits = |(thread, count): &(Thread, u64)| {
                let each = self.bits.get(&thread.term).unwrap_or(&BITS_OF_A_THREAD);
                u64::from(*each) * count
            };
            members
                .iter()
                .map(|&at| bits(&self.threads[at]))
                .sum::<u64>()
        })
    }

    /// `members`, with the threads that its failures so far ask for.
    fn grown(
        &self,
        mut members: Members,
        holders: &BTreeMap<u32, Members>,
        spent: &mut u64,
    ) -> Option<Members> {
        loop {
            *spent += 40 * members.len() as u64;
            let threads = self.threads_of(&members);
            let before = members.len();
            match self.failures.get(&threads) {
                None => return Some(members),
                // With the sender inside, the input is no longer from the interface.
                Some(Failure::LooksAtInput(Some(channel))) => members.extend(holders.get(channel)?),
                // The neighbours may keep it from most of its states.
                Some(Failure::TooLarge(_) | Failure::MayFail) if before > 1 => {
                    let names = threads.iter().flat_map(|(thread, _)| &thread.names);
                    members.extend(names.filter_map(|name| holders.get(name)).flatten());
                }
                Some(
                    Failure::LooksAtInput(None)
                    | Failure::TooLarge(_)
                    | Failure::Minimal
                    | Failure::MayFail,
                ) => {}
            }
            if members.len() == before {
                return None;
            }
        }
    }

    /// The part with these `members`, and the system's name for each name of its interface.
    fn part(&self, members: &Members, space: &mut Space<'_>) -> (Part, Names) {
        let threads = self.threads_of(members);
        let mut names = Names::new();
        for &name in threads.iter().flat_map(|(thread, _)| &thread.names) {
            position(&mut names, name);
        }
        let mut interface = Names::new();
        let mut links = Vec::new();
        for name in names {
            let mut link = Link::default();
            let mut is_shared = name < self.free;
            let mut is_known_outside = name < self.free;
            for (at, (thread, _)) in self.threads.iter().enumerate() {
                let uses = space.uses(thread, name);
                is_known_outside |= uses.hands_on;
                if !members.contains(&at) && thread.names.contains(&name) {
                    is_shared = true;
                    link.may_be_sent_to |= uses.sends;
                    link.may_be_heard |= uses.receives;
                }
            }
            link.may_be_sent_to |= is_known_outside;
            link.may_be_heard |= is_known_outside;
            if is_shared {
                interface.push(name);
                links.push(link);
            }
        }
        let mut numbers = interface.clone();
        let mut own = |(thread, count): (Thread, u64)| {
            (thread.renamed(|name| position(&mut numbers, name)), count)
        };
        let threads = threads.into_iter().map(&mut own).collect();
        (Part { threads, links }, interface)
    }
}
