//! Decides bisimilarity, as a game. An attacker makes a move on either side, the defender must
//! answer it on the other, and the two processes are equivalent if the defender can always go on.
//!
//! | File | Its job |
//! | --- | --- |
//! | `comparison` | which equivalence, and what it is not defined for |
//! | `goal`, `attacks` | the positions and the rules of the game |
//! | `game` | who wins |
//! | `up_to` | smaller positions, where threads can pile up |
//! | `substitutions` | the games that a congruence needs |
//! | `witness`, `formula`, `observer` | why the defender lost |

mod attacks;
mod comparison;
mod formula;
mod game;
mod goal;
mod observer;
mod substitutions;
mod up_to;
mod witness;

use rustc_hash::FxHashMap;

pub(crate) use comparison::{Comparison, Equivalence, Evidence, Strength};

use super::naming::Naming;
use super::space::{Reduction, Space, work};
use super::{Answer, Budget, CAP_GROWTH, FIRST_CAP, compile, reject};
use crate::base::progress::Inconclusive;
use crate::program::{Program, Rejected};
use crate::terms::{Flow, FreeNames, Thread};
use attacks::{Arena, Identification};
use game::{Game, Outcome};
use goal::{Goal, Phase};
use substitutions::Partitions;
use up_to::UpTo;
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

    /// The free names that are identified in every way, each way in a game of its own. Open
    /// bisimilarity identifies names within its game.
    fn names_to_identify(&self, comparison: &Comparison) -> Vec<u32> {
        let mut names = Vec::new();
        if comparison.is_congruence
            && let Some(significance) = &self.arena.significance
        {
            for (word, name) in self.arena.space.terms.free.iter().zip(0..) {
                if significance.of_free(word) {
                    names.push(name);
                }
            }
        }
        names
    }

    fn first_difference(
        &mut self,
        [left, right]: &[Thread; 2],
        comparison: &Comparison,
        distinct: &[[u32; 2]],
    ) -> Result<Option<Difference>, Inconclusive> {
        if left == right {
            return Ok(None);
        }
        let names = self.names_to_identify(comparison);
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
            if !self.defender_wins(&goal)? {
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

    fn explain(
        &mut self,
        Difference { goal, identified }: &Difference,
        evidence: Evidence,
        answer: &mut Answer,
    ) {
        let arena = &mut self.arena;
        // The logic has no substitutions, and its formulas tell only these equivalences apart.
        let has_formula = arena.strength == Strength::Strong
            && matches!(arena.equivalence, Equivalence::Early | Equivalence::Late)
            && identified.is_empty();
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
        if evidence == Evidence::WithObserver {
            answer.observer = strategy.observer(goal);
        }
    }
}

pub(crate) fn equiv(
    programs: [&Program; 2],
    comparison: &Comparison,
    budget: Budget<'_>,
) -> Result<Answer, Rejected> {
    comparison.refuse_flags()?;
    let (mut terms, mains) = compile(programs)?;
    for program in programs {
        let refusal = comparison.refuse_program(program);
        refusal.map_err(|error| reject(program, error))?;
    }
    let distinct = comparison.distinction(&terms, programs)?;
    let mut messages = FxHashMap::default();
    if comparison.equivalence == Equivalence::Async {
        for length in terms.input_lengths() {
            messages.insert(length, terms.message(length));
        }
    }
    // A congruence identifies names before a game, and open bisimilarity within one.
    let before_a_game = if comparison.is_congruence {
        FreeNames::MayBeIdentified
    } else {
        FreeNames::Distinct
    };
    let (within_a_game, significance) = if comparison.equivalence == Equivalence::Open {
        (FreeNames::MayBeIdentified, None)
    } else {
        let flow = Flow::of(&programs, before_a_game);
        (FreeNames::Distinct, Some(flow.significance(&terms)))
    };
    let reduction = match comparison.strength {
        Strength::Strong => Reduction::Nothing,
        Strength::Weak => Reduction::ConfluenceAndSupplies,
    };
    let mut referee = Referee {
        arena: Arena {
            space: Space::new(&terms, within_a_game, budget).with_reduction(reduction),
            equivalence: comparison.equivalence,
            strength: comparison.strength,
            up_to: UpTo::choose(comparison, programs, &terms),
            significance,
            messages,
            cap: FIRST_CAP,
        },
        game: Game::default(),
    };

    let found = referee.first_difference(&mains, comparison, &distinct);
    let mut answer = Answer {
        result: match &found {
            Ok(difference) => Ok(difference.is_none()),
            Err(inconclusive) => Err(*inconclusive),
        },
        states: referee.game.explored.max(referee.arena.space.len()),
        witness: None,
        formula: None,
        observer: None,
        warnings: Vec::new(),
    };
    if let Ok(Some(difference)) = found {
        referee.explain(&difference, comparison.evidence, &mut answer);
    }
    Ok(answer)
}
