//! Reads a formula of the modal logic.

use std::sync::Arc;

use indexmap::IndexSet;

use super::ast;
use super::lexer::{self, Lexeme};
use super::mistakes::formulas::{before_missing_comparison, binders, lone_value, unbound};
use super::{Code, Diagnostic, Source, Span, Symbol, Symbols, mistakes};
use crate::base::limits;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unreachable_pub)]
    grammar,
    "/formula.rs"
);

pub(super) const WORDS: [&str; 13] = [
    "true",
    "false",
    "not",
    "and",
    "or",
    "sent",
    "all",
    "some",
    "max",
    "min",
    "always",
    "possibly",
    "eventually",
];

#[derive(Clone, Copy, Debug)]
pub(crate) enum Token {
    Name(Symbol),
    Upper(Symbol),
    Number(i64),
    Word(&'static str),
    Sign(char),
}

#[derive(Debug)]
pub(crate) enum Formula {
    Constant(bool),
    /// A comparison of two values.
    Test(Expr),
    /// The variable of a fixpoint.
    Variable(Symbol, Span),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    /// Operators, outermost first, and what they stand before.
    Chain(Vec<Operator>, Box<Formula>),
}

#[derive(Debug)]
pub(crate) enum Expr {
    Word(Symbol),
    Int(i64),
    Term(Applied<Expr>),
    Binary(ast::Operator, Box<[Expr; 2]>),
}

/// What a quantifier asks of a value, and which parts of it get variables.
#[derive(Debug)]
pub(crate) enum Pattern {
    Any,
    Word(Symbol, Span),
    Int(i64),
    Term(Applied<Pattern>),
}

/// A constructor over its fields.
#[derive(Debug)]
pub(crate) struct Applied<T> {
    pub(crate) word: Symbol,
    pub(crate) span: Span,
    pub(crate) fields: Vec<T>,
}

#[derive(Debug)]
pub(crate) enum Operator {
    Not,
    Modality {
        step: Step,
        is_box: bool,
        is_weak: bool,
    },
    Quantifier(Quantifier, Pattern),
    Fixpoint(Fixpoint, Symbol),
    Temporal(Temporal),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fixpoint {
    Least,
    Greatest,
}

/// The abbreviations for common fixpoints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Temporal {
    /// `max X. (F and [-] X)`
    Always,
    /// `min X. (F or <-> X)`
    Possibly,
    /// `min X. (F or (<-> true and [-] X))`
    Eventually,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    Tau,
    /// A silent step, or a message with all its names.
    Any,
    Output(Symbol),
    Input(Symbol),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    Sent,
    All,
    Some,
}

pub(crate) struct Parsed {
    pub(crate) formula: Formula,
    pub(crate) symbols: Symbols,
    pub(crate) source: Arc<Source>,
}

impl Expr {
    fn operands(&self) -> &[Expr] {
        match self {
            Expr::Word(_) | Expr::Int(_) => &[],
            Expr::Term(term) => &term.fields,
            Expr::Binary(_, operands) => &operands[..],
        }
    }

    fn depth(&self) -> usize {
        let depths = self.operands().iter().map(|it| 1 + it.depth());
        depths.max().unwrap_or(0)
    }

    fn add_free_words(&self, bound: &[Symbol], free: &mut IndexSet<Symbol>) {
        if let Expr::Word(word) = self
            && !bound.contains(word)
        {
            free.insert(*word);
        }
        for operand in self.operands() {
            operand.add_free_words(bound, free);
        }
    }
}

impl Pattern {
    /// Its variables, from the left.
    pub(crate) fn variables(&self) -> Vec<(Symbol, Span)> {
        let mut variables = Vec::new();
        let mut unvisited = vec![self];
        while let Some(part) = unvisited.pop() {
            match part {
                Pattern::Any | Pattern::Int(_) => {}
                Pattern::Word(word, span) => variables.push((*word, *span)),
                Pattern::Term(term) => unvisited.extend(term.fields.iter().rev()),
            }
        }
        variables
    }

    pub(crate) fn words(&self) -> impl Iterator<Item = Symbol> {
        self.variables().into_iter().map(|(word, _)| word)
    }

    fn check_variables(&self, symbols: &Symbols) -> Result<(), Diagnostic> {
        let mut seen = IndexSet::new();
        match self.variables().into_iter().find(|it| !seen.insert(it.0)) {
            None => Ok(()),
            Some((word, span)) => {
                let message = format!("this pattern binds `{}` twice", &symbols[word]);
                Err(Diagnostic::new(Code::Repeated, message)
                    .at(span, "again here")
                    .help("use two variables, and compare them with `=`"))
            }
        }
    }
}

impl Formula {
    fn join(mut parts: Vec<Formula>, join: fn(Vec<Formula>) -> Formula) -> Formula {
        if parts.len() == 1 {
            parts.swap_remove(0)
        } else {
            join(parts)
        }
    }

    /// The most operators that lie within each other.
    fn depth(&self) -> usize {
        match self {
            Formula::Constant(_) | Formula::Variable(..) => 0,
            Formula::Test(comparison) => comparison.depth() - 1,
            Formula::And(parts) | Formula::Or(parts) => {
                1 + parts.iter().map(Formula::depth).max().unwrap_or(0)
            }
            Formula::Chain(operators, last) => operators.len() + last.depth(),
        }
    }

    /// Adds the words that it uses and does not bind, unless they are `bound` around it.
    fn add_free_words(&self, bound: &mut Vec<Symbol>, free: &mut IndexSet<Symbol>) {
        match self {
            Formula::Constant(_) | Formula::Variable(..) => {}
            Formula::Test(comparison) => comparison.add_free_words(bound, free),
            Formula::And(parts) | Formula::Or(parts) => {
                for part in parts {
                    part.add_free_words(bound, free);
                }
            }
            Formula::Chain(operators, last) => {
                let outer = bound.len();
                for operator in operators {
                    match operator {
                        Operator::Not | Operator::Fixpoint(..) | Operator::Temporal(_) => {}
                        Operator::Quantifier(_, pattern) => bound.extend(pattern.words()),
                        Operator::Modality { step, .. } => {
                            free.extend(step.channel().filter(|word| !bound.contains(word)));
                        }
                    }
                }
                last.add_free_words(bound, free);
                bound.truncate(outer);
            }
        }
    }
}

/// A fixpoint around the place that is being checked.
struct Enclosing {
    variable: Symbol,
    /// The `not`s around the fixpoint itself.
    negations: usize,
}

/// Checks that each variable has a fixpoint, and an even number of `not`s since then. Otherwise
/// the body is not monotonic, and may have no fixpoint at all.
fn check_variables(
    formula: &Formula,
    mut negations: usize,
    around: &mut Vec<Enclosing>,
    binders: &[&str],
    symbols: &Symbols,
) -> Result<(), Diagnostic> {
    match formula {
        Formula::Constant(_) | Formula::Test(..) => Ok(()),
        Formula::Variable(variable, span) => {
            let word = &symbols[*variable];
            match around.iter().rfind(|it| it.variable == *variable) {
                None => Err(unbound(word, *span, binders)),
                Some(fixpoint) if (negations - fixpoint.negations) % 2 == 1 => {
                    Err(negated(word, *span))
                }
                Some(_) => Ok(()),
            }
        }
        Formula::And(parts) | Formula::Or(parts) => parts
            .iter()
            .try_for_each(|part| check_variables(part, negations, around, binders, symbols)),
        Formula::Chain(operators, last) => {
            let outer = around.len();
            for operator in operators {
                match *operator {
                    Operator::Not => negations += 1,
                    Operator::Fixpoint(_, variable) => around.push(Enclosing {
                        variable,
                        negations,
                    }),
                    Operator::Quantifier(_, ref pattern) => pattern.check_variables(symbols)?,
                    Operator::Modality { .. } | Operator::Temporal(_) => {}
                }
            }
            check_variables(last, negations, around, binders, symbols)?;
            around.truncate(outer);
            Ok(())
        }
    }
}

fn negated(word: &str, span: Span) -> Diagnostic {
    let message = format!("`{word}` stands under an odd number of `not`s within its fixpoint");
    Diagnostic::new(Code::Syntax, message)
        .at(span, "negated here")
        .help(format!(
            "such a recursion has no meaning; put the `not` in front of the fixpoint, \
             or on the parts without `{word}`"
        ))
}

impl Step {
    pub(crate) fn channel(self) -> Option<Symbol> {
        match self {
            Step::Tau | Step::Any => None,
            Step::Output(channel) | Step::Input(channel) => Some(channel),
        }
    }
}

impl Parsed {
    pub(crate) fn free(&self) -> impl IntoIterator<Item = Symbol> + use<> {
        let mut free = IndexSet::new();
        self.formula.add_free_words(&mut Vec::new(), &mut free);
        free
    }
}

/// Whether the word at `at` has the meaning of the `keyword` that it is spelt as. It is a name
/// wherever only a name can stand, since a process may call its channels and constants anything.
fn is_keyword(keyword: &str, lexemes: &[Lexeme], at: usize) -> bool {
    use lexer::Token as Native;
    let token = |at: usize| lexemes.get(at).map(|lexeme| lexeme.token);
    let before = at.checked_sub(1).and_then(token);
    let is_operand = matches!(
        token(at + 1),
        Some(Native::Sign('!' | '?' | '=' | '.' | ',' | '+' | '*' | '/' | '%') | Native::Differs)
    ) || matches!(
        before,
        Some(Native::Sign('=' | ',' | '+' | '-' | '*' | '/' | '%') | Native::Differs)
    );
    let binds =
        matches!(token(at + 1), Some(Native::Upper(_))) || token(at + 2) == Some(Native::Sign('.'));
    match keyword {
        "max" | "min" => !is_operand && binds,
        _ => !is_operand,
    }
}

fn token(lexemes: &[Lexeme], at: usize, symbols: &Symbols) -> Token {
    use lexer::Token as Native;
    match lexemes[at].token {
        Native::Name(word) => match WORDS.into_iter().find(|&it| it == &symbols[word]) {
            Some(keyword) if is_keyword(keyword, lexemes, at) => Token::Word(keyword),
            _ => Token::Name(word),
        },
        Native::Upper(word) => Token::Upper(word),
        Native::Zero => Token::Number(0),
        Native::Number(number) => Token::Number(number as i64),
        Native::Tau => Token::Word("tau"),
        Native::Differs => Token::Word("!="),
        Native::Sign('¬') => Token::Word("not"),
        Native::Sign('∧') => Token::Word("and"),
        Native::Sign('∨') => Token::Word("or"),
        Native::Sign('⊤') => Token::Word("true"),
        Native::Sign('⊥') => Token::Word("false"),
        Native::Sign(sign) => Token::Sign(sign),
        // No rule of the grammar takes this.
        _ => Token::Word(""),
    }
}

fn bracket_depth(lexemes: &[Lexeme]) -> usize {
    let mut depth = 0_usize;
    let mut deepest = 0;
    for lexeme in lexemes {
        match lexeme.token {
            lexer::Token::Sign('(') => depth += 1,
            lexer::Token::Sign(')') => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// Reads the one file of `source`.
pub(crate) fn parse(source: &Arc<Source>) -> Result<Parsed, Diagnostic> {
    let mut symbols = Symbols::default();
    let lexemes: Vec<Lexeme> = source
        .files()
        .flat_map(|(file, start)| lexer::lex(&file.text, start, &mut symbols))
        .collect();
    let too_deep = || {
        Diagnostic::limit(
            limits::FORMULA_DEPTH,
            "operators within each other in a formula",
        )
    };
    if bracket_depth(&lexemes) > limits::FORMULA_DEPTH {
        return Err(too_deep());
    }
    let is_too_large =
        |it: &&Lexeme| matches!(it.token, lexer::Token::Number(n) if n > i64::MAX as u64);
    if let Some(number) = lexemes.iter().find(is_too_large) {
        let error = Diagnostic::new(Code::Syntax, "this number does not fit in 64 bits");
        return Err(error.at(number.span, "too large"));
    }
    let help = "write a formula such as `<a!> sent x. (x = b and [tau] false)`; `pichart holds --help` lists the forms";
    let Some(last) = lexemes.last() else {
        return Err(Diagnostic::new(Code::Syntax, "the formula is empty").help(help));
    };
    let tokens = lexemes.iter().enumerate().map(|(at, lexeme)| {
        let token = token(&lexemes, at, &symbols);
        (lexeme.span.start, token, lexeme.span.end)
    });
    let formula = grammar::FormulaParser::new()
        .parse(tokens)
        .map_err(|error| {
            before_missing_comparison(&error, &lexemes)
                .and_then(|accepted| lone_value(accepted, source))
                .unwrap_or_else(|| mistakes::plainly(error, last.span, source).help(help))
        })?;
    if formula.depth() > limits::FORMULA_DEPTH {
        return Err(too_deep());
    }
    let binders = binders(&lexemes, &symbols);
    check_variables(&formula, 0, &mut Vec::new(), &binders, &symbols)?;
    Ok(Parsed {
        formula,
        symbols,
        source: source.clone(),
    })
}
