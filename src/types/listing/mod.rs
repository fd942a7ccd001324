//! The inferred types of a program's names, for `check --types` and the debugger.

mod writer;

use rustc_hash::{FxHashMap, FxHashSet};

use super::parts::{Carried, GLOBAL, Kind, PartId, ValueKind};
use super::rules::Typing;
use super::solve::Solution;
use super::usage::Uses;
use crate::program::{Atom, Def, DefId, FreeKind, Multiplicity, Program, TypeId, VarId, VarKind};
use writer::{Writer, list};

pub(crate) struct Inferred {
    pub(super) typing: Typing,
    pub(super) solution: Solution,
}

/// A whole type: its shape and its multiplicities.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Ty {
    Written(TypeId),
    Inferred {
        /// The root of its class.
        shape: PartId,
        uses: Uses,
    },
}

/// A line of the listing, with the offset in the source of what it is about.
struct Line {
    offset: u32,
    text: String,
}

impl Inferred {
    /// The type of a name. A group has none.
    fn ty(&self, program: &Program, atom: Atom) -> Option<Ty> {
        if let Some(annotation) = program.annotation(atom) {
            return Some(Ty::Written(annotation.ty));
        }
        let binding = self.typing.binding(atom)?;
        if self.typing.unifier.is_group(binding.part) {
            return None;
        }
        let mut uses = match binding.account {
            Some((system, account)) => self.solution.least(system, account.total),
            None => Uses::NONE,
        };
        if let Atom::Free(free) = atom {
            for &(system, total) in self.typing.spent.get(&free).into_iter().flatten() {
                uses = uses.join(self.solution.least(system, total));
            }
        }
        let shape = self.typing.unifier.root(binding.part);
        Some(Ty::Inferred { shape, uses })
    }

    fn carried(&self, carried: Carried) -> Ty {
        let unifier = &self.typing.unifier;
        let shape = unifier.root(carried.shape);
        let uses = match unifier.kind(carried.uses) {
            // Within a recursion, a generic shape may get its multiplicities from a written type.
            Kind::Fixed {
                ty, ground: true, ..
            } if unifier.level(shape) == GLOBAL => return Ty::Written(ty),
            Kind::Fixed { uses, .. } => uses,
            _ => self.solution.payload(unifier.root(carried.uses)),
        };
        Ty::Inferred { shape, uses }
    }

    /// The types that an inferred type carries. A written one is printed whole, so it counts as
    /// having none.
    fn payload(&self, ty: Ty) -> Vec<Ty> {
        let Ty::Inferred { shape, .. } = ty else {
            return Vec::new();
        };
        if !matches!(self.typing.unifier.kind(shape), Kind::Channel) {
            return Vec::new();
        }
        let payload = self.typing.unifier.payload_of(shape);
        payload.map(|carried| self.carried(carried)).collect()
    }

    /// The types of the fields of all the constructors, if `ty` is that of a term.
    fn fields(&self, ty: Ty) -> Vec<Ty> {
        let unifier = &self.typing.unifier;
        match ty {
            Ty::Inferred { shape, .. } if matches!(unifier.kind(shape), Kind::Value(_)) => {
                let fields = unifier.payload_of(shape);
                fields.map(|field| self.carried(field)).collect()
            }
            Ty::Inferred { .. } | Ty::Written(_) => Vec::new(),
        }
    }

    /// The types in `ty` at any depth, within terms too, but for those whose shapes are `seen`.
    fn within(&self, ty: Ty, seen: &mut FxHashSet<PartId>) -> Vec<Ty> {
        let mut found = Vec::new();
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            if let Ty::Inferred { shape, .. } = ty
                && seen.insert(shape)
            {
                found.push(ty);
                pending.extend(self.payload(ty).into_iter().chain(self.fields(ty)).rev());
            }
        }
        found
    }

    /// What kind of value has this shape, unless any may.
    fn kind(&self, program: &Program, shape: PartId) -> Option<ValueKind> {
        let kind = self.typing.unifier.value_kind(shape);
        kind.or((!program.has_data).then_some(ValueKind::Name))
    }

    /// The root of a shape's group. A shape that is still unknown stands for its own.
    fn group(&self, shape: PartId) -> PartId {
        let unifier = &self.typing.unifier;
        unifier
            .group_of(shape)
            .map_or(shape, |group| unifier.root(group))
    }

    /// The free names, and then the parameters and restrictions in the order of the source.
    fn listed(&self, program: &Program) -> Vec<(Atom, Ty)> {
        let mut atoms = Vec::new();
        for (id, free) in program.free.iter_enumerated() {
            if matches!(free.kind, FreeKind::Declared | FreeKind::Undeclared) {
                atoms.push(Atom::Free(id));
            }
        }
        let is_listed = |&var: &VarId| {
            self.typing.vars[var].is_some()
                && matches!(program.vars[var].kind, VarKind::Param | VarKind::Restricted)
        };
        let mut vars: Vec<VarId> = program.vars.indices().filter(is_listed).collect();
        vars.sort_by_key(|&var| program.vars[var].span);
        atoms.extend(vars.into_iter().map(Atom::Var));
        let with_type = |atom| Some((atom, self.ty(program, atom)?));
        atoms.into_iter().filter_map(with_type).collect()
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
        let written = || program.vars.position(|var| var.span == span).map(Atom::Var);
        let ty = self
            .ty(program, atom)
            .or_else(|| self.ty(program, written()?))?;
        let mut writer = Writer::new(self, program, &[(atom, ty)]);
        let mut phrases = vec![writer.text(ty)];
        phrases.extend(writer.terms_in(&[ty]));
        phrases.extend(writer.alias_declarations());
        Some(phrases.join("; "))
    }

    /// The inputs and the outputs that the type of a channel allows.
    pub(crate) fn multiplicities(
        &self,
        program: &Program,
        atom: Atom,
    ) -> Option<[Multiplicity; 2]> {
        match self.ty(program, atom)? {
            Ty::Written(ty) => program.channel(ty).map(|it| [it.input, it.output]),
            Ty::Inferred { shape, uses } => {
                let is_name = self.kind(program, shape) == Some(ValueKind::Name);
                is_name.then_some([uses.input, uses.output])
            }
        }
    }

    /// The header of one definition, and under it the aliases that it needs.
    pub(crate) fn signature(&self, program: &Program, def: DefId) -> Option<String> {
        let def = &program.defs[def];
        let with_type = |&var| Some((Atom::Var(var), self.ty(program, Atom::Var(var))?));
        let params: Vec<(Atom, Ty)> = def.params.iter().map(with_type).collect::<Option<_>>()?;
        let mut writer = Writer::new(self, program, &params);
        let types = params.iter().copied().collect();
        let mut lines = vec![header(program, def, &types, &mut writer)];
        lines.extend(writer.alias_declarations());
        Some(lines.join("\n"))
    }

    /// The free names, and each definition's header with the restrictions in its body.
    pub(crate) fn listing(&self, program: &Program) -> String {
        let listed = self.listed(program);
        let mut writer = Writer::new(self, program, &listed);
        let mut free_names = Vec::new();
        let mut lines = Vec::new();
        for &(atom, ty) in &listed {
            let offset = program.declared_at(atom).start;
            match program.var_kind(atom) {
                None => {
                    let text = format!("free {}", writer.binder(atom, ty));
                    free_names.push(text + &comments(&[ty], &mut writer));
                }
                Some(VarKind::Restricted) => {
                    let line = program.source.line(offset);
                    let text = format!("    (new {})  # line {line}", writer.binder(atom, ty));
                    let text = text + &comments(&[ty], &mut writer);
                    lines.push(Line { offset, text });
                }
                Some(_) => {}
            }
        }
        if let Some(offset) = program.main.map(|main| program.spans[main].start)
            && lines.iter().any(|restriction| restriction.offset >= offset)
        {
            let text = "# the main process".to_owned();
            lines.insert(0, Line { offset, text });
        }
        let types: FxHashMap<Atom, Ty> = listed.into_iter().collect();
        for def in &program.defs {
            lines.push(Line {
                offset: def.span.start,
                text: header(program, def, &types, &mut writer),
            });
        }
        lines.sort_by_key(|line| line.offset);

        let mut all = writer.declarations();
        all.extend(free_names);
        all.extend(lines.into_iter().map(|line| line.text));
        all.into_iter().map(|line| line + "\n").collect()
    }
}

/// The types of fields cannot be written, so they get lines of comment after the first that has them.
fn comments(types: &[Ty], writer: &mut Writer<'_>) -> String {
    let terms = writer.terms_in(types).into_iter();
    terms.map(|term| format!("\n        # {term}")).collect()
}

/// The full signature of a definition: its own groups, those that were inferred, and its
/// parameters.
fn header(
    program: &Program,
    def: &Def,
    types: &FxHashMap<Atom, Ty>,
    writer: &mut Writer<'_>,
) -> String {
    let word = |&var: &VarId| program.word(Atom::Var(var)).to_owned();
    let mut groups: Vec<String> = def.groups.iter().map(word).collect();
    let params: Vec<Atom> = def.params.iter().copied().map(Atom::Var).collect();
    for group in writer.group_parameters(params.iter().map(|param| types[param]).collect()) {
        if !groups[..def.groups.len()].contains(&group) {
            groups.push(group);
        }
    }
    let param_types: Vec<Ty> = params.iter().map(|param| types[param]).collect();
    let params: Vec<String> = params
        .iter()
        .map(|&param| writer.binder(param, types[&param]))
        .collect();
    let constant = &program.symbols[def.word];
    format!(
        "{constant}{}{}{}",
        list('[', &groups, ']'),
        list('(', &params, ')'),
        comments(&param_types, writer)
    )
}
