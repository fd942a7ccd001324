//! A call's own copy of its constant's parameter types: instantiation, as in Hindley and Milner's
//! inference.
//!
//! Everything that is not global is generic. So a group parameter becomes an unknown, which is the
//! paper's substitution `σ`, and so does whatever the body left unknown.

use rustc_hash::FxHashMap;

use super::parts::{Child, GLOBAL, Kind, Level, PartId, Site};
use super::unifier::Unifier;
use crate::base::limits;

/// What becomes of the unknown multiplicities in the payloads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Multiplicities {
    Copied,
    /// For a call within a recursion, which has one system of usage constraints.
    Shared,
}

/// An unknown pair of multiplicities, given by its root, and the copy of it.
pub(super) struct CopiedUses {
    pub(super) original: PartId,
    pub(super) copy: PartId,
}

pub(super) struct Instance {
    /// One for each template.
    pub(super) parts: Vec<PartId>,
    pub(super) copied_uses: Vec<CopiedUses>,
}

struct Copier<'a> {
    unifier: &'a mut Unifier,
    level: Level,
    multiplicities: Multiplicities,
    /// By the root of the original.
    copies: FxHashMap<PartId, PartId>,
    /// Copies that have no kind and no children yet, each after its original.
    unfilled: Vec<(PartId, PartId)>,
    copied_uses: Vec<CopiedUses>,
}

/// Copies `templates` for a call at `level`, unless they pass the limit for one type.
pub(super) fn instantiate(
    unifier: &mut Unifier,
    templates: &[PartId],
    level: Level,
    multiplicities: Multiplicities,
) -> Option<Instance> {
    let mut copier = Copier {
        unifier,
        level,
        multiplicities,
        copies: FxHashMap::default(),
        unfilled: Vec::new(),
        copied_uses: Vec::new(),
    };
    let parts = templates.iter().map(|&part| copier.copy(part)).collect();
    let mut children: Vec<PartId> = Vec::new();
    let mut size = 0;
    while let Some((original, copy)) = copier.unfilled.pop() {
        let kind = copier.unifier.kind(original);
        children.clear();
        children.extend(copier.unifier.children(original));
        size += children.len() / 2;
        if size > limits::TYPE_PARTS {
            return None;
        }
        for (child, index) in children.iter_mut().zip(0..) {
            *child = match Child::at(index) {
                Child::Uses(_) if kind.has_payload() => copier.copy_uses(*child),
                _ => copier.copy(*child),
            };
        }
        copier.unifier.fill(copy, kind, children.iter().copied());
    }
    Some(Instance {
        parts,
        copied_uses: copier.copied_uses,
    })
}

impl Copier<'_> {
    fn copy(&mut self, id: PartId) -> PartId {
        let root = self.unifier.root(id);
        if self.unifier.level(root) == GLOBAL {
            return id;
        }
        *self.copies.entry(root).or_insert_with(|| {
            let content = self.unifier.content(root);
            let copy = self
                .unifier
                .add(Kind::Unknown, Site::Copy(content), self.level);
            match self.unifier.kind(root) {
                Kind::Channel
                | Kind::Value(_)
                | Kind::Outlined
                | Kind::AnyName
                | Kind::TermOutline(_) => self.unfilled.push((content, copy)),
                Kind::Unknown | Kind::Faulty | Kind::Group { .. } | Kind::Fixed { .. } => {}
            }
            copy
        })
    }

    fn copy_uses(&mut self, id: PartId) -> PartId {
        if self.multiplicities == Multiplicities::Shared {
            return id;
        }
        let known = self.copies.len();
        let copy = self.copy(id);
        if self.copies.len() > known {
            let original = self.unifier.root(id);
            self.copied_uses.push(CopiedUses { original, copy });
        }
        copy
    }
}
