//! Reads domains off the inferred types.
//!
//! In `Cell(set, v) := set(x).Cell(set, x)` the type of `x` is an unknown, of which each call has a
//! copy. So an unknown stands for what its copies have become, in the calls that the main process
//! can reach. If those differ, the input *varies*, and the type of its channel has to decide.
//!
//! An unknown that some call leaves so is *open*.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{DomainId, Domains, Party, Reason, TupleId, ValueKind};
use crate::base::limits;
use crate::program::{Action, Atom, DataId, NodeId, Program, ValueType, VarId, VarKind};
use crate::syntax::{Code, Diagnostic};
use crate::types::fields::Fields;
use crate::types::parts::{Kind, PartId, Site, Via};
use crate::types::rules::{self, CLASHES, Caller, Items, Purpose, Typing};
use crate::types::unifier::Unifier;

/// Each level of a term may take a few calls of `Reader::value`.
const DEPTH: usize = 4 * limits::MESSAGE;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OpenTypes {
    /// They stay open, whatever a `never` item, or a definition that no run calls, has in their place.
    Kept,
    /// They get the type that another call has there, or else the first `never` item.
    Suggested,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct TupleReading {
    pub(super) tuple: Result<TupleId, Reason>,
    /// Whether the calls of its definition give it different types. Then its channel decides.
    pub(super) varies: bool,
}

/// What the types of one program say of its inputs.
#[derive(Default)]
pub(super) struct Typed {
    /// Empty if the types could not be inferred at all.
    pub(super) of_input: FxHashMap<NodeId, TupleReading>,
    /// What the free and the restricted names carry. It is empty unless some input varies.
    pub(super) of_channel: FxHashMap<Atom, TupleReading>,
    /// The type errors that refusals point to.
    pub(super) errors: Vec<Diagnostic>,
    misses_an_arm: bool,
}

impl Typed {
    pub(super) fn of(party: &Party<'_>, open_types: OpenTypes, domains: &mut Domains) -> Typed {
        let items = match open_types {
            OpenTypes::Kept => Items::ThatRun,
            OpenTypes::Suggested => Items::All,
        };
        let typing = match rules::apply(party.program, Purpose::Outline(items)) {
            Ok(typing) => typing,
            Err(limit) => {
                return Typed {
                    errors: vec![limit],
                    ..Typed::default()
                };
            }
        };
        let mut reader = Reader::new(party, &typing, open_types, domains);
        let mut of_input = FxHashMap::default();
        for (id, node) in party.program.nodes.iter_enumerated() {
            if let Some(Action::Input { vars, .. }) = node.as_action() {
                of_input.insert(id, reader.input(vars));
            }
        }
        let mut of_channel = FxHashMap::default();
        if of_input.values().any(|it| it.varies) {
            of_channel = reader.channels();
        }
        let clashes = typing.log.clashes.into_iter();
        Typed {
            of_input,
            of_channel,
            misses_an_arm: typing.errors.iter().any(|it| it.code == Code::MissingArm),
            errors: clashes.map(|(_, error)| error).collect(),
        }
    }

    /// Puts the errors of `earlier` before its own, so that the reasons of both can point to them.
    pub(super) fn number_errors_after(&mut self, earlier: &Typed) {
        for reading in self
            .of_input
            .values_mut()
            .chain(self.of_channel.values_mut())
        {
            if let Err(Reason::Clash(number)) = &mut reading.tuple {
                *number += earlier.errors.len() as u32;
            }
        }
        self.errors.splice(..0, earlier.errors.iter().cloned());
    }

    /// Whether the program by itself uses every value as what it is, and has an arm for each.
    pub(super) fn kinds_agree(&self) -> bool {
        self.errors.is_empty() && !self.misses_an_arm
    }

    pub(super) fn of_input(&self, input: NodeId) -> TupleReading {
        let uninferred = TupleReading {
            tuple: Err(Reason::Clash(0)),
            varies: false,
        };
        self.of_input.get(&input).copied().unwrap_or(uninferred)
    }

    /// All that `message` may give.
    pub(super) fn reasons(&self) -> impl Iterator<Item = Reason> {
        let readings = self.of_input.values().chain(self.of_channel.values());
        readings
            .filter_map(|it| it.tuple.err())
            .chain([Reason::Clash(0)])
    }

    /// The type of the prefix `input`. `origin` is the free name that its channel is, or the
    /// variable of the restriction that made it, if that is known.
    pub(super) fn message(
        &self,
        program: &Program,
        input: NodeId,
        origin: Option<Atom>,
        domains: &Domains,
    ) -> Result<TupleId, Reason> {
        let own = self.of_input(input);
        let length = program.nodes[input].binders().count();
        let told = origin.and_then(|it| self.of_channel.get(&it));
        match told.filter(|_| own.varies).map(|it| it.tuple) {
            Some(Ok(tuple)) if domains.places(tuple).len() == length => Ok(tuple),
            Some(Err(reason)) if own.tuple.is_err() => Err(reason),
            Some(_) | None => own.tuple,
        }
    }
}

#[derive(Clone, Copy)]
struct Reading {
    domain: Result<DomainId, Reason>,
    varies: bool,
}

impl Reading {
    fn of(domain: Result<DomainId, Reason>) -> Reading {
        let varies = false;
        Reading { domain, varies }
    }
}

/// All parts are given by their roots.
struct Reader<'a> {
    party: &'a Party<'a>,
    program: &'a Program,
    open_types: OpenTypes,
    typing: &'a Typing,
    unifier: &'a Unifier,
    fields: Fields,
    domains: &'a mut Domains,
    copies: FxHashMap<PartId, Vec<PartId>>,
    /// For an unknown, what a `never` item has in its place.
    watched_as: FxHashMap<PartId, PartId>,
    /// The parts that a clash has left in doubt, each with its number.
    in_doubt: FxHashMap<PartId, u32>,
    readings: FxHashMap<PartId, Reading>,
    joins: FxHashMap<[DomainId; 2], Result<DomainId, Reason>>,
    depth: usize,
}

/// The parts that the wanted calls have copied, each with its copy, callees first.
fn copies(typing: &Typing, is_wanted: impl Fn(Caller) -> bool) -> Vec<(PartId, PartId)> {
    let unifier = &typing.unifier;
    let mut pairs = Vec::new();
    for (_, parts) in typing.log.copies.iter().filter(|it| is_wanted(it.0)) {
        for copy in parts.clone().map(PartId::new) {
            if let Site::Copy(original) = unifier.site(copy) {
                pairs.push((unifier.root(original), unifier.root(copy)));
            }
        }
    }
    pairs
}

impl<'a> Reader<'a> {
    fn new(
        party: &'a Party<'a>,
        typing: &'a Typing,
        open_types: OpenTypes,
        domains: &'a mut Domains,
    ) -> Reader<'a> {
        let program = party.program;
        let mut reader = Reader {
            party,
            program,
            open_types,
            typing,
            unifier: &typing.unifier,
            fields: Fields::of(program),
            domains,
            copies: FxHashMap::default(),
            watched_as: FxHashMap::default(),
            in_doubt: FxHashMap::default(),
            readings: FxHashMap::default(),
            joins: FxHashMap::default(),
            depth: 0,
        };
        let reached = program.called_from_main();
        let in_calls = copies(typing, |caller| match caller {
            Caller::Definition(def) => reached.contains(&def),
            Caller::Main => true,
            Caller::Never => false,
        });
        for (original, copy) in copies(typing, |caller| caller == Caller::Never) {
            if reader.unifier.value_kind(copy).is_some() {
                reader.watched_as.entry(original).or_insert(copy);
            }
        }
        for &(original, copy) in &in_calls {
            reader.copies.entry(original).or_default().push(copy);
            if let Some(&watched) = reader.watched_as.get(&original) {
                reader.watched_as.entry(copy).or_insert(watched);
            }
        }
        reader.spread_doubt();
        // Callers first, so that a long chain of calls takes no deep recursion.
        for &(original, _) in in_calls.iter().rev() {
            reader.value(original);
        }
        reader
    }

    /// An equation that clashed was left out, so nothing in its two sides is known for certain.
    fn spread_doubt(&mut self) {
        let unifier = self.unifier;
        for ((equation, _), number) in self.typing.log.clashes.iter().zip(0..) {
            let mut pending = equation.map(|end| end.part).to_vec();
            for end in equation {
                if let Via::Parameter(parameter) = end.via
                    && self.is_fixed_by_a_condition(parameter)
                {
                    pending.push(parameter);
                }
            }
            while let Some(part) = pending.pop() {
                let root = unifier.root(part);
                // All names of a group, and all that are compared, share such a part.
                let is_common = matches!(unifier.kind(root), Kind::Faulty | Kind::AnyName);
                if !is_common && !self.in_doubt.contains_key(&root) {
                    self.in_doubt.insert(root, number);
                    pending.extend(unifier.children(unifier.content(root)));
                    pending.extend(self.copies.get(&root).into_iter().flatten());
                }
            }
        }
    }

    /// If the `where` of a `never` item gives a parameter its type, and something else gives it
    /// another, neither can be trusted.
    fn is_fixed_by_a_condition(&self, parameter: PartId) -> bool {
        let (Site::Watched(span) | Site::Opened(span)) =
            self.unifier.site(self.unifier.content(parameter))
        else {
            return false;
        };
        let mut items = self.program.nevers.iter();
        items.any(|item| (item.span.start..item.span.end).contains(&span.start))
    }

    fn input(&mut self, vars: &[VarId]) -> TupleReading {
        let shapes = vars.iter().map(|&var| Some(self.typing.vars[var]?.part));
        match shapes.collect::<Option<Vec<PartId>>>() {
            Some(shapes) => self.tuple(&shapes),
            // Its definition was left out.
            None => TupleReading {
                tuple: Ok(self.domains.names(vars.len())),
                varies: false,
            },
        }
    }

    /// What the free and the restricted names carry, where anything uses them as channels.
    fn channels(&mut self) -> FxHashMap<Atom, TupleReading> {
        let program = self.program;
        let mut channels = FxHashMap::default();
        for (free, binding) in self.typing.free.iter_enumerated() {
            channels.extend(self.channel(binding.part).map(|it| (Atom::Free(free), it)));
        }
        // A restriction that was moved out of a choice has the type of the one that was written,
        // which comes before it and has the same span.
        let mut written = FxHashMap::default();
        for (id, var) in program.vars.iter_enumerated() {
            if !matches!(var.kind, VarKind::Restricted) {
                continue;
            }
            if let Some(binding) = self.typing.vars[id] {
                written.insert(var.span, self.channel(binding.part));
            }
            let carried = written.get(&var.span).copied().flatten();
            channels.extend(carried.map(|it| (Atom::Var(id), it)));
        }
        channels
    }

    fn channel(&mut self, name: PartId) -> Option<TupleReading> {
        let mut pending = vec![self.unifier.root(name)];
        let mut seen = FxHashSet::default();
        let mut found: Option<TupleReading> = None;
        while let Some(shape) = pending.pop() {
            if !seen.insert(shape) {
                continue;
            }
            if !matches!(self.unifier.kind(shape), Kind::Channel) {
                pending.extend(self.copies.get(&shape).into_iter().flatten());
                continue;
            }
            let payload: Vec<PartId> = self.unifier.payload_of(shape).map(|it| it.shape).collect();
            let mut carried = self.tuple(&payload);
            if let Some(earlier) = found {
                carried.tuple = self.join_tuples(earlier.tuple, carried.tuple);
            }
            found = Some(carried);
        }
        found
    }

    fn tuple(&mut self, shapes: &[PartId]) -> TupleReading {
        let readings: Vec<Reading> = shapes.iter().map(|&shape| self.value(shape)).collect();
        let places: Result<_, _> = readings.iter().map(|it| it.domain).collect();
        TupleReading {
            tuple: places.and_then(|places| self.domains.tuple(places)),
            varies: readings.iter().any(|it| it.varies),
        }
    }

    /// The values of a shape or an outline.
    fn value(&mut self, part: PartId) -> Reading {
        let root = self.unifier.root(part);
        if let Some(&known) = self.readings.get(&root) {
            return known;
        }
        if let Some(&clash) = self.in_doubt.get(&root) {
            return Reading::of(Err(Reason::Clash(clash)));
        }
        // Past so many clashes, nothing more was inferred.
        if self.typing.log.clashes.len() >= CLASHES {
            return Reading::of(Err(Reason::Clash(0)));
        }
        if self.depth == DEPTH {
            return Reading::of(Err(Reason::TooLarge));
        }
        self.depth += 1;
        let children = self.unifier.children(self.unifier.content(root));
        let reading = match self.unifier.kind(root) {
            Kind::Channel | Kind::AnyName => self.simple(ValueKind::Name),
            Kind::Value(ValueType::Int) => self.simple(ValueKind::Int),
            Kind::Value(ValueType::Data(data)) => {
                let fields: Vec<PartId> =
                    self.unifier.payload_of(root).map(|it| it.shape).collect();
                self.terms(root, data, &fields)
            }
            Kind::TermOutline(data) => self.terms(root, data, children),
            Kind::Outlined => self.value(children[0]),
            Kind::Unknown => self.unknown(root),
            Kind::Faulty | Kind::Group { .. } | Kind::Fixed { .. } => self.simple(ValueKind::Open),
        };
        self.depth -= 1;
        self.readings.insert(root, reading);
        reading
    }

    fn simple(&mut self, values: ValueKind) -> Reading {
        Reading::of(Ok(self.domains.domain(&[values])))
    }

    fn terms(&mut self, root: PartId, data: DataId, fields: &[PartId]) -> Reading {
        // This is what a field reads if it leads back here.
        let recursive = Reading::of(Err(Reason::Recursive(data)));
        self.readings.insert(root, recursive);
        let mut constructors = Vec::new();
        let mut varies = false;
        for &constructor in &self.program.data[data].constructors {
            let own = self.tuple(&fields[self.fields.range(constructor)]);
            let shared = self.party.constructors[constructor];
            constructors.push(own.tuple.map(|tuple| ValueKind::Term(shared, tuple)));
            varies |= own.varies;
        }
        let constructors: Result<Vec<_>, _> = constructors.into_iter().collect();
        Reading {
            domain: constructors.map(|it| self.domains.domain(&it)),
            varies,
        }
    }

    fn unknown(&mut self, root: PartId) -> Reading {
        let mut copies = self.copies.get(&root).cloned().unwrap_or_default();
        if copies.is_empty() {
            copies.extend(self.watched_as.get(&root));
        }
        let Some((&first, others)) = copies.split_first() else {
            return self.simple(ValueKind::Open);
        };
        let mut reading = self.value(first);
        for &copy in others {
            let other = self.value(copy);
            reading.varies |= other.varies || other.domain != reading.domain;
            reading.domain = reading.domain.and_then(|it| self.join(it, other.domain?));
        }
        reading
    }

    /// The domain that suits both, where one may leave open what the other fixes. `ValueKind::Open` is
    /// the last of its kinds.
    fn join(&mut self, one: DomainId, other: DomainId) -> Result<DomainId, Reason> {
        if let Some(&known) = self.joins.get(&[one, other]) {
            return known;
        }
        let [mut ones, mut others] = [one, other].map(|it| self.domains.kinds(it).to_vec());
        let is_open = |values: &mut ValueKind| *values == ValueKind::Open;
        let open = ones.pop_if(is_open).or(others.pop_if(is_open));
        let joined = self.join_fixed(ones, others).map(|mut fixed| {
            if fixed.is_empty() || self.open_types == OpenTypes::Kept {
                fixed.extend(open);
            }
            self.domains.domain(&fixed)
        });
        self.joins.insert([one, other], joined);
        joined
    }

    fn join_fixed(
        &mut self,
        ones: Vec<ValueKind>,
        others: Vec<ValueKind>,
    ) -> Result<Vec<ValueKind>, Reason> {
        if ones.is_empty() {
            return Ok(others);
        }
        if others.is_empty() || ones == others {
            return Ok(ones);
        }
        let join = |pair| match pair {
            (ValueKind::Term(constructor, one), ValueKind::Term(same, other))
                if constructor == same =>
            {
                Ok(ValueKind::Term(
                    constructor,
                    self.join_tuples(Ok(one), Ok(other))?,
                ))
            }
            _ => Err(Reason::Varies),
        };
        ones.into_iter().zip(others).map(join).collect()
    }

    fn join_tuples(
        &mut self,
        one: Result<TupleId, Reason>,
        other: Result<TupleId, Reason>,
    ) -> Result<TupleId, Reason> {
        let [ones, others] = [one?, other?].map(|it| self.domains.places(it).to_vec());
        if ones.len() != others.len() {
            return Err(Reason::Varies);
        }
        let places = ones.into_iter().zip(others);
        let places = places.map(|(one, other)| self.join(one, other));
        let places = places.collect::<Result<_, _>>()?;
        self.domains.tuple(places)
    }
}
