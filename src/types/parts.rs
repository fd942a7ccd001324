//! The parts of types, which form a graph that may have cycles.
//!
//! The **outline** of a type is what is left when all channels count as one: it says "a name", "an
//! integer", or "a `List` of names". The two sides of `=` need equal outlines and no more, since any
//! two names may be compared. Outlines are parts too, so a definition that compares its parameters
//! hands that demand to its calls as it does any other.

use super::usage::Uses;
use crate::program::{Atom, DataId, DefId, NodeId, TypeId, ValueType};
use crate::syntax::Span;

crate::base::ids! { PartId; }

pub(super) type Level = u32;

/// The level of free names and declared groups.
pub(super) const GLOBAL: Level = 0;
/// The level of parameters, and of a body outside its group creations.
pub(super) const BODY: Level = 1;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// A shape, a group or a pair of multiplicities that nothing has fixed.
    Unknown,
    /// Stands where an error has been reported, and fits everything.
    Faulty,
    /// Its children are in the order of `Child::at`.
    Channel,
    /// An integer, or a term. If the constructors of its type have fields, it carries all of those
    /// as a channel does its payload, and has its outline in the place of the group. If not, it has
    /// no children, and is its own outline.
    Value(ValueType),
    /// A shape that nothing has fixed but for its outline, which is its one child.
    Outlined,
    /// The outline of every channel.
    AnyName,
    /// Its children are the outlines of the fields.
    TermOutline(DataId),
    /// A group parameter is `shared_by` its definition if calls within one recursion may equate it
    /// with another's.
    Group {
        atom: Atom,
        shared_by: Option<DefId>,
    },
    /// The multiplicities of the written type `ty`, which is `ground` if all its groups are free.
    Fixed {
        uses: Uses,
        ty: TypeId,
        ground: bool,
    },
}

impl Kind {
    /// Whether its children are in the order of `Child::at`.
    pub(super) fn has_payload(self) -> bool {
        matches!(self, Kind::Channel | Kind::Value(_))
    }
}

/// The top of an outline.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ValueKind {
    Name,
    Value(ValueType),
}

/// What one child of a channel or a term is to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Child {
    Group,
    /// The multiplicities of the name that it carries at this position.
    Uses(usize),
    /// The shape of that name.
    Shape(usize),
}

impl Child {
    /// The group comes first, and then the multiplicities and the shape of each name in turn.
    pub(super) fn at(index: u32) -> Child {
        let position = (index as usize).saturating_sub(1) / 2;
        match index {
            0 => Child::Group,
            _ if index % 2 == 1 => Child::Uses(position),
            _ => Child::Shape(position),
        }
    }
}

/// The type of one value in a payload, or of one field.
#[derive(Clone, Copy)]
pub(super) struct Carried {
    pub(super) uses: PartId,
    pub(super) shape: PartId,
}

impl Carried {
    /// The children of a part that has this `payload`.
    pub(super) fn after(first: PartId, payload: &[Carried]) -> impl Iterator<Item = PartId> {
        let rest = payload.iter().flat_map(|it| [it.uses, it.shape]);
        std::iter::once(first).chain(rest)
    }
}

/// Where a part comes from.
#[derive(Clone, Copy)]
pub(super) enum Site {
    Nowhere,
    Name(Atom, Level),
    Prefix(NodeId),
    Written(TypeId, Level),
    /// A call's copy of a part of its constant's parameters.
    Copy(PartId),
    /// An expression that makes a value.
    Built(Span),
    /// A pattern.
    Opened(Span),
    /// What stands for a field in one of those two.
    Field(Span),
    /// An expression that must be an integer, or a truth value.
    Operand(Span),
    /// The same in the `where` of a `never` item, which every call must suit.
    Watched(Span),
    /// Both sides of a comparison.
    Compared(Span),
    /// A type of values in this written type.
    Annotation(Span),
    OutlineOf(PartId),
}

/// How a path meets a part.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Via {
    Itself,
    Child {
        parent: PartId,
        index: u32,
    },
    Argument {
        call: NodeId,
        position: u32,
    },
    /// As the type of this parameter.
    Parameter(PartId),
    /// As the variable to which this `let` or `case` gives its whole value.
    Named(NodeId),
}

/// A part, with how it got into an equation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct End {
    pub(super) part: PartId,
    pub(super) via: Via,
}

impl End {
    pub(super) fn itself(part: PartId) -> End {
        End {
            part,
            via: Via::Itself,
        }
    }
}

pub(super) type Equation = [End; 2];
