//! The messages for the commands of behaviour, which may have two programs or a formula.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::reading::{OpenTypes, Typed};
use super::uses::TypedInput;
use super::widening::Widener;
use super::{Domains, Question, Reason, TupleId, ValueKind};
use crate::program::{Atom, NodeId, Program};
use crate::syntax::Diagnostic;

/// An input on a channel that an environment may know.
#[derive(Clone, Copy)]
pub(crate) struct PublicInput {
    /// The position of its program among those of the question.
    pub(crate) program: usize,
    pub(crate) node: NodeId,
}

/// The messages for one input.
pub(crate) struct Listed {
    pub(crate) tuple: TupleId,
    /// Why they are not all that could be told apart.
    pub(crate) gap: Option<Diagnostic>,
}

pub(crate) struct Together {
    pub(crate) domains: Domains,
    /// For each input that was asked about.
    pub(crate) messages: Vec<Result<Listed, Diagnostic>>,
    /// For each program, whether by itself it uses every value as what it is.
    pub(crate) is_well_typed: Vec<bool>,
    pub(crate) has_open_types: bool,
    /// Whether some input is sent values because the other program expects them.
    pub(crate) borrows_types: bool,
}

impl Together {
    /// `channels_of` tells the free names that the channel of an input may be, unless it may be
    /// some other name too.
    pub(crate) fn of(
        question: &Question<'_>,
        inputs: &[PublicInput],
        channels_of: impl Fn(PublicInput) -> Option<Vec<Atom>>,
    ) -> Together {
        let programs = Vec::from_iter(question.parties.iter().map(|it| it.program));
        let mut domains = Domains::new(programs[0].source.settings.ints);
        let parties = question.parties.iter();
        let typed = parties.map(|party| Typed::of(party, OpenTypes::Kept, &mut domains));
        let typed: Vec<Typed> = typed.collect();
        let types = inputs.iter().map(|&input| {
            let program = programs[input.program];
            let channels = || channels_of(input);
            type_of(
                input.node,
                program,
                &typed[input.program],
                channels,
                &mut domains,
            )
        });
        let types: Vec<Result<TupleId, Reason>> = types.collect();

        let typed_inputs = inputs.iter().zip(&types).filter_map(|(input, tuple)| {
            Some(TypedInput {
                party: input.program,
                node: input.node,
                messages: tuple.ok()?,
            })
        });
        let typed_inputs = Vec::from_iter(typed_inputs);
        let mut widener = Widener::new(question, &typed_inputs, &mut domains);
        let length =
            |input: PublicInput| programs[input.program].nodes[input.node].binders().count();
        // The types that each program has for the messages of one length on one class of channels.
        let mut expected: FxHashMap<_, Vec<(usize, TupleId)>> = FxHashMap::default();
        for (&input, &own) in inputs.iter().zip(&types) {
            for channel in widener.uses.channels_of_input(input.program, input.node) {
                let known = expected.entry((channel, length(input))).or_default();
                let own = own.ok().map(|tuple| (input.program, tuple));
                known.extend(own.filter(|it| !known.contains(it)));
            }
        }
        let mut widened = Vec::new();
        for (&input, &own) in inputs.iter().zip(&types) {
            let channels = widener.uses.channels_of_input(input.program, input.node);
            let rivals_on = |&channel| {
                let all = expected[&(channel, length(input))].iter();
                let others = all.filter(|(program, _)| *program != input.program);
                BTreeSet::from_iter(others.map(|&(_, tuple)| tuple))
            };
            let mut rivals = BTreeSet::from_iter(channels.iter().map(rivals_on));
            rivals.remove(&BTreeSet::new());
            widened.push(own.and_then(|own| {
                let mut lists = Vec::new();
                for others in &rivals {
                    let others = Vec::from_iter(others.iter().copied());
                    lists.push(widener.messages(input.program, own, &channels, &others)?);
                }
                match lists[..] {
                    [] => widener.messages(input.program, own, &channels, &[]),
                    [first, ..] if lists.iter().all(|&it| it == first) => Ok(first),
                    // One list cannot be what the other program expects on each channel.
                    [..] => Err(Reason::Varies),
                }
            }));
        }
        let has_open_types = widener.has_met_an_open_type;
        let borrows_types = widener.has_borrowed;

        let messages = inputs.iter().zip(widened).map(|(input, tuple)| {
            let errors = &typed[input.program].errors;
            let explain = |it: Reason| it.explain(programs[input.program], input.node, errors);
            let tuple = tuple.and_then(|it| domains.listable(it)).map_err(explain)?;
            let gap = domains.gap(tuple).map(explain);
            Ok(Listed { tuple, gap })
        });
        let agree =
            |(program, typed): (&&Program, &Typed)| !program.has_data || typed.kinds_agree();
        Together {
            messages: messages.collect(),
            is_well_typed: programs.iter().zip(&typed).map(agree).collect(),
            has_open_types,
            borrows_types,
            domains,
        }
    }
}

/// An input whose definition is called with several kinds of value has the type that all its public
/// channels agree on.
fn type_of(
    input: NodeId,
    program: &Program,
    typed: &Typed,
    channels: impl FnOnce() -> Option<Vec<Atom>>,
    domains: &mut Domains,
) -> Result<TupleId, Reason> {
    let mut tuple = typed.message(program, input, None, domains);
    if typed.of_input(input).varies {
        let channels = channels().into_iter().flatten();
        let mut told = channels.map(|it| typed.message(program, input, Some(it), domains));
        let first = told.next();
        tuple = first
            .filter(|&it| told.all(|other| other == it))
            .unwrap_or(tuple);
    }
    if program.has_data || tuple.is_ok() {
        return tuple;
    }
    // Without data no value is of the wrong kind, so a clash is no reason to refuse.
    let anything = domains.domain(&[ValueKind::Name, ValueKind::Open]);
    let length = program.nodes[input].binders().count();
    domains.tuple(vec![anything; length].into())
}
