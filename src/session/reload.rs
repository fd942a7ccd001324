//! Carries a tree of runs over to an edited program: each step is taken again if it still applies.

use super::*;
use crate::machine::{Machine, OfferId};
use crate::program::stem;
use crate::render::words;

/// What an offer is, in terms that outlast an edit.
#[derive(PartialEq)]
struct Likeness {
    /// The channel and direction, or the event. This much must agree.
    action: (Option<bool>, String),
    constant: Option<String>,
    prefix: String,
    /// The names that its thread holds, which tell two calls of one constant apart.
    names: Vec<String>,
}

fn action(machine: &Machine, offer: OfferId) -> (Option<bool>, String) {
    match machine.port(offer) {
        // An edit may shift the counts of created names.
        Some((port, input)) => (
            Some(input),
            stem(&machine.store.text(port.channel)).to_owned(),
        ),
        None => (
            None,
            words::offer(machine, offer)
                .split(['(', '@', ']'])
                .next()
                .unwrap_or_default()
                .to_owned(),
        ),
    }
}

impl Likeness {
    fn of(machine: &Machine, offer: OfferId) -> Likeness {
        let (program, closure) = (machine.program(), machine.offer(offer).closure);
        let names = program
            .free_atoms(closure.node)
            .map(|atom| machine.store.text(machine.store.value(atom, closure.env)));
        let mut names: Vec<String> = names.collect();
        names.sort_unstable();
        let constant = program
            .owner(closure.node)
            .map(|def| program.def_name(def).to_owned());
        Likeness {
            action: action(machine, offer),
            constant,
            prefix: words::offer(machine, offer),
            names,
        }
    }

    /// How well `other` could be this offer after an edit, if at all.
    fn score(&self, other: &Likeness) -> Option<(bool, bool, usize)> {
        let (same_constant, same_prefix) =
            (self.constant == other.constant, self.prefix == other.prefix);
        let shared_names = self
            .names
            .iter()
            .filter(|name| other.names.binary_search(name).is_ok())
            .count();
        (self.action == other.action && (same_constant || same_prefix)).then_some((
            same_constant,
            same_prefix,
            shared_names,
        ))
    }
}

/// The offers of `new` that may be `offer` of `old`, likeliest first.
fn candidates(old: &Machine, offer: OfferId, new: &Machine) -> Vec<OfferId> {
    const TRIED: usize = 30;
    let wanted = Likeness::of(old, offer);
    let like = new
        .live_offers()
        .into_iter()
        .filter(|&other| action(new, other) == wanted.action);
    let mut scored: Vec<_> = like
        .filter_map(|other| Some((wanted.score(&Likeness::of(new, other))?, other)))
        .collect();
    scored.sort_by_key(|&(score, other)| {
        (
            std::cmp::Reverse(score),
            other.index().abs_diff(offer.index()),
        )
    });
    scored
        .into_iter()
        .map(|(_, other)| other)
        .take(TRIED)
        .collect()
}

/// The move of `new` that is `step` of `old`.
fn counterpart(old: &Machine, step: Move, new: &Machine) -> Option<Move> {
    // Most edits leave most threads where they were.
    let in_place = |offer| {
        let other = new.offer_at(old.place_of(offer));
        other
            .filter(|&other| Likeness::of(new, other) == Likeness::of(old, offer))
            .into_iter()
            .collect()
    };
    let searched = |offer| candidates(old, offer, new);
    let finders: [&dyn Fn(OfferId) -> Vec<OfferId>; 2] = [&in_place, &searched];
    finders.into_iter().find_map(|find| match step {
        Move::Solo { offer, .. } => find(offer)
            .into_iter()
            .map(|offer| Move::Solo { offer, fine: false })
            .find(|&it| new.is_enabled(it)),
        Move::Meet {
            send,
            receive,
            shared,
            ..
        } => {
            let receivers = find(receive);
            let pairs = find(send)
                .into_iter()
                .flat_map(|send| receivers.iter().map(move |&receive| (send, receive)));
            let mut moves = pairs.flat_map(|(send, receive)| {
                [shared, 0].map(|shared| Move::Meet {
                    send,
                    receive,
                    shared,
                    fine: false,
                })
            });
            moves.find(|&it| new.is_enabled(it))
        }
        Move::Oppose { offer, choice, .. } => {
            // The number of a choice keeps its meaning only while the environment knows the same names.
            let known = |machine: &Machine| {
                machine
                    .lessons()
                    .iter()
                    .map(|it| machine.store.text(it.name))
                    .collect::<Vec<_>>()
            };
            let moves = find(offer).into_iter().map(|offer| Move::Oppose {
                offer,
                choice,
                fine: false,
            });
            let takes = old
                .port(offer)
                .is_some_and(|(port, input)| !input || port.length == 0);
            moves
                .filter(|_| takes || known(old) == known(new))
                .find(|&it| new.is_enabled(it))
        }
        Move::Housekeep(_) | Move::Tidy => None,
    })
}

impl Session {
    /// Takes over those of `breakpoints` that this program can hit.
    pub(crate) fn keep_breakpoints(&mut self, breakpoints: &[Breakpoint]) {
        let kept = breakpoints
            .iter()
            .filter_map(|it| Breakpoint::parse(&it.to_string(), self.chart.program()).ok());
        self.breakpoints = kept.collect();
    }

    /// A session of `program` with all of these branches that still apply.
    pub(crate) fn carried_over(
        &self,
        program: Arc<Program>,
        open: bool,
    ) -> Result<Session, Diagnostic> {
        let mut new = Session::new(program, open, self.seed)?;
        let mut states = vec![new.at];
        self.replay(|old, state| {
            new.jump(states[self.tree.parent(state).unwrap_or(Tree::ROOT).index()]);
            if let Some(step) =
                counterpart(old.machine(), self.tree.step(state), new.chart.machine())
            {
                // A step that would pass a limit no longer applies.
                _ = new.take_at(step, self.time_of(state).map(|time| time.max(new.now())));
            }
            states.push(new.at);
        });
        new.jump(states[self.at.index()]);

        new.fine = self.fine;
        Ok(new)
    }
}
