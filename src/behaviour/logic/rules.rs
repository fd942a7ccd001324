//! The satisfaction relation, as the rules of a game: who chooses at a position, and among what.
//!
//! | Part | Chooses | Among |
//! | --- | --- | --- |
//! | `F or G`; `F and G` | the verifier; the refuter | the two sides |
//! | `<m> F`; `[m] F` | the same | the moves that `m` names |
//! | `some x. F`; `all x. F` | the same | the known names, and one fresh name |
//!
//! A player who has no choice loses. So does one who takes silent steps for ever within a weak
//! modality. In any other endless play some outermost fixpoint comes round again and again: the
//! verifier wins if it is `max`, and the refuter if it is `min`.

use super::game::{Player, Priority};
use super::parts::{Modality, Part, PartId, Parts, Step};
use super::position::{Message, Position};
use crate::base::progress::Inconclusive;
use crate::behaviour::Strength;
use crate::behaviour::space::{Action, Instance, Move, Next, Space, work};
use crate::terms::{Kind, Names, Significance, position};

/// The work of looking at one operator.
const OPERATOR_WORK: usize = 4;

/// One choice at a position.
pub(super) struct Choice {
    /// The move of the process that it completes.
    pub(super) action: Option<Action>,
    pub(super) next: Position,
    /// Who wins, if that is plain without any further choice.
    pub(super) winner: Option<Player>,
}

pub(super) struct Rules<'a> {
    pub(super) space: Space<'a>,
    pub(super) parts: &'a Parts,
    /// Present if the formula never looks at what is sent. Then a name that the process only hands
    /// on matters to nobody.
    pub(super) significance: Option<Significance>,
    /// The first modality whose message had names left when the formula asked for another move.
    pub(super) unfinished: Option<PartId>,
}

/// The choices at one position, up to the first that plainly wins.
struct Choices {
    chooser: Player,
    /// The first of the names that nobody knows.
    fresh: u32,
    all: Vec<Choice>,
}

impl Choice {
    /// Whether the process moves. An input counts once it has all its names, or the play ends.
    pub(super) fn is_move(&self) -> bool {
        let message = self.next.message.as_ref();
        let is_within_input = message.is_some_and(|it| it.input.is_some());
        self.action.is_some() || (is_within_input && self.winner.is_some())
    }
}

impl Choices {
    fn are_enough(&self) -> bool {
        let last = self.all.last();
        last.is_some_and(|choice| choice.winner == Some(self.chooser))
    }
}

impl Modality {
    fn drifter(&self) -> Option<Player> {
        (self.strength == Strength::Weak).then_some(self.chooser)
    }
}

impl Rules<'_> {
    /// The first name that is not free in the program or the formula.
    pub(super) fn first_fresh(&self) -> u32 {
        self.space.terms.free.len() as u32
    }

    /// The `<->` or `[-]` whose input is being given its names. The formula waits until it has all.
    fn whole_input(&self, position: &Position) -> Option<Modality> {
        let modality = self.parts.modality(position.message.as_ref()?.modality);
        matches!(modality.step, Step::Any).then_some(modality)
    }

    pub(super) fn chooser(&self, position: &Position) -> Player {
        let within_move = self.whole_input(position).map(|it| it.chooser);
        if let Some(player) = position.drifter.or(within_move) {
            return player;
        }
        match self.parts[position.part] {
            Part::Junction { chooser, .. }
            | Part::Received { chooser, .. }
            | Part::Modality(Modality { chooser, .. }) => chooser,
            Part::Fixpoint(priority) => priority.favoured(),
            Part::Won(_) | Part::Test { .. } | Part::Sent { .. } | Part::Recursion(_) => {
                unreachable!("`settle` passes the parts that offer no choice")
            }
        }
    }

    pub(super) fn priority(&self, position: &Position) -> Priority {
        let against = |drifter: Player| Priority::NONE.raised_for(drifter.opponent());
        if let Some(drifter) = position.drifter {
            return against(drifter);
        }
        match self.parts[position.part] {
            _ if self.whole_input(position).is_some() => Priority::NONE,
            Part::Fixpoint(priority) => priority,
            Part::Modality(modality) => modality.drifter().map_or(Priority::NONE, against),
            _ => Priority::NONE,
        }
    }

    /// Passes the parts that offer no choice, and gives the winner if that ends the play. None of
    /// them looks at the process, so they need not wait for the end of a weak or a whole move.
    pub(super) fn settle(&mut self, position: &mut Position) -> Option<Player> {
        loop {
            let is_whole = self.whole_input(position).is_some();
            let message = position.message.as_mut().filter(|_| !is_whole);
            match (&self.parts[position.part], message) {
                (&Part::Won(winner), _) => return Some(winner),
                (&Part::Test { operands, if_equal }, _) => {
                    let [left, right] = operands.map(|it| position.value(it));
                    return Some(if_equal.if_so(left == right));
                }
                (&Part::Recursion(fixpoint), _) => position.go_to(fixpoint, self.parts),
                (Part::Sent { .. }, Some(output @ Message { input: None, .. })) => {
                    let name = output.names.remove(0);
                    position.message.take_if(|it| it.names.is_empty());
                    position.bind(name, self.parts);
                }
                (Part::Received { .. }, Some(Message { input: Some(_), .. })) => return None,
                (&Part::Sent { otherwise } | &Part::Received { otherwise, .. }, _) => {
                    return Some(otherwise);
                }
                // No move is possible in the middle of a message.
                (Part::Modality(asked), Some(&mut Message { modality, .. })) => {
                    self.unfinished.get_or_insert(modality);
                    return Some(asked.chooser.opponent());
                }
                (Part::Modality(_) | Part::Junction { .. } | Part::Fixpoint(_), _) => return None,
            }
        }
    }

    /// The choices at a settled position. Their order does not depend on which names it has. New
    /// names are above all of those, and at least `floor`.
    pub(super) fn choices(
        &mut self,
        position: &Position,
        floor: u32,
    ) -> Result<Vec<Choice>, Inconclusive> {
        let mut choices = Choices {
            chooser: self.chooser(position),
            fresh: position.names().fold(floor, |it, name| it.max(name + 1)),
            all: Vec::new(),
        };
        if position.drifter.is_some() {
            let mut stopped = position.clone();
            stopped.drifter = None;
            self.offer(None, stopped, &mut choices)?;
            self.silent_steps(position, &mut choices)?;
        } else if self.whole_input(position).is_some() {
            self.next_name(position, None, &mut choices)?;
        } else {
            self.by_part(position, &mut choices)?;
        }
        Ok(choices.all)
    }

    fn by_part(&mut self, position: &Position, choices: &mut Choices) -> Result<(), Inconclusive> {
        let table = self.parts;
        let at = |part: PartId| {
            let mut next = position.clone();
            next.go_to(part, table);
            next
        };
        match &table[position.part] {
            Part::Junction { parts, .. } => {
                for &part in parts {
                    self.offer(None, at(part), choices)?;
                }
                Ok(())
            }
            Part::Fixpoint(_) => self.offer(None, at(position.part.body()), choices),
            Part::Received { .. } => self.next_name(position, Some(position.part), choices),
            Part::Modality(modality) => {
                let body = at(position.part.body());
                match (modality.strength, modality.step) {
                    (Strength::Strong, _) => return self.moves(position, &body, choices),
                    (Strength::Weak, Step::Tau) => self.offer(None, body, choices)?,
                    (Strength::Weak, _) => self.moves(position, &body, choices)?,
                }
                self.silent_steps(position, choices)
            }
            Part::Won(_) | Part::Test { .. } | Part::Sent { .. } | Part::Recursion(_) => {
                unreachable!("`settle` passes the parts that offer no choice")
            }
        }
    }

    fn offer(
        &mut self,
        action: Option<Action>,
        mut next: Position,
        choices: &mut Choices,
    ) -> Result<(), Inconclusive> {
        let names = next.names().count();
        self.space.spend(OPERATOR_WORK + work::lookup(names))?;
        if !choices.are_enough() {
            let winner = self.settle(&mut next);
            choices.all.push(Choice {
                action,
                next,
                winner,
            });
        }
        Ok(())
    }

    /// Offers each silent step, after which the position is otherwise the same.
    fn silent_steps(&mut self, from: &Position, choices: &mut Choices) -> Result<(), Inconclusive> {
        if choices.are_enough() {
            return Ok(());
        }
        for process in self.space.silent(&from.process)? {
            let mut next = from.clone();
            next.process = process;
            self.offer(Some(Action::tau()), next, choices)?;
        }
        Ok(())
    }

    /// Offers each move that the modality at `position` names, to go on at its `body`.
    fn moves(
        &mut self,
        position: &Position,
        body: &Position,
        choices: &mut Choices,
    ) -> Result<(), Inconclusive> {
        let modality = self.parts.modality(position.part);
        let process = &position.process;
        let is_named = |step: &Move| {
            let (kind, channel) = match modality.step {
                Step::Any => return true,
                Step::Tau => (Kind::Tau, None),
                Step::Output(channel) => (Kind::Output, Some(position.value(channel))),
                Step::Input(channel) => (Kind::Input, Some(position.value(channel))),
            };
            step.kind == kind && process.channel(step) == channel
        };
        let moves = self.space.moves(process.state)?;
        for (at, step) in moves.all.iter().enumerate() {
            if choices.are_enough() || !is_named(step) {
                continue;
            }
            let mut next = body.clone();
            let mut message = Message {
                modality: position.part,
                input: None,
                names: Names::new(),
            };
            let Some((action, after)) = process.perform(step, choices.fresh) else {
                message.input = Some(at);
                next.message = Some(message);
                self.offer_input(next, step, choices)?;
                continue;
            };
            if !matches!(modality.step, Step::Any) && !action.message().is_empty() {
                message.names = Names::from_slice(action.message());
                next.message = Some(message);
            }
            next.process = after;
            next.drifter = modality.drifter();
            self.offer(Some(action), next, choices)?;
        }
        Ok(())
    }

    /// Offers each name that the input at `position` may get next, for the variable of
    /// `quantifier` if there is one. One fresh name stands for all that nobody knows.
    fn next_name(
        &mut self,
        from: &Position,
        quantifier: Option<PartId>,
        choices: &mut Choices,
    ) -> Result<(), Inconclusive> {
        let message = from.message.as_ref().expect("an input waits");
        let moves = self.space.moves(from.process.state)?;
        let input = &moves.all[message.input.expect("an input waits")];

        let mut names = Names::from_slice(&[choices.fresh]);
        let is_read = quantifier.is_some_and(|it| self.parts.is_read(it));
        if is_read || self.is_significant(input, message.names.len()) {
            for name in from.names().chain(self.parts.free.iter().copied()) {
                self.space.spend(1 + names.len() / 8)?;
                position(&mut names, name);
            }
        }
        for name in names {
            if choices.are_enough() {
                break;
            }
            let mut next = from.clone();
            if let Some(message) = &mut next.message {
                message.names.push(name);
            }
            if quantifier.is_some() {
                next.bind(name, self.parts);
            }
            self.offer_input(next, input, choices)?;
        }
        Ok(())
    }

    fn is_significant(&self, input: &Move, place: usize) -> bool {
        let Next::Abstraction { commitment, .. } = &input.next else {
            unreachable!("only an input receives")
        };
        let significance = self.significance.as_ref();
        significance.is_none_or(|it| it.of_place(commitment.term, place))
    }

    /// Offers a position within `input`, or the one after it if it has all its names.
    fn offer_input(
        &mut self,
        mut next: Position,
        input: &Move,
        choices: &mut Choices,
    ) -> Result<(), Inconclusive> {
        let Some(message) = next.message.take_if(|it| it.names.len() == input.length()) else {
            return self.offer(None, next, choices);
        };
        let (action, after) = self.receive(&next.process, &message, choices.fresh)?;
        next.process = after;
        next.drifter = self.parts.modality(message.modality).drifter();
        self.offer(Some(action), next, choices)
    }

    /// The input that `process` is in the middle of, and what follows it. Any names that `message`
    /// lacks are new ones, from `fresh` on.
    pub(super) fn receive(
        &mut self,
        process: &Instance,
        message: &Message,
        fresh: u32,
    ) -> Result<(Action, Instance), Inconclusive> {
        let at = message.input.expect("an input waits");
        let moves = self.space.moves(process.state)?;
        let input = &moves.all[at];
        let mut names = message.names.clone();
        names.extend((fresh..).take(input.length() - names.len()));
        let channel = process.channel(input).expect("an input has a channel");
        let after = self.space.receive(process, at, &names)?;
        Ok((Action::input(channel, &names, fresh), after))
    }
}
