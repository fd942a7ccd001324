//! What the reachable parts of some programs do with names: send, receive, pass and compare them.

use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use crate::program::{Action, Atom, Eval, Expr, ExprForm, Node, NodeId, Operator, Program};
use crate::terms::{Kind, parameters};

crate::base::ids! {
    /// What can hold a name: a variable of one program, or a free name of them all.
    Holder;
}

/// An output or an input, as it is written.
pub(crate) struct Message {
    /// The position of its program among those that are analysed.
    pub(crate) program: usize,
    pub(crate) node: NodeId,
    pub(super) kind: Kind,
    pub(super) channel: Holder,
    /// What it sends, or its variables.
    pub(super) names: SmallVec<[Holder; 2]>,
}

pub(super) struct Passing {
    pub(super) argument: Holder,
    pub(super) parameter: Holder,
}

#[derive(Default)]
pub(super) struct Uses<'a> {
    /// How each holder is spelt.
    pub(super) words: IndexVec<Holder, &'a str>,
    pub(super) free: IndexMap<&'a str, Holder, FxBuildHasher>,
    pub(super) restricted: Vec<Holder>,
    pub(super) compared: Vec<Holder>,
    pub(super) passings: Vec<Passing>,
    pub(super) messages: Vec<Message>,
}

/// The nodes of the main process, and of each constant that it can come to call.
pub(crate) fn reachable(program: &Program) -> Vec<NodeId> {
    let mut nodes = Vec::new();
    let mut called = FxHashSet::default();
    let mut roots = Vec::from_iter(program.main);
    while let Some(root) = roots.pop() {
        for id in program.walk(root) {
            nodes.push(id);
            if let Node::Call(call) = &program.nodes[id]
                && called.insert(call.def)
            {
                roots.extend(program.defs[call.def].body);
            }
        }
    }
    nodes
}

/// The atoms whose values are, or are inside, the value of `expr`. No operator gives a name.
fn held_atoms(expr: &Expr) -> impl Iterator<Item = Atom> {
    parameters::fillings(expr).filter_map(|part| match part.form {
        ExprForm::Atom(atom) => Some(atom),
        _ => None,
    })
}

impl Message {
    pub(crate) fn length(&self) -> usize {
        self.names.len()
    }
}

impl<'a> Uses<'a> {
    pub(super) fn of(programs: &[&'a Program]) -> Uses<'a> {
        let mut uses = Uses::default();
        for (number, program) in programs.iter().enumerate() {
            uses.add(number, program);
        }
        uses
    }

    /// A holder of a term counts as holding every name inside it, whichever field has it.
    fn add_computation(&mut self, eval: &Eval, holder: &impl Fn(Atom) -> Holder) {
        for part in eval.expr.parts() {
            if let ExprForm::Binary(Operator::Equal | Operator::Unequal, sides) = &part.form {
                let compared = sides.iter().flat_map(held_atoms);
                self.compared.extend(compared.map(holder));
            }
        }
        // They are joined through the first variable, so that there is no edge for each pair.
        let mut binders = eval.binders().map(|var| holder(Atom::Var(var)));
        let Some(first) = binders.next() else { return };
        for argument in held_atoms(&eval.expr).map(holder) {
            self.passings.push(Passing {
                argument,
                parameter: first,
            });
        }
        for parameter in binders {
            self.passings.push(Passing {
                argument: first,
                parameter,
            });
        }
    }

    fn add(&mut self, number: usize, program: &'a Program) {
        let mut free = Vec::new();
        for id in program.free.indices() {
            let word = program.word(Atom::Free(id));
            let known = self.free.entry(word);
            free.push(*known.or_insert_with(|| self.words.push(word)));
        }
        let first_var = self.words.next_idx();
        for var in program.vars.indices() {
            self.words.push(program.word(Atom::Var(var)));
        }
        let holder = |atom: Atom| match atom {
            Atom::Free(id) => free[id.index()],
            Atom::Var(var) => first_var + var.index(),
        };

        for node in reachable(program) {
            match &program.nodes[node] {
                Node::Eval(eval) => self.add_computation(eval, &holder),
                Node::Prefix(action, _) => {
                    let (kind, channel, names) = match &**action {
                        Action::Output { channel, args } => {
                            let names = args.iter().map(|arg| holder(arg.atom));
                            (Kind::Output, channel, names.collect())
                        }
                        Action::Input { channel, vars } => {
                            let names = vars.iter().map(|&var| holder(Atom::Var(var)));
                            (Kind::Input, channel, names.collect())
                        }
                        Action::Tau { .. } => continue,
                    };
                    self.messages.push(Message {
                        program: number,
                        node,
                        kind,
                        channel: holder(channel.atom),
                        names,
                    });
                }
                Node::Call(call) => {
                    for (&parameter, argument) in
                        program.defs[call.def].params.iter().zip(&call.args)
                    {
                        self.passings.push(Passing {
                            argument: holder(argument.atom),
                            parameter: holder(Atom::Var(parameter)),
                        });
                    }
                }
                Node::Match { left, right, .. } => {
                    self.compared.push(holder(left.atom));
                    self.compared.push(holder(right.atom));
                }
                Node::New(var, _) => self.restricted.push(holder(Atom::Var(*var))),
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
    }
}
