//! Random steps. A seed means the same on every machine.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::Housekeeping;
use super::index::Site;
use super::{Machine, Move, OfferId};

/// The generator of all random choices: Blackman and Vigna's xoshiro256++, whose stream never
/// changes.
pub(crate) struct Generator(Xoshiro256PlusPlus);

impl Generator {
    pub(crate) fn new(seed: u64) -> Generator {
        Generator(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// The generator of one run of an ensemble.
    pub(crate) fn of_run(seed: u64, run: u64) -> Generator {
        Generator::new(Generator::new(seed).0.next_u64() ^ run)
    }

    /// From 0 up to, but not including, 1.
    pub(crate) fn fraction(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// A waiting time whose mean is 1.
    pub(crate) fn exponential(&mut self) -> f64 {
        rand_distr::Distribution::sample(&rand_distr::Exp1, &mut self.0)
    }

    /// Lemire's multiply-and-shift, without the rejection: the bias is at most `bound` in 2^64.
    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.0.next_u64()) * u128::from(bound)) >> 64) as u64
    }

    pub(crate) fn among<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as u64) as usize]
    }
}

impl Machine {
    /// Picks a `tau` or a channel, and then a pair on it, so that a busy channel does not starve
    /// the rest.
    pub(crate) fn random_move(&self, generator: &mut Generator) -> Option<Move> {
        if !self.is_tidy() {
            return Some(Move::Tidy);
        }
        let channels = &self.index.active;
        let solos = self.index.solos();
        let own_sources = channels.len() + solos.len();
        if self.is_open()
            && let Some(step) = self.random_opposition(own_sources, generator)
        {
            return Some(step);
        }
        let drawn = generator.below(own_sources as u64) as usize;
        if let Some(&site) = channels.get(drawn) {
            return Some(self.random_meeting(&self.index.sites[site], generator));
        }
        let offer = *solos.get(drawn - channels.len())?;
        Some(Move::Solo {
            offer,
            housekeeping: Housekeeping::Automatic,
        })
    }

    /// Draws among the offers that the environment can meet and so many other sources of steps.
    fn random_opposition(&self, other_sources: usize, generator: &mut Generator) -> Option<Move> {
        let mut opposed: Vec<OfferId> = self.live_offers();
        opposed.retain(|&offer| self.opponent_choices(offer) > 0);
        let drawn = generator.below((opposed.len() + other_sources) as u64) as usize;
        // Whether a run is refused should not hang on its seed.
        let refused = opposed
            .iter()
            .find(|&&it| self.opponent_refusal(it).is_some());
        let offer = *refused.or(opposed.get(drawn))?;
        let choices = self.fair_choices(offer);
        Some(Move::Oppose {
            offer,
            choice: choices.start + generator.below(choices.end - choices.start),
            housekeeping: Housekeeping::Automatic,
        })
    }

    fn random_meeting(&self, site: &Site, generator: &mut Generator) -> Move {
        debug_assert!(site.pairs() > 0, "or this would draw for ever");
        loop {
            let send = generator.among(&site.outputs);
            let receive = generator.among(&site.inputs);
            let sharings = self.sharings(site.port.channel, send, receive);
            if !sharings.is_empty() {
                return Move::Meet {
                    send,
                    receive,
                    shared: sharings.start + generator.below(sharings.len() as u64) as u32,
                    housekeeping: Housekeeping::Automatic,
                };
            }
        }
    }
}
