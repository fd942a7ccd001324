//! Reads off a lost game a formula that one side has and the other has not, as in the proof of
//! the Hennessy–Milner theorem.
//!
//! If the attack is a move `α`, the formula is `<α>` of a conjunction, with one conjunct that
//! refutes each answer. A modality names only the channel, so the formula must also rule out the
//! defender's moves on that channel which were no answers: those with other names, by comparing
//! the names, and those with more, by saying where the message ends.

use indexmap::IndexSet;

use super::attacks::Attack;
use super::goal::{Goal, Phase, Side};
use super::witness::{Round, Strategy};
use crate::base::limits;
use crate::behaviour::space::{Action, Instance, above};
use crate::terms::{Form, Kind, Names, Port};

/// A longer formula or observer could not be given back on a command line.
pub(super) const TEXT_BYTES: usize = 120_000;

/// The conjuncts of a formula. None is `true`.
type Conjuncts = IndexSet<String>;

/// Where a subformula stands.
#[derive(Clone, Copy)]
struct Context {
    /// The side that it must hold of.
    holder: Side,
    /// The names below this one are free, or bound further out.
    floor: u32,
    /// The operators around it.
    depth: usize,
}

/// The defender's moves with the kind and the channel of an attack.
#[derive(Default)]
struct Rivals {
    count: usize,
    any_is_longer: bool,
    /// Those of their messages.
    forms: Vec<Form>,
}

/// Whether a formula says which names a message has.
#[derive(Clone, Copy, PartialEq)]
enum MessageNames {
    Any,
    Exact,
}

/// A conjunction, as it can stand after a modality or a quantifier.
fn operand(conjuncts: Conjuncts) -> String {
    let mut all: Vec<String> = conjuncts.into_iter().collect();
    match all.len() {
        0 => "true".to_owned(),
        1 => all.swap_remove(0),
        _ => format!("({})", all.join(" and ")),
    }
}

fn quantifier(kind: Kind) -> &'static str {
    if kind == Kind::Output { "sent" } else { "some" }
}

impl Strategy<'_, '_> {
    /// A formula that the left side of `goal` has and the right has not, unless it would be too
    /// large.
    pub(super) fn distinguishing_formula(&mut self, goal: &Goal) -> Option<String> {
        let context = Context {
            holder: Side::Left,
            floor: self.naming.first_fresh(),
            depth: 0,
        };
        let mut fuel = 100 * TEXT_BYTES;
        let formula = self.distinguish(goal, context, &mut fuel)?;
        (formula.len() <= TEXT_BYTES).then_some(formula)
    }

    fn distinguish(&mut self, goal: &Goal, context: Context, fuel: &mut usize) -> Option<String> {
        if context.depth >= limits::FORMULA_DEPTH {
            return None;
        }
        let round = self.round(goal, context.floor).ok()?;
        let fresh = goal.fresh(context.floor);
        // The variable for a name of a message that is not new: nothing else has that name.
        let spare;
        let inner = match &round.attack {
            Attack::Move { side, action, .. } => {
                spare = above(&action.names, fresh);
                Context {
                    holder: *side,
                    floor: spare,
                    depth: context.depth + 2 + 2 * (1 + action.form.length(action.message().len())),
                }
            }
            Attack::Commit { side, port, .. } => {
                spare = fresh;
                Context {
                    holder: *side,
                    floor: context.floor,
                    depth: context.depth + 4 + 2 * port.length,
                }
            }
            Attack::Barb { .. }
            | Attack::Merge(_)
            | Attack::Untried
            | Attack::Part(_)
            | Attack::Rest(_) => return None,
        };
        let mut refutations = Conjuncts::new();
        for answer in &round.answers {
            refutations.insert(self.distinguish(answer, inner, fuel)?);
        }
        let formula = self.diamond(goal, &round, refutations, spare)?;
        if formula.len() > TEXT_BYTES {
            return None;
        }
        *fuel = fuel.checked_sub(100 + formula.len() / 50)?;
        if inner.holder == context.holder {
            Some(formula)
        } else {
            Some(format!("not {formula}"))
        }
    }

    /// The formula that the attacker of `round` can make its move, and then has `body`.
    fn diamond(
        &mut self,
        goal: &Goal,
        round: &Round,
        mut body: Conjuncts,
        spare: u32,
    ) -> Option<String> {
        let (side, kind, port, action) = match &round.attack {
            Attack::Move { side, action, .. } => match action.port() {
                Some(port) => (*side, action.kind, port, Some(action)),
                None => return Some(format!("<tau> {}", operand(body))),
            },
            Attack::Commit { side, port, .. } => (*side, Kind::Input, *port, None),
            Attack::Barb { .. }
            | Attack::Merge(_)
            | Attack::Untried
            | Attack::Part(_)
            | Attack::Rest(_) => return None,
        };
        let terms = self.arena.space.terms;
        if action.is_some_and(|action| terms.undeclared_in(action.form).is_some()) {
            return None;
        }
        if let (Phase::Receiving { .. }, Some(action)) = (goal.phase, action) {
            // The modality of a late input stands further out, from when it was committed to.
            return Some(operand(self.bind(
                action,
                goal,
                MessageNames::Exact,
                body,
                spare,
            )));
        }

        let sign = if kind == Kind::Output { '!' } else { '?' };
        let modality = format!("<{}{sign}>", self.naming.name(port.channel));
        let rivals = self.rivals(&goal.sides[side.other()], kind, port)?;
        if rivals.count == 0 {
            return Some(format!("{modality} true"));
        }
        let variable = self.naming.name(spare);
        let message_ends = format!("not {} {variable}. true", quantifier(kind));
        let some_are_no_answers = rivals.count > round.answers.len();
        if let Some(action) = action {
            // No formula says of a new name that it is no integer and no term.
            let is_confused = |&rival: &Form| terms.has_values_for_names(rival, action.form);
            if kind == Kind::Output
                && action.has_new_names()
                && rivals.forms.iter().any(is_confused)
            {
                return None;
            }
            if rivals.any_is_longer {
                body.insert(message_ends);
            }
            let names = if kind == Kind::Input || some_are_no_answers {
                MessageNames::Exact
            } else {
                MessageNames::Any
            };
            body = self.bind(action, goal, names, body, spare);
        } else if some_are_no_answers {
            let takes_all = format!("some {variable}. ").repeat(port.length);
            body.insert(takes_all + &message_ends);
        }
        Some(format!("{modality} {}", operand(body)))
    }

    fn rivals(&mut self, defender: &Instance, kind: Kind, attacked: Port) -> Option<Rivals> {
        let mut rivals = Rivals::default();
        for step in &self.arena.space.moves(defender.state).ok()?.all {
            if step.kind == kind && defender.channel(step) == Some(attacked.channel) {
                rivals.count += 1;
                rivals.forms.push(step.form);
                rivals.any_is_longer |= step.length() > attacked.length;
            }
        }
        Some(rivals)
    }

    /// Puts a quantifier before `body` for each value of the message of `action`. Its pattern is that
    /// value, with a variable for each name.
    fn bind(
        &self,
        action: &Action,
        goal: &Goal,
        names: MessageNames,
        mut body: Conjuncts,
        spare: u32,
    ) -> Conjuncts {
        let terms = self.arena.space.terms;
        let known = goal.known();
        let message = action.message();
        let length = action.form.length(message.len());
        let places = terms.places_of_names(action.form, message.len());
        let mut variables = Names::new();
        let mut conjuncts = vec![Conjuncts::new(); length];
        for (at, (&name, &place)) in message.iter().zip(&places).enumerate() {
            let before = &message[..at];
            let is_new = name >= action.fresh && !before.contains(&name);
            let earlier_in_value = at - places.partition_point(|&it| it < place);
            variables.push(if is_new {
                name
            } else {
                spare + earlier_in_value as u32
            });
            let variable = self.naming.name(variables[at]);
            if names == MessageNames::Exact && is_new {
                let new_before = before.iter().filter(|&&other| other >= action.fresh);
                for &other in known.iter().chain(new_before) {
                    conjuncts[place].insert(format!("{variable} != {}", self.naming.name(other)));
                }
            } else if names == MessageNames::Exact {
                conjuncts[place].insert(format!("{variable} = {}", self.naming.name(name)));
            }
        }
        let patterns = terms.fill(action.form, &variables);
        for (pattern, mut conjuncts) in patterns.into_iter().zip(conjuncts).rev() {
            conjuncts.extend(body);
            let quantifier = quantifier(action.kind);
            let pattern = self.naming.word(pattern);
            body = Conjuncts::from([format!("{quantifier} {pattern}. {}", operand(conjuncts))]);
        }
        body
    }
}
