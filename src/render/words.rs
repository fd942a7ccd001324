//! What a chart says, in words: its labels, who did what, its violations, and how it ends.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::lanes::{Lane, Lanes, Row, RowKind};
use crate::base::text;
use crate::chart::{Chart, Edge, Learnt};
use crate::machine::*;
use crate::program::{Node, NodeId, Printer};
use crate::syntax::{Code, Diagnostic};

/// The most characters of a process in a sentence or a picture.
pub(crate) const PHRASE: usize = 400;

/// A chart with its layout.
#[derive(Clone, Copy)]
pub(crate) struct Drawn<'a> {
    pub(crate) chart: &'a Chart,
    pub(crate) lanes: &'a Lanes,
}

/// A thread that saw a name.
pub(crate) struct Witness {
    pub(crate) point: Point,
    pub(crate) who: String,
    pub(crate) how: String,
    pub(crate) outsider: bool,
}

pub(crate) fn process(chart: &Chart, point: Point) -> String {
    let (text, cut) = chart.store().process(chart.vertex(point).closure, PHRASE);
    if cut { text + "..." } else { text }
}

/// A prefix, or the call that an unfolding offers.
pub(crate) fn offer(machine: &Machine, offer: OfferId) -> String {
    let closure = machine.offer(offer).closure;
    match machine.action(offer) {
        Some(action) => machine
            .store
            .print(closure.env, |printer| printer.prefix(action)),
        None if closure.node == machine.program().environment => {
            let names: Vec<String> = machine
                .sent(offer)
                .into_iter()
                .map(|name| machine.store.text(name))
                .collect();
            format!(
                "{}<{}>",
                machine.store.text(machine.channel(offer)),
                names.join(", ")
            )
        }
        None => machine.store.process(closure, PHRASE).0,
    }
}

pub(crate) fn term(machine: &Machine, offer: OfferId) -> Option<String> {
    let event = machine.action(offer)?.event()?;
    Some(
        machine
            .store
            .print(machine.offer(offer).closure.env, |printer| {
                printer.term(event)
            }),
    )
}

/// The paper's label of a message: `<b, c> on a`.
pub(crate) fn message(chart: &Chart, send: OfferId) -> String {
    let names: Vec<String> = chart
        .machine()
        .sent(send)
        .into_iter()
        .map(|name| chart.store().text(name))
        .collect();
    format!(
        "<{}> on {}",
        names.join(", "),
        chart.store().text(chart.machine().channel(send))
    )
}

/// What the edges of one row, or of one move, do.
pub(crate) fn edge(chart: &Chart, edge: Edge, with_mark: bool) -> String {
    let store = chart.store();
    let marked = |name: Name| match store.type_text(name) {
        Some(ty) => format!("{} : {ty}", store.text(name)),
        None => format!("group {}", store.text(name)),
    };
    match edge.label {
        Label::Fork => "fork".to_owned(),
        Label::New if with_mark => format!("new {}", marked(chart.created(edge))),
        Label::New => format!("new {}", store.text(chart.created(edge))),
        Label::Mark => marked(chart.created(edge)),
        Label::Match => format!("{} holds", test(chart, edge.from)),
        Label::Unfold | Label::Recur => format!("unfold {}", process(chart, edge.from)),
        Label::Tau(offer) => term(chart.machine(), offer).unwrap_or_else(|| "tau".to_owned()),
        Label::Message(send) => message(chart, send),
        Label::Act | Label::Taught => "the environment acts".to_owned(),
        Label::After(taken) => offer(chart.machine(), taken),
    }
}

/// The match at `point`, without its body.
pub(crate) fn test(chart: &Chart, point: Point) -> String {
    process(chart, point)
        .split_inclusive(']')
        .next()
        .unwrap_or_default()
        .to_owned()
}

/// The label of a row that has one of its own.
pub(crate) fn row(chart: &Chart, row: &Row) -> Option<String> {
    let labelled = matches!(row.kind, RowKind::Note | RowKind::Message);
    labelled.then(|| {
        edge(
            chart,
            chart.edge(row.edges.start),
            row.edges.start + 1 < row.edges.end,
        )
    })
}

/// The label of `row`, if `lane` takes part in it.
pub(crate) fn row_in_lane(chart: &Chart, of: &Row, lane: Lane) -> Option<String> {
    row(chart, of).filter(|_| of.lanes.contains(&lane))
}

/// The name of a lane that is named after `node`.
pub(crate) fn lane_name(chart: &Chart, node: NodeId) -> String {
    let program = chart.program();
    match &program.nodes[node] {
        Node::Call(call) => program.def_name(call.def).to_owned(),
        Node::Prefix(action, _) => Printer::written(program).prefix(action),
        _ => Printer::written(program).process(node, 20).0,
    }
}

/// The name or the event that a violation is about.
pub(crate) fn subject(machine: &Machine, violation: Violation) -> String {
    match violation.kind {
        ViolationKind::Correspondence(offer) => term(machine, offer).unwrap_or_default(),
        kind => kind
            .name()
            .map(|name| machine.store.text(name))
            .unwrap_or_default(),
    }
}

/// `4 steps, stuck, 1 violation`.
pub(crate) fn outcome(chart: &Chart, seed: Option<u64>) -> String {
    let machine = chart.machine();
    let end = match machine.end() {
        End::Finished => "finished",
        End::Stuck => "stuck",
        End::Paused => "paused",
    };
    let violations = match machine.violations().len() {
        0 => "no violation".to_owned(),
        count => text::count(count, "violation"),
    };
    let seed = seed
        .map(|seed| format!(", seed {seed}"))
        .unwrap_or_default();
    format!(
        "{}, {end}, {violations}{seed}",
        text::count(machine.steps(), "step")
    )
}

/// A note for each restriction that has made a name in an unknown group.
pub(crate) fn unwatched(chart: &Chart) -> Vec<Diagnostic> {
    let (store, program) = (chart.store(), chart.program());
    let mut seen = FxHashSet::default();
    let firsts = chart
        .machine()
        .unwatched()
        .filter(|&name| seen.insert(store.span(name)));
    let notes = firsts.filter_map(|name| {
        let group = store.span(store.names[name].group?);
        let def = program.defs.iter().find(|def| {
            def.groups
                .iter()
                .any(|&var| program.vars[var].span == group)
        })?;
        let message = format!(
            "{} was created in an unknown group, so its secrecy is not watched",
            store.text(name)
        );
        let note = Diagnostic::new(Code::UnknownGroup, message)
            .at(store.span(name), "created here")
            .at(group, "no declared type of an argument gave this group")
            .help(format!(
                "spell out the group at the call: `{}[g](...)`",
                &program.symbols[def.word]
            ));
        Some(note)
    });
    notes.collect()
}

impl Drawn<'_> {
    /// The name of the lane that `point` is in.
    pub(crate) fn who(self, point: Point) -> String {
        lane_name(self.chart, self.lanes.stint_of(self.chart, point).name)
    }

    /// The call that the thread at `point` is in, if that is near, or else its process.
    pub(crate) fn call(self, point: Point) -> String {
        let above =
            std::iter::successors(self.chart.above(point), |edge| self.chart.above(edge.from));
        let unfolding = above
            .take(64)
            .take_while(|edge| edge.label != Label::Fork)
            .find(|edge| edge.label == Label::Unfold);
        let closure = self
            .chart
            .vertex(unfolding.map_or(point, |edge| edge.from))
            .closure;
        self.chart.store().process(closure, 80).0
    }

    fn line(self, name: Name) -> usize {
        self.chart
            .program()
            .source
            .line(self.chart.store().span(name).start)
    }

    /// `secrecy, step 3: ...`, with the reason.
    pub(crate) fn violation(self, violation: Violation) -> String {
        let (chart, store) = (self.chart, self.chart.store());
        let (edge, subject) = (
            chart.edge(violation.edge),
            subject(chart.machine(), violation),
        );
        let reason = match violation.kind {
            ViolationKind::Usage(name, uses) => format!(
                "this is communication {uses} on {subject}, and its type {} allows {} (line {})",
                store.type_text(name).unwrap_or_default(),
                if store.bound(name) == Some(0) {
                    "none"
                } else {
                    "only one"
                },
                self.line(name),
            ),
            ViolationKind::Creation(name) | ViolationKind::Secrecy(name) => {
                let group = store.secret_of(name).unwrap_or(name);
                let ends = if edge.label.is_message() {
                    &[edge.from, edge.to][..]
                } else {
                    &[edge.from]
                };
                let outside = ends
                    .iter()
                    .filter(|&&end| !store.is_inside(chart.vertex(end).scope, group));
                let outside: Vec<String> = outside.map(|&end| self.who(end)).collect();
                let what = match violation.kind {
                    ViolationKind::Creation(_) => {
                        format!("{subject} is created in {}", store.text(group))
                    }
                    _ if group == name => format!("the group {subject} itself is passed on"),
                    _ => format!("{subject} belongs to {}", store.text(group)),
                };
                let verb = if outside.len() == 1 { "does" } else { "do" };
                let (outside, line, group) = (
                    text::series(&outside, "and"),
                    self.line(group),
                    store.text(group),
                );
                format!(
                    "{what}, and {outside} {verb} not descend from the thread that created {group} (line {line})"
                )
            }
            ViolationKind::Correspondence(_) => {
                format!(
                    "{} marks {subject}, and no {} causes it",
                    self.who(edge.from),
                    subject.replacen("end", "begin", 1)
                )
            }
        };
        format!(
            "{}, step {}: {reason}",
            violation.kind.word(),
            chart.step_of(violation.edge)
        )
    }

    /// Who waits for what, a line for each channel and direction, with the near misses.
    pub(crate) fn waits(self) -> impl Iterator<Item = String> {
        let (machine, store) = (self.chart.machine(), self.chart.store());
        let mut channels: BTreeMap<Name, BTreeMap<(bool, u32), Vec<OfferId>>> = BTreeMap::new();
        for offer in machine.live_offers() {
            if let Some((port, input)) = machine.port(offer) {
                channels
                    .entry(port.channel)
                    .or_default()
                    .entry((input, port.length))
                    .or_default()
                    .push(offer);
            }
        }
        channels.into_iter().flat_map(move |(channel, sides)| {
            let lines = sides.iter().filter_map(|(&(input, length), offers)| {
                let threads = offers.iter().map(|&offer| machine.offer(offer).thread);
                let mut threads: Vec<ThreadId> = threads
                    .filter(|&thread| !machine.is_sketched(thread))
                    .collect();
                threads.dedup();
                let mut who: Vec<String> = threads
                    .iter()
                    .take(3)
                    .map(|&thread| self.who(machine.strand(thread).at))
                    .collect();
                who.extend(
                    (threads.len() > 3)
                        .then(|| format!("{} more", text::grouped(threads.len() - 3))),
                );
                let (does, other) = if input {
                    ("receive", "sends")
                } else {
                    ("send", "receives")
                };
                let lengths = sides
                    .keys()
                    .filter(|key| key.0 != input)
                    .map(|key| key.1.to_string());
                let why = match lengths.collect::<Vec<_>>() {
                    _ if sides.contains_key(&(!input, length)) => {
                        "a choice cannot meet itself".to_owned()
                    }
                    lengths if lengths.is_empty() => format!("no one {other} there"),
                    lengths => format!(
                        "the other side {other} {}: the lengths differ",
                        text::series(&lengths, "or")
                    ),
                };
                let (wait, names) = (
                    if threads.len() == 1 { "waits" } else { "wait" },
                    text::count(length, "name"),
                );
                let (who, channel) = (text::series(&who, "and"), store.text(channel));
                (!threads.is_empty())
                    .then(|| format!("{who} {wait} to {does} {names} on {channel}, but {why}"))
            });
            lines.collect::<Vec<_>>()
        })
    }

    /// The threads that saw `name`: each when it first did, and whenever it received it, within so many `edges`.
    pub(crate) fn witnesses(self, name: Name, edges: usize) -> impl Iterator<Item = Witness> {
        let (chart, mut met) = (self.chart, FxHashSet::default());
        chart.sightings(name, edges).filter_map(move |sighting| {
            let point = sighting.point;
            let node = &chart.program().nodes[chart.vertex(point).closure.node];
            let learnt = sighting.learnt.unwrap_or(Learnt::Inherited);
            // A fork holds what its parts hold, so only they count.
            if matches!(node, Node::Par { .. } | Node::Copies { .. })
                && matches!(learnt, Learnt::Inherited | Learnt::Knew)
            {
                return None;
            }
            let first_in_lane = met.insert(self.lanes.lane_of(point));
            let step = || chart.above(point).map_or(0, |edge| chart.step_of(edge.id));
            let (point, how) = match learnt {
                Learnt::Received(message) => {
                    let edge = chart.edge(message);
                    let Label::Message(send) = edge.label else {
                        return None;
                    };
                    let channel = chart.store().text(chart.machine().channel(send));
                    (
                        edge.to,
                        format!("step {}, from {} on {channel}", step(), self.who(edge.from)),
                    )
                }
                Learnt::Created => (point, format!("step {}, created it", step())),
                Learnt::Knew if first_in_lane => (point, "knew it".to_owned()),
                _ if first_in_lane || sighting.learnt == Some(Learnt::Inherited) => {
                    (point, format!("step {}, by a fork", step()))
                }
                _ => return None,
            };
            Some(Witness {
                point: sighting.point,
                who: self.who(point),
                how,
                outsider: sighting.outsider,
            })
        })
    }

    /// The process of a live thread, as a call where it has just unfolded one.
    pub(crate) fn thread(self, point: Point) -> String {
        process(self.chart, self.chart.folded(point))
    }

    /// What the thread at `point` offers next: its prefixes, or else its process.
    pub(crate) fn next_of(self, point: Point) -> String {
        let Closure { node, env } = self.chart.vertex(point).closure;
        match &self.chart.program().nodes[node] {
            Node::Prefix(action, _) => self
                .chart
                .store()
                .print(env, |printer| printer.prefix(action)),
            _ => self.thread(point),
        }
    }

    /// The node at the bottom of the lane that has `point`, past at `most` so many unfoldings and matches.
    pub(crate) fn resting(self, point: Point, most: usize) -> Point {
        let silent = |&point: &Point| {
            self.chart
                .below(point)
                .next()
                .filter(|it| matches!(it.label, Label::Unfold | Label::Match))
        };
        std::iter::successors(Some(point), |point| silent(point).map(|edge| edge.to))
            .take(most)
            .last()
            .unwrap_or(point)
    }
}
