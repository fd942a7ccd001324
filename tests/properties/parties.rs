//! In the view of parties, each arrow leaves the party that sent it, at the row where it did, and
//! reaches the one that took it; and each message in flight arrives, is lost or is listed, once.
//!
//! Every picture is read back. The truth comes from the generated program's own messages.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use crate::for_all;
use crate::generate::{Dice, peers, typed, wild};
use crate::lanes::between;

#[derive(Deserialize)]
struct Chart {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    in_flight: Vec<InFlight>,
}

#[derive(Deserialize)]
struct Node {
    process: String,
    party: String,
}

#[derive(Deserialize)]
struct Edge {
    from: usize,
    to: usize,
    kind: String,
    step: Option<usize>,
    left: Option<usize>,
    channel: Option<String>,
    names: Option<Vec<String>>,
    term: Option<String>,
}

#[derive(Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
struct InFlight {
    party: String,
    left: usize,
}

#[derive(Clone, Debug, PartialEq)]
struct Arrow {
    step: usize,
    sender: String,
    receiver: String,
    /// The step after which it left, unless it is a plain arrow.
    left: Option<usize>,
}

impl Chart {
    fn messages(&self) -> impl Iterator<Item = &Edge> {
        self.edges.iter().filter(|edge| edge.kind == "message")
    }

    /// The step that made each node.
    fn births(&self) -> Vec<usize> {
        let mut births = vec![0; self.nodes.len()];
        let mut step = 0;
        for edge in &self.edges {
            step = edge.step.unwrap_or(step);
            if edge.kind != "message" {
                births[edge.to] = step;
            }
        }
        births
    }

    /// What its own keys say the arrows are.
    fn arrows(&self) -> Vec<Arrow> {
        let arrow = |edge: &Edge| Arrow {
            step: edge.step.unwrap(),
            sender: self.nodes[edge.from].party.clone(),
            receiver: self.nodes[edge.to].party.clone(),
            left: edge.left.filter(|left| Some(left + 1) != edge.step),
        };
        self.messages().map(arrow).collect()
    }
}

fn run(program: &str, options: &[&str]) -> String {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_pichart"));
    command.args(["run", "-e", program, "--steps", "14"]);
    let output = command.args(options).output().unwrap();
    assert!(
        matches!(output.status.code(), Some(0 | 1 | 3)),
        "{program}\n{output:?}"
    );
    String::from_utf8(output.stdout).unwrap()
}

/// The `3b` of the first `3b: ` in `text`.
fn tag(text: &str) -> Option<&str> {
    let (before, _) = text.split_once(": ")?;
    let tag = before.rsplit(|c: char| !c.is_ascii_alphanumeric()).next()?;
    let is_tag = tag.starts_with(|c: char| c.is_ascii_digit()) && tag.ends_with(char::is_lowercase);
    is_tag.then_some(tag)
}

/// Where a message was seen to leave.
struct Departure {
    lane: String,
    after: usize,
}

fn arrows_of_text(picture: &str) -> Vec<Arrow> {
    let mut lines = picture.lines().take_while(|line| !line.is_empty());
    let header: Vec<char> = lines.next().unwrap_or_default().chars().collect();
    let title = |x: usize| {
        assert_eq!(header[x - 1], ' ', "no title starts at {x}:\n{picture}");
        String::from_iter(&header[x..])
            .split(' ')
            .next()
            .unwrap()
            .to_owned()
    };
    let mut departures = BTreeMap::new();
    let mut arrows = Vec::new();
    let mut step = 0;
    let mut above = "";
    for line in lines {
        let cells: Vec<char> = line.chars().collect();
        let find = |glyphs: &str| cells.iter().position(|&c| glyphs.contains(c));
        let rfind = |glyphs: &str| cells.iter().rposition(|&c| glyphs.contains(c));
        step = String::from_iter(&cells[1..3])
            .trim()
            .parse()
            .unwrap_or(step);
        // A label with no room on its arrow stands over it.
        let own_tag = tag(line).or(tag(above));
        above = line;
        if let Some(x) = find("▷")
            .map(|tip| tip - 2)
            .or(find("◁").map(|tip| tip + 2))
        {
            let departure = Departure {
                lane: title(x),
                after: step,
            };
            assert!(departures.insert(own_tag.unwrap(), departure).is_none());
        }
        let is_lane = |x: &usize| header.get(*x).is_some_and(|&c| c != ' ') && header[x - 1] == ' ';
        let (from, to) = match (find("▶"), find("◀"), find("→")) {
            (Some(head), _, _) => ((0..find("─╌▶").unwrap()).rfind(is_lane), head + 1),
            (_, Some(head), _) => ((rfind("─╌◀").unwrap()..).find(is_lane), head - 1),
            (_, _, Some(head)) => (Some(head - 1), head - 1),
            _ => continue,
        };
        let is_late = tag(line).is_some() || line.contains('╌');
        let left = is_late.then(|| &departures[own_tag.unwrap()]);
        let sender = title(from.unwrap());
        assert!(left.is_none_or(|it| it.lane == sender), "{picture}");
        arrows.push(Arrow {
            step,
            sender,
            receiver: title(to),
            left: left.map(|it| it.after),
        });
    }
    arrows
}

fn arrows_of_svg(picture: &str) -> Vec<Arrow> {
    let number = |line, before, after| between(line, before, after).parse::<usize>().unwrap();
    let mut titles = BTreeMap::new();
    let mut steps = BTreeMap::from([(0, 0)]);
    for line in picture.lines().filter(|line| line.starts_with("<text")) {
        let words = between(line, ">", "<");
        if line.contains(r#"class="title""#) {
            // A title starts half a cell before its lane.
            titles.insert(number(line, r#"x=""#, "\"") + 4, words.to_owned());
        } else if let Ok(step) = words.trim_start_matches(['✗', ' ']).parse() {
            steps.insert(number(line, r#"y=""#, "\"") - 4, step);
        }
    }
    let step_at = |y: usize| *steps.range(..=y).next_back().unwrap().1;
    let mut arrows = Vec::new();
    for line in picture.lines().filter(|line| line.starts_with("<path")) {
        let path = between(line, r#" d="M"#, "\"");
        let numbers = path.split(|c: char| !c.is_ascii_digit());
        let numbers: Vec<usize> = numbers.filter_map(|it| it.parse().ok()).collect();
        let (end, left) = match (between(line, r#"class=""#, "\""), &numbers[..]) {
            ("message", &[_, y, to]) => ([to, y], None),
            ("message", &[x, y, ..]) => ([x, y], None),
            ("flight", &[_, y, .., to, arrival]) => ([to, arrival], Some(step_at(y))),
            _ => continue,
        };
        // One that is lost, or still in flight, ends at no lane or at no step.
        if let (Some(receiver), Some(&step)) = (titles.get(&end[0]), steps.get(&end[1])) {
            let sender = titles[&numbers[0]].clone();
            arrows.push(Arrow {
                step,
                sender,
                receiver: receiver.clone(),
                left,
            });
        }
    }
    arrows.sort_by_key(|arrow| arrow.step);
    arrows
}

fn arrows_of_dot(picture: &str) -> Vec<Arrow> {
    let label = |node: &str| {
        between(
            between(picture, &format!("  {node} ["), "\n"),
            "label=\"",
            "\\l",
        )
    };
    let row = |node: &str| between(node, "r", "_").parse::<usize>().unwrap();
    let title = |node: &str| label(&format!("lane{}", between(node, "_", " "))).to_owned();
    let step_at = |row: usize| {
        let mut nodes = (0..=row).rev().map(|row| format!("step{row}"));
        let node = nodes.find(|node| picture.contains(&format!("  {node} [")));
        node.map_or(0, |node| label(&node).parse().unwrap())
    };
    let edges = picture
        .lines()
        .filter(|line| line.contains("arrowhead=normal"));
    let read = |line: &str| {
        let from = line
            .split(" -> ")
            .next()
            .unwrap()
            .rsplit(' ')
            .next()
            .unwrap();
        let to = between(line, " -> ", " ");
        Arrow {
            step: step_at(row(to)),
            sender: title(from),
            receiver: title(to),
            left: (row(from) < row(to)).then(|| step_at(row(from))),
        }
    };
    edges.map(read).collect()
}

fn arrows_of_mermaid(picture: &str) -> Vec<Arrow> {
    let title = |lane: &str| {
        between(picture, &format!("participant {lane} as "), "\n").replace("#35;", "#")
    };
    let mut departures = BTreeMap::new();
    let mut arrows = Vec::new();
    let mut step = 0;
    for (head, label) in picture
        .lines()
        .filter_map(|line| line.trim().split_once(": "))
    {
        step = label.split(". ").next().unwrap().parse().unwrap_or(step);
        if let Some(sent) = label.strip_prefix("sends ") {
            let lane = title(head.trim_start_matches("Note over "));
            departures.insert(tag(sent).unwrap(), Departure { lane, after: step });
        } else if let Some((from, to)) = head.split_once("->>") {
            let left = from
                .ends_with('-')
                .then(|| &departures[tag(label).unwrap()]);
            let sender = title(from.trim_end_matches('-'));
            assert!(left.is_none_or(|it| it.lane == sender), "{picture}");
            arrows.push(Arrow {
                step,
                sender,
                receiver: title(to),
                left: left.map(|it| it.after),
            });
        }
    }
    arrows
}

/// The arrows of a run of peers, by what the messages themselves say.
fn true_arrows(chart: &Chart) -> Vec<Arrow> {
    let births = chart.births();
    let arrow = |edge: &Edge| {
        let message = &edge.names.as_ref().unwrap()[0];
        let left = message.starts_with("Posted").then_some(births[edge.from]);
        assert_eq!(edge.left, left);
        Arrow {
            step: edge.step.unwrap(),
            sender: format!("Peer({})", between(message, "(", ")")),
            receiver: format!(
                "Peer({})",
                edge.channel.as_ref().unwrap().trim_start_matches("inbox")
            ),
            left: left.filter(|left| Some(left + 1) != edge.step),
        }
    };
    chart.messages().map(arrow).collect()
}

/// The messages that are left at the bottom of a run of peers.
fn truly_in_flight(chart: &Chart) -> Vec<InFlight> {
    let births = chart.births();
    let parents: BTreeSet<usize> = chart.edges.iter().map(|edge| edge.from).collect();
    let bottom = (0..chart.nodes.len()).filter(|node| !parents.contains(node));
    let posted = bottom.filter_map(|node| {
        let (channel, rest) = chart.nodes[node].process.split_once("<Posted(")?;
        channel
            .chars()
            .all(char::is_alphanumeric)
            .then(|| InFlight {
                party: format!("Peer({})", rest.split(')').next().unwrap()),
                left: births[node],
            })
    });
    let mut all: Vec<InFlight> = posted.collect();
    all.sort();
    all
}

#[test]
fn every_arrow_leaves_its_sender_when_it_did_and_reaches_its_receiver() {
    type Reader = fn(&str) -> Vec<Arrow>;
    let readers: [(&str, Reader); 4] = [
        ("unicode", arrows_of_text),
        ("svg", arrows_of_svg),
        ("dot", arrows_of_dot),
        ("mermaid", arrows_of_mermaid),
    ];
    let mut late = 0;
    for_all(60, |dice| {
        let program = peers::program(dice);
        let labels = dice.pick(&["full", "brief"]);
        let chart: Chart = serde_json::from_str(&run(&program, &["--format", "json"])).unwrap();
        let expected = true_arrows(&chart);
        assert_eq!(chart.arrows(), expected, "{program}");
        for (format, read) in readers {
            let picture = run(&program, &["--format", format, "--labels", labels]);
            assert_eq!(read(&picture), expected, "{format}:\n{program}\n{picture}");
        }
        late += expected.iter().filter(|arrow| arrow.left.is_some()).count();
    });
    assert!(late > 100, "only {late} messages arrived late");
}

#[test]
fn every_message_in_flight_arrives_or_is_lost_or_is_listed_once() {
    let mut listed = 0;
    for_all(60, |dice| {
        let program = peers::program(dice);
        let mut chart: Chart = serde_json::from_str(&run(&program, &["--format", "json"])).unwrap();
        chart.in_flight.sort();
        assert_eq!(chart.in_flight, truly_in_flight(&chart), "{program}");
        let late = chart
            .arrows()
            .into_iter()
            .filter(|it| it.left.is_some())
            .count();
        let is_loss = |edge: &&Edge| edge.term.as_deref() == Some("lose");
        let lost = chart.edges.iter().filter(is_loss).count();

        for format in ["text", "svg", "dot", "mermaid"] {
            let picture = run(&program, &["--format", format]);
            let (drawing, list) = picture
                .split_once("Still in flight:")
                .unwrap_or((&picture, ""));
            let lines = list.lines().filter(|line| line.contains(", from Peer("));
            let tags = lines.map(|line| {
                tag(line
                    .split_once("Note over")
                    .map_or(line, |(_, it)| between(it, ": ", "\n")))
            });
            let in_flight: BTreeSet<&str> = tags.map(Option::unwrap).collect();
            assert_eq!(
                in_flight.len(),
                chart.in_flight.len(),
                "{program}\n{picture}"
            );

            // A tag is written where its message leaves, and again where it arrives or is lost.
            let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
            for (at, _) in drawing.match_indices(": ") {
                let start = drawing[..at].rfind([' ', '>', '"']).unwrap_or(0);
                *counts
                    .entry(tag(&drawing[start..]).unwrap_or(""))
                    .or_default() += 1;
            }
            counts.remove("");
            let landed = counts.iter().filter(|(tag, _)| !in_flight.contains(*tag));
            assert!(
                landed.clone().all(|(_, &count)| count == 2),
                "{program}\n{picture}"
            );
            assert_eq!(landed.count(), late + lost, "{program}\n{picture}");
            assert!(
                in_flight
                    .iter()
                    .all(|tag| counts.get(tag).is_none_or(|&it| it == 1))
            );
        }
        listed += chart.in_flight.len();
    });
    assert!(listed > 100, "only {listed} messages were left in flight");
}

/// Here the truth is the run's own JSON. A lane that parties share has their common name.
#[test]
fn the_steps_of_any_program_are_taken_by_parties_under_their_own_titles() {
    let mut checked = 0;
    for_all(60, |dice: &mut Dice| {
        let program = match dice.chance(50) {
            true => wild::program(dice),
            false => typed::program(dice, 1).whole(),
        };
        let mode: &[&str] = if dice.chance(20) { &["--open"] } else { &[] };
        let picture = |format: &str| run(&program, &[&["--format", format], mode].concat());
        let chart: Chart = serde_json::from_str(&picture("json")).unwrap();
        for edge in chart.edges.iter().filter(|edge| edge.step.is_some()) {
            assert!(
                !chart.nodes[edge.from].party.starts_with(['(', '!']),
                "{program}"
            );
        }
        let expected = chart.arrows();
        for (format, read) in [
            ("svg", arrows_of_svg as fn(&str) -> _),
            ("mermaid", arrows_of_mermaid),
        ] {
            let drawn = read(&picture(format));
            let is_under = |party: &str, title: &str| {
                party.starts_with(title.split('(').next().unwrap().trim_end())
            };
            assert_eq!(drawn.len(), expected.len(), "{format}:\n{program}");
            for (drawn, expected) in drawn.iter().zip(&expected) {
                let is_right = drawn.step == expected.step
                    && is_under(&expected.sender, &drawn.sender)
                    && is_under(&expected.receiver, &drawn.receiver);
                assert!(is_right, "{drawn:?} is not {expected:?} in\n{program}");
            }
        }
        assert!(picture("unicode").contains(" step") && picture("dot").ends_with("}\n"));
        checked += expected.len();
    });
    assert!(checked > 100, "only {checked} arrows were drawn");
}
