//! Exit statuses, inputs, options and formats of `check` and `run`.

use serde_json::{Value, json};

use crate::{chart, pichart, piped};

const LEAK: &str = "(new group g)(new key : g[])tau[begin(key)].net<key> | net(x)";
const COIN: &str = "Coin := tau[heads].Coin + tau[tails].Coin; Coin";

fn events(chart: &Value) -> Vec<&str> {
    chart["edges"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|edge| edge["term"].as_str())
        .collect()
}

#[test]
fn the_status_tells_success_from_a_finding_from_bad_input() {
    let calls: [(&[&str], i32); 16] = [
        (&["check", "samples/key-service-mended.pi"], 0),
        (&["check", "samples/key-service-leak.pi"], 1),
        (&["check", "-e", "a<"], 2),
        (&["check", "-e", "Undefined"], 2),
        (&["check", "samples/absent.pi"], 2),
        (&["check", "samples"], 2),
        (&["check"], 2),
        (&["run", "-e", "a<> | a()"], 0),
        (&["run", "-e", "a<b> | a()"], 0),
        (&["run", "-e", LEAK], 1),
        (&["run", "-e", LEAK, "--steps", "1"], 0),
        (&["run", "-e", "A := tau"], 2),
        (&["run", "-e", "tau", "--pick", "2"], 2),
        (&["run", "-e", "tau", "--pick", "0"], 2),
        (&["run", "-e", "tau", "--format", "sculpture"], 2),
        (&["run", "-e", "tau", "--no-such-flag"], 2),
    ];
    for (args, status) in calls {
        let outcome = pichart(args);
        assert_eq!(outcome.status, status, "{args:?}: {outcome:?}");
        assert!(
            status != 2 || outcome.out.is_empty() && !outcome.err.is_empty(),
            "{args:?}: {outcome:?}"
        );
        assert!(
            !(outcome.out + &outcome.err).contains('\x1b'),
            "{args:?} wrote colour to a pipe"
        );
    }
}

#[test]
fn check_gives_its_result_as_json() {
    for (program, result, status) in [
        ("tau", "well-typed", 0),
        (LEAK, "ill-typed", 1),
        ("a<", "error", 2),
    ] {
        let outcome = pichart(&["check", "-e", program, "--format", "json"]);
        let document = outcome.json();
        assert_eq!(
            (&document["version"], &document["result"], outcome.status),
            (&json!(1), &json!(result), status)
        );
        let diagnostics = document["diagnostics"].as_array().unwrap();
        assert_eq!(diagnostics.len(), usize::from(status != 0));
        for diagnostic in diagnostics {
            assert_eq!(
                (&diagnostic["severity"], &diagnostic["line"]),
                (&json!("error"), &json!(1))
            );
            assert!(diagnostic["code"].is_string() && diagnostic["message"].is_string());
        }
    }
}

#[test]
fn places_count_characters_from_one() {
    let document = piped("# note\nα⟨β⟩.Absent\n", &["check", "-", "--format", "json"]).json();
    let diagnostic = &document["diagnostics"][0];
    assert_eq!(
        (&diagnostic["line"], &diagnostic["column"]),
        (&json!(2), &json!(6))
    );
}

#[test]
fn a_chart_has_the_documented_keys() {
    let chart = chart(LEAK, &[]);
    for (key, value) in [
        ("version", json!(1)),
        ("seed", json!(1)),
        ("steps", json!(2)),
        ("end", json!("finished")),
    ] {
        assert_eq!(chart[key], value);
    }
    assert_eq!(
        (&chart["nodes"][0]["id"], &chart["nodes"][0]["process"]),
        (&json!(0), &json!(LEAK))
    );
    let edges = chart["edges"].as_array().unwrap();
    let shapes = [
        json!({"kind": "next", "from": 0, "to": 1}),
        json!({"kind": "new", "name": "g#1"}),
        json!({"kind": "group", "name": "g#1"}),
        json!({"kind": "type", "name": "key#1", "type": "g#1[]", "group": "g#1", "bound": null}),
        json!({"kind": "event", "term": "begin(key#1)", "step": 1}),
        json!({"kind": "message", "channel": "net", "names": ["key#1"], "step": 2}),
    ];
    let places = shapes.map(|shape| {
        let fits = |edge: &Value| {
            shape
                .as_object()
                .unwrap()
                .iter()
                .all(|(key, value)| edge.get(key) == Some(value))
        };
        edges
            .iter()
            .position(fits)
            .unwrap_or_else(|| panic!("no edge like {shape} in {chart}"))
    });
    assert!(places.is_sorted());
    assert_eq!(chart["violations"].as_array().unwrap().len(), 1);
    for (key, value) in [
        ("kind", json!("secrecy")),
        ("name", json!("key#1")),
        ("edge", json!(places[5])),
    ] {
        assert_eq!(chart["violations"][0][key], value);
    }
}

#[test]
fn a_run_says_how_it_ended() {
    let ends = [
        ("0", "finished"),
        ("!a()", "finished"),
        ("abstract A; A", "finished"),
        ("a()", "stuck"),
        (COIN, "paused"),
    ];
    for (program, end) in ends {
        assert_eq!(chart(program, &[])["end"], end, "{program}");
    }
}

#[test]
fn a_file_a_pipe_and_an_argument_give_the_same_chart() {
    let text = include_str!("../../samples/stateful-server.pi");
    let from_file = pichart(&["run", "samples/stateful-server.pi", "--format", "json"]).json();
    assert_eq!(chart(text, &[]), from_file);
    assert_eq!(
        pichart(&["run", "-e", text, "--format", "json"]).json(),
        from_file
    );
}

#[test]
fn defs_lends_declarations_but_not_the_main_process() {
    let args = [
        "run",
        "--defs",
        "samples/stateful-server.pi",
        "-e",
        "C(v, t) | S(u, t)",
        "--format",
        "json",
    ];
    let chart = pichart(&args).json();
    assert_eq!(
        (&chart["nodes"][0]["process"], &chart["steps"]),
        (&json!("C(v, t) | S(u, t)"), &json!(2))
    );
}

#[test]
fn picks_are_taken_and_then_the_run_stops_unless_steps_are_asked_for() {
    let picked = chart(COIN, &["--pick", "1,2,2"]);
    assert_eq!(events(&picked), ["heads", "tails", "tails"]);
    let longer = chart(COIN, &["--pick", "1,2,2", "--steps", "7"]);
    assert_eq!(
        (&events(&longer)[..3], &longer["steps"]),
        (&events(&picked)[..], &json!(7))
    );
    assert_eq!(chart(COIN, &[])["steps"], 200);
    assert_eq!(chart(COIN, &["--steps", "0"])["steps"], 0);
}

#[test]
fn a_seed_fixes_the_run_and_is_reported() {
    assert_eq!(chart(COIN, &[]), chart(COIN, &["--seed", "1"]));
    let other = chart(COIN, &["--seed", "4711"]);
    assert_eq!(other["seed"], 4711);
    assert_ne!(events(&other), events(&chart(COIN, &[])));
    for format in ["text", "unicode", "dot", "summary"] {
        let outcome = pichart(&[
            "run", "-e", COIN, "--steps", "3", "--seed", "4711", "--format", format,
        ]);
        assert!(
            outcome.out.contains("4711") || outcome.err.contains("4711"),
            "{format}: {outcome:?}"
        );
    }
}

#[test]
fn every_format_shows_the_violation() {
    let show = |format| pichart(&["run", "-e", LEAK, "--format", format]);
    for format in ["text", "unicode", "dot", "json", "summary"] {
        let outcome = show(format);
        assert!(
            outcome.status == 1 && outcome.out.contains("secrecy") && outcome.out.contains("key#1"),
            "{outcome:?}"
        );
    }
    assert_eq!(pichart(&["run", "-e", LEAK]), show("text"));
    assert!(show("text").out.is_ascii() && !show("unicode").out.is_ascii());
    assert!(show("dot").out.contains("digraph"));
}

#[test]
fn output_can_go_to_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chart.dot");
    let outcome = pichart(&[
        "run",
        "-e",
        LEAK,
        "--format",
        "dot",
        "-o",
        path.to_str().unwrap(),
    ]);
    assert_eq!((outcome.status, &*outcome.out), (1, ""));
    assert_eq!(
        std::fs::read_to_string(path).unwrap(),
        pichart(&["run", "-e", LEAK, "--format", "dot"]).out
    );
    let nowhere = folder.path().join("absent/chart.dot");
    assert_eq!(
        pichart(&["run", "-e", "tau", "-o", nowhere.to_str().unwrap()]).status,
        2
    );
}
