//! Theorem 4 and correspondence, checked at each edge as it is made.
//!
//! No monitor searches the chart. A thread carries the groups whose `group` edge it descends from,
//! which forks hand on, and the `begin` events that cause it, which messages hand on too.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::*;
use crate::base::sets::Sets;
use crate::program::Event;
use crate::syntax::Symbol;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ViolationKind {
    /// The communication with this number, from 1, is beyond the name's bound.
    Usage(Name, u32),
    Creation(Name),
    Secrecy(Name),
    Correspondence(OfferId),
}

impl ViolationKind {
    pub(crate) fn word(self) -> &'static str {
        match self {
            ViolationKind::Usage(..) => "usage",
            ViolationKind::Creation(_) => "creation",
            ViolationKind::Secrecy(_) => "secrecy",
            ViolationKind::Correspondence(_) => "correspondence",
        }
    }

    pub(crate) fn name(self) -> Option<Name> {
        match self {
            ViolationKind::Usage(name, _)
            | ViolationKind::Creation(name)
            | ViolationKind::Secrecy(name) => Some(name),
            ViolationKind::Correspondence(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Violation {
    pub(crate) kind: ViolationKind,
    pub(crate) edge: EdgeId,
}

/// A piece of an event's arguments, in prefix order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Piece {
    Name(Name),
    Apply(Symbol, usize),
}

#[derive(Default)]
pub(super) struct Monitors {
    violations: Vec<Violation>,
    /// Names created in a group that no call could tell, with their `type` edges.
    unwatched: Vec<(EdgeId, Name)>,
    /// The words `begin` and `end`. Without an `end`, no `begin` needs remembering.
    begin: Option<Symbol>,
    end: Option<Symbol>,
    // These two only name values, so undo leaves them alone.
    pub(super) terms: IndexSet<Vec<Piece>, FxBuildHasher>,
    pub(super) pasts: Sets,
}

impl Monitors {
    pub(super) fn new(program: &Program) -> Monitors {
        let end = program.symbols.get("end");
        Monitors {
            begin: end.and(program.symbols.get("begin")),
            end,
            ..Monitors::default()
        }
    }

    pub(super) fn truncate(&mut self, edges: EdgeId) {
        while self.violations.pop_if(|last| last.edge >= edges).is_some() {}
        while self.unwatched.pop_if(|last| last.0 >= edges).is_some() {}
    }
}

/// Each `watch` comes just before its edge is made.
impl Machine {
    /// In the order of their edges.
    pub(crate) fn violations(&self) -> &[Violation] {
        &self.monitors.violations
    }

    /// The names that were created in an unknown group, so that no monitor can keep their secret.
    pub(crate) fn unwatched(&self) -> impl Iterator<Item = Name> {
        self.monitors.unwatched.iter().map(|&(_, name)| name)
    }

    fn violate(&mut self, kind: ViolationKind) {
        self.monitors.violations.push(Violation {
            kind,
            edge: self.edges,
        });
    }

    pub(super) fn watch_creation(&mut self, name: Name, scope: Env) {
        if self
            .store
            .secret_of(name)
            .is_some_and(|group| !self.store.is_inside(scope, group))
        {
            self.violate(ViolationKind::Creation(name));
        } else if self.store.names[name]
            .group
            .is_some_and(|group| self.store.is_unknown_group(group))
        {
            self.monitors.unwatched.push((self.edges, name));
        }
    }

    /// Gives the receiver's past after the message.
    pub(super) fn watch_message(
        &mut self,
        send: OfferId,
        names: &[Name],
        sender: &Strand,
        receiver: &Strand,
    ) -> Set {
        let channel = self.channel(send);
        self.store.names[channel].uses += 1;
        self.trail.push(Change::Used(channel));
        let uses = self.store.names[channel].uses;
        // An opponent need not obey the type of a name that it knows.
        if self.store.bound(channel).is_some_and(|bound| uses > bound) && !self.is_known(channel) {
            self.violate(ViolationKind::Usage(channel, uses));
        }
        let outside = |group| {
            !self.store.is_inside(sender.scope, group)
                || !self.store.is_inside(receiver.scope, group)
        };
        let leaks = |name: &Name| self.store.secret_of(*name).is_some_and(outside);
        if names.iter().any(leaks) || leaks(&channel) {
            let leaked: IndexSet<Name, FxBuildHasher> = names
                .iter()
                .copied()
                .chain([channel])
                .filter(leaks)
                .collect();
            leaked
                .into_iter()
                .for_each(|name| self.violate(ViolationKind::Secrecy(name)));
        }
        self.monitors.pasts.union(receiver.past, sender.past)
    }

    /// Gives the thread's past after the `tau`.
    pub(super) fn watch_event(&mut self, offer: OfferId, past: Set) -> Set {
        let Some(Event::Apply(word, args)) = self.action(offer).and_then(Action::event) else {
            return past;
        };
        let begins = self.monitors.begin == Some(*word);
        if !begins && self.monitors.end != Some(*word) {
            return past;
        }
        let (mut term, mut stack): (Vec<Piece>, Vec<&Event>) =
            (Vec::new(), args.iter().rev().collect());
        while let Some(event) = stack.pop() {
            term.push(match event {
                Event::Name(atom) => {
                    Piece::Name(self.store.value(*atom, self.offers[offer].closure.env))
                }
                Event::Word(word) => Piece::Apply(*word, 0),
                Event::Apply(word, args) => {
                    stack.extend(args.iter().rev());
                    Piece::Apply(*word, args.len())
                }
            });
        }
        let monitors = &mut self.monitors;
        if begins {
            return monitors
                .pasts
                .insert(past, monitors.terms.insert_full(term).0 as u32);
        }
        if !monitors
            .terms
            .get_index_of(&term)
            .is_some_and(|term| monitors.pasts.contains(past, term as u32))
        {
            self.violate(ViolationKind::Correspondence(offer));
        }
        past
    }
}
