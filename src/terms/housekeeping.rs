//! The steps that offer no choice: forking, restricting, passing a match, and unfolding a call.

use super::{Origin, Term, Terms, Thread, Threads};
use crate::base::limits;

/// One step would make more than the limits allow.
#[derive(Debug)]
pub(crate) struct TooLarge;

/// What is left of the work that one step may take.
pub(super) struct Fuel(usize);

impl Fuel {
    pub(super) fn for_one_step() -> Fuel {
        Fuel(limits::WORK_PER_STEP)
    }

    pub(super) fn burn(&mut self, amount: usize) -> Result<(), TooLarge> {
        self.0 = self.0.checked_sub(amount).ok_or(TooLarge)?;
        Ok(())
    }
}

/// Does the housekeeping of `threads`, and gives the threads that then wait, from left to right.
///
/// The names that it restricts are added to `fresh`, whose first entry is the name `first_fresh`.
pub(crate) fn spawn(
    terms: &Terms,
    threads: Threads,
    first_fresh: u32,
    fresh: &mut Vec<Origin>,
) -> Result<Threads, TooLarge> {
    let mut waiting = Threads::with_capacity(threads.len() + 2);
    let mut fuel = Fuel(limits::WORK_PER_STEP + threads.len());
    let mut stack = threads;
    stack.reverse();
    while let Some((thread, count)) = stack.pop() {
        fuel.burn(1 + thread.names.len() / 8)?;
        if terms.is_sum[thread.term] {
            waiting.push((thread, count));
            continue;
        }
        let next_fresh = first_fresh + fresh.len() as u32;
        let inner = |part: &Thread| part.at(&thread.names, next_fresh);
        match &terms[thread.term] {
            Term::Nil => {}
            Term::Par(parts) => stack.extend(parts.iter().rev().map(|part| (inner(part), count))),
            Term::Copies(copies, body) => {
                let count = count.checked_mul(*copies).ok_or(TooLarge)?;
                stack.push((inner(body), count));
            }
            Term::Match { names, equal, body } => {
                let [left, right] = names.map(|name| thread.names[name as usize]);
                if (left == right) == *equal {
                    stack.push((inner(body), count));
                } else {
                    // Open bisimilarity may yet find the two names equal.
                    waiting.push((thread, count));
                }
            }
            Term::New(origins, body) => {
                // Each copy has names of its own, so they are taken one at a time.
                if count > 1 {
                    stack.push((thread.clone(), count - 1));
                }
                stack.push((inner(body), 1));
                fuel.burn(origins.len() - 1)?;
                if count > fuel.0 as u64 {
                    return Err(TooLarge);
                }
                fresh.extend(origins);
            }
            Term::Call(constant) => {
                let constant = &terms.constants[*constant];
                match &constant.body {
                    Some(body) if !constant.is_head => stack.push((inner(body), count)),
                    Some(_) | None => waiting.push((thread, count)),
                }
            }
            Term::Replicate(_) | Term::Choice(_) | Term::Prefix(..) => {
                waiting.push((thread, count));
            }
        }
    }
    Ok(waiting)
}
