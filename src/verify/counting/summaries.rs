//! Summaries of data, for the nets that exact data would make endless.
//!
//! A variable keeps its first few integers, and any later one becomes *any integer*. A term that lies
//! within one of the same constructor, such as the tail of a list, becomes a *summary*. That stands
//! for all the terms that it has ever replaced, which are its members. It is the store of Van Horn and
//! Might's "Abstracting Abstract Machines", with an address for each variable and constructor.
//!
//! The address also tells which chosen names the terms hold. So a queue that has the chosen job once
//! gives it out once.
//!
//! A summary may gain a member after a thread has opened it. The net is then built again.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::abstraction::{Abstraction, Data, Stop};
use super::classes::{ClassId, Distance};
use super::threads::Env;
use crate::program::{ConstructorId, ExprForm, Node, Program, Value, VarId, View};

crate::base::ids! { SummaryId; }

/// Among the numbers of names, this one is any integer. Classes come before it, and summaries after.
const ANY_INT_NUMBER: u32 = 1 << 29;
pub(super) const ANY_INT: Value = Value::name(ANY_INT_NUMBER);

const KEPT_INTEGERS: usize = 16;

/// Exact data seems endless once a variable has had more integers than this, and than a few times the
/// largest number in the program.
const MANY_INTEGERS: u64 = 200;

pub(super) type Fields = SmallVec<[Value; 4]>;

/// The outermost part of a value.
pub(super) enum Form {
    Name(ClassId),
    Int(i64),
    AnyInt,
    Term(ConstructorId, Fields),
    Summary(SummaryId),
}

/// The chosen names in a term, in order. Two of one stand for more too.
type ChosenNames = SmallVec<[ClassId; 2]>;

#[derive(PartialEq, Eq, Hash)]
struct Address {
    var: VarId,
    constructor: ConstructorId,
    chosen: ChosenNames,
}

#[derive(Default)]
struct Summary {
    members: IndexSet<Value, FxBuildHasher>,
    is_read: bool,
}

pub(super) struct Summaries {
    terms: IndexMap<Address, Summary, FxBuildHasher>,
    /// The first integers of each variable.
    integers: FxHashMap<VarId, IndexSet<Value, FxBuildHasher>>,
    most_integers: usize,
    /// Whether a summary has gained a member since it was read.
    pub(super) is_stale: bool,
    /// Whether some value has been summarised, or would have been if the data were not exact.
    pub(super) has_large_data: bool,
}

impl Summaries {
    pub(super) fn new(program: &Program) -> Summaries {
        let evals = program.nodes.iter().filter_map(Node::as_eval);
        let parts = evals.flat_map(|eval| eval.expr.parts());
        let mut largest = 0;
        for part in parts {
            if let ExprForm::Int(number) = part.form {
                largest = largest.max(number.unsigned_abs());
            }
        }
        for node in &program.nodes {
            if let Node::Copies { count, .. } = node {
                largest = largest.max(*count);
            }
        }
        let most_integers = MANY_INTEGERS.max(largest.saturating_mul(8));
        Summaries {
            terms: IndexMap::default(),
            integers: FxHashMap::default(),
            most_integers: most_integers.try_into().unwrap_or(usize::MAX),
            is_stale: false,
            has_large_data: false,
        }
    }

    fn address(&self, summary: SummaryId) -> &Address {
        let (address, _) = self
            .terms
            .get_index(summary.index())
            .expect("it is interned");
        address
    }

    pub(super) fn constructor(&self, summary: SummaryId) -> ConstructorId {
        self.address(summary).constructor
    }

    pub(super) fn read(&mut self, summary: SummaryId) -> Vec<Value> {
        let summary = &mut self.terms[summary.index()];
        summary.is_read = true;
        summary.members.iter().copied().collect()
    }

    pub(super) fn forget_reads(&mut self) {
        self.is_stale = false;
        for summary in self.terms.values_mut() {
            summary.is_read = false;
        }
    }

    fn of_term(&mut self, address: Address, term: Value) -> Value {
        let entry = self.terms.entry(address);
        let number = ANY_INT_NUMBER + 1 + entry.index() as u32;
        let summary = entry.or_default();
        if summary.members.insert(term) && summary.is_read {
            self.is_stale = true;
        }
        Value::name(number)
    }

    /// How many other integers `var` had before it first had this one.
    fn rank(&mut self, var: VarId, integer: Value) -> usize {
        let (rank, _) = self.integers.entry(var).or_default().insert_full(integer);
        rank
    }
}

impl Abstraction<'_> {
    pub(super) fn form(&self, value: Value) -> Form {
        match self.values.view(value) {
            View::Name(number) if number < ANY_INT_NUMBER => Form::Name(ClassId::from_raw(number)),
            View::Name(ANY_INT_NUMBER) => Form::AnyInt,
            View::Name(number) => Form::Summary(SummaryId::from_raw(number - ANY_INT_NUMBER - 1)),
            View::Int(number) => Form::Int(number),
            View::Term(constructor, fields) => Form::Term(constructor, fields.into()),
        }
    }

    /// A term that is made from another by putting no more in the place of some of its parts.
    pub(super) fn term_no_larger(&mut self, constructor: ConstructorId, fields: &[Value]) -> Value {
        let term = self.values.term(constructor, fields);
        term.expect("the other was within the limit")
    }

    /// Replaces the large data in `env` by summaries, or just notes it if the data is to be exact.
    pub(super) fn summarise(&mut self, env: &mut Env) -> Result<(), Stop> {
        for (var, value) in env.bindings_mut() {
            self.meter.work.add(3 * self.values.parts(*value));
            *value = self.summary(*var, *value, &mut Vec::new())?;
        }
        Ok(())
    }

    /// `around` has the constructors of the terms that `value` lies in.
    fn summary(
        &mut self,
        var: VarId,
        value: Value,
        around: &mut Vec<ConstructorId>,
    ) -> Result<Value, Stop> {
        let is_exact = self.precision.data == Data::Exact;
        match self.form(value) {
            Form::Int(_) => {
                let rank = self.summaries.rank(var, value);
                self.summaries.has_large_data |= rank >= KEPT_INTEGERS;
                if is_exact && rank >= self.summaries.most_integers {
                    return Err(Stop::Growth(self.program.vars[var].span));
                }
                Ok(if is_exact || rank < KEPT_INTEGERS {
                    value
                } else {
                    ANY_INT
                })
            }
            Form::Term(constructor, mut fields) => {
                let is_nested = around.contains(&constructor);
                self.summaries.has_large_data |= is_nested;
                if is_nested && is_exact {
                    return Ok(value);
                }
                around.push(constructor);
                for field in &mut fields {
                    *field = self.summary(var, *field, around)?;
                }
                around.pop();
                let term = self.term_no_larger(constructor, &fields);
                if !is_nested {
                    return Ok(term);
                }
                let address = Address {
                    var,
                    constructor,
                    chosen: self.chosen_in(term),
                };
                Ok(self.summaries.of_term(address, term))
            }
            Form::Name(_) | Form::AnyInt | Form::Summary(_) => Ok(value),
        }
    }

    fn chosen_in(&self, term: Value) -> ChosenNames {
        let mut all: Vec<ClassId> = Vec::new();
        for number in self.values.names(term) {
            match self.form(Value::name(number)) {
                Form::Name(class) if self.classes[class].distance() == Distance::CHOSEN => {
                    all.push(class)
                }
                Form::Summary(summary) => all.extend(&self.summaries.address(summary).chosen),
                Form::Name(_) | Form::Int(_) | Form::AnyInt | Form::Term(..) => {}
            }
        }
        all.sort_unstable();
        let runs = all.chunk_by(|one, other| one == other);
        runs.flat_map(|run| run.iter().copied().take(2)).collect()
    }

    /// The classes of all the names that `values` may hold, each once.
    pub(super) fn classes_in(&mut self, values: &[Value]) -> Vec<ClassId> {
        let mut classes = Vec::new();
        let mut seen = FxHashSet::default();
        let mut unvisited = values.to_vec();
        while let Some(value) = unvisited.pop() {
            self.meter.work.add(2);
            if !seen.insert(value) {
                continue;
            }
            match self.form(value) {
                Form::Name(class) => classes.push(class),
                Form::Term(_, fields) => unvisited.extend(fields),
                Form::Summary(summary) => unvisited.extend(self.summaries.read(summary)),
                Form::Int(_) | Form::AnyInt => {}
            }
        }
        classes
    }
}
