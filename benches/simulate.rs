//! `simulate` beside the rebop crate, on one thread: `cargo bench --features rebop --bench simulate`.

mod common;

use std::time::Instant;

use common::{genes, report};
use rebop::gillespie::{Gillespie, Rate};

const EVENTS: usize = 4_000_000;

/// rebop's events per second, for the same ring as a network of reactions.
fn rebop(count: usize, sparse: bool) -> f64 {
    let (gene, blocked, protein) = (
        |i: usize| 3 * i,
        |i: usize| 3 * i + 1,
        |i: usize| 3 * (i % count) + 2,
    );
    let start: Vec<isize> = (0..3 * count).map(|at| isize::from(at % 3 == 0)).collect();
    let mut system = Gillespie::new_with_seed(&start, sparse, 1);
    let mut add = |rate: f64, needs: &[usize], changes: &[(usize, isize)]| {
        let needs: Vec<u32> = (0..3 * count)
            .map(|at| u32::from(needs.contains(&at)))
            .collect();
        let change = |at: usize| changes.iter().find(|it| it.0 == at).map_or(0, |it| it.1);
        system.add_reaction(
            Rate::lma(rate, needs),
            (0..3 * count).map(change).collect::<Vec<_>>(),
        );
    };
    for i in 0..count {
        add(0.1, &[gene(i)], &[(protein(i + 1), 1)]);
        add(
            1.0,
            &[gene(i), protein(i)],
            &[(gene(i), -1), (blocked(i), 1)],
        );
        add(0.0001, &[blocked(i)], &[(gene(i), 1), (blocked(i), -1)]);
        add(0.001, &[protein(i)], &[(protein(i), -1)]);
    }
    let (events, start) = (
        if sparse || count < 10 {
            EVENTS
        } else {
            EVENTS / 400
        },
        Instant::now(),
    );
    system.advance_n_reactions(events);
    assert!(system.get_time().is_finite());
    events as f64 / start.elapsed().as_secs_f64()
}

fn main() {
    for (count, until) in [(3, "1e8"), (101, "2e6")] {
        let cost = report(
            &format!("genes {count}"),
            3,
            &["simulate", "-e", &genes(count), "--until", until],
        );
        let events: f64 = cost
            .said
            .split(", ")
            .nth(1)
            .unwrap()
            .replace([',', ' '], "")
            .trim_end_matches("events")
            .parse()
            .unwrap();
        let peer = [false, true, false, true]
            .map(|sparse| rebop(count, sparse))
            .into_iter()
            .fold(0.0, f64::max);
        let own = events / cost.wall;
        println!(
            "  {:.2} million events a second, and rebop's better mode {:.2}: {:.2} times",
            own / 1e6,
            peer / 1e6,
            own / peer
        );
    }
    let complexes = "rate a = 1; Free(a) := (new x @ 3)a<x>.x<>.Free(a); 100 * Free(a) | !a(x).x()";
    ["1e4", "1e5"].iter().for_each(|until| {
        _ = report(
            "a fresh name every other event",
            1,
            &["simulate", "-e", complexes, "--until", until],
        )
    });
}
