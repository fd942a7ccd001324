//! Input at a limit works, and input past it is refused with the limit's size.

use crate::{chart, piped};

#[track_caller]
fn assert_refused(command: &str, text: &str, size: &str) {
    let outcome = piped(text, &[command, "-"]);
    assert!(
        outcome.status == 2 && outcome.err.contains(size),
        "{}: {:.500}",
        outcome.status,
        outcome.err
    );
    assert!(outcome.err.len() < 5000, "the refusal quotes too much");
}

#[track_caller]
fn assert_limit(limit: usize, size: &str, text: impl Fn(usize) -> String) {
    for args in [
        &["check", "-"][..],
        &["run", "-", "--steps", "2", "--format", "summary"],
    ] {
        let outcome = piped(text(limit), args);
        assert_eq!(outcome.status, 0, "{args:?}: {:.500}", outcome.err);
    }
    assert_refused("check", &text(limit + 1), size);
}

#[test]
fn bytes_in_a_file() {
    assert_limit(16 << 20, "16 MiB", |bytes| {
        format!("0 #{}", " ".repeat(bytes - 3))
    });
}

#[test]
fn nested_brackets() {
    assert_limit(1000, "1,000", |depth| {
        format!("{}0{}", "(tau | tau.".repeat(depth), ")".repeat(depth))
    });
}

#[test]
fn nested_types() {
    assert_limit(1000, "1,000", |depth| {
        format!(
            "group g; free a : {}{}; tau",
            "g[".repeat(depth) + "g[]",
            "]".repeat(depth)
        )
    });
}

#[test]
fn prefixes_in_a_row() {
    assert_limit(100_000, "100,000", |count| {
        vec!["a(x)"; count].join(".") + " | !a<b>"
    });
}

#[test]
fn summands_in_a_choice() {
    assert_limit(100_000, "100,000", |count| {
        vec!["a<>"; count].join(" + ") + " | a()"
    });
}

#[test]
fn parts_of_a_parallel() {
    assert_limit(100_000, "100,000", |count| {
        ["a<>", "a()"].repeat(count)[..count].join(" | ")
    });
}

#[test]
fn live_threads() {
    assert_refused("run", "1000001 * a()", "1,000,000");
    assert_refused("run", "1000000 * 1000000 * a()", "1,000,000");
}

#[test]
fn parts_of_an_inferred_type() {
    let doubling: String = (1..=40)
        .map(|n| format!("D{n}(a) := a(x, y).(D{0}(x) | D{0}(y))\n", n - 1))
        .collect();
    assert_refused(
        "check",
        &format!("D0(a) := a<>\n{doubling}D40(a)"),
        "1,000,000",
    );
}

#[test]
fn a_long_label_is_cut_and_says_so() {
    let chart = chart(&vec!["a<b>"; 3000].join("."), &[]);
    assert_eq!(chart["nodes"][0]["truncated"], true);
    assert_eq!(
        chart["nodes"][0]["process"]
            .as_str()
            .unwrap()
            .chars()
            .count(),
        10_000
    );
}
