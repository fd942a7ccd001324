//! Brings threads to the one form that all congruent processes share, without what can never act.

use super::*;

impl Space<'_> {
    /// Drops the threads that can never act: they wait on restricted names that nothing else which can act will use.
    fn collect_garbage(&mut self, threads: &mut Threads, public: &dyn Fn(u32) -> Option<u32>) -> Result<(), Doubt> {
        let (mut awake, mut waiting) = (Vec::new(), SmallVec::<[(u32, usize, Kind, usize); 16]>::new());
        for (at, (thread, _)) in threads.iter().enumerate() {
            let (own, names) = self.rules.of(thread)?;
            let is_public = |name: &u32| public(names[*name as usize]).is_some();
            let is_blocked = self.rules.finds_near_misses && own.blocked.iter().any(|pair| pair.iter().all(is_public));
            if is_blocked || own.all.iter().any(|it| it.port().is_none_or(|(channel, _)| is_public(&channel))) {
                awake.push(at);
            } else {
                let port = |it: &Commitment| {
                    it.port().map(|(channel, length)| (names[channel as usize], length, it.prefix.kind, at))
                };
                waiting.extend(own.all.iter().filter_map(port));
            }
        }
        if awake.len() == threads.len() {
            return Ok(());
        }
        waiting.sort_unstable();
        for same in waiting.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).filter(|same| same[0].2 != same[same.len() - 1].2)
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
                        awake.extend(waiting[first..].iter().take_while(|it| it.0 == name).map(|it| it.3));
                    }
                }
            }
        }
        let mut is_awake = is_awake.into_iter();
        threads.retain(|_| is_awake.next() == Some(true));
        Ok(())
    }

    /// `!P | P` and `!P | !P` are `!P`.
    fn absorb(&self, threads: &mut Threads) {
        for at in 0..threads.len() {
            if let Some(body) = self.terms.replicated(&threads[at].0).filter(|_| threads[at].1 > 0) {
                threads[at].1 = 1;
                if let Ok(copy) = threads.binary_search_by(|(thread, _)| thread.cmp(&body)) {
                    threads[copy].1 = 0;
                }
            }
        }
        threads.retain(|&(_, count)| count > 0);
    }

    /// The state of `threads`, whose names are below `first`. `public` gives the context's name for those that it knows.
    pub(super) fn normalise(
        &mut self,
        threads: Threads,
        first: u32,
        public: &dyn Fn(u32) -> Option<u32>,
    ) -> Result<Instance, Doubt> {
        self.check(0)?;
        let mut threads = terms::spawn(self.terms, threads, first, &mut Vec::new())?;
        threads.sort_unstable();
        threads.dedup_by(|later, first| {
            first.1 = first.1.saturating_add(if later.0 == first.0 { later.1 } else { 0 });
            later.0 == first.0
        });
        self.absorb(&mut threads);
        self.collect_garbage(&mut threads, public)?;

        let mut names: Vec<u32> = threads.iter().flat_map(|(thread, _)| thread.names.iter().copied()).collect();
        names.sort_unstable();
        names.dedup();
        let vertex = |name: &u32| Arg::created(names.partition_point(|other| other < name));
        let mut facts = Vec::with_capacity(threads.len() + names.len());
        for (thread, count) in &threads {
            let count = u32::try_from(*count).map_err(|_| Doubt::Growth)?;
            facts.push(Fact { head: thread.term.raw(), args: thread.names.iter().map(vertex).collect(), count });
        }
        let private = names.iter().filter(|&&name| public(name).is_none());
        facts.extend(private.map(|name| Fact { head: PRIVATE, args: [vertex(name)].into_iter().collect(), count: 1 }));
        let before = self.numbering.work;
        self.numbering.most_work = before + GROWTH_WORK;
        self.numbering.reset(names.len());
        let part = Part { facts: facts.iter().collect(), vertices: (0..names.len()).collect() };
        let (words, order) = self.numbering.number(&part).map_err(|Exhausted| Doubt::Growth)?;
        let outer: Names = order.into_iter().filter_map(|vertex| public(names[vertex])).collect();

        let length = words.len();
        self.growth_work += if length > self.modest { self.numbering.work - before + 25 * length as u64 } else { 0 };
        let (state, is_new) = self.spellings.insert_full(words.into());
        if is_new {
            self.modest = self.modest.max(if state < 32 { 2 * length } else { 0 });
            self.states.push(State { public: outer.len() as u32, moves: None, closure: None });
            self.bytes += 4 * length + 100;
        }
        Ok(Instance { state: StateId::new(state), names: outer })
    }

    /// A spelling that two instances share exactly when they are one process, whatever its symmetries.
    pub(in crate::behaviour) fn identity(&mut self, instance: &Instance) -> Result<Box<[u32]>, Doubt> {
        let (public, (threads, names)) = (instance.names.len(), self.threads(instance.state));
        let arg = |&name: &u32| {
            instance
                .names
                .get(name as usize)
                .map_or_else(|| Arg::created(name as usize - public), |&it| Arg::free(it as usize))
        };
        let fact = |(thread, count): &(Thread, u64)| Fact {
            head: thread.term.raw(),
            args: thread.names.iter().map(arg).collect(),
            count: *count as u32,
        };
        let (facts, private): (Vec<Fact>, _) = (threads.iter().map(fact).collect(), names as usize - public);
        self.numbering.most_work = self.numbering.work + GROWTH_WORK;
        self.numbering.reset(private);
        let spelt = self.numbering.spell(&Part { facts: facts.iter().collect(), vertices: (0..private).collect() });
        spelt.map(Vec::into_boxed_slice).map_err(|Exhausted| Doubt::Growth)
    }
}
