//! The housekeeping that evaluates an expression, and the ways in which it can stop a thread.

use index_vec::IndexVec;

use super::{ComputationId, Data, Table};
use crate::base::{limits, text};
use crate::program::{
    Arm, Atom, ConstructorId, Eval, EvalForm, Expr, ExprForm, FaultKind, Halt, NodeId, Operator,
    Outcome, Pattern, PatternForm, Program, Rejected, Value, Values, VarId, View, Wanted,
};
use crate::syntax::{Code, Diagnostic, Span};
use crate::terms::{Constant, Names, Origin, Terms, Thread, TooLarge};

/// The places that a diagnostic points to, where several have the same expression.
const LABELS: usize = 3;
/// The bytes of a value in a diagnostic.
const QUOTED: usize = 200;

/// An `Eval` node without its branches, in a form that is the same wherever it is written: it has
/// no spans, its constructors are the shared ones, and the variable `i` of its expression is the
/// name `i` of its term.
#[derive(PartialEq, Eq, Hash)]
pub(in crate::terms) struct Computation {
    pub(in crate::terms) eval: Eval,
    /// How many of its term's names, from the first on, the expression reads.
    pub(in crate::terms) operands: usize,
    origin: Origin,
}

/// Where a computation is written.
pub(super) struct Place {
    /// The position of the program among those that were added.
    program: usize,
    span: Span,
    /// How its operands are spelt there.
    operands: Vec<String>,
}

/// What a computation comes to.
pub(in crate::terms) enum Branch {
    /// The open thread that goes on.
    Taken(Thread),
    Stopped(Box<Stop>),
}

/// Why a thread cannot go on.
#[derive(Clone)]
pub(crate) struct Stop {
    kind: StopKind,
    /// The values at hand, or what is wrong with them.
    detail: String,
    /// For each program, where it may have happened. Equal expressions are not told apart, unless
    /// origins are kept.
    places: Vec<(usize, Span)>,
    /// Of the prefix whose channel is none.
    pub(crate) prefix: Option<NodeId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum StopKind {
    Assertion,
    /// An overflow, or a division by zero.
    Arithmetic,
    /// A value of the wrong kind, or one that no arm fits. No well-typed program has these.
    Misfit,
}

/// Makes the computation of one node.
pub(in crate::terms) struct Translation<'a> {
    pub(in crate::terms) constructors: &'a IndexVec<ConstructorId, ConstructorId>,
    /// The atoms that the expression reads. Any other only goes into a value that nothing reads.
    pub(in crate::terms) operands: &'a [Atom],
}

impl Computation {
    /// How many variables are bound on the way to a branch.
    pub(in crate::terms) fn binders(&self, branch: usize) -> usize {
        self.eval.binders_of(branch).len()
    }

    pub(in crate::terms) fn binds(&self) -> bool {
        match &self.eval.form {
            EvalForm::Argument(_) | EvalForm::Let(_) => true,
            EvalForm::Case(arms) => arms.iter().any(|arm| !arm.vars.is_empty()),
            EvalForm::Test | EvalForm::If | EvalForm::Assert => false,
        }
    }
}

impl Translation<'_> {
    fn expr(&self, expr: &Expr) -> Expr {
        let form = match &expr.form {
            ExprForm::Atom(atom) => match self.operands.iter().position(|it| it == atom) {
                Some(place) => ExprForm::Atom(Atom::Var(VarId::new(place))),
                None => ExprForm::Int(0),
            },
            ExprForm::Int(number) => ExprForm::Int(*number),
            ExprForm::Term(constructor, fields) => {
                let fields = fields.iter().map(|field| self.expr(field));
                ExprForm::Term(self.constructors[*constructor], fields.collect())
            }
            ExprForm::Not(operand) => ExprForm::Not(Box::new(self.expr(operand))),
            ExprForm::Negate(operand) => ExprForm::Negate(Box::new(self.expr(operand))),
            ExprForm::Binary(operator, operands) => {
                let operands = operands.each_ref().map(|operand| self.expr(operand));
                ExprForm::Binary(*operator, Box::new(operands))
            }
        };
        let span = Span::default();
        Expr { form, span }
    }

    fn pattern(&self, pattern: &Pattern, vars: &[VarId]) -> Pattern {
        let form = match &pattern.form {
            PatternForm::Var(var) => {
                let place = vars.iter().position(|it| it == var);
                PatternForm::Var(VarId::new(place.expect("an arm lists its variables")))
            }
            PatternForm::Term(constructor, fields) => {
                let fields = fields.iter().map(|field| self.pattern(field, vars));
                PatternForm::Term(self.constructors[*constructor], fields.collect())
            }
            form @ (PatternForm::Any | PatternForm::Free(_) | PatternForm::Int(_)) => form.clone(),
        };
        let span = Span::default();
        Pattern { form, span }
    }

    fn eval(&self, eval: &Eval) -> Eval {
        let arm = |arm: &Arm| Arm {
            pattern: self.pattern(&arm.pattern, &arm.vars),
            vars: (0..arm.vars.len()).map(VarId::new).collect(),
        };
        let form = match &eval.form {
            EvalForm::Argument(_) => EvalForm::Argument(VarId::new(0)),
            EvalForm::Let(_) => EvalForm::Let(VarId::new(0)),
            EvalForm::Case(arms) => EvalForm::Case(arms.iter().map(arm).collect()),
            form @ (EvalForm::Test | EvalForm::If | EvalForm::Assert) => form.clone(),
        };
        Eval {
            expr: self.expr(&eval.expr),
            form,
            branches: Box::default(),
        }
    }
}

impl Data {
    /// `eval` is of the program that is being added.
    pub(in crate::terms) fn add_computation(
        &mut self,
        eval: &Eval,
        translation: &Translation<'_>,
        origin: Origin,
        program: &Program,
    ) -> ComputationId {
        let entry = self.computations.entry(Computation {
            eval: translation.eval(eval),
            operands: translation.operands.len(),
            origin,
        });
        let id = ComputationId::new(entry.index());
        let words = translation.operands.iter().map(|&atom| program.word(atom));
        entry.or_default().push(Place {
            program: self.sources.len() - 1,
            span: eval.expr.span,
            operands: words.map(str::to_owned).collect(),
        });
        id
    }
}

impl Stop {
    /// `subject` is what it happens to, as in "this program reaches". The places are those in the
    /// program at this position.
    pub(crate) fn diagnostic(&self, code: Code, subject: &str, program: usize) -> Diagnostic {
        let what = match self.kind {
            StopKind::Assertion => "an assertion failure",
            StopKind::Arithmetic | StopKind::Misfit => "a fault",
        };
        let mut message = format!("{subject} {what}");
        if !self.detail.is_empty() {
            message += &format!(": {}", self.detail);
        }
        let mut spans: Vec<Span> = self.places_in(program).collect();
        spans.sort_unstable();
        spans.dedup();
        let label = if spans.len() == 1 {
            "here"
        } else {
            "here, or where the same is written"
        };
        let labelled = spans.into_iter().take(LABELS);
        labelled.fold(Diagnostic::new(code, message), |it, span| {
            it.at(span, label)
        })
    }

    /// Whether it may have happened in the program at this position. A prefix keeps no places.
    pub(crate) fn may_be_in(&self, program: usize) -> bool {
        self.places.is_empty() || self.places_in(program).next().is_some()
    }

    fn places_in(&self, program: usize) -> impl Iterator<Item = Span> {
        let own = self.places.iter().filter(move |&&(of, _)| of == program);
        own.map(|&(_, span)| span)
    }
}

/// If two values differ only in their names, the first two of those that differ.
fn near_miss(values: &Values, left: Value, right: Value) -> Option<[u32; 2]> {
    let mut first = None;
    let mut pairs = vec![[left, right]];
    while let Some([left, right]) = pairs.pop() {
        match (values.view(left), values.view(right)) {
            _ if left == right => {}
            (View::Name(a), View::Name(b)) => _ = first.get_or_insert([a, b]),
            (View::Term(a, of_a), View::Term(b, of_b)) if a == b && values.has_names(left) => {
                pairs.extend(of_a.iter().zip(of_b).rev().map(|(&a, &b)| [a, b]));
            }
            (View::Name(_) | View::Int(_) | View::Term(..), _) => return None,
        }
    }
    first
}

impl Table {
    /// Whether `value` has too many parts with names in them. Each step goes through all of those.
    fn has_too_many_names(&mut self, value: Value) -> bool {
        let mut parts = smallvec::SmallVec::<[Value; 8]>::from_slice(&[value]);
        let mut count = 0;
        while let Some(part) = parts.pop().filter(|_| count <= limits::NAMED_PARTS) {
            if self.values.has_names(part) {
                count += 1;
                if let View::Term(_, fields) = self.values.view(part) {
                    parts.extend_from_slice(fields);
                }
            }
        }
        self.work += count;
        count > limits::NAMED_PARTS
    }

    /// Whether `expr` asks if two values are equal that would be if some names were.
    fn tests_names(&mut self, expr: &Expr, value_of: &impl Fn(Atom) -> Value) -> bool {
        expr.parts().any(|part| {
            let ExprForm::Binary(Operator::Equal | Operator::Unequal, sides) = &part.form else {
                return false;
            };
            match sides
                .each_ref()
                .map(|it| self.values.evaluate(it, value_of))
            {
                [Ok(left), Ok(right)] => near_miss(&self.values, left, right).is_some(),
                _ => false,
            }
        })
    }
}

impl Terms {
    pub(in crate::terms) fn computation(&self, id: ComputationId) -> &Computation {
        let entry = self.data.computations.get_index(id.index());
        entry.expect("a computation is in its table").0
    }

    /// `error`, at the first place of a computation.
    fn rejected_at(&self, id: ComputationId, error: Diagnostic) -> Rejected {
        let place = &self.data.computations[id.index()][0];
        Rejected {
            source: Some(self.data.sources[place.program].clone()),
            diagnostics: vec![error.at(place.span, "here")],
        }
    }

    /// Runs the computation that the open `thread` starts with.
    pub(in crate::terms) fn compute(
        &self,
        id: ComputationId,
        branches: &[Thread],
        thread: &Thread,
    ) -> Result<Branch, TooLarge> {
        let eval = &self.computation(id).eval;
        let value_of = |atom: Atom| match atom {
            Atom::Var(place) => Value::of_word(thread.names[place.index()]),
            Atom::Free(_) => unreachable!("a computation has only variables"),
        };
        let mut table = self.data.table();
        table.work += 10;
        if self.data.refuses_name_tests && table.tests_names(&eval.expr, &value_of) {
            let refusal = &mut table.incidents.refusal;
            refusal.get_or_insert_with(|| self.rejected_at(id, name_test()));
        }
        let (limit, things) = match table.values.decide(eval, &value_of) {
            Ok(Outcome::Branch(branch, bindings)) => {
                let mut bound = bindings.iter().map(|&(_, value)| value);
                if !bound.clone().any(|value| table.has_too_many_names(value)) {
                    let mut words = thread.names.clone();
                    words.extend(bound.by_ref().map(Value::word));
                    return Ok(Branch::Taken(branches[branch].at(&words, 0)));
                }
                (limits::NAMED_PARTS, "parts that hold names in one value")
            }
            Ok(Outcome::AssertionFails) => {
                return Ok(Branch::Stopped(self.stop(id, None, &thread.names, &table)));
            }
            Err(Halt::Fault(fault)) => {
                let stop = self.stop(id, Some(fault.kind), &thread.names, &table);
                return Ok(Branch::Stopped(stop));
            }
            Err(Halt::TooLarge) => (limits::VALUE_PARTS, "parts in one value"),
        };
        let error = Diagnostic::limit(limit, things).help("keep the term from growing without end");
        let limit = &mut table.incidents.limit;
        limit.get_or_insert_with(|| self.rejected_at(id, error));
        Err(TooLarge)
    }

    /// The rules do not know how names are spelt, so each is `_`.
    fn quoted(&self, value: Value, table: &Table) -> String {
        let constructor = |id: ConstructorId| self.constructor_name(id);
        (table.values).text_with(value, constructor, QUOTED, |_| "_".to_owned())
    }

    fn stop(
        &self,
        id: ComputationId,
        fault: Option<FaultKind>,
        words: &Names,
        table: &Table,
    ) -> Box<Stop> {
        let places = &self.data.computations[id.index()];
        let mut values = Vec::new();
        for (spelling, &word) in places[0].operands.iter().zip(words) {
            if !super::is_name(word) {
                let value = self.quoted(Value::of_word(word), table);
                values.push(format!("{spelling} = {value}"));
            }
        }
        let values = text::series(&values, "and");
        let (kind, detail) = match fault {
            None => (StopKind::Assertion, values),
            Some(fault) => {
                let kind = match fault {
                    FaultKind::Overflow | FaultKind::DivisionByZero => StopKind::Arithmetic,
                    FaultKind::WrongKind { .. } | FaultKind::NoArm(_) => StopKind::Misfit,
                };
                let mut detail = fault.describe(|value| self.quoted(value, table));
                if kind == StopKind::Arithmetic && !values.is_empty() {
                    detail += &format!(", with {values}");
                }
                (kind, detail.replace("`_`", "a name"))
            }
        };
        Box::new(Stop {
            kind,
            detail,
            places: places.iter().map(|it| (it.program, it.span)).collect(),
            prefix: None,
        })
    }

    /// The stop of a prefix whose channel is the value `word`.
    pub(in crate::terms) fn no_channel(&self, word: u32, origin: Origin) -> Box<Stop> {
        let fault = FaultKind::WrongKind {
            value: Value::of_word(word),
            wanted: Wanted::Channel,
        };
        Box::new(Stop {
            kind: StopKind::Misfit,
            detail: fault.describe(|value| self.quoted(value, &self.data.table())),
            places: Vec::new(),
            prefix: match origin {
                Origin::Prefix(node) => Some(node),
                Origin::Forgotten | Origin::Name(_) | Origin::StandsFor(_) => None,
            },
        })
    }

    /// Notes that a thread of a state has stopped.
    pub(in crate::terms) fn note_stop(&self, stop: &Stop) {
        let incidents = &mut self.data.table().incidents;
        let first = match stop.kind {
            StopKind::Assertion | StopKind::Arithmetic => &mut incidents.violation,
            StopKind::Misfit => &mut incidents.misfit,
        };
        first.get_or_insert_with(|| stop.clone());
    }

    pub(in crate::terms) fn note_endless_calls(&self, constant: &Constant) {
        let things = format!("calls of `{}` in one step", constant.word);
        let error = Diagnostic::limit(limits::CALLS_PER_STEP, &things)
            .at(constant.span, "this recursion takes no step")
            .help("make its `if` or `case` end it sooner, or put a prefix before the call");
        self.data.table().incidents.refusal.get_or_insert(Rejected {
            source: Some(self.data.sources[constant.program].clone()),
            diagnostics: vec![error],
        });
    }

    /// The first two names that would have to be one for two different words to be equal, if that
    /// could make them so.
    pub(in crate::terms) fn near_miss(&self, [left, right]: [u32; 2]) -> Option<[u32; 2]> {
        if super::is_name(left) && super::is_name(right) {
            return Some([left, right]);
        }
        let table = self.data.table();
        near_miss(&table.values, Value::of_word(left), Value::of_word(right))
    }

    /// Whether a match or a mismatch of two words lets its body run.
    #[inline]
    pub(in crate::terms) fn passes(&self, words: [u32; 2], equal: bool) -> bool {
        let passes = (words[0] == words[1]) == equal;
        if self.data.refuses_name_tests && passes && !equal && self.near_miss(words).is_some() {
            let refusal = &mut self.data.table().incidents.refusal;
            refusal.get_or_insert_with(|| name_test().into());
        }
        passes
    }
}

fn name_test() -> Diagnostic {
    let message = "open bisimilarity is not defined for a mismatch or a condition on names";
    Diagnostic::new(Code::Unsupported, message).help(
        "names that differ now may be found equal later; \
         compare them only in a match `[x = y]`, or use `--by late --congruence`",
    )
}
