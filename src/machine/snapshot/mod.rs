//! A machine's state as a graph, without its history or anything else that can no longer matter,
//! and the way back.
//!
//! A search saves the machine after each step, and loads what it wants to step from into an empty
//! one, so that it needs no rules of its own. The vertices of the graph are the created names, and
//! each edge is a [`Statement`] about its arguments. What is left out is dead:
//!
//! | This | Is dead when |
//! | --- | --- |
//! | a thread | it waits only on private channels that neither a live thread nor the environment can come to use |
//! | a name | no live thread holds it, no live name's type has it, and a fresh name would serve the environment as well |
//! | a `begin` event, or a group in a scope | one of its names is dead |
//!
//! Saving what was loaded gives the same graph, up to renaming. `verify` asserts that in debug
//! builds.

mod live;
mod load;
mod save;

use std::sync::Arc;

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub(super) use load::GraphReader;
pub(super) use save::GraphWriter;

use super::exploring::Twins;
use super::monitors::{HistoryRecord, NameRecord, Piece};
use super::{Closure, Machine, Name, Names, Store, ThreadId};
use crate::program::{Atom, NodeId, Program, VarId};
use crate::state::graph::{Arg, StateGraph};
use crate::state::shapes::{ShapeId, Shapes};

crate::base::ids! { CodeId; }

/// What the label of an edge means.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Statement {
    /// A thread runs this code. The arguments are the values of its variables, and then the names
    /// in its history.
    Thread {
        code: CodeId,
        history: HistoryRecord,
    },
    /// The first argument is a group or a typed name, as `binder` makes one. The others are the
    /// groups in its type.
    CreatedName { binder: VarId, record: NameRecord },
    /// The monitors remember this of a free name.
    FreeName(NameRecord),
    /// The environment knows the first argument. The others are the names in the history of that
    /// knowledge.
    Known(HistoryRecord),
    /// A `begin` event. As an edge, it is in the bundle that is its first argument, and has the
    /// others as its names.
    Begin(Vec<Piece>),
}

type Statements = IndexSet<Statement, FxBuildHasher>;

/// The first thread that was met with some shape. It is loaded in place of all that have the shape.
struct Code {
    node: NodeId,
    /// The length of its environment.
    slots: u32,
    vars: Arc<[VarId]>,
}

/// How the threads at one node are saved.
struct NodeCode {
    code: CodeId,
    /// The node's own variables, in the order of the code's.
    vars: Arc<[VarId]>,
}

pub(crate) struct Snapshot {
    pub(crate) graph: StateGraph,
    /// The name of each of the first vertices. The others stand for bundles.
    pub(crate) names: Vec<Name>,
    /// Whether one of the dead threads waits and is not idle. Then every end of the run is a
    /// deadlock.
    pub(crate) has_dead_waiter: bool,
}

/// A created name that a search treats as a constant. The monitors do not follow it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Declaration {
    binder: VarId,
    /// The groups in its type, as constants.
    pub(crate) groups: Vec<usize>,
}

/// How a machine stands to the whole state, of which it may hold only a part.
#[derive(Clone, Default)]
pub(crate) struct Frame {
    /// In the order of their threads.
    pub(crate) twins: Vec<Twins>,
    /// The created names that the rest of the state may hold too, each with its constant.
    /// The free names are the first constants, and are not listed.
    pub(crate) shared: FxHashMap<Name, usize>,
    /// The first thread of the last graph that was loaded.
    pub(crate) last_part: Option<ThreadId>,
}

impl Frame {
    #[inline]
    pub(crate) fn constant(&self, name: Name, program: &Program) -> Option<usize> {
        if name < program.free.len() {
            Some(name.index())
        } else {
            self.shared.get(&name).copied()
        }
    }
}

/// Saves and loads the machines of one program. A graph means something only to the `Snapshots`
/// that made it.
pub(crate) struct Snapshots {
    program: Arc<Program>,
    shapes: Shapes,
    statements: Statements,
    codes: IndexVec<CodeId, Code>,
    /// By shape, and by whether the thread is idle.
    code_of_shape: FxHashMap<(ShapeId, bool), CodeId>,
    code_of_node: FxHashMap<NodeId, NodeCode>,
    /// The first binder that was met with each shape, and the groups that it mentions.
    binder_of_shape: FxHashMap<ShapeId, VarId>,
    groups_of_binder: FxHashMap<VarId, Arc<[VarId]>>,
    /// The nodes at which a thread does not count as waiting.
    idle: FxHashSet<NodeId>,
    /// The free names of which a monitor may remember something.
    followed_free_names: Vec<Name>,
    /// Whether a call can use a group that it reads off a name as a name itself.
    has_groups_as_names: bool,
}

impl Snapshots {
    pub(crate) fn new(machine: &Machine, idle: FxHashSet<NodeId>) -> Snapshots {
        let program = machine.program().clone();
        let free_names = (0..program.free.len()).map(Name::new);
        Snapshots {
            shapes: Shapes::new(program.clone()),
            statements: Statements::default(),
            codes: IndexVec::new(),
            code_of_shape: FxHashMap::default(),
            code_of_node: FxHashMap::default(),
            binder_of_shape: FxHashMap::default(),
            groups_of_binder: FxHashMap::default(),
            idle,
            followed_free_names: free_names.filter(|&it| machine.is_followed(it)).collect(),
            has_groups_as_names: program.has_groups_as_names(),
            program,
        }
    }

    /// From now on, threads at different nodes are different, however alike they read.
    pub(crate) fn keep_places_apart(&mut self) {
        self.shapes.keep_places_apart();
    }

    /// Whether a real thread waits on a prefix, and is not idle.
    pub(crate) fn is_waiting(&self, machine: &Machine, thread: ThreadId) -> bool {
        machine.has_offers(thread) && !self.idle.contains(&machine.strand(thread).closure.node)
    }

    /// Whether an edge with this label says that a free name has had the one communication that its
    /// type allows.
    pub(crate) fn is_spent_name(&self, label: u32) -> bool {
        match &self.statements[label as usize] {
            Statement::FreeName(record) => record.is_spent(),
            Statement::Thread { .. }
            | Statement::CreatedName { .. }
            | Statement::Known(_)
            | Statement::Begin(_) => false,
        }
    }

    /// What it takes to make `name` again, unless its type has a group that is no constant.
    pub(crate) fn declaration(
        &mut self,
        machine: &Machine,
        frame: &Frame,
        name: Name,
    ) -> Option<Declaration> {
        let Atom::Var(var) = machine.store.names[name].origin else {
            return None;
        };
        let mut groups = Vec::new();
        for group in self.groups_in_type(&machine.store, name) {
            groups.push(frame.constant(group, &self.program)?);
        }
        let binder = self.binder_like(var);
        Some(Declaration { binder, groups })
    }

    /// The binder that stands for all that declare what `var` does.
    fn binder_like(&mut self, var: VarId) -> VarId {
        let shape = self.shapes.of_binder(var);
        *self.binder_of_shape.entry(shape.id).or_insert_with(|| {
            self.groups_of_binder.insert(var, shape.vars.clone());
            var
        })
    }

    /// The values of the group variables in the declared type of a name.
    fn groups_in_type(&mut self, store: &Store, name: Name) -> Names {
        let info = &store.names[name];
        match info.origin {
            Atom::Var(var) if info.group.is_some() => {
                let groups = self.shapes.of_binder(var).vars.iter();
                groups
                    .map(|&group| store.value(Atom::Var(group), info.env))
                    .collect()
            }
            Atom::Var(_) | Atom::Free(_) => Names::new(),
        }
    }

    /// The code of a thread, and the values of that code's variables.
    fn code_of(&mut self, store: &Store, Closure { node, env }: Closure) -> (CodeId, Names) {
        let known = self.code_of_node.entry(node).or_insert_with(|| {
            let shape = self.shapes.of_process(node);
            let key = (shape.id, self.idle.contains(&node));
            let code = *self.code_of_shape.entry(key).or_insert_with(|| {
                self.codes.push(Code {
                    node,
                    slots: store.length(env),
                    vars: shape.vars.clone(),
                })
            });
            let vars = shape.vars;
            NodeCode { code, vars }
        });
        let mut values = Names::new();
        for &var in known.vars.iter() {
            values.push(store.value(Atom::Var(var), env));
        }
        (known.code, values)
    }
}

/// The argument for a name that is a constant.
#[inline]
fn constant_arg(name: Name, frame: &Frame, program: &Program) -> Option<Arg> {
    frame.constant(name, program).map(Arg::constant)
}
