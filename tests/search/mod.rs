//! A bounded breadth-first search of a program's runs, and the files to search.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::path::Path;

use pichart::{Format, Program, Run};
use serde_json::Value;

/// Programs that loop have no last state, so the search stops after so many.
const STATES: usize = 600;
const STEPS: usize = 40;

/// The `.pi` files of a folder of the repository, by name.
pub fn programs(folder: &str) -> BTreeMap<String, String> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let paths = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|it| it == "pi"));
    paths
        .map(|path| {
            (
                path.file_stem().unwrap().display().to_string(),
                std::fs::read_to_string(path).unwrap(),
            )
        })
        .collect()
}

pub fn verdict(text: &str) -> &'static str {
    match Program::parse(text).map(|program| program.check()) {
        Ok(Ok(())) => "well-typed",
        Ok(Err(_)) => "ill-typed",
        Err(_) => "error",
    }
}

pub fn chart(run: &Run) -> Value {
    serde_json::from_str(&run.render(Format::Json)).unwrap()
}

enum Outcome<T> {
    Found(T),
    Holds,
    /// It found nothing, but left runs out.
    Undecided,
}

fn explore<T>(text: &str, mut look: impl FnMut(&Run) -> Option<T>) -> Outcome<T> {
    let mut run = Program::parse(text).unwrap().start().unwrap();
    let mut seen = HashSet::new();
    let mut queue = VecDeque::from([Vec::new()]);
    let mut outcome = Outcome::Holds;
    while let Some(picks) = queue.pop_front() {
        while run.undo() {}
        for &pick in &picks {
            run.step(pick).unwrap();
        }
        if let Some(found) = look(&run) {
            return Outcome::Found(found);
        }
        // The monitors remember what the state has forgotten, so only runs of one length are
        // merged.
        if seen.len() >= STATES || picks.len() >= STEPS {
            outcome = Outcome::Undecided;
        } else if seen.insert((picks.len(), run.state())) {
            queue.extend((1..=run.choices()).map(|pick| [&picks[..], &[pick]].concat()));
        }
    }
    outcome
}

/// What `look` finds in a shortest run where it finds anything, within the bounds.
pub fn shortest<T>(text: &str, look: impl FnMut(&Run) -> Option<T>) -> Option<T> {
    match explore(text, look) {
        Outcome::Found(found) => Some(found),
        Outcome::Holds | Outcome::Undecided => None,
    }
}

/// A search that met its bounds is `undecided`, unless `pichart verify` with these flags can settle
/// it.
fn conclude(outcome: Outcome<String>, text: &str, flags: &[&str]) -> String {
    match outcome {
        Outcome::Found(finding) => finding,
        Outcome::Holds => "holds".to_owned(),
        Outcome::Undecided => verify(text, flags),
    }
}

/// The kind of the nearest violation and the steps to it, as `secrecy 2`, or else `holds` or
/// `undecided`.
pub fn nearest_violation(text: &str) -> String {
    let describe = |run: &Run| {
        let chart = chart(run);
        let kind = chart["violations"][0]["kind"].as_str().unwrap();
        format!("{kind} {}", run.steps())
    };
    let outcome = explore(text, |run| (run.violations() > 0).then(|| describe(run)));
    conclude(outcome, text, &[])
}

/// The steps to the nearest deadlock, as `deadlock 3`, or else `holds` or `undecided`.
pub fn nearest_deadlock(text: &str) -> String {
    let is_stuck = |run: &Run| run.choices() == 0 && chart(run)["end"] == "stuck";
    let describe = |run: &Run| format!("deadlock {}", run.steps());
    let outcome = explore(text, |run| is_stuck(run).then(|| describe(run)));
    let found = conclude(outcome, text, &["--deadlock"]);
    // `verify` stops at a violation, and has then said nothing of deadlocks.
    if found == "holds" || found.starts_with("deadlock") {
        found
    } else {
        "undecided".to_owned()
    }
}

/// What `pichart verify` says with these flags, in the words of `nearest_violation`.
pub fn verify(text: &str, flags: &[&str]) -> String {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_pichart"));
    command.args(["verify", "-", "--format", "json", "--max-states", "20000"]);
    let output = command.args(flags).write_stdin(text).output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    match report["kind"].as_str() {
        Some(kind) => format!("{kind} {}", report["steps"]),
        None => report["result"].as_str().unwrap().to_owned(),
    }
}

/// The labels at the bottom of the chart, sorted, without those that are `0`. A call that was
/// unfolded stands for its body.
pub fn bottom(run: &Run) -> Vec<String> {
    let chart = chart(run);
    let downward = || {
        chart["edges"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|edge| edge["kind"] != "message")
    };
    let label = |id: &Value| {
        chart["nodes"][id.as_u64().unwrap() as usize]["process"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let is_call =
        |label: &String| label.starts_with(char::is_uppercase) && !label.contains(['|', '+']);
    let last = downward().filter(|edge| downward().all(|other| other["from"] != edge["to"]));
    let labels = last.map(|edge| {
        Some(label(&edge["from"]))
            .filter(is_call)
            .unwrap_or_else(|| label(&edge["to"]))
    });
    let mut labels: Vec<String> = labels.filter(|label| label != "0").collect();
    labels.sort();
    labels
}
