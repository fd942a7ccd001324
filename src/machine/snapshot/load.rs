//! From graphs to a machine.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::{Code, Declaration, Frame, Snapshots, Statement};
use crate::base::limits;
use crate::machine::exploring::Twins;
use crate::machine::monitors::{History, Piece};
use crate::machine::steps::Turn;
use crate::machine::threads::Strand;
use crate::machine::{Closure, Env, Limit, Machine, Name, Store, ThreadId, Unrecorded};
use crate::program::{Value, VarId};
use crate::state::graph::{Arg, ArgKind, Hyperedge, StateGraph};

/// The names that were made for the arguments of one graph.
struct Naming<'a> {
    snapshots: &'a Snapshots,
    shared: &'a FxHashMap<usize, Name>,
    vertices: Vec<Option<Name>>,
    /// The edges of each bundle.
    bundles: FxHashMap<Arg, Vec<&'a Hyperedge>>,
}

impl Naming<'_> {
    fn name(&self, arg: Arg) -> Name {
        match arg.kind() {
            ArgKind::Vertex(vertex) => self.vertices[vertex].expect("names are made first"),
            ArgKind::Constant(constant) => name_of_constant(constant, self.shared),
        }
    }
}

fn name_of_constant(constant: usize, shared: &FxHashMap<usize, Name>) -> Name {
    let free_name = Name::new(constant);
    shared.get(&constant).copied().unwrap_or(free_name)
}

/// What the monitors use to load a history: the arguments of an edge that are still to be read.
pub(in crate::machine) struct GraphReader<'a> {
    naming: &'a Naming<'a>,
    args: &'a [Arg],
}

impl<'a> GraphReader<'a> {
    fn next_arg(&mut self) -> Arg {
        *self.args.split_off_first().expect("it was saved")
    }

    pub(in crate::machine) fn next_name(&mut self) -> Name {
        let arg = self.next_arg();
        self.naming.name(arg)
    }

    /// The label and the arguments of each edge in the bundle that is the next argument.
    pub(in crate::machine) fn next_bundle(
        &mut self,
    ) -> impl Iterator<Item = (u32, GraphReader<'a>)> + use<'a> {
        let naming = self.naming;
        naming.bundles[&self.next_arg()].iter().map(move |edge| {
            let args = &edge.args[1..];
            (edge.label, GraphReader { naming, args })
        })
    }

    pub(in crate::machine) fn pattern(&self, label: u32) -> &'a [Piece] {
        match &self.naming.snapshots.statements[label as usize] {
            Statement::Begin(pattern) => pattern,
            _ => unreachable!("only a pattern's label is asked for"),
        }
    }

    pub(in crate::machine) fn is_finished(&self) -> bool {
        self.args.is_empty()
    }
}

impl Machine {
    /// A machine with no threads, for the program and the mode of this one.
    pub(crate) fn emptied(&self) -> Machine {
        let program = self.program().clone();
        let top = program.environment;
        let mut machine = Machine::new(program, top, self.mode(), &mut Unrecorded);
        machine.retire(ThreadId::new(0));
        machine.marks.push(machine.mark());
        machine
    }
}

impl Snapshots {
    /// `fill` gives the name for each hole of `mould`.
    fn load_value(
        &self,
        store: &mut Store,
        mould: Value,
        fill: &mut dyn FnMut(u32) -> u32,
    ) -> Value {
        let Store { values, kept, .. } = store;
        let import = values.import_sharing(&self.moulds, mould, &kept.terms, fill);
        for (mould, term) in import.new_copies {
            kept.terms.insert(mould, term);
            kept.moulds.insert(term, mould);
            kept.floor = values.len() as u32;
        }
        import.value
    }

    /// Puts `graphs` side by side into an empty machine. One undo takes them all out again.
    ///
    /// Each gets names of its own for its vertices. `shared` declares every constant of theirs that
    /// is no free name, each after the groups in its type.
    pub(crate) fn load<'a>(
        &self,
        machine: &mut Machine,
        shared: impl Iterator<Item = (usize, &'a Declaration)>,
        graphs: impl Iterator<Item = StateGraph>,
    ) -> Result<Frame, Limit> {
        debug_assert_eq!(machine.census.real, 0);
        machine.marks.push(machine.mark());
        machine.fuel = limits::WORK_PER_STEP;
        machine.loops = Default::default();
        let recorder = &mut Unrecorded;
        let mut loader = Loader {
            snapshots: self,
            turn: Turn::new(machine, &self.program, recorder),
            frame: Frame::default(),
        };
        let loaded = loader.load_all(shared, graphs);
        let frame = loader.frame;
        // All of this lies at one node and one edge, which an undo of the next move must not reach.
        machine.points += 1;
        machine.edges += 1;
        if loaded.is_err() {
            machine.undo();
        }
        loaded.map(|()| frame)
    }
}

struct Loader<'a> {
    snapshots: &'a Snapshots,
    turn: Turn<'a, Unrecorded>,
    frame: Frame,
}

impl Loader<'_> {
    fn load_all<'a>(
        &mut self,
        declarations: impl Iterator<Item = (usize, &'a Declaration)>,
        graphs: impl Iterator<Item = StateGraph>,
    ) -> Result<(), Limit> {
        let first_thread = self.turn.machine.threads.next_idx();
        let mut shared = FxHashMap::default();
        for (constant, declaration) in declarations {
            let groups = declaration.groups.iter();
            let groups = groups.map(|&group| name_of_constant(group, &shared));
            let name = self.create(declaration.binder, groups)?;
            shared.insert(constant, name);
            self.frame.shared.insert(name, constant);
        }
        for graph in graphs {
            debug_assert!(graph.edges.iter().flat_map(|edge| &edge.args).all(|arg| {
                let free = self.snapshots.program.free.len();
                (arg.as_constant()).is_none_or(|it| it < free || shared.contains_key(&it))
            }));
            self.frame.last_part = Some(self.turn.machine.threads.next_idx());
            let naming = self.make_names(&graph, &shared)?;
            for edge in &graph.edges {
                self.load_edge(edge, &naming)?;
            }
        }
        self.turn.make_templates(first_thread)
    }

    /// Makes a name for each vertex.
    fn make_names<'a>(
        &mut self,
        graph: &'a StateGraph,
        shared: &'a FxHashMap<usize, Name>,
    ) -> Result<Naming<'a>, Limit>
    where
        Self: 'a,
    {
        let mut naming = Naming {
            snapshots: self.snapshots,
            shared,
            vertices: vec![None; graph.vertex_count],
            bundles: FxHashMap::default(),
        };
        let untyped = (self.snapshots.program.invented, &[][..]);
        let mut declarations: Vec<(VarId, &[Arg])> = vec![untyped; graph.vertex_count];
        for edge in &graph.edges {
            match self.snapshots.statements[edge.label as usize] {
                Statement::CreatedName { binder, .. } => {
                    let vertex = edge.args[0].as_vertex().expect("it is no constant");
                    declarations[vertex] = (binder, &edge.args[1..]);
                }
                Statement::Begin(_) => naming.bundles.entry(edge.args[0]).or_default().push(edge),
                Statement::Thread { .. } | Statement::FreeName(_) | Statement::Known(_) => {}
            }
        }
        // A name is made after the groups of its type. They are older than it, so there is no
        // cycle.
        let mut wanted: Vec<usize> = (0..graph.vertex_count).rev().collect();
        while let Some(vertex) = wanted.pop() {
            if naming.vertices[vertex].is_some() {
                continue;
            }
            let (binder, groups) = declarations[vertex];
            let mut created_groups = groups.iter().filter_map(|group| group.as_vertex());
            if let Some(missing) = created_groups.find(|&it| naming.vertices[it].is_none()) {
                wanted.extend([vertex, missing]);
                continue;
            }
            let name = self.create(binder, groups.iter().map(|&group| naming.name(group)))?;
            naming.vertices[vertex] = Some(name);
        }
        Ok(naming)
    }

    fn load_edge(&mut self, edge: &Hyperedge, naming: &Naming<'_>) -> Result<(), Limit> {
        let machine = &mut *self.turn.machine;
        let args = &edge.args[..];
        let mut reader = GraphReader { naming, args };
        match &self.snapshots.statements[edge.label as usize] {
            Statement::Thread {
                code,
                moulds,
                history,
                is_watched: _,
            } => {
                let code = &self.snapshots.codes[*code];
                let mut values: SmallVec<[Value; 8]> = SmallVec::new();
                if moulds.is_empty() {
                    values.extend(code.vars.iter().map(|_| Value::from(reader.next_name())));
                }
                for &mould in moulds {
                    let fill = &mut |_| reader.next_name().raw();
                    values.push(self.snapshots.load_value(&mut machine.store, mould, fill));
                }
                let history = machine.load_history(history, reader);
                self.add_threads(code, &values, history, edge.count)?;
            }
            Statement::CreatedName { record, .. } | Statement::FreeName(record) => {
                machine.load_name(reader.next_name(), record);
            }
            Statement::Known(history) => {
                let name = reader.next_name();
                let history = machine.load_history(history, reader);
                machine.learn(name, history.past, machine.points);
            }
            // It is read through its bundle.
            Statement::Begin(_) => {}
        }
        Ok(())
    }

    /// A name as `binder` creates it, with these groups in its type.
    fn create(&mut self, binder: VarId, groups: impl Iterator<Item = Name>) -> Result<Name, Limit> {
        let var = &self.snapshots.program.vars[binder];
        let mut env = Env::EMPTY;
        if var.annotation.is_some() {
            env = self.bind(
                var.slot,
                &self.snapshots.groups_of_binder[&binder],
                groups.map(Value::from),
            )?;
        }
        let machine = &mut *self.turn.machine;
        let born = machine.points;
        Ok(machine.store.create(binder, env, Env::EMPTY, born, 0))
    }

    /// An environment of `length` slots, in which `vars` have these values. The other slots are
    /// never read.
    fn bind(
        &mut self,
        length: u32,
        vars: &[VarId],
        values: impl Iterator<Item = Value>,
    ) -> Result<Env, Limit> {
        self.turn.burn(length as usize / 4)?;
        let mut slots: SmallVec<[Value; 8]> = smallvec![Value::FALSE; length as usize];
        for (&var, value) in vars.iter().zip(values) {
            slots[self.turn.program.vars[var].slot as usize] = value;
        }
        let mut env = Env::EMPTY;
        for value in slots {
            env = self.turn.machine.store.push(env, value);
        }
        Ok(env)
    }

    /// Adds one thread, or twins for any greater `count`.
    fn add_threads(
        &mut self,
        code: &Code,
        values: &[Value],
        history: History,
        count: u32,
    ) -> Result<(), Limit> {
        let strand = Strand {
            closure: Closure {
                node: code.node,
                env: self.bind(code.slots, &code.vars, values.iter().copied())?,
            },
            history,
            point: self.turn.machine.points,
        };
        let first = self.turn.machine.threads.next_idx();
        self.turn.spawn(strand)?;
        if count > 1 {
            self.turn.spawn(strand)?;
            self.frame.twins.push(Twins {
                first,
                second: first + 1,
                left_out: count - 2,
            });
        }
        Ok(())
    }
}
