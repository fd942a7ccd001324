//! The types and groups that the source writes, as parts.

use super::*;

impl Rules<'_> {
    pub(super) fn declarations(&mut self) {
        let program = self.program;
        for ty in &program.types {
            match ty {
                Type::Channel(channel) => self.require_group(channel.group),
                Type::Alias { groups, .. } => {
                    groups.iter().for_each(|&group| self.require_group(group))
                }
            }
        }
        for atom in program.free.indices().map(Atom::Free) {
            let part = self.part_for(atom, 0, None);
            self.typing.free.push(Binding {
                part,
                account: None,
            });
        }
        program
            .free
            .indices()
            .for_each(|free| self.annotate(Atom::Free(free)));
    }

    pub(super) fn part_for(
        &mut self,
        atom: Atom,
        level: Level,
        shared_by: Option<DefId>,
    ) -> PartId {
        let kind = if is_group(self.program, atom) {
            Kind::Group { atom, shared_by }
        } else {
            Kind::Unknown
        };
        self.typing.parts.add(kind, Site::Name(atom, level), level)
    }

    pub(super) fn require_group(&mut self, Mention { atom, span }: Mention) {
        if !is_group(self.program, atom) && self.misused.insert(atom) {
            let word = self.program.word(atom);
            let error = Diagnostic::new(
                Code::NotAGroup,
                format!("`{word}` is a name, but stands where a group must"),
            )
            .at(span, "used as a group")
            .at(self.program.declared_at(atom), "a name")
            .help(
                "a group comes from `group g`, from `(new group g)`, or from a definition's `[g]`",
            );
            self.typing.errors.push(error);
        }
    }

    fn faulty(&mut self) -> PartId {
        self.typing.parts.add(Kind::Faulty, Site::Nowhere, 0)
    }

    pub(super) fn group(&mut self, atom: Atom) -> PartId {
        let binding = self
            .typing
            .binding(atom)
            .filter(|_| is_group(self.program, atom));
        binding.map_or_else(|| self.faulty(), |binding| binding.part)
    }

    pub(super) fn name(&mut self, Mention { atom, span }: Mention) -> PartId {
        if let Some(binding) = self
            .typing
            .binding(atom)
            .filter(|_| !is_group(self.program, atom))
        {
            return binding.part;
        }
        if self.misused.insert(atom) {
            let word = self.program.word(atom);
            let error =
                Diagnostic::new(Code::GroupAsName, format!("`{word}` is a group, but stands where a name must"))
                    .at(span, "used as a name")
                    .at(self.program.declared_at(atom), "a group")
                    .help(format!(
                        "a group is never sent or used as a channel; make a name in it with `(new x : {word}[])`, \
                     or give it to a constant in square brackets"
                    ));
            self.typing.errors.push(error);
        }
        self.faulty()
    }

    /// The level of the deepest group in a written type.
    fn written_level(&mut self, ty: TypeId) -> Level {
        if let Some(level) = self.written_levels[ty] {
            return level;
        }
        let program = self.program;
        let (groups, payload): (&[Mention], &[TypeId]) = match &program.types[ty] {
            Type::Channel(channel) => (std::slice::from_ref(&channel.group), &channel.payload),
            Type::Alias { groups, .. } => (groups, &[]),
        };
        let bindings = groups
            .iter()
            .filter(|it| is_group(program, it.atom))
            .filter_map(|it| self.typing.binding(it.atom));
        let own = bindings
            .map(|binding| self.typing.parts.level(binding.part))
            .max()
            .unwrap_or(0);
        let level = payload
            .iter()
            .fold(own, |level, &part| level.max(self.written_level(part)));
        *self.written_levels[ty].insert(level)
    }

    /// The shape of a written type. All uses of an alias share theirs.
    fn shape(&mut self, ty: TypeId) -> PartId {
        let (program, mut open) = (self.program, Vec::new());
        let start = |this: &mut Self, ty: TypeId, open: &mut Vec<(TypeId, PartId)>| {
            let ty = if let Type::Alias { target, .. } = program.types[ty] {
                target
            } else {
                ty
            };
            let level = this.written_level(ty);
            *this.written[ty].get_or_insert_with(|| {
                let part = this
                    .typing
                    .parts
                    .add(Kind::Unknown, Site::Written(ty, level), level);
                open.push((ty, part));
                part
            })
        };
        let shape = start(self, ty, &mut open);
        while let Some((ty, part)) = open.pop() {
            let channel = program.channel(ty);
            let mut children = vec![self.group(channel.group.atom)];
            for &ty in &channel.payload {
                let fixed = Kind::Fixed {
                    uses: allowed_by(program.channel(ty)),
                    ty,
                    ground: self.written_level(ty) == 0,
                };
                children.push(self.typing.parts.add(fixed, Site::Nowhere, 0));
                children.push(start(self, ty, &mut open));
            }
            self.typing.parts.fill(part, &children);
        }
        shape
    }

    pub(super) fn annotate(&mut self, atom: Atom) {
        if let (Some(annotation), Some(binding)) =
            (self.program.annotation(atom), self.typing.binding(atom))
        {
            let shape = self.shape(annotation.ty);
            self.unify(
                [(shape, Via::Itself), (binding.part, Via::Itself)],
                annotation.span,
            );
        }
    }
}
