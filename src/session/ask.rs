//! Questions about a chart, as `pichart ask` and the debugger's `:ask` take them.

use serde_json::{Value, json};

use crate::base::text;
use crate::chart::{Answer, Chart, Edge, Learnt, Relation};
use crate::machine::{Label, Name, Point};
use crate::program::stem;
use crate::render::json::VERSION;
use crate::render::words::{self, Drawn};

/// Each question, with what follows it.
pub(crate) const QUESTIONS: [(&str, &str); 7] = [
    ("saw", "NAME"),
    ("ancestor", "A B"),
    ("causes", "A B"),
    ("enables", "A B"),
    ("answered", "SENDER"),
    ("only-talked-to", "A B"),
    ("never-sent", "A B"),
];

pub(crate) enum Reply {
    Saw(Vec<Name>),
    /// With the answer as a sentence.
    Verdict(Answer, String),
}

fn point(chart: &Chart, word: &str) -> Result<Point, String> {
    let id = word.parse().ok().filter(|&id| id < chart.node_count());
    id.map(Point::new).ok_or_else(|| {
        format!(
            "`{word}` is not a node: this chart has the nodes 0 to {}",
            chart.node_count() - 1
        )
    })
}

fn message_sent_by(chart: &Chart, sender: Point) -> Result<Edge, String> {
    let hint = "give the `from` of a message edge";
    chart
        .message_from(sender)
        .ok_or_else(|| format!("node {} sends no message: {hint}", sender.index()))
}

fn saw(chart: &Chart, word: &str) -> Result<Reply, String> {
    let word = crate::syntax::normal_spelling(word);
    let (names, known) = (
        chart.names_called(&word),
        super::Breakpoint::targets("sent", chart.program()),
    );
    // A name that this run has not created was seen by no one. A word that is no name is a slip.
    if names.is_empty() && !known.contains(&*word) {
        let near = if known.contains(stem(&word)) {
            Some(stem(&word))
        } else {
            text::nearest(&word, known)
        };
        let near = near
            .map(|near| format!("; did you mean `{near}`?"))
            .unwrap_or_default();
        return Err(format!("this chart has no name or group `{word}`{near}"));
    }
    Ok(Reply::Saw(names))
}

pub(crate) fn ask(chart: &Chart, question: &[&str]) -> Result<Reply, String> {
    let usage = || {
        let forms = QUESTIONS.map(|(word, rest)| format!("`{word} {rest}`"));
        format!("a question is {}", text::series(&forms, "or"))
    };
    let Some(&(word, takes)) = QUESTIONS
        .iter()
        .find(|(word, _)| question.first() == Some(word))
    else {
        return Err(usage());
    };
    if question.len() != 1 + takes.split(' ').count() {
        return Err(format!("this question is asked as `{word} {takes}`"));
    }
    if word == "saw" {
        return saw(chart, question[1]);
    }
    let (a, b) = (
        point(chart, question[1])?,
        point(chart, question[question.len() - 1])?,
    );
    let (answer, yes, no) = match word {
        "ancestor" => (
            chart.related(a, b, Relation::Ancestor),
            "A is an ancestor of B",
            "A is not an ancestor of B",
        ),
        "causes" => (
            chart.related(a, b, Relation::Causes),
            "A causes B",
            "A does not cause B",
        ),
        "enables" => (
            chart.related(a, b, Relation::Enables),
            "A enables B",
            "A does not enable B",
        ),
        "answered" => (
            chart.answered(message_sent_by(chart, a)?),
            "the message from A was answered",
            "the message from A got no answer",
        ),
        "only-talked-to" => (
            chart.only_talked_to(a, b),
            "the descendants of A sent only to descendants of B",
            "a descendant of A sent to a thread that does not descend from B",
        ),
        _ => (
            chart.never_sent(a, b),
            "no name created under A was sent from there to a descendant of B; what was created above A, or received above B, does not count",
            "a name created under A was sent to a descendant of B",
        ),
    };
    let sentence = if answer.holds {
        format!("yes: {yes}")
    } else {
        format!("no: {no}")
    };
    let sentence = sentence
        .replace('A', &format!("node {}", a.index()))
        .replace('B', &format!("node {}", b.index()));
    Ok(Reply::Verdict(answer, sentence))
}

/// `key#1 : g#1[], used 1 of w`.
pub(crate) fn heading(chart: &Chart, name: Name) -> String {
    let store = chart.store();
    if store.is_group(name) {
        return format!("group {}", store.text(name));
    }
    let ty = store
        .type_text(name)
        .map(|ty| format!(" : {ty}"))
        .unwrap_or_default();
    let bound = store
        .bound(name)
        .map_or("w".to_owned(), |bound| bound.to_string());
    format!(
        "{}{ty}, used {} of {bound}",
        store.text(name),
        store.names[name].uses
    )
}

impl Reply {
    pub(crate) fn lines<'a>(&'a self, drawn: Drawn<'a>) -> Box<dyn Iterator<Item = String> + 'a> {
        let chart = drawn.chart;
        match self {
            Reply::Saw(names) if names.is_empty() => Box::new(std::iter::once(
                "this run has created no such name".to_owned(),
            )),
            Reply::Saw(names) => Box::new(names.iter().flat_map(move |&name| {
                let witnesses = drawn.witnesses(name, usize::MAX).map(move |witness| {
                    let side = if witness.outsider {
                        "OUTSIDE"
                    } else {
                        chart.store().secret_of(name).map_or("public", |_| "inside")
                    };
                    format!(
                        "  {side:<8} {}  {} (node {})",
                        text::pad(&witness.who, 10),
                        witness.how,
                        witness.point.index()
                    )
                });
                std::iter::once(heading(chart, name)).chain(witnesses)
            })),
            Reply::Verdict(answer, sentence) => {
                let nodes = answer.witness.iter().map(move |&point| {
                    let process = words::process(chart, point);
                    format!(
                        "  node {}, in {}: {}",
                        point.index(),
                        drawn.who(point),
                        text::shorten(&process, 100, "...")
                    )
                });
                Box::new(std::iter::once(sentence.clone()).chain(nodes))
            }
        }
    }

    pub(crate) fn json(&self, chart: &Chart, seed: u64) -> Value {
        match self {
            Reply::Saw(names) => {
                let names: Vec<Value> = names.iter().map(|&name| sightings(chart, name)).collect();
                json!({"version": VERSION, "seed": seed, "names": names})
            }
            Reply::Verdict(answer, _) => {
                let mut document =
                    json!({"version": VERSION, "seed": seed, "result": answer.holds});
                if !answer.witness.is_empty() {
                    document["witness"] =
                        answer.witness.iter().map(|point| point.index()).collect();
                }
                document
            }
        }
    }
}

fn sightings(chart: &Chart, name: Name) -> Value {
    let (mut nodes, mut outsiders, mut hops) = (Vec::new(), Vec::new(), Vec::new());
    for sighting in chart.sightings(name, usize::MAX) {
        nodes.push(sighting.point.index());
        outsiders.extend(sighting.outsider.then_some(sighting.point.index()));
        if let Some(Learnt::Received(message)) = sighting.learnt
            && let Edge {
                from,
                to,
                label: Label::Message(send),
                ..
            } = chart.edge(message)
        {
            let channel = chart.store().text(chart.machine().channel(send));
            hops.push(json!({"edge": message.index(), "step": chart.step_of(message), "from": from.index(), "to": to.index(), "channel": channel}));
        }
    }
    json!({"name": chart.store().text(name), "nodes": nodes, "outsiders": outsiders, "hops": hops})
}
