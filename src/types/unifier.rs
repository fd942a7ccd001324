//! The parts of types, as a graph that may have cycles, and their unification.
//!
//! It is Huet's algorithm: two classes are merged before their children are, so recursive types
//! need no occurs check. Classes are merged by size and paths are not compressed, so that a clash
//! can be undone.
//!
//! Scope is kept by levels, as in Rémy's inference for ML. Free names are at level 0, parameters at
//! 1, and each `new group` adds one. A part is never deeper than the name whose type has it, so a
//! group escapes exactly when it would have to be lowered.

use index_vec::IndexVec;

use super::usage::Uses;
use crate::program::{Atom, DefId, NodeId, TypeId};

crate::base::ids! { PartId; LinkId; }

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
    /// Its children are a range of `Unifier::children`, in the order of `Child::at`.
    Channel { first: u32, length: u32 },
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

/// What one child of a channel is to it.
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

/// The type of one name in a payload.
#[derive(Clone, Copy)]
pub(super) struct Carried {
    pub(super) uses: PartId,
    pub(super) shape: PartId,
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
}

struct Part {
    kind: Kind,
    site: Site,
    class: Class,
    /// The latest of its links.
    links: Option<LinkId>,
}

/// What unification changes. All but `parent` count only at a root.
#[derive(Clone, Copy)]
struct Class {
    parent: PartId,
    size: u32,
    level: Level,
    /// The member that says most.
    content: PartId,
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

/// Why two parts are equal, or that one is a child of the other. Errors are explained along these.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub(super) leaves: Via,
    pub(super) to: End,
    next: Option<LinkId>,
}

pub(super) type Equation = [End; 2];

pub(super) enum Clash {
    /// This group would reach a name outside its scope.
    Escape(PartId),
    Unequal(Equation),
}

/// The parts of all the types of a program, in classes of equal ones.
///
/// - A class has at most one kind that is not `Unknown`, and its `content` is a member of that
///   kind.
/// - The children of a channel are no deeper than it.
/// - A group keeps the level that it was made at.
#[derive(Default)]
pub(super) struct Unifier {
    parts: IndexVec<PartId, Part>,
    children: Vec<PartId>,
    links: IndexVec<LinkId, Link>,
    /// The classes that the latest unification changed, as they were.
    trail: Vec<(PartId, Class)>,
    /// The parts that it gave a link, in order.
    linked: Vec<PartId>,
}

impl Unifier {
    pub(super) fn len(&self) -> usize {
        self.parts.len()
    }

    pub(super) fn add(&mut self, kind: Kind, site: Site, level: Level) -> PartId {
        let id = self.parts.next_idx();
        let class = Class {
            parent: id,
            size: 1,
            level,
            content: id,
        };
        self.parts.push(Part {
            kind,
            site,
            class,
            links: None,
        })
    }

    pub(super) fn unknown(&mut self, level: Level) -> PartId {
        self.add(Kind::Unknown, Site::Nowhere, level)
    }

    /// Makes a new part a channel.
    pub(super) fn fill(&mut self, id: PartId, group: PartId, payload: &[Carried]) {
        debug_assert!(
            matches!(self.parts[id].kind, Kind::Unknown) && self.parts[id].class.size == 1
        );
        debug_assert!(self.level(group) <= self.level(id));
        self.parts[id].kind = Kind::Channel {
            first: self.children.len() as u32,
            length: 1 + 2 * payload.len() as u32,
        };
        self.children.push(group);
        // A prefix says nothing of its channel's group, so no explanation goes that way.
        if !matches!(self.site(id), Site::Prefix(_)) {
            self.link(self.child(id, 0), End::itself(id));
        }
        for (carried, position) in payload.iter().zip(1..) {
            debug_assert!(self.level(carried.shape) <= self.level(id));
            self.children.extend([carried.uses, carried.shape]);
            self.link(self.child(id, 2 * position), End::itself(id));
        }
    }

    pub(super) fn root(&self, mut id: PartId) -> PartId {
        while self.parts[id].class.parent != id {
            id = self.parts[id].class.parent;
        }
        id
    }

    pub(super) fn content(&self, id: PartId) -> PartId {
        self.parts[self.root(id)].class.content
    }

    pub(super) fn kind(&self, id: PartId) -> Kind {
        self.parts[self.content(id)].kind
    }

    pub(super) fn is_group(&self, id: PartId) -> bool {
        matches!(self.kind(id), Kind::Group { .. })
    }

    pub(super) fn level(&self, id: PartId) -> Level {
        self.parts[self.root(id)].class.level
    }

    pub(super) fn site(&self, id: PartId) -> Site {
        self.parts[id].site
    }

    /// The part that `id` is a copy of, through any number of calls.
    pub(super) fn original(&self, mut id: PartId) -> PartId {
        while let Site::Copy(of) = self.site(id) {
            id = of;
        }
        id
    }

    /// The children that `id` itself was made with.
    fn children(&self, id: PartId) -> &[PartId] {
        match self.parts[id].kind {
            Kind::Channel { first, length } => &self.children[first as usize..][..length as usize],
            Kind::Unknown | Kind::Faulty | Kind::Group { .. } | Kind::Fixed { .. } => &[],
        }
    }

    /// One child of a part that was made as a channel.
    pub(super) fn child(&self, parent: PartId, index: u32) -> End {
        let Kind::Channel { first, .. } = self.parts[parent].kind else {
            unreachable!("only a channel has children")
        };
        End {
            part: self.children[(first + index) as usize],
            via: Via::Child { parent, index },
        }
    }

    /// The group of `shape`, unless nothing has made it a channel.
    pub(super) fn group_of(&self, shape: PartId) -> Option<PartId> {
        self.children(self.content(shape)).first().copied()
    }

    pub(super) fn payload_of(&self, shape: PartId) -> impl Iterator<Item = Carried> {
        let after_group = self
            .children(self.content(shape))
            .get(1..)
            .unwrap_or_default();
        after_group.chunks_exact(2).map(|pair| Carried {
            uses: pair[0],
            shape: pair[1],
        })
    }

    pub(super) fn links(&self, id: PartId) -> impl Iterator<Item = Link> {
        let link = |id: Option<LinkId>| id.map(|id| self.links[id]);
        std::iter::successors(link(self.parts[id].links), move |last| link(last.next))
    }

    fn link(&mut self, from: End, to: End) {
        let link = Link {
            leaves: from.via,
            to,
            next: self.parts[from.part].links,
        };
        self.parts[from.part].links = Some(self.links.push(link));
        self.linked.push(from.part);
    }

    fn change(&mut self, id: PartId) -> &mut Class {
        self.trail.push((id, self.parts[id].class));
        &mut self.parts[id].class
    }

    /// Makes two parts equal. After a clash, look at the graph and then call `take_back`.
    pub(super) fn unify(&mut self, equation: Equation) -> Result<(), Clash> {
        self.trail.clear();
        self.linked.clear();
        let mut pending = vec![equation];
        while let Some(equation) = pending.pop() {
            self.solve(equation, &mut pending)?;
        }
        Ok(())
    }

    /// Merges the two sides of one equation, and adds those between their children to `pending`.
    fn solve(&mut self, equation: Equation, pending: &mut Vec<Equation>) -> Result<(), Clash> {
        let [left, right] = equation;
        let is_uses = matches!(left.via, Via::Child { index, .. } if matches!(Child::at(index), Child::Uses(_)));
        if !is_uses && left.part != right.part {
            self.link(left, right);
            self.link(right, left);
        }
        let a = self.root(left.part);
        let b = self.root(right.part);
        if a == b {
            return Ok(());
        }
        let content_a = self.content(a);
        let content_b = self.content(b);
        let content = match (self.kind(a), self.kind(b)) {
            (Kind::Faulty, _) | (_, Kind::Faulty) => return Ok(()),
            (Kind::Unknown, _) => {
                self.lower(b, self.level(a))?;
                content_b
            }
            (_, Kind::Unknown) => {
                self.lower(a, self.level(b))?;
                content_a
            }
            // They stay apart, so that an error can point at the type that is at fault.
            (Kind::Fixed { uses, .. }, Kind::Fixed { uses: other, .. }) if uses == other => {
                return Ok(());
            }
            (
                Kind::Group {
                    shared_by: Some(one),
                    ..
                },
                Kind::Group {
                    shared_by: Some(other),
                    ..
                },
            ) if one != other => content_a,
            (Kind::Channel { length, .. }, Kind::Channel { length: other, .. })
                if length == other =>
            {
                // The group comes off the stack last, so that a clash is the innermost one's fault
                // first.
                for index in 0..length {
                    pending.push([self.child(content_a, index), self.child(content_b, index)]);
                }
                if self.names_its_group(content_b) && !self.names_its_group(content_a) {
                    content_b
                } else {
                    content_a
                }
            }
            _ => return Err(Clash::Unequal(equation)),
        };
        self.merge(a, b, content);
        Ok(())
    }

    /// Whether a channel was made with a known group, as a written type is.
    fn names_its_group(&self, channel: PartId) -> bool {
        let group = self.child(channel, 0).part;
        matches!(self.parts[group].kind, Kind::Group { .. })
    }

    fn merge(&mut self, a: PartId, b: PartId, content: PartId) {
        let class_a = self.parts[a].class;
        let class_b = self.parts[b].class;
        debug_assert!(
            class_a.parent == a && class_b.parent == b,
            "only roots merge"
        );
        let (root, child) = if class_a.size >= class_b.size {
            (a, b)
        } else {
            (b, a)
        };
        self.change(child).parent = root;
        *self.change(root) = Class {
            parent: root,
            size: class_a.size + class_b.size,
            level: class_a.level.min(class_b.level),
            content,
        };
    }

    /// Brings a part and all that is in it to `level`, since a name of that level is to have it in
    /// its type.
    fn lower(&mut self, id: PartId, level: Level) -> Result<(), Clash> {
        if self.level(id) <= level {
            return Ok(());
        }
        let mut stack = vec![id];
        while let Some(id) = stack.pop() {
            let root = self.root(id);
            if self.level(root) > level {
                if self.is_group(root) {
                    return Err(Clash::Escape(self.content(root)));
                }
                self.change(root).level = level;
                stack.extend(self.children(self.content(root)));
            }
        }
        Ok(())
    }

    /// Undoes a unification that clashed, so that one fault gives one error.
    pub(super) fn take_back(&mut self) {
        for (id, class) in self.trail.drain(..).rev() {
            self.parts[id].class = class;
        }
        for from in self.linked.drain(..).rev() {
            self.parts[from].links = self.links.pop().and_then(|link| link.next);
        }
    }
}
