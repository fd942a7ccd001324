//! Processes as trees, with substitution and printing.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt;

use super::data::{self, Failure};
use super::parse;

/// A name. Where there is data, it is the text of any value or expression.
pub type Name = String;
pub type Renaming = BTreeMap<Name, Name>;

/// The multiplicity `w`.
pub const MANY: u8 = 2;

#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    pub group: Name,
    pub input: u8,
    pub output: u8,
    pub payload: Vec<Type>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Sort {
    Bare,
    Typed(Type),
    Group,
    /// `int`, or the word of a `data` item or an alias.
    Value(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Binder {
    pub name: Name,
    pub sort: Sort,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Prefix {
    Output(Name, Vec<Name>),
    Input(Name, Vec<Binder>),
    /// With an event: a word and the names that it is applied to.
    Tau(Option<(String, Vec<Name>)>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Test {
    pub left: Name,
    pub equal: bool,
    pub right: Name,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Nil,
    Act(Prefix, Box<Term>),
    Sum(Vec<Term>),
    Par(Vec<Term>),
    New(Binder, Box<Term>),
    /// `tau[x : T].P` or `tau[group g].P`, which binds nothing.
    Mark(Binder, Box<Term>),
    Match(Test, Box<Term>),
    Replicate(Box<Term>),
    Copies(usize, Box<Term>),
    Call(String, Vec<Name>),
    /// It evaluates the expression, and goes on with the first arm whose pattern fits.
    Decide(Form, Name, Vec<(Name, Term)>),
    /// A thread that is at a call which a `never` item names, and what it waits on.
    At(String, Vec<Name>, Box<Term>),
    /// What is left of a thread that has stopped.
    Failed(Failure),
}

/// All but a `case` and a `let` have the arm `True`, and then `False` unless they assert.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Test,
    If,
    Assert,
    Let,
    Case,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Never {
    /// Each with its patterns.
    pub calls: Vec<(String, Vec<Name>)>,
    pub condition: Name,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub params: Vec<Binder>,
    /// An abstract constant has none.
    pub body: Option<Term>,
}

#[derive(Clone, Debug)]
pub struct Source {
    pub free: Vec<Binder>,
    pub definitions: BTreeMap<String, Definition>,
    pub nevers: Vec<Never>,
    pub main: Term,
}

/// A name that has never been used. The counts start far above any that a chart reaches.
pub fn fresh() -> Name {
    thread_local!(static COUNT: Cell<u64> = const { Cell::new(1_000_000) });
    format!("v#{}", COUNT.replace(COUNT.get() + 1))
}

pub fn is_created(name: &str) -> bool {
    name.contains('#')
}

pub fn rename(name: &Name, renaming: &Renaming) -> Name {
    if data::is_word(name) {
        return renaming.get(name).unwrap_or(name).clone();
    }
    parse::expr(name).renamed(renaming).to_string()
}

pub fn bind(binders: &[Binder], names: &[Name]) -> Renaming {
    assert_eq!(binders.len(), names.len());
    binders
        .iter()
        .map(|binder| binder.name.clone())
        .zip(names.iter().cloned())
        .collect()
}

impl Type {
    /// How many communications the type allows, if it limits them.
    pub fn bound(&self) -> Option<u64> {
        Some(self.input.min(self.output))
            .filter(|&uses| uses < MANY)
            .map(u64::from)
    }

    pub fn renamed(&self, renaming: &Renaming) -> Type {
        let payload = self
            .payload
            .iter()
            .map(|part| part.renamed(renaming))
            .collect();
        Type {
            group: rename(&self.group, renaming),
            payload,
            ..*self
        }
    }
}

impl Binder {
    /// This binder under another name, with its type's groups renamed.
    pub fn called(&self, name: Name, renaming: &Renaming) -> Binder {
        let sort = match &self.sort {
            Sort::Typed(ty) => Sort::Typed(ty.renamed(renaming)),
            other => other.clone(),
        };
        Binder { name, sort }
    }
}

impl Test {
    pub fn holds(&self) -> bool {
        (self.left == self.right) == self.equal
    }
}

impl Term {
    /// Substitutes all at once. Every binder gets a fresh name, so none can capture.
    pub fn substitute(&self, renaming: &Renaming) -> Term {
        self.rebind(renaming, &mut fresh)
    }

    /// Substitutes, and numbers the binders in order: terms that differ only in bound names become
    /// equal.
    pub fn numbered(&self, renaming: &Renaming) -> Term {
        let mut count = 0;
        self.rebind(renaming, &mut || {
            count += 1;
            format!("bound'{count}")
        })
    }

    fn rebind(&self, outer: &Renaming, next: &mut dyn FnMut() -> Name) -> Term {
        let name = |name: &Name| rename(name, outer);
        let names = |names: &[Name]| names.iter().map(name).collect::<Vec<_>>();
        let mut under = |binders: &[Binder], body: &Term| {
            let renamed: Vec<Binder> = binders
                .iter()
                .map(|binder| binder.called(next(), outer))
                .collect();
            let mut inner = outer.clone();
            inner.extend(
                binders
                    .iter()
                    .zip(&renamed)
                    .map(|(old, new)| (old.name.clone(), new.name.clone())),
            );
            (renamed, Box::new(body.rebind(&inner, next)))
        };
        match self {
            Term::Nil => Term::Nil,
            Term::Act(Prefix::Output(channel, args), body) => Term::Act(
                Prefix::Output(name(channel), names(args)),
                under(&[], body).1,
            ),
            Term::Act(Prefix::Input(channel, binders), body) => {
                let (binders, body) = under(binders, body);
                Term::Act(Prefix::Input(name(channel), binders), body)
            }
            Term::Act(Prefix::Tau(event), body) => {
                let event = event
                    .as_ref()
                    .map(|(word, args)| (word.clone(), names(args)));
                Term::Act(Prefix::Tau(event), under(&[], body).1)
            }
            Term::Sum(parts) => Term::Sum(parts.iter().map(|part| *under(&[], part).1).collect()),
            Term::Par(parts) => Term::Par(parts.iter().map(|part| *under(&[], part).1).collect()),
            Term::New(binder, body) => {
                let (mut binders, body) = under(std::slice::from_ref(binder), body);
                Term::New(binders.remove(0), body)
            }
            Term::Mark(mark, body) => {
                Term::Mark(mark.called(name(&mark.name), outer), under(&[], body).1)
            }
            Term::Match(Test { left, equal, right }, body) => Term::Match(
                Test {
                    left: name(left),
                    equal: *equal,
                    right: name(right),
                },
                under(&[], body).1,
            ),
            Term::Replicate(body) => Term::Replicate(under(&[], body).1),
            Term::Copies(count, body) => Term::Copies(*count, under(&[], body).1),
            Term::Call(constant, args) => Term::Call(constant.clone(), names(args)),
            Term::Decide(form, expr, arms) => {
                let arm = |(pattern, body): &(Name, Term)| {
                    let bare = |name| Binder {
                        name,
                        sort: Sort::Bare,
                    };
                    let old: Vec<Binder> =
                        parse::expr(pattern).words().into_iter().map(bare).collect();
                    let (new, body) = under(&old, body);
                    let new: Vec<Name> = new.into_iter().map(|binder| binder.name).collect();
                    (rename(pattern, &bind(&old, &new)), *body)
                };
                Term::Decide(*form, name(expr), arms.iter().map(arm).collect())
            }
            Term::At(constant, args, body) => {
                Term::At(constant.clone(), names(args), under(&[], body).1)
            }
            Term::Failed(failure) => Term::Failed(*failure),
        }
    }

    /// A thread without the call that it is at.
    pub fn waiting(&self) -> &Term {
        match self {
            Term::At(_, _, choice) => choice,
            _ => self,
        }
    }

    /// The same top form around changed parts. It does not mind binders.
    pub fn map(&self, mut change: impl FnMut(&Term) -> Term) -> Term {
        let mut term = self.clone();
        match &mut term {
            Term::Nil | Term::Call(..) | Term::Failed(_) => {}
            Term::Decide(_, _, arms) => arms.iter_mut().for_each(|(_, body)| *body = change(body)),
            Term::Sum(parts) | Term::Par(parts) => {
                parts.iter_mut().for_each(|part| *part = change(part))
            }
            Term::Act(_, body)
            | Term::New(_, body)
            | Term::Mark(_, body)
            | Term::Match(_, body)
            | Term::Replicate(body)
            | Term::At(_, _, body)
            | Term::Copies(_, body) => **body = change(body),
        }
        term
    }
}

impl Source {
    /// The body of a call, unless the constant is abstract.
    pub fn unfold(&self, constant: &str, args: &[Name]) -> Option<Term> {
        let definition = &self.definitions[constant];
        definition
            .body
            .as_ref()
            .map(|body| body.substitute(&bind(&definition.params, args)))
    }

    pub fn is_watched(&self, constant: &str) -> bool {
        let mut calls = self.nevers.iter().flat_map(|item| &item.calls);
        calls.any(|(watched, _)| watched == constant)
    }

    /// Whether the constant can reach itself through no prefix, `if` or `case`.
    pub fn is_unguarded(&self, constant: &str) -> bool {
        self.reaches_itself(constant, &[Form::If, Form::Case])
    }

    /// Whether it can through no prefix, and none of the forms that are `guards`.
    pub fn reaches_itself(&self, constant: &str, guards: &[Form]) -> bool {
        let mut seen = Vec::new();
        let mut todo: Vec<&Term> = self.definitions[constant].body.iter().collect();
        while let Some(term) = todo.pop() {
            match term {
                Term::Nil | Term::Act(..) | Term::At(..) | Term::Failed(_) => {}
                Term::Decide(form, ..) if guards.contains(form) => {}
                Term::Decide(_, _, arms) => todo.extend(arms.iter().map(|(_, body)| body)),
                Term::Call(callee, _) if callee == constant => return true,
                Term::Call(callee, _) if seen.contains(&callee) => {}
                Term::Call(callee, _) => {
                    seen.push(callee);
                    todo.extend(&self.definitions[callee].body);
                }
                Term::Sum(parts) | Term::Par(parts) => todo.extend(parts),
                Term::New(_, body)
                | Term::Mark(_, body)
                | Term::Match(_, body)
                | Term::Replicate(body)
                | Term::Copies(_, body) => todo.push(body),
            }
        }
        false
    }
}

pub fn join<T: fmt::Display>(items: &[T], between: &str) -> String {
    items
        .iter()
        .map(T::to_string)
        .collect::<Vec<_>>()
        .join(between)
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let uses = |count: u8| ["0", "1", "w"][usize::from(count)];
        write!(
            f,
            "{} ?{} !{} [{}]",
            self.group,
            uses(self.input),
            uses(self.output),
            join(&self.payload, ", ")
        )
    }
}

impl fmt::Display for Binder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.sort {
            Sort::Bare => write!(f, "{}", self.name),
            Sort::Typed(ty) => write!(f, "{} : {ty}", self.name),
            Sort::Value(ty) => write!(f, "{} : {ty}", self.name),
            Sort::Group => write!(f, "group {}", self.name),
        }
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Prefix::Output(channel, args) => write!(f, "{channel}<{}>", args.join(", ")),
            Prefix::Input(channel, binders) => write!(f, "{channel}({})", join(binders, ", ")),
            Prefix::Tau(None) => write!(f, "tau"),
            Prefix::Tau(Some((word, args))) if args.is_empty() => write!(f, "tau[{word}]"),
            Prefix::Tau(Some((word, args))) => write!(f, "tau[{word}({})]", args.join(", ")),
        }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Term::Nil => write!(f, "0"),
            Term::Act(prefix, body) => write!(f, "{prefix}.{body}"),
            Term::Sum(parts) => write!(f, "({})", join(parts, " + ")),
            Term::Par(parts) => write!(f, "({})", join(parts, " | ")),
            Term::New(binder, body) => write!(f, "(new {binder}){body}"),
            Term::Mark(mark, body) => write!(f, "tau[{mark}].{body}"),
            Term::Match(Test { left, equal, right }, body) => {
                write!(
                    f,
                    "[{left} {} {right}]{body}",
                    if *equal { "=" } else { "!=" }
                )
            }
            Term::Replicate(body) => write!(f, "!{body}"),
            Term::Copies(count, body) => write!(f, "{count} * {body}"),
            Term::Call(constant, args) if args.is_empty() => write!(f, "{constant}"),
            Term::Call(constant, args) => write!(f, "{constant}({})", args.join(", ")),
            Term::Decide(form, expr, arms) => match (form, &arms[..]) {
                (Form::Test, [(_, body), _]) => write!(f, "[{expr}]{body}"),
                (Form::If, [(_, yes), (_, no)]) => write!(f, "if {expr} then {yes} else {no}"),
                (Form::Assert, [(_, body)]) => write!(f, "assert [{expr}] {body}"),
                (Form::Let, [(word, body)]) => write!(f, "let {word} = {expr} in {body}"),
                _ => {
                    let arm = |(pattern, body): &(Name, Term)| format!("{pattern} -> {body}");
                    let arms: Vec<String> = arms.iter().map(arm).collect();
                    write!(f, "case {expr} {{ {} }}", arms.join(", "))
                }
            },
            Term::At(constant, args, body) => {
                write!(f, "at {constant}({}) {body}", args.join(", "))
            }
            Term::Failed(failure) => write!(f, "{failure:?}"),
        }
    }
}
