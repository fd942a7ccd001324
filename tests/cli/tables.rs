//! The tables in `tests/cases` give the results that they state.

mod cost;
mod warnings;

use std::collections::BTreeMap;

use crate::pichart;

type Row = BTreeMap<&'static str, &'static str>;

fn rows(table: &'static str) -> Vec<Row> {
    let mut lines = table.lines().map(|line| line.split('\t'));
    let heading: Vec<&str> = lines.next().unwrap().collect();
    lines
        .map(|cells| heading.iter().copied().zip(cells).collect())
        .collect()
}

/// Runs `command` on two columns of each row, with the flags of each other column that states a
/// verdict.
fn compare(table: &'static str, command: &str, sides: [&str; 2]) {
    for row in rows(table) {
        for (flags, verdict) in row
            .iter()
            .filter(|(flags, verdict)| flags.starts_with("--") && **verdict != "-")
        {
            let args = [
                vec![command, "-e", row[sides[0]], "-e", row[sides[1]]],
                flags.split(' ').collect(),
            ]
            .concat();
            assert_eq!(
                pichart(&args).status,
                i32::from(*verdict == "no"),
                "{args:?}"
            );
        }
    }
}

#[test]
fn equivalences() {
    compare(
        include_str!("../cases/equiv.tsv"),
        "equiv",
        ["left", "right"],
    );
}

#[test]
fn refinements() {
    compare(
        include_str!("../cases/refines.tsv"),
        "refines",
        ["spec", "impl"],
    );
}

#[test]
fn formulas() {
    let tables = [
        include_str!("../cases/holds.tsv"),
        include_str!("../cases/fixpoints.tsv"),
    ];
    for row in tables.into_iter().flat_map(rows) {
        assert_eq!(
            pichart(&["holds", "-e", row["process"], row["formula"]]).status,
            i32::from(row["holds"] == "no"),
            "{row:?}"
        );
    }
}

#[test]
fn event_structures() {
    for row in rows(include_str!("../cases/events.tsv")) {
        let mut found = pichart(&["events", "-e", row["process"], "--format", "json"]).json();
        found["complete events"] = found["events"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|it| it["incomplete"] == false)
            .cloned()
            .collect();
        for key in ["complete events", "causes", "conflicts", "objective"]
            .into_iter()
            .filter(|key| row[key] != "-")
        {
            assert_eq!(
                found[key].as_array().unwrap().len().to_string(),
                row[key],
                "{key} of {row:?}"
            );
        }
    }
}

#[test]
fn verdicts_of_verify() {
    let mut asked = 0;
    for path in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let text = std::fs::read_to_string(&path).unwrap_or_default();
        for (question, expected) in text
            .lines()
            .filter_map(|line| line.strip_prefix("# expect ")?.split_once(": "))
        {
            let flags: &[&str] = match question {
                "verify" => &[],
                "deadlock" => &["--deadlock"],
                "open" => &["--open"],
                _ => continue,
            };
            let report = pichart(
                &[
                    &["verify", path.to_str().unwrap(), "--format", "json"],
                    flags,
                ]
                .concat(),
            )
            .json();
            let found = report["kind"]
                .as_str()
                .map(|kind| format!("{kind} {}", report["steps"]));
            assert_eq!(
                found.as_deref().or(report["result"].as_str()),
                Some(expected),
                "{path:?} {question}"
            );
            asked += 1;
        }
    }
    assert!(asked > 50);
}
