//! Commitments: an action, with the abstraction, concretion or process that follows it.
//!
//! | A process | commits to | with |
//! | --- | --- | --- |
//! | `x(y).P` | `x` | the abstraction `(y).P` |
//! | `(new z)x<z>.Q` | `x̄` | the concretion `(new z)<z>.Q` |
//! | `tau.P` | `τ` | the process `P` |

use super::{
    Form, Kind, Names, Origin, Prefix, Stop, TermId, Terms, Thread, Threads, is_name, name_at,
    renamed,
};

/// The variables of an abstraction are the names from this one on. They are names for a `Value` too.
pub(crate) const RECEIVED: u32 = 1 << 29;

/// Where an output and an input can meet: they must agree on both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Port {
    pub(crate) channel: u32,
    pub(crate) length: usize,
}

/// One thing that a process can do.
///
/// Its names fall into three ranges: those that the process had, then one for each of `fresh`, and
/// from `RECEIVED` on the variables of an input.
#[derive(Clone, Debug)]
pub(crate) struct Commitment {
    /// A `tau` that has a name is a communication on that channel.
    pub(crate) prefix: Prefix,
    /// The term that starts with the prefix. Of a communication, it is the output's.
    pub(crate) term: TermId,
    /// Of a communication, where its input is.
    pub(crate) partner: Option<Origin>,
    /// The names that it restricts.
    pub(crate) fresh: Vec<Origin>,
    pub(crate) next: Threads,
    /// In how many ways it can happen. A replication counts as one copy, whose every pair of
    /// offers is one way.
    pub(crate) ways: f64,
    /// Whether it is one choice meeting itself in another copy of a replication.
    pub(crate) is_across: bool,
    /// Among threads in parallel, the position of the one that makes it.
    pub(super) owner: usize,
}

#[derive(Default)]
pub(crate) struct Commitments {
    pub(crate) all: Vec<Commitment>,
    /// The pairs of names that would allow more if they were one.
    pub(crate) blocked: Vec<[u32; 2]>,
    /// Whether it is a thread at all, and not only a match that has failed.
    pub(crate) waits: bool,
    /// Whether one thread is there again after each of its moves, as a replication is.
    pub(crate) persists: bool,
    /// Why the thread, or some part of a copy of it, cannot go on.
    pub(crate) stop: Option<Box<Stop>>,
}

impl Commitment {
    /// The commitment of `term`, which is `prefix.next`, under the restriction of `fresh`.
    pub(super) fn of_prefix(
        term: TermId,
        prefix: Prefix,
        next: Thread,
        fresh: Vec<Origin>,
    ) -> Commitment {
        let term = match prefix.origin {
            Origin::StandsFor(original) => original,
            Origin::Forgotten | Origin::Prefix(_) | Origin::Name(_) => term,
        };
        Commitment {
            prefix,
            term,
            partner: None,
            fresh,
            next: vec![(next, 1)],
            ways: 1.0,
            is_across: false,
            owner: 0,
        }
    }

    /// Renames all but the variables of an abstraction.
    fn renamed(&self, rename: impl Fn(u32) -> u32) -> Commitment {
        let rename = |name: u32| if name >= RECEIVED { name } else { rename(name) };
        let prefix = Prefix {
            names: renamed(&self.prefix.names, rename),
            ..self.prefix
        };
        let next = self
            .next
            .iter()
            .map(|(thread, count)| (thread.renamed(rename), *count))
            .collect();
        Commitment {
            prefix,
            next,
            fresh: self.fresh.clone(),
            ..*self
        }
    }

    /// The same of a thread with these different names, restricting those from `first_fresh` on.
    pub(crate) fn at(&self, names: &[u32], first_fresh: u32) -> Commitment {
        self.renamed(|name| name_at(name, names, first_fresh))
    }

    pub(crate) fn channel(&self) -> Option<u32> {
        self.prefix.names.first().copied()
    }

    /// Where it waits for a partner. A silent step needs none.
    pub(crate) fn port(&self) -> Option<Port> {
        match self.prefix.kind {
            Kind::Tau => None,
            Kind::Output | Kind::Input => Some(Port {
                channel: self.prefix.names[0],
                length: self.prefix.length(),
            }),
        }
    }

    /// What follows an input that gets a message of this `form`, with these `names`.
    pub(crate) fn received<'a>(
        &'a self,
        form: Form,
        names: &'a [u32],
        terms: &'a Terms,
    ) -> impl Iterator<Item = (Thread, u64)> + use<'a> {
        debug_assert_eq!(form.length(names.len()), self.prefix.length());
        let values = (form != Form::NAMES).then(|| terms.fill(form, names));
        self.next.iter().map(move |(thread, count)| {
            let words = values.as_deref().unwrap_or(names);
            let substitute = |name: u32| match name.checked_sub(RECEIVED) {
                Some(variable) if is_name(name) => words[variable as usize],
                Some(_) | None => name,
            };
            if form == Form::NAMES || thread.names.iter().all(|&name| name < RECEIVED) {
                return (thread.renamed(substitute), *count);
            }
            // Nothing has been computed since the input, so no variable is inside a value yet.
            let open = terms.open(thread.clone());
            (terms.close(open.renamed(substitute)), *count)
        })
    }

    /// The conclusion of REACT, for this output: `(y).P • (new a)<z>.Q = (new a)({z/y}P | Q)`.
    /// Both commitments restrict names from `first_fresh` on.
    pub(crate) fn react(&self, input: &Commitment, first_fresh: u32, terms: &Terms) -> Commitment {
        debug_assert_eq!(self.prefix.kind, Kind::Output);
        debug_assert_eq!(input.prefix.kind, Kind::Input);
        debug_assert_eq!(self.port(), input.port());
        // The input's restricted names move up, so that the output's do not capture them.
        let moved_up;
        let input = if self.fresh.is_empty() || input.fresh.is_empty() {
            input
        } else {
            let by = self.fresh.len() as u32;
            moved_up = input.renamed(|name| if name >= first_fresh { name + by } else { name });
            &moved_up
        };
        let (channel, message) = self.prefix.names.split_at(1);
        let received = input.received(self.prefix.form, message, terms);
        let next = self.next.iter().cloned().chain(received);
        Commitment {
            prefix: Prefix::plain(Kind::Tau, Names::from_slice(channel), self.prefix.origin),
            term: self.term,
            partner: Some(input.prefix.origin),
            fresh: [&self.fresh[..], &input.fresh].concat(),
            next: next.collect(),
            ways: self.ways * input.ways,
            is_across: false,
            owner: self.owner,
        }
    }
}
