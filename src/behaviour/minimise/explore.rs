//! Lists the states and moves of a part, if it only stores what it receives and hands it on.
//!
//! Each input from outside is tried with fresh names alone. No move is allowed to lead to a thread
//! that could use one of those as a channel, compare it or compute with it. Then any
//! names or values in their place give the same moves, with those in the messages. So the graph is right for whatever
//! the rest of the system sends, and whatever that does with the names afterwards.
//!
//! A node numbers its names as a history-dependent automaton does: first the interface, and then its
//! *registers*, the names that came with a move, from the oldest on.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::base::progress::Inconclusive;
use crate::behaviour::space::{Instance, Next, Space, StateId, above, work};
use crate::terms::{Commitment, Form, Kind, Names, Scope, TermId, Threads, name_at};

/// A part that comes to have this many more threads than twice its first is taken to grow for ever.
const SPARE_THREADS: u64 = 64;

/// What the rest of the system may do on a name of the interface.
#[derive(Default)]
pub(super) struct Link {
    pub(super) may_be_sent_to: bool,
    pub(super) may_be_heard: bool,
}

/// Threads whose first names are the interface, one for each link. The others are restricted.
pub(super) struct Part {
    pub(super) threads: Threads,
    pub(super) links: Vec<Link>,
}

pub(super) enum Obstacle {
    /// It may look at a name that it receives, on this link if the channel is one.
    LooksAtInput(Option<u32>),
    Limit,
}

/// How a name came to be known to both the part and the outside.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Register {
    Extruded,
    Received { link: Option<u32> },
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub(super) process: Instance,
    registers: SmallVec<[Register; 4]>,
}

/// It has the names of its source, and after those the ones that it receives or extrudes.
pub(super) struct Edge {
    pub(super) kind: Kind,
    pub(super) action: Names,
    pub(super) form: Form,
    /// Of an input, the term that starts with it.
    pub(super) input: Option<TermId>,
    pub(super) target: usize,
    /// The name in each register of the target.
    pub(super) kept: Names,
}

/// The first node is the start. Invariant: there is a list of edges for each node.
pub(super) struct Graph {
    pub(super) links: u32,
    pub(super) nodes: IndexSet<Node, FxBuildHasher>,
    pub(super) edges: Vec<Vec<Edge>>,
}

/// A move of a state in its own names, where an input gets fresh ones.
struct Step {
    kind: Kind,
    action: Names,
    form: Form,
    input: Option<TermId>,
    next: Instance,
    /// The public names that what follows may look at, before its housekeeping.
    looked_at: Names,
}

impl From<Inconclusive> for Obstacle {
    fn from(_: Inconclusive) -> Obstacle {
        Obstacle::Limit
    }
}

impl Graph {
    /// How many names a node has.
    pub(super) fn names(&self, node: usize) -> u32 {
        self.links + self.nodes[node].registers.len() as u32
    }
}

fn size(threads: &Threads) -> u64 {
    threads.iter().map(|(_, count)| count).sum()
}

pub(super) fn explore(part: &Part, space: &mut Space<'_>) -> Result<Graph, Obstacle> {
    let links = part.links.len() as u32;
    let most_threads = SPARE_THREADS + 2 * size(&part.threads);
    let ends = part.threads.iter().map(|(it, _)| above(&it.names, links));
    let end = ends.max().unwrap_or(links);
    let public_name = |name: u32| (name < links).then_some(name);
    let start = Node {
        process: space.normalise(part.threads.clone(), end, &public_name)?,
        registers: SmallVec::new(),
    };
    let mut graph = Graph {
        links,
        nodes: IndexSet::from_iter([start]),
        edges: Vec::new(),
    };
    let mut known: FxHashMap<StateId, Rc<[Step]>> = FxHashMap::default();
    while let Some(node) = graph.nodes.get_index(graph.edges.len()).cloned() {
        let state = node.process.state;
        if let Entry::Vacant(entry) = known.entry(state) {
            let (threads, _) = space.threads(state);
            if size(&threads) > most_threads {
                return Err(Obstacle::Limit);
            }
            entry.insert(steps_of(state, space)?);
        }
        let mut edges = Vec::new();
        for step in known[&state].iter() {
            space.spend(2 * work::renumbering(node.process.names.len()))?;
            space.bytes += 300 + 12 * node.process.names.len();
            edges.extend(edge(&node, step, part, &mut graph)?);
        }
        graph.edges.push(edges);
        space.check(graph.nodes.len())?;
    }
    Ok(graph)
}

/// The edge that `step` makes from `node`, unless nobody outside can take part in it.
fn edge(
    node: &Node,
    step: &Step,
    part: &Part,
    graph: &mut Graph,
) -> Result<Option<Edge>, Obstacle> {
    let links = graph.links;
    let first_new = links + node.registers.len() as u32;
    let outer = |&name: &u32| name_at(name, &node.process.names, first_new);
    let action: Names = step.action.iter().map(outer).collect();
    let link = action.first().copied().filter(|&channel| channel < links);
    let is_possible = link.is_none_or(|link| match step.kind {
        Kind::Input => part.links[link as usize].may_be_sent_to,
        Kind::Output | Kind::Tau => part.links[link as usize].may_be_heard,
    });
    if !is_possible {
        return Ok(None);
    }
    let register = |name: u32| match node.registers.get((name - links) as usize) {
        Some(&old) => old,
        None if step.kind == Kind::Input => Register::Received { link },
        None => Register::Extruded,
    };
    for name in step.looked_at.iter().map(outer) {
        if name >= links
            && let Register::Received { link } = register(name)
        {
            return Err(Obstacle::LooksAtInput(link));
        }
    }
    let mut names: Names = step.next.names.iter().map(outer).collect();
    let mut kept: Names = names.iter().copied().filter(|&it| it >= links).collect();
    kept.sort_unstable();
    for name in &mut names {
        if let Ok(nth) = kept.binary_search(name) {
            *name = links + nth as u32;
        }
    }
    let (target, _) = graph.nodes.insert_full(Node {
        process: Instance {
            state: step.next.state,
            names,
        },
        registers: kept.iter().copied().map(register).collect(),
    });
    Ok(Some(Edge {
        kind: step.kind,
        action,
        form: step.form,
        input: step.input,
        target,
        kept,
    }))
}

fn steps_of(state: StateId, space: &mut Space<'_>) -> Result<Rc<[Step]>, Obstacle> {
    let (commitments, scope) = space.commitments(state)?;
    let mut steps = Vec::with_capacity(commitments.all.len());
    for commitment in commitments.all {
        // The environment sends only fresh triggers for a process, and other threads send any.
        if commitment.port().is_some() && !commitment.prefix.triggers.is_empty() {
            return Err(Obstacle::LooksAtInput(None));
        }
        steps.push(if commitment.prefix.kind == Kind::Input {
            input_step(&commitment, scope, space)?
        } else {
            let public_name = |name: u32| (name < scope.public).then_some(name);
            let looked_at = looked_at(&commitment.next, &public_name, space);
            let step = space.move_of(commitment, scope)?;
            let Next::Process(next) = step.next else {
                unreachable!("only an input leads to an abstraction")
            };
            Step {
                kind: step.kind,
                action: step.names,
                form: step.form,
                input: None,
                next,
                looked_at,
            }
        });
    }
    Ok(steps.into())
}

fn input_step(
    input: &Commitment,
    Scope { public, end }: Scope,
    space: &mut Space<'_>,
) -> Result<Step, Inconclusive> {
    // The names that it gets go past the restricted ones, and are then numbered after the public.
    let first = end + input.fresh.len() as u32;
    let new = first..first + input.prefix.names.len() as u32 - 1;
    let public_name = |name: u32| match name {
        _ if name < public => Some(name),
        _ if new.contains(&name) => Some(public + (name - first)),
        _ => None,
    };
    let message: Names = new.clone().collect();
    let threads: Threads = input.received(Form::NAMES, &message, space.terms).collect();
    let action = input.channel().into_iter().chain(message);
    Ok(Step {
        kind: Kind::Input,
        action: action.filter_map(public_name).collect(),
        form: Form::NAMES,
        input: Some(input.term),
        looked_at: looked_at(&threads, &public_name, space),
        next: space.normalise(threads, new.end, &public_name)?,
    })
}

fn looked_at(
    threads: &Threads,
    public_name: &dyn Fn(u32) -> Option<u32>,
    space: &mut Space<'_>,
) -> Names {
    let mut found = Names::new();
    for (thread, _) in threads {
        for (&name, place) in thread.names.iter().zip(0..) {
            if let Some(name) = public_name(name)
                && space.uses_at(thread.term, place).looks_at_it()
            {
                found.push(name);
            }
        }
    }
    found
}
