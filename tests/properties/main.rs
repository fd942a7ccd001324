//! Properties of generated programs, checked through the library and the command against a naive
//! reference.
//!
//! `PICHART_ROUNDS=50 cargo test --test properties` tries fifty times as many programs.

mod bisimilarity;
mod chart;
#[path = "../editor/client.rs"]
mod client;
mod counting;
mod data;
mod editing;
mod environment;
mod equivalence;
mod formatting;
mod generate;
mod lanes;
mod logic;
mod methods;
mod monitors;
mod observers;
mod parties;
mod primitives;
mod printing;
mod reduction;
mod reference;
mod refinement;
mod shortcuts;
mod shrinking;
mod simulation;
mod transitions;
mod typing;
mod undo;
mod values;
mod verification;

use generate::Dice;
use pichart::{Program, Run};
use shrinking::for_all;

/// How many cases to try where `count` is usual.
fn scaled(count: u64) -> u64 {
    let rounds =
        std::env::var("PICHART_ROUNDS").map_or(1, |it| it.parse().expect("a whole number"));
    count * rounds
}

fn load(text: &str) -> Program {
    Program::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn start(text: &str) -> Run {
    load(text)
        .start()
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// Takes a random step, if there is one, and gives its pick.
fn step(run: &mut Run, dice: &mut Dice) -> Option<u64> {
    let pick = (run.choices() > 0).then(|| 1 + dice.below(run.choices() as usize) as u64)?;
    run.step(pick).unwrap();
    Some(pick)
}

fn random_run(text: &str, dice: &mut Dice, steps: usize) -> Run {
    let mut run = start(text);
    while run.steps() < steps && step(&mut run, dice).is_some() {}
    run
}

/// The JSON result of a command.
fn ask(args: &[&str]) -> serde_json::Value {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_pichart"));
    let output = command
        .timeout(std::time::Duration::from_secs(120))
        .args(args)
        .args(["--format", "json"])
        .output()
        .unwrap();
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{args:#?}\n{}", String::from_utf8_lossy(&output.stderr)))
}
