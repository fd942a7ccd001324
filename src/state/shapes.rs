//! Structural ids for subterms, so that the same code in two places is one thing to a search.
//!
//! A *shape* is a subterm without the spelling of its variables. The bound ones are numbered by
//! their binders, and the free ones in the order in which they occur. So `x<y>.y(z)` and
//! `u<v>.v(w)` have one shape, with the variables `x, y` and `u, v`. Two subterms of one shape
//! behave alike once their variables, taken in that order, have the same values.
//!
//! This is hash-consing: a shape is a node's own tokens and the ids of its children's shapes.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::program::{
    Action, AliasId, Atom, Call, ConstructorId, DefId, Eval, EvalForm, Event, ExprForm, FreeId,
    Mention, Multiplicity, Node, NodeId, Operator, Pattern, PatternForm, Program, Type, ValueType,
    VarId, VarKind,
};
use crate::syntax::Symbol;
use crate::types::inputs::{Expectation, Inputs};

crate::base::ids! { ShapeId; }

/// Each node lists its variables, so a chain with very many would take quadratic time. Such a
/// subterm, and any around it, is equal only to itself.
const MOST_VARIABLES: usize = 128;

#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub(crate) id: ShapeId,
    /// The free variables, in the order that all subterms of this shape agree on.
    pub(crate) vars: Arc<[VarId]>,
}

/// In a choice, restrictions have moved out in front, and calls are opened in place.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Process,
    Summand,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Subterm {
    node: NodeId,
    role: Role,
}

/// Each token tells how many others belong to it, so no two subterms have the same list.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Token {
    /// The free variable at this position of the shape's list.
    Variable(u32),
    /// The variable at this position among those that the node binds.
    Bound(u32),
    Free(FreeId),
    /// What stands for each of the child's variables comes next.
    Child(ShapeId),
    TooLarge(NodeId),
    Nil,
    Environment,
    Par,
    Copies(u64),
    Replicate,
    New {
        rate: Option<u64>,
    },
    Mark,
    Match {
        equal: bool,
    },
    Argument,
    Let,
    Test,
    If,
    Assert,
    Case {
        arms: usize,
    },
    Int(i64),
    Constructor(ConstructorId),
    Not,
    Negate,
    Operator(Operator),
    Wildcard,
    Choice,
    Read {
        def: DefId,
        param: usize,
    },
    Call {
        def: DefId,
        spells_groups: bool,
    },
    OpenedCall,
    RecursiveOpenedCall(DefId),
    Output {
        length: usize,
    },
    Input {
        length: usize,
    },
    /// What an environment may send to that input.
    Expects(Expectation),
    Tau {
        rate: Option<u64>,
    },
    EventWord(Symbol),
    EventApply(Symbol, usize),
    Group,
    Untyped,
    Alias(AliasId),
    ValueType(ValueType),
    Channel {
        input: Multiplicity,
        output: Multiplicity,
        length: usize,
    },
}

/// The shapes of one program, worked out as they are asked for.
pub(crate) struct Shapes {
    program: Arc<Program>,
    tokens: IndexSet<Vec<Token>, FxBuildHasher>,
    /// `None` for a subterm with too many variables.
    of_subterm: FxHashMap<Subterm, Option<Shape>>,
    of_large_node: FxHashMap<NodeId, Shape>,
    of_binder: FxHashMap<VarId, Shape>,
    keeps_places_apart: bool,
    inputs: Option<Arc<Inputs>>,
}

impl Shapes {
    pub(crate) fn new(program: Arc<Program>) -> Shapes {
        Shapes {
            program,
            tokens: IndexSet::default(),
            of_subterm: FxHashMap::default(),
            of_large_node: FxHashMap::default(),
            of_binder: FxHashMap::default(),
            keeps_places_apart: false,
            inputs: None,
        }
    }

    /// For a search with an environment, to which two inputs of different types are not alike.
    pub(crate) fn with_inputs(self, inputs: Option<Arc<Inputs>>) -> Shapes {
        Shapes { inputs, ..self }
    }

    /// From now on every process is equal only to itself, as a large one is.
    pub(crate) fn keep_places_apart(&mut self) {
        self.keeps_places_apart = true;
    }

    pub(crate) fn of_process(&mut self, node: NodeId) -> Shape {
        let role = Role::Process;
        let subterm = Subterm { node, role };
        self.work_out(subterm);
        if let Some(shape) = &self.of_subterm[&subterm]
            && !self.keeps_places_apart
        {
            debug_assert_eq!(shape.vars.len(), self.free_vars(node).len());
            return shape.clone();
        }
        if let Some(shape) = self.of_large_node.get(&node) {
            return shape.clone();
        }
        let shape = Shape {
            id: self.intern(vec![Token::TooLarge(node)]),
            vars: self.free_vars(node),
        };
        self.of_large_node.insert(node, shape.clone());
        shape
    }

    /// The shape of a process, unless it has so many variables that it is equal only to itself.
    pub(crate) fn of_small_process(&mut self, node: NodeId) -> Option<ShapeId> {
        let role = Role::Process;
        let subterm = Subterm { node, role };
        self.work_out(subterm);
        self.of_subterm[&subterm].as_ref().map(|shape| shape.id)
    }

    /// The shape of what a binder declares: a group, or a type, whose variables are its groups.
    pub(crate) fn of_binder(&mut self, var: VarId) -> &Shape {
        if !self.of_binder.contains_key(&var) {
            let mut writer = Writer::new(&self.program);
            writer.declaration(var);
            let Writer { tokens, vars, .. } = writer;
            let shape = Shape {
                id: self.intern(tokens),
                vars: vars.into_iter().collect(),
            };
            self.of_binder.insert(var, shape);
        }
        &self.of_binder[&var]
    }

    fn intern(&mut self, tokens: Vec<Token>) -> ShapeId {
        ShapeId::new(self.tokens.insert_full(tokens).0)
    }

    fn free_vars(&self, node: NodeId) -> Arc<[VarId]> {
        let as_var = |atom| match atom {
            Atom::Var(var) => Some(var),
            Atom::Free(_) => None,
        };
        self.program.free_atoms(node).filter_map(as_var).collect()
    }

    /// Fills `of_subterm` from the leaves up, without recursion: a chain of prefixes may be long.
    fn work_out(&mut self, root: Subterm) {
        let mut wanted = vec![root];
        while let Some(&subterm) = wanted.last() {
            if self.of_subterm.contains_key(&subterm) {
                wanted.pop();
                continue;
            }
            let parts = parts(&self.program, subterm);
            let height = wanted.len();
            wanted.extend(parts.iter().filter(|it| !self.of_subterm.contains_key(it)));
            if wanted.len() == height {
                let shape = self.combine(subterm, &parts);
                self.of_subterm.insert(subterm, shape);
            }
        }
    }

    fn combine(&mut self, subterm: Subterm, parts: &[Subterm]) -> Option<Shape> {
        let mut children = Vec::with_capacity(parts.len());
        for part in parts {
            children.push(self.of_subterm[part].as_ref()?);
        }
        let mut writer = Writer::new(&self.program);
        writer.node(subterm);
        if writer.tokens.is_empty() {
            return Some(children[0].clone());
        }
        if let Some(inputs) = &self.inputs
            && let Some(Action::Input { .. }) = self.program.nodes[subterm.node].as_action()
        {
            let expectation = inputs.expectation(subterm.node);
            writer.tokens.push(Token::Expects(expectation));
        }
        for child in children {
            writer.child(child);
        }
        let Writer { tokens, vars, .. } = writer;
        if vars.len() > MOST_VARIABLES {
            return None;
        }
        Some(Shape {
            id: self.intern(tokens),
            vars: vars.into_iter().collect(),
        })
    }
}

/// The subterms that run as part of this one.
fn parts(program: &Program, Subterm { node, role }: Subterm) -> Vec<Subterm> {
    let all = |nodes: &[NodeId], role| nodes.iter().map(|&node| Subterm { node, role }).collect();
    match &program.nodes[node] {
        Node::Nil | Node::Environment => Vec::new(),
        Node::Front { first, choice, .. } => match role {
            Role::Process => all(&[*first], role),
            Role::Summand => all(&[*choice], role),
        },
        Node::Call(call) => match &call.opening {
            Some(opening) if role == Role::Summand && !opening.recursive => {
                all(program.defs[call.def].body.as_slice(), role)
            }
            _ => Vec::new(),
        },
        Node::Choice(summands) => all(summands, Role::Summand),
        Node::Prefix(_, next) => all(&[*next], Role::Process),
        Node::Par { children, .. } => all(children, role),
        Node::Eval(eval) => all(&eval.branches, role),
        Node::Copies { body, .. }
        | Node::Replicate(body)
        | Node::New(_, body)
        | Node::Mark(_, body)
        | Node::Read(_, body)
        | Node::Match { body, .. } => all(&[*body], role),
    }
}

/// Writes the tokens of one node.
struct Writer<'a> {
    program: &'a Program,
    tokens: Vec<Token>,
    vars: IndexSet<VarId, FxBuildHasher>,
    bound: IndexSet<VarId, FxBuildHasher>,
    /// For an opened call, the caller's atom for each variable of the body.
    arguments: FxHashMap<VarId, Atom>,
}

impl<'a> Writer<'a> {
    fn new(program: &'a Program) -> Writer<'a> {
        Writer {
            program,
            tokens: Vec::new(),
            vars: IndexSet::default(),
            bound: IndexSet::default(),
            arguments: FxHashMap::default(),
        }
    }

    fn atom(&mut self, atom: Atom) {
        self.tokens.push(match atom {
            Atom::Free(free) => Token::Free(free),
            Atom::Var(var) => match self.bound.get_index_of(&var) {
                Some(position) => Token::Bound(position as u32),
                None => Token::Variable(self.vars.insert_full(var).0 as u32),
            },
        });
    }

    fn mentions(&mut self, mentions: &[Mention]) {
        for mention in mentions {
            self.atom(mention.atom);
        }
    }

    fn child(&mut self, child: &Shape) {
        self.tokens.push(Token::Child(child.id));
        for var in child.vars.iter() {
            let argument = self.arguments.get(var).copied();
            self.atom(argument.unwrap_or(Atom::Var(*var)));
        }
    }

    /// Writes nothing for a node that has just the shape of its one part.
    fn node(&mut self, Subterm { node, role }: Subterm) {
        let program = self.program;
        match &program.nodes[node] {
            Node::Front { .. } => {}
            Node::New(..) | Node::Mark(..) if role == Role::Summand => {}
            Node::Nil => self.tokens.push(Token::Nil),
            Node::Environment => self.tokens.push(Token::Environment),
            Node::Par { .. } => self.tokens.push(Token::Par),
            Node::Copies { count, .. } => self.tokens.push(Token::Copies(*count)),
            Node::Replicate(_) => self.tokens.push(Token::Replicate),
            Node::Choice(_) => self.tokens.push(Token::Choice),
            Node::New(var, _) => {
                let rate = program.vars[*var].rate.map(f64::to_bits);
                self.tokens.push(Token::New { rate });
                self.bound.insert(*var);
            }
            Node::Mark(var, _) => {
                self.tokens.push(Token::Mark);
                self.atom(Atom::Var(*var));
                self.declaration(*var);
            }
            Node::Match {
                left, right, equal, ..
            } => {
                self.tokens.push(Token::Match { equal: *equal });
                self.mentions(&[*left, *right]);
            }
            Node::Read(var, _) => {
                let VarKind::Read { def, param, args } = &program.vars[*var].kind else {
                    unreachable!("a `Read` node binds a `Read` variable")
                };
                self.tokens.push(Token::Read {
                    def: *def,
                    param: *param,
                });
                for &arg in args {
                    self.atom(arg);
                }
                self.bound.insert(*var);
            }
            Node::Eval(eval) => self.eval(eval),
            Node::Call(call) => self.call(call, role),
            Node::Prefix(action, _) => self.action(action),
        }
    }

    fn eval(&mut self, eval: &Eval) {
        self.tokens.push(match &eval.form {
            EvalForm::Argument(_) => Token::Argument,
            EvalForm::Let(_) => Token::Let,
            EvalForm::Test => Token::Test,
            EvalForm::If => Token::If,
            EvalForm::Assert => Token::Assert,
            EvalForm::Case(arms) => Token::Case { arms: arms.len() },
        });
        for part in eval.expr.parts() {
            match part.form {
                ExprForm::Atom(atom) => self.atom(atom),
                ExprForm::Int(number) => self.tokens.push(Token::Int(number)),
                ExprForm::Term(id, _) => self.tokens.push(Token::Constructor(id)),
                ExprForm::Not(_) => self.tokens.push(Token::Not),
                ExprForm::Negate(_) => self.tokens.push(Token::Negate),
                ExprForm::Binary(operator, _) => self.tokens.push(Token::Operator(operator)),
            }
        }
        self.bound.extend(eval.binders());
        if let EvalForm::Case(arms) = &eval.form {
            for arm in arms {
                self.pattern(&arm.pattern);
            }
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        match &pattern.form {
            PatternForm::Any => self.tokens.push(Token::Wildcard),
            PatternForm::Var(var) => self.atom(Atom::Var(*var)),
            PatternForm::Free(free) => self.atom(Atom::Free(*free)),
            PatternForm::Int(number) => self.tokens.push(Token::Int(*number)),
            PatternForm::Term(constructor, fields) => {
                self.tokens.push(Token::Constructor(*constructor));
                for field in fields {
                    self.pattern(field);
                }
            }
        }
    }

    fn call(&mut self, call: &Call, role: Role) {
        match &call.opening {
            Some(opening) if role == Role::Summand && opening.recursive => {
                self.tokens.push(Token::RecursiveOpenedCall(call.def));
                for &(_, atom) in &opening.bindings {
                    self.atom(atom);
                }
            }
            Some(opening) if role == Role::Summand => {
                self.tokens.push(Token::OpenedCall);
                self.arguments.extend(opening.bindings.iter().copied());
            }
            _ => {
                self.tokens.push(Token::Call {
                    def: call.def,
                    spells_groups: call.groups.is_some(),
                });
                self.mentions(call.groups.as_deref().unwrap_or_default());
                self.mentions(&call.args);
            }
        }
    }

    fn action(&mut self, action: &Action) {
        match action {
            Action::Output { channel, args } => {
                self.tokens.push(Token::Output { length: args.len() });
                self.atom(channel.atom);
                self.mentions(args);
            }
            Action::Input { channel, vars } => {
                self.tokens.push(Token::Input { length: vars.len() });
                self.atom(channel.atom);
                for &var in vars {
                    self.declaration(var);
                }
                self.bound.extend(vars);
            }
            Action::Tau { event, rate } => {
                let rate = rate.map(f64::to_bits);
                self.tokens.push(Token::Tau { rate });
                if let Some(event) = event {
                    self.event(event);
                }
            }
        }
    }

    fn event(&mut self, event: &Event) {
        match event {
            Event::Name(atom) => self.atom(*atom),
            Event::Word(word) => self.tokens.push(Token::EventWord(*word)),
            Event::Apply(word, args) => {
                self.tokens.push(Token::EventApply(*word, args.len()));
                for arg in args {
                    self.event(arg);
                }
            }
        }
    }

    fn declaration(&mut self, var: VarId) {
        let program = self.program;
        let Some(annotation) = program.vars[var].annotation else {
            let is_group = matches!(program.vars[var].kind, VarKind::Group);
            self.tokens.push(if is_group {
                Token::Group
            } else {
                Token::Untyped
            });
            return;
        };
        let mut unwritten = vec![annotation.ty];
        while let Some(ty) = unwritten.pop() {
            match &program.types[ty] {
                Type::Channel(channel) => {
                    self.tokens.push(Token::Channel {
                        input: channel.input,
                        output: channel.output,
                        length: channel.payload.len(),
                    });
                    self.atom(channel.group.atom);
                    unwritten.extend(&channel.payload);
                }
                Type::Value(value_type) => self.tokens.push(Token::ValueType(*value_type)),
                Type::Alias { alias, groups, .. } => {
                    self.tokens.push(Token::Alias(*alias));
                    self.mentions(groups);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::{self, Source};

    fn have_one_shape(left: &str, right: &str) -> bool {
        let text = format!("group p; free a, b; L(x, y) := {left}; R(u, v) := {right}");
        let (file, _) = syntax::decode("test", text.as_bytes()).unwrap();
        let (program, _) = Program::load(Source::new(vec![file])).ok().expect(&text);
        let bodies: Vec<NodeId> = program.defs.iter().filter_map(|def| def.body).collect();
        let mut shapes = Shapes::new(Arc::new(program));
        shapes.of_process(bodies[0]).id == shapes.of_process(bodies[1]).id
    }

    #[test]
    fn a_shape_ignores_the_spelling_of_variables() {
        assert!(have_one_shape("x<y>.y(z).z<>", "v<u>.u(w).w<>"));
        assert!(have_one_shape("(new n)x<n> + a()", "(new m)v<m> + a()"));
    }

    #[test]
    fn a_shape_ignores_nothing_else() {
        for (left, right) in [
            ("x<x>", "u<v>"),
            ("a<>", "b<>"),
            ("x(m, n).m<>", "u(m, n).n<>"),
            ("x(z).z<>", "u(z).u<>"),
            ("[x = y]a<>", "[u != v]a<>"),
            ("2 * x<>", "3 * u<>"),
            ("tau[begin(x)]", "tau[end(u)]"),
            ("(new n : p ?1 !1 [])x<n>", "(new n : p[])u<n>"),
            ("(new group g)x<g>", "(new g)u<g>"),
            ("tau.L(x, y)", "tau.R(u, v)"),
        ] {
            assert!(!have_one_shape(left, right), "{left} and {right}");
        }
    }
}
