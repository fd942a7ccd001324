//! Prints values, expressions and the processes that evaluate them.

use super::{Position, Printer, Task};
use crate::program::{
    Atom, ConstructorId, EvalForm, Expr, ExprForm, Level, Pattern, PatternForm, Value,
};
use crate::terms::data::Computation;
use crate::terms::{Names, RECEIVED, Term, Terms, Thread, is_name};

/// The names from this one on stand for `Printer::arguments`. No message has so many variables.
const ARGUMENT: u32 = RECEIVED + RECEIVED / 2;

/// The expression of an argument, as text.
pub(super) struct Argument {
    text: String,
    level: Level,
}

impl Terms {
    /// A name or a value, cut after about `limit` bytes.
    pub(crate) fn print_word(
        &self,
        word: u32,
        limit: usize,
        name_text: impl Fn(u32) -> String,
    ) -> String {
        let constructor = |id: ConstructorId| self.constructor_name(id);
        let value = Value::of_word(word);
        self.with_values(|values| values.text_with(value, constructor, limit, name_text))
    }
}

fn level_of(expr: &Expr) -> Level {
    match &expr.form {
        ExprForm::Int(..0) | ExprForm::Negate(_) => Level::Sign,
        ExprForm::Atom(_) | ExprForm::Int(_) | ExprForm::Term(..) => Level::Operand,
        ExprForm::Not(_) => Level::Not,
        ExprForm::Binary(operator, _) => operator.level(),
    }
}

impl Printer<'_> {
    /// Prints a word at a place that binds as tightly as `place`.
    pub(super) fn word(&mut self, word: u32, place: Level) {
        if word < ARGUMENT {
            return (self.write_name)(word, &mut self.text);
        }
        let (text, level) = if is_name(word) {
            let argument = &self.arguments[(word - ARGUMENT) as usize];
            (argument.text.clone(), argument.level)
        } else {
            let text = self.terms.print_word(word, self.limit, |name| {
                let mut text = String::new();
                (self.write_name)(name, &mut text);
                text
            });
            let is_negative = text.starts_with('-');
            (
                text,
                if is_negative {
                    Level::Sign
                } else {
                    Level::Operand
                },
            )
        };
        self.bracketed(level < place, |this| this.text += &text);
    }

    fn bracketed(&mut self, is_needed: bool, print: impl FnOnce(&mut Self)) {
        self.text += if is_needed { "(" } else { "" };
        print(self);
        self.text += if is_needed { ")" } else { "" };
    }

    fn applied<T>(
        &mut self,
        constructor: ConstructorId,
        fields: &[T],
        print: impl Fn(&mut Self, &T),
    ) {
        self.text += self.terms.constructor_name(constructor);
        self.bracketed(!fields.is_empty(), |this| {
            for (at, field) in fields.iter().enumerate() {
                this.text += if at > 0 { ", " } else { "" };
                print(this, field);
            }
        });
    }

    fn expr(&mut self, expr: &Expr, words: &[u32], place: Level) {
        if self.text.len() > self.limit {
            return;
        }
        self.bracketed(level_of(expr) < place, |this| match &expr.form {
            ExprForm::Atom(Atom::Var(var)) => this.word(words[var.index()], place),
            ExprForm::Atom(Atom::Free(_)) => unreachable!("a computation has only variables"),
            ExprForm::Int(number) => this.text += &number.to_string(),
            ExprForm::Term(constructor, fields) => {
                this.applied(*constructor, fields, |this, it| {
                    this.expr(it, words, Level::Or)
                });
            }
            ExprForm::Not(operand) => {
                this.text += "not ";
                this.expr(operand, words, Level::Sign);
            }
            ExprForm::Negate(operand) => {
                this.text += "-";
                this.expr(operand, words, Level::Operand);
            }
            ExprForm::Binary(operator, operands) => {
                let [left, right] = operator.level().of_operands();
                this.expr(&operands[0], words, left);
                this.text += &format!(" {} ", operator.text());
                this.expr(&operands[1], words, right);
            }
        });
    }

    fn pattern(&mut self, pattern: &Pattern, first_bound: u32) {
        match &pattern.form {
            PatternForm::Any | PatternForm::Free(_) => self.text += "_",
            PatternForm::Var(var) => self.name(first_bound + var.raw()),
            PatternForm::Int(number) => self.text += &number.to_string(),
            PatternForm::Term(constructor, fields) => {
                self.applied(*constructor, fields, |this, it| {
                    this.pattern(it, first_bound)
                });
            }
        }
    }

    /// What `print` writes, without keeping it.
    fn text_of(&mut self, print: impl FnOnce(&mut Self)) -> String {
        let start = self.text.len();
        print(self);
        self.text.split_off(start)
    }

    /// Prints the top of a computation at these `words`, and leaves its branches as tasks.
    pub(super) fn computation(
        &mut self,
        computation: &Computation,
        branches: &[Thread],
        words: &Names,
        first_bound: u32,
        position: Position,
    ) {
        let expr = &computation.eval.expr;
        let branch = |at: usize, position: Position| Task::Process {
            thread: branches[at].at(words, first_bound),
            first_bound: first_bound + computation.binders(at) as u32,
            position,
        };
        let [before, after] = match &computation.eval.form {
            EvalForm::Argument(_) => {
                let thread = branches[0].at(words, ARGUMENT + self.arguments.len() as u32);
                let text = self.text_of(|this| this.expr(expr, words, Level::Or));
                let level = level_of(expr);
                self.arguments.push(Argument { text, level });
                return self.tasks.push(Task::Process {
                    thread,
                    first_bound,
                    position,
                });
            }
            EvalForm::Let(_) => {
                self.text += "let ";
                self.name(first_bound);
                [" = ", " in "]
            }
            EvalForm::Test => ["[", "]"],
            EvalForm::Assert if self.terms[branches[0].term] == Term::Nil => ["assert [", "]"],
            EvalForm::Assert => ["assert [", "] "],
            EvalForm::If => ["if ", " then "],
            EvalForm::Case(_) => ["case ", " { "],
        };
        self.text += before;
        self.expr(expr, words, Level::Or);
        self.text += after;
        match &computation.eval.form {
            EvalForm::Case(arms) => {
                self.tasks.push(Task::Text(" }"));
                for (at, arm) in arms.iter().enumerate().rev() {
                    let lead = if at > 0 { ", " } else { "" };
                    let pattern = self.text_of(|this| this.pattern(&arm.pattern, first_bound));
                    let head = Task::Made(format!("{lead}{pattern} -> "));
                    self.tasks.extend([branch(at, Position::Top), head]);
                }
            }
            // With every `else` written, none can be taken for that of another `if`.
            EvalForm::If => self.tasks.extend([
                branch(1, Position::Operand),
                Task::Text(" else "),
                branch(0, Position::Operand),
            ]),
            EvalForm::Assert if self.terms[branches[0].term] == Term::Nil => {}
            EvalForm::Argument(_) | EvalForm::Let(_) | EvalForm::Test | EvalForm::Assert => {
                self.tasks.push(branch(0, Position::Operand));
            }
        }
    }
}
