//! A step in words. It is tried and taken back, so the words say what would really happen.

use std::collections::BTreeMap;

use crate::base::text;
use crate::chart::{Edge, NamedChart, Naming, Who};
use crate::machine::{Crowd, EdgeId, Label, Move, Name, Point, Property, Sides, ViolationKind};
use crate::render::cells::Charset;
use crate::render::{Labels, words};
use crate::session::Session;

/// The cells of a process that a line quotes.
const QUOTED: usize = 32;

#[derive(Default)]
pub(crate) struct Description {
    pub(super) who: String,
    pub(super) what: String,
    /// What it would violate.
    pub(super) warning: Option<&'static str>,
    /// `extrudes z#1`, if it takes names out of their scope.
    pub(crate) extrusion: Option<String>,
    /// What may tell it from a step that reads the same, the most helpful first.
    details: Vec<Detail>,
}

#[derive(PartialEq)]
struct Detail {
    lead: &'static str,
    text: String,
}

/// How steps are spelt.
#[derive(Clone, Copy)]
pub(crate) struct Spelling {
    pub(crate) charset: Charset,
    pub(crate) labels: Labels,
}

/// A thread or a party that takes part in a step.
struct Actor {
    who: Who,
    /// As it is after the step, which may have given it a number.
    name: String,
    constant: Option<String>,
}

impl Actor {
    fn at(named: NamedChart<'_>, point: Point) -> Actor {
        Actor {
            who: named.at(point),
            name: named.who(point),
            constant: named.other_constant(point),
        }
    }

    /// Its name as the rest of the screen has it, unless it is a copy that the step would make.
    fn text(&self, now: NamedChart<'_>) -> String {
        let name = match now.first_node(self.who) {
            Some(_) => now.name(self.who),
            None => self.name.clone(),
        };
        match &self.constant {
            Some(constant) => format!("{name} in {constant}"),
            None => name,
        }
    }
}

/// What was seen of a step while it was tried.
struct Trial {
    actors: Vec<Actor>,
    what: String,
    warning: Option<&'static str>,
    extruded: Vec<(Name, String)>,
    details: Vec<Detail>,
}

fn warning(kind: ViolationKind) -> &'static str {
    match kind {
        ViolationKind::Usage(..) => "overuses",
        ViolationKind::Creation(_) => "forges",
        ViolationKind::Secrecy(_) => "leaks",
        ViolationKind::Correspondence(_) => "no begin",
        ViolationKind::Assertion(_) => "fails an assertion",
        ViolationKind::Breach(Property::Never, _) => "breaks a never",
        ViolationKind::Fault(..) | ViolationKind::Breach(..) => "faults",
    }
}

/// The channel, what each thread goes on as, and then where each prefix stands in the source.
fn details(named: NamedChart<'_>, step: Edge) -> Vec<Detail> {
    let chart = named.chart;
    let onward: Vec<Edge> = match step.label {
        Label::Message(_) => chart.edges_from(step.id + 1).take(2).collect(),
        _ => vec![step],
    };
    let mut details = Vec::new();
    // Brief labels leave out where a message goes.
    if let Label::Message(send) = step.label {
        let text = chart.store().text(chart.machine().channel(send));
        details.push(Detail { lead: "on ", text });
    }
    for edge in &onward {
        let text = words::process(chart, edge.to);
        details.push(Detail {
            lead: "then ",
            text,
        });
    }
    for &edge in &onward {
        let place = chart.program().source.place(chart.span(edge).start);
        let text = format!("{}:{}", place.line, place.column);
        details.push(Detail { lead: "at ", text });
    }
    if let (Some(flight), Naming::Parties) = (named.flight_of(step), named.naming) {
        let text = words::flight_tag(named, flight);
        details.push(Detail { lead: "as ", text });
    }
    details
}

fn trial(named: NamedChart<'_>, first: EdgeId, spelling: Spelling) -> Option<Trial> {
    let Spelling { charset, labels } = spelling;
    let chart = named.chart;
    let step = chart.edges_from(first).find(|edge| edge.label.is_step());
    let edge = step.or(chart.edges_from(first).next())?;
    let mut actors = vec![Actor::at(named, edge.from)];
    let mut what = words::step(named, edge, labels);
    match edge.label {
        Label::Message(_) => actors.push(Actor::at(named, edge.to)),
        Label::Fork => what = format!("fork {}", words::process(chart, edge.from)),
        Label::Tau(_) if what == "tau" => {
            let next = words::process(chart, edge.to);
            what += &format!(
                ", then {}",
                text::shorten(&next, QUOTED, charset.ellipsis())
            );
        }
        _ => {}
    }
    let violation = chart.violations_on(first..chart.next_edge()).first();
    // Parties with data hand out reply channels at every turn, and to say so would only be noise.
    let is_routine = named.naming == Naming::Parties && chart.program().has_data;
    let extruded = named.extruded(edge).into_iter().filter(|_| !is_routine);
    Some(Trial {
        actors,
        what,
        warning: violation.map(|violation| warning(violation.kind)),
        extruded: extruded
            .map(|name| (name, chart.store().text(name)))
            .collect(),
        details: details(named, edge),
    })
}

/// ` @0.5`, or ` @now` for a step that takes no time. Nothing if there are no rates.
fn rate(session: &Session, step: Move) -> String {
    let chart = session.chart();
    let (Some(rates), Some(_)) = (chart.rates(), step.offers().next()) else {
        return String::new();
    };
    match chart.machine().rate(step, rates) {
        Some(rate) => format!(" @{}", text::rounded(rate)),
        None => " @now".to_owned(),
    }
}

fn too_large(session: &Session, step: Move) -> Description {
    let machine = session.chart().machine();
    let offers: Vec<String> = step.offers().map(|it| words::offer(machine, it)).collect();
    let what = if offers.is_empty() {
        "housekeeping".to_owned()
    } else {
        offers.join(" meets ")
    };
    Description {
        who: "(too large to preview)".to_owned(),
        what: what + &rate(session, step),
        ..Description::default()
    }
}

pub(super) fn describe(session: &mut Session, step: Move, spelling: Spelling) -> Description {
    let charset = spelling.charset;
    if step == Move::Tidy {
        return Description {
            who: "all".to_owned(),
            what: "finish the housekeeping".to_owned(),
            ..Description::default()
        };
    }
    if let Move::Oppose { offer, .. } = step
        && session.chart().machine().opponent_refusal(offer).is_some()
    {
        return Description {
            who: "(refused: take it to see why)".to_owned(),
            what: words::offer(session.chart().machine(), offer),
            ..Description::default()
        };
    }
    let tried = session.peek(step, |named, first| trial(named, first, spelling));
    let Some(mut trial) = tried.flatten() else {
        return too_large(session, step);
    };
    match step {
        Move::Meet { shared: 1, .. } => trial.what += ", within one copy",
        Move::Meet {
            shared: depth @ 2..,
            ..
        } => {
            trial.what += &format!(", within one copy, {depth} deep");
        }
        // The environment may have learnt a name in several ways, with different causes.
        Move::Oppose { choice, .. } => trial.details.push(Detail {
            lead: "way ",
            text: (choice + 1).to_string(),
        }),
        _ => {}
    }
    // A name that the environment knows has no scope left to leave.
    trial
        .extruded
        .retain(|&(name, _)| !session.chart().machine().is_known(name));
    let extruded: Vec<String> = trial.extruded.into_iter().map(|(_, text)| text).collect();
    let who: Vec<String> = trial
        .actors
        .iter()
        .map(|it| it.text(session.named()))
        .collect();
    Description {
        who: who.join(&format!(" {} ", charset.arrow())),
        what: trial.what + &rate(session, step),
        warning: trial.warning,
        extrusion: (!extruded.is_empty()).then(|| format!("extrudes {}", extruded.join(", "))),
        details: trial.details,
    }
}

pub(super) fn describe_crowd(session: &Session, crowd: &Crowd, charset: Charset) -> Description {
    let who = match crowd.sides {
        Some(Sides { senders, receivers }) => {
            let senders = text::count(senders, "sender");
            format!(
                "{senders} {} {}",
                charset.arrow(),
                text::count(receivers, "receiver")
            )
        }
        None => "Environment".to_owned(),
    };
    let steps = text::grouped(crowd.moves.end - crowd.moves.start);
    let channel = session.chart().store().text(crowd.channel);
    let key = charset.pick("→", "Right");
    Description {
        who,
        what: format!("{steps} steps on {channel} ({key} lists them)"),
        ..Description::default()
    }
}

/// Adds to steps that read the same what they differ in, until no two do.
pub(super) fn tell_apart(lines: &mut [&mut Description], charset: Charset) {
    // Each round splits every set of lines that read alike, so there are at most this many.
    for round in 1..lines.len() {
        let mut alike: BTreeMap<(String, String), Vec<usize>> = BTreeMap::new();
        for (at, line) in lines.iter().enumerate() {
            alike
                .entry((line.who.clone(), line.what.clone()))
                .or_default()
                .push(at);
        }
        let mut has_added = false;
        for places in alike.into_values().filter(|places| places.len() > 1) {
            let members: Vec<&Description> = places.iter().map(|&at| &*lines[at]).collect();
            for (at, difference) in places.into_iter().zip(differences(&members, charset)) {
                // What follows a `tau` is said once: the part that differs, if the start does not.
                let what = &mut lines[at].what;
                if round == 1 && what.starts_with("tau, then ") && difference.starts_with(", then ")
                {
                    what.replace_range("tau".len()..what.rfind(" @").unwrap_or(what.len()), "");
                }
                *what += &difference;
                has_added = true;
            }
        }
        if !has_added {
            return;
        }
    }
}

/// For each of `alike`, the first detail in which they differ, from a little before they do.
fn differences(alike: &[&Description], charset: Charset) -> Vec<String> {
    let differs = |&at: &usize| {
        alike
            .iter()
            .any(|it| it.details.get(at) != alike[0].details.get(at))
    };
    let count = alike.iter().map(|it| it.details.len()).min().unwrap_or(0);
    let Some(telling) = (0..count).find(differs) else {
        return Vec::new();
    };
    let details: Vec<&Detail> = alike.iter().map(|it| &it.details[telling]).collect();
    let shared = |other: &&Detail| {
        let pairs = details[0].text.chars().zip(other.text.chars());
        pairs.take_while(|(first, other)| first == other).count()
    };
    let common = details.iter().map(shared).min().unwrap_or(0);
    let skipped = if common < QUOTED / 2 {
        0
    } else {
        common - QUOTED / 4
    };
    let excerpt = |detail: &&Detail| {
        let rest: String = detail.text.chars().skip(skipped).collect();
        let gap = if skipped > 0 { charset.ellipsis() } else { "" };
        let rest = text::shorten(&rest, QUOTED + 4, charset.ellipsis());
        format!(", {}{gap}{rest}", detail.lead)
    };
    details.iter().map(excerpt).collect()
}
