//! The primitive charts that are no steps: fork, restriction, mark, match and unfolding.

use smallvec::{SmallVec, smallvec};

use super::steps::Turn;
use super::*;
use crate::program::{Call, VarKind};

type Strands = SmallVec<[Strand; 4]>;

pub(super) fn is_housekeeping(program: &Program, node: NodeId) -> bool {
    match &program.nodes[node] {
        Node::Par { .. } | Node::New(..) | Node::Mark(..) | Node::Match { .. } => true,
        Node::Copies { halves, .. } => halves.is_some(),
        Node::Call(call) => {
            program.defs[call.def].body.is_some() && !program.defs[call.def].unguarded
        }
        _ => false,
    }
}

fn halves(node: &Node) -> Option<[NodeId; 2]> {
    match *node {
        Node::Par { children, .. } => Some(children),
        Node::Copies { halves, .. } => halves,
        _ => None,
    }
}

impl Store {
    /// Whether `closure` is `0`, or a match that fails: no thread stands there.
    pub(crate) fn is_inert(&self, Closure { node, env }: Closure) -> bool {
        match self.program.nodes[node] {
            Node::Nil | Node::Copies { halves: None, .. } => true,
            Node::Match {
                left, right, equal, ..
            } => (self.value(left.atom, env) == self.value(right.atom, env)) != equal,
            _ => false,
        }
    }
}

impl<R: Recorder> Turn<'_, R> {
    fn burn(&mut self, fuel: usize) -> Result<(), Limit> {
        self.machine.fuel = self.machine.fuel.checked_sub(fuel).ok_or(Limit::Work)?;
        Ok(())
    }

    /// Passes over the nodes that leave no trace in a chart.
    #[inline(always)]
    pub(super) fn settle(&mut self, closure: Closure) -> Closure {
        let is_traceless = matches!(
            self.program.nodes[closure.node],
            Node::Front { .. } | Node::Read(..)
        );
        if is_traceless {
            self.pass_over(closure)
        } else {
            closure
        }
    }

    fn pass_over(&mut self, mut closure: Closure) -> Closure {
        loop {
            match self.program.nodes[closure.node] {
                Node::Front { first, .. } => closure.node = first,
                Node::Read(var, node) => {
                    let VarKind::Read { def, param, args } = &self.program.vars[var].kind else {
                        unreachable!()
                    };
                    let store = &mut self.machine.store;
                    let group =
                        store.read_group(*def, *param, |arg| store.value(args[arg], closure.env));
                    closure = Closure {
                        node,
                        env: store.push(closure.env, group),
                    };
                }
                _ => return closure,
            }
        }
    }

    /// Makes a node below `parent`.
    #[inline(always)]
    pub(super) fn child(
        &mut self,
        parent: Strand,
        closure: Closure,
        label: Label,
    ) -> Result<Strand, Limit> {
        self.burn(1)?;
        let mut child = Strand {
            closure: self.settle(closure),
            ..parent
        };
        if self.sketching.is_none() {
            child.at = self.machine.points;
            self.recorder.node(child.closure, child.scope);
            self.machine.points += 1;
            self.record(parent.at, child.at, label);
        }
        Ok(child)
    }

    /// The body of a call.
    pub(super) fn enter(&mut self, call: &Call, outer: Env) -> Closure {
        let (def, store) = (&self.program.defs[call.def], &mut self.machine.store);
        let mut env = Env::EMPTY;
        for param in 0..def.groups.len() {
            let group = match &call.groups {
                Some(spelt) => store.value(spelt[param].atom, outer),
                None => store.read_group(call.def, param, |arg| {
                    store.value(call.args[arg].atom, outer)
                }),
            };
            env = store.push(env, group);
        }
        for arg in &call.args {
            env = store.push(env, store.value(arg.atom, outer));
        }
        // Long lists of arguments count as work, so that a step's memory stays bounded.
        self.machine.fuel = self.machine.fuel.saturating_sub(call.args.len() / 4);
        Closure {
            node: def.body.expect("an abstract constant is never entered"),
            env,
        }
    }

    /// Adds one primitive chart of housekeeping below `strand`, and gives its bottom.
    pub(super) fn primitive(&mut self, strand: Strand) -> Result<Strands, Limit> {
        Ok(match halves(&self.program.nodes[strand.closure.node]) {
            Some(halves) => Strands::from_slice(&self.fork(strand, halves)?),
            None => smallvec![self.descend_alone(strand)?],
        })
    }

    fn fork(&mut self, strand: Strand, [left, right]: [NodeId; 2]) -> Result<[Strand; 2], Limit> {
        let left = self.child(
            strand,
            Closure {
                node: left,
                ..strand.closure
            },
            Label::Fork,
        )?;
        Ok([
            left,
            self.child(
                strand,
                Closure {
                    node: right,
                    ..strand.closure
                },
                Label::Fork,
            )?,
        ])
    }

    /// The primitive charts that have one child.
    fn descend_alone(&mut self, mut strand: Strand) -> Result<Strand, Limit> {
        let (machine, Closure { node, env }) = (&mut *self.machine, strand.closure);
        let (closure, label) = match &self.program.nodes[node] {
            &Node::New(var, body) => {
                let depth = self.sketching.map_or(0, |sketch| sketch.depth);
                let name = machine
                    .store
                    .create(var, env, strand.scope, machine.points, depth);
                (
                    Closure {
                        node: body,
                        env: machine.store.push(env, name),
                    },
                    Label::New,
                )
            }
            &Node::Mark(_, body) => {
                let name = machine.store.newest(env);
                if machine.store.is_created_group(name) {
                    strand.scope = machine.store.push(strand.scope, name);
                } else if self.sketching.is_none() {
                    machine.watch_creation(name, strand.scope);
                }
                (Closure { node: body, env }, Label::Mark)
            }
            &Node::Match { body, .. } => (Closure { node: body, env }, Label::Match),
            Node::Call(call) => (self.enter(call, env), Label::Unfold),
            _ => unreachable!("only housekeeping comes here"),
        };
        self.child(strand, closure, label)
    }

    /// Turns `strand` into threads, after its housekeeping unless the move is `fine`.
    pub(super) fn go_on(&mut self, strand: Strand, fine: bool) -> Result<(), Limit> {
        let first = self.machine.threads.next_idx();
        if fine {
            self.rest(strand)
        } else {
            self.housekeep(strand)
        }?;
        self.sketch_replications(first)
    }

    fn housekeep(&mut self, mut strand: Strand) -> Result<(), Limit> {
        let mut stack = Strands::new();
        loop {
            let node = strand.closure.node;
            if !is_housekeeping(self.program, node) || self.machine.store.is_inert(strand.closure) {
                self.rest(strand)?;
            } else if halves(&self.program.nodes[node]).is_none() {
                strand = self.descend_alone(strand)?;
                continue;
            } else {
                self.fork_all(strand, &mut stack)?;
            }
            let Some(next) = stack.pop() else {
                return Ok(());
            };
            strand = next;
        }
    }

    /// All the forks of one parallel come first, so that they can be drawn as one row. Its first part ends on top.
    fn fork_all(&mut self, mut part: Strand, stack: &mut Strands) -> Result<(), Limit> {
        let (mut later, below) = (Strands::new(), stack.len());
        loop {
            if let Some(halves) = halves(&self.program.nodes[part.closure.node]) {
                let [left, right] = self.fork(part, halves)?;
                later.push(right);
                part = left;
                continue;
            }
            if stack.len() >= limits::LIVE_THREADS {
                return Err(Limit::Threads);
            }
            stack.push(part);
            let Some(next) = later.pop() else { break };
            part = next;
        }
        stack[below..].reverse();
        Ok(())
    }

    /// Sketches a copy of each replication among the threads from `first` on, and of those in the sketches.
    pub(super) fn sketch_replications(&mut self, first: ThreadId) -> Result<(), Limit> {
        let mut replication = first;
        while let Some(&Thread { strand, .. }) = self.machine.threads.get(replication) {
            if let Node::Replicate(body) = self.program.nodes[strand.closure.node] {
                self.sketching = Some(Sketch {
                    replication,
                    ordinal: 0,
                    depth: self.machine.sketch(replication).depth + 1,
                });
                let copy = self.child(
                    strand,
                    Closure {
                        node: body,
                        ..strand.closure
                    },
                    Label::Fork,
                )?;
                self.housekeep(copy)?;
                self.sketching = None;
            }
            replication += 1;
        }
        Ok(())
    }

    /// Makes a thread at `strand`, with what it offers.
    pub(super) fn rest(&mut self, strand: Strand) -> Result<(), Limit> {
        if self.machine.store.is_inert(strand.closure) {
            return Ok(());
        }
        let thread = self.machine.threads.next_idx();
        let sketch = self
            .sketching
            .map_or(REAL, |sketch| self.machine.sketches.push(sketch));
        self.sketching.iter_mut().for_each(|next| next.ordinal += 1);
        let first_offer = self.machine.offers.next_idx();
        self.machine.threads.push(Thread {
            strand,
            sketch,
            first_offer,
            alive: false,
            is_indexed: true,
        });
        let work = match &self.program.nodes[strand.closure.node] {
            Node::Choice(_) => self.offer_summands(thread, strand.closure),
            Node::Prefix(..) => self.offer(thread, strand.closure),
            Node::Call(call) if self.program.defs[call.def].unguarded => {
                self.offer(thread, strand.closure)
            }
            _ => 0,
        };
        self.machine.set_alive(thread, true);
        if self
            .machine
            .live
            .iter()
            .any(|&live| live > limits::LIVE_THREADS)
        {
            return Err(Limit::Threads);
        }
        self.burn(work)
    }

    fn offer(&mut self, thread: ThreadId, closure: Closure) -> usize {
        self.machine.offers.push(Offer {
            thread,
            closure,
            place: index::Place::NONE,
        });
        1
    }

    /// Offers each prefix that the choice leads to, and gives the work that this took.
    fn offer_summands(&mut self, thread: ThreadId, choice: Closure) -> usize {
        let (mut stack, mut work): (SmallVec<[Closure; 8]>, usize) = (smallvec![choice], 0);
        while let Some(summand @ Closure { node, env }) =
            stack.pop().filter(|_| work <= self.machine.fuel)
        {
            let store = &mut self.machine.store;
            match &self.program.nodes[node] {
                Node::Prefix(..) => work += self.offer(thread, summand),
                _ if store.is_inert(summand) => work += 1,
                Node::Call(call) => {
                    let bindings = &call
                        .opening
                        .as_ref()
                        .expect("a call that is a summand is opened")
                        .bindings;
                    let env = bindings.iter().fold(Env::EMPTY, |inner, &(_, atom)| {
                        store.push(inner, store.value(atom, env))
                    });
                    stack.extend(
                        self.program.defs[call.def]
                            .body
                            .map(|node| Closure { node, env }),
                    );
                    work += 1 + bindings.len() / 4;
                }
                // A restriction here has been moved out, so its name is already in `env`.
                other => stack.extend(
                    other
                        .children()
                        .iter()
                        .rev()
                        .map(|&node| Closure { node, env }),
                ),
            }
        }
        work
    }
}
