//! The debugger without a screen: a chart, the tree of all runs tried, and breakpoints.

pub(crate) mod ask;
mod breakpoints;
mod reload;
pub(crate) mod saved;
mod tree;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(crate) use breakpoints::{Breakpoint, BreakpointKind};
pub(crate) use tree::{StateId, Tree};

use crate::chart::{Cast, Chart, Ending, NamedChart, Naming};
use crate::machine::{DrawOrder, Housekeeping, Mode};
use crate::machine::{EdgeId, Generator, Limit, Move};
use crate::program::{DefId, Program};
use crate::render::words;
use crate::syntax::Diagnostic;
use tree::Arrival;

/// A step that makes more nodes than this is not previewed.
const PREVIEW_FUEL: usize = 5_000;

/// With rates, a state in which a run was stopped for a time, though no step came then.
#[derive(Clone, Copy)]
struct Wait {
    state: StateId,
    until: f64,
}

/// A state that a search has found to be a deadlock, though these constants were idle.
struct Deadlock {
    state: StateId,
    idle: Vec<DefId>,
}

/// Invariant: `chart` has taken just the moves from the root of `tree` to `at`, and `cast`
/// has followed them all.
pub(crate) struct Session {
    chart: Chart,
    cast: Cast,
    /// That of the view that the user has.
    pub(crate) naming: Naming,
    tree: Tree,
    at: StateId,
    pub(crate) breakpoints: Vec<Breakpoint>,
    pub(crate) seed: u64,
    generator: Generator,
    housekeeping: Housekeeping,
    /// If there are rates, the time of each state but the top.
    times: Vec<f64>,
    /// The message of each move of the environment's, which the program alone does not tell.
    exchanges: FxHashMap<StateId, Box<str>>,
    /// How the present state was before its first preview. A preview is taken and undone, which
    /// reorders the offers, and what a seed gives must not depend on what the screen has shown.
    order_before_previews: Option<DrawOrder>,
    wait: Option<Wait>,
    deadlock: Option<Deadlock>,
    /// The fewest moves that the chart has had since `take_unchanged_moves`.
    unchanged_moves: usize,
}

/// Why `Session::advance` came back.
pub(crate) enum Stop {
    /// It took all the moves that it was allowed.
    Count,
    End,
    /// The next step would come after the time that it was given.
    Time,
    Violation,
    Breakpoint(usize),
    Refused(Limit),
}

impl Session {
    pub(crate) fn new(program: Arc<Program>, mode: Mode, seed: u64) -> Result<Session, Diagnostic> {
        let mut session = Session::at_top(program, mode, seed)?;
        session
            .take(Move::Tidy)
            .map_err(|limit| session.chart().refusal(limit))?;
        Ok(session)
    }

    fn at_top(program: Arc<Program>, mode: Mode, seed: u64) -> Result<Session, Diagnostic> {
        let chart = Chart::top(program, mode)?;
        Ok(Session {
            cast: Cast::at_top(&chart),
            naming: Naming::Parties,
            chart,
            tree: Tree::new(),
            at: Tree::ROOT,
            breakpoints: Vec::new(),
            seed,
            generator: Generator::new(seed),
            housekeeping: Housekeeping::Automatic,
            times: Vec::new(),
            exchanges: FxHashMap::default(),
            order_before_previews: None,
            wait: None,
            deadlock: None,
            unchanged_moves: 0,
        })
    }

    pub(crate) fn chart(&self) -> &Chart {
        &self.chart
    }

    pub(crate) fn named(&self) -> NamedChart<'_> {
        self.cast.named(&self.chart, self.naming)
    }

    pub(crate) fn tree(&self) -> &Tree {
        &self.tree
    }

    pub(crate) fn at(&self) -> StateId {
        self.at
    }

    /// Notes that the present state is a deadlock, even if only servers seem to wait in it.
    pub(crate) fn mark_deadlock(&mut self, idle: &[DefId]) {
        self.deadlock = Some(Deadlock {
            state: self.at,
            idle: idle.to_vec(),
        });
    }

    /// If the present state is so marked, the constants that were idle.
    pub(crate) fn known_deadlock(&self) -> Option<&[DefId]> {
        let deadlock = self.deadlock.as_ref().filter(|it| it.state == self.at)?;
        Some(&deadlock.idle)
    }

    /// Whether the last step has led to a violation, or to a deadlock that a search found.
    pub(crate) fn ends_in_a_finding(&self) -> bool {
        let is_wrong = self.tree.violates(self.at) || self.known_deadlock().is_some();
        is_wrong && self.chart.machine().steps() > 0
    }

    pub(crate) fn ending(&self) -> Ending {
        match self.known_deadlock() {
            Some(_) => Ending::Deadlock,
            None => self.named().ending(),
        }
    }

    /// How many of the chart's first moves are as they were at the last call.
    pub(crate) fn take_unchanged_moves(&mut self) -> usize {
        std::mem::replace(&mut self.unchanged_moves, self.chart.move_count())
    }

    pub(crate) fn reseed(&mut self, seed: u64) {
        self.seed = seed;
        self.generator = Generator::new(seed);
    }

    pub(crate) fn housekeeping(&self) -> Housekeeping {
        self.housekeeping
    }

    pub(crate) fn is_fine(&self) -> bool {
        self.housekeeping == Housekeeping::ByHand
    }

    /// Switches between steps and primitive charts. At the start, that changes whether the first
    /// housekeeping is done.
    pub(crate) fn toggle_fine(&mut self) -> Result<(), Limit> {
        self.housekeeping = match self.housekeeping {
            Housekeeping::Automatic => Housekeeping::ByHand,
            Housekeeping::ByHand => Housekeeping::Automatic,
        };
        if self.is_fine() && self.chart.move_count() == 1 {
            self.undo();
        }
        if !self.is_fine() && !self.chart.machine().is_tidy() {
            self.take(Move::Tidy)?;
        }
        Ok(())
    }

    /// Takes an enabled move. If it was taken here before, this follows that branch.
    pub(crate) fn take(&mut self, step: Move) -> Result<(), Limit> {
        self.take_at(step, None)
    }

    /// The same, at a time of its own unless that branch has one.
    pub(crate) fn take_at(&mut self, step: Move, time: Option<f64>) -> Result<(), Limit> {
        self.forget_previews();
        let known = self.tree.child_by(self.at, step);
        let violations = self.chart.machine().violations().len();
        let sources = self.chart.machine().sources(step);
        let first = self.chart.next_edge();
        self.chart
            .take_at(step, known.map_or(time, |known| self.time_of(known)))?;
        self.cast.extend(&self.chart);

        let arrival = Arrival {
            step,
            sources,
            violates: self.chart.machine().violations().len() > violations,
        };
        self.at = self.tree.enter(self.at, arrival);
        if known.is_some() {
            return Ok(());
        }
        self.times.extend(self.chart.now());
        if matches!(step, Move::Oppose { .. })
            && let Some(message) = self
                .chart
                .edges_from(first)
                .find(|it| it.label.is_message())
        {
            self.exchanges
                .insert(self.at, words::edge(&self.chart, message).into());
        }
        Ok(())
    }

    /// The message that leads to `state`, if the environment sent or took it.
    pub(crate) fn exchange(&self, state: StateId) -> Option<&str> {
        self.exchanges.get(&state).map(|message| &**message)
    }

    pub(crate) fn time_of(&self, state: StateId) -> Option<f64> {
        self.times.get(state.index().checked_sub(1)?).copied()
    }

    /// The present time, or 0 if there are no rates.
    pub(crate) fn now(&self) -> f64 {
        let last_step = self.chart.now().unwrap_or(0.0);
        match self.wait {
            Some(wait) if wait.state == self.at => last_step.max(wait.until),
            _ => last_step,
        }
    }

    /// The state after the main process's housekeeping.
    pub(crate) fn start(&self) -> StateId {
        self.tree
            .child_by(Tree::ROOT, Move::Tidy)
            .unwrap_or(Tree::ROOT)
    }

    fn forget_previews(&mut self) {
        if let Some(order) = self.order_before_previews.take() {
            self.chart.restore_draw_order(&order);
        }
    }

    fn undo_in_chart(&mut self) {
        self.cast.undo(&self.chart);
        self.chart.undo();
        self.unchanged_moves = self.unchanged_moves.min(self.chart.move_count());
    }

    /// Takes back a move. The first housekeeping is a move only in fine mode.
    pub(crate) fn undo(&mut self) -> bool {
        let may_reach_top = self.is_fine() && self.chart.machine().top_has_housekeeping();
        match self.tree.parent(self.at) {
            Some(parent) if parent != Tree::ROOT || may_reach_top => {
                self.forget_previews();
                self.undo_in_chart();
                self.at = parent;
                true
            }
            _ => false,
        }
    }

    /// Follows the branch that was last taken from here.
    pub(crate) fn redo(&mut self) -> bool {
        let Some(next) = self.tree.children(self.at).next() else {
            return false;
        };
        self.jump(next);
        true
    }

    pub(crate) fn jump(&mut self, target: StateId) {
        self.forget_previews();
        let route = self.tree.route(self.at, target);
        for _ in 0..route.back {
            self.undo_in_chart();
            self.at = self.tree.parent(self.at).unwrap_or(Tree::ROOT);
        }
        for state in route.forward {
            let taken = self.take(self.tree.step(state));
            taken.expect("a move that was taken can be taken again");
        }
    }

    /// Goes back or forward along this branch to just after step `number`, or as far as it goes.
    pub(crate) fn go_to_step(&mut self, number: usize) {
        while self.chart.machine().steps() > number && self.undo() {}
        while self.chart.machine().steps() < number && self.redo() {}
    }

    /// Looks at the chart as it would be after `step`, given the first edge that the step adds.
    pub(crate) fn peek<T>(
        &mut self,
        step: Move,
        look: impl FnOnce(NamedChart<'_>, EdgeId) -> T,
    ) -> Option<T> {
        let machine = self.chart.machine();
        self.order_before_previews
            .get_or_insert_with(|| machine.draw_order());
        let first = self.chart.next_edge();
        self.chart.take_within(step, PREVIEW_FUEL).ok()?;
        self.cast.extend(&self.chart);
        let seen = look(self.named(), first);
        self.undo_in_chart();
        Some(seen)
    }

    /// A random move, with its time if there are rates.
    fn random_move(&mut self) -> Option<(Move, Option<f64>)> {
        self.forget_previews();
        if !self.is_fine() {
            let now = self.now();
            return self.chart.random_move(&mut self.generator, now);
        }
        let machine = self.chart.machine();
        let listing = machine.listing(Housekeeping::ByHand);
        let step = listing.get(machine, self.generator.below(listing.len()))?;
        Some((step, None))
    }

    /// Takes up to `count` random moves, none of them later than `until`.
    pub(crate) fn advance(&mut self, count: usize, until: f64) -> Stop {
        for _ in 0..count {
            let Some((step, time)) = self.random_move() else {
                return Stop::End;
            };
            if time.unwrap_or(self.now()) > until {
                self.wait = Some(Wait {
                    state: self.at,
                    until: until.max(self.now()),
                });
                return Stop::Time;
            }
            let first = self.chart.next_edge();
            if let Err(limit) = self.take_at(step, time) {
                return Stop::Refused(limit);
            }
            if self.tree.violates(self.at) {
                return Stop::Violation;
            }
            let is_hit = |breakpoint: &Breakpoint| {
                let mut edges = self.chart.edges_from(first);
                edges.any(|edge| breakpoint.is_hit(&self.chart, edge))
            };
            if let Some(hit) = self.breakpoints.iter().position(is_hit) {
                return Stop::Breakpoint(hit);
            }
        }
        Stop::Count
    }

    /// The moves from the top to `state`.
    pub(crate) fn moves_to(&self, state: StateId) -> Vec<Move> {
        let states = self.tree.route(Tree::ROOT, state).forward;
        states.into_iter().map(|it| self.tree.step(it)).collect()
    }

    /// Visits each move of the tree, oldest first, with a chart that is just about to take it.
    fn replay(&self, mut visit: impl FnMut(&Chart, StateId)) {
        let program = self.chart.program().clone();
        let chart = Chart::top(program, self.chart.machine().mode());
        let mut chart = chart.expect("this program has run");
        let mut at = Tree::ROOT;
        for (state, parent) in self.tree.moves() {
            let route = self.tree.route(at, parent);
            for _ in 0..route.back {
                chart.undo();
            }
            for on in route.forward {
                let taken = chart.take_at(self.tree.step(on), self.time_of(on));
                taken.expect("it was taken before");
            }
            visit(&chart, state);
            at = parent;
        }
    }
}
