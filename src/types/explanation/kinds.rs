//! The error for two kinds of value in one place, such as an integer that is used as a channel.

use super::mismatch::lead_with;
use super::*;
use crate::program::{DataId, FreeKind, ValueType, VarKind};
use crate::types::parts::ValueKind;
use crate::types::wording::kind_phrase;

const INT: ValueKind = ValueKind::Value(ValueType::Int);
const BOOL: ValueKind = ValueKind::Value(ValueType::Data(DataId::BOOL));

/// One of the two things that differ.
struct Side {
    kind: ValueKind,
    /// The part at which the source shows that kind.
    origin: PartId,
    /// Such as "an integer".
    phrase: String,
}

impl Explanation<'_> {
    fn kind_side(&self, end: End) -> Side {
        let unifier = self.unifier;
        let kind = unifier.value_kind(end.part).expect("it differs in kind");
        let mut origin = unifier.witness(end.part);
        while let Site::Copy(earlier) | Site::OutlineOf(earlier) = unifier.site(origin) {
            origin = earlier;
        }
        let phrase = match unifier.site(origin) {
            Site::Prefix(_) => "a channel".to_owned(),
            _ => kind_phrase(self.program, kind),
        };
        Side {
            kind,
            origin,
            phrase,
        }
    }

    fn label(&self, side: &Side) -> Option<(Span, String)> {
        let program = self.program;
        let phrase = &side.phrase;
        Some(match self.unifier.site(side.origin) {
            Site::Name(name @ Atom::Free(_), _) => {
                (program.declared_at(name), "a free name".to_owned())
            }
            Site::Name(name, _) => (program.declared_at(name), "a new name".to_owned()),
            Site::Built(span) => (span, phrase.clone()),
            Site::Opened(span) => (span, format!("fits only {phrase}")),
            Site::Operand(span) => (span, format!("must be {phrase}")),
            Site::Watched(span) => (span, format!("must be {phrase}, in every call")),
            Site::Annotation(span) => (span, format!("asks for {phrase}")),
            Site::Written(..) => (self.source_of(side.origin)?, "a type of names".to_owned()),
            Site::Prefix(id) => (program.spans[id], "used as a channel".to_owned()),
            Site::Nowhere
            | Site::Field(_)
            | Site::Compared(_)
            | Site::Copy(_)
            | Site::OutlineOf(_) => return None,
        })
    }

    /// Which end of `whole` is a variable or an expression, and how it is written.
    fn given(&self, whole: Equation) -> Option<(usize, String)> {
        let text = |end: usize| match self.unifier.site(whole[end].part) {
            Site::Name(name, _) => Some((end, spelling(self.program, name))),
            Site::Built(span) => Some((end, excerpt(self.program, span))),
            _ => None,
        };
        text(1).or_else(|| text(0))
    }

    fn comparison(&self, whole: Equation) -> Option<Span> {
        whole
            .iter()
            .find_map(|end| match self.unifier.site(end.part) {
                Site::Compared(span) => Some(span),
                _ => None,
            })
    }

    fn kind_message(&self, sides: &[Side; 2], ends: Equation, whole: Equation) -> String {
        let [one, other] = [&sides[0].phrase, &sides[1].phrase];
        if let Some(span) = self.comparison(whole) {
            let comparison = excerpt(self.program, span);
            return format!("`{comparison}` compares {one} with {other}");
        }
        let subject = match self.given(whole) {
            Some((given, text)) if ends == whole => {
                let [is, wanted] = [given, 1 - given].map(|end| &sides[end].phrase);
                return format!("`{text}` is {is}, but is used as {wanted}");
            }
            Some((given, text)) => match self.unifier.value_kind(whole[given].part) {
                Some(ValueKind::Name) => format!("a value that `{text}` carries"),
                _ => format!("a field of `{text}`"),
            },
            None => "this".to_owned(),
        };
        format!("{subject} is {one} in one place and {other} in another")
    }

    /// How to mend it, if `side` is a name that was probably meant to be a value like `other`.
    fn slip(&self, side: &Side, other: &Side) -> Option<String> {
        let program = self.program;
        let (Site::Name(name, _), ValueKind::Value(wanted)) =
            (self.unifier.site(side.origin), other.kind)
        else {
            return None;
        };
        let word = program.word(name);
        if let ValueType::Data(data) = wanted {
            let constructors = program.data[data].constructors.iter();
            let mut words = constructors.map(|&it| program.constructor_name(it));
            if let Some(meant) = words.find(|it| it.eq_ignore_ascii_case(word)) {
                return Some(format!("write `{meant}`: a word in lower case is a name"));
            }
        }
        let binder = match wanted {
            ValueType::Int => format!("`const {word} = ...` or `let {word} = ... in`"),
            ValueType::Data(_) => format!("`let {word} = ... in`"),
        };
        match name {
            Atom::Free(free) if program.free[free].kind == FreeKind::Undeclared => Some(format!(
                "nothing binds `{word}`, so it is a free name; give it a value with {binder}"
            )),
            Atom::Free(_) => Some(format!(
                "`free` declares a name; give a value with {binder}"
            )),
            Atom::Var(var) => matches!(program.vars[var].kind, VarKind::Restricted)
                .then(|| format!("`new` makes a name; give a value with {binder}")),
        }
        .filter(|_| {
            matches!(
                self.unifier.site(other.origin),
                Site::Operand(_) | Site::Annotation(_)
            )
        })
    }

    fn kind_advice(&self, [one, other]: &[Side; 2], whole: Equation) -> String {
        if let Some(mend) = self.slip(one, other).or_else(|| self.slip(other, one)) {
            return mend;
        }
        let is_condition = |side: &Side| {
            side.kind == BOOL && matches!(self.unifier.site(side.origin), Site::Operand(_))
        };
        let advice = if (is_condition(one) && other.kind == INT)
            || (is_condition(other) && one.kind == INT)
        {
            "an integer is no condition: compare it, as in `x != 0`"
        } else if self.comparison(whole).is_some() {
            "values of two kinds are never equal: compare like with like"
        } else {
            "one place holds one kind of value: to mix kinds, give each its own constructor in one `data` item"
        };
        advice.to_owned()
    }

    /// The error, and the part to blame for it.
    pub(super) fn kind_mismatch(
        &mut self,
        ends: Equation,
        whole: Equation,
        span: Span,
    ) -> (Diagnostic, PartId) {
        let sides = ends.map(|end| self.kind_side(end));
        let mut error = Diagnostic::new(Code::KindMismatch, self.kind_message(&sides, ends, whole))
            .help(self.kind_advice(&sides, whole));
        error
            .labels
            .extend(sides.iter().rev().filter_map(|side| self.label(side)));
        lead_with(&mut error, span);
        // How a value that was made elsewhere gets here.
        if let Some((given, _)) = self.given(whole)
            && ends == whole
            && let Site::Built(_) = self.unifier.site(sides[given].origin)
        {
            let here = whole[given].part;
            self.follow_between(
                End::itself(self.unifier.content(here)),
                End::itself(here),
                0,
            );
            let hops = self.numbered_hops().into_iter();
            error.labels.extend(hops.map(|hop| (hop.span, hop.text)));
        }
        (error, sides[0].origin.min(sides[1].origin))
    }
}
