//! Reads off a lost game why two processes differ, as one play of it.

use std::cmp::Reverse;

use super::Strength;
use super::attacks::{Arena, Attack, Identification};
use super::game::Game;
use super::goal::{Goal, Phase, Side};
use crate::base::progress::Inconclusive;
use crate::base::text;
use crate::behaviour::naming::Naming;
use crate::behaviour::space::above;
use crate::behaviour::{Explanation, Row};
use crate::terms::{Kind, Port};

pub(super) const LANES: [&str; 2] = ["Left", "Right"];

/// The attacker's winning strategy, as a finished game holds it.
pub(super) struct Strategy<'a, 'b> {
    pub(super) arena: &'a mut Arena<'b>,
    pub(super) game: &'a Game,
    pub(super) naming: Naming<'b>,
}

/// The attack that wins against a goal, and every answer to it.
pub(super) struct Round {
    pub(super) attack: Attack,
    pub(super) answers: Vec<Goal>,
}

/// A play so far.
#[derive(Default)]
struct Play {
    rows: Vec<Row>,
    /// The names that have been identified, in words.
    identifications: Vec<String>,
    /// Whether the defender could have answered otherwise.
    had_choices: bool,
}

impl Play {
    fn identify(&mut self, naming: &Naming<'_>, Identification { kept, gone }: Identification) {
        let words = format!("{} is taken to be {}", naming.name(gone), naming.name(kept));
        self.rows.push(Row::note(0, &words));
        self.identifications.push(words);
    }
}

impl Strategy<'_, '_> {
    /// The new names of the round are at least `floor`.
    pub(super) fn round(&mut self, goal: &Goal, floor: u32) -> Result<Round, Inconclusive> {
        let loss = self.game.loss(goal);
        let loss = loss.expect("every answer to a winning attack is lost");
        let attack = self
            .arena
            .attacks(goal, floor)?
            .swap_remove(loss.attack as usize);
        let answers = self
            .arena
            .answers(goal, &attack, self.arena.most_effort())?;
        Ok(Round {
            attack,
            answers: answers.goals,
        })
    }

    /// The play in which the defender holds out longest.
    pub(super) fn longest_play(
        &mut self,
        start: &Goal,
        identified: &[Identification],
    ) -> Result<Explanation, Inconclusive> {
        let mut play = Play::default();
        for &identification in identified {
            play.identify(&self.naming, identification);
        }
        let mut goal = start.clone();
        // No name is used for two things in one play, even if the first is forgotten by then.
        let mut floor = self.naming.first_fresh();
        loop {
            let Round { attack, answers } = self.round(&goal, floor)?;
            play.had_choices |= answers.len() > 1;
            if let Attack::Move { action, .. } = &attack {
                floor = above(&action.names, floor);
            }
            self.show_attack(&attack, &mut play);
            let rounds = |answer: &Goal| self.game.loss(answer).map(|loss| loss.rounds);
            let Some(answer) = answers.into_iter().min_by_key(|it| Reverse(rounds(it))) else {
                let state = |side| self.naming.state(&self.arena.space, side);
                return Ok(Explanation {
                    lanes: LANES.to_vec(),
                    reason: self.reason(&goal, &attack, &play),
                    moves: play.rows,
                    states: goal.sides.iter().map(state).collect(),
                });
            };
            play.rows
                .extend(self.row_of_answer(&goal, &attack, &answer));
            goal = answer;
        }
    }

    fn input_on(&self, port: Port) -> String {
        let things = if self.arena.space.terms.has_data() {
            "value"
        } else {
            "name"
        };
        let names = text::count(port.length, things);
        format!("an input of {names} on {}", self.naming.name(port.channel))
    }

    fn show_attack(&self, attack: &Attack, play: &mut Play) {
        match attack {
            Attack::Move { side, action, .. } => {
                play.rows.push(self.naming.row(*side as usize, action));
            }
            Attack::Commit { side, port, .. } => {
                let words = format!("commits to {}", self.input_on(*port));
                play.rows.push(Row::note(*side as usize, words));
            }
            Attack::Merge(identification) => play.identify(&self.naming, *identification),
            Attack::Barb { .. } | Attack::Untried | Attack::Part(_) | Attack::Rest(_) => {}
        }
    }

    fn row_of_answer(&self, goal: &Goal, attack: &Attack, answer: &Goal) -> Option<Row> {
        match attack {
            Attack::Move { side, action, .. } => {
                let defender = side.other();
                let stays = action.kind == Kind::Tau
                    && self.arena.strength == Strength::Weak
                    && answer.sides[defender] == goal.sides[defender];
                Some(if stays {
                    Row::note(defender as usize, "stays as it is")
                } else {
                    self.naming.row(defender as usize, action)
                })
            }
            Attack::Commit { side, .. } => {
                Some(Row::note(side.other() as usize, "commits to one too"))
            }
            Attack::Barb { .. }
            | Attack::Merge(_)
            | Attack::Untried
            | Attack::Part(_)
            | Attack::Rest(_) => None,
        }
    }

    /// Why the last `attack` of a play has no answer.
    fn reason(&self, goal: &Goal, attack: &Attack, play: &Play) -> String {
        let is_rooted = goal.phase == Phase::Rooted;
        let (side, claim, failure): (Side, String, &str) = match attack {
            Attack::Move { side, action, .. } => {
                let failure = if is_rooted && action.kind == Kind::Tau {
                    "cannot answer with a tau of its own"
                } else {
                    "cannot answer"
                };
                (
                    *side,
                    format!("can do {}", self.naming.action(action)),
                    failure,
                )
            }
            Attack::Commit { side, port, .. } => {
                (*side, format!("has {}", self.input_on(*port)), "has none")
            }
            Attack::Barb { side, channel } => {
                let claim = format!("is ready on {}", self.naming.name(*channel));
                (*side, claim, "is not")
            }
            Attack::Merge(_) | Attack::Untried => {
                unreachable!("a merge has its answer, and what is untried is never lost")
            }
            Attack::Part(_) | Attack::Rest(_) => {
                unreachable!("a game that splits or simulates is never explained")
            }
        };
        let mut reason = String::new();
        if !play.identifications.is_empty() {
            reason += &format!("When {}, ", text::series(&play.identifications, "and"));
        }
        reason += &format!(
            "{} {claim}, and {} {failure}",
            LANES[side],
            LANES[side.other()]
        );
        if self.arena.strength == Strength::Weak && !is_rooted {
            reason += ", even after silent steps";
        }
        if let Attack::Move { action, .. } = attack
            && self.arena.may_keep_message(action)
        {
            reason += ", nor leave the message lying";
        }
        reason += ".";
        if play.had_choices {
            reason += " Any other answer along the way fails too.";
        }
        reason
    }
}
