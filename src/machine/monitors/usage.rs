//! The usage monitor: Theorem 4(1). A name of the type `g ?i !o [...]` has at most `min(i, o)`
//! communications.
//!
//! It counts the communications on each name. In `(new x : g ?1 !1 [])(x<> | x<> | !x())` the
//! second is a violation.

use super::{Context, Happening, Monitor, ViolationKind};
use crate::machine::snapshot::{GraphReader, GraphWriter};
use crate::machine::{EdgeId, Machine, Name, Store};
use crate::state::graph::Args;

struct Use {
    edge: EdgeId,
    channel: Name,
}

/// The counts are in the store, as `NameInfo::uses`. Each is the number of its name's entries in
/// the log.
#[derive(Default)]
pub(super) struct Usage {
    log: Vec<Use>,
}

impl Usage {
    #[inline]
    fn count(&mut self, channel: Name, edge: EdgeId, store: &mut Store) {
        store.names[channel].uses += 1;
        self.log.push(Use { edge, channel });
    }
}

impl Monitor for Usage {
    type Carried = ();
    type CarriedRecord = ();
    /// How much of its bound the name has used up.
    type NameRecord = u32;

    #[inline(always)]
    fn watch(&mut self, happening: Happening<'_>, (): &mut (), context: &mut Context<'_>) {
        let Happening::Communication { channel, .. } = happening else {
            return;
        };
        self.count(channel, context.edge, context.store);
        let uses = context.store.names[channel].uses;
        let is_overused = context.store.bound(channel).is_some_and(|it| uses > it);
        // An opponent need not obey the type of a name that it knows.
        if is_overused && !context.knowledge.is_some_and(|it| it.has(channel)) {
            context.violate(ViolationKind::Usage(channel, uses));
        }
    }

    fn undo(&mut self, first: EdgeId, store: &mut Store) {
        while let Some(last) = self.log.pop_if(|last| last.edge >= first) {
            store.names[last.channel].uses -= 1;
        }
    }

    fn save_carried(&self, (): (), _: &Store, _: &mut GraphWriter<'_>, _: &mut Args) {}

    fn load_carried(&mut self, (): &(), _: &mut Store, _: &mut GraphReader<'_>) {}

    fn follows_name(&self, name: Name, store: &Store) -> bool {
        store.bound(name).is_some()
    }

    fn save_name(&self, name: Name, machine: &Machine) -> u32 {
        match machine.store.bound(name) {
            Some(bound) if !machine.is_known(name) => machine.store.names[name].uses.min(bound),
            _ => 0,
        }
    }

    fn load_name(&mut self, name: Name, uses: &u32, edge: EdgeId, store: &mut Store) {
        for _ in 0..*uses {
            self.count(name, edge, store);
        }
    }
}
