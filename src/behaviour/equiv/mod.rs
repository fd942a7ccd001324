//! Decides bisimilarity, as a game. An attacker makes a move on either side, the defender must
//! answer it on the other, and the two processes are equivalent if the defender can always go on.
//!
//! | File | Its job |
//! | --- | --- |
//! | `comparison` | which equivalence, and what it is not defined for |
//! | `question` | the games and shortcuts that take turns at it |
//! | `goal`, `attacks` | the positions and the rules of the game |
//! | `game` | who wins |
//! | `up_to`, `parts`, `private_names`, `resources` | smaller positions, where threads can pile up |
//! | `substitutions` | the games that a congruence needs |
//! | `witness`, `formula`, `observer` | why the defender lost |

mod attacks;
mod comparison;
mod formula;
mod game;
mod goal;
mod observer;
mod parts;
mod private_names;
mod question;
mod resources;
mod substitutions;
mod up_to;
mod witness;

pub(super) use attacks::Attackers;
pub(crate) use comparison::{Comparison, Equivalence, Evidence, Strength};
pub(crate) use observer::NoObserver;
pub(super) use question::Question;

use std::sync::Arc;

use super::naming::Naming;
use super::portfolio::{Method, Portfolio};
use super::space::work;
use super::survey::{Reach, Survey};
use super::{Answer, Budget, CAP_GROWTH, compile, reject};
use crate::base::progress::Inconclusive;
use crate::behaviour::holds;
use crate::program::{Program, Rejected};
use crate::syntax::{self, Source};
use crate::terms::{Flow, FreeNames, Thread};
use attacks::{Arena, Identification};
use game::{Game, Outcome};
use goal::{Goal, Phase};
use substitutions::Partitions;
use witness::Strategy;

/// A goal that is lost, and the substitution that made it from the two main processes.
struct Difference {
    goal: Goal,
    identified: Vec<Identification>,
}

struct Referee<'a> {
    arena: Arena<'a>,
    /// It is kept from one substitution to the next, since their games share most goals.
    game: Game,
    comparison: &'a Comparison,
    distinct: &'a [[u32; 2]],
    /// The free names that a congruence identifies in every way.
    to_identify: Vec<u32>,
    can_grow: bool,
}

impl Referee<'_> {
    fn defender_wins(&mut self, goal: &Goal) -> Result<bool, Inconclusive> {
        loop {
            match self.game.play(&mut self.arena, goal)? {
                Outcome::Won => return Ok(true),
                Outcome::Lost => return Ok(false),
                Outcome::Cut => {}
            }
            let Arena { space, cap, .. } = &mut self.arena;
            if *cap > space.max_states() {
                return Err(Inconclusive::Growth);
            }
            *cap = cap.saturating_mul(CAP_GROWTH);
            space.bytes = space.bytes.saturating_sub(self.game.bytes);
            self.game = Game::default();
        }
    }

    /// Where goals are split, the first is too. If that fails and threads cannot pile up, such a
    /// game would only repeat the plain one, and is not played.
    fn is_proved(&mut self, root: &Goal) -> Result<bool, Inconclusive> {
        let splits = self.arena.up_to.splits();
        if splits.is_empty() || root.phase == Phase::Rooted {
            return self.defender_wins(root);
        }
        for &split in splits {
            let Arena {
                space, is_finite, ..
            } = &mut self.arena;
            let parts = split.parts(root, is_finite, space)?;
            let is_smaller = parts.iter().all(|part| part.key() != root.key());
            if is_smaller && self.defender_wins(&root.split(split))? {
                return Ok(true);
            }
        }
        Ok(self.can_grow && self.defender_wins(root)?)
    }

    fn states(&self) -> usize {
        self.game.explored.max(self.arena.space.len())
    }

    fn first_difference(
        &mut self,
        [left, right]: &[Thread; 2],
    ) -> Result<Option<Difference>, Inconclusive> {
        if left == right {
            return Ok(None);
        }
        let Referee {
            comparison,
            distinct,
            ..
        } = *self;
        let names = self.to_identify.clone();
        let phase = match comparison.strength {
            Strength::Weak if comparison.is_congruence => Phase::Rooted,
            Strength::Weak | Strength::Strong => Phase::Plain,
        };
        let distinct_in_game = match comparison.equivalence {
            Equivalence::Open => distinct,
            Equivalence::Early | Equivalence::Late | Equivalence::Barbed | Equivalence::Async => {
                &[]
            }
        };
        for (classes, tried) in Partitions::new(&names, distinct).zip(1..) {
            let space = &mut self.arena.space;
            space.spend(names.len() * work::lookup(names.len()))?;
            space.check(tried)?;
            let substitute = |name: u32| match names.binary_search(&name) {
                Ok(at) => names[classes[at]],
                Err(_) => name,
            };
            let mut start = |main: &Thread| match phase {
                Phase::Rooted => space.start_unreduced(&main.renamed(substitute)),
                _ => space.start(&main.renamed(substitute)),
            };
            let goal = Goal {
                sides: [start(left)?, start(right)?],
                phase,
                distinct: distinct_in_game.to_vec(),
            };
            if !self.is_proved(&goal)? {
                let mut identified = Vec::new();
                for &gone in &names {
                    let kept = substitute(gone);
                    if kept != gone {
                        identified.push(Identification { kept, gone });
                    }
                }
                return Ok(Some(Difference { goal, identified }));
            }
        }
        Ok(None)
    }

    fn explain(&mut self, Difference { goal, identified }: &Difference, answer: &mut Answer) {
        let arena = &mut self.arena;
        // The logic has no substitutions, and its formulas tell only these equivalences apart.
        let has_formula = arena.strength == Strength::Strong
            && matches!(arena.equivalence, Equivalence::Early | Equivalence::Late)
            && identified.is_empty()
            && !arena.space.terms.borrows_types();
        arena.space.allow_for_explaining();
        self.game.shorten(arena, goal);
        let mut strategy = Strategy {
            naming: Naming::new(arena.space.terms),
            arena,
            game: &self.game,
        };
        answer.witness = strategy.longest_play(goal, identified).ok();
        if has_formula {
            answer.formula = strategy.distinguishing_formula(goal);
        }
        if self.comparison.evidence == Evidence::WithObserver {
            answer.observer = Some(strategy.observer(goal));
        }
    }
}

/// Whether the left program has `formula`, and the right has not. What an open type is sent depends
/// on what looks at it, so under a formula it may get values that the game did not try.
fn tells_apart(formula: &str, programs: [&Program; 2], budget: Budget<'_>) -> bool {
    let source = Arc::new(Source::single("the formula", formula));
    let Ok(formula) = syntax::formula::parse(&source) else {
        return false;
    };
    let verdict = |program| holds(program, &formula, budget).ok()?.result.ok();
    programs.map(verdict) == [Some(true), Some(false)]
}

pub(crate) fn equiv(
    programs: [&Program; 2],
    comparison: &Comparison,
    method: Method,
    budget: Budget<'_>,
) -> Result<Answer, Rejected> {
    comparison.refuse_flags()?;
    let free_names = if comparison.is_congruence || comparison.equivalence == Equivalence::Open {
        FreeNames::MayBeIdentified
    } else {
        FreeNames::Distinct
    };
    let (mut terms, mains) = compile(programs, None, free_names)?;
    for program in programs {
        let refusal = comparison.refuse_program(program);
        refusal.map_err(|error| reject(program, error))?;
    }
    let distinct = comparison.distinction(&terms, programs)?;
    let reach = match comparison.equivalence {
        Equivalence::Barbed => Reach::SilentSteps,
        _ => Reach::AnyMove,
    };
    if comparison.equivalence == Equivalence::Open {
        terms.refuse_name_tests();
    }
    let mut survey = Survey::of(programs, &terms, &mains, reach, budget)?;
    if free_names == FreeNames::MayBeIdentified {
        survey.allow_for_identified_names();
    }
    // A congruence identifies names before a game, and open bisimilarity within one.
    let before_a_game = if comparison.is_congruence {
        FreeNames::MayBeIdentified
    } else {
        FreeNames::Distinct
    };
    let significance = (comparison.equivalence != Equivalence::Open)
        .then(|| Flow::of(&programs, before_a_game).significance(&terms));
    let significance = significance.as_ref();
    let mut question = Question::new(
        programs,
        &mut terms,
        comparison,
        Attackers::Both,
        significance,
    );
    question.distinct = distinct;
    let portfolio = Portfolio {
        search: &|turn| question.play(turn),
        shortcuts: question.shortcuts(method, &survey),
        minimising: question.minimising(&terms),
    };
    let mut answer = portfolio.decide(&mut terms, &mains, method, budget);
    if terms.has_open_types() {
        answer
            .formula
            .take_if(|it| !tells_apart(it, programs, budget));
    }
    if answer.result != Ok(false) {
        terms.refuse_gaps()?;
    }
    survey.accept(&terms, answer)
}
