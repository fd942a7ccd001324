//! The tree that the grammar builds.
//!
//! Runs of prefixes, summands and parallel parts are lists, so the tree is only as deep as its
//! brackets.

use super::{Span, Symbol};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Word {
    pub(crate) symbol: Symbol,
    pub(crate) span: Span,
    /// A constant, an alias or a process variable.
    pub(crate) upper: bool,
}

#[derive(Debug)]
pub(crate) enum Item {
    Groups(Vec<Word>),
    Alias {
        name: Word,
        groups: Vec<Word>,
        body: Type,
    },
    Free(Vec<Binder>),
    Abstract(Vec<Header>),
    Rates(Vec<(Word, Rate)>),
    Definition(Header, Term),
    Main(Term),
}

#[derive(Debug)]
pub(crate) struct Header {
    pub(crate) name: Word,
    pub(crate) groups: Vec<Word>,
    pub(crate) params: Vec<Binder>,
}

#[derive(Debug)]
pub(crate) struct Binder {
    pub(crate) name: Word,
    pub(crate) is_group: bool,
    pub(crate) ty: Option<Box<Type>>,
    pub(crate) rate: Option<Rate>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rate {
    pub(crate) value: f64,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Type {
    /// The multiplicities are the places of their words, which the resolver reads.
    Channel {
        group: Word,
        input: Option<Span>,
        output: Option<Span>,
        payload: Vec<Type>,
        span: Span,
    },
    Alias {
        name: Word,
        groups: Vec<Word>,
        span: Span,
    },
}

#[derive(Debug)]
pub(crate) struct Term {
    pub(crate) form: Form,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Form {
    Nil,
    /// A call of a constant, or a process variable.
    Call {
        name: Word,
        groups: Option<Vec<Word>>,
        args: Vec<Arg>,
    },
    Brackets(Box<Term>),
    /// Guards, outermost first, and what they guard. A final `.0` may be missing.
    Chain(Vec<(Guard, Span)>, Option<Box<Term>>),
    Choice(Vec<Term>),
    Parallel(Vec<Term>),
}

/// A form that stands before one process.
#[derive(Debug)]
pub(crate) enum Guard {
    Output(Word, Vec<Arg>),
    Input(Word, Vec<Binder>),
    Tau(Option<Box<Event>>, Option<Rate>),
    /// `tau[x : T]` or `tau[group g]`, which only charts may hold.
    Mark,
    New(Vec<Binder>),
    Match {
        left: Word,
        right: Word,
        equal: bool,
    },
    Replicate,
    Copies(u64),
}

#[derive(Debug)]
pub(crate) enum Arg {
    Word(Word),
    Process(Term),
}

#[derive(Debug)]
pub(crate) struct Event {
    pub(crate) word: Word,
    pub(crate) args: Option<Vec<Event>>,
}

impl Term {
    /// The one part itself, or all the parts joined by `form`.
    pub(super) fn join(mut parts: Vec<Term>, form: fn(Vec<Term>) -> Form) -> Term {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        parts.shrink_to_fit();
        Term {
            span: parts[0].span.to(parts[parts.len() - 1].span),
            form: form(parts),
        }
    }

    pub(super) fn chain(mut guards: Vec<(Guard, Span)>, tail: Option<Term>, span: Span) -> Term {
        guards.shrink_to_fit();
        Term {
            form: Form::Chain(guards, tail.map(Box::new)),
            span,
        }
    }
}

impl Binder {
    /// Binders without types or rates, as other tools have them.
    pub(super) fn plain(names: Vec<Word>) -> Vec<Binder> {
        names
            .into_iter()
            .map(|name| Binder {
                name,
                is_group: false,
                ty: None,
                rate: None,
            })
            .collect()
    }
}

impl Header {
    pub(super) fn plain(name: Word, params: Vec<Word>) -> Header {
        Header {
            name,
            groups: Vec::new(),
            params: Binder::plain(params),
        }
    }
}

impl Form {
    pub(super) fn call(name: Word, args: Vec<Word>) -> Form {
        Form::Call {
            name,
            groups: None,
            args: args.into_iter().map(Arg::Word).collect(),
        }
    }
}
