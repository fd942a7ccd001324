//! Type: `E ⊢ g ?i !o [T1, …, Tn]` if `E ⊢ g` and each `E ⊢ Ti`.
//!
//! The resolver has seen to it that each word is in scope. What is left is to tell groups from
//! names, and to turn the types that the source writes into parts.

use super::*;
use crate::types::unifier::GLOBAL;

/// A written type whose part has no children yet.
struct Unfilled {
    ty: TypeId,
    part: PartId,
}

impl Rules<'_> {
    /// Checks every written type, and puts the free names and the declared groups in the
    /// environment.
    pub(super) fn declarations(&mut self) {
        let program = self.program;
        for ty in &program.types {
            for &group in own_groups(ty) {
                self.require_group(group, None);
            }
        }
        for free in program.free.indices() {
            let part = self.part_for(Atom::Free(free), GLOBAL, None);
            self.typing.free.push(Binding {
                part,
                account: None,
            });
        }
        for free in program.free.indices() {
            self.annotate(Atom::Free(free));
        }
    }

    pub(super) fn part_for(
        &mut self,
        atom: Atom,
        level: Level,
        shared_by: Option<DefId>,
    ) -> PartId {
        let kind = if self.program.is_group(atom) {
            Kind::Group { atom, shared_by }
        } else {
            Kind::Unknown
        };
        self.typing
            .unifier
            .add(kind, Site::Name(atom, level), level)
    }

    /// `E ⊢ g`, for a word in a type or in the square brackets of a call of `callee`.
    pub(super) fn require_group(&mut self, Mention { atom, span }: Mention, callee: Option<DefId>) {
        let program = self.program;
        if program.is_group(atom) || !self.misused.insert(atom) {
            return;
        }
        let word = program.word(atom);
        let help = callee.and_then(|def| program.round_brackets_advice(def));
        let help = help.as_deref().unwrap_or(
            "a group comes from `group g`, from `(new group g)`, or from a definition's `[g]`",
        );
        let error = Diagnostic::new(
            Code::NotAGroup,
            format!("`{word}` is a name, but stands where a group must"),
        )
        .at(span, "used as a group")
        .at(program.declared_at(atom), "a name");
        self.typing.errors.push(error.help(help));
    }

    fn faulty(&mut self) -> PartId {
        self.typing.unifier.add(Kind::Faulty, Site::Nowhere, GLOBAL)
    }

    /// The part of a group. If it is none, `require_group` reports that.
    pub(super) fn group(&mut self, atom: Atom) -> PartId {
        match self.typing.binding(atom) {
            Some(binding) if self.program.is_group(atom) => binding.part,
            _ => self.faulty(),
        }
    }

    /// `E ⊢ x : T`. It gives the shape of `T`.
    pub(super) fn name(&mut self, name: Mention) -> PartId {
        if !self.program.is_group(name.atom)
            && let Some(binding) = self.typing.binding(name.atom)
        {
            return binding.part;
        }
        if self.misused.insert(name.atom) {
            self.typing.errors.push(self.group_as_name(name));
        }
        self.faulty()
    }

    fn group_as_name(&self, Mention { atom, span }: Mention) -> Diagnostic {
        let program = self.program;
        let word = program.word(atom);
        let help = match self.body.def {
            Some(def) if program.is_group_parameter(atom) => program.round_brackets_advice(def),
            _ => None,
        };
        let name = if word == "x" { "y" } else { "x" };
        let help = help.unwrap_or_else(|| {
            format!(
                "a group is never sent or used as a channel; make a name in it with `(new {name} : {word}[])`, \
                 or give it to a constant in square brackets"
            )
        });
        Diagnostic::new(
            Code::GroupAsName,
            format!("`{word}` is a group, but stands where a name must"),
        )
        .at(span, "used as a name")
        .at(program.declared_at(atom), "a group")
        .help(help)
    }

    /// The level of the deepest group in a written type.
    fn written_level(&mut self, ty: TypeId) -> Level {
        if let Some(level) = self.written_levels[ty] {
            return level;
        }
        let program = self.program;
        let mut level = GLOBAL;
        for group in own_groups(&program.types[ty]) {
            if program.is_group(group.atom)
                && let Some(binding) = self.typing.binding(group.atom)
            {
                level = level.max(self.typing.unifier.level(binding.part));
            }
        }
        if let Type::Channel(channel) = &program.types[ty] {
            for &carried in &channel.payload {
                level = level.max(self.written_level(carried));
            }
        }
        self.written_levels[ty] = Some(level);
        level
    }

    /// The part for the shape of a written type. All uses of an alias share theirs.
    fn shape_part(&mut self, ty: TypeId, unfilled: &mut Vec<Unfilled>) -> PartId {
        let ty = match self.program.types[ty] {
            Type::Alias { target, .. } => target,
            Type::Channel(_) | Type::Value(_) => ty,
        };
        if let Some(part) = self.written_shapes[ty] {
            return part;
        }
        let level = self.written_level(ty);
        let part = self
            .typing
            .unifier
            .add(Kind::Unknown, Site::Written(ty, level), level);
        self.written_shapes[ty] = Some(part);
        unfilled.push(Unfilled { ty, part });
        part
    }

    /// The whole shape of a written type.
    fn shape(&mut self, ty: TypeId) -> PartId {
        let program = self.program;
        let mut unfilled = Vec::new();
        let shape = self.shape_part(ty, &mut unfilled);
        while let Some(Unfilled { ty, part }) = unfilled.pop() {
            let channel = program.channel(ty).expect("data");
            let group = self.group(channel.group.atom);
            let mut payload = Vec::with_capacity(channel.payload.len());
            for &ty in &channel.payload {
                let fixed = Kind::Fixed {
                    uses: Uses::allowed_by(program.channel(ty).expect("data")),
                    ty,
                    ground: self.written_level(ty) == GLOBAL,
                };
                payload.push(Carried {
                    uses: self.typing.unifier.add(fixed, Site::Nowhere, GLOBAL),
                    shape: self.shape_part(ty, &mut unfilled),
                });
            }
            self.typing.unifier.fill(part, group, &payload);
        }
        shape
    }

    /// Gives a name that has just been bound the shape of its annotation.
    pub(super) fn annotate(&mut self, atom: Atom) {
        if let Some(annotation) = self.program.annotation(atom)
            && let Some(binding) = self.typing.binding(atom)
        {
            let shape = self.shape(annotation.ty);
            self.unify(
                [End::itself(shape), End::itself(binding.part)],
                annotation.span,
            );
        }
    }
}

/// The groups that a type has outside its payload.
fn own_groups(ty: &Type) -> &[Mention] {
    match ty {
        Type::Channel(channel) => std::slice::from_ref(&channel.group),
        Type::Value(_) => &[],
        Type::Alias { groups, .. } => groups,
    }
}
