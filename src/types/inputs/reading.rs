//! Reads domains off the inferred types.
//!
//! In `Cell(set, v) := set(x).Cell(set, x)` the type of `x` is an unknown, of which each call has a
//! copy. So an unknown stands for what its copies have become, in the calls that the main process
//! can reach. If those differ, the input *varies*, and the type of its channel has to decide.
//!
//! An unknown that no call fixes may still be looked at by a `never` item. Then it gets the type
//! that the item expects, so that the environment can send what the item forbids.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Domain, DomainId, Domains, Expectation, Reason, TupleId};
use crate::base::limits;
use crate::program::{Atom, DataId, DefId, Program, ValueType, VarId, VarKind};
use crate::types::fields::Fields;
use crate::types::parts::{Kind, PartId, Site};
use crate::types::rules::{CLASHES, Caller, Typing};
use crate::types::unifier::Unifier;

/// Each level of a term may take a few calls of `Reader::value`.
const DEPTH: usize = 4 * limits::MESSAGE;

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
pub(super) struct Reader<'a> {
    program: &'a Program,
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

fn reachable(program: &Program) -> FxHashSet<DefId> {
    let nodes = program.main.into_iter().flat_map(|main| program.walk(main));
    let calls = nodes.filter_map(|node| program.nodes[node].as_call());
    let mut pending: Vec<DefId> = calls.map(|call| call.def).collect();
    let mut reached = FxHashSet::default();
    while let Some(def) = pending.pop() {
        if reached.insert(def) {
            pending.extend(&program.defs[def].callees);
        }
    }
    reached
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
    pub(super) fn new(
        program: &'a Program,
        typing: &'a Typing,
        domains: &'a mut Domains,
    ) -> Reader<'a> {
        let mut reader = Reader {
            program,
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
        let reached = reachable(program);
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

    pub(super) fn input(&mut self, vars: &[VarId]) -> Expectation {
        let bindings = vars.iter().filter_map(|&var| self.typing.vars[var]);
        let shapes: Vec<PartId> = bindings.map(|binding| binding.part).collect();
        self.tuple(&shapes)
    }

    /// What the free and the restricted names carry, where anything uses them as channels.
    pub(super) fn channels(&mut self) -> FxHashMap<Atom, Expectation> {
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

    fn channel(&mut self, name: PartId) -> Option<Expectation> {
        let mut pending = vec![self.unifier.root(name)];
        let mut seen = FxHashSet::default();
        let mut found: Option<Expectation> = None;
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

    fn tuple(&mut self, shapes: &[PartId]) -> Expectation {
        let readings: Vec<Reading> = shapes.iter().map(|&shape| self.value(shape)).collect();
        let places: Result<_, _> = readings.iter().map(|it| it.domain).collect();
        Expectation {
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
            Kind::Channel | Kind::AnyName => self.simple(Domain::Name),
            Kind::Value(ValueType::Int) => self.simple(Domain::Int),
            Kind::Value(ValueType::Data(data)) => {
                let fields: Vec<PartId> =
                    self.unifier.payload_of(root).map(|it| it.shape).collect();
                self.terms(root, data, &fields)
            }
            Kind::TermOutline(data) => self.terms(root, data, children),
            Kind::Outlined => self.value(children[0]),
            Kind::Unknown => self.unknown(root),
            Kind::Faulty | Kind::Group { .. } | Kind::Fixed { .. } => self.simple(Domain::Any),
        };
        self.depth -= 1;
        self.readings.insert(root, reading);
        reading
    }

    fn simple(&mut self, domain: Domain) -> Reading {
        Reading::of(Ok(self.domains.domain(domain)))
    }

    fn terms(&mut self, root: PartId, data: DataId, fields: &[PartId]) -> Reading {
        // This is what a field reads if it leads back here.
        let recursive = Reading::of(Err(Reason::Recursive(data)));
        self.readings.insert(root, recursive);
        let mut constructors = Vec::new();
        let mut varies = false;
        for &constructor in &self.program.data[data].constructors {
            let own = self.tuple(&fields[self.fields.range(constructor)]);
            constructors.push(own.tuple.map(|tuple| (constructor, tuple)));
            varies |= own.varies;
        }
        let constructors: Result<_, _> = constructors.into_iter().collect();
        Reading {
            domain: constructors.map(|it| self.domains.domain(Domain::Terms(it))),
            varies,
        }
    }

    fn unknown(&mut self, root: PartId) -> Reading {
        let mut copies = self.copies.get(&root).cloned().unwrap_or_default();
        if copies.is_empty() {
            copies.extend(self.watched_as.get(&root));
        }
        let Some((&first, others)) = copies.split_first() else {
            return self.simple(Domain::Any);
        };
        let mut reading = self.value(first);
        for &copy in others {
            let other = self.value(copy);
            reading.varies |= other.varies || other.domain != reading.domain;
            reading.domain = reading.domain.and_then(|it| self.join(it, other.domain?));
        }
        reading
    }

    /// The domain that suits both, where one may leave open what the other fixes.
    fn join(&mut self, one: DomainId, other: DomainId) -> Result<DomainId, Reason> {
        if let Some(&known) = self.joins.get(&[one, other]) {
            return known;
        }
        let joined = match (
            self.domains.get(one).clone(),
            self.domains.get(other).clone(),
        ) {
            _ if one == other => Ok(one),
            (_, Domain::Any) => Ok(one),
            (Domain::Any, _) => Ok(other),
            (Domain::Terms(ones), Domain::Terms(others)) if ones[0].0 == others[0].0 => {
                let mut constructors = Vec::new();
                for (&(constructor, one), &(_, other)) in ones.iter().zip(&others) {
                    constructors.push((constructor, self.join_tuples(Ok(one), Ok(other))?));
                }
                Ok(self.domains.domain(Domain::Terms(constructors.into())))
            }
            (Domain::Name | Domain::Int | Domain::Terms(_), _) => Err(Reason::Varies),
        };
        self.joins.insert([one, other], joined);
        joined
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
