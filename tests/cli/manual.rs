//! The examples of `docs/language.md` do what the page says.

use crate::{chart, piped};

const MANUAL: &str = include_str!("../../docs/language.md");

#[test]
fn the_programs_check_and_run() {
    let programs: Vec<&str> = MANUAL.split("```pi").skip(1).map(|rest| rest.split_once("```").unwrap().0).collect();
    assert!(!programs.is_empty());
    for program in programs {
        for command in ["check", "run"] {
            assert_eq!(piped(program, &[command, "-"]).status, 0, "{command} {program}");
        }
    }
}

#[test]
fn a_choice_is_shown_opened() {
    let chart = chart("Listen(a) := a(x).x<>; Listen(a) + (new n)b<n>.n() + [a = b]tau", &[]);
    assert!(MANUAL.contains(&format!("shows that choice as `{}`", chart["nodes"][0]["process"].as_str().unwrap())));
}

#[test]
fn each_example_of_a_violation_has_that_violation() {
    for kind in ["usage", "secrecy", "creation", "correspondence"] {
        let row = MANUAL.lines().find(|line| line.starts_with(&format!("| `{kind}` |"))).unwrap();
        let chart = chart(&row.rsplit('`').nth(1).unwrap().replace("\\|", "|"), &[]);
        assert!(chart["violations"].as_array().unwrap().iter().any(|violation| violation["kind"] == kind), "{row}");
    }
}
