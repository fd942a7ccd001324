//! The shapes of threads, and housekeeping on them.
//!
//! Housekeeping goes on at once wherever it has only one way. Where it has more, the thread stops at
//! a place of its own, and each way is a transition of the net. That is so at a condition that the
//! classes leave open, and at the focus, whose execution may or may not be the chosen one.

use smallvec::{SmallVec, smallvec};

use super::abstraction::{Abstraction, Detail, Stop};
use super::alarms::Check;
use super::classes::{ClassId, Distance, Execution};
use super::correspondence::Past;
use super::evaluation::{Evaluation, Possible, Truths};
use super::markings::ANY_NUMBER;
use super::net::{Place, Produce};
use super::summaries::Fields;
use crate::machine::Property;
use crate::program::{
    Arm, Atom, Bindings, Call, Eval, EvalForm, Node, NodeId, Program, Value, VarId, VarKind,
};

/// So many calls without a step end the attempt.
const MOST_CALLS: usize = 50_000;

/// The values of some variables.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Env(SmallVec<[(VarId, Value); 6]>);

impl FromIterator<(VarId, Value)> for Env {
    fn from_iter<I: IntoIterator<Item = (VarId, Value)>>(bindings: I) -> Env {
        Env(bindings.into_iter().collect())
    }
}

impl Env {
    /// The variables that a thread at `node` can still use, in one fixed order.
    pub(super) fn live_at(
        program: &Program,
        node: NodeId,
        value: impl FnMut(VarId) -> Value,
    ) -> Env {
        let atoms = program.free_atoms(node);
        Env::of(atoms.chain(program.watched_arguments(node)), value)
    }

    /// The variables in the annotation of `var`.
    pub(super) fn of_type(program: &Program, var: VarId, value: impl FnMut(VarId) -> Value) -> Env {
        let mut groups = Vec::new();
        program.groups_of(var, &mut groups);
        Env::of(groups.into_iter(), value)
    }

    fn of(atoms: impl Iterator<Item = Atom>, mut value: impl FnMut(VarId) -> Value) -> Env {
        let mut vars: Vec<VarId> = Vec::new();
        for atom in atoms {
            if let Atom::Var(var) = atom {
                vars.push(var);
            }
        }
        vars.sort_unstable();
        vars.dedup();
        vars.into_iter().map(|var| (var, value(var))).collect()
    }

    /// A variable that nothing uses may have no value.
    pub(super) fn get(&self, atom: Atom) -> Option<Value> {
        match atom {
            Atom::Free(free) => Some(Value::name(free.raw())),
            Atom::Var(var) => self.0.iter().rfind(|it| it.0 == var).map(|it| it.1),
        }
    }

    pub(super) fn value(&self, atom: Atom) -> Value {
        self.get(atom).expect("a variable that is used is live")
    }

    pub(super) fn bind(&mut self, var: VarId, value: Value) {
        self.0.push((var, value));
    }

    pub(super) fn bindings(&self) -> &[(VarId, Value)] {
        &self.0
    }

    pub(super) fn bindings_mut(&mut self) -> &mut [(VarId, Value)] {
        &mut self.0
    }

    pub(super) fn values(&self) -> impl Iterator<Item = Value> {
        self.0.iter().map(|&(_, value)| value)
    }
}

/// A thread, with classes for its names. At a place of the net it is the shape of many.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Thread {
    pub(super) node: NodeId,
    pub(super) env: Env,
    /// Classes of groups, in order. It is inside some group of each.
    pub(super) scope: SmallVec<[ClassId; 2]>,
    pub(super) past: Past,
    /// Whether it or a forebear has run the focus or used a channel from there, and the last such
    /// execution was not the chosen one. Only `Detail::Memory` and more keep track.
    pub(super) last_met_another: bool,
}

pub(super) type Branches = SmallVec<[Thread; 2]>;

impl Thread {
    pub(super) fn new(node: NodeId, env: Env) -> Thread {
        Thread {
            node,
            env,
            scope: SmallVec::new(),
            past: Past::default(),
            last_met_another: false,
        }
    }

    pub(super) fn at(&self, node: NodeId) -> Thread {
        Thread {
            node,
            ..self.clone()
        }
    }

    fn with(&self, node: NodeId, bindings: &[(VarId, Value)]) -> Thread {
        let mut thread = self.at(node);
        thread.env.0.extend_from_slice(bindings);
        thread
    }

    pub(super) fn enter_group(&mut self, group: ClassId) {
        if let Err(position) = self.scope.binary_search(&group) {
            self.scope.insert(position, group);
        }
    }

    /// The work of a visit to one node.
    pub(super) fn weight(&self) -> usize {
        6 + self.env.0.len() + self.scope.len() + self.past.len()
    }
}

/// Counts the calls that are made without a step.
#[derive(Default)]
pub(super) struct Calls(usize);

impl Calls {
    pub(super) fn count(&mut self, program: &Program, call: NodeId) -> Result<(), Stop> {
        self.0 += 1;
        if self.0 > MOST_CALLS {
            return Err(Stop::Growth(program.spans[call]));
        }
        Ok(())
    }
}

impl Abstraction<'_> {
    pub(super) fn live_part(&self, thread: &Thread) -> Env {
        let value = |var| thread.env.value(Atom::Var(var));
        Env::live_at(self.program, thread.node, value)
    }

    /// Does the housekeeping of `thread`, and adds the tokens that it becomes.
    pub(super) fn settle(&mut self, thread: Thread, produce: &mut Produce) -> Result<(), Stop> {
        let program = self.program;
        let mut calls = Calls::default();
        let mut unsettled = vec![(thread, 1_u32)];
        while let Some((mut thread, mut copies)) = unsettled.pop() {
            self.meter.spend(thread.weight())?;
            match &program.nodes[thread.node] {
                Node::Nil | Node::Copies { count: 0, .. } => {
                    if let Some(ending) = program.ending_of(thread.node) {
                        self.wait(thread.at(ending), copies, produce)?;
                    }
                    continue;
                }
                Node::Par { children, .. } => {
                    let [left, right] = *children;
                    unsettled.push((thread.at(right), copies));
                    thread.node = left;
                }
                Node::Copies { count, body, .. } => {
                    copies = copies.saturating_mul(u32::try_from(*count).unwrap_or(ANY_NUMBER));
                    thread.node = *body;
                }
                // `!P` is as good as any number of them, so making a copy need not give it back.
                Node::Replicate(_) => {
                    self.wait(thread, ANY_NUMBER, produce)?;
                    continue;
                }
                Node::New(..) if self.precision.focus == Some(thread.node) => {
                    self.pause(thread, copies, produce)?;
                    continue;
                }
                Node::New(..) => {
                    let execution = self.other_execution(&thread)?;
                    self.restrict(&mut thread, &execution, copies, produce)?;
                }
                Node::Match { .. } | Node::Eval(_) => {
                    let mut branches = self.branches(&thread)?;
                    if branches.len() > 1 {
                        self.pause(thread, copies, produce)?;
                    } else {
                        unsettled.extend(branches.pop().map(|branch| (branch, copies)));
                    }
                    continue;
                }
                Node::Front { first, .. } => thread.node = *first,
                Node::Read(var, body) => self.read(&mut thread, *var, *body),
                Node::Call(call) if is_housekeeping(program, call) => {
                    calls.count(program, thread.node)?;
                    self.instantiate(&mut thread, call);
                }
                Node::Call(_) | Node::Prefix(..) | Node::Choice(_) => {
                    self.wait(thread, copies, produce)?;
                    continue;
                }
                Node::Mark(..) | Node::Environment => unreachable!("no process starts so"),
            }
            unsettled.push((thread, copies));
        }
        Ok(())
    }

    /// Adds tokens for a thread that is tidy.
    fn wait(&mut self, mut thread: Thread, copies: u32, produce: &mut Produce) -> Result<(), Stop> {
        thread.env = self.live_part(&thread);
        self.pause(thread, copies, produce)
    }

    /// Adds tokens for a thread as it is. In the middle of its housekeeping it keeps its dead
    /// variables, so that an alarm has the same anchors whether or not it stopped on the way.
    fn pause(
        &mut self,
        mut thread: Thread,
        copies: u32,
        produce: &mut Produce,
    ) -> Result<(), Stop> {
        self.summarise(&mut thread.env)?;
        produce.push((Place::Thread(thread), copies));
        Ok(())
    }

    /// Takes so many `copies` of `thread` through the directly nested restrictions that it is at.
    pub(super) fn restrict(
        &mut self,
        thread: &mut Thread,
        execution: &Execution,
        copies: u32,
        produce: &mut Produce,
    ) -> Result<(), Stop> {
        self.meet(thread, execution);
        loop {
            self.meter.spend(20 + thread.weight())?;
            match self.program.nodes[thread.node] {
                Node::New(var, body) => {
                    let class = self.class_made(var, execution, &thread.env);
                    if self.classes.is_counted(class) {
                        produce.push((Place::Made(class), copies));
                    }
                    thread.env.bind(var, class.into());
                    thread.node = body;
                }
                Node::Mark(var, body) => {
                    self.mark(thread, var)?;
                    thread.node = body;
                }
                Node::Front { first, .. } => thread.node = first,
                Node::Read(var, body) => self.read(thread, var, body),
                Node::Nil
                | Node::Environment
                | Node::Par { .. }
                | Node::Copies { .. }
                | Node::Replicate(_)
                | Node::Match { .. }
                | Node::Eval(_)
                | Node::Call(_)
                | Node::Prefix(..)
                | Node::Choice(_) => return Ok(()),
            }
        }
    }

    /// Notes that `thread` runs `execution`, or uses one of its names as a channel.
    pub(super) fn meet(&self, thread: &mut Thread, execution: &Execution) {
        if self.precision.detail >= Detail::Memory && self.precision.focus == Some(execution.site) {
            thread.last_met_another = execution.distance != Distance::CHOSEN;
        }
    }

    /// Enters the group that `var` has just been bound to, or checks the creation of that name.
    fn mark(&mut self, thread: &mut Thread, var: VarId) -> Result<(), Stop> {
        let name = thread.env.value(Atom::Var(var));
        let class = self.class_of(name).expect("a restriction makes a name");
        if self.classes[class].is_created_group(self.program) {
            if !self.classes.is_crowded(class) {
                thread.enter_group(class);
            }
        } else if self.is_unwatched(class) {
            for property in [Property::Secrecy, Property::Creation] {
                self.raise(Check::Unwatched(var, property), &[], &[thread])?;
            }
        } else if let Some(group) = self.secret_of(class)
            && self.alarms.is_wanted(Check::Creation(var))
            && !self.is_inside(thread, group)
        {
            self.raise(Check::Creation(var), &[group.into()], &[thread])?;
        }
        Ok(())
    }

    /// Whether `thread` is sure to be inside any given group of that class.
    pub(super) fn is_inside(&mut self, thread: &Thread, group: ClassId) -> bool {
        thread.scope.contains(&group) && self.classes.trust(group)
    }

    fn read(&self, thread: &mut Thread, var: VarId, body: NodeId) {
        let VarKind::Read { def, param, args } = &self.program.vars[var].kind else {
            unreachable!("a `Read` node binds a `Read` variable")
        };
        let args: Fields = args.iter().map(|&arg| thread.env.value(arg)).collect();
        thread.env.bind(var, self.read_group(*def, *param, &args));
        thread.node = body;
    }

    pub(super) fn instantiate(&self, thread: &mut Thread, call: &Call) {
        let def = &self.program.defs[call.def];
        let args: Fields = call
            .args
            .iter()
            .map(|it| thread.env.value(it.atom))
            .collect();
        let groups = def.groups.iter().enumerate().map(|(param, &var)| {
            let group = match &call.groups {
                Some(groups) => thread.env.value(groups[param].atom),
                None => self.read_group(call.def, param, &args),
            };
            (var, group)
        });
        let params = def.params.iter().copied().zip(args.iter().copied());
        thread.env = groups.chain(params).collect();
        thread.node = def.body.expect("an abstract constant is never entered");
    }

    /// The ways on from a match or an `Eval`. A way that goes wrong raises its alarm instead.
    pub(super) fn branches(&mut self, thread: &Thread) -> Result<Branches, Stop> {
        match &self.program.nodes[thread.node] {
            Node::Match {
                left,
                right,
                equal,
                body,
            } => {
                let env = &thread.env;
                let truths = self.compare(env.value(left.atom), env.value(right.atom));
                let truths = if *equal { truths } else { truths.negated() };
                let mut branches = Branches::new();
                branches.extend(truths.may_hold.then(|| thread.at(*body)));
                // A thread that ends does nothing that one which goes on could not, but for staying
                // at a watched call.
                if let Some(ending) = self.program.ending_of(thread.node) {
                    branches.extend(truths.may_fail.then(|| thread.at(ending)));
                }
                Ok(branches)
            }
            Node::Eval(eval) => self.decide(thread, eval),
            node => unreachable!("{node:?} decides nothing"),
        }
    }

    fn decide(&mut self, thread: &Thread, eval: &Eval) -> Result<Branches, Stop> {
        let mut evaluation = Evaluation::new(self, &thread.env);
        let mut values = Possible::new();
        let mut truths = Truths::default();
        match eval.form {
            EvalForm::Argument(_) | EvalForm::Let(_) | EvalForm::Case(_) => {
                values = evaluation.values(&eval.expr)?;
            }
            EvalForm::Test | EvalForm::If | EvalForm::Assert => {
                truths = evaluation.truths(&eval.expr)?;
            }
        }
        if evaluation.may_fault {
            self.raise(Check::Fault(thread.node), &[], &[thread])?;
        }
        let mut branches = Branches::new();
        match &eval.form {
            EvalForm::Argument(var) | EvalForm::Let(var) => {
                let bound = |&value| thread.with(eval.branches[0], &[(*var, value)]);
                branches.extend(values.iter().map(bound));
            }
            EvalForm::Test | EvalForm::If => {
                branches.extend(truths.may_hold.then(|| thread.at(eval.branches[0])));
                branches.extend(truths.may_fail.then(|| thread.at(eval.branches[1])));
            }
            EvalForm::Assert => {
                if truths.may_fail {
                    self.raise(Check::Assertion(thread.node), &[], &[thread])?;
                }
                branches.extend(truths.may_hold.then(|| thread.at(eval.branches[0])));
            }
            EvalForm::Case(arms) => branches = self.arms(thread, values, arms, &eval.branches)?,
        }
        Ok(branches)
    }

    /// For each case of each of the `values`, the first arm that it fits.
    fn arms(
        &mut self,
        thread: &Thread,
        mut values: Possible,
        arms: &[Arm],
        bodies: &[NodeId],
    ) -> Result<Branches, Stop> {
        let mut branches = smallvec![];
        for (arm, &body) in arms.iter().zip(bodies) {
            for value in std::mem::take(&mut values) {
                for case in self.cases(value, &arm.pattern)? {
                    let mut bindings = Bindings::new();
                    if self.values.fits(case, &arm.pattern, &mut bindings) {
                        branches.push(thread.with(body, &bindings));
                    } else {
                        values.push(case);
                    }
                }
            }
        }
        if !values.is_empty() {
            self.raise(Check::Fault(thread.node), &[], &[thread])?;
        }
        Ok(branches)
    }
}

fn is_housekeeping(program: &Program, call: &Call) -> bool {
    let def = &program.defs[call.def];
    def.body.is_some() && !def.unguarded
}
