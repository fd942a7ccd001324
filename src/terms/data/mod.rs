//! Integers and constructed values in terms.
//!
//! Everything that searches or simulates takes a thread's list for names, and renames them freely.
//! So a value never stays in that list. It goes into the thread's *term*, with a hole for each name
//! inside it, and only those names are listed. `Cell(c, Put(3, r))` is the *closure*
//! `Cell(_, Put(3, _))` at the names `[c, r]`. A message is split in the same way, into a *form*
//! and names.
//!
//! Only the rules see values as they are. They *open* a closure into the term that it was made
//! from, at a list of *words*: each is a name, or the number of a `Value`. What they give back is
//! closed again. A program without data has no closure, and none of this costs it anything.
//!
//! | File | Its job |
//! | --- | --- |
//! | `table` | forms and closures |
//! | `computation` | `if`, `case`, `let` and `assert` |
//! | `environment` | the values that an environment may send |

mod computation;
mod environment;
mod table;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard};

use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

pub(crate) use computation::Stop;
pub(super) use computation::{Branch, Computation, Translation};
pub(crate) use environment::{ExpectedId, Refused};
pub(crate) use table::{Form, is_name};

use super::{TermId, Terms};
use crate::program::{ConstructorId, Program, Rejected, Value, Values};
use crate::syntax::Source;
use crate::types::inputs::DomainId;
use computation::Place;
use environment::Environment;

crate::base::ids! { ComputationId; }

/// Two programs that are compared have the same constructor if they spell it alike.
#[derive(PartialEq, Eq, Hash)]
struct Constructor {
    word: String,
    fields: usize,
}

/// What the programs say about data.
#[derive(Default)]
pub(super) struct Data {
    /// Whether some program has any, or the formula about it.
    pub(super) is_used: bool,
    /// Whether a test of two names that differ is refused, unless it is a plain match.
    pub(super) refuses_name_tests: bool,
    /// Each with the positions of the programs that declare it.
    constructors: IndexMap<Constructor, BTreeSet<usize>, FxBuildHasher>,
    /// Each with all the places where it is written.
    computations: IndexMap<Computation, Vec<Place>, FxBuildHasher>,
    /// Of each program.
    pub(super) sources: Vec<Arc<Source>>,
    environment: Environment,
    /// It grows while terms are only read, and every search over them must see the same numbers.
    table: Mutex<Table>,
}

/// What running the programs has made and met so far.
#[derive(Default)]
struct Table {
    values: Values,
    /// The values of each form, whose holes are all `HOLE`.
    forms: IndexSet<Box<[Value]>, FxBuildHasher>,
    closures: IndexSet<(TermId, Form), FxBuildHasher>,
    /// What an environment may send, for each domain that has been asked for.
    listed: FxHashMap<DomainId, Arc<[Value]>>,
    /// Why the first list that lacks some values does.
    gap: Option<Rejected>,
    /// The values in all forms and lists.
    size: usize,
    /// The parts of values that have been gone through, since that was last asked.
    work: usize,
    incidents: Incidents,
}

/// The first of each kind of thing that a command must tell its user.
#[derive(Clone, Default)]
pub(crate) struct Incidents {
    /// A failed assertion, an overflow or a division by zero.
    pub(crate) violation: Option<Stop>,
    /// A value that did not fit its use.
    pub(crate) misfit: Option<Stop>,
    /// The limit that a value has passed.
    pub(crate) limit: Option<Rejected>,
    /// Why the question cannot be asked of these programs.
    pub(crate) refusal: Option<Rejected>,
}

impl Data {
    fn table(&self) -> MutexGuard<'_, Table> {
        self.table.lock().expect("nothing panics with the table")
    }

    /// The shared constructor for each of a program's own. Every program has `False` and `True`
    /// first, so they keep their ids.
    pub(super) fn constructors_of(
        &mut self,
        program: &Program,
        position: usize,
    ) -> IndexVec<ConstructorId, ConstructorId> {
        let share = |(id, own): (ConstructorId, &crate::program::Constructor)| {
            let entry = self.constructors.entry(Constructor {
                word: program.constructor_name(id).to_owned(),
                fields: own.fields.len(),
            });
            let shared = ConstructorId::new(entry.index());
            entry.or_default().insert(position);
            shared
        };
        program.constructors.iter_enumerated().map(share).collect()
    }
}

impl Terms {
    #[inline]
    pub(crate) fn has_data(&self) -> bool {
        self.data.is_used
    }

    /// Open bisimilarity may find two names equal later, when the branch has long been taken.
    pub(crate) fn refuse_name_tests(&mut self) {
        self.data.refuses_name_tests = true;
    }

    pub(crate) fn constructor_name(&self, constructor: ConstructorId) -> &str {
        let entry = self.data.constructors.get_index(constructor.index());
        &entry.expect("a constructor is in its table").0.word
    }

    /// Each constructor with its spelling and its number of fields.
    pub(crate) fn constructors(&self) -> impl Iterator<Item = (ConstructorId, &str, usize)> {
        let all = self.data.constructors.keys().enumerate();
        all.map(|(id, it)| (ConstructorId::new(id), it.word.as_str(), it.fields))
    }

    /// Reads or makes values. The words of open threads and messages are numbers in this table.
    pub(crate) fn with_values<T>(&self, work: impl FnOnce(&mut Values) -> T) -> T {
        work(&mut self.data.table().values)
    }

    pub(crate) fn incidents(&self) -> Incidents {
        self.data.table().incidents.clone()
    }

    /// Gives the incidents so far, and forgets them.
    pub(crate) fn take_incidents(&self) -> Incidents {
        std::mem::take(&mut self.data.table().incidents)
    }

    /// Runs `work` on states that the programs may never reach. Gives what it met there, which no
    /// command is to report.
    pub(crate) fn supposing<T>(&self, work: impl FnOnce() -> T) -> (T, Incidents) {
        let real = self.take_incidents();
        let result = work();
        (
            result,
            std::mem::replace(&mut self.data.table().incidents, real),
        )
    }

    /// Keeps the failures that `supposing` gave, since their states are reached after all.
    pub(crate) fn confirm(&self, met: Incidents) {
        let incidents = &mut self.data.table().incidents;
        incidents.violation = incidents.violation.take().or(met.violation);
        incidents.misfit = incidents.misfit.take().or(met.misfit);
    }

    /// About the bytes that values, forms and closures take.
    pub(crate) fn data_bytes(&self) -> usize {
        if !self.has_data() {
            return 0;
        }
        let table = self.data.table();
        let of_forms = 64 * table.forms.len() + size_of::<Value>() * table.size;
        table.values.bytes() + of_forms + 40 * table.closures.len()
    }

    /// The work on values since this was last asked.
    pub(crate) fn take_data_work(&self) -> usize {
        if !self.has_data() {
            return 0;
        }
        std::mem::take(&mut self.data.table().work)
    }
}
