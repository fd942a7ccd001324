//! The commitment relation, from the slide "Commitment Relation" of the Sussex lectures on the
//! π-calculus (2001). `A` is an abstraction, a concretion or a process.
//!
//! | Rule | If | then | Here |
//! | --- | --- | --- | --- |
//! | SUM | | `M + αA -α-> A` | `of_sum` |
//! | CHOICE | `P -α-> A`, for a parallel or a replication | `M + P -α-> A` | `of_sum`, `of_process` |
//! | REACT | `P -x-> F` and `Q -x̄-> C` | `P \| Q -τ-> F • C` | `of_parallel`, `Commitment::react` |
//! | PAR | `P -α-> A` | `P \| Q -α-> A \| Q` | `of_parallel`, `put_beside` |
//! | RES | `P -α-> A`, and `α` is not on `a` | `(new a)P -α-> (new a)A` | `of_sum`, `of_parallel` |
//! | REP | `P \| !P -α-> A` | `!P -α-> A` | `of_replication` |
//!
//! CHOICE is the rule for unguarded sums of Milner, Parrow and Walker. The lectures need only SUM.
//!
//! What a thread can do depends only on its term and on which of its names are equal, so it is
//! worked out once for each such pattern.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::data::Branch;
use super::housekeeping::Fuel;
use super::{
    Commitment, Commitments, Kind, Names, Origin, Port, Prefix, RECEIVED, Stop, Term, Terms,
    Thread, Threads, TooLarge, is_name, name_at, position, spawn,
};
use crate::base::limits;

/// A thread with fewer names than this finds the equal ones by a linear search.
const FEW_NAMES: usize = 64;

/// The names of threads in parallel: those below `public` are free, those from there to `end` are
/// restricted, and the rest are unused.
#[derive(Clone, Copy)]
pub(crate) struct Scope {
    pub(crate) public: u32,
    pub(crate) end: u32,
}

/// An output and an input, by their positions in a list of commitments.
#[derive(Clone, Copy)]
struct Redex {
    output: usize,
    input: usize,
}

/// The rules, with a cache of what they gave for each thread.
pub(crate) struct Rules<'a> {
    pub(crate) terms: &'a Terms,
    /// Invariant: a key's names are numbered by first occurrence.
    known: FxHashMap<Thread, Rc<Commitments>>,
    /// The threads in the cache, as a measure of its memory.
    pub(crate) size: usize,
    /// The threads and pairs that the rules have handled, as a measure of their time.
    pub(crate) work: usize,
    /// How many replications and summands are being looked into, one within the other.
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
            work: 0,
            depth: 0,
            finds_near_misses: false,
        }
    }

    /// The commitments of a thread whose housekeeping is done, and its different names. A name in
    /// the commitments is a position among those.
    pub(crate) fn of(&mut self, thread: &Thread) -> Result<(Rc<Commitments>, Names), TooLarge> {
        let mut names = Names::new();
        let pattern = if thread.names.len() < FEW_NAMES {
            thread.renamed(|name| position(&mut names, name))
        } else {
            let mut set = IndexSet::<u32, FxBuildHasher>::default();
            let pattern = thread.renamed(|name| set.insert_full(name).0 as u32);
            names.extend(set);
            pattern
        };
        if let Some(known) = self.known.get(&pattern) {
            self.work += known.all.len() / 4;
            return Ok((known.clone(), names));
        }
        let first_fresh = names.len() as u32;
        let mut commitments = match self.terms.replicated(&pattern) {
            Some(body) => self.of_replication(&pattern, body, first_fresh)?,
            None => self.of_sum(&pattern, first_fresh)?,
        };
        if let Some(stop) = &commitments.stop {
            self.terms.note_stop(stop);
        }
        commitments.persists = commitments.all.iter().all(|commitment| {
            let started = self.terms.forks(&commitment.next, &mut self.work);
            started.contains(&pattern)
        });
        let commitments = Rc::new(commitments);
        self.size += 1;
        for (thread, _) in commitments.all.iter().flat_map(|it| &it.next) {
            self.size += 3 + thread.names.len() / 8;
        }
        self.known.insert(pattern, commitments.clone());
        Ok((commitments, names))
    }

    /// SUM: a commitment for each prefix that `sum` reaches through choices, restrictions, matches,
    /// computations and calls. CHOICE: those of each parallel and replication that it reaches so.
    /// A summand that stops takes the whole choice with it.
    fn of_sum(&mut self, sum: &Thread, first_fresh: u32) -> Result<Commitments, TooLarge> {
        let mut found = Commitments::default();
        let mut fuel = Fuel::for_one_step();
        // Each summand comes with the names that are restricted above it.
        let mut stack: Vec<(Thread, Vec<Origin>)> =
            vec![(self.terms.open(sum.clone()), Vec::new())];
        while let Some((Thread { term, names }, mut fresh)) = stack.pop() {
            let cost = 1 + (names.len() + fresh.len()) / 8;
            if !matches!(self.terms[term], Term::Eval(..)) {
                fuel.burn(cost)?;
            }
            self.work += cost;
            match &self.terms[term] {
                Term::Prefix(prefix, next) => {
                    found.waits = true;
                    let rename = |&name: &u32| name_at(name, &names, RECEIVED);
                    let mut prefix = Prefix {
                        names: prefix.names.iter().map(rename).collect(),
                        ..*prefix
                    };
                    if let Some((&channel, message)) = prefix.names.split_first()
                        && self.terms.has_data()
                    {
                        if !is_name(channel) {
                            return Ok(stopped(self.terms.no_channel(channel, prefix.origin)));
                        }
                        // Only the prefix of an automaton has a form already.
                        let message = self.terms.fill(prefix.form, message);
                        (prefix.form, prefix.names) = self.terms.split(&message);
                        prefix.names.insert(0, channel);
                    }
                    // RES: nobody else has a channel that this summand restricts.
                    if prefix.kind == Kind::Tau || prefix.names[0] < first_fresh {
                        let next = self.terms.close(next.at(&names, RECEIVED));
                        let commitment = Commitment::of_prefix(term, prefix, next, fresh);
                        found.all.push(commitment);
                    }
                }
                Term::Choice(summands) => {
                    found.waits = true;
                    for summand in summands.iter().rev() {
                        stack.push((summand.at(&names, 0), fresh.clone()));
                    }
                }
                Term::New(origins, body) => {
                    let body = body.at(&names, first_fresh + fresh.len() as u32);
                    fresh.extend(origins);
                    stack.push((body, fresh));
                }
                Term::Match {
                    names: compared,
                    equal,
                    body,
                } => {
                    let words = compared.map(|name| names[name as usize]);
                    if self.terms.passes(words, *equal) {
                        stack.push((body.at(&names, 0), fresh));
                    } else if *equal
                        && let Some([left, right]) = self.terms.near_miss(words)
                        && left.max(right) < first_fresh
                    {
                        found.blocked.push([left, right]);
                    }
                }
                Term::Eval(computation, branches) => {
                    match self
                        .terms
                        .compute(*computation, branches, &Thread { term, names })?
                    {
                        Branch::Taken(branch) => stack.push((branch, fresh)),
                        Branch::Stopped(stop) => return Ok(stopped(stop)),
                    }
                }
                Term::Call(constant) => {
                    let constant = &self.terms.constants[*constant];
                    let Some(body) = &constant.body else {
                        found.waits = true;
                        continue;
                    };
                    let body = body.at(&names, 0);
                    if constant.is_unguarded {
                        let tau = Prefix::plain(Kind::Tau, Names::new(), Origin::Forgotten);
                        let body = self.terms.close(body);
                        found
                            .all
                            .push(Commitment::of_prefix(term, tau, body, fresh));
                    } else {
                        fuel.unfold(constant, self.terms)?;
                        stack.push((body, fresh));
                    }
                }
                Term::Par(_) | Term::Copies(..) | Term::Replicate(_) => {
                    let own = self.of_process(Thread { term, names }, first_fresh, fresh)?;
                    fuel.burn(own.all.len())?;
                    found.all.extend(own.all);
                    found.blocked.extend(own.blocked);
                    found.stop = found.stop.or(own.stop);
                    found.waits = true;
                }
                Term::Nil => {}
                Term::Closure => unreachable!("the sum is open"),
            }
        }
        Ok(found)
    }

    /// The commitments of a process whose housekeeping is not done, under the restriction of the
    /// names from `first_fresh` on.
    fn of_process(
        &mut self,
        process: Thread,
        first_fresh: u32,
        mut restricted: Vec<Origin>,
    ) -> Result<Commitments, TooLarge> {
        let threads = spawn(self.terms, vec![(process, 1)], first_fresh, &mut restricted)?;
        self.of_restricted(&threads, first_fresh, &restricted)
    }

    /// Like `of_parallel`, but each commitment takes the restriction along.
    fn of_restricted(
        &mut self,
        threads: &Threads,
        first_fresh: u32,
        restricted: &[Origin],
    ) -> Result<Commitments, TooLarge> {
        if self.depth > limits::NESTING {
            return Err(TooLarge);
        }
        let scope = Scope {
            public: first_fresh,
            end: first_fresh + restricted.len() as u32,
        };
        self.depth += 1;
        let found = self.of_parallel(threads, scope);
        self.depth -= 1;
        let mut found = found?;
        for commitment in &mut found.all {
            commitment.fresh.splice(..0, restricted.iter().copied());
        }
        Ok(found)
    }

    /// REP, in a form that ends: `!P` does what one copy of `P` does, or what two copies do when
    /// they meet, and is still there afterwards.
    fn of_replication(
        &mut self,
        replication: &Thread,
        body: Thread,
        first_fresh: u32,
    ) -> Result<Commitments, TooLarge> {
        let mut restricted = Vec::new();
        let copy = spawn(self.terms, vec![(body, 1)], first_fresh, &mut restricted)?;
        let mut found = self.of_restricted(&copy, first_fresh, &restricted)?;

        let mut between_copies = Vec::new();
        let mut fuel = Fuel::for_one_step();
        for redex in redexes(&found.all) {
            let output = &found.all[redex.output];
            let input = &found.all[redex.input];
            fuel.burn(4 + output.next.len() + input.next.len())?;
            let mut reaction = output.react(input, first_fresh, self.terms);
            // Only a choice that meets itself adds to a rate. Any other pair is counted within one
            // copy already.
            let (thread, count) = &copy[output.owner];
            reaction.is_across =
                output.owner == input.owner && self.terms.replicated(thread).is_none();
            reaction.ways = if reaction.is_across {
                reaction.ways / *count as f64
            } else {
                0.0
            };
            between_copies.push(reaction);
        }
        let missed = self.near_misses(&found.all, first_fresh, |_| true)?;
        found.blocked.extend(missed);
        found.all.extend(between_copies);
        for commitment in &mut found.all {
            commitment.next.push((replication.clone(), 1));
        }
        Ok(found)
    }

    /// The commitments of threads in parallel, under the restrictions of `scope`: first what each
    /// does alone, and then the reactions.
    pub(crate) fn of_parallel(
        &mut self,
        threads: &Threads,
        scope: Scope,
    ) -> Result<Commitments, TooLarge> {
        let mut fuel = Fuel::for_one_step();
        let mut offers = Vec::new();
        let mut blocked = Vec::new();
        let mut stop = None;
        for (owner, (thread, _)) in threads.iter().enumerate() {
            let (own, names) = self.of(thread)?;
            if stop.is_none() {
                stop.clone_from(&own.stop);
            }
            for commitment in &own.all {
                offers.push(Commitment {
                    owner,
                    ..commitment.at(&names, scope.end)
                });
            }
            for pair in &own.blocked {
                let pair = pair.map(|name| names[name as usize]);
                if pair.iter().all(|&name| name < scope.public) {
                    blocked.push(pair);
                }
            }
        }
        self.work += threads.len() + 2 * offers.len();
        // The copies of the receiver that one copy of the sender can meet: all but itself.
        let partners = |redex: Redex| {
            let sender = offers[redex.output].owner;
            let receiver = offers[redex.input].owner;
            let (_, copies) = threads[receiver];
            copies - u64::from(sender == receiver)
        };

        // REACT
        let mut reactions = Vec::new();
        for redex in redexes(&offers) {
            self.work += 1;
            if partners(redex) == 0 {
                continue;
            }
            let output = &offers[redex.output];
            let input = &offers[redex.input];
            let mut reaction = output.react(input, scope.end, self.terms);
            reaction.ways *= partners(redex) as f64;
            fuel.burn(threads.len() + reaction.next.len())?;
            put_beside(&mut reaction, threads, Some(input.owner));
            reactions.push(reaction);
        }
        blocked.extend(self.near_misses(&offers, scope.public, |redex| partners(redex) > 0)?);

        // RES
        let mut all = offers;
        all.retain(|offer| offer.port().is_none_or(|port| port.channel < scope.public));
        // PAR
        for commitment in &mut all {
            fuel.burn(threads.len() + commitment.next.len())?;
            put_beside(commitment, threads, None);
        }
        all.extend(reactions);
        self.work += all.len() * threads.len();
        Ok(Commitments {
            all,
            blocked,
            waits: true,
            persists: false,
            stop,
        })
    }

    /// The public channels of each output and input that could meet if those were one.
    fn near_misses(
        &mut self,
        offers: &[Commitment],
        public: u32,
        can_meet: impl Fn(Redex) -> bool,
    ) -> Result<Vec<[u32; 2]>, TooLarge> {
        if !self.finds_near_misses {
            return Ok(Vec::new());
        }
        let [outputs, inputs] = [Kind::Output, Kind::Input].map(|kind| {
            let mut ports = ports_of(offers, kind);
            ports.retain(|(port, _)| port.channel < public);
            ports
        });
        Fuel::for_one_step().burn(outputs.len() * inputs.len() / 8)?;
        self.work += outputs.len() * inputs.len();
        let mut missed = IndexSet::<[u32; 2], FxBuildHasher>::default();
        for &(from, output) in &outputs {
            for &(to, input) in &inputs {
                let is_near = from.channel != to.channel && from.length == to.length;
                if is_near && can_meet(Redex { output, input }) {
                    missed.insert([from.channel, to.channel]);
                }
            }
        }
        Ok(missed.into_iter().collect())
    }
}

fn stopped(stop: Box<Stop>) -> Commitments {
    Commitments {
        stop: Some(stop),
        ..Commitments::default()
    }
}

/// PAR: adds to what follows `commitment` the threads that took no part in it. That is all of
/// `threads`, but for one copy of its owner and one of the `receiver`.
fn put_beside(commitment: &mut Commitment, threads: &Threads, receiver: Option<usize>) {
    commitment.next.reserve(threads.len());
    for (at, (thread, count)) in threads.iter().enumerate() {
        let used = u64::from(at == commitment.owner) + u64::from(Some(at) == receiver);
        if *count > used {
            commitment.next.push((thread.clone(), count - used));
        }
    }
    let (_, copies) = threads[commitment.owner];
    commitment.ways *= copies as f64;
}

/// The port and the position of each output, or of each input.
fn ports_of(offers: &[Commitment], kind: Kind) -> SmallVec<[(Port, usize); 8]> {
    let mut ports = SmallVec::new();
    for (at, offer) in offers.iter().enumerate() {
        if offer.prefix.kind == kind
            && let Some(port) = offer.port()
        {
            ports.push((port, at));
        }
    }
    ports
}

/// Each output with each input on the same port, in the order of `offers`.
fn redexes(offers: &[Commitment]) -> impl Iterator<Item = Redex> + use<> {
    let mut inputs = ports_of(offers, Kind::Input);
    inputs.sort_unstable();
    let outputs = ports_of(offers, Kind::Output);
    outputs.into_iter().flat_map(move |(port, output)| {
        let start = inputs.partition_point(|&(other, _)| other < port);
        let end = inputs.partition_point(|&(other, _)| other <= port);
        inputs[start..end]
            .iter()
            .map(|&(_, input)| Redex { output, input })
            .collect::<SmallVec<[Redex; 4]>>()
    })
}
