//! Who is a party, and what the charts of the models in `tests/cases/parties` show.

use std::collections::BTreeSet;

use serde_json::Value;

const PICTURES: [&str; 5] = ["text", "unicode", "svg", "dot", "mermaid"];

fn output(args: &[&str]) -> std::process::Output {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_pichart"));
    let command = command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command.args(args).output().unwrap()
}

fn pichart(args: &[&str]) -> String {
    String::from_utf8(output(args).stdout).unwrap()
}

fn json(args: &[&str]) -> Value {
    serde_json::from_str(&pichart(&[args, &["--format", "json"]].concat())).unwrap()
}

/// The steps of a chart: `A>B` for a message, or `A~B` if it was in flight, and `A` for a `tau`.
fn steps(chart: &Value) -> Vec<String> {
    let party = |end: &Value| {
        chart["nodes"][end.as_u64().unwrap() as usize]["party"]
            .as_str()
            .unwrap()
    };
    let edges = chart["edges"].as_array().unwrap().iter();
    let said = |edge: &Value| match edge["kind"].as_str() {
        Some("message") => {
            let sign = if edge["left"].is_null() { '>' } else { '~' };
            format!("{}{sign}{}", party(&edge["from"]), party(&edge["to"]))
        }
        _ => party(&edge["from"]).to_owned(),
    };
    edges
        .filter(|edge| edge["step"].is_number())
        .map(said)
        .collect()
}

struct Model {
    path: String,
    text: String,
}

impl Model {
    fn all() -> Vec<Model> {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/parties");
        let paths = std::fs::read_dir(folder)
            .unwrap()
            .map(|it| it.unwrap().path());
        let read = |path: std::path::PathBuf| Model {
            text: std::fs::read_to_string(&path).unwrap(),
            path: path.display().to_string(),
        };
        let models: Vec<Model> = paths.map(read).collect();
        assert!(models.len() >= 8);
        models
    }

    fn expects(&self, key: &str) -> Vec<&str> {
        let start = format!("# expect {key}: ");
        let lines = self
            .text
            .lines()
            .filter_map(|line| line.strip_prefix(&start));
        lines.flat_map(|line| line.split("; ")).collect()
    }

    fn verify(&self, options: &[&str]) -> String {
        pichart(&[&["verify", &self.path], &self.expects("flags")[..], options].concat())
    }

    fn chart(&self) -> Value {
        let result: Value = serde_json::from_str(&self.verify(&["--format", "json"])).unwrap();
        result["chart"].clone()
    }
}

#[test]
fn each_counterexample_has_its_parties_and_shows_its_bug() {
    for model in Model::all() {
        let path = &model.path;
        let chart = model.chart();
        let steps: Vec<String> = steps(&chart)
            .iter()
            .map(|it| it.replace('~', ">"))
            .collect();
        let parties = model.expects("parties");
        for actor in steps.iter().flat_map(|step| step.split('>')) {
            assert!(parties.contains(&actor), "{actor} acts in {path}");
        }
        let talks = steps
            .iter()
            .map(String::as_str)
            .filter(|it| it.contains('>'));
        let expected = BTreeSet::from_iter(model.expects("talks"));
        assert!(
            expected.is_empty() || expected == talks.collect(),
            "{path}: {steps:?}"
        );

        let edges = chart["edges"].as_array().unwrap();
        for message in model.expects("overtaken") {
            let edge = edges
                .iter()
                .find(|edge| edge["names"][0] == message)
                .unwrap();
            assert!(edge["left"].as_u64().unwrap() + 1 < edge["step"].as_u64().unwrap());
        }
        let in_flight = chart["in_flight"].as_array().unwrap();
        for message in model.expects("in flight") {
            assert!(
                in_flight.iter().any(|it| it["names"][0] == message),
                "{path}"
            );
        }
        for format in PICTURES {
            let picture = model.verify(&["--format", format]);
            for shown in model.expects("shows") {
                assert!(picture.contains(shown), "no {shown} in\n{picture}");
            }
            let list = picture.split_once("Still in flight").unwrap_or_default().1;
            assert!(
                model
                    .expects("in flight")
                    .iter()
                    .all(|it| list.contains(it)),
                "{picture}"
            );
        }
    }
}

#[test]
fn each_counterexample_fits_a_page() {
    for model in Model::all() {
        for labels in ["full", "brief"] {
            let text = model.verify(&["--labels", labels]);
            let (chart, verdict) = text.trim_end().rsplit_once('\n').unwrap();
            let lanes: Vec<&str> = chart.lines().next().unwrap().split_whitespace().collect();
            assert!(
                lanes
                    .iter()
                    .all(|lane| model.expects("parties").contains(lane)),
                "{text}"
            );
            let width = if labels == "brief" && lanes.len() <= 4 {
                80
            } else {
                110
            };
            assert!(chart.lines().all(|line| line.len() <= width), "{text}");

            let steps = verdict
                .split("after ")
                .nth(1)
                .unwrap()
                .split(' ')
                .next()
                .unwrap();
            let rows = chart.lines().take_while(|line| !line.is_empty()).count();
            assert!(rows <= 4 * steps.parse::<usize>().unwrap() + 2, "{text}");
        }
    }
}

#[test]
fn the_race_in_the_cache_is_drawn_as_on_a_whiteboard() {
    let args = [
        "verify",
        "tests/cases/parties/cache.pi",
        "--labels",
        "brief",
        "--format",
        "unicode",
    ];
    insta::assert_snapshot!(pichart(&args));
}

#[test]
fn each_part_of_a_fork_is_what_the_manual_says() {
    let cases: [(&str, &str); 24] = [
        // Messages in flight.
        ("A := tau.(a<> | A2); A2 := b(); B := a(); A | B", "A A~B"),
        ("A := tau.(a<> | b<>); B := a().b(); A | B", "A A~B A~B"),
        ("A := tau.a<>; B := a(); A | B", "A A>B"),
        ("A := tau.(a<>.b<> | 0); B := a(); A | B", "A A>B"),
        ("S := a<>; A := tau.(S | b()); B := a(); A | B", "A A~B"),
        ("A := tau.(!a<> | b()); B := a().a(); A | B", "A A~B A~B"),
        ("A := tau.(b<> + tau[lose] | a()); A", "A A"),
        (
            "S(n) := if n = 0 then a<> else b(); A := tau.(S(0) | C); C := a(); A",
            "A A~A",
        ),
        // The same party.
        ("A := tau.(a().b() | a<>.b<>); A", "A A>A A>A"),
        ("A := !a().b<>; B := a<>.b(); A | B", "B>A A>B"),
        ("abstract N; A := tau.(N | C); C := tau; A", "A A"),
        (
            "A := a().(W | C); C := b().A; W := b<>.0 + c(); A | a<>",
            "send_a>A W>A",
        ),
        (
            "A := a().R; R := W | A; W := a<>.c(); A | a<>",
            "send_a>A W#1>A W#2>A W#3>A",
        ),
        // New parties.
        ("A := tau.(B | C); B := a<>.c(); C := a(); A", "A B>C"),
        ("W := a(); P := !W; P | a<>.a<>", "send_a>W#1 send_a>W#2"),
        (
            "W(i) := c() + [i = 2]tau; F(i) := if i < 3 then (W(i) | F(i + 1)); A := tau.F(1); A",
            "A W(2)",
        ),
        // Builders.
        ("A := a<>.c(); B := a(); S := A | B; T := S; T", "A>B"),
        (
            "W(i) := tau; F(i) := if i < 2 then (W(i) | F(i + 1)); F(1)",
            "W",
        ),
        ("A := a<> | C; C := c(); B := a(); A | B", "A~B"),
        // Names.
        (
            "W(x, i) := [i = 2]tau; (new p, q)(W(p, 1) | W(q, 2))",
            "W(2)",
        ),
        ("W(i, x) := [x = b]tau; W(1, a) | W(1, b)", "W(b)"),
        ("data T = L | R; W(x) := [x = R]tau; W(L) | W(R)", "W(R)"),
        (
            "data T = L(n); W(x) := [x = L(2)]tau; W(L(1)) | W(L(2))",
            "W#2",
        ),
        ("W(i) := [i = 2]tau; W(1) | W(2) | W(1)", "W#2"),
    ];
    let taken = |program: &str| {
        let program = format!("free a, b, c; {program}");
        steps(&json(&["run", "-e", &program, "--steps", "4"])).join(" ")
    };
    let cases = cases
        .iter()
        .map(|(program, expected)| (program, expected, taken(program)));
    let wrong: Vec<_> = cases
        .filter(|(_, expected, taken)| *expected != taken)
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn the_most_numerous_kind_shares_a_lane_first() {
    let program = "free a; S(i) := a(x).S(i); C(i) := a<i>.0 + tau.C(i); \
        All(i) := if i < 8 then (C(i) | All(i + 1)); S(1) | S(2) | All(1)";
    let text = pichart(&["run", "-e", program, "--steps", "99"]);
    let lanes: Vec<&str> = text.lines().next().unwrap().split_whitespace().collect();
    assert_eq!(lanes, ["S(1)", "S(2)", "C"], "{text}");
    assert!(text.contains("+(7)"), "{text}");
}

#[test]
fn a_party_on_both_sides_of_a_group_has_a_lane_on_each() {
    let program = "free a; P := a(x).((new group g)(new k : g[])a<k>.tau | a(y)); P | a<a>";
    let text = pichart(&["run", "-e", program]);
    assert!(
        text.lines().next().unwrap().contains("P (inside)"),
        "{text}"
    );
}

#[test]
fn a_never_marks_the_states_and_not_the_arrow() {
    let picture = |format| pichart(&["verify", "tests/cases/parties/cache.pi", "--format", format]);
    assert!(!picture("unicode").contains('═'));
    assert!(!picture("svg").contains(r#"class="violation""#));
    assert!(!picture("dot").contains("penwidth=2.5"));
    for format in ["unicode", "svg", "mermaid"] {
        assert!(picture(format).contains("✗ Valid v=0"), "{format}");
    }
}

#[test]
fn a_violation_leads_the_deadlock_that_follows_from_it() {
    for format in PICTURES.into_iter().chain(["summary"]) {
        let picture = pichart(&[
            "verify",
            "tests/cases/parties/backup.pi",
            "--format",
            format,
        ]);
        assert!(
            picture.find("Client fails").unwrap() < picture.find("deadlock").unwrap(),
            "{picture}"
        );
    }
}

#[test]
fn brief_labels_keep_what_tells_something() {
    let program = "free net, k; data M = Put(key, value, reply); \
        (new group g)(new secret : g[], reply, k)(net<Put(secret, 7, reply)>.reply<k>.reply<True> \
        | net(m).reply(x).reply(y))";
    let text = pichart(&["run", "-e", program, "--labels", "brief"]);
    for label in [" Put(secret, 7) ", " reply<k#1> ", " reply<True> "] {
        assert!(text.contains(label), "no {label} in\n{text}");
    }
}

const IDLE: &str =
    "free a, b, c; Server := a().b<>.Server; Log := c().Log; Client := b(); Server | Log";

#[test]
fn an_idle_item_means_what_the_flag_does() {
    let status = |items: &str, flags: &[&str]| {
        let program = format!("{items}\n{IDLE}");
        output(&[&["verify", "-e", &program, "--deadlock"], flags].concat())
            .status
            .code()
    };
    assert_eq!(status("idle Server", &[]), Some(1));
    assert_eq!(status("idle Server,\n  Log", &[]), Some(0));
    assert_eq!(status("idle Server; idle Log", &[]), Some(0));
    assert_eq!(status("idle Server", &["--idle", "Log"]), Some(0));

    let run = |items: &str| pichart(&["run", "-e", &format!("{items}\n{IDLE}")]);
    assert!(run("idle Server, Log").contains("come to rest"));
    assert!(
        run("idle Server")
            .contains("deadlock:\n  Log waits to receive on c, but no one sends there.\n\n")
    );
    assert!(pichart(&["run", "-e", "idle(x).idle<x> | idle<a>"]).contains("<a> on idle"));

    let slip = output(&["check", "-e", &format!("idle Sever\n{IDLE}")]);
    assert!(String::from_utf8(slip.stderr).unwrap().contains("`Server`"));
    let state = pichart::Program::parse(&format!("idle Log\n{IDLE}"))
        .unwrap()
        .start()
        .unwrap()
        .state();
    assert!(state.contains("\nidle Log\n"), "{state}");
}

#[test]
fn idle_parties_come_up_only_where_others_wait_for_them() {
    let program = format!("{IDLE} | Client");
    let result = json(&[
        "verify",
        "-e",
        &program,
        "--deadlock",
        "--idle",
        "Server,Log",
    ]);
    let expected =
        "Client waits to receive on b. Server would send there, but first waits to receive on a.";
    assert_eq!(result["chart"]["deadlock"], Value::from(vec![expected]));
}

#[test]
fn who_saw_a_secret_is_told_in_the_names_of_the_view() {
    let program = "free log; Boss[g] := (new key : g[])tau.(Clerk(key) | log().Boss[g]); \
        Clerk(key) := tau.(log<key> | 0); Spy := log(x); (new group g)Boss[g] | Spy";
    let ask = |more: &[&str]| pichart(&[&["ask", "-e", program, "saw", "key"], more].concat());
    let answer = ask(&[]);
    assert!(
        answer.contains("Clerk       step 1, by a fork of Boss"),
        "{answer}"
    );
    assert!(
        answer.contains("OUTSIDE  Spy         step 3, from Clerk on log"),
        "{answer}"
    );
    assert!(!ask(&["--view", "threads"]).contains("fork of"));
}

#[test]
fn mermaid_escapes_only_what_it_must() {
    let program = "free a, br; A(n) := a<n, br>.a<br>.A(n - 1); A(0) | a(x, y).a(z)";
    let diagram = pichart(&["run", "-e", program, "--format", "mermaid"]);
    for line in [
        "L0->>L1: 1. <0, br> on a\n",
        "2. #60;br> on a\n",
        "Note over L0: n=-1\n",
    ] {
        assert!(diagram.contains(line), "no {line} in\n{diagram}");
    }
}

#[test]
fn a_party_of_two_threads_says_which_constant_each_change_is_of() {
    let program = "free a, b; S(n) := a().(b().H | S(n + 1)); H := b(); S(0) | a<>.b<>.a<>";
    let text = pichart(&["run", "-e", program]);
    assert!(text.contains("[H]") && text.contains("[S n=2]"), "{text}");
    assert!(text.contains("(3 threads)"), "{text}");
}

#[test]
fn a_choice_in_flight_is_listed_once_with_all_its_sends() {
    let program = "free a, b; A := tau.(a<1> + b<2> | tau); A";
    let expected = serde_json::json!([{
        "party": "A", "channel": "a", "names": ["1"], "left": 1,
        "or": [{"channel": "b", "names": ["2"]}],
    }]);
    assert_eq!(json(&["run", "-e", program])["in_flight"], expected);
}

#[test]
fn a_replicated_message_is_named_once_and_loses_only_copies() {
    let twice = "free a, b; A := tau.(!(a<1> | b<2>) | tau); B := b(x).b(x); A | B";
    let text = pichart(&["run", "-e", twice]);
    assert!(text.contains("Message 1a from A waits"), "{text}");
    let lossy = "free a; A := tau.(!(a<1> + tau[drop]) | c()); free c; A";
    let text = pichart(&["run", "-e", lossy, "--steps", "2"]);
    assert!(text.contains("1a: a copy is lost (drop)"), "{text}");
}
