//! What stays the same in all the games that are played for one comparison, and the turns that it
//! takes in a portfolio.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::attacks::{Arena, Attackers, Inputs};
use super::game::Game;
use super::goal::Side;
use super::up_to::{self, UpTo};
use super::witness::LANES;
use super::{Comparison, Equivalence, Referee, Strength};
use crate::base::progress::Inconclusive;
use crate::behaviour::alphabet::{self, Observed};
use crate::behaviour::minimise::Divergence;
use crate::behaviour::naming::Naming;
use crate::behaviour::portfolio::{self, Method, Shortcut, Turn};
use crate::behaviour::space::{Divergences, Reduction};
use crate::behaviour::survey::{Reach, Survey};
use crate::behaviour::{Answer, Explanation, FIRST_CAP};
use crate::program::{Program, VarKind};
use crate::terms::{FreeNames, Significance, TermId, Terms};

pub(in crate::behaviour) struct Question<'a> {
    comparison: &'a Comparison,
    attackers: Attackers,
    /// Missing for open bisimilarity, whose inputs get only fresh names anyway.
    significance: Option<&'a Significance>,
    /// The pairs of free names that are never identified.
    pub(super) distinct: Vec<[u32; 2]>,
    /// The term of a message of each length, for rule (aIn).
    messages: FxHashMap<usize, TermId>,
    is_finite: IndexVec<TermId, bool>,
    pub(in crate::behaviour) can_grow: bool,
    /// The technique of the game that can answer either way, and those that are tried beside it.
    up_to: UpTo,
    splitting: Vec<UpTo>,
}

fn has_process_messages(program: &Program) -> bool {
    let mut vars = program.vars.iter();
    vars.any(|var| var.is_process || matches!(var.kind, VarKind::Trigger))
}

impl<'a> Question<'a> {
    pub(in crate::behaviour) fn new(
        programs: [&Program; 2],
        terms: &mut Terms,
        comparison: &'a Comparison,
        attackers: Attackers,
        significance: Option<&'a Significance>,
    ) -> Question<'a> {
        let mut messages = FxHashMap::default();
        if comparison.equivalence == Equivalence::Async {
            for length in terms.input_lengths() {
                messages.insert(length, terms.message(length));
            }
        }
        let can_grow = programs.into_iter().any(up_to::can_grow);
        // A parallel does not preserve normal bisimilarity if it sends names for processes.
        let is_compositional = !terms.may_send_names_for_processes();
        let up_to = match comparison.equivalence {
            Equivalence::Async if is_compositional => UpTo::Messages,
            Equivalence::Early | Equivalence::Late | Equivalence::Open
                if is_compositional && can_grow =>
            {
                UpTo::Context
            }
            _ => UpTo::Nothing,
        };
        let mut splitting = Vec::new();
        // With data, a split needs to know which inputs only the environment feeds.
        if is_compositional && (significance.is_some() || !terms.has_data()) {
            splitting.push(UpTo::Parts);
            // On a private channel, a trigger may come that is not fresh.
            if !programs.into_iter().any(has_process_messages) {
                splitting.push(UpTo::OpenedParts);
            }
        }
        Question {
            comparison,
            attackers,
            significance,
            distinct: Vec::new(),
            messages,
            is_finite: terms.finite(),
            can_grow,
            up_to,
            splitting,
        }
    }

    fn referee<'t>(&'t self, turn: Turn<'t>, up_to: UpTo) -> Referee<'t> {
        let equivalence = match (self.comparison.equivalence, up_to) {
            // A parallel preserves neither in general, but early bisimilarity implies both.
            (Equivalence::Barbed | Equivalence::Async, UpTo::Parts | UpTo::OpenedParts) => {
                Equivalence::Early
            }
            (asked, _) => asked,
        };
        // What is known of a private channel's sort no longer holds once it is public, and the
        // servers that make a supply must stay together.
        let is_opened = up_to == UpTo::OpenedParts;
        let (names, inputs) = match self.significance {
            None => (FreeNames::MayBeIdentified, Inputs::OnlyFresh),
            Some(_) if is_opened => (FreeNames::Distinct, Inputs::AnyName),
            Some(significance) => (FreeNames::Distinct, Inputs::Significant(significance)),
        };
        let reduction = match self.comparison.strength {
            Strength::Strong => Reduction::Nothing,
            Strength::Weak if is_opened => Reduction::Confluence,
            Strength::Weak => Reduction::ConfluenceAndSupplies,
        };
        Referee {
            arena: Arena {
                space: turn.space(names, reduction),
                equivalence,
                strength: self.comparison.strength,
                attackers: self.attackers,
                up_to,
                inputs,
                guarded_inputs: self
                    .significance
                    .filter(|_| turn.terms.has_data() && !up_to.splits().is_empty()),
                messages: &self.messages,
                is_finite: &self.is_finite,
                divergences: Divergences::default(),
                cap: FIRST_CAP,
            },
            game: Game::default(),
            comparison: self.comparison,
            distinct: &self.distinct,
            to_identify: self.names_to_identify(turn.terms),
            can_grow: self.can_grow,
        }
    }

    /// The free names that are identified in every way, each way in a game of its own. Open
    /// bisimilarity identifies names within its game.
    fn names_to_identify(&self, terms: &Terms) -> Vec<u32> {
        let mut names = Vec::new();
        if self.comparison.is_congruence
            && let Some(significance) = self.significance
        {
            for (word, name) in terms.free.iter().zip(0..) {
                if significance.of_free(word) {
                    names.push(name);
                }
            }
        }
        names
    }

    /// The game that can answer either way.
    pub(super) fn play(&self, turn: Turn<'_>) -> Answer {
        let mut referee = self.referee(turn, self.up_to);
        let found = referee.first_difference(turn.mains);
        let result = found.as_ref().map(Option::is_none).map_err(|why| *why);
        let mut answer = Answer::new(result, referee.states());
        if let Ok(Some(difference)) = found {
            referee.explain(&difference, &mut answer);
        }
        answer
    }

    /// The games that split their goals. They can say only yes.
    pub(in crate::behaviour) fn proofs_by_parts<'s>(
        &'s self,
        survey: &'s Survey<'_>,
    ) -> Vec<Shortcut<'s>> {
        let proof = |&up_to: &UpTo| Shortcut {
            method: Method::Parts,
            run: Box::new(move |turn| {
                let mut referee = self.referee(turn, up_to);
                let (found, met) = turn
                    .terms
                    .supposing(|| referee.first_difference(turn.mains));
                // The whole can make each move of a part, unless a private channel was made public.
                let is_reached = up_to == UpTo::Parts && survey.reach() == Reach::AnyMove;
                let result = match found {
                    Ok(None) if is_reached || survey.admits(&met, turn.terms) => Ok(true),
                    Ok(_) => Err(Inconclusive::Method),
                    // An input that cannot be fed stops a game too, and the search will tell of it.
                    Err(Inconclusive::Interrupted) if met.refusal.is_some() => {
                        Err(Inconclusive::Method)
                    }
                    Err(why) => Err(why),
                };
                if is_reached {
                    turn.terms.confirm(met);
                }
                Answer::new(result, referee.states())
            }),
        };
        self.splitting.iter().map(proof).collect()
    }

    pub(super) fn shortcuts<'s>(
        &'s self,
        method: Method,
        survey: &'s Survey<'_>,
    ) -> Vec<Shortcut<'s>> {
        let mut shortcuts = self.proofs_by_parts(survey);
        // A game that has finitely many answers to each attack finds such a difference itself.
        let is_worth_it = self.can_grow || method == Method::Channels;
        if self.comparison.strength == Strength::Weak && is_worth_it {
            for side in Side::BOTH {
                shortcuts.push(Shortcut {
                    method: Method::Channels,
                    run: Box::new(move |turn| self.refute_by_channel(turn, side)),
                });
            }
        }
        if self.can_grow || method == Method::Focus {
            shortcuts.extend(portfolio::focused(|turn| self.play(turn)));
        }
        shortcuts
    }

    pub(super) fn minimising(&self, terms: &Terms) -> Option<Divergence> {
        let free = terms.free.len();
        let distinct: FxHashSet<&[u32; 2]> = self.distinct.iter().collect();
        let fits = match self.comparison.equivalence {
            Equivalence::Early | Equivalence::Late | Equivalence::Barbed => true,
            // A part looks at no name that it receives, so only the free ones could be found equal.
            Equivalence::Open => {
                2 * distinct.len() == free * free.saturating_sub(1) && !terms.has_data()
            }
            Equivalence::Async => false,
        };
        let is_weak = self.comparison.strength == Strength::Weak;
        (fits && is_weak && !self.comparison.is_congruence).then_some(Divergence::Ignored)
    }

    /// Looks for moves of `side` that end on a channel which the other side can never use.
    fn refute_by_channel(&self, turn: Turn<'_>, side: Side) -> Answer {
        let observed = match self.comparison.equivalence {
            Equivalence::Early | Equivalence::Late | Equivalence::Open => Observed::All,
            Equivalence::Async => Observed::Outputs,
            Equivalence::Barbed => Observed::Barbs,
        };
        let [own, other] = [side, side.other()].map(|it| &turn.mains[it]);
        alphabet::refute(turn, [own, other], observed, |space, trace| {
            let naming = Naming::new(turn.terms);
            let other = space.start_unreduced(other)?;
            let actions = trace.before.iter().chain([&trace.last]);
            let states = side.arrange(&trace.process, &other);
            Ok(Explanation {
                lanes: LANES.to_vec(),
                moves: actions.map(|it| naming.row(side as usize, it)).collect(),
                reason: format!(
                    "{} can do {}, and {} {}, however it has answered so far.",
                    LANES[side],
                    naming.action(&trace.last),
                    LANES[side.other()],
                    trace.lack(&naming)
                ),
                states: states.map(|it| naming.state(space, it)).to_vec(),
            })
        })
    }
}
