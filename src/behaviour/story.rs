//! Names, actions and states in words, and the moves that explain an answer.

use std::fmt::Write;

use serde::Serialize;

use super::space::{Action, Instance, Space};
use crate::terms::{Kind, RECEIVED, Terms, Threads};

/// The first numbers of the restricted names of a printed state, and of the names that its binders take.
const RESTRICTED: u32 = 1 << 29;
const BOUND: u32 = 1 << 30;
/// The bytes of a printed state.
const PRINTED: usize = 2_000;

/// One move of one process.
#[derive(Clone, Serialize)]
pub(crate) struct Row {
    /// Its position in `Story::lanes`.
    pub(crate) lane: usize,
    /// `output`, `input`, `tau`, or `note` for what is no move.
    pub(crate) kind: &'static str,
    pub(crate) action: String,
}

#[derive(Serialize)]
pub(crate) struct Story {
    pub(crate) lanes: Vec<&'static str>,
    pub(crate) moves: Vec<Row>,
    /// What the moves come to.
    pub(crate) reason: String,
    /// The process on each lane at the end.
    pub(crate) states: Vec<String>,
}

impl Row {
    pub(super) fn note(lane: usize, words: impl Into<String>) -> Row {
        Row {
            lane,
            kind: "note",
            action: words.into(),
        }
    }
}

/// Spells names: the free ones as they are written, and the others so that they are none of those.
pub(super) struct Words<'a> {
    terms: &'a Terms,
    /// Of the fresh, restricted, bound and received names.
    stems: [String; 4],
}

impl<'a> Words<'a> {
    pub(super) fn new(terms: &'a Terms) -> Words<'a> {
        let is_taken = |stem: &str| {
            terms.free.iter().any(|word| {
                word.strip_prefix(stem)
                    .is_some_and(|rest| rest.parse::<u64>().is_ok())
            })
        };
        let stems = ["n", "m", "x", "y"].map(|stem| {
            let mut stem = stem.to_owned();
            while is_taken(&stem) {
                stem.push('_');
            }
            stem
        });
        Words { terms, stems }
    }

    /// The first name that is not free.
    pub(super) fn floor(&self) -> u32 {
        self.terms.free.len() as u32
    }

    fn spell(&self, name: u32, text: &mut String) {
        let firsts = [self.floor(), RESTRICTED, BOUND, RECEIVED];
        match firsts.iter().rposition(|&first| name >= first) {
            Some(kind) => _ = write!(text, "{}{}", self.stems[kind], name - firsts[kind] + 1),
            None => *text += &self.terms.free[name as usize],
        }
    }

    pub(super) fn name(&self, name: u32) -> String {
        let mut text = String::new();
        self.spell(name, &mut text);
        text
    }

    pub(super) fn list(&self, names: impl IntoIterator<Item = u32>) -> String {
        names
            .into_iter()
            .map(|name| self.name(name))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// `(new n1)`, or nothing if there are no names.
    pub(super) fn restriction(&self, names: impl IntoIterator<Item = u32>) -> String {
        let names = self.list(names.into_iter().collect::<indexmap::IndexSet<u32>>());
        if names.is_empty() {
            names
        } else {
            format!("(new {names})")
        }
    }

    pub(super) fn label(&self, kind: Kind, names: &[u32], is_new: impl Fn(u32) -> bool) -> String {
        let Some((&channel, message)) = names.split_first() else {
            return "tau".to_owned();
        };
        let (channel, list) = (self.name(channel), self.list(message.iter().copied()));
        match kind {
            Kind::Output => {
                format!(
                    "{}{channel}<{list}>",
                    self.restriction(message.iter().copied().filter(|&it| is_new(it)))
                )
            }
            _ => format!("{channel}({list})"),
        }
    }

    pub(super) fn action(&self, action: &Action) -> String {
        self.label(action.kind, &action.names, |name| name >= action.fresh)
    }

    pub(super) fn row(&self, lane: usize, action: &Action) -> Row {
        Row {
            lane,
            kind: ["tau", "output", "input"][action.kind as usize],
            action: self.action(action),
        }
    }

    /// `threads`, which have the names of `instance` and then restricted ones.
    pub(super) fn process(&self, threads: &Threads, instance: &Instance) -> String {
        let outer = |name: u32| {
            if name >= RECEIVED {
                name
            } else {
                instance.outer(name, RESTRICTED)
            }
        };
        let threads: Threads = threads
            .iter()
            .map(|(thread, count)| (thread.renamed(outer), *count))
            .collect();
        let names = threads
            .iter()
            .flat_map(|(thread, _)| thread.names.iter().copied());
        let mut restricted: Vec<u32> = names
            .filter(|name| (RESTRICTED..BOUND).contains(name))
            .collect();
        restricted.sort_unstable();
        let text = self.terms.print(
            &threads,
            BOUND,
            &|name, text| self.spell(name, text),
            PRINTED,
        );
        if restricted.is_empty() {
            text
        } else {
            format!("{}({text})", self.restriction(restricted))
        }
    }

    pub(super) fn state(&self, space: &Space<'_>, instance: &Instance) -> String {
        self.process(&space.threads(instance.state).0, instance)
    }
}
