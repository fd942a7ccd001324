//! Checking a model from a Rust test.

use pichart::{Format, Method, Options, Program, Verdict};

const COUNTER: &str = "const most = 3
never Count(n) where n > 4
Count(n) := if n < most then tau.Count(n + 1) else stop()
free stop
Count(0)";

fn verify(text: &str, options: Options) -> Verdict {
    Program::parse(text).unwrap().verify(&options).unwrap()
}

#[test]
fn a_constant_decides_the_verdict_and_the_counterexample_is_a_run() {
    assert!(verify(COUNTER, Options::new()).holds());
    let larger = Program::parse_with(COUNTER, &[("most", 6)]).unwrap();
    let verdict = larger.verify(&Options::new()).unwrap();
    assert!(verdict.to_string().contains("[n=5]"), "{verdict}");
    let Verdict::Violated {
        kind: "never",
        counterexample: mut run,
        ..
    } = verdict
    else {
        panic!("{verdict}")
    };
    let [violation] = &run.list_violations()[..] else {
        panic!("{run:?}")
    };
    assert_eq!((violation.kind, violation.step), ("never", 5));
    assert_eq!(violation.name, "never Count(n) where n > 4");
    assert!(violation.explanation.contains("Count(5)"));
    assert!(run.undo() && run.violations() == 0 && run.choices() == 1);
}

#[test]
fn a_deadlock_is_drawn_as_one_unless_its_thread_is_idle() {
    let server = "S(a) := a().S(a); S(a) | a<>";
    let Verdict::Violated {
        kind: "deadlock",
        counterexample: mut run,
        ..
    } = verify(server, Options::new().deadlock())
    else {
        panic!("no deadlock was found")
    };
    assert!(run.render(Format::Text).contains("S waits to receive on a"));
    run.undo();
    assert!(!run.render(Format::Text).contains("deadlock"));
    assert!(verify(server, Options::new().deadlock().idle("S")).holds());
}

#[test]
fn the_environment_sends_the_integers_that_it_is_given() {
    let guard = "a(x).assert [x + 1 < 5]";
    assert!(verify(guard, Options::new()).holds());
    assert!(verify(guard, Options::new().open().ints(0..=3)).holds());
    let verdict = verify(guard, Options::new().open().ints(0..=4));
    assert!(matches!(
        verdict,
        Verdict::Violated {
            kind: "assertion",
            ..
        }
    ));

    let program = Program::parse(guard).unwrap();
    let refusal = program.verify(&Options::new().open()).unwrap_err();
    assert_eq!(refusal.diagnostics()[0].place, Some((1, 1)), "{refusal}");
}

#[test]
fn a_limit_is_never_a_yes() {
    let endless = "never Up(n) where n < 0; Up(n) := tau.Up(n + 1); Up(0)";
    let verdict = verify(endless, Options::new().by(Method::Search).max_states(50));
    assert!(matches!(verdict, Verdict::Undecided { .. }) && !verdict.holds());
}

#[test]
fn errors_and_warnings_are_data() {
    let error = Program::parse("A := tau\nA | B").unwrap_err();
    let [undefined] = error.diagnostics() else {
        panic!("{error}")
    };
    assert_eq!(
        (undefined.code, undefined.place),
        ("undefined", Some((2, 5)))
    );
    assert!(undefined.help.is_some());

    let leak = Program::parse("net(x) | (new group g)(new key : g[])net<key>").unwrap();
    assert_eq!(leak.check().unwrap_err().diagnostics()[0].code, "escape");
    assert_eq!(leak.warnings(), []);

    let hidden = Program::parse("free c; Ping := c<>; (new c)(Ping | c())").unwrap();
    assert_eq!(hidden.warnings()[0].code, "hidden-name");
}

#[test]
fn a_misspelt_option_is_refused() {
    let error = Program::parse_with(COUNTER, &[("mots", 6)]).unwrap_err();
    assert!(error.to_string().contains("`mots`"), "{error}");
    let program = Program::parse(COUNTER).unwrap();
    let (first, last) = (1, 0);
    for options in [
        Options::new().idle("Cont"),
        Options::new().ints(first..=last),
    ] {
        let error = program.verify(&options).unwrap_err();
        assert_eq!(error.diagnostics()[0].code, "call");
    }
}
