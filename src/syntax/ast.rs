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
    Data(Word, Vec<Variant>),
    Consts(Vec<(Word, Expr)>),
    Never(Never),
    Idle(Vec<Word>),
    Definition(Header, Term),
    Main(Term),
}

/// A constructor, as a `data` item declares it.
#[derive(Debug)]
pub(crate) struct Variant {
    pub(crate) name: Word,
    pub(crate) fields: Vec<Word>,
}

#[derive(Debug)]
pub(crate) struct Never {
    pub(crate) calls: Vec<Applied>,
    pub(crate) condition: Option<Expr>,
    pub(crate) span: Span,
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
    /// A word in lower case, alone. Only `int` is a type.
    Plain(Word),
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
    Case(Box<Case>),
}

#[derive(Debug)]
pub(crate) struct Case {
    pub(crate) subject: Expr,
    pub(crate) arms: Vec<(Pattern, Term)>,
    /// From `case` to the end of its subject.
    pub(crate) head: Span,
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
    /// `n * P`, for a `const`.
    NamedCopies(Word),
    /// A match on any other condition than `Match` has.
    Test(Expr),
    /// `if e then`, with no `else`.
    If(Expr),
    /// `if e then P else`. What it guards is the second branch, so a run of `else if` is flat.
    IfElse(Expr, Box<Term>),
    Let(Word, Expr),
    Assert(Expr),
}

#[derive(Debug)]
pub(crate) enum Arg {
    Word(Word),
    /// Any other expression.
    Expr(Expr),
    Process(Term),
}

#[derive(Debug)]
pub(crate) struct Event {
    pub(crate) word: Word,
    pub(crate) args: Option<Vec<Expr>>,
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub(crate) form: Box<ExprForm>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprForm {
    Number(u64),
    Word(Word),
    /// A constructor with fields, or within an event, a nested event.
    Apply(Word, Vec<Expr>),
    Not(Expr),
    Negate(Expr),
    Binary(Expr, Operator, Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

/// How tightly a form of expression binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Operand,
}

impl Level {
    /// How tightly the two operands of an operator of this level must bind. Operators go from the
    /// left, and comparisons do not chain.
    pub(crate) fn of_operands(self) -> [Level; 2] {
        match self {
            Level::Or => [Level::Or, Level::And],
            Level::And => [Level::And, Level::Not],
            Level::Comparison => [Level::Sum, Level::Sum],
            Level::Sum => [Level::Sum, Level::Product],
            Level::Product => [Level::Product, Level::Sign],
            Level::Not | Level::Sign | Level::Operand => {
                unreachable!("no such operator joins two")
            }
        }
    }
}

#[derive(Debug)]
pub(crate) enum Pattern {
    Any(Span),
    Word(Word),
    /// A number, or a negated one.
    Integer(Expr),
    Constructor(Applied),
}

/// A constructor or a constant, over patterns.
#[derive(Debug)]
pub(crate) struct Applied {
    pub(crate) name: Word,
    pub(crate) args: Vec<Pattern>,
    pub(crate) span: Span,
}

impl Operator {
    pub(crate) fn text(self) -> &'static str {
        match self {
            Operator::Or => "or",
            Operator::And => "and",
            Operator::Equal => "=",
            Operator::Unequal => "!=",
            Operator::Less => "<",
            Operator::AtMost => "<=",
            Operator::Greater => ">",
            Operator::AtLeast => ">=",
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Remainder => "%",
        }
    }

    pub(crate) fn level(self) -> Level {
        match self {
            Operator::Or => Level::Or,
            Operator::And => Level::And,
            Operator::Equal
            | Operator::Unequal
            | Operator::Less
            | Operator::AtMost
            | Operator::Greater
            | Operator::AtLeast => Level::Comparison,
            Operator::Add | Operator::Subtract => Level::Sum,
            Operator::Multiply | Operator::Divide | Operator::Remainder => Level::Product,
        }
    }
}

impl Expr {
    pub(super) fn new(form: ExprForm, start: u32, end: u32) -> Expr {
        Expr {
            form: Box::new(form),
            span: Span::new(start, end),
        }
    }

    pub(super) fn binary(left: Expr, operator: Operator, right: Expr) -> Expr {
        let Span { start, end } = left.span.to(right.span);
        Expr::new(ExprForm::Binary(left, operator, right), start, end)
    }

    fn as_name(&self) -> Option<Word> {
        match *self.form {
            ExprForm::Word(word) if !word.upper => Some(word),
            _ => None,
        }
    }
}

impl Arg {
    pub(super) fn value(expr: Expr) -> Arg {
        match *expr.form {
            ExprForm::Word(word) => Arg::Word(word),
            _ => Arg::Expr(expr),
        }
    }
}

impl Guard {
    /// The guard `[condition]`.
    pub(super) fn test(condition: Expr) -> Guard {
        if let ExprForm::Binary(left, operator, right) = &*condition.form
            && matches!(operator, Operator::Equal | Operator::Unequal)
            && let Some(left) = left.as_name()
            && let Some(right) = right.as_name()
        {
            let equal = *operator == Operator::Equal;
            return Guard::Match { left, right, equal };
        }
        Guard::Test(condition)
    }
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
