//! What a plot counts: the threads that wait at the head of a constant, by its arguments.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::Model;
use super::patterns::{Applied, Mistake, Pattern};
use crate::base::{limits, text};
use crate::machine::{Machine, Name, ThreadId};
use crate::program::{Atom, DefId, Node, NodeId, Program, Value};
use crate::syntax::{self, Code, Diagnostic};
use crate::terms::{Names, Term, Thread, is_name};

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

    pub(super) fn add(&mut self, call: Call) -> Result<(), Diagnostic> {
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

/// The calls that one `--plot` counts.
pub(crate) struct Series {
    pub(crate) name: String,
    def: DefId,
    /// Empty if any arguments will do.
    args: Vec<Pattern>,
}

/// A thread that waits at the head of a call.
pub(super) struct Waiting<'a> {
    def: DefId,
    /// As words of the model's terms.
    args: Names,
    /// What each name is in the source.
    names: &'a [Atom],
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

impl<'a> Waiting<'a> {
    pub(super) fn of(model: &Model, thread: &Thread, names: &'a [Atom]) -> Option<Waiting<'a>> {
        let terms = &model.terms;
        let (term, form) = terms.origin_of(thread.term);
        let Term::Call(constant) = terms[term] else {
            return None;
        };
        let constant = &terms.constants[constant];
        let mut args = terms.fill(form, &thread.names);
        // The constant's free names come after its arguments.
        args.truncate(constant.kept.len());
        let def = constant.def?;
        Some(Waiting { def, args, names })
    }

    pub(super) fn call(&self, model: &Model) -> Call {
        let Model { program, terms, .. } = model;
        let argument = |&word: &u32| {
            if is_name(word) {
                return Argument::Name(self.names[word as usize]);
            }
            let name_text = |name: u32| word_of(self.names[name as usize], program).to_owned();
            Argument::Value(terms.print_word(word, VALUE_BYTES, name_text).into())
        };
        Call {
            def: self.def,
            args: self.args.iter().map(argument).collect(),
        }
    }
}

impl Call {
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

impl Series {
    pub(crate) fn parse(written: &str, model: &Model) -> Result<Series, Diagnostic> {
        let spelling = syntax::normal_spelling(written.trim());
        Series::of_spelling(&spelling, model).map_err(|Mistake { why, help }| {
            let written = text::shorten(written, VALUE_BYTES, "...");
            let message = format!("`--plot {written}` names nothing: {why}");
            Diagnostic::new(Code::Call, message).help(help)
        })
    }

    fn of_spelling(spelling: &str, model: &Model) -> Result<Series, Mistake> {
        let Applied { word, args } = Applied::parse(spelling)?;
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

        if let Some(args) = &args
            && args.len() != constant.kept.len()
        {
            let takes = text::count(constant.kept.len(), "argument");
            let why = format!("`{word}` takes {takes}, not {}", args.len());
            return Err(Mistake::of_form(why));
        }
        let args = args.unwrap_or_default();
        let patterns = args.iter().map(|arg| Pattern::parse(arg, &model.program));
        Ok(Series {
            name: written_call(word, &args),
            def: constant.def.expect("a model's constants are its program's"),
            args: patterns.collect::<Result<_, _>>()?,
        })
    }

    fn counts(&self, waiting: &Waiting<'_>, model: &Model) -> bool {
        let fits = |(pattern, &word): (&Pattern, &u32)| {
            let value = Value::of_word(word);
            let program = &model.program;
            (model.terms).with_values(|values| pattern.fits(value, values, waiting.names, program))
        };
        self.def == waiting.def && self.args.iter().zip(&waiting.args).all(fits)
    }
}

/// Adds up the populations of one run, one sample at a time.
pub(super) struct Sampler<'a> {
    model: &'a Model,
    /// In the order of `counts`. If there are none, each call has a series of its own.
    wanted: Vec<&'a Series>,
    /// Then, the position in `counts` of each call's series.
    series_of: FxHashMap<Call, usize>,
    counts: IndexMap<String, u64>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(model: &'a Model, asked: &'a [Series]) -> Sampler<'a> {
        let mut counts = IndexMap::new();
        // One series may have been asked for twice.
        let is_new = |series: &&Series| counts.insert(series.name.clone(), 0).is_none();
        Sampler {
            model,
            wanted: asked.iter().filter(is_new).collect(),
            series_of: FxHashMap::default(),
            counts,
        }
    }

    pub(super) fn count(&mut self, waiting: &Waiting<'_>, copies: u64) {
        if self.wanted.is_empty() {
            let position = self.own_series(waiting.call(self.model));
            self.counts[position] = self.counts[position].saturating_add(copies);
        }
        for (series, count) in self.wanted.iter().zip(self.counts.values_mut()) {
            if series.counts(waiting, self.model) {
                *count = count.saturating_add(copies);
            }
        }
    }

    /// The position of the series that is named after `call`, which is added if it is new.
    pub(super) fn own_series(&mut self, call: Call) -> usize {
        *self.series_of.entry(call).or_insert_with_key(|call| {
            let entry = self.counts.entry(call.name(&self.model.program));
            let position = entry.index();
            entry.or_default();
            position
        })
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
