//! Questions about a chart, as `pichart ask` and the debugger's `:ask` take them.

use serde_json::{Value, json};

use super::BreakpointKind;
use crate::base::text;
use crate::chart::{Answer, Chart, Learnt, NamedChart, Relation};
use crate::machine::{EdgeId, Label, Name, Point};
use crate::program::stem;
use crate::render::json::VERSION;
use crate::render::words;
use crate::syntax;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Question {
    Saw,
    Related(Relation),
    Answered,
    OnlyTalkedTo,
    NeverSent,
}

/// What follows a question's word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operands {
    Name,
    Sender,
    TwoNodes,
}

impl Question {
    pub(crate) const ALL: [Question; 7] = [
        Question::Saw,
        Question::Related(Relation::Ancestor),
        Question::Related(Relation::Causes),
        Question::Related(Relation::Enables),
        Question::Answered,
        Question::OnlyTalkedTo,
        Question::NeverSent,
    ];

    pub(crate) fn word(self) -> &'static str {
        match self {
            Question::Saw => "saw",
            Question::Related(Relation::Ancestor) => "ancestor",
            Question::Related(Relation::Causes) => "causes",
            Question::Related(Relation::Enables) => "enables",
            Question::Answered => "answered",
            Question::OnlyTalkedTo => "only-talked-to",
            Question::NeverSent => "never-sent",
        }
    }

    pub(crate) fn named(word: &str) -> Option<Question> {
        Question::ALL.into_iter().find(|it| it.word() == word)
    }

    pub(crate) fn operands(self) -> Operands {
        match self {
            Question::Saw => Operands::Name,
            Question::Answered => Operands::Sender,
            Question::Related(_) | Question::OnlyTalkedTo | Question::NeverSent => {
                Operands::TwoNodes
            }
        }
    }

    fn usage(self) -> String {
        let operands = match self.operands() {
            Operands::Name => "NAME",
            Operands::Sender => "SENDER",
            Operands::TwoNodes => "A B",
        };
        format!("`{} {operands}`", self.word())
    }
}

pub(crate) enum Reply {
    Saw(Vec<Name>),
    Verdict { answer: Answer, sentence: String },
}

fn verdict(answer: Answer, yes: String, no: String) -> Reply {
    let sentence = if answer.holds {
        format!("yes: {yes}")
    } else {
        format!("no: {no}")
    };
    Reply::Verdict { answer, sentence }
}

fn point(chart: &Chart, word: &str) -> Result<Point, String> {
    match word.parse() {
        Ok(id) if id < chart.node_count() => Ok(Point::new(id)),
        _ => {
            let last = chart.node_count() - 1;
            Err(format!(
                "`{word}` is not a node: this chart has the nodes 0 to {last}"
            ))
        }
    }
}

fn saw(chart: &Chart, word: &str) -> Result<Reply, String> {
    let word = syntax::normal_spelling(word);
    let names = chart.names_called(&word);
    let known = BreakpointKind::Sent.targets(chart.program());
    // A name that this run has not created was seen by no one. A word that is no name is a slip.
    if !names.is_empty() || known.contains(&*word) {
        return Ok(Reply::Saw(names));
    }
    let near = match known.get(stem(&word)) {
        Some(&stem) => Some(stem),
        None => text::nearest(&word, known),
    };
    Err(match near {
        Some(near) => format!("this chart has no name or group `{word}`; did you mean `{near}`?"),
        None => format!("this chart has no name or group `{word}`"),
    })
}

fn answered(chart: &Chart, sender: Point) -> Result<Reply, String> {
    let node = format!("node {}", sender.index());
    let Some(message) = chart.message_from(sender) else {
        return Err(format!(
            "{node} sends no message: give the `from` of a message edge"
        ));
    };
    Ok(verdict(
        chart.answered(message),
        format!("the message from {node} was answered"),
        format!("the message from {node} got no answer"),
    ))
}

fn related(chart: &Chart, from: Point, to: Point, relation: Relation) -> Reply {
    let [a, b] = [from, to].map(|point| format!("node {}", point.index()));
    let (does, does_not) = match relation {
        Relation::Ancestor => ("is an ancestor of", "is not an ancestor of"),
        Relation::Causes => ("causes", "does not cause"),
        Relation::Enables => ("enables", "does not enable"),
    };
    verdict(
        chart.related(from, to, relation),
        format!("{a} {does} {b}"),
        format!("{a} {does_not} {b}"),
    )
}

fn only_talked_to(chart: &Chart, from: Point, to: Point) -> Reply {
    let [a, b] = [from, to].map(|point| format!("node {}", point.index()));
    verdict(
        chart.only_talked_to(from, to),
        format!("the descendants of {a} sent only to descendants of {b}"),
        format!("a descendant of {a} sent to a thread that does not descend from {b}"),
    )
}

fn never_sent(chart: &Chart, from: Point, to: Point) -> Reply {
    let [a, b] = [from, to].map(|point| format!("node {}", point.index()));
    verdict(
        chart.never_sent(from, to),
        format!(
            "no name created under {a} was sent from there to a descendant of {b}; what was \
             created above {a}, or received above {b}, does not count"
        ),
        format!("a name created under {a} was sent to a descendant of {b}"),
    )
}

pub(crate) fn ask(chart: &Chart, line: &str) -> Result<Reply, String> {
    let mut words = line.split_whitespace();
    let Some(question) = words.next().and_then(Question::named) else {
        let forms = text::series(&Question::ALL.map(Question::usage), "or");
        return Err(format!("a question is {forms}"));
    };
    let node = |word: &str| point(chart, word);
    match (question, &words.collect::<Vec<_>>()[..]) {
        (Question::Saw, [name]) => saw(chart, name),
        (Question::Answered, [sender]) => answered(chart, node(sender)?),
        (Question::Related(relation), [a, b]) => Ok(related(chart, node(a)?, node(b)?, relation)),
        (Question::OnlyTalkedTo, [a, b]) => Ok(only_talked_to(chart, node(a)?, node(b)?)),
        (Question::NeverSent, [a, b]) => Ok(never_sent(chart, node(a)?, node(b)?)),
        _ => Err(format!("this question is asked as {}", question.usage())),
    }
}

/// A heading for `name`, and a line for each that saw it.
fn who_saw(named: NamedChart<'_>, name: Name) -> impl Iterator<Item = String> {
    let chart = named.chart;
    let is_secret = chart.store().secret_of(name).is_some();
    let mut heading = words::heading(chart, name);
    if !is_secret {
        heading += &format!("; {}", words::standing(chart, name));
    }
    let witnesses = words::witnesses(named, name, usize::MAX).map(move |witness| {
        let side = match (is_secret, witness.outsider) {
            (true, true) => "OUTSIDE  ",
            (true, false) => "inside   ",
            (false, _) => "",
        };
        let who = text::pad(&witness.who, 10);
        format!(
            "  {side}{who}  {} (node {})",
            witness.how,
            witness.point.index()
        )
    });
    std::iter::once(heading).chain(witnesses)
}

impl Reply {
    pub(crate) fn lines<'a>(
        &'a self,
        named: NamedChart<'a>,
    ) -> Box<dyn Iterator<Item = String> + 'a> {
        match self {
            Reply::Saw(names) if names.is_empty() => Box::new(std::iter::once(
                "this run has created no such name".to_owned(),
            )),
            Reply::Saw(names) => Box::new(names.iter().flat_map(move |&it| who_saw(named, it))),
            Reply::Verdict { answer, sentence } => {
                let nodes = answer.witness.iter().map(move |&point| {
                    let process = words::process(named.chart, point);
                    let process = text::shorten(&process, 100, "...");
                    format!(
                        "  node {}, in {}: {process}",
                        point.index(),
                        named.who(point)
                    )
                });
                Box::new(std::iter::once(sentence.clone()).chain(nodes))
            }
        }
    }

    pub(crate) fn json(&self, named: NamedChart<'_>, seed: u64) -> Value {
        let mut document = json!({"version": VERSION, "seed": seed});
        match self {
            Reply::Saw(names) => {
                document["names"] = names.iter().map(|&name| sightings(named, name)).collect();
            }
            Reply::Verdict { answer, .. } => {
                document["result"] = answer.holds.into();
                if !answer.witness.is_empty() {
                    document["witness"] = answer.witness.iter().map(|it| it.index()).collect();
                }
            }
        }
        document
    }
}

fn hop(named: NamedChart<'_>, message: EdgeId) -> Value {
    let chart = named.chart;
    let edge = chart.edge(message);
    let Label::Message(send) = edge.label else {
        unreachable!("a name is received in a message");
    };
    json!({
        "edge": message.index(),
        "step": chart.step_of(message),
        "from": edge.from.index(),
        "to": edge.to.index(),
        "sender": named.thread_name(edge.from),
        "receiver": named.thread_name(edge.to),
        "sending_party": named.party_name(edge.from),
        "receiving_party": named.party_name(edge.to),
        "channel": chart.store().text(chart.machine().channel(send)),
    })
}

fn sightings(named: NamedChart<'_>, name: Name) -> Value {
    let mut nodes = Vec::new();
    let mut outsiders = Vec::new();
    let mut hops = Vec::new();
    for sighting in named.chart.sightings(name, usize::MAX) {
        nodes.push(sighting.point.index());
        if sighting.outsider {
            outsiders.push(sighting.point.index());
        }
        if let Learnt::Received(message) = sighting.learnt {
            hops.push(hop(named, message));
        }
    }
    let name = named.chart.store().text(name);
    json!({"name": name, "nodes": nodes, "outsiders": outsiders, "hops": hops})
}
