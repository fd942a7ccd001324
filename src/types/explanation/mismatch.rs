//! The error for two types that differ: in their lengths, their groups or their multiplicities.

use super::*;
use crate::base::text;

/// One of the two things that differ.
struct Side {
    culprit: PartId,
    place: Option<Span>,
    /// What it has, such as "2 names".
    has: String,
}

/// Makes `span` the place of `error`.
pub(super) fn lead_with(error: &mut Diagnostic, span: Span) {
    match error.labels.iter().position(|&(place, _)| place == span) {
        Some(position) => error.labels.swap(0, position),
        None => error
            .labels
            .insert(0, (span, "the two meet here".to_owned())),
    }
}

impl Explanation<'_> {
    /// Where the source gives a channel its shape.
    pub(super) fn source_of(&self, channel: PartId) -> Option<Span> {
        match self.unifier.site(self.unifier.original(channel)) {
            Site::Prefix(id) => Some(self.program.spans[id]),
            Site::Written(ty, _) => Some(self.program.channel(ty)?.span),
            _ => None,
        }
    }

    /// What a channel carries.
    fn noun(&self) -> &'static str {
        if self.program.has_data {
            "value"
        } else {
            "name"
        }
    }

    fn side(&self, end: End) -> Side {
        let unifier = self.unifier;
        let content = unifier.content(end.part);
        match unifier.kind(content) {
            Kind::Channel => Side {
                culprit: unifier.original(content),
                place: self.source_of(content),
                has: text::count(unifier.payload_of(content).count(), self.noun()),
            },
            Kind::Fixed { uses, ty, .. } => Side {
                culprit: content,
                place: self.program.channel(ty).map(|channel| channel.span),
                has: format!("`?{} !{}`", uses.input, uses.output),
            },
            Kind::Group { atom, .. } => {
                let has = format!("`{}`", self.program.word(atom));
                // A type that names the group says more than the group's own binder.
                match end.via {
                    Via::Child { parent, .. } if unifier.child(parent, 0).part == content => Side {
                        culprit: unifier.original(parent),
                        place: self.source_of(parent),
                        has,
                    },
                    _ => Side {
                        culprit: content,
                        place: Some(self.program.declared_at(atom)),
                        has,
                    },
                }
            }
            Kind::Unknown | Kind::Faulty => unreachable!("these fit everything"),
            Kind::Value(_) | Kind::Outlined | Kind::AnyName | Kind::TermOutline(_) => {
                unreachable!("these differ only in kind")
            }
        }
    }

    /// What to call the name whose types differ at `ends`, which lie somewhere in the types of
    /// `whole`.
    fn subject(&self, ends: Equation, whole: Equation) -> String {
        let unifier = self.unifier;
        let name_at = |end: &End| match unifier.site(end.part) {
            Site::Name(name, _) if !unifier.is_group(end.part) => {
                Some(spelling(self.program, name))
            }
            _ => None,
        };
        let Some(name) = whole.iter().rev().find_map(name_at) else {
            return "this".to_owned();
        };
        let is_outermost = match ends[0].via {
            Via::Child { parent, .. } if unifier.is_group(ends[0].part) => whole
                .iter()
                .any(|end| unifier.root(end.part) == unifier.root(parent)),
            _ => ends == whole,
        };
        if is_outermost {
            format!("`{name}`")
        } else if matches!(unifier.kind(whole[0].part), Kind::Value(_)) {
            format!("a name in `{name}`")
        } else {
            format!("a name that `{name}` carries")
        }
    }

    /// The error, and the part to blame for it.
    pub(super) fn mismatch(
        &self,
        ends: Equation,
        whole: Equation,
        span: Span,
    ) -> (Diagnostic, PartId) {
        let subject = self.subject(ends, whole);
        let [one, other] = ends.map(|end| self.side(end));
        let both = format!("{} in one place and {} in another", one.has, other.has);
        let (mut error, verb) = match self.unifier.kind(ends[0].part) {
            Kind::Channel => {
                let error = Diagnostic::new(Code::LengthMismatch, format!("{subject} carries {both}"))
                    .help(format!("an output and an input of different lengths never meet: give both the same number of {}s", self.noun()));
                (error, "carries")
            }
            Kind::Fixed { .. } => {
                let error = Diagnostic::new(Code::MultiplicityMismatch, format!("{subject} has the multiplicities {both}"))
                    .help("only the outermost multiplicities of two types may differ: make the payloads equal");
                (error, "has")
            }
            Kind::Group { .. } => {
                let message = if one.has == other.has {
                    format!(
                        "{subject} is in two different groups, both called {}",
                        one.has
                    )
                } else {
                    format!("{subject} is in group {both}")
                };
                let error = Diagnostic::new(Code::GroupMismatch, message)
                    .help("all that one channel carries in one position is of one group: change a type, or use two channels");
                (error, "group")
            }
            Kind::Unknown | Kind::Faulty => unreachable!("these fit everything"),
            Kind::Value(_) | Kind::Outlined | Kind::AnyName | Kind::TermOutline(_) => {
                unreachable!("these differ only in kind")
            }
        };
        for side in [&other, &one] {
            if let Some(place) = side.place {
                error = error.at(place, format!("{verb} {}", side.has));
            }
        }
        lead_with(&mut error, span);
        (error, one.culprit.min(other.culprit))
    }
}
