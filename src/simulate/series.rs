//! What a plot counts: the threads that wait at the head of a constant, by its arguments.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::Model;
use crate::base::{limits, text};
use crate::machine::{Machine, Name, ThreadId};
use crate::program::{Atom, DefId, Node, NodeId, Program, VarKind};
use crate::syntax::{self, Code, Diagnostic};
use crate::terms::{Term, Thread, is_name};

const FORMS: &str =
    "a series is a constant, as `A`, or a call, as `A(b, 3)`; `_` is any created name or value";
/// The bytes of a value in the name of a series.
const VALUE_BYTES: usize = 200;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Call {
    def: DefId,
    args: SmallVec<[Argument; 4]>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Argument {
    /// As the source has it: a free name, or the restriction that made it.
    Name(Atom),
    /// As the name of a series has it.
    Value(Box<str>),
}

/// Every call that has occurred in a run, also between samples.
pub(super) struct Calls {
    pub(super) all: IndexSet<Call, FxBuildHasher>,
    /// Those that have a value. There can be no end of them, and each is a series.
    with_values: usize,
    points_of_each: usize,
}

pub(super) fn too_many_points() -> Diagnostic {
    Diagnostic::limit(limits::SAMPLES, "points in all series")
        .help("use `--plot`, or fewer `--samples`")
}

impl Calls {
    pub(super) fn new(samples: usize) -> Calls {
        Calls {
            all: IndexSet::default(),
            with_values: 0,
            points_of_each: samples + 1,
        }
    }

    pub(super) fn add(&mut self, call: Option<Call>) -> Result<(), Diagnostic> {
        let Some(call) = call else { return Ok(()) };
        let has_value = call.args.iter().any(|it| matches!(it, Argument::Value(_)));
        self.with_values += usize::from(self.all.insert(call) && has_value);
        if self.with_values * self.points_of_each > limits::SAMPLES {
            return Err(too_many_points());
        }
        Ok(())
    }
}

/// How a series writes a name.
fn word_of(name: Atom, program: &Program) -> &str {
    match name {
        Atom::Free(_) => program.word(name),
        Atom::Var(_) => "_",
    }
}

/// Splits at the commas that are not within brackets.
fn split_arguments(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let is_separator = move |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    text.split(is_separator).map(str::trim)
}

/// The calls that one `--plot` counts.
pub(crate) struct Series {
    pub(crate) name: String,
    def: DefId,
    /// Empty if any arguments will do.
    args: Vec<Pattern>,
}

enum Pattern {
    /// `_`
    AnyButFree,
    Free(Atom),
    /// As the name of a series has it.
    Value(String),
    /// Any name that a restriction with this word makes.
    CreatedAs(String),
}

/// Why a `--plot` names nothing, and what to write.
struct Mistake {
    why: String,
    help: String,
}

/// The node at which a thread waits at the head of a body.
pub(super) fn head(program: &Program, mut node: NodeId) -> NodeId {
    loop {
        match program.nodes[node] {
            Node::New(_, body)
            | Node::Mark(_, body)
            | Node::Read(_, body)
            | Node::Match { body, .. }
            | Node::Front { choice: body, .. } => node = body,
            Node::Nil
            | Node::Environment
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::Replicate(_)
            | Node::Eval(_)
            | Node::Call(_)
            | Node::Prefix(..)
            | Node::Choice(_) => return node,
        }
    }
}

impl Call {
    /// The call that `thread` waits at. `names` tells what each name is in the source.
    pub(super) fn of(model: &Model, thread: &Thread, names: &[Atom]) -> Option<Call> {
        let Model { program, terms, .. } = model;
        let (term, form) = terms.origin_of(thread.term);
        let Term::Call(constant) = terms[term] else {
            return None;
        };
        let constant = &terms.constants[constant];
        let argument = |&word: &u32| {
            if is_name(word) {
                return Argument::Name(names[word as usize]);
            }
            let name_text = |name: u32| word_of(names[name as usize], program).to_owned();
            Argument::Value(terms.print_word(word, VALUE_BYTES, name_text).into())
        };
        // The constant's free names come after its arguments.
        let args = &terms.fill(form, &thread.names)[..constant.kept.len()];
        Some(Call {
            def: constant.def?,
            args: args.iter().map(argument).collect(),
        })
    }

    /// The name of its own series.
    fn name(&self, program: &Program) -> String {
        let words = self.args.iter().map(|arg| match arg {
            Argument::Name(name) => word_of(*name, program),
            Argument::Value(text) => text,
        });
        let args: Vec<&str> = words.collect();
        written_call(program.def_name(self.def), &args)
    }
}

fn written_call(constant: &str, args: &[&str]) -> String {
    if args.is_empty() {
        constant.to_owned()
    } else {
        format!("{constant}({})", args.join(", "))
    }
}

impl Mistake {
    fn of_form(why: impl Into<String>) -> Mistake {
        Mistake {
            why: why.into(),
            help: FORMS.to_owned(),
        }
    }

    fn unknown<'a>(what: &str, word: &str, known: impl Iterator<Item = &'a str>) -> Mistake {
        let mut mistake = Mistake::of_form(format!("there is no {what} `{word}`"));
        if let Some(near) = text::nearest(word, known) {
            mistake.help = format!("did you mean `{near}`?");
        }
        mistake
    }
}

impl Pattern {
    /// A word that is both free and created means the free name.
    fn parse(word: &str, program: &Program) -> Result<Pattern, Mistake> {
        if word == "_" {
            return Ok(Pattern::AnyButFree);
        }
        if let Some(value) = Pattern::of_value(word, program)? {
            return Ok(value);
        }
        let mut names: Vec<Atom> = program.free.indices().map(Atom::Free).collect();
        for (id, var) in program.vars.iter_enumerated() {
            if matches!(var.kind, VarKind::Restricted) {
                names.push(Atom::Var(id));
            }
        }
        match names.iter().find(|&&name| program.word(name) == word) {
            Some(&free @ Atom::Free(_)) => Ok(Pattern::Free(free)),
            Some(Atom::Var(_)) => Ok(Pattern::CreatedAs(word.to_owned())),
            None => {
                let words = names.iter().map(|&name| program.word(name));
                Err(Mistake::unknown("free or created name", word, words))
            }
        }
    }

    /// An integer, a `const` or a term, if `text` is meant for one.
    fn of_value(text: &str, program: &Program) -> Result<Option<Pattern>, Mistake> {
        let constant = program
            .consts
            .iter()
            .find(|it| &program.symbols[it.word] == text);
        if let Some(number) = text.parse().ok().or(constant.map(|it| it.value)) {
            return Ok(Some(Pattern::Value(i64::to_string(&number))));
        }
        if !text.starts_with(char::is_uppercase) {
            return Ok(None);
        }
        let known = || {
            program
                .constructors
                .indices()
                .map(|id| program.constructor_name(id))
        };
        let words = text.split(['(', ')', ',']).map(str::trim);
        for word in words.filter(|word| word.starts_with(char::is_uppercase)) {
            if known().all(|it| it != word) {
                return Err(Mistake::unknown("constructor", word, known()));
            }
        }
        let bare: String = text.split_whitespace().collect();
        Ok(Some(Pattern::Value(bare.replace(',', ", "))))
    }

    fn matches(&self, arg: &Argument, program: &Program) -> bool {
        match (self, arg) {
            (Pattern::AnyButFree, _) => !matches!(arg, Argument::Name(Atom::Free(_))),
            (Pattern::Free(free), Argument::Name(name)) => name == free,
            (Pattern::CreatedAs(word), Argument::Name(name @ Atom::Var(_))) => {
                program.word(*name) == word
            }
            (Pattern::Value(wanted), Argument::Value(text)) => **wanted == **text,
            (Pattern::Free(_) | Pattern::CreatedAs(_) | Pattern::Value(_), _) => false,
        }
    }
}

impl Series {
    pub(crate) fn parse(written: &str, model: &Model) -> Result<Series, Diagnostic> {
        let spelling = syntax::normal_spelling(written.trim());
        Series::of_spelling(&spelling, model).map_err(|Mistake { why, help }| {
            let message = format!("`--plot {written}` names nothing: {why}");
            Diagnostic::new(Code::Call, message).help(help)
        })
    }

    fn of_spelling(spelling: &str, model: &Model) -> Result<Series, Mistake> {
        let (word, in_brackets) = match spelling.split_once('(') {
            None => (spelling, None),
            Some((word, rest)) => match rest.strip_suffix(')') {
                Some(inside) => (word.trim(), Some(inside)),
                None => return Err(Mistake::of_form("its bracket is not closed")),
            },
        };
        let constants = &model.terms.constants;
        let Some(constant) = constants.iter().find(|it| it.word == word) else {
            let words = constants.iter().map(|it| it.word.as_str());
            return Err(Mistake::unknown("constant", word, words));
        };
        if !constant.is_head && !constant.may_be_head {
            return Err(Mistake {
                why: format!("no thread ever waits at the head of `{word}`"),
                help: "plot a constant whose body is a prefix or a choice, \
                       or declare an `abstract` one"
                    .to_owned(),
            });
        }

        let mut args: Vec<&str> = Vec::new();
        if let Some(inside) = in_brackets {
            if !inside.trim().is_empty() {
                args.extend(split_arguments(inside));
            }
            if args.len() != constant.kept.len() {
                let takes = text::count(constant.kept.len(), "argument");
                let why = format!("`{word}` takes {takes}, not {}", args.len());
                return Err(Mistake::of_form(why));
            }
        }
        let patterns = args.iter().map(|arg| Pattern::parse(arg, &model.program));
        Ok(Series {
            name: written_call(word, &args),
            def: constant.def.expect("a model's constants are its program's"),
            args: patterns.collect::<Result<_, _>>()?,
        })
    }

    fn counts(&self, call: &Call, program: &Program) -> bool {
        let mut places = self.args.iter().zip(&call.args);
        self.def == call.def && places.all(|(pattern, arg)| pattern.matches(arg, program))
    }
}

/// Adds up the populations of one run, one sample at a time.
pub(super) struct Sampler<'a> {
    program: &'a Program,
    /// If there are none, each call has a series of its own.
    wanted: &'a [Series],
    /// The positions in `counts` that each call adds to.
    series_of: FxHashMap<Call, SmallVec<[usize; 2]>>,
    counts: IndexMap<String, u64>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(program: &'a Program, wanted: &'a [Series]) -> Sampler<'a> {
        Sampler {
            program,
            wanted,
            series_of: FxHashMap::default(),
            counts: wanted.iter().map(|it| (it.name.clone(), 0)).collect(),
        }
    }

    pub(super) fn count(&mut self, call: Call, copies: u64) {
        let positions = self.series_of.entry(call).or_insert_with_key(|call| {
            let wanted = self
                .wanted
                .iter()
                .filter(|it| it.counts(call, self.program));
            let mut names: Vec<String> = wanted.map(|it| it.name.clone()).collect();
            if self.wanted.is_empty() {
                names.push(call.name(self.program));
            }
            let mut positions = SmallVec::new();
            for name in names {
                let entry = self.counts.entry(name);
                // One series may have been asked for twice.
                if !positions.contains(&entry.index()) {
                    positions.push(entry.index());
                }
                entry.or_default();
            }
            positions
        });
        for &at in positions.iter() {
            self.counts[at] = self.counts[at].saturating_add(copies);
        }
    }

    /// The count of every series so far. They start again from zero.
    pub(super) fn take_counts(&mut self) -> impl Iterator<Item = (&str, u64)> {
        let counts = self.counts.iter_mut();
        counts.map(|(name, count)| (name.as_str(), std::mem::take(count)))
    }
}

/// Tells the series of the threads of a chart.
pub(crate) struct Census {
    /// The constant whose body starts with each node.
    heads: FxHashMap<NodeId, DefId>,
    known: FxHashMap<Call, usize>,
    pub(crate) names: IndexSet<String>,
}

impl Census {
    pub(crate) fn new(program: &Program) -> Census {
        let mut heads = FxHashMap::default();
        for (id, def) in program.defs.iter_enumerated() {
            let Some(body) = def.body else { continue };
            let first = head(program, body);
            let mut unvisited = vec![first];
            while let Some(node) = unvisited.pop() {
                match &program.nodes[node] {
                    Node::Eval(eval) => {
                        unvisited.extend(eval.branches.iter().map(|&it| head(program, it)));
                    }
                    Node::Prefix(..) | Node::Choice(_) => _ = heads.insert(node, id),
                    Node::Replicate(_) if node == first => _ = heads.insert(node, id),
                    _ => {}
                }
            }
        }
        Census {
            heads,
            known: FxHashMap::default(),
            names: IndexSet::new(),
        }
    }

    /// The position in `names` of the series that counts `thread`.
    pub(crate) fn series(&mut self, machine: &Machine, thread: ThreadId) -> Option<usize> {
        let call = self.call_of(machine, thread)?;
        let position = self.known.entry(call).or_insert_with_key(|call| {
            let (position, _) = self.names.insert_full(call.name(machine.program()));
            position
        });
        Some(*position)
    }

    fn call_of(&self, machine: &Machine, thread: ThreadId) -> Option<Call> {
        let program = machine.program();
        let store = &machine.store;
        let closure = machine.strand(thread).closure;
        let origin = |atom: Atom| {
            let source_of = |name: u32| store.names[Name::from_raw(name)].origin;
            let value = store.value(atom, closure.env);
            if let Some(name) = value.name_number() {
                return Argument::Name(source_of(name));
            }
            let name_text = |name: u32| word_of(source_of(name), program).to_owned();
            Argument::Value(
                store
                    .values
                    .text(value, program, VALUE_BYTES, name_text)
                    .into(),
            )
        };
        if let Some(&def) = self.heads.get(&closure.node) {
            let params = program.defs[def].params.iter();
            let args = params.map(|&param| origin(Atom::Var(param))).collect();
            return Some(Call { def, args });
        }
        // An abstract constant has no body, so its thread stays at the call.
        if let Node::Call(call) = &program.nodes[closure.node]
            && program.defs[call.def].body.is_none()
        {
            let args = call.args.iter().map(|arg| origin(arg.atom)).collect();
            return Some(Call {
                def: call.def,
                args,
            });
        }
        None
    }
}
