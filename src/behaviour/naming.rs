//! Names, actions and states as text.

use std::fmt::Write;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Row;
use super::space::{Action, Instance, Space};
use crate::base::limits;
use crate::terms::{Form, Kind, RECEIVED, Terms, Threads};

/// The first numbers of the restricted names of a printed state, and of the names that its binders
/// take.
const RESTRICTED: u32 = 1 << 27;
const BOUND: u32 = 1 << 28;
/// The bytes of the threads of a printed state.
const PRINTED: usize = 2_000;

/// Names that are written as a stem and a count, which is 1 for `first`.
struct Family {
    first: u32,
    stem: String,
}

/// Writes the free names as the programs do, and the others so that they are none of those: fresh
/// names as `n1`, restricted ones as `m1`, binders as `x1`, and an abstraction's variables as `y1`.
pub(super) struct Naming<'a> {
    terms: &'a Terms,
    /// In the order of their first names.
    families: [Family; 4],
}

impl Family {
    fn new(first: u32, stem: &str, terms: &Terms) -> Family {
        let is_taken = |stem: &str| {
            let mut counts = terms.free.iter().filter_map(|word| word.strip_prefix(stem));
            counts.any(|count| count.parse::<u64>().is_ok())
        };
        let mut stem = stem.to_owned();
        while is_taken(&stem) {
            stem.push('_');
        }
        Family { first, stem }
    }
}

impl<'a> Naming<'a> {
    pub(super) fn new(terms: &'a Terms) -> Naming<'a> {
        let families = [
            Family::new(terms.free.len() as u32, "n", terms),
            Family::new(RESTRICTED, "m", terms),
            Family::new(BOUND, "x", terms),
            Family::new(RECEIVED, "y", terms),
        ];
        Naming { terms, families }
    }

    /// The first name that is not free.
    pub(super) fn first_fresh(&self) -> u32 {
        self.terms.free.len() as u32
    }

    fn write(&self, name: u32, text: &mut String) {
        match self.families.iter().rfind(|family| name >= family.first) {
            Some(Family { first, stem }) => {
                *text += stem;
                _ = write!(text, "{}", name - first + 1);
            }
            None => *text += &self.terms.free[name as usize],
        }
    }

    pub(super) fn name(&self, name: u32) -> String {
        self.list([name])
    }

    pub(super) fn list(&self, names: impl IntoIterator<Item = u32>) -> String {
        let mut text = String::new();
        for name in names {
            if !text.is_empty() {
                text += ", ";
            }
            self.write(name, &mut text);
        }
        text
    }

    /// A name or a value.
    pub(super) fn word(&self, word: u32) -> String {
        self.terms
            .print_word(word, limits::LABEL, |name| self.name(name))
    }

    /// The values of a message.
    pub(super) fn message(&self, form: Form, names: &[u32]) -> String {
        if form == Form::NAMES {
            return self.list(names.iter().copied());
        }
        let words = self.terms.fill(form, names).into_iter();
        words.map(|it| self.word(it)).collect::<Vec<_>>().join(", ")
    }

    /// A name for a binder, counting from 0.
    pub(super) fn variable(&self, nth: u32) -> u32 {
        BOUND + nth
    }

    /// A channel that no program has, counting from 1.
    pub(super) fn flag(&self, number: usize) -> String {
        format!("{}{number}", Family::new(0, "ok", self.terms).stem)
    }

    /// `(new n1)`, with each name once, or nothing if there are no names.
    pub(super) fn restriction(&self, names: impl IntoIterator<Item = u32>) -> String {
        let names: IndexSet<u32, FxBuildHasher> = names.into_iter().collect();
        if names.is_empty() {
            return String::new();
        }
        format!("(new {})", self.list(names))
    }

    /// `action`, as one of this `kind`.
    pub(super) fn label(
        &self,
        kind: Kind,
        action: &Action,
        is_new: impl Fn(u32) -> bool,
    ) -> String {
        let channel = || self.name(action.names[0]);
        let message = || self.message(action.form, action.message());
        match kind {
            Kind::Tau => "tau".to_owned(),
            Kind::Input => format!("{}({})", channel(), message()),
            Kind::Output => {
                let names = action.message().iter().copied();
                let extruded = self.restriction(names.filter(|&name| is_new(name)));
                format!("{extruded}{}<{}>", channel(), message())
            }
        }
    }

    pub(super) fn action(&self, action: &Action) -> String {
        self.label(action.kind, action, |name| name >= action.fresh)
    }

    pub(super) fn row(&self, lane: usize, action: &Action) -> Row {
        Row {
            lane,
            kind: action.kind.into(),
            action: self.action(action),
        }
    }

    /// `threads`, which have the names of `instance` and then restricted ones.
    pub(super) fn process(&self, mut threads: Threads, instance: &Instance) -> String {
        let mut restricted = Vec::new();
        for name in threads.iter_mut().flat_map(|(thread, _)| &mut thread.names) {
            if *name < RECEIVED {
                *name = instance.outer(*name, RESTRICTED);
            }
            if (RESTRICTED..BOUND).contains(name) {
                restricted.push(*name);
            }
        }
        restricted.sort_unstable();
        restricted.dedup();
        let write_name = |name: u32, text: &mut String| self.write(name, text);
        let text = self.terms.print(&threads, BOUND, &write_name, PRINTED);
        if restricted.is_empty() {
            text
        } else {
            format!("(new {})({text})", self.list(restricted))
        }
    }

    pub(super) fn state(&self, space: &Space<'_>, instance: &Instance) -> String {
        let (threads, _) = space.threads(instance.state);
        self.process(threads, instance)
    }
}
