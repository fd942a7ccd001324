//! Random steps. A seed means the same on every machine.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;

pub(crate) struct Dice(Xoshiro256PlusPlus);

impl Dice {
    pub(crate) fn new(seed: u64) -> Dice {
        Dice(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// The dice of one run of an ensemble.
    pub(crate) fn of_run(seed: u64, run: u64) -> Dice {
        Dice::new(Dice::new(seed).0.next_u64() ^ run)
    }

    /// From 0 up to, but not including, 1.
    pub(crate) fn fraction(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// A waiting time whose mean is 1.
    pub(crate) fn exponential(&mut self) -> f64 {
        rand_distr::Distribution::sample(&rand_distr::Exp1, &mut self.0)
    }

    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.0.next_u64()) * u128::from(bound)) >> 64) as u64
    }

    pub(crate) fn among<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as u64) as usize]
    }
}

impl Machine {
    /// Picks a `tau` or a channel, and then a pair on it, so that a busy channel does not starve the rest.
    pub(crate) fn random_move(&self, dice: &mut Dice) -> Option<Move> {
        let index = &self.index;
        if !self.is_tidy() {
            return Some(Move::Tidy);
        }
        if self.is_open() {
            let opposed = self
                .live_offers()
                .into_iter()
                .map(|offer| (offer, self.opponent_choices(offer)));
            let opposed: Vec<(OfferId, u64)> =
                opposed.filter(|&(_, choices)| choices > 0).collect();
            let site = dice.below((opposed.len() + index.active.len() + index.solos().len()) as u64)
                as usize;
            if let Some(&(offer, choices)) = opposed.get(site) {
                return Some(Move::Oppose {
                    offer,
                    choice: dice.below(choices),
                    fine: false,
                });
            }
        }
        let site = dice.below((index.active.len() + index.solos().len()) as u64) as usize;
        let Some(&site) = index.active.get(site) else {
            return index
                .solos()
                .get(site - index.active.len())
                .map(|&offer| Move::Solo { offer, fine: false });
        };
        let index::Site {
            port,
            sides: [senders, receivers],
            ..
        } = &index.sites[site];
        // The site is active, so some pair can meet.
        loop {
            let (send, receive) = (dice.among(senders), dice.among(receivers));
            let ways = self.ways(port.channel, send, receive);
            if !ways.is_empty() {
                let shared = ways.start + dice.below(ways.len() as u64) as u32;
                return Some(Move::Meet {
                    send,
                    receive,
                    shared,
                    fine: false,
                });
            }
        }
    }
}
