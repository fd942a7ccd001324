//! Valid programs that do not mean what they seem to, and their near neighbours that do.

use crate::diagnostics::codes;
use crate::piped;

#[test]
fn a_binder_that_hides_a_global_from_a_definition_in_its_scope_is_warned_of() {
    for program in [
        "free c; Ping := c<>; (new c)(Ping | c())",
        "free c; Ping := c<>; Start := tau.Ping; a(c).Start",
        "free c; Ping := tau[sent(c)]; Serve(c) := c().Ping",
        "free c; Ping := c<>; (new c)(Ping + c())",
        "group g; Mint := (new k : g[])0; (new group g)Mint",
        "group g; type Key = g[]; type Box = Key; (new group g)(new k : Box)0",
    ] {
        assert_eq!(codes(program), ["hidden-name"], "{program}");
    }
    for program in [
        "free c; Ping := c<>; Ping | (new c)(c<> | c())",
        "free c; Ping(c) := c<>; (new c)Ping(c)",
        "free c, d; Ping := d<>; (new c)Ping",
        "free p, x; Ping := p<> | x<>; a<{Ping}> | a(X).(X | Ping)",
    ] {
        assert_eq!(codes(program), [""; 0], "{program}");
    }
}

const MINTS: &str = "
    Bare[g](out) := (new key : g[])out<key>
    Typed[g](out : g[g[]]) := (new key : g[])out<key>
    Through[h](out) := Bare[h](out)
    Idle[g](out) := out()
";

#[test]
fn check_warns_of_an_open_group_when_a_run_would_not_watch_a_name() {
    for (process, is_open) in [
        ("(new box)Bare(box)", true),
        ("(new box)Typed(box)", true),
        ("(new box)Through(box)", true),
        ("(new box)(Bare(box) + tau)", true),
        ("(new box)Pass(box); Pass(out) := Typed(out)", true),
        ("(new box, c)(c<box> | c(out : s[s[]]).Typed(out))", true),
        (
            "(new box, c)(c<box> | Take(c)); Take(c) := c(out).Typed(out)",
            true,
        ),
        ("(new box)Bare[s](box)", false),
        ("(new box)Through[s](box)", false),
        ("(new box : s[s[]])Typed(box)", false),
        ("(new box)Idle(box)", false),
        (
            "(new box : s[s[]])Pass(box); Pass(out) := Typed(out)",
            false,
        ),
        ("(new box : s[s[]], c)(c<box> | c(out).Typed(out))", false),
    ] {
        let program = format!("{MINTS}(new group s){process}");
        let expected: &[&str] = if is_open { &["open-group"] } else { &[] };
        assert_eq!(codes(&program), expected, "{process}");
        let run = piped(&*program, &["run", "-"]);
        assert_eq!(run.err.contains("[unknown-group]"), is_open, "{process}");
    }
}

#[test]
fn the_warning_of_an_open_group_names_the_groups_in_scope() {
    let hint = |main: &str| {
        let found = piped(format!("{MINTS}{main}"), &["check", "-", "--format=json"]).json();
        assert_eq!(found["result"], "well-typed");
        found["diagnostics"][0]["help"].as_str().unwrap().to_owned()
    };
    let several = hint("group pub; (new group gone)0 | (new group s)Bare(box)");
    assert!(
        several.ends_with("`Bare[s]`: the groups in scope are `s` and `pub`"),
        "{several}"
    );
    assert!(hint("Bare(box)").starts_with("no group is in scope"));

    // With its hint followed, the leak is found.
    let leak = "(new group s)(new box)(Bare(box) | box(k).net<k>) | net(x)";
    assert!(hint(leak).starts_with("write `Bare[s]`"));
    assert_eq!(
        codes(&format!("{MINTS}{}", leak.replace("Bare", "Bare[s]"))),
        ["escape"]
    );
}
