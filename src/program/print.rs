//! Prints processes so that they parse back.
//!
//! A first pass lays out pieces of text and finds the binders that would capture a name;
//! a second gives those a spelling that occurs nowhere else.

use std::fmt;

use rustc_hash::{FxHashMap, FxHashSet};

use super::*;

/// How tightly a place binds: a looser form needs brackets there.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Parallel,
    Choice,
    Guarded,
}

#[derive(Clone, Copy)]
struct Context {
    /// Tells apart the variables of each opened body. The outermost is 0.
    frame: u32,
    level: Level,
    /// Whether this is a summand whose calls are opened and whose restrictions have moved out.
    opened: bool,
}

#[derive(Clone)]
enum Value {
    Name(String),
    Binder(usize),
}

enum Piece {
    Text(String),
    /// A name, and whether it is the channel of an output.
    Name(Value, bool),
}

enum Task {
    Node(NodeId, Context),
    /// The summands of a choice, from this one on.
    Summands(NodeId, usize, Context),
    Text(&'static str),
    /// Ends the scope of a binder.
    Close(usize),
}

/// Prints one phrase, given the names that its free variables stand for.
pub(crate) struct Printer<'a> {
    program: &'a Program,
    outer: &'a dyn Fn(VarId) -> Option<String>,
    /// Whether choices are shown as they run, rather than as written.
    opens: bool,
    pieces: Vec<Piece>,
    length: usize,
    tasks: Vec<Task>,
    frames: u32,
    values: FxHashMap<(u32, VarId), Value>,
    /// Each binder's word, and whether it would capture.
    binders: Vec<(&'a str, bool)>,
    /// By word, the binders in force that keep it.
    in_force: FxHashMap<&'a str, Vec<usize>>,
}

const TOP: Context = Context {
    frame: 0,
    level: Level::Parallel,
    opened: false,
};

impl<'a> Printer<'a> {
    /// Prints what runs. `outer` gives the text of each variable that is bound to a name.
    pub(crate) fn running(
        program: &'a Program,
        outer: &'a dyn Fn(VarId) -> Option<String>,
    ) -> Printer<'a> {
        Printer {
            outer,
            opens: true,
            ..Printer::written(program)
        }
    }

    /// Prints what was written: variables keep their words.
    pub(crate) fn written(program: &'a Program) -> Printer<'a> {
        Printer {
            program,
            outer: &|_| None,
            opens: false,
            pieces: Vec::new(),
            length: 0,
            tasks: Vec::new(),
            frames: 0,
            values: FxHashMap::default(),
            binders: Vec::new(),
            in_force: FxHashMap::default(),
        }
    }

    /// The process, cut after `limit` characters, and whether it was cut.
    pub(crate) fn process(mut self, node: NodeId, limit: usize) -> (String, bool) {
        let opened = self.opens && matches!(self.program.nodes[node], Node::Choice(_));
        self.tasks.push(Task::Node(node, Context { opened, ..TOP }));
        while self.length <= limit
            && let Some(task) = self.tasks.pop()
        {
            match task {
                Task::Node(node, context) => self.node(node, context),
                Task::Summands(choice, at, context) => self.summands(choice, at, context),
                Task::Text(text) => self.text(text),
                Task::Close(binder) => {
                    _ = self
                        .in_force
                        .entry(self.binders[binder].0)
                        .or_default()
                        .pop_if(|top| *top == binder)
                }
            }
        }
        let mut text = self.finish();
        let cut = text
            .char_indices()
            .nth(limit)
            .map(|(at, _)| text.truncate(at));
        (text, cut.is_some())
    }

    /// A prefix without what follows it.
    pub(crate) fn prefix(mut self, action: &Action) -> String {
        self.action(action, 0);
        self.finish()
    }

    pub(crate) fn term(mut self, event: &Event) -> String {
        self.event(event, 0);
        self.finish()
    }

    pub(crate) fn ty(mut self, ty: TypeId) -> String {
        self.write_type(ty, 0);
        self.finish()
    }

    fn finish(self) -> String {
        let mut words: Vec<String> = self
            .binders
            .iter()
            .map(|&(word, _)| word.to_owned())
            .collect();
        if self.binders.iter().any(|&(_, captures)| captures) {
            let names = self.pieces.iter().filter_map(|piece| match piece {
                Piece::Name(Value::Name(name), _) => Some(name.clone()),
                _ => None,
            });
            let mut taken: FxHashSet<String> = names.chain(words.iter().cloned()).collect();
            let mut tried: FxHashMap<&str, usize> = FxHashMap::default();
            for (word, &(written, _)) in words
                .iter_mut()
                .zip(&self.binders)
                .filter(|(_, binder)| binder.1)
            {
                let (stem, tries) = (stem(written), tried.entry(written).or_default());
                while !taken.insert(word.clone()) {
                    *tries += 1;
                    *word = if *tries == 1 {
                        format!("{stem}'")
                    } else {
                        format!("{stem}'{tries}")
                    };
                }
            }
        }
        let mut text = String::with_capacity(self.length);
        for piece in &self.pieces {
            let (word, sends) = match piece {
                Piece::Text(word) => (word, false),
                Piece::Name(Value::Name(word), sends) => (word, *sends),
                Piece::Name(Value::Binder(binder), sends) => (&words[*binder], *sends),
            };
            if sends && syntax::has_bar(word) {
                // Reading drops one bar from an output's channel, so this one gets a bar to spare.
                let (letter, rest) = word.split_at(
                    word.find(|c: char| "'#0123456789".contains(c))
                        .unwrap_or(word.len()),
                );
                text.extend([letter, "\u{304}", rest]);
            } else {
                text.push_str(word);
            }
        }
        text
    }

    fn text(&mut self, text: &str) {
        self.length += text.chars().count();
        match self.pieces.last_mut() {
            Some(Piece::Text(last)) => last.push_str(text),
            _ => self.pieces.push(Piece::Text(text.to_owned())),
        }
    }

    fn value(&self, atom: Atom, frame: u32) -> Value {
        let Atom::Var(var) = atom else {
            return Value::Name(self.program.word(atom).to_owned());
        };
        let known = self.values.get(&(frame, var)).cloned();
        known.unwrap_or_else(|| {
            Value::Name((self.outer)(var).unwrap_or_else(|| self.program.word(atom).to_owned()))
        })
    }

    fn name(&mut self, atom: Atom, frame: u32, sends: bool) {
        let value = self.value(atom, frame);
        let (word, meant) = match &value {
            Value::Name(name) => (name.as_str(), None),
            Value::Binder(binder) => (self.binders[*binder].0, Some(*binder)),
        };
        self.length += word.chars().count();
        if let Some(in_force) = self
            .in_force
            .get_mut(word)
            .filter(|_| meant.is_none_or(|it| !self.binders[it].1))
        {
            while let Some(nearer) = in_force.pop_if(|top| Some(*top) != meant) {
                self.binders[nearer].1 = true;
            }
        }
        self.pieces.push(Piece::Name(value, sends));
    }

    fn list<T>(&mut self, brackets: [&str; 2], items: &[T], mut item: impl FnMut(&mut Self, &T)) {
        self.text(brackets[0]);
        for (at, each) in items.iter().enumerate() {
            self.text(if at > 0 { ", " } else { "" });
            item(self, each);
        }
        self.text(brackets[1]);
    }

    fn names(&mut self, brackets: [&str; 2], names: &[Mention], frame: u32) {
        self.list(brackets, names, |this, name| {
            this.name(name.atom, frame, false)
        });
    }

    /// Writes binders that take effect together, and keeps them in force until the tasks pushed after this are done.
    fn bind(&mut self, brackets: [&str; 2], vars: &[VarId], frame: u32) {
        let first = self.binders.len();
        self.list(brackets, vars, |this, &var| {
            let word = this.program.word(Atom::Var(var));
            this.text(if matches!(this.program.vars[var].kind, VarKind::Group) {
                "group "
            } else {
                ""
            });
            this.length += word.chars().count();
            this.pieces
                .push(Piece::Name(Value::Binder(this.binders.len()), false));
            this.binders.push((word, false));
            this.annotation(var, frame);
            if let Some(rate) = this.program.vars[var].rate {
                this.text(&format!(" @ {rate:?}"));
            }
        });
        for (binder, &var) in (first..).zip(vars) {
            self.values.insert((frame, var), Value::Binder(binder));
            let in_force = self.in_force.entry(self.binders[binder].0).or_default();
            // `a(x, X)` has two binders with one word.
            if in_force.last().is_some_and(|&other| other >= first) {
                self.binders[binder].1 = true;
            } else {
                in_force.push(binder);
            }
            self.tasks.push(Task::Close(binder));
        }
    }

    fn annotation(&mut self, var: VarId, frame: u32) {
        if let Some(annotation) = self.program.vars[var].annotation {
            self.text(" : ");
            self.write_type(annotation.ty, frame);
        }
    }

    fn write_type(&mut self, ty: TypeId, frame: u32) {
        let program = self.program;
        match &program.types[ty] {
            Type::Alias { alias, groups, .. } => {
                self.text(&program.symbols[program.aliases[*alias].word]);
                if !groups.is_empty() {
                    self.names(["[", "]"], groups, frame);
                }
            }
            Type::Channel(Channel {
                group,
                input,
                output,
                payload,
                ..
            }) => {
                self.name(group.atom, frame, false);
                self.text(&match (input, output) {
                    (Multiplicity::Many, Multiplicity::Many) => String::new(),
                    (Multiplicity::Zero, Multiplicity::One | Multiplicity::Many) => {
                        format!(" !{output} ")
                    }
                    (Multiplicity::One | Multiplicity::Many, Multiplicity::Zero) => {
                        format!(" ?{input} ")
                    }
                    _ => format!(" ?{input} !{output} "),
                });
                self.list(["[", "]"], payload, |this, &part| {
                    this.write_type(part, frame)
                });
            }
        }
    }

    fn event(&mut self, event: &Event, frame: u32) {
        match event {
            Event::Name(atom) => self.name(*atom, frame, false),
            Event::Word(word) => self.text(&self.program.symbols[*word]),
            Event::Apply(word, args) => {
                self.text(&self.program.symbols[*word]);
                self.list(["(", ")"], args, |this, arg| this.event(arg, frame));
            }
        }
    }

    fn action(&mut self, action: &Action, frame: u32) {
        match action {
            Action::Output { channel, args } => {
                self.name(channel.atom, frame, true);
                self.names(["<", ">"], args, frame);
            }
            Action::Input { channel, vars } => {
                self.name(channel.atom, frame, false);
                self.bind(["(", ")"], vars, frame);
            }
            Action::Tau { event, rate } => {
                self.text("tau");
                if let Some(event) = event {
                    self.list(["[", "]"], &[event], |this, event| this.event(event, frame));
                }
                if let Some(rate) = rate {
                    self.text(&format!("@{rate:?}"));
                }
            }
        }
    }

    fn bracket_if(&mut self, needed: bool) {
        if needed {
            self.text("(");
            self.tasks.push(Task::Text(")"));
        }
    }

    fn summands(&mut self, choice: NodeId, at: usize, context: Context) {
        if let Some(&summand) = self.program.nodes[choice].children().get(at) {
            self.text(if at > 0 { " + " } else { "" });
            self.tasks.extend([
                Task::Summands(choice, at + 1, context),
                Task::Node(summand, context),
            ]);
        }
    }

    fn node(&mut self, id: NodeId, context: Context) {
        let (program, frame) = (self.program, context.frame);
        let guarded = Context {
            level: Level::Guarded,
            ..context
        };
        match &program.nodes[id] {
            Node::Nil => self.text("0"),
            Node::Environment => self.text("Environment"),
            Node::Par { children, flat } => {
                self.bracket_if(context.level > Level::Parallel);
                let level = |side: usize| {
                    if flat[side] {
                        Level::Parallel
                    } else {
                        Level::Choice
                    }
                };
                let part = |side: usize| {
                    Task::Node(
                        children[side],
                        Context {
                            level: level(side),
                            ..context
                        },
                    )
                };
                self.tasks.extend([part(1), Task::Text(" | "), part(0)]);
            }
            Node::Choice(_) => {
                self.bracket_if(context.level > Level::Choice);
                self.tasks.push(Task::Summands(id, 0, guarded));
            }
            Node::Front {
                first,
                choice,
                opaque,
            } if self.opens && !opaque && !context.opened => {
                let body = self.restrictions(*first, frame);
                let level = if body == *first {
                    context.level
                } else {
                    Level::Guarded
                };
                debug_assert_eq!(body, *choice);
                self.tasks.push(Task::Node(
                    body,
                    Context {
                        frame,
                        level,
                        opened: true,
                    },
                ));
            }
            Node::Front { choice, .. } => self.tasks.push(Task::Node(*choice, context)),
            Node::New(_, body) | Node::Mark(_, body) if context.opened => {
                self.tasks.push(Task::Node(*body, context))
            }
            Node::New(..) | Node::Read(..) => {
                let body = self.restrictions(id, frame);
                self.tasks
                    .push(Task::Node(body, self.below_binder(body, guarded)));
            }
            Node::Mark(var, body) => {
                self.text(if matches!(program.vars[*var].kind, VarKind::Group) {
                    "tau[group "
                } else {
                    "tau["
                });
                self.name(Atom::Var(*var), frame, false);
                self.annotation(*var, frame);
                self.text("]");
                self.continuation(*body, self.below_binder(*body, guarded));
            }
            Node::Copies { count, body, .. } => {
                self.text(&format!("{count} * "));
                self.tasks.push(Task::Node(*body, guarded));
            }
            Node::Replicate(body) => {
                self.text("!");
                self.tasks.push(Task::Node(*body, guarded));
            }
            Node::Match {
                left,
                right,
                equal,
                body,
            } => {
                self.text("[");
                self.name(left.atom, frame, false);
                self.text(if *equal { " = " } else { " != " });
                self.name(right.atom, frame, false);
                self.text("]");
                self.tasks.push(Task::Node(*body, guarded));
            }
            Node::Prefix(action, next) => {
                self.action(action, frame);
                self.continuation(
                    *next,
                    Context {
                        opened: false,
                        ..guarded
                    },
                );
            }
            Node::Call(call) => self.call(call, context),
        }
    }

    /// A run can stop halfway along a `Front`, whose choice is then opened. Any other choice has nothing to open.
    fn below_binder(&self, body: NodeId, context: Context) -> Context {
        Context {
            opened: self.opens && matches!(self.program.nodes[body], Node::Choice(_)),
            ..context
        }
    }

    fn continuation(&mut self, next: NodeId, context: Context) {
        if !matches!(self.program.nodes[next], Node::Nil) {
            self.text(".");
            self.tasks.push(Task::Node(next, context));
        }
    }

    /// Writes the restrictions that start at `id`, and gives the node that follows them.
    fn restrictions(&mut self, mut id: NodeId, frame: u32) -> NodeId {
        loop {
            match self.program.nodes[id] {
                Node::New(var, body) => {
                    self.bind(["(new ", ")"], &[var], frame);
                    id = if self.program.vars[var].is_marked() {
                        self.program.nodes[body].children()[0]
                    } else {
                        body
                    };
                }
                Node::Read(var, body) => {
                    let unread = format!("{}#0", stem(self.program.word(Atom::Var(var))));
                    self.values.insert((frame, var), Value::Name(unread));
                    id = body;
                }
                _ => return id,
            }
        }
    }

    fn call(&mut self, call: &Call, context: Context) {
        let body = self.program.defs[call.def].body;
        if let (true, Some(opening), Some(body)) = (context.opened, &call.opening, body) {
            self.frames += 1;
            for &(var, atom) in &opening.bindings {
                self.values
                    .insert((self.frames, var), self.value(atom, context.frame));
            }
            return self.tasks.push(Task::Node(
                body,
                Context {
                    frame: self.frames,
                    ..context
                },
            ));
        }
        self.text(self.program.def_name(call.def));
        if let Some(groups) = &call.groups {
            self.names(["[", "]"], groups, context.frame);
        }
        if !call.args.is_empty() {
            self.names(["(", ")"], &call.args, context.frame);
        }
    }

    /// A definition, or the declaration of an abstract constant.
    fn definition(mut self, def: &Def) -> String {
        self.text(if def.body.is_none() { "abstract " } else { "" });
        self.text(&self.program.symbols[def.word]);
        for (brackets, vars) in [(["[", "]"], &def.groups), (["(", ")"], &def.params)] {
            if !vars.is_empty() {
                self.bind(brackets, vars, 0);
            }
        }
        let Some(body) = def.body else {
            return self.finish();
        };
        self.text(" := ");
        self.process(body, usize::MAX).0
    }
}

impl Program {
    /// Every item but the main process, a line each. A rate is kept if `occurs` holds of its word.
    pub(crate) fn declarations(&self, occurs: impl Fn(Symbol) -> bool) -> String {
        let mut lines = Vec::new();
        for free in &self.free {
            let word = &self.symbols[free.word];
            let ty = free
                .annotation
                .map(|it| format!(" : {}", Printer::written(self).ty(it.ty)))
                .unwrap_or_default();
            match free.kind {
                FreeKind::Group => lines.push(format!("group {word}")),
                FreeKind::Declared => lines.push(format!("free {word}{ty}")),
                FreeKind::Undeclared | FreeKind::UnknownGroup => {}
            }
        }
        for alias in &self.aliases {
            let groups: Vec<&str> = alias
                .groups
                .iter()
                .map(|&group| self.word(Atom::Var(group)))
                .collect();
            let groups = if groups.is_empty() {
                String::new()
            } else {
                format!("[{}]", groups.join(", "))
            };
            lines.push(format!(
                "type {}{groups} = {}",
                &self.symbols[alias.word],
                Printer::written(self).ty(alias.body)
            ));
        }
        let rates = self.rates.iter().filter(|&&(word, _)| occurs(word));
        lines.extend(rates.map(|&(word, rate)| format!("rate {} = {rate:?}", &self.symbols[word])));
        lines.extend(
            self.defs
                .iter()
                .map(|def| Printer::written(self).definition(def)),
        );
        lines.into_iter().map(|line| line + "\n").collect()
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.declarations(|_| true))?;
        self.main.map_or(Ok(()), |main| {
            writeln!(f, "{}", Printer::written(self).process(main, usize::MAX).0)
        })
    }
}
