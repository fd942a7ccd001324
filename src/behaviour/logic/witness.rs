//! A play of the game, as the moves of the process.

use super::game::Player;
use super::play::Play;
use super::position::Position;
use super::rules::Rules;
use crate::base::progress::Inconclusive;
use crate::behaviour::naming::Naming;
use crate::behaviour::space::{Action, Instance, above};
use crate::behaviour::{Explanation, Row, RowKind};

/// What the process does in a play.
struct Run {
    actions: Vec<Action>,
    /// The first action of the loop, and the process there.
    loop_start: Option<(usize, Instance)>,
    end: Instance,
}

/// The game knows its positions only up to renaming, so the play is taken again with real names.
fn replay(play: &Play, start: &Position, rules: &mut Rules<'_>) -> Result<Run, Inconclusive> {
    let mut actions = Vec::new();
    let mut loop_start = None;
    let mut position = start.clone();
    // A name that the play has forgotten is still on the page, so it is not used again.
    let mut fresh = rules.first_fresh();
    for (turn, &choice) in play.choices.iter().enumerate() {
        if play.loop_start == Some(turn) {
            loop_start = Some((actions.len(), position.process.clone()));
        }
        let choice = rules.choices(&position, fresh)?.swap_remove(choice);
        if let Some(action) = choice.action {
            fresh = above(&action.names, fresh);
            actions.push(action);
        }
        position = choice.next;
    }
    let mut end = position.process;
    if let Some(input) = position.message.filter(|it| it.input.is_some())
        && play.loop_start.is_none()
    {
        // The formula picked no more names, so any will do to show the move.
        let (action, after) = rules.receive(&end, &input, fresh)?;
        actions.push(action);
        end = after;
    }
    Ok(Run {
        actions,
        loop_start,
        end,
    })
}

pub(super) fn explain(
    play: &Play,
    winner: Player,
    start: &Position,
    rules: &mut Rules<'_>,
    naming: &Naming<'_>,
) -> Result<Explanation, Inconclusive> {
    let run = replay(play, start, rules)?;
    let mut moves: Vec<Row> = run.actions.iter().map(|it| naming.row(0, it)).collect();
    let mut end = &run.end;
    let holds = winner == Player::Verifier;
    let mut reason = match (moves.is_empty(), play.is_example, holds) {
        (true, _, true) => "It holds of the process as it stands, before any move.",
        (true, _, false) => "It fails of the process as it stands, before any move.",
        (_, true, true) => "It holds along these moves, and along the others that it asks about.",
        (_, true, false) => {
            "It fails along these moves, and along the others that could have made it hold."
        }
        (_, false, true) => "These moves are a witness.",
        (_, false, false) => "These moves refute it.",
    }
    .to_owned();

    match &run.loop_start {
        None => {}
        // One run of many would tell nothing about why all of them are right.
        Some(_) if holds && play.is_example => {
            moves.clear();
            end = &start.process;
            reason = "It holds along every run that it asks about, however long.".to_owned();
        }
        Some((first, _)) if *first == moves.len() => {
            reason += " A fixpoint comes round there without any move.";
        }
        Some((first, process)) => {
            let mark = Row {
                lane: 0,
                kind: RowKind::Loop,
                action: "loop".to_owned(),
            };
            moves.insert(*first, mark);
            let is_same = rules.space.identity(process)? == rules.space.identity(end)?;
            reason += if is_same {
                " The loop can go round for ever."
            } else {
                " The loop can go round for ever, with other names."
            };
        }
    }
    Ok(Explanation {
        lanes: vec!["Process"],
        moves,
        reason,
        states: vec![naming.state(&rules.space, end)],
    })
}
