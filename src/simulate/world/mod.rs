//! One run: how many there are of each thread, and the rate of everything that they can do.
//!
//! Equal threads are one *species*, with a count. A step of Gillespie's direct method waits for a
//! time that is exponential in the sum of all propensities, and then picks a *site* in proportion
//! to its own. The first time that a step is taken, the rules say what it changes. Unless it makes
//! a name, that is remembered, and later it only adds to a few counts.
//!
//! The order of the draws, and of species and sites, decides which run a seed gives. That must not
//! change.

mod sites;
mod species;

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::series::{Calls, Waiting};
use super::{Failure, Model};
use crate::base::limits;
use crate::base::progress::Progress;
use crate::machine::Generator;
use crate::program::{Atom, Node};
use crate::syntax::{Code, Diagnostic};
use crate::terms::{Commitments, Origin, Port, Rules, Stop, Thread, TooLarge};
use sites::{Offer, Race, Site, SiteId, SiteKind, Stake, Timing};

crate::base::ids! { SpeciesId; }

/// The steps without a rate that may follow each other. Each thread that takes part adds
/// `INSTANT_STEPS_EACH` and one for each prefix of the program, up to `INSTANT_STEPS_ADDED` in all.
const INSTANT_STEPS: u64 = 2_000_000;
const INSTANT_STEPS_EACH: usize = 20;
const INSTANT_STEPS_ADDED: f64 = 4e9;
/// The steps between two looks at whether the run was interrupted.
const BATCH: u64 = 4_096;
/// The species and names that may be added between two sweeps, beside as many as are alive.
const ROOM: usize = 4_096;
/// Likewise the bytes of values.
const DATA_BYTES: usize = 4 << 20;

/// What a step adds to the count of each species.
type Changes = SmallVec<[(SpeciesId, f64); 3]>;

/// A thread that takes part in a step, by the commitment at this position among its own.
pub(super) struct Actor<'a> {
    pub(super) thread: &'a Thread,
    pub(super) commitments: &'a Commitments,
    pub(super) position: usize,
}

/// Is told of what happens, in the world's own numbers for names.
pub(super) trait Observer {
    /// If so, no step is remembered, since each must be shown.
    const SEES_STEPS: bool;
    /// `actors` are one thread, or a sender and a receiver.
    fn step(&mut self, actors: &[Actor<'_>], time: f64) -> Result<(), Diagnostic>;
    fn created(&mut self, first: u32, origins: &[Origin]);
    /// `old` has the former number of each name that is left.
    fn renumbered(&mut self, old: &[u32]);
}

pub(super) struct Unobserved;

impl Observer for Unobserved {
    const SEES_STEPS: bool = false;

    fn step(&mut self, _: &[Actor<'_>], _: f64) -> Result<(), Diagnostic> {
        Ok(())
    }

    fn created(&mut self, _: u32, _: &[Origin]) {}

    fn renumbered(&mut self, _: &[u32]) {}
}

struct Species {
    /// A whole number, which is exact below the limit.
    count: f64,
    /// One for each site where it has offers.
    stakes: SmallVec<[Stake; 2]>,
}

/// The offers of a step.
#[derive(Clone, Copy)]
enum Step {
    Solo(Offer),
    /// The sender's and the receiver's.
    Meeting([Offer; 2]),
}

/// What is rebuilt from the live threads when enough of it is dead.
///
/// Invariants: `threads` and `species` have the same ids, and each site's weight in its race is its
/// propensity.
#[derive(Default)]
struct Tables {
    threads: IndexSet<Thread, FxBuildHasher>,
    species: IndexVec<SpeciesId, Species>,
    sites: IndexVec<SiteId, Site>,
    ports: FxHashMap<Port, SiteId>,
    /// By `Timing`.
    races: [Race; 2],
    /// What the meetings change that are known to make no names.
    meetings: FxHashMap<[Offer; 2], Changes>,
}

pub(super) struct World<'a, 'r, O> {
    model: &'a Model,
    rules: &'a mut Rules<'r>,
    observer: &'a mut O,
    generator: Generator,
    /// What each name is in the source. The free names come first.
    names: Vec<Atom>,
    tables: Tables,
    /// The size at which the tables are rebuilt.
    sweep_at: usize,
    /// The bytes of values at which a sweep drops the dead ones.
    collect_at: usize,
    /// The time of the last step.
    time: f64,
    /// When the next step with a rate comes, once that has been drawn.
    next_time: Option<f64>,
    pub(super) events: u64,
    /// Missing if the series are known beforehand.
    pub(super) calls: Option<Calls>,
    /// The first assertion failure or fault, and its time.
    pub(super) first_stop: Option<(f64, Stop)>,
    pub(super) instant_steps: IndexSet<Origin, FxBuildHasher>,
}

impl From<TooLarge> for Failure {
    fn from(_: TooLarge) -> Failure {
        let things = "different threads and names made by one step";
        let help = "equal copies are only counted, but each copy that creates a name is kept apart";
        Failure::Error(Diagnostic::limit(limits::WORK_PER_STEP, things).help(help))
    }
}

impl Step {
    fn offers(&self) -> &[Offer] {
        match self {
            Step::Solo(offer) => std::slice::from_ref(offer),
            Step::Meeting(pair) => pair,
        }
    }
}

impl<'a, 'r, O: Observer> World<'a, 'r, O> {
    pub(super) fn new(
        model: &'a Model,
        rules: &'a mut Rules<'r>,
        generator: Generator,
        observer: &'a mut O,
        calls: Option<Calls>,
    ) -> Result<Self, Failure> {
        let mut by_word: FxHashMap<&str, Atom> = FxHashMap::default();
        for atom in model.program.free.indices().map(Atom::Free) {
            by_word.insert(model.program.word(atom), atom);
        }
        let free = model.terms.free.iter();
        let mut world = World {
            model,
            rules,
            observer,
            generator,
            names: free.map(|word| by_word[word.as_str()]).collect(),
            tables: Tables::default(),
            sweep_at: 0,
            collect_at: DATA_BYTES,
            time: 0.0,
            next_time: None,
            events: 0,
            calls,
            first_stop: None,
            instant_steps: IndexSet::default(),
        };
        world.collect_data(&mut Vec::new());
        let start = world.products(vec![(model.main.clone(), 1)], Vec::new())?;
        world.apply(&start.changes)?;
        world.sweep_at = 2 * world.size() + ROOM;
        Ok(world)
    }

    fn size(&self) -> usize {
        self.tables.species.len() + self.names.len()
    }

    #[inline(always)]
    fn race(&self, timing: Timing) -> &Race {
        &self.tables.races[timing as usize]
    }

    /// The threads that wait at the head of a call, with their numbers of copies.
    pub(super) fn populations(&self) -> impl Iterator<Item = (Waiting<'_>, u64)> {
        let all = self.tables.threads.iter().zip(&self.tables.species);
        let alive = all.filter(|(_, species)| species.count > 0.0);
        alive.filter_map(|(thread, species)| {
            let waiting = Waiting::of(self.model, thread, &self.names)?;
            Some((waiting, species.count as u64))
        })
    }

    /// The time of the last step, if there can never be another.
    pub(super) fn stuck_since(&self) -> Option<f64> {
        let can_go_on = self.tables.races.iter().any(|race| race.total() > 0.0);
        (!can_go_on).then_some(self.time)
    }

    /// Takes every step up to the time `end`.
    pub(super) fn run_until(&mut self, end: f64, progress: &Progress) -> Result<(), Failure> {
        loop {
            if progress.is_stopped() {
                return Err(Failure::Interrupted);
            }
            for _ in 0..BATCH {
                if self.race(Timing::Instant).total() > 0.0 {
                    self.take_instant_steps(progress)?;
                }
                let total = self.race(Timing::Timed).total();
                if total == f64::INFINITY {
                    break;
                }
                let next_time = match self.next_time.take() {
                    Some(drawn) => drawn,
                    None => self.time + self.generator.exponential() / total,
                };
                if next_time > end || total <= 0.0 {
                    // It is kept, so that the run does not depend on when it is sampled.
                    self.next_time = Some(next_time);
                    return Ok(());
                }
                self.time = next_time;
                self.take_step(Timing::Timed)?;
            }
            // A mean wait that is lost in rounding would stop the clock for good.
            let total = self.race(Timing::Timed).total();
            if (end - self.time) * total > limits::COPIES as f64 || !total.is_finite() {
                let error = Diagnostic::limit(limits::COPIES, "steps that these rates would need");
                return Err(error.help("lower the rates or `--until`").into());
            }
        }
    }

    #[inline(always)]
    fn take_step(&mut self, timing: Timing) -> Result<(), Failure> {
        let fraction = self.generator.fraction();
        let site = self.race(timing).site_at(fraction);
        self.events += 1;
        let (step, known) = match &self.tables.sites[site].kind {
            SiteKind::Solo { offer, changes } => (Step::Solo(*offer), changes.as_ref()),
            SiteKind::Port(_) => {
                let pair = self.draw_pair(site);
                (Step::Meeting(pair), self.tables.meetings.get(&pair))
            }
        };
        // The changes are copied out of the tables that they change. For the usual lengths, that
        // needs no loop.
        match known.map(Changes::as_slice) {
            Some(&[]) => Ok(()),
            Some(&[one]) => self.apply(&[one]),
            Some(&[one, other]) => self.apply(&[one, other]),
            Some(more) => self.apply(&Changes::from_slice(more)),
            None => self.take_unknown_step(site, step),
        }
    }

    #[inline(always)]
    fn apply(&mut self, changes: &[(SpeciesId, f64)]) -> Result<(), Failure> {
        let tables = &mut self.tables;
        for &(id, change) in changes {
            let Species { count, stakes } = &mut tables.species[id];
            *count += change;
            debug_assert!(*count >= 0.0, "a step took a thread that was not there");
            if *count > limits::COPIES as f64 {
                return Err(Diagnostic::limit(limits::COPIES, "copies of one thread").into());
            }
            for stake in stakes.iter() {
                let site = &mut tables.sites[stake.site];
                site.activity.add(change, stake.activity);
                let propensity = site.rate * site.activity.pairs();
                let race = &mut tables.races[site.timing as usize];
                race.propensities.set(site.leaf as usize, propensity);
                if site.has_tree {
                    site.reweigh(id, *count);
                }
            }
        }
        Ok(())
    }

    /// A sender and a receiver that are not one thread, by rejection sampling.
    fn draw_pair(&mut self, site: SiteId) -> [Offer; 2] {
        let species = &self.tables.species;
        let Site { kind, activity, .. } = &self.tables.sites[site];
        let SiteKind::Port(sides) = kind else {
            unreachable!("only a port has pairs")
        };
        let generator = &mut self.generator;
        loop {
            let sender = sides.outputs.draw(activity.outputs, species, generator);
            let receiver = sides.inputs.draw(activity.inputs, species, generator);
            // Of one species, the two are the same copy once in as many times as it has copies.
            let is_one_thread = sender.species == receiver.species
                && generator.fraction() * species[sender.species].count < 1.0;
            if !is_one_thread {
                return [sender, receiver];
            }
        }
    }

    /// Asks the rules what a step changes, and remembers that if it can.
    #[cold]
    fn take_unknown_step(&mut self, site: SiteId, step: Step) -> Result<(), Failure> {
        let Site { timing, origin, .. } = self.tables.sites[site];
        if timing == Timing::Instant {
            self.instant_steps.insert(origin);
        }
        let effect = self.effect_of(step)?;
        self.apply(&effect.changes)?;
        if !effect.makes_names && !O::SEES_STEPS {
            self.remember(site, step, effect.changes);
        }
        if self.size() > self.sweep_at {
            self.sweep()?;
        }
        Ok(())
    }

    fn remember(&mut self, site: SiteId, step: Step, learnt: Changes) {
        if let Step::Meeting(pair) = step {
            // Forgetting these changes no draw, so a run is the same whether or not it is observed.
            if self.tables.meetings.len() > 8 * self.sweep_at {
                self.tables.meetings.clear();
            }
            self.tables.meetings.insert(pair, learnt);
        } else if let SiteKind::Solo { changes, .. } = &mut self.tables.sites[site].kind {
            *changes = Some(learnt);
        }
    }

    /// Takes the steps that have no rate, until none is left.
    #[cold]
    fn take_instant_steps(&mut self, progress: &Progress) -> Result<(), Failure> {
        let mut taken = 0;
        let mut allowed = INSTANT_STEPS;
        while self.race(Timing::Instant).total() > 0.0 {
            // Few loops get this far, and counting the threads takes a pass over all species.
            if taken == INSTANT_STEPS / 2 {
                allowed += self.instant_steps_added();
            }
            if taken > allowed {
                return Err(self.endless_loop().into());
            }
            if taken % BATCH == BATCH - 1 && progress.is_stopped() {
                return Err(Failure::Interrupted);
            }
            self.take_step(Timing::Instant)?;
            taken += 1;
        }
        Ok(())
    }

    fn instant_steps_added(&self) -> u64 {
        let is_busy = |stake: &Stake| {
            let site = &self.tables.sites[stake.site];
            site.timing == Timing::Instant && site.activity.pairs() > 0.0
        };
        let mut busy_threads = 0.0;
        for species in &self.tables.species {
            if species.stakes.iter().any(is_busy) {
                busy_threads += species.count;
            }
        }
        let nodes = self.model.program.nodes.iter();
        let prefixes = nodes
            .filter(|node| matches!(node, Node::Prefix(..)))
            .count();
        let added = busy_threads * (INSTANT_STEPS_EACH + prefixes) as f64;
        added.min(INSTANT_STEPS_ADDED) as u64
    }

    fn endless_loop(&self) -> Diagnostic {
        let site = self.race(Timing::Instant).site_at(0.5);
        let step = self.model.describe(self.tables.sites[site].origin);
        let time = self.time;
        let message = format!("an endless loop of instantaneous steps keeps the time at {time}");
        Diagnostic::new(Code::Rate, message)
            .at(step.span, format!("no rate for {}", step.words))
            .help("give a rate to one step of the loop")
    }
}
