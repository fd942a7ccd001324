//! The creation monitor: the first half of Theorem 4(2). Only a descendant of the edge `grp g`
//! creates a name in `g`.
//!
//! In `(new group g)a<g> | a(h).(new x : h[])0` the receiver is outside `g`, so its `x` is a
//! violation.
//! The groups that a thread is inside are kept by the secrecy monitor.

use super::{Context, Happening, Monitor, ViolationKind};
use crate::machine::snapshot::{GraphReader, GraphWriter};
use crate::machine::{EdgeId, Machine, Name, Store};
use crate::state::graph::Args;

/// A name that was created in a group that no call could tell.
struct Unwatched {
    edge: EdgeId,
    name: Name,
}

/// The list is only for reports. It has no bearing on later violations, so it is in no snapshot.
#[derive(Default)]
pub(super) struct Creation {
    unwatched: Vec<Unwatched>,
}

impl Creation {
    pub(super) fn unwatched(&self) -> impl Iterator<Item = Name> {
        self.unwatched.iter().map(|unwatched| unwatched.name)
    }
}

impl Monitor for Creation {
    type Carried = ();
    type CarriedRecord = ();
    type NameRecord = ();

    #[inline(always)]
    fn watch(&mut self, happening: Happening<'_>, (): &mut (), context: &mut Context<'_>) {
        let Happening::TypedRestriction(name) = happening else {
            return;
        };
        let store = &*context.store;
        if let Some(group) = store.secret_of(name) {
            if !store.is_inside(context.thread.scope, group) {
                context.violate(ViolationKind::Creation(name));
            }
        } else if let Some(group) = store.names[name].group
            && store.is_unknown_group(group)
        {
            let edge = context.edge;
            self.unwatched.push(Unwatched { edge, name });
        }
    }

    fn undo(&mut self, first: EdgeId, _: &mut Store) {
        while self.unwatched.pop_if(|last| last.edge >= first).is_some() {}
    }

    fn save_carried(&self, (): (), _: &Store, _: &mut GraphWriter<'_>, _: &mut Args) {}

    fn load_carried(&mut self, (): &(), _: &mut Store, _: &mut GraphReader<'_>) {}

    fn follows_name(&self, _: Name, _: &Store) -> bool {
        false
    }

    fn save_name(&self, _: Name, _: &Machine) {}

    fn load_name(&mut self, _: Name, (): &(), _: EdgeId, _: &mut Store) {}
}
