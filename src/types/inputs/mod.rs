//! The values that an environment may send to each input: all those of its inferred type, and where
//! that is open, all that anything could tell apart. Every command gets them from here.
//!
//! Only the outline of a type matters, since an environment may send any name that it has wherever
//! a name is expected. So an escape or an overuse stands in no way.
//!
//! | File | Its job |
//! | --- | --- |
//! | `domains`, `unions` | sets of values, which are counted and numbered without being listed |
//! | `reading` | from inferred types to domains, through the calls of polymorphic definitions |
//! | `classes`, `uses` | what can look at each value |
//! | `widening` | what an open type stands for |
//! | `numbered` | the messages for a machine, whose moves have numbers that must last |
//! | `together` | those for two programs, or for a program and a formula |
//! | `refusal` | why the messages for some input cannot be listed |

mod classes;
mod domains;
mod numbered;
mod reading;
mod refusal;
mod together;
mod unions;
mod uses;
mod widening;

use index_vec::IndexVec;

pub(crate) use domains::{DomainId, Domains, Form, Piece, TupleId, ValueKind};
pub(crate) use numbered::{Expectation, Inputs, Messages};
use refusal::Reason;
pub(crate) use refusal::Refusal;
pub(crate) use together::{Listed, PublicInput, Together};

use crate::program::{ConstructorId, Program};
use crate::syntax::formula::Parsed;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FreeNames {
    Distinct,
    /// As under a congruence.
    MayBeIdentified,
}

/// What the answer depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Interest {
    /// Only which states are reached. Instead of having one thread send to another on a channel of
    /// its choice, the environment can then as well take the message and send one of its own.
    States,
    /// Each move, and whether it is silent.
    Moves,
}

/// A program that meets the environment.
pub(crate) struct Party<'a> {
    pub(crate) program: &'a Program,
    /// For each of its constructors, the id that all the parties have for it.
    pub(crate) constructors: IndexVec<ConstructorId, ConstructorId>,
}

/// All that may look at what the environment sends.
pub(crate) struct Question<'a> {
    pub(crate) parties: Vec<Party<'a>>,
    /// It is about the first party.
    pub(crate) formula: Option<&'a Parsed>,
    pub(crate) free_names: FreeNames,
    pub(crate) interest: Interest,
}

/// Whether a question about `programs` has any values but names. If not, names are all that is sent.
pub(crate) fn has_data(programs: &[&Program], formula: Option<&Parsed>) -> bool {
    programs.iter().any(|program| program.has_data)
        || formula.is_some_and(|formula| uses::has_values(formula, programs[0]))
}
