//! Questions about the shape of terms.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::{Kind, Names, Prefix, Term, Terms, Thread, Triggers};

impl Terms {
    fn prefixes(&self, kind: Kind) -> impl Iterator<Item = &Prefix> {
        self.entries.iter().filter_map(move |entry| {
            let Term::Prefix(prefix, _) = &entry.term else {
                return None;
            };
            (prefix.kind == kind).then_some(prefix)
        })
    }

    /// The channel and the names that a thread sends, if that is all that it does.
    pub(crate) fn as_message(&self, thread: &Thread) -> Option<Names> {
        let Term::Prefix(prefix, next) = &self[thread.term] else {
            return None;
        };
        if prefix.kind != Kind::Output || self[next.term] != Term::Nil {
            return None;
        }
        let names = prefix.names.iter().map(|&name| thread.names[name as usize]);
        Some(names.collect())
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

    /// Whether `threads`, and all that they become, use `channel` for nothing but to send on it.
    /// The parts of terms that it looks at are added to `work`.
    pub(crate) fn only_send_on<'a>(
        &'a self,
        channel: u32,
        threads: impl Iterator<Item = &'a Thread>,
        work: &mut usize,
    ) -> bool {
        // Each thread comes with the number that the channel has among its names.
        let mut stack: Vec<(&Thread, u32)> = threads.map(|thread| (thread, channel)).collect();
        let mut seen = FxHashSet::default();
        while let Some((thread, channel)) = stack.pop() {
            *work += 1;
            for (&name, place) in thread.names.iter().zip(0..) {
                if name != channel || !seen.insert((thread.term, place)) {
                    continue;
                }
                let term = &self[thread.term];
                if other_uses(term).contains(&place) {
                    return false;
                }
                let parts = if let Term::Call(constant) = term {
                    self.constants[*constant].body.as_slice()
                } else {
                    term.parts()
                };
                stack.extend(parts.iter().map(|part| (part, place)));
            }
        }
        true
    }

    /// The body of a replication, also of one that a call stands for.
    pub(crate) fn replicated(&self, thread: &Thread) -> Option<Thread> {
        let term = &self[thread.term];
        if let Term::Replicate(body) = term {
            return Some(body.at(&thread.names, 0));
        }
        let Term::Call(constant) = term else {
            return None;
        };
        let definition = self.constants[*constant].body.as_ref()?;
        let Term::Replicate(body) = &self[definition.term] else {
            return None;
        };
        Some(body.at(&definition.at(&thread.names, 0).names, 0))
    }
}

/// The names that a term itself uses in any way but as the channel of an output.
fn other_uses(term: &Term) -> &[u32] {
    match term {
        Term::Match { names, .. } => names,
        Term::Prefix(prefix, _) if prefix.kind == Kind::Output => &prefix.names[1..],
        Term::Prefix(prefix, _) => &prefix.names,
        Term::Nil
        | Term::Par(_)
        | Term::Choice(_)
        | Term::New(..)
        | Term::Copies(..)
        | Term::Replicate(_)
        | Term::Call(_) => &[],
    }
}
