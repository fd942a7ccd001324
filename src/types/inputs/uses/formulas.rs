//! What a formula does with the values of messages.

use super::{Author, Direction, Exchange, Uses};
use crate::program::{ConstructorId, Program, ValueType};
use crate::syntax::Symbol;
use crate::syntax::formula::{Applied, Expr, Formula, Operator, Parsed, Pattern, Step};
use crate::types::inputs::Party;
use crate::types::inputs::classes::ClassId;
use crate::types::rules::operand_type;

/// The value that a quantifier would take.
#[derive(Clone, Copy)]
enum Next {
    Nothing,
    Place {
        channel: ClassId,
        place: usize,
    },
    /// The body of a fixpoint may start in the middle of any message.
    Anything,
}

struct Walk<'u, 'a> {
    uses: &'u mut Uses<'a>,
    formula: &'a Parsed,
    party: &'u Party<'a>,
    bound: Vec<(Symbol, ClassId)>,
}

fn is_const(spelling: &str, program: &Program) -> bool {
    let mut consts = program.consts.iter();
    consts.any(|it| &program.symbols[it.word] == spelling)
}

/// Whether `formula`, which is about `program`, speaks of an integer or a term.
pub(in crate::types::inputs) fn has_values(formula: &Parsed, program: &Program) -> bool {
    let is_value = |word: Symbol| is_const(&formula.symbols[word], program);
    let mut formulas = vec![&formula.formula];
    let mut exprs = Vec::new();
    while let Some(part) = formulas.pop() {
        match part {
            Formula::Constant(_) | Formula::Variable(..) => {}
            Formula::Test(comparison) => exprs.push(comparison),
            Formula::And(parts) | Formula::Or(parts) => formulas.extend(parts),
            Formula::Chain(operators, last) => {
                let asks_for_a_value = |operator: &Operator| {
                    matches!(
                        operator,
                        Operator::Quantifier(_, Pattern::Int(_) | Pattern::Term(_))
                    )
                };
                if operators.iter().any(asks_for_a_value) {
                    return true;
                }
                formulas.push(last);
            }
        }
    }
    while let Some(expr) = exprs.pop() {
        match expr {
            Expr::Word(word) if !is_value(*word) => {}
            Expr::Binary(operator, operands) if operand_type(*operator).is_none() => {
                exprs.extend(&operands[..]);
            }
            Expr::Word(_) | Expr::Int(_) | Expr::Term(_) | Expr::Binary(..) => return true,
        }
    }
    false
}

impl<'a> Uses<'a> {
    /// The program of `party` has been added.
    pub(super) fn add_formula(&mut self, formula: &'a Parsed, party: &Party<'a>) {
        let mut walk = Walk {
            uses: self,
            formula,
            party,
            bound: Vec::new(),
        };
        walk.formula(&formula.formula, Next::Nothing);
    }

    /// One class for the values of all messages.
    fn unify_all_places(&mut self) -> ClassId {
        let all = self.classes.add();
        for exchange in &self.exchanges {
            for carried in self.classes.get(exchange.channel).carried.clone() {
                self.classes.unify(all, carried);
            }
        }
        all
    }
}

impl Walk<'_, '_> {
    fn formula(&mut self, formula: &Formula, mut next: Next) {
        match formula {
            Formula::Constant(_) | Formula::Variable(..) => {}
            Formula::Test(comparison) => _ = self.expr(comparison),
            Formula::And(parts) | Formula::Or(parts) => {
                for part in parts {
                    self.formula(part, next);
                }
            }
            Formula::Chain(operators, last) => {
                let outer = self.bound.len();
                for operator in operators {
                    next = self.operator(operator, next);
                }
                self.formula(last, next);
                self.bound.truncate(outer);
            }
        }
    }

    fn operator(&mut self, operator: &Operator, next: Next) -> Next {
        match operator {
            Operator::Not | Operator::Temporal(_) => next,
            Operator::Fixpoint(..) => Next::Anything,
            Operator::Modality { step, .. } => match *step {
                Step::Tau | Step::Any => Next::Nothing,
                Step::Output(channel) => self.modality(channel, Direction::Output),
                Step::Input(channel) => self.modality(channel, Direction::Input),
            },
            Operator::Quantifier(_, pattern) => {
                let (value, after) = match next {
                    Next::Nothing => (self.uses.classes.add(), next),
                    Next::Anything => (self.uses.unify_all_places(), next),
                    Next::Place { channel, place } => {
                        let value = self.uses.classes.add_place(channel, place);
                        let place = place + 1;
                        (value, Next::Place { channel, place })
                    }
                };
                self.fit(value, pattern);
                after
            }
        }
    }

    fn modality(&mut self, channel: Symbol, direction: Direction) -> Next {
        let channel = self.word(channel);
        self.uses.exchanges.push(Exchange {
            channel,
            direction,
            by: Author::Formula,
        });
        Next::Place { channel, place: 0 }
    }

    fn word(&mut self, word: Symbol) -> ClassId {
        if let Some(&(_, class)) = self.bound.iter().rfind(|(bound, _)| *bound == word) {
            return class;
        }
        let spelling = &self.formula.symbols[word];
        if is_const(spelling, self.party.program) {
            return self.uses.value(ValueType::Int);
        }
        self.uses.free_name(spelling)
    }

    /// If there is none, the formula is about to be refused.
    fn constructor<T>(&self, term: &Applied<T>) -> Option<ConstructorId> {
        let program = self.party.program;
        let own = program.constructors.indices().find(|&it| {
            program.constructor_name(it) == &self.formula.symbols[term.word]
                && program.constructors[it].fields.len() == term.fields.len()
        });
        Some(self.party.constructors[own?])
    }

    fn fit(&mut self, value: ClassId, pattern: &Pattern) {
        match pattern {
            Pattern::Any => {}
            Pattern::Word(word, _) => self.bound.push((*word, value)),
            Pattern::Int(_) => self.uses.fit_integer(value),
            Pattern::Term(term) => {
                let Some(constructor) = self.constructor(term) else {
                    return;
                };
                let fields = self.uses.fit_term(value, constructor, term.fields.len());
                for (field, pattern) in fields.into_iter().zip(&term.fields) {
                    self.fit(field, pattern);
                }
            }
        }
    }

    fn expr(&mut self, expr: &Expr) -> ClassId {
        match expr {
            Expr::Word(word) => self.word(*word),
            Expr::Int(_) => self.uses.value(ValueType::Int),
            Expr::Term(term) => {
                let fields: Vec<ClassId> = term.fields.iter().map(|it| self.expr(it)).collect();
                match self.constructor(term) {
                    Some(constructor) => self.uses.term(constructor, &fields),
                    None => self.uses.classes.add(),
                }
            }
            Expr::Binary(operator, operands) => {
                let operands = operands.each_ref().map(|it| self.expr(it));
                // Here an operand of another kind is no fault: it makes the comparison false.
                for operand in operands {
                    self.uses.ask_for_kind(operand);
                }
                self.uses.operation(*operator, operands)
            }
        }
    }
}
