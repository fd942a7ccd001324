//! The messages for the inputs of a machine.
//!
//! A saved session and `--pick` give a message by its number. So the list starts with the messages
//! of the type that a call or a `never` item suggests, whose numbers are released, and all others
//! come after those. The suggestion decides only the order.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::reading::{OpenTypes, TupleReading, Typed};
use super::uses::TypedInput;
use super::widening::Widener;
use super::{Domains, FreeNames, Interest, Party, Question, Reason, Refusal, TupleId};
use crate::program::{Atom, NodeId, Program};
use crate::syntax::Diagnostic;

/// What the type of an input or a channel says. Two inputs that read alike get the same messages if
/// they agree on this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Expectation {
    suggested: Option<TupleReading>,
    all: Option<TupleReading>,
}

/// The messages for one input.
pub(crate) struct Messages<'a> {
    pub(crate) first: TupleId,
    /// Those that `first` lacks.
    pub(crate) later: &'a [TupleId],
    pub(crate) all: TupleId,
    /// Why these are not all that it could tell apart. What goes wrong with them does go wrong, but
    /// they prove nothing.
    pub(crate) gap: Option<Refusal>,
}

pub(crate) struct Inputs {
    pub(crate) domains: Domains,
    suggested: Typed,
    /// With its open types widened.
    all: Typed,
    /// By the first messages, and all.
    later: FxHashMap<[TupleId; 2], Vec<TupleId>>,
    reasons: IndexSet<Reason, FxBuildHasher>,
}

/// One that varies is there with the type of each channel that could decide.
fn typed_inputs(typed: &Typed) -> Vec<TypedInput> {
    let mut inputs = Vec::new();
    for (&node, own) in &typed.of_input {
        let told = typed.of_channel.values().filter(|_| own.tuple.is_err());
        let tuples = told.chain([own]).filter_map(|reading| reading.tuple.ok());
        inputs.extend(tuples.map(|messages| TypedInput {
            party: 0,
            node,
            messages,
        }));
    }
    inputs.sort_unstable_by_key(|it| (it.node, it.messages));
    inputs.dedup_by_key(|it| (it.node, it.messages));
    inputs
}

impl Inputs {
    pub(crate) fn of(program: &Program) -> Inputs {
        let question = Question {
            parties: vec![Party {
                program,
                constructors: program.constructors.indices().collect(),
            }],
            formula: None,
            free_names: FreeNames::Distinct,
            interest: Interest::States,
        };
        let party = &question.parties[0];
        let mut domains = Domains::new(program.source.settings.ints);
        let suggested = Typed::of(party, OpenTypes::Suggested, &mut domains);
        let mut all = Typed::of(party, OpenTypes::Kept, &mut domains);
        all.number_errors_after(&suggested);
        let mut widener = Widener::new(&question, &typed_inputs(&all), &mut domains);
        for (&input, reading) in &mut all.of_input {
            let channels = widener.uses.channels_of_input(0, input);
            reading.tuple = (reading.tuple).and_then(|it| widener.messages(0, it, &channels, &[]));
        }
        // The environment may give any channel to an input that goes by its channel's type.
        let varying = all.of_input.iter().filter(|(_, reading)| reading.varies);
        let given = varying.flat_map(|(&input, _)| widener.uses.channels_of_input(0, input));
        let given: Vec<_> = given
            .filter(|it| widener.uses.chosen.contains(it))
            .collect();
        for (&origin, reading) in &mut all.of_channel {
            let mut channels = widener.uses.channels_from(0, program, origin);
            channels.extend(&given);
            reading.tuple = (reading.tuple).and_then(|it| widener.messages(0, it, &channels, &[]));
        }

        let mut reasons = IndexSet::from_iter(Reason::PLAIN);
        reasons.extend(suggested.reasons().chain(all.reasons()));
        reasons.sort_unstable();
        let mut inputs = Inputs {
            domains,
            suggested,
            all,
            later: FxHashMap::default(),
            reasons,
        };
        inputs.find_later_messages(program);
        inputs
    }

    fn find_later_messages(&mut self, program: &Program) {
        let told = self
            .suggested
            .of_channel
            .keys()
            .chain(self.all.of_channel.keys());
        let origins: FxHashMap<_, Atom> = told.map(|&it| (self.told_by(it), it)).collect();
        let length = |input: NodeId| program.nodes[input].binders().count();
        let inputs = self.all.of_input.keys();
        let inputs: FxHashMap<_, NodeId> = inputs
            .map(|&it| ((self.expectation(it), length(it)), it))
            .collect();
        for input in inputs.into_values() {
            for origin in origins.values().copied().map(Some).chain([None]) {
                if let Ok([first, all]) = self.tuples(program, input, origin) {
                    let later = self.later.entry([first, all]);
                    later.or_insert_with(|| self.domains.tuple_without(all, first));
                }
            }
        }
    }

    pub(crate) fn expectation(&self, input: NodeId) -> Expectation {
        Expectation {
            suggested: Some(self.suggested.of_input(input)),
            all: Some(self.all.of_input(input)),
        }
    }

    /// What `messages` makes of a channel with this origin, unless it makes nothing of it.
    pub(crate) fn told_by(&self, origin: Atom) -> Option<Expectation> {
        let suggested = self.suggested.of_channel.get(&origin).copied();
        let all = self.all.of_channel.get(&origin).copied();
        suggested.or(all).map(|_| Expectation { suggested, all })
    }

    /// The first messages, and all.
    fn tuples(
        &self,
        program: &Program,
        input: NodeId,
        origin: Option<Atom>,
    ) -> Result<[TupleId; 2], Reason> {
        let tuple = |typed: &Typed| {
            let tuple = typed.message(program, input, origin, &self.domains)?;
            self.domains.listable(tuple)
        };
        match (tuple(&self.suggested), tuple(&self.all)) {
            (Ok(first), Ok(all)) => Ok([first, all]),
            // An input that was refused for its suggestion has no numbers to keep.
            (Err(Reason::NoIntegers | Reason::Recursive(_) | Reason::TooLarge), Ok(all)) => {
                Ok([all, all])
            }
            (Err(reason), _) | (_, Err(reason)) => Err(reason),
        }
    }

    /// The messages for the prefix `input`. `origin` is the free name that its channel is, or the
    /// variable of the restriction that made it.
    pub(crate) fn messages(
        &self,
        program: &Program,
        input: NodeId,
        origin: Atom,
    ) -> Result<Messages<'_>, Refusal> {
        let refuse = |reason: Reason| Refusal {
            input,
            reason: self.reasons.get_index_of(&reason).expect("all are listed") as u32,
        };
        let [first, all] = self.tuples(program, input, Some(origin)).map_err(refuse)?;
        Ok(Messages {
            first,
            later: &self.later[&[first, all]],
            all,
            gap: self.domains.gap(all).map(refuse),
        })
    }

    pub(crate) fn explain(&self, program: &Program, refusal: Refusal) -> Diagnostic {
        let errors = &self.all.errors;
        self.reasons[refusal.reason as usize].explain(program, refusal.input, errors)
    }
}
