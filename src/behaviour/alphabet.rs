//! Finds a trace of one process that ends on a channel which the other can never use.
//!
//! To refute an answer, a search must see every state that silent steps lead to, and there may be no
//! end of those. But a process that does not hold `c`, or holds it only to receive on it, will not
//! send on `c` until it is sent that name. So a trace that ends with an output on `c`, and whose
//! inputs are all of fresh names, is none of its traces. The same goes for an input on `c`.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::naming::Naming;
use super::portfolio::Turn;
use super::space::{Action, Instance, Reduction, Space, above, work};
use super::{Answer, Explanation};
use crate::base::progress::Inconclusive;
use crate::state::tuples::Place;
use crate::terms::{FreeNames, Kind, Names, Thread};

/// The moves that an observer sees.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Observed {
    All,
    /// Only outputs. A process may then keep what it is sent, and offer that as an output.
    Outputs,
    /// Only the channels that are ready after silent steps, in either direction.
    Barbs,
}

/// A trace with its silent steps, whose last action the other process can never do.
pub(super) struct Trace {
    pub(super) before: Vec<Action>,
    /// The process that is about to do the last action.
    pub(super) process: Instance,
    pub(super) last: Action,
}

struct Arrival {
    parent: usize,
    action: Action,
}

impl Trace {
    /// As in `can never send on c`.
    pub(super) fn lack(&self, naming: &Naming<'_>) -> String {
        let verb = match self.last.kind {
            Kind::Input => "receive",
            Kind::Output | Kind::Tau => "send",
        };
        format!("can never {verb} on {}", naming.name(self.last.names[0]))
    }
}

/// Each free channel, with a direction, that `own` may use and `other` cannot.
fn lacking(space: &mut Space<'_>, [own, other]: [&Thread; 2], seen: Observed) -> Vec<(u32, Kind)> {
    let mut found = Vec::new();
    for &channel in &own.names {
        let of_own = space.uses(own, channel);
        let of_other = space.uses(other, channel);
        for kind in [Kind::Output, Kind::Input] {
            let is_matched = match seen {
                Observed::All => of_other.allow(kind),
                Observed::Outputs => kind == Kind::Input || of_other.allow(kind),
                Observed::Barbs => of_other.allow(Kind::Output) || of_other.allow(Kind::Input),
            };
            if of_own.allow(kind) && !is_matched {
                found.push((channel, kind));
            }
        }
    }
    found
}

/// Says no, in the words of `explain`, if the first process has such a trace and the second lacks it.
pub(super) fn refute(
    turn: Turn<'_>,
    mains: [&Thread; 2],
    seen: Observed,
    explain: impl FnOnce(&mut Space<'_>, &Trace) -> Result<Explanation, Inconclusive>,
) -> Answer {
    let mut space = turn.space(FreeNames::Distinct, Reduction::ConfluenceAndSupplies);
    let trace = foreign_trace(&mut space, mains, seen);
    let mut answer = Answer::new(Ok(false), space.len());
    space.allow_for_explaining();
    match trace.and_then(|trace| explain(&mut space, &trace)) {
        Ok(explanation) => answer.witness = Some(explanation),
        Err(why) => answer.result = Err(why),
    }
    answer
}

/// A breadth-first search.
fn foreign_trace(
    space: &mut Space<'_>,
    mains: [&Thread; 2],
    seen: Observed,
) -> Result<Trace, Inconclusive> {
    let lacking = lacking(space, mains, seen);
    if lacking.is_empty() {
        return Err(Inconclusive::Method);
    }
    let first_fresh = space.terms.free.len() as u32;
    // A process is kept under its state and its free names, so that fresh ones make no difference.
    let key = |process: &Instance| {
        let free = process.names.iter().map(|&name| name.min(first_fresh));
        (process.state, free.collect::<Names>())
    };
    let start = space.start(mains[0])?;
    let mut reached = IndexMap::<_, (Instance, Option<Arrival>), FxBuildHasher>::default();
    reached.insert(key(&start), (start, None));
    let mut at = 0;
    while let Some((_, (process, arrival))) = reached.get_index(at) {
        let process = process.clone();
        let fresh = match arrival {
            Some(Arrival { action, .. }) => above(&action.names, action.fresh),
            None => first_fresh,
        };
        for (action, next) in steps(space, &process, fresh)? {
            let channel = action.port().map(|port| port.channel);
            let is_lacking = |kind: Kind| channel.is_some_and(|it| lacking.contains(&(it, kind)));
            if is_lacking(action.kind) {
                let mut before = Vec::new();
                while let (_, Some(Arrival { parent, action })) = &reached[at] {
                    before.push(action.clone());
                    at = *parent;
                }
                before.reverse();
                return Ok(Trace {
                    before,
                    process,
                    last: action,
                });
            }
            let goes_on = match seen {
                Observed::All => true,
                Observed::Outputs => !is_lacking(Kind::Output),
                Observed::Barbs => action.kind == Kind::Tau,
            };
            if goes_on {
                space.spend(work::renumbering(next.names.len()))?;
                space.bytes += 200;
                let arrival = Arrival { parent: at, action };
                reached.entry(key(&next)).or_insert((next, Some(arrival)));
            }
        }
        space.check(reached.len())?;
        at += 1;
    }
    Err(Inconclusive::Method)
}

/// The moves of `process`, where an input gets only fresh names.
fn steps(
    space: &mut Space<'_>,
    process: &Instance,
    fresh: u32,
) -> Result<Vec<(Action, Instance)>, Inconclusive> {
    let mut found = Vec::new();
    for (at, step) in space.moves(process.state)?.all.iter().enumerate() {
        if let Some((action, next)) = process.perform(step, fresh) {
            found.push((action, next));
            continue;
        }
        let places = vec![Place::OnlyFresh; step.length()];
        for (form, names) in space.messages(step, places, Names::new(), fresh)? {
            let action = Action::input(process.outer(step.names[0], fresh), form, &names, fresh);
            let next = space.receive(process, at, &action)?;
            found.push((action, next));
        }
    }
    Ok(found)
}
