//! Finds the threads that can never act.

use super::*;

impl Rules<'_> {
    /// Which threads may ever act. The others wait on restricted names that nothing which can act will use.
    pub(crate) fn awake(
        &mut self,
        threads: &Threads,
        is_public: impl Fn(u32) -> bool,
    ) -> Result<Vec<bool>, TooLarge> {
        let (mut awake, mut waiting) = (
            Vec::new(),
            SmallVec::<[(u32, usize, Kind, usize); 16]>::new(),
        );
        for (at, (thread, _)) in threads.iter().enumerate() {
            let (own, names) = self.of(thread)?;
            let is_public = |name: &u32| is_public(names[*name as usize]);
            let is_blocked =
                self.finds_near_misses && own.blocked.iter().any(|pair| pair.iter().all(is_public));
            if is_blocked
                || own
                    .all
                    .iter()
                    .any(|it| it.port().is_none_or(|(channel, _)| is_public(&channel)))
            {
                awake.push(at);
            } else {
                let port = |it: &Commitment| {
                    it.port().map(|(channel, length)| {
                        (names[channel as usize], length, it.prefix.kind, at)
                    })
                };
                waiting.extend(own.all.iter().filter_map(port));
            }
        }
        if awake.len() == threads.len() {
            return Ok(vec![true; threads.len()]);
        }
        waiting.sort_unstable();
        for same in waiting
            .chunk_by(|a, b| (a.0, a.1) == (b.0, b.1))
            .filter(|same| same[0].2 != same[same.len() - 1].2)
        {
            if same.iter().any(|it| it.3 != same[0].3) || threads[same[0].3].1 > 1 {
                awake.extend(same.iter().map(|it| it.3));
            }
        }
        let (mut is_awake, mut is_woken) = (vec![false; threads.len()], vec![false; waiting.len()]);
        while let Some(at) = awake.pop() {
            if !std::mem::replace(&mut is_awake[at], true) {
                for &name in &threads[at].0.names {
                    let first = waiting.partition_point(|it| it.0 < name);
                    if waiting.get(first).is_some_and(|it| it.0 == name)
                        && !std::mem::replace(&mut is_woken[first], true)
                    {
                        awake.extend(
                            waiting[first..]
                                .iter()
                                .take_while(|it| it.0 == name)
                                .map(|it| it.3),
                        );
                    }
                }
            }
        }
        Ok(is_awake)
    }
}
