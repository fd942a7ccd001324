//! The values that an environment may send: all those of the type that is inferred for an input.
//!
//! Of two programs that are compared, one may leave open what the other fixes, as a buffer leaves
//! open what it carries. It is then sent what the other expects on channels of the same sort.

use std::ops::Range;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::table::HOLE;
use super::{Data, Form, Table};
use crate::base::limits;
use crate::program::{Atom, ConstructorId, NodeId, Program, Rejected, Value, View};
use crate::syntax::{Code, Diagnostic, IntRange};
use crate::terms::flow::PublicInput;
use crate::terms::{Flow, FreeNames, Kind, Term, TermId, Terms};
use crate::types::inputs::{Domain, DomainId, Inputs, Refusal, TupleId};

crate::base::ids! { ExpectedId; SetId; }

/// The environment cannot feed an input. `Incidents::refusal` says why.
pub(crate) struct Refused;

type Sets = Box<[SetId]>;

/// A `Domain` that means the same in every program.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Set {
    Open,
    Names,
    Integers,
    Terms(Box<[(ConstructorId, Sets)]>),
}

#[derive(PartialEq, Eq, Hash)]
enum Expected {
    Values(Sets),
    /// By its message.
    Refusal(String),
}

#[derive(Default)]
pub(super) struct Environment {
    integers: Option<IntRange>,
    sets: IndexSet<Set, FxBuildHasher>,
    /// Each with the error for an input of this kind that cannot be fed.
    expected: IndexMap<Expected, Rejected, FxBuildHasher>,
    /// By the position of the program.
    of_input: FxHashMap<(usize, NodeId), ExpectedId>,
    is_well_typed: Vec<bool>,
    borrows_types: bool,
    may_receive_on_any_name: bool,
}

/// The domains of one program, as sets.
struct Reader<'a> {
    program: &'a Program,
    inputs: Inputs,
    constructors: index_vec::IndexVec<ConstructorId, ConstructorId>,
    known: FxHashMap<DomainId, SetId>,
}

impl Reader<'_> {
    fn set(&mut self, domain: DomainId, environment: &mut Environment) -> SetId {
        if let Some(&known) = self.known.get(&domain) {
            return known;
        }
        let set = match self.inputs.domains.get(domain).clone() {
            Domain::Any => Set::Open,
            Domain::Name => Set::Names,
            Domain::Int => Set::Integers,
            Domain::Terms(constructors) => {
                let mut shared = Vec::new();
                for (constructor, fields) in constructors {
                    let fields = self.inputs.domains.places(fields).to_vec();
                    let fields = fields.into_iter().map(|it| self.set(it, environment));
                    let fields = fields.collect();
                    shared.push((self.constructors[constructor], fields));
                }
                Set::Terms(shared.into())
            }
        };
        let id = environment.intern(set);
        self.known.insert(domain, id);
        id
    }

    /// For an input whose definition is called with several kinds of value, what all its public
    /// channels agree on.
    fn by_channel(&self, input: &PublicInput, flow: &Flow<'_>) -> Option<Result<TupleId, Refusal>> {
        let program = self.program;
        let words = flow.free_channels(input)?;
        let free = program.free.indices().map(Atom::Free);
        let channels = free.filter(|&atom| words.contains(&program.word(atom)));
        let mut tuples = channels.map(|it| self.inputs.message(program, input.node, Some(it)));
        let first = tuples.next()?;
        tuples.all(|other| other == first).then_some(first)
    }

    fn input(
        &mut self,
        input: &PublicInput,
        flow: &Flow<'_>,
        environment: &mut Environment,
    ) -> Result<Sets, Diagnostic> {
        if !self.program.has_data {
            let set = |&is_channel: &bool| if is_channel { Set::Names } else { Set::Open };
            let sets = input.may_be_channel.iter().map(set);
            return Ok(sets.map(|it| environment.intern(it)).collect());
        }
        let mut tuple = self.inputs.message(self.program, input.node, None);
        if self.inputs.expectation(input.node).varies() {
            tuple = self.by_channel(input, flow).unwrap_or(tuple);
        }
        let tuple = tuple.map_err(|refusal| self.inputs.explain(self.program, refusal))?;
        let places = self.inputs.domains.places(tuple).to_vec();
        Ok(places
            .into_iter()
            .map(|it| self.set(it, environment))
            .collect())
    }
}

impl Environment {
    fn intern(&mut self, set: Set) -> SetId {
        SetId::new(self.sets.insert_full(set).0)
    }

    /// `own`, with what `other` has wherever it leaves something open.
    fn completed(&mut self, own: SetId, other: SetId) -> SetId {
        match (
            self.sets[own.index()].clone(),
            self.sets[other.index()].clone(),
        ) {
            _ if own == other => own,
            (Set::Open, Set::Names) => other,
            (Set::Open, _) => {
                self.borrows_types = true;
                other
            }
            (Set::Terms(mut constructors), Set::Terms(others)) => {
                for (constructor, fields) in &mut constructors {
                    if let Some((_, given)) = others.iter().find(|it| it.0 == *constructor) {
                        *fields = self.all_completed(fields, given);
                    }
                }
                self.intern(Set::Terms(constructors))
            }
            (Set::Names | Set::Integers | Set::Terms(_), _) => own,
        }
    }

    fn all_completed(&mut self, own: &[SetId], other: &[SetId]) -> Sets {
        let pairs = own.iter().zip(other);
        pairs
            .map(|(&own, &other)| self.completed(own, other))
            .collect()
    }

    /// `own`, completed by each of `others`, unless they disagree.
    fn agreed(&mut self, own: &[SetId], others: &IndexSet<Sets, FxBuildHasher>) -> Option<Sets> {
        let mut agreed: Sets = own.into();
        for other in others {
            agreed = self.all_completed(&agreed, other);
        }
        for other in others {
            let by_this_one = self.all_completed(own, other);
            if self.all_completed(&by_this_one, &agreed) != agreed {
                return None;
            }
        }
        Some(agreed)
    }

    fn expect(&mut self, input: &PublicInput, program: &Program, sets: Result<Sets, Diagnostic>) {
        let (expected, error) = match sets {
            Ok(sets) => (Expected::Values(sets), too_many_values(program, input.node)),
            Err(error) => (Expected::Refusal(error.message.clone()), error),
        };
        let entry = self.expected.entry(expected);
        let id = ExpectedId::new(entry.index());
        entry.or_insert(Rejected {
            source: Some(program.source.clone()),
            diagnostics: vec![error],
        });
        self.of_input.insert((input.program, input.node), id);
    }

    fn has(&self, set: SetId, value: Value, table: &Table) -> bool {
        match (&self.sets[set.index()], table.values.view(value)) {
            (Set::Open | Set::Names, View::Name(_)) => true,
            (Set::Integers, View::Int(number)) => self
                .integers
                .is_some_and(|it| (it.first..=it.last).contains(&number)),
            (Set::Terms(constructors), View::Term(constructor, fields)) => {
                let own = constructors.iter().find(|it| it.0 == constructor);
                own.is_some_and(|(_, sets)| {
                    let mut pairs = sets.iter().zip(fields);
                    pairs.all(|(&set, &field)| self.has(set, field, table))
                })
            }
            (Set::Open | Set::Names | Set::Integers | Set::Terms(_), _) => false,
        }
    }

    /// The values of a set, with holes for names, unless there are too many.
    fn list(&self, id: SetId, table: &mut Table) -> Option<Arc<[Value]>> {
        if let Some(known) = table.listed.get(&id) {
            return Some(known.clone());
        }
        let mut values = Vec::new();
        match &self.sets[id.index()] {
            Set::Open | Set::Names => values.push(HOLE),
            Set::Integers => {
                let range = self
                    .integers
                    .filter(|it| it.len() <= limits::SENT_VALUES as u64)?;
                values.extend((range.first..=range.last).map(|it| table.values.int(it)));
            }
            Set::Terms(constructors) => {
                for (constructor, fields) in constructors {
                    let lists = fields.iter().map(|&field| self.list(field, table));
                    let lists: Vec<_> = lists.collect::<Option<_>>()?;
                    let count = lists
                        .iter()
                        .try_fold(1_usize, |n, it| n.checked_mul(it.len()))?;
                    if count > limits::SENT_VALUES - values.len() {
                        return None;
                    }
                    for fields in product(lists) {
                        values.push(table.values.term(*constructor, &fields).ok()?);
                    }
                }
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

fn left_open(program: &Program, input: NodeId) -> Diagnostic {
    let message = "the type of this input cannot be inferred: this program leaves it open, \
                   and the other has several for such a channel";
    Diagnostic::new(Code::Unsupported, message)
        .at(
            program.spans[input],
            "it would have to get every value of its type",
        )
        .help("write the type of its channel, as in `free a : g[int]`")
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
    pub(crate) fn meet_environment(&mut self, programs: &[&Program]) {
        if !programs.iter().any(|program| program.has_data) {
            return;
        }
        let mut readers = Vec::new();
        for (position, &program) in programs.iter().enumerate() {
            readers.push(Reader {
                program,
                inputs: Inputs::of(program),
                constructors: self.data.constructors_of(program, position),
                known: FxHashMap::default(),
            });
        }
        let environment = &mut self.data.environment;
        environment.integers = programs[0].source.settings.ints;
        environment.is_well_typed = readers.iter().map(|it| it.inputs.kinds_agree()).collect();
        let flow = Flow::of(programs, FreeNames::MayBeIdentified);
        environment.may_receive_on_any_name = flow.channel_use(Kind::Input).of_received;
        for group in flow.public_inputs() {
            let mut own = Vec::new();
            let mut of_program = vec![IndexSet::default(); programs.len()];
            for input in &group {
                let sets = readers[input.program].input(input, &flow, environment);
                of_program[input.program].extend(sets.clone());
                own.push(sets);
            }
            for (input, sets) in group.iter().zip(own) {
                let program = programs[input.program];
                let mut sets = sets;
                for (_, others) in (0..).zip(&of_program).filter(|it| it.0 != input.program) {
                    sets = sets.and_then(|sets| {
                        let agreed = environment.agreed(&sets, others);
                        agreed.ok_or_else(|| left_open(program, input.node))
                    });
                }
                environment.expect(input, program, sets);
            }
        }
    }

    /// Whether the program at this position, by itself, uses every value as what it is.
    pub(crate) fn is_well_typed(&self, program: usize) -> bool {
        self.data.environment.is_well_typed.get(program) != Some(&false)
    }

    /// Whether some input is sent values only because the other program expects them.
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
        let is_of_values = |set: &SetId| {
            matches!(
                self.data.environment.sets[set.index()],
                Set::Integers | Set::Terms(_)
            )
        };
        match self.expected_by(input) {
            Some((Expected::Values(sets), _)) => sets.iter().any(is_of_values),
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
                Expected::Values(sets) => {
                    let list = |&set: &SetId| self.data.environment.list(set, &mut table);
                    sets[places].iter().map(list).collect()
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
        environment.expected.keys().all(|expected| match expected {
            Expected::Values(sets) if sets.len() == words.len() => {
                let mut pairs = sets.iter().zip(words);
                pairs.all(|(&set, &word)| environment.has(set, Value::of_word(word), &table))
            }
            Expected::Values(_) => true,
            Expected::Refusal(_) => false,
        })
    }
}
