//! The method `counting`: a proof for any number of threads and names, by a Petri net.
//!
//! Merge the names that one `new` makes, and count the threads of each shape. That is a Petri net, as
//! in D'Osualdo, Kochems and Ong's Soter, and whether it can reach a marking with at least given tokens
//! is decidable (Karp and Miller). It is too coarse for `never Reply(c) | Reply(c)`, as two clients'
//! replies look like one client's. So one execution of one `new`, the *focus*, may be *chosen*: it
//! makes names that are merged with no others, and it stands for each execution in turn.
//!
//! # Why a proof is sound
//!
//! Take a run, and choose any one of its executions of the focus, or none. Give each name its class
//! as it is made (`classes`). A state then has an image: a marking with a token for each thread, on
//! the place of its shape. Let the run make a copy of a replication whenever it likes, so that it has
//! every thread that a `never` could count, and every copy that could fault.
//!
//! 1. **The net can follow the run**, to a marking with at least the tokens of the image. The run's
//!    choice of an execution is open to the net, at every execution, while it has the one permit. Two
//!    threads that share a channel have one class for it, so they can meet (`steps`). A condition
//!    gives every result that the values could give (`evaluation`), and each is a way on
//!    (`threads`). No transition needs a place to be empty, so more tokens never hinder it.
//! 2. **What is known for certain is true.** Only three things are ever taken as certain: that two
//!    names are equal, that a thread is inside a group, and that it has seen a `begin`. Each needs a
//!    class that has just one name. The net counts the names made in such a class. It follows the run
//!    up to the making of a second, so it would notice one, and start again without that trust.
//! 3. **Each violation raises an alarm**, at the transition or the marking that mirrors it. A thread
//!    stops only where the machine's would, so this holds after other violations too.
//! 4. **Every marking that the net can reach is covered** by one that is examined (`cover`), and one
//!    that covers another has all its alarms.
//! 5. So a finished net has an alarm for each violation, *for each choice of the execution*. It may
//!    pass over the alarms that some other choice would have shown more exactly (`alarms`). A
//!    violation is sorted under the same suspicion in every net, so what one net rules out stays
//!    ruled out. A goal is proved when it has no suspicion left (`refinement`).
//!
//! The converse fails: an alarm may be of no run. So this method never reports a violation. Nor can
//! it rule out a deadlock, which is a lack of tokens.
//!
//! | File | Its job |
//! | --- | --- |
//! | `abstraction` | the ways in which nets differ, and what each is built from |
//! | `classes`, `summaries` | what stands for names, and for data that would never end |
//! | `start`, `threads`, `steps`, `evaluation` | the rules of the machine, on those |
//! | `alarms`, `never`, `correspondence` | the monitors |
//! | `net`, `markings`, `cover` | the net, and coverability |
//! | `refinement`, `obstacles` | which nets are tried, and what is said if all fail |

mod abstraction;
mod alarms;
mod classes;
mod correspondence;
mod cover;
mod evaluation;
mod markings;
mod net;
mod never;
mod obstacles;
mod refinement;
mod start;
mod steps;
mod summaries;
#[cfg(test)]
mod tests;
mod threads;

use super::Finding;
use super::method::{Attempt, Method, Problem, Prover};
use crate::machine::{Machine, Property};
use crate::state::budget::Work;

pub(super) const PROVER: Prover = Prover {
    method: Method::Counting,
    covers,
    prove,
};

fn covers(goal: Finding, start: &Machine) -> bool {
    match goal {
        Finding::Violation(
            Property::Never
            | Property::Assertion
            | Property::Fault
            | Property::Secrecy
            | Property::Creation
            | Property::Usage
            | Property::Correspondence,
        ) => !start.is_open(),
        Finding::Deadlock => false,
    }
}

fn prove(problem: Problem<'_>, work: &mut Work) -> Attempt {
    if problem.goals.is_empty() {
        return Attempt::default();
    }
    let findings = refinement::refine(problem, work);
    let mut proved = Vec::new();
    if let Some(open) = &findings.open {
        proved.extend(problem.goals);
        proved.retain(|&goal| open.iter().all(|it| it.check.goal() != goal));
    }
    let obstacles = obstacles::of(&findings, problem);
    Attempt { proved, obstacles }
}
