//! A machine's state as facts about names, without all that can no longer matter, and the way back.
//!
//! A name is dead when no thread holds it, a group when no live name's type has it, a `begin` when one of
//! its names is dead, and a replication when nothing that can run holds a channel that it waits on.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::base::sets::Set;
use crate::machine::canonical::{Arg, Fact};
use crate::machine::*;
use crate::program::{Atom, NodeId, Printer, Program, VarId};

/// Threads of up to this many characters are compared by their text, and longer ones by their place in the source.
const COMPARED: usize = 400;

/// What a fact says. Those with a `Past` may end in one more name, which stands for the rest of that past.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Head {
    /// Of the values of the node's free variables, and then so many groups that it is inside.
    Thread {
        node: NodeId,
        slots: u32,
        scope: u32,
        past: Past,
    },
    /// Of a group, or of a typed name and the groups in its type.
    Name { var: VarId, uses: u32 },
    /// Of a part of a past, and the names of a `begin` in it. The pieces have no names of their own.
    Begun(Vec<Piece>),
    /// Of a name that the environment knows.
    Known(Past),
    /// A free name that has had the one communication that its type allows.
    Spent(Name),
}

/// The `begin` events that have only free names, as a number in `Facts::pasts`.
type Past = u32;

/// The text of a thread with its variables numbered, and whether it is idle.
type Reading = (String, bool);

/// The threads that were loaded from facts.
#[derive(Default)]
pub(super) struct Loaded {
    /// Of many equal threads two are loaded, so that they can meet. Each second one, its first, and the number left out.
    pub(super) twins: Vec<(ThreadId, ThreadId, u32)>,
}

pub(super) struct Facts {
    program: Arc<Program>,
    pub(super) heads: IndexSet<Head, FxBuildHasher>,
    terms: IndexSet<Vec<Piece>, FxBuildHasher>,
    pasts: IndexSet<Vec<u32>, FxBuildHasher>,
    /// The free variables of nodes, and the group variables of binders' types.
    node_vars: FxHashMap<NodeId, Arc<[VarId]>>,
    type_vars: FxHashMap<VarId, Arc<[VarId]>>,
    /// One binder stands for all those of a group, or of a type that is written alike.
    kinds: FxHashMap<Option<String>, VarId>,
    kind_of: FxHashMap<VarId, VarId>,
    /// Likewise one node, with its number of slots, stands for all that read alike and are idle or not.
    readings: FxHashMap<NodeId, usize>,
    alike: indexmap::IndexMap<Reading, Option<(NodeId, u32)>, FxBuildHasher>,
    pub(super) idle: FxHashSet<NodeId>,
    /// Whether even a free group that a call reads off a name can change what happens.
    has_groups_as_names: bool,
}

fn vars_among(atoms: impl IntoIterator<Item = Atom>) -> Arc<[VarId]> {
    let vars = atoms.into_iter().filter_map(|atom| {
        if let Atom::Var(var) = atom {
            Some(var)
        } else {
            None
        }
    });
    vars.collect::<IndexSet<VarId, FxBuildHasher>>()
        .into_iter()
        .collect()
}

/// The head of a `begin` that has created names, and its names.
type Begun = (u32, SmallVec<[Arg; 4]>);

/// The live created names, numbered as they are met, and after them the parts of pasts.
#[derive(Default)]
struct Vertices {
    free: usize,
    names: IndexSet<Name, FxBuildHasher>,
    pasts: IndexSet<Vec<Begun>, FxBuildHasher>,
}

impl Vertices {
    fn hold(&mut self, name: Name) -> Arg {
        if name < self.free {
            Arg::free(name.index())
        } else {
            Arg::created(self.names.insert_full(name).0)
        }
    }

    fn live(&self, name: Name) -> Option<Arg> {
        if name < self.free {
            Some(Arg::free(name.index()))
        } else {
            self.names.get_index_of(&name).map(Arg::created)
        }
    }
}

impl Facts {
    pub(super) fn new(program: Arc<Program>, idle: FxHashSet<NodeId>) -> Facts {
        let (heads, terms, pasts) = (
            IndexSet::default(),
            IndexSet::default(),
            IndexSet::from_iter([Vec::new()]),
        );
        let (node_vars, type_vars, kinds, kind_of, readings, alike) = Default::default();
        let has_groups_as_names = program.has_groups_as_names();
        Facts {
            has_groups_as_names,
            program,
            heads,
            terms,
            pasts,
            node_vars,
            type_vars,
            kinds,
            kind_of,
            readings,
            alike,
            idle,
        }
    }

    pub(super) fn head(&mut self, head: Head) -> u32 {
        self.heads.insert_full(head).0 as u32
    }

    /// The free variables of a node. Unless it is long, they come in the order of its text.
    fn node_vars(&mut self, node: NodeId) -> &[VarId] {
        self.node_vars.entry(node).or_insert_with(|| {
            let (vars, met) = (
                vars_among(self.program.free_atoms(node)),
                RefCell::new(IndexSet::<VarId>::new()),
            );
            let numbered = |var: VarId| Some(format!("#{}", met.borrow_mut().insert_full(var).0));
            let (text, is_cut) = Printer::running(&self.program, &numbered).process(node, COMPARED);
            let met = met.into_inner();
            if is_cut || met.len() != vars.len() || !vars.iter().all(|var| met.contains(var)) {
                return vars;
            }
            let entry = self.alike.entry((text, self.idle.contains(&node)));
            self.readings.insert(node, entry.index());
            entry.or_default();
            met.into_iter().collect()
        })
    }

    fn type_vars(&mut self, var: VarId) -> Arc<[VarId]> {
        let groups = || {
            let mut groups = Vec::new();
            self.program.groups_of(var, &mut groups);
            vars_among(groups)
        };
        self.type_vars.entry(var).or_insert_with(groups).clone()
    }

    fn kind_of(&mut self, var: VarId) -> VarId {
        if let Some(&kind) = self.kind_of.get(&var) {
            return kind;
        }
        let groups = self.type_vars(var);
        let numbered = |group: VarId| {
            groups
                .iter()
                .position(|&it| it == group)
                .map(|at| format!("#{at}"))
        };
        let ty = self.program.vars[var]
            .annotation
            .map(|it| Printer::running(&self.program, &numbered).ty(it.ty));
        let kind = *self.kinds.entry(ty).or_insert(var);
        *self.kind_of.entry(var).or_insert(kind)
    }

    /// The threads that are no replications, and the replications that some run may still use.
    fn reachable(&mut self, machine: &Machine, threads: &mut Vec<(ThreadId, u32)>) {
        if !threads
            .iter()
            .any(|&(thread, _)| machine.is_replication(thread))
        {
            return;
        }
        let ports: Vec<_> = machine
            .live_offers()
            .into_iter()
            .map(|it| (machine.root(machine.offer(it).thread), machine.port(it)))
            .collect();
        let offered: FxHashSet<_> = ports.iter().filter_map(|&(_, port)| port).collect();
        let mut waiting_on: FxHashMap<Name, Vec<ThreadId>> = FxHashMap::default();
        let mut woken: Vec<ThreadId> = threads
            .iter()
            .map(|it| it.0)
            .filter(|&thread| !machine.is_replication(thread))
            .collect();
        for (thread, port) in ports
            .into_iter()
            .filter(|&(thread, _)| machine.is_replication(thread))
        {
            let is_public =
                |channel: Name| channel < self.program.free.len() || machine.is_known(channel);
            match port.filter(|&(port, input)| {
                !is_public(port.channel) && !offered.contains(&(port, !input))
            }) {
                Some((port, _)) => waiting_on.entry(port.channel).or_default().push(thread),
                None => woken.push(thread),
            }
        }
        let mut awake = FxHashSet::default();
        let (store, mut held) = (&machine.store, Vec::new());
        while let Some(thread) = woken.pop() {
            let Closure { node, env } = machine.strand(thread).closure;
            if awake.insert(thread) {
                held.extend(
                    self.node_vars(node)
                        .iter()
                        .map(|&var| store.value(Atom::Var(var), env)),
                );
            }
            // A call can read a group off a name's type, and then use it as a channel.
            while let Some(name) = held.pop() {
                woken.extend(waiting_on.remove(&name).into_iter().flatten());
                held.extend(self.groups_in_type(store, name));
            }
        }
        threads.retain(|(thread, _)| awake.contains(thread));
    }

    fn groups_in_type(&mut self, store: &Store, name: Name) -> SmallVec<[Name; 2]> {
        match store.names[name].origin {
            Atom::Var(var) if store.declared(name).is_some() => self
                .type_vars(var)
                .iter()
                .map(|&group| store.value(Atom::Var(group), store.names[name].env))
                .collect(),
            _ => SmallVec::new(),
        }
    }

    /// The facts of `machine`, each once, and how many vertices they have.
    pub(super) fn of(&mut self, machine: &Machine, loaded: &Loaded) -> (Vec<Fact>, usize) {
        let store = &machine.store;
        let spare = loaded
            .twins
            .iter()
            .filter(|twin| twin.2 > 0)
            .map(|&(second, _, left_out)| (second, left_out));
        let mut threads: Vec<(ThreadId, u32)> = machine
            .live_threads()
            .map(|thread| (thread, 1))
            .chain(spare)
            .collect();
        self.reachable(machine, &mut threads);

        let mut vertices = Vertices {
            free: self.program.free.len(),
            ..Vertices::default()
        };
        vertices.names.reserve(threads.len() * 2);
        let mut facts: Vec<Fact> = Vec::with_capacity(threads.len() * 2);
        for &(thread, count) in &threads {
            let Closure { node, env } = machine.strand(thread).closure;
            let args = self
                .node_vars(node)
                .iter()
                .map(|&var| vertices.hold(store.value(Atom::Var(var), env)))
                .collect();
            facts.push(Fact {
                head: 0,
                args,
                count,
            });
        }
        // The environment can hand back a name that no thread holds, and a call can read a group off it.
        for lesson in machine.lessons() {
            let is_secret = self
                .groups_in_type(store, lesson.name)
                .iter()
                .any(|&group| group >= vertices.free);
            if is_secret || (self.has_groups_as_names && store.declared(lesson.name).is_some()) {
                vertices.hold(lesson.name);
            }
        }
        let mut next = 0;
        while let Some(&name) = vertices.names.get_index(next) {
            if let Atom::Var(var) = store.names[name].origin
                && self.program.vars[var].is_marked()
            {
                let uses = store
                    .bound(name)
                    .filter(|_| !machine.is_known(name))
                    .map_or(0, |bound| store.names[name].uses.min(bound));
                let args = std::iter::once(name)
                    .chain(self.groups_in_type(store, name))
                    .map(|it| vertices.hold(it))
                    .collect();
                let var = self.kind_of(var);
                facts.push(Fact {
                    head: self.head(Head::Name { var, uses }),
                    args,
                    count: 1,
                });
            }
            next += 1;
        }

        for (fact, &(thread, _)) in facts.iter_mut().zip(&threads) {
            let (strand, values) = (machine.strand(thread), fact.args.len());
            if strand.scope != Env::EMPTY {
                fact.args.extend(
                    store
                        .list(strand.scope)
                        .into_iter()
                        .filter_map(|group| vertices.live(group)),
                );
            }
            let (slots, scope) = (
                store.length(strand.closure.env),
                (fact.args.len() - values) as u32,
            );
            let past = self.past(machine, strand.past, &mut vertices, &mut fact.args);
            let own = (strand.closure.node, slots);
            let (node, slots) = self
                .readings
                .get(&own.0)
                .map_or(own, |&at| *self.alike[at].get_or_insert(own));
            fact.head = self.head(Head::Thread {
                node,
                slots,
                scope,
                past,
            });
        }
        self.lessons(machine, &mut vertices, &mut facts);
        for (part, number) in vertices.pasts.iter().zip(vertices.names.len()..) {
            let member = |(head, args): &Begun| Fact {
                head: *head,
                args: std::iter::once(Arg::created(number))
                    .chain(args.iter().copied())
                    .collect(),
                count: 1,
            };
            facts.extend(part.iter().map(member));
        }
        facts.sort_unstable();
        facts.dedup_by(|later, first| {
            let same = (later.head, &later.args) == (first.head, &first.args);
            first.count += if same { later.count } else { 0 };
            same
        });
        (facts, vertices.names.len() + vertices.pasts.len())
    }

    /// Adds what the environment knows of live names. Of two lessons of a name, one with more causes is no use to it.
    fn lessons(&mut self, machine: &Machine, vertices: &mut Vertices, facts: &mut Vec<Fact>) {
        let is_live = |term: &&[Piece]| {
            term.iter()
                .all(|piece| !matches!(piece, &Piece::Name(name) if vertices.live(name).is_none()))
        };
        let lessons = machine
            .lessons()
            .iter()
            .filter(|lesson| vertices.names.contains(&lesson.name));
        let mut lessons: Vec<(Name, FxHashSet<&[Piece]>, Set)> = lessons
            .map(|lesson| {
                (
                    lesson.name,
                    machine.begun(lesson.past).filter(is_live).collect(),
                    lesson.past,
                )
            })
            .collect();
        lessons.sort_by_key(|(name, causes, _)| (*name, causes.len()));
        for of_name in lessons.chunk_by(|a, b| a.0 == b.0) {
            for (at, (name, causes, past)) in of_name.iter().enumerate() {
                if !of_name[..at]
                    .iter()
                    .any(|(_, fewer, _)| fewer.is_subset(causes))
                {
                    let mut args = smallvec::smallvec![vertices.hold(*name)];
                    let past = self.past(machine, *past, vertices, &mut args);
                    facts.push(Fact {
                        head: self.head(Head::Known(past)),
                        args,
                        count: 1,
                    });
                }
            }
        }
    }

    /// The part of `past` that has only free names. The vertex of the rest, if there is any, is added to `args`.
    fn past(
        &mut self,
        machine: &Machine,
        past: Set,
        vertices: &mut Vertices,
        args: &mut SmallVec<[Arg; 4]>,
    ) -> Past {
        if past == Set::EMPTY {
            return 0;
        }
        let (mut public, mut private) = (Vec::new(), Vec::new());
        for term in machine.begun(past) {
            let names = term.iter().filter_map(|piece| {
                if let Piece::Name(name) = piece {
                    Some(*name)
                } else {
                    None
                }
            });
            match names
                .map(|name| vertices.live(name))
                .collect::<Option<SmallVec<[Arg; 4]>>>()
            {
                Some(names) if names.iter().all(|name| name.vertex().is_none()) => {
                    public.push(self.terms.insert_full(term.to_vec()).0 as u32)
                }
                Some(names) => {
                    let blank = |&piece: &Piece| {
                        if matches!(piece, Piece::Name(_)) {
                            Piece::Name(Name::new(0))
                        } else {
                            piece
                        }
                    };
                    private.push((
                        self.head(Head::Begun(term.iter().map(blank).collect())),
                        names,
                    ));
                }
                None => {}
            }
        }
        if !private.is_empty() {
            private.sort_unstable();
            args.push(Arg::created(
                vertices.names.len() + vertices.pasts.insert_full(private).0,
            ));
        }
        public.sort_unstable();
        self.pasts.insert_full(public).0 as Past
    }

    /// Puts the threads of one molecule into a machine, with names of their own.
    pub(super) fn load(
        &self,
        facts: &[Fact],
        loading: &mut Loading<'_>,
        loaded: &mut Loaded,
    ) -> Result<(), Limit> {
        let vertices = facts
            .iter()
            .flat_map(|fact| &fact.args)
            .filter_map(|arg| arg.vertex())
            .max()
            .map_or(0, |last| last + 1);
        let mut typed: Vec<Option<&Fact>> = vec![None; vertices];
        let of_kind = |is: fn(&Head) -> bool| {
            facts
                .iter()
                .filter(move |fact| is(&self.heads[fact.head as usize]))
        };
        of_kind(|head| matches!(head, Head::Name { .. }))
            .for_each(|fact| typed[fact.args[0].number()] = Some(fact));
        // A name is made after the groups of its type, which are older than it.
        let mut names: Vec<Option<Name>> = vec![None; vertices];
        let mut wanted: Vec<usize> = (0..vertices).rev().collect();
        while let Some(&vertex) = wanted.last() {
            let groups = typed[vertex].map_or(&[][..], |fact| &fact.args[1..]);
            if let Some(missing) = groups
                .iter()
                .filter_map(|group| group.vertex())
                .find(|&group| names[group].is_none())
            {
                wanted.push(missing);
                continue;
            }
            let name_of = |arg: &Arg| {
                arg.vertex()
                    .and_then(|vertex| names[vertex])
                    .unwrap_or(Name::new(arg.number()))
            };
            let name = names[vertex].unwrap_or_else(|| {
                match typed[vertex].map(|fact| &self.heads[fact.head as usize]) {
                    Some(&Head::Name { var, uses }) => loading.name(
                        var,
                        self.type_vars[&var]
                            .iter()
                            .copied()
                            .zip(groups.iter().map(name_of)),
                        uses,
                    ),
                    _ => loading.name(self.program.invented, std::iter::empty(), 0),
                }
            });
            names[wanted.pop().unwrap_or(vertex)] = Some(name);
        }

        let name_of = |arg: &Arg| {
            arg.vertex()
                .and_then(|vertex| names[vertex])
                .unwrap_or(Name::new(arg.number()))
        };
        let past_of = |loading: &mut Loading<'_>, public: Past, part: Option<&Arg>| {
            let members = part.into_iter().flat_map(|part| {
                facts
                    .iter()
                    .filter(move |fact| fact.args.first() == Some(part))
            });
            let private = members.filter_map(|fact| {
                let (Head::Begun(pieces), mut names) = (
                    &self.heads[fact.head as usize],
                    fact.args[1..].iter().map(name_of),
                ) else {
                    return None;
                };
                pieces
                    .iter()
                    .map(|&piece| {
                        if matches!(piece, Piece::Name(_)) {
                            names.next().map(Piece::Name)
                        } else {
                            Some(piece)
                        }
                    })
                    .collect()
            });
            loading.past(
                self.pasts[public as usize]
                    .iter()
                    .map(|&term| self.terms[term as usize].clone())
                    .chain(private),
            )
        };
        for fact in facts {
            match self.heads[fact.head as usize] {
                Head::Thread {
                    node,
                    slots,
                    scope,
                    past,
                } => {
                    let vars = &self.node_vars[&node];
                    let (groups, part) = fact.args[vars.len()..].split_at(scope as usize);
                    let (groups, past): (SmallVec<[Name; 2]>, _) = (
                        groups.iter().map(name_of).collect(),
                        past_of(loading, past, part.first()),
                    );
                    let mut add = || {
                        loading.thread(
                            (node, slots),
                            vars.iter().copied().zip(fact.args.iter().map(name_of)),
                            &groups,
                            past,
                        )
                    };
                    let first = add()?;
                    if fact.count > 1 {
                        loaded.twins.push((add()?, first, fact.count - 2));
                    }
                }
                Head::Known(past) => {
                    let past = past_of(loading, past, fact.args.get(1));
                    loading.teach(name_of(&fact.args[0]), past);
                }
                Head::Name { .. } | Head::Begun(_) | Head::Spent(_) => {}
            }
        }
        Ok(())
    }
}
