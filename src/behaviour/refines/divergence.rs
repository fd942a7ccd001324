//! Whether a process can take silent steps for ever: a depth-first search for a cycle of them.
//!
//! The search is over states and not their instances. A cycle of states may rename the public
//! names, but it can be taken for ever all the same.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::progress::Inconclusive;
use crate::behaviour::space::{Space, StateId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Divergence {
    Diverges,
    Converges,
    /// The cap was reached first.
    Unknown,
}

enum Task {
    Enter(StateId),
    /// All that the last state of the path leads to converges.
    Leave,
}

/// What has been found out about states. Invariant: it holds no `Unknown`.
#[derive(Default)]
pub(super) struct Divergences(FxHashMap<StateId, Divergence>);

impl Divergences {
    /// Looks at no more than `cap` new states.
    pub(super) fn of(
        &mut self,
        start: StateId,
        space: &mut Space<'_>,
        cap: usize,
    ) -> Result<Divergence, Inconclusive> {
        let Divergences(known) = self;
        let mut path = IndexSet::<StateId, FxBuildHasher>::default();
        let mut tasks = vec![Task::Enter(start)];
        let mut entered = 0;
        while let Some(task) = tasks.pop() {
            let Task::Enter(state) = task else {
                let state = path.pop().expect("a state is left after it is entered");
                known.insert(state, Divergence::Converges);
                continue;
            };
            let earlier = known.get(&state).copied();
            if earlier == Some(Divergence::Diverges) || path.contains(&state) {
                known.extend(path.into_iter().map(|it| (it, Divergence::Diverges)));
                return Ok(Divergence::Diverges);
            }
            if earlier == Some(Divergence::Converges) {
                continue;
            }
            entered += 1;
            if entered > cap {
                return Ok(Divergence::Unknown);
            }
            path.insert(state);
            tasks.push(Task::Leave);
            // A step back onto the path is tried first, so that growth beside it cannot hide the
            // cycle.
            let mut successors = space.silent(&space.itself(state))?;
            successors.sort_by_key(|next| path.contains(&next.state));
            tasks.extend(successors.iter().map(|next| Task::Enter(next.state)));
        }
        Ok(Divergence::Converges)
    }
}
