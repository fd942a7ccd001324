//! Resolves expressions and patterns, and declares the constructors that they use.

use super::scope::Resolver;
use super::*;
use crate::syntax::ast::{self, Word};

/// What a word in lower case means in a pattern.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PatternOf {
    /// Always a new variable.
    Case,
    /// A `const`, a declared free name, or a variable that may be repeated.
    Never,
}

impl Resolver {
    /// Adds `data Bool = False | True`.
    pub(super) fn declare_bool(&mut self) {
        let mut word = |text| Word {
            symbol: self.program.symbols.intern(text),
            span: Span::default(),
            upper: true,
        };
        let variants = [word("False"), word("True")].map(|name| ast::Variant {
            name,
            fields: Vec::new(),
        });
        let name = word("Bool");
        self.declare_data(name, &variants);
    }

    pub(super) fn declare_data(&mut self, name: Word, variants: &[ast::Variant]) {
        let data = self.program.data.push(Data {
            word: name.symbol,
            span: name.span,
            constructors: Vec::new(),
        });
        let first = *self.data.entry(name.symbol).or_insert(data);
        if first == DataId::BOOL && data != first {
            return self.built_in(name);
        } else if first != data {
            let first = self.program.data[first].span;
            self.repeated(name, first, "declared twice", "remove or rename one");
        }
        for variant in variants {
            let word = variant.name;
            let id = self.program.constructors.push(Constructor {
                word: word.symbol,
                span: word.span,
                data,
                fields: variant.fields.iter().map(|field| field.symbol).collect(),
            });
            self.program.data[data].constructors.push(id);
            let first = *self.constructors.entry(word.symbol).or_insert(id);
            if first != id && self.program.constructors[first].data == DataId::BOOL {
                self.built_in(word);
            } else if first != id {
                let first = self.program.constructors[first].span;
                let help = "rename one: a constructor belongs to one `data` item";
                self.repeated(word, first, "declared twice", help);
            }
        }
    }

    fn built_in(&mut self, word: Word) {
        let message = format!("`{}` is built in", self.spelling(word));
        let error = Diagnostic::new(Code::Repeated, message)
            .at(word.span, "declared again")
            .help("`data Bool = False | True` needs no declaration; for a type of your own, choose other words");
        self.diagnostics.push(error);
    }

    /// The constructor that `word` names. A process variable hides any, and a constant or an alias
    /// hides a built-in one.
    pub(super) fn constructor(&self, word: Word) -> Option<ConstructorId> {
        let &id = self.constructors.get(&word.symbol)?;
        let is_built_in = self.program.constructors[id].data == DataId::BOOL;
        let is_defined =
            self.defs.contains_key(&word.symbol) || self.aliases.contains_key(&word.symbol);
        (self.bound(word).is_none() && !(is_built_in && is_defined)).then_some(id)
    }

    /// The value of the `const` that `word` names, unless a binder hides it.
    pub(super) fn const_value(&self, word: Word) -> Option<i64> {
        let &id = self.consts.get(&word.symbol)?;
        (self.bound(word).is_none()).then(|| self.program.consts[id].value)
    }

    /// The constructor of `word` with so many `fields`, or nothing after an error.
    fn applied_constructor(&mut self, word: Word, fields: usize) -> Option<ConstructorId> {
        let Some(id) = self.constructor(word) else {
            self.unknown_constructor(word, fields);
            return None;
        };
        self.note(word, Referent::Constructor(id));
        let declared = &self.program.constructors[id];
        let is_built_in = declared.data == DataId::BOOL;
        let span = if is_built_in {
            word.span
        } else {
            declared.span
        };
        self.count_fits(word, span, "field", declared.fields.len(), fields)
            .then_some(id)
    }

    fn unknown_constructor(&mut self, word: Word, fields: usize) {
        let name = self.spelling(word);
        let declaration = match fields {
            0 => name.to_owned(),
            _ => format!("{name}({})", vec!["_"; fields].join(", ")),
        };
        let is_a_process = self.defs.contains_key(&word.symbol) || self.bound(word).is_some();
        let (message, help) = if !word.upper {
            (
                format!("`{name}` is no constructor, and there are no functions"),
                "a constructor starts with an upper-case letter, and a `data` item declares it"
                    .to_owned(),
            )
        } else if is_a_process {
            let call = if fields == 0 { "" } else { "(...)" };
            (
                format!("`{name}` is a process, not a value"),
                format!("to pass a process, put it in braces: `{{{name}{call}}}`"),
            )
        } else {
            (
                format!("there is no constructor `{name}`"),
                format!(
                    "declare it, as in `data Message = {declaration}`; a name starts in lower case"
                ),
            )
        };
        let error = Diagnostic::new(Code::Undefined, message)
            .at(word.span, "not a constructor")
            .help(help);
        self.unknown(word, error, |this| {
            let constructors = this.constructors.keys().copied();
            constructors
                .filter(|&it| !is_a_process && it != word.symbol)
                .collect()
        });
    }

    pub(super) fn expr(&mut self, expr: &ast::Expr) -> Expr {
        let span = expr.span;
        let form = match &*expr.form {
            ast::ExprForm::Number(number) => self.integer(i128::from(*number), span),
            ast::ExprForm::Negate(operand) => match *operand.form {
                // The least integer has no opposite.
                ast::ExprForm::Number(number) => self.integer(-i128::from(number), span),
                _ => ExprForm::Negate(Box::new(self.expr(operand))),
            },
            ast::ExprForm::Word(word) => return self.word_as_expr(*word),
            ast::ExprForm::Apply(word, fields) => self.term_of(*word, fields),
            ast::ExprForm::Not(operand) => ExprForm::Not(Box::new(self.expr(operand))),
            ast::ExprForm::Binary(left, operator, right) => {
                ExprForm::Binary(*operator, Box::new([self.expr(left), self.expr(right)]))
            }
        };
        Expr { form, span }
    }

    pub(super) fn word_as_expr(&mut self, word: Word) -> Expr {
        let form = if let Some(value) = self.const_value(word) {
            self.note_const(word);
            ExprForm::Int(value)
        } else if word.upper && self.bound(word).is_none() {
            self.term_of(word, &[])
        } else {
            ExprForm::Atom(self.name(word).atom)
        };
        let span = word.span;
        Expr { form, span }
    }

    fn term_of(&mut self, word: Word, fields: &[ast::Expr]) -> ExprForm {
        let constructor = self.applied_constructor(word, fields.len());
        let fields = fields.iter().map(|field| self.expr(field)).collect();
        match constructor {
            Some(constructor) => ExprForm::Term(constructor, fields),
            None => ExprForm::Int(0),
        }
    }

    fn integer(&mut self, number: i128, span: Span) -> ExprForm {
        ExprForm::Int(i64::try_from(number).unwrap_or_else(|_| {
            let error = Diagnostic::new(Code::Syntax, "this number does not fit in 64 bits")
                .at(span, "too large")
                .help(format!(
                    "an integer lies between {} and {}",
                    i64::MIN,
                    i64::MAX
                ));
            self.diagnostics.push(error);
            0
        }))
    }

    /// Binds the variables of `pattern`, and adds them to `vars`.
    pub(super) fn pattern(
        &mut self,
        pattern: &ast::Pattern,
        of: PatternOf,
        vars: &mut Vec<VarId>,
    ) -> Pattern {
        let (form, span) = match pattern {
            ast::Pattern::Any(span) => (PatternForm::Any, *span),
            ast::Pattern::Word(word) => (self.word_as_pattern(*word, of, vars), word.span),
            ast::Pattern::Integer(number) => match self.expr(number).form {
                ExprForm::Int(value) => (PatternForm::Int(value), number.span),
                _ => unreachable!("the grammar has only numbers here"),
            },
            ast::Pattern::Constructor(ast::Applied { name, args, span }) => {
                let constructor = self.applied_constructor(*name, args.len());
                let fields = args.iter().map(|it| self.pattern(it, of, vars)).collect();
                let form = constructor.map(|it| PatternForm::Term(it, fields));
                (form.unwrap_or(PatternForm::Any), *span)
            }
        };
        Pattern { form, span }
    }

    fn word_as_pattern(&mut self, word: Word, of: PatternOf, vars: &mut Vec<VarId>) -> PatternForm {
        // The variables of one pattern are made one after another.
        let is_own = |var: &VarId| vars.first().is_some_and(|first| var >= first);
        let earlier = self.bound(word).filter(is_own);
        match (of, earlier, self.const_value(word)) {
            (PatternOf::Never, Some(var), _) => {
                self.note(word, Referent::Atom(Atom::Var(var)));
                return PatternForm::Var(var);
            }
            (PatternOf::Never, None, Some(value)) => {
                self.note_const(word);
                return PatternForm::Int(value);
            }
            (PatternOf::Never, None, None) => {
                if let Some(Atom::Free(free)) = self.declared(word) {
                    self.note(word, Referent::Atom(Atom::Free(free)));
                    return PatternForm::Free(free);
                }
            }
            (PatternOf::Case, Some(var), _) => {
                let help = "rename one, and compare the two with `if`";
                let first = self.program.vars[var].span;
                self.repeated(word, first, "bound twice in one pattern", help);
            }
            (PatternOf::Case, None, Some(_)) => self.warn_of_hidden_const(word),
            (PatternOf::Case, None, None) => {}
        }
        self.warn_of_lower_case_truth(word, "is a variable here, and fits any value");
        let var = self.binder(word, VarKind::Computed);
        self.bind(word, var);
        vars.push(var);
        PatternForm::Var(var)
    }

    /// A variable fits any value, so no arm after it is ever taken. Most often it is a constructor
    /// in the wrong case.
    pub(super) fn warn_of_early_catch_all(&mut self, arms: &[(ast::Pattern, ast::Term)]) {
        let mut before_the_last = arms.iter().rev().skip(1).rev();
        let variable = before_the_last.find_map(|(pattern, _)| match pattern {
            ast::Pattern::Word(word) => Some(*word),
            _ => None,
        });
        // These have warnings of their own.
        let is_plain =
            |&word: &Word| self.truth_meant(word).is_none() && self.const_value(word).is_none();
        let Some(word) = variable.filter(is_plain) else {
            return;
        };
        let name = self.spelling(word);
        let mut constructors = self.program.constructors.indices();
        let is_meant =
            |&id: &ConstructorId| self.program.constructor_name(id).to_lowercase() == name;
        let help = match constructors.find(is_meant) {
            Some(id) => format!("write `{}`", self.program.constructor_name(id)),
            None => "move this arm to the end; to compare with a name, use `if`".to_owned(),
        };
        let message = format!("this `{name}` is a new variable, so no later arm is ever taken");
        let warning = Diagnostic::new(Code::Misread, message).at(word.span, "fits any value");
        self.diagnostics.push(warning.help(help));
    }

    fn warn_of_hidden_const(&mut self, word: Word) {
        let name = self.spelling(word);
        let message = format!("this `{name}` is a new variable, and fits any value");
        let warning = Diagnostic::new(Code::HiddenName, message)
            .at(word.span, "not the `const`")
            .help(format!(
                "to compare with the `const`, use `if x = {name} then ...`"
            ));
        self.diagnostics.push(warning);
    }

    /// The constructor that `true` or `false` was probably meant to be.
    pub(super) fn truth_meant(&self, word: Word) -> Option<&'static str> {
        match self.spelling(word) {
            "true" => Some("True"),
            "false" => Some("False"),
            _ => None,
        }
    }

    pub(super) fn warn_of_lower_case_truth(&mut self, word: Word, fault: &str) {
        if let Some(meant) = self.truth_meant(word) {
            let message = format!("`{}` {fault}", self.spelling(word));
            let warning = Diagnostic::new(Code::Misread, message)
                .at(word.span, "not a truth value")
                .write(meant);
            self.diagnostics.push(warning);
        }
    }

    /// Without data, `true` and `false` are names like any other.
    pub(super) fn warn_of_misread_names(&mut self) {
        for free in self.program.free.clone() {
            let word = Word {
                symbol: free.word,
                span: free.span,
                upper: false,
            };
            if free.kind == FreeKind::Undeclared && self.program.has_data {
                self.warn_of_lower_case_truth(word, "is a free name here");
            }
        }
    }

    /// For an input at `span`, of so many names, on `channel`.
    pub(super) fn warn_of_misread_assertion(&mut self, channel: Word, length: usize, span: Span) {
        let is_native = self.program.source.dialect.is_none();
        let looks_like_one = is_native && length == 1 && self.spelling(channel) == "assert";
        if looks_like_one && self.declared(channel).is_none() {
            let message = "this is an input on a channel called `assert`, and checks nothing";
            let warning = Diagnostic::new(Code::Misread, message)
                .at(span, "an input")
                .help("an assertion is written `assert [condition] P`; for a channel, declare `free assert`");
            self.diagnostics.push(warning);
        }
    }
}
