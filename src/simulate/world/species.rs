//! Keeps the table of species: adds those that a step makes, with their stakes in each site, and drops the dead.

use super::*;

impl<O: Observer> World<'_, '_, O> {
    fn add_site(&mut self, origin: Origin, kind: SiteKind) -> SiteId {
        let rate = match origin {
            Origin::Name(atom) => self.model.rates.of_name(atom),
            Origin::Prefix(node) => self.model.rates.of_tau(node),
            Origin::Forgotten => None,
        };
        let (tree, sites) = &mut self.tables.races[usize::from(rate.is_none())];
        let totals = [0.0, f64::from(matches!(kind, SiteKind::Solo(..))), 0.0];
        let (leaf, is_instant) = (tree.push() as u32, rate.is_none());
        sites.push(self.tables.sites.next_idx());
        self.tables.sites.push(Site {
            totals,
            rate: rate.unwrap_or(1.0),
            is_instant,
            has_tree: false,
            leaf,
            origin,
            kind,
        })
    }

    /// The species of a thread, unless it is only a match that has failed.
    fn species(&mut self, thread: Thread) -> Result<Option<SpeciesId>, Failure> {
        if let Some(known) = self.tables.threads.get_index_of(&thread) {
            return Ok(Some(SpeciesId::new(known)));
        }
        let (commitments, names) = self.rules.of(&thread)?;
        if commitments.all.is_empty()
            && !(matches!(self.model.terms[thread.term], Term::Call(_)) && commitments.waits)
        {
            return Ok(None);
        }
        let (id, mut stakes) = (
            self.tables.species.next_idx(),
            SmallVec::<[Stake; 2]>::new(),
        );
        for (commitment, at) in commitments
            .all
            .iter()
            .zip(0..)
            .filter(|(it, _)| it.ways > 0.0)
        {
            let channel = commitment
                .channel()
                .map(|channel| match names.get(channel as usize) {
                    Some(&name) => Origin::Name(self.names[name as usize]),
                    None => commitment.fresh[channel as usize - names.len()],
                });
            let origin = channel.unwrap_or(commitment.prefix.origin);
            let side = usize::from(commitment.prefix.kind == Kind::Input);
            let site = match commitment
                .port()
                .map(|(channel, length)| (names[channel as usize], length))
            {
                None => self.add_site(origin, SiteKind::Solo((id, at), None)),
                Some(port) => {
                    let known = self.tables.ports.get(&port).copied();
                    let site = known
                        .unwrap_or_else(|| self.add_site(origin, SiteKind::Port(Box::default())));
                    self.tables.ports.insert(port, site);
                    self.enlist(site, side, (id, at), commitment.ways);
                    site
                }
            };
            let mut adds = [0.0; 3];
            adds[side] = commitment.ways;
            stakes.push(Stake { site, adds });
        }
        stakes.sort_by_key(|stake| stake.site);
        stakes.dedup_by(|later, first| {
            let is_same = later.site == first.site;
            (0..2)
                .filter(|_| is_same)
                .for_each(|side| first.adds[side] += later.adds[side]);
            is_same
        });
        stakes
            .iter_mut()
            .for_each(|stake| stake.adds[2] = stake.adds[0] * stake.adds[1]);
        self.calls
            .extend(series::call_of(self.model, &thread, &self.names));
        self.tables.threads.insert(thread);
        if id > limits::SPECIES {
            return Err(
                Diagnostic::limit(limits::SPECIES, "different threads in a simulation")
                    .help("stop it earlier")
                    .into(),
            );
        }
        Ok(Some(
            self.tables.species.push(Species { count: 0.0, stakes }),
        ))
    }

    fn enlist(&mut self, site: SiteId, side: usize, offer: Offer, ways: f64) {
        let Tables { sites, species, .. } = &mut self.tables;
        let Site {
            kind: SiteKind::Port(sides),
            has_tree,
            ..
        } = &mut sites[site]
        else {
            return;
        };
        let Side { offers, tree } = &mut sides[side];
        offers.push((offer, ways));
        if offers.len() > FEW {
            *has_tree = true;
            let from = if tree.is_some() { offers.len() - 1 } else { 0 };
            let (weights, places) = &mut **tree.get_or_insert_default();
            for &((id, _), ways) in &offers[from..] {
                let at = weights.push();
                weights.set(at, species.get(id).map_or(0.0, |it| it.count) * ways);
                places.entry(id).or_default().push(at as u32);
            }
        }
    }

    /// What `next` adds, after it has made the `fresh` names and its own; and whether it made none.
    pub(super) fn products(
        &mut self,
        next: Threads,
        mut fresh: Vec<Origin>,
    ) -> Result<(Changes, bool), Failure> {
        let first = self.names.len() as u32;
        let threads = terms::spawn(&self.model.terms, next, first, &mut fresh)?;
        self.observer.created(first, &fresh);
        self.names.extend(fresh.iter().filter_map(|origin| {
            if let Origin::Name(atom) = origin {
                Some(*atom)
            } else {
                None
            }
        }));
        let mut changes = Changes::new();
        for (thread, count) in threads {
            changes.extend(self.species(thread)?.map(|species| (species, count as f64)));
        }
        Ok((changes, fresh.is_empty()))
    }

    /// What one offer, or a sender's and a receiver's, change; and whether they always will.
    #[cold]
    pub(super) fn react(&mut self, offers: &[Offer]) -> Result<(Changes, bool), Failure> {
        let first = self.names.len() as u32;
        let mut actors: SmallVec<[(Rc<Commitments>, Names); 2]> = SmallVec::new();
        for (species, _) in offers {
            actors.push(self.rules.of(&self.tables.threads[species.index()])?);
        }
        if O::WATCHES {
            let seen = offers
                .iter()
                .zip(&actors)
                .map(|(&(id, at), (it, _))| (&self.tables.threads[id.index()], &**it, at as usize));
            self.observer.step(&seen.collect::<Vec<_>>(), self.time)?;
        }
        let parts = offers
            .iter()
            .zip(&actors)
            .map(|(&(_, at), (it, names))| it.all[at as usize].at(names, first));
        let whole = parts
            .reduce(|output, input| output.meet(&input, first))
            .expect("a step has an offer");
        let (mut changes, is_fixed) = self.products(whole.next, whole.fresh)?;
        changes.extend(offers.iter().map(|&(species, _)| (species, -1.0)));
        changes.sort_by_key(|&(species, _)| species);
        changes.dedup_by(|later, first| {
            first.1 += if later.0 == first.0 { later.1 } else { 0.0 };
            later.0 == first.0
        });
        changes.retain(|(_, change)| *change != 0.0);
        Ok((changes, is_fixed && !O::WATCHES))
    }

    /// Drops the species that have died out or can never act, and the names that only they had.
    pub(super) fn sweep(&mut self) -> Result<(), Failure> {
        let Tables {
            threads, species, ..
        } = std::mem::take(&mut self.tables);
        let mut kept: IndexSet<u32, FxBuildHasher> =
            (0..self.model.terms.free.len() as u32).collect();
        let live = threads
            .into_iter()
            .zip(species)
            .map(|(thread, species)| (thread, species.count as u64));
        let live: Threads = live.filter(|&(_, count)| count > 0).collect();
        let is_awake = self.rules.awake(&live, |name| name < kept.len() as u32)?;
        // A call that waits for ever is still part of a population.
        let matters = |((thread, _), is_awake): &((Thread, u64), bool)| {
            *is_awake || matches!(self.model.terms[thread.term], Term::Call(_))
        };
        let renumbered = |((thread, count), _): ((Thread, u64), bool)| {
            (
                thread.renamed(|name| kept.insert_full(name).0 as u32),
                count as f64,
            )
        };
        let live: Vec<(Thread, f64)> = live
            .into_iter()
            .zip(is_awake)
            .filter(matters)
            .map(renumbered)
            .collect();
        let kept: Vec<u32> = kept.into_iter().collect();
        self.names = kept.iter().map(|&name| self.names[name as usize]).collect();
        self.observer.renumbered(&kept);
        for (thread, count) in live {
            if let Some(species) = self.species(thread)? {
                self.apply(&[(species, count)])?;
            }
        }
        self.crowded = (2 * self.size() + 4_096).min(self.size() + limits::SPECIES / 4);
        Ok(())
    }
}
