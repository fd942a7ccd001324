//! The roles of a run, and the numbers that tell apart the threads of each.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Kind;

crate::base::ids! {
    RoleId;
}

/// The role of a set-up that no constant names. It is never handed on to a thread that acts.
pub(super) const MAIN: &str = "main";

/// Where a role's lanes stand among the others: by when it first appeared, and then by the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    pub(super) moves: usize,
    pub(super) offset: u32,
}

#[derive(Debug, PartialEq)]
struct Role {
    rank: Rank,
    /// The threads of each kind that have had this role.
    counts: [u32; Kind::COUNT],
}

/// Roles are told apart by their text alone, so two threads with one name cannot arise.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Roles(IndexMap<String, Role, FxBuildHasher>);

impl Roles {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn text(&self, role: RoleId) -> &str {
        self.0
            .get_index(role.index())
            .expect("a role in use exists")
            .0
    }

    pub(super) fn rank(&self, role: RoleId) -> Rank {
        self.0[role.index()].rank
    }

    pub(super) fn count(&self, role: RoleId, kind: Kind) -> u32 {
        self.0[role.index()].counts[kind as usize]
    }

    /// The role with this text. It gets `rank` if it is new.
    pub(super) fn intern(&mut self, text: String, rank: Rank) -> RoleId {
        let entry = self.0.entry(text);
        let role = RoleId::new(entry.index());
        entry.or_insert(Role {
            rank,
            counts: [0; Kind::COUNT],
        });
        role
    }

    /// Counts one more thread, and gives its number.
    pub(super) fn join(&mut self, role: RoleId, kind: Kind) -> u32 {
        let count = &mut self.0[role.index()].counts[kind as usize];
        *count += 1;
        *count
    }

    /// Takes back the last `join`.
    pub(super) fn leave(&mut self, role: RoleId, kind: Kind) {
        let counts = &mut self.0[role.index()].counts;
        counts[kind as usize] -= 1;
        if *counts == [0; Kind::COUNT] {
            debug_assert_eq!(role.index() + 1, self.0.len());
            self.0.pop();
        }
    }
}
