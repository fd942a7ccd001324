//! Type: `E ⊢ g ?i !o [T1, …, Tn]` if `E ⊢ g` and each `E ⊢ Ti`.
//!
//! The resolver has seen to it that each word is in scope. What is left is to tell groups from
//! names, and to turn the types that the source writes into parts.

use super::*;
use crate::types::parts::GLOBAL;

/// One annotation, while its parts are made.
struct Writing {
    /// That of its binder.
    level: Level,
    /// The channels that have no children yet.
    unfilled: Vec<(TypeId, PartId)>,
    /// The shapes of its incomplete types, which no other annotation shares.
    own_shapes: FxHashMap<TypeId, PartId>,
}

/// The written types that have a term with fields in them, at any depth.
pub(super) fn incomplete_types(program: &Program, fields: &Fields) -> FxHashSet<TypeId> {
    let mut found = FxHashSet::default();
    if !program.has_data {
        return found;
    }
    let mut pending = Vec::new();
    let mut users: FxHashMap<TypeId, Vec<TypeId>> = FxHashMap::default();
    for (id, ty) in program.types.iter_enumerated() {
        let parts = match ty {
            Type::Channel(channel) => &channel.payload[..],
            Type::Alias { target, .. } => std::slice::from_ref(target),
            Type::Value(value) => {
                pending.extend((fields.count(*value) > 0).then_some(id));
                &[]
            }
        };
        for &part in parts {
            users.entry(part).or_default().push(id);
        }
    }
    while let Some(ty) = pending.pop() {
        if found.insert(ty) {
            pending.extend(users.get(&ty).into_iter().flatten());
        }
    }
    found
}

impl Rules<'_> {
    /// Checks every written type, and puts the free names and the declared groups in the
    /// environment.
    pub(super) fn declarations(&mut self) -> Result<(), Diagnostic> {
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
            self.annotate(Atom::Free(free), GLOBAL)?;
        }
        Ok(())
    }

    pub(super) fn part_for(
        &mut self,
        atom: Atom,
        level: Level,
        shared_by: Option<DefId>,
    ) -> PartId {
        let unifier = &mut self.typing.unifier;
        let site = Site::Name(atom, level);
        if self.program.is_group(atom) {
            let kind = match self.purpose {
                Purpose::Check | Purpose::List => Kind::Group { atom, shared_by },
                Purpose::Outline(_) => Kind::Faulty,
            };
            return unifier.add(kind, site, level);
        }
        let part = unifier.add(Kind::Unknown, site, level);
        let is_name = matches!(
            self.program.var_kind(atom),
            None | Some(VarKind::Restricted | VarKind::Trigger)
        );
        if is_name && self.program.has_data {
            let outline = unifier.add(Kind::AnyName, Site::OutlineOf(part), level);
            unifier.fill(part, Kind::Outlined, [outline]);
        }
        part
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

    /// The part for the shape of a written type, which stands within `span`. All uses of an alias
    /// share theirs, unless it is incomplete.
    fn shape_part(
        &mut self,
        ty: TypeId,
        span: Span,
        writing: &mut Writing,
    ) -> Result<PartId, Diagnostic> {
        let ty = match self.program.types[ty] {
            Type::Alias { target, .. } => target,
            Type::Channel(_) | Type::Value(_) => ty,
        };
        let is_shared = !self.incomplete.contains(&ty);
        let (known, level) = if is_shared {
            (self.written_shapes[ty], self.written_level(ty))
        } else {
            self.check_size(span)?;
            (writing.own_shapes.get(&ty).copied(), writing.level)
        };
        if let Type::Value(value) = self.program.types[ty] {
            return Ok(self.value(value, Site::Annotation(span), level));
        }
        if let Some(part) = known {
            return Ok(part);
        }
        let site = Site::Written(ty, level);
        let part = self.typing.unifier.add(Kind::Unknown, site, level);
        if is_shared {
            self.written_shapes[ty] = Some(part);
        } else {
            writing.own_shapes.insert(ty, part);
        }
        writing.unfilled.push((ty, part));
        Ok(part)
    }

    /// The whole shape of an annotation, for a binder at `level`.
    fn shape(&mut self, annotation: Annotation, level: Level) -> Result<PartId, Diagnostic> {
        let program = self.program;
        let mut writing = Writing {
            level,
            unfilled: Vec::new(),
            own_shapes: FxHashMap::default(),
        };
        let shape = self.shape_part(annotation.ty, annotation.span, &mut writing)?;
        while let Some((ty, part)) = writing.unfilled.pop() {
            let channel = program.channel(ty).expect("only a channel is unfilled");
            let group = self.group(channel.group.atom);
            let mut payload = Vec::with_capacity(channel.payload.len());
            for &ty in &channel.payload {
                payload.push(Carried {
                    uses: self.uses_part(ty, level),
                    shape: self.shape_part(ty, channel.span, &mut writing)?,
                });
            }
            self.typing.unifier.fill_channel(part, group, &payload);
        }
        Ok(shape)
    }

    /// The part for the multiplicities of a written type in a payload.
    fn uses_part(&mut self, ty: TypeId, level: Level) -> PartId {
        let Some(uses) = self.written_uses(ty) else {
            return self.typing.unifier.unknown(level);
        };
        let ground = self.written_level(ty) == GLOBAL;
        let fixed = Kind::Fixed { uses, ty, ground };
        self.typing.unifier.add(fixed, Site::Nowhere, GLOBAL)
    }

    /// Gives a name that has just been bound at `level` the shape of its annotation.
    pub(super) fn annotate(&mut self, atom: Atom, level: Level) -> Result<(), Diagnostic> {
        if let Some(annotation) = self.program.annotation(atom)
            && let Some(binding) = self.typing.binding(atom)
        {
            let shape = self.shape(annotation, level)?;
            self.unify([shape, binding.part].map(End::itself), annotation.span);
        }
        Ok(())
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
