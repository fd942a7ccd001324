//! Reduction by substitution. A state is a list of threads; a name with a `#` counts as restricted
//! around them all.

use super::term::*;

/// Something that a thread can do, and the threads that it leaves beside its continuation.
struct Offer {
    prefix: Prefix,
    next: Term,
    beside: Vec<Term>,
}

/// The threads of a process once forks, restrictions, matches and guarded calls are done with.
pub fn threads(source: &Source, term: &Term) -> Vec<Term> {
    match term {
        Term::Nil => Vec::new(),
        Term::Par(parts) => parts
            .iter()
            .flat_map(|part| threads(source, part))
            .collect(),
        Term::Copies(count, body) => (0..*count).flat_map(|_| threads(source, body)).collect(),
        Term::New(binder, body) => threads(source, &create(binder, body)),
        Term::Mark(_, body) => threads(source, body),
        Term::Match(test, body) if test.holds() => threads(source, body),
        Term::Match(..) => Vec::new(),
        Term::Call(constant, args) => match source.unfold(constant, args) {
            Some(body) if !source.is_unguarded(constant) => threads(source, &body),
            _ => vec![term.clone()],
        },
        Term::Replicate(_) => vec![term.clone()],
        Term::Act(..) | Term::Sum(_) => {
            let live = summands(source, term);
            if live.is_empty() {
                Vec::new()
            } else {
                vec![Term::Sum(live)]
            }
        }
    }
}

/// The prefixed processes that a choice offers.
pub fn summands(source: &Source, term: &Term) -> Vec<Term> {
    match term {
        Term::Act(..) => vec![term.clone()],
        Term::Sum(parts) => parts
            .iter()
            .flat_map(|part| summands(source, part))
            .collect(),
        Term::New(binder, body) => summands(source, &create(binder, body)),
        Term::Match(test, body) if test.holds() => summands(source, body),
        Term::Nil | Term::Match(..) => Vec::new(),
        Term::Call(constant, args) => summands(source, &source.unfold(constant, args).unwrap()),
        _ => panic!("`{term}` is no summand"),
    }
}

fn create(binder: &Binder, body: &Term) -> Term {
    body.substitute(&Renaming::from([(binder.name.clone(), fresh())]))
}

/// Every state that is one step away.
pub fn successors(source: &Source, state: &[Term]) -> Vec<Vec<Term>> {
    let mut found = Vec::new();
    for (at, thread) in state.iter().enumerate() {
        let others = without(state, at);
        found.extend(
            alone(source, thread)
                .into_iter()
                .map(|after| [after, others.clone()].concat()),
        );
        found.extend(meetings(source, std::slice::from_ref(thread), &others));
    }
    found
}

/// What a thread can become with no partner.
fn alone(source: &Source, thread: &Term) -> Vec<Vec<Term>> {
    match thread {
        Term::Call(constant, args) => source
            .unfold(constant, args)
            .iter()
            .map(|body| threads(source, body))
            .collect(),
        Term::Replicate(body) => {
            let (first, second) = (threads(source, body), threads(source, body));
            let steps = successors(source, &first)
                .into_iter()
                .chain(meetings(source, &first, &second));
            steps
                .map(|after| [after, vec![thread.clone()]].concat())
                .collect()
        }
        _ => {
            let silent = offers(source, std::slice::from_ref(thread)).into_iter();
            silent
                .filter(|it| matches!(it.prefix, Prefix::Tau(_)))
                .map(|it| threads(source, &it.next))
                .collect()
        }
    }
}

/// The results of one of `senders` talking to one of `receivers`.
fn meetings(source: &Source, senders: &[Term], receivers: &[Term]) -> Vec<Vec<Term>> {
    let (mut found, receivers) = (Vec::new(), offers(source, receivers));
    for sender in offers(source, senders) {
        for receiver in &receivers {
            if let (Prefix::Output(channel, args), Prefix::Input(other, binders)) =
                (&sender.prefix, &receiver.prefix)
                && (channel, args.len()) == (other, binders.len())
            {
                let both = Term::Par(vec![
                    sender.next.clone(),
                    receiver.next.substitute(&bind(binders, args)),
                ]);
                found.push(
                    [
                        threads(source, &both),
                        sender.beside.clone(),
                        receiver.beside.clone(),
                    ]
                    .concat(),
                );
            }
        }
    }
    found
}

fn offers(source: &Source, state: &[Term]) -> Vec<Offer> {
    let mut found = Vec::new();
    for (at, thread) in state.iter().enumerate() {
        match thread {
            Term::Sum(summands) => found.extend(summands.iter().map(|summand| {
                let Term::Act(prefix, next) = summand.clone() else {
                    unreachable!("threads hold only prefixes")
                };
                Offer {
                    prefix,
                    next: *next,
                    beside: without(state, at),
                }
            })),
            Term::Replicate(body) => {
                let of_a_copy = offers(source, &threads(source, body)).into_iter();
                found.extend(of_a_copy.map(|offer| Offer {
                    beside: [&offer.beside, state].concat(),
                    ..offer
                }));
            }
            _ => {}
        }
    }
    found
}

fn without(state: &[Term], at: usize) -> Vec<Term> {
    [&state[..at], &state[at + 1..]].concat()
}
