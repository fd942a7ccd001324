//! Questions about the shape of terms.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Kind, Names, Prefix, RECEIVED, Term, TermId, Terms, Thread, Threads, Triggers};

/// What may be done with a name.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Uses {
    pub(crate) sends: bool,
    pub(crate) receives: bool,
    /// Whether it may be in a message. Whoever gets it may then do anything with it.
    pub(crate) hands_on: bool,
    pub(crate) compares: bool,
}

/// The names that `forks` finds restricted start here, above all that a thread has.
const FORKED: u32 = RECEIVED / 2;

impl std::ops::BitOrAssign for Uses {
    fn bitor_assign(&mut self, other: Uses) {
        self.sends |= other.sends;
        self.receives |= other.receives;
        self.hands_on |= other.hands_on;
        self.compares |= other.compares;
    }
}

impl Uses {
    /// Whether it can matter which name this is, to anyone but a receiver of it.
    pub(crate) fn looks_at_it(self) -> bool {
        self.sends || self.receives || self.compares
    }

    /// Whether it may come to be the channel of an output, or else of an input.
    pub(crate) fn allow(self, kind: Kind) -> bool {
        match kind {
            Kind::Output => self.sends || self.hands_on,
            Kind::Input => self.receives || self.hands_on,
            Kind::Tau => false,
        }
    }
}

impl Terms {
    fn prefixes(&self, kind: Kind) -> impl Iterator<Item = &Prefix> {
        self.entries.iter().filter_map(move |entry| {
            let Term::Prefix(prefix, _) = &entry.term else {
                return None;
            };
            (prefix.kind == kind).then_some(prefix)
        })
    }

    /// The channel and the words that a thread sends, if that is all that it does.
    pub(crate) fn as_message(&self, thread: &Thread) -> Option<Names> {
        let (term, _) = self.origin_of(thread.term);
        let Term::Prefix(prefix, next) = &self[term] else {
            return None;
        };
        if prefix.kind != Kind::Output || self[next.term] != Term::Nil {
            return None;
        }
        let thread = self.open(thread.clone());
        let names = prefix.names.iter().map(|&name| thread.names[name as usize]);
        Some(names.collect())
    }

    /// The terms of the inputs that every program has.
    pub(crate) fn shared_inputs(&self) -> FxHashSet<TermId> {
        let of_each = self.inputs.iter().map(|it| it.values().copied().collect());
        let shared = of_each.reduce(|a: FxHashSet<TermId>, b| &a & &b);
        shared.unwrap_or_default()
    }

    pub(crate) fn input_lengths(&self) -> BTreeSet<usize> {
        self.prefixes(Kind::Input)
            .map(|input| input.names.len() - 1)
            .collect()
    }

    /// Whether some output could give a name to an input that waits for a process.
    pub(crate) fn may_send_names_for_processes(&self) -> bool {
        let mut sent_by_length: BTreeMap<usize, BTreeSet<Triggers>> = BTreeMap::new();
        for output in self.prefixes(Kind::Output) {
            let sent = sent_by_length.entry(output.names.len()).or_default();
            sent.insert(output.triggers);
        }
        self.prefixes(Kind::Input).any(|input| {
            let mut sent = sent_by_length.get(&input.names.len()).into_iter().flatten();
            !input.triggers.is_empty() && sent.any(|&sent| !input.triggers.is_subset(sent))
        })
    }

    fn parts_or_body<'a>(&'a self, term: &'a Term) -> &'a [Thread] {
        match term {
            Term::Call(constant) => self.constants[*constant].body.as_slice(),
            other => other.parts(),
        }
    }

    /// For each term, whether it must come to an end: it leads to no replication or recursion.
    pub(crate) fn finite(&self) -> IndexVec<TermId, bool> {
        let count = self.entries.len();
        let mut users: IndexVec<TermId, Vec<TermId>> = index_vec![Vec::new(); count];
        let mut open_parts: IndexVec<TermId, usize> = index_vec![0; count];
        let mut found = Vec::new();
        for id in (0..count).map(TermId::new) {
            if matches!(self[id], Term::Replicate(_)) {
                continue;
            }
            for part in self.parts_or_body(&self[id]) {
                users[part.term].push(id);
                open_parts[id] += 1;
            }
            if open_parts[id] == 0 {
                found.push(id);
            }
        }
        let mut is_finite = index_vec![false; count];
        while let Some(id) = found.pop() {
            is_finite[id] = true;
            for &user in &users[id] {
                open_parts[user] -= 1;
                if open_parts[user] == 0 {
                    found.push(user);
                }
            }
        }
        is_finite
    }

    /// What `term`, and all that it becomes, may do with its name at `place`. That is found for all
    /// the terms on the way too, and kept in `known`. The parts that it looks at are added to `work`.
    pub(crate) fn uses(
        &self,
        term: TermId,
        place: u32,
        known: &mut FxHashMap<(TermId, u32), Uses>,
        work: &mut usize,
    ) -> Uses {
        let root = self.holder_of(term, place);
        if let Some(&uses) = known.get(&root) {
            return uses;
        }
        // For each place that the name comes to, those that it comes from.
        let mut sources: FxHashMap<(TermId, u32), Vec<(TermId, u32)>> = FxHashMap::default();
        let mut stack = vec![root];
        let mut news = Vec::new();
        while let Some(holder) = stack.pop() {
            news.push(holder);
            let (term, place) = holder;
            let Entry::Vacant(entry) = known.entry(holder) else {
                continue;
            };
            entry.insert(self.own_uses(&self[term], place));
            for part in self.parts_or_body(&self[term]) {
                *work += 10 + part.names.len() / 8;
                for (_, inner) in part
                    .names
                    .iter()
                    .zip(0..)
                    .filter(|(name, _)| **name == place)
                {
                    let inner = self.holder_of(part.term, inner);
                    sources.entry(inner).or_default().push(holder);
                    stack.push(inner);
                }
            }
        }
        while let Some(holder) = news.pop() {
            for source in sources.get(&holder).into_iter().flatten() {
                let mut uses = known[source];
                uses |= known[&holder];
                if known.insert(*source, uses) != Some(uses) {
                    news.push(*source);
                }
            }
        }
        known[&root]
    }

    /// For the name at `place` of a closure, the term that it is made from, and the place of the
    /// value that holds the name.
    fn holder_of(&self, term: TermId, place: u32) -> (TermId, u32) {
        if !term.is_closure() {
            return (term, place);
        }
        let (term, form) = self.origin_of(term);
        (term, self.places_of_names(form, 0)[place as usize] as u32)
    }

    /// `threads`, taken apart as far as that needs no test of a name. So it can be asked of what
    /// follows an input. The names that they restrict are not kept apart from each other.
    pub(crate) fn forks(&self, threads: &Threads, work: &mut usize) -> Vec<Thread> {
        let mut found = Vec::new();
        let mut stack: Vec<Thread> = threads.iter().map(|(it, _)| it.clone()).collect();
        let mut seen = FxHashSet::default();
        while let Some(thread) = stack.pop() {
            *work += 1 + thread.names.len() / 8;
            let term = &self[thread.term];
            let parts = match term {
                Term::Nil | Term::Par(_) | Term::Copies(..) => term.parts(),
                Term::New(..) if !self.is_sum[thread.term] => term.parts(),
                Term::Call(constant) if !self.constants[*constant].is_head => {
                    self.constants[*constant].body.as_slice()
                }
                Term::Call(_)
                | Term::Choice(_)
                | Term::New(..)
                | Term::Match { .. }
                | Term::Replicate(_)
                | Term::Eval(..)
                | Term::Closure
                | Term::Prefix(..) => {
                    found.push(thread);
                    continue;
                }
            };
            let parts = parts.iter().map(|part| part.at(&thread.names, FORKED));
            stack.extend(parts.filter(|part| seen.insert(part.clone())));
        }
        found
    }

    /// The body of a replication, also of one that a call stands for.
    pub(crate) fn replicated(&self, thread: &Thread) -> Option<Thread> {
        let (term, _) = self.origin_of(thread.term);
        let definition = match &self[term] {
            Term::Call(constant) => Some(self.constants[*constant].body.as_ref()?),
            _ => None,
        };
        let Term::Replicate(body) = &self[definition.map_or(term, |it| it.term)] else {
            return None;
        };
        let mut replication = self.open(thread.clone());
        if let Some(definition) = definition {
            replication = definition.at(&replication.names, 0);
        }
        Some(self.close(body.at(&replication.names, 0)))
    }

    /// What the top of `term` does with the names in its value at `place`.
    fn own_uses(&self, term: &Term, place: u32) -> Uses {
        let mut uses = Uses::default();
        match term {
            Term::Match { names, .. } => uses.compares = names.contains(&place),
            Term::Prefix(prefix, _) => {
                if let Some((&channel, message)) = prefix.names.split_first() {
                    uses.sends = channel == place && prefix.kind == Kind::Output;
                    uses.receives = channel == place && prefix.kind == Kind::Input;
                    uses.hands_on = message.contains(&place);
                }
            }
            Term::Eval(id, _) => {
                let computation = self.computation(*id);
                uses.compares = (place as usize) < computation.operands;
                // The name is not followed into the variables that it may come to.
                uses.hands_on = uses.compares && computation.binds();
            }
            Term::Nil
            | Term::Par(_)
            | Term::Choice(_)
            | Term::New(..)
            | Term::Copies(..)
            | Term::Replicate(_)
            | Term::Call(_)
            | Term::Closure => {}
        }
        uses
    }
}
