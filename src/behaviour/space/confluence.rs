//! τ-confluence, after Groote and Sellink: silent steps that take no choice away.
//!
//! The process before such a step is an expansion of the process after it: the two are weakly
//! bisimilar, and the second is never slower. Two kinds of step are recognised, both of a thread
//! that has no other move:
//!
//! - a `tau`;
//! - a message on a private channel whose only receiver, now and for ever, is one replication.

use rustc_hash::FxHashMap;

use super::{Instance, Space, StateId, work};
use crate::base::progress::Inconclusive;
use crate::terms::{Commitment, Kind, Port, Scope, Threads};

/// The only move of a thread.
struct SoleMove {
    /// The thread's position.
    owner: usize,
    commitment: Commitment,
}

struct ConfluentStep {
    /// The positions of the threads that take part.
    actors: Vec<usize>,
    commitment: Commitment,
}

impl Space<'_> {
    /// What follows a confluent step of `state`, in its own names, if it has one.
    pub(crate) fn after_confluent_step(
        &mut self,
        state: StateId,
    ) -> Result<Option<Instance>, Inconclusive> {
        self.spend(work::lookup(self.public(state) as usize))?;
        if let Some(known) = self.after_confluent_step.get(&state) {
            return Ok(known.clone());
        }
        let (mut threads, scope) = self.threads(state);
        let mut next = None;
        if let Some(ConfluentStep { actors, commitment }) = self.confluent_step(&threads, scope)? {
            for actor in actors {
                let (_, count) = &mut threads[actor];
                *count -= 1;
            }
            threads.retain(|&(_, count)| count > 0);
            threads.extend(commitment.next);
            let end = scope.end + commitment.fresh.len() as u32;
            let public_name = |name: u32| (name < scope.public).then_some(name);
            next = Some(self.normalise(threads, end, &public_name)?);
        }
        self.bytes += 80 + 4 * scope.public as usize;
        self.after_confluent_step.insert(state, next.clone());
        Ok(next)
    }

    fn confluent_step(
        &mut self,
        threads: &Threads,
        scope: Scope,
    ) -> Result<Option<ConfluentStep>, Inconclusive> {
        let mut candidates = Vec::new();
        let mut servers: FxHashMap<Option<Port>, SoleMove> = FxHashMap::default();
        for (owner, (thread, _)) in threads.iter().enumerate() {
            self.spend(work::renumbering(thread.names.len()))?;
            let (own, names) = self.rules.of(thread)?;
            if own.all.len() != 1 || !own.blocked.is_empty() {
                continue;
            }
            let commitment = own.all[0].at(&names, scope.end);
            let is_replicated = self.terms.replicated(thread).is_some();
            let is_input = commitment.prefix.kind == Kind::Input;
            if is_replicated && is_input {
                servers.insert(commitment.port(), SoleMove { owner, commitment });
            } else if !is_replicated && !is_input {
                candidates.push(SoleMove { owner, commitment });
            }
        }

        for SoleMove { owner, commitment } in candidates {
            let Some(port) = commitment.port() else {
                let actors = vec![owner];
                return Ok(Some(ConfluentStep { actors, commitment }));
            };
            if port.channel >= scope.public
                && let Some(server) = servers.get(&Some(port))
                && self.is_only_receiver(server, port.channel, threads)?
            {
                return Ok(Some(ConfluentStep {
                    actors: vec![owner, server.owner],
                    commitment: commitment.react(&server.commitment, scope.end),
                }));
            }
        }
        Ok(None)
    }

    /// Whether all but `server` itself, and all that it starts, only ever send on `channel`.
    fn is_only_receiver(
        &mut self,
        server: &SoleMove,
        channel: u32,
        threads: &Threads,
    ) -> Result<bool, Inconclusive> {
        let (itself, _) = &threads[server.owner];
        let all = threads.iter().chain(&server.commitment.next);
        let others = all.map(|(thread, _)| thread).filter(|&it| it != itself);
        let mut looked_at = threads.len();
        let is_only = self.terms.only_send_on(channel, others, &mut looked_at);
        self.spend(2 * looked_at)?;
        Ok(is_only)
    }
}
