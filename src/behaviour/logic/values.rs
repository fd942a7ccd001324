//! Resolves the words, expressions and patterns of a formula against a program.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::parts::PartId;
use crate::base::text;
use crate::program::{
    Atom, ConstructorId, Expr, ExprForm, FreeId, Pattern, PatternForm, Program, VarId,
};
use crate::syntax::formula::{self, Applied, Parsed};
use crate::syntax::{Code, Diagnostic, Span, Symbol, Symbols};
use crate::terms::Terms;

/// What the words of a formula mean at some place in it. A free atom is the name with that number.
pub(super) struct Scope<'a> {
    symbols: &'a Symbols,
    terms: &'a Terms,
    names: FxHashMap<Symbol, u32>,
    /// The free words that are `const`s of the program.
    integers: FxHashMap<Symbol, i64>,
    /// The variables of the quantifiers around.
    pub(super) bound: Vec<(Symbol, VarId)>,
    /// The one that binds each variable so far.
    pub(super) quantifiers: IndexVec<VarId, PartId>,
}

impl<'a> Scope<'a> {
    /// The free words of `formula` become free names of `terms`.
    pub(super) fn new(formula: &'a Parsed, program: &Program, terms: &'a mut Terms) -> Scope<'a> {
        let mut names = FxHashMap::default();
        let mut integers = FxHashMap::default();
        for word in formula.free() {
            let spelling = &formula.symbols[word];
            let mut consts = program.consts.iter();
            if let Some(known) = consts.find(|it| &program.symbols[it.word] == spelling) {
                integers.insert(word, known.value);
            }
            let (name, _) = terms.free.insert_full(spelling.to_owned());
            names.insert(word, name as u32);
        }
        Scope {
            symbols: &formula.symbols,
            terms,
            names,
            integers,
            bound: Vec::new(),
            quantifiers: IndexVec::new(),
        }
    }

    /// The names that the formula mentions, in order.
    pub(super) fn free_names(&self) -> Vec<u32> {
        let names = self.names.iter();
        let names = names.filter(|(word, _)| !self.integers.contains_key(word));
        let mut names: Vec<u32> = names.map(|(_, &name)| name).collect();
        names.sort_unstable();
        names
    }

    /// As a channel, a `const` is a name that no process has.
    pub(super) fn channel(&self, word: Symbol) -> Atom {
        match self.bound.iter().rfind(|(bound, _)| *bound == word) {
            Some(&(_, variable)) => Atom::Var(variable),
            None => Atom::Free(FreeId::from_raw(self.names[&word])),
        }
    }

    fn constructor<T>(&self, term: &Applied<T>) -> Result<ConstructorId, Diagnostic> {
        let word = &self.symbols[term.word];
        let mut known = self.terms.constructors();
        match known.find(|&(_, spelling, _)| spelling == word) {
            Some((id, _, fields)) if fields == term.fields.len() => Ok(id),
            Some((_, _, fields)) => {
                let fields = text::count(fields, "field");
                let message = format!("`{word}` has {fields}, not {}", term.fields.len());
                Err(Diagnostic::new(Code::ArgumentCount, message)
                    .at(term.span, "here")
                    .help("in a quantifier, `_` stands for a field that does not matter"))
            }
            None => {
                let spellings = self.terms.constructors().map(|(_, spelling, _)| spelling);
                let help = match text::nearest(word, spellings) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => {
                        "a variable for a name or a value starts with a small letter".to_owned()
                    }
                };
                let message = format!("the program has no constructor `{word}`");
                Err(Diagnostic::new(Code::Undefined, message)
                    .at(term.span, "unknown")
                    .help(help))
            }
        }
    }

    pub(super) fn expr(&self, written: &formula::Expr) -> Result<Expr, Diagnostic> {
        let form = match written {
            formula::Expr::Word(word) => match (self.channel(*word), self.integers.get(word)) {
                (Atom::Free(_), Some(&number)) => ExprForm::Int(number),
                (atom, _) => ExprForm::Atom(atom),
            },
            formula::Expr::Int(number) => ExprForm::Int(*number),
            formula::Expr::Term(term) => {
                let fields = term.fields.iter().map(|field| self.expr(field));
                ExprForm::Term(self.constructor(term)?, fields.collect::<Result<_, _>>()?)
            }
            formula::Expr::Binary(operator, operands) => {
                let [left, right] = &**operands;
                ExprForm::Binary(*operator, Box::new([self.expr(left)?, self.expr(right)?]))
            }
        };
        let span = Span::default();
        Ok(Expr { form, span })
    }

    /// Brings the variables of the pattern of `quantifier` into scope.
    pub(super) fn bind(
        &mut self,
        written: &formula::Pattern,
        quantifier: PartId,
    ) -> Result<Pattern, Diagnostic> {
        let form = match written {
            formula::Pattern::Any => PatternForm::Any,
            formula::Pattern::Word(word, _) => {
                let variable = self.quantifiers.push(quantifier);
                self.bound.push((*word, variable));
                PatternForm::Var(variable)
            }
            formula::Pattern::Int(number) => PatternForm::Int(*number),
            formula::Pattern::Term(term) => {
                let constructor = self.constructor(term)?;
                let fields = term.fields.iter().map(|field| self.bind(field, quantifier));
                PatternForm::Term(constructor, fields.collect::<Result<_, _>>()?)
            }
        };
        let span = Span::default();
        Ok(Pattern { form, span })
    }
}
