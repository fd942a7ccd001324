//! Up-to techniques: smaller goals that imply a goal. They are Sangiorgi's bisimulation up to
//! context and up to expansion.
//!
//! `!a().b<>` and `!a().tau.b<>` have infinitely many states. But after an input, the space has
//! taken the confluent `tau` (expansion), the `b<>` that both sides then hold is left out (context), and the
//! first pair is back.

use rustc_hash::{FxHashMap, FxHashSet};

use super::goal::Goal;
use super::parts::Split;
use crate::base::progress::Inconclusive;
use crate::behaviour::space::{Instance, Space, work};
use crate::program::{Node, NodeId, Program};
use crate::terms::{Kind, Names, Terms, Thread, Threads, reachable};

/// The techniques that are sound for an equivalence, and worth their cost.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum UpTo {
    Nothing,
    /// Leaves out the messages that both sides hold. Otherwise those that the environment sends
    /// would pile up for ever.
    Messages,
    /// Leaves out any thread that both sides hold.
    Context,
    /// Also compares what is left part by part.
    Parts,
    /// Also parts that share private names.
    OpenedParts,
}

/// A thread that can be a part of a context, in a form that is the same on both sides.
#[derive(Clone, PartialEq, Eq, Hash)]
enum ContextPart {
    /// By its channel and words, since `a<b, b>` can be two different terms.
    Message(Names),
    Other(Thread),
}

type Context = FxHashMap<ContextPart, u64>;

/// Whether threads can pile up: the program comes to a replication, or to a recursion that forks.
pub(super) fn can_grow(program: &Program) -> bool {
    let reached: FxHashSet<NodeId> = reachable(program).into_iter().collect();
    if reached
        .iter()
        .any(|&id| matches!(program.nodes[id], Node::Replicate(_)))
    {
        return true;
    }
    let forks = |id: NodeId| {
        reached.contains(&id) && matches!(program.nodes[id], Node::Par { .. } | Node::Copies { .. })
    };
    for members in program.recursions() {
        let is_recursive =
            members.len() > 1 || program.defs[members[0]].callees.contains(&members[0]);
        let mut bodies = members.iter().filter_map(|&def| program.defs[def].body);
        if is_recursive && bodies.any(|body| program.walk(body).any(forks)) {
            return true;
        }
    }
    false
}

/// With data, a game tries only some values, and says nothing of what a context makes with others.
/// So only a message is left out, and only if the environment could send it too, or if neither side
/// can ever receive it.
fn is_harmless(
    part: &ContextPart,
    sides: &[Instance; 2],
    first_restricted: u32,
    space: &mut Space<'_>,
) -> bool {
    let ContextPart::Message(words) = part else {
        return false;
    };
    if space.terms.is_always_expected(&words[1..]) {
        return true;
    }
    if space.identifies_names() || space.terms.may_receive_on_any_name() {
        return false;
    }
    let may_receive = |side: &Instance| {
        let (threads, _) = space.threads(side.state);
        threads.iter().any(|(thread, _)| {
            let thread = thread.renamed(|name| side.outer(name, first_restricted));
            space.uses(&thread, words[0]).allow(Kind::Input)
        })
    };
    !sides.iter().any(may_receive)
}

impl UpTo {
    pub(super) fn splits(self) -> &'static [Split] {
        match self {
            UpTo::Nothing | UpTo::Messages | UpTo::Context => &[],
            UpTo::Parts => &Split::CLOSED,
            UpTo::OpenedParts => &Split::ALL,
        }
    }

    /// A goal that implies `goal`, and is smaller.
    pub(super) fn reduce(
        self,
        goal: &Goal,
        space: &mut Space<'_>,
    ) -> Result<Option<Goal>, Inconclusive> {
        if self == UpTo::Nothing {
            return Ok(None);
        }
        let mut sides = goal.sides.clone();
        self.remove_common_context(&mut sides, goal.fresh(0), space)?;
        if sides == goal.sides {
            return Ok(None);
        }
        space.spend(goal.cost())?;
        Ok(Some(Goal {
            sides,
            phase: goal.phase,
            distinct: goal.distinct.clone(),
        }))
    }

    /// `thread` as a part of a context, unless it has a restricted name or may not be left out.
    fn as_context(
        self,
        thread: &Thread,
        first_restricted: u32,
        terms: &Terms,
    ) -> Option<ContextPart> {
        if thread.names.iter().any(|&name| name >= first_restricted) {
            return None;
        }
        match terms.as_message(thread) {
            Some(message) => Some(ContextPart::Message(message)),
            None if self == UpTo::Messages => None,
            None => Some(ContextPart::Other(thread.clone())),
        }
    }

    /// The threads of `side` that could be left out.
    fn context_of(
        self,
        side: &Instance,
        first_restricted: u32,
        space: &mut Space<'_>,
    ) -> Result<Context, Inconclusive> {
        let mut context = Context::default();
        let (threads, _) = space.threads(side.state);
        for (thread, count) in threads {
            space.spend(2 * work::lookup(thread.names.len()))?;
            let thread = thread.renamed(|name| side.outer(name, first_restricted));
            if let Some(part) = self.as_context(&thread, first_restricted, space.terms) {
                *context.entry(part).or_default() += count;
            }
        }
        Ok(context)
    }

    fn remove_common_context(
        self,
        sides: &mut [Instance; 2],
        first_restricted: u32,
        space: &mut Space<'_>,
    ) -> Result<(), Inconclusive> {
        let [left, right] = &*sides;
        let mut common = self.context_of(left, first_restricted, space)?;
        let on_the_right = self.context_of(right, first_restricted, space)?;
        common.retain(|part, count| {
            *count = on_the_right.get(part).map_or(0, |&other| other.min(*count));
            *count > 0
        });
        if space.terms.has_data() {
            common.retain(|part, _| is_harmless(part, sides, first_restricted, space));
        }
        if common.is_empty() {
            return Ok(());
        }
        let terms = space.terms;
        for side in sides {
            let mut to_remove = common.clone();
            let remove = |threads: &mut Threads| {
                for (thread, count) in threads {
                    if let Some(part) = self.as_context(thread, first_restricted, terms)
                        && let Some(wanted) = to_remove.get_mut(&part)
                    {
                        let removed = (*wanted).min(*count);
                        *wanted -= removed;
                        *count -= removed;
                    }
                }
            };
            *side = space.rebuilt(side, first_restricted, remove)?;
        }
        Ok(())
    }
}
