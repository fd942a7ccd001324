//! `verify` against an explorer that tries every pick and merges nothing, against random runs, and
//! against itself.

use std::collections::BTreeSet;

use pichart::Run;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::Value;

use crate::chart::Chart;
use crate::generate::{Dice, typed, wild};
use crate::{ask, for_all, scaled, start};

fn verify(text: &str, max_states: usize, flags: &[&str]) -> Value {
    let max_states = max_states.to_string();
    let args = ["verify", "-e", text, "--by", "search"];
    ask(&[&args[..], &["--max-states", &max_states], flags].concat())
}

/// The kinds that go wrong after exactly so many more steps. Gives nothing once `fuel` runs out.
fn wrong_after(
    run: &mut Run,
    steps: usize,
    deadlock: bool,
    fuel: &mut usize,
) -> Option<BTreeSet<String>> {
    *fuel = fuel.checked_sub(1)?;
    if run.violations() > 0 {
        return Some([Chart::of(run).violations[0].kind.clone()].into());
    }
    let is_stuck =
        deadlock && run.choices() == 0 && run.render(pichart::Format::Summary).contains("stuck");
    let mut kinds = BTreeSet::new();
    if is_stuck {
        kinds.insert("deadlock".to_owned());
    }
    if steps == 0 {
        return Some(kinds);
    }
    for pick in 1..=run.choices() {
        run.step(pick).unwrap();
        let below = wrong_after(run, steps - 1, deadlock, fuel);
        run.undo();
        kinds.extend(below?);
    }
    Some(kinds)
}

/// Gives the verdict, after holding it to the explorer's for as deep as that can go.
fn agrees(text: &str, deadlock: bool) -> String {
    let folder = tempfile::tempdir().unwrap();
    let session = folder.path().join("found.json").display().to_string();
    let mut flags = vec!["--save", &session];
    if deadlock {
        flags.push("--deadlock");
    }
    let report = verify(text, 400, &flags);
    let mut run = start(text);
    let mut fuel = 3_000;
    let checked = if report["result"] == "undecided" {
        report["depth"].as_u64().unwrap_or(0).saturating_sub(1) as usize
    } else {
        12
    };
    for steps in 0..=checked {
        let Some(kinds) = wrong_after(&mut run, steps, deadlock, &mut fuel) else {
            break;
        };
        assert_eq!(
            report["steps"] == steps,
            !kinds.is_empty(),
            "after {steps} steps: {kinds:?}\n{text}"
        );
        if !kinds.is_empty() {
            assert!(
                kinds.contains(report["kind"].as_str().unwrap()),
                "{kinds:?}\n{text}"
            );
            break;
        }
    }
    if let Some(kind) = report["kind"].as_str() {
        let replayed = ask(&["run", &session]);
        assert_eq!(replayed, report["chart"], "{text}");
        if kind == "deadlock" {
            assert_eq!(replayed["end"], "stuck", "{text}");
        } else {
            assert_eq!(replayed["violations"][0]["kind"], kind, "{text}");
        }
    }
    report["kind"]
        .as_str()
        .or(report["result"].as_str())
        .unwrap()
        .to_owned()
}

fn verdicts(program: fn(&mut Dice) -> String) -> BTreeSet<String> {
    let mut verdicts = BTreeSet::new();
    for_all(70, |dice| {
        verdicts.insert(agrees(&program(dice), dice.chance(40)));
    });
    verdicts
}

#[test]
fn arbitrary_programs_get_the_explorers_verdict_and_length() {
    let verdicts = verdicts(wild::program);
    assert!(
        ["holds", "deadlock", "secrecy", "usage", "correspondence"]
            .iter()
            .all(|&it| verdicts.contains(it)),
        "{verdicts:?}"
    );
}

#[test]
fn nearly_typed_programs_get_the_explorers_verdict_and_length() {
    let verdicts = verdicts(|dice| typed::program(dice, 12).whole());
    assert!(
        verdicts.contains("holds") && verdicts.len() > 2,
        "{verdicts:?}"
    );
}

#[test]
fn an_opponent_finds_whatever_goes_wrong_without_it_and_its_runs_replay() {
    let folder = tempfile::tempdir().unwrap();
    let session = folder.path().join("found.json").display().to_string();
    for_all(40, |dice| {
        let text = wild::small_program(dice);
        let closed = verify(&text, 300, &[]);
        let open = verify(&text, 300, &["--open", "--save", &session]);
        // A bound on a name that the opponent knows is not watched.
        if closed["result"] == "violated"
            && closed["kind"] != "usage"
            && open["result"] != "undecided"
        {
            assert!(
                open["steps"].is_u64() && open["steps"].as_u64() <= closed["steps"].as_u64(),
                "{text}"
            );
        }
        if open["result"] == "violated" {
            assert_eq!(
                ask(&["run", &session])["violations"][0]["kind"],
                open["kind"],
                "{text}"
            );
        }
    });
}

/// So many cases, the same on every machine.
fn cases(count: u64) -> ProptestConfig {
    ProptestConfig {
        cases: scaled(count) as u32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// A thread sleeps on a private `g`. All that leads to it is the type of a name, which is given
/// away.
fn sleeper_behind_a_type() -> impl Strategy<Value = String> {
    let binder = select(&["group g", "g"][..]);
    let sleeper = select(&["!g()", "g()", "!g<>", "!!g()", "2 * g()", "!g(x)"][..]);
    let ty = select(&["pub[g[]]", "Holder[g]", "pub[pub[]]", "pub[]"][..]);
    let giver = select(&["c<k>", "!c<k>", "c(r).r<k>", "(new p)c<p>.p<k>"][..]);
    let waker = select(&["h<>", "h()", "tau.h<h>", "c<h>", "[h != pub]h<>", "0"][..]);
    let caller = select(&["d(y).A(y)", "d(y).tau.A(y)", "d(y).(A(y) + e())"][..]);
    (binder, sleeper, ty, giver, waker, caller).prop_map(
        |(binder, sleeper, ty, giver, waker, caller)| {
            format!(
                "group pub; free c, d, e; type Holder[h] = pub[h[]]
                A[h](k : pub[h[]]) := {waker}
                (new {binder})({sleeper}.tau[end(e)] | (new k : {ty}){giver} | {caller})"
            )
        },
    )
}

/// A process that hands back what it is given, in each way that a giver may need.
const OPPONENT: &str = "(c(x).(d<x> + x(y).d<y>) + (new r)c<r>.r(x).d<x>)";

/// The steps that `after_a_long_start` puts first.
const START: u64 = 2_001;

/// `main`, after so many steps with a private name that `verify` has begun to pin names.
fn after_a_long_start(main: &str) -> String {
    let taus = "tau.".repeat(START as usize - 1);
    format!("(new start)({taus}start<>.({main}) | start())")
}

/// Seats in a ring, over the names `n0`, `m0`, `n1` and so on. Gives the definitions, those names,
/// and the ring.
fn ring() -> impl Strategy<Value = [String; 3]> {
    let seat = select(
        &[
            "l().r().(l<> | r<> | m<>)",
            "l().(m<> | m().r<>.Seat(l, r, m))",
            "l().(new x)(m<x>.x().r<> | m(y).y<>.Seat(l, r, m))",
            "l().(new x)r<x>.Seat(l, r, m) + l(y).(y<> | m<y> | l<>)",
            "l().tau[begin(m)].r<m> + l(x).tau[end(x)].tau[end(m)]",
            "l().(new x)tau[begin(x)].(m<x> | m(y).tau[end(y)].r<>.Seat(l, r, m))",
            "l().(new group g)(new k : g[])(m<k> | m(y).(r<> + r<y>)) + l(x).tau",
            "l().(new x : pub ?1 !1 [])(x<> | x().r<> | r<x>) + l(y).(y<> | y())",
        ][..],
    );
    let tokens = select(&[1, 2, 3][..]);
    (3..=4_usize, seat.clone(), seat, tokens, any::<bool>()).prop_map(
        |(size, seat, other, period, is_regular)| {
            let mut names = Vec::new();
            let mut parts = Vec::new();
            for at in 0..size {
                let constant = if at > 0 || is_regular { "Seat" } else { "Odd" };
                names.push(format!("n{at}, m{at}"));
                parts.push(format!("{constant}(n{at}, n{}, m{at})", (at + 1) % size));
                if at % period == 0 {
                    parts.push(format!("n{at}<>"));
                }
            }
            let definitions =
                format!("group pub; Seat(l, r, m) := {seat}; Odd(l, r, m) := {other}");
            [definitions, names.join(", "), parts.join(" | ")]
        },
    )
}

/// The length of the counterexample, less the steps of a start.
fn length(report: &Value, start: u64) -> Option<u64> {
    Some(report["steps"].as_u64()? - start)
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn the_environment_does_all_that_a_written_or_a_random_opponent_does(
        text in sleeper_behind_a_type(),
    ) {
        let open = verify(&text, 2_000, &["--open"]);
        let is_found_within = |steps: u64| match open["result"].as_str().unwrap() {
            "violated" => length(&open, 0) <= Some(steps),
            "undecided" => open["depth"].as_u64() < Some(steps),
            _ => false,
        };
        let mut opposed = start(&format!("{text} | {OPPONENT}"));
        let kinds = wrong_after(&mut opposed, 7, false, &mut 100_000).unwrap();
        prop_assert!(kinds.is_empty() || is_found_within(7), "{kinds:?} but {open}");
        for seed in 0..8 {
            let seed = seed.to_string();
            let run = ask(&["run", "-e", &text, "--open", "--steps", "7", "--seed", &seed]);
            let is_sound = run["violations"][0].is_null();
            prop_assert!(is_sound || is_found_within(7), "the seed {seed} but {open}");
        }
    }

    #[test]
    fn making_a_rings_names_private_changes_no_verdict(
        [definitions, names, ring] in ring(),
        flags in select(vec![vec![], vec!["--deadlock"]]),
    ) {
        let free = verify(&format!("{definitions}; {ring}"), 3_000, &flags);
        let main = after_a_long_start(&format!("(new {names})({ring})"));
        let private = verify(&format!("{definitions}; {main}"), 20_000, &flags);
        if free["result"] != "undecided" {
            prop_assert_eq!(&private["result"], &free["result"]);
            prop_assert_eq!(length(&private, START), length(&free, 0));
        }
    }
}

#[test]
fn a_long_start_changes_no_verdict() {
    let mut compared = 0;
    for_all(60, |dice| {
        let text = wild::program(dice);
        let flags = dice.pick(&[vec![], vec!["--deadlock"]]);
        let plain = verify(&text, 300, &flags);
        if plain["result"] == "undecided" {
            return;
        }
        let (definitions, main) = text.trim_end().rsplit_once('\n').unwrap();
        let main = after_a_long_start(main);
        let late = verify(&format!("{definitions}\n{main}"), 20_000, &flags);
        assert_eq!(late["result"], plain["result"], "{text}");
        assert_eq!(length(&late, START), length(&plain, 0), "{text}");
        compared += 1;
    });
    assert!(compared >= 30, "only {compared} were decided");
}
