//! Where a value may go because the environment has chosen a channel.
//!
//! In `a(x, r).r<x> | c(y).if y then …` nothing looks at `x`, unless `r` is `c`. To unify what all
//! such channels carry would make one class of nearly everything. So the class of `x` gets that of
//! `y` as an *alias*, and stays apart.

use std::collections::BTreeSet;

use super::{Author, Direction, Exchange, Uses};
use crate::types::inputs::FreeNames;
use crate::types::inputs::classes::{ClassId, ClassSet, Look};

impl Exchange {
    /// How many values go from this to `reader` if their channels are one.
    fn values_for(self, reader: Exchange) -> usize {
        let Author::Program { length, .. } = self.by else {
            return 0;
        };
        let is_read = match reader.by {
            Author::Formula => reader.direction == self.direction,
            Author::Program { length: other, .. } if other != length => false,
            // An input takes an output of its own program, and answers an input of the other.
            Author::Program { .. } => {
                let is_own = reader.by == self.by;
                reader.direction == Direction::Input
                    && is_own == (self.direction == Direction::Output)
            }
        };
        if is_read { length } else { 0 }
    }
}

impl Uses<'_> {
    pub(super) fn find_aliases(&mut self, free_names: FreeNames) {
        let classes = &self.classes;
        let public = self.public();
        let by_root = self.exchanges.iter().map(|&exchange| Exchange {
            channel: classes.root(exchange.channel),
            ..exchange
        });
        let exchanges: BTreeSet<Exchange> =
            by_root.filter(|it| public.contains(&it.channel)).collect();

        let inputs = exchanges
            .iter()
            .filter(|it| it.direction == Direction::Input);
        let received = inputs.flat_map(|it| &classes.get(it.channel).carried);
        let mut chosen = classes.with_fields(received.copied());
        if free_names == FreeNames::MayBeIdentified {
            chosen.extend(self.free.values().map(|&class| classes.root(class)));
        }

        self.chosen = chosen;
        // A value may go on from its alias, through another chosen channel.
        let count = |uses: &Uses<'_>| uses.aliases.values().map(ClassSet::len).sum::<usize>();
        loop {
            let before = count(self);
            for &reader in &exchanges {
                self.add_aliases_for(reader, &exchanges);
            }
            if count(self) == before {
                return;
            }
        }
    }

    fn add_aliases_for(&mut self, reader: Exchange, exchanges: &BTreeSet<Exchange>) {
        let carried = self.classes.get(reader.channel).carried.clone();
        for (place, own) in carried.into_iter().enumerate() {
            for read in self.with_aliases(&ClassSet::from([own])) {
                if self.values.get(read).look == Look::Never {
                    continue;
                }
                let excluded = match reader.by {
                    // A server whose reply is a part of the request would have to take that reply
                    // for a request. No type allows it, and there would be no end of values to try.
                    Author::Program { .. } => self.values.with_fields([read]),
                    Author::Formula => ClassSet::new(),
                };
                for &source in exchanges {
                    let channels = [source.channel, reader.channel];
                    let is_chosen = channels.iter().any(|it| self.chosen.contains(it));
                    if is_chosen && place < source.values_for(reader) {
                        let given = self.classes.get(source.channel).carried[place];
                        self.add_alias(given, read, &excluded);
                    }
                }
            }
        }
    }

    /// Lets `read` look at the values of `given`, and its fields at theirs, but for the `excluded`.
    fn add_alias(&mut self, given: ClassId, read: ClassId, excluded: &ClassSet) {
        let mut pending = vec![[given, read]];
        let mut seen = BTreeSet::new();
        while let Some(pair) = pending.pop() {
            let [given, read] = pair.map(|class| self.values.root(class));
            if given == read || excluded.contains(&given) || !seen.insert([given, read]) {
                continue;
            }
            self.aliases.entry(given).or_default().insert(read);
            let further = self.aliases.get(&read).into_iter().flatten();
            pending.extend(further.map(|&it| [given, it]));
            let reading = self.values.get(read);
            // What it is compared with must be able to equal it.
            if reading.look == Look::AtAllOfIt {
                self.aliases.entry(read).or_default().insert(given);
            }
            for (constructor, fields) in &self.values.get(given).terms {
                let read_fields = reading.terms.get(constructor).into_iter().flatten();
                pending.extend(fields.iter().zip(read_fields).map(|(&own, &it)| [own, it]));
            }
        }
    }
}
