//! What can look at each value: the classes that the programs, their `never` items and a formula
//! put their values in. There may be too few classes, and too much in one, but never the reverse.
//!
//! An event is no look. A correspondence that holds with a fresh name holds with any value for it.

mod aliases;
mod formulas;
mod processes;

use rustc_hash::FxHashMap;

use super::classes::{ClassId, ClassSet, Classes, Look};
pub(super) use formulas::has_values;

use super::{DomainId, Domains, Interest, Question, TupleId, ValueKind};
use crate::program::{Atom, ConstructorId, NodeId, Operator, Program, ValueType};
use crate::syntax::Span;
use crate::types::rules::{operand_type, result_type};

/// Past so many classes, all places of one inferred type share theirs.
const CLASSES_FOR_TYPES: usize = 200_000;

/// An input, with the messages that its inferred type lets the environment send.
#[derive(Clone, Copy)]
pub(super) struct TypedInput {
    pub(super) party: usize,
    pub(super) node: NodeId,
    pub(super) messages: TupleId,
}

/// Where one party tells values apart. The formula counts as a part of the first.
#[derive(Default)]
struct Examinations {
    patterns: Vec<ClassId>,
    comparisons: Vec<[ClassId; 2]>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Direction {
    Output,
    Input,
}

/// A prefix of one of the parties, or a modality of the formula.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Exchange {
    channel: ClassId,
    direction: Direction,
    by: Author,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Author {
    Program { party: usize, length: usize },
    Formula,
}

pub(super) struct Uses<'a> {
    /// Two places are in one class if a value may go from one to the other.
    classes: Classes,
    /// Those of the party that is being added.
    examinations: Examinations,
    /// For each party, the `values` that its own patterns and comparisons look at.
    pub(super) examined: Vec<ClassSet>,
    /// The same as `classes`, but also if their values are compared. It is made last.
    pub(super) values: Classes,
    /// All parties have the same free name if they spell it alike.
    free: FxHashMap<&'a str, ClassId>,
    exchanges: Vec<Exchange>,
    /// By the party. A definition has classes of its own for each call.
    input_channels: FxHashMap<(usize, NodeId), Vec<ClassId>>,
    /// By the party and the binder's span, which a restriction keeps when a choice moves it out.
    restricted: FxHashMap<(usize, Span), Vec<ClassId>>,
    /// The channels that may be any name that the environment knows.
    pub(super) chosen: ClassSet,
    /// Where else the values of a class may come to be, if two channels turn out to be one.
    aliases: FxHashMap<ClassId, ClassSet>,
}

impl<'a> Uses<'a> {
    pub(super) fn of(
        question: &Question<'a>,
        inputs: &[TypedInput],
        domains: &Domains,
    ) -> Uses<'a> {
        let mut uses = Uses {
            classes: Classes::new(),
            examinations: Examinations::default(),
            examined: Vec::new(),
            values: Classes::new(),
            chosen: ClassSet::new(),
            free: FxHashMap::default(),
            exchanges: Vec::new(),
            input_channels: FxHashMap::default(),
            restricted: FxHashMap::default(),
            aliases: FxHashMap::default(),
        };
        let mut by_party = Vec::new();
        for (position, party) in question.parties.iter().enumerate() {
            uses.add_program(position, party);
            if let Some(formula) = question.formula.filter(|_| position == 0) {
                uses.add_formula(formula, party);
            }
            by_party.push(std::mem::take(&mut uses.examinations));
        }
        if question.parties.len() > 1 {
            uses.join_copies_of_inputs();
        }
        uses.add_inputs(inputs, domains);
        let comparisons = by_party.iter().flat_map(|it| it.comparisons.clone());
        uses.values = uses.classes.compared(&Vec::from_iter(comparisons));
        let exchanges = uses.public_exchanges();
        uses.find_chosen_channels(&exchanges, question.free_names);
        let has_open_types = inputs.iter().any(|it| domains.has_open_types(it.messages));
        if question.interest == Interest::Moves && has_open_types {
            uses.find_aliases(&exchanges);
        }
        for own in by_party {
            let mut examined = (uses.values).with_fields(own.comparisons.into_iter().flatten());
            examined.extend(own.patterns.into_iter().map(|it| uses.values.root(it)));
            uses.examined.push(examined);
        }
        uses
    }

    /// The classes of all that the environment may come to know.
    fn public(&self) -> ClassSet {
        self.classes.closure(self.free.values().copied(), |class| {
            let class = self.classes.get(class);
            let fields = class.terms.values().flatten();
            fields.chain(&class.carried).copied()
        })
    }

    /// An input has one list of messages for all its calls. The other program's inputs on those
    /// channels must get the same, or they could not answer.
    fn join_copies_of_inputs(&mut self) {
        let public = self.public();
        let mut inputs = Vec::from_iter(self.input_channels.keys().copied());
        inputs.sort_unstable();
        for (party, input) in inputs {
            let channels = self.channels_of_input(party, input);
            let carried = channels.intersection(&public);
            let carried = Vec::from_iter(carried.map(|&it| self.classes.get(it).carried.clone()));
            for pair in carried.windows(2) {
                for (&one, &other) in pair[0].iter().zip(&pair[1]) {
                    self.classes.unify(one, other);
                }
            }
        }
    }

    /// The environment builds values too, and of kinds that the text may never mention.
    fn add_inputs(&mut self, inputs: &[TypedInput], domains: &Domains) {
        let public = self.public();
        let mut pending: Vec<(ClassId, DomainId)> = Vec::new();
        for input in inputs {
            let channels = self.channels_of_input(input.party, input.node);
            for &channel in channels.intersection(&public) {
                let carried = self.classes.get(channel).carried.iter().copied();
                pending.extend(carried.zip(domains.places(input.messages).iter().copied()));
            }
        }
        let mut shared: FxHashMap<DomainId, ClassId> = FxHashMap::default();
        while let Some((class, domain)) = pending.pop() {
            let first = *shared.entry(domain).or_insert(class);
            if first != class && self.classes.len() > CLASSES_FOR_TYPES {
                self.classes.unify(first, class);
                continue;
            }
            for &kind in domains.kinds(domain) {
                match kind {
                    ValueKind::Int => self.classes.add_integers(class),
                    ValueKind::Term(constructor, fields) => {
                        let fields = domains.places(fields);
                        let classes = self.classes.add_term(class, constructor, fields.len());
                        pending.extend(classes.into_iter().zip(fields.iter().copied()));
                    }
                    ValueKind::Open | ValueKind::Name | ValueKind::Unlisted(_) => {}
                }
            }
        }
    }

    fn free_name(&mut self, word: &'a str) -> ClassId {
        *self.free.entry(word).or_insert_with(|| self.classes.add())
    }

    /// The class of some value of `ty`.
    fn value(&mut self, ty: ValueType) -> ClassId {
        let class = self.classes.add();
        match ty {
            ValueType::Int => self.classes.add_integers(class),
            // Operators take and give no other terms than these.
            ValueType::Data(_) => {
                for constructor in [ConstructorId::FALSE, ConstructorId::TRUE] {
                    self.classes.add_term(class, constructor, 0);
                }
            }
        }
        class
    }

    fn term(&mut self, constructor: ConstructorId, values: &[ClassId]) -> ClassId {
        let class = self.classes.add();
        let fields = self.classes.add_term(class, constructor, values.len());
        for (field, &value) in fields.into_iter().zip(values) {
            self.classes.unify(field, value);
        }
        class
    }

    fn operand(&mut self, operand: ClassId, ty: ValueType) {
        let wanted = self.value(ty);
        self.classes.unify(operand, wanted);
        self.classes.look_at(operand, Look::AsOperand);
    }

    fn compare(&mut self, sides: [ClassId; 2]) {
        self.examinations.comparisons.push(sides);
    }

    /// Gives the class of the result.
    fn operation(&mut self, operator: Operator, operands: [ClassId; 2]) -> ClassId {
        match operand_type(operator) {
            Some(ty) => operands.into_iter().for_each(|it| self.operand(it, ty)),
            None => self.compare(operands),
        }
        self.value(result_type(operator))
    }

    fn ask_for_kind(&mut self, value: ClassId) {
        self.classes.look_at(value, Look::AtItsKind);
        self.examinations.patterns.push(value);
    }

    fn fit_integer(&mut self, value: ClassId) {
        self.ask_for_kind(value);
        self.classes.add_integers(value);
    }

    /// Gives the classes of its so many fields.
    fn fit_term(
        &mut self,
        value: ClassId,
        constructor: ConstructorId,
        fields: usize,
    ) -> Vec<ClassId> {
        self.ask_for_kind(value);
        self.classes.add_term(value, constructor, fields)
    }

    fn roots(&self, classes: Option<&Vec<ClassId>>) -> ClassSet {
        let classes = classes.into_iter().flatten();
        classes.map(|&class| self.classes.root(class)).collect()
    }

    pub(super) fn channels_of_input(&self, party: usize, input: NodeId) -> ClassSet {
        self.roots(self.input_channels.get(&(party, input)))
    }

    /// `origin` is a free name, or the variable of a restriction.
    pub(super) fn channels_from(&self, party: usize, program: &Program, origin: Atom) -> ClassSet {
        match origin {
            Atom::Free(_) => {
                let class = self.free.get(program.word(origin));
                ClassSet::from_iter(class.map(|&it| self.classes.root(it)))
            }
            Atom::Var(var) => self.roots(self.restricted.get(&(party, program.vars[var].span))),
        }
    }

    /// The classes of the values in one place of the messages on `channels`.
    pub(super) fn values_at(&self, channels: &ClassSet, place: usize) -> ClassSet {
        let carried = channels.iter().map(|&it| &self.classes.get(it).carried);
        let places = carried.filter_map(|carried| carried.get(place));
        places.map(|&class| self.values.root(class)).collect()
    }

    pub(super) fn with_aliases(&self, classes: &ClassSet) -> ClassSet {
        let aliases = |class| self.aliases.get(&class).into_iter().flatten().copied();
        self.values.closure(classes.iter().copied(), aliases)
    }
}
