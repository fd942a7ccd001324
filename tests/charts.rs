//! What exports say of the models in `tests/cases/charts`, and of other awkward runs.

use serde_json::Value;

const PICTURES: [&str; 5] = ["text", "unicode", "svg", "dot", "mermaid"];

fn output(args: &[&str]) -> std::process::Output {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_pichart"));
    command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(args)
        .output()
        .unwrap()
}

fn pichart(args: &[&str]) -> String {
    String::from_utf8(output(args).stdout).unwrap()
}

fn model(name: &str) -> String {
    format!("tests/cases/charts/{name}.pi")
}

/// The names of the threads that take the steps of a run, in order.
fn actors(args: &[&str]) -> Vec<String> {
    let chart: Value =
        serde_json::from_str(&pichart(&[args, &["--format", "json"]].concat())).unwrap();
    let who = |end: &Value| {
        chart["nodes"][end.as_u64().unwrap() as usize]["thread"]
            .as_str()
            .unwrap()
    };
    let steps = chart["edges"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|edge| edge["step"].is_number());
    let said = |edge: &Value| match edge["kind"].as_str() {
        Some("message") => format!("{} to {}", who(&edge["from"]), who(&edge["to"])),
        _ => who(&edge["from"]).to_owned(),
    };
    steps.map(said).collect()
}

#[test]
fn a_thread_is_named_after_its_constant_or_its_parent_or_its_first_action() {
    let cases: [(&str, &[&str]); 9] = [
        ("Idle := tau.Busy; Busy := tau; Idle", &["Idle", "Idle"]),
        (
            "free a; A := tau; B := a(); System := (new n)(A | B); System | b<>",
            &["A"],
        ),
        ("Job := tau; Pool := !Job; Pool", &["Job#1", "Job#2"]),
        ("free b; W := b(); S := tau.(W | S); S", &["S", "S"]),
        ("free a; C := tau.(a<> | a()); C", &["C#1", "C#1 to C#2"]),
        (
            "free a; S := !a(); S | a<>.a<>",
            &["send_a to S#1", "send_a to S#2"],
        ),
        (
            "A := tau.([a = b]b<> | [a != b]tau); free a, b; A",
            &["A", "A"],
        ),
        ("tau[paid].tau", &["paid", "paid"]),
        ("P(x) := tau@1; (new n)P(n) | 0 * P(a)", &["P(_)"]),
    ];
    for (program, expected) in cases {
        assert_eq!(
            actors(&["run", "-e", program, "--steps", "2"]),
            expected,
            "{program}"
        );
    }
}

#[test]
fn the_leak_of_the_login_is_the_clients() {
    let run = actors(&["run", &model("login")]);
    assert!(run.contains(&"Client#2 to Attacker".to_owned()), "{run:?}");
    for view in ["full", "threads", "roles"] {
        for format in PICTURES {
            let picture = pichart(&["run", &model("login"), "--view", view, "--format", format]);
            let words: Vec<&str> = picture.split_whitespace().collect();
            assert!(words.join(" ").contains("is Client#"), "{picture}");
        }
    }
}

#[test]
fn thirty_steps_fit_a_page_with_every_message_whole() {
    let models = ["clients", "extrusion", "login", "pool", "vote"].map(model);
    for file in models.iter().map(String::as_str).chain(["repressilator"]) {
        let text = pichart(&["run", file, "--steps", "30"]);
        let json = pichart(&["run", file, "--steps", "30", "--format", "json"]);
        let chart: Value = serde_json::from_str(&json).unwrap();
        let rows = |text: &str| text.lines().take_while(|line| !line.is_empty()).count() as u64;
        let steps = chart["steps"].as_u64().unwrap();
        assert!(rows(&text) <= 2 * steps + 7, "{text}");
        let of_roles = pichart(&["run", file, "--steps", "30", "--view", "roles"]);
        assert!(rows(&of_roles) <= steps + 7, "{of_roles}");
        assert!(text.lines().all(|line| line.len() <= 110), "{text}");
        for edge in chart["edges"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|it| it["kind"] == "message")
        {
            let names = edge["names"]
                .as_array()
                .unwrap()
                .iter()
                .filter_map(Value::as_str);
            let names = names.collect::<Vec<_>>().join(", ");
            let label = format!("<{names}> on {}", edge["channel"].as_str().unwrap());
            assert!(text.contains(&label), "{label} is not in\n{text}");
        }
    }
}

#[test]
fn a_role_on_both_sides_of_a_group_has_two_lanes_and_a_message_within_one_loops() {
    let program = "P(a) := a(x); (new group g)(new k : g[])(P(a) | a<k>.a<k>) | P(a)";
    let text = pichart(&["run", "-e", program, "--view", "roles"]);
    assert!(
        text.lines().next().unwrap().contains("P (inside)"),
        "{text}"
    );
    let text = pichart(&["run", "-e", "P := (new a)(a<> | a()); P", "--view", "roles"]);
    assert!(text.contains("#1->#2 <> on a#1"), "{text}");
}

#[test]
fn a_deadlock_says_so_and_who_waits_in_every_format() {
    for format in PICTURES
        .into_iter()
        .chain(["json", "summary", "reductions"])
    {
        let picture = pichart(&["verify", "philosophers", "--deadlock", "--format", format]);
        assert!(
            picture.contains("deadlock") && !picture.contains("no violation"),
            "{picture}"
        );
        assert!(
            picture.contains("waits to send on up2. Fork(up2) would receive there"),
            "{picture}"
        );
    }
    let server = ["-e", "S(a) := a().S(a); S(a) | a<>", "--format", "svg"];
    assert!(pichart(&[&["run"], &server[..]].concat()).contains("1 step, at rest"));
    assert!(pichart(&[&["verify", "--deadlock"], &server[..]].concat()).contains("deadlock"));
}

#[test]
fn reductions_are_written_as_a_book_writes_them() {
    let expected = "(new z#1)x<z#1>.z#1(w) | x(y).y<a>\n\
        -> (new z#1)(z#1(w) | z#1<a>)\n\
        -> 0\n\n\
        2 steps, finished, no violation, seed 1\n";
    assert_eq!(
        pichart(&["run", &model("extrusion"), "--format", "reductions"]),
        expected
    );
}

#[test]
fn a_run_with_a_name_that_is_not_watched_is_undecided() {
    let program = "Mint[g](out) := (new key : g[])out<key>; Mint(net) | net(x)";
    let run = output(&["run", "-e", program]);
    assert_eq!(run.status.code(), Some(3));
    assert!(
        run.stdout
            .ends_with(b"1 step, finished, key#1 not watched, seed 1\n"),
        "{run:?}"
    );
    let json: Value =
        serde_json::from_str(&pichart(&["run", "-e", program, "--format", "json"])).unwrap();
    assert_eq!(json["unwatched"][0], "key#1");
}

#[test]
fn a_diagram_that_mermaid_would_refuse_comes_with_a_warning() {
    let warning = |steps: &str| {
        let run = output(&[
            "run",
            &model("clients"),
            "--steps",
            steps,
            "--format",
            "mermaid",
        ]);
        String::from_utf8(run.stderr).unwrap()
    };
    assert_eq!(warning("100"), "");
    assert!(warning("2000").contains("Mermaid refuses more than 50,000"));
}

#[test]
fn servers_that_wait_only_for_each_other_are_not_at_rest() {
    let ring = pichart(&[
        "run",
        "-e",
        "free a, b; P := a().b<>.P; Q := b().a<>.Q; P | Q",
    ]);
    assert!(
        ring.contains(
            "P waits to receive on a. Q would send there, but first waits to receive on b."
        ),
        "{ring}"
    );
    let line = pichart(&["run", "-e", "free a, b; P := a().b<>.P; Q := b().Q; P | Q"]);
    assert!(line.contains("come to rest"), "{line}");
}

#[test]
fn a_secret_that_has_not_leaked_is_on_heavy_lanes_though_another_has() {
    let program =
        "free net; S := (new group g)(new k : g[], c)(c<k> | c(x).net<x>); S | S | net(z)";
    let text = pichart(&[
        "run", "-e", program, "--view", "roles", "--format", "unicode",
    ]);
    let kept: Vec<&str> = text
        .lines()
        .filter(|line| line.contains("> on c#"))
        .collect();
    assert!(text.contains('✗') && kept.len() == 2, "{text}");
    assert!(kept.iter().all(|line| line.contains("┠#")), "{text}");
}

#[test]
fn what_the_environment_knows_is_free_in_the_reductions() {
    let program = "(new z)out<z>.z(w).w<z>";
    let terms = pichart(&[
        "run",
        "-e",
        program,
        "--open",
        "--pick",
        "1,3",
        "--format",
        "reductions",
    ]);
    assert!(
        terms.contains("\n-> z#1(w).w<z#1>\n-> fresh#1<z#1>\n"),
        "{terms}"
    );
}
