//! The rules of reduction, written once: threads, the steps that they offer, taking one, and taking it back.
//!
//! The machine tells a [`Recorder`] of each node and edge that a move makes, and keeps no chart itself.

pub(crate) mod canonical;
mod housekeeping;
mod index;
mod listing;
mod loading;
mod monitors;
mod opponent;
mod random;
mod rates;
mod steps;
mod store;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use index_vec::IndexVec;

pub(crate) use index::Port;
pub(crate) use listing::{Crowd, Listing};
pub(crate) use loading::{Loading, Unrecorded};
pub(crate) use monitors::{Piece, Violation, ViolationKind};
pub(crate) use opponent::ENVIRONMENT;
pub(crate) use random::Dice;
pub(crate) use rates::Rates;
pub(crate) use store::{Closure, Env, Name, Store};

use crate::base::limits;
use crate::base::sets::Set;
use crate::program::{Action, Node, NodeId, Program};
use crate::syntax::Diagnostic;

crate::base::ids! {
    /// Threads are numbered as they are made. A thread that acts ends, and new ones go on from it.
    ThreadId;
    OfferId;
    SketchId;
    /// A node of the chart, numbered as they are made.
    Point;
    /// An edge of the chart, numbered as they are made.
    EdgeId;
}

/// Which primitive chart an edge is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    /// To a child of a parallel or a replication. The first child's edge comes first.
    Fork,
    New,
    Mark,
    Match,
    Unfold,
    /// The unfolding of a constant that can reach itself without a prefix: a step.
    Recur,
    Tau(OfferId),
    /// With the sender's offer. The sender's `After` edge comes next, and then the receiver's.
    Message(OfferId),
    After(OfferId),
    /// From the environment's first node to one of its actions.
    Act,
    /// To an action of the environment's, from the node where it learnt a name that the action uses.
    Taught,
}

impl Label {
    pub(crate) fn is_step(self) -> bool {
        matches!(self, Label::Recur | Label::Tau(_) | Label::Message(_))
    }

    pub(crate) fn is_message(self) -> bool {
        matches!(self, Label::Message(_))
    }
}

pub(crate) type Names = smallvec::SmallVec<[Name; 4]>;

pub(crate) trait Recorder {
    /// The next node. `scope` is the groups that it is inside.
    fn node(&mut self, closure: Closure, scope: Env);
    fn edge(&mut self, from: Point, to: Point, label: Label);
}

/// One choice of the user's. After a `fine` move the housekeeping is left to do by hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    /// A `tau`, or an unfolding that is a step.
    Solo { offer: OfferId, fine: bool },
    /// If both offers lie in one replication, they share this many of its nested copies.
    Meet {
        send: OfferId,
        receive: OfferId,
        shared: u32,
        fine: bool,
    },
    /// The environment takes this output, or feeds this input, in the way with this number.
    Oppose {
        offer: OfferId,
        choice: u64,
        fine: bool,
    },
    /// One primitive chart of housekeeping, or one copy of a replication.
    Housekeep(ThreadId),
    /// All the housekeeping that is left to do.
    Tidy,
}

impl Move {
    pub(crate) fn offers(self) -> impl Iterator<Item = OfferId> {
        let offers = match self {
            Move::Solo { offer, .. } | Move::Oppose { offer, .. } => [Some(offer), None],
            Move::Meet { send, receive, .. } => [Some(send), Some(receive)],
            Move::Housekeep(_) | Move::Tidy => [None, None],
        };
        offers.into_iter().flatten()
    }
}

/// A process, with what the monitors know of its history.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strand {
    pub(crate) closure: Closure,
    /// The groups that it is inside.
    pub(crate) scope: Env,
    /// The `begin` events that cause it.
    pub(crate) past: Set,
    /// Its node. For a sketched thread, the node that its replication had when it was sketched.
    pub(crate) at: Point,
}

/// A replication offers what a copy of its body would. That copy is sketched once, as threads
/// that have no nodes, and is made for real only by a step that uses one of them.
#[derive(Clone, Copy, Debug)]
struct Sketch {
    replication: ThreadId,
    /// Its place among the threads of the copy.
    ordinal: u32,
    /// How many replications it lies in: 0 for a real thread.
    depth: u32,
}

/// The sketch that all real threads share.
const REAL: SketchId = SketchId::from_raw_unchecked(0);

#[derive(Clone, Copy, Debug)]
struct Thread {
    strand: Strand,
    sketch: SketchId,
    first_offer: OfferId,
    alive: bool,
    is_indexed: bool,
}

/// A summand that a thread could take: a prefix, or the call of a constant whose unfolding is a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    pub(crate) thread: ThreadId,
    pub(crate) closure: Closure,
    place: index::Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum End {
    /// No step is left, and no thread waits.
    Finished,
    /// No step is left, but threads wait.
    Stuck,
    Paused,
}

/// A move that was refused, because it would pass a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limit {
    Threads,
    Work,
}

impl From<Limit> for Diagnostic {
    fn from(limit: Limit) -> Diagnostic {
        let refusal = match limit {
            Limit::Threads => Diagnostic::limit(limits::LIVE_THREADS, "live threads in a chart"),
            Limit::Work => Diagnostic::limit(
                limits::WORK_PER_STEP,
                "nodes and waiting prefixes made by one step",
            ),
        };
        refusal.help("run fewer copies, or fewer steps")
    }
}

/// The sizes of the tables before a move.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    store: (Env, Name),
    threads: ThreadId,
    trail: u32,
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
    Used(Name),
}

pub(crate) struct Machine {
    pub(crate) store: Store,
    threads: IndexVec<ThreadId, Thread>,
    offers: IndexVec<OfferId, Offer>,
    sketches: IndexVec<SketchId, Sketch>,
    index: index::Index,
    monitors: monitors::Monitors,
    opponent: Option<opponent::Opponent>,
    /// The threads whose housekeeping is left to do.
    untidy: BTreeSet<ThreadId>,
    /// The live threads: real, and sketched.
    live: [usize; 2],
    /// The real threads that have an offer.
    waiting: usize,
    points: Point,
    edges: EdgeId,
    steps: u32,
    marks: Vec<Mark>,
    trail: Vec<Change>,
    former_nodes: Vec<Point>,
    /// What the present move may still make.
    fuel: usize,
}

impl Machine {
    /// The machine at the top of a chart, before any housekeeping.
    pub(crate) fn new(
        program: Arc<Program>,
        top: NodeId,
        open: bool,
        recorder: &mut impl Recorder,
    ) -> Machine {
        let mut machine = Machine {
            monitors: monitors::Monitors::new(&program),
            store: Store::new(program.clone()),
            threads: IndexVec::new(),
            offers: IndexVec::new(),
            sketches: IndexVec::from_vec(vec![Sketch {
                replication: ThreadId::new(0),
                ordinal: 0,
                depth: 0,
            }]),
            index: index::Index::new(),
            opponent: None,
            untidy: BTreeSet::new(),
            live: [0; 2],
            waiting: 0,
            points: Point::new(0),
            edges: EdgeId::new(0),
            steps: 0,
            marks: Vec::new(),
            trail: Vec::new(),
            former_nodes: Vec::new(),
            fuel: usize::MAX,
        };
        let closure = Closure {
            node: top,
            env: Env::EMPTY,
        };
        let top = Strand {
            closure,
            scope: Env::EMPTY,
            past: Set::EMPTY,
            at: Point::new(0),
        };
        steps::Turn {
            machine: &mut machine,
            program: &program,
            recorder,
            sketching: None,
        }
        .start(top, open);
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
        let (threads, trail) = (self.threads.next_idx(), self.trail.len() as u32);
        Mark {
            store: self.store.size(),
            threads,
            trail,
            edges: self.edges,
            points: self.points,
            steps: self.steps,
        }
    }

    pub(crate) fn strand(&self, thread: ThreadId) -> Strand {
        self.threads[thread].strand
    }

    pub(crate) fn offer(&self, offer: OfferId) -> Offer {
        self.offers[offer]
    }

    /// The one or two places in the program that `step` runs.
    pub(crate) fn sources(&self, step: Move) -> [Option<NodeId>; 2] {
        let mut prefixes = step.offers().map(|offer| self.offers[offer].closure.node);
        match step {
            Move::Housekeep(thread) => [Some(self.strand(thread).closure.node), None],
            _ => [prefixes.next(), prefixes.next()],
        }
    }

    /// The prefix of an offer, unless it is an unfolding.
    pub(crate) fn action(&self, offer: OfferId) -> Option<&Action> {
        match &self.program().nodes[self.offers[offer].closure.node] {
            Node::Prefix(action, _) => Some(action),
            _ => None,
        }
    }

    /// The names that an offer sends.
    pub(crate) fn sent(&self, offer: OfferId) -> Names {
        let mut names = Names::new();
        match self.action(offer) {
            Some(Action::Output { args, .. }) => {
                args.iter().for_each(|arg| {
                    names.push(self.store.value(arg.atom, self.offers[offer].closure.env))
                });
            }
            _ => names.extend(self.opponent_names(offer).into_iter().flatten().skip(1)),
        }
        names
    }

    /// The channel of an offer that is part of a message.
    pub(crate) fn channel(&self, offer: OfferId) -> Name {
        let of_opponent = || self.opponent_names(offer).expect("a message has a channel")[0];
        self.port(offer)
            .map_or_else(of_opponent, |(port, _)| port.channel)
    }

    pub(crate) fn offers_of(
        &self,
        thread: ThreadId,
    ) -> impl ExactSizeIterator<Item = OfferId> + use<> {
        let end = self
            .threads
            .get(thread + 1)
            .map_or(self.offers.len(), |next| next.first_offer.index());
        (self.threads[thread].first_offer.index()..end).map(OfferId::new)
    }

    /// The thread of an offer, and its place among that thread's offers.
    pub(crate) fn place_of(&self, offer: OfferId) -> (ThreadId, usize) {
        let thread = self.offers[offer].thread;
        (
            thread,
            offer.index() - self.threads[thread].first_offer.index(),
        )
    }

    /// The offer at that place, if there is one.
    pub(crate) fn offer_at(&self, (thread, summand): (ThreadId, usize)) -> Option<OfferId> {
        let first = self.threads.get(thread)?.first_offer;
        (summand < self.offers_of(thread).len()).then(|| first + summand)
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads.len()
    }

    pub(crate) fn is_alive(&self, thread: ThreadId) -> bool {
        self.threads[thread].alive
    }

    fn sketch(&self, thread: ThreadId) -> Sketch {
        self.sketches[self.threads[thread].sketch]
    }

    pub(crate) fn is_sketched(&self, thread: ThreadId) -> bool {
        self.threads[thread].sketch != REAL
    }

    pub(crate) fn is_replication(&self, thread: ThreadId) -> bool {
        !self.is_sketched(thread)
            && matches!(
                self.program().nodes[self.strand(thread).closure.node],
                Node::Replicate(_)
            )
    }

    /// `thread`, and then the replications that it is sketched in, ending with a real thread.
    fn lineage(&self, thread: ThreadId) -> impl Iterator<Item = ThreadId> {
        std::iter::successors(Some(thread), |&at| {
            self.is_sketched(at).then(|| self.sketch(at).replication)
        })
    }

    /// The real thread that `thread` is, or is sketched in.
    pub(crate) fn root(&self, thread: ThreadId) -> ThreadId {
        self.lineage(thread).last().unwrap_or(thread)
    }

    /// The real threads that have not ended, oldest first.
    pub(crate) fn live_threads(&self) -> impl Iterator<Item = ThreadId> {
        self.threads
            .indices()
            .filter(|&thread| self.threads[thread].alive && !self.is_sketched(thread))
    }

    /// Whether the top is a fork, a restriction, a match or a call, which a fine move can take.
    pub(crate) fn top_has_housekeeping(&self) -> bool {
        self.threads.first().is_some_and(|top| {
            housekeeping::is_housekeeping(self.program(), top.strand.closure.node)
        })
    }

    /// Whether no housekeeping is left. The top always has some: a replication there is not yet sketched.
    pub(crate) fn is_tidy(&self) -> bool {
        self.untidy.is_empty() && !self.marks.is_empty()
    }

    pub(crate) fn end(&self) -> End {
        let is_opposed =
            || self.is_open() && self.index.channels().any(|channel| self.is_known(channel));
        if self.index.has_steps() || !self.is_tidy() || is_opposed() {
            End::Paused
        } else if self.waiting > 0 {
            End::Stuck
        } else {
            End::Finished
        }
    }

    /// Takes `step`, which must be enabled, making at most `fuel` nodes and offers. A refused move changes nothing here.
    pub(crate) fn take(
        &mut self,
        step: Move,
        fuel: usize,
        recorder: &mut impl Recorder,
    ) -> Result<(), Limit> {
        self.marks.push(self.mark());
        self.fuel = fuel;
        let program = self.program().clone();
        let taken = steps::Turn {
            machine: self,
            program: &program,
            recorder,
            sketching: None,
        }
        .take(step);
        taken.inspect_err(|_| _ = self.undo())
    }

    /// Takes back the last move, if there is one.
    pub(crate) fn undo(&mut self) -> bool {
        let Some(mark) = self.marks.pop() else {
            return false;
        };
        while self.trail.len() > mark.trail as usize {
            match self.trail.pop().expect("the trail is longer than the mark") {
                Change::Ended(thread) => self.set_alive(thread, true),
                Change::Copied(thread) => {
                    self.threads[thread].strand.at = self.former_nodes.pop().expect("one a copy")
                }
                Change::Used(name) => self.store.names[name].uses -= 1,
            }
        }
        while self.threads.next_idx() > mark.threads {
            let last = self.threads.last_idx();
            if self.threads[last].alive {
                self.set_alive(last, false);
            }
            self.offers.truncate(self.threads[last].first_offer.index());
            self.sketches
                .truncate(self.sketches.len() - usize::from(self.is_sketched(last)));
            self.threads.pop();
        }
        self.store.truncate(mark.store);
        self.monitors.truncate(mark.edges);
        self.opponent
            .iter_mut()
            .for_each(|opponent| opponent.truncate(mark.points));
        (self.points, self.edges, self.steps) = (mark.points, mark.edges, mark.steps);
        true
    }

    #[inline(always)]
    fn set_alive(&mut self, thread: ThreadId, alive: bool) {
        self.threads[thread].alive = alive;
        let sketched = self.is_sketched(thread);
        let count =
            |counter: &mut usize| *counter = if alive { *counter + 1 } else { *counter - 1 };
        count(&mut self.live[usize::from(sketched)]);
        if self.offers_of(thread).len() > 0 {
            if !sketched {
                count(&mut self.waiting);
            }
            match (self.threads[thread].is_indexed, alive) {
                (true, true) => self.index_offers(thread),
                (true, false) => self.unindex_offers(thread),
                (false, _) => {}
            }
        } else if housekeeping::is_housekeeping(self.program(), self.strand(thread).closure.node) {
            _ = if alive {
                self.untidy.insert(thread)
            } else {
                self.untidy.remove(&thread)
            };
        }
    }
}
