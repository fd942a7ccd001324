//! The states of processes, each with its moves, made as they are asked for.
//!
//! A state is a process up to structural congruence and up to the renaming of all its names, the
//! public ones too. So `a<b>` and `c<d>` are one state, whose moves are worked out once. A state's
//! public names are numbered from 0, and an `Instance` says which names of its context they are.

mod confluence;
mod divergence;
mod instance;
mod messages;
mod moves;
mod normal;
mod supplies;
mod symmetry;
pub(super) mod work;

use std::rc::Rc;
use std::sync::atomic::Ordering;

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub(super) use divergence::{Divergence, Divergences};
pub(super) use instance::{Action, Instance, Move, Moves, Next, above};
pub(super) use messages::Focus;
pub(super) use moves::{Extent, significant_places};
pub(super) use normal::Identity;

use super::Budget;
use crate::base::limits;
use crate::base::progress::Inconclusive;
use crate::state::budget::Work;
use crate::state::canonical::Labeller;
use crate::state::interner::Interner;
use crate::terms::{FreeNames, Kind, Port, Rules, TermId, Terms, Thread, TooLarge, Uses};
use moves::{Closure, Reception};

crate::base::ids! { StateId; }

/// The bytes that the rules hold for each unit of their size.
const BYTES_PER_RULE: usize = 40;

pub(super) type Instances = IndexSet<Instance, FxBuildHasher>;

/// The silent steps that a space leaves out. Each state is then put for others that are weakly
/// bisimilar to it, that can diverge just if it can, and that come to rest in the same states.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reduction {
    Nothing,
    /// Those that take no choice away.
    Confluence,
    /// Those, and the ones that only add more of what there is no end of.
    ConfluenceAndSupplies,
}

struct State {
    /// The number of its public names.
    public: u32,
    moves: Option<Rc<Moves>>,
    closure: Option<Rc<Closure>>,
}

/// The states that a search has met, and the account of what that search has used.
///
/// Invariant: `forms` and `states` have the same ids.
pub(super) struct Space<'a> {
    pub(super) terms: &'a Terms,
    budget: Budget<'a>,
    rules: Rules<'a>,
    labeller: Labeller,
    /// The canonical form of each state.
    forms: Interner<StateId>,
    states: IndexVec<StateId, State>,
    received: FxHashMap<Reception, Instance>,
    reduction: Reduction,
    focus: Focus,
    untried_inputs: FxHashSet<TermId>,
    /// What each term does with its name at each place, as far as that has been asked.
    uses: FxHashMap<(TermId, u32), Uses>,
    /// What the space, and the search over it, hold beside the forms and the rules.
    pub(super) bytes: usize,
    work: Work,
}

impl From<TooLarge> for Inconclusive {
    fn from(_: TooLarge) -> Inconclusive {
        Inconclusive::Growth
    }
}

impl<'a> Space<'a> {
    /// If public names may yet be identified, a match that fails is kept, and each state tells
    /// which identifications would give it more moves.
    pub(super) fn new(terms: &'a Terms, names: FreeNames, budget: Budget<'a>) -> Space<'a> {
        let mut rules = Rules::new(terms);
        rules.finds_near_misses = names == FreeNames::MayBeIdentified;
        Space {
            terms,
            budget,
            rules,
            labeller: Labeller::default(),
            forms: Interner::default(),
            states: IndexVec::new(),
            received: FxHashMap::default(),
            reduction: Reduction::Nothing,
            focus: Focus::Everything,
            untried_inputs: FxHashSet::default(),
            uses: FxHashMap::default(),
            bytes: 0,
            work: Work::up_to(work::allowed(&budget)),
        }
    }

    /// For a space that has no states yet.
    pub(super) fn with_reduction(mut self, reduction: Reduction) -> Space<'a> {
        debug_assert_eq!(self.len(), 0);
        self.reduction = reduction;
        self
    }

    /// For a search that may do only this much of the budget's work.
    pub(super) fn with_work(mut self, work: u64) -> Space<'a> {
        self.work.allow(work);
        self
    }

    /// What `term`, and all that it becomes, may do with its name at `place`.
    pub(super) fn uses_at(&mut self, term: TermId, place: u32) -> Uses {
        let mut work = 2;
        let uses = self.terms.uses(term, place, &mut self.uses, &mut work);
        self.work.add(work);
        uses
    }

    pub(super) fn uses(&mut self, thread: &Thread, name: u32) -> Uses {
        self.work.add(1 + thread.names.len() / 8);
        let mut all = Uses::default();
        for (&held, place) in thread.names.iter().zip(0..) {
            if held == name {
                all |= self.uses_at(thread.term, place);
            }
        }
        all
    }

    /// Whether `thread` is there again after each of its moves.
    pub(super) fn persists(&mut self, thread: &Thread) -> Result<bool, Inconclusive> {
        Ok(self.actor((thread.clone(), 1), &|_| false)?.own.persists)
    }

    /// The outputs and inputs that `thread` is ready for.
    pub(super) fn offers(&mut self, thread: &Thread) -> Result<Vec<(Port, Kind)>, Inconclusive> {
        let actor = self.actor((thread.clone(), 1), &|_| false)?;
        let offers = actor.private_offers(0, &|_| false);
        Ok(offers.filter_map(|it| Some((it.port?, it.kind))).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.states.len()
    }

    /// Whether two public names may yet be found equal.
    pub(super) fn identifies_names(&self) -> bool {
        self.rules.finds_near_misses
    }

    pub(super) fn max_states(&self) -> usize {
        self.budget.max_states
    }

    pub(super) fn public(&self, state: StateId) -> u32 {
        self.states[state].public
    }

    /// A state in its own names.
    pub(super) fn itself(&self, state: StateId) -> Instance {
        Instance {
            state,
            names: (0..self.public(state)).collect(),
        }
    }

    /// Counts `work`. Every loop of a search must come here or to `check`, or it has no bound.
    #[inline]
    pub(super) fn spend(&mut self, work: usize) -> Result<(), Inconclusive> {
        if self.budget.progress.is_stopped() {
            return Err(Inconclusive::Interrupted);
        }
        Ok(self.work.spend(work)?)
    }

    /// The work that has been counted so far.
    pub(super) fn spent(&self) -> u64 {
        self.work.spent()
    }

    /// Whether a search that has this many states of its own may go on.
    pub(super) fn check(&mut self, own_states: usize) -> Result<(), Inconclusive> {
        let states = own_states.max(self.len());
        self.budget.progress.states.store(states, Ordering::Relaxed);
        let bytes = self.bytes
            + self.forms.bytes()
            + BYTES_PER_RULE * self.rules.size
            + self.terms.data_bytes();
        self.budget.check(states, bytes)?;
        let work_of_rules = work::RULE * std::mem::take(&mut self.rules.work);
        Ok(self
            .work
            .spend(work_of_rules + self.terms.take_data_work())?)
    }

    /// Once there is an answer, its explanation is not held to the limits that the search was.
    pub(super) fn allow_for_explaining(&mut self) {
        self.work.allow(self.budget.max_work() / 2);
        self.budget.max_states = self.budget.max_states.saturating_add(limits::STATES);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::progress::Progress;
    use crate::program::Program;
    use crate::syntax::Source;

    #[test]
    fn work_runs_out_even_among_states_that_are_all_known() {
        let (program, _) = Program::load(Source::single("test", "9 * tau"))
            .ok()
            .unwrap();
        let (terms, [main]) = crate::behaviour::compile([&program], None, FreeNames::Distinct)
            .ok()
            .unwrap();
        let budget = Budget {
            max_states: 100,
            progress: &Progress::default(),
        };
        let mut space = Space::new(&terms, FreeNames::Distinct, budget);
        let start = space.start(&main).unwrap();
        let close = |space: &mut Space<'_>| {
            let mut set = Instances::from_iter([start.clone()]);
            space.close(&mut set, usize::MAX).map(|_| set.len())
        };
        assert_eq!(close(&mut space), Ok(10));
        space.work.allow(10);
        assert_eq!(close(&mut space), Err(Inconclusive::Work));
    }
}
