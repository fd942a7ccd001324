//! No export replaces a program or a session, and exports still replace each other.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::files::encodings;
use crate::pichart;

const SESSION: &str = include_str!("../cases/sessions/v1-branches.json");

/// Each command that has `-o`, with the formats that it writes.
const EXPORTS: &[(&[&str], &[&str])] = &[
    (&["check", "handover", "--types"], &["text", "json"]),
    (
        &["run", "handover", "--steps=9"],
        &[
            "text", "unicode", "dot", "svg", "mermaid", "json", "summary",
        ],
    ),
    (&["ask", "secret-kept", "saw", "key"], &["text", "json"]),
    (&["verify", "key-service-leak"], &["text", "json"]),
    (
        &["simulate", "repressilator", "--until=9"],
        &["text", "csv", "svg", "json"],
    ),
    (
        &["lts", "-e", "a<>.b(x) | c<>"],
        &["text", "dot", "aut", "json"],
    ),
    (&["equiv", "-e", "a<>.b<>", "-e", "a<>"], &["text", "json"]),
    (&["refines", "-e", "a<>", "-e", "b<>"], &["text", "json"]),
    (&["holds", "-e", "a<>", "<a!> true"], &["text", "json"]),
    (&["events", "parallel-extrusion"], &["text", "dot", "json"]),
];

#[track_caller]
fn assert_kept(path: &Path, bytes: &[u8], args: &[&str], why: &str) {
    fs::write(path, bytes).unwrap();
    let outcome = pichart(&[args, &[path.to_str().unwrap()]].concat());
    assert_eq!(outcome.status, 2, "{args:?}: {outcome:?}");
    let said: Vec<&str> = outcome
        .err
        .split_whitespace()
        .filter(|it| *it != "│")
        .collect();
    assert!(said.join(" ").contains(why), "{args:?}: {outcome:?}");
    assert_eq!(fs::read(path).unwrap(), bytes, "{args:?}");
}

#[test]
fn no_command_exports_over_a_session_or_a_program() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("work");
    let commands = EXPORTS.iter().map(|(args, _)| *args);
    for args in commands.chain([&["convert", "handover"][..], &["pool", "part.json"]]) {
        let args = [args, &["-o"]].concat();
        assert_kept(&path, SESSION.as_bytes(), &args, "holds a session");
        assert_kept(&path, b"a<b> | a(x)", &args, "holds a program");
    }
}

#[test]
fn a_session_is_known_however_it_was_reformatted() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.json");
    let name = path.to_str().unwrap();
    let mut value: Value = serde_json::from_str(SESSION).unwrap();
    value["a long key that sorts first"] = "x".repeat(100_000).into();
    let sorted = format!("\n{value:#}");
    let escaped = SESSION.replace("pichart-session", "pichart\\u002dsession");
    let mut forms = vec![SESSION[..200].into(), escaped.into_bytes()];
    forms.extend(encodings(&sorted).into_iter().map(|(_, bytes)| bytes));
    for bytes in forms {
        let export = ["run", name, "--steps=9", "-o"];
        assert_kept(&path, &bytes, &export, "holds a session");
        assert_eq!(pichart(&["run", "secret-kept", "--save", name]).status, 0);
    }
}

#[test]
fn a_session_is_not_replaced_by_the_export_of_the_command_that_saves_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.json").display().to_string();
    let both = pichart(&["run", "secret-kept", "--save", &path, "-o", &path]);
    assert_eq!(both.status, 2);
    assert_eq!(pichart(&["run", &path]).status, 0);
}

#[test]
fn a_program_is_known_under_any_name_and_in_any_syntax() {
    let folder = tempfile::tempdir().unwrap();
    let long = "A(a) := a<>.a<>.A(a)\n".repeat(9000);
    for (name, text) in [
        ("model.txt", "A(a) := a<>\nB := unfinished(\nA(b)"),
        ("model.bak", &long),
        ("agents", "agent P(a) = 'a.0\neq P P"),
        ("model.pf", "P(a) = $x.a'<x>.P(a)\nP(b)"),
        ("MODEL.PI", "nothing that parses"),
    ] {
        let path = folder.path().join(name);
        for (_, bytes) in encodings(&text.replace('\'', "")) {
            for flag in ["-o", "--save"] {
                assert_kept(
                    &path,
                    &bytes,
                    &["run", "secret-kept", flag],
                    "holds a program",
                );
            }
        }
    }
}

#[test]
fn an_export_replaces_an_earlier_export() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out").display().to_string();
    for (args, formats) in EXPORTS {
        for format in *formats {
            for _ in 0..2 {
                let outcome = pichart(&[args, &["--format", format, "-o", &path][..]].concat());
                assert!(outcome.status < 2, "{args:?} {format}: {outcome:?}");
            }
        }
    }
}

#[cfg(unix)]
#[test]
fn an_open_descriptor_is_added_to_and_its_file_is_not_replaced() {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink("/dev/stdout", folder.path().join("link")).unwrap();
    for redirected in [
        "-o /dev/stdout",
        "-o link",
        "-o /dev/fd/1",
        "-o /dev/stderr 2>&1 >/dev/null",
        "-o /dev/fd/3 3>&1 >/dev/null",
    ] {
        let script = format!(
            "echo 'a<b>' >log; {{ \"$0\" check -e tau {redirected}; echo after; }} >>log; cat log"
        );
        let output = std::process::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_pichart")])
            .current_dir(&folder)
            .output()
            .unwrap();
        let log = String::from_utf8(output.stdout).unwrap();
        assert_eq!(log, "a<b>\n-e: well-typed\nafter\n", "{redirected}");
    }
}
