//! Private servers that every part of a split may have a copy of, by Milner's replication theorems.
//!
//! If `P`, `Q` and `R` only ever send on `k`, then `(new k)(P | Q | !k(x).R)` is strongly bisimilar to
//! `(new k)(P | !k(x).R) | (new k)(Q | !k(x).R)`: a server without state cannot tell its clients apart.
//! Such a server is a *resource*. It may use other resources, but holds no other private name.

use rustc_hash::FxHashMap;

use super::goal::Side;
use super::parts::Sides;
use crate::base::progress::Inconclusive;
use crate::behaviour::space::Space;
use crate::terms::{Kind, Thread, Threads};

/// The server of each channel.
pub(super) struct Resources(FxHashMap<u32, Thread>);

impl Resources {
    /// Takes the resources out of the threads of one side.
    pub(super) fn take(
        sides: &mut Sides<'_>,
        side: Side,
        space: &mut Space<'_>,
    ) -> Result<Resources, Inconclusive> {
        let is_public = |name: u32| sides.is_public(name);
        let threads = &sides.threads[side];
        let mut servers: FxHashMap<u32, Thread> = FxHashMap::default();
        for (server, _) in threads {
            for channel in space.served_by(server, &is_public)?.unwrap_or_default() {
                let mut others = threads.iter().filter(|(other, _)| other != server);
                if !others.any(|(other, _)| space.uses(other, channel).allow(Kind::Input)) {
                    servers.insert(channel, server.clone());
                }
            }
        }
        // A server that is left out here may leave out those that use it.
        loop {
            space.spend(10 * servers.len())?;
            let known = servers.clone();
            let is_free_to_copy = |name: &u32| is_public(*name) || known.contains_key(name);
            servers.retain(|_, server| server.names.iter().all(is_free_to_copy));
            if servers.len() == known.len() {
                break;
            }
        }
        sides.threads[side].retain(|(thread, _)| !servers.values().any(|it| it == thread));
        Ok(Resources(servers))
    }

    pub(super) fn has_channel(&self, name: u32) -> bool {
        self.0.contains_key(&name)
    }

    /// Adds the resources that `threads` can come to use.
    pub(super) fn add_to(&self, threads: &mut Threads) {
        let own = threads.len();
        let mut at = 0;
        while let Some((client, _)) = threads.get(at) {
            for name in client.names.clone() {
                if let Some(server) = self.0.get(&name)
                    && threads[own..].iter().all(|(added, _)| added != server)
                {
                    threads.push((server.clone(), 1));
                }
            }
            at += 1;
        }
    }
}
