//! The housekeeping charts: those primitive charts that change a process only up to structural
//! equivalence.
//!
//! | Rule | Edges | From the paper's |
//! | --- | --- | --- |
//! | parallel composition | from `P \| Q` to `P` and to `Q` | section 2 |
//! | restriction | `new a`, from `(new a)P` to `P` | section 2 |
//! | group creation | `new g` and then `grp g`, from `(new group g)P` to `P` | typed charts |
//! | typed restriction | `new x` and then `x : T`, from `(new x : T)P` to `P` | typed charts |
//! | match | from `[a = a]P` or `[a != b]P` to `P` | not in the paper |
//!
//! Most instantiations of constants are housekeeping too. That rule is in `steps`, and those of
//! data are in `evaluation`.

use smallvec::SmallVec;

use super::monitors::Happening;
use super::moves::Housekeeping;
use super::steps::Turn;
use super::threads::Strand;
use super::{Closure, Label, Limit, Recorder, Store, ThreadId};
use crate::base::limits;
use crate::program::{Node, NodeId, Program, VarId, VarKind};

type Strands = SmallVec<[Strand; 4]>;

#[inline]
pub(super) fn is_housekeeping(program: &Program, node: NodeId) -> bool {
    match &program.nodes[node] {
        Node::Par { .. } | Node::New(..) | Node::Mark(..) | Node::Match { .. } | Node::Eval(_) => {
            true
        }
        Node::Copies { halves, .. } => halves.is_some(),
        Node::Call(call) => {
            let def = &program.defs[call.def];
            def.body.is_some() && !def.unguarded
        }
        Node::Nil
        | Node::Environment
        | Node::Replicate(_)
        | Node::Prefix(..)
        | Node::Choice(_)
        | Node::Front { .. }
        | Node::Read(..) => false,
    }
}

/// The two sides of a parallel. `n * P` is one, whose sides share out the copies.
#[inline]
fn halves(node: &Node) -> Option<[NodeId; 2]> {
    match *node {
        Node::Par { children, .. } => Some(children),
        Node::Copies { halves, .. } => halves,
        Node::Nil
        | Node::Environment
        | Node::Eval(_)
        | Node::Replicate(_)
        | Node::New(..)
        | Node::Mark(..)
        | Node::Match { .. }
        | Node::Call(_)
        | Node::Prefix(..)
        | Node::Choice(_)
        | Node::Front { .. }
        | Node::Read(..) => None,
    }
}

impl Store {
    /// Whether `closure` is `0`, or a match that fails: a thread ends there.
    pub(crate) fn is_inert(&self, Closure { node, env }: Closure) -> bool {
        match self.program.nodes[node] {
            Node::Nil => true,
            Node::Copies { halves, .. } => halves.is_none(),
            Node::Match {
                left, right, equal, ..
            } => {
                let are_equal = self.value(left.atom, env) == self.value(right.atom, env);
                are_equal != equal
            }
            Node::Environment
            | Node::Par { .. }
            | Node::Eval(_)
            | Node::Replicate(_)
            | Node::New(..)
            | Node::Mark(..)
            | Node::Call(_)
            | Node::Prefix(..)
            | Node::Choice(_)
            | Node::Front { .. }
            | Node::Read(..) => false,
        }
    }
}

impl<R: Recorder> Turn<'_, R> {
    /// Rule *parallel composition*.
    #[inline]
    fn fork(&mut self, strand: Strand, [left, right]: [NodeId; 2]) -> Result<[Strand; 2], Limit> {
        let left = self.child(strand, strand.closure.at(left), Label::Fork)?;
        let right = self.child(strand, strand.closure.at(right), Label::Fork)?;
        Ok([left, right])
    }

    /// Rule *restriction*, which is also the first edge of a group creation or a typed restriction.
    fn restrict(&mut self, strand: Strand, var: VarId, body: NodeId) -> Result<Strand, Limit> {
        let template_depth = self.template.map_or(0, |template| template.depth);
        let born = self.machine.points;
        let store = &mut self.machine.store;
        let outer = strand.closure.env;
        let name = store.create(var, outer, strand.history.scope, born, template_depth);
        let env = store.push(outer, name);
        self.child(strand, Closure { node: body, env }, Label::New)
    }

    /// The second edge of rule *group creation*, or of rule *typed restriction*.
    fn mark(&mut self, mut strand: Strand, body: NodeId) -> Result<Strand, Limit> {
        let name = self.machine.store.newest(strand.closure.env);
        if self.machine.store.is_created_group(name) {
            self.machine
                .watch(Happening::GroupCreation(name), &mut strand.history);
        } else if self.template.is_none() {
            self.machine
                .watch(Happening::TypedRestriction(name), &mut strand.history);
        }
        self.child(strand, strand.closure.at(body), Label::Mark)
    }

    /// Adds the housekeeping chart below `strand`, which is no parallel, and so has one child.
    fn descend(&mut self, strand: Strand) -> Result<Strand, Limit> {
        match &self.program.nodes[strand.closure.node] {
            Node::New(var, body) => self.restrict(strand, *var, *body),
            Node::Mark(_, body) => self.mark(strand, *body),
            // Rule *match*. One that fails is inert, and never comes here.
            Node::Match { body, .. } => self.child(strand, strand.closure.at(*body), Label::Match),
            Node::Eval(eval) => self.decide(strand, eval),
            Node::Call(call) => self.instantiate(strand, call, Label::Unfold),
            Node::Nil
            | Node::Environment
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::Replicate(_)
            | Node::Prefix(..)
            | Node::Choice(_)
            | Node::Front { .. }
            | Node::Read(..) => unreachable!("only housekeeping with one child comes here"),
        }
    }

    /// Passes over the nodes that prepare a choice or an argument, and leave no trace in a chart. It
    /// stops at an argument that has no value, whose housekeeping is then to fail.
    #[inline(always)]
    pub(super) fn skip_traceless(&mut self, mut closure: Closure) -> Closure {
        loop {
            match &self.program.nodes[closure.node] {
                Node::Front { first, .. } => closure.node = *first,
                Node::Read(var, body) => closure = self.read_group(*var, closure.at(*body)),
                Node::Eval(eval) if eval.is_argument() => {
                    match self.machine.store.decide(eval, closure) {
                        Ok(next) => closure = next,
                        Err(_) => return closure,
                    }
                }
                Node::Nil
                | Node::Environment
                | Node::Par { .. }
                | Node::Copies { .. }
                | Node::Eval(_)
                | Node::Replicate(_)
                | Node::New(..)
                | Node::Mark(..)
                | Node::Match { .. }
                | Node::Call(_)
                | Node::Prefix(..)
                | Node::Choice(_) => return closure,
            }
        }
    }

    /// Binds `var` to the group that an opened call reads off its arguments.
    #[cold]
    fn read_group(&mut self, var: VarId, Closure { node, env }: Closure) -> Closure {
        let VarKind::Read { def, param, args } = &self.program.vars[var].kind else {
            unreachable!("a `Read` node binds a `Read` variable")
        };
        let store = &mut self.machine.store;
        let group = store.read_group(*def, *param, |at| store.value(args[at], env));
        let env = store.push(env, group);
        Closure { node, env }
    }

    /// Turns `strand` into threads.
    pub(super) fn go_on(
        &mut self,
        strand: Strand,
        housekeeping: Housekeeping,
    ) -> Result<(), Limit> {
        let first = self.machine.threads.next_idx();
        match housekeeping {
            Housekeeping::Automatic => self.housekeep_fully(strand)?,
            Housekeeping::ByHand => self.spawn(strand)?,
        }
        self.make_templates(first)?;
        self.copy_failed_templates()
    }

    /// Adds one housekeeping chart below an untidy thread.
    pub(super) fn housekeep_once(&mut self, thread: ThreadId) -> Result<(), Limit> {
        let strand = self.end(thread);
        if self.machine.threads[thread].is_postponed {
            return self.go_on(strand, Housekeeping::ByHand);
        }
        if let Some(halves) = halves(&self.program.nodes[strand.closure.node]) {
            let [left, right] = self.fork(strand, halves)?;
            self.go_on(left, Housekeeping::ByHand)?;
            return self.go_on(right, Housekeeping::ByHand);
        }
        let child = self.descend(strand)?;
        self.go_on(child, Housekeeping::ByHand)
    }

    /// Does all the housekeeping that is left.
    pub(super) fn tidy(&mut self) -> Result<(), Limit> {
        // A template can be refused, so that of a replication at the top waits for the first move.
        if self.machine.marks.len() == 1 {
            self.make_templates(ThreadId::new(0))?;
            self.copy_failed_templates()?;
        }
        for thread in self.machine.untidy.clone() {
            let strand = self.end(thread);
            self.go_on(strand, Housekeeping::Automatic)?;
        }
        Ok(())
    }

    /// Adds housekeeping charts below `strand`, from the left, until each branch is a thread or
    /// inert.
    pub(super) fn housekeep_fully(&mut self, mut strand: Strand) -> Result<(), Limit> {
        let mut postponed = Strands::new();
        loop {
            let node = strand.closure.node;
            if !is_housekeeping(self.program, node) || self.machine.store.is_inert(strand.closure) {
                self.spawn(strand)?;
            } else if halves(&self.program.nodes[node]).is_some() {
                self.fork_all(strand, &mut postponed)?;
            } else {
                strand = self.descend(strand)?;
                continue;
            }
            match postponed.pop() {
                Some(next) => strand = next,
                None => return Ok(()),
            }
        }
    }

    /// Makes all the forks of one parallel before anything else, so that they can be drawn as one
    /// row.
    /// Its parts go on `stack`, with the first on top.
    fn fork_all(&mut self, mut part: Strand, stack: &mut Strands) -> Result<(), Limit> {
        let height = stack.len();
        let mut right_sides = Strands::new();
        loop {
            if let Some(halves) = halves(&self.program.nodes[part.closure.node]) {
                let [left, right] = self.fork(part, halves)?;
                right_sides.push(right);
                part = left;
                continue;
            }
            if stack.len() >= limits::LIVE_THREADS {
                return Err(Limit::Threads);
            }
            stack.push(part);
            match right_sides.pop() {
                Some(next) => part = next,
                None => break,
            }
        }
        stack[height..].reverse();
        Ok(())
    }
}
