//! Writes inferred types in the language's own notation.
//!
//! An unknown group gets an invented word. A type that is recursive, or large and repeated, gets an alias,
//! so the text is never much longer than the graph.

use std::fmt::Write;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::parts::{Kind, PartId, uses_child};
use super::rules::Typing;
use super::solve::Solution;
use super::tally::{MANY, Uses};
use crate::program::{Atom, FreeKind, Printer, Program, TypeId, VarId, VarKind};

/// A repeated type of more parts than this gets an alias, and so does one that is nested deeper than this.
const INLINE: usize = 12;
const DEEP: usize = 100;
/// The parts that are read to find the groups of all aliases. Past it, they are listed without.
const READ: usize = 20_000_000;

pub(crate) struct Inferred {
    pub(super) typing: Typing,
    pub(super) solution: Solution,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Ty {
    Written(TypeId),
    /// The root of a shape, and its multiplicities.
    Inferred(PartId, Uses),
}

#[derive(Clone, Copy, Default)]
struct Measure {
    mentions: usize,
    /// Its parts and its depth, once all that it carries is measured.
    extent: Option<(usize, usize)>,
    is_recursive: bool,
}

struct Writer<'a> {
    inferred: &'a Inferred,
    program: &'a Program,
    /// Each alias, as its uses spell it.
    aliases: IndexMap<Ty, String, FxBuildHasher>,
    invented: IndexMap<PartId, String, FxBuildHasher>,
    /// The unknown groups that are parameters of a definition.
    parameters: FxHashSet<PartId>,
    taken: FxHashSet<&'a str>,
    last_group: usize,
    read: usize,
}

impl Inferred {
    fn ty(&self, program: &Program, atom: Atom) -> Option<Ty> {
        if let Some(annotation) = program.annotation(atom) {
            return Some(Ty::Written(annotation.ty));
        }
        let binding = self.typing.binding(atom)?;
        let elsewhere = if let Atom::Free(free) = atom {
            self.typing.spent.get(&free)
        } else {
            None
        };
        let totals = binding
            .account
            .map(|(tally, it)| (tally, it.total))
            .into_iter()
            .chain(elsewhere.into_iter().flatten().copied());
        let uses = totals.map(|(tally, total)| self.solution.least(tally, total));
        let uses = uses.fold([0; 2], |most: Uses, uses| {
            [0, 1].map(|side| most[side].max(uses[side]))
        });
        let is_name = !matches!(self.typing.parts.kind(binding.part), Kind::Group { .. });
        is_name.then(|| Ty::Inferred(self.typing.parts.root(binding.part), uses))
    }

    fn payload(&self, ty: Ty) -> Vec<Ty> {
        let (Ty::Inferred(shape, _), parts) = (ty, &self.typing.parts) else {
            return Vec::new();
        };
        let children = parts.children(parts.content(shape));
        let carried = |at: usize| match (parts.kind(children[at]), parts.root(children[at + 1])) {
            (
                Kind::Fixed {
                    ty, ground: true, ..
                },
                _,
            ) => Ty::Written(ty),
            (Kind::Fixed { uses, .. }, shape) => Ty::Inferred(shape, uses),
            (_, shape) => Ty::Inferred(shape, self.solution.payload(parts.root(children[at]))),
        };
        (0..children.len() / 2)
            .map(uses_child)
            .map(carried)
            .collect()
    }

    /// The root of a shape's group. A shape that is still unknown stands for its own.
    fn group(&self, shape: PartId) -> PartId {
        let parts = &self.typing.parts;
        parts
            .children(parts.content(shape))
            .first()
            .map_or(shape, |&group| parts.root(group))
    }

    /// The free names, parameters and restrictions, in the order of the source.
    fn listed(&self, program: &Program) -> Vec<(Atom, Ty)> {
        let free = program
            .free
            .iter_enumerated()
            .filter(|(_, it)| matches!(it.kind, FreeKind::Declared | FreeKind::Undeclared));
        let is_listed = |&var: &VarId| {
            self.typing.vars[var].is_some()
                && matches!(program.vars[var].kind, VarKind::Param | VarKind::Restricted)
        };
        let mut vars: Vec<VarId> = program.vars.indices().filter(is_listed).collect();
        vars.sort_by_key(|&var| program.vars[var].span);
        let atoms = free
            .map(|(free, _)| Atom::Free(free))
            .chain(vars.into_iter().map(Atom::Var));
        atoms
            .filter_map(|atom| Some((atom, self.ty(program, atom)?)))
            .collect()
    }

    /// The type of each listed name, and the declarations of the words that they invent.
    pub(crate) fn entries(&self, program: &Program) -> (Vec<(Atom, String)>, Vec<String>) {
        let listed = self.listed(program);
        let mut writer = Writer::new(self, program, &listed);
        let entries = listed
            .iter()
            .map(|&(atom, ty)| (atom, writer.text(ty)))
            .collect();
        (entries, writer.declarations())
    }

    /// The type of one name, on one line.
    pub(crate) fn type_of(&self, program: &Program, atom: Atom) -> Option<String> {
        // A restriction that was moved out of a choice has the type of the one that was written.
        let span = program.declared_at(atom);
        let written = || {
            program
                .vars
                .indices()
                .find(|&var| program.vars[var].span == span)
                .map(Atom::Var)
        };
        let ty = self
            .ty(program, atom)
            .or_else(|| self.ty(program, written()?))?;
        let mut writer = Writer::new(self, program, &[(atom, ty)]);
        let text = writer.text(ty);
        Some(
            writer
                .declarations()
                .iter()
                .filter(|it| it.starts_with("type"))
                .fold(text, |text, it| text + "; " + it),
        )
    }

    /// The free names, and each definition's header with the restrictions in its body.
    pub(crate) fn listing(&self, program: &Program) -> String {
        let listed = self.listed(program);
        let mut writer = Writer::new(self, program, &listed);
        let types: FxHashMap<Atom, Ty> = listed.iter().copied().collect();
        let mut lines: Vec<(u32, String)> = Vec::new();
        let binder = |writer: &mut Writer<'_>, atom: Atom| {
            format!("{} : {}", program.word(atom), writer.text(types[&atom]))
        };
        for &(atom, _) in &listed {
            match atom {
                Atom::Free(_) => lines.push((0, format!("free {}", binder(&mut writer, atom)))),
                Atom::Var(var) if matches!(program.vars[var].kind, VarKind::Restricted) => {
                    let start = program.vars[var].span.start;
                    let line = format!(
                        "    (new {})  # line {}",
                        binder(&mut writer, atom),
                        program.source.line(start)
                    );
                    lines.push((start, line));
                }
                Atom::Var(_) => {}
            }
        }
        for def in program.defs.iter() {
            let params: Vec<Atom> = def.params.iter().map(|&param| Atom::Var(param)).collect();
            let mut groups: Vec<String> = def
                .groups
                .iter()
                .map(|&it| program.word(Atom::Var(it)).to_owned())
                .collect();
            let inferred =
                writer.local_groups(params.iter().map(|param| types[param]).collect(), false);
            groups.extend(
                inferred
                    .into_iter()
                    .map(|group| writer.group(group))
                    .filter(|it| !groups.contains(it))
                    .collect::<Vec<_>>(),
            );
            let params: Vec<String> = params
                .into_iter()
                .map(|param| binder(&mut writer, param))
                .collect();
            let header = format!(
                "{}{}{}",
                &program.symbols[def.word],
                list("[]", &groups),
                list("()", &params)
            );
            lines.push((def.span.start, header));
        }
        if let Some(main) = program.main.map(|main| program.spans[main].start)
            && lines
                .iter()
                .any(|(start, line)| *start >= main && line.starts_with(' '))
        {
            lines.insert(0, (main, "# the main process".to_owned()));
        }
        lines.sort_by_key(|(start, line)| (!line.starts_with("free "), *start));
        writer
            .declarations()
            .into_iter()
            .chain(lines.into_iter().map(|(_, line)| line))
            .map(|line| line + "\n")
            .collect()
    }
}

fn list(brackets: &str, items: &[String]) -> String {
    if items.is_empty() {
        String::new()
    } else {
        format!("{}{}{}", &brackets[..1], items.join(", "), &brackets[1..])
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

impl<'a> Writer<'a> {
    fn new(inferred: &'a Inferred, program: &'a Program, listed: &[(Atom, Ty)]) -> Writer<'a> {
        let atoms = program
            .vars
            .indices()
            .map(Atom::Var)
            .chain(program.free.indices().map(Atom::Free));
        let aliases = program
            .aliases
            .iter()
            .map(|alias| &program.symbols[alias.word]);
        let mut writer = Writer {
            inferred,
            program,
            aliases: IndexMap::default(),
            invented: IndexMap::default(),
            parameters: FxHashSet::default(),
            taken: atoms
                .map(|atom| program.word(atom))
                .chain(aliases)
                .collect(),
            last_group: 0,
            read: 0,
        };
        let is_param = |atom: Atom| matches!(atom, Atom::Var(var) if matches!(program.vars[var].kind, VarKind::Param));
        let params = listed
            .iter()
            .filter(|&&(atom, _)| is_param(atom))
            .map(|&(_, ty)| ty)
            .collect();
        writer.parameters = writer.local_groups(params, true).into_iter().collect();
        let mut last_alias = 0;
        for ty in writer.aliased(listed) {
            let groups: Vec<String> = writer
                .local_groups(vec![ty], false)
                .into_iter()
                .map(|it| writer.group(it))
                .collect();
            let alias = invent('T', &mut last_alias, &writer.taken) + &list("[]", &groups);
            writer.aliases.insert(ty, alias);
        }
        writer
    }

    /// The types under `listed` that need an alias.
    fn aliased(&self, listed: &[(Atom, Ty)]) -> Vec<Ty> {
        let mut measures: FxHashMap<Ty, Measure> = FxHashMap::default();
        let mut order = Vec::new();
        let mut stack: Vec<(Ty, bool)> = listed.iter().rev().map(|&(_, ty)| (ty, false)).collect();
        while let Some((ty, is_done)) = stack.pop() {
            let measure = measures.entry(ty).or_default();
            if is_done {
                measure.extent = Some((1, 1));
                order.push(ty);
                continue;
            }
            measure.mentions += 1;
            measure.is_recursive |= measure.mentions > 1 && measure.extent.is_none();
            if measure.mentions == 1 {
                stack.push((ty, true));
                stack.extend(
                    self.inferred
                        .payload(ty)
                        .into_iter()
                        .rev()
                        .map(|part| (part, false)),
                );
            }
        }
        order.retain(|&ty| {
            let extents = self
                .inferred
                .payload(ty)
                .into_iter()
                .filter_map(|part| measures[&part].extent);
            let (parts, depth) = extents.fold((1, 1), |(parts, depth), part| {
                (parts + part.0, depth.max(part.1 + 1))
            });
            let Measure {
                mentions,
                is_recursive,
                ..
            } = measures[&ty];
            let is_aliased = is_recursive || depth > DEEP || (mentions > 1 && parts > INLINE);
            measures.entry(ty).or_default().extent =
                Some(if is_aliased { (1, 1) } else { (parts, depth) });
            is_aliased
        });
        order
    }

    /// The groups in `types` that are not free: bound ones, and the unknown parameters, or `any_unknown` that is local.
    fn local_groups(
        &mut self,
        mut types: Vec<Ty>,
        any_unknown: bool,
    ) -> IndexSet<PartId, FxBuildHasher> {
        let (parts, mut seen, mut groups) = (
            &self.inferred.typing.parts,
            FxHashSet::default(),
            IndexSet::default(),
        );
        types.reverse();
        while let Some(ty) = types.pop().filter(|_| self.read < READ) {
            self.read += 1;
            if let Ty::Inferred(shape, _) = ty
                && parts.level(shape) > 0
                && seen.insert(shape)
            {
                let group = self.inferred.group(shape);
                let is_bound = matches!(parts.kind(group), Kind::Group { .. });
                if parts.level(group) > 0
                    && (any_unknown || is_bound || self.parameters.contains(&group))
                {
                    groups.insert(group);
                }
                types.extend(self.inferred.payload(ty).into_iter().rev());
            }
        }
        groups
    }

    fn group(&mut self, group: PartId) -> String {
        match self.inferred.typing.parts.kind(group) {
            Kind::Group { atom, .. } => self.program.word(atom).to_owned(),
            _ => self
                .invented
                .entry(group)
                .or_insert_with(|| invent('g', &mut self.last_group, &self.taken))
                .clone(),
        }
    }

    fn text(&mut self, ty: Ty) -> String {
        self.aliases
            .get(&ty)
            .cloned()
            .unwrap_or_else(|| self.unfolded(ty))
    }

    fn unfolded(&mut self, ty: Ty) -> String {
        let (shape, uses) = match ty {
            Ty::Written(ty) => return Printer::written(self.program).ty(ty),
            Ty::Inferred(shape, uses) => (shape, uses),
        };
        let mut text = self.group(self.inferred.group(shape));
        let [input, output] = uses.map(|count| ["0", "1", "w"][usize::from(count)]);
        _ = match uses {
            [MANY, MANY] => Ok(()),
            [0, 1 | MANY] => write!(text, " !{output} "),
            [1 | MANY, 0] => write!(text, " ?{input} "),
            _ => write!(text, " ?{input} !{output} "),
        };
        let payload: Vec<String> = self
            .inferred
            .payload(ty)
            .into_iter()
            .map(|part| self.text(part))
            .collect();
        format!("{text}[{}]", payload.join(", "))
    }

    /// The invented free groups and aliases. Call it last.
    fn declarations(&mut self) -> Vec<String> {
        let aliases = self.aliases.clone().into_iter();
        let mut lines: Vec<String> = aliases
            .map(|(ty, alias)| format!("type {alias} = {}", self.unfolded(ty)))
            .collect();
        let free = self
            .invented
            .iter()
            .filter(|(group, _)| !self.parameters.contains(*group));
        let free: Vec<&str> = free.map(|(_, word)| word.as_str()).collect();
        if !free.is_empty() {
            lines.insert(0, format!("group {}", free.join(", ")));
        }
        lines
    }
}
