//! Saved sessions, and questions about a chart.

use serde_json::{Value, json};

use crate::{pichart, piped};

const LEAK: [&str; 3] = ["key-service-leak", "--pick", "1,1,1,3,1,1"];

#[test]
fn a_saved_run_gives_exactly_its_chart() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.json").display().to_string();
    for program in [
        &["handover"][..],
        &["repressilator"],
        &["secret-kept", "--open"],
        &["-e", "$a.(a'<b>.0 | a(x).0)", "--from=pifra"],
    ] {
        let saved = pichart(
            &[
                &[
                    "run",
                    "--seed=5",
                    "--steps=30",
                    "--format=json",
                    "--save",
                    &path,
                ],
                program,
            ]
            .concat(),
        );
        assert!(saved.json()["steps"].as_u64() > Some(0), "{program:?}");
        assert_eq!(
            pichart(&["run", &path, "--format=json"]),
            saved,
            "{program:?}"
        );
    }
}

#[test]
fn sessions_of_version_1_open_whole() {
    let open = |name: &str| {
        pichart(&[
            "run",
            &format!("tests/cases/sessions/{name}.json"),
            "--format=json",
        ])
        .json()
    };
    assert_eq!(open("v1-branches")["violations"][0]["name"], "key#1");
    assert_eq!(
        [
            &open("v1-branches")["steps"],
            &open("v1-open")["steps"],
            &open("v1-timed")["steps"]
        ],
        [6, 2, 5]
    );
    assert!(
        open("v1-timed")["edges"]
            .as_array()
            .unwrap()
            .iter()
            .any(|edge| edge["time"].as_f64() > Some(0.0))
    );
}

#[test]
fn a_damaged_or_newer_session_is_refused_by_name() {
    let whole = include_str!("../cases/sessions/v1-branches.json");
    for (text, why) in [
        (whole[..whole.len() / 2].to_owned(), "is damaged"),
        (
            whole.replace("\"version\":1", "\"version\":3"),
            "update pichart",
        ),
        (
            whole.replacen("\"summand\":0", "\"summand\":7", 1),
            "is not a step of its program",
        ),
        (
            whole.replace("Vault(get, key) :=", "Vault(get) :="),
            "its program has an error",
        ),
        ("{\"version\": 1}".to_owned(), "not a saved session"),
    ] {
        let outcome = piped(text, &["run", "-"]);
        assert!(
            outcome.status == 2 && outcome.err.contains(why),
            "{why}: {outcome:?}"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_failed_save_leaves_the_old_file_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.json").display().to_string();
    pichart(&["run", "handover", "--steps=1", "--save", &path]);
    let before = std::fs::read(&path).unwrap();
    // No file may grow past two blocks, as on a disk that is full.
    let script = "trap '' XFSZ; ulimit -f 2; exec \"$0\" run handover --steps=900 --format=summary --save \"$1\"";
    let output = std::process::Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_pichart"), &path])
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(2)
            && String::from_utf8_lossy(&output.stderr).contains("cannot write"),
        "{output:?}"
    );
    assert_eq!(
        (
            std::fs::read(&path).unwrap(),
            folder.path().read_dir().unwrap().count()
        ),
        (before, 1)
    );
}

#[test]
fn ask_tells_who_saw_a_name_and_who_is_outside() {
    let ask = |word| {
        pichart(&[&["ask"], &LEAK[..], &["saw", word, "--format=json"]].concat()).json()["names"]
            .clone()
    };
    let key = &ask("key")[0];
    assert_eq!(
        (
            &key["name"],
            key["outsiders"].as_array().unwrap().is_empty()
        ),
        (&json!("key#1"), false)
    );
    assert!(
        key["outsiders"]
            .as_array()
            .unwrap()
            .iter()
            .all(|node| key["nodes"].as_array().unwrap().contains(node))
    );
    assert_eq!(
        ask("secret")
            .as_array()
            .unwrap()
            .iter()
            .map(|it| &it["name"])
            .collect::<Vec<_>>(),
        ["secret#1", "key#1"]
    );
    assert!(
        pichart(&[&["ask"], &LEAK[..], &["saw", "key"]].concat())
            .out
            .contains("on log")
    );
}

#[test]
fn ask_decides_the_causal_relations_and_the_properties_of_section_2() {
    let program = "(new r)a<r>.r().tau[done] | a(x).x<> | tau[aside]";
    let chart = crate::chart(program, &[]);
    let edge = |key: &str, value: &str| {
        chart["edges"]
            .as_array()
            .unwrap()
            .iter()
            .find(|edge| edge[key] == value)
            .unwrap()
    };
    let (request, done, aside) = (
        edge("channel", "a"),
        &edge("term", "done")["to"],
        &edge("term", "aside")["to"],
    );
    let (client, server, creator) = (
        &request["from"],
        &request["to"],
        &edge("kind", "new")["from"],
    );
    let questions: [(&str, &[&Value], bool); 10] = [
        ("ancestor", &[client, done], true),
        ("ancestor", &[server, done], false),
        ("causes", &[server, done], true),
        ("causes", &[server, client], false),
        ("enables", &[server, client], true),
        ("enables", &[aside, done], false),
        ("answered", &[client], true),
        ("only-talked-to", &[client, server], true),
        ("never-sent", &[creator, server], false),
        ("never-sent", &[creator, aside], true),
    ];
    for (question, nodes, holds) in questions {
        let nodes: Vec<String> = nodes.iter().map(|node| node.to_string()).collect();
        let outcome = pichart(
            &[
                vec!["ask", "-e", program, "--format=json", question],
                nodes.iter().map(String::as_str).collect(),
            ]
            .concat(),
        );
        assert_eq!(
            (outcome.json()["result"].as_bool(), outcome.status),
            (Some(holds), i32::from(!holds)),
            "{question} {nodes:?}"
        );
    }
}

#[cfg(unix)]
#[test]
fn sessions_and_parts_of_an_ensemble_open_in_any_encoding() {
    let session = pichart(&[
        "run",
        "-e",
        "café<> | café()",
        "--save=/dev/stdout",
        "-o/dev/null",
    ]);
    let part = pichart(&[
        "simulate",
        "-e",
        "É := tau@1; É",
        "--until=1",
        "--format=json",
    ]);
    for (json, command) in [(session.out, "run"), (part.out, "pool")] {
        let clean = piped(&*json, &[command, "-"]);
        assert_eq!(clean.status, 0, "{clean:?}");
        for (way, bytes) in crate::files::encodings(&json) {
            assert_eq!(piped(bytes, &[command, "-"]), clean, "{command}: {way}");
        }
    }
}

#[test]
fn a_recursive_summand_has_seen_the_free_names_of_what_it_opens() {
    for definitions in [
        "A := a().(A + b()) + s<>",
        "A := a().(B + b()); B := A + s<>",
        "A := a().(A + b()) + B; B := s<>",
        "A := a().(B + b()); B := b().(A + b()) + b<>.s<>",
    ] {
        let program = format!("free s, a, b; {definitions}; a<> | A");
        let chart = crate::chart(&program, &["--steps=1"]);
        let mut nodes = chart["nodes"].as_array().unwrap().iter();
        let last = nodes.rfind(|node| node["process"].as_str().unwrap().ends_with("+ b()"));
        let saw = pichart(&[
            "ask",
            "-e",
            &program,
            "--steps=1",
            "saw",
            "s",
            "--format=json",
        ])
        .json();
        let seen = saw["names"][0]["nodes"].as_array().unwrap();
        assert!(seen.contains(&last.unwrap()["id"]), "{program}");
    }
}
