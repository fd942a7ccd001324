//! Verdicts that a shortcut could get wrong, and claims that could go beyond what was shown.

use serde_json::{Value, json};

use crate::{Outcome, pichart};

fn case(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/verdicts");
    std::fs::read_to_string(format!("{folder}/{name}.pi")).unwrap()
}

fn command(word: &str, programs: &[&str], flags: &str) -> Outcome {
    let mut args = vec![word];
    args.extend(programs.iter().flat_map(|&program| ["-e", program]));
    args.extend(flags.split_whitespace());
    pichart(&args)
}

fn verify(program: &str, flags: &str) -> Value {
    command("verify", &[program], &format!("{flags} --format json")).json()
}

#[track_caller]
fn assert_says(outcome: &Outcome, status: i32, words: &str) {
    let text = format!("{} {}", outcome.out, outcome.err);
    let text = Vec::from_iter(text.split_whitespace()).join(" ");
    assert!(
        outcome.status == status && text.contains(words),
        "{outcome:#?}"
    );
}

/// Each comes to nothing where `n` is 0 and `c` is not `a`.
const BODIES_THAT_END: [&str; 7] = [
    "[n > 0]c<>",
    "[c = a]c<>",
    "[n > 0]c<> + [c = a]c()",
    "if n > 0 then c<>",
    "case n { 0 -> 0, _ -> c<> }",
    "(new m)let k = n in [k > 0]c<m>",
    "if n > 0 then c<> else 0 * c()",
];

#[test]
fn a_thread_that_finds_no_prefix_stays_at_its_call_in_every_method() {
    for body in BODIES_THAT_END {
        for rest in [
            "never A(0, _); tau.A(0, b)",
            "never A(0, _); !A(0, b)",
            "abstract Late; never A(0, _) | Late; A(0, b) | tau.tau.Late",
            "never A(_, c) | A(_, c); (new r)(tau.A(0, r) | tau.A(0, r))",
            "never A(_, _) | A(_, _) | A(_, _); !tau.(new r)A(0, r)",
        ] {
            let program = format!("free a, b; A(n, c) := {body}; {rest}");
            for flags in ["", "--by search", "--by reduced", "--open --ints 0..1"] {
                assert_says(&command("verify", &[&program], flags), 1, "ended at A(0, ");
            }
            assert_ne!(
                verify(&program, "--by counting")["result"],
                "holds",
                "{program}"
            );
        }
    }
}

#[test]
fn a_summand_a_fork_or_another_call_is_not_at_the_call() {
    for (body, main) in [
        ("tau", "A(0) + tau.Late"),
        ("if n > 0 then tau else (0 | 0)", "A(0) | tau.Late"),
        ("if n > 0 then tau else B", "A(0) | tau.Late"),
    ] {
        let program = format!("abstract Late; B := 0; A(n) := {body}; never A(_) | Late; {main}");
        for method in ["search", "reduced", "counting"] {
            let report = verify(&program, &format!("--by {method}"));
            assert_eq!(report["result"], "holds", "{method} {program}");
        }
    }
}

#[test]
fn threads_that_end_without_number_leave_the_states_finite_and_are_no_deadlock() {
    for never in [
        "Job(1, _)",
        "Job(1, _) | Job(2, _)",
        "Job(0, _) | Job(1, _)",
    ] {
        for job in ["Job(0, a)", "(new r)Job(0, r)", "Job(0, own)"] {
            let program = format!("never {never}; Job(n, c) := [n > 0]c<>; (new own)!tau.{job}");
            let report = verify(&program, "--deadlock --by search --max-states 10");
            assert_eq!(report["result"], "holds", "{program}");
        }
    }
}

#[test]
fn a_never_item_changes_no_number_in_a_session() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.json").display().to_string();
    let model =
        "free a; A(n) := [n > 0]tau.(A(n - 1) | A(0) | !(A(0) | a<>)); A(0) | A(3) | 3 * a()\n";
    let picks = |program: &str| {
        let run = [
            "run",
            "-e",
            program,
            "--seed=3",
            "--format=json",
            "--save",
            &path,
        ];
        let chart = pichart(&run).json();
        let again = pichart(&["run", &path, "--format=json"]).json();
        assert_eq!(chart["edges"], again["edges"]);
        let session: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        session["picks"].clone()
    };
    let unwatched = picks(model);
    assert_eq!(unwatched.as_array().unwrap().len(), 7);
    assert_eq!(picks(&format!("{model}never A(9)")), unwatched);
}

#[test]
fn a_verdict_of_no_deadlock_notes_the_choices_whose_guards_all_fail() {
    let program = "Count(n) := [n < 2]tau.Count(n + 1) + [n > 5]tau.Count(0)
Lone(n) := tau.[n = 1]tau
Alike(n) := tau.[n = 1]tau
Ends(n) := tau.if n = 1 then tau
Count(0) | Lone(1) | Alike(0) | Ends(0) |
  [a = b]tau";
    for flags in ["--deadlock", "--deadlock --by reduced"] {
        let report = verify(program, flags);
        let choices = report["failed_guards"].as_array().unwrap().iter();
        let lines: Value = choices.map(|choice| choice["line"].clone()).collect();
        assert_eq!(
            (&report["result"], lines),
            (&json!("holds"), json!([1, 3, 6]))
        );
        let outcome = command("verify", &[program], flags);
        assert_says(&outcome, 0, "all guards fail at these 3 choices");
    }
    assert_eq!(verify(program, "").get("failed_guards"), None);
    let never_stuck = "A(n) := [n = 0]tau.A(1) + [n = 1]tau.A(0); A(0)";
    assert_eq!(
        verify(never_stuck, "--deadlock")["failed_guards"],
        json!([])
    );
}

#[test]
fn no_method_proves_secrecy_where_a_name_is_made_in_an_unknown_group() {
    let mint = "free net; Mint[h](k : h[]) := (new x : h[])net<x>\n";
    let key = "(new group g)(new k : g[])";
    let later = [
        "tau.((let j = k in Mint(j)) + stop())",
        "tau.((let j = k in Wrap(j)) + stop()); Wrap(j) := Mint(j)",
        // These arguments have no type in which a group could be read.
        "tau.let j = 3 in Mint(j)",
        "(c<g> | c(j).Mint(j))",
    ];
    let later = later.map(|rest| format!("{mint}net(y) | {key}{rest}"));
    for program in later.iter().chain([&case("group-lost-in-a-summand")]) {
        for flags in ["", "--by counting", "--by types", "--by reduced"] {
            let report = verify(program, &format!("{flags} --max-states 50"));
            assert_eq!(report["result"], "undecided", "{flags} {program}");
            assert!(
                !report["reason"].to_string().contains("no run of"),
                "{report}"
            );
        }
    }
    let check = command("check", &[&case("group-lost-in-a-summand")], "");
    assert!(check.err.contains("open-group"), "{check:?}");
    let spelt = case("group-lost-in-a-summand").replace("Mint(j)", "Mint[g](j)");
    assert_eq!(verify(&spelt, "")["kind"], "secrecy");
}

#[test]
fn an_undecided_search_claims_only_the_depth_that_it_has_checked() {
    let program = case("depth-claimed-too-soon");
    let report = verify(&program, "--deadlock --by search");
    assert_eq!(
        (&report["result"], &report["depth"]),
        (&json!("undecided"), &json!(0))
    );
    assert_eq!(verify(&program, "--by search")["depth"], 1);
}

#[test]
fn a_proof_claims_only_the_threads_that_the_program_starts() {
    let two = case("two-clients-are-not-any-number");
    let outcome = command("verify", &[&two], "--by counting");
    assert_says(
        &outcome,
        0,
        "this covers only the threads that this program starts",
    );
    assert!(
        !outcome.out.contains("any number of threads"),
        "{outcome:?}"
    );
    assert_eq!(verify(&two.replace("2 *", "3 *"), "")["kind"], "never");
}

#[test]
fn a_first_silent_step_that_needs_equal_names_needs_an_answer_in_a_congruence() {
    let flags = "--by open --weak --congruence";
    for pair in [
        ["[a=b]tau", "0"],
        ["[a=b][b=c]tau.d<>", "[a=b][b=c]d<>"],
        ["[a=b](new w)(w<> | w())", "0"],
    ] {
        assert_says(&command("equiv", &pair, flags), 1, "not equivalent");
        assert_eq!(command("equiv", &pair, "--by open --weak").status, 0);
    }
    assert_eq!(
        command("equiv", &["[a=b]tau", "[a=b]tau.tau"], flags).status,
        0
    );
}

#[test]
fn a_failure_that_lies_deep_in_a_wide_program_is_refused() {
    let [spec, till] = ["till-without-end", "till-that-fails-late"].map(case);
    // The first look for failures does not get so far as this, and the proof by parts does.
    let well_stocked = till.replace("19", "400");
    for till in [&till, &well_stocked] {
        for (word, flags) in [("refines", "--model traces"), ("equiv", "--method parts")] {
            let outcome = command(word, &[&spec, till], &format!("{flags} --max-states 3000"));
            assert_says(&outcome, 2, "reaches an assertion failure: stock = 0");
        }
    }
    // Here no method looks at the till at all.
    assert_says(
        &command("equiv", &[&till, &till], "--max-states 3000"),
        2,
        "stock = 0",
    );
}

#[test]
fn a_proof_that_meets_a_failure_behind_a_private_channel_does_not_count() {
    let server = |pause: &str| {
        format!(
            "Gate(up, down, n) := up().assert [n < 1] {pause}Gate(up, down, n + 1) + down().Gate(up, down, 0)
            (new up, down, lock)(Gate(up, down, 0) | lock<> | !ask(r).lock().up<>.r<>.down<>.lock<>)"
        )
    };
    let outcome = command(
        "equiv",
        &[&server(""), &server("tau.")],
        "--weak --max-states 500",
    );
    assert_says(&outcome, 3, "a part by itself reaches an assertion failure");
}

#[test]
fn a_failure_that_needs_equal_names_is_refused_by_a_congruence() {
    let pair = ["[a = b]assert [1 > 2]", "0"];
    assert_eq!(command("equiv", &pair, "").status, 0);
    for flags in ["--congruence", "--by open"] {
        assert_says(&command("equiv", &pair, flags), 2, "an assertion failure");
    }
}

#[test]
fn a_yes_warns_if_the_look_for_failures_did_not_finish() {
    let warns = |program: &str| {
        let answer = command(
            "equiv",
            &[program, program],
            "--max-states 50 --format json",
        )
        .json();
        assert_eq!(answer["result"], true);
        answer["diagnostics"][0]["code"] == "may-fail"
    };
    assert!(warns(
        "free up; Up(n) := up<>.assert [n < 1000] Up(n + 1); Up(0)"
    ));
    assert!(warns("Up(n) := tau.Up(n + 1); Up(0)"));
    assert!(!warns("Up(n) := tau.assert [n < 9] Up((n + 1) % 3); Up(0)"));
    assert!(!warns("!a().b<1>"));
}

#[test]
fn a_plot_matches_values_part_by_part() {
    let count = |program: &str, series: &str| {
        let args = [
            "simulate",
            "-e",
            program,
            "--until=1",
            "--samples=1",
            "--format=csv",
        ];
        let outcome = pichart(&[&args[..], &["--plot", series]].concat());
        let last = outcome
            .out
            .lines()
            .last()
            .and_then(|row| row.strip_prefix("1,"));
        last.map(str::to_owned).ok_or(outcome)
    };
    let counted = |program: &str, series: &str| count(program, series).unwrap();
    assert_eq!(counted(&case("wildcard-inside-a-term"), "W(Busy(_))"), "5");

    let program = "const two = 2; data T = Nil | Cons(head, tail); abstract W(x)
        Long(n, l) := if n = 0 then W(l) else Long(n - 1, Cons(0, l))
        tau@1 | W(Cons(2, Nil)) | 2 * W(Cons(a, Nil)) | 4 * (new r)W(Cons(r, Nil)) |
        8 * (new s)W(Cons(s, Nil)) | 16 * Long(60, Nil) | 32 * Long(61, Nil)";
    let long = format!("W({}Nil{})", "Cons(0, ".repeat(60), ")".repeat(60));
    for (series, expected) in [
        ("W(Cons(two, Nil))", "1"),
        ("W(Cons( 02 ,Nil))", "1"),
        ("W(Cons(a, _))", "2"),
        ("W(Cons(r, Nil))", "4"),
        ("W(Cons(_, Nil))", "13"),
        ("W(Cons(0, Cons(_, _)))", "48"),
        (&long, "16"),
    ] {
        assert_eq!(counted(program, series), expected, "{series}");
    }
    let deep = format!("W({}Nil{})", "Cons(0, ".repeat(2000), ")".repeat(2000));
    for (series, why) in [
        ("W(Cons(2))", "`Cons` has 2 fields, not 1"),
        ("W(Cons(q, Nil))", "there is no free or created name `q`"),
        ("W(Cons(2, Nil)", "its bracket is not closed"),
        (&deep, "1,000"),
    ] {
        assert_says(&count(program, series).unwrap_err(), 2, why);
    }
}
