//! What a program and its `never` items do with values.
//!
//! A definition is walked again for each call from outside its recursion, so that what one call
//! compares says nothing of what another only hands on.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Author, Direction, Exchange, Uses};
use crate::program::{
    Action, Atom, Call, DefId, Eval, EvalForm, Expr, ExprForm, Never, Node, NodeId, Pattern,
    PatternForm, Program, ValueType, VarId, component_numbers,
};
use crate::types::inputs::Party;
use crate::types::inputs::classes::ClassId;
use crate::types::rules::BOOL;

/// Once so many nodes are walked or waiting, all further calls of a definition share one walk.
const NODES_FOR_COPIES: usize = 100_000;

/// One copy of the variables of a recursion.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Instance {
    /// Of the main process, the `never` items, and the calls that get none of their own.
    Shared,
    Own(usize),
}

/// A process, in one copy.
#[derive(Clone, Copy)]
struct Body {
    root: NodeId,
    /// Missing for the main process.
    def: Option<DefId>,
    copy: Instance,
}

struct Walk<'u, 'a> {
    uses: &'u mut Uses<'a>,
    position: usize,
    party: &'u Party<'a>,
    program: &'a Program,
    recursions: IndexVec<DefId, usize>,
    vars: FxHashMap<(Instance, VarId), ClassId>,
    copies: IndexVec<DefId, Vec<Instance>>,
    called: FxHashSet<(Instance, DefId)>,
    unwalked: Vec<Body>,
    nodes: usize,
}

impl<'a> Uses<'a> {
    pub(super) fn add_program(&mut self, position: usize, party: &Party<'a>) {
        let program = party.program;
        let main = program.main.map(|root| Body {
            root,
            def: None,
            copy: Instance::Shared,
        });
        let mut walk = Walk {
            uses: self,
            position,
            party,
            program,
            recursions: component_numbers(&program.recursions()),
            vars: FxHashMap::default(),
            copies: index_vec::index_vec![Vec::new(); program.defs.len()],
            called: FxHashSet::default(),
            unwalked: Vec::from_iter(main),
            nodes: 0,
        };
        while let Some(body) = walk.unwalked.pop() {
            for node in program.walk(body.root) {
                walk.node(node, body);
            }
        }
        for never in &program.nevers {
            walk.never(never);
        }
    }
}

impl Walk<'_, '_> {
    fn atom(&mut self, atom: Atom, copy: Instance) -> ClassId {
        match atom {
            Atom::Free(_) => self.uses.free_name(self.program.word(atom)),
            Atom::Var(var) => {
                let known = self.vars.entry((copy, var));
                *known.or_insert_with(|| self.uses.classes.add())
            }
        }
    }

    fn bind(&mut self, var: VarId, copy: Instance, value: ClassId) {
        let class = self.atom(Atom::Var(var), copy);
        self.uses.classes.unify(class, value);
    }

    fn node(&mut self, node: NodeId, body: Body) {
        let copy = body.copy;
        match &self.program.nodes[node] {
            Node::Prefix(action, _) => self.prefix(node, action, copy),
            Node::Eval(eval) => self.eval(eval, copy),
            Node::Call(call) => self.call(call, body),
            Node::Match { left, right, .. } => {
                let sides = [left, right].map(|side| self.atom(side.atom, copy));
                self.uses.compare(sides);
            }
            &Node::New(var, _) => {
                let class = self.atom(Atom::Var(var), copy);
                let binder = (self.position, self.program.vars[var].span);
                self.uses.restricted.entry(binder).or_default().push(class);
            }
            Node::Nil
            | Node::Environment
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::Replicate(_)
            | Node::Mark(..)
            | Node::Choice(_)
            | Node::Front { .. }
            | Node::Read(..) => {}
        }
    }

    fn prefix(&mut self, node: NodeId, action: &Action, copy: Instance) {
        let (direction, channel, message): (_, _, Vec<Atom>) = match action {
            Action::Output { channel, args } => {
                let sent = args.iter().map(|arg| arg.atom);
                (Direction::Output, channel, sent.collect())
            }
            Action::Input { channel, vars } => {
                let received = vars.iter().map(|&var| Atom::Var(var));
                (Direction::Input, channel, received.collect())
            }
            Action::Tau { .. } => return,
        };
        let channel = self.atom(channel.atom, copy);
        for (place, &atom) in message.iter().enumerate() {
            let carried = self.uses.classes.add_place(channel, place);
            let value = self.atom(atom, copy);
            self.uses.classes.unify(carried, value);
        }
        let party = self.position;
        let length = message.len();
        self.uses.exchanges.push(Exchange {
            channel,
            direction,
            by: Author::Program { party, length },
        });
        if direction == Direction::Input {
            let channels = self.uses.input_channels.entry((party, node));
            channels.or_default().push(channel);
        }
    }

    fn call(&mut self, call: &Call, caller: Body) {
        let def = &self.program.defs[call.def];
        let recursion = caller.def.map(|def| self.recursions[def]);
        let copy = if recursion == Some(self.recursions[call.def]) {
            caller.copy
        } else if self.nodes < NODES_FOR_COPIES {
            Instance::Own(self.called.len())
        } else {
            Instance::Shared
        };
        for (arg, &param) in call.args.iter().zip(&def.params) {
            let value = self.atom(arg.atom, caller.copy);
            self.bind(param, copy, value);
        }
        if !self.called.insert((copy, call.def)) {
            return;
        }
        self.copies[call.def].push(copy);
        if let Some(root) = def.body {
            self.nodes += self.program.walk(root).count();
            let def = Some(call.def);
            self.unwalked.push(Body { root, def, copy });
        }
    }

    fn eval(&mut self, eval: &Eval, copy: Instance) {
        let value = self.expr(&eval.expr, copy);
        match &eval.form {
            EvalForm::Argument(var) | EvalForm::Let(var) => self.bind(*var, copy, value),
            EvalForm::Test | EvalForm::If | EvalForm::Assert => self.uses.operand(value, BOOL),
            EvalForm::Case(arms) => {
                for arm in arms {
                    for (var, part) in self.fit(value, &arm.pattern) {
                        self.bind(var, copy, part);
                    }
                }
            }
        }
    }

    fn expr(&mut self, expr: &Expr, copy: Instance) -> ClassId {
        let operands = expr.operands().iter();
        let operands: Vec<ClassId> = operands.map(|it| self.expr(it, copy)).collect();
        match expr.form {
            ExprForm::Atom(atom) => self.atom(atom, copy),
            ExprForm::Int(_) => self.uses.value(ValueType::Int),
            ExprForm::Term(constructor, _) => {
                let shared = self.party.constructors[constructor];
                self.uses.term(shared, &operands)
            }
            ExprForm::Not(_) => {
                self.uses.operand(operands[0], BOOL);
                self.uses.value(BOOL)
            }
            ExprForm::Negate(_) => {
                self.uses.operand(operands[0], ValueType::Int);
                self.uses.value(ValueType::Int)
            }
            ExprForm::Binary(operator, _) => {
                self.uses.operation(operator, [operands[0], operands[1]])
            }
        }
    }

    /// Tries `pattern` on a value. Gives each of its variables, with the part that it gets.
    fn fit(&mut self, value: ClassId, pattern: &Pattern) -> Vec<(VarId, ClassId)> {
        let mut bindings = Vec::new();
        let mut pending = vec![(value, pattern)];
        while let Some((value, pattern)) = pending.pop() {
            match &pattern.form {
                PatternForm::Any => {}
                PatternForm::Var(var) => bindings.push((*var, value)),
                PatternForm::Free(free) => {
                    let name = self.atom(Atom::Free(*free), Instance::Shared);
                    self.uses.compare([value, name]);
                }
                PatternForm::Int(_) => self.uses.fit_integer(value),
                PatternForm::Term(constructor, patterns) => {
                    let shared = self.party.constructors[*constructor];
                    let fields = self.uses.fit_term(value, shared, patterns.len());
                    pending.extend(fields.into_iter().zip(patterns));
                }
            }
        }
        bindings
    }

    fn never(&mut self, never: &Never) {
        // An item is tried on every copy of its calls, but how often it mentions a variable is a
        // matter of its text.
        let mut mentions: FxHashMap<Atom, usize> = FxHashMap::default();
        let mut bindings = Vec::new();
        for call in &never.calls {
            for (pattern, &param) in call.args.iter().zip(&self.program.defs[call.def].params) {
                let any_value = self.uses.classes.add();
                for (var, _) in self.fit(any_value, pattern) {
                    *mentions.entry(Atom::Var(var)).or_default() += 1;
                }
                for copy in self.copies[call.def].clone() {
                    let argument = self.atom(Atom::Var(param), copy);
                    bindings.extend(self.fit(argument, pattern));
                }
            }
        }
        let condition = never.condition.iter();
        let read: FxHashSet<Atom> = condition
            .flat_map(Expr::mentions)
            .map(|it| it.atom)
            .collect();
        for (var, part) in bindings {
            let atom = Atom::Var(var);
            if mentions[&atom] > 1 {
                let variable = self.atom(atom, Instance::Shared);
                self.uses.compare([variable, part]);
            } else if read.contains(&atom) {
                self.bind(var, Instance::Shared, part);
            }
        }
        if let Some(condition) = &never.condition {
            let truth = self.expr(condition, Instance::Shared);
            self.uses.operand(truth, BOOL);
        }
    }
}
