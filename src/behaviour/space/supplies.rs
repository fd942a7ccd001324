//! Threads that silent steps make without end, counted as Karp and Miller count with ω.
//!
//! A server is there again after each of its moves. So what servers make by silent steps, alone or
//! by talking on a private channel, they can make again at any time: it is a *supply*. So is what
//! supplies make in the same way. In `!tau.a<>`, the supply is `a<>`.
//!
//! A process with any number of copies of a supply `X` is an expansion of the one with `!X` in
//! their place, since it can first make the copies that the other uses. Both diverge, and neither
//! is ever at rest. A move takes two threads at most, so `!X` has the moves of `2 * X`, if the
//! copies are put back after each. So every state holds exactly two of each supply, and `!tau.a<>`
//! is one state.
//!
//! Servers that meet on a public channel do not count. An up-to technique could part those, and
//! leave two copies to stand for endless ones.

use super::confluence::{Actor, IsPublic, Offer, commitment_of};
use super::{Reduction, Space, work};
use crate::base::progress::Inconclusive;
use crate::state::multiset;
use crate::terms::{Kind, Thread, Threads};

const COPIES: u64 = 2;
/// With more different supplies than this, the rest are counted one by one.
const MOST_SUPPLIES: usize = 64;

impl Space<'_> {
    /// `threads` are sorted before and after, and none has the names from `unused` on.
    pub(super) fn stock_supplies(
        &mut self,
        threads: &mut Threads,
        unused: u32,
        is_public: IsPublic<'_>,
    ) -> Result<(), Inconclusive> {
        let supplies = self.supplies(threads, unused, is_public)?;
        if !supplies.is_empty() {
            self.spend(threads.len() * supplies.len())?;
            threads.retain(|(thread, _)| !supplies.contains(thread));
            threads.extend(supplies.into_iter().map(|thread| (thread, COPIES)));
            multiset::normalise(threads);
        }
        Ok(())
    }

    /// Those of `threads`, if this space counts any.
    pub(crate) fn supplies(
        &mut self,
        threads: &Threads,
        unused: u32,
        is_public: IsPublic<'_>,
    ) -> Result<Vec<Thread>, Inconclusive> {
        if self.reduction != Reduction::ConfluenceAndSupplies {
            return Ok(Vec::new());
        }
        let mut endless = Vec::new();
        for counted in threads.iter() {
            let actor = self.actor(counted.clone(), is_public)?;
            if actor.is_server() {
                endless.push(actor);
            }
        }
        let mut supplies: Vec<Thread> = Vec::new();
        let mut offers: Vec<Offer> = Vec::new();
        let mut next = 0;
        while next < endless.len() && supplies.len() < MOST_SUPPLIES {
            let own: Vec<Offer> = endless[next].private_offers(next, is_public).collect();
            for step in steps_with(&own, &mut offers) {
                for made in self.made_by(&step, &endless, unused)? {
                    if supplies.contains(&made) {
                        continue;
                    }
                    supplies.push(made.clone());
                    if endless.iter().all(|actor| actor.thread != made) {
                        endless.push(self.actor((made, COPIES), is_public)?);
                    }
                }
            }
            self.spend(1 + own.len() * offers.len() / 4)?;
            next += 1;
        }
        Ok(supplies)
    }

    /// The threads that a step adds, unless one has a new name, and so differs each time.
    fn made_by(
        &mut self,
        step: &[Offer],
        endless: &[Actor],
        unused: u32,
    ) -> Result<Vec<Thread>, Inconclusive> {
        let mut end = unused;
        let mut made =
            self.spawn_after(commitment_of(step, endless, unused, self.terms), &mut end)?;
        self.spend(work::tidying(made.len()))?;
        multiset::normalise(&mut made);
        for actor in step.iter().map(|offer| &endless[offer.actor]) {
            let back = made.iter_mut().find(|(thread, _)| *thread == actor.thread);
            if let (true, Some((_, count))) = (actor.own.persists, back) {
                *count = count.saturating_sub(1);
            }
        }
        made.retain(|&(_, count)| count > 0);
        self.take_confluent_steps(&mut made, &mut end, &|name| name < unused)?;
        let mut names = made.iter().flat_map(|(thread, _)| &thread.names);
        if names.any(|&name| name >= unused) {
            return Ok(Vec::new());
        }
        Ok(made.into_iter().map(|(thread, _)| thread).collect())
    }
}

/// The silent steps that one actor's offers make, alone or with those of the actors before it, to
/// which they are then added.
fn steps_with(own: &[Offer], earlier: &mut Vec<Offer>) -> Vec<Vec<Offer>> {
    let mut steps = Vec::new();
    for &offer in own {
        if offer.kind == Kind::Tau {
            steps.push(vec![offer]);
            continue;
        }
        let fits = |other: &&Offer| other.port == offer.port && other.kind != offer.kind;
        steps.extend(earlier.iter().filter(fits).map(|&other| vec![offer, other]));
    }
    earlier.extend(own);
    steps
}
