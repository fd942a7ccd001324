//! The rules of reduction, written once: threads, the steps that they offer, taking one, and taking
//! it back.
//!
//! The rules are the primitive charts of Borgström, Gordon and Phillips, "A Chart Semantics for the
//! Pi-Calculus", section 2. The paper's *computation charts* are in `steps`, and its *housekeeping
//! charts* in `housekeeping`. The machine tells a [`Recorder`] of each node and edge that a move
//! makes, and keeps no chart itself.
//!
//! | To find | Read |
//! | --- | --- |
//! | what a thread and a move are | `threads`, `moves` |
//! | what a thread offers | `offers` |
//! | names, values and their bindings | `store` |
//! | `if`, `case`, `let`, `assert` and faults | `evaluation` |
//! | what is left of a thread whose guards fail | `endings` |
//! | how a replication acts | `replication` |
//! | which moves are enabled | `index`, and then `listing`, `random`, `rates` or `exploring` |
//! | what counts as a violation | `monitors` |
//! | open mode | `opponent`, `knowledge` |
//! | a state without its history | `snapshot` |

mod endings;
mod evaluation;
pub(crate) mod exploring;
mod housekeeping;
mod index;
mod knowledge;
mod listing;
mod monitors;
mod moves;
mod offers;
mod opponent;
mod random;
mod rates;
mod replication;
pub(crate) mod snapshot;
mod spelling;
mod steps;
mod store;
mod threads;

use std::collections::BTreeSet;
use std::sync::Arc;

use index_vec::IndexVec;

pub(crate) use index::{DrawOrder, Endpoint};
pub(crate) use listing::{Crowd, Listing, Sides};
pub(crate) use monitors::{Breach, Culprit, Property, Violation, ViolationKind};
pub(crate) use moves::{End, Housekeeping, Label, Limit, Mode, Move, Recorder, Unrecorded};
pub(crate) use opponent::ENVIRONMENT;
pub(crate) use random::Generator;
pub(crate) use rates::Rates;
pub(crate) use store::{Closure, Env, Message, Name, Names, Store};
pub(crate) use threads::Summand;

use crate::program::{NodeId, Program};
use endings::Unnumbered;
use evaluation::Loops;
use index::Index;
use knowledge::Knowledge;
use monitors::{Breaches, Monitors, Watched};
use replication::Template;
use steps::Turn;
use store::StoreSize;
use threads::{Census, Offer, Thread};

crate::base::ids! {
    /// Threads are numbered as they are made. A thread that acts ends, and new ones go on from it.
    ThreadId;
    OfferId;
    TemplateId;
    /// A node of the chart, numbered as they are made.
    Point;
    /// An edge of the chart, numbered as they are made.
    EdgeId;
}

/// The sizes of the tables before a move.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    store: StoreSize,
    threads: ThreadId,
    trail: u32,
    failed_guards: u32,
    pub(crate) edges: EdgeId,
    pub(crate) points: Point,
    /// The steps taken so far.
    pub(crate) steps: u32,
}

/// A change that truncation does not undo.
#[derive(Clone, Copy)]
enum Change {
    Ended(ThreadId),
    /// A replication made a copy. Its former node is on `Machine::former_nodes`.
    Copied(ThreadId),
}

/// A change in four bytes, since each step leaves two. The lowest bit tells its kind.
#[derive(Clone, Copy)]
struct PackedChange(u32);

impl Change {
    #[inline]
    fn packed(self) -> PackedChange {
        PackedChange(match self {
            Change::Ended(thread) => thread.raw() << 1,
            Change::Copied(thread) => thread.raw() << 1 | 1,
        })
    }
}

impl PackedChange {
    #[inline]
    fn change(self) -> Change {
        let thread = ThreadId::from_raw(self.0 >> 1);
        match self.0 & 1 {
            0 => Change::Ended(thread),
            _ => Change::Copied(thread),
        }
    }
}

/// The bottom of a chart, and enough of the past to take every move back.
///
/// The tables of threads, offers and names only grow, so a move is undone by cutting them back to
/// its [`Mark`], and reversing the few changes on the trail, as in Warren's abstract machine.
///
/// Between moves:
/// - a thread's offers are consecutive, and follow those of the thread before it;
/// - the index holds the offers of the live threads, and no others;
/// - a live thread is untidy exactly if it stands at housekeeping or is postponed, and then it
///   has no offers;
/// - each replication has a template, from the first move on.
pub(crate) struct Machine {
    pub(crate) store: Store,
    threads: IndexVec<ThreadId, Thread>,
    offers: IndexVec<OfferId, Offer>,
    templates: IndexVec<TemplateId, Template>,
    index: Index,
    monitors: Monitors,
    violations: Vec<Violation>,
    breaches: Breaches,
    watched: Watched,
    /// Oldest first.
    unnumbered: Vec<Unnumbered>,
    failed_guards: Vec<NodeId>,
    /// What the environment knows, in open mode.
    knowledge: Option<Knowledge>,
    /// The threads whose housekeeping is left to do.
    untidy: BTreeSet<ThreadId>,
    census: Census,
    /// The numbers of the next node and the next edge.
    points: Point,
    edges: EdgeId,
    steps: u32,
    marks: Vec<Mark>,
    trail: Vec<PackedChange>,
    former_nodes: Vec<Point>,
    /// The nodes and offers that the present move may still make.
    fuel: usize,
    loops: Loops,
}

impl Machine {
    /// The machine at the top of a chart, before any housekeeping.
    pub(crate) fn new(
        program: Arc<Program>,
        top: NodeId,
        mode: Mode,
        recorder: &mut impl Recorder,
    ) -> Machine {
        let mut machine = Machine {
            monitors: Monitors::new(&program),
            violations: Vec::new(),
            breaches: Breaches::default(),
            watched: Watched::default(),
            unnumbered: Vec::new(),
            failed_guards: Vec::new(),
            store: Store::new(program.clone()),
            threads: IndexVec::new(),
            offers: IndexVec::new(),
            templates: IndexVec::from_vec(vec![Template::NONE]),
            index: Index::new(),
            knowledge: None,
            untidy: BTreeSet::new(),
            census: Census::default(),
            points: Point::new(0),
            edges: EdgeId::new(0),
            steps: 0,
            marks: Vec::new(),
            trail: Vec::new(),
            former_nodes: Vec::new(),
            fuel: crate::base::limits::WORK_PER_STEP,
            loops: Loops::default(),
        };
        let mut turn = Turn::new(&mut machine, &program, recorder);
        turn.start(top);
        if mode == Mode::Open {
            turn.add_environment();
        }
        machine
    }

    pub(crate) fn program(&self) -> &Arc<Program> {
        &self.store.program
    }

    pub(crate) fn steps(&self) -> usize {
        self.steps as usize
    }

    /// A mark for each move taken.
    pub(crate) fn marks(&self) -> &[Mark] {
        &self.marks
    }

    /// The mark that the next move would get.
    pub(crate) fn mark(&self) -> Mark {
        Mark {
            store: self.store.size(),
            threads: self.threads.next_idx(),
            trail: self.trail.len() as u32,
            failed_guards: self.failed_guards.len() as u32,
            edges: self.edges,
            points: self.points,
            steps: self.steps,
        }
    }

    /// Whether the top is a fork, a restriction, a match or a call, which a fine move can take.
    pub(crate) fn top_has_housekeeping(&self) -> bool {
        !self.threads.is_empty() && self.has_housekeeping(ThreadId::new(0))
    }

    /// Whether no housekeeping is left. The top always has some: a replication there has no
    /// template yet.
    pub(crate) fn is_tidy(&self) -> bool {
        self.untidy.is_empty() && !self.marks.is_empty()
    }

    pub(crate) fn end(&self) -> End {
        if self.index.has_steps() || !self.is_tidy() || self.environment_can_act() {
            End::Paused
        } else if self.census.waiting > 0 {
            End::Stuck
        } else {
            End::Finished
        }
    }

    /// Takes `step`, which must be enabled, making at most `fuel` nodes and offers. A refused move
    /// changes nothing here.
    pub(crate) fn take(
        &mut self,
        step: Move,
        fuel: usize,
        recorder: &mut impl Recorder,
    ) -> Result<(), Limit> {
        self.marks.push(self.mark());
        self.fuel = fuel;
        self.loops = Loops::default();
        let program = self.program().clone();
        let taken = Turn::new(self, &program, recorder).take(step);
        if taken.is_err() {
            self.undo();
        }
        taken.map_err(|limit| self.loops.blame(limit))
    }

    /// Takes back the last move, if there is one.
    pub(crate) fn undo(&mut self) -> bool {
        let Some(mark) = self.marks.pop() else {
            return false;
        };
        while self.trail.len() > mark.trail as usize {
            let last = self.trail.pop().expect("the trail is longer than the mark");
            match last.change() {
                Change::Ended(thread) => self.wake(thread),
                Change::Copied(thread) => {
                    let former = self.former_nodes.pop().expect("each copy leaves one");
                    self.threads[thread].strand.point = former;
                }
            }
        }
        while self.threads.next_idx() > mark.threads {
            self.remove_last_thread();
        }
        while self.violations.pop_if(|it| it.edge >= mark.edges).is_some() {}
        self.failed_guards.truncate(mark.failed_guards as usize);
        self.breaches.undo(mark.edges);
        self.monitors.undo(mark.edges, &mut self.store);
        self.store.truncate(mark.store);
        if let Some(knowledge) = &mut self.knowledge {
            knowledge.forget_from(mark.points);
        }
        self.points = mark.points;
        self.edges = mark.edges;
        self.steps = mark.steps;
        debug_assert!(self.untidy.last().is_none_or(|&last| last < mark.threads));
        debug_assert!(self.census.waiting <= self.census.real);
        true
    }

    /// The marks before and after the move at `position`.
    fn marks_round(&self, position: usize) -> [Mark; 2] {
        let after = self.marks.get(position + 1).copied();
        [self.marks[position], after.unwrap_or(self.mark())]
    }

    /// The threads that the move at `position` made, with those of templates. The top counts as the
    /// first move's.
    pub(crate) fn made_by(&self, position: usize) -> impl Iterator<Item = ThreadId> + use<> {
        let [before, after] = self.marks_round(position);
        let first = if position == 0 {
            0
        } else {
            before.threads.index()
        };
        (first..after.threads.index()).map(ThreadId::new)
    }

    /// The real ones among them.
    pub(crate) fn started_by(&self, position: usize) -> impl Iterator<Item = ThreadId> {
        let threads = self.made_by(position);
        threads.filter(|&thread| !self.is_in_template(thread))
    }

    pub(crate) fn ended_by(&self, position: usize) -> impl Iterator<Item = ThreadId> {
        let [before, after] = self.marks_round(position);
        let changes = &self.trail[before.trail as usize..after.trail as usize];
        changes.iter().filter_map(|change| match change.change() {
            Change::Ended(thread) => Some(thread),
            Change::Copied(_) => None,
        })
    }
}
