//! The threads of a run as a reader sees them, each with one name for life.
//!
//! The paper's chart has only nodes, and the machine ends a thread whenever it acts. A *lifeline*,
//! as in a sequence diagram, joins those up: it follows the edges down from node to node, and at a
//! fork it goes on in one part, the *heir*, while the other parts start lifelines of their own.
//!
//! In `Supervisor := died().(Worker | Supervisor)` the heir is the second part, since it calls the
//! thread's own role. The first starts a lifeline with the role `Worker`, named `Worker#5`, say.

pub(super) mod outlook;

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::lines::Lines;
use super::roles::{ENVIRONMENT_ROLE, Kind, MAIN, Rank, RoleId, Roles};
use super::{Chart, Descent, Edge, Fork};
use crate::machine::{ENVIRONMENT, Label, Point};
use crate::program::NodeId;
use outlook::Head;

crate::base::ids! {
    /// Lifelines are numbered as they start.
    LifelineId;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lifeline {
    pub(crate) role: RoleId,
    pub(crate) kind: Kind,
    /// From 1, among the lifelines of its role and kind.
    number: u32,
}

/// How well a part of a fork suits as the heir. The best wins, and of equals the leftmost.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    /// It only forks again.
    Forks,
    /// It acts, and no constant of its own names it.
    Acts,
    CallsTheSameRole,
}

/// The lifelines of the first `moves` moves of a chart.
///
/// Invariants: the lifelines that have not ended have the chart's live threads as their last nodes;
/// no two lifelines have the same name.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Lifelines {
    lines: Lines<LifelineId>,
    threads: IndexVec<LifelineId, Lifeline>,
    pub(crate) roles: Roles,
    moves: usize,
}

impl std::ops::Deref for Lifelines {
    type Target = Lines<LifelineId>;

    fn deref(&self) -> &Lines<LifelineId> {
        &self.lines
    }
}

impl std::ops::Index<LifelineId> for Lifelines {
    type Output = Lifeline;

    fn index(&self, line: LifelineId) -> &Lifeline {
        &self.threads[line]
    }
}

impl Lifelines {
    /// The lifelines at the top of `chart`, before its first move.
    pub(super) fn at_top(chart: &Chart) -> Lifelines {
        let mut lifelines = Lifelines::default();
        let top = Point::new(0);
        let main = lifelines.start(chart, top, None);
        lifelines.lines.place(top, main);
        lifelines.lines.go_on(chart, main, top);
        if chart.machine().is_open() {
            let leftmost = Rank::default();
            let role = (lifelines.roles).intern(ENVIRONMENT_ROLE.to_owned(), leftmost);
            let environment = lifelines.add(ENVIRONMENT, role, Kind::Ordinary);
            lifelines.lines.place(ENVIRONMENT, environment);
        }
        lifelines
    }

    pub(crate) fn role_name(&self, role: RoleId) -> &str {
        self.roles.text(role)
    }

    /// `#2`, or nothing for the only thread of its role.
    pub(crate) fn tag(&self, line: LifelineId) -> String {
        let Lifeline { role, kind, number } = self[line];
        match self.roles.count(role, kind) {
            1 => String::new(),
            _ => format!("#{number}"),
        }
    }

    pub(crate) fn name(&self, line: LifelineId) -> String {
        let Lifeline { role, kind, .. } = self[line];
        kind.name(self.role_name(role), &self.tag(line))
    }

    /// Follows one more move.
    pub(super) fn follow_move(&mut self, chart: &Chart) {
        for descent in chart.descents_of(self.moves) {
            match descent {
                Descent::Fork(fork) => self.follow_fork(chart, &fork),
                Descent::Edge(edge) => self.follow_edge(chart, edge),
            }
        }
        self.moves += 1;
    }

    /// Takes back the last move. `chart` must still have it.
    pub(super) fn undo(&mut self, chart: &Chart) {
        debug_assert_eq!(self.moves, chart.move_count());
        self.moves -= 1;
        self.lines.undo(chart);
        for thread in self.threads.raw.drain(self.lines.len()..).rev() {
            self.roles.leave(thread.role, thread.kind);
        }
    }

    fn follow_edge(&mut self, chart: &Chart, edge: Edge) {
        let line = self.owner(edge.from);
        if self.hands_over(chart, line, edge) {
            self.lines.stop(line, edge.to);
            let successor = self.start(chart, edge.to, Some(line));
            self.lines.place(edge.to, successor);
            return;
        }
        self.lines.place(edge.to, line);
        self.lines.go_on(chart, line, edge.to);
    }

    /// Whether `line` only sets things up, and `edge` is a decision of its that leads to a thread.
    fn hands_over(&self, chart: &Chart, line: LifelineId, edge: Edge) -> bool {
        let is_decision = edge.label == Label::Match && chart.node(edge.from).as_eval().is_some();
        if !is_decision || self[line].kind != Kind::SetUp {
            return false;
        }
        let node = chart.closure(edge.to).node;
        let is_nothing = matches!(outlook::head(chart.program(), node), Head::Nothing);
        !is_nothing
            && !chart.is_inert(edge.to)
            && outlook::kind(chart.program(), node) != Kind::SetUp
    }

    /// The nodes between a fork and its parts, and parts that are inert, stay with the parent.
    fn follow_fork(&mut self, chart: &Chart, fork: &Fork) {
        let parent = self.owner(fork.parent);
        let heir = self.heir(chart, fork);
        let mut others: SmallVec<[_; 4]> = SmallVec::new();
        for &part in &fork.parts {
            if Some(part) != heir && !chart.is_inert(part) {
                others.push((part, self.start(chart, part, Some(parent))));
            }
        }
        (self.lines).place_fork(fork.points.clone(), parent, &mut others);
        match heir {
            Some(heir) => self.lines.go_on(chart, parent, heir),
            None => self.lines.stop(parent, fork.points.end - 1),
        }
    }

    fn heir(&self, chart: &Chart, fork: &Fork) -> Option<Point> {
        if chart.is_replication(fork.parent) {
            return fork.parts.last().copied();
        }
        let parent = self[self.owner(fork.parent)];
        let live = fork.parts.iter().filter(|&&part| !chart.is_inert(part));
        let claims = live.filter_map(|&part| Some((self.claim(chart, parent, part)?, part)));
        // Of equal claims, `max_by_key` gives the last.
        let best = claims.rev().max_by_key(|&(claim, _)| claim);
        best.map(|(_, part)| part)
    }

    fn claim(&self, chart: &Chart, parent: Lifeline, part: Point) -> Option<Claim> {
        let program = chart.program();
        let closure = chart.closure(part);
        let plain_claim = |node: NodeId| match outlook::head(program, node) {
            _ if parent.kind == Kind::SetUp => None,
            Head::Action(_) => Some(Claim::Acts),
            Head::Call(_) if outlook::kind(program, node) != Kind::Replication => {
                let role = outlook::own_role(chart, node, closure.env)?;
                (role == self.role_name(parent.role)).then_some(Claim::CallsTheSameRole)
            }
            Head::Call(_)
            | Head::Nothing
            | Head::Decision(_)
            | Head::Fork(_)
            | Head::Replication(_) => None,
        };
        let direct_claim = |node: NodeId| match outlook::head(program, node) {
            Head::Decision(decision) => {
                let outcomes = outlook::outcomes(program, decision).into_iter();
                outcomes.filter_map(plain_claim).max()
            }
            _ => plain_claim(node),
        };
        match outlook::head(program, closure.node) {
            fork @ Head::Fork(_) => {
                let inner = outlook::parts(program, fork).into_iter();
                inner.filter_map(direct_claim).max().or(Some(Claim::Forks))
            }
            _ => direct_claim(closure.node),
        }
    }

    /// Starts a lifeline. Its role is its own constant, or else its parent's role, or else a word
    /// from its first action.
    fn start(&mut self, chart: &Chart, first: Point, parent: Option<LifelineId>) -> LifelineId {
        let program = chart.program();
        let closure = chart.closure(first);
        let parent_rank = parent.map(|parent| self.roles.rank(self[parent].role));
        let rank = Rank::at(chart, first, self.moves, parent_rank);
        let kind = outlook::kind(program, closure.node);
        if let Some(own) = outlook::own_role(chart, closure.node, closure.env) {
            let role = self.roles.intern(own, rank);
            return self.add(first, role, kind);
        }
        if let Some(parent) = parent
            && self.role_name(self[parent].role) != MAIN
        {
            return self.add(first, self[parent].role, kind);
        }
        if kind != Kind::SetUp
            && let Some(word) = outlook::action_role(program, closure.node)
        {
            let role = self.roles.intern(word, rank);
            return self.add(first, role, kind);
        }
        let role = self.roles.intern(MAIN.to_owned(), rank);
        match outlook::head(program, closure.node) {
            Head::Fork(_) => self.add(first, role, Kind::SetUp),
            _ => self.add(first, role, kind),
        }
    }

    fn add(&mut self, first: Point, role: RoleId, kind: Kind) -> LifelineId {
        let number = self.roles.join(role, kind);
        self.threads.push(Lifeline { role, kind, number });
        self.lines.start(first)
    }
}
