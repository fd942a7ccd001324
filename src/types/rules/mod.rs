//! The typing rules of section 4 of the pi-charts paper, read as inference.
//!
//! The paper does not label its rules, so each is named here after the form in its conclusion.
//!
//! | Rule | Conclusion | Where |
//! | --- | --- | --- |
//! | Nil, Parallel, Choice, Tau | `0`, `P \| Q`, `M + N`, `τ_m.P` | `process` |
//! | Group creation, Restriction | `(νgrp g)P`, `(νx : T)P` | `process` |
//! | Input, Output | `x(y1, …, yn).P`, `x⟨y1, …, yn⟩.P` | `input`, `output` |
//! | Constant | `A(c1, …, cn)` | `calls.rs` |
//! | Definition | `h1, …, hm, x1 : T1, …, xn : Tn ⊢ P` | `definitions.rs` |
//! | Type | `E ⊢ g ?i !o [T1, …, Tn]` | `written.rs` |
//!
//! The paper has no data. The rules for expressions, patterns and their forms are in `data.rs`, and
//! that for a `never` item is in `never.rs`.
//!
//! Where a rule asks for two types to be the same, they are unified. Where it adds environments,
//! each use is spent from the account of its name, in `accounts.rs`.

mod accounts;
mod calls;
mod coverage;
mod data;
mod definitions;
mod never;
mod written;

use std::cell::OnceCell;
use std::ops::Range;

use index_vec::{IndexVec, index_vec};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub(super) use data::{BOOL, operand_type, result_type};

use super::explanation::{Fault, arguments_near, explain};
use super::fields::Fields;
use super::parts::{Carried, End, Equation, Kind, Level, PartId, Site};
use super::swaps::{self, Swap};
use super::unifier::Unifier;
use super::usage::*;
use crate::base::limits;
use crate::program::*;
use crate::syntax::{Code, Diagnostic, Span};

/// Past this many clashes, no more are looked for.
pub(super) const CLASHES: usize = 1_000;

/// What the rules are applied for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// The uses of a free name are counted only if its type bounds them. Those of bound names always
    /// are, since callers depend on them.
    Check,
    /// All uses are counted.
    List,
    /// To find the kinds of value. All groups fit each other, and so do all multiplicities.
    Outline(Items),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Items {
    All,
    /// Definitions that no run calls fix no type, and nor do the patterns of `never` items. Their
    /// conditions still do, since those fault on another kind.
    ThatRun,
}

impl Purpose {
    fn is_outline(self) -> bool {
        matches!(self, Purpose::Outline(_))
    }
}

/// What only `Purpose::Outline` records.
#[derive(Default)]
pub(super) struct Log {
    /// The equations that clashed, each with its error.
    pub(super) clashes: Vec<(Equation, Diagnostic)>,
    /// The parts that each call made in copying its constant's parameters, callees first.
    pub(super) copies: Vec<(Caller, Range<usize>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Caller {
    Definition(DefId),
    Main,
    Never,
}

/// What is known of one name or group.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub(super) part: PartId,
    /// Missing where nothing depends on the count.
    pub(super) account: Option<(SystemId, Account)>,
}

/// What the rules make of a program.
pub(super) struct Typing {
    pub(super) unifier: Unifier,
    /// Missing for the variables that the source does not write.
    pub(super) vars: IndexVec<VarId, Option<Binding>>,
    pub(super) free: IndexVec<FreeId, Binding>,
    /// What each definition spends of a free name. Its type must allow that even if nothing calls
    /// the definition.
    pub(super) spent: FxHashMap<FreeId, Vec<(SystemId, CountId)>>,
    /// One for each recursion, callees first, and the last for the main process.
    pub(super) systems: IndexVec<SystemId, System>,
    pub(super) errors: Vec<Diagnostic>,
    /// One fault may cause several, and still gives one error.
    pub(super) clashes: usize,
    /// The arguments near a clash, each as its call and its position.
    pub(super) suspects: IndexSet<(NodeId, usize), FxBuildHasher>,
    pub(super) log: Log,
}

/// What a body spends of the free names that are counted.
type FreeTotals = IndexMap<FreeId, CountId, FxBuildHasher>;

/// What a rule knows of the surroundings of its process.
#[derive(Clone, Copy)]
struct Context {
    /// Stands for the groups in the environment: each creation around the process adds one.
    level: Level,
    region: RegionId,
}

/// A call of a constant of the recursion in hand.
struct RecursiveCall {
    callee: DefId,
    span: Span,
    region: RegionId,
}

/// The body in hand.
struct Body {
    /// Missing for the main process.
    def: Option<DefId>,
    region: RegionId,
    free_totals: FreeTotals,
    recursive_calls: Vec<RecursiveCall>,
}

struct Rules<'a> {
    program: &'a Program,
    purpose: Purpose,
    /// The constants whose bodies are typed, unless all are.
    wanted: Option<FxHashSet<DefId>>,
    fields: Fields,
    /// The written types that leave the types of some fields to be inferred.
    incomplete: FxHashSet<TypeId>,
    watched: never::Watched<'a>,
    typing: Typing,
    /// So that one fault gives one error.
    explained: FxHashSet<Fault>,
    /// The shape and the level of each written type, once they are needed.
    written_shapes: IndexVec<TypeId, Option<PartId>>,
    written_levels: IndexVec<TypeId, Option<Level>>,
    /// The system of each constant that has been started.
    system_of: IndexVec<DefId, Option<SystemId>>,
    /// See `Rules::binding_group`.
    binding_groups: OnceCell<IndexVec<DefId, usize>>,
    free_totals: IndexVec<DefId, FreeTotals>,
    /// The names that were used as groups, and the groups that were used as names. Each gets one
    /// error.
    misused: FxHashSet<Atom>,
    most_clashes: usize,
    /// Two arguments that are read as if they were exchanged.
    swap: Option<Swap>,
    /// The counts of the finished systems.
    finished_counts: usize,
    builder: Builder,
    body: Body,
}

pub(super) fn apply(program: &Program, purpose: Purpose) -> Result<Typing, Diagnostic> {
    apply_with(program, purpose, None, CLASHES)
}

/// The typing that the program would have after `swap`, up to `most_clashes`.
pub(super) fn try_swap(
    program: &Program,
    purpose: Purpose,
    swap: Swap,
    most_clashes: usize,
) -> Result<Typing, Diagnostic> {
    apply_with(program, purpose, Some(swap), most_clashes)
}

fn apply_with(
    program: &Program,
    purpose: Purpose,
    swap: Option<Swap>,
    most_clashes: usize,
) -> Result<Typing, Diagnostic> {
    let typing = Typing {
        unifier: Unifier::default(),
        vars: index_vec![None; program.vars.len()],
        free: IndexVec::new(),
        spent: FxHashMap::default(),
        systems: IndexVec::new(),
        errors: Vec::new(),
        clashes: 0,
        suspects: IndexSet::default(),
        log: Log::default(),
    };
    let fields = Fields::of(program);
    let mut rules = Rules {
        program,
        purpose,
        wanted: (purpose == Purpose::Outline(Items::ThatRun)).then(|| program.called_from_main()),
        incomplete: written::incomplete_types(program, &fields),
        fields,
        watched: never::watched(program),
        typing,
        explained: FxHashSet::default(),
        written_shapes: index_vec![None; program.types.len()],
        written_levels: index_vec![None; program.types.len()],
        system_of: index_vec![None; program.defs.len()],
        binding_groups: OnceCell::new(),
        free_totals: index_vec![FreeTotals::default(); program.defs.len()],
        misused: FxHashSet::default(),
        most_clashes,
        swap,
        finished_counts: 0,
        builder: Builder::default(),
        body: Body::new(None, RegionId::new(0)),
    };
    rules.declarations()?;
    for members in program.recursions() {
        rules.recursion(members)?;
    }
    rules.main()?;
    Ok(rules.typing)
}

impl Typing {
    pub(super) fn binding(&self, atom: Atom) -> Option<Binding> {
        match atom {
            Atom::Var(var) => self.vars[var],
            Atom::Free(free) => self.free.get(free).copied(),
        }
    }
}

impl Body {
    fn new(def: Option<DefId>, region: RegionId) -> Body {
        Body {
            def,
            region,
            free_totals: FreeTotals::default(),
            recursive_calls: Vec::new(),
        }
    }
}

impl Rules<'_> {
    /// `E ⊢ P`.
    fn process(&mut self, root: NodeId, context: Context) -> Result<(), Diagnostic> {
        let program = self.program;
        let mut stack = vec![(root, context)];
        while let Some((id, mut context)) = stack.pop() {
            let node = &program.nodes[id];
            let span = program.spans[id];
            match node {
                Node::Eval(eval) => {
                    let branches = self.eval(id, eval, context)?;
                    stack.extend(eval.branches.iter().copied().zip(branches).rev());
                    self.check_size(span)?;
                    continue;
                }
                // Nil: any environment will do, so a multiplicity is only an upper bound.
                Node::Nil => {}
                // Parallel: `E = E1 + E2`. Both parts stay in this region, where their uses add up.
                Node::Par { .. } => {}
                // Choice: each summand gets all of `E`, so the choice uses the most that any of
                // them does.
                Node::Choice(summands) => {
                    let choice = self.builder.enter(context.region, RegionKind::Choice);
                    for &summand in summands.iter().rev() {
                        let region = self.builder.enter(choice, RegionKind::Summand);
                        stack.push((summand, Context { region, ..context }));
                    }
                    continue;
                }
                // Group creation: `E, g ⊢ P`. The types in `E` cannot mention `g`, since they were
                // there before it. So `g` gets a level that is deeper than theirs, and the unifier
                // refuses to lower it.
                Node::New(group, _) if program.is_group(Atom::Var(*group)) => {
                    context.level += 1;
                    self.bind(*group, context, None)?;
                }
                // Restriction: `E, x : T ⊢ P`.
                Node::New(name, _) => {
                    self.bind(*name, context, None)?;
                }
                Node::Prefix(action, _) => match &**action {
                    Action::Input { channel, vars } => self.input(id, *channel, vars, context)?,
                    Action::Output { channel, args } => self.output(id, *channel, args, context),
                    // Tau: an event uses nothing.
                    Action::Tau { .. } => {}
                },
                // Tau: `E ⊢ m` holds, since a mark repeats the binder just above it.
                Node::Mark(..) => {}
                Node::Call(call) => self.call(id, call, context)?,
                // The paper has no rule for these. `!P` is typed as the recursion `P | !P` would
                // be.
                Node::Copies { count: 0, .. } => {
                    context.region = self.builder.enter(context.region, RegionKind::NoCopies);
                }
                Node::Copies { .. } | Node::Replicate(_) => {
                    context.region = self
                        .builder
                        .enter(context.region, RegionKind::Replication(span));
                }
                // Nor for a test, which uses nothing.
                Node::Match { left, right, .. } => self.match_names([*left, *right], span, context),
                // A choice is typed as it was written, and not as it is opened.
                Node::Front { .. } => {}
                Node::Read(..) | Node::Environment => unreachable!("no source has these"),
            }
            self.check_size(span)?;
            stack.extend(node.children().iter().rev().map(|&child| (child, context)));
        }
        Ok(())
    }

    /// Input: `E0 ⊢ x : g ?1 !0 [T1, …, Tn]` and `E1, y1 : T1, …, yn : Tn ⊢ P`, where
    /// `E = E0 + E1`.
    fn input(
        &mut self,
        id: NodeId,
        channel: Mention,
        vars: &[VarId],
        context: Context,
    ) -> Result<(), Diagnostic> {
        let shapes = vars
            .iter()
            .map(|&var| self.bind(var, context, None))
            .collect::<Result<_, _>>()?;
        let Some(payload) = self.use_channel(id, channel, Uses::ONE_INPUT, shapes, context) else {
            return Ok(());
        };
        // Each `Ti` must allow what `P` does with `yi`.
        for (&var, carried) in vars.iter().zip(payload) {
            let name = Atom::Var(var);
            let (span, kind) = match self.program.annotation(name) {
                Some(annotation) if self.allowed(name).is_some() => {
                    (annotation.span, UseKind::Asked)
                }
                _ => (self.program.declared_at(name), UseKind::Received),
            };
            let allowed = self.builder.count(Count::Payload(carried.uses));
            let demand = self.demand(var);
            self.builder
                .flow(demand, allowed, Some(Use { name, span, kind }));
        }
        Ok(())
    }

    /// Output: `E0 ⊢ x : g ?0 !1 [T1, …, Tn]`, each `Ei ⊢ yi : Ti`, and `En+1 ⊢ P`, where
    /// `E = E0 + … + En+1`.
    fn output(&mut self, id: NodeId, channel: Mention, args: &[Mention], context: Context) {
        let shapes = args.iter().map(|&arg| self.name(arg)).collect();
        let Some(payload) = self.use_channel(id, channel, Uses::ONE_OUTPUT, shapes, context) else {
            return;
        };
        // The sender gives up all that `Ti` allows the receiver.
        for (&arg, carried) in args.iter().zip(payload) {
            let allowed = self.builder.count(Count::Payload(carried.uses));
            self.spend(arg, context.region, allowed, UseKind::Sent);
        }
    }

    /// The premise `E0 ⊢ x : g uses [T1, …, Tn]` of the prefix `id`, for any `g`, where the `Ti`
    /// have these `shapes`.
    /// It gives the `Ti`, or nothing after a clash.
    fn use_channel(
        &mut self,
        id: NodeId,
        channel: Mention,
        uses: Uses,
        shapes: Vec<PartId>,
        context: Context,
    ) -> Option<Vec<Carried>> {
        let span = self.program.spans[id];
        let actual = self.name(channel);
        let unifier = &mut self.typing.unifier;
        let group = unifier.unknown(context.level);
        let carry = |shape| Carried {
            uses: unifier.unknown(context.level),
            shape,
        };
        let payload: Vec<Carried> = shapes.into_iter().map(carry).collect();
        let needed = unifier.add(Kind::Unknown, Site::Prefix(id), context.level);
        unifier.fill_channel(needed, group, &payload);
        if !self.unify([End::itself(actual), End::itself(needed)], span) {
            return None;
        }
        let once = self.builder.constant(uses);
        self.spend(
            Mention { span, ..channel },
            context.region,
            once,
            UseKind::Channel,
        );
        Some(payload)
    }

    /// Adds a name or a group to the environment, and gives its part. For `shared_by`, see
    /// `Kind::Group`.
    fn bind(
        &mut self,
        var: VarId,
        context: Context,
        shared_by: Option<DefId>,
    ) -> Result<PartId, Diagnostic> {
        let atom = Atom::Var(var);
        let part = self.part_for(atom, context.level, shared_by);
        let account = self.open_account(atom, context.region);
        self.typing.vars[var] = Some(Binding {
            part,
            account: account.map(|account| (self.current_system(), account)),
        });
        self.annotate(atom, context.level)?;
        Ok(part)
    }

    /// Tells whether the two sides fit. If not, reports it and changes nothing.
    fn unify(&mut self, equation: Equation, span: Span) -> bool {
        if self.typing.clashes >= self.most_clashes {
            return false;
        }
        let unifier = &mut self.typing.unifier;
        let Err(clash) = unifier.unify(equation) else {
            return true;
        };
        self.typing.clashes += 1;
        if self.typing.clashes <= swaps::CLASHES {
            let near = arguments_near(unifier, &clash, equation);
            self.typing.suspects.extend(near);
        }
        let (error, fault) = explain(self.program, unifier, &clash, equation, span);
        if self.purpose.is_outline() {
            self.typing.log.clashes.push((equation, error));
        } else if self.explained.insert(fault) {
            self.typing.errors.push(error);
        }
        unifier.take_back();
        false
    }

    /// The id that the system in hand will have.
    fn current_system(&self) -> SystemId {
        self.typing.systems.next_idx()
    }

    fn check_size(&self, span: Span) -> Result<(), Diagnostic> {
        let system = &self.builder.system;
        let constraints = self.finished_counts + system.counts.len().max(system.flows.len());
        if self.typing.unifier.len().max(constraints) > 2 * limits::ALL_TYPE_PARTS {
            return Err(too_large(
                limits::ALL_TYPE_PARTS,
                "parts of types in all",
                span,
            ));
        }
        Ok(())
    }
}

fn too_large(limit: usize, things: &str, span: Span) -> Diagnostic {
    Diagnostic::limit(limit, things)
        .at(span, "the types grow too large here")
        .help("annotate the parameters, with aliases")
}
