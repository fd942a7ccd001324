//! Each sample does what its opening comment promises.

mod search;

use pichart::{Program, Run};
use search::{bottom, chart, shortest};
use serde_json::Value;

/// A sample, its verdict, its nearest violation and its nearest deadlock.
const SAMPLES: &[[&str; 4]] = &[
    ["begin-end", "well-typed", "correspondence 2", "deadlock 3"],
    ["buffers", "well-typed", "holds", "deadlock 6"],
    ["commit-mended", "well-typed", "holds", "holds"],
    ["commit-timeout", "well-typed", "never 4", "holds"],
    ["early-late", "well-typed", "holds", "holds"],
    ["election-mended", "well-typed", "holds", "deadlock 8"],
    ["election-tie", "well-typed", "never 5", "deadlock 6"],
    ["encodings", "well-typed", "holds", "deadlock 9"],
    ["handover", "well-typed", "holds", "holds"],
    ["handover-spec", "well-typed", "holds", "holds"],
    ["key-service-leak", "ill-typed", "secrecy 6", "undecided"],
    ["key-service-mended", "well-typed", "holds", "holds"],
    ["linear-reply-twice", "ill-typed", "usage 5", "deadlock 4"],
    ["login-leak", "ill-typed", "secrecy 3", "holds"],
    ["login-mended", "well-typed", "holds", "holds"],
    ["lost-update", "well-typed", "assertion 12", "deadlock 12"],
    ["lost-update-mended", "well-typed", "holds", "deadlock 12"],
    ["parallel-extrusion", "well-typed", "holds", "deadlock 0"],
    ["peterson-mended", "well-typed", "holds", "holds"],
    ["peterson-reordered", "well-typed", "never 8", "undecided"],
    ["philosophers", "well-typed", "holds", "deadlock 3"],
    ["polyadic-wrong", "well-typed", "holds", "deadlock 5"],
    ["print-server", "well-typed", "holds", "undecided"],
    ["print-server-mixup", "well-typed", "never 4", "undecided"],
    ["repressilator", "well-typed", "holds", "undecided"],
    ["secret-kept", "well-typed", "holds", "holds"],
    ["splitting-buffer", "well-typed", "holds", "deadlock 4"],
    ["stateful-server", "well-typed", "holds", "deadlock 4"],
    ["stateful-server-typed", "well-typed", "holds", "deadlock 4"],
];

fn sample(name: &str) -> String {
    search::programs("samples").remove(name).unwrap()
}

fn edges(run: &Run, key: &str, value: &str) -> Vec<Value> {
    chart(run)["edges"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|edge| edge[key] == value)
        .cloned()
        .collect()
}

/// Whether some run has all these processes at its bottom.
fn reaches(name: &str, processes: &[&str]) -> bool {
    let has_all = |bottom: Vec<String>| {
        processes
            .iter()
            .all(|process| bottom.iter().any(|label| label == process))
    };
    shortest(&sample(name), |run| has_all(bottom(run)).then_some(())).is_some()
}

#[test]
fn every_sample_has_an_entry_and_says_what_to_try() {
    let samples = search::programs("samples");
    assert_eq!(
        samples.keys().collect::<Vec<_>>(),
        SAMPLES.iter().map(|[name, ..]| name).collect::<Vec<_>>()
    );
    for (name, text) in samples {
        assert!(
            text.lines()
                .take_while(|line| line.starts_with("# "))
                .count()
                >= 3,
            "{name} needs a title and advice"
        );
        assert!(
            text.lines().all(|line| line.chars().count() <= 76),
            "{name} is too wide for a small terminal"
        );
    }
}

#[test]
fn every_sample_gives_its_results() {
    let mut wrong = Vec::new();
    for &[name, ref expected @ ..] in SAMPLES {
        let text = sample(name);
        let found = [
            search::verdict(&text),
            &search::nearest_violation(&text),
            &search::nearest_deadlock(&text),
        ];
        if &found != expected {
            wrong.push(format!("{name}: {found:?}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn the_key_reaches_the_log_only_after_a_failure() {
    let leak = shortest(&sample("key-service-leak"), |run| {
        (run.violations() > 0).then(|| (chart(run), edges(run, "term", "fail").len()))
    });
    let (chart, failures) = leak.unwrap();
    let violation = &chart["violations"][0];
    assert_eq!(violation["name"], "key#1");
    assert_eq!(
        chart["edges"][violation["edge"].as_u64().unwrap() as usize]["channel"],
        "log"
    );
    assert_eq!(failures, 1);
    assert_eq!(
        search::nearest_violation(&sample("key-service-leak").replace("tau[fail].", "[k != k]")),
        "holds"
    );
}

#[test]
fn random_runs_find_the_leak_and_the_deadlock() {
    let finds = |name: &str, seed: u32, finding: fn(&Value) -> bool| {
        let file = format!("{}/samples/{name}.pi", env!("CARGO_MANIFEST_DIR"));
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_pichart"));
        let output = command
            .args([
                "run",
                &file,
                "--format",
                "json",
                "--seed",
                &seed.to_string(),
            ])
            .output()
            .unwrap();
        finding(&serde_json::from_slice(&output.stdout).unwrap())
    };
    for seed in 1..=5 {
        assert!(
            finds(
                "key-service-leak",
                seed,
                |chart| chart["violations"][0]["kind"] == "secrecy"
            ),
            "seed {seed}"
        );
        assert!(
            finds("philosophers", seed, |chart| chart["end"] == "stuck"),
            "seed {seed}"
        );
    }
}

#[test]
fn the_mended_service_still_logs_failures_but_not_the_key() {
    let logged = shortest(&sample("key-service-mended"), |run| {
        edges(run, "channel", "log").pop()
    });
    assert_eq!(logged.unwrap()["names"][0], "doc");
}

#[test]
fn the_answers_of_the_server_depend_on_who_goes_first() {
    assert!(reaches(
        "stateful-server",
        &["A(n, c#1)", "A(n1, c#2)", "S(n2, s)"]
    ));
    assert!(reaches(
        "stateful-server",
        &["A(n2, c#1)", "A(n, c#2)", "S(n1, s)"]
    ));
}

#[test]
fn the_typed_server_may_not_answer_twice() {
    assert_eq!(
        search::verdict(&sample("stateful-server-typed").replace("(c<n> |", "(c<n>.c<n> |")),
        "ill-typed"
    );
}

#[test]
fn the_spy_hears_only_hello() {
    let mut run = Program::parse(&sample("secret-kept"))
        .unwrap()
        .start()
        .unwrap();
    while run.choices() > 0 {
        run.step(1).unwrap();
    }
    let heard: Vec<Value> = edges(&run, "channel", "net")
        .iter()
        .map(|edge| edge["names"][0].clone())
        .collect();
    assert_eq!(heard, ["hello"]);
    assert_eq!(chart(&run)["end"], "finished");
}

#[test]
fn only_a_time_out_answers_twice() {
    assert_eq!(
        search::nearest_violation(&sample("linear-reply-twice").replace(" + tau[timeout].r<>", "")),
        "holds"
    );
}

#[test]
fn the_bank_may_pay_alice_but_not_the_forger() {
    let violations = |term| {
        shortest(&sample("begin-end"), |run| {
            edges(run, "term", term).pop().map(|_| run.violations())
        })
    };
    assert_eq!(violations("end(pay(rent))"), Some(0));
    assert_eq!(violations("end(pay(yacht))"), Some(1));
}

#[test]
fn the_car_moves_to_the_second_base_and_back() {
    let message = |channel| {
        shortest(&sample("handover"), |run| {
            edges(run, "channel", channel).pop()
        })
        .unwrap()
    };
    assert_eq!(message("switch1")["names"][0], "talk2");
    assert_eq!(message("talk2")["kind"], "message");
    assert_eq!(message("switch2")["names"][0], "talk1");
}

#[test]
fn only_the_wrong_encoding_splits_a_pair() {
    assert!(reaches(
        "polyadic-wrong",
        &["x(q).Got(a, q)", "x(q).Got(b, q)"]
    ));
    assert!(reaches("polyadic-wrong", &["Got(a, b)"]));
    let lost =
        |run: &Run| run.choices() == 0 && !bottom(run).iter().any(|label| label == "Got(c, d)");
    assert_eq!(
        shortest(&sample("polyadic-wrong"), |run| lost(run)
            .then(|| run.state())),
        None
    );
}

#[test]
fn a_value_leaves_the_buffer_by_any_of_three_ways() {
    for way in ["out", "exit", "z#1"] {
        let carries_it = |run: &Run| {
            edges(run, "channel", way)
                .into_iter()
                .find(|edge| edge["names"][0] == "v")
        };
        assert!(
            shortest(&sample("splitting-buffer"), carries_it).is_some(),
            "{way}"
        );
    }
}

#[test]
fn each_gene_can_be_blocked() {
    for blocked in ["Blocked(a0, a1)", "Blocked(a1, a2)", "Blocked(a2, a0)"] {
        assert!(reaches("repressilator", &[blocked]), "{blocked}");
    }
}
