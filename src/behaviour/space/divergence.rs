//! Whether a process can take silent steps for ever: a depth-first search for a way back to all the
//! threads that it had.
//!
//! That is a cycle of states, or else a state that *covers* an earlier one, as in Karp and Miller's
//! trees: it has the same threads, under a one-to-one renaming, and some more. The steps between the
//! two did not need the further threads, nor depend on which names they had, so they can be taken
//! again and again. For the same reason the search is over states and not their instances.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Space, StateId};
use crate::base::progress::Inconclusive;
use crate::terms::{Thread, Threads};

/// How many of the states before it a state is compared with.
const COMPARED: usize = 64;
/// How many threads are tried against each other, for each thread of one comparison.
const TRIES_PER_THREAD: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Divergence {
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
pub(crate) struct Divergences {
    known: FxHashMap<StateId, Divergence>,
    /// Whether silent steps have been seen to add threads without end.
    pub(crate) has_seen_growth: bool,
}

/// A search for a one-to-one renaming that makes some threads a part of others.
struct Embedding<'a> {
    whole: &'a Threads,
    /// The names so far, each with the one that it has in the whole.
    renaming: Vec<[u32; 2]>,
    tries_left: usize,
}

impl Embedding<'_> {
    fn extend_to(&mut self, part: &[(Thread, u64)]) -> bool {
        let Some(((thread, count), rest)) = part.split_first() else {
            return true;
        };
        let before = self.renaming.len();
        for (image, copies) in self.whole {
            if image.term != thread.term || copies < count || self.tries_left == 0 {
                continue;
            }
            self.tries_left -= 1;
            let mut pairs = thread.names.iter().zip(&image.names);
            if pairs.all(|(&from, &to)| self.add([from, to])) && self.extend_to(rest) {
                return true;
            }
            self.renaming.truncate(before);
        }
        false
    }

    fn add(&mut self, pair: [u32; 2]) -> bool {
        let [from, to] = pair;
        match self.renaming.iter().find(|&&[a, b]| a == from || b == to) {
            Some(known) => *known == pair,
            None => {
                self.renaming.push(pair);
                true
            }
        }
    }
}

fn size(threads: &Threads) -> u64 {
    threads.iter().map(|(_, count)| count).sum()
}

/// Whether `whole` covers one of the `earlier` states, which come with their sizes.
fn covers_any<'a>(
    whole: &Threads,
    earlier: impl Iterator<Item = (&'a StateId, &'a u64)>,
    space: &mut Space<'_>,
) -> Result<bool, Inconclusive> {
    let own_size = size(whole);
    if whole.len() > crate::base::limits::NESTING {
        return Ok(false);
    }
    for (&state, _) in earlier.filter(|&(_, &size)| size < own_size) {
        let (part, _) = space.threads(state);
        let tries = TRIES_PER_THREAD * part.len();
        let mut embedding = Embedding {
            whole,
            renaming: Vec::new(),
            tries_left: tries,
        };
        if embedding.extend_to(&part) {
            return Ok(true);
        }
        space.spend(10 * part.len() + (1 + tries - embedding.tries_left) * whole.len())?;
    }
    Ok(false)
}

impl Divergences {
    /// Looks at no more than `cap` new states.
    pub(crate) fn of(
        &mut self,
        start: StateId,
        space: &mut Space<'_>,
        cap: usize,
    ) -> Result<Divergence, Inconclusive> {
        // Each state comes with its number of threads.
        let mut path = IndexMap::<StateId, u64, FxBuildHasher>::default();
        let mut tasks = vec![Task::Enter(start)];
        let mut entered = 0;
        while let Some(task) = tasks.pop() {
            let Task::Enter(state) = task else {
                let (state, _) = path.pop().expect("a state is left after it is entered");
                self.known.insert(state, Divergence::Converges);
                continue;
            };
            let earlier = self.known.get(&state).copied();
            if earlier == Some(Divergence::Converges) {
                continue;
            }
            let repeats = earlier == Some(Divergence::Diverges) || path.contains_key(&state);
            let (threads, _) = space.threads(state);
            if repeats || covers_any(&threads, path.iter().rev().take(COMPARED), space)? {
                self.has_seen_growth |= !repeats;
                let diverging = path.into_keys().map(|it| (it, Divergence::Diverges));
                self.known.extend(diverging);
                return Ok(Divergence::Diverges);
            }
            entered += 1;
            if entered > cap {
                return Ok(Divergence::Unknown);
            }
            path.insert(state, size(&threads));
            tasks.push(Task::Leave);
            // A step back onto the path is tried first, so that growth beside it cannot hide the
            // cycle.
            let mut successors = space.silent(&space.itself(state))?;
            successors.sort_by_key(|next| path.contains_key(&next.state));
            tasks.extend(successors.iter().map(|next| Task::Enter(next.state)));
        }
        Ok(Divergence::Converges)
    }
}
