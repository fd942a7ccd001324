//! What a process offers: its prefix, or the prefixes that the summands of its choice lead to.

use smallvec::{SmallVec, smallvec};

use super::evaluation::Stop;
use super::steps::Turn;
use super::{Closure, Env, Recorder};
use crate::program::{Atom, Call, Node, Value, VarId};

/// What an opened call gives to the variables of its body, in the order of `Opening::bindings`.
type Given = SmallVec<[(VarId, Value); 8]>;

/// Finds the values of variables that are asked for in the order of `given`.
struct Cursor<'a> {
    given: &'a [(VarId, Value)],
}

impl Cursor<'_> {
    fn next(&mut self, wanted: VarId) -> Value {
        let position = self.given.iter().position(|&(var, _)| var == wanted);
        let position = position.expect("an opening binds all that its body moved in front");
        let (_, value) = self.given[position];
        self.given = &self.given[position + 1..];
        value
    }
}

impl<R: Recorder> Turn<'_, R> {
    /// Adds the offers of the newest thread, and gives the work that this took.
    #[inline]
    pub(super) fn add_offers(&mut self, process: Closure) -> Result<usize, Stop> {
        let is_offer = match &self.program.nodes[process.node] {
            Node::Choice(_) => return self.offer_summands(process),
            Node::Prefix(action, _) => {
                self.machine.store.check_channel(action, process)?;
                true
            }
            Node::Call(call) => self.program.defs[call.def].unguarded,
            // A replication offers through its template. The others are untidy, or never act.
            Node::Replicate(_)
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::New(..)
            | Node::Mark(..)
            | Node::Match { .. }
            | Node::Eval(_)
            | Node::Nil
            | Node::Environment => false,
            Node::Front { .. } | Node::Read(..) => {
                unreachable!("no thread stands at a traceless node")
            }
        };
        if is_offer {
            self.machine.add_offer(process);
        }
        Ok(usize::from(is_offer))
    }

    /// Offers each prefix that the choice leads to, from the left. It stops early if the fuel runs
    /// out.
    fn offer_summands(&mut self, choice: Closure) -> Result<usize, Stop> {
        let mut unvisited: SmallVec<[Closure; 8]> = smallvec![choice];
        let mut work = 0;
        while work <= self.machine.fuel
            && let Some(summand) = unvisited.pop()
        {
            match &self.program.nodes[summand.node] {
                Node::Prefix(action, _) => {
                    self.machine.store.check_channel(action, summand)?;
                    self.machine.add_offer(summand);
                    work += 1;
                }
                Node::Nil => work += 1,
                Node::Match { .. } if self.machine.store.is_inert(summand) => work += 1,
                Node::Choice(summands) => {
                    unvisited.extend(summands.iter().rev().map(|&node| summand.at(node)));
                }
                // A restriction here has been moved out in front, so its name is already bound.
                Node::Match { body, .. }
                | Node::New(_, body)
                | Node::Mark(_, body)
                | Node::Front { choice: body, .. } => unvisited.push(summand.at(*body)),
                Node::Eval(eval) => {
                    unvisited.push(self.machine.store.decide(eval, summand)?);
                    work += 1;
                }
                Node::Call(call) => unvisited.push(self.open_call(call, summand.env, &mut work)?),
                Node::Par { .. }
                | Node::Copies { .. }
                | Node::Replicate(_)
                | Node::Read(..)
                | Node::Environment => unreachable!("a program with such a summand is refused"),
            }
        }
        Ok(work)
    }

    /// What a call that is a summand leads to: a prefix, a choice, or something inert. Opening it is
    /// no move, and leaves no edge.
    ///
    /// The body runs as it would as a process, so that its variables get their usual slots. Only its
    /// restrictions differ: they take the names that were made in front of the choice.
    fn open_call(&mut self, call: &Call, outer: Env, work: &mut usize) -> Result<Closure, Stop> {
        let store = &self.machine.store;
        let bindings = bindings_of(call).iter();
        let mut given: Given = bindings
            .map(|&(var, atom)| (var, store.value(atom, outer)))
            .collect();
        let mut call = call;
        loop {
            *work += 1 + given.len() / 4;
            let (body, heading) = self.enter(call, &given)?;
            let mut moved = Cursor {
                given: &given[heading..],
            };
            let reached = self.pass_head(body, &mut moved, work)?;
            let Node::Call(inner) = &self.program.nodes[reached.node] else {
                return Ok(reached);
            };
            // The inner call's variables for what it moved come last, and are in no slot.
            let front = inner.opening.iter().flat_map(|opening| &opening.front);
            let mut front = front.peekable();
            let value_of = |&(var, atom): &(VarId, Atom)| match front
                .next_if(|&&made| atom == Atom::Var(made))
            {
                Some(&made) => (var, moved.next(made)),
                None => (var, self.machine.store.value(atom, reached.env)),
            };
            given = bindings_of(inner).iter().map(value_of).collect();
            call = inner;
        }
    }

    /// The body of `call` with its groups and parameters bound, and how many of `given` those are.
    fn enter(&mut self, call: &Call, given: &Given) -> Result<(Closure, usize), Stop> {
        let def = &self.program.defs[call.def];
        if def.loops {
            self.machine.loops.count(call.def)?;
        }
        let store = &mut self.machine.store;
        let (groups, rest) = given.split_at(def.groups.len());
        let args = &rest[..def.params.len()];
        let is_computed = call.opening.as_ref().is_some_and(|it| it.computed);
        let mut env = Env::EMPTY;
        for (param, &(_, mut group)) in groups.iter().enumerate() {
            if is_computed && call.groups.is_none() {
                group = store.read_group(call.def, param, |at| args[at].1).into();
            }
            env = store.push(env, group);
        }
        for &(_, value) in args {
            env = store.push(env, value);
        }
        let node = def.body.expect("an abstract constant is never a summand");
        Ok((Closure { node, env }, groups.len() + args.len()))
    }

    /// Goes down an opened body for as long as there is only one way.
    fn pass_head(
        &mut self,
        mut at: Closure,
        moved: &mut Cursor<'_>,
        work: &mut usize,
    ) -> Result<Closure, Stop> {
        let store = &mut self.machine.store;
        loop {
            at = match &self.program.nodes[at.node] {
                Node::New(var, body) | Node::Read(var, body) => Closure {
                    node: *body,
                    env: store.push(at.env, moved.next(*var)),
                },
                Node::Match { .. } if store.is_inert(at) => return Ok(at),
                Node::Match { body, .. }
                | Node::Mark(_, body)
                | Node::Front { first: body, .. } => at.at(*body),
                Node::Eval(eval) => {
                    *work += 1;
                    store.decide(eval, at)?
                }
                Node::Nil | Node::Prefix(..) | Node::Choice(_) | Node::Call(_) => return Ok(at),
                Node::Par { .. } | Node::Copies { .. } | Node::Replicate(_) | Node::Environment => {
                    unreachable!("a program with such a summand is refused")
                }
            };
        }
    }
}

fn bindings_of(call: &Call) -> &[(VarId, Atom)] {
    let opening = call.opening.as_ref().expect("a summand's call is opened");
    &opening.bindings
}
