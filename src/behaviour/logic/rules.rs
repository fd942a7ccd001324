//! The satisfaction relation, as the rules of a game: who chooses at a position, and among what.
//!
//! | Part | Chooses | Among |
//! | --- | --- | --- |
//! | `F or G`; `F and G` | the verifier; the refuter | the two sides |
//! | `<m> F`; `[m] F` | the same | the moves that `m` names |
//! | `some x. F`; `all x. F` | the same | the values of the input's type; of names, the known ones and a fresh one |
//!
//! A player who has no choice loses. So does one who takes silent steps for ever within a weak
//! modality. In any other endless play some outermost fixpoint comes round again and again: the
//! verifier wins if it is `max`, and the refuter if it is `min`.

use super::game::{Player, Priority};
use super::parts::{Modality, Part, PartId, Parts, Step};
use super::position::{Message, Position};
use crate::base::progress::Inconclusive;
use crate::behaviour::Strength;
use crate::behaviour::space::{Action, Instance, Move, Space, above, work};
use crate::state::tuples::Place;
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
        let terms = self.space.terms;
        loop {
            let is_whole = self.whole_input(position).is_some();
            let message = position.message.as_mut().filter(|_| !is_whole);
            match (&self.parts[position.part], message) {
                (&Part::Won(winner), _) => return Some(winner),
                (
                    Part::Test {
                        comparison,
                        claimant,
                    },
                    _,
                ) => {
                    let value_of = |atom| position.value(atom);
                    let holds = terms.with_values(|values| values.holds(comparison, &value_of));
                    return Some(claimant.if_so(holds == Ok(true)));
                }
                (&Part::Recursion(fixpoint), _) => position.go_to(fixpoint, self.parts),
                (&Part::Sent { otherwise, .. }, Some(output @ Message { input: None, .. })) => {
                    let word = output.words.remove(0);
                    position.message.take_if(|it| it.words.is_empty());
                    if !position.bind(word, self.parts, terms) {
                        return Some(otherwise);
                    }
                }
                (Part::Received { .. }, Some(Message { input: Some(_), .. })) => return None,
                (&Part::Sent { otherwise, .. } | &Part::Received { otherwise, .. }, _) => {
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
        let (_, names) = position.contents(self.space.terms);
        let mut choices = Choices {
            chooser: self.chooser(position),
            fresh: above(&names, floor),
            all: Vec::new(),
        };
        if position.drifter.is_some() {
            let mut stopped = position.clone();
            stopped.drifter = None;
            self.offer(None, stopped, &mut choices)?;
            self.silent_steps(position, &mut choices)?;
        } else if self.whole_input(position).is_some() {
            self.next_value(position, None, &mut choices)?;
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
            Part::Received { .. } => self.next_value(position, Some(position.part), choices),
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
        let names = next.process.names.len() + next.bindings.len();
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
                Step::Output(channel) => (Kind::Output, Some(position.value(channel).word())),
                Step::Input(channel) => (Kind::Input, Some(position.value(channel).word())),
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
                words: Names::new(),
            };
            let Some((action, after)) = process.perform(step, choices.fresh) else {
                message.input = Some(at);
                next.message = Some(message);
                self.offer_input(next, step, choices)?;
                continue;
            };
            if !matches!(modality.step, Step::Any) && step.length() > 0 {
                message.words = self.space.terms.fill(action.form, action.message());
                next.message = Some(message);
            }
            next.process = after;
            next.drifter = modality.drifter();
            self.offer(Some(action), next, choices)?;
        }
        Ok(())
    }

    /// Offers each value that the input at `from` may get next, and that fits the `quantifier` if
    /// there is one. One fresh name stands for all that nobody knows.
    fn next_value(
        &mut self,
        from: &Position,
        quantifier: Option<PartId>,
        choices: &mut Choices,
    ) -> Result<(), Inconclusive> {
        let terms = self.space.terms;
        let message = from.message.as_ref().expect("an input waits");
        let moves = self.space.moves(from.process.state)?;
        let input = &moves.all[message.input.expect("an input waits")];
        let at = message.words.len();

        let is_read = quantifier.is_some_and(|it| self.parts.is_read(it));
        let significance = self.significance.as_ref();
        let mut place = Place::OnlyFresh;
        let mut known = Names::new();
        if is_read || significance.is_none_or(|it| it.of_place(input.term(), at)) {
            place = Place::AnyName;
            let (_, held) = from.contents(terms);
            for &name in held.iter().chain(&self.parts.free) {
                self.space.spend(1 + known.len() / 8)?;
                position(&mut known, name);
            }
        }
        for (form, names) in self
            .space
            .values(input, at, vec![place], known, choices.fresh)?
        {
            if choices.are_enough() {
                break;
            }
            self.space.spend(OPERATOR_WORK)?;
            let word = terms.fill(form, &names)[0];
            let mut next = from.clone();
            if let Some(message) = &mut next.message {
                message.words.push(word);
            }
            if quantifier.is_none() || next.bind(word, self.parts, terms) {
                self.offer_input(next, input, choices)?;
            }
        }
        Ok(())
    }

    /// Offers a position within `input`, or the one after it if it has all its names.
    fn offer_input(
        &mut self,
        mut next: Position,
        input: &Move,
        choices: &mut Choices,
    ) -> Result<(), Inconclusive> {
        let Some(message) = next.message.take_if(|it| it.words.len() == input.length()) else {
            return self.offer(None, next, choices);
        };
        let (action, after) = self.receive(&next.process, &message, choices.fresh)?;
        next.process = after;
        next.drifter = self.parts.modality(message.modality).drifter();
        self.offer(Some(action), next, choices)
    }

    /// The input that `process` is in the middle of, and what follows it. Any values that `message`
    /// lacks are the first of their types, with new names from `fresh` on.
    pub(super) fn receive(
        &mut self,
        process: &Instance,
        message: &Message,
        fresh: u32,
    ) -> Result<(Action, Instance), Inconclusive> {
        let terms = self.space.terms;
        let at = message.input.expect("an input waits");
        let moves = self.space.moves(process.state)?;
        let input = &moves.all[at];
        let mut words = message.words.clone();
        if words.len() < input.length() {
            let places = vec![Place::OnlyFresh; input.length() - words.len()];
            let (_, held) = terms.split(&words);
            let unused = above(&held, fresh);
            let mut rests = self
                .space
                .values(input, words.len(), places, Names::new(), unused)?;
            let (form, names) = rests.next().expect("every type has a value");
            words.extend(terms.fill(form, &names));
        }
        let (form, names) = terms.split(&words);
        let channel = process.channel(input).expect("an input has a channel");
        let action = Action::input(channel, form, &names, fresh);
        let after = self.space.receive(process, at, &action)?;
        Ok((action, after))
    }
}
