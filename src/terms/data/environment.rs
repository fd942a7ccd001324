//! Lists the values that an environment may send. `types::inputs` says which they are.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::table::HOLE;
use super::{Data, Form, Table};
use crate::base::limits;
use crate::program::{Atom, NodeId, Program, Rejected, Value, View};
use crate::syntax::Diagnostic;
use crate::syntax::formula::Parsed;
use crate::terms::{Flow, FreeNames, Kind, Term, TermId, Terms};
use crate::types::inputs::{
    self, DomainId, Domains, Listed, Party, PublicInput, Question, Together, TupleId, ValueKind,
};

crate::base::ids! { ExpectedId; }

/// The environment cannot feed an input. `Incidents::refusal` says why.
pub(crate) struct Refused;

#[derive(PartialEq, Eq, Hash)]
enum Expected {
    Values(TupleId),
    /// By its message.
    Refusal(String),
}

#[derive(Default)]
pub(super) struct Environment {
    domains: Domains,
    /// Each with the error for an input of this kind that cannot be fed.
    expected: IndexMap<Expected, Rejected, FxBuildHasher>,
    /// Why some of the messages of a tuple are not listed.
    gaps: FxHashMap<TupleId, Rejected>,
    /// By the position of the program.
    of_input: FxHashMap<(usize, NodeId), ExpectedId>,
    is_well_typed: Vec<bool>,
    has_open_types: bool,
    borrows_types: bool,
    may_receive_on_any_name: bool,
}

impl Environment {
    fn expect(
        &mut self,
        input: PublicInput,
        program: &Program,
        messages: Result<Listed, Diagnostic>,
    ) {
        let reject = |error| Rejected {
            source: Some(program.source.clone()),
            diagnostics: vec![error],
        };
        let (expected, error) = match messages {
            Ok(Listed { tuple, gap }) => {
                if let Some(gap) = gap {
                    self.gaps.entry(tuple).or_insert_with(|| reject(gap));
                }
                (
                    Expected::Values(tuple),
                    too_many_values(program, input.node),
                )
            }
            Err(error) => (Expected::Refusal(error.message.clone()), error),
        };
        let entry = self.expected.entry(expected);
        let id = ExpectedId::new(entry.index());
        entry.or_insert(reject(error));
        self.of_input.insert((input.program, input.node), id);
    }

    fn has_all(&self, tuple: TupleId, values: &[Value], table: &Table) -> bool {
        let mut pairs = self.domains.places(tuple).iter().zip(values);
        pairs.all(|(&domain, &value)| self.has(domain, value, table))
    }

    fn has(&self, domain: DomainId, value: Value, table: &Table) -> bool {
        let kinds = self.domains.kinds(domain);
        match table.values.view(value) {
            View::Name(_) => kinds.contains(&ValueKind::Name),
            View::Int(number) => {
                let range = self.domains.integers();
                kinds.contains(&ValueKind::Int)
                    && range.is_some_and(|it| (it.first..=it.last).contains(&number))
            }
            View::Term(constructor, fields) => {
                let mut tuples = self.domains.fields(domain, constructor);
                tuples.any(|tuple| self.has_all(tuple, fields, table))
            }
        }
    }

    /// The values of a domain, with holes for names, unless there are too many.
    fn list(&self, id: DomainId, table: &mut Table) -> Option<Arc<[Value]>> {
        if let Some(known) = table.listed.get(&id) {
            return Some(known.clone());
        }
        if self.domains.size(id) > limits::SENT_VALUES as u64 {
            return None;
        }
        let mut values = Vec::new();
        for &kind in self.domains.kinds(id) {
            match kind {
                ValueKind::Name => values.push(HOLE),
                ValueKind::Int => {
                    let range = self.domains.integers()?;
                    values.extend((range.first..=range.last).map(|it| table.values.int(it)));
                }
                ValueKind::Term(constructor, fields) => {
                    let fields = self.domains.places(fields).iter();
                    let lists = fields.map(|&field| self.list(field, table));
                    for fields in product(lists.collect::<Option<_>>()?) {
                        values.push(table.values.term(constructor, &fields).ok()?);
                    }
                }
                ValueKind::Unlisted(_) => {}
                ValueKind::Open => unreachable!("it has been widened"),
            }
        }
        table.work += values.len();
        table.size += values.len();
        let values: Arc<[Value]> = values.into();
        table.listed.insert(id, values.clone());
        Some(values)
    }
}

/// Each way to take one value from every list. The last changes most often.
fn product(lists: Vec<Arc<[Value]>>) -> impl Iterator<Item = SmallVec<[Value; 4]>> {
    let mut next_digits = Some(vec![0; lists.len()]);
    std::iter::from_fn(move || {
        let mut digits = next_digits.take()?;
        let values = lists
            .iter()
            .zip(&digits)
            .map(|(list, &at)| list[at])
            .collect();
        if let Some(at) = (0..lists.len()).rfind(|&at| digits[at] + 1 < lists[at].len()) {
            digits[at] += 1;
            digits[at + 1..].fill(0);
            next_digits = Some(digits);
        }
        Some(values)
    })
}

fn too_many_values(program: &Program, input: NodeId) -> Diagnostic {
    Diagnostic::limit(limits::SENT_VALUES, "values for one place of an input")
        .at(
            program.spans[input],
            "the environment would have to send them all here",
        )
        .help("give `--ints` a smaller range")
}

impl Data {
    pub(in crate::terms) fn expected_at(
        &self,
        program: usize,
        input: NodeId,
    ) -> Option<ExpectedId> {
        self.environment.of_input.get(&(program, input)).copied()
    }
}

impl Terms {
    /// Works out what an environment may send to `programs`, which are to be added next.
    pub(crate) fn meet_environment(
        &mut self,
        programs: &[&Program],
        formula: Option<&Parsed>,
        free_names: FreeNames,
    ) {
        if !inputs::has_data(programs, formula) {
            return;
        }
        self.data.is_used = true;
        let party = |(position, &program)| Party {
            program,
            constructors: self.data.constructors_of(program, position),
        };
        let question = Question {
            parties: programs.iter().enumerate().map(party).collect(),
            formula,
            free_names,
            interest: inputs::Interest::Moves,
        };
        let flow = Flow::of(programs, FreeNames::MayBeIdentified);
        let inputs = flow.public_inputs();
        let together = Together::of(&question, &inputs, |input| {
            let program = programs[input.program];
            let words = flow.free_channels(input)?;
            let free = program.free.indices().map(Atom::Free);
            Some(
                free.filter(|&it| words.contains(&program.word(it)))
                    .collect(),
            )
        });
        let mut environment = Environment {
            domains: together.domains,
            is_well_typed: together.is_well_typed,
            has_open_types: together.has_open_types,
            borrows_types: together.borrows_types,
            may_receive_on_any_name: flow.channel_use(Kind::Input).of_received,
            ..Environment::default()
        };
        for (input, messages) in inputs.into_iter().zip(together.messages) {
            environment.expect(input, programs[input.program], messages);
        }
        self.data.environment = environment;
    }

    /// Fails if some input has been sent only a part of what it could tell apart. A difference
    /// that was found is still one, but no other answer stands.
    pub(crate) fn refuse_gaps(&self) -> Result<(), Rejected> {
        self.data.table().gap.clone().map_or(Ok(()), Err)
    }

    /// Whether the program at this position, by itself, uses every value as what it is.
    pub(crate) fn is_well_typed(&self, program: usize) -> bool {
        self.data.environment.is_well_typed.get(program) != Some(&false)
    }

    pub(crate) fn has_open_types(&self) -> bool {
        self.data.environment.has_open_types
    }

    /// Whether some input is sent values because the other program expects them.
    pub(crate) fn borrows_types(&self) -> bool {
        self.data.environment.borrows_types
    }

    /// Whether a name that the environment sends may come to be the channel of an input.
    pub(crate) fn may_receive_on_any_name(&self) -> bool {
        self.data.environment.may_receive_on_any_name
    }

    fn expected_by(&self, input: TermId) -> Option<(&Expected, &Rejected)> {
        let Term::Prefix(prefix, _) = &self[input] else {
            unreachable!("the term of an input starts with it")
        };
        let expected = &self.data.environment.expected;
        expected.get_index(prefix.expected?.index())
    }

    /// Whether an environment may send anything but names to the input that `input` starts with.
    pub(crate) fn expects_values(&self, input: TermId) -> bool {
        let domains = &self.data.environment.domains;
        let is_of_values = |&place: &DomainId| domains.kinds(place) != [ValueKind::Name];
        match self.expected_by(input) {
            Some((&Expected::Values(tuple), _)) => domains.places(tuple).iter().any(is_of_values),
            Some((Expected::Refusal(_), _)) => true,
            None => false,
        }
    }

    /// The forms of all that an environment may send to some `places` of the input that `input`
    /// starts with.
    pub(crate) fn forms_for(
        &self,
        input: TermId,
        places: Range<usize>,
    ) -> Result<impl Iterator<Item = Form> + use<'_>, Refused> {
        let mut lists = Vec::new();
        if let Some((expected, error)) = self.expected_by(input) {
            let mut table = self.data.table();
            let listed = match expected {
                &Expected::Values(tuple) => {
                    let environment = &self.data.environment;
                    if table.gap.is_none() {
                        table.gap = environment.gaps.get(&tuple).cloned();
                    }
                    let domains = environment.domains.places(tuple)[places].iter();
                    domains
                        .map(|&it| environment.list(it, &mut table))
                        .collect()
                }
                Expected::Refusal(_) => None,
            };
            lists = listed.ok_or_else(|| {
                table.incidents.refusal.get_or_insert_with(|| error.clone());
                Refused
            })?;
        }
        Ok(product(lists).map(|values| match values[..] {
            [] => Form::NAMES,
            _ => self.data.table().form(&values),
        }))
    }

    /// Whether an environment could itself send a message of these `words` to every input that it
    /// can meet and that takes so many.
    pub(crate) fn is_always_expected(&self, words: &[u32]) -> bool {
        let environment = &self.data.environment;
        let table = self.data.table();
        let values = Vec::from_iter(words.iter().copied().map(Value::of_word));
        environment.expected.keys().all(|expected| match *expected {
            Expected::Values(tuple) => {
                environment.domains.places(tuple).len() != values.len()
                    || environment.has_all(tuple, &values, &table)
            }
            Expected::Refusal(_) => false,
        })
    }
}
