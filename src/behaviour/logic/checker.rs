//! The satisfaction relation, by recursion on the formula.

use rustc_hash::FxHashMap;

use super::verdict::{Cases, Sought, Verdict};
use crate::base::progress::Inconclusive;
use crate::behaviour::space::{Action, Instance, Instances, Space, above, work};
use crate::behaviour::{CAP_GROWTH, Strength};
use crate::syntax::Symbol;
use crate::syntax::formula::{Formula, Operator, Quantifier, Step};
use crate::terms::{Kind, Names, position};

/// The states that a weak modality looks at first. If that tells nothing, it looks at more.
const FIRST_CAP: usize = 1_024;
/// The work of checking one operator.
const OPERATOR_WORK: usize = 4;

/// What a formula speaks of. It takes a message one name at a time, so there are agents in the
/// middle of one.
#[derive(Clone)]
enum Agent {
    Process(Instance),
    Concretion(Concretion),
    Abstraction(Abstraction),
}

/// An output that still has names to give.
#[derive(Clone)]
struct Concretion {
    action: Action,
    taken: usize,
    next: Instance,
}

/// An input that still waits for names.
#[derive(Clone)]
struct Abstraction {
    process: Instance,
    /// Its position among the moves of that process.
    input: usize,
    length: usize,
    /// The channel, and the names that it has got so far.
    action: Action,
    /// If it is weak, what its modality seeks among the silent steps that follow the last name, as
    /// the `not`s since then leave it.
    afterwards: Option<Sought>,
}

/// What is left of a formula: some operators, and what they stand before.
#[derive(Clone, Copy)]
struct Rest<'f> {
    operators: &'f [Operator],
    operand: &'f Formula,
}

#[derive(Clone, Copy)]
struct Modality {
    step: Step,
    sought: Sought,
    strength: Strength,
}

/// A modality of the formula, asked of a process under some values of its variables.
#[derive(PartialEq, Eq, Hash)]
struct Question {
    /// It stands for the place in the formula, and is never followed.
    modality: *const Operator,
    process: Instance,
    values: Names,
}

pub(super) struct Binding {
    pub(super) variable: Symbol,
    pub(super) name: u32,
}

pub(super) struct Checker<'a> {
    pub(super) space: Space<'a>,
    /// The free names of the formula, and then the variables in scope.
    scope: Vec<Binding>,
    known: FxHashMap<Question, Verdict>,
    cap: usize,
    /// The first message that still had names to be taken when the formula asked for another move.
    pub(super) unfinished: Option<Action>,
}

impl<'a> Checker<'a> {
    pub(super) fn new(space: Space<'a>, free: Vec<Binding>) -> Checker<'a> {
        Checker {
            space,
            scope: free,
            known: FxHashMap::default(),
            cap: FIRST_CAP,
            unfinished: None,
        }
    }

    /// A verdict that is not unknown.
    pub(super) fn decide(
        &mut self,
        process: &Instance,
        formula: &Formula,
    ) -> Result<Verdict, Inconclusive> {
        loop {
            let verdict = self.formula(&Agent::Process(process.clone()), formula)?;
            if verdict.holds.is_some() {
                return Ok(verdict);
            }
            if self.cap > self.space.max_states() {
                return Err(Inconclusive::States);
            }
            self.cap = self.cap.saturating_mul(CAP_GROWTH);
            self.known.retain(|_, verdict| verdict.holds.is_some());
        }
    }

    fn value(&self, variable: Symbol) -> u32 {
        let binding = self.scope.iter().rfind(|it| it.variable == variable);
        binding.expect("every word is free or bound").name
    }

    fn with<T>(&mut self, binding: Binding, check: impl FnOnce(&mut Self) -> T) -> T {
        self.scope.push(binding);
        let result = check(self);
        self.scope.pop();
        result
    }

    /// The names that the formula or `process` can tell from others.
    fn known_names(&mut self, process: &Instance) -> Result<Names, Inconclusive> {
        self.space
            .spend(work::renumbering(process.names.len() + self.scope.len()))?;
        let mut known = process.names.clone();
        for binding in &self.scope {
            position(&mut known, binding.name);
        }
        Ok(known)
    }

    /// The first of the names that stand for all the others.
    fn fresh(&self, known: &[u32]) -> u32 {
        above(known, self.space.terms.free.len() as u32)
    }

    fn formula(&mut self, agent: &Agent, formula: &Formula) -> Result<Verdict, Inconclusive> {
        self.space.spend(OPERATOR_WORK + self.scope.len() / 8)?;
        let (parts, sought) = match formula {
            Formula::Constant(holds) => return Ok(Verdict::of(*holds)),
            Formula::Test(left, equal, right) => {
                let are_equal = self.value(*left) == self.value(*right);
                return Ok(Verdict::of(are_equal == *equal));
            }
            Formula::Chain(operators, operand) => {
                return self.chain(agent, Rest { operators, operand });
            }
            Formula::And(parts) => (parts, Sought::Counterexample),
            Formula::Or(parts) => (parts, Sought::Witness),
        };
        let mut cases = Cases::new(sought);
        for part in parts {
            cases.add(self.formula(agent, part)?);
            if cases.is_settled() {
                break;
            }
        }
        Ok(cases.result)
    }

    fn chain(&mut self, agent: &Agent, chain: Rest<'_>) -> Result<Verdict, Inconclusive> {
        let Some((operator, operators)) = chain.operators.split_first() else {
            return self.formula(agent, chain.operand);
        };
        self.space.spend(OPERATOR_WORK)?;
        let rest = Rest { operators, ..chain };
        match *operator {
            Operator::Not => self.negation(agent, rest),
            Operator::Quantifier(quantifier, variable) => match (quantifier, agent) {
                (Quantifier::Sent, Agent::Concretion(output)) => self.sent(output, variable, rest),
                (Quantifier::Some, Agent::Abstraction(input)) => {
                    self.received(input, variable, Sought::Witness, rest)
                }
                (Quantifier::All, Agent::Abstraction(input)) => {
                    self.received(input, variable, Sought::Counterexample, rest)
                }
                // The agent has no such name to give or take.
                (Quantifier::Sent | Quantifier::Some | Quantifier::All, _) => {
                    Ok(Verdict::of(false))
                }
            },
            Operator::Modality {
                step,
                is_box,
                is_weak,
            } => {
                let modality = Modality {
                    step,
                    sought: if is_box {
                        Sought::Counterexample
                    } else {
                        Sought::Witness
                    },
                    strength: if is_weak {
                        Strength::Weak
                    } else {
                        Strength::Strong
                    },
                };
                match agent {
                    Agent::Process(process) => self.cached(process, operator, modality, rest),
                    Agent::Concretion(Concretion { action, .. })
                    | Agent::Abstraction(Abstraction { action, .. }) => {
                        self.unfinished.get_or_insert_with(|| action.clone());
                        Ok(Verdict::of(modality.sought.vacuous()))
                    }
                }
            }
        }
    }

    fn negation(&mut self, agent: &Agent, rest: Rest<'_>) -> Result<Verdict, Inconclusive> {
        let verdict = if let Agent::Abstraction(input) = agent {
            let input = Abstraction {
                afterwards: input.afterwards.map(Sought::opposite),
                ..input.clone()
            };
            self.chain(&Agent::Abstraction(input), rest)?
        } else {
            self.chain(agent, rest)?
        };
        Ok(verdict.negated())
    }

    /// `sent x. F`
    fn sent(
        &mut self,
        output: &Concretion,
        variable: Symbol,
        rest: Rest<'_>,
    ) -> Result<Verdict, Inconclusive> {
        let name = output.action.message()[output.taken];
        self.space.spend(work::lookup(
            output.action.names.len() + output.next.names.len(),
        ))?;
        let agent = Agent::remainder(&output.action, output.taken + 1, &output.next);
        self.with(Binding { variable, name }, |this| this.chain(&agent, rest))
    }

    /// `some x. F` and `all x. F`. One fresh name stands for all that nobody knows.
    fn received(
        &mut self,
        input: &Abstraction,
        variable: Symbol,
        sought: Sought,
        rest: Rest<'_>,
    ) -> Result<Verdict, Inconclusive> {
        let known = self.known_names(&input.process)?;
        let mut cases = Cases::new(sought);
        for name in std::iter::once(self.fresh(&known)).chain(known) {
            self.space
                .spend(work::lookup(input.length + input.process.names.len()))?;
            let mut input = input.clone();
            input.action.names.push(name);
            cases.add(self.with(Binding { variable, name }, |this| this.given(input, rest))?);
            if cases.is_settled() {
                break;
            }
        }
        Ok(cases.result)
    }

    /// Goes on with an input that has just been given a name.
    fn given(&mut self, input: Abstraction, rest: Rest<'_>) -> Result<Verdict, Inconclusive> {
        let message = input.action.message();
        if message.len() < input.length {
            return self.chain(&Agent::Abstraction(input), rest);
        }
        let next = self.space.receive(&input.process, input.input, message)?;
        self.after_move(&input.action, message.len(), &next, input.afterwards, rest)
    }

    /// Goes on after `action`, of whose names so many are `taken`. A weak move may take silent
    /// steps `afterwards`.
    fn after_move(
        &mut self,
        action: &Action,
        taken: usize,
        next: &Instance,
        afterwards: Option<Sought>,
        rest: Rest<'_>,
    ) -> Result<Verdict, Inconclusive> {
        let check = |this: &mut Self, process: &Instance| {
            this.chain(&Agent::remainder(action, taken, process), rest)
        };
        let verdict = match afterwards {
            Some(sought) => self.after_silent_steps(next, sought, check)?,
            None => check(self, next)?,
        };
        Ok(verdict.after(action, next))
    }

    /// Checks `start` and all that silent steps lead to, nearest first, until one is as `sought`.
    fn after_silent_steps(
        &mut self,
        start: &Instance,
        sought: Sought,
        mut check: impl FnMut(&mut Self, &Instance) -> Result<Verdict, Inconclusive>,
    ) -> Result<Verdict, Inconclusive> {
        let mut cases = Cases::new(sought);
        let mut seen = Instances::from_iter([start.clone()]);
        let mut distances = vec![0];
        let mut next = 0;
        while let Some(process) = seen.get_index(next).cloned() {
            if next >= self.cap {
                return Ok(Verdict::unknown());
            }
            let distance = distances[next];
            let mut verdict = check(self, &process)?;
            if cases.would_show(&verdict) {
                self.space.bytes += distance * size_of::<Action>();
                self.space.spend(distance * OPERATOR_WORK)?;
                for _ in 0..distance {
                    verdict = verdict.after(&Action::tau(), &process);
                }
            }
            cases.add(verdict);
            if cases.is_settled() {
                break;
            }
            seen.extend(self.space.silent(&process)?);
            distances.resize(seen.len(), distance + 1);
            next += 1;
        }
        Ok(cases.result)
    }

    fn cached(
        &mut self,
        process: &Instance,
        operator: &Operator,
        modality: Modality,
        rest: Rest<'_>,
    ) -> Result<Verdict, Inconclusive> {
        let question = Question {
            modality: std::ptr::from_ref(operator),
            process: process.clone(),
            values: self.scope.iter().map(|binding| binding.name).collect(),
        };
        let names = question.values.len() + process.names.len();
        self.space.spend(2 * work::lookup(names))?;
        if let Some(known) = self.known.get(&question) {
            return Ok(known.clone());
        }
        self.space.bytes += 250 + 4 * names;
        self.space.check(self.known.len())?;
        let verdict = self.modality(process, modality, rest)?;
        self.known.insert(question, verdict.clone());
        Ok(verdict)
    }

    fn modality(
        &mut self,
        start: &Instance,
        modality: Modality,
        rest: Rest<'_>,
    ) -> Result<Verdict, Inconclusive> {
        let known = self.known_names(start)?;
        let fresh = self.fresh(&known);
        match (modality.strength, modality.step) {
            (Strength::Strong, _) => self.one_move(start, modality, fresh, rest),
            (Strength::Weak, Step::Tau) => {
                self.after_silent_steps(start, modality.sought, |this, process| {
                    this.chain(&Agent::Process(process.clone()), rest)
                })
            }
            (Strength::Weak, Step::Output(_) | Step::Input(_)) => {
                self.after_silent_steps(start, modality.sought, |this, process| {
                    this.one_move(process, modality, fresh, rest)
                })
            }
        }
    }

    /// Checks `rest` after each move of `process` itself that the modality names.
    fn one_move(
        &mut self,
        process: &Instance,
        modality: Modality,
        fresh: u32,
        rest: Rest<'_>,
    ) -> Result<Verdict, Inconclusive> {
        let (kind, channel) = match modality.step {
            Step::Tau => (Kind::Tau, None),
            Step::Output(channel) => (Kind::Output, Some(self.value(channel))),
            Step::Input(channel) => (Kind::Input, Some(self.value(channel))),
        };
        let afterwards = match modality.strength {
            Strength::Strong => None,
            Strength::Weak => Some(modality.sought),
        };
        let mut cases = Cases::new(modality.sought);
        let moves = self.space.moves(process.state)?;
        for (at, step) in moves.all.iter().enumerate() {
            if step.kind != kind || process.channel(step) != channel {
                continue;
            }
            self.space.spend(2 * work::lookup(process.names.len()))?;
            let verdict = match process.perform(step, fresh) {
                Some((action, next)) => self.after_move(&action, 0, &next, afterwards, rest)?,
                None => {
                    let input = Abstraction {
                        process: process.clone(),
                        input: at,
                        length: step.length(),
                        action: Action::input(process.outer(step.names[0], fresh), &[], fresh),
                        afterwards,
                    };
                    self.input(input, rest)?
                }
            };
            cases.add(verdict);
            if cases.is_settled() {
                break;
            }
        }
        Ok(cases.result)
    }

    /// Goes on with an input that has got no name yet.
    fn input(&mut self, input: Abstraction, rest: Rest<'_>) -> Result<Verdict, Inconclusive> {
        let verdict = self.given(input.clone(), rest)?;
        if verdict.has_moves() {
            return Ok(verdict);
        }
        // The formula picked no names, so any will do to show the move.
        let mut action = input.action;
        action.names.extend((action.fresh..).take(input.length));
        let next = self
            .space
            .receive(&input.process, input.input, action.message())?;
        Ok(verdict.after(&action, &next))
    }
}

impl Agent {
    /// What is left of `action` and then `next`, once so many of its names are `taken`.
    fn remainder(action: &Action, taken: usize, next: &Instance) -> Agent {
        if taken == action.message().len() {
            return Agent::Process(next.clone());
        }
        debug_assert_eq!(action.kind, Kind::Output);
        Agent::Concretion(Concretion {
            action: action.clone(),
            taken,
            next: next.clone(),
        })
    }
}
