//! What the searches promise beyond their verdicts: exact counts, limits, refusals, and infinite
//! systems.

use crate::pichart;

const DINERS: &str =
    "Fork(t, p) := t().p().Fork(t, p); Phil(a, b, c, d) := a<>.c<>.b<>.d<>.Phil(a, b, c, d)";

/// A ring of diners, each of whom takes the fork on the left first.
fn table(count: usize) -> String {
    let seat = |own: usize| {
        let next = (own + 1) % count;
        format!("Fork(t{own}, p{own}) | Phil(t{own}, p{own}, t{next}, p{next})")
    };
    (0..count).map(seat).collect::<Vec<_>>().join(" | ")
}

/// The same with one diner who starts on the right, so that it has no deadlock and no symmetry.
fn uneven_table(count: usize) -> String {
    table(count).replace("Phil(t0, p0, t1, p1)", "Phil(t1, p1, t0, p0)")
}

fn with_private_forks(count: usize, table: &str) -> String {
    let forks: Vec<String> = (0..count).map(|at| format!("t{at}, p{at}")).collect();
    format!("(new {})({table})", forks.join(", "))
}

fn verify_json(program: &str, flags: &[&str]) -> serde_json::Value {
    pichart(&[&["verify", "-e", program, "--format", "json"], flags].concat()).json()
}

#[test]
fn verify_counts_exactly_and_answers_the_same_on_any_number_of_threads() {
    let private = with_private_forks(10, &uneven_table(10));
    for (main, counts) in [(table(10), [59_048, 393_650]), (private, [59_049, 393_660])] {
        let program = format!("{DINERS}; {main}");
        let report = verify_json(&program, &["--threads", "1"]);
        assert_eq!([&report["states"], &report["transitions"]], counts);
        assert_eq!(verify_json(&program, &["--threads", "3"]), report);
        assert_eq!(
            verify_json(&program, &["--threads", "1", "--deadlock"]),
            verify_json(&program, &["--threads", "4", "--deadlock"])
        );
    }
}

#[test]
fn the_rotations_of_a_private_ring_are_one_state() {
    let program = format!("{DINERS}; {}", with_private_forks(10, &table(10)));
    assert_eq!(verify_json(&program, &[])["states"], 5_933);
    let report = verify_json(&program, &["--deadlock"]);
    assert!(report["kind"] == "deadlock" && report["steps"] == 10);
}

#[test]
fn a_long_start_adds_only_its_own_states() {
    for table in [uneven_table(8), with_private_forks(8, &uneven_table(8))] {
        let program = format!("{DINERS}; {}({table})", "tau.".repeat(130));
        assert_eq!(verify_json(&program, &[])["states"], 130 + 6_561);
    }
}

#[test]
fn a_name_that_is_made_again_while_the_first_lives_is_another_name() {
    // The table makes the search pin names. Were both `k`s one, each `end` would have its `begin`.
    let twice = "Make(c) := (new k)c<k>; Twice := (new c)(Make(c) | c(x).tau[begin(x)].(Make(c) | c(y).tau[end(y)]))";
    let table = with_private_forks(8, &uneven_table(8));
    let program = format!("{DINERS}; {twice}; {table} | {}Twice", "tau.".repeat(12));
    let report = verify_json(&program, &[]);
    assert!(report["kind"] == "correspondence" && report["steps"] == 16);
}

#[test]
fn the_length_of_a_name_does_not_change_the_states() {
    for length in [1, 420] {
        let x = "x".repeat(length);
        let senders = vec![format!("tau.tau.{x}<>"); 8].join(" | ");
        let program = format!("free {x}; B := {x}().B; B | {senders}");
        assert_eq!(verify_json(&program, &[])["states"], 165);
    }
}

#[test]
fn threads_that_can_never_act_do_not_pile_up_but_still_deadlock() {
    let litter = "A := tau.(new c)(c<> | A)";
    assert_eq!(verify_json(&format!("{litter}; A"), &[])["states"], 1);
    let endless = verify_json(&format!("{litter}; A"), &["--deadlock"]);
    assert_eq!(endless["result"], "holds");
    let ending = "Wait(c) := c(); tau.(new c)Wait(c) | tau.tau";
    assert_eq!(verify_json(ending, &["--deadlock"])["steps"], 3);
    let excused = verify_json(ending, &["--deadlock", "--idle", "Wait"]);
    assert_eq!(excused["result"], "holds");
}

#[test]
fn the_opponent_keeps_an_unknown_group_that_it_was_sent() {
    let program = "free c; A[h](x : h[]) := c<h>.h().tau[end(x)]; A(a)";
    let report = verify_json(program, &["--open"]);
    assert!(report["kind"] == "correspondence" && report["steps"] == 3);
}

#[test]
fn verify_takes_threads_that_read_alike_for_one() {
    let states =
        |program| pichart(&["verify", "-e", program, "--format", "json"]).json()["states"].clone();
    assert_eq!(states("tau.a<> | tau.a<> | tau.a<>"), 4);
    assert_eq!(
        states("(new x, y)(tau.x<y> | (new z)tau.x<z> | tau.y<x>)"),
        8
    );
    assert_eq!(states("(new x)(new y)tau.x<y> | (new u)(new v)tau.v<u>"), 3);
}

#[test]
fn a_server_with_a_fresh_name_for_each_call_is_proved_and_may_be_idle() {
    let serve = "Serve(s) := s(r).(r<> | Serve(s)); Call(s) := (new r)s<r>.r().Call(s); Once(s) := (new r)s<r>.r()";
    let verify = |main: &str, flags: &[&str]| {
        pichart(
            &[
                &["verify", "-e", &format!("{serve}; {main}"), "--deadlock"],
                flags,
            ]
            .concat(),
        )
    };
    assert!(
        verify("(new s)(Serve(s) | 20 * Call(s))", &[])
            .out
            .contains("holds: no run has a violation or a deadlock (21 states")
    );
    assert!(
        verify("Serve(s) | Once(s)", &[])
            .out
            .contains("Serve waits")
    );
    assert_eq!(verify("Serve(s) | Once(s)", &["--idle", "Serve"]).status, 0);
    assert!(
        verify("Serve(s)", &["--idle", "Serv"])
            .err
            .contains("did you mean `Serve`?")
    );
}

#[test]
fn an_idle_constant_excuses_no_thread_that_another_has_started() {
    let verify = |main: &str| {
        let program = format!("free req; Wait(x) := x(); Server := Wait(req); {main}");
        pichart(&["verify", "-e", &program, "--deadlock", "--idle", "Server"]).status
    };
    assert_eq!(
        ["Server", "Wait(b)", "Server | Wait(b)"].map(verify),
        [0, 1, 1]
    );
}

#[test]
fn the_opponent_can_hand_back_a_name_whose_group_is_then_read() {
    for (body, kind) in [
        ("[h = pub]tau[end(x)]", "correspondence"),
        ("(new group g)(new k : g[])h<k>", "secrecy"),
    ] {
        let program = format!("group pub; A[h](x : h[]) := {body}; (new n : pub[])a<n>.b(y).A(y)");
        let report = pichart(&["verify", "-e", &program, "--open", "--format", "json"]).json();
        assert!(report["kind"] == kind && report["steps"] == 3, "{report}");
    }
}

#[test]
fn a_counterexample_is_called_shortest_only_if_no_limit_hid_a_shorter() {
    let verify = |most| {
        pichart(&[
            "verify",
            "-e",
            "tau.tau[end(a)] + tau.b()",
            "--deadlock",
            "--max-states",
            most,
        ])
        .out
    };
    assert!(verify("2").contains("after 2 steps; a limit may hide a shorter deadlock"));
    assert!(verify("3").contains("deadlock, after 1 step; no shorter run"));
}

#[test]
fn a_limit_gives_undecided_and_never_a_yes() {
    let grows = "!tau.a<>";
    // Two counters: one is a heap of threads, and the other a chain.
    let heap = "!up().down()";
    let chain = "free up, down
        Zero := up().(new k)(More(k) | k().Zero)
        More(k) := up().(new j)(More(j) | j().More(k)) + down().k<>
        Zero";
    for command in [
        &["verify", "-e", grows, "--by", "search"][..],
        &["verify", "-e", grows, "--deadlock"],
        &["lts", "-e", grows],
        &[
            "equiv",
            "-e",
            grows,
            "-e",
            "!tau.(a<> | a<>)",
            "--by=barbed",
        ],
        &["equiv", "-e", heap, "-e", chain, "--weak"],
        &["refines", "-e", heap, "-e", chain, "--model", "traces"],
        &["holds", "-e", grows, "<<b!>> true"],
    ] {
        let outcome = pichart(&[command, &["--max-states", "100"]].concat());
        assert!(
            outcome.status == 3 && outcome.out.contains("undecided"),
            "{command:?} {outcome:?}"
        );
    }
}

#[test]
fn a_difference_is_found_in_an_infinite_system() {
    for command in [
        &[
            "equiv",
            "-e",
            "!a(x).a<x>",
            "-e",
            "B(a) := a(x).a<x>.B(a); B(a)",
        ][..],
        &["equiv", "-e", "!tau.a<> | b<>", "-e", "!a<>", "--weak"],
        &["equiv", "-e", "!tau.a<> | b<>", "-e", "!tau.a<>", "--weak"],
        &[
            "equiv",
            "-e",
            "!tau.a<> | b(x)",
            "-e",
            "!tau.a<>",
            "--weak",
            "--by=late",
        ],
        &[
            "refines", "-e", "a<>.a<>", "-e", "!tau.a<>", "--model", "traces",
        ],
        &["holds", "-e", "!tau.a<>", "[[a!]] [[a!]] false"],
    ] {
        assert_eq!(pichart(command).status, 1, "{command:?}");
    }
}

#[test]
fn some_laws_of_infinite_systems_are_proved() {
    for (left, right, flags, status) in [
        ("!a(x).a<x>", "0", "--by=async --weak", 0),
        ("!a(x).(a<x> | [x = b]c<>)", "0", "--by=async --weak", 1),
        ("!(a<> | b<>)", "!a<> | !b<>", "--congruence", 0),
        (
            "!(a<> | 2 * !(b<c> | c()))",
            "!c() | !a<> | !b<c>",
            "--by=open",
            0,
        ),
        ("!(a<> | b<>)", "!a<>", "--by=early", 1),
        (
            "free a, b; A := a<> | b<>; !A",
            "free a, b; A := a<> | b<>; A | !A",
            "--by=early",
            0,
        ),
        ("!a().(b<> | c<>)", "!a().(c<> | b<>)", "--by=late", 0),
        (
            "!a().b<>",
            "free a, b; A := a().(b<> | A); A",
            "--by=open",
            0,
        ),
        ("!a().b<>", "!a().tau.b<>", "--weak", 0),
        ("!a().b<>", "!a().tau.b<>", "--by=early", 1),
        ("!a().b<>", "!a().(tau.b<> + tau)", "--weak", 1),
        ("!a(x).x<>", "(new q)(!a(x).q<x> | !q(y).y<>)", "--weak", 0),
        // A message to a private server is not inert if another receiver can appear, or the channel
        // can get out.
        (
            "!a().b<> | c()",
            "(new q)(!a().q<> | !q().b<> | c().q())",
            "--weak",
            1,
        ),
        (
            "!a().b<> | (new q)c<q>.!q().b<>",
            "(new q)(!a().q<> | !q().b<> | c<q>)",
            "--weak",
            1,
        ),
        // These are barbed bisimilar alone, but not beside a receiver.
        (
            "!a().c<> | tau.a<>.b<>",
            "!a().c<> | tau.a<>",
            "--by=barbed",
            1,
        ),
    ] {
        assert_eq!(
            pichart(
                &[
                    vec!["equiv", "-e", left, "-e", right],
                    flags.split(' ').collect()
                ]
                .concat()
            )
            .status,
            status,
            "{left}"
        );
    }
}

#[test]
fn what_an_equivalence_is_not_defined_for_is_refused() {
    for (process, flags, why) in [
        ("[a != b]tau", "--by open", "not defined for a mismatch"),
        ("a<>.b<>", "--by async", "an output has a continuation"),
        (
            "O(a) := a<>; O(a) + b()",
            "--by async",
            "an output is a summand",
        ),
        ("a<{b<>}>", "--by early", "add `--weak`"),
        ("a(X).X", "--by late", "add `--weak`"),
        ("A := B; B := tau | A; A", "--by early", "A -> B -> A"),
        (
            "a<>",
            "--by open --distinct a,z",
            "`z`, which is free in neither",
        ),
        (
            "a<>",
            "--by barbed --congruence",
            "use `--by early --congruence`",
        ),
    ] {
        let outcome = pichart(
            &[
                vec!["equiv", "-e", process, "-e", "0"],
                flags.split(' ').collect(),
            ]
            .concat(),
        );
        assert!(
            outcome.status == 2 && outcome.err.contains(why),
            "{process} {outcome:?}"
        );
    }
    assert!(
        pichart(&["events", "-e", "[a = b]tau"])
            .err
            .contains("not defined for a match")
    );
    assert!(
        pichart(&["events", "-e", "!a<b> | !a(x).x<>", "--depth", "200"])
            .err
            .contains("lower `--depth`")
    );
}

#[test]
fn process_messages_are_compared_by_normal_bisimilarity() {
    for (left, right, status) in [
        ("a(X).X", "a(X).tau.X", 0),
        ("a(X).X", "a(X).(X | X)", 1),
        ("a<{0}>", "a<{(new x)x<>}>", 0),
        ("a<{b<>}>", "a<{c<>}>", 1),
        // A name could be b, and so meet b(). A fresh trigger cannot.
        ("a(X).(X | b())", "a(X).(new k)(k<> | k().(X | b()))", 0),
        ("a(X).(new k)(k<{X}> | k(Y).Y)", "a(X).X", 0),
        ("a<{b<>}>", "a<{tau.b<>}>", 0),
        ("a<{b<> | c<>}>", "a<{c<> | b<>}>", 0),
        // Nobody can tell that two messages hold one process.
        ("a(X).b<X>", "a(X).b<{X}>", 0),
        ("(new c)(c<{b<>}> | c(X).a<X>.a<X>)", "a<{b<>}>.a<{b<>}>", 0),
        ("free a, b; A(X) := a<X, X>; A({b<>})", "a<{b<>}, {b<>}>", 0),
    ] {
        assert_eq!(
            pichart(&["equiv", "-e", left, "-e", right, "--weak"]).status,
            status,
            "{left} and {right}"
        );
    }
    assert_eq!(
        pichart(&[
            "equiv",
            "-e",
            "a<{0}, {b<>}>",
            "-e",
            "a<{0 | 0}, {b<>}>",
            "--weak",
            "--by=async"
        ])
        .status,
        0
    );
}

#[test]
fn a_congruence_names_the_substitution_that_fails_unless_it_is_ruled_out() {
    let equiv = |flags: &[&str]| {
        pichart(
            &[
                &[
                    "equiv",
                    "-e",
                    "x<> | y() | z<>.z<>",
                    "-e",
                    "(x<>.y() + y().x<>) | z<>.z<>",
                ],
                flags,
            ]
            .concat(),
        )
    };
    assert!(
        equiv(&["--congruence"])
            .out
            .contains("When y is taken to be x, Left can do tau")
    );
    assert_eq!(equiv(&["--congruence", "--distinct", "x,y"]).status, 0);
    assert_eq!(equiv(&["--by", "open", "--distinct", "y,x"]).status, 0);
}

#[test]
fn a_loss_is_explained_when_identifying_names_makes_a_state_symmetric() {
    let [left, right] = ["(a<> | c<>)", "(tau.(a<> | c<>) + tau.(a<> | c<>))"]
        .map(|it| format!("b<a>.([c = b](new q)(!q().c<c> | {it}) | (new q)(!q().c<c> | 0))"));
    let outcome = pichart(&["equiv", "-e", &left, "-e", &right, "--by=open"]);
    assert!(
        outcome.status == 1 && outcome.out.contains("is taken to be"),
        "{outcome:?}"
    );
}

#[test]
fn a_file_and_a_text_keep_their_order() {
    let refines = |args: &[&str]| {
        crate::piped(
            "a<> + b<>",
            &[&["refines", "--model", "traces"], args].concat(),
        )
        .status
    };
    assert_eq!(
        [
            refines(&["-", "-e", "a<>"]),
            refines(&["-e", "a<>", "-"]),
            refines(&["-e", "a<>"])
        ],
        [0, 1, 2]
    );
}

#[test]
fn a_transition_system_forgets_dead_names_and_equal_threads() {
    let heading = |process| {
        pichart(&["lts", "-e", process, "--format", "aut"])
            .out
            .lines()
            .next()
            .unwrap()
            .to_owned()
    };
    assert_eq!(heading("A(x) := (new y)x<y>.A(x); A(a)"), "des (0, 1, 1)");
    assert_eq!(heading("a<> | a<> | a<>"), "des (0, 3, 4)");
    assert_eq!(
        heading("A(a) := (new x)(x<> | !x(y) | a<>.A(a)); A(a)"),
        "des (0, 1, 1)"
    );
    assert!(
        pichart(&["lts", "-e", "tau[e]", "--format", "aut"])
            .out
            .contains("(0, \"tau\", 1)")
    );
}

#[test]
fn the_samples_of_equivalence_do_what_they_say() {
    for (command, sample, left, right, flags, status) in [
        (
            "equiv",
            "buffers",
            "Chain(i, o)",
            "Queue(i, o)",
            "--weak",
            0,
        ),
        (
            "equiv",
            "buffers",
            "Chain(i, o)",
            "Queue(i, o)",
            "--by=early",
            1,
        ),
        (
            "refines",
            "buffers",
            "Queue(i, o)",
            "Cell(i, o)",
            "--model=traces",
            0,
        ),
        (
            "refines",
            "buffers",
            "Queue(i, o)",
            "Cell(i, o)",
            "--model=failures",
            1,
        ),
        ("equiv", "handover-spec", "Network", "Spec", "--weak", 0),
        ("equiv", "handover-spec", "Hasty", "Spec", "--weak", 1),
        ("equiv", "early-late", "Two", "Three", "--by=early", 0),
        ("equiv", "early-late", "Two", "Three", "--by=late", 1),
        ("equiv", "encodings", "Pair", "PairCode", "--weak", 0),
        ("equiv", "encodings", "Pair", "PairWrong", "--weak", 1),
        ("equiv", "encodings", "Choice", "ChoiceCode", "--weak", 0),
        ("equiv", "encodings", "Loop", "LoopCode", "--weak", 0),
        ("equiv", "encodings", "Job", "JobCode", "--weak", 0),
    ] {
        assert_eq!(
            pichart(&[command, "--defs", sample, "-e", left, "-e", right, flags]).status,
            status,
            "{left} and {right}"
        );
    }
}
