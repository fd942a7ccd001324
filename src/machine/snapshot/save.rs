//! From a machine to its graph.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::smallvec;

use super::{Frame, Snapshot, Snapshots, Statement, Statements, constant_arg};
use crate::machine::knowledge::KnownName;
use crate::machine::monitors::{History, NameRecord, Piece};
use crate::machine::{Machine, Name};
use crate::program::{Atom, Program};
use crate::state::budget::Work;
use crate::state::graph::{Arg, Args, Hyperedge, StateGraph};

type LiveNames = IndexSet<Name, FxBuildHasher>;

/// What the monitors use to save a history, once it is settled which names are live.
pub(in crate::machine) struct GraphWriter<'a> {
    program: &'a Program,
    frame: &'a Frame,
    statements: &'a mut Statements,
    /// The first vertices. The bundles are the others.
    names: &'a LiveNames,
    bundles: IndexSet<Vec<Hyperedge>, FxBuildHasher>,
    edges: Vec<Hyperedge>,
    work: &'a mut Work,
}

impl GraphWriter<'_> {
    /// The argument for a name, unless it is dead.
    pub(in crate::machine) fn if_live(&self, name: Name) -> Option<Arg> {
        constant_arg(name, self.frame, self.program)
            .or_else(|| self.names.get_index_of(&name).map(Arg::vertex))
    }

    pub(in crate::machine) fn pattern_label(&mut self, pattern: &[Piece]) -> u32 {
        self.label(Statement::Begin(pattern.to_vec()))
    }

    /// A vertex that stands for a set of edges, which are given sorted. Each gets it as a first
    /// argument.
    pub(in crate::machine) fn bundle(&mut self, edges: Vec<Hyperedge>) -> Arg {
        debug_assert!(edges.is_sorted());
        let (number, is_new) = self.bundles.insert_full(edges);
        let bundle = Arg::vertex(self.names.len() + number);
        if is_new {
            for edge in &self.bundles[number] {
                let mut edge = edge.clone();
                edge.args.insert(0, bundle);
                self.edges.push(edge);
            }
        }
        bundle
    }

    pub(in crate::machine) fn count_work(&mut self, units: usize) {
        self.work.add(units);
    }

    fn label(&mut self, statement: Statement) -> u32 {
        let (label, _) = self.statements.insert_full(statement);
        label as u32
    }

    fn state(&mut self, statement: Statement, args: Args, count: u32) {
        self.work.add(18 + args.len());
        let label = self.label(statement);
        self.edges.push(Hyperedge { label, args, count });
    }
}

/// One way in which the environment knows a name, with the live events that caused it.
struct Acquaintance {
    known: KnownName,
    causes: FxHashSet<u32>,
}

impl Snapshots {
    pub(crate) fn save(&mut self, machine: &Machine, frame: &Frame, work: &mut Work) -> Snapshot {
        debug_assert!(machine.is_tidy());
        work.add(
            100 + machine.thread_count() / 2
                + 8 * machine.known_names().len()
                + self.followed_free_names.len(),
        );
        let program = machine.program();
        let members = self.members(machine, frame, work);
        let is_live = self.liveness(machine, frame, &members, work);

        let mut names = LiveNames::with_capacity_and_hasher(members.len() * 2, FxBuildHasher);
        let mut hold = |name: Name| match constant_arg(name, frame, program) {
            Some(constant) => constant,
            None => Arg::vertex(names.insert_full(name).0),
        };
        let mut has_dead_waiter = false;
        let mut threads = Vec::with_capacity(members.len());
        for (member, is_live) in members.iter().zip(is_live) {
            if is_live {
                let args: Args = member.names.iter().map(|&name| hold(name)).collect();
                threads.push((member, args));
            } else {
                has_dead_waiter |= self.is_waiting(machine, member.thread);
            }
        }
        for known in machine.known_names() {
            if self.is_better_than_fresh(machine, frame, known.name) {
                hold(known.name);
            }
        }
        let created_names = self.declare_names(machine, frame, &mut names);

        let mut writer = GraphWriter {
            program,
            frame,
            statements: &mut self.statements,
            names: &names,
            bundles: IndexSet::default(),
            edges: Vec::with_capacity(threads.len() + created_names.len()),
            work,
        };
        for (statement, args) in created_names {
            writer.state(statement, args, 1);
        }
        for (member, mut args) in threads {
            let statement = Statement::Thread {
                code: member.code,
                moulds: member.moulds.clone(),
                is_watched: member.is_watched,
                history: machine.save_history(member.history, &mut writer, &mut args),
            };
            writer.state(statement, args, member.count);
        }
        for &name in &self.followed_free_names {
            let record = machine.save_name(name);
            if record != NameRecord::default() {
                let args = smallvec![Arg::constant(name.index())];
                writer.state(Statement::FreeName(record), args, 1);
            }
        }
        save_knowledge(machine, &mut writer);

        let mut graph = StateGraph {
            vertex_count: names.len() + writer.bundles.len(),
            edges: writer.edges,
        };
        graph.merge_equal_edges();
        if machine.has_watched_threads() {
            for edge in &mut graph.edges {
                if self.have_all_ended([edge.label]) {
                    edge.count = edge.count.min(program.most_watched_calls());
                }
            }
        }
        Snapshot {
            graph,
            names: names.into_iter().collect(),
            has_dead_waiter,
        }
    }

    /// Whether the environment could do more with this name, which it knows, than with a fresh one,
    /// even though no thread holds it.
    fn is_better_than_fresh(&mut self, machine: &Machine, frame: &Frame, name: Name) -> bool {
        let store = &machine.store;
        // A created group is a secret, and a call can read one off a name's type.
        let groups = self.groups_in_type(store, name);
        let is_created = |&group: &Name| frame.constant(group, machine.program()).is_none();
        if store.is_created_group(name) || groups.iter().any(is_created) {
            return true;
        }
        self.has_groups_as_names && store.declared(name).is_some()
    }

    /// The statements about the groups and typed names among `names`, to which it adds the groups
    /// in their types.
    fn declare_names(
        &mut self,
        machine: &Machine,
        frame: &Frame,
        names: &mut LiveNames,
    ) -> Vec<(Statement, Args)> {
        let program = machine.program();
        let mut statements = Vec::new();
        let mut vertex = 0;
        while let Some(&name) = names.get_index(vertex) {
            let Atom::Var(var) = machine.store.names[name].origin else {
                unreachable!("a free name is a constant")
            };
            if program.vars[var].is_marked()
                || machine.is_followed(name)
                || self.told_by(var).is_some()
            {
                let mut args: Args = smallvec![Arg::vertex(vertex)];
                for group in self.groups_in_type(&machine.store, name) {
                    args.push(match constant_arg(group, frame, program) {
                        Some(constant) => constant,
                        None => Arg::vertex(names.insert_full(group).0),
                    });
                }
                let statement = Statement::CreatedName {
                    binder: self.binder_like(var),
                    record: machine.save_name(name),
                };
                statements.push((statement, args));
            }
            vertex += 1;
        }
        statements
    }
}

/// Adds what the environment knows of live names, beyond what it knew at the start.
/// Of two ways to know a name, one that has all the causes of the other is no use to it.
fn save_knowledge(machine: &Machine, writer: &mut GraphWriter<'_>) {
    let correspondence = &machine.monitors.correspondence;
    let mut ways = Vec::new();
    for &known in machine.known_names() {
        let free = writer.program.free.raw.get(known.name.index());
        let was_always_known = free.is_some_and(|free| free.is_written());
        if !was_always_known && writer.if_live(known.name).is_some() {
            let causes = correspondence.live_events(known.past, writer);
            writer.count_work(15 + 4 * causes.len());
            ways.push(Acquaintance { known, causes });
        }
    }
    ways.sort_by_key(|way| (way.known.name, way.causes.len()));
    for of_name in ways.chunk_by(|a, b| a.known.name == b.known.name) {
        for (position, way) in of_name.iter().enumerate() {
            writer.count_work(position);
            let mut earlier = of_name[..position].iter();
            if earlier.any(|other| other.causes.is_subset(&way.causes)) {
                continue;
            }
            let history = History {
                past: way.known.past,
                ..History::EMPTY
            };
            let mut args: Args = writer.if_live(way.known.name).into_iter().collect();
            let record = machine.save_history(history, writer, &mut args);
            writer.state(Statement::Known(record), args, 1);
        }
    }
}
