//! The three styles of transitions, against each other, the textbook, the machine and the event structure.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::generate::small::{self, ALL, Allowed};
use crate::generate::wild;
use crate::reference::behaviour::{self, Commitment};
use crate::reference::parse;
use crate::reference::term::{Renaming, Term};
use crate::{ask, seeds, start};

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

    fn read(system: &Value) -> Graph {
        let states: Vec<String> = system["states"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["process"].as_str().unwrap().to_owned())
            .collect();
        let mut moves = vec![BTreeSet::new(); states.len()];
        for it in system["transitions"].as_array().unwrap() {
            moves[number(&it["from"])]
                .insert((it["label"].as_str().unwrap().to_owned(), number(&it["to"])));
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
        let halves = self.moves[state]
            .iter()
            .flat_map(|(own, middle)| self.moves[*middle].iter().map(move |it| (own, it)));
        halves
            .map(|(own, (context, next))| (join(own, context), *next))
            .collect()
    }
}

#[test]
fn structured_transitions_compose_to_the_early_ones() {
    for mut dice in seeds(60) {
        let text = small::process(&mut dice, ALL);
        let (early, structured) = (Graph::of(&text, "early"), Graph::of(&text, "structured"));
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
    }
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
}

#[test]
fn silent_transitions_are_the_steps_of_the_machine() {
    let mut compared = 0;
    for mut dice in seeds(150) {
        let text = wild::program(&mut dice);
        let run = std::cell::RefCell::new(start(&text));
        let holds = |formula: &str| ask(&["holds", "-e", &text, formula])["result"].as_bool();
        // A recursion without a prefix is refused.
        if holds("true").is_none() || run.borrow().choices() > 6 {
            continue;
        }
        // The formula describes the tree of steps exactly, to its depth.
        let steps = |picks: &Vec<u64>| {
            let mut run = run.borrow_mut();
            while run.undo() {}
            picks.iter().for_each(|&pick| run.step(pick).unwrap());
            (1..=run.choices())
                .map(|pick| (String::new(), [&picks[..], &[pick]].concat()))
                .collect()
        };
        fn formula(tree: &Tree, depth: usize) -> String {
            let parts: Vec<String> = tree
                .0
                .iter()
                .map(|(_, below)| formula(below, depth - 1))
                .collect();
            let some: String = parts
                .iter()
                .map(|part| format!("<tau> {part} and "))
                .collect();
            if depth == 0 {
                "true".to_owned()
            } else {
                format!(
                    "({some}[tau] ({}false))",
                    parts
                        .iter()
                        .map(|it| format!("{it} or "))
                        .collect::<String>()
                )
            }
        }
        assert_eq!(
            holds(&formula(&Tree::of(&Vec::new(), 3, &steps), 3)),
            Some(true),
            "{text}"
        );
        compared += 1;
    }
    assert!(compared > 20, "only {compared} programs were compared");
}

#[test]
fn the_state_after_a_step_is_bisimilar_to_what_a_silent_transition_leads_to() {
    for mut dice in seeds(80) {
        let text = small::process(&mut dice, ALL);
        let (mut run, graph) = (start(&text), Graph::of(&text, "early"));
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
    }
}

/// A label with its names numbered in the order that a run has met them.
fn standard(kind: char, names: &[String], met: &mut Vec<String>) -> String {
    let mut number = |name: &String| {
        met.extend((!met.contains(name)).then(|| name.clone()));
        met.iter().position(|other| other == name)
    };
    format!(
        "{kind}{:?}",
        names.iter().map(&mut number).collect::<Vec<_>>()
    )
}

fn pairs(structure: &Value, key: &str) -> Vec<[usize; 2]> {
    serde_json::from_value(structure[key].clone()).unwrap()
}

#[test]
fn permitted_transitions_are_the_late_ones_and_conflict_is_inherited() {
    let free = || ["a", "b"].map(str::to_owned).to_vec();
    for mut dice in seeds(120) {
        let text = small::process(
            &mut dice,
            Allowed {
                synchronous: true,
                ..Allowed::default()
            },
        );
        let structure = ask(&["events", "-e", &text]);
        let (events, causes, conflicts) = (
            structure["events"].as_array().unwrap(),
            pairs(&structure, "causes"),
            pairs(&structure, "conflicts"),
        );
        let bound: Vec<String> = serde_json::from_value(structure["bound"].clone()).unwrap();

        // Definition 12, from the immediate relations alone.
        let permitted = |(taken, met): &(BTreeSet<usize>, Vec<String>)| {
            let enabled = (0..events.len()).filter(|&id| {
                let is_free = conflicts
                    .iter()
                    .all(|pair| !pair.contains(&id) || !pair.iter().any(|it| taken.contains(it)));
                !taken.contains(&id)
                    && is_free
                    && causes
                        .iter()
                        .all(|&[cause, effect]| effect != id || taken.contains(&cause))
            });
            let moves = enabled
                .filter(|&id| events[id]["incomplete"] == false)
                .filter_map(|id| {
                    let (label, mut met) = (events[id]["label"].as_str().unwrap(), met.clone());
                    let kind = if label == "tau" {
                        't'
                    } else if label.contains('<') {
                        '!'
                    } else {
                        '?'
                    };
                    let names: Vec<String> = parse::words(label)
                        .filter(|_| kind != 't')
                        .map(str::to_owned)
                        .collect();
                    let is_hidden = names
                        .first()
                        .is_some_and(|subject| bound.contains(subject) && !met.contains(subject));
                    (!is_hidden).then(|| {
                        (
                            standard(kind, &names, &mut met),
                            (taken | &BTreeSet::from([id]), met),
                        )
                    })
                });
            moves.collect::<Vec<_>>()
        };
        let late = |(term, met): &(Term, Vec<String>)| {
            let moves = behaviour::commitments(term).into_iter().map(|commitment| {
                let (kind, names, next) = match commitment {
                    Commitment::Tau(next) => ('t', Vec::new(), next),
                    Commitment::Output(channel, names, _, next) => {
                        ('!', [vec![channel], names].concat(), next)
                    }
                    Commitment::Input(channel, binders, next) => (
                        '?',
                        [channel]
                            .into_iter()
                            .chain(binders.into_iter().map(|it| it.name))
                            .collect(),
                        next,
                    ),
                };
                let mut met = met.clone();
                (
                    standard(kind, &names, &mut met),
                    (next.substitute(&Renaming::new()), met),
                )
            });
            moves.collect()
        };
        let start = (BTreeSet::new(), free());
        assert_eq!(
            Tree::of(&start, 9, &permitted),
            Tree::of(&(parse::process(&text), free()), 9, &late),
            "{text}"
        );

        let mut reached = vec![start];
        while let Some(state) = reached.pop() {
            let taken = Value::from(Vec::from_iter(state.0.clone()));
            assert!(
                structure["all_configurations"] == false
                    || structure["configurations"]
                        .as_array()
                        .unwrap()
                        .contains(&taken),
                "{text}"
            );
            reached.extend(permitted(&state).into_iter().map(|(_, next)| next));
        }
        let history = |id: usize| {
            let mut all = BTreeSet::from([id]);
            causes
                .iter()
                .rev()
                .for_each(|&[cause, effect]| all.extend(all.contains(&effect).then_some(cause)));
            all
        };
        for configuration in
            serde_json::from_value::<Vec<BTreeSet<usize>>>(structure["configurations"].clone())
                .unwrap()
        {
            let with_causes: BTreeSet<usize> =
                configuration.iter().flat_map(|&id| history(id)).collect();
            assert!(
                with_causes == configuration
                    && !conflicts
                        .iter()
                        .any(|pair| pair.iter().all(|it| with_causes.contains(it))),
                "{text}"
            );
        }
        for &[one, other] in &conflicts {
            let is_inherited = |&[a, b]: &[usize; 2]| {
                [[a, b], [b, a]]
                    .iter()
                    .any(|[a, b]| history(one).contains(a) && history(other).contains(b))
            };
            assert_eq!(
                conflicts.iter().filter(|pair| is_inherited(pair)).count(),
                1,
                "an inherited conflict is listed: {text}"
            );
        }
    }
}
