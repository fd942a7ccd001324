//! The types of data, and the values that an environment sends by them.

use crate::{Outcome, piped};

const DECLARATIONS: &str = "\
group pub
data Option = None | Some(value)
data Both = Pair(left, right)
data List = Nil | Cons(head, tail)
data Light = Red | Amber | Green
";

fn ask(program: &str, args: &[&str]) -> Outcome {
    piped(format!("{DECLARATIONS}{program}"), &[args, &["-"]].concat())
}

/// The code, the message and the help of each type error.
fn errors(program: &str) -> Vec<String> {
    let outcome = ask(program, &["check", "--format=json"]);
    assert!(outcome.status < 2, "{program}\n{outcome:?}");
    let document = outcome.json();
    let diagnostics = document["diagnostics"].as_array().unwrap().iter();
    let errors = diagnostics.filter(|it| it["severity"] == "error");
    let parts = |it: &serde_json::Value| {
        ["code", "message", "help"].map(|key| it[key].as_str().unwrap().to_owned())
    };
    errors.map(|it| parts(it).join(": ")).collect()
}

#[track_caller]
fn assert_one_error(program: &str, part: &str) {
    let errors = errors(program);
    assert!(
        errors.len() == 1 && errors[0].contains(part),
        "{program}\n{errors:#?}"
    );
}

#[test]
fn two_kinds_in_one_place_get_a_message_and_a_mend() {
    #[rustfmt::skip]
    let cases = [
        ("a<3> | a(x).x<>", "`x` is an integer, but is used as a channel"),
        ("a<1> | a<True>", "a value that `a` carries is an integer in one place and a `Bool` in another"),
        ("a<true> | a(x).if x then 0", "write `True`"),
        ("a<Red> | a<green>", "write `Green`"),
        ("a(x).if x % 2 then 0", "as in `x != 0`"),
        ("if n > 0 then a<>", "`const n = ...`"),
        ("(new x : int)0", "`new` makes a name"),
        ("free x : Bool", "`free` declares a name"),
        ("if Red = None then 0", "compares a term of `Light` with a term of `Option`"),
        ("if Some(1) = Some(a) then 0", "compares an integer with a name"),
        ("Same(x, y) := [x = y]tau\nSame(1, a)", "kind-mismatch"),
        ("a(m).case m { None -> 0, 1 -> 0 }", "kind-mismatch"),
        ("free c : pub[int]\nc<Red>", "kind-mismatch"),
        ("abstract A(x)\nnever A(x) where x > 0\nA(1) | A(a)", "`a` is a name, but is used as an integer"),
        ("abstract A(x)\nnever A(Some(x)) where x\nA(Some(1))", "kind-mismatch"),
        ("A(x) := x<>\nnever A(3)", "kind-mismatch"),
    ];
    for (program, part) in cases {
        assert_one_error(program, part);
    }
}

#[test]
fn a_case_is_told_a_value_that_it_misses() {
    #[rustfmt::skip]
    let cases = [
        ("Red -> 0, Green -> 0", "Amber"),
        ("None -> 0", "Some(_)"),
        ("0 -> 0, 1 -> 0, 3 -> 0", "2"),
        ("None -> 0, Some(None) -> 0, Some(Some(True)) -> 0", "Some(Some(False))"),
        ("Pair(True, _) -> 0, Pair(_, Red) -> 0, Pair(False, Green) -> 0", "Pair(False, Amber)"),
        ("Nil -> 0, Cons(_, Nil) -> 0", "Cons(_, Cons(_, _))"),
    ];
    for (arms, missing) in cases {
        let part = format!("missing-arm: no arm of this `case` fits `{missing}`");
        assert_one_error(&format!("a(x).case x {{ {arms} }}"), &part);
    }
}

/// `body` has the name `r`, on which there may be one output.
fn with_a_linear_name(body: &str) -> String {
    format!(
        "Reply(m) := case m {{ None -> 0, Some(x) -> x<> }}
All(list) := case list {{ Nil -> 0, Cons(x, rest) -> (x<> | All(rest)) }}
Twice(c, v) := c<v>.c<v>
(new r : pub ?w !1 [], c)({body})"
    )
}

#[test]
fn a_name_in_a_term_is_spent_once_for_each_opening() {
    for body in [
        "Reply(Some(r))",
        "All(Cons(r, Cons(c, Nil)))",
        "let m = Some(r) in if m = None then Reply(m) else Reply(m)",
        "let m = Some(r) in case m { Some(x) -> x<>, _ -> Reply(m) }",
        "let m = Some(r) in case m { Some(_) -> Reply(m), None -> 0 }",
        "let m = Some(r) in r<>",
        "c<Some(Some(r))> | !c(m).case m { Some(inner) -> Reply(inner), None -> 0 }",
    ] {
        assert_eq!(errors(&with_a_linear_name(body)), [""; 0], "{body}");
    }
    for body in [
        "Reply(Some(r)) | r<>",
        "All(Cons(r, Cons(r, Nil)))",
        "let m = Some(r) in !Reply(m)",
        "let x = r in (x<> | r<>)",
        "Twice(c, Some(r)) | !c(m).Reply(m)",
        "case Pair(r, r) { Pair(x, y) -> (x<> | y<>) }",
        "let m = Some(r) in case m { Some(x) -> (x<> | Reply(m)), _ -> 0 }",
        "c<Some(Some(r))> | c(m).case m { Some(inner) -> 2 * Reply(inner), None -> 0 }",
    ] {
        assert_one_error(
            &with_a_linear_name(body),
            "overuse: `r` may be used for output more than once",
        );
    }
}

#[test]
fn what_is_safe_is_accepted() {
    for program in [
        // Names of any two types may be compared, also within terms.
        "(new group g)(new k : g[])if Some(k) = Some(a) and k != a then a<1>",
        "Cell(c, v) := c<v>\nnever Cell(_, 3)\nCell(a, 1) | Cell(b, True) | Cell(c, a)",
        "type Lists = pub[List]\nfree a : Lists, b : Lists\na<Cons(1, Nil)> | b<Cons(Red, Nil)>",
        "(new group g)(new k : g[], c : g[Option])(c<Some(k)> | c(m : Option))",
        "type Count = int\n!a(x : Count).a<x + 1>",
        "group int\ntype Signal = int\n!1 []\n(new x : Signal)x<>",
        "a(x).case x { Pair(True, _) -> 0, Pair(_, True) -> 0, Pair(False, False) -> 0 }",
    ] {
        assert_eq!(errors(program), [""; 0], "{program}");
    }
}

#[test]
fn an_annotation_does_not_hide_the_fields_of_a_term() {
    for program in [
        "free a : pub[Option]\n(new group g)(new k : g[])a<Some(k)>",
        "free a\nA(m : Option) := tau.B(m) + a<m>\nB(m : Option) := tau.A(m)\n(new group g)(new k : g[])B(Some(k))",
    ] {
        assert_one_error(
            program,
            "escape: a secret of group `g` can escape through `a`",
        );
    }
}

#[test]
fn an_escape_is_followed_into_a_term_and_out_of_it() {
    let program = "Serve(c, log) := c(m).case m { None -> 0, Some(x) -> let y = x in log<y> }
(new group g)(new key : g[], box)(box<None>.box<Some(key)> | Serve(box, net))";
    let error = ask(program, &["check"]).err;
    for hop in [
        "1. `key` is put in `Some(key)`",
        "2. `Some(key)` is sent on `box`",
        "`m` is received on `c`",
        "`x` is taken out of `Some(x)`",
        "`y` stands for `x`",
        "`y` is sent on `log`",
    ] {
        assert!(error.contains(hop), "{hop}\n{error}");
    }
}

#[test]
fn the_types_of_values_are_listed() {
    let program =
        "Keep(out, v, n, list) := if n > 0 then case list { Nil -> out<v>, _ -> 0 }\na<Red, True>";
    let listing = ask(program, &["check", "--types"]).out;
    for line in [
        "free a : g1 !1 [Light, Bool]",
        "Keep[g2](out : g2 !1 [any1], v : any1, n : int, list : List)",
        "# List = Nil | Cons(any2, any3)",
    ] {
        assert!(listing.contains(line), "{listing}");
    }
}

#[test]
fn a_channel_that_carries_itself_in_a_term_is_listed() {
    let program = "a(m).case m { Pair(x, c) -> (c<c> | x<m> | a<Pair(x, c)> | x(n).a<n>) }";
    let listing = ask(program, &["check", "--types"]).out;
    for line in [
        "type T1 = g3 ?0 !0 [T1]",
        "# Both = Pair(g2[Both], g3 !w [T1])",
    ] {
        assert!(listing.contains(line), "{listing}");
    }
}

/// Each message that the environment can send as the first step.
fn first_messages(program: &str) -> Vec<String> {
    let mut messages = Vec::new();
    loop {
        let pick = (messages.len() + 1).to_string();
        let args = [
            "run",
            "--open",
            "--ints=-1..0",
            "--format=json",
            "--pick",
            &pick,
        ];
        let chart = ask(program, &args).json();
        let Some(edges) = chart["edges"].as_array() else {
            return messages;
        };
        let message = edges.iter().find(|it| it["kind"] == "message").unwrap();
        let values = message["names"].as_array().unwrap().iter();
        let values: Vec<&str> = values.map(|it| it.as_str().unwrap()).collect();
        messages.push(format!(
            "{}<{}>",
            message["channel"].as_str().unwrap(),
            values.join(", ")
        ));
    }
}

#[test]
fn the_environment_sends_every_value_of_the_inferred_type() {
    assert_eq!(
        first_messages("a(x, y).if x = Some(1) and y then 0"),
        [
            "a<None, False>",
            "a<None, True>",
            "a<Some(-1), False>",
            "a<Some(-1), True>",
            "a<Some(0), False>",
            "a<Some(0), True>",
        ]
    );
    let with_names = first_messages("a(m).case m { None -> 0, Some(r) -> r<> }");
    assert_eq!(with_names[..3], ["a<None>", "a<Some(pub)>", "a<Some(a)>"]);
    assert_eq!(with_names.len(), 4, "and one with a fresh name");
    assert_eq!(
        first_messages("Take(c, v) := c(x).[x = v]0\nTake(a, 5) | Take(b, False)"),
        ["a<-1>", "a<0>", "b<False>", "b<True>"]
    );
}

fn verify_open(program: &str, ints: &[&str]) -> Outcome {
    ask(
        program,
        &[&["verify", "--open", "--max-states=3000"], ints].concat(),
    )
}

#[test]
fn an_input_whose_values_cannot_be_listed_is_refused_with_the_reason() {
    #[rustfmt::skip]
    let cases = [
        ("a(x).assert [x < 9]", "`--ints` is not given"),
        ("Sum(l) := case l { Nil -> 0, Cons(_, t) -> Sum(t) }\na(l).Sum(l)", "one `List` may hold another"),
        ("a(x).(x<> | if x then 0)", "`x` is a channel, but is used as a `Bool`"),
        ("Take(c, v) := c(x).[x = v]0\na(c).Take(c, Red) | b(c).Take(c, True)", "different kinds of value"),
        ("Take(c, v) := c(x).[x = v]0\nTake(a, 1) | Take(b, True)", "`--ints` is not given"),
        ("(new c)a<c>.c(x).assert [x < 9]", "cannot feed `c(x)` (line 6)"),
    ];
    for (program, reason) in cases {
        let verified = ask(program, &["verify", "--open", "--format=json"]);
        assert!(
            verified.status == 2 && verified.out.contains(reason),
            "{program}\n{verified:?}"
        );
    }
    assert_eq!(
        ask("!tau | a(x).assert [x < 9]", &["run", "--open"]).status,
        2
    );
}

#[test]
fn an_input_that_the_environment_cannot_reach_needs_no_list() {
    for program in [
        "(new c)(c<1> | c(x).assert [x > 0]) | a(y).if y then b<>",
        "if False then a(x).assert [x > 0]",
        "(new c)(0 * c<1> | 0 * c<True>) | a(y).if y then b<>",
        "Take(c) := c(x)\nUnused(c) := c<1> | Take(c)\nTake(a) | a<True>",
    ] {
        assert_eq!(verify_open(program, &[]).status, 0, "{program}");
    }
}

#[test]
fn a_verdict_holds_for_the_range_that_it_repeats() {
    let program = "a(x).assert [x < 3]";
    let within = verify_open(program, &["--ints=0..2"]);
    assert_eq!(within.status, 0);
    assert!(
        within
            .out
            .contains("the environment sends the integers 0..2"),
        "{within:?}"
    );
    let beyond = verify_open(program, &["--ints=0..3", "--format=json"]).json();
    assert_eq!(
        (&beyond["kind"], &beyond["ints"]),
        (&"assertion".into(), &"0..3".into())
    );
    let all = "--ints=-9223372036854775808..9223372036854775807";
    assert_eq!(ask("a(x).[x < 0]tau", &["run", "--open", all]).status, 0);
}

#[test]
fn the_environment_finds_what_only_the_right_type_shows() {
    for program in [
        // An escape and an overuse do not stop the inference.
        "(new group g)(new k : g[])a(m).case m { Pair(r, 1) -> r<k>, _ -> 0 }",
        "abstract Saw(x)\nnever Saw(Amber)\nLog(c) := c(x).Saw(x)\nLog(a)",
        // The two inputs read alike.
        "abstract Saw(x)\nnever Saw(1)\ntau.(new c)(0 * c<True> | a<c>.c(x).Saw(x)) + tau.(new c)(0 * c<0> | b<c>.c(x).Saw(x))",
        // Only the names tell the two cells apart.
        "abstract Saw(x)\nnever Saw(1)\nTake(c, v) := c(x).[x != v]Saw(x)
tau.(new c)a<c>.Take(c, True) + tau.(new c)b<c>.Take(c, 0)",
        "abstract Saw(x)\nnever Saw(1)\nTake(c) := c(x).Saw(x)
tau.(new c)(0 * c<True> | tau.a<c>.Take(c)) + tau.(new c)(0 * c<0> | tau.b<c>.Take(c))",
    ] {
        let outcome = verify_open(program, &["--ints=0..1"]);
        assert_eq!(outcome.status, 1, "{program}\n{outcome:?}");
    }
}
