//! The constant that a thread is in, with the values of its parameters: its state.

use super::Chart;
use crate::machine::Point;
use crate::program::{Atom, DefId, Node, Value};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Instance {
    pub(crate) def: DefId,
    /// One for each parameter.
    pub(crate) values: Vec<Value>,
}

impl Chart {
    /// The call that stands at `point`, or else the one whose body does. The main process has none.
    pub(crate) fn instance(&self, point: Point) -> Option<Instance> {
        let program = self.program();
        let closure = self.closure(point);
        let value = |atom| self.store().value(atom, closure.env);
        match self.node(point) {
            Node::Call(call) => Some(Instance {
                def: call.def,
                values: call.args.iter().map(|arg| value(arg.atom)).collect(),
            }),
            Node::Nil | Node::Environment => None,
            _ => {
                let def = program.owner(closure.node)?;
                let params = program.defs[def].params.iter();
                let values = params.map(|&param| value(Atom::Var(param))).collect();
                Some(Instance { def, values })
            }
        }
    }
}
