//! Reads a formula of the modal logic.

use indexmap::IndexSet;

use super::lexer::{self, Lexeme};
use super::{Code, Diagnostic, Source, Span, Symbol, Symbols, mistakes};
use crate::base::limits;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unreachable_pub)]
    grammar,
    "/formula.rs"
);

const WORDS: [&str; 13] = [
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
    Word(&'static str),
    Sign(char),
}

#[derive(Debug)]
pub(crate) enum Formula {
    Constant(bool),
    /// `x = y`, or with `false` between the two, `x != y`.
    Test(Symbol, bool, Symbol),
    /// The variable of a fixpoint.
    Variable(Symbol, Span),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    /// Operators, outermost first, and what they stand before.
    Chain(Vec<Operator>, Box<Formula>),
}

#[derive(Debug)]
pub(crate) enum Operator {
    Not,
    Modality {
        step: Step,
        is_box: bool,
        is_weak: bool,
    },
    Quantifier(Quantifier, Symbol),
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
            Formula::Constant(_) | Formula::Test(..) | Formula::Variable(..) => 0,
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
            Formula::Test(left, _, right) => {
                free.extend(
                    [left, right]
                        .into_iter()
                        .filter(|word| !bound.contains(word)),
                );
            }
            Formula::And(parts) | Formula::Or(parts) => {
                for part in parts {
                    part.add_free_words(bound, free);
                }
            }
            Formula::Chain(operators, last) => {
                let outer = bound.len();
                for operator in operators {
                    match *operator {
                        Operator::Not | Operator::Fixpoint(..) | Operator::Temporal(_) => {}
                        Operator::Quantifier(_, word) => bound.push(word),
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
    symbols: &Symbols,
) -> Result<(), Diagnostic> {
    match formula {
        Formula::Constant(_) | Formula::Test(..) => Ok(()),
        Formula::Variable(variable, span) => {
            let word = &symbols[*variable];
            match around.iter().rfind(|it| it.variable == *variable) {
                None => Err(unbound(word, *span)),
                Some(fixpoint) if (negations - fixpoint.negations) % 2 == 1 => {
                    Err(negated(word, *span))
                }
                Some(_) => Ok(()),
            }
        }
        Formula::And(parts) | Formula::Or(parts) => parts
            .iter()
            .try_for_each(|part| check_variables(part, negations, around, symbols)),
        Formula::Chain(operators, last) => {
            let outer = around.len();
            for operator in operators {
                match *operator {
                    Operator::Not => negations += 1,
                    Operator::Fixpoint(_, variable) => around.push(Enclosing {
                        variable,
                        negations,
                    }),
                    Operator::Modality { .. }
                    | Operator::Quantifier(..)
                    | Operator::Temporal(_) => {}
                }
            }
            check_variables(last, negations, around, symbols)?;
            around.truncate(outer);
            Ok(())
        }
    }
}

fn unbound(word: &str, span: Span) -> Diagnostic {
    let help = match word {
        "True" | "TT" => "write `true`".to_owned(),
        "False" | "FF" => "write `false`".to_owned(),
        _ => format!(
            "`max {word}.` and `min {word}.` bind as tightly as `not`, so put the body in \
             brackets: `max {word}. (<a!> true and [-] {word})`"
        ),
    };
    Diagnostic::new(Code::Undefined, format!("no fixpoint binds `{word}` here"))
        .at(span, "outside every `max` and `min` of that name")
        .help(help)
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

/// A keyword is a name wherever only a name can stand, since a process may call its channels
/// anything.
fn token(lexemes: &[Lexeme], at: usize, symbols: &Symbols) -> Token {
    use lexer::Token as Native;
    let before = lexemes[..at].last().map(|lexeme| lexeme.token);
    let after = lexemes.get(at + 1).map(|lexeme| lexeme.token);
    let must_be_name = matches!(
        after,
        Some(Native::Sign('!' | '?' | '=' | '.') | Native::Differs)
    ) || matches!(before, Some(Native::Sign('=') | Native::Differs));
    match lexemes[at].token {
        Native::Name(word) => match WORDS.into_iter().find(|&it| it == &symbols[word]) {
            Some(keyword) if !must_be_name => Token::Word(keyword),
            _ => Token::Name(word),
        },
        Native::Upper(word) => Token::Upper(word),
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
pub(crate) fn parse(source: &Source) -> Result<Parsed, Diagnostic> {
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
        .map_err(|error| mistakes::plainly(error, last.span, source).help(help))?;
    if formula.depth() > limits::FORMULA_DEPTH {
        return Err(too_deep());
    }
    check_variables(&formula, 0, &mut Vec::new(), &symbols)?;
    Ok(Parsed { formula, symbols })
}
