//! Processes without their history, for the commands that draw no chart: `simulate`, and those of
//! `behaviour`.
//!
//! A *term* is a process whose free names are numbered by first occurrence, and a *thread* is a
//! term with actual names for those numbers. So `a<b>.b()` and `c<d>.d()` are the one term
//! `0<1>.1()`, at the names `[a, b]` and `[c, d]`. Terms are hash-consed: equal processes have the
//! same `TermId`, and what they can do is worked out once.
//!
//! Types are gone, and the free names that a constant uses have become its last parameters.
//!
//! | File | Its job |
//! | --- | --- |
//! | `compile` | a resolved program to terms |
//! | `laws` | one term for processes that differ only in the order of their parts |
//! | `automaton` | a thread that stands for a part of a system |
//! | `data` | integers and constructed values |
//! | `housekeeping` | a process to the threads that wait in it |
//! | `commitment`, `rules` | the commitment relation |
//! | `flow` | where a name may go, without running anything |

mod automaton;
mod commitment;
mod compile;
mod data;
mod flow;
mod housekeeping;
mod laws;
mod liveness;
mod parameters;
mod print;
mod queries;
mod rules;

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

pub(crate) use automaton::{AutomatonState, Transition};
pub(crate) use commitment::{Commitment, Commitments, Port, RECEIVED};
pub(crate) use compile::{Origins, refuse_groups_as_names};
pub(crate) use data::{Form, Incidents, Refused, Stop, is_name};
pub(crate) use flow::{ChannelUse, Flow, FreeNames, MixedLengths, Significance, reachable};
pub(crate) use housekeeping::{TooLarge, spawn};
pub(crate) use laws::Laws;
pub(crate) use queries::Uses;
pub(crate) use rules::{Rules, Scope};

use crate::program::{Atom, DefId, NodeId};
use crate::syntax::Span;
use data::{ComputationId, Data, ExpectedId};

crate::base::ids! { TermId; ConstantId; }

/// A name is a number, whose meaning is up to the owner of the list.
pub(crate) type Names = SmallVec<[u32; 6]>;

/// A term at some names: one for each free name of the term.
///
/// Where a thread is a part of a term, its names are those of that outer term: first the free
/// ones, and then any that the outer term binds.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Thread {
    pub(crate) term: TermId,
    pub(crate) names: Names,
}

/// Threads in parallel, each with its number of copies.
pub(crate) type Threads = Vec<(Thread, u64)>;

/// Where a prefix or a name is in the source. Only a simulation, which needs rates, keeps it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Forgotten,
    Prefix(NodeId),
    Name(Atom),
    /// A prefix of an automaton, which stands for the one that this term starts with.
    StandsFor(TermId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Kind {
    Tau,
    Output,
    Input,
}

/// The places of a message that hold a process, among its first 64.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Triggers(u64);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Prefix {
    pub(crate) kind: Kind,
    /// The channel, and then what is sent or bound.
    pub(crate) names: Names,
    /// Of the message of an output's commitment. `names` then has the names in its holes.
    pub(crate) form: Form,
    /// Of an input that an environment may send data to.
    pub(crate) expected: Option<ExpectedId>,
    pub(crate) triggers: Triggers,
    pub(crate) origin: Origin,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Nil,
    Par(Box<[Thread]>),
    Choice(Box<[Thread]>),
    /// Restricts one name for each origin.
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
    /// Each branch has the term's names, and then the variables that are bound on the way to it.
    Eval(ComputationId, Box<[Thread]>),
    /// Some other term, with values for some of its names. `Terms::open` tells which.
    Closure,
}

pub(crate) struct Constant {
    /// Missing for a state of an automaton.
    pub(crate) def: Option<DefId>,
    pub(crate) word: String,
    /// Which parameters a call's names start with. The others are never used.
    pub(crate) kept: Vec<bool>,
    /// Missing for an abstract constant.
    pub(crate) body: Option<Thread>,
    /// What is printed in place of a call.
    stands_for: Option<Thread>,
    /// Whether its body is one thread that waits. A call of it is then left folded.
    pub(crate) is_head: bool,
    /// Whether it can reach itself without a prefix. Then each unfolding is a step.
    is_unguarded: bool,
    /// Whether it can reach itself without a step, through an `if` or a `case`.
    loops: bool,
    /// Whether its arguments decide if its body is one thread that waits. Only where origins are
    /// kept is a call of it then left folded, since it belongs to a series.
    pub(crate) may_be_head: bool,
    /// The position of its program among those that were added, and its place there.
    program: usize,
    span: Span,
}

/// Where a term is written.
pub(crate) struct Written {
    pub(crate) node: NodeId,
    /// What each of its names is there.
    pub(crate) atoms: Vec<Atom>,
}

/// A term with the number of its free names, which its parts alone would not tell.
#[derive(PartialEq, Eq, Hash)]
struct Entry {
    term: Term,
    arity: u32,
}

/// The terms of one program, or of two that are to be compared.
///
/// Invariant: each part of a term has exactly as many names as its own term has free.
#[derive(Default)]
pub(crate) struct Terms {
    entries: IndexSet<Entry, FxBuildHasher>,
    /// Whether a term is prefixes, under any restrictions and matches. Those are left for when it
    /// acts.
    is_sum: IndexVec<TermId, bool>,
    pub(crate) constants: IndexVec<ConstantId, Constant>,
    /// The spellings of the free names, which tell the names of two programs to be the same.
    pub(crate) free: IndexSet<String, FxBuildHasher>,
    /// Filled only with `Origins::Kept`.
    pub(crate) sources: FxHashMap<TermId, Written>,
    /// For each program, the term of each input prefix.
    inputs: Vec<FxHashMap<NodeId, TermId>>,
    laws: Laws,
    data: Data,
    /// The names of all terms together, which is limited.
    size: usize,
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, term: TermId) -> &Term {
        match self.entries.get_index(term.index()) {
            Some(entry) => &entry.term,
            None => {
                debug_assert!(term.is_closure());
                &Term::Closure
            }
        }
    }
}

impl Triggers {
    const PLACES: usize = u64::BITS as usize;

    fn insert(&mut self, place: usize) {
        if place < Triggers::PLACES {
            self.0 |= 1 << place;
        }
    }

    pub(crate) fn contains(self, place: usize) -> bool {
        place < Triggers::PLACES && self.0 & (1 << place) != 0
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    fn is_subset(self, other: Triggers) -> bool {
        self.0 & !other.0 == 0
    }
}

impl Prefix {
    /// A prefix without data or processes in its message.
    fn plain(kind: Kind, names: Names, origin: Origin) -> Prefix {
        Prefix {
            kind,
            names,
            form: Form::NAMES,
            expected: None,
            triggers: Triggers::default(),
            origin,
        }
    }

    /// The values in the message of an output or an input.
    #[inline]
    pub(crate) fn length(&self) -> usize {
        self.form.length(self.names.len() - 1)
    }
}

impl Thread {
    #[inline]
    pub(crate) fn renamed(&self, name: impl FnMut(u32) -> u32) -> Thread {
        Thread {
            term: self.term,
            names: renamed(&self.names, name),
        }
    }

    /// This part of a term, where that term has the names `outer` and binds those from
    /// `first_bound` on.
    fn at(&self, outer: &[u32], first_bound: u32) -> Thread {
        self.renamed(|name| name_at(name, outer, first_bound))
    }
}

/// Searches spend much of their time here, and a copy that is then changed is quicker than
/// collecting.
#[inline]
pub(crate) fn renamed(names: &[u32], mut rename: impl FnMut(u32) -> u32) -> Names {
    let mut renamed = Names::from_slice(names);
    for name in &mut renamed {
        *name = rename(*name);
    }
    renamed
}

/// What `name` stands for in a context that gives the first names as `outer`, and numbers any
/// further ones from `first_new`.
#[inline]
pub(crate) fn name_at(name: u32, outer: &[u32], first_new: u32) -> u32 {
    match outer.get(name as usize) {
        Some(&given) => given,
        None => first_new + (name - outer.len() as u32),
    }
}

/// The position of `name` in `names`, where it is added if it is new.
#[inline]
pub(crate) fn position(names: &mut Names, name: u32) -> u32 {
    if let Some(known) = names.iter().position(|&other| other == name) {
        return known as u32;
    }
    names.push(name);
    names.len() as u32 - 1
}

impl Terms {
    pub(crate) fn new(laws: Laws) -> Terms {
        Terms {
            laws,
            ..Terms::default()
        }
    }

    fn intern(&mut self, term: Term, arity: usize) -> TermId {
        let is_sum = match &term {
            Term::Prefix(..) | Term::Choice(_) => true,
            Term::New(_, body) | Term::Match { body, .. } => self.is_sum[body.term],
            Term::Nil
            | Term::Par(_)
            | Term::Copies(..)
            | Term::Replicate(_)
            | Term::Call(_)
            | Term::Eval(..)
            | Term::Closure => false,
        };
        debug_assert!(
            term.parts()
                .iter()
                .all(|part| part.term.is_closure() || part.names.len() == self.arity(part.term))
        );
        let arity = arity as u32;
        let (id, is_new) = self.entries.insert_full(Entry { term, arity });
        if is_new {
            self.is_sum.push(is_sum);
        }
        TermId::new(id)
    }

    /// Whether a thread of this term has no housekeeping left, whatever its names and values are.
    fn always_waits(&self, term: TermId) -> bool {
        match self[term] {
            Term::Replicate(_) => true,
            Term::Call(constant) => self.constants[constant].is_head,
            _ => self.is_sum[term],
        }
    }

    /// Of a term that is no closure.
    fn arity(&self, term: TermId) -> usize {
        self.entries[term.index()].arity as usize
    }

    /// `!body`, with `!!P` as `!P` and `!(P | Q)` as `!P | !Q`, so that its copies leave nothing
    /// behind.
    fn replicate(&mut self, body: Thread) -> Thread {
        let arity = body.names.len();
        let term = match self[body.term].clone() {
            Term::Replicate(_) => return body,
            Term::Copies(_, part) if !matches!(self[part.term], Term::Copies(..)) => {
                return self.replicate(part.at(&body.names, 0));
            }
            Term::Par(parts) => {
                Term::Par(parts.into_iter().map(|part| self.replicate(part)).collect())
            }
            Term::Nil
            | Term::Choice(_)
            | Term::New(..)
            | Term::Match { .. }
            | Term::Copies(..)
            | Term::Call(_)
            | Term::Eval(..)
            | Term::Closure
            | Term::Prefix(..) => Term::Replicate(Thread {
                term: body.term,
                names: (0..arity as u32).collect(),
            }),
        };
        Thread {
            term: self.intern(term, arity),
            names: body.names,
        }
    }

    /// The term of `a<b1, ..., bn>`, for a message of this `length`.
    pub(crate) fn message(&mut self, length: usize) -> TermId {
        let nil = Thread {
            term: self.intern(Term::Nil, 0),
            names: Names::new(),
        };
        let output = Prefix::plain(
            Kind::Output,
            (0..=length as u32).collect(),
            Origin::Forgotten,
        );
        self.intern(Term::Prefix(output, nil), length + 1)
    }
}

impl Term {
    /// The processes directly inside this one. A call has none: its body is its constant's.
    fn parts(&self) -> &[Thread] {
        match self {
            Term::Nil | Term::Call(_) | Term::Closure => &[],
            Term::Par(parts) | Term::Choice(parts) | Term::Eval(_, parts) => parts,
            Term::New(_, body)
            | Term::Match { body, .. }
            | Term::Copies(_, body)
            | Term::Replicate(body)
            | Term::Prefix(_, body) => std::slice::from_ref(body),
        }
    }
}
