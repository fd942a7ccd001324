//! Finds different threads for all the calls of one `never` item.
//!
//! It is a join, by backtracking. The threads that fit a call are indexed by the variables that
//! the call shares with those before it, so `Reply(c) | Reply(c)` takes linear time.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::base::limits;
use crate::machine::{Limit, ThreadId};
use crate::program::{Atom, Bindings, DefId, Halt, Never, Value, Values, VarId};

type Key = SmallVec<[Value; 4]>;

/// By constant and arguments.
type Crowds = IndexMap<(DefId, Key), Crowd, FxBuildHasher>;

/// The threads at one call with the same arguments.
#[derive(Default)]
pub(super) struct Crowd {
    /// As many as an item could need, newest first. One that stands for several is repeated.
    threads: SmallVec<[ThreadId; 2]>,
    has_new_thread: bool,
}

impl Crowd {
    pub(super) fn add(&mut self, thread: ThreadId, count: u32, is_new: bool, enough: u32) {
        let copies = std::iter::repeat_n(thread, count.min(enough) as usize);
        self.threads.insert_many(0, copies);
        self.threads.truncate(enough as usize);
        self.has_new_thread |= is_new;
    }
}

/// A crowd that fits a call, and the values that this gives to the call's variables.
struct Fit {
    crowd: usize,
    bindings: Bindings,
}

/// One call, at its turn in the join.
struct Stage<'a> {
    call: usize,
    /// Its variables that earlier stages have bound.
    shared: SmallVec<[VarId; 4]>,
    fits: FxHashMap<Key, Vec<&'a Fit>>,
}

pub(super) struct Found {
    /// One for each call.
    pub(super) threads: Vec<ThreadId>,
    /// Why the condition has no value for them, unless it holds.
    pub(super) halt: Option<Halt>,
}

pub(super) struct Matcher<'a> {
    item: &'a Never,
    crowds: &'a Crowds,
    values: &'a mut Values,
    work: &'a mut usize,
    /// The call and the crowd of each stage so far.
    chosen: Vec<(usize, usize)>,
    bindings: Bindings,
    /// The first set on which the condition had no value.
    halted: Option<Found>,
}

fn value_of(bindings: &Bindings, wanted: VarId) -> Value {
    let binding = bindings.iter().find(|&&(var, _)| var == wanted);
    binding.expect("each variable is in some call").1
}

fn key(bindings: &Bindings, vars: &[VarId]) -> Key {
    vars.iter().map(|&var| value_of(bindings, var)).collect()
}

impl<'a> Matcher<'a> {
    pub(super) fn new(
        item: &'a Never,
        crowds: &'a Crowds,
        values: &'a mut Values,
        work: &'a mut usize,
    ) -> Matcher<'a> {
        Matcher {
            item,
            crowds,
            values,
            work,
            chosen: Vec::new(),
            bindings: Bindings::new(),
            halted: None,
        }
    }

    /// A set that has a new thread. One of which the condition holds comes before any on which it
    /// faults, so that the kind of violation does not depend on the order of the threads.
    pub(super) fn find(mut self) -> Result<Option<Found>, Limit> {
        let calls = 0..self.item.calls.len();
        let fits: Vec<Vec<Fit>> = calls.clone().map(|call| self.fits_of(call)).collect();
        if fits.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        for newest in calls {
            let stages = self.stages(&fits, newest);
            if let Some(found) = self.extend(&stages)? {
                return Ok(Some(found));
            }
        }
        Ok(self.halted)
    }

    fn fits_of(&mut self, call: usize) -> Vec<Fit> {
        let call = &self.item.calls[call];
        let mut fits = Vec::new();
        for (crowd, (def, args)) in self.crowds.keys().enumerate() {
            let mut bindings = Bindings::new();
            let fits_arg = |(&arg, pattern)| self.values.fits(arg, pattern, &mut bindings);
            if *def == call.def && args.iter().zip(&call.args).all(fits_arg) {
                fits.push(Fit { crowd, bindings });
            }
        }
        *self.work += self.crowds.len();
        fits
    }

    /// The call `newest` comes first, and takes only a crowd with a new thread.
    fn stages<'f>(&mut self, fits: &'f [Vec<Fit>], newest: usize) -> Vec<Stage<'f>> {
        let others = (0..fits.len()).filter(|&call| call != newest);
        let mut bound: Vec<VarId> = Vec::new();
        let mut stages = Vec::new();
        for call in std::iter::once(newest).chain(others) {
            let vars = fits[call][0].bindings.iter().map(|&(var, _)| var);
            let mut stage = Stage {
                call,
                shared: vars.clone().filter(|var| bound.contains(var)).collect(),
                fits: FxHashMap::default(),
            };
            bound.extend(vars);
            for fit in &fits[call] {
                if call != newest || self.crowds[fit.crowd].has_new_thread {
                    let key = key(&fit.bindings, &stage.shared);
                    stage.fits.entry(key).or_default().push(fit);
                }
            }
            *self.work += fits[call].len();
            stages.push(stage);
        }
        stages
    }

    /// How many threads of `crowd` the first `stages` have taken.
    fn taken(&self, crowd: usize, stages: usize) -> usize {
        let chosen = self.chosen[..stages].iter();
        chosen.filter(|&&(_, other)| other == crowd).count()
    }

    fn extend(&mut self, stages: &[Stage<'_>]) -> Result<Option<Found>, Limit> {
        let Some((stage, later)) = stages.split_first() else {
            return Ok(self.test());
        };
        let fits = stage.fits.get(&key(&self.bindings, &stage.shared));
        for fit in fits.into_iter().flatten() {
            *self.work += 1;
            if *self.work > limits::SETS_TRIED {
                return Err(Limit::Sets);
            }
            if self.taken(fit.crowd, self.chosen.len()) == self.crowds[fit.crowd].threads.len() {
                continue;
            }
            let bound = self.bindings.len();
            self.bindings.extend_from_slice(&fit.bindings);
            self.chosen.push((stage.call, fit.crowd));
            if let Some(found) = self.extend(later)? {
                return Ok(Some(found));
            }
            self.chosen.pop();
            self.bindings.truncate(bound);
        }
        Ok(None)
    }

    /// The chosen threads, if the condition holds of them.
    fn test(&mut self) -> Option<Found> {
        let value_of = |atom| match atom {
            Atom::Var(var) => value_of(&self.bindings, var),
            Atom::Free(free) => Value::name(free.raw()),
        };
        let condition = self.item.condition.as_ref();
        let halt = match condition.map(|it| self.values.holds(it, &value_of)) {
            Some(Ok(false)) => return None,
            None | Some(Ok(true)) => None,
            Some(Err(halt)) => Some(halt),
        };
        let mut threads = vec![ThreadId::new(0); self.chosen.len()];
        for (stage, &(call, crowd)) in self.chosen.iter().enumerate() {
            threads[call] = self.crowds[crowd].threads[self.taken(crowd, stage)];
        }
        let found = Found { threads, halt };
        if halt.is_none() {
            return Some(found);
        }
        self.halted.get_or_insert(found);
        None
    }
}
