//! The arguments of a `--plot`, and the values that fit them.

use crate::base::{limits, text};
use crate::program::{Atom, ConstructorId, Program, Value, Values, VarKind, View};

const FORMS: &str =
    "a series is a constant, as `A`, or a call, as `A(b, 3)`; `_` is any created name or value";

pub(super) enum Pattern {
    /// `_`
    AnyButFree,
    Free(Atom),
    /// Any name that a restriction with this word makes.
    CreatedAs(String),
    Int(i64),
    /// The terms of one program number their constructors as it does.
    Term(ConstructorId, Vec<Pattern>),
}

/// Why a `--plot` names nothing, and what to write.
pub(super) struct Mistake {
    pub(super) why: String,
    pub(super) help: String,
}

impl Mistake {
    pub(super) fn of_form(why: impl Into<String>) -> Mistake {
        Mistake {
            why: why.into(),
            help: FORMS.to_owned(),
        }
    }

    pub(super) fn unknown<'a>(
        what: &str,
        word: &str,
        known: impl Iterator<Item = &'a str>,
    ) -> Mistake {
        let mut mistake = Mistake::of_form(format!("there is no {what} `{word}`"));
        if let Some(near) = text::nearest(word, known) {
            mistake.help = format!("did you mean `{near}`?");
        }
        mistake
    }
}

/// A word, and the arguments in its brackets if it has those.
pub(super) struct Applied<'a> {
    pub(super) word: &'a str,
    pub(super) args: Option<Vec<&'a str>>,
}

impl Applied<'_> {
    pub(super) fn parse(text: &str) -> Result<Applied<'_>, Mistake> {
        let Some((word, rest)) = text.split_once('(') else {
            return Ok(Applied {
                word: text,
                args: None,
            });
        };
        let Some(inside) = rest.strip_suffix(')') else {
            return Err(Mistake::of_form("its bracket is not closed"));
        };
        let mut args = Vec::new();
        if !inside.trim().is_empty() {
            args.extend(split_arguments(inside));
        }
        Ok(Applied {
            word: word.trim(),
            args: Some(args),
        })
    }
}

/// Splits at the commas that are not within brackets.
fn split_arguments(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let is_separator = move |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    text.split(is_separator).map(str::trim)
}

impl Pattern {
    pub(super) fn parse(text: &str, program: &Program) -> Result<Pattern, Mistake> {
        Pattern::nested(text, 0, program)
    }

    /// `text` lies within so many brackets.
    fn nested(text: &str, depth: usize, program: &Program) -> Result<Pattern, Mistake> {
        if text == "_" {
            return Ok(Pattern::AnyButFree);
        }
        let mut consts = program.consts.iter();
        let constant = consts.find(|it| &program.symbols[it.word] == text);
        if let Some(number) = text.parse().ok().or(constant.map(|it| it.value)) {
            return Ok(Pattern::Int(number));
        }
        if text.starts_with(char::is_uppercase) {
            Pattern::of_term(text, depth, program)
        } else {
            Pattern::of_name(text, program)
        }
    }

    fn of_term(text: &str, depth: usize, program: &Program) -> Result<Pattern, Mistake> {
        if depth > limits::NESTING {
            let most = text::grouped(limits::NESTING);
            return Err(Mistake::of_form(format!("it nests more than {most} terms")));
        }
        let Applied { word, args } = Applied::parse(text)?;
        let mut constructors = program.constructors.indices();
        let Some(constructor) = constructors.find(|&id| program.constructor_name(id) == word)
        else {
            let known = program.constructors.indices();
            let known = known.map(|id| program.constructor_name(id));
            return Err(Mistake::unknown("constructor", word, known));
        };
        let args = args.unwrap_or_default();
        let wanted = program.constructors[constructor].fields.len();
        if args.len() != wanted {
            let has = text::count(wanted, "field");
            return Err(Mistake::of_form(format!(
                "`{word}` has {has}, not {}",
                args.len()
            )));
        }
        let mut fields = Vec::new();
        for arg in args {
            fields.push(Pattern::nested(arg, depth + 1, program)?);
        }
        Ok(Pattern::Term(constructor, fields))
    }

    /// A word that is both free and created means the free name.
    fn of_name(word: &str, program: &Program) -> Result<Pattern, Mistake> {
        let mut names: Vec<Atom> = program.free.indices().map(Atom::Free).collect();
        for (id, var) in program.vars.iter_enumerated() {
            if matches!(var.kind, VarKind::Restricted) {
                names.push(Atom::Var(id));
            }
        }
        match names.iter().find(|&&name| program.word(name) == word) {
            Some(&free @ Atom::Free(_)) => Ok(Pattern::Free(free)),
            Some(Atom::Var(_)) => Ok(Pattern::CreatedAs(word.to_owned())),
            None => {
                let words = names.iter().map(|&name| program.word(name));
                Err(Mistake::unknown("free or created name", word, words))
            }
        }
    }

    /// `names` tells what each name is in the source.
    pub(super) fn fits(
        &self,
        value: Value,
        values: &Values,
        names: &[Atom],
        program: &Program,
    ) -> bool {
        let name = value.name_number().map(|number| names[number as usize]);
        match self {
            Pattern::AnyButFree => !matches!(name, Some(Atom::Free(_))),
            Pattern::Free(free) => name == Some(*free),
            Pattern::CreatedAs(word) => {
                matches!(name, Some(name @ Atom::Var(_)) if program.word(name) == word)
            }
            Pattern::Int(number) => values.view(value) == View::Int(*number),
            Pattern::Term(wanted, patterns) => {
                let View::Term(constructor, fields) = values.view(value) else {
                    return false;
                };
                let mut pairs = patterns.iter().zip(fields);
                constructor == *wanted
                    && pairs.all(|(pattern, &field)| pattern.fits(field, values, names, program))
            }
        }
    }
}
