//! The modal logic of the Sussex lectures on the π-calculus, with fixpoints, checked on the fly.
//!
//! A modality names a channel and a direction, and leads to an abstraction or a concretion. A
//! quantifier then takes one name of the message: `<a!> sent x. x = b` holds of `a<b>`.
//!
//! The question is put as Stirling's game between a verifier and a refuter, which is a parity game:
//! the formula holds exactly if the verifier has a winning strategy.
//!
//! | File | Its job |
//! | --- | --- |
//! | `parts`, `values`, `position`, `rules` | the game of a formula and a process |
//! | `game`, `parity` | who wins the part of it that is known |
//! | `search` | which part to look at next |
//! | `play`, `witness` | the moves that show the answer |

mod game;
mod parity;
mod parts;
mod play;
mod position;
mod rules;
mod search;
mod values;
mod witness;

use super::naming::Naming;
use super::space::Space;
use super::survey::{Reach, Survey};
use super::{Answer, Budget, Warning, compile, warnings};
use crate::program::{Program, Rejected};
use crate::syntax::formula::Parsed;
use crate::syntax::{Code, Diagnostic};
use crate::terms::{Flow, FreeNames};
use game::Player;
use parts::{Modality, Parts, Step};
use play::Play;
use position::Position;
use rules::Rules;
use search::Search;
use values::Scope;

pub(crate) fn holds(
    program: &Program,
    formula: &Parsed,
    budget: Budget<'_>,
) -> Result<Answer, Rejected> {
    let (mut terms, mains) = compile([program], Some(formula), FreeNames::Distinct)?;
    let scope = Scope::new(formula, program, &mut terms);
    let parts = Parts::of(&formula.formula, scope).map_err(|error| Rejected {
        source: Some(formula.source.clone()),
        diagnostics: vec![error],
    })?;
    let survey = Survey::of([program], &terms, &mains, Reach::AnyMove, budget)?;
    terms.refuse_gaps()?;
    let significance = || Flow::of(&[program], FreeNames::Distinct).significance(&terms);
    let mut search = Search::new(Rules {
        space: Space::new(&terms, FreeNames::Distinct, budget),
        parts: &parts,
        significance: (!parts.reads_outputs()).then(significance),
        unfinished: None,
    });

    let mut witness = None;
    let result = search.rules.space.start(&mains[0]).and_then(|process| {
        let mut start = Position::start(process);
        let plain_winner = search.rules.settle(&mut start);
        let root = search.vertex(&start, plain_winner)?;
        let winner = search.winner(root)?;
        let rules = &mut search.rules;
        // A limit that is met now costs only the explanation.
        witness = Play::from(root, &search.game, &mut rules.space)
            .and_then(|play| witness::explain(&play, winner, &start, rules, &Naming::new(&terms)))
            .ok();
        Ok(winner == Player::Verifier)
    });
    let mut warnings = warnings::unused_channels(program, formula);
    if let Some(unfinished) = search.rules.unfinished {
        warnings.push(names_left(parts.modality(unfinished), formula));
    }
    let answer = Answer {
        result,
        states: search.rules.space.len(),
        witness,
        formula: None,
        observer: None,
        warnings,
    };
    terms.refuse_gaps()?;
    survey.accept(&terms, answer)
}

/// The warning that `formula` asked for a move in the middle of the message of `modality`.
fn names_left(modality: Modality, formula: &Parsed) -> Warning {
    let (message, quantifiers) = if matches!(modality.step, Step::Output(_)) {
        ("an output", "`sent x.`")
    } else {
        ("an input", "`all x.` or `some x.`")
    };
    let channel = &formula.symbols[modality.channel.expect("a message has a channel")];
    let text = format!("the formula asks for a move in the middle of {message} on `{channel}`");
    let help = format!(
        "no move is possible there, so `[..]` holds and `<..>` fails: \
         first take each name with {quantifiers}"
    );
    Warning {
        source: None,
        diagnostic: Diagnostic::new(Code::NamesLeft, text).help(help),
    }
}
