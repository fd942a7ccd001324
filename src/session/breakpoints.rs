//! Where `continue` stops.

use std::collections::BTreeSet;
use std::fmt;

use crate::base::text;
use crate::chart::{Chart, Edge};
use crate::machine::{Label, Name};
use crate::program::{Action, Event, Node, Program, VarKind, stem};
use crate::syntax::{self, Span};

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BreakpointKind {
    Channel,
    Sent,
    Event,
    Call,
    Line,
}

impl BreakpointKind {
    pub(crate) const ALL: [BreakpointKind; 5] = [
        BreakpointKind::Channel,
        BreakpointKind::Sent,
        BreakpointKind::Event,
        BreakpointKind::Call,
        BreakpointKind::Line,
    ];

    pub(crate) fn word(self) -> &'static str {
        match self {
            BreakpointKind::Channel => "channel",
            BreakpointKind::Sent => "sent",
            BreakpointKind::Event => "event",
            BreakpointKind::Call => "call",
            BreakpointKind::Line => "line",
        }
    }

    pub(crate) fn named(word: &str) -> Option<BreakpointKind> {
        BreakpointKind::ALL.into_iter().find(|it| it.word() == word)
    }

    /// The words that may follow this kind in `program`.
    pub(crate) fn targets(self, program: &Program) -> BTreeSet<&str> {
        match self {
            BreakpointKind::Channel | BreakpointKind::Sent => name_stems(program),
            BreakpointKind::Event => {
                let bodies = program.defs.iter().filter_map(|def| def.body);
                let words = program.event_words(bodies.chain(program.main));
                words.into_iter().map(|it| &program.symbols[it]).collect()
            }
            BreakpointKind::Call => program
                .defs
                .indices()
                .map(|it| program.def_name(it))
                .collect(),
            BreakpointKind::Line => BTreeSet::new(),
        }
    }
}

/// The free names and the created ones, without their counts.
fn name_stems(program: &Program) -> BTreeSet<&str> {
    let mut words = Vec::new();
    for var in &program.vars {
        if matches!(
            var.kind,
            VarKind::Restricted | VarKind::Trigger | VarKind::Group
        ) {
            words.push(var.word);
        }
    }
    let free = program.free.iter().filter(|free| free.is_written());
    words.extend(free.map(|free| free.word));
    words
        .into_iter()
        .map(|it| stem(&program.symbols[it]))
        .collect()
}

fn is_on_line(program: &Program, span: Span, line: usize) -> bool {
    !program.source.is_lent(span) && program.source.line(span.start) == line
}

impl Breakpoint {
    /// Reads `channel net`, `sent key`, `event log`, `call Owner` or `line 7`, and says why if it
    /// could never be hit.
    pub(crate) fn parse(words: &str, program: &Program) -> Result<Breakpoint, String> {
        let [kind, word] = words.split_whitespace().collect::<Vec<_>>()[..] else {
            let forms =
                "`channel NAME`, `sent NAME`, `event WORD`, `call CONSTANT` or `line NUMBER`";
            return Err(format!("a breakpoint is {forms}"));
        };
        let Some(kind) = BreakpointKind::named(kind) else {
            let kinds = text::series(&BreakpointKind::ALL.map(BreakpointKind::word), "or");
            return Err(format!("`{kind}` is no kind of breakpoint: use {kinds}"));
        };
        let word = syntax::normal_spelling(word).into_owned();
        let (breakpoint, lacks) = match kind {
            BreakpointKind::Channel => {
                (Breakpoint::Channel(word.clone()), "no free or created name")
            }
            BreakpointKind::Sent => (
                Breakpoint::Sent(word.clone()),
                "no free or created name or group",
            ),
            BreakpointKind::Event => (Breakpoint::Event(word.clone()), "no event"),
            BreakpointKind::Call => (Breakpoint::Call(word.clone()), "no constant"),
            BreakpointKind::Line => return Breakpoint::on_line(&word, program),
        };

        let is_name = matches!(kind, BreakpointKind::Channel | BreakpointKind::Sent);
        let target = match word.split_once('#') {
            Some((stem, count)) if is_name && count.parse::<u64>().is_ok() => stem,
            _ => &word,
        };
        let targets = kind.targets(program);
        if targets.contains(target) {
            return Ok(breakpoint);
        }
        Err(match text::nearest(&word, targets) {
            Some(near) => format!("the program has {lacks} `{word}`; did you mean `{near}`?"),
            None => format!("the program has {lacks} `{word}`"),
        })
    }

    fn on_line(word: &str, program: &Program) -> Result<Breakpoint, String> {
        let Ok(line) = word.parse() else {
            return Err(format!("`{word}` is not a line number"));
        };
        for (node, &span) in program.nodes.iter().zip(&program.spans) {
            let runs = matches!(
                node,
                Node::Prefix(..)
                    | Node::New(..)
                    | Node::Call(_)
                    | Node::Match { .. }
                    | Node::Eval(_)
            );
            if runs && is_on_line(program, span, line) {
                return Ok(Breakpoint::Line(line));
            }
        }
        Err(format!(
            "line {line} has no prefix, restriction, match or call to stop at"
        ))
    }

    pub(super) fn is_hit(&self, chart: &Chart, edge: Edge) -> bool {
        let machine = chart.machine();
        let program = chart.program();
        let is_or_belongs_to = |name: Name, word: &str| {
            let group = chart.store().names[name].group;
            chart.is_called(name, word) || group.is_some_and(|it| chart.is_called(it, word))
        };
        match (self, edge.label) {
            (Breakpoint::Channel(word), Label::Message(send)) => {
                is_or_belongs_to(machine.channel(send), word)
            }
            (Breakpoint::Sent(word), Label::Message(send)) => machine
                .names_sent(send)
                .iter()
                .any(|&name| is_or_belongs_to(name, word)),
            (Breakpoint::Event(word), Label::Tau(offer)) => {
                let event = machine.action(offer).and_then(Action::event);
                event
                    .and_then(Event::word)
                    .is_some_and(|it| &program.symbols[it] == word)
            }
            (Breakpoint::Call(word), label) if !label.is_message() => {
                matches!(chart.node(edge.to), Node::Call(call) if program.def_name(call.def) == word)
            }
            (Breakpoint::Line(line), label) if label != Label::Fork => {
                is_on_line(program, chart.span(edge), *line)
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
