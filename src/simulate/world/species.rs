//! Keeps the table of species: adds those that a step makes, with their stakes in each site, and
//! drops the dead.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::sites::{Activity, Offer, Site, SiteId, SiteKind, Stake, Timing};
use super::{Actor, Changes, DATA_BYTES, Observer, ROOM, Species, SpeciesId, Step, Tables, World};
use crate::base::limits;
use crate::simulate::Failure;
use crate::simulate::series::Waiting;
use crate::state::multiset;
use crate::syntax::Diagnostic;
use crate::terms::{self, Commitment, Kind, Origin, Port, Rules, Stop, Term, Thread, Threads};

/// What a step does.
pub(super) struct Effect {
    pub(super) changes: Changes,
    /// If so, it will change other species the next time.
    pub(super) makes_names: bool,
}

impl<O: Observer> World<'_, '_, O> {
    /// `origin` is what has the rate: the channel, or the `tau`.
    fn add_site(&mut self, origin: Origin, kind: SiteKind) -> SiteId {
        let rate = match origin {
            Origin::Name(atom) => self.model.rates.of_name(atom),
            Origin::Prefix(node) => self.model.rates.of_tau(node),
            Origin::Forgotten | Origin::StandsFor(_) => None,
        };
        let timing = match rate {
            Some(_) => Timing::Timed,
            None => Timing::Instant,
        };
        let inputs = match kind {
            SiteKind::Solo { .. } => 1.0,
            SiteKind::Port(_) => 0.0,
        };
        let race = &mut self.tables.races[timing as usize];
        let id = self.tables.sites.push(Site {
            activity: Activity {
                inputs,
                ..Activity::default()
            },
            rate: rate.unwrap_or(1.0),
            timing,
            has_tree: false,
            leaf: race.propensities.push() as u32,
            origin,
            kind,
        });
        race.sites.push(id);
        id
    }

    fn site_of_port(&mut self, port: Port, origin: Origin) -> SiteId {
        if let Some(&known) = self.tables.ports.get(&port) {
            return known;
        }
        let site = self.add_site(origin, SiteKind::Port(Box::default()));
        self.tables.ports.insert(port, site);
        site
    }

    /// Enters an offer at its site. `names` are the world's for those of `commitment`.
    fn add_offer(&mut self, offer: Offer, commitment: &Commitment, names: &[u32]) -> Stake {
        let origin = match commitment.channel().map(|channel| channel as usize) {
            None => commitment.prefix.origin,
            Some(held) if held < names.len() => Origin::Name(self.names[names[held] as usize]),
            Some(restricted) => commitment.fresh[restricted - names.len()],
        };
        let is_input = commitment.prefix.kind == Kind::Input;
        let mut activity = Activity::default();
        if is_input {
            activity.inputs = commitment.ways;
        } else {
            activity.outputs = commitment.ways;
        }
        let Some(Port { channel, length }) = commitment.port() else {
            let changes = None;
            let site = self.add_site(origin, SiteKind::Solo { offer, changes });
            return Stake { site, activity };
        };

        let channel = names[channel as usize];
        let site = self.site_of_port(Port { channel, length }, origin);
        let Site { kind, has_tree, .. } = &mut self.tables.sites[site];
        let SiteKind::Port(sides) = kind else {
            unreachable!("the site of a port has sides")
        };
        let side = if is_input {
            &mut sides.inputs
        } else {
            &mut sides.outputs
        };
        side.push(offer, commitment.ways, &self.tables.species);
        *has_tree |= side.has_tree();
        Stake { site, activity }
    }

    fn is_call(&self, thread: &Thread) -> bool {
        let (term, _) = self.model.terms.origin_of(thread.term);
        matches!(self.model.terms[term], Term::Call(_))
    }

    /// The species of a thread, unless it can do nothing and is counted in no series.
    fn species_of(&mut self, thread: Thread) -> Result<Option<SpeciesId>, Failure> {
        if let Some(known) = self.tables.threads.get_index_of(&thread) {
            return Ok(Some(SpeciesId::new(known)));
        }
        let (commitments, names) = self.rules.of(&thread)?;
        if let Some(stop) = &commitments.stop {
            self.first_stop
                .get_or_insert_with(|| (self.time, Stop::clone(stop)));
        }
        let is_counted = self.is_call(&thread) && commitments.waits;
        if commitments.all.is_empty() && !is_counted {
            return Ok(None);
        }
        let species = self.tables.species.next_idx();
        if species > limits::SPECIES {
            let error = Diagnostic::limit(limits::SPECIES, "different threads in a simulation");
            return Err(error.help("stop it earlier").into());
        }

        let mut stakes = SmallVec::<[Stake; 2]>::new();
        for (commitment, position) in commitments.all.iter().zip(0..) {
            if commitment.ways > 0.0 {
                stakes.push(self.add_offer(Offer { species, position }, commitment, &names));
            }
        }
        stakes.sort_by_key(|stake| stake.site);
        multiset::merge_neighbours(&mut stakes, |first, later| {
            let is_same_site = first.site == later.site;
            if is_same_site {
                first.activity.add(1.0, later.activity);
            }
            is_same_site
        });
        for Stake { activity, .. } in &mut stakes {
            activity.mixed = activity.outputs * activity.inputs;
        }
        if let Some(calls) = &mut self.calls
            && let Some(waiting) = Waiting::of(self.model, &thread, &self.names)
        {
            calls.add(waiting.call(self.model))?;
        }
        self.tables.threads.insert(thread);
        self.tables.species.push(Species { count: 0.0, stakes });
        debug_assert_eq!(self.tables.threads.len(), self.tables.species.len());
        Ok(Some(species))
    }

    /// What `next` adds, after it has made the `fresh` names and its own.
    pub(super) fn products(
        &mut self,
        next: Threads,
        mut fresh: Vec<Origin>,
    ) -> Result<Effect, Failure> {
        let first_fresh = self.names.len() as u32;
        let threads = terms::spawn(&self.model.terms, next, first_fresh, &mut fresh)?;
        self.observer.created(first_fresh, &fresh);
        for origin in &fresh {
            let Origin::Name(binder) = origin else {
                unreachable!("a simulation keeps the origins of names")
            };
            self.names.push(*binder);
        }
        let mut changes = Changes::new();
        for (thread, count) in threads {
            if let Some(species) = self.species_of(thread)? {
                changes.push((species, count as f64));
            }
        }
        Ok(Effect {
            changes,
            makes_names: !fresh.is_empty(),
        })
    }

    /// The commitment of an offer, in the world's names.
    fn commitment_of(&mut self, offer: Offer) -> Result<Commitment, Failure> {
        let (commitments, names) = self.rules.of(&self.tables.threads[offer.species.index()])?;
        let first_fresh = self.names.len() as u32;
        Ok(commitments.all[offer.position as usize].at(&names, first_fresh))
    }

    fn show_to_observer(&mut self, step: Step) -> Result<(), Failure> {
        let thread_of = |offer: &Offer| &self.tables.threads[offer.species.index()];
        let mut all_commitments = Vec::new();
        for offer in step.offers() {
            let (commitments, _) = self.rules.of(thread_of(offer))?;
            all_commitments.push(commitments);
        }
        let mut actors = Vec::new();
        for (offer, commitments) in step.offers().iter().zip(&all_commitments) {
            actors.push(Actor {
                thread: thread_of(offer),
                commitments,
                position: offer.position as usize,
            });
        }
        Ok(self.observer.step(&actors, self.time)?)
    }

    #[cold]
    pub(super) fn effect_of(&mut self, step: Step) -> Result<Effect, Failure> {
        if O::SEES_STEPS {
            self.show_to_observer(step)?;
        }
        let commitment = match step {
            Step::Solo(offer) => self.commitment_of(offer)?,
            Step::Meeting([sender, receiver]) => {
                let output = self.commitment_of(sender)?;
                let input = self.commitment_of(receiver)?;
                output.react(&input, self.names.len() as u32, &self.model.terms)
            }
        };
        let mut effect = self.products(commitment.next, commitment.fresh)?;
        for offer in step.offers() {
            effect.changes.push((offer.species, -1.0));
        }
        multiset::normalise(&mut effect.changes);
        Ok(effect)
    }

    /// Once there are many values, drops those that none of `threads` holds. The tables must be
    /// empty. No draw depends on the numbers of values, so the run stays the same.
    pub(super) fn collect_data(&mut self, threads: &mut Threads) {
        let terms = self.rules.terms;
        if terms.data_bytes() > self.collect_at {
            terms.keep_only_data_of(threads);
            *self.rules = Rules::new(terms);
            self.collect_at = DATA_BYTES + 2 * terms.data_bytes();
        }
    }

    /// Drops the species that have died out or can never act, and the names that only they had.
    pub(super) fn sweep(&mut self) -> Result<(), Failure> {
        // The rest of the old tables is freed at once, before the new ones grow.
        let Tables {
            threads: old_threads,
            species: old_species,
            ..
        } = std::mem::take(&mut self.tables);
        let mut threads = Threads::new();
        for (thread, species) in old_threads.into_iter().zip(old_species) {
            if species.count > 0.0 {
                threads.push((thread, species.count as u64));
            }
        }
        let free = self.model.terms.free.len() as u32;
        let is_live = self.rules.live(&threads, |name| name < free)?;

        let mut kept_names: IndexSet<u32, FxBuildHasher> = (0..free).collect();
        let mut kept_threads = Threads::new();
        for ((thread, count), is_live) in threads.into_iter().zip(is_live) {
            // A call that waits for ever is still part of a population.
            if is_live || self.is_call(&thread) {
                let renumbered = thread.renamed(|name| kept_names.insert_full(name).0 as u32);
                kept_threads.push((renumbered, count));
            }
        }
        let kept_names: Vec<u32> = kept_names.into_iter().collect();
        self.names = kept_names
            .iter()
            .map(|&name| self.names[name as usize])
            .collect();
        self.observer.renumbered(&kept_names);
        self.collect_data(&mut kept_threads);
        for (thread, count) in kept_threads {
            if let Some(species) = self.species_of(thread)? {
                self.apply(&[(species, count as f64)])?;
            }
        }
        let size = self.size();
        self.sweep_at = (2 * size + ROOM).min(size + limits::SPECIES / 4);
        Ok(())
    }
}
