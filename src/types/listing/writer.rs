//! Writes inferred types in the language's own notation.
//!
//! An unknown group gets an invented word, and so does a type that may be any kind of value. A type that is recursive, or large and repeated, gets an
//! alias, so the text is never much longer than the graph.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Inferred, Ty};
use crate::program::{Atom, Printer, Program, ValueType, VarKind, multiplicities_text};
use crate::types::parts::{GLOBAL, Kind, PartId, ValueKind};

/// A repeated type of more parts than this gets an alias, and so does one that is nested deeper
/// than this.
const INLINE: usize = 12;
const DEEP: usize = 100;
/// The parts that are read to find the groups of all aliases. Past it, they are listed without.
const READ: usize = 20_000_000;

/// How large a type is as it is written, where an alias is one part.
#[derive(Clone, Copy)]
struct Extent {
    parts: usize,
    depth: usize,
}

impl Extent {
    const LEAF: Extent = Extent { parts: 1, depth: 1 };
}

#[derive(Clone, Copy, Default)]
struct Measure {
    mentions: usize,
    /// Missing while the search is still within the type.
    extent: Option<Extent>,
    is_recursive: bool,
}

pub(super) struct Writer<'a> {
    inferred: &'a Inferred,
    program: &'a Program,
    /// Each alias, as its uses spell it.
    aliases: IndexMap<Ty, String, FxBuildHasher>,
    /// The word of each unknown group.
    invented: IndexMap<PartId, String, FxBuildHasher>,
    /// The shapes that may be any kind of value.
    unknown: IndexSet<PartId, FxBuildHasher>,
    /// The shapes whose terms have been written out.
    opened: FxHashSet<PartId>,
    /// The groups in the types of parameters that are not global.
    parameters: FxHashSet<PartId>,
    /// The words of the program.
    taken: FxHashSet<&'a str>,
    last_group: usize,
    read: usize,
}

/// The `items` between brackets, or nothing if there are none.
pub(super) fn list(open: char, items: &[String], close: char) -> String {
    if items.is_empty() {
        String::new()
    } else {
        format!("{open}{}{close}", items.join(", "))
    }
}

/// The next of `g1`, `g2` and so on that the program does not use.
fn invent(stem: char, last: &mut usize, taken: &FxHashSet<&str>) -> String {
    loop {
        *last += 1;
        let word = format!("{stem}{last}");
        if !taken.contains(word.as_str()) {
            return word;
        }
    }
}

/// The types under `roots`, each after those that it carries, with how often each is mentioned.
fn survey(inferred: &Inferred, roots: &[Ty]) -> (Vec<Ty>, FxHashMap<Ty, Measure>) {
    enum Task {
        Enter(Ty),
        Leave(Ty),
    }
    let mut measures: FxHashMap<Ty, Measure> = FxHashMap::default();
    let mut order = Vec::new();
    let mut tasks: Vec<Task> = roots.iter().rev().copied().map(Task::Enter).collect();
    while let Some(task) = tasks.pop() {
        match task {
            Task::Enter(ty) => {
                let measure = measures.entry(ty).or_default();
                measure.mentions += 1;
                if measure.mentions == 1 {
                    tasks.push(Task::Leave(ty));
                    tasks.extend(inferred.payload(ty).into_iter().rev().map(Task::Enter));
                } else if measure.extent.is_none() {
                    measure.is_recursive = true;
                }
            }
            Task::Leave(ty) => {
                measures.entry(ty).or_default().extent = Some(Extent::LEAF);
                order.push(ty);
            }
        }
    }
    (order, measures)
}

/// The types under `roots` that need an alias.
fn aliased(inferred: &Inferred, roots: &[Ty]) -> Vec<Ty> {
    let (order, mut measures) = survey(inferred, roots);
    let mut aliased = Vec::new();
    for ty in order {
        let mut extent = Extent::LEAF;
        for carried in inferred.payload(ty) {
            if let Some(inner) = measures[&carried].extent {
                extent.parts += inner.parts;
                extent.depth = extent.depth.max(inner.depth + 1);
            }
        }
        let measure = measures.entry(ty).or_default();
        if measure.is_recursive
            || extent.depth > DEEP
            || (measure.mentions > 1 && extent.parts > INLINE)
        {
            aliased.push(ty);
        } else {
            measure.extent = Some(extent);
        }
    }
    aliased
}

impl<'a> Writer<'a> {
    /// A writer for the types of the `listed` names.
    pub(super) fn new(
        inferred: &'a Inferred,
        program: &'a Program,
        listed: &[(Atom, Ty)],
    ) -> Writer<'a> {
        let words = (program.vars.iter().map(|var| var.word))
            .chain(program.free.iter().map(|free| free.word))
            .chain(program.aliases.iter().map(|alias| alias.word))
            .chain(program.data.iter().map(|data| data.word));
        let mut writer = Writer {
            inferred,
            program,
            aliases: IndexMap::default(),
            invented: IndexMap::default(),
            unknown: IndexSet::default(),
            opened: FxHashSet::default(),
            parameters: FxHashSet::default(),
            taken: words.map(|word| &program.symbols[word]).collect(),
            last_group: 0,
            read: 0,
        };
        let params = listed
            .iter()
            .filter(|&&(atom, _)| matches!(program.var_kind(atom), Some(VarKind::Param)));
        let params = writer.with_fields(params.map(|&(_, ty)| ty).collect());
        writer.parameters = writer.local_groups(params).into_iter().collect();
        let mut last_alias = 0;
        let roots = writer.with_fields(listed.iter().map(|&(_, ty)| ty).collect());
        for ty in aliased(inferred, &roots) {
            let groups = writer.group_parameters(vec![ty]);
            let alias = invent('T', &mut last_alias, &writer.taken) + &list('[', &groups, ']');
            writer.aliases.insert(ty, alias);
        }
        writer
    }

    /// `types`, and those of the fields of all the terms in them.
    fn with_fields(&self, mut types: Vec<Ty>) -> Vec<Ty> {
        if !self.program.has_data {
            return types;
        }
        let mut seen = FxHashSet::default();
        for root in types.clone() {
            for ty in self.inferred.within(root, &mut seen) {
                types.extend(self.inferred.fields(ty));
            }
        }
        types
    }

    /// Each term in `types` that has fields and has not been written yet, as its `data` item with
    /// the types of those.
    pub(super) fn terms_in(&mut self, types: &[Ty]) -> IndexSet<String, FxBuildHasher> {
        let mut terms = IndexSet::default();
        if !self.program.has_data {
            return terms;
        }
        for &root in types {
            for ty in self.inferred.within(root, &mut self.opened) {
                terms.extend(self.term(ty));
            }
        }
        terms
    }

    fn term(&mut self, ty: Ty) -> Option<String> {
        let program = self.program;
        let fields = self.inferred.fields(ty);
        let (Ty::Inferred { shape, .. }, [_, ..]) = (ty, &fields[..]) else {
            return None;
        };
        let ValueKind::Value(ValueType::Data(data)) = self.inferred.kind(program, shape)? else {
            return None;
        };
        let mut fields = fields.into_iter();
        let mut constructors = Vec::new();
        for &id in &program.data[data].constructors {
            let own = fields.by_ref().take(program.constructors[id].fields.len());
            let own: Vec<String> = own.map(|field| self.text(field)).collect();
            constructors.push(program.constructor_name(id).to_owned() + &list('(', &own, ')'));
        }
        Some(format!("{} = {}", self.text(ty), constructors.join(" | ")))
    }

    /// The groups in `types` that are not global, from the left.
    fn local_groups(&mut self, mut types: Vec<Ty>) -> IndexSet<PartId, FxBuildHasher> {
        let unifier = &self.inferred.typing.unifier;
        let mut seen = FxHashSet::default();
        let mut groups = IndexSet::default();
        types.reverse();
        while self.read < READ
            && let Some(ty) = types.pop()
        {
            self.read += 1;
            if let Ty::Inferred { shape, .. } = ty
                && unifier.level(shape) != GLOBAL
                && self.inferred.kind(self.program, shape) == Some(ValueKind::Name)
                && seen.insert(shape)
            {
                let group = self.inferred.group(shape);
                if unifier.level(group) != GLOBAL {
                    groups.insert(group);
                }
                types.extend(self.inferred.payload(ty).into_iter().rev());
            }
        }
        groups
    }

    /// The words of the groups that an alias or a header must take to mention `types`.
    /// Any other unknown group is declared as a public one.
    pub(super) fn group_parameters(&mut self, types: Vec<Ty>) -> Vec<String> {
        let mut words = Vec::new();
        for group in self.local_groups(types) {
            if self.inferred.typing.unifier.is_group(group) || self.parameters.contains(&group) {
                words.push(self.group(group));
            }
        }
        words
    }

    fn group(&mut self, group: PartId) -> String {
        if let Kind::Group { atom, .. } = self.inferred.typing.unifier.kind(group) {
            return self.program.word(atom).to_owned();
        }
        let invent = || invent('g', &mut self.last_group, &self.taken);
        self.invented.entry(group).or_insert_with(invent).clone()
    }

    pub(super) fn binder(&mut self, atom: Atom, ty: Ty) -> String {
        format!("{} : {}", self.program.word(atom), self.text(ty))
    }

    pub(super) fn text(&mut self, ty: Ty) -> String {
        match self.aliases.get(&ty) {
            Some(alias) => alias.clone(),
            None => self.unfolded(ty),
        }
    }

    /// The text of a type, even if it has an alias.
    fn unfolded(&mut self, ty: Ty) -> String {
        let program = self.program;
        let (shape, uses) = match ty {
            Ty::Written(written) => return Printer::written(program).ty(written),
            Ty::Inferred { shape, uses } => (shape, uses),
        };
        match self.inferred.kind(program, shape) {
            None => format!("any{}", self.unknown.insert_full(shape).0 + 1),
            Some(ValueKind::Value(ValueType::Int)) => "int".to_owned(),
            Some(ValueKind::Value(ValueType::Data(data))) => {
                program.symbols[program.data[data].word].to_owned()
            }
            Some(ValueKind::Name) => {
                let group = self.group(self.inferred.group(shape));
                let uses = multiplicities_text(uses.input, uses.output);
                let payload = self.inferred.payload(ty).into_iter();
                let payload: Vec<String> = payload.map(|carried| self.text(carried)).collect();
                format!("{group}{uses}[{}]", payload.join(", "))
            }
        }
    }

    pub(super) fn alias_declarations(&mut self) -> Vec<String> {
        let aliases = self.aliases.clone().into_iter();
        aliases
            .map(|(ty, alias)| format!("type {alias} = {}", self.unfolded(ty)))
            .collect()
    }

    /// The invented public groups and aliases. Call it last, when all groups have their words.
    pub(super) fn declarations(&mut self) -> Vec<String> {
        let mut lines = self.alias_declarations();
        let mut public = Vec::new();
        for (group, word) in &self.invented {
            if !self.parameters.contains(group) {
                public.push(word.as_str());
            }
        }
        if !public.is_empty() {
            lines.insert(0, format!("group {}", public.join(", ")));
        }
        lines
    }
}
