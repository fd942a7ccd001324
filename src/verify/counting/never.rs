//! Finds the ways in which the threads of a marking may break a `never` item.

use super::abstraction::{Abstraction, Stop};
use super::alarms::Check;
use super::evaluation::Evaluation;
use super::summaries::Fields;
use super::threads::{Env, Thread};
use crate::program::{Bindings, Never, NeverId, WatchedCall};

/// The threads of one shape, which may be at a watched call.
pub(super) struct Crowd<'t> {
    pub(super) thread: &'t Thread,
    pub(super) count: u32,
}

/// A crowd that may fit a call, with one case of its arguments.
struct Candidate {
    crowd: usize,
    args: Fields,
}

/// One call of the item.
struct Stage<'a> {
    call: &'a WatchedCall,
    candidates: Vec<Candidate>,
    /// Whether it is spelt as the one before. Its thread then gives no anchors, so that the order of
    /// several such threads makes no difference, and only one order need be tried.
    is_repeat: bool,
}

/// The candidate that a stage has taken.
struct Choice {
    candidate: usize,
    /// How many variables were bound before it.
    bound: usize,
}

impl<'a> Abstraction<'a> {
    pub(super) fn watch_marking(&mut self, crowds: &[Crowd<'_>]) -> Result<(), Stop> {
        for (id, item) in self.program.nevers.iter_enumerated() {
            let stages = self.stages(item, crowds)?;
            if stages.iter().all(|stage| !stage.candidates.is_empty()) {
                self.join(id, &stages, crowds)?;
            }
        }
        Ok(())
    }

    fn stages(&mut self, item: &'a Never, crowds: &[Crowd<'_>]) -> Result<Vec<Stage<'a>>, Stop> {
        let program = self.program;
        let spelling = |call: &WatchedCall| program.source.text(call.span);
        let mut stages: Vec<Stage<'_>> = Vec::new();
        for call in &item.calls {
            self.meter.spend(10 + crowds.len())?;
            let mut candidates = Vec::new();
            for (crowd, Crowd { thread, .. }) in crowds.iter().enumerate() {
                if program.watched_at(thread.node) != Some(call.def) {
                    continue;
                }
                let atoms = program.watched_arguments(thread.node);
                let args: Fields = atoms.into_iter().map(|it| thread.env.value(it)).collect();
                let cases = self.cases_of_each(&args, &call.args)?;
                let cases = self.combinations(&cases)?.into_iter();
                candidates.extend(cases.map(|args| Candidate { crowd, args }));
            }
            let before = stages.last();
            stages.push(Stage {
                call,
                candidates,
                is_repeat: before.is_some_and(|it| spelling(it.call) == spelling(call)),
            });
        }
        Ok(stages)
    }

    /// Tries every way to give the calls different threads, by backtracking.
    fn join(
        &mut self,
        id: NeverId,
        stages: &[Stage<'_>],
        crowds: &[Crowd<'_>],
    ) -> Result<(), Stop> {
        let mut unused: Vec<u32> = crowds.iter().map(|crowd| crowd.count).collect();
        let mut choices: Vec<Choice> = Vec::new();
        let mut bindings = Bindings::new();
        let mut next = 0;
        loop {
            self.meter.spend(3 + bindings.len())?;
            let stage = stages.get(choices.len());
            if let Some(stage) = stage
                && let Some(Candidate { crowd, args }) = stage.candidates.get(next)
            {
                let bound = bindings.len();
                let mut pairs = args.iter().zip(&stage.call.args);
                if unused[*crowd] > 0 && pairs.all(|(&it, to)| self.may_fit(it, to, &mut bindings))
                {
                    unused[*crowd] -= 1;
                    let candidate = next;
                    choices.push(Choice { candidate, bound });
                    let following = stages.get(choices.len());
                    if !(stage.is_repeat && following.is_some_and(|it| it.is_repeat)) {
                        next = 0;
                    }
                } else {
                    bindings.truncate(bound);
                    next += 1;
                }
                continue;
            }
            if stage.is_none() {
                let taken = stages.iter().zip(&choices);
                let threads: Vec<&Thread> = taken
                    .filter(|(stage, _)| !stage.is_repeat)
                    .map(|(stage, it)| crowds[stage.candidates[it.candidate].crowd].thread)
                    .collect();
                self.test(id, &bindings, &threads)?;
            }
            let Some(Choice { candidate, bound }) = choices.pop() else {
                return Ok(());
            };
            unused[stages[choices.len()].candidates[candidate].crowd] += 1;
            bindings.truncate(bound);
            next = candidate + 1;
        }
    }

    /// Raises the alarms of threads that may be at all the calls of the item.
    fn test(&mut self, id: NeverId, bindings: &Bindings, threads: &[&Thread]) -> Result<(), Stop> {
        let env: Env = bindings.iter().copied().collect();
        let values: Fields = env.values().collect();
        if let Some(condition) = &self.program.nevers[id].condition {
            let mut evaluation = Evaluation::new(self, &env);
            let truths = evaluation.truths(condition)?;
            if evaluation.may_fault {
                self.raise(Check::Condition(id), &values, threads)?;
            }
            if !truths.may_hold {
                return Ok(());
            }
        }
        self.raise(Check::Never(id), &values, threads)
    }
}
