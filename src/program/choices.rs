//! Makes every choice guarded: opens the calls among its summands, and moves their restrictions out
//! in front.
//!
//! Nothing is copied, since `A := a().(A + b())` would open for ever. Given `B(c) := (new n)c<n>`,
//! the choice `B(a) + d()` gets a `Front` that creates a variable `n'`, and the call gets an
//! `Opening` that runs the body of `B` with `a` for `c` and `n'` for `n`, passing over its
//! restriction.
//!
//! A constant that recurs through `if` or `case` is opened as often as the values say. So it may
//! have no restriction before its prefixes: their number would not be known here.

use rustc_hash::{FxHashMap, FxHashSet};

use super::recursion::{self, Guards, walk};
use super::scope::Resolver;
use super::*;
use crate::base::limits;
use crate::syntax::Choices;

/// A process, seen as a summand.
#[derive(Clone, Default)]
struct Summands {
    /// The variables to bind in front of the choice, in order.
    front: Vec<VarId>,
    /// Its prefixes and its `0`s, once its calls are opened. Each is visited whenever the choice
    /// is.
    prefixes: usize,
    calls: Vec<NodeId>,
}

/// Why a process cannot be a summand.
#[derive(Clone, Copy)]
struct Obstacle {
    what: &'static str,
    mend: &'static str,
    span: Span,
    /// The call that leads to it, unless it is a summand itself.
    call: Option<Span>,
}

/// A call that is a summand, in the body of `caller`.
#[derive(Clone, Copy)]
struct OpenedCall {
    caller: DefId,
    node: NodeId,
}

/// A choice that is no summand of another.
struct OutermostChoice {
    /// Missing in the main process.
    owner: Option<DefId>,
    node: NodeId,
}

fn leads_to_summands(node: &Node) -> bool {
    node.role_of_children(Role::Summand) == Role::Summand
}

fn outermost_choices(program: &Program) -> Vec<OutermostChoice> {
    let bodies = program
        .defs
        .iter_enumerated()
        .map(|(id, def)| (Some(id), def.body));
    let mut choices = Vec::new();
    let mut stack = Vec::new();
    for (owner, body) in bodies.chain([(None, program.main)]) {
        stack.extend(body.map(|body| (body, Role::Process)));
        while let Some((id, role)) = stack.pop() {
            let node = &program.nodes[id];
            if matches!(node, Node::Choice(_)) && role == Role::Process {
                choices.push(OutermostChoice { owner, node: id });
            }
            let role = node.role_of_children(role);
            stack.extend(node.children().iter().map(|&child| (child, role)));
        }
    }
    choices
}

/// The constants that `choices` call before a prefix, directly or not. They come in groups that
/// call each other so, callees first.
fn constants_to_open(program: &Program, choices: &[OutermostChoice]) -> Vec<Vec<DefId>> {
    let calls = |root| recursion::unguarded_calls(program, root, Guards::Prefixes);
    let mut pending = Vec::new();
    for choice in choices {
        pending.extend(calls(Some(choice.node)));
    }
    let mut wanted = FxHashSet::default();
    while let Some(def) = pending.pop() {
        if wanted.insert(def) {
            pending.extend(calls(program.defs[def].body));
        }
    }
    if wanted.is_empty() {
        return Vec::new();
    }
    let mut callees_first = recursion::unguarded_components(program, Guards::Prefixes);
    callees_first.retain(|members| wanted.contains(&members[0]));
    callees_first
}

impl Obstacle {
    fn new(what: &'static str, span: Span) -> Obstacle {
        Obstacle {
            what,
            mend: "put a prefix in front of the summand, as in `tau.(P | Q) + R`, so that a step chooses it",
            span,
            call: None,
        }
    }

    fn mend(self, mend: &'static str) -> Obstacle {
        Obstacle { mend, ..self }
    }

    fn error(self) -> Diagnostic {
        let Obstacle {
            what,
            mend,
            span,
            call,
        } = self;
        let message = format!("{what} cannot be a summand of a choice");
        let error = Diagnostic::new(Code::Unguarded, message).help(mend);
        match call {
            Some(call) => error
                .at(call, "this summand")
                .at(span, format!("leads to {what}")),
            None => error.at(span, what),
        }
    }
}

struct Opener<'a> {
    resolver: &'a mut Resolver,
    bodies: FxHashMap<DefId, Result<Summands, Obstacle>>,
    /// The restrictions that have been copied in front of choices.
    moved: usize,
    /// Whether the body that is being read is that of a constant which loops.
    is_in_loop: bool,
}

impl Resolver {
    pub(super) fn open_choices(&mut self) {
        let choices = outermost_choices(&self.program);
        let constants = constants_to_open(&self.program, &choices);
        let mut opener = Opener {
            resolver: self,
            bodies: FxHashMap::default(),
            moved: 0,
            is_in_loop: false,
        };
        let mut calls = Vec::new();
        for members in constants {
            opener.read_bodies(&members);
            for caller in members {
                let nodes = opener.bodies[&caller].iter().flat_map(|it| &it.calls);
                calls.extend(nodes.map(|&node| OpenedCall { caller, node }));
            }
        }
        let mut fronts = Vec::new();
        for choice in choices {
            let Some(summands) = opener.choice(choice.node) else {
                continue;
            };
            if let Some(caller) = choice.owner {
                calls.extend(
                    summands
                        .calls
                        .iter()
                        .map(|&node| OpenedCall { caller, node }),
                );
            }
            fronts.push((choice.node, summands));
        }
        mark_recursive(&mut self.program, &calls);
        for (choice, summands) in fronts {
            self.put_in_front(choice, &summands);
        }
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
    pub(super) fn is_computed(&self, atom: Atom) -> bool {
        matches!(self.var_kind(atom), Some(VarKind::Computed))
    }

    /// Whether the type of `var` has a group that may have no value yet in front of the choice.
    fn has_computed_group(&self, var: VarId) -> bool {
        let mut groups = Vec::new();
        if self.has_data {
            self.groups_of(var, &mut groups);
        }
        groups.into_iter().any(|group| self.is_computed(group))
    }

    /// What a group parameter stands for where nothing tells its group.
    pub(crate) fn stand_in(&self, group: VarId) -> FreeId {
        let VarKind::GroupParam {
            unknown: Some(unknown),
        } = self.vars[group].kind
        else {
            unreachable!("each group parameter of a definition has a stand-in")
        };
        unknown
    }

    /// How to read the group parameter `param` of `def` off `args`, in front of a choice. An
    /// argument that is computed may have no value there yet, and so tells nothing.
    fn reading(&self, def: DefId, param: usize, args: impl Iterator<Item = Atom>) -> VarKind {
        let nothing = Atom::Free(self.stand_in(self.defs[def].groups[param]));
        let known = |arg| if self.is_computed(arg) { nothing } else { arg };
        let args = args.map(known).collect();
        VarKind::Read { def, param, args }
    }

    fn opening(&self, call: NodeId) -> Option<&Opening> {
        self.nodes[call].as_call()?.opening.as_deref()
    }
}

impl Opener<'_> {
    /// Reads the bodies of constants that call each other before any prefix.
    fn read_bodies(&mut self, members: &[DefId]) {
        // Each is first taken to move nothing, and is refused below if it does.
        for &def in members {
            self.bodies.insert(def, Ok(Summands::default()));
        }
        let mut read = Vec::new();
        for &def in members {
            self.is_in_loop = self.resolver.program.defs[def].loops;
            read.push(self.body(def));
        }
        self.is_in_loop = false;
        let obstacle = read.iter().find_map(|body| body.as_ref().err().copied());
        for (&def, body) in members.iter().zip(read) {
            let body = body.and_then(|summands| obstacle.map_or(Ok(summands), Err));
            self.bodies.insert(def, body);
        }
    }

    /// The body of a constant, as a summand.
    fn body(&mut self, def: DefId) -> Result<Summands, Obstacle> {
        let def = &self.resolver.program.defs[def];
        match def.body {
            None => Err(Obstacle::new("an abstract constant", def.span)),
            Some(_) if def.unguarded => {
                Err(Obstacle::new("a recursion without a prefix", def.span))
            }
            Some(body) => {
                let summands = self.summands(body)?;
                match summands.front.first() {
                    Some(&var) if self.is_in_loop => {
                        let span = self.resolver.program.vars[var].span;
                        let obstacle = Obstacle::new("a recursion that makes a name", span);
                        Err(obstacle.mend(
                            "only one summand is taken, so all can share one name: make it before the choice, and pass it in",
                        ))
                    }
                    _ => Ok(summands),
                }
            }
        }
    }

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
            Err(obstacle) => obstacle.error(),
        };
        self.resolver.diagnostics.push(error);
        None
    }

    fn summands(&mut self, root: NodeId) -> Result<Summands, Obstacle> {
        let mut summands = Summands::default();
        for id in walk(&self.resolver.program, root, leads_to_summands).collect::<Vec<_>>() {
            let program = &self.resolver.program;
            let obstacle = |what| Err(Obstacle::new(what, program.spans[id]));
            match &program.nodes[id] {
                // Its own choices are outermost ones.
                Node::Par { .. } | Node::Copies { .. } | Node::Replicate(_)
                    if program.source.settings.choices == Choices::Unguarded =>
                {
                    summands.prefixes = summands.prefixes.saturating_add(1)
                }
                Node::Par { .. } | Node::Copies { .. } => return obstacle("a parallel"),
                Node::Replicate(_) => return obstacle("a replication"),
                Node::New(var, _) if matches!(program.vars[*var].kind, VarKind::Group) => {
                    return obstacle("a group creation");
                }
                Node::New(var, _) if program.has_computed_group(*var) => {
                    return obstacle("a restriction whose group is computed");
                }
                Node::New(var, _) => summands.front.push(*var),
                Node::Eval(eval) if matches!(eval.form, EvalForm::Assert) => {
                    let obstacle = Obstacle::new("an assertion", program.spans[id]);
                    return Err(obstacle.mend(
                        "put it before the whole choice, as in `assert [e] (P + Q)`, or after the summand's prefix",
                    ));
                }
                Node::Prefix(..) | Node::Nil => {
                    summands.prefixes = summands.prefixes.saturating_add(1)
                }
                Node::Call(call) => {
                    let call = Call::clone(call);
                    self.open(id, call, &mut summands)?;
                }
                Node::Choice(_) | Node::Mark(..) | Node::Match { .. } | Node::Eval(_) => {}
                Node::Front { .. } | Node::Read(..) | Node::Environment => {
                    unreachable!("these are made after all choices are read")
                }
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
            call.opening = Some(Box::new(resolver.opening(&call, moved, self.is_in_loop)));
        }
        let front = call.opening.iter().flat_map(|opening| &opening.front);
        if front
            .clone()
            .any(|&var| resolver.program.has_computed_group(var))
        {
            return Err(Obstacle::new("a restriction whose group is computed", span));
        }
        summands.front.extend(front);
        summands.prefixes = summands.prefixes.saturating_add(body.prefixes);
        summands.calls.push(id);
        resolver.program.nodes[id] = Node::Call(Box::new(call));
        Ok(())
    }
}

impl Resolver {
    /// Makes the caller's variables for the groups that `call` leaves out, and for what its body
    /// `moved` in front.
    fn opening(&mut self, call: &Call, moved: &[VarId], is_in_loop: bool) -> Opening {
        let Def { groups, params, .. } = self.program.defs[call.def].clone();
        let args: Box<[Atom]> = call.args.iter().map(|arg| arg.atom).collect();
        let computed = is_in_loop
            || self.program.defs[call.def].loops
            || args.iter().any(|&arg| self.program.is_computed(arg));
        let mut opening = Opening {
            bindings: Vec::new(),
            front: Vec::new(),
            recursive: computed,
            computed,
        };
        for (param, &group) in groups.iter().enumerate() {
            let atom = match &call.groups {
                Some(spelt) => spelt[param].atom,
                None if computed && moved.is_empty() => Atom::Free(self.program.stand_in(group)),
                None => {
                    let Var { word, span, .. } = self.program.vars[group];
                    let kind = self.program.reading(call.def, param, args.iter().copied());
                    let var = self.var(word, span, kind);
                    opening.front.push(var);
                    Atom::Var(var)
                }
            };
            opening.bindings.push((group, atom));
        }
        opening.bindings.extend(params.into_iter().zip(args));
        let mut atoms: FxHashMap<VarId, Atom> = opening.bindings.iter().copied().collect();
        for &var in moved {
            let mut copy = self.program.vars[var].clone();
            if let Some(annotation) = &mut copy.annotation {
                annotation.ty = self.substitute(annotation.ty, &atoms);
            }
            if let VarKind::Read { def, param, args } = &copy.kind {
                let of_caller = |&arg| match arg {
                    Atom::Var(var) => atoms[&var],
                    Atom::Free(_) => arg,
                };
                copy.kind = self
                    .program
                    .reading(*def, *param, args.iter().map(of_caller));
            }
            let copy = self.program.vars.push(copy);
            atoms.insert(var, Atom::Var(copy));
            opening.bindings.push((var, Atom::Var(copy)));
            opening.front.push(copy);
        }
        opening
    }
}

/// Marks those of the `calls` whose opening leads back to them.
fn mark_recursive(program: &mut Program, calls: &[OpenedCall]) {
    if calls.is_empty() {
        return;
    }
    let edge = |it: &OpenedCall| Some((it.caller, program.nodes[it.node].as_call()?.def));
    let components = recursion::components(program, calls.iter().filter_map(edge));
    let component_of = recursion::component_numbers(&components);
    for &OpenedCall { caller, node } in calls {
        if let Node::Call(call) = &mut program.nodes[node]
            && let Some(opening) = &mut call.opening
        {
            opening.recursive |= component_of[caller] == component_of[call.def];
        }
    }
}
