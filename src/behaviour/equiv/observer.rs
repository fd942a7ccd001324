//! Reads off a lost game of strong early bisimilarity a context that tells the two sides apart: a
//! process `O` such that `Left | O` and `Right | O` are not barbed bisimilar.
//!
//! `O` plays the environment's half of each attack, and shows how far it has got by being ready on
//! a *flag*, a channel that nobody else knows. For `a<>.(b<> + c<>)` and `a<>.b<> + a<>.c<>` it is
//!
//! ```text
//! a().(ok1<> + c().ok2<>)
//! ```
//!
//! When one side takes a message of `O`, a flag goes up that no other step raises. So the other
//! side must take the same message, which is an answer in the lost game. A silent attack leaves the
//! flag as it is, so it cannot be answered by a message. Where the defender has several answers,
//! `O` offers the next attack against each of them, as a choice.

use std::fmt;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::attacks::Attack;
use super::formula::TEXT_BYTES;
use super::goal::Goal;
use super::witness::{Round, Strategy};
use crate::base::limits;
use crate::base::progress::Inconclusive;
use crate::behaviour::space::{Action, Instance, above};
use crate::terms::{Kind, is_name};

/// The first state of the observer that would be nested too deeply to be read back.
const DEEPEST: usize = limits::NESTING / 2;

/// Why two processes that differ get no observer.
pub(crate) enum NoObserver {
    TooLarge,
    /// It would have to name a constructor, and so could not stand beside the `side` that lacks it.
    Undeclared {
        constructor: String,
        side: &'static str,
    },
    /// No test tells a new name from an integer or a term.
    NameOrValue,
    Limit,
}

impl From<Inconclusive> for NoObserver {
    fn from(_: Inconclusive) -> NoObserver {
        NoObserver::Limit
    }
}

impl fmt::Display for NoObserver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            NoObserver::TooLarge => f.write_str("an observer would be too large to write down"),
            NoObserver::Undeclared { constructor, side } => write!(
                f,
                "there is no observer for both sides: it would name `{constructor}`, which {side} \
                 does not declare; give both programs the same `data` items"
            ),
            NoObserver::NameOrValue => f.write_str(
                "there is no observer: it would have to tell a new name from an integer or a term, \
                 which no test does",
            ),
            NoObserver::Limit => f.write_str("a limit was reached before an observer was found"),
        }
    }
}

/// One summand of the observer: its half of an action.
#[derive(Default)]
struct Test {
    /// Of an output, the comparisons that its message passes and the defender's others fail.
    guards: IndexSet<Guard, FxBuildHasher>,
    /// The goals that may be left after it.
    goals: Vec<Goal>,
}

/// The name at some position among those of a message is, or is not, one that the observer knows.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Guard {
    place: usize,
    is_equal: bool,
    name: u32,
}

/// What the observer must offer against some goals.
#[derive(Default)]
struct Tests {
    by_action: IndexMap<Action, Test, FxBuildHasher>,
    has_silent_attack: bool,
}

struct Writer<'s, 'a, 'b> {
    strategy: &'s mut Strategy<'a, 'b>,
    flags: usize,
    text: String,
}

impl Strategy<'_, '_> {
    /// An observer of the two sides of `goal`. It can stand after a `|` without brackets.
    pub(super) fn observer(&mut self, goal: &Goal) -> Result<String, NoObserver> {
        let floor = self.naming.first_fresh();
        let mut writer = Writer {
            strategy: self,
            flags: 0,
            text: String::new(),
        };
        writer.state(vec![goal.clone()], floor, 0)?;
        Ok(writer.text)
    }

    /// The observer knows the names below `floor`, and no goal has any other.
    fn tests(&mut self, mut goals: Vec<Goal>, floor: u32) -> Result<Tests, NoObserver> {
        let mut tests = Tests::default();
        let mut seen = FxHashSet::default();
        goals.reverse();
        while let Some(goal) = goals.pop() {
            if !seen.insert(goal.sides.clone()) {
                continue;
            }
            let Round { attack, answers } = self.round(&goal, floor)?;
            let Attack::Move { side, action, .. } = attack else {
                return Err(NoObserver::Limit);
            };
            if action.kind == Kind::Tau {
                tests.has_silent_attack = true;
                goals.extend(answers.into_iter().rev());
                continue;
            }
            let terms = self.arena.space.terms;
            if let Some((constructor, program)) = terms.undeclared_in(action.form) {
                return Err(NoObserver::Undeclared {
                    constructor: terms.constructor_name(constructor).to_owned(),
                    side: ["Left", "Right"][program],
                });
            }
            let guards = self.guards(&action, &goal.sides[side.other()])?;
            let test = tests.by_action.entry(action).or_default();
            test.guards.extend(guards);
            test.goals.extend(answers);
        }
        Ok(tests)
    }

    /// A guard for each output of `defender` that could meet the input for `action`, but is
    /// another action.
    fn guards(&mut self, action: &Action, defender: &Instance) -> Result<Vec<Guard>, NoObserver> {
        let terms = self.arena.space.terms;
        let mut guards = Vec::new();
        for step in &self.arena.space.moves(defender.state)?.all {
            if step.kind == action.kind
                && defender.port(step) == action.port()
                && let Some((rival, _)) = defender.perform(step, action.fresh)
            {
                if rival.form == action.form {
                    guards.extend(first_difference(action, &rival));
                } else if terms.has_values_for_names(rival.form, action.form) {
                    if action.has_new_names() {
                        return Err(NoObserver::NameOrValue);
                    }
                    let names = action.message().iter().enumerate();
                    guards.extend(names.map(|(place, &name)| Guard {
                        place,
                        is_equal: true,
                        name,
                    }));
                }
            }
        }
        Ok(guards)
    }
}

/// Both actions number their new names in order, so at the first place where they differ, at least
/// one has a name that is known from before.
fn first_difference(action: &Action, rival: &Action) -> Option<Guard> {
    let mut pairs = action.message().iter().zip(rival.message());
    let place = pairs.position(|(own, other)| own != other)?;
    let is_equal = !is_new_at(action, place);
    let known = if is_equal { action } else { rival };
    Some(Guard {
        place,
        is_equal,
        name: known.message()[place],
    })
}

fn is_new_at(action: &Action, place: usize) -> bool {
    let (before, rest) = action.message().split_at(place);
    rest[0] >= action.fresh && !before.contains(&rest[0])
}

impl Writer<'_, '_, '_> {
    /// Writes the state of the observer that tells the sides of each of `goals` apart.
    fn state(&mut self, goals: Vec<Goal>, floor: u32, depth: usize) -> Result<(), NoObserver> {
        if depth == DEEPEST {
            return Err(NoObserver::TooLarge);
        }
        let tests = self.strategy.tests(goals, floor)?;
        // At the start, a flag is needed only to keep a message from answering a silent step.
        let has_flag = depth > 0 || (tests.has_silent_attack && !tests.by_action.is_empty());
        let summands = usize::from(has_flag) + tests.by_action.len();
        let [open, close] = match summands {
            0 => ["0", ""],
            1 => ["", ""],
            _ => ["(", ")"],
        };
        self.text += open;
        if has_flag {
            self.flags += 1;
            self.text += &format!("{}<>", self.strategy.naming.flag(self.flags));
        }
        for (at, (action, test)) in tests.by_action.into_iter().enumerate() {
            if has_flag || at > 0 {
                self.text += " + ";
            }
            let after = self.partner(&action, &test);
            self.state(test.goals, above(&action.names, floor), depth + 1)?;
            self.text += &after;
        }
        self.text += close;
        if self.text.len() > TEXT_BYTES {
            return Err(NoObserver::TooLarge);
        }
        Ok(())
    }

    /// Writes the prefix that meets `action`, and the tests of its message. Gives the text that
    /// closes those.
    fn partner(&mut self, action: &Action, test: &Test) -> String {
        let naming = &self.strategy.naming;
        if action.kind == Kind::Input {
            self.text += &naming.label(Kind::Output, action, |name| name >= action.fresh);
            self.text += ".";
            return String::new();
        }
        let mut unused = (0..).map(|nth| naming.variable(nth));
        let mut unused = || unused.next().expect("there is no end to variables");
        // A new name keeps its spelling, for the tests that follow.
        let mut variables = Vec::new();
        for (at, &name) in action.message().iter().enumerate() {
            variables.push(if is_new_at(action, at) {
                name
            } else {
                unused()
            });
        }
        let terms = self.strategy.arena.space.terms;
        let mut binders = Vec::new();
        let mut tests = String::new();
        let mut closing = String::new();
        for word in terms.fill(action.form, &variables) {
            if is_name(word) {
                binders.push(word);
                continue;
            }
            binders.push(unused());
            let [binder, value] = [binders[binders.len() - 1], word].map(|it| naming.word(it));
            if terms.split(&[word]).1.is_empty() {
                tests += &format!("[{binder} = {value}]");
            } else {
                tests += &format!("case {binder} {{ {value} -> ");
                closing += ", _ -> 0 }";
            }
        }
        let channel = naming.name(action.names[0]);
        self.text += &format!("{channel}({}).{tests}", naming.list(binders));
        for guard in &test.guards {
            let sign = if guard.is_equal { "=" } else { "!=" };
            let [variable, name] = [variables[guard.place], guard.name].map(|it| naming.name(it));
            self.text += &format!("[{variable} {sign} {name}]");
        }
        closing
    }
}
