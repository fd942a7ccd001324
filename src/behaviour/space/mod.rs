//! States up to structural congruence and the renaming of all names, each with its moves, made as they are asked for.
//!
//! A state's public names are numbered from 0. An `Instance` says which names of its context they are.

mod inert;
mod normal;

use std::rc::Rc;
use std::sync::atomic::Ordering;

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Budget;
use crate::base::limits;
use crate::base::progress::{self, Doubt};
use crate::machine::canonical::{self, Arg, Exhausted, Fact, Numbering, Part};
use crate::terms::{
    self, Commitment, Kind, Names, Rules, Terms, Thread, Threads, TooLarge, position,
};

crate::base::ids! { StateId; }

/// The head of the fact that a name is restricted.
const PRIVATE: u32 = u32::MAX;
/// The work that may go into states far larger than the first few: some twenty seconds.
const GROWTH_WORK: u64 = 1_500_000_000;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Instance {
    pub(super) state: StateId,
    /// All different.
    pub(super) names: Names,
}

/// A move of a state. The names that an output extrudes come after the state's own.
pub(super) struct Move {
    pub(super) kind: Kind,
    pub(super) names: Names,
    pub(super) triggers: u64,
    pub(super) next: Next,
}

pub(super) enum Next {
    Process(Instance),
    /// An abstraction, whose own names end before the number given. Its matches wait for the names that it gets.
    Abstraction(Box<Commitment>, u32),
}

pub(super) struct Moves {
    pub(super) all: Vec<Move>,
    pub(super) blocked: Vec<[u32; 2]>,
}

/// All that `tau`s lead to, the state itself first, unless a cap cut it short.
pub(super) struct Closure {
    pub(super) members: Vec<Instance>,
    pub(super) is_complete: bool,
}

/// What the environment sees. The names from `fresh` on are new.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Action {
    pub(super) kind: Kind,
    pub(super) names: Names,
    pub(super) fresh: u32,
}

struct State {
    public: u32,
    moves: Option<Rc<Moves>>,
    closure: Option<Rc<Closure>>,
}

pub(super) struct Space<'a> {
    pub(super) terms: &'a Terms,
    pub(super) budget: Budget<'a>,
    rules: Rules<'a>,
    numbering: Numbering,
    spellings: IndexSet<Box<[u32]>, FxBuildHasher>,
    states: IndexVec<StateId, State>,
    received: FxHashMap<(StateId, u32, Names), Instance>,
    after_inert: FxHashMap<StateId, Option<Instance>>,
    /// What the space, and the search over it, hold.
    pub(super) bytes: usize,
    /// A state of more words than this has grown, and work on it is rationed.
    modest: usize,
    growth_work: u64,
}

impl From<TooLarge> for Doubt {
    fn from(_: TooLarge) -> Doubt {
        Doubt::Growth
    }
}

impl Instance {
    /// A name of its state, or one after those, in a context whose next new name is `fresh`.
    pub(super) fn outer(&self, name: u32, fresh: u32) -> u32 {
        self.names
            .get(name as usize)
            .copied()
            .unwrap_or_else(|| fresh + name - self.names.len() as u32)
    }

    pub(super) fn lift(&self, inner: &Instance, fresh: u32) -> Instance {
        Instance {
            state: inner.state,
            names: inner
                .names
                .iter()
                .map(|&name| self.outer(name, fresh))
                .collect(),
        }
    }

    /// The action of a `tau` or an output, and what follows it.
    pub(super) fn perform(&self, step: &Move, fresh: u32) -> Option<(Action, Instance)> {
        let Next::Process(next) = &step.next else {
            return None;
        };
        let names = step
            .names
            .iter()
            .map(|&name| self.outer(name, fresh))
            .collect();
        Some((
            Action {
                kind: step.kind,
                names,
                fresh,
            },
            self.lift(next, fresh),
        ))
    }

    /// The channel of a move, and the length of its message.
    pub(super) fn port(&self, step: &Move) -> Option<(u32, usize)> {
        step.names
            .first()
            .map(|&channel| (self.names[channel as usize], step.names.len() - 1))
    }
}

/// What an input may receive: each of `known`, or a fresh name, wherever `is_open`, and a fresh one elsewhere.
/// The tuple of fresh names comes first.
pub(super) fn tuples(is_open: Vec<bool>, known: Names, fresh: u32) -> impl Iterator<Item = Names> {
    // Each place counts through a fresh name, the known ones, and the fresh ones of earlier open places.
    let mut choices = Some(vec![0; is_open.len()]);
    std::iter::from_fn(move || {
        let (mut now, mut new, mut next, mut turning) =
            (choices.take()?, Names::new(), fresh, None);
        let mut tuple = Names::with_capacity(now.len());
        for (at, &choice) in now.iter().enumerate() {
            turning = if is_open[at] && choice < known.len() + new.len() {
                Some(at)
            } else {
                turning
            };
            tuple.push(if choice == 0 {
                next
            } else {
                *known
                    .get(choice - 1)
                    .unwrap_or_else(|| &new[choice - 1 - known.len()])
            });
            if choice == 0 {
                new.extend(is_open[at].then_some(next));
                next += 1;
            }
        }
        choices = turning.map(|at| {
            now[at] += 1;
            now[at + 1..].fill(0);
            now
        });
        Some(tuple)
    })
}

impl<'a> Space<'a> {
    /// If it `is_open`, public names may yet be found equal, so a match that fails is kept.
    pub(super) fn new(terms: &'a Terms, is_open: bool, budget: Budget<'a>) -> Space<'a> {
        let mut rules = Rules::new(terms);
        rules.finds_near_misses = is_open;
        Space {
            terms,
            budget,
            rules,
            numbering: Numbering::default(),
            spellings: IndexSet::default(),
            states: IndexVec::new(),
            received: FxHashMap::default(),
            after_inert: FxHashMap::default(),
            bytes: 0,
            modest: 200,
            growth_work: 0,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.states.len()
    }

    pub(super) fn public(&self, state: StateId) -> u32 {
        self.states[state].public
    }

    /// Whether a search that has this many states of its own may go on.
    pub(super) fn check(&self, states: usize) -> Result<(), Doubt> {
        self.budget
            .progress
            .states
            .store(states.max(self.len()), Ordering::Relaxed);
        match () {
            () if self.budget.progress.is_stopped() => Err(Doubt::Interrupted),
            () if states.max(self.len()) > self.budget.max_states => Err(Doubt::States),
            () if self.bytes + 40 * self.rules.size
                > progress::memory_for(self.budget.max_states) =>
            {
                Err(Doubt::Memory)
            }
            () if self.growth_work / GROWTH_WORK
                >= (self.budget.max_states / limits::STATES).max(1) as u64 =>
            {
                Err(Doubt::Growth)
            }
            () => Ok(()),
        }
    }

    /// The state of a main process.
    pub(super) fn start(&mut self, main: &Thread) -> Result<Instance, Doubt> {
        let (first, modest) = (
            main.names.iter().max().map_or(0, |last| last + 1),
            self.modest,
        );
        self.modest = usize::MAX;
        let start = self.normalise(vec![(main.clone(), 1)], first, &|name| {
            (name < first).then_some(name)
        });
        self.modest = modest.max(
            start
                .as_ref()
                .map_or(0, |start| 4 * self.spellings[start.state.index()].len()),
        );
        start
    }

    /// The threads of a state, and how many names they have. The restricted ones come last.
    pub(super) fn threads(&self, state: StateId) -> (Threads, u32) {
        let facts: Vec<Fact> = canonical::decode(&self.spellings[state.index()]).collect();
        let (threads, private) = facts.split_at(facts.partition_point(|fact| fact.head != PRIVATE));
        let (public, private) = (
            self.public(state),
            private
                .iter()
                .map(|fact| fact.args[0].number())
                .collect::<Vec<_>>(),
        );
        let name = |arg: &Arg| match private.binary_search(&arg.number()) {
            Ok(at) => public + at as u32,
            Err(before) => (arg.number() - before) as u32,
        };
        let thread = |fact: &Fact| Thread {
            term: terms::TermId::from_raw(fact.head),
            names: fact.args.iter().map(name).collect(),
        };
        (
            threads
                .iter()
                .map(|fact| (thread(fact), u64::from(fact.count)))
                .collect(),
            public + private.len() as u32,
        )
    }

    /// `instance`, whose names need not differ, after a `change` to its threads. Their names from `first` on are restricted.
    pub(super) fn rebuilt(
        &mut self,
        instance: &Instance,
        first: u32,
        change: impl FnOnce(&mut Threads),
    ) -> Result<Instance, Doubt> {
        let (mut threads, names) = self.threads(instance.state);
        threads
            .iter_mut()
            .for_each(|(thread, _)| *thread = thread.renamed(|name| instance.outer(name, first)));
        change(&mut threads);
        threads.retain(|&(_, count)| count > 0);
        // Numbered as they occur, so that which of two symmetric names comes first does not depend on the context.
        let mut public = IndexSet::<u32, FxBuildHasher>::default();
        for name in threads
            .iter_mut()
            .flat_map(|(thread, _)| &mut thread.names)
            .filter(|name| **name < first)
        {
            *name = public.insert_full(*name).0 as u32;
        }
        self.normalise(threads, first + names, &|name| {
            public.get_index(name as usize).copied()
        })
    }

    pub(super) fn moves(&mut self, state: StateId) -> Result<Rc<Moves>, Doubt> {
        if let Some(moves) = &self.states[state].moves {
            return Ok(moves.clone());
        }
        let (public, (threads, first)) = (self.public(state), self.threads(state));
        let found = self.rules.of_parallel(&threads, first)?;
        let (mut all, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        for commitment in found
            .all
            .into_iter()
            .filter(|it| it.port().is_none_or(|(channel, _)| channel < public))
        {
            let (kind, triggers, end) = (
                commitment.prefix.kind,
                commitment.prefix.triggers,
                first + commitment.fresh.len() as u32,
            );
            let mut extruded = Names::new();
            let seen_as = |&name: &u32| {
                if name < public || kind == Kind::Input {
                    name
                } else {
                    public + position(&mut extruded, name)
                }
            };
            let names: Names = commitment
                .prefix
                .names
                .iter()
                .filter(|_| kind != Kind::Tau)
                .map(seen_as)
                .collect();
            let next = if kind == Kind::Input {
                self.bytes += 150
                    + commitment
                        .next
                        .iter()
                        .map(|(it, _)| 56 + 4 * it.names.len())
                        .sum::<usize>();
                Next::Abstraction(Box::new(commitment), end)
            } else {
                let extruded = |name| {
                    extruded
                        .iter()
                        .position(|&it| it == name)
                        .map(|at| public + at as u32)
                };
                let next = self.normalise(commitment.next, end, &|name| {
                    if name < public {
                        Some(name)
                    } else {
                        extruded(name)
                    }
                })?;
                if !seen.insert((names.clone(), next.clone())) {
                    continue;
                }
                self.bytes += 4 * next.names.len();
                Next::Process(next)
            };
            all.push(Move {
                kind,
                names,
                triggers,
                next,
            });
        }
        let mut blocked: Vec<[u32; 2]> = found
            .blocked
            .into_iter()
            .map(|[a, b]| [a.min(b), a.max(b)])
            .collect();
        blocked.retain(|pair| pair[1] < public && self.rules.finds_near_misses);
        blocked.sort_unstable();
        blocked.dedup();
        all.shrink_to_fit();
        self.bytes += 100 + all.len() * size_of::<Move>();
        Ok(self.states[state]
            .moves
            .insert(Rc::new(Moves { all, blocked }))
            .clone())
    }

    /// What follows when the input at this position among the moves of `instance` receives `tuple`.
    pub(super) fn receive(
        &mut self,
        instance: &Instance,
        at: usize,
        tuple: &[u32],
    ) -> Result<Instance, Doubt> {
        let (mut context, public) = (instance.clone(), instance.names.len() as u32);
        let key = (
            instance.state,
            at as u32,
            tuple
                .iter()
                .map(|&name| position(&mut context.names, name))
                .collect::<Names>(),
        );
        if let Some(known) = self.received.get(&key) {
            return Ok(context.lift(known, 0));
        }
        let moves = self.moves(instance.state)?;
        let Next::Abstraction(abstraction, end) = &moves.all[at].next else {
            unreachable!("only an input receives")
        };
        let new = *end..end + context.names.len() as u32 - public;
        let names: Names = key
            .2
            .iter()
            .map(|&name| {
                if name < public {
                    name
                } else {
                    end + name - public
                }
            })
            .collect();
        let seen_as = |name: u32| {
            if name < public {
                Some(name)
            } else {
                new.contains(&name).then(|| public + name - end)
            }
        };
        let next = self.normalise(abstraction.received(&names).collect(), new.end, &seen_as)?;
        self.bytes += 120 + 4 * next.names.len();
        Ok(context.lift(self.received.entry(key).or_insert(next), 0))
    }

    pub(super) fn silent(&mut self, instance: &Instance) -> Result<Vec<Instance>, Doubt> {
        let moves = self.moves(instance.state)?;
        Ok(moves
            .all
            .iter()
            .filter(|it| it.kind == Kind::Tau)
            .filter_map(|it| instance.perform(it, 0))
            .map(|(_, next)| next)
            .collect())
    }

    /// Everything that `action` can lead to in one move.
    pub(super) fn after(
        &mut self,
        instance: &Instance,
        action: &Action,
        found: &mut Vec<Instance>,
    ) -> Result<(), Doubt> {
        let moves = self.moves(instance.state)?;
        let port = action
            .names
            .first()
            .map(|&channel| (channel, action.names.len() - 1));
        for (at, step) in moves
            .all
            .iter()
            .enumerate()
            .filter(|(_, it)| it.kind == action.kind && instance.port(it) == port)
        {
            match instance.perform(step, action.fresh) {
                Some((own, next)) => found.extend((own == *action).then_some(next)),
                None => found.push(self.receive(instance, at, &action.names[1..])?),
            }
        }
        Ok(())
    }

    /// Adds to `set` what `tau`s lead to, until it has `cap` members. Tells whether that is all.
    pub(super) fn close(
        &mut self,
        set: &mut IndexSet<Instance, FxBuildHasher>,
        cap: usize,
    ) -> Result<bool, Doubt> {
        let mut next = 0;
        while let Some(member) = set.get_index(next).cloned() {
            if next >= cap {
                return Ok(false);
            }
            set.extend(self.silent(&member)?);
            next += 1;
        }
        Ok(true)
    }

    /// The closure of a state, in its own names.
    pub(super) fn closure(&mut self, state: StateId, cap: usize) -> Result<Rc<Closure>, Doubt> {
        if let Some(known) = self.states[state]
            .closure
            .as_ref()
            .filter(|it| it.is_complete || it.members.len() >= cap)
        {
            return Ok(known.clone());
        }
        let mut set = IndexSet::from_iter([Instance {
            state,
            names: (0..self.public(state)).collect(),
        }]);
        let is_complete = self.close(&mut set, cap)?;
        self.bytes += set
            .iter()
            .map(|it| size_of::<Instance>() + 4 * it.names.len())
            .sum::<usize>();
        self.check(0)?;
        Ok(self.states[state]
            .closure
            .insert(Rc::new(Closure {
                members: set.into_iter().collect(),
                is_complete,
            }))
            .clone())
    }
}
