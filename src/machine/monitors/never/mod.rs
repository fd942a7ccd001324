//! The monitor of the `never` items: no state has different threads at all the calls of one.
//!
//! It remembers nothing. Where a thread stands tells which call it is at, and a snapshot keeps such a
//! thread, with its arguments, even if it is stuck. So unlike the others it is no [`Monitor`]: it
//! looks at the state once a move is over.
//!
//! [`Monitor`]: super::Monitor

mod matching;
mod watched;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::{Property, Violation, ViolationKind};
use crate::base::limits;
use crate::machine::snapshot::Frame;
use crate::machine::steps::Turn;
use crate::machine::{
    Closure, EdgeId, Housekeeping, Label, Limit, Machine, Name, Point, Recorder, ThreadId,
};
use crate::program::{DefId, Halt, NeverId, Value, Values};
use matching::{Crowd, Found, Matcher};
pub(in crate::machine) use watched::Watched;

crate::base::ids! { BreachId; }

/// A set of threads that an item forbids, or on which its condition faults.
pub(crate) struct Breach {
    edge: EdgeId,
    pub(crate) item: NeverId,
    /// One for each call of the item.
    pub(crate) culprits: Vec<Culprit>,
    /// In words, since it may be about the names of copies that were never made.
    pub(crate) fault: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Culprit {
    /// It may lie in a template, and then stands for a copy of its replication.
    pub(crate) thread: ThreadId,
    /// The node of the real thread that it is, or lies in.
    pub(crate) point: Point,
}

#[derive(Default)]
pub(in crate::machine) struct Breaches(index_vec::IndexVec<BreachId, Breach>);

impl Breaches {
    pub(in crate::machine) fn undo(&mut self, first: EdgeId) {
        while self.0.raw.pop_if(|last| last.edge >= first).is_some() {}
    }
}

/// Gathers the threads at watched calls, with those that copies of replications would add.
struct Census<'a> {
    machine: &'a Machine,
    /// No item has more calls, so more copies than this make no difference.
    enough: u32,
    values: Values,
    crowds: IndexMap<(DefId, SmallVec<[Value; 4]>), Crowd, FxBuildHasher>,
    /// A name of a template is another name in each copy. These are numbered after the real ones,
    /// by the name and by which copy it is of each replication round it.
    copied_names: IndexSet<(Name, SmallVec<[u32; 2]>), FxBuildHasher>,
    work: usize,
}

impl Census<'_> {
    fn add(&mut self, thread: ThreadId, count: u32, is_new: bool) -> Result<(), Limit> {
        let machine = self.machine;
        let store = &machine.store;
        let (def, args) = machine.watched_call(thread);

        // Copies below the innermost replication that makes one of its names are all alike.
        let names = args.iter().flat_map(|&arg| store.names_in(arg));
        let levels = names.map(|name| store.names[name].template_depth).max();
        let levels = levels.unwrap_or(0);
        let has_equal_copies = machine.template_depth(thread) > levels;
        let count = if has_equal_copies { self.enough } else { count };

        let mut copy: SmallVec<[u32; 2]> = smallvec::smallvec![0; levels as usize];
        loop {
            self.work += 10 + args.iter().map(|&it| store.values.parts(it)).sum::<usize>();
            if self.work > limits::SETS_TRIED {
                return Err(Limit::Sets);
            }
            let args = args.iter().map(|&arg| self.import(arg, &copy)).collect();
            let crowd = self.crowds.entry((def, args)).or_default();
            crowd.add(thread, count, is_new, self.enough);
            // The next copy, as an odometer would count.
            let Some(wheel) = copy.iter().rposition(|&it| it + 1 < self.enough) else {
                return Ok(());
            };
            copy[wheel] += 1;
            copy[wheel + 1..].fill(0);
        }
    }

    fn import(&mut self, value: Value, copy: &[u32]) -> Value {
        let store = &self.machine.store;
        self.values.import(&store.values, value, |number| {
            let name = Name::from_raw(number);
            match store.names[name].template_depth as usize {
                0 => number,
                depth => {
                    let key = (name, copy[..depth].into());
                    let (position, _) = self.copied_names.insert_full(key);
                    (store.names.len() + position) as u32
                }
            }
        })
    }

    fn text(&self, value: Value) -> String {
        let store = &self.machine.store;
        let name_text = |number: u32| match (number as usize).checked_sub(store.names.len()) {
            Some(copied) => store.text(self.copied_names[copied].0),
            None => store.text(Name::from_raw(number)),
        };
        (self.values).text(value, &store.program, limits::LABEL, name_text)
    }
}

impl Breach {
    fn property(&self) -> Property {
        match self.fault {
            Some(_) => Property::Fault,
            None => Property::Never,
        }
    }
}

impl Machine {
    pub(crate) fn breach(&self, id: BreachId) -> &Breach {
        &self.breaches.0[id]
    }

    /// Whether `thread`, if it is alive, is at a call that a `never` item names.
    #[inline]
    pub(crate) fn is_watched(&self, thread: ThreadId) -> bool {
        let node = self.threads[thread].strand.closure.node;
        self.program().watched_at(node).is_some()
    }

    /// Whether some live thread is, or some copy of a replication would be.
    pub(crate) fn has_watched_threads(&self) -> bool {
        !self.watched.threads.is_empty()
    }

    /// How the whole of this machine breaks some item, if it does, and the work of finding out.
    pub(crate) fn forbidden(&self, frame: &Frame) -> Result<(Option<Property>, usize), Limit> {
        let twins = frame.twins.iter();
        let left_out = twins.map(|twins| (twins.second, twins.left_out)).collect();
        let mut work = 0;
        let breaches = self.find_breaches(ThreadId::new(0), &left_out, &mut work)?;
        Ok((breaches.first().map(Breach::property), work))
    }

    /// For each item, a set of threads that breaks it and has one from `first_new` on.
    /// `left_out` tells the threads that stand for more than themselves.
    fn find_breaches(
        &self,
        first_new: ThreadId,
        left_out: &FxHashMap<ThreadId, u32>,
        work: &mut usize,
    ) -> Result<Vec<Breach>, Limit> {
        let nevers = &self.program().nevers;
        let mut census = Census {
            machine: self,
            enough: self.program().most_watched_calls(),
            values: Values::default(),
            crowds: IndexMap::default(),
            copied_names: IndexSet::default(),
            work: 0,
        };
        for thread in self.suspects(first_new) {
            let count = 1 + left_out.get(&thread).copied().unwrap_or(0);
            census.add(thread, count, thread >= first_new)?;
        }
        *work += census.work;

        let mut breaches = Vec::new();
        for (item, never) in nevers.iter_enumerated() {
            let matcher = Matcher::new(never, &census.crowds, &mut census.values, work);
            let Some(Found { threads, halt }) = matcher.find()? else {
                continue;
            };
            let fault = match halt {
                None => None,
                Some(Halt::TooLarge) => return Err(Limit::Value),
                Some(Halt::Fault(fault)) => Some(fault.kind.describe(|it| census.text(it))),
            };
            let culprit = |thread| Culprit {
                thread,
                point: self.strand(self.root(thread)).point,
            };
            breaches.push(Breach {
                edge: self.edges,
                item,
                culprits: threads.into_iter().map(culprit).collect(),
                fault,
            });
        }
        Ok(breaches)
    }
}

impl<R: Recorder> Turn<'_, R> {
    /// Reports the sets that the present move has completed.
    pub(in crate::machine) fn watch_state(&mut self) -> Result<(), Limit> {
        let machine = &*self.machine;
        let mark = *machine.marks.last().expect("a move is being taken");
        let is_first_move = machine.marks.len() == 1;
        let first_new = if is_first_move {
            ThreadId::new(0)
        } else {
            mark.threads
        };
        if machine
            .watched
            .threads
            .last()
            .is_none_or(|&last| last < first_new)
        {
            return Ok(());
        }
        let breaches = machine.find_breaches(first_new, &FxHashMap::default(), &mut 0)?;
        if breaches.is_empty() {
            return Ok(());
        }
        if self.machine.edges == mark.edges {
            self.leave_the_top()?;
        }
        let edge = self.step.unwrap_or(self.machine.edges - 1);
        for breach in breaches {
            let property = breach.property();
            let id = self.machine.breaches.0.push(Breach { edge, ..breach });
            let kind = ViolationKind::Breach(property, id);
            let violations = &mut self.machine.violations;
            let position = violations.partition_point(|it| it.edge <= edge);
            violations.insert(position, Violation { kind, edge });
        }
        Ok(())
    }

    /// Makes an edge for a violation to mark, where the top alone has one: it is a replication, or
    /// an abstract constant.
    #[cold]
    fn leave_the_top(&mut self) -> Result<(), Limit> {
        let top = ThreadId::new(0);
        if self.machine.is_replication(top) {
            self.copy(top, Housekeeping::Automatic)?;
        } else {
            let strand = self.end(top);
            self.child(strand, Closure::closed(self.program.nil), Label::Fail)?;
        }
        Ok(())
    }
}
