//! Prints processes so that they parse back.
//!
//! A first pass lays out pieces of text and finds the binders that would capture a name;
//! a second gives those a spelling that occurs nowhere else.

mod data;
mod items;
mod names;

use rustc_hash::FxHashMap;

use super::*;
use crate::program::Level as Binding;
use names::{Binder, Piece};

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
    /// Whether a prefix stands in front.
    is_guarded: bool,
}

/// What to point at in a process that is printed for a reader, and need not parse back. Calls stay
/// calls there, and a large decision behind a prefix is cut down to its head.
#[derive(Default)]
pub(crate) struct Focus {
    /// They are written between `OPEN` and `CLOSE`.
    pub(crate) prefixes: Vec<NodeId>,
    /// Calls, each with the text to write in its place.
    pub(crate) unfolded: Vec<(NodeId, String)>,
}

impl Focus {
    /// No process has these characters.
    pub(crate) const OPEN: &str = "«";
    pub(crate) const CLOSE: &str = "»";
}

enum Task<'a> {
    Node(NodeId, Context),
    /// The summands of a choice, from the position `next` on.
    Summands {
        choice: NodeId,
        next: usize,
        context: Context,
    },
    /// Likewise the arms of a `case`.
    Arms {
        eval: &'a Eval,
        next: usize,
        context: Context,
    },
    Text(&'static str),
    /// Ends the scope of a binder.
    Close(usize),
}

pub(crate) struct Printed {
    pub(crate) text: String,
    pub(crate) is_cut: bool,
}

/// Prints one phrase, given the names that its free variables stand for.
pub(crate) struct Printer<'a> {
    program: &'a Program,
    outer: &'a dyn Fn(VarId) -> Option<String>,
    /// Whether choices are shown as they run, rather than as written.
    opens: bool,
    focus: Option<&'a Focus>,
    pieces: Vec<Piece>,
    /// Of the pieces, in characters.
    length: usize,
    tasks: Vec<Task<'a>>,
    frames: u32,
    /// What the variables of each frame stand for.
    values: FxHashMap<(u32, VarId), names::Value>,
    /// The expressions of the variables that stand for arguments.
    arguments: FxHashMap<(u32, VarId), &'a Expr>,
    binders: Vec<Binder<'a>>,
    /// By word, the binders in force that keep it.
    in_force: FxHashMap<&'a str, Vec<usize>>,
}

const TOP: Context = Context {
    frame: 0,
    level: Level::Parallel,
    opened: false,
    is_guarded: false,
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
            focus: None,
            pieces: Vec::new(),
            length: 0,
            tasks: Vec::new(),
            frames: 0,
            values: FxHashMap::default(),
            arguments: FxHashMap::default(),
            binders: Vec::new(),
            in_force: FxHashMap::default(),
        }
    }

    pub(crate) fn with_focus(self, focus: &'a Focus) -> Printer<'a> {
        let focus = Some(focus);
        Printer { focus, ..self }
    }

    /// The process, cut after `limit` characters.
    pub(crate) fn process(mut self, node: NodeId, limit: usize) -> Printed {
        let opened = self.opens && matches!(self.program.nodes[node], Node::Choice(_));
        self.tasks.push(Task::Node(node, Context { opened, ..TOP }));
        while self.length <= limit
            && let Some(task) = self.tasks.pop()
        {
            match task {
                Task::Node(node, context) => self.node(node, context),
                Task::Summands {
                    choice,
                    next,
                    context,
                } => self.summands(choice, next, context),
                Task::Arms {
                    eval,
                    next,
                    context,
                } => self.arms(eval, next, context),
                Task::Text(text) => self.text(text),
                Task::Close(binder) => self.end_scope(binder),
            }
        }
        let mut text = self.finish();
        let Some((end, _)) = text.char_indices().nth(limit) else {
            return Printed {
                text,
                is_cut: false,
            };
        };
        text.truncate(end);
        Printed { text, is_cut: true }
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

    fn text(&mut self, text: &str) {
        self.length += text.chars().count();
        match self.pieces.last_mut() {
            Some(Piece::Text(last)) => last.push_str(text),
            _ => self.pieces.push(Piece::Text(text.to_owned())),
        }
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
        // Between angle brackets, a comparison needs round ones.
        let place = match brackets[0] {
            "<" => Binding::Sum,
            _ => Binding::Or,
        };
        self.list(brackets, names, |this, name| {
            this.argument(name.atom, place, frame)
        });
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
            Type::Value(ValueType::Int) => self.text("int"),
            Type::Value(ValueType::Data(data)) => {
                self.text(&program.symbols[program.data[*data].word]);
            }
            Type::Channel(Channel {
                group,
                input,
                output,
                payload,
                ..
            }) => {
                self.name(group.atom, frame);
                self.text(&multiplicities_text(*input, *output));
                self.list(["[", "]"], payload, |this, &part| {
                    this.write_type(part, frame)
                });
            }
        }
    }

    fn event(&mut self, event: &Event, frame: u32) {
        match event {
            Event::Name(atom) => self.argument(*atom, Binding::Or, frame),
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
                self.output_channel(channel.atom, frame);
                self.names(["<", ">"], args, frame);
            }
            Action::Input { channel, vars } => {
                self.argument(channel.atom, Binding::Operand, frame);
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

    /// Puts brackets around a form that is looser than its place.
    fn bracket(&mut self, form: Level, place: Level) {
        if form < place {
            self.text("(");
            self.tasks.push(Task::Text(")"));
        }
    }

    fn summands(&mut self, choice: NodeId, at: usize, context: Context) {
        if let Some(&summand) = self.program.nodes[choice].children().get(at) {
            self.text(if at > 0 { " + " } else { "" });
            self.tasks.extend([
                Task::Summands {
                    choice,
                    next: at + 1,
                    context,
                },
                Task::Node(summand, context),
            ]);
        }
    }

    fn node(&mut self, id: NodeId, context: Context) {
        let program = self.program;
        let frame = context.frame;
        let guarded = Context {
            level: Level::Guarded,
            ..context
        };
        match &program.nodes[id] {
            Node::Nil => self.text("0"),
            Node::Environment => self.text("Environment"),
            Node::Par { children, flat } => {
                self.bracket(Level::Parallel, context.level);
                let part = |side: usize| {
                    let level = if flat[side] {
                        Level::Parallel
                    } else {
                        Level::Choice
                    };
                    Task::Node(children[side], Context { level, ..context })
                };
                self.tasks.extend([part(1), Task::Text(" | "), part(0)]);
            }
            Node::Choice(_) => {
                self.bracket(Level::Choice, context.level);
                self.tasks.push(Task::Summands {
                    choice: id,
                    next: 0,
                    context: guarded,
                });
            }
            Node::Front {
                first,
                choice,
                opaque,
            } if self.opens && !opaque && !context.opened && self.focus.is_none() => {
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
                        level,
                        opened: true,
                        ..context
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
                self.name(Atom::Var(*var), frame);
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
                self.argument(left.atom, Binding::Sum, frame);
                self.text(if *equal { " = " } else { " != " });
                self.argument(right.atom, Binding::Sum, frame);
                self.text("]");
                self.tasks.push(Task::Node(*body, guarded));
            }
            Node::Prefix(action, next) => {
                let is_marked = self.focus.is_some_and(|it| it.prefixes.contains(&id));
                self.text(if is_marked { Focus::OPEN } else { "" });
                self.action(action, frame);
                self.text(if is_marked { Focus::CLOSE } else { "" });
                self.continuation(
                    *next,
                    Context {
                        opened: false,
                        is_guarded: true,
                        ..guarded
                    },
                );
            }
            Node::Eval(eval) if context.is_guarded && self.abridges(id, eval) => {
                self.abridged(eval, frame);
            }
            Node::Eval(eval) => self.eval(eval, context),
            Node::Call(call) => {
                let mut unfolded = self.focus.iter().flat_map(|it| &it.unfolded);
                match unfolded.find(|(node, _)| *node == id) {
                    Some((_, text)) => self.text(text),
                    None => self.call(call, context),
                }
            }
        }
    }

    /// A run can stop halfway along a `Front`, whose choice is then opened. Any other choice has
    /// nothing to open.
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
                    id = body;
                    if let Node::Mark(_, after_mark) = self.program.nodes[body] {
                        id = after_mark;
                    }
                }
                Node::Read(var, body) => {
                    let unread = format!("{}#0", stem(self.program.word(Atom::Var(var))));
                    self.values.insert((frame, var), names::Value::Name(unread));
                    id = body;
                }
                Node::Nil
                | Node::Environment
                | Node::Par { .. }
                | Node::Copies { .. }
                | Node::Replicate(_)
                | Node::Mark(..)
                | Node::Match { .. }
                | Node::Eval(_)
                | Node::Call(_)
                | Node::Prefix(..)
                | Node::Choice(_)
                | Node::Front { .. } => return id,
            }
        }
    }

    fn call(&mut self, call: &Call, context: Context) {
        let body = self.program.defs[call.def].body;
        if context.opened
            && self.focus.is_none()
            && let Some(opening) = &call.opening
            && !opening.computed
            && let Some(body) = body
        {
            self.frames += 1;
            for &(var, atom) in &opening.bindings {
                self.values
                    .insert((self.frames, var), self.value(atom, context.frame));
            }
            let frame = self.frames;
            self.tasks
                .push(Task::Node(body, Context { frame, ..context }));
            return;
        }
        self.text(self.program.def_name(call.def));
        if let Some(groups) = &call.groups {
            self.names(["[", "]"], groups, context.frame);
        }
        if !call.args.is_empty() {
            self.names(["(", ")"], &call.args, context.frame);
        }
    }
}
