//! The parts of types, as a graph that may have cycles, and their unification.
//!
//! Scope is kept by levels, as in Rémy's inference for ML. Free names are at level 0, parameters at 1,
//! and each `new group` adds one. A part is never deeper than the name whose type has it,
//! so a group escapes exactly when it would have to be lowered.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::tally::Uses;
use crate::program::{Atom, DefId, NodeId, TypeId};

crate::base::ids! { PartId; LinkId; }

pub(super) type Level = u32;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// A type, a group or a pair of multiplicities that nothing has fixed.
    Unknown,
    /// Stands where an error has been reported, and fits everything.
    Faulty,
    /// Its children are its group, and then the multiplicities and the shape of each name that it carries.
    Channel { first: u32, length: u32 },
    /// A group parameter is `shared_by` its definition if calls within one recursion may equate it with another's.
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
    /// As this child of a channel.
    Child(PartId, u32),
    /// As this argument of a call.
    Argument(NodeId, u32),
    /// As the type of this parameter.
    Parameter(PartId),
}

/// Why two parts are equal, or that one is a child of the other. Errors are told along these.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub(super) leaves: Via,
    pub(super) to: PartId,
    pub(super) arrives: Via,
    next: Option<LinkId>,
}

/// Two parts to unify, each with how it got there.
pub(super) type Equation = [(PartId, Via); 2];

pub(super) enum Clash {
    /// This group would reach a name outside its scope.
    Escape(PartId),
    Unequal(Equation),
}

#[derive(Default)]
pub(super) struct Parts {
    parts: IndexVec<PartId, Part>,
    children: Vec<PartId>,
    links: IndexVec<LinkId, Link>,
    /// What the latest unification changed.
    trail: Vec<(PartId, Class)>,
    linked: Vec<PartId>,
}

/// The child that holds the multiplicities of a channel's name number `at`. The next holds its shape.
pub(super) fn uses_child(at: usize) -> usize {
    1 + 2 * at
}

impl Parts {
    pub(super) fn len(&self) -> usize {
        self.parts.len()
    }

    pub(super) fn add(&mut self, kind: Kind, site: Site, level: Level) -> PartId {
        let id = self.parts.next_idx();
        self.parts.push(Part {
            kind,
            site,
            class: Class {
                parent: id,
                size: 1,
                level,
                content: id,
            },
            links: None,
        })
    }

    pub(super) fn unknown(&mut self, level: Level) -> PartId {
        self.add(Kind::Unknown, Site::Nowhere, level)
    }

    /// Makes a new part a channel.
    pub(super) fn fill(&mut self, id: PartId, children: &[PartId]) {
        self.parts[id].kind = Kind::Channel {
            first: self.children.len() as u32,
            length: children.len() as u32,
        };
        self.children.extend(children);
        let first = if matches!(self.site(id), Site::Prefix(_)) {
            2
        } else {
            0
        };
        for at in (first..children.len()).step_by(2) {
            self.link((children[at], Via::Child(id, at as u32)), (id, Via::Itself));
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
    pub(super) fn children(&self, id: PartId) -> &[PartId] {
        match self.parts[id].kind {
            Kind::Channel { first, length } => &self.children[first as usize..][..length as usize],
            _ => &[],
        }
    }

    pub(super) fn links(&self, id: PartId) -> impl Iterator<Item = Link> {
        let link = |id: Option<LinkId>| id.map(|id| self.links[id]);
        std::iter::successors(link(self.parts[id].links), move |last| link(last.next))
    }

    fn link(&mut self, (from, leaves): (PartId, Via), (to, arrives): (PartId, Via)) {
        let next = self.parts[from].links;
        self.parts[from].links = Some(self.links.push(Link {
            leaves,
            to,
            arrives,
            next,
        }));
        self.linked.push(from);
    }

    fn change(&mut self, id: PartId) -> &mut Class {
        self.trail.push((id, self.parts[id].class));
        &mut self.parts[id].class
    }

    /// Makes two parts equal. After a clash, look at the graph and then call `take_back`.
    pub(super) fn unify(&mut self, equation: Equation) -> Result<(), Clash> {
        self.trail.clear();
        self.linked.clear();
        let mut equations = vec![equation];
        while let Some(equation @ [left, right]) = equations.pop() {
            let (a, b) = (self.root(left.0), self.root(right.0));
            let is_uses = matches!(left.1, Via::Child(_, at) if at % 2 == 1);
            if !is_uses && left.0 != right.0 {
                self.link(left, right);
                self.link(right, left);
            }
            let (of_a, of_b) = (self.content(a), self.content(b));
            let content = match (self.kind(a), self.kind(b)) {
                _ if a == b => continue,
                (Kind::Faulty, _) | (_, Kind::Faulty) => continue,
                (Kind::Unknown, _) => self.lower(b, self.level(a)).map(|()| of_b)?,
                (_, Kind::Unknown) => self.lower(a, self.level(b)).map(|()| of_a)?,
                (Kind::Fixed { uses, .. }, Kind::Fixed { uses: other, .. }) if uses == other => {
                    continue;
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
                ) if one != other => of_a,
                (Kind::Channel { length, .. }, Kind::Channel { length: other, .. })
                    if length == other =>
                {
                    // The group comes off the stack last, so that a clash is the innermost one's fault first.
                    equations.extend((0..length).map(|at| {
                        [of_a, of_b].map(|parent| {
                            (self.children(parent)[at as usize], Via::Child(parent, at))
                        })
                    }));
                    let is_known = |part| {
                        matches!(self.parts[self.children(part)[0]].kind, Kind::Group { .. })
                    };
                    if is_known(of_b) && !is_known(of_a) {
                        of_b
                    } else {
                        of_a
                    }
                }
                _ => return Err(Clash::Unequal(equation)),
            };
            let (one, other) = (self.parts[a].class, self.parts[b].class);
            let (root, child) = if one.size >= other.size {
                (a, b)
            } else {
                (b, a)
            };
            self.change(child).parent = root;
            *self.change(root) = Class {
                parent: root,
                size: one.size + other.size,
                level: one.level.min(other.level),
                content,
            };
        }
        Ok(())
    }

    fn lower(&mut self, id: PartId, level: Level) -> Result<(), Clash> {
        if self.level(id) <= level {
            return Ok(());
        }
        let mut stack = vec![id];
        while let Some(id) = stack.pop() {
            let root = self.root(id);
            if self.level(root) > level {
                if matches!(self.kind(root), Kind::Group { .. }) {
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

    /// A copy of what is not global in `templates`, with unknowns for its group parameters.
    /// Gives up past `most` types.
    pub(super) fn instantiate(
        &mut self,
        templates: &[PartId],
        level: Level,
        most: usize,
    ) -> Option<Instance> {
        let mut copies: FxHashMap<PartId, PartId> = FxHashMap::default();
        let (mut open, mut ports, mut types) = (Vec::new(), Vec::new(), 0);
        let mut copy =
            |parts: &mut Parts, open: &mut Vec<(PartId, PartId)>, id: PartId, is_uses: bool| {
                if parts.level(id) == 0 {
                    return id;
                }
                let root = parts.root(id);
                *copies.entry(root).or_insert_with(|| {
                    let content = parts.content(root);
                    let copy = parts.add(Kind::Unknown, Site::Copy(content), level);
                    if is_uses {
                        ports.push((root, copy));
                    } else if matches!(parts.kind(root), Kind::Channel { .. }) {
                        open.push((content, copy));
                    }
                    copy
                })
            };
        let parts = templates
            .iter()
            .map(|&template| copy(self, &mut open, template, false))
            .collect();
        let mut children = Vec::new();
        while let Some((content, made)) = open.pop() {
            children.clear();
            children.extend(self.children(content));
            types += children.len() / 2;
            if types > most {
                return None;
            }
            for (at, child) in children.iter_mut().enumerate() {
                *child = copy(self, &mut open, *child, at % 2 == 1);
            }
            self.fill(made, &children);
        }
        Some(Instance { parts, ports })
    }
}

pub(super) struct Instance {
    pub(super) parts: Vec<PartId>,
    /// Each unknown pair of multiplicities in the templates, with its copy.
    pub(super) ports: Vec<(PartId, PartId)>,
}
