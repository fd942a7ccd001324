//! A machine's state as a graph, without its history or anything else that can no longer matter,
//! and the way back.
//!
//! A search saves the machine after each step, and loads what it wants to step from into an empty
//! one, so that it needs no rules of its own. The vertices of the graph are the created names, and
//! each edge is a [`Statement`] about its arguments. What is left out is dead:
//!
//! | This | Is dead when |
//! | --- | --- |
//! | a thread | it waits only on private channels that neither a live thread nor the environment can come to use, and is at no call of a `never` item |
//! | a thread that has ended at such a call | it fits no item of several calls, or there are as many others like it as any item has calls |
//! | the value of a variable | nothing will read it |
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
use super::{Closure, Machine, Message, Name, Names, Store, ThreadId};
use crate::program::{Atom, Node, NodeId, Program, TermCopies, Value, Values, VarId};
use crate::state::budget::Work;
use crate::state::graph::{Arg, StateGraph};
use crate::state::shapes::{ShapeId, Shapes};
use crate::state::unread::Unread;
use crate::types::inputs::{Expectation, Inputs};

crate::base::ids! { CodeId; }

/// The work of copying one part of a value from one table to another.
const MOULDING: usize = 8;

/// What the label of an edge means.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Statement {
    /// A thread runs this code. The arguments are the names in the values of its variables, and then
    /// those in its history.
    Thread {
        code: CodeId,
        moulds: Moulds,
        /// Whether it is at a call of a `never` item, or a copy of it would have a thread there.
        is_watched: bool,
        history: HistoryRecord,
    },
    /// The first argument is a group or a name whose type matters, as `binder` makes one. The others are the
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

/// The values of a thread's variables with a hole for each name, in `Snapshots::moulds`. It is
/// empty if they are all names.
type Moulds = Box<[Value]>;

/// The large terms without names that a machine has loaded. No undo takes them back, so a long list
/// is neither loaded nor saved again. A machine loads the graphs of one `Snapshots` only.
#[derive(Clone, Default)]
pub(super) struct KeptTerms {
    /// By their moulds.
    terms: TermCopies,
    moulds: TermCopies,
    /// The machine's table of values is never cut shorter than this.
    pub(super) floor: u32,
}

type Statements = IndexSet<Statement, FxBuildHasher>;

/// The first thread that was met with some shape. It is loaded in place of all that have the shape.
struct Code {
    node: NodeId,
    /// The length of its environment.
    slots: u32,
    vars: Arc<[VarId]>,
}

/// Threads that agree on these have one code.
#[derive(PartialEq, Eq, Hash)]
struct Likeness {
    shape: ShapeId,
    /// Whether it keeps each of the variables of the shape. It is empty if it keeps all.
    kept: Vec<bool>,
    is_idle: bool,
    /// Its node, if that is at the head of a constant which a `never` item names.
    watched: Option<NodeId>,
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
    inputs: Option<Arc<Inputs>>,
    statements: Statements,
    moulds: Values,
    unread: Unread,
    codes: IndexVec<CodeId, Code>,
    code_of_shape: FxHashMap<Likeness, CodeId>,
    code_of_node: FxHashMap<NodeId, NodeCode>,
    /// The first binder that was met with each shape, and the groups that it mentions.
    binder_of_shape: FxHashMap<(ShapeId, Option<Expectation>), VarId>,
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
            shapes: Shapes::new(program.clone()).with_inputs(machine.inputs().cloned()),
            inputs: machine.inputs().cloned(),
            statements: Statements::default(),
            moulds: Values::default(),
            unread: Unread::of(&program),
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

    /// About what the tables take that grow with the data of a search.
    pub(crate) fn bytes(&self) -> usize {
        self.moulds.bytes() + self.statements.len() * 2 * size_of::<Statement>()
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

    /// Whether an edge with this label is a thread that a `never` item looks at.
    pub(crate) fn is_watched(&self, label: u32) -> bool {
        let statement = &self.statements[label as usize];
        matches!(
            statement,
            Statement::Thread {
                is_watched: true,
                ..
            }
        )
    }

    /// Whether the edges with these labels have threads, and only such as have ended.
    pub(crate) fn have_all_ended(&self, labels: impl IntoIterator<Item = u32>) -> bool {
        let node_of = |label: u32| match self.statements[label as usize] {
            Statement::Thread { code, .. } => Some(&self.program.nodes[self.codes[code].node]),
            Statement::CreatedName { .. }
            | Statement::FreeName(_)
            | Statement::Known(_)
            | Statement::Begin(_) => None,
        };
        let mut nodes = labels.into_iter().filter_map(node_of).peekable();
        nodes.peek().is_some() && nodes.all(|node| matches!(node, Node::Nil))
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

    /// What the environment sends on a name that `var` has made, where an input leaves that open.
    fn told_by(&self, var: VarId) -> Option<Expectation> {
        self.inputs.as_ref()?.told_by(Atom::Var(var))
    }

    /// The binder that stands for all that declare what `var` does.
    fn binder_like(&mut self, var: VarId) -> VarId {
        let told = self.told_by(var);
        let shape = self.shapes.of_binder(var);
        *self
            .binder_of_shape
            .entry((shape.id, told))
            .or_insert_with(|| {
                self.groups_of_binder.insert(var, shape.vars.clone());
                var
            })
    }

    /// The values of the group variables in the declared type of a name.
    fn groups_in_type(&mut self, store: &Store, name: Name) -> Names {
        let info = &store.names[name];
        match info.origin {
            Atom::Var(var) if store.declared(name).is_some() => {
                let groups = self.shapes.of_binder(var).vars.iter();
                let group = |&var: &VarId| store.name(Atom::Var(var), info.env);
                // An integer or a term in a group's place counts as one that nothing can tell.
                groups
                    .map(|var| group(var).unwrap_or_else(|| store.no_group()))
                    .collect()
            }
            Atom::Var(_) | Atom::Free(_) => Names::new(),
        }
    }

    /// The code of a thread, and the values of that code's variables.
    fn code_of(&mut self, store: &Store, Closure { node, env }: Closure) -> (CodeId, Message) {
        if !self.code_of_node.contains_key(&node) {
            let code = self.make_code(node, store.length(env));
            self.code_of_node.insert(node, code);
        }
        let known = &self.code_of_node[&node];
        let mut values = Message::new();
        for &var in known.vars.iter() {
            values.push(store.value(Atom::Var(var), env));
        }
        (known.code, values)
    }

    #[cold]
    fn make_code(&mut self, node: NodeId, slots: u32) -> NodeCode {
        let program = &self.program;
        let shape = self.shapes.of_process(node);
        let mut vars = shape.vars.to_vec();
        self.unread.remove(&mut vars, node, program);
        let kept = if vars.len() == shape.vars.len() {
            Vec::new()
        } else {
            shape.vars.iter().map(|var| vars.contains(var)).collect()
        };
        for atom in program.watched_arguments(node) {
            if let Atom::Var(var) = atom
                && !vars.contains(&var)
            {
                vars.push(var);
            }
        }
        let vars: Arc<[VarId]> = vars.into();
        // The shape of a call of an abstract constant already tells the constant and its arguments.
        let is_in_watched_body =
            program.watched_at(node).is_some() && program.nodes[node].as_call().is_none();
        let likeness = Likeness {
            shape: shape.id,
            kept,
            is_idle: self.idle.contains(&node),
            watched: is_in_watched_body.then_some(node),
        };
        let code = *self.code_of_shape.entry(likeness).or_insert_with(|| {
            let vars = vars.clone();
            self.codes.push(Code { node, slots, vars })
        });
        debug_assert_eq!(self.codes[code].vars.len(), vars.len());
        NodeCode { code, vars }
    }

    /// Takes `values` apart into their moulds, and the names that fill those, from the left.
    fn take_apart(&mut self, store: &Store, values: &[Value], work: &mut Work) -> (Moulds, Names) {
        let mut names: Names = values.iter().map_while(|&it| Name::of(it)).collect();
        if names.len() == values.len() {
            return (Moulds::default(), names);
        }
        names.clear();
        let mut make_hole = |name| {
            names.push(Name::from_raw(name));
            0
        };
        let mut mould = |&value: &Value| {
            let known = &store.kept.moulds;
            let import = (self.moulds).import_sharing(&store.values, value, known, &mut make_hole);
            // As much again is for loading it.
            work.add(2 * MOULDING * import.parts_copied);
            import.value
        };
        let moulds = values.iter().map(&mut mould).collect();
        (moulds, names)
    }
}

/// The argument for a name that is a constant.
#[inline]
fn constant_arg(name: Name, frame: &Frame, program: &Program) -> Option<Arg> {
    frame.constant(name, program).map(Arg::constant)
}
