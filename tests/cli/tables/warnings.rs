//! Questions that have an answer, but probably not to what was meant.

use serde_json::Value;

use crate::pichart;

/// The diagnostics in the JSON of a command. Standard error must show each of them too.
fn diagnostics(args: &[&str]) -> Vec<Value> {
    let outcome = pichart(&[args, &["--format", "json"]].concat());
    let all = outcome.json()["diagnostics"].as_array().unwrap().clone();
    for diagnostic in &all {
        let code = diagnostic["code"].as_str().unwrap();
        assert!(outcome.err.contains(code), "{outcome:?}");
    }
    all
}

fn messages(code: &str, args: &[&str]) -> Vec<String> {
    let all = diagnostics(args).into_iter();
    all.filter(|diagnostic| diagnostic["code"] == code)
        .map(|diagnostic| diagnostic["message"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn holds_warns_of_a_channel_that_the_process_can_never_use() {
    for (process, formula, unused) in [
        ("tau[paid].a<>", "[[paid!]] false", Some("send on `paid`")),
        ("a<>", "true or [a!] <b?> true", Some("receive on `b`")),
        ("a<>", "[a?] false", Some("receive on `a`")),
        ("(new k)(k<> | k())", "[k!] false", Some("send on `k`")),
        ("a<b>", "[a!] sent x. [b!] false", Some("send on `b`")),
        ("free b; U := b<>; a<>", "[b!] false", Some("send on `b`")),
        ("a(x).x<>", "[b!] false", Some("send on `b`")),
        (
            "S(c, v) := c<v>; S(a, b) | S(a, k) | k<>",
            "[b!] false",
            Some("send on `b`"),
        ),
        ("a(x).x<>", "<a?> some x. (x = b and <b!> true)", None),
        ("(new k)(k<b> | k(x).x<>)", "<<b!>> true", None),
        ("S(c) := c<>; S(b)", "<b!> true", None),
        ("(new k)a<k>.k()", "<a!> sent k. <k?> true", None),
        ("(new k)k().b<>", "[[b!]] false", None),
    ] {
        let found = messages("unused-channel", &["holds", "-e", process, formula]);
        let is_right = match unused {
            Some(words) => found.len() == 1 && found[0].contains(words),
            None => found.is_empty(),
        };
        assert!(is_right, "{process} and {formula}: {found:?}");
    }
}

#[test]
fn the_advice_for_an_unused_channel_gives_what_was_meant() {
    let help =
        |process, formula| diagnostics(&["holds", "-e", process, formula])[0]["help"].to_string();
    assert!(help("tau[paid].a<>", "[[paid!]] false").contains("`paid<>`"));
    assert_eq!(
        pichart(&["holds", "-e", "paid<>.a<>", "[[paid!]] false"]).status,
        1
    );
    assert!(help("ready<>", "<raedy!> true").contains("did you mean `ready`?"));
}

#[test]
fn refines_warns_of_a_channel_that_is_used_at_two_lengths() {
    for (spec, implementation, channel) in [
        ("a(x) + a(x, y)", "a(x)", Some("`a`")),
        ("a(x)", "a(x, y)", Some("`a`")),
        ("0", "(new k)(k<> | k(x))", Some("`k`")),
        ("0", "(new k)(k<b> | k(x).x<>) | b<b>", Some("`b`")),
        ("0", "a(x).(x<> | x<x>)", Some("`x`")),
        ("a(x) + b(x, y)", "a(x)", None),
        ("0", "S(v, c) := c<v>; S(a, c) | S(b, c) | a<> | b<b>", None),
        ("free a; U := a<>; a(x)", "a(x)", None),
    ] {
        let found = messages(
            "mixed-lengths",
            &["refines", "-e", spec, "-e", implementation],
        );
        let is_right = match channel {
            Some(words) => found.len() == 1 && found[0].contains(words),
            None => found.is_empty(),
        };
        assert!(is_right, "{spec} and {implementation}: {found:?}");
    }
}

#[test]
fn the_json_of_every_command_has_the_warnings_as_check_writes_them() {
    let program = "(new k)tau@1.k<> | k()";
    let checked = pichart(&["check", "-e", program, "--format=json"]).json();
    let expected = checked["diagnostics"].as_array().unwrap().clone();
    assert!(!expected.is_empty());
    for command in [
        &["lts"][..],
        &["events"],
        &["convert"],
        &["holds", "true"],
        &["equiv", "-e", "0"],
        &["refines", "-e", "0"],
        &["simulate", "--until", "1"],
    ] {
        let args = [&command[..1], &["-e", program], &command[1..]].concat();
        assert_eq!(diagnostics(&args), expected, "{command:?}");
    }
    let unfinished = ["holds", "-e", "a<c>.b<>", "[a!] [b!] false"];
    assert_eq!(messages("names-left", &unfinished).len(), 1);
    let instant = ["simulate", "-e", "tau@1.tau", "--until", "99"];
    assert_eq!(messages("instantaneous", &instant).len(), 1);
}
