//! The roles of a run, and the numbers that tell apart the threads, or the parties, of each.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Chart;
use crate::machine::Point;

crate::base::ids! {
    RoleId;
}

/// Each kind is numbered apart, so the first copy of `!Server` is `Server#1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// It only creates names and forks into others, and never takes a step.
    SetUp,
    /// It only makes copies.
    Replication,
    Ordinary,
}

impl Kind {
    const COUNT: usize = 3;

    /// How one of this kind is written, given its role and what tells it from the others.
    pub(super) fn name(self, role: &str, tag: &str) -> String {
        match self {
            Kind::Ordinary => format!("{role}{tag}"),
            Kind::Replication => format!("!{role}{tag}"),
            Kind::SetUp => format!("({role}){tag}"),
        }
    }
}

pub(super) const ENVIRONMENT_ROLE: &str = "Environment";

/// The role of a set-up that no constant names. It is never handed on to a thread that acts.
pub(super) const MAIN: &str = "main";

/// Where a role's lanes stand among the others: by when it first appeared, and then by the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    moves: usize,
    offset: u32,
}

impl Rank {
    /// That of a role which first appears at `point`, in the move at `position`.
    pub(super) fn at(chart: &Chart, point: Point, position: usize, parent: Option<Rank>) -> Rank {
        let program = chart.program();
        let node = chart.closure(point).node;
        // The parts of a constant stand where the main process calls it.
        let offset = match parent {
            Some(parent) if program.owner(node).is_some() => parent.offset,
            _ => program.spans[node].start,
        };
        Rank {
            moves: position + 1,
            offset,
        }
    }
}

#[derive(Debug, PartialEq)]
struct Role {
    rank: Rank,
    /// The threads of each kind that have had this role.
    counts: [u32; Kind::COUNT],
}

/// Roles are told apart by their text alone, so two threads with one name cannot arise.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Roles(IndexMap<String, Role, FxBuildHasher>);

impl Roles {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn text(&self, role: RoleId) -> &str {
        self.0
            .get_index(role.index())
            .expect("a role in use exists")
            .0
    }

    pub(crate) fn rank(&self, role: RoleId) -> Rank {
        self.0[role.index()].rank
    }

    /// Whether `role` is one that the first `moves` moves already had.
    pub(crate) fn is_older(&self, role: RoleId, moves: usize) -> bool {
        role < self.len() && self.rank(role).moves <= moves.max(1)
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
