//! The typing rules, applied to each recursion in turn, callees first.
//!
//! Within its own recursion a constant has one type, unless all its parameters are annotated.
//! Any other call takes a copy of the parameters' types.

mod written;

use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::parts::{Equation, Kind, Level, PartId, Parts, Site, Via};
use super::story::Teller;
use super::tally::*;
use crate::base::limits;
use crate::program::*;
use crate::syntax::{Code, Diagnostic, Span};

/// Past this many clashes, no more are looked for.
const CLASHES: usize = 1_000;

/// What is known of one name or group.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub(super) part: PartId,
    /// Missing where nothing depends on the count.
    pub(super) account: Option<(TallyId, Account)>,
}

pub(super) struct Typing {
    pub(super) parts: Parts,
    pub(super) vars: IndexVec<VarId, Option<Binding>>,
    pub(super) free: IndexVec<FreeId, Binding>,
    /// What each definition spends of a free name. Its type must allow that even if nothing calls the definition.
    pub(super) spent: FxHashMap<FreeId, Vec<(TallyId, CountId)>>,
    pub(super) tallies: IndexVec<TallyId, Tally>,
    pub(super) errors: Vec<Diagnostic>,
}

/// What a body spends of the free names that are counted.
type FreeTotals = IndexMap<FreeId, CountId, FxBuildHasher>;

#[derive(Clone, Copy)]
struct At {
    level: Level,
    place: PlaceId,
}

struct Rules<'a> {
    program: &'a Program,
    typing: Typing,
    teller: Teller,
    counts_all: bool,
    written: IndexVec<TypeId, Option<PartId>>,
    written_levels: IndexVec<TypeId, Option<Level>>,
    /// The tally of each constant that has been started.
    tally_of: IndexVec<DefId, Option<TallyId>>,
    free_totals: IndexVec<DefId, FreeTotals>,
    misused: FxHashSet<Atom>,
    clashes: usize,
    size: usize,
    builder: Builder,
    /// Of the body in hand: its place, what it spends of free names, and its calls within its recursion.
    body: PlaceId,
    totals: FreeTotals,
    recursive_calls: Vec<(DefId, Span, PlaceId)>,
}

/// With `counts_all`, the uses of free names that have no bound are counted too.
pub(super) fn apply(program: &Program, counts_all: bool) -> Result<Typing, Diagnostic> {
    let typing = Typing {
        parts: Parts::default(),
        vars: index_vec![None; program.vars.len()],
        free: IndexVec::new(),
        spent: FxHashMap::default(),
        tallies: IndexVec::new(),
        errors: Vec::new(),
    };
    let mut rules = Rules {
        program,
        typing,
        teller: Teller::default(),
        counts_all,
        written: index_vec![None; program.types.len()],
        written_levels: index_vec![None; program.types.len()],
        tally_of: index_vec![None; program.defs.len()],
        free_totals: index_vec![FreeTotals::default(); program.defs.len()],
        misused: FxHashSet::default(),
        clashes: 0,
        size: 0,
        builder: Builder::default(),
        body: PlaceId::new(0),
        totals: FreeTotals::default(),
        recursive_calls: Vec::new(),
    };
    rules.declarations();
    for members in program.recursions() {
        rules.recursion(&members)?;
    }
    rules.main()?;
    Ok(rules.typing)
}

fn is_group(program: &Program, atom: Atom) -> bool {
    match atom {
        Atom::Var(var) => {
            matches!(
                program.vars[var].kind,
                VarKind::Group | VarKind::GroupParam { .. } | VarKind::Read { .. }
            )
        }
        Atom::Free(free) => matches!(
            program.free[free].kind,
            FreeKind::Group | FreeKind::UnknownGroup
        ),
    }
}

impl Typing {
    pub(super) fn binding(&self, atom: Atom) -> Option<Binding> {
        match atom {
            Atom::Var(var) => self.vars[var],
            Atom::Free(free) => self.free.get(free).copied(),
        }
    }
}

impl Rules<'_> {
    /// Tells whether the two sides fit. If not, reports it and changes nothing.
    fn unify(&mut self, equation: Equation, span: Span) -> bool {
        if self.clashes >= CLASHES {
            return false;
        }
        let Err(clash) = self.typing.parts.unify(equation) else {
            return true;
        };
        self.clashes += 1;
        self.typing.errors.extend(self.teller.tell(
            self.program,
            &self.typing.parts,
            &clash,
            equation,
            span,
        ));
        self.typing.parts.take_back();
        false
    }

    fn allowed(&self, atom: Atom) -> Option<(Uses, Span)> {
        self.program
            .annotation(atom)
            .map(|it| (allowed_by(self.program.channel(it.ty)), it.span))
    }

    /// A new sum of the uses of `name`, unless its type allows any number.
    fn total(&mut self, name: Atom) -> Option<CountId> {
        let allowed = self.allowed(name);
        if allowed.is_some_and(|(allowed, _)| allowed == [MANY; 2]) {
            return None;
        }
        let count = self.builder.count(Count::Sum);
        self.builder
            .tally
            .bounds
            .extend(allowed.map(|(allowed, span)| Bound {
                name,
                count,
                allowed,
                span,
            }));
        Some(count)
    }

    fn bind(&mut self, var: VarId, at: At, shared_by: Option<DefId>) -> Binding {
        let atom = Atom::Var(var);
        let part = self.part_for(atom, at.level, shared_by);
        let total = if is_group(self.program, atom) {
            None
        } else {
            self.total(atom)
        };
        let account = total.map(|total| {
            (
                self.typing.tallies.next_idx(),
                Account {
                    place: at.place,
                    total,
                },
            )
        });
        self.typing.vars[var] = Some(Binding { part, account });
        self.annotate(atom);
        Binding { part, account }
    }

    fn free_total(&mut self, free: FreeId) -> Option<CountId> {
        let name = Atom::Free(free);
        if !self.totals.contains_key(&free)
            && (self.counts_all || self.program.annotation(name).is_some())
        {
            let total = self.total(name)?;
            self.totals.insert(free, total);
        }
        self.totals.get(&free).copied()
    }

    fn spend(
        &mut self,
        Mention { atom, span }: Mention,
        place: PlaceId,
        amount: CountId,
        how: How,
    ) {
        let account = match atom {
            Atom::Var(var) => self.typing.vars[var]
                .and_then(|binding| binding.account)
                .map(|(_, account)| account),
            Atom::Free(free) => self.free_total(free).map(|total| Account {
                place: self.body,
                total,
            }),
        };
        if let Some(account) = account {
            self.builder.spend(
                account,
                place,
                amount,
                Use {
                    name: atom,
                    span,
                    how,
                },
            );
        }
    }

    fn is_annotated(&self, def: DefId) -> bool {
        self.program.defs[def]
            .params
            .iter()
            .all(|&param| self.program.vars[param].annotation.is_some())
    }

    fn recursion(&mut self, members: &[DefId]) -> Result<(), Diagnostic> {
        let program = self.program;
        let bodies: Vec<PlaceId> = members.iter().map(|_| self.builder.body()).collect();
        for (&def, &place) in members.iter().zip(&bodies) {
            self.tally_of[def] = Some(self.typing.tallies.next_idx());
            let shared_by = (!self.is_annotated(def)).then_some(def);
            for &var in program.defs[def]
                .groups
                .iter()
                .chain(&program.defs[def].params)
            {
                self.bind(var, At { level: 1, place }, shared_by);
            }
        }
        let mut calls = Vec::new();
        for (&def, &place) in members.iter().zip(&bodies) {
            self.body = place;
            program.defs[def]
                .body
                .map_or(Ok(()), |body| self.process(body, At { level: 1, place }))?;
            self.free_totals[def] = std::mem::take(&mut self.totals);
            calls.push(std::mem::take(&mut self.recursive_calls));
        }

        // Each member reaches all the others, so each may spend any free name that one of them does.
        let mut free: Vec<FreeId> = members
            .iter()
            .flat_map(|&def| self.free_totals[def].keys().copied())
            .collect();
        free.sort_unstable();
        free.dedup();
        for &def in members {
            std::mem::swap(&mut self.totals, &mut self.free_totals[def]);
            free.iter().for_each(|&free| _ = self.free_total(free));
            std::mem::swap(&mut self.totals, &mut self.free_totals[def]);
            self.check_size(program.defs[def].span)?;
        }
        for ((&def, &body), calls) in members.iter().zip(&bodies).zip(calls) {
            for (callee, span, place) in calls {
                for &free in &free {
                    let account = Account {
                        place: body,
                        total: self.free_totals[def][&free],
                    };
                    let by = Use {
                        name: Atom::Free(free),
                        span,
                        how: How::Called(callee),
                    };
                    self.builder
                        .spend(account, place, self.free_totals[callee][&free], by);
                }
                self.check_size(span)?;
            }
        }
        self.finish_tally();
        Ok(())
    }

    fn main(&mut self) -> Result<(), Diagnostic> {
        let place = self.builder.body();
        self.body = place;
        self.program
            .main
            .map_or(Ok(()), |main| self.process(main, At { level: 1, place }))?;
        for (&free, &total) in &self.totals {
            self.typing.free[free].account =
                Some((self.typing.tallies.next_idx(), Account { place, total }));
        }
        for (def, totals) in self.free_totals.iter_enumerated() {
            for (&free, &total) in totals
                .iter()
                .filter(|it| self.program.free[*it.0].annotation.is_none())
            {
                self.typing
                    .spent
                    .entry(free)
                    .or_default()
                    .extend(self.tally_of[def].map(|tally| (tally, total)));
            }
        }
        self.finish_tally();
        Ok(())
    }

    fn finish_tally(&mut self) {
        let tally = self.builder.finish();
        self.size += tally.counts.len();
        self.typing.tallies.push(tally);
    }

    fn check_size(&self, span: Span) -> Result<(), Diagnostic> {
        let tally = &self.builder.tally;
        if self
            .typing
            .parts
            .len()
            .max(self.size + tally.counts.len().max(tally.flows.len()))
            > 2 * limits::ALL_TYPE_PARTS
        {
            return Err(too_large(
                limits::ALL_TYPE_PARTS,
                "parts of types in all",
                span,
            ));
        }
        Ok(())
    }

    fn process(&mut self, root: NodeId, at: At) -> Result<(), Diagnostic> {
        let program = self.program;
        let mut stack = vec![(root, at)];
        while let Some((id, mut at)) = stack.pop() {
            let (node, span) = (&program.nodes[id], program.spans[id]);
            match node {
                Node::Choice(summands) => {
                    let choice = self.builder.enter(at.place, Inside::Choice);
                    let inside = |&summand| {
                        (
                            summand,
                            At {
                                place: self.builder.enter(choice, Inside::Summand),
                                ..at
                            },
                        )
                    };
                    stack.extend(summands.iter().rev().map(inside));
                    continue;
                }
                Node::Copies { count: 0, .. } => {
                    at.place = self.builder.enter(at.place, Inside::NoCopies)
                }
                Node::Copies { .. } | Node::Replicate(_) => {
                    at.place = self.builder.enter(at.place, Inside::Replication(span));
                }
                Node::New(var, _) => {
                    at.level += Level::from(is_group(program, Atom::Var(*var)));
                    self.bind(*var, at, None);
                }
                Node::Prefix(action, _) => self.prefix(id, action, at),
                Node::Call(call) => self.call(id, call, at)?,
                _ => {}
            }
            self.check_size(span)?;
            stack.extend(node.children().iter().rev().map(|&child| (child, at)));
        }
        Ok(())
    }

    fn prefix(&mut self, id: NodeId, action: &Action, at: At) {
        let (channel, uses, shapes): (Mention, Uses, Vec<PartId>) = match action {
            Action::Output { channel, args } => (
                *channel,
                [0, 1],
                args.iter().map(|&arg| self.name(arg)).collect(),
            ),
            Action::Input { channel, vars } => (
                *channel,
                [1, 0],
                vars.iter()
                    .map(|&var| self.bind(var, at, None).part)
                    .collect(),
            ),
            Action::Tau { .. } => return,
        };
        let (name, span, parts) = (
            self.name(channel),
            self.program.spans[id],
            &mut self.typing.parts,
        );
        let mut children = vec![parts.unknown(at.level)];
        children.extend(
            shapes
                .into_iter()
                .flat_map(|shape| [parts.unknown(at.level), shape]),
        );
        let used = parts.add(Kind::Unknown, Site::Prefix(id), at.level);
        parts.fill(used, &children);
        if !self.unify([(name, Via::Itself), (used, Via::Itself)], span) {
            return;
        }
        let once = self.builder.constant(uses);
        self.spend(Mention { span, ..channel }, at.place, once, How::Channel);
        for (number, &payload) in children.iter().skip(1).step_by(2).enumerate() {
            let payload = self.builder.count(Count::Payload(payload));
            match action {
                Action::Output { args, .. } => {
                    self.spend(args[number], at.place, payload, How::Sent)
                }
                Action::Input { vars, .. } => {
                    let name = Atom::Var(vars[number]);
                    let (span, how) = match self.allowed(name) {
                        Some((_, span)) => (span, How::Asked),
                        None => (self.program.declared_at(name), How::Received),
                    };
                    let demand = self.demand(vars[number]);
                    self.builder
                        .flow(demand, payload, Some(Use { name, span, how }));
                }
                Action::Tau { .. } => {}
            }
        }
    }

    /// What a binder takes from whoever gives it a name: what it asks for, or else what it uses.
    fn demand(&mut self, var: VarId) -> CountId {
        match (
            self.allowed(Atom::Var(var)),
            self.typing.vars[var].and_then(|binding| binding.account),
        ) {
            (None, Some((_, account))) => account.total,
            (allowed, _) => self
                .builder
                .constant(allowed.map_or([0; 2], |(uses, _)| uses)),
        }
    }

    fn call(&mut self, id: NodeId, call: &Call, at: At) -> Result<(), Diagnostic> {
        let (def, span) = (&self.program.defs[call.def], self.program.spans[id]);
        let callee = self.tally_of[call.def].expect("callees come first");
        let is_recursive = callee == self.typing.tallies.next_idx();
        let binders = def.groups.iter().chain(&def.params);
        let templates: Vec<PartId> = binders
            .filter_map(|&var| self.typing.vars[var])
            .map(|it| it.part)
            .collect();
        let (wanted, ports) = if is_recursive && !self.is_annotated(call.def) {
            (templates.clone(), Vec::new())
        } else {
            let instance = self
                .typing
                .parts
                .instantiate(&templates, at.level, limits::TYPE_PARTS);
            let instance = instance
                .ok_or_else(|| too_large(limits::TYPE_PARTS, "parts of one inferred type", span))?;
            (instance.parts, instance.ports)
        };
        for (&group, &wanted) in call.groups.iter().flatten().zip(&wanted) {
            self.require_group(group);
            let given = self.group(group.atom);
            self.unify([(wanted, Via::Itself), (given, Via::Itself)], group.span);
        }
        let mut spends = Vec::new();
        let mut theirs = |this: &mut Self, count: CountId| {
            let ours = this.builder.count(Count::Max);
            spends.push((count, ours));
            ours
        };
        for (number, (&arg, &param)) in call.args.iter().zip(&def.params).enumerate() {
            let (given, at_param) = (self.name(arg), def.groups.len() + number);
            let param_side = (wanted[at_param], Via::Parameter(templates[at_param]));
            if self.unify(
                [param_side, (given, Via::Argument(id, number as u32))],
                arg.span,
            ) {
                let demand = self.demand(param);
                let is_ours = is_recursive || self.program.vars[param].annotation.is_some();
                let amount = if is_ours {
                    demand
                } else {
                    theirs(self, demand)
                };
                self.spend(arg, at.place, amount, How::Passed(call.def));
            }
        }
        if is_recursive {
            self.recursive_calls.push((call.def, span, at.place));
            return Ok(());
        }
        for (free, total) in self.free_totals[call.def].clone() {
            let amount = theirs(self, total);
            self.spend(
                Mention {
                    atom: Atom::Free(free),
                    span,
                },
                at.place,
                amount,
                How::Called(call.def),
            );
        }
        let ports = ports
            .into_iter()
            .map(|(port, copy)| (port, self.builder.count(Count::Payload(copy))))
            .collect();
        self.builder.tally.invocations.push(Invocation {
            callee,
            ports,
            spends,
        });
        Ok(())
    }
}

fn too_large(limit: usize, things: &str, span: Span) -> Diagnostic {
    Diagnostic::limit(limit, things)
        .at(span, "the types grow too large here")
        .help("annotate the parameters, with aliases")
}
