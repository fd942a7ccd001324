//! Brings threads to the canonical form that all congruent processes share, and back.
//!
//! The form is that of a graph whose vertices are all the names. It has an edge for each thread,
//! labelled with its term, and an edge on each name that is restricted.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::{Instance, Reduction, Space, State, StateId, above, work};
use crate::base::progress::Inconclusive;
use crate::state::canonical::Canonical;
use crate::state::graph::{self, Arg, Args, Hyperedge, StateGraph};
use crate::state::interner::Interned;
use crate::state::multiset;
use crate::terms::{self, Names, Scope, TermId, Thread, Threads};

/// The label of the edge that marks a name as restricted.
const RESTRICTED: u32 = u32::MAX;

/// What two instances share exactly when they are one process.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Identity {
    /// With one public name or none, a process is an instance of its state in only one way.
    Instance(Instance),
    /// Otherwise there can be several: `a<> | b<>` is its state at `[a, b]` and at `[b, a]`. This
    /// is the canonical form in which only the restricted names are labelled.
    Form(Box<[u32]>),
}

impl Identity {
    pub(crate) fn bytes(&self) -> usize {
        match self {
            Identity::Instance(_) => 0,
            Identity::Form(words) => size_of_val(&**words),
        }
    }
}

fn edges_of(threads: &Threads, arg: impl Fn(u32) -> Arg) -> Result<Vec<Hyperedge>, Inconclusive> {
    let mut edges = Vec::with_capacity(2 * threads.len());
    for (thread, count) in threads {
        edges.push(Hyperedge {
            label: thread.term.raw(),
            args: thread.names.iter().copied().map(&arg).collect(),
            count: u32::try_from(*count).map_err(|_| Inconclusive::Growth)?,
        });
    }
    Ok(edges)
}

impl Space<'_> {
    /// The state of a main process.
    pub(crate) fn start(&mut self, main: &Thread) -> Result<Instance, Inconclusive> {
        let end = above(&main.names, 0);
        let public_name = |name: u32| (name < end).then_some(name);
        self.normalise(vec![(main.clone(), 1)], end, &public_name)
    }

    /// The same, before any silent step that the space leaves out.
    pub(crate) fn start_unreduced(&mut self, main: &Thread) -> Result<Instance, Inconclusive> {
        self.unreduced(|space| space.start(main))
    }

    /// Lets `make` make states in which no silent step has been taken. It must ask for no moves.
    pub(crate) fn unreduced<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let reduction = std::mem::replace(&mut self.reduction, Reduction::Nothing);
        let made = make(self);
        self.reduction = reduction;
        made
    }

    /// The threads of a state, and their names.
    pub(crate) fn threads(&self, state: StateId) -> (Threads, Scope) {
        let mut threads = Threads::new();
        let mut restricted = Vec::new();
        for edge in graph::decode(self.forms.form(state)) {
            if edge.label == RESTRICTED {
                restricted.extend(edge.vertices());
                continue;
            }
            let thread = Thread {
                term: TermId::from_raw(edge.label),
                names: edge.vertices().map(|vertex| vertex as u32).collect(),
            };
            threads.push((thread, u64::from(edge.count)));
        }
        // The labelling mixes public and restricted names. Here the public ones come first.
        let public = self.public(state);
        let end = public + restricted.len() as u32;
        let mut name_of_vertex = SmallVec::<[u32; 32]>::with_capacity(end as usize);
        let mut restricted_before = 0;
        for vertex in 0..end {
            if restricted.get(restricted_before as usize) == Some(&(vertex as usize)) {
                name_of_vertex.push(public + restricted_before);
                restricted_before += 1;
            } else {
                name_of_vertex.push(vertex - restricted_before);
            }
        }
        debug_assert_eq!(public + restricted_before, end, "a form is sorted");
        for name in threads.iter_mut().flat_map(|(thread, _)| &mut thread.names) {
            *name = name_of_vertex[*name as usize];
        }
        (threads, Scope { public, end })
    }

    /// `instance`, whose names need not differ, after a `change` to its threads. The change sees
    /// the names of the context, and the restricted ones from `first_restricted` on.
    pub(crate) fn rebuilt(
        &mut self,
        instance: &Instance,
        first_restricted: u32,
        change: impl FnOnce(&mut Threads),
    ) -> Result<Instance, Inconclusive> {
        let (mut threads, scope) = self.threads(instance.state);
        for name in threads.iter_mut().flat_map(|(thread, _)| &mut thread.names) {
            *name = instance.outer(*name, first_restricted);
        }
        change(&mut threads);
        threads.retain(|&(_, count)| count > 0);
        // Numbered as they occur, so that which of two symmetric names comes first does not depend
        // on the context.
        let mut public = IndexSet::<u32, FxBuildHasher>::default();
        for name in threads.iter_mut().flat_map(|(thread, _)| &mut thread.names) {
            if *name < first_restricted {
                *name = public.insert_full(*name).0 as u32;
            }
        }
        let public_name = |name: u32| public.get_index(name as usize).copied();
        self.normalise(threads, first_restricted + scope.end, &public_name)
    }

    /// `!P | !P` is `!P`, and `!(P | Q) | P` is `!(P | Q)`. `threads` are sorted, and none has the
    /// names from `unused` on.
    fn absorb_into_replications(&mut self, threads: &mut Threads, unused: u32) {
        for at in 0..threads.len() {
            let (thread, count) = &mut threads[at];
            if *count == 0 {
                continue;
            }
            let Some(body) = self.terms.replicated(thread) else {
                continue;
            };
            *count = 1;
            // If a copy is too large, the rules will say so when they make one.
            let copy = terms::spawn(self.terms, vec![(body, 1)], unused, &mut Vec::new());
            for (part, _) in copy.unwrap_or_default() {
                self.work.add(work::lookup(part.names.len()));
                if let Ok(found) = threads.binary_search_by(|(thread, _)| thread.cmp(&part)) {
                    let (_, absorbed) = &mut threads[found];
                    *absorbed = 0;
                }
            }
        }
        threads.retain(|&(_, count)| count > 0);
    }

    /// The state of `threads`, whose names are below `end`. `public_name` gives the context's name
    /// for those that it knows, and the others are restricted.
    pub(crate) fn normalise(
        &mut self,
        threads: Threads,
        end: u32,
        public_name: &dyn Fn(u32) -> Option<u32>,
    ) -> Result<Instance, Inconclusive> {
        self.check(0)?;
        let mut fresh = Vec::new();
        let mut threads = terms::spawn(self.terms, threads, end, &mut fresh)?;
        self.spend(work::tidying(threads.len()))?;
        multiset::normalise(&mut threads);
        let mut unused = end + fresh.len() as u32;
        let is_public = |name: u32| public_name(name).is_some();
        if self.reduction != Reduction::Nothing {
            self.take_confluent_steps(&mut threads, &mut unused, &is_public)?;
        }
        self.stock_supplies(&mut threads, unused, &is_public)?;
        self.absorb_into_replications(&mut threads, unused);
        let mut is_live = self.rules.live(&threads, is_public)?.into_iter();
        threads.retain(|_| is_live.next() == Some(true));

        let mut names: Vec<u32> = Vec::new();
        for (thread, _) in &threads {
            names.extend(&thread.names);
        }
        names.sort_unstable();
        names.dedup();
        let vertex = |name: u32| Arg::vertex(names.partition_point(|&other| other < name));
        let mut edges = edges_of(&threads, vertex)?;
        for (at, &name) in names.iter().enumerate() {
            if !is_public(name) {
                let args = Args::from_slice(&[Arg::vertex(at)]);
                edges.push(Hyperedge::single(RESTRICTED, args));
            }
        }
        let Canonical { form, order } = self.label(&StateGraph {
            vertex_count: names.len(),
            edges,
        })?;
        let public = order.into_iter().filter_map(|at| public_name(names[at]));
        let public: Names = public.collect();
        Ok(Instance {
            state: self.intern(form, public.len() as u32),
            names: public,
        })
    }

    fn label(&mut self, graph: &StateGraph) -> Result<Canonical, Inconclusive> {
        let canonical = self.labeller.canonical_form(graph, &mut self.work)?;
        self.spend(work::WORD_OF_STATE * canonical.form.len())?;
        Ok(canonical)
    }

    fn intern(&mut self, form: Vec<u32>, public: u32) -> StateId {
        let Interned { id, is_new } = self.forms.intern(form);
        if is_new {
            self.bytes += 2 * size_of::<State>();
            self.states.push(State {
                public,
                moves: None,
                closure: None,
            });
        }
        debug_assert_eq!(self.forms.len(), self.states.len());
        debug_assert_eq!(self.states[id].public, public);
        id
    }

    pub(crate) fn identity(&mut self, instance: &Instance) -> Result<Identity, Inconclusive> {
        if instance.names.len() <= 1 {
            return Ok(Identity::Instance(instance.clone()));
        }
        let (threads, scope) = self.threads(instance.state);
        let arg = |name: u32| match name.checked_sub(scope.public) {
            Some(nth) => Arg::vertex(nth as usize),
            None => Arg::constant(instance.names[name as usize] as usize),
        };
        let canonical = self.label(&StateGraph {
            vertex_count: (scope.end - scope.public) as usize,
            edges: edges_of(&threads, arg)?,
        })?;
        Ok(Identity::Form(canonical.form.into()))
    }
}
