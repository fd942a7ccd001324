//! Taking a move, and the computation charts: those primitive charts that are steps of reduction.
//!
//! The paper gives its schemas no numbers, so each rule here has the name that its text uses.
//!
//! | Rule | Reduction | Here |
//! | --- | --- | --- |
//! | communication | `a<c>.P + M \| a(x).Q + N → P \| Q{c/x}` | [`Turn::communicate`] |
//! | internal action | `tau[t].P + M → P` | [`Turn::internal_action`] |
//! | constant instantiation | `A(c) → P{c/x}` if `A(x) := P` | [`Turn::instantiate`] |
//!
//! In the paper every instantiation is a step. Here it is housekeeping, unless the constant can
//! reach itself without a prefix, when housekeeping would never end.

use super::monitors::{Happening, History};
use super::moves::Housekeeping;
use super::replication::{REAL, Template};
use super::threads::Strand;
use super::{
    Change, Closure, EdgeId, Env, Label, Limit, Machine, Move, OfferId, Point, Recorder, ThreadId,
};
use crate::program::{Action, Call, Node, NodeId, Program};

/// One move in progress.
pub(super) struct Turn<'a, R> {
    pub(super) machine: &'a mut Machine,
    pub(super) program: &'a Program,
    pub(super) recorder: &'a mut R,
    /// While a template is being made, the place of its next thread. Nothing is recorded then.
    pub(super) template: Option<Template>,
    /// The real replications whose new templates have had a failure.
    pub(super) failed: Vec<ThreadId>,
    /// The edge of the step, once it is made.
    pub(super) step: Option<EdgeId>,
}

impl<'a, R: Recorder> Turn<'a, R> {
    pub(super) fn new(machine: &'a mut Machine, program: &'a Program, recorder: &'a mut R) -> Self {
        Turn {
            machine,
            program,
            recorder,
            template: None,
            failed: Vec::new(),
            step: None,
        }
    }

    /// The singleton chart of the process `top`.
    pub(super) fn start(&mut self, top: NodeId) {
        let closure = self.skip_traceless(Closure::closed(top));
        let strand = Strand {
            closure,
            history: History::EMPTY,
            point: self.add_node(closure, Env::EMPTY),
        };
        if self.try_to_spawn(strand).is_err() {
            let top = self.machine.add_thread(strand, REAL);
            self.machine.threads[top].is_postponed = true;
            self.machine.wake(top);
        }
    }

    #[inline(always)]
    pub(super) fn add_node(&mut self, closure: Closure, scope: Env) -> Point {
        let point = self.machine.points;
        self.recorder.node(closure, scope);
        self.machine.points += 1;
        point
    }

    #[inline(always)]
    pub(super) fn add_edge(&mut self, from: Point, to: Point, label: Label) {
        self.recorder.edge(from, to, label);
        self.machine.edges += 1;
    }

    pub(super) fn burn(&mut self, fuel: usize) -> Result<(), Limit> {
        self.machine.fuel = self.machine.fuel.checked_sub(fuel).ok_or(Limit::Work)?;
        Ok(())
    }

    /// Makes a node for `closure` below `parent`, whose history it inherits.
    #[inline(always)]
    pub(super) fn child(
        &mut self,
        parent: Strand,
        closure: Closure,
        label: Label,
    ) -> Result<Strand, Limit> {
        self.burn(1)?;
        let mut child = parent;
        child.closure = self.skip_traceless(closure);
        if self.template.is_none() {
            child.point = self.add_node(child.closure, child.history.scope);
            self.add_edge(parent.point, child.point, label);
        }
        Ok(child)
    }

    #[inline]
    pub(super) fn take(&mut self, step: Move) -> Result<(), Limit> {
        self.make_chart_of(step)?;
        if self.machine.has_watched_threads() {
            self.watch_state()?;
        }
        Ok(())
    }

    /// Counts the step whose edge is made next.
    fn count_step(&mut self) {
        self.machine.steps += 1;
        self.step = Some(self.machine.edges);
    }

    fn make_chart_of(&mut self, step: Move) -> Result<(), Limit> {
        let housekeeping = Housekeeping::after(step);
        match step {
            Move::Solo { offer, .. } => {
                let offer = self.make_real(offer)?;
                self.step_alone(offer, housekeeping)
            }
            Move::Meet {
                send,
                receive,
                shared,
                ..
            } => {
                let [send, receive] = self.make_both_real(send, receive, shared as usize)?;
                self.communicate(send, receive, housekeeping)
            }
            Move::Oppose { offer, choice, .. } => self.oppose(offer, choice, housekeeping),
            Move::Housekeep(thread) if self.machine.is_replication(thread) => {
                self.copy(thread, housekeeping)?;
                Ok(())
            }
            Move::Housekeep(thread) => self.housekeep_once(thread),
            Move::Tidy => self.tidy(),
        }
    }

    /// Takes a thread off the bottom of the chart, with all its summands.
    #[inline]
    pub(super) fn end(&mut self, thread: ThreadId) -> Strand {
        // An action of the environment's never waited.
        if self.machine.is_alive(thread) {
            self.machine.retire(thread);
            self.machine.trail.push(Change::Ended(thread).packed());
        }
        self.machine.strand(thread)
    }

    fn step_alone(&mut self, offer: OfferId, housekeeping: Housekeeping) -> Result<(), Limit> {
        let summand = self.machine.offer(offer);
        let strand = self.end(summand.thread);
        self.count_step();
        let next = match &self.program.nodes[summand.closure.node] {
            Node::Call(call) => self.instantiate(strand, call, Label::Recur)?,
            Node::Prefix(action, _) => self.internal_action(strand, offer, action)?,
            Node::Nil
            | Node::Environment
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::Eval(_)
            | Node::Replicate(_)
            | Node::New(..)
            | Node::Mark(..)
            | Node::Match { .. }
            | Node::Choice(_)
            | Node::Front { .. }
            | Node::Read(..) => unreachable!("an offer is a prefix or a call"),
        };
        self.go_on(next, housekeeping)
    }

    /// Rule *internal action*: from `tau[t].P + M`, an edge labelled `t` leads to `P`.
    fn internal_action(
        &mut self,
        mut strand: Strand,
        offer: OfferId,
        action: &Action,
    ) -> Result<Strand, Limit> {
        let summand = self.machine.offer(offer).closure;
        if let Some(event) = action.event() {
            let happening = Happening::Event {
                offer,
                event,
                env: summand.env,
            };
            self.machine.watch(happening, &mut strand.history);
        }
        self.child(strand, self.continuation(summand), Label::Tau(offer))
    }

    /// Rule *constant instantiation*: from `A(c)`, an edge leads to the body of `A`, with `c` for
    /// its parameters.
    pub(super) fn instantiate(
        &mut self,
        strand: Strand,
        call: &Call,
        label: Label,
    ) -> Result<Strand, Limit> {
        let outer = strand.closure.env;
        let def = &self.program.defs[call.def];
        if def.loops {
            self.machine.loops.count(call.def)?;
        }
        let store = &mut self.machine.store;
        let mut env = Env::EMPTY;
        for param in 0..def.groups.len() {
            let argument = |at: usize| store.value(call.args[at].atom, outer);
            let group = match &call.groups {
                Some(groups) => store.value(groups[param].atom, outer),
                None => store.read_group(call.def, param, argument).into(),
            };
            env = store.push(env, group);
        }
        for arg in &call.args {
            env = store.push(env, store.value(arg.atom, outer));
        }
        // Long lists of arguments count as work, so that a step's memory stays bounded.
        self.machine.fuel = self.machine.fuel.saturating_sub(call.args.len() / 4);
        let node = def.body.expect("an abstract constant is never entered");
        self.child(strand, Closure { node, env }, label)
    }

    /// Rule *communication*: an edge labelled `<c> on a` joins `a<c>.P + M` to `a(x).Q + N`.
    /// Below the first comes `P`, and below the second `Q{c/x}`. Both offers are real.
    ///
    /// Nothing is substituted: the values `c` are bound at the end of the receiver's environment.
    /// In open mode either party may be the environment, which leaves no thread, and learns what it
    /// receives.
    pub(super) fn communicate(
        &mut self,
        send: OfferId,
        receive: OfferId,
        housekeeping: Housekeeping,
    ) -> Result<(), Limit> {
        let output = self.machine.offer(send);
        let input = self.machine.offer(receive);
        debug_assert_ne!(output.thread, input.thread, "a choice cannot meet itself");
        debug_assert_eq!(self.machine.channel(send), self.machine.channel(receive));
        let sender = self.end(output.thread);
        let mut receiver = self.end(input.thread);
        self.count_step();

        let message = self.machine.sent(send);
        let happening = Happening::Communication {
            channel: self.machine.channel(send),
            message: &message,
            sender: sender.history,
        };
        self.machine.watch(happening, &mut receiver.history);
        self.add_edge(sender.point, receiver.point, Label::Message(send));

        let after_output = self.continuation(output.closure);
        let mut after_input = self.continuation(input.closure);
        for &value in &message {
            after_input.env = self.machine.store.push(after_input.env, value);
        }
        let sender = self.child(sender, after_output, Label::After(send))?;
        let receiver = self.child(receiver, after_input, Label::After(receive))?;

        if after_output.node != self.program.environment {
            self.go_on(sender, housekeeping)?;
        }
        if after_input.node != self.program.environment {
            return self.go_on(receiver, housekeeping);
        }
        for name in self.machine.names_sent(send) {
            self.machine
                .learn(name, receiver.history.past, receiver.point);
        }
        Ok(())
    }

    /// What follows a prefix. The environment goes on as itself.
    fn continuation(&self, summand: Closure) -> Closure {
        if let Node::Prefix(_, next) = self.program.nodes[summand.node] {
            return summand.at(next);
        }
        debug_assert_eq!(summand.node, self.program.environment);
        summand
    }
}
