//! What each word of a source stands for, though the source may have errors.
//!
//! The resolver itself takes these notes as it goes, so there is no second set of rules of scope.

use rustc_hash::{FxHashMap, FxHashSet};

use super::scope::Resolver;
use super::*;
use crate::syntax::ast::Word;
use crate::syntax::{Recovered, RecoveredItem};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Referent {
    Atom(Atom),
    Def(DefId),
    Alias(AliasId),
    Data(DataId),
    Constructor(ConstructorId),
    Const(ConstId),
    /// An event word, which nothing declares.
    Event(Symbol),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Occurrence {
    pub(crate) span: Span,
    pub(crate) referent: Referent,
}

/// What a resolver notes, if it is asked to.
#[derive(Default)]
pub(super) struct Notes {
    occurrences: Vec<Occurrence>,
    /// The start of each word that was looked up, with the innermost binder in force there.
    scopes: Vec<(u32, Option<VarId>)>,
    /// The binder that was innermost before each.
    outer: FxHashMap<VarId, Option<VarId>>,
}

impl Resolver {
    pub(super) fn note(&mut self, word: Word, referent: Referent) {
        self.note_scope(word);
        if let Some(notes) = &mut self.notes {
            let span = word.span;
            notes.occurrences.push(Occurrence { span, referent });
        }
    }

    /// For a word that is known to be a `const`.
    pub(super) fn note_const(&mut self, word: Word) {
        self.note(word, Referent::Const(self.consts[&word.symbol]));
    }

    /// For a word that stands for nothing.
    pub(super) fn note_scope(&mut self, word: Word) {
        if let Some(mut notes) = self.notes.take() {
            notes.scopes.push((word.span.start, self.innermost()));
            self.notes = Some(notes);
        }
    }

    /// Call it just before `var` comes into force.
    pub(super) fn note_binding(&mut self, var: VarId) {
        if let Some(mut notes) = self.notes.take() {
            notes.outer.insert(var, self.innermost());
            self.notes = Some(notes);
        }
    }
}

pub(crate) struct Outline {
    /// Only its tables of words can be relied on. After an error it has stand-ins, and its choices
    /// are never opened.
    pub(crate) program: Program,
    /// Those of scope, in the items as they were repaired.
    pub(crate) errors: Vec<Diagnostic>,
    /// Its occurrences and scopes are in the order of the source.
    notes: Notes,
}

impl Outline {
    pub(crate) fn new(source: &Arc<Source>, recovered: &Recovered) -> Outline {
        let empty = Program::empty(source.clone(), recovered.symbols.clone());
        let mut resolver = Resolver::new(empty, Vec::new(), Vec::new());
        resolver.notes = Some(Box::default());
        let trees = recovered.items.iter().filter_map(RecoveredItem::tree);
        resolver.read_items(trees.collect());
        resolver.diagnostics.retain(Diagnostic::is_error);
        let mut outline = Outline {
            errors: resolver.diagnostics,
            program: resolver.program,
            notes: *resolver.notes.expect("they were asked for"),
        };
        for referent in outline.globals() {
            let declaration = outline.declaration(referent);
            let occurrence = declaration.map(|span| Occurrence { span, referent });
            outline.notes.occurrences.extend(occurrence);
        }
        let notes = &mut outline.notes;
        let is_written = |it: &Occurrence| !matches!(source.text(it.span), "" | "_");
        notes.occurrences.retain(is_written);
        notes.occurrences.sort_unstable();
        notes.occurrences.dedup();
        notes.scopes.sort_by_key(|&(start, _)| start);
        outline
    }

    /// In the order of the source. The word of a `rate` item has two, if it is both a free name and
    /// an event word.
    pub(crate) fn occurrences(&self) -> &[Occurrence] {
        &self.notes.occurrences
    }

    pub(crate) fn occurrences_of(&self, referent: Referent) -> impl Iterator<Item = Span> {
        let own = move |it: &&Occurrence| it.referent == referent;
        self.occurrences().iter().filter(own).map(|it| it.span)
    }

    /// The word that holds `offset`, or ends there.
    pub(crate) fn occurrence_at(&self, offset: u32) -> Option<Occurrence> {
        let occurrences = self.occurrences();
        let started = occurrences.partition_point(|it| it.span.start <= offset);
        let last = *occurrences[..started].last()?;
        (offset <= last.span.end).then_some(last)
    }

    /// The word that binds or declares it, or else the first use of a free name. An event word and
    /// what is built in have none.
    pub(crate) fn declaration(&self, referent: Referent) -> Option<Span> {
        let program = &self.program;
        let span = match referent {
            Referent::Atom(atom) => program.declared_at(atom),
            Referent::Def(def) => program.defs[def].span,
            Referent::Alias(alias) => program.aliases[alias].span,
            Referent::Data(data) => program.data[data].span,
            Referent::Constructor(constructor) => program.constructors[constructor].span,
            Referent::Const(id) => program.consts[id].span,
            Referent::Event(_) => return None,
        };
        (span.start < span.end).then_some(span)
    }

    pub(crate) fn spelling(&self, referent: Referent) -> &str {
        let program = &self.program;
        match referent {
            // Its word is that of its trigger.
            Referent::Atom(Atom::Var(var)) if program.vars[var].is_process => {
                program.source.text(program.vars[var].span)
            }
            Referent::Atom(atom) => program.word(atom),
            Referent::Def(def) => program.def_name(def),
            Referent::Alias(alias) => &program.symbols[program.aliases[alias].word],
            Referent::Data(data) => &program.symbols[program.data[data].word],
            Referent::Constructor(constructor) => program.constructor_name(constructor),
            Referent::Const(id) => &program.symbols[program.consts[id].word],
            Referent::Event(word) => &program.symbols[word],
        }
    }

    /// All that is not bound within an item.
    pub(crate) fn globals(&self) -> Vec<Referent> {
        let program = &self.program;
        let free = program.free.indices();
        let free = free.filter(|&id| program.free[id].is_written());
        let mut all: Vec<Referent> = free.map(|id| Referent::Atom(Atom::Free(id))).collect();
        all.extend(program.defs.indices().map(Referent::Def));
        all.extend(program.aliases.indices().map(Referent::Alias));
        all.extend(program.data.indices().map(Referent::Data));
        all.extend(program.constructors.indices().map(Referent::Constructor));
        all.extend(program.consts.indices().map(Referent::Const));
        let mut seen = FxHashSet::default();
        let referents = self.occurrences().iter().map(|it| it.referent);
        all.extend(referents.filter(|&it| matches!(it, Referent::Event(_)) && seen.insert(it)));
        all
    }

    /// The binders that are in force at the word which starts at `offset`, innermost first.
    pub(crate) fn binders_at(&self, offset: u32) -> impl Iterator<Item = VarId> {
        let scopes = &self.notes.scopes;
        let position = scopes.binary_search_by_key(&offset, |&(start, _)| start);
        let innermost = position.ok().and_then(|position| scopes[position].1);
        std::iter::successors(innermost, |var| self.notes.outer[var])
    }
}
