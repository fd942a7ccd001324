//! Values, expressions and patterns, kept as text.
//!
//! The text of an expression has brackets round every operator, so two values are equal exactly if
//! their texts are. A variable is replaced by the text of its value.

use std::fmt;

use super::parse;
use super::term::{Name, Renaming, join};

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Int(i128),
    /// A name, a variable, or `_`.
    Word(String),
    Term(String, Vec<Expr>),
    Unary(&'static str, Box<Expr>),
    Binary(Box<Expr>, &'static str, Box<Expr>),
}

/// Why a thread has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Failure {
    Assertion,
    /// An overflow, or a division by zero.
    Arithmetic,
    /// A value of the wrong kind, or one that no arm fits.
    Misfit,
}

impl Failure {
    pub fn kind(self) -> &'static str {
        match self {
            Failure::Assertion => "assertion",
            Failure::Arithmetic | Failure::Misfit => "fault",
        }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Expr::Int(number) => write!(f, "{number}"),
            Expr::Word(word) => write!(f, "{word}"),
            Expr::Term(constructor, fields) if fields.is_empty() => write!(f, "{constructor}"),
            Expr::Term(constructor, fields) => write!(f, "{constructor}({})", join(fields, ", ")),
            Expr::Unary(operator, operand) => write!(f, "({operator} {operand})"),
            Expr::Binary(left, operator, right) => write!(f, "({left} {operator} {right})"),
        }
    }
}

fn truth(holds: bool) -> Expr {
    Expr::Term(if holds { "True" } else { "False" }.to_owned(), Vec::new())
}

fn in_64_bits(number: i128) -> Result<Expr, Failure> {
    let fits = i64::try_from(number).is_ok();
    fits.then_some(Expr::Int(number)).ok_or(Failure::Arithmetic)
}

impl Expr {
    /// `-3` is one number, however it came to be written.
    pub fn unary(operator: &'static str, operand: Expr) -> Expr {
        match (operator, operand) {
            ("-", Expr::Int(number)) => Expr::Int(-number),
            (_, operand) => Expr::Unary(operator, Box::new(operand)),
        }
    }

    pub fn renamed(&self, renaming: &Renaming) -> Expr {
        let inner = |part: &Expr| part.renamed(renaming);
        match self {
            Expr::Int(_) => self.clone(),
            Expr::Word(word) => renaming
                .get(word)
                .map_or(self.clone(), |it| parse::expr(it)),
            Expr::Term(word, fields) => {
                Expr::Term(word.clone(), fields.iter().map(inner).collect())
            }
            Expr::Unary(operator, operand) => Expr::unary(operator, inner(operand)),
            Expr::Binary(left, operator, right) => {
                Expr::Binary(Box::new(inner(left)), operator, Box::new(inner(right)))
            }
        }
    }

    /// The names in a value, or the variables of a pattern, from the left.
    pub fn words(&self) -> Vec<Name> {
        match self {
            Expr::Word(word) if word != "_" => vec![word.clone()],
            Expr::Word(_) | Expr::Int(_) => Vec::new(),
            Expr::Term(_, fields) => fields.iter().flat_map(Expr::words).collect(),
            Expr::Unary(..) | Expr::Binary(..) => panic!("`{self}` is no value and no pattern"),
        }
    }

    fn integer(&self) -> Result<i128, Failure> {
        match self.value()? {
            Expr::Int(number) => Ok(number),
            _ => Err(Failure::Misfit),
        }
    }

    pub fn holds(&self) -> Result<bool, Failure> {
        let value = self.value()?;
        let found = [false, true].into_iter().find(|&it| value == truth(it));
        found.ok_or(Failure::Misfit)
    }

    pub fn value(&self) -> Result<Expr, Failure> {
        let (left, operator, right) = match self {
            Expr::Int(number) => return in_64_bits(*number),
            Expr::Word(_) => return Ok(self.clone()),
            Expr::Term(word, fields) => {
                let fields: Result<_, _> = fields.iter().map(Expr::value).collect();
                return Ok(Expr::Term(word.clone(), fields?));
            }
            Expr::Unary("not", operand) => return Ok(truth(!operand.holds()?)),
            Expr::Unary(_, operand) => return in_64_bits(-operand.integer()?),
            Expr::Binary(left, operator, right) => (left, *operator, right),
        };
        match operator {
            "or" => return Ok(truth(left.holds()? || right.holds()?)),
            "and" => return Ok(truth(left.holds()? && right.holds()?)),
            "=" => return Ok(truth(left.value()? == right.value()?)),
            "!=" => return Ok(truth(left.value()? != right.value()?)),
            _ => {}
        }
        let (a, b) = (left.integer()?, right.integer()?);
        let remainder = || (a % b + b.abs()) % b.abs();
        match operator {
            "<" => Ok(truth(a < b)),
            "<=" => Ok(truth(a <= b)),
            ">" => Ok(truth(a > b)),
            ">=" => Ok(truth(a >= b)),
            "+" => in_64_bits(a + b),
            "-" => in_64_bits(a - b),
            "*" => in_64_bits(a * b),
            "/" | "%" if b == 0 => Err(Failure::Arithmetic),
            "/" => in_64_bits((a - remainder()) / b),
            "%" => in_64_bits(remainder()),
            _ => panic!("there is no operator `{operator}`"),
        }
    }

    /// Whether this pattern fits `value`. A word that `bound` has already must have that value.
    pub fn fits(&self, value: &Expr, bound: &mut Renaming) -> bool {
        match (self, value) {
            (Expr::Word(word), _) if word == "_" => true,
            (Expr::Word(word), _) => {
                let text = value.to_string();
                *bound.entry(word.clone()).or_insert(text.clone()) == text
            }
            (Expr::Term(word, patterns), Expr::Term(other, fields)) => {
                word == other
                    && patterns
                        .iter()
                        .zip(fields)
                        .all(|(it, field)| it.fits(field, bound))
            }
            _ => self == value,
        }
    }
}

pub fn is_word(text: &str) -> bool {
    text.chars().all(parse::in_word)
}

pub fn is_name(text: &str) -> bool {
    is_word(text) && text.starts_with(char::is_lowercase)
}

pub fn evaluate(text: &str) -> Result<Name, Failure> {
    if is_word(text) {
        return Ok(text.to_owned());
    }
    Ok(parse::expr(text).value()?.to_string())
}

pub fn evaluate_all(texts: &[Name]) -> Result<Vec<Name>, Failure> {
    texts.iter().map(|text| evaluate(text)).collect()
}
