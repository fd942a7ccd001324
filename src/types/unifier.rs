//! The unification of the parts of types.
//!
//! It is Huet's algorithm: two classes are merged before their children are, so recursive types
//! need no occurs check. Classes are merged by size and paths are not compressed, so that a clash
//! can be undone.
//!
//! Scope is kept by levels, as in Rémy's inference for ML. Free names are at level 0, parameters at
//! 1, and each `new group` adds one. A part is never deeper than the name whose type has it, so a
//! group escapes exactly when it would have to be lowered.

use index_vec::IndexVec;

use super::parts::*;
use crate::program::ValueType;

crate::base::ids! { LinkId; }

struct Part {
    kind: Kind,
    site: Site,
    /// Its children are this range of `Unifier::children`.
    first_child: u32,
    child_count: u32,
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

/// Why two parts are equal, or that one is a child of the other. Errors are explained along these.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub(super) leaves: Via,
    pub(super) to: End,
    next: Option<LinkId>,
}

pub(super) enum Clash {
    /// This group would reach a name outside its scope.
    Escape(PartId),
    Unequal(Equation),
}

/// The parts of all the types of a program, in classes of equal ones.
///
/// - The `content` of a class is a member that says as much as any other.
/// - The children of a part are no deeper than it.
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
            first_child: 0,
            child_count: 0,
            class,
            links: None,
        })
    }

    pub(super) fn unknown(&mut self, level: Level) -> PartId {
        self.add(Kind::Unknown, Site::Nowhere, level)
    }

    /// Gives a new part its kind and its children.
    pub(super) fn fill(
        &mut self,
        id: PartId,
        kind: Kind,
        children: impl IntoIterator<Item = PartId>,
    ) {
        let first_child = self.children.len() as u32;
        self.children.extend(children);
        let child_count = self.children.len() as u32 - first_child;
        let part = &mut self.parts[id];
        debug_assert!(matches!(part.kind, Kind::Unknown) && part.class.size == 1);
        part.kind = kind;
        part.first_child = first_child;
        part.child_count = child_count;
        if !kind.has_payload() {
            return;
        }
        // A prefix says nothing of its channel's group, so no explanation goes that way.
        let tells_group = matches!(kind, Kind::Channel) && !matches!(part.site, Site::Prefix(_));
        for index in (0..child_count).step_by(2) {
            let child = self.child(id, index);
            debug_assert!(self.level(child.part) <= self.level(id));
            if index > 0 || tells_group {
                self.link(child, End::itself(id));
            }
        }
    }

    /// Makes a new part a channel.
    pub(super) fn fill_channel(&mut self, id: PartId, group: PartId, payload: &[Carried]) {
        self.fill(id, Kind::Channel, Carried::after(group, payload));
    }

    /// A part of which only the outline is known.
    pub(super) fn outlined(&mut self, outline: PartId, site: Site, level: Level) -> PartId {
        let part = self.add(Kind::Unknown, site, level);
        self.fill(part, Kind::Outlined, [outline]);
        part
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
    pub(super) fn children(&self, id: PartId) -> &[PartId] {
        let part = &self.parts[id];
        &self.children[part.first_child as usize..][..part.child_count as usize]
    }

    /// One of those.
    pub(super) fn child(&self, parent: PartId, index: u32) -> End {
        End {
            part: self.children(parent)[index as usize],
            via: Via::Child { parent, index },
        }
    }

    /// The group of `shape`, unless nothing has made it a channel.
    pub(super) fn group_of(&self, shape: PartId) -> Option<PartId> {
        let is_channel = matches!(self.kind(shape), Kind::Channel);
        is_channel.then(|| self.children(self.content(shape))[0])
    }

    /// What a channel carries, or the fields of all the constructors of a term.
    pub(super) fn payload_of(&self, shape: PartId) -> impl Iterator<Item = Carried> {
        debug_assert!(!matches!(self.kind(shape), Kind::TermOutline(_)));
        let children = self.children(self.content(shape));
        let pairs = children.get(1..).unwrap_or_default().chunks_exact(2);
        pairs.map(|pair| Carried {
            uses: pair[0],
            shape: pair[1],
        })
    }

    /// The part that says most of `id`: its content, or the content of its outline.
    pub(super) fn witness(&self, id: PartId) -> PartId {
        let content = self.content(id);
        match self.parts[content].kind {
            Kind::Outlined => self.content(self.children(content)[0]),
            _ => content,
        }
    }

    /// What kind of value has this shape or this outline, if that is known.
    pub(super) fn value_kind(&self, id: PartId) -> Option<ValueKind> {
        match self.parts[self.witness(id)].kind {
            Kind::Channel | Kind::AnyName => Some(ValueKind::Name),
            Kind::Value(ty) => Some(ValueKind::Value(ty)),
            Kind::TermOutline(data) => Some(ValueKind::Value(ValueType::Data(data))),
            Kind::Unknown | Kind::Faulty | Kind::Group { .. } | Kind::Fixed { .. } => None,
            Kind::Outlined => unreachable!("an outline has no outline"),
        }
    }

    /// Whether the two sides are known to be different kinds of value.
    pub(super) fn differ_in_kind(&self, [left, right]: Equation) -> bool {
        let kinds = self.value_kind(left.part).zip(self.value_kind(right.part));
        kinds.is_some_and(|(left, right)| left != right)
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
            (Kind::Channel, Kind::Channel)
                if self.children(content_a).len() == self.children(content_b).len() =>
            {
                self.pair_children(content_a, content_b, pending);
                if self.names_its_group(content_b) && !self.names_its_group(content_a) {
                    content_b
                } else {
                    content_a
                }
            }
            _ if self.differ_in_kind(equation) => return Err(Clash::Unequal(equation)),
            (Kind::Value(_), Kind::Value(_))
            | (Kind::Outlined, Kind::Outlined)
            | (Kind::AnyName, Kind::AnyName)
            | (Kind::TermOutline(_), Kind::TermOutline(_)) => {
                self.pair_children(content_a, content_b, pending);
                // The outer one is nearer to all the others that an error may be about.
                if self.level(b) < self.level(a) {
                    content_b
                } else {
                    content_a
                }
            }
            (Kind::Outlined, Kind::Channel | Kind::Value(_)) => {
                self.fill_in(content_a, content_b, pending)?
            }
            (Kind::Channel | Kind::Value(_), Kind::Outlined) => {
                self.fill_in(content_b, content_a, pending)?
            }
            _ => return Err(Clash::Unequal(equation)),
        };
        self.merge(a, b, content);
        Ok(())
    }

    /// The first children come off the stack last, so that a clash is the innermost one's fault
    /// first.
    fn pair_children(&self, a: PartId, b: PartId, pending: &mut Vec<Equation>) {
        for index in 0..self.parts[a].child_count {
            pending.push([self.child(a, index), self.child(b, index)]);
        }
    }

    /// Gives `shape` to a part of which only the outline was known.
    fn fill_in(
        &mut self,
        outlined: PartId,
        shape: PartId,
        pending: &mut Vec<Equation>,
    ) -> Result<PartId, Clash> {
        self.lower(shape, self.level(outlined))?;
        let outline = match (self.kind(shape), self.children(shape).first()) {
            (Kind::Channel, _) => self.add(Kind::AnyName, Site::OutlineOf(shape), GLOBAL),
            (_, Some(&outline)) => outline,
            (_, None) => shape,
        };
        pending.push([self.children(outlined)[0], outline].map(End::itself));
        Ok(shape)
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
