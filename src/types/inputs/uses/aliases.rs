//! Where a value may go because the environment has chosen a channel.
//!
//! In `a(x, r).r<x> | c(y).if y then …` nothing looks at `x`, unless `r` is `c`. To unify what all
//! such channels carry would make one class of nearly everything. So the class of `x` gets that of
//! `y` as an *alias*, and stays apart. Only where `y` is compared do the two become one.
//!
//! The environment is taken to choose as some types would let it: it sends no integer round to
//! where a channel is used, and makes no reply a part of itself.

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
    pub(super) fn public_exchanges(&self) -> BTreeSet<Exchange> {
        let public = self.public();
        let by_root = self.exchanges.iter().map(|&exchange| Exchange {
            channel: self.classes.root(exchange.channel),
            ..exchange
        });
        by_root.filter(|it| public.contains(&it.channel)).collect()
    }

    pub(super) fn find_chosen_channels(
        &mut self,
        exchanges: &BTreeSet<Exchange>,
        free_names: FreeNames,
    ) {
        let classes = &self.classes;
        let inputs = exchanges
            .iter()
            .filter(|it| it.direction == Direction::Input);
        let received = inputs.flat_map(|it| &classes.get(it.channel).carried);
        self.chosen = classes.with_fields(received.copied());
        if free_names == FreeNames::MayBeIdentified {
            (self.chosen).extend(self.free.values().map(|&class| classes.root(class)));
        }
    }

    /// A value may go on from its alias, through another chosen channel. So this goes round until
    /// nothing is new.
    pub(super) fn find_aliases(&mut self, exchanges: &BTreeSet<Exchange>) {
        let count = |uses: &Uses<'_>| uses.aliases.values().map(ClassSet::len).sum::<usize>();
        loop {
            let before = count(self);
            let mut has_joined = false;
            for &reader in exchanges {
                has_joined |= self.add_aliases_for(reader, exchanges);
            }
            if has_joined {
                // They are listed by roots, of which some are none any more.
                self.aliases.clear();
            } else if count(self) == before {
                return;
            }
        }
    }

    /// Tells whether it has made two classes one.
    fn add_aliases_for(&mut self, reader: Exchange, exchanges: &BTreeSet<Exchange>) -> bool {
        let mut has_joined = false;
        let carried = self.classes.get(reader.channel).carried.clone();
        for (place, own) in carried.into_iter().enumerate() {
            for read in self.with_aliases(&ClassSet::from([own])) {
                if self.values.get(read).look == Look::Never {
                    continue;
                }
                for &source in exchanges {
                    let channels = [source.channel, reader.channel];
                    let is_chosen = channels.iter().any(|it| self.chosen.contains(it));
                    if is_chosen && place < source.values_for(reader) {
                        let given = self.classes.get(source.channel).carried[place];
                        has_joined |= self.add_alias(given, read, reader.by);
                    }
                }
            }
        }
        has_joined
    }

    /// Lets `read` look at the values of `given`, and its fields at theirs. Tells whether it has made
    /// two classes one.
    fn add_alias(&mut self, given: ClassId, read: ClassId, reader: Author) -> bool {
        let mut has_joined = false;
        let mut pending = vec![[given, read]];
        let mut seen = BTreeSet::new();
        while let Some(pair) = pending.pop() {
            let [given, read] = pair.map(|class| self.values.root(class));
            if given == read || !seen.insert([given, read]) {
                continue;
            }
            let is_compared = self.values.get(read).look == Look::AtAllOfIt;
            let is_part = |part, whole| self.values.with_fields([whole]).contains(&part);
            // A formula has no types to forbid this.
            if reader != Author::Formula
                && (is_part(given, read) || is_compared && is_part(read, given))
            {
                continue;
            }
            if is_compared {
                self.values.compare(&[[given, read]]);
                has_joined = true;
                continue;
            }
            self.aliases.entry(given).or_default().insert(read);
            let further = self.aliases.get(&read).into_iter().flatten();
            pending.extend(further.map(|&it| [given, it]));
            let reading = self.values.get(read);
            for (constructor, fields) in &self.values.get(given).terms {
                let read_fields = reading.terms.get(constructor).into_iter().flatten();
                pending.extend(fields.iter().zip(read_fields).map(|(&own, &it)| [own, it]));
            }
        }
        has_joined
    }
}
