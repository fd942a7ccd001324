//! Every arrow, in every view and format, joins the lanes of its own two threads, and no two live
//! threads share a name. Each picture is read back, and held against the JSON of the same run.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use crate::for_all;
use crate::generate::{Dice, typed, wild};

#[derive(Deserialize)]
struct Chart {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

#[derive(Deserialize)]
struct Node {
    process: String,
    thread: String,
    role: String,
}

#[derive(Deserialize)]
struct Edge {
    from: usize,
    to: usize,
    kind: String,
}

/// The titles over the two ends of an arrow.
#[derive(Debug, PartialEq)]
struct Arrow {
    sender: String,
    receiver: String,
}

fn arrow(sender: &str, receiver: &str) -> Arrow {
    // A role that has a lane on each side of a group says which is which.
    let role = |title: &str| title.trim_end_matches(" (inside)").to_owned();
    Arrow {
        sender: role(sender),
        receiver: role(receiver),
    }
}

fn run(program: &str, options: &[&str]) -> String {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_pichart"));
    command
        .args(["run", "-e", program, "--steps", "12"])
        .args(options);
    String::from_utf8(command.output().unwrap().stdout).unwrap()
}

pub fn between<'a>(text: &'a str, before: &str, after: &str) -> &'a str {
    let (_, rest) = text
        .split_once(before)
        .unwrap_or_else(|| panic!("no `{before}` in {text}"));
    rest.split(after).next().unwrap()
}

fn arrows_of_text(picture: &str) -> Vec<Arrow> {
    let mut lines = picture.lines().take_while(|line| !line.is_empty());
    let header: Vec<char> = lines.next().unwrap_or_default().chars().collect();
    let title = |x: usize| {
        assert_eq!(
            header[x - 2..x],
            [' ', ' '],
            "no title starts at {x}:\n{picture}"
        );
        let rest: String = header[x..].iter().collect();
        rest.split("  ").next().unwrap().to_owned()
    };
    let mut arrows = Vec::new();
    for line in lines.filter(|line| line.contains("> on ")) {
        let cells: Vec<char> = line.chars().collect();
        let find = |glyphs: &str| cells.iter().position(|&c| glyphs.contains(c));
        let lane_before = |x: usize| {
            cells[..x]
                .iter()
                .rposition(|&c| "│┃├┠╷╻┴┸╰┖╭┎".contains(c))
                .unwrap()
        };
        let (from, to) = match (find("▶"), find("◀"), find("→")) {
            (Some(head), _, _) => (lane_before(find("─═▶").unwrap()), head + 1),
            (_, Some(head), _) => (find("┤┨╯┚╮┒").unwrap(), lane_before(head)),
            (_, _, Some(head)) => (lane_before(head), lane_before(head)),
            _ => panic!("a message has no arrow:\n{picture}"),
        };
        arrows.push(arrow(&title(from), &title(to)));
    }
    arrows
}

fn arrows_of_svg(picture: &str) -> Vec<Arrow> {
    let mut titles = BTreeMap::new();
    for line in picture
        .lines()
        .filter(|line| line.contains(r#"class="title""#))
    {
        // A title starts half a cell before its lane.
        let x = between(line, r#"x=""#, "\"").parse::<usize>().unwrap() + 4;
        titles.insert(x.to_string(), between(line, r#"title">"#, "<"));
    }
    let paths = picture
        .lines()
        .filter(|line| line.contains(r#"class="message""#));
    let read = |line: &str| {
        let from = between(line, r#"d="M"#, " ");
        let to = if line.contains('H') {
            between(line, "H", "\"")
        } else {
            from
        };
        arrow(titles[from], titles[to])
    };
    paths.map(read).collect()
}

fn arrows_of_dot(picture: &str) -> Vec<Arrow> {
    let title = |node: &str| {
        let (_, lane) = node.split_once('_').unwrap();
        let line = between(picture, &format!("  lane{lane} ["), "\n");
        between(line, "label=\"", "\\l")
    };
    let edges = picture
        .lines()
        .filter(|line| line.contains("arrowhead=normal"));
    edges
        .map(|it| {
            arrow(
                title(between(it, "; ", " ")),
                title(between(it, "-> ", " ")),
            )
        })
        .collect()
}

fn arrows_of_mermaid(picture: &str) -> Vec<Arrow> {
    let title = |lane: &str| {
        between(picture, &format!("participant {lane} as "), "\n").replace("#35;", "#")
    };
    let messages = picture
        .lines()
        .filter_map(|line| line.trim().split_once("->>"));
    let read =
        |(from, rest): (&str, &str)| arrow(&title(from), &title(rest.split(':').next().unwrap()));
    messages.map(read).collect()
}

fn program(dice: &mut Dice) -> String {
    if dice.chance(50) {
        wild::program(dice)
    } else {
        typed::program(dice, 1).whole()
    }
}

#[test]
fn every_arrow_joins_the_lanes_of_its_own_threads() {
    type Reader = fn(&str) -> Vec<Arrow>;
    let readers: [(&str, Reader); 4] = [
        ("unicode", arrows_of_text),
        ("svg", arrows_of_svg),
        ("dot", arrows_of_dot),
        ("mermaid", arrows_of_mermaid),
    ];
    let mut checked = 0;
    for_all(40, |dice| {
        let program = program(dice);
        let mode: &[&str] = if dice.chance(20) { &["--open"] } else { &[] };
        let picture = |options: &[&str]| run(&program, &[options, mode].concat());
        let chart: Chart = serde_json::from_str(&picture(&["--format", "json"])).unwrap();
        let messages = chart.edges.iter().filter(|edge| edge.kind == "message");
        for view in ["full", "threads", "roles"] {
            let title = |id: usize| match view {
                "roles" => &chart.nodes[id].role,
                _ => &chart.nodes[id].thread,
            };
            let expected: Vec<Arrow> = messages
                .clone()
                .map(|it| arrow(title(it.from), title(it.to)))
                .collect();
            for (format, read) in readers {
                let drawn = picture(&["--view", view, "--format", format]);
                assert_eq!(
                    read(&drawn),
                    expected,
                    "{view}, {format}:\n{program}\n{drawn}"
                );
            }
            checked += expected.len();
        }
    });
    assert!(checked > 200, "only {checked} arrows were drawn");
}

/// A name belongs to one line of descent, so it is never that of two threads, at once or in turn.
#[test]
fn no_two_threads_share_a_name() {
    let mut forks = 0;
    for_all(100, |dice| {
        let program = program(dice);
        let chart: Chart = serde_json::from_str(&run(&program, &["--format", "json"])).unwrap();
        let thread = |id: usize| &chart.nodes[id].thread;
        let mut children = vec![Vec::new(); chart.nodes.len()];
        for edge in chart.edges.iter().filter(|edge| edge.kind != "message") {
            children[edge.from].push(edge.to);
        }

        let mut started = BTreeSet::from([thread(0)]);
        let mut acting = BTreeMap::new();
        for (parent, children) in children.iter().enumerate() {
            for &child in children
                .iter()
                .filter(|&&child| thread(child) != thread(parent))
            {
                assert_eq!(
                    children.len(),
                    2,
                    "a name changes without a fork in\n{program}"
                );
                assert!(
                    started.insert(thread(child)),
                    "{} starts twice in\n{program}",
                    thread(child)
                );
                forks += 1;
            }
            // `0` and a match that has failed are no threads.
            let process = &chart.nodes[parent].process;
            if children.is_empty() && !process.starts_with(['0', '[']) {
                let other = acting.insert(thread(parent), process);
                assert_eq!(
                    other,
                    None,
                    "two live threads are {} in\n{program}",
                    thread(parent)
                );
            }
        }
    });
    assert!(forks > 100, "only {forks} threads were forked");
}

/// Each term must be the state of the run at that step: here, as many steps are possible in it.
#[test]
fn each_of_the_reductions_reads_back_as_the_state_that_it_is() {
    for_all(100, |dice| {
        let program = program(dice);
        let mut replayed = crate::start(&program);
        let mut picks = Vec::new();
        let mut choices = vec![replayed.choices()];
        while picks.len() < 6 && replayed.choices() > 0 {
            picks.push(replayed.choices().to_string());
            replayed.step(replayed.choices()).unwrap();
            choices.push(replayed.choices());
        }
        let picks = picks.join(",");
        let mut args = vec![
            "run",
            "-e",
            &program,
            "--format",
            "reductions",
            "--steps",
            "0",
        ];
        if !picks.is_empty() {
            args.extend(["--pick", &picks]);
        }
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_pichart"));
        let printed = String::from_utf8(command.args(args).output().unwrap().stdout).unwrap();

        let whole = crate::load(&program).to_string();
        let definitions = whole
            .trim_end()
            .rsplit_once('\n')
            .map_or("", |(items, _)| items);
        let terms = printed.split("\n\n").next().unwrap().split("\n-> ");
        let read_back = terms.map(|term| crate::start(&format!("{definitions}\n{term}")).choices());
        assert_eq!(
            read_back.collect::<Vec<_>>(),
            choices,
            "{program}\n{printed}"
        );
    });
}
