//! Reads a formula of the modal logic.

use super::lexer::{self, Lexeme};
use super::{Code, Diagnostic, Source, Symbol, Symbols, mistakes};
use crate::base::limits;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unreachable_pub)]
    grammar,
    "/formula.rs"
);

const WORDS: [&str; 8] = ["true", "false", "not", "and", "or", "sent", "all", "some"];

#[derive(Clone, Copy, Debug)]
pub(crate) enum Token {
    Name(Symbol),
    Word(&'static str),
    Sign(char),
}

#[derive(Debug)]
pub(crate) enum Formula {
    Constant(bool),
    Test(Symbol, bool, Symbol),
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
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    Tau,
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

    /// Adds the words that are free in it, and gives its depth.
    fn survey(&self, bound: &mut Vec<Symbol>, free: &mut indexmap::IndexSet<Symbol>) -> usize {
        let outer = bound.len();
        let mut mention =
            |word: Symbol, bound: &[Symbol]| _ = bound.contains(&word) || free.insert(word);
        let depth = match self {
            Formula::Constant(_) => 0,
            Formula::Test(left, _, right) => {
                [left, right].map(|&word| mention(word, bound)).len() - 2
            }
            Formula::And(parts) | Formula::Or(parts) => {
                1 + parts
                    .iter()
                    .map(|it| it.survey(bound, free))
                    .max()
                    .unwrap_or(0)
            }
            Formula::Chain(operators, last) => {
                for operator in operators.iter().take(limits::FORMULA_DEPTH) {
                    match *operator {
                        Operator::Modality {
                            step: Step::Output(word) | Step::Input(word),
                            ..
                        } => mention(word, bound),
                        Operator::Quantifier(_, word) => bound.push(word),
                        _ => {}
                    }
                }
                operators.len()
                    + if bound.len() > limits::FORMULA_DEPTH {
                        0
                    } else {
                        last.survey(bound, free)
                    }
            }
        };
        bound.truncate(outer);
        depth
    }
}

impl Parsed {
    pub(crate) fn free(&self) -> impl IntoIterator<Item = Symbol> + use<> {
        let mut free = indexmap::IndexSet::new();
        self.formula.survey(&mut Vec::new(), &mut free);
        free
    }
}

/// A keyword is a name wherever only a name can stand, since a process may call its channels anything.
fn token(lexemes: &[Lexeme], at: usize, symbols: &Symbols) -> Token {
    use lexer::Token as Native;
    let neighbour = |at: Option<usize>| lexemes.get(at?).map(|lexeme| lexeme.token);
    let is_name = matches!(
        neighbour(Some(at + 1)),
        Some(Native::Sign('!' | '?' | '=' | '.') | Native::Differs)
    ) || matches!(
        neighbour(at.checked_sub(1)),
        Some(Native::Sign('=') | Native::Differs)
    );
    match lexemes[at].token {
        Native::Name(word) => WORDS
            .iter()
            .find(|it| !is_name && **it == &symbols[word])
            .map_or(Token::Name(word), |it| Token::Word(it)),
        Native::Tau => Token::Word("tau"),
        Native::Differs => Token::Word("!="),
        Native::Sign('¬') => Token::Word("not"),
        Native::Sign('∧') => Token::Word("and"),
        Native::Sign('∨') => Token::Word("or"),
        Native::Sign('⊤') => Token::Word("true"),
        Native::Sign('⊥') => Token::Word("false"),
        Native::Sign(sign) => Token::Sign(sign),
        _ => Token::Word(""),
    }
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
    let mut depths = lexemes.iter().scan(0_usize, |depth, lexeme| {
        *depth = depth.saturating_add_signed(match lexeme.token {
            lexer::Token::Sign('(') => 1,
            lexer::Token::Sign(')') => -1,
            _ => 0,
        });
        Some(*depth)
    });
    if depths.any(|depth| depth > limits::FORMULA_DEPTH) {
        return Err(too_deep());
    }
    let help = "write a formula such as `<a!> sent x. (x = b and [tau] false)`; `pichart holds --help` lists the forms";
    let Some(last) = lexemes.last() else {
        return Err(Diagnostic::new(Code::Syntax, "the formula is empty").help(help));
    };
    let tokens = (0..lexemes.len()).map(|at| {
        (
            lexemes[at].span.start,
            token(&lexemes, at, &symbols),
            lexemes[at].span.end,
        )
    });
    let formula = grammar::FormulaParser::new()
        .parse(tokens)
        .map_err(|error| mistakes::plainly(error, last.span, source).help(help))?;
    if formula.survey(&mut Vec::new(), &mut Default::default()) > limits::FORMULA_DEPTH {
        return Err(too_deep());
    }
    Ok(Parsed { formula, symbols })
}
