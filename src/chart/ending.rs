//! How a run stands, in the user's terms: a server that waits for its next call is no failure.

use rustc_hash::FxHashSet;

use super::{LifelineId, NamedChart};
use crate::machine::{End, Label, Point};
use crate::program::{DefId, Node, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The run can go on.
    Paused,
    /// No step is left, and no thread waits.
    Finished,
    /// No step is left, and only servers wait, each at the head of its loop.
    AtRest,
    /// No step is left, and some thread waits in the middle of its work.
    Deadlock,
}

fn is_recursive(program: &Program, def: DefId) -> bool {
    let mut seen = FxHashSet::default();
    let mut stack = program.defs[def].callees.clone();
    while let Some(callee) = stack.pop() {
        if callee == def {
            return true;
        }
        if seen.insert(callee) {
            stack.extend(&program.defs[callee].callees);
        }
    }
    false
}

impl NamedChart<'_> {
    pub(crate) fn ending(self) -> Ending {
        match self.chart.machine().end() {
            End::Paused => Ending::Paused,
            End::Finished => Ending::Finished,
            End::Stuck if self.only_servers_wait() => Ending::AtRest,
            End::Stuck => Ending::Deadlock,
        }
    }

    fn only_servers_wait(self) -> bool {
        let machine = self.chart.machine();
        let mut waiting = FxHashSet::default();
        let mut receiving = FxHashSet::default();
        for offer in machine.live_offers() {
            let thread = machine.offer(offer).thread;
            if machine.is_sketched(thread) {
                continue;
            }
            let line = self.lifelines.owner(machine.strand(thread).at);
            waiting.insert(line);
            if machine.port(offer).is_some_and(|(_, is_input)| is_input) {
                receiving.insert(line);
            }
        }
        // A thread that only sends is making a call that nobody answers.
        waiting == receiving && waiting.iter().all(|&line| self.is_at_head_of_loop(line))
    }

    /// Whether `line` has just come to the start of the loop that it runs.
    ///
    /// With `Idle := call().Busy` and `Busy := ack().Idle`, that is `Idle` for a thread named
    /// after it, and not `Busy`. A thread named after a constant that it never comes back to
    /// may have any loop as its own.
    pub(crate) fn is_at_head_of_loop(self, line: LifelineId) -> bool {
        let program = self.chart.program();
        let lifeline = self.lifelines[line];
        let Some(constant) = self.just_called(lifeline.last) else {
            return false;
        };
        let role = self.lifelines.role_name(lifeline.role);
        let is_role = |&def: &DefId| role.split('(').next() == Some(program.def_name(def));
        if is_role(&constant) {
            return is_recursive(program, constant);
        }
        let own = program.defs.indices().find(is_role);
        is_recursive(program, constant) && !own.is_some_and(|own| is_recursive(program, own))
    }

    /// The constant that was last unfolded on the way to `point`, if no step came after that.
    fn just_called(self, mut point: Point) -> Option<DefId> {
        loop {
            let edge = self.chart.above(point)?;
            match (edge.label, self.chart.node(edge.from)) {
                (Label::Unfold | Label::Recur, Node::Call(call)) => return Some(call.def),
                (Label::New | Label::Mark | Label::Match | Label::Fork, _) => point = edge.from,
                _ => return None,
            }
        }
    }
}
