//! `simulate` beside the rebop crate, on one thread:
//! `cargo bench --features rebop --bench simulate`.

mod common;

use std::time::Instant;

use common::{genes, report};
use rebop::gillespie::{Gillespie, Rate};

const EVENTS: usize = 4_000_000;

/// How rebop stores its reactions.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Dense,
    Sparse,
}

/// A ring of `count` genes as a network of reactions. Each gene has three species.
fn network(count: usize, mode: Mode) -> Gillespie {
    let species = 3 * count;
    let start: Vec<isize> = (0..species).map(|at| isize::from(at % 3 == 0)).collect();
    let mut system = Gillespie::new_with_seed(&start, mode == Mode::Sparse, 1);
    let mut add = |rate: f64, reactants: &[usize], products: &[usize]| {
        let mut needs = vec![0_u32; species];
        let mut changes = vec![0_isize; species];
        for &reactant in reactants {
            needs[reactant] += 1;
            changes[reactant] -= 1;
        }
        for &product in products {
            changes[product] += 1;
        }
        system.add_reaction(Rate::lma(rate, needs), changes);
    };
    for gene in (0..species).step_by(3) {
        let blocked = gene + 1;
        let repressor = gene + 2;
        let product = (repressor + 3) % species;
        add(0.1, &[gene], &[gene, product]);
        add(1.0, &[gene, repressor], &[blocked, repressor]);
        add(0.0001, &[blocked], &[gene]);
        add(0.001, &[repressor], &[]);
    }
    system
}

fn rebop_events_per_second(count: usize, mode: Mode) -> f64 {
    let mut system = network(count, mode);
    let is_slow = mode == Mode::Dense && count >= 10;
    let events = if is_slow { EVENTS / 400 } else { EVENTS };
    let start = Instant::now();
    system.advance_n_reactions(events);
    assert!(system.get_time().is_finite());
    events as f64 / start.elapsed().as_secs_f64()
}

/// The number of events in a caption such as `# 1 run, 7,906 events, seed 1`.
fn events_in(caption: &str) -> f64 {
    let words = caption.split(", ").nth(1).unwrap();
    let digits: String = words.chars().filter(char::is_ascii_digit).collect();
    digits.parse().unwrap()
}

fn main() {
    for (count, until) in [(3, "1e8"), (101, "2e6")] {
        let args = ["simulate", "-e", &genes(count), "--until", until];
        let cost = report(&format!("genes {count}"), 3, &args);
        let own = events_in(&cost.said) / cost.wall;
        let mut peer: f64 = 0.0;
        for mode in [Mode::Dense, Mode::Sparse, Mode::Dense, Mode::Sparse] {
            peer = peer.max(rebop_events_per_second(count, mode));
        }
        println!(
            "  {:.2} million events a second, and rebop's better mode {:.2}: {:.2} times",
            own / 1e6,
            peer / 1e6,
            own / peer
        );
    }
    let complexes = "rate a = 1; Free(a) := (new x @ 3)a<x>.x<>.Free(a); 100 * Free(a) | !a(x).x()";
    for until in ["1e4", "1e5"] {
        let args = ["simulate", "-e", complexes, "--until", until];
        report("a fresh name every other event", 1, &args);
    }
}
