//! The textbook definitions of transitions, bisimilarities and refinement, for processes without
//! recursion.
//!
//! Nothing is shared, cached or cut short: every name is tried for every input, and every
//! substitution for `open`.

use std::collections::BTreeSet;

use super::parse::words;
use super::term::*;

/// `Output` has its channel, its message, and the restricted names among those.
#[derive(Clone)]
pub enum Commitment {
    Tau(Term),
    Output(Name, Vec<Name>, Vec<Name>, Term),
    Input(Name, Vec<Binder>, Term),
}

use Commitment::*;

/// The names that the generator makes free. Those that the environment adds are `n1`, `n2` and so
/// on.
pub const FREE: [&str; 3] = ["a", "b", "c"];

fn restrict(name: &Name, body: Term) -> Term {
    Term::New(
        Binder {
            name: name.clone(),
            sort: Sort::Bare,
        },
        Box::new(body),
    )
}

impl Commitment {
    fn map(self, change: impl FnOnce(Term) -> Term) -> Commitment {
        match self {
            Tau(next) => Tau(change(next)),
            Output(channel, names, bound, next) => Output(channel, names, bound, change(next)),
            Input(channel, binders, next) => Input(channel, binders, change(next)),
        }
    }
}

pub fn commitments(term: &Term) -> Vec<Commitment> {
    // Substitution renames every binder apart.
    of(&term.substitute(&Renaming::new()))
}

fn of(term: &Term) -> Vec<Commitment> {
    match term {
        Term::Act(Prefix::Tau(_), next) => vec![Tau(*next.clone())],
        Term::Act(Prefix::Output(channel, names), next) => {
            vec![Output(
                channel.clone(),
                names.clone(),
                vec![],
                *next.clone(),
            )]
        }
        Term::Act(Prefix::Input(channel, binders), next) => {
            vec![Input(channel.clone(), binders.clone(), *next.clone())]
        }
        Term::Sum(parts) => parts.iter().flat_map(of).collect(),
        Term::Match(test, body) if test.holds() => of(body),
        Term::New(Binder { name, .. }, body) => (of(body).into_iter())
            .filter_map(|commitment| match commitment {
                Output(channel, ..) | Input(channel, ..) if channel == *name => None,
                Output(channel, names, bound, next) if names.contains(name) => Some(Output(
                    channel,
                    names,
                    [bound, vec![name.clone()]].concat(),
                    next,
                )),
                other => Some(other.map(|next| restrict(name, next))),
            })
            .collect(),
        Term::Par(parts) => {
            let with = |changes: &[(usize, Term)]| {
                let mut parts = parts.clone();
                changes
                    .iter()
                    .for_each(|(at, part)| parts[*at] = part.clone());
                Term::Par(parts)
            };
            let all: Vec<(usize, Commitment)> = parts
                .iter()
                .enumerate()
                .flat_map(|(at, part)| of(part).into_iter().map(move |it| (at, it)))
                .collect();
            let mut found: Vec<_> = all
                .iter()
                .map(|(at, it)| it.clone().map(|next| with(&[(*at, next)])))
                .collect();
            for ((sender, output), (receiver, input)) in all
                .iter()
                .flat_map(|one| all.iter().map(move |other| (one, other)))
            {
                if let (Output(channel, names, bound, rest), Input(other, binders, body)) =
                    (output, input)
                    && (channel, names.len()) == (other, binders.len())
                    && sender != receiver
                {
                    let both = with(&[
                        (*sender, rest.clone()),
                        (*receiver, body.substitute(&bind(binders, names))),
                    ]);
                    found.push(Tau(bound
                        .iter()
                        .fold(both, |body, name| restrict(name, body))));
                }
            }
            found
        }
        _ => Vec::new(),
    }
}

pub fn free(terms: &[&Term]) -> Vec<Name> {
    let texts: Vec<String> = terms.iter().map(|term| term.to_string()).collect();
    let is_free = |word: &&str| {
        FREE.contains(word)
            || word
                .strip_prefix('n')
                .is_some_and(|rest| rest.parse::<u32>().is_ok())
    };
    texts
        .iter()
        .flat_map(|text| words(text))
        .filter(is_free)
        .map(str::to_owned)
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect()
}

fn unused(known: &[Name]) -> Name {
    (1..)
        .map(|number| format!("n{number}"))
        .find(|name| !known.contains(name))
        .unwrap()
}

fn tuples(length: usize, known: &[Name]) -> Vec<Vec<Name>> {
    let Some(less) = length.checked_sub(1) else {
        return vec![Vec::new()];
    };
    let longer = |tuple: Vec<Name>| {
        let known: BTreeSet<Name> = known.iter().chain(&tuple).cloned().collect();
        let new = unused(&Vec::from_iter(known.clone()));
        known
            .into_iter()
            .chain([new])
            .map(move |name| [&tuple[..], &[name]].concat())
    };
    tuples(less, known).into_iter().flat_map(longer).collect()
}

/// `t`, `!` or `?`, and the channel with the message. A name that was not known is new.
pub type Label = (char, Vec<Name>);

pub fn early(term: &Term, known: &[Name]) -> Vec<(Label, Term)> {
    let moves = |commitment| match commitment {
        Tau(next) => vec![(('t', Vec::new()), next)],
        Output(channel, names, bound, next) => {
            let (mut renaming, mut known) = (Renaming::new(), known.to_vec());
            for name in names.iter().filter(|name| bound.contains(name)) {
                let new = renaming.entry(name.clone()).or_insert(unused(&known));
                known.push(new.clone());
            }
            let names = [channel]
                .into_iter()
                .chain(names.iter().map(|name| rename(name, &renaming)))
                .collect();
            vec![(('!', names), next.substitute(&renaming))]
        }
        Input(channel, binders, next) => (tuples(binders.len(), known).into_iter())
            .map(|tuple| {
                (
                    ('?', [std::slice::from_ref(&channel), &tuple].concat()),
                    next.substitute(&bind(&binders, &tuple)),
                )
            })
            .collect(),
    };
    commitments(term).into_iter().flat_map(moves).collect()
}

fn silent(term: &Term) -> Vec<Term> {
    commitments(term)
        .into_iter()
        .filter_map(|it| if let Tau(next) = it { Some(next) } else { None })
        .collect()
}

fn closure(term: &Term) -> Vec<Term> {
    [term.clone()]
        .into_iter()
        .chain(silent(term).iter().flat_map(closure))
        .collect()
}

/// Every way to identify some of `names`.
fn substitutions(names: &[Name]) -> Vec<Renaming> {
    let Some((last, rest)) = names.split_last() else {
        return vec![Renaming::new()];
    };
    let extend = |smaller: Renaming| {
        let images = rest
            .iter()
            .filter(|name| rename(name, &smaller) == **name)
            .chain([last]);
        images
            .map(|image| {
                smaller
                    .clone()
                    .into_iter()
                    .chain([(last.clone(), image.clone())])
                    .collect()
            })
            .collect::<Vec<_>>()
    };
    substitutions(rest).into_iter().flat_map(extend).collect()
}

#[derive(Clone, Copy)]
pub struct Equivalence<'a> {
    pub by: &'a str,
    pub weak: bool,
}

impl Equivalence<'_> {
    pub fn congruent(self, left: &Term, right: &Term) -> bool {
        substitutions(&free(&[left, right]))
            .iter()
            .all(|it| self.both_ways(&left.substitute(it), &right.substitute(it), &[], true))
    }

    pub fn holds(self, left: &Term, right: &Term, distinct: &[(Name, Name)]) -> bool {
        if self.by != "open" {
            return self.both_ways(left, right, &[], false);
        }
        substitutions(&free(&[left, right])).iter().all(|renaming| {
            let distinct: Vec<_> = distinct
                .iter()
                .map(|(a, b)| (rename(a, renaming), rename(b, renaming)))
                .collect();
            distinct.iter().any(|(a, b)| a == b)
                || self.both_ways(
                    &left.substitute(renaming),
                    &right.substitute(renaming),
                    &distinct,
                    false,
                )
        })
    }

    fn both_ways(self, left: &Term, right: &Term, distinct: &[(Name, Name)], rooted: bool) -> bool {
        self.answers(left, right, distinct, rooted) && self.answers(right, left, distinct, rooted)
    }

    fn around(self, term: &Term) -> Vec<Term> {
        if self.weak {
            closure(term)
        } else {
            vec![term.clone()]
        }
    }

    /// Whether `other` answers every move of `one`.
    fn answers(self, one: &Term, other: &Term, distinct: &[(Name, Name)], rooted: bool) -> bool {
        let known = free(&[one, other]);
        let distinct: Vec<_> = distinct
            .iter()
            .filter(|(a, b)| known.contains(a) && known.contains(b))
            .cloned()
            .collect();
        let replies = |label: &Label| -> Vec<Term> {
            let moves = self
                .around(other)
                .into_iter()
                .flat_map(|start| early(&start, &known));
            let stays = (label.0 == 't' && self.weak && !rooted).then(|| other.clone());
            moves
                .filter(|(own, _)| own == label)
                .flat_map(|(_, next)| self.around(&next))
                .chain(stays)
                .collect()
        };
        let late = |commitment: Commitment| {
            let Input(channel, binders, body) = commitment else {
                return true;
            };
            self.around(other)
                .iter()
                .flat_map(commitments)
                .any(|reply| match reply {
                    Input(own, others, rest)
                        if (&own, others.len()) == (&channel, binders.len()) =>
                    {
                        tuples(binders.len(), &known).iter().all(|tuple| {
                            let next = body.substitute(&bind(&binders, tuple));
                            self.around(&rest.substitute(&bind(&others, tuple)))
                                .iter()
                                .any(|it| self.holds(&next, it, &[]))
                        })
                    }
                    _ => false,
                })
        };
        let matched = |(label, next): (Label, Term)| {
            let new: Vec<&Name> = label
                .1
                .iter()
                .filter(|name| !known.contains(name))
                .collect();
            let mut distinct = distinct.clone();
            let mut replies = match (self.by, label.0) {
                ("barbed", '!' | '?') => {
                    return self
                        .around(other)
                        .iter()
                        .flat_map(|it| early(it, &known))
                        .any(|(own, _)| own.1.first() == label.1.first());
                }
                ("late", '?') => return true,
                ("open", '?') if BTreeSet::from_iter(&new).len() + 1 < label.1.len() => {
                    return true;
                }
                _ => replies(&label),
            };
            if label.0 == '!' {
                let pairs = new.iter().flat_map(|&new| {
                    known
                        .iter()
                        .chain(&label.1)
                        .map(move |old| (old.clone(), new.clone()))
                });
                distinct.extend(pairs.filter(|(old, new)| old != new));
            } else if (self.by, label.0) == ("async", '?') {
                let message = Term::Act(
                    Prefix::Output(label.1[0].clone(), label.1[1..].to_vec()),
                    Box::new(Term::Nil),
                );
                let starts = if self.weak {
                    closure(other)
                } else {
                    silent(other)
                };
                replies.extend(
                    starts
                        .into_iter()
                        .map(|start| Term::Par(vec![start, message.clone()])),
                );
            }
            replies
                .iter()
                .any(|reply| self.holds(&next, reply, &distinct))
        };
        early(one, &known).into_iter().all(matched)
            && (self.by != "late" || commitments(one).into_iter().all(late))
    }
}

/// Whether each trace of `implementation`, and with `failures` each refusal, is one of some state
/// in `spec`.
pub fn refines(spec: &[Term], implementation: &Term, known: &[Name], failures: bool) -> bool {
    let spec: Vec<Term> = spec.iter().flat_map(closure).collect();
    let accepted = |term: &Term| {
        let ports = early(term, known)
            .into_iter()
            .map(|((kind, names), _)| Some((kind, names.first()?.clone())));
        ports.collect::<Option<BTreeSet<_>>>()
    };
    let is_allowed = |own: BTreeSet<_>| {
        spec.iter()
            .filter_map(accepted)
            .any(|least| least.is_subset(&own))
    };
    let is_followed = |(label, next): (Label, Term)| {
        let after = spec
            .iter()
            .flat_map(|it| early(it, known))
            .filter(|(own, _)| *own == label)
            .map(|(_, next)| next);
        let after: Vec<Term> = if label.0 == 't' {
            spec.clone()
        } else {
            after.collect()
        };
        refines(&after, &next, &[known, &label.1].concat(), failures)
    };
    !spec.is_empty()
        && (!failures || accepted(implementation).is_none_or(is_allowed))
        && early(implementation, known).into_iter().all(is_followed)
}
