//! The debugger without a screen: a chart, the tree of all runs tried, and breakpoints.

pub(crate) mod ask;
mod breakpoints;
mod reload;
pub(crate) mod saved;
mod tree;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(crate) use breakpoints::Breakpoint;
pub(crate) use tree::{StateId, Tree};

use crate::chart::Chart;
use crate::machine::{Dice, Limit, Move};
use crate::program::Program;
use crate::render::lanes::{Lanes, RowId};
use crate::render::words::{self, Drawn};
use crate::syntax::Diagnostic;

/// A step that makes more nodes than this is not previewed.
const PREVIEW_FUEL: usize = 5_000;

pub(crate) struct Session {
    chart: Chart,
    lanes: Lanes,
    tree: Tree,
    at: StateId,
    pub(crate) breakpoints: Vec<Breakpoint>,
    pub(crate) seed: u64,
    dice: Dice,
    fine: bool,
    /// If there are rates, the time of each state but the top.
    times: Vec<f64>,
    /// The message of each move of the environment's, which the program alone does not tell.
    exchanges: FxHashMap<StateId, Box<str>>,
    /// A state that is known to last until this time.
    waited: (StateId, f64),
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
    pub(crate) fn new(program: Arc<Program>, open: bool, seed: u64) -> Result<Session, Diagnostic> {
        let mut session = Session::at_top(program, open, seed)?;
        session.take(Move::Tidy)?;
        Ok(session)
    }

    fn at_top(program: Arc<Program>, open: bool, seed: u64) -> Result<Session, Diagnostic> {
        let (chart, lanes, tree) = (Chart::top(program, open)?, Lanes::default(), Tree::new());
        Ok(Session {
            chart,
            lanes,
            tree,
            at: Tree::ROOT,
            breakpoints: Vec::new(),
            seed,
            dice: Dice::new(seed),
            fine: false,
            times: Vec::new(),
            exchanges: FxHashMap::default(),
            waited: (Tree::ROOT, 0.0),
        })
    }

    pub(crate) fn chart(&self) -> &Chart {
        &self.chart
    }

    pub(crate) fn tree(&self) -> &Tree {
        &self.tree
    }

    pub(crate) fn at(&self) -> StateId {
        self.at
    }

    /// The chart with its layout, which is brought up to date only here.
    pub(crate) fn drawn(&mut self) -> Drawn<'_> {
        self.lanes.extend(&self.chart);
        Drawn {
            chart: &self.chart,
            lanes: &self.lanes,
        }
    }

    pub(crate) fn reseed(&mut self, seed: u64) {
        (self.seed, self.dice) = (seed, Dice::new(seed));
    }

    pub(crate) fn is_fine(&self) -> bool {
        self.fine
    }

    /// Switches between steps and primitive charts. At the start, that changes whether the first housekeeping is done.
    pub(crate) fn set_fine(&mut self, fine: bool) -> Result<(), Limit> {
        self.fine = fine;
        if fine && self.chart.machine().marks().len() == 1 {
            self.undo();
        }
        if fine || self.chart.machine().is_tidy() {
            Ok(())
        } else {
            self.take(Move::Tidy)
        }
    }

    /// Takes an enabled move. If it was taken here before, this follows that branch.
    pub(crate) fn take(&mut self, step: Move) -> Result<(), Limit> {
        self.take_at(step, None)
    }

    /// The same, at a time of its own unless that branch has one.
    pub(crate) fn take_at(&mut self, step: Move, time: Option<f64>) -> Result<(), Limit> {
        let known = self.chart.rates().and_then(|_| {
            self.tree
                .children(self.at)
                .find(|&it| self.tree[it].step == step)
        });
        let (machine, before) = (
            self.chart.machine(),
            self.chart.machine().violations().len(),
        );
        let (source, first) = (machine.sources(step), machine.mark().edges);
        self.chart
            .take_at(step, known.map_or(time, |known| self.time_of(known)))?;
        self.at = self.tree.enter(
            self.at,
            step,
            source,
            self.chart.machine().violations().len() > before,
        );
        self.times
            .extend(self.chart.now().filter(|_| known.is_none()));
        if matches!(step, Move::Oppose { .. })
            && let Some(message) = self
                .chart
                .edges_from(first)
                .find(|edge| edge.label.is_message())
        {
            self.exchanges
                .entry(self.at)
                .or_insert_with(|| words::edge(&self.chart, message, false).into());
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
        self.chart
            .now()
            .unwrap_or(0.0)
            .max(if self.waited.0 == self.at {
                self.waited.1
            } else {
                0.0
            })
    }

    /// The state after the main process's housekeeping.
    pub(crate) fn start(&self) -> StateId {
        self.tree
            .children(Tree::ROOT)
            .find(|&state| self.tree[state].step == Move::Tidy)
            .unwrap_or(Tree::ROOT)
    }

    fn back(&mut self) {
        self.chart.undo();
        self.lanes.truncate(&self.chart);
    }

    /// Takes back a move. The first housekeeping is a move only in fine mode.
    pub(crate) fn undo(&mut self) -> bool {
        let parent = self.tree.parent(self.at);
        let may_reach_top = self.fine && self.chart.machine().top_has_housekeeping();
        let Some(parent) = parent.filter(|&parent| parent != Tree::ROOT || may_reach_top) else {
            return false;
        };
        self.back();
        self.at = parent;
        true
    }

    /// Follows the branch that was last taken from here.
    pub(crate) fn redo(&mut self) -> bool {
        let next = self.tree.children(self.at).next();
        next.inspect(|&next| self.jump(next)).is_some()
    }

    pub(crate) fn jump(&mut self, target: StateId) {
        let (back, forward) = self.tree.route(self.at, target);
        for _ in 0..back {
            self.back();
            self.at = self.tree.parent(self.at).unwrap_or(Tree::ROOT);
        }
        for state in forward {
            self.take(self.tree[state].step)
                .expect("a move that was taken can be taken again");
        }
    }

    /// Goes back or forward along this branch to just after step `number`, or as far as the branch goes.
    pub(crate) fn go_to_step(&mut self, number: usize) {
        while self.chart.machine().steps() > number && self.undo() {}
        while self.chart.machine().steps() < number && self.redo() {}
    }

    /// Looks at the chart as it would be after `step`, given the first row that the step would add.
    pub(crate) fn peek<T>(
        &mut self,
        step: Move,
        look: impl FnOnce(Drawn<'_>, RowId) -> T,
    ) -> Option<T> {
        let first = self.drawn().lanes.rows.next_idx();
        self.chart.take_within(step, PREVIEW_FUEL).ok()?;
        let seen = look(self.drawn(), first);
        self.back();
        Some(seen)
    }

    /// Takes up to `count` random moves, none of them later than `until`.
    pub(crate) fn advance(&mut self, count: usize, until: f64) -> Stop {
        for _ in 0..count {
            let (machine, now) = (self.chart.machine(), self.now());
            let step = if self.fine {
                let listing = machine.listing(true);
                listing
                    .get(machine, self.dice.below(listing.len()))
                    .map(|step| (step, None))
            } else {
                self.chart.random_move(&mut self.dice, now)
            };
            let (Some((step, time)), first) = (step, machine.mark().edges) else {
                return Stop::End;
            };
            if time.or(Some(now)) > Some(until) {
                self.waited = (self.at, until.max(now));
                return Stop::Time;
            }
            if let Err(limit) = self.take_at(step, time) {
                return Stop::Refused(limit);
            }
            if self.tree[self.at].violates {
                return Stop::Violation;
            }
            let is_hit = |breakpoint: &Breakpoint| {
                self.chart
                    .edges_from(first)
                    .any(|edge| breakpoint.is_hit(&self.chart, edge))
            };
            if let Some(hit) = self.breakpoints.iter().position(is_hit) {
                return Stop::Breakpoint(hit);
            }
        }
        Stop::Count
    }

    /// The moves from the top to `state`.
    pub(crate) fn moves_to(&self, state: StateId) -> Vec<Move> {
        self.tree
            .route(Tree::ROOT, state)
            .1
            .into_iter()
            .map(|state| self.tree[state].step)
            .collect()
    }

    /// Visits each move of the tree, oldest first, with a chart that is just about to take it.
    fn replay(&self, mut visit: impl FnMut(&Chart, StateId)) {
        let mut chart = Chart::top(self.chart.program().clone(), self.chart.machine().is_open())
            .expect("this program has run");
        let mut at = Tree::ROOT;
        for (state, parent) in self.tree.moves() {
            let (back, forward) = self.tree.route(at, parent);
            (0..back).for_each(|_| _ = chart.undo());
            forward.into_iter().for_each(|on| {
                chart
                    .take_at(self.tree[on].step, self.time_of(on))
                    .expect("it was taken before")
            });
            visit(&chart, state);
            at = parent;
        }
    }
}
