//! Turns the tree of a process into nodes, with process messages in the trigger encoding:
//! `a<{P}>.Q` is `(new p)a<p>.(Q | !p().P)`, and a process variable `X` is `x<>`.
//! An argument that is an expression gets a node of its own, before its prefix or call.

use super::advice::Topic;
use super::expressions::PatternOf;
use super::scope::{Resolver, Within};
use super::*;
use crate::base::limits;
use crate::syntax::ast::{self, Form, Guard, Term, Word};

/// Up to this many parts fork off one by one. More are halved, which keeps the labels of a chart
/// short.
const FORKED_IN_TURN: usize = 16;

/// A node that waits for its body.
enum Link {
    Prefix(Action),
    New(VarId),
    Mark(VarId),
    Match {
        left: Mention,
        right: Mention,
        equal: bool,
    },
    /// One whose only branch is the body.
    Eval(Expr, EvalForm),
    /// The body is its first branch, and its second is `0`.
    OneSided(Expr, EvalForm),
    /// With its first branch. The body is the second.
    IfElse(Expr, NodeId),
    Replicate,
    Copies(u64),
    /// In parallel with this.
    Beside(NodeId),
}

type Links = Vec<(Link, Span)>;

/// Where a term stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    Alone,
    /// Directly in a parallel or a choice. A reader may think that its restrictions cover the later
    /// parts too.
    Part,
}

impl Resolver {
    pub(super) fn process(&mut self, term: Term) -> NodeId {
        self.term(term, Standing::Alone)
    }

    fn term(&mut self, term: Term, standing: Standing) -> NodeId {
        let span = term.span;
        match term.form {
            Form::Nil => self.node(Node::Nil, span),
            Form::Brackets(inner) => self.process(*inner),
            Form::Call { name, groups, args } => self.call(name, groups, args, span),
            Form::Chain(guards, tail) => self.chain(guards, tail, span, standing),
            Form::Case(case) => self.case(*case),
            Form::Choice(summands) => {
                let summands = self.parts(summands, "summands in a choice", span, standing);
                self.node(Node::Choice(summands.into()), span)
            }
            Form::Parallel(parts) => {
                let spans: Vec<Span> = parts.iter().map(|part| part.span).collect();
                let parts = self.parts(parts, "parts of a parallel", span, standing);
                self.forks(&parts, &spans)
            }
        }
    }

    fn case(&mut self, case: ast::Case) -> NodeId {
        self.check_length(case.arms.len(), "arms in a `case`", case.head);
        let expr = self.expr(&case.subject);
        self.warn_of_early_catch_all(&case.arms);
        let mut arms = Vec::new();
        let mut branches = Vec::new();
        for (pattern, body) in case.arms {
            let depth = self.depth();
            let mut vars = Vec::new();
            let pattern = self.pattern(&pattern, PatternOf::Case, &mut vars);
            branches.push(self.process(body));
            self.unbind(depth);
            let vars = vars.into();
            arms.push(Arm { pattern, vars });
        }
        let node = self.eval(expr, EvalForm::Case(arms.into()), &branches);
        self.node(node, case.head)
    }

    fn eval(&mut self, expr: Expr, form: EvalForm, branches: &[NodeId]) -> Node {
        self.program.has_data = true;
        Node::Eval(Box::new(Eval {
            expr,
            form,
            branches: branches.into(),
        }))
    }

    /// The atom for `expr`. Unless it is one already, `links` gets the node that computes it.
    fn lowered(&mut self, expr: Expr, links: &mut Links) -> Mention {
        let span = expr.span;
        if let ExprForm::Atom(atom) = expr.form {
            return Mention { atom, span };
        }
        let word = self.program.symbols.intern("value");
        let var = self.var(word, span, VarKind::Computed);
        links.push((Link::Eval(expr, EvalForm::Argument(var)), span));
        let atom = Atom::Var(var);
        Mention { atom, span }
    }

    /// A name, a variable, a `const` or a constructor without fields.
    fn operand(&mut self, word: Word, links: &mut Links) -> Mention {
        let expr = self.word_as_expr(word);
        self.lowered(expr, links)
    }

    fn check_length(&mut self, count: usize, things: &str, span: Span) {
        if count > limits::IN_A_ROW {
            let error = Diagnostic::limit(limits::IN_A_ROW, things).at(span, "too many from here");
            self.diagnostics
                .push(error.help("move some into a definition"));
        }
    }

    fn parts(
        &mut self,
        parts: Vec<Term>,
        things: &str,
        span: Span,
        standing: Standing,
    ) -> Vec<NodeId> {
        self.check_length(parts.len(), things, span);
        let parts = parts
            .into_iter()
            .map(|part| self.term(part, Standing::Part))
            .collect();
        if standing == Standing::Alone && !self.ended.is_empty() {
            self.ended
                .retain(|_, restriction| !span.contains(*restriction));
        }
        parts
    }

    /// Joins the parts of a parallel by binary forks.
    fn forks(&mut self, parts: &[NodeId], spans: &[Span]) -> NodeId {
        if let [only] = parts {
            return *only;
        }
        let left = if parts.len() > FORKED_IN_TURN {
            parts.len() / 2
        } else {
            1
        };
        let children = [
            self.forks(&parts[..left], &spans[..left]),
            self.forks(&parts[left..], &spans[left..]),
        ];
        self.node(
            Node::Par {
                children,
                flat: [left > 1, parts.len() - left > 1],
            },
            spans[0].to(spans[spans.len() - 1]),
        )
    }

    fn chain(
        &mut self,
        guards: Vec<(Guard, Span)>,
        tail: Option<Box<Term>>,
        span: Span,
        standing: Standing,
    ) -> NodeId {
        let is_prefix = |(guard, _): &&(Guard, Span)| {
            matches!(guard, Guard::Output(..) | Guard::Input(..) | Guard::Tau(..))
        };
        self.check_length(
            guards.iter().filter(is_prefix).count(),
            "prefixes in a row",
            span,
        );
        let depth = self.depth();
        let mut links = Links::with_capacity(guards.len());
        let mut restricted: Vec<Word> = Vec::new();
        for (guard, span) in guards {
            if let (Guard::New(binders), Standing::Part) = (&guard, standing) {
                restricted.extend(binders.iter().map(|binder| binder.name));
            }
            self.guard(guard, span, &mut links);
        }
        let body = match tail {
            Some(tail) => self.process(*tail),
            None => self.node(Node::Nil, Span::new(span.end, span.end)),
        };
        self.unbind(depth);
        for word in restricted {
            self.ended.entry(word.symbol).or_insert(word.span);
        }
        self.close(links, body)
    }

    fn guard(&mut self, guard: Guard, span: Span, links: &mut Links) {
        let link = match guard {
            Guard::Output(channel, args) => {
                let channel = self.operand(channel, links);
                let args = args.into_iter().map(|arg| self.braced(arg)).collect();
                let (args, servers) = self.args(args, links);
                links.push((Link::Prefix(Action::Output { channel, args }), span));
                links.extend(servers);
                return;
            }
            Guard::Input(channel, binders) => {
                self.warn_of_misread_assertion(channel, binders.len(), span);
                let channel = self.operand(channel, links);
                self.distinct(binders.iter().map(|binder| binder.name));
                let vars: Box<[VarId]> = binders
                    .iter()
                    .map(|binder| self.binder(binder.name, VarKind::Input))
                    .collect();
                self.bind_together(&binders, &vars);
                Link::Prefix(Action::Input { channel, vars })
            }
            Guard::Tau(event, rate) => {
                let event = event.map(|event| {
                    self.event_words.insert(event.word.symbol);
                    self.note(event.word, Referent::Event(event.word.symbol));
                    match &event.args {
                        Some(args) => self.event(event.word, args, links),
                        None => Event::Word(event.word.symbol),
                    }
                });
                Link::Prefix(Action::Tau {
                    event,
                    rate: rate.map(|rate| self.rate(rate)),
                })
            }
            Guard::Mark => {
                let error = Diagnostic::new(
                    Code::Mark,
                    "only a chart may hold a mark of a type or a group",
                )
                .at(span, "written by hand")
                .help("write `(new x : T)P` or `(new group g)P`, which make this mark as they run");
                self.diagnostics.push(error);
                return;
            }
            Guard::New(binders) => {
                self.distinct(binders.iter().map(|binder| binder.name));
                for binder in binders {
                    self.restriction(binder, span, links);
                }
                return;
            }
            Guard::Match { left, right, equal } => Link::Match {
                left: self.operand(left, links),
                right: self.operand(right, links),
                equal,
            },
            Guard::Test(condition) => Link::OneSided(self.expr(&condition), EvalForm::Test),
            Guard::If(condition) => Link::OneSided(self.expr(&condition), EvalForm::If),
            Guard::IfElse(condition, first) => {
                Link::IfElse(self.expr(&condition), self.process(*first))
            }
            Guard::Assert(condition) => Link::Eval(self.expr(&condition), EvalForm::Assert),
            Guard::Let(word, value) => {
                let value = self.expr(&value);
                let var = self.binder(word, VarKind::Computed);
                self.bind(word, var);
                Link::Eval(value, EvalForm::Let(var))
            }
            Guard::NamedCopies(count) => Link::Copies(self.named_count(count)),
            Guard::Replicate => Link::Replicate,
            Guard::Copies(count) => Link::Copies(count),
        };
        links.push((link, span));
    }

    /// Binds names that arrive at once, so that none is in scope in another's type.
    pub(super) fn bind_together(&mut self, binders: &[ast::Binder], vars: &[VarId]) {
        for (binder, &var) in binders.iter().zip(vars) {
            self.program.vars[var].annotation = binder.ty.as_ref().map(|ty| self.annotation(ty));
        }
        for (binder, &var) in binders.iter().zip(vars) {
            self.bind(binder.name, var);
        }
    }

    fn restriction(&mut self, binder: ast::Binder, span: Span, links: &mut Links) {
        let kind = if binder.is_group {
            VarKind::Group
        } else {
            VarKind::Restricted
        };
        let var = self.binder(binder.name, kind);
        self.program.vars[var].rate = binder.rate.map(|rate| self.rate(rate));
        self.bind_together(std::slice::from_ref(&binder), &[var]);
        links.push((Link::New(var), span));
        if self.program.vars[var].is_marked() {
            links.push((Link::Mark(var), span));
        }
    }

    fn event(&mut self, word: Word, args: &[ast::Expr], links: &mut Links) -> Event {
        let mut parts = Vec::new();
        for arg in args {
            parts.push(match &*arg.form {
                ast::ExprForm::Apply(inner, args) if self.is_event_word(*inner) => {
                    self.note(*inner, Referent::Event(inner.symbol));
                    self.event(*inner, args, links)
                }
                _ => {
                    let expr = self.expr(arg);
                    Event::Name(self.lowered(expr, links).atom)
                }
            });
        }
        Event::Apply(word.symbol, parts.into())
    }

    /// Whether `word(...)` within an event is a nested event, rather than a term.
    fn is_event_word(&self, word: Word) -> bool {
        let constructor = self.constructor(word);
        constructor.is_none_or(|it| self.program.constructors[it].data == DataId::BOOL)
    }

    /// A process variable that is sent means `{X}`. Its own trigger would show which messages hold
    /// one process.
    fn braced(&self, arg: ast::Arg) -> ast::Arg {
        match arg {
            ast::Arg::Word(name) if name.upper && self.bound(name).is_some() => {
                ast::Arg::Process(Term {
                    form: ast::Form::Call {
                        name,
                        groups: None,
                        args: Vec::new(),
                    },
                    span: name.span,
                })
            }
            arg => arg,
        }
    }

    /// The atoms to pass. A process adds its trigger to `links`, and gives the server to run
    /// afterwards.
    fn args(&mut self, args: Vec<ast::Arg>, links: &mut Links) -> (Box<[Mention]>, Links) {
        let mut servers = Links::new();
        let mentions = args.into_iter().map(|arg| match arg {
            ast::Arg::Word(word) => self.operand(word, links),
            ast::Arg::Expr(expr) => {
                let expr = self.expr(&expr);
                self.lowered(expr, links)
            }
            ast::Arg::Process(term) => {
                let span = term.span;
                let word = self.program.symbols.intern("p");
                let trigger = self.var(word, span, VarKind::Trigger);
                let channel = Mention {
                    atom: Atom::Var(trigger),
                    span,
                };
                let body = self.process(term);
                let wait = Link::Prefix(Action::Input {
                    channel,
                    vars: Box::new([]),
                });
                let server = self.close(vec![(Link::Replicate, span), (wait, span)], body);
                links.push((Link::New(trigger), span));
                servers.push((Link::Beside(server), span));
                channel
            }
        });
        (mentions.collect(), servers)
    }

    fn call(
        &mut self,
        name: Word,
        groups: Option<Vec<Word>>,
        args: Vec<ast::Arg>,
        span: Span,
    ) -> NodeId {
        if let Some(words) = &groups
            && args.is_empty()
            && let Some(error) = self.names_in_square_brackets(name, words, span)
        {
            self.diagnostics.push(error);
            return self.node(Node::Nil, span);
        }
        let first_error = self.diagnostics.len();
        let groups: Option<Box<[Mention]>> =
            groups.map(|groups| groups.into_iter().map(|g| self.group(g)).collect());
        if let Some(&def) = self.defs.get(&name.symbol) {
            self.finish_later(first_error, Topic::Brackets(def));
        }
        let mut links = Links::new();
        let (args, servers) = self.args(args, &mut links);
        links.extend(servers);
        let spelt = groups.as_ref().map(|groups| groups.len());
        let node = if let Some(var) = self.bound(name) {
            self.note(name, Referent::Atom(Atom::Var(var)));
            self.count_fits(
                name,
                self.program.vars[var].span,
                "argument",
                0,
                args.len() + spelt.unwrap_or(0),
            );
            let channel = Mention {
                atom: Atom::Var(var),
                span,
            };
            links.push((Link::Prefix(Action::Output { channel, args }), span));
            Node::Nil
        } else if let Some(def) = self.constant(name, spelt, args.len()) {
            Node::Call(Box::new(Call {
                def,
                groups,
                args,
                opening: None,
            }))
        } else {
            Node::Nil
        };
        let node = self.node(node, span);
        self.close(links, node)
    }

    /// The error for `A[x]`, where `A` takes one name and no group.
    fn names_in_square_brackets(
        &self,
        name: Word,
        words: &[Word],
        span: Span,
    ) -> Option<Diagnostic> {
        let def = &self.program.defs[*self.defs.get(&name.symbol)?];
        let takes_them_as_names = def.groups.is_empty() && def.params.len() == words.len();
        if words.is_empty() || !takes_them_as_names || self.bound(name).is_some() {
            return None;
        }
        let constant = self.spelling(name);
        let names: Vec<&str> = words.iter().map(|&word| self.spelling(word)).collect();
        let message = format!("`{constant}` takes names, but square brackets are for groups");
        let error = Diagnostic::new(Code::ArgumentCount, message).at(span, "given groups");
        Some(error.write(&format!("{constant}({})", names.join(", "))))
    }

    fn undefined_constant(&mut self, name: Word, groups: usize, args: usize) {
        let word = self.spelling(name);
        let mut header = word.to_owned();
        for (count, stem, [open, close]) in [(groups, "g", ['[', ']']), (args, "x", ['(', ')'])] {
            let params: Vec<String> = (1..=count)
                .map(|number| format!("{stem}{number}"))
                .collect();
            if count > 0 {
                header += &format!("{open}{}{close}", params.join(", "));
            }
        }
        let error = Diagnostic::new(Code::Undefined, format!("there is no constant `{word}`"))
            .at(name.span, "not defined");
        let error = match header.to_lowercase().as_str() {
            "nil" | "stop" | "skip" | "zero" => {
                error.help("the process that does nothing is `0`").mend("0")
            }
            _ => error.declare(format!("abstract {header}")).help(format!(
                "define it with `{header} := ...`, or declare it without a body: `abstract {header}`"
            )),
        };
        self.unknown(name, error, |this| this.defs.keys().copied().collect());
    }

    /// The constant that `name` calls, unless there is none or it takes other numbers of `groups`
    /// or `args`.
    pub(super) fn constant(
        &mut self,
        name: Word,
        groups: Option<usize>,
        args: usize,
    ) -> Option<DefId> {
        let Some(&def) = self.defs.get(&name.symbol) else {
            self.undefined_constant(name, groups.unwrap_or(0), args);
            return None;
        };
        self.note(name, Referent::Def(def));
        if let Within::Definition(caller) = self.within {
            self.program.defs[caller].callees.push(def);
        }
        let declared = &self.program.defs[def];
        let span = declared.span;
        let group_count = declared.groups.len();
        let param_count = declared.params.len();
        let groups_fit =
            groups.is_none_or(|given| self.count_fits(name, span, "group", group_count, given));
        let args_fit = self.count_fits(name, span, "argument", param_count, args);
        (groups_fit && args_fit).then_some(def)
    }

    /// Makes the nodes of `links`, innermost first, around `body`.
    fn close(&mut self, links: Links, mut body: NodeId) -> NodeId {
        for (link, span) in links.into_iter().rev() {
            let node = match link {
                Link::Prefix(action) => Node::Prefix(Box::new(action), body),
                Link::New(var) => Node::New(var, body),
                Link::Mark(var) => Node::Mark(var, body),
                Link::Match { left, right, equal } => Node::Match {
                    left,
                    right,
                    equal,
                    body,
                },
                Link::Eval(expr, form) => self.eval(expr, form, &[body]),
                Link::OneSided(condition, form) => {
                    let nothing = self.node(Node::Nil, Span::new(span.end, span.end));
                    self.eval(condition, form, &[body, nothing])
                }
                Link::IfElse(condition, first) => {
                    self.eval(condition, EvalForm::If, &[first, body])
                }
                Link::Replicate => Node::Replicate(body),
                Link::Beside(server) => Node::Par {
                    children: [body, server],
                    flat: [false; 2],
                },
                Link::Copies(count) => {
                    body = self.copies(count, body, span, &mut Vec::new());
                    continue;
                }
            };
            body = self.node(node, span);
        }
        body
    }

    /// Halving meets at most two counts at each depth, so `made` stays short.
    fn copies(
        &mut self,
        count: u64,
        body: NodeId,
        span: Span,
        made: &mut Vec<(u64, NodeId)>,
    ) -> NodeId {
        if count == 1 {
            return body;
        }
        if let Some(&(_, node)) = made.iter().find(|&&(known, _)| known == count) {
            return node;
        }
        let halves = (count > 0).then(|| {
            [count / 2, count - count / 2].map(|half| self.copies(half, body, span, made))
        });
        let node = self.node(
            Node::Copies {
                count,
                body,
                halves,
            },
            span,
        );
        made.push((count, node));
        node
    }
}
