//! Where `continue` stops.

use std::collections::BTreeSet;
use std::fmt;

use crate::base::text;
use crate::chart::{Chart, Edge};
use crate::machine::{Label, Name};
use crate::program::{Action, Event, Node, Program, VarKind, stem};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Breakpoint {
    /// A message on this name.
    Channel(String),
    /// A message that carries this name, or a name of this group.
    Sent(String),
    Event(String),
    /// A thread comes to a call of this constant.
    Call(String),
    Line(usize),
}

impl Breakpoint {
    pub(crate) const KINDS: [&str; 5] = ["channel", "sent", "event", "call", "line"];

    /// The words that may follow `kind` in this program.
    pub(crate) fn targets<'a>(kind: &str, program: &'a Program) -> BTreeSet<&'a str> {
        match kind {
            "channel" | "sent" => {
                let is_created = |kind: &VarKind| {
                    matches!(
                        kind,
                        VarKind::Restricted | VarKind::Trigger | VarKind::Group
                    )
                };
                let created = program
                    .vars
                    .iter()
                    .filter(|var| is_created(&var.kind))
                    .map(|var| var.word);
                let free = program
                    .free
                    .iter()
                    .filter(|free| free.is_written())
                    .map(|free| free.word);
                created
                    .chain(free)
                    .map(|word| stem(&program.symbols[word]))
                    .collect()
            }
            "event" => {
                let roots = program
                    .defs
                    .iter()
                    .filter_map(|def| def.body)
                    .chain(program.main);
                program
                    .event_words(roots)
                    .into_iter()
                    .map(|word| &program.symbols[word])
                    .collect()
            }
            "call" => program
                .defs
                .indices()
                .map(|def| program.def_name(def))
                .collect(),
            _ => BTreeSet::new(),
        }
    }

    /// Reads `channel net`, `sent key`, `event log`, `call Owner` or `line 7`, and says why if it could never be hit.
    pub(crate) fn parse(words: &str, program: &Program) -> Result<Breakpoint, String> {
        let [kind, word] = words.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err("a breakpoint is `channel NAME`, `sent NAME`, `event WORD`, `call CONSTANT` or `line NUMBER`"
                .to_owned());
        };
        let word = crate::syntax::normal_spelling(word).into_owned();
        let (breakpoint, lacks) = match kind {
            "channel" => (Breakpoint::Channel(word.clone()), "no free or created name"),
            "sent" => (
                Breakpoint::Sent(word.clone()),
                "no free or created name or group",
            ),
            "event" => (Breakpoint::Event(word.clone()), "no event"),
            "call" => (Breakpoint::Call(word.clone()), "no constant"),
            "line" => return Breakpoint::on_line(&word, program),
            _ => {
                return Err(format!(
                    "`{kind}` is no kind of breakpoint: use {}",
                    text::series(&Breakpoint::KINDS, "or")
                ));
            }
        };
        let targets = Breakpoint::targets(kind, program);
        let counted = matches!(kind, "channel" | "sent")
            && word
                .split_once('#')
                .is_some_and(|(_, count)| count.parse::<u64>().is_ok());
        if targets.contains(if counted { stem(&word) } else { &word }) {
            return Ok(breakpoint);
        }
        let near = text::nearest(&word, targets)
            .map(|near| format!("; did you mean `{near}`?"))
            .unwrap_or_default();
        Err(format!("the program has {lacks} `{word}`{near}"))
    }

    fn on_line(word: &str, program: &Program) -> Result<Breakpoint, String> {
        let line = word
            .parse()
            .map_err(|_| format!("`{word}` is not a line number"))?;
        let runs = |node: &Node| {
            matches!(
                node,
                Node::Prefix(..) | Node::New(..) | Node::Call(_) | Node::Match { .. }
            )
        };
        let on_line = |span: crate::syntax::Span| {
            !program.source.is_lent(span) && program.source.line(span.start) == line
        };
        if program
            .nodes
            .iter()
            .zip(&program.spans)
            .any(|(node, &span)| runs(node) && on_line(span))
        {
            return Ok(Breakpoint::Line(line));
        }
        Err(format!(
            "line {line} has no prefix, restriction, match or call to stop at"
        ))
    }

    pub(super) fn is_hit(&self, chart: &Chart, edge: Edge) -> bool {
        let (machine, program) = (chart.machine(), chart.program());
        let is_or_belongs_to = |name: Name, word: &str| {
            chart.is_called(name, word)
                || chart.store().names[name]
                    .group
                    .is_some_and(|group| chart.is_called(group, word))
        };
        match (self, edge.label) {
            (Breakpoint::Channel(word), Label::Message(send)) => {
                is_or_belongs_to(chart.machine().channel(send), word)
            }
            (Breakpoint::Sent(word), Label::Message(send)) => machine
                .sent(send)
                .into_iter()
                .any(|name| is_or_belongs_to(name, word)),
            (Breakpoint::Event(word), Label::Tau(offer)) => machine
                .action(offer)
                .and_then(Action::event)
                .and_then(Event::word)
                .is_some_and(|it| &program.symbols[it] == word),
            (Breakpoint::Call(word), label) if !label.is_message() => {
                matches!(&program.nodes[chart.vertex(edge.to).closure.node], Node::Call(call) if program.def_name(call.def) == word)
            }
            (Breakpoint::Line(line), label) if label != Label::Fork => {
                !program.source.is_lent(chart.span(edge))
                    && program.source.line(chart.span(edge).start) == *line
            }
            _ => false,
        }
    }
}

impl fmt::Display for Breakpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Breakpoint::Channel(word) => write!(f, "channel {word}"),
            Breakpoint::Sent(word) => write!(f, "sent {word}"),
            Breakpoint::Event(word) => write!(f, "event {word}"),
            Breakpoint::Call(word) => write!(f, "call {word}"),
            Breakpoint::Line(line) => write!(f, "line {line}"),
        }
    }
}
