//! Works out the `const` items, each after those that it uses.

use petgraph::graph::{DiGraph, NodeIndex};

use super::scope::{Resolver, Within};
use super::*;
use crate::syntax::ast::{self, Word};

/// The words of `expr`, but for its constructors.
fn words(expr: &ast::Expr) -> Vec<Word> {
    let mut words = Vec::new();
    let mut unvisited = vec![expr];
    while let Some(expr) = unvisited.pop() {
        match &*expr.form {
            ast::ExprForm::Number(_) => {}
            ast::ExprForm::Word(word) => words.extend((!word.upper).then_some(*word)),
            ast::ExprForm::Apply(_, fields) => unvisited.extend(fields.iter().rev()),
            ast::ExprForm::Not(operand) | ast::ExprForm::Negate(operand) => unvisited.push(operand),
            ast::ExprForm::Binary(left, _, right) => unvisited.extend([right, left]),
        }
    }
    words
}

/// Refuses to set a constant that none of the `programs` of one command has.
pub(crate) fn check_settings(programs: &[&Program]) -> Result<(), Diagnostic> {
    let known = || programs.iter().flat_map(|program| program.const_names());
    let mut set = programs[0].source.settings.consts.keys();
    let Some(name) = set.find(|&name| !known().any(|it| it == name)) else {
        return Ok(());
    };
    let help = match crate::base::text::nearest(name, known()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("declare it in the program, as in `const {name} = 3`"),
    };
    let message = format!("there is no `const` called `{name}` to set");
    Err(Diagnostic::new(Code::Call, message).help(help))
}

impl Resolver {
    pub(super) fn declare_const(&mut self, word: Word) {
        let id = self.program.consts.push(Const {
            word: word.symbol,
            span: word.span,
            value: 0,
        });
        let first = *self.consts.entry(word.symbol).or_insert(id);
        if first != id {
            let first = self.program.consts[first].span;
            self.repeated(word, first, "declared twice", "remove or rename one");
        }
    }

    /// `exprs` has the expression of each constant.
    pub(super) fn define_consts(&mut self, exprs: &IndexVec<ConstId, ast::Expr>) {
        self.within = Within::Declaration;
        let mut uses = DiGraph::<(), ()>::new();
        for _ in exprs {
            uses.add_node(());
        }
        // One that has no value makes those that use it fail too, with no further error.
        let mut has_failed = index_vec::index_vec![false; exprs.len()];
        for (id, expr) in exprs.iter_enumerated() {
            self.refuse_name_of_const(id);
            for word in words(expr) {
                match self.consts.get(&word.symbol) {
                    Some(used) => {
                        uses.add_edge(vertex(id), vertex(*used), ());
                        self.note_const(word);
                    }
                    None => {
                        self.unknown_const(word);
                        has_failed[id] = true;
                    }
                }
            }
        }
        for members in petgraph::algo::kosaraju_scc(&uses) {
            let first = *members.iter().min().expect("a component has members");
            let id = ConstId::new(first.index());
            let is_circular = members.len() > 1 || uses.contains_edge(first, first);
            if is_circular {
                self.refuse_circular(id);
            }
            let mut used = uses.neighbors(first);
            let can_be_read =
                !has_failed[id] && !used.any(|it| has_failed[ConstId::new(it.index())]);
            if is_circular || !can_be_read || !self.work_out(id, &exprs[id]) {
                for member in members {
                    has_failed[ConstId::new(member.index())] = true;
                }
            }
        }
    }

    /// Gives a constant its value, and tells whether it has one.
    fn work_out(&mut self, id: ConstId, expr: &ast::Expr) -> bool {
        let errors = self.diagnostics.len();
        let expr = self.expr(expr);
        let name = &self.program.symbols[self.program.consts[id].word];
        if let Some(&value) = self.program.source.settings.consts.get(name) {
            self.program.consts[id].value = value;
            return true;
        }
        if self.diagnostics.len() > errors {
            return false;
        }
        let mut values = Values::default();
        let no_atom = |_| unreachable!("every word of it is a constant");
        let error = match values.integer(&expr, &no_atom) {
            Ok(value) => {
                self.program.consts[id].value = value;
                return true;
            }
            Err(Halt::Fault(Fault { kind, span })) => {
                let text = |value| values.text(value, &self.program, 40, |_| String::new());
                Diagnostic::new(Code::Constant, format!("`{name}` has no value"))
                    .at(span, kind.describe(text))
            }
            Err(Halt::TooLarge) => {
                Diagnostic::new(Code::Constant, format!("`{name}` has no value"))
                    .at(expr.span, "too large a term")
            }
        };
        let help = "a `const` is an integer, made of numbers, other constants and arithmetic";
        self.diagnostics.push(error.help(help));
        false
    }

    fn refuse_name_of_const(&mut self, id: ConstId) {
        let Const { word, span, .. } = self.program.consts[id];
        if let Some(&free) = self.free.get(&word) {
            let word = Word {
                symbol: word,
                span,
                upper: false,
            };
            let help = "rename one; constants, names and groups share one namespace";
            self.repeated(word, self.program.free[free].span, "declared twice", help);
        }
    }

    fn unknown_const(&mut self, word: Word) {
        let name = self.spelling(word);
        let error = Diagnostic::new(
            Code::Undefined,
            format!("there is no `const` called `{name}`"),
        )
        .at(word.span, "not a constant")
        .help(format!("declare it, as in `const {name} = 3`"));
        self.unknown(word, error, |this| this.consts.keys().copied().collect());
    }

    fn refuse_circular(&mut self, id: ConstId) {
        let Const { word, span, .. } = self.program.consts[id];
        let message = format!("`{}` depends on itself", &self.program.symbols[word]);
        let error = Diagnostic::new(Code::Constant, message)
            .at(span, "its value is needed to work it out")
            .help("give one constant of the circle a number");
        self.diagnostics.push(error);
    }

    /// The count of `n * P`. After an error it is 1.
    pub(super) fn named_count(&mut self, word: Word) -> u64 {
        match self.bound(word) {
            Some(var) => self.note(word, Referent::Atom(Atom::Var(var))),
            None if self.consts.contains_key(&word.symbol) => self.note_const(word),
            None => {}
        }
        let name = self.spelling(word);
        let error = match self.const_value(word) {
            Some(count @ 0..) => return count.unsigned_abs(),
            Some(count) => Diagnostic::new(Code::Constant, "a number of copies cannot be negative")
                .at(word.span, format!("this is {count}"))
                .help(format!("make `{name}` zero or more")),
            None if self.bound(word).is_some() => {
                let message = format!(
                    "the number of copies must be known before the run, and `{name}` is a variable"
                );
                Diagnostic::new(Code::Constant, message)
                    .at(word.span, "not a `const`")
                    .help(
                        "count down in a definition: `Many(i) := if i > 0 then (P | Many(i - 1))`",
                    )
            }
            None => {
                self.unknown_const(word);
                return 1;
            }
        };
        self.diagnostics.push(error);
        1
    }
}

impl Program {
    pub(crate) fn const_names(&self) -> impl Iterator<Item = &str> {
        self.consts.iter().map(|it| &self.symbols[it.word])
    }

    pub(crate) fn const_value(&self, name: &str) -> Option<i64> {
        let position = self.const_names().position(|it| it == name)?;
        Some(self.consts[position].value)
    }
}

fn vertex(id: ConstId) -> NodeIndex {
    NodeIndex::new(id.index())
}
