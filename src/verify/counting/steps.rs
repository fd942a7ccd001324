//! What a shape offers, and what becomes of the threads that take a step.

use super::abstraction::{Abstraction, Stop};
use super::alarms::Check;
use super::classes::ClassId;
use super::net::{Place, Produce};
use super::summaries::Fields;
use super::threads::{Calls, Thread};
use crate::machine::Property;
use crate::program::{Action, Call, Node, NodeId, Value};
use crate::state::liveness::Direction;

/// Where two offers meet.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Port {
    Channel {
        class: ClassId,
        length: usize,
    },
    /// There a thread at the focus takes the one permit to be the chosen execution.
    Permit,
}

#[derive(Clone)]
pub(super) enum Offer {
    /// To go on alone as this thread.
    Continue(Thread),
    /// To run the focus, as one of the merged executions.
    Create(Thread),
    /// To run it as the chosen one.
    Choose(Thread),
    Permit,
    /// The thread stands at the prefix.
    Send(Port, Thread),
    Receive(Port, Thread),
}

impl Offer {
    /// It has none if it needs no partner.
    pub(super) fn side(&self) -> Option<(Port, Direction)> {
        match self {
            Offer::Continue(_) | Offer::Create(_) => None,
            Offer::Permit => Some((Port::Permit, Direction::Output)),
            Offer::Choose(_) => Some((Port::Permit, Direction::Input)),
            Offer::Send(port, _) => Some((*port, Direction::Output)),
            Offer::Receive(port, _) => Some((*port, Direction::Input)),
        }
    }
}

impl<'a> Abstraction<'a> {
    /// The offers of a thread that `settle` has left at a place.
    pub(super) fn offers(&mut self, thread: &Thread) -> Result<Vec<Offer>, Stop> {
        let program = self.program;
        Ok(match &program.nodes[thread.node] {
            Node::Prefix(..) | Node::Choice(_) => self.summands(thread)?,
            Node::Replicate(body) => vec![Offer::Continue(thread.at(*body))],
            Node::Call(call) if program.defs[call.def].body.is_none() => Vec::new(),
            Node::Call(call) => {
                let mut body = thread.clone();
                self.instantiate(&mut body, call);
                vec![Offer::Continue(body)]
            }
            Node::New(..) => vec![Offer::Create(thread.clone()), Offer::Choose(thread.clone())],
            Node::Match { .. } | Node::Eval(_) => {
                let branches = self.branches(thread)?;
                branches.into_iter().map(Offer::Continue).collect()
            }
            Node::Nil => Vec::new(),
            Node::Environment
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::Mark(..)
            | Node::Front { .. }
            | Node::Read(..) => unreachable!("no thread stops there"),
        })
    }

    /// Each prefix that the choice may lead to. A step takes only one, so guards that exclude each
    /// other may both be passed.
    fn summands(&mut self, choice: &Thread) -> Result<Vec<Offer>, Stop> {
        let program = self.program;
        let mut calls = Calls::default();
        let mut offers = Vec::new();
        let mut unvisited = vec![choice.clone()];
        while let Some(mut summand) = unvisited.pop() {
            self.meter.spend(summand.weight())?;
            match &program.nodes[summand.node] {
                Node::Nil => {}
                Node::Prefix(action, next) => offers.extend(self.offer(summand, action, *next)?),
                Node::Choice(summands) => {
                    unvisited.extend(summands.iter().rev().map(|&node| summand.at(node)));
                }
                Node::Match { .. } | Node::Eval(_) => unvisited.extend(self.branches(&summand)?),
                // A restriction here has been moved out in front, so its name is already bound.
                Node::New(_, body) | Node::Mark(_, body) | Node::Front { choice: body, .. } => {
                    unvisited.push(summand.at(*body));
                }
                Node::Call(call) => {
                    calls.count(program, summand.node)?;
                    self.open(&mut summand, call);
                    unvisited.push(summand);
                }
                Node::Par { .. }
                | Node::Copies { .. }
                | Node::Replicate(_)
                | Node::Read(..)
                | Node::Environment => unreachable!("a program with such a summand is refused"),
            }
        }
        Ok(offers)
    }

    /// Takes a summand into the body of its call.
    fn open(&self, summand: &mut Thread, call: &Call) {
        let def = &self.program.defs[call.def];
        let opening = call.opening.as_ref().expect("a summand's call is opened");
        let outer = std::mem::take(&mut summand.env);
        for (position, &(var, atom)) in opening.bindings.iter().enumerate() {
            if opening.computed && call.groups.is_none() && position < def.groups.len() {
                let args: Fields = call.args.iter().map(|it| outer.value(it.atom)).collect();
                (summand.env).bind(var, self.read_group(call.def, position, &args));
            } else if let Some(value) = outer.get(atom) {
                summand.env.bind(var, value);
            }
        }
        summand.node = def.body.expect("an abstract constant is never a summand");
    }

    /// A prefix whose channel is no name offers nothing.
    fn offer(
        &mut self,
        mut thread: Thread,
        action: &Action,
        next: NodeId,
    ) -> Result<Option<Offer>, Stop> {
        let (channel, length, direction) = match action {
            Action::Output { channel, args } => (channel, args.len(), Direction::Output),
            Action::Input { channel, vars } => (channel, vars.len(), Direction::Input),
            // It needs no partner, so its event can happen as soon as it is offered.
            Action::Tau { event, .. } => {
                if let Some(event) = event {
                    self.watch_event(&mut thread, event)?;
                }
                thread.node = next;
                return Ok(Some(Offer::Continue(thread)));
            }
        };
        let Some(class) = self.class_of(thread.env.value(channel.atom)) else {
            self.raise(Check::Fault(thread.node), &[], &[&thread])?;
            return Ok(None);
        };
        let port = Port::Channel { class, length };
        Ok(Some(match direction {
            Direction::Output => Offer::Send(port, thread),
            Direction::Input => Offer::Receive(port, thread),
        }))
    }

    /// The tokens that come of one offer, or of two on one port, the output first.
    pub(super) fn react(&mut self, first: Offer, second: Option<Offer>) -> Result<Produce, Stop> {
        let mut produce = Produce::new();
        let (mut maker, execution) = match (first, second) {
            (Offer::Continue(thread), None) => {
                self.settle(thread, &mut produce)?;
                return Ok(produce);
            }
            (
                Offer::Send(Port::Channel { class, .. }, sender),
                Some(Offer::Receive(_, receiver)),
            ) => {
                self.communicate(class, sender, receiver, &mut produce)?;
                return Ok(produce);
            }
            (Offer::Create(maker), None) => {
                let execution = self.other_execution(&maker)?;
                (maker, execution)
            }
            (Offer::Permit, Some(Offer::Choose(maker))) => {
                let execution = Abstraction::chosen_execution(&maker);
                (maker, execution)
            }
            _ => unreachable!("these offers do not meet"),
        };
        self.restrict(&mut maker, &execution, 1, &mut produce)?;
        self.settle(maker, &mut produce)?;
        Ok(produce)
    }

    fn prefix_of(&self, thread: &Thread) -> (&'a Action, NodeId) {
        let Node::Prefix(action, next) = &self.program.nodes[thread.node] else {
            unreachable!("a party to a message stands at its prefix")
        };
        (action, *next)
    }

    fn communicate(
        &mut self,
        channel: ClassId,
        mut sender: Thread,
        mut receiver: Thread,
        produce: &mut Produce,
    ) -> Result<(), Stop> {
        let (Action::Output { args, .. }, after_output) = self.prefix_of(&sender) else {
            unreachable!("a sender stands at an output")
        };
        let (Action::Input { vars, .. }, after_input) = self.prefix_of(&receiver) else {
            unreachable!("a receiver stands at an input")
        };
        let message: Fields = args.iter().map(|it| sender.env.value(it.atom)).collect();
        if let Some(execution) = self.classes[channel].execution() {
            self.meet(&mut sender, execution);
            self.meet(&mut receiver, execution);
        }
        self.watch_usage(channel, produce);
        self.watch_secrecy(channel, &message, [&sender, &receiver])?;
        receiver.past.join(&sender.past);

        for (&var, value) in vars.iter().zip(message) {
            receiver.env.bind(var, value);
        }
        sender.node = after_output;
        receiver.node = after_input;
        self.settle(sender, produce)?;
        self.settle(receiver, produce)
    }

    /// A second token is an overuse. So a name with the bound 0 gets two at once.
    fn watch_usage(&mut self, channel: ClassId, produce: &mut Produce) {
        let class = &self.classes[channel];
        if let Some(bound) = class.declared(self.program).and_then(|it| it.bound())
            && self.alarms.is_wanted(Check::Usage(class.origin))
        {
            produce.push((Place::Used(channel), if bound == 0 { 2 } else { 1 }));
        }
    }

    fn watch_secrecy(
        &mut self,
        channel: ClassId,
        message: &[Value],
        parties: [&Thread; 2],
    ) -> Result<(), Stop> {
        if !self.alarms.wants(Property::Secrecy) {
            return Ok(());
        }
        for name in self.classes_in(message).into_iter().chain([channel]) {
            if let Some(group) = self.secret_of(name)
                && !parties.iter().all(|party| self.is_inside(party, group))
            {
                let check = Check::Secrecy(self.classes[name].origin);
                self.raise(check, &[group.into(), name.into()], &parties)?;
            }
        }
        Ok(())
    }
}
