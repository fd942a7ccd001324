//! How errors quote the program.

use super::parts::ValueKind;
use crate::base::text;
use crate::program::{Atom, DataId, Program, ValueType, VarKind};
use crate::syntax::Span;

/// A longer expression is cut short.
const QUOTED: usize = 40;

/// The source at `span`, on one short line.
pub(super) fn excerpt(program: &Program, span: Span) -> String {
    let words = program.source.text(span).split_whitespace();
    let line = words.take(QUOTED).collect::<Vec<_>>().join(" ");
    text::shorten(&line, QUOTED, "...").into_owned()
}

/// The word of a name. The variable that is made for an argument is known by that expression.
pub(super) fn spelling(program: &Program, atom: Atom) -> String {
    match program.var_kind(atom) {
        Some(VarKind::Computed) => excerpt(program, program.declared_at(atom)),
        _ => program.word(atom).to_owned(),
    }
}

/// Such as "an integer".
pub(super) fn kind_phrase(program: &Program, kind: ValueKind) -> String {
    match kind {
        ValueKind::Name => "a name".to_owned(),
        ValueKind::Value(ValueType::Int) => "an integer".to_owned(),
        ValueKind::Value(ValueType::Data(DataId::BOOL)) => "a `Bool`".to_owned(),
        ValueKind::Value(ValueType::Data(data)) => {
            format!("a term of `{}`", &program.symbols[program.data[data].word])
        }
    }
}
