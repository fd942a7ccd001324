//! The four ways to a proof, and the interface of those that look at no run.

use std::fmt;

use super::Finding;
use crate::machine::Machine;
use crate::state::budget::{Budget, Work};

/// A way to check all runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Method {
    /// Every state, breadth first
    Search,
    /// A search that tries independent steps in one order only
    Reduced,
    /// Secrecy, creation and usage of a well-typed program, even if its threads have no end
    Types,
    /// A Petri net that counts the threads of each shape, even if they have no end
    Counting,
}

impl Method {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Method::Search => "search",
            Method::Reduced => "reduced",
            Method::Types => "types",
            Method::Counting => "counting",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.word())
    }
}

/// What a [`Prover`] is asked. No call of the program is seen to leave a group open.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    /// A tidy state that some run reaches. A proof for all runs of its program will do.
    pub(super) start: &'a Machine,
    /// The kinds to rule out, each once.
    pub(super) goals: &'a [Finding],
    pub(super) budget: Budget<'a>,
}

/// Why a method has not proved all that it was asked.
#[derive(Clone)]
pub(super) struct Obstacle {
    /// A clause that can follow "undecided: ".
    pub(super) reason: String,
    /// What the user might do about it, as a clause in the imperative.
    pub(super) advice: Option<String>,
}

#[derive(Default)]
pub(super) struct Attempt {
    /// The goals that no run has, whether or not it goes wrong in another way first.
    pub(super) proved: Vec<Finding>,
    /// There is one for each goal that it covers and has not proved, or one for several.
    pub(super) obstacles: Vec<Obstacle>,
}

/// A method that can prove kinds of violation absent, and never finds a run.
#[derive(Clone, Copy)]
pub(super) struct Prover {
    pub(super) method: Method,
    /// Whether it can ever rule this kind out, in the mode of this machine.
    pub(super) covers: fn(Finding, &Machine) -> bool,
    /// It is given only goals that it covers. If it passes the limit of the work, it may be called
    /// again with more.
    pub(super) prove: fn(Problem<'_>, &mut Work) -> Attempt,
}
