//! Makes every choice guarded: opens the calls among its summands, and moves their restrictions out in front.
//!
//! Nothing is copied, since `A := a().(A + b())` would open for ever. Given `B(c) := (new n)c<n>`,
//! the choice `B(a) + d()` gets a `Front` that creates a variable `n'`, and the call gets an `Opening`
//! that runs the body of `B` with `a` for `c` and `n'` for `n`, passing over its restriction.

use rustc_hash::{FxHashMap, FxHashSet};

use super::recursion::{self, walk};
use super::scope::Resolver;
use super::*;
use crate::base::limits;

/// A process, seen as a summand.
#[derive(Clone, Default)]
struct Summands {
    /// The variables to bind in front of the choice, in order.
    front: Vec<VarId>,
    prefixes: usize,
    calls: Vec<NodeId>,
}

/// Why a process cannot be a summand.
#[derive(Clone, Copy)]
struct Obstacle {
    what: &'static str,
    span: Span,
    /// The call that leads to it, unless it is a summand itself.
    call: Option<Span>,
}

fn leads_to_summands(node: &Node) -> bool {
    matches!(
        node,
        Node::Choice(_) | Node::New(..) | Node::Mark(..) | Node::Match { .. } | Node::Front { .. }
    )
}

/// The choices under `root` that are not summands of another.
fn outermost_choices(program: &Program, root: NodeId) -> Vec<NodeId> {
    let (mut choices, mut stack) = (Vec::new(), vec![(root, false)]);
    while let Some((id, summand)) = stack.pop() {
        let node = &program.nodes[id];
        let is_choice = matches!(node, Node::Choice(_));
        if is_choice && !summand {
            choices.push(id);
        }
        let below = is_choice || (summand && leads_to_summands(node));
        stack.extend(node.children().iter().map(|&child| (child, below)));
    }
    choices
}

struct Opener<'a> {
    resolver: &'a mut Resolver,
    bodies: FxHashMap<DefId, Result<Summands, Obstacle>>,
    moved: usize,
}

impl Resolver {
    pub(super) fn open_choices(&mut self) {
        let program = &self.program;
        let roots = program
            .defs
            .iter_enumerated()
            .map(|(id, def)| (Some(id), def.body))
            .chain([(None, program.main)]);
        let choices: Vec<(Option<DefId>, NodeId)> = roots
            .filter_map(|(def, body)| Some((def, body?)))
            .flat_map(|(def, body)| {
                outermost_choices(program, body)
                    .into_iter()
                    .map(move |choice| (def, choice))
            })
            .collect();

        let mut wanted: Vec<DefId> = choices
            .iter()
            .flat_map(|&(_, choice)| recursion::unguarded_calls(program, Some(choice)))
            .collect();
        let mut opened = FxHashSet::default();
        while let Some(def) = wanted.pop() {
            if opened.insert(def) {
                wanted.extend(recursion::unguarded_calls(program, program.defs[def].body));
            }
        }

        let callees_first = recursion::unguarded_components(program).concat();
        let mut opener = Opener {
            resolver: self,
            bodies: FxHashMap::default(),
            moved: 0,
        };
        let mut calls: Vec<(DefId, NodeId)> = Vec::new();
        for def in callees_first.into_iter().filter(|def| opened.contains(def)) {
            let Def {
                body,
                unguarded,
                span,
                ..
            } = opener.resolver.program.defs[def];
            let obstacle = |what| {
                Err(Obstacle {
                    what,
                    span,
                    call: None,
                })
            };
            let summands = match body {
                None => obstacle("an abstract constant"),
                Some(_) if unguarded => obstacle("a recursion without a prefix"),
                Some(body) => opener.summands(body),
            };
            calls.extend(
                summands
                    .iter()
                    .flat_map(|summands| &summands.calls)
                    .map(|&call| (def, call)),
            );
            opener.bodies.insert(def, summands);
        }
        let mut fronts = Vec::new();
        for (def, choice) in choices {
            if let Some(summands) = opener.choice(choice) {
                calls.extend(
                    def.into_iter()
                        .flat_map(|def| summands.calls.iter().map(move |&call| (def, call))),
                );
                fronts.push((choice, summands));
            }
        }
        mark_recursive(&mut self.program, &calls);
        fronts
            .into_iter()
            .for_each(|(choice, summands)| self.put_in_front(choice, &summands));
    }

    fn put_in_front(&mut self, id: NodeId, summands: &Summands) {
        if summands.front.is_empty() && summands.calls.is_empty() {
            return;
        }
        let written = std::mem::replace(&mut self.program.nodes[id], Node::Nil);
        let choice = self.node(written, self.program.spans[id]);
        let mut opaque = summands
            .calls
            .iter()
            .any(|&call| self.program.opening(call).is_some_and(|it| it.recursive));
        let mut first = choice;
        for &var in summands.front.iter().rev() {
            let span = self.program.vars[var].span;
            if matches!(self.program.vars[var].kind, VarKind::Read { .. }) {
                opaque = true;
                first = self.node(Node::Read(var, first), span);
                continue;
            }
            if self.program.vars[var].is_marked() {
                first = self.node(Node::Mark(var, first), span);
            }
            first = self.node(Node::New(var, first), span);
        }
        self.program.nodes[id] = Node::Front {
            first,
            choice,
            opaque,
        };
    }
}

impl Program {
    fn opening(&self, call: NodeId) -> Option<&Opening> {
        match &self.nodes[call] {
            Node::Call(call) => call.opening.as_deref(),
            _ => None,
        }
    }
}

impl Opener<'_> {
    /// The summands of an outermost choice, or nothing after an error.
    fn choice(&mut self, choice: NodeId) -> Option<Summands> {
        if self.moved > limits::MOVED_RESTRICTIONS {
            return None;
        }
        let span = self.resolver.program.spans[choice];
        let error = match self.summands(choice) {
            _ if self.moved > limits::MOVED_RESTRICTIONS => Diagnostic::limit(
                limits::MOVED_RESTRICTIONS,
                "restrictions moved out of choices",
            )
            .at(span, "with this one"),
            Ok(summands) if summands.prefixes <= limits::IN_A_ROW => return Some(summands),
            // The choice as written has had its own error.
            Ok(summands) if summands.calls.is_empty() && !self.resolver.is_sound() => return None,
            Ok(_) => Diagnostic::limit(limits::IN_A_ROW, "summands in a choice")
                .at(span, "once its calls are opened"),
            Err(Obstacle { what, span, call }) => {
                let error = Diagnostic::new(
                    Code::Unguarded,
                    format!("{what} cannot be a summand of a choice"),
                );
                let error = match call {
                    Some(call) => error
                        .at(call, "this summand")
                        .at(span, format!("leads to {what}")),
                    None => error.at(span, what),
                };
                error.help("put a prefix in front of the summand, as in `tau.(P | Q) + R`, so that a step chooses it")
            }
        };
        self.resolver.diagnostics.push(error);
        None
    }

    fn summands(&mut self, root: NodeId) -> Result<Summands, Obstacle> {
        let mut summands = Summands::default();
        for id in walk(&self.resolver.program, root, leads_to_summands).collect::<Vec<_>>() {
            let program = &self.resolver.program;
            let obstacle = |what| {
                Err(Obstacle {
                    what,
                    span: program.spans[id],
                    call: None,
                })
            };
            match &program.nodes[id] {
                Node::Par { .. } | Node::Copies { .. } => return obstacle("a parallel"),
                Node::Replicate(_) => return obstacle("a replication"),
                Node::New(var, _) if matches!(program.vars[*var].kind, VarKind::Group) => {
                    return obstacle("a group creation");
                }
                Node::New(var, _) => summands.front.push(*var),
                Node::Prefix(..) => summands.prefixes = summands.prefixes.saturating_add(1),
                Node::Call(call) => {
                    let call = Call::clone(call);
                    self.open(id, call, &mut summands)?;
                }
                // These count too, since each is visited whenever the choice is.
                Node::Nil => summands.prefixes = summands.prefixes.saturating_add(1),
                _ => {}
            }
        }
        Ok(summands)
    }

    fn open(
        &mut self,
        id: NodeId,
        mut call: Call,
        summands: &mut Summands,
    ) -> Result<(), Obstacle> {
        let resolver = &mut *self.resolver;
        let span = resolver.program.spans[id];
        let body = self.bodies[&call.def]
            .as_ref()
            .map_err(|obstacle| Obstacle {
                call: Some(span),
                ..*obstacle
            })?;
        if call.opening.is_none() {
            self.moved += body.front.len();
            let moved = if self.moved > limits::MOVED_RESTRICTIONS {
                &[]
            } else {
                &body.front[..]
            };
            call.opening = Some(Box::new(resolver.opening(&call, moved)));
        }
        summands
            .front
            .extend(call.opening.iter().flat_map(|opening| &opening.front));
        summands.prefixes = summands.prefixes.saturating_add(body.prefixes);
        summands.calls.push(id);
        resolver.program.nodes[id] = Node::Call(Box::new(call));
        Ok(())
    }
}

impl Resolver {
    /// Makes the caller's variables for the groups that `call` leaves out, and for what its body `moved` in front.
    fn opening(&mut self, call: &Call, moved: &[VarId]) -> Opening {
        let Def { groups, params, .. } = self.program.defs[call.def].clone();
        let args: Box<[Atom]> = call.args.iter().map(|arg| arg.atom).collect();
        let mut opening = Opening {
            bindings: Vec::new(),
            front: Vec::new(),
            recursive: false,
        };
        for (param, &group) in groups.iter().enumerate() {
            let atom = call
                .groups
                .as_ref()
                .map(|spelt| spelt[param].atom)
                .unwrap_or_else(|| {
                    let Var { word, span, .. } = self.program.vars[group];
                    let var = self.var(
                        word,
                        span,
                        VarKind::Read {
                            def: call.def,
                            param,
                            args: args.clone(),
                        },
                    );
                    opening.front.push(var);
                    Atom::Var(var)
                });
            opening.bindings.push((group, atom));
        }
        opening.bindings.extend(params.into_iter().zip(args));
        let mut atoms: FxHashMap<VarId, Atom> = opening.bindings.iter().copied().collect();
        for &var in moved {
            let mut copy = self.program.vars[var].clone();
            if let Some(annotation) = &mut copy.annotation {
                annotation.ty = self.substitute(annotation.ty, &atoms);
            }
            if let VarKind::Read { args, .. } = &mut copy.kind {
                for arg in args {
                    if let Atom::Var(var) = *arg {
                        *arg = atoms[&var];
                    }
                }
            }
            let copy = self.program.vars.push(copy);
            atoms.insert(var, Atom::Var(copy));
            opening.bindings.push((var, Atom::Var(copy)));
            opening.front.push(copy);
        }
        opening
    }
}

/// Marks those of the opened `calls`, each given with its definition, whose opening leads back to them.
fn mark_recursive(program: &mut Program, calls: &[(DefId, NodeId)]) {
    let edges = calls
        .iter()
        .filter_map(|&(def, id)| match &program.nodes[id] {
            Node::Call(call) => Some((def, call.def)),
            _ => None,
        });
    let mut component = IndexVec::<DefId, usize>::from_vec(vec![0; program.defs.len()]);
    for (number, members) in recursion::components(program, edges)
        .into_iter()
        .enumerate()
    {
        members.into_iter().for_each(|def| component[def] = number);
    }
    for &(def, id) in calls {
        if let Node::Call(call) = &mut program.nodes[id]
            && let Some(opening) = &mut call.opening
        {
            opening.recursive = component[def] == component[call.def];
        }
    }
}

/// Numbers each variable by the binders that run before it, in the order that the machine binds them.
pub(super) fn assign_slots(program: &mut Program) {
    let Program {
        nodes,
        vars,
        defs,
        main,
        ..
    } = program;
    let mut assign = |binders: &[VarId], first: u32| {
        binders
            .iter()
            .zip(first..)
            .for_each(|(&var, slot)| vars[var].slot = slot);
        first + binders.len() as u32
    };
    let mut stack: Vec<(NodeId, u32, bool)> = main.iter().map(|&main| (main, 0, false)).collect();
    for def in defs.iter() {
        let groups = assign(&def.groups, 0);
        let slot = assign(&def.params, groups);
        stack.extend(def.body.map(|body| (body, slot, false)));
    }
    while let Some((id, slot, summand)) = stack.pop() {
        match &nodes[id] {
            Node::Front { first, .. } => stack.push((*first, slot, false)),
            Node::New(var, body) | Node::Read(var, body) if !summand => {
                stack.push((*body, assign(&[*var], slot), false))
            }
            Node::Call(call) if !summand => call
                .opening
                .iter()
                .for_each(|opening| _ = assign(&opening.front, slot)),
            Node::Prefix(action, next) => match &**action {
                Action::Input { vars, .. } => stack.push((*next, assign(vars, slot), false)),
                _ => stack.push((*next, slot, false)),
            },
            node => {
                let below = summand || matches!(node, Node::Choice(_));
                stack.extend(node.children().iter().map(|&child| (child, slot, below)));
            }
        }
    }
}
