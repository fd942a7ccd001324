//! Comparisons that a plain search cannot finish: servers, growth, and silent steps at scale.

use crate::{Outcome, pichart};

const YES: i32 = 0;
const NO: i32 = 1;
const UNDECIDED: i32 = 3;

/// `question` is a command with its flags.
fn ask(question: &str, left: &str, right: &str) -> Outcome {
    let mut args: Vec<&str> = question.split_whitespace().collect();
    args.extend(["-e", left, "-e", right, "--max-states", "1500"]);
    pichart(&args)
}

#[track_caller]
fn assert_all(question: &str, cases: &[(&str, &str, i32)]) {
    for &(left, right, status) in cases {
        let outcome = ask(&format!("{question} --format json"), left, right);
        assert_eq!(
            outcome.status, status,
            "{question}\n{left}\n{right}\n{outcome:?}"
        );
        let is_explained = outcome.json()["witness"]["reason"].is_string();
        assert_eq!(is_explained, status == NO, "{left}\n{right}");
    }
}

#[test]
fn the_structural_laws_hold_under_prefixes_without_any_search() {
    for (left, right) in [
        ("!a().(b<> + c<>)", "!a().(c<> + b<>)"),
        ("!a(x, y).(x<> + y<> + x<>)", "!a(u, v).(v<> + u<>)"),
        ("!a().((b<> + c()) + tau)", "!a().(c() + (tau + b<>))"),
        ("!a().(b<> | (c<> | b<>))", "!a().(c<> | 2 * b<>)"),
        (
            "!a().(new x, y)b<x>.(x<> | y<> | y().x())",
            "!a().(new y, x)b<x>.(y().x() | y<> | x<>)",
        ),
        (
            "A(p) := p().(A(p) | p<>); B := tau; A(a)",
            "A(q) := q().(q<> | A(q)); B := 0; A(a)",
        ),
    ] {
        let outcome = ask("equiv --by barbed --method search", left, right);
        assert!(outcome.out.starts_with("equivalent"), "{left} {outcome:?}");
        assert!(outcome.out.contains("(0 states)"), "{left} {outcome:?}");
    }
}

#[test]
fn a_constant_is_shared_only_if_all_that_it_calls_is_the_same() {
    let caller = "A(p) := p().B(p); A(a);";
    let [left, right] = ["p<>.A(p)", "p<>.p<>.A(p)"].map(|it| format!("{caller} B(p) := {it}"));
    let swapped = ["p<q>", "q<p>"].map(|it| format!("A(p, q) := {it}.A(p, q); A(a, b)"));
    let free = ["b", "c"].map(|it| format!("free {it}; A := {it}<>.A; A"));
    assert_all(
        "equiv",
        &[
            (&left, &right, NO),
            (&swapped[0], &swapped[1], NO),
            (&free[0], &free[1], NO),
        ],
    );
}

#[test]
fn servers_are_compared_by_what_they_start() {
    let locked = |body: &str| format!("(new l)(l<> | !a(r).l().{body})");
    assert_all(
        "equiv --weak",
        &[
            ("!a().b().tau.c<>", "!a().b().c<>", YES),
            ("!a().b().tau.c<>", "!a().b().(tau.c<> + tau)", NO),
            ("!a(r).(new n)(n<r> | n(y).y<>)", "!a(r).r<>", YES),
            ("!a(r).(new n)(n<r> | n(y).y<> | n(y))", "!a(r).r<>", NO),
            ("!a(r).!r(x).tau.x<>", "!a(r).!r(x).x<>", YES),
            ("!a().(b<> | c<>)", "!a().(b<>.c<> + c<>.b<>)", YES),
            ("(new k)(!a().b().k<> | !k().c<>)", "!a().b().c<>", YES),
            ("(new k)(!a().b().k<> | k().c<>)", "!a().b().c<>", NO),
            (&locked("r().tau.l<>"), &locked("r().l<>"), YES),
            (&locked("r().tau.l<>"), &locked("(r() | l<>)"), NO),
        ],
    );
    for by in ["late --congruence", "open", "barbed", "async"] {
        let question = format!("equiv --weak --by {by}");
        assert_all(&question, &[("!a().b().tau.c<>", "!a().b().c<>", YES)]);
    }
}

/// Each pair would be proved if its private name were treated more freely than is sound.
#[test]
fn a_split_keeps_what_a_private_name_ties_together() {
    assert_all(
        "equiv --weak --method parts",
        &[
            // The server has a state, so its clients cannot have one each.
            (
                "free b, c; S(k) := k().b<>.k().c<>.S(k); (new k)(S(k) | !a().k<>)",
                "!a().b<>",
                UNDECIDED,
            ),
            // Only the right compares what comes on `k`, and `b` is what comes.
            (
                "(new k)(!a().k<b> | !(k(x) + d()))",
                "(new k)(!a().k<b> | !(k(x).[x = b]c<> + d()))",
                UNDECIDED,
            ),
        ],
    );
}

#[test]
fn a_server_refines_one_that_simulates_it() {
    let chooses = "!a(r).(tau.r<ok> + tau.r<no>)";
    let spins = "free ok; L(r) := tau.L(r) + r<ok>; !a(r).L(r)";
    for (model, if_it_spins, if_it_stops) in [
        ("traces", YES, YES),
        ("failures", YES, NO),
        ("failures-divergences", NO, NO),
    ] {
        assert_all(
            &format!("refines --model {model}"),
            &[
                ("!a(x).b<x>", "!a(x).tau.b<x>", YES),
                (chooses, "!a(r).r<ok>", YES),
                ("!a(r).r<ok>", chooses, NO),
                (chooses, spins, if_it_spins),
                (chooses, "!a(r).(tau.r<ok> + tau)", if_it_stops),
            ],
        );
    }
}

/// Its silent steps add threads, and may stop doing so.
const GROWS: &str = "free a; T := tau.(a<> | T) + tau; T";

#[test]
fn silent_steps_that_only_add_threads_diverge() {
    let new_names = "!tau.(new n)(a<n> | n())";
    let by_talking = "!k<> | !k().a<>";
    for grows in ["!tau.a<>", GROWS, new_names, by_talking] {
        assert_all("refines", &[("!a<>", grows, NO), (grows, "b<>", YES)]);
        assert!(ask("refines", "!a<>", grows).out.contains("can diverge"));
    }
    // Each step adds threads, but uses one up for good.
    let ends = "(new k)(3 * k<> | !k().(a<> | a<>))";
    assert_all("refines", &[("6 * a<>", ends, YES), (ends, "b<>", NO)]);
}

#[test]
fn what_silent_steps_make_without_end_is_as_good_as_replicated() {
    assert_all(
        "equiv --weak --method search",
        &[
            ("!tau.a<>", "!a<>", YES),
            ("!tau.(a<>.b<> + a())", "!(a<>.b<> + a())", YES),
            ("(new k)(!tau.k<> | !k().a<>)", "!a<>", YES),
            ("!tau.a<> | b<>.c<>", "!tau.a<> | b<>.d<>", NO),
            ("!tau.a<> | b<>.c<>", "!tau.a<> | (b<> | c<>)", NO),
            ("!tau.(tau.a<> + tau.b<>)", "!a<> | !b<>", YES),
        ],
    );
}

#[test]
fn a_channel_that_one_side_can_never_use_is_found_behind_endless_silent_steps() {
    let [left, right] = ["c<x>", "c(y)"].map(|last| format!("{GROWS} | b(x).{last}"));
    let outcome = ask("equiv --weak", &left, &right);
    assert_eq!(outcome.status, NO);
    assert!(
        outcome
            .out
            .contains("Left can do c<n1>, and Right can never send on c")
    );
    let outcome = ask("refines --model traces", &left, &right);
    assert_eq!(outcome.status, NO);
    assert!(
        outcome
            .out
            .contains("the specification can never receive on c")
    );
    // The right side sends `c` to itself, and then uses it.
    let indirect = "(new k)(k<c> | k(x).x<>)";
    assert_all(
        "equiv --weak --method channels",
        &[("c<>", indirect, UNDECIDED)],
    );
}

/// Alternating-bit links in series, all inside one restriction. `resend` is what the receiver does
/// with a message that it has had before.
fn links(count: usize, resend: &str) -> String {
    let mut names = vec!["zero, one".to_owned()];
    let mut threads = Vec::new();
    for n in 0..count {
        let from = if n == 0 {
            "i".to_owned()
        } else {
            format!("m{n}")
        };
        let to = if n + 1 == count {
            "o".to_owned()
        } else {
            format!("m{}", n + 1)
        };
        names.push(format!("m{}, s{n}, t{n}, u{n}, v{n}", n + 1));
        threads.push(format!(
            "Idle({from}, s{n}, v{n}, zero, one) | Wire(s{n}, t{n}) \
             | Await({to}, t{n}, u{n}, zero, one) | Return(u{n}, v{n})"
        ));
    }
    format!(
        "Idle(i, s, v, now, next) := i(x).Busy(i, s, v, now, next, x)
        Busy(i, s, v, now, next, x) := s<x, now>.Busy(i, s, v, now, next, x)
          + v(b).([b = now]Idle(i, s, v, next, now) | [b != now]Busy(i, s, v, now, next, x))
        Await(o, t, u, now, next) := t(x, b).
          ([b = now]o<x>.u<b>.Await(o, t, u, next, now) + [b != now]{resend}.Await(o, t, u, now, next))
        Wire(s, t) := s(x, b).(t<x, b>.Wire(s, t) + tau.Wire(s, t))
        Return(u, v) := u(b).(v<b>.Return(u, v) + tau.Return(u, v))
        (new {})({})",
        names.join(", "),
        threads.join(" | ")
    )
}

#[test]
fn lossy_links_in_series_are_buffers() {
    let cell = "B(i, o) := i(x).o<x>.B(i, o);";
    let three = format!("{cell} (new m, n)(B(i, m) | B(m, n) | B(n, o))");
    let two = format!("{cell} (new m)(B(i, m) | B(m, o))");
    assert_all(
        "equiv --weak --method minimise",
        &[
            (&links(3, "u<b>"), &three, YES),
            (&links(3, "u<b>"), &two, NO),
            (&links(2, "tau"), &two, NO),
        ],
    );
    let model = |name: &str| format!("refines --method minimise --model {name}");
    assert_all(&model("traces"), &[(&two, &links(2, "u<b>"), YES)]);
    assert_all(
        &model("failures-divergences"),
        &[(&two, &links(2, "u<b>"), NO)],
    );
}

#[test]
fn a_minimised_part_tells_a_new_name_from_one_that_it_holds() {
    let sends = |second: &str| format!("A(a) := (new x)a<x>.{second}.tau.A(a); A(a)");
    let [old, new] = ["a<x>", "(new y)a<y>"].map(sends);
    assert_all("equiv --weak --method minimise", &[(&old, &new, NO)]);
}

#[test]
fn a_parallel_or_a_replication_can_be_a_summand_where_no_chart_is_drawn() {
    let silent_choice = "(new p)(p() | p<>) + b()";
    assert_all(
        "equiv --congruence",
        &[
            ("(a() | b()) + tau", "a().b() + b().a() + tau", YES),
            ("(a() | b<>) + c()", "a().b<> + b<>.a() + c()", NO),
            (silent_choice, "tau + b()", YES),
            ("!a() + b()", "a().!a() + b()", YES),
            ("free a; A := 2 * a<>; A + b()", "a<>.a<> + b()", YES),
            ("(new n)(a<n> | n()) + b()", "(new n)a<n>.n() + b()", YES),
        ],
    );
    assert_all("refines", &[("tau + b()", silent_choice, YES)]);
    let lts = pichart(&["lts", "-e", silent_choice]);
    assert!(lts.out.ends_with("2 states, 2 transitions\n"), "{lts:?}");
    let holds = pichart(&["holds", "-e", silent_choice, "<tau> [b?] false"]);
    assert_eq!(holds.status, YES);
    let converted = pichart(&["convert", "-e", silent_choice]);
    assert_eq!(converted.out.trim(), silent_choice);
    for command in ["check", "run", "verify", "events"] {
        let refusal = pichart(&[command, "-e", silent_choice]);
        assert!(
            refusal.status == 2 && refusal.err.contains("tau.(P | Q) + R"),
            "{refusal:?}"
        );
    }
    let unguarded = pichart(&["lts", "-e", "free a; A := (a() | A) + tau; A"]);
    assert!(
        unguarded.err.contains("a recursion without a prefix"),
        "{unguarded:?}"
    );
}

#[test]
fn a_difference_in_one_of_many_servers_is_looked_for_there() {
    let system = |order: &str| {
        let others: Vec<String> = (0..12).map(|n| format!("!s{n}(r).r(x).log<x>")).collect();
        format!(
            "(new log)(!log(x).out<x> | !find(r).r(x).{order} | {})",
            others.join(" | ")
        )
    };
    let [logs_first, logs_last] = ["log<x>.r<x>", "r<x>.log<x>"].map(system);
    for question in ["equiv", "equiv --weak", "refines"] {
        let question = format!("{question} --method focus");
        assert_all(&question, &[(&logs_last, &logs_first, NO)]);
    }
    // Only a name that is not fresh tells these apart.
    let guarded = "a(x).[x != b]c<>";
    assert_all("equiv --method focus", &[(guarded, "a(x).c<>", UNDECIDED)]);
}

#[test]
fn servers_with_data_are_split_only_if_no_part_can_feed_another() {
    // They differ only for a 2, which the environment does not send.
    let [tests, trusts] =
        ["if x < 2 then c<> else d<>", "tau.c<>"].map(|it| format!("!b(x).[x >= 0]{it}"));
    let fed = |server: &str| format!("!a(x).b<x + 1> | {server}");
    let helped = "(new k)(!add(x, y, r).k<x + y, r> | !k(z, r).go().r<z>)";
    assert_all(
        "equiv --weak --ints 0..1 --method parts",
        &[
            (helped, "!add(x, y, r).go().r<y + x>", YES),
            (helped, "!add(x, y, r).go().r<y - x>", UNDECIDED),
            (&tests, &trusts, YES),
            (&fed(&tests), &fed(&trusts), UNDECIDED),
        ],
    );
    assert_all(
        "equiv --weak --ints 0..1",
        &[(&fed(&tests), &fed(&trusts), NO)],
    );
}

#[test]
fn links_that_count_and_carry_integers_are_minimised() {
    let link = "Idle(i, s, v, n) := i(x).Busy(i, s, v, n, x)
        Busy(i, s, v, n, x) := s<x, n>.Busy(i, s, v, n, x)
          + v(m).if m = n then Idle(i, s, v, (n + 1) % 3) else Busy(i, s, v, n, x)
        Await(o, t, v, n) := t(x, m).
          if m = n then o<x, 7>.v<m>.Await(o, t, v, (n + 1) % 3) else v<m>.Await(o, t, v, n)
        Wire(s, t) := s(x, m).(t<x, m>.Wire(s, t) + tau.Wire(s, t))
        Add(m, o) := m(x, y).o<x + y>.Add(m, o)
        (new s, t, v, m)(Idle(i, s, v, 0) | Wire(s, t) | Await(m, t, v, 0) | Add(m, o))";
    let buffers = |added: u32| {
        format!(
            "B(i, o) := i(x).o<x>.B(i, o); C(i, o) := i(x).o<x + {added}>.C(i, o)
            (new m)(B(i, m) | C(m, o))"
        )
    };
    let question = "equiv --weak --ints 0..2 --method minimise";
    assert_all(
        question,
        &[(link, &buffers(7), YES), (link, &buffers(6), NO)],
    );
    let states = |method: &str| {
        let question = format!("equiv --weak --ints 0..2 --format json --method {method}");
        ask(&question, link, &buffers(7)).json()["states"]
            .as_u64()
            .unwrap()
    };
    assert!(5 * states("minimise") < states("search"));
}
