//! Adds terms that no program has: one thread that runs a given automaton.
//!
//! Each state becomes a constant, whose body is a choice with a prefix for each transition. So a
//! search can put a small automaton for a part of a system, and go on as with any other thread.

use super::{
    Constant, ConstantId, Form, Kind, Names, Origin, Prefix, Term, TermId, Terms, Thread, Threads,
};
use crate::syntax::Span;

/// A state that holds the names below `names`.
pub(crate) struct AutomatonState {
    pub(crate) names: u32,
    pub(crate) transitions: Vec<Transition>,
    /// The process that is printed for it. Any names past the state's own are restricted.
    pub(crate) stands_for: Threads,
}

/// It has the names of its state, and after those the ones that it receives or extrudes.
pub(crate) struct Transition {
    pub(crate) kind: Kind,
    /// The channel and the message. A silent step has neither.
    pub(crate) action: Names,
    pub(crate) form: Form,
    /// Of an input, the program's own input that it stands for. That tells what is worth sending.
    pub(crate) input: Option<TermId>,
    /// The position of the next state, and the names that it holds.
    pub(crate) target: usize,
    pub(crate) arguments: Names,
}

/// `term`, at the names from 0 on.
fn at_first_names(term: TermId, count: u32) -> Thread {
    Thread {
        term,
        names: (0..count).collect(),
    }
}

/// The least name that is at least `floor`, and above all of `names`.
fn end_of<'a>(names: impl IntoIterator<Item = &'a u32>, floor: u32) -> u32 {
    let ends = names.into_iter().map(|name| name + 1);
    ends.fold(floor, u32::max)
}

impl Terms {
    /// Gives the term of each state.
    pub(crate) fn add_automaton(&mut self, states: &[AutomatonState]) -> Vec<TermId> {
        let first = self.constants.next_idx();
        let mut calls = Vec::with_capacity(states.len());
        for (at, state) in states.iter().enumerate() {
            let constant: ConstantId = first + at;
            calls.push(self.intern(Term::Call(constant), state.names as usize));
        }
        for state in states {
            let mut summands = Vec::with_capacity(state.transitions.len());
            for transition in &state.transitions {
                summands.push(self.summand(transition, state.names, calls[transition.target]));
            }
            let body = self.intern(Term::Choice(summands.into()), state.names as usize);
            let stands_for = self.process_of(&state.stands_for, state.names);
            self.constants.push(Constant {
                def: None,
                word: String::new(),
                kept: Vec::new(),
                body: Some(at_first_names(body, state.names)),
                stands_for: Some(stands_for),
                is_head: true,
                is_unguarded: false,
                loops: false,
                may_be_head: false,
                program: 0,
                span: Span::default(),
            });
        }
        calls
    }

    fn summand(&mut self, transition: &Transition, held: u32, target: TermId) -> Thread {
        let origin = transition
            .input
            .map_or(Origin::Forgotten, Origin::StandsFor);
        let prefix = Prefix {
            form: transition.form,
            ..Prefix::plain(transition.kind, transition.action.clone(), origin)
        };
        let next = Thread {
            term: target,
            names: transition.arguments.clone(),
        };
        let free = match transition.kind {
            Kind::Output => end_of(&transition.action, held),
            Kind::Input | Kind::Tau => held,
        };
        let term = self.intern(Term::Prefix(prefix, next), free as usize);
        self.restricted_from(held, at_first_names(term, free))
    }

    /// `threads` in parallel, with their names from `free` on restricted.
    pub(crate) fn process_of(&mut self, threads: &Threads, free: u32) -> Thread {
        let end = end_of(threads.iter().flat_map(|(thread, _)| &thread.names), free);
        let mut parts = Vec::with_capacity(threads.len());
        for (thread, count) in threads {
            if *count == 1 {
                parts.push(thread.clone());
            } else {
                let copies = self.intern(Term::Copies(*count, thread.clone()), end as usize);
                parts.push(at_first_names(copies, end));
            }
        }
        let term = if parts.is_empty() {
            Term::Nil
        } else {
            Term::Par(parts.into())
        };
        let term = self.intern(term, end as usize);
        self.restricted_from(free, at_first_names(term, end))
    }

    /// `body` has the names from 0 on.
    fn restricted_from(&mut self, first: u32, body: Thread) -> Thread {
        let count = body.names.len() - first as usize;
        if count == 0 {
            return body;
        }
        let term = Term::New(vec![Origin::Forgotten; count].into(), body);
        at_first_names(self.intern(term, first as usize), first)
    }
}
