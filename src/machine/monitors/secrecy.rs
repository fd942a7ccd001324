//! The secrecy monitor: the second half of Theorem 4(2). If a message has a name of the created
//! group `g`, as its channel or in its contents, then its sender and its receiver both descend from
//! the edge `grp g`.
//! The same goes for `g` itself.
//!
//! Each thread carries its *scope*: the groups whose edges it descends from. Creating a group adds
//! to the scope, and a fork hands it on. A message does not, so a thread that is outside a group
//! stays outside.
//! In `net(x) | (new group g)(new key : g[])net<key>` the receiver's scope is empty, and `key`
//! leaks.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Context, Happening, Monitor, ViolationKind};
use crate::machine::snapshot::{GraphReader, GraphWriter};
use crate::machine::{EdgeId, Env, Machine, Name, Store};
use crate::program::Value;
use crate::state::graph::Args;

pub(super) struct Secrecy;

/// The names of a message, within its terms too, and then its channel, that one of the two `scopes` may not have. Each
/// comes once.
#[inline]
fn leaked(channel: Name, message: &[Value], scopes: [Env; 2], store: &Store) -> Vec<Name> {
    let leaks = |&name: &Name| match store.secret_of(name) {
        Some(group) => !scopes.iter().all(|&scope| store.is_inside(scope, group)),
        None => false,
    };
    let carries_a_leak = |&value: &Value| match Name::of(value) {
        Some(name) => leaks(&name),
        None => store.names_in(value).any(|name| leaks(&name)),
    };
    if !message.iter().any(carries_a_leak) && !leaks(&channel) {
        return Vec::new();
    }
    let names = message
        .iter()
        .flat_map(|&it| store.names_in(it))
        .chain([channel]);
    let distinct: IndexSet<Name, FxBuildHasher> = names.filter(leaks).collect();
    distinct.into_iter().collect()
}

impl Monitor for Secrecy {
    /// The scope. A group's position in any scope that has it is its `NameInfo::nesting`.
    type Carried = Env;
    /// How many of the arguments are groups of the scope.
    type CarriedRecord = u32;
    type NameRecord = ();

    #[inline(always)]
    fn watch(&mut self, happening: Happening<'_>, scope: &mut Env, context: &mut Context<'_>) {
        match happening {
            Happening::GroupCreation(group) => {
                *scope = context.store.push(*scope, group);
                debug_assert!(context.store.is_inside(*scope, group));
            }
            Happening::Communication {
                channel,
                message,
                sender,
            } => {
                for name in leaked(channel, message, [sender.scope, *scope], context.store) {
                    context.violate(ViolationKind::Secrecy(name));
                }
            }
            Happening::TypedRestriction(_) | Happening::Event { .. } => {}
        }
    }

    /// Scopes are lists in the store, which is cut back.
    fn undo(&mut self, _: EdgeId, _: &mut Store) {}

    /// A group that nothing holds has no names that could leak, and is left out.
    #[inline]
    fn save_carried(
        &self,
        scope: Env,
        store: &Store,
        writer: &mut GraphWriter<'_>,
        args: &mut Args,
    ) -> u32 {
        if scope == Env::EMPTY {
            return 0;
        }
        let groups = store.names_of(scope);
        writer.count_work(store.length(scope) as usize);
        let before = args.len();
        args.extend(groups.filter_map(|group| writer.if_live(group)));
        (args.len() - before) as u32
    }

    fn load_carried(
        &mut self,
        count: &u32,
        store: &mut Store,
        reader: &mut GraphReader<'_>,
    ) -> Env {
        let mut scope = Env::EMPTY;
        for nesting in 0..*count {
            let group = reader.next_name();
            store.names[group].nesting = nesting;
            scope = store.push(scope, group);
        }
        scope
    }

    fn follows_name(&self, _: Name, _: &Store) -> bool {
        false
    }

    fn save_name(&self, _: Name, _: &Machine) {}

    fn load_name(&mut self, _: Name, (): &(), _: EdgeId, _: &mut Store) {}
}
