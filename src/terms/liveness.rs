//! Tells `state::liveness` what threads offer, to find those that can never act.

use super::{Kind, Rules, Threads, TooLarge};
use crate::state::liveness::{Copies, Direction, Liveness, Wait};

impl Rules<'_> {
    /// Which threads may ever act. The others wait on restricted names that nothing which can act
    /// will use.
    pub(crate) fn live(
        &mut self,
        threads: &Threads,
        is_public: impl Fn(u32) -> bool,
    ) -> Result<Vec<bool>, TooLarge> {
        let mut liveness = Liveness::new(threads.len());
        for (at, (thread, count)) in threads.iter().enumerate() {
            let (own, names) = self.of(thread)?;
            let is_public = |name: u32| is_public(names[name as usize]);
            let may_be_unblocked = |&[a, b]: &[u32; 2]| is_public(a) && is_public(b);
            if self.finds_near_misses && own.blocked.iter().any(may_be_unblocked) {
                liveness.add_root(at);
                continue;
            }
            for commitment in &own.all {
                let Some(port) = commitment.port().filter(|port| !is_public(port.channel)) else {
                    liveness.add_root(at);
                    break;
                };
                let is_input = commitment.prefix.kind == Kind::Input;
                liveness.add_wait(Wait {
                    channel: names[port.channel as usize],
                    length: port.length as u32,
                    direction: if is_input {
                        Direction::Input
                    } else {
                        Direction::Output
                    },
                    thread: at as u32,
                    copies: if *count > 1 {
                        Copies::Several
                    } else {
                        Copies::One
                    },
                });
            }
        }
        Ok(liveness.solve(|at, names| {
            let (thread, _) = &threads[at];
            names.extend_from_slice(&thread.names);
        }))
    }
}
