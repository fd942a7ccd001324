//! Other tools' syntax, read as those tools read it.

use crate::{pichart, piped};

fn convert(dialect: &str, text: &str) -> String {
    let outcome = piped(text, &["convert", "-", "--from", dialect]);
    assert_eq!(outcome.status, 0, "{text}\n{}", outcome.err);
    assert_eq!(
        piped(&*outcome.out, &["convert", "-"]).out,
        outcome.out,
        "the result reads back"
    );
    outcome.out.trim_end().replace('\n', "; ")
}

#[test]
fn pifra() {
    for (text, native) in [
        ("a(x).0 + b'<c>.0 | d<e>.0", "a(x) + b<c> | d<e>"),
        ("$x.a'<x>.0 | x(y).0", "(new x)a<x> | x(y)"),
        (
            "[a=b]a(x).0 + b(x).0 | c(x).0",
            "[a = b](a(x) + b(x) | c(x))",
        ),
        (
            "c(x).0 | a(x).[x!=b]b(y).0 | d(z).0",
            "c(x) | a(x).[x != b](b(y) | d(z))",
        ),
        ("([a=b]a(x).0) + b(x).0", "[a = b]a(x) + b(x)"),
        (
            "P(a) = a(x)\n.g'<x>.\nP(a) $g.P(g)",
            "free g; P(a) := a(x).g<x>.P(a); (new g)P(g)",
        ),
        ("P = Q Q = 0 (a(x).P | P)", "P := Q; Q := 0; a(x).P | P"),
        (
            "p(A) = A(new).new'<_1>.p(0) p(2b)",
            "free n__1'; free n_0'; P_p'(n_A') := n_A'(new').new'<n__1'>.P_p'(n_0'); P_p'(n_2b')",
        ),
    ] {
        assert_eq!(convert("pifra", text), native);
    }
}

#[test]
fn mwb() {
    for (text, native) in [
        (
            "agent P(a,b) = a.(a | b) + t.'b<a,a>.0",
            "P(a, b) := a().(a() | b()) + tau.b<a, a>",
        ),
        (
            "agent P a b = (^x,y)'a<x>.0 | [a=b]b(x,y).P x y",
            "P(a, b) := (new x)(new y)a<x> | [a = b]b(x, y).P(x, y)",
        ),
        ("agent P = (\\a,t)'t.P<t,a>", "P(a, t) := t<>.P(t, a)"),
        (
            "(* a (* nested *) comment *)\nagent P(a) = \\\n a.(P a\n + t)\neq P(a) P(a)",
            "P(a) := a().(P(a) + tau)",
        ),
        (
            "agent P(new,tau) = new(t).t(x).'tau",
            "P(new', tau') := new'(t).t(x).tau'<>",
        ),
    ] {
        assert_eq!(convert("mwb", text), native);
    }
}

#[test]
fn in_mwb_a_bar_binds_tighter_than_a_plus_and_free_names_need_parameters() {
    let read = |text| piped(text, &["convert", "-", "--from", "mwb"]).err;
    let mixed = "agent P(a,b,c) = a.0 + b.0 | c.0";
    let converted = piped(mixed, &["convert", "-", "--from", "mwb"]).out;
    assert!(converted.contains("a() + (b() | c())"), "{converted}");
    let refusal = piped(mixed, &["check", "-", "--from", "mwb"]).err;
    assert!(refusal.contains("a parallel cannot be a summand"));
    assert!(read("agent P = a.0").contains("`P` uses `a`, which is not in scope"));
    assert!(read("agent P(a) = a.0\n + t.0").contains("this line is no command"));
    assert!(read("agent P(a) = a.0\nweq P(a) 0").contains("skipped 1 command"));
}

#[test]
fn agents_are_compared_by_lending_their_file() {
    let file = "agent B(i,o) = i(x).'o<x>.B(i,o)\nagent C(i,o) = i(x).t.'o<x>.C(i,o)";
    assert_eq!(
        piped(
            file,
            &[
                "equiv",
                "--from=mwb",
                "--defs=-",
                "-e",
                "B(i,o)",
                "-e",
                "C i o",
                "--by=open",
                "--weak"
            ]
        )
        .status,
        0
    );
}

#[test]
fn a_note_on_the_lent_file_is_given_once_and_a_warning_on_each_side_is_kept() {
    let file = "agent P(a) = a.0\nweq P(a) 0";
    let lent = piped(
        file,
        &["equiv", "--from=mwb", "--defs=-", "-e", "P(a)", "-e", "a.0"],
    );
    assert_eq!(
        (lent.status, lent.err.matches("skipped 1 command").count()),
        (0, 1),
        "{}",
        lent.err
    );
    let own = pichart(&["equiv", "-e", "(new x)x<> | x()", "-e", "(new x)x<> | x()"]);
    assert_eq!(own.err.matches("[-e:1:").count(), 2, "{}", own.err);
}

#[test]
fn a_file_without_its_flag_is_told_which() {
    for (text, flag) in [
        ("P = $x.a'<x>.P\nP", "--from pifra"),
        ("a'<b>.0 | a(x).0", "--from pifra"),
        ("agent P(a) = 'a.0", "--from mwb"),
    ] {
        assert!(pichart(&["check", "-e", text]).err.contains(flag), "{text}");
    }
}

#[test]
fn a_file_that_fails_under_the_wrong_flag_is_told_the_right_one() {
    for (text, wrong, flag) in [
        ("P = $x.a'<x>.P\nP", "mwb", "--from pifra"),
        ("(a'<b>.0 | a(x).0)", "mwb", "--from pifra"),
        ("a'<b>.0 | a(x).0", "mwb", "--from pifra"),
        ("agent P(a) = 'a.0", "pifra", "--from mwb"),
    ] {
        assert!(
            piped(text, &["check", "-", "--from", wrong])
                .err
                .contains(flag),
            "{text} as {wrong}"
        );
    }
}

#[test]
fn in_mwb_a_line_that_goes_on_with_a_prefix_is_no_command() {
    let read = |line| {
        piped(
            format!("agent A(a,b) = a(x).0\n{line}\n"),
            &["convert", "-", "--from", "mwb"],
        )
        .status
    };
    assert_eq!(
        [
            "b(y).0",
            "b.0",
            "b(y) + a",
            "eqd (a,b) A(a,b) 0",
            "weq (^a)A(a,a) 0"
        ]
        .map(read),
        [2, 2, 2, 0, 0]
    );
}

#[test]
fn in_mwb_pushed_names_are_the_first_parameters_until_they_are_popped() {
    for (text, native) in [
        (
            "push a\nagent P = a.P\nagent Q(b) = 'b.P\npop\nagent R(c) = Q(c,c)",
            "P(a) := a().P(a); Q(a, b) := b<>.P(a); R(c) := Q(c, c)",
        ),
        (
            "push i o\nagent P = i.Q\npop\nagent S = (^o)P\npush o\nagent Q = 'o.P\npop 2\nagent Z = 0",
            "P(i, o) := i().Q(i, o); S(i) := (new o)P(i, o); Q(i, o) := o<>.P(i, o); Z := 0",
        ),
        (
            "agent B(x) = x.0\npush a\nagent P = B | B(a)",
            "B(x) := x(); P(a) := B(a) | B(a)",
        ),
        (
            "pop\nagent S(push,pop) = (push.0 +\npop.0)",
            "S(push, pop) := push() + pop()",
        ),
    ] {
        assert_eq!(convert("mwb", text), native);
    }
}

#[test]
fn in_mwb_what_abc_passes_over_costs_only_a_warning() {
    for (text, native, warning) in [
        ("(* a comment *) /\nagent P = 0", "P := 0", "stray-text"),
        (
            "agent P = 0\nThe end (really\nagent Q = 0",
            "P := 0; Q := 0",
            "stray-text",
        ),
        (
            "agent P = 0\n/* one\n + two */\nagent Q = 0",
            "P := 0; Q := 0",
            "stray-text",
        ),
        (
            "agent P = t.0\nagent Q(a) = P(a)\nagent P(a) = a.0",
            "Q(a) := P(a); P(a) := a()",
            "redefined",
        ),
    ] {
        assert_eq!(convert("mwb", text), native);
        let said = piped(text, &["convert", "-", "--from=mwb"]).err;
        assert!(said.starts_with(&format!("warning[{warning}]")), "{said}");
    }
}

#[test]
fn in_mwb_an_abstraction_may_hide_a_parameter() {
    assert_eq!(convert("mwb", "agent Q(a) = (\\a)a.0"), "Q(a'1, a) := a()");
    assert_eq!(
        convert("mwb", "push a\nagent Q(a) = (\\a)a.0"),
        "Q(a'1, a'2, a) := a()"
    );
}

#[test]
fn in_mwb_no_hint_asks_for_what_that_syntax_lacks() {
    let said = |text| piped(text, &["run", "-", "--from=mwb"]).err;
    assert!(!said("agent P = a.0").contains("free a"));
    assert!(said("agent P(a) = a.0").contains("-e 'P(a)'"));
}

#[test]
fn agents_without_arguments_are_compared_as_abstractions() {
    let file = "
        agent Par(a,b) = a.0 | 'b.0
        agent Sum(x,y) = x.'y.0 + 'y.x.0
        agent Flip = (\\b,new)('new.0 | b.0)
        agent One(a) = a.0
        agent Slow(b) = t.b.0
        agent Two(a,b) = a.0";
    for (left, right, flags, status) in [
        ("Par", "Flip", "", 0),
        ("Flip", "Par", "--by=open", 0),
        // They differ only when both names are the same.
        ("Par", "Sum", "", 1),
        ("Par", "Sum", "--by=open", 1),
        ("Par", "Sum", "--by=open --distinct=a,b", 0),
        ("One", "Slow", "--weak", 0),
        ("One", "Slow", "--weak --congruence", 1),
        ("One", "Slow", "--by=barbed", 1),
        ("One", "Two", "--by=open", 1),
        ("One", "Two", "--by=barbed", 1),
    ] {
        let mut args = vec!["equiv", "--from=mwb", "--defs=-", "-e", left, "-e", right];
        args.extend(flags.split_whitespace());
        let outcome = piped(file, &args);
        assert_eq!(outcome.status, status, "{args:?}: {outcome:?}");
    }
}
