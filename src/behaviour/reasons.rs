//! Reads off a lost game why two processes differ: as one play of it, and as a formula.

use super::attacks::{Arena, Attack, By, Goal, Phase};
use super::game::Game;
use super::space::Action;
use super::story::{Row, Story, Words};
use crate::base::limits;
use crate::base::progress::Doubt;
use crate::terms::{Kind, Names};

const LANES: [&str; 2] = ["Left", "Right"];
/// A longer formula could not be given back on a command line.
const FORMULA_BYTES: usize = 120_000;

pub(super) struct Reasons<'a, 'b> {
    pub(super) arena: &'a mut Arena<'b>,
    pub(super) game: &'a Game,
    pub(super) words: Words<'b>,
}

/// The conjuncts of a formula. None is `true`.
type Conjuncts = indexmap::IndexSet<String>;

/// A conjunction, as it can stand after a modality or a quantifier.
fn operand(conjuncts: Conjuncts) -> String {
    let mut all: Vec<String> = conjuncts.into_iter().collect();
    match all.len() {
        0 => "true".to_owned(),
        1 => all.swap_remove(0),
        _ => format!("({})", all.join(" and ")),
    }
}

impl Reasons<'_, '_> {
    /// The attack that wins against `goal`, and every answer to it.
    fn winning(&mut self, goal: &Goal, floor: u32) -> Result<(Attack, Vec<Goal>), Doubt> {
        let loss = self
            .game
            .loss(goal)
            .expect("every answer to a winning attack is lost");
        let attack = self
            .arena
            .attacks(goal, floor)?
            .swap_remove(loss.attack as usize);
        let answers = self
            .arena
            .answers(goal, &attack, self.arena.most_effort())?
            .goals;
        Ok((attack, answers))
    }

    /// The play in which the defender holds out longest.
    pub(super) fn story(&mut self, goal: &Goal, identified: &[[u32; 2]]) -> Result<Story, Doubt> {
        let merge = |words: &Words<'_>, [kept, gone]: [u32; 2]| {
            format!("{} is taken to be {}", words.name(gone), words.name(kept))
        };
        let mut merges: Vec<String> = identified
            .iter()
            .map(|&pair| merge(&self.words, pair))
            .collect();
        let mut moves: Vec<Row> = merges.iter().map(|merge| Row::note(0, merge)).collect();
        let (mut goal, mut floor, mut has_choices) = (goal.clone(), self.words.floor(), false);
        loop {
            let (attack, answers) = self.winning(&goal, floor)?;
            has_choices |= answers.len() > 1;
            let words = &self.words;
            let answer = answers
                .into_iter()
                .rev()
                .max_by_key(|answer| self.game.loss(answer).map(|loss| loss.rounds));
            let (side, claim) = match &attack {
                Attack::Move { side, action, .. } => {
                    floor = action
                        .names
                        .iter()
                        .fold(floor, |floor, name| floor.max(name + 1));
                    moves.push(words.row(*side, action));
                    if let Some(answer) = &answer {
                        let stays = action.kind == Kind::Tau
                            && self.arena.weak
                            && answer.sides[1 - side] == goal.sides[1 - side];
                        moves.push(if stays {
                            Row::note(1 - side, "stays as it is")
                        } else {
                            words.row(1 - side, action)
                        });
                    }
                    let at_least_one = if goal.phase == Phase::Rooted && action.kind == Kind::Tau {
                        " with a tau of its own"
                    } else {
                        ""
                    };
                    (
                        *side,
                        (
                            format!("can do {}", words.action(action)),
                            format!("cannot answer{at_least_one}"),
                        ),
                    )
                }
                &Attack::Commit {
                    side,
                    port: (channel, length),
                    ..
                } => {
                    let input = format!(
                        "an input of {} on {}",
                        crate::base::text::count(length, "name"),
                        words.name(channel)
                    );
                    moves.push(Row::note(side, format!("commits to {input}")));
                    moves.extend(
                        answer
                            .as_ref()
                            .map(|_| Row::note(1 - side, "commits to one too")),
                    );
                    (side, (format!("has {input}"), "has none".to_owned()))
                }
                &Attack::Barb { side, channel } => (
                    side,
                    (
                        format!("is ready on {}", words.name(channel)),
                        "is not".to_owned(),
                    ),
                ),
                &Attack::Merge(pair) => {
                    merges.push(merge(words, pair));
                    moves.push(Row::note(0, merge(words, pair)));
                    (0, Default::default())
                }
                Attack::Untried => unreachable!("what is untried is never lost"),
            };
            if let Some(answer) = answer {
                goal = answer;
                continue;
            }
            let when = if merges.is_empty() {
                String::new()
            } else {
                format!("When {}, ", crate::base::text::series(&merges, "and"))
            };
            let weakly = if self.arena.weak && goal.phase != Phase::Rooted {
                ", even after silent steps"
            } else {
                ""
            };
            let asynchronous = matches!(&attack, Attack::Move { action, .. } if action.kind == Kind::Input)
                && self.arena.by == By::Async;
            let reason = format!(
                "{when}{} {}, and {} {}{weakly}{}.{}",
                LANES[side],
                claim.0,
                LANES[1 - side],
                claim.1,
                if asynchronous {
                    ", nor leave the message lying"
                } else {
                    ""
                },
                if has_choices {
                    " Any other answer along the way fails too."
                } else {
                    ""
                },
            );
            let states = goal
                .sides
                .iter()
                .map(|side| words.state(&self.arena.space, side))
                .collect();
            return Ok(Story {
                lanes: LANES.to_vec(),
                moves,
                reason,
                states,
            });
        }
    }

    /// A formula that the left side of `goal` has and the right has not, unless it would be too large.
    pub(super) fn formula(&mut self, goal: &Goal) -> Option<String> {
        let mut fuel = 100 * FORMULA_BYTES;
        self.telling(goal, 0, self.words.floor(), 0, &mut fuel)
            .filter(|formula| formula.len() <= FORMULA_BYTES)
    }

    /// Binds each name of a message in turn with `quantifier`, and pins it down if `pins`.
    fn message(
        &self,
        quantifier: &str,
        action: &Action,
        known: &Names,
        pins: bool,
        mut body: Conjuncts,
        spare: u32,
    ) -> Conjuncts {
        let (words, message) = (&self.words, &action.names[1..]);
        for (at, &name) in message.iter().enumerate().rev() {
            let is_new = name >= action.fresh && !message[..at].contains(&name);
            let variable = words.name(if is_new { name } else { spare });
            let pin = |sign: &str, other: u32| format!("{variable} {sign} {}", words.name(other));
            let earlier = known
                .iter()
                .chain(message[..at].iter().filter(|&&it| it >= action.fresh));
            let mut all: Conjuncts = match (pins, is_new) {
                (false, _) => Conjuncts::new(),
                (_, true) => earlier.map(|&other| pin("!=", other)).collect(),
                (_, false) => Conjuncts::from([pin("=", name)]),
            };
            all.extend(body);
            body = Conjuncts::from([format!("{quantifier} {variable}. {}", operand(all))]);
        }
        body
    }

    /// The other side's moves of this kind on this channel: whether any is longer, and how many there are.
    fn rivals(
        &mut self,
        goal: &Goal,
        side: usize,
        kind: Kind,
        (channel, length): (u32, usize),
    ) -> Option<(bool, usize)> {
        let other = &goal.sides[1 - side];
        let moves = self.arena.space.moves(other.state).ok()?;
        let lengths = moves
            .all
            .iter()
            .filter(|it| it.kind == kind)
            .filter_map(|it| other.port(it))
            .filter(|it| it.0 == channel);
        Some(lengths.fold((false, 0), |(is_longer, count), port| {
            (is_longer || port.1 > length, count + 1)
        }))
    }

    /// A formula that holds of this side of `goal`, and not of the other.
    fn telling(
        &mut self,
        goal: &Goal,
        wanted: usize,
        floor: u32,
        depth: usize,
        fuel: &mut usize,
    ) -> Option<String> {
        let (attack, answers) = self
            .winning(goal, floor)
            .ok()
            .filter(|_| depth < limits::FORMULA_DEPTH)?;
        let (side, kind, names) = match &attack {
            Attack::Move { side, action, .. } => (*side, action.kind, action.names.clone()),
            Attack::Commit { side, port, .. } => (
                *side,
                Kind::Input,
                std::iter::repeat_n(port.0, port.1 + 1).collect(),
            ),
            _ => return None,
        };
        let spare = names
            .iter()
            .fold(goal.fresh(floor), |spare, name| spare.max(name + 1));
        let floor = if matches!(attack, Attack::Commit { .. }) {
            floor
        } else {
            spare
        };
        let mut body = Conjuncts::new();
        for answer in &answers {
            body.insert(self.telling(answer, side, floor, depth + 2 + 2 * names.len(), fuel)?);
        }
        let quantifier = if kind == Kind::Output { "sent" } else { "some" };
        let ends = format!("not {quantifier} {}. true", self.words.name(spare));
        let (is_longer, rivals) = names.first().map_or(Some((false, 0)), |&it| {
            self.rivals(goal, side, kind, (it, names.len() - 1))
        })?;
        let modality = names.first().map_or("<tau>".to_owned(), |&channel| {
            format!(
                "<{}{}>",
                self.words.name(channel),
                if kind == Kind::Output { '!' } else { '?' }
            )
        });
        let formula = match &attack {
            Attack::Move { action, .. } if matches!(goal.phase, Phase::Receiving { .. }) => {
                operand(self.message(quantifier, action, &goal.known(), true, body, spare))
            }
            _ if rivals == 0 && kind != Kind::Tau => format!("{modality} true"),
            Attack::Move { action, .. } if kind != Kind::Tau => {
                body.extend(is_longer.then_some(ends));
                let pins = kind == Kind::Input || rivals > answers.len();
                format!(
                    "{modality} {}",
                    operand(self.message(quantifier, action, &goal.known(), pins, body, spare))
                )
            }
            Attack::Commit { .. } if rivals > answers.len() => {
                body.insert(format!(
                    "{}{ends}",
                    format!("some {}. ", self.words.name(spare)).repeat(names.len() - 1)
                ));
                format!("{modality} {}", operand(body))
            }
            _ => format!("{modality} {}", operand(body)),
        };
        *fuel = fuel
            .checked_sub(100 + formula.len() / 50)
            .filter(|_| formula.len() <= FORMULA_BYTES)?;
        Some(if side == wanted {
            formula
        } else {
            format!("not {formula}")
        })
    }
}
