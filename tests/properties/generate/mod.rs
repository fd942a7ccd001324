//! Seeded generators of program text.

pub mod crowds;
pub mod data;
pub mod encoded;
pub mod guarded;
pub mod networks;
pub mod peers;
pub mod races;
pub mod relays;
pub mod slips;
pub mod small;
pub mod typed;
pub mod wild;
pub mod written;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// Where a generator gets its choices. Choice 0 is the simplest, so that a failure can be shrunk
/// by lowering the choices that led to it, as Hypothesis does.
pub struct Dice {
    /// Without it, the choices are read from `choices`, and are 0 once those run out.
    random: Option<Xoshiro256PlusPlus>,
    choices: Vec<usize>,
    read: usize,
}

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice {
            random: Some(Xoshiro256PlusPlus::seed_from_u64(seed)),
            choices: Vec::new(),
            read: 0,
        }
    }

    pub fn replaying(choices: Vec<usize>) -> Dice {
        Dice {
            random: None,
            choices,
            read: 0,
        }
    }

    /// Those that have been made so far.
    pub fn into_choices(self) -> Vec<usize> {
        self.choices
    }

    /// A choice below `limit`. A random one is `draw` of a random number.
    fn choose(&mut self, limit: usize, draw: impl FnOnce(u64) -> usize) -> usize {
        if let Some(random) = &mut self.random {
            self.choices.push(draw(random.next_u64()));
        }
        self.read += 1;
        self.choices
            .get(self.read - 1)
            .map_or(0, |&choice| choice.min(limit - 1))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.choose(limit, |random| (random % limit as u64) as usize)
    }

    pub fn chance(&mut self, percent: usize) -> bool {
        self.choose(2, |random| usize::from(random % 100 < percent as u64)) == 1
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// Favours the last items, so that threads use the names that they have just got.
    pub fn recent<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len()).max(self.below(items.len()))].clone()
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in 1..items.len() {
            items.swap(last, self.below(last + 1));
        }
    }
}
