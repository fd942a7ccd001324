//! Simulation, held to closed forms. The seeds are fixed, and the margins are some five standard
//! errors.

use serde_json::Value;

use crate::pichart;

const RUNS: f64 = 4_000.0;

fn simulate(program: &str, flags: &str) -> Value {
    pichart(
        &[
            vec!["simulate", "-e", program, "--format", "json"],
            flags.split(' ').collect(),
        ]
        .concat(),
    )
    .json()
}

fn series<'a>(result: &'a Value, name: &str) -> &'a Value {
    result["series"]
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["name"] == name)
        .unwrap_or_else(|| panic!("no {name} in {result}"))
}

#[track_caller]
fn assert_near(result: &Value, name: &str, sample: usize, mean: f64, sd: f64) {
    let [own_mean, own_sd] =
        ["mean", "sd"].map(|key| series(result, name)[key][sample].as_f64().unwrap());
    let (z, y) = (
        RUNS.sqrt() * (own_mean - mean) / sd,
        (RUNS / 2.0).sqrt() * ((own_sd / sd).powi(2) - 1.0),
    );
    assert!(
        z.abs() < 5.0 && y.abs() < 6.0,
        "{name}: mean {own_mean} for {mean}, deviation {own_sd} for {sd}"
    );
}

#[test]
fn three_cases_of_the_sbml_suite() {
    let cases = [
        include_str!("../cases/stochastic/birth-death.pi"),
        include_str!("../cases/stochastic/dimerisation.pi"),
        include_str!("../cases/stochastic/immigration-death.pi"),
    ];
    for text in cases {
        let result = simulate(text, "--until 50 --samples 50 --runs 4000");
        for words in text
            .lines()
            .filter_map(|line| line.strip_prefix("# expect "))
            .map(|line| line.split(' ').collect::<Vec<_>>())
        {
            assert_near(
                &result,
                words[0],
                words[1].parse().unwrap(),
                words[2].parse().unwrap(),
                words[3].parse().unwrap(),
            );
        }
    }
}

#[test]
fn each_form_of_step_has_spims_rate() {
    // In each, so many threads turn into `Done` independently, at this rate.
    for (main, count, rate) in [
        ("20 * tau@0.7.Done", 20.0, 0.7),
        ("20 * (tau@0.3.Done + tau@0.4.Done)", 20.0, 0.7),
        ("20 * tau.tau@0.7.tau.Done", 20.0, 0.7),
        ("20 * (new x @ 0.7)(x<> | x().Done)", 20.0, 0.7),
        ("(new x @ 0.1)(7 * !x<> | 20 * x().Done)", 20.0, 0.7),
        (
            "rate a = 0.7; !a<b> | 20 * (new k)a(x).(k<> | k().Done) | a(x, y)",
            20.0,
            0.7,
        ),
        ("(new a @ 0.35)(2 * (a<>.Done + a()))", 1.0, 0.7),
        (
            "W(a, k) := a<k>.W(a, k); (new a @ 0.05)(14 * (new k)(W(a, k) | k()) | 20 * a(x).Done)",
            20.0,
            0.7,
        ),
    ] {
        let done = 1.0 - f64::exp(-rate);
        let result = simulate(
            &format!("abstract Done; {main}"),
            "--until 1 --samples 1 --runs 4000",
        );
        assert_near(
            &result,
            "Done",
            1,
            count * done,
            (count * done * (1.0 - done)).sqrt(),
        );
    }
}

#[test]
fn each_pair_of_offers_in_a_replication_has_the_rate_once() {
    for (main, pairs) in [
        ("!(a<>.Done | a())", 1.0_f64),
        ("!(a<>.Done + a())", 1.0),
        ("2 * !(a<>.Done + a())", 4.0),
    ] {
        let result = simulate(
            &format!("abstract Done; rate a = 2; {main}"),
            "--until 1 --samples 1 --runs 4000",
        );
        assert_near(&result, "Done", 1, 2.0 * pairs, (2.0 * pairs).sqrt());
    }
}

#[test]
fn complexes_on_private_channels_reach_their_equilibrium() {
    // Ten partners bind at rate 1 each to a server, and come apart at rate 3, for thousands of
    // fresh names.
    let program = "free a; rate a = 1; Free := (new x @ 3.0)a<x>.Left(x); Left(x) := x<>.Free; Right(x) := x()
        10 * Free | !a(x).Right(x)";
    assert_near(
        &simulate(program, "--until 5 --samples 1 --runs 4000"),
        "Left(_)",
        1,
        2.5,
        (10.0_f64 * 0.25 * 0.75).sqrt(),
    );
    let long = simulate(
        program,
        "--until 3000 --samples 30 --plot Free --plot Left(_) --plot Right(x)",
    );
    let count = |name, at: usize| series(&long, name)["mean"][at].as_f64().unwrap();
    assert!(
        (0..=30).all(|at| count("Free", at) + count("Left(_)", at) == 10.0
            && count("Left(_)", at) == count("Right(x)", at))
    );
}

#[test]
fn equal_threads_are_only_counted() {
    let result = simulate("X := tau@1e-9; 1000000000000 * X", "--until 1 --samples 1");
    assert_eq!(
        series(&result, "X")["mean"][1].as_f64().unwrap(),
        1e12 - result["events"].as_f64().unwrap()
    );
}

#[test]
fn pooled_parts_equal_the_whole_on_any_number_of_threads() {
    let (program, folder) = (
        "X := tau@0.1.(X | X) + tau@0.1.Y; Y := tau@0.01; X",
        tempfile::tempdir().unwrap(),
    );
    let part = |first: usize, runs: usize| {
        let path = folder
            .path()
            .join(format!("{first}.json"))
            .display()
            .to_string();
        std::fs::write(
            &path,
            simulate(
                program,
                &format!("--until 3 --seed 7 --first-run {first} --runs {runs}"),
            )
            .to_string(),
        )
        .unwrap();
        path
    };
    let (parts, whole) = (
        [part(31, 69), part(0, 1), part(1, 30)],
        simulate(program, "--until 3 --seed 7 --runs 100 --threads 1"),
    );
    assert_eq!(
        pichart(&["pool", &parts[0], &parts[1], &parts[2], "--format", "json"]).json(),
        whole
    );
    assert_eq!(
        simulate(program, "--until 3 --seed 7 --runs 100 --threads 5"),
        whole
    );
    assert!(
        pichart(&["pool", &parts[0], &part(40, 2)])
            .err
            .contains("run 40 is in two parts")
    );
}

#[test]
fn the_proteins_of_the_repressilator_take_turns_near_a_hundred_copies() {
    let result = pichart(&[
        "simulate",
        "repressilator",
        "--until",
        "200000",
        "--format",
        "json",
    ])
    .json();
    let counts = |at: usize| {
        ["a0", "a1", "a2"].map(|it| {
            series(&result, &format!("Protein({it})"))["mean"][at]
                .as_f64()
                .unwrap()
        })
    };
    let alone = (0..=100).map(counts).filter_map(|all| {
        all.iter()
            .position(|&it| (70.0..140.0).contains(&it) && it > 0.9 * all.iter().sum::<f64>())
    });
    let mut leaders: Vec<usize> = alone.collect();
    assert!(leaders.len() > 50, "{leaders:?}");
    leaders.dedup();
    assert!(
        leaders.len() > 6 && (0..3).all(|it| leaders.contains(&it)),
        "{leaders:?}"
    );
}

#[test]
fn a_model_that_cannot_be_simulated_says_why() {
    for (program, flags, why) in [
        ("tau@-1", "--until=1", "this rate is negative"),
        ("tau@1e999", "--until=1", "this rate is too large"),
        (
            "rate decya = 1; tau[decay]",
            "--until=1",
            "did you mean `decay`?",
        ),
        ("a<> | a()", "--until=1", "has no rate"),
        (
            "!(a<> + a()) | tau@1",
            "--until=99",
            "an endless loop of instantaneous steps",
        ),
        (
            "!tau@1e308 | !tau@1e308",
            "--until=1",
            "steps that these rates would need",
        ),
        (
            "tau@1e308.a<> + tau@1e308.b<>",
            "--until=1",
            "steps that these rates would need",
        ),
        (
            "P := tau@1; L := tau.L; 1000000000 * P | L",
            "--until=1",
            "an endless loop of instantaneous steps",
        ),
        (
            "A := tau.A; tau@1.A",
            "--until=99",
            "an endless loop of instantaneous steps",
        ),
        ("X := tau@1; X", "--until=-1", "is no time"),
        ("X := tau@1; X", "--until=nan", "is no time"),
        (
            "X := tau@1; X",
            "--until=1 --plot=Y",
            "there is no constant `Y`",
        ),
        (
            "X(a) := tau@1; X(b)",
            "--until=1 --plot=X(c)",
            "no free or created name `c`",
        ),
        (
            "X := tau@1e300.X; X",
            "--until=1",
            "steps that these rates would need",
        ),
    ] {
        let outcome =
            pichart(&[vec!["simulate", "-e", program], flags.split(' ').collect()].concat());
        assert!(
            outcome.status == 2 && outcome.err.contains(why),
            "{program} {outcome:?}"
        );
    }
    assert!(
        pichart(&["simulate", "-e", "tau@1.(a<> | a())", "--until=99"])
            .err
            .contains("took no time: messages on `a`")
    );
}

#[test]
fn csv_quotes_a_series_of_two_arguments() {
    let csv = pichart(&[
        "simulate",
        "-e",
        "X(a, b) := tau@0; X(a, b)",
        "--until=1",
        "--samples=1",
        "--format=csv",
    ])
    .out;
    assert_eq!(csv, "time,\"X(a, b)\"\n0,1\n1,1\n");
}

#[test]
fn a_call_that_lives_only_between_samples_has_a_series() {
    let result = simulate(
        "A := tau@1.B; B := tau@1.C; abstract C; A",
        "--until 1000 --samples 1",
    );
    assert_eq!(series(&result, "B")["mean"], serde_json::json!([0.0, 0.0]));
}

#[test]
fn many_steps_without_a_rate_are_no_loop() {
    let result = simulate(
        &format!(
            "abstract D; rate a = 1; 40000 * {}D | a<>",
            "tau.".repeat(100)
        ),
        "--until 1",
    );
    assert_eq!(result["events"], 4_000_000);
}

#[test]
fn threads_that_can_never_act_are_dropped_unless_they_are_counted() {
    let result = simulate(
        "A := tau@1.(new x, y)(!x() | A | Stuck(y)); Stuck(y) := y(); A",
        "--until 9000 --samples 1",
    );
    assert_eq!(
        series(&result, "Stuck(_)")["mean"][1].as_f64(),
        result["events"].as_f64()
    );
}

#[test]
fn a_run_through_a_parallel_with_nothing_can_be_saved() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.json").display().to_string();
    assert_eq!(
        pichart(&[
            "simulate",
            "-e",
            "(new x)(tau@1.x<> | 0)",
            "--until=99",
            "--save",
            &path
        ])
        .status,
        0
    );
    assert!(
        pichart(&["run", &path, "--format=summary"])
            .out
            .starts_with("1 step")
    );
}

#[test]
fn a_run_that_can_go_no_further_says_so_and_when() {
    let decay = "X := tau@1; 3 * X";
    let result = simulate(decay, "--until 100 --samples 1000");
    let time = result["stuck"]["earliest"].as_f64().unwrap();
    let counts = series(&result, "X")["mean"].as_array().unwrap();
    let first_empty = counts.iter().position(|count| count == 0.0).unwrap();
    assert_eq!((time * 10.0).ceil() as usize, first_empty);

    for format in ["table", "plot", "svg", "csv", "json"] {
        let outcome = pichart(&["simulate", "-e", decay, "--until=100", "--format", format]);
        let is_for_programs = ["csv", "json"].contains(&format);
        let said = if is_for_programs {
            outcome.err
        } else {
            outcome.out
        };
        assert!(
            said.contains("the run can go no further"),
            "{format}: {said}"
        );
    }
    for (program, stuck) in [
        ("rate a = 1; X(c) := c<>; X(a)", 1),
        ("X := tau@0; X", 1),
        ("X := tau@1.X; X", 0),
        ("X := tau@1e-9; X", 0),
    ] {
        assert_eq!(
            simulate(program, "--until 5")["stuck"]["runs"],
            stuck,
            "{program}"
        );
    }
}

#[test]
fn an_ensemble_counts_its_stuck_runs_also_when_pooled() {
    let program = "X := tau@1; X";
    let whole = simulate(program, "--until 1 --samples 1 --runs 100");
    let alive = series(&whole, "X")["sums"][1][0].as_u64().unwrap();
    assert_eq!(whole["stuck"]["runs"], 100 - alive);

    let folder = tempfile::tempdir().unwrap();
    let pool = |parts: [&Value; 2], format: &str| {
        let paths = ["first.json", "second.json"].map(|name| folder.path().join(name));
        for (path, part) in paths.iter().zip(parts) {
            std::fs::write(path, part.to_string()).unwrap();
        }
        let [first, second] = paths.each_ref().map(|path| path.to_str().unwrap());
        pichart(&["pool", first, second, "--format", format])
    };
    let first = simulate(program, "--until 1 --samples 1 --runs 60");
    let mut second = simulate(program, "--until 1 --samples 1 --runs 40 --first-run 60");
    assert_eq!(pool([&first, &second], "json").json(), whole);
    let sentence = format!("{} of 100 runs can go no further", 100 - alive);
    assert!(pool([&first, &second], "table").out.contains(&sentence));

    second["stuck"]["runs"] = 41.into();
    assert!(
        pool([&first, &second], "table")
            .err
            .contains("do not fit together")
    );

    // The first release wrote neither key.
    for key in ["stuck", "diagnostics"] {
        second.as_object_mut().unwrap().remove(key);
    }
    let pooled = pool([&first, &second], "json");
    assert_eq!(pooled.json()["series"], whole["series"]);
    assert_eq!(pooled.json()["stuck"], first["stuck"]);
    assert!(pooled.err.contains("the other 40 do not say"), "{pooled:?}");
}
