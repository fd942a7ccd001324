//! Prints expressions, patterns, and the processes that evaluate them.

use super::*;
use crate::program::Level as Binding;

impl<'a> Printer<'a> {
    /// An `if`, a `case` or the like, without its branches.
    pub(crate) fn head(mut self, eval: &'a Eval) -> String {
        self.eval_head(eval, 0);
        self.finish()
    }

    /// An atom, or the expression that computes it, at a place that binds as tightly as `place`.
    pub(super) fn argument(&mut self, atom: Atom, place: Binding, frame: u32) {
        if let Atom::Var(var) = atom
            && let Some(expr) = self.arguments.get(&(frame, var))
        {
            return self.expr(expr, place, frame);
        }
        self.name(atom, frame);
    }

    pub(super) fn expr(&mut self, expr: &'a Expr, place: Binding, frame: u32) {
        let needs_brackets = self.binding(expr, frame) < place;
        self.text(if needs_brackets { "(" } else { "" });
        match &expr.form {
            ExprForm::Atom(atom) => self.name(*atom, frame),
            ExprForm::Int(number) => self.text(&number.to_string()),
            ExprForm::Term(constructor, fields) => {
                self.text(self.program.constructor_name(*constructor));
                for (position, field) in fields.iter().enumerate() {
                    self.text(if position == 0 { "(" } else { ", " });
                    self.expr(field, Binding::Or, frame);
                }
                self.text(if fields.is_empty() { "" } else { ")" });
            }
            ExprForm::Not(operand) => {
                self.text("not ");
                self.expr(operand, Binding::Sign, frame);
            }
            ExprForm::Negate(operand) => {
                self.text("-");
                self.expr(operand, Binding::Operand, frame);
            }
            ExprForm::Binary(operator, operands) => {
                let [left, right] = operator.level().of_operands();
                self.expr(&operands[0], left, frame);
                self.text(&format!(" {} ", operator.text()));
                self.expr(&operands[1], right, frame);
            }
        }
        self.text(if needs_brackets { ")" } else { "" });
    }

    /// How tightly the text of `expr` holds together.
    fn binding(&self, expr: &Expr, frame: u32) -> Binding {
        match &expr.form {
            ExprForm::Atom(atom) => match self.value(*atom, frame) {
                names::Value::Name(text) if text.starts_with('-') => Binding::Sign,
                // Beside an operator, one of these words could be taken for another.
                names::Value::Name(text) if is_operator_word(&text) => Binding::Or,
                names::Value::Binder(_) if is_operator_word(self.program.word(*atom)) => {
                    Binding::Or
                }
                names::Value::Name(_) | names::Value::Binder(_) => Binding::Operand,
            },
            ExprForm::Int(..0) | ExprForm::Negate(_) => Binding::Sign,
            ExprForm::Int(_) | ExprForm::Term(..) => Binding::Operand,
            ExprForm::Not(_) => Binding::Not,
            ExprForm::Binary(operator, _) => operator.level(),
        }
    }

    fn eval_head(&mut self, eval: &'a Eval, frame: u32) {
        let (before, after) = match &eval.form {
            EvalForm::Argument(_) => ("", ""),
            EvalForm::Let(var) => {
                self.text("let ");
                self.text(self.program.word(Atom::Var(*var)));
                (" = ", "")
            }
            EvalForm::Test => ("[", "]"),
            EvalForm::If => ("if ", ""),
            EvalForm::Assert => ("assert [", "]"),
            EvalForm::Case(_) => ("case ", ""),
        };
        self.text(before);
        self.expr(&eval.expr, Binding::Or, frame);
        self.text(after);
    }

    pub(super) fn eval(&mut self, eval: &'a Eval, context: Context) {
        let frame = context.frame;
        let guarded = Context {
            level: Level::Guarded,
            ..context
        };
        let first = eval.branches[0];
        match &eval.form {
            EvalForm::Argument(var) => {
                self.arguments.insert((frame, *var), &eval.expr);
                return self.tasks.push(Task::Node(first, context));
            }
            EvalForm::Let(var) => {
                self.text("let ");
                let binders = self.write_binders(&[*var], frame);
                self.text(" = ");
                self.expr(&eval.expr, Binding::Or, frame);
                self.text(" in ");
                self.put_in_force(binders, &[*var], frame);
            }
            EvalForm::Test => self.eval_head(eval, frame),
            EvalForm::Assert => {
                self.eval_head(eval, frame);
                if matches!(self.program.nodes[first], Node::Nil) {
                    return;
                }
                self.text(" ");
            }
            EvalForm::If => return self.conditional(eval, guarded),
            EvalForm::Case(_) => {
                self.eval_head(eval, frame);
                self.text(" { ");
                let next = 0;
                let arms = Task::Arms {
                    eval,
                    next,
                    context,
                };
                return self.tasks.extend([Task::Text(" }"), arms]);
            }
        }
        self.tasks.push(Task::Node(first, guarded));
    }

    /// Whether `eval`, at `node`, is too large to be written out for a reader.
    pub(super) fn abridges(&self, node: NodeId, eval: &Eval) -> bool {
        const MOST_NODES: usize = 8;
        self.focus.is_some()
            && eval.is_branching()
            && self.program.walk(node).nth(MOST_NODES).is_some()
    }

    pub(super) fn abridged(&mut self, eval: &'a Eval, frame: u32) {
        self.eval_head(eval, frame);
        self.text(match eval.form {
            EvalForm::Case(_) => " {...}",
            _ => " then ...",
        });
    }

    fn conditional(&mut self, eval: &'a Eval, guarded: Context) {
        self.eval_head(eval, guarded.frame);
        self.text(" then ");
        let [first, second] = eval.branches[..] else {
            unreachable!("an `if` has two branches")
        };
        if !matches!(self.program.nodes[second], Node::Nil) {
            self.tasks
                .extend([Task::Node(second, guarded), Task::Text(" else ")]);
            if self.may_end_in_open_if(first) {
                self.text("(");
                self.tasks.push(Task::Text(")"));
            }
        }
        self.tasks.push(Task::Node(first, guarded));
    }

    /// Whether an `else` after the text of `node` could be taken for part of it.
    fn may_end_in_open_if(&self, mut node: NodeId) -> bool {
        loop {
            node = match &self.program.nodes[node] {
                Node::Eval(eval) => match eval.form {
                    EvalForm::If => return true,
                    EvalForm::Case(_) => return false,
                    _ => eval.branches[0],
                },
                // If it is opened, its text is that of its body.
                Node::Call(call) => return self.opens && call.opening.is_some(),
                Node::Nil | Node::Environment | Node::Par { .. } | Node::Choice(_) => return false,
                Node::Copies { body, .. }
                | Node::Replicate(body)
                | Node::New(_, body)
                | Node::Mark(_, body)
                | Node::Match { body, .. }
                | Node::Prefix(_, body)
                | Node::Front { choice: body, .. }
                | Node::Read(_, body) => *body,
            };
        }
    }

    /// The arms of a `case`, from the position `next` on.
    pub(super) fn arms(&mut self, eval: &'a Eval, next: usize, context: Context) {
        let EvalForm::Case(arms) = &eval.form else {
            unreachable!("only a `case` has arms")
        };
        let Some(arm) = arms.get(next) else { return };
        self.text(if next > 0 { ", " } else { "" });
        self.tasks.push(Task::Arms {
            eval,
            next: next + 1,
            context,
        });
        let first_binder = self.binders.len();
        self.pattern(&arm.pattern, &mut |this, var| {
            _ = this.write_binders(&[var], context.frame)
        });
        self.put_in_force(first_binder, &arm.vars, context.frame);
        self.text(" -> ");
        let level = Level::Parallel;
        let body = Task::Node(eval.branches[next], Context { level, ..context });
        self.tasks.push(body);
    }

    pub(super) fn pattern(
        &mut self,
        pattern: &Pattern,
        variable: &mut impl FnMut(&mut Self, VarId),
    ) {
        match &pattern.form {
            PatternForm::Any => self.text("_"),
            PatternForm::Var(var) => variable(self, *var),
            PatternForm::Free(free) => self.text(self.program.word(Atom::Free(*free))),
            PatternForm::Int(number) => self.text(&number.to_string()),
            PatternForm::Term(constructor, fields) => {
                self.text(self.program.constructor_name(*constructor));
                if !fields.is_empty() {
                    self.list(["(", ")"], fields, |this, field| {
                        this.pattern(field, variable)
                    });
                }
            }
        }
    }
}

fn is_operator_word(word: &str) -> bool {
    ["not", "and", "or", "then", "in"].contains(&word)
}
