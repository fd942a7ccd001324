//! What a plot counts: the threads that wait at the head of a constant, by its arguments.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Model;
use crate::base::text;
use crate::machine::{Machine, ThreadId};
use crate::program::{Atom, DefId, Node, NodeId, Program, VarKind};
use crate::syntax::{self, Code, Diagnostic};
use crate::terms::{Term, Thread};

/// A call, with each name as the source has it.
pub(super) type Call = (DefId, SmallVec<[Atom; 4]>);

/// `A`, or `A(b, _)`. An argument is the word of a name, or else any created name.
pub(crate) struct Series {
    pub(crate) name: String,
    def: DefId,
    args: Option<Vec<Option<String>>>,
}

/// The node at which a thread waits at the head of a body.
pub(super) fn head(program: &Program, mut node: NodeId) -> NodeId {
    while let Node::New(..) | Node::Mark(..) | Node::Match { .. } | Node::Front { .. } =
        program.nodes[node]
    {
        node = program.nodes[node].children()[0];
    }
    node
}

/// The call that `thread` waits at. `names` tells what each name is in the source.
pub(super) fn call_of(model: &Model, thread: &Thread, names: &[Atom]) -> Option<Call> {
    let Term::Call(constant) = model.terms[thread.term] else {
        return None;
    };
    let constant = &model.terms.constants[constant];
    Some((
        constant.def,
        thread.names[..constant.kept.len()]
            .iter()
            .map(|&name| names[name as usize])
            .collect(),
    ))
}

fn name_of(program: &Program, (def, args): &Call) -> String {
    let args: Vec<&str> = args
        .iter()
        .map(|&arg| {
            if matches!(arg, Atom::Free(_)) {
                program.word(arg)
            } else {
                "_"
            }
        })
        .collect();
    if args.is_empty() {
        program.def_name(*def).to_owned()
    } else {
        format!("{}({})", program.def_name(*def), args.join(", "))
    }
}

impl Series {
    pub(crate) fn parse(written: &str, model: &Model) -> Result<Series, Diagnostic> {
        let (program, spelling) = (&model.program, syntax::normal_spelling(written.trim()));
        let error = |why: String, help: String| {
            Diagnostic::new(
                Code::Call,
                format!("`--plot {written}` names nothing: {why}"),
            )
            .help(help)
        };
        let example = || {
            "a series is a constant, as `A`, or a call, as `A(b)` or `A(_)` for any created name"
                .to_owned()
        };
        let (word, args) = match spelling.split_once('(') {
            Some((word, rest)) => (
                word.trim(),
                Some(
                    rest.strip_suffix(')')
                        .ok_or_else(|| error("its bracket is not closed".into(), example()))?,
                ),
            ),
            None => (&*spelling, None),
        };
        let suggest = |word: &str, words: &mut dyn Iterator<Item = &str>| {
            text::nearest(word, words)
                .map_or_else(example, |near| format!("did you mean `{near}`?"))
        };
        let constants = &model.terms.constants;
        let constant = constants.iter().find(|it| it.word == word).ok_or_else(|| {
            error(
                format!("there is no constant `{word}`"),
                suggest(word, &mut constants.iter().map(|it| it.word.as_str())),
            )
        })?;
        if !constant.is_head {
            let help =
                "plot a constant whose body is a prefix or a choice, or declare an `abstract` one"
                    .to_owned();
            return Err(error(
                format!("no thread ever waits at the head of `{word}`"),
                help,
            ));
        }
        let args = args.map(|args| {
            args.split(',')
                .map(str::trim)
                .filter(|_| !args.trim().is_empty())
                .collect::<Vec<_>>()
        });
        if let Some(args) = args
            .as_ref()
            .filter(|args| args.len() != constant.kept.len())
        {
            let takes = text::count(constant.kept.len(), "argument");
            return Err(error(
                format!("`{word}` takes {takes}, not {}", args.len()),
                example(),
            ));
        }
        let created = program
            .vars
            .iter_enumerated()
            .filter(|(_, var)| matches!(var.kind, VarKind::Restricted));
        let atoms = program
            .free
            .indices()
            .map(Atom::Free)
            .chain(created.map(|(var, _)| Atom::Var(var)));
        let words: Vec<&str> = atoms.map(|atom| program.word(atom)).collect();
        if let Some(arg) = args
            .iter()
            .flatten()
            .find(|arg| **arg != "_" && !words.contains(arg))
        {
            return Err(error(
                format!("there is no free or created name `{arg}`"),
                suggest(arg, &mut words.iter().copied()),
            ));
        }
        let name = args
            .as_ref()
            .filter(|args| !args.is_empty())
            .map_or(word.to_owned(), |args| {
                format!("{word}({})", args.join(", "))
            });
        let args = args.map(|args| {
            args.into_iter()
                .map(|arg| (arg != "_").then(|| arg.to_owned()))
                .collect()
        });
        Ok(Series {
            name,
            def: constant.def,
            args,
        })
    }

    fn counts(&self, program: &Program, (def, args): &Call) -> bool {
        // A word that is both free and created means the free name.
        let is_free = |word: &str| {
            program
                .free
                .indices()
                .any(|free| program.word(Atom::Free(free)) == word)
        };
        let fits = |(wanted, &arg): (&Option<String>, &Atom)| match wanted {
            Some(word) => {
                program.word(arg) == word && (matches!(arg, Atom::Free(_)) || !is_free(word))
            }
            None => matches!(arg, Atom::Var(_)),
        };
        self.def == *def && self.args.iter().flatten().zip(args).all(fits)
    }
}

/// Adds up the populations of one run.
pub(super) struct Sampler<'a> {
    wanted: &'a [Series],
    /// The positions in `counts` that each call adds to.
    series_of: FxHashMap<Call, SmallVec<[usize; 2]>>,
    counts: indexmap::IndexMap<String, u64>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(wanted: &'a [Series]) -> Sampler<'a> {
        Sampler {
            wanted,
            series_of: FxHashMap::default(),
            counts: wanted
                .iter()
                .map(|it| (it.name.as_str().into(), 0))
                .collect(),
        }
    }

    pub(super) fn sample(
        &mut self,
        model: &Model,
        populations: impl Iterator<Item = (Call, u64)>,
        mut report: impl FnMut(&str, u64),
    ) {
        for (call, count) in populations {
            let series = self.series_of.entry(call).or_insert_with_key(|call| {
                let own = self
                    .wanted
                    .is_empty()
                    .then(|| name_of(&model.program, call));
                let wanted = self
                    .wanted
                    .iter()
                    .filter(|it| it.counts(&model.program, call))
                    .map(|it| it.name.clone());
                let mut series: SmallVec<[usize; 2]> = wanted
                    .chain(own)
                    .map(|name| {
                        let entry = self.counts.entry(name);
                        let at = entry.index();
                        entry.or_default();
                        at
                    })
                    .collect();
                series.sort_unstable();
                series.dedup();
                series
            });
            series
                .iter()
                .for_each(|&at| self.counts[at] = self.counts[at].saturating_add(count));
        }
        self.counts
            .iter_mut()
            .for_each(|(name, count)| report(name, std::mem::take(count)));
    }
}

/// Tells the series of the threads of a chart.
pub(crate) struct Census {
    heads: FxHashMap<NodeId, DefId>,
    known: FxHashMap<Call, usize>,
    pub(crate) names: indexmap::IndexSet<String>,
}

impl Census {
    pub(crate) fn new(program: &Program) -> Census {
        let bodies = program
            .defs
            .iter_enumerated()
            .filter_map(|(id, def)| Some((head(program, def.body?), id)));
        let waits = |(node, _): &(NodeId, DefId)| {
            matches!(
                program.nodes[*node],
                Node::Prefix(..) | Node::Choice(_) | Node::Replicate(_)
            )
        };
        Census {
            heads: bodies.filter(waits).collect(),
            known: FxHashMap::default(),
            names: Default::default(),
        }
    }

    /// The position in `names` of the series that counts `thread`.
    pub(crate) fn series(&mut self, machine: &Machine, thread: ThreadId) -> Option<usize> {
        let (program, store, closure) = (
            machine.program(),
            &machine.store,
            machine.strand(thread).closure,
        );
        let origin = |atom: Atom| store.names[store.value(atom, closure.env)].origin;
        let call: Call = match (&program.nodes[closure.node], self.heads.get(&closure.node)) {
            (_, Some(&def)) => (
                def,
                program.defs[def]
                    .params
                    .iter()
                    .map(|&param| origin(Atom::Var(param)))
                    .collect(),
            ),
            (Node::Call(call), _) if program.defs[call.def].body.is_none() => (
                call.def,
                call.args.iter().map(|it| origin(it.atom)).collect(),
            ),
            _ => return None,
        };
        Some(
            *self
                .known
                .entry(call)
                .or_insert_with_key(|call| self.names.insert_full(name_of(program, call)).0),
        )
    }
}
