//! Processes without their history, for the commands that draw no chart: `simulate`, and those of `behaviour`.
//!
//! A term is a closed pattern whose names are numbered by first occurrence, so processes that differ only
//! in their names are one term. Types are gone, and the free names that a constant uses are its parameters.
//! `commit` gives terms the lectures' commitment relation.

mod commit;
mod compile;
mod flow;
mod garbage;
mod print;

use std::collections::BTreeSet;

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

pub(crate) use commit::{Commitment, Commitments, RECEIVED, Rules, TooLarge, spawn};
pub(crate) use compile::refuse_groups_as_names;
pub(crate) use flow::Significance;

use crate::program::{Atom, DefId, NodeId};

crate::base::ids! { TermId; ConstantId; }

/// A name is a number, whose meaning is up to the owner of the list.
pub(crate) type Names = SmallVec<[u32; 6]>;

/// A term at some names. Inside a term, those are the outer term's own, followed by any that it binds.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Thread {
    pub(crate) term: TermId,
    pub(crate) names: Names,
}

/// So many copies each of some threads, in parallel.
pub(crate) type Threads = Vec<(Thread, u64)>;

/// Where a prefix or a name is in the source. Only a simulation, which needs rates, keeps it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Forgotten,
    Prefix(NodeId),
    Name(Atom),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Kind {
    Tau,
    Output,
    Input,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Prefix {
    pub(crate) kind: Kind,
    /// The channel, and then what is sent or bound.
    pub(crate) names: Names,
    /// A bit for each of the first 64 places of the message that holds a process.
    pub(crate) triggers: u64,
    pub(crate) origin: Origin,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Nil,
    Par(Box<[Thread]>),
    Choice(Box<[Thread]>),
    New(Box<[Origin]>, Thread),
    Match {
        names: [u32; 2],
        equal: bool,
        body: Thread,
    },
    Copies(u64, Thread),
    Replicate(Thread),
    Call(ConstantId),
    Prefix(Prefix, Thread),
}

pub(crate) struct Constant {
    pub(crate) def: DefId,
    pub(crate) word: String,
    /// Which parameters a call's names start with. The others are never used.
    pub(crate) kept: Vec<bool>,
    pub(crate) body: Option<Thread>,
    /// Whether its body is one thread that waits. A call of it is then left folded.
    pub(crate) is_head: bool,
    unguarded: bool,
}

#[derive(Default)]
pub(crate) struct Terms {
    /// Each with its number of names.
    terms: IndexSet<(Term, u32), FxBuildHasher>,
    /// Whether a term is prefixes, under any restrictions and matches. Those are left for when it acts.
    is_sum: IndexVec<TermId, bool>,
    pub(crate) constants: IndexVec<ConstantId, Constant>,
    /// The spellings of the free names, which tell the names of two programs to be the same.
    pub(crate) free: IndexSet<String, FxBuildHasher>,
    /// For a simulation: what the names of each term are in the source.
    pub(crate) sources: rustc_hash::FxHashMap<TermId, (NodeId, Vec<Atom>)>,
    /// The declarations of the last program, and its first constant. A second program with the same shares them.
    declared: Option<(String, ConstantId)>,
    size: usize,
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, term: TermId) -> &Term {
        &self.terms[term.index()].0
    }
}

impl Thread {
    pub(crate) fn renamed(&self, name: impl FnMut(u32) -> u32) -> Thread {
        Thread {
            term: self.term,
            names: self.names.iter().copied().map(name).collect(),
        }
    }

    /// This part of a term, where that term has the names `outer` and binds those from `bound` on.
    fn at(&self, outer: &[u32], bound: u32) -> Thread {
        self.renamed(|name| name_at(name, outer, bound))
    }
}

fn name_at(name: u32, outer: &[u32], bound: u32) -> u32 {
    outer
        .get(name as usize)
        .copied()
        .unwrap_or_else(|| bound + name - outer.len() as u32)
}

/// The position of `name` in `names`, where it is added if it is new.
pub(crate) fn position(names: &mut Names, name: u32) -> u32 {
    names
        .iter()
        .position(|&other| other == name)
        .unwrap_or_else(|| {
            names.push(name);
            names.len() - 1
        }) as u32
}

impl Terms {
    fn intern(&mut self, term: Term, names: usize) -> TermId {
        let is_sum = match &term {
            Term::Prefix(..) | Term::Choice(_) => true,
            Term::New(_, body) | Term::Match { body, .. } => self.is_sum[body.term],
            _ => false,
        };
        let (id, is_new) = self.terms.insert_full((term, names as u32));
        if is_new {
            self.is_sum.push(is_sum);
        }
        TermId::new(id)
    }

    /// `!body`, with `!!P` as `!P` and `!(P | Q)` as `!P | !Q`, so that its copies leave nothing behind.
    fn replicate(&mut self, body: Thread) -> Thread {
        let names = body.names.len();
        let term = match self[body.term].clone() {
            Term::Replicate(_) => return body,
            Term::Copies(_, part) if !matches!(self[part.term], Term::Copies(..)) => {
                return self.replicate(part.at(&body.names, 0));
            }
            Term::Par(parts) => {
                Term::Par(parts.into_iter().map(|part| self.replicate(part)).collect())
            }
            _ => Term::Replicate(Thread {
                term: body.term,
                names: (0..names as u32).collect(),
            }),
        };
        Thread {
            term: self.intern(term, names),
            ..body
        }
    }

    /// What a thread sends, if that is all that it does.
    pub(crate) fn as_message(&self, thread: &Thread) -> Option<Names> {
        let Term::Prefix(
            Prefix {
                kind: Kind::Output,
                names,
                ..
            },
            next,
        ) = &self[thread.term]
        else {
            return None;
        };
        (self[next.term] == Term::Nil).then(|| {
            names
                .iter()
                .map(|&name| thread.names[name as usize])
                .collect()
        })
    }

    /// The term of `a<b1, ..., bn>`, for a message of this `length`.
    pub(crate) fn message(&mut self, length: usize) -> TermId {
        let nil = Thread {
            term: self.intern(Term::Nil, 0),
            names: Names::new(),
        };
        let names = (0..=length as u32).collect();
        self.intern(
            Term::Prefix(
                Prefix {
                    kind: Kind::Output,
                    names,
                    triggers: 0,
                    origin: Origin::Forgotten,
                },
                nil,
            ),
            length + 1,
        )
    }

    /// The lengths of all inputs.
    pub(crate) fn input_lengths(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().filter_map(|(term, _)| match term {
            Term::Prefix(
                Prefix {
                    kind: Kind::Input,
                    names,
                    ..
                },
                _,
            ) => Some(names.len() - 1),
            _ => None,
        })
    }

    /// Whether some output could give a name to an input that waits for a process.
    pub(crate) fn may_send_names_for_processes(&self) -> bool {
        let shapes = |kind: Kind| -> BTreeSet<(usize, u64)> {
            let prefixes = self.terms.iter().filter_map(|it| {
                if let Term::Prefix(it, _) = &it.0 {
                    Some(it)
                } else {
                    None
                }
            });
            prefixes
                .filter(|it| it.kind == kind)
                .map(|it| (it.names.len(), it.triggers))
                .collect()
        };
        let outputs = shapes(Kind::Output);
        shapes(Kind::Input)
            .into_iter()
            .filter(|&(_, wanted)| wanted != 0)
            .any(|(length, wanted)| {
                outputs
                    .range((length, 0)..(length + 1, 0))
                    .any(|(_, given)| wanted & !given != 0)
            })
    }

    /// Whether `threads`, and all that they become, use `channel` for nothing but to send on it.
    pub(crate) fn only_send_on<'a>(
        &'a self,
        channel: u32,
        threads: impl Iterator<Item = &'a Thread>,
    ) -> bool {
        let (mut stack, mut seen) = (
            threads.map(|it| (it, channel)).collect::<Vec<_>>(),
            FxHashSet::default(),
        );
        while let Some((thread, outer)) = stack.pop() {
            let places = thread
                .names
                .iter()
                .zip(0..)
                .filter(|&(&name, _)| name == outer)
                .map(|(_, place)| place);
            for name in places.filter(|&place| seen.insert((thread.term, place))) {
                let parts = match &self[thread.term] {
                    Term::Match { names, .. } if names.contains(&name) => return false,
                    Term::Prefix(it, _)
                        if it.names[usize::from(it.kind == Kind::Output)..].contains(&name) =>
                    {
                        return false;
                    }
                    Term::Nil => &[],
                    Term::Par(parts) | Term::Choice(parts) => &parts[..],
                    Term::Call(constant) => self.constants[*constant].body.as_slice(),
                    Term::New(_, body)
                    | Term::Match { body, .. }
                    | Term::Copies(_, body)
                    | Term::Replicate(body)
                    | Term::Prefix(_, body) => std::slice::from_ref(body),
                };
                stack.extend(parts.iter().map(|part| (part, name)));
            }
        }
        true
    }

    /// The body of a replication, also of one that a call stands for.
    pub(crate) fn replicated(&self, thread: &Thread) -> Option<Thread> {
        match &self[thread.term] {
            Term::Replicate(body) => Some(body.at(&thread.names, 0)),
            Term::Call(constant) => {
                let body = self.constants[*constant].body.as_ref()?;
                let Term::Replicate(inner) = &self[body.term] else {
                    return None;
                };
                Some(inner.at(&body.at(&thread.names, 0).names, 0))
            }
            _ => None,
        }
    }
}
