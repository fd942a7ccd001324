//! The parts of a resolved program.

use super::data::{DataId, Eval};
use crate::syntax::{Span, Symbol};

crate::base::ids! {
    NodeId;
    /// One binder. No two binders share an id, so nothing is ever captured.
    VarId;
    /// A free name or a free group.
    FreeId;
    DefId;
    TypeId;
    AliasId;
}

/// What a word in a process or a type stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Atom {
    Var(VarId),
    Free(FreeId),
}

/// An atom, where the source has it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mention {
    pub(crate) atom: Atom,
    pub(crate) span: Span,
}

/// A process. Process messages are already in the trigger encoding.
///
/// A match that must say something of each kind lists them all, so that the compiler shows where a
/// new one belongs.
#[derive(Clone, Debug)]
pub(crate) enum Node {
    Nil,
    /// The opponent of open mode. No source has it.
    Environment,
    /// `flat` tells which children are parts of the same `a | b | c`, and so need no brackets.
    Par {
        children: [NodeId; 2],
        flat: [bool; 2],
    },
    /// `count * body`. It forks into `halves`, which share their nodes; `0 * body` has none.
    /// `1 * P` is `P`.
    Copies {
        count: u64,
        body: NodeId,
        halves: Option<[NodeId; 2]>,
    },
    Replicate(NodeId),
    /// The body of a typed restriction or a group creation is its `Mark`.
    New(VarId, NodeId),
    /// The paper's `τ_m.P`, which records the type or the group of a new variable in the chart.
    Mark(VarId, NodeId),
    Match {
        left: Mention,
        right: Mention,
        equal: bool,
        body: NodeId,
    },
    /// `if`, `case`, `let`, `assert`, a match on a condition, or the computing of an argument.
    Eval(Box<Eval>),
    Call(Box<Call>),
    Prefix(Box<Action>, NodeId),
    /// The summands as written. One that is a restriction has been moved into a `Front`.
    Choice(Box<[NodeId]>),
    /// A choice that opens calls or moves restrictions out. `first` starts a chain of `New`, `Mark`
    /// and `Read` that ends in `choice`. What reads the program as written goes straight to
    /// `choice`.
    /// It is `opaque` if its opened form cannot be written down: it is endless, or depends on the
    /// run.
    Front {
        first: NodeId,
        choice: NodeId,
        opaque: bool,
    },
    /// Binds a `VarKind::Read`. It occurs only after a `Front`, and leaves no trace in a chart.
    Read(VarId, NodeId),
}

/// How a node is reached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Process,
    /// Between a choice and its prefixes. There a call is opened, and a restriction has moved to
    /// the `Front`.
    Summand,
}

#[derive(Clone, Debug)]
pub(crate) enum Action {
    Output {
        channel: Mention,
        args: Box<[Mention]>,
    },
    Input {
        channel: Mention,
        vars: Box<[VarId]>,
    },
    Tau {
        event: Option<Event>,
        rate: Option<f64>,
    },
}

#[derive(Clone, Debug)]
pub(crate) enum Event {
    /// Only as an argument.
    Name(Atom),
    Word(Symbol),
    Apply(Symbol, Box<[Event]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub(crate) def: DefId,
    /// The groups, if they are spelt out.
    pub(crate) groups: Option<Box<[Mention]>>,
    pub(crate) args: Box<[Mention]>,
    /// Set if the call can stand as a summand.
    pub(crate) opening: Option<Box<Opening>>,
}

/// How a call that is a summand is opened in place, without copying the body.
#[derive(Clone, Debug)]
pub(crate) struct Opening {
    /// The body's groups, parameters and moved restrictions, each with the caller's atom for it.
    pub(crate) bindings: Vec<(VarId, Atom)>,
    /// The caller's variables that were made for these.
    pub(crate) front: Vec<VarId>,
    /// Whether the opened call depends on all its bindings, and not just on those that its body
    /// mentions: opening the body leads back to this call, or it is `computed`.
    pub(crate) recursive: bool,
    /// Whether data decides what it opens into, so that it is printed as a call. A group that it
    /// leaves out may be bound to the parameter's stand-in, and is then read as it is opened.
    pub(crate) computed: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Var {
    pub(crate) word: Symbol,
    pub(crate) span: Span,
    pub(crate) kind: VarKind,
    pub(crate) annotation: Option<Annotation>,
    pub(crate) rate: Option<f64>,
    /// Whether it is written as a process variable, and so holds a trigger.
    pub(crate) is_process: bool,
    /// How many binders of its definition are in force before it.
    pub(crate) slot: u32,
}

#[derive(Clone, Debug)]
pub(crate) enum VarKind {
    Param,
    /// Of a definition or an alias. The free group stands in at run time when nothing tells the
    /// real one.
    GroupParam {
        unknown: Option<FreeId>,
    },
    Input,
    /// Of a `let`, a pattern or a `never` item, or for an argument that is an expression.
    Computed,
    Restricted,
    /// The restriction that a process message makes.
    Trigger,
    Group,
    /// The fresh names of the environment.
    Invented,
    /// The group parameter `param` of an opened call, read off `args` as the program runs.
    Read {
        def: DefId,
        param: usize,
        args: Box<[Atom]>,
    },
}

/// A type, where the source has it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Annotation {
    pub(crate) ty: TypeId,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Free {
    pub(crate) word: Symbol,
    /// Its declaration, or else its first use.
    pub(crate) span: Span,
    pub(crate) kind: FreeKind,
    pub(crate) annotation: Option<Annotation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FreeKind {
    Declared,
    /// Used by the main process alone.
    Undeclared,
    Group,
    /// See `VarKind::GroupParam`. No process or type mentions it.
    UnknownGroup,
}

#[derive(Clone, Debug)]
pub(crate) struct Def {
    pub(crate) word: Symbol,
    pub(crate) span: Span,
    pub(crate) groups: Vec<VarId>,
    pub(crate) params: Vec<VarId>,
    /// Missing for an abstract constant.
    pub(crate) body: Option<NodeId>,
    /// The constants that the body calls, each once.
    pub(crate) callees: Vec<DefId>,
    /// Whether it can reach itself through no prefix, `if` or `case`. Then each unfolding is a step.
    pub(crate) unguarded: bool,
    /// Whether it can reach itself without a step, which only an `if` or a `case` can put an end to.
    pub(crate) loops: bool,
    /// For each group parameter, where the parameters' types have it, leftmost first.
    pub(crate) group_sites: Vec<Vec<GroupSite>>,
}

/// A part of a parameter's type: follow `path` through the payloads.
#[derive(Clone, Debug)]
pub(crate) struct GroupSite {
    pub(crate) param: usize,
    pub(crate) path: Box<[u32]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Multiplicity {
    Zero,
    One,
    Many,
}

impl std::fmt::Display for Multiplicity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Multiplicity::Zero => "0",
            Multiplicity::One => "1",
            Multiplicity::Many => "w",
        })
    }
}

/// What a type has between its group and its payload, in its shortest form.
pub(crate) fn multiplicities_text(input: Multiplicity, output: Multiplicity) -> String {
    use Multiplicity::{Many, One, Zero};
    match (input, output) {
        (Many, Many) => String::new(),
        (Zero, One | Many) => format!(" !{output} "),
        (One | Many, Zero) => format!(" ?{input} "),
        _ => format!(" ?{input} !{output} "),
    }
}

/// Types form a graph, with a cycle for each recursive alias.
#[derive(Clone, Debug)]
pub(crate) enum Type {
    Channel(Channel),
    Value(ValueType),
    /// An alias as written. `target` is the `Channel` or `Value` that it means at these groups, made once for
    /// each list of groups.
    Alias {
        alias: AliasId,
        groups: Box<[Mention]>,
        target: TypeId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ValueType {
    Int,
    /// The types of its fields are never written.
    Data(DataId),
}

/// `group ?input !output [payload]`. The group may be a name that is no group: that is a type
/// error.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub(crate) group: Mention,
    pub(crate) input: Multiplicity,
    pub(crate) output: Multiplicity,
    pub(crate) payload: Box<[TypeId]>,
    pub(crate) span: Span,
}

impl Channel {
    /// The communications that Theorem 4 allows, unless it allows any number.
    pub(crate) fn bound(&self) -> Option<u32> {
        match self.input.min(self.output) {
            Multiplicity::Zero => Some(0),
            Multiplicity::One => Some(1),
            Multiplicity::Many => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Alias {
    pub(crate) word: Symbol,
    pub(crate) span: Span,
    pub(crate) groups: Vec<VarId>,
    /// As written: an alias in it has no `target` to follow.
    pub(crate) body: TypeId,
}

impl Free {
    pub(crate) fn is_written(&self) -> bool {
        self.kind != FreeKind::UnknownGroup
    }
}

impl Var {
    /// Whether its creation is followed by a mark.
    pub(crate) fn is_marked(&self) -> bool {
        self.annotation.is_some() || matches!(self.kind, VarKind::Group)
    }
}

impl Node {
    /// The names that a node itself uses, but for the arguments of a call.
    pub(crate) fn mentions(&self) -> impl Iterator<Item = Mention> {
        let mut subjects = [None; 2];
        let mut sent: &[Mention] = &[];
        let mut read = None;
        match self {
            Node::Eval(eval) => read = Some(eval.expr.mentions()),
            Node::Match { left, right, .. } => subjects = [Some(*left), Some(*right)],
            Node::Prefix(action, _) => match &**action {
                Action::Output { channel, args } => {
                    subjects[0] = Some(*channel);
                    sent = args;
                }
                Action::Input { channel, .. } => subjects[0] = Some(*channel),
                Action::Tau { .. } => {}
            },
            Node::Nil
            | Node::Environment
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::Replicate(_)
            | Node::New(..)
            | Node::Mark(..)
            | Node::Call(_)
            | Node::Choice(_)
            | Node::Front { .. }
            | Node::Read(..) => {}
        }
        let in_prefix = subjects.into_iter().flatten().chain(sent.iter().copied());
        in_prefix.chain(read.into_iter().flatten())
    }

    pub(crate) fn arguments(&self) -> impl Iterator<Item = Mention> {
        let args: &[Mention] = self.as_call().map_or(&[], |call| &call.args);
        args.iter().copied()
    }

    /// Adds all that a node itself uses as a name: in a prefix, an event, a match or an argument.
    pub(crate) fn add_names(&self, atoms: &mut Vec<Atom>) {
        atoms.extend(self.mentions().chain(self.arguments()).map(|it| it.atom));
        if let Some(event) = self.as_action().and_then(Action::event) {
            event.atoms(atoms);
        }
    }

    /// Adds those, and the groups that a call spells out.
    pub(super) fn add_atoms(&self, atoms: &mut Vec<Atom>) {
        self.add_names(atoms);
        if let Some(groups) = self.as_call().and_then(|call| call.groups.as_ref()) {
            atoms.extend(groups.iter().map(|group| group.atom));
        }
    }

    /// The variables that a node itself binds, for any of its children.
    pub(crate) fn binders(&self) -> impl Iterator<Item = VarId> {
        let mut in_branches = None;
        let for_its_child: &[VarId] = match self {
            Node::New(var, _) | Node::Read(var, _) => std::slice::from_ref(var),
            Node::Prefix(action, _) => match &**action {
                Action::Input { vars, .. } => vars,
                Action::Output { .. } | Action::Tau { .. } => &[],
            },
            Node::Eval(eval) => {
                in_branches = Some(eval.binders());
                &[]
            }
            Node::Nil
            | Node::Environment
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::Replicate(_)
            | Node::Mark(..)
            | Node::Match { .. }
            | Node::Call(_)
            | Node::Choice(_)
            | Node::Front { .. } => &[],
        };
        let in_branches = in_branches.into_iter().flatten();
        for_its_child.iter().copied().chain(in_branches)
    }

    pub(crate) fn as_eval(&self) -> Option<&Eval> {
        let Node::Eval(eval) = self else { return None };
        Some(eval)
    }

    pub(crate) fn as_call(&self) -> Option<&Call> {
        let Node::Call(call) = self else { return None };
        Some(call)
    }

    pub(crate) fn as_action(&self) -> Option<&Action> {
        let Node::Prefix(action, _) = self else {
            return None;
        };
        Some(action)
    }

    /// The role of the children of a node that has the role `own`.
    pub(super) fn role_of_children(&self, own: Role) -> Role {
        match self {
            Node::Choice(_) => Role::Summand,
            Node::New(..)
            | Node::Mark(..)
            | Node::Match { .. }
            | Node::Eval(_)
            | Node::Front { .. }
            | Node::Read(..) => own,
            Node::Nil
            | Node::Environment
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::Replicate(_)
            | Node::Call(_)
            | Node::Prefix(..) => Role::Process,
        }
    }

    /// The processes directly inside this one, as written.
    pub(crate) fn children(&self) -> &[NodeId] {
        match self {
            Node::Nil | Node::Environment | Node::Call(_) => &[],
            Node::Par { children, .. } => children,
            Node::Choice(summands) => summands,
            Node::Eval(eval) => &eval.branches,
            Node::Copies { body, .. }
            | Node::Replicate(body)
            | Node::New(_, body)
            | Node::Mark(_, body)
            | Node::Match { body, .. }
            | Node::Prefix(_, body)
            | Node::Front { choice: body, .. }
            | Node::Read(_, body) => std::slice::from_ref(body),
        }
    }
}

impl Action {
    pub(crate) fn event(&self) -> Option<&Event> {
        match self {
            Action::Tau { event, .. } => event.as_ref(),
            Action::Output { .. } | Action::Input { .. } => None,
        }
    }
}

impl Event {
    pub(crate) fn word(&self) -> Option<Symbol> {
        match self {
            Event::Word(word) | Event::Apply(word, _) => Some(*word),
            Event::Name(_) => None,
        }
    }

    /// Adds the names in it.
    pub(crate) fn atoms(&self, atoms: &mut Vec<Atom>) {
        match self {
            Event::Name(atom) => atoms.push(*atom),
            Event::Word(_) => {}
            Event::Apply(_, args) => {
                for arg in args {
                    arg.atoms(atoms);
                }
            }
        }
    }
}
