//! `holds` against the definition of fixpoints, on recursive processes that pass and make names.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::reference::logic::*;
use crate::{Dice, ask, for_all};

const CONTROLS: usize = 3;
const VARIABLES: [&str; 4] = ["a", "b", "x", "y"];

fn rule(dice: &mut Dice, length: usize) -> Rule {
    let kind = dice.pick(&[Kind::Output, Kind::Tau, Kind::Input, Kind::Output]);
    let mut sources = vec![Source::Register, Source::Free(0), Source::Free(1)];
    let channel = dice.pick(&sources);
    let mut sent = Vec::new();
    for place in 0..length {
        match kind {
            Kind::Tau => {}
            Kind::Output if dice.chance(30) => {
                sent.push(Source::New);
                sources.push(Source::New);
            }
            Kind::Output => sent.push(dice.pick(&sources)),
            Kind::Input => sources.push(Source::Received(place)),
        }
    }
    Rule {
        guard: dice.chance(25).then(|| dice.chance(50)),
        kind,
        channel,
        sent,
        target: dice.below(CONTROLS),
        kept: if dice.chance(60) {
            dice.recent(&sources)
        } else {
            Source::Register
        },
    }
}

fn automaton(dice: &mut Dice) -> Automaton {
    let length = dice.pick(&[0, 0, 1, 1, 2]);
    let mut rules = Vec::new();
    for _ in 0..CONTROLS {
        let count = dice.pick(&[1, 2, 2, 3]);
        rules.push((0..count).map(|_| rule(dice, length)).collect());
    }
    Automaton { length, rules }
}

fn program(automaton: &Automaton) -> String {
    let word = |source: Source| match source {
        Source::Free(name) => VARIABLES[name],
        Source::Register => "r",
        Source::New => "k",
        Source::Received(place) => ["u", "v"][place],
    };
    let summand = |rule: &Rule| {
        let guard = rule
            .guard
            .map_or("", |it| if it { "[r = a]" } else { "[r != a]" });
        let channel = word(rule.channel);
        let sent: Vec<&str> = rule.sent.iter().copied().map(word).collect();
        let prefix = match rule.kind {
            Kind::Tau => "tau".to_owned(),
            Kind::Output => format!("(new k){channel}<{}>", sent.join(", ")),
            Kind::Input => format!("{channel}({})", ["u", "v"][..automaton.length].join(", ")),
        };
        format!("{guard}{prefix}.S{}({})", rule.target, word(rule.kept))
    };
    let mut text = "free a, b\n".to_owned();
    for (control, rules) in automaton.rules.iter().enumerate() {
        let summands: Vec<String> = rules.iter().map(summand).collect();
        text += &format!("S{control}(r) := {}\n", summands.join(" + "));
    }
    text + "S0(a)"
}

/// A formula as it is written, and as it is defined.
struct Written {
    text: String,
    meaning: Formula,
}

#[derive(Clone)]
struct Scope {
    length: usize,
    variables: usize,
    /// For each fixpoint around, whether its variable may stand here. An abbreviation has none.
    is_positive: Vec<Option<bool>>,
}

fn not(formula: Formula) -> Formula {
    Formula::Not(Box::new(formula))
}

fn or(left: Formula, right: Formula) -> Formula {
    Formula::Or(Box::new(left), Box::new(right))
}

fn and(left: Formula, right: Formula) -> Formula {
    not(or(not(left), not(right)))
}

fn some_move(body: Formula) -> Formula {
    Formula::Diamond(Diamond {
        step: Step::Any,
        is_weak: false,
        is_universal: Vec::new(),
        body: Box::new(body),
    })
}

impl Scope {
    fn atom(&self, dice: &mut Dice) -> Written {
        let fixpoints = 0..self.is_positive.len();
        let usable: Vec<usize> = fixpoints
            .filter(|&it| self.is_positive[it] == Some(true))
            .collect();
        let (text, meaning) = if !usable.is_empty() && dice.chance(80) {
            let fixpoint = dice.pick(&usable);
            (format!("X{fixpoint}"), Formula::Recursion(fixpoint))
        } else if self.variables > 2 && dice.chance(80) {
            let [x, y] = [self.variables - 1, dice.below(self.variables - 1)];
            (
                format!("{} = {}", VARIABLES[x], VARIABLES[y]),
                Formula::Equal(x, y),
            )
        } else if dice.chance(50) {
            ("true".to_owned(), Formula::True)
        } else {
            ("false".to_owned(), not(Formula::True))
        };
        Written { text, meaning }
    }

    fn junction(&self, dice: &mut Dice, size: usize) -> Written {
        let left = self.modality(dice, size / 2);
        let right = self.formula(dice, size / 2);
        let (word, join) = dice.pick(&[("or", or as fn(_, _) -> _), ("and", and)]);
        Written {
            text: format!("({} {word} {})", left.text, right.text),
            meaning: join(left.meaning, right.meaning),
        }
    }

    fn modality(&self, dice: &mut Dice, size: usize) -> Written {
        let channel = dice.below(self.variables);
        let has_room = self.variables + self.length <= VARIABLES.len();
        let (step, written) = match dice.below(if has_room { 5 } else { 2 }) {
            0 => (Step::Any, "-".to_owned()),
            1 => (Step::On(Kind::Tau, 0), "tau".to_owned()),
            2 => (
                Step::On(Kind::Input, channel),
                format!("{}?", VARIABLES[channel]),
            ),
            _ => (
                Step::On(Kind::Output, channel),
                format!("{}!", VARIABLES[channel]),
            ),
        };
        let is_box = dice.chance(50);
        let is_weak = dice.chance(25);
        let [open, close] = if is_box { ["[", "]"] } else { ["<", ">"] };
        let brackets = 1 + usize::from(is_weak);
        let mut text = format!(
            "{}{written}{} ",
            open.repeat(brackets),
            close.repeat(brackets)
        );

        let mut inner = self.clone();
        let mut is_universal = Vec::new();
        while let Step::On(kind @ (Kind::Input | Kind::Output), _) = step
            && is_universal.len() < self.length
        {
            let quantifier = match kind {
                Kind::Input => dice.pick(&["all", "some"]),
                _ => "sent",
            };
            text += &format!("{quantifier} {}. ", VARIABLES[inner.variables]);
            inner.variables += 1;
            is_universal.push((quantifier == "all") != is_box);
        }
        let body = inner.formula(dice, size.saturating_sub(1));
        let dual = |formula: Formula| if is_box { not(formula) } else { formula };
        Written {
            text: text + &body.text,
            meaning: dual(Formula::Diamond(Diamond {
                step,
                is_weak,
                is_universal,
                body: Box::new(dual(body.meaning)),
            })),
        }
    }

    fn fixpoint(&self, dice: &mut Dice, size: usize) -> Written {
        let number = self.is_positive.len();
        let word = dice.pick(&[
            "max",
            "min",
            "max",
            "min",
            "always",
            "possibly",
            "eventually",
        ]);
        let has_variable = matches!(word, "max" | "min");
        let mut inner = self.clone();
        inner.is_positive.push(has_variable.then_some(true));
        let Written {
            text,
            meaning: body,
        } = inner.formula(dice, size - 1);
        let again = Formula::Recursion(number);
        let every_move = not(some_move(not(again.clone())));
        let meaning = match word {
            "max" => Formula::Greatest(Box::new(body)),
            "min" => Formula::Least(Box::new(body)),
            "always" => Formula::Greatest(Box::new(and(body, every_move))),
            "possibly" => Formula::Least(Box::new(or(body, some_move(again)))),
            _ => Formula::Least(Box::new(or(
                body,
                and(some_move(Formula::True), every_move),
            ))),
        };
        let variable = if has_variable {
            format!(" X{number}.")
        } else {
            String::new()
        };
        Written {
            text: format!("{word}{variable} {text}"),
            meaning,
        }
    }

    fn formula(&self, dice: &mut Dice, size: usize) -> Written {
        match dice.below(10) {
            _ if size == 0 => self.atom(dice),
            0..=3 if self.is_positive.len() < 3 && size > 1 => self.fixpoint(dice, size),
            4 => {
                let mut inner = self.clone();
                for is_positive in inner.is_positive.iter_mut().flatten() {
                    *is_positive = !*is_positive;
                }
                let body = inner.formula(dice, size - 1);
                Written {
                    text: format!("not {}", body.text),
                    meaning: not(body.meaning),
                }
            }
            5..=7 => self.junction(dice, size),
            _ => self.modality(dice, size),
        }
    }
}

/// The states that one row of a witness can lead to.
fn after(automaton: &Automaton, states: &States, row: &Value) -> States {
    let action = row["action"].as_str().unwrap();
    let name = |word: &str| match word {
        "a" => Some(0),
        "b" => Some(1),
        _ => Some(word.strip_prefix('n')?.parse::<Name>().ok()? + 1),
    };
    let words = action.split(|c: char| !c.is_alphanumeric());
    let mut names: Vec<Name> = words.filter_map(name).collect();
    let new = action.starts_with("(new").then(|| names.remove(0));
    let mut next = States::new();
    for &state in states {
        for rule in automaton.enabled(state) {
            let is_on = names.first() == Some(&rule.channel(state));
            let new = new.unwrap_or(Name::MAX);
            let fits = match rule.kind {
                Kind::Tau => row["kind"] == "tau",
                Kind::Input => row["kind"] == "input" && is_on,
                Kind::Output => {
                    row["kind"] == "output" && is_on && rule.message(state, new) == names[1..]
                }
            };
            if fits {
                next.insert(rule.next(state, new, names.get(1..).unwrap_or_default()));
            }
        }
    }
    next
}

#[test]
fn fixpoints_agree_with_their_definition_and_every_witness_is_a_run() {
    let mut outcomes = BTreeSet::new();
    for_all(150, |dice| {
        let automaton = automaton(dice);
        let scope = Scope {
            length: automaton.length,
            variables: 2,
            is_positive: Vec::new(),
        };
        let size = 2 + dice.below(8);
        let Written { text, meaning } = scope.fixpoint(dice, size);
        let program = program(&automaton);
        let answer = ask(&["holds", "-e", &program, &text]);
        let expected = automaton.satisfies(&meaning);
        assert_eq!(answer["result"], expected, "{program}\n{text}");

        let rows = answer["witness"]["moves"].as_array().unwrap();
        let mut states = States::from([Automaton::START]);
        for row in rows.iter().filter(|row| row["kind"] != "loop") {
            states = after(&automaton, &states, row);
        }
        assert!(!states.is_empty(), "{program}\n{text}\n{answer}");
        outcomes.insert((expected, rows.iter().any(|row| row["kind"] == "loop")));
    });
    assert_eq!(outcomes.len(), 4, "each verdict, with a loop and without");
}
