//! The live threads that are at calls of `never` items, indexed by their arguments.
//!
//! A run may leave a million markers such as `Done(i)` behind. A new one is then compared only with
//! those that could be in a set with it.

use std::collections::BTreeSet;

use crate::machine::{Closure, Machine, Message, ThreadId};
use crate::program::{Bindings, DefId, Never, PatternForm, Value, WatchedCall};

/// With more new threads than this, all the watched ones are looked at.
const FEW: usize = 16;

/// The threads at calls of one constant, or those of them that have some value at some position.
type Heading = (DefId, Option<(usize, Value)>);

#[derive(Default)]
pub(in crate::machine) struct Watched {
    /// Those of templates too.
    pub(in crate::machine) threads: BTreeSet<ThreadId>,
    in_templates: BTreeSet<ThreadId>,
    /// Each real thread, under each of its headings.
    index: BTreeSet<(Heading, ThreadId)>,
}

impl Watched {
    fn under(&self, heading: Heading) -> impl Iterator<Item = ThreadId> {
        let all = (heading, ThreadId::new(0))..=(heading, ThreadId::from_raw(u32::MAX));
        self.index.range(all).map(|&(_, thread)| thread)
    }
}

impl Machine {
    /// The constant that a watched thread is at, and its arguments.
    pub(crate) fn watched_call(&self, thread: ThreadId) -> (DefId, Message) {
        let Closure { node, env } = self.strand(thread).closure;
        let program = self.program();
        let atoms = program.watched_arguments(node).into_iter();
        let args = atoms.map(|atom| self.store.value(atom, env)).collect();
        (program.watched_at(node).expect("it is watched"), args)
    }

    /// Whether a `never` item must still see `thread`. One that has ended was tried alone as it
    /// did so, and matters from then on only where it fits a call that has others beside it.
    pub(in crate::machine) fn is_worth_watching(&self, thread: ThreadId) -> bool {
        if !self.has_ended(thread) {
            return self.is_watched(thread);
        }
        let (def, args) = self.watched_call(thread);
        let nevers = self.program().nevers.iter();
        let of_several = nevers.filter(|item| item.calls.len() > 1);
        let mut calls = of_several.flat_map(|item| &item.calls);
        calls.any(|call| self.fit(def, &args, call).is_some())
    }

    /// The values that `def(args)` gives to the variables of `call`, if it fits.
    fn fit(&self, def: DefId, args: &[Value], call: &WatchedCall) -> Option<Bindings> {
        let mut bindings = Bindings::new();
        let fits = |(&arg, pattern)| self.store.values.fits(arg, pattern, &mut bindings);
        let is_fit = call.def == def && args.iter().zip(&call.args).all(fits);
        is_fit.then_some(bindings)
    }

    fn headings(&self, thread: ThreadId) -> impl Iterator<Item = Heading> + use<> {
        let (def, args) = self.watched_call(thread);
        let by_argument = args.into_iter().enumerate().map(Some);
        by_argument
            .chain([None])
            .map(move |argument| (def, argument))
    }

    #[cold]
    pub(in crate::machine) fn start_watching(&mut self, thread: ThreadId) {
        self.watched.threads.insert(thread);
        if self.is_in_template(thread) {
            self.watched.in_templates.insert(thread);
        } else {
            let headings = self.headings(thread);
            self.watched.index.extend(headings.map(|it| (it, thread)));
        }
    }

    /// It does nothing for a thread that is not watched.
    #[cold]
    pub(in crate::machine) fn stop_watching(&mut self, thread: ThreadId) {
        if self.watched.threads.remove(&thread) && !self.watched.in_templates.remove(&thread) {
            for heading in self.headings(thread) {
                self.watched.index.remove(&(heading, thread));
            }
        }
    }

    /// The watched threads from `first_new` on, and all that could be in a set with one of them.
    pub(super) fn suspects(&self, first_new: ThreadId) -> BTreeSet<ThreadId> {
        let watched = &self.watched;
        let new = watched.threads.range(first_new..).copied();
        if new.clone().nth(FEW).is_some() {
            return watched.threads.clone();
        }
        let mut suspects = watched.in_templates.clone();
        for thread in new {
            suspects.insert(thread);
            for item in &self.program().nevers {
                self.add_company(thread, item, &mut suspects);
            }
        }
        suspects
    }

    /// Adds the real threads that could be at the other calls of `item`, while `thread` is at one.
    fn add_company(&self, thread: ThreadId, item: &Never, suspects: &mut BTreeSet<ThreadId>) {
        let (def, args) = self.watched_call(thread);
        for (position, own) in item.calls.iter().enumerate() {
            let Some(bindings) = self.fit(def, &args, own) else {
                continue;
            };
            let others = item
                .calls
                .iter()
                .enumerate()
                .filter(|&(at, _)| at != position);
            let headings = others.map(|(_, call)| narrowest_heading(call, &bindings));
            let is_empty = |heading| self.watched.under(heading).next().is_none();
            if self.watched.in_templates.is_empty() && headings.clone().any(is_empty) {
                continue;
            }
            suspects.extend(headings.flat_map(|heading| self.watched.under(heading)));
        }
    }
}

/// A heading that every thread which fits `call` is under, given these values of variables.
fn narrowest_heading(call: &WatchedCall, bindings: &Bindings) -> Heading {
    let known = call.args.iter().enumerate().find_map(|(position, arg)| {
        let PatternForm::Var(var) = arg.form else {
            return None;
        };
        let &(_, value) = bindings.iter().find(|&&(bound, _)| bound == var)?;
        Some((position, value))
    });
    (call.def, known)
}
