//! Smaller goals that imply a goal: Sangiorgi's bisimulation up to context and expansion.
//!
//! `!a().b<>` and `!a().tau.b<>` have infinitely many states. But after an input, a `tau` that can only wait is taken,
//! the `b<>` that both sides then hold is left out, and the first pair is back.

use rustc_hash::FxHashMap;

use super::attacks::{By, Goal};
use super::space::{Instance, Space};
use crate::base::progress::Doubt;
use crate::program::{DefId, Node, Program};
use crate::terms::{Names, TermId, Terms, Thread};

/// More inert steps in a row than this may never end, and are not taken.
const INERT_STEPS: usize = 32;

/// Which are sound for an equivalence, and worth their cost.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shortcuts {
    None,
    /// Without the messages that lie on both sides. Otherwise those that the environment sends would pile up for ever.
    Messages,
    /// Without any thread that both sides have.
    Threads,
    /// The same, after the inert steps.
    InertSteps,
}

/// Whether threads can pile up: there is a replication, or a recursion that forks.
fn can_grow(program: &Program) -> bool {
    let is_recursive = |members: &Vec<DefId>| {
        members.len() > 1 || program.defs[members[0]].callees.contains(&members[0])
    };
    let bodies = program
        .recursions()
        .into_iter()
        .filter(is_recursive)
        .flatten()
        .filter_map(|it| program.defs[it].body);
    let forks = |id| matches!(program.nodes[id], Node::Par { .. } | Node::Copies { .. });
    bodies.flat_map(|body| program.walk(body)).any(forks)
        || program
            .nodes
            .iter()
            .any(|node| matches!(node, Node::Replicate(_)))
}

impl Shortcuts {
    pub(super) fn of(by: By, weak: bool, programs: [&Program; 2], terms: &Terms) -> Shortcuts {
        match by {
            // A parallel does not preserve barbed bisimilarity, nor normal bisimilarity if it sends names for processes.
            _ if by == By::Barbed || terms.may_send_names_for_processes() => Shortcuts::None,
            By::Async => Shortcuts::Messages,
            _ if !programs.into_iter().any(can_grow) => Shortcuts::None,
            _ if weak => Shortcuts::InertSteps,
            _ => Shortcuts::Threads,
        }
    }

    /// A goal that implies `goal`, and is smaller.
    pub(super) fn shorten(self, goal: &Goal, space: &mut Space<'_>) -> Result<Option<Goal>, Doubt> {
        if self == Shortcuts::None {
            return Ok(None);
        }
        let mut sides = goal.sides.clone();
        for side in sides.iter_mut().filter(|_| self == Shortcuts::InertSteps) {
            hasten(side, space)?;
        }
        self.cancel(&mut sides, goal.fresh(0), space)?;
        Ok((sides != goal.sides).then(|| Goal {
            sides,
            ..goal.clone()
        }))
    }

    /// What makes two threads the same, if this one may be left out. Its names from `first` on are restricted.
    fn key(self, thread: &Thread, first: u32, terms: &Terms) -> Option<(Option<TermId>, Names)> {
        let key = match terms.as_message(thread) {
            Some(message) => (None, message),
            None if self == Shortcuts::Messages => return None,
            None => (Some(thread.term), thread.names.clone()),
        };
        thread.names.iter().all(|&name| name < first).then_some(key)
    }

    fn cancel(
        self,
        sides: &mut [Instance; 2],
        first: u32,
        space: &mut Space<'_>,
    ) -> Result<(), Doubt> {
        let terms = space.terms;
        let [mut common, right] = sides.each_ref().map(|side| {
            let mut counts = FxHashMap::<_, u64>::default();
            for (thread, count) in space.threads(side.state).0 {
                if let Some(key) = self.key(
                    &thread.renamed(|name| side.outer(name, first)),
                    first,
                    terms,
                ) {
                    *counts.entry(key).or_default() += count;
                }
            }
            counts
        });
        common.retain(|key, count| {
            right
                .get(key)
                .inspect(|&&other| *count = other.min(*count))
                .is_some()
        });
        for side in sides.iter_mut().filter(|_| !common.is_empty()) {
            let mut left = common.clone();
            *side = space.rebuilt(side, first, |threads| {
                for (thread, count) in threads {
                    if let Some(left) = self
                        .key(thread, first, terms)
                        .and_then(|key| left.get_mut(&key))
                    {
                        let taken = (*left).min(*count);
                        (*left, *count) = (*left - taken, *count - taken);
                    }
                }
            })?;
        }
        Ok(())
    }
}

fn hasten(side: &mut Instance, space: &mut Space<'_>) -> Result<(), Doubt> {
    let mut later = side.clone();
    for _ in 0..INERT_STEPS {
        let Some(next) = space.after_inert_step(later.state)? else {
            *side = later;
            break;
        };
        later = later.lift(&next, 0);
    }
    Ok(())
}
