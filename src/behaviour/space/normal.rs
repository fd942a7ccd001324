//! Brings threads to the one form that all congruent processes share, without what can never act.

use super::*;

impl Space<'_> {
    /// `!P | !P` is `!P`, and `!(P | Q) | P` is `!(P | Q)`. No thread has the names from `unused` on.
    fn absorb(&self, threads: &mut Threads, unused: u32) {
        for at in 0..threads.len() {
            let Some(body) = self
                .terms
                .replicated(&threads[at].0)
                .filter(|_| threads[at].1 > 0)
            else {
                continue;
            };
            threads[at].1 = 1;
            for (part, _) in terms::spawn(self.terms, vec![(body, 1)], unused, &mut Vec::new())
                .unwrap_or_default()
            {
                if let Ok(copy) = threads.binary_search_by(|(thread, _)| thread.cmp(&part)) {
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
        let mut fresh = Vec::new();
        let mut threads = terms::spawn(self.terms, threads, first, &mut fresh)?;
        threads.sort_unstable();
        threads.dedup_by(|later, first| {
            first.1 = first
                .1
                .saturating_add(if later.0 == first.0 { later.1 } else { 0 });
            later.0 == first.0
        });
        self.absorb(&mut threads, first + fresh.len() as u32);
        let mut is_awake = self
            .rules
            .awake(&threads, |name| public(name).is_some())?
            .into_iter();
        threads.retain(|_| is_awake.next() == Some(true));

        let mut names: Vec<u32> = threads
            .iter()
            .flat_map(|(thread, _)| thread.names.iter().copied())
            .collect();
        names.sort_unstable();
        names.dedup();
        let vertex = |name: &u32| Arg::created(names.partition_point(|other| other < name));
        let mut facts = Vec::with_capacity(threads.len() + names.len());
        for (thread, count) in &threads {
            let count = u32::try_from(*count).map_err(|_| Doubt::Growth)?;
            facts.push(Fact {
                head: thread.term.raw(),
                args: thread.names.iter().map(vertex).collect(),
                count,
            });
        }
        let private = names.iter().filter(|&&name| public(name).is_none());
        facts.extend(private.map(|name| Fact {
            head: PRIVATE,
            args: [vertex(name)].into_iter().collect(),
            count: 1,
        }));
        let before = self.numbering.work;
        self.numbering.most_work = before + GROWTH_WORK;
        self.numbering.reset(names.len());
        let part = Part {
            facts: facts.iter().collect(),
            vertices: (0..names.len()).collect(),
        };
        let (words, order) = self
            .numbering
            .number(&part)
            .map_err(|Exhausted| Doubt::Growth)?;
        let outer: Names = order
            .into_iter()
            .filter_map(|vertex| public(names[vertex]))
            .collect();

        let length = words.len();
        self.growth_work += if length > self.modest {
            self.numbering.work - before + 25 * length as u64
        } else {
            0
        };
        let (state, is_new) = self.spellings.insert_full(words.into());
        if is_new {
            self.modest = self.modest.max(if state < 32 { 2 * length } else { 0 });
            self.states.push(State {
                public: outer.len() as u32,
                moves: None,
                closure: None,
            });
            self.bytes += 4 * length + 100;
        }
        Ok(Instance {
            state: StateId::new(state),
            names: outer,
        })
    }

    /// A spelling that two instances share exactly when they are one process, whatever its symmetries.
    pub(in crate::behaviour) fn identity(
        &mut self,
        instance: &Instance,
    ) -> Result<Box<[u32]>, Doubt> {
        let (public, (threads, names)) = (instance.names.len(), self.threads(instance.state));
        let arg = |&name: &u32| {
            instance.names.get(name as usize).map_or_else(
                || Arg::created(name as usize - public),
                |&it| Arg::free(it as usize),
            )
        };
        let fact = |(thread, count): &(Thread, u64)| Fact {
            head: thread.term.raw(),
            args: thread.names.iter().map(arg).collect(),
            count: *count as u32,
        };
        let (facts, private): (Vec<Fact>, _) =
            (threads.iter().map(fact).collect(), names as usize - public);
        self.numbering.most_work = self.numbering.work + GROWTH_WORK;
        self.numbering.reset(private);
        let spelt = self.numbering.spell(&Part {
            facts: facts.iter().collect(),
            vertices: (0..private).collect(),
        });
        spelt
            .map(Vec::into_boxed_slice)
            .map_err(|Exhausted| Doubt::Growth)
    }
}
