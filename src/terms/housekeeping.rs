//! The steps that offer no choice: forking, restricting, passing a match, computing, and unfolding
//! a call.

use super::data::Branch;
use super::{Constant, Origin, RECEIVED, Term, TermId, Terms, Thread, Threads};
use crate::base::limits;

/// One step would make more than the limits allow.
#[derive(Debug)]
pub(crate) struct TooLarge;

/// What is left of the work that one step may take.
pub(super) struct Fuel {
    work: usize,
    /// Of constants that recur without a step.
    calls: usize,
}

impl Fuel {
    pub(super) fn for_one_step() -> Fuel {
        Fuel {
            work: limits::WORK_PER_STEP,
            calls: limits::CALLS_PER_STEP,
        }
    }

    pub(super) fn burn(&mut self, amount: usize) -> Result<(), TooLarge> {
        self.work = self.work.checked_sub(amount).ok_or(TooLarge)?;
        Ok(())
    }

    pub(super) fn unfold(&mut self, constant: &Constant, terms: &Terms) -> Result<(), TooLarge> {
        if constant.loops {
            if self.calls == 0 {
                terms.note_endless_calls(constant);
                return Err(TooLarge);
            }
            self.calls -= 1;
        }
        Ok(())
    }
}

/// Does the housekeeping of `threads`, and gives the threads that then wait, from left to right.
/// One that a computation stops is among them, and the rules find it to have no commitment.
///
/// The names that it restricts are added to `fresh`, whose first entry is the name `first_fresh`.
pub(crate) fn spawn(
    terms: &Terms,
    threads: Threads,
    first_fresh: u32,
    fresh: &mut Vec<Origin>,
) -> Result<Threads, TooLarge> {
    let mut waiting = Threads::with_capacity(threads.len() + 2);
    let mut fuel = Fuel::for_one_step();
    fuel.work += threads.len();
    let mut stack = threads;
    stack.reverse();
    while let Some((thread, count)) = stack.pop() {
        let waits = if thread.term.is_closure() {
            thread.term.waits()
        } else {
            terms.is_sum[thread.term]
        };
        if waits {
            fuel.burn(1 + thread.names.len() / 8)?;
            waiting.push((terms.close(thread), count));
            continue;
        }
        let thread = terms.open(thread);
        let term = &terms[thread.term];
        // The computations between two calls are few, and it is the calls that are limited.
        if !matches!(term, Term::Eval(..)) {
            fuel.burn(1 + thread.names.len() / 8)?;
        }
        let next_fresh = first_fresh + fresh.len() as u32;
        let inner = |part: &Thread| part.at(&thread.names, next_fresh);
        match term {
            Term::Nil => {}
            Term::Par(parts) => stack.extend(parts.iter().rev().map(|part| (inner(part), count))),
            Term::Copies(copies, body) => {
                let count = count.checked_mul(*copies).ok_or(TooLarge)?;
                stack.push((inner(body), count));
            }
            Term::Match { names, equal, body } => {
                if terms.passes(names.map(|name| thread.names[name as usize]), *equal) {
                    stack.push((inner(body), count));
                } else {
                    // Open bisimilarity may yet find the two names equal.
                    waiting.push((terms.close(thread), count));
                }
            }
            Term::Eval(computation, branches) => {
                match terms.compute(*computation, branches, &thread)? {
                    Branch::Taken(branch) => stack.push((branch, count)),
                    Branch::Stopped(_) => waiting.push((terms.close(thread), count)),
                }
            }
            Term::New(origins, body) => {
                // Each copy has names of its own, so they are taken one at a time.
                if count > 1 {
                    stack.push((thread.clone(), count - 1));
                }
                stack.push((inner(body), 1));
                fuel.burn(origins.len() - 1)?;
                if count > fuel.work as u64 {
                    return Err(TooLarge);
                }
                fresh.extend(origins);
            }
            Term::Call(constant) => {
                let constant = &terms.constants[*constant];
                let is_head = constant.is_head
                    || (constant.may_be_head && terms.first_sum(&thread)?.is_some());
                match &constant.body {
                    Some(body) if !is_head => {
                        fuel.unfold(constant, terms)?;
                        stack.push((inner(body), count));
                    }
                    Some(_) | None => waiting.push((terms.close(thread), count)),
                }
            }
            Term::Replicate(_) | Term::Choice(_) | Term::Prefix(..) => {
                waiting.push((terms.close(thread), count));
            }
            Term::Closure => unreachable!("the thread is open"),
        }
    }
    Ok(waiting)
}

impl Terms {
    /// The sum that the body of an open `call` comes to, if it does so without a fork or a call.
    pub(crate) fn first_sum(&self, call: &Thread) -> Result<Option<TermId>, TooLarge> {
        let Term::Call(constant) = self[call.term] else {
            return Ok(None);
        };
        let Some(body) = &self.constants[constant].body else {
            return Ok(None);
        };
        let mut thread = body.at(&call.names, 0);
        // No thread has these names, so they will do for any that are restricted on the way.
        let mut unused = RECEIVED;
        while !self.is_sum[thread.term] {
            thread = match &self[thread.term] {
                Term::Eval(id, branches) => match self.compute(*id, branches, &thread)? {
                    Branch::Taken(branch) => branch,
                    Branch::Stopped(_) => return Ok(None),
                },
                Term::Match { names, equal, body } => {
                    if !self.passes(names.map(|name| thread.names[name as usize]), *equal) {
                        return Ok(None);
                    }
                    body.at(&thread.names, 0)
                }
                Term::New(origins, body) => {
                    unused += origins.len() as u32;
                    body.at(&thread.names, unused - origins.len() as u32)
                }
                Term::Nil
                | Term::Par(_)
                | Term::Copies(..)
                | Term::Replicate(_)
                | Term::Call(_) => return Ok(None),
                Term::Choice(_) | Term::Prefix(..) | Term::Closure => {
                    unreachable!("the thread is open, and no sum")
                }
            };
        }
        Ok(Some(thread.term))
    }

    /// Whether computations can lead from the top of `term` to a sum.
    pub(super) fn may_come_to_sum(&self, term: TermId) -> bool {
        let mut stack = vec![term];
        while let Some(term) = stack.pop() {
            if self.is_sum[term] {
                return true;
            }
            if let Term::Eval(..) | Term::Match { .. } | Term::New(..) = self[term] {
                stack.extend(self[term].parts().iter().map(|part| part.term));
            }
        }
        false
    }
}
