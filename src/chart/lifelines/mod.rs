//! The threads of a run as a reader sees them, each with one name for life.
//!
//! The paper's chart has only nodes, and the machine ends a thread whenever it acts. A *lifeline*,
//! as in a sequence diagram, joins those up: it follows the edges down from node to node, and at a
//! fork it goes on in one part, the *heir*, while the other parts start lifelines of their own.
//!
//! In `Supervisor := died().(Worker | Supervisor)` the heir is the second part, since it calls the
//! thread's own role. The first starts a lifeline with the role `Worker`, named `Worker#5`, say.

mod ends;
mod outlook;
mod roles;

use std::ops::Range;

use index_vec::IndexVec;

pub(crate) use ends::NEVER;
pub(crate) use roles::{Rank, RoleId};

use super::{Chart, Edge, Fork};
use crate::machine::{ENVIRONMENT, Label, Point};
use crate::program::NodeId;
use ends::Ends;
use outlook::Head;
use roles::{MAIN, Roles};

crate::base::ids! {
    /// Lifelines are numbered as they start.
    LifelineId;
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
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lifeline {
    pub(crate) first: Point,
    /// Its lowest node so far.
    pub(crate) last: Point,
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
/// Invariants: every node of those moves belongs to one lifeline; the lifelines that have not
/// ended have the chart's live threads as their last nodes; no two lifelines have the same name.
#[derive(Debug, PartialEq)]
pub(crate) struct Lifelines {
    lines: IndexVec<LifelineId, Lifeline>,
    owners: IndexVec<Point, LifelineId>,
    ends: Ends,
    roles: Roles,
    moves: usize,
}

impl std::ops::Index<LifelineId> for Lifelines {
    type Output = Lifeline;

    fn index(&self, line: LifelineId) -> &Lifeline {
        &self.lines[line]
    }
}

impl Lifelines {
    /// The lifelines at the top of `chart`, before its first move.
    pub(crate) fn at_top(chart: &Chart) -> Lifelines {
        let mut lifelines = Lifelines {
            lines: IndexVec::new(),
            owners: IndexVec::new(),
            ends: Ends::default(),
            roles: Roles::default(),
            moves: 0,
        };
        let top = Point::new(0);
        let main = lifelines.start(chart, top, None);
        lifelines.owners.push(main);
        lifelines.arrive(chart, main, top);
        if chart.machine().is_open() {
            let leftmost = Rank::default();
            let role = lifelines.roles.intern("Environment".to_owned(), leftmost);
            let environment = lifelines.add(ENVIRONMENT, role, Kind::Ordinary);
            lifelines.owners.push(environment);
        }
        lifelines
    }

    pub(crate) fn of(chart: &Chart) -> Lifelines {
        let mut lifelines = Lifelines::at_top(chart);
        lifelines.extend(chart);
        lifelines
    }

    pub(crate) fn len(&self) -> usize {
        self.lines.len()
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = LifelineId> {
        self.lines.indices()
    }

    /// The lifeline that `point` lies on.
    pub(crate) fn owner(&self, point: Point) -> LifelineId {
        self.owners[point]
    }

    /// The node with which `line` has come to nothing, or `NEVER`.
    pub(crate) fn end(&self, line: LifelineId) -> Point {
        self.ends.get(line)
    }

    /// The lifelines that exist while these nodes are made. The range must not split a fork.
    pub(crate) fn during(&self, points: Range<Point>) -> impl Iterator<Item = LifelineId> {
        let started = self.lines.raw.partition_point(|it| it.first < points.end);
        self.ends.reaching(points.start, started)
    }

    /// The lifelines that have not ended, oldest first.
    pub(crate) fn live(&self) -> impl Iterator<Item = LifelineId> {
        self.ends.reaching(NEVER, self.lines.len())
    }

    pub(crate) fn role_name(&self, role: RoleId) -> &str {
        self.roles.text(role)
    }

    pub(crate) fn rank(&self, role: RoleId) -> Rank {
        self.roles.rank(role)
    }

    /// Whether `role` is one that the first `moves` moves already had.
    pub(crate) fn is_older(&self, role: RoleId, moves: usize) -> bool {
        role < self.roles.len() && self.rank(role).moves <= moves.max(1)
    }

    /// `#2`, or nothing for the only thread of its role.
    pub(crate) fn tag(&self, line: LifelineId) -> String {
        let Lifeline {
            role, kind, number, ..
        } = self.lines[line];
        match self.roles.count(role, kind) {
            1 => String::new(),
            _ => format!("#{number}"),
        }
    }

    pub(crate) fn name(&self, line: LifelineId) -> String {
        let role = self.role_name(self.lines[line].role);
        let tag = self.tag(line);
        match self.lines[line].kind {
            Kind::Ordinary => format!("{role}{tag}"),
            Kind::Replication => format!("!{role}{tag}"),
            Kind::SetUp => format!("({role}){tag}"),
        }
    }

    /// The node at which `line` rested just before `point` was made.
    pub(crate) fn node_before(&self, chart: &Chart, line: LifelineId, point: Point) -> Point {
        let Lifeline { first, last, .. } = self.lines[line];
        if last < point {
            return last;
        }
        if first >= point {
            return first;
        }
        let later = &self.owners.raw[point.index()..];
        let distance = later.iter().position(|&owner| owner == line);
        let next = point + distance.expect("its last node is among them");
        chart.above(next).map_or(first, |edge| edge.from)
    }

    /// Follows all the moves that `chart` has taken since the last call.
    pub(crate) fn extend(&mut self, chart: &Chart) {
        while self.moves < chart.move_count() {
            self.follow_move(chart);
        }
    }

    /// Follows one more move.
    pub(crate) fn follow_move(&mut self, chart: &Chart) {
        let edges = chart.edges_of(self.moves);
        let mut next = edges.start;
        while next < edges.end {
            let edge = chart.edge(next);
            if edge.label == Label::Fork {
                let fork = chart.fork_at(next, edges.end);
                self.follow_fork(chart, &fork);
                next = fork.edges.end;
                continue;
            }
            if edge.is_to_child() {
                self.follow_edge(chart, edge);
            }
            next += 1;
        }
        self.moves += 1;
    }

    /// Takes back the last move. `chart` must still have it.
    pub(crate) fn undo(&mut self, chart: &Chart) {
        debug_assert_eq!(self.moves, chart.move_count());
        self.moves -= 1;
        let first_new = chart.points_of(self.moves).start;
        for edge in chart.edges_in(chart.edges_of(self.moves)) {
            if edge.is_to_child() && edge.from < first_new {
                let line = self.owners[edge.from];
                self.lines[line].last = edge.from;
                self.ends.set(line, NEVER);
            }
        }
        while let Some(line) = self.lines.raw.pop_if(|it| it.first >= first_new) {
            self.roles.leave(line.role, line.kind);
        }
        self.ends.truncate(self.lines.len());
        self.owners.truncate(first_new.index());
    }

    fn follow_edge(&mut self, chart: &Chart, edge: Edge) {
        let line = self.owners[edge.from];
        debug_assert_eq!(self.owners.next_idx(), edge.to);
        if self.hands_over(chart, line, edge) {
            self.ends.set(line, edge.to);
            let successor = self.start(chart, edge.to, Some(line));
            self.owners.push(successor);
            return;
        }
        self.owners.push(line);
        // The environment stays at its first node: each of its actions hangs off that one.
        if self.lines[line].first != ENVIRONMENT || !chart.machine().is_open() {
            self.arrive(chart, line, edge.to);
        }
    }

    /// Whether `line` only sets things up, and `edge` is a decision of its that leads to a thread.
    fn hands_over(&self, chart: &Chart, line: LifelineId, edge: Edge) -> bool {
        let is_decision = edge.label == Label::Match && chart.node(edge.from).as_eval().is_some();
        if !is_decision || self.lines[line].kind != Kind::SetUp {
            return false;
        }
        let node = chart.closure(edge.to).node;
        let is_nothing = matches!(outlook::head(chart.program(), node), Head::Nothing);
        !is_nothing
            && !chart.is_inert(edge.to)
            && outlook::kind(chart.program(), node) != Kind::SetUp
    }

    fn arrive(&mut self, chart: &Chart, line: LifelineId, point: Point) {
        self.lines[line].last = point;
        if chart.is_inert(point) {
            self.ends.set(line, point);
        }
    }

    /// The nodes between a fork and its parts, and parts that are inert, stay with the parent.
    fn follow_fork(&mut self, chart: &Chart, fork: &Fork) {
        let parent = self.owners[fork.parent];
        self.owners.resize(fork.points.end.index(), parent);
        let heir = self.heir(chart, fork);
        for &part in &fork.parts {
            if Some(part) != heir && !chart.is_inert(part) {
                self.owners[part] = self.start(chart, part, Some(parent));
            }
        }
        match heir {
            Some(heir) => self.lines[parent].last = heir,
            None => self.ends.set(parent, fork.points.end - 1),
        }
    }

    fn heir(&self, chart: &Chart, fork: &Fork) -> Option<Point> {
        if chart.is_replication(fork.parent) {
            return fork.parts.last().copied();
        }
        let parent = self.lines[self.owners[fork.parent]];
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
        // The parts of a constant stand where the main process calls it.
        let offset = match parent {
            Some(parent) if program.owner(closure.node).is_some() => {
                self.rank(self.lines[parent].role).offset
            }
            _ => program.spans[closure.node].start,
        };
        let rank = Rank {
            moves: self.moves + 1,
            offset,
        };
        let kind = outlook::kind(program, closure.node);
        if let Some(own) = outlook::own_role(chart, closure.node, closure.env) {
            let role = self.roles.intern(own, rank);
            return self.add(first, role, kind);
        }
        if let Some(parent) = parent
            && self.role_name(self.lines[parent].role) != MAIN
        {
            return self.add(first, self.lines[parent].role, kind);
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
        self.ends.push();
        self.lines.push(Lifeline {
            first,
            last: first,
            role,
            kind,
            number,
        })
    }
}
