//! Reduction by substitution. A state is a list of threads; a name with a `#` counts as restricted
//! around them all.

use super::data::{self, Failure, evaluate, evaluate_all};
use super::parse;
use super::term::*;

/// Something that a thread can do, and the threads that it leaves beside its continuation.
pub struct Offer {
    pub prefix: Prefix,
    pub next: Term,
    pub beside: Vec<Term>,
}

/// The threads of a process once forks, restrictions, decisions and guarded calls are done with.
pub fn threads(source: &Source, term: &Term) -> Vec<Term> {
    threads_at(source, term, None)
}

/// `call` is the one whose body this is, if there has been no fork since.
fn threads_at(source: &Source, term: &Term, call: Option<(&String, &[Name])>) -> Vec<Term> {
    try_threads(source, term, call).unwrap_or_else(|failure| vec![Term::Failed(failure)])
}

fn try_threads(
    source: &Source,
    term: &Term,
    call: Option<(&String, &[Name])>,
) -> Result<Vec<Term>, Failure> {
    // A thread is at a watched call even if it has no summand left.
    let offering = |summands: Vec<Term>| match call {
        Some((constant, args)) if source.is_watched(constant) => {
            let choice = Box::new(Term::Sum(summands));
            vec![Term::At(constant.clone(), args.to_vec(), choice)]
        }
        _ if summands.is_empty() => Vec::new(),
        _ => vec![Term::Sum(summands)],
    };
    Ok(match term {
        Term::Nil | Term::Copies(0, _) => offering(Vec::new()),
        Term::Copies(1, body) => threads_at(source, body, call),
        Term::Par(parts) => parts
            .iter()
            .flat_map(|part| threads(source, part))
            .collect(),
        Term::Copies(count, body) => (0..*count).flat_map(|_| threads(source, body)).collect(),
        Term::New(binder, body) => threads_at(source, &create(binder, body), call),
        Term::Mark(_, body) => threads_at(source, body, call),
        Term::Match(..) | Term::Decide(..) => threads_at(source, &decide(term)?, call),
        Term::Call(constant, args) => {
            let args = evaluate_all(args)?;
            match source.unfold(constant, &args) {
                Some(body) if !source.is_unguarded(constant) => {
                    threads_at(source, &body, Some((constant, &args)))
                }
                _ => vec![Term::Call(constant.clone(), args)],
            }
        }
        // It fails where one copy would.
        Term::Replicate(body) => {
            let mut found = threads(source, body);
            found.retain(|thread| matches!(thread, Term::Failed(_)));
            found.push(term.clone());
            found
        }
        Term::Act(..) | Term::Sum(_) => offering(try_summands(source, term)?),
        Term::At(..) | Term::Failed(_) => vec![term.clone()],
    })
}

/// What a match or a decision goes on with.
pub fn decide(term: &Term) -> Result<Term, Failure> {
    let (form, expr, arms) = match term {
        Term::Match(test, body) => {
            let holds = (evaluate(&test.left)? == evaluate(&test.right)?) == test.equal;
            return Ok(if holds { (**body).clone() } else { Term::Nil });
        }
        Term::Decide(form, expr, arms) => (form, expr, arms),
        _ => panic!("`{term}` decides nothing"),
    };
    let value = parse::expr(expr).value()?;
    for (pattern, body) in arms {
        let mut bound = Renaming::new();
        if parse::expr(pattern).fits(&value, &mut bound) {
            return Ok(body.substitute(&bound));
        }
    }
    match (form, value.holds()) {
        (Form::Assert, Ok(false)) => Err(Failure::Assertion),
        _ => Err(Failure::Misfit),
    }
}

/// A prefix as a thread reaches it: with its channel checked and its arguments evaluated.
pub fn reached(prefix: &Prefix) -> Result<Prefix, Failure> {
    Ok(match prefix {
        Prefix::Output(channel, _) | Prefix::Input(channel, _) if !data::is_name(channel) => {
            return Err(Failure::Misfit);
        }
        Prefix::Output(channel, args) => Prefix::Output(channel.clone(), evaluate_all(args)?),
        Prefix::Tau(Some((word, args))) => Prefix::Tau(Some((word.clone(), evaluate_all(args)?))),
        Prefix::Input(..) | Prefix::Tau(None) => prefix.clone(),
    })
}

/// The prefixed processes that a choice offers.
pub fn summands(source: &Source, term: &Term) -> Vec<Term> {
    try_summands(source, term).unwrap_or_default()
}

/// A summand that faults stops the whole choice.
pub fn try_summands(source: &Source, term: &Term) -> Result<Vec<Term>, Failure> {
    match term {
        Term::Act(prefix, next) => Ok(vec![Term::Act(reached(prefix)?, next.clone())]),
        Term::Sum(parts) => {
            let parts = parts.iter().map(|part| try_summands(source, part));
            Ok(parts.collect::<Result<Vec<_>, _>>()?.concat())
        }
        Term::New(binder, body) => try_summands(source, &create(binder, body)),
        Term::Match(..) | Term::Decide(..) => try_summands(source, &decide(term)?),
        Term::Nil => Ok(Vec::new()),
        Term::Call(constant, args) => try_summands(
            source,
            &source.unfold(constant, &evaluate_all(args)?).unwrap(),
        ),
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
            .map(|body| threads_at(source, body, Some((constant, args))))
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

pub fn offers(source: &Source, state: &[Term]) -> Vec<Offer> {
    let mut found = Vec::new();
    for (at, thread) in state.iter().enumerate() {
        match thread.waiting() {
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
