//! How a run stands, in the user's terms: a server that waits for its next call is no failure.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::{LifelineId, NamedChart};
use crate::machine::{End, Label, Name, Point};
use crate::program::{DefId, Node, Program};
use crate::state::liveness::Direction;

/// Servers are looked at for a circle of waits up to this many.
const LONGEST_CIRCLE: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The run can go on.
    Paused,
    /// No step is left, and no thread waits.
    Finished,
    /// No step is left, and only servers wait: the idle threads, or those at the heads of their loops.
    AtRest,
    /// No step is left, and some thread waits in the middle of its work, or some wait for each
    /// other.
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
            End::Stuck if self.is_at_rest() => Ending::AtRest,
            End::Stuck => Ending::Deadlock,
        }
    }

    /// A program that says who is idle is taken at its word. Of any other, the servers are guessed.
    fn is_at_rest(self) -> bool {
        let program = self.chart.program();
        if program.idle.is_empty() {
            return self.only_servers_wait();
        }
        let idle = program.idle_nodes(&[]);
        let machine = self.chart.machine();
        let offers = machine.live_offers().into_iter();
        offers
            .map(|offer| machine.offer(offer).thread)
            .all(|thread| {
                machine.is_in_template(thread)
                    || idle.contains(&machine.strand(thread).closure.node)
            })
    }

    fn only_servers_wait(self) -> bool {
        let machine = self.chart.machine();
        let mut awaited: IndexMap<LifelineId, Vec<Name>> = IndexMap::new();
        for offer in machine.live_offers() {
            let thread = machine.offer(offer).thread;
            if machine.is_in_template(thread) {
                continue;
            }
            let line = self.lifelines.owner(machine.strand(thread).point);
            let channels = awaited.entry(line).or_default();
            if let Some(endpoint) = machine.endpoint(offer)
                && endpoint.direction == Direction::Input
            {
                channels.push(endpoint.port.channel);
            }
        }
        // A thread that only sends is making a call that nobody answers.
        let is_server = |(&line, channels): (&LifelineId, &Vec<Name>)| {
            !channels.is_empty() && self.is_at_head_of_loop(line)
        };
        awaited.iter().all(is_server) && !self.wait_for_each_other(&awaited)
    }

    /// Whether some of these threads wait only for messages that others of them would send, as in
    /// a ring that has lost its token. A server at rest waits, in the end, for someone who is gone.
    fn wait_for_each_other(self, awaited: &IndexMap<LifelineId, Vec<Name>>) -> bool {
        let will_send = |line: LifelineId, channel: Name| {
            let point = self.lifelines.last(line);
            self.chart
                .distance_to_use(point, channel, Direction::Output)
                .is_some()
        };
        let mut circle: Vec<LifelineId> = awaited.keys().copied().take(LONGEST_CIRCLE).collect();
        loop {
            let depends_on_circle = |&line: &LifelineId| {
                let has_sender = |&channel: &Name| {
                    circle
                        .iter()
                        .any(|&other| other != line && will_send(other, channel))
                };
                awaited[&line].iter().all(has_sender)
            };
            let smaller: Vec<LifelineId> =
                circle.iter().copied().filter(depends_on_circle).collect();
            if smaller.len() == circle.len() {
                return !circle.is_empty();
            }
            circle = smaller;
        }
    }

    /// Whether `line` has just come to the start of the loop that it runs.
    ///
    /// With `Idle := call().Busy` and `Busy := ack().Idle`, that is `Idle` for a thread named
    /// after it, and not `Busy`. A thread named after a constant that it never comes back to
    /// may have any loop as its own.
    pub(crate) fn is_at_head_of_loop(self, line: LifelineId) -> bool {
        let program = self.chart.program();
        let lifeline = self.lifelines[line];
        let Some(constant) = self.just_called(self.lifelines.last(line)) else {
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
