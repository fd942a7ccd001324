//! Silent steps that take no choice away, so that the process before one is an expansion of the process after it.

use super::*;

impl Space<'_> {
    /// What follows an inert step of `state`, in its own names. That is a thread's only move, and is either a `tau`
    /// or a message on a private channel whose only receiver, now and for ever, is one replication.
    pub(in crate::behaviour) fn after_inert_step(
        &mut self,
        state: StateId,
    ) -> Result<Option<Instance>, Doubt> {
        if let Some(known) = self.after_inert.get(&state) {
            return Ok(known.clone());
        }
        let (public, (mut threads, first)) = (self.public(state), self.threads(state));
        let (mut sole, mut servers) = (Vec::new(), FxHashMap::default());
        for (at, (thread, _)) in threads.iter().enumerate() {
            let (own, names) = self.rules.of(thread)?;
            let ([only], []) = (&own.all[..], &own.blocked[..]) else {
                continue;
            };
            let only = only.at(&names, first);
            match (self.terms.replicated(thread), only.prefix.kind) {
                (None, Kind::Tau | Kind::Output) => sole.push((at, only)),
                (Some(_), Kind::Input) => _ = servers.insert(only.port(), (at, only)),
                _ => {}
            }
        }
        let step = sole.into_iter().find_map(|(at, own)| {
            let Some((channel, _)) = own.port() else {
                return Some((vec![at], own));
            };
            let (server, input) = servers.get(&own.port()).filter(|_| channel >= public)?;
            let others = threads
                .iter()
                .chain(&input.next)
                .map(|it| &it.0)
                .filter(|&it| *it != threads[*server].0);
            self.terms
                .only_send_on(channel, others)
                .then(|| (vec![at, *server], own.meet(input, first)))
        });
        let mut next = None;
        if let Some((used, step)) = step {
            used.into_iter().for_each(|at| threads[at].1 -= 1);
            threads.retain(|&(_, count)| count > 0);
            threads.extend(step.next);
            let end = first + step.fresh.len() as u32;
            next = Some(self.normalise(threads, end, &|name| (name < public).then_some(name))?);
        }
        self.bytes += 80 + 4 * public as usize;
        Ok(self.after_inert.entry(state).or_insert(next).clone())
    }
}
