//! The commitment relation of the lectures: SUM, REACT, PAR, RES and REP.
//!
//! What a thread can do depends only on its term and on which of its names are equal, so it is worked out once for each.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::*;
use crate::base::limits;

/// The variables of an abstraction are the names from this one on.
pub(crate) const RECEIVED: u32 = 1 << 31;

/// One step would make more than the limits allow.
#[derive(Debug)]
pub(crate) struct TooLarge;

/// An action, and the abstraction, concretion or process that follows it.
#[derive(Clone, Debug)]
pub(crate) struct Commitment {
    /// A `tau` that has a name is a communication on that channel.
    pub(crate) prefix: Prefix,
    /// Of a communication, where its input is.
    pub(crate) partner: Option<Origin>,
    /// The names that it restricts, which come after all that were there.
    pub(crate) fresh: Vec<Origin>,
    pub(crate) next: Threads,
    /// In how many ways it can happen. A replication counts as one copy, whose every pair of offers is one way.
    pub(crate) ways: f64,
    /// Whether it is one choice meeting itself in another copy of a replication.
    pub(crate) is_across: bool,
    /// Among threads in parallel, the position of the one that makes it.
    owner: usize,
}

#[derive(Default)]
pub(crate) struct Commitments {
    pub(crate) all: Vec<Commitment>,
    /// The pairs of names that would allow more if they were one.
    pub(crate) blocked: Vec<[u32; 2]>,
    /// Whether it is a thread at all, and not only a match that has failed.
    pub(crate) waits: bool,
}

impl Commitment {
    fn renamed(&self, mut name: impl FnMut(u32) -> u32) -> Commitment {
        let mut name = |old: u32| if old >= RECEIVED { old } else { name(old) };
        let prefix = Prefix {
            names: self.prefix.names.iter().copied().map(&mut name).collect(),
            ..self.prefix
        };
        let next = self
            .next
            .iter()
            .map(|(thread, count)| (thread.renamed(&mut name), *count))
            .collect();
        Commitment {
            prefix,
            next,
            fresh: self.fresh.clone(),
            ..*self
        }
    }

    /// The same of a thread with these different names, restricting those from `fresh` on.
    pub(crate) fn at(&self, names: &[u32], fresh: u32) -> Commitment {
        self.renamed(|name| name_at(name, names, fresh))
    }

    pub(crate) fn channel(&self) -> Option<u32> {
        self.prefix.names.first().copied()
    }

    /// The channel and the length on which it waits.
    pub(crate) fn port(&self) -> Option<(u32, usize)> {
        (self.prefix.kind != Kind::Tau).then(|| (self.prefix.names[0], self.prefix.names.len() - 1))
    }

    /// What follows, with `names` for its variables.
    pub(crate) fn received<'a>(
        &'a self,
        names: &'a [u32],
    ) -> impl Iterator<Item = (Thread, u64)> + 'a {
        let name = |name: u32| {
            name.checked_sub(RECEIVED)
                .map_or(name, |at| names[at as usize])
        };
        self.next
            .iter()
            .map(move |(thread, count)| (thread.renamed(name), *count))
    }

    /// The lectures' `F • C`. Both restrict names from `fresh` on.
    pub(crate) fn meet(&self, input: &Commitment, fresh: u32) -> Commitment {
        let input = input.renamed(|name| {
            if name >= fresh {
                name + self.fresh.len() as u32
            } else {
                name
            }
        });
        Commitment {
            prefix: Prefix {
                kind: Kind::Tau,
                names: self.prefix.names[..1].into(),
                triggers: 0,
                ..self.prefix
            },
            partner: Some(input.prefix.origin),
            fresh: [&self.fresh[..], &input.fresh].concat(),
            next: self
                .next
                .iter()
                .cloned()
                .chain(input.received(&self.prefix.names[1..]))
                .collect(),
            ways: self.ways * input.ways,
            is_across: false,
            owner: self.owner,
        }
    }
}

/// Does the housekeeping of `threads`. The names that it restricts are numbered from `first`, and added to `fresh`.
pub(crate) fn spawn(
    terms: &Terms,
    mut threads: Threads,
    first: u32,
    fresh: &mut Vec<Origin>,
) -> Result<Threads, TooLarge> {
    let (mut resting, mut fuel) = (
        Threads::with_capacity(threads.len() + 2),
        limits::WORK_PER_STEP + threads.len(),
    );
    threads.reverse();
    while let Some((thread, count)) = threads.pop() {
        fuel = fuel
            .checked_sub(1 + thread.names.len() / 8)
            .ok_or(TooLarge)?;
        let at = |part: &Thread| part.at(&thread.names, first + fresh.len() as u32);
        match &terms[thread.term] {
            _ if terms.is_sum[thread.term] => resting.push((thread, count)),
            Term::Nil => {}
            Term::Par(parts) => threads.extend(parts.iter().rev().map(|part| (at(part), count))),
            Term::Copies(copies, body) => {
                threads.push((at(body), count.checked_mul(*copies).ok_or(TooLarge)?))
            }
            Term::Match {
                names: [a, b],
                equal,
                body,
            } if (thread.names[*a as usize] == thread.names[*b as usize]) == *equal => {
                threads.push((at(body), count))
            }
            Term::New(origins, body) => {
                // Each copy has names of its own.
                threads.extend((count > 1).then(|| (thread.clone(), count - 1)));
                threads.push((at(body), 1));
                fuel = fuel
                    .checked_sub(origins.len() - 1)
                    .filter(|&fuel| count <= fuel as u64)
                    .ok_or(TooLarge)?;
                fresh.extend(origins);
            }
            Term::Call(constant) if !terms.constants[*constant].is_head => {
                threads.extend(
                    terms.constants[*constant]
                        .body
                        .as_ref()
                        .map(|body| (at(body), count)),
                );
            }
            _ => resting.push((thread, count)),
        }
    }
    Ok(resting)
}

pub(crate) struct Rules<'a> {
    pub(crate) terms: &'a Terms,
    known: FxHashMap<Thread, Rc<Commitments>>,
    /// The threads in all that is known, and the replications that are being looked into.
    pub(crate) size: usize,
    depth: usize,
    /// Whether channels that differ count as blocked, as failed matches always do.
    pub(crate) finds_near_misses: bool,
}

impl<'a> Rules<'a> {
    pub(crate) fn new(terms: &'a Terms) -> Rules<'a> {
        Rules {
            terms,
            known: FxHashMap::default(),
            size: 0,
            depth: 0,
            finds_near_misses: false,
        }
    }

    /// The commitments of a thread whose housekeeping is done. They number its different names, which come too.
    pub(crate) fn of(&mut self, thread: &Thread) -> Result<(Rc<Commitments>, Names), TooLarge> {
        let mut names = Names::new();
        let pattern = if thread.names.len() < 64 {
            thread.renamed(|name| position(&mut names, name))
        } else {
            let mut set = IndexSet::<u32, FxBuildHasher>::default();
            let pattern = thread.renamed(|name| set.insert_full(name).0 as u32);
            names.extend(set);
            pattern
        };
        if let Some(known) = self.known.get(&pattern) {
            return Ok((known.clone(), names));
        }
        let commitments = Rc::new(match self.terms.replicated(&pattern) {
            Some(body) => self.of_replication(&pattern, body, names.len() as u32)?,
            None => self.of_sum(&pattern, names.len() as u32)?,
        });
        self.size += 1 + commitments
            .all
            .iter()
            .flat_map(|it| &it.next)
            .map(|(it, _)| 3 + it.names.len() / 8)
            .sum::<usize>();
        self.known.insert(pattern, commitments.clone());
        Ok((commitments, names))
    }

    fn of_sum(&self, thread: &Thread, first: u32) -> Result<Commitments, TooLarge> {
        let (mut found, mut fuel, mut waits) =
            (Commitments::default(), limits::WORK_PER_STEP, false);
        let mut stack = vec![(thread.clone(), Vec::new())];
        while let Some((Thread { term, names }, mut fresh)) = stack.pop() {
            fuel = fuel
                .checked_sub(1 + (names.len() + fresh.len()) / 8)
                .ok_or(TooLarge)?;
            let mut commit = |prefix: Prefix, next: Thread, fresh| {
                found.all.push(Commitment {
                    prefix,
                    partner: None,
                    fresh,
                    next: vec![(next, 1)],
                    ways: 1.0,
                    is_across: false,
                    owner: 0,
                });
            };
            waits |= match &self.terms[term] {
                Term::Call(constant) => self.terms.constants[*constant].body.is_none(),
                term => matches!(term, Term::Choice(_) | Term::Prefix(..)),
            };
            match &self.terms[term] {
                Term::Choice(summands) => stack.extend(
                    summands
                        .iter()
                        .rev()
                        .map(|it| (it.at(&names, 0), fresh.clone())),
                ),
                Term::New(origins, body) => {
                    let body = body.at(&names, first + fresh.len() as u32);
                    fresh.extend(origins);
                    stack.push((body, fresh));
                }
                Term::Match {
                    names: pair,
                    equal,
                    body,
                } => match pair.map(|name| names[name as usize]) {
                    [a, b] if (a == b) == *equal => stack.push((body.at(&names, 0), fresh)),
                    [a, b] if *equal && a.max(b) < first => found.blocked.push([a, b]),
                    _ => {}
                },
                Term::Call(constant) => match &self.terms.constants[*constant] {
                    Constant {
                        body: Some(body),
                        unguarded: true,
                        ..
                    } => {
                        let unfold = Prefix {
                            kind: Kind::Tau,
                            names: Names::new(),
                            triggers: 0,
                            origin: Origin::Forgotten,
                        };
                        commit(unfold, body.at(&names, 0), fresh);
                    }
                    Constant { body, .. } => {
                        stack.extend(body.as_ref().map(|body| (body.at(&names, 0), fresh)))
                    }
                },
                Term::Prefix(prefix, next) => {
                    let own: Names = prefix
                        .names
                        .iter()
                        .map(|&name| name_at(name, &names, RECEIVED))
                        .collect();
                    if own.first().is_none_or(|&channel| channel < first) {
                        commit(
                            Prefix {
                                names: own,
                                ..*prefix
                            },
                            next.at(&names, RECEIVED),
                            fresh,
                        );
                    }
                }
                _ => {}
            }
        }
        Ok(Commitments { waits, ..found })
    }

    /// `!P` does what one copy of `P` does, or two that meet.
    fn of_replication(
        &mut self,
        itself: &Thread,
        body: Thread,
        first: u32,
    ) -> Result<Commitments, TooLarge> {
        if self.depth > limits::NESTING {
            return Err(TooLarge);
        }
        let mut own = Vec::new();
        let copy = spawn(self.terms, vec![(body, 1)], first, &mut own)?;
        self.depth += 1;
        let found = self.of_parallel(&copy, first + own.len() as u32);
        self.depth -= 1;
        let mut found = found?;
        found
            .all
            .retain(|it| it.port().is_none_or(|(channel, _)| channel < first));
        found
            .all
            .iter_mut()
            .for_each(|it| _ = it.fresh.splice(..0, own.iter().copied()));
        let (mut across, mut fuel) = (Vec::new(), limits::WORK_PER_STEP);
        for (output, input) in pairs(&found.all) {
            let [output, input] = [output, input].map(|at| &found.all[at]);
            fuel = fuel
                .checked_sub(4 + output.next.len() + input.next.len())
                .ok_or(TooLarge)?;
            // Any other pair has its way within one copy already.
            let ((thread, count), met) = (&copy[output.owner], output.meet(input, first));
            let is_across = output.owner == input.owner && self.terms.replicated(thread).is_none();
            across.push(Commitment {
                ways: if is_across {
                    met.ways / *count as f64
                } else {
                    0.0
                },
                is_across,
                ..met
            });
        }
        if self.finds_near_misses {
            found.blocked.extend(near_misses(&found.all, |_, _| true));
        }
        found
            .blocked
            .retain(|pair| pair.iter().all(|&name| name < first));
        found.all.extend(across);
        found
            .all
            .iter_mut()
            .for_each(|it| it.next.push((itself.clone(), 1)));
        Ok(found)
    }

    /// The commitments of threads in parallel, whose names are all below `first`.
    pub(crate) fn of_parallel(
        &mut self,
        threads: &Threads,
        first: u32,
    ) -> Result<Commitments, TooLarge> {
        let (mut found, mut owners) = (Commitments::default(), Vec::new());
        for (owner, (thread, _)) in threads.iter().enumerate() {
            let (own, names) = self.of(thread)?;
            found
                .all
                .extend(own.all.iter().map(|it| it.at(&names, first)));
            found.blocked.extend(
                own.blocked
                    .iter()
                    .map(|pair| pair.map(|name| names[name as usize])),
            );
            owners.resize(found.all.len(), owner);
        }
        let partners =
            |a: usize, b: usize| threads[owners[b]].1 - u64::from(owners[a] == owners[b]);
        let mut fuel = limits::WORK_PER_STEP;
        let mut beside = |mut commitment: Commitment, used: &[usize]| {
            fuel = fuel
                .checked_sub(threads.len() + commitment.next.len())
                .ok_or(TooLarge)?;
            let left = |(at, (thread, count)): (usize, &(Thread, u64))| {
                let count = count - used.iter().filter(|&&other| other == at).count() as u64;
                (count > 0).then(|| (thread.clone(), count))
            };
            commitment
                .next
                .extend(threads.iter().enumerate().filter_map(left));
            (commitment.ways, commitment.owner) =
                (commitment.ways * threads[used[0]].1 as f64, used[0]);
            Ok(commitment)
        };
        let mut meetings = Vec::new();
        for (output, input) in
            pairs(&found.all).filter(|&(output, input)| partners(output, input) > 0)
        {
            let mut met = found.all[output].meet(&found.all[input], first);
            met.ways *= partners(output, input) as f64;
            meetings.push(beside(met, &[owners[output], owners[input]])?);
        }
        if self.finds_near_misses {
            found
                .blocked
                .extend(near_misses(&found.all, |output, input| {
                    partners(output, input) > 0
                }));
        }
        let alone = found
            .all
            .into_iter()
            .zip(&owners)
            .map(|(commitment, &owner)| beside(commitment, &[owner]));
        let mut all = alone.collect::<Result<Vec<_>, _>>()?;
        all.extend(meetings);
        Ok(Commitments {
            all,
            blocked: found.blocked,
            waits: true,
        })
    }
}

/// The positions of each output and input that agree on their port.
fn pairs(all: &[Commitment]) -> impl Iterator<Item = (usize, usize)> {
    let inputs = all
        .iter()
        .enumerate()
        .filter(|(_, it)| it.prefix.kind == Kind::Input);
    let mut inputs: Vec<_> = inputs.map(|(at, it)| (it.port(), at)).collect();
    inputs.sort_unstable();
    let outputs = all
        .iter()
        .enumerate()
        .filter(|(_, it)| it.prefix.kind == Kind::Output);
    outputs.flat_map(move |(output, it)| {
        let from = inputs.partition_point(|other| other.0 < it.port());
        let same = inputs[from..]
            .iter()
            .take_while(|other| other.0 == it.port());
        same.map(|other| (output, other.1))
            .collect::<SmallVec<[_; 4]>>()
    })
}

/// The channels of each output and input that could meet if those were one.
fn near_misses(
    all: &[Commitment],
    are_apart: impl Fn(usize, usize) -> bool,
) -> IndexSet<[u32; 2], FxBuildHasher> {
    let side = |kind| {
        all.iter()
            .enumerate()
            .filter(move |(_, it)| it.prefix.kind == kind)
            .filter_map(|(at, it)| Some((at, it.port()?)))
    };
    let pairs =
        side(Kind::Output).flat_map(|output| side(Kind::Input).map(move |input| (output, input)));
    let near = pairs.filter(|&((output, from), (input, to))| {
        from.0 != to.0 && from.1 == to.1 && are_apart(output, input)
    });
    near.map(|((_, from), (_, to))| [from.0, to.0]).collect()
}
