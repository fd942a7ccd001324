//! One run: how many there are of each thread, and the rate of everything that they can do.

mod species;

use std::rc::Rc;

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::series::{self, Call};
use super::sum_tree::SumTree;
use super::{Failure, Model};
use crate::base::limits;
use crate::base::progress::Progress;
use crate::machine::Dice;
use crate::program::{Atom, Node};
use crate::syntax::{Code, Diagnostic};
use crate::terms::{
    self, Commitments, Kind, Names, Origin, Rules, Term, Thread, Threads, TooLarge,
};

crate::base::ids! { SpeciesId; SiteId; }

/// The steps without a rate that may follow each other, and for each thread that takes part, so many more than
/// the program has prefixes.
const IN_NO_TIME: u64 = 2_000_000;
const IN_NO_TIME_EACH: usize = 20;
/// A side of a channel with more offers than this keeps them in a tree.
const FEW: usize = 8;

/// A species, and the position of one of its commitments.
type Offer = (SpeciesId, u32);
type Places = FxHashMap<SpeciesId, SmallVec<[u32; 1]>>;
type Changes = SmallVec<[(SpeciesId, f64); 3]>;

/// Is told of every step, in the world's own numbers for names.
pub(super) trait Observer {
    const WATCHES: bool = true;
    /// `actors` are one thread, or a sender and a receiver, each with its commitments and the position of one.
    fn step(
        &mut self,
        actors: &[(&Thread, &Commitments, usize)],
        time: f64,
    ) -> Result<(), Diagnostic>;
    fn created(&mut self, first: u32, origins: &[Origin]);
    fn renumbered(&mut self, old: &[u32]);
}

impl Observer for () {
    const WATCHES: bool = false;

    fn step(&mut self, _: &[(&Thread, &Commitments, usize)], _: f64) -> Result<(), Diagnostic> {
        Ok(())
    }

    fn created(&mut self, _: u32, _: &[Origin]) {}

    fn renumbered(&mut self, _: &[u32]) {}
}

struct Species {
    /// A whole number, which is exact below the limit.
    count: f64,
    stakes: SmallVec<[Stake; 2]>,
}

/// What one thread of a species adds to a site: outputs, inputs, and pairs of them that lie in one choice.
#[derive(Clone, Copy)]
struct Stake {
    site: SiteId,
    adds: [f64; 3],
}

#[derive(Default)]
struct Side {
    /// Each with the ways in which one thread makes it.
    offers: SmallVec<[(Offer, f64); 1]>,
    /// For many offers: their weights, and where each species has its own.
    tree: Option<Box<(SumTree, Places)>>,
}

/// A port, or a `tau` of one species. That counts as outputs which all meet one input.
struct Site {
    totals: [f64; 3],
    rate: f64,
    is_instant: bool,
    has_tree: bool,
    leaf: u32,
    origin: Origin,
    kind: SiteKind,
}

enum SiteKind {
    /// With what it changes, once that is known to make no names.
    Solo(Offer, Option<Changes>),
    Port(Box<[Side; 2]>),
}

/// What is rebuilt from the live threads when enough of it is dead.
#[derive(Default)]
struct Tables {
    threads: IndexSet<Thread, FxBuildHasher>,
    species: IndexVec<SpeciesId, Species>,
    sites: IndexVec<SiteId, Site>,
    ports: FxHashMap<(u32, usize), SiteId>,
    /// The sites with a rate, and those without.
    races: [(SumTree, Vec<SiteId>); 2],
    meetings: FxHashMap<[Offer; 2], Changes>,
}

pub(super) struct World<'a, 'r, O> {
    model: &'a Model,
    rules: &'a mut Rules<'r>,
    observer: &'a mut O,
    dice: Dice,
    names: Vec<Atom>,
    tables: Tables,
    /// The size at which the tables are rebuilt.
    crowded: usize,
    time: f64,
    /// When the next step with a rate comes, once that has been drawn.
    next: Option<f64>,
    pub(super) events: u64,
    /// Every call that has occurred, also between samples.
    pub(super) calls: IndexSet<Call, FxBuildHasher>,
    pub(super) instantaneous: IndexSet<Origin, FxBuildHasher>,
}

impl From<TooLarge> for Failure {
    fn from(_: TooLarge) -> Failure {
        let error = Diagnostic::limit(
            limits::WORK_PER_STEP,
            "different threads and names made by one step",
        );
        Failure::Error(
            error.help(
                "equal copies are only counted, but each copy that creates a name is kept apart",
            ),
        )
    }
}

impl<'a, 'r, O: Observer> World<'a, 'r, O> {
    pub(super) fn new(
        model: &'a Model,
        rules: &'a mut Rules<'r>,
        dice: Dice,
        observer: &'a mut O,
    ) -> Result<Self, Failure> {
        let by_word: FxHashMap<&str, Atom> = model
            .program
            .free
            .indices()
            .map(Atom::Free)
            .map(|it| (model.program.word(it), it))
            .collect();
        let mut world = World {
            model,
            rules,
            observer,
            dice,
            names: model
                .terms
                .free
                .iter()
                .map(|word| by_word[word.as_str()])
                .collect(),
            tables: Tables::default(),
            crowded: 0,
            time: 0.0,
            next: None,
            events: 0,
            calls: IndexSet::default(),
            instantaneous: IndexSet::default(),
        };
        let (changes, _) = world.products(vec![(model.main.clone(), 1)], Vec::new())?;
        world.apply(&changes)?;
        world.crowded = 2 * world.size() + 4_096;
        Ok(world)
    }

    fn size(&self) -> usize {
        self.tables.species.len() + self.names.len()
    }

    /// The threads that wait at the head of a call, with their numbers of copies.
    pub(super) fn populations(&self) -> impl Iterator<Item = (Call, u64)> {
        let live = self
            .tables
            .threads
            .iter()
            .zip(&self.tables.species)
            .filter(|(_, species)| species.count > 0.0);
        live.filter_map(|(it, species)| {
            Some((
                series::call_of(self.model, it, &self.names)?,
                species.count as u64,
            ))
        })
    }

    #[inline(always)]
    fn apply(&mut self, changes: &[(SpeciesId, f64)]) -> Result<(), Failure> {
        let Tables {
            species,
            sites,
            races,
            ..
        } = &mut self.tables;
        for &(id, change) in changes {
            let Species { count, stakes } = &mut species[id];
            *count += change;
            if *count > limits::COPIES as f64 {
                return Err(Diagnostic::limit(limits::COPIES, "copies of one thread").into());
            }
            for stake in stakes.iter() {
                let site = &mut sites[stake.site];
                (0..3).for_each(|at| site.totals[at] += change * stake.adds[at]);
                let [outputs, inputs, in_one_choice] = site.totals;
                races[usize::from(site.is_instant)].0.set(
                    site.leaf as usize,
                    site.rate * (outputs * inputs - in_one_choice),
                );
                if site.has_tree {
                    site.reweigh(id, *count);
                }
            }
        }
        Ok(())
    }

    /// A sender and a receiver that are not one thread.
    fn pair(&mut self, site: SiteId) -> [Offer; 2] {
        let Tables { sites, species, .. } = &self.tables;
        let Site {
            kind: SiteKind::Port(sides),
            totals,
            ..
        } = &sites[site]
        else {
            unreachable!("only a port has pairs")
        };
        loop {
            let pair = [0, 1].map(|at| match &sides[at] {
                Side { offers, .. } if offers.len() == 1 => offers[0].0,
                Side {
                    offers,
                    tree: Some(tree),
                } => offers[tree.0.find(self.dice.fraction())].0,
                Side { offers, .. } => {
                    let (mut left, mut chosen) = (totals[at] * self.dice.fraction(), offers[0].0);
                    for &(offer, ways) in offers
                        .iter()
                        .filter(|(offer, _)| species[offer.0].count > 0.0)
                    {
                        chosen = if left >= 0.0 { offer } else { chosen };
                        left -= species[offer.0].count * ways;
                    }
                    chosen
                }
            });
            if pair[0].0 != pair[1].0 || self.dice.fraction() * species[pair[0].0].count >= 1.0 {
                return pair;
            }
        }
    }

    #[inline(always)]
    fn fire(&mut self, race: usize) -> Result<(), Failure> {
        let (tree, sites) = &self.tables.races[race];
        let site = sites[tree.find(self.dice.fraction())];
        self.events += 1;
        let (offers, known) = match &self.tables.sites[site].kind {
            SiteKind::Solo(offer, known) => (([*offer; 2], 1), known.as_ref()),
            SiteKind::Port(_) => {
                let pair = self.pair(site);
                ((pair, 2), self.tables.meetings.get(&pair))
            }
        };
        match known.map(|changes| changes.as_slice()) {
            Some(&[]) => Ok(()),
            Some(&[one]) => self.apply(&[one]),
            Some(&[one, other]) => self.apply(&[one, other]),
            Some(more) => self.apply(&Changes::from_slice(more)),
            None => self.learn(site, &offers.0[..offers.1]),
        }
    }

    #[cold]
    fn learn(&mut self, site: SiteId, offers: &[Offer]) -> Result<(), Failure> {
        if self.tables.sites[site].is_instant {
            self.instantaneous.insert(self.tables.sites[site].origin);
        }
        let (changes, is_fixed) = self.react(offers)?;
        self.apply(&changes)?;
        match (&mut self.tables.sites[site].kind, offers) {
            _ if !is_fixed => {}
            (SiteKind::Solo(_, known), _) => *known = Some(changes),
            (_, &[send, receive]) => {
                // Forgetting these changes no draw, so a run is the same whether or not it is watched.
                if self.tables.meetings.len() > self.crowded * 8 {
                    self.tables.meetings.clear();
                }
                self.tables.meetings.insert([send, receive], changes);
            }
            _ => {}
        }
        if self.size() > self.crowded {
            self.sweep()
        } else {
            Ok(())
        }
    }

    /// The steps without a rate that may follow each other before they are taken to be endless.
    fn allowance(&self) -> u64 {
        let Tables { species, sites, .. } = &self.tables;
        let is_busy = |Site {
                           is_instant,
                           totals: [outputs, inputs, apart],
                           ..
                       }: &Site| *is_instant && outputs * inputs > *apart;
        let busy = species
            .iter()
            .filter(|it| it.stakes.iter().any(|stake| is_busy(&sites[stake.site])));
        let prefixes = self
            .model
            .program
            .nodes
            .iter()
            .filter(|node| matches!(node, Node::Prefix(..)))
            .count();
        IN_NO_TIME
            + (busy.map(|it| it.count).sum::<f64>() * (IN_NO_TIME_EACH + prefixes) as f64).min(4e9)
                as u64
    }

    /// Takes the steps that have no rate, until none is left.
    #[cold]
    fn settle(&mut self, progress: &Progress) -> Result<(), Failure> {
        let (start, mut most) = (self.events, None);
        while self.tables.races[1].0.total() > 0.0 {
            let taken = self.events - start;
            if taken >= IN_NO_TIME / 2 && most.is_none() {
                most = Some(self.allowance());
            }
            if most.is_some_and(|most| taken > most) {
                let (tree, sites) = &self.tables.races[1];
                let (span, step) = self
                    .model
                    .describe(self.tables.sites[sites[tree.find(0.5)]].origin);
                let message = format!(
                    "an endless loop of instantaneous steps keeps the time at {}",
                    self.time
                );
                let error =
                    Diagnostic::new(Code::Rate, message).at(span, format!("no rate for {step}"));
                return Err(error.help("give a rate to one step of the loop").into());
            }
            if taken % 4_096 == 4_095 && progress.is_stopped() {
                return Err(Failure::Interrupted);
            }
            self.fire(1)?;
        }
        Ok(())
    }

    pub(super) fn run_until(&mut self, end: f64, progress: &Progress) -> Result<(), Failure> {
        loop {
            if progress.is_stopped() {
                return Err(Failure::Interrupted);
            }
            for _ in 0..4_096 {
                if self.tables.races[1].0.total() > 0.0 {
                    self.settle(progress)?;
                }
                let total = self.tables.races[0].0.total();
                if total == f64::INFINITY {
                    break;
                }
                let next = self
                    .next
                    .take()
                    .unwrap_or_else(|| self.time + self.dice.exponential() / total);
                if next > end || total <= 0.0 {
                    self.next = Some(next);
                    return Ok(());
                }
                self.time = next;
                self.fire(0)?;
            }
            // A mean wait that is lost in rounding would stop the clock for good.
            let total = self.tables.races[0].0.total();
            if (end - self.time) * total > limits::COPIES as f64 || !total.is_finite() {
                let error = Diagnostic::limit(limits::COPIES, "steps that these rates would need");
                return Err(error.help("lower the rates or `--until`").into());
            }
        }
    }
}

impl Site {
    #[cold]
    fn reweigh(&mut self, species: SpeciesId, count: f64) {
        let SiteKind::Port(sides) = &mut self.kind else {
            return;
        };
        for Side { offers, tree } in sides.iter_mut() {
            let Some((weights, places)) = tree.as_deref_mut() else {
                continue;
            };
            for &at in places.get(&species).into_iter().flatten() {
                weights.set(at as usize, count * offers[at as usize].1);
            }
        }
    }
}
