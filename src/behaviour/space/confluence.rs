//! τ-confluence, after Groote and Sellink: silent steps that take no choice away.
//!
//! A step is confluent if whatever else could happen first can still happen after it, and leads to
//! the same place. Three kinds are recognised. In each, one thread has no other move, so nothing but
//! this step can use it up.
//!
//! - A `tau`.
//! - A handshake of two such threads on a private channel, which no third thread can come to use.
//! - A handshake of one with a server, which is there again after each of its moves, on a private
//!   channel whose other end no third thread can come to use.
//!
//! The process before such a step is an expansion of the process after it: the two are weakly
//! bisimilar, and the second is never slower. The first is not at rest, and diverges just if the
//! second does. So a move may lead straight to the end of any finite number of these steps. Every
//! state keeps all its own moves, so none is put off for ever, as Blom and van de Pol show in "State
//! space reduction by proving confluence".

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Space, work};
use crate::base::progress::Inconclusive;
use crate::state::multiset;
use crate::terms::{
    self, Commitment, Commitments, Kind, Names, Port, TermId, Terms, Thread, Threads,
};

/// The most steps that one move leaves out.
const MOST_STEPS: usize = 4_096;
/// How often a step may come round, beyond once for each thread, before it is taken for a loop.
const REPEATS: u64 = 2;
/// Stands for any name that the steps have made, when two steps are compared.
const NEW_NAME: u32 = u32::MAX;

/// Tells the public names from the restricted ones.
pub(crate) type IsPublic<'a> = &'a dyn Fn(u32) -> bool;

/// A thread, with what it can do.
#[derive(Clone)]
pub(super) struct Actor {
    pub(super) thread: Thread,
    count: u64,
    pub(super) own: Rc<Commitments>,
    /// What the names in its commitments are.
    pub(super) names: Names,
    /// Whether no identification of public names can give it another move.
    is_settled: bool,
}

/// One commitment of one actor.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Offer {
    /// Missing for a silent step.
    pub(super) port: Option<Port>,
    pub(super) kind: Kind,
    pub(super) actor: usize,
    commitment: usize,
}

/// A `tau`, or an output and an input. The thread that has no other move comes first.
type Step = SmallVec<[Offer; 2]>;

/// A thread of this term takes one step again and again, so it may never stop.
struct Looping(TermId);

impl Actor {
    pub(super) fn is_server(&self) -> bool {
        self.is_settled && self.own.persists
    }

    fn has_one_move(&self) -> bool {
        self.is_settled && !self.own.persists && self.own.all.len() == 1
    }

    /// Its silent steps, and its offers on private channels. `at` is its position.
    pub(super) fn private_offers(
        &self,
        at: usize,
        is_public: IsPublic<'_>,
    ) -> impl Iterator<Item = Offer> {
        let offers = self.own.all.iter().enumerate().map(move |(nth, it)| Offer {
            port: it.port().map(|port| Port {
                channel: self.names[port.channel as usize],
                ..port
            }),
            kind: it.prefix.kind,
            actor: at,
            commitment: nth,
        });
        offers.filter(|offer| offer.port.is_none_or(|port| !is_public(port.channel)))
    }
}

/// The commitment of a silent step of `actors`, none of which has the names from `unused` on.
pub(super) fn commitment_of(
    step: &[Offer],
    actors: &[Actor],
    unused: u32,
    terms: &Terms,
) -> Commitment {
    let commitment = |offer: &Offer| {
        let actor = &actors[offer.actor];
        actor.own.all[offer.commitment].at(&actor.names, unused)
    };
    match step {
        [output, input] | [input, output] if output.kind == Kind::Output => {
            commitment(output).react(&commitment(input), unused, terms)
        }
        _ => commitment(&step[0]),
    }
}

impl Space<'_> {
    pub(super) fn actor(
        &mut self,
        (thread, count): (Thread, u64),
        is_public: IsPublic<'_>,
    ) -> Result<Actor, Inconclusive> {
        self.spend(work::lookup(thread.names.len()))?;
        let (own, names) = self.rules.of(&thread)?;
        let is_open = |pair: &[u32; 2]| pair.iter().all(|&name| is_public(names[name as usize]));
        Ok(Actor {
            is_settled: !self.rules.finds_near_misses || !own.blocked.iter().any(is_open),
            thread,
            count,
            own,
            names,
        })
    }

    /// The threads that wait after `commitment`, whose restricted names start at `unused`. That is
    /// moved past all the names that they have.
    pub(super) fn spawn_after(
        &mut self,
        commitment: Commitment,
        unused: &mut u32,
    ) -> Result<Threads, Inconclusive> {
        let mut fresh = commitment.fresh;
        let threads = terms::spawn(self.terms, commitment.next, *unused, &mut fresh)?;
        *unused += fresh.len() as u32;
        self.spend(30 + 10 * threads.len())?;
        Ok(threads)
    }

    /// Takes confluent steps of `threads` until there are none, but for those of a loop. The threads
    /// are sorted before and after, and none has the names from `unused` on.
    pub(super) fn take_confluent_steps(
        &mut self,
        threads: &mut Threads,
        unused: &mut u32,
        is_public: IsPublic<'_>,
    ) -> Result<(), Inconclusive> {
        let mut looping = Vec::new();
        while let Some(Looping(term)) = self.try_steps(threads, unused, &looping, is_public)? {
            looping.push(term);
        }
        Ok(())
    }

    /// Takes the steps that no `looping` term starts. If it finds another loop, it changes nothing.
    fn try_steps(
        &mut self,
        threads: &mut Threads,
        unused: &mut u32,
        looping: &[TermId],
        is_public: IsPublic<'_>,
    ) -> Result<Option<Looping>, Inconclusive> {
        let mut actors = Vec::with_capacity(threads.len());
        for counted in threads.iter() {
            actors.push(self.actor(counted.clone(), is_public)?);
        }
        let counts = actors.iter().map(|actor| actor.count);
        let most_repeats = counts.fold(REPEATS, u64::saturating_add);
        let mut repeats: FxHashMap<Thread, u64> = FxHashMap::default();
        let mut end = *unused;
        for _ in 0..MOST_STEPS {
            let Some(step) = self.confluent_step(&actors, looping, is_public)? else {
                break;
            };
            let first = &actors[step[0].actor].thread;
            let alike = first.renamed(|name| if name < *unused { name } else { NEW_NAME });
            let repeated = repeats.entry(alike).or_default();
            *repeated += 1;
            if *repeated > most_repeats {
                return Ok(Some(Looping(first.term)));
            }
            let started =
                self.spawn_after(commitment_of(&step, &actors, end, self.terms), &mut end)?;
            for offer in step {
                actors[offer.actor].count -= 1;
            }
            for (thread, count) in started {
                match actors.iter_mut().find(|actor| actor.thread == thread) {
                    Some(same) => same.count = same.count.saturating_add(count),
                    None => actors.push(self.actor((thread, count), is_public)?),
                }
                self.spend(actors.len())?;
            }
            actors.retain(|actor| actor.count > 0);
        }
        if !repeats.is_empty() {
            *threads = actors.into_iter().map(|it| (it.thread, it.count)).collect();
            multiset::normalise(threads);
            *unused = end;
        }
        Ok(None)
    }

    fn confluent_step(
        &mut self,
        actors: &[Actor],
        looping: &[TermId],
        is_public: IsPublic<'_>,
    ) -> Result<Option<Step>, Inconclusive> {
        let mut offers = Vec::with_capacity(actors.len());
        for (at, actor) in actors.iter().enumerate() {
            if actor.has_one_move() || actor.is_server() {
                offers.extend(actor.private_offers(at, is_public));
            }
        }
        self.spend(actors.len() + 4 * offers.len())?;
        offers.sort_unstable();
        let may_start = |offer: &&Offer| {
            let actor = &actors[offer.actor];
            actor.has_one_move() && !looping.contains(&actor.thread.term)
        };
        for rivals in offers.chunk_by(|a, b| a.port == b.port) {
            let (outputs, inputs) =
                rivals.split_at(rivals.partition_point(|it| it.kind != Kind::Input));
            for (own, opposite) in [(outputs, inputs), (inputs, outputs)] {
                let Some(&first) = own.iter().find(may_start) else {
                    continue;
                };
                let Some(port) = first.port else {
                    return Ok(Some(Step::from_slice(&[first])));
                };
                if let &[partner] = opposite
                    && self.is_uncontested(first, partner, port.channel, actors)
                {
                    return Ok(Some(Step::from_slice(&[first, partner])));
                }
            }
        }
        Ok(None)
    }

    /// Whether nobody else can ever answer `first`, or take its `partner` away, while it waits.
    fn is_uncontested(
        &mut self,
        first: Offer,
        partner: Offer,
        channel: u32,
        actors: &[Actor],
    ) -> bool {
        let other_end = &actors[partner.actor];
        let is_lasting = other_end.is_server();
        for (at, actor) in actors.iter().enumerate() {
            let is_waiting = at == first.actor && actor.count == 1;
            if is_waiting || at == partner.actor && (is_lasting || actor.count == 1) {
                continue;
            }
            let uses = self.uses(&actor.thread, channel);
            if uses.allow(partner.kind) || !is_lasting && uses.allow(first.kind) {
                return false;
            }
        }
        !is_lasting || !self.may_start_rival(other_end, channel, partner.kind)
    }

    /// The private channels that `thread` serves, if it is a server that does nothing else, and that
    /// starts no other receiver on them.
    pub(crate) fn served_by(
        &mut self,
        thread: &Thread,
        is_public: IsPublic<'_>,
    ) -> Result<Option<Names>, Inconclusive> {
        let server = self.actor((thread.clone(), 1), is_public)?;
        let mut channels = Names::new();
        for offer in server.private_offers(0, is_public) {
            if let (Kind::Input, Some(port)) = (offer.kind, offer.port)
                && !self.may_start_rival(&server, port.channel, Kind::Input)
            {
                channels.push(port.channel);
            }
        }
        let only_serves = server.is_server() && channels.len() == server.own.all.len();
        Ok(only_serves.then_some(channels))
    }

    /// Whether `server` may give `channel` away, or start another thread that uses it as it does.
    fn may_start_rival(&mut self, server: &Actor, channel: u32, kind: Kind) -> bool {
        let unused = super::above(&server.names, 0);
        for commitment in &server.own.all {
            let commitment = commitment.at(&server.names, unused);
            if commitment
                .prefix
                .names
                .iter()
                .skip(1)
                .any(|&it| it == channel)
            {
                return true;
            }
            let mut work = 20;
            let mut started = self.terms.forks(&commitment.next, &mut work);
            self.work.add(work);
            started.retain(|thread| *thread != server.thread);
            if started.iter().any(|it| self.uses(it, channel).allow(kind)) {
                return true;
            }
        }
        false
    }
}
