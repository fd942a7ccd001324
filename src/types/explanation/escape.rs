//! The error for a group that would leave its scope, with the hops by which a secret gets out.

use super::*;
use crate::program::VarKind;
use crate::types::parts::GLOBAL;

impl Explanation<'_> {
    /// How `group` gets into the type of a name that is bound outside its scope.
    pub(super) fn way_out(&mut self, group: PartId) -> Option<Vec<Link>> {
        let program = self.program;
        let unifier = self.unifier;
        let scope = unifier.level(group);
        // Unrelated names share the written types of outer scopes.
        let allowed = |link: &Link| !matches!(unifier.site(link.to.part), Site::Written(_, level) if level < scope);
        let is_goal = |part| {
            let Site::Name(name, level) = unifier.site(part) else {
                return false;
            };
            // A received name came on some channel, and that channel is the way out.
            let is_passed_on = matches!(
                program.var_kind(name),
                Some(VarKind::Input | VarKind::Computed)
            );
            level < scope && !is_passed_on && !unifier.is_group(part)
        };
        // A parameter of another definition than the group's is only on the way out, and so is one
        // whose type is that of a free name's payload.
        let owner = |atom| program.owner_of(program.declared_at(atom));
        let Kind::Group { atom: secret, .. } = unifier.kind(group) else {
            unreachable!("only a group escapes")
        };
        let is_beyond_parameters = |part| {
            let Site::Name(name, _) = unifier.site(part) else {
                return false;
            };
            let is_parameter = matches!(program.var_kind(name), Some(VarKind::Param));
            let is_on_the_way = owner(name) != owner(secret) || unifier.level(part) == GLOBAL;
            is_goal(part) && !(is_parameter && is_on_the_way)
        };
        let nearest = self.path(group, allowed, is_goal)?;
        if nearest
            .last()
            .is_none_or(|link| is_beyond_parameters(link.to.part))
        {
            return Some(nearest);
        }
        self.path(group, allowed, is_beyond_parameters)
            .or(Some(nearest))
    }

    /// Where no channel is the way out, the group may get into the type of an outer term.
    pub(super) fn way_into_a_term(&mut self, group: PartId) -> Option<Vec<Link>> {
        let unifier = self.unifier;
        let scope = unifier.level(group);
        let is_goal = |part| {
            let is_outside = matches!(unifier.site(part), Site::Name(_, level) if level < scope);
            is_outside && matches!(unifier.kind(part), Kind::Value(_))
        };
        self.path(group, |_| true, is_goal)
    }

    /// The numbered hops of `path`. The first label is the last output, since that is where to mend
    /// it.
    fn labels_along(&mut self, group: PartId, path: &[Link], span: Span) -> Vec<(Span, String)> {
        self.follow(End::itself(group), path, Via::Itself, 0);
        let hops = self.numbered_hops();
        let last_output = hops.iter().rposition(|hop| hop.is_output);
        let mut labels: Vec<(Span, String)> =
            hops.into_iter().map(|hop| (hop.span, hop.text)).collect();
        let primary = match labels[..] {
            [] => None,
            [(only, _)] => (only == span).then_some(0),
            _ => last_output.or(Some(labels.len() - 1)),
        };
        match primary {
            Some(position) => labels[..=position].rotate_right(1),
            None => labels.insert(0, (span, "it gets out here".to_owned())),
        }
        labels
    }

    pub(super) fn escape(&mut self, group: PartId, path: &[Link], span: Span) -> Diagnostic {
        let program = self.program;
        let Kind::Group { atom, .. } = self.unifier.kind(group) else {
            unreachable!("only a group escapes")
        };
        let word = program.word(atom);
        let is_created = matches!(program.var_kind(atom), Some(VarKind::Group));
        let origin = if is_created {
            "is created here"
        } else {
            "stands for any group, a secret one too"
        };
        let mut error = Diagnostic::new(
            Code::Escape,
            format!("a secret of group `{word}` can escape"),
        );
        error.labels = self.labels_along(group, path, span);
        error = error.at(program.declared_at(atom), format!("`{word}` {origin}"));

        let Some(Site::Name(outside, _)) = path.last().map(|link| self.unifier.site(link.to.part))
        else {
            return error.help(format!("keep the names of `{word}` within its scope"));
        };
        let outer = spelling(program, outside);
        error.message += &format!(" through `{outer}`");
        let stands = match outside {
            Atom::Var(_) => "is bound",
            Atom::Free(_) => "is free, so it is",
        };
        let help = if is_created && matches!(program.var_kind(outside), Some(VarKind::Param)) {
            format!(
                "do not hand it out; or, if `{outer}` only goes round a recursion, annotate every parameter"
            )
        } else {
            format!(
                "do not send it there, or use a channel that is made within the scope of `{word}`"
            )
        };
        let label = format!("`{outer}` {stands} outside the scope of `{word}`");
        error.at(program.declared_at(outside), label).help(help)
    }
}
