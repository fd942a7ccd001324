//! The meaning of a formula as a set of states, with fixpoints by iteration, after Knaster and
//! Tarski. The processes are automata that hold one name.
//!
//! The names are a fixed, finite set, and nothing is renamed or left out. That is exact while the
//! set has a name to spare beside those that a process, a message and a formula hold at one time.

use std::collections::BTreeSet;

/// `a` is 0, `b` is 1, and `n1` is 2.
pub type Name = usize;
const NAMES: usize = 7;

/// Where an automaton gets a name from.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Free(Name),
    Register,
    New,
    Received(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Tau,
    Output,
    Input,
}

pub struct Rule {
    /// Whether the register must be `a`, or must not.
    pub guard: Option<bool>,
    pub kind: Kind,
    pub channel: Source,
    pub sent: Vec<Source>,
    pub target: usize,
    pub kept: Source,
}

pub struct Automaton {
    /// The names in every message.
    pub length: usize,
    pub rules: Vec<Vec<Rule>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct State {
    pub control: usize,
    pub register: Name,
}

pub type States = BTreeSet<State>;

/// The free names `a` and `b`, and then the variables, outermost first.
pub type Variable = usize;

#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    Any,
    On(Kind, Variable),
}

#[derive(Clone)]
pub enum Formula {
    True,
    Equal(Variable, Variable),
    Not(Box<Formula>),
    Or(Box<Formula>, Box<Formula>),
    Diamond(Diamond),
    Least(Box<Formula>),
    Greatest(Box<Formula>),
    /// The fixpoints are counted from the outermost.
    Recursion(usize),
}

#[derive(Clone)]
pub struct Diamond {
    pub step: Step,
    pub is_weak: bool,
    /// For each name that the formula takes: of an input, whether the quantifier is `all`.
    pub is_universal: Vec<bool>,
    pub body: Box<Formula>,
}

impl Rule {
    fn value(source: Source, state: State, new: Name, received: &[Name]) -> Name {
        match source {
            Source::Free(name) => name,
            Source::Register => state.register,
            Source::New => new,
            Source::Received(place) => received[place],
        }
    }

    pub fn channel(&self, state: State) -> Name {
        Rule::value(self.channel, state, 0, &[])
    }

    pub fn message(&self, state: State, new: Name) -> Vec<Name> {
        let value = |&source: &Source| Rule::value(source, state, new, &[]);
        self.sent.iter().map(value).collect()
    }

    pub fn next(&self, state: State, new: Name, received: &[Name]) -> State {
        State {
            control: self.target,
            register: Rule::value(self.kept, state, new, received),
        }
    }
}

/// What the variables of a formula stand for.
#[derive(Clone)]
struct Meaning {
    names: Vec<Name>,
    sets: Vec<States>,
}

impl Automaton {
    pub const START: State = State {
        control: 0,
        register: 0,
    };

    pub fn satisfies(&self, formula: &Formula) -> bool {
        let meaning = Meaning {
            names: vec![0, 1],
            sets: Vec::new(),
        };
        self.states_of(formula, &meaning).contains(&Self::START)
    }

    pub fn enabled(&self, state: State) -> impl Iterator<Item = &Rule> {
        let rules = self.rules[state.control].iter();
        rules.filter(move |rule| rule.guard.is_none_or(|it| it == (state.register == 0)))
    }

    fn those(&self, is_in: impl Fn(State) -> bool) -> States {
        let with = |control| (0..NAMES).map(move |register| State { control, register });
        let all = (0..self.rules.len()).flat_map(with);
        all.filter(|&state| is_in(state)).collect()
    }

    fn states_of(&self, formula: &Formula, meaning: &Meaning) -> States {
        let iterate = |body: &Formula, mut states: States| loop {
            let mut inner = meaning.clone();
            inner.sets.push(states.clone());
            let next = self.states_of(body, &inner);
            if next == states {
                return states;
            }
            states = next;
        };
        match formula {
            Formula::True => self.those(|_| true),
            Formula::Equal(x, y) => self.those(|_| meaning.names[*x] == meaning.names[*y]),
            Formula::Not(body) => &self.those(|_| true) - &self.states_of(body, meaning),
            Formula::Or(left, right) => {
                &self.states_of(left, meaning) | &self.states_of(right, meaning)
            }
            Formula::Diamond(diamond) => self.diamond(diamond, meaning),
            Formula::Least(body) => iterate(body, States::new()),
            Formula::Greatest(body) => iterate(body, self.those(|_| true)),
            Formula::Recursion(fixpoint) => meaning.sets[*fixpoint].clone(),
        }
    }

    /// The states from which silent steps, or none, lead to `goal`.
    fn silently_before(&self, goal: States) -> States {
        let wider = self.those(|state| {
            let mut silent = self.enabled(state).filter(|rule| rule.kind == Kind::Tau);
            goal.contains(&state) || silent.any(|rule| goal.contains(&rule.next(state, 0, &[])))
        });
        if wider == goal {
            goal
        } else {
            self.silently_before(wider)
        }
    }

    fn diamond(&self, diamond: &Diamond, meaning: &Meaning) -> States {
        let around = |states: States| match diamond.is_weak {
            true => self.silently_before(states),
            false => states,
        };
        let taken = diamond.is_universal.len();
        // The states that may follow, for each tuple of names that the formula takes.
        let mut tuples = vec![Vec::new()];
        for _ in 0..taken {
            let longer = |tuple: Vec<Name>| (0..NAMES).map(move |it| [&tuple[..], &[it]].concat());
            tuples = tuples.into_iter().flat_map(longer).collect();
        }
        let mut goals = Vec::new();
        for tuple in tuples {
            let mut inner = meaning.clone();
            inner.names.extend(tuple);
            goals.push(around(self.states_of(&diamond.body, &inner)));
        }
        if diamond.is_weak && matches!(diamond.step, Step::On(Kind::Tau, _)) {
            return goals.remove(0);
        }
        let goal =
            |message: &[Name]| &goals[message[..taken].iter().fold(0, |at, it| at * NAMES + it)];

        let leads_there = |state: State, rule: &Rule| {
            if let Step::On(kind, channel) = diamond.step {
                let is_elsewhere = rule.channel(state) != meaning.names[channel];
                if kind != rule.kind || (kind != Kind::Tau && is_elsewhere) {
                    return false;
                }
            }
            if rule.kind == Kind::Input {
                let is_good = |got: &[Name]| goal(got).contains(&rule.next(state, 0, got));
                return self.quantify(&diamond.is_universal, Vec::new(), &is_good);
            }
            let is_known = |name: &Name| *name == state.register || meaning.names.contains(name);
            let new = (0..NAMES).find(|name| !is_known(name)).unwrap();
            goal(&rule.message(state, new)).contains(&rule.next(state, new, &[]))
        };
        around(self.those(|state| self.enabled(state).any(|rule| leads_there(state, rule))))
    }

    fn quantify(
        &self,
        is_universal: &[bool],
        got: Vec<Name>,
        is_good: &dyn Fn(&[Name]) -> bool,
    ) -> bool {
        if got.len() == self.length {
            return is_good(&got);
        }
        let with = |name: Name| self.quantify(is_universal, [&got[..], &[name]].concat(), is_good);
        match is_universal.get(got.len()) {
            Some(true) => (0..NAMES).all(with),
            Some(false) | None => (0..NAMES).any(with),
        }
    }
}
