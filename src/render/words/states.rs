//! The state of a party in words: its constant, and those of its parameters that tell something.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::messages;
use crate::base::text;
use crate::chart::{Capacity, Chart, Instance, Kind, NamedChart, PartyId, Who};
use crate::machine::{Breach, Name, OfferId, Point, ThreadId};
use crate::program::{Action, Atom, PatternForm, Value, stem};
use crate::render::Labels;
use crate::render::notes::{self, Note, Topic};

/// The bytes after which a value in a state is cut short.
const VALUE: usize = 40;
/// How many parameters, and how many channels, one state spells out.
const LISTED: usize = 12;

#[derive(Clone, Copy)]
struct Parameter<'a> {
    position: usize,
    word: &'a str,
    value: Value,
}

/// An instance, and how to write it.
struct State<'a> {
    chart: &'a Chart,
    labels: Labels,
    instance: Instance,
}

impl<'a> State<'a> {
    fn at(chart: &'a Chart, point: Point, labels: Labels) -> Option<State<'a>> {
        let instance = chart.instance(point)?;
        Some(State {
            chart,
            labels,
            instance,
        })
    }

    fn constant(&self) -> &'a str {
        self.chart.program().def_name(self.instance.def)
    }

    fn is_abstract(&self) -> bool {
        self.chart.program().defs[self.instance.def].body.is_none()
    }

    fn parameters(&self) -> impl Iterator<Item = Parameter<'a>> {
        let program = self.chart.program();
        let params = program.defs[self.instance.def].params.iter();
        let pairs = params.zip(&self.instance.values).enumerate();
        let all = pairs.map(|(position, (&param, &value))| Parameter {
            position,
            word: program.word(Atom::Var(param)),
            value,
        });
        all.filter(|parameter| parameter.word != "_")
    }

    fn is_data(&self, parameter: Parameter<'_>) -> bool {
        !self.chart.store().values.has_names(parameter.value)
    }

    /// Whether a reader who knows the state `before` learns something from `parameter`.
    fn is_news(&self, parameter: Parameter<'_>, before: Option<&State<'_>>) -> bool {
        let mut earlier = before.into_iter().flat_map(State::parameters);
        if let Some(namesake) = earlier.find(|it| it.word == parameter.word) {
            return namesake.value != parameter.value;
        }
        let was_held = before.is_some_and(|it| it.instance.values.contains(&parameter.value));
        // `reply=reply#1` tells nothing.
        let is_own_name = Name::of(parameter.value)
            .is_some_and(|name| stem(&self.chart.store().text(name)) == parameter.word);
        self.is_data(parameter) || !(was_held || is_own_name)
    }

    fn value(&self, value: Value) -> String {
        messages::value(self.chart, value, self.labels, VALUE)
    }

    fn equation(&self, parameter: Parameter<'_>) -> String {
        format!("{}={}", parameter.word, self.value(parameter.value))
    }

    /// `Written(1)`.
    fn call(&self) -> String {
        let values = self.instance.values.iter().map(|&it| self.value(it));
        match super::listed(values, LISTED)[..] {
            [] => self.constant().to_owned(),
            ref values => format!("{}({})", self.constant(), values.join(", ")),
        }
    }

    /// `Valid v=0`. The constant is left out if it is the `known` one.
    fn phrase(&self, known: Option<&str>, is_told: impl Fn(Parameter<'_>) -> bool) -> String {
        if self.is_abstract() {
            return self.call();
        }
        let told = self.parameters().filter(|&parameter| is_told(parameter));
        let mut words = super::listed(told.map(|it| self.equation(it)), LISTED);
        if known != Some(self.constant()) {
            words.insert(0, self.constant().to_owned());
        }
        words.join(" ")
    }

    /// Whether `parameter` is the one that the name of `party` gives.
    fn names(&self, named: NamedChart<'_>, party: PartyId, parameter: Parameter<'_>) -> bool {
        let first = State::at(self.chart, named.parties[party].head, self.labels);
        let position = named.parties.naming_argument(party);
        let mut original = first.iter().flat_map(State::parameters);
        original.any(|it| {
            Some(it.position) == position
                && (it.word, it.value) == (parameter.word, parameter.value)
        })
    }
}

/// The call that a `never` item matched, with the parameters that its pattern looks at.
fn culprit(chart: &Chart, breach: &Breach, position: usize, labels: Labels) -> String {
    let (def, values) = chart
        .machine()
        .watched_call(breach.culprits[position].thread);
    let values = values.into_vec();
    let state = State {
        chart,
        labels,
        instance: Instance { def, values },
    };
    let patterns = &chart.program().nevers[breach.item].calls[position].args;
    state.phrase(None, |it| patterns[it.position].form != PatternForm::Any)
}

/// What `note` says, unless it has nothing to tell.
pub(crate) fn note(named: NamedChart<'_>, note: Note<'_>, labels: Labels) -> Option<String> {
    let chart = named.chart;
    let state = || State::at(chart, note.point, labels);
    let text = match note.topic {
        Topic::Culprit(breach, position) => culprit(chart, breach, position, labels),
        Topic::Abstract => state()?.call(),
        Topic::FirstState => {
            let state = state()?;
            let party = named.parties.party_at(note.point);
            let role = named.parties.roles.text(named.parties[party].role);
            state.phrase(Some(role), |it| {
                state.is_data(it) && !state.names(named, party, it)
            })
        }
        Topic::Change(before) => {
            let state = state()?;
            let before = State::at(chart, before, labels);
            let known = before.as_ref().map(State::constant);
            let is_news = |parameter: Parameter<'_>| state.is_news(parameter, before.as_ref());
            let change = state.phrase(known, is_news);
            // The note above this one may be about another thread of the party.
            let second_thread = named.parties[named.parties.party_at(note.point)].second_thread;
            if second_thread <= note.point && !change.is_empty() {
                state.phrase(None, is_news)
            } else {
                change
            }
        }
    };
    (!text.is_empty()).then_some(text)
}

/// A constant, or a parameter with its value.
pub(crate) struct Fact {
    pub(crate) text: String,
    /// Whether the last move changed it.
    pub(crate) is_new: bool,
}

/// How a party stands now.
pub(crate) struct Standing {
    pub(crate) party: PartyId,
    pub(crate) name: String,
    pub(crate) is_alive: bool,
    pub(crate) facts: Vec<Fact>,
    /// `waits on eu`, or `has ended`.
    pub(crate) doing: String,
}

/// What the offers of one party's threads come to.
#[derive(Default)]
struct Offered {
    threads: FxHashSet<ThreadId>,
    receives: IndexSet<String>,
    sends: IndexSet<String>,
    acts: IndexSet<String>,
}

impl Offered {
    fn add(&mut self, chart: &Chart, offer: OfferId, labels: Labels) {
        let machine = chart.machine();
        let thread = machine.root(machine.offer(offer).thread);
        self.threads.insert(thread);
        let channel = || messages::name(chart, machine.channel(offer), labels);
        let (set, word) = match machine.action(offer) {
            Some(Action::Input { .. }) => (&mut self.receives, channel()),
            Some(Action::Output { .. }) => (&mut self.sends, channel()),
            Some(Action::Tau { .. }) | None => {
                let event = super::term(machine, offer);
                (&mut self.acts, event.unwrap_or_else(|| "tau".to_owned()))
            }
        };
        if set.len() <= LISTED {
            set.insert(word);
        }
    }

    fn phrase(self) -> String {
        let lists = [
            ("waits on", self.receives),
            ("would send on", self.sends),
            ("can do", self.acts),
        ];
        let phrases = lists.into_iter().filter(|(_, words)| !words.is_empty());
        let phrases = phrases.map(|(verb, words)| {
            let words = super::listed(words.into_iter(), LISTED);
            format!("{verb} {}", text::series(&words, "or"))
        });
        let phrase = phrases.collect::<Vec<_>>().join("; ");
        match self.threads.len() {
            0 | 1 => phrase,
            count => format!("{phrase} ({})", text::count(count, "thread")),
        }
    }
}

/// The state at `point`: all its data, and the channels that are others than at the start.
fn facts(named: NamedChart<'_>, point: Point, before: Option<Point>, labels: Labels) -> Vec<Fact> {
    let chart = named.chart;
    let Some(state) = State::at(chart, point, labels) else {
        return Vec::new();
    };
    let earlier = before.and_then(|before| State::at(chart, before, labels));
    let constant = Fact {
        text: match state.is_abstract() {
            true => state.call(),
            false => state.constant().to_owned(),
        },
        is_new: before.is_some() && earlier.as_ref().map(State::constant) != Some(state.constant()),
    };
    let party = named.parties.party_at(point);
    let first = State::at(chart, named.parties[party].head, labels);
    let parameters = state.parameters().filter_map(|parameter| {
        let is_new = before.is_some() && state.is_news(parameter, earlier.as_ref());
        let tells = match state.is_data(parameter) {
            true => !state.names(named, party, parameter),
            false => is_new || state.is_news(parameter, first.as_ref()),
        };
        (tells && !state.is_abstract()).then(|| Fact {
            text: state.equation(parameter),
            is_new,
        })
    });
    // The party's name may say it already.
    let role = named.parties.roles.text(named.parties[party].role);
    let constant = Some(constant).filter(|it| it.is_new || it.text != role);
    let facts = constant.into_iter().chain(parameters.take(LISTED));
    facts.collect()
}

/// The first `most` parties that are alive, and whether there are more. While a run has had no more
/// than that, those that have ended are among them.
pub(crate) fn standings(
    named: NamedChart<'_>,
    labels: Labels,
    most: usize,
) -> (Vec<Standing>, bool) {
    let NamedChart { chart, parties, .. } = named;
    let machine = chart.machine();
    let is_listed = |party: PartyId| {
        let is_environment = named.is_environment(named.lifelines.owner(parties[party].first));
        parties[party].kind == Kind::Ordinary && !is_environment
    };
    // With the node of its oldest thread.
    let mut listed: IndexMap<PartyId, Option<Point>> = IndexMap::new();
    let mut has_more = false;
    for part in parties.live() {
        let party = parties[part].party;
        if parties[part].capacity != Capacity::Thread || !is_listed(party) {
            continue;
        }
        has_more = listed.len() == most && !listed.contains_key(&party);
        if has_more {
            break;
        }
        listed.entry(party).or_insert(Some(parties.last(part)));
    }
    if parties.all().len() <= most {
        for party in parties.all().filter(|&party| is_listed(party)) {
            listed.entry(party).or_insert(None);
        }
    }
    listed.sort_by_cached_key(|&party, _| named.order(Who::Party(party)));

    let mut offered: FxHashMap<PartyId, Offered> = FxHashMap::default();
    for offer in machine.live_offers() {
        let thread = machine.root(machine.offer(offer).thread);
        let part = parties.part_at(machine.strand(thread).point);
        if part.capacity == Capacity::Thread && listed.contains_key(&part.party) {
            offered
                .entry(part.party)
                .or_default()
                .add(chart, offer, labels);
        }
    }
    let last_move = chart.move_count().checked_sub(1);
    let changes = last_move.map_or(Vec::new(), |position| notes::changes(named, position));
    let before = |point: Point| {
        changes.iter().find_map(|note| match note.topic {
            Topic::Change(before) if note.point == point => Some(before),
            _ => None,
        })
    };

    let standings = listed.into_iter().map(|(party, point)| Standing {
        party,
        name: named.name(Who::Party(party)),
        is_alive: point.is_some(),
        facts: point.map_or(Vec::new(), |it| facts(named, it, before(it), labels)),
        doing: match point {
            Some(_) => offered.remove(&party).unwrap_or_default().phrase(),
            None => "has ended".to_owned(),
        },
    });
    (standings.collect(), has_more)
}
