//! The lectures' modal logic, checked on the fly against processes, abstractions and concretions.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::space::{Action, Instance, Space};
use super::story::{Row, Story, Words};
use super::{Answer, Budget, compile};
use crate::base::progress::Doubt;
use crate::program::{Program, Rejected};
use crate::syntax::formula::{Formula, Operator, Parsed, Quantifier, Step};
use crate::syntax::{Code, Diagnostic, Symbol};
use crate::terms::{Kind, Names, position};

/// The states that a weak modality looks at first. If that tells nothing, it looks at more.
const FIRST_CAP: usize = 1_024;

#[derive(Clone)]
enum Agent {
    Process(Instance),
    /// An output, of which so many names have been taken.
    Concretion(Action, usize, Instance),
    /// An input that has got the names of `action` so far. Once it has all, a weak one may take `tau`s.
    Abstraction {
        of: Instance,
        input: usize,
        length: usize,
        action: Action,
        /// If it is weak, the verdict that its modality seeks, as the `not`s since then leave it.
        sought: Option<bool>,
    },
}

/// The moves that a verdict rests on, first to last.
struct Trail(Action, Option<Rc<Trail>>);

impl Drop for Trail {
    /// A long trail is dropped in a loop, and not by recursion.
    fn drop(&mut self) {
        while let Some(mut next) = self.1.take().and_then(Rc::into_inner) {
            self.1 = next.1.take();
        }
    }
}

#[derive(Clone)]
struct Verdict {
    /// Missing if a cap hid what would tell.
    holds: Option<bool>,
    trail: Option<Rc<Trail>>,
    /// The process at the end of the trail.
    end: Option<Instance>,
    /// Whether the trail is one of several that all come to this.
    is_example: bool,
}

struct Checker<'a> {
    space: Space<'a>,
    /// The free names of the formula, and then the variables in scope.
    scope: Vec<(Symbol, u32)>,
    known: FxHashMap<(*const Operator, Instance, Names), Verdict>,
    cap: usize,
    /// The first message that still had names to be taken when the formula asked for another move.
    unfinished: Option<(Kind, u32)>,
}

/// What is left of a formula: some operators, and what they stand before.
type Rest<'f> = (&'f [Operator], &'f Formula);

impl Verdict {
    fn of(holds: bool) -> Verdict {
        Verdict {
            holds: Some(holds),
            trail: None,
            end: None,
            is_example: false,
        }
    }

    fn after(mut self, action: &Action, next: &Instance) -> Verdict {
        self.end.get_or_insert_with(|| next.clone());
        Verdict {
            trail: Some(Rc::new(Trail(action.clone(), self.trail))),
            ..self
        }
    }
}

/// Looks among verdicts for one that is `sought`. Without one, the answer is the opposite, or unknown.
struct Search {
    sought: bool,
    best: Verdict,
}

impl Search {
    fn new(sought: bool) -> Search {
        Search {
            sought,
            best: Verdict::of(!sought),
        }
    }

    fn finds(&mut self, verdict: Verdict) -> bool {
        if verdict.holds != Some(!self.sought)
            || (self.best.holds.is_some() && self.best.trail.is_none())
        {
            self.best = verdict;
        } else {
            self.best.is_example |= verdict.trail.is_some();
        }
        self.best.holds == Some(self.sought)
    }
}

impl Checker<'_> {
    fn name(&self, symbol: Symbol) -> u32 {
        self.scope
            .iter()
            .rev()
            .find(|(other, _)| *other == symbol)
            .expect("every word is free or bound")
            .1
    }

    /// The names that the formula or `instance` can tell from others, and one that neither knows.
    fn names(&self, instance: &Instance) -> (Names, u32) {
        let mut known = instance.names.clone();
        self.scope
            .iter()
            .for_each(|&(_, name)| _ = position(&mut known, name));
        let fresh = known
            .iter()
            .fold(self.space.terms.free.len() as u32, |fresh, name| {
                fresh.max(name + 1)
            });
        (known, fresh)
    }

    fn check(&mut self, agent: &Agent, (operators, last): Rest<'_>) -> Result<Verdict, Doubt> {
        let Some((operator, inner)) = operators.split_first() else {
            return self.check_whole(agent, last);
        };
        match (operator, agent) {
            (Operator::Not, _) => {
                let mut agent = agent.clone();
                if let Agent::Abstraction {
                    sought: Some(sought),
                    ..
                } = &mut agent
                {
                    *sought = !*sought;
                }
                self.check(&agent, (inner, last)).map(|it| Verdict {
                    holds: it.holds.map(|holds| !holds),
                    ..it
                })
            }
            (
                &Operator::Modality {
                    step,
                    is_box,
                    is_weak,
                },
                Agent::Process(instance),
            ) => {
                let key = (
                    std::ptr::from_ref(operator),
                    instance.clone(),
                    self.scope.iter().map(|it| it.1).collect::<Names>(),
                );
                if let Some(known) = self.known.get(&key) {
                    return Ok(known.clone());
                }
                self.space.bytes += 250 + 4 * (key.2.len() + instance.names.len());
                self.space.check(self.known.len())?;
                let verdict =
                    self.modality(instance, step, is_weak, Search::new(!is_box), (inner, last))?;
                Ok(self.known.entry(key).or_insert(verdict).clone())
            }
            (
                Operator::Modality { is_box, .. },
                Agent::Concretion(action, ..) | Agent::Abstraction { action, .. },
            ) => {
                self.unfinished
                    .get_or_insert((action.kind, action.names[0]));
                Ok(Verdict::of(*is_box))
            }
            (
                &Operator::Quantifier(Quantifier::Sent, variable),
                Agent::Concretion(action, taken, next),
            ) => {
                let is_last = taken + 2 == action.names.len();
                let agent = if is_last {
                    Agent::Process(next.clone())
                } else {
                    Agent::Concretion(action.clone(), taken + 1, next.clone())
                };
                self.with(variable, action.names[taken + 1], |this| {
                    this.check(&agent, (inner, last))
                })
            }
            (
                &Operator::Quantifier(kind, variable),
                &Agent::Abstraction {
                    ref of,
                    input,
                    length,
                    ref action,
                    sought,
                },
            ) if kind != Quantifier::Sent => {
                let ((known, fresh), mut search) =
                    (self.names(of), Search::new(kind == Quantifier::Some));
                for name in std::iter::once(fresh).chain(known) {
                    let mut action = action.clone();
                    action.names.push(name);
                    let verdict =
                        self.with(variable, name, |this| match action.names.len() > length {
                            true => {
                                let next = this.space.receive(of, input, &action.names[1..])?;
                                Ok(this
                                    .settle(
                                        &next,
                                        sought,
                                        &|it| Agent::Process(it.clone()),
                                        (inner, last),
                                    )?
                                    .after(&action, &next))
                            }
                            false => this.check(
                                &Agent::Abstraction {
                                    of: of.clone(),
                                    input,
                                    length,
                                    action,
                                    sought,
                                },
                                (inner, last),
                            ),
                        })?;
                    if search.finds(verdict) {
                        break;
                    }
                }
                Ok(search.best)
            }
            (Operator::Quantifier(..), _) => Ok(Verdict::of(false)),
        }
    }

    fn with<T>(&mut self, variable: Symbol, name: u32, work: impl FnOnce(&mut Self) -> T) -> T {
        self.scope.push((variable, name));
        let result = work(self);
        self.scope.pop();
        result
    }

    fn check_whole(&mut self, agent: &Agent, formula: &Formula) -> Result<Verdict, Doubt> {
        let (parts, mut search) = match formula {
            &Formula::Constant(holds) => return Ok(Verdict::of(holds)),
            &Formula::Test(a, equal, b) => {
                return Ok(Verdict::of((self.name(a) == self.name(b)) == equal));
            }
            Formula::Chain(operators, last) => return self.check(agent, (operators, last)),
            Formula::And(parts) => (parts, Search::new(false)),
            Formula::Or(parts) => (parts, Search::new(true)),
        };
        for part in parts {
            if search.finds(self.check_whole(agent, part)?) {
                break;
            }
        }
        Ok(search.best)
    }

    /// Tries `start`, and if `is_weak` all that its `tau`s lead to, until `look` finds what `search` is for.
    fn silently(
        &mut self,
        start: &Instance,
        is_weak: bool,
        mut search: Search,
        mut look: impl FnMut(&mut Self, &Instance) -> Result<Verdict, Doubt>,
    ) -> Result<Verdict, Doubt> {
        let (mut seen, mut depths) = (
            IndexSet::<Instance, FxBuildHasher>::from_iter([start.clone()]),
            vec![0],
        );
        for at in 0.. {
            let Some(member) = seen.get_index(at).cloned() else {
                break;
            };
            if at >= self.cap {
                return Ok(Verdict {
                    holds: None,
                    trail: None,
                    end: None,
                    is_example: false,
                });
            }
            let (verdict, tau) = (
                look(self, &member)?,
                Action {
                    kind: Kind::Tau,
                    names: Names::new(),
                    fresh: 0,
                },
            );
            let is_shown = verdict.holds == Some(search.sought)
                || (verdict.trail.is_some() && search.best.trail.is_none());
            if search.finds(
                (0..if is_shown { depths[at] } else { 0 })
                    .fold(verdict, |it, _| it.after(&tau, &member)),
            ) {
                break;
            }
            if is_weak {
                seen.extend(self.space.silent(&member)?);
                depths.resize(seen.len(), depths[at] + 1);
            }
        }
        Ok(search.best)
    }

    /// The `tau`s that may end a weak move, among which a verdict is `sought`.
    fn settle(
        &mut self,
        next: &Instance,
        sought: Option<bool>,
        agent: &dyn Fn(&Instance) -> Agent,
        rest: Rest<'_>,
    ) -> Result<Verdict, Doubt> {
        match sought {
            Some(sought) => self.silently(next, true, Search::new(sought), |this, member| {
                this.check(&agent(member), rest)
            }),
            None => self.check(&agent(next), rest),
        }
    }

    fn modality(
        &mut self,
        start: &Instance,
        step: Step,
        is_weak: bool,
        search: Search,
        rest: Rest<'_>,
    ) -> Result<Verdict, Doubt> {
        let (kind, channel) = match step {
            Step::Tau if is_weak => {
                return self.settle(
                    start,
                    Some(search.sought),
                    &|it| Agent::Process(it.clone()),
                    rest,
                );
            }
            Step::Tau => (Kind::Tau, None),
            Step::Output(channel) => (Kind::Output, Some(self.name(channel))),
            Step::Input(channel) => (Kind::Input, Some(self.name(channel))),
        };
        let (sought, (_, fresh)) = (search.sought, self.names(start));
        self.silently(start, is_weak, search, |this, of| {
            let (moves, mut search) = (this.space.moves(of.state)?, Search::new(sought));
            for (input, step) in moves
                .all
                .iter()
                .enumerate()
                .filter(|(_, it)| it.kind == kind && of.port(it).map(|it| it.0) == channel)
            {
                let (begun, length) = (
                    Action {
                        kind,
                        names: channel.into_iter().collect(),
                        fresh,
                    },
                    step.names.len().saturating_sub(1),
                );
                let done = match of.perform(step, fresh) {
                    None if length == 0 => {
                        Some((begun.clone(), this.space.receive(of, input, &[])?))
                    }
                    done => done,
                };
                let verdict = match done {
                    Some((action, next)) => {
                        let agent = |it: &Instance| {
                            if length == 0 {
                                Agent::Process(it.clone())
                            } else {
                                Agent::Concretion(action.clone(), 0, it.clone())
                            }
                        };
                        this.settle(&next, is_weak.then_some(sought), &agent, rest)?
                            .after(&action, &next)
                    }
                    None => {
                        let verdict = this.check(
                            &Agent::Abstraction {
                                of: of.clone(),
                                input,
                                length,
                                action: begun.clone(),
                                sought: is_weak.then_some(sought),
                            },
                            rest,
                        )?;
                        // Where the formula picks no names, any will do.
                        let any = Action {
                            names: begun
                                .names
                                .iter()
                                .copied()
                                .chain((fresh..).take(length))
                                .collect(),
                            ..begun
                        };
                        if verdict.trail.is_some() {
                            verdict
                        } else {
                            verdict.after(&any, &this.space.receive(of, input, &any.names[1..])?)
                        }
                    }
                };
                if search.finds(verdict) {
                    break;
                }
            }
            Ok(search.best)
        })
    }
}

pub(crate) fn holds(
    program: &Program,
    formula: &Parsed,
    budget: Budget<'_>,
) -> Result<(Answer, Option<Diagnostic>), Rejected> {
    let (mut terms, [main]) = compile([program])?;
    let scope = formula
        .free()
        .into_iter()
        .map(|it| {
            (
                it,
                terms.free.insert_full(formula.symbols[it].to_owned()).0 as u32,
            )
        })
        .collect();
    let mut checker = Checker {
        space: Space::new(&terms, false, budget),
        scope,
        known: FxHashMap::default(),
        cap: FIRST_CAP,
        unfinished: None,
    };
    let verdict = checker.space.start(&main).and_then(|start| {
        loop {
            let verdict = checker.check_whole(&Agent::Process(start.clone()), &formula.formula)?;
            match verdict.holds {
                Some(holds) => return Ok((holds, verdict, start)),
                None if checker.cap > budget.max_states => return Err(Doubt::States),
                None => checker.cap = checker.cap.saturating_mul(16),
            }
            checker.known.retain(|_, verdict| verdict.holds.is_some());
        }
    });
    let words = Words::new(&terms);
    let witness = verdict.as_ref().ok().map(
        |(
            holds,
            Verdict {
                trail,
                end,
                is_example,
                ..
            },
            start,
        )| {
            let moves: Vec<Row> = std::iter::successors(trail.as_deref(), |it| it.1.as_deref())
                .map(|it| words.row(0, &it.0))
                .collect();
            let reason = match (moves.is_empty(), *holds, *is_example) {
                (true, true, _) => "It holds of the process as it stands, before any move.",
                (true, false, _) => "It fails of the process as it stands, before any move.",
                (_, true, false) => "These moves are a witness.",
                (_, false, false) => "These moves refute it.",
                (_, true, true) => {
                    "It holds along these moves, and along the others that it asks about."
                }
                (_, false, true) => {
                    "It fails along these moves, and along the others that could have made it hold."
                }
            };
            let states = vec![words.state(&checker.space, end.as_ref().unwrap_or(start))];
            Story {
                lanes: vec!["Process"],
                moves,
                reason: reason.to_owned(),
                states,
            }
        },
    );
    let answer = Answer {
        result: verdict.map(|(holds, ..)| holds),
        states: checker.space.len(),
        witness,
        formula: None,
    };
    let warning = checker.unfinished.map(|(kind, channel)| {
        let (what, take) =
            if kind == Kind::Output { ("output", "`sent x.`") } else { ("input", "`all x.` or `some x.`") };
        let message = format!("the formula asks for a move in the middle of an {what} on `{}`", words.name(channel));
        Diagnostic::new(Code::NamesLeft, message).help(format!(
            "no move is possible there, so `[..]` holds and `<..>` fails: first take each name with {take}"
        ))
    });
    Ok((answer, warning))
}
