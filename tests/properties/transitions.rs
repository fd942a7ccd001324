//! The three styles of transitions, against each other, the textbook, the machine and the event
//! structure.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::generate::data::{self, Features};
use crate::generate::small::{self, ALL, Allowed};
use crate::generate::wild;
use crate::reference::behaviour::{self, Commitment};
use crate::reference::parse;
use crate::reference::term::{Renaming, Term};
use crate::{Dice, ask, for_all, start};

pub struct Graph {
    pub states: Vec<String>,
    pub moves: Vec<BTreeSet<(String, usize)>>,
}

fn number(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

impl Graph {
    pub fn of(text: &str, style: &str) -> Graph {
        Graph::read(&ask(&["lts", "-e", text, "--style", style]))
    }

    /// The early transitions, unless there are more than `most` states.
    pub fn within(text: &str, most: usize) -> Option<Graph> {
        let system = ask(&["lts", "-e", text, "--max-states", &most.to_string()]);
        system["reason"].is_null().then(|| Graph::read(&system))
    }

    fn read(system: &Value) -> Graph {
        let mut states = Vec::new();
        for state in system["states"].as_array().unwrap() {
            states.push(state["process"].as_str().unwrap().to_owned());
        }
        let mut moves = vec![BTreeSet::new(); states.len()];
        for transition in system["transitions"].as_array().unwrap() {
            let label = transition["label"].as_str().unwrap().to_owned();
            moves[number(&transition["from"])].insert((label, number(&transition["to"])));
        }
        Graph { states, moves }
    }

    pub fn after(&self, state: usize, label: &str) -> BTreeSet<usize> {
        self.moves[state]
            .iter()
            .filter(|(own, _)| own == label)
            .map(|&(_, next)| next)
            .collect()
    }

    pub fn closure(&self, mut states: BTreeSet<usize>) -> BTreeSet<usize> {
        while let Some(more) = states
            .iter()
            .flat_map(|&it| self.after(it, "tau"))
            .find(|it| !states.contains(it))
        {
            states.insert(more);
        }
        states
    }

    pub fn weakly(&self, state: usize, label: &str) -> BTreeSet<usize> {
        let before = self.closure([state].into());
        if label == "tau" {
            before
        } else {
            self.closure(
                before
                    .iter()
                    .flat_map(|&it| self.after(it, label))
                    .collect(),
            )
        }
    }

    /// The early label of each two halves from `state`, with where they lead.
    fn composed(&self, state: usize) -> BTreeSet<(String, usize)> {
        let join = |own: &str, context: &str| match (own.strip_suffix('!'), own.strip_suffix('?')) {
            (Some(channel), _) => context.replacen('<', &format!("{channel}<"), 1),
            (_, Some(channel)) => format!("{channel}{context}"),
            _ => "tau".to_owned(),
        };
        let mut composed = BTreeSet::new();
        for (own, middle) in &self.moves[state] {
            for (context, next) in &self.moves[*middle] {
                composed.insert((join(own, context), *next));
            }
        }
        composed
    }
}

#[test]
fn structured_transitions_compose_to_the_early_ones() {
    for_all(60, |dice| {
        let text = small::process(dice, ALL);
        let early = Graph::of(&text, "early");
        let structured = Graph::of(&text, "structured");
        let spelt = |graph: &Graph, moves: &BTreeSet<(String, usize)>| {
            moves
                .iter()
                .map(|(label, next)| (label.clone(), graph.states[*next].clone()))
                .collect::<BTreeSet<_>>()
        };
        for (state, moves) in early.states.iter().zip(&early.moves) {
            let same = structured
                .states
                .iter()
                .position(|other| other == state)
                .unwrap();
            assert_eq!(
                spelt(&structured, &structured.composed(same)),
                spelt(&early, moves),
                "{text}"
            );
        }
    });
}

/// What can be seen of a tree of moves, down to some depth.
#[derive(PartialEq, Eq, PartialOrd, Ord, Debug)]
struct Tree(BTreeSet<(String, Tree)>);

impl Tree {
    fn of<S>(state: &S, depth: usize, moves: &dyn Fn(&S) -> Vec<(String, S)>) -> Tree {
        let below = if depth > 0 { moves(state) } else { Vec::new() };
        Tree(
            below
                .into_iter()
                .map(|(label, next)| (label, Tree::of(&next, depth - 1, moves)))
                .collect(),
        )
    }

    /// The formula that a process has exactly if this is its tree of silent steps, to `depth`.
    fn characteristic_formula(&self, depth: usize) -> String {
        if depth == 0 {
            return "true".to_owned();
        }
        let Tree(branches) = self;
        let mut has_each = String::new();
        let mut is_one = String::new();
        for (_, below) in branches {
            let below = below.characteristic_formula(depth - 1);
            has_each += &format!("<tau> {below} and ");
            is_one += &format!("{below} or ");
        }
        format!("({has_each}[tau] ({is_one}false))")
    }
}

#[test]
fn silent_transitions_are_the_steps_of_the_machine() {
    compare_silent_steps(150, &[], wild::program);
}

#[test]
fn with_data_silent_transitions_are_the_steps_of_the_machine() {
    let features = Features {
        replication: true,
        open: true,
        ..Features::default()
    };
    // The limit keeps the search for failures short.
    let flags = ["--ints=0..1", "--max-states=400"];
    compare_silent_steps(36, &flags, |dice| data::program(dice, features));
}

fn compare_silent_steps(count: u64, flags: &[&str], program: impl Fn(&mut Dice) -> String) {
    let mut compared = 0;
    for_all(count, |dice| {
        let text = program(dice);
        let run = std::cell::RefCell::new(start(&text));
        let holds = |formula: &str| {
            ask(&[&["holds", "-e", &text, formula], flags].concat())["result"].as_bool()
        };
        // A recursion without a prefix is refused.
        if holds("true").is_none() || run.borrow().choices() > 6 {
            return;
        }
        let steps = |picks: &Vec<u64>| {
            let mut run = run.borrow_mut();
            while run.undo() {}
            for &pick in picks {
                run.step(pick).unwrap();
            }
            (1..=run.choices())
                .map(|pick| (String::new(), [&picks[..], &[pick]].concat()))
                .collect()
        };
        let formula = Tree::of(&Vec::new(), 3, &steps).characteristic_formula(3);
        assert_eq!(holds(&formula), Some(true), "{text}");
        compared += 1;
    });
    assert!(compared > 20, "only {compared} programs were compared");
}

#[test]
fn the_state_after_a_step_is_bisimilar_to_what_a_silent_transition_leads_to() {
    for_all(80, |dice| {
        let text = small::process(dice, ALL);
        let mut run = start(&text);
        let graph = Graph::of(&text, "early");
        let known = ["a", "b"].map(str::to_owned);
        let tree = |text: &str| {
            let moves = |term: &Term| {
                behaviour::early(term, &known)
                    .into_iter()
                    .map(|(label, next)| (format!("{label:?}"), next))
                    .collect()
            };
            Tree::of(&parse::process(text), 2, &moves)
        };
        let mut after_steps = BTreeSet::new();
        for pick in 1..=run.choices() {
            run.step(pick).unwrap();
            after_steps.insert(tree(
                run.state()
                    .lines()
                    .filter(|line| !line.starts_with('#'))
                    .collect::<String>()
                    .trim(),
            ));
            run.undo();
        }
        assert_eq!(
            graph
                .after(0, "tau")
                .into_iter()
                .map(|it| tree(&graph.states[it]))
                .collect::<BTreeSet<_>>(),
            after_steps,
            "{text}"
        );
    });
}

/// The names that a run has met, in order. It starts with the free ones.
#[derive(Clone)]
struct Met(Vec<String>);

impl Met {
    fn free() -> Met {
        Met(vec!["a".to_owned(), "b".to_owned()])
    }

    /// A label with its names numbered as they were met, and the names that are met after it.
    fn label(&self, kind: char, names: &[String]) -> (String, Met) {
        let Met(mut met) = self.clone();
        let mut numbers = Vec::new();
        for name in names {
            if !met.contains(name) {
                met.push(name.clone());
            }
            numbers.push(met.iter().position(|other| other == name));
        }
        (format!("{kind}{numbers:?}"), Met(met))
    }
}

type Configuration = BTreeSet<usize>;

#[derive(serde::Deserialize)]
struct Event {
    label: String,
    incomplete: bool,
}

/// The JSON of `events`.
#[derive(serde::Deserialize)]
struct Structure {
    events: Vec<Event>,
    causes: Vec<[usize; 2]>,
    conflicts: Vec<[usize; 2]>,
    bound: Vec<String>,
    configurations: Vec<Configuration>,
    all_configurations: bool,
}

impl Structure {
    fn history(&self, event: usize) -> Configuration {
        let mut history = BTreeSet::from([event]);
        for [cause, effect] in self.causes.iter().rev() {
            if history.contains(effect) {
                history.insert(*cause);
            }
        }
        history
    }

    /// Whether these events have their causes, and no conflict.
    fn is_configuration(&self, events: &Configuration) -> bool {
        let has = |event| events.contains(event);
        self.causes
            .iter()
            .all(|[cause, effect]| has(cause) || !has(effect))
            && !self
                .conflicts
                .iter()
                .any(|[one, other]| has(one) && has(other))
    }

    /// Definition 12, from the immediate relations alone.
    fn permitted(
        &self,
        (taken, met): &(Configuration, Met),
    ) -> Vec<(String, (Configuration, Met))> {
        let mut moves = Vec::new();
        for (id, Event { label, incomplete }) in self.events.iter().enumerate() {
            let mut larger = taken.clone();
            if *incomplete || !larger.insert(id) || !self.is_configuration(&larger) {
                continue;
            }
            let words = || parse::words(label).map(str::to_owned).collect();
            let (kind, names): (char, Vec<String>) = if label == "tau" {
                ('t', Vec::new())
            } else if label.contains('<') {
                ('!', words())
            } else {
                ('?', words())
            };
            let Met(known) = met;
            let is_private = |name: &String| self.bound.contains(name) && !known.contains(name);
            if !names.first().is_some_and(is_private) {
                let (label, met) = met.label(kind, &names);
                moves.push((label, (larger, met)));
            }
        }
        moves
    }

    fn lists_all_that_is_permitted(&self) -> bool {
        let mut stack = vec![(Configuration::new(), Met::free())];
        while let Some(state) = stack.pop() {
            let (taken, _) = &state;
            if !self.configurations.contains(taken) {
                return false;
            }
            stack.extend(self.permitted(&state).into_iter().map(|(_, next)| next));
        }
        true
    }

    /// The listed conflicts between the histories of two events.
    fn conflicts_below(&self, pair: [usize; 2]) -> usize {
        let [one, other] = pair.map(|event| self.history(event));
        let is_between = |a, b| one.contains(a) && other.contains(b);
        let all = self.conflicts.iter();
        all.filter(|[a, b]| is_between(a, b) || is_between(b, a))
            .count()
    }
}

fn late_moves((term, met): &(Term, Met)) -> Vec<(String, (Term, Met))> {
    let mut moves = Vec::new();
    for commitment in behaviour::commitments(term) {
        let (kind, names, next) = match commitment {
            Commitment::Tau(next) => ('t', Vec::new(), next),
            Commitment::Output(channel, sent, _, next) => {
                ('!', [vec![channel], sent].concat(), next)
            }
            Commitment::Input(channel, binders, next) => {
                let variables = binders.into_iter().map(|binder| binder.name).collect();
                ('?', [vec![channel], variables].concat(), next)
            }
        };
        let (label, met) = met.label(kind, &names);
        moves.push((label, (next.substitute(&Renaming::new()), met)));
    }
    moves
}

#[test]
fn permitted_transitions_are_the_late_ones_and_conflict_is_inherited() {
    let without_matches = Allowed {
        synchronous: true,
        ..Allowed::default()
    };
    for_all(120, |dice| {
        let text = small::process(dice, without_matches);
        let structure: Structure = serde_json::from_value(ask(&["events", "-e", &text])).unwrap();
        let start = (Configuration::new(), Met::free());
        assert_eq!(
            Tree::of(&start, 9, &|state| structure.permitted(state)),
            Tree::of(&(parse::process(&text), Met::free()), 9, &late_moves),
            "{text}"
        );
        if structure.all_configurations {
            assert!(structure.lists_all_that_is_permitted(), "{text}");
        }
        for configuration in &structure.configurations {
            assert!(structure.is_configuration(configuration), "{text}");
        }
        for &pair in &structure.conflicts {
            let below = structure.conflicts_below(pair);
            assert_eq!(below, 1, "an inherited conflict is listed: {text}");
        }
    });
}
